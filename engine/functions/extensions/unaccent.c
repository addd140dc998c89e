/* unaccent.c: text without its diacritics, by Unicode's decompositions and its Latin-ASCII rules.
 */
#include <unicode/unorm2.h>
#include <unicode/uscript.h>
#include <unicode/ustring.h>
#include <unicode/utrans.h>

#include "catalog/extension.h"
#include "types/utf8.h"

/* What one character can become, in UTF-16. */
enum { MAX_UNITS = 32 };

static void check_icu(struct call *call, UErrorCode status) {
    if (U_FAILURE(status)) {
        err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "could not remove accents: %s",
                  u_errorName(status));
    }
}

static void close_rules(void *rules) { utrans_close(rules); }

static const UTransliterator *latin_rules(struct call *call) {
    if (!call->state) {
        UErrorCode status = U_ZERO_ERROR;
        query_require_worker(call->query);
        call->state = utrans_openU(u"Latin-ASCII", -1, UTRANS_FORWARD, NULL, 0, NULL, &status);
        check_icu(call, status);
        arena_defer(call->state_arena, close_rules, call->state);
    }
    return call->state;
}

static bool is_accent(uint32_t c) {
    return (c >= 0x300 && c <= 0x362) || (c >= 0x20dd && c <= 0x20e4);
}

/* Of Cyrillic's marked letters only Ё is taken for an accented one. */
static bool decomposes(uint32_t c) {
    UErrorCode status = U_ZERO_ERROR;
    UScriptCode script = uscript_getScript((UChar32)c, &status);
    return script == USCRIPT_LATIN || script == USCRIPT_GREEK || c == 0x401 || c == 0x451;
}

static void append_plain(struct call *call, uint32_t c, struct buffer *out) {
    UErrorCode status = U_ZERO_ERROR;
    UChar units[MAX_UNITS];
    int32_t count = 0;
    if (decomposes(c) && unorm2_getDecomposition(unorm2_getNFDInstance(&status), (UChar32)c, units,
                                                 MAX_UNITS, &status) > 1) {
        c = units[0];
    }
    check_icu(call, status);
    if (c < 0x80) {
        buffer_byte(out, (int)c);
        return;
    }
    U16_APPEND_UNSAFE(units, count, c);
    utrans_transUChars(latin_rules(call), units, &count, MAX_UNITS, 0, &(int32_t){count}, &status);
    /* The rules make every space a plain one, and put one before a fraction. Neither is wanted. */
    int32_t skipped = count > 0 && units[0] == ' ', len = 0;
    if (count == skipped) {
        utf8_append(out, c);
        return;
    }
    u_strToUTF8(buffer_reserve(out, 3 * MAX_UNITS), 3 * MAX_UNITS, &len, units + skipped,
                count - skipped, &status);
    check_icu(call, status);
    out->len += (size_t)len;
}

static union datum unaccent(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    for (struct slice rest = args[call->arg_count - 1].bytes; rest.len > 0;) {
        uint32_t c = utf8_next(&rest);
        if (c < 0x80) {
            buffer_byte(&out, (int)c);
        } else if (!is_accent(c)) {
            query_check_interrupt(call->query);
            append_plain(call, c, &out);
        }
    }
    return datum_buffer(&out);
}

/* Naming the dictionary is how applications wrap it in an immutable function, for an index. */
static union datum unaccent_by_dictionary(struct call *call, const union datum *args) {
    struct slice name = args[0].bytes;
    for (struct slice schema, rest = name; slice_cut(&rest, '.', &schema);) {
        name = schema;
    }
    if (!slice_equal(name, SLICE("unaccent"))) {
        err_raise_unsupported(call->query, "unaccent with another dictionary");
    }
    return unaccent(call, args);
}

EXTENSION(unaccent, "unaccent", "1.1", "removes accents from text");

FUNC_TABLE(unaccent){
    {"unaccent(text) text", unaccent, FUNC_STABLE, .extension = "unaccent"},
    {"unaccent(text, text) text", unaccent_by_dictionary, FUNC_STABLE, .extension = "unaccent"},
    {0},
};
