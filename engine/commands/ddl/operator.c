/* operator.c: CREATE and ALTER OPERATOR. */
#include "bind/deparse.h"
#include "commands/ddl/routine.h"
#include "sql/keywords.h"

#define raise_invalid(query, ...)                                                                  \
    err_raise(query, SQLSTATE_INVALID_FUNCTION_DEFINITION, __VA_ARGS__)

static const char *operand_name(struct query *query, uint32_t oid) {
    return oid ? deparse_type(query, type_find(query, oid), TYPMOD_NONE, 0) : "NONE";
}

/* A built-in one is given only its name. */
static const struct object *find_in_schema(struct query *query, uint32_t schema, const char *name,
                                           uint32_t left, uint32_t right) {
    struct object_list named = catalog_find_all(query, OBJECT_OPERATOR, schema, name);
    list_each(object, named) {
        const struct user_operator *stored = (const struct user_operator *)*object;
        if (stored->left == left && stored->right == right) {
            return *object;
        }
    }
    struct function_list builtins =
        schema == OID_SCHEMA_PG_CATALOG ? func_operators_named(name) : (struct function_list){0};
    list_each(builtin, builtins) {
        const struct function *function = *builtin;
        if ((function->arg_count == 2 ? function->arg_types[0]->oid : 0) == left &&
            function->arg_types[function->arg_count - 1]->oid == right) {
            return &ARENA_NEW(query->arena, struct user_operator,
                              {OBJECT_OPERATOR, function->oid, schema, name, OID_BOOTSTRAP_ROLE},
                              left, right)
                        ->object;
        }
    }
    return NULL;
}

static const struct object *find_operator(struct query *query, const struct ast_object *ast,
                                          bool missing_ok) {
    struct qualified_name name = ddl_split_name(query, ast->name);
    struct u32_list types = {0};
    if (!routine_bind_types(query, ast->args, missing_ok, &types)) {
        return NULL;
    }
    if (!types.items[1]) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "postfix operators are not supported");
    }
    struct u32_list schemas = routine_schemas(query, name, missing_ok);
    list_each(schema, schemas) {
        const struct object *found =
            find_in_schema(query, *schema, name.name, types.items[0], types.items[1]);
        if (found) {
            return found;
        }
    }
    if (!missing_ok) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "operator does not exist: %s%s%s %s",
                  types.items[0] ? operand_name(query, types.items[0]) : "",
                  types.items[0] ? " " : "", ddl_written_name(query, name),
                  operand_name(query, types.items[1]));
    }
    ddl_report_missing(query, true, NULL,
                       schemas.count
                           ? query_format(query, "operator %s", ddl_written_name(query, name))
                           : query_format(query, "schema \"%s\"", name.schema));
    return NULL;
}

static const char *describe_operator(struct query *query, const struct object *object) {
    const struct user_operator *stored = (const struct user_operator *)object;
    bool is_visible = u32_list_contains(catalog_search_path(query), object->parent);
    return query_format(
        query, "operator %s%s%s(%s,%s)",
        is_visible ? ""
                   : sql_quote_identifier(query->arena, catalog_get(query, object->parent)->name),
        is_visible ? "" : ".", object->name, operand_name(query, stored->left),
        operand_name(query, stored->right));
}

static void check_operator_name(struct query *query, const struct object *object, uint32_t schema,
                                const char *name) {
    const struct user_operator *stored = (const struct user_operator *)object;
    catalog_lock_name(query, OBJECT_OPERATOR, schema, name);
    if (find_in_schema(query, schema, name, stored->left, stored->right)) {
        err_raise(query, SQLSTATE_DUPLICATE_FUNCTION, "operator %s already exists", name);
    }
}

static uint32_t bind_operand(struct query *query, struct object *object,
                             const struct ast_option *option) {
    const struct ast_type *type = option ? routine_option_type(query, option) : NULL;
    if (type && type->is_setof) {
        raise_invalid(query, "SETOF type not allowed for operator argument");
    }
    return type ? routine_use_type(query, object, type)->oid : 0;
}

static void bind_implementation(struct query *query, struct user_operator *stored,
                                struct ast_option_list options) {
    const struct ast_option *option = ast_find_option(options, "function");
    option = option ? option : ast_find_option(options, "procedure");
    if (!option) {
        raise_invalid(query, "operator function must be specified");
    }
    stored->left = bind_operand(query, &stored->object, ast_find_option(options, "leftarg"));
    stored->right = bind_operand(query, &stored->object, ast_find_option(options, "rightarg"));
    if (!stored->right) {
        raise_invalid(query, stored->left ? "operator right argument type must be specified"
                                          : "operator argument types must be specified");
    }
    uint32_t operands[] = {stored->left, stored->right};
    struct u32_list types = {operands + !stored->left, stored->left ? 2 : 1};
    struct name_list name = routine_option_names(query, option);
    const struct function *function = routine_find_function(query, name, types);
    if (!function || (function->routine && function->routine->kind == ROUTINE_PROCEDURE)) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "function %s does not exist",
                  routine_format_call(query, ast_join_names(query->arena, name), types, ", "));
    }
    if (function->def->aggregate || function->def->window || function->returns_set) {
        err_raise_unsupported(query, "an operator whose function is an aggregate or returns a set");
    }
    privilege_require_type(query, function->result);
    stored->function = routine_use_function(query, &stored->object, function);
    stored->result = function->result->oid;
}

static void set_name(struct query *query, const char **field, const struct ast_option *option) {
    if (option) {
        *field =
            option->kind == AST_OPTION_NONE || (option->text && strcmp(option->text, "none") == 0)
                ? NULL
                : list_last(routine_option_names(query, option));
    }
}

static void check_hints(struct query *query, const struct user_operator *stored) {
    const struct {
        bool is_given, needs_two, needs_boolean;
        const char *ability;
    } hints[] = {
        {stored->commutator != NULL, true, false, "have commutators"},
        {stored->negator != NULL, false, true, "have negators"},
        {stored->restrict_estimator != NULL, false, true, "have restriction selectivity"},
        {stored->join_estimator != NULL, true, true, "have join selectivity"},
        {stored->merges, true, true, "merge join"},
        {stored->hashes, true, true, "hash"},
    };
    for (size_t i = 0; i < COUNT_OF(hints); i++) {
        bool lacks_operand = hints[i].needs_two && !stored->left;
        if (hints[i].is_given &&
            (lacks_operand || (hints[i].needs_boolean && stored->result != type_bool.oid))) {
            raise_invalid(query, "only %s operators can %s", lacks_operand ? "binary" : "boolean",
                          hints[i].ability);
        }
    }
}

static void set_estimators(struct query *query, struct user_operator *stored,
                           struct ast_option_list options) {
    set_name(query, &stored->restrict_estimator, ast_find_option(options, "restrict"));
    set_name(query, &stored->join_estimator, ast_find_option(options, "join"));
    check_hints(query, stored);
}

static void create_operator(struct command *command) {
    static const char *known[] = {"function", "procedure", "leftarg", "rightarg", "commutator",
                                  "negator",  "restrict",  "join",    "hashes",   "merges",
                                  "sort1",    "sort2",     "ltcmp",   "gtcmp"};
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    struct qualified_name name = ddl_split_name(query, ast->name);
    struct user_operator stored = {ddl_new_object(
        query, OBJECT_OPERATOR, ddl_creation_schema(query, name.schema)->object.oid, name.name)};
    const struct ast_option *hashes = ast_find_option(ast->options, "hashes"),
                            *merges = ast_find_option(ast->options, "merges");
    routine_warn_of_unknown(query, "operator", ast->options,
                            (struct name_list){known, COUNT_OF(known)});
    bind_implementation(query, &stored, ast->options);
    set_name(query, &stored.commutator, ast_find_option(ast->options, "commutator"));
    set_name(query, &stored.negator, ast_find_option(ast->options, "negator"));
    stored.hashes = hashes && ast_option_boolean(query, hashes);
    stored.merges = merges && ast_option_boolean(query, merges);
    set_estimators(query, &stored, ast->options);
    check_operator_name(query, &stored.object, stored.object.parent, name.name);
    ddl_create(query, &stored.object);
}

static void alter_operator(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    const struct object *object = find_operator(
        query, &(struct ast_object){AST_OBJECT_OPERATOR, ast->name, .args = ast->args}, false);
    list_each(option, ast->options) {
        if (strcmp(option->name, "restrict") != 0 && strcmp(option->name, "join") != 0) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "operator attribute \"%s\" cannot be changed",
                      option->name);
        }
    }
    privilege_require_owner(query, object);
    if (catalog_is_system(query, object->oid)) {
        err_raise_unsupported(query, "changing a built-in operator");
    }
    struct user_operator *stored = (struct user_operator *)catalog_edit(query, object->oid);
    set_estimators(query, stored, ast->options);
    catalog_put(query, &stored->object);
}

OBJECT_CLASS(OBJECT_OPERATOR, find_operator, describe_operator, check_operator_name);
COMMAND(AST_CREATE_OPERATOR, create_operator, COMMAND_WRITES);
COMMAND(AST_ALTER_OPERATOR, alter_operator, COMMAND_WRITES);
