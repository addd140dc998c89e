/* sequence.c: a sequence's tree has one entry, under the key "P": the last value as a little-endian
 * int64, then a byte that is 1 if that value has been used. Without it, the sequence is new. */
#include "catalog/sequence.h"

#include <stdlib.h>

#include "catalog/internal.h"

enum { VALUES_LOGGED_AHEAD = 32, STORED_POSITION_BYTES = 9 };

struct sequence_state {
    _Atomic uint32_t references;
    pthread_mutex_t mutex;
    bool is_loaded;
    struct sequence_position position;
};

static void release_state(void *resource) {
    struct sequence_state *state = resource;
    if (--state->references == 0) {
        pthread_mutex_destroy(&state->mutex);
        free(state);
    }
}

void sequence_attach_state(struct catalog_entry *entry, const struct catalog_entry *previous) {
    const struct relation *relation = (const struct relation *)entry->object;
    if (entry->object->kind != OBJECT_RELATION || relation->kind != RELATION_SEQUENCE) {
        return;
    }
    if (previous && ((const struct relation *)previous->object)->tree == relation->tree) {
        entry->sequence = previous->sequence;
    } else if ((entry->sequence = calloc(1, sizeof *entry->sequence))) {
        pthread_mutex_init(&entry->sequence->mutex, NULL);
    } else {
        err_raise_out_of_memory(sizeof *entry->sequence, 0);
    }
    entry->sequence->references++;
    arena_defer(entry->arena, release_state, entry->sequence);
}

struct sequence_state *sequence_state_of(struct query *query, const struct relation *sequence) {
    return view_entry(query->catalog, sequence->object.oid)->sequence;
}

/* A holder may be reading the disk, which a loop thread must not wait for. */
static void lock_state(struct query *query, struct sequence_state *state) {
    enum { QUICK_ATTEMPTS = 200 };
    for (int i = 0; !query->interrupt.may_block && i < QUICK_ATTEMPTS; i++) {
        if (pthread_mutex_trylock(&state->mutex) == 0) {
            return;
        }
    }
    query_require_worker(query);
    pthread_mutex_lock(&state->mutex);
}

static enum status load_position(struct txn *txn, const struct relation *sequence,
                                 struct sequence_state *state) {
    if (LIKELY(state->is_loaded)) {
        return STATUS_OK;
    }
    char space[TREE_MAX_ENTRY_BYTES];
    struct slice value;
    struct snapshot snapshot;
    enum status status = txn_take_snapshot(txn, SNAPSHOT_LATEST, &snapshot);
    if (status != STATUS_OK) {
        return status;
    }
    status = tree_get(txn, &snapshot, sequence->tree, SLICE("P"), space, &value);
    txn_release_snapshot(txn, &snapshot);
    if (status == STATUS_NOT_FOUND) {
        state->position = (struct sequence_position){sequence->sequence.start};
    } else if (status != STATUS_OK) {
        return status;
    } else if (value.len != STORED_POSITION_BYTES) {
        return status_fail(STATUS_CORRUPT, "sequence \"%s\" is malformed", sequence->object.name);
    } else {
        state->position = (struct sequence_position){(int64_t)load_u64(value.data), value.data[8]};
    }
    state->is_loaded = true;
    return STATUS_OK;
}

static enum status store_position(struct txn *txn, const struct relation *sequence, int64_t value,
                                  bool is_called) {
    char bytes[STORED_POSITION_BYTES];
    store_u64(bytes, (uint64_t)value);
    bytes[8] = is_called;
    return tree_overwrite(txn, sequence->tree,
                          (struct tree_entry){SLICE("P"), slice_of(bytes, sizeof bytes)});
}

/* How many increments fit between `value` and the limit that the sequence runs towards. */
static uint64_t steps_left(const struct sequence *rules, int64_t value) {
    return rules->increment > 0
               ? ((uint64_t)rules->maximum - (uint64_t)value) / (uint64_t)rules->increment
               : ((uint64_t)value - (uint64_t)rules->minimum) / (0 - (uint64_t)rules->increment);
}

/* STATUS_NOT_FOUND if no value is left. */
static enum status advance(struct txn *txn, const struct relation *sequence,
                           struct sequence_position *position) {
    const struct sequence *rules = &sequence->sequence;
    if (LIKELY(position->log_count > 0)) {
        position->log_count--;
        position->last_value += rules->increment;
        return STATUS_OK;
    }
    int64_t next = position->last_value;
    if (position->is_called && steps_left(rules, next) > 0) {
        next += rules->increment;
    } else if (position->is_called && rules->cycle) {
        next = rules->increment > 0 ? rules->minimum : rules->maximum;
    } else if (position->is_called) {
        return STATUS_NOT_FOUND;
    }
    uint64_t ahead = MIN(steps_left(rules, next), (uint64_t)VALUES_LOGGED_AHEAD);
    int64_t logged = (int64_t)((uint64_t)next + ahead * (uint64_t)rules->increment);
    enum status status = store_position(txn, sequence, logged, true);
    if (status == STATUS_OK) {
        *position = (struct sequence_position){next, true, (int64_t)ahead};
    }
    return status;
}

int64_t sequence_next(struct query *query, const struct relation *sequence,
                      struct sequence_state *state) {
    lock_state(query, state);
    enum status status = load_position(query->txn, sequence, state);
    if (status == STATUS_OK) {
        status = advance(query->txn, sequence, &state->position);
    }
    int64_t value = state->position.last_value;
    pthread_mutex_unlock(&state->mutex);
    if (status == STATUS_NOT_FOUND) {
        bool rises = sequence->sequence.increment > 0;
        err_raise(query, SQLSTATE_SEQUENCE_GENERATOR_LIMIT_EXCEEDED,
                  "nextval: reached %s value of sequence \"%s\" (%lld)",
                  rises ? "maximum" : "minimum", sequence->object.name,
                  (long long)(rises ? sequence->sequence.maximum : sequence->sequence.minimum));
    }
    query_check_status(query, status);
    return value;
}

struct sequence_position sequence_read(struct query *query, const struct relation *sequence) {
    struct sequence_state *state = sequence_state_of(query, sequence);
    lock_state(query, state);
    enum status status = load_position(query->txn, sequence, state);
    struct sequence_position position = state->position;
    pthread_mutex_unlock(&state->mutex);
    query_check_status(query, status);
    return position;
}

void sequence_set(struct query *query, const struct relation *sequence, int64_t value,
                  bool is_called) {
    struct sequence_state *state = sequence_state_of(query, sequence);
    lock_state(query, state);
    enum status status = store_position(query->txn, sequence, value, is_called);
    if (status == STATUS_OK) {
        state->position = (struct sequence_position){value, is_called};
        state->is_loaded = true;
    }
    pthread_mutex_unlock(&state->mutex);
    query_check_status(query, status);
}
