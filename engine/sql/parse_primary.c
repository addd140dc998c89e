/* parse_primary.c: operands: constants, names, parentheses, rows, arrays, CASE and subqueries. */
#include "sql/grammar.h"

#define INT64_MIN_DIGITS "9223372036854775808"

struct ast_expr *parser_new_expr(struct parser *p, enum ast_expr_kind kind, uint32_t position) {
    struct ast_expr *expr = arena_zalloc(p->arena, sizeof *expr);
    expr->kind = kind;
    expr->position = position;
    return expr;
}

static struct ast_expr *new_literal(struct parser *p, enum ast_literal_kind kind, struct slice text,
                                    uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_LITERAL, position);
    expr->literal.kind = kind;
    expr->literal.text = text;
    return expr;
}

struct ast_expr *parser_new_null(struct parser *p, uint32_t position) {
    return new_literal(p, AST_LITERAL_NULL, SLICE(""), position);
}

struct ast_expr *parser_new_integer(struct parser *p, int64_t value, uint32_t position) {
    struct ast_expr *expr = new_literal(p, AST_LITERAL_INTEGER, SLICE(""), position);
    expr->literal.integer = value;
    return expr;
}

struct ast_expr *parser_new_boolean(struct parser *p, bool value, uint32_t position) {
    struct ast_expr *expr = parser_new_integer(p, value, position);
    expr->literal.kind = AST_LITERAL_BOOLEAN;
    return expr;
}

struct ast_expr *parser_new_string(struct parser *p, const char *text, uint32_t position) {
    return new_literal(p, AST_LITERAL_STRING, slice_of_string(text), position);
}

struct ast_expr *parser_new_cast(struct parser *p, struct ast_expr *operand, struct ast_type *type,
                                 uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_CAST, position);
    expr->cast.operand = operand;
    expr->cast.type = type;
    return expr;
}

/* The smallest integer has no positive twin, so it changes its kind along with its sign. */
void parser_negate(struct parser *p, struct ast_literal *number) {
    if (number->kind == AST_LITERAL_INTEGER && number->integer != INT64_MIN) {
        number->integer = -number->integer;
    } else if (number->kind == AST_LITERAL_INTEGER) {
        *number = (struct ast_literal){AST_LITERAL_NUMERIC, 0, SLICE(INT64_MIN_DIGITS)};
    } else if (strcmp(number->text.data + strspn(number->text.data, "0"), INT64_MIN_DIGITS) == 0) {
        *number = (struct ast_literal){AST_LITERAL_INTEGER, INT64_MIN, SLICE("")};
    } else if (number->text.data[0] == '-') {
        number->text = slice_skip(number->text, 1);
    } else {
        number->text = slice_of_string(arena_format(p->arena, "-%s", number->text.data));
    }
}

static struct ast_expr *literal_of_token(struct parser *p, const struct token *token) {
    uint32_t position = token->position;
    switch (token->kind) {
    case TOKEN_INTEGER:
        return parser_new_integer(p, token->integer, position);
    case TOKEN_NUMERIC:
        return new_literal(p, AST_LITERAL_NUMERIC,
                           slice_of(arena_string(p->arena, token->text), token->text.len),
                           position);
    case TOKEN_STRING:
        return new_literal(p, AST_LITERAL_STRING, token_string(&p->lexer, token), position);
    case TOKEN_BIT_STRING:
        return new_literal(p, AST_LITERAL_BITS, token_string(&p->lexer, token), position);
    default:
        if (token->keyword == KW_TRUE || token->keyword == KW_FALSE) {
            return parser_new_boolean(p, token->keyword == KW_TRUE, position);
        }
        return token->keyword == KW_NULL ? parser_new_null(p, position) : NULL;
    }
}

struct ast_expr *take_literal(struct parser *p) {
    struct ast_expr *literal = literal_of_token(p, &p->token);
    if (literal) {
        parser_advance(p);
    }
    return literal;
}

/* ---- Fields and subscripts ---- */

static struct ast_step parse_subscript(struct parser *p) {
    struct ast_step step = {.kind = AST_STEP_INDEX};
    step.upper = at_token(p, ':') ? NULL : parse_expr(p);
    if (take_token(p, ':')) {
        step.kind = AST_STEP_SLICE;
        step.lower = step.upper;
        step.upper = at_token(p, ']') ? NULL : parse_expr(p);
    }
    expect_token(p, ']');
    return step;
}

static void reject_steps_after_star(struct parser *p) {
    if (at_token(p, '.') || at_token(p, '[')) {
        token_raise(&p->lexer, &p->token, "improper use of \"*\"");
    }
}

struct ast_step_list take_steps(struct parser *p) {
    struct ast_step_list steps = {0};
    for (;;) {
        if (take_token(p, '[')) {
            PUSH(p, &steps, parse_subscript(p));
        } else if (!take_token(p, '.')) {
            return steps;
        } else if (take_token(p, '*')) {
            PUSH(p, &steps, (struct ast_step){.kind = AST_STEP_STAR});
            reject_steps_after_star(p);
        } else {
            PUSH(p, &steps, (struct ast_step){.kind = AST_STEP_FIELD, .field = parse_label(p)});
        }
    }
}

static struct ast_expr *take_indirection(struct parser *p, struct ast_expr *operand) {
    struct ast_step_list steps = take_steps(p);
    if (steps.count == 0) {
        return operand;
    }
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_INDIRECTION, operand->position);
    expr->indirection.operand = operand;
    expr->indirection.steps = steps;
    return expr;
}

/* ---- What begins with a name ---- */

/* type(modifiers) 'string' looks like a call until the string. */
static struct ast_expr *parse_call_or_typed_string(struct parser *p, struct name_list name,
                                                   uint32_t position) {
    struct ast_expr *expr = parse_call(p, name, position);
    struct ast_call *call = expr->call;
    if (!at_token(p, TOKEN_STRING) || !call->args.count || call->is_distinct || call->is_variadic) {
        take_call_clauses(p, call);
        return expr;
    }
    if (call->arg_names.count || call->order_by.count) {
        parser_reject(p, position, "type modifier cannot have %s",
                      call->arg_names.count ? "parameter name" : "ORDER BY");
    }
    return parse_typed_string(
        p, NEW(p, ast_type, .name = name, .modifiers = call->args, .position = position));
}

static struct ast_expr *parse_named(struct parser *p) {
    uint32_t position = here(p);
    bool can_be_column = at_name(p), can_be_function = token_is_function_name(&p->token);
    struct name_list names = parser_single_name(p, parse_word(p));
    bool is_star = false;
    while (can_be_column && !is_star && take_token(p, '.')) {
        is_star = take_token(p, '*');
        can_be_function = !is_star;
        if (!is_star) {
            PUSH(p, &names, parse_label(p));
        }
    }
    if (can_be_function && at_token(p, '(')) {
        return parse_call_or_typed_string(p, names, position);
    }
    if (can_be_function && (at_token(p, TOKEN_STRING) || !can_be_column)) {
        return parse_typed_string(p, NEW(p, ast_type, .name = names, .position = position));
    }
    if (is_star) {
        reject_steps_after_star(p);
    }
    struct ast_expr *column = parser_new_expr(p, AST_EXPR_COLUMN, position);
    column->column.names = names;
    column->column.is_star = is_star;
    return take_indirection(p, column);
}

/* ---- Parentheses and rows ---- */

static struct ast_expr *new_subquery(struct parser *p, enum ast_subquery_kind kind,
                                     struct ast_select *select, uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_SUBQUERY, position);
    expr->subquery.kind = kind;
    expr->subquery.select = select;
    return expr;
}

/* In ((SELECT 1) UNION SELECT 2) and ((SELECT 1) + 2) the inner parentheses parse alike, so they
 * are read once, as an expression, and the token after them settles what the outer ones hold. */
struct ast_expr *parse_query_or_expr(struct parser *p) {
    uint32_t position = here(p);
    if (at_query(p)) {
        return new_subquery(p, AST_SUBQUERY_SCALAR, parse_query(p), position);
    }
    struct ast_expr *expr = parse_expr(p);
    if (expr_is_query(expr) && at_query_continuation(p)) {
        expr->subquery.select = parse_query_continuation(p, expr->subquery.select);
    }
    return expr;
}

static struct ast_expr *parse_explicit_row(struct parser *p) {
    struct ast_expr *row = parser_new_expr(p, AST_EXPR_ROW, here(p));
    row->row.is_explicit = true;
    expect(p, KW_ROW);
    expect_token(p, '(');
    if (!take_token(p, ')')) {
        row->row.fields = parse_list_tail(p, parse_expr(p));
    }
    return row;
}

static void add_period(struct parser *p, struct ast_call *call, struct ast_expr_list period,
                       const char *side, uint32_t position) {
    if (period.count != 2) {
        parser_reject(p, position, "wrong number of parameters on %s side of OVERLAPS expression",
                      side);
    }
    PUSH(p, &call->args, period.items[0]);
    PUSH(p, &call->args, period.items[1]);
}

static struct ast_expr *take_overlaps(struct parser *p, struct ast_expr *row) {
    uint32_t position = here(p);
    if (!take(p, KW_OVERLAPS)) {
        return row;
    }
    uint32_t right_position = here(p);
    struct ast_expr_list right =
        at(p, KW_ROW) ? parse_explicit_row(p)->row.fields : parse_exprs_in_parentheses(p);
    struct ast_expr *expr = parser_new_system_call(p, "overlaps", position, NULL, NULL);
    add_period(p, expr->call, row->row.fields, "left", row->position);
    add_period(p, expr->call, right, "right", right_position);
    return expr;
}

static struct ast_expr *parse_parentheses(struct parser *p) {
    uint32_t position = here(p);
    expect_token(p, '(');
    bool is_bare_query = at_query(p);
    struct ast_expr *first = parse_query_or_expr(p);
    if (!is_bare_query && at_token(p, ',')) {
        struct ast_expr *row = parser_new_expr(p, AST_EXPR_ROW, position);
        row->row.fields = parse_list_tail(p, first);
        return take_overlaps(p, row);
    }
    expect_token(p, ')');
    if (expr_is_query(first)) {
        first->position = position;
    }
    return take_indirection(p, first);
}

/* ---- What begins with a keyword ---- */

static struct ast_expr *parse_array_elements(struct parser *p, uint32_t position) {
    query_check_stack(p->query);
    struct ast_expr *array = parser_new_expr(p, AST_EXPR_ARRAY, position);
    expect_token(p, '[');
    if (at_token(p, '[')) {
        do {
            PUSH(p, &array->list, parse_array_elements(p, here(p)));
        } while (take_token(p, ','));
    } else if (!at_token(p, ']')) {
        array->list = parse_exprs(p);
    }
    expect_token(p, ']');
    return array;
}

static struct ast_expr *parse_case(struct parser *p, uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_CASE, position);
    expr->case_of.operand = at(p, KW_WHEN) ? NULL : parse_expr(p);
    do {
        struct ast_when when = {.position = here(p)};
        expect(p, KW_WHEN);
        when.condition = parse_expr(p);
        expect(p, KW_THEN);
        when.result = parse_expr(p);
        PUSH(p, &expr->case_of.whens, when);
    } while (at(p, KW_WHEN));
    expr->case_of.otherwise = take(p, KW_ELSE) ? parse_expr(p) : NULL;
    expect(p, KW_END);
    return expr;
}

static bool take_before_parenthesis(struct parser *p, enum keyword word) {
    return at(p, word) && next_is_token(p, '(') && take(p, word);
}

static struct ast_expr *take_keyword_primary(struct parser *p) {
    uint32_t position = here(p);
    if (take(p, KW_CASE)) {
        return parse_case(p, position);
    }
    if (take_before_parenthesis(p, KW_ARRAY)) {
        return new_subquery(p, AST_SUBQUERY_ARRAY, parse_query_in_parentheses(p), position);
    }
    if (take(p, KW_ARRAY)) {
        return parse_array_elements(p, position);
    }
    if (take_before_parenthesis(p, KW_EXISTS)) {
        return new_subquery(p, AST_SUBQUERY_EXISTS, parse_query_in_parentheses(p), position);
    }
    if (take_before_parenthesis(p, KW_GROUPING)) {
        struct ast_expr *expr = parser_new_expr(p, AST_EXPR_GROUPING, position);
        expr->list = parse_exprs_in_parentheses(p);
        return expr;
    }
    if (at(p, KW_ROW) && next_is_token(p, '(')) {
        return take_overlaps(p, parse_explicit_row(p));
    }
    if (take_before_parenthesis(p, KW_UNIQUE)) {
        parse_query_in_parentheses(p);
        parser_refuse(p, position, "UNIQUE predicate is not yet implemented");
    }
    struct ast_expr *call = take_special_call(p);
    return call ? call : take_keyword_typed_literal(p);
}

struct ast_expr *parse_primary(struct parser *p) {
    struct ast_expr *expr = take_literal(p);
    if (expr) {
        return expr;
    }
    if (at_token(p, '(')) {
        return parse_parentheses(p);
    }
    if (at_token(p, TOKEN_PARAMETER)) {
        expr = parser_new_expr(p, AST_EXPR_PARAMETER, here(p));
        expr->parameter = (uint32_t)p->token.integer;
        parser_advance(p);
        return take_indirection(p, expr);
    }
    expr = p->token.keyword ? take_keyword_primary(p) : take_json_call(p, false);
    return expr ? expr : parse_named(p);
}
