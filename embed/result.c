#include "embed/result.h"

#include <stdlib.h>

#define NO_TEXT SIZE_MAX

bool result_has_failed(const loxo_result *result) {
    return result->text.failed || result->starts.failed;
}

static void add_start(loxo_result *result, size_t start) {
    buffer_append(&result->starts, &start, sizeof start);
}

static size_t add_text(loxo_result *result, const char *text) {
    size_t start = result->text.len;
    buffer_append(&result->text, text, strlen(text) + 1);
    return start;
}

static loxo_result *result_in_progress(struct session_output *output) {
    loxo_result *result = CONTAINER_OF(output, loxo_result, output);
    if (result->is_complete) {
        result->column_count = result->row_count = result->text.len = result->starts.len = 0;
        result->is_complete = false;
    }
    return result;
}

static void describe(struct session_output *output, struct query *query,
                     struct result_column_list columns, bool binary) {
    loxo_result *result = result_in_progress(output);
    result->column_count = columns.count;
    list_each(column, columns) {
        add_start(result, add_text(result, column->name));
    }
}

static void receive(struct row_receiver *receiver, struct query *query, struct batch batch) {
    loxo_result *result = CONTAINER_OF(receiver, loxo_result, output.rows);
    vector_each(row, batch.rows) {
        for (uint32_t i = 0; i < batch.column_count; i++) {
            const struct vector *column = batch.columns[i];
            add_start(result, column->is_null[row] ? NO_TEXT : result->text.len);
            if (!column->is_null[row]) {
                type_output(query, column->type, vector_datum(column, row), &result->text);
                buffer_byte(&result->text, '\0');
            }
        }
        result->row_count++;
    }
    if (result_has_failed(result)) {
        err_raise_out_of_memory(result->text.len, 0);
    }
}

static void complete(struct session_output *output, const char *tag) {
    loxo_result *result = result_in_progress(output);
    result->tag_start = add_text(result, tag ? tag : "");
    result->is_complete = true;
}

loxo_result *result_create(void) {
    loxo_result *result = calloc(1, sizeof *result);
    if (result) {
        result->output = (struct session_output){{receive}, describe, complete};
    }
    return result;
}

static const char *text_at(const loxo_result *result, size_t index) {
    size_t start = ((const size_t *)result->starts.data)[index];
    return start == NO_TEXT ? NULL : result->text.data + start;
}

size_t loxo_row_count(const loxo_result *result) { return result->row_count; }

size_t loxo_column_count(const loxo_result *result) { return result->column_count; }

const char *loxo_column_name(const loxo_result *result, size_t column) {
    return column < result->column_count ? text_at(result, column) : NULL;
}

const char *loxo_value(const loxo_result *result, size_t row, size_t column) {
    return row < result->row_count && column < result->column_count
               ? text_at(result, (row + 1) * result->column_count + column)
               : NULL;
}

const char *loxo_tag(const loxo_result *result) { return result->text.data + result->tag_start; }

void loxo_free_result(loxo_result *result) {
    if (result) {
        buffer_free(&result->text);
        buffer_free(&result->starts);
        free(result);
    }
}
