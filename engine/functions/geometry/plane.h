/* plane.h: measuring and relating shapes. A line is not a shape that any of these takes. */
#pragma once

#include "catalog/func.h"
#include "types/shape.h"

static inline struct shape plane_argument(const struct call *call, const union datum *args,
                                          uint32_t i) {
    return shape_unpack(call->query, type_base(call->arg_types[i]), args[i]);
}

double plane_point_distance(struct query *query, struct point a, struct point b);
/* The mean of the points. */
struct point plane_center(struct query *query, struct shape shape);
/* The least box that holds the shape. */
struct bounds {
    struct point high, low;
};
struct bounds plane_bounds(struct shape shape);
/* The same shape, but a box becomes the polygon of its corners. */
struct shape plane_outline(struct query *query, struct shape shape);
/* Of a circle, a box or a closed path. */
double plane_area(struct query *query, struct shape shape);
/* Of an lseg or a path. */
double plane_length(struct query *query, struct shape shape);

/* To the nearest point of the shape, whose inside counts if it is a box, a polygon or a circle. */
double plane_distance(struct query *query, struct point point, struct shape shape);
/* `inner` is a point, or else both are boxes, circles or polygons. */
bool plane_contains(struct query *query, struct shape outer, struct shape inner);
bool plane_overlaps(struct query *query, struct shape a, struct shape b);
