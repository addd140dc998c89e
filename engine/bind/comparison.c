/* comparison.c: operators over values, rows, lists, arrays and subqueries. */
#include "bind/coerce.h"
#include "bind/scope.h"

/* An operator where it was written. */
struct operation {
    struct binder *binder;
    struct qualified_name name;
    uint32_t position;
};

static struct operation operation_of(struct scope *scope, struct name_list name,
                                     uint32_t position) {
    return (struct operation){scope->binder, binder_split_name(scope->binder, name, position),
                              position};
}

static struct expr *apply(struct operation op, struct expr *left, struct expr *right) {
    return call_operator(op.binder, op.name, left, right, op.position);
}

static bool is_row(const struct expr *expr) {
    return expr->kind == EXPR_ROW && expr->syntax != SYNTAX_WHOLE_ROW;
}

/* --- Rows --- */

static void require_same_width(struct operation op, struct expr_list left, struct expr_list right) {
    if (left.count != right.count) {
        err_raise_at(op.binder->query, op.position, SQLSTATE_SYNTAX_ERROR,
                     "unequal number of entries in row expressions");
    }
}

static struct expr *compare_rows(struct operation op, struct expr_list left,
                                 struct expr_list right) {
    struct query *query = op.binder->query;
    require_same_width(op, left, right);
    if (left.count == 0) {
        err_raise_at(query, op.position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cannot compare rows of zero length");
    }
    struct expr_list pairs = {0};
    bool all_compare = true;
    for (uint32_t i = 0; i < left.count; i++) {
        struct expr *pair = apply(op, left.items[i], right.items[i]);
        if (pair->type != &type_bool) {
            err_raise_at(query, op.position, SQLSTATE_DATATYPE_MISMATCH,
                         "row comparison operator must yield type boolean, not type %s",
                         pair->type->sql_name);
        }
        all_compare &= pair->call.function->def->comparison != COMPARE_NONE;
        binder_push(op.binder, &pairs, pair);
    }
    if (pairs.count == 1 || names_equal(op.name.name, "=")) {
        return expr_and(query, pairs);
    }
    if (names_equal(op.name.name, "<>")) {
        return expr_or(query, pairs);
    }
    if (!all_compare) {
        BIND_ERROR(op.binder, op.position,
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .hint = "Row comparison operators must be associated with btree operator "
                            "families."),
                   "could not determine interpretation of row comparison operator %s",
                   op.name.name);
    }
    struct expr *expr = expr_new(query, EXPR_ROW_COMPARE, &type_bool);
    expr->args = pairs;
    expr->position = op.position;
    return expr;
}

static void require_subquery_width(struct operation op, struct expr_list left,
                                   const struct bound_query *bound) {
    if (left.count != bound->outputs.count) {
        err_raise_at(op.binder->query, op.position, SQLSTATE_SYNTAX_ERROR,
                     "subquery has too %s columns",
                     left.count < bound->outputs.count ? "many" : "few");
    }
}

static struct expr *compare_row_with_subquery(struct scope *scope, struct operation op,
                                              struct expr_list left, const struct ast_expr *ast) {
    struct bound_query *bound = expression_bind_subquery(scope, ast);
    require_subquery_width(op, left, bound);
    struct expr *row = expression_subquery_row(op.binder, bound);
    struct expr *variable = expression_variable(op.binder, row);
    struct expr_list right = {0};
    for (uint32_t i = 0; i < left.count; i++) {
        binder_push(op.binder, &right,
                    left.count == 1 ? variable : indirection_field(op.binder, variable, i));
    }
    return expression_let(op.binder, variable, row, compare_rows(op, left, right));
}

struct expr *comparison_with_subquery(struct scope *scope, const struct ast_expr *ast,
                                      const struct bound_query *bound) {
    struct operation op = operation_of(scope, ast->subquery.operator_name, ast->position);
    struct expr *operand = expression_bind(scope, ast->subquery.operand);
    struct expr_list left = is_row(operand) ? operand->args : EXPR_LIST(op.binder->query, operand);
    require_subquery_width(op, left, bound);
    struct expr_list right = {0};
    list_each(output, bound->outputs) {
        binder_push(op.binder, &right, binder_column_expr(op.binder, *output));
    }
    return compare_rows(op, left, right);
}

static struct expr *bind_operands(struct scope *scope, struct operation op,
                                  const struct ast_expr *left_ast,
                                  const struct ast_expr *right_ast) {
    struct expr *left = left_ast ? expression_bind(scope, left_ast) : NULL;
    if (left && left_ast->kind == AST_EXPR_ROW && right_ast->kind == AST_EXPR_SUBQUERY &&
        right_ast->subquery.kind == AST_SUBQUERY_SCALAR) {
        return compare_row_with_subquery(scope, op, left->args, right_ast);
    }
    struct expr *right = expression_bind(scope, right_ast);
    /* A cast makes a row one value, which the operators on records compare. */
    return left && left_ast->kind == AST_EXPR_ROW && right_ast->kind == AST_EXPR_ROW
               ? compare_rows(op, left->args, right->args)
               : apply(op, left, right);
}

struct expr *comparison_bind_operator(struct scope *scope, const struct ast_expr *ast) {
    return bind_operands(scope, operation_of(scope, ast->op.name, ast->position), ast->op.left,
                         ast->op.right);
}

/* --- Arrays and lists --- */

static struct expr *quantify(struct operation op, enum expr_kind kind, struct expr *value,
                             struct expr *array) {
    struct query *query = op.binder->query;
    const struct type *given = type_base(array->type);
    if (!type_is_unknown(given) && given->kind != TYPE_ARRAY) {
        err_raise_at(query, op.position, SQLSTATE_WRONG_OBJECT_TYPE,
                     "op ANY/ALL (array) requires array on right side");
    }
    struct expr *element =
        expr_const(query, type_is_unknown(given) ? given : given->element, VALUE_NULL);
    element->collation = array->collation;
    element->derivation = array->derivation;
    struct expr *expr = apply(op, value, element);
    if (expr->type != &type_bool) {
        err_raise_at(query, op.position, SQLSTATE_WRONG_OBJECT_TYPE,
                     "op ANY/ALL (array) requires operator to yield boolean");
    }
    const struct type *wanted = expr->args.items[1]->type;
    if (type_is_unknown(given) || !type_same(wanted, given->element)) {
        array = coerce_to_common(op.binder, array,
                                 coerce_array_type(op.binder, wanted, op.position), "ANY");
    }
    expr->kind = kind;
    expr->args.items[1] = array;
    return expr;
}

struct expr *comparison_bind_quantified(struct scope *scope, const struct ast_expr *ast) {
    struct expr *value = expression_bind(scope, ast->op.left);
    struct expr *array = expression_bind(scope, ast->op.right);
    return quantify(operation_of(scope, ast->op.name, ast->position),
                    ast->kind == AST_EXPR_ANY ? EXPR_ANY : EXPR_ALL, value, array);
}

static bool is_local_column(const struct expr *expr, void *context) {
    const struct scope *scope = context;
    return expr->kind == EXPR_COLUMN &&
           binder_column(scope->binder, expr->column)->depth == scope->depth;
}

static bool branches(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_OR || expr->kind == EXPR_AND || expr->kind == EXPR_LET;
}

/* `values` begins with the operand. NULL if they have no common type that has arrays. */
static struct expr *list_as_array(struct binder *binder, struct expr_list values) {
    const struct type *type = coerce_common_type(binder, values, NULL);
    if (!type || !type->array || type->oid == type_record.oid) {
        return NULL;
    }
    list_each(value, values) {
        if (!coerce_is_implicit(binder, (*value)->type, type)) {
            return NULL;
        }
    }
    struct expr_list elements = expr_list_of(binder->query, values.items + 1, values.count - 1);
    list_each(element, elements) {
        *element = coerce_to_common(binder, *element, type, "IN");
    }
    return expression_array(binder, type->array, elements);
}

struct expr *comparison_bind_in(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    struct operation op = {binder, operator_named(ast->in.negated ? "<>" : "="), ast->position};
    struct expr *operand = expression_bind(scope, ast->in.operand);
    /* Values that are the same for every row share one array. The rest are compared one by one. */
    struct expr_list all = {0}, varying = {0}, fixed = EXPR_LIST(query, operand), tests = {0};
    list_each(item, ast->in.values) {
        struct expr *value = expression_bind(scope, *item);
        binder_push(binder, &all, value);
        binder_push(binder, expr_any(query, value, is_local_column, scope) ? &varying : &fixed,
                    value);
    }
    struct expr *array = fixed.count > 2 ? list_as_array(binder, fixed) : NULL;
    /* An operand that branches is computed once, or lists within operands would multiply. */
    struct expr *written = operand;
    if ((array ? varying.count + 1 : all.count) > 1 && !is_row(operand) &&
        expr_any(query, operand, branches, NULL)) {
        operand = expression_variable(binder, written);
    }
    if (array) {
        binder_push(binder, &tests,
                    quantify(op, ast->in.negated ? EXPR_ALL : EXPR_ANY, operand, array));
        all = varying;
    }
    list_each(value, all) {
        query_check_interrupt(query);
        binder_push(binder, &tests,
                    is_row(operand) && is_row(*value)
                        ? compare_rows(op, operand->args, (*value)->args)
                        : apply(op, operand, *value));
    }
    struct expr *result = ast->in.negated ? expr_and(query, tests) : expr_or(query, tests);
    return operand == written ? result : expression_let(binder, operand, written, result);
}

/* --- The rest --- */

static struct expr *bind_range(struct scope *scope, const struct ast_expr *ast,
                               const struct ast_expr *low, const struct ast_expr *high) {
    struct query *query = scope->binder->query;
    bool negated = ast->between.negated;
    struct operation above = {scope->binder, operator_named(negated ? "<" : ">="), ast->position};
    struct operation below = {scope->binder, operator_named(negated ? ">" : "<="), ast->position};
    struct expr *first = bind_operands(scope, above, ast->between.operand, low);
    struct expr *second = bind_operands(scope, below, ast->between.operand, high);
    struct expr_list tests = EXPR_LIST(query, first, second);
    list_each(test, tests) {
        *test = coerce_argument(scope->binder, *test, &type_bool, negated ? "OR" : "AND");
    }
    return negated ? expr_or(query, tests) : expr_and(query, tests);
}

struct expr *comparison_bind_between(struct scope *scope, const struct ast_expr *ast) {
    struct query *query = scope->binder->query;
    struct expr *forward = bind_range(scope, ast, ast->between.low, ast->between.high);
    if (!ast->between.symmetric) {
        return forward;
    }
    struct expr_list both =
        EXPR_LIST(query, forward, bind_range(scope, ast, ast->between.high, ast->between.low));
    return ast->between.negated ? expr_and(query, both) : expr_or(query, both);
}

static struct expr *apply_equality(struct operation op, struct expr *left, struct expr *right,
                                   const char *construct) {
    struct expr *expr = apply(op, left, right);
    if (expr->type != &type_bool) {
        err_raise_at(op.binder->query, op.position, SQLSTATE_DATATYPE_MISMATCH,
                     "%s requires = operator to yield boolean", construct);
    }
    return expr;
}

static struct expr *distinguish(struct operation op, struct expr *left, struct expr *right) {
    struct expr *expr = apply_equality(op, left, right, "IS DISTINCT FROM");
    expr->kind = EXPR_DISTINCT;
    return expr;
}

static bool is_null_literal(const struct ast_expr *ast) {
    return ast->kind == AST_EXPR_LITERAL && ast->literal.kind == AST_LITERAL_NULL;
}

struct expr *comparison_bind_distinct(struct scope *scope, const struct ast_expr *ast) {
    struct query *query = scope->binder->query;
    struct operation op = operation_of(scope, ast->op.name, ast->position);
    struct expr *left = expression_bind(scope, ast->op.left);
    struct expr *right = expression_bind(scope, ast->op.right);
    if (is_null_literal(ast->op.left) || is_null_literal(ast->op.right)) {
        return expr_test(query, ast->op.negated ? TEST_NULL : TEST_NOT_NULL,
                         is_null_literal(ast->op.right) ? left : right);
    }
    struct expr_list tests = {0};
    if (is_row(left) && is_row(right)) {
        require_same_width(op, left->args, right->args);
        for (uint32_t i = 0; i < left->args.count; i++) {
            binder_push(op.binder, &tests,
                        distinguish(op, left->args.items[i], right->args.items[i]));
        }
    } else {
        binder_push(op.binder, &tests, distinguish(op, left, right));
    }
    struct expr *differs = expr_or(query, tests);
    return ast->op.negated ? expr_unary(query, EXPR_NOT, &type_bool, differs) : differs;
}

struct expr *comparison_bind_nullif(struct scope *scope, const struct ast_expr *ast) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    struct expr *left = expression_bind(scope, ast->op.left);
    struct expr *right = expression_bind(scope, ast->op.right);
    struct expr *equal =
        apply_equality(operation_of(scope, ast->op.name, ast->position), left, right, "NULLIF");
    struct expr *value = equal->args.items[0];
    struct expr *variable = equal->args.items[0] = expression_variable(binder, value);

    struct expr *choice = expr_new(query, EXPR_CASE, value->type);
    choice->typmod = value->typmod;
    choice->args = EXPR_LIST(query, equal, expr_const(query, value->type, VALUE_NULL), variable);
    struct expr *let =
        expression_let(binder, variable, value, collate_node_from(binder, choice, equal->args));
    let->syntax = SYNTAX_NULLIF;
    let->position = ast->position;
    return let;
}
