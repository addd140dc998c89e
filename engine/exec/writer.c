#include "exec/writer.h"

#include "catalog/partition.h"
#include "commands/monitor/monitor.h"
#include "exec/exclusion.h"
#include "exec/index_keeping.h"

/* Stands in for a large value that nothing needs. It is recognised by its address. */
static const char unread[] = "";
#define UNREAD_VALUE slice_of(unread, 0)

/* --- Building --- */

/* `shared` is the same row of the writer's `whole`, or NULL. */
static void make_row(struct query *query, struct table_writer *writer, struct table_row *row,
                     const struct table_row *shared) {
    row->ids = bind_relation_columns(query, writer->statement, writer->table);
    row->vectors = arena_array(writer->arena, row->ids.count, sizeof(struct vector *));
    for (uint16_t i = 0; i < row->ids.count; i++) {
        column_id column = row->ids.items[i];
        if (column && shared) {
            uint16_t number = partition_map_column(writer->table, i + 1, writer->whole->table);
            program_share_input(writer->program, column, shared->vectors[number - 1]);
        }
        row->vectors[i] = column ? program_input(writer->program, column) : NULL;
    }
    row->table_oid = bound_add_column(query, writer->statement,
                                      (struct bound_column){"tableoid", &type_oid, TYPMOD_NONE});
    row->table_oids = program_input(writer->program, row->table_oid);
    for (uint32_t i = 0; i < writer->capacity; i++) {
        row->table_oids->i64[i] = writer->table->object.oid;
    }
}

struct table_writer *writer_create(struct query *query, struct arena *arena,
                                   const struct relation *table, uint32_t capacity,
                                   const struct table_writer *whole) {
    struct arena *outer = query_switch_arena(query, arena);
    uint32_t count = table->columns.count;
    struct table_writer *writer =
        ARENA_NEW(arena, struct table_writer, table, whole, .arena = arena,
                  bind_new_statement(query), .capacity = capacity);
    writer->program = program_create(query, arena, writer->statement, capacity);
    row_layout_init(&writer->layout, arena, table);
    make_row(query, writer, &writer->old_row, whole ? &whole->old_row : NULL);
    make_row(query, writer, &writer->new_row, whole ? &whole->new_row : NULL);
    writer->needed = arena_array(arena, count, sizeof(bool));
    writer->generated = arena_array(arena, count, sizeof *writer->generated);
    writer->old_cells = arena_array(arena, count, sizeof(struct row_cell));
    writer->new_cells = arena_array(arena, count, sizeof(struct row_cell));
    writer->row_ids = arena_array(arena, capacity, sizeof(uint64_t));
    query->arena = outer;
    return writer;
}

struct column_marks {
    struct u32_list ids;
    bool *needed, *uses;
};

static bool mark_column(const struct expr *expr, void *context) {
    struct column_marks *marks = context;
    int position = expr->kind == EXPR_COLUMN ? column_position(marks->ids, expr->column) : -1;
    if (position >= 0) {
        marks->needed[position] = marks->uses[position] = true;
    }
    return false;
}

/* `generated` is the column that the text computes, if any. */
static struct evaluator *compile_text(struct query *query, struct table_writer *writer,
                                      const struct table_row *row, enum bind_place place,
                                      const char *sql, const struct column *generated, bool *uses) {
    struct arena *outer = query_switch_arena(query, writer->arena);
    const struct bind_row named = {writer->table->object.name, writer->table, row->ids,
                                   row->table_oid};
    const struct bind_scope scope = {writer->statement, place, &named, 1};
    struct expr *expr = generated ? bind_generated_column(query, &scope, generated)
                                  : bind_stored_expression(query, &scope, sql);
    expr = plan_expression(query, writer->statement, expr);
    expr_any(query, expr, mark_column,
             &(struct column_marks){row->ids, writer->needed, uses ? uses : writer->needed});
    query->arena = outer;
    return program_add(query, writer->program, expr);
}

struct evaluator *writer_compile(struct query *query, struct table_writer *writer,
                                 const struct table_row *row, enum bind_place place,
                                 const char *sql, bool *uses) {
    return compile_text(query, writer, row, place, sql, NULL, uses);
}

struct evaluator *writer_compile_key(struct query *query, struct table_writer *writer,
                                     const struct table_row *row, enum bind_place place,
                                     const struct key_part *key, bool *uses) {
    if (!key->column) {
        return writer_compile(query, writer, row, place, key->sql, uses);
    }
    writer->needed[key->column - 1] = (uses ? uses : writer->needed)[key->column - 1] = true;
    return ARENA_NEW(writer->arena, struct evaluator, .out = row->vectors[key->column - 1]);
}

void writer_add_rules(struct query *query, struct table_writer *writer) {
    const struct relation *table = writer->table;
    for (uint32_t i = 0; i < table->columns.count; i++) {
        const struct column *column = &table->columns.items[i];
        if (column->generated && !column->dropped) {
            bool *uses = arena_array(writer->arena, table->columns.count, sizeof(bool));
            writer->generated[i] = (struct generated_column){
                compile_text(query, writer, &writer->new_row, BIND_GENERATED, column->default_sql,
                             column, uses),
                uses};
        }
    }
    struct constraint_list constraints = catalog_constraints(query, table->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind == CONSTRAINT_CHECK) {
            struct evaluator *condition = writer_compile(
                query, writer, &writer->new_row, BIND_CHECK, (*constraint)->check_sql, NULL);
            list_push(writer->arena, &writer->checks, (struct table_check){*constraint, condition});
        }
    }
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(index, indexes) {
        list_push(writer->arena, &writer->indexes, index_writer_create(query, writer, *index));
    }
}

void writer_start(struct query *query, struct table_writer *writer, struct effects *effects) {
    writer->effects = effects;
    program_begin(query, writer->program, (struct execution_input){0});
}

/* --- Constraints --- */

void writer_clear_generated(const struct table_writer *writer, struct selection rows) {
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (writer->table->columns.items[i].generated && writer->new_row.vectors[i]) {
            vector_each(row, rows) {
                writer->new_row.vectors[i]->is_null[row] = true;
            }
        }
    }
}

void writer_generate(struct query *query, struct table_writer *writer, struct selection rows) {
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (writer->generated[i].value) {
            vector_copy_selected(writer->new_row.vectors[i],
                                 evaluate(query, writer->generated[i].value, rows), rows);
        }
    }
}

static void check_not_null(struct query *query, struct table_writer *writer, uint32_t i,
                           struct selection rows) {
    vector_each(row, rows) {
        if (UNLIKELY(writer->new_row.vectors[i]->is_null[row])) {
            struct error error = writer_row_error(query, writer, SQLSTATE_NOT_NULL_VIOLATION, row);
            error.column = writer->table->columns.items[i].name;
            err_raise_with(
                query, error,
                "null value in column \"%s\" of relation \"%s\" violates not-null constraint",
                error.column, error.table);
        }
    }
}

void writer_check(struct query *query, struct table_writer *writer, struct selection rows) {
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (writer->table->columns.items[i].not_null && writer->new_row.vectors[i]) {
            check_not_null(query, writer, i, rows);
        }
    }
    list_each(check, writer->checks) {
        const struct vector *verdicts = evaluate(query, check->condition, rows);
        vector_each(row, rows) {
            if (!verdicts->is_null[row] && !verdicts->i64[row]) {
                struct error error = writer_row_error(query, writer, SQLSTATE_CHECK_VIOLATION, row);
                error.constraint = check->constraint->object.name;
                err_raise_with(query, error,
                               "new row for relation \"%s\" violates check constraint \"%s\"",
                               error.table, error.constraint);
            }
        }
    }
}

/* --- Inserting --- */

static void set_new_cell(struct table_writer *writer, uint32_t i, uint32_t row) {
    const struct vector *vector = writer->new_row.vectors[i];
    struct row_cell *cell = &writer->new_cells[i];
    cell->is_large = false;
    cell->unwritten.data = NULL;
    cell->value.is_null = !vector || vector->is_null[row];
    if (vector) {
        cell->value.datum = vector_datum(vector, row);
    }
}

void writer_append(struct query *query, struct table_writer *writer, struct selection rows) {
    const struct row_layout *layout = &writer->layout;
    struct slice *encoded = arena_alloc(query->arena, rows.count * sizeof *encoded);
    struct row_cell **large = NULL; /* by position in `rows`, for those that have large values */
    struct buffer bytes = buffer_in(query->arena);
    vector_each(row, rows) {
        size_t start = bytes.len;
        for (uint32_t i = 0; i < layout->count; i++) {
            set_new_cell(writer, i, row);
        }
        if (row_encode(query, layout, writer->new_cells, &bytes)) {
            large =
                large ? large : arena_array(query->arena, rows.count, sizeof(struct row_cell *));
            large[row_at] = arena_copy(query->arena, writer->new_cells,
                                       layout->count * sizeof(struct row_cell));
        }
        encoded[row_at].len = bytes.len - start;
    }
    for (uint32_t i = 0; i < rows.count; i++) {
        encoded[i].data = i ? encoded[i - 1].data + encoded[i - 1].len : bytes.data;
    }
    uint64_t row_id = 0;
    if (rows.count > 0) {
        query_check_status(
            query, tree_append(query->txn, writer->table->tree, encoded, rows.count, &row_id));
    }
    vector_each(row, rows) {
        writer->row_ids[row] = row_id + row_at;
        if (large && large[row_at]) {
            row_write_large(query, layout, large[row_at], writer->row_ids[row]);
        }
    }
}

/* False if it violates the index's constraint. */
static bool insert_entry(struct query *query, const struct table_writer *writer,
                         const struct index_writer *index, struct index_entry made) {
    enum status status = tree_insert(query->txn, index->layout.index->tree, made.entry,
                                     index->exclusion ? 0 : made.unique_len);
    if (status == STATUS_DUPLICATE) {
        return false;
    }
    query_check_status(query, status);
    return !index->exclusion || exclusion_admit(query, writer, index, made);
}

const struct index_writer *writer_insert(struct query *query, struct table_writer *writer,
                                         struct selection rows, uint32_t *failed) {
    effects_before_write(query, writer->effects);
    writer_append(query, writer, rows);
    struct buffer space = buffer_in(query->arena);
    list_each(item, writer->indexes) {
        const struct index_writer *index = *item;
        if (index->layout.method->keeper) {
            index_keeping_insert(query, writer, index, rows);
            continue;
        }
        struct selection indexed = entry_maker_run(query, &index->new_entry, rows);
        vector_each(row, indexed) {
            struct index_entry made = index_writer_entry(query, index, &index->new_entry, row,
                                                         writer->row_ids[row], &space);
            if (!insert_entry(query, writer, index, made)) {
                *failed = row;
                return index;
            }
        }
    }
    monitor_count(query, writer->table->object.oid, 0, COUNT_INSERTED, rows.count);
    effects_after_write(query, writer->effects);
    return NULL;
}

/* --- Updating and deleting --- */

bool writer_fetch(struct query *query, struct table_writer *writer, uint32_t row,
                  struct row_place place) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct row_key key;
    struct slice stored;
    enum status status = tree_get(query->txn, place.snapshot, writer->table->tree,
                                  row_key(&key, place.row_id), space, &stored);
    if (status == STATUS_NOT_FOUND) {
        return false;
    }
    query_check_status(query, status);
    writer->row_ids[row] = place.row_id;
    writer->fetched_with = place.snapshot;
    row_parse(&writer->layout, arena_slice(query->arena, stored), writer->old_cells);
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        struct value value = writer->old_cells[i].value;
        if (!writer->old_row.vectors[i]) {
            continue;
        }
        if (writer->old_cells[i].is_large) {
            value.datum.bytes = writer->needed[i] ? large_value_read(query, writer->table, place, i,
                                                                     value.datum.bytes)
                                                  : UNREAD_VALUE;
        }
        vector_set_value(writer->old_row.vectors[i], row, value);
    }
    return true;
}

bool writer_is_unread(const struct vector *vector, uint32_t row) {
    return datum_borrows(vector->class, vector_datum(vector, row)) && !vector->is_null[row] &&
           vector->wide[row].bytes.data == unread;
}

void writer_read_large_values(struct query *query, struct table_writer *writer, uint32_t row) {
    struct row_place place = {writer->row_ids[row], writer->fetched_with};
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        struct vector *old = writer->old_row.vectors[i], *new = writer->new_row.vectors[i];
        if (old && writer_is_unread(old, row)) {
            old->wide[row].bytes = large_value_read(query, writer->table, place, i,
                                                    writer->old_cells[i].value.datum.bytes);
            new->wide[row] = writer_is_unread(new, row) ? old->wide[row] : new->wide[row];
        }
    }
}

static void delete_entry(struct query *query, const struct index_writer *index,
                         struct index_entry old) {
    if (!old.entry.key.data) {
        return;
    }
    enum status status =
        tree_delete(query->txn, &(struct tree_target){index->layout.index->tree, old.entry.key,
                                                      .lock = ROW_LOCK_UPDATE});
    /* An index that is still being built may lack the entry. */
    if (status == STATUS_NOT_FOUND || status == STATUS_DELETED) {
        if (index->layout.index->index.valid) {
            err_raise(query, SQLSTATE_INDEX_CORRUPTED,
                      "index \"%s\" has no entry for a row of its table",
                      index->layout.index->object.name);
        }
        return;
    }
    query_check_status(query, status);
}

struct entry_change {
    struct index_entry old, new;
    bool differs;
};

/* Whether foreign keys can refer to the index, so that changing its key conflicts with KEY SHARE.
 */
static bool can_be_referenced(const struct index *index) {
    list_each(key, index->keys) {
        if (!key->column) {
            return false;
        }
    }
    return index->unique && !index->predicate_sql;
}

bool writer_may_change(const struct table_writer *writer, const bool *assigned, uint32_t column) {
    const bool *uses = writer->generated[column].uses;
    for (uint32_t i = 0; uses && i < writer->layout.count; i++) {
        if (uses[i] && assigned[i]) {
            return true;
        }
    }
    return assigned[column];
}

enum row_lock writer_update_lock(const struct table_writer *writer, const bool *assigned) {
    list_each(item, writer->indexes) {
        const struct index *index = &(*item)->layout.index->index;
        for (uint32_t i = 0; can_be_referenced(index) && i < index->keys.count; i++) {
            if (writer_may_change(writer, assigned, index->keys.items[i].column - 1u)) {
                return ROW_LOCK_UPDATE;
            }
        }
    }
    return ROW_LOCK_NO_KEY_UPDATE;
}

static struct entry_change compare_entries(struct query *query, const struct table_writer *writer,
                                           const struct index_writer *index, uint16_t row,
                                           const bool *assigned) {
    bool affected = false;
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        affected |= index->uses[i] && (assigned[i] || writer->generated[i].value);
    }
    if (!affected || index->layout.method->keeper) {
        return (struct entry_change){.differs = affected};
    }
    struct entry_change change = {
        index_writer_row_entry(query, index, &index->old_entry, row, writer->row_ids[row]),
        index_writer_row_entry(query, index, &index->new_entry, row, writer->row_ids[row])};
    change.differs = !slice_equal(change.old.entry.key, change.new.entry.key) ||
                     !slice_equal(change.old.entry.value, change.new.entry.value);
    return change;
}

/* Whether the column's stored value, which may be large, goes into the new row as it is. */
static bool keeps_cell(const struct table_writer *writer, uint32_t i, const bool *assigned) {
    return writer->new_row.vectors[i] && !assigned[i] && !writer->generated[i].value;
}

static void delete_large_values(struct query *query, const struct table_writer *writer,
                                uint32_t row, const bool *assigned) {
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (writer->old_cells[i].is_large && !(assigned && keeps_cell(writer, i, assigned))) {
            large_value_delete(query, writer->table, writer->row_ids[row], i,
                               writer->old_cells[i].value.datum.bytes);
        }
    }
}

enum status writer_update(struct query *query, struct table_writer *writer, uint32_t row,
                          const bool *assigned, const struct snapshot *snapshot) {
    struct row_key key;
    struct tree_target target = {writer->table->tree, row_key(&key, writer->row_ids[row]), snapshot,
                                 ROW_LOCK_NO_KEY_UPDATE};
    struct entry_change *changes =
        arena_alloc(query->arena, writer->indexes.count * sizeof *changes);
    for (uint32_t i = 0; i < writer->indexes.count; i++) {
        const struct index_writer *index = writer->indexes.items[i];
        changes[i] = compare_entries(query, writer, index, (uint16_t)row, assigned);
        if (changes[i].differs &&
            !slice_equal(changes[i].old.entry.key, changes[i].new.entry.key) &&
            can_be_referenced(&index->layout.index->index)) {
            target.lock = ROW_LOCK_UPDATE;
        }
    }
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (keeps_cell(writer, i, assigned)) {
            writer->new_cells[i] = writer->old_cells[i];
        } else {
            set_new_cell(writer, i, row);
        }
    }
    struct buffer encoded = buffer_in(query->arena);
    bool has_new_large = row_encode(query, &writer->layout, writer->new_cells, &encoded);
    effects_before_write(query, writer->effects);
    enum status status = tree_replace(query->txn, &target, buffer_contents(&encoded));
    if (status != STATUS_OK) {
        return status;
    }
    delete_large_values(query, writer, row, assigned);
    if (has_new_large) {
        row_write_large(query, &writer->layout, writer->new_cells, writer->row_ids[row]);
    }
    for (uint32_t i = 0; i < writer->indexes.count; i++) {
        const struct index_writer *index = writer->indexes.items[i];
        if (changes[i].differs && index->layout.method->keeper) {
            index_keeping_change(query, writer, index, (uint16_t)row, &index->old_entry,
                                 &index->new_entry);
        } else if (changes[i].differs) {
            delete_entry(query, index, changes[i].old);
            if (changes[i].new.entry.key.data &&
                !insert_entry(query, writer, index, changes[i].new)) {
                index_writer_raise_conflict(query, writer, index, &index->new_entry, row);
            }
        }
    }
    monitor_count(query, writer->table->object.oid, 0, COUNT_UPDATED, 1);
    effects_after_write(query, writer->effects);
    return STATUS_OK;
}

enum status writer_delete(struct query *query, struct table_writer *writer, uint32_t row,
                          const struct snapshot *snapshot, bool moves) {
    struct row_key key;
    uint64_t row_id = writer->row_ids[row];
    struct tree_target target = {writer->table->tree, row_key(&key, row_id), snapshot,
                                 ROW_LOCK_UPDATE};
    effects_before_write(query, writer->effects);
    enum status status = (moves ? tree_delete_moved : tree_delete)(query->txn, &target);
    if (status != STATUS_OK) {
        return status;
    }
    delete_large_values(query, writer, row, NULL);
    list_each(index, writer->indexes) {
        if ((*index)->layout.method->keeper) {
            index_keeping_change(query, writer, *index, (uint16_t)row, &(*index)->old_entry, NULL);
            continue;
        }
        delete_entry(
            query, *index,
            index_writer_row_entry(query, *index, &(*index)->old_entry, (uint16_t)row, row_id));
    }
    monitor_count(query, writer->table->object.oid, 0, COUNT_DELETED, 1);
    effects_after_write(query, writer->effects);
    return STATUS_OK;
}
