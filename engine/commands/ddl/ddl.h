/* ddl.h: what every command that defines objects shares. DROP, RENAME, SET SCHEMA, OWNER TO and
 * COMMENT work on any kind of object from its descriptor and its dependencies alone; a kind adds
 * only how a statement names it, with OBJECT_CLASS. Results go to query->arena.
 *   D1. A command changes the catalog one step at a time, and each step leaves every descriptor
 *       bindable. A failure rolls the steps back with the transaction.
 *   D2. A descriptor pointer shows the object as it was: look it up again after changing it. */
#pragma once

#include "catalog/privilege.h"
#include "commands/command.h"

/* --- Names --- */

struct qualified_name {
    const char *schema, *name;
};

/* Raises for too many parts, or for another database's name. */
struct qualified_name ddl_split_name(struct query *query, struct name_list names);
struct qualified_name ddl_relation_name(struct query *query, const struct ast_relation *relation);
/* As it was written, without quotes. */
const char *ddl_written_name(struct query *query, struct qualified_name name);
/* Schema and name, quoted for use in SQL. */
const char *ddl_quoted_name(struct query *query, const struct object *object);
/* The same, without the schema if search_path finds the object. */
const char *ddl_visible_name(struct query *query, const struct object *object);

/* Where a new object goes, `schema` being NULL for search_path's choice. Requires CREATE. */
const struct schema *ddl_creation_schema(struct query *query, const char *schema);
/* The connection's, created on first use and dropped when the connection ends. */
const struct schema *ddl_temporary_schema(struct query *query);
/* DISCARD TEMP. */
void ddl_discard_temporary(struct query *query);
/* first_second_label within 63 bytes, numbered until `is_taken` is false. `second` may be NULL. */
const char *ddl_choose_name(struct query *query, const char *first, const char *second,
                            const char *label, uint32_t parent,
                            bool (*is_taken)(struct query *, uint32_t parent, const char *name));
bool ddl_relation_exists(struct query *query, uint32_t schema, const char *name);
const char *ddl_join(struct query *query, struct name_list names, const char *separator);

/* Raises 42704 for an unknown role, and for PUBLIC. */
uint32_t ddl_role(struct query *query, const struct ast_role *role);
/* Raises 42501 unless the current role belongs to that one. */
void ddl_require_member(struct query *query, uint32_t role);
/* 42501 "permission denied to <action> database" unless the current role has CREATEDB. */
void ddl_require_create_database(struct query *query, const char *action);
/* The collation of a COLLATE clause, which the type must allow, or else the type's own. */
uint32_t ddl_collation(struct query *query, struct name_list name, const struct type *type);

/* Whether a locale of the C library orders by bytes; and the ICU locale for one that does not. */
bool ddl_locale_is_bytewise(const char *locale);
const char *ddl_icu_locale_for(struct query *query, const char *locale);

void ddl_notice(struct query *query, const char *format, ...) PRINTF_LIKE(2);
/* For IF NOT EXISTS: says that the object is skipped, or else raises `sqlstate`. */
void ddl_report_duplicate(struct query *query, bool if_not_exists, const char *sqlstate,
                          const char *kind, const char *name);

/* Raises "<what> does not exist", or with `missing_ok` says that the statement skips it. */
void ddl_report_missing(struct query *query, bool missing_ok, const char *sqlstate,
                        const char *what);

/* --- Creating --- */

/* With a new OID, and owned by the current role. */
struct object ddl_new_object(struct query *query, enum object_kind kind, uint32_t parent,
                             const char *name);
/* Puts an object in the catalog for the first time. */
void ddl_create(struct query *query, struct object *object);

/* Leaves out what is built in, and what the object already has. */
void ddl_depend(struct query *query, struct object *object, struct dependency dependency);
/* On everything that the statement names, with the own_column, of_default and kind of `pattern`. */
void ddl_depend_on_statement(struct query *query, struct object *object,
                             const struct bound_statement *statement, struct dependency pattern);
/* Removes the dependencies on that object. */
void ddl_forget_dependency(struct object *object, uint32_t oid);
/* Removes those of one column's default, or those of the column itself. */
void ddl_forget_column_dependencies(struct object *object, uint16_t column, bool of_default);

/* --- Finding --- */

/* An object, or a column of it. */
struct object_address {
    const struct object *object; /* NULL if it is missing */
    uint16_t column;
};

/* What a kind of object adds to the generic commands. Every member is optional. */
struct object_class {
    /* For the syntactic kinds that map to it. Raises if there is none, unless `missing_ok`, when it
     * gives NULL after a "skipping" notice. By default the name is sought in search_path. */
    const struct object *(*find)(struct query *query, const struct ast_object *ast,
                                 bool missing_ok);
    /* As messages show it: "function f(integer)". */
    const char *(*describe)(struct query *query, const struct object *object);
    /* Raises if the object cannot have that parent and name. By default names must be unique. */
    void (*check_name)(struct query *query, const struct object *object, uint32_t parent,
                       const char *name);
    /* SET SCHEMA, for a kind whose schema is not its parent. */
    void (*move)(struct query *query, const struct object *object, const struct schema *schema);
    /* Take the place of the generic commands, for a kind that stands outside dependencies. */
    void (*drop)(struct command *command);
    void (*rename)(struct command *command);
};

void ddl_register_class(enum object_kind kind, const struct object_class *class);
const struct object_class *ddl_class(enum object_kind kind);
/* Zero for those that are never stored, such as languages. */
enum object_kind ddl_kind_of(enum ast_object_kind kind);

#define OBJECT_CLASS(kind, ...)                                                                    \
    static const struct object_class class_##kind;                                                 \
    __attribute__((constructor)) static void register_class_##kind(void) {                         \
        ddl_register_class(kind, &class_##kind);                                                   \
    }                                                                                              \
    static const struct object_class class_##kind = {__VA_ARGS__}

/* Checks its kind, and locks in `mode` the relation that it is or belongs to. With `missing_ok` a
 * missing one gives a notice. Ownership is the caller's to check. */
struct object_address ddl_find_object(struct query *query, const struct ast_object *ast,
                                      enum lock_mode mode, bool missing_ok);
const struct object *ddl_find_domain(struct query *query, const struct ast_relation *ast,
                                     bool missing_ok);
/* Requires ownership of the object, or of the table or domain that it belongs to. */
void ddl_require_owner(struct query *query, const struct object *object);

/* Locks it. Raises 42P01 or 3F000 unless `missing_ok`. */
const struct relation *ddl_open_relation(struct query *query, const struct ast_relation *ast,
                                         enum lock_mode mode, bool missing_ok);
/* The same for a relation that the current role must own, which is checked before waiting. An
 * index's table is locked before it. */
const struct relation *ddl_open_own_relation(struct query *query, const struct ast_relation *ast,
                                             enum lock_mode mode, bool missing_ok);
/* 42809 "<name> is not a <kind>" unless it is. */
void ddl_require_relation_kind(struct query *query, const struct relation *relation,
                               enum ast_object_kind kind);
/* The detail "This operation is not supported for <kinds>.". */
const char *ddl_unsupported_for(struct query *query, const struct relation *relation);
/* Raises 42703 if there is none, and 0A000 for a system column. `action` is such as "alter". */
uint16_t ddl_require_column(struct query *query, const struct relation *relation, const char *name,
                            const char *action);
bool ddl_is_system_column(const char *name);

/* "table t", "column a of table t", "constraint c on table t". */
const char *ddl_describe(struct query *query, const struct object *object, uint16_t column);

static inline struct relation *ddl_edit_relation(struct query *query, uint32_t oid) {
    return (struct relation *)catalog_edit(query, oid);
}

/* --- Dropping and altering --- */

LIST_TYPE(object_address_list, struct object_address);

enum drop_flag {
    DROP_CASCADE = 1 << 0,
    DROP_QUIETLY = 1 << 1,
    DROP_PARTS = 1 << 2, /* even what is part of another object, leaving that object */
};

/* Drops them with whatever goes with them. Locks all that it drops, and checks no privilege. */
void ddl_drop(struct query *query, struct object_address_list targets, unsigned flags);
void ddl_drop_one(struct query *query, const struct object *object, unsigned flags);

/* Each checks the new name, takes the object's parts along, and rewrites the SQL that names it. */
void ddl_rename(struct query *query, const struct object *object, const char *name);
void ddl_set_schema(struct query *query, const struct object *object, const struct schema *schema);
/* Checks nothing. */
void ddl_set_owner(struct query *query, const struct object *object, uint32_t owner);
/* The same as OWNER TO does it, for an object that the current role is known to own. */
void ddl_give_away(struct query *query, const struct object *object, uint32_t owner);

/* --- Stored SQL --- */

/* Columns for a lone expression over one row of a relation, which need not be in the catalog. */
struct row_scope {
    struct bound_statement *statement;
    struct bind_row row;
    struct bind_scope scope;
};
/* `relation` is NULL for an expression that can name no column. */
struct row_scope *ddl_row_scope(struct query *query, const struct relation *relation,
                                enum bind_place place);
/* The numbers of the relation's columns that the expression reads, in order of appearance. */
struct u32_list ddl_columns_read(struct query *query, const struct row_scope *scope,
                                 const struct expr *expr);
const char *ddl_stored_text(struct query *query, const struct row_scope *scope,
                            const struct expr *expr);
/* Binds a view's stored query, whatever the connection's settings and privileges. */
struct bound_statement *ddl_bind_stored_query(struct query *query, const char *sql);
/* The SQL that a descriptor stores, printed for people as pg_get_expr does. `relation` may be NULL.
 */
const char *ddl_display_expression(struct query *query, const struct relation *relation,
                                   enum bind_place place, const char *sql, unsigned deparse_flags);

/* One piece of SQL, bound. */
struct bound_text {
    struct bound_statement *statement;
    struct expr *expr;       /* NULL for a view's query */
    struct bound_body *body; /* of a routine, instead */
    struct bind_row rows[2];
    uint32_t row_count;
};
/* A stored expression over `subject`, which is a table, a domain, or zero. */
struct bound_text *ddl_bind_stored_text(struct query *query, uint32_t subject,
                                        enum bind_place place, const char *sql);

/* To change a name that stored SQL may use: bind all the SQL of these objects and of those that
 * need them, change the name, and print it all again. */
struct sql_rewrite;
struct sql_rewrite *ddl_bind_dependents(struct query *query, struct u32_list oids);
/* The same before these gain or lose columns, which shifts lists of aliases and can make the names
 * in a join ambiguous. */
struct sql_rewrite *ddl_bind_queries_over(struct query *query, struct relation_list relations);
void ddl_print_dependents(struct query *query, struct sql_rewrite *rewrite);

/* Sleeps for less than a second, and gives way to an interrupt. */
void ddl_pause(struct query *query, int milliseconds);
/* Runs `body` as another role, which it cannot leave by SET ROLE. See also restricted.h. */
void ddl_run_as(struct query *query, uint32_t role, void (*body)(struct query *, void *),
                void *context);
/* Runs `body` with other settings, or only another search_path. */
void ddl_run_with_settings(struct query *query, const struct settings *settings,
                           void (*body)(struct query *, void *), void *context);
void ddl_run_with_path(struct query *query, const char *search_path,
                       void (*body)(struct query *, void *), void *context);
