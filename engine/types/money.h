/* money.h: money is a count of cents, written as in the C locale. */
#pragma once

enum { MONEY_SCALE = 2, MONEY_CENTS_PER_UNIT = 100 };
