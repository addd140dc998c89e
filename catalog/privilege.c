#include "catalog/privilege.h"

#include "catalog/acl.h"

/* --- Roles --- */

bool role_is_superuser(struct query *query, uint32_t role) {
    const struct role *found = catalog_role_by_oid(query, role);
    return found && found->superuser;
}

struct u32_list role_closure(struct query *query, uint32_t role, bool only_inherited) {
    const struct object *database = catalog_get(query, catalog_database(query->catalog));
    struct u32_list reached = {0};
    list_push(query->arena, &reached, role);
    for (uint32_t i = 0; i < reached.count; i++) {
        const struct role *member = catalog_role_by_oid(query, reached.items[i]);
        if (!member || (only_inherited && !member->inherit)) {
            continue;
        }
        list_each(membership, member->member_of) {
            if (!u32_list_contains(reached, membership->role)) {
                list_push(query->arena, &reached, membership->role);
            }
        }
        if (database && database->owner == member->object.oid) {
            list_push(query->arena, &reached, OID_ROLE_DATABASE_OWNER);
        }
    }
    return reached;
}

bool role_has_privileges_of(struct query *query, uint32_t role, uint32_t other) {
    return role == other || role_is_superuser(query, role) ||
           u32_list_contains(role_closure(query, role, true), other);
}

bool role_is_member_of(struct query *query, uint32_t role, uint32_t other) {
    return role == other || role_is_superuser(query, role) ||
           u32_list_contains(role_closure(query, role, false), other);
}

bool role_is_admin_of(struct query *query, uint32_t role, uint32_t other) {
    struct u32_list roles = role_closure(query, role, false);
    list_each(oid, roles) {
        const struct role *member = catalog_role_by_oid(query, *oid);
        for (uint32_t i = 0; member && i < member->member_of.count; i++) {
            if (member->member_of.items[i].role == other && member->member_of.items[i].admin) {
                return true;
            }
        }
    }
    return role_is_superuser(query, role);
}

/* --- Privileges --- */

/* In the order of their bits. */
static const char *const privilege_names[] = {
    "INSERT",  "SELECT", "UPDATE", "DELETE",    "TRUNCATE", "REFERENCES", "TRIGGER",
    "EXECUTE", "USAGE",  "CREATE", "TEMPORARY", "CONNECT",  "SET",        "ALTER SYSTEM"};

uint32_t privilege_named(struct slice name) {
    for (size_t i = 0; i < COUNT_OF(privilege_names); i++) {
        if (slice_equal_fold(name, privilege_names[i])) {
            return 1U << i;
        }
    }
    return slice_equal_fold(name, "temp") ? PRIVILEGE_TEMPORARY : 0;
}

const char *privilege_name(uint32_t privileges) {
    return privilege_names[__builtin_ctz(privileges)];
}

uint32_t privilege_all(const struct object *object) {
    switch (object->kind) {
    case OBJECT_RELATION:
        return ((const struct relation *)object)->kind == RELATION_SEQUENCE ? PRIVILEGES_OF_SEQUENCE
                                                                            : PRIVILEGES_OF_TABLE;
    case OBJECT_DATABASE:
        return PRIVILEGE_CREATE | PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT;
    case OBJECT_SCHEMA:
        return PRIVILEGE_USAGE | PRIVILEGE_CREATE;
    case OBJECT_ROUTINE:
        return PRIVILEGE_EXECUTE;
    case OBJECT_TYPE:
    case OBJECT_LANGUAGE:
        return PRIVILEGE_USAGE;
    case OBJECT_TABLESPACE:
        return PRIVILEGE_CREATE;
    case OBJECT_SETTING:
        return PRIVILEGE_SET | PRIVILEGE_ALTER_SYSTEM;
    default:
        return 0;
    }
}

static uint32_t initially_public(const struct object *object) {
    switch (object->kind) {
    case OBJECT_DATABASE:
        return PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT;
    case OBJECT_ROUTINE:
    case OBJECT_TYPE:
    case OBJECT_LANGUAGE:
        return privilege_all(object);
    default:
        return 0;
    }
}

struct grant_list privilege_initial_grants(struct query *query, const struct object *object) {
    struct grant_list grants = {0};
    acl_add(query, &grants,
            (struct grant){OID_PUBLIC_ROLE, object->owner, initially_public(object)});
    acl_add(query, &grants, (struct grant){object->owner, object->owner, privilege_all(object)});
    return grants;
}

struct acl privilege_acl(struct query *query, const struct object *object) {
    /* Most databases have none of these, and so are spared making the key. */
    bool may_be_overridden = object->oid && catalog_is_system(query, object->oid) &&
                             catalog_all(query, OBJECT_BUILTIN_GRANTS).count;
    const struct object *override =
        may_be_overridden
            ? catalog_find(query, OBJECT_BUILTIN_GRANTS, 0, privilege_builtin_key(query, object))
            : NULL;
    return (override ? override : object)->acl;
}

struct grant_list privilege_grants(struct query *query, const struct object *object) {
    struct acl acl = privilege_acl(query, object);
    return acl.is_set ? acl.grants : privilege_initial_grants(query, object);
}

/* What comes without a grant on the object itself. */
static uint32_t implied_for(struct query *query, const struct object *object,
                            struct u32_list roles) {
    bool reads = u32_list_contains(roles, OID_ROLE_READ_ALL_DATA);
    bool writes = u32_list_contains(roles, OID_ROLE_WRITE_ALL_DATA);
    if (object->kind == OBJECT_RELATION) {
        writes = writes && !catalog_is_system(query, object->oid);
        return (reads ? PRIVILEGE_SELECT : 0) |
               (writes ? PRIVILEGE_INSERT | PRIVILEGE_UPDATE | PRIVILEGE_DELETE : 0);
    }
    if (object->kind != OBJECT_SCHEMA) {
        return 0;
    }
    const struct schema *temporary = catalog_temporary_schema(query, false);
    if (temporary && temporary->object.oid == object->oid) {
        const struct object *database = catalog_get(query, catalog_database(query->catalog));
        bool creates = privilege_held(query, roles.items[0], database, PRIVILEGE_TEMPORARY);
        return PRIVILEGE_USAGE | (creates ? PRIVILEGE_CREATE : 0);
    }
    return reads || writes ? PRIVILEGE_USAGE : 0;
}

uint32_t privilege_held(struct query *query, uint32_t role, const struct object *object,
                        uint32_t wanted) {
    if (role_is_superuser(query, role)) {
        return wanted;
    }
    struct u32_list roles = role_closure(query, role, true);
    return wanted & (acl_sum(privilege_grants(query, object), roles).privileges |
                     implied_for(query, object, roles));
}

static struct grant_list column_grants(const struct object *object, uint16_t column) {
    const struct relation *relation = (const struct relation *)object;
    return column && column <= relation->columns.count
               ? relation->columns.items[column - 1].acl.grants
               : (struct grant_list){0};
}

uint32_t privilege_held_on_column(struct query *query, uint32_t role,
                                  const struct relation *relation, uint16_t column,
                                  uint32_t wanted) {
    uint32_t held = privilege_held(query, role, &relation->object, wanted);
    if (held == wanted) {
        return held;
    }
    struct grant_list grants = column_grants(&relation->object, column);
    return held | (wanted & acl_sum(grants, role_closure(query, role, true)).privileges);
}

uint32_t privilege_grantable(struct query *query, uint32_t role, const struct object *object,
                             uint16_t column) {
    if (role_has_privileges_of(query, role, object->owner)) {
        return UINT32_MAX;
    }
    struct u32_list roles = role_closure(query, role, true);
    return acl_sum(privilege_grants(query, object), roles).grantable |
           acl_sum(column_grants(object, column), roles).grantable;
}

void privilege_deny(struct query *query, const struct object *object) {
    err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for %s %s",
              object_kind_name(object), object->name);
}

void privilege_require(struct query *query, const struct object *object, uint32_t wanted) {
    if (privilege_held(query, catalog_role(query->catalog), object, wanted) != wanted) {
        privilege_deny(query, object);
    }
}

void privilege_require_owner_as(struct query *query, const struct object *object,
                                const char *noun) {
    if (!role_has_privileges_of(query, catalog_role(query->catalog), object->owner)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be owner of %s %s", noun,
                  object->name);
    }
}

void privilege_require_owner(struct query *query, const struct object *object) {
    bool is_composite = object->kind == OBJECT_RELATION &&
                        ((const struct relation *)object)->kind == RELATION_COMPOSITE;
    privilege_require_owner_as(query, object, is_composite ? "table" : object_kind_name(object));
}

void privilege_require_type(struct query *query, const struct type *type) {
    privilege_require(query,
                      privilege_target_type(query, type->kind == TYPE_ARRAY ? type->element : type),
                      PRIVILEGE_USAGE);
}

bool privilege_is_subject_to_policies(struct query *query, uint32_t role,
                                      const struct relation *table) {
    const struct role *found = catalog_role_by_oid(query, role);
    if (!table->row_security || (found && (found->superuser || found->bypass_rls))) {
        return false;
    }
    return table->force_row_security || !role_has_privileges_of(query, role, table->object.owner);
}

static void add_roles_of(struct query *query, struct u32_list *roles, struct grant_list grants) {
    list_each(grant, grants) {
        list_push(query->arena, roles, grant->grantee);
        list_push(query->arena, roles, grant->grantor);
    }
}

struct u32_list privilege_roles_named(struct query *query, const struct object *object) {
    if (object->kind == OBJECT_POLICY) {
        return ((const struct policy *)object)->roles;
    }
    struct u32_list roles = {0};
    add_roles_of(query, &roles, object->acl.grants);
    if (object->kind == OBJECT_RELATION) {
        list_each(column, ((const struct relation *)object)->columns) {
            add_roles_of(query, &roles, column->acl.grants);
        }
    }
    return roles;
}

/* --- Stand-ins --- */

static const struct {
    enum object_kind kind;
    uint32_t oid;
    const char *name;
} named_targets[] = {
    {OBJECT_LANGUAGE, 12, "internal"},
    {OBJECT_LANGUAGE, 13, "c"},
    {OBJECT_LANGUAGE, 14, "sql"},
    {OBJECT_LANGUAGE, 13002, "plpgsql"},
    {OBJECT_TABLESPACE, 1663, "pg_default"},
    {OBJECT_TABLESPACE, 1664, "pg_global"},
};

const char *privilege_target_name(enum object_kind kind, uint32_t oid) {
    for (size_t i = 0; i < COUNT_OF(named_targets); i++) {
        if (named_targets[i].kind == kind && named_targets[i].oid == oid) {
            return named_targets[i].name;
        }
    }
    return NULL;
}

const struct object *privilege_target_named(struct query *query, enum object_kind kind,
                                            const char *name) {
    bool exists = kind == OBJECT_SETTING;
    for (size_t i = 0; i < COUNT_OF(named_targets); i++) {
        exists |= named_targets[i].kind == kind && strcmp(named_targets[i].name, name) == 0;
    }
    const struct object *stored = catalog_find(query, kind, 0, name);
    if (stored || !exists) {
        return stored;
    }
    return &ARENA_NEW(query->arena, struct setting_object,
                      {kind, .name = name, .owner = OID_BOOTSTRAP_ROLE})
                ->object;
}

const struct object *privilege_target_function(struct query *query,
                                               const struct function *function) {
    if (function->routine) {
        return &function->routine->object;
    }
    struct routine *routine = ARENA_NEW(
        query->arena, struct routine,
        {OBJECT_ROUTINE, function->oid, OID_SCHEMA_PG_CATALOG, function->name, OID_BOOTSTRAP_ROLE},
        function->def->aggregate ? ROUTINE_AGGREGATE : ROUTINE_FUNCTION);
    for (uint32_t i = 0; i < function->arg_count; i++) {
        list_push(query->arena, &routine->parameters,
                  (struct parameter){.type = function->arg_types[i]->oid, PARAMETER_IN});
    }
    return &routine->object;
}

const struct object *privilege_target_type(struct query *query, const struct type *type) {
    const struct object *object = catalog_get(query, type->oid);
    if (object && object->kind == OBJECT_TYPE) {
        return object;
    }
    return &ARENA_NEW(
                query->arena, struct user_type,
                {OBJECT_TYPE, type->oid, OID_SCHEMA_PG_CATALOG, type->name, OID_BOOTSTRAP_ROLE},
                type->kind)
                ->object;
}

/* By name, since the OIDs of built-in functions and relations may change between releases. */
const char *privilege_builtin_key(struct query *query, const struct object *object) {
    struct buffer key = buffer_in(query->arena);
    buffer_format(&key, "%s %s%s", object_kind_name(object),
                  object->parent == OID_SCHEMA_INFORMATION ? "information_schema." : "",
                  object->name);
    if (object->kind == OBJECT_ROUTINE) {
        struct parameter_list parameters = ((const struct routine *)object)->parameters;
        buffer_byte(&key, '(');
        list_each(parameter, parameters) {
            buffer_format(&key, "%s%s", parameter == parameters.items ? "" : ",",
                          type_find(query, parameter->type)->name);
        }
        buffer_byte(&key, ')');
    }
    return buffer_terminate(&key);
}
