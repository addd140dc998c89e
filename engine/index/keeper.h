/* keeper.h: index methods that keep their own entries, any number of them for a row. Such a method
 * is told of rows as they come, change and go, and answers searches with row ids.
 *   I1. A search may name rows that do not match or do not exist, and never misses one that does:
 *       the executor checks every condition again.
 *   I2. Writers of different rows never wait for each other in the index. */
#pragma once

#include "index/index.h"

struct sorter;

struct index_rows {
    uint32_t count;
    const uint64_t *row_ids;  /* rising */
    const struct value *keys; /* layout->count for each row */
};

/* Every row that an index takes, in order. Each call resets query->arena, and with it the rows. */
struct index_source {
    bool (*next)(struct query *query, struct index_source *source, struct index_rows *rows);
    const struct snapshot *snapshot;
};

/* The condition `key op operand`. For the operator's other way round, `op` is that of the mirror
 * image, and IN is "=any". "null" and "notnull" have no operand. */
struct index_probe {
    uint32_t part;
    const char *op;
    const struct type *type; /* of the operand */
    union datum operand;
    bool is_known; /* false while planning, for an operand that only the executor can compute */
};

/* Memory from query->arena lasts for the call. */
struct index_keeper {
    /* For rows that have just been appended to the table. */
    void (*insert)(struct query *query, const struct index_layout *layout, struct index_rows rows);
    /* Either list of keys is NULL where the index does not take the row. */
    void (*change)(struct query *query, const struct index_layout *layout, uint64_t row_id,
                   const struct value *old_keys, const struct value *new_keys);
    /* Fills the new, empty tree. What must outlast a batch of rows goes to `arena`. */
    void (*build)(struct query *query, struct arena *arena, const struct index_layout *layout,
                  struct index_source *source);
    /* Whether searches under the snapshot would find these rows. */
    bool (*holds)(struct query *query, const struct index_layout *layout,
                  const struct snapshot *snapshot, struct index_rows rows);

    /* For the planner: whether the probe is of any use. */
    bool (*accepts)(struct query *query, const struct index_layout *layout,
                    const struct index_probe *probe);
    /* Appends the ids of the rows that may meet all the probes, as rising uint64_t. */
    void (*search)(struct query *query, const struct index_layout *layout,
                   const struct snapshot *snapshot, const struct index_probe *probes,
                   uint32_t count, struct buffer *row_ids);
    /* Rows that a search gives together, whether one of them matches or all; zero for one. */
    uint32_t granule_rows;

    /* In place of `accepts` and `search`, for a method that orders rows by distance. */
    const struct nearest_method *nearest; /* nearest/nearest.h */
    /* Optional: learns from as many rows as it likes, before `build` or a concurrent build. What it
     * writes has no versions, and keys below all that `build` loads. */
    void (*train)(struct query *query, struct arena *arena, const struct index_layout *layout,
                  struct index_source *source);
    /* In place of `build`: adds the rows' entries to a sorter. A helper thread may call it. */
    void (*sort_entries)(struct query *query, const struct index_layout *layout,
                         struct index_rows rows, struct sorter *sorter);
    /* With that: adds one such entry of appended rows. The two together do what `insert` does. */
    void (*insert_entry)(struct query *query, const struct index_layout *layout,
                         struct tree_entry entry);
};

extern const struct index_keeper inverted_keeper, brin_keeper, hnsw_keeper, ivfflat_keeper;

/* --- For keepers --- */

/* A scan whose entries are taken one by one. It reads little at first, and more as it goes on. */
struct entry_cursor {
    struct tree_scan scan;
    uint32_t count, used, appetite;
    struct tree_entry entries[128];
    char space[TREE_MAX_ENTRY_BYTES];
};

/* The bounds are as in struct tree_scan. */
void entry_cursor_open(struct entry_cursor *cursor, tree_id tree, const struct snapshot *snapshot,
                       struct slice lower, struct slice upper);
/* NULL at the end. The entry lasts until the next call. */
const struct tree_entry *entry_cursor_next(struct query *query, struct entry_cursor *cursor);

/* Appends the ids from `first` up to `end` under which the index's table has rows. */
void keeper_table_row_ids(struct query *query, const struct index_layout *layout,
                          const struct snapshot *snapshot, uint64_t first, uint64_t end,
                          struct buffer *row_ids);
/* Runs `body` with a snapshot of this moment, whose reads SERIALIZABLE does not track. */
void keeper_with_snapshot(struct query *query, enum snapshot_kind kind,
                          void (*body)(struct query *, const struct snapshot *, void *),
                          void *context);
/* A loader for the index's tree, which is closed with the arena. */
struct tree_loader *keeper_begin_load(struct query *query, struct arena *arena,
                                      const struct index_layout *layout);
/* Replaces or, for a value without data, deletes an entry that many rows share, unless another
 * transaction holds it or has changed it since the snapshot (I2). */
void keeper_try_rewrite(struct query *query, const struct index_layout *layout,
                        const struct snapshot *snapshot, struct tree_entry entry);
