/* trigger.h: fires the triggers of one table or view. They fire in the order of their names. Row
 * triggers see the row in the writer's `old_row` and `new_row`. An `operation` is one of
 * TRIGGER_INSERT, TRIGGER_UPDATE and TRIGGER_DELETE; `assigned` is as for writer_update. */
#pragma once

#include "exec/after_queue.h"
#include "exec/writer.h"

struct compiled_trigger {
    const struct trigger *trigger;
    struct evaluator *when;
    uint32_t deferrable; /* as in struct after_event */
};

struct trigger_set {
    struct table_writer *writer;
    LIST_TYPE(compiled_trigger_list, struct compiled_trigger) triggers;
    /* Each has the operations for which there is a trigger of that sort. */
    uint32_t before_row, after_row; /* INSTEAD OF counts as before */
    uint32_t for_statement;
    uint32_t old_tables, new_tables;
};

/* Takes those for any of the `operations`. */
void trigger_set_init(struct query *query, struct trigger_set *set, struct table_writer *writer,
                      uint32_t operations);

/* Runs the BEFORE or INSTEAD OF triggers of a row, each on the `new_row` that the one before it
 * returned. False if one of them skips the row. Marks what they alter in `changed`, unless NULL. */
bool trigger_before_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                        uint32_t row, const bool *assigned, bool *changed);
void trigger_after_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                       uint32_t row, const bool *assigned);
/* Adds the row to the transition tables that the set's triggers name. */
void trigger_capture_row(struct query *query, const struct trigger_set *set, uint32_t operation,
                         uint32_t row);

void trigger_before_statement(struct query *query, const struct trigger_set *set,
                              uint32_t operation, const bool *assigned);
void trigger_after_statement(struct query *query, const struct trigger_set *set, uint32_t operation,
                             const bool *assigned);
