/* uuid_ossp.c: UUIDs made from the time or from a name, and the standard namespaces. */
#include <openssl/evp.h>

#include "catalog/extension.h"
#include "functions/uuid.h"

/* The node is random and marked as multicast, so that no network address is given away. */
static union datum from_time(struct call *call, const union datum *args) {
    enum { NODE_BYTE = 10, STEPS_PER_MS = 10000 };
    const uint64_t steps_before_unix = UINT64_C(122192928000000000);
    uint64_t tick = (uint64_t)uuid_next_tick();
    uint64_t steps = steps_before_unix + tick / UUID_TICKS_PER_MS * STEPS_PER_MS +
                     tick % UUID_TICKS_PER_MS * STEPS_PER_MS / UUID_TICKS_PER_MS;
    uint8_t *bytes = uuid_random_bytes(call->query);
    store_be64(bytes, steps << 32 | (steps >> 32 & 0xffff) << 16 | steps >> 48);
    bytes[NODE_BYTE] |= 1;
    return uuid_with_version(bytes, 1);
}

static union datum from_name(struct query *query, const union datum *args, const EVP_MD *digest,
                             int version) {
    struct buffer input = buffer_in(query->arena);
    buffer_slice(&input, args[0].bytes);
    buffer_slice(&input, args[1].bytes);
    uint8_t *bytes = arena_alloc(query->arena, EVP_MAX_MD_SIZE);
    if (!EVP_Digest(input.data, input.len, bytes, NULL, digest, NULL)) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "could not compute a hash");
    }
    return uuid_with_version(bytes, version);
}

static union datum from_name_by_md5(struct call *call, const union datum *args) {
    return from_name(call->query, args, EVP_md5(), 3);
}

static union datum from_name_by_sha1(struct call *call, const union datum *args) {
    return from_name(call->query, args, EVP_sha1(), 5);
}

#define CONSTANT(kernel, text)                                                                     \
    static union datum kernel(struct call *call, const union datum *args) {                        \
        return type_input(call->query, &type_uuid, SLICE(text), TYPMOD_NONE);                      \
    }

CONSTANT(nil, "00000000-0000-0000-0000-000000000000")
CONSTANT(namespace_dns, "6ba7b810-9dad-11d1-80b4-00c04fd430c8")
CONSTANT(namespace_url, "6ba7b811-9dad-11d1-80b4-00c04fd430c8")
CONSTANT(namespace_oid, "6ba7b812-9dad-11d1-80b4-00c04fd430c8")
CONSTANT(namespace_x500, "6ba7b814-9dad-11d1-80b4-00c04fd430c8")

EXTENSION(uuid_ossp, "uuid-ossp", "1.1", "generate universally unique identifiers (UUIDs)");

#define MEMBER(...)                                                                                \
    { __VA_ARGS__, .extension = "uuid-ossp" }

FUNC_TABLE(uuid_ossp){
    MEMBER("uuid_generate_v1() uuid", from_time, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("uuid_generate_v1mc() uuid", from_time, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("uuid_generate_v3(namespace uuid, name text) uuid", from_name_by_md5),
    MEMBER("uuid_generate_v4() uuid", uuid_v4, FUNC_VOLATILE | FUNC_REPEATABLE),
    MEMBER("uuid_generate_v5(namespace uuid, name text) uuid", from_name_by_sha1),
    MEMBER("uuid_nil() uuid", nil),
    MEMBER("uuid_ns_dns() uuid", namespace_dns),
    MEMBER("uuid_ns_url() uuid", namespace_url),
    MEMBER("uuid_ns_oid() uuid", namespace_oid),
    MEMBER("uuid_ns_x500() uuid", namespace_x500),
    {0},
};
