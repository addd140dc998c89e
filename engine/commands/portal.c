#include "commands/monitor/audit.h"
#include "commands/prepared.h"
#include "commands/restricted.h"
#include "exec/spool.h"

enum { SPOOL_BATCH_ROWS = 64 };

/* --- Opening and closing --- */

static void release_snapshot(struct query *query, struct portal *portal) {
    if (portal->holds_snapshot) {
        txn_release_snapshot(query->txn, &portal->snapshot);
        portal->holds_snapshot = false;
    }
}

static void end_execution(struct query *query, struct portal *portal, bool failed) {
    if (portal->execution) {
        if (execution_is_large(portal->execution)) {
            compiled_note_large_run(portal->compiled);
        } else if (portal->state == PORTAL_DONE && !query->interrupt.may_block) {
            compiled_note_attempt(portal->compiled, true);
        }
        compiled_return_execution(query, portal->compiled, portal->execution,
                                  failed || portal->followed.count > 0);
        portal->execution = NULL;
    }
}

static void unlink_portal(struct client *client, const struct portal *portal) {
    struct portal **link = &client->portals;
    while (*link != portal) {
        link = &(*link)->next;
    }
    *link = portal->next;
}

void portal_close(struct query *query, struct portal *portal) {
    struct client *client = query->client;
    if (portal->is_running) {
        portal->close_when_stopped = true;
        return;
    }
    unlink_portal(client, portal);
    end_execution(query, portal, false);
    release_snapshot(query, portal);
    struct compiled *compiled = portal->compiled;
    struct statement *statement = portal->statement;
    struct arena *arena = portal->arena;
    arena_reset(arena);
    arena_destroy(client->spare_portal_arena);
    client->spare_portal_arena = arena;
    statement_return_plan(statement, compiled);
    statement_release(statement);
}

struct portal *portal_find(struct query *query, const char *name) {
    struct portal *portal = query->client->portals;
    while (portal && (!portal->options.name || portal->close_when_stopped ||
                      strcmp(portal->options.name, name) != 0)) {
        portal = portal->next;
    }
    return portal;
}

static struct portal *new_portal(struct query *query, const struct portal_options *options) {
    struct client *client = query->client;
    struct arena *arena = client->spare_portal_arena ? client->spare_portal_arena : arena_create(0);
    if (!arena) {
        err_raise_out_of_memory(sizeof *arena, 0);
    }
    arena->limit = (size_t)query->settings->max_query_memory_bytes;
    client->spare_portal_arena = arena;
    struct portal *portal =
        ARENA_NEW(arena, struct portal, client->portals, arena, *options, .clock = client->clock,
                  .opened_us = query->statement_start_us);
    portal->options.name = arena_strdup(arena, options->name);
    client->spare_portal_arena = NULL;
    return client->portals = portal;
}

static void take_snapshot(struct query *query, struct portal *portal) {
    if (portal->options.snapshot) {
        txn_copy_snapshot(query->txn, portal->options.snapshot, &portal->snapshot);
    } else {
        query_check_status(query,
                           txn_take_snapshot(query->txn, SNAPSHOT_STATEMENT, &portal->snapshot));
    }
    portal->holds_snapshot = true;
}

static void copy_parameters(struct portal *portal, struct type_list types) {
    struct value *copies = arena_alloc(portal->arena, types.count * sizeof *copies);
    for (uint32_t i = 0; i < types.count; i++) {
        copies[i] = value_copy(portal->arena, types.items[i]->class, portal->options.parameters[i]);
    }
    portal->options.parameters = copies;
}

static void open_command(struct query *query, struct portal *portal) {
    portal->shape = *statement_describe(query, portal->statement);
    portal->shape.columns = result_columns_copy(portal->arena, portal->shape.columns);
}

static void prepare_portal(struct query *query, void *context) {
    struct portal *portal = context;
    const struct portal_options *options = &portal->options;
    if (statement_is_planned(portal->statement->ast)) {
        portal->compiled =
            statement_plan(query, portal->statement, options->parameters, options->is_cursor);
        portal->shape = portal->compiled->shape;
        if (options->is_cursor && options->name) {
            portal_follow_tables(query, portal);
        }
        take_snapshot(query, portal);
    } else {
        open_command(query, portal);
    }
    if (options->parameters && !options->borrows_parameters) {
        copy_parameters(portal, options->parameter_types.count ? options->parameter_types
                                                               : portal->shape.parameters);
    }
    portal->attachment = arena_slice(portal->arena, options->attachment);
}

static void require_room_for_cursor(struct query *query) {
    enum { MAX_CURSORS = 4000 }; /* Finding a portal goes through them all. */
    uint32_t count = 0;
    for (const struct portal *portal = query->client->portals; portal; portal = portal->next) {
        count += portal->options.name && portal->options.name[0];
    }
    if (count >= MAX_CURSORS) {
        err_raise_with(query,
                       (struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                                      .hint = "CLOSE those that are no longer needed."},
                       "a connection can have at most %d open cursors", MAX_CURSORS);
    }
}

struct portal *portal_open(struct query *query, struct statement *statement,
                           const struct portal_options *options) {
    if (options->name && portal_find(query, options->name)) {
        err_raise(query, SQLSTATE_DUPLICATE_CURSOR, "cursor \"%s\" already exists", options->name);
    }
    if (options->name && options->name[0]) {
        require_room_for_cursor(query);
    }
    struct portal *portal = new_portal(query, options);
    portal->statement = statement_retain(statement);
    portal->ast = statement->ast;
    if (!query_try(query, prepare_portal, portal)) {
        portal_close(query, portal);
        err_throw(query, &query->error);
    }
    return portal;
}

struct portal *portal_open_compiled(struct query *query, struct compiled *compiled,
                                    const struct value *parameters) {
    struct portal *portal =
        new_portal(query, &(struct portal_options){"", parameters, .is_top_level = true});
    portal->compiled = compiled_retain(compiled);
    portal->ast = compiled->source->script.items[0];
    portal->shape = compiled->shape;
    take_snapshot(query, portal);
    return portal;
}

const struct statement_shape *portal_shape(const struct portal *portal) { return &portal->shape; }
struct slice portal_attachment(const struct portal *portal) {
    return portal->attachment;
}
const struct ast_statement *portal_ast(const struct portal *portal) { return portal->ast; }
struct slice portal_text(const struct portal *portal) {
    return statement_text(portal->statement);
}
bool portal_is_binary(const struct portal *portal) { return portal->options.binary; }
uint64_t portal_row_count(const struct portal *portal) { return portal->row_count; }

const struct snapshot *portal_current_snapshot(struct query *query) {
    struct portal *portal = query->client->running_portal;
    return portal && portal->holds_snapshot ? &portal->snapshot : NULL;
}

const char *portal_tag(struct portal *portal) {
    if (!portal->compiled) {
        return portal->tag;
    }
    struct buffer tag = {portal->counted_tag, 0, sizeof portal->counted_tag};
    buffer_string(&tag, ast_command_tag(portal->ast));
    buffer_string(&tag, portal->ast->kind == AST_INSERT ? " 0 " : " ");
    buffer_int(&tag, (int64_t)portal->row_count);
    return buffer_terminate(&tag);
}

/* --- Producing rows --- */

static void open_spool(struct query *query, struct portal *portal) {
    struct type_list types = {0};
    list_each(column, portal->shape.columns) {
        list_push(portal->arena, &types, column->type);
    }
    for (uint32_t i = 0; i < 2 * portal->followed.count; i++) {
        list_push(portal->arena, &types, &type_int8);
    }
    portal->columns = arena_array(portal->arena, types.count, sizeof(struct vector *));
    for (uint32_t i = 0; i < types.count; i++) {
        portal->columns[i] = vector_create(portal->arena, types.items[i], SPOOL_BATCH_ROWS);
    }
    portal->spool = spool_create(query, portal->arena, types);
    portal->reader = spool_open_reader(portal->arena, portal->spool);
    portal->spool_start = portal->position;
}

static void deliver(struct query *query, struct portal *portal, struct row_receiver *receiver,
                    struct batch batch) {
    if (portal->followed.count > 0) {
        portal_note_current(portal, batch);
        batch.column_count = portal->shape.columns.count;
    }
    if (receiver) {
        client_depend_on_reads(query->client, false);
        receiver->receive(receiver, query, batch);
    }
}

static void start_execution(struct query *query, struct portal *portal) {
    if (!query->interrupt.may_block && !compiled_expects_small_run(portal->compiled)) {
        query_require_worker(query);
    }
    if (portal->followed.count > 0) {
        portal_create_following(query, portal);
    } else {
        portal->execution = compiled_take_execution(query, portal->compiled);
    }
    portal->state = PORTAL_STARTED;
    execution_begin(query, portal->execution,
                    (struct execution_input){portal->options.parameters, &portal->snapshot,
                                             portal->options.row_sets, portal->options.cascade});
}

static bool next_batch(struct query *query, struct portal *portal, uint64_t wanted,
                       struct batch *batch) {
    if (portal->state != PORTAL_STARTED) {
        return false;
    }
    if (execution_next(query, portal->execution, (uint32_t)MIN(wanted, VECTOR_MAX_ROWS), batch)) {
        return true;
    }
    execution_finish(query, portal->execution);
    portal->changed_rows = execution_changed_rows(portal->execution);
    portal->was_blind = execution_is_blind(portal->execution);
    portal->state = PORTAL_DONE;
    end_execution(query, portal, false);
    if (!portal->options.is_cursor) { /* A cursor may yet run again from the start. */
        release_snapshot(query, portal);
    }
    return false;
}

static void fill_spool(struct query *query, struct portal *portal, uint64_t row_count) {
    for (struct batch batch;
         spool_count(portal->spool) < row_count &&
         next_batch(query, portal, row_count - spool_count(portal->spool), &batch);) {
        spool_add_batch(query, portal->spool, batch);
    }
}

static void run_command(struct query *query, struct portal *portal) {
    const struct ast_statement *ast = portal->ast;
    const struct command_def *def = command_find(query, ast);
    if (!(def->flags & COMMAND_QUICK)) {
        query_require_worker(query);
    }
    if (def->flags & COMMAND_WRITES) {
        client_require_writable(query, ast_command_tag(ast));
    }
    if (!(def->flags & COMMAND_NO_SNAPSHOT)) {
        client_fix_snapshot(query);
        take_snapshot(query, portal);
    }
    if (portal->shape.returns_rows) {
        open_spool(query, portal);
    }
    catalog_refresh(query);
    struct arena *outer = query_switch_arena(query, portal->arena);
    struct bind_options options = statement_bind_options(query, portal->statement);
    struct command command = {query,
                              ast,
                              &options,
                              portal->options.parameters,
                              portal->options.is_top_level,
                              portal->spool,
                              ast_command_tag(ast)};
    restricted_check_command(query, ast);
    audit_run_command(def, &command);
    query->arena = outer;
    portal->tag = command.tag;
    portal->changed_rows = command.row_count;
    portal->state = PORTAL_DONE;
    release_snapshot(query, portal);
}

static void start(struct query *query, struct portal *portal, uint64_t count) {
    if (!portal->ast) {
        portal->state = PORTAL_DONE;
    } else if (!portal->compiled) {
        run_command(query, portal);
    } else {
        start_execution(query, portal);
        bool must_finish = portal->compiled->changes_data && count != PORTAL_ALL_ROWS;
        if (!portal->spool && (must_finish || portal->options.scroll)) {
            open_spool(query, portal);
        }
        if (must_finish) {
            fill_spool(query, portal, UINT64_MAX);
        }
    }
}

static bool read_spool(struct query *query, struct portal *portal, uint64_t position,
                       uint64_t wanted, struct batch *batch) {
    uint32_t count = (uint32_t)MIN(wanted, SPOOL_BATCH_ROWS);
    fill_spool(query, portal, position - portal->spool_start + count);
    spool_seek(portal->reader, position - portal->spool_start);
    *batch = (struct batch){
        portal->columns, portal->shape.columns.count,
        selection_first(spool_read_batch(query, portal->reader, portal->columns, count))};
    return batch->rows.count > 0;
}

uint64_t portal_forward(struct query *query, struct portal *portal, uint64_t count,
                        struct row_receiver *receiver) {
    if (portal->state == PORTAL_READY) {
        start(query, portal, count);
    }
    uint64_t moved = 0;
    while (moved < count && !portal->is_past_end) {
        struct batch batch;
        portal->is_past_end =
            !(portal->spool ? read_spool(query, portal, portal->position, count - moved, &batch)
                            : next_batch(query, portal, count - moved, &batch));
        if (!portal->is_past_end) {
            moved += batch.rows.count;
            portal->position += batch.rows.count;
            deliver(query, portal, portal->shape.returns_rows ? receiver : NULL, batch);
        }
    }
    return moved;
}

void portal_deliver_row(struct query *query, struct portal *portal, uint64_t number,
                        struct row_receiver *receiver) {
    struct batch batch;
    if ((receiver || portal->followed.count > 0) &&
        read_spool(query, portal, number - 1, 1, &batch)) {
        deliver(query, portal, receiver, batch);
    }
}

void portal_spool_from_start(struct query *query, struct portal *portal) {
    if (portal->spool && portal->spool_start == 0) {
        return;
    }
    uint64_t position = portal->position;
    end_execution(query, portal, false);
    portal->position = 0;
    open_spool(query, portal);
    start_execution(query, portal);
    fill_spool(query, portal, position);
    portal->position = position;
}

void portal_enter(struct query *query, struct portal *portal, void (*body)(struct query *, void *),
                  void *context) {
    struct client *client = query->client;
    if (portal->state == PORTAL_FAILED || portal->is_running) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE, "portal \"%s\" cannot be run",
                  portal->options.name ? portal->options.name : "");
    }
    if (portal->state != PORTAL_READY) {
        query_require_worker(query); /* What it has handed on so far could not be taken back. */
    }
    query_check_stack(query);
    struct portal *caller = client->running_portal;
    client->running_portal = portal;
    portal->is_running = true;
    bool succeeded = query_try(query, body, context);
    portal->is_running = false;
    client->running_portal = caller;
    if (succeeded) {
        return;
    }
    bool needs_worker = strcmp(query->error.sqlstate, SQLSTATE_NEEDS_WORKER) == 0;
    /* A loop thread also hands over any failure that would take it long to roll back. */
    bool will_retry = needs_worker ||
                      (!caller && !query->interrupt.may_block && !client_can_fail_quickly(client));
    if (needs_worker && portal->execution) {
        compiled_note_attempt(portal->compiled, false);
    }
    end_execution(query, portal, !needs_worker);
    portal->state = will_retry ? PORTAL_READY : PORTAL_FAILED;
    portal->spool = NULL;
    portal->position = 0;
    portal->is_past_end = false;
    if (!will_retry || !portal->compiled) {
        release_snapshot(query, portal);
    }
    if (!portal->options.is_top_level) {
        query->error.position = 0; /* It is not in the text that the client sent. */
    }
    err_throw(query, &query->error);
}

struct run {
    struct portal *portal;
    uint64_t count;
    struct row_receiver *receiver;
};

static void run_forward(struct query *query, void *context) {
    struct run *run = context;
    run->count = portal_forward(query, run->portal, run->count, run->receiver);
}

uint64_t portal_run(struct query *query, struct portal *portal, uint64_t count,
                    struct row_receiver *receiver) {
    struct run run = {portal, count, receiver};
    portal_enter(query, portal, run_forward, &run);
    portal->row_count =
        portal->ast && portal->ast->kind == AST_SELECT ? run.count : portal->changed_rows;
    if (portal->options.is_top_level) {
        client_depend_on_reads(query->client, portal->was_blind);
    }
    return portal->shape.returns_rows ? run.count : 0;
}

bool portal_has_ended(const struct portal *portal) {
    return portal->is_past_end || !portal->shape.returns_rows;
}

void portal_close_if_due(struct query *query, struct portal *portal) {
    if (portal->close_when_stopped) {
        portal_close(query, portal);
    }
}

static void run_to_end(struct query *query, void *context) {
    struct run *run = context;
    portal_run(query, run->portal, PORTAL_ALL_ROWS, run->receiver);
}

uint64_t statement_run(struct query *query, struct statement *statement,
                       const struct portal_options *options, struct row_receiver *receiver) {
    struct portal_options borrowing = options ? *options : (struct portal_options){0};
    borrowing.borrows_parameters = true;
    struct run run = {portal_open(query, statement, &borrowing), .receiver = receiver};
    bool succeeded = query_try(query, run_to_end, &run);
    uint64_t row_count = run.portal->row_count;
    portal_close(query, run.portal);
    if (!succeeded) {
        err_throw(query, &query->error);
    }
    return row_count;
}

uint64_t statement_run_text(struct query *query, const char *sql, struct row_receiver *receiver) {
    struct arena *holder = arena_child(query->arena);
    struct statement *statement = statement_create(query, slice_of_string(sql), NULL);
    arena_defer(holder, statement_release, statement);
    uint64_t row_count = statement_run(query, statement, NULL, receiver);
    arena_destroy(holder);
    return row_count;
}

/* --- The end of a transaction --- */

static void store_rest(struct query *query, void *context) {
    struct portal *portal = context;
    if (portal->state == PORTAL_READY || (!portal->options.no_scroll && portal->options.name)) {
        portal_spool_from_start(query, portal);
    } else if (!portal->spool) {
        open_spool(query, portal);
    }
    fill_spool(query, portal, UINT64_MAX);
    release_snapshot(query, portal);
}

bool portals_prepare_commit(struct query *query) {
    for (struct portal *portal = query->client->portals; portal; portal = portal->next) {
        if (portal->options.hold && portal->holds_snapshot && !portal->is_running) {
            query_require_worker(query);
            portal_enter(query, portal, store_rest, portal);
            return true;
        }
    }
    return false;
}

void portals_end(struct query *query, uint64_t since, bool committed) {
    for (struct portal *portal = query->client->portals, *next; portal; portal = next) {
        next = portal->next;
        if (portal->clock < since || portal->clock == 0) {
            continue;
        }
        if (committed && portal->options.hold && portal->state == PORTAL_DONE) {
            portal->clock = 0;
        } else if (portal->options.name && !portal->is_running) {
            portal_close(query, portal);
        } else if (!portal->is_running) { /* Its opener still has to close it. */
            end_execution(query, portal, false);
            release_snapshot(query, portal);
            portal->state = PORTAL_FAILED;
        } else if (!portal->compiled) { /* It is the command that ends the transaction. */
            release_snapshot(query, portal);
            portal->close_when_stopped = portal->options.name != NULL;
        }
    }
}

void portals_free_all(struct query *query) {
    while (query->client->portals) {
        portal_close(query, query->client->portals);
    }
    arena_destroy(query->client->spare_portal_arena);
    query->client->spare_portal_arena = NULL;
}
