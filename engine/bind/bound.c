#include "bind/bound.h"

#include "catalog/catalog.h"

column_id bound_add_column(struct query *query, struct bound_statement *statement,
                           struct bound_column column) {
    if (statement->columns.count == 0) {
        list_push(query->arena, &statement->columns, (struct bound_column){.type = &type_void});
    }
    list_push(query->arena, &statement->columns, column);
    return statement->columns.count - 1;
}

struct expr *bound_column_expr(struct query *query, const struct bound_statement *statement,
                               column_id column) {
    const struct bound_column *definition = &statement->columns.items[column];
    struct expr *expr = expr_new(query, EXPR_COLUMN, definition->type);
    expr->column = column;
    expr->typmod = definition->typmod;
    expr->collation = definition->collation;
    return expr;
}

const struct relation *bound_lock_relation(struct query *query, struct bound_statement *statement,
                                           uint32_t oid, enum lock_mode mode) {
    const struct relation *relation = catalog_lock_relation(query, oid, mode);
    if (!relation) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation with OID %u does not exist", oid);
    }
    list_each(lock, statement->locks) {
        if (lock->oid == oid && lock->mode == mode) {
            return relation;
        }
    }
    list_push(query->arena, &statement->locks, (struct relation_lock){oid, mode});
    return relation;
}

struct rewriter {
    struct query *query;
    struct expr *(*replace)(struct query *, struct expr *, void *);
    void *context;
};

static void rewrite_query(const struct rewriter *rewriter, struct bound_query *bound);

static void rewrite(const struct rewriter *rewriter, struct expr **slot) {
    *slot = expr_rewrite(rewriter->query, *slot, rewriter->replace, rewriter->context);
}

static void rewrite_list(const struct rewriter *rewriter, struct expr_list list) {
    list_each(expr, list) {
        rewrite(rewriter, expr);
    }
}

static void rewrite_assignments(const struct rewriter *rewriter, struct assignment_list list) {
    list_each(assignment, list) {
        rewrite(rewriter, &assignment->expr);
    }
}

static void rewrite_order(const struct rewriter *rewriter, struct sort_key_list order) {
    list_each(key, order) {
        rewrite(rewriter, &key->expr);
    }
}

static void rewrite_source(const struct rewriter *rewriter, struct bound_source *source) {
    query_check_stack(rewriter->query);
    rewrite_list(rewriter, source->security_filters);
    rewrite_query(rewriter, source->query);
    list_each(function, source->functions) {
        rewrite(rewriter, &function->expr);
    }
    if (source->kind == SOURCE_JOIN) {
        rewrite_source(rewriter, source->left);
        rewrite_source(rewriter, source->right);
        rewrite(rewriter, &source->condition);
    }
}

static void rewrite_window(const struct rewriter *rewriter, struct bound_window *window) {
    rewrite_list(rewriter, window->partition);
    rewrite_order(rewriter, window->order);
    rewrite(rewriter, &window->start.offset);
    rewrite(rewriter, &window->start.in_range);
    rewrite(rewriter, &window->end.offset);
    rewrite(rewriter, &window->end.in_range);
    list_each(call, window->calls) {
        rewrite(rewriter, &(*call)->call);
        rewrite(rewriter, &(*call)->filter);
    }
}

static void rewrite_action(const struct rewriter *rewriter, struct change_action *action) {
    rewrite(rewriter, &action->condition);
    rewrite_list(rewriter, action->values);
    list_each(check, action->checks) {
        rewrite(rewriter, &check->condition);
    }
}

static void rewrite_change(const struct rewriter *rewriter, struct bound_change *change) {
    rewrite_query(rewriter, change->input);
    list_each(action, change->actions) {
        rewrite_action(rewriter, action);
    }
    if (change->conflict) {
        rewrite_action(rewriter, &change->conflict->action);
    }
}

static void rewrite_query(const struct rewriter *rewriter, struct bound_query *bound) {
    if (!bound) {
        return;
    }
    query_check_stack(rewriter->query);
    list_each(cte, bound->ctes) {
        rewrite_query(rewriter, (*cte)->query);
    }
    list_each(source, bound->from) {
        rewrite_source(rewriter, *source);
    }
    rewrite(rewriter, &bound->where);
    rewrite_assignments(rewriter, bound->group_keys);
    list_each(aggregate, bound->aggregates) {
        rewrite(rewriter, &(*aggregate)->call);
        rewrite(rewriter, &(*aggregate)->filter);
        rewrite_order(rewriter, (*aggregate)->order);
    }
    rewrite(rewriter, &bound->having);
    list_each(window, bound->windows) {
        rewrite_window(rewriter, *window);
    }
    list_each(row, bound->rows) {
        rewrite_list(rewriter, *row);
    }
    rewrite_query(rewriter, bound->left);
    rewrite_query(rewriter, bound->right);
    if (bound->change) {
        rewrite_change(rewriter, bound->change);
    }
    rewrite_assignments(rewriter, bound->targets);
    rewrite(rewriter, &bound->offset);
    rewrite(rewriter, &bound->limit);
}

void bound_rewrite_query(struct query *query, struct bound_query *bound,
                         struct expr *(*replace)(struct query *, struct expr *, void *),
                         void *context) {
    rewrite_query(&(struct rewriter){query, replace, context}, bound);
}
