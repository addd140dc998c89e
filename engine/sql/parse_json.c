/* parse_json.c: the standard's JSON constructors and query functions. Their words are matched by
 * spelling, so that none is taken from the names that PostgreSQL 15 allows. */
#include "sql/ast_json.h"
#include "sql/grammar.h"

static bool token_spells(const struct token *token, const char *word) {
    return token->kind == TOKEN_WORD && slice_equal_fold(token->text, word);
}

bool take_word(struct parser *p, const char *word) {
    return token_spells(&p->token, word) && take_token(p, TOKEN_WORD);
}

static void expect_word(struct parser *p, const char *word) {
    if (!take_word(p, word)) {
        parser_fail(p);
    }
}

/* ---- Shared clauses ---- */

/* FORMAT JSON [ENCODING UTF8] */
static struct ast_json_value take_format(struct parser *p, struct ast_expr *expr) {
    struct ast_json_value value = {expr, .is_formatted = take_word(p, "format")};
    if (value.is_formatted) {
        expect_word(p, "json");
        value.has_encoding = take(p, KW_ENCODING);
    }
    uint32_t position = here(p);
    if (value.has_encoding && !take_word(p, "utf8")) {
        const char *name = parse_name(p);
        if (strcmp(name, "utf16") == 0 || strcmp(name, "utf32") == 0) {
            parser_refuse(p, position, "unsupported JSON encoding");
        }
        err_raise_at(p->query, position, SQLSTATE_INVALID_PARAMETER_VALUE,
                     "unrecognized JSON encoding: %s", name);
    }
    return value;
}

static void parse_value(struct parser *p, struct ast_json *json) {
    PUSH(p, &json->values, take_format(p, parse_expr(p)));
}

/* Returns whether FORMAT JSON followed. */
static bool take_returning(struct parser *p, struct ast_json *json) {
    json->clause.type = take(p, KW_RETURNING) ? parse_type(p) : NULL;
    return json->clause.type && take_format(p, NULL).is_formatted;
}

bool take_unique_keys(struct parser *p) {
    bool is_unique = take(p, KW_WITH, KW_UNIQUE);
    if (is_unique || take(p, KW_WITHOUT, KW_UNIQUE)) {
        take_word(p, "keys");
    }
    return is_unique;
}

static void take_on_null(struct parser *p, struct ast_json *json, bool is_absent_by_default) {
    bool is_absent = take_word(p, "absent");
    json->absent_on_null = is_absent_by_default;
    if (is_absent || take(p, KW_NULL)) {
        expect(p, KW_ON, KW_NULL);
        json->absent_on_null = is_absent;
    }
}

/* ---- Constructors. Each reads what is in the parentheses. ---- */

static struct ast_json *new_json(struct parser *p, enum json_form form, const char *name,
                                 uint32_t position) {
    return NEW(p, ast_json, {parser_system_name(p, name), .is_sql_syntax = true},
               {form, .position = position});
}

static struct ast_expr *new_json_expr(struct parser *p, struct ast_json *json) {
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_CALL, json->clause.position);
    expr->call = &json->call;
    return expr;
}

static void parse_json_text(struct parser *p, struct ast_json *json) {
    parse_value(p, json);
    json->unique_keys = take_unique_keys(p);
}

static void parse_scalar(struct parser *p, struct ast_json *json) {
    PUSH(p, &json->values, (struct ast_json_value){parse_expr(p)});
}

static void parse_serialize(struct parser *p, struct ast_json *json) {
    parse_value(p, json);
    take_returning(p, json);
}

static void parse_field_value(struct parser *p, struct ast_json *json) {
    if (!take_token(p, ':')) {
        expect(p, KW_VALUE);
    }
    parse_value(p, json);
}

static void parse_object_options(struct parser *p, struct ast_json *json) {
    take_on_null(p, json, false);
    json->unique_keys = take_unique_keys(p);
    take_returning(p, json);
}

/* PostgreSQL's older json_object(text[]) begins in the same way, and is a plain call. */
static void parse_json_object(struct parser *p, struct ast_json *json) {
    if (at_token(p, ')') || at(p, KW_RETURNING)) {
        take_returning(p, json);
        return;
    }
    parse_scalar(p, json);
    if (at_token(p, ',') || at_token(p, ')')) {
        json->call = (struct ast_call){parser_single_name(p, "json_object")};
        PUSH(p, &json->call.args, json->values.items[0].expr);
        while (take_token(p, ',')) {
            PUSH(p, &json->call.args, parse_expr(p));
        }
        return;
    }
    for (parse_field_value(p, json); take_token(p, ','); parse_field_value(p, json)) {
        parse_scalar(p, json);
    }
    parse_object_options(p, json);
}

static void parse_object_aggregate(struct parser *p, struct ast_json *json) {
    parse_scalar(p, json);
    parse_field_value(p, json);
    parse_object_options(p, json);
}

/* JSON_ARRAY(query) is (SELECT JSON_ARRAYAGG(a) FROM (query) q(a)). */
static void parse_array_of_query(struct parser *p, struct ast_json *json) {
    uint32_t position = json->clause.position;
    struct ast_from *from = NEW(p, ast_from, AST_FROM_SUBQUERY, {"q", parser_single_name(p, "a")},
                                .position = position);
    from->subquery = parse_query(p);
    struct ast_expr *column = parser_new_expr(p, AST_EXPR_COLUMN, position);
    column->column.names = from->alias.columns;
    struct ast_json *aggregate = new_json(p, JSON_FORM_ARRAYAGG, "json_arrayagg", position);
    aggregate->absent_on_null = true;
    PUSH(p, &aggregate->values, take_format(p, column));
    take_returning(p, aggregate);

    struct ast_select *select = NEW(p, ast_select, AST_SELECT_PLAIN, position);
    PUSH(p, &select->targets, (struct ast_target){new_json_expr(p, aggregate), NULL, position});
    PUSH(p, &select->from, from);
    json->subquery = parser_new_expr(p, AST_EXPR_SUBQUERY, position);
    json->subquery->subquery.kind = AST_SUBQUERY_SCALAR;
    json->subquery->subquery.select = select;
}

static void parse_array(struct parser *p, struct ast_json *json) {
    if (at_query(p)) {
        parse_array_of_query(p, json);
        return;
    }
    if (!at_token(p, ')') && !at(p, KW_RETURNING)) {
        do {
            parse_value(p, json);
        } while (take_token(p, ','));
        take_on_null(p, json, true);
    }
    take_returning(p, json);
}

static void parse_array_aggregate(struct parser *p, struct ast_json *json) {
    parse_value(p, json);
    json->call.order_by = take_order_by(p);
    take_on_null(p, json, true);
    take_returning(p, json);
}

/* ---- Query functions ---- */

/* Returns whether either was written. */
static bool take_wrapper_and_quotes(struct parser *p, struct ast_json_clause *clause) {
    uint32_t start = here(p);
    bool wraps = take(p, KW_WITH);
    if (wraps) {
        clause->wrapper = take_word(p, "conditional") ? JSON_WRAP_IF_MANY : JSON_WRAP_ALWAYS;
    }
    if (clause->wrapper == JSON_WRAP_ALWAYS) {
        take_word(p, "unconditional");
    }
    if (wraps || take(p, KW_WITHOUT)) {
        skip(p, KW_ARRAY);
        expect_word(p, "wrapper");
    }
    clause->omits_quotes = take_word(p, "omit");
    if (clause->omits_quotes || take_word(p, "keep")) {
        expect_word(p, "quotes");
        if (take(p, KW_ON)) {
            expect_word(p, "scalar");
            expect_word(p, "string");
        }
    }
    if (wraps && clause->omits_quotes) {
        parser_reject(p, clause->position,
                      "SQL/JSON QUOTES behavior must not be specified when WITH WRAPPER is used");
    }
    return here(p) != start;
}

static struct ast_json_behavior take_behavior(struct parser *p) {
    static const struct choice keywords[] = {
        {{KW_NULL}, JSON_GIVE_NULL},       {{KW_TRUE}, JSON_GIVE_TRUE},
        {{KW_FALSE}, JSON_GIVE_FALSE},     {{KW_UNKNOWN}, JSON_GIVE_UNKNOWN},
        {{KW_DEFAULT}, JSON_GIVE_DEFAULT},
    };
    struct ast_json_behavior behavior = {.position = here(p)};
    if (take_word(p, "error")) {
        behavior.kind = JSON_GIVE_ERROR;
    } else if (take_word(p, "empty")) {
        behavior.kind = at(p, KW_OBJECT) ? JSON_GIVE_EMPTY_OBJECT : JSON_GIVE_EMPTY_ARRAY;
        skip(p, at(p, KW_OBJECT) ? KW_OBJECT : KW_ARRAY);
    } else {
        behavior.kind = take_choice(p, keywords, JSON_GIVE_USUAL);
    }
    behavior.value = behavior.kind == JSON_GIVE_DEFAULT ? parse_expr(p) : NULL;
    return behavior;
}

static void take_behaviors(struct parser *p, struct ast_json_clause *clause, bool may_be_empty) {
    struct ast_json_behavior behavior = take_behavior(p);
    if (behavior.kind == JSON_GIVE_USUAL) {
        return;
    }
    expect(p, KW_ON);
    if (may_be_empty && take_word(p, "empty")) {
        clause->behaviors[JSON_ON_EMPTY] = behavior;
        take_behaviors(p, clause, false);
    } else {
        expect_word(p, "error");
        clause->behaviors[JSON_ON_ERROR] = behavior;
    }
}

static void parse_document_and_path(struct parser *p, struct ast_json *json) {
    parse_value(p, json);
    expect_token(p, ',');
    json->clause.path = parse_expr(p);
}

static void take_passing(struct parser *p, struct ast_json *json) {
    for (bool has_more = take(p, KW_PASSING); has_more; has_more = take_token(p, ',')) {
        parse_value(p, json);
        expect(p, KW_AS);
        list_last(json->values).name = parse_label(p);
    }
}

static void parse_query_function(struct parser *p, struct ast_json *json) {
    enum json_form form = json->clause.form;
    parse_document_and_path(p, json);
    take_passing(p, json);
    uint32_t position = here(p);
    if (form != JSON_FORM_EXISTS && take_returning(p, json) && form == JSON_FORM_VALUE) {
        parser_reject(p, position,
                      "cannot specify FORMAT JSON in RETURNING clause of JSON_VALUE()");
    }
    if (form == JSON_FORM_QUERY) {
        take_wrapper_and_quotes(p, &json->clause);
    }
    take_behaviors(p, &json->clause, form != JSON_FORM_EXISTS);
}

/* ---- JSON_TABLE ---- */

static void parse_columns(struct parser *p, struct ast_json_clause *parent);

static struct ast_expr *parse_path_string(struct parser *p) {
    uint32_t position = here(p);
    return parser_new_string(p, parse_string(p), position);
}

static struct ast_json_clause parse_json_column(struct parser *p) {
    struct ast_json_clause column = {JSON_FORM_VALUE, .position = here(p)};
    if (token_spells(&p->token, "nested") &&
        (next_is_token(p, TOKEN_STRING) || token_spells(parser_peek(p), "path"))) {
        parser_advance(p);
        take_word(p, "path");
        column.form = JSON_FORM_NESTED;
        column.path = parse_path_string(p);
        column.name = take(p, KW_AS) ? parse_name(p) : NULL;
        parse_columns(p, &column);
        return column;
    }
    column.name = parse_name(p);
    if (take(p, KW_FOR, KW_ORDINALITY)) {
        column.form = JSON_FORM_ORDINALITY;
        return column;
    }
    column.type = parse_type(p);
    column.form = take(p, KW_EXISTS)                  ? JSON_FORM_EXISTS
                  : take_format(p, NULL).is_formatted ? JSON_FORM_QUERY
                                                      : JSON_FORM_VALUE;
    column.path = take_word(p, "path") ? parse_path_string(p) : NULL;
    if (column.form != JSON_FORM_EXISTS && take_wrapper_and_quotes(p, &column)) {
        column.form = JSON_FORM_QUERY;
    }
    take_behaviors(p, &column, column.form != JSON_FORM_EXISTS);
    return column;
}

static void parse_columns(struct parser *p, struct ast_json_clause *parent) {
    query_check_stack(p->query);
    expect(p, KW_COLUMNS);
    expect_token(p, '(');
    do {
        PUSH(p, &parent->columns, parse_json_column(p));
    } while (take_token(p, ','));
    expect_token(p, ')');
}

static void parse_table(struct parser *p, struct ast_json *json) {
    parse_document_and_path(p, json);
    const struct ast_expr *path = json->clause.path;
    if (path->kind != AST_EXPR_LITERAL || path->literal.kind != AST_LITERAL_STRING) {
        parser_refuse(p, ast_expr_start(path),
                      "only string constants are supported in JSON_TABLE path specification");
    }
    json->clause.name = take(p, KW_AS) ? parse_name(p) : NULL;
    take_passing(p, json);
    parse_columns(p, &json->clause);
    take_behaviors(p, &json->clause, false);
}

struct ast_expr *take_json_call(struct parser *p, bool is_in_from) {
    static const struct {
        const char *name;
        void (*parse_inside)(struct parser *, struct ast_json *);
    } forms[] = {
        [JSON_FORM_PARSE] = {"json", parse_json_text},
        [JSON_FORM_SCALAR] = {"json_scalar", parse_scalar},
        [JSON_FORM_SERIALIZE] = {"json_serialize", parse_serialize},
        [JSON_FORM_OBJECT] = {"json_object", parse_json_object},
        [JSON_FORM_ARRAY] = {"json_array", parse_array},
        [JSON_FORM_OBJECTAGG] = {"json_objectagg", parse_object_aggregate},
        [JSON_FORM_ARRAYAGG] = {"json_arrayagg", parse_array_aggregate},
        [JSON_FORM_TABLE] = {"json_table", parse_table},
        [JSON_FORM_VALUE] = {"json_value", parse_query_function},
        [JSON_FORM_QUERY] = {"json_query", parse_query_function},
        [JSON_FORM_EXISTS] = {"json_exists", parse_query_function},
    };
    if (!at_token(p, TOKEN_WORD) || ascii_lower(p->token.text.data[0]) != 'j') {
        return NULL;
    }
    enum json_form form = 0;
    while (form < COUNT_OF(forms) && !token_spells(&p->token, forms[form].name)) {
        form++;
    }
    if (form == COUNT_OF(forms) || !next_is_token(p, '(')) {
        return NULL;
    }
    if (form == JSON_FORM_TABLE && !is_in_from) {
        parser_reject(p, here(p), "JSON_TABLE is allowed only as an item of FROM");
    }
    struct ast_json *json = new_json(p, form, forms[form].name, here(p));
    parser_advance(p);
    expect_token(p, '(');
    forms[form].parse_inside(p, json);
    expect_token(p, ')');
    if (form == JSON_FORM_OBJECTAGG || form == JSON_FORM_ARRAYAGG) {
        take_call_clauses(p, &json->call);
    }
    return new_json_expr(p, json);
}
