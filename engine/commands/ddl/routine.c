/* routine.c: CREATE and ALTER FUNCTION and PROCEDURE. */
#include "commands/ddl/routine.h"

#include "bind/deparse.h"
#include "commands/routine/sql_body.h"
#include "commands/settings.h"

#define raise_invalid(query, ...)                                                                  \
    err_raise(query, SQLSTATE_INVALID_FUNCTION_DEFINITION, __VA_ARGS__)

struct routine *routine_begin(struct query *query, struct name_list names, enum routine_kind kind) {
    struct qualified_name name = ddl_split_name(query, names);
    uint32_t schema = ddl_creation_schema(query, name.schema)->object.oid;
    return ARENA_NEW(query->arena, struct routine,
                     ddl_new_object(query, OBJECT_ROUTINE, schema, name.name), kind,
                     .volatility = VOLATILITY_VOLATILE, .parallel = 'u');
}

const struct type *routine_use_type(struct query *query, struct object *object,
                                    const struct ast_type *ast) {
    const struct type *type = bind_type(query, ast, false).type;
    privilege_require_type(query, type);
    ddl_depend(query, object, (struct dependency){type->oid});
    return type;
}

struct function_ref routine_use_function(struct query *query, struct object *object,
                                         const struct function *function) {
    if (function->routine) {
        privilege_require(query, &function->routine->object, PRIVILEGE_EXECUTE);
        ddl_depend(query, object, (struct dependency){function->oid});
    }
    return function_to_ref(query, function);
}

/* --- Parameters --- */

static const char *bind_default(struct query *query, struct routine *routine,
                                const struct ast_expr *ast, const struct type *type) {
    struct row_scope *scope = ddl_row_scope(query, NULL, BIND_FUNCTION_DEFAULT);
    struct expr *written = bind_expression(query, &scope->scope, ast), *value = written;
    if (!type_is_polymorphic(type)) {
        value = bind_coerce(query, scope->statement, written, type, TYPMOD_NONE, CAST_ASSIGNMENT);
    } else if ((type == &type_anyarray || type == &type_anycompatiblearray) &&
               written->type != &type_unknown && type_base(written->type)->kind != TYPE_ARRAY) {
        value = NULL;
    }
    if (!value) {
        err_raise_at(query, ast_expr_start(ast), SQLSTATE_DATATYPE_MISMATCH,
                     "argument of DEFAULT must be type %s, not type %s", type->sql_name,
                     written->type->sql_name);
    }
    ddl_depend_on_statement(query, &routine->object, scope->statement, (struct dependency){0});
    return ddl_stored_text(query, scope, value);
}

/* Against the parameters that come before it. */
static void check_parameter(struct query *query, const struct routine *routine,
                            const struct parameter *parameter) {
    bool is_input = parameter_is_input(parameter),
         is_procedure = routine->kind == ROUTINE_PROCEDURE;
    list_each(earlier, routine->parameters) {
        if (earlier->mode == PARAMETER_VARIADIC && (is_input || is_procedure)) {
            raise_invalid(query, "VARIADIC parameter must be the last %sparameter",
                          is_input ? "input " : "");
        }
        bool share_a_side = (is_input && parameter_is_input(earlier)) ||
                            (parameter_is_output(parameter) && parameter_is_output(earlier));
        if (share_a_side && parameter->name && earlier->name &&
            strcmp(parameter->name, earlier->name) == 0) {
            raise_invalid(query, "parameter name \"%s\" used more than once", parameter->name);
        }
        if (earlier->default_sql && !parameter->default_sql && (is_input || is_procedure)) {
            raise_invalid(
                query,
                is_input ? "input parameters after one with a default value must also have defaults"
                         : "procedure OUT parameters cannot appear after one with a default value");
        }
    }
}

static bool can_be_variadic(const struct type *type) {
    return type->kind == TYPE_ARRAY || type == &type_any || type == &type_anyarray ||
           type == &type_anycompatiblearray;
}

void routine_add_parameters(struct query *query, struct routine *routine,
                            struct ast_parameter_list parameters) {
    static const enum parameter_mode modes[] = {
        [AST_PARAMETER_IN] = PARAMETER_IN,       [AST_PARAMETER_OUT] = PARAMETER_OUT,
        [AST_PARAMETER_INOUT] = PARAMETER_INOUT, [AST_PARAMETER_VARIADIC] = PARAMETER_VARIADIC,
        [AST_PARAMETER_TABLE] = PARAMETER_TABLE,
    };
    uint32_t arg_count = 0;
    list_each(ast, parameters) {
        if (!ast->type->is_column_type && !bind_type(query, ast->type, true).type) {
            err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "type %s%s does not exist",
                      ast_join_names(query->arena, ast->type->name),
                      ast->type->array_dimensions ? "[]" : "");
        }
        const struct type *type = routine_use_type(query, &routine->object, ast->type);
        struct parameter parameter = {ast->name, type->oid, modes[ast->mode]};
        arg_count += parameter_is_input(&parameter) || routine->kind == ROUTINE_PROCEDURE;
        if (arg_count > FUNC_MAX_ARGS || routine->parameters.count == RELATION_MAX_COLUMNS) {
            err_raise(query, SQLSTATE_TOO_MANY_ARGUMENTS,
                      "functions cannot have more than %d arguments", FUNC_MAX_ARGS);
        }
        if (ast->type->is_setof) {
            raise_invalid(query, "%ss cannot accept set arguments",
                          object_kind_name(&routine->object));
        }
        if (parameter.mode == PARAMETER_VARIADIC && !can_be_variadic(type)) {
            raise_invalid(query, "VARIADIC parameter must be an array");
        }
        if (ast->default_value && !parameter_is_input(&parameter)) {
            raise_invalid(query, "only input parameters can have default values");
        }
        parameter.default_sql =
            ast->default_value ? bind_default(query, routine, ast->default_value, type) : NULL;
        check_parameter(query, routine, &parameter);
        list_push(query->arena, &routine->parameters, parameter);
    }
}

/* --- Results --- */

void routine_require_deducible(struct query *query, const struct routine *routine,
                               const struct type *type, const char *what) {
    if (!type_is_polymorphic(type) && type != &type_internal) {
        return;
    }
    bool is_compatible = strstr(type->name, "compatible"),
         needs_range = strstr(type->name, "range");
    list_each(parameter, routine->parameters) {
        const struct type *input = type_find(query, parameter->type);
        bool is_kin = type_is_polymorphic(input) &&
                      is_compatible == (strstr(input->name, "compatible") != NULL);
        if (parameter_is_input(parameter) &&
            (type == &type_internal ? input == type
                                    : is_kin && (!needs_range || strstr(input->name, "range")))) {
            return;
        }
    }
    const char *inputs =
        type == &type_internal ? type->name
        : needs_range          ? (is_compatible ? "anycompatiblerange or anycompatiblemultirange"
                                                : "anyrange or anymultirange")
        : is_compatible
            ? "anycompatible, anycompatiblearray, anycompatiblenonarray, anycompatiblerange, or anycompatiblemultirange"
            : "anyelement, anyarray, anynonarray, anyenum, anyrange, or anymultirange";
    struct error error = {
        SQLSTATE_INVALID_FUNCTION_DEFINITION,
        .detail = query_format(query, "A result of type %s requires at least one input of type %s.",
                               type->name, inputs)};
    if (type == &type_internal) {
        err_raise_with(query, error, "unsafe use of pseudo-type \"internal\"");
    }
    err_raise_with(query, error, "cannot determine %s data type", what);
}

static void set_result(struct query *query, struct routine *routine,
                       const struct ast_type *returns) {
    const struct type *implied = NULL;
    list_each(parameter, routine->parameters) {
        if (parameter_is_output(parameter)) {
            const struct type *type = type_find(query, parameter->type);
            routine_require_deducible(query, routine, type, "result");
            implied = implied || routine->kind == ROUTINE_PROCEDURE ? &type_record : type;
        }
    }
    const struct type *result =
        returns ? routine_use_type(query, &routine->object, returns) : implied;
    if (implied && !type_same(result, implied)) {
        raise_invalid(query, "function result type must be %s because of OUT parameters",
                      implied->sql_name);
    }
    if (!result && routine->kind != ROUTINE_PROCEDURE) {
        raise_invalid(query, "function result type must be specified");
    }
    result = result ? result : &type_void;
    routine_require_deducible(query, routine, result, "result");
    routine->result = result->oid;
    routine->returns_set = returns && returns->is_setof;
}

/* --- Options --- */

char routine_parallel_mode(struct query *query, const char *word) {
    if (strcmp(word, "safe") != 0 && strcmp(word, "restricted") != 0 &&
        strcmp(word, "unsafe") != 0) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "parameter \"parallel\" must be SAFE, RESTRICTED, or UNSAFE");
    }
    return word[0];
}

static const char *positive_number(struct query *query, const struct ast_option *option,
                                   const char *keyword) {
    if (type_input(query, &type_float4, slice_of_string(option->text), TYPMOD_NONE).f64 <= 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s must be positive", keyword);
    }
    return option->text;
}

static bool is_named(const struct ast_option *option, const char *name) {
    return strcmp(option->name, name) == 0;
}

static void apply_option(struct query *query, struct routine *routine,
                         const struct ast_option *option) {
    if (is_named(option, "as") || is_named(option, "language")) {
        return;
    }
    if (is_named(option, "security")) {
        routine->security_definer = option->integer;
    } else if (routine->kind == ROUTINE_PROCEDURE) {
        err_raise_at(query, option->position, SQLSTATE_INVALID_FUNCTION_DEFINITION,
                     "invalid attribute in procedure definition");
    } else if (is_named(option, "volatility")) {
        routine->volatility = (enum volatility)option->text[0];
    } else if (is_named(option, "strict")) {
        routine->strict = option->integer;
    } else if (is_named(option, "leakproof")) {
        routine->leakproof = option->integer;
        if (routine->leakproof && !role_is_superuser(query, catalog_role(query->catalog))) {
            err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                      "only superuser can define a leakproof function");
        }
    } else if (is_named(option, "parallel")) {
        routine->parallel = routine_parallel_mode(query, option->text);
    } else if (is_named(option, "cost")) {
        routine->cost = positive_number(query, option, "COST");
    } else if (is_named(option, "rows")) {
        routine->rows = positive_number(query, option, "ROWS");
        if (!routine->returns_set) {
            err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "ROWS is not applicable when function does not return a set");
        }
    } else {
        err_raise_unsupported(query, "a function with %s",
                              is_named(option, "window") ? "WINDOW" : "SUPPORT");
    }
}

static void apply_setting(struct query *query, struct name_list *settings,
                          const struct ast_set *set) {
    if (set->kind == AST_RESET_ALL) {
        settings->count = 0;
        return;
    }
    if (!set->name) {
        err_raise_unsupported(query, "setting a transaction's mode for a routine");
    }
    const char *value = set->kind == AST_SET_FROM_CURRENT ? settings_get(query, set->name, false)
                                                          : settings_flatten(query, set);
    const char *name = settings_check(query, set->name, value);
    const char *assignment = value ? query_format(query, "%s=%s", name, value) : NULL;
    uint32_t kept = 0;
    list_each(known, *settings) {
        bool is_same = slice_equal_fold(slice_of(*known, strcspn(*known, "=")), name);
        if (!is_same || assignment) {
            settings->items[kept++] = is_same ? assignment : *known;
        }
        assignment = is_same ? NULL : assignment;
    }
    settings->count = kept;
    if (assignment) {
        list_push(query->arena, settings, assignment);
    }
}

static void apply_options(struct query *query, struct routine *routine,
                          struct ast_option_list options, struct ast_set_list settings) {
    ast_reject_repeated_options(query, options);
    list_each(option, options) {
        apply_option(query, routine, option);
    }
    list_each(set, settings) {
        apply_setting(query, &routine->settings, *set);
    }
}

/* --- Replacing --- */

static _Noreturn void refuse_change(struct query *query, const struct routine *old,
                                    const char *message, const char *detail) {
    const char *command = old->kind == ROUTINE_FUNCTION    ? "FUNCTION"
                          : old->kind == ROUTINE_PROCEDURE ? "PROCEDURE"
                                                           : "AGGREGATE";
    const char *signature = strchr(ddl_describe(query, &old->object, 0), ' ');
    err_raise_with(
        query,
        (struct error){SQLSTATE_INVALID_FUNCTION_DEFINITION, .detail = detail,
                       .hint = query_format(query, "Use DROP %s%s first.", command, signature)},
        "%s", message);
}

static bool same_outputs(const struct type *a, const struct type *b) {
    for (uint32_t i = 0; i < a->fields.count && i < b->fields.count; i++) {
        if (!type_same(a->fields.items[i].type, b->fields.items[i].type) ||
            strcmp(a->fields.items[i].name, b->fields.items[i].name) != 0) {
            return false;
        }
    }
    return a->fields.count == b->fields.count;
}

/* Stored calls of the old one must mean the same under the new. */
static void check_replacement(struct query *query, const struct routine *old,
                              const struct routine *new) {
    if (old->kind != new->kind) {
        const char *kind = old->kind == ROUTINE_AGGREGATE   ? "an aggregate function"
                           : old->kind == ROUTINE_PROCEDURE ? "a procedure"
                                                            : "a function";
        err_raise_with(
            query,
            (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                           .detail = query_format(query, "\"%s\" is %s.", old->object.name, kind)},
            "cannot change routine kind");
    }
    if (old->result != new->result || old->returns_set != new->returns_set) {
        refuse_change(query, old,
                      old->kind == ROUTINE_PROCEDURE
                          ? "cannot change whether a procedure has output parameters"
                          : "cannot change return type of existing function",
                      NULL);
    }
    const struct function *before = bind_routine_function(query, old),
                          *after = bind_routine_function(query, new);
    if (!same_outputs(before->result, after->result) || before->arg_count != after->arg_count) {
        refuse_change(query, old, "cannot change return type of existing function",
                      "Row type defined by OUT parameters is different.");
    }
    for (uint32_t i = 0; i < before->arg_count; i++) {
        const char *name = before->arg_names[i];
        if (name && (!after->arg_names[i] || strcmp(name, after->arg_names[i]) != 0)) {
            refuse_change(query, old,
                          query_format(query, "cannot change name of input parameter \"%s\"", name),
                          NULL);
        }
    }
    if (after->default_count < before->default_count) {
        refuse_change(query, old, "cannot remove parameter defaults from existing function", NULL);
    }
    if (before->ordered_set != after->ordered_set || before->direct_count != after->direct_count) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot change routine kind");
    }
}

void routine_store(struct query *query, struct routine *routine, bool or_replace) {
    struct object *object = &routine->object;
    catalog_lock_name(query, OBJECT_ROUTINE, object->parent, object->name);
    const struct routine *old = routine_find_exact(query, object->parent, object->name,
                                                   routine_input_types(query, routine));
    if (!old) {
        ddl_create(query, object);
        return;
    }
    if (!or_replace) {
        err_raise(query, SQLSTATE_DUPLICATE_FUNCTION,
                  "function \"%s\" already exists with same argument types", object->name);
    }
    privilege_require_owner(query, &old->object);
    old = (const struct routine *)catalog_edit(query, old->object.oid);
    check_replacement(query, old, routine);
    struct dependency_list dependencies = object->dependencies;
    *object = old->object;
    object->dependencies = dependencies;
    ddl_forget_dependency(object, object->oid);
    catalog_put(query, object);
}

/* --- Bodies --- */

static const char *choose_language(struct query *query, const struct ast_create_function *ast) {
    const struct ast_option *option = ast_find_option(ast->options, "language");
    if (!option && !ast->has_sql_body) {
        raise_invalid(query, "no language specified");
    }
    const char *language = option ? option->text : "sql";
    if (strcmp(language, "c") == 0 || strcmp(language, "internal") == 0) {
        if (!role_is_superuser(query, catalog_role(query->catalog))) {
            err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for language %s",
                      language);
        }
        err_raise_unsupported(query, "LANGUAGE %s", language);
    }
    if (strcmp(language, "sql") != 0 && strcmp(language, "plpgsql") != 0) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "language \"%s\" does not exist", language);
    }
    privilege_require(query, privilege_target_named(query, OBJECT_LANGUAGE, language),
                      PRIVILEGE_USAGE);
    return language;
}

static void bind_written_body(struct query *query, void *context) {
    struct routine *routine = context;
    struct bound_body body = sql_body_bind(query, routine, false);
    for (uint32_t i = 0; i < body.written.count; i++) {
        ddl_depend_on_statement(query, &routine->object, body.statements[i],
                                (struct dependency){0});
    }
    routine->body = sql_body_print(query, &body, DEPARSE_STORED);
}

static void set_body(struct query *query, struct routine *routine,
                     const struct ast_create_function *ast) {
    const struct ast_option *as = ast_find_option(ast->options, "as");
    if (!as == !ast->has_sql_body) {
        raise_invalid(query,
                      as ? "duplicate function body specified" : "no function body specified");
    }
    if (as && as->names.count > 1) {
        raise_invalid(query, "only one AS item needed for language \"%s\"", routine->language);
    }
    if (as) {
        routine->body = as->names.items[0];
        return;
    }
    if (strcmp(routine->language, "sql") != 0) {
        raise_invalid(query, "inline SQL function body only valid for language SQL");
    }
    list_each(parameter, routine->parameters) {
        if (type_is_polymorphic(type_find(query, parameter->type))) {
            raise_invalid(
                query,
                "SQL function with unquoted function body cannot have polymorphic arguments");
        }
    }
    routine->has_sql_body = true;
    routine->body = arena_string(query->arena, ast->body_text);
    routine_parse_body(query, routine, bind_written_body, routine);
}

static void check_body(struct query *query, void *routine) {
    struct routine_instance *instance = routine_instance_borrow(query, routine);
    instance->language->check(query, instance);
}

static void check_under_settings(struct query *query, struct routine *routine) {
    bool uses_settings = query->settings->check_function_bodies && !routine->has_sql_body;
    uint32_t level =
        settings_push(query, uses_settings ? routine->settings : (struct name_list){0});
    bool is_sound = query_try(query, check_body, routine);
    settings_pop(query, level);
    if (!is_sound) {
        err_throw(query, &query->error);
    }
}

/* --- Commands --- */

static void create_routine(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_function *ast = command->ast->create_function;
    struct routine *routine =
        routine_begin(query, ast->name, ast->is_procedure ? ROUTINE_PROCEDURE : ROUTINE_FUNCTION);
    routine->returns_set = ast->returns && ast->returns->is_setof;
    apply_options(query, routine, ast->options, ast->settings);
    routine->language = choose_language(query, ast);
    routine_add_parameters(query, routine, ast->parameters);
    set_result(query, routine, ast->returns);
    set_body(query, routine, ast);
    routine_store(query, routine, ast->or_replace); /* First, since it may call itself. */
    check_under_settings(query, routine);
}

static void alter_routine(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_function *ast = command->ast->alter_function;
    const struct object *object =
        ddl_find_object(query, ast->object, LOCK_ACCESS_SHARE, false).object;
    privilege_require_owner(query, object);
    if (!catalog_get(query, object->oid)) {
        err_raise_unsupported(query, "changing a built-in function");
    }
    struct routine *routine = (struct routine *)catalog_edit(query, object->oid);
    if (routine->kind == ROUTINE_AGGREGATE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is an aggregate function",
                  object->name);
    }
    apply_options(query, routine, ast->options, ast->settings);
    catalog_put(query, &routine->object);
}

COMMAND(AST_CREATE_FUNCTION, create_routine, COMMAND_WRITES);
COMMAND(AST_ALTER_FUNCTION, alter_routine, COMMAND_WRITES);
