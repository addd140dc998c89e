/* join_hash.c: finds matches in a hash table of the inner rows. If they outgrow its limit, both
 * sides are dealt into spools by their hashes, and each pair of spools is joined in turn, the same
 * way. */
#include "exec/column_scan.h"
#include "exec/crew.h"
#include "exec/hash_table.h"
#include "exec/join.h"
#include "exec/spool.h"
#include "types/collation.h"

/* Two spools whose rows can only match each other's. A row is its hash, its key (NULL if that has a
 * NULL in it) and its packed columns. */
struct partition {
    struct arena *arena;
    struct spool *inner, *outer;
    uint32_t level;
};
enum { SPILLED_HASH, SPILLED_KEY, SPILLED_ROW, SPILLED_FIELDS };

struct hash_side {
    struct evaluator_list evaluators;
    struct hash_keys keys;
};

/* An integer key whose values on the inner side can filter the outer side's scan. */
struct pushed_key {
    uint32_t key;
    struct key_filter filter;
    struct buffer values;
    bool has_too_many;
};

struct hash_join {
    struct keyed_join join;
    LIST_TYPE(pushed_key_list, struct pushed_key *) pushed;
    struct hash_side outer, inner;
    struct arena *table_arena, *filter_arena, *spill_arena, *outer_arena;
    struct hash_table table;   /* of struct join_chain */
    struct join_chain keyless; /* rows with a NULL key, for RIGHT and FULL joins */
    uint64_t stamp;            /* of the inner scope, while the table holds the whole inner side */
    bool needs_table, is_dealt_out; /* the second: the current rows are all in partitions */

    struct partition current;
    struct partition *dealing; /* HASH_PARTITIONS of them, while the current rows are being dealt */
    LIST_TYPE(partition_list, struct partition) waiting;
    struct spool_reader *outer_reader;
    struct vector_list spilled_outer;

    size_t next_entry;
    struct join_row *next_row;
};

static void build_side(struct query *query, struct hash_side *side, struct operator* input,
                       struct expr_list keys, struct expr_list outer_keys) {
    side->evaluators = evaluator_compile_all(query, input->scope, &input->columns, keys);
    hash_keys_init(&side->keys, input->scope);
    for (uint32_t i = 0; i < keys.count; i++) {
        hash_keys_add(&side->keys, input->scope, side->evaluators.items[i]->out,
                      collation_find(query, outer_keys.items[i]->collation));
    }
}

static void push_keys(struct hash_join *self) {
    struct operator* op = & self->join.op;
    struct arena *arena = op->scope->execution->arena;
    for (uint32_t i = 0; i < op->plan->join.outer_keys.count && !join_keeps_outer(self->join.kind);
         i++) {
        const struct expr *key = op->plan->join.outer_keys.items[i];
        key = key->kind == EXPR_RELABEL ? key->args.items[0] : key;
        struct pushed_key *pushed = ARENA_NEW(arena, struct pushed_key, i);
        if (key->kind == EXPR_COLUMN && key->type->class == VALUE_INT &&
            scan_add_key_filter(op->input, key->column, &pushed->filter)) {
            list_push(arena, &self->pushed, pushed);
        }
    }
}

/* The filters outlast a table that spills: rows that they drop need not be dealt. */
static void clear_key_filters(struct hash_join *self) {
    arena_reset(self->filter_arena);
    list_each(pushed, self->pushed) {
        **pushed = (struct pushed_key){(*pushed)->key, .values = buffer_in(self->filter_arena)};
    }
}

static void note_pushed_keys(struct query *query, struct hash_join *self, struct selection rows) {
    list_each(pushed, self->pushed) {
        (*pushed)->has_too_many |=
            (*pushed)->values.len > MIN(hash_table_limit(query), ARENA_MAX_VALUE_BYTES) / 2;
        if ((*pushed)->has_too_many) {
            continue;
        }
        const struct vector *key = self->inner.evaluators.items[(*pushed)->key]->out;
        int64_t *to = (int64_t *)buffer_reserve(&(*pushed)->values, rows.count * sizeof *to),
                *start = to;
        vector_each(row, rows) {
            *to = key->i64[row];
            to += !key->is_null[row];
        }
        (*pushed)->values.len += (size_t)(to - start) * sizeof *to;
    }
}

/* A bit for each value between the least and the greatest, folded over if that would be too many.
 */
static void finish_key_filter(struct hash_join *self, struct pushed_key *pushed) {
    enum { CACHED_BITS = 1 << 23, BITS_PER_VALUE = 16, EXACT_BITS_PER_VALUE = 256 };
    const int64_t *values = (const int64_t *)pushed->values.data;
    size_t count = pushed->values.len / sizeof *values;
    struct key_filter filter = {true, INT64_MAX, INT64_MIN, .mask = 63};
    for (size_t i = 0; i < count; i++) {
        filter.least = MIN(filter.least, values[i]);
        filter.greatest = MAX(filter.greatest, values[i]);
    }
    uint64_t span = (uint64_t)filter.greatest - (uint64_t)filter.least;
    uint64_t most_bits = MAX(CACHED_BITS - 1, count * BITS_PER_VALUE);
    most_bits = span < count * EXACT_BITS_PER_VALUE ? MAX(most_bits, span) : most_bits;
    /* With room to spare, so that values outside the range seldom fold onto those within it. */
    while (filter.mask < most_bits && count > 0 && filter.mask / 16 < span + 64) {
        filter.mask = filter.mask * 2 + 1;
    }
    uint64_t *bits = arena_array(self->filter_arena, filter.mask / 64 + 1, sizeof *bits);
    for (size_t i = 0; i < count; i++) {
        uint64_t at = ((uint64_t)values[i] - (uint64_t)filter.least) & filter.mask;
        bits[at / 64] |= (uint64_t)1 << at % 64;
    }
    filter.bits = bits;
    pushed->filter = filter;
}

static void hash_build(struct query *query, struct keyed_join *join) {
    struct hash_join *self = (struct hash_join *)join;
    const struct plan_join *plan = &join->op.plan->join;
    build_side(query, &self->outer, join->op.input, plan->outer_keys, plan->outer_keys);
    build_side(query, &self->inner, join->inner, plan->inner_keys, plan->outer_keys);
    push_keys(self);
    self->table_arena = execution_arena(join->op.scope->execution);
    self->filter_arena = execution_arena(join->op.scope->execution);
    self->spill_arena = execution_arena(join->op.scope->execution);
    self->outer_arena = execution_arena(join->op.scope->execution);
}

static void hash_start(struct query *query, struct keyed_join *join) {
    struct hash_join *self = (struct hash_join *)join;
    arena_reset(self->spill_arena);
    self->current = (struct partition){0};
    self->dealing = NULL;
    self->is_dealt_out = false;
    self->waiting = (struct partition_list){0};
    self->needs_table =
        self->stamp != scope_stamp(join->inner->scope) || join_keeps_inner(join->kind);
    operator_start(query, join->op.input);
}

static struct selection next_keys(struct query *query, struct hash_side *side,
                                  struct operator* input, uint32_t wanted) {
    struct selection rows = operator_next(query, input, wanted);
    list_each(key, side->evaluators) {
        evaluate(query, *key, rows);
    }
    hash_keys_compute(query, &side->keys, rows);
    return rows;
}

static struct hash_key key_of_row(const struct hash_side *side, uint32_t row) {
    return side->keys.has_null[row] ? (struct hash_key){0} : side->keys.keys[row];
}

static void deal(struct query *query, struct hash_join *self, bool is_inner, struct hash_key key,
                 struct slice packed) {
    const struct partition *partition =
        &self->dealing[hash_partition(key.hash, self->current.level)];
    const struct value fields[SPILLED_FIELDS] = {{datum_i64((int64_t)key.hash)},
                                                 {datum_bytes(key.bytes), !key.bytes.data},
                                                 {datum_bytes(packed)}};
    spool_add(query, is_inner ? partition->inner : partition->outer, fields);
}

static bool read_dealt(struct query *query, struct spool_reader *reader, struct hash_key *key,
                       struct slice *packed) {
    struct value fields[SPILLED_FIELDS];
    query_check_interrupt(query);
    if (!spool_read(query, reader, fields)) {
        return false;
    }
    *key = (struct hash_key){fields[SPILLED_KEY].datum.bytes,
                             (uint64_t)fields[SPILLED_HASH].datum.i64};
    *packed = fields[SPILLED_ROW].datum.bytes;
    return true;
}

static void clear_table(struct hash_join *self) {
    arena_reset(self->table_arena);
    hash_table_init(&self->table, self->table_arena, sizeof(struct join_chain));
    self->keyless = (struct join_chain){0};
    self->next_entry = 0;
    self->next_row = NULL;
}

static void deal_chain(struct query *query, struct hash_join *self, struct hash_key key,
                       const struct join_chain *chain) {
    for (const struct join_row *row = chain->first; row; row = row->next) {
        const char *end = vectors_unpack(self->join.inner_columns.to, 0, row->packed);
        deal(query, self, true, key, slice_of(row->packed, (size_t)(end - row->packed)));
    }
}

static void begin_dealing(struct query *query, struct hash_join *self) {
    const struct type *types[SPILLED_FIELDS] = {&type_int8, &type_bytea, &type_bytea};
    self->dealing = arena_array(self->spill_arena, HASH_PARTITIONS, sizeof *self->dealing);
    for (struct partition *partition = self->dealing; partition < self->dealing + HASH_PARTITIONS;
         partition++) {
        partition->arena = arena_child(self->spill_arena);
        partition->level = self->current.level + 1;
        partition->inner =
            spool_create(query, partition->arena, (struct type_list){types, SPILLED_FIELDS});
        partition->outer =
            spool_create(query, partition->arena, (struct type_list){types, SPILLED_FIELDS});
        spool_set_memory(partition->inner, 0);
        spool_set_memory(partition->outer, 0);
    }
    for (size_t i = 0; i < self->table.count; i++) {
        const struct hash_entry *entry = self->table.entries[i];
        deal_chain(query, self, (struct hash_key){hash_entry_key(&self->table, entry), entry->hash},
                   (const struct join_chain *)entry->payload);
    }
    deal_chain(query, self, (struct hash_key){0}, &self->keyless);
    clear_table(self);
}

static void add_inner(struct query *query, struct hash_join *self, struct hash_key key,
                      struct slice packed) {
    if (!key.bytes.data && !join_keeps_inner(self->join.kind)) {
        return;
    }
    if (self->dealing) {
        deal(query, self, true, key, packed);
        return;
    }
    join_chain_add(self->table_arena,
                   key.bytes.data ? hash_table_add(&self->table, key) : &self->keyless, packed);
    /* Rows of one key cannot be dealt apart: they may take up to the query's own limit. */
    if (hash_table_bytes(&self->table) > hash_table_limit(query) && self->table.count > 1 &&
        self->current.level < HASH_MAX_LEVELS) {
        begin_dealing(query, self);
    }
}

/* Hands each row of one side, of the current partition or else of the operator's input, to `add`.
 */
static void read_side(struct query *query, struct hash_join *self, bool is_inner,
                      void (*add)(struct query *, struct hash_join *, struct hash_key,
                                  struct slice)) {
    struct keyed_join *join = &self->join;
    if (self->current.arena) {
        struct spool_reader *reader = spool_open_reader(
            self->current.arena, is_inner ? self->current.inner : self->current.outer);
        struct hash_key key;
        for (struct slice packed; read_dealt(query, reader, &key, &packed);) {
            add(query, self, key, packed);
        }
        return;
    }
    struct hash_side *side = is_inner ? &self->inner : &self->outer;
    for (struct selection rows;
         (rows = next_keys(query, side, is_inner ? join->inner : join->op.input, VECTOR_MAX_ROWS))
             .count;) {
        if (is_inner) {
            note_pushed_keys(query, self, rows);
        }
        struct buffer packed = buffer_in(query->arena);
        hash_table_prefetch(&self->table, side->keys.keys, rows);
        vector_each(row, rows) {
            packed.len = 0;
            vectors_pack(is_inner ? join->inner_columns.from : join->outer_columns.from, row,
                         &packed);
            add(query, self, key_of_row(side, row), buffer_contents(&packed));
        }
        arena_reset(query->arena);
    }
}

static void deal_outer(struct query *query, struct hash_join *self, struct hash_key key,
                       struct slice packed) {
    if (key.bytes.data || join_keeps_outer(self->join.kind)) {
        deal(query, self, false, key, packed);
    }
}

/* False if the rows were dealt into further partitions instead. */
static bool fill_table(struct query *query, struct hash_join *self) {
    self->stamp = 0;
    clear_table(self);
    if (!self->current.arena) {
        clear_key_filters(self);
        operator_start(query, self->join.inner);
    }
    read_side(query, self, true, add_inner);
    list_each(pushed, self->pushed) {
        if (!self->current.arena && !(*pushed)->has_too_many) {
            finish_key_filter(self, *pushed);
        }
    }
    if (!self->dealing) {
        self->stamp = self->current.arena ? 0 : scope_stamp(self->join.inner->scope);
        self->outer_reader = self->current.arena
                                 ? spool_open_reader(self->current.arena, self->current.outer)
                                 : NULL;
        return true;
    }
    read_side(query, self, false, deal_outer);
    for (uint32_t i = 0; i < HASH_PARTITIONS; i++) {
        self->join.op.measures.spilled_bytes += spool_spilled_bytes(self->dealing[i].inner) +
                                                spool_spilled_bytes(self->dealing[i].outer);
        list_push(self->spill_arena, &self->waiting, self->dealing[i]);
    }
    self->dealing = NULL;
    return false;
}

static struct join_row *find_chain(const struct hash_join *self, struct hash_key key) {
    const struct join_chain *chain = key.bytes.data ? hash_table_find(&self->table, key) : NULL;
    return chain ? chain->first : NULL;
}

static void probe_dealt(struct query *query, struct hash_join *self) {
    struct keyed_join *join = &self->join;
    if (self->spilled_outer.count < join->outer_columns.from.count) {
        self->spilled_outer = vectors_like(join->op.scope, join->outer_columns.from);
    }
    arena_reset(self->outer_arena);
    struct hash_key key;
    uint32_t count = 0;
    for (struct slice packed;
         count < join->op.scope->capacity && read_dealt(query, self->outer_reader, &key, &packed);
         count++) {
        vectors_unpack(self->spilled_outer, count, arena_slice(self->outer_arena, packed).data);
        join->chains[count] = find_chain(self, key);
    }
    join->outer_vectors = self->spilled_outer;
    join->outer_rows = selection_first(count);
}

bool hash_join_prepare(struct query *query, struct operator* join) {
    struct hash_join *self = (struct hash_join *)join;
    if (self->needs_table) {
        struct arena *outer = query_switch_arena(query, join->batch_arena);
        self->needs_table = false;
        self->is_dealt_out = !fill_table(query, self);
        query->arena = outer;
    }
    return !self->is_dealt_out;
}

void hash_join_borrow(struct operator* join, const struct operator* lender) {
    struct hash_join *self = (struct hash_join *)join;
    const struct hash_join *built = (const struct hash_join *)lender;
    self->table = built->table;
    for (uint32_t i = 0; i < self->pushed.count; i++) {
        self->pushed.items[i]->filter = built->pushed.items[i]->filter;
    }
    self->needs_table = false;
}

uint32_t hash_join_build_hazards(const struct operator* join) {
    return ((const struct keyed_join *)join)->inner->scope->hazards;
}

static bool hash_probe(struct query *query, struct keyed_join *join, uint32_t wanted) {
    struct hash_join *self = (struct hash_join *)join;
    if (!hash_join_prepare(query, &join->op)) {
        return false;
    }
    if (self->table.count == 0 && !join_keeps_outer(join->kind)) {
        return false;
    }
    if (self->current.arena) {
        probe_dealt(query, self);
    } else {
        join->outer_vectors = join->outer_columns.from;
        join->outer_rows = next_keys(query, &self->outer, join->op.input, wanted);
        hash_table_prefetch(&self->table, self->outer.keys.keys, join->outer_rows);
        vector_each(row, join->outer_rows) {
            join->chains[row] = find_chain(self, key_of_row(&self->outer, row));
        }
    }
    return join->outer_rows.count > 0;
}

static struct join_row *hash_next_inner(struct keyed_join *join) {
    struct hash_join *self = (struct hash_join *)join;
    while (!self->next_row && self->next_entry <= self->table.count) {
        size_t entry = self->next_entry++;
        self->next_row = entry < self->table.count
                             ? ((struct join_chain *)self->table.entries[entry]->payload)->first
                             : self->keyless.first;
    }
    struct join_row *row = self->next_row;
    self->next_row = row ? row->next : NULL;
    return row;
}

static bool hash_advance(struct query *query, struct keyed_join *join) {
    struct hash_join *self = (struct hash_join *)join;
    arena_destroy(self->current.arena);
    self->needs_table = self->waiting.count > 0;
    self->current =
        self->needs_table ? self->waiting.items[--self->waiting.count] : (struct partition){0};
    return self->needs_table;
}

const struct join_matcher hash_matcher = {
    sizeof(struct hash_join), hash_build, hash_start, hash_probe, hash_next_inner, hash_advance};
