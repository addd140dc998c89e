/* ast_utility.h: the syntax tree of statements that neither query nor define objects. */
#pragma once

#include "sql/ast.h"

enum ast_transaction_kind {
    AST_BEGIN,
    AST_START_TRANSACTION, /* differs from BEGIN only in its tag */
    AST_COMMIT,            /* and END */
    AST_ROLLBACK,          /* and ABORT */
    AST_SAVEPOINT,
    AST_RELEASE,
    AST_ROLLBACK_TO,
};

/* Modes are named for the settings they change: transaction_isolation (a string such as
 * "read committed"), transaction_read_only and transaction_deferrable (booleans). */
struct ast_transaction {
    enum ast_transaction_kind kind;
    struct ast_option_list modes;
    const char *savepoint;
    bool chain;
};

enum ast_set_kind {
    AST_SET_VALUE,
    AST_SET_DEFAULT, /* SET name TO DEFAULT, SET TIME ZONE LOCAL */
    AST_SET_FROM_CURRENT,
    AST_SET_TRANSACTION,
    AST_SET_SESSION_CHARACTERISTICS,
    AST_SET_SNAPSHOT, /* SET TRANSACTION SNAPSHOT values[0] */
    AST_RESET,
    AST_RESET_ALL,
};

/* The special forms arrive under their settings' names: timezone, search_path, client_encoding,
 * role, session_authorization, xmloption, transaction_isolation. */
struct ast_set {
    enum ast_set_kind kind;
    bool is_local;
    const char *name; /* dots included */
    /* Nameless, each with `text`: INTEGER, NUMERIC or STRING. SET TIME ZONE INTERVAL 'text' is an
     * AST_OPTION_TYPE that holds the literal in `text` and the interval type in `type`. */
    struct ast_option_list values;
    struct ast_option_list modes; /* as in struct ast_transaction */
};

struct ast_set_constraints {
    struct ast_relation_list names; /* empty for ALL */
    bool deferred;
};

/* The old syntax arrives under the new names: format, freeze, delimiter, null, header, quote,
 * escape, encoding, force_quote, force_not_null, force_null. */
struct ast_copy {
    struct ast_relation *relation; /* either this or statement */
    struct name_list columns;
    struct ast_statement *statement;
    bool is_from, is_program;
    const char *file; /* NULL for STDIN and STDOUT */
    struct ast_option_list options;
    struct ast_expr *where;
};

struct ast_prepare {
    const char *name;
    struct ast_type_list parameter_types;
    struct ast_statement *statement;
};

struct ast_execute {
    const char *name;
    struct ast_expr_list args;
};

struct ast_declare_cursor {
    const char *name;
    bool binary, scroll, no_scroll, insensitive, asensitive, hold;
    struct ast_statement *statement;
};

enum ast_fetch_direction {
    AST_FETCH_FORWARD,
    AST_FETCH_BACKWARD,
    AST_FETCH_ABSOLUTE, /* FIRST is 1 and LAST is -1 */
    AST_FETCH_RELATIVE,
};
#define AST_FETCH_ALL INT64_MAX

struct ast_fetch {
    const char *cursor;
    enum ast_fetch_direction direction;
    int64_t count; /* may be negative */
    bool is_move;
};

/* EXPLAIN ANALYZE VERBOSE arrives as the options analyze and verbose. */
struct ast_explain {
    struct ast_option_list options;
    struct ast_statement *statement;
};

enum ast_lock_mode {
    AST_LOCK_ACCESS_SHARE,
    AST_LOCK_ROW_SHARE,
    AST_LOCK_ROW_EXCLUSIVE,
    AST_LOCK_SHARE_UPDATE_EXCLUSIVE,
    AST_LOCK_SHARE,
    AST_LOCK_SHARE_ROW_EXCLUSIVE,
    AST_LOCK_EXCLUSIVE,
    AST_LOCK_ACCESS_EXCLUSIVE,
};

struct ast_lock {
    struct ast_relation_list relations;
    enum ast_lock_mode mode;
    bool nowait;
};

struct ast_notify {
    const char *channel, *payload;
};

enum ast_discard { AST_DISCARD_ALL, AST_DISCARD_PLANS, AST_DISCARD_SEQUENCES, AST_DISCARD_TEMP };

struct ast_vacuum_target {
    struct ast_relation *relation;
    struct name_list columns;
};
LIST_TYPE(ast_vacuum_target_list, struct ast_vacuum_target);

/* VACUUM and ANALYZE. The keywords arrive as the options full, freeze, verbose and analyze. */
struct ast_vacuum {
    struct ast_option_list options;
    struct ast_vacuum_target_list targets;
};

enum ast_reindex_kind {
    AST_REINDEX_INDEX,
    AST_REINDEX_TABLE,
    AST_REINDEX_SCHEMA,
    AST_REINDEX_SYSTEM,
    AST_REINDEX_DATABASE,
};

/* CONCURRENTLY arrives as the option concurrently. */
struct ast_reindex {
    enum ast_reindex_kind kind;
    struct ast_relation *relation; /* of an index or a table */
    const char *name;              /* of a schema or a database */
    struct ast_option_list options;
};

struct ast_cluster {
    struct ast_relation *relation;
    const char *index;
    struct ast_option_list options; /* verbose */
};

struct ast_do {
    const char *language, *body;
};
