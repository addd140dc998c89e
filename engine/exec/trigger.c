#include "exec/trigger.h"

#include "commands/client.h"
#include "exec/spool.h"
#include "exec/table.h"
#include "exec/trigger_call.h"

enum { TIMING_FLAGS = TRIGGER_ROW | TRIGGER_BEFORE | TRIGGER_INSTEAD };

/* --- Calling the function --- */

struct nesting {
    int32_t depth;
};
static const struct client_module nesting_module = {sizeof(struct nesting)};

struct invocation {
    const struct trigger_call *call;
    const struct value *result;
};

static const struct routine *find_routine(struct query *query, const struct trigger *trigger) {
    list_each(dependency, trigger->object.dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object && object->kind == OBJECT_ROUTINE &&
            ((const struct routine *)object)->result == type_trigger.oid) {
            return (const struct routine *)object;
        }
    }
    return NULL;
}

static void invoke(struct query *query, void *context) {
    struct invocation *invocation = context;
    const struct trigger *trigger = invocation->call->trigger;
    const struct routine *routine = find_routine(query, trigger);
    if (routine) {
        invocation->result = routine_call_trigger(query, routine, invocation->call);
        return;
    }
    const struct function *builtin = func_exact(strchr(trigger->function, '.') + 1, 0, NULL);
    struct call call = {query, builtin, .state = (void *)invocation->call};
    invocation->result = (const void *)builtin->def->scalar(&call, NULL).bytes.data;
}

static const struct value *call_function(struct query *query, const struct trigger_call *call) {
    struct nesting *nesting = client_state(query, &nesting_module);
    struct invocation invocation = {call};
    query_check_stack(query);
    nesting->depth++;
    bool succeeded = query_try(query, invoke, &invocation);
    nesting->depth--;
    if (!succeeded) {
        err_throw(query, &query->error);
    }
    return invocation.result;
}

/* --- Which triggers fire --- */

static struct evaluator *compile_when(struct query *query, struct table_writer *writer,
                                      const char *sql) {
    const struct bind_row rows[] = {
        {"old", writer->table, writer->old_row.ids, writer->old_row.table_oid},
        {"new", writer->table, writer->new_row.ids, writer->new_row.table_oid}};
    struct arena *outer = query_switch_arena(query, writer->arena);
    struct expr *condition = bind_stored_expression(
        query, &(struct bind_scope){writer->statement, BIND_TRIGGER_WHEN, rows, COUNT_OF(rows)},
        sql);
    condition = plan_expression(query, writer->statement, condition);
    query->arena = outer;
    return program_add(query, writer->program, condition);
}

static void add_trigger(struct query *query, struct trigger_set *set, const struct trigger *trigger,
                        uint32_t operations) {
    const struct constraint *constraint =
        (const struct constraint *)catalog_get(query, trigger->constraint);
    list_push(set->writer->arena, &set->triggers,
              (struct compiled_trigger){
                  trigger,
                  trigger->when_sql ? compile_when(query, set->writer, trigger->when_sql) : NULL,
                  constraint && constraint->deferrable ? trigger->constraint : 0});
    *(!(trigger->flags & TRIGGER_ROW)                       ? &set->for_statement
      : trigger->flags & (TRIGGER_BEFORE | TRIGGER_INSTEAD) ? &set->before_row
                                                            : &set->after_row) |= operations;
    set->old_tables |= trigger->old_table ? operations : 0;
    set->new_tables |= trigger->new_table ? operations : 0;
}

void trigger_set_init(struct query *query, struct trigger_set *set, struct table_writer *writer,
                      uint32_t operations) {
    *set = (struct trigger_set){writer};
    struct object_list all = catalog_children(query, OBJECT_TRIGGER, writer->table->object.oid);
    list_each(object, all) {
        const struct trigger *trigger = (const struct trigger *)*object;
        /* A partitioned table's row triggers fire through their copies on its partitions. */
        bool is_pattern =
            writer->table->kind == RELATION_PARTITIONED && (trigger->flags & TRIGGER_ROW);
        if ((trigger->flags & operations) && trigger->enabled != 'D' && !is_pattern) {
            add_trigger(query, set, trigger, trigger->flags & operations);
        }
    }
    if (set->before_row | set->after_row | set->old_tables | set->new_tables) {
        memset(writer->needed, true, writer->layout.count);
    }
}

static bool watches_assigned(const struct trigger_set *set, const struct trigger *trigger,
                             const bool *assigned) {
    list_each(number, trigger->columns) {
        if (writer_may_change(set->writer, assigned, *number - 1)) {
            return true;
        }
    }
    return trigger->columns.count == 0;
}

/* `event` is as in struct trigger_call. */
static bool fires(struct query *query, const struct trigger_set *set,
                  const struct compiled_trigger *compiled, uint32_t event, uint32_t row,
                  const bool *assigned) {
    const struct trigger *trigger = compiled->trigger;
    return (trigger->flags & (event | TIMING_FLAGS)) == event &&
           (trigger->enabled == 'A' ||
            (trigger->enabled == 'R') == query->settings->replica_role) &&
           (!(event & TRIGGER_UPDATE) || watches_assigned(set, trigger, assigned)) &&
           (!compiled->when || value_is_true(evaluate_row(query, compiled->when, row)));
}

/* --- Rows --- */

static struct value *values_of(struct query *query, const struct table_row *from, uint32_t row) {
    struct value *values = arena_alloc(query->arena, from->ids.count * sizeof *values);
    for (uint32_t i = 0; i < from->ids.count; i++) {
        values[i] = from->vectors[i] ? vector_value(from->vectors[i], row) : VALUE_NULL;
    }
    return values;
}

static void take_new_row(const struct table_writer *writer, uint32_t row,
                         const struct value *values, bool *changed) {
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        struct vector *vector = writer->new_row.vectors[i];
        if (vector && !value_identical(vector->class, vector_value(vector, row), values[i])) {
            vector_set_value(vector, row, values[i]);
            if (changed) {
                changed[i] = true;
            }
        }
    }
}

bool trigger_before_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                        uint32_t row, const bool *assigned, bool *changed) {
    const struct table_writer *writer = set->writer;
    uint32_t event = operation | TRIGGER_ROW |
                     (writer->table->kind == RELATION_VIEW ? TRIGGER_INSTEAD : TRIGGER_BEFORE);
    bool has_new = operation != TRIGGER_DELETE;
    if (has_new) {
        writer_clear_generated(writer, selection_of(&(uint16_t){(uint16_t)row}));
    }
    list_each(compiled, set->triggers) {
        if (!fires(query, set, compiled, event, row, assigned)) {
            continue;
        }
        const struct value *result = call_function(
            query, &(struct trigger_call){
                       compiled->trigger, writer->table, event,
                       operation != TRIGGER_INSERT ? values_of(query, &writer->old_row, row) : NULL,
                       has_new ? values_of(query, &writer->new_row, row) : NULL});
        if (!result) {
            return false;
        }
        if (has_new) {
            take_new_row(writer, row, result, changed);
        }
    }
    return true;
}

static struct activity *activity_of(struct query *query, const struct trigger_set *set,
                                    uint32_t operation) {
    return after_activity(query, set->writer->effects, set->writer->table->object.oid, operation);
}

static void queue_row(struct query *query, struct effects *effects, const struct table_row *from,
                      uint32_t row) {
    for (uint32_t i = 0; i < from->ids.count; i++) {
        after_add_value(query, effects, from->vectors[i], row);
    }
}

void trigger_after_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                       uint32_t row, const bool *assigned) {
    const struct table_writer *writer = set->writer;
    list_each(compiled, set->triggers) {
        const struct trigger *trigger = compiled->trigger;
        if (!fires(query, set, compiled, operation | TRIGGER_ROW, row, assigned)) {
            continue;
        }
        if (operation != TRIGGER_INSERT) {
            queue_row(query, writer->effects, &writer->old_row, row);
        }
        if (operation != TRIGGER_DELETE) {
            queue_row(query, writer->effects, &writer->new_row, row);
        }
        bool has_tables = trigger->old_table || trigger->new_table;
        after_add(
            query, writer->effects,
            (struct after_event){AFTER_TRIGGER, (uint16_t)operation, trigger->object.oid,
                                 writer->table->object.oid, compiled->deferrable,
                                 has_tables ? activity_of(query, set, operation)->number : 0});
    }
}

/* --- Transition tables --- */

static struct spool *transition_table(struct query *query, const struct after_queue *queue,
                                      const struct relation *table, struct spool **spool) {
    if (!*spool) {
        struct type_list types = {0};
        list_each(column, table->columns) {
            if (!column->dropped) {
                list_push(query->arena, &types, type_find(query, column->type));
            }
        }
        *spool = spool_create(query, after_arena(queue), types);
    }
    return *spool;
}

static void capture(struct query *query, const struct table_writer *writer,
                    const struct table_row *from, uint32_t row, struct spool **spool) {
    struct value *values = values_of(query, from, row);
    for (uint32_t i = 0, live = 0; i < from->ids.count; i++) {
        if (from->vectors[i]) {
            values[live++] = values[i];
        }
    }
    spool_add(query, transition_table(query, writer->effects->queue, writer->table, spool), values);
}

void trigger_capture_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                         uint32_t row) {
    const struct table_writer *writer = set->writer;
    if (set->old_tables & operation) {
        capture(query, writer, &writer->old_row, row,
                &activity_of(query, set, operation)->old_rows);
    }
    if (set->new_tables & operation) {
        capture(query, writer, &writer->new_row, row,
                &activity_of(query, set, operation)->new_rows);
    }
}

/* --- Statements --- */

static void run_for_statement(struct query *query, const struct trigger_set *set, uint32_t event,
                              const bool *assigned) {
    list_each(compiled, set->triggers) {
        if (fires(query, set, compiled, event, 0, assigned)) {
            call_function(query,
                          &(struct trigger_call){compiled->trigger, set->writer->table, event});
        }
    }
}

void trigger_before_statement(struct query *query, const struct trigger_set *set,
                              uint32_t operation, const bool *assigned) {
    struct activity *activity = activity_of(query, set, operation);
    if (!activity->has_begun) {
        activity->has_begun = true;
        run_for_statement(query, set, operation | TRIGGER_BEFORE, assigned);
    }
}

void trigger_after_statement(struct query *query, const struct trigger_set *set, uint32_t operation,
                             const bool *assigned) {
    struct activity *activity = activity_of(query, set, operation);
    activity->endings++;
    list_each(compiled, set->triggers) {
        if (fires(query, set, compiled, operation, 0, assigned)) {
            after_add(query, set->writer->effects,
                      (struct after_event){AFTER_TRIGGER, (uint16_t)operation,
                                           compiled->trigger->object.oid, activity->table,
                                           .activity = activity->number,
                                           .row_id = activity->endings});
        }
    }
}

void table_fire_truncate(struct query *query, const struct relation *table, bool before) {
    if (catalog_children(query, OBJECT_TRIGGER, table->object.oid).count > 0) {
        struct trigger_set set;
        trigger_set_init(query, &set, writer_create(query, query->arena, table, 1, NULL),
                         TRIGGER_TRUNCATE);
        run_for_statement(query, &set, TRIGGER_TRUNCATE | (before ? TRIGGER_BEFORE : 0), NULL);
    }
}

void trigger_fire_after(struct query *query, const struct firing *firing) {
    const struct after_event *event = &firing->event;
    const struct trigger *trigger = (const struct trigger *)catalog_get(query, event->subject);
    struct activity *activity = after_find_activity(firing->queue, event->activity);
    if (!trigger || (event->row_id && event->row_id != activity->endings)) {
        return;
    }
    const struct relation *table = catalog_relation(query, event->table);
    struct trigger_call call = {trigger, table, event->operation};
    if (!event->row_id) {
        call.event |= TRIGGER_ROW;
        call.old_row = event->operation != TRIGGER_INSERT ? firing->values : NULL;
        call.new_row = event->operation != TRIGGER_DELETE
                           ? firing->values + event->value_count - table->columns.count
                           : NULL;
    }
    if (activity && trigger->old_table) {
        call.old_table = transition_table(query, firing->queue, table, &activity->old_rows);
    }
    if (activity && trigger->new_table) {
        call.new_table = transition_table(query, firing->queue, table, &activity->new_rows);
    }
    if (call.old_table || call.new_table) {
        activity->is_closed = true;
    }
    call_function(query, &call);
}

/* --- Built-in functions --- */

static union datum trigger_depth(struct call *call, const union datum *args) {
    return datum_i64(((struct nesting *)client_state(call->query, &nesting_module))->depth);
}

static union datum suppress_redundant_updates(struct call *call, const union datum *args) {
    const struct trigger_call *fired = call->state;
    const char *misuse = !fired                             ? "as trigger"
                         : !(fired->event & TRIGGER_UPDATE) ? "on update"
                         : !(fired->event & TRIGGER_BEFORE) ? "before update"
                         : !(fired->event & TRIGGER_ROW)    ? "for each row"
                                                            : NULL;
    if (misuse) {
        err_raise(call->query, SQLSTATE_TRIGGER_PROTOCOL_VIOLATED,
                  "suppress_redundant_updates_trigger: must be called %s", misuse);
    }
    for (uint32_t i = 0; i < fired->relation->columns.count; i++) {
        const struct column *column = &fired->relation->columns.items[i];
        if (!column->generated &&
            !value_identical(column->class, fired->old_row[i], fired->new_row[i])) {
            return trigger_result(fired->new_row);
        }
    }
    return trigger_result(NULL);
}

FUNC_TABLE(trigger){
    {"pg_trigger_depth() int4", trigger_depth, FUNC_STABLE},
    {"suppress_redundant_updates_trigger() trigger", suppress_redundant_updates, FUNC_VOLATILE},
    {0},
};
