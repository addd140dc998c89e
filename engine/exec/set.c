/* set.c: UNION ALL, INTERSECT and EXCEPT. Plain UNION is a grouping over the first. */
#include "exec/set.h"

#include "exec/sorter.h"
#include "types/collation.h"

static void branch_add_column(struct query *query, struct branch *branch, column_id column) {
    struct arena *arena = branch->op->scope->execution->arena;
    list_push(arena, &branch->evaluators, operator_column(query, branch->op, column));
    list_push(arena, &branch->columns, list_last(branch->evaluators)->out);
}

struct branch branch_build(struct query *query, struct scope *scope,
                           const struct plan_branch *plan) {
    struct branch branch = {operator_build(query, scope, plan->plan)};
    list_each(column, plan->columns) {
        branch_add_column(query, &branch, *column);
    }
    return branch;
}

struct selection branch_next(struct query *query, const struct branch *branch, uint32_t wanted) {
    struct selection rows = operator_next(query, branch->op, wanted);
    list_each(column, branch->evaluators) {
        evaluate(query, *column, rows);
    }
    return rows;
}

/* --- Append --- */

struct append {
    struct operator op;
    struct branch *branches; /* with only the columns that were asked for */
    struct u32_list ids;
    struct vector_list columns;
    uint32_t current;
};

static struct vector *append_column(struct query *query, struct operator* op, column_id column) {
    struct append *self = (struct append *)op;
    const struct plan_set *set = &op->plan->set;
    int position = column_position(set->columns, column),
        known = column_position(self->ids, column);
    if (position < 0 || known >= 0) {
        return position < 0 ? NULL : self->columns.items[known];
    }
    for (uint32_t i = 0; i < set->branches.count; i++) {
        branch_add_column(query, &self->branches[i],
                          set->branches.items[i].columns.items[position]);
    }
    list_push(op->scope->execution->arena, &self->ids, column);
    list_push(op->scope->execution->arena, &self->columns, scope_vector(op->scope, column));
    return list_last(self->columns);
}

static void enter_branch(struct query *query, struct append *self, uint32_t index) {
    self->current = index;
    if (index < self->op.plan->set.branches.count) {
        operator_start(query, self->branches[index].op);
    }
}

static void append_start(struct query *query, struct operator* op) {
    enter_branch(query, (struct append *)op, 0);
}

static struct selection append_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct append *self = (struct append *)op;
    for (; self->current < op->plan->set.branches.count;
         enter_branch(query, self, self->current + 1)) {
        struct selection rows = branch_next(query, &self->branches[self->current], wanted);
        if (rows.count > 0) {
            vectors_copy_selected(self->columns, self->branches[self->current].columns, rows);
            return rows;
        }
    }
    return selection_first(0);
}

struct operator* append_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {append_column, append_start, append_next};
    struct append *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->branches =
        arena_array(scope->execution->arena, plan->set.branches.count, sizeof *self->branches);
    for (uint32_t i = 0; i < plan->set.branches.count; i++) {
        self->branches[i].op = operator_build(query, scope, plan->set.branches.items[i].plan);
    }
    return &self->op;
}

/* --- INTERSECT and EXCEPT: both sides are sorted together, the right one's rows first --- */

struct set_difference {
    struct operator op;
    struct branch left, right;
    struct vector_list columns;
    struct key_order *orders;
    struct arena *arena;
    struct sorter *sorter;
    struct buffer key;    /* of the current run of equal rows */
    uint64_t right_count; /* of that run's right rows that no left one has used up */
    bool decided;         /* without ALL: its first left row has been seen */
};

static struct vector *difference_column(struct query *query, struct operator* op,
                                        column_id column) {
    int position = column_position(op->plan->set.columns, column);
    return position < 0 ? NULL : ((struct set_difference *)op)->columns.items[position];
}

static void difference_start(struct query *query, struct operator* op) {
    struct set_difference *self = (struct set_difference *)op;
    arena_reset(self->arena);
    self->sorter = NULL;
    self->key = buffer_in(self->arena);
    self->right_count = 0;
    self->decided = false;
}

/* A left row has a payload, of at least one byte, and a right one has none. */
static void sort_branch(struct query *query, struct set_difference *self,
                        const struct branch *branch) {
    struct buffer key = buffer_in(self->arena), payload = buffer_in(self->arena);
    operator_start(query, branch->op);
    for (struct selection rows; (rows = branch_next(query, branch, VECTOR_MAX_ROWS)).count;) {
        vector_each(row, rows) {
            key.len = payload.len = 0;
            for (uint32_t i = 0; i < branch->columns.count; i++) {
                key_append(query, self->columns.items[i]->type, self->orders[i],
                           vector_value(branch->columns.items[i], row), &key);
            }
            if (branch == &self->left) {
                vectors_pack(branch->columns, row, &payload);
                buffer_byte(&payload, 0);
            }
            sorter_add(query, self->sorter, buffer_contents(&key), buffer_contents(&payload));
        }
        arena_reset(query->arena);
    }
}

static bool keeps_left_row(struct set_difference *self) {
    if (self->decided) {
        return false;
    }
    bool has_partner = self->right_count > 0;
    self->right_count -= has_partner;
    self->decided = !self->op.plan->set.all;
    return has_partner == (self->op.plan->kind == PLAN_INTERSECT);
}

static struct selection difference_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct set_difference *self = (struct set_difference *)op;
    if (!self->sorter) {
        self->sorter = sorter_create(query, self->arena, (size_t)query->settings->work_mem_bytes,
                                     SORTER_NO_LIMIT);
        sort_branch(query, self, &self->right);
        sort_branch(query, self, &self->left);
    }
    uint32_t count = 0;
    for (struct slice key, payload;
         count < wanted && sorter_next(query, self->sorter, &key, &payload);) {
        if (!slice_equal(key, buffer_contents(&self->key))) {
            query_check_interrupt(query);
            self->key.len = self->right_count = 0;
            self->decided = false;
            buffer_slice(&self->key, key);
        }
        if (payload.len == 0) {
            self->right_count++;
        } else if (keeps_left_row(self)) {
            vectors_unpack(self->columns, count++, arena_slice(query->arena, payload).data);
        }
    }
    return selection_first(count);
}

struct operator*
    set_difference_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {difference_column, difference_start,
                                                    difference_next};
    struct execution *execution = scope->execution;
    struct set_difference *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->left = branch_build(query, scope, &plan->set.branches.items[0]);
    self->right = branch_build(query, scope, &plan->set.branches.items[1]);
    self->orders = arena_array(execution->arena, plan->set.columns.count, sizeof *self->orders);
    list_each(column, plan->set.columns) {
        self->orders[self->columns.count].collation =
            collation_find(query, execution->statement->columns.items[*column].collation);
        list_push(execution->arena, &self->columns, scope_vector(scope, *column));
    }
    self->arena = execution_arena(execution);
    return &self->op;
}
