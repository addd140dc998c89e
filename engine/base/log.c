#include "base/log.h"

#include <stdarg.h>
#include <stdatomic.h>
#include <stdio.h>
#include <time.h>
#include <unicode/utf8.h>

#include "base/buffer.h"
#include "base/log_entry.h"

static _Atomic enum log_format chosen_format;

void log_set_format(enum log_format format) { chosen_format = format; }

/* Whether some reader of the log could take it for the end of a line, or for a command. */
static bool is_control(UChar32 c) {
    enum { LINE_SEPARATOR = 0x2028, PARAGRAPH_SEPARATOR };
    return c < ' ' || (c >= 0x7f && c <= 0x9f) || c == LINE_SEPARATOR || c == PARAGRAPH_SEPARATOR;
}

/* Both formats escape as JSON does. What is not UTF-8 becomes the replacement character. */
static void append_escaped(struct buffer *line, const char *text, bool is_quoted) {
    for (int32_t at = 0, length = (int32_t)strnlen(text, INT32_MAX); at < length;) {
        int32_t start = at;
        UChar32 c;
        U8_NEXT_OR_FFFD(text, at, length, c);
        if (is_control(c) || c == 0xfffd) {
            buffer_format(line, "\\u%04x", (unsigned)c);
        } else if (is_quoted && (c == '"' || c == '\\')) {
            buffer_format(line, "\\%c", c);
        } else {
            buffer_append(line, text + start, (size_t)(at - start));
        }
    }
}

static void append_field(struct buffer *line, struct log_field field, bool as_json) {
    if (!field.text && field.number < 0) {
        return;
    }
    buffer_format(line, as_json ? ",\"%s\":" : " %s=", field.name);
    if (field.text) {
        buffer_byte(line, '"');
        append_escaped(line, field.text, true);
        buffer_byte(line, '"');
    } else {
        buffer_format(line, "%.15g", field.number);
    }
}

static void append_time(struct buffer *line) {
    char stamp[32];
    struct tm parts;
    struct timespec now;
    clock_gettime(CLOCK_REALTIME, &now);
    strftime(stamp, sizeof stamp, "%Y-%m-%dT%H:%M:%S", gmtime_r(&now.tv_sec, &parts));
    buffer_format(line, "%s.%03ldZ", stamp, now.tv_nsec / 1000000);
}

void log_entry(const char *level, const char *message, const struct log_field *fields,
               size_t field_count) {
    bool as_json = chosen_format == LOG_AS_JSON;
    struct buffer line = {0};
    buffer_string(&line, as_json ? "{\"time\":\"" : "");
    append_time(&line);
    buffer_format(&line, as_json ? "\",\"level\":\"%s\",\"message\":\"" : " %s: ", level);
    append_escaped(&line, message, as_json);
    buffer_string(&line, as_json ? "\"" : "");
    for (size_t i = 0; i < field_count; i++) {
        append_field(&line, fields[i], as_json);
    }
    buffer_string(&line, as_json ? "}\n" : "\n");
    if (!line.failed) {
        fwrite(line.data, 1, line.len, stderr);
    }
    buffer_free(&line);
}

void log_event(enum log_level level, const char *format, ...) {
    static const char *const level_names[] = {"info", "warning", "error"};
    char message[2048];
    va_list arguments;
    va_start(arguments, format);
    vsnprintf(message, sizeof message, format, arguments);
    va_end(arguments);
    log_entry(level_names[level], message, NULL, 0);
}
