/* build.c: making, converting, moving and measuring shapes. */
#include "functions/geometry/plane.h"
#include "types/float.h"

static union datum pack_points(struct call *call, struct point *points, uint32_t count) {
    return shape_pack(call->query, (struct shape){type_base(call->result_type), {points, count}});
}

static struct point point_argument(const struct call *call, const union datum *args, uint32_t i) {
    return plane_argument(call, args, i).points.items[0];
}

/* --- Constructors and conversions --- */

static union datum make_point(struct call *call, const union datum *args) {
    return pack_points(call, &(struct point){args[0].f64, args[1].f64}, 1);
}

/* A box or an lseg, of two points or of one that is taken twice. */
static union datum make_pair(struct call *call, const union datum *args) {
    struct point ends[] = {point_argument(call, args, 0),
                           point_argument(call, args, call->arg_count - 1)};
    return pack_points(call, ends, COUNT_OF(ends));
}

static union datum make_line(struct call *call, const union datum *args) {
    return shape_line_through(call->query, point_argument(call, args, 0),
                              point_argument(call, args, 1), SQLSTATE_INVALID_PARAMETER_VALUE);
}

static union datum pack_circle(struct call *call, struct point center, double radius) {
    return shape_pack(call->query, (struct shape){&type_circle, {&center, 1}, radius});
}

static union datum make_circle(struct call *call, const union datum *args) {
    return pack_circle(call, point_argument(call, args, 0), args[1].f64);
}

static union datum center(struct call *call, const union datum *args) {
    return pack_points(
        call, (struct point[]){plane_center(call->query, plane_argument(call, args, 0))}, 1);
}

/* With the points' mean distance from their centre. */
static union datum circle_around(struct call *call, const union datum *args) {
    struct shape shape = plane_argument(call, args, 0);
    struct point middle = plane_center(call->query, shape);
    shape.points.count = shape.type == &type_box ? 1 : shape.points.count;
    double sum = 0;
    list_each(point, shape.points) {
        sum = float_add(call->query, sum, plane_point_distance(call->query, *point, middle));
    }
    return pack_circle(call, middle, sum / shape.points.count);
}

/* Around all its arguments, but within a circle. */
static union datum fitting_box(struct call *call, const union datum *args) {
    struct shape all = plane_argument(call, args, 0);
    struct point_list more = plane_argument(call, args, call->arg_count - 1).points;
    list_each(point, more) {
        list_push(call->query->arena, &all.points, *point);
    }
    all.radius /= M_SQRT2;
    struct bounds bounds = plane_bounds(all);
    return pack_points(call, (struct point[]){bounds.high, bounds.low}, 2);
}

static union datum same_points(struct call *call, const union datum *args) {
    struct point_list points = plane_argument(call, args, 0).points;
    return pack_points(call, points.items, points.count);
}

static union datum outline(struct call *call, const union datum *args) {
    struct shape shape = plane_outline(call->query, plane_argument(call, args, 0));
    if (shape.is_open) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "open path cannot be converted to polygon");
    }
    return pack_points(call, shape.points.items, shape.points.count);
}

static union datum regular_polygon(struct call *call, const union datum *args) {
    struct shape circle = plane_argument(call, args, call->arg_count - 1);
    int64_t count = call->arg_count == 2 ? args[0].i64 : 12;
    if (shape_is_near(circle.radius, 0)) {
        err_raise(call->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot convert circle with radius zero to polygon");
    }
    if (count < 2) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "must request at least 2 points");
    }
    if (count > (int64_t)(ARENA_MAX_VALUE_BYTES / sizeof(struct point))) {
        err_raise(call->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "too many points requested");
    }
    struct point *corners = arena_array(call->query->arena, (size_t)count, sizeof *corners);
    for (int64_t i = 0; i < count; i++) {
        double angle = 2 * M_PI / (double)count * (double)i;
        query_check_interrupt(call->query);
        corners[i] = (struct point){circle.points.items->x - circle.radius * cos(angle),
                                    circle.points.items->y + circle.radius * sin(angle)};
    }
    return pack_points(call, corners, (uint32_t)count);
}

static union datum opened(struct call *call, const union datum *args) {
    struct shape path = plane_argument(call, args, 0);
    path.is_open = true;
    return shape_pack(call->query, path);
}

/* --- Moving. A point is a complex number, so multiplying by one turns and scales. --- */

static struct point times(struct query *query, struct point a, struct point b) {
    return (struct point){
        float_add(query, float_multiply(query, a.x, b.x), -float_multiply(query, a.y, b.y)),
        float_add(query, float_multiply(query, a.x, b.y), float_multiply(query, a.y, b.x))};
}

static struct point combine(struct query *query, char op, struct point a, struct point b) {
    if (op == '+' || op == '-') {
        return (struct point){float_add(query, a.x, op == '+' ? b.x : -b.x),
                              float_add(query, a.y, op == '+' ? b.y : -b.y)};
    }
    if (op == '*') {
        return times(query, a, b);
    }
    struct point conjugate = {b.x, -b.y}, product = times(query, a, conjugate);
    double norm = times(query, b, conjugate).x;
    return (struct point){float_divide(query, product.x, norm),
                          float_divide(query, product.y, norm)};
}

static union datum move(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct shape shape = plane_argument(call, args, 0);
    struct point by = point_argument(call, args, 1);
    char op = call->function->def->op[0];
    list_each(point, shape.points) {
        *point = combine(query, op, *point, by);
    }
    if (shape.type == &type_circle && (op == '*' || op == '/')) {
        shape.radius = (op == '*' ? float_multiply : float_divide)(
            query, shape.radius, plane_point_distance(query, by, (struct point){0}));
    }
    return shape_pack(query, shape);
}

/* --- Measures and parts --- */

static union datum area(struct call *call, const union datum *args) {
    struct shape shape = plane_argument(call, args, 0);
    return shape.is_open ? call_null(call) : datum_f64(plane_area(call->query, shape));
}

static union datum length(struct call *call, const union datum *args) {
    return datum_f64(plane_length(call->query, plane_argument(call, args, 0)));
}

static union datum width(struct call *call, const union datum *args) {
    const struct point *corners = plane_argument(call, args, 0).points.items;
    return datum_f64(float_add(call->query, corners[0].x, -corners[1].x));
}

static union datum height(struct call *call, const union datum *args) {
    const struct point *corners = plane_argument(call, args, 0).points.items;
    return datum_f64(float_add(call->query, corners[0].y, -corners[1].y));
}

static union datum radius(struct call *call, const union datum *args) {
    return datum_f64(plane_argument(call, args, 0).radius);
}

static union datum diameter(struct call *call, const union datum *args) {
    return datum_f64(float_multiply(call->query, plane_argument(call, args, 0).radius, 2));
}

static union datum point_count(struct call *call, const union datum *args) {
    return datum_i64(plane_argument(call, args, 0).points.count);
}

static union datum is_open(struct call *call, const union datum *args) {
    return datum_bool(plane_argument(call, args, 0).is_open);
}

static union datum is_closed(struct call *call, const union datum *args) {
    return datum_bool(!plane_argument(call, args, 0).is_open);
}

/* A coordinate or a corner, counted from zero. */
static union datum subscript(struct call *call, const union datum *args) {
    size_t size = (size_t)call->function->result->length;
    if ((uint64_t)args[1].i64 >= args[0].bytes.len / size) {
        return call_null(call);
    }
    const char *part = args[0].bytes.data + (size_t)args[1].i64 * size;
    return size == sizeof(double)
               ? datum_i64((int64_t)load_u64(part))
               : datum_bytes(arena_slice(call->query->arena, slice_of(part, size)));
}

/* clang-format off */
#define MOVES(type, suffix)                                                                        \
    {type "_add" suffix "(" type ", point) " type, move, .op = "+"},                               \
    {type "_sub" suffix "(" type ", point) " type, move, .op = "-"},                               \
    {type "_mul" suffix "(" type ", point) " type, move, .op = "*"},                               \
    {type "_div" suffix "(" type ", point) " type, move, .op = "/"}
/* clang-format on */

FUNC_TABLE(geometry_build){
    {"point(float8, float8) point", make_point},
    {"box(point, point) box", make_pair},
    {"lseg(point, point) lseg", make_pair},
    {"line(point, point) line", make_line},
    {"circle(point, float8) circle", make_circle},
    {"bound_box(box, box) box", fitting_box},
    {"polygon(int4, circle) polygon", regular_polygon},
    {"popen(path) path", opened},
    {"pclose(path) path", same_points},
    {"diagonal(box) lseg", same_points},

    {"point(box) point", center, .cast = CAST_EXPLICIT},
    {"point(circle) point", center, .cast = CAST_EXPLICIT},
    {"point(lseg) point", center, .cast = CAST_EXPLICIT},
    {"point(polygon) point", center, .cast = CAST_EXPLICIT},
    {"box(point) box", make_pair, .cast = CAST_ASSIGNMENT},
    {"box(circle) box", fitting_box, .cast = CAST_EXPLICIT},
    {"box(polygon) box", fitting_box, .cast = CAST_EXPLICIT},
    {"circle(box) circle", circle_around, .cast = CAST_EXPLICIT},
    {"circle(polygon) circle", circle_around, .cast = CAST_EXPLICIT},
    {"lseg(box) lseg", same_points, .cast = CAST_EXPLICIT},
    {"path(polygon) path", same_points, .cast = CAST_ASSIGNMENT},
    {"polygon(box) polygon", outline, .cast = CAST_ASSIGNMENT},
    {"polygon(path) polygon", outline, .cast = CAST_ASSIGNMENT},
    {"polygon(circle) polygon", regular_polygon, .cast = CAST_EXPLICIT},

    MOVES("point", ""),
    MOVES("box", ""),
    MOVES("path", "_pt"),
    MOVES("circle", "_pt"),

    {"center(box) point", center, .op = "@@"},
    {"center(circle) point", center, .op = "@@"},
    {"lseg_center(lseg) point", center, .op = "@@"},
    {"poly_center(polygon) point", center, .op = "@@"},
    {"area(box) float8", area},
    {"area(circle) float8", area},
    {"area(path) float8", area},
    {"length(lseg) float8", length, .op = "@-@"},
    {"length(path) float8", length, .op = "@-@"},
    {"width(box) float8", width},
    {"height(box) float8", height},
    {"radius(circle) float8", radius},
    {"diameter(circle) float8", diameter},
    {"npoints(path) int4", point_count, .op = "#"},
    {"npoints(polygon) int4", point_count, .op = "#"},
    {"isopen(path) bool", is_open},
    {"isclosed(path) bool", is_closed},
    {"point_subscript(point, int4) float8", subscript},
    {"line_subscript(line, int4) float8", subscript},
    {"box_subscript(box, int4) point", subscript},
    {"lseg_subscript(lseg, int4) point", subscript},
    {0},
};
