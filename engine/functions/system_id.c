/* system_id.c: operators and casts of oid, xid, cid, xid8, tid and pg_lsn. */
#include "functions/ordering.h"
#include "types/integer.h"
#include "types/numeric.h"

static union datum oid_from_int4(struct call *call, const union datum *args) {
    return datum_i64((uint32_t)args[0].i64);
}

static union datum oid_to_int4(struct call *call, const union datum *args) {
    return datum_i64((int32_t)args[0].i64);
}

static union datum oid_from_int8(struct call *call, const union datum *args) {
    if (args[0].i64 < 0 || args[0].i64 > UINT32_MAX) {
        err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "OID out of range");
    }
    return args[0];
}

static union datum xid_equals_int4(struct call *call, const union datum *args) {
    return datum_bool(args[0].i64 == (uint32_t)args[1].i64);
}

static union datum xid_differs_from_int4(struct call *call, const union datum *args) {
    return datum_bool(args[0].i64 != (uint32_t)args[1].i64);
}

static union datum lsn_to_numeric(struct query *query, union datum lsn) {
    return numeric_from_int128(query, datum_to_u64(lsn), 0);
}

static union datum lsn_from_numeric(struct query *query, union datum number) {
    if (!numeric_is_finite(number)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot convert %s to pg_lsn",
                  numeric_is_nan(number) ? "NaN" : "infinity");
    }
    int128 lsn;
    if (!numeric_to_int128(query, number, 0, &lsn) || lsn < 0 || lsn > UINT64_MAX) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "pg_lsn out of range");
    }
    return datum_u64((uint64_t)lsn);
}

static union datum lsn_make(struct call *call, const union datum *args) {
    return lsn_from_numeric(call->query, args[0]);
}

static union datum lsn_distance(struct call *call, const union datum *args) {
    return numeric_from_int128(call->query, (int128)args[0].i64 - args[1].i64, 0);
}

static union datum lsn_advance(struct query *query, union datum lsn, union datum bytes) {
    return lsn_from_numeric(query, numeric_add(query, lsn_to_numeric(query, lsn), bytes));
}

static union datum lsn_plus_bytes(struct call *call, const union datum *args) {
    return lsn_advance(call->query, args[0], args[1]);
}

static union datum bytes_plus_lsn(struct call *call, const union datum *args) {
    return lsn_advance(call->query, args[1], args[0]);
}

static union datum lsn_minus_bytes(struct call *call, const union datum *args) {
    return lsn_advance(call->query, args[0], numeric_negate(call->query, args[1]));
}

FUNC_TABLE(system_id){
    FUNC_COMPARISONS("oid", "oid", "oid"),
    FUNC_LARGER_SMALLER("oid", "oid"),
    FUNC_MIN_MAX("oid"),
    {"btoidcmp(oid, oid) int4", ordering_compare},
    {"oid(int2) oid", oid_from_int4, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"oid(int4) oid", oid_from_int4, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"oid(int8) oid", oid_from_int8, .cast = CAST_IMPLICIT},
    {"int4(oid) int4", oid_to_int4, .cast = CAST_ASSIGNMENT},
    {"int8(oid) int8", .cast = CAST_ASSIGNMENT},

    {"xideq(xid, xid) bool", .op = "=", .comparison = COMPARE_EQ},
    {"xidneq(xid, xid) bool", .op = "<>", .comparison = COMPARE_NE},
    {"xideqint4(xid, int4) bool", xid_equals_int4, .op = "="},
    {"xidneqint4(xid, int4) bool", xid_differs_from_int4, .op = "<>"},
    {"cideq(cid, cid) bool", .op = "=", .comparison = COMPARE_EQ},

    FUNC_COMPARISONS("xid8", "xid8", "xid8"),
    FUNC_LARGER_SMALLER("xid8_", "xid8"),
    FUNC_MIN_MAX("xid8"),
    {"xid8cmp(xid8, xid8) int4", ordering_compare},
    {"xid(xid8) xid", oid_from_int4, .cast = CAST_EXPLICIT},

    FUNC_COMPARISONS("tid", "tid", "tid"),
    FUNC_LARGER_SMALLER("tid", "tid"),
    FUNC_MIN_MAX("tid"),
    {"bttidcmp(tid, tid) int4", ordering_compare},

    FUNC_COMPARISONS("pg_lsn_", "pg_lsn", "pg_lsn"),
    FUNC_LARGER_SMALLER("pg_lsn_", "pg_lsn"),
    FUNC_MIN_MAX("pg_lsn"),
    {"pg_lsn_cmp(pg_lsn, pg_lsn) int4", ordering_compare},
    {"pg_lsn(numeric) pg_lsn", lsn_make},
    {"pg_lsn_mi(pg_lsn, pg_lsn) numeric", lsn_distance, .op = "-"},
    {"pg_wal_lsn_diff(pg_lsn, pg_lsn) numeric", lsn_distance},
    {"pg_lsn_pli(pg_lsn, numeric) pg_lsn", lsn_plus_bytes, .op = "+"},
    {"numeric_pl_pg_lsn(numeric, pg_lsn) pg_lsn", bytes_plus_lsn, .op = "+"},
    {"pg_lsn_mii(pg_lsn, numeric) pg_lsn", lsn_minus_bytes, .op = "-"},
    {0},
};
