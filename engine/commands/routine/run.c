/* run.c: entering and leaving a routine, from an expression, CALL or DO. */

#include "catalog/privilege.h"
#include "commands/routine/aggregate.h"
#include "commands/routine/runtime.h"
#include "commands/settings.h"
#include "exec/spool.h"
#include "exec/trigger_call.h"
#include "types/container.h"
#include "types/record.h"

/* --- Running --- */

struct entry {
    struct routine_run *run;
    bool has_settings;
    uint32_t settings_level;
};

static void enter(struct query *query, void *context) {
    struct entry *entry = context;
    const struct routine_instance *instance = entry->run->instance;
    const struct routine *routine = instance->routine;
    query_check_stack(query);
    query_check_interrupt(query);
    if (routine->settings.count) {
        entry->settings_level = settings_push(query, routine->settings);
        entry->has_settings = true;
    }
    instance->language->run(entry->run);
}

/* On the heap, since the error may be that memory has run out. */
static void add_context(const struct routine_run *run) {
    struct buffer lines = {0};
    run->instance->language->describe(run, &lines);
    if (lines.len && !lines.failed) {
        err_add_context(run->query, "%.*s", SLICE_ARG(buffer_contents(&lines)));
    }
    buffer_free(&lines);
    run->query->error.position = 0;
}

void routine_run(struct routine_run *run) {
    struct query *query = run->query;
    struct routine_state *state = routine_state(query);
    const struct routine *routine = run->instance->routine;
    struct arena *arena = query->arena;
    uint32_t role = catalog_role(query->catalog);
    run->is_read_only = routine->volatility != VOLATILITY_VOLATILE;
    run->snapshot = run->is_read_only ? portal_current_snapshot(query) : NULL;
    run->may_end_transaction &= !routine->security_definer && routine->settings.count == 0;
    run->caller = state->innermost;
    state->innermost = run;
    if (routine->security_definer) {
        catalog_set_role(query->catalog, routine->object.owner);
        query->client->definer_depth++;
    }
    struct entry entry = {run};
    bool succeeded = query_try(query, enter, &entry);
    query->arena = arena;
    if (!succeeded) {
        add_context(run);
    }
    if (run->instance->language->end) {
        run->instance->language->end(run);
    }
    if (entry.has_settings) {
        settings_pop(query, entry.settings_level);
    }
    if (routine->security_definer) {
        catalog_set_role(query->catalog, role);
        query->client->definer_depth--;
    }
    state->innermost = run->caller;
    routine_instance_release(query, run->instance);
    if (!succeeded) {
        err_throw(query, &query->error);
    }
}

const char *routine_describe_stack(const struct routine_run *run) {
    enum { MAX_BYTES = 8192 };
    struct buffer text = buffer_in(run->query->arena);
    for (; run && text.len < MAX_BYTES; run = run->caller) {
        size_t before = text.len;
        buffer_string(&text, before ? "\n" : "");
        run->instance->language->describe(run, &text);
        text.len = text.len == before + 1 ? before : text.len;
    }
    return buffer_terminate(&text);
}

void routine_emit_fields(struct routine_run *run, const struct value *fields) {
    const struct type *type = run->instance->result;
    if (type->kind == TYPE_DOMAIN) {
        type_check_domain(run->query, type, value_of(record_pack(run->query, type, fields)));
    }
    run->sink->emit(run->sink, fields);
}

void routine_emit(struct routine_run *run, struct value value) {
    struct query *query = run->query;
    const struct type *type = type_base(run->instance->result);
    struct value *values = &value;
    if (type->fields.count && value.is_null) {
        values = arena_array(query->arena, type->fields.count, sizeof *values);
        for (uint32_t i = 0; i < type->fields.count; i++) {
            values[i] = VALUE_NULL;
        }
    } else if (type->fields.count) {
        struct record record = record_unpack(query, value.datum);
        routine_require_same_fields(
            query, record.type, type,
            "function return row and query-specified return row do not match");
        values = record.values;
    }
    run->sink->emit(run->sink, values);
}

void routine_parse_body(struct query *query, const struct routine *routine,
                        void (*parse)(struct query *, void *), void *context) {
    if (query_try(query, parse, context)) {
        return;
    }
    struct slice text = query->client->statement_text;
    const char *body =
        text.len ? memmem(text.data, text.len, routine->body, strlen(routine->body)) : NULL;
    uint32_t *position = &query->error.position;
    *position = body && *position ? *position + (uint32_t)(body - text.data) : 0;
    err_throw(query, &query->error);
}

/* --- Functions --- */

static struct routine_run start_call(struct call *call, const union datum *datums) {
    struct query *query = call->query;
    struct value *args = arena_alloc(query->arena, call->arg_count * sizeof *args);
    for (uint32_t i = 0; i < call->arg_count; i++) {
        args[i] = call_arg(call, datums, i);
    }
    return (struct routine_run){
        query, routine_instance_find(query, call->function->routine, routine_use_of(call)), args};
}

static union datum call_scalar(struct call *call, const union datum *args) {
    struct routine_run run = start_call(call, args);
    routine_run(&run);
    return call_result(call, run.result);
}

static void call_set(struct call *call, const union datum *args, struct row_sink *sink) {
    const struct type *planned = type_base(call->result_type);
    if (planned->kind == TYPE_COMPOSITE) { /* The running query may have altered the type. */
        routine_require_same_fields(
            call->query, container_find_type(call->query, planned->oid), planned,
            "function return row and query-specified return row do not match");
    }
    struct routine_run run = start_call(call, args);
    run.sink = sink;
    routine_run(&run);
}

const struct func_def *routine_func_def(const struct routine *routine) {
    static const struct func_def scalar = {.scalar = call_scalar}, set = {.rows = call_set},
                                 aggregate = {.aggregate = &user_aggregate_kernels};
    return routine->kind == ROUTINE_AGGREGATE ? &aggregate : routine->returns_set ? &set : &scalar;
}

const struct value *routine_call_trigger(struct query *query, const struct routine *routine,
                                         const struct trigger_call *call) {
    struct routine_use use = {.result = &type_trigger, .trigger = call->trigger};
    struct routine_run run = {query, routine_instance_find(query, routine, use), .trigger = call};
    routine_run(&run);
    return run.trigger_row;
}

/* --- CALL and DO --- */

static bool may_end_transaction(const struct command *command) {
    struct routine_state *state = routine_state(command->query);
    bool is_trusted = state->trusted_statement == command->ast;
    state->trusted_statement = NULL;
    return command->is_top_level ? !command_in_block(command) : is_trusted;
}

static struct expr *bind_call(const struct command *command, struct bound_statement *statement) {
    struct bind_scope scope = {statement, BIND_CALL_ARGUMENT, .options = command->bind_options};
    return bind_procedure_call(command->query, &scope, command->ast->expr);
}

static struct result_column_list describe_call(struct command *command) {
    struct result_column_list columns = {0};
    const struct expr *call = bind_call(command, bind_new_statement(command->query));
    list_each(field, call->type->fields) {
        list_push(command->query->arena, &columns,
                  (struct result_column){field->name, field->type, TYPMOD_NONE});
    }
    return result_columns_copy(command->query->arena, columns);
}

static void unpin(void *pin) { catalog_unpin(pin); }

static void call_procedure(struct command *command) {
    struct query *query = command->query;
    bool may_end = may_end_transaction(command);
    struct bound_statement *statement = bind_new_statement(query);
    const struct expr *call = bind_call(command, statement);
    const struct routine *routine = call->call.function->routine;
    arena_defer(query->arena, unpin, catalog_pin(query->catalog));
    const struct type **types = arena_array(query->arena, call->args.count, sizeof(struct type *));
    struct value *args = arena_array(query->arena, call->args.count, sizeof *args), *next = args;
    for (uint32_t i = 0; i < call->args.count; i++) {
        types[i] = call->args.items[i]->type;
        if (parameter_is_input(&routine->parameters.items[i])) {
            *next++ = exec_evaluate(query, statement,
                                    plan_expression(query, statement, call->args.items[i]),
                                    command->parameters);
        }
    }
    struct routine_use use = {types, call->type, call->call.collation};
    struct routine_run run = {query, routine_instance_find(query, routine, use), args,
                              .may_end_transaction = may_end};
    routine_run(&run);
    if (command->rows) {
        if (run.result.is_null) {
            err_raise(query, SQLSTATE_INTERNAL_ERROR, "procedure returned null record");
        }
        struct record record = record_unpack(query, run.result.datum);
        routine_require_same_fields(query, record.type, call->type,
                                    "procedure's result has changed");
        spool_add(query, command->rows, record.values);
    }
}

static void do_block(struct command *command) {
    struct query *query = command->query;
    const struct ast_do *ast = command->ast->do_block;
    const char *language = ast->language ? ast->language : "plpgsql";
    if (strcmp(language, "sql") == 0 || strcmp(language, "c") == 0 ||
        strcmp(language, "internal") == 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "language \"%s\" does not support inline code execution", language);
    }
    if (strcmp(language, "plpgsql") != 0) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "language \"%s\" does not exist", language);
    }
    privilege_require(query, privilege_target_named(query, OBJECT_LANGUAGE, language),
                      PRIVILEGE_USAGE);
    struct routine routine = {{OBJECT_ROUTINE, .name = "inline_code_block"},
                              ROUTINE_FUNCTION,
                              .result = type_void.oid,
                              .volatility = VOLATILITY_VOLATILE,
                              .language = language,
                              .body = ast->body};
    bool may_end = may_end_transaction(command);
    routine_run(&(struct routine_run){query, routine_instance_create(query, &routine),
                                      .may_end_transaction = may_end});
}

COMMAND(AST_CALL, call_procedure, .describe = describe_call);
COMMAND(AST_DO, do_block);
