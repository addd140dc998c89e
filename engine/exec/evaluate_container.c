/* evaluate_container.c: building arrays and records, and reading and replacing their parts. */
#include "exec/evaluate.h"
#include "types/array.h"
#include "types/record.h"

static struct value make_array(struct query *query, const struct expr *expr,
                               const struct value *args) {
    const struct type *element = type_base(expr->type)->element;
    uint32_t count = expr->args.count;
    bool stacks = count > 0 && !type_same(expr->args.items[0]->type, element) &&
                  type_base(expr->args.items[0]->type)->kind == TYPE_ARRAY;
    return value_of((stacks ? array_from_arrays : array_from_values)(query, element, args, count));
}

static struct value set_field(struct query *query, const struct expr *expr,
                              const struct value *args) {
    const struct type *type = type_base(expr->type);
    struct value *values = arena_array(query->arena, type->fields.count, sizeof *values);
    for (uint32_t i = 0; i < type->fields.count; i++) {
        uint16_t number = type->fields.items[i].number;
        values[i] = number == expr->field ? args[1]
                    : args[0].is_null     ? VALUE_NULL
                                          : record_get_field(query, args[0].datum, number,
                                                             type->fields.items[i].type);
    }
    return value_of(record_pack(query, type, values));
}

/* False if a bound is NULL. */
static bool read_subscripts(const struct expr *expr, const struct value *bounds,
                            struct array_subscript *subscripts) {
    bool any_null = false;
    for (uint32_t i = 0; i < expr->subscript.count; i++) {
        struct array_subscript *subscript = &subscripts[i];
        *subscript = (struct array_subscript){expr->subscript.has_lower >> i & 1,
                                              expr->subscript.has_upper >> i & 1};
        if (subscript->has_lower) {
            any_null |= bounds->is_null;
            subscript->lower = (int32_t)bounds++->datum.i64;
        }
        if (subscript->has_upper) {
            any_null |= bounds->is_null;
            subscript->upper = (int32_t)bounds++->datum.i64;
        }
    }
    return !any_null;
}

static struct value get_subscript(struct query *query, const struct expr *expr,
                                  const struct value *args) {
    struct array_subscript subscripts[ARRAY_MAX_DIMENSIONS];
    if (args[0].is_null || !read_subscripts(expr, args + 1, subscripts)) {
        return VALUE_NULL;
    }
    if (expr->subscript.is_slice) {
        return value_of(array_get_slice(query, args[0].datum, subscripts, expr->subscript.count));
    }
    return array_get_element(query, args[0].datum, subscripts, expr->subscript.count);
}

static struct value set_subscript(struct query *query, const struct expr *expr,
                                  const struct value *args) {
    struct array_subscript subscripts[ARRAY_MAX_DIMENSIONS];
    if (!read_subscripts(expr, args + 1, subscripts)) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "array subscript in assignment must not be null");
    }
    const struct type *element = type_base(expr->type)->element;
    struct value part = args[expr->args.count - 1];
    if (!expr->subscript.is_slice) {
        return value_of(
            array_set_element(query, element, args[0], subscripts, expr->subscript.count, part));
    }
    return part.is_null ? args[0]
                        : value_of(array_set_slice(query, element, args[0], subscripts,
                                                   expr->subscript.count, part.datum));
}

static struct value compute(struct query *query, const struct expr *expr,
                            const struct value *args) {
    switch (expr->kind) {
    case EXPR_ARRAY:
        return make_array(query, expr, args);
    case EXPR_ROW:
        return value_of(record_pack(query, type_base(expr->type), args));
    case EXPR_FIELD:
        return args[0].is_null ? VALUE_NULL
                               : record_get_field(query, args[0].datum, expr->field, expr->type);
    case EXPR_SET_FIELD:
        return set_field(query, expr, args);
    case EXPR_SUBSCRIPT:
        return get_subscript(query, expr, args);
    default:
        return set_subscript(query, expr, args);
    }
}

struct container {
    struct evaluator base;
    struct value *values;
};

static void run_container(struct query *query, struct evaluator *evaluator, struct selection rows) {
    struct value *values = ((struct container *)evaluator)->values;
    const struct expr *expr = evaluator->expr;
    for (uint32_t i = 0; i < expr->args.count; i++) {
        if (evaluator->args[i]) {
            evaluate(query, evaluator->args[i], rows);
        }
    }
    vector_each(row, rows) {
        for (uint32_t i = 0; i < expr->args.count; i++) {
            if (evaluator->args[i]) {
                values[i] = vector_value(evaluator->args[i]->out, row);
            }
        }
        vector_set_value(evaluator->out, row, compute(query, expr, values));
    }
}

/* A constant argument gets no evaluator: an array may have a hundred thousand of them. */
struct evaluator *compile_container(struct site site, const struct expr *expr) {
    struct arena *arena = site.scope->execution->arena;
    struct container *self = evaluator_alloc(site, expr, run_container, sizeof *self);
    self->values = arena_array(arena, expr->args.count, sizeof *self->values);
    self->base.args = arena_array(arena, expr->args.count, sizeof(struct evaluator *));
    for (uint32_t i = 0; i < expr->args.count; i++) {
        const struct expr *arg = expr->args.items[i];
        if (arg->kind == EXPR_CONST) {
            self->values[i] = arg->value;
        } else {
            self->base.args[i] = compile_expr(site, arg);
        }
    }
    return &self->base;
}

/* The body runs over batches of one array's elements, so the row around it is an outer row. */
struct array_map {
    struct evaluator base;
    struct scope *scope;
    struct evaluator *array, *body;
    struct vector *elements;
};

static union datum map_array(struct query *query, struct array_map *self, union datum datum) {
    struct array array = array_unpack(query, datum);
    for (uint32_t done = 0; done < array.count; done += self->scope->capacity) {
        struct selection chunk = selection_first(MIN(self->scope->capacity, array.count - done));
        vector_each(i, chunk) {
            vector_set_value(self->elements, i, array.elements[done + i]);
        }
        const struct vector *mapped = evaluate(query, self->body, chunk);
        vector_each(i, chunk) {
            array.elements[done + i] = vector_value(mapped, i);
        }
    }
    array.element_type = type_base(self->base.expr->type)->element;
    return array_pack(query, &array);
}

static void run_array_map(struct query *query, struct evaluator *evaluator, struct selection rows) {
    struct array_map *self = (struct array_map *)evaluator;
    const struct vector *arrays = evaluate(query, self->array, rows);
    vector_each(row, rows) {
        scope_enter_row(self->scope, row);
        vector_set_value(evaluator->out, row,
                         arrays->is_null[row]
                             ? VALUE_NULL
                             : value_of(map_array(query, self, arrays->wide[row])));
    }
}

struct evaluator *compile_array_map(struct site site, const struct expr *expr) {
    struct array_map *self = evaluator_alloc(site, expr, run_array_map, sizeof *self);
    self->array = compile_expr(site, expr->args.items[0]);
    self->scope = scope_create(site.scope, site.source);
    self->elements = scope_vector(self->scope, expr->column);
    struct site inside = {site.query, self->scope};
    self->body =
        compile_expr(site_with_column(inside, expr->column, self->elements), expr->args.items[1]);
    return &self->base;
}
