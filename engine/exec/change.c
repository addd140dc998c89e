/* change.c: INSERT, UPDATE, DELETE and MERGE. Each input row picks an action and applies it to the
 * version of the target row that the statement saw. If another transaction has changed that row
 * since, the input is rechecked and the row picks its action again. */
#include "commands/client.h"
#include "exec/recheck.h"
#include "exec/writer.h"

struct compiled_check {
    const struct row_check *bound;
    struct evaluator *condition;
};

struct action {
    const struct change_action *bound;
    struct evaluator *condition;
    struct evaluator **values; /* by column number - 1 */
    bool *assigned;
    LIST_TYPE(compiled_check_list, struct compiled_check) checks;
};

struct change {
    struct operator op;
    const struct bound_change *bound;
    struct table_writer *writer;
    struct carried carried;
    struct vector *row_ids, *table_oids;
    struct action *actions;
    struct recheck *recheck;
    bool is_outermost; /* its count is the statement's */
    uint16_t *changed;

    /* ON CONFLICT */
    struct index_writer_list arbiters;
    struct action on_conflict;
    struct vector **excluded;
};

static struct vector *row_column(struct change *self, struct u32_list ids,
                                 const struct table_row *row, column_id column) {
    int position = column_position(ids, column);
    if (position >= 0) {
        self->writer->needed[position] = true;
    }
    return position < 0 ? NULL : row->vectors[position];
}

static struct vector *change_column(struct query *query, struct operator* op, column_id column) {
    struct change *self = (struct change *)op;
    const struct bound_change *bound = self->bound;
    if (column == bound->new_table_oid) {
        return program_input(self->writer->program, self->writer->new_row.table_oid);
    }
    struct vector *vector = row_column(self, bound->old_columns, &self->writer->old_row, column);
    if (!vector) {
        vector = row_column(self, bound->new_columns,
                            bound->command == COMMAND_DELETE ? &self->writer->old_row
                                                             : &self->writer->new_row,
                            column);
    }
    if (!vector && bound->conflict) {
        vector = scope_listed_vector(op->scope, bound->conflict->excluded_columns, self->excluded,
                                     column);
    }
    return vector ? vector : carried_column(query, &self->carried, op->input, column);
}

static const struct snapshot *statement_snapshot(const struct change *self) {
    return self->op.scope->execution->input.snapshot;
}

static bool rechecks_changes(const struct query *query) {
    return query->client->mode.isolation == ISOLATION_READ_COMMITTED;
}

/* --- Making the new row --- */

static _Noreturn void raise_check_failure(struct query *query, const struct change *self,
                                          const struct row_check *check, uint32_t row) {
    if (check->kind == ROW_CHECK_VIEW) {
        const char *failing = writer_describe_row(query, self->writer, &self->writer->new_row, row);
        err_raise_with(
            query,
            (struct error){SQLSTATE_WITH_CHECK_OPTION_VIOLATION,
                           .detail = query_format(query, "Failing row contains (%s).", failing)},
            "new row violates check option for view \"%s\"", check->relation);
    }
    bool is_using = check->kind == ROW_CHECK_POLICY_USING;
    err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
              "%s row violates row-level security policy%s%s for table \"%s\"",
              is_using && self->bound->command == COMMAND_MERGE ? "target" : "new",
              check->policy ? query_format(query, " \"%s\"", check->policy) : "",
              is_using ? " (USING expression)" : "", check->relation);
}

static void apply_checks(struct query *query, const struct change *self,
                         const struct action *action, int kind, struct selection rows) {
    list_each(check, action->checks) {
        if ((int)check->bound->kind != kind) {
            continue;
        }
        const struct vector *verdicts = evaluate(query, check->condition, rows);
        vector_each(row, rows) {
            if (!value_is_true(vector_value(verdicts, row))) {
                raise_check_failure(query, self, check->bound, row);
            }
        }
    }
}

static void make_new_rows(struct query *query, struct change *self, const struct action *action,
                          struct selection rows) {
    struct table_writer *writer = self->writer;
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        struct vector *column = writer->new_row.vectors[i];
        if (action->values[i]) {
            vector_copy_selected(column, evaluate(query, action->values[i], rows), rows);
        } else if (column && action->bound->kind == CHANGE_UPDATE) {
            vector_copy_selected(column, writer->old_row.vectors[i], rows);
        }
    }
    writer_generate(query, writer, rows);
    apply_checks(query, self, action, ROW_CHECK_POLICY, rows);
    writer_check(query, writer, rows);
}

/* --- Acting on one row --- */

static void insert_rows(struct query *query, struct change *self, const struct action *action,
                        struct selection rows) {
    uint32_t duplicate;
    make_new_rows(query, self, action, rows);
    const struct index_writer *index = writer_insert(query, self->writer, rows, &duplicate);
    if (index) {
        index_writer_raise_duplicate(query, self->writer, index, duplicate);
    }
    apply_checks(query, self, action, ROW_CHECK_VIEW, rows);
}

/* The old row has been fetched. Answers as tree_replace does. */
static enum status change_old_row(struct query *query, struct change *self,
                                  const struct action *action, uint16_t row,
                                  const struct snapshot *seen) {
    struct selection only = selection_of(&row);
    apply_checks(query, self, action, ROW_CHECK_POLICY_USING, only);
    if (action->bound->kind == CHANGE_DELETE) {
        return writer_delete(query, self->writer, row, seen);
    }
    make_new_rows(query, self, action, only);
    enum status status = writer_update(query, self->writer, row, action->assigned, seen);
    if (status == STATUS_OK) {
        apply_checks(query, self, action, ROW_CHECK_VIEW, only);
    }
    return status;
}

static bool condition_holds(struct query *query, const struct action *action, uint32_t row) {
    return !action->condition || value_is_true(evaluate_row(query, action->condition, row));
}

/* NULL if there is nothing to do. */
static const struct action *pick_action(struct query *query, const struct change *self,
                                        uint32_t row, bool matched) {
    for (const struct action *action = self->actions;
         action < self->actions + self->bound->actions.count; action++) {
        if (action->bound->matched == matched && condition_holds(query, action, row)) {
            return action->bound->kind == CHANGE_NOTHING ? NULL : action;
        }
    }
    return NULL;
}

static bool change_unmatched(struct query *query, struct change *self, uint16_t row) {
    const struct action *action = pick_action(query, self, row, false);
    if (action) {
        insert_rows(query, self, action, selection_of(&row));
    }
    return action != NULL;
}

static _Noreturn void raise_second_change(struct query *query, const char *command,
                                          const char *hint) {
    err_raise_with(query, (struct error){SQLSTATE_CARDINALITY_VIOLATION, .hint = hint},
                   "%s command cannot affect row a second time", command);
}

/* Returns whether a row was changed. */
static bool change_row(struct query *query, struct change *self, uint16_t row) {
    if (self->row_ids->is_null[row]) {
        return change_unmatched(query, self, row);
    }
    struct row_place place = {(uint64_t)self->row_ids->i64[row], statement_snapshot(self)};
    for (const struct snapshot *seen = place.snapshot;
         writer_fetch(query, self->writer, row, place); seen = NULL) {
        const struct action *action = pick_action(query, self, row, true);
        enum status status = action ? change_old_row(query, self, action, row, seen) : STATUS_OK;
        if (status == STATUS_OK) {
            return action != NULL;
        }
        if (status == STATUS_SELF_CHANGED) {
            if (self->bound->command == COMMAND_MERGE) {
                raise_second_change(
                    query, "MERGE",
                    "Ensure that not more than one source row matches any one target row.");
            }
            return false;
        }
        if ((status != STATUS_CHANGED && status != STATUS_DELETED) || !rechecks_changes(query)) {
            err_raise_status(query, status);
        }
        if (status == STATUS_DELETED || !recheck_row(query, self->recheck, row)) {
            /* Whether a row is skipped tells something of what it holds. */
            self->op.scope->execution->revealed_in_run = true;
            break;
        }
        place.snapshot = recheck_latest_snapshot(query, self->recheck);
    }
    return change_unmatched(query, self, row);
}

/* --- ON CONFLICT --- */

/* The row id of a live row that the new row conflicts with, or zero. */
static uint64_t find_conflict(struct query *query, const struct change *self, uint16_t row) {
    struct buffer space = buffer_in(query->arena), upper = buffer_in(query->arena);
    list_each(item, self->arbiters) {
        const struct index_writer *index = *item;
        if (entry_maker_run(query, &index->new_entry, selection_of(&row)).count == 0) {
            continue;
        }
        struct index_entry made =
            index_writer_entry(query, index, &index->new_entry, row, 0, &space);
        if (made.unique_len == 0) {
            continue;
        }
        struct slice lower = slice_of(made.entry.key.data, made.unique_len);
        upper.len = 0;
        buffer_slice(&upper, lower);
        key_successor(&upper);
        char found_space[TREE_MAX_ENTRY_BYTES];
        struct tree_entry found;
        enum status status = tree_find_live(query->txn, index->layout.index->tree, lower,
                                            buffer_contents(&upper), found_space, &found);
        if (status != STATUS_NOT_FOUND) {
            query_check_status(query, status);
            return index_entry_row_id(found.key);
        }
    }
    return 0;
}

/* False if a conflicting row arrived first, in which case nothing has changed. */
static bool try_insert(struct query *query, struct change *self, uint16_t row) {
    struct txn_mark mark = txn_mark(query->txn);
    uint32_t duplicate;
    const struct index_writer *index =
        writer_insert(query, self->writer, selection_of(&row), &duplicate);
    if (!index) {
        apply_checks(query, self, self->actions, ROW_CHECK_VIEW, selection_of(&row));
        return true;
    }
    list_each(arbiter, self->arbiters) {
        if (*arbiter == index) {
            txn_rollback_to(query->txn, mark);
            return false;
        }
    }
    index_writer_raise_duplicate(query, self->writer, index, row);
}

/* Above READ COMMITTED, a statement must not act on a row that its transaction cannot see. */
static void require_visible(struct query *query, struct change *self, uint32_t row,
                            uint64_t row_id) {
    if (rechecks_changes(query)) {
        return;
    }
    struct snapshot with_own_changes;
    query_check_status(query, txn_take_snapshot(query->txn, SNAPSHOT_STATEMENT, &with_own_changes));
    char space[TREE_MAX_ENTRY_BYTES];
    struct row_key key;
    enum status status = tree_get(query->txn, &with_own_changes, self->writer->table->tree,
                                  row_key(&key, row_id), space, &(struct slice){0});
    txn_release_snapshot(query->txn, &with_own_changes);
    query_check_status(query, status == STATUS_NOT_FOUND ? STATUS_CHANGED : status);
}

/* False if the row no longer conflicts once it is locked. */
static bool lock_conflict(struct query *query, struct change *self, uint16_t row, uint64_t row_id) {
    struct row_key key;
    enum status status = tree_lock(
        query->txn, &(struct tree_target){self->writer->table->tree, row_key(&key, row_id),
                                          statement_snapshot(self), ROW_LOCK_NO_KEY_UPDATE});
    if (status == STATUS_SELF_CHANGED) {
        raise_second_change(
            query, "ON CONFLICT DO UPDATE",
            "Ensure that no rows proposed for insertion within the same command have duplicate constrained values.");
    }
    if (status == STATUS_OK) {
        return true;
    }
    if ((status != STATUS_CHANGED && status != STATUS_DELETED && status != STATUS_NOT_FOUND) ||
        !rechecks_changes(query)) {
        err_raise_status(query, status == STATUS_NOT_FOUND ? STATUS_CHANGED : status);
    }
    return status == STATUS_CHANGED && find_conflict(query, self, row) == row_id;
}

static bool update_conflict(struct query *query, struct change *self, uint16_t row,
                            uint64_t row_id) {
    struct table_writer *writer = self->writer;
    for (uint32_t i = 0; i < writer->layout.count; i++) {
        if (self->excluded[i]) {
            vector_copy_selected(self->excluded[i], writer->new_row.vectors[i], selection_of(&row));
        }
    }
    struct row_place place = {row_id, recheck_latest_snapshot(query, self->recheck)};
    if (!writer_fetch(query, writer, row, place) ||
        !condition_holds(query, &self->on_conflict, row)) {
        return false;
    }
    query_check_status(query, change_old_row(query, self, &self->on_conflict, row, NULL));
    return true;
}

static bool upsert_row(struct query *query, struct change *self, uint16_t row) {
    make_new_rows(query, self, self->actions, selection_of(&row));
    for (;; query_check_interrupt(query)) {
        uint64_t row_id = find_conflict(query, self, row);
        if (!row_id) {
            if (try_insert(query, self, row)) {
                return true;
            }
        } else if (self->on_conflict.bound->kind == CHANGE_NOTHING) {
            require_visible(query, self, row, row_id);
            return false;
        } else if (lock_conflict(query, self, row, row_id)) {
            return update_conflict(query, self, row, row_id);
        }
    }
}

/* --- The operator --- */

static struct selection change_batch(struct query *query, struct change *self,
                                     struct selection rows) {
    vectors_copy_selected(self->carried.to, self->carried.from, rows);
    if (self->bound->command == COMMAND_INSERT && !self->bound->conflict) {
        insert_rows(query, self, self->actions, rows);
        return rows;
    }
    struct selection changed = {self->changed};
    vector_each(row, rows) {
        self->changed[changed.count] = (uint16_t)row;
        changed.count +=
            (self->bound->conflict ? upsert_row : change_row)(query, self, (uint16_t)row);
    }
    return changed;
}

static struct selection change_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct change *self = (struct change *)op;
    struct selection changed = {0};
    for (struct selection rows;
         changed.count == 0 && (rows = operator_next(query, op->input, wanted)).count;) {
        arena_reset(query->arena);
        changed = change_batch(query, self, rows);
    }
    op->scope->execution->changed_rows += self->is_outermost ? changed.count : 0;
    return changed;
}

static void change_start(struct query *query, struct operator* op) {
    static const char *const names[] = {"INSERT", "UPDATE", "DELETE", "MERGE"};
    struct change *self = (struct change *)op;
    if (self->bound->relation->persistence != PERSISTENCE_TEMPORARY) {
        client_require_writable(query, names[self->bound->command]);
    }
    writer_start(query, self->writer);
    operator_start(query, op->input);
}

static void compile_action(struct query *query, struct change *self, struct action *action,
                           const struct change_action *bound) {
    struct scope *scope = self->op.scope;
    struct column_source *columns = &self->op.columns;
    struct arena *arena = scope->execution->arena;
    action->bound = bound;
    action->condition =
        bound->condition ? evaluator_compile(query, scope, columns, bound->condition) : NULL;
    action->values = arena_array(arena, self->writer->layout.count, sizeof(struct evaluator *));
    action->assigned = arena_array(arena, self->writer->layout.count, sizeof(bool));
    for (uint32_t i = 0; i < bound->values.count; i++) {
        action->assigned[i] = bound->values.items[i] != NULL;
        action->values[i] = action->assigned[i]
                                ? evaluator_compile(query, scope, columns, bound->values.items[i])
                                : NULL;
    }
    list_each(check, bound->checks) {
        list_push(arena, &action->checks,
                  (struct compiled_check){
                      check, evaluator_compile(query, scope, columns, check->condition)});
    }
    scope->execution->reveals_values |= bound->condition || bound->checks.count > 0;
}

static void compile_conflict(struct query *query, struct change *self) {
    const struct bound_conflict *conflict = self->bound->conflict;
    list_each(index, self->writer->indexes) {
        const struct relation *relation = (*index)->layout.index;
        if (conflict->arbiters.count == 0
                ? relation->index.unique
                : u32_list_contains(conflict->arbiters, relation->object.oid)) {
            list_push(self->op.scope->execution->arena, &self->arbiters, *index);
        }
    }
    compile_action(query, self, &self->on_conflict, &conflict->action);
}

struct operator* change_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {change_column, change_start, change_next};
    const struct bound_change *bound = plan->change;
    struct execution *execution = scope->execution;
    if (bound->cursor) {
        err_raise_unsupported(query, "WHERE CURRENT OF");
    }
    struct change *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->bound = bound;
    self->is_outermost = execution->statement->query->kind == QUERY_CHANGE &&
                         execution->statement->query->change->input == bound->input;
    self->op.input = operator_build(query, scope, plan->input);
    self->writer = writer_create(query, execution->arena, bound->relation, scope->capacity);
    self->excluded =
        arena_array(execution->arena, self->writer->layout.count, sizeof(struct vector *));
    self->actions = arena_array(execution->arena, bound->actions.count, sizeof *self->actions);
    for (uint32_t i = 0; i < bound->actions.count; i++) {
        compile_action(query, self, &self->actions[i], &bound->actions.items[i]);
    }
    if (bound->conflict) {
        compile_conflict(query, self);
    }
    struct u32_list locked = {0};
    if (bound->target) {
        self->row_ids = carried_column(query, &self->carried, self->op.input, bound->row_id);
        list_push(query->arena, &locked, bound->target->row_id);
    }
    self->recheck = recheck_create(query, self->op.input, &self->carried, locked);
    self->changed = scope_array(scope, sizeof(uint16_t));
    execution->reveals_values |= self->writer->checks.count > 0;
    return &self->op;
}
