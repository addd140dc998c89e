/* writer_error.c: what an error may say about a row. Its detail shows only the columns that the
 * current role could select, and nothing of a table whose rows are subject to row security. */
#include "bind/deparse.h"
#include "catalog/privilege.h"
#include "commands/ddl/ddl.h"
#include "exec/writer.h"
#include "sql/keywords.h"
#include "types/utf8.h"

bool writer_may_show(struct query *query, const struct relation *table, uint16_t column) {
    uint32_t role = catalog_role(query->catalog);
    return !privilege_is_subject_to_policies(query, role, table) &&
           (column ? privilege_held_on_column(query, role, table, column, PRIVILEGE_SELECT)
                   : privilege_held(query, role, &table->object, PRIVILEGE_SELECT));
}

struct error writer_error(struct query *query, const struct relation *table, const char *sqlstate) {
    return (struct error){sqlstate,
                          .schema = catalog_schema(query, table->object.parent)->object.name,
                          .table = table->object.name};
}

static const char *value_text(struct query *query, const struct vector *vector, uint32_t row) {
    return vector->is_null[row] ? "null"
           : writer_is_unread(vector, row)
               ? "..."
               : type_to_string(query, vector->type, vector_datum(vector, row));
}

const char *writer_describe_row(struct query *query, const struct table_writer *writer,
                                uint32_t row) {
    enum { SHOWN_BYTES = 64 };
    writer = writer->whole ? writer->whole : writer;
    struct buffer names = buffer_in(query->arena), values = buffer_in(query->arena);
    for (uint16_t i = 0; i < writer->layout.count; i++) {
        const struct vector *vector = writer->new_row.vectors[i];
        if (vector && writer_may_show(query, writer->table, i + 1)) {
            struct slice whole = slice_of_string(value_text(query, vector, row));
            struct slice shown = utf8_clip(whole, SHOWN_BYTES);
            const char *separator = names.len ? ", " : "";
            buffer_format(&names, "%s%s", separator, writer->table->columns.items[i].name);
            buffer_format(&values, "%s%.*s%s", separator, SLICE_ARG(shown),
                          shown.len < whole.len ? "..." : "");
        }
    }
    if (writer_may_show(query, writer->table, 0)) {
        return query_format(query, "Failing row contains (%s).", buffer_terminate(&values));
    }
    return names.len ? query_format(query, "Failing row contains (%s) = (%s).",
                                    buffer_terminate(&names), buffer_terminate(&values))
                     : NULL;
}

struct error writer_row_error(struct query *query, const struct table_writer *writer,
                              const char *sqlstate, uint32_t row) {
    struct error error = writer_error(query, writer->table, sqlstate);
    error.detail = writer_describe_row(query, writer, row);
    return error;
}

static const char *key_name(struct query *query, const struct relation *table,
                            const struct key_part *key, enum bind_place place) {
    if (key->column) {
        return sql_quote_identifier(query->arena, table->columns.items[key->column - 1].name);
    }
    const char *text = ddl_display_expression(query, table, place, key->sql, DEPARSE_PRETTY);
    size_t name_len =
        strspn(text, "abcdefghijklmnopqrstuvwxyzABCDEFGHIJKLMNOPQRSTUVWXYZ0123456789_.\"");
    bool is_call = name_len > 0 && text[name_len] == '(' && text[strlen(text) - 1] == ')';
    return is_call ? text : query_format(query, "(%s)", text);
}

struct key_text writer_describe_keys(struct query *query, const struct relation *table,
                                     struct key_part_list keys, enum bind_place place,
                                     struct evaluator_list values, uint32_t row) {
    struct buffer names = buffer_in(query->arena), texts = buffer_in(query->arena);
    for (uint32_t i = 0; i < keys.count; i++) {
        if (!writer_may_show(query, table, keys.items[i].column)) {
            return (struct key_text){0};
        }
        buffer_format(&names, "%s%s", i ? ", " : "", key_name(query, table, &keys.items[i], place));
        buffer_format(&texts, "%s%s", i ? ", " : "", value_text(query, values.items[i]->out, row));
    }
    return (struct key_text){buffer_terminate(&names), buffer_terminate(&texts)};
}
