/* enum.c: comparing enums and listing their labels. */
#include "types/enum.h"
#include "functions/ordering.h"
#include "types/array.h"

static const struct type *enum_of(const struct call *call) { return type_base(call->arg_types[0]); }

static struct enum_label_list require_labels(struct call *call) {
    if (enum_of(call)->labels.count == 0) {
        err_raise(call->query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "enum %s contains no values", enum_of(call)->sql_name);
    }
    return enum_of(call)->labels;
}

static union datum first_label(struct call *call, const union datum *args) {
    return enum_use_label(call->query, enum_of(call), require_labels(call).items);
}

static union datum last_label(struct call *call, const union datum *args) {
    struct enum_label_list labels = require_labels(call);
    return enum_use_label(call->query, enum_of(call), &list_last(labels));
}

/* A NULL bound is open, and a single argument gives only the type. */
static union datum label_range(struct call *call, const union datum *args) {
    bool is_bounded = call->arg_count == 2;
    int64_t low = is_bounded && !call->arg_is_null[0] ? args[0].i64 : INT64_MIN;
    int64_t high = is_bounded && !call->arg_is_null[1] ? args[1].i64 : INT64_MAX;
    struct array_element_list values = {0};
    list_each(label, enum_of(call)->labels) {
        if (label->value >= low && label->value <= high) {
            list_push(call->query->arena, &values,
                      value_of(enum_use_label(call->query, enum_of(call), label)));
        }
    }
    return array_from_values(call->query, enum_of(call), values.items, values.count);
}

FUNC_TABLE(enum){
    FUNC_COMPARISONS("enum_", "anyenum", "anyenum"),
    FUNC_LARGER_SMALLER("enum_", "anyenum"),
    FUNC_MIN_MAX("anyenum"),
    {"enum_cmp(anyenum, anyenum) int4", ordering_compare},
    {"enum_first(anyenum) anyenum", first_label, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"enum_last(anyenum) anyenum", last_label, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"enum_range(anyenum) anyarray", label_range, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {"enum_range(anyenum, anyenum) anyarray", label_range, FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {0},
};
