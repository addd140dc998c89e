/* report.c: raising errors and notices, handling errors, and diagnostics. */
#include "commands/settings.h"
#include "plpgsql/frame.h"

static const char **field_of(struct error *error, const struct pl_error_field *field) {
    return (const char **)((char *)error + field->offset);
}

static const struct error *handled_error(const struct pl_frame *frame, const char *who_asks) {
    for (const struct pl_hold *hold = frame->holds; hold; hold = hold->outer) {
        if (hold->error) {
            return hold->error;
        }
    }
    err_raise(frame->query, SQLSTATE_STACKED_DIAGNOSTICS_ACCESSED_WITHOUT_ACTIVE_HANDLER,
              "%s cannot be used outside an exception handler", who_asks);
}

/* --- RAISE and ASSERT --- */

static const char *format_message(struct pl_frame *frame, const char *format,
                                  struct pl_sql *const *argument) {
    struct buffer text = buffer_in(frame->scratch);
    for (; *format; format++) {
        if (*format != '%' || format[1] == '%') {
            buffer_byte(&text, *format);
            format += *format == '%';
        } else {
            const char *value = pl_evaluate_text(frame, *argument++);
            buffer_string(&text, value ? value : "<NULL>");
        }
    }
    return buffer_terminate(&text);
}

static void apply_option(struct pl_frame *frame, const struct pl_raise_option *option,
                         struct error *error) {
    const char *value = pl_evaluate_text(frame, option->value);
    const char **field = field_of(error, option->field);
    if (!value) {
        err_raise(frame->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "RAISE statement option cannot be null");
    }
    if (*field) {
        err_raise(frame->query, SQLSTATE_SYNTAX_ERROR, "RAISE option already specified: %s",
                  option->field->option);
    }
    *field = value;
}

enum pl_flow pl_raise(struct pl_frame *frame, const struct pl_statement *statement) {
    struct query *query = frame->query;
    struct error error = {statement->raise.condition, .severity = statement->raise.severity};
    if (!error.sqlstate && !statement->raise.format && statement->raise.options.count == 0) {
        const struct error *again = handled_error(frame, "RAISE without parameters");
        frame->is_reraising = true;
        err_throw(query, again);
    }
    if (statement->raise.format) {
        error.message =
            format_message(frame, statement->raise.format, statement->raise.arguments.items);
    }
    list_each(option, statement->raise.options) {
        apply_option(frame, option, &error);
    }
    error.message = error.message                      ? error.message
                    : error.sqlstate                   ? error.sqlstate
                    : error.severity == SEVERITY_ERROR ? SQLSTATE_RAISE_EXCEPTION
                                                       : SQLSTATE_SUCCESSFUL_COMPLETION;
    if (error.sqlstate && !pl_is_sqlstate(error.sqlstate)) {
        error.sqlstate = pl_condition_codes(query, error.sqlstate).items[0];
    }
    /* A notice cannot be taken back, and on a worker no code asks for the statement to be rerun. */
    query_require_worker(query);
    if (error.severity == SEVERITY_ERROR) {
        bool has_code =
            error.sqlstate && strcmp(error.sqlstate, SQLSTATE_SUCCESSFUL_COMPLETION) != 0;
        error.sqlstate = has_code ? error.sqlstate : SQLSTATE_RAISE_EXCEPTION;
        err_raise_with(query, error, "%s", error.message);
    }
    error.context = routine_describe_stack(frame->run);
    err_notice(query, error, "%s", error.message);
    return PL_FLOW_NEXT;
}

static bool checks_asserts(struct query *query) {
    const char *setting = settings_get(query, "plpgsql.check_asserts", true);
    return !setting || !*setting ||
           type_input(query, &type_bool, slice_of_string(setting), TYPMOD_NONE).i64;
}

enum pl_flow pl_assert(struct pl_frame *frame, const struct pl_statement *statement) {
    if (checks_asserts(frame->query) && !pl_test(frame, statement->expr)) {
        const char *message =
            statement->message ? pl_evaluate_text(frame, statement->message) : NULL;
        err_raise(frame->query, SQLSTATE_ASSERT_FAILURE, "%s",
                  message ? message : "assertion failed");
    }
    return PL_FLOW_NEXT;
}

/* --- GET DIAGNOSTICS --- */

static struct pl_value text_value(const char *text) {
    return (struct pl_value){value_of(datum_string(text ? text : "")), &type_text};
}

enum pl_flow pl_get_diagnostics(struct pl_frame *frame, const struct pl_statement *statement) {
    struct error error = {0};
    if (statement->diagnostics.is_stacked) {
        error = *handled_error(frame, statement->title);
        if (frame->run->caller) {
            error.context = query_format(frame->query, "%s\n%s", error.context,
                                         routine_describe_stack(frame->run->caller));
        }
    }
    list_each(item, statement->diagnostics.items) {
        pl_assign_target(
            frame, &item->target,
            item->kind == PL_ROW_COUNT
                ? (struct pl_value){value_of(datum_i64((int64_t)frame->row_count)), &type_int8}
            : item->kind == PL_CONTEXT ? text_value(routine_describe_stack(frame->run))
                                       : text_value(*field_of(&error, item->field)));
    }
    return PL_FLOW_NEXT;
}

/* --- Handlers --- */

static bool condition_matches(const char *condition, const char *sqlstate) {
    if (!condition) {
        return strcmp(sqlstate, SQLSTATE_QUERY_CANCELED) != 0 &&
               strcmp(sqlstate, SQLSTATE_ASSERT_FAILURE) != 0;
    }
    bool is_class = strcmp(condition + 2, "000") == 0;
    return strncmp(condition, sqlstate, is_class ? 2 : 5) == 0;
}

static const struct pl_handler *find_handler(const struct pl_statement *block,
                                             const struct error *error) {
    list_each(handler, block->block.handlers) {
        list_each(condition, handler->sqlstates) {
            if (error->severity != SEVERITY_FATAL &&
                condition_matches(*condition, error->sqlstate)) {
                return handler;
            }
        }
    }
    return NULL;
}

/* The error, as it would be if it had left this routine. */
static const struct error *keep_error(struct pl_frame *frame, struct arena *arena) {
    struct error *error = arena_alloc(arena, sizeof *error);
    *error = err_copy(arena, &frame->query->error);
    struct buffer context = buffer_in(arena);
    if (error->context) {
        buffer_format(&context, "%s%s", error->context, frame->is_reraising ? "" : "\n");
    }
    pl_describe(frame->run, &context);
    error->context = buffer_terminate(&context);
    frame->is_reraising = false;
    frame->running_sql = frame->phase = NULL;
    return error;
}

struct attempt {
    struct pl_frame *frame;
    const struct pl_statement *block;
    enum pl_flow flow;
};

static void attempt_body(struct query *query, void *context) {
    struct attempt *attempt = context;
    attempt->flow = pl_execute_all(attempt->frame, attempt->block->body);
}

enum pl_flow pl_execute_guarded(struct pl_frame *frame, const struct pl_statement *block) {
    struct query *query = frame->query;
    struct routine_state *state = routine_state(query);
    const struct pl_hold *outer_holds = frame->holds;
    struct savepoint savepoint = client_savepoint(query);
    struct attempt attempt = {frame, block};
    state->handler_depth++;
    bool succeeded = query_try(query, attempt_body, &attempt);
    state->handler_depth--;
    if (succeeded) {
        return attempt.flow;
    }
    const struct pl_handler *handler = find_handler(block, &query->error);
    if (!handler) {
        err_throw(query, &query->error);
    }
    query_require_worker(query); /* The error may be no more than a request for one. */
    state->trusted_statement = NULL;
    pl_release_holds(frame, outer_holds);
    struct pl_hold *hold = pl_hold(frame);
    hold->error = keep_error(frame, hold->arena);
    arena_reset(frame->scratch); /* Only now: it holds the text of a dynamic statement. */
    client_rollback_to(query, &savepoint);
    pl_assign(frame, block->block.sqlstate, text_value(hold->error->sqlstate));
    pl_assign(frame, block->block.sqlerrm, text_value(hold->error->message));
    enum pl_flow flow = pl_execute_all(frame, handler->body);
    pl_release_holds(frame, outer_holds);
    return flow;
}
