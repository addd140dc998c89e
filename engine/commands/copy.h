/* copy.h: what the files of COPY share. */
#pragma once

#include <simde/x86/sse2.h>

#include "commands/statement.h"

enum copy_format { COPY_TEXT, COPY_CSV, COPY_BINARY, COPY_JSONL, COPY_TOON };

#define COPY_BINARY_SIGNATURE SLICE("PGCOPY\n\377\r\n\0")
#define COPY_BYTE_ORDER_MARK SLICE("\xef\xbb\xbf")

struct copy_options {
    enum copy_format format;
    char delimiter, quote, escape;
    struct slice null;
    uint64_t header_lines;
    bool header_must_match, freeze;
    const struct encoding *encoding;
    const struct ast_option *force_quote, *force_not_null, *force_null; /* or NULL */
};

/* Raises unless the options suit each other and the direction. */
struct copy_options copy_read_options(struct query *query, const struct ast_copy *ast);

/* A field of each record. */
struct copy_column {
    const char *name;
    const struct type *type;
    int32_t typmod;
    uint16_t number; /* in the table */
    bool force_quote, force_not_null, force_null;
};
LIST_TYPE(copy_column_list, struct copy_column);

struct copy {
    const struct ast_copy *ast;
    struct copy_options options;
    const struct relation *table; /* NULL for a query */
    struct copy_column_list columns;
    int file; /* a descriptor, or -1 for the client */
};

/* Both return the number of rows. */
uint64_t copy_from(struct query *query, const struct copy *copy);
uint64_t copy_to(struct query *query, const struct copy *copy, struct statement *source);

/* Raises what errno says about the copy's file: "could not <action> file ...". */
_Noreturn void copy_raise_file_error(struct query *query, const struct copy *copy,
                                     const char *action);

/* The offset of the first byte from `at` that is one of the four, or text.len. */
static inline size_t copy_find_any(struct slice text, size_t at, char a, char b, char c, char d) {
    for (; at + sizeof(simde__m128i) <= text.len; at += sizeof(simde__m128i)) {
        simde__m128i bytes = simde_mm_loadu_si128((const void *)(text.data + at));
        simde__m128i first = simde_mm_or_si128(simde_mm_cmpeq_epi8(bytes, simde_mm_set1_epi8(a)),
                                               simde_mm_cmpeq_epi8(bytes, simde_mm_set1_epi8(b)));
        simde__m128i second = simde_mm_or_si128(simde_mm_cmpeq_epi8(bytes, simde_mm_set1_epi8(c)),
                                                simde_mm_cmpeq_epi8(bytes, simde_mm_set1_epi8(d)));
        unsigned found = (unsigned)simde_mm_movemask_epi8(simde_mm_or_si128(first, second));
        if (found) {
            return at + (size_t)__builtin_ctz(found);
        }
    }
    for (; at < text.len; at++) {
        char byte = text.data[at];
        if (byte == a || byte == b || byte == c || byte == d) {
            return at;
        }
    }
    return text.len;
}
