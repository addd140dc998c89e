/* subcommand.h: the things that the loxo program can be asked to do. On failure, each leaves one
 * line for the operator in status_detail. */
#pragma once

#include "commands/settings.h"

/* What the command line said. */
struct invocation {
    const char *folder, *url, *file, *archive, *until; /* each may be NULL */
    bool temporary, port_given;
    struct settings_defaults *defaults;
};

enum status subcommand_serve(const struct invocation *invocation);
enum status subcommand_check(const struct invocation *invocation);
enum status subcommand_backup(const struct invocation *invocation);
enum status subcommand_restore(const struct invocation *invocation);

/* Recovers and verifies a folder, printing each fault. */
enum status subcommand_verify_folder(const char *folder, struct settings_defaults *defaults);
