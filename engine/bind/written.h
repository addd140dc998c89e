/* written.h: how joins and data changes were written, where their bound form no longer tells. The
 * binder allocates these around the nodes of bound.h, and only the printer looks at the rest. */
#pragma once

#include "bind/scope.h"

/* Every SOURCE_JOIN that the binder makes is one, except that of a MERGE. */
struct written_join {
    struct bound_source source;
    /* Its columns: those that USING merges, the left side's others, then the right side's. */
    struct scope_column_list columns;
    struct u32_list merged[2]; /* indexes into each side's columns */
    const char *using_alias;
};

static inline struct written_join *written_join(const struct bound_source *source) {
    return (struct written_join *)source;
}

struct written_assignment {
    uint16_t number;
    bool is_partial;    /* to a field or an element: `value` is the whole column's afterwards */
    struct expr *value; /* NULL for DEFAULT */
    /* On the first column of (a, b) = (SELECT ...). */
    const struct bound_query *subquery;
};
LIST_TYPE(written_assignment_list, struct written_assignment);

/* A row of an INSERT, or a SET clause. */
struct written_row {
    struct written_assignment_list assignments;
    enum ast_overriding overriding;
};
LIST_TYPE(written_row_list, struct written_row);

struct conflict_key {
    struct expr *expr;
    uint32_t collation; /* or zero for any */
    const char *operator_class;
};
LIST_TYPE(conflict_key_list, struct conflict_key);

/* Every bound_change is one. `rows` are kept only for a definition (skip_privileges), in which a
 * view is also not replaced with the table under it. */
struct written_change {
    struct bound_change change;
    bool has_alias, inserts_query;
    struct written_row_list rows; /* in the order written */
    struct conflict_key_list conflict_keys;
    struct expr *conflict_condition;
    uint32_t conflict_constraint;
};

static inline struct written_change *written_change(const struct bound_change *change) {
    return (struct written_change *)change;
}
