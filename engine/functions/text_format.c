/* text_format.c: building text from values of any type, and quoting it for SQL. */
#include "bind/deparse.h"
#include "catalog/func.h"
#include "types/array.h"
#include "types/text.h"
#include "types/utf8.h"

/* What `variadic any` received: separate arguments, or the elements of one array. */
struct variadic {
    uint32_t count;
    const struct type *const *types;
    const union datum *datums;
    const bool *is_null;
    struct array array; /* used if it has an element type */
};

static struct variadic open_variadic(struct call *call, const union datum *args, uint32_t first) {
    if (!call->variadic_array || first == call->arg_count) {
        return (struct variadic){call->arg_count - first, call->arg_types + first, args + first,
                                 call->arg_is_null + first};
    }
    if (call->arg_is_null[first]) {
        return (struct variadic){0};
    }
    struct array array = array_unpack(call->query, args[first]);
    return (struct variadic){array.count, .array = array};
}

static struct value variadic_value(const struct variadic *list, uint32_t i) {
    return list->array.element_type ? list->array.elements[i]
                                    : (struct value){list->datums[i], list->is_null[i]};
}

static const struct type *variadic_type(const struct variadic *list, uint32_t i) {
    return list->array.element_type ? list->array.element_type : list->types[i];
}

static union datum join_values(struct call *call, const union datum *args, uint32_t first,
                               struct slice separator) {
    if (call->variadic_array && call->arg_is_null[first]) {
        return call_null(call);
    }
    struct variadic list = open_variadic(call, args, first);
    struct buffer out = buffer_in(call->query->arena);
    for (uint32_t i = 0, written = 0; i < list.count; i++) {
        struct value value = variadic_value(&list, i);
        if (!value.is_null) {
            buffer_append(&out, separator.data, written++ > 0 ? separator.len : 0);
            type_output(call->query, variadic_type(&list, i), value.datum, &out);
        }
    }
    return datum_buffer(&out);
}

static union datum concat(struct call *call, const union datum *args) {
    return join_values(call, args, 0, SLICE(""));
}

static union datum concat_with_separator(struct call *call, const union datum *args) {
    return call->arg_is_null[0] ? call_null(call) : join_values(call, args, 1, args[0].bytes);
}

/* --- format() --- */

struct formatter {
    struct query *query;
    struct slice rest;
    struct variadic arguments;
    uint32_t next_argument;
    struct buffer out;
};

static char peek(const struct formatter *formatter) {
    if (formatter->rest.len == 0) {
        err_raise_with(formatter->query,
                       (struct error){.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE,
                                      .hint = "For a single \"%\" use \"%%\"."},
                       "unterminated format() type specifier");
    }
    return formatter->rest.data[0];
}

static bool accept(struct formatter *formatter, char c) {
    bool found = peek(formatter) == c;
    formatter->rest = slice_skip(formatter->rest, found);
    return found;
}

static _Noreturn void raise_out_of_range(const struct formatter *formatter) {
    err_raise(formatter->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "number is out of range");
}

/* -1 if no digit is next. */
static int64_t read_number(struct formatter *formatter) {
    int64_t number = -1;
    for (; ascii_is_digit(peek(formatter)); formatter->rest = slice_skip(formatter->rest, 1)) {
        number = MAX(number, 0) * 10 + (peek(formatter) - '0');
        if (number > INT32_MAX) {
            raise_out_of_range(formatter);
        }
    }
    return number;
}

/* The n of an optional "n$", or 0. */
static uint32_t read_position(struct formatter *formatter) {
    struct slice start = formatter->rest;
    int64_t position = read_number(formatter);
    if (position < 0 || !accept(formatter, '$')) {
        formatter->rest = start;
        return 0;
    }
    if (position == 0) {
        err_raise(formatter->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "format specifies argument 0, but arguments are numbered from 1");
    }
    return (uint32_t)position;
}

/* The text of the argument at `position`, or of the next one for 0. NULL for NULL. */
static const char *take_argument(struct formatter *formatter, uint32_t position) {
    uint32_t index = position ? position - 1 : formatter->next_argument;
    if (index >= formatter->arguments.count) {
        err_raise(formatter->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "too few arguments for format()");
    }
    formatter->next_argument = index + 1;
    struct value value = variadic_value(&formatter->arguments, index);
    const struct type *type = variadic_type(&formatter->arguments, index);
    return value.is_null ? NULL : type_to_string(formatter->query, type, value.datum);
}

/* %[position$][-][width | *[position$]]type */
struct specifier {
    uint32_t position, width_position;
    bool aligns_left, width_is_argument;
    int64_t width;
    char type;
};

static struct specifier read_specifier(struct formatter *formatter) {
    struct specifier specifier = {.position = read_position(formatter)};
    while (accept(formatter, '-')) {
        specifier.aligns_left = true;
    }
    if ((specifier.width_is_argument = accept(formatter, '*'))) {
        specifier.width_position = read_position(formatter);
        if (!specifier.width_position && ascii_is_digit(peek(formatter))) {
            err_raise(formatter->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "width argument position must be ended by \"$\"");
        }
    } else {
        specifier.width = read_number(formatter);
    }
    specifier.type = peek(formatter);
    struct slice character = utf8_take(&formatter->rest);
    if (!strchr("sIL", specifier.type)) {
        err_raise_with(formatter->query,
                       (struct error){.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE,
                                      .hint = "For a single \"%\" use \"%%\"."},
                       "unrecognized format() type specifier \"%.*s\"", SLICE_ARG(character));
    }
    return specifier;
}

static struct slice quote_as_literal(struct query *query, struct slice text) {
    struct buffer quoted = buffer_in(query->arena);
    text_append_literal(&quoted, text);
    return buffer_contents(&quoted);
}

static struct slice convert_argument(struct query *query, char type, const char *text) {
    if (type == 's') {
        return slice_of_string(text ? text : "");
    }
    if (type == 'L') {
        return text ? quote_as_literal(query, slice_of_string(text)) : SLICE("NULL");
    }
    if (!text) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "null values cannot be formatted as an SQL identifier");
    }
    return slice_of_string(deparse_identifier(query, text));
}

static void write_conversion(struct formatter *formatter, struct specifier specifier) {
    struct query *query = formatter->query;
    if (specifier.width_is_argument) {
        const char *text = take_argument(formatter, specifier.width_position);
        int64_t width =
            text ? type_input(query, &type_int4, slice_of_string(text), TYPMOD_NONE).i64 : 0;
        if (width == INT32_MIN) {
            raise_out_of_range(formatter);
        }
        specifier.aligns_left |= width < 0;
        specifier.width = width < 0 ? -width : width;
    }
    struct slice text =
        convert_argument(query, specifier.type, take_argument(formatter, specifier.position));
    int64_t missing = specifier.width - (int64_t)utf8_length(text);
    size_t padding = (size_t)MAX(missing, 0);
    buffer_repeat(&formatter->out, ' ', specifier.aligns_left ? 0 : padding);
    buffer_slice(&formatter->out, text);
    buffer_repeat(&formatter->out, ' ', specifier.aligns_left ? padding : 0);
}

static union datum format(struct call *call, const union datum *args) {
    if (call->arg_is_null[0]) {
        return call_null(call);
    }
    struct formatter formatter = {call->query, args[0].bytes, open_variadic(call, args, 1),
                                  .out = buffer_in(call->query->arena)};
    while (formatter.rest.len > 0) {
        if (accept(&formatter, '%') && peek(&formatter) != '%') {
            write_conversion(&formatter, read_specifier(&formatter));
        } else {
            buffer_slice(&formatter.out, utf8_take(&formatter.rest));
        }
    }
    return datum_buffer(&formatter.out);
}

/* --- Quoting --- */

static union datum quote_ident(struct call *call, const union datum *args) {
    struct arena *arena = call->query->arena;
    return datum_string(deparse_identifier(call->query, arena_string(arena, args[0].bytes)));
}

static union datum quote_literal(struct call *call, const union datum *args) {
    struct slice text = text_cast_from(call->query, call->arg_types[0], args[0]);
    return datum_bytes(quote_as_literal(call->query, text));
}

static union datum quote_nullable(struct call *call, const union datum *args) {
    return call->arg_is_null[0] ? datum_string("NULL") : quote_literal(call, args);
}

static _Noreturn void raise_bad_identifier(struct query *query, struct slice text,
                                           const char *detail) {
    err_raise_with(query,
                   (struct error){.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE, .detail = detail},
                   "string is not a valid identifier: \"%.*s\"", SLICE_ARG(text));
}

static bool is_identifier_byte(char c, bool is_first) {
    return ascii_is_alpha(c) || c == '_' || (c & 0x80) ||
           (!is_first && (ascii_is_digit(c) || c == '$'));
}

/* Empty if `rest` does not begin with an identifier. */
static struct slice take_identifier(struct query *query, struct slice text, struct slice *rest) {
    struct buffer name = buffer_in(query->arena);
    if (!slice_starts_with(*rest, SLICE("\""))) {
        while (name.len < rest->len && is_identifier_byte(rest->data[name.len], name.len == 0)) {
            buffer_byte(&name, ascii_lower(rest->data[name.len]));
        }
        *rest = slice_skip(*rest, name.len);
        return buffer_contents(&name);
    }
    /* Each turn takes one quoted run. Two runs that touch have a quote between them. */
    for (size_t from = 1; slice_starts_with(*rest, SLICE("\"")); from = 0) {
        size_t end = text_find(*rest, 1, SLICE("\""));
        if (end == TEXT_NOT_FOUND) {
            raise_bad_identifier(query, text, "String has unclosed double quotes.");
        }
        buffer_append(&name, rest->data + from, end - from);
        *rest = slice_skip(*rest, end + 1);
    }
    if (name.len == 0) {
        raise_bad_identifier(query, text, "Quoted identifier must not be empty.");
    }
    return buffer_contents(&name);
}

static union datum parse_ident(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct array_element_list names = {0};
    struct slice text = args[0].bytes, rest = text;
    for (bool more = true; more; rest = slice_skip(rest, more)) {
        rest = slice_trim(rest);
        struct slice name = take_identifier(query, text, &rest);
        rest = slice_trim(rest);
        more = slice_starts_with(rest, SLICE("."));
        if (name.len == 0) {
            raise_bad_identifier(query, text,
                                 more          ? "No valid identifier before \".\"."
                                 : names.count ? "No valid identifier after \".\"."
                                               : NULL);
        }
        list_push(query->arena, &names, value_of(datum_bytes(name)));
    }
    if (rest.len > 0 && args[1].i64) {
        raise_bad_identifier(query, text, NULL);
    }
    return array_from_values(query, &type_text, names.items, names.count);
}

static union datum to_hex(struct call *call, const union datum *args) {
    uint64_t mask = call->function->arg_types[0] == &type_int4 ? UINT32_MAX : UINT64_MAX;
    return datum_string(query_format(call->query, "%llx", (unsigned long long)args[0].i64 & mask));
}

FUNC_TABLE(text_format){
    {"concat(variadic any) text", concat, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"concat_ws(text, variadic any) text", concat_with_separator,
     FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"format(text) text", format, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"format(text, variadic any) text", format, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"quote_ident(text) text", quote_ident},
    {"quote_literal(text) text", quote_literal},
    {"quote_literal(anyelement) text", quote_literal, FUNC_STABLE},
    {"quote_nullable(text) text", quote_nullable, FUNC_CALLED_ON_NULL},
    {"quote_nullable(anyelement) text", quote_nullable, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"parse_ident(str text, strict bool = true) text[]", parse_ident},
    {"to_hex(int4) text", to_hex},
    {"to_hex(int8) text", to_hex},
    {0},
};
