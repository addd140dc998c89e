/* macaddr.c: functions and operators on MAC addresses of either length. */
#include "types/macaddr.h"

#include "functions/ordering.h"

/* The address's first byte is the word's lowest. */
static uint64_t word_of(union datum address) {
    uint64_t word = 0;
    memcpy(&word, address.bytes.data, address.bytes.len);
    return word;
}

static union datum address_of(struct call *call, uint64_t word) {
    size_t len = (size_t)call->function->result->length;
    return datum_bytes(arena_slice(call->query->arena, slice_of(&word, len)));
}

static union datum bitwise_not(struct call *call, const union datum *args) {
    return address_of(call, ~word_of(args[0]));
}

static union datum bitwise_and(struct call *call, const union datum *args) {
    return address_of(call, word_of(args[0]) & word_of(args[1]));
}

static union datum bitwise_or(struct call *call, const union datum *args) {
    return address_of(call, word_of(args[0]) | word_of(args[1]));
}

static union datum vendor_part(struct call *call, const union datum *args) {
    return address_of(call, word_of(args[0]) & 0xffffff);
}

static union datum mark_local(struct call *call, const union datum *args) {
    return address_of(call, word_of(args[0]) | 0x02);
}

static union datum widen(struct call *call, const union datum *args) {
    return macaddr_widen(call->query, args[0].bytes.data);
}

static union datum narrow(struct call *call, const union datum *args) {
    if (load_be16(args[0].bytes.data + MACADDR_VENDOR_BYTES) != 0xfffe) {
        err_raise_with(call->query,
                       (struct error){SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE,
                                      .hint = "The fourth and fifth bytes must be FF and FE."},
                       "macaddr8 data out of range to convert to macaddr");
    }
    uint64_t word = word_of(args[0]);
    return address_of(call, (word & 0xffffff) | word >> 40 << 24);
}

/* clang-format off */
#define MACADDR_FUNCTIONS(type)                                                                    \
    FUNC_COMPARISONS(type "_", type, type),                                                        \
    {type "_cmp(" type ", " type ") int4", ordering_compare},                                      \
    {type "_not(" type ") " type, bitwise_not, .op = "~"},                                         \
    {type "_and(" type ", " type ") " type, bitwise_and, .op = "&"},                               \
    {type "_or(" type ", " type ") " type, bitwise_or, .op = "|"},                                 \
    {"trunc(" type ") " type, vendor_part}
/* clang-format on */

FUNC_TABLE(macaddr){
    MACADDR_FUNCTIONS("macaddr"),
    MACADDR_FUNCTIONS("macaddr8"),
    {"macaddr8_set7bit(macaddr8) macaddr8", mark_local},
    {"macaddr8(macaddr) macaddr8", widen, .cast = CAST_IMPLICIT},
    {"macaddr(macaddr8) macaddr", narrow, .cast = CAST_IMPLICIT},
    {0},
};
