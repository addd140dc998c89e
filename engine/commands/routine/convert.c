/* convert.c: converts values to the types of variables and results. Which conversion is needed is
 * known only as a routine runs, so each is compiled when it is first met. */
#include "commands/routine/runtime.h"
#include "types/record.h"

struct compiled_cast {
    struct bound_statement *statement;
    struct expr *expr; /* of one parameter */
    /* NULL if it runs users' code, which could come back to it. */
    struct program *program;
    struct evaluator *evaluator;
};

static bool runs_user_code(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_DOMAIN || routine_called_by(expr);
}

static void unpin(void *pin) { catalog_unpin(pin); }

static struct compiled_cast *compile_cast(struct query *query, struct routine_instance *instance,
                                          const struct type *from, const struct type *to) {
    struct arena *outer = query_switch_arena(query, instance->arena);
    struct compiled_cast *cast =
        ARENA_NEW(query->arena, struct compiled_cast, bind_new_statement(query));
    struct expr *value =
        routine_parameter_expr(query, instance, 0, (struct bound_type){from, TYPMOD_NONE}, 0);
    to = routine_keep_type(query, instance, to);
    cast->expr = bind_coerce(query, cast->statement, value, to, TYPMOD_NONE, CAST_ASSIGNMENT);
    cast->expr =
        plan_expression(query, cast->statement,
                        cast->expr ? cast->expr : expr_unary(query, EXPR_CONVERT, to, value));
    arena_defer(query->arena, unpin, catalog_pin(query->catalog));
    if (!expr_any(query, cast->expr, runs_user_code, NULL)) {
        cast->program = program_create(query, query->arena, cast->statement, 1);
        cast->evaluator = program_add(query, cast->program, cast->expr);
    }
    query->arena = outer;
    return cast;
}

static struct value apply_cast(struct query *query, struct routine_instance *instance,
                               struct value value, const struct type *from, const struct type *to) {
    const uint32_t oids[] = {from->oid, to->oid};
    struct slice key = slice_of(oids, sizeof oids);
    struct compiled_cast *cast = map_get(&instance->casts, key);
    if (!cast) {
        cast = compile_cast(query, instance, from, to);
        *map_slot(instance->arena, &instance->casts, key) = cast;
    }
    if (!cast->program) {
        return exec_evaluate(query, cast->statement, cast->expr, &value);
    }
    program_begin(query, cast->program, (struct execution_input){&value});
    return vector_value(evaluator_run(query, cast->evaluator, selection_first(1)), 0);
}

const struct value *routine_convert_fields(struct query *query, struct routine_instance *instance,
                                           const struct value *values, const struct type *from,
                                           const struct type *to) {
    struct type_field_list given = type_base(from)->fields, wanted = type_base(to)->fields;
    struct value *converted = arena_alloc(query->arena, wanted.count * sizeof *converted);
    query_check_stack(query);
    for (uint32_t i = 0; i < wanted.count; i++) {
        const struct type_field *field = &wanted.items[i];
        converted[i] = routine_convert(query, instance, i < given.count ? values[i] : VALUE_NULL,
                                       i < given.count ? given.items[i].type : &type_unknown,
                                       (struct bound_type){field->type, field->typmod});
    }
    return converted;
}

static struct value convert_base(struct query *query, struct routine_instance *instance,
                                 struct value value, const struct type *from,
                                 const struct type *to) {
    if (type_is_row(from) && to == &type_record) {
        return value;
    }
    if (type_is_row(from) && type_is_row(to) &&
        (to->oid == type_record.oid || !type_same(from, to))) {
        struct record record = record_unpack(query, value.datum);
        return type_same(record.type, to) && to->kind == TYPE_COMPOSITE
                   ? value
                   : value_of(record_pack(
                         query, to,
                         routine_convert_fields(query, instance, record.values, record.type, to)));
    }
    return type_same(from, to) ? value : apply_cast(query, instance, value, from, to);
}

struct value routine_convert(struct query *query, struct routine_instance *instance,
                             struct value value, const struct type *from, struct bound_type to) {
    if (from == to.type && to.typmod == TYPMOD_NONE) {
        return value;
    }
    const struct type *base = to.type;
    for (; base->kind == TYPE_DOMAIN; base = base->element) {
        to.typmod = base->base_typmod;
    }
    if (!value.is_null) {
        value = convert_base(query, instance, value, type_base(from), base);
    }
    if (!value.is_null && to.typmod != TYPMOD_NONE) {
        value.datum = type_apply_typmod(query, base, value.datum, to.typmod, false);
    }
    if (base != to.type) {
        type_check_domain(query, to.type, value);
    }
    return value;
}

void routine_require_same_fields(struct query *query, const struct type *given,
                                 const struct type *expected, const char *message) {
    struct type_field_list have = type_base(given)->fields, want = type_base(expected)->fields;
    const char *detail = NULL;
    for (uint32_t i = 0; !detail && i < MIN(have.count, want.count); i++) {
        if (!type_same(have.items[i].type, want.items[i].type)) {
            detail = query_format(
                query, "Returned type %s does not match expected type %s in column %u.",
                type_format(query, have.items[i].type, have.items[i].typmod),
                type_format(query, want.items[i].type, want.items[i].typmod), i + 1);
        }
    }
    if (!detail && have.count != want.count) {
        detail = query_format(
            query, "Number of returned columns (%u) does not match expected column count (%u).",
            have.count, want.count);
    }
    if (detail) {
        err_raise_with(query, (struct error){SQLSTATE_DATATYPE_MISMATCH, .detail = detail}, "%s",
                       message);
    }
}
