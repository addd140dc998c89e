/* sequence.h: the positions of sequences. No rollback undoes a move; ALTER SEQUENCE is
 * transactional because it gives the sequence a new tree. The caller holds a lock on the relation.
 *   N1. The stored position is never behind a value that has been handed out. It is written some
 *       values ahead, so a crash may skip those but never repeats one.
 *   N2. A call that raises has not moved the sequence. */
#pragma once

#include "catalog/catalog.h"

struct sequence_position {
    int64_t last_value;
    bool is_called;    /* otherwise last_value itself comes next */
    int64_t log_count; /* values left before the stored position must move */
};

/* The position that every connection shares. It lasts as the descriptor does (C1). */
struct sequence_state *sequence_state_of(struct query *query, const struct relation *sequence);

int64_t sequence_next(struct query *query, const struct relation *sequence,
                      struct sequence_state *state);
struct sequence_position sequence_read(struct query *query, const struct relation *sequence);
void sequence_set(struct query *query, const struct relation *sequence, int64_t value,
                  bool is_called);
