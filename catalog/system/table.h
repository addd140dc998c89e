/* table.h: the tables of pg_catalog, whose rows are computed from descriptors as they are read.
 * A table lists its columns once, each with its type and the expression that gives its value:
 *
 *     #define PG_NAMESPACE(COLUMN)             \
 *         COLUMN(oid, oid, schema->oid)        \
 *         COLUMN(nspname, name, schema->name)
 *
 * SYSTEM_TABLE makes the list a row of a FUNC_TABLE, and SYSTEM_EMIT evaluates those expressions
 * that the query reads. An expression may be an integer, a double, a string, a struct value or
 * NULL. The arguments are hints (see FUNC_RELATION): the planner checks the rows again, so a kernel
 * may emit more than they ask for, but never less. */
#pragma once

#include "catalog/catalog.h"

/* The tables that other rows refer to. */
enum {
    OID_PG_DEFAULT_ACL = 826,
    OID_PG_TYPE = 1247,
    OID_PG_PROC = 1255,
    OID_PG_CLASS = 1259,
    OID_PG_AUTHID = 1260,
    OID_PG_DATABASE = 1262,
    OID_PG_AM = 2601,
    OID_PG_ATTRDEF = 2604,
    OID_PG_CAST = 2605,
    OID_PG_CONSTRAINT = 2606,
    OID_PG_LANGUAGE = 2612,
    OID_PG_NAMESPACE = 2615,
    OID_PG_OPERATOR = 2617,
    OID_PG_REWRITE = 2618,
    OID_PG_TRIGGER = 2620,
    OID_PG_EXTENSION = 3079,
    OID_PG_POLICY = 3256,
    OID_PG_STATISTIC_EXT = 3381,
    OID_PG_COLLATION = 3456,
};

enum {
    OID_METHOD_HEAP = 2,
    OID_LANGUAGE_PLPGSQL = 13002,
    OID_TABLESPACE_DEFAULT = 1663,
    OID_TABLESPACE_GLOBAL = 1664,
    /* A computed relation from here up is a view in PostgreSQL, and says that it is one. */
    OID_FIRST_SYSTEM_VIEW = 7000,
    SYSTEM_PAGE_BYTES = 8192, /* the unit of relpages */
};

/* --- Declaring a table --- */

#define SYSTEM_COLUMN_TEXT(name, type, ...) #name " " #type ", "
#define SYSTEM_COLUMN_COUNT(name, type, ...) +1
#define SYSTEM_COLUMN_VALUE(name, type, ...)                                                       \
    system_row[system_at] =                                                                        \
        system_unread >> system_at & 1 ? VALUE_NULL : SYSTEM_VALUE(__VA_ARGS__);                   \
    system_at++;

/* clang-format off */
#define SYSTEM_TABLE(name_and_hints, table_oid, COLUMNS, kernel)                                   \
    {name_and_hints " table(" COLUMNS(SYSTEM_COLUMN_TEXT) ")", .rows = kernel,                     \
     .flags = FUNC_RELATION | FUNC_STABLE, .oid = table_oid}

#define SYSTEM_VALUE(...)                                                                          \
    _Generic((__VA_ARGS__),                                                                        \
        struct value: system_value, union datum: value_of, double: system_float,                   \
        char *: system_text, const char *: system_text, void *: system_text,                       \
        default: system_integer)(__VA_ARGS__)
/* clang-format on */

#define SYSTEM_EMIT(sink, COLUMNS)                                                                 \
    do {                                                                                           \
        struct value system_row[0 COLUMNS(SYSTEM_COLUMN_COUNT)];                                   \
        uint64_t system_unread = (sink)->unread, system_at = 0;                                    \
        COLUMNS(SYSTEM_COLUMN_VALUE)                                                               \
        (sink)->emit(sink, system_row);                                                            \
    } while (0)

/* --- Values --- */

static inline struct value system_value(struct value value) { return value; }
static inline struct value system_integer(int64_t value) { return value_of(datum_i64(value)); }
static inline struct value system_float(double value) { return value_of(datum_f64(value)); }

static inline struct value system_text(const char *text) {
    return text ? value_of(datum_string(text)) : VALUE_NULL;
}

static inline struct value system_integer_if(bool is_present, int64_t value) {
    return is_present ? system_integer(value) : VALUE_NULL;
}

/* These two give NULL for an empty list. */
struct value system_texts(struct query *query, struct name_list texts);
struct value system_integers(struct query *query, const struct type *element, struct u32_list list);
/* An int2vector or an oidvector. */
struct value system_vector(struct query *query, const struct type *element, struct u32_list list);
/* An aclitem[], or NULL while the defaults apply. */
struct value system_acl(struct query *query, struct acl acl);
struct value system_object_acl(struct query *query, const struct object *object);
/* Nothing needs freezing, so whatever watches for wraparound is shown the latest transaction. */
uint32_t system_frozen_id(const struct query *query);
/* Stored expressions as one pg_node_tree, or NULL if there is none. */
const char *system_expression_list(struct query *query, struct name_list expressions);
const char *system_key_expressions(struct query *query, struct key_part_list keys);

/* --- Finding rows --- */

/* The objects of a kind that meet the hints, which are as many as the table takes of these, in this
 * order: an OID, a name, and a parent. A second hint that is not a name is the caller's. */
struct object_list system_objects(struct call *call, const union datum *args,
                                  enum object_kind kind);
struct relation_list system_relations(struct call *call, const union datum *args);
/* The same for a table whose hints are an OID and a parent. */
struct object_list system_children(struct call *call, const union datum *args,
                                   enum object_kind kind);

static inline bool system_has_hint(const struct call *call, uint32_t hint) {
    return hint < call->arg_count && !call->arg_is_null[hint];
}

/* Whether that hint leaves room for the value. */
static inline bool system_hint_allows(const struct call *call, const union datum *args,
                                      uint32_t hint, int64_t value) {
    return !system_has_hint(call, hint) || args[hint].i64 == value;
}

/* Every kind that lives in a database, or else roles and databases. */
struct object_list system_all_objects(struct query *query, bool shared);
/* The relation that has the pg_attrdef row with this OID, or NULL. */
const struct object *system_table_with_default(struct query *query, uint32_t oid);
/* The table that lists such objects. */
uint32_t system_table_of(enum object_kind kind);

/* --- What several tables, or the functions that print definitions, share --- */

/* A built-in function by name alone, or zero. */
uint32_t system_function_named(const char *name);
/* Zero if the built-in belongs to an extension that this database lacks. */
uint32_t system_function_schema(struct query *query, const struct function *function);
/* The type whose operators serve this one: anyenum for an enum, text for varchar. */
const struct type *system_comparison_type(const struct type *type);
/* The operator that compares two values of the type, or zero. */
uint32_t system_operator_for(const char *op, const struct type *type);

/* What pg_type says of a type's representation in PostgreSQL. */
struct type_layout {
    bool by_value;
    char alignment, storage;
};
struct type_layout system_type_layout(const struct type *type);

enum type_routine {
    TYPE_ROUTINE_INPUT,
    TYPE_ROUTINE_OUTPUT,
    TYPE_ROUTINE_RECEIVE,
    TYPE_ROUTINE_SEND
};
/* The function that stands for that method of the type, or zero. */
uint32_t system_type_routine(const struct type *type, enum type_routine routine);

/* As collation_find, but NULL for any OID that is not a collation's. */
const struct collation *system_collation(struct query *query, uint32_t oid);
/* Zero for an unknown one. */
uint32_t system_index_method(const char *name);
/* NULL for an unknown one. */
const char *system_index_method_name(uint32_t oid);
/* The class that a key of an index or a partitioning uses, or zero. */
uint32_t system_operator_class(struct query *query, const char *method, const struct key_part *key);
/* "FOR VALUES ..." or "DEFAULT". */
const char *system_partition_bound(struct query *query, const struct relation *partition);
/* As a quoted literal. */
void system_append_literal(struct query *query, struct buffer *out, const char *text);
/* The direct partitions of a table or an index, by OID. */
struct relation_list system_partitions(struct query *query, uint32_t oid);
/* Their numbers, ascending. */
struct u32_list system_statistics_columns(struct query *query,
                                          const struct statistics_object *statistics);
uint32_t system_trigger_function(struct query *query, const struct trigger *trigger);

/* A pg_node_tree is a partition's bound, a view's query, or stored expressions parted by commas. A
 * domain's check begins with this and the domain's OID. */
#define SYSTEM_DOMAIN_PREFIX "/* VALUE "
