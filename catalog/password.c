#include "catalog/password.h"

#include <limits.h>
#include <openssl/crypto.h>
#include <openssl/evp.h>
#include <openssl/hmac.h>
#include <openssl/rand.h>
#include <openssl/sha.h>
#include <stdio.h>
#include <stdlib.h>
#include <unicode/usprep.h>
#include <unicode/ustring.h>

#include "types/utf8.h"

#define MECHANISM "SCRAM-SHA-256"

void password_hmac(const uint8_t key[PASSWORD_KEY_BYTES], struct slice message,
                   uint8_t digest[PASSWORD_KEY_BYTES]) {
    if (!HMAC(EVP_sha256(), key, PASSWORD_KEY_BYTES, (const uint8_t *)message.data, message.len,
              digest, NULL)) {
        RAND_bytes(digest, PASSWORD_KEY_BYTES); /* Out of memory: let nothing match it. */
    }
}

void password_base64_encode(struct buffer *out, const void *bytes, size_t count) {
    char *to = buffer_reserve(out, (count + 2) / 3 * 4 + 1);
    if (to) {
        out->len += (size_t)EVP_EncodeBlock((uint8_t *)to, bytes, (int)count);
    }
}

size_t password_base64_decode(struct slice text, uint8_t *bytes, size_t capacity) {
    static const char digits[64] =
        "ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz0123456789+/";
    if (text.len % 4 != 0) {
        return 0;
    }
    for (int padding = 0; padding < 2 && text.len > 0 && text.data[text.len - 1] == '=';
         padding++) {
        text.len--;
    }
    size_t count = 0;
    uint32_t pending = 0, pending_bits = 0;
    for (size_t i = 0; i < text.len; i++) {
        const char *digit = memchr(digits, text.data[i], sizeof digits);
        if (!digit) {
            return 0;
        }
        pending = pending << 6 | (uint32_t)(digit - digits);
        pending_bits += 6;
        if (pending_bits >= 8) {
            if (count == capacity) {
                return 0;
            }
            pending_bits -= 8;
            bytes[count++] = (uint8_t)(pending >> pending_bits);
        }
    }
    return count;
}

/* SASLprep (RFC 4013), on the heap. NULL means that the password is hashed as it is, which is what
 * clients do with one that is not UTF-8 or that the profile prohibits. */
static char *normalize(struct slice password) {
    enum { NFKC_MAX_GROWTH = 18, MAX_BYTES = 1 << 20 };
    if (utf8_is_ascii(password) || password.len > MAX_BYTES) {
        return NULL;
    }
    int32_t capacity = (int32_t)password.len * NFKC_MAX_GROWTH, length = 0;
    UChar *given = calloc((size_t)capacity, 2 * sizeof(UChar));
    char *result = calloc((size_t)capacity + 1, 3);
    UErrorCode error = given && result ? U_ZERO_ERROR : U_MEMORY_ALLOCATION_ERROR;
    UStringPrepProfile *profile = usprep_openByType(USPREP_RFC4013_SASLPREP, &error);
    if (U_SUCCESS(error)) {
        UChar *prepared = given + capacity;
        u_strFromUTF8(given, capacity, &length, password.data, (int32_t)password.len, &error);
        length = usprep_prepare(profile, given, length, prepared, capacity, USPREP_DEFAULT, NULL,
                                &error);
        u_strToUTF8(result, 3 * capacity, NULL, prepared, length, &error);
        usprep_close(profile);
    }
    free(given);
    if (U_FAILURE(error) || length == 0) {
        free(result);
        return NULL;
    }
    return result;
}

/* Fills in the keys from the salt and the iterations. */
static bool derive_keys(const char *password, struct password_verifier *verifier) {
    char *normalized = normalize(slice_of_string(password));
    uint8_t salted[PASSWORD_KEY_BYTES], client_key[PASSWORD_KEY_BYTES];
    bool derived = PKCS5_PBKDF2_HMAC(normalized ? normalized : password, -1, verifier->salt,
                                     (int)verifier->salt_bytes, verifier->iterations, EVP_sha256(),
                                     sizeof salted, salted);
    free(normalized);
    if (!derived) {
        return false;
    }
    password_hmac(salted, SLICE("Client Key"), client_key);
    password_hmac(salted, SLICE("Server Key"), verifier->server_key);
    return SHA256(client_key, sizeof client_key, verifier->stored_key) != NULL;
}

bool password_make_verifier(const char *password, char text[PASSWORD_VERIFIER_BYTES]) {
    struct password_verifier verifier = {PASSWORD_ITERATIONS, PASSWORD_SALT_BYTES};
    if (RAND_bytes(verifier.salt, PASSWORD_SALT_BYTES) != 1 || !derive_keys(password, &verifier)) {
        return false;
    }
    struct buffer out = {0};
    buffer_format(&out, MECHANISM "$%d:", verifier.iterations);
    password_base64_encode(&out, verifier.salt, verifier.salt_bytes);
    buffer_byte(&out, '$');
    password_base64_encode(&out, verifier.stored_key, PASSWORD_KEY_BYTES);
    buffer_byte(&out, ':');
    password_base64_encode(&out, verifier.server_key, PASSWORD_KEY_BYTES);
    strcpy(text, buffer_terminate(&out));
    bool made = !out.failed;
    buffer_free(&out);
    return made;
}

/* Zero unless it is a positive int. */
static int parse_iterations(struct slice text) {
    int64_t value = 0;
    for (size_t i = 0; i < text.len; i++) {
        value = value * 10 + (text.data[i] - '0');
        if (!ascii_is_digit(text.data[i]) || value > INT_MAX) {
            return 0;
        }
    }
    return (int)value;
}

static bool parse_key(struct slice text, uint8_t key[PASSWORD_KEY_BYTES]) {
    return password_base64_decode(text, key, PASSWORD_KEY_BYTES) == PASSWORD_KEY_BYTES;
}

bool password_parse_verifier(const char *text, struct password_verifier *verifier) {
    struct slice rest = slice_of_string(text), mechanism, iterations, salt, stored_key;
    if (!slice_cut(&rest, '$', &mechanism) || !slice_equal(mechanism, SLICE(MECHANISM)) ||
        !slice_cut(&rest, ':', &iterations) || !slice_cut(&rest, '$', &salt) ||
        !slice_cut(&rest, ':', &stored_key)) {
        return false;
    }
    verifier->iterations = parse_iterations(iterations);
    verifier->salt_bytes = password_base64_decode(salt, verifier->salt, sizeof verifier->salt);
    return verifier->iterations > 0 && verifier->salt_bytes > 0 &&
           parse_key(stored_key, verifier->stored_key) && parse_key(rest, verifier->server_key);
}

bool password_matches(const char *password, const char *verifier_text) {
    struct password_verifier known;
    if (!password_parse_verifier(verifier_text, &known)) {
        return false;
    }
    struct password_verifier derived = known;
    return derive_keys(password, &derived) &&
           CRYPTO_memcmp(derived.stored_key, known.stored_key, PASSWORD_KEY_BYTES) == 0;
}

bool password_md5(struct slice secret, struct slice salt, char text[PASSWORD_MD5_BYTES]) {
    uint8_t digest[16];
    EVP_MD_CTX *context = EVP_MD_CTX_new();
    bool hashed = context && EVP_DigestInit_ex(context, EVP_md5(), NULL) &&
                  EVP_DigestUpdate(context, secret.data, secret.len) &&
                  EVP_DigestUpdate(context, salt.data, salt.len) &&
                  EVP_DigestFinal_ex(context, digest, NULL);
    EVP_MD_CTX_free(context);
    strcpy(text, "md5");
    for (size_t i = 0; hashed && i < sizeof digest; i++) {
        snprintf(text + 3 + 2 * i, 3, "%02x", digest[i]);
    }
    return hashed;
}

bool password_is_md5(const char *verifier_text) {
    return strlen(verifier_text) == PASSWORD_MD5_BYTES - 1 && !strncmp(verifier_text, "md5", 3) &&
           !verifier_text[3 + strspn(verifier_text + 3, "0123456789abcdef")];
}
