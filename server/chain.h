/* chain.h: a circular list whose links live inside its members. The head is a link too. */
#pragma once

#include <stdbool.h>

struct chain {
    struct chain *next, *previous;
};

static inline void chain_init(struct chain *link) { link->next = link->previous = link; }

static inline bool chain_is_empty(const struct chain *head) { return head->next == head; }

static inline void chain_append(struct chain *head, struct chain *link) {
    *link = (struct chain){head, head->previous};
    link->previous->next = head->previous = link;
}

static inline void chain_prepend(struct chain *head, struct chain *link) {
    chain_append(head->next, link);
}

/* Harmless for a link that is in no chain. */
static inline void chain_remove(struct chain *link) {
    link->previous->next = link->next;
    link->next->previous = link->previous;
    chain_init(link);
}

/* Makes `to` the head of everything in `from`, which is left empty. */
static inline void chain_move(struct chain *from, struct chain *to) {
    chain_append(from, to);
    chain_remove(from);
}
