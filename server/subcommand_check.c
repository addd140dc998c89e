/* subcommand_check.c: verifies a data folder that no server is using. */
#include <errno.h>
#include <limits.h>
#include <stdio.h>
#include <unistd.h>

#include "server/subcommand.h"
#include "session/session.h"
#include "storage/extent.h"

static void print_fault(void *context, const char *fault) {
    size_t *count = context;
    ++*count;
    printf("%s\n", fault);
}

/* Opening a folder that has none would create a database in it. */
static bool has_data(const char *folder) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, "%s/" EXTENT_FILE_NAME, folder);
    return access(path, F_OK) == 0 || (errno != ENOENT && errno != ENOTDIR);
}

enum status subcommand_verify_folder(const char *folder, struct settings_defaults *defaults) {
    struct engine_options options = {
        .folder = folder,
        .defaults = defaults,
        .seed = {.user = "postgres", .database = "postgres"},
    };
    struct instance *engine;
    bool created;
    enum status status = engine_open(&options, &created, &engine);
    if (status != STATUS_OK) {
        return status;
    }
    size_t fault_count = 0;
    status = engine_check(engine, print_fault, &fault_count);
    enum status closed = engine_close(engine);
    if (fault_count > 0) {
        return status_fail(STATUS_CORRUPT, "\"%s\" is damaged: %zu %s found", folder, fault_count,
                           fault_count == 1 ? "fault" : "faults");
    }
    if (status == STATUS_OK && closed == STATUS_OK) {
        printf("no faults found in \"%s\"\n", folder);
    }
    return status != STATUS_OK ? status : closed;
}

enum status subcommand_check(const struct invocation *invocation) {
    const char *folder = invocation->folder;
    if (!has_data(folder)) {
        return status_fail(STATUS_REFUSED, "there is no data to check in \"%s\"", folder);
    }
    enum status status = settings_defaults_load(invocation->defaults, folder);
    return status == STATUS_OK ? subcommand_verify_folder(folder, invocation->defaults) : status;
}
