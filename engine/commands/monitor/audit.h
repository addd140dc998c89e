/* audit.h: the audit log, which has logins, and statements that define objects or grant rights. */
#pragma once

#include "commands/command.h"

/* Runs a command, and logs its outcome if it is of such a kind. */
void audit_run_command(const struct command_def *def, struct command *command);
/* From any thread. `link` may be NULL. */
void audit_refused_login(const struct instance *instance, const struct client_link *link,
                         const char *user, const char *database, const char *sqlstate);
