/* map.h: a hash map from byte strings to pointers, in an arena. A zeroed map is empty. */
#pragma once

#include "base/arena.h"

struct map_entry {
    struct slice key; /* data is NULL in a free slot */
    uint64_t hash;
    void *value;
};

struct map {
    struct map_entry *slots;
    size_t count, capacity;
};

/* NULL when the key is absent. */
void *map_get(const struct map *map, struct slice key);
/* Where the key's value is kept, until the next insertion. A new key is copied and maps to NULL. */
void **map_slot(struct arena *arena, struct map *map, struct slice key);
