/* crew.h: runs one pipeline on several threads. A pipeline is a table scan and the projections and
 * joins that its rows pass through. Each helper thread gets its own copy of those operators, the
 * scans claim morsels of the table from one counter, and the copies probe the hash tables that the
 * leader has built. A helper can also be sent on an errand that has no pipeline.
 *   W1. Helpers only read. While they run, the leader runs nothing but the same pipeline.
 *   W2. Anything that needs the catalog or the connection is a hazard (scope_add_hazard), and a
 *       pipeline that has one gets no crew.
 *   W3. The server has one helper fewer than it has processors, whatever the number of queries, and
 *       they run at a lower priority than short transactions. */
#pragma once

#include "exec/operator.h"
#include "txn/marks.h"

enum { MORSEL_ROW_IDS = MARKS_RANGE_ROWS }; /* so that a morsel is a segment of a column copy */

struct morsels {
    _Atomic uint64_t next; /* a row id, and a multiple of MORSEL_ROW_IDS */
    _Atomic uint64_t end;  /* lowered to zero when a helper fails */
};

static inline bool morsels_claim(struct morsels *morsels, uint64_t *first) {
    return (*first = atomic_fetch_add(&morsels->next, MORSEL_ROW_IDS)) < morsels->end;
}

/* Whether the plan is a pipeline over a table that is large enough to be worth a crew. */
bool crew_suits(struct query *query, const struct plan *pipeline);

/* Values of such a type may name types that have to be looked up (W2). */
static inline bool type_is_hazard(const struct type *type) {
    return type->oid >= OID_FIRST_USER || type->category == 'P';
}
/* The text of such a value comes from the catalog. */
bool type_names_objects(const struct type *type);
bool program_has_hazards(const struct program *program);

struct crew;

/* On a helper's thread. It may raise, and must return soon after crew_is_dismissed. */
typedef void crew_work(struct query *query, struct crew *crew, uint32_t helper);

struct crew_job {
    /* Makes a helper's copy of `root`, in that scope. */
    struct operator* (*copy)(struct query *query, struct scope *scope, const struct crew_job *job);
    crew_work *work;
    struct operator* root;
    struct operator* pipeline; /* `root` or its input: started and unread. Its scope holds nothing
                                  else but what the leader does with its rows. */
    struct morsels *morsels;   /* set by crew_start */
    void *context;
};

/* NULL if the leader is to do it alone. Otherwise the helpers are running. */
struct crew *crew_start(struct query *query, struct crew_job job);
/* The same for one helper, with work that reads no table. The crew ends with query->arena. */
struct crew *crew_start_errand(struct query *query, crew_work *work, void *context);
uint32_t crew_size(const struct crew *crew);
/* One thread's part of `bytes`. `crew` may be NULL. */
size_t crew_share(const struct crew *crew, int64_t bytes);
struct operator* crew_copy(const struct crew *crew, uint32_t helper);
void *crew_context(const struct crew *crew);

/* For waiting on one another: the lock, and a condition under it. */
void crew_lock(struct crew *crew);
void crew_unlock_and_signal(struct crew *crew);
void crew_wait(struct crew *crew);
/* These two with the lock. */
bool crew_is_dismissed(const struct crew *crew);
bool crew_is_working(const struct crew *crew);

/* Waits for the helpers, and raises what any of them has. Their copies can then be read, and other
 * queries can have the threads. */
void crew_join(struct query *query, struct crew *crew);
/* Once it is joined: sets the first helpers, at most `wanted`, to other work that reads no table.
 * Returns how many. If there are any, it is to be joined again. */
uint32_t crew_resume(struct query *query, struct crew *crew, crew_work *work, uint32_t wanted);
/* Sets `*holder` to the crew, and to NULL when the crew is freed. */
void crew_keep(struct crew *crew, struct crew **holder);
/* Frees it. After an error, the end of the run does. */
void crew_close(struct crew *crew);
/* The same once it is joined, but what the helpers have allocated lasts as long as `heir`. */
void crew_bequeath(struct crew *crew, struct arena *heir);

/* Until it is next started, the pipeline's scan reads only morsels that it claims. */
void pipeline_use_morsels(struct operator* pipeline, struct morsels *morsels);

/* --- What the operators of a pipeline provide --- */

void scan_use_morsels(struct operator* scan, struct morsels *morsels);
/* Gives a copy the filters that joins above its pipeline have passed down to the original. */
void scan_borrow_key_filters(struct operator* scan, const struct operator* lender);
/* One past the greatest row id that the scan's snapshot sees. */
uint64_t scan_row_id_end(struct query *query, struct operator* scan);
/* Builds the table of a join that has been started. False if it did not fit in memory. */
bool hash_join_prepare(struct query *query, struct operator* join);
void hash_join_borrow(struct operator* join, const struct operator* lender);
/* The hazards of its inner side, which only the leader runs. */
uint32_t hash_join_build_hazards(const struct operator* join);

/* For an input that will be read to its end at once, in any order: an operator that gives its rows,
 * with a crew where that suits. `scope` is to hold nothing else but what is done with those rows.
 */
operator_constructor gather_create;
