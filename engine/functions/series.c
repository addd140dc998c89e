/* series.c: generate_series over integers and numerics. */
#include "catalog/func.h"
#include "types/numeric.h"

static _Noreturn void raise_zero_step(struct query *query) {
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "step size cannot equal zero");
}

/* The cursor is the next value, wide enough to step past the end of int8. */
static bool int_series(struct call *call, const union datum *args, void **cursor,
                       struct value *value) {
    int64_t stop = args[1].i64, step = call->arg_count > 2 ? args[2].i64 : 1;
    if (!*cursor) {
        if (step == 0) {
            raise_zero_step(call->query);
        }
        *cursor = ARENA_NEW(call->state_arena, int128, args[0].i64);
    }
    int128 *next = *cursor;
    if (step > 0 ? *next > stop : *next < stop) {
        return false;
    }
    *value = value_of(datum_i64((int64_t)*next));
    *next += step;
    return true;
}

static void check_numeric_arguments(struct call *call, const union datum *args) {
    static const char *const names[] = {"start value", "stop value", "step size"};
    for (uint32_t i = 0; i < call->arg_count; i++) {
        if (!numeric_is_finite(args[i])) {
            err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s cannot be %s", names[i],
                      numeric_is_nan(args[i]) ? "NaN" : "infinity");
        }
    }
    if (call->arg_count > 2 && numeric_sign(args[2]) == 0) {
        raise_zero_step(call->query);
    }
}

/* The cursor counts the steps taken, so it takes the same memory however long the values are. */
static bool numeric_series(struct call *call, const union datum *args, void **cursor,
                           struct value *value) {
    struct query *query = call->query;
    if (!*cursor) {
        check_numeric_arguments(call, args);
        *cursor = ARENA_NEW(call->state_arena, int64_t, 0);
    }
    int64_t steps = (*(int64_t *)*cursor)++;
    union datum step = call->arg_count > 2 ? args[2] : numeric_from_int64(1), next = args[0];
    if (steps > 0) {
        next = numeric_add(query, next, numeric_multiply(query, step, numeric_from_int64(steps)));
    }
    *value = value_of(next);
    return numeric_compare(query, next, args[1]) * numeric_sign(step) <= 0;
}

FUNC_TABLE(series){
    {"generate_series(int4, int4) setof int4", .next = int_series},
    {"generate_series(int4, int4, int4) setof int4", .next = int_series},
    {"generate_series(int8, int8) setof int8", .next = int_series},
    {"generate_series(int8, int8, int8) setof int8", .next = int_series},
    {"generate_series(numeric, numeric) setof numeric", .next = numeric_series},
    {"generate_series(numeric, numeric, numeric) setof numeric", .next = numeric_series},
    {0},
};
