/* copy_parser.h: turns the records of COPY FROM into batches of values. A helper thread can parse a
 * window of the input while the statement's own thread inserts the rows of the one before.
 *   P1. Between copy_parser_delegate and copy_parser_collect the parser is the helper's alone.
 *   P2. A helper reports no error. It stops before the batch that fails, and the statement's own
 *       thread then meets the same error itself. */
#pragma once

#include "commands/copy_reader.h"
#include "types/vector.h"

struct copy_batch {
    struct vector **fields;
    uint64_t *lines; /* by row */
    uint32_t row_count;
};
LIST_TYPE(copy_batch_list, struct copy_batch);

struct copy_parser {
    struct copy_reader reader;
    enum copy_outcome outcome; /* of the latest read */

    /* The rest is copy_parser.c's own. */
    const struct copy_column *column; /* being converted, or NULL */
    struct date_watch *date_watches;  /* by field */
    bool suits_helper;
    struct crew *crew;
    struct settings helper_settings;
    struct copy_batch_list delegated;
};

struct copy_parser copy_parser_open(struct query *query, const struct copy *copy);
struct copy_batch copy_batch_create(struct arena *arena, const struct copy *copy,
                                    uint32_t capacity);

/* Adds rows until there are `capacity` or the window is used up. They may borrow from the window
 * and from query->arena. If it raises, the batch has the rows before the bad one. */
void copy_parse(struct query *query, struct copy_parser *parser, struct copy_batch *batch,
                uint32_t capacity);
/* query->error after that or a refill, with the place in the input and a hint. */
struct error copy_parser_explain(struct query *query, const struct copy_parser *parser);
/* Raises what only the whole input can show to be wrong. */
void copy_parser_finish(struct query *query, const struct copy_parser *parser);

/* Has a helper start on the rest of the window, if one is free and can do it. Resetting
 * query->arena stops it. */
bool copy_parser_delegate(struct query *query, struct copy_parser *parser);
/* Waits for it, if there is one. The batches borrow nothing, and last as long as `arena`. */
struct copy_batch_list copy_parser_collect(struct query *query, struct copy_parser *parser,
                                           struct arena *arena);

/* "COPY t, line 7" */
const char *copy_place(struct query *query, const struct copy *copy, uint64_t line);
