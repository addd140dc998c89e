/* gather.c: brings the rows of a pipeline together from its crew. The leader takes the helpers'
 * parcels when there are any, and otherwise runs the pipeline itself. */
#include "exec/carried.h"
#include "exec/crew.h"

enum { PARCELS_PER_HELPER = 8 };

/* A batch of a helper's rows, which owns its bytes. Only that helper touches its arena. */
struct parcel {
    struct parcel *next;
    struct arena *arena;
    struct vector_list columns;
    uint32_t count;
    bool is_out; /* under the crew's lock: queued, or being read by the leader */
};

struct gather {
    struct operator op;
    struct carried carried;
    struct morsels morsels;
    bool has_begun;
    struct crew *crew;
    struct parcel *queued; /* under the crew's lock */
    struct parcel *reading;
};

static struct vector *gather_column(struct query *query, struct operator* op, column_id column) {
    return carried_column(query, &((struct gather *)op)->carried, op->input, column);
}

static void gather_start(struct query *query, struct operator* op) {
    struct gather *self = (struct gather *)op;
    self->has_begun = false;
    self->crew = NULL;
    self->queued = self->reading = NULL;
    operator_start(query, op->input);
}

/* --- A helper's side --- */

/* It asks for the columns in the leader's order, so that its joins pack their rows alike. */
static struct operator*
    copy_pipeline(struct query *query, struct scope *scope, const struct crew_job *job) {
    const struct gather *self = job->context;
    struct operator* copy = operator_build(query, scope, job->root->plan);
    list_each(column, self->carried.ids) {
        list_push(scope->execution->arena, &scope->execution->outputs,
                  source_column(query, &copy->columns, *column));
    }
    return copy;
}

static void await_return(struct query *query, struct crew *crew, struct parcel *parcel) {
    crew_lock(crew);
    while (parcel->is_out && !crew_is_dismissed(crew)) {
        crew_wait(crew);
    }
    crew_unlock_and_signal(crew);
    query_check_interrupt(query);
    arena_reset(parcel->arena);
    parcel->count = 0;
}

static void fill_parcel(struct query *query, struct parcel *parcel, struct operator* copy) {
    struct vector_list from = copy->scope->execution->outputs;
    const uint32_t capacity = copy->scope->capacity;
    for (struct selection rows;
         parcel->count < capacity && parcel->arena->bytes < BATCH_MAX_BYTES / PARCELS_PER_HELPER;
         parcel->count += rows.count) {
        if (copy->held.count ==
            0) { /* The pipeline works in whole batches, whatever room is left. */
            copy->held = operator_next(query, copy, capacity);
            copy->measures.rows -= copy->held.count;
        }
        if ((rows = operator_next(query, copy, capacity - parcel->count)).count == 0) {
            return;
        }
        for (uint32_t i = 0; i < from.count; i++) {
            struct vector *to = parcel->columns.items[i];
            vector_each(row, rows) {
                vector_set_value(
                    to, parcel->count + row_at,
                    value_copy(parcel->arena, to->class, vector_value(from.items[i], row)));
            }
        }
    }
}

static void send_parcels(struct query *query, struct crew *crew, uint32_t helper) {
    struct gather *self = crew_context(crew);
    struct operator* copy = crew_copy(crew, helper);
    struct parcel *parcels = arena_array(query->arena, PARCELS_PER_HELPER, sizeof *parcels);
    for (uint32_t turn = 0;; turn++) {
        struct parcel *parcel = &parcels[turn % PARCELS_PER_HELPER];
        if (!parcel->arena) {
            parcel->arena = arena_child(query->arena);
            parcel->columns = vectors_like(copy->scope, copy->scope->execution->outputs);
        }
        await_return(query, crew, parcel);
        fill_parcel(query, parcel, copy);
        if (parcel->count == 0) {
            return;
        }
        crew_lock(crew);
        parcel->is_out = true;
        parcel->next = self->queued;
        self->queued = parcel;
        crew_unlock_and_signal(crew);
    }
}

/* --- The leader's side --- */

/* Gives the last parcel back and takes the next, if any. Returns whether there may be more. */
static bool exchange_parcel(struct gather *self, bool may_wait) {
    crew_lock(self->crew);
    if (self->reading) {
        self->reading->is_out = false;
    } else if (may_wait && !self->queued && crew_is_working(self->crew)) {
        crew_wait(self->crew);
    }
    self->reading = self->queued;
    self->queued = self->reading ? self->reading->next : NULL;
    bool has_more = self->reading || crew_is_working(self->crew);
    crew_unlock_and_signal(self->crew);
    return has_more;
}

static struct selection gather_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct gather *self = (struct gather *)op;
    if (!self->has_begun) {
        self->has_begun = true;
        self->crew = crew_start(query, (struct crew_job){copy_pipeline, send_parcels, op->input,
                                                         op->input, &self->morsels, self});
    }
    for (bool own_share_done = false;; own_share_done = true) {
        bool has_more = self->crew && exchange_parcel(self, own_share_done);
        struct selection rows = self->reading ? selection_first(self->reading->count)
                                              : operator_next(query, op->input, wanted);
        vectors_copy_selected(self->carried.to,
                              self->reading ? self->reading->columns : self->carried.from, rows);
        if (rows.count > 0) {
            return rows;
        }
        if (!has_more) {
            break;
        }
        query_check_interrupt(query);
    }
    if (self->crew) {
        crew_join(query, self->crew);
        crew_close(self->crew);
        self->crew = NULL;
    }
    return selection_first(0);
}

struct operator* gather_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {gather_column, gather_start, gather_next};
    if (scope->execution->is_helpers || !crew_suits(query, plan)) {
        return operator_build(query, scope, plan);
    }
    struct gather *self = operator_alloc(scope, NULL, &methods, sizeof *self);
    self->op.input = operator_build(query, scope, plan);
    return &self->op;
}
