/* parser.c: tokens, embedded SQL, and variables as the PL/pgSQL parser meets them. */
#include "plpgsql/parser.h"

#include "sql/parser.h"

/* --- Tokens --- */

void pl_advance(struct pl_parser *p) {
    p->previous_end = p->token.text.data ? p->token.text.data + p->token.text.len : NULL;
    lexer_next(&p->lexer, &p->token);
}

struct token pl_peek(const struct pl_parser *p) {
    struct lexer ahead = p->lexer;
    struct token token;
    lexer_next(&ahead, &token);
    return token;
}

bool pl_token_is(const struct token *token, const char *words) {
    struct slice rest = slice_of_string(words), word;
    while (slice_cut(&rest, ' ', &word)) {
        size_t same = 0;
        while (word.len == token->text.len && same < word.len &&
               ascii_lower(token->text.data[same]) == word.data[same]) {
            same++;
        }
        if (same > 0 && same == word.len) {
            return true;
        }
    }
    return false;
}

bool pl_at(const struct pl_parser *p, const char *words) { return pl_token_is(&p->token, words); }

bool pl_take(struct pl_parser *p, const char *words) {
    bool found = pl_at(p, words);
    if (found) {
        pl_advance(p);
    }
    return found;
}

void pl_fail(const struct pl_parser *p, const char *problem) {
    token_raise(&p->lexer, &p->token, problem);
}

void pl_expect(struct pl_parser *p, const char *words) {
    if (!pl_take(p, words)) {
        pl_fail(p, "syntax error");
    }
}

uint32_t pl_line(struct pl_parser *p) {
    for (; p->counted_to < p->token.text.data; p->counted_to++) {
        p->line += *p->counted_to == '\n';
    }
    return p->line;
}

bool pl_at_name(const struct pl_parser *p) {
    static const char reserved[] =
        "all begin by case declare else end execute for foreach from if in into loop not null or strict then to using when while";
    uint16_t kind = p->token.kind;
    return kind == TOKEN_QUOTED_NAME || kind == TOKEN_PARAMETER ||
           (kind == TOKEN_WORD && !pl_at(p, reserved));
}

static const char *take_name(struct pl_parser *p) {
    const char *name = p->token.kind == TOKEN_PARAMETER ? arena_string(p->arena, p->token.text)
                                                        : token_name(&p->lexer, &p->token);
    pl_advance(p);
    return name;
}

const char *pl_parse_name(struct pl_parser *p) {
    if (!pl_at_name(p)) {
        pl_fail(p, "syntax error");
    }
    return take_name(p);
}

struct name_list pl_parse_path(struct pl_parser *p) {
    struct name_list path = {0};
    pl_push(p, &path, pl_parse_name(p));
    while (pl_take(p, ".")) {
        pl_push(p, &path, p->token.kind == TOKEN_WORD ? take_name(p) : pl_parse_name(p));
    }
    return path;
}

const char *pl_parse_string(struct pl_parser *p) {
    if (p->token.kind != TOKEN_STRING) {
        pl_fail(p, "syntax error");
    }
    const char *text = token_string(&p->lexer, &p->token).data;
    pl_advance(p);
    return text;
}

/* --- Embedded SQL --- */

struct slice pl_scan(struct pl_parser *p, const char *stops, const char *what) {
    const char *start = p->token.text.data;
    for (int depth = 0; depth > 0 || !pl_at(p, stops); pl_advance(p)) {
        depth += (p->token.kind == '(' || p->token.kind == '[') -
                 (p->token.kind == ')' || p->token.kind == ']');
        bool is_last = p->token.kind == TOKEN_END || p->token.kind == ';';
        if (depth < 0 || (is_last && depth > 0)) {
            pl_fail(p, "mismatched parentheses");
        }
        if (is_last) {
            char *stop = arena_string(p->arena, slice_of(stops, strcspn(stops, " ")));
            for (char *c = stop; *c; c++) {
                *c = ascii_upper(*c);
            }
            pl_reject(p, SQLSTATE_SYNTAX_ERROR, "missing \"%s\" at end of SQL %s", stop, what);
        }
    }
    if (p->token.text.data == start) {
        pl_fail(p, strcmp(what, "statement") == 0 ? "missing SQL statement"
                                                  : query_format(p->query, "missing %s", what));
    }
    return slice_of(start, (size_t)(p->previous_end - start));
}

static void check_syntax(struct query *query, void *context) {
    struct pl_sql *sql = context;
    if (sql->is_expression) {
        sql->select = sql_parse_select_tail(query, slice_of_string(sql->text));
        return;
    }
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    sql_parse(query, slice_of_string(sql->text));
    arena_destroy(query_switch_arena(query, outer));
}

struct pl_sql *pl_make_sql(struct pl_parser *p, const char *text, const char *origin,
                           bool is_expression) {
    struct pl_sql *sql = ARENA_NEW(p->arena, struct pl_sql, p->code->sql_count++, text,
                                   is_expression, .names = p->names);
    struct error *error = &p->query->error;
    /* A feature that is missing matters only if the statement is reached. */
    if (!query_try(p->query, check_syntax, sql) &&
        strcmp(error->sqlstate, SQLSTATE_FEATURE_NOT_SUPPORTED) != 0) {
        error->position += error->position ? (uint32_t)(origin - p->instance->routine->body) : 0;
        err_throw(p->query, error);
    }
    return sql;
}

struct pl_sql *pl_parse_expression(struct pl_parser *p, const char *stops) {
    struct slice text = pl_scan(p, stops, "expression");
    return pl_make_sql(p, arena_string(p->arena, text), text.data, true);
}

struct pl_sql *pl_parse_query(struct pl_parser *p, const char *stops) {
    struct slice text = pl_scan(p, stops, "statement");
    return pl_make_sql(p, arena_string(p->arena, text), text.data, false);
}

/* --- Variables --- */

void pl_open_scope(struct pl_parser *p, const char *label, const struct pl_statement *owner) {
    p->names = ARENA_NEW(p->arena, struct pl_name, label, .owner = owner, .outer = p->names);
}

void pl_add_name(struct pl_parser *p, const char *name, struct pl_variable *variable) {
    p->names = ARENA_NEW(p->arena, struct pl_name, name, variable, .outer = p->names);
}

struct pl_variable *pl_new_variable(struct pl_parser *p, const char *name,
                                    const struct type *type) {
    struct pl_variable *variable =
        ARENA_NEW(p->arena, struct pl_variable, name, p->code->variables.count,
                  {routine_keep_type(p->query, p->instance, type), TYPMOD_NONE},
                  .is_dynamic = type->oid == type_record.oid, .line = pl_line(p));
    pl_push(p, &p->code->variables, variable);
    return variable;
}

struct pl_variable *pl_declare(struct pl_parser *p, const char *name, const struct type *type) {
    struct pl_variable *variable = pl_new_variable(p, name, type);
    pl_add_name(p, name, variable);
    return variable;
}

struct pl_variable *pl_peek_variable(const struct pl_parser *p) {
    struct pl_parser ahead = *p;
    uint32_t used;
    return pl_at_name(p) ? pl_find_variable(p->names, pl_parse_path(&ahead), &used) : NULL;
}

struct pl_target pl_parse_target(struct pl_parser *p) {
    uint32_t position = p->token.position, used;
    struct name_list path = pl_parse_path(p);
    struct pl_target target = {pl_find_variable(p->names, path, &used)};
    if (!target.variable) {
        err_raise_at(p->query, position, SQLSTATE_SYNTAX_ERROR, "\"%s\" is not a known variable",
                     ast_join_names(p->arena, path));
    }
    if (target.variable->is_constant) {
        err_raise_at(p->query, position, SQLSTATE_ERROR_IN_ASSIGNMENT,
                     "variable \"%s\" is declared CONSTANT", target.variable->name);
    }
    for (; used < path.count; used++) {
        pl_push(p, &target.steps, (struct pl_step){path.items[used]});
    }
    return target;
}

struct pl_target_list pl_parse_targets(struct pl_parser *p) {
    struct pl_target_list targets = {0};
    do {
        struct pl_target target = pl_parse_target(p);
        bool is_row = target.steps.count == 0 && pl_is_row(target.variable);
        if (is_row && targets.count == 0 && pl_at(p, ",")) {
            pl_reject(p, SQLSTATE_SYNTAX_ERROR,
                      "record variable cannot be part of multiple-item INTO list");
        }
        if (is_row && targets.count > 0) {
            pl_reject(p, SQLSTATE_SYNTAX_ERROR, "\"%s\" is not a scalar variable",
                      target.variable->name);
        }
        pl_push(p, &targets, target);
    } while (pl_take(p, ","));
    return targets;
}
