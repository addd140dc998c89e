/* sort.c: sorting, and the operators that rely on their input's order: DISTINCT ON and LIMIT. */
#include "exec/carried.h"
#include "exec/column_scan.h"
#include "exec/crew.h"
#include "exec/sorter.h"
#include "plan/shortlist.h"

#define NO_LIMIT UINT64_MAX

/* `absent` if there is no clause or it is NULL. */
static uint64_t evaluate_count(struct query *query, struct evaluator *evaluator, uint64_t absent,
                               const char *sqlstate, const char *clause) {
    struct value count = evaluator ? evaluate_row(query, evaluator, 0) : VALUE_NULL;
    if (!count.is_null && count.datum.i64 < 0) {
        err_raise(query, sqlstate, "%s must not be negative", clause);
    }
    return count.is_null ? absent : (uint64_t)count.datum.i64;
}

struct row_window {
    struct evaluator *offset_evaluator, *count_evaluator;
    uint64_t offset, count;
};

static struct row_window compile_window(struct query *query, struct scope *scope,
                                        const struct expr *offset, const struct expr *count) {
    return (struct row_window){offset ? evaluator_compile(query, scope, NULL, offset) : NULL,
                               count ? evaluator_compile(query, scope, NULL, count) : NULL};
}

static void evaluate_window(struct query *query, struct row_window *window) {
    window->offset = evaluate_count(query, window->offset_evaluator, 0,
                                    SQLSTATE_INVALID_ROW_COUNT_IN_RESULT_OFFSET_CLAUSE, "OFFSET");
    window->count = evaluate_count(query, window->count_evaluator, NO_LIMIT,
                                   SQLSTATE_INVALID_ROW_COUNT_IN_LIMIT_CLAUSE, "LIMIT");
}

/* --- Sort --- */

struct sort {
    struct operator op;
    struct carried carried;
    struct sort_keys keys;
    struct row_window window;
    struct arena *arena;
    struct sorter *sorter;
    struct key_filter first_key; /* of a top-N: tells the scan below what can still get in */
    bool filters_scan;
    bool suits_crew; /* then each thread sorts the rows of its morsels, and the leader merges */
    struct morsels morsels;
};

static struct vector *sort_column(struct query *query, struct operator* op, column_id column) {
    return carried_column(query, &((struct sort *)op)->carried, op->input, column);
}

static void sort_start(struct query *query, struct operator* op) {
    struct sort *self = (struct sort *)op;
    arena_reset(self->arena);
    self->sorter = NULL;
    self->first_key.is_ready = false;
    evaluate_window(query, &self->window);
    operator_start(query, op->input);
}

static void tighten_scan(struct query *query, struct sort *self) {
    struct slice cutoff = sorter_cutoff(self->sorter);
    struct key_order order = self->keys.orders[0];
    struct value last = VALUE_NULL;
    if (self->filters_scan && cutoff.len > 0) {
        key_decode(query->arena, self->keys.parts.items[0]->out->type, order, cutoff.data, &last);
    }
    if (!last.is_null) {
        self->first_key = (struct key_filter){true, order.descending ? last.datum.i64 : INT64_MIN,
                                              order.descending ? INT64_MAX : last.datum.i64};
    }
}

static void sort_share(struct query *query, struct sort *self, const struct crew *crew,
                       struct row_window window) {
    self->sorter =
        sorter_create(query, self->arena, crew_share(crew, query->settings->work_mem_bytes),
                      window.count == NO_LIMIT ? SORTER_NO_LIMIT : window.offset + window.count);
    struct buffer key = buffer_in(self->arena), payload = buffer_in(self->arena);
    for (struct selection rows;
         (rows = operator_next(query, self->op.input, VECTOR_MAX_ROWS)).count;) {
        sort_keys_evaluate(query, &self->keys, rows);
        vector_each(row, rows) {
            key.len = payload.len = 0;
            sort_keys_append(query, &self->keys, row, &key);
            if (sorter_wants(self->sorter, buffer_contents(&key))) {
                vectors_pack(self->carried.from, row, &payload);
                sorter_add(query, self->sorter, buffer_contents(&key), buffer_contents(&payload));
            }
        }
        tighten_scan(query, self);
        arena_reset(query->arena);
    }
    sorter_finish(query, self->sorter);
}

static struct sort *build_sort(struct query *query, struct scope *scope, const struct plan *plan);

/* It asks for the columns in the leader's order, so that it packs its rows alike. */
static struct operator*
    copy_sort(struct query *query, struct scope *scope, const struct crew_job *job) {
    const struct sort *leader = job->context;
    struct sort *copy = build_sort(query, scope, job->root->plan);
    list_each(column, leader->carried.ids) {
        sort_column(query, &copy->op, *column);
    }
    return &copy->op;
}

static void sort_morsels(struct query *query, struct crew *crew, uint32_t helper) {
    const struct sort *leader = crew_context(crew);
    struct sort *copy = (struct sort *)crew_copy(crew, helper);
    query->arena = copy->op.batch_arena;
    sort_share(query, copy, crew, leader->window);
}

static void sort_input(struct query *query, struct sort *self) {
    struct crew_job job = {copy_sort,      sort_morsels,   &self->op,
                           self->op.input, &self->morsels, self};
    struct crew *crew = self->suits_crew ? crew_start(query, job) : NULL;
    sort_share(query, self, crew, self->window);
    if (!crew) {
        return;
    }
    crew_join(query, crew);
    for (uint32_t helper = 0; helper < crew_size(crew); helper++) {
        const struct sort *copy = (const struct sort *)crew_copy(crew, helper);
        if (copy->sorter) {
            sorter_absorb(query, self->sorter, copy->sorter);
        }
    }
    crew_bequeath(crew, self->arena);
}

static struct selection sort_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct sort *self = (struct sort *)op;
    if (!self->sorter) {
        sort_input(query, self);
    }
    uint32_t count = 0;
    for (struct slice key, payload; count < wanted && query->arena->bytes < BATCH_MAX_BYTES &&
                                    sorter_next(query, self->sorter, &key, &payload);
         count++) {
        bool stays = sorter_spilled_bytes(self->sorter) == 0;
        vectors_unpack(self->carried.to, count,
                       stays ? payload.data : arena_slice(query->arena, payload).data);
    }
    op->measures.spilled_bytes = sorter_spilled_bytes(self->sorter);
    return selection_first(count);
}

/* The integer column of a table scan that a top-N sorts by first, unless NULLs could come first. */
static column_id scanned_first_key(const struct plan *sort) {
    const struct sort_key *key =
        sort->sort.limit && sort->sort.keys.count ? sort->sort.keys.items : NULL;
    column_id column = key && key->expr->kind == EXPR_COLUMN && key->expr->type->class == VALUE_INT
                           ? key->expr->column
                           : 0;
    const struct plan *plan = sort->input;
    for (; plan->kind == PLAN_PROJECT; plan = plan->input) {
        list_each(projection, plan->projections) {
            column = projection->column != column            ? column
                     : projection->expr->kind == EXPR_COLUMN ? projection->expr->column
                                                             : 0;
        }
    }
    int position =
        column && plan->kind == PLAN_TABLE_SCAN ? column_position(plan->scan.columns, column) : -1;
    return position >= 0 &&
                   (!key->nulls_first || plan->scan.table->columns.items[position].not_null)
               ? column
               : 0;
}

/* All but the window, which only the leader evaluates. */
static struct sort *build_sort(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {sort_column, sort_start, sort_next};
    struct sort *self = operator_alloc(scope, plan, &methods, sizeof *self);
    column_id first_key = scanned_first_key(plan);
    self->op.input = operator_build(query, scope_create(scope, NULL), plan->input);
    self->filters_scan =
        first_key && scan_add_key_filter(self->op.input, first_key, &self->first_key);
    self->keys = sort_keys_compile(query, self->op.input, plan->sort.keys);
    self->arena = execution_arena(scope->execution);
    return self;
}

struct operator* sort_create(struct query *query, struct scope *scope, const struct plan *plan) {
    struct sort *self = build_sort(query, scope, plan);
    self->window = compile_window(query, scope, plan->sort.offset, plan->sort.limit);
    self->suits_crew = !scope->execution->is_helpers && crew_suits(query, plan->input);
    return &self->op;
}

/* --- Runs of equal keys --- */

struct key_runs {
    struct sort_keys keys;
    struct arena *arena;
    struct buffer previous, current;
    bool has_previous;
};

static struct key_runs compile_runs(struct query *query, struct operator* input,
                                    struct expr_list keys) {
    return (struct key_runs){sort_keys_compile_ascending(query, input, keys),
                             execution_arena(input->scope->execution)};
}

static void start_runs(struct key_runs *runs) {
    arena_reset(runs->arena);
    runs->previous = runs->current = buffer_in(runs->arena);
    runs->has_previous = false;
}

/* The keys must have been evaluated. */
static bool begins_run(struct query *query, struct key_runs *runs, uint32_t row) {
    struct buffer key = runs->current;
    key.len = 0;
    sort_keys_append(query, &runs->keys, row, &key);
    bool begins = !runs->has_previous ||
                  !slice_equal(buffer_contents(&key), buffer_contents(&runs->previous));
    runs->current = runs->previous;
    runs->previous = key;
    runs->has_previous = true;
    return begins;
}

/* --- Unique --- */

struct unique {
    struct operator op;
    struct key_runs runs;
    uint16_t *kept;
};

static void unique_start(struct query *query, struct operator* op) {
    start_runs(&((struct unique *)op)->runs);
    operator_start(query, op->input);
}

static struct selection unique_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct unique *self = (struct unique *)op;
    struct selection kept = {self->kept};
    for (struct selection rows;
         kept.count == 0 && (rows = operator_next(query, op->input, wanted)).count;) {
        arena_reset(query->arena);
        sort_keys_evaluate(query, &self->runs.keys, rows);
        vector_each(row, rows) {
            self->kept[kept.count] = (uint16_t)row;
            kept.count += begins_run(query, &self->runs, row);
        }
    }
    return kept;
}

struct operator* unique_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {operator_input_column, unique_start,
                                                    unique_next};
    struct unique *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->op.input = operator_build(query, scope, plan->input);
    self->runs = compile_runs(query, self->op.input, plan->unique);
    self->kept = scope_array(scope, sizeof(uint16_t));
    return &self->op;
}

/* --- Limit --- */

struct limit {
    struct operator op;
    struct row_window window; /* counts down */
    struct key_runs ties;
};

static void limit_start(struct query *query, struct operator* op) {
    struct limit *self = (struct limit *)op;
    evaluate_window(query, &self->window);
    if (op->plan->limit.is_shortlist) {
        uint64_t count = self->window.count;
        self->window.count =
            count == NO_LIMIT ? NO_LIMIT : plan_shortlist_rows(self->window.offset + count);
        self->window.offset = 0;
    }
    start_runs(&self->ties);
    op->ended = self->window.count == 0;
    if (!op->ended) {
        operator_start(query, op->input);
    }
}

static struct selection next_tie(struct query *query, struct limit *self) {
    struct selection rows = operator_next(query, self->op.input, 1);
    sort_keys_evaluate(query, &self->ties.keys, rows);
    return rows.count > 0 && !begins_run(query, &self->ties, rows.rows[0]) ? rows
                                                                           : selection_first(0);
}

static struct selection limit_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct limit *self = (struct limit *)op;
    struct row_window *window = &self->window;
    bool with_ties = op->plan->limit.ties.count > 0;
    while (window->offset > 0) {
        uint32_t skipped =
            operator_next(query, op->input, (uint32_t)MIN(window->offset, VECTOR_MAX_ROWS)).count;
        window->offset = skipped ? window->offset - skipped : 0;
    }
    if (window->count == 0) {
        return with_ties ? next_tie(query, self) : selection_first(0);
    }
    struct selection rows = operator_next(query, op->input, (uint32_t)MIN(window->count, wanted));
    window->count -= rows.count;
    if (with_ties && window->count == 0) {
        struct selection last = selection_of(&rows.rows[rows.count - 1]);
        sort_keys_evaluate(query, &self->ties.keys, last);
        begins_run(query, &self->ties, last.rows[0]);
    }
    return rows;
}

struct operator* limit_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {operator_input_column, limit_start, limit_next};
    struct limit *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->op.input = operator_build(query, scope, plan->input);
    self->window = compile_window(query, scope, plan->limit.offset, plan->limit.count);
    self->ties = compile_runs(query, self->op.input, plan->limit.ties);
    return &self->op;
}
