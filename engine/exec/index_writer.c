/* index_writer.c: the entries that a table's rows have in its indexes. */
#include "exec/carried.h"
#include "exec/exclusion.h"

static struct entry_maker compile_maker(struct query *query, struct table_writer *writer,
                                        struct index_writer *index, const struct table_row *row) {
    const struct index *definition = &index->layout.index->index;
    struct entry_maker maker = {.row = row};
    list_each(key, definition->keys) {
        list_push(writer->arena, &maker.keys,
                  writer_compile_key(query, writer, row, BIND_INDEX_KEY, key, index->uses));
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
    index->exclusion = exclusion_create(query, writer, relation);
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

/* Answers as exclusion_append_key does. */
static size_t append_key(struct query *query, const struct index_writer *index,
                         const struct entry_maker *maker, uint32_t row, struct buffer *key) {
    const struct index *definition = &index->layout.index->index;
    bool is_unique = definition->unique;
    for (uint32_t i = 0; i < maker->keys.count; i++) {
        struct value value = vector_value(maker->keys.items[i]->out, row);
        is_unique &= !value.is_null || definition->nulls_not_distinct;
        index->layout.method->append_part(query, &index->layout, i, value, key);
    }
    return is_unique ? key->len : SIZE_MAX;
}

struct index_entry index_writer_entry(struct query *query, const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row,
                                      uint64_t row_id, struct buffer *space) {
    const struct relation *relation = index->layout.index;
    space->len = 0;
    size_t shared_len = index->exclusion ? exclusion_append_key(query, index, maker, row, space)
                                         : append_key(query, index, maker, row, space);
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
        {slice_of(space->data, key_len), slice_skip(buffer_contents(space), key_len)},
        shared_len != SIZE_MAX,
        shared_len != SIZE_MAX ? shared_len : 0};
}

struct index_entry index_writer_row_entry(struct query *query, const struct index_writer *index,
                                          const struct entry_maker *maker, uint16_t row,
                                          uint64_t row_id) {
    struct buffer space = buffer_in(query->arena);
    if (entry_maker_run(query, maker, selection_of(&row)).count == 0) {
        return (struct index_entry){0};
    }
    return index_writer_entry(query, index, maker, row, row_id, &space);
}

const char *index_writer_describe_key(struct query *query, const struct table_writer *writer,
                                      const struct index_writer *index,
                                      const struct entry_maker *maker, uint32_t row) {
    struct key_text key = writer_describe_keys(
        query, writer->table, index->layout.index->index.keys, BIND_INDEX_KEY, maker->keys, row);
    return key.names ? query_format(query, "(%s)=(%s)", key.names, key.values) : NULL;
}

void index_writer_raise_conflict(struct query *query, struct table_writer *writer,
                                 const struct index_writer *index, const struct entry_maker *maker,
                                 uint32_t row) {
    if (!index->layout.index->index.unique) {
        exclusion_raise(query, writer, index, maker, row);
    }
    struct error error = writer_error(query, writer->table, SQLSTATE_UNIQUE_VIOLATION);
    const char *key = index_writer_describe_key(query, writer, index, maker, row);
    error.constraint = index->layout.index->object.name;
    error.detail = key ? query_format(query, "Key %s already exists.", key) : NULL;
    err_raise_with(query, error, "duplicate key value violates unique constraint \"%s\"",
                   error.constraint);
}

void index_writer_raise_not_unique(struct query *query, const struct table_writer *writer,
                                   const struct index_writer *index) {
    entry_maker_run(query, &index->old_entry, selection_first(1));
    const char *key = index_writer_describe_key(query, writer, index, &index->old_entry, 0);
    struct error error = writer_error(query, writer->table, SQLSTATE_UNIQUE_VIOLATION);
    error.constraint = index->layout.index->object.name;
    error.detail =
        key ? query_format(query, "Key %s is duplicated.", key) : "Duplicate keys exist.";
    err_raise_with(query, error, "could not create unique index \"%s\"", error.constraint);
}
