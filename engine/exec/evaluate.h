/* evaluate.h: what the files that compile and run expressions share. */
#pragma once

#include "exec/operator.h"

/* Where an expression stands. */
struct site {
    struct query *query;
    struct scope *scope;
    struct column_source *source;
};

typedef void evaluator_function(struct query *query, struct evaluator *evaluator,
                                struct selection rows);
typedef struct evaluator *expr_compiler(struct site site, const struct expr *expr);

expr_compiler compile_expr;
/* evaluate_call.c */
expr_compiler compile_call, compile_cast, compile_distinct, compile_quantified, compile_row_compare,
    compile_extreme;
/* evaluate_logic.c */
expr_compiler compile_junction, compile_not, compile_test, compile_case, compile_coalesce;
/* evaluate_container.c */
expr_compiler compile_container, compile_array_map;
/* evaluate_subquery.c */
expr_compiler compile_subquery;

/* `size` zeroed bytes that begin with a struct evaluator, which has its own vector but no args. */
void *evaluator_alloc(struct site site, const struct expr *expr, evaluator_function *run,
                      size_t size);
/* The same, with the expression's args compiled. */
void *evaluator_alloc_with_args(struct site site, const struct expr *expr, evaluator_function *run,
                                size_t size);
void evaluate_args(struct query *query, struct evaluator *evaluator, struct selection rows);

/* The site with one more column. */
struct site site_with_column(struct site site, column_id column, struct vector *vector);

static inline void vector_set_bool(struct vector *vector, uint32_t row, bool value, bool is_null) {
    vector->i64[row] = value;
    vector->is_null[row] = is_null;
}
