/* create_as.h: making a table or a materialized view from rows that the caller computes. */
#pragma once

#include "commands/statement.h"

struct row_source {
    /* Gives all rows of the statement's query to `receiver`, and returns their number. */
    uint64_t (*run)(struct row_source *source, struct query *query, struct row_receiver *receiver);
};

/* Runs `ast` as a part of `outer`. It does not call the source if it needs no rows. */
void create_as_run(struct command *outer, const struct ast_statement *ast,
                   struct row_source *source);
