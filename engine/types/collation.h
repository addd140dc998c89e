/* collation.h: the built-in collations, and the order and case of letters under any collation.
 * The OID of a built-in ICU collation is derived from its name, so that it is the same under every
 * release of ICU. These OIDs lie above the users'. */
#pragma once

#include "types/type.h"

#define OID_FIRST_ICU_COLLATION 0xf0000000U

/* NULL for zero. Otherwise built in or the user's. "default" resolves to what the find_collation
 * hook gives for OID_COLLATION_DEFAULT, and to C.UTF-8 if that is NULL. */
const struct collation *collation_find(struct query *query, uint32_t oid);
/* "default", "C", "POSIX", "C.utf8", "ucs_basic", and ICU's "xx-x-icu". NULL if there is none. */
const struct collation *collation_builtin_named(const char *name);
/* Every built-in collation in turn, then NULL. */
const struct collation *collation_builtin_at(size_t index);
/* Raises 22023 unless ICU accepts the locale. */
void collation_check_locale(struct query *query, const char *icu_locale);

static inline bool collation_is_icu(const struct collation *collation) {
    return collation && collation->icu_locale;
}

/* The key (key.h) of a string under an ICU collation. */
void collation_append_key(struct query *query, const struct collation *collation, struct slice text,
                          struct buffer *out);
int collation_compare(struct query *query, const struct collation *collation, struct slice a,
                      struct slice b);
/* 0A000 for a nondeterministic collation. `operation` is such as "LIKE" or "substring searches". */
void collation_require_deterministic(struct query *query, const struct collation *collation,
                                     const char *operation);

enum letter_case { LETTER_CASE_LOWER, LETTER_CASE_UPPER, LETTER_CASE_TITLE };
struct slice collation_change_case(struct query *query, const struct collation *collation,
                                   struct slice text, enum letter_case wanted);
