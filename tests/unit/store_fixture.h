/* store_fixture.h: a store in a temporary folder, with a few connections and one tree. */
#pragma once

#include <pthread.h>

#include "tests/unit/unit.h"
#include "txn/tree.h"

#define ck_ok(call) ck_assert_int_eq(call, STATUS_OK)

struct peer {
    struct interrupt interrupt;
    struct txn *txn;
    int32_t id;

    /* A call that runs on a thread of its own. */
    pthread_t thread;
    enum status (*call)(struct peer *);
    enum status outcome;
};

struct store_fixture {
    char folder[64];
    struct store_options options;
    struct store *store;
    struct peer a, b, c;
    tree_id tree;
};
extern struct store_fixture rig;

/* Tearing down also verifies the store. */
void rig_set_up(void);
void rig_tear_down(void);
void rig_open(void);
void rig_close(void);
/* Leaves the folder as a killed process would, and closed. */
void rig_kill(void);
/* The path of a file in the folder, valid until the next call. */
const char *rig_path(const char *name);

void peer_begin(struct peer *peer, enum isolation isolation);
/* Ends the transaction either way, and waits until a commit is durable. */
enum status peer_commit(struct peer *peer);
/* "-" if there is none, "!" on failure. Valid until the next call. */
const char *peer_get(struct peer *peer, const char *key);
/* All entries as "key=value " each. Valid until the next call. */
const char *peer_scan(struct peer *peer);
enum status peer_insert(struct peer *peer, const char *key, const char *value);
/* Under a statement's snapshot. NULL deletes. */
enum status peer_set(struct peer *peer, const char *key, const char *value);
enum status peer_lock(struct peer *peer, const char *key, enum row_lock lock, enum lock_wait wait);
/* Commits an entry in a transaction of its own. */
void rig_insert(const char *key, const char *value);

/* Returns once the call is waiting for a lock. */
void peer_block(struct peer *peer, enum status (*call)(struct peer *));
bool peer_is_blocked(struct peer *peer);
enum status peer_join(struct peer *peer);
