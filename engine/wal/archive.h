/* archive.h: a second copy of the log, which is never discarded. It is the same segment files, in
 * a folder of the archive that is named by the store's identity in 16 hexadecimal digits.
 *   A1. A checkpoint becomes current only once the archive has the log up to its cut. So after a
 *       crash archiving starts again from there, and the log that it needs is still at hand.
 *   A2. Only what is durable is copied, so copying it twice changes nothing.
 * Threads: any may call. */
#pragma once

#include "wal/segments.h"

struct archive;

/* Creates what is missing of `folder`. Copying starts at `lsn`. */
enum status archive_open(const char *folder, const struct wal_options *log, uint64_t lsn,
                         struct archive **archive);
void archive_close(struct archive *archive);
/* Returns once the archive durably has the log up to `durable_lsn`. */
enum status archive_catch_up(struct archive *archive, uint64_t durable_lsn);

/* segments_scan on the archive of the store that `log` describes, whose `disk` is not used. */
enum status archive_scan(const char *folder, struct wal_options log, uint64_t lsn,
                         frame_visitor *visit, void *context);
