/* A record is a struct after_event and then its values: for each a byte with its class, or
 * PACKED_NULL, and the packed datum. */
#include "exec/after_queue.h"

#include "commands/client.h"
#include "commands/restricted.h"
#include "exec/record_log.h"

enum { PACKED_NULL = 0x7f };

/* One statement's. */
struct after_queue {
    struct arena *arena;
    struct record_log log;
    struct buffer record; /* the one being made */
    uint32_t value_count;
    LIST_TYPE(activity_list, struct activity *) activities;
    struct after_queue *next, **link; /* among the connection's */
};

struct timing {
    uint32_t constraint; /* or zero for all */
    bool deferred;
};

/* The transaction's queue only ever grows, so these few numbers are all that a rollback needs. */
struct deferral_mark {
    uint64_t clock;
    uint64_t start, end;
    uint32_t timing_count;
};

/* One connection's. */
struct deferrals {
    struct after_queue *running;
    uint64_t passes;

    /* In the transaction's arena. */
    struct record_log log;
    uint64_t start; /* the events before it are done */
    LIST_TYPE(timing_list, struct timing) timings;
    LIST_TYPE(deferral_mark_list, struct deferral_mark) marks;

    struct arena *cache_arena;
    struct map cache;
    uint64_t cache_generation;
};

static const struct client_module deferrals_module;

static struct deferrals *deferrals_of(struct query *query) {
    return client_state(query, &deferrals_module);
}

/* --- Queueing --- */

static void unlink_queue(void *resource) {
    struct after_queue *queue = resource;
    if ((*queue->link = queue->next)) {
        queue->next->link = queue->link;
    }
}

static struct after_queue *queue_of(struct query *query, struct effects *effects) {
    if (effects->queue) {
        return effects->queue;
    }
    struct deferrals *deferrals = deferrals_of(query);
    struct arena *arena = effects->arena;
    struct after_queue *queue =
        ARENA_NEW(arena, struct after_queue, arena, record_log_in(arena), buffer_in(arena),
                  .next = deferrals->running, .link = &deferrals->running);
    buffer_repeat(&queue->record, 0, sizeof(struct after_event));
    if (queue->next) {
        queue->next->link = &queue->next;
    }
    deferrals->running = queue;
    arena_defer(arena, unlink_queue, queue);
    return effects->queue = queue;
}

void after_add_value(struct query *query, struct effects *effects, const struct vector *vector,
                     uint32_t row) {
    struct after_queue *queue = queue_of(query, effects);
    bool is_null = !vector || vector->is_null[row];
    buffer_byte(&queue->record, is_null ? PACKED_NULL : vector->class);
    if (!is_null) {
        datum_pack(&queue->record, vector->class, vector_datum(vector, row));
    }
    queue->value_count++;
}

void after_add(struct query *query, struct effects *effects, struct after_event event) {
    struct after_queue *queue = queue_of(query, effects);
    event.value_count = queue->value_count;
    memcpy(queue->record.data, &event, sizeof event);
    record_log_append(query, &queue->log, buffer_contents(&queue->record));
    queue->record.len = sizeof event;
    queue->value_count = 0;
}

struct activity *after_activity(struct query *query, struct effects *effects, uint32_t table,
                                uint32_t operation) {
    struct after_queue *queue = queue_of(query, effects);
    for (uint32_t i = queue->activities.count; i-- > 0;) {
        struct activity *activity = queue->activities.items[i];
        if (activity->table == table && activity->operation == operation) {
            if (activity->is_closed) {
                break;
            }
            return activity;
        }
    }
    list_push(
        queue->arena, &queue->activities,
        ARENA_NEW(queue->arena, struct activity, table, operation, queue->activities.count + 1));
    return list_last(queue->activities);
}

struct activity *after_find_activity(const struct after_queue *queue, uint32_t number) {
    return number ? queue->activities.items[number - 1] : NULL;
}

struct arena *after_arena(const struct after_queue *queue) {
    return queue->arena;
}

/* --- Deferring --- */

/* Call it before each change to the transaction's queue or timings. */
static void mark_state(struct query *query, struct deferrals *deferrals) {
    struct client *client = query->client;
    if (deferrals->marks.count == 0) {
        deferrals->log = record_log_in(client->transaction_arena);
    } else if (list_last(deferrals->marks).clock == client->clock) {
        return;
    }
    list_push(client->transaction_arena, &deferrals->marks,
              (struct deferral_mark){client->clock, deferrals->start,
                                     record_log_end(&deferrals->log), deferrals->timings.count});
}

static void forget_transaction(struct query *query, void *state) {
    struct deferrals *deferrals = state;
    deferrals->log = (struct record_log){0};
    deferrals->start = 0;
    deferrals->timings = (struct timing_list){0};
    deferrals->marks = (struct deferral_mark_list){0};
}

static void roll_back(struct query *query, void *state, uint64_t since) {
    struct deferrals *deferrals = state;
    if (since == 0) {
        forget_transaction(query, state);
    }
    while (deferrals->marks.count > 0 && list_last(deferrals->marks).clock >= since) {
        struct deferral_mark mark = deferrals->marks.items[--deferrals->marks.count];
        deferrals->start = mark.start;
        deferrals->timings.count = mark.timing_count;
        record_log_truncate(&deferrals->log, mark.end);
    }
}

/* A partition's copy of a constraint follows the original. */
static bool is_or_inherits(struct query *query, const struct constraint *constraint, uint32_t oid) {
    while (constraint && constraint->object.oid != oid) {
        constraint = (const struct constraint *)catalog_get(query, constraint->inherited_from);
    }
    return constraint != NULL;
}

static bool is_deferred(struct query *query, const struct deferrals *deferrals, uint32_t oid) {
    const struct constraint *constraint =
        oid ? (const struct constraint *)catalog_get(query, oid) : NULL;
    if (!constraint) {
        return false;
    }
    for (uint32_t i = deferrals->timings.count; i-- > 0;) {
        struct timing timing = deferrals->timings.items[i];
        if (!timing.constraint || is_or_inherits(query, constraint, timing.constraint)) {
            return timing.deferred;
        }
    }
    return constraint->initially_deferred;
}

/* --- Firing --- */

static struct after_event event_of(struct slice record) {
    struct after_event event;
    return *(struct after_event *)memcpy(&event, record.data, sizeof event);
}

static const struct value *unpack_values(struct query *query, const char *from, uint32_t count) {
    struct value *values = arena_array(query->arena, count, sizeof *values);
    for (uint32_t i = 0; i < count; i++) {
        char class = *from++;
        values[i].is_null = class == PACKED_NULL;
        if (!values[i].is_null) {
            from = datum_unpack(from, (enum value_class) class, &values[i].datum);
        }
    }
    return values;
}

struct pass {
    struct record_log *log;
    uint64_t *position;
    uint64_t end;              /* or UINT64_MAX to go on while there are any */
    struct after_queue *queue; /* NULL over the transaction's */
    bool is_final;             /* nothing may wait any longer */
};

static void run_pass(struct query *query, struct deferrals *deferrals, struct pass pass) {
    static void (*const handlers[])(struct query *, const struct firing *) = {
        [AFTER_KEY_CHECK] = referential_fire_check,
        [AFTER_KEY_REMOVAL] = referential_fire_removal,
        [AFTER_INDEX_CHECK] = exclusion_fire_check,
        [AFTER_TRIGGER] = trigger_fire_after,
    };
    struct firing firing = {.queue = pass.queue, .pass = ++deferrals->passes};
    while (*pass.position < MIN(pass.end, record_log_end(pass.log))) {
        query_check_interrupt(query);
        arena_reset(query->arena);
        if (!pass.queue) {
            mark_state(query, deferrals);
        }
        struct slice record =
            arena_slice(query->arena, record_log_read(query, pass.log, pass.position));
        firing.event = event_of(record);
        if (!pass.is_final && is_deferred(query, deferrals, firing.event.deferrable)) {
            restricted_refuse(query, "fire deferred trigger");
            mark_state(query, deferrals);
            record_log_append(query, &deferrals->log, record);
            continue;
        }
        firing.values =
            unpack_values(query, record.data + sizeof firing.event, firing.event.value_count);
        handlers[firing.event.kind](query, &firing);
    }
}

void after_finish_statement(struct query *query, struct effects *effects) {
    struct after_queue *queue = effects->queue;
    if (queue && !effects->cascade) {
        run_pass(query, deferrals_of(query),
                 (struct pass){&queue->log, &(uint64_t){0}, UINT64_MAX, queue});
        record_log_truncate(&queue->log, 0);
    }
}

static void fire_deferred(struct query *query, struct deferrals *deferrals, bool is_final) {
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    run_pass(query, deferrals,
             (struct pass){&deferrals->log, &deferrals->start, record_log_end(&deferrals->log),
                           .is_final = is_final});
    arena_destroy(query_switch_arena(query, outer));
}

/* A loop thread may try this, since a rollback puts the events back. */
static bool fire_at_commit(struct query *query, void *state) {
    struct deferrals *deferrals = state;
    if (deferrals->start == record_log_end(&deferrals->log)) {
        return false;
    }
    fire_deferred(query, deferrals, true);
    return true;
}

bool after_fire_deferred(struct query *query) { return fire_at_commit(query, deferrals_of(query)); }

static bool any_is_due(struct query *query, struct deferrals *deferrals) {
    for (uint64_t at = deferrals->start; at < record_log_end(&deferrals->log);) {
        query_check_interrupt(query);
        struct after_event event = event_of(record_log_read(query, &deferrals->log, &at));
        if (!is_deferred(query, deferrals, event.deferrable)) {
            return true;
        }
    }
    return false;
}

void after_set_constraints(struct query *query, struct u32_list constraints, bool deferred) {
    struct deferrals *deferrals = deferrals_of(query);
    mark_state(query, deferrals);
    for (uint32_t i = 0; i < MAX(constraints.count, 1); i++) {
        list_push(query->client->transaction_arena, &deferrals->timings,
                  (struct timing){constraints.count ? constraints.items[i] : 0, deferred});
    }
    while (!deferred && any_is_due(query, deferrals)) {
        fire_deferred(query, deferrals, false);
    }
}

static bool concerns(struct query *query, struct record_log *log, uint64_t at, uint32_t table) {
    while (at < record_log_end(log)) {
        query_check_interrupt(query);
        if (event_of(record_log_read(query, log, &at)).table == table) {
            return true;
        }
    }
    return false;
}

bool after_is_pending(struct query *query, uint32_t table) {
    struct deferrals *deferrals = deferrals_of(query);
    for (struct after_queue *queue = deferrals->running; queue; queue = queue->next) {
        if (concerns(query, &queue->log, 0, table)) {
            return true;
        }
    }
    return concerns(query, &deferrals->log, deferrals->start, table);
}

/* --- What firing needs, prepared once --- */

static void destroy_arena(void *arena) { arena_destroy(arena); }
static void unpin(void *pin) { catalog_unpin(pin); }

static void renew_cache(struct query *query, struct deferrals *deferrals) {
    struct arena *outdated = deferrals->cache_arena;
    deferrals->cache_arena = NULL;
    if (outdated) { /* An event that is firing may still be using it. */
        arena_defer(query->client->transaction_arena, destroy_arena, outdated);
    }
    struct arena *arena = arena_child(query->client->arena);
    arena_defer(arena, unpin, catalog_pin(query->catalog));
    deferrals->cache_arena = arena;
    deferrals->cache = (struct map){0};
    deferrals->cache_generation = catalog_generation(query->catalog);
}

void *after_cached(struct query *query, uint32_t oid, void *(*make)(struct query *, uint32_t oid)) {
    struct deferrals *deferrals = deferrals_of(query);
    if (!deferrals->cache_arena ||
        deferrals->cache_generation != catalog_generation(query->catalog)) {
        renew_cache(query, deferrals);
    }
    struct slice key = slice_of(&oid, sizeof oid);
    void *made = map_get(&deferrals->cache, key);
    if (!made) {
        struct arena *arena = deferrals->cache_arena, *outer = query_switch_arena(query, arena);
        made = make(query, oid);
        query->arena = outer;
        if (arena == deferrals->cache_arena) {
            *map_slot(arena, &deferrals->cache, key) = made;
        }
    }
    return made;
}

static void close_cache(struct query *query, void *state) {
    arena_destroy(((struct deferrals *)state)->cache_arena);
}

static const struct client_module deferrals_module = {
    sizeof(struct deferrals), .before_commit = fire_at_commit, .after_commit = forget_transaction,
    .rollback = roll_back, .close = close_cache};
