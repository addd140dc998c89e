#include "tests/crash/harness.h"

#include <inttypes.h>
#include <pthread.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

static uint64_t current_seed;

void harness_set_seed(uint64_t seed) { current_seed = seed; }

void harness_fail(const char *file, int line, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    fprintf(stderr, "FAILED with --seed %" PRIu64 " at %s:%d: ", current_seed, file, line);
    vfprintf(stderr, format, arguments);
    va_end(arguments);
    fputc('\n', stderr);
    _exit(EXIT_FAILURE);
}

void harness_require_ok(enum status status, const char *file, int line) {
    if (status != STATUS_OK) {
        harness_fail(file, line, "status %d (%s)", status, status_detail());
    }
}

void *must_allocate(size_t bytes) {
    void *memory = calloc(1, bytes);
    REQUIRE(memory, "out of memory");
    return memory;
}

static void fail_on_fault(void *context, const char *fault) { REQUIRE(false, "%s", fault); }

void require_clean_check(struct store *store) {
    REQUIRE_OK(store_check(store, fail_on_fault, NULL));
}

void harness_open_client(struct actor *client, struct store *store, unsigned number,
                         uint64_t seed) {
    *client = (struct actor){store, .interrupt.may_block = true,
                             .random = {hash_combine(seed, number)}, .number = number};
    REQUIRE_OK(txn_open(store, &client->interrupt, (int32_t)number, &client->txn));
}

enum status harness_commit(struct actor *client, uint64_t *lsn) {
    enum status status = txn_commit(client->txn, true, lsn ? lsn : &(uint64_t){0});
    if (status == STATUS_OK) {
        txn_finish(client->txn);
    } else {
        txn_rollback(client->txn);
    }
    return status;
}

struct runner {
    struct actor client;
    pthread_t thread;
    void (*work)(struct actor *);
};

static void *run_client(void *context) {
    struct runner *runner = context;
    runner->work(&runner->client);
    txn_close(runner->client.txn);
    return NULL;
}

void run_clients(struct store *store, unsigned count, uint64_t seed, void (*work)(struct actor *),
                 void *shared) {
    struct runner *runners = must_allocate(count * sizeof *runners);
    for (unsigned i = 0; i < count; i++) {
        harness_open_client(&runners[i].client, store, i, seed);
        runners[i].client.shared = shared;
        runners[i].work = work;
        REQUIRE(!pthread_create(&runners[i].thread, NULL, run_client, &runners[i]), "no thread");
    }
    for (unsigned i = 0; i < count; i++) {
        pthread_join(runners[i].thread, NULL);
    }
    free(runners);
}

struct store *open_busy_store(struct disk *disk) {
    struct store_options options = {.disk = disk,
                                    .buffer_bytes = 1 << 20,
                                    .checkpoint_log_bytes = 256 << 10,
                                    .log_segment_bytes = 256 << 10};
    struct store *store;
    REQUIRE_OK(store_open(&options, &store));
    return store;
}

tree_id create_tree(struct store *store) {
    struct actor client;
    tree_id tree;
    harness_open_client(&client, store, 0, 0);
    REQUIRE_OK(tree_create(client.txn, &tree));
    REQUIRE_OK(harness_commit(&client, NULL));
    txn_close(client.txn);
    return tree;
}
