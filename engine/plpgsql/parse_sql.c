/* parse_sql.c: the statements that run SQL, and those on cursors. */
#include "plpgsql/parser.h"

static void parse_into(struct pl_parser *p, struct pl_statement *statement) {
    if (statement->targets.count) {
        pl_fail(p, "INTO specified more than once");
    }
    pl_expect(p, "into");
    statement->is_strict = pl_take(p, "strict");
    statement->targets = pl_parse_targets(p);
}

/* The INTO clause is blanked out, so that positions in the rest stay true. */
void pl_parse_sql(struct pl_parser *p, struct pl_statement *statement) {
    const char *start = p->token.text.data, *into_start = NULL, *into_end = NULL;
    bool may_have_body = pl_at(p, "create"), names_table = false;
    int parentheses = 0, bodies = 0;
    if (!pl_at_name(p) && !pl_at(p, "(")) {
        pl_fail(p, "syntax error");
    }
    while (!pl_at(p, ";") || parentheses > 0 || bodies > 0) {
        if (p->token.kind == TOKEN_END) {
            pl_fail(p, "unexpected end of function definition");
        }
        if (pl_at(p, "into") && !names_table) {
            into_start = p->token.text.data;
            parse_into(p, statement);
            into_end = p->previous_end;
            continue;
        }
        parentheses += pl_at(p, "(") - (parentheses > 0 && pl_at(p, ")"));
        if (may_have_body && parentheses == 0) { /* BEGIN ATOMIC has semicolons of its own. */
            bodies += pl_at(p, bodies ? "case" : "atomic") - (bodies > 0 && pl_at(p, "end"));
        }
        names_table = pl_at(p, "insert merge");
        pl_advance(p);
    }
    char *text = arena_string(p->arena, slice_of(start, (size_t)(p->previous_end - start)));
    if (into_start) {
        memset(text + (into_start - start), into_end == p->previous_end ? '\0' : ' ',
               (size_t)(into_end - into_start));
    }
    statement->kind = PL_SQL;
    statement->title = "SQL statement";
    statement->source.sql =
        pl_make_sql(p, arena_string(p->arena, slice_trim(slice_of_string(text))), start, false);
}

void pl_parse_perform(struct pl_parser *p, struct pl_statement *statement) {
    struct slice text =
        pl_at(p, ";") ? slice_of(p->token.text.data, 0) : pl_scan(p, ";", "statement");
    statement->source.sql = pl_make_sql(p, query_format(p->query, "SELECT %.*s", SLICE_ARG(text)),
                                        text.data - strlen("PERFORM"), false);
}

void pl_parse_call(struct pl_parser *p, struct pl_statement *statement) {
    statement->kind = PL_CALL;
    statement->title = pl_at(p, "call") ? "CALL" : "DO";
    statement->source.sql = pl_parse_query(p, ";");
}

static void parse_using(struct pl_parser *p, struct pl_source *source, const char *stops) {
    pl_expect(p, "using");
    do {
        pl_push(p, &source->arguments,
                pl_parse_expression(p, query_format(p->query, "%s ,", stops)));
    } while (pl_take(p, ","));
}

void pl_parse_execute(struct pl_parser *p, struct pl_statement *statement) {
    statement->source =
        (struct pl_source){pl_parse_expression(p, "; into using"), .is_dynamic = true};
    for (;;) {
        if (pl_at(p, "into") && statement->targets.count == 0) {
            parse_into(p, statement);
        } else if (pl_at(p, "using") && statement->source.arguments.count == 0) {
            parse_using(p, &statement->source, "; into");
        } else {
            return;
        }
    }
}

struct pl_source pl_parse_source(struct pl_parser *p, const char *stop) {
    if (!pl_take(p, "execute")) {
        return (struct pl_source){pl_parse_query(p, stop)};
    }
    struct pl_source source = {pl_parse_expression(p, query_format(p->query, "%s using", stop)),
                               .is_dynamic = true};
    if (pl_at(p, "using")) {
        parse_using(p, &source, stop);
    }
    return source;
}

void pl_parse_transaction_end(struct pl_parser *p, struct pl_statement *statement) {
    if (pl_take(p, "and")) {
        statement->chain = !pl_take(p, "no");
        pl_expect(p, "chain");
    }
}

/* --- Cursors --- */

enum pl_scroll pl_parse_scroll(struct pl_parser *p) {
    if (pl_take(p, "no")) {
        pl_expect(p, "scroll");
        return PL_NO_SCROLL;
    }
    return pl_take(p, "scroll") ? PL_SCROLL : PL_SCROLL_DEFAULT;
}

struct pl_variable *pl_parse_cursor(struct pl_parser *p) {
    uint32_t used;
    struct name_list path = pl_parse_path(p);
    struct pl_variable *cursor = pl_find_variable(p->names, path, &used);
    if (!cursor) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "\"%s\" is not a known variable",
                  ast_join_names(p->arena, path));
    }
    if (pl_is_row(cursor) || pl_at(p, "[")) {
        pl_reject(p, SQLSTATE_DATATYPE_MISMATCH, "cursor variable must be a simple variable");
    }
    if (cursor->type.type != &type_refcursor) {
        pl_reject(p, SQLSTATE_DATATYPE_MISMATCH,
                  "variable \"%s\" must be of type cursor or refcursor", cursor->name);
    }
    return cursor;
}

static uint32_t parse_argument_name(struct pl_parser *p, const struct pl_variable *cursor) {
    const char *name = pl_parse_name(p);
    for (uint32_t i = 0; i < cursor->arguments.count; i++) {
        if (strcmp(cursor->arguments.items[i]->name, name) == 0) {
            pl_advance(p);
            return i;
        }
    }
    pl_reject(p, SQLSTATE_SYNTAX_ERROR, "cursor \"%s\" has no argument named \"%s\"", cursor->name,
              name);
}

struct pl_source pl_parse_cursor_arguments(struct pl_parser *p, struct pl_variable *cursor) {
    uint32_t count = cursor->arguments.count;
    struct pl_source source = {
        cursor->query, .cursor = cursor,
        .arguments = {arena_array(p->arena, count, sizeof(struct pl_sql *)), count, count}};
    if (pl_take(p, "(") != (count > 0)) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "cursor \"%s\" has %sarguments", cursor->name,
                  count ? "" : "no ");
    }
    for (uint32_t i = 0; i < count; i++) {
        struct token next = pl_peek(p);
        uint32_t slot = pl_token_is(&next, ":= =>") ? parse_argument_name(p, cursor) : i;
        if (source.arguments.items[slot]) {
            pl_reject(p, SQLSTATE_SYNTAX_ERROR,
                      "value for parameter \"%s\" of cursor \"%s\" specified more than once",
                      cursor->arguments.items[slot]->name, cursor->name);
        }
        source.arguments.items[slot] = pl_parse_expression(p, ") ,");
        if (!pl_take(p, i + 1 < count ? "," : ")")) {
            pl_reject(p, SQLSTATE_SYNTAX_ERROR, "%s arguments for cursor \"%s\"",
                      i + 1 < count ? "not enough" : "too many", cursor->name);
        }
    }
    return source;
}

void pl_parse_open(struct pl_parser *p, struct pl_statement *statement) {
    struct pl_variable *cursor = statement->variable = pl_parse_cursor(p);
    if (cursor->query) {
        statement->scroll = cursor->scroll;
        statement->source = pl_parse_cursor_arguments(p, cursor);
        return;
    }
    statement->scroll = pl_parse_scroll(p);
    if (!pl_take(p, "for")) {
        pl_fail(p, "syntax error, expected \"FOR\"");
    }
    statement->source = pl_parse_source(p, ";");
}

/* Returns whether it may pass over more than one row. */
static bool parse_direction(struct pl_parser *p, struct pl_statement *statement) {
    statement->fetch.count = pl_at(p, "last") ? -1 : 1;
    statement->fetch.direction = pl_at(p, "prior backward")        ? AST_FETCH_BACKWARD
                                 : pl_at(p, "first last absolute") ? AST_FETCH_ABSOLUTE
                                 : pl_at(p, "relative")            ? AST_FETCH_RELATIVE
                                                                   : AST_FETCH_FORWARD;
    if (pl_take(p, "next prior first last")) {
        return false;
    }
    bool is_single = pl_take(p, "absolute relative");
    bool has_keyword = is_single || pl_take(p, "forward backward");
    if (!is_single && (pl_at(p, "from in") || (!has_keyword && pl_peek_variable(p)))) {
        return false;
    }
    if (!is_single && pl_take(p, "all")) {
        statement->fetch.count = AST_FETCH_ALL;
    } else {
        statement->expr = pl_parse_expression(p, "from in");
    }
    return !is_single;
}

static bool parse_movement(struct pl_parser *p, struct pl_statement *statement) {
    bool passes_many = parse_direction(p, statement);
    pl_take(p, "from in");
    statement->variable = pl_parse_cursor(p);
    return passes_many;
}

void pl_parse_move(struct pl_parser *p, struct pl_statement *statement) {
    parse_movement(p, statement);
}

void pl_parse_fetch(struct pl_parser *p, struct pl_statement *statement) {
    if (parse_movement(p, statement)) {
        pl_reject(p, SQLSTATE_FEATURE_NOT_SUPPORTED, "FETCH statement cannot return multiple rows");
    }
    pl_expect(p, "into");
    statement->targets = pl_parse_targets(p);
}

void pl_parse_close(struct pl_parser *p, struct pl_statement *statement) {
    statement->variable = pl_parse_cursor(p);
}
