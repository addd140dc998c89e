#include "index/nearest/nearest.h"

#include <math.h>
#include <stdlib.h>

enum { ORIGIN_PIECE_DIMENSIONS = 1000, ORIGIN_MIN_ROWS = 31, ORIGIN_MAX_ROWS = 127 };

const struct snapshot nearest_any_snapshot;

/* --- What the descriptor says --- */

static const struct {
    const char *class_ending, *op;
} metrics[METRIC_COUNT] = {
    [METRIC_L2] = {"_l2_ops", "<->"},
    [METRIC_INNER_PRODUCT] = {"_ip_ops", "<#>"},
    [METRIC_COSINE] = {"_cosine_ops", "<=>"},
    [METRIC_L1] = {"_l1_ops", "<+>"},
};

static enum metric metric_of(const struct relation *index) {
    const char *class = index->index.keys.items[0].operator_class;
    for (enum metric metric = 0; class && metric < METRIC_COUNT; metric++) {
        if (strstr(class, metrics[metric].class_ending)) {
            return metric;
        }
    }
    return METRIC_L2;
}

const char *nearest_operator(const struct relation *index) { return metrics[metric_of(index)].op; }

uint32_t nearest_dimensions(const struct relation *index) {
    return (uint32_t)MAX(index->columns.items[0].typmod, 0);
}

uint32_t nearest_option(const struct relation *index, const char *name, uint32_t by_default) {
    size_t length = strlen(name);
    list_each(option, index->options) {
        if (strncmp(*option, name, length) == 0 && (*option)[length] == '=') {
            return (uint32_t)lrint(strtod(*option + length + 1, NULL));
        }
    }
    return by_default;
}

/* --- Codes --- */

struct code_space nearest_space(struct query *query, struct arena *arena,
                                const struct index_layout *layout) {
    uint32_t dimensions = nearest_dimensions(layout->index);
    if (dimensions == 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "column does not have dimensions");
    }
    if (dimensions > CODE_MAX_DIMENSIONS) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "column cannot have more than %d dimensions for %s index", CODE_MAX_DIMENSIONS,
                  layout->method->name);
    }
    struct code_space space = code_space_of(metric_of(layout->index), dimensions);
    space.origin = arena_array(arena, dimensions, sizeof *space.origin);
    struct entry_cursor cursor;
    entry_cursor_open(&cursor, layout->index->tree, &nearest_any_snapshot, SLICE("A"), SLICE("B"));
    for (const struct tree_entry *piece; (piece = entry_cursor_next(query, &cursor));) {
        memcpy(space.origin + load_be32(piece->key.data + 1), piece->value.data, piece->value.len);
    }
    return space;
}

static struct embedding open_key(struct query *query, const struct index_layout *layout,
                                 union datum key) {
    struct embedding vector = embedding_open(query, layout->types[0], key);
    embedding_check_same_dimensions(query, layout->types[0], nearest_dimensions(layout->index),
                                    vector.count);
    return vector;
}

static int compare_floats(const void *a, const void *b) {
    return THREE_WAY(*(const float *)a, *(const float *)b);
}

/* The median in each dimension, which no outlier can drag away. */
void nearest_choose_origin(struct query *query, const struct index_layout *layout,
                           struct code_space *space, struct index_rows rows) {
    size_t dimensions = space->dimensions, count = 0;
    float *points = arena_array(query->arena, ORIGIN_MAX_ROWS * dimensions, sizeof *points);
    for (uint32_t i = 0; i < rows.count && count < ORIGIN_MAX_ROWS; i++) {
        count +=
            !rows.keys[i].is_null && code_offset(space, open_key(query, layout, rows.keys[i].datum),
                                                 points + count * dimensions);
    }
    if (count < ORIGIN_MIN_ROWS || space->metric == METRIC_INNER_PRODUCT) {
        return; /* Moving the origin would change inner products. */
    }
    for (size_t i = 0; i < dimensions; i++) {
        float column[ORIGIN_MAX_ROWS];
        for (size_t row = 0; row < count; row++) {
            column[row] = points[row * dimensions + i];
        }
        qsort(column, count, sizeof *column, compare_floats);
        space->origin[i] = column[count / 2];
    }
    for (uint32_t first = 0; first < dimensions; first += ORIGIN_PIECE_DIMENSIONS) {
        struct nearest_key key;
        size_t bytes = MIN(dimensions - first, ORIGIN_PIECE_DIMENSIONS) * sizeof(float);
        struct tree_entry piece = {nearest_key(&key, 'A', first),
                                   slice_of(space->origin + first, bytes)};
        query_check_status(query, tree_overwrite(query->txn, layout->index->tree, piece));
    }
}

bool nearest_encode(struct query *query, const struct index_layout *layout,
                    const struct code_space *space, struct value key, char *code) {
    return !key.is_null && code_make(space, open_key(query, layout, key.datum), code);
}

/* --- Places --- */

struct slice nearest_row_key(struct nearest_key *key, uint64_t row_id) {
    key->bytes[0] = 'R';
    store_be64(key->bytes + 1, row_id);
    return slice_of(key->bytes, 1 + sizeof row_id);
}

void nearest_set_place(struct query *query, const struct index_layout *layout, uint64_t row_id,
                       uint32_t place) {
    struct nearest_key key;
    struct tree_entry entry = {nearest_row_key(&key, row_id), slice_of(&place, sizeof place)};
    query_check_status(query, tree_insert(query->txn, layout->index->tree, entry, 0));
}

void nearest_load_place(struct query *query, struct tree_loader *loader, uint64_t row_id,
                        uint32_t place) {
    struct nearest_key key;
    struct tree_entry entry = {nearest_row_key(&key, row_id), slice_of(&place, sizeof place)};
    query_check_status(query, tree_load_add(loader, entry));
}

bool nearest_find_place(struct query *query, const struct index_layout *layout,
                        const struct snapshot *snapshot, uint64_t row_id, uint32_t *place) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct nearest_key key;
    struct slice value;
    enum status status = tree_get(query->txn, snapshot, layout->index->tree,
                                  nearest_row_key(&key, row_id), space, &value);
    if (status == STATUS_NOT_FOUND) {
        return false;
    }
    query_check_status(query, status);
    *place = load_u32(value.data);
    return true;
}

void nearest_delete(struct query *query, const struct index_layout *layout, struct slice key) {
    struct tree_target target = {layout->index->tree, key, .lock = ROW_LOCK_UPDATE};
    query_check_status(query, tree_delete(query->txn, &target));
}

struct place_lookup {
    const struct index_layout *layout;
    uint64_t row_id;
    uint32_t place;
    bool found;
};

static void look_up_place(struct query *query, const struct snapshot *snapshot, void *context) {
    struct place_lookup *lookup = context;
    lookup->found =
        nearest_find_place(query, lookup->layout, snapshot, lookup->row_id, &lookup->place);
}

/* The row is locked, so nobody else changes its entries. While the index is built concurrently the
 * row may lack them, or have them already, so the index is asked rather than the old keys. */
void nearest_change(struct query *query, const struct index_layout *layout, uint64_t row_id,
                    const struct value *new_keys,
                    void (*vacate)(struct query *, const struct index_layout *, uint64_t,
                                   uint32_t)) {
    struct place_lookup lookup = {layout, row_id};
    keeper_with_snapshot(query, SNAPSHOT_LATEST, look_up_place, &lookup);
    if (lookup.found) {
        struct nearest_key key;
        nearest_delete(query, layout, nearest_row_key(&key, row_id));
    }
    if (lookup.found && lookup.place != PLACE_NONE) {
        vacate(query, layout, row_id, lookup.place);
    }
    if (new_keys) {
        layout->method->keeper->insert(query, layout, (struct index_rows){1, &row_id, new_keys});
    }
}

/* --- Scans --- */

struct nearest_scan {
    const struct index_layout *layout;
    struct snapshot snapshot;  /* untracked */
    void *search;              /* NULL if no row has a distance from the target */
    struct entry_cursor *rest; /* NULL until the search has ended */
};

static struct entry_cursor *open_places(struct query *query, const struct index_layout *layout,
                                        const struct snapshot *snapshot) {
    struct entry_cursor *cursor = arena_alloc(query->arena, sizeof *cursor);
    entry_cursor_open(cursor, layout->index->tree, snapshot, SLICE("R"), SLICE("S"));
    return cursor;
}

struct nearest_scan *nearest_scan_open(struct query *query, const struct index_layout *layout,
                                       const struct snapshot *snapshot, struct value target) {
    /* Any row that comes, moves or goes could be among the nearest, so SERIALIZABLE reads them all.
     */
    struct entry_cursor *all = snapshot->tracked ? open_places(query, layout, snapshot) : NULL;
    while (all && entry_cursor_next(query, all)) {
    }
    struct nearest_scan *scan = ARENA_NEW(query->arena, struct nearest_scan, layout,
                                          {snapshot->stamp, snapshot->change_count});
    if (!target.is_null) {
        scan->search = layout->method->keeper->nearest->open(query, layout, &scan->snapshot,
                                                             open_key(query, layout, target.datum));
    }
    return scan;
}

static uint64_t next_row(struct query *query, struct nearest_scan *scan, uint32_t wanted) {
    if (!scan->rest) {
        uint64_t row_id =
            scan->search ? scan->layout->method->keeper->nearest->next(query, scan->search, wanted)
                         : 0;
        if (row_id) {
            return row_id;
        }
        scan->rest = open_places(query, scan->layout, &scan->snapshot);
    }
    for (const struct tree_entry *entry; (entry = entry_cursor_next(query, scan->rest));) {
        if (!scan->search || load_u32(entry->value.data) == PLACE_NONE) {
            return load_be64(entry->key.data + 1);
        }
    }
    return 0;
}

uint32_t nearest_scan_next(struct query *query, struct nearest_scan *scan, uint64_t *row_ids,
                           uint32_t wanted) {
    uint32_t count = 0;
    while (count < wanted && (row_ids[count] = next_row(query, scan, wanted - count))) {
        count++;
    }
    return count;
}
