/* deparse_json.c: prints the calls that the standard's JSON forms were bound to. */
#include "bind/deparse_printer.h"
#include "bind/sql_json.h"

bool sql_json_is_form(const struct expr *expr) {
    return expr->kind == EXPR_CALL && expr->syntax == SYNTAX_SQL &&
           strstr(expr->call.function->name, "json");
}

static bool calls(const struct expr *call, const char *name) {
    return strcmp(call->call.function->name, name) == 0;
}

bool sql_json_is_table(const struct expr *expr) {
    return sql_json_is_form(expr) && calls(expr, SQL_JSON_TABLE);
}

static struct sql_json_options options_at(const struct expr *call, uint32_t index) {
    return sql_json_options_of(expr_arg(call, index)->value.datum);
}

static void print_name_at(struct printer *printer, const char *before, const struct expr *call,
                          uint32_t index) {
    struct value name = expr_arg(call, index)->value;
    if (!name.is_null) {
        print(printer, before);
        print_identifier(printer, arena_string(printer->query->arena, name.datum.bytes));
    }
}

static void print_test(struct printer *printer, const struct expr *call) {
    static const char *const shapes[] = {"", " SCALAR", " ARRAY", " OBJECT"};
    struct sql_json_options options = options_at(call, SQL_JSON_HEAD);
    const struct expr *value = printer_resolve(printer, expr_arg(call, SQL_JSON_DOCUMENT));
    bool wraps = printer_is_pretty(printer) && value->args.count > 0;
    print(printer, wraps ? "((" : "(");
    print_expr(printer, value);
    buffer_format(&printer->out, "%s IS JSON%s%s)", wraps ? ")" : "",
                  shapes[options.form - AST_IS_JSON],
                  options.unique_keys ? " WITH UNIQUE KEYS" : "");
}

static void print_constructor(struct printer *printer, const struct expr *call) {
    bool is_object = strstr(call->call.function->name, "object");
    uint32_t first = is_object ? 2 : 1;
    print(printer, is_object ? "JSON_OBJECT(" : "JSON_ARRAY(");
    for (uint32_t i = first; i < call->args.count; i++) {
        print(printer, i == first ? "" : is_object && i % 2 ? " : " : ", ");
        print_list_item(printer, expr_arg(call, i));
    }
    if (call->args.count > first) {
        bool is_absent = expr_arg(call, 0)->value.datum.i64;
        print(printer, is_absent != is_object ? ""
                       : is_absent            ? " ABSENT ON NULL"
                                              : " NULL ON NULL");
        print(printer,
              is_object && expr_arg(call, 1)->value.datum.i64 ? " WITH UNIQUE KEYS " : " ");
    }
    buffer_format(&printer->out, "RETURNING %s)", call->type->name);
}

static void print_path(struct printer *printer, const struct expr *call, uint32_t clause) {
    const struct expr *path = expr_arg(call, clause + CLAUSE_PATH);
    if (path->kind == EXPR_CONST) {
        print_constant(printer, path, LABEL_NEVER);
    } else {
        print_expr(printer, path);
    }
}

static void print_treatment(struct printer *printer, const struct expr *call, uint32_t clause) {
    static const char *const wrappers[] = {"", " WITH CONDITIONAL WRAPPER",
                                           " WITH UNCONDITIONAL WRAPPER"};
    static const char *const behaviors[] = {"",          " ERROR",       " NULL",
                                            " DEFAULT ", " EMPTY ARRAY", " EMPTY OBJECT",
                                            " TRUE",     " FALSE",       " UNKNOWN"};
    struct sql_json_options options = options_at(call, clause);
    print(printer, wrappers[options.wrapper]);
    print(printer, options.omits_quotes ? " OMIT QUOTES" : "");
    for (enum json_event event = 0; event < JSON_EVENT_COUNT; event++) {
        print(printer, behaviors[options.behaviors[event]]);
        if (options.behaviors[event] == JSON_GIVE_DEFAULT) {
            print_expr(printer, expr_arg(call, clause + CLAUSE_DEFAULTS + event));
        }
        if (options.behaviors[event] != JSON_GIVE_USUAL) {
            print(printer, event == JSON_ON_EMPTY ? " ON EMPTY" : " ON ERROR");
        }
    }
}

/* `field` moves through the table's columns. */
static void print_columns(struct printer *printer, const struct expr *call, uint32_t parent,
                          const struct type_field **field) {
    query_check_stack(printer->query);
    for (uint32_t at = parent + CLAUSE_ARGS; at < options_at(call, parent).end;
         at = options_at(call, at).end) {
        enum json_form form = options_at(call, at).form;
        print(printer, at == parent + CLAUSE_ARGS ? " COLUMNS (" : ", ");
        if (form == JSON_FORM_NESTED) {
            print(printer, "NESTED PATH ");
            print_path(printer, call, at);
            print_name_at(printer, " AS ", call, at + CLAUSE_NAME);
            print_columns(printer, call, at, field);
            continue;
        }
        const struct type_field *column = (*field)++;
        print_identifier(printer, column->name);
        print(printer, form == JSON_FORM_ORDINALITY ? " FOR ORDINALITY" : " ");
        if (form != JSON_FORM_ORDINALITY) {
            print_type(printer, column->type, column->typmod);
            print(printer, form == JSON_FORM_EXISTS  ? " EXISTS PATH "
                           : form == JSON_FORM_QUERY ? " FORMAT JSON PATH "
                                                     : " PATH ");
            print_path(printer, call, at);
            print_treatment(printer, call, at);
        }
    }
    print(printer, ")");
}

static void print_query_function(struct printer *printer, const struct expr *call) {
    static const char *const openings[] = {"JSON_TABLE(", "JSON_VALUE(", "JSON_QUERY(",
                                           "JSON_EXISTS("};
    uint32_t clause = options_at(call, SQL_JSON_HEAD).end;
    enum json_form form = options_at(call, clause).form;
    print(printer, openings[form - JSON_FORM_TABLE]);
    print_expr(printer, expr_arg(call, SQL_JSON_DOCUMENT));
    print(printer, ", ");
    print_path(printer, call, clause);
    print_name_at(printer, " AS ", call, clause + CLAUSE_NAME);
    for (uint32_t i = SQL_JSON_FIRST_VARIABLE; i < clause; i += 2) {
        print(printer, i == SQL_JSON_FIRST_VARIABLE ? " PASSING " : ", ");
        print_list_item(printer, expr_arg(call, i + 1));
        print_name_at(printer, " AS ", call, i);
    }
    if (form == JSON_FORM_TABLE) {
        print_columns(printer, call, clause,
                      &(const struct type_field *){call->type->fields.items});
    } else if (form != JSON_FORM_EXISTS) {
        print(printer, " RETURNING ");
        print_type(printer, call->type, call->typmod);
    }
    print_treatment(printer, call, clause);
    print(printer, ")");
}

void sql_json_print(struct printer *printer, const struct expr *call) {
    if (calls(call, SQL_JSON_TEST)) {
        print_test(printer, call);
    } else if (calls(call, "json_parse_unique")) {
        print(printer, "JSON(");
        print_expr(printer, expr_arg(call, 0));
        print(printer, " WITH UNIQUE KEYS)");
    } else if (expr_arg(call, 0)->type == &type_internal) {
        print_query_function(printer, call);
    } else {
        print_constructor(printer, call);
    }
}
