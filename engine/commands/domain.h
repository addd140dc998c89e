/* domain.h: checks values against the constraints of domains. */
#pragma once

#include "types/type.h"

/* The hook behind type_check_domain. */
void domain_check(struct query *query, const struct type *domain, const struct value *value)
    __attribute__((weak));
