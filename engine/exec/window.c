/* window.c: window functions, and aggregates over frames. It gathers one partition at a time into
 * spools, which may overflow to disk, and then goes through its rows. */
#include "exec/carried.h"
#include "exec/window_frame.h"

struct window_call {
    const struct func_def *def;
    struct call call;
    struct vector *out;
    struct evaluator_list evaluators; /* the arguments, then any filter */
    struct vector_list inputs;
    bool has_filter;

    struct spool *spool;
    struct spool_reader *readers[2]; /* a frame's two ends may be far apart */
    struct value *values;

    /* An aggregate's state, and the rows that it holds. */
    struct arena *state_arena;
    void *state;
    struct row_span held;
    union datum *datums;
    bool *nulls;
};

struct window {
    struct operator op;
    struct carried carried;
    struct sort_keys partition_keys, order_keys;
    struct window_call *calls;
    uint32_t call_count;
    struct frame_finder finder;

    struct arena *input_arena, *key_arena, *partition_arena;
    struct selection unread; /* of the input's batch */
    struct buffer partition_key, order_key, scratch_key;

    struct spool *rows, *sort_keys;
    struct spool_reader *reader;
    struct peer_groups groups;
    struct window_position at;
};

static struct vector *window_column(struct query *query, struct operator* op, column_id column) {
    struct window *self = (struct window *)op;
    for (uint32_t i = 0; i < self->call_count; i++) {
        if (op->plan->window->calls.items[i]->column == column) {
            return self->calls[i].out;
        }
    }
    return carried_column(query, &self->carried, op->input, column);
}

static void window_start(struct query *query, struct operator* op) {
    struct window *self = (struct window *)op;
    arena_reset(self->key_arena);
    self->partition_key = self->order_key = self->scratch_key = buffer_in(self->key_arena);
    self->unread.count = 0;
    self->at = (struct window_position){0};
    frame_finder_start(query, &self->finder);
    operator_start(query, op->input);
}

/* --- Gathering a partition --- */

static void evaluate_call_inputs(struct query *query, struct window_call *call,
                                 struct selection rows) {
    uint32_t arg_count = call->call.arg_count;
    struct selection passing = rows;
    if (call->has_filter) {
        struct filter filter = {{&call->evaluators.items[arg_count], 1},
                                arena_alloc(query->arena, rows.count * sizeof(uint16_t))};
        passing = filter_apply(query, &filter, rows);
        vector_each(row, rows) {
            vectors_set_null(call->inputs, row);
        }
    }
    for (uint32_t i = 0; i < call->inputs.count; i++) {
        vector_copy_selected(call->inputs.items[i],
                             i < arg_count ? evaluate(query, call->evaluators.items[i], passing)
                                           : call->evaluators.items[i]->out,
                             passing);
    }
}

static bool read_input(struct query *query, struct window *self) {
    arena_reset(self->input_arena);
    self->unread = operator_next(query, self->op.input, VECTOR_MAX_ROWS);
    sort_keys_evaluate(query, &self->partition_keys, self->unread);
    sort_keys_evaluate(query, &self->order_keys, self->unread);
    for (uint32_t i = 0; i < self->call_count; i++) {
        evaluate_call_inputs(query, &self->calls[i], self->unread);
    }
    return self->unread.count > 0;
}

/* Makes `latest` the row's key, and tells whether that changed it. */
static bool key_changes(struct query *query, struct window *self, const struct sort_keys *keys,
                        uint32_t row, struct buffer *latest) {
    struct buffer key = self->scratch_key;
    key.len = 0;
    sort_keys_append(query, keys, row, &key);
    bool changes = !slice_equal(buffer_contents(&key), buffer_contents(latest));
    self->scratch_key = *latest;
    *latest = key;
    return changes;
}

static struct vector_list range_key(struct window *self) {
    return (struct vector_list){self->finder.current_key ? &self->order_keys.parts.items[0]->out
                                                         : NULL,
                                self->finder.current_key != NULL};
}

static void begin_partition(struct query *query, struct window *self) {
    struct arena *arena = self->partition_arena;
    arena_reset(arena);
    self->rows = spool_create(query, arena, vector_types(arena, self->carried.from));
    self->sort_keys = spool_create(query, arena, vector_types(arena, range_key(self)));
    self->reader = spool_open_reader(arena, self->rows);
    self->groups = (struct peer_groups){0};
    self->at = (struct window_position){0};
    frame_finder_enter(&self->finder, arena, self->sort_keys);
    for (struct window_call *call = self->calls; call < self->calls + self->call_count; call++) {
        call->spool = spool_create(query, arena, vector_types(arena, call->inputs));
        call->readers[0] = spool_open_reader(arena, call->spool);
        call->readers[1] = spool_open_reader(arena, call->spool);
        call->state = NULL;
    }
}

static bool gather_partition(struct query *query, struct window *self) {
    begin_partition(query, self);
    struct arena *outer = query_switch_arena(query, self->input_arena);
    for (uint64_t *count = &self->at.row_count; self->unread.count > 0 || read_input(query, self);
         ++*count) {
        struct selection row = selection_of(self->unread.rows);
        if (key_changes(query, self, &self->partition_keys, row.rows[0], &self->partition_key) &&
            *count > 0) {
            break;
        }
        if (key_changes(query, self, &self->order_keys, row.rows[0], &self->order_key) ||
            *count == 0) {
            list_push(self->partition_arena, &self->groups, *count);
        }
        spool_add_batch(query, self->rows, batch_of(self->carried.from, row));
        spool_add_batch(query, self->sort_keys, batch_of(range_key(self), row));
        for (uint32_t i = 0; i < self->call_count; i++) {
            spool_add_batch(query, self->calls[i].spool, batch_of(self->calls[i].inputs, row));
        }
        self->unread = (struct selection){row.rows + 1, self->unread.count - 1};
    }
    query->arena = outer;
    list_push(self->partition_arena, &self->groups, self->at.row_count);
    self->op.measures.spilled_bytes += spool_spilled_bytes(self->rows);
    return self->at.row_count > 0;
}

/* --- Computing --- */

static void read_call_inputs(struct query *query, struct window_call *call, int reader,
                             uint64_t row) {
    spool_seek(call->readers[reader], row);
    spool_read(query, call->readers[reader], call->values);
}

struct value window_argument(struct query *query, struct window_call *call, uint64_t row,
                             uint32_t argument) {
    read_call_inputs(query, call, argument > 0, row);
    return call->values[argument];
}

uint32_t window_argument_count(const struct window_call *call) { return call->call.arg_count; }

/* Whether the row counts for the aggregate, in which case its arguments are now in `datums`. */
static bool load_row(struct query *query, struct window_call *call, int reader, uint64_t row) {
    query_check_interrupt(query);
    read_call_inputs(query, call, reader, row);
    bool counts = !call->has_filter || value_is_true(call->values[call->call.arg_count]);
    for (uint32_t i = 0; i < call->call.arg_count; i++) {
        call->datums[i] = call->values[i].datum;
        call->nulls[i] = call->values[i].is_null;
        counts &= !call->nulls[i] || !function_is_strict(call->call.function);
    }
    return counts;
}

static void add_rows(struct query *query, struct window_call *call, struct row_span span) {
    for (uint64_t row = span.start; row < span.end; row++) {
        if (load_row(query, call, 0, row)) {
            call->def->aggregate->add(&call->call, call->state, call->datums);
        }
    }
}

/* Whether the state could be made to start where the span does, and to end no later. */
static bool slide_start(struct query *query, struct window_call *call, struct row_span span) {
    const struct aggregate *aggregate = call->def->aggregate;
    if (!call->state || span.start < call->held.start || span.start > call->held.end ||
        span.end < call->held.end) {
        return false;
    }
    for (; call->held.start < span.start; call->held.start++) {
        if (!aggregate->remove || (load_row(query, call, 1, call->held.start) &&
                                   !aggregate->remove(&call->call, call->state, call->datums))) {
            return false;
        }
    }
    return true;
}

static struct value aggregate_frame(struct query *query, struct window_call *call,
                                    const struct window_frame *frame, bool has_exclusion) {
    const struct aggregate *aggregate = call->def->aggregate;
    call->call.query = query;
    if (has_exclusion || !slide_start(query, call, frame->spans[0])) {
        arena_reset(call->state_arena);
        call->call.state = NULL;
        call->state = arena_zalloc(call->state_arena, aggregate->state_size + 1);
        call->held.start = call->held.end = frame->spans[0].start;
    }
    add_rows(query, call, (struct row_span){call->held.end, frame->spans[0].end});
    add_rows(query, call, frame->spans[1]);
    add_rows(query, call, frame->spans[2]);
    call->held.end = frame->spans[0].end;
    call->call.result_is_null = false;
    union datum result = aggregate->finish(&call->call, call->state);
    return (struct value){result, call->call.result_is_null};
}

static void compute_row(struct query *query, struct window *self, uint32_t out) {
    struct window_position *at = &self->at;
    at->peer_group += at->row == self->groups.items[at->peer_group + 1];
    at->peers = (struct row_span){self->groups.items[at->peer_group],
                                  self->groups.items[at->peer_group + 1]};
    frame_find(query, &self->finder, self->groups, at);
    bool has_exclusion = self->op.plan->window->exclusion != AST_EXCLUDE_NO_OTHERS;
    for (struct window_call *call = self->calls; call < self->calls + self->call_count; call++) {
        struct value value = call->def->window
                                 ? call->def->window->compute(query, call, at)
                                 : aggregate_frame(query, call, &at->frame, has_exclusion);
        vector_set_value(call->out, out, value_copy(query->arena, call->out->class, value));
    }
    at->row++;
}

static struct selection window_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct window *self = (struct window *)op;
    struct vector_list columns = self->carried.to;
    struct value *values = arena_alloc(query->arena, columns.count * sizeof *values);
    uint32_t count = 0;
    for (; count < wanted && query->arena->bytes < BATCH_MAX_BYTES &&
           (self->at.row < self->at.row_count || gather_partition(query, self));
         count++) {
        spool_read(query, self->reader, values);
        for (uint32_t i = 0; i < columns.count; i++) {
            vector_set_value(columns.items[i], count,
                             value_copy(query->arena, columns.items[i]->class, values[i]));
        }
        compute_row(query, self, count);
    }
    return selection_first(count);
}

/* --- Building --- */

static void build_call(struct query *query, struct operator* op, struct window_call *call,
                       const struct bound_window_call *bound) {
    struct scope *scope = op->scope;
    struct arena *arena = scope->execution->arena;
    call_init(query, &call->call, scope, bound->call);
    call->call.in_moving_frame = bound->window->start.kind != AST_BOUND_UNBOUNDED_PRECEDING &&
                                 !expr_has_flags(query, bound->call, FUNC_VOLATILE);
    call->def = call->call.function->def;
    call->out = scope_vector(scope, bound->column);
    call->evaluators = evaluator_compile_all(query, scope, &op->input->columns, bound->call->args);
    call->has_filter = bound->filter != NULL;
    if (bound->filter) {
        list_push(arena, &call->evaluators,
                  evaluator_compile(query, scope, &op->input->columns, bound->filter));
    }
    list_each(input, call->evaluators) {
        list_push(arena, &call->inputs, vector_create(arena, (*input)->out->type, scope->capacity));
    }
    call->values = arena_array(arena, call->inputs.count, sizeof *call->values);
    call->datums = arena_array(arena, call->inputs.count, sizeof *call->datums);
    call->call.arg_is_null = call->nulls = arena_array(arena, call->inputs.count, sizeof(bool));
    call->call.state_arena = call->state_arena = execution_arena(scope->execution);
}

struct operator* window_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {window_column, window_start, window_next};
    const struct bound_window *bound = plan->window;
    struct execution *execution = scope->execution;
    struct window *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->op.input = operator_build(query, scope, plan->input);
    self->partition_keys = sort_keys_compile_ascending(query, self->op.input, bound->partition);
    self->order_keys = sort_keys_compile(query, self->op.input, bound->order);
    self->calls = arena_array(execution->arena, bound->calls.count, sizeof *self->calls);
    list_each(call, bound->calls) {
        build_call(query, &self->op, &self->calls[self->call_count++], *call);
    }
    frame_finder_init(query, &self->finder, scope, bound);
    self->input_arena = execution_arena(execution);
    self->key_arena = execution_arena(execution);
    self->partition_arena = execution_arena(execution);
    return &self->op;
}
