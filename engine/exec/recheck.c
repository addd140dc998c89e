#include "exec/recheck.h"

#include "catalog/held_snapshot.h"
#include "exec/writer.h"

/* Where a locked table's row id is, in the original input and in the repetition. */
struct locked_column {
    column_id column;
    const struct vector *original, *repeated;
};

struct recheck {
    struct operator* input;
    struct carried *carried;
    LIST_TYPE(row_pin_list, struct row_pin) pins;
    LIST_TYPE(locked_column_list, struct locked_column) locked;

    /* Built when first needed, which for most plans is never. */
    struct scope *scope;
    struct operator* repetition;
    struct vector_list results;

    struct arena *snapshot_arena;
    column_id pinned_table; /* for WHERE CURRENT OF, which has only this, `pins` and `scope` */
};

/* The ids under which a scan's row id and table OID are seen further up. */
struct renaming {
    const struct renaming *outer;
    const struct plan_set *set;
    const struct plan_branch *branch;
};

static column_id rename_column(const struct renaming *renaming, column_id column) {
    for (; renaming && column; renaming = renaming->outer) {
        int position = column_position(renaming->branch->columns, column);
        column = position < 0 ? 0 : renaming->set->columns.items[position];
    }
    return column;
}

static void pin_scan(struct query *query, struct recheck *self, const struct plan_scan *scan,
                     const struct renaming *renaming) {
    column_id row_id = rename_column(renaming, scan->row_id),
              table_oid = rename_column(renaming, scan->table_oid);
    if (self->pinned_table) {
        if (row_id == self->pinned_table) {
            list_push(self->scope->execution->arena, &self->pins, (struct row_pin){scan});
        }
        return;
    }
    struct row_pin pin = {scan,
                          row_id ? source_column(query, &self->input->columns, row_id) : NULL};
    if (!pin.row_ids) {
        return; /* It lies under a grouping or the like, and is simply read again. */
    }
    pin.table_oids =
        renaming && table_oid ? source_column(query, &self->input->columns, table_oid) : NULL;
    list_each(locked, self->locked) {
        pin.is_locked |= locked->column == row_id;
    }
    list_push(self->input->scope->execution->arena, &self->pins, pin);
}

static void pin_scans(struct query *query, struct recheck *self, const struct plan *plan,
                      const struct renaming *renaming) {
    query_check_stack(query);
    switch (plan->kind) {
    case PLAN_TABLE_SCAN:
    case PLAN_INDEX_SCAN:
    case PLAN_ROW_ID_SCAN:
        pin_scan(query, self, &plan->scan, renaming);
        return;
    case PLAN_APPEND:
        list_each(branch, plan->set.branches) {
            pin_scans(query, self, branch->plan, &(struct renaming){renaming, &plan->set, branch});
        }
        return;
    case PLAN_NESTED_LOOP:
    case PLAN_HASH_JOIN:
    case PLAN_MERGE_JOIN:
        if (plan->join.kind != JOIN_SEMI && plan->join.kind != JOIN_ANTI) {
            pin_scans(query, self, plan->join.inner, renaming);
        }
        if (plan->join.kind == JOIN_RIGHT_SEMI || plan->join.kind == JOIN_RIGHT_ANTI) {
            return;
        }
        break;
    default:
        break;
    }
    if (plan->input) {
        pin_scans(query, self, plan->input, renaming);
    }
}

struct recheck *recheck_create(struct query *query, struct operator* input, struct carried *carried,
                               struct u32_list locked) {
    struct execution *execution = input->scope->execution;
    struct recheck *self = ARENA_NEW(execution->arena, struct recheck, input, carried,
                                     .snapshot_arena = execution_arena(execution));
    list_each(column, locked) {
        const struct vector *original = source_column(query, &input->columns, *column);
        if (!original) {
            err_raise(query, SQLSTATE_INTERNAL_ERROR,
                      "the plan does not show the row id of a table to lock");
        }
        list_push(execution->arena, &self->locked, (struct locked_column){*column, original});
    }
    if (locked.count > 0) {
        pin_scans(query, self, input->plan, NULL);
    }
    return self;
}

const struct row_pin *recheck_find_pin(struct scope *scope, const struct plan_scan *scan) {
    if (!scope->recheck) {
        return NULL;
    }
    list_each(pin, scope->recheck->pins) {
        if (pin->scan == scan) {
            scope_depend(scope, scope->recheck->scope);
            return pin;
        }
    }
    return NULL;
}

static void build_repetition(struct query *query, struct recheck *self) {
    struct arena *arena = self->input->scope->execution->arena;
    struct arena *outer = query_switch_arena(query, arena);
    self->scope = scope_create(self->input->scope, NULL);
    self->scope->recheck = self;
    struct operator* repetition = operator_build(query, self->scope, self->input->plan);
    self->results.count = 0;
    list_each(column, self->carried->ids) {
        list_push(arena, &self->results, source_column(query, &repetition->columns, *column));
    }
    list_each(locked, self->locked) {
        locked->repeated = source_column(query, &repetition->columns, locked->column);
    }
    self->repetition = repetition;
    query->arena = outer;
}

const struct snapshot *recheck_latest_snapshot(struct query *query, struct recheck *self) {
    arena_reset(self->snapshot_arena);
    return snapshot_hold(query, self->snapshot_arena, SNAPSHOT_LATEST);
}

/* Sources that cannot be pinned, such as VALUES, may bring in rows that concern other targets. */
static bool is_same_row(const struct recheck *self, uint32_t original_row, uint32_t repeated_row) {
    list_each(locked, self->locked) {
        struct value a = vector_value(locked->original, original_row),
                     b = vector_value(locked->repeated, repeated_row);
        if (a.is_null != b.is_null || (!a.is_null && a.datum.i64 != b.datum.i64)) {
            return false;
        }
    }
    return true;
}

bool recheck_row(struct query *query, struct recheck *self, uint32_t row) {
    if (!self->repetition) {
        build_repetition(query, self);
    }
    const struct snapshot *latest = recheck_latest_snapshot(query, self);
    list_each(pin, self->pins) {
        pin->row.id = pin->row_ids->is_null[row] ? 0 : (uint64_t)pin->row_ids->i64[row];
        pin->row.table = pin->table_oids ? (uint32_t)pin->table_oids->i64[row] : 0;
        pin->snapshot = pin->is_locked ? latest : self->scope->execution->input.snapshot;
    }
    scope_advance(self->scope);
    operator_start(query, self->repetition);
    for (struct selection rows; (rows = operator_next(query, self->repetition, 1)).count;) {
        if (is_same_row(self, row, rows.rows[0])) {
            vectors_copy_row(query->arena, self->carried->to, row, self->results, rows.rows[0]);
            return true;
        }
    }
    return false;
}

struct recheck *recheck_pin_table(struct query *query, struct scope *scope, const struct plan *plan,
                                  column_id row_id) {
    scope->recheck =
        ARENA_NEW(scope->execution->arena, struct recheck, .scope = scope, .pinned_table = row_id);
    pin_scans(query, scope->recheck, plan, NULL);
    return scope->recheck;
}

void recheck_move_pin(struct recheck *self, struct row_address row) {
    list_each(pin, self->pins) {
        pin->row = row;
        pin->snapshot = self->scope->execution->input.snapshot;
    }
    scope_advance(self->scope);
}
