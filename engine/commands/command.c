#include "commands/command.h"

#include "commands/statement.h"
#include "exec/spool.h"

static const struct command_def *commands[AST_COMMENT + 1];

void command_register(enum ast_kind kind, const struct command_def *def) {
    assert(kind < COUNT_OF(commands) && !commands[kind]);
    commands[kind] = def;
}

const struct command_def *command_find(struct query *query, const struct ast_statement *ast) {
    if (!commands[ast->kind]) {
        err_raise_unsupported(query, "%s", ast_command_tag(ast));
    }
    return commands[ast->kind];
}

void command_run_nested(struct command *outer, const struct ast_statement *ast) {
    struct command command = {outer->query, ast, outer->bind_options, outer->parameters,
                              .tag = ast_command_tag(ast)};
    query_check_stack(outer->query);
    command_find(outer->query, ast)->run(&command);
}

bool command_in_block(const struct command *command) {
    const struct client *client = command->query->client;
    return !command->is_top_level || client->block != BLOCK_IMPLICIT || client->in_group;
}

void command_require_alone(struct command *command, const char *what) {
    struct query *query = command->query;
    const char *place = !command->is_top_level              ? "be executed from a function"
                        : command_in_block(command)         ? "run inside a transaction block"
                        : query->client->statements_run > 1 ? "be executed within a pipeline"
                                                            : NULL;
    if (place) {
        err_raise(query, SQLSTATE_ACTIVE_SQL_TRANSACTION, "%s cannot %s", what, place);
    }
}

struct result_column_list result_columns_copy(struct arena *arena,
                                              struct result_column_list columns) {
    struct result_column_list copy = {0};
    list_each(column, columns) {
        list_push(arena, &copy, *column);
        list_last(copy).name = arena_strdup(arena, column->name);
    }
    return copy;
}

static void add_to_spool(struct row_receiver *receiver, struct query *query, struct batch batch) {
    spool_add_batch(query, ((struct spooling_receiver *)receiver)->spool, batch);
}

struct spooling_receiver spooling_receiver(struct spool *spool) {
    return (struct spooling_receiver){{add_to_spool}, spool};
}
