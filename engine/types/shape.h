/* shape.h: the geometric types, all as points in a plane. None has an order or a key. */
#pragma once

#include "types/type.h"

struct point {
    double x, y;
};
LIST_TYPE(point_list, struct point);

/*   point, circle   one point, and a circle's radius
 *   lseg            its two ends
 *   box             the upper right corner, then the lower left
 *   path, polygon   one or more
 *   line            (A, B) as the point and C as the radius, for Ax + By + C = 0 */
struct shape {
    const struct type *type;
    struct point_list points;
    double radius;
    bool is_open; /* only a path can be */
};

/* Takes a box's corners in any order. */
union datum shape_pack(struct query *query, struct shape shape);
struct shape shape_unpack(struct query *query, const struct type *type, union datum datum);
/* Raises with this SQLSTATE if the points are the same. */
union datum shape_line_through(struct query *query, struct point a, struct point b,
                               const char *sqlstate);

/* As in PostgreSQL, most comparisons of shapes overlook a difference up to this. */
#define SHAPE_TOLERANCE 1e-6

static inline bool shape_is_near(double a, double b) {
    return a == b || __builtin_fabs(a - b) <= SHAPE_TOLERANCE;
}

static inline bool point_is_near(struct point a, struct point b) {
    return (shape_is_near(a.x, b.x) && shape_is_near(a.y, b.y)) ||
           (float_order(a.x, b.x) == 0 && float_order(a.y, b.y) == 0);
}
