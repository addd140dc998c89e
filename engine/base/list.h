/* list.h: typed growable arrays in an arena. A zeroed list is empty. */
#pragma once

#include "base/arena.h"

/* LIST_TYPE(name_list, const char *); declares struct name_list. */
#define LIST_TYPE(name, item_type)                                                                 \
    struct name {                                                                                  \
        item_type *items;                                                                          \
        uint32_t count, capacity;                                                                  \
    }

void *list_grow(struct arena *arena, void *items, uint32_t *capacity, size_t item_size);

/* The value is computed first, so computing it may itself push to the list. */
#define list_push(arena, list, ...)                                                                \
    do {                                                                                           \
        __typeof__(list) pushed_to = (list);                                                       \
        __typeof__(*pushed_to->items) pushed_item = __VA_ARGS__;                                   \
        if (pushed_to->count == pushed_to->capacity) {                                             \
            pushed_to->items = list_grow(arena, pushed_to->items, &pushed_to->capacity,            \
                                         sizeof(__typeof__(pushed_item)));                         \
        }                                                                                          \
        pushed_to->items[pushed_to->count++] = pushed_item;                                        \
    } while (0)

/* Runs its body with `item` pointing at each element. The list must not grow meanwhile. */
#define list_each(item, list)                                                                      \
    for (__typeof__(*(list).items) *item = (list).items;                                           \
         item && item < (list).items + (list).count; item++)

#define list_last(list) ((list).items[(list).count - 1])

LIST_TYPE(name_list, const char *);
LIST_TYPE(u32_list, uint32_t);

bool name_list_contains(struct name_list list, const char *name);
bool u32_list_contains(struct u32_list list, uint32_t value);
