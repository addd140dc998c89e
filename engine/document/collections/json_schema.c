#include "document/collections/json_schema.h"

#include "base/map.h"

#include "document/collections/pattern.h"
#include "types/numeric.h"
#include "types/utf8.h"

/* The schema is read where it lies. Parsing checks its form, and prepares what is costly. */
struct json_schema {
    struct slice root;
    struct map regexes, targets; /* by the text of a pattern, and of a $ref */
};

/* Where in the document a value is. NULL is the document itself. */
struct place {
    const struct place *outer;
    struct slice key; /* without data for an element */
    uint32_t index;
};

struct check {
    struct query *query;
    const struct json_schema *whole;
    const char **fault; /* NULL where only the verdict counts, as within anyOf */
    const struct place *place;
    struct slice value, schema;
    const struct keyword *keyword;
    struct slice operand;
};

enum operand_form {
    FORM_ANY,
    FORM_NUMBER,
    FORM_DIVISOR,
    FORM_COUNT,
    FORM_BOOLEAN,
    FORM_ARRAY,
    FORM_NAMES,
    FORM_NAMES_BY_NAME,
    FORM_TYPES,
    FORM_PATTERN,
    FORM_REFERENCE,
    FORM_SCHEMA,
    FORM_SCHEMAS,
    FORM_SCHEMAS_BY_NAME,
    FORM_SCHEMAS_BY_PATTERN,
};

struct keyword {
    const char *name;
    enum operand_form form;
    bool (*holds)(struct check check); /* NULL if another keyword reads it, or none does */
    enum json_kind kind;               /* of the values that it is about; JSON_NULL for all */
    unsigned orders;                   /* for a limit: those of a value that is within it */
    const char *unit;                  /* for a limit on size */
};
enum { LESS = 1, EQUAL = 2, GREATER = 4 };

static bool is_valid(struct check check, struct slice schema);

/* --- Faults --- */

static void append_place(struct buffer *out, const struct place *place) {
    if (!place) {
        buffer_byte(out, '$');
        return;
    }
    append_place(out, place->outer);
    if (!place->key.data) {
        buffer_format(out, "[%u]", place->index);
        return;
    }
    bool is_word = place->key.len > 0;
    for (const char *c = place->key.data; c < place->key.data + place->key.len; c++) {
        is_word &= ascii_is_alpha(*c) || ascii_is_digit(*c) || *c == '_';
    }
    buffer_byte(out, '.');
    (is_word ? buffer_slice : json_append_string)(out, place->key);
}

/* Always false. `detail` is a jsonb value to put after the words, or JSONB_ABSENT. */
static bool fail(struct check check, const char *words, struct slice detail) {
    if (check.fault) {
        struct buffer text = buffer_in(check.query->arena);
        append_place(&text, check.place);
        buffer_format(&text, " %s", words);
        if (detail.data) {
            buffer_format(&text, " %s", doc_text(check.query, detail));
        }
        *check.fault = buffer_terminate(&text);
    }
    return false;
}

static bool passes(struct check check, struct slice schema) {
    check.fault = NULL;
    return is_valid(check, schema);
}

static bool member_is_valid(struct check check, struct slice key, uint32_t index,
                            struct slice member, struct slice schema) {
    check.place = &(struct place){check.place, key, index};
    check.value = member;
    return is_valid(check, schema);
}

static struct slice sibling(struct check check, const char *name) {
    return jsonb_field(check.schema, slice_of_string(name));
}

static bool pattern_matches(struct check check, struct slice pattern, struct slice text) {
    return regex_matches(check.query, map_get(&check.whole->regexes, pattern), text);
}

/* --- Any value --- */

static struct jsonb_list one_or_many(struct query *query, struct slice value) {
    return doc_is(value, JSON_ARRAY)
               ? doc_elements(query, value)
               : (struct jsonb_list){arena_copy(query->arena, &value, sizeof value), 1};
}

static bool holds_type(struct check check) {
    struct jsonb_list names = one_or_many(check.query, check.operand);
    list_each(name, names) {
        if (doc_name_is(jsonb_string(*name), json_kind_name(jsonb_kind(check.value))) ||
            (doc_name_is(jsonb_string(*name), "integer") &&
             doc_is_whole_number(check.query, check.value))) {
            return true;
        }
    }
    return fail(check, "must have type", check.operand);
}

static bool holds_const(struct check check) {
    return doc_compare(check.query, check.value, check.operand) == 0 ||
           fail(check, "must be", check.operand);
}

static bool holds_enum(struct check check) {
    doc_each(name, allowed, check.operand) {
        if (doc_compare(check.query, check.value, allowed) == 0) {
            return true;
        }
    }
    return fail(check, "must be one of", check.operand);
}

static bool holds_all_of(struct check check) {
    doc_each(name, schema, check.operand) {
        if (!is_valid(check, schema)) {
            return false;
        }
    }
    return true;
}

static uint32_t count_passed(struct check check, uint32_t enough) {
    uint32_t count = 0;
    doc_each(name, schema, check.operand) {
        count += count < enough && passes(check, schema);
    }
    return count;
}

static bool holds_any_of(struct check check) {
    return count_passed(check, 1) || fail(check, "must match a schema of anyOf", JSONB_ABSENT);
}

static bool holds_one_of(struct check check) {
    return count_passed(check, 2) == 1 ||
           fail(check, "must match exactly one schema of oneOf", JSONB_ABSENT);
}

static bool holds_not(struct check check) {
    return !passes(check, check.operand) || fail(check, "must not match", check.operand);
}

static bool holds_if(struct check check) {
    struct slice branch = sibling(check, passes(check, check.operand) ? "then" : "else");
    return !branch.data || is_valid(check, branch);
}

static bool holds_reference(struct check check) {
    const struct slice *target = map_get(&check.whole->targets, jsonb_string(check.operand));
    return is_valid(check, *target);
}

/* --- Limits, numbers and strings --- */

static bool holds_limit(struct check check) {
    static const char *const relations[] = {[LESS] = "less than",
                                            [LESS | EQUAL] = "at most",
                                            [GREATER] = "greater than",
                                            [GREATER | EQUAL] = "at least"};
    const struct keyword *limit = check.keyword;
    union datum measure = limit->kind == JSON_NUMBER ? jsonb_number(check.value)
                          : limit->kind == JSON_STRING
                              ? datum_decimal((int64_t)utf8_length(jsonb_string(check.value)), 0)
                              : datum_decimal(doc_size(check.value), 0);
    int order = numeric_compare(check.query, measure, jsonb_number(check.operand));
    if (limit->orders & (order < 0 ? LESS : order ? GREATER : EQUAL)) {
        return true;
    }
    const char *words = query_format(check.query, "must %s %s %s%s", limit->unit ? "have" : "be",
                                     relations[limit->orders], doc_text(check.query, check.operand),
                                     limit->unit ? limit->unit : "");
    return fail(check, words, JSONB_ABSENT);
}

static bool holds_multiple_of(struct check check) {
    union datum rest =
        numeric_modulo(check.query, jsonb_number(check.value), jsonb_number(check.operand));
    return numeric_sign(rest) == 0 || fail(check, "must be a multiple of", check.operand);
}

static bool holds_pattern(struct check check) {
    return pattern_matches(check, jsonb_string(check.operand), jsonb_string(check.value)) ||
           fail(check, "must match the pattern", check.operand);
}

/* --- Arrays --- */

static bool holds_prefix_items(struct check check) {
    for (uint32_t i = 0; i < MIN(doc_size(check.value), doc_size(check.operand)); i++) {
        if (!member_is_valid(check, JSONB_ABSENT, i, jsonb_element(check.value, i),
                             jsonb_element(check.operand, i))) {
            return false;
        }
    }
    return true;
}

static bool holds_items(struct check check) {
    struct slice prefix = sibling(check, "prefixItems");
    for (uint32_t i = prefix.data ? doc_size(prefix) : 0; i < doc_size(check.value); i++) {
        if (!member_is_valid(check, JSONB_ABSENT, i, jsonb_element(check.value, i),
                             check.operand)) {
            return false;
        }
    }
    return true;
}

static int64_t sibling_count(struct check check, const char *name, int64_t otherwise) {
    struct slice count = sibling(check, name);
    return count.data ? doc_expect_count(check.query, count, slice_of_string(name)) : otherwise;
}

static bool holds_contains(struct check check) {
    int64_t count = 0;
    struct check inner = check;
    doc_each(name, element, check.value) {
        inner.value = element;
        count += passes(inner, check.operand);
    }
    if (count < sibling_count(check, "minContains", 1)) {
        return fail(check, "has too few items that match", check.operand);
    }
    return count <= sibling_count(check, "maxContains", INT64_MAX) ||
           fail(check, "has too many items that match", check.operand);
}

static bool holds_unique_items(struct check check) {
    if (!jsonb_bool(check.operand)) {
        return true;
    }
    struct jsonb_list items = doc_elements(check.query, check.value);
    doc_sort(check.query, items);
    for (uint32_t i = 1; i < items.count; i++) {
        if (doc_compare(check.query, items.items[i - 1], items.items[i]) == 0) {
            return fail(check, "must not repeat the item", items.items[i]);
        }
    }
    return true;
}

/* --- Objects --- */

static bool holds_required(struct check check) {
    doc_each(unnamed, name, check.operand) {
        if (!jsonb_field(check.value, jsonb_string(name)).data) {
            check.place = &(struct place){check.place, jsonb_string(name)};
            return fail(check, "is required", JSONB_ABSENT);
        }
    }
    return true;
}

static bool holds_dependents(struct check check) {
    doc_each(name, dependent, check.operand) {
        check.operand = dependent;
        if (jsonb_field(check.value, name).data &&
            !(doc_is(dependent, JSON_ARRAY) ? holds_required(check) : is_valid(check, dependent))) {
            return false;
        }
    }
    return true;
}

static bool holds_properties(struct check check) {
    doc_each(name, schema, check.operand) {
        struct slice field = jsonb_field(check.value, name);
        if (field.data && !member_is_valid(check, name, 0, field, schema)) {
            return false;
        }
    }
    return true;
}

static bool holds_pattern_properties(struct check check) {
    doc_each(name, field, check.value) {
        doc_each(pattern, schema, check.operand) {
            if (pattern_matches(check, pattern, name) &&
                !member_is_valid(check, name, 0, field, schema)) {
                return false;
            }
        }
    }
    return true;
}

static bool is_described(struct check check, struct slice name) {
    struct slice named = sibling(check, "properties"), like = sibling(check, "patternProperties");
    doc_each(pattern, schema, like.data ? like : JSONB_EMPTY_OBJECT) {
        if (pattern_matches(check, pattern, name)) {
            return true;
        }
    }
    return named.data && jsonb_field(named, name).data;
}

static bool holds_additional_properties(struct check check) {
    doc_each(name, field, check.value) {
        if (!is_described(check, name) && !member_is_valid(check, name, 0, field, check.operand)) {
            return false;
        }
    }
    return true;
}

static bool holds_property_names(struct check check) {
    struct check inner = check;
    doc_each(name, field, check.value) {
        inner.value = jsonb_from_string(check.query, name);
        if (!passes(inner, check.operand)) {
            return fail(check, "must not have a field named", inner.value);
        }
    }
    return true;
}

/* --- Whole schemas --- */

static const struct keyword keywords[] = {
    {"type", FORM_TYPES, holds_type},
    {"properties", FORM_SCHEMAS_BY_NAME, holds_properties, JSON_OBJECT},
    {"required", FORM_NAMES, holds_required, JSON_OBJECT},
    {"items", FORM_SCHEMA, holds_items, JSON_ARRAY},
    {"enum", FORM_ARRAY, holds_enum},
    {"const", FORM_ANY, holds_const},
    {"minimum", FORM_NUMBER, holds_limit, JSON_NUMBER, GREATER | EQUAL},
    {"maximum", FORM_NUMBER, holds_limit, JSON_NUMBER, LESS | EQUAL},
    {"exclusiveMinimum", FORM_NUMBER, holds_limit, JSON_NUMBER, GREATER},
    {"exclusiveMaximum", FORM_NUMBER, holds_limit, JSON_NUMBER, LESS},
    {"minLength", FORM_COUNT, holds_limit, JSON_STRING, GREATER | EQUAL, " characters"},
    {"maxLength", FORM_COUNT, holds_limit, JSON_STRING, LESS | EQUAL, " characters"},
    {"minItems", FORM_COUNT, holds_limit, JSON_ARRAY, GREATER | EQUAL, " items"},
    {"maxItems", FORM_COUNT, holds_limit, JSON_ARRAY, LESS | EQUAL, " items"},
    {"minProperties", FORM_COUNT, holds_limit, JSON_OBJECT, GREATER | EQUAL, " fields"},
    {"maxProperties", FORM_COUNT, holds_limit, JSON_OBJECT, LESS | EQUAL, " fields"},
    {"multipleOf", FORM_DIVISOR, holds_multiple_of, JSON_NUMBER},
    {"pattern", FORM_PATTERN, holds_pattern, JSON_STRING},
    {"prefixItems", FORM_SCHEMAS, holds_prefix_items, JSON_ARRAY},
    {"contains", FORM_SCHEMA, holds_contains, JSON_ARRAY},
    {"minContains", FORM_COUNT},
    {"maxContains", FORM_COUNT},
    {"uniqueItems", FORM_BOOLEAN, holds_unique_items, JSON_ARRAY},
    {"patternProperties", FORM_SCHEMAS_BY_PATTERN, holds_pattern_properties, JSON_OBJECT},
    {"additionalProperties", FORM_SCHEMA, holds_additional_properties, JSON_OBJECT},
    {"propertyNames", FORM_SCHEMA, holds_property_names, JSON_OBJECT},
    {"dependentRequired", FORM_NAMES_BY_NAME, holds_dependents, JSON_OBJECT},
    {"dependentSchemas", FORM_SCHEMAS_BY_NAME, holds_dependents, JSON_OBJECT},
    {"allOf", FORM_SCHEMAS, holds_all_of},
    {"anyOf", FORM_SCHEMAS, holds_any_of},
    {"oneOf", FORM_SCHEMAS, holds_one_of},
    {"not", FORM_SCHEMA, holds_not},
    {"if", FORM_SCHEMA, holds_if},
    {"then", FORM_SCHEMA},
    {"else", FORM_SCHEMA},
    {"$ref", FORM_REFERENCE, holds_reference},
    {"$defs", FORM_SCHEMAS_BY_NAME},
    {"definitions", FORM_SCHEMAS_BY_NAME},
    /* The standard has these only describe. */
    {"$schema"},
    {"$id"},
    {"$comment"},
    {"title"},
    {"description"},
    {"default"},
    {"examples"},
    {"format"},
    {"deprecated"},
    {"readOnly"},
    {"writeOnly"},
};

static const struct keyword *find_keyword(struct query *query, struct slice name) {
    for (size_t i = 0; i < COUNT_OF(keywords); i++) {
        if (doc_name_is(name, keywords[i].name)) {
            return &keywords[i];
        }
    }
    doc_raise_unknown(query, "JSON Schema keyword", name);
}

static bool is_valid(struct check check, struct slice schema) {
    query_check_stack(check.query);
    query_check_interrupt(check.query);
    if (jsonb_kind(schema) == JSON_BOOLEAN) {
        return jsonb_bool(schema) || fail(check, "is not allowed", JSONB_ABSENT);
    }
    check.schema = schema;
    doc_each(name, operand, schema) {
        const struct keyword *keyword = check.keyword = find_keyword(check.query, name);
        check.operand = operand;
        if (keyword->holds && (keyword->kind == JSON_NULL || doc_is(check.value, keyword->kind)) &&
            !keyword->holds(check)) {
            return false;
        }
    }
    return true;
}

const char *json_schema_find_fault(struct query *query, const struct json_schema *schema,
                                   struct slice document) {
    const char *fault = NULL;
    is_valid((struct check){query, schema, &fault, .value = document}, schema->root);
    return fault;
}

/* --- Parsing --- */

static void prepare_schema(struct query *query, struct json_schema *whole, struct slice schema);

static void prepare_pattern(struct query *query, struct json_schema *whole, struct slice pattern) {
    struct regex *regex = pattern_compile(query, pattern, SLICE(""));
    *map_slot(query->arena, &whole->regexes, pattern) = regex;
}

static void prepare_reference(struct query *query, struct json_schema *whole, struct slice text) {
    if (!doc_name_is(text, "#") && !slice_starts_with(text, SLICE("#/"))) {
        err_raise_unsupported(query, "a $ref other than a pointer into the same schema");
    }
    if (map_get(&whole->targets, text)) {
        return;
    }
    struct slice target =
        text.len == 1 ? whole->root
                      : field_get(whole->root, field_parse_pointer(query, slice_skip(text, 2)));
    if (!target.data) {
        doc_refuse(query, "$ref \"%.*s\" leads nowhere", SLICE_ARG(text));
    }
    *map_slot(query->arena, &whole->targets, text) =
        arena_copy(query->arena, &target, sizeof target);
    prepare_schema(query, whole, target);
}

static void prepare_types(struct query *query, struct slice operand) {
    struct jsonb_list names = one_or_many(query, operand);
    list_each(value, names) {
        struct slice name = jsonb_string(doc_expect(query, *value, JSON_STRING, SLICE("type")));
        bool is_known = doc_name_is(name, "integer");
        for (enum json_kind kind = JSON_NULL; kind <= JSON_OBJECT; kind++) {
            is_known |= doc_name_is(name, json_kind_name(kind));
        }
        if (!is_known) {
            doc_raise_unknown(query, "type", name);
        }
    }
}

static void prepare_operand(struct query *query, struct json_schema *whole, enum operand_form form,
                            struct slice name, struct slice operand) {
    switch (form) {
    case FORM_ANY:
        break;
    case FORM_NUMBER:
    case FORM_DIVISOR:
        doc_expect(query, operand, JSON_NUMBER, name);
        if (form == FORM_DIVISOR && numeric_sign(jsonb_number(operand)) <= 0) {
            doc_refuse(query, "%.*s must be greater than zero", SLICE_ARG(name));
        }
        break;
    case FORM_COUNT:
        doc_expect_count(query, operand, name);
        break;
    case FORM_BOOLEAN:
    case FORM_ARRAY:
        doc_expect(query, operand, form == FORM_ARRAY ? JSON_ARRAY : JSON_BOOLEAN, name);
        break;
    case FORM_NAMES:
        doc_each(unnamed, item, doc_expect(query, operand, JSON_ARRAY, name)) {
            doc_expect(query, item, JSON_STRING, SLICE("the name of a required field"));
        }
        break;
    case FORM_TYPES:
        prepare_types(query, operand);
        break;
    case FORM_PATTERN:
    case FORM_REFERENCE:
        (form == FORM_PATTERN ? prepare_pattern : prepare_reference)(
            query, whole, jsonb_string(doc_expect(query, operand, JSON_STRING, name)));
        break;
    case FORM_SCHEMA:
        prepare_schema(query, whole, operand);
        break;
    default:
        doc_expect(query, operand, form == FORM_SCHEMAS ? JSON_ARRAY : JSON_OBJECT, name);
        doc_each(key, member, operand) {
            if (form == FORM_SCHEMAS_BY_PATTERN) {
                prepare_pattern(query, whole, key);
            }
            prepare_operand(query, whole, form == FORM_NAMES_BY_NAME ? FORM_NAMES : FORM_SCHEMA,
                            name, member);
        }
    }
}

static void prepare_schema(struct query *query, struct json_schema *whole, struct slice schema) {
    query_check_stack(query);
    query_check_interrupt(query);
    if (doc_is(schema, JSON_BOOLEAN)) {
        return;
    }
    doc_each(name, operand, doc_expect(query, schema, JSON_OBJECT, SLICE("a JSON Schema"))) {
        if (doc_name_is(name, "$id") && schema.data != whole->root.data) {
            err_raise_unsupported(query, "$id within a JSON Schema");
        }
        prepare_operand(query, whole, find_keyword(query, name)->form, name, operand);
    }
}

struct json_schema *json_schema_parse(struct query *query, struct slice schema) {
    struct json_schema *whole = ARENA_NEW(query->arena, struct json_schema, schema);
    prepare_schema(query, whole, schema);
    return whole;
}
