/* text_unicode.c: code points, normal forms, and conversion between encodings. */
#include <unicode/unorm2.h>
#include <unicode/ustring.h>

#include "catalog/func.h"
#include "types/encoding.h"

static union datum first_code_point(struct call *call, const union datum *args) {
    struct slice text = args[0].bytes;
    return datum_i64(text.len > 0 ? utf8_next(&text) : 0);
}

static union datum character_of(struct call *call, const union datum *args) {
    int32_t code_point = (int32_t)args[0].i64;
    if (code_point < 0) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "character number must be positive");
    }
    if (code_point == 0) {
        err_raise(call->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "null character not permitted");
    }
    if (code_point > UNICODE_MAX || unicode_is_surrogate((uint32_t)code_point)) {
        err_raise(call->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "requested character %s for encoding: %d",
                  code_point > UNICODE_MAX ? "too large" : "not valid", code_point);
    }
    struct buffer out = buffer_in(call->query->arena);
    utf8_append(&out, (uint32_t)code_point);
    return datum_buffer(&out);
}

/* --- unistr() --- */

static bool starts_escape(struct slice rest) {
    return slice_starts_with(rest, SLICE("\\")) && !slice_starts_with(rest, SLICE("\\\\"));
}

static uint32_t take_escape(struct query *query, struct slice *rest) {
    char marker = rest->len > 1 ? rest->data[1] : '\0';
    size_t start = marker == 'u' || marker == 'U' || marker == '+' ? 2 : 1;
    size_t end = start + (marker == 'U' ? 8 : marker == '+' ? 6 : 4);
    uint32_t code_point = 0;
    for (size_t i = start; i < end; i++) {
        int digit = i < rest->len ? ascii_hex_value(rest->data[i]) : -1;
        if (digit < 0) {
            err_raise_with(query,
                           (struct error){.sqlstate = SQLSTATE_SYNTAX_ERROR,
                                          .hint = "Unicode escapes must be \\XXXX, \\+XXXXXX, "
                                                  "\\uXXXX, or \\UXXXXXXXX."},
                           "invalid Unicode escape");
        }
        code_point = code_point << 4 | (uint32_t)digit;
    }
    if (code_point == 0 || code_point > UNICODE_MAX) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid Unicode code point: %04X",
                  code_point);
    }
    *rest = slice_skip(*rest, end);
    return code_point;
}

static uint32_t take_escaped_character(struct query *query, struct slice *rest) {
    uint32_t first = take_escape(query, rest);
    if (!unicode_is_surrogate(first)) {
        return first;
    }
    uint32_t second = U16_IS_LEAD(first) && starts_escape(*rest) ? take_escape(query, rest) : 0;
    if (!U16_IS_TRAIL(second)) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "invalid Unicode surrogate pair");
    }
    return (uint32_t)U16_GET_SUPPLEMENTARY(first, second);
}

static union datum unistr(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    for (struct slice rest = args[0].bytes; rest.len > 0;) {
        if (starts_escape(rest)) {
            utf8_append(&out, take_escaped_character(call->query, &rest));
        } else {
            rest = slice_skip(rest, rest.data[0] == '\\');
            buffer_slice(&out, utf8_take(&rest));
        }
    }
    return datum_buffer(&out);
}

/* --- Normal forms --- */

static const UNormalizer2 *normalizer_named(struct query *query, struct slice form) {
    static const struct {
        const char *name;
        const UNormalizer2 *(*get)(UErrorCode *);
    } forms[] = {{"nfc", unorm2_getNFCInstance},
                 {"nfd", unorm2_getNFDInstance},
                 {"nfkc", unorm2_getNFKCInstance},
                 {"nfkd", unorm2_getNFKDInstance}};
    for (size_t i = 0; i < COUNT_OF(forms); i++) {
        if (slice_equal_fold(form, forms[i].name)) {
            const UNormalizer2 *normalizer = forms[i].get(&(UErrorCode){U_ZERO_ERROR});
            if (!normalizer) {
                err_raise(query, SQLSTATE_SYSTEM_ERROR, "could not load ICU's normalization data");
            }
            return normalizer;
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid normalization form: %.*s",
              SLICE_ARG(form));
}

static union datum normalize(struct call *call, const union datum *args) {
    const UNormalizer2 *normalizer = normalizer_named(call->query, args[1].bytes);
    struct slice text = args[0].bytes;
    if (utf8_is_ascii(text)) {
        return args[0];
    }
    struct arena *arena = call->query->arena;
    UErrorCode status = U_ZERO_ERROR;
    int32_t len = (int32_t)text.len;
    UChar *given = arena_array(arena, text.len, sizeof *given);
    u_strFromUTF8(given, len, &len, text.data, len, &status);
    int32_t normal_len = unorm2_normalize(normalizer, given, len, NULL, 0, &(UErrorCode){0});
    UChar *normal = arena_array(arena, (size_t)normal_len, sizeof *normal);
    unorm2_normalize(normalizer, given, len, normal, normal_len, &status);
    int32_t room = (int32_t)MIN((size_t)normal_len * 3, ARENA_MAX_VALUE_BYTES);
    char *result = arena_alloc(arena, (size_t)room);
    u_strToUTF8(result, room, &len, normal, normal_len, &status);
    if (U_FAILURE(status)) {
        err_raise_value_too_long();
    }
    return datum_bytes(slice_of(result, (size_t)len));
}

static union datum is_normalized(struct call *call, const union datum *args) {
    return datum_bool(slice_equal(normalize(call, args).bytes, args[0].bytes));
}

/* --- Encodings --- */

static const struct encoding *lookup_encoding(struct call *call, union datum name) {
    return encoding_named(arena_string(call->query->arena, name.bytes));
}

static const struct encoding *require_encoding(struct call *call, union datum name,
                                               const char *role) {
    const struct encoding *encoding = lookup_encoding(call, name);
    if (!encoding) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid %sencoding name \"%.*s\"",
                  role, SLICE_ARG(name.bytes));
    }
    return encoding;
}

static union datum convert_from(struct call *call, const union datum *args) {
    const struct encoding *from = require_encoding(call, args[1], "source ");
    return datum_bytes(encoding_to_utf8(call->query, from, args[0].bytes));
}

static union datum convert_to(struct call *call, const union datum *args) {
    const struct encoding *to = require_encoding(call, args[1], "destination ");
    return datum_bytes(encoding_from_utf8(call->query, to, args[0].bytes));
}

static union datum convert(struct call *call, const union datum *args) {
    return convert_to(call, (union datum[]){convert_from(call, args), args[2]});
}

static union datum length_in_encoding(struct call *call, const union datum *args) {
    const struct encoding *encoding = require_encoding(call, args[1], "");
    if (encoding_max_character_bytes(encoding) == 1) {
        return datum_i64((int64_t)args[0].bytes.len);
    }
    return datum_i64((int64_t)utf8_length(encoding_to_utf8(call->query, encoding, args[0].bytes)));
}

/* PostgreSQL has it for four single-byte encodings only, and refuses it in a UTF-8 database. */
static union datum to_ascii(struct call *call, const union datum *args) {
    err_raise(call->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
              "encoding conversion from UTF8 to ASCII not supported");
}

static union datum client_encoding(struct call *call, const union datum *args) {
    return datum_string(encoding_name(call->query->settings->client_encoding));
}

static union datum database_encoding(struct call *call, const union datum *args) {
    return datum_string(encoding_name(NULL));
}

static union datum name_of_encoding(struct call *call, const union datum *args) {
    const struct encoding *encoding = encoding_numbered(args[0].i64);
    return datum_string(encoding ? encoding_name(encoding) : "");
}

static union datum number_of_encoding(struct call *call, const union datum *args) {
    const struct encoding *encoding = lookup_encoding(call, args[0]);
    return datum_i64(encoding ? encoding_number(encoding) : -1);
}

static union datum max_length_of_encoding(struct call *call, const union datum *args) {
    const struct encoding *encoding = encoding_numbered(args[0].i64);
    return encoding ? datum_i64(encoding_max_character_bytes(encoding)) : call_null(call);
}

FUNC_TABLE(text_unicode){
    {"ascii(text) int4", first_code_point},
    {"chr(int4) text", character_of},
    {"unistr(text) text", unistr},
    {"normalize(text, text = NFC) text", normalize},
    {"is_normalized(text, text = NFC) bool", is_normalized},
    {"convert(bytea, name, name) bytea", convert, FUNC_STABLE},
    {"convert_from(bytea, name) text", convert_from, FUNC_STABLE},
    {"convert_to(text, name) bytea", convert_to, FUNC_STABLE},
    {"length(bytea, name) int4", length_in_encoding, FUNC_STABLE},
    {"to_ascii(text) text", to_ascii},
    {"pg_client_encoding() name", client_encoding, FUNC_STABLE},
    {"getdatabaseencoding() name", database_encoding, FUNC_STABLE},
    {"pg_encoding_to_char(int4) name", name_of_encoding, FUNC_STABLE},
    {"pg_char_to_encoding(name) int4", number_of_encoding, FUNC_STABLE},
    {"pg_encoding_max_length(int4) int4", max_length_of_encoding},
    {0},
};
