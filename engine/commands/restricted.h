/* restricted.h: runs an object's own code, such as an index's expression or a materialized view's
 * query, on behalf of whoever maintains it. The maintainer may be a superuser who does not trust
 * the owner, so the code runs as the owner and can leave nothing behind that would act later with
 * the maintainer's rights: no role, setting, temporary table, held cursor or deferred trigger. */
#pragma once

#include "commands/command.h"

void restricted_run(struct query *query, uint32_t owner, void (*body)(struct query *, void *),
                    void *context);
bool restricted_is_running(struct query *query);
/* Raises 42501 "cannot <action> within security-restricted operation" if one is running. */
void restricted_refuse(struct query *query, const char *action);
/* The same for a command that changes what the connection holds. */
void restricted_check_command(struct query *query, const struct ast_statement *ast);
