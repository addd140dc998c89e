#include "server/transport.h"

#include <errno.h>
#include <openssl/err.h>
#include <openssl/ssl.h>
#include <openssl/x509.h>
#include <sys/socket.h>
#include <unistd.h>

static enum status refuse_identity(struct tls_identity *identity, const char *what,
                                   const char *file) {
    unsigned long code = ERR_get_error();
    const char *reason =
        ERR_SYSTEM_ERROR(code) ? strerror(ERR_GET_REASON(code)) : ERR_reason_error_string(code);
    tls_identity_free(identity);
    return status_fail(STATUS_REFUSED, "cannot use the TLS %s \"%s\": %s", what, file,
                       reason ? reason : "unknown reason");
}

static void hash_certificate(struct tls_identity *identity) {
    X509 *certificate = SSL_CTX_get0_certificate(identity->context);
    int algorithm = NID_undef;
    X509_get_signature_info(certificate, &algorithm, NULL, NULL, NULL);
    const EVP_MD *digest = algorithm == NID_md5 || algorithm == NID_sha1
                               ? EVP_sha256()
                               : EVP_get_digestbynid(algorithm);
    unsigned bytes;
    if (digest && X509_digest(certificate, digest, identity->hash, &bytes)) {
        identity->hash_bytes = bytes;
    }
}

/* Keeps OpenSSL from prompting on the terminal for an encrypted key. */
static int no_passphrase(char *to, int capacity, int writing, void *context) { return 0; }

enum status tls_identity_load(struct tls_identity *identity, const char *certificate_file,
                              const char *key_file) {
    SSL_CTX *context = SSL_CTX_new(TLS_server_method());
    *identity = (struct tls_identity){context};
    if (!context || !SSL_CTX_use_certificate_chain_file(context, certificate_file)) {
        return refuse_identity(identity, "certificate", certificate_file);
    }
    SSL_CTX_set_default_passwd_cb(context, no_passphrase);
    if (!SSL_CTX_use_PrivateKey_file(context, key_file, SSL_FILETYPE_PEM) ||
        !SSL_CTX_check_private_key(context)) {
        return refuse_identity(identity, "key", key_file);
    }
    SSL_CTX_set_min_proto_version(context, TLS1_2_VERSION);
    SSL_CTX_set_options(context, SSL_OP_NO_RENEGOTIATION | SSL_OP_NO_TICKET |
                                     SSL_OP_CIPHER_SERVER_PREFERENCE);
    SSL_CTX_set_session_cache_mode(context, SSL_SESS_CACHE_OFF);
    SSL_CTX_set_num_tickets(context, 0);
    SSL_CTX_set_mode(context, SSL_MODE_ENABLE_PARTIAL_WRITE | SSL_MODE_ACCEPT_MOVING_WRITE_BUFFER |
                                  SSL_MODE_RELEASE_BUFFERS);
    hash_certificate(identity);
    return STATUS_OK;
}

void tls_identity_free(struct tls_identity *identity) {
    SSL_CTX_free(identity->context);
    identity->context = NULL;
}

bool transport_start_tls(struct transport *transport, const struct tls_identity *identity) {
    transport->tls = SSL_new(identity->context);
    if (!transport->tls || !SSL_set_fd(transport->tls, transport->socket)) {
        return false;
    }
    SSL_set_accept_state(transport->tls);
    return true;
}

static enum transfer tls_outcome(SSL *tls, int result) {
    switch (SSL_get_error(tls, result)) {
    case SSL_ERROR_NONE:
        return TRANSFER_DONE;
    case SSL_ERROR_WANT_READ:
        return TRANSFER_AWAITS_READABLE;
    case SSL_ERROR_WANT_WRITE:
        return TRANSFER_AWAITS_WRITABLE;
    default:
        SSL_set_quiet_shutdown(tls, 1);
        return TRANSFER_BROKEN;
    }
}

static enum transfer socket_outcome(ssize_t result, enum transfer if_busy, size_t *count) {
    if (LIKELY(result > 0)) {
        *count = (size_t)result;
        return TRANSFER_DONE;
    }
    return result < 0 && (errno == EAGAIN || errno == EINTR) ? if_busy : TRANSFER_BROKEN;
}

enum transfer transport_read(struct transport *transport, struct buffer *to) {
    char *end = buffer_reserve(to, TRANSPORT_READ_BYTES);
    if (!end || to->failed) {
        return TRANSFER_BROKEN;
    }
    size_t room = to->capacity - to->len, count = 0;
    enum transfer transfer;
    if (transport->tls) {
        ERR_clear_error();
        transfer = tls_outcome(transport->tls, SSL_read_ex(transport->tls, end, room, &count));
    } else {
        transfer =
            socket_outcome(recv(transport->socket, end, room, 0), TRANSFER_AWAITS_READABLE, &count);
    }
    to->len += count;
    return transfer;
}

static enum transfer write_some(struct transport *transport, struct slice bytes, size_t *count) {
    if (transport->tls) {
        ERR_clear_error();
        return tls_outcome(transport->tls,
                           SSL_write_ex(transport->tls, bytes.data, bytes.len, count));
    }
    return socket_outcome(send(transport->socket, bytes.data, bytes.len, MSG_NOSIGNAL),
                          TRANSFER_AWAITS_WRITABLE, count);
}

enum transfer transport_write(struct transport *transport, struct slice bytes, size_t *sent) {
    enum transfer transfer = TRANSFER_DONE;
    while (transfer == TRANSFER_DONE && *sent < bytes.len) {
        size_t count = 0;
        transfer = write_some(transport, slice_skip(bytes, *sent), &count);
        *sent += count;
    }
    return transfer;
}

void transport_close(struct transport *transport) {
    if (transport->tls) {
        SSL_shutdown(transport->tls);
        SSL_free(transport->tls);
    }
    close(transport->socket);
}
