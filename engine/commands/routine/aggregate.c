#include "commands/routine/aggregate.h"

#include "commands/routine/runtime.h"

/* A call of one of the aggregate's functions, on the state and then the arguments as parameters. */
struct step {
    struct expr *expr; /* NULL if the aggregate has no such function */
    struct evaluator *evaluator;
    bool is_strict;
};

/* An aggregate has a second way of working for frames whose start moves, if it was given one. */
struct method {
    const struct type *state_type;
    const char *initial;
    struct step add, remove, finish;
};

struct aggregate_code {
    struct bound_statement *statement;
    struct program *program;
    bool is_running; /* one of its functions may use the aggregate too */
    struct method plain, moving;
};

struct state {
    struct value value;
    char *bytes;
    size_t capacity;
    uint64_t row_count;
    bool is_started;
    bool awaits_value; /* a strict transition takes the first argument that it meets as the state */
};

/* --- Compiling --- */

static struct step compile_step(struct query *query, const struct routine_instance *instance,
                                struct aggregate_code *code, const struct function_ref *ref,
                                const struct type *state_type, bool takes_arguments) {
    const struct function *function = function_from_ref(query, ref);
    if (!function) {
        return (struct step){0};
    }
    struct expr_list args = {0};
    for (uint32_t i = 0; i <= (takes_arguments ? instance->parameter_types.count : 0); i++) {
        struct bound_type type = {i ? instance->parameter_types.items[i - 1] : state_type,
                                  TYPMOD_NONE};
        list_push(query->arena, &args, routine_parameter_expr(query, instance, i, type, 0));
    }
    struct expr *expr = plan_expression(query, code->statement,
                                        bind_function_call(query, code->statement, function, args));
    return (struct step){expr, program_add(query, code->program, expr),
                         function_is_strict(function)};
}

static void unpin(void *pin) { catalog_unpin(pin); }

static struct aggregate_code *compile(struct query *query, struct routine_instance *instance) {
    struct arena *outer = query_switch_arena(query, instance->arena);
    const struct user_aggregate *aggregate = &instance->routine->aggregate;
    const struct function *function = bind_routine_function(query, instance->routine);
    struct aggregate_code *code =
        ARENA_NEW(query->arena, struct aggregate_code, bind_new_statement(query));
    arena_defer(query->arena, unpin, catalog_pin(query->catalog));
    code->program = program_create(query, query->arena, code->statement, 1);
    const struct type *type = bind_concrete_type(query, function, instance->parameter_types,
                                                 type_find(query, aggregate->state_type));
    code->plain = code->moving =
        (struct method){type, aggregate->initial,
                        compile_step(query, instance, code, &aggregate->transition, type, true),
                        .finish = compile_step(query, instance, code, &aggregate->final, type,
                                               aggregate->final_extra)};
    if (aggregate->moving_state_type) {
        type = bind_concrete_type(query, function, instance->parameter_types,
                                  type_find(query, aggregate->moving_state_type));
        code->moving = (struct method){
            type, aggregate->moving_initial,
            compile_step(query, instance, code, &aggregate->moving_transition, type, true),
            compile_step(query, instance, code, &aggregate->moving_inverse, type, true),
            compile_step(query, instance, code, &aggregate->moving_final, type,
                         aggregate->moving_final_extra)};
    }
    query->arena = outer;
    return code;
}

/* --- Running --- */

/* One use of a kernel. */
struct work {
    struct call *call;
    struct state *state;
    const union datum *args;
    void (*body)(struct query *query, struct work *work);

    struct routine_instance *instance;
    const struct method *method;
    bool is_nested;
    struct value *parameters;
    bool has_null_argument;
    struct value result;
};

static struct value run_step(struct query *query, struct work *work, const struct step *step) {
    const struct aggregate_code *code = work->instance->code;
    work->parameters[0] = work->state->value;
    if (work->is_nested) {
        return exec_evaluate(query, code->statement, step->expr, work->parameters);
    }
    program_begin(query, code->program, (struct execution_input){work->parameters});
    return vector_value(evaluator_run(query, step->evaluator, selection_first(1)), 0);
}

/* The value may be a part of the old one. */
static void set_state(struct work *work, struct value value) {
    struct state *state = work->state;
    if (!value.is_null && datum_borrows(work->method->state_type->class, value.datum)) {
        struct slice bytes = value.datum.bytes;
        if (bytes.len >= state->capacity) {
            state->capacity = MAX(bytes.len + 1, 2 * state->capacity);
            state->bytes = arena_alloc(work->call->state_arena, state->capacity);
        }
        value.datum.bytes.data =
            bytes.len ? memmove(state->bytes, bytes.data, bytes.len) : state->bytes;
    }
    state->value = value;
}

static struct value initial_value(struct query *query, const struct method *method) {
    return method->initial ? value_of(type_input(query, method->state_type,
                                                 slice_of_string(method->initial), TYPMOD_NONE))
                           : VALUE_NULL;
}

static void add_row(struct query *query, struct work *work) {
    struct state *state = work->state;
    const struct method *method = work->method;
    if (!state->is_started) {
        set_state(work, initial_value(query, method));
        state->is_started = true;
        state->awaits_value = method->add.is_strict && !method->initial;
    }
    if (method->add.is_strict && work->has_null_argument) {
        return;
    }
    state->row_count++;
    if (state->awaits_value) {
        set_state(work, work->parameters[1]);
        state->awaits_value = false;
    } else if (!method->add.is_strict || !state->value.is_null) {
        set_state(work, run_step(query, work, &method->add));
        if (state->value.is_null && method->remove.expr) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "moving-aggregate transition function must not return null");
        }
    }
}

/* The result is NULL if the row cannot be taken back. */
static void remove_row(struct query *query, struct work *work) {
    struct state *state = work->state;
    if (work->method->remove.is_strict && work->has_null_argument) {
        work->result = value_of(datum_bool(true));
    } else if (work->method->remove.expr && state->row_count == 1) {
        work->result = value_of(datum_bool(true));
        *state = (struct state){.bytes = state->bytes, .capacity = state->capacity};
    } else if (work->method->remove.expr) {
        set_state(work, run_step(query, work, &work->method->remove));
        work->result = state->value;
        state->row_count--;
    }
}

static void finish_state(struct query *query, struct work *work) {
    if (!work->state->is_started) {
        work->state->value = initial_value(query, work->method);
    }
    struct value result = work->method->finish.expr ? run_step(query, work, &work->method->finish)
                                                    : work->state->value;
    work->result = value_copy(query->arena, work->call->result_type->class, result);
}

static void do_work(struct query *query, void *context) {
    struct work *work = context;
    const struct call *call = work->call;
    if (!work->instance->code) {
        work->instance->code = compile(query, work->instance);
    }
    struct aggregate_code *code = work->instance->code;
    code->is_running = true;
    work->method = call->in_moving_frame ? &code->moving : &code->plain;
    work->parameters = arena_alloc(query->arena, (call->arg_count + 1) * sizeof(struct value));
    for (uint32_t i = 0; i < call->arg_count; i++) {
        work->parameters[i + 1] =
            work->body != finish_state ? call_arg(call, work->args, i) : VALUE_NULL;
        work->has_null_argument |= work->parameters[i + 1].is_null;
    }
    work->body(query, work);
}

/* What a step leaves behind goes at once: a state may be large, and the rows many. */
static struct value perform(struct call *call, struct state *state, const union datum *args,
                            void (*body)(struct query *, struct work *)) {
    struct query *query = call->query;
    struct arena *outer =
        body != finish_state ? query_switch_arena(query, arena_child(query->arena)) : NULL;
    struct work work = {call,
                        state,
                        args,
                        body,
                        routine_instance_find(query, call->function->routine, routine_use_of(call)),
                        .result = VALUE_NULL};
    struct aggregate_code *code = work.instance->code;
    work.is_nested = code && code->is_running;
    bool succeeded = query_try(query, do_work, &work);
    if ((code = work.instance->code)) {
        code->is_running = work.is_nested;
    }
    routine_instance_release(query, work.instance);
    if (outer) {
        arena_destroy(query_switch_arena(query, outer));
    }
    if (!succeeded) {
        err_throw(query, &query->error);
    }
    return work.result;
}

static void add(struct call *call, void *state, const union datum *args) {
    perform(call, state, args, add_row);
}

static bool take_back(struct call *call, void *state, const union datum *args) {
    return !perform(call, state, args, remove_row).is_null;
}

static union datum finish(struct call *call, const void *state) {
    struct state copy = *(const struct state *)state;
    return call_result(call, perform(call, &copy, NULL, finish_state));
}

const struct aggregate user_aggregate_kernels = {sizeof(struct state), add, finish,
                                                 .remove = take_back};
