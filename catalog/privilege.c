#include "catalog/privilege.h"

enum {
    TABLE_PRIVILEGES = PRIVILEGE_INSERT | PRIVILEGE_SELECT | PRIVILEGE_UPDATE | PRIVILEGE_DELETE |
                       PRIVILEGE_TRUNCATE | PRIVILEGE_REFERENCES | PRIVILEGE_TRIGGER,
    WRITE_PRIVILEGES = PRIVILEGE_INSERT | PRIVILEGE_UPDATE | PRIVILEGE_DELETE,
};

bool role_is_superuser(struct query *query, uint32_t role) {
    const struct role *found = catalog_role_by_oid(query, role);
    return found && found->superuser;
}

/* The role, and every role that it belongs to, directly or not. */
static struct u32_list roles_reached(struct query *query, uint32_t role, bool only_inherited) {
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
           u32_list_contains(roles_reached(query, role, true), other);
}

bool role_is_member_of(struct query *query, uint32_t role, uint32_t other) {
    return role == other || role_is_superuser(query, role) ||
           u32_list_contains(roles_reached(query, role, false), other);
}

uint32_t privilege_all(const struct object *object) {
    switch (object->kind) {
    case OBJECT_RELATION:
        return ((const struct relation *)object)->kind == RELATION_SEQUENCE
                   ? PRIVILEGE_SELECT | PRIVILEGE_UPDATE | PRIVILEGE_USAGE
                   : TABLE_PRIVILEGES;
    case OBJECT_DATABASE:
        return PRIVILEGE_CREATE | PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT;
    case OBJECT_SCHEMA:
        return PRIVILEGE_USAGE | PRIVILEGE_CREATE;
    case OBJECT_ROUTINE:
        return PRIVILEGE_EXECUTE;
    case OBJECT_TYPE:
        return PRIVILEGE_USAGE;
    default:
        return 0;
    }
}

static uint32_t default_for_public(const struct object *object) {
    switch (object->kind) {
    case OBJECT_DATABASE:
        return PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT;
    case OBJECT_ROUTINE:
    case OBJECT_TYPE:
        return privilege_all(object);
    default:
        return 0;
    }
}

struct grant_list privilege_grants(struct query *query, const struct object *object) {
    if (object->acl.is_set) {
        return object->acl.grants;
    }
    struct grant_list grants = {0};
    if (default_for_public(object)) {
        list_push(query->arena, &grants,
                  (struct grant){OID_PUBLIC_ROLE, object->owner, default_for_public(object)});
    }
    list_push(query->arena, &grants,
              (struct grant){object->owner, object->owner, privilege_all(object)});
    return grants;
}

static uint32_t granted_to(struct grant_list grants, struct u32_list roles) {
    uint32_t held = 0;
    list_each(grant, grants) {
        if (grant->grantee == OID_PUBLIC_ROLE || u32_list_contains(roles, grant->grantee)) {
            held |= grant->privileges;
        }
    }
    return held;
}

/* What comes without a grant on the object itself. */
static uint32_t implied_for(struct query *query, const struct object *object,
                            struct u32_list roles) {
    bool reads = u32_list_contains(roles, OID_ROLE_READ_ALL_DATA);
    bool writes = u32_list_contains(roles, OID_ROLE_WRITE_ALL_DATA);
    if (object->kind == OBJECT_RELATION) {
        return (reads ? PRIVILEGE_SELECT : 0) | (writes ? WRITE_PRIVILEGES : 0);
    }
    if (object->kind != OBJECT_SCHEMA) {
        return 0;
    }
    const struct schema *temporary = catalog_temporary_schema(query, false);
    if (temporary && temporary->object.oid == object->oid) {
        return PRIVILEGE_USAGE | PRIVILEGE_CREATE;
    }
    return reads || writes ? PRIVILEGE_USAGE : 0;
}

uint32_t privilege_held(struct query *query, uint32_t role, const struct object *object,
                        uint32_t wanted) {
    if (role_is_superuser(query, role)) {
        return wanted;
    }
    struct u32_list roles = roles_reached(query, role, true);
    return wanted &
           (granted_to(privilege_grants(query, object), roles) | implied_for(query, object, roles));
}

uint32_t privilege_held_on_column(struct query *query, uint32_t role,
                                  const struct relation *relation, uint16_t column,
                                  uint32_t wanted) {
    uint32_t held = privilege_held(query, role, &relation->object, wanted);
    if (held == wanted || column == 0 || column > relation->columns.count) {
        return held;
    }
    struct grant_list grants = relation->columns.items[column - 1].acl.grants;
    return held | (wanted & granted_to(grants, roles_reached(query, role, true)));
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

void privilege_require_owner(struct query *query, const struct object *object) {
    if (!role_has_privileges_of(query, catalog_role(query->catalog), object->owner)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be owner of %s %s",
                  object_kind_name(object), object->name);
    }
}
