/* call.h: the frame around each call through the door, which keeps N1 and N2 of session.h. */
#pragma once

#include "session/session.h"

struct session {
    struct client client;
    struct arena *call_arena; /* reset after each call */
    bool is_started, is_closing;
    bool is_between_requests; /* so a cancel that is pending was meant for something now over */
    bool is_between_statements;
};

enum session_outcome session_call(struct session *session, void (*body)(struct query *, void *),
                                  void *context);
/* Starts the clock of statement_timeout and statement_timestamp(). */
void session_begin_statement(struct query *query);

/* Runs `body` for someone who has no session, with only a view of the catalog. Ignores errors. */
void engine_consult_catalog(struct instance *engine, void (*body)(struct query *, void *),
                            void *context);

/* Before any connection: drops leftover temporary objects. A failure is only logged. */
void engine_sweep(struct instance *engine);
