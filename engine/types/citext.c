/* citext.c: text that is ordered as its lower-case form is. The database's collation decides what
 * that form is, and the column's how it sorts. */
#include "types/collation.h"

static union datum folded(struct query *query, union datum text) {
    return datum_bytes(collation_change_case(query, collation_find(query, OID_COLLATION_DEFAULT),
                                             text.bytes, LETTER_CASE_LOWER));
}

static union datum citext_input(struct query *query, const struct type *type, struct slice text,
                                int32_t typmod) {
    return datum_bytes(text);
}

static void citext_output(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

static union datum citext_receive(struct query *query, const struct type *type,
                                  struct slice bytes) {
    return text_methods.receive(query, &type_text, bytes);
}

static void citext_send(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    text_methods.send(query, &type_text, datum, out);
}

static void citext_key(struct query *query, const struct type *type,
                       const struct collation *collation, union datum datum, struct buffer *out) {
    text_methods.key(query, &type_text, collation, folded(query, datum), out);
}

static int citext_compare(struct query *query, const struct type *type,
                          const struct collation *collation, union datum a, union datum b) {
    return collation_compare(query, collation, folded(query, a).bytes, folded(query, b).bytes);
}

const struct type_methods citext_methods = {citext_input, citext_output, citext_receive,
                                            citext_send,  citext_key,    citext_compare};
