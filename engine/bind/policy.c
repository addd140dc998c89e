/* policy.c: row security. Policies filter the rows that are read and check those that change. */
#include "bind/access.h"
#include "bind/coerce.h"
#include "catalog/privilege.h"

/* The letters of pg_policy.polcmd. */
enum policy_command {
    FOR_ALL = '*',
    FOR_SELECT = 'r',
    FOR_INSERT = 'a',
    FOR_UPDATE = 'w',
    FOR_DELETE = 'd'
};

struct enforcement {
    struct binder *binder;
    const struct access *access;
    struct object_list policies;
};

static bool is_exempt(struct query *query, const struct access *access) {
    const struct relation *table = access->relation;
    if (!privilege_is_subject_to_policies(query, access->origin.role, table)) {
        return true;
    }
    if (!query->settings->row_security) {
        bool is_owner = role_has_privileges_of(query, access->origin.role, table->object.owner);
        err_raise_with(query,
                       (struct error){.sqlstate = SQLSTATE_INSUFFICIENT_PRIVILEGE,
                                      .hint = is_owner
                                                  ? "To disable the policy for the table's owner, "
                                                    "use ALTER TABLE NO FORCE ROW LEVEL SECURITY."
                                                  : NULL},
                       "query would be affected by row-level security policy for table \"%s\"",
                       table->object.name);
    }
    return false;
}

static bool applies(const struct enforcement *state, const struct policy *policy,
                    enum policy_command command) {
    if (policy->command != FOR_ALL && policy->command != (char)command) {
        return false;
    }
    list_each(role, policy->roles) {
        if (*role == OID_PUBLIC_ROLE ||
            role_has_privileges_of(state->binder->query, state->access->origin.role, *role)) {
            return true;
        }
    }
    return false;
}

static bool is_subquery(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_SUBQUERY;
}

static struct expr *bind_policy(const struct enforcement *state, const char *sql,
                                struct u32_list row, column_id table_oid) {
    struct binder *binder = state->binder;
    const struct relation *table = state->access->relation;
    struct scope *scope = scope_new(binder, NULL);
    scope->depth = state->access->depth;
    scope->place = (enum place)BIND_POLICY;
    struct scope_entry *entry = scope_add_row(scope, table->object.name, table, row);
    entry->table_oid = binder_column_expr(binder, table_oid);
    for (uint32_t i = 0; i < entry->columns.count; i++) {
        entry->columns.items[i].name =
            table->columns.items[entry->columns.items[i].number - 1].name;
    }
    struct origin origin = state->access->origin;
    const struct expansion *outer = origin.expansion;
    origin.expansion = BINDER_NEW(binder, struct expansion, table, outer);
    struct expr *condition =
        coerce_argument(binder, expression_bind_stored(scope, origin, sql), &type_bool, "POLICY");
    for (; outer; outer = outer->outer) {
        if (outer->relation->object.oid == table->object.oid &&
            expr_any(binder->query, condition, is_subquery, NULL)) {
            err_raise(binder->query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "infinite recursion detected in policy for relation \"%s\"",
                      table->object.name);
        }
    }
    return condition;
}

/* Which of the policies' expressions is applied to which row. */
enum policy_use { FILTER_SCANNED, USING_ON_OLD, USING_ON_NEW, CHECK_ON_NEW };

/* Any one permissive policy must hold, and every restrictive one. */
static void gather(const struct enforcement *state, enum policy_command command,
                   enum policy_use use, struct row_check_list *checks) {
    struct binder *binder = state->binder;
    const struct access *access = state->access;
    struct u32_list row = use == FILTER_SCANNED ? access->source->columns
                          : use == USING_ON_OLD ? access->change->old_columns
                                                : access->change->new_columns;
    column_id table_oid =
        use == FILTER_SCANNED ? access->source->table_oid : access->change->new_table_oid;
    struct row_check check = {.kind =
                                  use == USING_ON_OLD ? ROW_CHECK_POLICY_USING : ROW_CHECK_POLICY,
                              .relation = access->relation->object.name};
    struct expr_list permissive = {0};
    uint32_t first = checks->count;
    binder_push(binder, checks, check);
    list_each(object, state->policies) {
        const struct policy *policy = (const struct policy *)*object;
        const char *sql =
            use == CHECK_ON_NEW && policy->check_sql ? policy->check_sql : policy->using_sql;
        if (!sql || !applies(state, policy, command)) {
            continue;
        }
        check.condition = bind_policy(state, sql, row, table_oid);
        check.policy = policy->object.name;
        if (policy->restrictive) {
            binder_push(binder, checks, check);
        } else {
            binder_push(binder, &permissive, check.condition);
        }
    }
    checks->items[first].condition = expr_or(binder->query, permissive);
}

static void filter_source(const struct enforcement *state) {
    const struct access *access = state->access;
    struct row_check_list checks = {0};
    /* MERGE reads what it may see, and then refuses to change what it may not. */
    bool is_merge = access->change && access->change->command == COMMAND_MERGE;
    if (!is_merge && (access->privileges & (PRIVILEGE_UPDATE | PRIVILEGE_DELETE))) {
        gather(state, access->privileges & PRIVILEGE_DELETE ? FOR_DELETE : FOR_UPDATE,
               FILTER_SCANNED, &checks);
    }
    if (is_merge || (access->privileges & PRIVILEGE_SELECT)) {
        gather(state, FOR_SELECT, FILTER_SCANNED, &checks);
    }
    struct expr_list filters = {0};
    list_each(check, checks) {
        binder_push(state->binder, &filters, check->condition);
    }
    list_each(of_view, access->source->security_filters) {
        binder_push(state->binder, &filters, *of_view);
    }
    access->source->security_filters = filters;
}

static void check_action(const struct enforcement *state, struct change_action *action) {
    const struct bound_change *change = state->access->change;
    bool reads = state->access->privileges & PRIVILEGE_SELECT;
    bool is_merge = change->command == COMMAND_MERGE;
    if (action->kind == CHANGE_NOTHING) {
        return;
    }
    enum policy_command command = action->kind == CHANGE_INSERT   ? FOR_INSERT
                                  : action->kind == CHANGE_UPDATE ? FOR_UPDATE
                                                                  : FOR_DELETE;
    struct row_check_list checks = {0};
    if (command != FOR_INSERT && (is_merge || change->conflict)) {
        gather(state, command, USING_ON_OLD, &checks);
        if (reads && !is_merge) {
            gather(state, FOR_SELECT, USING_ON_OLD, &checks);
        }
    }
    if (command != FOR_DELETE) {
        gather(state, command, CHECK_ON_NEW, &checks);
        if (reads && !(is_merge && command == FOR_INSERT)) {
            gather(state, FOR_SELECT, USING_ON_NEW, &checks);
        }
    }
    list_each(of_view, action->checks) {
        binder_push(state->binder, &checks, *of_view);
    }
    action->checks = checks;
}

void policy_apply(struct binder *binder, const struct access *access) {
    if (is_exempt(binder->query, access)) {
        return;
    }
    const struct enforcement state = {
        binder, access,
        catalog_children(binder->query, OBJECT_POLICY, access->relation->object.oid)};
    if (access->source) {
        filter_source(&state);
    }
    if (access->change) {
        list_each(action, access->change->actions) {
            check_action(&state, action);
        }
        if (access->change->conflict) {
            check_action(&state, &access->change->conflict->action);
        }
    }
}
