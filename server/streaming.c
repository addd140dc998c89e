/* streaming.c: a worker's use of the socket while a statement is running: long results, notices
 * and COPY. Waiting here is what holds a query back for a slow client. */
#include <poll.h>

#include "base/blocking.h"
#include "server/connection.h"

enum { INTERRUPT_CHECK_MS = 50, FILL_BYTES = 256 << 10 };

static void await_transfer(struct connection *connection, struct query *query,
                           enum transfer transfer) {
    if (transfer == TRANSFER_BROKEN) {
        err_raise_with(query,
                       (struct error){SQLSTATE_CONNECTION_FAILURE, .severity = SEVERITY_FATAL},
                       "connection to client lost");
    }
    struct pollfd awaited = {connection->transport.socket,
                             transfer == TRANSFER_AWAITS_WRITABLE ? POLLOUT : POLLIN};
    blocking_begin();
    poll(&awaited, 1, INTERRUPT_CHECK_MS);
    blocking_end();
    query_check_interrupt(query);
}

static void await_durable(struct store *store, struct query *query, uint64_t lsn) {
    if (lsn > store_durable_lsn(store)) {
        blocking_begin();
        enum status status = store_wait_durable(store, lsn);
        blocking_end();
        query_check_status(query, status);
    }
}

void streaming_drain(struct protocol *protocol, struct query *query) {
    struct connection *connection = connection_of(protocol);
    await_durable(connection->loop->server->store, query, protocol_reply_lsn(protocol));
    enum transfer transfer;
    while ((transfer = transport_write(&connection->transport, buffer_contents(&protocol->output),
                                       &connection->sent_bytes)) != TRANSFER_DONE) {
        await_transfer(connection, query, transfer);
    }
    protocol->output.len = connection->sent_bytes = 0;
}

void streaming_fill(struct protocol *protocol, struct query *query) {
    struct connection *connection = connection_of(protocol);
    buffer_reserve(&protocol->input, FILL_BYTES);
    enum transfer transfer;
    while ((transfer = transport_read(&connection->transport, &protocol->input)) != TRANSFER_DONE) {
        await_transfer(connection, query, transfer);
    }
}
