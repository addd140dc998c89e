#include "functions/datetime_argument.h"

#include "types/datetime_text.h"

struct memo {
    enum time_unit unit; /* or UNIT_NONE */
    char unit_name[16];
    size_t unit_len;

    struct arena *zone_arena;
    struct slice zone_name; /* its data is NULL when there is no zone */
    struct zone_choice zone;
};

static struct memo *memo_of(struct call *call) {
    if (UNLIKELY(!call->state)) {
        call->state = arena_zalloc(call->state_arena, sizeof(struct memo));
    }
    return call->state;
}

struct zone_choice zone_argument(struct call *call, struct slice name) {
    struct memo *memo = memo_of(call);
    if (memo->zone_name.data && slice_equal(memo->zone_name, name)) {
        return memo->zone;
    }
    memo->zone_name = slice_of(NULL, 0);
    memo->zone_arena = memo->zone_arena ? memo->zone_arena : arena_child(call->state_arena);
    arena_reset(memo->zone_arena);
    if (!zone_choice_abbreviated(name, &memo->zone) &&
        !zone_choice_named(memo->zone_arena, name, &memo->zone)) {
        datetime_raise_unknown_zone(call->query, name);
    }
    memo->zone_name = arena_slice(memo->zone_arena, name);
    return memo->zone;
}

enum time_unit unit_argument(struct call *call, struct slice name) {
    struct memo *memo = memo_of(call);
    if (LIKELY(memo->unit && slice_equal(name, slice_of(memo->unit_name, memo->unit_len)))) {
        return memo->unit;
    }
    memo->unit = time_unit_named(name);
    if (memo->unit == UNIT_NONE) {
        unit_raise_unknown(call, name);
    }
    memo->unit_len = MIN(name.len, sizeof memo->unit_name);
    memcpy(memo->unit_name, name.data, memo->unit_len);
    return memo->unit;
}

_Noreturn static void raise_about_unit(struct call *call, struct slice name, const char *sqlstate,
                                       const char *problem) {
    char *lower = arena_string(call->query->arena, name);
    for (char *c = lower; *c; c++) {
        *c = ascii_lower(*c);
    }
    err_raise(call->query, sqlstate, "unit \"%.63s\" not %s for type %s", lower, problem,
              call->function->arg_types[1]->sql_name);
}

void unit_raise_unknown(struct call *call, struct slice name) {
    raise_about_unit(call, name, SQLSTATE_INVALID_PARAMETER_VALUE, "recognized");
}

void unit_raise_unsupported(struct call *call, struct slice name) {
    raise_about_unit(call, name, SQLSTATE_FEATURE_NOT_SUPPORTED, "supported");
}
