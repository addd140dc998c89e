#include "base/map.h"

#include "base/hash.h"

static struct map_entry *probe(const struct map *map, struct slice key, uint64_t hash) {
    for (size_t i = hash;; i++) {
        struct map_entry *entry = &map->slots[i & (map->capacity - 1)];
        if (!entry->key.data || (entry->hash == hash && slice_equal(entry->key, key))) {
            return entry;
        }
    }
}

void *map_get(const struct map *map, struct slice key) {
    return map->count ? probe(map, key, hash_bytes(key))->value : NULL;
}

static void double_capacity(struct arena *arena, struct map *map) {
    struct map grown = {.count = map->count, .capacity = map->capacity ? map->capacity * 2 : 8};
    grown.slots = arena_array(arena, grown.capacity, sizeof *grown.slots);
    for (size_t i = 0; i < map->capacity; i++) {
        if (map->slots[i].key.data) {
            *probe(&grown, map->slots[i].key, map->slots[i].hash) = map->slots[i];
        }
    }
    *map = grown;
}

void **map_slot(struct arena *arena, struct map *map, struct slice key) {
    if (map->count * 3 >= map->capacity * 2) {
        double_capacity(arena, map);
    }
    uint64_t hash = hash_bytes(key);
    struct map_entry *entry = probe(map, key, hash);
    if (!entry->key.data) {
        *entry = (struct map_entry){.key = arena_slice(arena, key), .hash = hash};
        map->count++;
    }
    return &entry->value;
}
