/* subcommand_restore.c: unpacks a backup and the archived log into a new folder, and then recovers
 * and verifies it as `loxo check` would. */
#include <errno.h>
#include <stdio.h>

#include "base/clock.h"
#include "server/progress.h"
#include "server/subcommand.h"
#include "storage/failure.h"
#include "txn/backup.h"

struct restoration {
    struct restore_options options;
    struct backup_reader reader;
    FILE *in;
    struct progress unpacking, fetching;
};

/* --- Times --- */

struct time_text {
    char text[64];
};

static struct time_text format_time(int64_t timestamp_us) {
    struct time_text shown = {""};
    struct tm fields;
    time_t seconds = timestamp_us / 1000000 + CLOCK_UNIX_TO_SQL_EPOCH_SECONDS;
    size_t len = gmtime_r(&seconds, &fields)
                     ? strftime(shown.text, sizeof shown.text, "%Y-%m-%d %H:%M:%S", &fields)
                     : 0;
    snprintf(shown.text + len, sizeof shown.text - len, ".%06d+00", (int)(timestamp_us % 1000000));
    return shown;
}

struct time_reading {
    const char *text;
    int64_t us;
};

static void read_time(struct query *query, void *context) {
    struct time_reading *reading = context;
    reading->us =
        type_input(query, &type_timestamptz, slice_of_string(reading->text), TYPMOD_NONE).i64;
}

/* As SQL reads a timestamptz. */
static enum status parse_time(const char *text, int64_t *us) {
    struct time_reading reading = {text};
    struct query query = {arena_create(0), &(struct settings){0}, .interrupt.may_block = true,
                          .transaction_start_us = clock_timestamp_us()};
    if (!query.arena) {
        return status_fail(STATUS_NO_MEMORY, "out of memory");
    }
    enum status status = query_try(&query, read_time, &reading)
                             ? STATUS_OK
                             : status_fail(STATUS_REFUSED, "--until: %s", query.error.message);
    query_clear_error(&query);
    arena_destroy(query.arena);
    *us = reading.us;
    return status;
}

static enum status refuse_time(const struct restore_options *options) {
    return status_fail(STATUS_REFUSED,
                       options->until_us < options->reached_us
                           ? "that time is before the backup, which was taken at %s"
                           : "the archive has no commit after that time, so it may be incomplete; "
                             "without --until it is restored to %s",
                       format_time(options->reached_us).text);
}

/* --- Unpacking --- */

static enum status fill(struct backup_reader *reader, char *to, size_t *count) {
    struct restoration *restoration = CONTAINER_OF(reader, struct restoration, reader);
    if (reader->offset) {
        progress_update(&restoration->unpacking, reader->offset, reader->head.stream_bytes);
    }
    *count = fread(to, 1, *count, restoration->in);
    return ferror(restoration->in)
               ? status_fail(STATUS_IO, "could not read the backup: %s", strerror(errno))
               : STATUS_OK;
}

static void show_log_progress(struct restore_options *options, uint64_t bytes) {
    struct restoration *restoration = CONTAINER_OF(options, struct restoration, options);
    progress_finish(&restoration->unpacking);
    progress_update(&restoration->fetching, bytes, 0);
}

static enum status unpack(struct restoration *restoration, const char *folder) {
    struct restore_options *options = &restoration->options;
    RETURN_IF_FAILED(disk_attach(folder, &options->disk));
    enum status status = store_restore(options);
    progress_finish(&restoration->unpacking);
    progress_finish(&restoration->fetching);
    disk_detach(options->disk);
    buffer_free(&restoration->reader.payload);
    return status == STATUS_NOT_FOUND ? refuse_time(options) : status;
}

enum status subcommand_restore(const struct invocation *invocation) {
    struct restoration restoration = {
        .options = {.backup = &restoration.reader,
                    .archive_folder = invocation->archive,
                    .until_us = RESTORE_EVERYTHING,
                    .log_progress = show_log_progress},
        .reader.fill = fill,
        .unpacking = {"reading the backup"},
        .fetching = {"reading the archived log"},
    };
    if (invocation->until) {
        RETURN_IF_FAILED(parse_time(invocation->until, &restoration.options.until_us));
    }
    restoration.in = strcmp(invocation->file, "-") == 0 ? stdin : fopen(invocation->file, "re");
    if (!restoration.in) {
        return status_fail(STATUS_IO, "could not open \"%s\": %s", invocation->file,
                           strerror(errno));
    }
    enum status status = unpack(&restoration, invocation->folder);
    fclose(restoration.in);
    RETURN_IF_FAILED(status);
    fputs("replaying the log and verifying the result\n", stderr);
    RETURN_IF_FAILED(subcommand_verify_folder(invocation->folder, invocation->defaults));
    printf("restored to %s\n", format_time(restoration.options.reached_us).text);
    return STATUS_OK;
}
