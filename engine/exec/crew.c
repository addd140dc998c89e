#include "exec/crew.h"

#include <pthread.h>
#include <sys/resource.h>
#include <unistd.h>

#include "base/plain_locale.h"
#include "commands/client.h"
#include "exec/join.h"

enum { CREW_MIN_ROWS = 2 * MORSEL_ROW_IDS, HELPER_NICENESS = 5, WAIT_SLICE_NS = 20 * 1000 * 1000 };

struct helper {
    struct crew *crew;
    struct query query;
    struct arena *arena;
    struct execution *execution; /* NULL on an errand */
    struct operator* copy;
    pthread_t thread;
    bool has_thread, failed;
};

struct crew {
    struct arena *arena;
    struct crew_job job;
    struct helper *helpers;
    uint32_t size;
    uint32_t reserved; /* of the server's helpers */
    bool is_resumed;
    pthread_mutex_t mutex;
    pthread_cond_t changed;
    uint32_t working;
    bool dismissed;
};

/* --- The server's helpers --- */

static atomic_int helpers_in_use;

static uint32_t reserve_helpers(const struct query *query, int wanted) {
    int limit = query->settings->processors - 1;
    int in_use = atomic_load(&helpers_in_use), granted;
    do {
        granted = MAX(MIN(wanted, limit - in_use), 0);
    } while (!atomic_compare_exchange_weak(&helpers_in_use, &in_use, in_use + granted));
    return (uint32_t)granted;
}

/* --- Pipelines --- */

static bool passes_rows_through(const struct plan *plan) {
    return plan->kind == PLAN_PROJECT || plan->kind == PLAN_NESTED_LOOP ||
           (plan->kind == PLAN_HASH_JOIN && !join_keeps_inner(plan->join.kind));
}

bool crew_suits(struct query *query, const struct plan *pipeline) {
    while (passes_rows_through(pipeline)) {
        pipeline = pipeline->input;
    }
    return pipeline->kind == PLAN_TABLE_SCAN && pipeline->scan.table->kind != RELATION_SEQUENCE &&
           tree_size(txn_store(query->txn), pipeline->scan.table->tree).entries >= CREW_MIN_ROWS;
}

static struct operator* scan_of(struct operator* pipeline) {
    while (pipeline->input) {
        pipeline = pipeline->input;
    }
    return pipeline;
}

void pipeline_use_morsels(struct operator* pipeline, struct morsels *morsels) {
    scan_use_morsels(scan_of(pipeline), morsels);
}

bool type_names_objects(const struct type *type) {
    return type->kind == TYPE_ARRAY ? type_names_objects(type->element)
                                    : strncmp(type->name, "reg", 3) == 0 || type == &type_aclitem;
}

static bool can_have_crew(struct query *query, const struct operator* pipeline) {
    const struct scope *scope = pipeline->scope;
    if (scope->execution->is_helpers || scope->recheck || query->settings->parallel_workers == 0 ||
        query->client->mode.isolation == ISOLATION_SERIALIZABLE) {
        return false;
    }
    uint32_t hazards = scope->hazards;
    for (const struct operator* op = pipeline; op; op = op->input) {
        if (op->ended) {
            return false;
        }
        hazards -= op->plan->kind == PLAN_HASH_JOIN ? hash_join_build_hazards(op) : 0;
    }
    return hazards == 0;
}

static bool prepare_joins(struct query *query, struct operator* pipeline) {
    for (struct operator* op = pipeline; op; op = op->input) {
        if (op->plan->kind == PLAN_HASH_JOIN && !hash_join_prepare(query, op)) {
            return false;
        }
    }
    return true;
}

/* The copy's outermost scope hangs under the leader's, so it sees the same outer columns. */
static void copy_pipeline(struct query *query, struct helper *helper) {
    const struct crew_job *job = &helper->crew->job;
    const struct scope *original = job->pipeline->scope;
    struct arena *arena = helper->arena;
    struct execution *execution = helper->execution =
        execution_init(arena, original->execution->statement, original->capacity);
    execution->is_helpers = true;
    execution->copies = original->execution->copies;
    execution->fields = original->execution->fields;
    execution->input = original->execution->input;
    execution->scope.outer = original->outer;
    execution->scope.depth = original->depth;
    struct arena *outer = query_switch_arena(query, arena);
    helper->copy = job->copy(query, &execution->scope, job);
    query->arena = outer;
    struct operator* copy = job->root == job->pipeline ? helper->copy : helper->copy->input;
    scan_borrow_key_filters(scan_of(copy), scan_of(job->pipeline));
    operator_start(&helper->query, helper->copy);
    for (const struct operator* op = job->pipeline; op->input; op = op->input, copy = copy->input) {
        if (op->plan->kind == PLAN_HASH_JOIN) {
            hash_join_borrow(copy, op);
        }
    }
    scan_use_morsels(copy, job->morsels);
}

/* --- Threads --- */

void crew_lock(struct crew *crew) { pthread_mutex_lock(&crew->mutex); }

void crew_unlock_and_signal(struct crew *crew) {
    pthread_cond_broadcast(&crew->changed);
    pthread_mutex_unlock(&crew->mutex);
}

/* It returns now and then regardless, so that the leader can look for a cancel. */
void crew_wait(struct crew *crew) {
    struct timespec until;
    clock_gettime(CLOCK_MONOTONIC, &until);
    until.tv_sec += (until.tv_nsec + WAIT_SLICE_NS) / 1000000000;
    until.tv_nsec = (until.tv_nsec + WAIT_SLICE_NS) % 1000000000;
    pthread_cond_clockwait(&crew->changed, &crew->mutex, CLOCK_MONOTONIC, &until);
}

bool crew_is_dismissed(const struct crew *crew) { return crew->dismissed; }
bool crew_is_working(const struct crew *crew) { return crew->working > 0; }
uint32_t crew_size(const struct crew *crew) { return crew->size; }
size_t crew_share(const struct crew *crew, int64_t bytes) {
    return (size_t)bytes / (crew ? crew->size + 1 : 1);
}
struct operator* crew_copy(const struct crew *crew, uint32_t helper) {
    return crew->helpers[helper].copy;
}
void *crew_context(const struct crew *crew) { return crew->job.context; }

static void work(struct query *query, void *context) {
    struct helper *helper = context;
    query->arena = helper->execution ? helper->execution->run_arena : helper->arena;
    helper->crew->job.work(query, helper->crew, (uint32_t)(helper - helper->crew->helpers));
}

static void *run_helper(void *context) {
    struct helper *helper = context;
    struct crew *crew = helper->crew;
    plain_locale_adopt();
    setpriority(PRIO_PROCESS, (id_t)gettid(), HELPER_NICENESS);
    helper->failed = !query_try(&helper->query, work, helper);
    if (helper->failed && crew->job.morsels) {
        atomic_store(&crew->job.morsels->end, 0);
    }
    crew_lock(crew);
    crew->working--;
    crew_unlock_and_signal(crew);
    return NULL;
}

/* A helper whose thread cannot be started claims nothing, and the others do its share. */
static bool launch(struct crew *crew, struct helper *helper) {
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, QUERY_THREAD_STACK_BYTES);
    crew_lock(crew);
    helper->has_thread = pthread_create(&helper->thread, &attributes, run_helper, helper) == 0;
    crew->working += helper->has_thread;
    crew_unlock_and_signal(crew);
    pthread_attr_destroy(&attributes);
    return helper->has_thread;
}

static void join_threads(struct crew *crew) {
    for (struct helper *helper = crew->helpers; helper < crew->helpers + crew->size; helper++) {
        if (helper->has_thread) {
            pthread_join(helper->thread, NULL);
            helper->has_thread = false;
        }
    }
    atomic_fetch_sub(&helpers_in_use, (int)crew->reserved);
    crew->reserved = 0;
}

static void dismiss(void *context) {
    struct crew *crew = context;
    crew_lock(crew);
    crew->dismissed = true;
    for (uint32_t i = 0; i < crew->size; i++) {
        atomic_store(&crew->helpers[i].query.interrupt.requested, INTERRUPT_CANCEL);
    }
    crew_unlock_and_signal(crew);
    join_threads(crew);
    for (struct helper *helper = crew->helpers; helper < crew->helpers + crew->size; helper++) {
        query_clear_error(&helper->query);
        arena_destroy(helper->arena);
    }
    pthread_cond_destroy(&crew->changed);
    pthread_mutex_destroy(&crew->mutex);
}

/* NULL if no helper is free. */
static struct crew *hire(struct query *query, struct arena *owner, struct crew_job job,
                         int wanted) {
    wanted = MIN(wanted, query->settings->parallel_workers);
    struct arena *arena = arena_child(owner);
    struct crew *crew = ARENA_NEW(
        arena, struct crew, arena, job, arena_array(arena, (size_t)wanted, sizeof(struct helper)),
        .mutex = PTHREAD_MUTEX_INITIALIZER, .changed = PTHREAD_COND_INITIALIZER);
    arena_defer(arena, dismiss, crew);
    crew->size = crew->reserved = reserve_helpers(query, wanted);
    if (crew->size == 0) {
        crew_close(crew);
        return NULL;
    }
    for (struct helper *helper = crew->helpers; helper < crew->helpers + crew->size; helper++) {
        helper->crew = crew;
        helper->arena = arena_create((size_t)query->settings->max_query_memory_bytes);
        if (!helper->arena) {
            err_raise_out_of_memory(sizeof *arena, 0);
        }
        helper->query = (struct query){helper->arena,
                                       query->settings,
                                       .interrupt.may_block = true,
                                       .txn = query->txn,
                                       .transaction_start_us = query->transaction_start_us,
                                       .statement_start_us = query->statement_start_us};
    }
    return crew;
}

struct crew *crew_start_errand(struct query *query, crew_work *errand, void *context) {
    struct crew *crew =
        hire(query, query->arena, (struct crew_job){.work = errand, .context = context}, 1);
    if (crew && !launch(crew, &crew->helpers[0])) {
        crew_close(crew);
        return NULL;
    }
    return crew;
}

struct crew *crew_start(struct query *query, struct crew_job job) {
    if (!can_have_crew(query, job.pipeline)) {
        return NULL;
    }
    query_require_worker(query);
    if (!prepare_joins(query, job.pipeline)) {
        return NULL;
    }
    *job.morsels = (struct morsels){.end = scan_row_id_end(query, scan_of(job.pipeline))};
    /* The run's arena is the first to be reset, so the helpers stop before anything else goes. */
    struct crew *crew = hire(query, job.pipeline->scope->execution->run_arena, job,
                             (int)MIN(job.morsels->end / CREW_MIN_ROWS, INT16_MAX));
    if (!crew) {
        return NULL;
    }
    for (uint32_t i = 0; i < crew->size; i++) {
        copy_pipeline(query, &crew->helpers[i]);
    }
    pipeline_use_morsels(job.pipeline, job.morsels);
    for (uint32_t i = 0; i < crew->size; i++) {
        launch(crew, &crew->helpers[i]);
    }
    return crew;
}

static void add_measures(struct execution *leader, const struct execution *helper) {
    list_each(copy, helper->operators) {
        list_each(op, leader->operators) {
            if ((*op)->plan && (*op)->plan == (*copy)->plan && (*copy)->measures.loops > 0) {
                (*op)->measures.loops += (*copy)->measures.loops - 1;
                (*op)->measures.rows += (*copy)->measures.rows;
                (*op)->measures.segments_read += (*copy)->measures.segments_read;
                (*op)->measures.segments_skipped += (*copy)->measures.segments_skipped;
                (*op)->measures.field_chunks += (*copy)->measures.field_chunks;
                (*op)->measures.rows_filtered += (*copy)->measures.rows_filtered;
                break;
            }
        }
    }
}

void crew_join(struct query *query, struct crew *crew) {
    for (bool working = true; working; query_check_interrupt(query)) {
        crew_lock(crew);
        if (crew->working > 0) {
            crew_wait(crew);
        }
        working = crew->working > 0;
        pthread_mutex_unlock(&crew->mutex);
    }
    join_threads(crew);
    for (struct helper *helper = crew->helpers; helper < crew->helpers + crew->size; helper++) {
        if (helper->failed) {
            err_throw(query, &helper->query.error);
        }
        if (helper->execution && !crew->is_resumed) {
            add_measures(crew->job.pipeline->scope->execution, helper->execution);
        }
    }
}

uint32_t crew_resume(struct query *query, struct crew *crew, crew_work *other_work,
                     uint32_t wanted) {
    crew->job.work = other_work;
    crew->is_resumed = true;
    crew->reserved = reserve_helpers(query, (int)MIN(wanted, crew->size));
    uint32_t count = 0;
    while (count < crew->reserved && launch(crew, &crew->helpers[count])) {
        count++;
    }
    if (count == 0) {
        join_threads(crew);
    }
    return count;
}

static void forget_crew(void *holder) { *(struct crew **)holder = NULL; }

void crew_keep(struct crew *crew, struct crew **holder) {
    arena_defer(crew->arena, forget_crew, holder);
    *holder = crew;
}

void crew_close(struct crew *crew) { arena_destroy(crew->arena); }

static void destroy_arena(void *arena) { arena_destroy(arena); }

void crew_bequeath(struct crew *crew, struct arena *heir) {
    for (struct helper *helper = crew->helpers; helper < crew->helpers + crew->size; helper++) {
        struct arena *arena = helper->arena;
        helper->arena = NULL;
        arena_defer(heir, destroy_arena, arena);
    }
    crew_close(crew);
}
