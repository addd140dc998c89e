/* parse_control.c: assignment, branches, loops and RETURN, and the choice of a statement. */
#include "plpgsql/parser.h"

/* --- Assignment --- */

static struct pl_step parse_subscript(struct pl_parser *p) {
    struct pl_step step = {.upper = pl_at(p, ":") ? NULL : pl_parse_expression(p, "] :")};
    if (pl_take(p, ":")) {
        step = (struct pl_step){.is_slice = true,
                                .lower = step.upper,
                                .upper = pl_at(p, "]") ? NULL : pl_parse_expression(p, "]")};
    }
    pl_expect(p, "]");
    return step;
}

static void parse_assignment(struct pl_parser *p, struct pl_statement *statement) {
    struct pl_target target = pl_parse_target(p);
    while (!pl_take(p, ":= =")) {
        if (pl_take(p, "[")) {
            pl_push(p, &target.steps, parse_subscript(p));
            continue;
        }
        pl_expect(p, ".");
        struct name_list fields = pl_parse_path(p);
        list_each(field, fields) {
            pl_push(p, &target.steps, (struct pl_step){*field});
        }
    }
    statement->kind = PL_ASSIGN;
    statement->title = "assignment";
    pl_push(p, &statement->targets, target);
    statement->expr = pl_parse_expression(p, ";");
}

/* --- Branches --- */

static void parse_branch(struct pl_parser *p, struct pl_statement *statement,
                         struct pl_sql *condition) {
    pl_expect(p, condition ? "then" : "else");
    pl_push(p, &statement->branches, (struct pl_branch){condition, pl_parse_statements(p)});
}

static void parse_last_branch(struct pl_parser *p, struct pl_statement *statement,
                              const char *keyword) {
    if (pl_at(p, "else")) {
        parse_branch(p, statement, NULL);
    }
    pl_expect(p, "end");
    pl_expect(p, keyword);
}

static void parse_if(struct pl_parser *p, struct pl_statement *statement) {
    do {
        parse_branch(p, statement, pl_parse_expression(p, "then"));
    } while (pl_take(p, "elsif elseif"));
    parse_last_branch(p, statement, "if");
}

/* Whether the operand is among the values that follow. */
static struct pl_sql *parse_case_values(struct pl_parser *p, struct pl_variable *operand) {
    const struct pl_name *outside = p->names;
    struct slice values = pl_scan(p, "then", "expression");
    pl_add_name(p, operand->name, operand);
    struct pl_sql *test =
        pl_make_sql(p, query_format(p->query, "\"%s\" IN (%.*s)", operand->name, SLICE_ARG(values)),
                    values.data, true);
    p->names = outside;
    return test;
}

static void parse_case(struct pl_parser *p, struct pl_statement *statement) {
    if (!pl_at(p, "when")) {
        statement->expr = pl_parse_expression(p, "when");
        statement->variable = pl_new_variable(p, "CASE operand", &type_text);
        statement->variable->is_dynamic = true;
    }
    while (pl_take(p, "when")) {
        parse_branch(p, statement,
                     statement->expr ? parse_case_values(p, statement->variable)
                                     : pl_parse_expression(p, "then"));
    }
    parse_last_branch(p, statement, "case");
}

/* --- Loops. Each parses what comes before the word LOOP. --- */

static void parse_nothing(struct pl_parser *p, struct pl_statement *statement) {}

static void parse_while(struct pl_parser *p, struct pl_statement *statement) {
    statement->expr = pl_parse_expression(p, "loop");
}

static const char *parse_loop_variable(struct pl_parser *p, const char *refusal) {
    const char *name = pl_parse_name(p);
    if (pl_at(p, ",")) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "%s FOR loop must have only one target variable",
                  refusal);
    }
    pl_expect(p, "in");
    return name;
}

static void parse_integer_loop(struct pl_parser *p, struct pl_statement *statement) {
    const char *name = parse_loop_variable(p, "integer");
    statement->kind = PL_FOR_INTEGER;
    statement->title = "FOR with integer loop variable";
    statement->range.is_reverse = pl_take(p, "reverse");
    statement->range.from = pl_parse_expression(p, "..");
    pl_expect(p, "..");
    statement->range.to = pl_parse_expression(p, "loop by");
    statement->range.step = pl_take(p, "by") ? pl_parse_expression(p, "loop") : NULL;
    statement->variable = pl_declare(p, name, &type_int4);
}

static void parse_cursor_loop(struct pl_parser *p, struct pl_statement *statement) {
    const char *name = parse_loop_variable(p, "cursor");
    struct pl_variable *cursor = pl_parse_cursor(p);
    if (!cursor->query) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "cursor FOR loop must use a bound cursor variable");
    }
    statement->title = "FOR over cursor";
    statement->source = pl_parse_cursor_arguments(p, cursor);
    pl_push(p, &statement->targets, (struct pl_target){pl_declare(p, name, &type_record)});
}

static void parse_row_loop(struct pl_parser *p, struct pl_statement *statement) {
    if (pl_at_name(p) && !pl_peek_variable(p) && pl_peek(p).kind != ',') {
        pl_reject(
            p, SQLSTATE_SYNTAX_ERROR,
            "loop variable of loop over rows must be a record variable or list of scalar variables");
    }
    statement->targets = pl_parse_targets(p);
    pl_expect(p, "in");
    if (pl_at(p, "reverse")) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "cannot specify REVERSE in query FOR loop");
    }
    statement->source = pl_parse_source(p, "loop");
    statement->title =
        statement->source.is_dynamic ? "FOR over EXECUTE statement" : "FOR over SELECT rows";
}

static void parse_for(struct pl_parser *p, struct pl_statement *statement) {
    struct pl_parser ahead = *p;
    do {
        pl_parse_path(&ahead);
    } while (pl_take(&ahead, ","));
    pl_expect(&ahead, "in");
    const struct pl_variable *cursor = pl_peek_variable(&ahead);
    if (cursor && cursor->type.type == &type_refcursor) {
        parse_cursor_loop(p, statement);
        return;
    }
    pl_scan(&ahead, "loop ..", "expression");
    (pl_at(&ahead, "..") ? parse_integer_loop : parse_row_loop)(p, statement);
}

static void parse_foreach(struct pl_parser *p, struct pl_statement *statement) {
    statement->targets = pl_parse_targets(p);
    if (pl_take(p, "slice")) {
        if (p->token.kind != TOKEN_INTEGER || p->token.integer > INT32_MAX) {
            pl_fail(p, "syntax error");
        }
        statement->slice = (uint32_t)p->token.integer;
        pl_advance(p);
    }
    pl_expect(p, "in");
    pl_expect(p, "array");
    statement->expr = pl_parse_expression(p, "loop");
}

static bool is_loop(const struct pl_statement *statement) {
    return statement->kind >= PL_LOOP && statement->kind <= PL_FOREACH;
}

static void parse_exit(struct pl_parser *p, struct pl_statement *statement) {
    const char *label = pl_at_name(p) ? pl_parse_name(p) : NULL;
    const struct pl_name *scope = p->names;
    while (scope && (scope->variable || !(label ? scope->name && strcmp(scope->name, label) == 0
                                                : scope->owner && is_loop(scope->owner)))) {
        scope = scope->outer;
    }
    if (!scope && label) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR,
                  "there is no label \"%s\" attached to any block or loop enclosing this statement",
                  label);
    }
    if (!scope) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "%s cannot be used outside a loop%s", statement->title,
                  statement->kind == PL_EXIT ? ", unless it has a label" : "");
    }
    statement->destination = scope->owner ? scope->owner : p->code->block;
    if (statement->kind == PL_CONTINUE && !is_loop(statement->destination)) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "block label \"%s\" cannot be used in CONTINUE", label);
    }
    statement->expr = pl_take(p, "when") ? pl_parse_expression(p, ";") : NULL;
}

/* --- RETURN --- */

static void parse_set_return(struct pl_parser *p, struct pl_statement *statement) {
    bool is_query = pl_at(p, "query");
    statement->kind = is_query ? PL_RETURN_QUERY : PL_RETURN_NEXT;
    statement->title = is_query ? "RETURN QUERY" : "RETURN NEXT";
    if (!p->instance->routine->returns_set) {
        pl_reject(p, SQLSTATE_DATATYPE_MISMATCH, "cannot use %s in a non-SETOF function",
                  statement->title);
    }
    pl_advance(p);
    if (is_query) {
        statement->source = pl_parse_source(p, ";");
    } else if (p->code->outputs.count == 0) {
        statement->expr = pl_parse_expression(p, ";");
    } else if (!pl_at(p, ";")) {
        pl_reject(p, SQLSTATE_DATATYPE_MISMATCH,
                  "RETURN NEXT cannot have a parameter in function with OUT parameters");
    }
}

static void parse_return(struct pl_parser *p, struct pl_statement *statement) {
    const struct routine *routine = p->instance->routine;
    if (pl_at(p, "next query") && !pl_peek_variable(p)) {
        parse_set_return(p, statement);
        return;
    }
    bool is_procedure = routine->kind == ROUTINE_PROCEDURE;
    const char *valueless = routine->returns_set               ? "function returning set"
                            : is_procedure                     ? "a procedure"
                            : routine->result == type_void.oid ? "function returning void"
                            : p->code->outputs.count           ? "function with OUT parameters"
                                                               : NULL;
    if (!valueless) {
        statement->expr = pl_parse_expression(p, ";");
    } else if (!pl_at(p, ";")) {
        pl_reject(p, is_procedure ? SQLSTATE_SYNTAX_ERROR : SQLSTATE_DATATYPE_MISMATCH,
                  "RETURN cannot have a parameter in %s", valueless);
    }
}

/* --- Statements --- */

static const struct keyword_statement {
    const char *word, *title;
    enum pl_kind kind;
    pl_statement_parser *parse;
} keyword_statements[] = {
    {"if", "IF", PL_IF, parse_if},
    {"case", "CASE", PL_CASE, parse_case},
    {"loop", "LOOP", PL_LOOP, parse_nothing},
    {"while", "WHILE", PL_LOOP, parse_while},
    {"for", "FOR", PL_FOR_ROWS, parse_for},
    {"foreach", "FOREACH over array", PL_FOREACH, parse_foreach},
    {"exit", "EXIT", PL_EXIT, parse_exit},
    {"continue", "CONTINUE", PL_CONTINUE, parse_exit},
    {"return", "RETURN", PL_RETURN, parse_return},
    {"raise", "RAISE", PL_RAISE, pl_parse_raise},
    {"assert", "ASSERT", PL_ASSERT, pl_parse_assert},
    {"perform", "PERFORM", PL_PERFORM, pl_parse_perform},
    {"execute", "EXECUTE", PL_SQL, pl_parse_execute},
    {"get", "GET DIAGNOSTICS", PL_DIAGNOSTICS, pl_parse_diagnostics},
    {"open", "OPEN", PL_OPEN, pl_parse_open},
    {"fetch", "FETCH", PL_FETCH, pl_parse_fetch},
    {"move", "MOVE", PL_FETCH, pl_parse_move},
    {"close", "CLOSE", PL_CLOSE, pl_parse_close},
    {"commit", "COMMIT", PL_COMMIT, pl_parse_transaction_end},
    {"rollback", "ROLLBACK", PL_ROLLBACK, pl_parse_transaction_end},
    {"null", "NULL", PL_NULL, parse_nothing},
};

static void parse_loop(struct pl_parser *p, struct pl_statement *statement,
                       pl_statement_parser *parse_head, const char *label) {
    const struct pl_name *outside = p->names;
    pl_open_scope(p, label, statement);
    pl_take(p, "while for foreach");
    parse_head(p, statement);
    pl_expect(p, "loop");
    statement->body = pl_parse_statements(p);
    pl_expect(p, "end");
    pl_expect(p, "loop");
    pl_parse_end_label(p, label);
    p->names = outside;
}

static const struct keyword_statement *find_keyword(const struct pl_parser *p) {
    for (size_t i = 0; i < COUNT_OF(keyword_statements); i++) {
        if (pl_at(p, keyword_statements[i].word)) {
            return &keyword_statements[i];
        }
    }
    return NULL;
}

static bool at_assignment(const struct pl_parser *p) {
    struct token next = pl_peek(p);
    return pl_at_name(p) && pl_token_is(&next, ":= = [ .");
}

static void parse_statement(struct pl_parser *p, struct pl_statement *statement) {
    const char *label = pl_parse_label(p);
    const struct keyword_statement *keyword = find_keyword(p);
    statement->line = pl_line(p);
    if (label && !pl_at(p, "declare begin loop while for foreach")) {
        pl_fail(p, "syntax error");
    }
    if (pl_at(p, "declare begin")) {
        pl_parse_block(p, statement, label);
    } else if (at_assignment(p)) {
        parse_assignment(p, statement);
    } else if (!keyword) {
        (pl_at(p, "call do") ? pl_parse_call : pl_parse_sql)(p, statement);
    } else {
        statement->kind = keyword->kind;
        statement->title = keyword->title;
        if (is_loop(statement)) {
            parse_loop(p, statement, keyword->parse, label);
        } else {
            pl_advance(p);
            keyword->parse(p, statement);
        }
    }
    pl_expect(p, ";");
}

struct pl_statement_list pl_parse_statements(struct pl_parser *p) {
    struct pl_statement_list statements = {0};
    query_check_stack(p->query);
    while (p->token.kind != TOKEN_END &&
           (!pl_at(p, "end else elsif elseif when exception") || at_assignment(p))) {
        query_check_interrupt(p->query);
        struct pl_statement *statement = arena_zalloc(p->arena, sizeof *statement);
        parse_statement(p, statement);
        pl_push(p, &statements, statement);
    }
    return statements;
}
