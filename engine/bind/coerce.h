/* coerce.h: casts, common types and collations. */
#pragma once

#include "bind/binder.h"

static inline bool type_is_unknown(const struct type *type) { return type == &type_unknown; }
/* Not int2vector or oidvector, which only behave as arrays. */
bool type_is_plain_array(const struct type *type);
/* Raises 42704 if there is none. */
const struct type *coerce_array_type(struct binder *binder, const struct type *element,
                                     uint32_t position);

enum cast_method { CAST_BY_NOTHING, CAST_BY_RELABEL, CAST_BY_CALL, CAST_BY_ELEMENT, CAST_BY_TEXT };
/* How the base type of `from` becomes that of `to`. */
enum cast_method coerce_method(struct binder *binder, const struct type *from,
                               const struct type *to, enum cast_context context);
/* Whether an expression of one type may stand where the other, not polymorphic, is wanted. */
bool coerce_is_implicit(struct binder *binder, const struct type *from, const struct type *to);

/* NULL if no cast is allowed in that context. */
struct expr *coerce_expr(struct binder *binder, struct expr *expr, const struct type *type,
                         int32_t typmod, enum cast_context context);
/* These raise instead. `construct` is such as "WHERE" or "CASE". */
struct expr *coerce_explicitly(struct binder *binder, struct expr *expr, const struct type *type,
                               int32_t typmod, uint32_t position);
struct expr *coerce_argument(struct binder *binder, struct expr *expr, const struct type *type,
                             const char *construct);
struct expr *coerce_to_common(struct binder *binder, struct expr *expr, const struct type *type,
                              const char *construct);
/* Makes an untyped literal or parameter text. */
struct expr *coerce_unknown_to_text(struct binder *binder, struct expr *expr);
/* The value of a domain as its base type. */
struct expr *coerce_to_base(struct binder *binder, struct expr *expr);

/* The type that all can become. If their categories differ it raises, or with no `construct`
 * returns NULL. */
const struct type *coerce_common_type(struct binder *binder, struct expr_list exprs,
                                      const char *construct);
/* The modifier, if all have the same. */
int32_t coerce_common_typmod(struct expr_list exprs);
/* Coerces each item in place to the common type, and returns that. */
const struct type *coerce_all_to_common(struct binder *binder, struct expr_list exprs,
                                        const char *construct);
/* Of two types with one OID: either, unless they are anonymous records of different shapes. */
const struct type *coerce_shared_shape(const struct type *a, const struct type *b);

/* --- Collations --- */

struct derived_collation {
    uint32_t oid; /* zero if none is collatable, or in a conflict */
    enum derivation derivation;
    uint32_t rivals[2], position; /* of a conflict that arose among these very expressions */
};
/* Raises 42P21 if explicit collations differ. */
struct derived_collation collate_combine(struct binder *binder, struct expr_list exprs);
/* Sets the collation of a new node, and of its call, from its arguments'. Returns the node. */
struct expr *collate_node(struct binder *binder, struct expr *expr);
/* The same from only some of its arguments. */
struct expr *collate_node_from(struct binder *binder, struct expr *expr, struct expr_list inputs);
/* The collation for a sort or grouping over all of these. Raises 42P21 if they conflict. */
uint32_t collate_require(struct binder *binder, struct expr_list exprs);
/* expr COLLATE collation */
struct expr *collate_explicitly(struct binder *binder, struct expr *expr, uint32_t collation,
                                uint32_t position);
const char *collate_name(struct query *query, uint32_t oid);
