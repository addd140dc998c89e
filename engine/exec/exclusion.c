#include "exec/exclusion.h"

#include "catalog/held_snapshot.h"
#include "exec/after_queue.h"
#include "exec/carried.h"
#include "types/range.h"

/* A key that is compared with something other than =. */
struct rivalry {
    uint32_t part;
    struct vector *own, *other;
    struct evaluator *conflicts;
};

struct exclusion {
    const struct constraint *constraint;
    struct u32_list equalities;
    LIST_TYPE(rivalry_list, struct rivalry) rivalries;
    const struct type *range_type; /* if the entries of a prefix are ordered by their upper ends */
    uint64_t rival;
};

static struct expr *operand(struct query *query, struct table_writer *writer,
                            const struct key_part *key, struct vector **vector) {
    column_id column = bound_add_column(
        query, writer->statement,
        (struct bound_column){"key", type_find(query, key->type), TYPMOD_NONE, key->collation});
    *vector = program_input(writer->program, column);
    return bound_column_expr(query, writer->statement, column);
}

static void add_rivalry(struct query *query, struct table_writer *writer, struct exclusion *self,
                        const struct key_part *key, uint32_t part) {
    const char *name = self->constraint->exclusion_operators.items[part];
    struct rivalry rivalry = {part};
    struct expr *own = operand(query, writer, key, &rivalry.own);
    struct expr *test = bind_operator(query, writer->statement, name,
                                      operand(query, writer, key, &rivalry.other), own);
    rivalry.conflicts =
        program_add(query, writer->program, plan_expression(query, writer->statement, test));
    if (self->rivalries.count == 0 && strcmp(name, "&&") == 0 &&
        type_base(own->type)->kind == TYPE_RANGE) {
        self->range_type = type_base(own->type);
    }
    list_push(query->arena, &self->rivalries, rivalry);
}

struct exclusion *exclusion_create(struct query *query, struct table_writer *writer,
                                   const struct relation *index) {
    const struct constraint *constraint =
        (const struct constraint *)catalog_get(query, index->index.constraint);
    if (!constraint || (constraint->kind != CONSTRAINT_EXCLUDE && !constraint->deferrable)) {
        return NULL;
    }
    struct arena *outer = query_switch_arena(query, writer->arena);
    struct exclusion *self = ARENA_NEW(query->arena, struct exclusion, constraint);
    struct name_list operators = constraint->exclusion_operators;
    for (uint32_t i = 0; i < index->index.keys.count; i++) {
        if (operators.count == 0 || strcmp(operators.items[i], "=") == 0) {
            list_push(query->arena, &self->equalities, i);
        } else {
            add_rivalry(query, writer, self, &index->index.keys.items[i], i);
        }
    }
    query->arena = outer;
    return self;
}

bool exclusion_is_deferrable(const struct exclusion *self) { return self->constraint->deferrable; }

/* --- Keys --- */

/* An empty range sorts before every end. */
static void append_end(struct query *query, const struct type *type, struct value value,
                       bool is_upper, struct buffer *out) {
    struct range range = value.is_null ? (struct range){true} : range_unpack(type, value.datum);
    struct range_cut cut = is_upper ? range.upper : range.lower;
    struct buffer key = buffer_in(query->arena);
    if (!range.is_empty) {
        if (range_cut_is_finite(cut)) {
            buffer_byte(&key, RANGE_BEFORE);
            key_append_datum(query, type->element, NULL, cut.value, &key);
        }
        buffer_byte(&key, (int)cut.side);
    }
    key_append_bytes(out, buffer_contents(&key));
}

size_t exclusion_append_key(struct query *query, const struct index_writer *index,
                            const struct entry_maker *maker, uint32_t row, struct buffer *key) {
    const struct exclusion *self = index->exclusion;
    bool has_null = false;
    list_each(part, self->equalities) {
        struct value value = vector_value(maker->keys.items[*part]->out, row);
        has_null |= value.is_null && !index->layout.index->index.nulls_not_distinct;
        index->layout.method->append_part(query, &index->layout, *part, value, key);
    }
    size_t prefix_len = key->len;
    list_each(rivalry, self->rivalries) {
        struct value value = vector_value(maker->keys.items[rivalry->part]->out, row);
        has_null |= value.is_null;
        if (self->range_type && rivalry == self->rivalries.items) {
            append_end(query, self->range_type, value, true, key);
        }
        value_pack(key, rivalry->own->class, value);
    }
    return has_null ? SIZE_MAX : prefix_len;
}

/* Puts the values that follow a key's prefix into one side of the operators. */
static void load_operands(const struct exclusion *self, struct slice rest, bool are_own) {
    const char *from = self->range_type ? (char *)memchr(rest.data, 0, rest.len) + 1 : rest.data;
    list_each(rivalry, self->rivalries) {
        struct value value;
        from = value_unpack(from, rivalry->own->class, &value);
        vector_set_value(are_own ? rivalry->own : rivalry->other, 0, value);
    }
}

static bool conflicts_with(struct query *query, const struct exclusion *self, struct slice rest) {
    load_operands(self, rest, false);
    list_each(rivalry, self->rivalries) {
        if (!value_is_true(evaluate_row(query, rivalry->conflicts, 0))) {
            return false;
        }
    }
    return true;
}

/* --- Searching --- */

struct search {
    const struct exclusion *self;
    tree_id tree;
    struct index_entry made;
    struct slice lower, upper;
    struct buffer after; /* the least key above the entry that was found last */
};

/* Ranges that are all there is to a rivalry, and have passed their own checks, do not overlap. So
 * after one that lies wholly above ours, the rest do too. */
static bool ends_search(const struct exclusion *self, enum entry_state state) {
    return self->range_type && self->rivalries.count == 1 &&
           (state == ENTRY_COMMITTED || (state == ENTRY_OWN && !self->constraint->deferrable));
}

/* Leaves the first possible rival's key in `after`, followed by a zero byte. */
static bool find_candidate(struct query *query, struct search *search, enum entry_state *state) {
    char space[TREE_MAX_ENTRY_BYTES];
    for (struct slice from = search->lower;; from = buffer_contents(&search->after)) {
        query_check_interrupt(query);
        struct tree_entry entry;
        enum status status =
            tree_find_possible(query->txn, search->tree, from, search->upper, space, &entry, state);
        if (status == STATUS_NOT_FOUND) {
            return false;
        }
        query_check_status(query, status);
        search->after.len = 0;
        buffer_slice(&search->after, entry.key);
        buffer_byte(&search->after, 0);
        if (slice_equal(entry.key, search->made.entry.key)) {
            continue;
        }
        if (conflicts_with(query, search->self, slice_skip(entry.key, search->made.unique_len))) {
            return true;
        }
        if (ends_search(search->self, *state)) {
            return false;
        }
    }
}

/* The keys that start with `prefix` and, for ranges, end after ours begins. */
static void bound_search(struct query *query, struct search *search, struct slice prefix) {
    struct buffer lower = buffer_in(query->arena), upper = buffer_in(query->arena);
    buffer_slice(&lower, prefix);
    buffer_slice(&upper, prefix);
    key_successor(&upper);
    if (search->self->range_type) {
        append_end(query, search->self->range_type,
                   vector_value(search->self->rivalries.items[0].own, 0), false, &lower);
        key_successor(&lower);
    }
    search->lower = buffer_contents(&lower);
    search->upper = buffer_contents(&upper);
}

uint64_t exclusion_find_rival(struct query *query, const struct index_writer *index,
                              struct index_entry made, bool waits) {
    struct exclusion *self = index->exclusion;
    if (!made.can_conflict) {
        return 0;
    }
    struct search search = {self, index->layout.index->tree, made,
                            .after = buffer_in(query->arena)};
    load_operands(self, slice_skip(made.entry.key, made.unique_len), true);
    bound_search(query, &search, slice_of(made.entry.key.data, made.unique_len));
    /* A rival may slip in behind our search and end its own at an entry that is gone by the time we
     * reach it. A second search begins after that entry went. */
    for (int clean_searches = 0; clean_searches < (self->range_type ? 2 : 1);) {
        enum entry_state state;
        if (!find_candidate(query, &search, &state)) {
            clean_searches++;
            continue;
        }
        struct slice key = slice_of(search.after.data, search.after.len - 1);
        if (state != ENTRY_UNDECIDED || !waits) {
            return self->rival = index_entry_row_id(key);
        }
        char space[TREE_MAX_ENTRY_BYTES];
        enum status status =
            tree_find_live(query->txn, search.tree, key, buffer_contents(&search.after), space,
                           &(struct tree_entry){0});
        query_check_status(query, status == STATUS_NOT_FOUND ? STATUS_OK : status);
        clean_searches = 0;
    }
    return 0;
}

bool exclusion_admit(struct query *query, const struct table_writer *writer,
                     const struct index_writer *index, struct index_entry made) {
    const struct constraint *constraint = index->exclusion->constraint;
    /* ON CONFLICT takes its entry back before it waits, so that two of them cannot deadlock. */
    if (!exclusion_find_rival(query, index, made, !constraint->deferrable && !index->is_arbiter)) {
        return true;
    }
    if (constraint->deferrable) {
        after_add(query, writer->effects,
                  (struct after_event){AFTER_INDEX_CHECK,
                                       .subject = index->layout.index->object.oid,
                                       writer->table->object.oid, constraint->object.oid,
                                       .row_id = index_entry_row_id(made.entry.key)});
    }
    return constraint->deferrable;
}

/* --- Violations --- */

void exclusion_raise(struct query *query, struct table_writer *writer,
                     const struct index_writer *index, const struct entry_maker *maker,
                     uint32_t row) {
    struct error error = writer_error(query, writer->table, SQLSTATE_EXCLUSION_VIOLATION);
    error.constraint = index->exclusion->constraint->object.name;
    error.detail = "Key conflicts with existing key.";
    const char *key = index_writer_describe_key(query, writer, index, maker, row);
    struct row_place rival = {index->exclusion->rival,
                              snapshot_hold(query, query->arena, SNAPSHOT_LATEST)};
    if (key && writer_fetch(query, writer, 0, rival)) {
        entry_maker_run(query, &index->old_entry, selection_first(1));
        error.detail =
            query_format(query, "Key %s conflicts with existing key %s.", key,
                         index_writer_describe_key(query, writer, index, &index->old_entry, 0));
    }
    err_raise_with(query, error, "conflicting key value violates exclusion constraint \"%s\"",
                   error.constraint);
}

static void *prepare_check(struct query *query, uint32_t oid) {
    const struct relation *index = catalog_relation(query, oid);
    if (!index) {
        return NULL;
    }
    struct table_writer *writer =
        writer_create(query, query->arena, catalog_relation(query, index->index.table), 1, NULL);
    list_push(query->arena, &writer->indexes, index_writer_create(query, writer, index));
    return writer;
}

void exclusion_fire_check(struct query *query, const struct firing *firing) {
    struct table_writer *writer = after_cached(query, firing->event.subject, prepare_check);
    if (!writer) {
        return;
    }
    const struct index_writer *index = writer->indexes.items[0];
    struct row_place place = {firing->event.row_id,
                              snapshot_hold(query, query->arena, SNAPSHOT_LATEST)};
    writer_start(query, writer, NULL);
    if (!writer_fetch(query, writer, 0, place)) {
        return;
    }
    struct index_entry made =
        index_writer_row_entry(query, index, &index->old_entry, 0, place.row_id);
    if (exclusion_find_rival(query, index, made, true)) {
        index_writer_raise_conflict(query, writer, index, &index->old_entry, 0);
    }
}
