#include "commands/copy_parser.h"

#include <inttypes.h>

#include "commands/copy_advice.h"
#include "commands/copy_json.h"
#include "commands/settings.h"
#include "exec/crew.h"
#include "types/utf8.h"

/* Evidence on whether a column's dates were meant month first, as they are read by default. */
struct date_watch {
    bool is_active;
    uint64_t doubtful_line; /* the first whose date could be either, or zero */
    char doubtful_text[32];
};

const char *copy_place(struct query *query, const struct copy *copy, uint64_t line) {
    return query_format(query, "COPY %s, line %" PRIu64, copy->table->object.name, line);
}

/* --- Dates that could be read two ways --- */

static void start_date_watches(struct query *query, struct copy_parser *parser) {
    const struct copy *copy = parser->reader.copy;
    parser->date_watches =
        arena_array(query->arena, copy->columns.count, sizeof(struct date_watch));
    if (copy->options.format == COPY_CSV && !settings_is_chosen(query, "DateStyle")) {
        for (uint32_t i = 0; i < copy->columns.count; i++) {
            const struct type *type = type_base(copy->columns.items[i].type);
            parser->date_watches[i].is_active =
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

void copy_parser_finish(struct query *query, const struct copy_parser *parser) {
    for (uint32_t i = 0; i < parser->reader.copy->columns.count; i++) {
        const struct date_watch *watch = &parser->date_watches[i];
        if (watch->doubtful_line) {
            struct error error = {SQLSTATE_INVALID_DATETIME_FORMAT, .hint = COPY_DATE_ORDER_HINT};
            error.detail = "No date in the column shows whether the day or the month comes first.";
            error.context =
                query_format(query, "%s, column %s",
                             copy_place(query, parser->reader.copy, watch->doubtful_line),
                             parser->reader.copy->columns.items[i].name);
            err_raise_with(query, error, "date \"%s\" is ambiguous", watch->doubtful_text);
        }
    }
}

/* --- Setting up --- */

struct copy_parser copy_parser_open(struct query *query, const struct copy *copy) {
    struct copy_parser parser = {copy_reader_open(query, copy), COPY_NEEDS_INPUT,
                                 .suits_helper = true};
    start_date_watches(query, &parser);
    list_each(column, copy->columns) {
        parser.suits_helper &= !type_is_hazard(column->type) && !type_names_objects(column->type);
    }
    return parser;
}

struct copy_batch copy_batch_create(struct arena *arena, const struct copy *copy,
                                    uint32_t capacity) {
    struct copy_batch batch = {arena_alloc(arena, copy->columns.count * sizeof(struct vector *)),
                               arena_alloc(arena, capacity * sizeof *batch.lines)};
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        batch.fields[i] = vector_create(arena, copy->columns.items[i].type, capacity);
    }
    return batch;
}

/* --- Parsing a batch --- */

static void convert_record(struct query *query, struct copy_parser *parser,
                           struct copy_batch *batch) {
    const struct copy *copy = parser->reader.copy;
    const struct copy_reader *reader = &parser->reader;
    if (reader->field_count > copy->columns.count) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "extra data after last expected column");
    }
    for (uint32_t i = 0; i < reader->field_count; i++) {
        const struct copy_column *column = parser->column = &copy->columns.items[i];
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
            if (UNLIKELY(parser->date_watches[i].is_active)) {
                watch_date(&parser->date_watches[i], field, reader->line);
            }
        }
        vector_set_value(batch->fields[i], batch->row_count, value);
    }
    parser->column = NULL;
    if (reader->field_count < copy->columns.count) {
        err_raise(query, SQLSTATE_BAD_COPY_FILE_FORMAT, "missing data for column \"%s\"",
                  copy->columns.items[reader->field_count].name);
    }
    batch->lines[batch->row_count++] = reader->line;
}

void copy_parse(struct query *query, struct copy_parser *parser, struct copy_batch *batch,
                uint32_t capacity) {
    while (batch->row_count < capacity &&
           (parser->outcome = copy_read_record(query, &parser->reader)) == COPY_RECORD) {
        convert_record(query, parser, batch);
    }
}

static const char *excerpt(struct query *query, struct slice text) {
    enum { EXCERPT_BYTES = 100 };
    struct slice shown = utf8_clip(text, EXCERPT_BYTES);
    return query_format(query, ": \"%.*s%s\"", SLICE_ARG(shown), shown.len < text.len ? "..." : "");
}

struct error copy_parser_explain(struct query *query, const struct copy_parser *parser) {
    const struct copy_reader *reader = &parser->reader;
    const struct copy_column *column = parser->column;
    const char *place = copy_place(query, parser->reader.copy, reader->line);
    struct slice field =
        column ? reader->fields[column - parser->reader.copy->columns.items] : reader->text;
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

/* --- On a helper's thread --- */

static void stop_borrowing(struct arena *arena, const struct copy *copy, struct copy_batch batch) {
    for (uint32_t i = 0; i < copy->columns.count; i++) {
        struct vector *field = batch.fields[i];
        for (uint32_t row = 0; value_class_is_wide(field->class) && row < batch.row_count; row++) {
            vector_set_value(field, row, value_copy(arena, field->class, vector_value(field, row)));
        }
    }
}

static void parse_delegated_batch(struct query *query, void *context) {
    enum { BATCH_VALUES = 16 * VECTOR_MAX_ROWS }; /* The last batch of a window is partly unused. */
    struct copy_parser *parser = context;
    const struct copy *copy = parser->reader.copy;
    uint32_t capacity = MIN(BATCH_VALUES / (copy->columns.count + 1), VECTOR_MAX_ROWS);
    struct copy_batch batch = copy_batch_create(query->arena, copy, capacity);
    query_check_interrupt(query);
    copy_parse(query, parser, &batch, capacity);
    stop_borrowing(query->arena, copy, batch);
    list_push(query->arena, &parser->delegated, batch);
}

static void parse_window(struct query *query, struct crew *crew, uint32_t helper) {
    struct copy_parser *parser = crew_context(crew);
    query->settings = &parser->helper_settings;
    do {
        struct copy_reader before = parser->reader;
        if (!query_try(query, parse_delegated_batch, parser)) {
            parser->reader = before;
            parser->column = NULL;
            parser->outcome = COPY_RECORD;
            return;
        }
    } while (parser->outcome == COPY_RECORD);
}

bool copy_parser_delegate(struct query *query, struct copy_parser *parser) {
    /* The first window is all that most inputs have, and the header may cause a warning. */
    if (parser->suits_helper && parser->reader.lines_done > 0 &&
        !parser->reader.header_lines_left) {
        parser->helper_settings = *query->settings; /* A check's function may change them. */
        parser->delegated = (struct copy_batch_list){0};
        parser->crew = crew_start_errand(query, parse_window, parser);
    }
    return parser->crew != NULL;
}

struct copy_batch_list copy_parser_collect(struct query *query, struct copy_parser *parser,
                                           struct arena *arena) {
    if (!parser->crew) {
        return (struct copy_batch_list){0};
    }
    crew_join(query, parser->crew);
    crew_bequeath(parser->crew, arena);
    parser->crew = NULL;
    return parser->delegated;
}
