/* statistics.c: variance, covariance and regression in floating point.
 * States hold sums of squared distances from the mean, updated by the method of Youngs and Cramer,
 * which does not lose the digits that subtracting two large sums would. Users' aggregates reach the
 * same steps through functions that keep the state in a float8[]. */
#include "catalog/func.h"
#include "types/array.h"
#include "types/float.h"

/* In the order of the arrays. A state of one variable has only the first three. */
struct spread {
    double n, sum_x, xx, sum_y, yy, xy;
};
enum { ONE_VARIABLE = 3, TWO_VARIABLES = 6 };

/* An infinity or NaN among the inputs makes a spread NaN; one reached without them is an error. */
static double checked_spread(struct query *query, double spread, double old_sum, double value) {
    if (!isfinite(old_sum) || !isfinite(value)) {
        return NAN;
    }
    if (isinf(spread) || isinf(old_sum + value)) {
        float_raise_overflow(query);
    }
    return spread;
}

static void add_one(struct call *call, void *state, const union datum *args) {
    struct spread *s = state, old = *s;
    double x = args[0].f64;
    s->n += 1;
    s->sum_x += x;
    double dx = x * s->n - s->sum_x;
    s->xx += old.n > 0 ? dx * dx / (s->n * old.n) : 0;
    s->xx = checked_spread(call->query, s->xx, old.sum_x, x);
}

static void add_two(struct call *call, void *state, const union datum *args) {
    struct spread *s = state, old = *s;
    double y = args[0].f64, x = args[1].f64;
    s->n += 1;
    s->sum_x += x;
    s->sum_y += y;
    double dx = x * s->n - s->sum_x, dy = y * s->n - s->sum_y;
    double weight = old.n > 0 ? 1 / (s->n * old.n) : 0;
    s->xx = checked_spread(call->query, s->xx + dx * dx * weight, old.sum_x, x);
    s->yy = checked_spread(call->query, s->yy + dy * dy * weight, old.sum_y, y);
    s->xy += dx * dy * weight;
    if (isnan(s->xx) || isnan(s->yy)) {
        s->xy = NAN;
    }
}

static void merge(struct call *call, void *state, const void *other) {
    struct query *query = call->query;
    struct spread *s = state, a = *s, b = *(const struct spread *)other;
    if (a.n == 0 || b.n == 0) {
        *s = a.n == 0 ? b : a;
        return;
    }
    double dx = a.sum_x / a.n - b.sum_x / b.n, dy = a.sum_y / a.n - b.sum_y / b.n;
    s->n = a.n + b.n;
    s->sum_x = a.sum_x + b.sum_x;
    s->sum_y = a.sum_y + b.sum_y;
    s->xx = checked_spread(query, a.xx + b.xx + a.n * b.n * dx * dx / s->n, a.sum_x, b.sum_x);
    s->yy = checked_spread(query, a.yy + b.yy + a.n * b.n * dy * dy / s->n, a.sum_y, b.sum_y);
    s->xy = a.xy + b.xy + a.n * b.n * dx * dy / s->n;
}

/* --- States in arrays --- */

static struct spread spread_from_array(struct call *call, union datum datum, uint32_t count) {
    struct array array = array_unpack(call->query, datum);
    double fields[TWO_VARIABLES] = {0};
    bool valid = array.dimensions == 1 && array.count == count;
    for (uint32_t i = 0; valid && i < count; i++) {
        valid = !array.elements[i].is_null;
        fields[i] = array.elements[i].datum.f64;
    }
    if (!valid) {
        err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "%s: expected %u-element float8 array",
                  call->function->name, count);
    }
    return (struct spread){fields[0], fields[1], fields[2], fields[3], fields[4], fields[5]};
}

static union datum spread_to_array(struct query *query, struct spread s, uint32_t count) {
    const double fields[] = {s.n, s.sum_x, s.xx, s.sum_y, s.yy, s.xy};
    struct value elements[TWO_VARIABLES];
    for (uint32_t i = 0; i < count; i++) {
        elements[i] = value_of(datum_f64(fields[i]));
    }
    return array_from_values(query, &type_float8, elements, count);
}

static union datum array_add(struct call *call, const union datum *args) {
    uint32_t count = call->arg_count == 2 ? ONE_VARIABLE : TWO_VARIABLES;
    struct spread s = spread_from_array(call, args[0], count);
    (count == ONE_VARIABLE ? add_one : add_two)(call, &s, args + 1);
    return spread_to_array(call->query, s, count);
}

static union datum array_merge(struct call *call, const union datum *args, uint32_t count) {
    struct spread s = spread_from_array(call, args[0], count);
    struct spread other = spread_from_array(call, args[1], count);
    merge(call, &s, &other);
    return spread_to_array(call->query, s, count);
}

static union datum array_merge_one(struct call *call, const union datum *args) {
    return array_merge(call, args, ONE_VARIABLE);
}

static union datum array_merge_two(struct call *call, const union datum *args) {
    return array_merge(call, args, TWO_VARIABLES);
}

/* --- Results --- */

/* Each has a name, its variables, the condition on the state `s` without which it is NULL, and its
 * value. */
#define STATISTICS(F)                                                                              \
    F(var_pop, ONE_VARIABLE, s->n >= 1, s->xx / s->n)                                              \
    F(var_samp, ONE_VARIABLE, s->n > 1, s->xx / (s->n - 1))                                        \
    F(stddev_pop, ONE_VARIABLE, s->n >= 1, sqrt(s->xx / s->n))                                     \
    F(stddev_samp, ONE_VARIABLE, s->n > 1, sqrt(s->xx / (s->n - 1)))                               \
    F(regr_sxx, TWO_VARIABLES, s->n >= 1, s->xx)                                                   \
    F(regr_syy, TWO_VARIABLES, s->n >= 1, s->yy)                                                   \
    F(regr_sxy, TWO_VARIABLES, s->n >= 1, s->xy)                                                   \
    F(regr_avgx, TWO_VARIABLES, s->n >= 1, s->sum_x / s->n)                                        \
    F(regr_avgy, TWO_VARIABLES, s->n >= 1, s->sum_y / s->n)                                        \
    F(regr_slope, TWO_VARIABLES, s->n >= 1 && s->xx != 0, s->xy / s->xx)                           \
    F(regr_intercept, TWO_VARIABLES, s->n >= 1 && s->xx != 0,                                      \
      (s->sum_y - s->sum_x * s->xy / s->xx) / s->n)                                                \
    F(regr_r2, TWO_VARIABLES, s->n >= 1 && s->xx != 0,                                             \
      s->yy == 0 ? 1 : s->xy * s->xy / (s->xx * s->yy))                                            \
    F(covar_pop, TWO_VARIABLES, s->n >= 1, s->xy / s->n)                                           \
    F(covar_samp, TWO_VARIABLES, s->n > 1, s->xy / (s->n - 1))                                     \
    F(corr, TWO_VARIABLES, s->n >= 1 && s->xx != 0 && s->yy != 0, s->xy / sqrt(s->xx * s->yy))

#define DEFINE_STATISTIC(name, variables, condition, value)                                        \
    static union datum name##_finish(struct call *call, const void *state) {                       \
        const struct spread *s = state;                                                            \
        return condition ? datum_f64(value) : call_null(call);                                     \
    }                                                                                              \
    static union datum name##_of_array(struct call *call, const union datum *args) {               \
        struct spread s = spread_from_array(call, args[0], variables);                             \
        return name##_finish(call, &s);                                                            \
    }                                                                                              \
    static const struct aggregate name = {sizeof(struct spread),                                   \
                                          variables == ONE_VARIABLE ? add_one : add_two,           \
                                          name##_finish, .merge = merge};
STATISTICS(DEFINE_STATISTIC)

static union datum average_of_array(struct call *call, const union datum *args) {
    struct spread s = spread_from_array(call, args[0], ONE_VARIABLE);
    return regr_avgx_finish(call, &s);
}

/* clang-format off */
#define OF_ONE(name)                                                                               \
    {#name "(float4) float8", .aggregate = &name},                                                 \
    {#name "(float8) float8", .aggregate = &name},                                                 \
    {"float8_" #name "(float8[]) float8", name##_of_array}

#define OF_TWO(name)                                                                               \
    {#name "(float8, float8) float8", .aggregate = &name},                                         \
    {"float8_" #name "(float8[]) float8", name##_of_array}
/* clang-format on */

FUNC_TABLE(statistics){
    OF_ONE(var_pop),
    OF_ONE(var_samp),
    OF_ONE(stddev_pop),
    OF_ONE(stddev_samp),
    {"variance(float4) float8", .aggregate = &var_samp},
    {"variance(float8) float8", .aggregate = &var_samp},
    {"stddev(float4) float8", .aggregate = &stddev_samp},
    {"stddev(float8) float8", .aggregate = &stddev_samp},
    OF_TWO(regr_sxx),
    OF_TWO(regr_syy),
    OF_TWO(regr_sxy),
    OF_TWO(regr_avgx),
    OF_TWO(regr_avgy),
    OF_TWO(regr_slope),
    OF_TWO(regr_intercept),
    OF_TWO(regr_r2),
    OF_TWO(covar_pop),
    OF_TWO(covar_samp),
    OF_TWO(corr),
    {"float4_accum(float8[], float4) float8[]", array_add},
    {"float8_accum(float8[], float8) float8[]", array_add},
    {"float8_regr_accum(float8[], float8, float8) float8[]", array_add},
    {"float8_combine(float8[], float8[]) float8[]", array_merge_one},
    {"float8_regr_combine(float8[], float8[]) float8[]", array_merge_two},
    {"float8_avg(float8[]) float8", average_of_array},
    {0},
};
