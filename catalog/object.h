/* object.h: descriptors of schema objects.
 *   O1. A descriptor that is in a catalog never changes. To alter an object, copy it with
 *       catalog_edit, change the copy, and catalog_put it.
 *   O2. Descriptors refer to each other by OID, and hold expressions and queries as qualified SQL
 *       text. They are stored field by field under tags, so a new field costs no migration.
 *   O3. Whatever an object needs is its `parent` or in its `dependencies`. The reverse lookup is
 *       how a table finds its indexes and partitions, and how DROP finds what to refuse or
 *       cascade to.
 * A field is stored and copied only if it has a row in descriptor_fields.c. */
#pragma once

#include "txn/tree.h"
#include "types/type.h"

enum {
    OID_PUBLIC_ROLE = 0,
    OID_BOOTSTRAP_ROLE = 10,
    OID_SCHEMA_PG_CATALOG = 11,
    OID_SCHEMA_PUBLIC = 2200,
    OID_SCHEMA_INFORMATION = 13000,
    OID_DATABASE_TEMPLATE1 = 1,
    OID_DATABASE_TEMPLATE0 = 4,
    OID_DATABASE_POSTGRES = 5,
    OID_ROLE_READ_ALL_STATS = 3375,
    OID_ROLE_DATABASE_OWNER = 6171,
    OID_ROLE_READ_ALL_DATA = 6181,
    OID_ROLE_WRITE_ALL_DATA = 6182,
    RELATION_MAX_COLUMNS = 1600,
    INDEX_MAX_KEYS = 32,
};

/* The values are stored. */
enum object_kind {
    OBJECT_DATABASE = 1,
    OBJECT_ROLE = 2,
    OBJECT_SCHEMA = 3,
    OBJECT_RELATION = 4,
    OBJECT_TYPE = 5,
    OBJECT_CONSTRAINT = 6,
    OBJECT_ROUTINE = 7,
    OBJECT_TRIGGER = 8,
    OBJECT_POLICY = 9,
    OBJECT_COLLATION = 10,
    OBJECT_EXTENSION = 11,
    OBJECT_OPERATOR = 12,
    OBJECT_CAST = 13,
    OBJECT_DEFAULT_PRIVILEGES = 14,
    OBJECT_STATISTICS = 15,
    /* These hold what has been said about something built in, once anything has. */
    OBJECT_LANGUAGE = 20,
    OBJECT_TABLESPACE = 21,
    OBJECT_SETTING = 22,
    OBJECT_BUILTIN_GRANTS = 23,
};

/* In the order of the letters "arwdDxtXUCTcsA". */
enum privilege {
    PRIVILEGE_INSERT = 1 << 0,
    PRIVILEGE_SELECT = 1 << 1,
    PRIVILEGE_UPDATE = 1 << 2,
    PRIVILEGE_DELETE = 1 << 3,
    PRIVILEGE_TRUNCATE = 1 << 4,
    PRIVILEGE_REFERENCES = 1 << 5,
    PRIVILEGE_TRIGGER = 1 << 6,
    PRIVILEGE_EXECUTE = 1 << 7,
    PRIVILEGE_USAGE = 1 << 8,
    PRIVILEGE_CREATE = 1 << 9,
    PRIVILEGE_TEMPORARY = 1 << 10,
    PRIVILEGE_CONNECT = 1 << 11,
    PRIVILEGE_SET = 1 << 12,
    PRIVILEGE_ALTER_SYSTEM = 1 << 13,
};

struct grant {
    uint32_t grantee, grantor;
    uint32_t privileges, grantable;
};
LIST_TYPE(grant_list, struct grant);

struct acl {
    bool is_set; /* otherwise the defaults for the kind of object apply */
    struct grant_list grants;
};

/* The letters are those of pg_depend.deptype. */
enum dependency_kind {
    DEPENDS_NORMAL = 'n',    /* dropping the other needs CASCADE */
    DEPENDS_AUTO = 'a',      /* goes with the other, silently */
    DEPENDS_INTERNAL = 'i',  /* part of the other, and cannot be dropped alone */
    DEPENDS_PARTITION = 'P', /* a partition's copy of the other: it goes with that or its table */
};

struct dependency {
    uint32_t oid;
    uint16_t column;     /* of the other object, or zero */
    uint16_t own_column; /* the column of this object (or its default) that needs it, or zero */
    enum dependency_kind kind;
    bool of_default; /* only the default of own_column needs it */
};
LIST_TYPE(dependency_list, struct dependency);

/* The first member of every descriptor. */
struct object {
    enum object_kind kind;
    uint32_t oid;
    /* What the name is unique within: a schema, or the relation or domain of a constraint, trigger
     * or policy. Zero for databases, roles, schemas and extensions. */
    uint32_t parent;
    const char *name;
    uint32_t owner;
    struct acl acl;
    const char *comment;
    struct dependency_list dependencies;
};
LIST_TYPE(object_list, const struct object *);

struct database {
    struct object object;
    bool is_template, allows_connections;
    int32_t connection_limit;
    const char *collate, *ctype, *icu_locale;
    struct name_list settings; /* "name=value" */
};

struct membership {
    uint32_t role, grantor;
    bool admin;
};
LIST_TYPE(membership_list, struct membership);

struct role_setting {
    uint32_t database; /* or zero for all */
    const char *assignment;
};
LIST_TYPE(role_setting_list, struct role_setting);

struct role {
    struct object object;
    bool superuser, inherit, create_role, create_database, can_login, replication, bypass_rls;
    int32_t connection_limit;
    const char *verifier; /* of the password, or NULL */
    bool expires;
    int64_t valid_until;
    struct membership_list member_of;
    struct role_setting_list settings;
};

/* Its owner is the role whose new objects get its `acl`, and its name is the letter that
 * pg_default_acl.defaclobjtype has for their kind. */
struct default_privileges {
    struct object object;
    uint32_t schema; /* or zero for all */
};

/* A setting. Languages, tablespaces and grants on built-ins use the same layout. */
struct setting_object {
    struct object object;
    const char *assignment; /* "name=value" for every role in every database, or NULL */
};

struct schema {
    struct object object;
    bool is_temporary; /* one connection's, and dropped with it or at the next start */
};

/* --- Relations --- */

/* The letters are those of pg_class.relkind. */
enum relation_kind {
    RELATION_TABLE = 'r',
    RELATION_PARTITIONED = 'p',
    RELATION_VIEW = 'v',
    RELATION_MATERIALIZED_VIEW = 'm',
    RELATION_INDEX = 'i',
    RELATION_PARTITIONED_INDEX = 'I',
    RELATION_SEQUENCE = 'S',
    RELATION_COMPOSITE = 'c',
};

enum persistence {
    PERSISTENCE_PERMANENT = 'p',
    PERSISTENCE_UNLOGGED = 'u',
    PERSISTENCE_TEMPORARY = 't'
};
enum identity { IDENTITY_NONE, IDENTITY_ALWAYS = 'a', IDENTITY_BY_DEFAULT = 'd' };

/* Column number n is columns.items[n - 1]. A dropped column keeps its place and its class. */
struct column {
    const char *name;
    uint32_t type;
    int32_t typmod;
    uint32_t collation;
    enum value_class class;
    bool dropped, not_null;
    const char *default_sql; /* of the column's type already; the expression, if `generated` */
    uint32_t default_oid;
    bool generated;
    enum identity identity;
    uint32_t identity_sequence;
    struct slice missing; /* the packed value in rows that predate the column; empty for NULL */
    struct acl acl;
    const char *comment;

    /* Only reported back. */
    bool has_statistics_target;
    int32_t statistics_target;
    char storage, compression; /* as in pg_attribute, or zero for the type's default */
    struct name_list options;  /* "name=value" */
};
LIST_TYPE(column_list, struct column);

/* A key of an index or of a partitioning. */
struct key_part {
    uint16_t column; /* or zero for an expression */
    const char *sql;
    uint32_t type, collation;
    const char *operator_class; /* NULL for the type's default */
    bool descending, nulls_first;
};
LIST_TYPE(key_part_list, struct key_part);

struct index {
    uint32_t table;
    const char *method;
    struct key_part_list keys;
    struct u32_list included; /* column numbers */
    const char *predicate_sql;
    bool unique, nulls_not_distinct, primary;
    bool valid;          /* queries may read it; every index is written */
    uint32_t constraint; /* that it enforces, or zero */
    bool clustered, is_replica_identity;
};

struct sequence {
    uint32_t type;
    int64_t start, increment, minimum, maximum, cache;
    bool cycle;
};

enum partition_strategy {
    PARTITION_NONE,
    PARTITION_HASH = 'h',
    PARTITION_LIST = 'l',
    PARTITION_RANGE = 'r'
};

struct partition_value {
    enum { PARTITION_VALUE, PARTITION_NULL, PARTITION_MINVALUE, PARTITION_MAXVALUE } kind;
    struct slice packed;
};
LIST_TYPE(partition_value_list, struct partition_value);

struct partition_bound {
    bool is_default;
    struct partition_value_list values, from, to;
    uint32_t modulus, remainder;
};

enum on_commit { ON_COMMIT_PRESERVE_ROWS, ON_COMMIT_DELETE_ROWS, ON_COMMIT_DROP };
enum check_option { CHECK_OPTION_NONE, CHECK_OPTION_LOCAL, CHECK_OPTION_CASCADED };

struct relation {
    struct object object;
    enum relation_kind kind;
    enum persistence persistence;
    enum on_commit on_commit;
    struct column_list columns;
    uint32_t row_type;
    uint32_t of_type;         /* the composite type that a typed table follows */
    struct name_list options; /* "name=value" */
    char replica_identity;    /* as pg_class.relreplident, or zero for the default */

    tree_id tree;       /* rows, index entries, or a sequence's position */
    tree_id large_tree; /* values too large for their rows */

    const char *query_sql; /* of a view or a materialized view */
    enum check_option check_option;
    bool security_barrier, security_invoker;
    bool unpopulated;

    enum partition_strategy strategy;
    struct key_part_list partition_keys;
    uint32_t partition_of; /* for an index too */
    struct partition_bound bound;

    bool row_security, force_row_security;
    bool
        ignores_foreign_keys; /* DISABLE TRIGGER ALL: its changes are not checked, on either side */
    struct index index;
    struct sequence sequence;

    /* Of a system relation, which is compiled in and never stored: the row of func_relations that
     * computes it. A system view has query_sql instead. */
    const struct function *computed_by;
};
LIST_TYPE(relation_list, const struct relation *);

static inline bool relation_is_index(const struct relation *relation) {
    return relation->kind == RELATION_INDEX || relation->kind == RELATION_PARTITIONED_INDEX;
}

static inline bool relation_is_table(const struct relation *relation) {
    return relation->kind == RELATION_TABLE || relation->kind == RELATION_PARTITIONED;
}

/* The letters in these two are those of pg_constraint. */
enum constraint_kind {
    CONSTRAINT_CHECK = 'c',
    CONSTRAINT_PRIMARY_KEY = 'p',
    CONSTRAINT_UNIQUE = 'u',
    CONSTRAINT_EXCLUDE = 'x',
    CONSTRAINT_FOREIGN_KEY = 'f',
    CONSTRAINT_TRIGGER = 't',
};
enum key_action {
    KEY_NO_ACTION = 'a',
    KEY_RESTRICT = 'r',
    KEY_CASCADE = 'c',
    KEY_SET_NULL = 'n',
    KEY_SET_DEFAULT = 'd'
};

/* Of a table or a domain, which is its parent. */
struct constraint {
    struct object object;
    enum constraint_kind kind;
    bool deferrable, initially_deferred, validated, no_inherit;
    uint32_t inherited_from; /* the partitioned table's constraint, or zero */
    struct u32_list columns;
    const char *check_sql;
    uint32_t index; /* its own, or for a foreign key the referenced one */
    struct name_list exclusion_operators;

    uint32_t referenced_table;
    struct u32_list referenced_columns, on_delete_columns;
    enum key_action on_update, on_delete;
    bool match_full;
};

/* --- Types and routines --- */

/* An enum, domain, range or composite type, a relation's row type, or an array of one of them. */
struct user_type {
    struct object object;
    enum type_kind kind;
    uint32_t array;
    uint32_t element; /* as in struct type */
    int32_t base_typmod;
    uint32_t collation;
    uint32_t relation; /* that holds a composite's fields */
    struct enum_label_list labels;
    bool not_null;
    const char *default_sql;
};

/* The letters in these three are those of pg_proc. */
enum routine_kind { ROUTINE_FUNCTION = 'f', ROUTINE_PROCEDURE = 'p', ROUTINE_AGGREGATE = 'a' };
enum volatility { VOLATILITY_IMMUTABLE = 'i', VOLATILITY_STABLE = 's', VOLATILITY_VOLATILE = 'v' };
enum parameter_mode {
    PARAMETER_IN = 'i',
    PARAMETER_OUT = 'o',
    PARAMETER_INOUT = 'b',
    PARAMETER_VARIADIC = 'v',
    PARAMETER_TABLE = 't'
};

struct parameter {
    const char *name;
    uint32_t type;
    enum parameter_mode mode;
    const char *default_sql;
};
LIST_TYPE(parameter_list, struct parameter);

/* A user's function by its OID, or a built-in by its signature, since those OIDs vary between
 * releases. All zero for none. See function_from_ref. */
struct function_ref {
    uint32_t oid;
    const char *name;
    struct u32_list arg_types;
};

struct user_aggregate {
    uint32_t state_type;
    struct function_ref transition, final;
    const char *initial; /* the state's text form, or NULL */
    bool final_extra;    /* the final function also takes a NULL for each aggregated argument */
    bool ordered_set, hypothetical;
    uint32_t direct_count;

    /* Only reported back. The letters are those of pg_aggregate. */
    struct function_ref combine, moving_transition, moving_inverse, moving_final;
    uint32_t moving_state_type;
    const char *moving_initial;
    bool moving_final_extra;
    char final_modify, moving_final_modify;
    int32_t state_space, moving_state_space;
};

struct routine {
    struct object object;
    enum routine_kind kind;
    struct parameter_list parameters;
    uint32_t result;
    bool returns_set;
    enum volatility volatility;
    bool strict, security_definer, leakproof;
    const char *language, *body;
    struct name_list settings; /* "name=value" */
    bool has_sql_body;         /* `body` is RETURN x or BEGIN ATOMIC ... END */
    struct user_aggregate aggregate;

    /* Only reported back. */
    char parallel;           /* as pg_proc.proparallel */
    const char *cost, *rows; /* numbers as written, or NULL for the defaults */
};

struct user_operator {
    struct object object;
    uint32_t left, right, result; /* `left` is zero for a prefix operator */
    struct function_ref function;

    /* Only reported back. Names, or NULL. */
    const char *commutator, *negator, *restrict_estimator, *join_estimator;
    bool hashes, merges;
};

/* It has no parent, and its name is "<source OID> <target OID>". */
struct user_cast {
    struct object object;
    uint32_t source, target;
    char context, method; /* as in pg_cast */
    struct function_ref function;
};

/* The bits are those of pg_trigger.tgtype. */
enum trigger_flag {
    TRIGGER_ROW = 1 << 0,
    TRIGGER_BEFORE = 1 << 1,
    TRIGGER_INSERT = 1 << 2,
    TRIGGER_DELETE = 1 << 3,
    TRIGGER_UPDATE = 1 << 4,
    TRIGGER_TRUNCATE = 1 << 5,
    TRIGGER_INSTEAD = 1 << 6,
};

struct trigger {
    struct object object;
    uint32_t flags;
    char enabled;         /* as pg_trigger.tgenabled */
    const char *function; /* qualified, since it may be built in */
    struct name_list arguments;
    struct u32_list columns; /* UPDATE OF */
    const char *when_sql, *old_table, *new_table;
    uint32_t constraint, inherited_from;
};

struct policy {
    struct object object;
    char command; /* as pg_policy.polcmd */
    bool restrictive;
    struct u32_list roles;
    const char *using_sql, *check_sql;
};

struct user_collation {
    struct object object;
    const char *locale;
    bool is_icu, nondeterministic;
};

struct extension {
    struct object object;
    uint32_t schema;
    const char *version;
};

/* Extended statistics on a table. The planner does not read them. */
struct statistics_object {
    struct object object;
    uint32_t table;
    struct key_part_list keys;
    const char *kinds; /* the letters of pg_statistic_ext.stxkind */
    int32_t target;
};

/* As messages have it: "table", "materialized view", "function". */
const char *object_kind_name(const struct object *object);
