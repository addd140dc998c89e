/* cursor.c: DECLARE, FETCH, MOVE and CLOSE. */
#include "commands/monitor/redact.h"
#include "commands/prepared.h"
#include "exec/spool.h"

/* --- Moving --- */

static bool locks_rows(const struct portal *portal) {
    return portal->compiled && portal->compiled->bound->query->locks.count > 0;
}

static uint64_t move_backward(struct query *query, struct portal *portal, uint64_t count,
                              struct row_receiver *receiver) {
    if (portal->options.no_scroll || locks_rows(portal) || !portal->compiled ||
        portal->compiled->changes_data) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                           .hint = "Declare it with SCROLL option to enable backward scan."},
            "cursor can only scan forward");
    }
    portal_spool_from_start(query, portal);
    uint64_t moved = 0;
    for (; moved < count && (portal->position > 0 || portal->is_past_end); moved++) {
        portal->position -= !portal->is_past_end;
        portal->is_past_end = false;
        if (portal->position == 0) {
            break;
        }
        query_check_interrupt(query);
        portal_deliver_row(query, portal, portal->position, receiver);
    }
    return moved;
}

/* A negative count goes backward. */
static uint64_t move(struct query *query, struct portal *portal, int64_t count,
                     struct row_receiver *receiver) {
    if (count < 0) {
        return move_backward(query, portal, 0 - (uint64_t)count, receiver);
    }
    return portal_forward(query, portal, count == AST_FETCH_ALL ? PORTAL_ALL_ROWS : (uint64_t)count,
                          receiver);
}

static uint64_t fetch_relative(struct query *query, struct portal *portal, int64_t offset,
                               struct row_receiver *receiver) {
    if (offset == 0) {
        bool is_on_row = portal->position > 0 && !portal->is_past_end;
        if (!is_on_row || !receiver) {
            return is_on_row;
        }
        move(query, portal, -1, NULL);
        offset = 1;
    }
    int64_t step = offset < 0 ? -1 : 1;
    if (offset != step) {
        move(query, portal, offset - step, NULL);
    }
    return move(query, portal, step, receiver);
}

static uint64_t fetch_absolute(struct query *query, struct portal *portal, int64_t number,
                               struct row_receiver *receiver) {
    if (number < 0) {
        move(query, portal, AST_FETCH_ALL, NULL);
        return fetch_relative(query, portal, number, receiver);
    }
    int64_t current = (int64_t)portal->position + portal->is_past_end;
    return fetch_relative(query, portal, number - current, receiver);
}

struct fetch {
    struct portal *portal;
    enum ast_fetch_direction direction;
    int64_t count;
    struct row_receiver *receiver;
};

static void run_fetch(struct query *query, void *context) {
    struct fetch *fetch = context;
    struct portal *portal = fetch->portal;
    int64_t count = MAX(fetch->count, -INT64_MAX);
    if (fetch->direction == AST_FETCH_ABSOLUTE) {
        portal->row_count = fetch_absolute(query, portal, count, fetch->receiver);
    } else if (fetch->direction == AST_FETCH_RELATIVE || count == 0) {
        portal->row_count = fetch_relative(query, portal, count, fetch->receiver);
    } else {
        portal->row_count = move(
            query, portal, fetch->direction == AST_FETCH_FORWARD ? count : -count, fetch->receiver);
    }
}

uint64_t portal_fetch(struct query *query, struct portal *portal,
                      enum ast_fetch_direction direction, int64_t count,
                      struct row_receiver *receiver) {
    portal_enter(query, portal, run_fetch, &(struct fetch){portal, direction, count, receiver});
    return portal->row_count;
}

/* --- The commands --- */

static void check_declaration(struct query *query, const struct ast_declare_cursor *declare,
                              const struct portal *portal) {
    const char *conflict = declare->hold          ? "CURSOR WITH HOLD"
                           : declare->scroll      ? "SCROLL CURSOR"
                           : declare->insensitive ? "INSENSITIVE CURSOR"
                                                  : NULL;
    if (portal->compiled->changes_data) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "DECLARE CURSOR must not contain data-modifying statements in WITH");
    }
    if (conflict && locks_rows(portal)) {
        err_raise(query,
                  declare->hold || declare->scroll ? SQLSTATE_FEATURE_NOT_SUPPORTED
                                                   : SQLSTATE_INVALID_CURSOR_DEFINITION,
                  "DECLARE %s ... FOR UPDATE is not supported", conflict);
    }
}

static void declare_cursor(struct command *command) {
    struct query *query = command->query;
    const struct ast_declare_cursor *declare = command->ast->declare_cursor;
    if (declare->scroll && declare->no_scroll) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_DEFINITION,
                  "cannot specify both SCROLL and NO SCROLL");
    }
    if (declare->insensitive && declare->asensitive) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_DEFINITION,
                  "cannot specify both ASENSITIVE and INSENSITIVE");
    }
    if (!declare->hold && !command_in_block(command)) {
        err_raise(query, SQLSTATE_NO_ACTIVE_SQL_TRANSACTION,
                  "DECLARE CURSOR can only be used in transaction blocks");
    }
    struct statement *statement =
        statement_create(query, declare->statement->text, command->bind_options);
    arena_defer(query->arena, statement_release, statement);
    struct portal *portal = portal_open(
        query, statement,
        &(struct portal_options){declare->name, command->parameters,
                                 command->bind_options->parameters, .is_cursor = true,
                                 .scroll = declare->scroll, .no_scroll = declare->no_scroll,
                                 .hold = declare->hold, .binary = declare->binary});
    portal->declaration =
        arena_string(portal->arena, command->is_top_level && !query->client->in_group
                                        ? query->client->statement_text
                                        : command->ast->text);
    check_declaration(query, declare, portal);
}

static struct portal *find_cursor(struct query *query, const char *name) {
    struct portal *portal = portal_find(query, name);
    if (!portal) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_NAME, "cursor \"%s\" does not exist", name);
    }
    return portal;
}

static struct result_column_list describe_fetch(struct command *command) {
    const struct ast_fetch *fetch = command->ast->fetch;
    const struct portal *portal =
        fetch->is_move ? NULL : portal_find(command->query, fetch->cursor);
    return portal ? result_columns_copy(command->query->arena, portal->shape.columns)
                  : (struct result_column_list){0};
}

static void fetch_rows(struct command *command) {
    struct query *query = command->query;
    const struct ast_fetch *fetch = command->ast->fetch;
    struct spooling_receiver receiver = spooling_receiver(command->rows);
    command->row_count = portal_fetch(query, find_cursor(query, fetch->cursor), fetch->direction,
                                      fetch->count, command->rows ? &receiver.base : NULL);
    command->tag = query_format(query, "%s %llu", fetch->is_move ? "MOVE" : "FETCH",
                                (unsigned long long)command->row_count);
}

void portal_close_all(struct query *query) {
    for (struct portal *portal = query->client->portals, *next; portal; portal = next) {
        next = portal->next;
        if (portal->options.name && !portal->is_running) {
            portal_close(query, portal);
        }
    }
}

static void close_cursor(struct command *command) {
    if (!command->ast->name) {
        portal_close_all(command->query);
        return;
    }
    struct portal *portal = find_cursor(command->query, command->ast->name);
    if (portal->is_running) {
        err_raise(command->query, SQLSTATE_INVALID_CURSOR_STATE, "cannot drop active portal \"%s\"",
                  command->ast->name);
    }
    portal_close(command->query, portal);
}

COMMAND(AST_DECLARE_CURSOR, declare_cursor);
COMMAND(AST_FETCH, fetch_rows, COMMAND_NO_SNAPSHOT, describe_fetch);
COMMAND(AST_CLOSE, close_cursor, COMMAND_NO_SNAPSHOT);

static void list_cursors(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct portal *portal = call->query->client->portals; portal;
         portal = portal->next) {
        const struct portal_options *options = &portal->options;
        if (options->name && options->name[0] && portal->statement) {
            bool scrolls = options->is_cursor && !options->no_scroll && !locks_rows(portal);
            const char *text =
                portal->declaration
                    ? portal->declaration
                    : arena_string(call->query->arena, statement_text(portal->statement));
            sink->emit(sink, (struct value[]){{datum_string(options->name)},
                                              {datum_string(redact_passwords(call->query, text))},
                                              {datum_bool(options->hold)},
                                              {datum_bool(options->binary)},
                                              {datum_bool(scrolls)},
                                              {datum_i64(portal->opened_us)}});
        }
    }
}

FUNC_TABLE(cursor){
    {"pg_cursors() table(name text, statement text, is_holdable bool, is_binary bool, is_scrollable bool, creation_time timestamptz)",
     .rows = list_cursors, .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12077},
    {0},
};
