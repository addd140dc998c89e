/* subcommand.h: the things that the loxo program can be asked to do. On failure, each leaves one
 * line for the operator in status_detail. */
#pragma once

#include "commands/settings.h"

/* What the command line said. */
struct invocation {
    const char *folder; /* or NULL */
    bool temporary, port_given;
    struct settings_defaults *defaults;
};

enum status subcommand_serve(const struct invocation *invocation);
enum status subcommand_check(const struct invocation *invocation);
