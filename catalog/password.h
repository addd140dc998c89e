/* password.h: verifiers, the only form in which a password is kept: SCRAM-SHA-256 (RFC 5802 and
 * 7677), or MD5 for old clients. The text forms are PostgreSQL's, so that dumps and clients can
 * supply one ready-made:
 *     md5<the hash of the password and the role's name, in hexadecimal>
 *     SCRAM-SHA-256$<iterations>:<salt>$<stored key>:<server key>      (the last three in base64)
 * Nothing here raises. */
#pragma once

#include "base/buffer.h"

enum {
    PASSWORD_KEY_BYTES = 32,
    PASSWORD_ITERATIONS = 4096,
    PASSWORD_SALT_BYTES = 16,
    PASSWORD_SALT_MAX_BYTES = 128,
    PASSWORD_VERIFIER_BYTES = 160, /* holds any that password_make_verifier writes */
    PASSWORD_MD5_BYTES = 36,
};

struct password_verifier {
    int iterations;
    size_t salt_bytes;
    uint8_t salt[PASSWORD_SALT_MAX_BYTES];
    uint8_t stored_key[PASSWORD_KEY_BYTES], server_key[PASSWORD_KEY_BYTES];
};

/* Hashes with a new salt, which takes milliseconds. False if memory or randomness ran out. */
bool password_make_verifier(const char *password, char text[PASSWORD_VERIFIER_BYTES]);
/* False unless `text` is a verifier. */
bool password_parse_verifier(const char *text, struct password_verifier *verifier);
/* As slow as making the verifier was. */
bool password_matches(const char *password, const char *verifier_text);

/* "md5" and the hash of the two. False if the library refuses MD5 or memory ran out. */
bool password_md5(struct slice secret, struct slice salt, char text[PASSWORD_MD5_BYTES]);
bool password_is_md5(const char *verifier_text);

/* The pieces that an exchange with a client is made of. */
void password_hmac(const uint8_t key[PASSWORD_KEY_BYTES], struct slice message,
                   uint8_t digest[PASSWORD_KEY_BYTES]);
void password_base64_encode(struct buffer *out, const void *bytes, size_t count);
/* The number of bytes, or zero if the text is malformed or they do not fit. */
size_t password_base64_decode(struct slice text, uint8_t *bytes, size_t capacity);
