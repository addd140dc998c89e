#include "bind/routine.h"

#include "catalog/catalog.h"
#include "types/record.h"

/* It is repeatable because each of its steps that is not asks for a worker itself. */
static unsigned routine_flags(const struct routine *routine) {
    return (routine->strict ? 0 : FUNC_CALLED_ON_NULL) |
           (routine->volatility == VOLATILITY_STABLE ? FUNC_STABLE : 0) |
           (routine->volatility == VOLATILITY_VOLATILE ? FUNC_VOLATILE | FUNC_REPEATABLE : 0) |
           (routine->leakproof ? FUNC_LEAKPROOF : 0);
}

static void describe_arguments(struct query *query, const struct routine *routine,
                               struct function *function) {
    struct type_list types = {0};
    struct name_list names = {0}, defaults = {0};
    list_each(parameter, routine->parameters) {
        if (parameter->mode == PARAMETER_TABLE ||
            (parameter->mode == PARAMETER_OUT && routine->kind != ROUTINE_PROCEDURE)) {
            continue;
        }
        list_push(query->arena, &types, type_find(query, parameter->type));
        list_push(query->arena, &names, parameter->name);
        list_push(query->arena, &defaults, parameter->default_sql);
        function->default_count = parameter->default_sql ? function->default_count + 1 : 0;
        function->variadic = parameter->mode == PARAMETER_VARIADIC;
    }
    function->arg_count = types.count;
    function->arg_types = types.items;
    function->arg_names = names.items;
    function->arg_defaults = defaults.items;
}

static void describe_result(struct query *query, const struct routine *routine,
                            struct function *function) {
    struct type_field_list outputs = {0};
    list_each(parameter, routine->parameters) {
        if (parameter->mode == PARAMETER_IN || parameter->mode == PARAMETER_VARIADIC) {
            continue;
        }
        const struct type *type = type_find(query, parameter->type);
        const char *name = function->result_name = parameter->name;
        if (!name) {
            name = query_format(query, "column%u", outputs.count + 1);
        }
        list_push(query->arena, &outputs,
                  (struct type_field){name, type, TYPMOD_NONE, type->collation});
    }
    if (outputs.count > (routine->kind == ROUTINE_PROCEDURE ? 0 : 1)) {
        function->result = record_anonymous_type(query->arena, outputs);
        function->result_name = NULL;
    } else {
        function->result = type_find(query, routine->result);
    }
}

const struct function *bind_routine_function(struct query *query, const struct routine *routine) {
    struct function *function = ARENA_NEW(
        query->arena, struct function, .oid = routine->object.oid,
        .schema = catalog_schema(query, routine->object.parent)->object.name,
        .name = routine->object.name, .def = routine_func_def(routine),
        .flags = routine_flags(routine), .returns_set = routine->returns_set, .routine = routine);
    describe_arguments(query, routine, function);
    describe_result(query, routine, function);
    function->ordered_set = routine->aggregate.ordered_set;
    function->direct_count = routine->aggregate.direct_count;
    return function;
}

const struct function *function_from_ref(struct query *query, const struct function_ref *ref) {
    const struct object *object = ref->oid ? catalog_get(query, ref->oid) : NULL;
    if (object) {
        return bind_routine_function(query, (const struct routine *)object);
    }
    if (ref->oid) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "function with OID %u does not exist",
                  ref->oid);
    }
    const struct type *types[FUNC_MAX_ARGS];
    for (uint32_t i = 0; i < ref->arg_types.count; i++) {
        types[i] = type_find(query, ref->arg_types.items[i]);
    }
    return ref->name ? func_exact(ref->name, ref->arg_types.count, types) : NULL;
}

struct function_ref function_to_ref(struct query *query, const struct function *function) {
    if (function->routine) {
        return (struct function_ref){function->oid};
    }
    struct function_ref ref = {.name = function->name};
    for (uint32_t i = 0; i < function->arg_count; i++) {
        list_push(query->arena, &ref.arg_types, function->arg_types[i]->oid);
    }
    return ref;
}
