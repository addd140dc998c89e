/* array_io.c: the text and binary forms of arrays, int2vector and oidvector. */
#include "types/array.h"
#include "types/container.h"

/* --- Reading text --- */

struct array_parser {
    struct query *query;
    struct slice literal, rest;
    /* The shape that the braces have shown so far. A length is -1 until its first list closes. */
    struct array array;
    struct array_element_list texts;
    char delimiter;
};

static _Noreturn void fail(const struct array_parser *parser, const char *detail) {
    container_raise_malformed(parser->query, "array", parser->literal, detail);
}

static _Noreturn void fail_on_next(const struct array_parser *parser) {
    if (parser->rest.len == 0) {
        fail(parser, "Unexpected end of input.");
    }
    char next = parser->rest.data[0];
    fail(parser, strchr("{},\\", next)
                     ? query_format(parser->query, "Unexpected \"%c\" character.", next)
                     : "Unexpected array element.");
}

static _Noreturn void fail_on_shape(const struct array_parser *parser) {
    fail(parser, "Multidimensional arrays must have sub-arrays with matching dimensions.");
}

static bool accept(struct array_parser *parser, char c) {
    container_skip_space(&parser->rest);
    return container_accept(&parser->rest, c);
}

static int32_t parse_bound(struct array_parser *parser) {
    bool negative = container_accept(&parser->rest, '-');
    if (!negative) {
        container_accept(&parser->rest, '+');
    }
    if (parser->rest.len == 0 || !ascii_is_digit(parser->rest.data[0])) {
        fail(parser, "Missing array dimension value.");
    }
    int64_t magnitude = 0;
    while (parser->rest.len > 0 && ascii_is_digit(parser->rest.data[0])) {
        magnitude = magnitude * 10 + (parser->rest.data[0] - '0');
        parser->rest = slice_skip(parser->rest, 1);
        if (magnitude > (int64_t)INT32_MAX + negative) {
            err_raise(parser->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                      "array bound is out of integer range");
        }
    }
    return (int32_t)(negative ? -magnitude : magnitude);
}

/* The optional "[1:2][3]=". */
static struct array parse_declared_shape(struct array_parser *parser) {
    struct array shape = {0};
    while (accept(parser, '[')) {
        array_check_dimensions(parser->query, shape.dimensions + 1);
        int64_t lower = 1, upper = parse_bound(parser);
        if (container_accept(&parser->rest, ':')) {
            lower = upper;
            upper = parse_bound(parser);
        }
        if (!container_accept(&parser->rest, ']')) {
            fail(parser, "Missing \"]\" after array dimensions.");
        }
        if (upper < lower) {
            err_raise(parser->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                      "upper bound cannot be less than lower bound");
        }
        shape.lower_bounds[shape.dimensions] = (int32_t)lower;
        shape.lengths[shape.dimensions++] = (int32_t)MIN(upper - lower + 1, INT32_MAX);
    }
    if (shape.dimensions > 0 && !accept(parser, '=')) {
        fail(parser, "Missing \"=\" after array dimensions.");
    }
    return shape;
}

static struct slice remove_backslashes(struct arena *arena, struct slice text) {
    char *plain = arena_alloc(arena, text.len);
    size_t len = 0;
    for (size_t i = 0; i < text.len; i++) {
        i += text.data[i] == '\\';
        plain[len++] = text.data[i];
    }
    return slice_of(plain, len);
}

/* The text of one element, with NULL data for a NULL. */
static struct slice parse_element(struct array_parser *parser) {
    bool quoted = accept(parser, '"'), escaped = false;
    struct slice rest = parser->rest, text = slice_of(rest.data, 0);
    size_t at = 0;
    for (; at < rest.len; at++) {
        char c = rest.data[at];
        if (c == '"' || (!quoted && (c == parser->delimiter || c == '{' || c == '}'))) {
            break;
        }
        if (c == '\\' && at + 1 < rest.len) {
            escaped = true;
            at++;
        }
        if (quoted || !ascii_is_space(c)) {
            text.len = at + 1;
        }
    }
    parser->rest = slice_skip(rest, at);
    if (at == rest.len || (!quoted && text.len == 0)) {
        fail_on_next(parser);
    }
    parser->rest = slice_skip(parser->rest, quoted);
    if (escaped) {
        return remove_backslashes(parser->query->arena, text);
    }
    return !quoted && slice_equal_fold(text, "null") ? (struct slice){0} : text;
}

/* Elements all lie at one depth. */
static void note_innermost(struct array_parser *parser, uint32_t depth) {
    if (parser->array.dimensions != 0 && parser->array.dimensions != depth + 1) {
        fail_on_shape(parser);
    }
    parser->array.dimensions = depth + 1;
}

/* What follows an opening brace. */
static void parse_list(struct array_parser *parser, uint32_t depth) {
    array_check_dimensions(parser->query, depth + 1);
    int32_t length = 0;
    if (depth > 0 || !accept(parser, '}')) {
        do {
            if (accept(parser, '{')) {
                parse_list(parser, depth + 1);
            } else {
                struct value text = value_of(datum_bytes(parse_element(parser)));
                list_push(parser->query->arena, &parser->texts, text);
                note_innermost(parser, depth);
            }
            length++;
        } while (accept(parser, parser->delimiter));
        if (!accept(parser, '}')) {
            fail_on_next(parser);
        }
    }
    if (parser->array.lengths[depth] >= 0 && parser->array.lengths[depth] != length) {
        fail_on_shape(parser);
    }
    parser->array.lengths[depth] = length;
}

static const struct type *input_element_type(struct query *query, const struct type *type) {
    if (!type->element) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot accept a value of type %s",
                  type->name);
    }
    return type->element;
}

static union datum array_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    struct array_parser parser = {query, text, text, {input_element_type(query, type)}};
    parser.delimiter = type_delimiter(parser.array.element_type);
    struct array declared = parse_declared_shape(&parser), *array = &parser.array;
    for (uint32_t i = 0; i < ARRAY_MAX_DIMENSIONS; i++) {
        array->lengths[i] = -1;
        array->lower_bounds[i] = i < declared.dimensions ? declared.lower_bounds[i] : 1;
    }
    if (!accept(&parser, '{')) {
        fail(&parser, declared.dimensions
                          ? "Array contents must start with \"{\"."
                          : "Array value must start with \"{\" or dimension information.");
    }
    parse_list(&parser, 0);
    if (slice_trim(parser.rest).len > 0) {
        fail(&parser, "Junk after closing right brace.");
    }
    if (declared.dimensions > 0 && !array_same_shape(&declared, 0, array, 0)) {
        fail(&parser, "Specified array dimensions do not match array contents.");
    }
    array_count_elements(query, array);
    array->elements = parser.texts.items;
    list_each(element, parser.texts) {
        *element = container_input_part(query, array->element_type, element->datum.bytes, typmod);
    }
    return array_pack(query, array);
}

/* --- Writing text --- */

struct array_writer {
    struct query *query;
    struct array_reader reader;
    const struct type *element_type;
    uint32_t next;
    struct buffer *out;
};

static void write_list(struct array_writer *writer, uint32_t depth) {
    char delimiter = type_delimiter(writer->element_type);
    struct container_quoting quoting = {(char[]){'{', '}', delimiter, 0}, '\\',
                                        .quotes_null_word = true};
    const struct array *shape = &writer->reader.shape;
    buffer_byte(writer->out, '{');
    for (int32_t i = 0; i < shape->lengths[depth]; i++) {
        if (i > 0) {
            buffer_byte(writer->out, delimiter);
        }
        if (depth + 1 < shape->dimensions) {
            write_list(writer, depth + 1);
            continue;
        }
        struct value element = array_read(&writer->reader, writer->next++);
        if (element.is_null) {
            buffer_string(writer->out, "NULL");
        } else {
            container_output_part(writer->query, writer->element_type, element.datum, &quoting,
                                  writer->out);
        }
    }
    buffer_byte(writer->out, '}');
}

void array_append_bounds(struct buffer *out, const struct array *array) {
    for (uint32_t i = 0; i < array->dimensions; i++) {
        buffer_format(out, "[%d:%d]", array->lower_bounds[i], array_upper_bound(array, i));
    }
}

static void array_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    struct array_writer writer = {query, array_open(datum), .out = out};
    writer.element_type = array_element_type(query, type, &writer.reader);
    const struct array *shape = &writer.reader.shape;
    for (uint32_t i = 0; i < shape->dimensions; i++) {
        if (shape->lower_bounds[i] != 1) {
            array_append_bounds(out, shape);
            buffer_byte(out, '=');
            break;
        }
    }
    write_list(&writer, 0);
}

/* --- The binary form --- */

static void receive_header(struct query *query, struct slice *rest, struct array *array) {
    int32_t dimensions = container_receive_int(query, rest);
    if (dimensions < 0) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "invalid number of dimensions: %d",
                  dimensions);
    }
    array_check_dimensions(query, dimensions);
    array->dimensions = (uint32_t)dimensions;
    if (container_receive_int(query, rest) & ~1) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "invalid array flags");
    }
    /* The OIDs of users' types differ between servers, so only built-in ones can disagree. */
    uint32_t oid = (uint32_t)container_receive_int(query, rest);
    const struct type *expected = array->element_type;
    if (oid != expected->oid && oid < OID_FIRST_USER && expected->oid < OID_FIRST_USER) {
        const struct type *given = type_find(query, oid);
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "binary data has array element type %u (%s) instead of expected %u (%s)", oid,
                  given ? given->sql_name : "???", expected->oid, expected->sql_name);
    }
    for (uint32_t i = 0; i < array->dimensions; i++) {
        array->lengths[i] = container_receive_int(query, rest);
        array->lower_bounds[i] = container_receive_int(query, rest);
    }
    array_count_elements(query, array);
}

static union datum array_receive(struct query *query, const struct type *type, struct slice bytes) {
    struct array array = {input_element_type(query, type)};
    receive_header(query, &bytes, &array);
    if (array.count > bytes.len / sizeof(int32_t)) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "insufficient data left in message");
    }
    array.elements = arena_array(query->arena, array.count, sizeof *array.elements);
    for (uint32_t i = 0; i < array.count; i++) {
        array.elements[i] = container_receive_part(query, array.element_type, &bytes, TYPMOD_NONE);
    }
    type_receive_end(query, bytes);
    return array_pack(query, &array);
}

static void array_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    struct array_reader reader = array_open(datum);
    const struct type *element_type = array_element_type(query, type, &reader);
    buffer_be32(out, reader.shape.dimensions);
    buffer_be32(out, reader.null_bits != NULL);
    buffer_be32(out, element_type->oid);
    for (uint32_t i = 0; i < reader.shape.dimensions; i++) {
        buffer_be32(out, (uint32_t)reader.shape.lengths[i]);
        buffer_be32(out, (uint32_t)reader.shape.lower_bounds[i]);
    }
    for (uint32_t i = 0; i < reader.shape.count; i++) {
        container_send_part(query, element_type, array_read(&reader, i), out);
    }
}

const struct type_methods array_methods = {array_input, array_output, array_receive,
                                           array_send,  array_key,    array_compare};

/* --- int2vector and oidvector --- */

static union datum zero_based_input(struct query *query, const struct type *type, struct slice text,
                                    int32_t typmod) {
    struct array_element_list elements = {0};
    for (container_skip_space(&text); text.len > 0; container_skip_space(&text)) {
        struct slice word = slice_of(text.data, 0);
        while (word.len < text.len && !ascii_is_space(text.data[word.len])) {
            word.len++;
        }
        list_push(query->arena, &elements,
                  value_of(type_input(query, type->element, word, TYPMOD_NONE)));
        text = slice_skip(text, word.len);
    }
    struct array array = {type->element, 1, {(int32_t)elements.count}, .elements = elements.items};
    array_count_elements(query, &array);
    return array_pack(query, &array);
}

static void zero_based_output(struct query *query, const struct type *type, union datum datum,
                              struct buffer *out) {
    struct array_reader reader = array_open(datum);
    for (uint32_t i = 0; i < reader.shape.count; i++) {
        if (i > 0) {
            buffer_byte(out, ' ');
        }
        buffer_int(out, array_read(&reader, i).datum.i64);
    }
}

static union datum zero_based_receive(struct query *query, const struct type *type,
                                      struct slice bytes) {
    union datum datum = array_receive(query, type, bytes);
    struct array_reader reader = array_open(datum);
    if (reader.shape.dimensions > 1 || reader.shape.lower_bounds[0] != 0 || reader.null_bits) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "invalid %s data", type->name);
    }
    return datum;
}

const struct type_methods zero_based_array_methods = {
    zero_based_input, zero_based_output, zero_based_receive, array_send, array_key, array_compare};
