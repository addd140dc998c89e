#include "document/collections/filter.h"

#include "document/collections/pattern.h"
#include "types/numeric.h"

/* --- Building --- */

static struct filter *node(struct query *query, enum filter_kind kind, struct filter *part) {
    struct filter *filter = ARENA_NEW(query->arena, struct filter, kind);
    if (part) {
        list_push(query->arena, &filter->parts, part);
    }
    return filter;
}

/* Where a condition stands. Without a path it is about an element itself. */
struct condition {
    struct query *query;
    const struct field_path *path;
    struct slice name, operand; /* of the operator being parsed */
    struct slice operators;     /* the object that holds it */
};

static struct filter *applied(const struct condition *at, struct filter *test) {
    if (!at->path) {
        return test;
    }
    struct filter *field = node(at->query, FILTER_FIELD, test);
    field->path = *at->path;
    return field;
}

static struct filter *negated(const struct condition *at, struct filter *filter) {
    return node(at->query, FILTER_NOT, filter);
}

static struct slice operand_of(const struct condition *at, enum json_kind kind) {
    return doc_expect(at->query, at->operand, kind, at->name);
}

static bool is_junction(struct slice name) {
    return doc_name_is(name, "$and") || doc_name_is(name, "$or") || doc_name_is(name, "$nor");
}

/* Whether the value is an object such as {"$gt": 1}. */
static bool has_operators(struct slice value) {
    if (doc_is(value, JSON_OBJECT)) {
        doc_each(name, operand, value) {
            if (doc_is_operator(name)) {
                return true;
            }
        }
    }
    return false;
}

static bool has_junction(struct slice object) {
    doc_each(name, operand, object) {
        if (is_junction(name)) {
            return true;
        }
    }
    return false;
}

/* --- Operators --- */

static struct filter *parse_operators(struct query *query, const struct field_path *path,
                                      struct slice operators);

static struct filter *parse_eq(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_IN, NULL);
    list_push(at->query->arena, &test->values, at->operand);
    return applied(at, test);
}

static struct filter *parse_ne(const struct condition *at) { return negated(at, parse_eq(at)); }

static struct filter *parse_in(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_IN, NULL);
    test->values = doc_elements(at->query, operand_of(at, JSON_ARRAY));
    list_each(value, test->values) {
        if (has_operators(*value)) {
            doc_refuse(at->query, "%.*s takes values, not operators", SLICE_ARG(at->name));
        }
    }
    doc_sort(at->query, test->values);
    return applied(at, test);
}

static struct filter *parse_nin(const struct condition *at) { return negated(at, parse_in(at)); }

static struct filter *parse_range(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_RANGE, NULL);
    test->bound = at->operand;
    test->is_upper = slice_starts_with(at->name, SLICE("$lt"));
    test->is_inclusive = at->name.data[at->name.len - 1] == 'e';
    if (!jsonb_is_scalar(at->operand)) {
        err_raise_unsupported(at->query, "%.*s with an array or an object", SLICE_ARG(at->name));
    }
    if (jsonb_kind(at->operand) == JSON_NULL) {
        return test->is_inclusive ? parse_eq(at) : node(at->query, FILTER_OR, NULL);
    }
    return applied(at, test);
}

static struct filter *parse_exists(const struct condition *at) {
    struct filter *exists = applied(at, node(at->query, FILTER_EXISTS, NULL));
    return doc_expect_flag(at->query, at->operand, at->name) ? exists : negated(at, exists);
}

static struct filter *parse_not(const struct condition *at) {
    if (!has_operators(at->operand)) {
        doc_refuse(at->query, "$not must be an object of operators");
    }
    return negated(at, parse_operators(at->query, at->path, at->operand));
}

static struct filter *parse_size(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_SIZE, NULL);
    test->size = doc_expect_count(at->query, at->operand, at->name);
    return applied(at, test);
}

static struct filter *parse_element_match(const struct condition *at) {
    struct filter *part = filter_parse_for_element(at->query, operand_of(at, JSON_OBJECT));
    return applied(at, node(at->query, FILTER_ELEMENT, part));
}

static struct filter *parse_all(const struct condition *at) {
    struct slice wanted = operand_of(at, JSON_ARRAY);
    struct filter *all = node(at->query, doc_size(wanted) ? FILTER_AND : FILTER_OR, NULL);
    doc_each(name, value, wanted) {
        if (has_operators(value) && !jsonb_field(value, SLICE("$elemMatch")).data) {
            doc_refuse(at->query, "$all takes values or $elemMatch, and no other operators");
        }
        list_push(at->query->arena, &all->parts,
                  has_operators(value)
                      ? parse_operators(at->query, at->path, value)
                      : parse_eq(&(struct condition){at->query, at->path, at->name, value}));
    }
    return all;
}

static struct filter *parse_regex(const struct condition *at) {
    struct slice given = jsonb_field(at->operators, SLICE("$options"));
    struct slice letters =
        given.data ? jsonb_string(doc_expect(at->query, given, JSON_STRING, SLICE("$options")))
                   : SLICE("");
    for (size_t i = 0; i < letters.len; i++) {
        if (!strchr("imsx", letters.data[i])) {
            doc_refuse(at->query, "$options may have only the letters i, m, s and x");
        }
    }
    struct filter *test = node(at->query, FILTER_REGEX, NULL);
    test->regex = pattern_compile(at->query, jsonb_string(operand_of(at, JSON_STRING)), letters);
    return applied(at, test);
}

static struct filter *parse_options(const struct condition *at) {
    if (!jsonb_field(at->operators, SLICE("$regex")).data) {
        doc_refuse(at->query, "$options needs $regex beside it");
    }
    return node(at->query, FILTER_AND, NULL);
}

static unsigned kind_named(const struct condition *at, struct slice value) {
    struct slice name = jsonb_string(doc_expect(at->query, value, JSON_STRING, at->name));
    for (enum json_kind kind = JSON_NULL; kind <= JSON_OBJECT; kind++) {
        if (doc_name_is(name, kind == JSON_BOOLEAN ? "bool" : json_kind_name(kind))) {
            return 1U << kind;
        }
    }
    doc_raise_unknown(at->query, "type", name);
}

static struct filter *parse_type(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_TYPE, NULL);
    if (doc_is(at->operand, JSON_ARRAY)) {
        doc_each(name, value, at->operand) {
            test->kinds |= kind_named(at, value);
        }
    } else {
        test->kinds = kind_named(at, at->operand);
    }
    return applied(at, test);
}

static struct filter *parse_mod(const struct condition *at) {
    struct filter *test = node(at->query, FILTER_MOD, NULL);
    test->values = doc_elements(at->query, operand_of(at, JSON_ARRAY));
    if (test->values.count != 2 ||
        doc_expect_integer(at->query, test->values.items[0], SLICE("the divisor of $mod")) == 0) {
        doc_refuse(at->query, "$mod takes a divisor other than zero, and a remainder");
    }
    doc_expect_integer(at->query, test->values.items[1], SLICE("the remainder of $mod"));
    return applied(at, test);
}

static struct filter *parse_operator(const struct condition *at) {
    static const struct {
        const char *name;
        struct filter *(*parse)(const struct condition *);
    } operators[] = {
        {"$eq", parse_eq},           {"$ne", parse_ne},
        {"$in", parse_in},           {"$nin", parse_nin},
        {"$gt", parse_range},        {"$gte", parse_range},
        {"$lt", parse_range},        {"$lte", parse_range},
        {"$exists", parse_exists},   {"$not", parse_not},
        {"$size", parse_size},       {"$all", parse_all},
        {"$regex", parse_regex},     {"$type", parse_type},
        {"$options", parse_options}, {"$elemMatch", parse_element_match},
        {"$mod", parse_mod},
    };
    for (size_t i = 0; i < COUNT_OF(operators); i++) {
        if (doc_name_is(at->name, operators[i].name)) {
            return operators[i].parse(at);
        }
    }
    doc_raise_unknown(at->query, "filter operator", at->name);
}

static struct filter *parse_operators(struct query *query, const struct field_path *path,
                                      struct slice operators) {
    struct filter *all = node(query, FILTER_AND, NULL);
    query_check_stack(query);
    doc_each(name, operand, operators) {
        list_push(query->arena, &all->parts,
                  parse_operator(&(struct condition){query, path, name, operand, operators}));
    }
    return all->parts.count == 1 ? all->parts.items[0] : all;
}

/* --- Whole filters --- */

static struct filter *parse_junction(struct query *query, struct slice name, struct slice parts) {
    enum filter_kind kind = doc_name_is(name, "$and")  ? FILTER_AND
                            : doc_name_is(name, "$or") ? FILTER_OR
                                                       : FILTER_NOT;
    struct filter *junction = node(query, kind, NULL);
    if (!doc_is(parts, JSON_ARRAY) || doc_size(parts) == 0) {
        doc_refuse(query, "%.*s must be an array of one or more filters", SLICE_ARG(name));
    }
    doc_each(unnamed, part, parts) {
        list_push(query->arena, &junction->parts, filter_parse(query, part));
    }
    return junction;
}

static struct filter *parse_clause(struct query *query, struct slice name, struct slice value) {
    if (is_junction(name)) {
        return parse_junction(query, name, value);
    }
    if (doc_is_operator(name)) {
        doc_raise_unknown(query, "top-level filter operator", name);
    }
    struct field_path path = field_parse(query, name);
    return has_operators(value) ? parse_operators(query, &path, value)
                                : parse_eq(&(struct condition){query, &path, name, value});
}

struct filter *filter_parse(struct query *query, struct slice filter) {
    struct filter *all = node(query, FILTER_AND, NULL);
    query_check_stack(query);
    doc_each(name, value, doc_expect(query, filter, JSON_OBJECT, SLICE("a filter"))) {
        list_push(query->arena, &all->parts, parse_clause(query, name, value));
    }
    return all->parts.count == 1 ? all->parts.items[0] : all;
}

struct filter *filter_parse_for_element(struct query *query, struct slice condition) {
    if (jsonb_kind(condition) != JSON_OBJECT) {
        return parse_eq(&(struct condition){query, .operand = condition});
    }
    if (has_operators(condition) && !has_junction(condition)) {
        return parse_operators(query, NULL, condition);
    }
    struct filter *both = node(query, FILTER_AND, node(query, FILTER_IS_OBJECT, NULL));
    list_push(query->arena, &both->parts, filter_parse(query, condition));
    return both;
}

static void add_requirements(struct query *query, struct filter *filter, struct filter_list *list) {
    if (filter->kind == FILTER_FIELD) {
        list_push(query->arena, list, filter);
    } else if (filter->kind == FILTER_AND) {
        list_each(part, filter->parts) {
            add_requirements(query, *part, list);
        }
    }
}

struct filter_list filter_requirements(struct query *query, struct filter *filter) {
    struct filter_list list = {0};
    add_requirements(query, filter, &list);
    return list;
}

/* --- Matching --- */

static bool any_part(struct query *query, const struct filter *filter, struct slice value,
                     bool verdict) {
    list_each(part, filter->parts) {
        if (filter_matches(query, *part, value) == verdict) {
            return true;
        }
    }
    return false;
}

static bool any_element(struct query *query, const struct filter *test, struct slice array) {
    enum { ELEMENTS_BETWEEN_CHECKS = 64 };
    if (!doc_is(array, JSON_ARRAY)) {
        return false;
    }
    uint32_t seen = 0;
    doc_each(name, element, array) {
        if (++seen % ELEMENTS_BETWEEN_CHECKS == 0) {
            query_check_interrupt(query);
        }
        if (filter_matches(query, test, element)) {
            return true;
        }
    }
    return false;
}

static bool field_meets(struct query *query, struct slice value, const void *context) {
    const struct filter *test = context;
    return filter_matches(query, test, value) ||
           (test->kind >= FILTER_IN && any_element(query, test, value));
}

static bool is_in_range(struct query *query, const struct filter *range, struct slice value) {
    if (!doc_is(value, jsonb_kind(range->bound))) {
        return false;
    }
    int order = jsonb_compare(query, value, range->bound);
    return order == 0 ? range->is_inclusive : (order < 0) == range->is_upper;
}

static bool leaves_remainder(struct query *query, const struct filter *mod, struct slice number) {
    union datum whole = numeric_round(query, jsonb_number(number), 0, ROUND_TOWARD_ZERO);
    union datum remainder = numeric_modulo(query, whole, jsonb_number(mod->values.items[0]));
    return numeric_compare(query, remainder, jsonb_number(mod->values.items[1])) == 0;
}

bool filter_matches(struct query *query, const struct filter *filter, struct slice value) {
    switch (filter->kind) {
    case FILTER_AND:
        return !any_part(query, filter, value, false);
    case FILTER_OR:
        return any_part(query, filter, value, true);
    case FILTER_NOT:
        return !any_part(query, filter, value, true);
    case FILTER_FIELD:
        return field_any(query, value, filter->path, field_meets, filter->parts.items[0]);
    case FILTER_EXISTS:
        return value.data != NULL;
    case FILTER_SIZE:
        return doc_is(value, JSON_ARRAY) && doc_size(value) == filter->size;
    case FILTER_ELEMENT:
        return any_element(query, filter->parts.items[0], value);
    case FILTER_IS_OBJECT:
        return doc_is(value, JSON_OBJECT);
    case FILTER_IN:
        return doc_sorted_contains(query, filter->values, value.data ? value : JSONB_NULL);
    case FILTER_RANGE:
        return is_in_range(query, filter, value);
    case FILTER_REGEX:
        return doc_is(value, JSON_STRING) &&
               regex_matches(query, filter->regex, jsonb_string(value));
    case FILTER_TYPE:
        return value.data && (filter->kinds >> jsonb_kind(value) & 1);
    case FILTER_MOD:
        break;
    }
    return doc_is(value, JSON_NUMBER) && leaves_remainder(query, filter, value);
}
