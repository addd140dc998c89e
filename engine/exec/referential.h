/* referential.h: foreign keys at run time. A change to either side queues an event (after_queue.h).
 *   R1. A row may come to refer to a key only while its transaction holds KEY SHARE on the row that
 *       has the key.
 *   R2. Deleting a row or changing its key conflicts with that lock. Whoever has done so then looks
 *       for referencing rows among the newest commits, whatever the isolation level.
 *   R3. Neither side is subject to privileges or row security. */
#pragma once

#include "exec/writer.h"

/* A foreign key, from the side of one table that has rows. */
struct key_side {
    const struct constraint *key;
    struct u32_list columns; /* by that table's numbers */
};
LIST_TYPE(key_side_list, struct key_side);

struct key_watch {
    struct table_writer *writer;
    struct key_side_list referencing; /* the table's own keys */
    struct key_side_list referenced;  /* those that refer to it, or to a table that it is part of */
};

void referential_watch(struct query *query, struct key_watch *watch, struct table_writer *writer,
                       uint32_t operations);

/* Queues what a row of the writer's calls for, once it has been inserted, updated or deleted. */
void referential_note(struct query *query, const struct key_watch *watch, uint32_t operation,
                      uint32_t row);
/* In place of that, for a row that an update of `root` has moved out of the watched partition. */
void referential_note_departure(struct query *query, const struct key_watch *watch,
                                const struct relation *root, uint32_t row);
