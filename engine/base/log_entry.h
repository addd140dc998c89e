/* log_entry.h: log lines that have named fields, and the form in which all lines are written. */
#pragma once

#include <stddef.h>

enum log_format { LOG_AS_TEXT, LOG_AS_JSON };

/* For the whole process. */
void log_set_format(enum log_format format);

struct log_field {
    const char *name;
    const char *text; /* if NULL, `number` is the value, and a negative one leaves the field out */
    double number;
};

#define LOG_TEXT(name, text)                                                                       \
    { name, text, -1 }
#define LOG_NUMBER(name, number)                                                                   \
    { name, NULL, (double)(number) }

/* One line, whatever bytes the message and the fields hold. */
void log_entry(const char *level, const char *message, const struct log_field *fields,
               size_t field_count);
