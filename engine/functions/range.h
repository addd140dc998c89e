/* range.h: the constructors of users' range and multirange types. */
#pragma once

#include "catalog/func.h"

/* The kernel of name(lower, upper [, bounds text]), for whatever range type is the call's result.
 */
extern const struct func_def range_constructor;
/* That function for `type`, with two or three arguments. */
const struct function *range_constructor_for(struct arena *arena, const char *schema,
                                             const struct type *type, uint32_t arg_count);
/* A multirange's, for a call with so many arguments: of none, of one range, or of any number. */
const struct function *multirange_constructor_for(struct arena *arena, const char *schema,
                                                  const struct type *type, uint32_t given_count,
                                                  bool variadic);
