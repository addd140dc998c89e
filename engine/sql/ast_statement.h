/* ast_statement.h: a whole statement. Including this gives every part of the syntax tree. */
#pragma once

#include "sql/ast_ddl.h"

/* Each comment names the member of struct ast_statement that holds the rest. */
enum ast_kind {
    AST_SELECT, /* select */
    AST_INSERT, /* modify */
    AST_UPDATE, /* modify */
    AST_DELETE, /* modify */
    AST_MERGE,  /* modify */
    AST_RETURN, /* expr, only in a routine's body */

    AST_TRANSACTION,     /* transaction */
    AST_SET,             /* set, for RESET too */
    AST_SET_CONSTRAINTS, /* set_constraints */
    AST_SHOW,            /* name, which is "all" for ALL */
    AST_ALTER_SYSTEM,    /* set */
    AST_COPY,            /* copy */
    AST_PREPARE,         /* prepare */
    AST_EXECUTE,         /* execute */
    AST_DEALLOCATE,      /* name, NULL for ALL */
    AST_DECLARE_CURSOR,  /* declare_cursor */
    AST_FETCH,           /* fetch, for MOVE too */
    AST_CLOSE,           /* name, NULL for ALL */
    AST_EXPLAIN,         /* explain */
    AST_LOCK,            /* lock */
    AST_LISTEN,          /* name */
    AST_UNLISTEN,        /* name, NULL for all */
    AST_NOTIFY,          /* notify */
    AST_DISCARD,         /* discard */
    AST_VACUUM,          /* vacuum */
    AST_ANALYZE,         /* vacuum */
    AST_REINDEX,         /* reindex */
    AST_CLUSTER,         /* cluster */
    AST_CHECKPOINT,
    AST_DO,   /* do_block */
    AST_CALL, /* expr, an AST_EXPR_CALL */

    AST_CREATE_TABLE,              /* create_table */
    AST_CREATE_TABLE_AS,           /* create_table */
    AST_CREATE_MATERIALIZED_VIEW,  /* create_table */
    AST_REFRESH_MATERIALIZED_VIEW, /* refresh */
    AST_ALTER_TABLE,               /* alter_table */
    AST_TRUNCATE,                  /* truncate */
    AST_CREATE_INDEX,              /* create_index */
    AST_CREATE_VIEW,               /* create_view */
    AST_CREATE_SEQUENCE,           /* sequence */
    AST_ALTER_SEQUENCE,            /* sequence */
    AST_CREATE_STATISTICS,         /* create_statistics */
    AST_ALTER_STATISTICS,          /* define */
    AST_CREATE_SCHEMA,             /* create_schema */
    AST_CREATE_DATABASE,           /* define */
    AST_ALTER_DATABASE,            /* define */
    AST_CREATE_EXTENSION,          /* define */
    AST_ALTER_EXTENSION,           /* define */
    AST_CREATE_ENUM,               /* create_type */
    AST_ALTER_ENUM,                /* alter_enum */
    AST_CREATE_COMPOSITE,          /* create_type */
    AST_CREATE_RANGE,              /* define */
    AST_CREATE_SHELL_TYPE,         /* define */
    AST_CREATE_DOMAIN,             /* create_domain */
    AST_ALTER_DOMAIN,              /* alter_table */
    AST_CREATE_COLLATION,          /* define */
    AST_ALTER_COLLATION,           /* define */
    AST_CREATE_FUNCTION,           /* create_function, for procedures too */
    AST_ALTER_FUNCTION,            /* alter_function */
    AST_CREATE_AGGREGATE,          /* define */
    AST_CREATE_OPERATOR,           /* define */
    AST_ALTER_OPERATOR,            /* define */
    AST_CREATE_CAST,               /* create_cast */
    AST_CREATE_TRIGGER,            /* create_trigger */
    AST_CREATE_POLICY,             /* policy */
    AST_ALTER_POLICY,              /* policy */
    AST_CREATE_ROLE,               /* define_role */
    AST_ALTER_ROLE,                /* define_role */
    AST_ALTER_SETTING,             /* alter_setting */
    AST_GRANT,                     /* grant, for REVOKE too */
    AST_GRANT_ROLE,                /* grant_role, for REVOKE too */
    AST_ALTER_DEFAULT_PRIVILEGES,  /* grant */
    AST_DROP_OWNED,                /* owned */
    AST_REASSIGN_OWNED,            /* owned */
    AST_DROP,                      /* drop */
    AST_RENAME,                    /* alter_object */
    AST_SET_SCHEMA,                /* alter_object */
    AST_SET_OWNER,                 /* alter_object */
    AST_COMMENT,                   /* alter_object */
};

struct ast_statement {
    enum ast_kind kind;
    uint32_t position;
    struct slice text; /* from its first token to its last, borrowed from the parsed text */
    union {
        struct ast_select *select;
        struct ast_modify *modify;
        struct ast_expr *expr;
        const char *name;

        struct ast_transaction *transaction;
        struct ast_set *set;
        struct ast_set_constraints *set_constraints;
        struct ast_copy *copy;
        struct ast_prepare *prepare;
        struct ast_execute *execute;
        struct ast_declare_cursor *declare_cursor;
        struct ast_fetch *fetch;
        struct ast_explain *explain;
        struct ast_lock *lock;
        struct ast_notify *notify;
        enum ast_discard discard;
        struct ast_vacuum *vacuum;
        struct ast_reindex *reindex;
        struct ast_cluster *cluster;
        struct ast_do *do_block;

        struct ast_create_table *create_table;
        struct ast_refresh *refresh;
        struct ast_alter_table *alter_table;
        struct ast_truncate *truncate;
        struct ast_create_index *create_index;
        struct ast_create_view *create_view;
        struct ast_sequence *sequence;
        struct ast_create_statistics *create_statistics;
        struct ast_create_schema *create_schema;
        struct ast_define *define;
        struct ast_create_type *create_type;
        struct ast_alter_enum *alter_enum;
        struct ast_create_domain *create_domain;
        struct ast_create_function *create_function;
        struct ast_alter_function *alter_function;
        struct ast_create_cast *create_cast;
        struct ast_create_trigger *create_trigger;
        struct ast_policy *policy;
        struct ast_define_role *define_role;
        struct ast_alter_setting *alter_setting;
        struct ast_grant *grant;
        struct ast_grant_role *grant_role;
        struct ast_owned *owned;
        struct ast_drop *drop;
        struct ast_alter_object *alter_object;
    };
};

/* The words that a client is told when the statement completes, without any count: "SELECT",
 * "CREATE TABLE", "DROP MATERIALIZED VIEW". */
const char *ast_command_tag(const struct ast_statement *statement);
/* In lower case, as messages have it: "materialized view". */
const char *ast_object_kind_name(enum ast_object_kind kind);
