/* text.h: the character types. A text, varchar, name or bpchar is its UTF-8 bytes, a bpchar with
 * its padding. A "char" is an integer from 0 to 255. */
#pragma once

#include "types/type.h"

/* The modifier of varchar(n) and char(n) is n plus this. */
enum { TEXT_TYPMOD_OFFSET = 4 };

/* The part of a bpchar that counts. */
static inline struct slice text_without_padding(struct slice text) {
    while (text.len > 0 && text.data[text.len - 1] == ' ') {
        text.len--;
    }
    return text;
}

/* The offset of the first `needle` in `text` that begins at or after `from`, or TEXT_NOT_FOUND. */
#define TEXT_NOT_FOUND SIZE_MAX
size_t text_find(struct slice text, size_t from, struct slice needle);

/* Appends the text as quote_literal does. */
void text_append_literal(struct buffer *out, struct slice text);

/* What a cast to text gives: the text form, but for booleans, padding and host addresses. */
struct slice text_cast_from(struct query *query, const struct type *type, union datum datum);
