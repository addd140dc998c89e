/* relate.c: the operators that compare two shapes. */
#include "functions/geometry/plane.h"

#include <math.h>

static union datum distance(struct call *call, const union datum *args) {
    struct shape a = plane_argument(call, args, 0), b = plane_argument(call, args, 1);
    if (a.type == &type_box && b.type == &type_box) { /* PostgreSQL measures between the centres. */
        return datum_f64(plane_point_distance(call->query, plane_center(call->query, a),
                                              plane_center(call->query, b)));
    }
    if (b.type == &type_point) {
        return datum_f64(plane_distance(call->query, b.points.items[0], a));
    }
    b.radius += a.radius;
    return datum_f64(plane_distance(call->query, a.points.items[0], b));
}

static union datum contains(struct call *call, const union datum *args) {
    return datum_bool(
        plane_contains(call->query, plane_argument(call, args, 0), plane_argument(call, args, 1)));
}

static union datum is_contained(struct call *call, const union datum *args) {
    return datum_bool(
        plane_contains(call->query, plane_argument(call, args, 1), plane_argument(call, args, 0)));
}

static union datum overlaps(struct call *call, const union datum *args) {
    return datum_bool(
        plane_overlaps(call->query, plane_argument(call, args, 0), plane_argument(call, args, 1)));
}

/* --- Sameness --- */

/* Whether `b` has the points of `a`, read from `start` onwards in steps of 1 or of count - 1. */
static bool retraces(struct point_list a, struct point_list b, uint64_t start, uint64_t step) {
    for (uint32_t i = 0; i < a.count; i++) {
        if (!point_is_near(a.items[i], b.items[(start + i * step) % b.count])) {
            return false;
        }
    }
    return true;
}

static union datum is_same(struct call *call, const union datum *args) {
    struct shape a = plane_argument(call, args, 0), b = plane_argument(call, args, 1);
    uint32_t count = a.points.count;
    if (count != b.points.count || a.type != &type_polygon) {
        return datum_bool(count == b.points.count && retraces(a.points, b.points, 0, 1) &&
                          point_is_near((struct point){a.radius}, (struct point){b.radius}));
    }
    for (uint32_t start = 0; start < count; start++) {
        query_check_interrupt(call->query);
        if (retraces(a.points, b.points, start, 1) ||
            retraces(a.points, b.points, start, count - 1)) {
            return datum_bool(true);
        }
    }
    return datum_bool(false);
}

static union datum differs(struct call *call, const union datum *args) {
    return datum_bool(!is_same(call, args).i64);
}

/* --- Sizes and positions. Each of these kernels goes by the spelling of its operator. --- */

static bool holds(const char *comparison, double a, double b, double tolerance) {
    return (strchr(comparison, '<') && a + tolerance < b) ||
           (strchr(comparison, '>') && a > b + tolerance) ||
           (strchr(comparison, '=') && (a == b || fabs(a - b) <= tolerance));
}

static double size_of(struct query *query, struct shape shape) {
    return shape.type == &type_path   ? shape.points.count
           : shape.type == &type_lseg ? plane_length(query, shape)
                                      : plane_area(query, shape);
}

static union datum compare_sizes(struct call *call, const union datum *args) {
    return datum_bool(holds(call->function->def->op,
                            size_of(call->query, plane_argument(call, args, 0)),
                            size_of(call->query, plane_argument(call, args, 1)), SHAPE_TOLERANCE));
}

/* A bar turns left and right into below and above. An ampersand says "does not extend beyond". */
static union datum compare_positions(struct call *call, const union datum *args) {
    const char *op = call->function->def->op;
    struct shape first = plane_argument(call, args, 0);
    struct bounds a = plane_bounds(first), b = plane_bounds(plane_argument(call, args, 1));
    bool is_lower = strchr(op, '<'), is_strict = !strchr(op, '&'), is_vertical = strchr(op, '|');
    struct point own = is_lower ? a.high : a.low, other = is_lower == is_strict ? b.low : b.high;
    return datum_bool(holds(is_lower ? (is_strict ? "<" : "<=") : (is_strict ? ">" : ">="),
                            is_vertical ? own.y : own.x, is_vertical ? other.y : other.x,
                            first.type == &type_polygon ? 0 : SHAPE_TOLERANCE));
}

/* Of two points, or of the ends of an lseg. */
static union datum is_aligned(struct call *call, const union datum *args) {
    struct point a = plane_argument(call, args, 0).points.items[0];
    struct point_list last = plane_argument(call, args, call->arg_count - 1).points;
    return datum_bool(strchr(call->function->def->op, '|') ? shape_is_near(a.x, list_last(last).x)
                                                           : shape_is_near(a.y, list_last(last).y));
}

/* clang-format off */
#define TEST(name, type, kernel, operator) {name "(" type ", " type ") bool", kernel, .op = (operator)}
#define SIDES(stem, type)                                                                          \
    TEST(stem "_left", type, compare_positions, "<<"),                                             \
    TEST(stem "_right", type, compare_positions, ">>"),                                            \
    TEST(stem "_below", type, compare_positions, "<<|"),                                           \
    TEST(stem "_above", type, compare_positions, "|>>")
#define REGION(stem, type)                                                                         \
    SIDES(stem, type),                                                                             \
    TEST(stem "_overleft", type, compare_positions, "&<"),                                         \
    TEST(stem "_overright", type, compare_positions, "&>"),                                        \
    TEST(stem "_overbelow", type, compare_positions, "&<|"),                                       \
    TEST(stem "_overabove", type, compare_positions, "|&>"),                                       \
    TEST(stem "_same", type, is_same, "~="),                                                       \
    TEST(stem "_overlap", type, overlaps, "&&"),                                                   \
    TEST(stem "_contain", type, contains, "@>"),                                                   \
    TEST(stem "_contained", type, is_contained, "<@"),                                             \
    {stem "_contain_pt(" type ", point) bool", contains, .op = "@>"}
#define SIZES(stem, type)                                                                          \
    TEST(stem "_lt", type, compare_sizes, "<"), TEST(stem "_le", type, compare_sizes, "<="),       \
    TEST(stem "_gt", type, compare_sizes, ">"), TEST(stem "_ge", type, compare_sizes, ">=")
#define DISTANCE(name, left, right) {name "(" left ", " right ") float8", distance, .op = "<->"}
#define FROM_POINT(to, from, type) DISTANCE(to, "point", type), DISTANCE(from, type, "point")
/* clang-format on */

FUNC_TABLE(geometry_relate){
    SIDES("point", "point"),
    TEST("point_eq", "point", is_same, "~="),
    TEST("point_ne", "point", differs, "<>"),
    TEST("point_horiz", "point", is_aligned, "?-"),
    TEST("point_vert", "point", is_aligned, "?|"),
    {"lseg_horizontal(lseg) bool", is_aligned, .op = "?-"},
    {"lseg_vertical(lseg) bool", is_aligned, .op = "?|"},
    REGION("box", "box"),
    REGION("poly", "polygon"),
    REGION("circle", "circle"),
    {"on_pb(point, box) bool", is_contained, .op = "<@"},
    {"on_ps(point, lseg) bool", is_contained, .op = "<@"},
    {"on_ppath(point, path) bool", is_contained, .op = "<@"},
    {"pt_contained_poly(point, polygon) bool", is_contained, .op = "<@"},
    {"pt_contained_circle(point, circle) bool", is_contained, .op = "<@"},

    SIZES("box", "box"),
    SIZES("circle", "circle"),
    SIZES("lseg", "lseg"),
    SIZES("path_n", "path"),
    TEST("box_eq", "box", compare_sizes, "="),
    TEST("circle_eq", "circle", compare_sizes, "="),
    TEST("circle_ne", "circle", compare_sizes, "<>"),
    TEST("path_n_eq", "path", compare_sizes, "="),
    TEST("lseg_eq", "lseg", is_same, "="),
    TEST("lseg_ne", "lseg", differs, "<>"),

    DISTANCE("point_distance", "point", "point"),
    DISTANCE("box_distance", "box", "box"),
    DISTANCE("circle_distance", "circle", "circle"),
    FROM_POINT("dist_pb", "dist_bp", "box"),
    FROM_POINT("dist_ps", "dist_sp", "lseg"),
    FROM_POINT("dist_pc", "dist_cpoint", "circle"),
    FROM_POINT("dist_ppath", "dist_pathp", "path"),
    FROM_POINT("dist_ppoly", "dist_polyp", "polygon"),
    {0},
};
