/* money.c: money's casts, its arithmetic with floats, and its spelling in words. Its arithmetic
 * with integers and its sum are the integers' own. */
#include "types/money.h"

#include "functions/ordering.h"
#include "types/float.h"
#include "types/numeric.h"

static union datum rounded(struct query *query, double cents) {
    return datum_i64(float_to_integer(query, cents, &type_money));
}

static union datum money_times_float(struct call *call, const union datum *args) {
    return rounded(call->query, float_multiply(call->query, (double)args[0].i64, args[1].f64));
}

static union datum float_times_money(struct call *call, const union datum *args) {
    return money_times_float(call, (union datum[]){args[1], args[0]});
}

static union datum money_over_float(struct call *call, const union datum *args) {
    return rounded(call->query, float_divide(call->query, (double)args[0].i64, args[1].f64));
}

static union datum money_ratio(struct call *call, const union datum *args) {
    return datum_f64(float_divide(call->query, (double)args[0].i64, (double)args[1].i64));
}

static union datum money_from_int(struct call *call, const union datum *args) {
    return datum_i64(
        integer_check(call->query, &type_int8, (int128)args[0].i64 * MONEY_CENTS_PER_UNIT));
}

static union datum money_from_numeric(struct call *call, const union datum *args) {
    union datum cents =
        numeric_multiply(call->query, args[0], numeric_from_int64(MONEY_CENTS_PER_UNIT));
    return datum_i64(numeric_to_integer(call->query, cents, &type_int8));
}

static union datum money_to_numeric(struct call *call, const union datum *args) {
    return datum_decimal(args[0].i64, MONEY_SCALE);
}

static void spell_below_thousand(unsigned number, struct buffer *out) {
    static const char *const small[] = {"zero",    "one",     "two",       "three",    "four",
                                        "five",    "six",     "seven",     "eight",    "nine",
                                        "ten",     "eleven",  "twelve",    "thirteen", "fourteen",
                                        "fifteen", "sixteen", "seventeen", "eighteen", "nineteen"};
    static const char *const tens[] = {"twenty", "thirty",  "forty",  "fifty",
                                       "sixty",  "seventy", "eighty", "ninety"};
    unsigned rest = number % 100;
    if (number >= 100) {
        buffer_format(out, "%s hundred", small[number / 100]);
        if (rest == 0) {
            return;
        }
        buffer_string(out, rest < COUNT_OF(small) ? " and " : " ");
    }
    buffer_string(out, rest < COUNT_OF(small) ? small[rest] : tens[rest / 10 - 2]);
    if (rest >= COUNT_OF(small) && rest % 10 != 0) {
        buffer_format(out, " %s", small[rest % 10]);
    }
}

static union datum money_words(struct call *call, const union datum *args) {
    static const char *const groups[] = {" quadrillion ", " trillion ", " billion ",
                                         " million ",     " thousand ", ""};
    uint64_t dollars = integer_magnitude(args[0].i64) / MONEY_CENTS_PER_UNIT;
    unsigned cents = integer_magnitude(args[0].i64) % MONEY_CENTS_PER_UNIT;
    struct buffer out = buffer_in(call->query->arena);
    buffer_string(&out, args[0].i64 < 0 ? "minus " : "");
    for (size_t i = 0; i < COUNT_OF(groups); i++) {
        unsigned group =
            dollars / (uint64_t)numeric_powers_of_ten[3 * (COUNT_OF(groups) - 1 - i)] % 1000;
        if (group > 0) {
            spell_below_thousand(group, &out);
            buffer_string(&out, groups[i]);
        }
    }
    buffer_string(&out, dollars == 0 ? "zero" : "");
    buffer_string(&out, dollars == 1 ? " dollar and " : " dollars and ");
    spell_below_thousand(cents, &out);
    buffer_string(&out, cents == 1 ? " cent" : " cents");
    out.data[0] = ascii_upper(out.data[0]);
    return datum_buffer(&out);
}

FUNC_TABLE(money){
    FUNC_COMPARISONS("cash_", "money", "money"),
    FUNC_LARGER_SMALLER("cash", "money"),
    FUNC_MIN_MAX("money"),
    {"cash_cmp(money, money) int4", ordering_compare},
    {"cash_mul_flt4(money, float4) money", money_times_float, .op = "*"},
    {"cash_mul_flt8(money, float8) money", money_times_float, .op = "*"},
    {"flt4_mul_cash(float4, money) money", float_times_money, .op = "*"},
    {"flt8_mul_cash(float8, money) money", float_times_money, .op = "*"},
    {"cash_div_flt4(money, float4) money", money_over_float, .op = "/"},
    {"cash_div_flt8(money, float8) money", money_over_float, .op = "/"},
    {"cash_div_cash(money, money) float8", money_ratio, .op = "/"},
    {"cash_words(money) text", money_words},
    {"money(int4) money", money_from_int, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"money(int8) money", money_from_int, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"money(numeric) money", money_from_numeric, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {"numeric(money) numeric", money_to_numeric, FUNC_STABLE, .cast = CAST_ASSIGNMENT},
    {0},
};
