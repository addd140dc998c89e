#include "bind/access.h"

#include "catalog/privilege.h"

/* Whether the text being bound names the relation itself, rather than through a view or policy. */
static bool is_named_directly(const struct binder *binder, struct origin origin) {
    return !origin.is_stored || (binder->names_stored_text && !origin.expansion);
}

struct access *access_record(struct scope *scope, const struct relation *relation,
                             struct origin origin, uint32_t privileges) {
    struct binder *binder = scope->binder;
    struct access *access =
        BINDER_NEW(binder, struct access, .relation = relation, .origin = origin,
                   .privileges = privileges, .depth = scope->depth);
    binder_push(binder, &binder->accesses, access);
    if (is_named_directly(binder, origin)) {
        binder_depend_on(binder, relation->object.oid, 0);
    }
    return access;
}

void access_column(struct binder *binder, struct access *access, enum privilege privilege,
                   uint16_t column) {
    struct u32_list *columns = privilege == PRIVILEGE_SELECT   ? &access->selected
                               : privilege == PRIVILEGE_INSERT ? &access->inserted
                                                               : &access->updated;
    access->privileges |= privilege;
    if (u32_list_contains(*columns, column)) {
        return;
    }
    binder_push(binder, columns, column);
    if (is_named_directly(binder, access->origin)) {
        binder_depend_on(binder, access->relation->object.oid, column);
    }
}

struct origin access_enter_view(struct binder *binder, struct origin outer,
                                const struct relation *view) {
    for (const struct expansion *open = outer.expansion; open; open = open->outer) {
        if (open->relation->object.oid == view->object.oid) {
            err_raise(binder->query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "infinite recursion detected in rules for relation \"%s\"",
                      view->object.name);
        }
    }
    return (struct origin){
        .role = view->security_invoker ? binder->current_role : view->object.owner,
        .is_stored = true,
        .expansion = BINDER_NEW(binder, struct expansion, view, outer.expansion)};
}

void access_require_execute(struct binder *binder, const struct function *function) {
    struct query *query = binder->query;
    /* Everybody may call a built-in until a REVOKE has said something about one. */
    if ((binder->options->skip_privileges && !binder->checks_calls) ||
        (!function->routine && !catalog_all(query, OBJECT_BUILTIN_GRANTS).count)) {
        return;
    }
    const struct object *target = privilege_target_function(query, function);
    if (!privilege_held(query, binder->current_role, target, PRIVILEGE_EXECUTE)) {
        privilege_deny(query, target);
    }
}

/* On every one of the columns. Where none is named, any one will do. */
static bool held_on_columns(struct query *query, const struct access *access,
                            enum privilege privilege, struct u32_list columns) {
    const struct relation *relation = access->relation;
    uint32_t role = access->origin.role;
    list_each(column, columns) {
        if (!*column ||
            !privilege_held_on_column(query, role, relation, (uint16_t)*column, privilege)) {
            return false;
        }
    }
    bool held = columns.count > 0;
    for (uint16_t column = 1; !held && column <= relation->columns.count; column++) {
        held = !relation->columns.items[column - 1].dropped &&
               privilege_held_on_column(query, role, relation, column, privilege);
    }
    return held;
}

static void check_privileges(struct query *query, const struct access *access) {
    const struct object *object = &access->relation->object;
    uint32_t missing = access->privileges &
                       ~privilege_held(query, access->origin.role, object, access->privileges);
    const struct {
        enum privilege privilege;
        struct u32_list columns;
    } by_column[] = {{PRIVILEGE_SELECT, access->selected},
                     {PRIVILEGE_INSERT, access->inserted},
                     {PRIVILEGE_UPDATE, access->updated}};
    for (size_t i = 0; i < COUNT_OF(by_column); i++) {
        if ((missing & by_column[i].privilege) &&
            held_on_columns(query, access, by_column[i].privilege, by_column[i].columns)) {
            missing &= ~(uint32_t)by_column[i].privilege;
        }
    }
    if (missing) {
        privilege_deny(query, object);
    }
}

void access_enforce_all(struct binder *binder) {
    if (binder->options->skip_privileges) {
        return;
    }
    /* A policy's subqueries add to the list. */
    for (uint32_t i = 0; i < binder->accesses.count; i++) {
        if (binder->accesses.items[i]->relation->row_security) {
            policy_apply(binder, binder->accesses.items[i]);
        }
    }
    list_each(access, binder->accesses) {
        check_privileges(binder->query, *access);
    }
}
