/* routine.c: how a PL/pgSQL routine is entered, and how it gives its result. */
#include "exec/trigger_call.h"
#include "plpgsql/frame.h"
#include "types/array.h"
#include "types/container.h"
#include "types/record.h"

/* What a frame may keep for its variables between calls. */
enum { KEPT_BUFFER_BYTES = 64 * 1024 };

/* --- Frames --- */

struct pl_hold *pl_hold(struct pl_frame *frame) {
    struct arena *arena = arena_child(frame->instance->arena);
    return frame->holds = ARENA_NEW(arena, struct pl_hold, arena, .outer = frame->holds);
}

void pl_release_holds(struct pl_frame *frame, const struct pl_hold *kept) {
    while (frame->holds != kept) {
        struct pl_hold *hold = frame->holds;
        struct portal *portal =
            hold->cursor ? portal_find(frame->query, hold->cursor) : hold->portal;
        frame->holds = hold->outer;
        if (portal) {
            portal_close(frame->query, portal);
        }
        arena_destroy(hold->arena);
    }
}

static struct pl_frame *new_frame(struct query *query, struct routine_instance *instance) {
    struct arena *arena = instance->arena;
    const struct pl_code *code = instance->code;
    uint32_t count = code->variables.count;
    struct pl_frame *frame =
        ARENA_NEW(arena, struct pl_frame, query, .instance = instance, .code = code,
                  .values = arena_array(arena, count, sizeof(struct value)),
                  .types = arena_array(arena, count, sizeof(struct type *)),
                  .buffers = arena_array(arena, count, sizeof(struct buffer)),
                  .buffer_arena = arena_child(arena), .scratch = arena_child(arena),
                  .plans = arena_array(arena, code->sql_count, sizeof(struct pl_plan *)));
    list_each(variable, code->variables) {
        pl_clear(frame, *variable);
    }
    return frame;
}

static void parse_code(struct query *query, void *context) {
    struct routine_instance *instance = context;
    struct arena *outer = query_switch_arena(query, instance->arena);
    instance->code = pl_parse(query, instance, instance->routine->object.oid == 0);
    query->arena = outer;
}

static struct pl_frame *enter_frame(struct routine_run *run) {
    struct routine_instance *instance = run->instance;
    if (!instance->code) {
        parse_code(run->query, instance);
    }
    struct pl_code *code = instance->code;
    if (code->depth == code->frames.count) {
        list_push(instance->arena, &code->frames, new_frame(run->query, instance));
    }
    struct pl_frame *frame = run->frame = code->frames.items[code->depth++];
    frame->run = run;
    frame->row_count = frame->line = 0;
    frame->running_sql = NULL;
    frame->is_reraising = false;
    frame->phase = "while storing call arguments into local variables";
    return frame;
}

static void leave_frame(struct routine_run *run) {
    struct pl_frame *frame = run->frame;
    struct pl_code *code = run->instance->code;
    if (!frame) {
        return;
    }
    pl_release_holds(frame, NULL);
    arena_reset(frame->scratch);
    if (frame->buffer_arena->bytes > KEPT_BUFFER_BYTES) {
        arena_reset(frame->buffer_arena);
        memset(frame->buffers, 0, code->variables.count * sizeof *frame->buffers);
    }
    routine_state(run->query)->trusted_statement = NULL;
    code->depth--;
}

void pl_describe(const struct routine_run *run, struct buffer *out) {
    const struct pl_frame *frame = run->frame;
    if (!frame) {
        buffer_format(out, "compilation of PL/pgSQL function \"%s\"",
                      run->instance->routine->object.name);
        return;
    }
    if (frame->is_reraising) {
        return;
    }
    if (frame->running_sql) {
        buffer_format(out, "SQL %s \"%s\"\n",
                      frame->is_running_expression ? "expression" : "statement",
                      frame->running_sql);
    }
    buffer_format(out, "PL/pgSQL function %s", run->instance->signature);
    if (frame->line) {
        buffer_format(out, " line %u", frame->line);
    }
    if (frame->phase || frame->line) {
        buffer_format(out, frame->phase ? " %s" : " at %s",
                      frame->phase ? frame->phase : frame->title);
    }
}

/* Arguments stay where the caller has them. */
static void pass_arguments(struct pl_frame *frame) {
    struct parameter_list parameters = frame->instance->routine->parameters;
    const struct value *arg = frame->run->args;
    for (uint32_t slot = 0; slot <= frame->code->found->slot; slot++) {
        struct pl_variable *variable = frame->code->variables.items[slot];
        pl_clear(frame, variable);
        if (slot >= parameters.count || !parameter_is_input(&parameters.items[slot])) {
            continue;
        }
        if (variable->is_dynamic) {
            pl_assign(frame, variable, (struct pl_value){*arg++, variable->type.type});
        } else {
            frame->values[slot] = *arg++;
        }
    }
    pl_set_found(frame, false);
}

/* --- Results --- */

/* The value, as the result type. A row must have that type's very fields. */
static struct value convert_result(struct pl_frame *frame, struct pl_value given,
                                   const char *mismatch) {
    struct query *query = frame->query;
    const struct type *result = frame->instance->result;
    if (type_is_row(result) && !given.value.is_null && given.type != result) {
        if (!type_is_row(given.type)) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "cannot return non-composite value from function returning composite type");
        }
        if (result != &type_record) {
            routine_require_same_fields(query, record_unpack(query, given.value.datum).type, result,
                                        mismatch);
        }
    }
    return routine_convert(query, frame->instance, given.value, given.type,
                           (struct bound_type){result, TYPMOD_NONE});
}

static struct value *output_values(struct pl_frame *frame) {
    struct pl_variable_list outputs = frame->code->outputs;
    struct value *values = arena_alloc(frame->scratch, outputs.count * sizeof *values);
    for (uint32_t i = 0; i < outputs.count; i++) {
        values[i] = frame->values[outputs.items[i]->slot];
    }
    return values;
}

static bool outputs_form_row(const struct pl_frame *frame) {
    return frame->code->outputs.count >
           (frame->instance->routine->kind == ROUTINE_PROCEDURE ? 0 : 1);
}

static struct pl_value output_value(struct pl_frame *frame) {
    const struct type *result = frame->instance->result;
    if (outputs_form_row(frame)) {
        return (struct pl_value){value_of(record_pack(frame->query, result, output_values(frame))),
                                 result};
    }
    uint32_t slot = frame->code->outputs.items[0]->slot;
    return (struct pl_value){frame->values[slot], frame->types[slot]};
}

enum pl_flow pl_return(struct pl_frame *frame, const struct pl_statement *statement) {
    if (statement->expr) {
        frame->returned = pl_evaluate(frame, statement->expr);
    }
    return PL_FLOW_RETURN;
}

enum pl_flow pl_return_next(struct pl_frame *frame, const struct pl_statement *statement) {
    if (outputs_form_row(frame)) {
        routine_emit_fields(frame->run, output_values(frame));
        return PL_FLOW_NEXT;
    }
    struct pl_value value =
        statement->expr ? pl_evaluate(frame, statement->expr) : output_value(frame);
    routine_emit(frame->run,
                 convert_result(frame, value, "wrong record type supplied in RETURN NEXT"));
    return PL_FLOW_NEXT;
}

static void check_returned_columns(struct routine_reader *reader, struct query *query) {
    struct pl_frame *frame = reader->context;
    const struct type *result = frame->instance->result;
    struct type scalar = type_record;
    scalar.fields = (struct type_field_list){&(struct type_field){"", result, TYPMOD_NONE}, 1};
    if (!reader->type) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "query does not return tuples");
    }
    if (result != &type_record) {
        routine_require_same_fields(query, reader->type, type_is_row(result) ? result : &scalar,
                                    "structure of query does not match function result type");
    }
}

static void return_row(struct routine_reader *reader, struct query *query,
                       const struct value *row) {
    struct pl_frame *frame = reader->context;
    const struct type *result = frame->instance->result;
    if (type_base(result)->fields.count) {
        routine_emit_fields(
            frame->run, routine_convert_fields(query, frame->instance, row, reader->type, result));
    } else {
        routine_emit(frame->run,
                     type_is_row(result) ? value_of(record_pack(query, reader->type, row)) : *row);
    }
}

enum pl_flow pl_return_query(struct pl_frame *frame, const struct pl_statement *statement) {
    pl_run_source(frame, &statement->source, PORTAL_ALL_ROWS,
                  &(struct routine_reader){
                      .begin = check_returned_columns, .take = return_row, .context = frame});
    pl_set_found(frame, frame->row_count > 0);
    return PL_FLOW_NEXT;
}

static void finish_function(struct pl_frame *frame, enum pl_flow flow, struct arena *caller) {
    struct routine_run *run = frame->run;
    const struct type *result = frame->instance->result;
    if (run->sink || result == &type_void) {
        run->result = value_of(datum_i64(0));
        return;
    }
    if (frame->code->outputs.count) {
        frame->returned = output_value(frame);
    } else if (flow != PL_FLOW_RETURN) {
        err_raise(frame->query, SQLSTATE_FUNCTION_EXECUTED_NO_RETURN_STATEMENT,
                  "control reached end of function without RETURN");
    }
    frame->phase = "while casting return value to function's return type";
    run->result =
        value_copy(caller, result->class,
                   convert_result(frame, frame->returned,
                                  "returned record type does not match expected record type"));
}

/* --- Triggers --- */

/* In `arena`. The row goes by column number, and the type has the live columns. */
static struct value pack_row(struct query *query, struct arena *arena, const struct type *type,
                             const struct value *row) {
    if (!row) {
        return VALUE_NULL;
    }
    struct value *fields = arena_alloc(query->arena, type->fields.count * sizeof *fields);
    for (uint32_t i = 0; i < type->fields.count; i++) {
        fields[i] = row[type->fields.items[i].number - 1];
    }
    struct arena *scratch = query_switch_arena(query, arena);
    struct value packed = value_of(record_pack(query, type, fields));
    query->arena = scratch;
    return packed;
}

static struct value pack_trigger_arguments(struct query *query, struct arena *arena,
                                           struct name_list arguments) {
    if (arguments.count == 0) {
        return VALUE_NULL;
    }
    struct array array = {&type_text,
                          1,
                          {(int32_t)arguments.count},
                          {0},
                          arguments.count,
                          arena_alloc(query->arena, arguments.count * sizeof(struct value))};
    for (uint32_t i = 0; i < arguments.count; i++) {
        array.elements[i] = value_of(datum_string(arguments.items[i]));
    }
    return value_copy(arena, VALUE_BYTES, value_of(array_pack(query, &array)));
}

static void pass_transition_tables(struct pl_frame *frame, const struct type *row_type) {
    const struct trigger_call *call = frame->run->trigger;
    const struct trigger *trigger = frame->instance->trigger;
    const char *names[] = {trigger->old_table, trigger->new_table};
    struct spool *spools[] = {call->old_table, call->new_table};
    for (uint32_t i = 0, used = 0; i < COUNT_OF(names); i++) {
        if (names[i] && used == frame->row_sets.count) {
            list_push(frame->instance->arena, &frame->row_sets,
                      (struct named_rows){names[i], row_type->fields});
        }
        if (names[i]) {
            frame->spools[used++] = spools[i];
        }
    }
}

static struct value word(const char *text) { return value_of(datum_string(text)); }

static void pass_trigger(struct pl_frame *frame, struct arena *caller) {
    struct query *query = frame->query;
    const struct trigger_call *call = frame->run->trigger;
    const struct relation *relation = call->relation;
    const struct type *row_type =
        routine_keep_type(query, frame->instance, container_find_type(query, relation->row_type));
    uint32_t first = frame->code->trigger_slot, event = call->event;
    struct value *values = frame->values + first;
    frame->types[first + PL_NEW] = frame->types[first + PL_OLD] = row_type;
    values[PL_NEW] = pack_row(query, caller, row_type, call->new_row);
    values[PL_OLD] = pack_row(query, caller, row_type, call->old_row);
    values[PL_TG_NAME] = word(call->trigger->object.name);
    values[PL_TG_WHEN] = word(event & TRIGGER_BEFORE    ? "BEFORE"
                              : event & TRIGGER_INSTEAD ? "INSTEAD OF"
                                                        : "AFTER");
    values[PL_TG_LEVEL] = word(event & TRIGGER_ROW ? "ROW" : "STATEMENT");
    values[PL_TG_OP] = word(event & TRIGGER_INSERT   ? "INSERT"
                            : event & TRIGGER_UPDATE ? "UPDATE"
                            : event & TRIGGER_DELETE ? "DELETE"
                                                     : "TRUNCATE");
    values[PL_TG_RELID] = value_of(datum_i64(relation->object.oid));
    values[PL_TG_RELNAME] = values[PL_TG_TABLE_NAME] = word(relation->object.name);
    values[PL_TG_TABLE_SCHEMA] = word(catalog_schema(query, relation->object.parent)->object.name);
    values[PL_TG_NARGS] = value_of(datum_i64(call->trigger->arguments.count));
    values[PL_TG_ARGV] = pack_trigger_arguments(query, caller, call->trigger->arguments);
    pass_transition_tables(frame, row_type);
}

static void finish_trigger(struct pl_frame *frame, enum pl_flow flow, struct arena *caller) {
    struct query *query = frame->query;
    const struct trigger_call *call = frame->run->trigger;
    struct pl_value returned = frame->returned;
    if (flow != PL_FLOW_RETURN) {
        err_raise(query, SQLSTATE_FUNCTION_EXECUTED_NO_RETURN_STATEMENT,
                  "control reached end of trigger procedure without RETURN");
    }
    if (!returned.value.is_null && !type_is_row(returned.type)) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot return non-composite value from function returning composite type");
    }
    if (returned.value.is_null || !(call->event & TRIGGER_ROW) ||
        !(call->event & (TRIGGER_BEFORE | TRIGGER_INSTEAD))) {
        return;
    }
    frame->phase = "during function exit";
    query->arena = caller;
    const struct type *row_type = container_find_type(query, call->relation->row_type);
    struct record record =
        record_unpack(query, datum_copy(caller, VALUE_BYTES, returned.value.datum));
    const struct value *fields = record.values;
    if (!type_same(record.type, row_type)) {
        routine_require_same_fields(
            query, record.type, row_type,
            "returned row structure does not match the structure of the triggering table");
        fields = routine_convert_fields(query, frame->instance, fields, record.type, row_type);
    }
    struct value *row = arena_alloc(caller, call->relation->columns.count * sizeof *row);
    for (uint32_t i = 0; i < call->relation->columns.count; i++) {
        row[i] = VALUE_NULL;
    }
    list_each(field, row_type->fields) {
        row[field->number - 1] = *fields++;
    }
    frame->run->trigger_row = row;
}

/* --- The language --- */

static void run_routine(struct routine_run *run) {
    struct query *query = run->query;
    if (run->instance->result == &type_trigger && !run->trigger) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "trigger functions can only be called as triggers");
    }
    struct pl_frame *frame = enter_frame(run);
    struct arena *caller = query_switch_arena(query, frame->scratch);
    pass_arguments(frame);
    if (run->trigger) {
        pass_trigger(frame, caller);
    }
    enum pl_flow flow = pl_execute(frame, frame->code->block);
    frame->line = 0;
    (run->trigger ? finish_trigger : finish_function)(frame, flow, caller);
}

static void check_syntax(struct query *query, void *instance) { pl_parse(query, instance, true); }

static bool is_usable_type(const struct type *type) {
    return type->kind != TYPE_PSEUDO || type->oid == type_record.oid || type_is_polymorphic(type);
}

static void check_routine(struct query *query, struct routine_instance *instance) {
    const struct type *result = instance->result;
    if (result == &type_event_trigger) {
        err_raise_unsupported(query, "an event trigger");
    }
    if (!is_usable_type(result) && result != &type_void && result != &type_trigger) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "PL/pgSQL functions cannot return type %s",
                  result->sql_name);
    }
    list_each(type, instance->parameter_types) {
        if (!is_usable_type(*type)) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "PL/pgSQL functions cannot accept type %s", (*type)->sql_name);
        }
    }
    if (result == &type_trigger && instance->parameter_types.count) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_INVALID_FUNCTION_DEFINITION,
                .hint =
                    "The arguments of the trigger can be accessed through TG_NARGS and TG_ARGV instead."},
            "trigger functions cannot have declared arguments");
    }
    if (query->settings->check_function_bodies) {
        routine_parse_body(query, instance->routine, check_syntax, instance);
    }
}

const struct routine_language plpgsql_language = {"PL/pgSQL", check_routine, run_routine,
                                                  pl_describe, leave_frame};
