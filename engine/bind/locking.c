/* locking.c: FOR UPDATE and its kin, which reach into subqueries and views. */
#include "bind/access.h"
#include "bind/select.h"

struct locking {
    struct binder *binder;
    const char *clause;
    enum row_lock strength;
    enum lock_wait wait;
};

static void lock_query(const struct locking *locking, struct bound_query *bound);

static bool has_set_call(struct query *query, const struct bound_query *bound) {
    list_each(target, bound->targets) {
        if (expr_any(query, target->expr, expr_is_set_call, NULL)) {
            return true;
        }
    }
    return false;
}

/* Each row of the result must come from one row of each table. */
static void require_lockable(const struct locking *locking, const struct bound_query *bound) {
    struct query *query = locking->binder->query;
    if (bound->kind == QUERY_VALUES) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s cannot be applied to VALUES",
                  locking->clause);
    }
    bool has_keys = bound->group_keys.count || bound->grouping_sets.count;
    const char *obstacle = bound->kind != QUERY_SELECT ? "UNION/INTERSECT/EXCEPT"
                           : bound->is_distinct        ? "DISTINCT clause"
                           : has_keys                  ? "GROUP BY clause"
                           : bound->having             ? "HAVING clause"
                           : bound->is_grouped         ? "aggregate functions"
                           : bound->windows.count      ? "window functions"
                           : has_set_call(query, bound)
                               ? "set-returning functions in the target list"
                               : NULL;
    if (obstacle) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s is not allowed with %s",
                  locking->clause, obstacle);
    }
}

static void lock_relation(const struct locking *locking, const struct bound_source *source) {
    struct binder *binder = locking->binder;
    const struct relation *relation = source->relation;
    if (relation->kind == RELATION_SEQUENCE || relation->kind == RELATION_MATERIALIZED_VIEW) {
        err_raise(binder->query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot lock rows in %s \"%s\"",
                  object_kind_name(&relation->object), relation->object.name);
    }
    bound_lock_relation(binder->query, binder->statement, relation->object.oid, LOCK_ROW_SHARE);
    list_each(access, binder->accesses) {
        if ((*access)->source == source) {
            (*access)->privileges |= PRIVILEGE_UPDATE;
        }
    }
}

/* Of several clauses for one table the strongest lock counts, and NOWAIT before SKIP LOCKED. */
static void lock_rows(const struct locking *locking, struct bound_query *bound,
                      const struct bound_source *table) {
    list_each(lock, bound->locks) {
        if (lock->table == table) {
            lock->strength = MAX(lock->strength, locking->strength);
            if (lock->wait != LOCK_NOWAIT && locking->wait != LOCK_WAIT) {
                lock->wait = locking->wait;
            }
            return;
        }
    }
    binder_push(locking->binder, &bound->locks,
                (struct bound_lock){table, locking->strength, locking->wait});
}

static void lock_source(const struct locking *locking, struct bound_query *bound,
                        const struct bound_source *source) {
    query_check_stack(locking->binder->query);
    if (source->relation) {
        lock_relation(locking, source);
    }
    if (source->kind == SOURCE_TABLE) {
        lock_rows(locking, bound, source);
    } else if (source->kind == SOURCE_QUERY && source->query->kind != QUERY_VALUES) {
        lock_query(locking, source->query);
    } else if (source->kind == SOURCE_JOIN) {
        lock_source(locking, bound, source->left);
        lock_source(locking, bound, source->right);
    }
}

static void lock_query(const struct locking *locking, struct bound_query *bound) {
    require_lockable(locking, bound);
    list_each(source, bound->from) {
        lock_source(locking, bound, *source);
    }
}

static const struct bound_source *find_named_source(const struct locking *locking,
                                                    const struct scope *scope,
                                                    const struct ast_relation *name) {
    static const char *const kinds[] = {[SOURCE_FUNCTIONS] = "a function",
                                        [SOURCE_CTE] = "a WITH query",
                                        [SOURCE_JOIN] = "a join",
                                        [SOURCE_ROWS] = "a named tuplestore"};
    struct query *query = locking->binder->query;
    if (name->schema) {
        err_raise_at(query, name->position, SQLSTATE_SYNTAX_ERROR,
                     "%s must specify unqualified relation names", locking->clause);
    }
    list_each(entry, scope->entries) {
        const struct bound_source *source = (*entry)->source;
        if (!names_equal((*entry)->name, name->name)) {
            continue;
        }
        const char *kind = kinds[source ? source->kind : SOURCE_JOIN];
        if (kind && !(*entry)->relation) {
            err_raise_at(query, name->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                         "%s cannot be applied to %s", locking->clause, kind);
        }
        return source;
    }
    err_raise_at(query, name->position, SQLSTATE_UNDEFINED_TABLE,
                 "relation \"%s\" in %s clause not found in FROM clause", name->name,
                 locking->clause);
}

void locking_bind(struct scope *scope, const struct ast_locking *ast) {
    static const struct locking by_strength[] = {
        [AST_FOR_KEY_SHARE] = {.clause = "FOR KEY SHARE", .strength = ROW_LOCK_KEY_SHARE},
        [AST_FOR_SHARE] = {.clause = "FOR SHARE", .strength = ROW_LOCK_SHARE},
        [AST_FOR_NO_KEY_UPDATE] = {.clause = "FOR NO KEY UPDATE",
                                   .strength = ROW_LOCK_NO_KEY_UPDATE},
        [AST_FOR_UPDATE] = {.clause = "FOR UPDATE", .strength = ROW_LOCK_UPDATE},
    };
    struct locking locking = by_strength[ast->strength];
    locking.binder = scope->binder;
    locking.wait = ast->wait == AST_LOCK_NOWAIT        ? LOCK_NOWAIT
                   : ast->wait == AST_LOCK_SKIP_LOCKED ? LOCK_SKIP
                                                       : LOCK_WAIT;
    if (ast->relations.count == 0) {
        lock_query(&locking, scope->bound);
        return;
    }
    require_lockable(&locking, scope->bound);
    list_each(name, ast->relations) {
        lock_source(&locking, scope->bound, find_named_source(&locking, scope, *name));
    }
}
