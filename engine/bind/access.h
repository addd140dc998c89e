/* access.h: privileges and row security. Each use of a relation is recorded while the statement is
 * bound and judged at the end, when all the columns that it reads and writes are known. */
#pragma once

#include "bind/scope.h"

struct access {
    const struct relation *relation;
    struct origin origin;
    uint32_t privileges;
    struct u32_list selected, inserted, updated; /* column numbers */

    struct bound_source *source; /* whose rows policies filter, or NULL */
    struct bound_change *change; /* whose rows they check, or NULL */
    uint32_t depth;
};

struct access *access_record(struct scope *scope, const struct relation *relation,
                             struct origin origin, uint32_t privileges);
/* Column zero is a system column. */
void access_column(struct binder *binder, struct access *access, enum privilege privilege,
                   uint16_t column);
/* The origin for the text of a view's query. Raises 42P17 if that is being expanded already. */
struct origin access_enter_view(struct binder *binder, struct origin outer,
                                const struct relation *view);
/* Raises 42501 unless the current role may run the routine. */
void access_require_execute(struct binder *binder, const struct function *function);
void access_enforce_all(struct binder *binder);

/* policy.c: adds filters to access->source and checks to access->change. */
void policy_apply(struct binder *binder, const struct access *access);
