#include "bind/scope.h"

enum {
    AGGREGATES = 1 << CONSTRUCT_AGGREGATE | 1 << CONSTRUCT_GROUPING,
    WINDOWS = 1 << CONSTRUCT_WINDOW,
    SETS = 1 << CONSTRUCT_SET_CALL,
    SUBQUERIES = 1 << CONSTRUCT_SUBQUERY,
};

static const struct {
    const char *name;
    unsigned allows;
    const char *singular; /* where subqueries are refused */
} places[] = {
    [BIND_DEFAULT] = {"DEFAULT expressions", 0, "DEFAULT expression"},
    [BIND_CHECK] = {"check constraints", 0, "check constraint"},
    [BIND_DOMAIN_CHECK] = {"check constraints", 0, "check constraint"},
    [BIND_GENERATED] = {"column generation expressions", 0, "column generation expression"},
    [BIND_INDEX_KEY] = {"index expressions", 0, "index expression"},
    [BIND_INDEX_PREDICATE] = {"index predicates", 0, "index predicate"},
    [BIND_PARTITION_KEY] = {"partition key expressions", 0, "partition key expression"},
    [BIND_PARTITION_BOUND] = {"partition bound", 0, "partition bound"},
    [BIND_ALTER_USING] = {"transform expressions", 0, "transform expression"},
    [BIND_FUNCTION_DEFAULT] = {"DEFAULT expressions", 0, "DEFAULT expression"},
    [BIND_TRIGGER_WHEN] = {"trigger WHEN conditions", 0, "trigger WHEN condition"},
    [BIND_POLICY] = {"policy expressions", SUBQUERIES},
    [BIND_COPY_WHERE] = {"COPY FROM WHERE conditions", 0, "COPY FROM WHERE condition"},
    [BIND_EXECUTE_ARGUMENT] = {"EXECUTE parameters", 0, "EXECUTE parameter"},
    [BIND_CALL_ARGUMENT] = {"CALL arguments", 0, "CALL argument"},
    [PLACE_SELECT_LIST] = {"SELECT", AGGREGATES | WINDOWS | SETS | SUBQUERIES},
    [PLACE_JOIN_CONDITION] = {"JOIN conditions", SUBQUERIES},
    [PLACE_FROM_SUBQUERY] = {"FROM clause of their own query level", SUBQUERIES},
    [PLACE_FROM_FUNCTION] = {"functions in FROM", SETS | SUBQUERIES},
    [PLACE_WHERE] = {"WHERE", SUBQUERIES},
    [PLACE_GROUP_BY] = {"GROUP BY", SETS | SUBQUERIES},
    [PLACE_HAVING] = {"HAVING", AGGREGATES | SUBQUERIES},
    [PLACE_FILTER] = {"FILTER", SUBQUERIES},
    [PLACE_WINDOW_KEY] = {"window definitions", AGGREGATES | SETS | SUBQUERIES},
    [PLACE_FRAME_RANGE] = {"window RANGE", SUBQUERIES},
    [PLACE_FRAME_ROWS] = {"window ROWS", SUBQUERIES},
    [PLACE_FRAME_GROUPS] = {"window GROUPS", SUBQUERIES},
    [PLACE_ORDER_BY] = {"ORDER BY", AGGREGATES | WINDOWS | SETS | SUBQUERIES},
    [PLACE_LIMIT] = {"LIMIT", SUBQUERIES},
    [PLACE_OFFSET] = {"OFFSET", SUBQUERIES},
    [PLACE_VALUES] = {"VALUES", SUBQUERIES},
    [PLACE_SINGLE_VALUES] = {"VALUES", SETS | SUBQUERIES},
    [PLACE_UPDATE_SET] = {"UPDATE", SUBQUERIES},
    [PLACE_MERGE_WHEN] = {"MERGE WHEN conditions", SUBQUERIES},
    [PLACE_RETURNING] = {"RETURNING", SUBQUERIES},
};

const char *scope_place_name(enum place place) { return places[place].name; }

void scope_permit(const struct scope *scope, enum construct construct, uint32_t position) {
    static const struct {
        const char *name, *sqlstate;
    } constructs[] = {
        [CONSTRUCT_AGGREGATE] = {"aggregate functions", SQLSTATE_GROUPING_ERROR},
        [CONSTRUCT_GROUPING] = {"grouping operations", SQLSTATE_GROUPING_ERROR},
        [CONSTRUCT_WINDOW] = {"window functions", SQLSTATE_WINDOWING_ERROR},
        [CONSTRUCT_SET_CALL] = {"set-returning functions", SQLSTATE_FEATURE_NOT_SUPPORTED},
    };
    struct query *query = scope->binder->query;
    enum place place = scope->place;
    if (places[place].allows & 1 << construct) {
        return;
    }
    if (construct == CONSTRUCT_SUBQUERY) {
        err_raise_at(query, position, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot use subquery in %s",
                     places[place].singular);
    }
    if (construct >= CONSTRUCT_WINDOW && place >= PLACE_FRAME_RANGE &&
        place <= PLACE_FRAME_GROUPS) {
        place = PLACE_WINDOW_KEY;
    }
    err_raise_at(query, position, constructs[construct].sqlstate, "%s are not allowed in %s",
                 constructs[construct].name, places[place].name);
}

struct scope *scope_new(struct binder *binder, struct scope *parent) {
    return BINDER_NEW(binder, struct scope, .binder = binder, .parent = parent,
                      .depth = parent ? parent->depth + 1 : 1, .place = PLACE_SELECT_LIST,
                      .sees_variables = parent && parent->sees_variables);
}

struct scope *scope_new_isolated(const struct scope *outer) {
    struct scope *scope = scope_new(outer->binder, NULL);
    scope->depth = outer->depth + 1;
    return scope;
}

struct scope_entry *scope_add_entry(struct scope *scope, const char *name) {
    struct scope_entry *entry = BINDER_NEW(scope->binder, struct scope_entry, .name = name);
    binder_push(scope->binder, &scope->entries, entry);
    return entry;
}

struct scope_entry *scope_add_row(struct scope *scope, const char *name,
                                  const struct relation *relation, struct u32_list columns) {
    struct binder *binder = scope->binder;
    struct scope_entry *entry = scope_add_entry(scope, name);
    entry->relation = relation;
    for (uint32_t i = 0; i < columns.count; i++) {
        column_id column = columns.items[i];
        if (column) {
            binder_push(binder, &entry->columns,
                        (struct scope_column){
                            binder_column(binder, column)->name, binder_column_expr(binder, column),
                            relation ? relation->object.oid : 0, (uint16_t)(i + 1)});
        }
    }
    return entry;
}

void scope_charge_entry(struct scope_entry *entry, struct access *access) {
    entry->access = access;
    list_each(column, entry->columns) {
        column->access = access;
    }
}

/* Tables of one name from two schemas may stand side by side. */
static bool names_clash(const struct scope_entry *a, const struct scope_entry *b) {
    bool are_distinct_tables = a->relation && b->relation && !a->has_alias && !b->has_alias &&
                               a->relation->object.oid != b->relation->object.oid;
    return !a->hides_name && !b->hides_name && names_equal(a->name, b->name) &&
           !are_distinct_tables;
}

void scope_check_names(const struct scope *scope, uint32_t first, uint32_t second) {
    struct scope_entry **entries = scope->entries.items;
    for (uint32_t a = first; a < second; a++) {
        for (uint32_t b = second; b < scope->entries.count; b++) {
            if (names_clash(entries[a], entries[b])) {
                err_raise(scope->binder->query, SQLSTATE_DUPLICATE_ALIAS,
                          "table name \"%s\" specified more than once", entries[b]->name);
            }
        }
    }
}
