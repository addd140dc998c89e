/* parse_report.c: RAISE, ASSERT and GET DIAGNOSTICS. */
#include "plpgsql/parser.h"

const struct pl_error_field pl_error_fields[] = {
    {"ERRCODE", "RETURNED_SQLSTATE", offsetof(struct error, sqlstate)},
    {"MESSAGE", "MESSAGE_TEXT", offsetof(struct error, message)},
    {"DETAIL", "PG_EXCEPTION_DETAIL", offsetof(struct error, detail)},
    {"HINT", "PG_EXCEPTION_HINT", offsetof(struct error, hint)},
    {"COLUMN", "COLUMN_NAME", offsetof(struct error, column)},
    {"CONSTRAINT", "CONSTRAINT_NAME", offsetof(struct error, constraint)},
    {"DATATYPE", "PG_DATATYPE_NAME", offsetof(struct error, datatype)},
    {"TABLE", "TABLE_NAME", offsetof(struct error, table)},
    {"SCHEMA", "SCHEMA_NAME", offsetof(struct error, schema)},
    {NULL, "PG_EXCEPTION_CONTEXT", offsetof(struct error, context)},
    {0},
};

static const struct pl_error_field *parse_error_field(struct pl_parser *p, bool is_option) {
    for (const struct pl_error_field *field = pl_error_fields; field->item; field++) {
        const char *word = is_option ? field->option : field->item;
        if (word && slice_equal_fold(p->token.text, word)) {
            pl_advance(p);
            return field;
        }
    }
    pl_fail(p, is_option ? "unrecognized RAISE statement option"
                         : "unrecognized GET DIAGNOSTICS item");
}

static enum severity parse_level(struct pl_parser *p) {
    static const struct {
        const char *word;
        enum severity severity;
    } levels[] = {{"debug", SEVERITY_DEBUG},     {"log", SEVERITY_LOG},
                  {"info", SEVERITY_INFO},       {"notice", SEVERITY_NOTICE},
                  {"warning", SEVERITY_WARNING}, {"exception", SEVERITY_ERROR}};
    for (size_t i = 0; i < COUNT_OF(levels); i++) {
        if (pl_take(p, levels[i].word)) {
            return levels[i].severity;
        }
    }
    return SEVERITY_ERROR;
}

static void parse_format(struct pl_parser *p, struct pl_statement *statement) {
    uint32_t wanted = 0;
    statement->raise.format = pl_parse_string(p);
    for (const char *at = statement->raise.format; (at = strchr(at, '%'));
         at += at[1] == '%' ? 2 : 1) {
        wanted += at[1] != '%';
    }
    while (pl_take(p, ",")) {
        pl_push(p, &statement->raise.arguments, pl_parse_expression(p, "; , using"));
    }
    if (!pl_at(p, "; using")) {
        pl_fail(p, "syntax error");
    }
    if (wanted != statement->raise.arguments.count) {
        err_raise(p->query, SQLSTATE_SYNTAX_ERROR, "too %s parameters specified for RAISE",
                  wanted > statement->raise.arguments.count ? "few" : "many");
    }
}

void pl_parse_raise(struct pl_parser *p, struct pl_statement *statement) {
    if (pl_at(p, ";")) {
        return;
    }
    statement->raise.severity = parse_level(p);
    if (p->token.kind == TOKEN_STRING) {
        parse_format(p, statement);
    } else if (pl_take(p, "sqlstate")) {
        statement->raise.condition = pl_parse_sqlstate(p);
    } else if (!pl_at(p, "using")) {
        statement->raise.condition = pl_parse_name(p);
        pl_condition_codes(p->query, statement->raise.condition);
    }
    for (bool has_more = pl_take(p, "using"); has_more; has_more = pl_take(p, ",")) {
        const struct pl_error_field *field = parse_error_field(p, true);
        if (!pl_take(p, "= :=")) {
            pl_fail(p, "syntax error, expected \"=\"");
        }
        pl_push(p, &statement->raise.options,
                (struct pl_raise_option){field, pl_parse_expression(p, "; ,")});
    }
}

void pl_parse_assert(struct pl_parser *p, struct pl_statement *statement) {
    statement->expr = pl_parse_expression(p, "; ,");
    statement->message = pl_take(p, ",") ? pl_parse_expression(p, ";") : NULL;
}

static struct pl_diagnostic parse_diagnostic(struct pl_parser *p, bool is_stacked) {
    struct pl_diagnostic item = {pl_parse_target(p)};
    if (item.target.steps.count == 0 && pl_is_row(item.target.variable)) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "\"%s\" is not a scalar variable",
                  item.target.variable->name);
    }
    pl_expect(p, "= :=");
    item.kind = pl_take(p, "row_count")    ? PL_ROW_COUNT
                : pl_take(p, "pg_context") ? PL_CONTEXT
                                           : PL_ERROR_FIELD;
    item.field = item.kind == PL_ERROR_FIELD ? parse_error_field(p, false) : NULL;
    if (is_stacked ? item.kind == PL_ROW_COUNT : item.field != NULL) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR,
                  "diagnostics item %s is not allowed in GET %s DIAGNOSTICS",
                  item.field ? item.field->item : "ROW_COUNT", is_stacked ? "STACKED" : "CURRENT");
    }
    return item;
}

void pl_parse_diagnostics(struct pl_parser *p, struct pl_statement *statement) {
    if (pl_at(p, "stacked")) {
        statement->diagnostics.is_stacked = true;
        statement->title = "GET STACKED DIAGNOSTICS";
    }
    pl_take(p, "stacked current");
    pl_expect(p, "diagnostics");
    do {
        pl_push(p, &statement->diagnostics.items,
                parse_diagnostic(p, statement->diagnostics.is_stacked));
    } while (pl_take(p, ","));
}
