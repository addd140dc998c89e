/* copy_reader.h: cuts the input of COPY FROM into records and fields. Fields borrow from the window
 * where they can, and are otherwise in query->arena. */
#pragma once

#include "commands/copy_input.h"

struct copy_reader {
    struct copy_input input;
    const struct copy *copy;

    /* The latest record. A field's data is NULL for NULL. */
    struct slice *fields; /* the first copy->columns.count of them */
    uint32_t field_count;
    struct slice text; /* without its line end; data is NULL until it is known to be valid */
    uint64_t line;     /* on which it ends, from 1; in binary format, its number */

    /* The rest is copy_reader.c's own. */
    enum { LINE_END_UNKNOWN, LINE_END_LF, LINE_END_CRLF, LINE_END_CR } line_end;
    uint64_t lines_done, header_lines_left;
    bool has_signature, is_finished;
};

enum copy_outcome {
    COPY_RECORD,
    COPY_NEEDS_INPUT, /* finish with the fields read so far, and call copy_input_refill */
    COPY_END,
};

struct copy_reader copy_reader_open(struct query *query, const struct copy *copy);
/* Passes over headers and, in CSV with several columns, empty lines. */
enum copy_outcome copy_read_record(struct query *query, struct copy_reader *reader);
