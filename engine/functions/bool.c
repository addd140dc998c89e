/* bool.c: functions and aggregates of booleans. */
#include "functions/ordering.h"

static union datum bool_from_int(struct call *call, const union datum *args) {
    return datum_bool(args[0].i64 != 0);
}

static union datum bool_to_text(struct call *call, const union datum *args) {
    return datum_string(args[0].i64 ? "true" : "false");
}

/* How many rows were false, and how many true. */
struct votes {
    int64_t counts[2];
};

static void votes_add(struct call *call, void *state, const union datum *args) {
    ((struct votes *)state)->counts[args[0].i64]++;
}

static bool votes_remove(struct call *call, void *state, const union datum *args) {
    ((struct votes *)state)->counts[args[0].i64]--;
    return true;
}

static void votes_merge(struct call *call, void *state, const void *other) {
    for (int vote = false; vote <= true; vote++) {
        ((struct votes *)state)->counts[vote] += ((const struct votes *)other)->counts[vote];
    }
}

/* One `decisive` vote settles the result. */
static union datum votes_result(struct call *call, const struct votes *votes, bool decisive) {
    return votes->counts[decisive]    ? datum_bool(decisive)
           : votes->counts[!decisive] ? datum_bool(!decisive)
                                      : call_null(call);
}

static union datum votes_all(struct call *call, const void *state) {
    return votes_result(call, state, false);
}

static union datum votes_any(struct call *call, const void *state) {
    return votes_result(call, state, true);
}

static const struct aggregate bool_and = {sizeof(struct votes), votes_add, votes_all,
                                          .remove = votes_remove, .merge = votes_merge};
static const struct aggregate bool_or = {sizeof(struct votes), votes_add, votes_any,
                                         .remove = votes_remove, .merge = votes_merge};

FUNC_TABLE(bool){
    FUNC_COMPARISONS("bool", "bool", "bool"),
    {"btboolcmp(bool, bool) int4", ordering_compare},
    {"booland_statefunc(bool, bool) bool", ordering_smaller},
    {"boolor_statefunc(bool, bool) bool", ordering_larger},
    {"bool(int4) bool", bool_from_int, .cast = CAST_EXPLICIT},
    {"int4(bool) int4", .cast = CAST_EXPLICIT},
    {"text(bool) text", bool_to_text, .cast = CAST_ASSIGNMENT},
    {"varchar(bool) varchar", bool_to_text, .cast = CAST_ASSIGNMENT},
    {"bpchar(bool) bpchar", bool_to_text, .cast = CAST_ASSIGNMENT},
    {"bool_and(bool) bool", .aggregate = &bool_and},
    {"every(bool) bool", .aggregate = &bool_and},
    {"bool_or(bool) bool", .aggregate = &bool_or},
    {0},
};
