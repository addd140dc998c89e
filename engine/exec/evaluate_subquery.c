/* evaluate_subquery.c: subqueries that the planner left in expressions. One that uses nothing of
 * the current row runs once, and again only when something from further out has changed. */
#include "exec/evaluate.h"
#include "exec/hash_table.h"
#include "types/array.h"
#include "types/collation.h"

struct subquery_run {
    struct evaluator base;
    enum subquery_kind kind;
    struct scope *scope;
    struct operator* plan;
    const struct vector *first_output;
    struct arena *arena; /* what is kept between rows */
    uint64_t stamp;      /* of the scope, when that was computed */
    struct value result;

    /* ANY and ALL. The comparison runs over the subquery's batches. */
    struct scope *comparison_scope;
    struct evaluator *comparison;
    /* For `= ANY`: the two sides of each equality. */
    struct evaluator_list outer_sides, inner_sides;
    struct hash_keys outer_keys, inner_keys;
    struct hash_table table;
    bool inner_has_null;
};

static bool is_correlated(const struct subquery_run *self) { return self->scope->values.count > 0; }

static struct value read_scalar(struct query *query, struct subquery_run *self) {
    struct selection rows = operator_next(query, self->plan, 2);
    if (rows.count == 0) {
        return VALUE_NULL;
    }
    struct value value = value_copy(query->arena, self->first_output->class,
                                    vector_value(self->first_output, rows.rows[0]));
    if (rows.count > 1 || operator_next(query, self->plan, 1).count > 0) {
        err_raise(query, SQLSTATE_CARDINALITY_VIOLATION,
                  "more than one row returned by a subquery used as an expression");
    }
    return value;
}

static struct value read_array(struct query *query, struct subquery_run *self) {
    LIST_TYPE(value_list, struct value) values = {0};
    const struct vector *output = self->first_output;
    for (struct selection rows; (rows = operator_next(query, self->plan, VECTOR_MAX_ROWS)).count;) {
        vector_each(row, rows) {
            list_push(query->arena, &values,
                      value_copy(query->arena, output->class, vector_value(output, row)));
        }
    }
    const struct type *element = type_base(self->base.expr->type)->element;
    bool stacks = !type_same(output->type, element) && type_base(output->type)->kind == TYPE_ARRAY;
    return value_of(
        (stacks ? array_from_rows : array_from_values)(query, element, values.items, values.count));
}

static struct value read_result(struct query *query, struct subquery_run *self) {
    operator_start(query, self->plan);
    if (self->kind == SUBQUERY_EXISTS) {
        return value_of(datum_bool(operator_next(query, self->plan, 1).count > 0));
    }
    return self->kind == SUBQUERY_SCALAR ? read_scalar(query, self) : read_array(query, self);
}

/* Whether what is kept has to be computed again, in which case its arena has been emptied. */
static bool begin_keeping(struct subquery_run *self) {
    if (self->stamp == scope_stamp(self->scope)) {
        return false;
    }
    arena_reset(self->arena);
    scope_advance(self->scope);
    return true;
}

static void run_value_subquery(struct query *query, struct evaluator *evaluator,
                               struct selection rows) {
    struct subquery_run *self = (struct subquery_run *)evaluator;
    if (is_correlated(self)) {
        vector_each(row, rows) {
            scope_enter_row(self->scope, row);
            vector_set_value(evaluator->out, row, read_result(query, self));
        }
        return;
    }
    if (begin_keeping(self)) {
        struct arena *outer = query_switch_arena(query, self->arena);
        self->result = read_result(query, self);
        self->stamp = scope_stamp(self->scope);
        query->arena = outer;
    }
    vector_each(row, rows) {
        vector_set_value(evaluator->out, row, self->result);
    }
}

static struct value compare_with_rows(struct query *query, struct subquery_run *self,
                                      uint32_t outer_row) {
    bool decisive = self->kind == SUBQUERY_ANY, saw_null = false;
    scope_enter_row(self->comparison_scope, outer_row);
    scope_enter_row(self->scope, outer_row);
    operator_start(query, self->plan);
    for (struct selection rows; (rows = operator_next(query, self->plan, VECTOR_MAX_ROWS)).count;) {
        struct arena *outer = query_switch_arena(query, self->plan->batch_arena);
        const struct vector *verdicts = evaluate(query, self->comparison, rows);
        query->arena = outer;
        vector_each(row, rows) {
            if (!verdicts->is_null[row] && verdicts->i64[row] == decisive) {
                return value_of(datum_bool(decisive));
            }
            saw_null |= verdicts->is_null[row];
        }
    }
    return (struct value){datum_bool(!decisive), saw_null};
}

static void hash_rows(struct query *query, struct subquery_run *self) {
    hash_table_init(&self->table, self->arena, 0);
    self->inner_has_null = false;
    operator_start(query, self->plan);
    for (struct selection rows; (rows = operator_next(query, self->plan, VECTOR_MAX_ROWS)).count;) {
        struct arena *outer = query_switch_arena(query, self->plan->batch_arena);
        list_each(side, self->inner_sides) {
            evaluate(query, *side, rows);
        }
        hash_keys_compute(query, &self->inner_keys, rows);
        vector_each(row, rows) {
            self->inner_has_null |= self->inner_keys.has_null[row];
            hash_table_add(&self->table, self->inner_keys.keys[row]);
        }
        query->arena = outer;
    }
    self->stamp = scope_stamp(self->scope);
}

static struct value look_up_row(struct query *query, struct subquery_run *self, uint32_t row) {
    bool has_null = self->outer_keys.has_null[row];
    bool found = !has_null && hash_table_find(&self->table, self->outer_keys.keys[row]);
    if (found || self->table.count == 0 || (!has_null && !self->inner_has_null)) {
        return value_of(datum_bool(found));
    }
    /* Among rows of several columns, a NULL leaves the answer open only if the rest agrees. */
    return self->outer_sides.count == 1 ? VALUE_NULL : compare_with_rows(query, self, row);
}

static void run_quantified_subquery(struct query *query, struct evaluator *evaluator,
                                    struct selection rows) {
    struct subquery_run *self = (struct subquery_run *)evaluator;
    if (self->outer_sides.count == 0 || is_correlated(self)) {
        vector_each(row, rows) {
            vector_set_value(evaluator->out, row, compare_with_rows(query, self, row));
        }
        return;
    }
    if (begin_keeping(self)) {
        hash_rows(query, self);
    }
    list_each(side, self->outer_sides) {
        evaluate(query, *side, rows);
    }
    hash_keys_compute(query, &self->outer_keys, rows);
    vector_each(row, rows) {
        vector_set_value(evaluator->out, row, look_up_row(query, self, row));
    }
}

static bool uses_output(const struct expr *expr, void *subquery) {
    return expr->kind == EXPR_COLUMN &&
           u32_list_contains(((const struct subquery *)subquery)->outputs, expr->column);
}

static bool uses_more_than_outputs(const struct expr *expr, void *subquery) {
    return expr->kind == EXPR_SUBQUERY ||
           (expr->kind == EXPR_COLUMN && !uses_output(expr, subquery));
}

/* Prepares hashing if the comparison is nothing but `outer = inner`, once or more. */
static void compile_equalities(struct site site, struct subquery_run *self,
                               const struct expr *expr) {
    struct query *query = site.query;
    struct expr_list equalities =
        expr->args.items[0]->kind == EXPR_AND ? expr->args.items[0]->args : expr->args;
    list_each(item, equalities) {
        const struct expr *equality = *item;
        if (equality->kind != EXPR_CALL || equality->call.function->def->comparison != COMPARE_EQ ||
            expr_any(query, equality->args.items[0], uses_output, expr->subquery) ||
            expr_any(query, equality->args.items[1], uses_more_than_outputs, expr->subquery)) {
            return;
        }
    }
    struct arena *arena = site.scope->execution->arena;
    list_each(item, equalities) {
        const struct collation *collation = collation_find(query, (*item)->call.collation);
        list_push(arena, &self->outer_sides, compile_expr(site, (*item)->args.items[0]));
        list_push(
            arena, &self->inner_sides,
            evaluator_compile(query, self->scope, &self->plan->columns, (*item)->args.items[1]));
        hash_keys_add(&self->outer_keys, site.scope, list_last(self->outer_sides)->out, collation);
        hash_keys_add(&self->inner_keys, site.scope, list_last(self->inner_sides)->out, collation);
    }
}

struct evaluator *compile_subquery(struct site site, const struct expr *expr) {
    const struct subquery *subquery = expr->subquery;
    struct query *query = site.query;
    bool is_quantified = subquery->kind == SUBQUERY_ANY || subquery->kind == SUBQUERY_ALL;
    struct subquery_run *self = evaluator_alloc(
        site, expr, is_quantified ? run_quantified_subquery : run_value_subquery, sizeof *self);
    site.scope->execution->reveals_values = true;
    self->kind = subquery->kind;
    self->arena = execution_arena(site.scope->execution);
    self->scope = scope_create(site.scope, site.source);
    self->scope->recheck = NULL;
    self->plan =
        (is_quantified ? replay_create : operator_build)(query, self->scope, subquery->plan);
    if (is_quantified) {
        self->comparison_scope = scope_create(site.scope, site.source);
        self->comparison = evaluator_compile(query, self->comparison_scope, &self->plan->columns,
                                             expr->args.items[0]);
        if (subquery->kind == SUBQUERY_ANY) {
            compile_equalities(site, self, expr);
        }
    } else if (subquery->kind != SUBQUERY_EXISTS) {
        self->first_output = operator_column(query, self->plan, subquery->outputs.items[0])->out;
    }
    return &self->base;
}
