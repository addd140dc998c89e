/* bit.c: operators, functions and aggregates of bit strings. */
#include "types/bit.h"

#include "functions/ordering.h"
#include "types/integer.h"

enum bit_operation { BIT_AND, BIT_OR, BIT_XOR };

/* `to` has `count` bits. */
static void combine_into(struct query *query, uint8_t *to, int64_t count, struct bits from,
                         enum bit_operation operation) {
    static const char *const names[] = {"AND", "OR", "XOR"};
    if (count != from.count) {
        err_raise(query, SQLSTATE_STRING_DATA_LENGTH_MISMATCH,
                  "cannot %s bit strings of different sizes", names[operation]);
    }
    for (size_t i = 0; i < bits_byte_count(count); i++) {
        uint8_t byte = from.bytes[i];
        to[i] = operation == BIT_AND  ? to[i] & byte
                : operation == BIT_OR ? to[i] | byte
                                      : to[i] ^ byte;
    }
}

static struct bit_builder start_as_copy(struct query *query, struct bits bits) {
    struct bit_builder builder = bit_builder_start(query, bits.count);
    memcpy(builder.bytes, bits.bytes, bits_byte_count(bits.count));
    return builder;
}

static union datum combine(struct call *call, const union datum *args,
                           enum bit_operation operation) {
    struct bit_builder builder = start_as_copy(call->query, bits_of(args[0]));
    combine_into(call->query, builder.bytes, builder.count, bits_of(args[1]), operation);
    return bit_builder_finish(&builder);
}

/* An aggregate's state is a builder, with no bytes until the first row. */
static void fold(struct call *call, struct bit_builder *state, struct bits bits,
                 enum bit_operation operation) {
    if (state->bytes) {
        combine_into(call->query, state->bytes, state->count, bits, operation);
        return;
    }
    struct arena *previous = query_switch_arena(call->query, call->state_arena);
    *state = start_as_copy(call->query, bits);
    query_switch_arena(call->query, previous);
}

static union datum fold_finish(struct call *call, const void *state) {
    struct bit_builder folded = *(const struct bit_builder *)state;
    return folded.bytes ? datum_copy(call->query->arena, VALUE_BYTES, bit_builder_finish(&folded))
                        : call_null(call);
}

#define DEFINE_OPERATION(name, operation)                                                          \
    static union datum name(struct call *call, const union datum *args) {                          \
        return combine(call, args, operation);                                                     \
    }                                                                                              \
    static void name##_add(struct call *call, void *state, const union datum *args) {              \
        fold(call, state, bits_of(args[0]), operation);                                            \
    }                                                                                              \
    static const struct aggregate name##_fold = {sizeof(struct bit_builder), name##_add,           \
                                                 fold_finish}

DEFINE_OPERATION(bit_and, BIT_AND);
DEFINE_OPERATION(bit_or, BIT_OR);
DEFINE_OPERATION(bit_xor, BIT_XOR);

static union datum bit_not(struct call *call, const union datum *args) {
    struct bit_builder builder = start_as_copy(call->query, bits_of(args[0]));
    for (size_t i = 0; i < bits_byte_count(builder.count); i++) {
        builder.bytes[i] = (uint8_t)~builder.bytes[i];
    }
    return bit_builder_finish(&builder);
}

/* To the right, or to the left for a negative distance. */
static union datum shift(struct query *query, struct bits bits, int64_t distance) {
    struct bit_builder builder = bit_builder_start(query, bits.count);
    builder.filled = MAX(distance, 0);
    bit_builder_copy(&builder, bits, MAX(-distance, 0), bits.count - MAX(distance, -distance));
    return bit_builder_finish(&builder);
}

static union datum bit_shift_left(struct call *call, const union datum *args) {
    return shift(call->query, bits_of(args[0]), -args[1].i64);
}

static union datum bit_shift_right(struct call *call, const union datum *args) {
    return shift(call->query, bits_of(args[0]), args[1].i64);
}

/* The first `head` bits of `bits`, then `middle`, then the last `tail` bits. */
static union datum splice(struct query *query, struct bits bits, int64_t head, struct bits middle,
                          int64_t tail) {
    struct bit_builder builder = bit_builder_start(query, head + middle.count + tail);
    bit_builder_copy(&builder, bits, 0, head);
    bit_builder_copy(&builder, middle, 0, middle.count);
    bit_builder_copy(&builder, bits, bits.count - tail, tail);
    return bit_builder_finish(&builder);
}

static union datum bit_concatenate(struct call *call, const union datum *args) {
    struct bits first = bits_of(args[0]);
    return splice(call->query, first, first.count, bits_of(args[1]), 0);
}

static _Noreturn void raise_negative_length(struct query *query) {
    err_raise(query, SQLSTATE_SUBSTRING_ERROR, "negative substring length not allowed");
}

static union datum bit_overlay(struct call *call, const union datum *args) {
    struct bits bits = bits_of(args[0]), middle = bits_of(args[1]);
    int64_t start = args[2].i64, length = call->arg_count > 3 ? args[3].i64 : middle.count;
    if (start <= 0) {
        raise_negative_length(call->query);
    }
    int64_t resume = integer_check(call->query, &type_int4, start + length);
    return splice(call->query, bits, MIN(start - 1, bits.count), middle,
                  MAX(bits.count + 1 - MAX(resume, 1), 0));
}

static union datum bit_substring(struct call *call, const union datum *args) {
    struct bits bits = bits_of(args[0]);
    int64_t start = MAX(args[1].i64 - 1, 0), end = bits.count;
    if (call->arg_count > 2) {
        if (args[2].i64 < 0) {
            raise_negative_length(call->query);
        }
        end = MIN(end, args[1].i64 - 1 + args[2].i64);
    }
    struct bit_builder builder = bit_builder_start(call->query, MAX(end - start, 0));
    bit_builder_copy(&builder, bits, start, builder.count);
    return bit_builder_finish(&builder);
}

static union datum bit_position(struct call *call, const union datum *args) {
    enum { COMPARISONS_PER_CHECK = 1 << 16 };
    struct bits haystack = bits_of(args[0]), needle = bits_of(args[1]);
    int64_t work = 0;
    for (int64_t start = 0; start + MAX(needle.count, 1) <= haystack.count; start++) {
        int64_t matched = 0;
        while (matched < needle.count &&
               bits_get(haystack, start + matched) == bits_get(needle, matched)) {
            matched++;
        }
        if (matched == needle.count) {
            return datum_i64(start + 1);
        }
        if ((work += matched + 1) >= COMPARISONS_PER_CHECK) {
            query_check_interrupt(call->query);
            work = 0;
        }
    }
    return datum_i64(0);
}

static union datum bit_length(struct call *call, const union datum *args) {
    return datum_i64(bits_of(args[0]).count);
}

static union datum bit_octet_length(struct call *call, const union datum *args) {
    return datum_i64((int64_t)bits_byte_count(bits_of(args[0]).count));
}

static union datum bit_count(struct call *call, const union datum *args) {
    struct bits bits = bits_of(args[0]);
    int64_t ones = 0;
    for (size_t i = 0; i < bits_byte_count(bits.count); i++) {
        ones += __builtin_popcount(bits.bytes[i]);
    }
    return datum_i64(ones);
}

static union datum bit_get(struct call *call, const union datum *args) {
    struct bits bits = bits_of(args[0]);
    if (args[1].i64 < 0 || args[1].i64 >= bits.count) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                  "bit index %d out of valid range (0..%d)", (int)args[1].i64, (int)bits.count - 1);
    }
    return datum_i64(bits_get(bits, args[1].i64));
}

static union datum bit_set(struct call *call, const union datum *args) {
    int64_t old_bit = bit_get(call, args).i64, index = args[1].i64, new_bit = args[2].i64;
    if (new_bit != 0 && new_bit != 1) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "new bit must be 0 or 1");
    }
    struct bit_builder builder = start_as_copy(call->query, bits_of(args[0]));
    builder.bytes[index / 8] ^= (uint8_t)((old_bit ^ new_bit) << (7 - index % 8));
    return bit_builder_finish(&builder);
}

/* The integer's last bits, with its sign repeated where it has too few. */
static union datum bit_from_int(struct call *call, const union datum *args) {
    struct bit_builder builder = bit_builder_start(call->query, MAX(call->result_typmod, 1));
    for (int64_t place = builder.count - 1; place >= 0; place--) {
        bit_builder_push(&builder, args[0].i64 >> MIN(place, 63) & 1, 1);
    }
    return bit_builder_finish(&builder);
}

static union datum bit_to_int(struct call *call, const union datum *args) {
    struct bits bits = bits_of(args[0]);
    if (bits.count > 8 * call->result_type->length) {
        type_raise_overflow(call->query, call->result_type);
    }
    uint64_t value = 0;
    for (int64_t i = 0; i < bits.count; i++) {
        value = value << 1 | bits_get(bits, i);
    }
    return datum_i64(call->result_type->length == 4 ? (int32_t)value : (int64_t)value);
}

FUNC_TABLE(bit){
    FUNC_COMPARISONS("bit", "bit", "bit"),
    FUNC_COMPARISONS("varbit", "varbit", "varbit"),
    {"bitcmp(bit, bit) int4", ordering_compare},
    {"varbitcmp(varbit, varbit) int4", ordering_compare},

    {"bitand(bit, bit) bit", bit_and, .op = "&"},
    {"bitor(bit, bit) bit", bit_or, .op = "|"},
    {"bitxor(bit, bit) bit", bit_xor, .op = "#"},
    {"bitnot(bit) bit", bit_not, .op = "~"},
    {"bitshiftleft(bit, int4) bit", bit_shift_left, .op = "<<"},
    {"bitshiftright(bit, int4) bit", bit_shift_right, .op = ">>"},
    {"bitcat(varbit, varbit) varbit", bit_concatenate, .op = "||"},

    {"length(bit) int4", bit_length},
    {"bit_length(bit) int4", bit_length},
    {"octet_length(bit) int4", bit_octet_length},
    {"bit_count(bit) int8", bit_count},
    {"substring(bit, int4) bit", bit_substring},
    {"substring(bit, int4, int4) bit", bit_substring},
    {"overlay(bit, bit, int4) bit", bit_overlay},
    {"overlay(bit, bit, int4, int4) bit", bit_overlay},
    {"position(bit, bit) int4", bit_position},
    {"get_bit(bit, int4) int4", bit_get},
    {"set_bit(bit, int4, int4) bit", bit_set},

    {"bit(varbit) bit", .cast = CAST_IMPLICIT},
    {"varbit(bit) varbit", .cast = CAST_IMPLICIT},
    {"bit(int4) bit", bit_from_int, .cast = CAST_EXPLICIT},
    {"bit(int8) bit", bit_from_int, .cast = CAST_EXPLICIT},
    {"int4(bit) int4", bit_to_int, .cast = CAST_EXPLICIT},
    {"int8(bit) int8", bit_to_int, .cast = CAST_EXPLICIT},

    {"bit_and(bit) bit", .aggregate = &bit_and_fold},
    {"bit_or(bit) bit", .aggregate = &bit_or_fold},
    {"bit_xor(bit) bit", .aggregate = &bit_xor_fold},
    {0},
};
