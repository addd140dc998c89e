/* range.c: the functions and operators of ranges. */
#include "functions/range.h"

#include "functions/ordering.h"
#include "types/multirange.h"

/* --- Constructors --- */

static struct slice bound_kinds(struct call *call, const union datum *args) {
    if (call->arg_count == 2) {
        return SLICE("[)");
    }
    if (call->arg_is_null[2]) {
        err_raise(call->query, SQLSTATE_DATA_EXCEPTION,
                  "range constructor flags argument must not be null");
    }
    struct slice kinds = args[2].bytes;
    if (kinds.len != 2 || !strchr("[(", kinds.data[0]) || !strchr("])", kinds.data[1])) {
        err_raise_with(
            call->query,
            (struct error){.sqlstate = SQLSTATE_SYNTAX_ERROR,
                           .hint = "Valid values are \"[]\", \"[)\", \"(]\", and \"()\"."},
            "invalid range bound flags");
    }
    return kinds;
}

static union datum construct(struct call *call, const union datum *args) {
    struct slice kinds = bound_kinds(call, args);
    return range_from_bounds(call->query, call->result_type, call_arg(call, args, 0),
                             kinds.data[0] == '[', call_arg(call, args, 1), kinds.data[1] == ']');
}

const struct func_def range_constructor = {.scalar = construct, .flags = FUNC_CALLED_ON_NULL};

const struct function *range_constructor_for(struct arena *arena, const char *schema,
                                             const struct type *type, uint32_t arg_count) {
    const struct type *arg_types[] = {type->element, type->element, &type_text};
    const char **no_names = arena_array(arena, COUNT_OF(arg_types), sizeof *no_names);
    return ARENA_NEW(arena, struct function, .schema = schema, .name = type->name,
                     .def = &range_constructor, .flags = range_constructor.flags,
                     .arg_count = arg_count,
                     .arg_types = arena_copy(arena, arg_types, sizeof arg_types),
                     .arg_names = no_names, .arg_defaults = no_names, .result = type);
}

/* --- One range --- */

/* A multirange has the bounds of its span. */
static struct range range_argument(const struct call *call, const union datum *args, uint32_t i) {
    const struct type *type = type_base(call->arg_types[i]);
    return type->kind == TYPE_MULTIRANGE
               ? multirange_span(multirange_unpack(call->query, type->element, args[i]))
               : range_unpack(type, args[i]);
}

static union datum bound_value(struct call *call, struct range_cut cut) {
    return range_cut_is_finite(cut) ? cut.value : call_null(call);
}

static union datum lower(struct call *call, const union datum *args) {
    return bound_value(call, range_argument(call, args, 0).lower);
}

static union datum upper(struct call *call, const union datum *args) {
    return bound_value(call, range_argument(call, args, 0).upper);
}

static union datum is_empty(struct call *call, const union datum *args) {
    return datum_bool(range_argument(call, args, 0).is_empty);
}

static union datum includes_lower(struct call *call, const union datum *args) {
    return datum_bool(range_argument(call, args, 0).lower.side == RANGE_BEFORE);
}

static union datum includes_upper(struct call *call, const union datum *args) {
    return datum_bool(range_argument(call, args, 0).upper.side == RANGE_AFTER);
}

static union datum lacks_lower(struct call *call, const union datum *args) {
    struct range range = range_argument(call, args, 0);
    return datum_bool(!range.is_empty && !range_cut_is_finite(range.lower));
}

static union datum lacks_upper(struct call *call, const union datum *args) {
    struct range range = range_argument(call, args, 0);
    return datum_bool(!range.is_empty && !range_cut_is_finite(range.upper));
}

/* --- Two ranges --- */

struct pair {
    struct query *query;
    const struct type *type;
    struct range a, b;
    bool has_empty;
};

static struct pair pair_of(const struct call *call, uint32_t range_index, struct range a,
                           struct range b) {
    return (struct pair){call->query, type_base(call->arg_types[range_index]), a, b,
                         a.is_empty || b.is_empty};
}

static struct pair both_arguments(const struct call *call, const union datum *args) {
    return pair_of(call, 0, range_argument(call, args, 0), range_argument(call, args, 1));
}

static bool precedes(const struct pair *pair, struct range_cut first, struct range_cut second) {
    return range_compare_cuts(pair->query, pair->type, first, second) < 0;
}

static bool first_contains_second(struct pair p) {
    return p.has_empty ? p.b.is_empty
                       : !precedes(&p, p.b.lower, p.a.lower) && !precedes(&p, p.a.upper, p.b.upper);
}

static bool overlap(struct pair p) {
    return !p.has_empty && precedes(&p, p.a.lower, p.b.upper) && precedes(&p, p.b.lower, p.a.upper);
}

static bool have_gap(struct pair p) {
    return !p.has_empty &&
           (precedes(&p, p.a.upper, p.b.lower) || precedes(&p, p.b.upper, p.a.lower));
}

static union datum contains(struct call *call, const union datum *args) {
    return datum_bool(first_contains_second(both_arguments(call, args)));
}

static union datum is_contained(struct call *call, const union datum *args) {
    return contains(call, (union datum[]){args[1], args[0]});
}

static bool holds_element(struct call *call, const union datum *args, uint32_t range_index) {
    union datum element = args[!range_index];
    struct range point = {false, {RANGE_BEFORE, element}, {RANGE_AFTER, element}};
    return first_contains_second(
        pair_of(call, range_index, range_argument(call, args, range_index), point));
}

static union datum contains_element(struct call *call, const union datum *args) {
    return datum_bool(holds_element(call, args, 0));
}

static union datum element_is_contained(struct call *call, const union datum *args) {
    return datum_bool(holds_element(call, args, 1));
}

static union datum overlaps(struct call *call, const union datum *args) {
    return datum_bool(overlap(both_arguments(call, args)));
}

static union datum is_adjacent(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    return datum_bool(!p.has_empty && !overlap(p) && !have_gap(p));
}

static union datum is_before(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    return datum_bool(!p.has_empty && !precedes(&p, p.b.lower, p.a.upper));
}

static union datum is_after(struct call *call, const union datum *args) {
    return is_before(call, (union datum[]){args[1], args[0]});
}

static union datum ends_no_later(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    return datum_bool(!p.has_empty && !precedes(&p, p.b.upper, p.a.upper));
}

static union datum starts_no_earlier(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    return datum_bool(!p.has_empty && !precedes(&p, p.a.lower, p.b.lower));
}

static union datum merge(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    if (p.has_empty) {
        return args[p.a.is_empty];
    }
    return range_pack(p.query, p.type,
                      (struct range){false,
                                     precedes(&p, p.a.lower, p.b.lower) ? p.a.lower : p.b.lower,
                                     precedes(&p, p.b.upper, p.a.upper) ? p.a.upper : p.b.upper});
}

static union datum unite(struct call *call, const union datum *args) {
    if (have_gap(both_arguments(call, args))) {
        err_raise(call->query, SQLSTATE_DATA_EXCEPTION,
                  "result of range union would not be contiguous");
    }
    return merge(call, args);
}

static struct range intersection(struct pair p) {
    return (struct range){p.has_empty, precedes(&p, p.a.lower, p.b.lower) ? p.b.lower : p.a.lower,
                          precedes(&p, p.b.upper, p.a.upper) ? p.b.upper : p.a.upper};
}

static union datum intersect(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    return range_pack(p.query, p.type, intersection(p));
}

static union datum subtract(struct call *call, const union datum *args) {
    struct pair p = both_arguments(call, args);
    if (!overlap(p)) {
        return args[0];
    }
    bool keeps_start = precedes(&p, p.a.lower, p.b.lower),
         keeps_end = precedes(&p, p.b.upper, p.a.upper);
    if (keeps_start && keeps_end) {
        err_raise(call->query, SQLSTATE_DATA_EXCEPTION,
                  "result of range difference would not be contiguous");
    }
    return range_pack(p.query, p.type,
                      keeps_start ? (struct range){false, p.a.lower, p.b.lower}
                                  : (struct range){!keeps_end, p.b.upper, p.a.upper});
}

/* The state is a buffer that holds the packed intersection so far. */
static void intersect_add(struct call *call, void *state, const union datum *args) {
    struct buffer *common = state;
    union datum result = args[0];
    if (common->len > 0) {
        const struct type *type = type_base(call->arg_types[0]);
        struct range so_far = range_unpack(type, datum_buffer(common));
        result = range_pack(call->query, type,
                            intersection(pair_of(call, 0, so_far, range_unpack(type, args[0]))));
    }
    common->arena = call->state_arena;
    common->len = 0;
    buffer_slice(common, result.bytes);
}

static union datum intersect_finish(struct call *call, const void *state) {
    const struct buffer *common = state;
    return common->len > 0 ? datum_copy(call->query->arena, VALUE_BYTES, datum_buffer(common))
                           : call_null(call);
}

static const struct aggregate intersect_all = {sizeof(struct buffer), intersect_add,
                                               intersect_finish};

/* clang-format off */
#define CONSTRUCTORS(range, t)                                                                     \
    {range "(" t ", " t ") " range, construct, FUNC_CALLED_ON_NULL},                               \
    {range "(" t ", " t ", text) " range, construct, FUNC_CALLED_ON_NULL}
#define BOUNDS(type)                                                                               \
    {"lower(" type ") anyelement", lower},                                                         \
    {"upper(" type ") anyelement", upper},                                                         \
    {"isempty(" type ") bool", is_empty},                                                          \
    {"lower_inc(" type ") bool", includes_lower},                                                  \
    {"upper_inc(" type ") bool", includes_upper},                                                  \
    {"lower_inf(" type ") bool", lacks_lower},                                                     \
    {"upper_inf(" type ") bool", lacks_upper}
/* clang-format on */

FUNC_TABLE(range){
    CONSTRUCTORS("int4range", "int4"),
    CONSTRUCTORS("int8range", "int8"),
    CONSTRUCTORS("numrange", "numeric"),
    CONSTRUCTORS("tsrange", "timestamp"),
    CONSTRUCTORS("tstzrange", "timestamptz"),
    CONSTRUCTORS("daterange", "date"),
    {"int4range_canonical(int4range) int4range"},
    {"int8range_canonical(int8range) int8range"},
    {"daterange_canonical(daterange) daterange"},
    FUNC_COMPARISONS("range_", "anyrange", "anyrange"),
    {"range_cmp(anyrange, anyrange) int4", ordering_compare},
    BOUNDS("anyrange"),
    BOUNDS("anymultirange"),
    {"range_contains(anyrange, anyrange) bool", contains, .op = "@>"},
    {"range_contained_by(anyrange, anyrange) bool", is_contained, .op = "<@"},
    {"range_contains_elem(anyrange, anyelement) bool", contains_element, .op = "@>"},
    {"elem_contained_by_range(anyelement, anyrange) bool", element_is_contained, .op = "<@"},
    {"range_overlaps(anyrange, anyrange) bool", overlaps, .op = "&&"},
    {"range_adjacent(anyrange, anyrange) bool", is_adjacent, .op = "-|-"},
    {"range_before(anyrange, anyrange) bool", is_before, .op = "<<"},
    {"range_after(anyrange, anyrange) bool", is_after, .op = ">>"},
    {"range_overleft(anyrange, anyrange) bool", ends_no_later, .op = "&<"},
    {"range_overright(anyrange, anyrange) bool", starts_no_earlier, .op = "&>"},
    {"range_union(anyrange, anyrange) anyrange", unite, .op = "+"},
    {"range_intersect(anyrange, anyrange) anyrange", intersect, .op = "*"},
    {"range_minus(anyrange, anyrange) anyrange", subtract, .op = "-"},
    {"range_merge(anyrange, anyrange) anyrange", merge},
    {"range_intersect_agg(anyrange) anyrange", .aggregate = &intersect_all},
    {0},
};
