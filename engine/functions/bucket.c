/* bucket.c: width_bucket, which places a value in a histogram. */
#include "catalog/func.h"
#include "types/float.h"
#include "types/numeric.h"

enum { OPERAND, FIRST_BOUND, LAST_BOUND, BUCKET_COUNT };

static bool is_float(const struct call *call) { return call->arg_types[0]->class == VALUE_FLOAT; }

static bool is_nan(const struct call *call, union datum value) {
    return is_float(call) ? isnan(value.f64) : numeric_is_nan(value);
}

static bool is_finite(const struct call *call, union datum value) {
    return is_float(call) ? isfinite(value.f64) : numeric_is_finite(value);
}

static int compare(struct call *call, union datum a, union datum b) {
    int order = type_compare(call->query, call->arg_types[0], call->collation, a, b);
    return THREE_WAY(order, 0);
}

static void check_histogram(struct call *call, const union datum *args) {
    const char *fault = NULL;
    if (args[BUCKET_COUNT].i64 <= 0) {
        fault = "count must be greater than zero";
    } else if (is_nan(call, args[OPERAND]) || is_nan(call, args[FIRST_BOUND]) ||
               is_nan(call, args[LAST_BOUND])) {
        fault = "operand, lower bound, and upper bound cannot be NaN";
    } else if (!is_finite(call, args[FIRST_BOUND]) || !is_finite(call, args[LAST_BOUND])) {
        fault = "lower and upper bounds must be finite";
    } else if (compare(call, args[FIRST_BOUND], args[LAST_BOUND]) == 0) {
        fault = "lower bound cannot equal upper bound";
    }
    if (fault) {
        err_raise(call->query, SQLSTATE_INVALID_ARGUMENT_FOR_WIDTH_BUCKET_FUNCTION, "%s", fault);
    }
}

/* These two count the whole buckets before an operand that lies between the bounds. */
static int64_t float_buckets_before(const union datum *args) {
    double operand = args[OPERAND].f64, first = args[FIRST_BOUND].f64, last = args[LAST_BOUND].f64;
    double count = (double)args[BUCKET_COUNT].i64;
    double before = count * (operand - first) / (last - first);
    if (!isfinite(before) || isinf(last - first)) {
        before = count * ((operand / 2 - first / 2) / (last / 2 - first / 2));
    }
    return (int64_t)fmin(before, count - 1);
}

static int64_t numeric_buckets_before(struct query *query, const union datum *args) {
    union datum offset = numeric_subtract(query, args[OPERAND], args[FIRST_BOUND]);
    union datum width = numeric_subtract(query, args[LAST_BOUND], args[FIRST_BOUND]);
    offset = numeric_multiply(query, offset, numeric_from_int64(args[BUCKET_COUNT].i64));
    return numeric_to_integer(query, numeric_divide_whole(query, offset, width), &type_int4);
}

static union datum bucket_of_equal_width(struct call *call, const union datum *args) {
    check_histogram(call, args);
    int direction = compare(call, args[LAST_BOUND], args[FIRST_BOUND]);
    if (compare(call, args[OPERAND], args[FIRST_BOUND]) * direction < 0) {
        return datum_i64(0);
    }
    if (compare(call, args[OPERAND], args[LAST_BOUND]) * direction >= 0) {
        return datum_i64(integer_check(call->query, &type_int4, args[BUCKET_COUNT].i64 + 1));
    }
    return datum_i64(1 + (is_float(call) ? float_buckets_before(args)
                                         : numeric_buckets_before(call->query, args)));
}

FUNC_TABLE(bucket){
    {"width_bucket(float8, float8, float8, int4) int4", bucket_of_equal_width},
    {"width_bucket(numeric, numeric, numeric, int4) int4", bucket_of_equal_width},
    {0},
};
