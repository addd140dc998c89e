/* change.c: INSERT, UPDATE, DELETE and MERGE. Each input row picks an action and applies it to the
 * version of the target row that the statement saw. If another transaction has changed that row
 * since, the input is rechecked and the row picks its action again. */
#include "exec/change.h"

#include "commands/statement.h"

static struct vector *row_column(struct change *self, struct u32_list ids,
                                 const struct table_row *row, column_id column) {
    int position = column_position(ids, column);
    if (position >= 0) {
        self->rows->needed[position] = true;
    }
    return position < 0 ? NULL : row->vectors[position];
}

static struct vector *change_column(struct query *query, struct operator* op, column_id column) {
    struct change *self = (struct change *)op;
    const struct bound_change *bound = self->bound;
    if (column == bound->new_table_oid) {
        return self->rows->new_row.table_oids;
    }
    if (column == bound->new_row_id || column == bound->new_xmax) {
        struct vector **slot = column == bound->new_xmax ? &self->new_xmax : &self->new_row_ids;
        return *slot = *slot ? *slot : scope_vector(op->scope, column);
    }
    struct vector *vector = row_column(self, bound->old_columns, &self->rows->old_row, column);
    if (!vector) {
        vector = row_column(
            self, bound->new_columns,
            bound->command == COMMAND_DELETE ? &self->rows->old_row : &self->rows->new_row, column);
    }
    if (!vector && bound->conflict) {
        vector = scope_listed_vector(op->scope, bound->conflict->excluded_columns, self->excluded,
                                     column);
    }
    return vector ? vector : carried_column(query, &self->carried, op->input, column);
}

/* --- Acting on one row --- */

void change_assign(struct query *query, struct change *self, const struct action *action,
                   struct selection rows) {
    for (uint32_t i = 0; i < self->rows->layout.count; i++) {
        struct vector *column = self->rows->new_row.vectors[i];
        if (action->values[i]) {
            vector_copy_selected(column, evaluate(query, action->values[i], rows), rows);
        } else if (column && action->bound->kind == CHANGE_UPDATE) {
            vector_copy_selected(column, self->rows->old_row.vectors[i], rows);
        }
    }
}

static struct selection insert_rows(struct query *query, struct change *self,
                                    const struct action *action, struct selection rows) {
    uint32_t step = action->assigns_in_turn ? 1 : rows.count;
    for (uint32_t i = 0; i < rows.count; i += step) {
        change_assign(query, self, action, (struct selection){rows.rows + i, step});
    }
    return editor_insert(query, self->editor, &action->edit, rows);
}

static enum status change_old_row(struct query *query, struct change *self,
                                  const struct action *action, struct edited_row at) {
    if (action->bound->kind == CHANGE_DELETE) {
        change_show_claim(query, self, at.row, true);
        return editor_delete(query, self->editor, &action->edit, at);
    }
    change_assign(query, self, action, selection_of(&at.row));
    return editor_update(query, self->editor, &action->edit, at);
}

/* NULL if there is nothing to do. */
static const struct action *pick_action(struct query *query, const struct change *self,
                                        uint32_t row, bool matched) {
    for (const struct action *action = self->actions;
         action < self->actions + self->bound->actions.count; action++) {
        if (action->bound->matched == matched && change_action_applies(query, action, row)) {
            return action->bound->kind == CHANGE_NOTHING ? NULL : action;
        }
    }
    return NULL;
}

static bool change_unmatched(struct query *query, struct change *self, uint16_t row) {
    const struct action *action = pick_action(query, self, row, false);
    return action && insert_rows(query, self, action, selection_of(&row)).count > 0;
}

void change_raise_repeated(struct query *query, const char *command, const char *hint) {
    err_raise_with(query, (struct error){SQLSTATE_CARDINALITY_VIOLATION, .hint = hint},
                   "%s command cannot affect row a second time", command);
}

static bool change_view_row(struct query *query, struct change *self, uint16_t row) {
    for (uint32_t i = 0; i < self->view_row.count; i++) {
        vector_copy_selected(self->rows->old_row.vectors[i], self->view_row.items[i],
                             selection_of(&row));
    }
    struct edited_row at = {self->editor->root, row};
    return change_old_row(query, self, self->actions, at) == STATUS_OK;
}

/* A scan that cannot be pinned gives other rows too. */
static bool is_cursor_row(const struct change *self, uint32_t row) {
    int64_t table =
        self->table_oids ? self->table_oids->i64[row] : self->bound->relation->object.oid;
    return (uint64_t)self->row_ids->i64[row] == self->cursor_row.id &&
           table == self->cursor_row.table;
}

/* Returns whether a row was changed. */
static bool change_row(struct query *query, struct change *self, uint16_t row) {
    if (self->row_ids->is_null[row]) {
        return change_unmatched(query, self, row);
    }
    struct execution *execution = self->op.scope->execution;
    const struct cascade *cascade = execution->input.cascade;
    struct row_place place = {(uint64_t)self->row_ids->i64[row], execution->input.snapshot};
    if (self->bound->cursor && !is_cursor_row(self, row)) {
        return false;
    }
    struct edited_row at = {
        self->table_oids ? editor_part(query, self->editor, (uint32_t)self->table_oids->i64[row])
                         : self->editor->root,
        row, cascade && cascade->visible ? cascade->visible : place.snapshot};
    while (at.part && writer_fetch(query, at.part->writer, row, place)) {
        const struct action *action = pick_action(query, self, row, true);
        enum status status = action ? change_old_row(query, self, action, at) : STATUS_NOT_FOUND;
        if (status == STATUS_SELF_CHANGED && self->bound->command == COMMAND_MERGE) {
            change_raise_repeated(
                query, "MERGE",
                "Ensure that not more than one source row matches any one target row.");
        }
        if (status == STATUS_OK || status == STATUS_NOT_FOUND || status == STATUS_SELF_CHANGED) {
            return status == STATUS_OK;
        }
        if ((status != STATUS_CHANGED && status != STATUS_DELETED) || !change_rechecks(query)) {
            err_raise_status(query, status);
        }
        if (status == STATUS_DELETED || !recheck_row(query, self->recheck, row)) {
            /* Whether a row is skipped tells something of what it holds. */
            execution->revealed_in_run = true;
            break;
        }
        at.seen = place.snapshot = recheck_latest_snapshot(query, self->recheck);
    }
    return change_unmatched(query, self, row);
}

/* --- The operator --- */

static struct selection change_batch(struct query *query, struct change *self,
                                     struct selection rows) {
    const struct bound_change *bound = self->bound;
    vectors_copy_selected(self->carried.to, self->carried.from, rows);
    bool is_view = bound->relation->kind == RELATION_VIEW;
    if (bound->command == COMMAND_INSERT && (!bound->conflict || is_view)) {
        return insert_rows(query, self, self->actions, rows);
    }
    bool (*change_one)(struct query *, struct change *, uint16_t) = bound->conflict ? upsert_row
                                                                    : is_view ? change_view_row
                                                                              : change_row;
    struct selection changed = {self->changed};
    vector_each(row, rows) {
        self->changed[changed.count] = (uint16_t)row;
        changed.count += change_one(query, self, (uint16_t)row);
    }
    return changed;
}

static void show_row_ids(struct query *query, const struct change *self, struct selection rows) {
    const struct vector *table_oids = self->rows->new_row.table_oids;
    vector_each(row, rows) {
        const struct table_part *part =
            self->bound->relation->kind == RELATION_PARTITIONED
                ? editor_part(query, self->editor, (uint32_t)table_oids->i64[row])
                : self->editor->root;
        self->new_row_ids->i64[row] = (int64_t)part->writer->row_ids[row];
    }
}

static struct selection change_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct change *self = (struct change *)op;
    struct selection changed = {0};
    while (changed.count == 0) {
        struct selection rows = operator_next(query, op->input, self->goes_row_by_row ? 1 : wanted);
        arena_reset(query->arena);
        if (rows.count == 0) {
            editor_after_statement(query, self->editor, self->assigned);
            break;
        }
        changed = change_batch(query, self, rows);
    }
    if (self->new_row_ids) {
        show_row_ids(query, self, changed);
    }
    op->scope->execution->changed_rows += self->is_outermost ? changed.count : 0;
    return changed;
}

static const char *cursor_name(struct query *query, const struct change *self) {
    const struct expr *variable = self->bound->cursor_variable;
    struct value name =
        variable ? self->op.scope->execution->input.parameters[variable->parameter] : VALUE_NULL;
    return name.is_null ? self->bound->cursor : arena_string(query->arena, name.datum.bytes);
}

static void change_start(struct query *query, struct operator* op) {
    static const char *const names[] = {"INSERT", "UPDATE", "DELETE", "MERGE"};
    struct change *self = (struct change *)op;
    const struct bound_change *bound = self->bound;
    if (bound->relation->persistence != PERSISTENCE_TEMPORARY) {
        client_require_writable(query, names[bound->command]);
    }
    editor_start(query, self->editor, &op->scope->execution->effects);
    editor_before_statement(query, self->editor, self->assigned);
    if (bound->cursor) {
        self->cursor_row = portal_current_row(query, cursor_name(query, self), bound->relation);
        recheck_move_pin(self->cursor_pin, self->cursor_row);
    }
    operator_start(query, op->input);
}

/* --- Building it --- */

static void compile_action(struct query *query, struct change *self, struct action *action,
                           const struct change_action *bound) {
    struct scope *scope = self->op.scope;
    struct column_source *columns = &self->op.columns;
    struct arena *arena = scope->execution->arena;
    uint32_t count = self->rows->layout.count;
    *action = (struct action){
        bound, bound->condition ? evaluator_compile(query, scope, columns, bound->condition) : NULL,
        arena_array(arena, count, sizeof(struct evaluator *)),
        .edit = {arena_array(arena, count, sizeof(bool)),
                 .is_merge = self->bound->command == COMMAND_MERGE,
                 .is_on_conflict = action == &self->on_conflict}};
    uint32_t volatile_count = 0;
    for (uint32_t i = 0; i < bound->values.count; i++) {
        if (bound->values.items[i]) {
            volatile_count += expr_has_flags(query, bound->values.items[i], FUNC_VOLATILE);
            action->values[i] = evaluator_compile(query, scope, columns, bound->values.items[i]);
            action->edit.assigned[i] = true;
            self->assigned[i] |= bound->kind == CHANGE_UPDATE;
        }
    }
    /* One default may depend on another, as currval does on nextval. */
    action->assigns_in_turn = volatile_count > 1;
    list_each(check, bound->checks) {
        list_push(arena, &action->edit.checks,
                  (struct compiled_check){
                      check, evaluator_compile(query, scope, columns, check->condition)});
    }
    scope->execution->reveals_values |= bound->condition || bound->checks.count > 0;
}

static uint32_t operations_of(const struct bound_change *bound) {
    static const uint32_t operations[] = {[CHANGE_INSERT] = TRIGGER_INSERT,
                                          [CHANGE_UPDATE] = TRIGGER_UPDATE,
                                          [CHANGE_DELETE] = TRIGGER_DELETE};
    uint32_t all = bound->conflict ? operations[bound->conflict->action.kind] : 0;
    list_each(action, bound->actions) {
        all |= operations[action->kind];
    }
    return all;
}

static bool calls_volatile_routine(struct query *query, const struct bound_statement *statement) {
    list_each(dependency, statement->dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object && object->kind == OBJECT_ROUTINE &&
            ((const struct routine *)object)->volatility == VOLATILITY_VOLATILE) {
            return true;
        }
    }
    return false;
}

/* Asks the input for what identifies the old rows. */
static void find_old_rows(struct query *query, struct change *self) {
    const struct bound_change *bound = self->bound;
    struct operator* input = self->op.input;
    struct u32_list locked = {0};
    list_each(column, bound->view_row) {
        list_push(self->op.scope->execution->arena, &self->view_row,
                  carried_column(query, &self->carried, input, *column));
    }
    if (bound->row_id) {
        self->row_ids = carried_column(query, &self->carried, input, bound->row_id);
        list_push(query->arena, &locked, bound->target->row_id);
    }
    if (bound->row_id && bound->relation->kind == RELATION_PARTITIONED) {
        self->table_oids = carried_column(query, &self->carried, input, bound->table_oid);
    }
    self->recheck = recheck_create(query, input, &self->carried, locked);
}

/* Whether the outcome depends on nothing in the rows but which keys exist. */
static bool is_blind(const struct table_part *root) {
    return root->writer->checks.count == 0 && root->triggers.triggers.count == 0 &&
           root->keys.referenced.count == 0 && root->above.count == 0 && !root->own.table;
}

struct operator* change_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {change_column, change_start, change_next};
    const struct bound_change *bound = plan->change;
    struct execution *execution = scope->execution;
    struct arena *arena = execution->arena;
    struct change *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->bound = bound;
    self->is_outermost = execution->statement->query->kind == QUERY_CHANGE &&
                         execution->statement->query->change->input == bound->input;
    struct scope *input_scope = bound->cursor ? scope_create(scope, NULL) : scope;
    if (bound->cursor) {
        self->cursor_pin =
            recheck_pin_table(query, input_scope, plan->input, bound->target->row_id);
    }
    self->op.input = operator_build(query, input_scope, plan->input);
    self->editor =
        editor_create(query, arena, bound->relation, scope->capacity, operations_of(bound));
    self->rows = self->editor->root->writer;
    self->assigned = arena_array(arena, self->rows->layout.count, sizeof(bool));
    self->excluded = arena_array(arena, self->rows->layout.count, sizeof(struct vector *));
    self->actions = arena_array(arena, bound->actions.count, sizeof *self->actions);
    for (uint32_t i = 0; i < bound->actions.count; i++) {
        compile_action(query, self, &self->actions[i], &bound->actions.items[i]);
    }
    if (bound->conflict) {
        compile_action(query, self, &self->on_conflict, &bound->conflict->action);
    }
    find_old_rows(query, self);
    self->changed = scope_array(scope, sizeof(uint16_t));
    self->goes_row_by_row = self->editor->root->triggers.before_row ||
                            calls_volatile_routine(query, execution->statement);
    execution->reveals_values |= !is_blind(self->editor->root);
    return &self->op;
}
