/* pgcrypto.c: digests, HMAC, random bytes and password hashes, by OpenSSL and libcrypt. */
#include <crypt.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>

#include "catalog/extension.h"
#include "functions/uuid.h"

static const EVP_MD *find_digest(struct query *query, struct slice name) {
    const char *text = arena_string(query->arena, name);
    const EVP_MD *digest = EVP_get_digestbyname(text);
    if (!digest) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "Cannot use \"%s\": No such hash algorithm", text);
    }
    return digest;
}

static union datum hashed(struct query *query, bool succeeded, const uint8_t *bytes,
                          unsigned length) {
    if (!succeeded) {
        err_raise(query, SQLSTATE_EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                  "the hash algorithm is not enabled in OpenSSL");
    }
    return datum_bytes(arena_slice(query->arena, slice_of(bytes, length)));
}

static union datum digest(struct call *call, const union datum *args) {
    uint8_t bytes[EVP_MAX_MD_SIZE];
    unsigned length = 0;
    bool succeeded = EVP_Digest(args[0].bytes.data, args[0].bytes.len, bytes, &length,
                                find_digest(call->query, args[1].bytes), NULL);
    return hashed(call->query, succeeded, bytes, length);
}

static union datum hmac(struct call *call, const union datum *args) {
    uint8_t bytes[EVP_MAX_MD_SIZE];
    unsigned length = 0;
    struct slice data = args[0].bytes, key = args[1].bytes;
    bool succeeded = HMAC(find_digest(call->query, args[2].bytes), key.len ? key.data : "",
                          (int)key.len, (const uint8_t *)data.data, data.len, bytes, &length);
    return hashed(call->query, succeeded, bytes, length);
}

static union datum random_bytes(struct call *call, const union datum *args) {
    enum { MAX_BYTES = 1024 };
    if (args[0].i64 < 1 || args[0].i64 > MAX_BYTES) {
        err_raise(call->query, SQLSTATE_EXTERNAL_ROUTINE_INVOCATION_EXCEPTION,
                  "Length not in range");
    }
    uint8_t *bytes = arena_alloc(call->query->arena, (size_t)args[0].i64);
    if (RAND_bytes(bytes, (int)args[0].i64) != 1) {
        err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "could not generate random values");
    }
    return datum_bytes(slice_of(bytes, (size_t)args[0].i64));
}

/* --- Password hashes --- */

/* libcrypt cannot be interrupted. This cost takes some seconds, and each step doubles that. */
enum { BCRYPT_MAX_COST = 16, BCRYPT_MAX_PASSWORD_BYTES = 72 };

static const struct scheme {
    const char *name, *prefix;
    int64_t default_rounds, min_rounds, max_rounds; /* zero where there is no choice */
} schemes[] = {
    {"bf", "$2a$", 6, 4, 31},
    {"md5", "$1$"},
    {"xdes", "_", 725, 1, 0xffffff},
    {"des", ""},
};

static union datum gen_salt(struct call *call, const union datum *args) {
    const struct scheme *scheme = schemes;
    while (!slice_equal_fold(args[0].bytes, scheme->name)) {
        if (++scheme == schemes + COUNT_OF(schemes)) {
            err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "gen_salt: Unknown salt algorithm");
        }
    }
    bool is_chosen = call->arg_count > 1 && args[1].i64 && scheme->max_rounds;
    int64_t rounds = is_chosen ? args[1].i64 : scheme->default_rounds;
    if (rounds < scheme->min_rounds || rounds > scheme->max_rounds) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "gen_salt: Incorrect number of rounds");
    }
    char *salt = arena_alloc(call->query->arena, CRYPT_GENSALT_OUTPUT_SIZE);
    if (!crypt_gensalt_rn(scheme->prefix, (unsigned long)rounds, NULL, 0, salt,
                          CRYPT_GENSALT_OUTPUT_SIZE)) {
        err_raise_unsupported(call->query, "the %s scheme, which libcrypt lacks,", scheme->name);
    }
    return datum_string(salt);
}

/* libcrypt knows other schemes too, whose salts can ask for any amount of time and memory. */
static bool is_known_scheme(struct slice salt) {
    return salt.len > 0 && (salt.data[0] != '$' || slice_starts_with(salt, SLICE("$1$")) ||
                            slice_starts_with(salt, SLICE("$2")));
}

static int bcrypt_cost(struct slice salt) {
    const size_t at = strlen("$2a$");
    return salt.len > at + 1 ? (salt.data[at] - '0') * 10 + (salt.data[at + 1] - '0') : 0;
}

static union datum crypt_password(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct slice password = args[0].bytes, salt = args[1].bytes;
    query_require_worker(query);
    query_check_interrupt(query);
    if (slice_starts_with(salt, SLICE("$2"))) {
        password.len = MIN(password.len, BCRYPT_MAX_PASSWORD_BYTES);
        if (bcrypt_cost(salt) > BCRYPT_MAX_COST) {
            err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "bcrypt cost must not exceed %d",
                      BCRYPT_MAX_COST);
        }
    }
    if (password.len >= CRYPT_MAX_PASSPHRASE_SIZE) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "password must be shorter than %d bytes",
                  CRYPT_MAX_PASSPHRASE_SIZE);
    }
    if (!call->state) {
        call->state = arena_zalloc(call->state_arena, sizeof(struct crypt_data));
    }
    const char *hash = is_known_scheme(salt) ? crypt_rn(arena_string(query->arena, password),
                                                        arena_string(query->arena, salt),
                                                        call->state, sizeof(struct crypt_data))
                                             : NULL;
    if (!hash) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid salt");
    }
    return datum_string(arena_strdup(query->arena, hash));
}

static union datum refuse_cipher(struct call *call, const union datum *args) {
    err_raise_unsupported(call->query, "encryption with %s", call->function->name);
}

EXTENSION(pgcrypto, "pgcrypto", "1.3", "cryptographic functions");

#define MEMBER(...)                                                                                \
    { __VA_ARGS__, .extension = "pgcrypto" }

FUNC_TABLE(pgcrypto){
    MEMBER("digest(text, text) bytea", digest),
    MEMBER("digest(bytea, text) bytea", digest),
    MEMBER("hmac(text, text, text) bytea", hmac),
    MEMBER("hmac(bytea, bytea, text) bytea", hmac),
    MEMBER("gen_random_bytes(int4) bytea", random_bytes, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("gen_random_uuid() uuid", uuid_v4, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("gen_salt(text) text", gen_salt, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("gen_salt(text, int4) text", gen_salt, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("crypt(text, text) text", crypt_password),
    MEMBER("encrypt(bytea, bytea, text) bytea", refuse_cipher, FUNC_VOLATILE),
    MEMBER("decrypt(bytea, bytea, text) bytea", refuse_cipher, FUNC_VOLATILE),
    MEMBER("pgp_sym_encrypt(text, text) bytea", refuse_cipher, FUNC_VOLATILE),
    MEMBER("pgp_sym_decrypt(bytea, text) text", refuse_cipher, FUNC_VOLATILE),
    {0},
};
