/* model.h: what the crash simulation's store should hold, as an array of numbered cells.
 * A few places each hold a tree, whose id is kept in the root tree. A cell stands for one key, and
 * holds the number from which its value is generated, or zero if the key is absent. */
#pragma once

#include "tests/crash/harness.h"

enum {
    MODEL_PLACES = 4,
    MODEL_KEYS = 256,
    /* After the cells of the places come those of the root tree: tree ids, and then a counter. */
    MODEL_ROOT_CELLS = MODEL_PLACES * MODEL_KEYS,
    MODEL_COUNTER_CELL = MODEL_ROOT_CELLS + MODEL_PLACES,
    MODEL_CELLS,
};

struct model {
    uint32_t cells[MODEL_CELLS];
};

/* Odd places hold tables, whose keys are row ids. */
static inline bool model_is_table(unsigned place) { return place % 2; }

static inline tree_id model_tree_of(const struct model *model, unsigned cell) {
    return cell < MODEL_ROOT_CELLS ? model->cells[MODEL_ROOT_CELLS + cell / MODEL_KEYS] : TREE_ROOT;
}

/* A tree's keys rise with their cells. `space` has TREE_MAX_ENTRY_BYTES. */
struct tree_entry model_entry(unsigned cell, uint32_t number, char *space);
/* Reads everything that the snapshot sees, and verifies each value. */
enum status model_read(struct txn *txn, const struct snapshot *snapshot, struct model *model);
/* The first cell that differs, or -1. */
int model_compare(const struct model *a, const struct model *b);
