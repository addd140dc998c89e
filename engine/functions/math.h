/* math.h: the domains of the functions that exist for both float8 and numeric. */
#pragma once

#include "catalog/func.h"

/* Each raises unless the function is defined for arguments with these signs: -1, 0 or 1. */
void math_check_sqrt(struct query *query, int sign);
void math_check_logarithm(struct query *query, int sign);
void math_check_power(struct query *query, int base_sign, int exponent_sign, bool whole_exponent);
