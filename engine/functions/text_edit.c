/* text_edit.c: measuring, cutting and joining strings. A kernel that serves both text and bytea
 * counts in characters for the one and in bytes for the other. */
#include "catalog/func_batch.h"
#include "types/collation.h"
#include "types/text.h"
#include "types/utf8.h"

static bool counts_bytes(const struct call *call) {
    return call->function->arg_types[0] == &type_bytea;
}

static size_t length_of(const struct call *call, struct slice string) {
    return counts_bytes(call) ? string.len : utf8_length(string);
}

static size_t offset_of(const struct call *call, struct slice string, int64_t count) {
    size_t wanted = (size_t)MAX(count, 0);
    return counts_bytes(call) ? MIN(wanted, string.len) : utf8_offset(string, wanted);
}

static struct slice first_units(const struct call *call, struct slice string, int64_t count) {
    return slice_of(string.data, offset_of(call, string, count));
}

static struct slice after_units(const struct call *call, struct slice string, int64_t count) {
    return slice_skip(string, offset_of(call, string, count));
}

static union datum join(struct call *call, struct slice a, struct slice b) {
    if (a.len == 0 || b.len == 0) {
        return datum_bytes(a.len ? a : b);
    }
    if (a.len + b.len > ARENA_MAX_VALUE_BYTES) {
        err_raise_value_too_long();
    }
    char *joined = arena_alloc(call->query->arena, a.len + b.len);
    memcpy(mempcpy(joined, a.data, a.len), b.data, b.len);
    return datum_bytes(slice_of(joined, a.len + b.len));
}

/* --- Lengths --- */

static union datum character_length(struct call *call, const union datum *args) {
    return datum_i64((int64_t)utf8_length(args[0].bytes));
}

static union datum unpadded_length(struct call *call, const union datum *args) {
    return datum_i64((int64_t)utf8_length(text_without_padding(args[0].bytes)));
}

static union datum octet_length(struct call *call, const union datum *args) {
    return datum_i64((int64_t)args[0].bytes.len);
}

static union datum bit_length(struct call *call, const union datum *args) {
    if (args[0].bytes.len > INT32_MAX / 8) {
        type_raise_overflow(call->query, &type_int4);
    }
    return datum_i64((int64_t)args[0].bytes.len * 8);
}

/* --- Joining --- */

static union datum concatenate(struct call *call, union datum a, union datum b) {
    return join(call, a.bytes, b.bytes);
}

static void concatenate_batch(struct call *call) { batch_map_wide_2(call, concatenate); }

static union datum concatenate_as_text(struct call *call, const union datum *args) {
    return join(call, text_cast_from(call->query, call->arg_types[0], args[0]),
                text_cast_from(call->query, call->arg_types[1], args[1]));
}

static union datum name_with_oid(struct call *call, const union datum *args) {
    struct slice suffix = slice_of_string(query_format(call->query, "_%u", (uint32_t)args[1].i64));
    return join(call, utf8_clip(args[0].bytes, NAME_MAX_BYTES - suffix.len), suffix);
}

static void check_requested_length(struct call *call, uint64_t bytes) {
    if (bytes > ARENA_MAX_VALUE_BYTES - sizeof(int32_t)) {
        err_raise(call->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "requested length too large");
    }
}

/* The first `len` bytes of `unit` repeated without end. */
static struct slice cycle(struct call *call, struct slice unit, size_t len) {
    check_requested_length(call, len);
    if (len <= unit.len) {
        return slice_of(unit.data, len);
    }
    char *result = memcpy(arena_alloc(call->query->arena, len), unit.data, unit.len);
    for (size_t done = unit.len; done < len; done *= 2) {
        memcpy(result + done, result, MIN(done, len - done));
    }
    return slice_of(result, len);
}

static union datum repeat(struct call *call, const union datum *args) {
    return datum_bytes(cycle(call, args[0].bytes, args[0].bytes.len * (size_t)MAX(args[1].i64, 0)));
}

static union datum pad(struct call *call, const union datum *args, bool on_left) {
    size_t wanted = (size_t)MAX(args[1].i64, 0);
    check_requested_length(call, wanted * 4);
    struct slice text = first_units(call, args[0].bytes, args[1].i64);
    struct slice fill = call->arg_count > 2 ? args[2].bytes : SLICE(" ");
    size_t missing = wanted - utf8_length(text), period = utf8_length(fill);
    if (period > 0) {
        fill = cycle(call, fill, missing / period * fill.len + utf8_offset(fill, missing % period));
    }
    return on_left ? join(call, fill, text) : join(call, text, fill);
}

static union datum pad_left(struct call *call, const union datum *args) {
    return pad(call, args, true);
}

static union datum pad_right(struct call *call, const union datum *args) {
    return pad(call, args, false);
}

/* --- Cutting --- */

static _Noreturn void raise_negative_length(struct call *call) {
    err_raise(call->query, SQLSTATE_SUBSTRING_ERROR, "negative substring length not allowed");
}

static union datum substring(struct call *call, const union datum *args) {
    int64_t start = args[1].i64;
    struct slice rest = after_units(call, args[0].bytes, start - 1);
    if (call->arg_count == 2) {
        return datum_bytes(rest);
    }
    if (args[2].i64 < 0) {
        raise_negative_length(call);
    }
    return datum_bytes(first_units(call, rest, args[2].i64 + MIN(start - 1, 0)));
}

static union datum overlay(struct call *call, const union datum *args) {
    int64_t start = args[2].i64;
    int64_t count = call->arg_count > 3 ? args[3].i64 : (int64_t)length_of(call, args[1].bytes);
    if (start <= 0) {
        raise_negative_length(call);
    }
    if (start + count > INT32_MAX) {
        type_raise_overflow(call->query, &type_int4);
    }
    union datum head = join(call, first_units(call, args[0].bytes, start - 1), args[1].bytes);
    return join(call, head.bytes, after_units(call, args[0].bytes, start + count - 1));
}

static union datum left(struct call *call, const union datum *args) {
    int64_t count = args[1].i64;
    count += count < 0 ? (int64_t)utf8_length(args[0].bytes) : 0;
    return datum_bytes(first_units(call, args[0].bytes, count));
}

static union datum right(struct call *call, const union datum *args) {
    int64_t count = args[1].i64;
    int64_t dropped = (count < 0 ? 0 : (int64_t)utf8_length(args[0].bytes)) - count;
    return datum_bytes(after_units(call, args[0].bytes, dropped));
}

/* Where a set of characters has this one. A loop over a large set can run long. */
static size_t find_in_set(struct call *call, struct slice set, struct slice character) {
    if (set.len > UINT8_MAX) {
        query_check_interrupt(call->query);
    }
    return text_find(set, 0, character);
}

enum trimmed_ends { TRIM_START = 1, TRIM_END = 2 };

static union datum trim(struct call *call, const union datum *args, enum trimmed_ends ends) {
    struct slice string = args[0].bytes, set = call->arg_count > 1 ? args[1].bytes : SLICE(" ");
    while (ends & TRIM_START && string.len > 0) {
        struct slice unit = first_units(call, string, 1);
        if (find_in_set(call, set, unit) == TEXT_NOT_FOUND) {
            break;
        }
        string = slice_skip(string, unit.len);
    }
    while (ends & TRIM_END && string.len > 0) {
        size_t kept = counts_bytes(call) ? string.len - 1 : utf8_clip(string, string.len - 1).len;
        if (find_in_set(call, set, slice_skip(string, kept)) == TEXT_NOT_FOUND) {
            break;
        }
        string.len = kept;
    }
    return datum_bytes(string);
}

static union datum trim_start(struct call *call, const union datum *args) {
    return trim(call, args, TRIM_START);
}

static union datum trim_end(struct call *call, const union datum *args) {
    return trim(call, args, TRIM_END);
}

static union datum trim_both(struct call *call, const union datum *args) {
    return trim(call, args, TRIM_START | TRIM_END);
}

/* --- Searching and replacing --- */

static void require_searchable(struct call *call) {
    collation_require_deterministic(call->query, call->collation, "substring searches");
}

static union datum position(struct call *call, const union datum *args) {
    require_searchable(call);
    size_t at = text_find(args[0].bytes, 0, args[1].bytes);
    return datum_i64(
        at == TEXT_NOT_FOUND ? 0 : (int64_t)length_of(call, slice_of(args[0].bytes.data, at)) + 1);
}

static union datum starts_with(struct call *call, const union datum *args) {
    require_searchable(call);
    return datum_bool(slice_starts_with(args[0].bytes, args[1].bytes));
}

static union datum replace(struct call *call, const union datum *args) {
    require_searchable(call);
    struct slice rest = args[0].bytes, old = args[1].bytes;
    struct buffer out = buffer_in(call->query->arena);
    for (size_t at; old.len > 0 && (at = text_find(rest, 0, old)) != TEXT_NOT_FOUND;) {
        buffer_append(&out, rest.data, at);
        buffer_slice(&out, args[2].bytes);
        rest = slice_skip(rest, at + old.len);
    }
    return join(call, buffer_contents(&out), rest);
}

static union datum translate(struct call *call, const union datum *args) {
    struct slice from = args[1].bytes, to = args[2].bytes;
    struct buffer out = buffer_in(call->query->arena);
    for (struct slice rest = args[0].bytes; rest.len > 0;) {
        struct slice character = utf8_take(&rest);
        size_t at = find_in_set(call, from, character);
        if (at != TEXT_NOT_FOUND) {
            int64_t index = (int64_t)utf8_length(slice_of(from.data, at));
            character = first_units(call, after_units(call, to, index), 1);
        }
        buffer_slice(&out, character);
    }
    return datum_buffer(&out);
}

static union datum reverse(struct call *call, const union datum *args) {
    struct slice rest = args[0].bytes;
    char *reversed = arena_alloc(call->query->arena, rest.len + 1);
    while (rest.len > 0) {
        struct slice character = utf8_take(&rest);
        memcpy(reversed + rest.len, character.data, character.len);
    }
    return datum_bytes(slice_of(reversed, args[0].bytes.len));
}

/* --- Case --- */

static union datum change_case(struct call *call, union datum text, enum letter_case wanted) {
    return datum_bytes(collation_change_case(call->query, call->collation, text.bytes, wanted));
}

static union datum lower(struct call *call, const union datum *args) {
    return change_case(call, args[0], LETTER_CASE_LOWER);
}

static union datum upper(struct call *call, const union datum *args) {
    return change_case(call, args[0], LETTER_CASE_UPPER);
}

static union datum initcap(struct call *call, const union datum *args) {
    return change_case(call, args[0], LETTER_CASE_TITLE);
}

/* clang-format off */
#define FOR_TEXT_AND_BYTEA(t)                                                                      \
    {t "cat(" t ", " t ") " t, .batch = concatenate_batch, .op = "||"},                            \
    {"octet_length(" t ") int4", octet_length},                                                    \
    {"bit_length(" t ") int4", bit_length},                                                        \
    {"substring(" t ", int4) " t, substring},                                                      \
    {"substring(" t ", int4, int4) " t, substring},                                                \
    {"substr(" t ", int4) " t, substring},                                                         \
    {"substr(" t ", int4, int4) " t, substring},                                                   \
    {"overlay(" t ", " t ", int4) " t, overlay},                                                   \
    {"overlay(" t ", " t ", int4, int4) " t, overlay},                                             \
    {"ltrim(" t ", " t ") " t, trim_start},                                                        \
    {"rtrim(" t ", " t ") " t, trim_end},                                                          \
    {"btrim(" t ", " t ") " t, trim_both},                                                         \
    {"position(" t ", " t ") int4", position}
/* clang-format on */

FUNC_TABLE(text_edit){
    FOR_TEXT_AND_BYTEA("text"),
    FOR_TEXT_AND_BYTEA("bytea"),
    {"length(text) int4", character_length},
    {"textlen(text) int4", character_length},
    {"char_length(text) int4", character_length},
    {"character_length(text) int4", character_length},
    {"length(bpchar) int4", unpadded_length},
    {"char_length(bpchar) int4", unpadded_length},
    {"character_length(bpchar) int4", unpadded_length},
    {"octet_length(bpchar) int4", octet_length},
    {"length(bytea) int4", octet_length},
    {"anytextcat(anynonarray, text) text", concatenate_as_text, FUNC_STABLE, .op = "||"},
    {"textanycat(text, anynonarray) text", concatenate_as_text, FUNC_STABLE, .op = "||"},
    {"nameconcatoid(name, oid) name", name_with_oid},
    {"repeat(text, int4) text", repeat},
    {"lpad(text, int4) text", pad_left},
    {"lpad(text, int4, text) text", pad_left},
    {"rpad(text, int4) text", pad_right},
    {"rpad(text, int4, text) text", pad_right},
    {"left(text, int4) text", left},
    {"right(text, int4) text", right},
    {"ltrim(text) text", trim_start},
    {"rtrim(text) text", trim_end},
    {"btrim(text) text", trim_both},
    {"strpos(text, text) int4", position},
    {"starts_with(text, text) bool", starts_with, FUNC_LEAKPROOF, .op = "^@"},
    {"replace(text, text, text) text", replace},
    {"translate(text, text, text) text", translate},
    {"reverse(text) text", reverse},
    {"lower(text) text", lower},
    {"upper(text) text", upper},
    {"initcap(text) text", initcap},
    {0},
};
