/* terms.c: demands, and the classes for scalars and arrays. */
#include "index/terms.h"

#include "types/array.h"

struct demand *demand_term(struct query *query, struct slice term) {
    return ARENA_NEW(query->arena, struct demand, DEMAND_TERM, arena_slice(query->arena, term));
}

struct demand *demand_prefix(struct query *query, struct slice prefix) {
    prefix = arena_slice(query->arena, prefix);
    return ARENA_NEW(query->arena, struct demand, DEMAND_PREFIX, prefix, .last = prefix);
}

struct demand *demand_some(struct query *query, uint32_t needed, struct demand_list parts) {
    struct demand_list real = {0};
    list_each(part, parts) {
        if (*part) {
            list_push(query->arena, &real, *part);
        }
    }
    uint32_t met = parts.count - real.count;
    if (needed <= met) {
        return NULL;
    }
    if (needed - met == 1 && real.count == 1) {
        return real.items[0];
    }
    return ARENA_NEW(query->arena, struct demand, DEMAND_SOME, .needed = needed - met, real);
}

struct demand *demand_both(struct query *query, struct demand *a, struct demand *b) {
    return demand_some(query, 2, (struct demand_list){(struct demand *[]){a, b}, 2});
}

struct demand *demand_either(struct query *query, struct demand *a, struct demand *b) {
    return demand_some(query, 1, (struct demand_list){(struct demand *[]){a, b}, 2});
}

static void add_demand(struct term_sink *base, struct slice term) {
    struct demand_sink *sink = CONTAINER_OF(base, struct demand_sink, base);
    list_push(sink->query->arena, &sink->demands, demand_term(sink->query, term));
}

struct demand_sink demand_sink(struct query *query) {
    return (struct demand_sink){{add_demand}, query};
}

/* --- Scalars, for btree_gin and btree_gist: the one term is the value's key --- */

static void split_scalar(struct query *query, const struct index_layout *layout, uint32_t part,
                         union datum value, struct term_sink *sink) {
    struct buffer key = buffer_in(query->arena);
    key_append_datum(query, layout->types[part], layout->orders[part].collation, value, &key);
    sink->add(sink, buffer_contents(&key));
}

static struct demand *demand_scalar(struct query *query, const struct index_layout *layout,
                                    const struct index_probe *probe) {
    struct demand_sink sink = demand_sink(query);
    if (strcmp(probe->op, "=") == 0) {
        split_scalar(query, layout, probe->part, probe->operand, &sink.base);
        return sink.demands.items[0];
    }
    struct array values = array_unpack(query, probe->operand);
    for (uint32_t i = 0; i < values.count; i++) {
        if (!values.elements[i].is_null) {
            split_scalar(query, layout, probe->part, values.elements[i].datum, &sink.base);
        }
    }
    return demand_some(query, 1, sink.demands);
}

const struct term_class scalar_terms = {(const char *const[]){"=", "=any", NULL}, split_scalar,
                                        demand_scalar};

/* --- Arrays: the key of each element, or the empty term for an array that has none --- */

static void split_array(struct query *query, const struct index_layout *layout, uint32_t part,
                        union datum value, struct term_sink *sink) {
    struct array_reader array = array_open(value);
    const struct type *element = type_base(layout->types[part])->element;
    struct key_order order = {layout->orders[part].collation};
    struct buffer key = buffer_in(query->arena);
    for (uint32_t i = 0; i < array.shape.count; i++) {
        key.len = 0;
        key_append(query, element, order, array_read(&array, i), &key);
        sink->add(sink, buffer_contents(&key));
    }
    if (array.shape.count == 0) {
        sink->add(sink, SLICE(""));
    }
}

/* For @>< of collections, whose operand is two jsonb bounds. A bound that is NULL is the edge of
 * the other's kind, which a key begins with. Between two bounds, a NULL element will do as well. */
static struct demand *demand_span(struct query *query, union datum operand) {
    enum { KIND_BYTES = 2 };
    struct array bounds = array_unpack(query, operand);
    if (bounds.count != 2 || (bounds.elements[0].is_null && bounds.elements[1].is_null)) {
        return NULL;
    }
    struct value elements[] = {bounds.elements[0], bounds.elements[1], VALUE_NULL};
    struct slice keys[COUNT_OF(elements)];
    for (size_t i = 0; i < COUNT_OF(elements); i++) {
        struct buffer key = buffer_in(query->arena);
        key_append(query, &type_jsonb, (struct key_order){0}, elements[i], &key);
        keys[i] = buffer_contents(&key);
    }
    if (!elements[0].is_null && !elements[1].is_null) {
        struct demand between = {DEMAND_PREFIX, keys[0], .last = keys[1]};
        return demand_either(query, arena_copy(query->arena, &between, sizeof between),
                             demand_term(query, keys[2]));
    }
    bool is_open_below = elements[0].is_null;
    keys[!is_open_below] = slice_of(keys[is_open_below].data, KIND_BYTES);
    return ARENA_NEW(query->arena, struct demand, DEMAND_PREFIX, keys[0], .last = keys[1]);
}

static struct demand *demand_array(struct query *query, const struct index_layout *layout,
                                   const struct index_probe *probe) {
    struct demand_sink sink = demand_sink(query);
    if (strcmp(probe->op, "@><") == 0) {
        return demand_span(query, probe->operand);
    }
    if (strcmp(probe->op, "@>") == 0 && array_open(probe->operand).shape.count == 0) {
        return NULL;
    }
    split_array(query, layout, probe->part, probe->operand, &sink.base);
    if (strcmp(probe->op, "<@") == 0) {
        add_demand(&sink.base, SLICE(""));
    }
    bool needs_all = strcmp(probe->op, "@>") == 0 || strcmp(probe->op, "=") == 0;
    return demand_some(query, needs_all ? sink.demands.count : 1, sink.demands);
}

const struct term_class array_terms = {(const char *const[]){"@>", "<@", "&&", "=", "@><", NULL},
                                       split_array, demand_array};

const struct term_class *terms_class_of(const struct index_layout *layout, uint32_t part) {
    const char *name = layout->index->index.keys.items[part].operator_class;
    const struct type *type = type_base(layout->types[part]);
    if (name && strstr(name, "_trgm_ops")) {
        return &trigram_terms;
    }
    if (type == &type_jsonb || type_same(type, &type_hstore)) {
        return name && strcmp(name, "jsonb_path_ops") == 0 ? &jsonb_path_terms : &jsonb_terms;
    }
    return type == &type_tsvector     ? &tsvector_terms
           : type->kind == TYPE_ARRAY ? &array_terms
                                      : &scalar_terms;
}
