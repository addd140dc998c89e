/* ast_ddl.h: the syntax tree of statements that define, change or drop objects or rights. */
#pragma once

#include "sql/ast_utility.h"

LIST_TYPE(ast_statement_list, struct ast_statement *);

/* ---- References to roles and objects ---- */

enum ast_role_kind {
    AST_ROLE_NAMED,
    AST_ROLE_PUBLIC,
    AST_ROLE_CURRENT_USER, /* and CURRENT_ROLE */
    AST_ROLE_SESSION_USER,
};

struct ast_role {
    enum ast_role_kind kind;
    const char *name;
    uint32_t position;
};
LIST_TYPE(ast_role_list, struct ast_role *);

enum ast_parameter_mode {
    AST_PARAMETER_IN,
    AST_PARAMETER_OUT,
    AST_PARAMETER_INOUT,
    AST_PARAMETER_VARIADIC,
    AST_PARAMETER_TABLE, /* a column of RETURNS TABLE */
};

struct ast_parameter {
    const char *name;
    enum ast_parameter_mode mode;
    bool has_explicit_mode;
    struct ast_type *type;
    struct ast_expr *default_value;
    uint32_t position;
};
LIST_TYPE(ast_parameter_list, struct ast_parameter);

enum ast_object_kind {
    AST_OBJECT_TABLE,
    AST_OBJECT_VIEW,
    AST_OBJECT_MATERIALIZED_VIEW,
    AST_OBJECT_INDEX,
    AST_OBJECT_SEQUENCE,
    AST_OBJECT_COLUMN,            /* in `parent` */
    AST_OBJECT_TABLE_CONSTRAINT,  /* in `parent` */
    AST_OBJECT_DOMAIN_CONSTRAINT, /* in `parent`, which names the domain */
    AST_OBJECT_ATTRIBUTE,         /* in `parent`, which names the composite type */
    AST_OBJECT_TRIGGER,           /* in `parent` */
    AST_OBJECT_POLICY,            /* in `parent` */
    AST_OBJECT_TYPE,
    AST_OBJECT_DOMAIN,
    AST_OBJECT_COLLATION,
    AST_OBJECT_FUNCTION,
    AST_OBJECT_PROCEDURE,
    AST_OBJECT_ROUTINE,
    AST_OBJECT_AGGREGATE,
    AST_OBJECT_OPERATOR, /* two args, of which a NONE has no type */
    AST_OBJECT_CAST,     /* no name, and two args: source and target */
    AST_OBJECT_STATISTICS,
    AST_OBJECT_SCHEMA,
    AST_OBJECT_DATABASE,
    AST_OBJECT_EXTENSION,
    AST_OBJECT_ROLE,
    AST_OBJECT_LANGUAGE,
    AST_OBJECT_TABLESPACE, /* only in GRANT and COMMENT */
    AST_OBJECT_PARAMETER,  /* only in GRANT */
};

struct ast_object {
    enum ast_object_kind kind;
    struct name_list name;
    struct ast_type *type; /* for a type or a domain too, since DROP TYPE int[] is grammatical */
    struct ast_parameter_list args;
    bool has_args; /* false for a routine named without parentheses */
    struct ast_relation *parent;
    enum ast_object_kind parent_kind; /* as in ALTER VIEW v RENAME COLUMN */
    struct ast_relation *relation;    /* `name` again, for the five kinds of relation */
    uint32_t position;
};
LIST_TYPE(ast_object_list, struct ast_object *);

/* ---- Statements on any kind of object ---- */

/* DROP ROLE, USER and GROUP are here too. */
struct ast_drop {
    enum ast_object_kind kind;
    struct ast_object_list objects;
    bool if_exists, cascade;
    bool concurrently; /* an index */
    bool force;        /* a database */
};

/* AST_RENAME, AST_SET_SCHEMA, AST_SET_OWNER and AST_COMMENT. */
struct ast_alter_object {
    struct ast_object *object;
    bool if_exists; /* of the parent, if there is one */
    bool cascade;   /* RENAME ATTRIBUTE */
    const char *new_name, *new_schema;
    struct ast_role *new_owner;
    const char *comment; /* NULL removes it */
};

/* ---- Tables ---- */

enum ast_constraint_kind {
    AST_CONSTRAINT_NULL,
    AST_CONSTRAINT_NOT_NULL,
    AST_CONSTRAINT_DEFAULT,
    AST_CONSTRAINT_IDENTITY,
    AST_CONSTRAINT_GENERATED,
    AST_CONSTRAINT_CHECK,
    AST_CONSTRAINT_PRIMARY_KEY,
    AST_CONSTRAINT_UNIQUE,
    AST_CONSTRAINT_EXCLUDE,
    AST_CONSTRAINT_FOREIGN_KEY,
};

enum ast_key_action {
    AST_KEY_NO_ACTION,
    AST_KEY_RESTRICT,
    AST_KEY_CASCADE,
    AST_KEY_SET_NULL,
    AST_KEY_SET_DEFAULT,
};

/* DEFERRABLE and INITIALLY after a column's constraint are already checked and folded into it. */
struct ast_constraint {
    enum ast_constraint_kind kind;
    const char *name;
    bool deferrable, initially_deferred, not_valid, no_inherit;
    struct ast_expr *expr;    /* DEFAULT, GENERATED, CHECK, or the WHERE of EXCLUDE */
    struct name_list columns; /* of a key; empty when written on a column */

    bool always;                    /* IDENTITY, as opposed to BY DEFAULT */
    struct ast_option_list options; /* an identity's sequence options, or an index's WITH */

    /* PRIMARY KEY, UNIQUE and EXCLUDE */
    struct name_list include;
    bool nulls_not_distinct;
    const char *existing_index, *tablespace;
    const char *method;
    struct ast_index_key_list exclusions;

    /* FOREIGN KEY */
    struct ast_relation *references;
    struct name_list referenced_columns;
    bool match_full;
    enum ast_key_action on_update, on_delete;
    struct name_list on_delete_columns; /* ON DELETE SET NULL (a) */

    uint32_t position;
};
LIST_TYPE(ast_constraint_list, struct ast_constraint *);

struct ast_column {
    const char *name;
    struct ast_type *type; /* NULL in a partition or a typed table */
    struct name_list collation;
    const char *compression;
    struct ast_constraint_list constraints;
    uint32_t position;
};

enum ast_like_option {
    AST_LIKE_COMMENTS = 1 << 0,
    AST_LIKE_COMPRESSION = 1 << 1,
    AST_LIKE_CONSTRAINTS = 1 << 2,
    AST_LIKE_DEFAULTS = 1 << 3,
    AST_LIKE_GENERATED = 1 << 4,
    AST_LIKE_IDENTITY = 1 << 5,
    AST_LIKE_INDEXES = 1 << 6,
    AST_LIKE_STATISTICS = 1 << 7,
    AST_LIKE_STORAGE = 1 << 8,
    AST_LIKE_ALL = (1 << 9) - 1,
};

/* Exactly one of the pointers is set. */
struct ast_table_element {
    struct ast_column *column;
    struct ast_constraint *constraint;
    struct ast_relation *like;
    uint32_t like_options;
};
LIST_TYPE(ast_table_element_list, struct ast_table_element);

struct ast_partition_by {
    const char *strategy; /* any word */
    struct ast_index_key_list keys;
    uint32_t position;
};

enum ast_partition_bound_kind {
    AST_PARTITION_DEFAULT,
    AST_PARTITION_LIST,
    AST_PARTITION_RANGE,
    AST_PARTITION_HASH,
};

struct ast_partition_bound {
    enum ast_partition_bound_kind kind;
    struct ast_expr_list values;
    struct ast_expr_list from, to; /* MINVALUE and MAXVALUE are column references */
    int32_t modulus, remainder;
    uint32_t position;
};

enum ast_on_commit {
    AST_ON_COMMIT_UNSPECIFIED,
    AST_ON_COMMIT_PRESERVE_ROWS,
    AST_ON_COMMIT_DELETE_ROWS,
    AST_ON_COMMIT_DROP,
};

/* AST_CREATE_TABLE, AST_CREATE_TABLE_AS and AST_CREATE_MATERIALIZED_VIEW. */
struct ast_create_table {
    struct ast_relation *relation;
    enum ast_persistence persistence;
    bool if_not_exists;
    const char *method, *tablespace;
    struct ast_option_list options;
    enum ast_on_commit on_commit;

    /* AST_CREATE_TABLE */
    struct ast_table_element_list elements;
    struct ast_relation_list inherits;
    struct ast_type *of_type;
    struct ast_relation *partition_of;
    struct ast_partition_bound *bound;
    struct ast_partition_by *partition_by;

    /* The other two */
    struct name_list column_names;
    struct ast_statement *query; /* SELECT or EXECUTE */
    bool with_no_data, is_select_into;
};

/* Each comment names the fields of struct ast_alter_action that the action uses. */
enum ast_alter_kind {
    AST_ALTER_ADD_COLUMN,           /* column, if_not_exists, cascade */
    AST_ALTER_DROP_COLUMN,          /* name, if_exists, cascade */
    AST_ALTER_COLUMN_TYPE,          /* name, column (its type and collation), expr, cascade */
    AST_ALTER_SET_DEFAULT,          /* name, expr */
    AST_ALTER_DROP_DEFAULT,         /* name */
    AST_ALTER_SET_NOT_NULL,         /* name */
    AST_ALTER_DROP_NOT_NULL,        /* name */
    AST_ALTER_DROP_EXPRESSION,      /* name, if_exists */
    AST_ALTER_ADD_IDENTITY,         /* name, constraint */
    AST_ALTER_SET_IDENTITY,         /* name, options: a sequence's, and always (boolean) */
    AST_ALTER_DROP_IDENTITY,        /* name, if_exists */
    AST_ALTER_SET_STATISTICS,       /* name or column_number, number */
    AST_ALTER_SET_COLUMN_OPTIONS,   /* name, options */
    AST_ALTER_RESET_COLUMN_OPTIONS, /* name, options */
    AST_ALTER_SET_STORAGE,          /* name, word */
    AST_ALTER_SET_COMPRESSION,      /* name, word */
    AST_ALTER_ADD_CONSTRAINT,       /* constraint */
    AST_ALTER_ALTER_CONSTRAINT,     /* name, constraint (its deferrability) */
    AST_ALTER_VALIDATE_CONSTRAINT,  /* name */
    AST_ALTER_DROP_CONSTRAINT,      /* name, if_exists, cascade */
    AST_ALTER_SET_TRIGGER_FIRING,   /* firing, and name, or else user_triggers_only */
    AST_ALTER_ENABLE_ROW_SECURITY,
    AST_ALTER_DISABLE_ROW_SECURITY,
    AST_ALTER_FORCE_ROW_SECURITY,
    AST_ALTER_NO_FORCE_ROW_SECURITY,
    AST_ALTER_CLUSTER_ON, /* name */
    AST_ALTER_SET_WITHOUT_CLUSTER,
    AST_ALTER_SET_WITHOUT_OIDS,
    AST_ALTER_SET_LOGGED,
    AST_ALTER_SET_UNLOGGED,
    AST_ALTER_SET_ACCESS_METHOD, /* name */
    AST_ALTER_SET_TABLESPACE,    /* name */
    AST_ALTER_SET_OPTIONS,       /* options */
    AST_ALTER_RESET_OPTIONS,     /* options */
    AST_ALTER_INHERIT,           /* relation */
    AST_ALTER_NO_INHERIT,        /* relation */
    AST_ALTER_OF,                /* type */
    AST_ALTER_NOT_OF,
    AST_ALTER_OWNER,            /* owner */
    AST_ALTER_REPLICA_IDENTITY, /* word: default, full, nothing, or index with a name */
    AST_ALTER_ATTACH_PARTITION, /* relation, and bound unless it is an index */
    AST_ALTER_DETACH_PARTITION, /* relation, word: NULL, concurrently or finalize */
};

/* The values are those of pg_trigger.tgenabled. */
enum ast_firing {
    AST_FIRES_ON_ORIGIN = 'O',
    AST_FIRES_ALWAYS = 'A',
    AST_FIRES_ON_REPLICA = 'R',
    AST_FIRES_NEVER = 'D',
};

struct ast_alter_action {
    enum ast_alter_kind kind;
    const char *name, *word;
    bool if_exists, if_not_exists, cascade, user_triggers_only;
    struct ast_column *column;
    struct ast_constraint *constraint;
    struct ast_expr *expr;
    struct ast_option_list options;
    struct ast_relation *relation;
    struct ast_partition_bound *bound;
    struct ast_type *type;
    struct ast_role *owner;
    enum ast_firing firing;
    int32_t column_number, number;
    uint32_t position;
};
LIST_TYPE(ast_alter_action_list, struct ast_alter_action *);

/* AST_ALTER_TABLE is for any kind of relation and for a composite type's attributes. A relation's
 * OWNER TO is an action here, never an AST_SET_OWNER. AST_ALTER_DOMAIN has one action, on a
 * default, NOT NULL or a constraint, and `relation` names the domain. */
struct ast_alter_table {
    enum ast_object_kind kind;
    struct ast_relation *relation;
    bool if_exists;
    struct ast_alter_action_list actions;
};

struct ast_truncate {
    struct ast_relation_list relations;
    bool restart_identity, cascade;
};

/* ---- Other relations ---- */

struct ast_create_index {
    const char *name, *method, *tablespace;
    struct ast_relation *relation;
    struct ast_index_key_list keys, include;
    struct ast_option_list options;
    struct ast_expr *where;
    bool unique, nulls_not_distinct, concurrently, if_not_exists;
};

enum ast_check_option { AST_CHECK_NONE, AST_CHECK_LOCAL, AST_CHECK_CASCADED };

struct ast_create_view {
    struct ast_relation *relation;
    enum ast_persistence persistence;
    bool or_replace;
    struct name_list column_names;
    struct ast_option_list options;
    struct ast_statement *query; /* a RECURSIVE view's, text included, is its WITH RECURSIVE form */
    enum ast_check_option check_option;
};

struct ast_refresh {
    struct ast_relation *relation;
    bool concurrently, with_no_data;
};

/* CREATE and ALTER. Options: as (a type); cache, increment, start (numbers); maxvalue, minvalue,
 * restart (numbers, or no value); cycle (boolean); owned_by, sequence_name (names); logged,
 * unlogged (no value). */
struct ast_sequence {
    struct ast_relation *relation;
    enum ast_persistence persistence;
    bool if_not_exists, if_exists;
    struct ast_option_list options;
};

struct ast_create_statistics {
    struct name_list name, kinds;
    bool if_not_exists;
    struct ast_index_key_list keys;
    struct ast_from_list from;
};

/* ---- Schemas, types and the like ---- */

struct ast_create_schema {
    const char *name; /* NULL: named after the owner */
    struct ast_role *owner;
    bool if_not_exists;
    struct ast_statement_list elements;
};

/* The statements that are a name and options.
 *   CREATE and ALTER DATABASE: any word; CONNECTION LIMIT is connection_limit; DEFAULT is no value;
 *       SET TABLESPACE is tablespace; REFRESH COLLATION VERSION is refresh_version.
 *   CREATE EXTENSION: schema, new_version, cascade. ALTER EXTENSION ... UPDATE: new_version.
 *   CREATE COLLATION: any word; FROM is from (names). ALTER COLLATION: refresh_version.
 *   ALTER STATISTICS: statistics (an integer).
 *   CREATE TYPE ... AS RANGE, CREATE TYPE as a shell, CREATE OPERATOR and AGGREGATE: any word.
 *   ALTER OPERATOR ... SET: any word, with `args` as in struct ast_object. */
struct ast_define {
    struct name_list name;
    struct ast_option_list options;
    bool if_not_exists, if_exists, or_replace;
    /* An aggregate's. The old syntax, with a basetype option, has has_args false. */
    struct ast_parameter_list args;
    bool has_args;
    int32_t direct_arg_count; /* how many precede ORDER BY, or -1 without one */
};

/* AST_CREATE_ENUM and AST_CREATE_COMPOSITE. */
struct ast_create_type {
    struct name_list name;
    struct name_list labels; /* not truncated */
    struct ast_field_list fields;
};

struct ast_alter_enum {
    struct name_list name;
    const char *label;     /* the new one */
    const char *old_label; /* RENAME VALUE */
    const char *neighbor;  /* BEFORE or AFTER */
    bool before, if_not_exists;
};

struct ast_create_domain {
    struct name_list name;
    struct ast_type *type;
    struct name_list collation;
    struct ast_constraint_list constraints;
};

enum ast_cast_context { AST_CAST_EXPLICIT, AST_CAST_ASSIGNMENT, AST_CAST_IMPLICIT };

struct ast_create_cast {
    struct ast_type *source, *target;
    struct ast_object *function;
    bool with_inout;
    enum ast_cast_context context;
};

/* ---- Routines, triggers and policies ---- */

LIST_TYPE(ast_set_list, struct ast_set *);

/* Options, of this and of ALTER: as (names: the one or two strings); language, volatility,
 * parallel (strings); strict, security (true for DEFINER), leakproof, window (booleans); cost,
 * rows (numbers); support (names). */
struct ast_create_function {
    struct name_list name;
    bool is_procedure, or_replace;
    struct ast_parameter_list parameters;
    /* RETURNS TABLE gives SETOF record, or SETOF the type of its only column. */
    struct ast_type *returns;
    struct ast_option_list options;
    struct ast_set_list settings;
    /* An SQL-standard body. RETURN x, alone or inside BEGIN ATOMIC, is an AST_RETURN. */
    bool has_sql_body, is_atomic;
    struct ast_statement_list body;
    struct slice body_text; /* from RETURN or BEGIN to the end; see sql_parse_routine_body */
};

struct ast_alter_function {
    struct ast_object *object;
    struct ast_option_list options;
    struct ast_set_list settings;
};

enum ast_trigger_timing { AST_TRIGGER_BEFORE, AST_TRIGGER_AFTER, AST_TRIGGER_INSTEAD_OF };
/* The bits are those of pg_trigger.tgtype. */
enum ast_trigger_event {
    AST_TRIGGER_INSERT = 1 << 2,
    AST_TRIGGER_DELETE = 1 << 3,
    AST_TRIGGER_UPDATE = 1 << 4,
    AST_TRIGGER_TRUNCATE = 1 << 5,
};

struct ast_transition {
    const char *name;
    bool is_new, is_table;
};
LIST_TYPE(ast_transition_list, struct ast_transition);

struct ast_create_trigger {
    const char *name;
    struct ast_relation *relation;
    bool or_replace, for_each_row;
    enum ast_trigger_timing timing;
    uint32_t events;
    struct name_list columns; /* UPDATE OF */
    struct ast_transition_list transitions;
    struct ast_expr *when;
    struct name_list function;
    struct name_list args; /* each as text, not truncated */
    bool is_constraint, deferrable, initially_deferred;
    struct ast_relation *from;
};

/* The values are those of pg_policy.polcmd. */
enum ast_policy_command {
    AST_POLICY_ALL = '*',
    AST_POLICY_SELECT = 'r',
    AST_POLICY_INSERT = 'a',
    AST_POLICY_UPDATE = 'w',
    AST_POLICY_DELETE = 'd',
};

/* CREATE and ALTER. */
struct ast_policy {
    const char *name;
    struct ast_relation *relation;
    bool restrictive;
    enum ast_policy_command command;
    struct ast_role_list roles; /* CREATE fills in PUBLIC */
    struct ast_expr *using_expr, *check_expr;
};

/* ---- Roles and privileges ---- */

/* CREATE and ALTER. Options: superuser, createdb, createrole, inherit, login, replication,
 * bypassrls (booleans); connection_limit (an integer); password (a string, or no value for NULL);
 * valid_until (a string). */
struct ast_define_role {
    struct ast_role *role;
    bool is_user; /* CREATE USER, which may log in unless told otherwise */
    struct ast_option_list options;
    struct ast_role_list in_roles, members, admins;
    bool drop_members; /* ALTER GROUP ... DROP USER */
};

/* ALTER ROLE ... SET and ALTER DATABASE ... SET. NULL stands for all. */
struct ast_alter_setting {
    struct ast_role *role;
    const char *database;
    bool is_alter_database;
    struct ast_set *set;
};

struct ast_privilege {
    const char *name; /* any word, or "alter system"; NULL in ALL (columns) */
    struct name_list columns;
};
LIST_TYPE(ast_privilege_list, struct ast_privilege);

/* AST_GRANT and AST_ALTER_DEFAULT_PRIVILEGES. */
struct ast_grant {
    bool is_revoke;
    struct ast_privilege_list privileges; /* empty for ALL */
    enum ast_object_kind kind;
    struct ast_object_list objects;
    struct name_list schemas;       /* ALL ... IN SCHEMA, or the defaults' IN SCHEMA */
    struct ast_role_list for_roles; /* the defaults' FOR ROLE */
    struct ast_role_list grantees;
    struct ast_role *granted_by;
    bool grant_option, cascade;
};

struct ast_grant_role {
    bool is_revoke;
    struct name_list roles;
    struct ast_role_list grantees;
    struct ast_role *granted_by;
    bool admin_option, cascade;
};

/* AST_DROP_OWNED and AST_REASSIGN_OWNED. */
struct ast_owned {
    struct ast_role_list roles;
    struct ast_role *new_owner;
    bool cascade;
};
