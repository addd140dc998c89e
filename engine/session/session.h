/* session.h: the one door to the engine. It knows nothing of any wire format.
 *   N1. No call raises. After SESSION_FAILED, session_error says why, and the transaction has been
 *       rolled back or marked as failed. If the severity is FATAL, close the session.
 *   N2. While a session may not block, a call either finishes at once or gives SESSION_NEEDS_WORKER
 *       having changed nothing. Drop whatever it sent to the callbacks and repeat it on a worker.
 *   N3. Nothing that a call produced may reach the client until session_reply_lsn is durable.
 * Text from the client is in its encoding; everything handed back is UTF-8.
 * Threads: a session belongs to one thread at a time, which has QUERY_THREAD_STACK_BYTES of stack.
 */
#pragma once

#include "commands/settings.h"
#include "commands/statement.h"
#include "session/host_rules.h"

/* --- The engine --- */

struct engine_options {
    const char *folder;
    struct disk *disk;                  /* NULL for the real file system */
    struct settings_defaults *defaults; /* borrowed until engine_close */
    struct catalog_seed seed;           /* for a new folder */
};

/* On failure, status_detail has one line for the operator. */
enum status engine_open(const struct engine_options *options, bool *created,
                        struct instance **engine);
/* Every session must have been closed. */
enum status engine_close(struct instance *engine);

/* Reads the settings files and the host rules again, and logs the outcome. Whichever has a fault
 * stays as it was, and the result is false. Any thread may call it. */
bool engine_reload(struct instance *engine);

/* As store_check, and then compares every index with its table. There must be no sessions. */
enum status engine_check(struct instance *engine, void (*report)(void *context, const char *fault),
                         void *context);

enum { LOGIN_VERIFIER_MAX_BYTES = 512 };
/* Copies the user's password verifier. False if there is no such user, no password, or an expired
 * one. It never waits. */
bool engine_find_verifier(struct instance *engine, const char *user,
                          char verifier[LOGIN_VERIFIER_MAX_BYTES]);
/* How the host rules want that client to log in. It never waits. */
enum login_method engine_login_method(struct instance *engine, const struct login_request *request);
/* Cancels what that session is running, if it exists. Any thread may call it. */
void engine_cancel(struct instance *engine, int32_t session_id);

/* --- Sessions --- */

enum session_outcome { SESSION_OK, SESSION_FAILED, SESSION_NEEDS_WORKER };

struct session;

/* NULL if memory ran out. `link` must outlive it. It starts out allowed to block. */
struct session *session_create(struct instance *engine, struct client_link *link);
/* On a worker, after authentication. `settings` are "name=value". */
enum session_outcome session_start(struct session *session, const char *user, const char *database,
                                   struct name_list settings);
/* On a worker: rolls back, and drops the session's temporary objects. */
void session_close(struct session *session);

void session_allow_blocking(struct session *session, bool may_block);
/* From any thread. */
void session_interrupt(struct session *session, enum interrupt_reason reason);
int32_t session_id(const struct session *session);
/* For its settings, and to convert text under query_try. */
struct query *session_query(struct session *session);
/* The position, if any, counts characters. */
const struct error *session_error(const struct session *session);
enum block_state session_block_state(const struct session *session);
uint64_t session_reply_lsn(const struct session *session);

/* Where results go. Each may raise, and query->arena is theirs to use until they return. */
struct session_output {
    struct row_receiver rows;
    /* From session_run only, before the rows of each statement that returns some. */
    void (*describe)(struct session_output *output, struct query *query,
                     struct result_column_list columns, bool binary);
    /* A statement has finished. The tag is NULL for an empty one. */
    void (*complete)(struct session_output *output, const char *tag);
};

/* Any number of statements, as one transaction unless they say otherwise. Includes session_sync. */
enum session_outcome session_run(struct session *session, struct slice text,
                                 struct session_output *output);

/* The name "" is the unnamed statement or portal, which the next one replaces. */
enum session_outcome session_prepare(struct session *session, const char *name, struct slice text,
                                     const uint32_t *type_oids, uint32_t count);
/* The shape is valid until the next call. */
enum session_outcome session_describe_statement(struct session *session, const char *name,
                                                const struct statement_shape **shape);

struct session_parameter {
    struct slice bytes; /* data is NULL for NULL */
    bool binary;
};
/* `attachment` is copied and kept with the portal: the place for a protocol's result formats. */
enum session_outcome session_bind(struct session *session, const char *portal,
                                  const char *statement, const struct session_parameter *parameters,
                                  uint32_t count, struct slice attachment);
enum session_outcome session_describe_portal(struct session *session, const char *portal,
                                             const struct statement_shape **shape,
                                             struct slice *attachment);
/* Zero `max_rows` is no limit. If it stops at the limit, it sets `*suspended` instead of
 * completing. */
enum session_outcome session_execute(struct session *session, const char *portal, uint64_t max_rows,
                                     struct session_output *output, bool *suspended);
void session_close_statement(struct session *session, const char *name);
void session_close_portal(struct session *session, const char *name);

/* Commits an implicit transaction. */
enum session_outcome session_sync(struct session *session);
/* Fails the transaction for an error that the caller found, such as a malformed message. */
enum session_outcome session_abort(struct session *session);
/* Sends changed settings to the link and, between transactions, notifications. Call it before
 * telling the client that the session is ready, and when woken. */
void session_poll(struct session *session);
