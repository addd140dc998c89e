/* request.c: what a client asks of its session: whole scripts, and statements step by step. */
#include "commands/monitor/monitor.h"
#include "session/call.h"
#include "types/encoding.h"

static struct session *session_of(struct query *query) {
    return CONTAINER_OF(query->client, struct session, client);
}

static struct slice decode_text(struct query *query, struct slice bytes) {
    return encoding_to_utf8(query, query->settings->client_encoding, bytes);
}

static bool leaves_failed_block(const struct ast_statement *ast) {
    if (!ast || ast->kind != AST_TRANSACTION) {
        return !ast;
    }
    enum ast_transaction_kind kind = ast->transaction->kind;
    return kind == AST_COMMIT || kind == AST_ROLLBACK || kind == AST_ROLLBACK_TO;
}

static void admit(struct query *query, const struct ast_statement *ast) {
    if (query->client->block == BLOCK_FAILED && !leaves_failed_block(ast)) {
        err_raise(
            query, SQLSTATE_IN_FAILED_SQL_TRANSACTION,
            "current transaction is aborted, commands ignored until end of transaction block");
    }
    client_begin(query);
}

static void close_portal_named(struct query *query, const char *name) {
    struct portal *portal = portal_find(query, name);
    if (portal) {
        portal_close(query, portal);
    }
}

static void commit_implicit(struct query *query, void *unused) {
    if (query->client->block == BLOCK_IMPLICIT) {
        client_commit(query);
    }
}

/* --- Scripts --- */

struct script {
    struct slice text;
    struct session_output *output;
};

static bool fetches_binary(struct query *query, const struct ast_statement *ast) {
    const struct portal *cursor =
        ast->kind == AST_FETCH ? portal_find(query, ast->fetch->cursor) : NULL;
    return cursor && portal_is_binary(cursor);
}

/* The last statement's commit comes before its tag, so that a failure is all the client hears. */
static void run_portal(struct query *query, struct portal *portal, struct session_output *output,
                       bool is_last) {
    const struct statement_shape *shape = portal_shape(portal);
    if (shape->returns_rows) {
        output->describe(output, query, shape->columns, fetches_binary(query, portal_ast(portal)));
    }
    query->client->statements_run++;
    struct statement_run run = monitor_begin_statement(portal);
    portal_run(query, portal, PORTAL_ALL_ROWS, &output->rows);
    run.rows = portal_row_count(portal);
    const char *tag = arena_strdup(query->arena, portal_tag(portal));
    portal_close(query, portal);
    if (is_last) {
        commit_implicit(query, NULL);
    }
    output->complete(output, tag);
    monitor_end_statement(query, &run);
}

static void run_statement(struct query *query, struct statement *statement,
                          struct session_output *output, bool is_last) {
    admit(query, statement_ast(statement));
    run_portal(query,
               portal_open(query, statement, &(struct portal_options){"", .is_top_level = true}),
               output, is_last);
}

static void run_group(struct query *query, struct ast_statement_list asts,
                      struct session_output *output) {
    query_require_worker(query);
    query->client->in_group = true;
    struct arena *arena = query->arena = arena_child(query->arena);
    list_each(ast, asts) {
        session_begin_statement(query);
        struct statement *statement = statement_from_ast(query, *ast, NULL);
        arena_defer(arena, statement_release, statement);
        run_statement(query, statement, output, *ast == list_last(asts));
        arena_reset(arena);
    }
    query->arena = arena->parent;
}

static void run_script(struct query *query, void *context) {
    const struct script *script = context;
    struct client *client = query->client;
    activity_begin_statement(query, decode_text(query, script->text));
    statement_forget(query, "");
    close_portal_named(query, "");
    if (client->block != BLOCK_FAILED) {
        client_begin(query);
        struct portal *portal = portal_open_by_pattern(query, client->statement_text);
        if (portal) {
            run_portal(query, portal, script->output, true);
            return;
        }
    }
    struct statement *statement = statement_create_script(query, client->statement_text, NULL);
    arena_defer(query->arena, statement_release, statement);
    struct ast_statement_list asts = statement_script(statement);
    if (asts.count == 0) {
        commit_implicit(query, NULL);
        script->output->complete(script->output, NULL);
    } else if (asts.count == 1) {
        run_statement(query, statement, script->output, true);
    } else {
        run_group(query, asts, script->output);
    }
}

static enum session_outcome end_request(struct session *session, enum session_outcome outcome) {
    session->is_between_requests = session->is_between_statements = outcome != SESSION_NEEDS_WORKER;
    if (session->is_between_requests) {
        activity_end_request(&session->client.query);
        monitor_end_request(&session->client.query);
    }
    return outcome;
}

enum session_outcome session_run(struct session *session, struct slice text,
                                 struct session_output *output) {
    return end_request(session, session_call(session, run_script, &(struct script){text, output}));
}

enum session_outcome session_sync(struct session *session) {
    session->is_between_statements = false; /* The commit belongs to the statement before it. */
    session->client.query.interrupt.deadline_us = 0;
    return end_request(session, session->client.block == BLOCK_IMPLICIT
                                    ? session_call(session, commit_implicit, NULL)
                                    : SESSION_OK);
}

enum session_outcome session_abort(struct session *session) {
    if (!session->client.query.interrupt.may_block && !client_can_fail_quickly(&session->client)) {
        return SESSION_NEEDS_WORKER;
    }
    client_fail(&session->client.query);
    return SESSION_OK;
}

/* --- Statements --- */

struct preparation {
    const char *name;
    struct slice text;
    const uint32_t *type_oids;
    uint32_t count;
};

static void prepare(struct query *query, void *context) {
    const struct preparation *request = context;
    if (request->name[0] == '\0') {
        statement_forget(query, "");
    }
    activity_begin_statement(query, decode_text(query, request->text));
    client_begin(query);
    struct bind_options options = {.infer_parameters = true};
    for (uint32_t i = 0; i < request->count; i++) {
        uint32_t oid = request->type_oids[i] == type_unknown.oid ? 0 : request->type_oids[i];
        if (oid >= OID_FIRST_USER) {
            catalog_refresh(query);
        }
        list_push(query->arena, &options.parameters, oid ? type_find(query, oid) : NULL);
        if (oid && !list_last(options.parameters)) {
            err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "type with OID %u does not exist", oid);
        }
    }
    struct statement *statement = statement_create(query, query->client->statement_text, &options);
    arena_defer(query->arena, statement_release, statement);
    admit(query, statement_ast(statement));
    statement_describe(query, statement);
    statement_save(query, statement_retain(statement), request->name, false);
}

enum session_outcome session_prepare(struct session *session, const char *name, struct slice text,
                                     const uint32_t *type_oids, uint32_t count) {
    return session_call(session, prepare, &(struct preparation){name, text, type_oids, count});
}

struct description {
    const char *name;
    const struct statement_shape **shape;
};

static void describe_statement(struct query *query, void *context) {
    const struct description *request = context;
    struct statement *statement = statement_find(query, request->name, false);
    admit(query, statement_ast(statement));
    *request->shape = statement_describe(query, statement);
}

enum session_outcome session_describe_statement(struct session *session, const char *name,
                                                const struct statement_shape **shape) {
    return session_call(session, describe_statement, &(struct description){name, shape});
}

void session_close_statement(struct session *session, const char *name) {
    statement_forget(&session->client.query, name);
}

/* --- Portals --- */

struct binding {
    const char *portal, *statement;
    const struct session_parameter *parameters;
    uint32_t count;
    struct slice attachment;
};

static struct value read_parameter(struct query *query, const struct type *type,
                                   struct session_parameter given) {
    if (!given.bytes.data) {
        type_check_domain(query, type, VALUE_NULL);
        return VALUE_NULL;
    }
    return value_of(given.binary
                        ? type_receive(query, type, given.bytes, TYPMOD_NONE)
                        : type_input(query, type, decode_text(query, given.bytes), TYPMOD_NONE));
}

static void bind_portal(struct query *query, void *context) {
    const struct binding *request = context;
    struct statement *statement = statement_find(query, request->statement, false);
    activity_begin_statement(query, statement_text(statement));
    admit(query, statement_ast(statement));
    if (request->portal[0] == '\0') {
        close_portal_named(query, "");
    }
    struct type_list types = statement_parameter_types(query, statement);
    if (request->count != types.count) {
        err_raise(query, SQLSTATE_PROTOCOL_VIOLATION,
                  "bind message supplies %u parameters, but prepared statement \"%s\" requires %u",
                  request->count, request->statement, types.count);
    }
    struct value *values = arena_alloc(query->arena, types.count * sizeof *values);
    for (uint32_t i = 0; i < types.count; i++) {
        values[i] = read_parameter(query, types.items[i], request->parameters[i]);
    }
    portal_open(query, statement,
                &(struct portal_options){request->portal, types.count ? values : NULL, types,
                                         .is_top_level = true, .no_scroll = true,
                                         .attachment = request->attachment});
}

enum session_outcome session_bind(struct session *session, const char *portal,
                                  const char *statement, const struct session_parameter *parameters,
                                  uint32_t count, struct slice attachment) {
    return session_call(session, bind_portal,
                        &(struct binding){portal, statement, parameters, count, attachment});
}

static _Noreturn void raise_missing_portal(struct query *query, void *name) {
    err_raise(query, SQLSTATE_INVALID_CURSOR_NAME, "portal \"%s\" does not exist",
              (const char *)name);
}

enum session_outcome session_describe_portal(struct session *session, const char *name,
                                             const struct statement_shape **shape,
                                             struct slice *attachment) {
    const struct portal *portal = portal_find(&session->client.query, name);
    if (!portal) {
        return session_call(session, raise_missing_portal, (char *)name);
    }
    *shape = portal_shape(portal);
    *attachment = portal_attachment(portal);
    return SESSION_OK;
}

struct execution_request {
    const char *portal;
    uint64_t max_rows;
    struct session_output *output;
    bool *suspended;
};

static void execute_portal(struct query *query, void *context) {
    const struct execution_request *request = context;
    struct portal *portal = portal_find(query, request->portal);
    if (!portal) {
        raise_missing_portal(query, (char *)request->portal);
    }
    activity_begin_statement(query, portal_text(portal));
    admit(query, portal_ast(portal));
    query->client->statements_run++;
    struct statement_run run = monitor_begin_statement(portal);
    portal_run(query, portal, request->max_rows ? request->max_rows : PORTAL_ALL_ROWS,
               &request->output->rows);
    *request->suspended = !portal_has_ended(portal);
    if (!*request->suspended) {
        request->output->complete(request->output, portal_tag(portal));
    }
    run.rows = run.resumes && portal_ast(portal) && portal_ast(portal)->kind != AST_SELECT
                   ? 0
                   : portal_row_count(portal);
    monitor_end_statement(query, &run);
    query->client->statement_text = (struct slice){0};
    portal_close_if_due(query, portal);
    session_of(query)->is_between_statements = true;
}

enum session_outcome session_execute(struct session *session, const char *portal, uint64_t max_rows,
                                     struct session_output *output, bool *suspended) {
    return session_call(session, execute_portal,
                        &(struct execution_request){portal, max_rows, output, suspended});
}

void session_close_portal(struct session *session, const char *name) {
    close_portal_named(&session->client.query, name);
}
