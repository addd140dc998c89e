/* join_merge.c: finds matches by walking two sorted inputs in step. */
#include "exec/join.h"

struct merge_join {
    struct keyed_join join;
    struct sort_keys outer_keys, inner_keys;
    struct arena *key_arena, *inner_arena;
    struct arena *chain_arena; /* the chains of the current outer batch */

    struct selection inner_rows;
    uint32_t inner_at;
    bool inner_ended;
    struct buffer inner_key, outer_key, packed;
    /* The latest key that was looked up, and its rows, each after its length. */
    struct buffer group_key, group_rows;
    bool has_group;
};

static void merge_build(struct query *query, struct keyed_join *join) {
    struct merge_join *self = (struct merge_join *)join;
    struct execution *execution = join->op.scope->execution;
    self->outer_keys =
        sort_keys_compile_ascending(query, join->op.input, join->op.plan->join.outer_keys);
    self->inner_keys =
        sort_keys_compile_ascending(query, join->inner, join->op.plan->join.inner_keys);
    self->inner_keys.orders = self->outer_keys.orders;
    self->key_arena = execution_arena(execution);
    self->inner_arena = execution_arena(execution);
    self->chain_arena = execution_arena(execution);
}

static void merge_start(struct query *query, struct keyed_join *join) {
    struct merge_join *self = (struct merge_join *)join;
    arena_reset(self->key_arena);
    self->inner_key = self->outer_key = self->packed = self->group_key = self->group_rows =
        buffer_in(self->key_arena);
    self->inner_rows.count = self->inner_at = 0;
    self->inner_ended = self->has_group = false;
    operator_start(query, join->op.input);
    operator_start(query, join->inner);
}

/* Sets inner_key to that of the current inner row. False if there is none. */
static bool peek_inner(struct query *query, struct merge_join *self) {
    struct arena *outer = query_switch_arena(query, self->inner_arena);
    if (self->inner_at == self->inner_rows.count && !self->inner_ended) {
        arena_reset(self->inner_arena);
        self->inner_rows = operator_next(query, self->join.inner, VECTOR_MAX_ROWS);
        self->inner_at = 0;
        self->inner_ended = self->inner_rows.count == 0;
        sort_keys_evaluate(query, &self->inner_keys, self->inner_rows);
    }
    if (!self->inner_ended) {
        self->inner_key.len = 0;
        sort_keys_append(query, &self->inner_keys, self->inner_rows.rows[self->inner_at],
                         &self->inner_key);
    }
    query->arena = outer;
    return !self->inner_ended;
}

static void read_group(struct query *query, struct merge_join *self, struct slice key) {
    self->has_group = true;
    self->group_key.len = self->group_rows.len = 0;
    buffer_slice(&self->group_key, key);
    for (int order; peek_inner(query, self) &&
                    (order = slice_compare(buffer_contents(&self->inner_key), key)) <= 0;
         self->inner_at++) {
        if (order == 0) {
            self->packed.len = 0;
            vectors_pack(self->join.inner_columns.from, self->inner_rows.rows[self->inner_at],
                         &self->packed);
            datum_pack(&self->group_rows, VALUE_BYTES, datum_buffer(&self->packed));
        }
    }
}

static struct join_row *chain_of_group(struct merge_join *self) {
    struct join_chain chain = {0};
    struct slice rows = buffer_contents(&self->group_rows);
    for (const char *next = rows.data; next < rows.data + rows.len;) {
        union datum packed;
        next = datum_unpack(next, VALUE_BYTES, &packed);
        join_chain_add(self->chain_arena, &chain, packed.bytes);
    }
    return chain.first;
}

static bool has_null_key(const struct sort_keys *keys, uint32_t row) {
    list_each(part, keys->parts) {
        if ((*part)->out->is_null[row]) {
            return true;
        }
    }
    return false;
}

static bool merge_probe(struct query *query, struct keyed_join *join, uint32_t wanted) {
    struct merge_join *self = (struct merge_join *)join;
    if (self->inner_ended && self->group_rows.len == 0 && !join_keeps_outer(join->kind)) {
        return false;
    }
    arena_reset(self->chain_arena);
    join->outer_vectors = join->outer_columns.from;
    join->outer_rows = operator_next(query, join->op.input, wanted);
    sort_keys_evaluate(query, &self->outer_keys, join->outer_rows);
    struct join_row *chain = NULL;
    vector_each(row, join->outer_rows) {
        join->chains[row] = NULL;
        if (has_null_key(&self->outer_keys, row)) {
            continue;
        }
        self->outer_key.len = 0;
        sort_keys_append(query, &self->outer_keys, row, &self->outer_key);
        if (!self->has_group ||
            !slice_equal(buffer_contents(&self->outer_key), buffer_contents(&self->group_key))) {
            read_group(query, self, buffer_contents(&self->outer_key));
            chain = NULL;
        }
        join->chains[row] = chain = chain ? chain : chain_of_group(self);
    }
    return join->outer_rows.count > 0;
}

const struct join_matcher merge_matcher = {sizeof(struct merge_join), merge_build, merge_start,
                                           merge_probe};
