/* Times the engine alone, on one thread, with a table of 100-byte rows that fits in memory. */
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/bytes.h"
#include "tests/crash/harness.h"

enum { ROW_BYTES = 100, BATCH_ROWS = 1000, DURABLE_COMMITS = 2000 };

struct bench {
    struct actor client;
    tree_id table, index;
    uint64_t rows;
    char key[TREE_ROW_KEY_BYTES], space[64 << 10];
};

/* Each returns how many times it did its work. */
typedef uint64_t phase(struct bench *bench);

static struct slice random_key(struct bench *bench) {
    store_be64(bench->key, 1 + random_below(&bench->client.random, bench->rows));
    return slice_of(bench->key, sizeof bench->key);
}

static uint64_t append_rows(struct bench *bench) {
    struct slice rows[BATCH_ROWS];
    for (size_t i = 0; i < BATCH_ROWS; i++) {
        rows[i] = slice_of(bench->space, ROW_BYTES);
    }
    for (uint64_t done = 0, row_id; done < bench->rows; done += BATCH_ROWS) {
        REQUIRE_OK(tree_append(bench->client.txn, bench->table, rows, BATCH_ROWS, &row_id));
    }
    REQUIRE_OK(harness_commit(&bench->client, NULL));
    return bench->rows;
}

static uint64_t insert_keys(struct bench *bench) {
    for (uint64_t i = 0; i < bench->rows; i++) {
        struct tree_entry entry = {slice_of(&(uint64_t){hash_u64(i)}, sizeof i), SLICE("")};
        REQUIRE_OK(tree_insert(bench->client.txn, bench->index, entry, 0));
    }
    REQUIRE_OK(harness_commit(&bench->client, NULL));
    return bench->rows;
}

static uint64_t read_rows(struct bench *bench) {
    struct txn *txn = bench->client.txn;
    struct lock_tag tag = {LOCK_SPACE_RELATION, 1, 1};
    for (uint64_t i = 0; i < bench->rows; i++) {
        struct snapshot snapshot;
        struct slice value;
        txn_begin(txn, (struct txn_mode){0});
        REQUIRE_OK(lock_acquire(txn, tag, LOCK_ACCESS_SHARE, LOCK_WAIT));
        REQUIRE_OK(txn_take_snapshot(txn, SNAPSHOT_STATEMENT, &snapshot));
        REQUIRE_OK(tree_get(txn, &snapshot, bench->table, random_key(bench), bench->space, &value));
        txn_release_snapshot(txn, &snapshot);
        REQUIRE_OK(harness_commit(&bench->client, NULL));
    }
    return bench->rows;
}

static uint64_t scan_rows(struct bench *bench) {
    struct txn *txn = bench->client.txn;
    struct snapshot snapshot;
    REQUIRE_OK(txn_take_snapshot(txn, SNAPSHOT_LATEST, &snapshot));
    struct tree_scan scan = {bench->table, &snapshot};
    for (tree_scan_start(&scan); !scan.finished;) {
        struct tree_entry entries[BATCH_ROWS];
        REQUIRE_OK(tree_scan_next(txn, &scan, bench->space, sizeof bench->space, entries,
                                  &(uint32_t){BATCH_ROWS}));
    }
    txn_release_snapshot(txn, &snapshot);
    return bench->rows;
}

static uint64_t update_row(struct bench *bench, bool synchronous) {
    uint64_t lsn;
    struct tree_target target = {bench->table, random_key(bench)};
    REQUIRE_OK(tree_replace(bench->client.txn, &target, slice_of(bench->space, ROW_BYTES)));
    REQUIRE_OK(txn_commit(bench->client.txn, synchronous, &lsn));
    txn_finish(bench->client.txn);
    return lsn;
}

static uint64_t update_rows(struct bench *bench) {
    for (uint64_t i = 0; i < bench->rows; i++) {
        update_row(bench, false);
    }
    return bench->rows;
}

static uint64_t update_rows_durably(struct bench *bench) {
    for (uint64_t i = 0; i < DURABLE_COMMITS; i++) {
        REQUIRE_OK(store_wait_durable(bench->client.store, update_row(bench, true)));
    }
    return DURABLE_COMMITS;
}

static uint64_t write_checkpoint(struct bench *bench) {
    REQUIRE_OK(store_checkpoint(bench->client.store));
    return bench->rows;
}

static void measure(struct bench *bench, const char *name, phase *run) {
    int64_t start_us = clock_monotonic_us();
    double count = (double)run(bench);
    printf("%-46s %9.3f us  (table %.1f MB)\n", name,
           (double)(clock_monotonic_us() - start_us) / count,
           (double)tree_size(bench->client.store, bench->table).bytes / 1e6);
}

void run_speed(const struct run_options *options) {
    char folder[256], path[300];
    snprintf(folder, sizeof folder, "%s/loxo-XXXXXX", getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    REQUIRE(mkdtemp(folder), "could not create %s", folder);
    struct store *store;
    int64_t start_us = clock_monotonic_us();
    REQUIRE_OK(store_open(&(struct store_options){folder, .buffer_bytes = 4UL << 30}, &store));
    printf("%-46s %9.3f us\n", "create a store", (double)(clock_monotonic_us() - start_us));

    struct bench *bench = must_allocate(sizeof *bench);
    bench->table = create_tree(store);
    bench->index = create_tree(store);
    bench->rows = MAX(options->count / BATCH_ROWS, 1) * BATCH_ROWS;
    harness_open_client(&bench->client, store, 0, options->seed);
    measure(bench, "append a row", append_rows);
    measure(bench, "insert a random key", insert_keys);
    measure(bench, "scan a row", scan_rows);
    measure(bench, "transaction that reads a random row", read_rows);
    measure(bench, "transaction that updates one, not waiting", update_rows);
    measure(bench, "transaction that updates one, durably", update_rows_durably);
    measure(bench, "checkpoint, for each row", write_checkpoint);
    txn_close(bench->client.txn);
    free(bench);
    REQUIRE_OK(store_close(store));
    snprintf(path, sizeof path, "%s/pages", folder);
    REQUIRE(unlink(path) == 0 && rmdir(folder) == 0, "could not remove %s", folder);
}
