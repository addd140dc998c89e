/* container.h: what arrays, records and ranges share in reading and writing their parts. */
#pragma once

#include "types/type.h"

/* The type that a packed value names. Raises if it has been dropped. */
const struct type *container_find_type(struct query *query, uint32_t oid);

/* How a part's text is protected: it is quoted if it is empty or has white space, a double quote, a
 * backslash or one of the `delimiters`. Within the quotes a backslash is doubled. */
struct container_quoting {
    const char *delimiters;
    char quote_escape;     /* what goes before a double quote */
    bool quotes_null_word; /* where an unquoted NULL has a meaning */
};
void container_output_part(struct query *query, const struct type *type, union datum datum,
                           const struct container_quoting *quoting, struct buffer *out);

/* Takes the text of a record's field or a range's bound off `rest`, up to one of the `delimiters`,
 * and undoes its quoting. An absent part has NULL data. False if the text ends first. */
bool container_take_part(struct query *query, struct slice *rest, const char *delimiters,
                         struct slice *part);
/* NULL data is NULL, which a domain may refuse. */
struct value container_input_part(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod);

/* 22P02: malformed <kind> literal. */
_Noreturn void container_raise_malformed(struct query *query, const char *kind,
                                         struct slice literal, const char *detail);

/* Takes `c` off `rest` if it is next. */
static inline bool container_accept(struct slice *rest, char c) {
    bool found = rest->len > 0 && rest->data[0] == c;
    *rest = slice_skip(*rest, found);
    return found;
}

static inline void container_skip_space(struct slice *rest) {
    while (rest->len > 0 && ascii_is_space(rest->data[0])) {
        *rest = slice_skip(*rest, 1);
    }
}

/* In binary a part is its length, or -1 for NULL, and then its bytes. */
void container_send_part(struct query *query, const struct type *type, struct value value,
                         struct buffer *out);
struct value container_receive_part(struct query *query, const struct type *type,
                                    struct slice *rest, int32_t typmod);
int32_t container_receive_int(struct query *query, struct slice *rest);

/* NULL equals itself and follows every value. */
int container_compare_parts(struct query *query, const struct type *type,
                            const struct collation *collation, struct value a, struct value b);
