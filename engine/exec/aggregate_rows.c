/* aggregate_rows.c: adds rows to a table of groups. */
#include "base/prefetch.h"
#include "exec/aggregation.h"

void groups_clear(struct aggregation *self, struct grouping *grouping, uint32_t level) {
    arena_reset(grouping->arena);
    hash_table_init(&grouping->table, grouping->arena, self->group_bytes);
    grouping->sorters =
        arena_array(grouping->arena, self->accumulator_count, sizeof(struct sorter *));
    grouping->seen = arena_array(grouping->arena, self->accumulator_count, sizeof *grouping->seen);
    grouping->level = level;
    grouping->dealt = NULL;
    grouping->runs = NULL;
    if (grouping->keys.count == 0) {
        hash_table_add(&grouping->table,
                       (struct hash_key){0}); /* It has a row even for no input. */
    }
}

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

/* A first table that is sure to overflow stops while it still fits the processor's caches. It has
 * the commonest groups by then. */
static bool is_full(const struct query *query, const struct aggregation *self,
                    const struct grouping *grouping) {
    enum { CACHED_BYTES = 2 << 20 };
    size_t bytes = hash_table_bytes(&grouping->table), count = grouping->table.count;
    if (bytes > hash_table_limit(query)) {
        return count > 0;
    }
    return grouping->level == 0 && bytes > CACHED_BYTES &&
           self->op.plan->rows * (double)bytes > (double)count * (double)hash_table_limit(query);
}

static void deal_row(struct query *query, struct aggregation *self, struct grouping *grouping,
                     uint16_t row) {
    struct dealt_rows *dealt =
        &grouping->dealt[hash_partition(grouping->hash_keys.keys[row].hash, grouping->level)];
    if (!dealt->spool) {
        dealt->arena = arena_child(self->spill_arena);
        dealt->spool = spool_create(query, dealt->arena, vector_types(dealt->arena, self->inputs));
        size_t taken = MIN(hash_table_bytes(&grouping->table), hash_table_limit(query));
        spool_set_memory(dealt->spool,
                         grouping->level ? 0 : (hash_table_limit(query) - taken) / HASH_PARTITIONS);
    }
    spool_add_batch(query, dealt->spool, batch_of(self->inputs, selection_of(&row)));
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
    if (!grouping->dealt && grouping->level < HASH_MAX_LEVELS && is_full(query, self, grouping)) {
        grouping->dealt = arena_array(grouping->arena, HASH_PARTITIONS, sizeof *grouping->dealt);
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

void aggregation_add_input(struct query *query, struct aggregation *self) {
    for (struct selection rows;
         (rows = operator_next(query, self->op.input, VECTOR_MAX_ROWS)).count;) {
        evaluate_inputs(query, self, rows);
        for (uint32_t i = 0; i < self->grouping_count; i++) {
            accumulate(query, self, &self->groupings[i], rows);
        }
        arena_reset(query->arena);
    }
}

void groups_add_spool(struct query *query, struct aggregation *self, struct grouping *grouping,
                      struct spool *spool) {
    for (uint32_t i = 0; i < self->inputs.count; i++) {
        *self->inputs.items[i] = *self->own_inputs.items[i];
    }
    struct arena *arena = arena_child(self->spill_arena);
    struct spool_reader *reader = spool_open_reader(arena, spool);
    for (uint32_t count;
         (count = spool_read_batch(query, reader, self->inputs.items, self->op.scope->capacity));) {
        query_check_interrupt(query);
        accumulate(query, self, grouping, selection_first(count));
        arena_reset(query->arena);
    }
    arena_destroy(arena);
}

void groups_merge(struct query *query, struct aggregation *self, struct grouping *grouping,
                  struct entry_run groups) {
    enum { AHEAD = 8 };
    struct hash_table *table = &grouping->table;
    for (size_t i = 0; i < groups.count; i++) {
        const struct hash_entry *entry = groups.entries[i];
        const struct hash_entry *later = groups.entries[MIN(i + 2 * AHEAD, groups.count - 1)];
        prefetch(later);
        prefetch(later->payload + table->payload_bytes + sizeof(uint64_t));
        prefetch(
            &table->slots[groups.entries[MIN(i + AHEAD, groups.count - 1)]->hash & table->mask]);
        size_t known = table->count;
        struct value *group =
            hash_table_add(table, (struct hash_key){hash_entry_key(table, entry), entry->hash});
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

void groups_finish(struct query *query, struct aggregation *self, struct grouping *grouping) {
    for (uint32_t i = 0; i < self->accumulator_count; i++) {
        self->accumulators[i].call.state_arena = grouping->arena;
        if (grouping->sorters[i]) {
            add_sorted_rows(query, &self->accumulators[i], grouping->sorters[i], grouping->arena);
        }
    }
}
