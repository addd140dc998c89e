/* nextval.c: nextval, currval, lastval and setval. */
#include "commands/nextval.h"

#include "catalog/privilege.h"
#include "catalog/sequence.h"
#include "commands/client.h"

struct drawn_value {
    uint32_t oid;
    bool is_set;
    int64_t value;
};

enum { ATTEMPT_MAX_DRAWS = 32 };

struct attempted_draw {
    struct drawn_value *drawn, before;
    int64_t value;
    bool is_reused;
};

struct drawn_values {
    struct map by_oid;
    const struct drawn_value *latest;
    /* What a loop thread drew in one call. A worker that repeats the call is given the same values,
     * so that the repetition leaves no gap in a serial column. */
    uint64_t call_number;
    uint32_t attempt_count;
    struct attempted_draw attempt[ATTEMPT_MAX_DRAWS];
    const struct drawn_value *latest_before;
};

static void forget(struct query *query, void *state) {
    struct drawn_values *drawn = state;
    for (size_t i = 0; i < drawn->by_oid.capacity; i++) {
        struct drawn_value *value = drawn->by_oid.slots[i].value;
        if (value) {
            value->is_set = false;
        }
    }
    drawn->latest = NULL;
}

static const struct client_module module = {sizeof(struct drawn_values), .discard = forget};

void nextval_forget(struct query *query) { forget(query, client_state(query, &module)); }

void nextval_undo_attempt(struct query *query) {
    struct drawn_values *all = client_state(query, &module);
    for (uint32_t i = all->attempt_count;
         all->call_number == query->client->call_number && i-- > 0;) {
        *all->attempt[i].drawn = all->attempt[i].before;
        all->latest = all->latest_before;
    }
}

/* A sequence that one call site has locked and may use, for the rest of its statement. */
struct opened {
    const struct relation *sequence;
    struct sequence_state *state;
    struct drawn_values *all;
    struct drawn_value *drawn;
};

/* Requires any one of the privileges, unless there are none. */
static struct opened *open_sequence(struct call *call, int64_t oid, uint32_t privileges) {
    struct query *query = call->query;
    struct opened *opened = call->state;
    if (LIKELY(opened && opened->sequence->object.oid == oid)) {
        return opened;
    }
    const struct relation *sequence =
        catalog_lock_relation(query, (uint32_t)oid, LOCK_ROW_EXCLUSIVE);
    if (!sequence) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation with OID %u does not exist",
                  (uint32_t)oid);
    }
    if (sequence->kind != RELATION_SEQUENCE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a sequence",
                  sequence->object.name);
    }
    if (privileges &&
        !privilege_held(query, catalog_role(query->catalog), &sequence->object, privileges)) {
        privilege_deny(query, &sequence->object);
    }
    struct drawn_values *all = client_state(query, &module);
    struct arena *arena = query->client->arena;
    void **slot = map_slot(arena, &all->by_oid, slice_of(&sequence->object.oid, sizeof(uint32_t)));
    if (!*slot) {
        *slot = ARENA_NEW(arena, struct drawn_value, sequence->object.oid);
    }
    opened = opened ? opened : arena_alloc(call->state_arena, sizeof *opened);
    *opened = (struct opened){sequence, sequence_state_of(query, sequence), all, *slot};
    return call->state = opened;
}

static void require_writable(struct query *query, const struct relation *sequence,
                             const char *what) {
    if (sequence->persistence != PERSISTENCE_TEMPORARY) {
        client_require_writable(query, what);
    }
}

static int64_t next_value(struct query *query, const struct opened *opened) {
    struct drawn_values *all = opened->all;
    if (all->call_number != query->client->call_number) {
        all->call_number = query->client->call_number;
        all->attempt_count = 0;
        all->latest_before = all->latest;
    }
    if (query->interrupt.may_block) {
        for (struct attempted_draw *kept = all->attempt; kept < all->attempt + all->attempt_count;
             kept++) {
            if (kept->drawn == opened->drawn && !kept->is_reused) {
                kept->is_reused = true;
                return kept->value;
            }
        }
        return sequence_next(query, opened->sequence, opened->state);
    }
    if (all->attempt_count == ATTEMPT_MAX_DRAWS) {
        query_require_worker(query);
    }
    int64_t value = sequence_next(query, opened->sequence, opened->state);
    all->attempt[all->attempt_count++] =
        (struct attempted_draw){opened->drawn, *opened->drawn, value};
    return value;
}

static union datum draw(struct call *call, int64_t oid, uint32_t privileges) {
    struct opened *opened = open_sequence(call, oid, privileges);
    require_writable(call->query, opened->sequence, "nextval()");
    opened->drawn->value = next_value(call->query, opened);
    opened->drawn->is_set = true;
    opened->all->latest = opened->drawn;
    return datum_i64(opened->drawn->value);
}

static union datum nextval(struct call *call, const union datum *args) {
    return draw(call, args[0].i64, PRIVILEGE_USAGE | PRIVILEGE_UPDATE);
}

/* Only the binder calls it, since SQL cannot make a value of type internal. */
static union datum next_identity(struct call *call, const union datum *args) {
    return draw(call, args[0].i64, 0);
}

static union datum currval(struct call *call, const union datum *args) {
    struct opened *opened = open_sequence(call, args[0].i64, PRIVILEGE_USAGE | PRIVILEGE_SELECT);
    if (!opened->drawn->is_set) {
        err_raise(call->query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "currval of sequence \"%s\" is not yet defined in this session",
                  opened->sequence->object.name);
    }
    return datum_i64(opened->drawn->value);
}

static union datum lastval(struct call *call, const union datum *args) {
    const struct drawn_values *all = client_state(call->query, &module);
    if (!all->latest || !catalog_relation(call->query, all->latest->oid)) {
        err_raise(call->query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "lastval is not yet defined in this session");
    }
    return currval(call, &(union datum){.i64 = all->latest->oid});
}

static union datum setval(struct call *call, const union datum *args) {
    struct opened *opened = open_sequence(call, args[0].i64, PRIVILEGE_UPDATE);
    const struct sequence *rules = &opened->sequence->sequence;
    int64_t value = args[1].i64;
    bool is_called = call->arg_count < 3 || args[2].i64;
    require_writable(call->query, opened->sequence, "setval()");
    if (value < rules->minimum || value > rules->maximum) {
        err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                  "setval: value %lld is out of bounds for sequence \"%s\" (%lld..%lld)",
                  (long long)value, opened->sequence->object.name, (long long)rules->minimum,
                  (long long)rules->maximum);
    }
    sequence_set(call->query, opened->sequence, value, is_called);
    if (is_called) {
        opened->drawn->value = value;
        opened->drawn->is_set = true;
    }
    return args[1];
}

static union datum last_value(struct call *call, const union datum *args) {
    struct opened *opened = open_sequence(call, args[0].i64, PRIVILEGE_USAGE | PRIVILEGE_SELECT);
    struct sequence_position position = sequence_read(call->query, opened->sequence);
    return position.is_called ? datum_i64(position.last_value) : call_null(call);
}

FUNC_TABLE(nextval){
    {"nextval(regclass) int8", nextval, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"pg_next_identity(regclass, internal) int8", next_identity, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"currval(regclass) int8", currval, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"lastval() int8", lastval, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"setval(regclass, int8) int8", setval, FUNC_VOLATILE},
    {"setval(regclass, int8, bool) int8", setval, FUNC_VOLATILE},
    {"pg_sequence_last_value(regclass) int8", last_value, FUNC_VOLATILE},
    {0},
};
