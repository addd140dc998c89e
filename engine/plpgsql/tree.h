/* tree.h: a PL/pgSQL routine, parsed. Variables and labels are resolved by the parser; the SQL
 * within is only checked for syntax, and is bound when it first runs. */
#pragma once

#include "commands/routine/runtime.h"

struct pl_variable;
struct pl_statement;
LIST_TYPE(pl_variable_list, struct pl_variable *);
LIST_TYPE(pl_statement_list, struct pl_statement *);

/* The names in sight, innermost first. Each block or loop has an entry without a variable, which
 * comes after those that it declares. */
struct pl_name {
    const char *name; /* NULL for a block or loop without a label */
    struct pl_variable *variable;
    const struct pl_statement *owner; /* NULL for the routine itself, and a cursor's arguments */
    const struct pl_name *outer;
};

/* A statement or an expression in SQL. */
struct pl_sql {
    uint32_t index; /* of its plan in a frame */
    const char *text;
    bool is_expression;
    struct ast_select *select; /* of an expression that could be parsed */
    const struct pl_name *names;
};
LIST_TYPE(pl_sql_list, struct pl_sql *);

enum pl_scroll { PL_SCROLL_DEFAULT, PL_SCROLL, PL_NO_SCROLL };

struct pl_variable {
    const char *name;
    uint32_t slot; /* in a frame, and so also the EXPR_PARAM that reads it */
    struct bound_type type;
    uint32_t collation; /* or zero */
    bool is_dynamic;    /* it takes the type of what is assigned: a record, or CASE's operand */
    bool is_constant, not_null;
    struct pl_sql *initial;
    uint32_t line;

    /* A bound cursor's. */
    struct pl_sql *query;
    struct pl_variable_list arguments;
    enum pl_scroll scroll;
};

/* .field, [upper] or [lower:upper] */
struct pl_step {
    const char *field;
    bool is_slice;
    struct pl_sql *lower, *upper;
};
LIST_TYPE(pl_step_list, struct pl_step);

struct pl_target {
    struct pl_variable *variable;
    struct pl_step_list steps;
};
LIST_TYPE(pl_target_list, struct pl_target);

/* Where rows come from: SQL, a string that is executed, or a bound cursor. */
struct pl_source {
    struct pl_sql *sql;
    bool is_dynamic;
    struct pl_variable *cursor;
    struct pl_sql_list arguments; /* USING, or the cursor's in the order of its declaration */
};

struct pl_branch {
    struct pl_sql *condition; /* NULL for ELSE */
    struct pl_statement_list body;
};
LIST_TYPE(pl_branch_list, struct pl_branch);

struct pl_handler {
    struct name_list sqlstates; /* NULL stands for OTHERS */
    struct pl_statement_list body;
};
LIST_TYPE(pl_handler_list, struct pl_handler);

/* A text member of struct error, which RAISE sets and GET STACKED DIAGNOSTICS reads. */
struct pl_error_field {
    const char *option, *item;
    size_t offset;
};
extern const struct pl_error_field pl_error_fields[];

struct pl_raise_option {
    const struct pl_error_field *field;
    struct pl_sql *value;
};
LIST_TYPE(pl_raise_option_list, struct pl_raise_option);

struct pl_diagnostic {
    struct pl_target target;
    enum { PL_ROW_COUNT, PL_CONTEXT, PL_ERROR_FIELD } kind;
    const struct pl_error_field *field;
};
LIST_TYPE(pl_diagnostic_list, struct pl_diagnostic);

/* Each comment names the members that the statement uses. */
enum pl_kind {
    PL_BLOCK,        /* block, body */
    PL_ASSIGN,       /* targets (one), expr */
    PL_IF,           /* branches */
    PL_CASE,         /* branches, and expr and variable for an operand */
    PL_LOOP,         /* body, and expr for WHILE */
    PL_FOR_INTEGER,  /* variable, range, body */
    PL_FOR_ROWS,     /* targets, source, body */
    PL_FOREACH,      /* targets, expr, slice, body */
    PL_EXIT,         /* expr, destination */
    PL_CONTINUE,     /* the same */
    PL_RETURN,       /* expr */
    PL_RETURN_NEXT,  /* expr */
    PL_RETURN_QUERY, /* source */
    PL_RAISE,        /* raise */
    PL_ASSERT,       /* expr, message */
    PL_SQL,          /* source, targets, is_strict; EXECUTE too */
    PL_PERFORM,      /* source */
    PL_CALL,         /* source; DO too */
    PL_DIAGNOSTICS,  /* diagnostics */
    PL_OPEN,         /* variable, source, scroll */
    PL_FETCH,        /* variable, fetch, and targets unless it is MOVE */
    PL_CLOSE,        /* variable */
    PL_COMMIT,       /* chain */
    PL_ROLLBACK,     /* chain */
    PL_NULL,
};

struct pl_statement {
    enum pl_kind kind;
    uint32_t line;
    const char *title; /* as an error's context names it */
    struct pl_sql *expr;
    struct pl_variable *variable;
    struct pl_target_list targets;
    struct pl_source source;
    struct pl_statement_list body;
    union {
        struct {
            struct pl_variable_list variables;
            struct pl_handler_list handlers;
            struct pl_variable *sqlstate, *sqlerrm;
        } block;
        struct pl_branch_list branches;
        struct {
            struct pl_sql *from, *to, *step;
            bool is_reverse;
        } range;
        uint32_t slice;
        const struct pl_statement *destination;
        struct {
            enum severity severity;
            const char *condition, *format;
            struct pl_sql_list arguments;
            struct pl_raise_option_list options;
        } raise;
        struct pl_sql *message;
        bool is_strict;
        struct {
            struct pl_diagnostic_list items;
            bool is_stacked;
        } diagnostics;
        enum pl_scroll scroll;
        struct {
            enum ast_fetch_direction direction;
            int64_t count; /* unless there is an `expr` */
        } fetch;
        bool chain;
    };
};

/* In the order of their slots, from pl_code.trigger_slot. */
enum pl_trigger_variable {
    PL_NEW,
    PL_OLD,
    PL_TG_NAME,
    PL_TG_WHEN,
    PL_TG_LEVEL,
    PL_TG_OP,
    PL_TG_RELID,
    PL_TG_RELNAME,
    PL_TG_TABLE_NAME,
    PL_TG_TABLE_SCHEMA,
    PL_TG_NARGS,
    PL_TG_ARGV,
};

enum pl_conflict { PL_CONFLICT_ERROR, PL_USE_VARIABLE, PL_USE_COLUMN };

LIST_TYPE(pl_frame_list, struct pl_frame *);

struct pl_code {
    struct pl_statement *block;
    struct pl_variable_list variables; /* by slot; the parameters come first */
    struct pl_variable_list outputs;
    struct pl_variable *found;
    uint32_t trigger_slot;
    uint32_t sql_count;
    enum pl_conflict conflict;
    bool checks_row_count; /* even INTO without STRICT looks for a second row */

    struct pl_frame_list frames; /* one for each depth of recursion so far */
    uint32_t depth;
};

/* parse_block.c. Into query->arena. `is_check` is for CREATE FUNCTION. */
struct pl_code *pl_parse(struct query *query, struct routine_instance *instance, bool is_check);

/* names.c */
/* The variable that a dotted name begins with, and how many names that took; or NULL. */
struct pl_variable *pl_find_variable(const struct pl_name *names, struct name_list path,
                                     uint32_t *used);
static inline bool pl_is_row(const struct pl_variable *variable) {
    return type_is_row(variable->type.type);
}

/* conditions.c */
/* The SQLSTATEs of a condition name, of which there may be two. Raises 42704 if there is none. */
struct name_list pl_condition_codes(struct query *query, const char *name);
bool pl_is_sqlstate(const char *text);
bool pl_extra_check_is_on(struct query *query, const char *check);
/* Raises, warns or does nothing, as plpgsql.extra_errors and plpgsql.extra_warnings say. */
void pl_extra_check(struct query *query, const char *check, struct error error);
