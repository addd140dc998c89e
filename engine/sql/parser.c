/* parser.c: the ways into the grammar, and the choice of a statement by its first word. */
#include "sql/grammar.h"

static statement_parser *const statement_parsers[KEYWORD_COUNT] = {
    [KW_ABORT] = parse_abort,
    [KW_ALTER] = parse_alter,
    [KW_ANALYSE] = parse_analyze,
    [KW_ANALYZE] = parse_analyze,
    [KW_BEGIN] = parse_begin,
    [KW_CALL] = parse_call_statement,
    [KW_CHECKPOINT] = parse_checkpoint,
    [KW_CLOSE] = parse_close,
    [KW_CLUSTER] = parse_cluster,
    [KW_COMMENT] = parse_comment,
    [KW_COMMIT] = parse_commit,
    [KW_COPY] = parse_copy,
    [KW_CREATE] = parse_create,
    [KW_DEALLOCATE] = parse_deallocate,
    [KW_DECLARE] = parse_declare,
    [KW_DISCARD] = parse_discard,
    [KW_DO] = parse_do,
    [KW_DROP] = parse_drop,
    [KW_END] = parse_commit,
    [KW_EXECUTE] = parse_execute,
    [KW_EXPLAIN] = parse_explain,
    [KW_FETCH] = parse_fetch,
    [KW_GRANT] = parse_grant,
    [KW_LISTEN] = parse_listen,
    [KW_LOCK] = parse_lock,
    [KW_MOVE] = parse_move,
    [KW_NOTIFY] = parse_notify,
    [KW_PREPARE] = parse_prepare,
    [KW_REASSIGN] = parse_reassign,
    [KW_REFRESH] = parse_refresh,
    [KW_REINDEX] = parse_reindex,
    [KW_RELEASE] = parse_release,
    [KW_RESET] = parse_reset,
    [KW_REVOKE] = parse_revoke,
    [KW_ROLLBACK] = parse_rollback,
    [KW_SAVEPOINT] = parse_savepoint,
    [KW_SET] = parse_set,
    [KW_SHOW] = parse_show,
    [KW_START] = parse_start,
    [KW_TRUNCATE] = parse_truncate,
    [KW_UNLISTEN] = parse_unlisten,
    [KW_VACUUM] = parse_vacuum,
};

static const struct missing_feature missing_statements[] = {
    {{KW_LOAD}, "LOAD"},
    {{KW_IMPORT, KW_FOREIGN}, "IMPORT FOREIGN SCHEMA"},
    {{KW_SECURITY, KW_LABEL}, "SECURITY LABEL"},
    {{KW_COMMIT, KW_PREPARED}, "two-phase commit"},
    {{KW_ROLLBACK, KW_PREPARED}, "two-phase commit"},
};

struct ast_statement *parse_statement_with(struct parser *p, statement_parser *parse) {
    query_check_stack(p->query);
    struct ast_statement *statement = NEW(p, ast_statement, .position = here(p));
    parse(p, statement);
    statement->text = parser_text_since(p, statement->position);
    return statement;
}

static void parse_only_query(struct parser *p, struct ast_statement *out) {
    out->kind = AST_SELECT;
    out->select = parse_query(p);
}

/* A SELECT INTO becomes the CREATE TABLE AS that it means. */
static void parse_top_data(struct parser *p, struct ast_statement *out) {
    parse_data(p, out);
    struct ast_select *first = out->kind == AST_SELECT ? out->select : NULL;
    while (first && first->left) {
        first = first->left;
    }
    if (!first || !first->into) {
        return;
    }
    out->text = parser_text_since(p, out->position);
    struct ast_statement *query = arena_copy(p->arena, out, sizeof *out);
    out->kind = AST_CREATE_TABLE_AS;
    out->create_table = NEW(p, ast_create_table, .relation = first->into, .query = query,
                            .persistence = first->into_persistence, .is_select_into = true);
    first->into = NULL;
    first->into_persistence = AST_PERMANENT;
}

static void parse_any(struct parser *p, struct ast_statement *out) {
    const char *missing = take_missing_feature(p, missing_statements);
    if (missing) {
        err_raise_unsupported(p->query, "%s", missing);
    }
    statement_parser *parse = statement_parsers[p->token.keyword];
    if (parse) {
        parser_advance(p);
        parse(p, out);
    } else {
        parse_top_data(p, out);
    }
}

struct ast_statement *parse_statement(struct parser *p) {
    return parse_statement_with(p, parse_any);
}

struct ast_statement *parse_data_statement(struct parser *p) {
    return parse_statement_with(p, parse_data);
}

struct ast_statement *parse_top_data_statement(struct parser *p) {
    return parse_statement_with(p, parse_top_data);
}

struct ast_statement *parse_query_statement(struct parser *p) {
    return parse_statement_with(p, parse_only_query);
}

struct ast_statement_list sql_parse(struct query *query, struct slice text) {
    struct parser p = parser_open(query, text);
    struct ast_statement_list statements = {0};
    do {
        if (!at_statement_end(&p)) {
            PUSH(&p, &statements, parse_statement(&p));
        }
    } while (take_token(&p, ';'));
    expect_token(&p, TOKEN_END);
    return statements;
}

struct ast_expr *sql_parse_expression(struct query *query, struct slice text) {
    struct parser p = parser_open(query, text);
    struct ast_expr *expr = parse_expr(&p);
    expect_token(&p, TOKEN_END);
    return expr;
}

struct ast_type *sql_parse_type_name(struct query *query, struct slice text) {
    struct parser p = parser_open(query, text);
    if (at_token(&p, TOKEN_END) || at(&p, KW_SETOF)) {
        parser_reject(&p, 0, "invalid type name \"%.*s\"", SLICE_ARG(text));
    }
    struct ast_type *type = parse_type(&p);
    expect_token(&p, TOKEN_END);
    return type;
}

struct ast_statement_list sql_parse_routine_body(struct query *query, struct slice text) {
    struct parser p = parser_open(query, text);
    struct ast_statement_list body = parse_routine_body(&p);
    expect_token(&p, TOKEN_END);
    return body;
}

struct ast_select *sql_parse_select_tail(struct query *query, struct slice text) {
    struct parser p = parser_open(query, text);
    struct ast_select *select = parse_query_continuation(&p, parse_select_body(&p, here(&p)));
    expect_token(&p, TOKEN_END);
    return select;
}
