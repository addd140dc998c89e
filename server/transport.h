/* transport.h: a socket that never blocks, in the clear or inside TLS.
 * Threads: a transport belongs to one thread at a time. */
#pragma once

#include <openssl/types.h>

#include "base/buffer.h"
#include "base/status.h"

/* A whole TLS record fits in this much, so a read leaves nothing behind that polling would miss. */
enum { TRANSPORT_READ_BYTES = 16 << 10 };

/* A server's certificate and key. */
struct tls_identity {
    SSL_CTX *context;
    uint8_t hash[64];  /* of the certificate, as RFC 5929 defines tls-server-end-point */
    size_t hash_bytes; /* zero if its signature names no hash */
};

enum status tls_identity_load(struct tls_identity *identity, const char *certificate_file,
                              const char *key_file);
void tls_identity_free(struct tls_identity *identity);

struct transport {
    int socket;
    SSL *tls;
};

/* Inside TLS, a read may have to wait until the socket is writable, and the other way round. */
enum transfer {
    TRANSFER_DONE,
    TRANSFER_AWAITS_READABLE,
    TRANSFER_AWAITS_WRITABLE,
    TRANSFER_BROKEN
};

/* The handshake takes place within the reads that follow. */
bool transport_start_tls(struct transport *transport, const struct tls_identity *identity);
/* Appends at least a byte. The end of the stream counts as broken. */
enum transfer transport_read(struct transport *transport, struct buffer *to);
/* Sends the bytes from `*sent` on, and advances it. Done means all of them. */
enum transfer transport_write(struct transport *transport, struct slice bytes, size_t *sent);
void transport_close(struct transport *transport);
