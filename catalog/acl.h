/* acl.h: arithmetic on lists of grants.
 *   A1. A list has at most one grant for each grantee and grantor, and none that is empty.
 *   A2. Whoever is a grantor owns the object or holds the grant option, so every chain of grants
 *       leads back to the owner. */
#pragma once

#include "catalog/object.h"

/* The `privileges` and `grantable` that those roles and PUBLIC have between them. */
struct grant acl_sum(struct grant_list grants, struct u32_list roles);
struct grant_list acl_copy(struct query *query, struct grant_list grants);
/* In any order. */
bool acl_equal(struct grant_list a, struct grant_list b);
/* By grantee, and then grantor. */
void acl_sort(struct grant_list grants);

void acl_add(struct query *query, struct grant_list *grants, struct grant added);
/* The same, but raises 0LP01 if the grantor's own option would come to rest on the new grant. */
void acl_grant(struct query *query, struct grant_list *grants, uint32_t owner, struct grant added);
/* Takes the privileges and options in `taken` from its grantee. What was granted on the strength of
 * an option that is now lost goes too, or without `cascade` raises 2BP01 (A2). */
void acl_revoke(struct query *query, struct grant_list *grants, uint32_t owner, struct grant taken,
                bool cascade);
