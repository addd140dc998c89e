#include "protocol/scram.h"

#include <openssl/crypto.h>
#include <openssl/sha.h>

void scram_mock_verifier(const uint8_t secret[PASSWORD_KEY_BYTES], const char *user,
                         struct password_verifier *verifier) {
    /* Nobody can find a client key that hashes to the stored key of zeros. */
    *verifier = (struct password_verifier){PASSWORD_ITERATIONS, PASSWORD_SALT_BYTES};
    uint8_t salt_key[PASSWORD_KEY_BYTES];
    password_hmac(secret, SLICE("salts"), salt_key);
    password_hmac(salt_key, slice_of_string(user), verifier->salt);
}

static enum scram_result malformed(struct scram *scram, const char *fault) {
    scram->fault = fault;
    return SCRAM_MALFORMED;
}

/* Takes the attribute "<name>=<value>" off `rest`. */
static bool take_attribute(struct slice *rest, char name, struct slice *value) {
    struct slice attribute;
    if (!slice_cut(rest, ',', &attribute) ||
        !slice_starts_with(attribute, slice_of((char[]){name, '='}, 2))) {
        return false;
    }
    *value = slice_skip(attribute, 2);
    return true;
}

static bool is_nonce(struct slice text) {
    for (size_t i = 0; i < text.len; i++) {
        if (text.data[i] <= ' ' || text.data[i] > '~') {
            return false;
        }
    }
    return text.len > 0;
}

static enum scram_result check_binding_flag(struct scram *scram, bool plus, struct slice flag) {
    if (plus) {
        return slice_equal(flag, SLICE("p=tls-server-end-point"))
                   ? SCRAM_OK
                   : malformed(scram, "The channel binding must be tls-server-end-point.");
    }
    if (slice_equal(flag, SLICE("y"))) { /* "I could bind, but you did not offer to." */
        return scram->certificate_hash.len > 0 ? SCRAM_UNBOUND : SCRAM_OK;
    }
    return slice_equal(flag, SLICE("n"))
               ? SCRAM_OK
               : malformed(scram, "The channel binding flag does not suit the mechanism.");
}

static void expect_binding(struct scram *scram, bool plus, struct slice header) {
    struct buffer data = {0};
    buffer_slice(&data, header);
    buffer_slice(&data, plus ? scram->certificate_hash : SLICE(""));
    password_base64_encode(&scram->binding, data.data, data.len);
    scram->binding.failed |= data.failed;
    buffer_free(&data);
}

enum scram_result scram_first(struct scram *scram, bool plus, struct slice message,
                              struct slice server_nonce, struct buffer *reply) {
    struct slice rest = message, flag, identity, user, client_nonce;
    if (!slice_cut(&rest, ',', &flag) || !slice_cut(&rest, ',', &identity) || identity.len > 0) {
        return malformed(scram, "Expected a channel binding flag and no authorization identity.");
    }
    struct slice bare = rest;
    /* The user is the start-up packet's, whatever is named here. */
    if (!take_attribute(&rest, 'n', &user) || !take_attribute(&rest, 'r', &client_nonce) ||
        !is_nonce(client_nonce)) {
        return malformed(scram, "Expected a user name and a printable nonce.");
    }
    enum scram_result result = check_binding_flag(scram, plus, flag);
    if (result != SCRAM_OK) {
        return result;
    }
    expect_binding(scram, plus, slice_of(message.data, message.len - bare.len));
    buffer_slice(&scram->nonce, client_nonce);
    buffer_slice(&scram->nonce, server_nonce);

    struct buffer *transcript = &scram->transcript;
    buffer_slice(transcript, bare);
    buffer_byte(transcript, ',');
    size_t answer_at = transcript->len;
    buffer_format(transcript, "r=%s,s=", buffer_terminate(&scram->nonce));
    password_base64_encode(transcript, scram->verifier.salt, scram->verifier.salt_bytes);
    buffer_format(transcript, ",i=%d", scram->verifier.iterations);
    buffer_slice(reply, slice_skip(buffer_contents(transcript), answer_at));
    return SCRAM_OK;
}

static bool proof_is_right(const struct scram *scram, const uint8_t proof[PASSWORD_KEY_BYTES]) {
    uint8_t client_key[PASSWORD_KEY_BYTES], stored_key[PASSWORD_KEY_BYTES];
    password_hmac(scram->verifier.stored_key, buffer_contents(&scram->transcript), client_key);
    for (size_t i = 0; i < PASSWORD_KEY_BYTES; i++) {
        client_key[i] ^= proof[i];
    }
    bool complete = !scram->binding.failed && !scram->nonce.failed && !scram->transcript.failed;
    return complete && SHA256(client_key, sizeof client_key, stored_key) &&
           CRYPTO_memcmp(stored_key, scram->verifier.stored_key, sizeof stored_key) == 0;
}

enum scram_result scram_final(struct scram *scram, struct slice message, struct buffer *reply) {
    const char *last_comma = memrchr(message.data, ',', message.len);
    if (!last_comma) {
        return malformed(scram, "Expected a channel binding, a nonce and a proof.");
    }
    struct slice proven = slice_of(message.data, (size_t)(last_comma - message.data));
    struct slice rest = proven, last = slice_skip(message, proven.len + 1), binding, nonce, encoded;
    uint8_t proof[PASSWORD_KEY_BYTES];
    if (!take_attribute(&rest, 'c', &binding) || !take_attribute(&rest, 'r', &nonce) ||
        !take_attribute(&last, 'p', &encoded) ||
        password_base64_decode(encoded, proof, sizeof proof) != sizeof proof) {
        return malformed(scram, "Expected a channel binding, a nonce and a proof.");
    }
    if (!slice_equal(binding, buffer_contents(&scram->binding))) {
        return SCRAM_UNBOUND;
    }
    if (!slice_equal(nonce, buffer_contents(&scram->nonce))) {
        return malformed(scram, "Nonce does not match.");
    }
    buffer_byte(&scram->transcript, ',');
    buffer_slice(&scram->transcript, proven);
    if (!proof_is_right(scram, proof)) {
        return SCRAM_DENIED;
    }
    uint8_t signature[PASSWORD_KEY_BYTES];
    password_hmac(scram->verifier.server_key, buffer_contents(&scram->transcript), signature);
    buffer_string(reply, "v=");
    password_base64_encode(reply, signature, sizeof signature);
    return SCRAM_OK;
}

void scram_free(struct scram *scram) {
    buffer_free(&scram->binding);
    buffer_free(&scram->nonce);
    buffer_free(&scram->transcript);
}
