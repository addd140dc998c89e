#include "document/toon.h"

#include "document/json_value.h"
#include "types/numeric.h"

enum { INDENT_SPACES = 2 };

struct encoder {
    struct query *query;
    struct buffer *out;
};

/* --- Scalars and keys --- */

static bool skip_digits(struct slice *rest) {
    size_t count = 0;
    while (count < rest->len && ascii_is_digit(rest->data[count])) {
        count++;
    }
    *rest = slice_skip(*rest, count);
    return count > 0;
}

static bool skip_one_of(struct slice *rest, const char *bytes) {
    bool found = rest->len > 0 && strchr(bytes, rest->data[0]);
    *rest = slice_skip(*rest, found);
    return found;
}

static bool looks_like_number(struct slice text) {
    skip_one_of(&text, "+-");
    if (!skip_digits(&text) || (skip_one_of(&text, ".") && !skip_digits(&text))) {
        return false;
    }
    if (skip_one_of(&text, "eE")) {
        skip_one_of(&text, "+-");
        return skip_digits(&text) && text.len == 0;
    }
    return text.len == 0;
}

static bool can_be_bare(struct slice text) {
    if (text.len == 0 || strchr(" -#", text.data[0]) || text.data[text.len - 1] == ' ') {
        return false;
    }
    for (size_t i = 0; i < text.len; i++) {
        if ((uint8_t)text.data[i] < ' ' || strchr(",:\"\\[]{}", text.data[i])) {
            return false;
        }
    }
    return !looks_like_number(text) && !slice_equal(text, SLICE("true")) &&
           !slice_equal(text, SLICE("false")) && !slice_equal(text, SLICE("null"));
}

static void append_quoted(struct buffer *out, struct slice text) {
    static const char plain[] = "\"\\\n\r\t", letters[] = "\"\\nrt";
    buffer_byte(out, '"');
    for (size_t i = 0; i < text.len; i++) {
        const char *known = strchr(plain, text.data[i]);
        if (known) {
            buffer_append(out, (char[]){'\\', letters[known - plain]}, 2);
        } else if ((uint8_t)text.data[i] < ' ') {
            buffer_format(out, "\\u%04x", text.data[i]);
        } else {
            buffer_byte(out, text.data[i]);
        }
    }
    buffer_byte(out, '"');
}

static void append_key(struct buffer *out, struct slice key) {
    bool is_bare = key.len > 0;
    for (size_t i = 0; i < key.len; i++) {
        char c = key.data[i];
        is_bare &= ascii_is_alpha(c) || c == '_' || (i > 0 && (ascii_is_digit(c) || c == '.'));
    }
    (is_bare ? buffer_slice : append_quoted)(out, key);
}

static void append_scalar(const struct encoder *encoder, struct json_value value) {
    struct query *query = encoder->query;
    if (json_value_kind(value) == JSON_STRING) {
        struct slice text = json_string(query, value.bytes);
        (can_be_bare(text) ? buffer_slice : append_quoted)(encoder->out, text);
    } else if (json_value_kind(value) == JSON_NUMBER) {
        numeric_print(query, numeric_trim_scale(query, numeric_from_text(query, value.bytes)),
                      encoder->out);
    } else {
        buffer_slice(encoder->out, value.bytes);
    }
}

/* --- Shapes --- */

static bool has_only_scalars(struct query *query, struct json_value container) {
    for (struct json_members members = json_members_of(container);
         json_members_next(query, &members);) {
        if (!json_kind_is_scalar(json_value_kind(members.value))) {
            return false;
        }
    }
    return true;
}

static bool has_same_keys(struct query *query, struct json_value a, struct json_value b) {
    struct json_members left = json_members_of(a), right = json_members_of(b);
    while (json_members_next(query, &left)) {
        if (!json_members_next(query, &right) || !slice_equal(left.key, right.key)) {
            return false;
        }
    }
    return left.index > 0 && !json_members_next(query, &right);
}

/* Whether its elements are objects of scalars, all with the same keys in the same order. */
static bool is_table(struct query *query, struct json_value array) {
    struct json_value first = json_value_element(query, array, 0);
    for (struct json_members rows = json_members_of(array); json_members_next(query, &rows);) {
        query_check_interrupt(query);
        if (json_value_kind(rows.value) != JSON_OBJECT || !has_only_scalars(query, rows.value) ||
            !has_same_keys(query, first, rows.value)) {
            return false;
        }
    }
    return true;
}

/* --- Containers. `depth` is that of the lines that they begin. --- */

static void start_line(const struct encoder *encoder, uint32_t depth) {
    query_check_interrupt(encoder->query);
    buffer_byte(encoder->out, '\n');
    buffer_repeat(encoder->out, ' ', (size_t)depth * INDENT_SPACES);
}

static void append_cells(const struct encoder *encoder, struct json_value container, bool as_keys) {
    for (struct json_members cells = json_members_of(container);
         json_members_next(encoder->query, &cells);) {
        buffer_append(encoder->out, ",", cells.index > 1);
        if (as_keys) {
            append_key(encoder->out, cells.key);
        } else {
            append_scalar(encoder, cells.value);
        }
    }
}

static void append_array(const struct encoder *encoder, struct json_value array, uint32_t depth,
                         bool may_be_table);

/* In a list, the first field stands on the line of the hyphen. */
static void append_fields(const struct encoder *encoder, struct json_value object, uint32_t depth,
                          bool is_item) {
    for (struct json_members fields = json_members_of(object);
         json_members_next(encoder->query, &fields);) {
        if (is_item && fields.index == 1) {
            buffer_byte(encoder->out, ' ');
        } else {
            start_line(encoder, depth);
        }
        append_key(encoder->out, fields.key);
        if (json_value_kind(fields.value) == JSON_ARRAY) {
            append_array(encoder, fields.value, depth + 1, true);
        } else if (json_value_kind(fields.value) == JSON_OBJECT) {
            buffer_byte(encoder->out, ':');
            append_fields(encoder, fields.value, depth + 1, false);
        } else {
            buffer_string(encoder->out, ": ");
            append_scalar(encoder, fields.value);
        }
    }
}

static void append_item(const struct encoder *encoder, struct json_value item, uint32_t depth) {
    enum json_kind kind = json_value_kind(item);
    buffer_string(encoder->out, kind == JSON_OBJECT ? "-" : "- ");
    if (kind == JSON_OBJECT) {
        append_fields(encoder, item, depth, true);
    } else if (kind == JSON_ARRAY) {
        append_array(encoder, item, depth, false);
    } else {
        append_scalar(encoder, item);
    }
}

static void append_array(const struct encoder *encoder, struct json_value array, uint32_t depth,
                         bool may_be_table) {
    struct query *query = encoder->query;
    uint32_t count = json_value_count(query, array);
    buffer_format(encoder->out, "[%u]", count);
    if (has_only_scalars(query, array)) {
        buffer_string(encoder->out, count ? ": " : ":");
        append_cells(encoder, array, false);
        return;
    }
    bool as_table = may_be_table && is_table(query, array);
    if (as_table) {
        buffer_byte(encoder->out, '{');
        append_cells(encoder, json_value_element(query, array, 0), true);
        buffer_byte(encoder->out, '}');
    }
    buffer_byte(encoder->out, ':');
    for (struct json_members items = json_members_of(array); json_members_next(query, &items);) {
        start_line(encoder, depth);
        if (as_table) {
            append_cells(encoder, items.value, false);
        } else {
            append_item(encoder, items.value, depth + 1);
        }
    }
}

void toon_append_array(struct query *query, struct slice json_array, struct buffer *out) {
    json_validate_unique(query, json_array);
    append_array(&(struct encoder){query, out}, (struct json_value){json_array, true}, 1, true);
}
