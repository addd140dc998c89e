/* planner.h: what the stages of the planner share. A statement passes through three:
 *   build      the bound tree becomes a logical plan, with its expressions folded (logical.h)
 *   rewrite    subqueries become joins, joins are flattened, and conditions sink (logical.h)
 *   implement  indexes, join orders and methods are chosen by cost (physical.h) */
#pragma once

#include "base/map.h"
#include "plan/column_set.h"
#include "plan/plan.h"

/* What is known about a column id. */
struct column_facts {
    /* Folding puts this in the column's place. It is how subqueries, views and CTEs are merged into
     * the query that reads them: by P1, whatever the expression uses is still shown there. */
    struct expr *alias;
    uint32_t uses;       /* in the logical plan as it was built */
    struct table *table; /* whose column `number` it holds the values of, for estimates */
    uint16_t number;
};
LIST_TYPE(column_facts_list, struct column_facts);

/* The planner's copy of a subquery in an expression. */
struct sublink {
    struct subquery subquery; /* `plan` is filled in by implement_sublink */
    struct node *node;        /* NULL once it has been planned, or made a join */
    struct column_set outer_columns;
    bool is_volatile;
    bool is_shared; /* occurs in several places, so it cannot become a join */
};
LIST_TYPE(sublink_list, struct sublink *);

struct planner {
    struct query *query;
    struct arena *arena;
    struct bound_statement *statement;
    struct plan_options options;
    struct planned_statement *planned;

    struct column_facts_list facts;
    struct sublink_list sublinks;
    struct node *with;       /* the PLAN_WITH of the innermost query being built that has one */
    struct map translations; /* from the address of a bound subquery or CTE to the planner's own */
    /* Folding leaves a data error for the executor to raise, as the value may never be needed. */
    bool defers_errors;
    bool calls_slow_function;
};

/* Valid until the next call. */
struct column_facts *planner_facts(struct planner *planner, column_id column);
/* A new column that can hold the expression's values. */
column_id planner_new_column(struct planner *planner, const struct expr *like);
/* A new column with the name and type of another. */
column_id planner_copy_column(struct planner *planner, column_id column);
struct expr *planner_column(struct planner *planner, column_id column);
/* Where to keep the planner's counterpart of a bound object, until the next call. */
void **planner_translation(struct planner *planner, const void *bound);

static inline struct sublink *sublink_of(const struct expr *expr) {
    return CONTAINER_OF(expr->subquery, struct sublink, subquery);
}

/* --- fold.c --- */

/* Applies aliases, computes what is constant, and builds subqueries. NULL for NULL. */
struct expr *fold(struct planner *planner, struct expr *expr);
struct expr_list fold_list(struct planner *planner, struct expr_list exprs);
/* A copy of a call, such as an aggregate's, with only its arguments folded. */
struct expr *fold_arguments(struct planner *planner, struct expr *call);
/* Folds again with these columns replaced. It does not reach into subqueries. */
struct expr *fold_replacing(struct planner *planner, struct expr *expr,
                            struct assignment_list replacements);
/* Evaluates an expression without columns. False if that raises a data error. */
bool fold_try_evaluate(struct planner *planner, const struct expr *expr, struct value *value);

/* --- inspect.c: properties of folded expressions --- */

enum trait {
    TRAIT_COLUMN = 1 << 0,
    TRAIT_PARAMETER = 1 << 1,
    TRAIT_SUBLINK = 1 << 2,
    TRAIT_STABLE = 1 << 3,
    TRAIT_VOLATILE = 1 << 4,
    TRAIT_SET = 1 << 5,
    TRAIT_ROUTINE = 1 << 6,  /* calls a user's function */
    TRAIT_LEAKS = 1 << 7,    /* might reveal a column's value, by an error or otherwise */
    TRAIT_MAY_FAIL = 1 << 8, /* on some column's value, other than by overflow */
};

/* Whether it has any of the traits. */
bool inspect_has(struct planner *planner, const struct expr *expr, unsigned traits);
uint32_t inspect_size(struct planner *planner, const struct expr *expr);
/* These two count the outer columns of subqueries. */
void inspect_add_columns(struct planner *planner, const struct expr *expr, struct column_set *set);
bool inspect_uses(struct planner *planner, const struct expr *expr, struct column_set columns);
/* Whether a subquery within it uses any of the columns. */
bool inspect_sublink_uses(struct planner *planner, const struct expr *expr,
                          struct column_set columns);
/* Whether the result is NULL, or for the second not true, when all of these columns are NULL. */
bool inspect_is_null_with(struct planner *planner, const struct expr *expr,
                          struct column_set columns);
bool inspect_rejects_nulls(struct planner *planner, const struct expr *condition,
                           struct column_set columns);

static inline bool inspect_is_bool(const struct expr *expr, bool value) {
    return expr->kind == EXPR_CONST && !expr->value.is_null && !expr->value.datum.i64 == !value;
}

static inline bool inspect_is_null(const struct expr *expr) {
    return expr->kind == EXPR_CONST && expr->value.is_null;
}

static inline enum comparison inspect_comparison(const struct expr *expr) {
    return expr->kind == EXPR_CALL ? expr->call.function->def->comparison : COMPARE_NONE;
}

static inline bool inspect_is_builtin(const struct expr *call, const char *name) {
    const struct function *function = call->call.function;
    return !function->routine && strcmp(function->name, name) == 0;
}

/* What is under any casts that leave the value and its key as they are. */
struct expr *inspect_strip(struct expr *expr);
/* Whether the two collations agree on which values are equal, and for the second on their order. */
bool inspect_same_equality(struct planner *planner, uint32_t a, uint32_t b);
bool inspect_same_order(struct planner *planner, uint32_t a, uint32_t b);

/* A condition of the form `subject op value` or `subject op ANY (value)`, whichever way round. */
struct restriction {
    struct expr *subject; /* stripped; uses the given columns, which the value does not */
    struct expr *value;
    enum comparison comparison;
    bool is_any;
    uint32_t collation;
};
bool inspect_restriction(struct planner *planner, struct expr *condition, struct column_set columns,
                         struct restriction *restriction);

/* --- condition.c: lists of conditions that must all be true --- */

void conditions_append(struct planner *planner, struct expr_list *list, struct expr_list more);
bool conditions_contain(struct planner *planner, struct expr_list list, const struct expr *expr);
/* Adds the conjuncts of a folded condition, which may be NULL, taking common terms out of ORs. */
void conditions_add(struct planner *planner, struct expr_list *list, struct expr *condition);
/* The arguments of an AND, or else the expression alone. */
struct expr_list conditions_of(struct planner *planner, struct expr *expr);
/* What an OR demands of these columns alone, ignoring `others`; or NULL. */
struct expr *conditions_weaken(struct planner *planner, struct expr *condition,
                               struct column_set columns, struct column_set others);
/* Whether `wanted` is true of every row that passes the conditions. It may fail to see that. */
bool conditions_imply(struct planner *planner, struct expr_list conditions, struct expr *wanted,
                      struct column_set columns);
/* Adds the range of text that a LIKE or a regular expression with a fixed start confines it to. */
void conditions_add_prefix_range(struct planner *planner, struct expr_list *list,
                                 struct expr *condition);

/* --- compose.c: new expressions --- */

/* The expression itself if it already has that type and collation. */
struct expr *compose_relabel(struct planner *planner, struct expr *expr, const struct type *type,
                             uint32_t collation);
/* The operator of `call` on other operands. */
struct expr *compose_like(struct planner *planner, const struct expr *call, struct expr *left,
                          struct expr *right);
/* Another comparison of the types that `like` compares, or NULL if there is none. */
const struct function *compose_find_comparison(const struct function *like,
                                               enum comparison comparison);
enum comparison comparison_commute(enum comparison comparison);
enum comparison comparison_negate(enum comparison comparison);
/* Whether it holds for operands whose three-way comparison gave `order`. */
bool comparison_holds(enum comparison comparison, int order);
/* The key (key.h) of a constant that is not NULL. */
struct slice compose_key(struct planner *planner, const struct type *type, uint32_t collation,
                         union datum datum);
