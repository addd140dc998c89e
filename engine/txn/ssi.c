#include "txn/ssi.h"

#include <stdlib.h>

#include "txn/private.h"
#include "txn/read_set.h"

#define NEVER UINT64_MAX

enum { MAX_COMMITTED = 2048 }; /* beyond this the oldest are folded into the summary */

/* A serializable transaction, kept after its commit while any that overlapped it is running.
 * Times count the commits of serializable transactions. */
struct serial {
    struct serial *next, *previous;
    struct txn *txn;       /* while it runs */
    uint64_t txn_id;       /* zero until it writes */
    uint64_t began;        /* its snapshot sees the commits up to this time */
    uint64_t committed;    /* NEVER while it runs */
    uint64_t earliest_out; /* the first commit, before its own, of a write that it missed */
    bool read_only, wrote, doomed;
    bool unsafe; /* a deferrable one must take another snapshot */
    struct read_set reads;
    struct buffer readers; /* while it runs: the struct serial * that have missed its writes */
};

struct serial_list {
    struct serial *newest, *oldest;
    size_t count;
};

struct ssi {
    pthread_mutex_t mutex;
    uint64_t now;
    struct serial_list running, committed;
    /* Stands for the transactions that were folded into it, as the worst of them in every respect.
     * Its `txn_id` is the highest of theirs; its `committed` is zero while there are none. */
    struct serial summary;
    uint64_t summary_first_commit;
};

static struct ssi *lock_ssi(struct txn *txn) {
    pthread_mutex_lock(&txn->store->ssi->mutex);
    return txn->store->ssi;
}

static enum status unlock_ssi(struct ssi *ssi, enum status status) {
    pthread_mutex_unlock(&ssi->mutex);
    return status;
}

static void list_add(struct serial_list *list, struct serial *serial) {
    serial->previous = NULL;
    serial->next = list->newest;
    *(serial->next ? &serial->next->previous : &list->oldest) = serial;
    list->newest = serial;
    list->count++;
}

static void list_remove(struct serial_list *list, struct serial *serial) {
    *(serial->previous ? &serial->previous->next : &list->newest) = serial->next;
    *(serial->next ? &serial->next->previous : &list->oldest) = serial->previous;
    list->count--;
}

static struct serial **readers_of(const struct serial *writer, size_t *count) {
    *count = writer->readers.len / sizeof(struct serial *);
    return (struct serial **)writer->readers.data;
}

static bool has_reader(const struct serial *writer, const struct serial *reader) {
    size_t count;
    struct serial **readers = readers_of(writer, &count);
    while (count > 0 && readers[count - 1] != reader) {
        count--;
    }
    return count > 0;
}

/* --- Forgetting --- */

/* Frees it. Conflicts that start at it pass to `heir`, or lapse if that is NULL. */
static void forget(struct ssi *ssi, struct serial_list *list, struct serial *serial,
                   struct serial *heir) {
    list_remove(list, serial);
    for (struct serial *writer = ssi->running.newest; writer; writer = writer->next) {
        size_t count;
        struct serial **readers = readers_of(writer, &count);
        for (size_t i = 0; i < count; i++) {
            if (readers[i] == serial && heir && !has_reader(writer, heir)) {
                readers[i] = heir;
            } else if (readers[i] == serial) {
                readers[i] = readers[--count];
                writer->readers.len -= sizeof *readers;
            }
        }
    }
    read_set_clear(&serial->reads);
    buffer_free(&serial->readers);
    free(serial);
}

static void reset_summary(struct ssi *ssi) {
    read_set_clear(&ssi->summary.reads);
    ssi->summary = (struct serial){.earliest_out = NEVER};
    ssi->summary_first_commit = NEVER;
}

static void fold_into_summary(struct ssi *ssi, struct serial *serial) {
    struct serial *summary = &ssi->summary;
    read_set_add_all(&summary->reads, &serial->reads);
    summary->committed = serial->committed;
    summary->txn_id = MAX(summary->txn_id, serial->txn_id);
    summary->earliest_out = MIN(summary->earliest_out, serial->earliest_out);
    ssi->summary_first_commit = MIN(ssi->summary_first_commit, serial->committed);
    forget(ssi, &ssi->committed, serial, summary);
}

static void forget_the_past(struct ssi *ssi) {
    uint64_t oldest_began = ssi->running.oldest ? ssi->running.oldest->began : NEVER;
    while (ssi->committed.oldest && ssi->committed.oldest->committed <= oldest_began) {
        forget(ssi, &ssi->committed, ssi->committed.oldest, NULL);
    }
    if (ssi->summary.committed && ssi->summary.committed <= oldest_began) {
        reset_summary(ssi);
    }
    if (ssi->committed.count > MAX_COMMITTED) {
        fold_into_summary(ssi, ssi->committed.oldest);
    }
}

static void withdraw(struct ssi *ssi, struct txn *txn) {
    forget(ssi, &ssi->running, txn->serial, NULL);
    txn->serial = NULL;
    forget_the_past(ssi);
}

struct ssi *ssi_open(void) {
    struct ssi *ssi = calloc(1, sizeof *ssi);
    if (ssi) {
        pthread_mutex_init(&ssi->mutex, NULL);
        reset_summary(ssi);
    }
    return ssi;
}

void ssi_close(struct ssi *ssi) {
    if (ssi) {
        assert(!ssi->running.count && !ssi->committed.count);
        pthread_mutex_destroy(&ssi->mutex);
        free(ssi);
    }
}

/* --- Beginning --- */

/* Among `other` and the running ones that began before it: one that could yet become a pivot. */
static struct serial *find_threat(struct serial *other) {
    for (; other; other = other->next) {
        if (!other->read_only && !other->doomed) {
            return other;
        }
    }
    return NULL;
}

static enum status enlist(struct ssi *ssi, struct txn *txn) {
    txn_fix_stamp(txn);
    if (txn->mode.read_only && !find_threat(ssi->running.newest)) {
        return STATUS_OK;
    }
    if (!(txn->serial = malloc(sizeof *txn->serial))) {
        return memory_exhausted();
    }
    *txn->serial = (struct serial){.txn = txn,
                                   .txn_id = txn->id,
                                   .began = ssi->now,
                                   .committed = NEVER,
                                   .earliest_out = NEVER,
                                   .read_only = txn->mode.read_only};
    list_add(&ssi->running, txn->serial);
    return STATUS_OK;
}

/* Waits out the writers that were running at the snapshot, and starts over if one spoils it. */
static enum status await_safe_snapshot(struct ssi *ssi, struct txn *txn) {
    enum status status = STATUS_OK;
    while (status == STATUS_OK && txn->serial) {
        bool unsafe = txn->serial->unsafe;
        struct serial *threat = unsafe ? NULL : find_threat(txn->serial->next);
        if (!threat) {
            withdraw(ssi, txn);
            status = unsafe ? enlist(ssi, txn) : STATUS_OK;
            continue;
        }
        status = lock_queue_for_end(txn, threat->txn);
        if (txn->locks.must_wait) {
            pthread_mutex_unlock(&ssi->mutex);
            status = lock_await(txn);
            lock_settle(txn, false);
            pthread_mutex_lock(&ssi->mutex);
        }
    }
    if (txn->serial) {
        withdraw(ssi, txn);
    }
    return status;
}

enum status ssi_begin(struct txn *txn) {
    struct ssi *ssi = lock_ssi(txn);
    enum status status = enlist(ssi, txn);
    if (status == STATUS_OK && txn->mode.read_only && txn->mode.deferrable) {
        status = await_safe_snapshot(ssi, txn);
    }
    return unlock_ssi(ssi, status);
}

void ssi_note_id(struct txn *txn) {
    struct ssi *ssi = lock_ssi(txn);
    txn->serial->txn_id = txn->id;
    unlock_ssi(ssi, STATUS_OK);
}

/* --- Conflicts --- */

/* Whether `first` makes a chain dangerous whose last transaction committed at `last_commit`. */
static bool completes_chain(const struct serial *first, uint64_t last_commit) {
    return last_commit != NEVER && !first->doomed && last_commit <= first->committed &&
           (!first->read_only || last_commit <= first->began);
}

static bool any_reader_completes_chain(const struct serial *pivot, uint64_t last_commit) {
    size_t count;
    struct serial **readers = readers_of(pivot, &count);
    for (size_t i = 0; i < count; i++) {
        if (completes_chain(readers[i], last_commit)) {
            return true;
        }
    }
    return false;
}

static enum status check_not_doomed(const struct serial *serial) {
    return serial->doomed ? STATUS_NOT_SERIALIZABLE : STATUS_OK;
}

/* `writer` is running. Without memory to remember the conflict, it has to go. */
static void add_conflict(struct serial *reader, struct serial *writer) {
    if (reader->doomed || has_reader(writer, reader)) {
        return;
    }
    buffer_append(&writer->readers, &reader, sizeof reader);
    writer->doomed |= writer->readers.failed || completes_chain(reader, writer->earliest_out);
}

static void add_conflict_with_committed(struct serial *reader, const struct serial *writer,
                                        uint64_t committed) {
    reader->earliest_out = MIN(reader->earliest_out, committed);
    reader->doomed |= completes_chain(reader, writer->earliest_out) ||
                      (!reader->read_only && any_reader_completes_chain(reader, committed));
}

enum status ssi_note_key_read(struct txn *txn, tree_id tree, struct slice key) {
    if (!txn->serial) {
        return STATUS_OK; /* The snapshot has outlived the commit. */
    }
    struct ssi *ssi = lock_ssi(txn);
    read_set_add_key(&txn->serial->reads, tree, key);
    return unlock_ssi(ssi, check_not_doomed(txn->serial));
}

enum status ssi_note_range_read(struct txn *txn, tree_id tree, struct slice lower,
                                struct slice upper) {
    if (!txn->serial) {
        return STATUS_OK;
    }
    struct ssi *ssi = lock_ssi(txn);
    read_set_add_range(&txn->serial->reads, tree, lower, upper);
    return unlock_ssi(ssi, check_not_doomed(txn->serial));
}

static struct serial *find_writer(const struct serial_list *list, uint64_t id, uint64_t after) {
    struct serial *serial = list->newest;
    while (serial && serial->committed > after && serial->txn_id != id) {
        serial = serial->next;
    }
    return serial && serial->committed > after ? serial : NULL;
}

enum status ssi_note_missed_write(struct txn *txn, uint64_t writer_id) {
    struct serial *self = txn->serial, *writer;
    if (!self) {
        return STATUS_OK;
    }
    struct ssi *ssi = lock_ssi(txn);
    if ((writer = find_writer(&ssi->running, writer_id, 0))) {
        add_conflict(self, writer);
    } else if ((writer = find_writer(&ssi->committed, writer_id, self->began))) {
        add_conflict_with_committed(self, writer, writer->committed);
    } else if (ssi->summary.committed > self->began && writer_id <= ssi->summary.txn_id) {
        add_conflict_with_committed(self, &ssi->summary,
                                    MAX(ssi->summary_first_commit, self->began + 1));
    }
    return unlock_ssi(ssi, check_not_doomed(self));
}

/* Goes through `reader` and those after it in its list, as far as they overlap the writer. */
static void find_readers(struct serial *reader, struct serial *writer, tree_id tree,
                         struct slice first, struct slice last) {
    for (; reader && reader->committed > writer->began; reader = reader->next) {
        if (reader != writer && read_set_overlaps(&reader->reads, tree, first, last)) {
            add_conflict(reader, writer);
        }
    }
}

enum status ssi_note_write(struct txn *txn, tree_id tree, struct slice first, struct slice last) {
    struct ssi *ssi = lock_ssi(txn);
    struct serial *self = txn->serial;
    self->wrote = true;
    find_readers(ssi->running.newest, self, tree, first, last);
    find_readers(ssi->committed.newest, self, tree, first, last);
    find_readers(&ssi->summary, self, tree, first, last);
    return unlock_ssi(ssi, check_not_doomed(self));
}

static void widen_reads(struct serial *reader, const struct serial *except, tree_id tree) {
    for (; reader; reader = reader->next) {
        reader->reads.everything |=
            reader != except &&
            read_set_overlaps(&reader->reads, tree, SLICE(""), (struct slice){0});
    }
}

void ssi_note_drop(struct txn *txn, tree_id tree) {
    struct ssi *ssi = lock_ssi(txn);
    widen_reads(ssi->running.newest, txn->serial, tree);
    widen_reads(ssi->committed.newest, NULL, tree);
    widen_reads(&ssi->summary, NULL, tree);
    unlock_ssi(ssi, STATUS_OK);
}

/* --- Ending --- */

enum status ssi_begin_commit(struct txn *txn) {
    struct ssi *ssi = lock_ssi(txn);
    return txn->serial->doomed ? unlock_ssi(ssi, STATUS_NOT_SERIALIZABLE) : STATUS_OK;
}

/* The committing transaction is the `last` of any chain that leads to it. */
static void doom_pivots(struct serial *self) {
    size_t count;
    struct serial **pivots = readers_of(self, &count);
    for (size_t i = 0; i < count; i++) {
        struct serial *pivot = pivots[i];
        if (pivot->committed == NEVER) {
            pivot->earliest_out = MIN(pivot->earliest_out, self->committed);
            pivot->doomed |= any_reader_completes_chain(pivot, self->committed);
        }
    }
    buffer_free(&self->readers);
}

void ssi_end_commit(struct txn *txn) {
    struct ssi *ssi = txn->store->ssi;
    struct serial *self = txn->serial;
    self->committed = ++ssi->now;
    self->read_only = !self->wrote;
    self->txn = NULL;
    txn->serial = NULL;
    doom_pivots(self);
    list_remove(&ssi->running, self);
    list_add(&ssi->committed, self);
    for (struct serial *other = ssi->running.newest; other && self->wrote; other = other->next) {
        other->unsafe |= self->earliest_out <= other->began;
    }
    forget_the_past(ssi);
    unlock_ssi(ssi, STATUS_OK);
}

void ssi_abort(struct txn *txn) {
    struct ssi *ssi = lock_ssi(txn);
    withdraw(ssi, txn);
    unlock_ssi(ssi, STATUS_OK);
}
