/* ivfflat.c: the index method that sorts rows into lists, each around a centre. A row's place is
 * its list. An index that was built without rows has no centres, and only list zero.
 *   'C' list (4)              its centre, as a code. Never changes.
 *   'L' list (4) row id (8)   the row's code. Versioned. */
#include "base/hash.h"
#include "exec/sorter.h"
#include "index/nearest/nearest.h"
#include "index/nearest/ranking.h"

enum { DEFAULT_LISTS = 100, SAMPLES_PER_LIST = 50, MIN_SAMPLES = 10000, TRAINING_ROUNDS = 10 };

/* Codes side by side. */
struct codes {
    char *bytes;
    uint32_t count;
};

struct centres {
    struct code_space space;
    struct codes codes;
};

static char *code_at(const struct code_space *space, struct codes codes, uint32_t i) {
    return codes.bytes + (size_t)i * space->code_bytes;
}

static struct slice member_key(struct nearest_key *key, uint32_t list, uint64_t row_id) {
    store_be64(key->bytes + nearest_key(key, 'L', list).len, row_id);
    return slice_of(key->bytes, sizeof key->bytes);
}

static struct centres read_centres(struct query *query, struct arena *arena,
                                   const struct index_layout *layout) {
    struct centres centres = {nearest_space(query, arena, layout)};
    struct buffer codes = buffer_in(arena);
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, layout->index->tree, &nearest_any_snapshot, SLICE("C"), SLICE("D"));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, &cursor));
         centres.codes.count++) {
        buffer_slice(&codes, entry->value);
    }
    centres.codes.bytes = codes.data;
    return centres;
}

/* --- Choosing lists --- */

struct assignment_job {
    struct parallel_job job;
    struct centres centres;
    struct codes points;
    uint32_t *lists;
};

static enum status assign_points(struct parallel_job *job) {
    const struct assignment_job *self = CONTAINER_OF(job, struct assignment_job, job);
    const struct code_space *space = &self->centres.space;
    for (uint32_t point; parallel_claim(job, &point);) {
        const char *code = code_at(space, self->points, point);
        uint64_t best = UINT64_MAX;
        for (uint32_t list = 0; list < self->centres.codes.count; list++) {
            uint64_t rank = rank_of(
                code_distance(space, code, code_at(space, self->centres.codes, list)), list);
            best = MIN(best, rank);
        }
        self->lists[point] = self->centres.codes.count ? rank_item(best) : 0;
    }
    return STATUS_OK;
}

/* By Euclidean distance whatever the metric: by inner products, a few long centres would take all.
 */
static void assign(struct query *query, struct centres centres, struct codes points,
                   uint32_t *lists) {
    centres.space.metric = METRIC_L2;
    struct assignment_job job = {{assign_points, points.count}, centres, points, lists};
    parallel_run(query, &job.job);
}

struct placed_rows {
    struct codes codes;
    uint32_t *lists;
};

static struct placed_rows place_rows(struct query *query, const struct index_layout *layout,
                                     const struct centres *centres, struct index_rows rows) {
    struct placed_rows placed = {
        {arena_array(query->arena, rows.count, centres->space.code_bytes), rows.count},
        arena_array(query->arena, rows.count, sizeof(uint32_t))};
    bool *has_code = arena_array(query->arena, rows.count, sizeof *has_code);
    for (uint32_t i = 0; i < rows.count; i++) {
        has_code[i] = nearest_encode(query, layout, &centres->space, rows.keys[i],
                                     code_at(&centres->space, placed.codes, i));
    }
    assign(query, *centres, placed.codes, placed.lists);
    for (uint32_t i = 0; i < rows.count; i++) {
        placed.lists[i] = has_code[i] ? placed.lists[i] : PLACE_NONE;
    }
    return placed;
}

static struct tree_entry member_entry(struct nearest_key *key, const struct code_space *space,
                                      struct placed_rows placed, uint32_t i, uint64_t row_id) {
    return (struct tree_entry){member_key(key, placed.lists[i], row_id),
                               slice_of(code_at(space, placed.codes, i), space->code_bytes)};
}

/* --- Changes --- */

static void ivfflat_insert(struct query *query, const struct index_layout *layout,
                           struct index_rows rows) {
    query_require_worker(query);
    struct centres centres = read_centres(query, query->arena, layout);
    struct placed_rows placed = place_rows(query, layout, &centres, rows);
    for (uint32_t i = 0; i < rows.count; i++) {
        struct nearest_key key;
        if (placed.lists[i] != PLACE_NONE) {
            struct tree_entry entry =
                member_entry(&key, &centres.space, placed, i, rows.row_ids[i]);
            query_check_status(query, tree_insert(query->txn, layout->index->tree, entry, 0));
        }
        nearest_set_place(query, layout, rows.row_ids[i], placed.lists[i]);
    }
}

static void vacate(struct query *query, const struct index_layout *layout, uint64_t row_id,
                   uint32_t list) {
    struct nearest_key key;
    nearest_delete(query, layout, member_key(&key, list, row_id));
}

static void ivfflat_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                           const struct value *old_keys, const struct value *new_keys) {
    nearest_change(query, layout, row_id, new_keys, vacate);
}

static bool has_entry(struct query *query, tree_id tree, const struct snapshot *snapshot,
                      struct tree_entry entry) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct slice value;
    enum status status = tree_get(query->txn, snapshot, tree, entry.key, space, &value);
    query_check_status(query, status == STATUS_NOT_FOUND ? STATUS_OK : status);
    return status == STATUS_OK && slice_equal(value, entry.value);
}

static bool ivfflat_holds(struct query *query, const struct index_layout *layout,
                          const struct snapshot *snapshot, struct index_rows rows) {
    struct centres centres = read_centres(query, query->arena, layout);
    struct placed_rows placed = place_rows(query, layout, &centres, rows);
    bool holds = true;
    for (uint32_t i = 0, list; holds && i < rows.count; i++) {
        struct nearest_key key;
        holds = nearest_find_place(query, layout, snapshot, rows.row_ids[i], &list) &&
                list == placed.lists[i] &&
                (list == PLACE_NONE ||
                 has_entry(query, layout->index->tree, snapshot,
                           member_entry(&key, &centres.space, placed, i, rows.row_ids[i])));
    }
    return holds;
}

/* --- Building --- */

/* An even sample of all the rows, in no particular order. It also chooses the origin. */
static struct codes take_sample(struct query *query, struct arena *arena,
                                const struct index_layout *layout, struct code_space *space,
                                struct index_source *source, uint32_t most) {
    struct buffer sample = buffer_in(arena);
    size_t bytes = space->code_bytes;
    char *code = arena_alloc(arena, bytes);
    uint64_t seen = 0;
    for (struct index_rows rows; source->next(query, source, &rows);) {
        if (seen == 0) {
            nearest_choose_origin(query, layout, space, rows);
        }
        for (uint32_t i = 0; i < rows.count; i++) {
            if (!nearest_encode(query, layout, space, rows.keys[i], code)) {
                continue;
            }
            seen++;
            size_t at = hash_u64(seen) % seen;
            if (seen <= most) { /* What was in that place goes to the end, which shuffles them. */
                memmove(buffer_reserve(&sample, bytes), code, bytes);
                memmove(sample.data + sample.len, sample.data + at * bytes, bytes);
                sample.len += bytes;
            }
            if (at < most) {
                memcpy(sample.data + at * bytes, code, bytes);
            }
        }
    }
    return (struct codes){sample.data, (uint32_t)MIN(seen, most)};
}

/* One round of k-means. A centre that has no points stays where it is. */
static void move_centres(struct query *query, const struct centres *centres, struct codes sample) {
    const struct code_space *space = &centres->space;
    uint32_t *lists = arena_array(query->arena, sample.count, sizeof *lists);
    double *sums = arena_array(query->arena, space->dimensions, sizeof *sums);
    float *mean = arena_array(query->arena, space->dimensions, sizeof *mean);
    assign(query, *centres, sample, lists);
    for (uint32_t list = 0; list < centres->codes.count; list++) {
        uint32_t members = 0;
        query_check_interrupt(query);
        for (uint32_t point = 0; point < sample.count; point++) {
            if (lists[point] == list) {
                code_add_offset(space, code_at(space, sample, point), sums);
                members++;
            }
        }
        for (uint32_t i = 0; members && i < space->dimensions; i++) {
            mean[i] = (float)(sums[i] / members);
            sums[i] = 0;
        }
        if (members) {
            code_round(space, mean, code_at(space, centres->codes, list));
        }
    }
}

static void ivfflat_train(struct query *query, struct arena *arena,
                          const struct index_layout *layout, struct index_source *source) {
    struct centres centres = {nearest_space(query, arena, layout)};
    size_t bytes = centres.space.code_bytes,
           lists = nearest_option(layout->index, "lists", DEFAULT_LISTS);
    size_t memory =
        MIN((size_t)query->settings->maintenance_work_mem_bytes, ARENA_MAX_VALUE_BYTES) / 2;
    size_t most = MIN(MAX(lists * SAMPLES_PER_LIST, MIN_SAMPLES), memory / bytes);
    struct codes sample = take_sample(query, arena, layout, &centres.space, source, (uint32_t)most);
    if (sample.count == 0) {
        return;
    }
    centres.codes.count = (uint32_t)MIN(lists, sample.count);
    centres.codes.bytes = arena_copy(arena, sample.bytes, centres.codes.count * bytes);
    for (int round = 0; round < TRAINING_ROUNDS; round++) {
        arena_reset(query->arena);
        move_centres(query, &centres, sample);
    }
    for (uint32_t list = 0; list < centres.codes.count; list++) {
        struct nearest_key key;
        struct tree_entry entry = {nearest_key(&key, 'C', list),
                                   slice_of(code_at(&centres.space, centres.codes, list), bytes)};
        query_check_status(query, tree_overwrite(query->txn, layout->index->tree, entry));
    }
}

static void ivfflat_build(struct query *query, struct arena *arena,
                          const struct index_layout *layout, struct index_source *source) {
    struct centres centres = read_centres(query, arena, layout);
    struct sorter *sorter = sorter_create(
        query, arena, (size_t)query->settings->maintenance_work_mem_bytes, SORTER_NO_LIMIT);
    for (struct index_rows rows; source->next(query, source, &rows);) {
        struct placed_rows placed = place_rows(query, layout, &centres, rows);
        for (uint32_t i = 0; i < rows.count; i++) {
            struct nearest_key key;
            if (placed.lists[i] != PLACE_NONE) {
                struct tree_entry entry =
                    member_entry(&key, &centres.space, placed, i, rows.row_ids[i]);
                sorter_add(query, sorter, entry.key, entry.value);
            }
            sorter_add(query, sorter, nearest_row_key(&key, rows.row_ids[i]),
                       slice_of(&placed.lists[i], sizeof *placed.lists));
        }
    }
    struct tree_loader *loader = keeper_begin_load(query, arena, layout);
    for (struct tree_entry entry; sorter_next(query, sorter, &entry.key, &entry.value);) {
        query_check_interrupt(query);
        query_check_status(query, tree_load_add(loader, entry));
    }
    query_check_status(query, tree_load_finish(loader));
}

/* --- Searching --- */

struct ivfflat_search {
    tree_id tree;
    const struct snapshot *snapshot;
    struct code_space space;
    char *target;
    struct ranks lists, rows; /* heaps of the unread lists, and of positions in `row_ids` */
    LIST_TYPE(member_list, uint64_t) row_ids;
    uint32_t lists_read;
};

static void release_search(void *resource) {
    struct ivfflat_search *search = resource;
    free(search->lists.items);
    free(search->rows.items);
}

static void add_rank(struct query *query, struct ranks *heap, float distance, uint32_t item) {
    query_check_status(query, ranks_reserve(heap, 1) ? STATUS_OK : STATUS_NO_MEMORY);
    ranks_push(heap, rank_of(distance, item));
}

static void *ivfflat_open(struct query *query, const struct index_layout *layout,
                          const struct snapshot *snapshot, struct embedding target) {
    struct centres centres = read_centres(query, query->arena, layout);
    const struct code_space *space = &centres.space;
    struct ivfflat_search *search =
        ARENA_NEW(query->arena, struct ivfflat_search, layout->index->tree, snapshot, *space,
                  arena_alloc(query->arena, space->code_bytes));
    arena_defer(query->arena, release_search, search);
    if (!code_make(space, target, search->target)) {
        return NULL;
    }
    for (uint32_t list = 0; list < centres.codes.count; list++) {
        add_rank(query, &search->lists,
                 code_distance(space, search->target, code_at(space, centres.codes, list)), list);
    }
    if (centres.codes.count == 0) {
        add_rank(query, &search->lists, 0, 0);
    }
    return search;
}

static void read_nearest_list(struct query *query, struct ivfflat_search *search) {
    uint32_t list = rank_item(ranks_pop(&search->lists));
    struct nearest_key lower, upper;
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, search->tree, search->snapshot, nearest_key(&lower, 'L', list),
                      nearest_key(&upper, 'L', list + 1));
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, &cursor));) {
        add_rank(query, &search->rows,
                 code_distance(&search->space, search->target, entry->value.data),
                 search->row_ids.count);
        list_push(query->arena, &search->row_ids,
                  load_be64(entry->key.data + entry->key.len - sizeof(uint64_t)));
    }
    search->lists_read++;
}

/* Under a filter, the rows that it gives reach ever farther. It keeps ahead of them, by giving only
 * a share of the rows that it has read, and a smaller one the more lists it was asked to read. */
static uint64_t ivfflat_next(struct query *query, void *state, uint32_t wanted) {
    enum { ROWS_READ_PER_ROW_GIVEN = 4 };
    struct ivfflat_search *search = state;
    uint32_t probes = (uint32_t)query->settings->ivfflat_probes;
    uint64_t needed =
        (search->row_ids.count - search->rows.count + 1) * ROWS_READ_PER_ROW_GIVEN * probes;
    while (search->lists.count > 0 &&
           (search->lists_read < probes || search->row_ids.count < needed)) {
        read_nearest_list(query, search);
    }
    return search->rows.count ? search->row_ids.items[rank_item(ranks_pop(&search->rows))] : 0;
}

static struct nearest_cost ivfflat_cost(struct query *query, const struct relation *index,
                                        double rows) {
    double lists = nearest_option(index, "lists", DEFAULT_LISTS),
           probes = MIN(query->settings->ivfflat_probes, lists);
    double comparison = 0.01 + nearest_dimensions(index) / 40000.0;
    return (struct nearest_cost){comparison * (lists + rows * probes / lists),
                                 4 * probes * comparison};
}

static const struct nearest_method ivfflat_method = {ivfflat_cost, ivfflat_open, ivfflat_next};

const struct index_keeper ivfflat_keeper = {
    ivfflat_insert,        ivfflat_change, ivfflat_build, ivfflat_holds, .nearest = &ivfflat_method,
    .train = ivfflat_train};
