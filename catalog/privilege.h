/* privilege.h: what a role may do. */
#pragma once

#include "catalog/catalog.h"

bool role_is_superuser(struct query *query, uint32_t role);
/* Whether `role` is `other`, a superuser, or inherits from it. */
bool role_has_privileges_of(struct query *query, uint32_t role, uint32_t other);
/* The same, whether or not it inherits. */
bool role_is_member_of(struct query *query, uint32_t role, uint32_t other);

/* Every privilege that applies to that kind of object. */
uint32_t privilege_all(const struct object *object);
/* The object's grants, or those that an object of its kind has until the first GRANT or REVOKE. */
struct grant_list privilege_grants(struct query *query, const struct object *object);

/* Which of the `wanted` privileges the role has on the object, or on it or that one column. */
uint32_t privilege_held(struct query *query, uint32_t role, const struct object *object,
                        uint32_t wanted);
uint32_t privilege_held_on_column(struct query *query, uint32_t role,
                                  const struct relation *relation, uint16_t column,
                                  uint32_t wanted);
/* 42501: permission denied for <kind> <name>. */
_Noreturn void privilege_deny(struct query *query, const struct object *object);
/* These check the current role. */
void privilege_require(struct query *query, const struct object *object, uint32_t wanted);
void privilege_require_owner(struct query *query, const struct object *object);
