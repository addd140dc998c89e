/* scram.h: the server's side of SCRAM-SHA-256 and -PLUS (RFC 5802, 5929 and 7677). It needs only
 * a few HMACs: the slow hash is the client's. */
#pragma once

#include "catalog/password.h"

#define SCRAM_MECHANISM "SCRAM-SHA-256"
#define SCRAM_MECHANISM_PLUS SCRAM_MECHANISM "-PLUS"

enum scram_result {
    SCRAM_OK,
    SCRAM_DENIED,    /* the password is wrong, or there is none */
    SCRAM_MALFORMED, /* `fault` says how */
    SCRAM_UNBOUND,   /* the client is on another TLS connection, or was talked out of binding */
};

/* Start from zero, with the first two fields set. */
struct scram {
    struct password_verifier verifier;
    struct slice certificate_hash; /* borrowed; empty unless channel binding was offered */

    const char *fault;
    struct buffer binding;    /* what the client must repeat as its channel binding, in base64 */
    struct buffer nonce;      /* the client's, then ours */
    struct buffer transcript; /* what both sides sign */
};

/* A verifier that no password matches, with a salt that is the same each time for one user, so
 * that an exchange does not tell whether the user exists. */
void scram_mock_verifier(const uint8_t secret[PASSWORD_KEY_BYTES], const char *user,
                         struct password_verifier *verifier);

/* Each takes the client's message and, if it succeeds, appends the answer to `reply`. */
enum scram_result scram_first(struct scram *scram, bool plus, struct slice message,
                              struct slice server_nonce, struct buffer *reply);
enum scram_result scram_final(struct scram *scram, struct slice message, struct buffer *reply);
void scram_free(struct scram *scram);
