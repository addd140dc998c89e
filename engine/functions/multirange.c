/* multirange.c: the functions and operators of multiranges. A range or a single value beside one is
 * read as a multirange too, so one kernel serves every mixture of operands. */
#include "types/multirange.h"

#include "functions/ordering.h"
#include "functions/range.h"
#include "types/array.h"

struct operands {
    struct query *query;
    const struct type *type; /* of the ranges */
    struct range_list a, b;
};

static const struct type *range_type_of(const struct type *type) {
    type = type_base(type);
    return type->kind == TYPE_MULTIRANGE ? type->element : type;
}

static struct range_list ranges_of(struct call *call, const union datum *args, uint32_t i) {
    const struct type *type = type_base(call->arg_types[i]);
    bool is_value = call->function->arg_types[i] == &type_anyelement;
    if (type->kind == TYPE_MULTIRANGE && !is_value) {
        return multirange_unpack(call->query, type->element, args[i]);
    }
    struct range_list ranges = {0};
    struct range range =
        is_value ? (struct range){false, {RANGE_BEFORE, args[i]}, {RANGE_AFTER, args[i]}}
                 : range_unpack(type, args[i]);
    if (!range.is_empty) {
        list_push(call->query->arena, &ranges, range);
    }
    return ranges;
}

static struct operands operands_of(struct call *call, const union datum *args) {
    bool begins_with_value = call->function->arg_types[0] == &type_anyelement;
    return (struct operands){call->query, range_type_of(call->arg_types[begins_with_value]),
                             ranges_of(call, args, 0), ranges_of(call, args, 1)};
}

static struct operands swapped(struct operands operands) {
    return (struct operands){operands.query, operands.type, operands.b, operands.a};
}

static int order(const struct operands *operands, struct range_cut a, struct range_cut b) {
    return range_compare_cuts(operands->query, operands->type, a, b);
}

/* --- Sets --- */

static struct range_list intersection(struct operands p) {
    struct range_list common = {0};
    for (uint32_t i = 0, j = 0; i < p.a.count && j < p.b.count;) {
        struct range a = p.a.items[i], b = p.b.items[j];
        bool a_ends_first = order(&p, a.upper, b.upper) <= 0;
        struct range both = {false, order(&p, a.lower, b.lower) >= 0 ? a.lower : b.lower,
                             a_ends_first ? a.upper : b.upper};
        if (order(&p, both.lower, both.upper) < 0) {
            list_push(p.query->arena, &common, both);
        }
        i += a_ends_first;
        j += !a_ends_first;
    }
    return common;
}

/* What `a` has in common with the gaps of `b`. */
static struct range_list difference(struct operands p) {
    struct range_list gaps = {0};
    struct range_cut from = {RANGE_MINUS_INFINITY};
    list_each(range, p.b) {
        list_push(p.query->arena, &gaps, (struct range){false, from, range->lower});
        from = range->upper;
    }
    list_push(p.query->arena, &gaps, (struct range){false, from, {RANGE_INFINITY}});
    p.b = gaps;
    return intersection(p);
}

static union datum unite(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    list_each(range, p.b) {
        list_push(p.query->arena, &p.a, *range);
    }
    return multirange_pack(p.query, p.type, p.a);
}

static union datum intersect(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    return multirange_pack(p.query, p.type, intersection(p));
}

static union datum subtract(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    return multirange_pack(p.query, p.type, difference(p));
}

static union datum contains(struct call *call, const union datum *args) {
    return datum_bool(difference(swapped(operands_of(call, args))).count == 0);
}

static union datum is_contained(struct call *call, const union datum *args) {
    return datum_bool(difference(operands_of(call, args)).count == 0);
}

static union datum overlaps(struct call *call, const union datum *args) {
    return datum_bool(intersection(operands_of(call, args)).count > 0);
}

/* --- Positions, which only the spans decide --- */

static bool lies_before(struct operands p) {
    return p.a.count && p.b.count &&
           order(&p, multirange_span(p.a).upper, multirange_span(p.b).lower) <= 0;
}

static union datum is_before(struct call *call, const union datum *args) {
    return datum_bool(lies_before(operands_of(call, args)));
}

static union datum is_after(struct call *call, const union datum *args) {
    return datum_bool(lies_before(swapped(operands_of(call, args))));
}

static union datum is_adjacent(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    struct range a = multirange_span(p.a), b = multirange_span(p.b);
    return datum_bool(!a.is_empty && !b.is_empty &&
                      (order(&p, a.upper, b.lower) == 0 || order(&p, b.upper, a.lower) == 0));
}

static union datum ends_no_later(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    return datum_bool(p.a.count && p.b.count &&
                      order(&p, multirange_span(p.a).upper, multirange_span(p.b).upper) <= 0);
}

static union datum starts_no_earlier(struct call *call, const union datum *args) {
    struct operands p = operands_of(call, args);
    return datum_bool(p.a.count && p.b.count &&
                      order(&p, multirange_span(p.a).lower, multirange_span(p.b).lower) >= 0);
}

/* --- One multirange --- */

static union datum merge(struct call *call, const union datum *args) {
    return range_pack(call->query, range_type_of(call->arg_types[0]),
                      multirange_span(ranges_of(call, args, 0)));
}

static void unnest(struct call *call, const union datum *args, struct row_sink *sink) {
    struct range_list ranges = ranges_of(call, args, 0);
    list_each(range, ranges) {
        union datum packed = range_pack(call->query, range_type_of(call->arg_types[0]), *range);
        sink->emit(sink, (struct value[]){value_of(packed)});
    }
}

/* Of no argument, one range, or an array of them. */
static union datum construct(struct call *call, const union datum *args) {
    const struct type *type = range_type_of(call->result_type);
    if (call->arg_count == 0 || type_base(call->arg_types[0])->kind != TYPE_ARRAY) {
        return multirange_pack(call->query, type,
                               call->arg_count ? ranges_of(call, args, 0) : (struct range_list){0});
    }
    struct array_reader members = array_open(args[0]);
    if (members.shape.dimensions > 1) {
        err_raise(call->query, SQLSTATE_CARDINALITY_VIOLATION,
                  "multiranges cannot be constructed from multidimensional arrays");
    }
    struct range_list ranges = {0};
    for (uint32_t i = 0; i < members.shape.count; i++) {
        struct value member = array_read(&members, i);
        if (member.is_null) {
            err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "multirange values cannot contain null members");
        }
        list_push(call->query->arena, &ranges, range_unpack(type, member.datum));
    }
    return multirange_pack(call->query, type, ranges);
}

const struct function *multirange_constructor_for(struct arena *arena, const char *schema,
                                                  const struct type *type, uint32_t given_count,
                                                  bool variadic) {
    static const struct func_def def = {.scalar = construct};
    const struct type *argument = variadic ? type->element->array : type->element;
    const char **no_names = arena_array(arena, 1, sizeof *no_names);
    return ARENA_NEW(arena, struct function, .schema = schema, .name = type->name, .def = &def,
                     .arg_count = given_count > 0,
                     .arg_types = arena_copy(arena, &argument, sizeof(struct type *)),
                     .arg_names = no_names, .arg_defaults = no_names, .variadic = variadic,
                     .result = type);
}

/* --- Aggregates --- */

/* Packed as a multirange is, though a union's ranges are put in order only now and then. */
struct gathered {
    struct buffer ranges;
    size_t tidy_bytes;
    bool has_rows;
};

static struct range_list gathered_ranges(struct call *call, const struct gathered *gathered) {
    return multirange_unpack(call->query, range_type_of(call->arg_types[0]),
                             datum_bytes(buffer_contents(&gathered->ranges)));
}

static union datum gathered_finish(struct call *call, const void *state) {
    const struct gathered *gathered = state;
    return gathered->has_rows ? multirange_pack(call->query, range_type_of(call->arg_types[0]),
                                                gathered_ranges(call, gathered))
                              : call_null(call);
}

static void gathered_set(struct gathered *gathered, union datum multirange) {
    gathered->ranges.len = 0;
    buffer_slice(&gathered->ranges, multirange.bytes);
    gathered->tidy_bytes = multirange.bytes.len;
}

static void union_add(struct call *call, void *state, const union datum *args) {
    enum { SLACK_BYTES = 4096 };
    struct gathered *gathered = state;
    gathered->ranges.arena = call->state_arena;
    gathered->has_rows = true;
    if (type_base(call->arg_types[0])->kind == TYPE_MULTIRANGE) {
        buffer_slice(&gathered->ranges, args[0].bytes);
    } else {
        datum_pack(&gathered->ranges, VALUE_BYTES, args[0]);
    }
    if (gathered->ranges.len > 2 * gathered->tidy_bytes + SLACK_BYTES) {
        gathered_set(gathered, gathered_finish(call, gathered));
    }
}

static void intersection_add(struct call *call, void *state, const union datum *args) {
    struct gathered *gathered = state;
    struct operands p = {call->query, range_type_of(call->arg_types[0]), ranges_of(call, args, 0),
                         gathered_ranges(call, gathered)};
    gathered->ranges.arena = call->state_arena;
    gathered_set(gathered,
                 gathered->has_rows ? multirange_pack(p.query, p.type, intersection(p)) : args[0]);
    gathered->has_rows = true;
}

static const struct aggregate unite_all = {sizeof(struct gathered), union_add, gathered_finish};
static const struct aggregate intersect_all = {sizeof(struct gathered), intersection_add,
                                               gathered_finish};

/* clang-format off */
#define CONSTRUCTORS(stem)                                                                         \
    {stem "multirange() " stem "multirange", construct},                                           \
    {stem "multirange(" stem "range) " stem "multirange", construct},                              \
    {stem "multirange(variadic " stem "range[]) " stem "multirange", construct}
#define MIXTURES(verb, kernel, operator)                                                           \
    {"multirange_" verb "_multirange(anymultirange, anymultirange) bool", kernel, .op = (operator)}, \
    {"multirange_" verb "_range(anymultirange, anyrange) bool", kernel, .op = (operator)},         \
    {"range_" verb "_multirange(anyrange, anymultirange) bool", kernel, .op = (operator)}
/* clang-format on */

FUNC_TABLE(multirange){
    CONSTRUCTORS("int4"),
    CONSTRUCTORS("int8"),
    CONSTRUCTORS("num"),
    CONSTRUCTORS("ts"),
    CONSTRUCTORS("tstz"),
    CONSTRUCTORS("date"),
    {"multirange(anyrange) anymultirange", construct, .cast = CAST_EXPLICIT},
    FUNC_COMPARISONS("multirange_", "anymultirange", "anymultirange"),
    {"multirange_cmp(anymultirange, anymultirange) int4", ordering_compare},
    MIXTURES("contains", contains, "@>"),
    MIXTURES("contained_by", is_contained, "<@"),
    MIXTURES("overlaps", overlaps, "&&"),
    MIXTURES("adjacent", is_adjacent, "-|-"),
    MIXTURES("before", is_before, "<<"),
    MIXTURES("after", is_after, ">>"),
    MIXTURES("overleft", ends_no_later, "&<"),
    MIXTURES("overright", starts_no_earlier, "&>"),
    {"multirange_contains_elem(anymultirange, anyelement) bool", contains, .op = "@>"},
    {"elem_contained_by_multirange(anyelement, anymultirange) bool", is_contained, .op = "<@"},
    {"multirange_union(anymultirange, anymultirange) anymultirange", unite, .op = "+"},
    {"multirange_intersect(anymultirange, anymultirange) anymultirange", intersect, .op = "*"},
    {"multirange_minus(anymultirange, anymultirange) anymultirange", subtract, .op = "-"},
    {"range_merge(anymultirange) anyrange", merge},
    {"unnest(anymultirange) setof anyrange", .rows = unnest},
    {"range_agg(anyrange) anymultirange", .aggregate = &unite_all},
    {"range_agg(anymultirange) anymultirange", .aggregate = &unite_all},
    {"range_intersect_agg(anymultirange) anymultirange", .aggregate = &intersect_all},
    {0},
};
