/* routines.c: pg_proc, pg_aggregate, pg_operator, pg_cast and pg_language. A built-in operator or
 * cast has the OID of its function. */
#include "functions/system/routines.h"

#include <stdlib.h>

#include "bind/routine.h"
#include "catalog/privilege.h"
#include "functions/system/names.h"

enum { OID_LANGUAGE_INTERNAL = 12, OID_LANGUAGE_C = 13, OID_LANGUAGE_SQL = 14 };

static const struct language {
    uint32_t oid;
    const char *name;
} languages[] = {{OID_LANGUAGE_INTERNAL, "internal"},
                 {OID_LANGUAGE_C, "c"},
                 {OID_LANGUAGE_SQL, "sql"},
                 {OID_LANGUAGE_PLPGSQL, "plpgsql"}};

/* --- Built-ins, described as users' routines are --- */

static void describe_parameters(struct query *query, const struct function *function,
                                struct routine *routine) {
    for (uint32_t i = 0; i < function->arg_count; i++) {
        const struct type *type = function->arg_types[i];
        bool is_variadic = function->variadic && i + 1 == function->arg_count;
        struct parameter parameter = {function->arg_names[i], type->oid,
                                      is_variadic ? PARAMETER_VARIADIC : PARAMETER_IN};
        if (i + function->default_count >= function->arg_count) {
            const char *text = function->arg_defaults[i];
            parameter.default_sql = text ? query_format(query, "'%s'::%s", text, type->sql_name)
                                         : query_format(query, "NULL::%s", type->sql_name);
        }
        list_push(query->arena, &routine->parameters, parameter);
    }
    list_each(field, function->result->fields) {
        list_push(query->arena, &routine->parameters,
                  (struct parameter){field->name, field->type->oid, PARAMETER_OUT});
    }
    if (function->result_name) {
        list_push(query->arena, &routine->parameters,
                  (struct parameter){function->result_name, function->result->oid, PARAMETER_OUT});
    }
}

/* NULL if it belongs to an extension that this database lacks. */
static const struct routine *describe_builtin(struct query *query,
                                              const struct function *function) {
    uint32_t schema = system_function_schema(query, function);
    if (!schema) {
        return NULL;
    }
    struct routine *routine =
        ARENA_NEW(query->arena, struct routine,
                  {OBJECT_ROUTINE, function->oid, schema, function->name, OID_BOOTSTRAP_ROLE},
                  .kind = function->def->aggregate ? ROUTINE_AGGREGATE
                          : function->def->window  ? ROUTINE_WINDOW
                                                   : ROUTINE_FUNCTION,
                  .result = function->result->oid, .returns_set = function->returns_set,
                  .volatility = function->flags & FUNC_VOLATILE ? VOLATILITY_VOLATILE
                                : function->flags & FUNC_STABLE ? VOLATILITY_STABLE
                                                                : VOLATILITY_IMMUTABLE,
                  .strict = function_is_strict(function) && !function->def->aggregate,
                  .leakproof = function->flags & FUNC_LEAKPROOF, .language = "internal",
                  .body = function->name, .parallel = function->flags & FUNC_VOLATILE ? 'u' : 's',
                  .aggregate = {type_internal.oid, .ordered_set = function->ordered_set,
                                .direct_count = function->direct_count});
    describe_parameters(query, function, routine);
    return routine;
}

const struct routine *routine_with_oid(struct query *query, uint32_t oid) {
    if (func_with_oid(oid)) {
        return describe_builtin(query, func_with_oid(oid));
    }
    const struct object *object = catalog_get(query, oid);
    return object && object->kind == OBJECT_ROUTINE ? (const struct routine *)object : NULL;
}

/* By the hints of system_objects. `named` finds those of one name. */
static struct function_list find_builtins(struct call *call, const union datum *args,
                                          struct function_list (*named)(const char *)) {
    struct function_list found = {0};
    if (!system_has_hint(call, 0)) {
        return system_has_hint(call, 1) ? named(arena_string(call->query->arena, args[1].bytes))
                                        : func_all();
    }
    if (func_with_oid((uint32_t)args[0].i64)) {
        list_push(call->query->arena, &found, func_with_oid((uint32_t)args[0].i64));
    }
    return found;
}

static void visit_routines(struct call *call, const union datum *args, struct row_sink *sink,
                           void (*visit)(struct query *, struct row_sink *,
                                         const struct routine *)) {
    struct function_list builtins = find_builtins(call, args, func_named);
    list_each(builtin, builtins) {
        const struct routine *routine = describe_builtin(call->query, *builtin);
        if (routine) {
            visit(call->query, sink, routine);
        }
    }
    struct object_list stored = system_objects(call, args, OBJECT_ROUTINE);
    list_each(object, stored) {
        visit(call->query, sink, (const struct routine *)*object);
    }
}

/* --- pg_proc --- */

/* The columns that describe parameters. */
struct parameter_columns {
    struct u32_list input_types, all_types, modes;
    struct name_list names, defaults;
    bool has_modes, has_names;
    uint32_t variadic;
};

static uint32_t variadic_element(struct query *query, uint32_t oid) {
    const struct type *type = type_find(query, oid);
    return type == &type_anyarray             ? type_anyelement.oid
           : type == &type_anycompatiblearray ? type_anycompatible.oid
           : type->kind == TYPE_ARRAY         ? type->element->oid
                                              : oid;
}

static struct parameter_columns arrange_parameters(struct query *query,
                                                   const struct routine *routine) {
    struct parameter_columns columns = {0};
    list_each(parameter, routine->parameters) {
        if (parameter_is_input(parameter)) {
            list_push(query->arena, &columns.input_types, parameter->type);
        }
        if (parameter->default_sql) {
            list_push(query->arena, &columns.defaults, parameter->default_sql);
        }
        if (parameter->mode == PARAMETER_VARIADIC) {
            columns.variadic = variadic_element(query, parameter->type);
        }
        list_push(query->arena, &columns.all_types, parameter->type);
        list_push(query->arena, &columns.modes, parameter->mode);
        list_push(query->arena, &columns.names, parameter->name);
        columns.has_modes |= parameter->mode != PARAMETER_IN;
        columns.has_names |= parameter->name != NULL;
    }
    return columns;
}

static uint32_t language_of(const struct routine *routine) {
    for (size_t i = 0; routine->language && i < COUNT_OF(languages); i++) {
        if (strcmp(languages[i].name, routine->language) == 0) {
            return languages[i].oid;
        }
    }
    return OID_LANGUAGE_INTERNAL;
}

double routine_default_cost(const struct routine *routine) {
    return language_of(routine) <= OID_LANGUAGE_C ? 1 : 100;
}

double routine_cost(const struct routine *routine) {
    return routine->cost ? strtof(routine->cost, NULL) : routine_default_cost(routine);
}

double routine_rows(const struct routine *routine) {
    return !routine->returns_set ? 0
           : routine->rows       ? strtof(routine->rows, NULL)
                                 : ROUTINE_DEFAULT_ROWS;
}

static const char *source_of(const struct routine *routine) {
    return routine->kind == ROUTINE_AGGREGATE ? "aggregate_dummy"
           : routine->has_sql_body            ? ""
                                              : routine->body;
}

#define PG_PROC(COLUMN)                                                                            \
    COLUMN(oid, oid, routine->object.oid)                                                          \
    COLUMN(proname, name, routine->object.name)                                                    \
    COLUMN(pronamespace, oid, routine->object.parent)                                              \
    COLUMN(proowner, oid, routine->object.owner)                                                   \
    COLUMN(prolang, oid, language_of(routine))                                                     \
    COLUMN(procost, float4, routine_cost(routine))                                                 \
    COLUMN(prorows, float4, routine_rows(routine))                                                 \
    COLUMN(provariadic, oid, parameters.variadic)                                                  \
    COLUMN(prosupport, regproc, 0)                                                                 \
    COLUMN(prokind, char, routine->kind)                                                           \
    COLUMN(prosecdef, bool, routine->security_definer)                                             \
    COLUMN(proleakproof, bool, routine->leakproof)                                                 \
    COLUMN(proisstrict, bool, routine->strict)                                                     \
    COLUMN(proretset, bool, routine->returns_set)                                                  \
    COLUMN(provolatile, char, routine->volatility)                                                 \
    COLUMN(proparallel, char, routine->parallel ? routine->parallel : 'u')                         \
    COLUMN(pronargs, int2, parameters.input_types.count)                                           \
    COLUMN(pronargdefaults, int2, parameters.defaults.count)                                       \
    COLUMN(prorettype, oid, routine->result)                                                       \
    COLUMN(proargtypes, oidvector, system_vector(query, &type_oid, parameters.input_types))        \
    COLUMN(proallargtypes, oid[],                                                                  \
           parameters.has_modes ? system_integers(query, &type_oid, parameters.all_types)          \
                                : VALUE_NULL)                                                      \
    COLUMN(proargmodes, char[],                                                                    \
           parameters.has_modes ? system_integers(query, &type_char, parameters.modes)             \
                                : VALUE_NULL)                                                      \
    COLUMN(proargnames, text[],                                                                    \
           parameters.has_names ? system_texts(query, parameters.names) : VALUE_NULL)              \
    COLUMN(proargdefaults, pg_node_tree, system_expression_list(query, parameters.defaults))       \
    COLUMN(protrftypes, oid[], NULL)                                                               \
    COLUMN(prosrc, text, source_of(routine))                                                       \
    COLUMN(probin, text, NULL)                                                                     \
    COLUMN(prosqlbody, pg_node_tree, routine->has_sql_body ? routine->body : NULL)                 \
    COLUMN(proconfig, text[], system_texts(query, routine->settings))                              \
    COLUMN(proacl, aclitem[], system_object_acl(query, &routine->object))

static void emit_routine(struct query *query, struct row_sink *sink,
                         const struct routine *routine) {
    struct parameter_columns parameters = arrange_parameters(query, routine);
    SYSTEM_EMIT(sink, PG_PROC);
}

static void list_routines(struct call *call, const union datum *args, struct row_sink *sink) {
    visit_routines(call, args, sink, emit_routine);
}

/* --- pg_aggregate --- */

static uint32_t oid_of(struct query *query, const struct function_ref *ref) {
    const struct function *function = ref->oid ? NULL : function_from_ref(query, ref);
    return function ? function->oid : ref->oid;
}

static char final_modify(const struct user_aggregate *aggregate, char given) {
    return given ? given : aggregate->ordered_set ? 'w' : 'r';
}

#define PG_AGGREGATE(COLUMN)                                                                       \
    COLUMN(aggfnoid, regproc, routine->object.oid)                                                 \
    COLUMN(aggkind, char, aggregate->hypothetical ? 'h' : aggregate->ordered_set ? 'o' : 'n')      \
    COLUMN(aggnumdirectargs, int2, aggregate->direct_count)                                        \
    COLUMN(aggtransfn, regproc, oid_of(query, &aggregate->transition))                             \
    COLUMN(aggfinalfn, regproc, oid_of(query, &aggregate->final))                                  \
    COLUMN(aggcombinefn, regproc, oid_of(query, &aggregate->combine))                              \
    COLUMN(aggserialfn, regproc, 0)                                                                \
    COLUMN(aggdeserialfn, regproc, 0)                                                              \
    COLUMN(aggmtransfn, regproc, oid_of(query, &aggregate->moving_transition))                     \
    COLUMN(aggminvtransfn, regproc, oid_of(query, &aggregate->moving_inverse))                     \
    COLUMN(aggmfinalfn, regproc, oid_of(query, &aggregate->moving_final))                          \
    COLUMN(aggfinalextra, bool, aggregate->final_extra)                                            \
    COLUMN(aggmfinalextra, bool, aggregate->moving_final_extra)                                    \
    COLUMN(aggfinalmodify, char, final_modify(aggregate, aggregate->final_modify))                 \
    COLUMN(aggmfinalmodify, char, final_modify(aggregate, aggregate->moving_final_modify))         \
    COLUMN(aggsortop, oid, 0)                                                                      \
    COLUMN(aggtranstype, oid, aggregate->state_type)                                               \
    COLUMN(aggtransspace, int4, aggregate->state_space)                                            \
    COLUMN(aggmtranstype, oid, aggregate->moving_state_type)                                       \
    COLUMN(aggmtransspace, int4, aggregate->moving_state_space)                                    \
    COLUMN(agginitval, text, aggregate->initial)                                                   \
    COLUMN(aggminitval, text, aggregate->moving_initial)

static void emit_aggregate(struct query *query, struct row_sink *sink,
                           const struct routine *routine) {
    const struct user_aggregate *aggregate = &routine->aggregate;
    if (routine->kind == ROUTINE_AGGREGATE) {
        SYSTEM_EMIT(sink, PG_AGGREGATE);
    }
}

static void list_aggregates(struct call *call, const union datum *args, struct row_sink *sink) {
    visit_routines(call, args, sink, emit_aggregate);
}

/* --- pg_operator --- */

static uint32_t related_operator(struct query *query, const struct object *object, const char *name,
                                 uint32_t left, uint32_t right) {
    const char *schemas[] = {catalog_get(query, object->parent)->name, "pg_catalog"};
    for (size_t i = 0; name && i < COUNT_OF(schemas); i++) {
        struct function_list found = names_functions(query, schemas[i], name, true);
        list_each(each, found) {
            const struct function *other = *each;
            if (other->arg_types[other->arg_count - 1]->oid == right &&
                (other->arg_count == 2 ? other->arg_types[0]->oid : 0) == left) {
                return other->oid;
            }
        }
    }
    return 0;
}

static uint32_t estimator(const char *name) { return name ? system_function_named(name) : 0; }

#define PG_OPERATOR(COLUMN)                                                                        \
    COLUMN(oid, oid, op->object.oid)                                                               \
    COLUMN(oprname, name, op->object.name)                                                         \
    COLUMN(oprnamespace, oid, op->object.parent)                                                   \
    COLUMN(oprowner, oid, op->object.owner)                                                        \
    COLUMN(oprkind, char, op->left ? 'b' : 'l')                                                    \
    COLUMN(oprcanmerge, bool, op->merges)                                                          \
    COLUMN(oprcanhash, bool, op->hashes)                                                           \
    COLUMN(oprleft, oid, op->left)                                                                 \
    COLUMN(oprright, oid, op->right)                                                               \
    COLUMN(oprresult, oid, op->result)                                                             \
    COLUMN(oprcom, oid, related_operator(query, &op->object, op->commutator, op->right, op->left)) \
    COLUMN(oprnegate, oid, related_operator(query, &op->object, op->negator, op->left, op->right)) \
    COLUMN(oprcode, regproc, oid_of(query, &op->function))                                         \
    COLUMN(oprrest, regproc, estimator(op->restrict_estimator))                                    \
    COLUMN(oprjoin, regproc, estimator(op->join_estimator))

static void emit_operator(struct query *query, struct row_sink *sink,
                          const struct user_operator *op) {
    SYSTEM_EMIT(sink, PG_OPERATOR);
}

static void emit_builtin_operator(struct query *query, struct row_sink *sink,
                                  const struct function *function) {
    /* In the order of enum comparison. */
    static const char *const commutators[] = {NULL, "=", "<>", ">", ">=", "<", "<="},
                             *const negators[] = {NULL, "<>", "=", ">=", ">", "<=", "<"};
    enum comparison comparison = function->def->comparison;
    uint32_t schema = system_function_schema(query, function);
    if (function->def->op && schema) {
        emit_operator(
            query, sink,
            &(struct user_operator){
                {OBJECT_OPERATOR, function->oid, schema, function->def->op, OID_BOOTSTRAP_ROLE},
                function->arg_count == 2 ? function->arg_types[0]->oid : 0,
                function->arg_types[function->arg_count - 1]->oid,
                function->result->oid,
                {function->oid},
                commutators[comparison],
                negators[comparison],
                .hashes = comparison == COMPARE_EQ,
                .merges = comparison == COMPARE_EQ});
    }
}

static void list_operators(struct call *call, const union datum *args, struct row_sink *sink) {
    struct function_list builtins = find_builtins(call, args, func_operators_named);
    list_each(builtin, builtins) {
        emit_builtin_operator(call->query, sink, *builtin);
    }
    struct object_list stored = system_objects(call, args, OBJECT_OPERATOR);
    list_each(object, stored) {
        emit_operator(call->query, sink, (const struct user_operator *)*object);
    }
}

/* --- pg_cast and pg_language --- */

#define PG_CAST(COLUMN)                                                                            \
    COLUMN(oid, oid, cast->object.oid)                                                             \
    COLUMN(castsource, oid, cast->source)                                                          \
    COLUMN(casttarget, oid, cast->target)                                                          \
    COLUMN(castfunc, oid, oid_of(query, &cast->function))                                          \
    COLUMN(castcontext, char, cast->context)                                                       \
    COLUMN(castmethod, char, cast->method)

static void emit_cast(struct query *query, struct row_sink *sink, const struct user_cast *cast) {
    SYSTEM_EMIT(sink, PG_CAST);
}

static void emit_builtin_cast(struct query *query, struct row_sink *sink,
                              const struct function *function) {
    static const char contexts[] = {
        [CAST_EXPLICIT] = 'e', [CAST_ASSIGNMENT] = 'a', [CAST_IMPLICIT] = 'i'};
    const struct type *source = function->arg_types[0];
    bool is_binary = function_is_identity(function) && source->length == function->result->length;
    emit_cast(query, sink,
              &(struct user_cast){{OBJECT_CAST, function->oid},
                                  source->oid,
                                  function->result->oid,
                                  contexts[function->def->cast],
                                  is_binary ? 'b' : 'f',
                                  {is_binary ? 0 : function->oid}});
}

static void list_casts(struct call *call, const union datum *args, struct row_sink *sink) {
    struct function_list builtins = func_all();
    list_each(builtin, builtins) {
        if ((*builtin)->def->cast && system_function_schema(call->query, *builtin)) {
            emit_builtin_cast(call->query, sink, *builtin);
        }
    }
    struct object_list stored = catalog_all(call->query, OBJECT_CAST);
    list_each(object, stored) {
        emit_cast(call->query, sink, (const struct user_cast *)*object);
    }
}

#define PG_LANGUAGE(COLUMN)                                                                        \
    COLUMN(oid, oid, language->oid)                                                                \
    COLUMN(lanname, name, language->name)                                                          \
    COLUMN(lanowner, oid, OID_BOOTSTRAP_ROLE)                                                      \
    COLUMN(lanispl, bool, language->oid == OID_LANGUAGE_PLPGSQL)                                   \
    COLUMN(lanpltrusted, bool, language->oid >= OID_LANGUAGE_SQL)                                  \
    COLUMN(lanplcallfoid, oid, 0)                                                                  \
    COLUMN(laninline, oid, 0)                                                                      \
    COLUMN(lanvalidator, oid, 0)                                                                   \
    COLUMN(lanacl, aclitem[],                                                                      \
           system_object_acl(                                                                      \
               call->query, privilege_target_named(call->query, OBJECT_LANGUAGE, language->name)))

static void list_languages(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct language *language = languages; language < languages + COUNT_OF(languages);
         language++) {
        SYSTEM_EMIT(sink, PG_LANGUAGE);
    }
}

FUNC_TABLE(system_routines){
    SYSTEM_TABLE("pg_proc(oid oid, proname name, pronamespace oid)", OID_PG_PROC, PG_PROC,
                 list_routines),
    SYSTEM_TABLE("pg_aggregate(aggfnoid regproc)", 2600, PG_AGGREGATE, list_aggregates),
    SYSTEM_TABLE("pg_operator(oid oid, oprname name)", OID_PG_OPERATOR, PG_OPERATOR,
                 list_operators),
    SYSTEM_TABLE("pg_cast()", OID_PG_CAST, PG_CAST, list_casts),
    SYSTEM_TABLE("pg_language()", OID_PG_LANGUAGE, PG_LANGUAGE, list_languages),
    {0},
};
