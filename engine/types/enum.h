/* enum.h: what the input and the functions of enums share. */
#pragma once

#include "types/type.h"

/* The label's datum. Raises 55P04 if the transaction that added it has not committed. */
union datum enum_use_label(struct query *query, const struct type *type,
                           const struct enum_label *label);
