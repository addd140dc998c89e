/* multirange.h: sets of values, as ranges in order with a gap between each two and none empty.
 * Every `range_type` here is the range, which is a multirange type's `element`. */
#pragma once

#include "types/range.h"

LIST_TYPE(range_list, struct range);

/* Takes ranges in any order, empty and overlapping ones too, and reorders the list. */
union datum multirange_pack(struct query *query, const struct type *range_type,
                            struct range_list ranges);
struct range_list multirange_unpack(struct query *query, const struct type *range_type,
                                    union datum datum);

/* From the first range's start to the last one's end. */
static inline struct range multirange_span(struct range_list ranges) {
    return ranges.count ? (struct range){false, ranges.items[0].lower, list_last(ranges).upper}
                        : (struct range){true, {RANGE_MINUS_INFINITY}, {RANGE_INFINITY}};
}
