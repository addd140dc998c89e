/* security.h: what the commands on roles, grants and policies share. */
#pragma once

#include "commands/ddl/ddl.h"

/* --- role.c --- */

/* The current role, or one that may do nothing if that has been dropped. */
const struct role *role_current(struct query *query);
/* Raises 42501 "must be superuser to <action>" unless the current role is one. */
void role_require_superuser(struct query *query, const char *action);
/* The role that ALTER ROLE names, which cannot be a predefined one. */
const struct role *role_find_alterable(struct query *query, const struct ast_role *ast);
/* The OIDs of the roles, with OID_PUBLIC_ROLE for PUBLIC. */
struct u32_list role_grantees(struct query *query, struct ast_role_list roles);

/* --- membership.c. Both check that the current role may. --- */

void membership_grant(struct query *query, struct membership membership, uint32_t member);
void membership_revoke(struct query *query, uint32_t role, uint32_t member, bool only_admin);
/* For a role that is being dropped. */
void membership_remove_all_members(struct query *query, uint32_t role);

/* --- stored_setting.c --- */

void stored_setting_forget_database(struct query *query, uint32_t database);

/* --- grant.c --- */

/* The privileges that a statement names. Raises for one that is not `allowed` on a `noun`. */
uint32_t grant_parse_privilege(struct query *query, const char *name, uint32_t allowed,
                               const char *noun);
/* What the statement does to one list of grants, on behalf of `grantor`. */
void grant_apply(struct query *query, const struct ast_grant *ast, struct grant_list *grants,
                 uint32_t owner, uint32_t grantor, uint32_t privileges);
/* A copy to change and put, of the descriptor that holds the target's grants. */
struct object *grant_edit_holder(struct query *query, const struct object *target);

/* --- default_privileges.c --- */

/* Gives a new object the grants that ALTER DEFAULT PRIVILEGES has asked for. */
void default_privileges_apply(struct query *query, struct object *object);
/* Puts the descriptor, or removes it if it no longer says anything. */
void default_privileges_put(struct query *query, struct default_privileges *defaults);

/* --- owned.c --- */

/* Raises 2BP01 if an object in any database belongs to the role or names it. */
void owned_require_nothing(struct query *query, const struct role *role);
