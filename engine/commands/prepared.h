/* prepared.h: the inside of statements and portals, for the files that implement statement.h. */
#pragma once

#include "commands/compiled.h"

struct statement {
    /* Finding it by a short name reads no more than these. */
    struct statement *next_in_bucket;
    const char *name;
    char short_name[16];

    uint32_t references;
    /* References to `compiled` that portals hold. Counted here, they cost no atomic operation on a
     * cache line that every connection wants. */
    uint32_t lent;
    struct arena *arena;
    struct client *client;
    struct source *source; /* NULL if `ast` is borrowed */
    const struct ast_statement *ast;
    struct bind_options options;    /* without `parameters` */
    struct u32_list parameter_oids; /* zero where the type has yet to be inferred */
    struct slice cache_key;         /* empty if its plans are its own */
    struct compiled *compiled;

    struct arena *shape_arena; /* for a command's shape, made when first needed */
    struct statement_shape command_shape;
    /* Once a client has been told the result's columns, they must not change. */
    bool keeps_shape;

    struct statement *next, **link_to_self; /* among the connection's named ones */
    bool from_sql;
    const char *declaration; /* the text of its PREPARE */
    int64_t prepared_us, generic_runs, custom_runs;
};

/* The statement's options, with the parameter types as they are now. */
struct bind_options statement_bind_options(struct query *query, const struct statement *statement);
/* variables.c: binds one whose options resolve names. `*key` is empty if it cannot be shared. */
struct compiled *statement_bind_variables(struct query *query, const struct statement *statement,
                                          struct slice *key);
/* A plan that is valid and locked, until it is returned. `parameters` may decide which. */
struct compiled *statement_plan(struct query *query, struct statement *statement,
                                const struct value *parameters, bool first_rows);
/* Either may be NULL. */
void statement_return_plan(struct statement *statement, struct compiled *compiled);

enum portal_state { PORTAL_READY, PORTAL_STARTED, PORTAL_DONE, PORTAL_FAILED };

/* A table whose rows a cursor follows, for WHERE CURRENT OF. The row id and the table OID are two
 * hidden columns after those of the result. */
struct followed_table {
    const struct bound_source *source;
    bool is_shown;              /* by the plan */
    struct row_address current; /* in the last row that was handed on */
};
LIST_TYPE(followed_table_list, struct followed_table);

struct portal {
    struct portal *next;
    struct arena *arena;
    struct portal_options options;
    struct statement *statement; /* NULL if it was opened by pattern */
    const struct ast_statement *ast;
    const char *declaration;   /* the text of its DECLARE */
    struct compiled *compiled; /* NULL for a command */
    struct statement_shape shape;
    struct slice attachment;
    uint64_t clock; /* the client's when it was opened; zero once it has outlived its transaction */
    int64_t opened_us;
    enum portal_state state;
    bool is_running, close_when_stopped;

    struct snapshot snapshot;
    bool holds_snapshot;
    struct execution *execution;

    /* The rows come straight from the execution unless there is a spool. That holds the rows after
     * the first `spool_start`, and is filled as far as they are wanted. */
    struct spool *spool;
    struct spool_reader *reader;
    struct vector **columns;
    uint64_t spool_start;
    uint64_t position; /* how many rows lie before it or under it */
    bool is_past_end;
    struct followed_table_list followed;

    uint64_t row_count, changed_rows;
    bool was_blind;  /* see execution_is_blind */
    const char *tag; /* of a command */
    char counted_tag[48];
};

/* The client's unnamed portal, for a plan that is valid and locked. Borrows the parameters. */
struct portal *portal_open_compiled(struct query *query, struct compiled *compiled,
                                    const struct value *parameters);

/* For cursor.c. */
/* Runs `body` as the portal, which fails if that raises. */
void portal_enter(struct query *query, struct portal *portal, void (*body)(struct query *, void *),
                  void *context);
uint64_t portal_forward(struct query *query, struct portal *portal, uint64_t count,
                        struct row_receiver *receiver);
/* Makes every row from the first available in the spool, running the plan again if need be. */
void portal_spool_from_start(struct query *query, struct portal *portal);
/* Hands on one row of the spool, which must have it, as the current one. Rows count from 1. */
void portal_deliver_row(struct query *query, struct portal *portal, uint64_t number,
                        struct row_receiver *receiver);

/* current_of.c */
/* Chooses the tables that a named cursor follows. */
void portal_follow_tables(struct query *query, struct portal *portal);
/* Gives it an execution of its own, with the hidden columns. */
void portal_create_following(struct query *query, struct portal *portal);
/* Notes where the batch's last row is. */
void portal_note_current(struct portal *portal, struct batch batch);

/* For client.c. */
/* Stores the results of the cursors that outlive the transaction. True if there were any. */
bool portals_prepare_commit(struct query *query);
/* Ends the portals that were opened at `since` or later, but for those held past a commit. */
void portals_end(struct query *query, uint64_t since, bool committed);
void portals_free_all(struct query *query);
