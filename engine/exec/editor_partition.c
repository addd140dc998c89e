/* editor_partition.c: an editor's parts, and which of them a row belongs to. */
#include "catalog/partition.h"
#include "exec/editor.h"

/* --- Parts --- */

static struct partitioning compile_partitioning(struct query *query, struct table_writer *writer,
                                                const struct relation *table, bool *uses) {
    struct partitioning partitioning = {table};
    list_each(key, table->partition_keys) {
        struct key_part own = *key;
        own.column = key->column ? partition_map_column(table, key->column, writer->table) : 0;
        list_push(
            writer->arena, &partitioning.keys,
            writer_compile_key(query, writer, &writer->new_row, BIND_PARTITION_KEY, &own, uses));
    }
    return partitioning;
}

static void map_to_root(struct table_part *part, const struct table_writer *root) {
    struct table_writer *writer = part->writer;
    part->root_columns = arena_array(writer->arena, writer->layout.count, sizeof(uint16_t));
    for (uint16_t i = 0; i < writer->layout.count; i++) {
        if (writer->new_row.vectors[i]) {
            part->root_columns[i] = partition_map_column(writer->table, i + 1, root->table) - 1;
            writer->needed[i] |= root->needed[part->root_columns[i]];
        }
    }
}

struct table_part *editor_create_part(struct query *query, struct editor *editor,
                                      struct arena *arena, const struct relation *table) {
    const struct table_writer *root = editor->root ? editor->root->writer : NULL;
    struct table_part *part = ARENA_NEW(
        arena, struct table_part, writer_create(query, arena, table, editor->capacity, root),
        .in_bounds = arena_array(arena, table->columns.count, sizeof(bool)),
        .assigned = arena_array(arena, table->columns.count, sizeof(bool)),
        .generation = catalog_generation(query->catalog));
    struct table_writer *writer = part->writer;
    uint32_t operations = editor->operations;
    if (root) {
        map_to_root(part, root);
        operations |= operations & TRIGGER_UPDATE ? TRIGGER_INSERT | TRIGGER_DELETE : 0;
    }
    if (table->kind == RELATION_PARTITIONED) {
        part->own = compile_partitioning(query, writer, table, NULL);
    } else if (table->kind != RELATION_VIEW) {
        writer_add_rules(query, writer);
        referential_watch(query, &part->keys, writer, operations);
    }
    for (const struct relation *whole = table;
         (whole = catalog_relation(query, whole->partition_of));) {
        list_push(arena, &part->above, compile_partitioning(query, writer, whole, part->in_bounds));
    }
    trigger_set_init(query, &part->triggers, writer, operations);
    const struct trigger_set *capturing = root ? &editor->root->triggers : &part->triggers;
    part->watched = part->triggers.after_row | capturing->old_tables | capturing->new_tables |
                    (part->keys.referencing.count ? TRIGGER_INSERT | TRIGGER_UPDATE : 0) |
                    (part->keys.referenced.count ? TRIGGER_UPDATE | TRIGGER_DELETE : 0);
    return part;
}

static void unpin(void *pin) { catalog_unpin(pin); }

struct table_part *editor_part(struct query *query, struct editor *editor, uint32_t oid) {
    if (oid == editor->root->writer->table->object.oid) {
        return editor->root;
    }
    struct slice key = slice_of(&oid, sizeof oid);
    struct table_part *part = map_get(&editor->partitions, key);
    if (part && part->run == editor->run) {
        return part;
    }
    const struct relation *table = catalog_lock_relation(query, oid, LOCK_ROW_EXCLUSIVE);
    if (!table) {
        return NULL;
    }
    if (!part || part->generation != catalog_generation(query->catalog)) {
        void **slot = map_slot(editor->arena, &editor->partitions, key);
        *slot = NULL;
        arena_destroy(part ? part->writer->arena : NULL);
        /* The catalog may be newer than the one that the plan keeps alive. */
        struct arena *arena = arena_child(editor->arena);
        arena_defer(arena, unpin, catalog_pin(query->catalog));
        *slot = part = editor_create_part(query, editor, arena, table);
    }
    part->run = editor->run;
    writer_start(query, part->writer, editor->effects);
    return part;
}

/* --- Routing --- */

static void evaluate_keys(struct query *query, const struct partitioning *partitioning,
                          struct selection rows) {
    list_each(key, partitioning->keys) {
        evaluate(query, *key, rows);
    }
}

/* After evaluate_keys. Zero if there is none. */
static uint32_t choose_partition(struct query *query, const struct partitioning *partitioning,
                                 const struct partition_set *set, uint32_t row) {
    struct value keys[INDEX_MAX_KEYS];
    for (uint32_t i = 0; i < partitioning->keys.count; i++) {
        keys[i] = vector_value(partitioning->keys.items[i]->out, row);
    }
    const struct relation *partition = partition_route(query, set, keys);
    return partition ? partition->object.oid : 0;
}

static _Noreturn void raise_no_partition(struct query *query, const struct table_part *part,
                                         uint32_t row) {
    const struct relation *table = part->own.table;
    struct error error = writer_error(query, table, SQLSTATE_CHECK_VIOLATION);
    struct key_text key = writer_describe_keys(query, table, table->partition_keys,
                                               BIND_PARTITION_KEY, part->own.keys, row);
    if (key.names) {
        error.detail = query_format(query, "Partition key of the failing row contains (%s) = (%s).",
                                    key.names, key.values);
    }
    err_raise_with(query, error, "no partition of relation \"%s\" found for row", error.table);
}

static void route_from(struct query *query, struct editor *editor, const struct table_part *whole,
                       struct selection rows) {
    query_check_stack(query);
    evaluate_keys(query, &whole->own, rows);
    const struct partition_set *set = partition_set_of(query, whole->own.table);
    uint64_t generation = catalog_generation(query->catalog);
    struct table_part *part = NULL;
    bool goes_deeper = false;
    vector_each(row, rows) {
        uint32_t oid = choose_partition(query, &whole->own, set, row);
        if (!oid) {
            raise_no_partition(query, whole, row);
        }
        part =
            part && part->writer->table->object.oid == oid ? part : editor_part(query, editor, oid);
        if (!part || generation != catalog_generation(query->catalog)) {
            /* While we waited for its lock it may have gone, or its bounds narrowed. */
            route_from(query, editor, whole, rows);
            return;
        }
        editor->row_parts[row] = part;
        goes_deeper |= part->own.table != NULL;
    }
    struct part_rows_list groups =
        goes_deeper ? editor_group(query, editor, rows) : (struct part_rows_list){0};
    list_each(group, groups) {
        if (group->part->own.table) {
            route_from(query, editor, group->part, (struct selection){group->rows, group->count});
        }
    }
}

void editor_route(struct query *query, struct editor *editor, struct selection rows) {
    writer_clear_generated(editor->root->writer, rows);
    editor_check_bounds(query, editor->root, rows);
    route_from(query, editor, editor->root, rows);
}

struct part_rows_list editor_group(struct query *query, struct editor *editor,
                                   struct selection rows) {
    struct part_rows_list groups = {0};
    vector_each(row, rows) {
        struct table_part *part = editor->row_parts[row];
        if (part->group >= groups.count || groups.items[part->group].part != part) {
            part->group = groups.count;
            list_push(query->arena, &groups, (struct part_rows){part});
        }
        groups.items[part->group].count++;
    }
    list_each(group, groups) {
        group->rows = arena_alloc(query->arena, group->count * sizeof(uint16_t));
        group->count = 0;
    }
    vector_each(row, rows) {
        struct part_rows *group = &groups.items[editor->row_parts[row]->group];
        group->rows[group->count++] = (uint16_t)row;
    }
    return groups;
}

/* --- Bounds --- */

/* The first of the rows that the part does not take, or -1. */
static int find_stray(struct query *query, const struct table_part *part, struct selection rows) {
    uint32_t below = part->writer->table->object.oid;
    list_each(whole, part->above) {
        evaluate_keys(query, whole, rows);
        const struct partition_set *set = partition_set_of(query, whole->table);
        vector_each(row, rows) {
            if (choose_partition(query, whole, set, row) != below) {
                return (int)row;
            }
        }
        below = whole->table->object.oid;
    }
    return -1;
}

bool editor_part_takes(struct query *query, const struct table_part *part, uint16_t row) {
    return find_stray(query, part, selection_of(&row)) < 0;
}

void editor_check_bounds(struct query *query, const struct table_part *part,
                         struct selection rows) {
    int stray = find_stray(query, part, rows);
    if (stray >= 0) {
        struct error error =
            writer_row_error(query, part->writer, SQLSTATE_CHECK_VIOLATION, (uint32_t)stray);
        err_raise_with(query, error, "new row for relation \"%s\" violates partition constraint",
                       error.table);
    }
}
