/* build_values.c: a VALUES list. In a long one that is made of parameters, every cell of a column
 * has the same conversion to the column's type. That is done once, above the list and on vectors,
 * so that the cells need no state. */
#include "plan/logical.h"

enum { LONG_LIST_ROWS = 8 };

/* Whether it is a step from one value to another that maps NULL to NULL and has no effects. */
static bool is_conversion(const struct expr *expr) {
    const unsigned unwanted = FUNC_CALLED_ON_NULL | FUNC_STABLE | FUNC_VOLATILE;
    return expr->kind == EXPR_RELABEL || expr->kind == EXPR_TYPMOD ||
           (expr->kind == EXPR_CALL && expr->args.count == 1 && !expr->call.function->routine &&
            !expr_is_set_call(expr, NULL) && !(expr->call.function->flags & unwanted));
}

static bool is_null(const struct expr *expr) {
    return expr->kind == EXPR_CONST && expr->value.is_null;
}

static bool converts_alike(const struct expr *a, const struct expr *b) {
    return a->kind == b->kind && a->syntax == b->syntax && a->type == b->type &&
           a->typmod == b->typmod && a->collation == b->collation && b->args.count == 1 &&
           a->args.items[0]->type == b->args.items[0]->type &&
           (a->kind != EXPR_CALL ||
            (a->call.function == b->call.function && a->call.collation == b->call.collation));
}

/* The outermost conversion of the cells at that position, if all but the NULLs have the same. */
static struct expr *shared_conversion(struct expr_rows rows, uint32_t position) {
    struct expr *shared = NULL;
    list_each(row, rows) {
        struct expr *cell = row->items[position];
        if (is_null(cell)) {
            continue;
        }
        if (shared ? !converts_alike(shared, cell) : !is_conversion(cell)) {
            return NULL;
        }
        shared = shared ? shared : cell;
    }
    return shared;
}

/* Takes the shared conversions off the cells, and returns them applied to a new `*column`. */
static struct expr *hoist_conversions(struct planner *planner, struct expr_rows rows,
                                      uint32_t position, column_id *column) {
    query_check_stack(planner->query);
    struct expr *shared = shared_conversion(rows, position);
    if (!shared) {
        return NULL;
    }
    struct expr *source = shared->args.items[0],
                *null = expr_const(planner->query, source->type, VALUE_NULL);
    list_each(row, rows) {
        struct expr **cell = &row->items[position];
        *cell = is_null(*cell) ? null : (*cell)->args.items[0];
    }
    *column = planner_new_column(planner, source);
    struct expr *inner = hoist_conversions(planner, rows, position, column);
    shared = expr_copy(planner->query, shared);
    shared->args.items[0] = inner ? inner : planner_column(planner, *column);
    return shared;
}

struct node *build_values(struct planner *planner, struct u32_list columns, struct expr_rows rows) {
    struct plan op = {PLAN_VALUES};
    struct assignment_list conversions = {0};
    bool is_long = rows.count > LONG_LIST_ROWS;
    list_each(row, rows) {
        struct expr_list cells = fold_list(planner, *row);
        if (is_long && cells.items == row->items) { /* Hoisting must not change the bound tree. */
            cells.items =
                arena_copy(planner->arena, row->items, row->count * sizeof(struct expr *));
        }
        list_push(planner->arena, &op.values.rows, cells);
    }
    for (uint32_t i = 0; i < columns.count; i++) {
        column_id column = columns.items[i];
        struct expr *conversion =
            is_long ? hoist_conversions(planner, op.values.rows, i, &column) : NULL;
        if (conversion) {
            list_push(planner->arena, &conversions,
                      (struct assignment){columns.items[i], conversion});
        }
        list_push(planner->arena, &op.values.columns, column);
    }
    return node_project(planner, node_operator(planner, op, NULL), conversions);
}
