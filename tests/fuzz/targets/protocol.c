/* protocol.c: the target for the wire protocol. An input is all that one client sends, after a
 * byte that says whether a login comes first. Like a loop thread, it tries without blocking. */
#include "protocol/protocol.h"
#include "tests/fuzz/targets/fuzz.h"

static bool admit(struct protocol *protocol) { return true; }
static void drain(struct protocol *protocol, struct query *query) { protocol->output.len = 0; }
static void wake(struct protocol *protocol) {}

static void fill(struct protocol *protocol, struct query *query) {
    err_raise(query, SQLSTATE_CONNECTION_FAILURE, "the input has ended");
}

void fuzz_protocol(struct slice input) {
    static const char login[] = "\0\0\0\x27\0\3\0\0user\0" FUZZ_USER "\0database\0postgres\0";
    static_assert(sizeof login == 0x27, "the packet begins with its length");
    const struct protocol_host host = {fuzz_engine(), .admit = admit, .drain = drain, .fill = fill,
                                       .wake = wake};
    struct protocol protocol;
    protocol_init(&protocol, &host, NULL, 0);
    if (fuzz_take_byte(&input) % 4 != 0) {
        buffer_append(&protocol.input, login, sizeof login);
    }
    buffer_append(&protocol.input, input.data, input.len);
    enum protocol_need need = PROTOCOL_NEEDS_PAUSE;
    while (need == PROTOCOL_NEEDS_PAUSE || need == PROTOCOL_NEEDS_WORKER) {
        need = protocol_advance(&protocol, need == PROTOCOL_NEEDS_WORKER);
        protocol.output.len = 0;
    }
    protocol_close(&protocol);
    buffer_free(&protocol.input);
    buffer_free(&protocol.output);
}
