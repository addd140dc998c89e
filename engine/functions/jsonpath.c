/* jsonpath.c: the functions and operators that run a path over jsonb. */
#include "document/jsonpath.h"

enum { ARG_TARGET, ARG_PATH, ARG_VARIABLES, ARG_SILENT };

static struct jsonpath path_argument(struct call *call, const union datum *args) {
    if (!call->state) {
        call->state = arena_zalloc(call->state_arena, sizeof(struct jsonpath_memo));
    }
    return jsonpath_recall(call->query, call->state_arena, call->state, args[ARG_PATH]);
}

static struct jsonpath_variables variables_of(struct query *query, struct slice jsonb) {
    if (jsonb_kind(jsonb) != JSON_OBJECT) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_PARAMETER_VALUE,
                                      .detail = "Jsonpath parameters should be encoded as "
                                                "key-value pairs of \"vars\" object."},
                       "\"vars\" argument is not an object");
    }
    struct jsonb_container object = jsonb_open(jsonb);
    struct jsonpath_variables variables = {0};
    for (uint32_t i = 0; i < object.count; i++) {
        list_push(
            query->arena, &variables,
            (struct jsonpath_variable){jsonb_key_at(&object, i), {jsonb_value_at(&object, i)}});
    }
    return variables;
}

/* The operators have no variables and are silent. The _tz functions are the stable ones. */
static struct jsonpath_input input_of(struct call *call, const union datum *args) {
    struct jsonpath_input input = {args[ARG_TARGET].bytes, .is_silent = true,
                                   .uses_zone = call->function->flags & FUNC_STABLE};
    if (call->arg_count > ARG_VARIABLES) {
        input.variables = variables_of(call->query, args[ARG_VARIABLES].bytes);
        input.is_silent = args[ARG_SILENT].i64;
    }
    return input;
}

static struct jsonpath_items find_all(struct call *call, const union datum *args) {
    struct jsonpath_input input = input_of(call, args);
    struct jsonpath_items found = {0};
    jsonpath_query(call->query, path_argument(call, args), &input, &found);
    return found;
}

static union datum path_exists(struct call *call, const union datum *args) {
    struct jsonpath_input input = input_of(call, args);
    return call_result(call, jsonpath_exists(call->query, path_argument(call, args), &input));
}

static union datum path_match(struct call *call, const union datum *args) {
    struct jsonpath_items found = find_all(call, args);
    enum json_kind kind = found.count == 1 ? jsonb_kind(found.items[0].jsonb) : JSON_ARRAY;
    if (kind == JSON_BOOLEAN) {
        return datum_bool(jsonb_bool(found.items[0].jsonb));
    }
    if (kind != JSON_NULL && call->arg_count > ARG_SILENT && !args[ARG_SILENT].i64) {
        err_raise(call->query, SQLSTATE_SINGLETON_SQL_JSON_ITEM_REQUIRED,
                  "single boolean result is expected");
    }
    return call_null(call);
}

static void path_query(struct call *call, const union datum *args, struct row_sink *sink) {
    struct jsonpath_items found = find_all(call, args);
    list_each(item, found) {
        sink->emit(sink, &(struct value){datum_bytes(item->jsonb)});
    }
}

static union datum path_query_array(struct call *call, const union datum *args) {
    return datum_bytes(jsonpath_items_as_array(call->query, find_all(call, args)));
}

/* The result is copied, since it may be a literal of a path that the next row replaces. */
static union datum path_query_first(struct call *call, const union datum *args) {
    struct jsonpath_items found = find_all(call, args);
    return found.count ? datum_bytes(arena_slice(call->query->arena, found.items[0].jsonb))
                       : call_null(call);
}

/* clang-format off */
#define ARGUMENTS "(target jsonb, path jsonpath, vars jsonb = '{}', silent bool = false) "
#define PATH_FUNCTIONS(suffix, volatility)                                                         \
    {"jsonb_path_exists" suffix ARGUMENTS "bool", path_exists, volatility},                        \
    {"jsonb_path_match" suffix ARGUMENTS "bool", path_match, volatility},                          \
    {"jsonb_path_query" suffix ARGUMENTS "setof jsonb", NULL, volatility, .rows = path_query},     \
    {"jsonb_path_query_array" suffix ARGUMENTS "jsonb", path_query_array, volatility},             \
    {"jsonb_path_query_first" suffix ARGUMENTS "jsonb", path_query_first, volatility}
/* clang-format on */

FUNC_TABLE(jsonpath){
    PATH_FUNCTIONS("", 0),
    PATH_FUNCTIONS("_tz", FUNC_STABLE),
    {"jsonb_path_exists_opr(jsonb, jsonpath) bool", path_exists, .op = "@?"},
    {"jsonb_path_match_opr(jsonb, jsonpath) bool", path_match, .op = "@@"},
    {0},
};
