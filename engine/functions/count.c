/* count.c: counting rows, and counting arguments that are or are not NULL. */
#include "catalog/func.h"
#include "types/array.h"

static void count_add(struct call *call, void *state, const union datum *args) {
    ++*(int64_t *)state;
}

static void count_add_batch(struct call *call, char *const *groups, size_t offset) {
    const struct selection selected = call->selected;
    if (call->arg_count == 0) {
        vector_each(row, selected) {
            ++*(int64_t *)(groups[row] + offset);
        }
        return;
    }
    const bool *is_null = call->args[0]->is_null;
    vector_each(row, selected) {
        *(int64_t *)(groups[row] + offset) += !is_null[row];
    }
}

static bool count_remove(struct call *call, void *state, const union datum *args) {
    --*(int64_t *)state;
    return true;
}

static void count_merge(struct call *call, void *state, const void *other) {
    *(int64_t *)state += *(const int64_t *)other;
}

static union datum count_finish(struct call *call, const void *state) {
    return datum_i64(*(const int64_t *)state);
}

static const struct aggregate count_rows = {sizeof(int64_t), count_add,    count_finish,
                                            count_add_batch, count_remove, count_merge};
static const struct aggregate count_pairs = {sizeof(int64_t), count_add, count_finish,
                                             .remove = count_remove, .merge = count_merge};

static union datum count_arguments(struct call *call, const union datum *args, bool nulls) {
    int64_t count = 0;
    if (!call->variadic_array) {
        for (uint32_t i = 0; i < call->arg_count; i++) {
            count += call->arg_is_null[i] == nulls;
        }
        return datum_i64(count);
    }
    if (call->arg_is_null[0]) {
        return call_null(call);
    }
    struct array array = array_unpack(call->query, args[0]);
    for (uint32_t i = 0; i < array.count; i++) {
        count += array.elements[i].is_null == nulls;
    }
    return datum_i64(count);
}

static union datum count_nulls(struct call *call, const union datum *args) {
    return count_arguments(call, args, true);
}

static union datum count_nonnulls(struct call *call, const union datum *args) {
    return count_arguments(call, args, false);
}

FUNC_TABLE(count){
    {"count() int8", .aggregate = &count_rows},
    {"count(any) int8", .aggregate = &count_rows},
    {"regr_count(float8, float8) int8", .aggregate = &count_pairs},
    {"num_nulls(variadic any) int4", count_nulls, FUNC_CALLED_ON_NULL},
    {"num_nonnulls(variadic any) int4", count_nonnulls, FUNC_CALLED_ON_NULL},
    {0},
};
