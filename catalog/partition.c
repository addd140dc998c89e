#include "catalog/partition.h"

#include <stdlib.h>

#include "catalog/internal.h"
#include "types/collation.h"

enum { KEY_MINVALUE = 0x00, KEY_MAXVALUE = 0xff };

static void append_key(struct query *query, const struct partition_set *set, uint32_t index,
                       struct value value, struct buffer *out) {
    key_append(query, set->types[index], (struct key_order){set->collations[index]}, value, out);
}

struct slice partition_key(struct query *query, const struct partition_set *set,
                           const struct value *keys, uint32_t count) {
    struct buffer key = buffer_in(query->arena);
    for (uint32_t i = 0; i < count; i++) {
        append_key(query, set, i, keys[i], &key);
    }
    return buffer_contents(&key);
}

struct value partition_bound_value(const struct partition_set *set, uint32_t key,
                                   const struct partition_value *value) {
    struct value result = {.is_null = value->kind != PARTITION_VALUE};
    if (!result.is_null) {
        datum_unpack(value->packed.data, set->types[key]->class, &result.datum);
    }
    return result;
}

struct slice partition_bound_key(struct query *query, const struct partition_set *set,
                                 struct partition_value_list bound) {
    struct buffer key = buffer_in(query->arena);
    for (uint32_t i = 0; i < bound.count; i++) {
        if (bound.items[i].kind != PARTITION_VALUE) {
            buffer_byte(&key,
                        bound.items[i].kind == PARTITION_MINVALUE ? KEY_MINVALUE : KEY_MAXVALUE);
            break;
        }
        append_key(query, set, i, partition_bound_value(set, i, &bound.items[i]), &key);
    }
    return buffer_contents(&key);
}

static void add_spans(struct query *query, struct arena *arena, struct partition_set *set,
                      const struct relation *partition) {
    const struct partition_bound *bound = &partition->bound;
    if (bound->from.count) {
        struct slice lower = arena_slice(arena, partition_bound_key(query, set, bound->from));
        struct slice upper = arena_slice(arena, partition_bound_key(query, set, bound->to));
        list_push(arena, &set->spans, (struct partition_span){lower, upper, partition});
    }
    list_each(value, bound->values) {
        if (value->kind == PARTITION_NULL) {
            set->null_partition = partition;
            continue;
        }
        struct slice key = arena_slice(
            arena, partition_bound_key(query, set, (struct partition_value_list){value, 1}));
        list_push(arena, &set->spans, (struct partition_span){key, key, partition});
    }
}

static int compare_spans(const void *a, const void *b) {
    return slice_compare(((const struct partition_span *)a)->lower,
                         ((const struct partition_span *)b)->lower);
}

static int compare_hash_bounds(const void *a, const void *b) {
    const struct partition_bound *left = &(*(const struct relation *const *)a)->bound;
    const struct partition_bound *right = &(*(const struct relation *const *)b)->bound;
    return left->modulus != right->modulus ? THREE_WAY(left->modulus, right->modulus)
                                           : THREE_WAY(left->remainder, right->remainder);
}

static void add_once(struct query *query, struct arena *arena, struct partition_set *set,
                     struct map *added, const struct relation *partition) {
    if (!partition) {
        return;
    }
    void **slot = map_slot(query->arena, added, slice_of(&partition->object.oid, sizeof(uint32_t)));
    if (!*slot) {
        *slot = set;
        list_push(arena, &set->partitions, partition);
    }
}

static void order_partitions(struct query *query, struct arena *arena, struct partition_set *set) {
    if (set->partitions.count) {
        qsort(set->partitions.items, set->partitions.count, sizeof(void *), compare_hash_bounds);
    }
    if (set->spans.count) {
        qsort(set->spans.items, set->spans.count, sizeof *set->spans.items, compare_spans);
    }
    struct map added = {0};
    list_each(span, set->spans) {
        add_once(query, arena, set, &added, span->partition);
    }
    add_once(query, arena, set, &added, set->null_partition);
    add_once(query, arena, set, &added, set->default_partition);
    set->partitions.capacity = set->partitions.count; /* A caller that appends must get a copy. */
}

static struct partition_set *build_set(struct query *query, struct arena *arena,
                                       const struct relation *table) {
    uint32_t key_count = table->partition_keys.count;
    struct partition_set *set =
        ARENA_NEW(arena, struct partition_set, .table = table,
                  .types = arena_array(arena, key_count, sizeof(void *)),
                  .collations = arena_array(arena, key_count, sizeof(void *)));
    for (uint32_t i = 0; i < key_count; i++) {
        set->types[i] = type_find(query, table->partition_keys.items[i].type);
        set->collations[i] = collation_find(query, table->partition_keys.items[i].collation);
    }
    struct object_list dependents = catalog_dependents(query, table->object.oid);
    list_each(dependent, dependents) {
        const struct relation *partition = (const struct relation *)*dependent;
        if ((*dependent)->kind != OBJECT_RELATION || partition->partition_of != table->object.oid) {
            continue;
        }
        if (partition->bound.is_default) {
            set->default_partition = partition;
        } else if (table->strategy == PARTITION_LIST || table->strategy == PARTITION_RANGE) {
            add_spans(query, arena, set, partition);
        } else {
            list_push(arena, &set->partitions, partition);
        }
    }
    order_partitions(query, arena, set);
    return set;
}

const struct partition_set *partition_set_of(struct query *query, const struct relation *table) {
    struct catalog_view *view = query->catalog;
    const struct relation *current = catalog_relation(query, table->object.oid);
    /* Another connection's temporary tables can go while the generation stays. */
    if (!current || (current->persistence == PERSISTENCE_TEMPORARY &&
                     current->object.parent != view->temporary_schema)) {
        return build_set(query, query->arena, table);
    }
    struct derived *derived = view_derived(view);
    struct partition_set *set = derived_get(derived, table->object.oid);
    if (!set) {
        set = build_set(query, derived->arena, current);
        derived_set(derived, table->object.oid, set);
    }
    return set;
}

struct relation_list catalog_partitions(struct query *query, const struct relation *table) {
    if (table->kind != RELATION_PARTITIONED && table->kind != RELATION_PARTITIONED_INDEX) {
        return (struct relation_list){0};
    }
    return partition_set_of(query, table)->partitions;
}

int64_t partition_find_span(const struct partition_set *set, struct slice key) {
    uint32_t low = 0, high = set->spans.count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (slice_compare(set->spans.items[middle].lower, key) <= 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    return (int64_t)low - 1;
}

static const struct relation *route_by_hash(const struct partition_set *set, uint64_t hash) {
    list_each(partition, set->partitions) {
        if (hash % (*partition)->bound.modulus == (*partition)->bound.remainder) {
            return *partition;
        }
    }
    return NULL;
}

const struct relation *partition_route(struct query *query, const struct partition_set *set,
                                       const struct value *keys) {
    if (set->table->strategy == PARTITION_HASH) {
        return route_by_hash(set, partition_hash(query, set, keys));
    }
    uint32_t count = set->table->partition_keys.count;
    for (uint32_t i = 0; i < count; i++) {
        if (keys[i].is_null) {
            return set->null_partition ? set->null_partition : set->default_partition;
        }
    }
    struct slice key = partition_key(query, set, keys, count);
    int64_t found = partition_find_span(set, key);
    if (found >= 0) {
        const struct partition_span *span = &set->spans.items[found];
        if (set->table->strategy == PARTITION_LIST ? slice_equal(key, span->lower)
                                                   : slice_compare(key, span->upper) < 0) {
            return span->partition;
        }
    }
    return set->default_partition;
}

struct relation_list partition_tree(struct query *query, const struct relation *table) {
    struct relation_list tree = {0};
    list_push(query->arena, &tree, table);
    for (uint32_t i = 0; i < tree.count; i++) {
        struct relation_list partitions = catalog_partitions(query, tree.items[i]);
        list_each(partition, partitions) {
            list_push(query->arena, &tree, *partition);
        }
    }
    return tree;
}

uint16_t partition_map_column(const struct relation *from, uint16_t number,
                              const struct relation *to) {
    return number ? relation_find_column(to, from->columns.items[number - 1].name) : 0;
}

bool partition_is_within(struct query *query, const struct relation *relation, uint32_t whole) {
    while (relation && relation->object.oid != whole) {
        relation = catalog_relation(query, relation->partition_of);
    }
    return relation != NULL;
}
