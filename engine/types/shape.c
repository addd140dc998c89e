/* shape.c: the packed form, which is stored, is the points as pairs of doubles, followed by the
 * radius of a circle or a line, or by a byte that says whether a path is open. */
#include "types/shape.h"

#include "types/container.h"
#include "types/float.h"

static bool has_radius(const struct type *type) {
    return type == &type_circle || type == &type_line;
}

/* Zero for any number. */
static uint32_t fixed_count(const struct type *type) {
    return type->length < 0 ? 0 : (uint32_t)type->length / sizeof(struct point);
}

static void put_greater_first(double *first, double *second) {
    if (float_order(*first, *second) < 0) {
        double lesser = *first;
        *first = *second;
        *second = lesser;
    }
}

union datum shape_pack(struct query *query, struct shape shape) {
    struct point *points = shape.points.items;
    if (shape.type == &type_box) {
        put_greater_first(&points[0].x, &points[1].x);
        put_greater_first(&points[0].y, &points[1].y);
    }
    struct buffer out = buffer_in(query->arena);
    buffer_append(&out, points, shape.points.count * sizeof *points);
    buffer_append(&out, &shape.radius, has_radius(shape.type) ? sizeof shape.radius : 0);
    buffer_append(&out, &shape.is_open, shape.type == &type_path);
    return datum_buffer(&out);
}

struct shape shape_unpack(struct query *query, const struct type *type, union datum datum) {
    uint32_t count = (uint32_t)(datum.bytes.len / sizeof(struct point));
    size_t bytes = count * sizeof(struct point);
    struct shape shape = {type, {arena_copy(query->arena, datum.bytes.data, bytes), count, count}};
    memcpy(&shape.radius, datum.bytes.data + bytes, has_radius(type) ? sizeof shape.radius : 0);
    shape.is_open = type == &type_path && datum.bytes.data[bytes];
    return shape;
}

static union datum pack_line(struct query *query, double a, double b, double c) {
    return shape_pack(query, (struct shape){&type_line, {&(struct point){a, b}, 1}, c});
}

union datum shape_line_through(struct query *query, struct point a, struct point b,
                               const char *sqlstate) {
    if (point_is_near(a, b)) {
        err_raise(query, sqlstate, "invalid line specification: must be two distinct points");
    }
    if (shape_is_near(a.x, b.x)) {
        return pack_line(query, -1, 0, a.x);
    }
    double slope = shape_is_near(a.y, b.y) ? 0 : float_divide(query, a.y - b.y, a.x - b.x);
    return pack_line(query, slope, -1,
                     float_add(query, a.y, -float_multiply(query, slope, a.x)) + 0.0);
}

/* What the forms that come from outside must meet, beyond their syntax. */
static union datum pack_checked(struct query *query, struct shape shape, const char *sqlstate) {
    if (shape.type == &type_line && point_is_near(shape.points.items[0], (struct point){0})) {
        err_raise(query, sqlstate, "invalid line specification: A and B cannot both be zero");
    }
    return shape_pack(query, shape);
}

/* --- Text --- */

struct shape_parser {
    struct query *query;
    const struct type *type;
    struct slice text, rest;
};

static bool accept(struct shape_parser *parser, char c) {
    container_skip_space(&parser->rest);
    return container_accept(&parser->rest, c);
}

static void require(const struct shape_parser *parser, bool condition) {
    if (!condition) {
        type_raise_syntax(parser->query, parser->type, parser->text);
    }
}

static double parse_number(struct shape_parser *parser) {
    container_skip_space(&parser->rest);
    struct slice text = slice_of(parser->rest.data, 0);
    while (text.len < parser->rest.len && !strchr(",()[]<>{}", text.data[text.len])) {
        text.len++;
    }
    parser->rest = slice_skip(parser->rest, text.len);
    double number;
    require(parser, float_parse(parser->query, &type_float8, text, &number));
    return number;
}

static struct point parse_point(struct shape_parser *parser) {
    bool has_parentheses = accept(parser, '(');
    struct point point = {parse_number(parser)};
    require(parser, accept(parser, ','));
    point.y = parse_number(parser);
    require(parser, !has_parentheses || accept(parser, ')'));
    return point;
}

/* Takes a bracket that encloses the whole, and gives the one that must close it, or zero. A
 * parenthesis may instead belong to the first point. */
static char parse_opening(struct shape_parser *parser) {
    const struct type *type = parser->type;
    if ((type == &type_lseg || type == &type_path || type == &type_line) && accept(parser, '[')) {
        return ']';
    }
    if (type == &type_circle && accept(parser, '<')) {
        return '>';
    }
    struct shape_parser ahead = *parser;
    if (type == &type_point || !accept(&ahead, '(')) {
        return 0;
    }
    struct slice inside = ahead.rest;
    if (accept(&ahead, '(') || (type != &type_circle && !memchr(inside.data, '(', inside.len))) {
        parser->rest = inside;
        return ')';
    }
    return 0;
}

static union datum shape_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    struct shape_parser parser = {query, type, text, text};
    bool is_equation = type == &type_line && accept(&parser, '{');
    char closing = is_equation ? '}' : parse_opening(&parser);
    uint32_t wanted = type == &type_line && !is_equation ? 2 : fixed_count(type);
    struct shape shape = {type, .is_open = closing == ']'};
    do {
        list_push(query->arena, &shape.points, parse_point(&parser));
    } while (shape.points.count != wanted && accept(&parser, ','));
    if (is_equation || type == &type_circle) {
        require(&parser, accept(&parser, ','));
        shape.radius = parse_number(&parser);
    }
    require(&parser, (!closing || accept(&parser, closing)) && slice_trim(parser.rest).len == 0 &&
                         shape.points.count >= wanted && (is_equation || !(shape.radius < 0)));
    return type == &type_line && !is_equation
               ? shape_line_through(query, shape.points.items[0], shape.points.items[1],
                                    SQLSTATE_INVALID_TEXT_REPRESENTATION)
               : pack_checked(query, shape, SQLSTATE_INVALID_TEXT_REPRESENTATION);
}

static void output_number(struct query *query, const char *before, double number,
                          struct buffer *out) {
    buffer_string(out, before);
    type_output(query, &type_float8, datum_f64(number), out);
}

static void shape_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    struct shape shape = shape_unpack(query, type, datum);
    const char *brackets = type == &type_line                    ? "{}"
                           : type == &type_circle                ? "<>"
                           : type == &type_lseg || shape.is_open ? "[]"
                           : type->length < 0                    ? "()"
                                                                 : NULL;
    buffer_append(out, brackets, brackets != NULL);
    list_each(point, shape.points) {
        buffer_string(out, point == shape.points.items ? "" : ",");
        output_number(query, type == &type_line ? "" : "(", point->x, out);
        output_number(query, ",", point->y, out);
        buffer_string(out, type == &type_line ? "" : ")");
    }
    if (has_radius(type)) {
        output_number(query, ",", shape.radius, out);
    }
    buffer_string(out, brackets ? brackets + 1 : "");
}

/* --- Binary --- */

static double receive_number(struct query *query, struct slice *rest) {
    return datum_i64((int64_t)load_be64(type_receive_bytes(query, rest, sizeof(double)))).f64;
}

static union datum shape_receive(struct query *query, const struct type *type, struct slice bytes) {
    struct shape shape = {type};
    shape.is_open = type == &type_path && !*type_receive_bytes(query, &bytes, 1);
    int64_t count =
        fixed_count(type) ? (int64_t)fixed_count(type) : container_receive_int(query, &bytes);
    while (shape.points.count < count) {
        struct point point = {receive_number(query, &bytes)};
        point.y = receive_number(query, &bytes);
        list_push(query->arena, &shape.points, point);
    }
    shape.radius = has_radius(type) ? receive_number(query, &bytes) : 0;
    if (count <= 0 || (type == &type_circle && shape.radius < 0)) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "invalid %s in external \"%s\" value", count <= 0 ? "number of points" : "radius",
                  type->name);
    }
    type_receive_end(query, bytes);
    return pack_checked(query, shape, SQLSTATE_INVALID_BINARY_REPRESENTATION);
}

static void shape_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    struct slice packed = datum.bytes;
    if (type == &type_path) {
        buffer_byte(out, !packed.data[--packed.len]);
    }
    if (!fixed_count(type)) {
        buffer_be32(out, (uint32_t)(packed.len / sizeof(struct point)));
    }
    for (size_t at = 0; at < packed.len; at += sizeof(double)) {
        buffer_be64(out, load_u64(packed.data + at));
    }
}

const struct type_methods shape_methods = {shape_input, shape_output, shape_receive, shape_send};
