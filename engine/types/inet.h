/* inet.h: the types inet and cidr. They share a datum, which is stored: a byte for the length of
 * the prefix in bits, then the address's 4 or 16 bytes. A cidr has no bit set after its prefix. */
#pragma once

#include "types/type.h"

enum { INET_V4_BITS = 32, INET_V6_BITS = 128 };

struct inet {
    uint128 address;
    int width; /* INET_V4_BITS or INET_V6_BITS */
    int prefix;
};

struct inet inet_unpack(union datum datum);
union datum inet_pack(struct query *query, struct inet inet);

/* The bits of an address that come after a prefix of this length. */
static inline uint128 inet_host_mask(int width, int prefix) {
    return prefix == width ? 0 : ~(uint128)0 >> (INET_V6_BITS - (width - prefix));
}

/* The address with every bit after `prefix` cleared. */
static inline uint128 inet_masked(struct inet inet, int prefix) {
    return inet.address & ~inet_host_mask(inet.width, prefix);
}

void inet_print_address(struct buffer *out, struct inet inet);
/* Only as much of the address as the prefix covers, as in 10.1/16. */
void inet_print_abbreviated(struct buffer *out, struct inet inet);
