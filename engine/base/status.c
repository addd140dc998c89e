#include "base/status.h"

#include <stdarg.h>
#include <stdio.h>
#include <string.h>

static _Thread_local char detail[512];

enum status status_fail(enum status status, const char *format, ...) {
    char text[sizeof detail]; /* The new explanation may quote the old one. */
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(text, sizeof text, format, arguments);
    va_end(arguments);
    memcpy(detail, text, strlen(text) + 1);
    return status;
}

const char *status_detail(void) { return detail; }
