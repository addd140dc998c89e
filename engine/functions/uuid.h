/* uuid.h: what the functions that make UUIDs share. */
#pragma once

#include "catalog/func.h"

enum { UUID_BYTES = 16 };

/* UUID_BYTES of them, in query->arena. */
uint8_t *uuid_random_bytes(struct query *query);
/* Stamps the version and the variant on those bytes. */
union datum uuid_with_version(uint8_t *bytes, int version);
/* Unix time in 4096ths of a millisecond. It rises with every call, across all connections. */
int64_t uuid_next_tick(void);
enum { UUID_TICKS_PER_MS = 1 << 12 };

union datum uuid_v4(struct call *call, const union datum *args);
