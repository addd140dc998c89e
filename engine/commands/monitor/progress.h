/* progress.h: how far a COPY or an index build has come, for the pg_stat_progress_* views. */
#pragma once

#include "catalog/catalog.h"

enum progress_figure {
    PROGRESS_PHASE, /* an enum index_phase */
    PROGRESS_ROWS,
    PROGRESS_ROWS_EXCLUDED,
    PROGRESS_BYTES,
    PROGRESS_FIGURES,
};
enum index_phase { PHASE_INITIALIZING, PHASE_AWAITING_WRITERS, PHASE_SCANNING, PHASE_LOADING };

/* Both show the work until the arena that they return, a child of query->arena, is destroyed.
 * `table` may be NULL, and `file` is a descriptor or -1. */
struct arena *progress_begin_copy(struct query *query, const struct relation *table, bool is_from,
                                  int file);
struct arena *progress_begin_index(struct query *query, const struct relation *index,
                                   bool is_concurrent);

/* These concern the connection's innermost work, if it has any. A new phase starts at no rows. */
void progress_add(struct query *query, enum progress_figure figure, uint64_t amount);
void progress_enter_phase(struct query *query, enum index_phase phase);
