/* datetime_argument.h: units and zones that functions are given by name. The call's state
 * remembers the latest of each, since they seldom change from row to row. */
#pragma once

#include "catalog/func.h"
#include "types/datetime_scan.h"
#include "types/time_zone.h"

/* An abbreviation or a zone's name. Raises 22023 if it is neither. */
struct zone_choice zone_argument(struct call *call, struct slice name);

/* Raises 22023 for a name that is no unit's. */
enum time_unit unit_argument(struct call *call, struct slice name);
/* 22023, and 0A000. Both name the type of the second argument. */
_Noreturn void unit_raise_unknown(struct call *call, struct slice name);
_Noreturn void unit_raise_unsupported(struct call *call, struct slice name);
