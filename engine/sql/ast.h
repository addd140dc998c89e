/* ast.h: the syntax tree of expressions, type names, queries and data changes. Whole statements
 * are in ast_statement.h.
 *   T1. The tree records what was written and checks only what the grammar can: no name is
 *       resolved. It lives in the arena it was parsed into, and readers never change it.
 *   T2. Names are terminated, case-folded unless quoted, and at most 63 bytes. A qualified name is
 *       a name_list, outermost part first.
 *   T3. A clause that was left out is NULL, an empty list, false, or an enum's zero.
 *   T4. A `position` counts bytes from 1 in the text given to the parser, as struct error does.
 *   T5. A left-deep chain such as 1+1+1... is parsed by a loop, so a tree can be deeper than the
 *       stack: whoever walks it calls query_check_stack. */
#pragma once

#include "base/list.h"
#include "base/query.h"

struct ast_expr;
struct ast_select;
struct ast_statement;

LIST_TYPE(ast_expr_list, struct ast_expr *);

/* ---- Names ---- */

/* The SQL spellings arrive as pg_catalog names: `double precision` is pg_catalog.float8, `char` is
 * pg_catalog.bpchar(1), `bit` is pg_catalog.bit(1), `float(10)` is pg_catalog.float4. An interval
 * has a mask of enum ast_interval_field as its first modifier and any precision as its second. */
struct ast_type {
    struct name_list name;
    struct ast_expr_list modifiers; /* the grammar allows any expression */
    uint32_t array_dimensions;      /* declared sizes mean nothing and are dropped */
    bool is_setof;
    bool is_column_type; /* table.column%TYPE, in a routine's signature */
    uint32_t position;
};
LIST_TYPE(ast_type_list, struct ast_type *);

/* The bits are those of an interval's type modifier on the wire. */
enum ast_interval_field {
    AST_INTERVAL_MONTH = 1 << 1,
    AST_INTERVAL_YEAR = 1 << 2,
    AST_INTERVAL_DAY = 1 << 3,
    AST_INTERVAL_HOUR = 1 << 10,
    AST_INTERVAL_MINUTE = 1 << 11,
    AST_INTERVAL_SECOND = 1 << 12,
    AST_INTERVAL_ALL_FIELDS = 0x7fff,
};

/* A table, view, index or sequence. */
struct ast_relation {
    const char *database, *schema, *name;
    bool only; /* ONLY: without its children */
    uint32_t position;
};
LIST_TYPE(ast_relation_list, struct ast_relation *);

enum ast_persistence { AST_PERMANENT, AST_TEMPORARY, AST_UNLOGGED };

/* ---- Ordering and windows ---- */

enum ast_direction { AST_DIRECTION_DEFAULT, AST_ASCENDING, AST_DESCENDING };
enum ast_nulls { AST_NULLS_DEFAULT, AST_NULLS_FIRST, AST_NULLS_LAST };

struct ast_sort {
    struct ast_expr *expr;
    enum ast_direction direction;
    enum ast_nulls nulls;
    struct name_list using_operator;
    uint32_t operator_position;
};
LIST_TYPE(ast_sort_list, struct ast_sort);

enum ast_frame_mode { AST_FRAME_DEFAULT, AST_FRAME_RANGE, AST_FRAME_ROWS, AST_FRAME_GROUPS };
enum ast_bound_kind {
    AST_BOUND_UNBOUNDED_PRECEDING,
    AST_BOUND_PRECEDING,
    AST_BOUND_CURRENT_ROW,
    AST_BOUND_FOLLOWING,
    AST_BOUND_UNBOUNDED_FOLLOWING,
};
enum ast_frame_exclusion {
    AST_EXCLUDE_NO_OTHERS,
    AST_EXCLUDE_CURRENT_ROW,
    AST_EXCLUDE_GROUP,
    AST_EXCLUDE_TIES,
};

struct ast_bound {
    enum ast_bound_kind kind;
    struct ast_expr *offset;
};

struct ast_window {
    const char *name;  /* WINDOW name AS (...) */
    const char *base;  /* OVER base, or (base ...) */
    bool is_reference; /* OVER base, without parentheses */
    struct ast_expr_list partition_by;
    struct ast_sort_list order_by;
    enum ast_frame_mode mode;
    struct ast_bound start, end; /* always filled in, and known to be in a legal order */
    enum ast_frame_exclusion exclusion;
    uint32_t position;
};
LIST_TYPE(ast_window_list, struct ast_window *);

/* ---- Expressions ---- */

enum ast_expr_kind {
    AST_EXPR_LITERAL,      /* literal */
    AST_EXPR_PARAMETER,    /* parameter: 1 for $1 */
    AST_EXPR_COLUMN,       /* column */
    AST_EXPR_INDIRECTION,  /* indirection */
    AST_EXPR_OPERATOR,     /* op. a LIKE b ESCAPE c is a ~~ like_escape(b, c), and so on */
    AST_EXPR_ANY,          /* op: left name ANY (right), where right is an array */
    AST_EXPR_ALL,          /* op */
    AST_EXPR_DISTINCT,     /* op, named "=": IS [NOT] DISTINCT FROM */
    AST_EXPR_NULLIF,       /* op, named "=" */
    AST_EXPR_AND,          /* list, of two or more */
    AST_EXPR_OR,           /* list, of two or more */
    AST_EXPR_NOT,          /* operand */
    AST_EXPR_TEST,         /* test */
    AST_EXPR_BETWEEN,      /* between */
    AST_EXPR_IN,           /* in, with a list of values */
    AST_EXPR_SUBQUERY,     /* subquery. x NOT IN (SELECT ...) is a NOT above an ANY */
    AST_EXPR_CALL,         /* call */
    AST_EXPR_CAST,         /* cast: CAST(x AS t), x::t and t 'x' */
    AST_EXPR_COLLATE,      /* collate */
    AST_EXPR_CASE,         /* case_of */
    AST_EXPR_COALESCE,     /* list */
    AST_EXPR_GREATEST,     /* list */
    AST_EXPR_LEAST,        /* list */
    AST_EXPR_ARRAY,        /* list. An inner [...] is an AST_EXPR_ARRAY too */
    AST_EXPR_ROW,          /* row */
    AST_EXPR_GROUPING,     /* list: GROUPING(a, b) */
    AST_EXPR_GROUPING_SET, /* grouping_set, only in GROUP BY */
    AST_EXPR_SQL_VALUE,    /* sql_value */
    AST_EXPR_DEFAULT,      /* the word DEFAULT, which the grammar allows anywhere */
    AST_EXPR_CURRENT_OF,   /* cursor, only as the whole WHERE of UPDATE or DELETE */
};

enum ast_literal_kind {
    AST_LITERAL_NULL,
    AST_LITERAL_BOOLEAN, /* `integer` is 0 or 1 */
    AST_LITERAL_INTEGER, /* fits `integer`, sign included */
    AST_LITERAL_NUMERIC, /* any other number: `text`, with a leading '-' if negated */
    AST_LITERAL_STRING,  /* `text`, unescaped */
    AST_LITERAL_BITS,    /* `text` is 'b' or 'x' and then the digits, as bit's input takes it */
};

struct ast_literal {
    enum ast_literal_kind kind;
    int64_t integer;
    struct slice text; /* terminated */
};

/* One of .field, .*, [upper] and [lower:upper]. */
enum ast_step_kind { AST_STEP_FIELD, AST_STEP_STAR, AST_STEP_INDEX, AST_STEP_SLICE };
struct ast_step {
    enum ast_step_kind kind;
    const char *field;
    struct ast_expr *lower, *upper; /* a slice may lack either */
};
LIST_TYPE(ast_step_list, struct ast_step);

enum ast_test_kind {
    AST_IS_NULL,
    AST_IS_TRUE,
    AST_IS_FALSE,
    AST_IS_UNKNOWN,
    AST_IS_JSON,
    AST_IS_JSON_SCALAR,
    AST_IS_JSON_ARRAY,
    AST_IS_JSON_OBJECT,
};

enum ast_subquery_kind {
    AST_SUBQUERY_SCALAR, /* (SELECT ...), also as one side of a row comparison */
    AST_SUBQUERY_EXISTS,
    AST_SUBQUERY_ARRAY,
    AST_SUBQUERY_ANY, /* IN is = ANY */
    AST_SUBQUERY_ALL,
};

enum ast_grouping_kind {
    AST_GROUPING_EMPTY, /* () */
    AST_GROUPING_ROLLUP,
    AST_GROUPING_CUBE,
    AST_GROUPING_SETS,
};

enum ast_sql_value_kind {
    AST_CURRENT_DATE,
    AST_CURRENT_TIME,
    AST_CURRENT_TIMESTAMP,
    AST_LOCALTIME,
    AST_LOCALTIMESTAMP,
    AST_CURRENT_ROLE,
    AST_CURRENT_USER,
    AST_USER,
    AST_SESSION_USER,
    AST_CURRENT_CATALOG,
    AST_CURRENT_SCHEMA,
};

struct ast_call {
    struct name_list name;
    struct ast_expr_list args;
    struct name_list arg_names; /* empty, or one per argument with NULL for a positional one */
    struct ast_sort_list order_by;
    struct ast_expr *filter;
    struct ast_window *over;
    bool is_star;      /* count(*) */
    bool is_distinct;  /* count(DISTINCT x) */
    bool is_variadic;  /* VARIADIC before the last argument */
    bool within_group; /* order_by came from WITHIN GROUP */
    /* Written as EXTRACT, SUBSTRING, TRIM, POSITION, OVERLAY, AT TIME ZONE, OVERLAPS, NORMALIZE,
     * IS NORMALIZED or COLLATION FOR. The name and arguments are the pg_catalog function's. */
    bool is_sql_syntax;
};

struct ast_when {
    struct ast_expr *condition, *result;
    uint32_t position;
};
LIST_TYPE(ast_when_list, struct ast_when);

struct ast_expr {
    enum ast_expr_kind kind;
    uint32_t position; /* of the operator or keyword, when there is one after a left operand */
    union {
        struct ast_literal literal;
        uint32_t parameter;
        struct ast_expr *operand;
        struct ast_expr_list list;
        struct ast_call *call;
        const char *cursor;
        struct {
            struct name_list names; /* every dotted name up to the first subscript */
            bool is_star;           /* names.*, or a lone * when there are no names */
        } column;
        struct {
            struct ast_expr *operand;
            struct ast_step_list steps; /* a star can only be the last */
        } indirection;
        struct {
            struct name_list name;         /* != arrives as <> */
            struct ast_expr *left, *right; /* a prefix operator has no left */
            bool negated;                  /* only for IS NOT DISTINCT FROM */
        } op;
        struct {
            struct ast_expr *operand;
            enum ast_test_kind kind;
            bool negated;
            bool unique_keys; /* IS JSON WITH UNIQUE KEYS */
        } test;
        struct {
            struct ast_expr *operand, *low, *high;
            bool negated, symmetric;
        } between;
        struct {
            struct ast_expr *operand;
            struct ast_expr_list values;
            bool negated;
        } in;
        struct {
            enum ast_subquery_kind kind;
            struct ast_select *select;
            struct ast_expr *operand; /* for ANY and ALL, as is the operator */
            struct name_list operator_name;
        } subquery;
        struct {
            struct ast_expr *operand;
            struct ast_type *type;
        } cast;
        struct {
            struct ast_expr *operand;
            struct name_list name;
        } collate;
        struct {
            struct ast_expr *operand; /* CASE operand WHEN ... */
            struct ast_when_list whens;
            struct ast_expr *otherwise;
        } case_of;
        struct {
            struct ast_expr_list fields;
            bool is_explicit; /* ROW(a, b) rather than (a, b) */
        } row;
        struct {
            enum ast_grouping_kind kind;
            struct ast_expr_list items; /* (a, b) is a row that is not explicit */
        } grouping_set;
        struct {
            enum ast_sql_value_kind kind;
            int32_t precision; /* or -1 */
        } sql_value;
    };
};

/* ---- Options ---- */

/* An entry of any `name [=] value` list. Options written with keywords, such as NO CYCLE or
 * SECURITY DEFINER, take this form too: each statement lists the names it produces. */
enum ast_option_kind {
    AST_OPTION_NONE,    /* only the name */
    AST_OPTION_BOOLEAN, /* made by a keyword: `integer` is 0 or 1, `text` "false" or "true" */
    AST_OPTION_INTEGER, /* `integer`, and `text` */
    AST_OPTION_NUMERIC, /* `text` */
    AST_OPTION_STRING,  /* `text`: a string, or a word such as true, on or csv */
    AST_OPTION_TYPE,    /* `type`, and its dotted name in `text`. In a parenthesised definition
                           every unreserved word is one, be it a type, a function or `off` */
    AST_OPTION_NAMES,   /* `names`: a list, or a qualified name or operator */
    AST_OPTION_STAR,
};

struct ast_option {
    const char *prefix; /* toast in toast.autovacuum_enabled */
    const char *name;
    enum ast_option_kind kind;
    const char *text;
    int64_t integer;
    struct ast_type *type;
    struct name_list names;
    uint32_t position;
};
LIST_TYPE(ast_option_list, struct ast_option);

/* ---- FROM ---- */

struct ast_alias {
    const char *name; /* NULL for none, and in `f() AS (a int)` */
    struct name_list columns;
};

/* name type [COLLATE c], in a function's column list or a composite type. */
struct ast_field {
    const char *name;
    struct ast_type *type;
    struct name_list collation;
    uint32_t position;
};
LIST_TYPE(ast_field_list, struct ast_field);

struct ast_from_function {
    struct ast_expr *call;         /* a call, or something like one: CAST, COALESCE, USER */
    struct ast_field_list columns; /* ROWS FROM (f() AS (a int)) */
};
LIST_TYPE(ast_from_function_list, struct ast_from_function);

struct ast_sample {
    struct name_list method;
    struct ast_expr_list args;
    struct ast_expr *repeatable;
    uint32_t position;
};

enum ast_from_kind { AST_FROM_TABLE, AST_FROM_SUBQUERY, AST_FROM_FUNCTION, AST_FROM_JOIN };
/* CROSS JOIN is an inner join with no condition. */
enum ast_join_kind { AST_JOIN_INNER, AST_JOIN_LEFT, AST_JOIN_RIGHT, AST_JOIN_FULL };

struct ast_from {
    enum ast_from_kind kind;
    struct ast_alias alias;
    bool is_lateral;
    uint32_t position;
    union {
        struct {
            struct ast_relation *relation;
            struct ast_sample *sample;
        } table;
        struct ast_select *subquery;
        struct {
            struct ast_from_function_list calls; /* exactly one without ROWS FROM */
            struct ast_field_list columns;       /* f() AS t (a int) */
            bool is_rows_from, with_ordinality;
        } function;
        struct {
            enum ast_join_kind kind;
            struct ast_from *left, *right;
            bool is_natural;
            struct ast_expr *on;
            struct name_list using_columns;
            const char *using_alias;
        } join;
    };
};
LIST_TYPE(ast_from_list, struct ast_from *);

/* ---- Queries ---- */

enum ast_materialize { AST_MATERIALIZE_DEFAULT, AST_MATERIALIZE_ALWAYS, AST_MATERIALIZE_NEVER };

struct ast_cte_search {
    bool breadth_first;
    struct name_list columns;
    const char *sequence_column;
    uint32_t position;
};

struct ast_cte_cycle {
    struct name_list columns;
    const char *mark_column, *path_column;
    struct ast_expr *mark_value, *mark_default; /* TRUE and FALSE when not written */
    uint32_t position;
};

struct ast_cte {
    const char *name;
    struct name_list columns;
    enum ast_materialize materialize;
    struct ast_statement *statement; /* SELECT, INSERT, UPDATE, DELETE or MERGE */
    struct ast_cte_search *search;
    struct ast_cte_cycle *cycle;
    uint32_t position;
};
LIST_TYPE(ast_cte_list, struct ast_cte *);

struct ast_with {
    struct ast_cte_list ctes;
    bool is_recursive;
    uint32_t position;
};

struct ast_target {
    struct ast_expr *expr;
    const char *alias;
    uint32_t position;
};
LIST_TYPE(ast_target_list, struct ast_target);

enum ast_lock_strength { AST_FOR_KEY_SHARE, AST_FOR_SHARE, AST_FOR_NO_KEY_UPDATE, AST_FOR_UPDATE };
enum ast_lock_wait { AST_LOCK_WAIT, AST_LOCK_SKIP_LOCKED, AST_LOCK_NOWAIT };

struct ast_locking {
    enum ast_lock_strength strength;
    enum ast_lock_wait wait;
    struct ast_relation_list relations; /* OF ... */
};
LIST_TYPE(ast_locking_list, struct ast_locking);

enum ast_select_kind {
    AST_SELECT_PLAIN, /* TABLE t is SELECT * FROM t */
    AST_SELECT_VALUES,
    AST_SELECT_UNION,
    AST_SELECT_INTERSECT,
    AST_SELECT_EXCEPT,
};
LIST_TYPE(ast_row_list, struct ast_expr_list);

struct ast_select {
    enum ast_select_kind kind;
    uint32_t position;

    /* AST_SELECT_PLAIN */
    bool is_distinct; /* with or without ON */
    struct ast_expr_list distinct_on;
    struct ast_target_list targets;
    struct ast_from_list from;
    struct ast_expr *where;
    struct ast_expr_list group_by;
    bool group_by_distinct;
    struct ast_expr *having;
    struct ast_window_list windows;
    /* A statement's own SELECT INTO arrives as AST_CREATE_TABLE_AS, with these cleared. One that
     * is left here is misplaced, and the binder refuses it. */
    struct ast_relation *into;
    enum ast_persistence into_persistence;

    /* AST_SELECT_VALUES */
    struct ast_row_list rows;

    /* Set operations */
    struct ast_select *left, *right;
    bool all;

    /* Every kind */
    struct ast_with *with;
    struct ast_sort_list order_by;
    struct ast_expr *limit, *offset; /* LIMIT ALL is a NULL literal */
    bool with_ties;
    struct ast_locking_list locking;
};

/* ---- Data changes ---- */

/* A column that is written to, or a part of one: a, a[1], a.field. */
struct ast_column_target {
    const char *name;
    struct ast_step_list steps;
    uint32_t position;
};
LIST_TYPE(ast_column_target_list, struct ast_column_target);

struct ast_assignment {
    struct ast_column_target_list targets;
    struct ast_expr *value;
    bool is_multiple; /* (a, b) = value, even with one column in the parentheses */
};
LIST_TYPE(ast_assignment_list, struct ast_assignment);

/* A key of an index, a partitioning, an exclusion constraint or a conflict target. */
struct ast_index_key {
    const char *column; /* either this or expr */
    struct ast_expr *expr;
    struct name_list collation, operator_class;
    struct ast_option_list class_options;
    enum ast_direction direction;
    enum ast_nulls nulls;
    struct name_list exclusion_operator; /* EXCLUDE (key WITH operator) */
    uint32_t position;
};
LIST_TYPE(ast_index_key_list, struct ast_index_key);

struct ast_on_conflict {
    struct ast_index_key_list keys;
    struct ast_expr *index_where;
    const char *constraint;
    struct ast_assignment_list assignments; /* empty for DO NOTHING */
    struct ast_expr *where;
    uint32_t position, target_position;
};

enum ast_overriding { AST_OVERRIDING_NONE, AST_OVERRIDING_USER, AST_OVERRIDING_SYSTEM };

struct ast_merge_action {
    bool matched;
    struct ast_expr *condition;
    enum ast_merge_kind {
        AST_MERGE_NOTHING,
        AST_MERGE_INSERT,
        AST_MERGE_UPDATE,
        AST_MERGE_DELETE,
    } kind;
    struct ast_assignment_list assignments;
    struct ast_column_target_list columns;
    enum ast_overriding overriding;
    struct ast_expr_list values; /* empty for DEFAULT VALUES */
    uint32_t position;
};
LIST_TYPE(ast_merge_action_list, struct ast_merge_action);

/* INSERT, UPDATE, DELETE and MERGE. The statement's kind says which. */
struct ast_modify {
    struct ast_with *with;
    struct ast_relation *relation;
    const char *alias;
    struct ast_target_list returning;

    /* INSERT */
    struct ast_column_target_list columns;
    enum ast_overriding overriding;
    struct ast_select *source; /* NULL for DEFAULT VALUES */
    struct ast_on_conflict *on_conflict;

    struct ast_assignment_list assignments; /* UPDATE */
    struct ast_from_list from;              /* UPDATE's FROM, DELETE's USING, MERGE's one source */
    struct ast_expr *where;                 /* MERGE's ON */
    struct ast_merge_action_list actions;   /* MERGE */
};

/* ---- Helpers ---- */

/* Where an expression's text begins, which is where errors about the whole of it point. */
uint32_t ast_expr_start(const struct ast_expr *expr);
/* The parts joined by dots, unquoted, for messages. */
const char *ast_join_names(struct arena *arena, struct name_list names);
/* The last option of that name, or NULL. */
const struct ast_option *ast_find_option(struct ast_option_list options, const char *name);
/* An option's value as that type, or 42601 in PostgreSQL's words. No value at all is true. */
bool ast_option_boolean(struct query *query, const struct ast_option *option);
int64_t ast_option_integer(struct query *query, const struct ast_option *option);
const char *ast_option_string(struct query *query, const struct ast_option *option);
/* 42601 "conflicting or redundant options" if a name comes twice. */
void ast_reject_repeated_options(struct query *query, struct ast_option_list options);
