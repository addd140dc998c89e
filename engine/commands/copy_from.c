/* copy_from.c: turns records into batches of rows and inserts them. Although it works a batch at a
 * time, the error that it reports is that of the first bad line. */
#include <inttypes.h>

#include "commands/copy_advice.h"
#include "commands/copy_json.h"
#include "commands/monitor/progress.h"
#include "commands/settings.h"
#include "exec/table.h"
#include "types/utf8.h"

/* A column that the input leaves out. */
struct filler {
    struct vector *vector;
    struct evaluator *evaluator;
};
LIST_TYPE(filler_list, struct filler);

/* Evidence on whether a column's dates were meant month first, as they are read by default. */
struct date_watch {
    bool is_active;
    uint64_t doubtful_line; /* the first whose date could be either, or zero */
    char doubtful_text[32];
};

struct loader {
    const struct copy *copy;
    struct copy_reader reader;
    struct table_inserter *inserter;
    struct vector *const *vectors; /* by column number - 1 */
    struct filler_list fillers;
    struct evaluator *filter;        /* or NULL */
    struct date_watch *date_watches; /* by field */
    uint32_t batch_capacity;

    uint32_t row_count; /* in the batch */
    uint64_t lines[VECTOR_MAX_ROWS];
    uint16_t accepted[VECTOR_MAX_ROWS];
    struct selection inserting;
    enum copy_outcome outcome;        /* of the latest read */
    const struct copy_column *column; /* being converted, or NULL */
    uint64_t inserted;
};

/* --- Setting up --- */

/* Users' code can tell rows apart that arrive together from rows that arrive in turn. */
static bool runs_routines(struct query *query, const struct relation *table,
                          const struct bound_statement *statement) {
    list_each(dependency, statement->dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object && object->kind == OBJECT_ROUTINE) {
            return true;
        }
    }
    return catalog_children(query, OBJECT_TRIGGER, table->object.oid).count > 0;
}

static struct expr *plan_filter(struct query *query, const struct copy *copy,
                                struct bound_statement *statement, struct u32_list ids) {
    struct bind_row row = {copy->table->object.name, copy->table, ids};
    struct bind_scope scope = {statement, BIND_COPY_WHERE, &row, 1};
    struct expr *condition = bind_expression(query, &scope, copy->ast->where);
    return plan_expression(query, statement,
                           bind_coerce_bool(query, statement, condition, "WHERE"));
}

/* By column number - 1, and NULL for those that need none. */
static struct expr **plan_defaults(struct query *query, const struct copy *copy,
                                   struct bound_statement *statement) {
    const struct relation *table = copy->table;
    bool *is_given = arena_array(query->arena, table->columns.count, sizeof *is_given);
    struct expr **defaults = arena_array(query->arena, table->columns.count, sizeof(struct expr *));
    list_each(column, copy->columns) {
        is_given[column->number - 1] = true;
    }
    for (uint32_t i = 0; i < table->columns.count; i++) {
        if (!is_given[i] && !table->columns.items[i].dropped &&
            !table->columns.items[i].generated) {
            struct expr *value = bind_column_default(query, statement, table, (uint16_t)(i + 1));
            defaults[i] = plan_expression(query, statement, value);
        }
    }
    return defaults;
}

static void open_table(struct query *query, struct loader *loader) {
    const struct copy *copy = loader->copy;
    struct bound_statement *statement = bind_new_statement(query);
    struct u32_list ids = bind_relation_columns(query, statement, copy->table);
    struct expr *filter = copy->ast->where ? plan_filter(query, copy, statement, ids) : NULL;
    struct expr **defaults = plan_defaults(query, copy, statement);
    loader->batch_capacity = runs_routines(query, copy->table, statement) ? 1 : VECTOR_MAX_ROWS;
    loader->inserter = table_inserter_open(query, query->arena, copy->table);
    loader->vectors = table_inserter_columns(loader->inserter);

    struct program *program = program_create(query, query->arena, statement, VECTOR_MAX_ROWS);
    for (uint32_t i = 0; i < ids.count; i++) {
        if (copy->table->columns.items[i].generated) {
            /* It has no value until the row is inserted, after WHERE. */
            memset(program_input(program, ids.items[i])->is_null, true, VECTOR_MAX_ROWS);
        } else if (ids.items[i]) {
            program_share_input(program, ids.items[i], loader->vectors[i]);
        }
    }
    for (uint32_t i = 0; i < ids.count; i++) {
        if (defaults[i]) {
            list_push(
                query->arena, &loader->fillers,
                (struct filler){loader->vectors[i], program_add(query, program, defaults[i])});
        }
    }
    loader->filter = filter ? program_add(query, program, filter) : NULL;
    program_begin(query, program,
                  (struct execution_input){.snapshot = portal_current_snapshot(query)});
}

/* --- Dates that could be read two ways --- */

static void start_date_watches(struct query *query, struct loader *loader) {
    const struct copy *copy = loader->copy;
    loader->date_watches =
        arena_array(query->arena, copy->columns.count, sizeof(struct date_watch));
    if (copy->options.format == COPY_CSV && !settings_is_chosen(query, "DateStyle")) {
        for (uint32_t i = 0; i < copy->columns.count; i++) {
            const struct type *type = type_base(copy->columns.items[i].type);
            loader->date_watches[i].is_active =
                type == &type_date || type == &type_timestamp || type == &type_timestamptz;
        }
    }
}

static void watch_date(struct date_watch *watch, struct slice field, uint64_t line) {
    enum date_reading reading = copy_date_reading(field);
    if (reading == DATE_READS_MONTH_FIRST) {
        *watch = (struct date_watch){0};
    } else if (reading == DATE_READS_BOTH_WAYS && !watch->doubtful_line) {
        field = utf8_clip(field, sizeof watch->doubtful_text - 1);
        memcpy(watch->doubtful_text, field.data, field.len);
        watch->doubtful_line = line;
    }
}

static const char *place_of(struct query *query, const struct loader *loader, uint64_t line) {
    return query_format(query, "COPY %s, line %" PRIu64, loader->copy->table->object.name, line);
}

static void refuse_doubtful_dates(struct query *query, const struct loader *loader) {
    for (uint32_t i = 0; i < loader->copy->columns.count; i++) {
        const struct date_watch *watch = &loader->date_watches[i];
        if (watch->doubtful_line) {
            struct error error = {SQLSTATE_INVALID_DATETIME_FORMAT, .hint = COPY_DATE_ORDER_HINT};
            error.detail = "No date in the column shows whether the day or the month comes first.";
            error.context =
                query_format(query, "%s, column %s", place_of(query, loader, watch->doubtful_line),
                             loader->copy->columns.items[i].name);
            err_raise_with(query, error, "date \"%s\" is ambiguous", watch->doubtful_text);
        }
    }
}

/* --- Reading a batch --- */

static void convert_record(struct query *query, struct loader *loader) {
    const struct copy *copy = loader->copy;
    const struct copy_reader *reader = &loader->reader;
    if (reader->field_count > copy->columns.count) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "extra data after last expected column");
    }
    for (uint32_t i = 0; i < reader->field_count; i++) {
        const struct copy_column *column = loader->column = &copy->columns.items[i];
        struct slice field = reader->fields[i];
        struct value value = VALUE_NULL;
        if (!field.data) {
            type_check_domain(query, column->type, value);
        } else if (copy->options.format == COPY_BINARY) {
            value = value_of(type_receive(query, column->type, field, column->typmod));
        } else if (copy->options.format == COPY_JSONL && !copy_rows_are_documents(copy)) {
            value = copy_convert_json(query, column, field);
        } else {
            value = value_of(type_input(query, column->type, field, column->typmod));
            if (UNLIKELY(loader->date_watches[i].is_active)) {
                watch_date(&loader->date_watches[i], field, reader->line);
            }
        }
        vector_set_value(loader->vectors[column->number - 1], loader->row_count, value);
    }
    loader->column = NULL;
    if (reader->field_count < copy->columns.count) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "missing data for column \"%s\"",
                  copy->columns.items[reader->field_count].name);
    }
    loader->lines[loader->row_count++] = reader->line;
}

static void read_batch(struct query *query, void *context) {
    struct loader *loader = context;
    query_check_interrupt(query);
    if (loader->outcome == COPY_NEEDS_INPUT) {
        copy_input_refill(query, &loader->reader.input);
    }
    while (loader->row_count < loader->batch_capacity &&
           (loader->outcome = copy_read_record(query, &loader->reader)) == COPY_RECORD) {
        convert_record(query, loader);
    }
}

static const char *excerpt(struct query *query, struct slice text) {
    enum { EXCERPT_BYTES = 100 };
    struct slice shown = utf8_clip(text, EXCERPT_BYTES);
    return query_format(query, ": \"%.*s%s\"", SLICE_ARG(shown), shown.len < text.len ? "..." : "");
}

/* query->error, with the place in the input and a hint. */
static struct error explain_read_error(struct query *query, const struct loader *loader) {
    const struct copy_reader *reader = &loader->reader;
    const struct copy_column *column = loader->column;
    const char *place = place_of(query, loader, reader->line);
    struct slice field =
        column ? reader->fields[column - loader->copy->columns.items] : reader->text;
    const char *shown = !reader->text.data ? ""
                        : field.data       ? excerpt(query, field)
                                           : ": null input";
    if (!column && !reader->text.data &&
        strcmp(query->error.sqlstate, SQLSTATE_CHARACTER_NOT_IN_REPERTOIRE) == 0) {
        column = copy_misencoded_column(reader);
    }
    err_add_context(query, "%s%s%s%s", place, column ? ", column " : "", column ? column->name : "",
                    shown);
    struct error error = err_copy(query->arena, &query->error);
    const char *hint = copy_advise(query, reader, field.data ? column : NULL, &error);
    error.hint = hint ? hint : error.hint;
    return error;
}

/* --- Inserting it --- */

/* Whether a row's content caused it, and not a cancel, a lock or the disk. */
static bool is_data_error(const struct error *error) {
    return strncmp(error->sqlstate, "22", 2) == 0 || strncmp(error->sqlstate, "23", 2) == 0;
}

static void insert_selected(struct query *query, void *context) {
    struct loader *loader = context;
    struct selection rows = loader->inserting;
    if (loader->filter) {
        const struct vector *verdicts = evaluator_run(query, loader->filter, rows);
        rows = (struct selection){loader->accepted, 0};
        vector_each(row, loader->inserting) {
            loader->accepted[rows.count] = (uint16_t)row;
            rows.count += !verdicts->is_null[row] && verdicts->i64[row];
        }
    }
    loader->inserted += rows.count ? table_insert(query, loader->inserter, rows) : 0;
}

/* Takes back a batch that failed, and goes through it a row at a time to find the line to blame. */
static _Noreturn void raise_insert_error(struct query *query, struct loader *loader,
                                         const struct savepoint *before) {
    struct error error = err_copy(query->arena, &query->error);
    struct selection all = selection_first(loader->row_count);
    uint32_t blamed = all.count == 1 ? 0 : all.count;
    if (all.count > 1 && is_data_error(&error)) {
        client_rollback_to(query, before);
        for (blamed = 0; blamed < all.count; blamed++) {
            loader->inserting = (struct selection){all.rows + blamed, 1};
            if (!query_try(query, insert_selected, loader)) {
                break;
            }
        }
    }
    if (blamed < all.count) {
        err_add_context(query, "%s", place_of(query, loader, loader->lines[blamed]));
        err_throw(query, &query->error);
    }
    err_throw(query, &error);
}

static void insert_batch(struct query *query, struct loader *loader) {
    struct selection all = loader->inserting = selection_first(loader->row_count);
    list_each(filler, loader->fillers) {
        vector_copy_selected(filler->vector, evaluator_run(query, filler->evaluator, all), all);
    }
    struct savepoint before = client_savepoint(query);
    uint64_t earlier = loader->inserted;
    if (!query_try(query, insert_selected, loader)) {
        raise_insert_error(query, loader, &before);
    }
    progress_add(query, PROGRESS_ROWS, loader->inserted - earlier);
    progress_add(query, PROGRESS_ROWS_EXCLUDED, all.count - (loader->inserted - earlier));
    loader->row_count = 0;
}

static void load_batch(struct query *query, struct loader *loader) {
    bool was_read = query_try(query, read_batch, loader);
    if (!was_read && !is_data_error(&query->error)) {
        err_throw(query, &query->error);
    }
    struct error error = was_read ? (struct error){0} : explain_read_error(query, loader);
    if (loader->row_count > 0) {
        insert_batch(query, loader);
    }
    if (!was_read) {
        err_throw(query, &error);
    }
}

uint64_t copy_from(struct query *query, const struct copy *copy) {
    struct loader *loader = arena_zalloc(query->arena, sizeof *loader);
    loader->copy = copy;
    open_table(query, loader);
    start_date_watches(query, loader);
    loader->reader = copy_reader_open(query, copy);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    for (loader->outcome = COPY_NEEDS_INPUT; loader->outcome != COPY_END;) {
        load_batch(query, loader);
        arena_reset(query->arena);
    }
    query_switch_arena(query, outer);
    copy_input_drain(query, &loader->reader.input);
    refuse_doubtful_dates(query, loader);
    table_inserter_finish(query, loader->inserter);
    return loader->inserted;
}
