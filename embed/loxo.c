/* loxo.c: the public interface, on top of session.h. Whatever may run SQL does so on a runner. */
#include <stdio.h>
#include <stdlib.h>

#include "embed/result.h"
#include "embed/runner.h"
#include "types/utf8.h"

#define DEFAULT_NAME "postgres"

enum { MAX_PARAMETERS = 65535 };

struct loxo_engine {
    struct instance *instance;
    struct settings_defaults *defaults;
    atomic_size_t connection_count;
    char folder[];
};

struct loxo_connection {
    loxo_engine *engine;
    struct client_link link;
    struct session *session;
    struct runner runner;
    bool is_dead; /* after a fatal error */
};

const char *loxo_version(void) { return LOXO_VERSION; }

/* --- Errors. Each returns false. --- */

static bool fail(loxo_error *error, const char *sqlstate, const char *message) {
    if (error) {
        snprintf(error->sqlstate, sizeof error->sqlstate, "%s", sqlstate);
        snprintf(error->message, sizeof error->message, "%s", message);
        error->message[utf8_valid_prefix(slice_of_string(error->message))] = '\0';
    }
    return false;
}

static bool fail_for_memory(loxo_error *error) {
    return fail(error, SQLSTATE_OUT_OF_MEMORY, "out of memory");
}

static bool fail_with_status(loxo_error *error, enum status status) {
    return fail(error,
                status == STATUS_NO_MEMORY  ? SQLSTATE_OUT_OF_MEMORY
                : status == STATUS_NO_SPACE ? SQLSTATE_DISK_FULL
                : status == STATUS_CORRUPT  ? SQLSTATE_DATA_CORRUPTED
                : status == STATUS_REFUSED  ? SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE
                                            : SQLSTATE_IO_ERROR,
                status_detail());
}

static bool fail_as_session(loxo_error *error, loxo_connection *connection) {
    const struct error *cause = session_error(connection->session);
    connection->is_dead |= cause->severity == SEVERITY_FATAL;
    return fail(error, cause->sqlstate, cause->message);
}

/* --- Engines --- */

struct opening {
    loxo_engine *engine;
    const char *const *settings;
    loxo_error *error;
    bool succeeded;
};

static void open_engine(void *context) {
    struct opening *opening = context;
    loxo_engine *engine = opening->engine;
    engine->defaults = settings_defaults_create();
    enum status status =
        engine->defaults ? STATUS_OK : status_fail(STATUS_NO_MEMORY, "out of memory");
    for (const char *const *pair = opening->settings; status == STATUS_OK && pair && pair[0];
         pair += 2) {
        status = pair[1] ? settings_defaults_set(engine->defaults, pair[0], pair[1])
                         : status_fail(STATUS_REFUSED, "setting \"%s\" has no value", pair[0]);
    }
    if (status == STATUS_OK) {
        status = settings_defaults_load(engine->defaults, engine->folder);
    }
    if (status == STATUS_OK) {
        struct engine_options options = {.folder = engine->folder, .defaults = engine->defaults};
        status = engine_open(&options, &(bool){false}, &engine->instance);
    }
    opening->succeeded = status == STATUS_OK || fail_with_status(opening->error, status);
}

static void free_engine(loxo_engine *engine) {
    if (engine) {
        settings_defaults_destroy(engine->defaults);
        free(engine);
    }
}

loxo_engine *loxo_open(const char *folder, const char *const *settings, loxo_error *error) {
    size_t folder_size = strlen(folder) + 1;
    struct opening opening = {calloc(1, sizeof(loxo_engine) + folder_size), settings, error};
    struct runner runner;
    if (opening.engine && runner_start(&runner)) {
        memcpy(opening.engine->folder, folder, folder_size);
        runner_call(&runner, open_engine, &opening);
        runner_stop(&runner);
    } else {
        fail_for_memory(error);
    }
    if (!opening.succeeded) {
        free_engine(opening.engine);
        return NULL;
    }
    return opening.engine;
}

int loxo_close(loxo_engine *engine, loxo_error *error) {
    if (engine->connection_count) {
        fail(error, SQLSTATE_OBJECT_IN_USE, "the engine still has connections");
        return -1;
    }
    enum status status = engine_close(engine->instance);
    free_engine(engine);
    return status == STATUS_OK || fail_with_status(error, status) ? 0 : -1;
}

/* --- Connections --- */

static void ignore_setting(struct client_link *link, const char *name, const char *value) {}
static void ignore_notification(struct client_link *link, int32_t sender, const char *channel,
                                const char *payload) {}
static void ignore_wake(struct client_link *link) {}

static void refuse_copy(struct client_link *link, struct query *query, bool binary,
                        uint32_t column_count) {
    err_raise_unsupported(query, "COPY with STDIN or STDOUT in an embedded engine");
}

struct login {
    loxo_connection *connection;
    const char *user, *database;
    loxo_error *error;
    bool succeeded;
};

static void start_session(void *context) {
    struct login *login = context;
    loxo_connection *connection = login->connection;
    struct session *session = connection->session =
        session_create(connection->engine->instance, &connection->link);
    login->succeeded = !session ? fail_for_memory(login->error)
                                : session_start(session, login->user, login->database,
                                                (struct name_list){0}) == SESSION_OK ||
                                      fail_as_session(login->error, connection);
}

loxo_connection *loxo_connect(loxo_engine *engine, const char *user, const char *database,
                              loxo_error *error) {
    loxo_connection *connection = calloc(1, sizeof *connection);
    if (!connection || !runner_start(&connection->runner)) {
        free(connection);
        fail_for_memory(error);
        return NULL;
    }
    connection->engine = engine;
    connection->link = (struct client_link){.setting = ignore_setting,
                                            .notification = ignore_notification,
                                            .wake = ignore_wake,
                                            .copy_in_begin = refuse_copy,
                                            .copy_out_begin = refuse_copy};
    engine->connection_count++;
    struct login login = {connection, user ? user : DEFAULT_NAME,
                          database ? database : DEFAULT_NAME, error};
    runner_call(&connection->runner, start_session, &login);
    if (!login.succeeded) {
        loxo_disconnect(connection);
        return NULL;
    }
    return connection;
}

static void close_session(void *session) { session_close(session); }

void loxo_disconnect(loxo_connection *connection) {
    if (connection->session) {
        runner_call(&connection->runner, close_session, connection->session);
    }
    runner_stop(&connection->runner);
    connection->engine->connection_count--;
    free(connection);
}

void loxo_cancel(loxo_connection *connection) {
    session_interrupt(connection->session, INTERRUPT_CANCEL);
}

/* --- Statements --- */

struct request {
    loxo_connection *connection;
    struct slice sql;
    struct session_parameter *parameters;
    uint32_t parameter_count;
    loxo_result *result;
    loxo_error *error;
    bool succeeded;
};

static bool run_with_parameters(struct session *session, const struct request *request) {
    struct session_output *output = &request->result->output;
    const struct statement_shape *shape;
    if (session_prepare(session, "", request->sql, NULL, 0) != SESSION_OK ||
        session_bind(session, "", "", request->parameters, request->parameter_count,
                     (struct slice){0}) != SESSION_OK ||
        session_describe_portal(session, "", &shape, &(struct slice){0}) != SESSION_OK) {
        return false;
    }
    if (shape->returns_rows) {
        output->describe(output, session_query(session), shape->columns, false);
    }
    return session_execute(session, "", 0, output, &(bool){false}) == SESSION_OK;
}

static bool run_request(struct request *request) {
    loxo_connection *connection = request->connection;
    struct session *session = connection->session;
    if (!request->parameter_count) {
        return session_run(session, request->sql, &request->result->output) == SESSION_OK ||
               fail_as_session(request->error, connection);
    }
    if (!run_with_parameters(session, request)) {
        fail_as_session(request->error, connection);
        session_sync(session);
        return false;
    }
    return session_sync(session) == SESSION_OK || fail_as_session(request->error, connection);
}

static void serve_request(void *context) {
    struct request *request = context;
    loxo_connection *connection = request->connection;
    bool ran = run_request(request);
    session_poll(connection->session);
    enum status status = store_wait_durable(connection->engine->instance->store,
                                            session_reply_lsn(connection->session));
    request->succeeded = status != STATUS_OK ? fail_with_status(request->error, status)
                                             : ran && (!result_has_failed(request->result) ||
                                                       fail_for_memory(request->error));
}

loxo_result *loxo_execute(loxo_connection *connection, const char *sql,
                          const char *const *parameters, size_t parameter_count,
                          loxo_error *error) {
    if (connection->is_dead) {
        fail(error, SQLSTATE_CONNECTION_DOES_NOT_EXIST, "the connection has been terminated");
        return NULL;
    }
    if (parameter_count > MAX_PARAMETERS) {
        fail(error, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "a statement has at most 65535 parameters");
        return NULL;
    }
    struct request request = {connection,
                              slice_of_string(sql),
                              calloc(parameter_count + 1, sizeof *request.parameters),
                              (uint32_t)parameter_count,
                              result_create(),
                              error};
    if (request.parameters && request.result) {
        for (size_t i = 0; i < parameter_count; i++) {
            request.parameters[i].bytes =
                parameters[i] ? slice_of_string(parameters[i]) : (struct slice){0};
        }
        runner_call(&connection->runner, serve_request, &request);
    } else {
        fail_for_memory(error);
    }
    free(request.parameters);
    if (!request.succeeded) {
        loxo_free_result(request.result);
        return NULL;
    }
    return request.result;
}
