#include "base/arena.h"

#include <stdio.h>
#include <stdlib.h>
#include <sys/mman.h>

#include "base/memory_budget.h"
#include "base/query.h"

#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#define FENCE_BYTES ARENA_ALIGNMENT
/* It would map each larger block afresh, which halves the speed of the fuzzers. */
#define SHARED_BLOCK_MAX_BYTES (96 << 10)
#else
#define ASAN_POISON_MEMORY_REGION(memory, size) ((void)(memory), (void)(size))
#define ASAN_UNPOISON_MEMORY_REGION(memory, size) ((void)(memory), (void)(size))
#define FENCE_BYTES 0
#define SHARED_BLOCK_MAX_BYTES (16 << 20)
#endif

enum {
    FIRST_BLOCK_BYTES = 1024,
    KEPT_BLOCK_MAX_BYTES = 8 * 1024,
    SHARED_BLOCK_MIN_STEP_BYTES = 256 * 1024,
    HUGE_PAGE_BYTES = 2 << 20,
    /* From this size an allocation has a block of its own, which arena_grow can resize. */
    OWN_BLOCK_MIN_BYTES = 32 * 1024,
};

struct arena_block {
    struct arena_block *next, *previous;
    size_t size;
    bool is_charged; /* to the budget that all queries share */
    _Alignas(ARENA_ALIGNMENT) char data[];
};

struct arena_cleanup {
    struct arena_cleanup *next;
    void (*release)(void *);
    void *resource;
};

static size_t align_up(size_t size) {
    return (size + ARENA_ALIGNMENT - 1) & ~(ARENA_ALIGNMENT - 1);
}

static bool draws_on_shared_budget(const struct arena *root, size_t more) {
    return root->limit && root->family_bytes + more > MEMORY_BUDGET_FREE_BYTES;
}

static void refund_block(const struct arena_block *block) {
    if (block->is_charged) {
        memory_budget_refund(block->size);
    }
}

static void check_budget(const struct arena *arena, size_t more) {
    const struct arena *root = arena->root;
    if (more > SIZE_MAX / 4 || (root->limit && root->family_bytes + more > root->limit)) {
        err_raise_out_of_memory(more, root->limit);
    }
    if (draws_on_shared_budget(root, more)) {
        memory_budget_check(more);
    }
}

static void link_block(struct arena *arena, struct arena_block *block, size_t size) {
    *block = (struct arena_block){.next = arena->blocks,
                                  .size = size,
                                  .is_charged = draws_on_shared_budget(arena->root, size)};
    if (block->is_charged) {
        memory_budget_charge(size);
    }
    if (block->next) {
        block->next->previous = block;
    }
    arena->blocks = block;
    arena->bytes += size;
    arena->root->family_bytes += size;
}

static void unlink_block(struct arena *arena, struct arena_block *block) {
    *(block->previous ? &block->previous->next : &arena->blocks) = block->next;
    if (block->next) {
        block->next->previous = block->previous;
    }
    refund_block(block);
    arena->bytes -= block->size;
    arena->root->family_bytes -= block->size;
}

/* Large tables are read at random: spare the TLB. */
static void *allocate_huge_pages(size_t size) {
    void *memory;
    if (posix_memalign(&memory, HUGE_PAGE_BYTES, size) != 0) {
        return NULL;
    }
    madvise(memory, size / HUGE_PAGE_BYTES * HUGE_PAGE_BYTES, MADV_HUGEPAGE);
    return memory;
}

static struct arena_block *add_block(struct arena *arena, size_t size) {
    check_budget(arena, size);
    struct arena_block *block =
        (size >= 2 * (size_t)HUGE_PAGE_BYTES ? allocate_huge_pages : malloc)(sizeof *block + size);
    if (!block) {
        err_raise_out_of_memory(size, 0);
    }
    link_block(arena, block, size);
    return block;
}

static void allocate_from(struct arena *arena, struct arena_block *block) {
    arena->next = block->data;
    arena->end = block->data + block->size;
    ASAN_POISON_MEMORY_REGION(block->data, block->size);
}

/* An arena without a block still answers a request for no bytes with a valid address. */
static void allocate_from_nothing(struct arena *arena) { arena->next = arena->end = (char *)arena; }

struct arena *arena_create(size_t limit) {
    struct arena *arena = malloc(sizeof *arena);
    if (arena) {
        *arena = (struct arena){.root = arena, .limit = limit};
        arena->first_block_bytes = FIRST_BLOCK_BYTES;
        allocate_from_nothing(arena);
    }
    return arena;
}

struct arena *arena_child(struct arena *parent) {
    struct arena *arena = arena_create(0);
    if (!arena) {
        err_raise_out_of_memory(sizeof *arena, 0);
    }
    arena->root = parent->root;
    arena->parent = parent;
    arena->next_sibling = parent->first_child;
    if (arena->next_sibling) {
        arena->next_sibling->previous_sibling = arena;
    }
    parent->first_child = arena;
    return arena;
}

static void release_resources(struct arena *arena) {
    while (arena->cleanups) {
        struct arena_cleanup *cleanup = arena->cleanups;
        arena->cleanups = cleanup->next;
        cleanup->release(cleanup->resource);
    }
    while (arena->first_child) {
        arena_destroy(arena->first_child);
    }
}

static void free_blocks(struct arena *arena) {
    for (struct arena_block *block = arena->blocks, *next; block; block = next) {
        next = block->next;
        refund_block(block);
        free(block);
    }
    arena->root->family_bytes -= arena->bytes;
    arena->bytes = 0;
    arena->blocks = NULL;
    allocate_from_nothing(arena);
}

void arena_reset(struct arena *arena) {
    release_resources(arena);
    struct arena_block *block = arena->blocks;
    if (!block) {
        return;
    }
    if (!block->next && block->size <= KEPT_BLOCK_MAX_BYTES) {
        allocate_from(arena, block);
        return;
    }
    /* The next round is likely to need as much, so it starts with one larger block. */
    arena->first_block_bytes = MIN(arena->bytes, KEPT_BLOCK_MAX_BYTES);
    free_blocks(arena);
}

void arena_destroy(struct arena *arena) {
    if (!arena) {
        return;
    }
    release_resources(arena);
    free_blocks(arena);
    if (arena->next_sibling) {
        arena->next_sibling->previous_sibling = arena->previous_sibling;
    }
    if (arena->previous_sibling) {
        arena->previous_sibling->next_sibling = arena->next_sibling;
    } else if (arena->parent) {
        arena->parent->first_child = arena->next_sibling;
    }
    free(arena);
}

void arena_defer(struct arena *arena, void (*release)(void *), void *resource) {
    size_t needed = align_up(sizeof(struct arena_cleanup)) + FENCE_BYTES;
    if ((size_t)(arena->end - arena->next) < needed) {
        /* Outside the budget, so that the resource cannot be orphaned by a raise. */
        struct arena_block *block = malloc(sizeof *block + FIRST_BLOCK_BYTES);
        if (!block) {
            release(resource);
            err_raise_out_of_memory(FIRST_BLOCK_BYTES, 0);
        }
        link_block(arena, block, FIRST_BLOCK_BYTES);
        allocate_from(arena, block);
    }
    arena->cleanups = ARENA_NEW(arena, struct arena_cleanup, arena->cleanups, release, resource);
}

void *arena_alloc_slow(struct arena *arena, size_t size) {
    size_t taken = align_up(size) + FENCE_BYTES;
    if (size > (size_t)(arena->end - arena->next) || taken > (size_t)(arena->end - arena->next)) {
        if (size >= OWN_BLOCK_MIN_BYTES) {
            return add_block(arena, size)->data;
        }
        /* It doubles while it is small, and then grows by a quarter. */
        size_t step =
            MIN(MAX(arena->bytes / 4, SHARED_BLOCK_MIN_STEP_BYTES), SHARED_BLOCK_MAX_BYTES);
        size_t doubled = MIN(MAX(arena->bytes, arena->first_block_bytes), step);
        allocate_from(arena, add_block(arena, align_up(MAX(doubled, taken))));
    }
    void *memory = arena->next;
    arena->next += taken;
    ASAN_UNPOISON_MEMORY_REGION(memory, size);
    return memory;
}

void *arena_array(struct arena *arena, size_t count, size_t size) {
    size_t bytes;
    return arena_zalloc(arena, __builtin_mul_overflow(count, size, &bytes) ? SIZE_MAX / 2 : bytes);
}

/* Growing allocations are nearly always among the newest, so a short search finds them. */
static struct arena_block *find_own_block(struct arena *arena, const void *memory, size_t size) {
    struct arena_block *block = size >= OWN_BLOCK_MIN_BYTES ? arena->blocks : NULL;
    for (int searched = 0; block && searched < 256; block = block->next, searched++) {
        if (block->data == memory) {
            return block->size == size && arena->end != block->data + size ? block : NULL;
        }
    }
    return NULL;
}

void *arena_grow(struct arena *arena, void *memory, size_t old_size, size_t new_size) {
    if (new_size <= old_size) {
        return memory;
    }
    struct arena_block *block = find_own_block(arena, memory, old_size);
    if (!block) {
        void *grown = arena_alloc(arena, new_size);
        return old_size ? memcpy(grown, memory, old_size) : grown;
    }
    check_budget(arena, new_size - old_size);
    unlink_block(arena, block);
    struct arena_block *grown = realloc(block, sizeof *block + new_size);
    if (!grown) {
        link_block(arena, block, old_size);
        err_raise_out_of_memory(new_size, 0);
    }
    link_block(arena, grown, new_size);
    return grown->data;
}

void *arena_copy(struct arena *arena, const void *memory, size_t size) {
    void *copy = arena_alloc(arena, size);
    return size ? memcpy(copy, memory, size) : copy;
}

struct slice arena_slice(struct arena *arena, struct slice slice) {
    return slice_of(arena_copy(arena, slice.data, slice.len), slice.len);
}

char *arena_string(struct arena *arena, struct slice slice) {
    char *string = arena_alloc(arena, slice.len + 1);
    if (slice.len) {
        memcpy(string, slice.data, slice.len);
    }
    string[slice.len] = '\0';
    return string;
}

char *arena_strdup(struct arena *arena, const char *string) {
    return string ? arena_string(arena, slice_of_string(string)) : NULL;
}

char *arena_vformat(struct arena *arena, const char *format, va_list arguments) {
    va_list again;
    va_copy(again, arguments);
    int length = vsnprintf(NULL, 0, format, again);
    va_end(again);
    size_t size = length < 0 ? 1 : (size_t)length + 1;
    char *text = arena_alloc(arena, size);
    text[0] = '\0';
    vsnprintf(text, size, format, arguments);
    return text;
}

char *arena_format(struct arena *arena, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *text = arena_vformat(arena, format, arguments);
    va_end(arguments);
    return text;
}
