/* runtime.h: what every language of users' routines shares: the connection's cache of compiled
 * routines, the stack of running ones, and the ways to run SQL and convert values from within one.
 *   R1. An instance is a routine for one set of argument types, as of one catalog generation. The
 *       cache forgets it when the generation changes; it lives on until its last run ends.
 *   R2. Every type that an instance keeps has been through routine_keep_type, so it stays valid
 *       across DDL and COMMIT, and equal shapes of one generation have equal addresses. */
#pragma once

#include "bind/routine.h"
#include "commands/statement.h"

struct routine_instance {
    struct arena *arena; /* a root, capped like a query */
    uint32_t references;
    const struct routine *routine;
    const struct routine_language *language;
    const char *signature;            /* as error contexts show it */
    struct type_list parameter_types; /* of every parameter, polymorphism resolved */
    const struct type *result;        /* with the caller's column definitions, if there are any */
    uint32_t collation;               /* of the call's arguments, or zero */
    const struct trigger *trigger;    /* that it was compiled for, or NULL */
    void *code;                       /* the language's own; NULL until it has been compiled */

    struct map types, casts;
    uint64_t pinned_generation;
    uint32_t statement_count;
    size_t counted_bytes; /* its part of the cache's size */
    struct routine_instance *next_cached;
    bool is_cached;
};

struct routine_run {
    struct query *query;
    struct routine_instance *instance;
    const struct value *args; /* one for each input parameter; borrowed */
    struct row_sink *sink;    /* for a set */
    const struct trigger_call *trigger;
    bool may_end_transaction;

    struct value result;             /* of the instance's result type, in the caller's arena */
    const struct value *trigger_row; /* a trigger function's result instead */

    bool is_read_only;
    const struct snapshot *snapshot; /* the caller's, if it is read-only */
    void *frame;                     /* the language's own */
    struct routine_run *caller;
};

struct routine_language {
    const char *place; /* as messages have it: "an SQL function" */
    /* For CREATE FUNCTION: raises for what can be told without running it. */
    void (*check)(struct query *query, struct routine_instance *instance);
    void (*run)(struct routine_run *run);
    /* Appends the lines of error context that say where the run is, or nothing. */
    void (*describe)(const struct routine_run *run, struct buffer *out);
    /* Optional. The run is over, with or without an error. Never raises. */
    void (*end)(struct routine_run *run);
};
extern const struct routine_language sql_language, plpgsql_language;

/* A connection's. */
struct routine_state {
    struct routine_run *innermost;
    uint32_t handler_depth; /* blocks with exception handlers that are running */
    /* The CALL or DO that a procedure is about to run, if that may end the transaction too. */
    const struct ast_statement *trusted_statement;
    uint64_t unnamed_cursors;

    struct arena *cache_arena;
    struct map cache;
    struct routine_instance *cached;
    uint64_t cache_generation;
    size_t cache_bytes;
};
struct routine_state *routine_state(struct query *query);

/* --- instance.c --- */

/* The types that a routine is called with. */
struct routine_use {
    const struct type *const *arg_types; /* as in struct call */
    const struct type *result;
    uint32_t collation;
    const struct trigger *trigger;
};

static inline struct routine_use routine_use_of(const struct call *call) {
    return (struct routine_use){call->arg_types, call->result_type,
                                call->collation ? call->collation->oid : 0};
}

/* Both return a reference. The second makes one outside the cache, with the declared types. */
struct routine_instance *routine_instance_find(struct query *query, const struct routine *routine,
                                               struct routine_use use);
struct routine_instance *routine_instance_create(struct query *query,
                                                 const struct routine *routine);
/* An instance outside the cache that lasts as long as query->arena. */
struct routine_instance *routine_instance_borrow(struct query *query,
                                                 const struct routine *routine);
void routine_instance_release(struct query *query, struct routine_instance *instance);

/* R2. Equal anonymous records give the same copy. */
const struct type *routine_keep_type(struct query *query, struct routine_instance *instance,
                                     const struct type *type);
/* The expression for a parameter or a variable. `collation` is zero for the call's. */
struct expr *routine_parameter_expr(struct query *query, const struct routine_instance *instance,
                                    uint32_t index, struct bound_type type, uint32_t collation);

/* --- run.c --- */

/* Runs it with its role and settings, and releases run->instance. */
void routine_run(struct routine_run *run);
/* The context lines of the run and of its callers. */
const char *routine_describe_stack(const struct routine_run *run);
/* Adds a value of the result type, or its fields, to a set. */
void routine_emit(struct routine_run *run, struct value value);
void routine_emit_fields(struct routine_run *run, const struct value *fields);
/* For CREATE FUNCTION: runs `parse`, and makes the position of an error in the routine's body one
 * in the client's statement. */
void routine_parse_body(struct query *query, const struct routine *routine,
                        void (*parse)(struct query *, void *), void *context);

/* --- rows.c --- */

/* Takes the rows of a statement. */
struct routine_reader {
    struct row_receiver base;
    /* Optional. Called once the columns are known, and then for each row with a short-lived arena.
     */
    void (*begin)(struct routine_reader *reader, struct query *query);
    void (*take)(struct routine_reader *reader, struct query *query, const struct value *row);
    void *context;
    /* An anonymous record (R2), or NULL if the statement gives no rows. Start it as the previous
     * run left it, to save a look-up. */
    const struct type *type;
    uint64_t count;      /* of the rows read, or else of those changed */
    struct value *first; /* without `take`: a copy of the first row in query->arena, or NULL */
    struct arena *arena;
};

/* Whether it is SELECT and one expression, with no other clause. It may be NULL. */
bool routine_is_lone_expression(const struct ast_select *select);
/* The user's routine that the node itself calls, or NULL. */
const struct routine *routine_called_by(const struct expr *expr);

/* Raises if the routine may not run the statement. */
struct portal *routine_open(struct routine_run *run, struct statement *statement,
                            struct portal_options options);
/* Readies the reader to be given to portal_run or portal_fetch. */
void routine_reader_start(struct routine_run *run, struct routine_reader *reader,
                          const struct portal *portal);
/* Opens, runs and closes. A query stops after `wanted` rows. Parameters are borrowed. */
void routine_execute(struct routine_run *run, struct statement *statement,
                     struct portal_options options, uint64_t wanted, struct routine_reader *reader);
/* Computes all the rows that the portal has yet to give. */
void routine_store_rows(struct query *query, struct portal *portal);
/* The same, and it then stays open whether the transaction commits or rolls back. */
void routine_detach(struct query *query, struct portal *portal);

/* --- convert.c. Results are in query->arena, or borrowed from the input. --- */

/* An assignment cast, or else one by way of text. Rows convert field by field, and fields that are
 * missing become NULL. */
struct value routine_convert(struct query *query, struct routine_instance *instance,
                             struct value value, const struct type *from, struct bound_type to);
/* The same for a row that is not packed. Leaves the domain of `to`, if it is one, unchecked. */
const struct value *routine_convert_fields(struct query *query, struct routine_instance *instance,
                                           const struct value *values, const struct type *from,
                                           const struct type *to);
/* Raises 42804 with that message unless the two have fields of the same types. */
void routine_require_same_fields(struct query *query, const struct type *given,
                                 const struct type *expected, const char *message);
