/* node.c: makes logical nodes, and walks them. */
#include "plan/logical.h"

struct node *node_new(struct planner *planner, enum node_kind kind, struct node *input) {
    struct node *node = arena_zalloc(planner->arena, sizeof *node);
    node->kind = kind;
    node->input = input;
    if (input) {
        column_set_add_all(planner->arena, &node->columns, input->columns);
    }
    return node;
}

static void add_assigned(struct arena *arena, struct column_set *set, struct assignment_list list) {
    list_each(assignment, list) {
        column_set_add(arena, set, assignment->column);
    }
}

static void add_change_columns(struct arena *arena, struct column_set *set,
                               const struct bound_change *change) {
    column_set_add_list(arena, set, change->old_columns);
    column_set_add_list(arena, set, change->new_columns);
    column_set_add(arena, set, change->new_table_oid);
    column_set_add(arena, set, change->new_row_id);
    column_set_add(arena, set, change->new_xmax);
    if (change->conflict) {
        column_set_add_list(arena, set, change->conflict->excluded_columns);
    }
}

static void add_produced(struct arena *arena, struct column_set *set, const struct plan *op) {
    switch (op->kind) {
    case PLAN_VALUES:
        column_set_add_list(arena, set, op->values.columns);
        break;
    case PLAN_FUNCTIONS:
        list_each(call, op->functions.calls) {
            column_set_add_list(arena, set, call->columns);
        }
        column_set_add(arena, set, op->functions.ordinality);
        break;
    case PLAN_CTE_SCAN:
        column_set_add_list(arena, set, op->cte_scan.columns);
        break;
    case PLAN_ROWS_SCAN:
        column_set_add_list(arena, set, op->rows_scan.columns);
        break;
    case PLAN_PROJECT:
        add_assigned(arena, set, op->projections);
        break;
    case PLAN_AGGREGATE:
        add_assigned(arena, set, op->aggregate.keys);
        list_each(aggregate, op->aggregate.aggregates) {
            column_set_add(arena, set, (*aggregate)->column);
        }
        break;
    case PLAN_WINDOW:
        list_each(call, op->window->calls) {
            column_set_add(arena, set, (*call)->column);
        }
        break;
    case PLAN_APPEND:
    case PLAN_INTERSECT:
    case PLAN_EXCEPT:
    case PLAN_RECURSION:
        column_set_add_list(arena, set, op->set.columns);
        break;
    case PLAN_CHANGE:
        add_change_columns(arena, set, op->change);
        break;
    default:
        break;
    }
}

struct node *node_operator(struct planner *planner, struct plan op, struct node *input) {
    struct node *node = node_new(planner, NODE_OPERATOR, op.kind == PLAN_AGGREGATE ? NULL : input);
    node->input = input;
    node->op = op;
    add_produced(planner->arena, &node->columns, &op);
    return node;
}

struct node *node_project(struct planner *planner, struct node *input,
                          struct assignment_list projections) {
    if (projections.count == 0) {
        return input;
    }
    return node_operator(planner, (struct plan){PLAN_PROJECT, .projections = projections}, input);
}

struct node *node_join(struct planner *planner, struct node *first) {
    struct node *join = node_new(planner, NODE_JOIN, NULL);
    node_add_member(planner, join, (struct member){first, JOIN_INNER});
    return join;
}

void node_add_member(struct planner *planner, struct node *join, struct member member) {
    list_push(planner->arena, &join->members, member);
    if (member.kind != JOIN_SEMI && member.kind != JOIN_ANTI) {
        column_set_add_all(planner->arena, &join->columns, member.node->columns);
    }
}

/* --- Walking --- */

struct walk {
    struct planner *planner;
    void (*visit)(struct walk *walk, const struct expr *expr);
    struct column_set used, produced;
    bool is_volatile;
    int step;
};

static void walk_expr(struct walk *walk, const struct expr *expr) {
    if (!expr) {
        return;
    }
    query_check_stack(walk->planner->query);
    walk->visit(walk, expr);
    list_each(arg, expr->args) {
        walk_expr(walk, *arg);
    }
}

static void walk_exprs(struct walk *walk, struct expr_list exprs) {
    list_each(expr, exprs) {
        walk_expr(walk, *expr);
    }
}

static void walk_column(struct walk *walk, column_id column) {
    walk->visit(walk, &(struct expr){.kind = EXPR_COLUMN, .column = column});
}

static void walk_assignments(struct walk *walk, struct assignment_list assignments) {
    list_each(assignment, assignments) {
        walk_expr(walk, assignment->expr);
    }
}

static void walk_sort_keys(struct walk *walk, struct sort_key_list keys) {
    list_each(key, keys) {
        walk_expr(walk, key->expr);
    }
}

static void walk_aggregate(struct walk *walk, const struct plan_aggregate *aggregate) {
    walk_assignments(walk, aggregate->keys);
    list_each(item, aggregate->aggregates) {
        walk_expr(walk, (*item)->call);
        walk_expr(walk, (*item)->filter);
        walk_sort_keys(walk, (*item)->order);
    }
}

static void walk_window(struct walk *walk, const struct bound_window *window) {
    walk_exprs(walk, window->partition);
    walk_sort_keys(walk, window->order);
    walk_expr(walk, window->start.offset);
    walk_expr(walk, window->start.in_range);
    walk_expr(walk, window->end.offset);
    walk_expr(walk, window->end.in_range);
    column_set_add(walk->planner->arena, &walk->produced, window->range_current);
    column_set_add(walk->planner->arena, &walk->produced, window->range_other);
    list_each(call, window->calls) {
        walk_expr(walk, (*call)->call);
        walk_expr(walk, (*call)->filter);
    }
}

static void walk_action(struct walk *walk, const struct change_action *action) {
    walk_expr(walk, action->condition);
    walk_exprs(walk, action->values);
    list_each(check, action->checks) {
        walk_expr(walk, check->condition);
    }
}

static void walk_change(struct walk *walk, const struct bound_change *change) {
    walk->is_volatile = true;
    walk_column(walk, change->row_id);
    walk_column(walk, change->table_oid);
    list_each(action, change->actions) {
        walk_action(walk, action);
    }
    if (change->conflict) {
        walk_action(walk, &change->conflict->action);
    }
}

static void walk_operator(struct walk *walk, const struct plan *op) {
    switch (op->kind) {
    case PLAN_VALUES:
        list_each(row, op->values.rows) {
            walk_exprs(walk, *row);
        }
        break;
    case PLAN_FUNCTIONS:
        list_each(call, op->functions.calls) {
            walk_expr(walk, call->expr);
        }
        break;
    case PLAN_PROJECT:
        walk_assignments(walk, op->projections);
        break;
    case PLAN_AGGREGATE:
        walk_aggregate(walk, &op->aggregate);
        break;
    case PLAN_SORT:
        walk_sort_keys(walk, op->sort.keys);
        break;
    case PLAN_UNIQUE:
        walk_exprs(walk, op->unique);
        break;
    case PLAN_WINDOW:
        walk_window(walk, op->window);
        break;
    case PLAN_LIMIT:
        walk_expr(walk, op->limit.offset);
        walk_expr(walk, op->limit.count);
        walk_exprs(walk, op->limit.ties);
        break;
    case PLAN_LOCK_ROWS:
        walk->is_volatile = true;
        list_each(lock, op->locks) {
            walk_column(walk, lock->row_id);
            walk_column(walk, lock->table_oid);
        }
        break;
    case PLAN_CHANGE:
        walk_change(walk, op->change);
        break;
    default:
        break;
    }
}

static void walk_node(struct walk *walk, const struct node *node) {
    query_check_stack(walk->planner->query);
    column_set_add_all(walk->planner->arena, &walk->produced, node->columns);
    walk_exprs(walk, node->filter);
    walk_exprs(walk, node->guards);
    if (node->kind == NODE_OPERATOR) {
        walk_operator(walk, &node->op);
    }
    if (node->input) {
        walk_node(walk, node->input);
    }
    list_each(member, node->members) {
        walk_node(walk, member->node);
        walk_exprs(walk, member->conditions);
        list_each(column, member->columns) {
            walk_column(walk, *column);
        }
    }
}

static void collect_columns(struct walk *walk, const struct expr *expr) {
    struct arena *arena = walk->planner->arena;
    if (expr->kind == EXPR_COLUMN) {
        column_set_add(arena, &walk->used, expr->column);
    } else if (expr->kind == EXPR_LET || expr->kind == EXPR_ARRAY_MAP) {
        column_set_add(arena, &walk->produced, expr->column);
    } else if (expr->kind == EXPR_SUBQUERY) {
        column_set_add_all(arena, &walk->used, sublink_of(expr)->outer_columns);
        column_set_add_list(arena, &walk->produced, expr->subquery->outputs);
    }
}

struct column_set node_outer_columns(struct planner *planner, const struct node *node) {
    struct walk walk = {planner, collect_columns};
    walk_node(&walk, node);
    column_set_remove_all(&walk.used, walk.produced);
    return walk.used;
}

static void notice_volatility(struct walk *walk, const struct expr *expr) {
    if (expr->kind == EXPR_SUBQUERY) {
        walk->is_volatile |= sublink_of(expr)->is_volatile;
    } else if (expr->kind == EXPR_CALL || expr->kind == EXPR_ANY || expr->kind == EXPR_ALL) {
        walk->is_volatile |= (expr->call.function->flags & FUNC_VOLATILE) != 0;
    }
}

bool node_is_volatile(struct planner *planner, const struct node *node) {
    struct walk walk = {planner, notice_volatility};
    walk_node(&walk, node);
    return walk.is_volatile;
}

static void count_use(struct walk *walk, const struct expr *expr) {
    if (expr->kind == EXPR_COLUMN) {
        planner_facts(walk->planner, expr->column)->uses += (uint32_t)walk->step;
    }
}

void node_count_uses(struct planner *planner, const struct node *node, int step) {
    walk_node(&(struct walk){planner, count_use, .step = step}, node);
}

void node_count_expr_uses(struct planner *planner, const struct expr *expr, int step) {
    walk_expr(&(struct walk){planner, count_use, .step = step}, expr);
}
