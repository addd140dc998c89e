/* after_queue.h: work that waits for the end of a statement or of the transaction: foreign keys'
 * checks and actions, deferrable unique and exclusion constraints, and AFTER triggers.
 *   F1. An event holds OIDs and values, never pointers, so it can outlive its plan and overflow to
 *       disk. One whose trigger or constraint has been dropped meanwhile does nothing.
 *   F2. A statement's events fire in order when it ends. Those whose constraint is then deferred
 *       move to the transaction's queue, which follows savepoints.
 *   F3. A foreign key's action adds to the queue of the statement that set it off. So a cascade of
 *       any depth is a loop and not a recursion, and counts as one statement for triggers.
 *   F4. A table that events are pending on cannot be altered (after_is_pending). */
#pragma once

#include "catalog/catalog.h"
#include "exec/effects.h"

enum after_kind {
    AFTER_KEY_CHECK,   /* subject: a foreign key. Values: the referencing row's key. */
    AFTER_KEY_REMOVAL, /* subject: a foreign key. Values: the referenced key, and any new one. */
    AFTER_INDEX_CHECK, /* subject: an index */
    AFTER_TRIGGER,     /* subject: a trigger. Values: the old row and the new one, as they apply. */
};

struct after_event {
    uint16_t kind;
    uint16_t operation; /* TRIGGER_INSERT, TRIGGER_UPDATE or TRIGGER_DELETE */
    uint32_t subject;
    uint32_t table;      /* whose row changed */
    uint32_t deferrable; /* the constraint whose timing it follows, or zero if it cannot wait */
    uint32_t activity;   /* see after_activity; counted from 1, and zero for none */
    uint32_t value_count;
    uint64_t row_id; /* for a statement's trigger, the activity's `endings` when it was queued */
};

/* An event as it fires. query->arena lasts until it has. */
struct firing {
    struct after_event event;
    const struct value *values;
    struct after_queue *queue; /* NULL for one that was deferred */
    /* Differs for each pass over a queue. No lock is released within one. Never zero. */
    uint64_t pass;
};

/* The statement's INSERTs, UPDATEs or DELETEs of one table, taken together (F3). */
struct activity {
    uint32_t table, operation, number;
    bool has_begun;   /* its BEFORE STATEMENT triggers have fired */
    bool is_closed;   /* a trigger has seen its transition tables, so it takes no more rows */
    uint64_t endings; /* only the AFTER STATEMENT triggers of the latest will fire */
    struct spool *old_rows, *new_rows;
};

/* --- A statement's events --- */

/* Adds a value to the event that is queued next: NULL if there is no vector. */
void after_add_value(struct query *query, struct effects *effects, const struct vector *vector,
                     uint32_t row);
void after_add(struct query *query, struct effects *effects, struct after_event event);

/* The activity that is not closed, which is made if there is none. */
struct activity *after_activity(struct query *query, struct effects *effects, uint32_t table,
                                uint32_t operation);
/* NULL for zero. */
struct activity *after_find_activity(const struct after_queue *queue, uint32_t number);
/* Lasts as long as the queue. */
struct arena *after_arena(const struct after_queue *queue);

/* Fires the statement's events, unless it is a cascade. It resets query->arena between them. */
void after_finish_statement(struct query *query, struct effects *effects);

/* --- The transaction's --- */

/* SET CONSTRAINTS, for all of them if the list is empty. Fires what is no longer deferred. */
void after_set_constraints(struct query *query, struct u32_list constraints, bool deferred);
/* What a commit does. False if nothing was waiting. */
bool after_fire_deferred(struct query *query);
bool after_is_pending(struct query *query, uint32_t table);

/* What `make` has made for that object under the present catalog. It is called with a query->arena
 * that the connection keeps. The result lasts at least until the transaction ends. */
void *after_cached(struct query *query, uint32_t oid, void *(*make)(struct query *, uint32_t oid));

/* Each kind's own work. */
void referential_fire_check(struct query *query, const struct firing *firing);
void referential_fire_removal(struct query *query, const struct firing *firing);
void exclusion_fire_check(struct query *query, const struct firing *firing);
void trigger_fire_after(struct query *query, const struct firing *firing);
