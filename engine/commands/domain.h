/* domain.h: enforces the constraints of domains. */
#pragma once

#include "types/type.h"

/* Raises 23502 or 23514 unless the value meets the constraints of the domain and of every domain
 * under it. The checks are compiled once per connection, for as long as the catalog stays as it is.
 */
void domain_check(struct query *query, const struct type *domain, const struct value *value);
