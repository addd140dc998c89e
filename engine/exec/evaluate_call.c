/* evaluate_call.c: calls of functions, and the constructs that are built on casts and comparisons.
 */
#include "exec/compare.h"
#include "exec/crew.h"
#include "exec/evaluate.h"
#include "exec/hash_table.h"
#include "types/array.h"
#include "types/collation.h"

/* The functions of dates and times are stable only because they read the settings. */
static bool is_self_contained(const struct expr *call) {
    const struct function *function = call->call.function;
    bool is_of_time = call->args.count > 0 && (call->args.items[0]->type->category == 'D' ||
                                               list_last(call->args)->type->category == 'D');
    return !function->routine && !(function->flags & (FUNC_VOLATILE | FUNC_RELATION)) &&
           (!(function->flags & FUNC_STABLE) || is_of_time);
}

void call_init(struct query *query, struct call *call, struct scope *scope,
               const struct expr *expr) {
    struct arena *arena = scope->execution->arena;
    uint32_t count = expr->args.count;
    const struct type **types = arena_array(arena, count, sizeof(struct type *));
    for (uint32_t i = 0; i < count; i++) {
        types[i] = expr->args.items[i]->type;
    }
    *call = (struct call){
        .function = expr->call.function,
        .arg_count = count,
        .arg_types = types,
        .result_type = expr->type,
        .result_typmod = expr->typmod,
        .collation = collation_find(query, expr->call.collation),
        .variadic_array = expr->call.variadic_array,
        .state_arena = scope->execution->run_arena,
    };
    if (!is_self_contained(expr)) {
        scope_add_hazard(scope);
    }
    /* A routine, or a function that looks things up, may read any table. */
    if (call->function->routine) {
        scope->execution->reveals_values = true;
    }
}

/* A function, ready to be applied to the vectors in `call`. */
struct caller {
    struct evaluator base;
    struct call call;
    struct vector **vectors;
    void (*kernel)(struct call *call);
    union datum *datums;
    bool *nulls;
    const struct scope *run; /* its generation tells when call.state has gone */
    uint64_t generation;
};

/* The loop that every scalar kernel shares. */
static void scalar_batch(struct call *call) {
    struct caller *self = CONTAINER_OF(call, struct caller, call);
    const struct func_def *def = call->function->def;
    bool is_strict = function_is_strict(call->function);
    vector_each(row, call->selected) {
        bool any_null = false;
        for (uint32_t i = 0; i < call->arg_count; i++) {
            self->datums[i] = vector_datum(call->args[i], row);
            any_null |= self->nulls[i] = call->args[i]->is_null[row];
        }
        call->result_is_null = any_null && is_strict;
        union datum result = call->result_is_null ? datum_i64(0) : def->scalar(call, self->datums);
        vector_set_value(call->out, row, (struct value){result, call->result_is_null});
    }
}

static void *caller_alloc(struct site site, const struct expr *expr, evaluator_function *run,
                          size_t size) {
    const struct func_def *def = expr->call.function->def;
    if (!def->batch && !def->scalar && !def->comparison) {
        err_raise_at(site.query, expr->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "set-valued function called in context that cannot accept a set");
    }
    struct arena *arena = site.scope->execution->arena;
    struct caller *self = evaluator_alloc_with_args(site, expr, run, size);
    uint32_t count = expr->args.count;
    call_init(site.query, &self->call, site.scope, expr);
    self->vectors = arena_array(arena, count, sizeof(struct vector *));
    for (uint32_t i = 0; i < count; i++) {
        self->vectors[i] = self->base.args[i]->out;
    }
    self->kernel = def->batch ? def->batch : def->scalar ? scalar_batch : compare_batch;
    self->datums = arena_array(arena, count, sizeof *self->datums);
    self->call.arg_is_null = self->nulls = arena_array(arena, count, sizeof(bool));
    self->call.args = self->vectors;
    self->call.out = self->base.out;
    self->run = &site.scope->execution->scope;
    return self;
}

static void caller_apply(struct query *query, struct caller *self, struct selection rows) {
    if (self->generation != self->run->generation) {
        self->generation = self->run->generation;
        self->call.state = NULL;
    }
    function_admit(query, self->call.function);
    self->call.query = query;
    self->call.selected = rows;
    self->kernel(&self->call);
}

static void run_call(struct query *query, struct evaluator *evaluator, struct selection rows) {
    evaluate_args(query, evaluator, rows);
    caller_apply(query, (struct caller *)evaluator, rows);
}

struct evaluator *compile_call(struct site site, const struct expr *expr) {
    return caller_alloc(site, expr, run_call, sizeof(struct caller));
}

static void run_distinct(struct query *query, struct evaluator *evaluator, struct selection rows) {
    run_call(query, evaluator, rows);
    const bool *left = evaluator->args[0]->out->is_null, *right = evaluator->args[1]->out->is_null;
    struct vector *out = evaluator->out;
    vector_each(row, rows) {
        if (left[row] || right[row]) {
            vector_set_bool(out, row, left[row] != right[row], false);
        } else {
            out->i64[row] = !out->i64[row];
        }
    }
}

struct evaluator *compile_distinct(struct site site, const struct expr *expr) {
    return caller_alloc(site, expr, run_distinct, sizeof(struct caller));
}

/* --- value op ANY (array), and ALL --- */

struct quantified {
    struct caller caller; /* over its own vectors: the value repeated, and the elements */
    uint32_t capacity;
    /* For IN and NOT IN over an array that is the same from row to row. */
    bool can_hash, has_null;
    uint64_t hashed_stamp;
    struct arena *arena;
    struct hash_table elements;
    struct hash_keys element_keys, value_keys;
};

static struct value compare_with_elements(struct query *query, struct quantified *self,
                                          struct value value, struct array array) {
    struct caller *caller = &self->caller;
    bool decisive = caller->base.expr->kind == EXPR_ANY, saw_null = false;
    for (uint32_t done = 0; done < array.count; done += self->capacity) {
        struct selection chunk = selection_first(MIN(self->capacity, array.count - done));
        vector_each(i, chunk) {
            vector_set_value(caller->vectors[0], i, value);
            vector_set_value(caller->vectors[1], i, array.elements[done + i]);
        }
        caller_apply(query, caller, chunk);
        vector_each(i, chunk) {
            if (!caller->call.out->is_null[i] && caller->call.out->i64[i] == decisive) {
                return value_of(datum_bool(decisive));
            }
            saw_null |= caller->call.out->is_null[i];
        }
    }
    return (struct value){datum_bool(!decisive), saw_null};
}

static void hash_elements(struct query *query, struct quantified *self, struct array array) {
    arena_reset(self->arena);
    hash_table_init(&self->elements, self->arena, 0);
    self->has_null = false;
    for (uint32_t done = 0; done < array.count; done += self->capacity) {
        struct selection chunk = selection_first(MIN(self->capacity, array.count - done));
        vector_each(i, chunk) {
            vector_set_value(self->caller.vectors[1], i, array.elements[done + i]);
        }
        hash_keys_compute(query, &self->element_keys, chunk);
        vector_each(i, chunk) {
            self->has_null |= self->element_keys.has_null[i];
            hash_table_add(&self->elements, self->element_keys.keys[i]);
        }
    }
}

static void look_up_elements(struct query *query, struct quantified *self, struct selection rows) {
    struct evaluator *evaluator = &self->caller.base;
    hash_keys_compute(query, &self->value_keys, rows);
    vector_each(row, rows) {
        bool is_null = self->value_keys.has_null[row];
        bool found = !is_null && hash_table_find(&self->elements, self->value_keys.keys[row]);
        vector_set_bool(evaluator->out, row, found == (evaluator->expr->kind == EXPR_ANY),
                        !found && self->elements.count > 0 && (is_null || self->has_null));
    }
}

static void run_quantified(struct query *query, struct evaluator *evaluator,
                           struct selection rows) {
    struct quantified *self = (struct quantified *)evaluator;
    evaluate_args(query, evaluator, rows);
    const struct vector *values = evaluator->args[0]->out, *arrays = evaluator->args[1]->out;
    uint64_t stamp =
        self->can_hash && !arrays->is_null[rows.rows[0]] ? evaluator_stamp(evaluator->args[1]) : 0;
    if (stamp) {
        if (stamp != self->hashed_stamp) {
            hash_elements(query, self, array_unpack(query, arrays->wide[rows.rows[0]]));
            self->hashed_stamp = stamp;
        }
        look_up_elements(query, self, rows);
        return;
    }
    vector_each(row, rows) {
        struct value result = VALUE_NULL;
        if (!arrays->is_null[row]) {
            struct arena *outer = query_switch_arena(query, self->arena);
            self->hashed_stamp = 0;
            arena_reset(self->arena);
            result = compare_with_elements(query, self, vector_value(values, row),
                                           array_unpack(query, arrays->wide[row]));
            query->arena = outer;
        }
        vector_set_value(evaluator->out, row, result);
    }
}

struct evaluator *compile_quantified(struct site site, const struct expr *expr) {
    struct quantified *self = caller_alloc(site, expr, run_quantified, sizeof *self);
    struct caller *caller = &self->caller;
    struct execution *execution = site.scope->execution;
    const struct type **types = arena_array(execution->arena, 2, sizeof(struct type *));
    types[0] = expr->args.items[0]->type;
    types[1] = type_base(expr->args.items[1]->type)->element;
    self->capacity = site.scope->capacity;
    self->arena = execution_arena(execution);
    caller->call.arg_types = types;
    caller->call.out = vector_create(execution->arena, &type_bool, self->capacity);
    for (int i = 0; i < 2; i++) {
        caller->vectors[i] = vector_create(execution->arena, types[i], self->capacity);
    }
    self->can_hash =
        expr->call.function->def->comparison == (expr->kind == EXPR_ANY ? COMPARE_EQ : COMPARE_NE);
    if (self->can_hash) {
        hash_keys_add(&self->value_keys, site.scope, caller->base.args[0]->out,
                      caller->call.collation);
        hash_keys_add(&self->element_keys, site.scope, caller->vectors[1], caller->call.collation);
    }
    return &caller->base;
}

/* --- (a, b) < (c, d) --- */

/* Whether the operands of one of the comparisons are equal in that row. */
static bool operands_tie(struct query *query, struct caller *pair, uint32_t row) {
    const struct vector *left = pair->vectors[0], *right = pair->vectors[1];
    const struct function *function = pair->call.function;
    if (!function->def->comparison) {
        const struct function *equals = NULL;
        struct function_list candidates = func_operators_named("=");
        list_each(candidate, candidates) {
            bool fits = (*candidate)->arg_types[0] == function->arg_types[0] &&
                        (*candidate)->arg_types[1] == function->arg_types[1];
            equals = fits ? *candidate : equals;
        }
        if (!equals || !equals->def->scalar) {
            err_raise_unsupported(query, "a row comparison by function %s", function->name);
        }
        struct call call = pair->call;
        call.function = equals;
        return equals->def
            ->scalar(&call, (union datum[]){vector_datum(left, row), vector_datum(right, row)})
            .i64;
    }
    return type_compare(query, left->type, pair->call.collation, vector_datum(left, row),
                        vector_datum(right, row)) == 0;
}

struct row_compare {
    struct evaluator base;
    uint16_t *tied;
};

static void run_row_compare(struct query *query, struct evaluator *evaluator,
                            struct selection rows) {
    uint16_t *tied = ((struct row_compare *)evaluator)->tied;
    for (uint32_t i = 0; i < evaluator->expr->args.count; i++) {
        const struct vector *verdicts = evaluate(query, evaluator->args[i], rows);
        vector_copy_selected(evaluator->out, verdicts, rows);
        uint32_t count = 0;
        vector_each(row, rows) {
            if (!verdicts->is_null[row] &&
                operands_tie(query, (struct caller *)evaluator->args[i], row)) {
                tied[count++] = (uint16_t)row;
            }
        }
        rows = (struct selection){tied, count};
    }
}

struct evaluator *compile_row_compare(struct site site, const struct expr *expr) {
    list_each(pair, expr->args) {
        if ((*pair)->kind != EXPR_CALL) {
            err_raise(site.query, SQLSTATE_INTERNAL_ERROR, "a row comparison has lost an operator");
        }
    }
    struct row_compare *self = evaluator_alloc_with_args(site, expr, run_row_compare, sizeof *self);
    self->tied = scope_array(site.scope, sizeof(uint16_t));
    return &self->base;
}

/* --- GREATEST and LEAST --- */

struct extreme {
    struct evaluator base;
    const struct collation *collation;
};

static void run_extreme(struct query *query, struct evaluator *evaluator, struct selection rows) {
    const struct expr *expr = evaluator->expr;
    const struct collation *collation = ((struct extreme *)evaluator)->collation;
    enum comparison better = expr->kind == EXPR_GREATEST ? COMPARE_GT : COMPARE_LT;
    struct vector *out = evaluator->out;
    vector_copy_selected(out, evaluate(query, evaluator->args[0], rows), rows);
    for (uint32_t i = 1; i < expr->args.count; i++) {
        const struct vector *next = evaluate(query, evaluator->args[i], rows);
        vector_each(row, rows) {
            if (!next->is_null[row] &&
                (out->is_null[row] ||
                 comparison_holds(better,
                                  type_compare(query, expr->type, collation,
                                               vector_datum(next, row), vector_datum(out, row))))) {
                vector_set(out, row, vector_datum(next, row));
            }
        }
    }
}

struct evaluator *compile_extreme(struct site site, const struct expr *expr) {
    struct extreme *self = evaluator_alloc_with_args(site, expr, run_extreme, sizeof *self);
    self->collation = collation_find(site.query, expr->collation);
    return &self->base;
}

/* --- Casts that need no function --- */

static union datum convert(struct query *query, const struct expr *expr, union datum datum) {
    if (expr->kind == EXPR_TYPMOD) {
        return type_apply_typmod(query, expr->type, datum, expr->typmod,
                                 expr->syntax == SYNTAX_CAST);
    }
    struct buffer text = buffer_in(query->arena);
    type_output(query, expr->args.items[0]->type, datum, &text);
    return type_input(query, expr->type, buffer_contents(&text), TYPMOD_NONE);
}

static void run_cast(struct query *query, struct evaluator *evaluator, struct selection rows) {
    const struct expr *expr = evaluator->expr;
    const struct vector *operand = evaluate(query, evaluator->args[0], rows);
    vector_each(row, rows) {
        struct value value = vector_value(operand, row);
        if (expr->kind == EXPR_DOMAIN) {
            type_check_domain(query, expr->type, value);
        } else if (!value.is_null) {
            value.datum = convert(query, expr, value.datum);
        }
        vector_set_value(evaluator->out, row, value);
    }
}

struct evaluator *compile_cast(struct site site, const struct expr *expr) {
    if (expr->kind == EXPR_CONVERT &&
        (type_names_objects(expr->type) || type_names_objects(expr->args.items[0]->type))) {
        scope_add_hazard(site.scope);
    }
    return evaluator_alloc_with_args(site, expr, run_cast, sizeof(struct evaluator));
}
