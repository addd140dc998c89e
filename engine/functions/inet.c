/* inet.c: functions and operators on IP addresses and networks. */
#include "types/inet.h"

#include "functions/ordering.h"

static union datum show_host(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    inet_print_address(&out, inet_unpack(args[0]));
    return datum_buffer(&out);
}

static union datum show_in_full(struct call *call, const union datum *args) {
    return datum_string(type_to_string(call->query, &type_cidr, args[0]));
}

static union datum abbreviate_inet(struct call *call, const union datum *args) {
    return datum_string(type_to_string(call->query, &type_inet, args[0]));
}

static union datum abbreviate_cidr(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    inet_print_abbreviated(&out, inet_unpack(args[0]));
    return datum_buffer(&out);
}

static union datum family(struct call *call, const union datum *args) {
    return datum_i64(inet_unpack(args[0]).width == INET_V4_BITS ? 4 : 6);
}

static union datum same_family(struct call *call, const union datum *args) {
    return datum_bool(inet_unpack(args[0]).width == inet_unpack(args[1]).width);
}

static union datum prefix_length(struct call *call, const union datum *args) {
    return datum_i64(inet_unpack(args[0]).prefix);
}

static union datum pack_network(struct call *call, struct inet inet, int prefix) {
    return inet_pack(call->query, (struct inet){inet_masked(inet, prefix), inet.width, prefix});
}

static union datum set_prefix_length(struct call *call, const union datum *args) {
    struct inet inet = inet_unpack(args[0]);
    inet.prefix = args[1].i64 == -1 ? inet.width : (int)args[1].i64;
    if (inet.prefix < 0 || inet.prefix > inet.width) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid mask length: %d",
                  inet.prefix);
    }
    return call->function->result == &type_cidr ? pack_network(call, inet, inet.prefix)
                                                : inet_pack(call->query, inet);
}

static union datum network(struct call *call, const union datum *args) {
    struct inet inet = inet_unpack(args[0]);
    return pack_network(call, inet, inet.prefix);
}

static union datum broadcast(struct call *call, const union datum *args) {
    struct inet inet = inet_unpack(args[0]);
    inet.address |= inet_host_mask(inet.width, inet.prefix);
    return inet_pack(call->query, inet);
}

static union datum host_mask(struct call *call, const union datum *args) {
    struct inet inet = inet_unpack(args[0]);
    return inet_pack(call->query, (struct inet){inet_host_mask(inet.width, inet.prefix), inet.width,
                                                inet.width});
}

static union datum bitwise_not(struct call *call, const union datum *args) {
    struct inet inet = inet_unpack(args[0]);
    inet.address ^= inet_host_mask(inet.width, 0);
    return inet_pack(call->query, inet);
}

static union datum network_mask(struct call *call, const union datum *args) {
    return bitwise_not(call, (union datum[]){host_mask(call, args)});
}

/* Whether one of the two networks holds the other. */
static bool are_nested(struct inet a, struct inet b) {
    int prefix = MIN(a.prefix, b.prefix);
    return a.width == b.width && inet_masked(a, prefix) == inet_masked(b, prefix);
}

#define NESTING_TEST(name, condition)                                                              \
    static union datum name(struct call *call, const union datum *args) {                          \
        struct inet a = inet_unpack(args[0]), b = inet_unpack(args[1]);                            \
        return datum_bool((condition) && are_nested(a, b));                                        \
    }

NESTING_TEST(is_within, a.prefix > b.prefix)
NESTING_TEST(is_within_or_equal, a.prefix >= b.prefix)
NESTING_TEST(contains, a.prefix < b.prefix)
NESTING_TEST(contains_or_equals, a.prefix <= b.prefix)
NESTING_TEST(overlaps, true)

/* The second argument, which must be of the first one's family. */
static struct inet second_operand(struct call *call, const union datum *args, const char *message) {
    if (!same_family(call, args).i64) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s", message);
    }
    return inet_unpack(args[1]);
}

static union datum merge(struct call *call, const union datum *args) {
    struct inet a = inet_unpack(args[0]);
    struct inet b = second_operand(call, args, "cannot merge addresses from different families");
    while (!are_nested(a, b)) {
        a.prefix--;
    }
    return pack_network(call, a, MIN(a.prefix, b.prefix));
}

static union datum bitwise_and(struct call *call, const union datum *args) {
    struct inet a = inet_unpack(args[0]);
    struct inet b = second_operand(call, args, "cannot AND inet values of different sizes");
    return inet_pack(call->query,
                     (struct inet){a.address & b.address, a.width, MAX(a.prefix, b.prefix)});
}

static union datum bitwise_or(struct call *call, const union datum *args) {
    struct inet a = inet_unpack(args[0]);
    struct inet b = second_operand(call, args, "cannot OR inet values of different sizes");
    return inet_pack(call->query,
                     (struct inet){a.address | b.address, a.width, MAX(a.prefix, b.prefix)});
}

_Noreturn static void raise_overflow(struct call *call) {
    err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "result is out of range");
}

static union datum shift_address(struct call *call, union datum datum, int128 distance) {
    struct inet inet = inet_unpack(datum);
    if (__builtin_add_overflow(inet.address, distance, &inet.address) ||
        inet.address > inet_host_mask(inet.width, 0)) {
        raise_overflow(call);
    }
    return inet_pack(call->query, inet);
}

static union datum plus(struct call *call, const union datum *args) {
    return shift_address(call, args[0], args[1].i64);
}

static union datum plus_commuted(struct call *call, const union datum *args) {
    return shift_address(call, args[1], args[0].i64);
}

static union datum minus(struct call *call, const union datum *args) {
    return shift_address(call, args[0], -(int128)args[1].i64);
}

static union datum difference(struct call *call, const union datum *args) {
    struct inet b = second_operand(call, args, "cannot subtract inet values of different sizes");
    int64_t distance;
    if (__builtin_sub_overflow(inet_unpack(args[0]).address, b.address, &distance)) {
        raise_overflow(call);
    }
    return datum_i64(distance);
}

FUNC_TABLE(inet){
    FUNC_COMPARISONS("network_", "inet", "inet"),
    FUNC_LARGER_SMALLER("network_", "inet"),
    FUNC_MIN_MAX("inet"),
    {"network_cmp(inet, inet) int4", ordering_compare},
    {"network_sub(inet, inet) bool", is_within, .op = "<<"},
    {"network_subeq(inet, inet) bool", is_within_or_equal, .op = "<<="},
    {"network_sup(inet, inet) bool", contains, .op = ">>"},
    {"network_supeq(inet, inet) bool", contains_or_equals, .op = ">>="},
    {"network_overlap(inet, inet) bool", overlaps, .op = "&&"},
    {"inetnot(inet) inet", bitwise_not, .op = "~"},
    {"inetand(inet, inet) inet", bitwise_and, .op = "&"},
    {"inetor(inet, inet) inet", bitwise_or, .op = "|"},
    {"inetpl(inet, int8) inet", plus, .op = "+"},
    {"int8pl_inet(int8, inet) inet", plus_commuted, .op = "+"},
    {"inetmi_int8(inet, int8) inet", minus, .op = "-"},
    {"inetmi(inet, inet) int8", difference, .op = "-"},

    {"abbrev(inet) text", abbreviate_inet},
    {"abbrev(cidr) text", abbreviate_cidr},
    {"broadcast(inet) inet", broadcast},
    {"family(inet) int4", family},
    {"host(inet) text", show_host},
    {"hostmask(inet) inet", host_mask},
    {"inet_merge(inet, inet) cidr", merge},
    {"inet_same_family(inet, inet) bool", same_family},
    {"masklen(inet) int4", prefix_length},
    {"netmask(inet) inet", network_mask},
    {"network(inet) cidr", network},
    {"set_masklen(inet, int4) inet", set_prefix_length},
    {"set_masklen(cidr, int4) cidr", set_prefix_length},

    {"inet(cidr) inet", .cast = CAST_IMPLICIT},
    {"cidr(inet) cidr", network, .cast = CAST_ASSIGNMENT},
    {"text(inet) text", show_in_full, .cast = CAST_ASSIGNMENT},
    {"varchar(inet) varchar", show_in_full, .cast = CAST_ASSIGNMENT},
    {"bpchar(inet) bpchar", show_in_full, .cast = CAST_ASSIGNMENT},
    {0},
};
