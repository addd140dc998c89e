/* parse_expr.c: operators, by precedence climbing. Their operands are in parse_primary.c. */
#include "sql/grammar.h"

enum precedence {
    PRECEDENCE_NONE,
    PRECEDENCE_OR,
    PRECEDENCE_AND,
    PRECEDENCE_NOT,
    PRECEDENCE_IS,         /* does not associate */
    PRECEDENCE_COMPARISON, /* does not associate */
    PRECEDENCE_MATCH,      /* BETWEEN, IN, LIKE and its kin; does not associate */
    PRECEDENCE_OTHER,
    PRECEDENCE_SUM,
    PRECEDENCE_PRODUCT,
    PRECEDENCE_POWER,
    PRECEDENCE_TIME_ZONE,
    PRECEDENCE_COLLATE,
    PRECEDENCE_SIGN,
    PRECEDENCE_CAST,
};

/* See parse_expr, parse_restricted_expr and parse_target_expr. */
enum dialect { DIALECT_FULL, DIALECT_RESTRICTED, DIALECT_TARGET };

static struct ast_expr *parse_above(struct parser *p, enum precedence floor, enum dialect dialect);

static struct ast_expr *new_operator(struct parser *p, enum ast_expr_kind kind,
                                     struct name_list name, struct ast_expr *left,
                                     struct ast_expr *right, uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, kind, position);
    expr->op.name = name;
    expr->op.left = left;
    expr->op.right = right;
    return expr;
}

static struct ast_expr *negated_if(struct parser *p, bool negated, struct ast_expr *operand,
                                   uint32_t position) {
    if (!negated) {
        return operand;
    }
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_NOT, position);
    expr->operand = operand;
    return expr;
}

static bool begins_match(enum keyword word) {
    return word == KW_BETWEEN || word == KW_IN || word == KW_LIKE || word == KW_ILIKE ||
           word == KW_SIMILAR;
}

static enum precedence word_precedence(struct parser *p) {
    switch (p->token.keyword) {
    case KW_OR:
        return PRECEDENCE_OR;
    case KW_AND:
        return PRECEDENCE_AND;
    case KW_IS:
    case KW_ISNULL:
    case KW_NOTNULL:
        return PRECEDENCE_IS;
    case KW_NOT:
        return begins_match(parser_peek(p)->keyword) ? PRECEDENCE_MATCH : PRECEDENCE_NONE;
    case KW_SIMILAR: /* Without TO it belongs to SUBSTRING. */
        return next_is(p, KW_TO) ? PRECEDENCE_MATCH : PRECEDENCE_NONE;
    case KW_OPERATOR:
        return PRECEDENCE_OTHER;
    case KW_AT:
        return PRECEDENCE_TIME_ZONE;
    case KW_COLLATE:
        return PRECEDENCE_COLLATE;
    default:
        return begins_match(p->token.keyword) ? PRECEDENCE_MATCH : PRECEDENCE_NONE;
    }
}

static bool word_is_operator(struct parser *p, enum dialect dialect) {
    switch (dialect) {
    case DIALECT_RESTRICTED:
        return at_any(p, KW_IS, KW_OPERATOR);
    case DIALECT_TARGET:
        return !sql_keywords[p->token.keyword].is_bare_label || !token_ends_target(parser_peek(p));
    default:
        return true;
    }
}

/* How tightly the current token binds the operand before it. */
static enum precedence infix_precedence(struct parser *p, enum dialect dialect) {
    switch (p->token.kind) {
    case '<':
    case '>':
    case '=':
    case TOKEN_LESS_EQUAL:
    case TOKEN_GREATER_EQUAL:
    case TOKEN_NOT_EQUAL:
        return PRECEDENCE_COMPARISON;
    case TOKEN_OPERATOR:
        return PRECEDENCE_OTHER;
    case '+':
    case '-':
        return PRECEDENCE_SUM;
    case '*':
    case '/':
    case '%':
        return PRECEDENCE_PRODUCT;
    case '^':
        return PRECEDENCE_POWER;
    case TOKEN_CAST:
        return PRECEDENCE_CAST;
    case TOKEN_WORD: {
        enum precedence precedence = word_precedence(p);
        return precedence && word_is_operator(p, dialect) ? precedence : PRECEDENCE_NONE;
    }
    default:
        return PRECEDENCE_NONE;
    }
}

/* The last operand of an operator. Refuses a < b < c and the like. */
static struct ast_expr *parse_right_operand(struct parser *p, enum precedence precedence,
                                            enum dialect dialect) {
    struct ast_expr *operand = parse_above(p, precedence, dialect);
    if (precedence >= PRECEDENCE_IS && precedence <= PRECEDENCE_MATCH &&
        infix_precedence(p, dialect) == precedence) {
        parser_fail(p);
    }
    return operand;
}

static struct ast_expr *quantify_subquery(struct ast_expr *subquery, enum ast_subquery_kind kind,
                                          struct ast_expr *left, struct name_list name,
                                          uint32_t position) {
    subquery->position = position;
    subquery->subquery.kind = kind;
    subquery->subquery.operand = left;
    subquery->subquery.operator_name = name;
    return subquery;
}

/* ANY (...) or ALL (...) after an operator. */
static struct ast_expr *take_quantified(struct parser *p, struct ast_expr *left,
                                        struct name_list name, uint32_t position) {
    bool all = at(p, KW_ALL);
    if (!all && !at(p, KW_ANY) && !at(p, KW_SOME)) {
        return NULL;
    }
    parser_advance(p);
    expect_token(p, '(');
    struct ast_expr *right = parse_query_or_expr(p);
    expect_token(p, ')');
    if (expr_is_query(right)) {
        return quantify_subquery(right, all ? AST_SUBQUERY_ALL : AST_SUBQUERY_ANY, left, name,
                                 position);
    }
    return new_operator(p, all ? AST_EXPR_ALL : AST_EXPR_ANY, name, left, right, position);
}

static struct ast_expr *parse_binary(struct parser *p, struct ast_expr *left,
                                     enum precedence precedence, enum dialect dialect) {
    uint32_t position = here(p);
    struct name_list name = parse_operator(p);
    struct ast_expr *quantified =
        dialect == DIALECT_RESTRICTED ? NULL : take_quantified(p, left, name, position);
    if (quantified) {
        return quantified;
    }
    struct ast_expr *right = parse_right_operand(p, precedence, dialect);
    return new_operator(p, AST_EXPR_OPERATOR, name, left, right, position);
}

static struct ast_expr *parse_junction(struct parser *p, struct ast_expr *left,
                                       enum precedence precedence) {
    enum ast_expr_kind kind = precedence == PRECEDENCE_AND ? AST_EXPR_AND : AST_EXPR_OR;
    struct ast_expr *junction = left;
    if (left->kind != kind) {
        junction = parser_new_expr(p, kind, here(p));
        PUSH(p, &junction->list, left);
    }
    parser_advance(p);
    PUSH(p, &junction->list, parse_above(p, precedence, DIALECT_FULL));
    return junction;
}

/* ---- IS ---- */

static void parse_json_test(struct parser *p, struct ast_expr *expr) {
    static const struct choice shapes[] = {
        {{KW_VALUE}, AST_IS_JSON},
        {{KW_ARRAY}, AST_IS_JSON_ARRAY},
        {{KW_OBJECT}, AST_IS_JSON_OBJECT},
    };
    expr->test.kind =
        take_word(p, "scalar") ? AST_IS_JSON_SCALAR : take_choice(p, shapes, AST_IS_JSON);
    expr->test.unique_keys = take_unique_keys(p);
}

static struct ast_expr *new_test(struct parser *p, struct ast_expr *operand, bool negated,
                                 uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_TEST, position);
    expr->test.operand = operand;
    expr->test.kind = AST_IS_NULL;
    expr->test.negated = negated;
    return expr;
}

static struct ast_expr *parse_is(struct parser *p, struct ast_expr *left, enum dialect dialect) {
    static const struct choice tests[] = {
        {{KW_NULL}, AST_IS_NULL},
        {{KW_TRUE}, AST_IS_TRUE},
        {{KW_FALSE}, AST_IS_FALSE},
        {{KW_UNKNOWN}, AST_IS_UNKNOWN},
    };
    uint32_t position = here(p);
    enum keyword first = p->token.keyword;
    parser_advance(p);
    if (first != KW_IS) {
        return new_test(p, left, first == KW_NOTNULL, position);
    }
    bool negated = take(p, KW_NOT);
    if (at(p, KW_DOCUMENT)) {
        err_raise_unsupported(p->query, "XML syntax");
    }
    if (at(p, KW_DISTINCT) || dialect == DIALECT_RESTRICTED) {
        expect(p, KW_DISTINCT, KW_FROM);
        struct ast_expr *right = parse_right_operand(p, PRECEDENCE_IS, dialect);
        struct ast_expr *expr =
            new_operator(p, AST_EXPR_DISTINCT, parser_single_name(p, "="), left, right, position);
        expr->op.negated = negated;
        return expr;
    }
    struct ast_expr *form = take_normal_form(p);
    if (form || at(p, KW_NORMALIZED)) {
        expect(p, KW_NORMALIZED);
        struct ast_expr *call = parser_new_system_call(p, "is_normalized", position, left, form);
        return negated_if(p, negated, call, position);
    }
    struct ast_expr *expr = new_test(p, left, negated, position);
    if (take_word(p, "json")) {
        parse_json_test(p, expr);
    } else {
        expr->test.kind = expect_choice(p, tests);
    }
    return expr;
}

/* ---- BETWEEN, IN, LIKE and SIMILAR TO ---- */

static struct ast_expr *parse_between(struct parser *p, struct ast_expr *left, bool negated,
                                      uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_BETWEEN, position);
    expr->between.operand = left;
    expr->between.negated = negated;
    expr->between.symmetric = !take(p, KW_ASYMMETRIC) && take(p, KW_SYMMETRIC);
    expr->between.low = parse_restricted_expr(p);
    expect(p, KW_AND);
    expr->between.high = parse_right_operand(p, PRECEDENCE_MATCH, DIALECT_FULL);
    return expr;
}

static struct ast_expr *parse_in(struct parser *p, struct ast_expr *left, bool negated,
                                 uint32_t position) {
    expect_token(p, '(');
    bool is_bare_query = at_query(p);
    struct ast_expr *first = parse_query_or_expr(p);
    if (is_bare_query || (expr_is_query(first) && !at_token(p, ','))) {
        expect_token(p, ')');
        quantify_subquery(first, AST_SUBQUERY_ANY, left, parser_single_name(p, "="), position);
        return negated_if(p, negated, first, position);
    }
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_IN, position);
    expr->in.operand = left;
    expr->in.negated = negated;
    expr->in.values = parse_list_tail(p, first);
    return expr;
}

static struct ast_expr *parse_pattern_match(struct parser *p, struct ast_expr *left, bool negated,
                                            uint32_t position) {
    bool similar = at(p, KW_SIMILAR);
    const char *negative = similar ? "!~" : at(p, KW_LIKE) ? "!~~" : "!~~*";
    struct name_list name = parser_single_name(p, negated ? negative : negative + 1);
    parser_advance(p);
    if (similar) {
        expect(p, KW_TO);
    } else {
        struct ast_expr *quantified = take_quantified(p, left, name, position);
        if (quantified) {
            return quantified;
        }
    }
    struct ast_expr *pattern = parse_right_operand(p, PRECEDENCE_MATCH, DIALECT_FULL);
    struct ast_expr *escape =
        take(p, KW_ESCAPE) ? parse_right_operand(p, PRECEDENCE_MATCH, DIALECT_FULL) : NULL;
    if (similar || escape) {
        const char *converter = similar ? "similar_to_escape" : "like_escape";
        pattern = parser_new_system_call(p, converter, position, pattern, escape);
        pattern->call->is_sql_syntax = false;
    }
    return new_operator(p, AST_EXPR_OPERATOR, name, left, pattern, position);
}

static struct ast_expr *parse_match(struct parser *p, struct ast_expr *left) {
    uint32_t position = here(p);
    bool negated = take(p, KW_NOT);
    if (take(p, KW_BETWEEN)) {
        return parse_between(p, left, negated, position);
    }
    if (take(p, KW_IN)) {
        return parse_in(p, left, negated, position);
    }
    return parse_pattern_match(p, left, negated, position);
}

/* ---- The climb ---- */

static struct ast_expr *parse_infix(struct parser *p, struct ast_expr *left,
                                    enum precedence precedence, enum dialect dialect) {
    uint32_t position = here(p);
    switch (precedence) {
    case PRECEDENCE_OR:
    case PRECEDENCE_AND:
        return parse_junction(p, left, precedence);
    case PRECEDENCE_IS:
        return parse_is(p, left, dialect);
    case PRECEDENCE_MATCH:
        return parse_match(p, left);
    case PRECEDENCE_TIME_ZONE:
        expect(p, KW_AT, KW_TIME, KW_ZONE);
        return parser_new_system_call(p, "timezone", position, parse_above(p, precedence, dialect),
                                      left);
    case PRECEDENCE_COLLATE: {
        struct ast_expr *expr = parser_new_expr(p, AST_EXPR_COLLATE, position);
        expr->collate.operand = left;
        expr->collate.name = take_collation(p);
        return expr;
    }
    case PRECEDENCE_CAST:
        parser_advance(p);
        return parser_new_cast(p, left, parse_type(p), position);
    default:
        return parse_binary(p, left, precedence, dialect);
    }
}

static bool expr_is_number(const struct ast_expr *expr) {
    return expr->kind == AST_EXPR_LITERAL &&
           (expr->literal.kind == AST_LITERAL_INTEGER || expr->literal.kind == AST_LITERAL_NUMERIC);
}

static struct ast_expr *parse_prefix_operator(struct parser *p, enum precedence precedence,
                                              enum dialect dialect) {
    uint32_t position = here(p);
    bool is_minus = at_token(p, '-');
    struct name_list name = parse_operator(p);
    struct ast_expr *operand = parse_above(p, precedence, dialect);
    if (is_minus && expr_is_number(operand)) {
        parser_negate(p, &operand->literal);
        operand->position = position;
        return operand;
    }
    return new_operator(p, AST_EXPR_OPERATOR, name, NULL, operand, position);
}

static struct ast_expr *parse_operand(struct parser *p, enum dialect dialect) {
    uint32_t position = here(p);
    if (at_token(p, '-') || at_token(p, '+')) {
        return parse_prefix_operator(p, PRECEDENCE_SIGN, dialect);
    }
    if (at_token(p, TOKEN_OPERATOR) || (at(p, KW_OPERATOR) && next_is_token(p, '('))) {
        return parse_prefix_operator(p, PRECEDENCE_OTHER, dialect);
    }
    if (dialect != DIALECT_RESTRICTED && take(p, KW_NOT)) {
        return negated_if(p, true, parse_above(p, PRECEDENCE_NOT, dialect), position);
    }
    if (dialect != DIALECT_RESTRICTED && take(p, KW_DEFAULT)) {
        return parser_new_expr(p, AST_EXPR_DEFAULT, position);
    }
    return parse_primary(p);
}

/* An expression whose operators all bind more tightly than `floor`. */
static struct ast_expr *parse_above(struct parser *p, enum precedence floor, enum dialect dialect) {
    query_check_stack(p->query);
    enum dialect inner = dialect == DIALECT_TARGET ? DIALECT_FULL : dialect;
    struct ast_expr *expr = parse_operand(p, inner);
    for (enum precedence next; (next = infix_precedence(p, dialect)) > floor;) {
        expr = parse_infix(p, expr, next, inner);
    }
    return expr;
}

struct ast_expr *parse_expr(struct parser *p) {
    return parse_above(p, PRECEDENCE_NONE, DIALECT_FULL);
}

struct ast_expr *parse_restricted_expr(struct parser *p) {
    return parse_above(p, PRECEDENCE_NONE, DIALECT_RESTRICTED);
}

struct ast_expr *parse_target_expr(struct parser *p) {
    return parse_above(p, PRECEDENCE_NONE, DIALECT_TARGET);
}

struct ast_expr_list parse_exprs(struct parser *p) {
    struct ast_expr_list exprs = {0};
    do {
        PUSH(p, &exprs, parse_expr(p));
    } while (take_token(p, ','));
    return exprs;
}

struct ast_expr_list parse_list_tail(struct parser *p, struct ast_expr *first) {
    struct ast_expr_list exprs = {0};
    PUSH(p, &exprs, first);
    while (take_token(p, ',')) {
        PUSH(p, &exprs, parse_expr(p));
    }
    expect_token(p, ')');
    return exprs;
}

struct ast_expr *parse_expr_in_parentheses(struct parser *p) {
    expect_token(p, '(');
    struct ast_expr *expr = parse_expr(p);
    expect_token(p, ')');
    return expr;
}

struct ast_expr_list parse_exprs_in_parentheses(struct parser *p) {
    expect_token(p, '(');
    return parse_list_tail(p, parse_expr(p));
}
