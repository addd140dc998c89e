/* multirange.c: the packed form, which is stored, is each packed range as datum_pack writes it. */
#include "types/multirange.h"

#include "types/container.h"
#include "types/key.h"

/* A merge sort, because a comparison may raise, and must not do so from inside qsort. */
static void sort_ranges(struct query *query, const struct type *type, struct range *ranges,
                        struct range *spare, uint32_t count) {
    if (count < 2) {
        return;
    }
    uint32_t half = count / 2;
    query_check_interrupt(query);
    sort_ranges(query, type, ranges, spare, half);
    sort_ranges(query, type, ranges + half, spare, count - half);
    memcpy(spare, ranges, half * sizeof *ranges);
    for (uint32_t left = 0, right = half; left < half; ranges++) {
        const struct range *other = ranges + (half - left);
        bool takes_right =
            right < count && range_compare_cuts(query, type, other->lower, spare[left].lower) < 0;
        *ranges = takes_right ? *other : spare[left];
        right += takes_right;
        left += !takes_right;
    }
}

union datum multirange_pack(struct query *query, const struct type *range_type,
                            struct range_list ranges) {
    uint32_t count = 0;
    list_each(range, ranges) {
        if (!range->is_empty) {
            ranges.items[count++] = *range;
        }
    }
    sort_ranges(query, range_type, ranges.items,
                arena_array(query->arena, count / 2, sizeof *ranges.items), count);
    struct buffer out = buffer_in(query->arena);
    for (uint32_t i = 0; i < count;) {
        struct range run = ranges.items[i];
        while (++i < count &&
               range_compare_cuts(query, range_type, ranges.items[i].lower, run.upper) <= 0) {
            if (range_compare_cuts(query, range_type, ranges.items[i].upper, run.upper) > 0) {
                run.upper = ranges.items[i].upper;
            }
        }
        datum_pack(&out, VALUE_BYTES, range_pack(query, range_type, run));
    }
    return datum_bytes(buffer_contents(&out));
}

/* Takes the first packed range off `rest`. */
static bool take_range(struct slice *rest, union datum *range) {
    if (rest->len == 0) {
        return false;
    }
    *rest = slice_skip(*rest, (size_t)(datum_unpack(rest->data, VALUE_BYTES, range) - rest->data));
    return true;
}

struct range_list multirange_unpack(struct query *query, const struct type *range_type,
                                    union datum datum) {
    struct range_list ranges = {0};
    for (union datum range; take_range(&datum.bytes, &range);) {
        list_push(query->arena, &ranges, range_unpack(range_type, range));
    }
    return ranges;
}

/* --- Text and binary forms --- */

/* The text of one range, whose bounds may hold brackets in quotes or behind backslashes. */
static struct slice take_range_text(struct query *query, struct slice text, struct slice *rest) {
    container_skip_space(rest);
    struct slice range = slice_of(rest->data, MIN(rest->len, strlen("empty"))), bounds;
    if (slice_equal_fold(range, "empty")) {
        *rest = slice_skip(*rest, range.len);
        return range;
    }
    if (!container_accept(rest, '[') && !container_accept(rest, '(')) {
        container_raise_malformed(query, "multirange", text, "Expected range start.");
    }
    if (!container_take_part(query, rest, ")]", &bounds)) {
        container_raise_malformed(query, "multirange", text, "Unexpected end of input.");
    }
    *rest = slice_skip(*rest, 1);
    return slice_of(range.data, (size_t)(rest->data - range.data));
}

static bool accept_after_space(struct slice *rest, char c) {
    container_skip_space(rest);
    return container_accept(rest, c);
}

static union datum multirange_input(struct query *query, const struct type *type, struct slice text,
                                    int32_t typmod) {
    struct slice rest = text;
    struct range_list ranges = {0};
    if (!accept_after_space(&rest, '{')) {
        container_raise_malformed(query, "multirange", text, "Missing left brace.");
    }
    while (!accept_after_space(&rest, '}')) {
        if (ranges.count && !container_accept(&rest, ',')) {
            container_raise_malformed(query, "multirange", text,
                                      "Expected comma or end of multirange.");
        }
        union datum range =
            type_input(query, type->element, take_range_text(query, text, &rest), TYPMOD_NONE);
        list_push(query->arena, &ranges, range_unpack(type->element, range));
    }
    if (slice_trim(rest).len > 0) {
        container_raise_malformed(query, "multirange", text, "Junk after closing right brace.");
    }
    return multirange_pack(query, type->element, ranges);
}

static void multirange_output(struct query *query, const struct type *type, union datum datum,
                              struct buffer *out) {
    buffer_byte(out, '{');
    for (union datum range; take_range(&datum.bytes, &range);) {
        type_output(query, type->element, range, out);
        buffer_string(out, datum.bytes.len ? "," : "");
    }
    buffer_byte(out, '}');
}

static union datum multirange_receive(struct query *query, const struct type *type,
                                      struct slice bytes) {
    struct range_list ranges = {0};
    for (uint32_t count = (uint32_t)container_receive_int(query, &bytes); count > 0; count--) {
        size_t len = (uint32_t)container_receive_int(query, &bytes);
        struct slice part = slice_of(type_receive_bytes(query, &bytes, len), len);
        list_push(
            query->arena, &ranges,
            range_unpack(type->element, type_receive(query, type->element, part, TYPMOD_NONE)));
    }
    type_receive_end(query, bytes);
    return multirange_pack(query, type->element, ranges);
}

static void multirange_send(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    buffer_be32(out, multirange_unpack(query, type->element, datum).count);
    for (union datum range; take_range(&datum.bytes, &range);) {
        container_send_part(query, type->element, value_of(range), out);
    }
}

/* Each range's key, which begins with 1 since it is not empty, and then 0. */
static void multirange_key(struct query *query, const struct type *type,
                           const struct collation *collation, union datum datum,
                           struct buffer *out) {
    for (union datum range; take_range(&datum.bytes, &range);) {
        key_append_datum(query, type->element, NULL, range, out);
    }
    buffer_byte(out, 0);
}

const struct type_methods multirange_methods = {
    multirange_input, multirange_output, multirange_receive, multirange_send, multirange_key};
