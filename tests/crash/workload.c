#include "tests/crash/workload.h"

#include <inttypes.h>

#include "txn/clone.h"
#include "txn/private.h"

struct cell_change {
    uint32_t cell, number;
    struct writer *former_owner; /* in a journal, where `number` is the former one too */
    uint64_t commit_lsn;         /* in doubt: set on the last change of a commit */
};

#define UNKNOWN_LSN UINT64_MAX

static struct cell_change *changes_in(const struct buffer *list, size_t *count) {
    *count = list->len / sizeof(struct cell_change);
    return (struct cell_change *)list->data;
}

static uint64_t pick(struct workload *work, uint64_t limit) {
    return random_below(work->random, limit);
}

/* A failure must be one that the disk has given cause for. A full disk excuses only writes. */
static bool succeeded(struct workload *work, enum status status, bool writes) {
    bool excused = status == STATUS_IO         ? work->disk->faults > 0
                   : status == STATUS_NO_SPACE ? writes && (work->disk->faults || work->disk->full)
                                               : status == STATUS_OK;
    REQUIRE(excused, "unexpected status %d (%s)", status, status_detail());
    return status == STATUS_OK;
}

/* --- The model's side --- */

static void set_cell(struct workload *work, struct writer *writer, unsigned cell, uint32_t number) {
    struct cell_change former = {cell, work->newest.cells[cell], work->owners[cell]};
    buffer_append(&writer->journal, &former, sizeof former);
    work->newest.cells[cell] = number;
    work->owners[cell] = writer;
}

static void unwind(struct workload *work, struct writer *writer, size_t kept_bytes) {
    size_t count;
    for (struct cell_change *changes = changes_in(&writer->journal, &count);
         writer->journal.len > kept_bytes; writer->journal.len -= sizeof *changes) {
        struct cell_change former = changes[--count];
        work->newest.cells[former.cell] = former.number;
        work->owners[former.cell] = former.former_owner;
    }
}

static void note_committed(struct workload *work, unsigned cell, uint64_t commit_lsn) {
    struct cell_change change = {cell, work->newest.cells[cell], .commit_lsn = commit_lsn};
    buffer_append(&work->in_doubt, &change, sizeof change);
    work->committed.cells[cell] = change.number;
    work->owners[cell] = NULL;
}

/* Moves the first `count` changes out of doubt. */
static void acknowledge(struct workload *work, size_t count) {
    size_t all;
    struct cell_change *changes = changes_in(&work->in_doubt, &all);
    for (size_t i = 0; i < count; i++) {
        work->acknowledged.cells[changes[i].cell] = changes[i].number;
    }
    if (count) {
        work->in_doubt.len -= count * sizeof *changes;
        memmove(changes, changes + count, work->in_doubt.len);
    }
}

static void acknowledge_durable(struct workload *work) {
    size_t count;
    const struct cell_change *changes = changes_in(&work->in_doubt, &count);
    uint64_t durable = store_durable_lsn(work->store);
    while (count && !(changes[count - 1].commit_lsn && changes[count - 1].commit_lsn <= durable)) {
        count--;
    }
    acknowledge(work, count);
}

static bool may_use(const struct workload *work, const struct writer *writer, unsigned cell) {
    return !work->owners[cell] || work->owners[cell] == writer;
}

/* --- Statements --- */

static enum status write_cell(struct workload *work, struct writer *writer, unsigned cell,
                              uint32_t number) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct txn *txn = writer->client.txn;
    struct tree_entry entry = model_entry(cell, number, space);
    struct tree_target target = {model_tree_of(&work->newest, cell), entry.key,
                                 .wait = LOCK_NOWAIT};
    enum status status = !work->newest.cells[cell] ? tree_insert(txn, target.tree, entry, 0)
                         : number                  ? tree_replace(txn, &target, entry.value)
                                                   : tree_delete(txn, &target);
    set_cell(work, writer, cell, number);
    return status;
}

static enum status change_keys(struct workload *work, struct writer *writer, unsigned place) {
    unsigned count = random_one_in(work->random, 8) ? 100 : 3, first = pick(work, MODEL_KEYS);
    bool deletes = random_one_in(work->random, 3);
    enum status status = STATUS_OK;
    for (unsigned i = 0; i < count && status == STATUS_OK; i++) {
        unsigned cell = place * MODEL_KEYS + (first + i) % MODEL_KEYS;
        if (may_use(work, writer, cell) &&
            (work->newest.cells[cell] || !(deletes || model_is_table(place)))) {
            status = write_cell(work, writer, cell, deletes ? 0 : ++work->last_number);
        }
    }
    return status;
}

static enum status append_rows(struct workload *work, struct writer *writer, unsigned place) {
    enum { MOST_ROWS = 24 };
    static char spaces[MOST_ROWS][TREE_MAX_ENTRY_BYTES];
    struct slice rows[MOST_ROWS];
    uint32_t count = 1 + (uint32_t)pick(work, MOST_ROWS), first_number = work->last_number + 1;
    for (uint32_t i = 0; i < count; i++) {
        rows[i] = model_entry(place * MODEL_KEYS, ++work->last_number, spaces[i]).value;
    }
    tree_id tree = model_tree_of(&work->newest, place * MODEL_KEYS);
    if (tree >= WORKLOAD_TREE_IDS || work->rows_asked[tree] + count >= MODEL_KEYS) {
        return STATUS_OK;
    }
    work->rows_asked[tree] += count;
    uint64_t row_id;
    enum status status = tree_append(writer->client.txn, tree, rows, count, &row_id);
    for (uint32_t i = 0; i < count && status == STATUS_OK; i++) {
        REQUIRE(row_id + i < MODEL_KEYS, "row id %" PRIu64 " is too high", row_id + i);
        unsigned cell = place * MODEL_KEYS + (unsigned)row_id + i;
        REQUIRE(!work->newest.cells[cell] && may_use(work, writer, cell),
                "a row id was given twice");
        set_cell(work, writer, cell, first_number + i);
    }
    return status;
}

static enum status load_tree(struct workload *work, struct writer *writer, unsigned place,
                             tree_id tree) {
    struct tree_loader *loader;
    REQUIRE_OK(tree_load_begin(writer->client.txn, tree, &loader));
    enum status status = STATUS_OK;
    for (unsigned i = 0; i < MODEL_KEYS && status == STATUS_OK; i += 1 + pick(work, 8)) {
        char space[TREE_MAX_ENTRY_BYTES];
        unsigned cell = place * MODEL_KEYS + i;
        set_cell(work, writer, cell, ++work->last_number);
        status = tree_load_add(loader, model_entry(cell, work->last_number, space));
    }
    status = status == STATUS_OK ? tree_load_finish(loader) : status;
    tree_load_close(loader);
    return status;
}

/* Clones what is committed in another place of the same kind, whoever is changing it. */
static enum status clone_tree(struct workload *work, struct writer *writer, unsigned place,
                              unsigned from, tree_id tree) {
    struct tree_clone clone = {model_tree_of(&work->committed, from * MODEL_KEYS), tree};
    for (unsigned i = 0; i < MODEL_KEYS; i++) {
        set_cell(work, writer, place * MODEL_KEYS + i,
                 work->committed.cells[from * MODEL_KEYS + i]);
    }
    if (tree < WORKLOAD_TREE_IDS) {
        work->rows_asked[tree] = work->rows_asked[clone.source];
    }
    return tree_clone(writer->client.txn, &clone, 1);
}

/* Drops the tree in a place, if there is one, and creates another. */
static enum status replace_tree(struct workload *work, struct writer *writer, unsigned place) {
    struct txn *txn = writer->client.txn;
    unsigned first = place * MODEL_KEYS;
    for (unsigned cell = first; cell < first + MODEL_KEYS; cell++) {
        if (!may_use(work, writer, cell)) {
            return STATUS_OK;
        }
    }
    tree_id tree = model_tree_of(&work->newest, first);
    enum status status = tree ? tree_drop(txn, tree) : STATUS_OK;
    for (unsigned cell = first; cell < first + MODEL_KEYS; cell++) {
        set_cell(work, writer, cell, 0);
    }
    status = status == STATUS_OK ? tree_create(txn, &tree) : status;
    if (status == STATUS_OK) {
        status = write_cell(work, writer, MODEL_ROOT_CELLS + place, (uint32_t)tree);
    }
    if (status != STATUS_OK) {
        return status;
    }
    unsigned twin = (place + 2) % MODEL_PLACES;
    if (model_tree_of(&work->committed, twin * MODEL_KEYS) && random_one_in(work->random, 2)) {
        return clone_tree(work, writer, place, twin, tree);
    }
    return model_is_table(place) ? STATUS_OK : load_tree(work, writer, place, tree);
}

static void run_statement(struct workload *work, struct writer *writer) {
    unsigned place = (unsigned)pick(work, MODEL_PLACES);
    if (!may_use(work, writer, MODEL_ROOT_CELLS + place)) {
        return;
    }
    struct txn_mark mark = txn_mark(writer->client.txn);
    size_t journal_bytes = writer->journal.len;
    enum status status =
        !model_tree_of(&work->newest, place * MODEL_KEYS) || random_one_in(work->random, 25)
            ? replace_tree(work, writer, place)
        : model_is_table(place) && random_one_in(work->random, 2)
            ? append_rows(work, writer, place)
            : change_keys(work, writer, place);
    if (!succeeded(work, status, true)) {
        txn_rollback_to(writer->client.txn, mark);
        unwind(work, writer, journal_bytes);
    }
}

static enum status advance_counter(struct workload *work, struct writer *writer) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry entry = model_entry(MODEL_COUNTER_CELL, ++work->last_number, space);
    enum status status = tree_overwrite(writer->client.txn, TREE_ROOT, entry);
    if (succeeded(work, status, true)) {
        work->newest.cells[MODEL_COUNTER_CELL] = work->last_number;
        work->seen_by_reader.cells[MODEL_COUNTER_CELL] = work->last_number;
        note_committed(work, MODEL_COUNTER_CELL, UNKNOWN_LSN);
    }
    return status;
}

/* --- Transactions --- */

static void roll_back(struct workload *work, struct writer *writer) {
    txn_rollback(writer->client.txn);
    unwind(work, writer, 0);
    writer->savepoint = (struct txn_mark){0};
    writer->savepoint_journal_bytes = 0;
}

/* Holds a commit that changed something to its durability's promise, and returns its LSN. */
static uint64_t verify_promise(struct workload *work, struct writer *writer, uint64_t awaited_lsn) {
    struct snapshot latest;
    REQUIRE_OK(txn_take_snapshot(writer->client.txn, SNAPSHOT_LATEST, &latest));
    txn_release_snapshot(writer->client.txn, &latest);
    REQUIRE(awaited_lsn == (work->durability == DURABILITY_PERFORMANCE ? 0 : latest.stamp),
            "a commit asks its client to wait for the wrong LSN");
    REQUIRE(work->durability != DURABILITY_STRICT || work->disk->faults || work->disk->full ||
                store_durable_lsn(work->store) >= latest.stamp,
            "a strict commit returned before its own sync");
    return latest.stamp;
}

static enum status commit(struct workload *work, struct writer *writer, bool waits) {
    uint64_t lsn;
    enum status status = harness_commit(&writer->client, &lsn);
    if (succeeded(work, status, true)) {
        size_t count;
        const struct cell_change *changes = changes_in(&writer->journal, &count);
        lsn = count ? verify_promise(work, writer, lsn) : lsn;
        for (size_t i = 0; i < count; i++) {
            note_committed(work, changes[i].cell, i + 1 == count ? lsn : 0);
        }
        writer->journal.len = 0;
        work->commits += count > 0;
        status = waits ? store_wait_durable(work->store, lsn) : STATUS_OK;
        succeeded(work, status, true);
    }
    roll_back(work, writer);
    return status;
}

static void verify_view(struct workload *work, struct txn *txn, const struct snapshot *snapshot,
                        const struct model *expected) {
    struct model seen;
    if (succeeded(work, model_read(txn, snapshot, &seen), false)) {
        int cell = model_compare(&seen, expected);
        REQUIRE(cell < 0, "a snapshot sees %u in cell %d, not %u", seen.cells[cell], cell,
                expected->cells[cell]);
    }
}

static void verify_own_view(struct workload *work, struct writer *writer) {
    struct model expected = work->committed;
    for (unsigned cell = 0; cell < MODEL_CELLS; cell++) {
        if (work->owners[cell] == writer) {
            expected.cells[cell] = work->newest.cells[cell];
        }
    }
    struct snapshot snapshot;
    if (succeeded(work, txn_take_snapshot(writer->client.txn, SNAPSHOT_LATEST, &snapshot), false)) {
        verify_view(work, writer->client.txn, &snapshot, &expected);
        txn_release_snapshot(writer->client.txn, &snapshot);
    }
}

static void step_reader(struct workload *work) {
    struct txn *txn = work->reader.txn;
    if (work->is_reading) {
        verify_view(work, txn, &work->snapshot, &work->seen_by_reader);
        txn_release_snapshot(txn, &work->snapshot);
    } else {
        REQUIRE_OK(txn_take_snapshot(txn, SNAPSHOT_LATEST, &work->snapshot));
        work->seen_by_reader = work->committed;
    }
    work->is_reading = !work->is_reading;
}

/* A checkpoint begins by purging, with latches held that this one thread could not wait for. */
static bool is_purging(struct store *store) {
    return pthread_mutex_trylock(&store->chores_mutex) != 0 ||
           pthread_mutex_unlock(&store->chores_mutex) != 0;
}

/* Lets transactions run in the middle of a checkpoint, as other threads would. */
static void step_within_checkpoint(void *context) {
    struct workload *work = context;
    if (work->in_checkpoint && !work->in_step && random_one_in(work->random, 6) &&
        !is_purging(work->store) && store_log_health(work->store) == STATUS_OK) {
        work->in_step = true;
        workload_step(work);
        work->in_step = false;
    }
}

static void checkpoint(struct workload *work) {
    /* With nothing left to purge, the checkpoint holds no latch when it writes pages. */
    work->in_checkpoint = succeeded(work, store_tidy(work->store), false);
    if (work->in_checkpoint) {
        succeeded(work, store_checkpoint(work->store), true);
    }
    work->in_checkpoint = false;
}

void workload_step(struct workload *work) {
    struct writer *writer = &work->writers[pick(work, WORKLOAD_WRITERS)];
    uint64_t choice = pick(work, 100);
    if (choice < 54) {
        run_statement(work, writer);
    } else if (choice < 74) {
        commit(work, writer, choice < 66);
    } else if (choice < 78) {
        roll_back(work, writer);
    } else if (choice < 82) {
        writer->savepoint = txn_mark(writer->client.txn);
        writer->savepoint_journal_bytes = writer->journal.len;
    } else if (choice < 85) {
        txn_rollback_to(writer->client.txn, writer->savepoint);
        unwind(work, writer, writer->savepoint_journal_bytes);
    } else if (choice < 88) {
        advance_counter(work, writer);
    } else if (choice < 89) {
        verify_own_view(work, writer);
    } else if (choice < 91) {
        step_reader(work);
    } else if (choice < 96) {
        succeeded(work, store_tidy(work->store), false);
    } else if (!work->in_checkpoint) {
        checkpoint(work);
    }
    acknowledge_durable(work);
}

enum status workload_probe(struct workload *work) {
    enum status status = advance_counter(work, &work->writers[0]);
    return status == STATUS_OK ? commit(work, &work->writers[0], true) : status;
}

/* --- Across restarts --- */

static void verify_recovered(struct workload *work, const struct model *found) {
    size_t count, applied = 0;
    const struct cell_change *changes = changes_in(&work->in_doubt, &count);
    struct model expected = work->acknowledged;
    int cell = model_compare(found, &expected);
    for (bool matches = cell < 0; !matches; applied++) {
        REQUIRE(applied < count, "recovery left %u in cell %d, where %u was acknowledged",
                found->cells[cell], cell, work->acknowledged.cells[cell]);
        expected.cells[changes[applied].cell] = changes[applied].number;
        matches = changes[applied].commit_lsn && model_compare(found, &expected) < 0;
    }
}

void workload_attach(struct workload *work, struct store *store) {
    work->store = store;
    for (unsigned i = 0; i < WORKLOAD_WRITERS; i++) {
        harness_open_client(&work->writers[i].client, store, i, 0);
    }
    harness_open_client(&work->reader, store, WORKLOAD_WRITERS, 0);
    struct model found;
    REQUIRE_OK(txn_take_snapshot(work->reader.txn, SNAPSHOT_LATEST, &work->snapshot));
    REQUIRE_OK(model_read(work->reader.txn, &work->snapshot, &found));
    txn_release_snapshot(work->reader.txn, &work->snapshot);
    verify_recovered(work, &found);
    /* Clients can see all of it now, so none of it may be lost again. */
    work->acknowledged = work->committed = work->newest = found;
    work->in_doubt.len = 0;
    work->disk->before_page_io = step_within_checkpoint;
    work->disk->context = work;
}

void workload_detach(struct workload *work) {
    work->disk->before_page_io = NULL;
    if (work->is_reading) {
        txn_release_snapshot(work->reader.txn, &work->snapshot);
        work->is_reading = false;
    }
    txn_close(work->reader.txn);
    for (struct writer *writer = work->writers; writer < work->writers + WORKLOAD_WRITERS;
         writer++) {
        roll_back(work, writer);
        txn_close(writer->client.txn);
        buffer_free(&writer->journal);
    }
    acknowledge_durable(work);
}
