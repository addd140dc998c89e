#include "catalog/acl.h"

#include <stdlib.h>

#include "catalog/privilege.h"

struct grant acl_sum(struct grant_list grants, struct u32_list roles) {
    struct grant sum = {0};
    list_each(grant, grants) {
        if (grant->grantee == OID_PUBLIC_ROLE || u32_list_contains(roles, grant->grantee)) {
            sum.privileges |= grant->privileges;
            sum.grantable |= grant->grantable;
        }
    }
    return sum;
}

struct grant_list acl_copy(struct query *query, struct grant_list grants) {
    struct grant_list copy = {0};
    list_each(grant, grants) {
        list_push(query->arena, &copy, *grant);
    }
    return copy;
}

static struct grant *find(struct grant_list grants, struct grant like) {
    list_each(grant, grants) {
        if (grant->grantee == like.grantee && grant->grantor == like.grantor) {
            return grant;
        }
    }
    return NULL;
}

bool acl_equal(struct grant_list a, struct grant_list b) {
    list_each(grant, a) {
        const struct grant *other = find(b, *grant);
        if (!other || other->privileges != grant->privileges ||
            other->grantable != grant->grantable) {
            return false;
        }
    }
    return a.count == b.count;
}

static int compare_grants(const void *left, const void *right) {
    const struct grant *a = left, *b = right;
    return a->grantee != b->grantee ? THREE_WAY(a->grantee, b->grantee)
                                    : THREE_WAY(a->grantor, b->grantor);
}

void acl_sort(struct grant_list grants) {
    if (grants.count > 1) {
        qsort(grants.items, grants.count, sizeof *grants.items, compare_grants);
    }
}

void acl_add(struct query *query, struct grant_list *grants, struct grant added) {
    struct grant *known = find(*grants, added);
    if (known) {
        known->privileges |= added.privileges;
        known->grantable |= added.grantable;
    } else if (added.privileges) {
        list_push(query->arena, grants, added);
    }
}

static uint32_t options_of(struct query *query, struct grant_list grants, uint32_t owner,
                           uint32_t role) {
    return role_has_privileges_of(query, role, owner)
               ? UINT32_MAX
               : acl_sum(grants, role_closure(query, role, true)).grantable;
}

/* Leaves emptied grants in place, so that the walks in progress keep their positions. */
static void take(struct query *query, struct grant_list grants, uint32_t owner, struct grant taken,
                 bool cascade) {
    query_check_stack(query);
    struct grant *held = find(grants, taken);
    if (!held) {
        return;
    }
    uint32_t lost = held->grantable & (taken.privileges | taken.grantable);
    held->privileges &= ~taken.privileges;
    held->grantable &= ~lost;
    lost &= lost ? ~options_of(query, grants, owner, taken.grantee) : 0;
    list_each(passed_on, grants) {
        if (passed_on->grantor != taken.grantee || !(passed_on->privileges & lost)) {
            continue;
        }
        if (!cascade) {
            err_raise_with(query,
                           (struct error){SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                                          .hint = "Use CASCADE to revoke them too."},
                           "dependent privileges exist");
        }
        take(query, grants, owner, (struct grant){passed_on->grantee, taken.grantee, lost}, true);
    }
}

void acl_revoke(struct query *query, struct grant_list *grants, uint32_t owner, struct grant taken,
                bool cascade) {
    take(query, *grants, owner, taken, cascade);
    uint32_t kept = 0;
    list_each(grant, *grants) {
        if (grant->privileges) {
            grants->items[kept++] = *grant;
        }
    }
    grants->count = kept;
}

/* The options that the grantor would be left with if the grantee lost all of its own. */
static uint32_t options_independent_of_grantee(struct query *query, struct grant_list grants,
                                               uint32_t owner, struct grant added) {
    struct grant_list without = acl_copy(query, grants);
    list_each(grant, without) {
        if (grant->grantee == added.grantee) {
            take(query, without, owner, *grant, true);
        }
    }
    return options_of(query, without, owner, added.grantor);
}

void acl_grant(struct query *query, struct grant_list *grants, uint32_t owner, struct grant added) {
    if (added.grantable && (added.grantable & options_of(query, *grants, owner, added.grantor) &
                            ~options_independent_of_grantee(query, *grants, owner, added))) {
        err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION,
                  "grant options cannot be granted back to your own grantor");
    }
    acl_add(query, grants, added);
}
