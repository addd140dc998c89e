/* subcommand_check.c: verifies a data folder that no server is using. */
#include <dirent.h>
#include <stdio.h>

#include "server/subcommand.h"
#include "session/session.h"

static void print_fault(void *context, const char *fault) {
    size_t *count = context;
    ++*count;
    printf("%s\n", fault);
}

/* Opening a missing or empty folder would create a database in it. */
static bool has_files(const char *path) {
    DIR *folder = opendir(path);
    bool found = false;
    for (struct dirent *entry; folder && !found && (entry = readdir(folder));) {
        found = entry->d_name[0] != '.';
    }
    if (folder) {
        closedir(folder);
    }
    return found;
}

enum status subcommand_check(const struct invocation *invocation) {
    const char *folder = invocation->folder;
    if (!has_files(folder)) {
        return status_fail(STATUS_REFUSED, "there is no data to check in \"%s\"", folder);
    }
    struct engine_options options = {
        .folder = folder,
        .defaults = invocation->defaults,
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
