#include "bind/expr.h"

struct expr *expr_new(struct query *query, enum expr_kind kind, const struct type *type) {
    struct expr *expr = arena_zalloc(query->arena, sizeof *expr);
    expr->kind = kind;
    expr->type = type;
    expr->typmod = TYPMOD_NONE;
    expr->collation = type->collation;
    return expr;
}

struct expr_list expr_list_of(struct query *query, struct expr *const *items, uint32_t count) {
    if (count == 0) {
        return (struct expr_list){0};
    }
    return (struct expr_list){arena_copy(query->arena, items, count * sizeof *items), count, count};
}

struct expr *expr_unary(struct query *query, enum expr_kind kind, const struct type *type,
                        struct expr *arg) {
    struct expr *expr = expr_new(query, kind, type);
    expr->args = expr_list_of(query, &arg, 1);
    expr->position = arg->position;
    return expr;
}

struct expr *expr_test(struct query *query, enum expr_test test, struct expr *arg) {
    struct expr *expr = expr_unary(query, EXPR_TEST, &type_bool, arg);
    expr->test = test;
    return expr;
}

struct expr *expr_copy(struct query *query, const struct expr *expr) {
    struct expr *copy = arena_copy(query->arena, expr, sizeof *expr);
    copy->args = expr_list_of(query, expr->args.items, expr->args.count);
    return copy;
}

struct expr *expr_const(struct query *query, const struct type *type, struct value value) {
    struct expr *expr = expr_new(query, EXPR_CONST, type);
    expr->value = value;
    return expr;
}

struct expr *expr_bool(struct query *query, bool value) {
    return expr_const(query, &type_bool, value_of(datum_bool(value)));
}

static struct expr *connect(struct query *query, enum expr_kind kind, struct expr_list operands) {
    if (operands.count <= 1) {
        return operands.count ? operands.items[0] : expr_bool(query, kind == EXPR_AND);
    }
    struct expr *expr = expr_new(query, kind, &type_bool);
    expr->args = expr_list_of(query, operands.items, operands.count);
    expr->position = operands.items[0]->position;
    return expr;
}

struct expr *expr_and(struct query *query, struct expr_list conjuncts) {
    return connect(query, EXPR_AND, conjuncts);
}

struct expr *expr_or(struct query *query, struct expr_list disjuncts) {
    return connect(query, EXPR_OR, disjuncts);
}

/* Shared nodes (E3) can make a walk far longer than the text was. */
static void descend(struct query *query, const struct expr *expr) {
    query_check_stack(query);
    if (expr && expr->args.count > 1) {
        query_check_interrupt(query);
    }
}

bool expr_any(struct query *query, const struct expr *expr,
              bool (*test)(const struct expr *, void *), void *context) {
    descend(query, expr);
    if (test(expr, context)) {
        return true;
    }
    list_each(arg, expr->args) {
        if (expr_any(query, *arg, test, context)) {
            return true;
        }
    }
    return false;
}

bool expr_is_set_call(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_CALL && expr->call.function->returns_set;
}

static bool calls_function(const struct expr *expr) {
    return expr->kind == EXPR_CALL || expr->kind == EXPR_DISTINCT || expr->kind == EXPR_ANY ||
           expr->kind == EXPR_ALL;
}

static bool has_flags(const struct expr *expr, void *flags) {
    return calls_function(expr) && (expr->call.function->flags & *(unsigned *)flags);
}

bool expr_has_flags(struct query *query, const struct expr *expr, unsigned flags) {
    return expr_any(query, expr, has_flags, &flags);
}

/* Columns that two expressions introduce at the same place, and that so stand for each other. */
struct renaming {
    column_id a, b;
    const struct renaming *outer;
};

static bool same_column(column_id a, column_id b, const struct renaming *renaming) {
    for (; renaming; renaming = renaming->outer) {
        if (renaming->a == a) {
            return renaming->b == b;
        }
    }
    return a == b;
}

static const struct subquery *first_twin(const struct expr *expr) {
    return expr->subquery->twin ? expr->subquery->twin : expr->subquery;
}

/* Compares two nodes of one kind and type, but not their arguments. */
static bool same_payload(const struct expr *a, const struct expr *b,
                         const struct renaming *renaming) {
    if (calls_function(a)) {
        return a->call.function->oid == b->call.function->oid &&
               a->call.collation == b->call.collation &&
               a->call.variadic_array == b->call.variadic_array;
    }
    switch (a->kind) {
    case EXPR_CONST:
        return a->value.is_null || b->value.is_null
                   ? a->value.is_null == b->value.is_null
                   : datum_identical(a->type->class, a->value.datum, b->value.datum);
    case EXPR_PARAM:
        return a->parameter == b->parameter;
    case EXPR_COLUMN:
        return same_column(a->column, b->column, renaming);
    case EXPR_RELABEL:
        return a->typmod == b->typmod && a->collation == b->collation;
    case EXPR_TYPMOD:
        return a->typmod == b->typmod && (a->syntax == SYNTAX_CAST) == (b->syntax == SYNTAX_CAST);
    case EXPR_TEST:
        return a->test == b->test;
    case EXPR_FIELD:
    case EXPR_SET_FIELD:
        return a->field == b->field;
    case EXPR_SUBSCRIPT:
    case EXPR_SET_SUBSCRIPT:
        return memcmp(&a->subscript, &b->subscript, sizeof a->subscript) == 0;
    case EXPR_SUBQUERY:
        return first_twin(a)->query == first_twin(b)->query &&
               a->subquery->kind == b->subquery->kind;
    default:
        return true;
    }
}

/* An anonymous record carries its fields' names, so they are part of its value. */
static bool same_field_names(const struct type *a, const struct type *b) {
    for (uint32_t i = 0; a != b && i < a->fields.count; i++) {
        if (strcmp(a->fields.items[i].name, b->fields.items[i].name) != 0) {
            return false;
        }
    }
    return true;
}

static bool equal(struct query *query, const struct expr *a, const struct expr *b,
                  const struct renaming *renaming) {
    descend(query, a);
    if (a == b) {
        return true;
    }
    if (!a || !b || a->kind != b->kind || !type_same(a->type, b->type) ||
        a->args.count != b->args.count || !same_payload(a, b, renaming) ||
        (a->kind == EXPR_ROW && !same_field_names(a->type, b->type))) {
        return false;
    }
    struct renaming inner = {a->column, b->column, renaming};
    if (a->kind == EXPR_LET || a->kind == EXPR_ARRAY_MAP) {
        renaming = &inner;
    }
    for (uint32_t i = 0; i < a->args.count; i++) {
        if (!equal(query, a->args.items[i], b->args.items[i], renaming)) {
            return false;
        }
    }
    return true;
}

bool expr_equal(struct query *query, const struct expr *a, const struct expr *b) {
    return equal(query, a, b, NULL);
}

struct expr *expr_rewrite(struct query *query, struct expr *expr,
                          struct expr *(*replace)(struct query *, struct expr *, void *),
                          void *context) {
    descend(query, expr);
    struct expr *result = expr ? replace(query, expr, context) : NULL;
    if (result || !expr) {
        return result;
    }
    result = expr;
    for (uint32_t i = 0; i < expr->args.count; i++) {
        struct expr *arg = expr_rewrite(query, expr->args.items[i], replace, context);
        if (arg != expr->args.items[i]) {
            result = result == expr ? expr_copy(query, expr) : result;
            result->args.items[i] = arg;
        }
    }
    return result;
}

bool expr_lists_equal(struct query *query, struct expr_list a, struct expr_list b) {
    bool same = a.count == b.count;
    for (uint32_t i = 0; same && i < a.count; i++) {
        same = expr_equal(query, a.items[i], b.items[i]);
    }
    return same;
}
