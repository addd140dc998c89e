/* discard.c: DISCARD, with which a pool makes a connection like new. */
#include "commands/ddl/ddl.h"
#include "commands/nextval.h"
#include "commands/statement.h"

static void discard(struct command *command) {
    struct query *query = command->query;
    switch (command->ast->discard) {
    case AST_DISCARD_ALL:
        command_require_alone(command, "DISCARD ALL");
        portal_close_all(query);
        statement_forget(query, NULL);
        client_discard(query);
        break;
    case AST_DISCARD_SEQUENCES:
        nextval_forget(query);
        break;
    case AST_DISCARD_TEMP:
        ddl_discard_temporary(query);
        break;
    case AST_DISCARD_PLANS:
        break; /* A plan that is out of date is never used, so forgetting one changes nothing. */
    }
}

COMMAND(AST_DISCARD, discard, COMMAND_NO_SNAPSHOT);
