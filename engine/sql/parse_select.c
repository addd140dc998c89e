/* parse_select.c: SELECT, VALUES, TABLE, set operations and WITH. */
#include "sql/grammar.h"

/* VALUES can name a column, so it begins a query only before a parenthesis. */
static bool always_begins_query(enum keyword word) {
    return word == KW_SELECT || word == KW_WITH || word == KW_TABLE;
}

bool at_query(struct parser *p) {
    return always_begins_query(p->token.keyword) || (at(p, KW_VALUES) && next_is_token(p, '('));
}

bool at_query_in_parentheses(struct parser *p) {
    return at_token(p, '(') &&
           (next_is_token(p, '(') || always_begins_query(parser_peek(p)->keyword) ||
            (next_is(p, KW_VALUES) && parser_peek_further(p).kind == '('));
}

static bool continues_query(enum keyword word) {
    return word == KW_UNION || word == KW_INTERSECT || word == KW_EXCEPT || word == KW_ORDER ||
           word == KW_LIMIT || word == KW_OFFSET || word == KW_FETCH || word == KW_FOR;
}

bool at_query_continuation(const struct parser *p) { return continues_query(p->token.keyword); }

bool token_ends_target(const struct token *token) {
    switch (token->keyword) {
    case KW_INTO:
    case KW_FROM:
    case KW_WHERE:
    case KW_GROUP:
    case KW_HAVING:
    case KW_WINDOW:
    case KW_ON:
    case KW_RETURNING:
    case KW_WITH:
    case KW_CREATE:
    case KW_GRANT:
        return true;
    case KEYWORD_NONE:
        return token->kind == TOKEN_END || token->kind == ',' || token->kind == ')' ||
               token->kind == ';';
    default:
        return continues_query(token->keyword);
    }
}

/* ---- Clauses of a plain SELECT ---- */

static struct ast_target star_target(struct parser *p, uint32_t position) {
    struct ast_expr *star = parser_new_expr(p, AST_EXPR_COLUMN, position);
    star->column.is_star = true;
    return (struct ast_target){.expr = star, .position = position};
}

static struct ast_target parse_target(struct parser *p) {
    struct ast_target target = {.position = here(p)};
    if (take_token(p, '*')) {
        return star_target(p, target.position);
    }
    target.expr = parse_target_expr(p);
    if (take(p, KW_AS) ||
        (token_is_label(&p->token) && sql_keywords[p->token.keyword].is_bare_label)) {
        target.alias = parse_label(p);
    }
    return target;
}

struct ast_target_list parse_targets(struct parser *p) {
    struct ast_target_list targets = {0};
    do {
        PUSH(p, &targets, parse_target(p));
    } while (take_token(p, ','));
    return targets;
}

static void parse_into(struct parser *p, struct ast_select *select) {
    /* A table can be called temp. */
    if (token_is_name(parser_peek(p)) || next_is(p, KW_TABLE)) {
        select->into_persistence = take_persistence(p);
    }
    skip(p, KW_TABLE);
    select->into = parse_relation(p);
}

struct ast_expr *take_where(struct parser *p) {
    return take(p, KW_WHERE) ? parse_expr(p) : NULL;
}

static struct ast_expr_list parse_grouping_items(struct parser *p);

static struct ast_expr *parse_grouping_item(struct parser *p) {
    bool is_empty = at_token(p, '(') && next_is_token(p, ')');
    bool is_shorthand = at_any(p, KW_ROLLUP, KW_CUBE) && next_is_token(p, '(');
    if (!is_empty && !is_shorthand && !(at(p, KW_GROUPING) && next_is(p, KW_SETS))) {
        return parse_expr(p);
    }
    struct ast_expr *set = parser_new_expr(p, AST_EXPR_GROUPING_SET, here(p));
    set->grouping_set.kind = is_empty           ? AST_GROUPING_EMPTY
                             : at(p, KW_ROLLUP) ? AST_GROUPING_ROLLUP
                             : at(p, KW_CUBE)   ? AST_GROUPING_CUBE
                                                : AST_GROUPING_SETS;
    parser_advance(p);
    if (!is_empty) {
        if (!is_shorthand) {
            expect(p, KW_SETS);
        }
        expect_token(p, '(');
        set->grouping_set.items = is_shorthand ? parse_exprs(p) : parse_grouping_items(p);
    }
    expect_token(p, ')');
    return set;
}

static struct ast_expr_list parse_grouping_items(struct parser *p) {
    query_check_stack(p->query);
    struct ast_expr_list items = {0};
    do {
        PUSH(p, &items, parse_grouping_item(p));
    } while (take_token(p, ','));
    return items;
}

static struct ast_window_list parse_window_definitions(struct parser *p) {
    struct ast_window_list windows = {0};
    do {
        const char *name = parse_name(p);
        expect(p, KW_AS);
        PUSH(p, &windows, parse_window(p));
        list_last(windows)->name = name;
    } while (take_token(p, ','));
    return windows;
}

static struct ast_select *new_select(struct parser *p, enum ast_select_kind kind,
                                     uint32_t position) {
    struct ast_select *select = arena_zalloc(p->arena, sizeof *select);
    select->kind = kind;
    select->position = position;
    return select;
}

struct ast_select *parse_select_body(struct parser *p, uint32_t position) {
    struct ast_select *select = new_select(p, AST_SELECT_PLAIN, position);
    select->is_distinct = !take(p, KW_ALL) && take(p, KW_DISTINCT);
    if (select->is_distinct && take(p, KW_ON)) {
        select->distinct_on = parse_exprs_in_parentheses(p);
    }
    if (select->is_distinct || !token_ends_target(&p->token)) {
        select->targets = parse_targets(p);
    }
    if (take(p, KW_INTO)) {
        parse_into(p, select);
    }
    if (take(p, KW_FROM)) {
        select->from = parse_from_items(p);
    }
    select->where = take_where(p);
    if (take(p, KW_GROUP)) {
        expect(p, KW_BY);
        select->group_by_distinct = !take(p, KW_ALL) && take(p, KW_DISTINCT);
        select->group_by = parse_grouping_items(p);
    }
    if (take(p, KW_HAVING)) {
        select->having = parse_expr(p);
    }
    if (take(p, KW_WINDOW)) {
        select->windows = parse_window_definitions(p);
    }
    return select;
}

/* ---- Clauses of any query ---- */

enum ast_direction take_direction(struct parser *p) {
    return take(p, KW_ASC)    ? AST_ASCENDING
           : take(p, KW_DESC) ? AST_DESCENDING
                              : AST_DIRECTION_DEFAULT;
}

enum ast_nulls take_nulls_order(struct parser *p) {
    return take(p, KW_NULLS, KW_FIRST)  ? AST_NULLS_FIRST
           : take(p, KW_NULLS, KW_LAST) ? AST_NULLS_LAST
                                        : AST_NULLS_DEFAULT;
}

struct ast_sort_list take_order_by(struct parser *p) {
    struct ast_sort_list sorts = {0};
    if (!take(p, KW_ORDER)) {
        return sorts;
    }
    expect(p, KW_BY);
    do {
        struct ast_sort sort = {.expr = parse_expr(p)};
        if (take(p, KW_USING)) {
            sort.operator_position = here(p);
            sort.using_operator = parse_operator(p);
        } else {
            sort.direction = take_direction(p);
        }
        sort.nulls = take_nulls_order(p);
        PUSH(p, &sorts, sort);
    } while (take_token(p, ','));
    return sorts;
}

static struct ast_expr *parse_limit_count(struct parser *p) {
    uint32_t position = here(p);
    expect(p, KW_LIMIT);
    struct ast_expr *count = take(p, KW_ALL) ? parser_new_null(p, position) : parse_expr(p);
    if (at_token(p, ',')) {
        struct error error = {.sqlstate = SQLSTATE_SYNTAX_ERROR,
                              .hint = "Use separate LIMIT and OFFSET clauses.",
                              .position = position};
        err_raise_with(p->query, error, "LIMIT #,# syntax is not supported");
    }
    return count;
}

static bool take_rows(struct parser *p) { return take(p, KW_ROW) || take(p, KW_ROWS); }

static struct ast_expr *parse_fetch_count(struct parser *p, bool *with_ties) {
    struct ast_expr *count = parser_new_integer(p, 1, here(p));
    expect(p, KW_FETCH);
    if (!take(p, KW_FIRST)) {
        expect(p, KW_NEXT);
    }
    if (!at_any(p, KW_ROW, KW_ROWS) || !(next_is(p, KW_ONLY) || next_is(p, KW_WITH))) {
        count = at_signed_number(p) ? parse_restricted_expr(p) : parse_primary(p);
    }
    if (!take_rows(p)) {
        parser_fail(p);
    }
    *with_ties = take(p, KW_WITH);
    expect(p, *with_ties ? KW_TIES : KW_ONLY);
    return count;
}

/* A clause can be written twice by putting one inside parentheses and one outside. */
static void reject_second_clause(struct parser *p, bool has_one, const char *clause,
                                 uint32_t position) {
    if (has_one) {
        parser_reject(p, position, "multiple %s clauses not allowed", clause);
    }
}

/* LIMIT or FETCH, and OFFSET, in either order. */
static bool take_limits(struct parser *p, struct ast_select *select) {
    struct ast_expr *limit = NULL, *offset = NULL;
    for (;;) {
        if (!limit && (at(p, KW_LIMIT) || at(p, KW_FETCH))) {
            limit =
                at(p, KW_LIMIT) ? parse_limit_count(p) : parse_fetch_count(p, &select->with_ties);
            reject_second_clause(p, select->limit, "LIMIT", ast_expr_start(limit));
            select->limit = limit;
        } else if (!offset && take(p, KW_OFFSET)) {
            offset = parse_expr(p);
            take_rows(p);
            reject_second_clause(p, select->offset, "OFFSET", ast_expr_start(offset));
            select->offset = offset;
        } else {
            return limit || offset;
        }
    }
}

static void take_locking(struct parser *p, struct ast_select *select) {
    static const struct choice strengths[] = {
        {{KW_UPDATE}, AST_FOR_UPDATE},
        {{KW_NO, KW_KEY, KW_UPDATE}, AST_FOR_NO_KEY_UPDATE},
        {{KW_SHARE}, AST_FOR_SHARE},
        {{KW_KEY, KW_SHARE}, AST_FOR_KEY_SHARE},
    };
    static const struct choice waits[] = {
        {{KW_NOWAIT}, AST_LOCK_NOWAIT},
        {{KW_SKIP, KW_LOCKED}, AST_LOCK_SKIP_LOCKED},
    };
    if (take(p, KW_FOR, KW_READ, KW_ONLY)) {
        return;
    }
    while (take(p, KW_FOR)) {
        struct ast_locking locking = {.strength = expect_choice(p, strengths)};
        if (take(p, KW_OF)) {
            locking.relations = parse_relations(p, parse_relation);
        }
        locking.wait = take_choice(p, waits, AST_LOCK_WAIT);
        PUSH(p, &select->locking, locking);
    }
}

static void check_with_ties(struct parser *p, const struct ast_select *select) {
    if (select->order_by.count == 0) {
        parser_reject(p, 0, "WITH TIES cannot be specified without ORDER BY clause");
    }
    list_each(locking, select->locking) {
        if (locking->wait == AST_LOCK_SKIP_LOCKED) {
            parser_reject(p, 0, "SKIP LOCKED and WITH TIES options cannot be used together");
        }
    }
}

static void take_final_clauses(struct parser *p, struct ast_select *select) {
    struct ast_sort_list order_by = take_order_by(p);
    if (order_by.count) {
        reject_second_clause(p, select->order_by.count, "ORDER BY",
                             ast_expr_start(order_by.items[0].expr));
        select->order_by = order_by;
    }
    if (take_limits(p, select)) {
        take_locking(p, select);
    } else {
        take_locking(p, select);
        take_limits(p, select);
    }
    if (select->with_ties) {
        check_with_ties(p, select);
    }
}

/* ---- Set operations ---- */

static struct ast_select *parse_values(struct parser *p, uint32_t position) {
    struct ast_select *select = new_select(p, AST_SELECT_VALUES, position);
    do {
        PUSH(p, &select->rows, parse_exprs_in_parentheses(p));
    } while (take_token(p, ','));
    return select;
}

static struct ast_select *parse_table_shorthand(struct parser *p, uint32_t position) {
    struct ast_select *select = new_select(p, AST_SELECT_PLAIN, position);
    struct ast_from *from = NEW(p, ast_from, .kind = AST_FROM_TABLE, .position = here(p));
    from->table.relation = parse_relation_tree(p);
    PUSH(p, &select->from, from);
    PUSH(p, &select->targets, star_target(p, position));
    return select;
}

static struct ast_select *parse_query_operand(struct parser *p) {
    query_check_stack(p->query);
    uint32_t position = here(p);
    if (take(p, KW_SELECT)) {
        return parse_select_body(p, position);
    }
    if (take(p, KW_VALUES)) {
        return parse_values(p, position);
    }
    if (take(p, KW_TABLE)) {
        return parse_table_shorthand(p, position);
    }
    return parse_query_in_parentheses(p);
}

/* Reads the operator and the first operand after it. */
static struct ast_select *parse_set_operation(struct parser *p, enum ast_select_kind kind,
                                              struct ast_select *left) {
    struct ast_select *select = new_select(p, kind, here(p));
    parser_advance(p);
    select->all = !take(p, KW_DISTINCT) && take(p, KW_ALL);
    select->left = left;
    select->right = parse_query_operand(p);
    return select;
}

static struct ast_select *take_intersections(struct parser *p, struct ast_select *select) {
    while (at(p, KW_INTERSECT)) {
        select = parse_set_operation(p, AST_SELECT_INTERSECT, select);
    }
    return select;
}

struct ast_select *parse_query_continuation(struct parser *p, struct ast_select *first) {
    struct ast_select *select = take_intersections(p, first);
    while (at(p, KW_UNION) || at(p, KW_EXCEPT)) {
        enum ast_select_kind kind = at(p, KW_UNION) ? AST_SELECT_UNION : AST_SELECT_EXCEPT;
        select = parse_set_operation(p, kind, select);
        select->right = take_intersections(p, select->right);
    }
    take_final_clauses(p, select);
    return select;
}

struct ast_select *parse_query_after(struct parser *p, struct ast_with *with) {
    struct ast_select *select = parse_query_continuation(p, parse_query_operand(p));
    if (with) {
        reject_second_clause(p, select->with, "WITH", with->position);
        select->with = with;
    }
    return select;
}

struct ast_select *parse_query(struct parser *p) {
    return parse_query_after(p, take_with(p));
}

struct ast_select *parse_query_in_parentheses(struct parser *p) {
    expect_token(p, '(');
    struct ast_select *select = parse_query(p);
    expect_token(p, ')');
    return select;
}

/* ---- WITH ---- */

static struct ast_cte_search *parse_search(struct parser *p) {
    struct ast_cte_search *search = NEW(p, ast_cte_search, .position = here(p));
    expect(p, KW_SEARCH);
    search->breadth_first = at(p, KW_BREADTH);
    expect(p, search->breadth_first ? KW_BREADTH : KW_DEPTH, KW_FIRST, KW_BY);
    search->columns = parse_names(p);
    expect(p, KW_SET);
    search->sequence_column = parse_name(p);
    return search;
}

static struct ast_cte_cycle *parse_cycle(struct parser *p) {
    struct ast_cte_cycle *cycle = NEW(p, ast_cte_cycle, .position = here(p));
    expect(p, KW_CYCLE);
    cycle->columns = parse_names(p);
    expect(p, KW_SET);
    cycle->mark_column = parse_name(p);
    if (take(p, KW_TO)) {
        cycle->mark_value = parse_expr(p);
        expect(p, KW_DEFAULT);
        cycle->mark_default = parse_expr(p);
    } else {
        cycle->mark_value = parser_new_boolean(p, true, cycle->position);
        cycle->mark_default = parser_new_boolean(p, false, cycle->position);
    }
    expect(p, KW_USING);
    cycle->path_column = parse_name(p);
    return cycle;
}

static struct ast_cte *parse_cte(struct parser *p) {
    static const struct choice hints[] = {
        {{KW_MATERIALIZED}, AST_MATERIALIZE_ALWAYS},
        {{KW_NOT, KW_MATERIALIZED}, AST_MATERIALIZE_NEVER},
    };
    struct ast_cte *cte = NEW(p, ast_cte, .position = here(p));
    cte->name = parse_name(p);
    cte->columns = take_column_list(p);
    expect(p, KW_AS);
    cte->materialize = take_choice(p, hints, AST_MATERIALIZE_DEFAULT);
    expect_token(p, '(');
    cte->statement = parse_data_statement(p);
    expect_token(p, ')');
    cte->search = at(p, KW_SEARCH) ? parse_search(p) : NULL;
    cte->cycle = at(p, KW_CYCLE) ? parse_cycle(p) : NULL;
    return cte;
}

struct ast_with *take_with(struct parser *p) {
    if (!at(p, KW_WITH)) {
        return NULL;
    }
    struct ast_with *with = NEW(p, ast_with, .position = here(p));
    parser_advance(p);
    with->is_recursive = at(p, KW_RECURSIVE) && token_is_name(parser_peek(p));
    if (with->is_recursive) {
        parser_advance(p);
    }
    do {
        PUSH(p, &with->ctes, parse_cte(p));
    } while (take_token(p, ','));
    return with;
}
