#include "exec/editor.h"

struct editor *editor_create(struct query *query, struct arena *arena, const struct relation *table,
                             uint32_t capacity, uint32_t operations) {
    struct editor *editor =
        ARENA_NEW(arena, struct editor, arena, .capacity = capacity, .operations = operations,
                  .inserted = arena_array(arena, capacity, sizeof(uint16_t)));
    editor->root = editor_create_part(query, editor, arena, table);
    if (table->kind == RELATION_PARTITIONED) {
        editor->row_parts = arena_array(arena, capacity, sizeof(struct table_part *));
    }
    return editor;
}

void editor_start(struct query *query, struct editor *editor, struct effects *effects) {
    editor->effects = effects;
    editor->run++;
    writer_start(query, editor->root->writer, effects);
}

void editor_before_statement(struct query *query, struct editor *editor, const bool *assigned) {
    static const uint32_t order[] = {TRIGGER_INSERT, TRIGGER_UPDATE, TRIGGER_DELETE};
    const struct trigger_set *triggers = &editor->root->triggers;
    for (size_t i = 0; triggers->for_statement && i < COUNT_OF(order); i++) {
        if (triggers->for_statement & order[i]) {
            trigger_before_statement(query, triggers, order[i], assigned);
        }
    }
}

void editor_after_statement(struct query *query, struct editor *editor, const bool *assigned) {
    static const uint32_t order[] = {TRIGGER_DELETE, TRIGGER_UPDATE, TRIGGER_INSERT};
    const struct trigger_set *triggers = &editor->root->triggers;
    for (size_t i = 0; triggers->for_statement && i < COUNT_OF(order); i++) {
        if (triggers->for_statement & order[i]) {
            trigger_after_statement(query, triggers, order[i], assigned);
        }
    }
}

/* --- Steps that the operations share --- */

static bool is_view(const struct table_part *part) {
    return part->writer->table->kind == RELATION_VIEW;
}

static _Noreturn void raise_check_failure(struct query *query, const struct editor *editor,
                                          const struct edit *edit, const struct row_check *check,
                                          uint32_t row) {
    if (check->kind == ROW_CHECK_VIEW) {
        struct error error = {SQLSTATE_WITH_CHECK_OPTION_VIOLATION,
                              .detail = writer_describe_row(query, editor->root->writer, row)};
        err_raise_with(query, error, "new row violates check option for view \"%s\"",
                       check->relation);
    }
    bool is_using = check->kind == ROW_CHECK_POLICY_USING;
    err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
              "%s row violates row-level security policy%s%s for table \"%s\"",
              is_using && edit->is_merge ? "target" : "new",
              check->policy ? query_format(query, " \"%s\"", check->policy) : "",
              is_using ? " (USING expression)" : "", check->relation);
}

static void apply_checks(struct query *query, const struct editor *editor, const struct edit *edit,
                         int kind, struct selection rows) {
    list_each(check, edit->checks) {
        if ((int)check->bound->kind != kind) {
            continue;
        }
        const struct vector *verdicts = evaluate(query, check->condition, rows);
        vector_each(row, rows) {
            if (!value_is_true(vector_value(verdicts, row))) {
                raise_check_failure(query, editor, edit, check->bound, row);
            }
        }
    }
}

/* So that the statement's tableoid shows where the row is. */
static void show_part(const struct editor *editor, const struct table_part *part, uint32_t row) {
    editor->root->writer->new_row.table_oids->i64[row] = part->writer->table->object.oid;
}

/* What follows from a row that has been written. */
static void note_row(struct query *query, const struct table_part *part, uint32_t operation,
                     uint32_t row, const bool *assigned) {
    referential_note(query, &part->keys, operation, row);
    if (part->triggers.after_row & operation) {
        trigger_after_row(query, &part->triggers, operation, row, assigned);
    }
}

static void finish_row(struct query *query, const struct editor *editor,
                       const struct table_part *part, uint32_t operation, uint32_t row,
                       const bool *assigned) {
    if (part->watched & operation) {
        trigger_capture_row(query, &editor->root->triggers, operation, row);
        note_row(query, part, operation, row, assigned);
    }
}

/* --- Inserting --- */

static _Noreturn void raise_moved_by_trigger(struct query *query, const struct table_part *part) {
    const struct relation *table = part->writer->table;
    const char *detail = query_format(
        query, "Before executing the triggers, the row was to be in partition \"%s.%s\".",
        catalog_schema(query, table->object.parent)->object.name, table->object.name);
    err_raise_with(
        query, (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .detail = detail},
        "moving row to another partition during a BEFORE FOR EACH ROW trigger is not supported");
}

static bool has_inherited_trigger(const struct table_part *part) {
    list_each(compiled, part->triggers.triggers) {
        if (compiled->trigger->inherited_from && (compiled->trigger->flags & TRIGGER_BEFORE)) {
            return true;
        }
    }
    return false;
}

/* Takes rows up to where they can be stored. With BEFORE triggers there must be only one, and the
 * result tells whether they let it pass. */
static bool prepare_rows(struct query *query, struct editor *editor, const struct edit *edit,
                         const struct table_part *part, struct selection rows) {
    bool has_triggers = part->triggers.before_row & TRIGGER_INSERT;
    if (has_triggers) {
        if (!trigger_before_row(query, &part->triggers, TRIGGER_INSERT, rows.rows[0], NULL, NULL)) {
            return false;
        }
        if (has_inherited_trigger(part) && !editor_part_takes(query, part, rows.rows[0])) {
            raise_moved_by_trigger(query, part);
        }
    }
    if (part != editor->root) {
        vector_each(row, rows) {
            show_part(editor, part, row);
        }
    }
    if (!is_view(part)) {
        writer_generate(query, part->writer, rows);
        apply_checks(query, editor, edit, ROW_CHECK_POLICY, rows);
        writer_check(query, part->writer, rows);
    }
    if (part->above.count > 0 && (part == editor->root || has_triggers)) {
        editor_check_bounds(query, part, rows);
    }
    return true;
}

static bool store_rows(struct query *query, struct editor *editor, const struct edit *edit,
                       const struct table_part *part, struct selection rows) {
    if (!prepare_rows(query, editor, edit, part, rows)) {
        return false;
    }
    uint32_t row;
    const struct index_writer *index =
        is_view(part) ? NULL : writer_insert(query, part->writer, rows, &row);
    if (index) {
        index_writer_raise_conflict(query, part->writer, index, &index->new_entry, row);
    }
    return true;
}

static struct table_part *part_of_row(const struct editor *editor, uint32_t row) {
    return editor->row_parts ? editor->row_parts[row] : editor->root;
}

/* Each row's triggers must find the rows before it in place. */
static struct selection insert_in_turn(struct query *query, struct editor *editor,
                                       const struct edit *edit, struct selection rows) {
    struct selection inserted = {editor->inserted};
    vector_each(row, rows) {
        struct table_part *part = part_of_row(editor, row);
        if (store_rows(query, editor, edit, part, selection_of(rows.rows + row_at))) {
            editor_finish_insert(query, editor, edit, part, (uint16_t)row);
            editor->inserted[inserted.count++] = (uint16_t)row;
        }
    }
    return inserted;
}

struct selection editor_insert(struct query *query, struct editor *editor, const struct edit *edit,
                               struct selection rows) {
    struct part_rows whole = {editor->root, (uint16_t *)rows.rows, rows.count};
    struct part_rows_list groups = {&whole, 1};
    if (editor->row_parts) {
        editor_route(query, editor, rows);
        groups = editor_group(query, editor, rows);
    }
    uint32_t watched = 0;
    list_each(group, groups) {
        if (group->part->triggers.before_row & TRIGGER_INSERT) {
            return insert_in_turn(query, editor, edit, rows);
        }
        watched |= group->part->watched;
    }
    list_each(group, groups) {
        store_rows(query, editor, edit, group->part, (struct selection){group->rows, group->count});
    }
    if (watched & TRIGGER_INSERT) {
        vector_each(row, rows) {
            finish_row(query, editor, part_of_row(editor, row), TRIGGER_INSERT, row, NULL);
        }
    }
    apply_checks(query, editor, edit, ROW_CHECK_VIEW, rows);
    return rows;
}

struct table_part *editor_prepare_insert(struct query *query, struct editor *editor,
                                         const struct edit *edit, uint16_t row) {
    if (editor->row_parts) {
        editor_route(query, editor, selection_of(&row));
    }
    struct table_part *part = part_of_row(editor, row);
    return prepare_rows(query, editor, edit, part, selection_of(&row)) ? part : NULL;
}

void editor_finish_insert(struct query *query, struct editor *editor, const struct edit *edit,
                          struct table_part *part, uint16_t row) {
    finish_row(query, editor, part, TRIGGER_INSERT, row, NULL);
    apply_checks(query, editor, edit, ROW_CHECK_VIEW, selection_of(&row));
}

/* --- Updating and deleting --- */

static struct tree_target target_of(struct edited_row at, struct row_key *key, enum row_lock lock) {
    const struct table_writer *writer = at.part->writer;
    return (struct tree_target){writer->table->tree, row_key(key, writer->row_ids[at.row]), at.seen,
                                lock};
}

/* A row that the statement meets twice is changed once. But to pass over one that a trigger or a
 * function has changed would lose the statement's change, and to overwrite it would lose theirs. */
static enum status judge_failure(struct query *query, const struct editor *editor,
                                 const struct edit *edit, struct edited_row at, uint32_t operation,
                                 enum status status) {
    if (status != STATUS_SELF_CHANGED) {
        return status;
    }
    struct row_key key;
    struct tree_target target = target_of(at, &key, ROW_LOCK_KEY_SHARE);
    uint64_t change;
    query_check_status(query, tree_first_unseen_change(query->txn, &target, &change));
    if (effects_is_nested_change(query, editor->effects, change)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_TRIGGERED_DATA_CHANGE_VIOLATION,
                                      .hint = "Consider using an AFTER trigger instead of a BEFORE "
                                              "trigger to propagate changes to other rows."},
                       "tuple to be %s was already modified by an operation triggered by the "
                       "current command",
                       edit->is_merge                ? "updated or deleted"
                       : operation == TRIGGER_DELETE ? "deleted"
                                                     : "updated");
    }
    return status;
}

/* Triggers must see the version that will be changed, so the row is locked before they run. */
static enum status run_before_triggers(struct query *query, struct edited_row at,
                                       uint32_t operation, bool *assigned) {
    const struct table_part *part = at.part;
    if (!is_view(part)) {
        struct row_key key;
        struct tree_target target = target_of(
            at, &key, assigned ? writer_update_lock(part->writer, assigned) : ROW_LOCK_UPDATE);
        enum status status = tree_lock(query->txn, &target);
        if (status != STATUS_OK) {
            return status;
        }
    }
    size_t size = assigned ? part->writer->layout.count : 0;
    const bool *as_written = assigned ? arena_copy(query->arena, assigned, size) : NULL;
    return trigger_before_row(query, &part->triggers, operation, at.row, as_written, assigned)
               ? STATUS_OK
               : STATUS_NOT_FOUND;
}

static enum status remove_row(struct query *query, struct edited_row at, bool moves) {
    enum status status = at.part->triggers.before_row & TRIGGER_DELETE
                             ? run_before_triggers(query, at, TRIGGER_DELETE, NULL)
                             : STATUS_OK;
    return status != STATUS_OK || is_view(at.part)
               ? status
               : writer_delete(query, at.part->writer, at.row, at.seen, moves);
}

enum status editor_delete(struct query *query, struct editor *editor, const struct edit *edit,
                          struct edited_row at) {
    apply_checks(query, editor, edit, ROW_CHECK_POLICY_USING, selection_of(&at.row));
    enum status status = remove_row(query, at, false);
    if (status == STATUS_OK) {
        show_part(editor, at.part, at.row);
        finish_row(query, editor, at.part, TRIGGER_DELETE, at.row, NULL);
    }
    return judge_failure(query, editor, edit, at, TRIGGER_DELETE, status);
}

/* For row triggers it is a deletion and an insertion; for everything else, an update. */
static enum status move_row(struct query *query, struct editor *editor, const struct edit *edit,
                            struct edited_row at) {
    const struct table_part *from = at.part;
    if (edit->is_on_conflict) {
        err_raise_with(query,
                       (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED,
                                      .detail = "The result tuple would appear in a different "
                                                "partition than the original tuple."},
                       "invalid ON UPDATE specification");
    }
    if (from == editor->root) {
        editor_check_bounds(query, from, selection_of(&at.row));
    }
    writer_read_large_values(query, from->writer, at.row);
    enum status status = remove_row(query, at, true);
    if (status != STATUS_OK) {
        return status;
    }
    if (from->triggers.after_row & TRIGGER_DELETE) {
        trigger_after_row(query, &from->triggers, TRIGGER_DELETE, at.row, NULL);
    }
    editor_route(query, editor, selection_of(&at.row));
    const struct table_part *to = editor->row_parts[at.row];
    if (!store_rows(query, editor, edit, to, selection_of(&at.row))) {
        referential_note(query, &from->keys, TRIGGER_DELETE, at.row);
        return STATUS_NOT_FOUND;
    }
    trigger_capture_row(query, &editor->root->triggers, TRIGGER_UPDATE, at.row);
    referential_note_departure(query, &from->keys, editor->root->writer->table, at.row);
    note_row(query, to, TRIGGER_INSERT, at.row, NULL);
    return STATUS_OK;
}

bool *editor_assigned(const struct table_part *part, const struct edit *edit) {
    for (uint32_t i = 0; i < part->writer->layout.count; i++) {
        part->assigned[i] = part->writer->new_row.vectors[i] &&
                            edit->assigned[part->root_columns ? part->root_columns[i] : i];
    }
    return part->assigned;
}

static bool leaves_part(struct query *query, struct edited_row at, const bool *assigned) {
    for (uint32_t i = 0; at.part->above.count > 0 && i < at.part->writer->layout.count; i++) {
        if (at.part->in_bounds[i] && assigned[i]) {
            return !editor_part_takes(query, at.part, at.row);
        }
    }
    return false;
}

static enum status update_row(struct query *query, struct editor *editor, const struct edit *edit,
                              struct edited_row at) {
    const struct table_part *part = at.part;
    struct selection only = selection_of(&at.row);
    bool has_triggers = part->triggers.before_row & TRIGGER_UPDATE;
    bool *assigned =
        has_triggers || part->root_columns ? editor_assigned(part, edit) : edit->assigned;
    enum status status =
        has_triggers ? run_before_triggers(query, at, TRIGGER_UPDATE, assigned) : STATUS_OK;
    if (status != STATUS_OK || is_view(part)) {
        return status;
    }
    writer_generate(query, part->writer, only);
    if (leaves_part(query, at, assigned)) {
        return move_row(query, editor, edit, at);
    }
    show_part(editor, part, at.row);
    apply_checks(query, editor, edit, ROW_CHECK_POLICY, only);
    writer_check(query, part->writer, only);
    status = writer_update(query, part->writer, at.row, assigned, at.seen);
    if (status == STATUS_OK) {
        /* UPDATE OF goes by what the statement assigns, and not by what triggers have. */
        finish_row(query, editor, part, TRIGGER_UPDATE, at.row,
                   has_triggers ? editor_assigned(part, edit) : assigned);
    }
    return status;
}

enum status editor_update(struct query *query, struct editor *editor, const struct edit *edit,
                          struct edited_row at) {
    apply_checks(query, editor, edit, ROW_CHECK_POLICY_USING, selection_of(&at.row));
    enum status status = update_row(query, editor, edit, at);
    if (status == STATUS_OK) {
        apply_checks(query, editor, edit, ROW_CHECK_VIEW, selection_of(&at.row));
    }
    return judge_failure(query, editor, edit, at, TRIGGER_UPDATE, status);
}
