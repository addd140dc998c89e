/* privilege.h: what a role may do. */
#pragma once

#include "catalog/catalog.h"

enum {
    PRIVILEGES_OF_COLUMN =
        PRIVILEGE_INSERT | PRIVILEGE_SELECT | PRIVILEGE_UPDATE | PRIVILEGE_REFERENCES,
    PRIVILEGES_OF_TABLE =
        PRIVILEGES_OF_COLUMN | PRIVILEGE_DELETE | PRIVILEGE_TRUNCATE | PRIVILEGE_TRIGGER,
    PRIVILEGES_OF_SEQUENCE = PRIVILEGE_SELECT | PRIVILEGE_UPDATE | PRIVILEGE_USAGE,
};

/* --- Roles --- */

bool role_is_superuser(struct query *query, uint32_t role);
/* Whether `role` is `other`, a superuser, or inherits from it. */
bool role_has_privileges_of(struct query *query, uint32_t role, uint32_t other);
/* The same, whether or not it inherits. */
bool role_is_member_of(struct query *query, uint32_t role, uint32_t other);
/* Whether `role` may make others members of `other`, leaving CREATEROLE aside. */
bool role_is_admin_of(struct query *query, uint32_t role, uint32_t other);
/* The role, and every role that it belongs to, nearest first. */
struct u32_list role_closure(struct query *query, uint32_t role, bool only_inherited);

/* --- Privileges --- */

/* The privilege of that name, in any case, or zero; and the name of the lowest one given. */
uint32_t privilege_named(struct slice name);
const char *privilege_name(uint32_t privileges);

/* Every privilege that applies to that kind of object. */
uint32_t privilege_all(const struct object *object);
/* What an object of its kind has until the first GRANT or REVOKE. */
struct grant_list privilege_initial_grants(struct query *query, const struct object *object);
/* As GRANT has left it. For a built-in object that is not the descriptor's own `acl`. */
struct acl privilege_acl(struct query *query, const struct object *object);
/* Those of privilege_acl, or else the initial ones. */
struct grant_list privilege_grants(struct query *query, const struct object *object);

/* Which of the `wanted` privileges the role has on the object, or on it or that one column. */
uint32_t privilege_held(struct query *query, uint32_t role, const struct object *object,
                        uint32_t wanted);
uint32_t privilege_held_on_column(struct query *query, uint32_t role,
                                  const struct relation *relation, uint16_t column,
                                  uint32_t wanted);
/* The privileges that the role may grant. `column` is zero for the whole object. */
uint32_t privilege_grantable(struct query *query, uint32_t role, const struct object *object,
                             uint16_t column);
/* 42501: permission denied for <kind> <name>. */
_Noreturn void privilege_deny(struct query *query, const struct object *object);
/* These check the current role. */
void privilege_require(struct query *query, const struct object *object, uint32_t wanted);
void privilege_require_owner(struct query *query, const struct object *object);
/* The same, with the word that the message calls the object by. */
void privilege_require_owner_as(struct query *query, const struct object *object, const char *noun);
/* USAGE on the type, or on an array's element type. */
void privilege_require_type(struct query *query, const struct type *type);

/* Whether the table's policies apply to the role. */
bool privilege_is_subject_to_policies(struct query *query, uint32_t role,
                                      const struct relation *table);

/* The roles that the object's grants, or a policy's TO clause, name. May repeat some. */
struct u32_list privilege_roles_named(struct query *query, const struct object *object);

/* --- Things that have privileges but need not have a descriptor ---
 * Each of these gives the descriptor if there is one, and otherwise a stand-in in query->arena. */

/* A language, a tablespace or a setting, which is stored once something is said about it. Its OID
 * is zero until then. NULL for a language or a tablespace that does not exist. */
const struct object *privilege_target_named(struct query *query, enum object_kind kind,
                                            const char *name);
/* The name of the language or tablespace that pg_catalog shows with that OID, or NULL. */
const char *privilege_target_name(enum object_kind kind, uint32_t oid);
const struct object *privilege_target_function(struct query *query,
                                               const struct function *function);
const struct object *privilege_target_type(struct query *query, const struct type *type);
/* The name of the OBJECT_BUILTIN_GRANTS that stands for a built-in object. */
const char *privilege_builtin_key(struct query *query, const struct object *object);
