/* binder.h: the state of one call into bind.h, private to this folder. */
#pragma once

#include "bind/bind.h"
#include "catalog/catalog.h"

/* The chain of definitions being expanded, by which a cycle among them is found. */
struct expansion {
    const struct relation *relation; /* a view, or a table whose policies these are */
    const struct expansion *outer;
};

/* On whose behalf names are being bound. */
struct origin {
    uint32_t role;  /* whose privileges relations are used with */
    bool is_stored; /* the text comes from a descriptor */
    const struct expansion *expansion;
};

LIST_TYPE(access_list, struct access *);

struct binder {
    struct query *query;
    struct bound_statement *statement;
    const struct bind_options *options; /* never NULL */
    uint32_t current_role;
    struct origin origin;
    bool names_stored_text; /* what is bound is itself stored, so its dependencies count */
    bool checks_calls;      /* EXECUTE is required even with skip_privileges */
    struct access_list accesses;
    struct expr_list untyped_parameters;
    struct object_list user_casts; /* fetched when first needed */
    bool knows_user_casts;
};

#define binder_push(binder, list, ...) list_push((binder)->query->arena, list, __VA_ARGS__)
#define BINDER_NEW(binder, ...) ARENA_NEW((binder)->query->arena, __VA_ARGS__)

/* As err_raise_at, with more fields: BIND_ERROR(binder, position, (.sqlstate = ..), format, ..). */
#define BIND_ERROR(binder, at, fields, ...)                                                        \
    err_raise_with((binder)->query, (struct error){.position = (at), BIND_FIELDS fields},          \
                   __VA_ARGS__)
#define BIND_FIELDS(...) __VA_ARGS__

struct binder binder_start(struct query *query, struct bound_statement *statement,
                           const struct bind_options *options);
/* Settles the parameters' types, checks privileges and adds row security. */
void binder_finish(struct binder *binder);

/* Runs `body` to bind text from a descriptor, under the settings that it was written for. */
void binder_run_stored(struct binder *binder, struct origin origin,
                       void (*body)(struct query *, void *), void *context);
/* Runs `body`, giving any error that it raises this position. */
void binder_run_at(struct binder *binder, uint32_t position, void (*body)(struct query *, void *),
                   void *context);

/* Notes that the statement names the object, if that is a user's. */
void binder_depend_on(struct binder *binder, uint32_t oid, uint16_t column);

/* A new column with the expression's type, modifier, collation and origin. */
column_id binder_column_like(struct binder *binder, const char *name, const struct expr *expr);
/* A new column of the type, with no modifier. */
column_id binder_column_of(struct binder *binder, const char *name, const struct type *type);

/* Valid until the next column is added. */
static inline struct bound_column *binder_column(const struct binder *binder, column_id column) {
    return &binder->statement->columns.items[column];
}

static inline struct expr *binder_column_expr(const struct binder *binder, column_id column) {
    return bound_column_expr(binder->query, binder->statement, column);
}

/* Adds a target to the query, and if `is_output` an output too. */
column_id binder_add_target(struct binder *binder, struct bound_query *bound, const char *name,
                            struct expr *expr, bool is_output);

/* As expr_rewrite, but it also rewrites the queries of subqueries, in place. */
struct expr *binder_rewrite_deep(struct binder *binder, struct expr *expr,
                                 struct expr *(*replace)(struct query *, struct expr *, void *),
                                 void *context);

struct qualified_name {
    const char *schema, *name;
};
/* Checks and drops a leading database name. */
struct qualified_name binder_split_name(struct binder *binder, struct name_list names,
                                        uint32_t position);
bool binder_is_current_database(struct binder *binder, const char *name);
const struct collation *binder_find_collation(struct binder *binder, struct name_list names,
                                              uint32_t position);
/* bind_type, noting the dependency. */
struct bound_type binder_find_type(struct binder *binder, const struct ast_type *ast);
/* Where the text of a bound expression begins, or zero. */
uint32_t binder_position(const struct expr *expr);

static inline bool names_equal(const char *a, const char *b) { return a && b && !strcmp(a, b); }
