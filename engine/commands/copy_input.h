/* copy_input.h: the bytes of COPY FROM, seen through a window. Text arrives in the window as UTF-8,
 * not yet validated, whatever its encoding was. */
#pragma once

#include "commands/copy.h"

struct copy_input {
    const struct copy *copy;
    struct buffer window;
    size_t at;      /* how much of the window has been used */
    bool has_ended; /* the window reaches to the end of the input */

    /* The rest is copy_input.c's own. */
    enum {
        DECODE_UNDECIDED,
        DECODE_NOTHING,
        DECODE_UTF16_LITTLE,
        DECODE_UTF16_BIG,
        DECODE_LEGACY,
        DECODE_LEGACY_BY_LINE, /* a bad byte lies ahead, and the error must name its line */
    } decoding;
    struct buffer raw; /* received and not decoded */
    size_t raw_at;
    bool source_has_ended;
};

struct copy_input copy_input_open(struct query *query, const struct copy *copy);

static inline struct slice copy_input_rest(const struct copy_input *input) {
    return slice_skip(buffer_contents(&input->window), input->at);
}

/* Lengthens what is left of the window, or sets has_ended. Slices of the window become invalid. */
void copy_input_refill(struct query *query, struct copy_input *input);
/* Waits for the client to say that it has finished, ignoring what it sends meanwhile. */
void copy_input_drain(struct query *query, struct copy_input *input);
