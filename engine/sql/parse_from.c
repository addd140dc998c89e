/* parse_from.c: the items of FROM, and their joins. */
#include "sql/grammar.h"

static struct ast_from *parse_table_primary(struct parser *p);
static struct ast_from *take_joins(struct parser *p, struct ast_from *left);

static struct ast_from *new_from(struct parser *p, enum ast_from_kind kind, uint32_t position) {
    struct ast_from *from = arena_zalloc(p->arena, sizeof *from);
    from->kind = kind;
    from->position = position;
    return from;
}

static struct ast_alias take_alias(struct parser *p) {
    struct ast_alias alias = {0};
    if (take(p, KW_AS) || at_name(p)) {
        alias.name = parse_name(p);
        alias.columns = take_column_list(p);
    }
    return alias;
}

/* ---- Tables and functions ---- */

static struct ast_sample *parse_sample(struct parser *p) {
    struct ast_sample *sample = NEW(p, ast_sample, .position = here(p));
    sample->method = parse_function_name(p);
    sample->args = parse_exprs_in_parentheses(p);
    sample->repeatable = take(p, KW_REPEATABLE) ? parse_expr_in_parentheses(p) : NULL;
    return sample;
}

static struct ast_from *finish_table(struct parser *p, struct ast_relation *relation) {
    struct ast_from *from = new_from(p, AST_FROM_TABLE, relation->position);
    from->table.relation = relation;
    from->alias = take_alias(p);
    from->table.sample = take(p, KW_TABLESAMPLE) ? parse_sample(p) : NULL;
    return from;
}

/* After a function, an alias may give its columns types as well as names. */
static struct ast_from *finish_function(struct parser *p, struct ast_from *from) {
    from->function.with_ordinality = take(p, KW_WITH, KW_ORDINALITY);
    bool has_as = take(p, KW_AS);
    if (has_as && at_token(p, '(')) {
        from->function.columns = parse_fields(p);
    } else if (has_as || at_name(p)) {
        from->alias.name = parse_name(p);
        if (at_token(p, '(') && !at_list_of_names(p)) {
            from->function.columns = parse_fields(p);
        } else {
            from->alias.columns = take_column_list(p);
        }
    }
    return from;
}

static struct ast_from *parse_rows_from(struct parser *p, uint32_t position) {
    struct ast_from *from = new_from(p, AST_FROM_FUNCTION, position);
    from->function.is_rows_from = true;
    expect_token(p, '(');
    do {
        struct name_list name;
        struct ast_from_function function = {.call = parse_name_or_call(p, &name)};
        if (!function.call) {
            parser_fail(p);
        }
        if (take(p, KW_AS)) {
            function.columns = parse_fields(p);
        }
        PUSH(p, &from->function.calls, function);
    } while (take_token(p, ','));
    expect_token(p, ')');
    return finish_function(p, from);
}

static struct ast_from *parse_table_or_function(struct parser *p, bool is_lateral) {
    uint32_t position = here(p);
    if (take(p, KW_ROWS, KW_FROM)) {
        return parse_rows_from(p, position);
    }
    if (!is_lateral && at(p, KW_ONLY)) {
        return finish_table(p, parse_relation_tree(p));
    }
    struct name_list name;
    struct ast_expr *call = take_json_call(p, true);
    if (call || (call = parse_name_or_call(p, &name))) {
        struct ast_from *from = new_from(p, AST_FROM_FUNCTION, position);
        PUSH(p, &from->function.calls, (struct ast_from_function){.call = call});
        return finish_function(p, from);
    }
    if (is_lateral) {
        parser_fail(p);
    }
    take_token(p, '*');
    return finish_table(p, parser_relation_named(p, name, position));
}

/* ---- Parentheses ---- */

static bool is_unnamed_subquery(const struct ast_from *from) {
    return from->kind == AST_FROM_SUBQUERY && !from->alias.name;
}

static struct ast_from *require_alias(struct parser *p, struct ast_from *from) {
    if (is_unnamed_subquery(from)) {
        bool is_values = from->subquery->kind == AST_SELECT_VALUES;
        struct error error = {
            .sqlstate = SQLSTATE_SYNTAX_ERROR,
            .hint = is_values ? "For example, FROM (VALUES ...) [AS] foo."
                              : "For example, FROM (SELECT ...) [AS] foo.",
            .position = from->position,
        };
        err_raise_with(p->query, error, "%s in FROM must have an alias",
                       is_values ? "VALUES" : "subquery");
    }
    return from;
}

/* A query or a join. A query in further parentheses could begin either, and has begun a join only
 * if an alias follows it. */
static struct ast_from *parse_enclosed(struct parser *p, bool is_lateral) {
    uint32_t position = here(p);
    struct ast_from *from;
    expect_token(p, '(');
    if (is_lateral || at_query(p)) {
        from = new_from(p, AST_FROM_SUBQUERY, position);
        from->subquery = parse_query(p);
    } else {
        from = parse_table_primary(p);
        if (is_unnamed_subquery(from) && !from->is_lateral &&
            (at_token(p, ')') || at_query_continuation(p))) {
            from->subquery = parse_query_continuation(p, from->subquery);
            from->position = position;
        } else {
            from = take_joins(p, require_alias(p, from));
            if (from->kind != AST_FROM_JOIN || from->alias.name) {
                parser_fail(p);
            }
        }
    }
    expect_token(p, ')');
    from->alias = take_alias(p);
    return from;
}

static struct ast_from *parse_table_primary(struct parser *p) {
    query_check_stack(p->query);
    bool is_lateral = take(p, KW_LATERAL);
    struct ast_from *from =
        at_token(p, '(') ? parse_enclosed(p, is_lateral) : parse_table_or_function(p, is_lateral);
    from->is_lateral = is_lateral;
    return from;
}

/* ---- Joins ---- */

static enum ast_join_kind parse_join_kind(struct parser *p) {
    static const struct choice outer_kinds[] = {
        {{KW_LEFT}, AST_JOIN_LEFT},
        {{KW_RIGHT}, AST_JOIN_RIGHT},
        {{KW_FULL}, AST_JOIN_FULL},
    };
    enum ast_join_kind kind = take_choice(p, outer_kinds, AST_JOIN_INNER);
    skip(p, kind == AST_JOIN_INNER ? KW_INNER : KW_OUTER);
    expect(p, KW_JOIN);
    return kind;
}

static void parse_join_condition(struct parser *p, struct ast_from *from) {
    if (take(p, KW_USING)) {
        from->join.using_columns = parse_column_list(p);
        from->join.using_alias = take(p, KW_AS) ? parse_name(p) : NULL;
    } else {
        expect(p, KW_ON);
        from->join.on = parse_expr(p);
    }
}

/* A join that needs a condition takes every join before that condition into its right side. */
static struct ast_from *take_joins(struct parser *p, struct ast_from *left) {
    while (at_any(p, KW_JOIN, KW_INNER, KW_LEFT, KW_RIGHT, KW_FULL, KW_CROSS, KW_NATURAL)) {
        struct ast_from *from = new_from(p, AST_FROM_JOIN, here(p));
        from->join.left = left;
        bool is_cross = take(p, KW_CROSS);
        if (is_cross) {
            expect(p, KW_JOIN);
        } else {
            from->join.is_natural = take(p, KW_NATURAL);
            from->join.kind = parse_join_kind(p);
        }
        if (is_cross || from->join.is_natural) {
            from->join.right = require_alias(p, parse_table_primary(p));
        } else {
            from->join.right = parse_from_item(p);
            parse_join_condition(p, from);
        }
        left = from;
    }
    return left;
}

struct ast_from *parse_from_item(struct parser *p) {
    return take_joins(p, require_alias(p, parse_table_primary(p)));
}

struct ast_from_list parse_from_items(struct parser *p) {
    struct ast_from_list items = {0};
    do {
        PUSH(p, &items, parse_from_item(p));
    } while (take_token(p, ','));
    return items;
}
