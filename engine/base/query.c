#include "base/query.h"

#include <setjmp.h>
#include <stdio.h>
#include <stdlib.h>

#include "base/log.h"

/* A query_try in progress. The jump target belongs to the thread's stack, not to the query. */
struct catcher {
    jmp_buf target;
    struct query *query;
    struct arena *arena;
    struct catcher *outer;
    const char *stack_base;
};

static _Thread_local struct catcher *innermost;

enum { ERROR_TEXT_FIELDS = 11, MESSAGE_MAX_BYTES = 1 << 20 };

struct text_fields {
    const char **at[ERROR_TEXT_FIELDS];
};

static struct text_fields text_fields_of(struct error *error) {
    return (struct text_fields){{&error->sqlstate, &error->message, &error->detail, &error->hint,
                                 &error->context, &error->schema, &error->table, &error->column,
                                 &error->datatype, &error->constraint, &error->routine}};
}

bool query_try(struct query *query, void (*body)(struct query *, void *), void *context) {
    struct catcher catcher;
    catcher.query = query;
    catcher.arena = query->arena;
    catcher.outer = innermost;
    catcher.stack_base = innermost ? innermost->stack_base : __builtin_frame_address(0);
    if (_setjmp(catcher.target)) {
        return false;
    }
    innermost = &catcher;
    body(query, context);
    innermost = catcher.outer;
    return true;
}

void query_clear_error(struct query *query) {
    free(query->error_storage);
    query->error_storage = NULL;
    query->error = (struct error){0};
}

/* `error` may point into the storage that this replaces. */
static void keep_error(struct query *query, struct error error) {
    struct text_fields fields = text_fields_of(&error);
    size_t size = 0;
    for (int i = 0; i < ERROR_TEXT_FIELDS; i++) {
        size += *fields.at[i] ? strlen(*fields.at[i]) + 1 : 0;
    }
    char *storage = malloc(size + 1);
    char *next = storage;
    for (int i = 0; storage && i < ERROR_TEXT_FIELDS; i++) {
        if (*fields.at[i]) {
            char *copy = next;
            next = stpcpy(copy, *fields.at[i]) + 1;
            *fields.at[i] = copy;
        }
    }
    query_clear_error(query);
    query->error_storage = storage;
    query->error = storage ? error : (struct error){SQLSTATE_OUT_OF_MEMORY, "out of memory"};
}

static _Noreturn void jump(void) {
    struct catcher *catcher = innermost;
    innermost = catcher->outer;
    catcher->query->arena = catcher->arena;
    _longjmp(catcher->target, 1);
}

static struct query *catching_query(const char *message) {
    if (!innermost) {
        log_event(LOG_ERROR, "error outside any query: %s", message);
        abort();
    }
    return innermost->query;
}

void err_throw(struct query *query, const struct error *error) {
    keep_error(catching_query(error->message), *error);
    jump();
}

/* On the heap, because the arena may be what failed. Cut at a character if it is huge. */
static char *format_message(const char *format, va_list arguments) {
    char *message;
    int length = vasprintf(&message, format, arguments);
    if (length < 0) {
        return NULL;
    }
    if (length > MESSAGE_MAX_BYTES) {
        for (length = MESSAGE_MAX_BYTES; length > 0 && (message[length] & 0xc0) == 0x80;) {
            length--;
        }
        message[length] = '\0';
    }
    return message;
}

#define FORMAT_MESSAGE(message, format)                                                            \
    va_list arguments;                                                                             \
    va_start(arguments, format);                                                                   \
    char *message = format_message(format, arguments);                                             \
    va_end(arguments)

static _Noreturn void raise_and_free(struct error error, char *message) {
    error.message = message ? message : "out of memory";
    keep_error(catching_query(error.message), error);
    free(message);
    jump();
}

void err_raise(struct query *query, const char *sqlstate, const char *format, ...) {
    FORMAT_MESSAGE(message, format);
    raise_and_free((struct error){.sqlstate = sqlstate}, message);
}

void err_raise_at(struct query *query, uint32_t position, const char *sqlstate, const char *format,
                  ...) {
    FORMAT_MESSAGE(message, format);
    raise_and_free((struct error){.sqlstate = sqlstate, .position = position}, message);
}

void err_raise_with(struct query *query, struct error fields, const char *format, ...) {
    FORMAT_MESSAGE(message, format);
    raise_and_free(fields, message);
}

void err_raise_unsupported(struct query *query, const char *feature_format, ...) {
    char feature[256];
    va_list arguments;
    va_start(arguments, feature_format);
    vsnprintf(feature, sizeof feature, feature_format, arguments);
    va_end(arguments);
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s is not supported", feature);
}

void err_raise_out_of_memory(size_t requested, size_t limit) {
    char detail[128];
    if (limit) {
        snprintf(detail, sizeof detail, "The query needs more than max_query_memory (%zu MB).",
                 limit >> 20);
    } else {
        snprintf(detail, sizeof detail, "Failed on request of size %zu.", requested);
    }
    err_throw(NULL, &(struct error){SQLSTATE_OUT_OF_MEMORY, "out of memory", detail});
}

void err_raise_value_too_long(void) {
    err_throw(NULL, &(struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "value is too long",
                                    "A value may have at most 1 GB."});
}

static struct error interrupt_error(struct query *query) {
    switch (interrupt_pending(&query->interrupt)) {
    case INTERRUPT_TIMEOUT:
        return (struct error){SQLSTATE_QUERY_CANCELED,
                              "canceling statement due to statement timeout"};
    case INTERRUPT_TERMINATE:
        return (struct error){SQLSTATE_ADMIN_SHUTDOWN,
                              "terminating connection due to administrator command",
                              .severity = SEVERITY_FATAL};
    default:
        return (struct error){SQLSTATE_QUERY_CANCELED, "canceling statement due to user request"};
    }
}

static struct error status_error(struct query *query, enum status status) {
    switch (status) {
    case STATUS_CHANGED:
        return (struct error){SQLSTATE_SERIALIZATION_FAILURE,
                              "could not serialize access due to concurrent update"};
    case STATUS_DELETED:
        return (struct error){SQLSTATE_SERIALIZATION_FAILURE,
                              "could not serialize access due to concurrent delete"};
    case STATUS_MOVED:
        return (struct error){
            SQLSTATE_SERIALIZATION_FAILURE,
            "tuple to be locked was already moved to another partition due to concurrent update"};
    case STATUS_NOT_SERIALIZABLE:
        return (struct error){
            SQLSTATE_SERIALIZATION_FAILURE,
            "could not serialize access due to read/write dependencies among transactions",
            .hint = "The transaction might succeed if retried."};
    case STATUS_WOULD_BLOCK:
        return (struct error){SQLSTATE_NEEDS_WORKER, "the statement needs a worker thread"};
    case STATUS_LOCKED:
        return (struct error){SQLSTATE_LOCK_NOT_AVAILABLE, "could not obtain lock"};
    case STATUS_LOCK_TIMEOUT:
        return (struct error){SQLSTATE_LOCK_NOT_AVAILABLE,
                              "canceling statement due to lock timeout"};
    case STATUS_DEADLOCK:
        return (struct error){SQLSTATE_DEADLOCK_DETECTED, "deadlock detected"};
    case STATUS_INTERRUPTED:
        return interrupt_error(query);
    case STATUS_TOO_LARGE:
        return (struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED, status_detail()};
    case STATUS_NO_MEMORY:
        return (struct error){SQLSTATE_OUT_OF_MEMORY, "out of memory"};
    case STATUS_NO_SPACE:
        return (struct error){SQLSTATE_DISK_FULL, status_detail(),
                              .hint = "Check free disk space."};
    case STATUS_IO:
    case STATUS_REFUSED:
        return (struct error){SQLSTATE_IO_ERROR, status_detail()};
    case STATUS_CORRUPT:
        return (struct error){SQLSTATE_DATA_CORRUPTED, status_detail()};
    default:
        return (struct error){SQLSTATE_INTERNAL_ERROR, "unexpected outcome of a storage operation"};
    }
}

void err_raise_status(struct query *query, enum status status) {
    struct error error = status_error(query, status);
    err_throw(query, &error);
}

void err_add_context(struct query *query, const char *format, ...) {
    enum { CONTEXT_MAX_BYTES = 8192 }; /* Runaway recursion would add a line per level. */
    struct error error = query->error;
    if (error.context && strlen(error.context) > CONTEXT_MAX_BYTES) {
        return;
    }
    FORMAT_MESSAGE(line, format);
    char *joined;
    if (line && asprintf(&joined, "%s%s%s", error.context ? error.context : "",
                         error.context ? "\n" : "", line) >= 0) {
        error.context = joined;
        keep_error(query, error);
        free(joined);
    }
    free(line);
}

struct error err_copy(struct arena *arena, const struct error *error) {
    struct error copy = *error;
    struct text_fields fields = text_fields_of(&copy);
    for (int i = 0; i < ERROR_TEXT_FIELDS; i++) {
        *fields.at[i] = arena_strdup(arena, *fields.at[i]);
    }
    return copy;
}

void err_notice(struct query *query, struct error fields, const char *format, ...) {
    bool wanted = fields.severity == SEVERITY_INFO ||
                  (int)fields.severity >= query->settings->client_min_severity;
    if (!wanted || !query->hooks || !query->hooks->notice) {
        return;
    }
    va_list arguments;
    va_start(arguments, format);
    fields.message = arena_vformat(query->arena, format, arguments);
    va_end(arguments);
    if (!fields.sqlstate) {
        fields.sqlstate =
            fields.severity == SEVERITY_WARNING ? SQLSTATE_WARNING : SQLSTATE_SUCCESSFUL_COMPLETION;
    }
    query->hooks->notice(query, &fields);
}

void query_check_stack(struct query *query) {
    const char *here = __builtin_frame_address(0);
    if (innermost && (size_t)(innermost->stack_base - here) > QUERY_STACK_BYTES) {
        err_raise(query, SQLSTATE_STATEMENT_TOO_COMPLEX, "stack depth limit exceeded");
    }
}
