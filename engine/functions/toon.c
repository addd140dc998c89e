/* toon.c: toon_agg, which gives its rows as one TOON document. */
#include "document/toon.h"

#include "document/json_convert.h"

/* The state is the text of a JSON array without its closing bracket. */
static void add_row(struct call *call, void *state, const union datum *args) {
    struct buffer *rows = state;
    rows->arena = call->state_arena;
    buffer_byte(rows, rows->len ? ',' : '[');
    json_append_value(call->query, call->arg_types[0], call_arg(call, args, 0), false, rows);
}

static union datum finish(struct call *call, const void *state) {
    struct slice rows = buffer_contents(state);
    if (rows.len == 0) {
        return call_null(call);
    }
    struct buffer array = buffer_in(call->query->arena), out = array;
    buffer_slice(&array, rows);
    buffer_byte(&array, ']');
    toon_append_array(call->query, buffer_contents(&array), &out);
    return datum_buffer(&out);
}

static const struct aggregate to_toon = {sizeof(struct buffer), add_row, finish};

FUNC_TABLE(toon){
    {"toon_agg(anyelement) text", NULL, FUNC_STABLE | FUNC_CALLED_ON_NULL, .aggregate = &to_toon},
    {0},
};
