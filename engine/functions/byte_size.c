/* byte_size.c: sizes in bytes, written with a unit. */
#include "catalog/func.h"
#include "types/numeric.h"

static const char *const units[] = {"bytes", "kB", "MB", "GB", "TB", "PB"};
enum { UNIT_BITS = 10, UNIT_STEP = 1 << UNIT_BITS, MAX_SHOWN = 10 * UNIT_STEP };

static bool is_below(struct query *query, union datum size, int64_t limit) {
    return numeric_compare(query, numeric_abs(query, size), numeric_from_int64(limit)) < 0;
}

/* In the smallest unit in which it rounds to less than MAX_SHOWN. */
static union datum size_pretty(struct call *call, const union datum *args) {
    struct query *query = call->query;
    union datum bytes =
        call->arg_types[0]->class == VALUE_INT ? numeric_from_int64(args[0].i64) : args[0];
    union datum shown = bytes;
    size_t unit = 0;
    while (unit + 1 < COUNT_OF(units) && !is_below(query, shown, MAX_SHOWN)) {
        int64_t size = (int64_t)1 << (UNIT_BITS * ++unit);
        union datum half = numeric_from_int64(numeric_sign(bytes) * size / 2);
        shown =
            numeric_divide_whole(query, numeric_add(query, bytes, half), numeric_from_int64(size));
    }
    return datum_string(
        query_format(query, "%s %s", type_to_string(query, &type_numeric, shown), units[unit]));
}

static size_t number_length(const char *text) {
    size_t len = *text == '-' || *text == '+';
    len += strspn(text + len, "0123456789");
    len += text[len] == '.' ? 1 + strspn(text + len + 1, "0123456789") : 0;
    if (ascii_lower(text[len]) == 'e') {
        size_t sign = text[len + 1] == '-' || text[len + 1] == '+';
        size_t digits = strspn(text + len + 1 + sign, "0123456789");
        len += digits ? 1 + sign + digits : 0;
    }
    return len;
}

static union datum size_bytes(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct slice text = slice_trim(args[0].bytes);
    size_t len = number_length(arena_string(query->arena, text));
    struct slice name = slice_trim(slice_skip(text, len));
    struct error error = {SQLSTATE_INVALID_PARAMETER_VALUE};
    union datum number;
    if (numeric_parse(query, slice_of(text.data, len), &number)) {
        for (size_t unit = 0; unit < COUNT_OF(units); unit++) {
            if (name.len == 0 || slice_equal_fold(name, units[unit])) {
                union datum size = numeric_from_int64((int64_t)1 << (UNIT_BITS * unit));
                return datum_i64(
                    numeric_to_integer(query, numeric_multiply(query, number, size), &type_int8));
            }
        }
        error.detail = query_format(query, "Invalid size unit: \"%.*s\".", SLICE_ARG(name));
        error.hint = "Valid units are \"bytes\", \"kB\", \"MB\", \"GB\", \"TB\", and \"PB\".";
    }
    err_raise_with(query, error, "invalid size: \"%.*s\"", SLICE_ARG(args[0].bytes));
}

FUNC_TABLE(byte_size){
    {"pg_size_pretty(int8) text", size_pretty},
    {"pg_size_pretty(numeric) text", size_pretty},
    {"pg_size_bytes(text) int8", size_bytes},
    {0},
};
