/* transaction.c: BEGIN, COMMIT, ROLLBACK, savepoints and CHECKPOINT. */
#include "catalog/privilege.h"
#include "commands/settings.h"
#include "commands/statement.h"

static void warn(struct query *query, const char *sqlstate, const char *message) {
    err_notice(query, (struct error){sqlstate, .severity = SEVERITY_WARNING}, "%s", message);
}

static void require_block(struct query *query, const char *what) {
    if (query->client->block == BLOCK_IMPLICIT) {
        err_raise(query, SQLSTATE_NO_ACTIVE_SQL_TRANSACTION,
                  "%s can only be used in transaction blocks", what);
    }
}

static void begin(struct query *query, const struct ast_transaction *statement) {
    struct client *client = query->client;
    if (client->block == BLOCK_EXPLICIT) {
        warn(query, SQLSTATE_ACTIVE_SQL_TRANSACTION, "there is already a transaction in progress");
    }
    if (statement->modes.count > 0) {
        settings_set_modes(query, statement->modes);
    }
    client->block = BLOCK_EXPLICIT;
}

static void end(struct command *command, bool commit) {
    struct query *query = command->query;
    struct client *client = query->client;
    bool chain = command->ast->transaction->chain;
    if (chain) {
        require_block(query, commit ? "COMMIT AND CHAIN" : "ROLLBACK AND CHAIN");
    } else if (client->block == BLOCK_IMPLICIT) {
        warn(query, SQLSTATE_NO_ACTIVE_SQL_TRANSACTION, "there is no transaction in progress");
    }
    if (client->block == BLOCK_FAILED) {
        commit = false;
        command->tag = "ROLLBACK";
    }
    if (!commit && !client_can_fail_quickly(client)) {
        query_require_worker(query);
    }
    client->block = BLOCK_IMPLICIT; /* A commit that fails ends the transaction all the same. */
    if (chain) {
        client_restart_transaction(query, commit, true);
        client->block = BLOCK_EXPLICIT;
    } else {
        (commit ? client_commit : client_rollback)(query);
    }
}

/* How many savepoints there are up to and including the latest of that name. */
static uint32_t find_savepoint(struct query *query, const char *name) {
    struct savepoint_list savepoints = query->client->savepoints;
    for (uint32_t count = savepoints.count; count > 0; count--) {
        if (strcmp(savepoints.items[count - 1].name, name) == 0) {
            return count;
        }
    }
    err_raise(query, SQLSTATE_INVALID_SAVEPOINT_SPECIFICATION, "savepoint \"%s\" does not exist",
              name);
}

static void add_savepoint(struct query *query, const char *name) {
    struct client *client = query->client;
    require_block(query, "SAVEPOINT");
    struct savepoint savepoint = client_savepoint(query);
    savepoint.name = arena_strdup(client->transaction_arena, name);
    list_push(client->transaction_arena, &client->savepoints, savepoint);
}

static void release_savepoint(struct query *query, const char *name) {
    struct client *client = query->client;
    require_block(query, "RELEASE SAVEPOINT");
    client->savepoints.count = find_savepoint(query, name) - 1;
    client->mode.read_only = client->savepoints.items[client->savepoints.count].read_only;
}

static void roll_back_to_savepoint(struct query *query, const char *name) {
    struct client *client = query->client;
    require_block(query, "ROLLBACK TO SAVEPOINT");
    uint32_t count = find_savepoint(query, name);
    if (!txn_rollback_is_quick(query->txn, client->savepoints.items[count - 1].txn)) {
        query_require_worker(query);
    }
    client->savepoints.count = count;
    client_rollback_to(query, &list_last(client->savepoints));
    client->block = BLOCK_EXPLICIT;
}

static void control_transaction(struct command *command) {
    struct query *query = command->query;
    const struct ast_transaction *statement = command->ast->transaction;
    if (!command->is_top_level) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s is not allowed in a function",
                  command->tag);
    }
    switch (statement->kind) {
    case AST_BEGIN:
    case AST_START_TRANSACTION:
        begin(query, statement);
        break;
    case AST_COMMIT:
    case AST_ROLLBACK:
        end(command, statement->kind == AST_COMMIT);
        break;
    case AST_SAVEPOINT:
        add_savepoint(query, statement->savepoint);
        break;
    case AST_RELEASE:
        release_savepoint(query, statement->savepoint);
        break;
    case AST_ROLLBACK_TO:
        roll_back_to_savepoint(query, statement->savepoint);
        break;
    }
}

COMMAND(AST_TRANSACTION, control_transaction, COMMAND_QUICK | COMMAND_NO_SNAPSHOT);

static void checkpoint(struct command *command) {
    struct query *query = command->query;
    if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "must be superuser or have privileges of pg_checkpoint to do CHECKPOINT");
    }
    query_check_status(query, store_checkpoint(txn_store(query->txn)));
}

COMMAND(AST_CHECKPOINT, checkpoint, COMMAND_NO_SNAPSHOT);
