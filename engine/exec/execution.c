/* execution.c: the life of an operator tree, and of lone expressions, which are a tree without
 * operators. */
#include "commands/client.h"
#include "exec/after_queue.h"
#include "exec/crew.h"

/* A quick plan sees a few rows, and many of them are cached: small vectors keep them small. */
enum { QUICK_CAPACITY = 32 };

struct arena *execution_arena(struct execution *execution) {
    struct arena *arena = arena_child(execution->arena);
    list_push(execution->arena, &execution->run_arenas, arena);
    return arena;
}

struct execution *execution_init(struct arena *arena, const struct bound_statement *statement,
                                 uint32_t capacity) {
    struct execution *execution =
        ARENA_NEW(arena, struct execution, .arena = arena, .statement = statement);
    execution->scope =
        (struct scope){execution, .capacity = capacity, .depends_on = &execution->scope};
    scope_advance(&execution->scope);
    execution->run_arena = execution_arena(execution);
    return execution;
}

static void unpin(void *pin) { catalog_unpin(pin); }

/* Rechecks and partitions' writers are built when first needed, which may be in another
 * connection's run. Writers grow in arenas of their own, where that cannot be seen from here. */
static bool may_have_grown(const struct query *query, const struct execution *execution) {
    const struct arena *arena = execution->arena;
    return execution->pinned.arena_next != arena->next ||
           execution->pinned.arena_child != arena->first_child ||
           (execution->routes_rows && execution->pinned.client != query->client->id);
}

static void pin_catalog(struct query *query, struct execution *execution) {
    arena_defer(execution->arena, unpin, catalog_pin(query->catalog));
    execution->pinned.arena_next = execution->arena->next;
    execution->pinned.arena_child = execution->arena->first_child;
    execution->pinned.client = query->client->id;
    execution->pinned.count++;
}

bool execution_is_reusable(const struct query *query, const struct execution *execution) {
    enum { MAX_PINS = 16 };
    return !may_have_grown(query, execution) && execution->pinned.count <= MAX_PINS;
}

struct build {
    const struct planned_statement *planned;
    bool measure;
    struct execution *execution;
};

static void build_tree(struct query *query, void *context) {
    struct build *build = context;
    const struct planned_statement *planned = build->planned;
    struct execution *execution = execution_init(
        query->arena, planned->bound, planned->is_quick ? QUICK_CAPACITY : VECTOR_MAX_ROWS);
    execution->measure = build->measure;
    execution->root = operator_build(query, &execution->scope, planned->root);
    list_each(column, planned->outputs) {
        list_push(execution->arena, &execution->outputs,
                  operator_column(query, execution->root, *column)->out);
        execution->reveals_values = true;
    }
    pin_catalog(query, execution);
    build->execution = execution;
}

struct execution *execution_create(struct query *query, const struct planned_statement *planned,
                                   bool measure) {
    struct arena *arena = arena_create((size_t)query->settings->max_query_memory_bytes);
    if (!arena) {
        err_raise_out_of_memory(sizeof *arena, 0);
    }
    struct build build = {planned, measure};
    struct arena *outer = query_switch_arena(query, arena);
    bool built = query_try(query, build_tree, &build);
    query->arena = outer;
    if (!built) {
        arena_destroy(arena);
        err_throw(query, &query->error);
    }
    return build.execution;
}

bool execution_add_output(struct query *query, struct execution *execution, column_id column) {
    struct arena *outer = query_switch_arena(query, execution->arena);
    struct vector *shown = source_column(query, &execution->root->columns, column);
    list_push(execution->arena, &execution->outputs,
              shown ? shown : scope_vector(&execution->scope, column));
    if (!shown) {
        memset(list_last(execution->outputs)->is_null, true, execution->scope.capacity);
    }
    query->arena = outer;
    return shown != NULL;
}

void execution_destroy(struct execution *execution) {
    if (execution) {
        execution_end(execution);
        arena_destroy(execution->arena);
    }
}

size_t execution_bytes(const struct execution *execution) { return execution->arena->family_bytes; }

void execution_begin(struct query *query, struct execution *execution,
                     struct execution_input input) {
    query_check_stack(query);
    execution->arena->limit = (size_t)query->settings->max_query_memory_bytes;
    execution->input = input;
    execution->effects = effects_begin(execution->run_arena, input.snapshot, input.cascade);
    execution->changed_rows = execution->handled_rows = 0;
    /* A serializable transaction's reads must pass through the trees, which keep account of them.
     */
    execution->copies = input.snapshot->tracked || !query->interrupt.may_block
                            ? NULL
                            : query->client->instance->copies;
    execution->revealed_in_run = false;
    scope_advance(&execution->scope);
    operator_start(query, execution->root);
}

bool execution_next(struct query *query, struct execution *execution, uint32_t wanted,
                    struct batch *batch) {
    *batch = (struct batch){execution->outputs.items, execution->outputs.count,
                            operator_next(query, execution->root, wanted)};
    return batch->rows.count > 0;
}

void execution_finish(struct query *query, struct execution *execution) {
    for (uint32_t i = 0; i < execution->finishers.count; i++) {
        struct operator* op = execution->finishers.items[i];
        struct arena *outer = query_switch_arena(query, execution->run_arena);
        op->methods->finish(query, op);
        query->arena = outer;
    }
    if (may_have_grown(query, execution)) {
        pin_catalog(query, execution);
    }
    if (execution->effects.queue) {
        struct arena *outer = query_switch_arena(query, execution->root->batch_arena);
        after_finish_statement(query, &execution->effects);
        query->arena = outer;
    }
}

void execution_end(struct execution *execution) {
    list_each(arena, execution->run_arenas) {
        arena_reset(*arena);
    }
}

bool execution_is_large(const struct execution *execution) {
    return execution->handled_rows > SMALL_RUN_MAX_ROWS;
}

uint64_t execution_changed_rows(const struct execution *execution) {
    return execution->changed_rows;
}

bool execution_is_blind(const struct execution *execution) {
    return !execution->reveals_values && !execution->revealed_in_run;
}

struct plan_measures execution_measures(const struct execution *execution,
                                        const struct plan *node) {
    list_each(op, execution->operators) {
        if ((*op)->plan == node) {
            return (*op)->measures;
        }
    }
    return (struct plan_measures){0};
}

struct program {
    struct column_source inputs;
    struct execution *execution;
    struct u32_list columns;
    struct vector_list vectors;
};

static struct vector *find_input(struct query *query, struct column_source *source,
                                 column_id column) {
    struct program *program = CONTAINER_OF(source, struct program, inputs);
    int position = column_position(program->columns, column);
    return position < 0 ? NULL : program->vectors.items[position];
}

struct program *program_create(struct query *query, struct arena *arena,
                               const struct bound_statement *statement, uint32_t capacity) {
    return ARENA_NEW(arena, struct program, {find_input},
                     execution_init(arena, statement, capacity));
}

bool program_has_hazards(const struct program *program) {
    return program->execution->scope.hazards > 0;
}

void program_share_input(struct program *program, column_id column, struct vector *vector) {
    list_push(program->execution->arena, &program->columns, column);
    list_push(program->execution->arena, &program->vectors, vector);
}

struct vector *program_input(struct program *program, column_id column) {
    struct vector *vector = find_input(NULL, &program->inputs, column);
    if (!vector) {
        vector = scope_vector(&program->execution->scope, column);
        program_share_input(program, column, vector);
    }
    return vector;
}

struct evaluator *program_add(struct query *query, struct program *program,
                              const struct expr *expr) {
    struct arena *outer = query_switch_arena(query, program->execution->arena);
    struct evaluator *evaluator =
        evaluator_compile(query, &program->execution->scope, &program->inputs, expr);
    query->arena = outer;
    return evaluator;
}

void program_begin(struct query *query, struct program *program, struct execution_input input) {
    execution_end(program->execution);
    program->execution->input = input;
    scope_advance(&program->execution->scope);
}

const struct vector *evaluator_run(struct query *query, struct evaluator *evaluator,
                                   struct selection rows) {
    return evaluate(query, evaluator, rows);
}

struct value exec_evaluate(struct query *query, const struct bound_statement *statement,
                           const struct expr *expr, const struct value *parameters) {
    if (expr->kind == EXPR_CONST) {
        return expr->value;
    }
    struct arena *scratch = arena_child(query->arena);
    struct arena *outer = query_switch_arena(query, scratch);
    struct execution *execution = execution_init(scratch, statement, 1);
    execution->input.parameters = parameters;
    struct value value =
        evaluate_row(query, evaluator_compile(query, &execution->scope, NULL, expr), 0);
    query->arena = outer;
    value = value_copy(outer, expr->type->class, value);
    arena_destroy(scratch);
    return value;
}
