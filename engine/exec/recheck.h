/* recheck.h: at READ COMMITTED, a statement that waits for a row and then finds it changed must
 * decide again on the new version. It runs its input plan a second time, with every table scan
 * pinned to the row that went into the original result: the newest version for the tables that it
 * has locked, and the same version as before for the others. */
#pragma once

#include "exec/carried.h"

struct row_pin {
    const struct plan_scan *scan;
    const struct vector *row_ids, *table_oids; /* in the original input; the second may be NULL */
    bool is_locked;
    /* For the row being rechecked. */
    struct row_address row;
    const struct snapshot *snapshot;
};

static inline bool row_pin_applies(const struct row_pin *pin, const struct relation *table) {
    return pin->row.id && (!pin->row.table || pin->row.table == table->object.oid);
}

/* NULL unless the scope is that of a recheck that pins this scan. */
const struct row_pin *recheck_find_pin(struct scope *scope, const struct plan_scan *scan);

/* `carried` are the columns that the caller takes from `input`. `locked` are the row id columns of
 * the tables that it locks. */
struct recheck *recheck_create(struct query *query, struct operator* input, struct carried *carried,
                               struct u32_list locked);
/* Whether that row of the input's batch still qualifies. If so, the carried columns now hold its
 * new values, in query->arena. */
bool recheck_row(struct query *query, struct recheck *recheck, uint32_t row);

/* A snapshot of this moment, held until the next call, recheck_row or the end of the run. */
const struct snapshot *recheck_latest_snapshot(struct query *query, struct recheck *recheck);

/* WHERE CURRENT OF uses the same pins. The plan, once it is built in `scope`, reads only one row of
 * the table that has this row id column: the one that the pin was last moved to. */
struct recheck *recheck_pin_table(struct query *query, struct scope *scope, const struct plan *plan,
                                  column_id row_id);
void recheck_move_pin(struct recheck *recheck, struct row_address row);
