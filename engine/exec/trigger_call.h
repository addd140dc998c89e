/* trigger_call.h: what a trigger's function is called with. The executor fills it in, and the
 * function's language answers it. */
#pragma once

#include "exec/exec.h"

struct trigger_call {
    const struct trigger *trigger;   /* its name and arguments */
    const struct relation *relation; /* the table, partition or view that it fires on */
    /* One of TRIGGER_INSERT, _UPDATE, _DELETE and _TRUNCATE; TRIGGER_ROW unless it fires for the
     * statement; TRIGGER_BEFORE, TRIGGER_INSTEAD, or neither for AFTER. */
    uint32_t event;
    /* By column number - 1, with NULL in dropped columns. NULL where the event has no such row. */
    const struct value *old_row, *new_row;
    /* The transition tables that the trigger names, or NULL. Their columns are those of `relation`
     * that have not been dropped. The function must only read them. */
    struct spool *old_table, *new_table;
};

/* Runs a trigger function that is not built in. Returns the row that it returned, in the form of
 * `new_row` and in query->arena, or NULL if it returned NULL. It may be `new_row` or `old_row`
 * itself. What AFTER and statement triggers return is not looked at. */
const struct value *routine_call_trigger(struct query *query, const struct routine *routine,
                                         const struct trigger_call *call);

/* A built-in trigger function is a scalar kernel. It finds the trigger_call in call->state, which
 * is NULL when a query calls it, and returns its row, or NULL, through this. */
static inline union datum trigger_result(const struct value *row) {
    return datum_bytes((struct slice){.data = (const char *)row});
}
