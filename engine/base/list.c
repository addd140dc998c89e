#include "base/list.h"

#include "base/query.h"

void *list_grow(struct arena *arena, void *items, uint32_t *capacity, size_t item_size) {
    if (*capacity > UINT32_MAX / 2) {
        err_raise_out_of_memory(*capacity * item_size, 0);
    }
    uint32_t grown = *capacity ? *capacity * 2 : 4;
    /* Copied, never resized in place: a list is passed by value, and older copies stay valid. */
    void *moved = arena_alloc(arena, grown * item_size);
    if (*capacity) {
        memcpy(moved, items, *capacity * item_size);
    }
    *capacity = grown;
    return moved;
}

bool name_list_contains(struct name_list list, const char *name) {
    list_each(item, list) {
        if (strcmp(*item, name) == 0) {
            return true;
        }
    }
    return false;
}

bool u32_list_contains(struct u32_list list, uint32_t value) {
    list_each(item, list) {
        if (*item == value) {
            return true;
        }
    }
    return false;
}
