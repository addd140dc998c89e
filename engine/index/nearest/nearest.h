/* nearest.h: index methods that give rows in order of their distance from a vector.
 *   N1. A scan gives every row that its snapshot sees, once, if it is read to the end. Only the
 *       order is approximate, and the plan sorts the first rows by their exact distances.
 *   N2. Rows that have no distance, as a NULL has none, come last.
 * Keys begin with a letter and go on with big-endian numbers. Both methods have these:
 *   'A' piece (4)   part of the origin, as floats; there is none if it is zero. Never changes.
 *   'R' row id (8)  the row's place (4 bytes): its node or its list, or PLACE_NONE. Versioned. */
#pragma once

#include "index/keeper.h"
#include "index/nearest/code.h"

#define PLACE_NONE UINT32_MAX

/* In the planner's units. */
struct nearest_cost {
    double startup, per_row;
};

struct nearest_method {
    struct nearest_cost (*cost)(struct query *query, const struct relation *index, double rows);
    /* In query->arena, as is all that `next` adds. NULL if the target has no code. */
    void *(*open)(struct query *query, const struct index_layout *layout,
                  const struct snapshot *snapshot, struct embedding target);
    /* The next row that has a place, or zero. The reader means to take `wanted` more. */
    uint64_t (*next)(struct query *query, void *search, uint32_t wanted);
};

/* The operator whose order the index gives. */
const char *nearest_operator(const struct relation *index);
uint32_t nearest_dimensions(const struct relation *index);

/* It lives in query->arena. */
struct nearest_scan *nearest_scan_open(struct query *query, const struct index_layout *layout,
                                       const struct snapshot *snapshot, struct value target);
/* Returns how many, which is zero only at the end. */
uint32_t nearest_scan_next(struct query *query, struct nearest_scan *scan, uint64_t *row_ids,
                           uint32_t wanted);

/* --- For the methods --- */

struct nearest_key {
    char bytes[1 + sizeof(uint32_t) + sizeof(uint64_t)];
};

static inline struct slice nearest_key(struct nearest_key *key, char letter, uint32_t number) {
    key->bytes[0] = letter;
    store_be32(key->bytes + 1, number);
    return slice_of(key->bytes, 1 + sizeof number);
}

struct slice nearest_row_key(struct nearest_key *key, uint64_t row_id);
/* Enough for reading entries that have no versions. */
extern const struct snapshot nearest_any_snapshot;

uint32_t nearest_option(const struct relation *index, const char *name, uint32_t by_default);
/* Checks the key's dimensions, and reads the origin into `arena`. */
struct code_space nearest_space(struct query *query, struct arena *arena,
                                const struct index_layout *layout);
/* Moves a new index's origin to the midst of these rows, if they are enough to tell. */
void nearest_choose_origin(struct query *query, const struct index_layout *layout,
                           struct code_space *space, struct index_rows rows);
/* False for a key that gets PLACE_NONE. */
bool nearest_encode(struct query *query, const struct index_layout *layout,
                    const struct code_space *space, struct value key, char *code);

void nearest_set_place(struct query *query, const struct index_layout *layout, uint64_t row_id,
                       uint32_t place);
void nearest_load_place(struct query *query, struct tree_loader *loader, uint64_t row_id,
                        uint32_t place);
/* False if the index does not have the row. */
bool nearest_find_place(struct query *query, const struct index_layout *layout,
                        const struct snapshot *snapshot, uint64_t row_id, uint32_t *place);
void nearest_delete(struct query *query, const struct index_layout *layout, struct slice key);
/* A keeper's `change`. `vacate` deletes the method's own entry for a row in that place. */
void nearest_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                    const struct value *new_keys,
                    void (*vacate)(struct query *, const struct index_layout *, uint64_t row_id,
                                   uint32_t place));

/* Work that every processor shares. */
struct parallel_job {
    /* Claims items until none is left. It runs once on each thread, and never raises. */
    enum status (*work)(struct parallel_job *job);
    uint32_t item_count;

    const struct interrupt *interrupt;
    _Atomic uint32_t next_item;
    _Atomic(enum status) status;
};

void parallel_run(struct query *query, struct parallel_job *job);
bool parallel_claim(struct parallel_job *job, uint32_t *item);
