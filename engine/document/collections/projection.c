#include "document/collections/projection.h"

#include "base/map.h"
#include "document/collections/formula.h"

/* What becomes of one field. */
struct rule {
    enum { RULE_NESTED, RULE_KEEP, RULE_DROP, RULE_COMPUTE } kind;
    struct slice key;
    struct formula *formula;
    LIST_TYPE(rule_list, struct rule *) inner;
    struct map inner_by_key;
    bool computes; /* it, or one within it */
};

struct projection {
    struct rule root;
    bool keeps_others;
};

/* --- Parsing --- */

struct parser {
    struct query *query;
    bool is_addition;
    bool chooses, drops; /* any field, but for dropping _id, which goes with either */
};

static struct rule *rule_within(struct query *query, struct rule *outer, struct slice key) {
    void **slot = map_slot(query->arena, &outer->inner_by_key, key);
    if (!*slot) {
        *slot = ARENA_NEW(query->arena, struct rule, RULE_NESTED, key);
        list_push(query->arena, &outer->inner, *slot);
    }
    return *slot;
}

static struct rule *rule_at(struct query *query, struct rule *rule, struct slice path_text,
                            bool is_leaf) {
    struct field_path path = field_parse(query, path_text);
    for (uint32_t i = 0; i < path.steps.count && rule->kind == RULE_NESTED; i++) {
        rule = rule_within(query, rule, path.steps.items[i].key);
    }
    if (rule->kind != RULE_NESTED || (is_leaf && rule->inner.count)) {
        doc_refuse(query, "the projection of \"%.*s\" conflicts with another",
                   SLICE_ARG(path_text));
    }
    return rule;
}

static bool is_nested(struct slice value) {
    if (!doc_is(value, JSON_OBJECT)) {
        return false;
    }
    struct jsonb_container fields = jsonb_open(value);
    return fields.count && !doc_is_operator(jsonb_key_at(&fields, 0));
}

static void parse_fields(struct parser *parser, struct rule *outer, struct slice fields) {
    struct query *query = parser->query;
    query_check_stack(query);
    doc_each(name, value, fields) {
        struct rule *rule = rule_at(query, outer, name, !is_nested(value));
        bool is_flag = doc_is(value, JSON_NUMBER) || doc_is(value, JSON_BOOLEAN);
        if (is_nested(value)) {
            parse_fields(parser, rule, value);
        } else if (is_flag && !parser->is_addition) {
            rule->kind = doc_expect_flag(query, value, name) ? RULE_KEEP : RULE_DROP;
        } else {
            rule->kind = RULE_COMPUTE;
            rule->formula = formula_parse(query, value);
        }
    }
}

static void survey(struct parser *parser, struct rule *rule, uint32_t depth) {
    query_check_stack(parser->query);
    bool is_id = depth == 1 && slice_equal(rule->key, FIELD_ID);
    rule->computes = rule->kind == RULE_COMPUTE;
    parser->chooses |= rule->computes || (rule->kind == RULE_KEEP && !is_id);
    parser->drops |= rule->kind == RULE_DROP && !is_id;
    list_each(inner, rule->inner) {
        survey(parser, *inner, depth + 1);
        rule->computes |= (*inner)->computes;
    }
}

static struct projection *parse(struct parser *parser, struct slice fields) {
    struct query *query = parser->query;
    struct projection *projection =
        ARENA_NEW(query->arena, struct projection, .keeps_others = true);
    parse_fields(parser, &projection->root,
                 doc_expect(query, fields, JSON_OBJECT, SLICE("a projection")));
    survey(parser, &projection->root, 0);
    return projection;
}

struct projection *projection_parse_additions(struct query *query, struct slice fields) {
    return parse(&(struct parser){query, .is_addition = true}, fields);
}

struct projection *projection_parse(struct query *query, struct slice fields) {
    struct parser parser = {query};
    struct projection *projection = parse(&parser, fields);
    if (parser.chooses && parser.drops) {
        doc_refuse(query, "a projection cannot both include and exclude fields other than \"_id\"");
    }
    struct rule *id = rule_within(query, &projection->root, FIELD_ID);
    projection->keeps_others = !parser.chooses && (parser.drops || id->kind != RULE_KEEP);
    if (id->kind == RULE_NESTED && id->inner.count == 0) {
        id->kind = RULE_KEEP;
    }
    return projection;
}

/* --- Applying --- */

struct projector {
    struct jsonb_builder builder;
    struct slice document;
    bool keeps_others;
};

static void put_nested(struct projector *projector, const struct rule *rule, struct slice value);

static void put_field(struct projector *projector, const struct rule *rule, struct slice value) {
    struct jsonb_builder *builder = &projector->builder;
    jsonb_put_key(builder, rule->key);
    if (rule->kind == RULE_NESTED) {
        put_nested(projector, rule, value);
        return;
    }
    if (rule->kind == RULE_COMPUTE) {
        value = formula_evaluate(builder->query, rule->formula, projector->document);
    }
    if (rule->kind != RULE_DROP && value.data) {
        jsonb_put(builder, value);
    }
}

static void put_object(struct projector *projector, const struct rule *rule, struct slice object) {
    struct jsonb_builder *builder = &projector->builder;
    struct jsonb_level level = jsonb_begin(builder, JSON_OBJECT);
    if (projector->keeps_others) {
        doc_each(name, value, object) {
            if (!map_get(&rule->inner_by_key, name)) {
                jsonb_put_key(builder, name);
                jsonb_put(builder, value);
            }
        }
    }
    list_each(inner, rule->inner) {
        put_field(projector, *inner, jsonb_field(object, (*inner)->key));
    }
    jsonb_end(builder, level);
}

static void put_nested(struct projector *projector, const struct rule *rule, struct slice value) {
    struct jsonb_builder *builder = &projector->builder;
    if (doc_is(value, JSON_ARRAY)) {
        struct jsonb_level level = jsonb_begin(builder, JSON_ARRAY);
        query_check_interrupt(builder->query);
        doc_each(name, element, value) {
            put_nested(projector, rule, element);
        }
        jsonb_end(builder, level);
    } else if (doc_is(value, JSON_OBJECT) || rule->computes) {
        put_object(projector, rule, doc_is(value, JSON_OBJECT) ? value : JSONB_EMPTY_OBJECT);
    } else if (value.data && projector->keeps_others) {
        jsonb_put(builder, value);
    }
}

struct slice projection_apply(struct query *query, const struct projection *projection,
                              struct slice document) {
    struct projector projector = {.document = document, .keeps_others = projection->keeps_others};
    jsonb_builder_init(&projector.builder, query);
    put_object(&projector, &projection->root,
               doc_is(document, JSON_OBJECT) ? document : JSONB_EMPTY_OBJECT);
    return jsonb_finish(&projector.builder);
}
