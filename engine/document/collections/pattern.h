/* pattern.h: regular expressions as MongoDB and JSON Schema write them, run by regex.h. */
#pragma once

#include "functions/regex.h"

/* `letters` are among i, m, s and x. The result lives in query->arena. Raises 2201B. */
struct regex *pattern_compile(struct query *query, struct slice pattern, struct slice letters);
