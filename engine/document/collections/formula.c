#include "document/collections/formula.h"

#include "types/numeric.h"

struct evaluation {
    struct query *query;
    const struct formula *formula;
    struct slice document;
};

struct formula_operator {
    const char *name;
    struct slice (*evaluate)(struct evaluation at);
    uint32_t least_args, most_args;
    union datum (*combine)(struct query *, union datum, union datum); /* for arithmetic */
    unsigned orders; /* for comparisons: those for which it is true */
};
enum { LESS = 1, EQUAL = 2, GREATER = 4, ANY_NUMBER = INT32_MAX };

struct formula {
    const struct formula_operator *op;
    LIST_TYPE(formula_list, struct formula *) args;
    struct slice name; /* as a field of an object */
    struct slice constant;
    struct field_path path;
};

static uint32_t arg_count(struct evaluation at) { return at.formula->args.count; }

static struct slice arg(struct evaluation at, uint32_t i) {
    return formula_evaluate(at.query, at.formula->args.items[i], at.document);
}

static struct slice require(struct evaluation at, struct slice value, enum json_kind kind) {
    if (!doc_is(value, kind)) {
        doc_refuse(at.query, "%s takes a value of type %s, not %s", at.formula->op->name,
                   json_kind_name(kind),
                   json_kind_name(value.data ? jsonb_kind(value) : JSON_NULL));
    }
    return value;
}

static struct slice or_null(struct slice value) { return value.data ? value : JSONB_NULL; }

/* --- Fields and constructors --- */

static struct slice evaluate_constant(struct evaluation at) { return at.formula->constant; }

/* Through an array, a path gives the array of what it finds in the elements. */
static struct slice follow(struct query *query, struct slice value, struct field_path path,
                           uint32_t step) {
    for (; step < path.steps.count && doc_is(value, JSON_OBJECT); step++) {
        value = jsonb_field(value, path.steps.items[step].key);
    }
    if (step == path.steps.count || !doc_is(value, JSON_ARRAY)) {
        return step == path.steps.count ? value : JSONB_ABSENT;
    }
    struct jsonb_list found = {0};
    doc_each(name, element, value) {
        struct slice inner =
            doc_is(element, JSON_OBJECT) ? follow(query, element, path, step) : JSONB_ABSENT;
        if (inner.data) {
            list_push(query->arena, &found, inner);
        }
    }
    return jsonb_from_list(query, found);
}

static struct slice evaluate_field(struct evaluation at) {
    return follow(at.query, at.document, at.formula->path, 0);
}

static struct slice evaluate_array(struct evaluation at) {
    struct jsonb_list elements = {0};
    for (uint32_t i = 0; i < arg_count(at); i++) {
        list_push(at.query->arena, &elements, or_null(arg(at, i)));
    }
    return jsonb_from_list(at.query, elements);
}

static struct slice evaluate_object(struct evaluation at) {
    struct jsonb_builder *builder = arena_alloc(at.query->arena, sizeof *builder);
    jsonb_builder_init(builder, at.query);
    struct jsonb_level object = jsonb_begin(builder, JSON_OBJECT);
    for (uint32_t i = 0; i < arg_count(at); i++) {
        struct slice value = arg(at, i);
        if (value.data) {
            jsonb_put_key(builder, at.formula->args.items[i]->name);
            jsonb_put(builder, value);
        }
    }
    jsonb_end(builder, object);
    return jsonb_finish(builder);
}

/* --- Operators --- */

static struct slice evaluate_arithmetic(struct evaluation at) {
    union datum result = {0};
    for (uint32_t i = 0; i < arg_count(at); i++) {
        struct slice value = arg(at, i);
        if (doc_is_nothing(value)) {
            return JSONB_NULL;
        }
        union datum number = jsonb_number(require(at, value, JSON_NUMBER));
        result = i ? at.formula->op->combine(at.query, result, number) : number;
    }
    return jsonb_from_number(at.query, numeric_trim_scale(at.query, result));
}

static struct slice evaluate_comparison(struct evaluation at) {
    int order = doc_compare(at.query, arg(at, 0), arg(at, 1));
    return jsonb_from_bool(at.formula->op->orders & (order < 0 ? LESS : order ? GREATER : EQUAL));
}

static bool is_true(struct slice value) {
    return doc_is(value, JSON_NUMBER)    ? numeric_sign(jsonb_number(value)) != 0
           : doc_is(value, JSON_BOOLEAN) ? jsonb_bool(value)
                                         : !doc_is_nothing(value);
}

static bool any_arg_is(struct evaluation at, bool truth) {
    for (uint32_t i = 0; i < arg_count(at); i++) {
        if (is_true(arg(at, i)) == truth) {
            return true;
        }
    }
    return false;
}

static struct slice evaluate_and(struct evaluation at) {
    return jsonb_from_bool(!any_arg_is(at, false));
}

static struct slice evaluate_or(struct evaluation at) {
    return jsonb_from_bool(any_arg_is(at, true));
}

static struct slice evaluate_not(struct evaluation at) {
    return jsonb_from_bool(!is_true(arg(at, 0)));
}

static struct slice evaluate_cond(struct evaluation at) {
    return arg(at, is_true(arg(at, 0)) ? 1 : 2);
}

static struct slice evaluate_if_null(struct evaluation at) {
    struct slice value = JSONB_ABSENT;
    for (uint32_t i = 0; i < arg_count(at) && doc_is_nothing(value); i++) {
        value = arg(at, i);
    }
    return value;
}

static struct slice evaluate_concat(struct evaluation at) {
    struct buffer text = buffer_in(at.query->arena);
    for (uint32_t i = 0; i < arg_count(at); i++) {
        struct slice value = arg(at, i);
        if (doc_is_nothing(value)) {
            return JSONB_NULL;
        }
        buffer_slice(&text, jsonb_string(require(at, value, JSON_STRING)));
    }
    return jsonb_from_string(at.query, buffer_contents(&text));
}

static struct slice evaluate_size(struct evaluation at) {
    return jsonb_from_number(at.query,
                             numeric_from_int64(doc_size(require(at, arg(at, 0), JSON_ARRAY))));
}

static struct slice evaluate_in(struct evaluation at) {
    struct slice wanted = arg(at, 0);
    doc_each(name, element, require(at, arg(at, 1), JSON_ARRAY)) {
        if (doc_compare(at.query, element, wanted) == 0) {
            return jsonb_from_bool(true);
        }
    }
    return jsonb_from_bool(false);
}

static struct slice evaluate_element(struct evaluation at) {
    struct slice array = arg(at, 0), index = arg(at, 1);
    if (doc_is_nothing(array) || doc_is_nothing(index)) {
        return JSONB_NULL;
    }
    return jsonb_element(require(at, array, JSON_ARRAY),
                         doc_expect_integer(at.query, index, SLICE("the index of $arrayElemAt")));
}

static const struct formula_operator constant = {"$literal", evaluate_constant},
                                     field = {"a field", evaluate_field},
                                     array = {"an array", evaluate_array},
                                     object = {"an object", evaluate_object};

static const struct formula_operator operators[] = {
    {"$add", evaluate_arithmetic, 1, ANY_NUMBER, numeric_add},
    {"$subtract", evaluate_arithmetic, 2, 2, numeric_subtract},
    {"$multiply", evaluate_arithmetic, 1, ANY_NUMBER, numeric_multiply},
    {"$divide", evaluate_arithmetic, 2, 2, numeric_divide},
    {"$mod", evaluate_arithmetic, 2, 2, numeric_modulo},
    {"$eq", evaluate_comparison, 2, 2, .orders = EQUAL},
    {"$ne", evaluate_comparison, 2, 2, .orders = LESS | GREATER},
    {"$lt", evaluate_comparison, 2, 2, .orders = LESS},
    {"$lte", evaluate_comparison, 2, 2, .orders = LESS | EQUAL},
    {"$gt", evaluate_comparison, 2, 2, .orders = GREATER},
    {"$gte", evaluate_comparison, 2, 2, .orders = GREATER | EQUAL},
    {"$and", evaluate_and, 0, ANY_NUMBER},
    {"$or", evaluate_or, 0, ANY_NUMBER},
    {"$not", evaluate_not, 1, 1},
    {"$cond", evaluate_cond, 3, 3},
    {"$ifNull", evaluate_if_null, 2, ANY_NUMBER},
    {"$concat", evaluate_concat, 0, ANY_NUMBER},
    {"$size", evaluate_size, 1, 1},
    {"$in", evaluate_in, 2, 2},
    {"$arrayElemAt", evaluate_element, 2, 2},
};

struct slice formula_evaluate(struct query *query, const struct formula *formula,
                              struct slice document) {
    return formula->op->evaluate((struct evaluation){query, formula, document});
}

/* --- Parsing --- */

static struct formula *parse_members(struct query *query, const struct formula_operator *op,
                                     struct slice container) {
    struct formula *formula = ARENA_NEW(query->arena, struct formula, op);
    doc_each(name, member, container) {
        list_push(query->arena, &formula->args, formula_parse(query, member));
        list_last(formula->args)->name = name;
    }
    return formula;
}

static struct slice arguments_of(struct query *query, struct slice name, struct slice operand) {
    static const char *const branches[] = {"if", "then", "else", NULL};
    struct jsonb_list args = {0};
    if (doc_is(operand, JSON_ARRAY)) {
        return operand;
    }
    if (!doc_name_is(name, "$cond")) {
        return jsonb_from_list(query, (struct jsonb_list){&operand, 1});
    }
    doc_expect_options(query, operand, branches, name);
    for (const char *const *branch = branches; *branch; branch++) {
        struct slice value = jsonb_field(operand, slice_of_string(*branch));
        if (value.data) {
            list_push(query->arena, &args, value);
        }
    }
    return jsonb_from_list(query, args);
}

static struct formula *parse_operator(struct query *query, struct slice name,
                                      struct slice operand) {
    if (doc_name_is(name, constant.name)) {
        return ARENA_NEW(query->arena, struct formula, &constant, .constant = operand);
    }
    for (const struct formula_operator *op = operators; op < operators + COUNT_OF(operators);
         op++) {
        if (doc_name_is(name, op->name)) {
            struct formula *formula = parse_members(query, op, arguments_of(query, name, operand));
            if (formula->args.count < op->least_args || formula->args.count > op->most_args) {
                doc_refuse(query, "%s takes %s%u argument%s", op->name,
                           op->most_args == ANY_NUMBER ? "at least " : "", op->least_args,
                           op->least_args == 1 ? "" : "s");
            }
            return formula;
        }
    }
    doc_raise_unknown(query, "expression operator", name);
}

static struct formula *parse_object(struct query *query, struct slice expression) {
    doc_each(name, operand, expression) {
        if (doc_is_operator(name) && doc_size(expression) > 1) {
            doc_refuse(query, "%.*s must be the only field of its object", SLICE_ARG(name));
        }
        if (doc_is_operator(name)) {
            return parse_operator(query, name, operand);
        }
    }
    return parse_members(query, &object, expression);
}

static struct formula *parse_reference(struct query *query, struct slice text) {
    struct formula *formula = ARENA_NEW(query->arena, struct formula, &field);
    struct slice root = SLICE("$$ROOT.");
    if (slice_starts_with(text, root)) {
        formula->path = field_parse(query, slice_skip(text, root.len));
    } else if (!slice_starts_with(text, SLICE("$$"))) {
        formula->path = field_parse(query, slice_skip(text, 1));
    } else if (!doc_name_is(text, "$$ROOT")) {
        doc_raise_unknown(query, "variable", text);
    }
    return formula;
}

struct formula *formula_parse(struct query *query, struct slice expression) {
    query_check_stack(query);
    if (doc_is(expression, JSON_OBJECT)) {
        return parse_object(query, expression);
    }
    if (doc_is(expression, JSON_ARRAY)) {
        return parse_members(query, &array, expression);
    }
    if (doc_is(expression, JSON_STRING) && doc_is_operator(jsonb_string(expression))) {
        return parse_reference(query, jsonb_string(expression));
    }
    return ARENA_NEW(query->arena, struct formula, &constant, .constant = expression);
}
