#include "functions/geometry/plane.h"

#include <stdlib.h>

#include "types/float.h"

struct edge {
    struct point from, to;
};

static uint32_t edge_count(struct shape shape) {
    return shape.points.count - (shape.is_open || shape.type == &type_lseg);
}

static struct edge edge_of(struct shape shape, uint32_t i) {
    return (struct edge){shape.points.items[i], shape.points.items[(i + 1) % shape.points.count]};
}

static struct point minus(struct point a, struct point b) {
    return (struct point){a.x - b.x, a.y - b.y};
}

static double cross(struct point a, struct point b) { return a.x * b.y - a.y * b.x; }

static struct point along(struct edge edge, double share) {
    struct point step = minus(edge.to, edge.from);
    return (struct point){edge.from.x + share * step.x, edge.from.y + share * step.y};
}

static bool at_most(double a, double b) { return a <= b + SHAPE_TOLERANCE; }

/* --- Measures --- */

/* Not hypot, whose last digit may differ from what PostgreSQL prints. */
double plane_point_distance(struct query *query, struct point a, struct point b) {
    double dx = fabs(float_add(query, a.x, -b.x)), dy = fabs(float_add(query, a.y, -b.y));
    if (!isfinite(dx) || !isfinite(dy)) {
        return isinf(dx) || isinf(dy) ? INFINITY : NAN;
    }
    double longer = MAX(dx, dy), ratio = longer > 0 ? MIN(dx, dy) / longer : 0;
    return float_multiply(query, longer, sqrt(1 + ratio * ratio));
}

struct point plane_center(struct query *query, struct shape shape) {
    struct point sum = {0};
    list_each(point, shape.points) {
        sum = (struct point){float_add(query, sum.x, point->x), float_add(query, sum.y, point->y)};
    }
    return (struct point){sum.x / shape.points.count, sum.y / shape.points.count};
}

struct bounds plane_bounds(struct shape shape) {
    struct point high = shape.points.items[0], low = high;
    list_each(point, shape.points) {
        high.x = float_order(point->x, high.x) > 0 ? point->x : high.x;
        high.y = float_order(point->y, high.y) > 0 ? point->y : high.y;
        low.x = float_order(point->x, low.x) < 0 ? point->x : low.x;
        low.y = float_order(point->y, low.y) < 0 ? point->y : low.y;
    }
    return (struct bounds){{high.x + shape.radius, high.y + shape.radius},
                           {low.x - shape.radius, low.y - shape.radius}};
}

struct shape plane_outline(struct query *query, struct shape shape) {
    if (shape.type != &type_box) {
        return shape;
    }
    struct point high = shape.points.items[0], low = shape.points.items[1];
    struct point corners[] = {low, {low.x, high.y}, high, {high.x, low.y}};
    return (struct shape){&type_polygon,
                          {arena_copy(query->arena, corners, sizeof corners), COUNT_OF(corners)}};
}

double plane_area(struct query *query, struct shape shape) {
    if (shape.type == &type_circle) {
        return float_multiply(query, float_multiply(query, shape.radius, shape.radius), M_PI);
    }
    if (shape.type == &type_box) {
        struct point size = minus(shape.points.items[0], shape.points.items[1]);
        return float_multiply(query, size.x, size.y);
    }
    double twice = 0;
    for (uint32_t i = 0; i < edge_count(shape); i++) {
        twice = float_add(query, twice, cross(edge_of(shape, i).from, edge_of(shape, i).to));
    }
    return fabs(twice) / 2;
}

double plane_length(struct query *query, struct shape shape) {
    double length = 0;
    for (uint32_t i = 0; i < edge_count(shape); i++) {
        struct edge edge = edge_of(shape, i);
        length = float_add(query, length, plane_point_distance(query, edge.from, edge.to));
    }
    return length;
}

/* --- A point and a shape --- */

/* How far along the edge, from 0 to 1, it comes nearest to the point. */
static double nearest_share(struct edge edge, struct point point) {
    struct point step = minus(edge.to, edge.from), offset = minus(point, edge.from);
    double share = (offset.x * step.x + offset.y * step.y) / (step.x * step.x + step.y * step.y);
    return share > 0 ? MIN(share, 1) : 0;
}

static double distance_to_edges(struct query *query, struct point point, struct shape shape) {
    double least = plane_point_distance(query, point, shape.points.items[0]);
    for (uint32_t i = 0; i < edge_count(shape); i++) {
        struct edge edge = edge_of(shape, i);
        double share = nearest_share(edge, point);
        least = fmin(least,
                     plane_point_distance(query, point, share < 1 ? along(edge, share) : edge.to));
    }
    return least;
}

static bool winds_around(struct shape polygon, struct point point) {
    int64_t turns = 0;
    for (uint32_t i = 0; i < edge_count(polygon); i++) {
        struct edge edge = edge_of(polygon, i);
        bool starts_below = edge.from.y <= point.y, ends_below = edge.to.y <= point.y;
        double side = cross(minus(edge.to, edge.from), minus(point, edge.from));
        turns +=
            (starts_below && !ends_below && side > 0) - (!starts_below && ends_below && side < 0);
    }
    return turns != 0;
}

double plane_distance(struct query *query, struct point point, struct shape shape) {
    if (shape.type == &type_point || shape.type == &type_circle) {
        double gap = plane_point_distance(query, point, shape.points.items[0]) - shape.radius;
        return gap < 0 ? 0 : gap;
    }
    shape = plane_outline(query, shape);
    return shape.type == &type_polygon && winds_around(shape, point)
               ? 0
               : distance_to_edges(query, point, shape);
}

static bool holds_point(struct query *query, struct shape shape, struct point point) {
    if (shape.type == &type_box) {
        struct point high = shape.points.items[0], low = shape.points.items[1];
        return point.x >= low.x && point.x <= high.x && point.y >= low.y && point.y <= high.y;
    }
    if (shape.type == &type_circle) {
        return plane_distance(query, point, shape) == 0;
    }
    bool has_inside = shape.type != &type_lseg && !shape.is_open;
    return (has_inside && winds_around(shape, point)) ||
           at_most(distance_to_edges(query, point, shape), 0);
}

/* --- Two shapes --- */

/* How far along `edge` the other crosses it, or a negative number. Parallel edges never cross. */
static double crossing_share(struct edge edge, struct edge other) {
    struct point step = minus(edge.to, edge.from), other_step = minus(other.to, other.from),
                 offset = minus(other.from, edge.from);
    double share = cross(offset, other_step) / cross(step, other_step),
           other_share = cross(offset, step) / cross(step, other_step);
    return share <= 1 && other_share >= 0 && other_share <= 1 ? share : -1;
}

static int compare_shares(const void *a, const void *b) {
    return float_order(*(const double *)a, *(const double *)b);
}

/* Between two places where it meets the outline, an edge is all inside or all outside. */
static bool holds_edge(struct query *query, struct shape polygon, struct edge edge,
                       double *shares) {
    uint32_t count = 0;
    for (uint32_t i = 0; i < edge_count(polygon); i++) {
        double share = crossing_share(edge, edge_of(polygon, i));
        if (share > 0) {
            shares[count++] = share;
        }
    }
    shares[count++] = 1;
    qsort(shares, count, sizeof *shares, compare_shares);
    for (uint32_t i = 0; i < count; i++) {
        query_check_interrupt(query);
        if (!holds_point(query, polygon, along(edge, ((i ? shares[i - 1] : 0) + shares[i]) / 2))) {
            return false;
        }
    }
    return holds_point(query, polygon, edge.from);
}

bool plane_contains(struct query *query, struct shape outer, struct shape inner) {
    if (inner.type == &type_point) {
        return holds_point(query, outer, inner.points.items[0]);
    }
    if (outer.type == &type_circle) {
        return at_most(plane_point_distance(query, outer.points.items[0], inner.points.items[0]),
                       outer.radius - inner.radius);
    }
    struct bounds a = plane_bounds(outer), b = plane_bounds(inner);
    bool holds = at_most(b.high.x, a.high.x) && at_most(a.low.x, b.low.x) &&
                 at_most(b.high.y, a.high.y) && at_most(a.low.y, b.low.y);
    if (outer.type == &type_polygon) {
        double *shares = arena_array(query->arena, outer.points.count + 1, sizeof *shares);
        for (uint32_t i = 0; holds && i < edge_count(inner); i++) {
            holds = holds_edge(query, outer, edge_of(inner, i), shares);
        }
    }
    return holds;
}

/* Whether a corner of `b` lies in `a`, or two edges cross. */
static bool reaches_into(struct query *query, struct shape a, struct shape b) {
    for (uint32_t i = 0; i < edge_count(b); i++) {
        query_check_interrupt(query);
        bool meets = holds_point(query, a, b.points.items[i]);
        for (uint32_t j = 0; !meets && j < edge_count(a); j++) {
            meets = crossing_share(edge_of(b, i), edge_of(a, j)) >= 0;
        }
        if (meets) {
            return true;
        }
    }
    return false;
}

bool plane_overlaps(struct query *query, struct shape a, struct shape b) {
    if (a.type == &type_circle) {
        return at_most(plane_point_distance(query, a.points.items[0], b.points.items[0]),
                       a.radius + b.radius);
    }
    struct bounds p = plane_bounds(a), q = plane_bounds(b);
    return at_most(p.low.x, q.high.x) && at_most(q.low.x, p.high.x) && at_most(p.low.y, q.high.y) &&
           at_most(q.low.y, p.high.y) &&
           (a.type == &type_box || reaches_into(query, a, b) || reaches_into(query, b, a));
}
