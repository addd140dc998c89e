/* aggregate.c: builds the operator that groups rows (aggregation.h), and gives its groups out. */
#include "exec/aggregation.h"
#include "types/collation.h"

static struct vector *aggregate_column(struct query *query, struct operator* op, column_id column) {
    struct aggregation *self = (struct aggregation *)op;
    for (uint32_t i = 0; i < self->keys.count; i++) {
        if (op->plan->aggregate.keys.items[i].column == column) {
            return self->key_columns[i];
        }
    }
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        if (self->accumulators[i].bound->column == column) {
            return self->accumulators[i].out;
        }
    }
    return NULL;
}

static void aggregate_start(struct query *query, struct operator* op) {
    struct aggregation *self = (struct aggregation *)op;
    if (self->crew) {
        crew_close(self->crew);
    }
    arena_reset(self->spill_arena);
    self->waiting = (struct share_list){0};
    self->complete = (struct grouping_list){0};
    self->input_read = false;
    self->showing = NULL;
    for (uint32_t i = 0; i < self->grouping_count; i++) {
        self->groupings[i].arena = self->groupings[i].first_arena;
        groups_clear(self, &self->groupings[i], 0);
    }
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        self->accumulators[i].call.query = query;
        self->accumulators[i].call.state = NULL;
    }
    operator_start(query, op->input);
}

/* --- Giving groups out --- */

/* A bit for each argument of GROUPING(), the last one lowest, set if the set leaves that key out.
 */
static int64_t grouping_mask(const struct aggregation *self, const struct bound_aggregate *bound) {
    int64_t mask = 0;
    list_each(column, bound->grouping_keys) {
        bool is_grouped = false;
        list_each(key, self->showing->keys) {
            is_grouped |= self->op.plan->aggregate.keys.items[*key].column == *column;
        }
        mask = mask << 1 | !is_grouped;
    }
    return mask;
}

static void show_group(struct aggregation *self, const char *group, uint32_t row) {
    vectors_set_null((struct vector_list){self->key_columns, self->keys.count}, row);
    const struct grouping *grouping = self->showing;
    hash_keys_restore(&grouping->hash_keys, group + self->group_bytes, self->restored);
    for (uint32_t i = 0; i < grouping->hashed_keys.count; i++) {
        vector_set_value(self->key_columns[grouping->hashed_keys.items[i]], row, self->restored[i]);
    }
    for (uint32_t i = 0; i < grouping->kept_keys.count; i++) {
        vector_set_value(self->key_columns[grouping->kept_keys.items[i]], row,
                         ((const struct value *)group)[i]);
    }
    for (struct accumulator *each = self->accumulators;
         each < self->accumulators + self->accumulator_count; each++) {
        each->call.result_is_null = false;
        union datum result = each->def ? each->def->finish(&each->call, group + each->offset)
                                       : datum_i64(grouping_mask(self, each->bound));
        vector_set_value(each->out, row, (struct value){result, each->call.result_is_null});
    }
}

static struct selection aggregate_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct aggregation *self = (struct aggregation *)op;
    if (!self->input_read) {
        self->input_read = true;
        aggregation_read_input(query, self);
    }
    while (!self->showing || self->next_group == self->showing->table.count) {
        self->next_group = 0;
        if (!(self->showing = aggregation_next_table(query, self))) {
            return selection_first(0);
        }
    }
    const struct hash_table *table = &self->showing->table;
    uint32_t count = (uint32_t)MIN(wanted, table->count - self->next_group);
    for (uint32_t row = 0; row < count; row++) {
        show_group(self, table->entries[self->next_group++]->payload, row);
    }
    return selection_first(count);
}

/* --- Building --- */

static struct evaluator *add_input(struct query *query, struct aggregation *self,
                                   const struct expr *expr) {
    struct scope *scope = self->op.input->scope; /* which must know of hazards to a crew */
    struct arena *arena = scope->execution->arena;
    list_push(arena, &self->own_inputs, vector_create(arena, expr->type, scope->capacity));
    list_push(
        arena, &self->inputs,
        (struct vector *)arena_copy(arena, list_last(self->own_inputs), sizeof(struct vector)));
    return evaluator_compile(query, scope, &self->op.input->columns, expr);
}

static size_t align_state(size_t bytes) {
    return (bytes + ARENA_ALIGNMENT - 1) & ~(ARENA_ALIGNMENT - 1);
}

static void build_accumulator(struct query *query, struct aggregation *self,
                              struct accumulator *accumulator) {
    const struct bound_aggregate *bound = accumulator->bound;
    struct arena *arena = self->op.scope->execution->arena;
    struct call *call = &accumulator->call;
    call_init(query, call, self->op.input->scope, bound->call);
    accumulator->def = call->function->def->aggregate;
    accumulator->offset = align_state(self->group_bytes);
    self->group_bytes = accumulator->offset + accumulator->def->state_size;
    accumulator->sorts = bound->distinct || bound->order.count > 0;
    accumulator->datums = arena_array(arena, call->arg_count, sizeof(union datum));
    call->arg_is_null = accumulator->nulls = arena_array(arena, call->arg_count, sizeof(bool));
    accumulator->orders =
        arena_array(arena, call->arg_count + bound->order.count, sizeof(struct key_order));
    call->order = accumulator->orders + call->arg_count;
    call->direct_count = bound->direct_count;

    accumulator->first_input = self->inputs.count;
    list_each(arg, bound->call->args) {
        accumulator->orders[accumulator->evaluators.count].collation =
            collation_find(query, (*arg)->collation);
        list_push(arena, &accumulator->evaluators, add_input(query, self, *arg));
    }
    list_each(key, bound->order) {
        accumulator->orders[accumulator->evaluators.count] = (struct key_order){
            collation_find(query, key->expr->collation), key->descending, key->nulls_first};
        list_push(arena, &accumulator->evaluators, add_input(query, self, key->expr));
    }
    call->args =
        arena_copy(arena, call->arg_count ? self->inputs.items + accumulator->first_input : NULL,
                   call->arg_count * sizeof(struct vector *));
    if (bound->distinct && bound->order.count == 0 && accumulator->def->merge) {
        self->group_addresses = self->group_addresses
                                    ? self->group_addresses
                                    : vector_create(arena, &type_int8, self->op.scope->capacity);
        for (uint32_t i = 0; i < call->arg_count; i++) {
            hash_keys_add(&accumulator->distinct_keys, self->op.scope, call->args[i],
                          accumulator->orders[i].collation);
        }
        if (self->keys.count > 0) {
            hash_keys_add(&accumulator->distinct_keys, self->op.scope, self->group_addresses, NULL);
        }
    }
    accumulator->filter_input = self->inputs.count;
    accumulator->filter = bound->filter ? add_input(query, self, bound->filter) : NULL;
}

static bool must_keep(struct query *query, const struct expr *key) {
    return !type_is_comparable(key->type) ||
           !hash_key_holds(key->type, collation_find(query, key->collation));
}

/* `set` is NULL for all of the keys. */
static void build_grouping(struct query *query, struct aggregation *self, struct grouping *grouping,
                           const struct u32_list *set) {
    struct scope *scope = self->op.scope;
    grouping->first_arena = execution_arena(scope->execution);
    for (uint32_t i = 0; i < self->keys.count; i++) {
        const struct assignment *key = &self->op.plan->aggregate.keys.items[i];
        if (!set || u32_list_contains(*set, key->column)) {
            list_push(scope->execution->arena, &grouping->keys, i);
            if (must_keep(query, key->expr)) {
                list_push(scope->execution->arena, &grouping->kept_keys, i);
            }
            /* A key with no equality is there only because it depends on the others. */
            if (type_is_comparable(key->expr->type)) {
                list_push(scope->execution->arena, &grouping->hashed_keys, i);
                hash_keys_add(&grouping->hash_keys, scope, self->inputs.items[i],
                              collation_find(query, key->expr->collation));
            }
        }
    }
    hash_keys_init(&grouping->hash_keys, scope);
}

/* Like array_agg with no ORDER BY, from which people expect the table's order. */
static bool heeds_order(struct bound_aggregate_list aggregates) {
    list_each(item, aggregates) {
        const struct bound_aggregate *bound = *item;
        if (bound->call && !bound->distinct && bound->order.count == 0 &&
            !bound->call->call.function->def->aggregate->merge) {
            return true;
        }
    }
    return false;
}

static bool can_merge(struct bound_aggregate_list aggregates) {
    list_each(item, aggregates) {
        const struct bound_aggregate *bound = *item;
        if (bound->call && (bound->distinct || bound->order.count > 0 ||
                            !bound->call->call.function->def->aggregate->merge)) {
            return false;
        }
    }
    return true;
}

struct operator*
    aggregate_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {aggregate_column, aggregate_start,
                                                    aggregate_next};
    const struct plan_aggregate *spec = &plan->aggregate;
    struct arena *arena = scope->execution->arena;
    struct aggregation *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->suits_crew = can_merge(spec->aggregates) && crew_suits(query, plan->input);
    self->op.input = (heeds_order(spec->aggregates) || self->suits_crew
                          ? operator_build
                          : gather_create)(query, scope_create(scope, NULL), plan->input);
    self->key_columns = arena_array(arena, spec->keys.count, sizeof(struct vector *));
    list_each(key, spec->keys) {
        self->key_columns[self->keys.count] = scope_vector(scope, key->column);
        list_push(arena, &self->keys, add_input(query, self, key->expr));
        self->group_bytes += must_keep(query, key->expr) ? sizeof(struct value) : 0;
    }
    self->restored = arena_array(arena, spec->keys.count, sizeof *self->restored);
    self->accumulators = arena_array(arena, spec->aggregates.count, sizeof *self->accumulators);
    list_each(bound, spec->aggregates) {
        struct accumulator *accumulator = &self->accumulators[self->accumulator_count++];
        *accumulator = (struct accumulator){*bound, .out = scope_vector(scope, (*bound)->column)};
        if ((*bound)->call) {
            build_accumulator(query, self, accumulator);
        }
    }
    self->grouping_count = MAX(spec->grouping_sets.count, 1);
    self->groupings = arena_array(arena, self->grouping_count, sizeof *self->groupings);
    for (uint32_t i = 0; i < self->grouping_count; i++) {
        self->groupings[i].position = i;
        build_grouping(query, self, &self->groupings[i],
                       spec->grouping_sets.count ? &spec->grouping_sets.items[i] : NULL);
    }
    self->groups = scope_array(scope, sizeof(char *));
    self->grouped_rows = scope_array(scope, sizeof(uint16_t));
    self->filtered_rows = scope_array(scope, sizeof(uint16_t));
    self->spill_arena = execution_arena(scope->execution);
    scope->execution->reveals_values = true;
    return &self->op;
}
