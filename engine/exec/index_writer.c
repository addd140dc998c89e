/* index_writer.c: the entries that a table's rows have in its indexes. */
#include "exec/carried.h"
#include "exec/writer.h"

static struct entry_maker compile_maker(struct query *query, struct table_writer *writer,
                                        struct index_writer *index, const struct table_row *row) {
    const struct index *definition = &index->layout.index->index;
    struct entry_maker maker = {.row = row};
    list_each(key, definition->keys) {
        struct evaluator *evaluator;
        if (key->column) {
            evaluator =
                ARENA_NEW(writer->arena, struct evaluator, .out = row->vectors[key->column - 1]);
            index->uses[key->column - 1] = writer->needed[key->column - 1] = true;
        } else {
            evaluator = writer_compile(query, writer, row, BIND_INDEX_KEY, key->sql, index->uses);
        }
        list_push(writer->arena, &maker.keys, evaluator);
    }
    list_each(column, definition->included) {
        index->uses[*column - 1] = writer->needed[*column - 1] = true;
    }
    if (definition->predicate_sql) {
        maker.predicate = writer_compile(query, writer, row, BIND_INDEX_PREDICATE,
                                         definition->predicate_sql, index->uses);
    }
    return maker;
}

struct index_writer *index_writer_create(struct query *query, struct table_writer *writer,
                                         const struct relation *relation) {
    struct index_writer *index = arena_zalloc(writer->arena, sizeof *index);
    index_layout_init(query, &index->layout, relation);
    index->uses = arena_array(writer->arena, writer->layout.count, sizeof(bool));
    index->old_entry = compile_maker(query, writer, index, &writer->old_row);
    index->new_entry = compile_maker(query, writer, index, &writer->new_row);
    return index;
}

struct selection entry_maker_run(struct query *query, const struct entry_maker *maker,
                                 struct selection rows) {
    if (maker->predicate) {
        struct evaluator *predicate = maker->predicate;
        struct filter filter = {{&predicate, 1},
                                arena_alloc(query->arena, rows.count * sizeof(uint16_t))};
        rows = filter_apply(query, &filter, rows);
    }
    list_each(key, maker->keys) {
        evaluate(query, *key, rows);
    }
    return rows;
}

struct index_entry index_writer_entry(struct query *query, const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row,
                                      uint64_t row_id, struct buffer *space) {
    const struct relation *relation = index->layout.index;
    bool is_unique = relation->index.unique;
    space->len = 0;
    for (uint32_t i = 0; i < maker->keys.count; i++) {
        struct value value = vector_value(maker->keys.items[i]->out, row);
        is_unique &= !value.is_null || relation->index.nulls_not_distinct;
        index->layout.method->append_part(query, &index->layout, i, value, space);
    }
    size_t unique_len = is_unique ? space->len : 0;
    index_append_row_id(space, row_id);
    size_t key_len = space->len;
    list_each(column, relation->index.included) {
        const struct vector *vector = maker->row->vectors[*column - 1];
        value_pack(space, vector->class, vector_value(vector, row));
    }
    if (key_len > TREE_MAX_KEY_BYTES || space->len > TREE_MAX_ENTRY_BYTES) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                           .hint = "Consider a hash index, or an index on a hash of the value."},
            "index row size %zu exceeds maximum %d for index \"%s\"", space->len,
            key_len > TREE_MAX_KEY_BYTES ? TREE_MAX_KEY_BYTES : TREE_MAX_ENTRY_BYTES,
            relation->object.name);
    }
    return (struct index_entry){
        {slice_of(space->data, key_len), slice_skip(buffer_contents(space), key_len)}, unique_len};
}

const char *index_writer_describe_key(struct query *query, const struct table_writer *writer,
                                      const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row) {
    struct buffer names = buffer_in(query->arena), values = buffer_in(query->arena);
    for (uint32_t i = 0; i < maker->keys.count; i++) {
        const struct key_part *key = &index->layout.index->index.keys.items[i];
        const struct vector *vector = maker->keys.items[i]->out;
        buffer_format(&names, "%s%s", i ? ", " : "",
                      key->column ? writer->table->columns.items[key->column - 1].name : key->sql);
        buffer_format(&values, "%s%s", i ? ", " : "",
                      vector->is_null[row]
                          ? "null"
                          : type_to_string(query, vector->type, vector_datum(vector, row)));
    }
    return query_format(query, "(%s)=(%s)", buffer_terminate(&names), buffer_terminate(&values));
}

void index_writer_raise_duplicate(struct query *query, const struct table_writer *writer,
                                  const struct index_writer *index, uint32_t row) {
    struct error error = writer_error(query, writer, SQLSTATE_UNIQUE_VIOLATION);
    error.constraint = index->layout.index->object.name;
    error.detail =
        query_format(query, "Key %s already exists.",
                     index_writer_describe_key(query, writer, index, &index->new_entry, row));
    err_raise_with(query, error, "duplicate key value violates unique constraint \"%s\"",
                   error.constraint);
}
