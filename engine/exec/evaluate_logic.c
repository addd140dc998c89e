/* evaluate_logic.c: three-valued logic and conditionals. Each operand is evaluated only for the
 * rows that are still undecided, so one that would fail for the others does not. */
#include "exec/evaluate.h"
#include "types/record.h"

struct narrowing {
    struct evaluator base;
    uint16_t *undecided, *decided;
};

static struct evaluator *compile_narrowing(struct site site, const struct expr *expr,
                                           evaluator_function *run) {
    struct narrowing *self = evaluator_alloc_with_args(site, expr, run, sizeof *self);
    self->undecided = scope_array(site.scope, sizeof(uint16_t));
    self->decided = scope_array(site.scope, sizeof(uint16_t));
    return &self->base;
}

static void run_junction(struct query *query, struct evaluator *evaluator, struct selection rows) {
    uint16_t *undecided = ((struct narrowing *)evaluator)->undecided;
    const bool decisive = evaluator->expr->kind == EXPR_OR;
    const struct vector out = *evaluator->out;
    vector_each(row, rows) {
        out.is_null[row] = false;
    }
    for (uint32_t i = 0; i < evaluator->expr->args.count && rows.count > 0; i++) {
        const struct vector operand = *evaluate(query, evaluator->args[i], rows);
        uint32_t count = 0;
        vector_each(row, rows) {
            bool decides = !operand.is_null[row] & (operand.i64[row] == decisive);
            out.i64[row] = decides == decisive;
            out.is_null[row] = !decides && (out.is_null[row] | operand.is_null[row]);
            undecided[count] = (uint16_t)row;
            count += !decides;
        }
        rows = (struct selection){undecided, count};
    }
}

struct evaluator *compile_junction(struct site site, const struct expr *expr) {
    return compile_narrowing(site, expr, run_junction);
}

static void run_not(struct query *query, struct evaluator *evaluator, struct selection rows) {
    const struct vector *operand = evaluate(query, evaluator->args[0], rows);
    vector_each(row, rows) {
        vector_set_bool(evaluator->out, row, !operand->i64[row], operand->is_null[row]);
    }
}

struct evaluator *compile_not(struct site site, const struct expr *expr) {
    return evaluator_alloc_with_args(site, expr, run_not, sizeof(struct evaluator));
}

static bool all_fields(struct query *query, union datum datum, bool are_null) {
    struct record record = record_unpack(query, datum);
    for (uint32_t i = 0; i < record.type->fields.count; i++) {
        if (record.values[i].is_null != are_null) {
            return false;
        }
    }
    return true;
}

static bool passes_test(struct query *query, enum expr_test test, struct value value) {
    switch (test) {
    case TEST_NULL:
    case TEST_UNKNOWN:
        return value.is_null;
    case TEST_NOT_NULL:
    case TEST_NOT_UNKNOWN:
        return !value.is_null;
    case TEST_ROW_NULL:
        return value.is_null || all_fields(query, value.datum, true);
    case TEST_ROW_NOT_NULL:
        return !value.is_null && all_fields(query, value.datum, false);
    case TEST_TRUE:
        return value_is_true(value);
    case TEST_NOT_TRUE:
        return !value_is_true(value);
    case TEST_FALSE:
        return !value.is_null && !value.datum.i64;
    default:
        return value.is_null || value.datum.i64;
    }
}

static void run_test(struct query *query, struct evaluator *evaluator, struct selection rows) {
    const struct vector *operand = evaluate(query, evaluator->args[0], rows);
    enum expr_test test = evaluator->expr->test;
    vector_each(row, rows) {
        vector_set_bool(evaluator->out, row, passes_test(query, test, vector_value(operand, row)),
                        false);
    }
}

struct evaluator *compile_test(struct site site, const struct expr *expr) {
    return evaluator_alloc_with_args(site, expr, run_test, sizeof(struct evaluator));
}

static void run_case(struct query *query, struct evaluator *evaluator, struct selection rows) {
    struct narrowing *self = (struct narrowing *)evaluator;
    uint32_t last = evaluator->expr->args.count - 1;
    for (uint32_t i = 0; i < last && rows.count > 0; i += 2) {
        const struct vector condition = *evaluate(query, evaluator->args[i], rows);
        struct selection taken = {self->decided}, left = {self->undecided};
        vector_each(row, rows) {
            bool holds = condition.i64[row] & !condition.is_null[row];
            self->decided[taken.count] = self->undecided[left.count] = (uint16_t)row;
            taken.count += holds;
            left.count += !holds;
        }
        vector_copy_selected(evaluator->out, evaluate(query, evaluator->args[i + 1], taken), taken);
        rows = left;
    }
    vector_copy_selected(evaluator->out, evaluate(query, evaluator->args[last], rows), rows);
}

struct evaluator *compile_case(struct site site, const struct expr *expr) {
    return compile_narrowing(site, expr, run_case);
}

static void run_coalesce(struct query *query, struct evaluator *evaluator, struct selection rows) {
    uint16_t *undecided = ((struct narrowing *)evaluator)->undecided;
    for (uint32_t i = 0; i < evaluator->expr->args.count && rows.count > 0; i++) {
        const struct vector *operand = evaluate(query, evaluator->args[i], rows);
        vector_copy_selected(evaluator->out, operand, rows);
        uint32_t count = 0;
        vector_each(row, rows) {
            undecided[count] = (uint16_t)row;
            count += operand->is_null[row];
        }
        rows = (struct selection){undecided, count};
    }
}

struct evaluator *compile_coalesce(struct site site, const struct expr *expr) {
    return compile_narrowing(site, expr, run_coalesce);
}
