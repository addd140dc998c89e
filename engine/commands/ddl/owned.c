/* owned.c: what belongs to a role or names it: DROP OWNED, REASSIGN OWNED, and the check before
 * DROP ROLE. Nothing indexes objects by role, since these commands are rare: they read them all. */
#include "catalog/acl.h"
#include "commands/ddl/security.h"

/* The owner of an object that is not merely part of another, and zero for the rest. */
static uint32_t own_owner(const struct object *object) {
    list_each(dependency, object->dependencies) {
        bool is_sequence = object->kind == OBJECT_RELATION &&
                           ((const struct relation *)object)->kind == RELATION_SEQUENCE;
        if (dependency->kind == DEPENDS_INTERNAL && !is_sequence) {
            return 0;
        }
    }
    switch (object->kind) {
    case OBJECT_RELATION:
        return relation_is_index((const struct relation *)object) ? 0 : object->owner;
    case OBJECT_SCHEMA:
        return ((const struct schema *)object)->is_temporary ? 0 : object->owner;
    case OBJECT_CONSTRAINT:
    case OBJECT_TRIGGER:
    case OBJECT_POLICY:
    case OBJECT_CAST:
        return 0;
    default:
        return object->owner;
    }
}

static bool names_role(struct query *query, const struct object *object, uint32_t role) {
    return u32_list_contains(privilege_roles_named(query, object), role);
}

/* The objects of this database, and those that all databases share. */
static struct object_list objects_in_reach(struct query *query) {
    static const enum object_kind shared[] = {OBJECT_DATABASE, OBJECT_TABLESPACE, OBJECT_SETTING};
    struct object_list objects =
        catalog_database_contents(query, catalog_database(query->catalog), true);
    for (size_t i = 0; i < COUNT_OF(shared); i++) {
        struct object_list of_kind = catalog_all(query, shared[i]);
        list_each(object, of_kind) {
            list_push(query->arena, &objects, *object);
        }
    }
    return objects;
}

/* --- Before DROP ROLE --- */

enum { LINES_SHOWN = 100 };

struct report {
    struct buffer lines;
    uint32_t count;
};

static void report_line(struct report *report, const char *first, const char *second) {
    buffer_format(&report->lines, "%s%s %s", report->lines.len ? "\n" : "", first, second);
}

static void report_object(struct query *query, struct report *report, const char *tie,
                          const struct object *object, uint16_t column) {
    if (++report->count <= LINES_SHOWN) {
        report_line(report, tie,
                    object->kind == OBJECT_BUILTIN_GRANTS ? object->name
                                                          : ddl_describe(query, object, column));
    }
}

static bool grants_name(struct grant_list grants, uint32_t role) {
    list_each(grant, grants) {
        if (grant->grantee == role || grant->grantor == role) {
            return true;
        }
    }
    return false;
}

static void report_ties(struct query *query, struct report *report, const struct object *object,
                        uint32_t role) {
    if (own_owner(object) == role) {
        report_object(query, report, "owner of", object, 0);
    } else if (object->kind == OBJECT_POLICY && names_role(query, object, role)) {
        report_object(query, report, "target of", object, 0);
    } else if (grants_name(object->acl.grants, role)) {
        report_object(query, report, "privileges for", object, 0);
    }
    if (object->kind == OBJECT_RELATION && object->owner != role) {
        struct column_list columns = ((const struct relation *)object)->columns;
        for (uint32_t i = 0; i < columns.count; i++) {
            if (grants_name(columns.items[i].acl.grants, role)) {
                report_object(query, report, "privileges for", object, (uint16_t)(i + 1));
            }
        }
    }
}

static void report_other_database(struct query *query, struct report *report,
                                  const struct object *database, uint32_t role) {
    struct object_list objects = catalog_database_contents(query, database->oid, true);
    uint32_t count = 0;
    list_each(object, objects) {
        count += own_owner(*object) == role || names_role(query, *object, role);
    }
    if (count) {
        report_line(report,
                    query_format(query, "%u object%s in database", count, count == 1 ? "" : "s"),
                    database->name);
    }
}

void owned_require_nothing(struct query *query, const struct role *role) {
    struct report report = {buffer_in(query->arena)};
    struct object_list objects = objects_in_reach(query);
    list_each(object, objects) {
        report_ties(query, &report, *object, role->object.oid);
    }
    if (report.count > LINES_SHOWN) {
        buffer_format(&report.lines, "\nand %u other objects", report.count - LINES_SHOWN);
    }
    struct object_list databases = catalog_all(query, OBJECT_DATABASE);
    list_each(database, databases) {
        query_check_interrupt(query);
        if ((*database)->oid != catalog_database(query->catalog)) {
            report_other_database(query, &report, *database, role->object.oid);
        }
    }
    if (report.lines.len) {
        err_raise_with(query,
                       (struct error){SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                                      .detail = buffer_terminate(&report.lines)},
                       "role \"%s\" cannot be dropped because some objects depend on it",
                       role->object.name);
    }
}

/* --- DROP OWNED and REASSIGN OWNED --- */

static struct u32_list find_roles(struct query *query, const struct ast_owned *ast,
                                  const char *verb) {
    struct u32_list roles = {0};
    list_each(name, ast->roles) {
        uint32_t role = ddl_role(query, *name);
        if (!role_has_privileges_of(query, catalog_role(query->catalog), role)) {
            err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied to %s objects",
                      verb);
        }
        if (role < OID_FIRST_USER) {
            err_raise(query, SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                      "cannot %s%s objects owned by role %s because they are required by the "
                      "database system",
                      verb, ast->new_owner ? " ownership of" : "", catalog_get(query, role)->name);
        }
        list_push(query->arena, &roles, role);
    }
    return roles;
}

/* Only what the current role could take back by REVOKE. */
static void revoke_everything(struct query *query, struct grant_list *grants, uint32_t owner,
                              uint32_t role) {
    struct grant_list before = acl_copy(query, *grants);
    list_each(grant, before) {
        if ((grant->grantee == role || grant->grantor == role) &&
            role_has_privileges_of(query, catalog_role(query->catalog), grant->grantor)) {
            acl_revoke(query, grants, owner, *grant, true);
        }
    }
}

/* False for a policy that is left with nobody to apply to, which is then to be dropped. */
static bool remove_mentions(struct query *query, uint32_t oid, uint32_t role) {
    struct object *object = catalog_edit(query, oid);
    revoke_everything(query, &object->acl.grants, object->owner, role);
    if (object->kind == OBJECT_DEFAULT_PRIVILEGES) {
        default_privileges_put(query, (struct default_privileges *)object);
        return true;
    }
    if (object->kind == OBJECT_RELATION) {
        list_each(column, ((struct relation *)object)->columns) {
            revoke_everything(query, &column->acl.grants, object->owner, role);
            column->acl.is_set = column->acl.grants.count > 0;
        }
    } else if (object->kind == OBJECT_POLICY) {
        if (((struct policy *)object)->restrictive) {
            ddl_require_owner(query, object); /* or a role could free itself */
        }
        struct u32_list *roles = &((struct policy *)object)->roles;
        uint32_t kept = 0;
        list_each(each, *roles) {
            if (*each != role) {
                roles->items[kept++] = *each;
            }
        }
        if (!kept) {
            return false;
        }
        roles->count = kept;
    }
    catalog_put(query, object);
    return true;
}

static void drop_owned(struct command *command) {
    struct query *query = command->query;
    const struct ast_owned *ast = command->ast->owned;
    struct u32_list roles = find_roles(query, ast, "drop");
    struct object_address_list doomed = {0};
    list_each(role, roles) {
        struct object_list objects = objects_in_reach(query);
        list_each(each, objects) {
            const struct object *object = *each;
            query_check_interrupt(query);
            bool goes = object->owner == *role && object->kind != OBJECT_POLICY
                            ? own_owner(object) && object->kind != OBJECT_DATABASE
                            : names_role(query, object, *role) &&
                                  !remove_mentions(query, object->oid, *role);
            if (goes) {
                list_push(query->arena, &doomed, (struct object_address){object});
            }
        }
    }
    ddl_drop(query, doomed, ast->cascade ? DROP_CASCADE : 0);
}

static void reassign_owned(struct command *command) {
    struct query *query = command->query;
    const struct ast_owned *ast = command->ast->owned;
    struct u32_list roles = find_roles(query, ast, "reassign");
    uint32_t heir = ddl_role(query, ast->new_owner);
    if (!role_has_privileges_of(query, catalog_role(query->catalog), heir)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied to reassign objects");
    }
    struct object_list objects = objects_in_reach(query);
    list_each(each, objects) {
        query_check_interrupt(query);
        if (!u32_list_contains(roles, own_owner(*each)) ||
            (*each)->kind == OBJECT_DEFAULT_PRIVILEGES) {
            continue;
        }
        if ((*each)->kind == OBJECT_RELATION) {
            catalog_lock_relation(query, (*each)->oid, LOCK_ACCESS_EXCLUSIVE);
        }
        const struct object *object = catalog_get(query, (*each)->oid);
        if (object && u32_list_contains(roles, object->owner)) {
            ddl_give_away(query, object, heir);
        }
    }
}

COMMAND(AST_DROP_OWNED, .run = drop_owned, .flags = COMMAND_WRITES);
COMMAND(AST_REASSIGN_OWNED, .run = reassign_owned, .flags = COMMAND_WRITES);
