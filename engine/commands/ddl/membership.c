/* membership.c: GRANT and REVOKE of roles. A membership is stored with the member. */
#include "commands/ddl/security.h"

static const char *name_of(struct query *query, uint32_t role) {
    return catalog_get(query, role)->name;
}

static void require_administrator(struct query *query, uint32_t role) {
    const struct role *current = role_current(query);
    if (role_is_superuser(query, role)) {
        role_require_superuser(query, "alter superusers");
    } else if (!current->create_role && !role_is_admin_of(query, current->object.oid, role)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must have admin option on role \"%s\"",
                  name_of(query, role));
    }
}

static struct membership *find_membership(const struct role *member, uint32_t role) {
    list_each(membership, member->member_of) {
        if (membership->role == role) {
            return membership;
        }
    }
    return NULL;
}

void membership_grant(struct query *query, struct membership membership, uint32_t member_oid) {
    const char *name = name_of(query, membership.role);
    require_administrator(query, membership.role);
    if (membership.grantor != catalog_role(query->catalog)) {
        role_require_superuser(query, "set grantor");
    }
    if (membership.role == OID_ROLE_DATABASE_OWNER || member_oid == OID_ROLE_DATABASE_OWNER) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "role \"pg_database_owner\" cannot %s",
                  member_oid == OID_ROLE_DATABASE_OWNER ? "be a member of any role"
                                                        : "have explicit members");
    }
    if (catalog_is_system(query, member_oid)) {
        err_raise_unsupported(query, "making a predefined role a member of another");
    }
    struct role *member = (struct role *)catalog_edit(query, member_oid);
    if (u32_list_contains(role_closure(query, membership.role, false), member_oid)) {
        err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION, "role \"%s\" is a member of role \"%s\"",
                  name, member->object.name);
    }
    struct membership *known = find_membership(member, membership.role);
    if (known && (known->admin || !membership.admin)) {
        ddl_notice(query, "role \"%s\" is already a member of role \"%s\"", member->object.name,
                   name);
        return;
    }
    if (known) {
        *known = membership;
    } else {
        list_push(query->arena, &member->member_of, membership);
    }
    catalog_put(query, &member->object);
}

static void forget(struct role *member, struct membership *membership) {
    member->member_of.count--;
    struct membership *end = member->member_of.items + member->member_of.count;
    memmove(membership, membership + 1, (size_t)(end - membership) * sizeof *membership);
}

void membership_revoke(struct query *query, uint32_t role, uint32_t member_oid, bool only_admin) {
    const char *name = name_of(query, role);
    require_administrator(query, role);
    struct role *member = (struct role *)catalog_edit(query, member_oid);
    struct membership *membership = find_membership(member, role);
    if (!membership) {
        err_notice(query, (struct error){.severity = SEVERITY_WARNING},
                   "role \"%s\" is not a member of role \"%s\"", member->object.name, name);
        return;
    }
    if (only_admin) {
        membership->admin = false;
    } else {
        forget(member, membership);
    }
    catalog_put(query, &member->object);
}

void membership_remove_all_members(struct query *query, uint32_t role) {
    struct object_list roles = catalog_all(query, OBJECT_ROLE);
    list_each(each, roles) {
        if (!find_membership((const struct role *)*each, role)) {
            continue;
        }
        struct role *member = (struct role *)catalog_edit(query, (*each)->oid);
        struct membership *membership = find_membership(member, role);
        if (membership) {
            forget(member, membership);
            catalog_put(query, &member->object);
        }
    }
}

static void grant_roles(struct command *command) {
    struct query *query = command->query;
    const struct ast_grant_role *ast = command->ast->grant_role;
    uint32_t grantor = ast->granted_by && !ast->is_revoke ? ddl_role(query, ast->granted_by)
                                                          : catalog_role(query->catalog);
    list_each(name, ast->roles) {
        list_each(grantee, ast->grantees) {
            uint32_t member = ddl_role(query, *grantee);
            uint32_t role = ddl_role(query, &(struct ast_role){AST_ROLE_NAMED, *name});
            if (ast->is_revoke) {
                membership_revoke(query, role, member, ast->admin_option);
            } else {
                membership_grant(query, (struct membership){role, grantor, ast->admin_option},
                                 member);
            }
        }
    }
}

COMMAND(AST_GRANT_ROLE, .run = grant_roles, .flags = COMMAND_WRITES);
