/* arena.h: memory and other resources that are released together.
 *   A1. Allocation never returns NULL: past the budget, or out of memory, it raises 53200 to the
 *       thread's innermost query_try. Storage code, which never raises, does not use arenas.
 *   A2. Resetting or destroying an arena runs its clean-ups, newest first, and destroys its
 *       children.
 *   A3. A reset keeps the first block, so work that fits in it never reaches malloc.
 * Threads: a root and its children belong to one thread at a time. */
#pragma once

#include <stdarg.h>

#include "base/macros.h"
#include "base/slice.h"

/* No single value, and so no single allocation made on a user's behalf, may be larger. */
#define ARENA_MAX_VALUE_BYTES ((size_t)0x3fffffff)
#define ARENA_ALIGNMENT ((size_t)16)

struct arena {
    char *next, *end; /* the free part of the current block */
    struct arena_block *blocks;
    struct arena_cleanup *cleanups;
    struct arena *root, *parent, *first_child, *next_sibling, *previous_sibling;
    size_t bytes;        /* taken from malloc by this arena alone */
    size_t family_bytes; /* in a root: by it and all its descendants */
    size_t limit;        /* in a root: the cap on family_bytes, or 0 for none */
    size_t first_block_bytes;
};

/* A root arena. Unlike every other call here it returns NULL when memory runs out. */
struct arena *arena_create(size_t limit);
/* An arena that shares its parent's budget and does not outlive it. */
struct arena *arena_child(struct arena *parent);
void arena_destroy(struct arena *arena);
void arena_reset(struct arena *arena);
/* Calls `release(resource)` at the next reset or destruction, or at once if this call raises. */
void arena_defer(struct arena *arena, void (*release)(void *), void *resource);

void *arena_alloc_slow(struct arena *arena, size_t size);

static inline void *arena_alloc(struct arena *arena, size_t size) {
#ifndef __SANITIZE_ADDRESS__ /* The slow path fences each allocation for the sanitiser. */
    if (LIKELY(size <= (size_t)(arena->end - arena->next))) {
        void *memory = arena->next;
        arena->next += (size + ARENA_ALIGNMENT - 1) & ~(ARENA_ALIGNMENT - 1);
        return memory;
    }
#endif
    return arena_alloc_slow(arena, size);
}

static inline void *arena_zalloc(struct arena *arena, size_t size) {
    return memset(arena_alloc(arena, size), 0, size);
}

/* Zeroed, and safe against overflow of count * size. */
void *arena_array(struct arena *arena, size_t count, size_t size);
/* Like realloc. `old_size` is the size that `memory` was last given. */
void *arena_grow(struct arena *arena, void *memory, size_t old_size, size_t new_size);
void *arena_copy(struct arena *arena, const void *memory, size_t size);
struct slice arena_slice(struct arena *arena, struct slice slice);
/* A terminated copy. */
char *arena_string(struct arena *arena, struct slice slice);
/* NULL for NULL. */
char *arena_strdup(struct arena *arena, const char *string);
char *arena_format(struct arena *arena, const char *format, ...) PRINTF_LIKE(2);
char *arena_vformat(struct arena *arena, const char *format, va_list arguments);

/* ARENA_NEW(arena, struct point, .x = 1) is a struct point * whose other fields are zero. */
#define ARENA_NEW(arena, type, ...) ((type *)arena_copy(arena, &(type){__VA_ARGS__}, sizeof(type)))
