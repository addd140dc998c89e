#include "tests/unit/store_fixture.h"

#include <dirent.h>
#include <fcntl.h>
#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

struct store_fixture rig;

static struct peer *const peers[] = {&rig.a, &rig.b, &rig.c};

const char *rig_path(const char *name) {
    static char path[512];
    snprintf(path, sizeof path, "%s/%s", rig.folder, name);
    return path;
}

void rig_open(void) {
    enum status status = store_open(&rig.options, &rig.store);
    ck_assert_msg(status == STATUS_OK, "%s", status_detail());
    for (size_t i = 0; i < COUNT_OF(peers); i++) {
        *peers[i] = (struct peer){.interrupt.may_block = true, .id = (int32_t)i + 1};
        ck_ok(txn_open(rig.store, &peers[i]->interrupt, peers[i]->id, &peers[i]->txn));
    }
}

static void fail_on_fault(void *context, const char *fault) { ck_abort_msg("%s", fault); }

void rig_close(void) {
    for (size_t i = 0; i < COUNT_OF(peers); i++) {
        txn_rollback(peers[i]->txn);
        txn_close(peers[i]->txn);
    }
    ck_ok(store_check(rig.store, fail_on_fault, NULL));
    ck_ok(store_close(rig.store));
    rig.store = NULL;
}

static void make_folder(char *folder) {
    strcpy(folder, "/tmp/loxo-store-test-XXXXXX");
    ck_assert_ptr_nonnull(mkdtemp(folder));
}

static void copy_file(int from_folder, const char *name, const char *to_folder) {
    char path[512], bytes[1 << 16];
    snprintf(path, sizeof path, "%s/%s", to_folder, name);
    int from = openat(from_folder, name, O_RDONLY), to = open(path, O_WRONLY | O_CREAT, 0600);
    for (ssize_t count; (count = read(from, bytes, sizeof bytes)) > 0;) {
        ck_assert_int_eq(write(to, bytes, (size_t)count), count);
    }
    close(from);
    close(to);
}

/* Copies its files to `to_folder`, or removes them and the folder if that is NULL. */
static void sweep_folder(const char *to_folder) {
    DIR *folder = opendir(rig.folder);
    for (struct dirent *entry; (entry = readdir(folder));) {
        if (entry->d_name[0] != '.' && to_folder) {
            copy_file(dirfd(folder), entry->d_name, to_folder);
        } else if (entry->d_name[0] != '.') {
            unlinkat(dirfd(folder), entry->d_name, 0);
        }
    }
    closedir(folder);
    if (!to_folder) {
        rmdir(rig.folder);
    }
}

void rig_kill(void) {
    char copy[sizeof rig.folder];
    make_folder(copy);
    sweep_folder(copy);
    rig_close();
    sweep_folder(NULL);
    strcpy(rig.folder, copy);
}

void rig_set_up(void) {
    make_folder(rig.folder);
    rig.options = (struct store_options){
        .folder = rig.folder, .buffer_bytes = 1 << 20, .without_threads = true};
    rig_open();
    peer_begin(&rig.a, ISOLATION_READ_COMMITTED);
    ck_ok(tree_create(rig.a.txn, &rig.tree));
    ck_ok(peer_commit(&rig.a));
}

void rig_tear_down(void) {
    if (rig.store) {
        rig_close();
    }
    sweep_folder(NULL);
}

void peer_begin(struct peer *peer, enum isolation isolation) {
    txn_begin(peer->txn, (struct txn_mode){isolation});
}

enum status peer_commit(struct peer *peer) {
    uint64_t lsn;
    enum status status = txn_commit(peer->txn, true, &lsn);
    if (status != STATUS_OK) {
        txn_rollback(peer->txn);
        return status;
    }
    txn_finish(peer->txn);
    return store_wait_durable(rig.store, lsn);
}

const char *peer_get(struct peer *peer, const char *key) {
    static _Thread_local char space[TREE_MAX_ENTRY_BYTES + 1];
    struct snapshot snapshot;
    struct slice value = {0};
    ck_ok(txn_take_snapshot(peer->txn, SNAPSHOT_STATEMENT, &snapshot));
    enum status status =
        tree_get(peer->txn, &snapshot, rig.tree, slice_of_string(key), space, &value);
    txn_release_snapshot(peer->txn, &snapshot);
    space[value.len] = '\0';
    return status == STATUS_OK ? space : status == STATUS_NOT_FOUND ? "-" : "!";
}

const char *peer_scan(struct peer *peer) {
    static char text[1024];
    char space[TREE_MAX_ENTRY_BYTES];
    struct snapshot snapshot;
    ck_ok(txn_take_snapshot(peer->txn, SNAPSHOT_STATEMENT, &snapshot));
    struct tree_scan scan = {.tree = rig.tree, .snapshot = &snapshot};
    size_t len = text[0] = 0;
    for (tree_scan_start(&scan); !scan.finished;) {
        struct tree_entry entry;
        uint32_t count = 1;
        ck_ok(tree_scan_next(peer->txn, &scan, space, sizeof space, &entry, &count));
        if (count) {
            len += (size_t)snprintf(text + len, sizeof text - len, "%.*s=%.*s ",
                                    SLICE_ARG(entry.key), SLICE_ARG(entry.value));
        }
    }
    txn_release_snapshot(peer->txn, &snapshot);
    return text;
}

enum status peer_insert(struct peer *peer, const char *key, const char *value) {
    struct tree_entry entry = {slice_of_string(key), slice_of_string(value)};
    return tree_insert(peer->txn, rig.tree, entry, 0);
}

enum status peer_set(struct peer *peer, const char *key, const char *value) {
    struct snapshot snapshot;
    ck_ok(txn_take_snapshot(peer->txn, SNAPSHOT_STATEMENT, &snapshot));
    struct tree_target target = {rig.tree, slice_of_string(key), &snapshot, ROW_LOCK_NO_KEY_UPDATE};
    enum status status = value ? tree_replace(peer->txn, &target, slice_of_string(value))
                               : tree_delete(peer->txn, &target);
    txn_release_snapshot(peer->txn, &snapshot);
    return status;
}

enum status peer_lock(struct peer *peer, const char *key, enum row_lock lock, enum lock_wait wait) {
    struct snapshot snapshot;
    ck_ok(txn_take_snapshot(peer->txn, SNAPSHOT_STATEMENT, &snapshot));
    struct tree_target target = {rig.tree, slice_of_string(key), &snapshot, lock, wait};
    enum status status = tree_lock(peer->txn, &target);
    txn_release_snapshot(peer->txn, &snapshot);
    return status;
}

void rig_insert(const char *key, const char *value) {
    peer_begin(&rig.c, ISOLATION_READ_COMMITTED);
    ck_ok(peer_insert(&rig.c, key, value));
    ck_ok(peer_commit(&rig.c));
}

static void note_blocker(void *blocked, int32_t blocker_id) { *(bool *)blocked = true; }

bool peer_is_blocked(struct peer *peer) {
    bool blocked = false;
    lock_visit_blockers(rig.store, peer->id, note_blocker, &blocked);
    return blocked;
}

static void *run_call(void *context) {
    struct peer *peer = context;
    peer->outcome = peer->call(peer);
    return NULL;
}

void peer_block(struct peer *peer, enum status (*call)(struct peer *)) {
    peer->call = call;
    ck_assert_int_eq(pthread_create(&peer->thread, NULL, run_call, peer), 0);
    while (!peer_is_blocked(peer)) {
        if (pthread_tryjoin_np(peer->thread, NULL) == 0) {
            ck_abort_msg("the call ended with status %d instead of waiting", peer->outcome);
        }
        sched_yield();
    }
}

enum status peer_join(struct peer *peer) {
    pthread_join(peer->thread, NULL);
    return peer->outcome;
}
