#include "exec/operator.h"

struct scope *scope_create(struct scope *outer, struct column_source *source) {
    struct execution *execution = outer->execution;
    return ARENA_NEW(execution->arena, struct scope, .execution = execution, .outer = outer,
                     .depth = outer->depth + 1, .capacity = outer->capacity,
                     .depends_on = &execution->scope, .source = source, .recheck = outer->recheck);
}

void scope_depend(struct scope *inner, const struct scope *outer) {
    for (; inner != outer; inner = inner->outer) {
        if (inner->depends_on->depth < outer->depth) {
            inner->depends_on = outer;
        }
    }
}

void scope_advance(struct scope *scope) { scope->generation = ++scope->execution->clock; }

void scope_add_hazard(struct scope *scope) {
    for (const struct execution *own = scope->execution; scope && scope->execution == own;
         scope = scope->outer) {
        scope->hazards++;
    }
}

void scope_enter_row(struct scope *scope, uint32_t row) {
    list_each(value, scope->values) {
        (*value)->value = vector_value((*value)->from, row);
    }
    scope_advance(scope);
}

struct vector *scope_vector(const struct scope *scope, column_id column) {
    const struct execution *execution = scope->execution;
    return vector_create(execution->arena, execution->statement->columns.items[column].type,
                         scope->capacity);
}

struct vector *scope_listed_vector(const struct scope *scope, struct u32_list columns,
                                   struct vector **vectors, column_id column) {
    int position = column_position(columns, column);
    if (position >= 0 && !vectors[position]) {
        vectors[position] = scope_vector(scope, column);
    }
    return position < 0 ? NULL : vectors[position];
}

void *scope_array(const struct scope *scope, size_t element_size) {
    return arena_array(scope->execution->arena, scope->capacity, element_size);
}

int column_position(struct u32_list columns, column_id column) {
    for (uint32_t i = 0; i < columns.count; i++) {
        if (columns.items[i] == column) {
            return (int)i;
        }
    }
    return -1;
}

struct filter filter_compile(struct query *query, struct scope *scope, struct column_source *source,
                             struct expr_list conditions) {
    if (conditions.count == 0) {
        return (struct filter){0};
    }
    scope->execution->reveals_values = true;
    return (struct filter){evaluator_compile_all(query, scope, source, conditions),
                           scope_array(scope, sizeof(uint16_t))};
}

struct selection filter_apply(struct query *query, const struct filter *filter,
                              struct selection rows) {
    list_each(condition, filter->conditions) {
        const struct vector verdicts = *evaluate(query, *condition, rows);
        uint16_t *kept = filter->rows;
        vector_each(row, rows) {
            *kept = (uint16_t)row;
            kept += verdicts.i64[row] & !verdicts.is_null[row];
        }
        rows = (struct selection){filter->rows, (uint32_t)(kept - filter->rows)};
    }
    return rows;
}

static struct vector *find_column(struct query *query, struct column_source *source,
                                  column_id column) {
    struct operator* op = CONTAINER_OF(source, struct operator, columns);
    query_check_stack(query);
    return op->methods->column(query, op, column);
}

void *operator_alloc(struct scope *scope, const struct plan *plan,
                     const struct operator_methods *methods, size_t size) {
    struct execution *execution = scope->execution;
    struct operator* op = arena_zalloc(execution->arena, size);
    *op = (struct operator){
        {find_column}, methods, plan, scope, .batch_arena = execution_arena(execution)};
    list_push(execution->arena, &execution->operators, op);
    if (methods->finish) {
        list_push(execution->arena, &execution->finishers, op);
    }
    return op;
}

struct operator* operator_build(struct query *query, struct scope *scope, const struct plan *plan) {
    static operator_constructor *const constructors[] = {
        [PLAN_VALUES] = values_create,
        [PLAN_TABLE_SCAN] = scan_create,
        [PLAN_INDEX_SCAN] = scan_create,
        [PLAN_ROW_ID_SCAN] = scan_create,
        [PLAN_FUNCTIONS] = functions_create,
        [PLAN_CTE_SCAN] = cte_scan_create,
        [PLAN_ROWS_SCAN] = rows_scan_create,
        [PLAN_PROJECT] = project_create,
        [PLAN_NESTED_LOOP] = nested_loop_create,
        [PLAN_HASH_JOIN] = keyed_join_create,
        [PLAN_MERGE_JOIN] = keyed_join_create,
        [PLAN_AGGREGATE] = aggregate_create,
        [PLAN_SORT] = sort_create,
        [PLAN_UNIQUE] = unique_create,
        [PLAN_WINDOW] = window_create,
        [PLAN_LIMIT] = limit_create,
        [PLAN_APPEND] = append_create,
        [PLAN_INTERSECT] = set_difference_create,
        [PLAN_EXCEPT] = set_difference_create,
        [PLAN_RECURSION] = recursion_create,
        [PLAN_WITH] = with_create,
        [PLAN_LOCK_ROWS] = lock_rows_create,
        [PLAN_CHANGE] = change_create,
    };
    query_check_stack(query);
    if (plan->kind == PLAN_CTE_SCAN || plan->kind == PLAN_LOCK_ROWS || plan->kind == PLAN_CHANGE) {
        scope_add_hazard(scope);
    }
    scope->execution->routes_rows |=
        plan->kind == PLAN_CHANGE && plan->change->relation->kind == RELATION_PARTITIONED;
    struct operator* op = constructors[plan->kind](query, scope, plan);
    op->filter = filter_compile(query, scope, &op->columns, plan->filter);
    op->is_built = true;
    op->gate = plan->gate ? evaluator_compile(query, scope, NULL, plan->gate) : NULL;
    return op;
}

struct evaluator *operator_column(struct query *query, struct operator* op, column_id column) {
    struct execution *execution = op->scope->execution;
    const struct bound_column *declared = &execution->statement->columns.items[column];
    return evaluator_compile(query, op->scope, &op->columns,
                             ARENA_NEW(execution->arena, struct expr, .kind = EXPR_COLUMN,
                                       .type = declared->type, .collation = declared->collation,
                                       .column = column));
}

struct vector *operator_input_column(struct query *query, struct operator* op, column_id column) {
    return source_column(query, &op->input->columns, column);
}

void operator_start_input(struct query *query, struct operator* op) {
    operator_start(query, op->input);
}

void operator_start(struct query *query, struct operator* op) {
    arena_reset(op->batch_arena);
    struct arena *outer = query_switch_arena(query, op->batch_arena);
    op->held.count = 0;
    op->measures.loops++;
    op->ended = op->gate && !value_is_true(evaluate_row(query, op->gate, 0));
    if (!op->ended) {
        op->methods->start(query, op);
    }
    query->arena = outer;
}

/* The next rows that pass the filter. */
static struct selection produce(struct query *query, struct operator* op, uint32_t wanted) {
    struct arena *outer = query_switch_arena(query, op->batch_arena);
    struct selection rows = {0};
    while (rows.count == 0 && !op->ended) {
        query_check_interrupt(query);
        arena_reset(op->batch_arena);
        if (!query->interrupt.may_block) {
            wanted = MIN(wanted, SMALL_BATCH_MAX_ROWS);
            if (execution_is_large(op->scope->execution)) {
                query_require_worker(query);
            }
        }
        op->is_filtered = false;
        struct selection made = op->methods->next(query, op, MIN(wanted, op->scope->capacity));
        op->scope->execution->handled_rows += made.count;
        op->ended |= made.count == 0;
        rows = op->filter.rows && !op->is_filtered ? filter_apply(query, &op->filter, made) : made;
        op->measures.rows_filtered += made.count - rows.count;
        if (op->methods->complete && !op->is_filtered) {
            op->methods->complete(query, op, rows);
        }
        wanted = MIN(wanted, VECTOR_MAX_ROWS) * 2; /* A filter that drops everything needs more. */
    }
    query->arena = outer;
    return rows;
}

static struct selection produce_measured(struct query *query, struct operator* op,
                                         uint32_t wanted) {
    int64_t start = clock_monotonic_us();
    struct selection rows = produce(query, op, wanted);
    op->measures.total_us += clock_monotonic_us() - start;
    if (op->measures.rows == 0) {
        op->measures.first_row_us = op->measures.total_us;
    }
    return rows;
}

struct selection operator_next(struct query *query, struct operator* op, uint32_t wanted) {
    if (op->held.count == 0) {
        if (op->ended) {
            return op->held;
        }
        op->held = op->scope->execution->measure ? produce_measured(query, op, wanted)
                                                 : produce(query, op, wanted);
    }
    struct selection rows = {op->held.rows, MIN(op->held.count, wanted)};
    if (rows.count > 0) {
        op->held = (struct selection){rows.rows + rows.count, op->held.count - rows.count};
        op->measures.rows += rows.count;
    }
    return rows;
}
