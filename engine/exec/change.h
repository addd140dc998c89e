/* change.h: the inside of the operator for INSERT, UPDATE, DELETE and MERGE. */
#pragma once

#include "commands/client.h"
#include "exec/editor.h"
#include "exec/recheck.h"

struct action {
    const struct change_action *bound;
    struct evaluator *condition;
    struct evaluator **values; /* by column number - 1 */
    bool assigns_in_turn;
    struct edit edit;
};

struct change {
    struct operator op;
    const struct bound_change *bound;
    struct editor *editor;
    struct table_writer *rows; /* the editor's root writer, whose vectors hold the rows */
    struct carried carried;
    struct vector *row_ids, *table_oids;
    struct vector *new_row_ids, *new_xmax; /* NULL unless RETURNING asks */
    struct vector_list view_row;
    struct action *actions;
    bool *assigned; /* by any action */
    struct recheck *recheck;
    struct recheck *cursor_pin; /* WHERE CURRENT OF */
    struct row_address cursor_row;
    bool is_outermost;    /* its count is the statement's */
    bool goes_row_by_row; /* users' code runs between its rows, and may look at the table */
    uint16_t *changed;

    /* ON CONFLICT */
    struct action on_conflict;
    struct vector **excluded;
};

static inline bool change_rechecks(const struct query *query) {
    return query->client->mode.isolation == ISOLATION_READ_COMMITTED;
}

static inline bool change_action_applies(struct query *query, const struct action *action,
                                         uint32_t row) {
    return !action->condition || value_is_true(evaluate_row(query, action->condition, row));
}

/* Shows in xmax whether this transaction has claimed the row, by deleting or by locking it. */
static inline void change_show_claim(const struct query *query, const struct change *self,
                                     uint32_t row, bool is_claimed) {
    if (self->new_xmax) {
        self->new_xmax->i64[row] = is_claimed ? MAX((uint32_t)txn_id(query->txn), 1) : 0;
    }
}

/* Computes `new_row`. */
void change_assign(struct query *query, struct change *self, const struct action *action,
                   struct selection rows);
/* 21000 */
_Noreturn void change_raise_repeated(struct query *query, const char *command, const char *hint);

/* upsert.c: inserts one row under ON CONFLICT. Returns whether a row was changed. */
bool upsert_row(struct query *query, struct change *self, uint16_t row);
