/* lock_rows.c: SELECT ... FOR UPDATE and its kin. It locks no more rows than are wanted. */
#include "commands/client.h"
#include "exec/recheck.h"
#include "exec/row.h"

struct locked_table {
    const struct plan_lock *lock;
    const struct vector *row_ids, *table_oids;
};

struct lock_rows {
    struct operator op;
    struct carried carried;
    LIST_TYPE(locked_table_list, struct locked_table) tables;
    struct recheck *recheck;
    uint16_t *kept;
};

static struct vector *lock_rows_column(struct query *query, struct operator* op, column_id column) {
    return carried_column(query, &((struct lock_rows *)op)->carried, op->input, column);
}

/* STATUS_OK, STATUS_CHANGED, or anything else for a row that is to be left out. */
static enum status lock_row(struct query *query, struct lock_rows *self,
                            const struct locked_table *locked, uint32_t row) {
    if (locked->row_ids->is_null[row]) {
        return STATUS_OK;
    }
    const struct plan_lock *lock = locked->lock;
    const struct relation *table =
        locked->table_oids ? catalog_relation(query, (uint32_t)locked->table_oids->i64[row])
                           : lock->table;
    struct row_key key;
    struct tree_target target = {table->tree, row_key(&key, (uint64_t)locked->row_ids->i64[row]),
                                 self->op.scope->execution->input.snapshot, lock->strength,
                                 lock->wait};
    enum status status = tree_lock(query->txn, &target);
    switch (status) {
    case STATUS_CHANGED:
    case STATUS_DELETED:
        if (query->client->mode.isolation != ISOLATION_READ_COMMITTED) {
            err_raise_status(query, STATUS_CHANGED);
        }
        return status;
    case STATUS_LOCKED:
        if (lock->wait == LOCK_NOWAIT) {
            err_raise(query, SQLSTATE_LOCK_NOT_AVAILABLE,
                      "could not obtain lock on row in relation \"%s\"", table->object.name);
        }
        return status;
    case STATUS_OK:
    case STATUS_SELF_CHANGED:
    case STATUS_NOT_FOUND:
        return status;
    default:
        err_raise_status(query, status);
    }
}

static bool lock_joined_row(struct query *query, struct lock_rows *self, uint32_t row) {
    bool changed = false;
    list_each(table, self->tables) {
        enum status status = lock_row(query, self, table, row);
        if (status != STATUS_OK && status != STATUS_CHANGED) {
            return false;
        }
        changed |= status == STATUS_CHANGED;
    }
    return !changed || recheck_row(query, self->recheck, row);
}

static struct selection lock_rows_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct lock_rows *self = (struct lock_rows *)op;
    struct selection kept = {self->kept};
    for (struct selection rows;
         kept.count == 0 && (rows = operator_next(query, op->input, wanted)).count;) {
        vectors_copy_selected(self->carried.to, self->carried.from, rows);
        vector_each(row, rows) {
            self->kept[kept.count] = (uint16_t)row;
            kept.count += lock_joined_row(query, self, row);
        }
    }
    return kept;
}

static void lock_rows_start(struct query *query, struct operator* op) {
    static const char *const names[] = {"SELECT FOR KEY SHARE", "SELECT FOR SHARE",
                                        "SELECT FOR NO KEY UPDATE", "SELECT FOR UPDATE"};
    list_each(lock, op->plan->locks) {
        if (lock->table->persistence != PERSISTENCE_TEMPORARY) {
            client_require_writable(query, names[lock->strength]);
        }
    }
    operator_start(query, op->input);
}

struct operator*
    lock_rows_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {lock_rows_column, lock_rows_start,
                                                    lock_rows_next};
    struct lock_rows *self = operator_alloc(scope, plan, &methods, sizeof *self);
    struct operator* input = self->op.input = operator_build(query, scope, plan->input);
    struct u32_list row_ids = {0};
    list_each(lock, plan->locks) {
        struct locked_table table = {lock, source_column(query, &input->columns, lock->row_id)};
        if (lock->table->kind == RELATION_PARTITIONED) {
            table.table_oids = source_column(query, &input->columns, lock->table_oid);
        }
        list_push(scope->execution->arena, &self->tables, table);
        list_push(query->arena, &row_ids, lock->row_id);
    }
    self->recheck = recheck_create(query, input, &self->carried, row_ids);
    self->kept = scope_array(scope, sizeof(uint16_t));
    return &self->op;
}
