/* Numbers in rows: transfers that must keep their sum, and a crowd that fights over one. */
#include <inttypes.h>
#include <stdio.h>

#include "base/bytes.h"
#include "tests/crash/sim_disk.h"

enum { TELLERS = 6, ACCOUNTS = 12, OPENING_BALANCE = 50, CROWD = 500 };

/* After the accounts comes a row for each teller, which counts its transfers. */
struct bank {
    struct sim_disk *disk;
    tree_id tree;
    enum isolation isolation;
    uint64_t rounds;
    int64_t acknowledged[TELLERS];
    _Atomic uint64_t retries;
};

struct row_key {
    char bytes[TREE_ROW_KEY_BYTES];
};

static struct slice key_of(unsigned row, struct row_key *key) {
    store_be64(key->bytes, row + 1);
    return slice_of(key->bytes, sizeof key->bytes);
}

static enum status read_row(struct actor *client, const struct snapshot *snapshot, unsigned row,
                            int64_t *number) {
    const struct bank *bank = client->shared;
    char space[TREE_MAX_ENTRY_BYTES];
    struct slice value;
    enum status status = tree_get(client->txn, snapshot, bank->tree,
                                  key_of(row, &(struct row_key){""}), space, &value);
    *number = status == STATUS_OK ? (int64_t)load_u64(value.data) : 0;
    return status;
}

/* An UPDATE, which at READ COMMITTED reads the row again if it has changed. */
static enum status add_to_row(struct actor *client, unsigned row, int64_t amount) {
    const struct bank *bank = client->shared;
    struct row_key key;
    enum status status = STATUS_CHANGED;
    for (int attempt = 0; status == STATUS_CHANGED; attempt++) {
        if (attempt > 0 && bank->isolation != ISOLATION_READ_COMMITTED) {
            return STATUS_NOT_SERIALIZABLE;
        }
        struct snapshot snapshot;
        if ((status = txn_take_snapshot(client->txn, SNAPSHOT_STATEMENT, &snapshot))) {
            return status;
        }
        struct tree_target target = {bank->tree, key_of(row, &key), attempt ? NULL : &snapshot};
        int64_t number;
        if ((status = read_row(client, &snapshot, row, &number)) == STATUS_OK) {
            number += amount;
            status = tree_replace(client->txn, &target, slice_of(&number, sizeof number));
        }
        txn_release_snapshot(client->txn, &snapshot);
    }
    return status;
}

static enum status sum_rows(struct actor *client, unsigned first, unsigned count, int64_t *sum) {
    struct snapshot snapshot;
    enum status status = txn_take_snapshot(client->txn, SNAPSHOT_STATEMENT, &snapshot);
    if (status != STATUS_OK) {
        return status;
    }
    *sum = 0;
    for (unsigned row = first; row < first + count && status == STATUS_OK; row++) {
        int64_t number;
        status = read_row(client, &snapshot, row, &number);
        *sum += number;
    }
    txn_release_snapshot(client->txn, &snapshot);
    return status;
}

/* Accounts come in pairs, which may not be overdrawn together. Only SERIALIZABLE can ensure it. */
static enum status transfer(struct actor *client) {
    const struct bank *bank = client->shared;
    unsigned from = random_below(&client->random, ACCOUNTS);
    unsigned to = random_below(&client->random, ACCOUNTS);
    int64_t funds;
    enum status status = sum_rows(client, from / 2 * 2, 2, &funds);
    REQUIRE(status != STATUS_OK || funds >= 0 || bank->isolation != ISOLATION_SERIALIZABLE,
            "write skew has overdrawn a pair of accounts");
    int64_t amount = status == STATUS_OK ? MAX(funds, 0) : 0;
    status = status == STATUS_OK ? add_to_row(client, from, -amount) : status;
    if (status == STATUS_OK && random_one_in(&client->random, 4)) {
        struct txn_mark mark = txn_mark(client->txn);
        status = add_to_row(client, random_below(&client->random, ACCOUNTS), 1000);
        txn_rollback_to(client->txn, mark);
    }
    status = status == STATUS_OK ? add_to_row(client, to, amount) : status;
    return status == STATUS_OK ? add_to_row(client, ACCOUNTS + client->number, 1) : status;
}

static enum status audit(struct actor *client) {
    int64_t sum;
    enum status status = sum_rows(client, 0, ACCOUNTS, &sum);
    REQUIRE(status != STATUS_OK || sum == ACCOUNTS * OPENING_BALANCE, "the sum is %" PRId64, sum);
    return status;
}

/* The first teller to finish cuts the power under the others. */
static void tell(struct actor *client) {
    struct bank *bank = client->shared;
    int64_t committed = 0;
    enum status status = STATUS_OK;
    for (uint64_t round = 0; round < bank->rounds && status != STATUS_IO; round++) {
        bool audits = random_one_in(&client->random, 5);
        txn_begin(client->txn,
                  (struct txn_mode){bank->isolation, audits, random_one_in(&client->random, 2)});
        uint64_t lsn = 0;
        status = audits ? audit(client) : transfer(client);
        status = status == STATUS_OK ? harness_commit(client, &lsn) : status;
        txn_rollback(client->txn);
        committed += lsn != 0;
        if (lsn && round % 8 == 0 &&
            (status = store_wait_durable(client->store, lsn)) == STATUS_OK) {
            bank->acknowledged[client->number] = committed;
        }
        REQUIRE(status == STATUS_OK || status == STATUS_DEADLOCK || status == STATUS_IO ||
                    (status == STATUS_NOT_SERIALIZABLE && bank->isolation),
                "status %d (%s)", status, status_detail());
        bank->retries += status != STATUS_OK;
    }
    sim_disk_halt(bank->disk);
}

static void open_accounts(struct actor *client) {
    struct bank *bank = client->shared;
    uint64_t row_id, lsn;
    for (unsigned row = 0; row < ACCOUNTS + TELLERS; row++) {
        struct slice value = slice_of(&(int64_t){row < ACCOUNTS ? OPENING_BALANCE : 0}, 8);
        REQUIRE_OK(tree_append(client->txn, bank->tree, &value, 1, &row_id));
    }
    REQUIRE_OK(harness_commit(client, &lsn));
    REQUIRE_OK(store_wait_durable(client->store, lsn));
}

static void verify_after_power_cut(struct actor *client) {
    struct bank *bank = client->shared;
    REQUIRE_OK(audit(client));
    for (unsigned teller = 0; teller < TELLERS; teller++) {
        int64_t count = 0;
        REQUIRE_OK(sum_rows(client, ACCOUNTS + teller, 1, &count));
        REQUIRE(count >= bank->acknowledged[teller], "an acknowledged transfer was lost");
    }
    txn_rollback(client->txn);
}

static struct store *open_bank(struct bank *bank, uint64_t seed) {
    bank->disk = sim_disk_create(seed);
    struct store *store = open_busy_store(&bank->disk->disk);
    bank->tree = create_tree(store);
    run_clients(store, 1, seed, open_accounts, bank);
    return store;
}

static void close_bank(struct bank *bank, struct store *store) {
    require_clean_check(store);
    REQUIRE_OK(store_close(store));
    sim_disk_destroy(bank->disk);
}

void run_bank(const struct run_options *options) {
    puts("bank: each run ends in a power cut, which the store logs as an error");
    fflush(stdout);
    for (enum isolation level = 0; level <= ISOLATION_SERIALIZABLE; level++) {
        struct bank bank = {.isolation = level, .rounds = options->count};
        struct store *store = open_bank(&bank, options->seed);
        run_clients(store, TELLERS, options->seed, tell, &bank);
        store_close(store);
        sim_disk_restart(bank.disk, true);
        store = open_busy_store(&bank.disk->disk);
        run_clients(store, 1, options->seed, verify_after_power_cut, &bank);
        close_bank(&bank, store);
        printf("bank: the sum held at %s, through %" PRIu64 " failed transactions\n",
               isolation_name(level), bank.retries);
    }
}

/* Yielding with the row locked makes sure that the others queue for it. */
static void jostle(struct actor *client) {
    const struct bank *bank = client->shared;
    for (uint64_t round = 0; round < bank->rounds; round++) {
        REQUIRE_OK(add_to_row(client, ACCOUNTS, 1));
        sched_yield();
        REQUIRE_OK(harness_commit(client, NULL));
    }
}

static void verify_crowd(struct actor *client) {
    const struct bank *bank = client->shared;
    int64_t count = 0;
    REQUIRE_OK(sum_rows(client, ACCOUNTS, 1, &count));
    REQUIRE((uint64_t)count == CROWD * bank->rounds, "%" PRId64 " updates took effect", count);
    txn_rollback(client->txn);
}

void run_crowd(const struct run_options *options) {
    struct bank bank = {.rounds = options->count};
    struct store *store = open_bank(&bank, options->seed);
    run_clients(store, CROWD, options->seed, jostle, &bank);
    run_clients(store, 1, options->seed, verify_crowd, &bank);
    close_bank(&bank, store);
    printf("crowd: %d connections made %" PRIu64 " updates each\n", CROWD, bank.rounds);
}
