/* macaddr.h: the types macaddr and macaddr8. A datum is the 6 or 8 bytes, in the order written. */
#pragma once

#include "types/type.h"

enum { MACADDR_BYTES = 6, MACADDR8_BYTES = 8, MACADDR_VENDOR_BYTES = 3 };

/* Puts FF:FE between the halves of a six-byte address. */
union datum macaddr_widen(struct query *query, const char *bytes);
