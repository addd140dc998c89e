#include "exec/field_columns.h"

#include "column/copies.h"

#define FIRST_FIELD_ID ((column_id)1 << 31)

enum { MAX_FIELD_COLUMNS = 256 };

static bool is_in_copy(struct query *query, const struct execution *execution, column_id column) {
    list_each(op, execution->operators) {
        const struct plan *plan = (*op)->plan;
        if (plan && plan->kind == PLAN_TABLE_SCAN &&
            column_position(plan->scan.columns, column) >= 0) {
            return copies_suit(query, plan->scan.table);
        }
    }
    return false;
}

column_id field_columns_id(struct query *query, struct execution *execution,
                           const struct expr *expr) {
    struct field_name name;
    column_id document = field_recognise(expr, &name);
    if (!document) {
        return 0;
    }
    struct field_column_list *known = &execution->fields;
    uint32_t at = 0;
    while (at < known->count && (known->items[at]->document != document ||
                                 !field_equal(&known->items[at]->name, &name))) {
        at++;
    }
    if (at == known->count && at < MAX_FIELD_COLUMNS && !execution->is_helpers) {
        list_push(execution->arena, known,
                  ARENA_NEW(execution->arena, struct field_column, document, name, expr->type,
                            is_in_copy(query, execution, document)));
    }
    return at < known->count && known->items[at]->is_offered ? FIRST_FIELD_ID + at : 0;
}

const struct field_column *field_columns_get(const struct execution *execution, column_id column) {
    return column >= FIRST_FIELD_ID ? execution->fields.items[column - FIRST_FIELD_ID] : NULL;
}
