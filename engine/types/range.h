/* range.h: ranges over any ordered subtype, in its default order (by bytes, for text).
 * Every `type` here is a range type, not a domain over one. */
#pragma once

#include "types/type.h"

/* A cut in the line of the subtype's values: just before a value, just after it, or at an end.
 * An inclusive lower bound and an exclusive upper one both lie before their value. */
enum range_side { RANGE_MINUS_INFINITY, RANGE_BEFORE, RANGE_AFTER, RANGE_INFINITY };
struct range_cut {
    enum range_side side;
    union datum value;
};

/* The values between two cuts. */
struct range {
    bool is_empty;
    struct range_cut lower, upper;
};

static inline bool range_cut_is_finite(struct range_cut cut) {
    return cut.side == RANGE_BEFORE || cut.side == RANGE_AFTER;
}

/* A NULL bound is infinite. Raises 22000 if the lower is above the upper. */
union datum range_from_bounds(struct query *query, const struct type *type, struct value lower,
                              bool includes_lower, struct value upper, bool includes_upper);
/* Makes it canonical, and empty unless its lower cut is below its upper one. */
union datum range_pack(struct query *query, const struct type *type, struct range range);
struct range range_unpack(const struct type *type, union datum datum);
int range_compare_cuts(struct query *query, const struct type *type, struct range_cut a,
                       struct range_cut b);
