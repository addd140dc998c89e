/* parse_call.c: function calls, windows, and the functions that have syntax of their own. */
#include "sql/grammar.h"

static struct ast_expr *new_call(struct parser *p, struct name_list name, uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_CALL, position);
    expr->call = NEW(p, ast_call, .name = name);
    return expr;
}

struct ast_expr *parser_new_system_call(struct parser *p, const char *name, uint32_t position,
                                        struct ast_expr *first, struct ast_expr *second) {
    struct ast_expr *expr = new_call(p, parser_system_name(p, name), position);
    expr->call->is_sql_syntax = true;
    if (first) {
        PUSH(p, &expr->call->args, first);
    }
    if (second) {
        PUSH(p, &expr->call->args, second);
    }
    return expr;
}

static void parse_argument(struct parser *p, struct ast_call *call) {
    const char *name = NULL;
    if (token_is_function_name(&p->token) &&
        (next_is_token(p, TOKEN_ARROW) || next_is_token(p, TOKEN_ASSIGN))) {
        name = parse_function_word(p);
        parser_advance(p);
    }
    if (name || call->arg_names.count) {
        while (call->arg_names.count < call->args.count) {
            PUSH(p, &call->arg_names, NULL);
        }
        PUSH(p, &call->arg_names, name);
    }
    PUSH(p, &call->args, parse_expr(p));
}

struct ast_expr *parse_call(struct parser *p, struct name_list name, uint32_t position) {
    struct ast_expr *expr = new_call(p, name, position);
    struct ast_call *call = expr->call;
    expect_token(p, '(');
    call->is_star = take_token(p, '*');
    if (!call->is_star && !at_token(p, ')')) {
        call->is_distinct = take(p, KW_DISTINCT);
        bool quantified = call->is_distinct || take(p, KW_ALL);
        do {
            call->is_variadic = !quantified && take(p, KW_VARIADIC);
            parse_argument(p, call);
        } while (!call->is_variadic && take_token(p, ','));
        call->order_by = take_order_by(p);
    }
    expect_token(p, ')');
    return expr;
}

static void parse_within_group(struct parser *p, struct ast_call *call) {
    uint32_t position = here(p);
    expect(p, KW_WITHIN, KW_GROUP);
    const char *conflict = call->order_by.count ? "multiple ORDER BY clauses"
                           : call->is_distinct  ? "DISTINCT"
                           : call->is_variadic  ? "VARIADIC"
                                                : NULL;
    if (conflict) {
        parser_reject(p, position, "cannot use %s with WITHIN GROUP", conflict);
    }
    expect_token(p, '(');
    call->within_group = true;
    call->order_by = take_order_by(p);
    if (call->order_by.count == 0) {
        parser_fail(p);
    }
    expect_token(p, ')');
}

/* ---- Windows ---- */

static struct ast_window *new_window(struct parser *p) {
    return NEW(p, ast_window, .position = here(p), .start.kind = AST_BOUND_UNBOUNDED_PRECEDING,
               .end.kind = AST_BOUND_CURRENT_ROW);
}

static struct ast_bound parse_bound(struct parser *p) {
    static const struct choice fixed[] = {
        {{KW_UNBOUNDED, KW_PRECEDING}, AST_BOUND_UNBOUNDED_PRECEDING},
        {{KW_UNBOUNDED, KW_FOLLOWING}, AST_BOUND_UNBOUNDED_FOLLOWING},
        {{KW_CURRENT, KW_ROW}, AST_BOUND_CURRENT_ROW},
    };
    static const struct choice directions[] = {
        {{KW_PRECEDING}, AST_BOUND_PRECEDING},
        {{KW_FOLLOWING}, AST_BOUND_FOLLOWING},
    };
    int kind = take_choice(p, fixed, -1);
    if (kind >= 0) {
        return (struct ast_bound){.kind = kind};
    }
    struct ast_expr *offset = parse_expr(p);
    return (struct ast_bound){.kind = expect_choice(p, directions), .offset = offset};
}

static const char *frame_end_problem(const struct ast_window *window, bool has_end) {
    if (window->end.kind == AST_BOUND_UNBOUNDED_PRECEDING) {
        return "frame end cannot be UNBOUNDED PRECEDING";
    }
    if (window->start.kind <= window->end.kind) {
        return NULL;
    }
    if (window->start.kind == AST_BOUND_CURRENT_ROW) {
        return "frame starting from current row cannot have preceding rows";
    }
    return has_end ? "frame starting from following row cannot have preceding rows"
                   : "frame starting from following row cannot end with current row";
}

static void parse_frame(struct parser *p, struct ast_window *window) {
    static const struct choice exclusions[] = {
        {{KW_CURRENT, KW_ROW}, AST_EXCLUDE_CURRENT_ROW},
        {{KW_GROUP}, AST_EXCLUDE_GROUP},
        {{KW_TIES}, AST_EXCLUDE_TIES},
        {{KW_NO, KW_OTHERS}, AST_EXCLUDE_NO_OTHERS},
    };
    bool has_end = take(p, KW_BETWEEN);
    uint32_t start_position = here(p), end_position = here(p);
    window->start = parse_bound(p);
    if (has_end) {
        expect(p, KW_AND);
        end_position = here(p);
        window->end = parse_bound(p);
    }
    if (window->start.kind == AST_BOUND_UNBOUNDED_FOLLOWING) {
        err_raise_at(p->query, start_position, SQLSTATE_WINDOWING_ERROR,
                     "frame start cannot be UNBOUNDED FOLLOWING");
    }
    const char *problem = frame_end_problem(window, has_end);
    if (problem) {
        err_raise_at(p->query, end_position, SQLSTATE_WINDOWING_ERROR, "%s", problem);
    }
    if (take(p, KW_EXCLUDE)) {
        window->exclusion = expect_choice(p, exclusions);
    }
}

struct ast_window *parse_window(struct parser *p) {
    static const struct choice modes[] = {
        {{KW_RANGE}, AST_FRAME_RANGE},
        {{KW_ROWS}, AST_FRAME_ROWS},
        {{KW_GROUPS}, AST_FRAME_GROUPS},
    };
    struct ast_window *window = new_window(p);
    expect_token(p, '(');
    if (at_name(p) && !at_any(p, KW_PARTITION, KW_RANGE, KW_ROWS, KW_GROUPS)) {
        window->base = parse_name(p);
    }
    if (take(p, KW_PARTITION)) {
        expect(p, KW_BY);
        window->partition_by = parse_exprs(p);
    }
    window->order_by = take_order_by(p);
    window->mode = take_choice(p, modes, AST_FRAME_DEFAULT);
    if (window->mode != AST_FRAME_DEFAULT) {
        parse_frame(p, window);
    }
    expect_token(p, ')');
    return window;
}

void take_call_clauses(struct parser *p, struct ast_call *call) {
    if (at(p, KW_WITHIN)) {
        parse_within_group(p, call);
    }
    if (take(p, KW_FILTER)) {
        expect_token(p, '(');
        expect(p, KW_WHERE);
        call->filter = parse_expr(p);
        expect_token(p, ')');
    }
    if (!take(p, KW_OVER)) {
        return;
    }
    if (at_token(p, '(')) {
        call->over = parse_window(p);
    } else {
        call->over = new_window(p);
        call->over->base = parse_name(p);
        call->over->is_reference = true;
    }
}

/* ---- Functions with syntax of their own. Each of these reads what is in the parentheses. ---- */

static struct ast_expr *parse_cast(struct parser *p, uint32_t position) {
    struct ast_expr *operand = parse_expr(p);
    expect(p, KW_AS);
    return parser_new_cast(p, operand, parse_type(p), position);
}

static struct ast_expr *parse_treat(struct parser *p, uint32_t position) {
    struct ast_expr *cast = parse_cast(p, position);
    struct ast_expr *expr = parser_new_system_call(p, list_last(cast->cast.type->name), position,
                                                   cast->cast.operand, NULL);
    expr->call->is_sql_syntax = false;
    return expr;
}

static struct ast_expr *parse_extract(struct parser *p, uint32_t position) {
    uint32_t field_position = here(p);
    if (!at_any(p, KW_YEAR, KW_MONTH, KW_DAY, KW_HOUR, KW_MINUTE, KW_SECOND) && p->token.keyword) {
        parser_fail(p);
    }
    struct ast_expr *field = parser_new_string(p, parse_word_or_string(p), field_position);
    expect(p, KW_FROM);
    return parser_new_system_call(p, "extract", position, field, parse_expr(p));
}

struct ast_expr *take_normal_form(struct parser *p) {
    if (!at_any(p, KW_NFC, KW_NFD, KW_NFKC, KW_NFKD)) {
        return NULL;
    }
    const char *form = at(p, KW_NFC)    ? "NFC"
                       : at(p, KW_NFD)  ? "NFD"
                       : at(p, KW_NFKC) ? "NFKC"
                                        : "NFKD";
    struct ast_expr *expr = parser_new_string(p, form, here(p));
    parser_advance(p);
    return expr;
}

static struct ast_expr *parse_normalize(struct parser *p, uint32_t position) {
    struct ast_expr *text = parse_expr(p), *form = NULL;
    if (take_token(p, ',') && !(form = take_normal_form(p))) {
        parser_fail(p);
    }
    return parser_new_system_call(p, "normalize", position, text, form);
}

static struct ast_expr *parse_position(struct parser *p, uint32_t position) {
    struct ast_expr *needle = parse_restricted_expr(p);
    expect(p, KW_IN);
    return parser_new_system_call(p, "position", position, parse_restricted_expr(p), needle);
}

/* SUBSTRING and OVERLAY can be called like any other function, and this reads them that way. If it
 * stops after one plain argument, the standard's keywords may follow. */
static struct ast_expr *parse_plain_arguments(struct parser *p, const char *name,
                                              uint32_t position) {
    struct ast_expr *expr = new_call(p, parser_single_name(p, name), position);
    if (!at_token(p, ')')) {
        do {
            parse_argument(p, expr->call);
        } while (take_token(p, ','));
    }
    if (expr->call->args.count == 1 && !expr->call->arg_names.count && !at_token(p, ')')) {
        expr->call->name = parser_system_name(p, name);
        expr->call->is_sql_syntax = true;
    }
    return expr;
}

static void parse_argument_after(struct parser *p, enum keyword word, struct ast_call *call) {
    expect(p, word);
    PUSH(p, &call->args, parse_expr(p));
}

static void take_argument_after(struct parser *p, enum keyword word, struct ast_call *call) {
    if (at(p, word)) {
        parse_argument_after(p, word, call);
    }
}

static struct ast_expr *parse_overlay(struct parser *p, uint32_t position) {
    struct ast_expr *expr = parse_plain_arguments(p, "overlay", position);
    if (expr->call->is_sql_syntax) {
        parse_argument_after(p, KW_PLACING, expr->call);
        parse_argument_after(p, KW_FROM, expr->call);
        take_argument_after(p, KW_FOR, expr->call);
    }
    return expr;
}

/* FOR length [FROM start] */
static void parse_substring_length_first(struct parser *p, struct ast_call *call) {
    uint32_t position = here(p);
    expect(p, KW_FOR);
    struct ast_expr *length = parse_expr(p);
    if (at(p, KW_FROM)) {
        parse_argument_after(p, KW_FROM, call);
    } else {
        /* The cast rules out the overloads that take a pattern. */
        struct ast_type *int4 =
            NEW(p, ast_type, .name = parser_system_name(p, "int4"), .position = position);
        length = parser_new_cast(p, length, int4, position);
        PUSH(p, &call->args, parser_new_integer(p, 1, position));
    }
    PUSH(p, &call->args, length);
}

static struct ast_expr *parse_substring(struct parser *p, uint32_t position) {
    struct ast_expr *expr = parse_plain_arguments(p, "substring", position);
    if (!expr->call->is_sql_syntax) {
        return expr;
    }
    if (at(p, KW_SIMILAR)) {
        parse_argument_after(p, KW_SIMILAR, expr->call);
        parse_argument_after(p, KW_ESCAPE, expr->call);
    } else if (at(p, KW_FROM)) {
        parse_argument_after(p, KW_FROM, expr->call);
        take_argument_after(p, KW_FOR, expr->call);
    } else {
        parse_substring_length_first(p, expr->call);
    }
    return expr;
}

static struct ast_expr *parse_trim(struct parser *p, uint32_t position) {
    const char *name = take(p, KW_BOTH)       ? "btrim"
                       : take(p, KW_LEADING)  ? "ltrim"
                       : take(p, KW_TRAILING) ? "rtrim"
                                              : "btrim";
    struct ast_expr *expr = parser_new_system_call(p, name, position, NULL, NULL);
    bool began_with_from = take(p, KW_FROM);
    struct ast_expr_list args = parse_exprs(p);
    if (!began_with_from && args.count == 1 && take(p, KW_FROM)) {
        struct ast_expr *characters = args.items[0];
        args = parse_exprs(p);
        PUSH(p, &args, characters);
    }
    expr->call->args = args;
    return expr;
}

static struct ast_expr *parse_nullif(struct parser *p, uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_NULLIF, position);
    expr->op.name = parser_single_name(p, "=");
    expr->op.left = parse_expr(p);
    expect_token(p, ',');
    expr->op.right = parse_expr(p);
    return expr;
}

static struct ast_expr *parse_list_of(struct parser *p, enum ast_expr_kind kind,
                                      uint32_t position) {
    struct ast_expr *expr = parser_new_expr(p, kind, position);
    expr->list = parse_exprs(p);
    return expr;
}

static struct ast_expr *parse_coalesce(struct parser *p, uint32_t position) {
    return parse_list_of(p, AST_EXPR_COALESCE, position);
}

static struct ast_expr *parse_greatest(struct parser *p, uint32_t position) {
    return parse_list_of(p, AST_EXPR_GREATEST, position);
}

static struct ast_expr *parse_least(struct parser *p, uint32_t position) {
    return parse_list_of(p, AST_EXPR_LEAST, position);
}

static struct ast_expr *refuse_xml(struct parser *p, uint32_t position) {
    err_raise_unsupported(p->query, "XML syntax");
}

static struct ast_expr *take_sql_value(struct parser *p) {
    static const struct choice values[] = {
        {{KW_CURRENT_DATE}, AST_CURRENT_DATE},
        {{KW_CURRENT_TIME}, AST_CURRENT_TIME},
        {{KW_CURRENT_TIMESTAMP}, AST_CURRENT_TIMESTAMP},
        {{KW_LOCALTIME}, AST_LOCALTIME},
        {{KW_LOCALTIMESTAMP}, AST_LOCALTIMESTAMP},
        {{KW_CURRENT_ROLE}, AST_CURRENT_ROLE},
        {{KW_CURRENT_USER}, AST_CURRENT_USER},
        {{KW_USER}, AST_USER},
        {{KW_SESSION_USER}, AST_SESSION_USER},
        {{KW_CURRENT_CATALOG}, AST_CURRENT_CATALOG},
        {{KW_CURRENT_SCHEMA}, AST_CURRENT_SCHEMA},
    };
    if (at_name(p) || (at(p, KW_CURRENT_SCHEMA) && next_is_token(p, '('))) {
        return NULL;
    }
    uint32_t position = here(p);
    int kind = take_choice(p, values, -1);
    if (kind < 0) {
        return NULL;
    }
    bool has_time = kind >= AST_CURRENT_TIME && kind <= AST_LOCALTIMESTAMP;
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_SQL_VALUE, position);
    expr->sql_value.kind = kind;
    expr->sql_value.precision = has_time ? take_precision(p) : -1;
    return expr;
}

typedef struct ast_expr *special_parser(struct parser *p, uint32_t position);

static special_parser *const special_parsers[KEYWORD_COUNT] = {
    [KW_CAST] = parse_cast,           [KW_TREAT] = parse_treat,       [KW_EXTRACT] = parse_extract,
    [KW_NORMALIZE] = parse_normalize, [KW_POSITION] = parse_position, [KW_OVERLAY] = parse_overlay,
    [KW_SUBSTRING] = parse_substring, [KW_TRIM] = parse_trim,         [KW_NULLIF] = parse_nullif,
    [KW_COALESCE] = parse_coalesce,   [KW_GREATEST] = parse_greatest, [KW_LEAST] = parse_least,
    [KW_XMLCONCAT] = refuse_xml,      [KW_XMLELEMENT] = refuse_xml,   [KW_XMLEXISTS] = refuse_xml,
    [KW_XMLFOREST] = refuse_xml,      [KW_XMLPARSE] = refuse_xml,     [KW_XMLPI] = refuse_xml,
    [KW_XMLROOT] = refuse_xml,        [KW_XMLSERIALIZE] = refuse_xml, [KW_XMLTABLE] = refuse_xml,
};

struct ast_expr *take_special_call(struct parser *p) {
    uint32_t position = here(p);
    if (take(p, KW_COLLATION, KW_FOR)) {
        return parser_new_system_call(p, "pg_collation_for", position, parse_expr_in_parentheses(p),
                                      NULL);
    }
    special_parser *parse_inside = special_parsers[p->token.keyword];
    if (!parse_inside || (at_name(p) && !next_is_token(p, '('))) {
        return take_sql_value(p);
    }
    parser_advance(p);
    expect_token(p, '(');
    struct ast_expr *expr = parse_inside(p, position);
    expect_token(p, ')');
    return expr;
}

struct ast_expr *parse_name_or_call(struct parser *p, struct name_list *name) {
    uint32_t position = here(p);
    struct ast_expr *special = p->token.keyword ? take_special_call(p) : take_json_call(p, false);
    if (special) {
        return special;
    }
    if (!at_name(p)) {
        return parse_call(p, parse_function_name(p), position);
    }
    bool can_be_function = token_is_function_name(&p->token);
    *name = parse_dotted_name(p);
    can_be_function |= name->count > 1;
    return can_be_function && at_token(p, '(') ? parse_call(p, *name, position) : NULL;
}
