/* range.c: the packed form, which is stored, is the flags byte of PostgreSQL's binary form and then
 * each finite bound as datum_pack writes it. */
#include "types/range.h"

#include "types/container.h"
#include "types/datetime.h"
#include "types/key.h"

enum {
    EMPTY = 1 << 0,
    INCLUDES_LOWER = 1 << 1,
    INCLUDES_UPPER = 1 << 2,
    NO_LOWER = 1 << 3,
    NO_UPPER = 1 << 4,
};

static int flags_of(struct range range) {
    static const int lower_flags[] = {NO_LOWER, INCLUDES_LOWER, 0};
    static const int upper_flags[] = {0, 0, INCLUDES_UPPER, NO_UPPER};
    return range.is_empty ? EMPTY : lower_flags[range.lower.side] | upper_flags[range.upper.side];
}

/* Without the bounds' values. An empty range has two infinite cuts, which nothing looks at. */
static struct range range_with_flags(int flags) {
    return (struct range){
        .is_empty = flags & EMPTY,
        .lower.side = flags & (EMPTY | NO_LOWER) ? RANGE_MINUS_INFINITY
                      : flags & INCLUDES_LOWER   ? RANGE_BEFORE
                                                 : RANGE_AFTER,
        .upper.side = flags & (EMPTY | NO_UPPER) ? RANGE_INFINITY
                      : flags & INCLUDES_UPPER   ? RANGE_AFTER
                                                 : RANGE_BEFORE,
    };
}

static int compare_values(struct query *query, const struct type *type, union datum a,
                          union datum b) {
    query_check_stack(query);
    return type_compare(query, type->element, NULL, a, b);
}

int range_compare_cuts(struct query *query, const struct type *type, struct range_cut a,
                       struct range_cut b) {
    int order = range_cut_is_finite(a) && range_cut_is_finite(b)
                    ? compare_values(query, type, a.value, b.value)
                    : 0;
    return order ? order : THREE_WAY(a.side, b.side);
}

/* Where values are discrete, the cut after one is the cut before the next. */
static struct range_cut canonical_cut(struct query *query, const struct type *type,
                                      struct range_cut cut) {
    int64_t value = cut.value.i64;
    bool is_discrete = type == &type_int4range || type == &type_int8range ||
                       (type == &type_daterange && date_is_finite(value));
    if (!is_discrete || cut.side != RANGE_AFTER) {
        return cut;
    }
    if (type == &type_daterange && !date_in_range(value + 1)) {
        err_raise(query, SQLSTATE_DATETIME_FIELD_OVERFLOW, "date out of range");
    }
    if (value == (type == &type_int4range ? INT32_MAX : INT64_MAX)) {
        type_raise_overflow(query, type->element);
    }
    return (struct range_cut){RANGE_BEFORE, datum_i64(value + 1)};
}

static bool holds_nothing(struct query *query, const struct type *type, struct range range) {
    return range.is_empty || range_compare_cuts(query, type, range.lower, range.upper) >= 0;
}

union datum range_pack(struct query *query, const struct type *type, struct range range) {
    if (!holds_nothing(query, type, range)) {
        range.lower = canonical_cut(query, type, range.lower);
        range.upper = canonical_cut(query, type, range.upper);
    }
    range.is_empty = holds_nothing(query, type, range);
    struct buffer out = buffer_in(query->arena);
    buffer_byte(&out, flags_of(range));
    if (!range.is_empty && range_cut_is_finite(range.lower)) {
        datum_pack(&out, type->element->class, range.lower.value);
    }
    if (!range.is_empty && range_cut_is_finite(range.upper)) {
        datum_pack(&out, type->element->class, range.upper.value);
    }
    return datum_buffer(&out);
}

struct range range_unpack(const struct type *type, union datum datum) {
    struct range range = range_with_flags(datum.bytes.data[0]);
    const char *at = datum.bytes.data + 1;
    if (range_cut_is_finite(range.lower)) {
        at = datum_unpack(at, type->element->class, &range.lower.value);
    }
    if (range_cut_is_finite(range.upper)) {
        datum_unpack(at, type->element->class, &range.upper.value);
    }
    return range;
}

union datum range_from_bounds(struct query *query, const struct type *type, struct value lower,
                              bool includes_lower, struct value upper, bool includes_upper) {
    if (!lower.is_null && !upper.is_null &&
        compare_values(query, type, lower.datum, upper.datum) > 0) {
        err_raise(query, SQLSTATE_DATA_EXCEPTION,
                  "range lower bound must be less than or equal to range upper bound");
    }
    struct range range =
        range_with_flags((lower.is_null ? NO_LOWER : 0) | (includes_lower ? INCLUDES_LOWER : 0) |
                         (upper.is_null ? NO_UPPER : 0) | (includes_upper ? INCLUDES_UPPER : 0));
    range.lower.value = lower.datum;
    range.upper.value = upper.datum;
    return range_pack(query, type, range);
}

/* --- Text and binary forms --- */

static struct slice take_bound(struct query *query, struct slice text, struct slice *rest) {
    struct slice bound;
    if (!container_take_part(query, rest, ",)]", &bound)) {
        container_raise_malformed(query, "range", text, "Unexpected end of input.");
    }
    return bound;
}

static struct value input_bound(struct query *query, const struct type *type, struct slice bound) {
    return bound.data ? container_input_part(query, type->element, bound, TYPMOD_NONE) : VALUE_NULL;
}

static union datum range_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    struct slice rest = text;
    container_skip_space(&rest);
    if (slice_equal_fold(slice_trim(rest), "empty")) {
        return range_pack(query, type, (struct range){.is_empty = true});
    }
    bool includes_lower = container_accept(&rest, '[');
    if (!includes_lower && !container_accept(&rest, '(')) {
        container_raise_malformed(query, "range", text, "Missing left parenthesis or bracket.");
    }
    struct slice lower_text = take_bound(query, text, &rest);
    if (!container_accept(&rest, ',')) {
        container_raise_malformed(query, "range", text, "Missing comma after lower bound.");
    }
    struct slice upper_text = take_bound(query, text, &rest);
    bool includes_upper = container_accept(&rest, ']');
    if (!includes_upper && !container_accept(&rest, ')')) {
        container_raise_malformed(query, "range", text, "Too many commas.");
    }
    if (slice_trim(rest).len > 0) {
        container_raise_malformed(query, "range", text, "Junk after right parenthesis or bracket.");
    }
    struct value lower = input_bound(query, type, lower_text);
    return range_from_bounds(query, type, lower, includes_lower,
                             input_bound(query, type, upper_text), includes_upper);
}

static void output_bound(struct query *query, const struct type *type, struct range_cut cut,
                         struct buffer *out) {
    static const struct container_quoting quoting = {"()[],", '"'};
    if (range_cut_is_finite(cut)) {
        container_output_part(query, type->element, cut.value, &quoting, out);
    }
}

static void range_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    struct range range = range_unpack(type, datum);
    if (range.is_empty) {
        buffer_string(out, "empty");
        return;
    }
    buffer_byte(out, range.lower.side == RANGE_BEFORE ? '[' : '(');
    output_bound(query, type, range.lower, out);
    buffer_byte(out, ',');
    output_bound(query, type, range.upper, out);
    buffer_byte(out, range.upper.side == RANGE_AFTER ? ']' : ')');
}

static struct value receive_bound(struct query *query, const struct type *type, bool is_absent,
                                  struct slice *rest) {
    if (is_absent) {
        return VALUE_NULL;
    }
    struct value bound = container_receive_part(query, type->element, rest, TYPMOD_NONE);
    if (bound.is_null) {
        err_raise(query, SQLSTATE_PROTOCOL_VIOLATION, "insufficient data left in message");
    }
    return bound;
}

static union datum range_receive(struct query *query, const struct type *type, struct slice bytes) {
    int flags = (uint8_t)*type_receive_bytes(query, &bytes, 1);
    struct value lower = receive_bound(query, type, flags & (EMPTY | NO_LOWER), &bytes);
    struct value upper = receive_bound(query, type, flags & (EMPTY | NO_UPPER), &bytes);
    type_receive_end(query, bytes);
    return flags & EMPTY ? range_pack(query, type, (struct range){.is_empty = true})
                         : range_from_bounds(query, type, lower, flags & INCLUDES_LOWER, upper,
                                             flags & INCLUDES_UPPER);
}

static void range_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    struct range range = range_unpack(type, datum);
    buffer_byte(out, flags_of(range));
    if (range_cut_is_finite(range.lower)) {
        container_send_part(query, type->element, value_of(range.lower.value), out);
    }
    if (range_cut_is_finite(range.upper)) {
        container_send_part(query, type->element, value_of(range.upper.value), out);
    }
}

/* --- Order --- */

static void append_cut_key(struct query *query, const struct type *type, struct range_cut cut,
                           struct buffer *out) {
    if (range_cut_is_finite(cut)) {
        buffer_byte(out, RANGE_BEFORE);
        key_append_datum(query, type->element, NULL, cut.value, out);
    }
    buffer_byte(out, cut.side);
}

/* 0 if it is empty. Otherwise 1, and each cut: its side, after a 1 and its value if it is finite.
 */
static void range_key(struct query *query, const struct type *type,
                      const struct collation *collation, union datum datum, struct buffer *out) {
    query_check_stack(query);
    struct range range = range_unpack(type, datum);
    buffer_byte(out, !range.is_empty);
    if (!range.is_empty) {
        append_cut_key(query, type, range.lower, out);
        append_cut_key(query, type, range.upper, out);
    }
}

static int range_compare(struct query *query, const struct type *type,
                         const struct collation *collation, union datum a, union datum b) {
    struct range left = range_unpack(type, a), right = range_unpack(type, b);
    if (left.is_empty || right.is_empty) {
        return right.is_empty - left.is_empty;
    }
    int order = range_compare_cuts(query, type, left.lower, right.lower);
    return order ? order : range_compare_cuts(query, type, left.upper, right.upper);
}

const struct type_methods range_methods = {range_input, range_output, range_receive,
                                           range_send,  range_key,    range_compare};
