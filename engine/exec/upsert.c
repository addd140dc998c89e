/* upsert.c: INSERT ... ON CONFLICT. It looks for a conflict, and inserts if there is none. If one
 * arrives in between, or the row that it found changes before it is locked, it looks again. */
#include "exec/change.h"
#include "exec/exclusion.h"

static bool descends_from_any(struct query *query, const struct relation *index,
                              struct u32_list oids) {
    while (index && !u32_list_contains(oids, index->object.oid)) {
        index = catalog_relation(query, index->partition_of);
    }
    return index != NULL;
}

static void choose_arbiters(struct query *query, const struct change *self,
                            struct table_part *part) {
    struct u32_list named = self->bound->conflict->arbiters;
    list_each(item, part->writer->indexes) {
        struct index_writer *index = *item;
        index->is_arbiter = named.count > 0 ? descends_from_any(query, index->layout.index, named)
                                            : index->layout.index->index.unique || index->exclusion;
        if (index->is_arbiter && index->exclusion && exclusion_is_deferrable(index->exclusion)) {
            struct error error =
                writer_error(query, part->writer->table, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE);
            error.constraint = index->layout.index->object.name;
            err_raise_with(query, error,
                           "ON CONFLICT does not support deferrable unique constraints/exclusion "
                           "constraints as arbiters");
        }
    }
    part->knows_arbiters = true;
}

static uint64_t find_duplicate(struct query *query, const struct index_writer *index,
                               struct index_entry made) {
    struct slice lower = slice_of(made.entry.key.data, made.unique_len);
    struct buffer upper = buffer_in(query->arena);
    buffer_slice(&upper, lower);
    key_successor(&upper);
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry found;
    enum status status = tree_find_live(query->txn, index->layout.index->tree, lower,
                                        buffer_contents(&upper), space, &found);
    if (status == STATUS_NOT_FOUND) {
        return 0;
    }
    query_check_status(query, status);
    return index_entry_row_id(found.key);
}

/* The row id of a live row that the new row conflicts with, or zero. */
static uint64_t find_conflict(struct query *query, const struct table_part *part, uint16_t row) {
    uint64_t row_id = 0;
    for (uint32_t i = 0; !row_id && i < part->writer->indexes.count; i++) {
        const struct index_writer *index = part->writer->indexes.items[i];
        if (!index->is_arbiter) {
            continue;
        }
        struct index_entry made = index_writer_row_entry(query, index, &index->new_entry, row, 0);
        if (made.can_conflict) {
            row_id = index->exclusion ? exclusion_find_rival(query, index, made, true)
                                      : find_duplicate(query, index, made);
        }
    }
    return row_id;
}

/* False if a conflicting row arrived first, in which case nothing has changed. */
static bool try_insert(struct query *query, const struct table_part *part, uint16_t row) {
    struct txn_mark mark = txn_mark(query->txn);
    uint32_t failed;
    const struct index_writer *index =
        writer_insert(query, part->writer, selection_of(&row), &failed);
    if (index && !index->is_arbiter) {
        index_writer_raise_conflict(query, part->writer, index, &index->new_entry, row);
    }
    if (index) {
        txn_rollback_to(query->txn, mark);
    }
    return !index;
}

/* Above READ COMMITTED, a statement must not act on a row that its transaction cannot see. */
static void require_visible(struct query *query, const struct table_part *part, uint64_t row_id) {
    if (change_rechecks(query)) {
        return;
    }
    struct snapshot with_own_changes;
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_STATEMENT, &with_own_changes));
    char space[TREE_MAX_ENTRY_BYTES];
    struct row_key key;
    enum status status = tree_get(query->txn, &with_own_changes, part->writer->table->tree,
                                  row_key(&key, row_id), space, &(struct slice){0});
    txn_release_snapshot(query->txn, &with_own_changes);
    query_check_status(query, status == STATUS_NOT_FOUND ? STATUS_CHANGED : status);
}

/* False if the row no longer conflicts once it is locked. */
static bool lock_conflict(struct query *query, struct change *self, struct edited_row at,
                          uint64_t row_id) {
    const struct table_writer *writer = at.part->writer;
    struct row_key key;
    struct tree_target target = {
        writer->table->tree, row_key(&key, row_id), self->op.scope->execution->input.snapshot,
        writer_update_lock(writer, editor_assigned(at.part, &self->on_conflict.edit))};
    enum status status = tree_lock(query->txn, &target);
    if (status == STATUS_SELF_CHANGED) {
        change_raise_repeated(query, "ON CONFLICT DO UPDATE",
                              "Ensure that no rows proposed for insertion within the same command "
                              "have duplicate constrained values.");
    }
    if (status == STATUS_OK) {
        return true;
    }
    if ((!status_is_superseded(status) && status != STATUS_NOT_FOUND) || !change_rechecks(query)) {
        err_raise_status(query, status == STATUS_NOT_FOUND ? STATUS_CHANGED : status);
    }
    return status == STATUS_CHANGED && find_conflict(query, at.part, at.row) == row_id;
}

static bool update_conflict(struct query *query, struct change *self, struct edited_row at,
                            uint64_t row_id) {
    struct selection only = selection_of(&at.row);
    for (uint32_t i = 0; i < self->rows->layout.count; i++) {
        if (self->excluded[i]) {
            vector_copy_selected(self->excluded[i], self->rows->new_row.vectors[i], only);
        }
    }
    at.seen = recheck_latest_snapshot(query, self->recheck);
    if (!writer_fetch(query, at.part->writer, at.row, (struct row_place){row_id, at.seen}) ||
        !change_action_applies(query, &self->on_conflict, at.row)) {
        return false;
    }
    change_assign(query, self, &self->on_conflict, only);
    enum status status = editor_update(query, self->editor, &self->on_conflict.edit, at);
    /* A WITH that the new values read may have changed the row first. */
    if (status != STATUS_NOT_FOUND && status != STATUS_SELF_CHANGED) {
        query_check_status(query, status);
    }
    return status == STATUS_OK;
}

bool upsert_row(struct query *query, struct change *self, uint16_t row) {
    const struct edit *insertion = &self->actions->edit;
    change_assign(query, self, self->actions, selection_of(&row));
    struct edited_row at = {editor_prepare_insert(query, self->editor, insertion, row), row};
    if (!at.part) {
        return false;
    }
    if (!at.part->knows_arbiters) {
        choose_arbiters(query, self, at.part);
    }
    for (;; query_check_interrupt(query)) {
        uint64_t row_id = find_conflict(query, at.part, row);
        change_show_claim(query, self, row, row_id != 0);
        if (!row_id) {
            if (try_insert(query, at.part, row)) {
                editor_finish_insert(query, self->editor, insertion, at.part, row);
                return true;
            }
        } else if (self->on_conflict.bound->kind == CHANGE_NOTHING) {
            require_visible(query, at.part, row_id);
            return false;
        } else if (lock_conflict(query, self, at, row_id)) {
            return update_conflict(query, self, at, row_id);
        }
    }
}
