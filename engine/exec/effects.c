#include "exec/effects.h"

#include "exec/spool.h"

/* A row of `nested`: the changes after the first number, up to and including the second. */
enum { RUN_AFTER, RUN_LAST, RUN_FIELDS };

void effects_before_write(struct query *query, struct effects *effects) {
    uint64_t now = txn_mark(query->txn).change_count;
    if (LIKELY(now <= effects->accounted)) {
        return;
    }
    if (!effects->nested) {
        const struct type *types[RUN_FIELDS] = {&type_int8, &type_int8};
        effects->nested =
            spool_create(query, effects->arena, (struct type_list){types, RUN_FIELDS});
    }
    spool_add(
        query, effects->nested,
        (struct value[]){{datum_i64((int64_t)effects->accounted)}, {datum_i64((int64_t)now)}});
    effects->accounted = now;
}

bool effects_is_nested_change(struct query *query, const struct effects *effects, uint64_t change) {
    if (change > effects->accounted || !effects->nested) {
        return change > effects->accounted;
    }
    struct arena *scratch = arena_child(query->arena);
    struct spool_reader *reader = spool_open_reader(scratch, effects->nested);
    bool found = false;
    for (uint64_t low = 0, high = spool_count(effects->nested); !found && low < high;) {
        uint64_t middle = low + (high - low) / 2;
        struct value run[RUN_FIELDS];
        spool_seek(reader, middle);
        spool_read(query, reader, run);
        if (change <= (uint64_t)run[RUN_AFTER].datum.i64) {
            high = middle;
        } else {
            found = change <= (uint64_t)run[RUN_LAST].datum.i64;
            low = middle + 1;
        }
    }
    arena_destroy(scratch);
    return found;
}
