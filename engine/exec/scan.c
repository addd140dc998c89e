/* scan.c: reads a table's rows: all of them, those that an index names, or the one that is being
 * rechecked. Each way yields tree entries, and one loop turns those into the columns asked for. */
#include "catalog/sequence.h"
#include "exec/carried.h"
#include "exec/column_scan.h"
#include "exec/crew.h"
#include "exec/field_columns.h"
#include "exec/index_search.h"
#include "exec/join.h"
#include "exec/recheck.h"
#include "exec/row.h"
#include "index/nearest/nearest.h"
#include "txn/finger.h"

enum { SPACE_BYTES_PER_ROW = 128 };

struct scan {
    struct operator op;
    const struct plan_scan *plan;
    struct row_layout layout;
    struct vector **columns; /* NULL where nobody has asked */
    uint32_t column_count;   /* up to the last that was asked for */
    struct vector *row_ids, *table_oids;
    bool borrows; /* some column's bytes point into the row */
    const struct snapshot *snapshot;
    struct finger finger;

    struct buffer space;
    struct tree_entry *entries;
    uint32_t entry_count, entries_used;

    struct tree_scan *table_scan;
    struct morsels *morsels;
    struct row_key morsel_start, morsel_end;
    struct morsels
        own_morsels; /* a table with column copies is read by morsels even without a crew */
    enum column_use *uses;
    struct scanned_field_list fields;
    struct scanned_key_list keys;
    struct column_scan *column_scan;
    bool uses_copies, in_segment;
    struct index_reader *index;
    enum { COVER_UNKNOWN, COVER_NONE, COVER_ALL } cover; /* of the columns by the index's entries */
    uint32_t decoded_keys;
    struct row_id_search *row_id_search;
    const struct row_pin *pin;
    struct arena *arena;
    struct row_ids pending;
    struct filter index_conditions;
    struct index_layout *nearest_layout;
    struct evaluator *target;
    struct nearest_scan *nearest;
    uint64_t *nearest_ids;
};

static struct vector *use_column(struct scan *self, column_id column, enum column_use use) {
    struct operator* op = & self->op;
    int position = column_position(self->plan->columns, column);
    struct vector **slot = column == self->plan->row_id      ? &self->row_ids
                           : column == self->plan->table_oid ? &self->table_oids
                           : position >= 0                   ? &self->columns[position]
                                                             : NULL;
    if (position >= 0) {
        self->uses[position] = MAX(self->uses[position], use);
    }
    if (slot && !*slot) {
        *slot = scope_vector(op->scope, column);
        self->column_count = MAX(self->column_count, (uint32_t)(position + 1));
        self->borrows |= value_class_is_wide((*slot)->class);
        for (uint32_t row = 0; slot == &self->table_oids && row < op->scope->capacity; row++) {
            self->table_oids->i64[row] = self->plan->table->object.oid;
        }
    }
    return slot ? *slot : NULL;
}

static struct vector *use_field(struct scan *self, column_id id, const struct field_column *field) {
    struct scope *scope = self->op.scope;
    int position = column_position(self->plan->columns, field->document);
    if (position < 0 || self->op.plan->kind != PLAN_TABLE_SCAN) {
        return NULL;
    }
    uint32_t at = 0;
    while (at < self->fields.count && self->fields.items[at].id != id) {
        at++;
    }
    if (at == self->fields.count) {
        struct arena *arena = scope->execution->arena;
        struct scanned_field added = {id, field->name,
                                      vector_create(arena, field->type, scope->capacity)};
        field_set_column(&added.name, (uint32_t)position);
        list_push(arena, &self->fields, added);
        use_column(self, field->document, USED_BY_FIELD);
    }
    struct scanned_field *used = &self->fields.items[at];
    *(self->op.is_built ? &used->is_shown : &used->is_tested) = true;
    return used->vector;
}

static struct vector *scan_column(struct query *query, struct operator* op, column_id column) {
    struct scan *self = (struct scan *)op;
    const struct field_column *field = field_columns_get(op->scope->execution, column);
    return field ? use_field(self, column, field)
                 : use_column(self, column, op->is_built ? USED_ABOVE : USED_BY_FILTER);
}

/* Takes fields from the documents of rows that came from the table. */
static void extract_fields(struct query *query, struct scan *self, struct selection rows,
                           bool are_tested) {
    list_each(field, self->fields) {
        if (field->is_tested == are_tested) {
            field_extract_rows(query, &field->name, self->columns[field_column(&field->name)], rows,
                               field->vector);
        }
    }
}

static void scan_complete(struct query *query, struct operator* op, struct selection rows) {
    extract_fields(query, (struct scan *)op, rows, false);
}

/* Keys are decoded from the left, so one that cannot be hides those after it. */
static bool index_covers(struct scan *self) {
    const struct index_layout *layout = &self->index->layout;
    const struct index *index = &layout->index->index;
    uint32_t decodable = 0;
    while (layout->method->keeps_values && decodable < layout->count &&
           key_is_decodable(layout->types[decodable], layout->orders[decodable].collation)) {
        decodable++;
    }
    for (uint32_t i = 0; i < self->column_count; i++) {
        if (!self->columns[i] || u32_list_contains(index->included, i + 1)) {
            continue;
        }
        uint32_t part = 0;
        while (part < decodable && index->keys.items[part].column != i + 1) {
            part++;
        }
        if (part == decodable) {
            return false;
        }
        self->decoded_keys = MAX(self->decoded_keys, part + 1);
    }
    return true;
}

static void decode_index_entry(struct query *query, struct scan *self, struct tree_entry entry,
                               uint32_t at) {
    const struct index_layout *layout = &self->index->layout;
    const struct index *index = &layout->index->index;
    struct value value;
    const char *from = entry.key.data;
    for (uint32_t part = 0; part < self->decoded_keys; part++) {
        uint16_t column = index->keys.items[part].column;
        from = key_decode(query->arena, layout->types[part], layout->orders[part], from, &value);
        if (column && self->columns[column - 1]) {
            vector_set_value(self->columns[column - 1], at, value);
        }
    }
    from = entry.value.data;
    list_each(column, index->included) {
        from = value_unpack(from, self->layout.classes[*column - 1], &value);
        if (self->columns[*column - 1]) {
            vector_set_value(self->columns[*column - 1], at, value);
        }
    }
}

static void decode_row(struct query *query, struct scan *self, struct slice row, uint64_t row_id,
                       uint32_t at) {
    row_decode(query, &self->layout, row, (struct row_place){row_id, self->snapshot}, self->columns,
               self->column_count, at);
}

static bool fetch_row(struct query *query, struct scan *self, uint64_t row_id, uint32_t at) {
    char space[TREE_MAX_ENTRY_BYTES];
    struct slice row;
    enum status status = finger_get(query->txn, self->snapshot, &self->finger,
                                    self->plan->table->tree, row_id, space, &row);
    if (status == STATUS_NOT_FOUND) {
        return false;
    }
    query_check_status(query, status);
    decode_row(query, self, self->borrows ? arena_slice(query->arena, row) : row, row_id, at);
    return true;
}

static bool claim_morsel(struct query *query, struct scan *self) {
    uint64_t first;
    if (!self->morsels || !morsels_claim(self->morsels, &first)) {
        if (self->uses_copies && !self->op.scope->execution->is_helpers) {
            column_scan_finish(query, self->column_scan);
        }
        return false;
    }
    query_check_interrupt(query);
    self->in_segment =
        self->uses_copies &&
        column_scan_open(query, self->column_scan, first / MORSEL_ROW_IDS, self->snapshot);
    if (self->in_segment) {
        return true;
    }
    self->table_scan->lower = row_key(&self->morsel_start, first);
    self->table_scan->upper = row_key(&self->morsel_end, first + MORSEL_ROW_IDS);
    tree_scan_start(self->table_scan);
    return true;
}

void scan_use_morsels(struct operator* scan, struct morsels *morsels) {
    struct scan *self = (struct scan *)scan;
    self->morsels = morsels;
    self->table_scan->finished = true;
}

uint64_t scan_row_id_end(struct query *query, struct operator* scan) {
    struct scan *self = (struct scan *)scan;
    uint64_t end;
    query_check_status(query,
                       tree_row_id_end(query->txn, self->snapshot, self->plan->table->tree, &end));
    return end;
}

/* False at the end. */
static bool fetch_entries(struct query *query, struct scan *self, uint32_t wanted) {
    self->entries_used = 0;
    self->entry_count = 0;
    if (self->index) {
        self->entry_count =
            index_reader_next(query, self->index, self->space, self->entries, wanted);
    }
    if (!self->index && !self->table_scan->finished) {
        self->entry_count = wanted;
        query_check_status(query,
                           tree_scan_next(query->txn, self->table_scan, self->space.data,
                                          self->space.capacity, self->entries, &self->entry_count));
    }
    return self->entry_count > 0;
}

static bool batch_has_room(const struct scan *self, uint32_t count) {
    return count < self->op.scope->capacity && self->op.batch_arena->bytes < BATCH_MAX_BYTES;
}

static struct selection scan_next_entries(struct query *query, struct operator* op,
                                          uint32_t wanted) {
    struct scan *self = (struct scan *)op;
    uint32_t count = 0;
    while (count == 0 &&
           (self->entries_used < self->entry_count || fetch_entries(query, self, wanted))) {
        while (self->entries_used < self->entry_count && batch_has_room(self, count)) {
            struct tree_entry entry = self->entries[self->entries_used++];
            uint64_t row_id =
                self->index ? index_entry_row_id(entry.key) : load_be64(entry.key.data);
            if (!self->index) {
                decode_row(query, self, entry.value, row_id, count);
            } else if (self->cover == COVER_ALL) {
                decode_index_entry(query, self, entry, count);
            } else if (!fetch_row(query, self, row_id, count)) {
                continue; /* An index that was built after the snapshot was taken. */
            }
            if (self->row_ids) {
                self->row_ids->i64[count] = (int64_t)row_id;
            }
            count++;
        }
    }
    extract_fields(query, self, selection_first(count), true);
    return selection_first(count);
}

static struct selection scan_next_row_ids(struct query *query, struct operator* op,
                                          uint32_t wanted) {
    struct scan *self = (struct scan *)op;
    uint32_t count = 0;
    for (struct row_ids *pending = &self->pending;
         pending->count > 0 && count < wanted && batch_has_room(self, count); pending->count--) {
        uint64_t row_id = *pending->ids++;
        if (self->row_ids) {
            self->row_ids->i64[count] = (int64_t)row_id;
        }
        count += fetch_row(query, self, row_id, count);
    }
    extract_fields(query, self, selection_first(count), true);
    return filter_apply(query, &self->index_conditions, selection_first(count));
}

/* Within a morsel: the segment's rows and then those changed since, or else the table's. */
static struct selection scan_next_of_table(struct query *query, struct operator* op,
                                           uint32_t wanted) {
    struct scan *self = (struct scan *)op;
    struct selection rows = {0};
    do {
        if (self->in_segment) {
            rows = column_scan_next(query, self->column_scan);
            op->is_filtered = self->in_segment = rows.count > 0;
            self->pending.ids = self->in_segment ? NULL
                                                 : column_scan_changed_rows(self->column_scan,
                                                                            &self->pending.count);
        }
        if (rows.count == 0) {
            rows = (self->pending.count > 0 ? scan_next_row_ids : scan_next_entries)(query, op,
                                                                                     wanted);
        }
    } while (rows.count == 0 && claim_morsel(query, self));
    return rows;
}

bool scan_add_key_filter(struct operator* op, column_id column, const struct key_filter *filter) {
    for (; op->plan && op->input; op = op->input) {
        bool is_join = op->plan->kind == PLAN_HASH_JOIN || op->plan->kind == PLAN_NESTED_LOOP;
        if (op->plan->kind == PLAN_AGGREGATE) {
            column = plan_grouped_column(&op->plan->aggregate, column);
        } else if (is_join ? join_keeps_inner(op->plan->join.kind)
                           : op->plan->kind != PLAN_PROJECT) {
            return false;
        }
    }
    int position = column && op->plan && op->plan->kind == PLAN_TABLE_SCAN
                       ? column_position(op->plan->scan.columns, column)
                       : -1;
    if (position >= 0) {
        list_push(op->scope->execution->arena, &((struct scan *)op)->keys,
                  (struct scanned_key){(uint32_t)position, filter});
    }
    return position >= 0;
}

void scan_borrow_key_filters(struct operator* scan, const struct operator* lender) {
    struct scanned_key_list *keys = &((struct scan *)scan)->keys;
    const struct scanned_key_list all = ((const struct scan *)lender)->keys;
    while (keys->count < all.count) {
        struct scanned_key next = all.items[keys->count];
        list_push(scan->scope->execution->arena, keys, next);
    }
}

static void begin_scan(struct query *query, struct scan *self) {
    if (self->plan->table->unpopulated) {
        err_raise_with(query,
                       (struct error){SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                                      .hint = "Use the REFRESH MATERIALIZED VIEW command."},
                       "materialized view \"%s\" has not been populated",
                       self->plan->table->object.name);
    }
    self->snapshot = self->op.scope->execution->input.snapshot;
    self->entry_count = self->entries_used = 0;
}

static void scan_start_table(struct query *query, struct operator* op) {
    struct scan *self = (struct scan *)op;
    const struct relation *table = self->plan->table;
    begin_scan(query, self);
    self->table_scan->snapshot = self->snapshot;
    self->table_scan->lower = self->table_scan->upper = (struct slice){0};
    tree_scan_start(self->table_scan);
    self->morsels = NULL;
    self->pending.count = 0;
    self->in_segment = false;
    struct copies *copies = op->scope->execution->copies;
    if (copies && !op->scope->execution->is_helpers && copies_outweigh(query, table)) {
        copies_request(copies, catalog_database(query->catalog), table);
    }
    self->uses_copies =
        copies && op->scope->capacity == VECTOR_MAX_ROWS && copies_suit(query, table);
    if (!self->uses_copies) {
        return;
    }
    if (!self->column_scan) {
        self->column_scan = column_scan_create(
            query, (struct column_scan_plan){op, self->columns, self->uses, self->row_ids,
                                             self->keys, self->fields});
    }
    self->own_morsels = (struct morsels){.end = scan_row_id_end(query, op)};
    scan_use_morsels(op, &self->own_morsels);
}

static void scan_start_index(struct query *query, struct operator* op) {
    struct scan *self = (struct scan *)op;
    begin_scan(query, self);
    if (self->cover == COVER_UNKNOWN) {
        self->cover = index_covers(self) ? COVER_ALL : COVER_NONE;
    }
    index_reader_start(query, self->index, self->snapshot, self->plan->backward);
}

static void scan_start_row_ids(struct query *query, struct operator* op) {
    struct scan *self = (struct scan *)op;
    begin_scan(query, self);
    arena_reset(self->arena);
    query->arena = self->arena;
    if (!self->pin) {
        self->pending = row_id_search_run(query, self->row_id_search, self->snapshot);
        return;
    }
    self->snapshot = self->pin->snapshot;
    self->pending = (struct row_ids){arena_copy(self->arena, &self->pin->row.id, sizeof(uint64_t)),
                                     row_pin_applies(self->pin, self->plan->table)};
}

static void scan_start_nearest(struct query *query, struct operator* op) {
    struct scan *self = (struct scan *)op;
    begin_scan(query, self);
    arena_reset(self->arena);
    query->arena = self->arena;
    self->pending.count = 0;
    self->nearest = nearest_scan_open(query, self->nearest_layout, self->snapshot,
                                      evaluate_row(query, self->target, 0));
}

static struct selection scan_next_nearest(struct query *query, struct operator* op,
                                          uint32_t wanted) {
    struct scan *self = (struct scan *)op;
    if (self->pending.count == 0) {
        struct arena *outer = query_switch_arena(query, self->arena);
        self->pending = (struct row_ids){
            self->nearest_ids, nearest_scan_next(query, self->nearest, self->nearest_ids, wanted)};
        query->arena = outer;
    }
    return scan_next_row_ids(query, op, wanted);
}

static void prepare_nearest(struct query *query, struct scan *self) {
    struct scope *scope = self->op.scope;
    self->nearest_layout = arena_alloc(scope->execution->arena, sizeof *self->nearest_layout);
    index_layout_init(query, self->nearest_layout, self->plan->search.index);
    self->target = evaluator_compile(query, scope, NULL, self->plan->search.target);
    self->nearest_ids = scope_array(scope, sizeof *self->nearest_ids);
    scope_add_hazard(scope);
}

static void scan_start_sequence(struct query *query, struct operator* op) {
    ((struct scan *)op)->entries_used = 0;
}

static struct selection scan_next_sequence(struct query *query, struct operator* op,
                                           uint32_t wanted) {
    struct scan *self = (struct scan *)op;
    struct sequence_position position = sequence_read(query, self->plan->table);
    const int64_t values[] = {position.last_value, position.log_count, position.is_called};
    for (uint32_t i = 0; i < MIN(self->column_count, COUNT_OF(values)); i++) {
        if (self->columns[i]) {
            vector_set(self->columns[i], 0, datum_i64(values[i]));
        }
    }
    return selection_first(self->entries_used++ == 0);
}

static void prepare_entries(struct query *query, struct scan *self) {
    struct scope *scope = self->op.scope;
    struct arena *arena = scope->execution->arena;
    self->space.capacity = TREE_MAX_ENTRY_BYTES + (size_t)scope->capacity * SPACE_BYTES_PER_ROW;
    self->space.data = arena_alloc(arena, self->space.capacity);
    self->entries = arena_alloc(arena, scope->capacity * sizeof *self->entries);
    if (self->op.plan->kind == PLAN_INDEX_SCAN) {
        self->index = arena_zalloc(arena, sizeof *self->index);
        index_reader_init(query, self->index, scope, &self->plan->search);
    } else {
        self->table_scan = ARENA_NEW(arena, struct tree_scan, self->plan->table->tree);
    }
}

struct operator* scan_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods
        by_index = {scan_column, scan_start_index, scan_next_entries},
        of_table = {scan_column, scan_start_table, scan_next_of_table, .complete = scan_complete},
        by_row_ids = {scan_column, scan_start_row_ids, scan_next_row_ids,
                      .complete = scan_complete},
        by_distance = {scan_column, scan_start_nearest, scan_next_nearest},
        of_sequence = {scan_column, scan_start_sequence, scan_next_sequence};
    struct arena *arena = scope->execution->arena;
    const struct row_pin *pin = recheck_find_pin(scope, &plan->scan);
    const struct operator_methods *methods = plan->scan.table->kind == RELATION_SEQUENCE
                                                 ? &of_sequence
                                             : pin || plan->kind == PLAN_ROW_ID_SCAN ? &by_row_ids
                                             : plan->scan.search.target              ? &by_distance
                                             : plan->kind == PLAN_INDEX_SCAN         ? &by_index
                                                                                     : &of_table;
    struct scan *self = operator_alloc(scope, plan, methods, sizeof *self);
    if (methods == &of_sequence) {
        scope_add_hazard(scope);
    }
    self->plan = &plan->scan;
    self->pin = pin;
    row_layout_init(&self->layout, arena, plan->scan.table);
    self->columns = arena_array(arena, self->layout.count, sizeof(struct vector *));
    self->uses = arena_array(arena, self->layout.count, sizeof *self->uses);
    if (methods == &by_index || methods == &of_table) {
        prepare_entries(query, self);
        return &self->op;
    }
    self->arena = execution_arena(scope->execution);
    if (pin && plan->kind == PLAN_INDEX_SCAN) {
        /* These only ask again what the index has answered: they reveal nothing new. */
        bool revealed = scope->execution->reveals_values;
        self->index_conditions =
            filter_compile(query, scope, &self->op.columns, plan->scan.search.conditions);
        scope->execution->reveals_values = revealed;
    } else if (methods == &by_distance) {
        prepare_nearest(query, self);
    } else if (!pin && plan->kind == PLAN_ROW_ID_SCAN) {
        self->row_id_search = row_id_search_create(query, scope, plan->scan.row_ids);
    }
    return &self->op;
}
