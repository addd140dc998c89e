#include "types/inet.h"

#include <arpa/inet.h>

#include "types/key.h"

enum { WIRE_FAMILY_V4 = 2, WIRE_FAMILY_V6 = 3, V6_GROUPS = 8, NO_PREFIX = -1 };

static uint128 load_address(const void *bytes, int width) {
    return width == INET_V4_BITS
               ? load_be32(bytes)
               : (uint128)load_be64(bytes) << 64 | load_be64((const char *)bytes + 8);
}

static void append_address(struct buffer *out, uint128 address, int width) {
    if (width == INET_V4_BITS) {
        buffer_be32(out, (uint32_t)address);
    } else {
        buffer_be64(out, (uint64_t)(address >> 64));
        buffer_be64(out, (uint64_t)address);
    }
}

struct inet inet_unpack(union datum datum) {
    int width = (int)(datum.bytes.len - 1) * 8;
    return (struct inet){load_address(datum.bytes.data + 1, width), width,
                         (uint8_t)datum.bytes.data[0]};
}

union datum inet_pack(struct query *query, struct inet inet) {
    struct buffer out = buffer_in(query->arena);
    buffer_byte(&out, inet.prefix);
    append_address(&out, inet.address, inet.width);
    return datum_buffer(&out);
}

/* --- Input --- */

static bool parse_decimal(struct slice text, int limit, int *value) {
    *value = 0;
    for (size_t i = 0; i < text.len; i++) {
        if (!ascii_is_digit(text.data[i]) || (*value = *value * 10 + text.data[i] - '0') > limit) {
            return false;
        }
    }
    return text.len > 0;
}

/* Both read the leading part of an IPv4 address, and return how many octets that was, or 0. */
static int parse_dotted_octets(struct slice text, uint128 *address) {
    int count = 0, octet;
    for (struct slice piece; slice_cut(&text, '.', &piece); count++) {
        if (count == 4 || !parse_decimal(piece, UINT8_MAX, &octet)) {
            return 0;
        }
        *address |= (uint32_t)octet << (24 - 8 * count);
    }
    return count;
}

static int parse_hex_octets(struct slice digits, uint128 *address) {
    for (size_t i = 0; i < digits.len; i++) {
        if (i == 8 || ascii_hex_value(digits.data[i]) < 0) {
            return 0;
        }
        *address |= (uint32_t)ascii_hex_value(digits.data[i]) << (28 - 4 * i);
    }
    return (int)(digits.len + 1) / 2;
}

/* The prefix of the address's class, widened to cover every octet that was written. */
static int classful_prefix(uint128 address, int octets) {
    int first = (int)(address >> 24);
    int prefix = first >= 240 ? 32 : first >= 224 ? 8 : first >= 192 ? 24 : first >= 128 ? 16 : 8;
    return first == 224 && octets == 1 ? 4 : MAX(prefix, octets * 8);
}

static bool parse_v4(struct slice text, bool is_cidr, struct inet *inet) {
    bool is_hex =
        is_cidr && text.len > 2 && text.data[0] == '0' && ascii_lower(text.data[1]) == 'x';
    text.len -= !is_cidr && text.len > 0 && text.data[text.len - 1] == '.';
    int octets = is_hex ? parse_hex_octets(slice_skip(text, 2), &inet->address)
                        : parse_dotted_octets(text, &inet->address);
    if (inet->prefix == NO_PREFIX) {
        inet->prefix = is_cidr ? classful_prefix(inet->address, octets) : INET_V4_BITS;
    }
    return octets > 0 && (is_cidr || inet->prefix / 8 <= octets);
}

static bool parse_v6(struct slice text, struct inet *inet) {
    char terminated[INET6_ADDRSTRLEN] = {0};
    struct in6_addr address;
    if (text.len >= sizeof terminated ||
        inet_pton(AF_INET6, memcpy(terminated, text.data, text.len), &address) != 1) {
        return false;
    }
    inet->address = load_address(&address, INET_V6_BITS);
    inet->prefix = inet->prefix == NO_PREFIX ? INET_V6_BITS : inet->prefix;
    return true;
}

static bool has_host_bits(struct inet inet) {
    return inet.address != inet_masked(inet, inet.prefix);
}

static union datum inet_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    bool is_v6 = text.len > 0 && memchr(text.data, ':', text.len), is_cidr = type == &type_cidr;
    struct inet inet = {.width = is_v6 ? INET_V6_BITS : INET_V4_BITS, .prefix = NO_PREFIX};
    struct slice prefix = text, address;
    if (!slice_cut(&prefix, '/', &address) ||
        (prefix.data && !parse_decimal(prefix, inet.width, &inet.prefix)) ||
        !(is_v6 ? parse_v6(address, &inet) : parse_v4(address, is_cidr, &inet))) {
        type_raise_syntax(query, type, text);
    }
    if (is_cidr && has_host_bits(inet)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_TEXT_REPRESENTATION,
                                      .detail = "Value has bits set to right of mask."},
                       "invalid cidr value: \"%.*s\"", SLICE_ARG(text));
    }
    return inet_pack(query, inet);
}

/* --- Output --- */

static void print_octets(struct buffer *out, uint32_t address, int count) {
    for (int i = 0; i < count; i++) {
        buffer_append(out, ".", i > 0);
        buffer_int(out, address >> (24 - 8 * i) & 0xff);
    }
}

static unsigned group_of(uint128 address, int index) {
    return (uint16_t)(address >> 16 * (V6_GROUPS - 1 - index));
}

/* The groups that hold the first `bits`. The longest run of zeros becomes "::", if it has at least
 * `shortest_gap`, and an IPv4 address within is written in its own notation. */
static void print_groups(struct buffer *out, uint128 address, int bits, int shortest_gap) {
    int count = MAX((bits + 15) / 16, 2), gap_start = 0, gap_end = 0;
    for (int i = 0, run = 0; i < count; i++) {
        run = group_of(address, i) == 0 ? run + 1 : 0;
        if (run >= shortest_gap && run > gap_end - gap_start) {
            gap_start = i + 1 - run;
            gap_end = i + 1;
        }
    }
    bool holds_v4 =
        gap_start == 0 && (gap_end == 6 || (gap_end == 5 && group_of(address, 5) == 0xffff));
    for (int i = 0; i < count; i++) {
        if (i >= gap_start && i < gap_end) {
            buffer_append(out, "::", (size_t)(i == gap_start) + (i == count - 1));
            continue;
        }
        buffer_append(out, ":", i > 0);
        if (holds_v4 && i == 6) {
            print_octets(out, (uint32_t)address, MAX((bits - 96 + 7) / 8, 2));
            return;
        }
        buffer_format(out, "%x", group_of(address, i));
    }
}

void inet_print_address(struct buffer *out, struct inet inet) {
    if (inet.width == INET_V4_BITS) {
        print_octets(out, (uint32_t)inet.address, 4);
    } else {
        print_groups(out, inet.address, INET_V6_BITS, 2);
    }
}

void inet_print_abbreviated(struct buffer *out, struct inet inet) {
    if (inet.width == INET_V4_BITS) {
        print_octets(out, (uint32_t)inet.address, MAX((inet.prefix + 7) / 8, 1));
    } else {
        print_groups(out, inet.address, inet.prefix, 1);
    }
    buffer_format(out, "/%d", inet.prefix);
}

static void inet_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    struct inet inet = inet_unpack(datum);
    inet_print_address(out, inet);
    if (type == &type_cidr || inet.prefix != inet.width) {
        buffer_format(out, "/%d", inet.prefix);
    }
}

/* The family, the prefix, whether it is a cidr, the address's length, and the address. */
static union datum inet_receive(struct query *query, const struct type *type, struct slice bytes) {
    const uint8_t *head = (const uint8_t *)type_receive_bytes(query, &bytes, 4);
    struct inet inet = {.width = head[0] == WIRE_FAMILY_V4 ? INET_V4_BITS : INET_V6_BITS,
                        .prefix = head[1]};
    const char *fault = head[0] != WIRE_FAMILY_V4 && head[0] != WIRE_FAMILY_V6 ? "address family"
                        : inet.prefix > inet.width                             ? "bits"
                        : head[3] * 8 != inet.width                            ? "length"
                                                                               : NULL;
    if (fault) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "invalid %s in external \"%s\" value", fault, type->name);
    }
    inet.address = load_address(type_receive_exactly(query, bytes, head[3]), inet.width);
    if (type == &type_cidr && has_host_bits(inet)) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "invalid external \"cidr\" value");
    }
    return inet_pack(query, inet);
}

static void inet_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    struct inet inet = inet_unpack(datum);
    buffer_byte(out, inet.width == INET_V4_BITS ? WIRE_FAMILY_V4 : WIRE_FAMILY_V6);
    buffer_byte(out, inet.prefix);
    buffer_byte(out, type == &type_cidr);
    buffer_byte(out, inet.width / 8);
    append_address(out, inet.address, inet.width);
}

/* The width, the network, and then the datum. So a network comes just before all that it holds. */
static void inet_key(struct query *query, const struct type *type,
                     const struct collation *collation, union datum datum, struct buffer *out) {
    struct inet inet = inet_unpack(datum);
    buffer_byte(out, inet.width);
    append_address(out, inet_masked(inet, inet.prefix), inet.width);
    buffer_slice(out, datum.bytes);
}

const struct type_methods inet_methods = {inet_input, inet_output, inet_receive, inet_send,
                                          inet_key};
const struct type_methods cidr_methods = {inet_input, inet_output, inet_receive, inet_send,
                                          inet_key};
