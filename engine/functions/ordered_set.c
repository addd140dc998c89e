/* ordered_set.c: the aggregates written with WITHIN GROUP. Their rows arrive already sorted. */
#include <math.h>

#include "catalog/func.h"
#include "types/array.h"
#include "types/interval.h"

/* --- Percentiles. Their place is known only at the end, so every value is kept. --- */

LIST_TYPE(datum_list, union datum);

struct percentiles {
    union datum fractions; /* one, or an array */
    struct datum_list values;
};

/* Gives the value at `fraction` of the way through the sorted values. */
typedef union datum percentile_method(struct call *, struct datum_list values, double fraction);

static void percentile_add(struct call *call, void *state, const union datum *args) {
    struct percentiles *kept = state;
    struct arena *arena = call->state_arena;
    if (kept->values.count == 0) {
        kept->fractions = datum_copy(arena, call->arg_types[0]->class, args[0]);
    }
    list_push(arena, &kept->values, datum_copy(arena, call->arg_types[1]->class, args[1]));
}

static union datum pick_discrete(struct call *call, struct datum_list values, double fraction) {
    uint32_t rank = (uint32_t)ceil(fraction * values.count);
    return values.items[MAX(rank, 1) - 1];
}

static union datum interpolate(struct call *call, union datum low, union datum high, double share) {
    if (call->arg_types[1]->class == VALUE_FLOAT) {
        return datum_f64(low.f64 + share * (high.f64 - low.f64));
    }
    struct query *query = call->query;
    struct interval start = interval_unpack(low);
    struct interval gap = interval_subtract(query, interval_unpack(high), start);
    return interval_pack(query, interval_add(query, start, interval_multiply(query, gap, share)));
}

static union datum pick_continuous(struct call *call, struct datum_list values, double fraction) {
    double place = fraction * (values.count - 1), share = place - floor(place);
    const union datum *low = &values.items[(uint32_t)place];
    return share > 0 ? interpolate(call, low[0], low[1], share) : *low;
}

static union datum pick(struct call *call, const struct percentiles *kept, double fraction,
                        percentile_method *method) {
    if (!(fraction >= 0 && fraction <= 1)) {
        err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                  "percentile value %g is not between 0 and 1", fraction);
    }
    return datum_copy(call->query->arena, call->arg_types[1]->class,
                      method(call, kept->values, fraction));
}

static union datum percentile_finish(struct call *call, const struct percentiles *kept,
                                     percentile_method *method) {
    if (kept->values.count == 0) {
        return call_null(call);
    }
    if (call->arg_types[0]->class == VALUE_FLOAT) {
        return pick(call, kept, kept->fractions.f64, method);
    }
    struct array array = array_unpack(call->query, kept->fractions);
    array.element_type = call->result_type->element;
    for (uint32_t i = 0; i < array.count; i++) {
        if (!array.elements[i].is_null) {
            array.elements[i].datum = pick(call, kept, array.elements[i].datum.f64, method);
        }
    }
    return array_pack(call->query, &array);
}

static union datum discrete_finish(struct call *call, const void *state) {
    return percentile_finish(call, state, pick_discrete);
}

static union datum continuous_finish(struct call *call, const void *state) {
    return percentile_finish(call, state, pick_continuous);
}

static const struct aggregate percentile_disc = {sizeof(struct percentiles), percentile_add,
                                                 discrete_finish};
static const struct aggregate percentile_cont = {sizeof(struct percentiles), percentile_add,
                                                 continuous_finish};

/* --- mode --- */

/* A run of equal values, and the first of them. */
struct run {
    union datum value;
    struct buffer storage;
    int64_t length;
};

struct mode {
    struct run current, longest;
};

static void run_start(struct call *call, struct run *run, union datum value) {
    if (datum_borrows(call->arg_types[0]->class, value)) {
        run->storage.arena = call->state_arena;
        run->storage.len = 0;
        buffer_slice(&run->storage, value.bytes);
        value = datum_buffer(&run->storage);
    }
    run->value = value;
    run->length = 1;
}

static void mode_add(struct call *call, void *state, const union datum *args) {
    struct mode *mode = state;
    if (mode->current.length > 0 && type_compare(call->query, call->arg_types[0], call->collation,
                                                 args[0], mode->current.value) == 0) {
        mode->current.length++;
        return;
    }
    if (mode->current.length > mode->longest.length) {
        *mode = (struct mode){.current = mode->longest, .longest = mode->current};
    }
    run_start(call, &mode->current, args[0]);
}

static union datum mode_finish(struct call *call, const void *state) {
    const struct mode *mode = state;
    const struct run *run =
        mode->current.length > mode->longest.length ? &mode->current : &mode->longest;
    return run->length ? datum_copy(call->query->arena, call->arg_types[0]->class, run->value)
                       : call_null(call);
}

static const struct aggregate mode = {sizeof(struct mode), mode_add, mode_finish};

/* --- Where a hypothetical row, made of the direct arguments, would come among the others --- */

struct standing {
    int64_t rows, before, peers, distinct_before;
    struct buffer previous_key;
};

static struct slice row_key(struct call *call, const union datum *args, uint32_t first) {
    struct buffer key = buffer_in(call->query->arena);
    for (uint32_t i = 0; i < call->direct_count; i++) {
        key_append(call->query, call->arg_types[first + i], call->order[i],
                   call_arg(call, args, first + i), &key);
    }
    return buffer_contents(&key);
}

static void standing_add(struct call *call, void *state, const union datum *args) {
    struct standing *standing = state;
    struct slice key = row_key(call, args, call->direct_count);
    int order = slice_compare(key, row_key(call, args, 0));
    standing->rows++;
    standing->peers += order == 0;
    standing->before += order < 0;
    if (order < 0 && !slice_equal(key, buffer_contents(&standing->previous_key))) {
        standing->distinct_before++;
        standing->previous_key.arena = call->state_arena;
        standing->previous_key.len = 0;
        buffer_slice(&standing->previous_key, key);
    }
}

#define DEFINE_STANDING(name, result)                                                              \
    static union datum name##_finish(struct call *call, const void *state) {                       \
        const struct standing *s = state;                                                          \
        return result;                                                                             \
    }                                                                                              \
    static const struct aggregate name = {sizeof(struct standing), standing_add, name##_finish}

DEFINE_STANDING(rank, datum_i64(s->before + 1));
DEFINE_STANDING(dense_rank, datum_i64(s->distinct_before + 1));
DEFINE_STANDING(percent_rank, datum_f64((double)s->before / (double)MAX(s->rows, 1)));
DEFINE_STANDING(cume_dist, datum_f64((double)(s->before + s->peers + 1) / (double)(s->rows + 1)));

FUNC_TABLE(ordered_set){
    {"percentile_disc(float8, order by anyelement) anyelement", .aggregate = &percentile_disc},
    {"percentile_disc(float8[], order by anyelement) anyarray", .aggregate = &percentile_disc},
    {"percentile_cont(float8, order by float8) float8", .aggregate = &percentile_cont},
    {"percentile_cont(float8[], order by float8) float8[]", .aggregate = &percentile_cont},
    {"percentile_cont(float8, order by interval) interval", .aggregate = &percentile_cont},
    {"percentile_cont(float8[], order by interval) interval[]", .aggregate = &percentile_cont},
    {"mode(order by anyelement) anyelement", .aggregate = &mode},
    {"rank(order by variadic any) int8", NULL, FUNC_CALLED_ON_NULL, .aggregate = &rank},
    {"dense_rank(order by variadic any) int8", NULL, FUNC_CALLED_ON_NULL, .aggregate = &dense_rank},
    {"percent_rank(order by variadic any) float8", NULL, FUNC_CALLED_ON_NULL,
     .aggregate = &percent_rank},
    {"cume_dist(order by variadic any) float8", NULL, FUNC_CALLED_ON_NULL, .aggregate = &cume_dist},
    {0},
};
