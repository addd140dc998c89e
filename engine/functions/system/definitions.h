/* definitions.h: the pieces that the pg_get_*def functions share. `flags` are those of deparse.h.
 * Each function gives NULL for an OID that is not what it prints. */
#pragma once

#include "bind/deparse.h"
#include "functions/system/names.h"

/* From the function's optional last argument, `pretty`. */
static inline unsigned definition_flags(const struct call *call, const union datum *args) {
    uint32_t last = call->arg_count - 1;
    return call->arg_types[last] == &type_bool && args[last].i64 ? DEPARSE_PRETTY : 0;
}

/* NULL unless the first argument is the OID of that kind of object. */
const void *definition_subject(struct call *call, const union datum *args, enum object_kind kind);
/* A stored expression over a table or a domain. */
const char *definition_expression(struct query *query, uint32_t subject, enum bind_place place,
                                  const char *sql, unsigned flags);

struct printed_key {
    const char *text;   /* a column's name, a call, or any other expression in parentheses */
    uint32_t collation; /* that it has of itself */
};
struct printed_key definition_key(struct query *query, uint32_t table, const struct key_part *key,
                                  unsigned flags);
/* The key with any collation and operator class that it was given. */
void definition_append_key(struct query *query, struct buffer *out, uint32_t table,
                           const struct key_part *key, unsigned flags);
