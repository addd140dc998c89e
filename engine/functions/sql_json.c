/* sql_json.c: IS JSON, JSON_VALUE, JSON_QUERY, JSON_EXISTS and JSON_TABLE. */
#include "document/sql_json.h"

#include "document/json_convert.h"
#include "document/jsonpath_datetime.h"
#include "types/utf8.h"

static struct sql_json_options read_head(struct call *call, const union datum *args) {
    if (call->arg_is_null[SQL_JSON_HEAD]) {
        err_raise_unsupported(call->query, "calling %s by name", call->function->name);
    }
    return sql_json_options_of(args[SQL_JSON_HEAD]);
}

/* --- Text --- */

static union datum parse_unique(struct call *call, const union datum *args) {
    json_validate_unique(call->query, args[0].bytes);
    return args[0];
}

struct text_check {
    struct slice text;
    bool unique_keys;
};

static void check_text(struct query *query, void *context) {
    const struct text_check *check = context;
    (check->unique_keys ? json_validate_unique : json_validate)(query, check->text);
}

static union datum is_json(struct call *call, const union datum *args) {
    struct sql_json_options options = sql_json_options_of(args[SQL_JSON_HEAD]);
    struct text_check check = {args[SQL_JSON_DOCUMENT].bytes, options.unique_keys};
    const struct type *type = call->arg_types[SQL_JSON_DOCUMENT];
    if (type == &type_bytea) {
        utf8_validate(call->query, check.text);
    }
    if (type != &type_jsonb && !jsonpath_try(call->query, check_text, &check)) {
        return datum_bool(false);
    }
    enum json_kind kind =
        type == &type_jsonb ? jsonb_kind(check.text) : json_kind_of(slice_trim(check.text));
    return datum_bool(options.form == AST_IS_JSON_SCALAR   ? json_kind_is_scalar(kind)
                      : options.form == AST_IS_JSON_ARRAY  ? kind == JSON_ARRAY
                      : options.form == AST_IS_JSON_OBJECT ? kind == JSON_OBJECT
                                                           : true);
}

/* --- One clause on one document --- */

struct evaluation {
    struct call *call;
    const union datum *args;
    struct jsonpath_variables variables;
    uint32_t first_clause;
    struct jsonpath_memo *memos; /* one for each clause */
};

static struct evaluation start_evaluation(struct call *call, const union datum *args) {
    struct evaluation evaluation = {call, args, .first_clause = read_head(call, args).end};
    for (uint32_t i = SQL_JSON_FIRST_VARIABLE; i < evaluation.first_clause; i += 2) {
        struct jsonpath_item value = jsonpath_item_from_value(call->query, call->arg_types[i + 1],
                                                              call_arg(call, args, i + 1));
        list_push(call->query->arena, &evaluation.variables,
                  (struct jsonpath_variable){args[i].bytes, value});
    }
    if (!call->state) {
        call->state = arena_array(call->state_arena, call->arg_count / CLAUSE_ARGS,
                                  sizeof(struct jsonpath_memo));
    }
    evaluation.memos = call->state;
    return evaluation;
}

struct clause {
    const struct evaluation *evaluation;
    uint32_t at; /* its first argument */
    struct sql_json_options options;
    struct jsonpath path;
    struct jsonpath_input input;
    struct type_field result; /* named if it is a column */

    struct slice jsonb; /* to be converted */
    struct value value;
};

static struct clause open_clause(const struct evaluation *evaluation, uint32_t at,
                                 struct slice document) {
    struct call *call = evaluation->call;
    struct clause clause = {evaluation, at, sql_json_options_of(evaluation->args[at])};
    if (!call->arg_is_null[at + CLAUSE_PATH]) {
        struct jsonpath_memo *memo =
            &evaluation->memos[(at - evaluation->first_clause) / CLAUSE_ARGS];
        clause.path = jsonpath_recall(call->query, call->state_arena, memo,
                                      evaluation->args[at + CLAUSE_PATH]);
    }
    clause.input = (struct jsonpath_input){
        document, evaluation->variables,
        .is_silent = clause.options.behaviors[JSON_ON_ERROR] != JSON_GIVE_ERROR, .uses_zone = true};
    return clause;
}

/* JSON_VALUE and OMIT QUOTES read a string's contents as the type; JSON_QUERY reads its JSON. */
static struct slice text_to_read(struct query *query, const struct clause *clause, bool unquotes) {
    enum json_kind kind = jsonb_kind(clause->jsonb);
    if (kind == JSON_STRING && unquotes) {
        return jsonb_string(clause->jsonb);
    }
    if (kind == JSON_BOOLEAN && clause->options.form == JSON_FORM_VALUE && unquotes) {
        return jsonb_bool(clause->jsonb) ? SLICE("t") : SLICE("f");
    }
    if (clause->options.form == JSON_FORM_EXISTS && type_base(clause->result.type) == &type_int4) {
        return jsonb_bool(clause->jsonb) ? SLICE("1") : SLICE("0");
    }
    struct buffer text = buffer_in(query->arena);
    jsonb_print(query, clause->jsonb, &text);
    return buffer_contents(&text);
}

static void convert(struct query *query, void *context) {
    struct clause *clause = context;
    const struct type *type = clause->result.type, *base = type_base(type);
    bool is_value = clause->options.form == JSON_FORM_VALUE;
    bool unquotes =
        clause->options.omits_quotes || (is_value && base != &type_json && base != &type_jsonb);
    if (!clause->jsonb.data || (is_value && jsonb_kind(clause->jsonb) == JSON_NULL)) {
        type_check_domain(query, type, clause->value = VALUE_NULL);
    } else if (type == &type_jsonb && !unquotes) {
        clause->value = value_of(datum_bytes(clause->jsonb));
    } else if (!jsonb_is_scalar(clause->jsonb) && base != &type_bytea) {
        clause->value = json_populate(query, json_value_of_jsonb(clause->jsonb), type,
                                      clause->result.typmod, VALUE_NULL);
    } else {
        struct slice text = text_to_read(query, clause, unquotes);
        clause->value = value_of(base == &type_bytea && !unquotes
                                     ? datum_bytes(text)
                                     : type_input(query, type, text, clause->result.typmod));
    }
}

/* False if it failed silently, as it may for a domain's constraint too. */
static bool try_to_convert(struct clause *clause, struct slice jsonb) {
    struct query *query = clause->evaluation->call->query;
    clause->jsonb = jsonb;
    if (query_try(query, convert, clause)) {
        return true;
    }
    const char *sqlstate = query->error.sqlstate;
    if (!clause->input.is_silent || (strncmp(sqlstate, "22", 2) && strncmp(sqlstate, "23", 2))) {
        err_throw(query, &query->error);
    }
    return false;
}

static _Noreturn void raise_about(const struct clause *clause, const char *sqlstate,
                                  const char *problem) {
    struct query *query = clause->evaluation->call->query;
    if (clause->result.name) {
        err_raise(query, sqlstate, "JSON path expression for column \"%s\" %s", clause->result.name,
                  problem);
    }
    err_raise(query, sqlstate, "JSON path expression in %s %s",
              clause->options.form == JSON_FORM_VALUE ? "JSON_VALUE" : "JSON_QUERY", problem);
}

static struct value behave(struct clause *clause, enum json_event event) {
    const struct evaluation *evaluation = clause->evaluation;
    struct query *query = evaluation->call->query;
    enum json_behavior behavior = clause->options.behaviors[event];
    if (behavior == JSON_GIVE_ERROR) {
        const char *name = clause->result.name;
        err_raise(query, SQLSTATE_NO_SQL_JSON_ITEM, "no SQL/JSON item found for specified path%s",
                  name ? query_format(query, " of column \"%s\"", name) : "");
    }
    if (behavior == JSON_GIVE_DEFAULT) {
        return call_arg(evaluation->call, evaluation->args, clause->at + CLAUSE_DEFAULTS + event);
    }
    bool is_false = behavior == JSON_GIVE_FALSE ||
                    (behavior == JSON_GIVE_USUAL && clause->options.form == JSON_FORM_EXISTS);
    clause->jsonb = behavior == JSON_GIVE_EMPTY_ARRAY        ? JSONB_EMPTY_ARRAY
                    : behavior == JSON_GIVE_EMPTY_OBJECT     ? JSONB_EMPTY_OBJECT
                    : behavior == JSON_GIVE_TRUE || is_false ? jsonb_from_bool(!is_false)
                                                             : JSONB_ABSENT;
    convert(query, clause);
    return clause->value;
}

/* The one value that the results amount to, or JSONB_ABSENT after a silent failure. */
static struct slice single_result(const struct clause *clause, struct jsonpath_items found) {
    struct query *query = clause->evaluation->call->query;
    bool is_value = clause->options.form == JSON_FORM_VALUE;
    if (clause->options.wrapper == JSON_WRAP_ALWAYS ||
        (clause->options.wrapper == JSON_WRAP_IF_MANY && found.count > 1)) {
        return jsonpath_items_as_array(query, found);
    }
    struct jsonpath_item first = found.items[0];
    const struct type *base = type_base(clause->result.type);
    if (found.count == 1 && is_value && first.moment && base != &type_json && base != &type_jsonb) {
        const char *text = type_to_string(query, first.moment->type, first.moment->datum);
        return jsonb_from_string(query, slice_of_string(text));
    }
    if (found.count == 1 && (!is_value || jsonb_is_scalar(first.jsonb))) {
        return arena_slice(query->arena, first.jsonb); /* It may be part of the compiled path. */
    }
    if (!clause->input.is_silent) {
        raise_about(clause,
                    found.count > 1 ? SQLSTATE_MORE_THAN_ONE_SQL_JSON_ITEM
                                    : SQLSTATE_SQL_JSON_SCALAR_REQUIRED,
                    is_value ? "must return single scalar item"
                             : "must return single item when no wrapper is requested");
    }
    return JSONB_ABSENT;
}

static struct value evaluate_clause(struct clause *clause) {
    struct query *query = clause->evaluation->call->query;
    struct jsonpath_items found = {0};
    struct slice result = JSONB_ABSENT;
    if (clause->options.form == JSON_FORM_EXISTS) {
        struct value exists = jsonpath_exists(query, clause->path, &clause->input);
        if (!exists.is_null && clause->result.type == &type_bool) {
            return exists;
        }
        result = exists.is_null ? JSONB_ABSENT : jsonb_from_bool(exists.datum.i64);
    } else if (jsonpath_query(query, clause->path, &clause->input, &found)) {
        if (found.count == 0) {
            return behave(clause, JSON_ON_EMPTY);
        }
        result = single_result(clause, found);
    }
    return result.data && try_to_convert(clause, result) ? clause->value
                                                         : behave(clause, JSON_ON_ERROR);
}

static union datum query_function(struct call *call, const union datum *args) {
    struct evaluation evaluation = start_evaluation(call, args);
    if (call->arg_is_null[SQL_JSON_DOCUMENT] ||
        call->arg_is_null[evaluation.first_clause + CLAUSE_PATH]) {
        type_check_domain(call->query, call->result_type, VALUE_NULL);
        return call_null(call);
    }
    struct clause clause =
        open_clause(&evaluation, evaluation.first_clause, args[SQL_JSON_DOCUMENT].bytes);
    clause.result = (struct type_field){NULL, call->result_type, call->result_typmod};
    return call_result(call, evaluate_clause(&clause));
}

/* --- JSON_TABLE --- */

struct table {
    struct evaluation evaluation;
    struct row_sink *sink;
    struct value *row;
    uint32_t *columns; /* by clause: how many columns come before it */
};

static struct sql_json_options options_at(const struct table *table, uint32_t at) {
    return sql_json_options_of(table->evaluation.args[at]);
}

static uint32_t column_at(const struct table *table, uint32_t at) {
    return table->columns[(at - table->evaluation.first_clause) / CLAUSE_ARGS];
}

static bool emit_rows(struct table *table, uint32_t at, struct slice document);

/* Rows of NESTED paths that stand side by side follow each other, with NULLs for the others. If
 * none has any, the parent's row is emitted alone. */
static void emit_item(struct table *table, uint32_t parent, struct slice item, int64_t ordinal) {
    const struct type *row_type = table->evaluation.call->result_type;
    uint32_t first = parent + CLAUSE_ARGS, end = options_at(table, parent).end;
    for (uint32_t at = first; at < end; at = options_at(table, at).end) {
        if (options_at(table, at).form == JSON_FORM_ORDINALITY) {
            table->row[column_at(table, at)] = value_of(datum_i64(ordinal));
        } else if (options_at(table, at).form != JSON_FORM_NESTED) {
            struct clause clause = open_clause(&table->evaluation, at, item);
            clause.result = row_type->fields.items[column_at(table, at)];
            table->row[column_at(table, at)] = evaluate_clause(&clause);
        }
    }
    bool has_nested_rows = false;
    for (uint32_t at = first; at < end; at = options_at(table, at).end) {
        if (options_at(table, at).form == JSON_FORM_NESTED) {
            has_nested_rows |= emit_rows(table, at, item);
        }
    }
    if (!has_nested_rows) {
        table->sink->emit(table->sink, table->row);
    }
}

/* Leaves its columns NULL, and returns whether there were rows. */
static bool emit_rows(struct table *table, uint32_t at, struct slice document) {
    struct query *query = table->evaluation.call->query;
    query_check_stack(query);
    struct clause clause = open_clause(&table->evaluation, at, document);
    struct jsonpath_items found = {0};
    if (!jsonpath_query(query, clause.path, &clause.input, &found) || found.count == 0) {
        return false;
    }
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    for (uint32_t i = 0; i < found.count; i++) {
        emit_item(table, at, found.items[i].jsonb, i + 1);
        arena_reset(query->arena);
    }
    arena_destroy(query_switch_arena(query, outer));
    for (uint32_t i = column_at(table, at); i < column_at(table, clause.options.end); i++) {
        table->row[i] = VALUE_NULL;
    }
    return true;
}

static void json_table(struct call *call, const union datum *args, struct row_sink *sink) {
    struct arena *arena = call->query->arena;
    struct table table = {start_evaluation(call, args), sink};
    if (call->arg_is_null[SQL_JSON_DOCUMENT]) {
        return;
    }
    uint32_t first = table.evaluation.first_clause;
    uint32_t clause_count = (call->arg_count - first) / CLAUSE_ARGS;
    table.row = arena_array(arena, clause_count, sizeof *table.row);
    table.columns = arena_array(arena, clause_count + 1, sizeof *table.columns);
    for (uint32_t i = 0; i < clause_count; i++) {
        enum json_form form = options_at(&table, first + i * CLAUSE_ARGS).form;
        table.columns[i + 1] = table.columns[i] + (i > 0 && form != JSON_FORM_NESTED);
        table.row[i] = VALUE_NULL;
    }
    emit_rows(&table, first, args[SQL_JSON_DOCUMENT].bytes);
}

/* The binder gives a query function or a table its real result type. */
FUNC_TABLE(sql_json){
    {"json_parse_unique(json) json", parse_unique},
    {SQL_JSON_TEST "(internal, any) bool", is_json},
    {SQL_JSON_QUERY "(internal, variadic any) text", query_function, FUNC_CALLED_ON_NULL},
    {SQL_JSON_QUERY "_tz(internal, variadic any) text", query_function,
     FUNC_CALLED_ON_NULL | FUNC_STABLE},
    {SQL_JSON_TABLE "(internal, variadic any) setof record", NULL,
     FUNC_CALLED_ON_NULL | FUNC_STABLE, .rows = json_table},
    {0},
};
