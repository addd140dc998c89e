/* ordering.c: min, max and their two-argument kin, for values of any type and collation. */
#include "functions/ordering.h"

enum direction { SMALLEST = -1, LARGEST = 1 };

static int compare(struct call *call, union datum a, union datum b) {
    return type_compare(call->query, call->arg_types[0], call->collation, a, b);
}

union datum ordering_compare(struct call *call, const union datum *args) {
    int order = compare(call, args[0], args[1]);
    return datum_i64(THREE_WAY(order, 0));
}

union datum ordering_larger(struct call *call, const union datum *args) {
    return compare(call, args[0], args[1]) > 0 ? args[0] : args[1];
}

union datum ordering_smaller(struct call *call, const union datum *args) {
    return compare(call, args[0], args[1]) < 0 ? args[0] : args[1];
}

void in_range_raise_bad_offset(struct query *query) {
    err_raise(query, SQLSTATE_INVALID_PRECEDING_OR_FOLLOWING_SIZE,
              "invalid preceding or following size in window function");
}

struct extreme {
    union datum best;
    char *storage; /* for its bytes. It doubles, so a state wastes no more than it holds. */
    uint32_t capacity;
    bool found;
};

static void extreme_keep(struct call *call, struct extreme *state, union datum datum) {
    if (datum_borrows(call->arg_types[0]->class, datum)) {
        if (datum.bytes.len >= state->capacity) {
            state->capacity = (uint32_t)MAX(datum.bytes.len + 1, 2 * (size_t)state->capacity);
            state->capacity = MIN(state->capacity, ARENA_MAX_VALUE_BYTES);
            state->storage = arena_alloc(call->state_arena, state->capacity);
        }
        if (datum.bytes.len > 0) {
            memcpy(state->storage, datum.bytes.data, datum.bytes.len);
        }
        datum.bytes.data = state->storage;
    }
    state->best = datum;
    state->found = true;
}

/* Of equal values, such as 1.0 and 1.00, PostgreSQL keeps the last; of padded strings the first. */
static void extreme_offer(struct call *call, struct extreme *state, union datum datum,
                          enum direction direction) {
    int order = state->found ? compare(call, datum, state->best) : direction;
    if (order == 0 ? call->arg_types[0] != &type_bpchar : (order > 0) == (direction == LARGEST)) {
        extreme_keep(call, state, datum);
    }
}

static ALWAYS_INLINE void extreme_offer_batch(struct call *call, char *const *groups, size_t offset,
                                              enum direction direction) {
    const struct vector input = *call->args[0];
    const struct selection selected = call->selected;
    if (input.class == VALUE_INT) {
        vector_each(row, selected) {
            struct extreme *state = (struct extreme *)(groups[row] + offset);
            int64_t number = input.i64[row];
            bool is_better =
                direction == LARGEST ? number > state->best.i64 : number < state->best.i64;
            if ((is_better || !state->found) && !input.is_null[row]) {
                state->best.i64 = number;
                state->found = true;
            }
        }
        return;
    }
    vector_each(row, selected) {
        if (input.is_null[row]) {
            continue;
        }
        struct extreme *state = (struct extreme *)(groups[row] + offset);
        union datum datum = vector_datum(&input, row);
        bool as_integers = input.class == VALUE_DECIMAL && datum_is_decimal(datum) &&
                           datum.decimal.inverted_scale == state->best.decimal.inverted_scale;
        if (!as_integers || !state->found) {
            extreme_offer(call, state, datum, direction);
        } else if (THREE_WAY(datum.i64, state->best.i64) == direction) {
            state->best.i64 = datum.i64;
        }
    }
}

static union datum extreme_finish(struct call *call, const void *state) {
    const struct extreme *extreme = state;
    return extreme->found ? datum_copy(call->query->arena, call->arg_types[0]->class, extreme->best)
                          : call_null(call);
}

/* A row that is worse than the best one leaves no trace. */
static bool extreme_forget(struct call *call, const struct extreme *state, union datum datum) {
    return compare(call, datum, state->best) != 0;
}

#define DEFINE_EXTREME(name, direction)                                                            \
    static void name##_add(struct call *call, void *state, const union datum *args) {              \
        extreme_offer(call, state, args[0], direction);                                            \
    }                                                                                              \
    static void name##_add_batch(struct call *call, char *const *groups, size_t offset) {          \
        extreme_offer_batch(call, groups, offset, direction);                                      \
    }                                                                                              \
    static bool name##_remove(struct call *call, void *state, const union datum *args) {           \
        return extreme_forget(call, state, args[0]);                                               \
    }                                                                                              \
    static void name##_merge(struct call *call, void *state, const void *other) {                  \
        const struct extreme *extreme = other;                                                     \
        if (extreme->found) {                                                                      \
            extreme_offer(call, state, extreme->best, direction);                                  \
        }                                                                                          \
    }                                                                                              \
    const struct aggregate aggregate_##name = {sizeof(struct extreme), name##_add,                 \
                                               extreme_finish,         name##_add_batch,           \
                                               name##_remove,          name##_merge}

DEFINE_EXTREME(min, SMALLEST);
DEFINE_EXTREME(max, LARGEST);
