#include "types/collation.h"

#include <pthread.h>
#include <stdlib.h>
#include <unicode/ucasemap.h>
#include <unicode/uchar.h>
#include <unicode/ucol.h>
#include <unicode/uiter.h>

#include "base/hash.h"
#include "types/key.h"
#include "types/utf8.h"

static const struct collation bytewise_collations[] = {
    {OID_COLLATION_DEFAULT, "default"},
    {OID_COLLATION_C, "C", .ascii_only = true},
    {951, "POSIX", .ascii_only = true},
    {12340, "ucs_basic", .ascii_only = true},
    {12341, "C.utf8"},
};

/* --- ICU's locales, listed on first use and then only read --- */

#define ICU_SUFFIX "-x-icu"

struct icu_collation {
    struct collation collation;
    char name[NAME_MAX_BYTES + 1], locale[NAME_MAX_BYTES + 1 - (sizeof ICU_SUFFIX - 1)];
};

static struct icu_collation *icu_collations;
static size_t icu_collation_count;
static pthread_once_t icu_listed = PTHREAD_ONCE_INIT;

static uint32_t icu_collation_oid(const char *name) {
    return OID_FIRST_ICU_COLLATION | (uint32_t)hash_bytes(slice_of_string(name));
}

static void list_icu_collations(void) {
    int32_t count = uloc_countAvailable();
    icu_collations = calloc((size_t)count + 1, sizeof *icu_collations);
    for (int32_t i = -1; icu_collations && i < count; i++) {
        struct icu_collation *entry = &icu_collations[icu_collation_count];
        UErrorCode status = U_ZERO_ERROR;
        uloc_toLanguageTag(i < 0 ? "" : uloc_getAvailable(i), entry->locale, sizeof entry->locale,
                           true, &status);
        if (status == U_ZERO_ERROR) {
            strcpy(stpcpy(entry->name, entry->locale), ICU_SUFFIX);
            entry->collation =
                (struct collation){icu_collation_oid(entry->name), entry->name, entry->locale};
            icu_collation_count++;
        }
    }
}

const struct collation *collation_builtin_at(size_t index) {
    if (index < COUNT_OF(bytewise_collations)) {
        return &bytewise_collations[index];
    }
    index -= COUNT_OF(bytewise_collations);
    pthread_once(&icu_listed, list_icu_collations);
    return index < icu_collation_count ? &icu_collations[index].collation : NULL;
}

static const struct collation *builtin_with_oid(uint32_t oid) {
    size_t end = oid < OID_FIRST_ICU_COLLATION ? COUNT_OF(bytewise_collations) : SIZE_MAX;
    const struct collation *collation;
    for (size_t i = 0; i < end && (collation = collation_builtin_at(i)); i++) {
        if (collation->oid == oid) {
            return collation;
        }
    }
    return NULL;
}

const struct collation *collation_builtin_named(const char *name) {
    size_t end = strstr(name, ICU_SUFFIX) ? SIZE_MAX : COUNT_OF(bytewise_collations);
    const struct collation *collation;
    for (size_t i = 0; i < end && (collation = collation_builtin_at(i)); i++) {
        if (strcmp(collation->name, name) == 0) {
            return collation;
        }
    }
    return NULL;
}

const struct collation *collation_find(struct query *query, uint32_t oid) {
    if (oid == 0) {
        return NULL;
    }
    const struct collation *builtin = builtin_with_oid(oid), *own = NULL;
    if ((!builtin || oid == OID_COLLATION_DEFAULT) && query->hooks &&
        query->hooks->find_collation) {
        own = query->hooks->find_collation(query, oid);
    }
    if (!own && !builtin) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "collation with OID %u does not exist", oid);
    }
    return own ? own : builtin;
}

/* --- Order --- */

/* Open collators are shared by all threads and never closed. The list only grows, at its head, so
 * it is read without a lock; two threads that race to open a locale leave a harmless duplicate. */
struct open_collator {
    struct open_collator *next;
    UCollator *collator;
    char locale[];
};
static _Atomic(struct open_collator *) open_collators;

static UCollator *open_collator(struct query *query, const char *locale) {
    UErrorCode status = U_ZERO_ERROR;
    UCollator *collator = ucol_open(locale, &status);
    if (U_FAILURE(status)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "could not open collator for locale \"%s\": %s", locale, u_errorName(status));
    }
    return collator;
}

void collation_check_locale(struct query *query, const char *icu_locale) {
    ucol_close(open_collator(query, icu_locale));
}

static const UCollator *find_collator(struct query *query, const char *locale) {
    struct open_collator *entry = atomic_load(&open_collators);
    for (; entry; entry = entry->next) {
        if (strcmp(entry->locale, locale) == 0) {
            return entry->collator;
        }
    }
    UCollator *collator = open_collator(query, locale);
    size_t size = sizeof *entry + strlen(locale) + 1;
    if (!(entry = malloc(size))) {
        ucol_close(collator);
        err_raise_out_of_memory(size, 0);
    }
    entry->collator = collator;
    strcpy(entry->locale, locale);
    entry->next = atomic_load(&open_collators);
    while (!atomic_compare_exchange_weak(&open_collators, &entry->next, entry)) {
    }
    return collator;
}

static void check_icu_status(struct query *query, UErrorCode status) {
    if (U_FAILURE(status)) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "ICU failed: %s", u_errorName(status));
    }
}

/* ICU's sort key, which has no zero byte; a zero; and, to break ties, the text's own key. */
void collation_append_key(struct query *query, const struct collation *collation, struct slice text,
                          struct buffer *out) {
    const UCollator *collator = find_collator(query, collation->icu_locale);
    UCharIterator characters;
    uiter_setUTF8(&characters, text.len ? text.data : "", (int32_t)text.len);
    uint32_t progress[2] = {0};
    int32_t room = (int32_t)MIN(text.len * 3 + 32, (size_t)1 << 28), written = room;
    for (char *to; written == room && (to = buffer_reserve(out, (size_t)room));) {
        UErrorCode status = U_ZERO_ERROR;
        written =
            ucol_nextSortKeyPart(collator, &characters, progress, (uint8_t *)to, room, &status);
        check_icu_status(query, status);
        out->len += (size_t)written;
    }
    buffer_byte(out, 0);
    if (!collation->nondeterministic) {
        key_append_bytes(out, text);
    }
}

int collation_compare(struct query *query, const struct collation *collation, struct slice a,
                      struct slice b) {
    if (!collation_is_icu(collation)) {
        return slice_compare(a, b);
    }
    UErrorCode status = U_ZERO_ERROR;
    int order = ucol_strcollUTF8(find_collator(query, collation->icu_locale), a.data,
                                 (int32_t)a.len, b.data, (int32_t)b.len, &status);
    check_icu_status(query, status);
    return order || collation->nondeterministic ? order : slice_compare(a, b);
}

void collation_require_deterministic(struct query *query, const struct collation *collation,
                                     const char *operation) {
    if (collation && collation->nondeterministic) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "nondeterministic collations are not supported for %s", operation);
    }
}

/* --- Case --- */

static bool wants_upper(enum letter_case wanted, bool inside_word) {
    return wanted == LETTER_CASE_UPPER || (wanted == LETTER_CASE_TITLE && !inside_word);
}

static struct slice change_ascii_case(struct query *query, struct slice text,
                                      enum letter_case wanted) {
    char *changed = arena_alloc(query->arena, text.len + 1);
    bool inside_word = false;
    for (size_t i = 0; i < text.len; i++) {
        char c = text.data[i];
        changed[i] = wants_upper(wanted, inside_word) ? ascii_upper(c) : ascii_lower(c);
        inside_word = ascii_is_alpha(c) || ascii_is_digit(c);
    }
    return slice_of(changed, text.len);
}

/* One character for one, whatever its neighbours, as the C library maps them. */
static struct slice change_simple_case(struct query *query, struct slice text,
                                       enum letter_case wanted) {
    struct buffer changed = buffer_in(query->arena);
    buffer_reserve(&changed, text.len);
    for (bool inside_word = false; text.len > 0;) {
        UChar32 c = (UChar32)utf8_next(&text);
        utf8_append(&changed,
                    (uint32_t)(wants_upper(wanted, inside_word) ? u_toupper(c) : u_tolower(c)));
        inside_word = u_isUAlphabetic(c) || u_isdigit(c);
    }
    return buffer_contents(&changed);
}

static struct slice change_icu_case(struct query *query, const char *locale, struct slice text,
                                    enum letter_case wanted) {
    int32_t room = (int32_t)MIN(text.len * 3 + 1, ARENA_MAX_VALUE_BYTES), len = (int32_t)text.len;
    char *changed = arena_alloc(query->arena, (size_t)room);
    UErrorCode status = U_ZERO_ERROR;
    UCaseMap *map = ucasemap_open(locale, 0, &status);
    check_icu_status(query, status);
    if (wanted == LETTER_CASE_LOWER) {
        len = ucasemap_utf8ToLower(map, changed, room, text.data, len, &status);
    } else if (wanted == LETTER_CASE_UPPER) {
        len = ucasemap_utf8ToUpper(map, changed, room, text.data, len, &status);
    } else {
        len = ucasemap_utf8ToTitle(map, changed, room, text.data, len, &status);
    }
    ucasemap_close(map);
    check_icu_status(query, status);
    return slice_of(changed, (size_t)len);
}

struct slice collation_change_case(struct query *query, const struct collation *collation,
                                   struct slice text, enum letter_case wanted) {
    if (collation_is_icu(collation)) {
        return change_icu_case(query, collation->icu_locale, text, wanted);
    }
    return (collation && collation->ascii_only) || utf8_is_ascii(text)
               ? change_ascii_case(query, text, wanted)
               : change_simple_case(query, text, wanted);
}
