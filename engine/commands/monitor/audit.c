/* audit.c: the audit log and the slow-query log. A statement appears as its outline, and a failure
 * as its SQLSTATE, because a message may quote a password. */
#include "commands/monitor/audit.h"

#include "commands/monitor/internal.h"
#include "commands/monitor/redact.h"

enum { LOGGED_STATEMENT_MAX_BYTES = 16 << 10 };

struct event {
    const char *level, *message;
    const struct ast_statement *ast; /* or NULL */
    const char *sqlstate;            /* or NULL */
    const struct statement_run *run; /* or NULL */
    double ms;
};

static const char *address_of(const struct client_link *link) {
    return link && link->address ? link->address : "[local]";
}

static void log_for_connection(struct query *query, struct event event) {
    const struct client *client = query->client;
    const struct watch *watch = watch_of(query);
    uint32_t role = catalog_role(query->catalog);
    const struct object *taken = role == client->login_role ? NULL : catalog_get(query, role);
    struct buffer outline = {0};
    if (event.ast) {
        redact_outline(query, event.ast, LOGGED_STATEMENT_MAX_BYTES, &outline);
    }
    const struct log_field fields[] = {
        LOG_NUMBER("pid", client->id),
        LOG_TEXT("user", watch->user),
        LOG_TEXT("role", taken ? taken->name : NULL),
        LOG_TEXT("database", watch->database),
        LOG_TEXT("address", address_of(client->link)),
        LOG_TEXT("sqlstate", event.sqlstate),
        LOG_NUMBER("duration_ms", event.run ? event.ms : -1),
        LOG_NUMBER("rows", event.run ? (double)event.run->rows : -1),
        LOG_TEXT("statement", event.ast ? buffer_terminate(&outline) : NULL),
    };
    log_entry(event.level, event.message, fields, COUNT_OF(fields));
    buffer_free(&outline);
}

void log_slow_statement(struct query *query, const struct statement_run *run, double ms) {
    log_for_connection(query, (struct event){"slow", "statement", run->ast, .run = run, .ms = ms});
}

void audit_session(struct query *query, const char *event) {
    if (watch_of(query)->monitor->audits) {
        log_for_connection(query, (struct event){"audit", event});
    }
}

void audit_refused_login(const struct instance *instance, const struct client_link *link,
                         const char *user, const char *database, const char *sqlstate) {
    const struct log_field fields[] = {LOG_TEXT("user", user), LOG_TEXT("database", database),
                                       LOG_TEXT("address", address_of(link)),
                                       LOG_TEXT("sqlstate", sqlstate)};
    if (monitor_of(instance)->audits) {
        log_entry("audit", "login refused", fields, COUNT_OF(fields));
    }
}

static bool is_definition(const struct ast_statement *ast) {
    ast = ast->kind == AST_EXPLAIN ? ast->explain->statement : ast;
    return ast->kind >= AST_CREATE_TABLE || ast->kind == AST_ALTER_SYSTEM;
}

struct attempt {
    const struct command_def *def;
    struct command *command;
};

static void attempt_command(struct query *query, void *context) {
    const struct attempt *attempt = context;
    attempt->def->run(attempt->command);
}

void audit_run_command(const struct command_def *def, struct command *command) {
    struct query *query = command->query;
    if (!is_definition(command->ast)) {
        def->run(command);
        return;
    }
    monitor_note_definition(query);
    struct watch *watch = watch_of(query);
    if (!watch->monitor->audits) {
        def->run(command);
        return;
    }
    query_require_worker(query);
    bool succeeded = query_try(query, attempt_command, &(struct attempt){def, command});
    log_for_connection(query, (struct event){"audit", ast_command_tag(command->ast), command->ast,
                                             succeeded ? "00000" : query->error.sqlstate});
    if (!succeeded) {
        err_throw(query, &query->error);
    }
    watch->last_audited = query->client->clock;
    watch->first_audited = watch->first_audited ? watch->first_audited : watch->last_audited;
}

void audit_rollback(struct query *query, uint64_t since) {
    struct watch *watch = watch_of(query);
    if (!watch->last_audited || watch->last_audited < since) {
        return;
    }
    audit_session(query, since ? "rolled back to a savepoint" : "rolled back");
    if (watch->first_audited < since) {
        watch->last_audited = since - 1;
    } else {
        watch->first_audited = watch->last_audited = 0;
    }
}
