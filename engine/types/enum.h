/* enum.h: the labels of enum types. */
#pragma once

#include "types/type.h"

/* Where the label with this value stands in type->labels. `type` is not a domain. */
uint32_t enum_label_index(struct query *query, const struct type *type, int64_t value);
