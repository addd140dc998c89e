/* harness.h: what the tests of this program share. */
#pragma once

#include "base/hash.h"
#include "txn/tree.h"

struct run_options {
    uint64_t seed;
    uint64_t count; /* of crashes, or of operations for each thread */
    bool ignore_log_syncs;
};

void run_crashes(const struct run_options *options);
void run_sql(const struct run_options *options);
void run_full_disk(const struct run_options *options);
void run_trees(const struct run_options *options);
void run_bank(const struct run_options *options);
void run_lists(const struct run_options *options);
void run_crowd(const struct run_options *options);
void run_speed(const struct run_options *options);

/* Named in the report of a failure, so that it can be replayed. */
void harness_set_seed(uint64_t seed);
_Noreturn void harness_fail(const char *file, int line, const char *format, ...) PRINTF_LIKE(3);

#define REQUIRE(condition, ...)                                                                    \
    ((condition) ? (void)0 : harness_fail(__FILE__, __LINE__, __VA_ARGS__))
#define REQUIRE_OK(call) harness_require_ok(call, __FILE__, __LINE__)
void harness_require_ok(enum status status, const char *file, int line);

void *must_allocate(size_t bytes);
void require_clean_check(struct store *store);

struct random {
    uint64_t state;
};

static inline uint64_t random_below(struct random *random, uint64_t limit) {
    return hash_u64(random->state += 0x9e3779b97f4a7c15U) % limit;
}

static inline bool random_one_in(struct random *random, uint64_t odds) {
    return random_below(random, odds) == 0;
}

/* A connection with a thread of its own. */
struct actor {
    struct store *store;
    struct interrupt interrupt;
    struct txn *txn;
    struct random random;
    unsigned number;
    void *shared;
};

void harness_open_client(struct actor *client, struct store *store, unsigned number, uint64_t seed);
/* Ends the transaction either way, without waiting for the disk. `lsn` may be NULL. */
enum status harness_commit(struct actor *client, uint64_t *lsn);
/* Runs `work` on `count` clients at once, and returns when all have finished. */
void run_clients(struct store *store, unsigned count, uint64_t seed, void (*work)(struct actor *),
                 void *shared);

/* A store with its threads, a small pool and frequent checkpoints. */
struct store *open_busy_store(struct disk *disk);
tree_id create_tree(struct store *store);

static inline const char *isolation_name(enum isolation level) {
    return (const char *[]){"READ COMMITTED", "REPEATABLE READ", "SERIALIZABLE"}[level];
}
