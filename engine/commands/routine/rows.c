/* rows.c: SQL statements within routines, and their rows. */
#include "commands/prepared.h"
#include "commands/routine/runtime.h"
#include "types/record.h"

bool routine_is_lone_expression(const struct ast_select *select) {
    return select && select->kind == AST_SELECT_PLAIN && select->targets.count == 1 &&
           !select->from.count && !select->where && !select->with && !select->group_by.count &&
           !select->having && !select->order_by.count && !select->limit && !select->offset &&
           !select->is_distinct && !select->into;
}

const struct routine *routine_called_by(const struct expr *expr) {
    bool calls = expr->kind == EXPR_CALL || expr->kind == EXPR_ANY || expr->kind == EXPR_ALL ||
                 expr->kind == EXPR_DISTINCT;
    return calls ? expr->call.function->routine : NULL;
}

static const char *writing_tag(const struct portal *portal) {
    const struct compiled *compiled = portal->compiled;
    if (!compiled || compiled->changes_data) {
        return ast_command_tag(portal->ast);
    }
    return compiled->bound->query->locks.count ? "SELECT FOR UPDATE" : NULL;
}

static void refuse_foreign_statement(const struct routine_run *run,
                                     const struct ast_statement *ast) {
    const char *place = run->instance->language->place;
    if (ast->kind == AST_COPY && !ast->copy->file) {
        err_raise(run->query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot COPY to/from client in %s",
                  place);
    }
    if (ast->kind == AST_TRANSACTION) {
        err_raise(run->query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s is not allowed in %s",
                  ast_command_tag(ast), place);
    }
}

struct portal *routine_open(struct routine_run *run, struct statement *statement,
                            struct portal_options options) {
    if (statement->ast) {
        refuse_foreign_statement(run, statement->ast);
    }
    options.snapshot = run->snapshot;
    struct portal *portal = portal_open(run->query, statement, &options);
    const char *tag = run->is_read_only && portal->ast ? writing_tag(portal) : NULL;
    if (tag) {
        portal_close(run->query, portal);
        err_raise(run->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "%s is not allowed in a non-volatile function", tag);
    }
    return portal;
}

static void read_row(struct batch batch, uint32_t row, struct value *values, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        values[i] = vector_value(batch.columns[i], row);
    }
}

static void receive(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct routine_reader *reader = (struct routine_reader *)receiver;
    struct type_field_list fields = reader->type->fields;
    if (reader->take) {
        struct arena *scratch = arena_child(reader->arena);
        struct arena *outer = query_switch_arena(query, scratch);
        struct value *values = arena_alloc(scratch, fields.count * sizeof *values);
        vector_each(row, batch.rows) {
            read_row(batch, row, values, fields.count);
            reader->take(reader, query, values);
        }
        query->arena = outer;
        arena_destroy(scratch);
    } else if (!reader->first) {
        reader->first = arena_alloc(reader->arena, fields.count * sizeof *reader->first);
        read_row(batch, batch.rows.rows[0], reader->first, fields.count);
        for (uint32_t i = 0; i < fields.count; i++) {
            reader->first[i] =
                value_copy(reader->arena, fields.items[i].type->class, reader->first[i]);
        }
    }
}

static bool has_columns(const struct type *type, struct result_column_list columns) {
    if (!type || type->fields.count != columns.count) {
        return false;
    }
    for (uint32_t i = 0; i < columns.count; i++) {
        const struct type_field *field = &type->fields.items[i];
        const struct result_column *column = &columns.items[i];
        if (field->type != column->type || field->typmod != column->typmod ||
            strcmp(field->name, column->name) != 0) {
            return false;
        }
    }
    return true;
}

static const struct type *row_type(struct routine_run *run, const struct portal *portal) {
    struct type record = type_record;
    list_each(column, portal->shape.columns) {
        const struct bound_statement *bound = portal->compiled ? portal->compiled->bound : NULL;
        uint32_t collation =
            bound ? bound->columns.items[bound->query->outputs.items[record.fields.count]].collation
                  : column->type->collation;
        list_push(run->query->arena, &record.fields,
                  (struct type_field){column->name, column->type, column->typmod, collation});
    }
    return routine_keep_type(run->query, run->instance, &record);
}

void routine_reader_start(struct routine_run *run, struct routine_reader *reader,
                          const struct portal *portal) {
    reader->base.receive = receive;
    reader->arena = run->query->arena;
    reader->first = NULL;
    if (!portal->shape.returns_rows) {
        reader->type = NULL;
    } else if (!has_columns(reader->type, portal->shape.columns)) {
        reader->type = row_type(run, portal);
    }
    if (reader->begin) {
        reader->begin(reader, run->query);
    }
}

struct reading {
    struct routine_run *run;
    struct portal *portal;
    uint64_t wanted;
    struct routine_reader *reader;
};

static void read_portal(struct query *query, void *context) {
    const struct reading *reading = context;
    struct portal *portal = reading->portal;
    struct routine_reader *reader = reading->reader;
    bool may_stop = portal->compiled && !portal->compiled->changes_data;
    routine_reader_start(reading->run, reader, portal);
    uint64_t count =
        portal_run(query, portal, may_stop ? reading->wanted : PORTAL_ALL_ROWS, &reader->base);
    reader->count = reader->type ? count : portal_row_count(portal);
}

void routine_execute(struct routine_run *run, struct statement *statement,
                     struct portal_options options, uint64_t wanted,
                     struct routine_reader *reader) {
    options.borrows_parameters = true;
    struct reading reading = {run, routine_open(run, statement, options), wanted, reader};
    bool succeeded = query_try(run->query, read_portal, &reading);
    portal_close(run->query, reading.portal);
    if (!succeeded) {
        err_throw(run->query, &run->query->error);
    }
}

void routine_store_rows(struct query *query, struct portal *portal) {
    bool is_held = portal->options.hold;
    portal->options.hold = true;
    while (portal->holds_snapshot && portals_prepare_commit(query)) {
    }
    portal->options.hold = is_held;
}

void routine_detach(struct query *query, struct portal *portal) {
    routine_store_rows(query, portal);
    portal->clock = 0;
}
