/* workload.h: random transactions, interleaved on one thread so that a seed decides everything,
 * with a record of what each commit wrote. */
#pragma once

#include "base/buffer.h"
#include "tests/crash/model.h"
#include "tests/crash/sim_disk.h"

enum { WORKLOAD_WRITERS = 4, WORKLOAD_TREE_IDS = 4096 };

struct writer {
    struct actor client;
    struct buffer journal; /* of struct cell_change, to roll the model back with */
    struct txn_mark savepoint;
    size_t savepoint_journal_bytes;
};

struct workload {
    struct sim_disk *disk;
    struct store *store;
    enum durability durability;
    struct random *random;
    struct writer writers[WORKLOAD_WRITERS];
    struct writer *owners[MODEL_CELLS];
    uint32_t last_number;
    uint16_t rows_asked[WORKLOAD_TREE_IDS]; /* by tree id; no row id has been higher */
    bool in_checkpoint, in_step;

    struct model acknowledged; /* with every commit that is known to be durable */
    struct buffer in_doubt;    /* the commits since, as struct cell_change */
    struct model committed, newest;

    struct actor reader; /* holds an old snapshot */
    struct snapshot snapshot;
    struct model seen_by_reader;
    bool is_reading;

    uint64_t commits;
};

/* Verifies that a store just opened holds what was acknowledged and then some whole commits, in
 * order, and nothing else. That becomes the new model. */
void workload_attach(struct workload *work, struct store *store);
void workload_step(struct workload *work);
/* Whether the store takes a write and makes it durable. */
enum status workload_probe(struct workload *work);
/* Rolls back and closes every connection. */
void workload_detach(struct workload *work);
