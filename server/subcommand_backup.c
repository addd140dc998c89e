/* subcommand_backup.c: fetches a backup as an ordinary client, and verifies it on its way to the
 * file. libpq is loaded only here, so that a server does not carry it. */
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <libgen.h>
#include <libpq-fe.h>
#include <limits.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "server/progress.h"
#include "server/subcommand.h"
#include "storage/failure.h"
#include "txn/backup.h"

#define LIBPQ_FUNCTIONS(EACH)                                                                      \
    EACH(PQconnectdbParams)                                                                        \
    EACH(PQstatus)                                                                                 \
    EACH(PQerrorMessage)                                                                           \
    EACH(PQexecParams)                                                                             \
    EACH(PQresultStatus)                                                                           \
    EACH(PQntuples)                                                                                \
    EACH(PQgetvalue)                                                                               \
    EACH(PQgetlength)                                                                              \
    EACH(PQclear)                                                                                  \
    EACH(PQfinish)

struct download {
    struct backup_reader reader;
#define DECLARE(name) __typeof__(name) *name;
    LIBPQ_FUNCTIONS(DECLARE)
    PGconn *connection;
    PGresult *result;
    struct slice unread; /* of the result's piece */
    FILE *out;
};

static enum status load_libpq(struct download *download) {
    void *library = dlopen("libpq.so.5", RTLD_NOW | RTLD_LOCAL);
    bool loaded = library != NULL;
#define LOAD(name) loaded = loaded && (download->name = dlsym(library, #name));
    LIBPQ_FUNCTIONS(LOAD)
    return loaded ? STATUS_OK : status_fail(STATUS_REFUSED, "a backup needs libpq: %s", dlerror());
}

static enum status connection_failure(const struct download *download) {
    const char *message = download->PQerrorMessage(download->connection);
    return status_fail(STATUS_IO, "%.*s", (int)strcspn(message, "\n"), message);
}

static enum status write_failure(void) {
    return status_fail(STATUS_IO, "could not write the backup: %s", strerror(errno));
}

/* Leaves nothing unread at the end of the stream. */
static enum status fetch_piece(struct download *download) {
    enum { BINARY = 1 };
    download->PQclear(download->result);
    PGresult *result = download->result =
        download->PQexecParams(download->connection, "SELECT pg_catalog.loxo_backup_read()", 0,
                               NULL, NULL, NULL, NULL, BINARY);
    if (download->PQresultStatus(result) != PGRES_TUPLES_OK || download->PQntuples(result) != 1) {
        return connection_failure(download);
    }
    struct slice piece = download->unread =
        slice_of(download->PQgetvalue(result, 0, 0), (size_t)download->PQgetlength(result, 0, 0));
    return fwrite(piece.data, 1, piece.len, download->out) == piece.len ? STATUS_OK
                                                                        : write_failure();
}

static enum status fill(struct backup_reader *reader, char *to, size_t *count) {
    struct download *download = CONTAINER_OF(reader, struct download, reader);
    size_t wanted = *count, part = 1;
    for (*count = 0; *count < wanted && part; *count += part) {
        RETURN_IF_FAILED(download->unread.len ? STATUS_OK : fetch_piece(download));
        part = MIN(wanted - *count, download->unread.len);
        memcpy(to + *count, download->unread.data, part);
        download->unread = slice_skip(download->unread, part);
    }
    return STATUS_OK;
}

static enum status copy_stream(struct download *download, FILE *out) {
    struct backup_reader *reader = &download->reader;
    struct progress progress = {"backing up"};
    enum status status = STATUS_OK;
    download->out = out;
    while (reader->block.kind != BACKUP_END && (status = backup_next_block(reader)) == STATUS_OK) {
        progress_update(&progress, reader->offset, reader->head.stream_bytes);
    }
    progress_finish(&progress);
    return status == STATUS_OK && fflush(out) != 0 ? write_failure() : status;
}

/* Where the folder cannot be read, the name becomes durable in the system's own time. */
static void sync_folder_of(char *path) {
    int folder = open(dirname(path), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder >= 0) {
        fsync(folder);
        close(folder);
    }
}

/* The file gets its name only once it is whole and durable. */
static enum status copy_to_file(struct download *download, const char *path) {
    char draft[PATH_MAX];
    snprintf(draft, sizeof draft, "%s.partial-XXXXXX", path);
    int file = mkostemp(draft, O_CLOEXEC);
    FILE *out = file < 0 ? NULL : fdopen(file, "w");
    if (!out) {
        return status_fail(STATUS_IO, "could not create \"%s\": %s", path, strerror(errno));
    }
    enum status status = copy_stream(download, out);
    if (status == STATUS_OK && (fsync(file) != 0 || rename(draft, path) != 0)) {
        status = write_failure();
    }
    fclose(out);
    if (status == STATUS_OK) {
        sync_folder_of(draft);
    } else {
        unlink(draft);
    }
    return status;
}

enum status subcommand_backup(const struct invocation *invocation) {
    bool is_piped = strcmp(invocation->file, "-") == 0;
    if (is_piped ? isatty(STDOUT_FILENO) : access(invocation->file, F_OK) == 0) {
        return is_piped ? status_fail(STATUS_REFUSED, "a backup does not belong on a terminal")
                        : status_fail(STATUS_REFUSED, "\"%s\" already exists", invocation->file);
    }
    struct download download = {.reader.fill = fill};
    RETURN_IF_FAILED(load_libpq(&download));
    download.connection = download.PQconnectdbParams(
        (const char *const[]){"fallback_application_name", "dbname", NULL},
        (const char *const[]){"loxo backup", invocation->url, NULL}, true);
    enum status status = download.PQstatus(download.connection) != CONNECTION_OK
                             ? connection_failure(&download)
                         : is_piped ? copy_stream(&download, stdout)
                                    : copy_to_file(&download, invocation->file);
    download.PQclear(download.result);
    download.PQfinish(download.connection);
    buffer_free(&download.reader.payload);
    return status;
}
