/* join_loop.c: the nested loop. It runs its inner side for each outer row, passing that row in,
 * which is how both index joins and LATERAL work. */
#include "exec/carried.h"

struct nested_loop {
    struct operator op;
    enum join_kind kind;
    struct scope *inner_scope;
    struct operator* inner;
    struct filter conditions; /* over the inner side's batches */
    struct carried outer_columns, inner_columns;

    struct selection outer_rows;
    uint32_t outer_at;
    bool in_row, matched;
    uint16_t *origins; /* the outer row of each output row */
};

static bool shows_inner(enum join_kind kind) { return kind != JOIN_SEMI && kind != JOIN_ANTI; }

static struct vector *loop_column(struct query *query, struct operator* op, column_id column) {
    struct nested_loop *self = (struct nested_loop *)op;
    struct vector *vector = carried_column(query, &self->outer_columns, op->input, column);
    return vector || !shows_inner(self->kind)
               ? vector
               : carried_column(query, &self->inner_columns, self->inner, column);
}

static void loop_start(struct query *query, struct operator* op) {
    struct nested_loop *self = (struct nested_loop *)op;
    self->outer_rows.count = self->outer_at = 0;
    self->in_row = false;
    operator_start(query, op->input);
}

/* Joins some more inner rows to the current outer one. Returns the new number of output rows. */
static uint32_t join_more(struct query *query, struct nested_loop *self, uint32_t count,
                          uint32_t wanted) {
    uint16_t outer_row = self->outer_rows.rows[self->outer_at];
    if (!self->in_row) {
        scope_enter_row(self->inner_scope, outer_row);
        operator_start(query, self->inner);
        self->in_row = true;
        self->matched = false;
    }
    bool only_tests = !shows_inner(self->kind);
    struct selection rows = operator_next(query, self->inner,
                                          !only_tests             ? wanted - count
                                          : self->conditions.rows ? VECTOR_MAX_ROWS
                                                                  : 1);
    struct arena *outer = query_switch_arena(query, self->inner->batch_arena);
    struct selection matches = filter_apply(query, &self->conditions, rows);
    query->arena = outer;
    self->matched |= matches.count > 0;
    if (!only_tests) {
        vector_each(row, matches) {
            vectors_copy_row(query->arena, self->inner_columns.to, count, self->inner_columns.from,
                             row);
            self->origins[count++] = outer_row;
        }
    }
    if (rows.count == 0 || (only_tests && self->matched)) {
        if (self->kind == JOIN_SEMI ? self->matched : self->kind != JOIN_INNER && !self->matched) {
            vectors_set_null(self->inner_columns.to, count);
            self->origins[count++] = outer_row;
        }
        self->in_row = false;
        self->outer_at++;
    }
    return count;
}

static struct selection loop_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct nested_loop *self = (struct nested_loop *)op;
    uint32_t count = 0;
    while (count < wanted && query->arena->bytes < BATCH_MAX_BYTES) {
        if (self->outer_at == self->outer_rows.count) {
            if (count > 0) {
                break; /* An output batch draws on one outer batch only. */
            }
            self->outer_rows = operator_next(query, op->input, wanted);
            self->outer_at = 0;
            if (self->outer_rows.count == 0) {
                break;
            }
        }
        count = join_more(query, self, count, wanted);
    }
    vectors_gather(self->outer_columns.to, self->outer_columns.from, self->origins, count);
    return selection_first(count);
}

struct operator*
    nested_loop_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {loop_column, loop_start, loop_next};
    struct nested_loop *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->kind = plan->join.kind;
    self->op.input = operator_build(query, scope, plan->input);
    self->inner_scope = scope_create(scope, &self->op.input->columns);
    self->inner = operator_build(query, self->inner_scope, plan->join.inner);
    self->conditions =
        filter_compile(query, self->inner_scope, &self->inner->columns, plan->join.conditions);
    self->origins = scope_array(scope, sizeof(uint16_t));
    scope->execution->reveals_values = true;
    return &self->op;
}
