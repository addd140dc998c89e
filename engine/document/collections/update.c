#include "document/collections/update.h"

#include <stdlib.h>

#include "types/numeric.h"

struct change {
    const struct update_operator *op;
    struct field_path path;
    struct slice operand;

    struct field_path new_path; /* $rename */
    struct filter *unwanted;    /* $pull and $pullAll */
    struct jsonb_list added;    /* $push and $addToSet */
    int64_t position, kept;     /* $position and $slice; INT64_MAX without them */
};

struct update {
    LIST_TYPE(change_list, struct change) changes;
};

struct update_operator {
    const char *name;
    /* Checks the operand. Optional. */
    void (*prepare)(struct query *query, struct change *change);
    /* The field's new value. Either it or `old` may be JSONB_ABSENT. */
    struct slice (*apply)(struct query *query, const struct change *change, struct slice old);
    bool only_on_insert;
};

static struct slice name_of(const struct change *change) {
    return slice_of_string(change->op->name);
}

/* The old value, or `otherwise` if there is none. Both have the kind that the operator needs. */
static struct slice old_or(struct query *query, const struct change *change, struct slice old,
                           struct slice otherwise) {
    if (old.data && jsonb_kind(old) != jsonb_kind(otherwise)) {
        doc_refuse(query, "cannot apply %s to \"%.*s\", which has type %s", change->op->name,
                   SLICE_ARG(change->path.text), json_kind_name(jsonb_kind(old)));
    }
    return old.data ? old : otherwise;
}

/* --- Fields --- */

static struct slice apply_set(struct query *query, const struct change *change, struct slice old) {
    return change->operand;
}

static struct slice apply_unset(struct query *query, const struct change *change,
                                struct slice old) {
    return JSONB_ABSENT;
}

static void prepare_rename(struct query *query, struct change *change) {
    change->new_path = field_parse(
        query, jsonb_string(doc_expect(query, change->operand, JSON_STRING, name_of(change))));
}

static void prepare_number(struct query *query, struct change *change) {
    doc_expect(query, change->operand, JSON_NUMBER, name_of(change));
}

static union datum old_number(struct query *query, const struct change *change, struct slice old) {
    return jsonb_number(old_or(query, change, old, jsonb_from_number(query, datum_decimal(0, 0))));
}

static struct slice apply_inc(struct query *query, const struct change *change, struct slice old) {
    return jsonb_from_number(
        query, numeric_add(query, old_number(query, change, old), jsonb_number(change->operand)));
}

static struct slice apply_mul(struct query *query, const struct change *change, struct slice old) {
    union datum product =
        numeric_multiply(query, old_number(query, change, old), jsonb_number(change->operand));
    return jsonb_from_number(query, numeric_trim_scale(query, product));
}

static struct slice apply_min(struct query *query, const struct change *change, struct slice old) {
    return !old.data || doc_compare(query, change->operand, old) < 0 ? change->operand : old;
}

static struct slice apply_max(struct query *query, const struct change *change, struct slice old) {
    return doc_compare(query, change->operand, old) > 0 ? change->operand : old;
}

/* --- Arrays --- */

static struct jsonb_list old_elements(struct query *query, const struct change *change,
                                      struct slice old) {
    return doc_elements(query, old_or(query, change, old, JSONB_EMPTY_ARRAY));
}

static int64_t modifier(struct query *query, const struct change *change, struct slice name) {
    struct slice value = jsonb_field(change->operand, name);
    return value.data ? doc_expect_integer(query, value, name) : INT64_MAX;
}

static void prepare_added(struct query *query, struct change *change,
                          const char *const *modifiers) {
    bool has_modifiers = false;
    if (jsonb_kind(change->operand) == JSON_OBJECT) {
        doc_each(name, value, change->operand) {
            has_modifiers |= doc_is_operator(name);
        }
    }
    if (has_modifiers) {
        doc_expect_options(query, change->operand, modifiers, name_of(change));
        struct slice each = jsonb_field(change->operand, SLICE("$each"));
        change->added = doc_elements(query, doc_expect(query, each, JSON_ARRAY, SLICE("$each")));
    } else {
        list_push(query->arena, &change->added, change->operand);
    }
    change->position = modifier(query, change, SLICE("$position"));
    change->kept = modifier(query, change, SLICE("$slice"));
}

static void prepare_push(struct query *query, struct change *change) {
    prepare_added(query, change, (const char *const[]){"$each", "$position", "$slice", NULL});
}

static void prepare_add_to_set(struct query *query, struct change *change) {
    prepare_added(query, change, (const char *const[]){"$each", NULL});
}

/* A place among `count` elements, which if negative is counted from their end. */
static uint32_t place_among(uint32_t count, int64_t place) {
    return (uint32_t)(place < 0 ? MAX(count + place, 0) : MIN(place, (int64_t)count));
}

static struct slice array_of_range(struct query *query, struct jsonb_list elements, uint32_t first,
                                   uint32_t end) {
    return first >= end
               ? JSONB_EMPTY_ARRAY
               : jsonb_from_list(query, (struct jsonb_list){elements.items + first, end - first});
}

static struct slice apply_push(struct query *query, const struct change *change, struct slice old) {
    struct jsonb_list before = old_elements(query, change, old), after = {0};
    uint32_t position = place_among(before.count, change->position), added = change->added.count;
    for (uint32_t i = 0; i < before.count + added; i++) {
        list_push(query->arena, &after,
                  i < position           ? before.items[i]
                  : i < position + added ? change->added.items[i - position]
                                         : before.items[i - added]);
    }
    uint32_t cut = place_among(after.count, change->kept);
    return change->kept < 0 ? array_of_range(query, after, cut, after.count)
                            : array_of_range(query, after, 0, cut);
}

static struct slice apply_add_to_set(struct query *query, const struct change *change,
                                     struct slice old) {
    struct jsonb_list elements = old_elements(query, change, old);
    list_each(value, change->added) {
        uint32_t i = 0;
        query_check_interrupt(query);
        while (i < elements.count && doc_compare(query, elements.items[i], *value) != 0) {
            i++;
        }
        if (i == elements.count) {
            list_push(query->arena, &elements, *value);
        }
    }
    return jsonb_from_list(query, elements);
}

static void prepare_pop(struct query *query, struct change *change) {
    change->position = doc_expect_integer(query, change->operand, name_of(change));
    if (change->position != 1 && change->position != -1) {
        doc_refuse(query, "$pop must be 1 or -1");
    }
}

static struct slice apply_pop(struct query *query, const struct change *change, struct slice old) {
    struct jsonb_list elements = old_elements(query, change, old);
    bool from_front = change->position < 0;
    return elements.count
               ? array_of_range(query, elements, from_front, elements.count - !from_front)
               : old;
}

static void prepare_pull(struct query *query, struct change *change) {
    change->unwanted = filter_parse_for_element(query, change->operand);
}

static void prepare_pull_all(struct query *query, struct change *change) {
    struct slice values = doc_expect(query, change->operand, JSON_ARRAY, name_of(change));
    change->unwanted = filter_parse_for_element(query, doc_object_of(query, SLICE("$in"), values));
}

static struct slice apply_pull(struct query *query, const struct change *change, struct slice old) {
    struct jsonb_list elements = old_elements(query, change, old), kept = {0};
    list_each(element, elements) {
        query_check_interrupt(query);
        if (!filter_matches(query, change->unwanted, *element)) {
            list_push(query->arena, &kept, *element);
        }
    }
    return old.data ? jsonb_from_list(query, kept) : old;
}

/* --- Whole updates --- */

static const struct update_operator *find_operator(struct query *query, struct slice name) {
    static const struct update_operator operators[] = {
        {"$set", NULL, apply_set},
        {"$setOnInsert", NULL, apply_set, .only_on_insert = true},
        {"$unset", NULL, apply_unset},
        {"$rename", prepare_rename, apply_unset},
        {"$inc", prepare_number, apply_inc},
        {"$mul", prepare_number, apply_mul},
        {"$min", NULL, apply_min},
        {"$max", NULL, apply_max},
        {"$push", prepare_push, apply_push},
        {"$addToSet", prepare_add_to_set, apply_add_to_set},
        {"$pop", prepare_pop, apply_pop},
        {"$pull", prepare_pull, apply_pull},
        {"$pullAll", prepare_pull_all, apply_pull},
    };
    for (size_t i = 0; i < COUNT_OF(operators); i++) {
        if (doc_name_is(name, operators[i].name)) {
            return &operators[i];
        }
    }
    const char *hint = "Use $set to change a field, or doc.replace for a whole document.";
    err_raise_with(query,
                   (struct error){SQLSTATE_INVALID_PARAMETER_VALUE,
                                  .hint = doc_is_operator(name) ? NULL : hint},
                   "unknown update operator \"%.*s\"", SLICE_ARG(name));
}

/* Each path with a dot after it, so that one contains another exactly when it is a prefix. */
LIST_TYPE(claim_list, const char *);

static void claim(struct query *query, struct claim_list *claims, const struct change *change,
                  struct field_path path) {
    if (field_is_id(path) && !change->op->only_on_insert) {
        doc_refuse(query, "the field \"_id\" cannot be changed");
    }
    list_push(query->arena, claims, query_format(query, "%.*s.", SLICE_ARG(path.text)));
}

static int compare_claims(const void *a, const void *b) {
    return strcmp(*(const char *const *)a, *(const char *const *)b);
}

/* jsonb does not keep the order of the changes, so it must not matter. */
static void refuse_overlaps(struct query *query, struct claim_list claims) {
    qsort(claims.items, claims.count, sizeof *claims.items, compare_claims);
    for (uint32_t i = 1; i < claims.count; i++) {
        const char *outer = claims.items[i - 1], *inner = claims.items[i];
        if (strncmp(outer, inner, strlen(outer)) == 0) {
            doc_refuse(query, "the changes to \"%.*s\" and \"%.*s\" conflict",
                       (int)strlen(outer) - 1, outer, (int)strlen(inner) - 1, inner);
        }
    }
}

struct update *update_parse(struct query *query, struct slice changes) {
    struct update *update = arena_zalloc(query->arena, sizeof *update);
    struct claim_list claims = {0};
    doc_each(name, fields, doc_expect(query, changes, JSON_OBJECT, SLICE("an update"))) {
        const struct update_operator *found = find_operator(query, name);
        doc_each(field, operand, doc_expect(query, fields, JSON_OBJECT, name)) {
            struct change change = {found, field_parse(query, field), operand};
            if (found->prepare) {
                found->prepare(query, &change);
            }
            claim(query, &claims, &change, change.path);
            if (change.new_path.steps.count) {
                claim(query, &claims, &change, change.new_path);
            }
            list_push(query->arena, &update->changes, change);
        }
    }
    if (claims.count > 1) {
        refuse_overlaps(query, claims);
    }
    return update;
}

static void refuse_array_on_the_way(struct query *query, struct slice document,
                                    struct field_path path) {
    path.steps.count--;
    if (doc_is(field_get_before_arrays(document, path), JSON_ARRAY)) {
        doc_refuse(query, "cannot apply $rename to \"%.*s\", which is inside an array",
                   SLICE_ARG(path.text));
    }
}

static struct slice apply_change(struct query *query, const struct change *change,
                                 struct slice document) {
    struct slice old = field_get(document, change->path);
    if (change->new_path.steps.count && old.data) {
        refuse_array_on_the_way(query, document, change->path);
        refuse_array_on_the_way(query, document, change->new_path);
        document = field_put(query, document, change->new_path, old);
    }
    return field_put(query, document, change->path, change->op->apply(query, change, old));
}

/* Each change copies the document, so only the latest copy is kept. */
static struct slice apply_all(struct query *query, const struct update *update,
                              struct slice document, bool is_insert) {
    struct arena *outer = query->arena, *scratch[] = {arena_child(outer), arena_child(outer)};
    unsigned turn = 0;
    list_each(change, update->changes) {
        if (is_insert || !change->op->only_on_insert) {
            query_check_interrupt(query);
            arena_reset(query->arena = scratch[turn++ % 2]);
            struct slice changed = apply_change(query, change, document);
            document = changed.data == document.data ? arena_slice(query->arena, changed) : changed;
        }
    }
    document = arena_slice(query->arena = outer, document);
    arena_destroy(scratch[0]);
    arena_destroy(scratch[1]);
    return document;
}

struct slice update_apply(struct query *query, const struct update *update, struct slice document) {
    return apply_all(query, update, document, false);
}

struct slice update_new_document(struct query *query, const struct update *update,
                                 struct filter *filter) {
    struct slice document = JSONB_EMPTY_OBJECT;
    struct filter_list requirements = filter_requirements(query, filter);
    list_each(field, requirements) {
        const struct filter *test = (*field)->parts.items[0];
        if (test->kind == FILTER_IN && test->values.count == 1) {
            document = field_put(query, document, (*field)->path, test->values.items[0]);
        }
    }
    return apply_all(query, update, document, true);
}
