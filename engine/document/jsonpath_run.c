/* jsonpath_run.c: runs a path depth first. A node hands each of its results to its next step, and
 * the last step hands them to a list, so a search for one result stops as soon as it has it. */
#include <math.h>

#include "document/jsonpath_datetime.h"
#include "types/numeric.h"

enum outcome {
    GO_ON,
    SATISFIED, /* there is a result, and no list to put it in */
    FAILED,    /* silently */
};

enum truth { IS_FALSE, IS_TRUE, IS_UNKNOWN };

enum { STEPS_BETWEEN_CHECKS = 256, STACK_ITEMS = 4 };

struct run {
    struct query *query;
    const struct jsonpath_input *input;
    bool is_lax;
    uint64_t step_count;
    int64_t foreign_objects; /* see object_id */
};

/* What surrounds a node as it runs. It is passed down, and copied to be changed. */
struct place {
    struct run *run;
    struct jsonpath_items *found; /* NULL to stop at the first result */
    struct jsonpath_item current; /* @ */
    int64_t last;                 /* of the innermost array being subscripted */
    bool is_silent;
    bool skips_misfits; /* a step that does not fit an item's structure just gives nothing */
};

static enum outcome visit(const struct place *place, const struct jsonpath_node *node,
                          struct jsonpath_item item, bool unwraps);
static enum truth test(const struct place *place, const struct jsonpath_node *node);

#define FAIL(place, sqlstate, ...)                                                                 \
    ((place)->is_silent ? FAILED : (err_raise((place)->run->query, sqlstate, __VA_ARGS__), FAILED))
#define MISFIT(place, ...) ((place)->skips_misfits ? GO_ON : FAIL(place, __VA_ARGS__))

bool jsonpath_try(struct query *query, void (*body)(struct query *, void *), void *context) {
    if (query_try(query, body, context)) {
        return true;
    }
    if (strncmp(query->error.sqlstate, "22", 2) != 0) {
        err_throw(query, &query->error);
    }
    return false;
}

static bool item_is(struct jsonpath_item item, enum json_kind kind) {
    return jsonb_kind(item.jsonb) == kind && !item.moment;
}

/* Hands on one result of `node`. */
static enum outcome yield(const struct place *place, const struct jsonpath_node *node,
                          struct jsonpath_item item) {
    if (node->next) {
        return visit(place, node->next, item, place->run->is_lax);
    }
    struct jsonpath_items *found = place->found;
    if (!found) {
        return SATISFIED;
    }
    if (found->count == found->capacity) {
        /* Not list_push, because a list may begin on the stack. */
        found->capacity = 2 * found->capacity + STACK_ITEMS;
        void *items = arena_alloc(place->run->query->arena, found->capacity * sizeof item);
        found->items =
            found->count ? memcpy(items, found->items, found->count * sizeof item) : items;
    }
    found->items[found->count++] = item;
    return GO_ON;
}

static enum outcome yield_jsonb(const struct place *place, const struct jsonpath_node *node,
                                struct slice jsonb) {
    return yield(place, node, (struct jsonpath_item){jsonb});
}

static enum outcome yield_number(const struct place *place, const struct jsonpath_node *node,
                                 union datum number) {
    return yield_jsonb(place, node, jsonb_from_number(place->run->query, number));
}

static enum outcome yield_members(const struct place *place, const struct jsonpath_node *node,
                                  struct slice jsonb, int64_t first, int64_t last) {
    struct jsonb_container container = jsonb_open(jsonb);
    enum outcome outcome = GO_ON;
    for (int64_t i = first; outcome == GO_ON && i <= last && i < container.count; i++) {
        outcome = yield_jsonb(place, node, jsonb_value_at(&container, (uint32_t)i));
    }
    return outcome;
}

/* --- Operands --- */

struct operand {
    struct jsonpath_items items;
    struct jsonpath_item first_items[STACK_ITEMS];
};

static void unwrap_arrays(const struct place *place) {
    static const struct jsonpath_node every = {JSONPATH_EVERY_ELEMENT};
    struct jsonpath_items wrapped = *place->found;
    bool has_array = false;
    list_each(item, wrapped) {
        has_array |= item_is(*item, JSON_ARRAY);
    }
    if (has_array) {
        *place->found = (struct jsonpath_items){0};
        list_each(item, wrapped) {
            visit(place, &every, *item, false);
        }
    }
}

/* All the results of an expression. In lax mode `unwraps` replaces arrays with their elements. */
static bool evaluate(const struct place *place, const struct jsonpath_node *node, bool unwraps,
                     struct operand *operand) {
    operand->items = (struct jsonpath_items){operand->first_items, 0, STACK_ITEMS};
    struct place inner = *place;
    inner.found = &operand->items;
    if (visit(&inner, node, place->current, false) == FAILED) {
        return false;
    }
    if (unwraps && place->run->is_lax) {
        unwrap_arrays(&inner);
    }
    return true;
}

static bool is_one_number(const struct operand *operand) {
    return operand->items.count == 1 && item_is(operand->items.items[0], JSON_NUMBER);
}

/* --- Predicates --- */

static enum truth compare(struct run *run, enum jsonpath_kind comparison, struct jsonpath_item a,
                          struct jsonpath_item b) {
    int order;
    if (jsonb_kind(a.jsonb) != jsonb_kind(b.jsonb) || !a.moment != !b.moment) {
        bool has_null = item_is(a, JSON_NULL) || item_is(b, JSON_NULL);
        return has_null ? comparison == JSONPATH_NE : IS_UNKNOWN;
    }
    if (!jsonb_is_scalar(a.jsonb)) {
        return IS_UNKNOWN;
    }
    if (!a.moment) {
        order = jsonb_compare(run->query, a.jsonb, b.jsonb);
    } else if (!jsonpath_compare_moments(run->query, a.moment, b.moment, run->input->uses_zone,
                                         &order)) {
        return IS_UNKNOWN;
    }
    return comparison == JSONPATH_EQ   ? order == 0
           : comparison == JSONPATH_NE ? order != 0
           : comparison == JSONPATH_LT ? order < 0
           : comparison == JSONPATH_LE ? order <= 0
           : comparison == JSONPATH_GT ? order > 0
                                       : order >= 0;
}

static enum truth test_pair(struct run *run, const struct jsonpath_node *node,
                            struct jsonpath_item a, struct jsonpath_item b) {
    if (node->kind <= JSONPATH_GE) {
        return compare(run, node->kind, a, b);
    }
    if (!item_is(a, JSON_STRING) || !item_is(b, JSON_STRING)) {
        return IS_UNKNOWN;
    }
    return node->regex ? regex_matches(run->query, node->regex, jsonb_string(a.jsonb))
                       : slice_starts_with(jsonb_string(a.jsonb), jsonb_string(b.jsonb));
}

static void count_step(struct run *run) {
    if (++run->step_count % STEPS_BETWEEN_CHECKS == 0) {
        query_check_interrupt(run->query);
    }
    if (run->step_count > STEPS_BETWEEN_CHECKS) { /* Fewer steps cannot have gone deep. */
        query_check_stack(run->query);
    }
}

/* Whether any pair passes. Lax mode is decided by the first that does, and strict mode by the first
 * that cannot be tested. */
static enum truth test_pairs(const struct place *place, const struct jsonpath_node *node) {
    struct run *run = place->run;
    struct operand left, right;
    if (!evaluate(place, node->left, true, &left) ||
        (node->right && !evaluate(place, node->right, node->kind <= JSONPATH_GE, &right))) {
        return IS_UNKNOWN;
    }
    enum truth result = IS_FALSE, decisive = run->is_lax ? IS_TRUE : IS_UNKNOWN;
    list_each(a, left.items) {
        struct jsonpath_items partners = node->right ? right.items : (struct jsonpath_items){a, 1};
        list_each(b, partners) {
            count_step(run);
            enum truth truth = test_pair(run, node, *a, *b);
            if (truth == decisive) {
                return truth;
            }
            result = truth == IS_FALSE ? result : truth;
        }
    }
    return result;
}

/* Strict mode must go on after a result, since a later item may not fit. */
static enum truth test_exists(const struct place *place, const struct jsonpath_node *node) {
    struct jsonpath_items found = {0};
    struct place inner = *place;
    inner.found = place->run->is_lax ? NULL : &found;
    enum outcome outcome = visit(&inner, node, place->current, false);
    return outcome == FAILED ? IS_UNKNOWN : outcome == SATISFIED || found.count > 0;
}

/* `place` is silent. */
static enum truth test(const struct place *place, const struct jsonpath_node *node) {
    count_step(place->run);
    if (node->kind == JSONPATH_EXISTS) {
        return test_exists(place, node->left);
    }
    if (node->kind >= JSONPATH_EQ && node->kind <= JSONPATH_LIKE_REGEX) {
        return test_pairs(place, node);
    }
    enum truth left = test(place, node->left);
    if (!node->right) {
        return node->kind == JSONPATH_IS_UNKNOWN ? left == IS_UNKNOWN
               : left == IS_UNKNOWN              ? IS_UNKNOWN
                                                 : !left;
    }
    enum truth decisive = node->kind == JSONPATH_OR ? IS_TRUE : IS_FALSE;
    if (left == decisive) {
        return left;
    }
    enum truth right = test(place, node->right);
    return right == decisive || right == IS_UNKNOWN ? right : left;
}

static enum truth test_silently(const struct place *place, const struct jsonpath_node *node,
                                struct jsonpath_item current) {
    struct place inner = *place;
    inner.is_silent = true;
    inner.current = current;
    return test(&inner, node);
}

/* --- Computing --- */

/* A computation that may raise, on one or two items that are known to be of the right kind. */
struct computation {
    const struct jsonpath_node *node;
    struct jsonpath_item a, b, result;
};

static void compute_arithmetic(struct query *query, void *context) {
    static union datum (*const operations[])(struct query *, union datum, union datum) = {
        numeric_add, numeric_subtract, numeric_multiply, numeric_divide, numeric_modulo};
    struct computation *job = context;
    job->result.jsonb = jsonb_from_number(
        query, operations[job->node->kind - JSONPATH_ADD](query, jsonb_number(job->a.jsonb),
                                                          jsonb_number(job->b.jsonb)));
}

static void compute_moment(struct query *query, void *context) {
    struct computation *job = context;
    job->result = jsonpath_parse_moment(query, jsonb_string(job->a.jsonb), job->node->text);
}

/* Leaves no result unless the item is a finite double. */
static void compute_double(struct query *query, void *context) {
    struct computation *job = context;
    struct slice text = jsonb_as_text(query, job->a.jsonb).datum.bytes;
    double value = type_input(query, &type_float8, text, TYPMOD_NONE).f64;
    if (isfinite(value)) {
        job->result.jsonb = item_is(job->a, JSON_NUMBER)
                                ? job->a.jsonb
                                : jsonb_from_number(query, numeric_from_double(query, value));
    }
}

static enum outcome yield_computed(const struct place *place,
                                   void (*compute)(struct query *, void *),
                                   struct computation job) {
    if (!place->is_silent) {
        compute(place->run->query, &job);
    } else if (!jsonpath_try(place->run->query, compute, &job)) {
        return FAILED;
    }
    return yield(place, job.node, job.result);
}

static enum outcome visit_arithmetic(const struct place *place, const struct jsonpath_node *node) {
    struct operand left, right;
    if (!evaluate(place, node->left, true, &left) || !evaluate(place, node->right, true, &right)) {
        return FAILED;
    }
    if (!is_one_number(&left) || !is_one_number(&right)) {
        return FAIL(place, SQLSTATE_SINGLETON_SQL_JSON_ITEM_REQUIRED,
                    "%s operand of jsonpath operator %s is not a single numeric value",
                    is_one_number(&left) ? "right" : "left", jsonpath_spellings[node->kind]);
    }
    return yield_computed(place, compute_arithmetic,
                          (struct computation){node, left.items.items[0], right.items.items[0]});
}

static enum outcome visit_sign(const struct place *place, const struct jsonpath_node *node) {
    struct operand operand;
    enum outcome outcome = evaluate(place, node->left, true, &operand) ? GO_ON : FAILED;
    for (uint32_t i = 0; outcome == GO_ON && i < operand.items.count; i++) {
        struct jsonpath_item item = operand.items.items[i];
        if (item_is(item, JSON_NUMBER)) {
            outcome =
                node->kind == JSONPATH_PLUS
                    ? yield(place, node, item)
                    : yield_number(place, node,
                                   numeric_negate(place->run->query, jsonb_number(item.jsonb)));
        } else if (place->found || node->next) {
            outcome = FAIL(place, SQLSTATE_SQL_JSON_NUMBER_NOT_FOUND,
                           "operand of unary jsonpath operator %s is not a numeric value",
                           jsonpath_spellings[node->kind]);
        }
    }
    return outcome;
}

static struct jsonpath_item find_variable(struct run *run, struct slice name) {
    list_each(variable, run->input->variables) {
        if (slice_equal(variable->name, name)) {
            return variable->value;
        }
    }
    err_raise(run->query, SQLSTATE_UNDEFINED_OBJECT, "could not find jsonpath variable \"%.*s\"",
              SLICE_ARG(name));
}

/* --- Accessors --- */

static enum outcome visit_key(const struct place *place, const struct jsonpath_node *node,
                              struct jsonpath_item item) {
    struct slice field = jsonb_field(item.jsonb, node->text);
    if (field.data) {
        return yield_jsonb(place, node, field);
    }
    return item_is(item, JSON_OBJECT)
               ? MISFIT(place, SQLSTATE_SQL_JSON_MEMBER_NOT_FOUND,
                        "JSON object does not contain key \"%.*s\"", SLICE_ARG(node->text))
               : MISFIT(place, SQLSTATE_SQL_JSON_MEMBER_NOT_FOUND,
                        "jsonpath member accessor can only be applied to an object");
}

static enum outcome evaluate_index(const struct place *place, const struct jsonpath_node *node,
                                   int64_t *index) {
    struct query *query = place->run->query;
    struct operand operand;
    if (!evaluate(place, node, false, &operand)) {
        return FAILED;
    }
    if (!is_one_number(&operand)) {
        return FAIL(place, SQLSTATE_INVALID_SQL_JSON_SUBSCRIPT,
                    "jsonpath array subscript is not a single numeric value");
    }
    union datum whole =
        numeric_round(query, jsonb_number(operand.items.items[0].jsonb), 0, ROUND_TOWARD_ZERO);
    if (!numeric_to_int64(query, whole, index) || *index != (int32_t)*index) {
        return FAIL(place, SQLSTATE_INVALID_SQL_JSON_SUBSCRIPT,
                    "jsonpath array subscript is out of integer range");
    }
    return GO_ON;
}

static enum outcome visit_range(const struct place *place, const struct jsonpath_node *node,
                                struct jsonpath_range range, struct jsonpath_item item) {
    int64_t from = 0, to = 0;
    if (evaluate_index(place, range.from, &from) == FAILED ||
        (range.to && evaluate_index(place, range.to, &to) == FAILED)) {
        return FAILED;
    }
    to = range.to ? to : from;
    if (!place->skips_misfits && (from < 0 || from > to || to > place->last)) {
        return FAIL(place, SQLSTATE_INVALID_SQL_JSON_SUBSCRIPT,
                    "jsonpath array subscript is out of bounds");
    }
    if (item_is(item, JSON_ARRAY)) {
        return yield_members(place, node, item.jsonb, MAX(from, 0), to);
    }
    return from <= 0 && to >= 0 ? yield(place, node, item) : GO_ON;
}

/* In lax mode anything that is not an array is an array of itself. */
static enum outcome visit_elements(const struct place *place, const struct jsonpath_node *node,
                                   struct jsonpath_item item) {
    bool is_array = item_is(item, JSON_ARRAY), is_wildcard = node->kind == JSONPATH_EVERY_ELEMENT;
    if (!is_array && !place->run->is_lax) {
        return MISFIT(place, SQLSTATE_SQL_JSON_ARRAY_NOT_FOUND,
                      "jsonpath %sarray accessor can only be applied to an array",
                      is_wildcard ? "wildcard " : "");
    }
    if (is_wildcard) {
        return is_array ? yield_members(place, node, item.jsonb, 0, INT64_MAX)
                        : yield(place, node, item);
    }
    struct place inner = *place;
    inner.last = is_array ? (int64_t)jsonb_open(item.jsonb).count - 1 : 0;
    enum outcome outcome = GO_ON;
    for (uint32_t i = 0; outcome == GO_ON && i < node->ranges.count; i++) {
        outcome = visit_range(&inner, node, node->ranges.items[i], item);
    }
    return outcome;
}

static enum outcome descend(const struct place *place, const struct jsonpath_node *node,
                            struct jsonpath_item item, uint32_t level) {
    count_step(place->run);
    bool is_scalar = jsonb_is_scalar(item.jsonb);
    bool wants_leaves =
        node->first_level == JSONPATH_LEVEL_LAST && node->last_level == JSONPATH_LEVEL_LAST;
    bool is_wanted = wants_leaves ? is_scalar && level > 0 : level >= node->first_level;
    enum outcome outcome = is_wanted ? yield(place, node, item) : GO_ON;
    if (!is_scalar && level < node->last_level) {
        struct jsonb_container container = jsonb_open(item.jsonb);
        for (uint32_t i = 0; outcome == GO_ON && i < container.count; i++) {
            struct jsonpath_item member = {jsonb_value_at(&container, i)};
            outcome = descend(place, node, member, level + 1);
        }
    }
    return outcome;
}

/* --- Methods --- */

/* Tells objects apart: by their offset in the document, or else by a count that is beyond those. */
static int64_t object_id(struct run *run, struct slice object) {
    uintptr_t offset = (uintptr_t)object.data - (uintptr_t)run->input->document.data;
    return offset < run->input->document.len ? (int64_t)offset
                                             : ++run->foreign_objects * INT64_C(10000000000);
}

static enum outcome visit_fields(const struct place *place, const struct jsonpath_node *node,
                                 struct slice jsonb) {
    struct jsonb_container object = jsonb_open(jsonb);
    int64_t id = object_id(place->run, jsonb);
    struct jsonb_builder *builder = arena_alloc(place->run->query->arena, sizeof *builder);
    enum outcome outcome = GO_ON;
    for (uint32_t i = 0; outcome == GO_ON && i < object.count; i++) {
        jsonb_builder_init(builder, place->run->query);
        struct jsonb_level level = jsonb_begin(builder, JSON_OBJECT);
        jsonb_put_key(builder, SLICE("id"));
        jsonb_put_number(builder, numeric_from_int64(id));
        jsonb_put_key(builder, SLICE("key"));
        jsonb_put_string(builder, jsonb_key_at(&object, i));
        jsonb_put_key(builder, SLICE("value"));
        jsonb_put(builder, jsonb_value_at(&object, i));
        jsonb_end(builder, level);
        outcome = yield_jsonb(place, node, jsonb_finish(builder));
    }
    return outcome;
}

static enum outcome fail_method(const struct place *place, const struct jsonpath_node *node,
                                const char *sqlstate, const char *wanted) {
    return FAIL(place, sqlstate, "jsonpath item method .%s() can only be applied to %s",
                jsonpath_spellings[node->kind], wanted);
}

static enum outcome visit_double(const struct place *place, const struct jsonpath_node *node,
                                 struct jsonpath_item item) {
    bool is_number = item_is(item, JSON_NUMBER);
    if (!is_number && !item_is(item, JSON_STRING)) {
        return fail_method(place, node, SQLSTATE_NON_NUMERIC_SQL_JSON_ITEM,
                           "a string or numeric value");
    }
    struct computation job = {node, item};
    if (!jsonpath_try(place->run->query, compute_double, &job) || !job.result.jsonb.data) {
        return FAIL(place, SQLSTATE_NON_NUMERIC_SQL_JSON_ITEM,
                    "%s argument of jsonpath item method .double() is %s",
                    is_number ? "numeric" : "string",
                    is_number ? "out of range for type double precision"
                              : "not a valid representation of a double precision number");
    }
    return yield(place, node, job.result);
}

static enum outcome visit_rounding(const struct place *place, const struct jsonpath_node *node,
                                   struct jsonpath_item item) {
    if (!item_is(item, JSON_NUMBER)) {
        return fail_method(place, node, SQLSTATE_NON_NUMERIC_SQL_JSON_ITEM, "a numeric value");
    }
    struct query *query = place->run->query;
    union datum number = jsonb_number(item.jsonb);
    enum rounding mode = node->kind == JSONPATH_FLOOR ? ROUND_FLOOR : ROUND_CEILING;
    return yield_number(place, node,
                        node->kind == JSONPATH_ABS ? numeric_abs(query, number)
                                                   : numeric_round(query, number, 0, mode));
}

static enum outcome visit_method(const struct place *place, const struct jsonpath_node *node,
                                 struct jsonpath_item item) {
    switch (node->kind) {
    case JSONPATH_TYPE: {
        const char *name =
            item.moment ? item.moment->type->sql_name : json_kind_name(jsonb_kind(item.jsonb));
        return yield_jsonb(place, node,
                           jsonb_from_string(place->run->query, slice_of_string(name)));
    }
    case JSONPATH_SIZE:
        if (item_is(item, JSON_ARRAY)) {
            return yield_number(place, node, numeric_from_int64(jsonb_open(item.jsonb).count));
        }
        return place->run->is_lax ? yield_number(place, node, numeric_from_int64(1))
               : place->skips_misfits
                   ? GO_ON
                   : fail_method(place, node, SQLSTATE_SQL_JSON_ARRAY_NOT_FOUND, "an array");
    case JSONPATH_DOUBLE:
        return visit_double(place, node, item);
    case JSONPATH_KEYVALUE:
        return item_is(item, JSON_OBJECT)
                   ? visit_fields(place, node, item.jsonb)
                   : fail_method(place, node, SQLSTATE_SQL_JSON_OBJECT_NOT_FOUND, "an object");
    case JSONPATH_DATETIME:
        return item_is(item, JSON_STRING)
                   ? yield_computed(place, compute_moment, (struct computation){node, item})
                   : fail_method(place, node,
                                 SQLSTATE_INVALID_ARGUMENT_FOR_SQL_JSON_DATETIME_FUNCTION,
                                 "a string");
    default:
        return visit_rounding(place, node, item);
    }
}

/* --- Nodes --- */

/* Whether, in lax mode, the step is taken from each element of an array and not from the array. */
static bool looks_into_arrays(enum jsonpath_kind kind) {
    return kind == JSONPATH_KEY || kind == JSONPATH_EVERY_KEY || kind == JSONPATH_FILTER ||
           kind >= JSONPATH_ABS;
}

static enum outcome visit_step(const struct place *place, const struct jsonpath_node *node,
                               struct jsonpath_item item) {
    switch (node->kind) {
    case JSONPATH_KEY:
        return visit_key(place, node, item);
    case JSONPATH_EVERY_KEY:
        return item_is(item, JSON_OBJECT)
                   ? yield_members(place, node, item.jsonb, 0, INT64_MAX)
                   : MISFIT(place, SQLSTATE_SQL_JSON_OBJECT_NOT_FOUND,
                            "jsonpath wildcard member accessor can only be applied to an object");
    case JSONPATH_ELEMENTS:
    case JSONPATH_EVERY_ELEMENT:
        return visit_elements(place, node, item);
    case JSONPATH_DESCEND: {
        struct place inner = *place;
        inner.skips_misfits = true;
        return descend(&inner, node, item, 0);
    }
    case JSONPATH_FILTER:
        return test_silently(place, node->left, item) == IS_TRUE ? yield(place, node, item) : GO_ON;
    default:
        return visit_method(place, node, item);
    }
}

static enum outcome visit_head(const struct place *place, const struct jsonpath_node *node) {
    switch (node->kind) {
    case JSONPATH_LITERAL:
        return yield_jsonb(place, node, node->text);
    case JSONPATH_VARIABLE:
        return yield(place, node, find_variable(place->run, node->text));
    case JSONPATH_ROOT:
        return yield_jsonb(place, node, place->run->input->document);
    case JSONPATH_CURRENT:
        return yield(place, node, place->current);
    case JSONPATH_LAST:
        return yield_number(place, node, numeric_from_int64(place->last));
    case JSONPATH_PLUS:
    case JSONPATH_MINUS:
        return visit_sign(place, node);
    default:
        if (!jsonpath_is_predicate(node->kind)) {
            return visit_arithmetic(place, node);
        }
        enum truth truth = test_silently(place, node, place->current);
        return yield_jsonb(place, node, truth == IS_UNKNOWN ? JSONB_NULL : jsonb_from_bool(truth));
    }
}

static enum outcome visit(const struct place *place, const struct jsonpath_node *node,
                          struct jsonpath_item item, bool unwraps) {
    count_step(place->run);
    if (node->kind < JSONPATH_KEY) {
        return visit_head(place, node);
    }
    if (!unwraps || !item_is(item, JSON_ARRAY) || !looks_into_arrays(node->kind)) {
        return visit_step(place, node, item);
    }
    struct jsonb_container array = jsonb_open(item.jsonb);
    enum outcome outcome = GO_ON;
    for (uint32_t i = 0; outcome == GO_ON && i < array.count; i++) {
        outcome = visit(place, node, (struct jsonpath_item){jsonb_value_at(&array, i)}, false);
    }
    return outcome;
}

static struct place first_place(struct run *run, struct jsonpath_items *found) {
    return (struct place){run,        found, {run->input->document}, 0, run->input->is_silent,
                          run->is_lax};
}

bool jsonpath_query(struct query *query, struct jsonpath path, const struct jsonpath_input *input,
                    struct jsonpath_items *found) {
    struct run run = {query, input, !path.is_strict};
    struct place place = first_place(&run, found);
    return visit(&place, path.root, place.current, false) != FAILED;
}

struct value jsonpath_exists(struct query *query, struct jsonpath path,
                             const struct jsonpath_input *input) {
    struct run run = {query, input, !path.is_strict};
    struct place place = first_place(&run, NULL);
    enum truth truth = test_exists(&place, path.root);
    return truth == IS_UNKNOWN ? VALUE_NULL : value_of(datum_bool(truth));
}

struct slice jsonpath_items_as_array(struct query *query, struct jsonpath_items items) {
    struct jsonb_list elements = {0};
    list_each(item, items) {
        list_push(query->arena, &elements, item->jsonb);
    }
    return jsonb_from_list(query, elements);
}
