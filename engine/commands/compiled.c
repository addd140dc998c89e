#include "commands/compiled.h"

#include "commands/monitor/monitor.h"
#include "exec/operator.h"
#include "sql/parser.h"

/* An idle execution larger than this costs more to keep than to build again. */
enum { KEPT_EXECUTION_MAX_BYTES = 1 << 20 };
/* Most plans that are not quick are run only once or twice, and their executions are not small. */
enum { RUNS_BEFORE_KEEPING = 3 };
enum { MAX_DISTRUST = 100 };

/* Runs `body` with a new root arena as query->arena, and frees that if it raises. */
static void build_in_new_arena(struct query *query, void (*body)(struct query *, void *),
                               void *context) {
    struct arena *arena = arena_create((size_t)query->settings->max_query_memory_bytes);
    if (!arena) {
        err_raise_out_of_memory(sizeof *arena, 0);
    }
    struct arena *outer = query_switch_arena(query, arena);
    bool built = query_try(query, body, context);
    query->arena = outer;
    if (!built) {
        arena_destroy(arena);
        err_throw(query, &query->error);
    }
}

struct parsing {
    struct slice text;
    struct source *source;
};

static void parse_source(struct query *query, void *context) {
    struct parsing *parsing = context;
    struct slice text = arena_slice(query->arena, parsing->text);
    parsing->source =
        ARENA_NEW(query->arena, struct source, 1, query->arena, text, sql_parse(query, text));
}

struct source *source_parse(struct query *query, struct slice text) {
    enum { QUICK_TEXT_MAX_BYTES = 8 * 1024 };
    if (text.len > QUICK_TEXT_MAX_BYTES) {
        query_require_worker(query);
    }
    struct parsing parsing = {text};
    build_in_new_arena(query, parse_source, &parsing);
    return parsing.source;
}

struct source *source_retain(struct source *source) {
    if (source) {
        atomic_fetch_add_explicit(&source->references, 1, memory_order_relaxed);
    }
    return source;
}

void source_release(struct source *source) {
    if (source && atomic_fetch_sub_explicit(&source->references, 1, memory_order_acq_rel) == 1) {
        arena_destroy(source->arena);
    }
}

struct binding_context binding_context_of(const struct query *query) {
    return (struct binding_context){catalog_database(query->catalog), catalog_role(query->catalog),
                                    query->settings->binding_hash};
}

struct binding {
    const struct ast_statement *ast;
    const struct bind_options *options;
    struct compiled *compiled;
};

static bool changes_data(const struct bound_query *bound) {
    list_each(cte, bound->ctes) {
        if ((*cte)->query->kind == QUERY_CHANGE) {
            return true;
        }
    }
    return bound->kind == QUERY_CHANGE;
}

static void bind_compiled(struct query *query, void *context) {
    struct binding *binding = context;
    struct compiled *compiled = binding->compiled = arena_zalloc(query->arena, sizeof *compiled);
    /* Waiting for a lock may bring a new catalog, after earlier names have been resolved. */
    for (int attempts = 0;
         attempts < 2 &&
         (!compiled->bound || compiled->generation != catalog_generation(query->catalog));
         attempts++) {
        catalog_refresh(query);
        compiled->generation = catalog_generation(query->catalog);
        compiled->bound = bind_statement(query, binding->ast, binding->options);
    }
    const struct bound_statement *bound = compiled->bound;
    compiled->arena = query->arena;
    compiled->changes_data = changes_data(bound->query);
    compiled->shape.parameters = bound->parameters;
    compiled->shape.returns_rows =
        bound->query->kind != QUERY_CHANGE || binding->ast->modify->returning.count > 0;
    list_each(id, bound->query->outputs) {
        const struct bound_column *column = &bound->columns.items[*id];
        list_push(query->arena, &compiled->shape.columns,
                  (struct result_column){column->name, column->type, column->typmod,
                                         column->origin_table, column->origin_column});
    }
}

static void unpin(void *pin) { catalog_unpin(pin); }

struct compiled *compiled_bind(struct query *query, struct source *source,
                               const struct ast_statement *ast,
                               const struct bind_options *options) {
    struct binding binding = {ast, options};
    build_in_new_arena(query, bind_compiled, &binding);
    struct compiled *compiled = binding.compiled;
    atomic_init(&compiled->references, 1);
    compiled->source = source_retain(source);
    compiled->context = binding_context_of(query);
    compiled->pin = catalog_pin(query->catalog);
    return compiled;
}

void compiled_plan(struct query *query, struct compiled *compiled,
                   const struct plan_options *options) {
    uint64_t generation = compiled->generation;
    compiled->generation =
        0; /* Planning changes the bound tree: after a failure it is of no use. */
    struct arena *outer = query_switch_arena(query, compiled->arena);
    compiled->planned = plan_statement(query, compiled->bound, options);
    if (catalog_generation(query->catalog) != generation) {
        arena_defer(compiled->arena, unpin, catalog_pin(query->catalog));
    }
    query->arena = outer;
    compiled->generation = generation;
}

struct compiled *compiled_retain(struct compiled *compiled) {
    atomic_fetch_add_explicit(&compiled->references, 1, memory_order_relaxed);
    return compiled;
}

void compiled_release(struct compiled *compiled) {
    if (!compiled ||
        atomic_fetch_sub_explicit(&compiled->references, 1, memory_order_acq_rel) != 1) {
        return;
    }
    for (int i = 0; i < EXECUTION_SLOTS; i++) {
        execution_destroy(atomic_load(&compiled->slots[i].idle));
    }
    struct source *source = compiled->source;
    struct catalog_pin *pin = compiled->pin;
    arena_destroy(compiled->arena);
    catalog_unpin(pin);
    source_release(source);
}

static bool is_current(struct query *query, const struct compiled *compiled) {
    catalog_refresh(query);
    return compiled->generation && compiled->generation == catalog_generation(query->catalog);
}

bool compiled_lock_and_validate(struct query *query, const struct compiled *compiled) {
    struct binding_context context = binding_context_of(query);
    if (memcmp(&context, &compiled->context, sizeof context) != 0 || !is_current(query, compiled)) {
        return false;
    }
    list_each(lock, compiled->bound->locks) {
        query_check_status(
            query, lock_acquire(query->txn,
                                (struct lock_tag){LOCK_SPACE_RELATION, context.database, lock->oid},
                                lock->mode, LOCK_WAIT));
    }
    return is_current(query, compiled) &&
           !(compiled->planned && plan_is_stale(query, compiled->planned));
}

bool compiled_expects_small_run(struct compiled *compiled) {
    const double small_cost = 5000; /* generous, since the guess for an unknown range is high */
    unsigned distrust = atomic_load_explicit(&compiled->distrust, memory_order_relaxed);
    if (distrust > 0) {
        atomic_store_explicit(&compiled->distrust, distrust - 1, memory_order_relaxed);
    }
    return compiled->planned->is_quick ||
           (distrust == 0 && compiled->planned->root->total_cost < small_cost);
}

void compiled_note_large_run(struct compiled *compiled) {
    if (!compiled->planned->is_quick) {
        atomic_store_explicit(&compiled->distrust, MAX_DISTRUST, memory_order_relaxed);
    }
}

void compiled_note_attempt(struct compiled *compiled, bool succeeded) {
    unsigned penalty = atomic_load_explicit(&compiled->penalty, memory_order_relaxed);
    if (compiled->planned->is_quick || (succeeded && penalty == 0)) {
        return;
    }
    if (!succeeded) {
        atomic_store_explicit(&compiled->distrust, penalty, memory_order_relaxed);
    }
    atomic_store_explicit(&compiled->penalty, succeeded ? 0 : MIN(2 * penalty + 1, MAX_DISTRUST),
                          memory_order_relaxed);
}

static _Atomic(struct execution *) *own_slot(struct compiled *compiled) {
    static atomic_uint threads_seen;
    static _Thread_local unsigned thread_number;
    if (!thread_number) {
        thread_number = atomic_fetch_add(&threads_seen, 1) + 1;
    }
    return &compiled->slots[thread_number % EXECUTION_SLOTS].idle;
}

struct execution *compiled_take_execution(struct query *query, struct compiled *compiled) {
    struct execution *execution =
        atomic_exchange_explicit(own_slot(compiled), NULL, memory_order_acquire);
    for (int i = 0; !execution && i < EXECUTION_SLOTS; i++) {
        execution = atomic_exchange_explicit(&compiled->slots[i].idle, NULL, memory_order_acquire);
    }
    return execution ? execution : execution_create(query, compiled->planned, false);
}

static bool try_keep(_Atomic(struct execution *) *slot, struct execution *execution) {
    struct execution *none = NULL;
    return atomic_compare_exchange_strong_explicit(slot, &none, execution, memory_order_release,
                                                   memory_order_relaxed);
}

void compiled_return_execution(struct query *query, struct compiled *compiled,
                               struct execution *execution, bool failed) {
    execution_end(execution);
    monitor_count_scans(query, execution);
    bool is_proven =
        compiled->planned->is_quick ||
        atomic_load_explicit(&compiled->runs, memory_order_relaxed) >= RUNS_BEFORE_KEEPING;
    if (!is_proven) {
        atomic_fetch_add_explicit(&compiled->runs, 1, memory_order_relaxed);
    }
    bool wanted = !failed && is_proven && execution_is_reusable(query, execution) &&
                  execution_bytes(execution) <= KEPT_EXECUTION_MAX_BYTES;
    bool kept = wanted && try_keep(own_slot(compiled), execution);
    for (int i = 0; wanted && !kept && i < EXECUTION_SLOTS; i++) {
        kept = try_keep(&compiled->slots[i].idle, execution);
    }
    if (!kept) {
        execution_destroy(execution);
    }
}
