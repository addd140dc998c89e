/* query.h: what SQL code needs while it runs, and how it fails.
 *   Q1. err_raise jumps to the thread's innermost query_try. Across any call that may raise, hold
 *       only arena memory and resources given to arena_defer: never a mutex or a latch.
 *   Q2. Recursion whose depth a user decides calls query_check_stack at each level, and a loop
 *       whose length a user decides calls query_check_interrupt. */
#pragma once

#include "base/arena.h"
#include "base/interrupt.h"
#include "base/settings.h"
#include "base/sqlstate.h"
#include "base/status.h"

enum severity {
    SEVERITY_DEBUG = -5,
    SEVERITY_LOG,
    SEVERITY_NOTICE,
    SEVERITY_INFO,
    SEVERITY_WARNING,
    SEVERITY_ERROR, /* zero, and so the default */
    SEVERITY_FATAL,
};

/* An error or a notice. Every field but the first two may be NULL or zero. */
struct error {
    const char *sqlstate, *message;
    const char *detail, *hint, *context;
    const char *schema, *table, *column, *datatype, *constraint;
    const char *routine;
    uint32_t position; /* in bytes from 1, within the statement's text */
    enum severity severity;
};

struct query;
struct value;

/* How the lower layers reach things that the upper ones own. */
struct query_hooks {
    void (*notice)(struct query *query, const struct error *notice);
    /* Types and collations that users have created, or NULL. */
    const struct type *(*find_type)(struct query *query, uint32_t oid);
    const struct collation *(*find_collation)(struct query *query, uint32_t oid);
    /* Raises unless the value meets the domain's constraints. */
    void (*check_domain)(struct query *query, const struct type *domain, const struct value *value);
};

/* A connection has one, reused from statement to statement. */
struct query {
    /* Where results go. While binding it lives as long as the plan. While executing it lives as
     * long as the current batch, so state that must last names its own arena. */
    struct arena *arena;
    const struct settings *settings;
    const struct query_hooks *hooks;
    struct interrupt interrupt;

    struct txn *txn;                                  /* txn/txn.h */
    struct catalog_view *catalog;                     /* catalog/catalog.h */
    struct client *client;                            /* commands/client.h */
    int64_t transaction_start_us, statement_start_us; /* as timestamptz */

    uint32_t quick_steps; /* interrupt checks left before a loop thread hands the statement over */

    /* The latest error, valid until the next one is raised. */
    struct error error;
    char *error_storage;
};

/* Runs `body`. If it raises, returns false with query->error set and query->arena as it was. */
bool query_try(struct query *query, void (*body)(struct query *, void *), void *context);
/* Frees the latest error. */
void query_clear_error(struct query *query);

/* Makes `arena` the place for results, and returns the one to put back. */
static inline struct arena *query_switch_arena(struct query *query, struct arena *arena) {
    struct arena *previous = query->arena;
    query->arena = arena;
    return previous;
}

#define query_format(query, ...) arena_format((query)->arena, __VA_ARGS__)

_Noreturn void err_raise(struct query *query, const char *sqlstate, const char *format, ...)
    PRINTF_LIKE(3);
/* The same with a position, as struct error counts it. */
_Noreturn void err_raise_at(struct query *query, uint32_t position, const char *sqlstate,
                            const char *format, ...) PRINTF_LIKE(4);
/* The same with any fields: err_raise_with(query, (struct error){.sqlstate = .., .hint = ..}, ..).
 */
_Noreturn void err_raise_with(struct query *query, struct error fields, const char *format, ...)
    PRINTF_LIKE(3);
/* Raises a complete error, such as query->error again after a query_try. */
_Noreturn void err_throw(struct query *query, const struct error *error);
/* 0A000: "<feature> is not supported". */
_Noreturn void err_raise_unsupported(struct query *query, const char *feature_format, ...)
    PRINTF_LIKE(2);
/* Turns a storage failure into its SQLSTATE. */
_Noreturn void err_raise_status(struct query *query, enum status status);
_Noreturn void err_raise_out_of_memory(size_t requested, size_t limit);
_Noreturn void err_raise_value_too_long(void);
/* Adds a line to the context of query->error, before throwing it again. */
void err_add_context(struct query *query, const char *format, ...) PRINTF_LIKE(2);
/* A copy that outlives the next error. */
struct error err_copy(struct arena *arena, const struct error *error);
/* Sends a notice or warning to the client. The severity must be set; the SQLSTATE may be NULL. */
void err_notice(struct query *query, struct error fields, const char *format, ...) PRINTF_LIKE(3);

static inline void query_check_status(struct query *query, enum status status) {
    if (UNLIKELY(status != STATUS_OK)) {
        err_raise_status(query, status);
    }
}

static inline void query_check_interrupt(struct query *query) {
    if (UNLIKELY(interrupt_pending(&query->interrupt))) {
        err_raise_status(query, STATUS_INTERRUPTED);
    }
    if (!query->interrupt.may_block && query->quick_steps-- == 0) {
        err_raise_status(query, STATUS_WOULD_BLOCK);
    }
}

/* Raises 54001 when the thread has used QUERY_STACK_BYTES below its outermost query_try. */
void query_check_stack(struct query *query);
#define QUERY_STACK_BYTES ((size_t)4 << 20)
/* What a thread that runs queries must be given. */
#define QUERY_THREAD_STACK_BYTES (2 * QUERY_STACK_BYTES)

/* Never reaches a client: the session undoes the statement and runs it again on a worker. */
#define SQLSTATE_NEEDS_WORKER "LX001"

/* Call it before anything slow or with effects that a rollback does not undo. */
static inline void query_require_worker(struct query *query) {
    if (!query->interrupt.may_block) {
        err_raise_status(query, STATUS_WOULD_BLOCK);
    }
}
