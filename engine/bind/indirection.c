/* indirection.c: fields and subscripts, read and written. */
#include "bind/coerce.h"
#include "bind/scope.h"
#include "types/array.h"

/* --- Fields --- */

uint32_t indirection_defining_relation(struct query *query, const struct type *type) {
    const struct object *object =
        type->kind == TYPE_COMPOSITE ? catalog_get(query, type->oid) : NULL;
    return object && object->kind == OBJECT_TYPE ? ((const struct user_type *)object)->relation : 0;
}

struct expr *indirection_field(struct binder *binder, struct expr *record, uint32_t index) {
    const struct type *type = type_base(record->type);
    const struct type_field *field = &type->fields.items[index];
    if (record->kind == EXPR_ROW &&
        (type->kind != TYPE_COMPOSITE || record->syntax == SYNTAX_WHOLE_ROW)) {
        return record->args.items[index];
    }
    struct expr *expr = expr_unary(binder->query, EXPR_FIELD, field->type, record);
    expr->field = field->number;
    expr->typmod = field->typmod;
    expr->collation = field->collation;
    binder_depend_on(binder, indirection_defining_relation(binder->query, type), field->number);
    return expr;
}

/* The count of fields if there is none of that name. */
static uint32_t field_index(const struct type *type, const char *name) {
    uint32_t index = 0;
    while (index < type->fields.count && !names_equal(type->fields.items[index].name, name)) {
        index++;
    }
    return index;
}

struct expr *indirection_find_field(struct binder *binder, struct expr *record, const char *name) {
    const struct type *type = type_base(record->type);
    uint32_t index = field_index(type, name);
    return index < type->fields.count ? indirection_field(binder, record, index) : NULL;
}

static struct expr *bind_field(struct scope *scope, struct expr *record, const char *name,
                               uint32_t position) {
    struct query *query = scope->binder->query;
    struct expr *expr = indirection_find_field(scope->binder, record, name);
    if (expr || (expr = call_bind_attribute(scope, name, record, position))) {
        return expr;
    }
    if (record->syntax == SYNTAX_WHOLE_ROW && record->source) {
        err_raise_at(query, position, SQLSTATE_UNDEFINED_COLUMN, "column %s.%s does not exist",
                     record->source->name, name);
    }
    if (record->type->oid == type_record.oid) {
        err_raise_at(query, position, SQLSTATE_UNDEFINED_COLUMN,
                     "could not identify column \"%s\" in record data type", name);
    }
    if (type_is_row(record->type)) {
        err_raise_at(query, position, SQLSTATE_UNDEFINED_COLUMN,
                     "column \"%s\" not found in data type %s", name, record->type->sql_name);
    }
    err_raise_at(query, position, SQLSTATE_WRONG_OBJECT_TYPE,
                 "column notation .%s applied to type %s, which is not a composite type", name,
                 record->type->sql_name);
}

static void refuse_star(struct query *query, const struct ast_step *step, uint32_t position) {
    if (step->kind == AST_STEP_STAR) {
        err_raise_at(query, position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "row expansion via \"*\" is not supported here");
    }
}

/* --- Subscripts --- */

static bool is_subscript(const struct ast_step *step) {
    return step->kind == AST_STEP_INDEX || step->kind == AST_STEP_SLICE;
}

/* Takes the leading subscripts off `steps`. */
static struct ast_step_list take_subscripts(struct ast_step_list *steps) {
    struct ast_step_list taken = {steps->items};
    while (steps->count && is_subscript(steps->items)) {
        taken.count++;
        steps->items++;
        steps->count--;
    }
    return taken;
}

static struct expr *bind_bound(struct scope *scope, const struct ast_expr *ast) {
    struct expr *bound = coerce_expr(scope->binder, expression_bind(scope, ast), &type_int4,
                                     TYPMOD_NONE, CAST_ASSIGNMENT);
    if (!bound) {
        err_raise_at(scope->binder->query, ast_expr_start(ast), SQLSTATE_DATATYPE_MISMATCH,
                     "array subscript must have type integer");
    }
    return bound;
}

static void bind_bounds(struct scope *scope, struct expr *expr, struct ast_step_list subscripts) {
    struct binder *binder = scope->binder;
    array_check_dimensions(binder->query, subscripts.count);
    expr->subscript.count = (uint8_t)subscripts.count;
    list_each(step, subscripts) {
        expr->subscript.is_slice |= step->kind == AST_STEP_SLICE;
    }
    for (uint32_t i = 0; i < subscripts.count; i++) {
        const struct ast_step *step = &subscripts.items[i];
        bool from_one = expr->subscript.is_slice && step->kind == AST_STEP_INDEX;
        if (from_one || step->lower) {
            expr->subscript.has_lower |= 1 << i;
            binder_push(binder, &expr->args,
                        from_one ? expr_const(binder->query, &type_int4, value_of(datum_i64(1)))
                                 : bind_bound(scope, step->lower));
        }
        if (step->upper) {
            expr->subscript.has_upper |= 1 << i;
            binder_push(binder, &expr->args, bind_bound(scope, step->upper));
        }
    }
}

/* A subscript of jsonb is an integer or text. */
static struct expr *bind_jsonb_subscript(struct scope *scope, const struct ast_step *step,
                                         uint32_t position) {
    struct binder *binder = scope->binder;
    if (step->kind == AST_STEP_SLICE) {
        err_raise_at(binder->query, position, SQLSTATE_DATATYPE_MISMATCH,
                     "jsonb subscript does not support slices");
    }
    struct expr *subscript = coerce_unknown_to_text(binder, expression_bind(scope, step->upper));
    bool is_index = coerce_is_implicit(scope->binder, subscript->type, &type_int4);
    if (is_index == coerce_is_implicit(scope->binder, subscript->type, &type_text)) {
        BIND_ERROR(binder, ast_expr_start(step->upper),
                   (.sqlstate = SQLSTATE_DATATYPE_MISMATCH,
                    .hint = "jsonb subscript must be coercible to either integer or text."),
                   "subscript type %s is not supported", subscript->type->sql_name);
    }
    return coerce_expr(binder, subscript, is_index ? &type_int4 : &type_text, TYPMOD_NONE,
                       CAST_IMPLICIT);
}

static struct expr *read_jsonb(struct scope *scope, struct expr *jsonb,
                               struct ast_step_list subscripts, uint32_t position) {
    struct query *query = scope->binder->query;
    list_each(step, subscripts) {
        struct expr *subscript = bind_jsonb_subscript(scope, step, position);
        jsonb = expr_unary(query, EXPR_CALL, &type_jsonb, jsonb);
        jsonb->syntax = SYNTAX_SUBSCRIPT;
        jsonb->call.function =
            func_exact("jsonb_subscript", 2, (const struct type *[]){&type_jsonb, subscript->type});
        binder_push(scope->binder, &jsonb->args, subscript);
    }
    return jsonb;
}

/* A name is an array of bytes, counted from zero. */
static struct expr *read_part(struct scope *scope, const struct function *reader,
                              struct expr *whole, const struct ast_step *step) {
    struct expr *part = expr_unary(scope->binder->query, EXPR_CALL, reader->result, whole);
    part->syntax = SYNTAX_SUBSCRIPT;
    part->call.function = reader;
    binder_push(scope->binder, &part->args, bind_bound(scope, step->upper));
    return part;
}

static struct expr *bind_subscripts(struct scope *scope, struct expr *container,
                                    struct ast_step_list subscripts, uint32_t position) {
    struct binder *binder = scope->binder;
    struct expr *array = coerce_to_base(binder, container);
    if (array->type == &type_jsonb) {
        return read_jsonb(scope, array, subscripts, position);
    }
    /* A name and some shapes are rows of parts, each type with a function that reads one. */
    const struct function *reader =
        func_exact(query_format(binder->query, "%s_subscript", array->type->name), 2,
                   (const struct type *[]){array->type, &type_int4});
    if (reader && subscripts.count == 1 && subscripts.items->kind == AST_STEP_INDEX) {
        return read_part(scope, reader, array, subscripts.items);
    }
    if (array->type->kind != TYPE_ARRAY) {
        err_raise_at(binder->query, position, SQLSTATE_DATATYPE_MISMATCH,
                     "cannot subscript type %s because it does not support subscripting",
                     array->type->sql_name);
    }
    struct expr *expr = expr_unary(binder->query, EXPR_SUBSCRIPT, array->type->element, array);
    bind_bounds(scope, expr, subscripts);
    if (expr->subscript.is_slice) {
        expr->type = array->type->element->array;
    }
    expr->typmod = array->typmod;
    return collate_node(binder, expr);
}

struct expr *indirection_bind(struct scope *scope, struct expr *base, struct ast_step_list steps,
                              uint32_t position) {
    while (steps.count) {
        if (is_subscript(steps.items)) {
            base = bind_subscripts(scope, base, take_subscripts(&steps), position);
            continue;
        }
        refuse_star(scope->binder->query, steps.items, position);
        base = bind_field(scope, base, steps.items->field, position);
        steps.items++;
        steps.count--;
    }
    return base;
}

/* --- Assignment --- */

/* The part of a column that a value is being stored into. */
struct destination {
    struct scope *scope;
    const char *name; /* of the column, or of the innermost field so far */
    enum { INTO_COLUMN, INTO_FIELD, INTO_ELEMENT } kind;
    struct ast_step_list steps; /* still to take */
    uint32_t position;
};

static struct expr *store(struct destination to, struct expr *old, struct expr *value);

static struct expr *store_whole(struct destination to, const struct expr *old, struct expr *value) {
    static const char *const words[][2] = {
        [INTO_COLUMN] = {"column", "is of"},
        [INTO_FIELD] = {"subfield", "is of"},
        [INTO_ELEMENT] = {"subscripted assignment to", "requires"},
    };
    struct binder *binder = to.scope->binder;
    struct expr *result = coerce_expr(binder, value, old->type, old->typmod, CAST_ASSIGNMENT);
    if (!result) {
        BIND_ERROR(binder, to.kind == INTO_COLUMN ? binder_position(value) : to.position,
                   (.sqlstate = SQLSTATE_DATATYPE_MISMATCH,
                    .hint = "You will need to rewrite or cast the expression."),
                   "%s \"%s\" %s type %s but expression is of type %s", words[to.kind][0], to.name,
                   words[to.kind][1], old->type->sql_name, value->type->sql_name);
    }
    return result;
}

static struct expr *store_in_jsonb(struct destination to, struct expr *jsonb, struct expr *value) {
    struct binder *binder = to.scope->binder;
    struct ast_step_list subscripts = take_subscripts(&to.steps);
    if (subscripts.count + 2 > FUNC_MAX_ARGS) {
        err_raise_at(binder->query, to.position, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                     "an assignment to jsonb can have at most %d subscripts", FUNC_MAX_ARGS - 2);
    }
    to.kind = INTO_ELEMENT;
    struct expr *call = expr_unary(binder->query, EXPR_CALL, &type_jsonb, jsonb);
    call->call.function = func_named("jsonb_subscript_assign").items[0];
    binder_push(binder, &call->args, store(to, jsonb, value));
    list_each(step, subscripts) {
        binder_push(binder, &call->args, bind_jsonb_subscript(to.scope, step, to.position));
    }
    return call;
}

static struct expr *store_element(struct destination to, struct expr *array, struct expr *value) {
    if (array->type == &type_jsonb) {
        return store_in_jsonb(to, array, value);
    }
    struct binder *binder = to.scope->binder;
    struct expr *part = bind_subscripts(to.scope, array, take_subscripts(&to.steps), to.position);
    to.kind = INTO_ELEMENT;
    struct expr *expr = expr_copy(binder->query, part);
    expr->kind = EXPR_SET_SUBSCRIPT;
    expr->type = array->type;
    binder_push(binder, &expr->args, store(to, part, value));
    return expr;
}

static struct expr *store_field(struct destination to, struct expr *record,
                                const struct type *declared, struct expr *value) {
    struct binder *binder = to.scope->binder;
    const struct ast_step *step = to.steps.items++;
    to.steps.count--;
    refuse_star(binder->query, step, to.position);
    if (record->type->kind != TYPE_COMPOSITE && record->type->fields.count == 0) {
        err_raise_at(binder->query, to.position, SQLSTATE_DATATYPE_MISMATCH,
                     "cannot assign to field \"%s\" of column \"%s\" because its type %s is not a "
                     "composite type",
                     step->field, to.name, declared->sql_name);
    }
    uint32_t index = field_index(record->type, step->field);
    if (index == record->type->fields.count) {
        err_raise_at(binder->query, to.position, SQLSTATE_UNDEFINED_COLUMN,
                     "cannot assign to field \"%s\" of column \"%s\" because there is no such "
                     "column in data type %s",
                     step->field, to.name, declared->sql_name);
    }
    to.name = step->field;
    to.kind = INTO_FIELD;
    struct expr *expr = expr_unary(binder->query, EXPR_SET_FIELD, record->type, record);
    expr->field = record->type->fields.items[index].number;
    binder_push(binder, &expr->args, store(to, indirection_field(binder, record, index), value));
    return expr;
}

static struct expr *store(struct destination to, struct expr *old, struct expr *value) {
    struct binder *binder = to.scope->binder;
    query_check_stack(binder->query);
    if (to.steps.count == 0) {
        return store_whole(to, old, value);
    }
    /* After several assignments to parts of a domain's value, only the last result is checked. */
    struct expr *base = old->kind == EXPR_DOMAIN ? old->args.items[0] : coerce_to_base(binder, old);
    struct expr *changed = is_subscript(to.steps.items) ? store_element(to, base, value)
                                                        : store_field(to, base, old->type, value);
    return coerce_expr(binder, changed, old->type, old->typmod, CAST_ASSIGNMENT);
}

struct expr *indirection_assign(struct scope *scope, const struct ast_column_target *target,
                                struct expr *old, struct expr *value) {
    return store(
        (struct destination){scope, target->name, INTO_COLUMN, target->steps, target->position},
        old, value);
}
