/* cte.c: results that are read more than once: CTEs, recursion, and subqueries that are replayed.
 * Each is computed only as far as its readers have come. */
#include "exec/hash_table.h"
#include "exec/set.h"
#include "exec/spool.h"
#include "types/collation.h"

struct shared_result {
    struct branch body;
    struct arena *arena;
    struct spool *spool; /* NULL until the body has been started */
};

static void forget_result(struct shared_result *result) {
    arena_reset(result->arena);
    result->spool = NULL;
}

static void open_result(struct query *query, struct shared_result *result) {
    if (!result->spool) {
        result->spool =
            spool_create(query, result->arena, vector_types(result->arena, result->body.columns));
        operator_start(query, result->body.op);
    }
}

static bool extend_result(struct query *query, struct shared_result *result, uint32_t wanted) {
    struct selection rows = branch_next(query, &result->body, wanted);
    spool_add_batch(query, result->spool, batch_of(result->body.columns, rows));
    return rows.count > 0;
}

static struct selection read_result(struct query *query, struct shared_result *result,
                                    struct spool_reader *reader, struct vector *const *columns,
                                    uint32_t wanted) {
    uint32_t count = spool_read_batch(query, reader, columns, wanted);
    if (count == 0 && extend_result(query, result, wanted)) {
        count = spool_read_batch(query, reader, columns, wanted);
    }
    return selection_first(count);
}

/* --- WITH --- */

struct with {
    struct operator op;
    struct scope *inside; /* its generation changes when the results are forgotten */
    struct scope *bodies;
    uint64_t stamp;
    struct shared_result *results;
};

static void with_start(struct query *query, struct operator* op) {
    struct with *self = (struct with *)op;
    if (self->stamp != scope_stamp(self->bodies)) {
        self->stamp = scope_stamp(self->bodies);
        scope_advance(self->inside);
        scope_advance(self->bodies);
        for (uint32_t i = 0; i < op->plan->ctes.count; i++) {
            forget_result(&self->results[i]);
        }
    }
    operator_start(query, op->input);
}

static struct selection with_next(struct query *query, struct operator* op, uint32_t wanted) {
    return operator_next(query, op->input, wanted);
}

static void with_finish(struct query *query, struct operator* op) {
    struct with *self = (struct with *)op;
    for (uint32_t i = op->plan->ctes.count; i-- > 0;) {
        if (op->plan->ctes.items[i]->changes_data && self->stamp == scope_stamp(self->bodies)) {
            open_result(query, &self->results[i]);
            while (branch_next(query, &self->results[i].body, VECTOR_MAX_ROWS).count > 0) {
            }
        }
    }
}

/* The bodies and the input lie in sibling scopes, so that only what the bodies take from outside
 * makes them run again. */
struct operator* with_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {operator_input_column, with_start, with_next,
                                                    with_finish};
    struct with *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->inside = scope_create(scope, NULL);
    self->bodies = scope_create(scope, NULL);
    self->inside->owner = self->bodies->owner = &self->op;
    self->bodies->recheck = NULL;
    self->results = arena_array(scope->execution->arena, plan->ctes.count, sizeof *self->results);
    for (uint32_t i = 0; i < plan->ctes.count; i++) {
        self->results[i].body = branch_build(query, self->bodies, &plan->ctes.items[i]->body);
        self->results[i].arena = execution_arena(scope->execution);
        scope->execution->reveals_values = true;
    }
    self->op.input = operator_build(query, self->inside, plan->input);
    return &self->op;
}

/* --- Recursion --- */

struct recursion {
    struct operator op;
    struct branch first, step;
    const struct branch *current;
    struct scope *step_scope; /* its generation changes with each round */
    struct vector_list columns;
    struct arena *round_arenas[2];
    struct spool *previous_round, *this_round;
    uint64_t round;
    /* For UNION without ALL. */
    struct arena *seen_arena;
    struct hash_table seen;
    struct hash_keys keys;
    uint16_t *kept;
};

static struct vector *recursion_column(struct query *query, struct operator* op, column_id column) {
    int position = column_position(op->plan->set.columns, column);
    return position < 0 ? NULL : ((struct recursion *)op)->columns.items[position];
}

static void begin_round(struct query *query, struct recursion *self, const struct branch *branch) {
    struct arena *arena = self->round_arenas[self->round++ % 2];
    arena_reset(arena);
    self->previous_round = self->this_round;
    self->this_round = spool_create(query, arena, vector_types(arena, self->columns));
    self->current = branch;
    scope_advance(self->step_scope);
    operator_start(query, branch->op);
}

static void recursion_start(struct query *query, struct operator* op) {
    struct recursion *self = (struct recursion *)op;
    arena_reset(self->seen_arena);
    if (!op->plan->set.all) {
        hash_table_init(&self->seen, self->seen_arena, 0);
    }
    begin_round(query, self, &self->first);
}

static struct selection keep_unseen(struct query *query, struct recursion *self,
                                    struct selection rows) {
    struct selection kept = {self->kept};
    hash_keys_compute(query, &self->keys, rows);
    vector_each(row, rows) {
        size_t seen_before = self->seen.count;
        hash_table_add(&self->seen, self->keys.keys[row]);
        self->kept[kept.count] = (uint16_t)row;
        kept.count += self->seen.count > seen_before;
    }
    return kept;
}

static struct selection recursion_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct recursion *self = (struct recursion *)op;
    for (;; arena_reset(query->arena)) {
        struct selection rows = branch_next(query, self->current, wanted);
        if (rows.count == 0) {
            if (spool_count(self->this_round) == 0) {
                return rows;
            }
            begin_round(query, self, &self->step);
            continue;
        }
        vectors_copy_selected(self->columns, self->current->columns, rows);
        rows = op->plan->set.all ? rows : keep_unseen(query, self, rows);
        if (rows.count > 0) {
            spool_add_batch(query, self->this_round, batch_of(self->columns, rows));
            return rows;
        }
    }
}

struct operator*
    recursion_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {recursion_column, recursion_start,
                                                    recursion_next};
    struct execution *execution = scope->execution;
    struct recursion *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->step_scope = scope_create(scope, NULL);
    self->step_scope->owner = &self->op;
    self->first = branch_build(query, scope, &plan->set.branches.items[0]);
    self->step = branch_build(query, self->step_scope, &plan->set.branches.items[1]);
    hash_keys_init(&self->keys, scope);
    list_each(column, plan->set.columns) {
        list_push(execution->arena, &self->columns, scope_vector(scope, *column));
        hash_keys_add(
            &self->keys, scope, list_last(self->columns),
            collation_find(query, execution->statement->columns.items[*column].collation));
    }
    self->round_arenas[0] = execution_arena(execution);
    self->round_arenas[1] = execution_arena(execution);
    self->seen_arena = execution_arena(execution);
    self->kept = scope_array(scope, sizeof(uint16_t));
    return &self->op;
}

/* --- Reading a CTE --- */

struct cte_scan {
    struct operator op;
    struct shared_result *result;
    struct recursion *recursion; /* instead, for a self-reference */
    struct vector **columns;
    struct arena *arena;
    struct spool_reader *reader;
};

static struct vector *cte_scan_column(struct query *query, struct operator* op, column_id column) {
    return scope_listed_vector(op->scope, op->plan->cte_scan.columns,
                               ((struct cte_scan *)op)->columns, column);
}

static void cte_scan_start(struct query *query, struct operator* op) {
    struct cte_scan *self = (struct cte_scan *)op;
    arena_reset(self->arena);
    if (self->result) {
        open_result(query, self->result);
    }
    self->reader = spool_open_reader(self->arena, self->result ? self->result->spool
                                                               : self->recursion->previous_round);
}

static struct selection cte_scan_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct cte_scan *self = (struct cte_scan *)op;
    query_check_stack(query); /* A chain of CTEs is as deep as it is long. */
    return self->result
               ? read_result(query, self->result, self->reader, self->columns, wanted)
               : selection_first(spool_read_batch(query, self->reader, self->columns, wanted));
}

/* Whether `owner` provides the CTE, in which case the scan is now attached to it. */
static bool attach_scan(struct cte_scan *self, struct operator* owner) {
    const struct plan_cte *cte = self->op.plan->cte_scan.cte;
    if (self->op.plan->cte_scan.is_self_reference) {
        self->recursion = (struct recursion *)owner;
        return owner->plan->kind == PLAN_RECURSION && owner->plan->set.cte == cte;
    }
    for (uint32_t i = 0; owner->plan->kind == PLAN_WITH && i < owner->plan->ctes.count; i++) {
        if (owner->plan->ctes.items[i] == cte) {
            self->result = &((struct with *)owner)->results[i];
        }
    }
    return self->result != NULL;
}

struct operator*
    cte_scan_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {cte_scan_column, cte_scan_start, cte_scan_next};
    struct cte_scan *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->columns =
        arena_array(scope->execution->arena, plan->cte_scan.columns.count, sizeof(struct vector *));
    self->arena = execution_arena(scope->execution);
    for (struct scope *outer = scope; outer; outer = outer->outer) {
        if (outer->owner && attach_scan(self, outer->owner)) {
            scope_depend(scope, outer);
            return &self->op;
        }
    }
    err_raise(query, SQLSTATE_INTERNAL_ERROR, "the plan reads CTE \"%s\" outside its WITH",
              plan->cte_scan.cte->name);
}

/* --- Replay --- */

struct replay {
    struct operator op;
    struct carried carried;
    struct shared_result result;
    struct spool_reader *reader;
    uint64_t stamp;
};

static struct vector *replay_column(struct query *query, struct operator* op, column_id column) {
    return carried_column(query, &((struct replay *)op)->carried, op->input, column);
}

static void replay_start(struct query *query, struct operator* op) {
    struct replay *self = (struct replay *)op;
    if (self->stamp != scope_stamp(op->input->scope)) {
        forget_result(&self->result);
        self->result.body = (struct branch){op->input, .columns = self->carried.from};
        open_result(query, &self->result);
        self->reader = spool_open_reader(self->result.arena, self->result.spool);
        self->stamp = scope_stamp(op->input->scope);
    }
    spool_seek(self->reader, 0);
}

static struct selection replay_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct replay *self = (struct replay *)op;
    return read_result(query, &self->result, self->reader, self->carried.to.items, wanted);
}

struct operator* replay_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {replay_column, replay_start, replay_next};
    struct replay *self = operator_alloc(scope, NULL, &methods, sizeof *self);
    self->op.input = operator_build(query, scope_create(scope, NULL), plan);
    self->result.arena = execution_arena(scope->execution);
    return &self->op;
}
