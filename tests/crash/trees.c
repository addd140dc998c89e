/* One tree, grown and emptied by several threads at once. Their keys are interleaved, so they share
 * every leaf, and each checks its own against a sorted model while pages split, merge, leave the
 * pool and are checkpointed. Some run as a loop thread would, and retry when they may not block. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/bytes.h"
#include "tests/crash/sim_disk.h"

enum { THREADS = 4, KEYS = 3000, OPERATIONS_PER_TIDE = 2500, CONTESTED_KEYS = 8 };

struct shared {
    tree_id tree, contested_tree;
    uint64_t operations;
    _Atomic uint64_t live_keys;
};

struct gardener {
    struct actor *client;
    tree_id tree;
    uint32_t committed[KEYS], newest[KEYS]; /* the value's number, or zero */
    uint32_t last_number;
};

/* Key order is (index, thread). Runs of keys share a long filler, which makes separators long. */
static struct slice make_key(unsigned index, unsigned thread, char *space) {
    unsigned run = index / 100;
    size_t filler = run % 5 ? run % 5 * 3 : 1 + hash_u64(run) % (TREE_MAX_KEY_BYTES - 4);
    memset(space, (int)run, filler);
    store_be16(space + filler, (uint16_t)index);
    space[filler + 2] = (char)thread;
    return slice_of(space, filler + 3);
}

static struct slice make_value(uint32_t number, char *space) {
    size_t len = sizeof number + hash_u64(number) % (number % 64 ? 100 : 5000);
    store_u32(memset(space, (int)number, len), number);
    return slice_of(space, len);
}

/* True if the call that gave `status` is to be repeated, now that it may block. */
static bool retry_blocking(struct actor *client, enum status status) {
    bool retries = status == STATUS_WOULD_BLOCK && !client->interrupt.may_block;
    client->interrupt.may_block = retries || client->number % 2;
    return retries;
}

static void write_key(struct gardener *gardener, unsigned index, bool deletes) {
    struct actor *client = gardener->client;
    char key[TREE_MAX_KEY_BYTES], value[TREE_MAX_ENTRY_BYTES];
    uint32_t number = deletes ? 0 : ++gardener->last_number;
    struct tree_entry entry = {make_key(index, client->number, key), make_value(number, value)};
    struct tree_target target = {gardener->tree, entry.key};
    if (deletes && !gardener->newest[index]) {
        return;
    }
    enum status status;
    do {
        status = deletes                   ? tree_delete(client->txn, &target)
                 : gardener->newest[index] ? tree_replace(client->txn, &target, entry.value)
                                           : tree_insert(client->txn, target.tree, entry, 0);
    } while (retry_blocking(client, status));
    REQUIRE_OK(status);
    gardener->newest[index] = number;
}

/* The model's next live index from `index` on in the scan's direction, or one beyond `last`. */
static int next_live(const struct gardener *gardener, int index, int last, int step) {
    while (index != last + step && !gardener->newest[index]) {
        index += step;
    }
    return index;
}

static void verify_range(struct gardener *gardener, const struct snapshot *snapshot, int low,
                         int high) {
    struct actor *client = gardener->client;
    char lower[TREE_MAX_KEY_BYTES], upper[TREE_MAX_KEY_BYTES], space[TREE_MAX_ENTRY_BYTES];
    struct tree_scan scan = {gardener->tree, snapshot, low ? make_key(low, 0, lower) : SLICE(""),
                             high < KEYS - 1 ? make_key(high + 1, 0, upper) : SLICE(""),
                             .backward = random_one_in(&client->random, 2)};
    int step = scan.backward ? -1 : 1, last = scan.backward ? low : high;
    int expected = next_live(gardener, scan.backward ? high : low, last, step);
    for (tree_scan_start(&scan); !scan.finished;) {
        struct tree_entry entries[50];
        uint32_t count;
        enum status status;
        do {
            count = 1 + (uint32_t)random_below(&client->random, COUNT_OF(entries));
            status = tree_scan_next(client->txn, &scan, space, sizeof space, entries, &count);
        } while (retry_blocking(client, status));
        REQUIRE_OK(status);
        for (const struct tree_entry *entry = entries; entry < entries + count; entry++) {
            const char *tail = entry->key.data + entry->key.len - 3;
            if ((unsigned)tail[2] != client->number) {
                continue;
            }
            char value[TREE_MAX_ENTRY_BYTES];
            REQUIRE(load_be16(tail) == expected, "a scan found %u, not %d", load_be16(tail),
                    expected);
            REQUIRE(slice_equal(entry->value, make_value(gardener->newest[expected], value)),
                    "key %d has the wrong value", expected);
            expected = next_live(gardener, expected + step, last, step);
        }
    }
    REQUIRE(expected == last + step, "a scan missed key %d", expected);
}

static void verify_some(struct gardener *gardener, bool all) {
    struct actor *client = gardener->client;
    struct snapshot snapshot;
    REQUIRE_OK(txn_take_snapshot(client->txn, SNAPSHOT_STATEMENT, &snapshot));
    int low = all ? 0 : (int)random_below(&client->random, KEYS);
    int high = all ? KEYS : low + (int)random_below(&client->random, 200);
    verify_range(gardener, &snapshot, low, MIN(high, KEYS - 1));
    txn_release_snapshot(client->txn, &snapshot);
}

static void end_transaction(struct gardener *gardener, bool commits) {
    gardener->client->interrupt.may_block = true;
    if (commits) {
        REQUIRE_OK(harness_commit(gardener->client, NULL));
        memcpy(gardener->committed, gardener->newest, sizeof gardener->newest);
    } else {
        txn_rollback(gardener->client->txn);
        memcpy(gardener->newest, gardener->committed, sizeof gardener->newest);
    }
}

static void garden(struct actor *client) {
    struct shared *shared = client->shared;
    struct gardener *gardener = must_allocate(sizeof *gardener);
    gardener->client = client;
    gardener->tree = shared->tree;
    for (uint64_t done = 0; done < shared->operations;) {
        bool ebbs = done / OPERATIONS_PER_TIDE % 2;
        unsigned first = random_below(&client->random, KEYS);
        unsigned count = 1 + random_below(&client->random, ebbs ? 400 : 60);
        unsigned stride = ebbs || random_one_in(&client->random, 2) ? 1 : 997;
        for (unsigned i = 0; i < count; i++) {
            write_key(gardener, (first + i * stride) % KEYS,
                      ebbs || random_one_in(&client->random, 8));
        }
        done += ebbs ? count / 4 + 1 : count;
        verify_some(gardener, false);
        end_transaction(gardener, !random_one_in(&client->random, 5));
    }
    verify_some(gardener, true);
    end_transaction(gardener, true);
    for (unsigned i = 0; i < KEYS; i++) {
        shared->live_keys += gardener->committed[i] != 0;
    }
    free(gardener);
}

/* Each thread in turn holds one of a few unique prefixes. Dead entries pile up under each, across
 * leaves, and never may two be live at once. */
static void contest_prefixes(struct actor *client) {
    struct shared *shared = client->shared;
    static _Atomic unsigned holders[CONTESTED_KEYS];
    char key[1024] = "";
    for (uint64_t i = 0; i < shared->operations / 10; i++) {
        unsigned prefix = key[0] = (char)random_below(&client->random, CONTESTED_KEYS);
        store_u64(key + 1, random_below(&client->random, UINT64_MAX));
        struct tree_target target = {shared->contested_tree, slice_of(key, sizeof key)};
        enum status status =
            tree_insert(client->txn, target.tree, (struct tree_entry){target.key, SLICE("")}, 1);
        REQUIRE(status == STATUS_OK || status == STATUS_DUPLICATE, "status %d", status);
        REQUIRE(status != STATUS_OK || ++holders[prefix] == 1, "a unique key was given twice");
        REQUIRE_OK(harness_commit(client, NULL));
        if (status == STATUS_OK) {
            REQUIRE_OK(tree_delete(client->txn, &target));
            holders[prefix]--;
            REQUIRE_OK(harness_commit(client, NULL));
        }
    }
}

void run_trees(const struct run_options *options) {
    struct sim_disk *disk = sim_disk_create(options->seed);
    struct store *store = open_busy_store(&disk->disk);
    struct shared shared = {create_tree(store), create_tree(store), options->count};
    run_clients(store, THREADS, options->seed, garden, &shared);
    run_clients(store, THREADS, options->seed, contest_prefixes, &shared);
    REQUIRE(tree_size(store, shared.tree).entries == shared.live_keys, "entries are miscounted");
    require_clean_check(store);
    printf("trees: %" PRIu64 " changes by %d threads agree with the model\n",
           tree_size(store, shared.tree).changes, THREADS);
    REQUIRE_OK(store_close(store));
    sim_disk_destroy(disk);
}
