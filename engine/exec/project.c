/* project.c: adds computed columns to its input's. One that nothing asks for is never computed,
 * unless it has side effects. */
#include "exec/operator.h"

struct project {
    struct operator op;
    struct evaluator **evaluators; /* by projection, or NULL */
    bool *is_volatile;
};

static struct vector *compile_projection(struct query *query, struct project *self, uint32_t i) {
    struct operator* op = & self->op;
    if (!self->evaluators[i]) {
        self->evaluators[i] = evaluator_compile(query, op->scope, &op->input->columns,
                                                op->plan->projections.items[i].expr);
    }
    return self->evaluators[i]->out;
}

static struct vector *project_column(struct query *query, struct operator* op, column_id column) {
    for (uint32_t i = 0; i < op->plan->projections.count; i++) {
        if (op->plan->projections.items[i].column == column) {
            return compile_projection(query, (struct project *)op, i);
        }
    }
    return operator_input_column(query, op, column);
}

static struct selection project_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct project *self = (struct project *)op;
    struct selection rows = operator_next(query, op->input, wanted);
    for (uint32_t i = 0; i < op->plan->projections.count; i++) {
        if (self->evaluators[i]) {
            evaluate(query, self->evaluators[i], rows);
        }
    }
    return rows;
}

/* Volatile functions can see each other's effects, as nextval and currval do. If several columns
 * call them, each row must be finished before the next is begun. */
static struct selection project_next_by_row(struct query *query, struct operator* op,
                                            uint32_t wanted) {
    struct project *self = (struct project *)op;
    struct selection rows = operator_next(query, op->input, wanted);
    vector_each(row, rows) {
        for (uint32_t i = 0; i < op->plan->projections.count; i++) {
            struct evaluator *evaluator = self->evaluators[i];
            if (self->is_volatile[i]) { /* The next row may reuse the value's memory. */
                struct value value = evaluate_row(query, evaluator, row);
                vector_set_value(evaluator->out, row,
                                 value_copy(query->arena, evaluator->out->class, value));
            }
        }
    }
    for (uint32_t i = 0; i < op->plan->projections.count; i++) {
        if (self->evaluators[i] && !self->is_volatile[i]) {
            evaluate(query, self->evaluators[i], rows);
        }
    }
    return rows;
}

struct operator* project_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods by_batch = {project_column, operator_start_input,
                                                     project_next},
                                         by_row = {project_column, operator_start_input,
                                                   project_next_by_row};
    struct project *self = operator_alloc(scope, plan, &by_batch, sizeof *self);
    self->op.input = operator_build(query, scope, plan->input);
    self->evaluators =
        arena_array(scope->execution->arena, plan->projections.count, sizeof(struct evaluator *));
    uint32_t volatile_count = 0;
    self->is_volatile = arena_array(scope->execution->arena, plan->projections.count, sizeof(bool));
    for (uint32_t i = 0; i < plan->projections.count; i++) {
        const struct expr *expr = plan->projections.items[i].expr;
        if (expr_has_flags(query, expr, FUNC_VOLATILE)) {
            compile_projection(query, self, i);
            volatile_count++;
            self->is_volatile[i] = true;
        }
    }
    if (volatile_count > 1) {
        self->op.methods = &by_row;
    }
    return &self->op;
}
