/* polymorphic.c: works out what anyelement, anycompatible and their kin stand for in one call. */
#include "bind/coerce.h"
#include "bind/overload.h"
#include "types/record.h"

static bool is_exact_family(const struct type *type) {
    return type == &type_anyelement || type == &type_anyarray || type == &type_anynonarray ||
           type == &type_anyenum || type == &type_anyrange || type == &type_anymultirange;
}

static bool is_compatible_family(const struct type *type) {
    return type == &type_anycompatible || type == &type_anycompatiblearray ||
           type == &type_anycompatiblenonarray || type == &type_anycompatiblerange ||
           type == &type_anycompatiblemultirange;
}

static bool is_multirange_of_family(const struct type *type) {
    return type == &type_anymultirange || type == &type_anycompatiblemultirange;
}

bool type_is_polymorphic(const struct type *type) {
    return type->kind == TYPE_PSEUDO && (is_exact_family(type) || is_compatible_family(type));
}

/* What one family stands for. A member is NULL while no argument has told. */
struct family {
    const struct type *element, *array, *range;
    bool wants_nonarray, wants_enum;
};

struct deduction {
    struct family exact, compatible;
    struct expr_list compatible_inputs;
};

static bool agree(const struct type **known, const struct type *type) {
    if (*known && !type_same(*known, type)) {
        return false;
    }
    *known = *known ? coerce_shared_shape(*known, type) : type;
    return true;
}

static bool deduce_exact(struct family *family, const struct type *wanted,
                         const struct type *given) {
    const struct type *base = type_base(given);
    if (wanted == &type_anyarray) {
        return agree(&family->array, base) &&
               (base == &type_anyarray ||
                (base->kind == TYPE_ARRAY && agree(&family->element, base->element)));
    }
    if (wanted == &type_anyrange) {
        return base->kind == TYPE_RANGE && agree(&family->range, base) &&
               agree(&family->element, base->element);
    }
    return agree(&family->element, given);
}

static bool deduce_compatible(struct binder *binder, struct deduction *deduction,
                              const struct type *wanted, const struct type *given) {
    const struct type *base = type_base(given);
    if (wanted == &type_anycompatiblearray || wanted == &type_anycompatiblerange) {
        bool is_range = wanted == &type_anycompatiblerange;
        if (base->kind != (is_range ? TYPE_RANGE : TYPE_ARRAY) ||
            (is_range && !agree(&deduction->compatible.range, base))) {
            return false;
        }
        given = base->element;
    }
    binder_push(binder, &deduction->compatible_inputs, expr_new(binder->query, EXPR_CONST, given));
    return true;
}

static bool settle_compatible(struct binder *binder, struct deduction *deduction) {
    struct family *family = &deduction->compatible;
    if (deduction->compatible_inputs.count == 0) {
        family->element = &type_text;
        return true;
    }
    family->element = coerce_common_type(binder, deduction->compatible_inputs, NULL);
    list_each(input, deduction->compatible_inputs) {
        if (!family->element || !coerce_is_implicit(binder, (*input)->type, family->element)) {
            return false;
        }
    }
    return !family->range || type_same(family->range->element, family->element);
}

static bool meets_restrictions(const struct family *family) {
    const struct type *element = family->element;
    if (family->wants_enum && (!element || element->kind != TYPE_ENUM)) {
        return false;
    }
    return !(family->wants_nonarray && element && type_base(element)->kind == TYPE_ARRAY);
}

static bool deduce(struct binder *binder, struct expr_list args, const struct type *const *wanted,
                   struct deduction *deduction) {
    for (uint32_t i = 0; i < args.count; i++) {
        const struct type *given = args.items[i]->type;
        deduction->exact.wants_nonarray |= wanted[i] == &type_anynonarray;
        deduction->exact.wants_enum |= wanted[i] == &type_anyenum;
        deduction->compatible.wants_nonarray |= wanted[i] == &type_anycompatiblenonarray;
        if (type_is_unknown(given) || !type_is_polymorphic(wanted[i])) {
            continue;
        }
        const struct type *member = wanted[i];
        if (is_multirange_of_family(member)) { /* It tells what its range would. */
            if (type_base(given)->kind != TYPE_MULTIRANGE) {
                return false;
            }
            member = is_exact_family(member) ? &type_anyrange : &type_anycompatiblerange;
            given = type_base(given)->element;
        }
        if (is_exact_family(member) ? !deduce_exact(&deduction->exact, member, given)
                                    : !deduce_compatible(binder, deduction, member, given)) {
            return false;
        }
    }
    return settle_compatible(binder, deduction) && meets_restrictions(&deduction->exact) &&
           meets_restrictions(&deduction->compatible);
}

bool polymorphic_matches(struct binder *binder, struct expr_list args,
                         const struct type *const *wanted) {
    return deduce(binder, args, wanted, &(struct deduction){0});
}

static const struct type *concrete(struct binder *binder, const struct deduction *deduction,
                                   const struct type *type) {
    if (!type_is_polymorphic(type)) {
        return type;
    }
    const struct family *family =
        is_exact_family(type) ? &deduction->exact : &deduction->compatible;
    if (type == &type_anyarray && family->array && (family->array != type || !family->element)) {
        return family->array;
    }
    if (!family->element) {
        err_raise(binder->query, SQLSTATE_DATATYPE_MISMATCH,
                  family->array
                      ? "cannot determine element type of \"anyarray\" argument"
                      : "could not determine polymorphic type because input has type unknown");
    }
    if (type == &type_anyrange || type == &type_anycompatiblerange ||
        is_multirange_of_family(type)) {
        const struct type *known = family->range && is_multirange_of_family(type)
                                       ? family->range->multirange
                                       : family->range;
        if (!known) {
            err_raise(binder->query, SQLSTATE_DATATYPE_MISMATCH,
                      "could not determine polymorphic type %s because input has type unknown",
                      type->name);
        }
        return known;
    }
    bool is_array = type == &type_anyarray || type == &type_anycompatiblearray;
    return is_array ? coerce_array_type(binder, family->element, 0) : family->element;
}

static const struct type *concrete_result(struct binder *binder, const struct deduction *deduction,
                                          const struct type *result) {
    bool has_polymorphic_field = false;
    list_each(field, result->fields) {
        has_polymorphic_field |= type_is_polymorphic(field->type);
    }
    if (!has_polymorphic_field) {
        return concrete(binder, deduction, result);
    }
    struct type_field_list fields = {0};
    list_each(field, result->fields) {
        const struct type *type = concrete(binder, deduction, field->type);
        binder_push(binder, &fields,
                    (struct type_field){field->name, type, TYPMOD_NONE, type->collation});
    }
    return record_anonymous_type(binder->query->arena, fields);
}

const struct type *polymorphic_resolve(struct binder *binder, struct expr_list args,
                                       const struct type **wanted, const struct type *result) {
    struct deduction deduction = {0};
    if (!deduce(binder, args, wanted, &deduction)) {
        err_raise(binder->query, SQLSTATE_DATATYPE_MISMATCH,
                  "arguments declared \"anyelement\" are not all alike");
    }
    for (uint32_t i = 0; i < args.count; i++) {
        wanted[i] = concrete(binder, &deduction, wanted[i]);
    }
    return concrete_result(binder, &deduction, result);
}

const struct type *bind_concrete_type(struct query *query, const struct function *function,
                                      struct type_list args, const struct type *type) {
    struct binder binder = binder_start(query, bind_new_statement(query), NULL);
    struct expr_list exprs = {0};
    list_each(arg, args) {
        binder_push(&binder, &exprs, expr_new(query, EXPR_COLUMN, *arg));
    }
    return polymorphic_resolve(
        &binder, exprs,
        arena_copy(query->arena, function->arg_types, args.count * sizeof(struct type *)), type);
}
