/* command.h: statements that are not planned. Each file of commands declares its own:
 *
 *     COMMAND(AST_CREATE_TABLE, .run = create_table, .flags = COMMAND_WRITES);
 *
 * A kind of statement that nothing declares fails with 0A000. */
#pragma once

#include "bind/bind.h"
#include "commands/client.h"

/* One run of a command. query->arena lives until it returns. */
struct command {
    struct query *query;
    const struct ast_statement *ast;
    /* The parameters or a routine's variables, for any query or expression within. */
    const struct bind_options *bind_options;
    const struct value *parameters;
    bool is_top_level; /* sent by the client, not run by a routine */

    struct spool *rows; /* for the result, if `describe` gave columns */
    const char *tag;    /* starts as ast_command_tag; set it to add a count */
    uint64_t row_count; /* for ROW_COUNT in routines */
};

enum command_flag {
    COMMAND_WRITES = 1 << 0,      /* refused in a read-only transaction */
    COMMAND_QUICK = 1 << 1,       /* a loop thread may run it */
    COMMAND_NO_SNAPSHOT = 1 << 2, /* does not fix the transaction's snapshot */
    COMMAND_WHEN_FAILED = 1 << 3, /* allowed in a failed transaction; it checks for itself */
};

struct command_def {
    void (*run)(struct command *command);
    unsigned flags;
    /* Optional: the result's columns, in query->arena, or an empty list. `parameters` is not set.
     */
    struct result_column_list (*describe)(struct command *command);
};

void command_register(enum ast_kind kind, const struct command_def *def);

#define COMMAND(kind, ...)                                                                         \
    static const struct command_def command_##kind;                                                \
    __attribute__((constructor)) static void register_command_##kind(void) {                       \
        command_register(kind, &command_##kind);                                                   \
    }                                                                                              \
    static const struct command_def command_##kind = {__VA_ARGS__}

/* Raises 0A000 if there is none. */
const struct command_def *command_find(struct query *query, const struct ast_statement *ast);
/* Runs a command as part of another, such as the elements of CREATE SCHEMA. */
void command_run_nested(struct command *outer, const struct ast_statement *ast);
/* 25001 unless it is alone in its transaction: "<what> cannot run inside a transaction block". */
void command_require_alone(struct command *command, const char *what);
/* Whether an explicit transaction, a routine, or other statements sent with it surround it. */
bool command_in_block(const struct command *command);
