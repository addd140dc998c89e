#include "functions/ordering.h"

static int order_of(struct call *call, const union datum *args) {
    return type_compare(call->query, call->arg_types[0], call->collation, args[0], args[1]);
}

union datum ordering_cmp(struct call *call, const union datum *args) {
    int order = order_of(call, args);
    return datum_i64(THREE_WAY(order, 0));
}

union datum ordering_larger(struct call *call, const union datum *args) {
    return args[order_of(call, args) < 0];
}

union datum ordering_smaller(struct call *call, const union datum *args) {
    return args[order_of(call, args) > 0];
}
