#include "session/call.h"

#include "commands/monitor/monitor.h"
#include "commands/nextval.h"
#include "types/encoding.h"

/* How many batches, or rounds of a function's loop, a loop thread will sit through in one call. */
enum { QUICK_STEPS = 1000 };

static void forget_cancel(struct query *query) {
    enum interrupt_reason cancel = INTERRUPT_CANCEL;
    if (atomic_load_explicit(&query->interrupt.requested, memory_order_relaxed) == cancel) {
        atomic_compare_exchange_strong(&query->interrupt.requested, &cancel, INTERRUPT_NONE);
    }
}

void session_begin_statement(struct query *query) {
    int64_t timeout_ms = query->settings->statement_timeout_ms;
    query->interrupt.deadline_us = timeout_ms ? clock_monotonic_us() + timeout_ms * 1000 : 0;
    query->interrupt.lock_timeout_us = query->settings->lock_timeout_ms * 1000;
}

static void count_position_in_characters(struct client *client) {
    struct error *error = &client->query.error;
    bool is_in_text = error->position > 0 && error->position <= client->statement_text.len + 1;
    error->position =
        is_in_text
            ? (uint32_t)utf8_length(slice_of(client->statement_text.data, error->position - 1)) + 1
            : 0;
}

/* What is needed to take a call back. */
struct undo_point {
    enum block_state block;
    uint32_t statements_run;
    struct savepoint savepoint;
};

static void undo_call(struct query *query, const struct undo_point *point) {
    struct client *client = query->client;
    nextval_undo_attempt(query);
    if (point->block == BLOCK_NONE) {
        client_rollback(query);
        return;
    }
    client_rollback_to(query, &point->savepoint);
    client->block = point->block;
    client->statements_run = point->statements_run;
}

static enum session_outcome handle_error(struct session *session, const struct undo_point *point) {
    struct client *client = &session->client;
    struct query *query = &client->query;
    count_position_in_characters(client);
    arena_reset(session->call_arena);
    if (!query->interrupt.may_block && (strcmp(query->error.sqlstate, SQLSTATE_NEEDS_WORKER) == 0 ||
                                        !client_can_fail_quickly(client))) {
        undo_call(query, point);
        return SESSION_NEEDS_WORKER;
    }
    forget_cancel(query);
    client_fail(query);
    session->is_between_statements = true;
    return SESSION_FAILED;
}

enum session_outcome session_call(struct session *session, void (*body)(struct query *, void *),
                                  void *context) {
    struct client *client = &session->client;
    struct query *query = &client->query;
    if (session->is_between_requests) {
        session->is_between_requests = false;
        forget_cancel(query);
    }
    if (session->is_between_statements) {
        session->is_between_statements = false;
        query->statement_start_us = clock_timestamp_us();
        session->call_arena->limit = (size_t)query->settings->max_query_memory_bytes;
        session_begin_statement(query);
    }
    struct undo_point point = {client->block, client->statements_run};
    if (!query->interrupt.may_block && client->block != BLOCK_NONE) {
        point.savepoint = client_savepoint(query);
    }
    query->quick_steps = QUICK_STEPS;
    monitor_begin_call(query);
    enum session_outcome outcome =
        query_try(query, body, context) ? SESSION_OK : handle_error(session, &point);
    monitor_end_call(query, outcome == SESSION_OK       ? CALL_SUCCEEDED
                            : outcome == SESSION_FAILED ? CALL_FAILED
                                                        : CALL_GIVEN_UP);
    client->call_number += outcome != SESSION_NEEDS_WORKER;
    client->statement_text = (struct slice){0};
    client->in_group = false;
    arena_reset(session->call_arena);
    return outcome;
}
