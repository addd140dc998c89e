/* aggregate.c: CREATE AGGREGATE. */
#include "commands/ddl/routine.h"

#define raise_invalid(query, ...)                                                                  \
    err_raise(query, SQLSTATE_INVALID_FUNCTION_DEFINITION, __VA_ARGS__)

struct definition {
    struct query *query;
    struct ast_option_list options;
    struct routine *routine;
};

/* The options of the moving form are those of the plain one, after the prefix "m". */
static const struct ast_option *find_option(const struct definition *definition, const char *prefix,
                                            const char *name) {
    const struct ast_option *option =
        ast_find_option(definition->options, query_format(definition->query, "%s%s", prefix, name));
    return option ? option
                  : ast_find_option(definition->options,
                                    query_format(definition->query, "%s%s1", prefix, name));
}

/* --- Its functions --- */

/* A function is chosen for a polymorphic aggregate as it would be for types that have no casts. */
static const struct {
    const struct type *declared, *placeholder;
} placeholders[] = {
    {&type_anyelement, &type_tid},
    {&type_anynonarray, &type_tid},
    {&type_anyarray, &type_tid_array},
    {&type_anycompatible, &type_cid},
    {&type_anycompatiblenonarray, &type_cid},
    {&type_anycompatiblearray, &type_cid_array},
};

static const struct type *swap_placeholder(const struct type *type, bool puts_in) {
    for (size_t i = 0; i < COUNT_OF(placeholders); i++) {
        if (type == (puts_in ? placeholders[i].declared : placeholders[i].placeholder)) {
            return puts_in ? placeholders[i].placeholder : placeholders[i].declared;
        }
    }
    return type;
}

struct support {
    struct name_list name;
    struct u32_list types;
    const struct function *function;
    const struct type *result;
    bool needs_conversion;
};

static void resolve_support(struct query *query, void *context) {
    struct support *support = context;
    struct expr_list args = {0};
    bool is_polymorphic = false;
    list_each(oid, support->types) {
        is_polymorphic |= type_is_polymorphic(type_find(query, *oid));
        list_push(query->arena, &args,
                  expr_new(query, EXPR_COLUMN, swap_placeholder(type_find(query, *oid), true)));
    }
    const struct expr *call = bind_named_call(query, support->name, args);
    if (call && call->args.count == args.count) {
        support->function = call->call.function;
        support->result = is_polymorphic ? swap_placeholder(call->type, false) : call->type;
        list_each(arg, call->args) {
            support->needs_conversion |=
                (*arg)->kind != EXPR_COLUMN && (*arg)->kind != EXPR_RELABEL;
        }
    }
}

static struct support find_support(const struct definition *definition,
                                   const struct ast_option *option, struct u32_list types) {
    struct query *query = definition->query;
    struct support support = {routine_option_names(query, option), types};
    support.function = routine_find_function(query, support.name, types);
    if (support.function) {
        support.result = support.function->result;
    } else {
        resolve_support(query, &support);
    }
    const struct function *function = support.function;
    const char *signature =
        routine_format_call(query, ast_join_names(query->arena, support.name), types, ", ");
    if (!function || function->def->aggregate || function->def->window ||
        (function->routine && function->routine->kind != ROUTINE_FUNCTION)) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "function %s does not exist", signature);
    }
    if (function->returns_set || support.needs_conversion) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "function %s %s", signature,
                  function->returns_set ? "returns a set" : "requires run-time type coercion");
    }
    return support;
}

static struct u32_list state_and_inputs(const struct definition *definition, uint32_t state,
                                        bool with_inputs) {
    struct u32_list types = {0};
    list_push(definition->query->arena, &types, state);
    for (uint32_t i = 0; with_inputs && i < definition->routine->parameters.count; i++) {
        list_push(definition->query->arena, &types, definition->routine->parameters.items[i].type);
    }
    return types;
}

/* One that gives a new state. */
static const struct function *find_transition(const struct definition *definition,
                                              const struct ast_option *option,
                                              struct u32_list types, const char *role) {
    struct query *query = definition->query;
    struct support support = find_support(definition, option, types);
    if (support.result->oid != types.items[0]) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "return type of %s function %s is not %s",
                  role, ast_join_names(query->arena, support.name),
                  type_find(query, types.items[0])->sql_name);
    }
    return support.function;
}

/* --- The plain and the moving form --- */

struct form {
    const struct type *state, *result;
    const char *initial;
    const struct function *transition;
    struct function_ref final;
    bool final_extra;
    char final_modify;
    int32_t state_space;
};

static const struct type *bind_state_type(const struct definition *definition,
                                          const struct ast_option *option) {
    struct query *query = definition->query;
    const struct type *type =
        routine_use_type(query, &definition->routine->object, routine_option_type(query, option));
    if (type == &type_internal) {
        err_raise_unsupported(query, "an aggregate whose state is of type internal");
    }
    if (type->kind == TYPE_PSEUDO && !type_is_polymorphic(type)) {
        raise_invalid(query, "aggregate transition data type cannot be %s", type->sql_name);
    }
    routine_require_deducible(query, definition->routine, type, "transition");
    return type;
}

static char final_modify(struct query *query, const struct ast_option *option) {
    const char *word = option ? ast_option_string(query, option) : "read_only";
    if (strcmp(word, "read_only") != 0 && strcmp(word, "shareable") != 0 &&
        strcmp(word, "read_write") != 0) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "parameter \"%s\" must be READ_ONLY, SHAREABLE, or READ_WRITE", option->name);
    }
    return strcmp(word, "read_write") == 0 ? 'w' : word[0];
}

static void bind_final(const struct definition *definition, const char *prefix, struct form *form) {
    struct query *query = definition->query;
    const struct ast_option *name = find_option(definition, prefix, "finalfunc"),
                            *extra = find_option(definition, prefix, "finalfunc_extra");
    form->final_extra = extra && ast_option_boolean(query, extra);
    form->final_modify = final_modify(query, find_option(definition, prefix, "finalfunc_modify"));
    form->result = form->state;
    if (name) {
        struct support final = find_support(
            definition, name, state_and_inputs(definition, form->state->oid, form->final_extra));
        if (form->final_extra && function_is_strict(final.function)) {
            raise_invalid(query, "final function with extra arguments must not be declared STRICT");
        }
        form->final = routine_use_function(query, &definition->routine->object, final.function);
        form->result = final.result;
    }
}

static struct form bind_form(const struct definition *definition, const char *prefix) {
    struct query *query = definition->query;
    const struct ast_option *initial = find_option(definition, prefix, "initcond"),
                            *space = find_option(definition, prefix, "sspace");
    struct form form = {bind_state_type(definition, find_option(definition, prefix, "stype")),
                        .initial = initial ? ast_option_string(query, initial) : NULL,
                        .state_space = space ? (int32_t)ast_option_integer(query, space) : 0};
    if (form.initial && form.state->kind != TYPE_PSEUDO) {
        type_input(query, form.state, slice_of_string(form.initial), TYPMOD_NONE);
    }
    struct u32_list types = state_and_inputs(definition, form.state->oid, true);
    form.transition =
        find_transition(definition, find_option(definition, prefix, "sfunc"), types, "transition");
    if (function_is_strict(form.transition) && !form.initial &&
        (types.count < 2 ||
         !routine_is_relabelling(query, type_find(query, types.items[1]), form.state))) {
        raise_invalid(
            query,
            "must not omit initial value when transition function is strict and transition type is not compatible with input type");
    }
    bind_final(definition, prefix, &form);
    return form;
}

static void bind_plain_form(const struct definition *definition) {
    struct query *query = definition->query;
    struct routine *routine = definition->routine;
    struct form form = bind_form(definition, "");
    routine->aggregate =
        (struct user_aggregate){form.state->oid,
                                routine_use_function(query, &routine->object, form.transition),
                                form.final,
                                form.initial,
                                form.final_extra,
                                .final_modify = form.final_modify,
                                .moving_final_modify = 'r',
                                .state_space = form.state_space};
    routine->result = form.result->oid;
    ddl_depend(query, &routine->object, (struct dependency){routine->result});
    routine_require_deducible(query, routine, form.result, "result");
    const struct ast_option *combine = find_option(definition, "", "combinefunc");
    if (combine) {
        struct u32_list states = {(uint32_t[]){form.state->oid, form.state->oid}, 2};
        routine->aggregate.combine = routine_use_function(
            query, &routine->object, find_transition(definition, combine, states, "combine"));
    }
}

static void bind_moving_form(const struct definition *definition) {
    struct query *query = definition->query;
    struct object *object = &definition->routine->object;
    struct user_aggregate *aggregate = &definition->routine->aggregate;
    struct form form = bind_form(definition, "m");
    const struct function *inverse =
        find_transition(definition, find_option(definition, "m", "invfunc"),
                        state_and_inputs(definition, form.state->oid, true), "inverse transition");
    if (function_is_strict(inverse) != function_is_strict(form.transition)) {
        raise_invalid(
            query, "strictness of aggregate's forward and inverse transition functions must match");
    }
    if (form.result->oid != definition->routine->result) {
        raise_invalid(
            query,
            "moving-aggregate implementation returns type %s, but plain implementation returns type %s",
            form.result->sql_name, type_find(query, definition->routine->result)->sql_name);
    }
    aggregate->moving_state_type = form.state->oid;
    aggregate->moving_initial = form.initial;
    aggregate->moving_transition = routine_use_function(query, object, form.transition);
    aggregate->moving_inverse = routine_use_function(query, object, inverse);
    aggregate->moving_final = form.final;
    aggregate->moving_final_extra = form.final_extra;
    aggregate->moving_final_modify = form.final_modify;
    aggregate->moving_state_space = form.state_space;
}

/* --- The command --- */

static void check_options(const struct definition *definition) {
    static const char *known[] = {"sfunc",
                                  "sfunc1",
                                  "stype",
                                  "stype1",
                                  "sspace",
                                  "initcond",
                                  "initcond1",
                                  "finalfunc",
                                  "finalfunc_extra",
                                  "finalfunc_modify",
                                  "combinefunc",
                                  "serialfunc",
                                  "deserialfunc",
                                  "msfunc",
                                  "minvfunc",
                                  "mstype",
                                  "msspace",
                                  "minitcond",
                                  "mfinalfunc",
                                  "mfinalfunc_extra",
                                  "mfinalfunc_modify",
                                  "basetype",
                                  "sortop",
                                  "parallel",
                                  "hypothetical"};
    static const char *const of_moving[] = {"sfunc", "invfunc", "finalfunc", "sspace", "initcond"};
    struct query *query = definition->query;
    routine_warn_of_unknown(query, "aggregate", definition->options,
                            (struct name_list){known, COUNT_OF(known)});
    if (!find_option(definition, "", "stype") || !find_option(definition, "", "sfunc")) {
        raise_invalid(query, "aggregate %s must be specified",
                      find_option(definition, "", "stype") ? "sfunc" : "stype");
    }
    bool moves = find_option(definition, "m", "stype");
    for (size_t i = 0; i < COUNT_OF(of_moving); i++) {
        bool is_given = find_option(definition, "m", of_moving[i]), is_needed = i < 2;
        if (moves ? is_needed && !is_given : is_given) {
            raise_invalid(query,
                          moves ? "aggregate m%s must be specified when mstype is specified"
                                : "aggregate m%s must not be specified without mstype",
                          of_moving[i]);
        }
    }
    if (find_option(definition, "", "hypothetical")) {
        raise_invalid(query, "only ordered-set aggregates can be hypothetical");
    }
    if (find_option(definition, "", "serialfunc") || find_option(definition, "", "deserialfunc")) {
        raise_invalid(
            query,
            "serialization functions may be specified only when the aggregate transition data type is internal");
    }
}

static struct ast_parameter_list written_parameters(const struct definition *definition,
                                                    const struct ast_define *ast) {
    struct query *query = definition->query;
    const struct ast_option *base = find_option(definition, "", "basetype");
    struct ast_parameter_list parameters = ast->args;
    if (ast->has_args == (base != NULL)) {
        raise_invalid(query, base ? "basetype is redundant with aggregate input type specification"
                                  : "aggregate input type must be specified");
    }
    if (base && !slice_equal_fold(slice_of_string(ast_option_string(query, base)), "any")) {
        list_push(query->arena, &parameters,
                  (struct ast_parameter){.type = routine_option_type(query, base)});
    }
    if (parameters.count >= FUNC_MAX_ARGS) {
        err_raise(query, SQLSTATE_TOO_MANY_ARGUMENTS,
                  "aggregates cannot have more than %d arguments", FUNC_MAX_ARGS - 1);
    }
    return parameters;
}

static void create_aggregate(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    struct routine *routine = routine_begin(query, ast->name, ROUTINE_AGGREGATE);
    struct definition definition = {query, ast->options, routine};
    if (ast->has_args && ast->direct_arg_count >= 0) {
        err_raise_unsupported(query, "creating an ordered-set aggregate");
    }
    check_options(&definition);
    routine->language = "internal";
    routine->body = "aggregate_dummy";
    routine->volatility = VOLATILITY_IMMUTABLE;
    routine_add_parameters(query, routine, written_parameters(&definition, ast));
    const struct parameter *last =
        routine->parameters.count ? &list_last(routine->parameters) : NULL;
    if (last && last->mode == PARAMETER_VARIADIC && last->type == type_any.oid) {
        err_raise_unsupported(query, "creating an aggregate over VARIADIC \"any\"");
    }
    const struct ast_option *parallel = find_option(&definition, "", "parallel");
    routine->parallel = parallel ? routine_parallel_mode(query, ast_option_string(query, parallel))
                                 : routine->parallel;
    bind_plain_form(&definition);
    if (find_option(&definition, "m", "stype")) {
        bind_moving_form(&definition);
    }
    routine_store(query, routine, ast->or_replace);
}

COMMAND(AST_CREATE_AGGREGATE, create_aggregate, COMMAND_WRITES);
