/* store.h: a data folder, open: the page store, the log, and the transactions on top of them.
 *   S1. After a crash the store holds every commit that was durable, whole, and nothing of any
 *       transaction that had not committed.
 *   S2. After a failed sync of the log nothing more becomes durable.
 * Threads: any may call; a store runs its own for the log, checkpoints and purging. */
#pragma once

#include "base/slice.h"
#include "base/status.h"

enum durability {
    DURABILITY_BALANCED,    /* commits share a sync */
    DURABILITY_STRICT,      /* a sync for each commit */
    DURABILITY_PERFORMANCE, /* no commit waits; a crash may lose the latest, never part of one */
};

struct store_options {
    const char *folder;
    struct disk *disk;           /* NULL for the real file system */
    size_t buffer_bytes;         /* the cap on the buffer pool, which takes memory as it needs it */
    size_t checkpoint_log_bytes; /* a checkpoint starts when this much log has been written */
    enum durability durability;
    const char *archive_folder; /* where to keep a copy of the log (wal/archive.h), or NULL */

    /* For simulations. */
    size_t log_segment_bytes; /* zero for the usual; the same each time a folder is opened */
    bool without_threads;     /* nothing happens unless it is called for: see store_tidy */
};

struct store;

/* Creates the store in a missing or empty folder, or opens it and recovers. */
enum status store_open(const struct store_options *options, struct store **store);
/* Every transaction must have been closed. Ends with a checkpoint, and frees the store regardless.
 */
enum status store_close(struct store *store);
/* Returns once a checkpoint that covers everything committed so far is current. */
enum status store_checkpoint(struct store *store);
/* Does at once what the background would: purges all that no snapshot needs. */
enum status store_tidy(struct store *store);

/* Positions in the log (LSNs) only grow. Zero is always durable. */
uint64_t store_durable_lsn(const struct store *store);
/* STATUS_OK unless S2 has come into force. */
enum status store_log_health(const struct store *store);
/* Commits and dependencies become durable unasked, so waiting for the listener is as good. */
enum status store_wait_durable(struct store *store, uint64_t lsn);
/* `listener` runs on the log's thread whenever store_durable_lsn or store_log_health has changed.
 * NULL removes it, and returns only when no call is in progress. */
void store_on_durable(struct store *store, void (*listener)(void *context), void *context);

/* A file for one query's overflow: not logged, and gone when closed or after a crash. */
struct scratch_file;
enum status scratch_open(struct store *store, struct scratch_file **file);
enum status scratch_write(struct scratch_file *file, uint64_t offset, struct slice bytes);
enum status scratch_read(struct scratch_file *file, uint64_t offset, void *to, size_t count);
void scratch_close(struct scratch_file *file);

/* Verifies checksums, tree structure and space accounting of a store with no transaction running.
 * Calls `report` for each fault, and returns STATUS_CORRUPT if there was one. */
enum status store_check(struct store *store, void (*report)(void *context, const char *fault),
                        void *context);
