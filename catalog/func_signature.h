/* func_signature.h: reads the signatures of built-ins, in the form that func.h describes. */
#pragma once

#include "catalog/func.h"

/* Raises XX000 for a malformed signature, which is our bug. The OID is left for the caller. */
struct function *func_parse_signature(struct query *query, const struct func_def *def);
