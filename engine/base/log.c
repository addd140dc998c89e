#include "base/log.h"

#include <stdarg.h>
#include <stdio.h>
#include <time.h>

#include "base/buffer.h"

void log_event(enum log_level level, const char *format, ...) {
    static const char *const level_names[] = {"info", "warning", "error"};
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);

    char stamp[32];
    struct tm parts;
    time_t now = time(NULL);
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%SZ", gmtime_r(&now, &parts));

    struct buffer line = {0};
    buffer_format(&line, "%s %s: ", stamp, level_names[level]);
    for (const char *c = message; *c; c++) {
        if ((unsigned char)*c < ' ' || *c == 0x7f) {
            buffer_format(&line, "\\x%02x", *c);
        } else {
            buffer_byte(&line, *c);
        }
    }
    fprintf(stderr, "%s\n", buffer_terminate(&line));
    buffer_free(&line);
}
