/* aggregate.c: grouping by hash table, one table for each grouping set. Once a table has outgrown
 * its limit it takes no new groups: their rows are dealt into spools, and each is grouped
 * afterwards in the same way. DISTINCT and ORDER BY within an aggregate go through a sorter. With a
 * crew, each thread groups its own morsels and the leader merges the tables. */
#include "exec/carried.h"
#include "exec/crew.h"
#include "exec/hash_table.h"
#include "exec/sorter.h"
#include "exec/spool.h"
#include "types/collation.h"

/* Keys, arguments, sort keys and filters are all evaluated into `inputs`. The rest of the operator
 * sees only those vectors, so it cannot tell a batch of the plan's from one that was spooled. */
struct accumulator {
    const struct bound_aggregate *bound;
    const struct aggregate *def; /* NULL for GROUPING() */
    struct call call;
    size_t offset; /* of its state within a group */
    struct vector *out;

    struct evaluator *filter;
    struct evaluator_list evaluators; /* the arguments, then the sort keys */
    uint32_t first_input, filter_input;
    struct key_order *orders; /* by evaluator */
    bool sorts;
    /* DISTINCT, where the order does not matter: the group and the arguments. */
    struct hash_keys distinct_keys;
    union datum *datums;
    bool *nulls;
};

/* A group's payload is the keys that its hash key does not hold, as struct values, and then the
 * states. */
struct grouping {
    struct u32_list keys; /* their positions, as in the next two */
    struct u32_list hashed_keys, kept_keys;
    struct hash_keys hash_keys;
    struct arena *arena;
    struct hash_table table;
    struct sorter **sorters; /* by accumulator, as is the next */
    struct hash_table *seen;
    uint32_t level;
    struct spool *
        *dealt; /* HASH_PARTITIONS of them once the table is full, each made when needed */
    struct arena **dealt_arenas;
};

struct dealt_rows {
    struct grouping *grouping;
    struct arena *arena;
    struct spool *spool;
    uint32_t level;
};

struct aggregation {
    struct operator op;
    struct evaluator_list keys;
    struct vector **key_columns;
    struct accumulator *accumulators;
    uint32_t accumulator_count;
    struct vector_list inputs; /* each shows the arrays of its evaluator, or else its own */
    struct vector_list own_inputs;
    size_t group_bytes;
    struct value *restored; /* a hash key's values */
    struct grouping *groupings;
    uint32_t grouping_count;
    char **groups;                  /* by row */
    struct vector *group_addresses; /* the same as integers, for DISTINCT */
    uint16_t *grouped_rows, *filtered_rows;

    bool suits_crew;
    struct morsels morsels;
    struct morsels *shared; /* while a crew is at work, in the leader and its copies alike */

    struct arena *spill_arena;
    LIST_TYPE(dealt_rows_list, struct dealt_rows) waiting;
    bool input_read;
    uint32_t next_grouping;
    struct grouping *showing;
    size_t next_group;
};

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

static void clear_grouping(struct aggregation *self, struct grouping *grouping, uint32_t level) {
    arena_reset(grouping->arena);
    hash_table_init(&grouping->table, grouping->arena, self->group_bytes);
    grouping->sorters =
        arena_array(grouping->arena, self->accumulator_count, sizeof(struct sorter *));
    grouping->seen = arena_array(grouping->arena, self->accumulator_count, sizeof *grouping->seen);
    grouping->level = level;
    grouping->dealt = NULL;
    if (grouping->keys.count == 0) {
        hash_table_add(&grouping->table,
                       (struct hash_key){0}); /* It has a row even for no input. */
    }
}

static void aggregate_start(struct query *query, struct operator* op) {
    struct aggregation *self = (struct aggregation *)op;
    arena_reset(self->spill_arena);
    self->waiting = (struct dealt_rows_list){0};
    self->input_read = false;
    self->shared = NULL;
    self->next_grouping = 0;
    self->showing = NULL;
    for (uint32_t i = 0; i < self->grouping_count; i++) {
        clear_grouping(self, &self->groupings[i], 0);
    }
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        self->accumulators[i].call.query = query;
        self->accumulators[i].call.state = NULL;
    }
    operator_start(query, op->input);
}

/* --- Taking rows in --- */

static struct selection passing_filter(struct aggregation *self,
                                       const struct accumulator *accumulator,
                                       struct selection rows) {
    if (!accumulator->filter) {
        return rows;
    }
    struct selection passing = {self->filtered_rows};
    vector_each(row, rows) {
        self->filtered_rows[passing.count] = (uint16_t)row;
        passing.count +=
            value_is_true(vector_value(self->inputs.items[accumulator->filter_input], row));
    }
    return passing;
}

static void evaluate_inputs(struct query *query, struct aggregation *self, struct selection rows) {
    struct vector **inputs = self->inputs.items;
    for (uint32_t i = 0; i < self->keys.count; i++) {
        *inputs[i] = *evaluate(query, self->keys.items[i], rows);
    }
    for (struct accumulator *each = self->accumulators;
         each < self->accumulators + self->accumulator_count; each++) {
        if (each->filter) {
            *inputs[each->filter_input] = *evaluate(query, each->filter, rows);
        }
        struct selection passing = passing_filter(self, each, rows);
        for (uint32_t i = 0; i < each->evaluators.count; i++) {
            struct vector *input = inputs[each->first_input + i];
            const struct vector *values = evaluate(query, each->evaluators.items[i], passing);
            *input = passing.count == rows.count ? *values
                                                 : *self->own_inputs.items[each->first_input + i];
            if (passing.count <
                rows.count) { /* The others may be spooled, so they need some value. */
                vector_each(row, rows) {
                    input->is_null[row] = true;
                }
                vector_copy_selected(input, values, passing);
            }
        }
    }
}

static void deal_row(struct query *query, struct aggregation *self, struct grouping *grouping,
                     uint16_t row) {
    uint32_t partition = hash_partition(grouping->hash_keys.keys[row].hash, grouping->level);
    if (!grouping->dealt[partition]) {
        struct arena *arena = grouping->dealt_arenas[partition] = arena_child(self->spill_arena);
        grouping->dealt[partition] = spool_create(query, arena, vector_types(arena, self->inputs));
        spool_set_memory(grouping->dealt[partition], 0);
    }
    spool_add_batch(query, grouping->dealt[partition], batch_of(self->inputs, selection_of(&row)));
}

/* Sets `groups` for the rows that it returns, and deals out the others. */
static struct selection find_groups(struct query *query, struct aggregation *self,
                                    struct grouping *grouping, struct selection rows) {
    struct hash_table *table = &grouping->table;
    if (grouping->keys.count == 0) {
        /* Nothing else writes to `groups` unless there are keys. */
        bool is_filled = self->keys.count == 0 && self->groups[0] == table->entries[0]->payload;
        for (uint32_t row = 0; !is_filled && row < self->op.scope->capacity; row++) {
            self->groups[row] = table->entries[0]->payload;
        }
        return rows;
    }
    bool is_full = table->count > 0 && hash_table_bytes(table) > hash_table_limit(query);
    if (is_full && self->shared) {
        /* A group must not be both in a table and in a spool, so dealing waits for the merge. */
        atomic_store(&self->shared->paused, true);
    } else if (is_full && !grouping->dealt && grouping->level < HASH_MAX_LEVELS) {
        grouping->dealt = arena_array(grouping->arena, HASH_PARTITIONS, sizeof(struct spool *));
        grouping->dealt_arenas =
            arena_array(grouping->arena, HASH_PARTITIONS, sizeof(struct arena *));
    }
    hash_keys_compute(query, &grouping->hash_keys, rows);
    hash_table_prefetch(table, grouping->hash_keys.keys, rows);
    struct selection grouped = {self->grouped_rows};
    vector_each(row, rows) {
        struct value *group = hash_table_find(table, grouping->hash_keys.keys[row]);
        if (!group && grouping->dealt) {
            deal_row(query, self, grouping, (uint16_t)row);
            continue;
        }
        if (!group) {
            group = hash_table_insert(table, grouping->hash_keys.keys[row]);
            for (uint32_t i = 0; i < grouping->kept_keys.count; i++) {
                const struct vector *input = self->inputs.items[grouping->kept_keys.items[i]];
                group[i] = value_copy(grouping->arena, input->class, vector_value(input, row));
            }
        }
        self->groups[row] = (char *)group;
        self->grouped_rows[grouped.count++] = (uint16_t)row;
    }
    return grouped;
}

static void add_loaded_row(struct accumulator *accumulator, char *group) {
    struct call *call = &accumulator->call;
    for (uint32_t i = 0; function_is_strict(call->function) && i < call->arg_count; i++) {
        if (accumulator->nulls[i]) {
            return;
        }
    }
    accumulator->def->add(call, group + accumulator->offset, accumulator->datums);
}

/* The key is the group's address, the sort keys and, for DISTINCT, the arguments. */
static void sort_rows(struct query *query, struct aggregation *self,
                      struct accumulator *accumulator, struct sorter *sorter,
                      struct selection rows) {
    struct vector **inputs = self->inputs.items + accumulator->first_input;
    uint32_t arg_count = accumulator->call.arg_count, count = accumulator->evaluators.count;
    struct buffer key = buffer_in(query->arena), payload = buffer_in(query->arena);
    vector_each(row, rows) {
        key.len = payload.len = 0;
        buffer_be64(&key, (uintptr_t)self->groups[row]);
        for (uint32_t i = arg_count; i < count + (accumulator->bound->distinct ? arg_count : 0);
             i++) {
            key_append(query, inputs[i % count]->type, accumulator->orders[i % count],
                       vector_value(inputs[i % count], row), &key);
        }
        vectors_pack((struct vector_list){inputs, arg_count}, row, &payload);
        sorter_add(query, sorter, buffer_contents(&key), buffer_contents(&payload));
    }
}

static void add_sorted_rows(struct query *query, struct accumulator *accumulator,
                            struct sorter *sorter, struct arena *arena) {
    struct buffer previous = buffer_in(arena);
    for (struct slice key, payload; sorter_next(query, sorter, &key, &payload);) {
        if (accumulator->bound->distinct) {
            if (slice_equal(key, buffer_contents(&previous))) {
                continue;
            }
            previous.len = 0;
            buffer_slice(&previous, key);
        }
        for (uint32_t i = 0; i < accumulator->call.arg_count; i++) {
            struct value value;
            payload.data =
                value_unpack(payload.data, accumulator->call.arg_types[i]->class, &value);
            accumulator->datums[i] = value.datum;
            accumulator->nulls[i] = value.is_null;
        }
        query_check_interrupt(query);
        add_loaded_row(accumulator, (char *)(uintptr_t)load_be64(key.data));
        arena_reset(query->arena);
    }
}

/* Returns the rows that are new, as long as the table of those seen has room. After that the table
 * stays as it is, and the rows that are not in it go to `overflow`, for the sorter to weed. */
static struct selection weed_duplicates(struct query *query, struct aggregation *self,
                                        struct accumulator *accumulator, struct hash_table *seen,
                                        struct selection *overflow) {
    struct selection rows = *overflow,
                     fresh = {arena_alloc(query->arena, rows.count * sizeof(uint16_t))};
    const struct hash_key *keys = accumulator->distinct_keys.keys;
    bool is_full = hash_table_bytes(seen) > hash_table_limit(query);
    vector_each(row, rows) {
        self->group_addresses->i64[row] = (int64_t)(uintptr_t)self->groups[row];
    }
    hash_keys_compute(query, &accumulator->distinct_keys, rows);
    hash_table_prefetch(seen, keys, rows);
    vector_each(row, rows) {
        if (!hash_table_find(seen, keys[row])) {
            ((uint16_t *)fresh.rows)[fresh.count++] = (uint16_t)row;
            if (!is_full) {
                hash_table_insert(seen, keys[row]);
            }
        }
    }
    *overflow = is_full ? fresh : selection_first(0);
    return is_full ? selection_first(0) : fresh;
}

static void add_rows(struct aggregation *self, struct accumulator *accumulator) {
    struct call *call = &accumulator->call;
    if (accumulator->def->add_batch) {
        accumulator->def->add_batch(call, self->groups, accumulator->offset);
        return;
    }
    vector_each(row, call->selected) {
        for (uint32_t arg = 0; arg < call->arg_count; arg++) {
            accumulator->datums[arg] = vector_datum(call->args[arg], row);
            accumulator->nulls[arg] = call->args[arg]->is_null[row];
        }
        add_loaded_row(accumulator, self->groups[row]);
    }
}

static void accumulate(struct query *query, struct aggregation *self, struct grouping *grouping,
                       struct selection rows) {
    rows = find_groups(query, self, grouping, rows);
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        struct accumulator *accumulator = &self->accumulators[i];
        struct call *call = &accumulator->call;
        call->selected = passing_filter(self, accumulator, rows);
        call->state_arena = grouping->arena;
        if (!accumulator->def || call->selected.count == 0) {
            continue;
        }
        struct selection unsorted = accumulator->sorts ? call->selected : selection_first(0);
        if (accumulator->distinct_keys.keys) {
            if (!grouping->seen[i].arena) {
                hash_table_init(&grouping->seen[i], arena_child(grouping->arena), 0);
            }
            call->selected =
                weed_duplicates(query, self, accumulator, &grouping->seen[i], &unsorted);
        }
        if (!accumulator->sorts || accumulator->distinct_keys.keys) {
            add_rows(self, accumulator);
        }
        if (unsorted.count > 0) {
            if (!grouping->sorters[i]) {
                grouping->sorters[i] =
                    sorter_create(query, arena_child(grouping->arena),
                                  (size_t)query->settings->work_mem_bytes, SORTER_NO_LIMIT);
            }
            sort_rows(query, self, accumulator, grouping->sorters[i], unsorted);
        }
    }
}

static void accumulate_input(struct query *query, struct aggregation *self) {
    for (struct selection rows;
         (rows = operator_next(query, self->op.input, VECTOR_MAX_ROWS)).count;) {
        evaluate_inputs(query, self, rows);
        for (uint32_t i = 0; i < self->grouping_count; i++) {
            accumulate(query, self, &self->groupings[i], rows);
        }
        arena_reset(query->arena);
    }
}

static void merge_table(struct query *query, struct aggregation *self, struct grouping *grouping,
                        const struct hash_table *other) {
    enum { PREFETCH_DISTANCE = 8 };
    struct hash_table *table = &grouping->table;
    for (size_t i = 0; i < other->count; i++) {
        const struct hash_entry *entry = other->entries[i];
        __builtin_prefetch(
            &table->slots[other->entries[MIN(i + PREFETCH_DISTANCE, other->count - 1)]->hash &
                          table->mask]);
        size_t known = table->count;
        struct value *group =
            hash_table_add(table, (struct hash_key){hash_entry_key(other, entry), entry->hash});
        for (uint32_t k = 0; table->count > known && k < grouping->kept_keys.count; k++) {
            group[k] =
                value_copy(grouping->arena, self->inputs.items[grouping->kept_keys.items[k]]->class,
                           ((const struct value *)entry->payload)[k]);
        }
        for (struct accumulator *each = self->accumulators;
             each < self->accumulators + self->accumulator_count; each++) {
            if (each->def) {
                each->call.state_arena = grouping->arena;
                each->def->merge(&each->call, (char *)group + each->offset,
                                 entry->payload + each->offset);
            }
        }
        if (i % VECTOR_MAX_ROWS == 0) {
            query_check_interrupt(query);
            arena_reset(query->arena);
        }
    }
}

static struct operator*
    copy_aggregation(struct query *query, struct scope *scope, const struct crew_job *job) {
    return aggregate_create(query, scope, job->root->plan);
}

static void accumulate_morsels(struct query *query, struct crew *crew, uint32_t helper) {
    struct aggregation *copy = (struct aggregation *)crew_copy(crew, helper);
    copy->shared = crew_context(crew);
    query->arena = copy->op.batch_arena;
    accumulate_input(query, copy);
}

static void read_input(struct query *query, struct aggregation *self) {
    struct operator* input = self->op.input;
    struct crew_job job = {copy_aggregation, accumulate_morsels, &self->op, input,
                           &self->morsels,   &self->morsels};
    struct crew *crew = self->suits_crew ? crew_start(query, job) : NULL;
    self->input_read = true;
    self->shared = crew ? &self->morsels : NULL;
    accumulate_input(query, self);
    if (!crew) {
        return;
    }
    crew_join(query, crew);
    for (uint32_t helper = 0; helper < crew_size(crew); helper++) {
        const struct aggregation *copy = (const struct aggregation *)crew_copy(crew, helper);
        for (uint32_t i = 0; i < self->grouping_count; i++) {
            merge_table(query, self, &self->groupings[i], &copy->groupings[i].table);
        }
    }
    crew_close(crew);
    self->shared = NULL;
    if (atomic_exchange(&self->morsels.paused, false)) {
        operator_start(query, input);
        pipeline_use_morsels(input, &self->morsels);
        accumulate_input(query, self);
    }
}

static void read_dealt(struct query *query, struct aggregation *self, struct dealt_rows dealt) {
    clear_grouping(self, dealt.grouping, dealt.level);
    for (uint32_t i = 0; i < self->inputs.count; i++) {
        *self->inputs.items[i] = *self->own_inputs.items[i];
    }
    struct spool_reader *reader = spool_open_reader(dealt.arena, dealt.spool);
    for (uint32_t count;
         (count = spool_read_batch(query, reader, self->inputs.items, self->op.scope->capacity));) {
        query_check_interrupt(query);
        accumulate(query, self, dealt.grouping, selection_first(count));
        arena_reset(query->arena);
    }
    self->op.measures.spilled_bytes += spool_spilled_bytes(dealt.spool);
    arena_destroy(dealt.arena);
}

/* --- Giving groups out --- */

/* Completes the next table of groups. False if there is none. */
static bool show_next_table(struct query *query, struct aggregation *self) {
    struct grouping *grouping;
    if (self->next_grouping < self->grouping_count) {
        grouping = &self->groupings[self->next_grouping++];
    } else if (self->waiting.count > 0) {
        grouping = list_last(self->waiting).grouping;
        read_dealt(query, self, self->waiting.items[--self->waiting.count]);
    } else {
        return false;
    }
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        self->accumulators[i].call.state_arena = grouping->arena;
        if (grouping->sorters[i]) {
            add_sorted_rows(query, &self->accumulators[i], grouping->sorters[i], grouping->arena);
        }
    }
    for (uint32_t i = 0; grouping->dealt && i < HASH_PARTITIONS; i++) {
        if (grouping->dealt[i]) {
            list_push(self->spill_arena, &self->waiting,
                      (struct dealt_rows){grouping, grouping->dealt_arenas[i], grouping->dealt[i],
                                          grouping->level + 1});
        }
    }
    self->showing = grouping;
    self->next_group = 0;
    return true;
}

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
        read_input(query, self);
    }
    while (!self->showing || self->next_group == self->showing->table.count) {
        if (!show_next_table(query, self)) {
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
    grouping->arena = execution_arena(scope->execution);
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
