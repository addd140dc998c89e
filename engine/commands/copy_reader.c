#include "commands/copy_reader.h"

#include "commands/copy_json.h"
#include "types/utf8.h"

struct copy_reader copy_reader_open(struct query *query, const struct copy *copy) {
    return (struct copy_reader){
        copy_input_open(query, copy), copy,
        arena_array(query->arena, copy->columns.count, sizeof(struct slice)), .line = 1,
        .header_lines_left = copy->options.header_lines};
}

static _Noreturn void raise_malformed(struct query *query, const char *message, const char *hint) {
    err_throw(query, &(struct error){SQLSTATE_BAD_COPY_FILE_FORMAT, message, .hint = hint});
}

static void add_field(struct copy_reader *reader, struct slice field) {
    if (reader->field_count < reader->copy->columns.count) {
        reader->fields[reader->field_count] = field;
    }
    reader->field_count++;
}

/* --- Finding the end of a line --- */

struct line {
    size_t len;          /* up to its line end, or the whole rest if none is in sight */
    bool is_plain;       /* it has no quote or escape */
    bool has_end_marker; /* \. stands at `len` */
};

static struct line scan_text_line(struct slice rest) {
    struct line line = {.is_plain = true};
    while ((line.len = copy_find_any(rest, line.len, '\n', '\r', '\\', '\\')) < rest.len &&
           rest.data[line.len] == '\\') {
        if (line.len + 1 < rest.len && rest.data[line.len + 1] == '.') {
            line.has_end_marker = true;
            break;
        }
        line.is_plain = false;
        line.len += 2;
    }
    return line;
}

/* Whether the byte at `at`, within quotes, only makes the next one stand for itself. */
static bool is_csv_escape(const struct copy_options *options, struct slice text, size_t at) {
    return text.data[at] == options->escape && at + 1 < text.len &&
           (text.data[at + 1] == options->quote || text.data[at + 1] == options->escape);
}

/* Advances reader->line past the line ends within quotes. */
static struct line scan_csv_line(struct copy_reader *reader, struct slice rest) {
    const struct copy_options *options = &reader->copy->options;
    if (slice_starts_with(rest, SLICE("\\.")) &&
        (rest.len > 2 && (rest.data[2] == '\n' || rest.data[2] == '\r'))) {
        return (struct line){.has_end_marker = true};
    }
    struct line line = {.is_plain = true};
    const char counted = reader->line_end == LINE_END_CR ? '\r' : '\n';
    for (bool in_quotes = false;; line.len++) {
        line.len = copy_find_any(rest, line.len, '\n', '\r', options->quote, options->escape);
        if (line.len == rest.len) {
            return line;
        }
        char c = rest.data[line.len];
        if (in_quotes && is_csv_escape(options, rest, line.len)) {
            line.len++;
        } else if (c == options->quote) {
            in_quotes = !in_quotes;
            line.is_plain = false;
        } else if (in_quotes) {
            reader->line += c == counted;
        } else if (c == '\n' || c == '\r') {
            return line;
        }
    }
}

/* The length of the line end that `rest` begins with. The first one sets the style for the rest, so
 * that a stray carriage return cannot split a record. CSV may mix LF with CRLF. */
static size_t take_line_end(struct query *query, struct copy_reader *reader, struct slice rest) {
    if (rest.len == 0) {
        return 0;
    }
    bool is_crlf = slice_starts_with(rest, SLICE("\r\n"));
    unsigned style = is_crlf ? LINE_END_CRLF : rest.data[0] == '\r' ? LINE_END_CR : LINE_END_LF;
    bool is_csv = reader->copy->options.format == COPY_CSV;
    if (reader->line_end == LINE_END_UNKNOWN) {
        reader->line_end = style;
    } else if (style != reader->line_end &&
               !(is_csv && style != LINE_END_CR && reader->line_end != LINE_END_CR)) {
        bool is_newline = style == LINE_END_LF || reader->line_end == LINE_END_CR;
        raise_malformed(query,
                        query_format(query, "%s %s found in data", is_csv ? "unquoted" : "literal",
                                     is_newline ? "newline" : "carriage return"),
                        is_csv ? "The file mixes line ends, or a field that has one lacks quotes."
                               : "The file mixes line ends, or a field has one that should be "
                                 "written \\n or \\r.");
    }
    return is_crlf ? 2 : 1;
}

static enum copy_outcome read_line(struct query *query, struct copy_reader *reader,
                                   bool *is_plain) {
    struct slice rest = copy_input_rest(&reader->input);
    if (reader->is_finished || (rest.len == 0 && reader->input.has_ended)) {
        return COPY_END;
    }
    struct line line = reader->copy->options.format == COPY_CSV ? scan_csv_line(reader, rest)
                                                                : scan_text_line(rest);
    struct slice after = slice_skip(rest, line.len + (line.has_end_marker ? 2 : 0));
    if (!reader->input.has_ended && (after.len == 0 || slice_equal(after, SLICE("\r")))) {
        return COPY_NEEDS_INPUT;
    }
    if (after.len > 0 && after.data[0] != '\n' && after.data[0] != '\r') {
        raise_malformed(query, "end-of-copy marker corrupt", NULL);
    }
    reader->is_finished = line.has_end_marker;
    if (line.has_end_marker && line.len == 0) {
        return COPY_END;
    }
    utf8_validate(query, slice_of(rest.data, line.len));
    reader->input.at += rest.len - after.len + take_line_end(query, reader, after);
    reader->text = slice_of(rest.data, line.len);
    reader->lines_done = reader->line;
    *is_plain = line.is_plain;
    return COPY_RECORD;
}

/* --- Splitting it --- */

/* Adds a field whose text, as it stands in the line, is `raw`. */
static void add_text_field(struct copy_reader *reader, struct slice raw, struct slice field,
                           bool was_quoted) {
    const struct copy *copy = reader->copy;
    bool is_null = false;
    if (UNLIKELY(slice_equal(raw, copy->options.null))) {
        is_null = !was_quoted;
        if (reader->field_count < copy->columns.count && !reader->header_lines_left) {
            const struct copy_column *column = &copy->columns.items[reader->field_count];
            is_null = was_quoted ? column->force_null : !column->force_not_null;
        }
    }
    add_field(reader, is_null ? (struct slice){0} : field);
}

static void split_plain_line(struct copy_reader *reader) {
    const char delimiter = reader->copy->options.delimiter;
    struct slice text = reader->text;
    for (size_t start = 0, end; start <= text.len; start = end + 1) {
        end = copy_find_any(text, start, delimiter, delimiter, delimiter, delimiter);
        struct slice field = slice_of(text.data + start, end - start);
        add_text_field(reader, field, field, false);
    }
}

/* Takes up to `max_digits` of that base off the text at `*at`. */
static int take_digits(struct slice text, size_t *at, int base, int max_digits) {
    int value = 0;
    for (; max_digits > 0 && *at < text.len; max_digits--, ++*at) {
        int digit = ascii_hex_value(text.data[*at]);
        if (digit < 0 || digit >= base) {
            break;
        }
        value = value * base + digit;
    }
    return value;
}

/* The byte that an escape stands for. `*at` is just after its backslash. */
static char take_escape(struct slice text, size_t *at) {
    static const char letters[] = "btnvfr"; /* for the characters from \b to \r */
    char c = text.data[*at];
    if (c >= '0' && c <= '7') {
        return (char)take_digits(text, at, 8, 3);
    }
    ++*at;
    if (c == 'x' && *at < text.len && ascii_hex_value(text.data[*at]) >= 0) {
        return (char)take_digits(text, at, 16, 2);
    }
    const char *letter = strchr(letters, c);
    return (char)(letter ? '\b' + (letter - letters) : c);
}

static void split_escaped_line(struct query *query, struct copy_reader *reader) {
    const struct copy_options *options = &reader->copy->options;
    struct slice text = reader->text;
    char *out = arena_alloc(query->arena, text.len);
    for (size_t at = 0; at <= text.len; at++) {
        const char *field_start = out;
        size_t raw_start = at;
        bool may_be_invalid = false;
        while (at < text.len && text.data[at] != options->delimiter) {
            char c = text.data[at++];
            if (c != '\\') {
                *out++ = c;
            } else if (at < text.len) {
                *out = take_escape(text, &at);
                may_be_invalid |= (signed char)*out++ <= 0;
            }
        }
        struct slice raw = slice_of(text.data + raw_start, at - raw_start);
        struct slice field = slice_of(field_start, (size_t)(out - field_start));
        if (may_be_invalid && !slice_equal(raw, options->null)) {
            utf8_validate(query, field);
        }
        add_text_field(reader, raw, field, false);
    }
}

static void split_quoted_line(struct query *query, struct copy_reader *reader) {
    const struct copy_options *options = &reader->copy->options;
    struct slice text = reader->text;
    char *out = arena_alloc(query->arena, text.len);
    for (size_t at = 0; at <= text.len; at++) {
        const char *field_start = out;
        bool in_quotes = false, was_quoted = false;
        for (; at < text.len && (in_quotes || text.data[at] != options->delimiter); at++) {
            if (in_quotes && is_csv_escape(options, text, at)) {
                *out++ = text.data[++at];
            } else if (text.data[at] == options->quote) {
                in_quotes = !in_quotes;
                was_quoted = true;
            } else {
                *out++ = text.data[at];
            }
        }
        if (in_quotes) {
            raise_malformed(query, "unterminated CSV quoted field", NULL);
        }
        struct slice field = slice_of(field_start, (size_t)(out - field_start));
        add_text_field(reader, field, field, was_quoted);
    }
}

static void split_line(struct query *query, struct copy_reader *reader, bool is_plain) {
    if (is_plain) {
        if (reader->text.len > 0 || reader->copy->columns.count > 0) {
            split_plain_line(reader);
        }
    } else if (reader->copy->options.format == COPY_CSV) {
        split_quoted_line(query, reader);
    } else {
        split_escaped_line(query, reader);
    }
}

static void match_header(struct query *query, const struct copy_reader *reader) {
    const struct copy *copy = reader->copy;
    if (reader->field_count != copy->columns.count) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT,
                  "wrong number of fields in header line: got %u, expected %u", reader->field_count,
                  copy->columns.count);
    }
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        struct slice field = reader->fields[i];
        const char *name = copy->columns.items[i].name;
        if (!field.data || !slice_equal(field, slice_of_string(name))) {
            const char *got =
                field.data ? query_format(query, "\"%.*s\"", SLICE_ARG(field))
                           : query_format(query, "null value (\"%s\")", copy->options.null.data);
            err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT,
                      "column name mismatch in header line field %u: got %s, expected \"%s\"",
                      i + 1, got, name);
        }
    }
}

/* Fields go to columns by position, so a file in another order may load without complaint. */
static void warn_if_reordered(struct query *query, const struct copy_reader *reader) {
    struct copy_column_list columns = reader->copy->columns;
    bool is_reordered = false;
    for (uint32_t i = 0; reader->field_count == columns.count && i < columns.count; i++) {
        uint32_t named = 0;
        while (named < columns.count &&
               !slice_equal_fold(reader->fields[i], columns.items[named].name)) {
            named++;
        }
        if (named == columns.count) {
            return;
        }
        is_reordered |= named != i;
    }
    if (is_reordered) {
        err_notice(query,
                   (struct error){.severity = SEVERITY_WARNING,
                                  .hint = "Fields are taken by position. List the columns after "
                                          "the table's name, in the order of the file."},
                   "the header names the columns in another order");
    }
}

/* With one column an empty line is a NULL, and where lines are skipped by number each one counts.
 */
static bool is_spacing(const struct copy_reader *reader) {
    const struct copy *copy = reader->copy;
    return copy->options.format == COPY_CSV && copy->columns.count > 1 &&
           slice_trim(reader->text).len == 0 &&
           !memchr(reader->text.data, copy->options.delimiter, reader->text.len) &&
           (!reader->header_lines_left || copy->options.header_lines == 1);
}

static void start_record(struct copy_reader *reader) {
    reader->line = reader->lines_done + 1;
    reader->text = (struct slice){0};
    reader->field_count = 0;
}

static enum copy_outcome read_text_record(struct query *query, struct copy_reader *reader) {
    for (;;) {
        bool is_plain = false;
        start_record(reader);
        enum copy_outcome outcome = read_line(query, reader, &is_plain);
        if (outcome != COPY_RECORD) {
            return outcome;
        }
        if (is_spacing(reader)) {
            continue;
        }
        /* Even a header that is ignored is split, lest an open quote hide the whole file. */
        split_line(query, reader, is_plain);
        if (!reader->header_lines_left) {
            return COPY_RECORD;
        }
        if (reader->copy->options.header_must_match) {
            match_header(query, reader);
        } else if (reader->header_lines_left == 1) {
            warn_if_reordered(query, reader);
        }
        reader->header_lines_left--;
    }
}

/* --- JSON Lines --- */

static enum copy_outcome read_json_record(struct query *query, struct copy_reader *reader) {
    struct slice line = {0};
    while (line.len == 0) {
        start_record(reader);
        struct slice rest = copy_input_rest(&reader->input);
        const char *end = memchr(rest.data, '\n', rest.len);
        if (!end && !reader->input.has_ended) {
            return COPY_NEEDS_INPUT;
        }
        line = slice_trim(slice_of(rest.data, end ? (size_t)(end - rest.data) : rest.len));
        /* Clients that take the data from a script pass on the line that ends it. */
        if (rest.len == 0 || slice_equal(line, SLICE("\\."))) {
            return COPY_END;
        }
        reader->input.at += end ? (size_t)(end + 1 - rest.data) : rest.len;
        reader->lines_done = reader->line;
    }
    utf8_validate(query, line);
    reader->text = line;
    reader->field_count = reader->copy->columns.count;
    if (copy_rows_are_documents(reader->copy)) {
        reader->fields[0] = line;
    } else {
        copy_split_json(query, reader->copy, line, reader->fields);
    }
    return COPY_RECORD;
}

/* --- The binary format --- */

static enum copy_outcome cut_short(struct query *query, const struct copy_reader *reader,
                                   const char *message) {
    if (reader->input.has_ended) {
        raise_malformed(query, message, NULL);
    }
    return COPY_NEEDS_INPUT;
}

static enum copy_outcome read_signature(struct query *query, struct copy_reader *reader) {
    enum { FIRST_CRITICAL_FLAG = 1 << 16 };
    const char *unknown = "COPY file signature not recognized";
    struct slice rest = copy_input_rest(&reader->input), signature = COPY_BINARY_SIGNATURE;
    size_t fixed_len = signature.len + 2 * sizeof(uint32_t);
    if (rest.len < fixed_len) {
        return cut_short(query, reader, unknown);
    }
    if (!slice_starts_with(rest, signature)) {
        raise_malformed(query, unknown, NULL);
    }
    if (load_be32(rest.data + signature.len) >= FIRST_CRITICAL_FLAG) {
        raise_malformed(query, "unrecognized critical flags in COPY file header", NULL);
    }
    size_t len = fixed_len + load_be32(rest.data + signature.len + sizeof(uint32_t));
    if (rest.len < len) {
        return cut_short(query, reader, "invalid COPY file header (wrong length)");
    }
    reader->input.at += len;
    reader->has_signature = true;
    return COPY_RECORD;
}

static enum copy_outcome read_binary_record(struct query *query, struct copy_reader *reader) {
    const char *truncated = "unexpected EOF in COPY data";
    start_record(reader);
    if (!reader->has_signature && read_signature(query, reader) == COPY_NEEDS_INPUT) {
        return COPY_NEEDS_INPUT;
    }
    struct slice rest = copy_input_rest(&reader->input);
    if (rest.len == 0 || slice_equal(rest, SLICE("\xff\xff"))) {
        return reader->input.has_ended ? COPY_END : COPY_NEEDS_INPUT;
    }
    if (rest.len < sizeof(uint16_t)) {
        return cut_short(query, reader, truncated);
    }
    int count = (int16_t)load_be16(rest.data), expected = (int)reader->copy->columns.count;
    if (count == -1) {
        raise_malformed(query, "received copy data after EOF marker", NULL);
    }
    if (count != expected) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "row field count is %d, expected %d", count,
                  expected);
    }
    for (rest = slice_skip(rest, sizeof(uint16_t)); count > 0; count--) {
        if (rest.len < sizeof(uint32_t)) {
            return cut_short(query, reader, truncated);
        }
        int32_t len = (int32_t)load_be32(rest.data);
        if (len < -1 || len > (int32_t)ARENA_MAX_VALUE_BYTES) {
            raise_malformed(query, "invalid field size", NULL);
        }
        rest = slice_skip(rest, sizeof(uint32_t));
        struct slice field = len < 0 ? (struct slice){0} : slice_of(rest.data, (size_t)len);
        if (rest.len < field.len) {
            return cut_short(query, reader, truncated);
        }
        add_field(reader, field);
        rest = slice_skip(rest, field.len);
    }
    reader->input.at = reader->input.window.len - rest.len;
    reader->lines_done++;
    return COPY_RECORD;
}

enum copy_outcome copy_read_record(struct query *query, struct copy_reader *reader) {
    enum copy_format format = reader->copy->options.format;
    return format == COPY_BINARY  ? read_binary_record(query, reader)
           : format == COPY_JSONL ? read_json_record(query, reader)
                                  : read_text_record(query, reader);
}
