/* statement.h: prepared statements and portals. Clients, cursors, routines and commands all run SQL
 * through these. A statement binds and plans itself again whenever its plan has gone out of date.
 */
#pragma once

#include "commands/command.h"

struct statement;

/* Exactly one statement, or none. It copies the text and the parameter types; the hooks' context
 * must outlive it. Nothing is bound yet. `options` may be NULL. */
struct statement *statement_create(struct query *query, struct slice text,
                                   const struct bind_options *options);
/* The same, but it may hold several statements. Then it cannot run: see statement_script. */
struct statement *statement_create_script(struct query *query, struct slice text,
                                          const struct bind_options *options);
/* The same from a syntax tree, which must outlive it. Its plan is not shared. */
struct statement *statement_from_ast(struct query *query, const struct ast_statement *ast,
                                     const struct bind_options *options);
/* Counted: an open portal keeps its statement alive. Takes a void pointer to suit arena_defer. */
void statement_release(void *statement);
struct statement *statement_retain(struct statement *statement);

/* NULL for an empty statement. */
const struct ast_statement *statement_ast(const struct statement *statement);

struct ast_statement_list statement_script(const struct statement *statement);
struct slice statement_text(const struct statement *statement);
/* As declared, and once it has been described, as inferred. */
struct type_list statement_parameter_types(struct query *query, const struct statement *statement);
/* The arguments of EXECUTE, as the statement's parameters. */
struct value *statement_evaluate_arguments(struct command *command, struct statement *statement,
                                           const struct ast_execute *execute);

/* Valid until the statement is next described or run. */
struct statement_shape {
    struct type_list parameters;
    bool returns_rows;
    struct result_column_list columns;
};
/* Binds it if need be, and takes its locks. */
const struct statement_shape *statement_describe(struct query *query, struct statement *statement);

/* Whether it is a SELECT, INSERT, UPDATE, DELETE or MERGE, and not a command. */
static inline bool statement_is_planned(const struct ast_statement *ast) {
    return ast && ast->kind <= AST_MERGE;
}

struct portal_options {
    const char *name;                 /* NULL for a portal that only its opener knows */
    const struct value *parameters;   /* copied */
    struct type_list parameter_types; /* only with the hooks of bind_options, which hide them */
    const struct snapshot *snapshot;  /* for a stable routine, its caller's; NULL to take one */
    struct spool *const *row_sets;
    const struct cascade *cascade; /* as in struct execution_input */
    bool is_top_level;
    bool is_cursor, scroll, no_scroll, hold, binary;
    bool borrows_parameters; /* they outlive it */
    struct slice attachment; /* copied, for the opener's own use */
};

/* Where a portal's rows go. */
struct row_receiver {
    void (*receive)(struct row_receiver *receiver, struct query *query, struct batch batch);
};

struct spooling_receiver {
    struct row_receiver base;
    struct spool *spool;
};
struct spooling_receiver spooling_receiver(struct spool *spool);

/* A statement with its parameters, running. Unless it is held, it ends with its transaction or
 * savepoint: one that has a name is then closed, and one that has none waits for its opener to. */
struct portal;
struct portal *portal_open(struct query *query, struct statement *statement,
                           const struct portal_options *options);
/* The client's unnamed portal for this text, if it can share a plan with texts that differ only in
 * their literals. Otherwise NULL. It must be closed before query->arena is reset. */
struct portal *portal_open_by_pattern(struct query *query, struct slice text);
/* Never raises. One that is running is closed by the portal_close_if_due after it has stopped. */
void portal_close(struct query *query, struct portal *portal);
void portal_close_if_due(struct query *query, struct portal *portal);
/* All that have a name and are not running. */
void portal_close_all(struct query *query);
/* NULL if there is none. */
struct portal *portal_find(struct query *query, const char *name);
const struct statement_shape *portal_shape(const struct portal *portal);

const struct ast_statement *portal_ast(const struct portal *portal);
struct slice portal_text(const struct portal *portal);
struct slice portal_attachment(const struct portal *portal);
bool portal_is_binary(const struct portal *portal);
/* Whether a run has found that there are no more rows. */
bool portal_has_ended(const struct portal *portal);

#define PORTAL_ALL_ROWS UINT64_MAX
/* Hands on up to `count` more rows, and returns how many. `receiver` may be NULL. A statement that
 * changes data runs to its end on the first call. */
uint64_t portal_run(struct query *query, struct portal *portal, uint64_t count,
                    struct row_receiver *receiver);
/* FETCH and MOVE. */
uint64_t portal_fetch(struct query *query, struct portal *portal,
                      enum ast_fetch_direction direction, int64_t count,
                      struct row_receiver *receiver);
/* Once it has run: the rows it changed, or else those that its latest run handed on; and its tag.
 */
uint64_t portal_row_count(const struct portal *portal);
const char *portal_tag(struct portal *portal);

/* WHERE CURRENT OF: the row of `table`, or of a partition, that the cursor of that name is on. */
struct row_address portal_current_row(struct query *query, const char *name,
                                      const struct relation *table);

/* Opens, runs to the end and closes. Returns the row count. `options` may be NULL. */
uint64_t statement_run(struct query *query, struct statement *statement,
                       const struct portal_options *options, struct row_receiver *receiver);
/* The same for text that is run once, with no parameters. */
uint64_t statement_run_text(struct query *query, const char *sql, struct row_receiver *receiver);

/* The snapshot of the innermost statement that is running, or NULL. */
const struct snapshot *portal_current_snapshot(struct query *query);

/* The connection's named statements, which SQL and the protocol share. */
/* Takes over the caller's reference. Raises 42P05, and releases it, if the name is taken. */
void statement_save(struct query *query, struct statement *statement, const char *name,
                    bool from_sql);
/* Raises 26000 unless `missing_ok`. */
struct statement *statement_find(struct query *query, const char *name, bool missing_ok);
/* NULL forgets all but the unnamed one. */
void statement_forget(struct query *query, const char *name);
