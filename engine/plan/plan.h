/* plan.h: physical plans. A plan is immutable, so any number of connections can run it at once.
 *   P1. A node shows every column that it or its inputs produce, unless its comment says otherwise.
 *       The executor reads, computes and carries only those that something above asks for.
 *   P2. An expression may use columns that its node's inputs do not produce, if they belong to the
 *       outer side of an enclosing nested loop or to the query around a subquery. The executor
 *       passes them in, and reuses a result for as long as they do not change.
 *   P3. Set-returning calls occur only at the top of a PLAN_FUNCTIONS expression, and every
 *       EXPR_SUBQUERY has its plan. */
#pragma once

#include "bind/bound.h"

enum plan_kind {
    PLAN_VALUES, /* values. One row of no columns stands for a missing FROM, no rows for FALSE. */
    PLAN_TABLE_SCAN,  /* scan */
    PLAN_INDEX_SCAN,  /* scan: in the index's order */
    PLAN_ROW_ID_SCAN, /* scan: gathers row ids from indexes, then reads the rows in their order */
    PLAN_FUNCTIONS, /* functions: side by side, for each row of `input` or once if there is none */
    PLAN_CTE_SCAN,  /* cte_scan */
    PLAN_ROWS_SCAN, /* rows_scan */
    PLAN_PROJECT,   /* projections, added to the input's columns; may be empty, to filter only */
    PLAN_NESTED_LOOP, /* join: runs `inner` for each row of `input`. No RIGHT or FULL. */
    PLAN_HASH_JOIN,   /* join: builds on `inner`. With no keys it compares all pairs. */
    PLAN_MERGE_JOIN,  /* join: both sides ascend by their keys, NULLs last. No RIGHT or FULL. */
    PLAN_AGGREGATE,   /* aggregate. Shows only its keys and aggregates. Also does DISTINCT. */
    PLAN_SORT,        /* sort */
    PLAN_UNIQUE,    /* unique: the first of each run of rows that are equal in these expressions */
    PLAN_WINDOW,    /* window. The input is sorted by the partition and then the order. */
    PLAN_LIMIT,     /* limit */
    PLAN_APPEND,    /* set. These four show only `set.columns`. */
    PLAN_INTERSECT, /* set, of two branches */
    PLAN_EXCEPT,    /* set, of two branches */
    PLAN_RECURSION, /* set: the first branch once, then the second until it gives no row */
    PLAN_WITH,      /* ctes: owns them, and shows its input. Data-changing ones always run. */
    PLAN_LOCK_ROWS, /* locks. Rechecks a row that has changed by running its input again. */
    PLAN_CHANGE,    /* change: shows the input's columns and the changed rows' */
};

struct plan;
LIST_TYPE(plan_list, struct plan *);

/* A condition on one leading key of an index. The value has the key's type, or one that shares its
 * keys (K3), and uses no column of the table. */
struct index_equality {
    enum { INDEX_EQUALS, INDEX_EQUALS_ANY, INDEX_IS_NULL } kind;
    struct expr *value; /* an array for INDEX_EQUALS_ANY */
};
LIST_TYPE(index_equality_list, struct index_equality);

/* On the keys after the equalities, in the order of values, whichever way the index runs. It keeps
 * out NULLs in the first of them. Several values make a row comparison over keys of one direction,
 * which only narrows the scan: the condition must stay in the filter. */
struct index_bound {
    struct expr_list values;
    bool inclusive;
};

/* For a method that has a keeper: becomes a struct index_probe (index/keeper.h). */
struct planned_probe {
    uint32_t part;
    const char *op;
    struct expr *operand; /* uses no column of the table; NULL if `op` has none */
};
LIST_TYPE(planned_probe_list, struct planned_probe);

struct index_search {
    const struct relation *index;
    struct index_equality_list equalities;
    struct index_bound lower, upper;
    /* The same as ordinary conditions on the table's columns: for EXPLAIN and to recheck a row. */
    struct expr_list conditions;
    struct planned_probe_list probes; /* in place of equalities and bounds */
    /* In place of all these: every row, roughly in order of `distance`, which is from the key to
     * `target`. That uses no column of the table. */
    struct expr *distance, *target;
};

LIST_TYPE(row_id_list, uint64_t);

struct row_id_set;
LIST_TYPE(row_id_set_list, struct row_id_set *);
struct row_id_set {
    enum { ROW_IDS_INDEX, ROW_IDS_AND, ROW_IDS_OR, ROW_IDS_LISTED, ROW_IDS_GIVEN } kind;
    struct index_search search;
    struct row_id_set_list parts;
    struct row_id_list listed; /* rising; only for table_reader_open_rows */
    struct expr *given;        /* a tid, or an array of them */
};

struct plan_scan {
    const struct relation *table; /* one that has rows: never a partitioned table */
    const char *name;
    struct u32_list columns; /* by column number - 1 */
    column_id row_id, table_oid;
    /* PLAN_INDEX_SCAN. The table is not read if the index holds every column that is asked for. */
    struct index_search search;
    bool backward, index_only;
    /* PLAN_ROW_ID_SCAN. The set may have too many rows: every condition stays in the filter. */
    struct row_id_set *row_ids;
};

struct plan_join {
    enum join_kind kind; /* LEFT, SEMI and ANTI keep rows of `input`; the RIGHT ones of `inner` */
    struct plan *inner;
    /* Pairs that an operator with COMPARE_EQ joins, under the collation of the outer key. */
    struct expr_list outer_keys, inner_keys;
    struct expr_list conditions; /* the rest of ON */
};

struct plan_aggregate {
    struct assignment_list keys;
    struct column_sets grouping_sets;
    struct bound_aggregate_list aggregates;
};

/* The input's column that a key of every group is, or zero. Dropping the rows that have some value
 * in it drops whole groups. */
column_id plan_grouped_column(const struct plan_aggregate *aggregate, column_id key);

struct plan_branch {
    struct plan *plan;
    struct u32_list columns; /* one for each of plan_set.columns */
};
LIST_TYPE(plan_branch_list, struct plan_branch);

struct plan_set {
    struct u32_list columns;
    struct plan_branch_list branches;
    bool all;                   /* not for PLAN_APPEND, which keeps every row */
    const struct plan_cte *cte; /* PLAN_RECURSION: the one whose self-references it feeds */
};

struct plan_cte {
    const char *name;
    struct plan_branch body;
    bool changes_data;
};
LIST_TYPE(plan_cte_list, struct plan_cte *);

struct plan_lock {
    const struct relation *table; /* which may be partitioned */
    column_id row_id, table_oid;  /* NULL on the missing side of an outer join */
    enum row_lock strength;
    enum lock_wait wait;
};
LIST_TYPE(plan_lock_list, struct plan_lock);

struct plan {
    enum plan_kind kind;
    struct plan *input;
    struct expr_list filter; /* applied in order to the rows that the node would give */
    /* Uses no column of the node or its inputs. Unless it is true the node gives no rows. */
    struct expr *gate;
    double rows, startup_cost, total_cost;
    uint32_t width;
    union {
        struct {
            struct u32_list columns;
            struct expr_rows rows;
        } values;
        struct plan_scan scan;
        struct {
            struct bound_function_list calls;
            column_id ordinality;
            const char *name;
        } functions;
        struct {
            const struct plan_cte *cte;
            struct u32_list columns;
            bool is_self_reference;
            const char *name;
        } cte_scan;
        struct {
            uint32_t index;
            struct u32_list columns;
            const char *name;
        } rows_scan;
        struct assignment_list projections; /* each sees only the input's columns */
        struct plan_join join;
        struct plan_aggregate aggregate;
        struct {
            struct sort_key_list keys;
            struct expr *offset, *limit; /* if set, only offset + limit rows are wanted */
        } sort;
        struct expr_list unique;
        const struct bound_window *window;
        struct {
            struct expr *offset, *count;
            struct expr_list ties; /* WITH TIES: the sort keys */
            /* The input is only roughly in order, so it gives the first offset + count rows and
             * some to spare, for a sort to choose from. */
            bool is_shortlist;
        } limit;
        struct plan_set set;
        struct plan_cte_list ctes;
        struct plan_lock_list locks;
        const struct bound_change
            *change; /* with planned expressions; `input` replaces its query */
    };
};

/* A table whose size the plan's choices rest on, and its statistics if they do too. */
struct plan_premise {
    tree_id tree;
    uint64_t rows;
    const struct table_stats *stats;
};
LIST_TYPE(plan_premise_list, struct plan_premise);

/* A parameter that a column of few or skewed values must equal. The plan is for an average value.
 */
struct plan_guess {
    uint32_t parameter;
    const struct type *type;
    uint32_t collation;
    const struct column_stats *stats;
};
LIST_TYPE(plan_guess_list, struct plan_guess);

struct planned_statement {
    struct bound_statement *bound; /* the planner adds to its columns and locks */
    struct plan *root;
    struct u32_list outputs; /* the root's columns for bound->query->outputs */
    /* It touches a few rows, whatever the parameters and the size of the tables, and calls nothing
     * volatile that is not FUNC_REPEATABLE. A loop thread may run it. */
    bool is_quick;
    /* Other values of the parameters might deserve another plan. */
    bool depends_on_values;
    /* The same, but only if they make a range or a LIMIT take in many rows. */
    bool depends_on_ranges;
    struct plan_premise_list premises;
    struct plan_guess_list guesses;
};

struct plan_options {
    const struct value *parameters; /* for a plan made for these values only, or NULL */
    bool first_rows;                /* a cursor: favour a quick start */
};

/* The plan goes to query->arena. It reads no index for which tree_covers_snapshot is false. */
struct planned_statement *plan_statement(struct query *query, struct bound_statement *bound,
                                         const struct plan_options *options);
/* Folds constants and plans subqueries, so that a lone expression can be run. */
struct expr *plan_expression(struct query *query, struct bound_statement *bound, struct expr *expr);
/* Whether the tables have changed so much in size or statistics that it should be planned again.
 * Called before each run of a cached plan: it is cheap. */
bool plan_is_stale(struct query *query, const struct planned_statement *planned);
/* Whether a plan that was made without these values is about as good as one made for them.
 * `is_cheap` says that it is expected to take little time, so that fewer rows would gain little. */
bool plan_suits_values(struct query *query, const struct planned_statement *planned,
                       const struct value *parameters, bool is_cheap);
