/* values.c: rows that are written out in the statement, or supplied with it. */
#include "exec/operator.h"
#include "exec/spool.h"

/* A VALUES list may have a hundred thousand cells, so each has as little state as possible: a
 * constant or a parameter none, and anything else an evaluator for a single row. */
struct values {
    struct operator op;
    struct vector **columns;
    struct evaluator ***cells; /* by column, then by row */
    uint32_t next_row;
};

static bool is_given(const struct expr *expr) {
    return expr->kind == EXPR_CONST || expr->kind == EXPR_PARAM;
}

static struct vector *values_column(struct query *query, struct operator* op, column_id column) {
    struct values *self = (struct values *)op;
    int position = column_position(op->plan->values.columns, column);
    if (position < 0 || self->columns[position]) {
        return position < 0 ? NULL : self->columns[position];
    }
    struct expr_rows rows = op->plan->values.rows;
    struct scope *single_row = NULL;
    self->cells[position] =
        arena_array(op->scope->execution->arena, rows.count, sizeof(struct evaluator *));
    for (uint32_t i = 0; i < rows.count; i++) {
        const struct expr *cell = rows.items[i].items[position];
        if (!is_given(cell)) {
            single_row = single_row ? single_row : scope_create(op->scope, NULL);
            single_row->capacity = rows.count > 8 ? 1 : op->scope->capacity;
            self->cells[position][i] = evaluator_compile(query, single_row, NULL, cell);
        }
    }
    return self->columns[position] = scope_vector(op->scope, column);
}

static void values_start(struct query *query, struct operator* op) {
    ((struct values *)op)->next_row = 0;
}

static struct selection values_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct values *self = (struct values *)op;
    struct expr_rows rows = op->plan->values.rows;
    uint32_t count = MIN(wanted, rows.count - self->next_row);
    for (uint32_t row = 0; row < count; row++, self->next_row++) {
        for (uint32_t i = 0; i < op->plan->values.columns.count; i++) {
            if (!self->columns[i]) {
                continue;
            }
            const struct expr *cell = rows.items[self->next_row].items[i];
            struct evaluator *evaluator = self->cells[i][self->next_row];
            vector_set_value(self->columns[i], row,
                             evaluator ? evaluate_row(query, evaluator, 0)
                             : cell->kind == EXPR_CONST
                                 ? cell->value
                                 : op->scope->execution->input.parameters[cell->parameter]);
        }
    }
    return selection_first(count);
}

struct operator* values_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {values_column, values_start, values_next};
    struct values *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->columns =
        arena_array(scope->execution->arena, plan->values.columns.count, sizeof(struct vector *));
    self->cells =
        arena_array(scope->execution->arena, plan->values.columns.count, sizeof *self->cells);
    return &self->op;
}

struct rows_scan {
    struct operator op;
    struct vector **columns;
    struct arena *arena;
    struct spool_reader *reader;
};

static struct vector *rows_scan_column(struct query *query, struct operator* op, column_id column) {
    return scope_listed_vector(op->scope, op->plan->rows_scan.columns,
                               ((struct rows_scan *)op)->columns, column);
}

static void rows_scan_start(struct query *query, struct operator* op) {
    struct rows_scan *self = (struct rows_scan *)op;
    arena_reset(self->arena);
    self->reader = spool_open_reader(
        self->arena, op->scope->execution->input.row_sets[op->plan->rows_scan.index]);
}

static struct selection rows_scan_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct rows_scan *self = (struct rows_scan *)op;
    return selection_first(spool_read_batch(query, self->reader, self->columns, wanted));
}

struct operator*
    rows_scan_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {rows_scan_column, rows_scan_start,
                                                    rows_scan_next};
    struct rows_scan *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->columns = arena_array(scope->execution->arena, plan->rows_scan.columns.count,
                                sizeof(struct vector *));
    self->arena = execution_arena(scope->execution);
    return &self->op;
}
