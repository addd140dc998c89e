#include "exec/column_scan.h"

#include "exec/field_columns.h"
#include "exec/row.h"

/* Past this share of changed rows, scanning the table is quicker than looking each of them up. */
enum { CHANGED_SHARE_LIMIT = 6 };

/* One of the filter's conditions. */
struct sieve {
    struct filter general;
    struct u32_list columns;
    /* If it compares its one column with a value that is the same for all rows. */
    enum comparison comparison;
    struct evaluator *operand;
    bool suits_dictionary; /* it has one column, and cannot fail on any value */

    /* For the open segment. */
    enum { SIEVE_GENERAL, SIEVE_RANGE, SIEVE_VERDICTS } form;
    int64_t low, high;
    bool *verdicts;
};

/* How well a key filter has been paying for itself. */
struct key_yield {
    uint64_t tested, passed;
};

/* A column of the table, or a field of one. */
struct source {
    column_id id;
    struct vector *vector;
    enum column_use use;
    const struct field_name *field; /* or NULL */
    bool was_lacking;               /* a field: in some segment of this scan */

    /* For the open segment. A field that has no chunk there is taken from its document. */
    struct stored_chunk *stored;
    bool is_in_rows;  /* a long column: it is fetched for the rows that get as far as needing it */
    const char *data; /* once pinned */
    bool is_decoded;
};

struct column_scan {
    struct column_scan_plan plan;
    const struct plan_scan *table;
    LIST_TYPE(sieve_list, struct sieve) sieves;
    struct key_yield *yields;
    struct source *sources; /* by column number - 1, and then the fields */
    struct u32_list used;
    uint16_t *kept;
    bool found_stale;
    struct row_layout layout;
    struct vector **fetched; /* what row_decode is given */

    struct arena *arena; /* reset to close the segment */
    struct open_segment open;
    uint64_t first_row_id;
    uint32_t position, end;
};

/* --- Building --- */

/* Shows the fields that the scan has as the columns that they are. */
static struct expr *name_field(struct query *query, struct expr *expr, void *scan) {
    const struct column_scan *self = scan;
    column_id id = field_columns_id(query, self->plan.op->scope->execution, expr);
    list_each(field, self->plan.fields) {
        if (field->id == id) {
            struct expr *column = expr_new(query, EXPR_COLUMN, expr->type);
            column->column = id;
            return column;
        }
    }
    return NULL;
}

struct column_search {
    struct column_scan *scan;
    struct sieve *sieve;
};

static void add_sieve_column(struct column_search *search, uint32_t column) {
    if (!u32_list_contains(search->sieve->columns, column)) {
        list_push(search->scan->plan.op->scope->execution->arena, &search->sieve->columns, column);
    }
}

/* A subquery may use any column that the filter does. */
static bool find_columns(const struct expr *expr, void *context) {
    struct column_search *search = context;
    list_each(column, search->scan->used) {
        const struct source *source = &search->scan->sources[*column];
        if (expr->kind == EXPR_SUBQUERY ? source->use != USED_BY_FIELD
                                        : expr->kind == EXPR_COLUMN && expr->column == source->id) {
            add_sieve_column(search, *column);
        }
    }
    return false;
}

static bool may_fail(const struct expr *expr, void *scan) {
    switch (expr->kind) {
    case EXPR_COLUMN:
        return expr->column == ((const struct column_scan *)scan)->table->row_id;
    case EXPR_CONST:
    case EXPR_PARAM:
    case EXPR_RELABEL:
    case EXPR_AND:
    case EXPR_OR:
    case EXPR_NOT:
    case EXPR_TEST:
        return false;
    case EXPR_CALL:
    case EXPR_ANY:
    case EXPR_ALL: /* LIKE fails only for its pattern. */
        return expr->call.function->routine || !((expr->call.function->flags & FUNC_LEAKPROOF) ||
                                                 function_is_identity(expr->call.function) ||
                                                 (strstr(expr->call.function->name, "like") &&
                                                  list_last(expr->args)->kind == EXPR_CONST));
    default:
        return true;
    }
}

static void find_comparison(struct column_scan *self, struct sieve *sieve,
                            const struct evaluator *condition) {
    static const enum comparison mirrored[] = {[COMPARE_EQ] = COMPARE_EQ,
                                               [COMPARE_LT] = COMPARE_GT,
                                               [COMPARE_LE] = COMPARE_GE,
                                               [COMPARE_GT] = COMPARE_LT,
                                               [COMPARE_GE] = COMPARE_LE};
    enum comparison comparison = condition->expr->kind == EXPR_CALL
                                     ? condition->expr->call.function->def->comparison
                                     : COMPARE_NONE;
    const struct vector *column = self->sources[sieve->columns.items[0]].vector;
    for (int side = 0;
         side < 2 && comparison && comparison != COMPARE_NE && column->class != VALUE_FLOAT;
         side++) {
        if (condition->args[side]->out->i64 == column->i64 &&
            evaluator_stamp(condition->args[!side])) {
            sieve->comparison = side ? mirrored[comparison] : comparison;
            sieve->operand = condition->args[!side];
        }
    }
}

static void list_sources(struct column_scan *self, struct arena *arena) {
    const struct column_scan_plan *plan = &self->plan;
    uint32_t count = self->table->columns.count;
    self->sources = arena_array(arena, count + plan->fields.count, sizeof *self->sources);
    for (uint32_t i = 0; i < count; i++) {
        if (plan->columns[i]) {
            self->sources[i] =
                (struct source){self->table->columns.items[i], plan->columns[i], plan->uses[i]};
            list_push(arena, &self->used, i);
        }
    }
    list_each(field, plan->fields) {
        self->sources[count] = (struct source){
            field->id, field->vector, field->is_shown ? USED_ABOVE : USED_BY_FILTER, &field->name};
        list_push(arena, &self->used, count);
        count++;
    }
}

struct column_scan *column_scan_create(struct query *query, struct column_scan_plan plan) {
    struct execution *execution = plan.op->scope->execution;
    struct column_scan *self = arena_zalloc(execution->arena, sizeof *self);
    self->plan = plan;
    self->table = &plan.op->plan->scan;
    self->arena = execution_arena(execution);
    self->yields = arena_array(execution->arena, plan.keys.count, sizeof *self->yields);
    self->kept = scope_array(plan.op->scope, sizeof(uint16_t));
    row_layout_init(&self->layout, execution->arena, self->table->table);
    self->fetched = arena_array(execution->arena, self->layout.count, sizeof(struct vector *));
    list_sources(self, execution->arena);
    for (uint32_t i = 0; i < plan.op->filter.conditions.count; i++) {
        const struct expr *condition =
            expr_rewrite(query, plan.op->plan->filter.items[i], name_field, self);
        struct sieve sieve = {{{&plan.op->filter.conditions.items[i], 1}, self->kept}};
        expr_any(query, condition, find_columns, &(struct column_search){self, &sieve});
        if (sieve.columns.count == 1 && !expr_any(query, condition, may_fail, self)) {
            sieve.suits_dictionary = true;
            find_comparison(self, &sieve, sieve.general.conditions.items[0]);
        }
        list_push(execution->arena, &self->sieves, sieve);
    }
    return self;
}

/* --- Opening a segment --- */

static void close_segment(void *context) {
    struct column_scan *self = context;
    list_each(column, self->used) {
        struct source *source = &self->sources[*column];
        if (source->data) {
            copies_unpin(self->open.copies, source->stored);
            source->data = NULL;
        }
    }
    copies_close(&self->open);
}

/* NULL for a field that has none. */
static const struct chunk *chunk_of(const struct column_scan *self, uint32_t column) {
    const struct stored_chunk *stored = self->sources[column].stored;
    return stored ? &stored->chunk : NULL;
}

static struct chunk_view view_of(struct query *query, struct column_scan *self, uint32_t column) {
    struct source *source = &self->sources[column];
    if (!source->data) {
        source->data = copies_pin(query, &self->open, source->stored);
    }
    return (struct chunk_view){&source->stored->chunk, source->data, self->position};
}

/* The greatest number of the chunk's scale that is at most the operand, and whether it is equal. */
static bool rescale(const struct chunk *chunk, union datum operand, int128 *floor, bool *is_exact) {
    enum { MAX_SHIFT = 18 };
    int shift = chunk->class != VALUE_DECIMAL ? 0
                : datum_is_decimal(operand)   ? chunk->scale - datum_scale(operand)
                                              : INT32_MAX;
    if (shift > MAX_SHIFT || shift < -MAX_SHIFT) {
        return false;
    }
    int128 factor = 1;
    for (int i = 0; i < MAX(shift, -shift); i++) {
        factor *= 10;
    }
    *is_exact = shift >= 0 || operand.i64 % factor == 0;
    *floor =
        shift >= 0 ? operand.i64 * factor : operand.i64 / factor - (!*is_exact && operand.i64 < 0);
    return true;
}

/* False if the zone map shows that no row passes. */
static bool prepare_range(struct query *query, struct sieve *sieve, const struct chunk *chunk) {
    struct value operand = evaluate_row(query, sieve->operand, 0);
    int128 floor;
    bool is_exact;
    if (operand.is_null || !rescale(chunk, operand.datum, &floor, &is_exact)) {
        return !operand.is_null;
    }
    enum comparison is = sieve->comparison;
    int128 low = is == COMPARE_LT || is == COMPARE_LE ? chunk->least
                                                      : floor + (is == COMPARE_GT || !is_exact);
    int128 high = is == COMPARE_GT || is == COMPARE_GE ? chunk->greatest
                                                       : floor - (is == COMPARE_LT && is_exact);
    low = MAX(low, chunk->least);
    high = MIN(high, chunk->greatest);
    sieve->form = SIEVE_RANGE;
    sieve->low = (int64_t)low;
    sieve->high = (int64_t)high;
    return low <= high;
}

/* Tests each entry once, and NULL. False if none passes. */
static bool prepare_verdicts(struct query *query, struct column_scan *self, struct sieve *sieve) {
    struct chunk_view view = view_of(query, self, sieve->columns.items[0]);
    struct vector *vector = self->sources[sieve->columns.items[0]].vector;
    uint32_t total = view.chunk->entry_count + 1, passed = 0;
    sieve->form = SIEVE_VERDICTS;
    sieve->verdicts = arena_array(self->arena, total, sizeof(bool));
    for (uint32_t first = 0; first < total; first += VECTOR_MAX_ROWS) {
        struct selection entries = selection_first(MIN(total - first, VECTOR_MAX_ROWS));
        vector_each(i, entries) {
            vector_set_value(vector, i,
                             first + i + 1 < total ? value_of(chunk_entry(view, first + i))
                                                   : VALUE_NULL);
        }
        entries = filter_apply(query, &sieve->general, entries);
        vector_each(i, entries) {
            sieve->verdicts[first + i] = true;
        }
        passed += entries.count;
    }
    return passed > 0;
}

/* Bounds on one column are tested as one range, by the first of their sieves. */
static bool join_ranges(struct column_scan *self, struct sieve *sieve, const struct chunk *chunk) {
    for (struct sieve *earlier = self->sieves.items; earlier < sieve; earlier++) {
        if (earlier->form == SIEVE_RANGE && earlier->columns.items[0] == sieve->columns.items[0]) {
            earlier->low = MAX(earlier->low, sieve->low);
            earlier->high = MIN(earlier->high, sieve->high);
            sieve->low = chunk->least;
            sieve->high = chunk->greatest;
            return earlier->low <= earlier->high;
        }
    }
    return true;
}

/* False if the segment can be skipped. */
static bool prepare_sieves(struct query *query, struct column_scan *self) {
    list_each(key, self->plan.keys) {
        const struct chunk *chunk = chunk_of(self, key->column);
        if (key->filter->is_ready &&
            (key->filter->least > chunk->greatest || key->filter->greatest < chunk->least)) {
            return false;
        }
    }
    list_each(sieve, self->sieves) {
        const struct chunk *chunk =
            sieve->suits_dictionary ? chunk_of(self, sieve->columns.items[0]) : NULL;
        sieve->form = SIEVE_GENERAL;
        if (chunk && sieve->comparison && chunk->encoding == CHUNK_NUMBERS &&
            (!prepare_range(query, sieve, chunk) ||
             (sieve->form == SIEVE_RANGE && !join_ranges(self, sieve, chunk)))) {
            return false;
        }
    }
    list_each(sieve, self->sieves) {
        const struct chunk *chunk =
            sieve->suits_dictionary ? chunk_of(self, sieve->columns.items[0]) : NULL;
        if (chunk && chunk->encoding == CHUNK_DICTIONARY && chunk->class == VALUE_BYTES &&
            !prepare_verdicts(query, self, sieve)) {
            return false;
        }
    }
    return true;
}

/* Whether the chunks alone can rule rows out. */
static bool can_narrow(const struct column_scan *self) {
    bool narrows = false;
    list_each(key, self->plan.keys) {
        narrows |= key->filter->is_ready;
    }
    list_each(sieve, self->sieves) {
        bool has_chunks = sieve->columns.count > 0;
        list_each(column, sieve->columns) {
            has_chunks &= self->sources[*column].stored != NULL;
        }
        narrows |= has_chunks && (sieve == self->sieves.items || sieve->comparison);
    }
    return narrows;
}

/* False if the table is to be scanned instead. A field comes after its document. */
static bool find_chunks(struct column_scan *self) {
    struct segment *segment = self->open.segment;
    bool has_all = segment != NULL, fetches = false;
    list_each(column, self->used) {
        struct source *source = &self->sources[*column];
        struct stored_chunk *stored = !segment        ? NULL
                                      : source->field ? segment_find_field(segment, source->field)
                                      : *column < segment->column_count ? &segment->chunks[*column]
                                                                        : NULL;
        source->was_lacking |= source->field && !stored && (!segment || segment->column_count > 0);
        source->is_in_rows = stored && stored->chunk.encoding == CHUNK_IN_ROWS;
        source->stored =
            stored && stored->chunk.encoding != CHUNK_NONE && !source->is_in_rows ? stored : NULL;
        if (!source->stored && source->use != USED_BY_FIELD) {
            const struct source *origin =
                source->field ? &self->sources[field_column(source->field)] : source;
            has_all &= origin->stored || origin->is_in_rows;
            fetches |= origin->is_in_rows;
        }
    }
    return has_all && (!fetches || can_narrow(self));
}

bool column_scan_open(struct query *query, struct column_scan *self, uint64_t range,
                      const struct snapshot *snapshot) {
    struct plan_measures *measures = &self->plan.op->measures;
    struct open_segment *open = &self->open;
    arena_reset(self->arena);
    open->copies = self->plan.op->scope->execution->copies;
    open->place = (struct segment_place){self->table->table->tree, range, snapshot};
    copies_open(query, open);
    arena_defer(self->arena, close_segment, self);
    if (open->has_marks) {
        open->segment->detours += open->marked.count;
    }
    self->found_stale |= copies_is_stale(open, self->table->table, true);
    if (!find_chunks(self) || !open->has_marks ||
        open->marked.count > MAX(open->segment->row_count / CHANGED_SHARE_LIMIT, VECTOR_MAX_ROWS)) {
        return false;
    }
    self->first_row_id = range * MARKS_RANGE_ROWS;
    self->position = 0;
    self->end =
        open->segment->length > 0 && prepare_sieves(query, self) ? open->segment->length : 0;
    ++*(self->end ? &measures->segments_read : &measures->segments_skipped);
    list_each(column, self->used) {
        measures->field_chunks +=
            self->end && self->sources[*column].field && chunk_of(self, *column);
    }
    return true;
}

uint64_t *column_scan_changed_rows(struct column_scan *self, size_t *count) {
    const struct marked_rows *marked = &self->open.marked;
    uint64_t *ids = arena_alloc(self->arena, marked->count * sizeof *ids);
    *count = 0;
    for (uint64_t i = 0; *count < marked->count; i++) {
        for (uint64_t word = marked->words[i]; word; word &= word - 1) {
            ids[(*count)++] = self->first_row_id + i * 64 + (uint64_t)__builtin_ctzll(word);
        }
    }
    return ids;
}

void column_scan_finish(struct query *query, struct column_scan *self) {
    struct copies *copies = self->plan.op->scope->execution->copies;
    list_each(column, self->used) {
        struct source *source = &self->sources[*column];
        self->found_stale |=
            source->was_lacking && copies_want_field(copies, self->table->table, source->field);
        source->was_lacking = false;
    }
    if (self->found_stale) {
        self->found_stale = false;
        copies_request(copies, catalog_database(query->catalog), self->table->table);
    }
}

/* --- Reading it --- */

static struct selection unchanged_rows(struct column_scan *self) {
    uint32_t count = MIN(self->end - self->position, VECTOR_MAX_ROWS), live = 0;
    uint64_t words[VECTOR_MAX_ROWS / 64];
    for (uint32_t i = 0; i < COUNT_OF(words); i++) {
        words[i] = self->open.segment->present[self->position / 64 + i] &
                   ~self->open.marked.words[self->position / 64 + i];
        live += words[i] == UINT64_MAX ? 64 : (uint32_t)__builtin_popcountll(words[i]);
    }
    if (live == count) {
        return selection_first(count);
    }
    struct selection rows = {self->kept};
    for (uint32_t i = 0; i < COUNT_OF(words); i++) {
        for (uint64_t word = words[i]; word; word &= word - 1) {
            self->kept[rows.count++] = (uint16_t)(i * 64 + (uint32_t)__builtin_ctzll(word));
        }
    }
    return rows;
}

static void fetch(struct query *query, struct column_scan *self, uint32_t column,
                  struct selection rows) {
    char space[TREE_MAX_ENTRY_BYTES];
    memset(self->fetched, 0, column * sizeof(struct vector *));
    self->fetched[column] = self->sources[column].vector;
    vector_each(row, rows) {
        struct row_place place = {self->first_row_id + self->position + row,
                                  self->open.place.snapshot};
        struct row_key key;
        struct slice stored;
        query_check_status(query, tree_get(query->txn, place.snapshot, self->open.place.table,
                                           row_key(&key, place.row_id), space, &stored));
        row_decode(query, &self->layout, arena_slice(query->arena, stored), place, self->fetched,
                   column + 1, row);
    }
}

static void decode(struct query *query, struct column_scan *self, uint32_t column,
                   struct selection rows) {
    struct source *source = &self->sources[column];
    if (source->is_decoded || rows.count == 0) {
        return;
    }
    source->is_decoded = true;
    if (source->stored) {
        chunk_decode(view_of(query, self, column), rows, source->vector);
        return;
    }
    if (source->is_in_rows) {
        fetch(query, self, column, rows);
        return;
    }
    uint32_t document = field_column(source->field);
    decode(query, self, document, rows);
    field_extract_rows(query, source->field, self->sources[document].vector, rows, source->vector);
}

static struct selection apply_key_filters(struct query *query, struct column_scan *self,
                                          struct selection rows) {
    enum { TRIAL_ROWS = 16 * 1024, RETRIAL_ROWS = 1024 * 1024 };
    for (uint32_t i = 0; i < self->plan.keys.count && rows.count > 0; i++) {
        const struct scanned_key *key = &self->plan.keys.items[i];
        struct key_yield *yield = &self->yields[i];
        if (yield->tested > RETRIAL_ROWS) {
            *yield = (struct key_yield){0};
        }
        bool pays = yield->tested < TRIAL_ROWS || yield->passed < yield->tested - yield->tested / 8;
        yield->tested += rows.count;
        if (key->filter->is_ready && !key->filter->bits) {
            struct chunk_view view = view_of(query, self, key->column);
            bool overlaps = key->filter->least <= view.chunk->greatest &&
                            key->filter->greatest >= view.chunk->least &&
                            view.chunk->least <= view.chunk->greatest;
            rows = overlaps ? chunk_keep_range(view, rows, key->filter->least,
                                               key->filter->greatest, self->kept)
                            : selection_first(0);
        } else if (key->filter->is_ready && pays) {
            rows = chunk_keep_bits(view_of(query, self, key->column), rows, key->filter->bits,
                                   key->filter->least, key->filter->mask, self->kept);
        }
        yield->passed += rows.count;
    }
    return rows;
}

/* What works on codes goes first: none of it can fail, or reveal a row that a policy hides. */
static struct selection apply_sieves(struct query *query, struct column_scan *self,
                                     struct selection rows) {
    list_each(sieve, self->sieves) {
        if (sieve->form != SIEVE_GENERAL && rows.count > 0) {
            struct chunk_view view = view_of(query, self, sieve->columns.items[0]);
            rows = sieve->form == SIEVE_RANGE
                       ? chunk_keep_range(view, rows, sieve->low, sieve->high, self->kept)
                       : chunk_keep_entries(view, rows, sieve->verdicts, self->kept);
        }
    }
    rows = apply_key_filters(query, self, rows);
    if (self->plan.row_ids) {
        vector_each(row, rows) {
            self->plan.row_ids->i64[row] = (int64_t)(self->first_row_id + self->position + row);
        }
    }
    list_each(sieve, self->sieves) {
        if (sieve->form == SIEVE_GENERAL) {
            list_each(column, sieve->columns) {
                decode(query, self, *column, rows);
            }
            rows = filter_apply(query, &sieve->general, rows);
        }
    }
    return rows;
}

struct selection column_scan_next(struct query *query, struct column_scan *self) {
    struct selection rows = {0};
    for (; rows.count == 0 && self->position < self->end; self->position += VECTOR_MAX_ROWS) {
        arena_reset(query->arena);
        list_each(column, self->used) {
            self->sources[*column].is_decoded = false;
        }
        struct selection unchanged = unchanged_rows(self);
        rows = apply_sieves(query, self, unchanged);
        self->plan.op->measures.rows_filtered += unchanged.count - rows.count;
        list_each(column, self->used) {
            if (self->sources[*column].use == USED_ABOVE) {
                decode(query, self, *column, rows);
            }
        }
    }
    return rows;
}
