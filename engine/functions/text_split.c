/* text_split.c: splitting text at a delimiter, and joining it with one. */
#include "catalog/func.h"
#include "types/array.h"
#include "types/collation.h"
#include "types/text.h"
#include "types/utf8.h"

/* A NULL delimiter lies between every two characters, and an empty one nowhere. */
struct splitter {
    struct slice rest;
    struct value delimiter, null_text;
    bool done;
};

static bool next_piece(struct splitter *splitter, struct value *piece) {
    if (splitter->done) {
        return false;
    }
    struct slice text = splitter->rest, delimiter = splitter->delimiter.datum.bytes;
    if (splitter->delimiter.is_null) {
        text = utf8_take(&splitter->rest);
        splitter->done = splitter->rest.len == 0;
    } else {
        size_t at = delimiter.len > 0 ? text_find(text, 0, delimiter) : TEXT_NOT_FOUND;
        splitter->done = at == TEXT_NOT_FOUND;
        if (!splitter->done) {
            splitter->rest = slice_skip(text, at + delimiter.len);
            text.len = at;
        }
    }
    *piece = value_of(datum_bytes(text));
    piece->is_null =
        !splitter->null_text.is_null && slice_equal(text, splitter->null_text.datum.bytes);
    return true;
}

static struct splitter open_splitter(struct call *call, const union datum *args) {
    collation_require_deterministic(call->query, call->collation, "substring searches");
    return (struct splitter){args[0].bytes, call_arg(call, args, 1),
                             call->arg_count > 2 ? call_arg(call, args, 2) : VALUE_NULL,
                             .done = call->arg_is_null[0] || args[0].bytes.len == 0};
}

static union datum string_to_array(struct call *call, const union datum *args) {
    if (call->arg_is_null[0]) {
        return call_null(call);
    }
    struct splitter splitter = open_splitter(call, args);
    struct array_element_list pieces = {0};
    for (struct value piece; next_piece(&splitter, &piece);) {
        list_push(call->query->arena, &pieces, piece);
    }
    return array_from_values(call->query, &type_text, pieces.items, pieces.count);
}

static void string_to_table(struct call *call, const union datum *args, struct row_sink *sink) {
    struct splitter splitter = open_splitter(call, args);
    for (struct value piece; next_piece(&splitter, &piece);) {
        query_check_interrupt(call->query);
        sink->emit(sink, &piece);
    }
}

static union datum split_part(struct call *call, const union datum *args) {
    collation_require_deterministic(call->query, call->collation, "substring searches");
    int64_t wanted = args[2].i64;
    if (wanted == 0) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "field position must not be zero");
    }
    struct splitter splitter = {args[0].bytes, value_of(args[1]), VALUE_NULL};
    struct value piece;
    if (wanted < 0) {
        wanted++;
        for (struct splitter counter = splitter; next_piece(&counter, &piece);) {
            wanted++;
        }
    }
    while (wanted > 0 && next_piece(&splitter, &piece)) {
        if (--wanted == 0) {
            return piece.datum;
        }
    }
    return datum_string("");
}

static union datum array_to_string(struct call *call, const union datum *args) {
    bool shows_nulls = call->arg_count > 2 && !call->arg_is_null[2];
    if (call->arg_count > 2 && (call->arg_is_null[0] || call->arg_is_null[1])) {
        return call_null(call);
    }
    struct array_reader reader = array_open(args[0]);
    const struct type *type = array_element_type(call->query, call->arg_types[0], &reader);
    struct buffer out = buffer_in(call->query->arena);
    for (uint32_t i = 0, written = 0; i < reader.shape.count; i++) {
        struct value element = array_read(&reader, i);
        if (element.is_null && !shows_nulls) {
            continue;
        }
        if (written++ > 0) {
            buffer_slice(&out, args[1].bytes);
        }
        if (element.is_null) {
            buffer_slice(&out, args[2].bytes);
        } else {
            type_output(call->query, type, element.datum, &out);
        }
    }
    return datum_buffer(&out);
}

/* The state is a buffer, which gets its arena with the first value. */
static void string_agg_add(struct call *call, void *state, const union datum *args) {
    struct buffer *joined = state;
    if (call->arg_is_null[0]) {
        return;
    }
    if (joined->arena && !call->arg_is_null[1]) {
        buffer_slice(joined, args[1].bytes);
    }
    joined->arena = call->state_arena;
    buffer_slice(joined, args[0].bytes);
}

static union datum string_agg_finish(struct call *call, const void *state) {
    const struct buffer *joined = state;
    return joined->arena ? datum_copy(call->query->arena, VALUE_BYTES, datum_buffer(joined))
                         : call_null(call);
}

static const struct aggregate string_agg = {sizeof(struct buffer), string_agg_add,
                                            string_agg_finish};

FUNC_TABLE(text_split){
    {"string_to_array(text, text) text[]", string_to_array, FUNC_CALLED_ON_NULL},
    {"string_to_array(text, text, text) text[]", string_to_array, FUNC_CALLED_ON_NULL},
    {"string_to_table(text, text) setof text", .rows = string_to_table,
     .flags = FUNC_CALLED_ON_NULL},
    {"string_to_table(text, text, text) setof text", .rows = string_to_table,
     .flags = FUNC_CALLED_ON_NULL},
    {"split_part(text, text, int4) text", split_part},
    {"array_to_string(anyarray, text) text", array_to_string, FUNC_STABLE},
    {"array_to_string(anyarray, text, text) text", array_to_string,
     FUNC_STABLE | FUNC_CALLED_ON_NULL},
    {"string_agg(text, text) text", .aggregate = &string_agg, .flags = FUNC_CALLED_ON_NULL},
    {"string_agg(bytea, bytea) bytea", .aggregate = &string_agg, .flags = FUNC_CALLED_ON_NULL},
    {0},
};
