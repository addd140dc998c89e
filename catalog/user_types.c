/* user_types.c: turns descriptors into the struct type and struct collation that values use.
 * They are built on first use and kept for as long as the view's generation lasts. They borrow
 * nothing, since another connection's temporary type may go while the generation stays. */
#include "catalog/internal.h"

static const struct user_type *find_descriptor(struct query *query, uint32_t oid) {
    const struct object *object = catalog_get(query, oid);
    return object && object->kind == OBJECT_TYPE ? (const struct user_type *)object : NULL;
}

static const struct type *require_type(struct query *query, uint32_t oid) {
    const struct type *type =
        oid < OID_FIRST_USER ? type_find(query, oid) : catalog_type(query, oid);
    if (!type) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "type with OID %u does not exist", oid);
    }
    return type;
}

static const char *name_in_messages(struct arena *arena, const char *name) {
    bool is_plain =
        !ascii_is_digit(name[0]) && !name[strspn(name, "abcdefghijklmnopqrstuvwxyz_0123456789")];
    return arena_format(arena, is_plain ? "%s" : "\"%s\"", name);
}

static void describe_composite(struct query *query, struct arena *arena, struct type *type,
                               const struct relation *relation) {
    type->methods = type_record.methods;
    type->category = 'C';
    for (uint32_t i = 0; relation && i < relation->columns.count; i++) {
        const struct column *column = &relation->columns.items[i];
        if (!column->dropped) {
            list_push(arena, &type->fields,
                      (struct type_field){arena_strdup(arena, column->name),
                                          require_type(query, column->type), column->typmod,
                                          column->collation, (uint16_t)(i + 1)});
        }
    }
}

/* OIDs rise, and CREATE TYPE gives its labels theirs before its array. So a label above this one
 * was added by the running transaction. */
static uint32_t last_settled_label(struct query *query, const struct user_type *descriptor) {
    const struct user_type *committed =
        (const struct user_type *)catalog_get_at_mark(query, descriptor->object.oid, 0);
    uint32_t last = descriptor->array;
    for (uint32_t i = 0; committed && i < committed->labels.count; i++) {
        last = MAX(last, committed->labels.items[i].oid);
    }
    return last;
}

static void describe_enum(struct query *query, struct arena *arena, struct type *type,
                          const struct user_type *descriptor) {
    type->class = VALUE_INT;
    type->methods = &enum_methods;
    type->category = 'E';
    type->length = 4;
    uint32_t settled = last_settled_label(query, descriptor);
    list_each(label, descriptor->labels) {
        list_push(arena, &type->labels,
                  (struct enum_label){arena_strdup(arena, label->name), label->value, label->oid,
                                      label->oid > settled});
    }
}

static void describe_domain(struct type *type, const struct user_type *descriptor) {
    type->class = type->element->class;
    type->methods = type->element->methods;
    type->category = type->element->category;
    type->length = type->element->length;
    type->collation = descriptor->collation;
    type->base_typmod = descriptor->base_typmod;
}

static struct type *build_array(struct arena *arena, const struct user_type *descriptor,
                                const struct type *element) {
    return ARENA_NEW(arena, struct type, .oid = descriptor->object.oid,
                     .name = arena_strdup(arena, descriptor->object.name),
                     .sql_name = arena_format(arena, "%s[]", element->sql_name), .kind = TYPE_ARRAY,
                     .class = VALUE_BYTES, .methods = &array_methods, .category = 'A', .length = -1,
                     .collation = element->collation, .element = element,
                     .base_typmod = TYPMOD_NONE);
}

static const struct user_type *find_multirange(struct query *query, const struct user_type *range) {
    struct object_list dependents = range->kind == TYPE_RANGE
                                        ? catalog_dependents(query, range->object.oid)
                                        : (struct object_list){0};
    list_each(dependent, dependents) {
        const struct user_type *type = (const struct user_type *)*dependent;
        if ((*dependent)->kind == OBJECT_TYPE && type->kind == TYPE_MULTIRANGE) {
            return type;
        }
    }
    return NULL;
}

/* Builds the type, its array type and a range's multirange, which point at each other. */
static const struct type *build_type(struct query *query, struct derived *derived,
                                     const struct user_type *descriptor) {
    query_check_stack(query);
    struct arena *arena = derived->arena;
    struct type *type = ARENA_NEW(
        arena, struct type, .oid = descriptor->object.oid,
        .name = arena_strdup(arena, descriptor->object.name),
        .sql_name = name_in_messages(arena, descriptor->object.name), .kind = descriptor->kind,
        .class = VALUE_BYTES, .length = -1, .base_typmod = TYPMOD_NONE,
        .element = descriptor->element ? require_type(query, descriptor->element) : NULL);
    switch (descriptor->kind) {
    case TYPE_COMPOSITE:
        describe_composite(query, arena, type, catalog_relation(query, descriptor->relation));
        break;
    case TYPE_ENUM:
        describe_enum(query, arena, type, descriptor);
        break;
    case TYPE_DOMAIN:
        describe_domain(type, descriptor);
        break;
    default:
        type->methods = descriptor->kind == TYPE_RANGE ? &range_methods : &multirange_methods;
        type->category = 'R';
        break;
    }
    const struct user_type *array = find_descriptor(query, descriptor->array);
    if (array) {
        struct type *array_type = build_array(arena, array, type);
        type->array = array_type;
        derived_set(derived, array_type->oid, array_type);
    }
    derived_set(derived, type->oid, type);
    const struct user_type *multirange = find_multirange(query, descriptor);
    type->multirange = multirange ? build_type(query, derived, multirange) : NULL;
    return type;
}

const struct type *catalog_type(struct query *query, uint32_t oid) {
    const struct user_type *descriptor = find_descriptor(query, oid);
    if (!descriptor) {
        return NULL;
    }
    if (descriptor->kind == TYPE_BASE) {
        return type_builtin_named(slice_of_string(descriptor->object.name)); /* an extension's */
    }
    struct derived *derived = view_derived(query->catalog);
    const struct type *type = derived_get(derived, oid);
    if (type) {
        return type;
    }
    if (descriptor->kind == TYPE_MULTIRANGE) {
        return require_type(query, descriptor->element)->multirange;
    }
    return descriptor->kind == TYPE_ARRAY ? require_type(query, descriptor->element)->array
                                          : build_type(query, derived, descriptor);
}

static struct collation *build_collation(struct query *query, struct arena *arena, uint32_t oid) {
    if (oid == OID_COLLATION_DEFAULT) {
        const struct database *database =
            (const struct database *)catalog_get(query, query->catalog->database);
        const char *ctype = database && database->ctype ? database->ctype : "";
        return ARENA_NEW(arena, struct collation, oid, "default",
                         arena_strdup(arena, database ? database->icu_locale : NULL),
                         .ascii_only = strcmp(ctype, "C") == 0 || strcmp(ctype, "POSIX") == 0);
    }
    const struct user_collation *stored = (const struct user_collation *)catalog_get(query, oid);
    return ARENA_NEW(arena, struct collation, oid, arena_strdup(arena, stored->object.name),
                     stored->is_icu ? arena_strdup(arena, stored->locale) : NULL,
                     .ascii_only = !stored->is_icu && (strcmp(stored->locale, "C") == 0 ||
                                                       strcmp(stored->locale, "POSIX") == 0),
                     .nondeterministic = stored->nondeterministic);
}

const struct collation *catalog_collation(struct query *query, uint32_t oid) {
    if (oid != OID_COLLATION_DEFAULT) {
        const struct object *object = catalog_get(query, oid);
        if (!object || object->kind != OBJECT_COLLATION) {
            return NULL;
        }
    }
    struct derived *derived = view_derived(query->catalog);
    struct collation *collation = derived_get(derived, oid);
    if (!collation) {
        collation = build_collation(query, derived->arena, oid);
        derived_set(derived, oid, collation);
    }
    return collation;
}
