#include "exec/join.h"

#include "base/prefetch.h"
#include "exec/crew.h"

void join_chain_add(struct arena *arena, struct join_chain *chain, struct slice packed) {
    struct join_row *row =
        arena_alloc(arena, offsetof(struct join_row, packed) + MAX(packed.len, sizeof(void *)));
    row->next = NULL;
    row->matched = false;
    memcpy(row->packed, packed.data, packed.len);
    *(chain->first ? &chain->last->next : &chain->first) = row;
    chain->last = row;
}

static struct vector *join_column(struct query *query, struct operator* op, column_id column) {
    struct keyed_join *self = (struct keyed_join *)op;
    struct vector *vector = carried_column(query, &self->outer_columns, op->input, column);
    return vector ? vector : carried_column(query, &self->inner_columns, self->inner, column);
}

static void join_start(struct query *query, struct operator* op) {
    struct keyed_join *self = (struct keyed_join *)op;
    self->outer_rows.count = self->outer_at = 0;
    self->probing = true;
    self->matcher->start(query, self);
}

static bool only_tests(const struct keyed_join *self) {
    return self->kind == JOIN_SEMI || self->kind == JOIN_ANTI;
}

/* Returns how many pairs it made. Those with an inner row are listed in `candidates`. */
static uint32_t make_pairs(struct keyed_join *self, struct selection *candidates) {
    const uint32_t capacity = self->op.scope->capacity;
    const bool needs_one = only_tests(self) && !self->conditions.rows;
    uint32_t count = 0;
    for (; self->outer_at < self->outer_rows.count; self->outer_at++) {
        uint16_t outer = self->outer_rows.rows[self->outer_at];
        struct join_row *row =
            only_tests(self) && self->outer_matched[outer] ? NULL : self->chains[outer];
        if (row && row->matched && join_tests_inner(self->kind) && !self->conditions.rows) {
            continue; /* An earlier outer row has settled the whole chain. */
        }
        for (; row && count < capacity; row = needs_one ? NULL : row->next) {
            self->candidates[candidates->count++] = (uint16_t)count;
            self->origins[count] = outer;
            self->partners[count++] = row;
        }
        self->chains[outer] = row;
        if (count == capacity) {
            break;
        }
        if (join_keeps_outer(self->kind)) {
            self->origins[count] = outer;
            self->partners[count++] = NULL;
        }
    }
    return count;
}

/* Picks the pairs to show, given those that met the conditions. */
static struct selection settle_pairs(struct keyed_join *self, uint32_t count,
                                     struct selection matches) {
    struct selection kept = {self->kept};
    for (uint32_t pair = 0, next_match = 0; pair < count; pair++) {
        bool *outer_matched = &self->outer_matched[self->origins[pair]];
        bool keep = !self->partners[pair] && !*outer_matched;
        if (keep) {
            vectors_set_null(self->inner_columns.to, pair);
        } else if (next_match < matches.count && matches.rows[next_match] == pair) {
            next_match++;
            keep = self->kind == JOIN_SEMI
                       ? !*outer_matched
                       : self->kind != JOIN_ANTI && !join_tests_inner(self->kind);
            *outer_matched = true;
            if (join_keeps_inner(self->kind)) { /* Otherwise other threads may share the row. */
                self->partners[pair]->matched = true;
            }
        }
        self->kept[kept.count] = (uint16_t)pair;
        kept.count += keep;
    }
    return kept;
}

static struct selection join_outer_batch(struct query *query, struct keyed_join *self) {
    struct selection candidates = {self->candidates};
    uint32_t count = make_pairs(self, &candidates);
    vectors_gather(self->outer_columns.to, self->outer_vectors, self->origins, count);
    if (self->inner_columns.to.count > 0) {
        vector_each(pair, candidates) {
            prefetch(self->partners[pair]);
        }
        vector_each(pair, candidates) {
            vectors_unpack(self->inner_columns.to, pair, self->partners[pair]->packed);
        }
    }
    struct selection matches = filter_apply(query, &self->conditions, candidates);
    return self->kind == JOIN_INNER ? matches : settle_pairs(self, count, matches);
}

static struct selection show_inner_rows(struct keyed_join *self, uint32_t wanted) {
    uint32_t count = 0;
    for (struct join_row *row; join_keeps_inner(self->kind) && count < wanted &&
                               (row = self->matcher->next_inner(self));) {
        if (row->matched == (self->kind == JOIN_RIGHT_SEMI)) {
            vectors_set_null(self->outer_columns.to, count);
            vectors_unpack(self->inner_columns.to, count++, row->packed);
        }
    }
    return selection_first(count);
}

static struct selection join_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct keyed_join *self = (struct keyed_join *)op;
    for (;; arena_reset(query->arena)) {
        struct selection rows = {0};
        query_check_interrupt(query);
        if (self->outer_at < self->outer_rows.count) {
            rows = join_outer_batch(query, self);
        } else if (self->probing) {
            self->outer_rows.count = self->outer_at = 0;
            self->probing = self->matcher->probe(query, self, wanted);
            vector_each(row, self->outer_rows) {
                self->outer_matched[row] = false;
            }
            wanted = MIN(2 * wanted, op->scope->capacity);
        } else if ((rows = show_inner_rows(self, wanted)).count == 0) {
            if (!self->matcher->advance || !self->matcher->advance(query, self)) {
                return rows;
            }
            self->probing = true;
        }
        if (rows.count > 0) {
            return rows;
        }
    }
}

struct operator*
    keyed_join_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {join_column, join_start, join_next};
    const struct join_matcher *matcher =
        plan->kind == PLAN_HASH_JOIN ? &hash_matcher : &merge_matcher;
    struct keyed_join *self = operator_alloc(scope, plan, &methods, matcher->size);
    self->matcher = matcher;
    self->kind = plan->join.kind;
    self->op.input = operator_build(query, scope, plan->input);
    self->inner = (matcher == &hash_matcher ? gather_create : operator_build)(
        query, scope_create(scope, NULL), plan->join.inner);
    matcher->build(query, self);
    self->conditions = filter_compile(query, scope, &self->op.columns, plan->join.conditions);
    self->chains = scope_array(scope, sizeof(struct join_row *));
    self->partners = scope_array(scope, sizeof(struct join_row *));
    self->outer_matched = scope_array(scope, sizeof(bool));
    self->origins = scope_array(scope, sizeof(uint16_t));
    self->candidates = scope_array(scope, sizeof(uint16_t));
    self->kept = scope_array(scope, sizeof(uint16_t));
    scope->execution->reveals_values = true;
    return &self->op;
}
