#include "commands/restricted.h"

#include "commands/ddl/ddl.h"
#include "commands/settings.h"

/* Its state is how many are running. */
static const struct client_module module = {sizeof(uint32_t)};

struct operation {
    uint32_t owner;
    void (*body)(struct query *, void *);
    void *context;
};

static void run_as_owner(struct query *query, void *context) {
    const struct operation *operation = context;
    ddl_run_as(query, operation->owner, operation->body, operation->context);
}

void restricted_run(struct query *query, uint32_t owner, void (*body)(struct query *, void *),
                    void *context) {
    uint32_t *depth = client_state(query, &module);
    uint32_t level = settings_push(query, (struct name_list){0});
    ++*depth;
    bool succeeded = query_try(query, run_as_owner, &(struct operation){owner, body, context});
    --*depth;
    settings_pop(query, level);
    if (!succeeded) {
        err_throw(query, &query->error);
    }
}

bool restricted_is_running(struct query *query) {
    return query->client->definer_depth > 0 && *(uint32_t *)client_state(query, &module) > 0;
}

void restricted_refuse(struct query *query, const char *action) {
    if (restricted_is_running(query)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "cannot %s within security-restricted operation", action);
    }
}

void restricted_check_command(struct query *query, const struct ast_statement *ast) {
    if (!restricted_is_running(query)) {
        return;
    }
    switch (ast->kind) {
    case AST_DECLARE_CURSOR:
        if (ast->declare_cursor->hold) {
            restricted_refuse(query, "create a cursor WITH HOLD");
        }
        break;
    case AST_PREPARE:
    case AST_DEALLOCATE:
    case AST_CLOSE:
    case AST_LISTEN:
    case AST_UNLISTEN:
    case AST_DISCARD:
        restricted_refuse(query, query_format(query, "execute %s", ast_command_tag(ast)));
        break;
    default:
        break;
    }
}
