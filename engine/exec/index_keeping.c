#include "exec/index_keeping.h"

#include "exec/sorter.h"

struct index_rows index_keeping_rows(struct query *query, const struct entry_maker *maker,
                                     struct selection rows, const uint64_t *row_ids) {
    struct selection taken = entry_maker_run(query, maker, rows);
    uint64_t *ids = arena_alloc(query->arena, taken.count * sizeof *ids);
    struct value *keys =
        arena_alloc(query->arena, (size_t)taken.count * maker->keys.count * sizeof *keys);
    struct value *next = keys;
    vector_each(row, taken) {
        ids[row_at] = row_ids[row];
        list_each(key, maker->keys) {
            *next++ = vector_value((*key)->out, row);
        }
    }
    return (struct index_rows){taken.count, ids, keys};
}

void index_keeping_insert(struct query *query, const struct table_writer *writer,
                          const struct index_writer *index, struct selection rows) {
    const struct index_keeper *keeper = index->layout.method->keeper;
    struct index_rows keys = index_keeping_rows(query, &index->new_entry, rows, writer->row_ids);
    if (index->postponed) {
        keeper->sort_entries(query, &index->layout, keys, index->postponed);
    } else {
        keeper->insert(query, &index->layout, keys);
    }
}

void index_keeping_postpone(struct query *query, const struct table_writer *writer) {
    list_each(index, writer->indexes) {
        const struct index_keeper *keeper = (*index)->layout.method->keeper;
        if (keeper && keeper->insert_entry) {
            (*index)->postponed = sorter_create(
                query, writer->arena, (size_t)query->settings->work_mem_bytes, SORTER_NO_LIMIT);
        }
    }
}

void index_keeping_catch_up(struct query *query, const struct table_writer *writer) {
    list_each(index, writer->indexes) {
        const struct index_layout *layout = &(*index)->layout;
        struct sorter *sorter = (*index)->postponed;
        (*index)->postponed = NULL;
        for (struct tree_entry entry;
             sorter && sorter_next(query, sorter, &entry.key, &entry.value);) {
            layout->method->keeper->insert_entry(query, layout, entry);
        }
    }
}

static const struct value *keys_of_row(struct query *query, const struct table_writer *writer,
                                       const struct entry_maker *maker, uint16_t row) {
    struct index_rows rows = {0};
    if (maker) {
        rows = index_keeping_rows(query, maker, selection_of(&row), writer->row_ids);
    }
    return rows.count ? rows.keys : NULL;
}

void index_keeping_change(struct query *query, const struct table_writer *writer,
                          const struct index_writer *index, uint16_t row,
                          const struct entry_maker *before, const struct entry_maker *after) {
    /* A batch may change a thousand rows, each with as many terms. */
    const struct value *old_keys = keys_of_row(query, writer, before, row);
    const struct value *new_keys = keys_of_row(query, writer, after, row);
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    index->layout.method->keeper->change(query, &index->layout, writer->row_ids[row], old_keys,
                                         new_keys);
    arena_destroy(query_switch_arena(query, outer));
}
