/* bytea.c: single bytes and bits, digests, and the encodings of bytes as text. */
#include "types/bytea.h"

#include <openssl/evp.h>

#include "catalog/func.h"
#include "types/utf8.h"

/* --- Bytes and bits --- */

static size_t checked_index(struct call *call, int64_t index, size_t count) {
    if ((uint64_t)index >= count) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                  "index %lld out of valid range, 0..%lld", (long long)index, (long long)count - 1);
    }
    return (size_t)index;
}

static union datum with_byte(struct call *call, struct slice bytes, size_t index, int64_t byte) {
    char *copy = arena_copy(call->query->arena, bytes.data, bytes.len);
    copy[index] = (char)byte;
    return datum_bytes(slice_of(copy, bytes.len));
}

static union datum get_byte(struct call *call, const union datum *args) {
    struct slice bytes = args[0].bytes;
    return datum_i64((uint8_t)bytes.data[checked_index(call, args[1].i64, bytes.len)]);
}

static union datum set_byte(struct call *call, const union datum *args) {
    struct slice bytes = args[0].bytes;
    return with_byte(call, bytes, checked_index(call, args[1].i64, bytes.len), args[2].i64);
}

static union datum get_bit(struct call *call, const union datum *args) {
    size_t bit = checked_index(call, args[1].i64, args[0].bytes.len * 8);
    return datum_i64(args[0].bytes.data[bit / 8] >> bit % 8 & 1);
}

static union datum set_bit(struct call *call, const union datum *args) {
    struct slice bytes = args[0].bytes;
    size_t bit = checked_index(call, args[1].i64, bytes.len * 8);
    if (args[2].i64 & ~1) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "new bit must be 0 or 1");
    }
    return with_byte(call, bytes, bit / 8,
                     (bytes.data[bit / 8] & ~(1 << bit % 8)) | args[2].i64 << bit % 8);
}

static union datum bit_count(struct call *call, const union datum *args) {
    int64_t count = 0;
    for (size_t i = 0; i < args[0].bytes.len; i++) {
        count += __builtin_popcount((uint8_t)args[0].bytes.data[i]);
    }
    return datum_i64(count);
}

/* --- Digests --- */

struct digester {
    EVP_MD *algorithm;
    EVP_MD_CTX *context;
};

static void close_digester(void *resource) {
    struct digester *digester = resource;
    EVP_MD_CTX_free(digester->context);
    EVP_MD_free(digester->algorithm);
}

/* The function's name is the algorithm's. Finding that costs more than a short digest does. */
static union datum digest(struct call *call, const union datum *args) {
    struct digester *digester = call->state;
    if (!digester) {
        digester = arena_zalloc(call->state_arena, sizeof *digester);
        arena_defer(call->state_arena, close_digester, digester);
        *digester =
            (struct digester){EVP_MD_fetch(NULL, call->function->name, NULL), EVP_MD_CTX_new()};
        call->state = digester;
    }
    unsigned char sum[EVP_MAX_MD_SIZE];
    unsigned len;
    if (!digester->algorithm || !digester->context ||
        !EVP_DigestInit_ex(digester->context, digester->algorithm, NULL) ||
        !EVP_DigestUpdate(digester->context, args[0].bytes.data, args[0].bytes.len) ||
        !EVP_DigestFinal_ex(digester->context, sum, &len)) {
        err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "could not compute %s hash",
                  call->function->name);
    }
    return datum_bytes(arena_slice(call->query->arena, slice_of(sum, len)));
}

static union datum digest_in_hex(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    bytea_append_hex(&out, digest(call, args).bytes);
    return datum_buffer(&out);
}

/* --- encode() and decode() --- */

static const char base64_digits[] =
    "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
enum { BASE64_BYTES_PER_LINE = 57 };

static void append_base64(struct buffer *out, struct slice bytes) {
    for (size_t at = 0; at < bytes.len; at += 3) {
        size_t count = MIN(bytes.len - at, 3);
        char group[4] = {0};
        memcpy(group + 1, bytes.data + at, count);
        uint32_t bits = load_be32(group);
        for (size_t i = 0; i < 4; i++) {
            group[i] = i <= count ? base64_digits[bits >> (18 - 6 * i) & 63] : '=';
        }
        buffer_append(out, group, sizeof group);
        if ((at + count) % BASE64_BYTES_PER_LINE == 0) {
            buffer_byte(out, '\n');
        }
    }
}

static uint32_t base64_value(struct query *query, struct slice character) {
    const char *digit = memchr(base64_digits, character.data[0], sizeof base64_digits - 1);
    if (!digit) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "invalid symbol \"%.*s\" found while decoding base64 sequence",
                  SLICE_ARG(character));
    }
    return (uint32_t)(digit - base64_digits);
}

static struct slice parse_base64(struct query *query, struct slice text) {
    struct buffer out = buffer_in(query->arena);
    uint32_t bits = 0, digits = 0, group_bytes = 3;
    while (text.len > 0) {
        struct slice character = utf8_take(&text);
        char c = character.data[0];
        if (c == ' ' || c == '\t' || c == '\n' || c == '\r') {
            continue;
        }
        if (c == '=' && group_bytes == 3) {
            if (digits < 2) {
                err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                          "unexpected \"=\" while decoding base64 sequence");
            }
            group_bytes = digits - 1;
        }
        bits = bits << 6 | (c == '=' ? 0 : base64_value(query, character));
        if (++digits == 4) {
            buffer_be32(&out, bits << 8);
            out.len -= 4 - group_bytes;
            digits = 0;
        }
    }
    if (digits > 0) {
        err_raise_with(query,
                       (struct error){.sqlstate = SQLSTATE_INVALID_PARAMETER_VALUE,
                                      .hint = "Input data is missing padding, is truncated, or is "
                                              "otherwise corrupted."},
                       "invalid base64 end sequence");
    }
    return buffer_contents(&out);
}

static void append_escaped(struct buffer *out, struct slice bytes) {
    bytea_append_escaped(out, bytes, false);
}

struct text_encoding {
    const char *name;
    void (*append)(struct buffer *out, struct slice bytes);
    struct slice (*parse)(struct query *query, struct slice text);
};

static const struct text_encoding *text_encoding_named(struct query *query, struct slice name) {
    static const struct text_encoding encodings[] = {
        {"hex", bytea_append_hex, bytea_parse_hex},
        {"base64", append_base64, parse_base64},
        {"escape", append_escaped, bytea_parse_escaped},
    };
    for (size_t i = 0; i < COUNT_OF(encodings); i++) {
        if (slice_equal_fold(name, encodings[i].name)) {
            return &encodings[i];
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "unrecognized encoding: \"%.*s\"",
              SLICE_ARG(name));
}

static union datum encode(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    text_encoding_named(call->query, args[1].bytes)->append(&out, args[0].bytes);
    return datum_buffer(&out);
}

static union datum decode(struct call *call, const union datum *args) {
    const struct text_encoding *encoding = text_encoding_named(call->query, args[1].bytes);
    return datum_bytes(encoding->parse(call->query, args[0].bytes));
}

FUNC_TABLE(bytea){
    {"get_byte(bytea, int4) int4", get_byte},
    {"set_byte(bytea, int4, int4) bytea", set_byte},
    {"get_bit(bytea, int8) int4", get_bit},
    {"set_bit(bytea, int8, int4) bytea", set_bit},
    {"bit_count(bytea) int8", bit_count},
    {"md5(text) text", digest_in_hex, FUNC_LEAKPROOF},
    {"md5(bytea) text", digest_in_hex, FUNC_LEAKPROOF},
    {"sha224(bytea) bytea", digest, FUNC_LEAKPROOF},
    {"sha256(bytea) bytea", digest, FUNC_LEAKPROOF},
    {"sha384(bytea) bytea", digest, FUNC_LEAKPROOF},
    {"sha512(bytea) bytea", digest, FUNC_LEAKPROOF},
    {"encode(bytea, text) text", encode},
    {"decode(text, text) bytea", decode},
    {0},
};
