#include "bind/coerce.h"

#include "bind/access.h"
#include "bind/routine.h"
#include "bind/scope.h"

bool type_is_plain_array(const struct type *type) {
    return type->kind == TYPE_ARRAY && type != &type_int2vector && type != &type_oidvector;
}

const struct type *coerce_array_type(struct binder *binder, const struct type *element,
                                     uint32_t position) {
    if (!element->array) {
        err_raise_at(binder->query, position, SQLSTATE_UNDEFINED_OBJECT,
                     "could not find array type for data type %s", element->sql_name);
    }
    return element->array;
}

/* --- Which casts exist --- */

static const struct user_cast *find_user_cast(struct binder *binder, const struct type *from,
                                              const struct type *to) {
    if (!binder->knows_user_casts) {
        binder->user_casts = catalog_children(binder->query, OBJECT_CAST, 0);
        binder->knows_user_casts = true;
    }
    list_each(object, binder->user_casts) {
        const struct user_cast *cast = (const struct user_cast *)*object;
        if (cast->source == from->oid && cast->target == to->oid) {
            return cast;
        }
    }
    return NULL;
}

/* Beside those that are declared, every range can be cast to its multirange. */
static const struct function *builtin_cast(const struct type *from, const struct type *to) {
    return to->kind == TYPE_MULTIRANGE && type_same(to->element, from)
               ? func_cast(&type_anyrange, &type_anymultirange)
               : func_cast(from, to);
}

static enum cast_method user_cast_method(const struct user_cast *cast, enum cast_context context) {
    enum cast_context allowed = cast->context == 'i'   ? CAST_IMPLICIT
                                : cast->context == 'a' ? CAST_ASSIGNMENT
                                                       : CAST_EXPLICIT;
    return allowed < context     ? CAST_BY_NOTHING
           : cast->method == 'f' ? CAST_BY_CALL
           : cast->method == 'i' ? CAST_BY_TEXT
                                 : CAST_BY_RELABEL;
}

enum cast_method coerce_method(struct binder *binder, const struct type *from,
                               const struct type *to, enum cast_context context) {
    from = type_base(from);
    to = type_base(to);
    if (type_same(from, to)) {
        return CAST_BY_RELABEL;
    }
    const struct function *cast = builtin_cast(from, to);
    if (cast) {
        bool relabels = function_is_identity(cast) && from->class == to->class;
        return cast->def->cast < context ? CAST_BY_NOTHING
               : relabels                ? CAST_BY_RELABEL
                                         : CAST_BY_CALL;
    }
    const struct user_cast *user_cast = find_user_cast(binder, from, to);
    if (user_cast) {
        return user_cast_method(user_cast, context);
    }
    if (from->kind == TYPE_ARRAY && type_is_plain_array(to) &&
        coerce_method(binder, from->element, to->element, context)) {
        return CAST_BY_ELEMENT;
    }
    bool by_text = (context <= CAST_ASSIGNMENT && to->category == 'S') ||
                   (context == CAST_EXPLICIT && from->category == 'S');
    return by_text ? CAST_BY_TEXT : CAST_BY_NOTHING;
}

static bool is_record(const struct type *type) { return type->oid == type_record.oid; }

/* A row is a record, and an array of rows an array of records, just as it is. */
static bool is_instance_of(const struct type *from, const struct type *to) {
    from = type_base(from);
    return to == &type_any || (is_record(to) && type_is_row(from)) ||
           (to == &type_record_array && from->kind == TYPE_ARRAY && type_is_row(from->element));
}

bool coerce_is_implicit(struct binder *binder, const struct type *from, const struct type *to) {
    return type_same(from, to) || type_is_unknown(from) || is_instance_of(from, to) ||
           (is_record(from) && type_is_row(to)) || coerce_method(binder, from, to, CAST_IMPLICIT);
}

/* --- Building casts --- */

struct cast {
    const struct type *type; /* never a domain */
    int32_t typmod;
    enum cast_context context;
};

static struct expr *cast_node(struct binder *binder, enum expr_kind kind, const struct type *type,
                              struct expr *arg) {
    struct expr *expr = expr_unary(binder->query, kind, type, arg);
    expr->syntax = SYNTAX_IMPLICIT_CAST;
    return kind == EXPR_CALL ? expr : collate_node(binder, expr);
}

static bool reads_clock(const struct type *type, struct slice text) {
    static const char *const words[] = {"now", "today", "tomorrow", "yesterday"};
    while (type->element) {
        type = type->element;
    }
    if (type->category != 'D' && type->kind != TYPE_COMPOSITE) {
        return false;
    }
    for (size_t at = 0; at < text.len; at++) {
        for (size_t i = 0; ascii_is_alpha(text.data[at]) && i < COUNT_OF(words); i++) {
            size_t len = MIN(strlen(words[i]), text.len - at);
            if (slice_equal_fold(slice_of(text.data + at, len), words[i])) {
                return true;
            }
        }
    }
    return false;
}

static void read_literal(struct query *query, void *context) {
    struct expr *constant = context;
    union datum *datum = &constant->value.datum;
    *datum = type_input(query, constant->type, datum->bytes, constant->typmod);
}

static bool names_object(const struct type *type) {
    return type == &type_regclass || type == &type_regtype || type == &type_regproc ||
           type == &type_regprocedure || type == &type_regnamespace;
}

static struct expr *convert_literal(struct binder *binder, const struct expr *literal,
                                    struct cast cast) {
    struct expr *constant = expr_const(binder->query, cast.type, literal->value);
    constant->position = literal->position;
    if (literal->value.is_null || cast.type == &type_text) {
        return constant;
    }
    /* Only an interval's modifier changes how text is read. The others apply afterwards, where an
     * explicit cast may truncate. */
    constant->typmod = cast.type == &type_interval ? cast.typmod : TYPMOD_NONE;
    /* A user's type may run a domain's checks, which must not get the role that stored text is
     * looked up with. If they fail, binder_run_stored puts the role right. */
    struct catalog_view *catalog = binder->query->catalog;
    uint32_t role = catalog_role(catalog);
    catalog_set_role(catalog, cast.type->oid >= OID_FIRST_USER ? binder->current_role : role);
    binder_run_at(binder, literal->position, read_literal, constant);
    catalog_set_role(catalog, role);
    binder->statement->is_unrepeatable |= reads_clock(cast.type, literal->value.datum.bytes);
    if (names_object(cast.type) &&
        catalog_get(binder->query, (uint32_t)constant->value.datum.i64)) {
        binder_depend_on(binder, (uint32_t)constant->value.datum.i64, 0);
    }
    return constant;
}

/* The node itself changes, so that binder_finish can tell that this use has been given a type. */
static struct expr *infer_parameter(struct binder *binder, struct expr *parameter,
                                    const struct type *type) {
    const struct type **known = &binder->statement->parameters.items[parameter->parameter];
    if (*known && !type_same(*known, type)) {
        BIND_ERROR(binder, parameter->position,
                   (.sqlstate = SQLSTATE_AMBIGUOUS_PARAMETER,
                    .detail = query_format(binder->query, "%s versus %s", (*known)->sql_name,
                                           type->sql_name)),
                   "inconsistent types deduced for parameter $%u", parameter->parameter + 1);
    }
    *known = parameter->type = type;
    parameter->collation = type->collation;
    return parameter;
}

static _Noreturn void raise_bad_row(struct binder *binder, uint32_t position,
                                    const struct type *type, const char *detail) {
    BIND_ERROR(binder, position, (.sqlstate = SQLSTATE_CANNOT_COERCE, .detail = detail),
               "cannot cast type record to %s", type->sql_name);
}

static struct expr *convert_row(struct binder *binder, struct expr *record, struct cast cast) {
    struct query *query = binder->query;
    struct type_field_list fields = cast.type->fields;
    uint32_t count = record->type->fields.count;
    if (record->kind != EXPR_ROW && count == 0) {
        raise_bad_row(binder, binder_position(record), cast.type, NULL);
    }
    if (count != fields.count) {
        raise_bad_row(binder, record->position, cast.type,
                      count < fields.count ? "Input has too few columns."
                                           : "Input has too many columns.");
    }
    struct expr *source = record->kind == EXPR_ROW ? record : expression_variable(binder, record);
    struct expr *row = expr_new(query, EXPR_ROW, cast.type);
    row->position = record->position;
    for (uint32_t i = 0; i < count; i++) {
        struct expr *value = indirection_field(binder, source, i);
        const struct type_field *field = &fields.items[i];
        struct expr *converted =
            coerce_expr(binder, value, field->type, field->typmod, cast.context);
        if (!converted) {
            raise_bad_row(binder, binder_position(value), cast.type,
                          query_format(query, "Cannot cast type %s to %s in column %u.",
                                       value->type->sql_name, field->type->sql_name, i + 1));
        }
        binder_push(binder, &row->args, converted);
    }
    if (source == record) {
        return row;
    }
    struct expr *unless_null = expr_new(query, EXPR_CASE, cast.type);
    unless_null->args = EXPR_LIST(query, expr_test(query, TEST_NOT_NULL, source), row,
                                  expr_const(query, cast.type, VALUE_NULL));
    return expression_let(binder, source, record, unless_null);
}

static struct expr *convert_by_call(struct binder *binder, struct expr *expr, struct cast cast) {
    struct query *query = binder->query;
    struct expr *call = cast_node(binder, EXPR_CALL, cast.type, expr);
    const struct function *function = builtin_cast(type_base(expr->type), cast.type);
    if (!function) {
        function = function_from_ref(
            query, &find_user_cast(binder, type_base(expr->type), cast.type)->function);
    }
    access_require_execute(binder, function);
    call->call.function = function;
    /* A number becomes as many bits as the modifier says. */
    call->typmod = cast.type == &type_bit ? cast.typmod : TYPMOD_NONE;
    if (function->arg_count > 1) {
        binder_push(binder, &call->args,
                    expr_const(query, &type_int4, value_of(datum_i64(cast.typmod))));
    }
    if (function->arg_count > 2) {
        binder_push(binder, &call->args, expr_bool(query, cast.context == CAST_EXPLICIT));
    }
    return collate_node(binder, call);
}

static struct expr *convert_elements(struct binder *binder, struct expr *array, struct cast cast) {
    struct expr *element = binder_column_expr(
        binder, binder_column_of(binder, "element", type_base(array->type)->element));
    struct expr *map = cast_node(binder, EXPR_ARRAY_MAP, cast.type, array);
    map->column = element->column;
    map->typmod = cast.typmod;
    binder_push(binder, &map->args,
                coerce_expr(binder, element, cast.type->element, cast.typmod, cast.context));
    return map;
}

/* To the type, but not yet to its modifier. */
static struct expr *convert(struct binder *binder, struct expr *expr, struct cast cast) {
    if (type_same(expr->type, cast.type)) {
        return expr;
    }
    if (type_is_unknown(expr->type)) {
        return expr->kind == EXPR_CONST ? convert_literal(binder, expr, cast)
                                        : cast_node(binder, EXPR_CONVERT, cast.type, expr);
    }
    if (is_record(expr->type) && cast.type->kind == TYPE_COMPOSITE) {
        return convert_row(binder, expr, cast);
    }
    const struct user_cast *user_cast = find_user_cast(binder, type_base(expr->type), cast.type);
    if (user_cast) {
        binder_depend_on(binder, user_cast->object.oid, 0);
    }
    switch (coerce_method(binder, expr->type, cast.type, cast.context)) {
    case CAST_BY_RELABEL:
        return cast_node(binder, EXPR_RELABEL, cast.type, expr);
    case CAST_BY_CALL:
        return convert_by_call(binder, expr, cast);
    case CAST_BY_ELEMENT:
        return convert_elements(binder, expr, cast);
    case CAST_BY_TEXT:
        return cast_node(binder, EXPR_CONVERT, cast.type, expr);
    default:
        return NULL;
    }
}

static struct expr *apply_typmod(struct binder *binder, struct expr *expr, struct cast cast) {
    if (cast.typmod == TYPMOD_NONE || cast.typmod == expr->typmod) {
        return expr;
    }
    expr = cast_node(binder, EXPR_TYPMOD, cast.type, expr);
    expr->typmod = cast.typmod;
    expr->syntax = cast.context == CAST_EXPLICIT ? SYNTAX_CAST : SYNTAX_IMPLICIT_CAST;
    return expr;
}

static int32_t base_typmod(const struct type *type, int32_t typmod) {
    for (; type->kind == TYPE_DOMAIN; type = type->element) {
        typmod = type->base_typmod;
    }
    return typmod;
}

/* COLLATE stays on top, so that it reaches whatever uses the value. */
static struct expr *coerce_under_collate(struct binder *binder, struct expr *expr,
                                         const struct type *type, int32_t typmod,
                                         enum cast_context context) {
    query_check_stack(binder->query);
    struct expr *inner = coerce_expr(binder, expr->args.items[0], type, typmod, context);
    return inner && inner->type->collation
               ? collate_explicitly(binder, inner, expr->collation, expr->position)
               : inner;
}

struct expr *coerce_expr(struct binder *binder, struct expr *expr, const struct type *type,
                         int32_t typmod, enum cast_context context) {
    bool same_type = type_same(expr->type, type);
    if ((same_type && (typmod == TYPMOD_NONE || typmod == expr->typmod)) ||
        is_instance_of(expr->type, type)) {
        return expr;
    }
    if (expr->syntax == SYNTAX_COLLATE) {
        return coerce_under_collate(binder, expr, type, typmod, context);
    }
    if (expr->kind == EXPR_PARAM && type_is_unknown(expr->type) &&
        expr->parameter < binder->statement->parameters.count) {
        return coerce_expr(binder, infer_parameter(binder, expr, type), type, typmod, context);
    }
    struct cast cast = {type_base(type), base_typmod(type, typmod), context};
    struct expr *result = convert(binder, expr, cast);
    if (!result) {
        return NULL;
    }
    result = apply_typmod(binder, result, cast);
    if (type->kind == TYPE_DOMAIN) {
        result = cast_node(binder, EXPR_DOMAIN, type, result);
    }
    if (context == CAST_EXPLICIT && result->syntax == SYNTAX_IMPLICIT_CAST) {
        result->syntax = SYNTAX_CAST;
    }
    return result;
}

struct expr *coerce_explicitly(struct binder *binder, struct expr *expr, const struct type *type,
                               int32_t typmod, uint32_t position) {
    struct expr *result = coerce_expr(binder, expr, type, typmod, CAST_EXPLICIT);
    if (!result) {
        err_raise_at(binder->query, position, SQLSTATE_CANNOT_COERCE, "cannot cast type %s to %s",
                     expr->type->sql_name, type->sql_name);
    }
    if (result->typmod != typmod && typmod == TYPMOD_NONE) {
        result = cast_node(binder, EXPR_RELABEL, result->type, result);
        result->syntax = SYNTAX_CAST;
    }
    return result;
}

struct expr *coerce_argument(struct binder *binder, struct expr *expr, const struct type *type,
                             const char *construct) {
    struct expr *result = coerce_expr(binder, expr, type, TYPMOD_NONE, CAST_ASSIGNMENT);
    if (!result) {
        err_raise_at(binder->query, binder_position(expr), SQLSTATE_DATATYPE_MISMATCH,
                     "argument of %s must be type %s, not type %s", construct, type->sql_name,
                     expr->type->sql_name);
    }
    /* A connective's own operands have been through here. */
    bool is_connective = expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->kind == EXPR_NOT;
    if (!is_connective && expr_any(binder->query, result, expr_is_set_call, NULL)) {
        err_raise_at(binder->query, binder_position(expr), SQLSTATE_DATATYPE_MISMATCH,
                     "argument of %s must not return a set", construct);
    }
    return result;
}

struct expr *coerce_to_common(struct binder *binder, struct expr *expr, const struct type *type,
                              const char *construct) {
    struct expr *result = coerce_expr(binder, expr, type, TYPMOD_NONE, CAST_IMPLICIT);
    if (!result) {
        err_raise_at(binder->query, binder_position(expr), SQLSTATE_CANNOT_COERCE,
                     "%s could not convert type %s to %s", construct, expr->type->sql_name,
                     type->sql_name);
    }
    return result;
}

struct expr *coerce_unknown_to_text(struct binder *binder, struct expr *expr) {
    return type_is_unknown(expr->type)
               ? coerce_expr(binder, expr, &type_text, TYPMOD_NONE, CAST_IMPLICIT)
               : expr;
}

struct expr *coerce_to_base(struct binder *binder, struct expr *expr) {
    if (expr->type->kind != TYPE_DOMAIN) {
        return expr;
    }
    struct expr *base = cast_node(binder, EXPR_RELABEL, type_base(expr->type), expr);
    base->typmod = base_typmod(expr->type, TYPMOD_NONE);
    return base;
}

/* --- Common types --- */

static bool same_shape(const struct type *a, const struct type *b) {
    bool same = type_same(a, b) && a->fields.count == b->fields.count;
    for (uint32_t i = 0; same && a != b && is_record(a) && i < a->fields.count; i++) {
        same = same_shape(a->fields.items[i].type, b->fields.items[i].type);
    }
    return same;
}

const struct type *coerce_shared_shape(const struct type *a, const struct type *b) {
    return is_record(a) && !same_shape(a, b) ? &type_record : a;
}

static const struct type *only_type(struct expr_list exprs) {
    const struct type *type = exprs.items[0]->type;
    list_each(expr, exprs) {
        if (!type_same((*expr)->type, type)) {
            return NULL;
        }
        type = coerce_shared_shape(type, (*expr)->type);
    }
    return type_is_unknown(type) ? &type_text : type;
}

const struct type *coerce_common_type(struct binder *binder, struct expr_list exprs,
                                      const char *construct) {
    const struct type *best = only_type(exprs);
    if (best) {
        return best;
    }
    list_each(expr, exprs) {
        const struct type *type = type_base((*expr)->type);
        if (type_is_unknown(type)) {
            continue;
        }
        if (!best || type_same(type, best)) {
            best = best ? coerce_shared_shape(best, type) : type;
        } else if (type->category != best->category) {
            if (!construct) {
                return NULL;
            }
            err_raise_at(binder->query, binder_position(*expr), SQLSTATE_DATATYPE_MISMATCH,
                         "%s types %s and %s cannot be matched", construct, best->sql_name,
                         type->sql_name);
        } else if (!best->preferred && coerce_is_implicit(binder, best, type) &&
                   !coerce_is_implicit(binder, type, best)) {
            best = type;
        }
    }
    return best;
}

int32_t coerce_common_typmod(struct expr_list exprs) {
    list_each(expr, exprs) {
        if ((*expr)->typmod != exprs.items[0]->typmod) {
            return TYPMOD_NONE;
        }
    }
    return exprs.items[0]->typmod;
}

const struct type *coerce_all_to_common(struct binder *binder, struct expr_list exprs,
                                        const char *construct) {
    const struct type *type = coerce_common_type(binder, exprs, construct);
    list_each(expr, exprs) {
        *expr = coerce_to_common(binder, *expr, type, construct);
    }
    return type;
}
