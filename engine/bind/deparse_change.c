/* deparse_change.c: prints INSERT, UPDATE, DELETE and MERGE, as a routine's body has them. */
#include "bind/deparse_printer.h"
#include "bind/written.h"
#include "catalog/catalog.h"

struct change_printer {
    struct printer *printer;
    const struct written_change *written;
    const struct relation *relation; /* as it is now */
    const char *name;
    const struct written_row *next_row;
};

/* --- The target --- */

static void name_row(struct change_printer *self, const char *name, struct u32_list columns) {
    for (uint32_t i = 0; i < columns.count; i++) {
        self->printer->columns[columns.items[i]] =
            (struct printed_column){name, self->relation->columns.items[i].name};
    }
}

/* Every image of the target's row goes by the one name. */
static void name_target(struct change_printer *self) {
    struct printer *printer = self->printer;
    struct arena *arena = printer->query->arena;
    const struct bound_change *change = &self->written->change;
    const char *name = self->name = printer_free_name(
        printer, self->written->has_alias ? change->name : self->relation->object.name);
    list_push(arena, &printer->sources, (struct named_source){NULL, name});
    name_row(self, name, change->old_columns);
    name_row(self, name, change->new_columns);
    printer->columns[change->new_table_oid] = (struct printed_column){name, "tableoid"};
    printer->columns[change->new_row_id] = (struct printed_column){name, "ctid"};
    printer->columns[change->new_xmax] = (struct printed_column){name, "xmax"};
    if (change->conflict) {
        list_push(arena, &printer->sources, (struct named_source){NULL, "excluded"});
        name_row(self, "excluded", change->conflict->excluded_columns);
    }
    if (change->target) {
        list_push(arena, &printer->sources, (struct named_source){change->target, name});
        name_row(self, name, change->target->columns);
        printer->columns[change->target->table_oid] = (struct printed_column){name, "tableoid"};
        printer->columns[change->target->row_id] = (struct printed_column){name, "ctid"};
        list_each(output, change->input->targets) {
            printer->columns[output->column].value = output->expr;
        }
    }
}

static void print_target(struct change_printer *self, const char *verb) {
    const struct bound_change *change = &self->written->change;
    print(self->printer, verb);
    print(self->printer, change->target && change->target->only ? "ONLY " : "");
    print_object_name(self->printer, &self->relation->object);
    if (self->written->has_alias || strcmp(self->name, self->relation->object.name) != 0) {
        print(self->printer, " AS ");
        print_identifier(self->printer, self->name);
    }
}

/* --- Assignments --- */

static bool stores_in_jsonb(const struct expr *expr) {
    return expr->kind == EXPR_CALL && !expr->call.function->routine &&
           strcmp(expr->call.function->name, "jsonb_subscript_assign") == 0;
}

/* What a step of an assignment to a part of a value stores there, or NULL if it is no such step. */
static const struct expr *stored_part(const struct expr *step) {
    return step->kind == EXPR_SET_FIELD || step->kind == EXPR_SET_SUBSCRIPT ? list_last(step->args)
           : stores_in_jsonb(step)                                          ? step->args.items[1]
                                                                            : NULL;
}

static const struct expr *assigned_value(struct printer *printer,
                                         const struct written_assignment *assignment) {
    const struct expr *value = printer_without_implicit_casts(printer, assignment->value);
    while (assignment->is_partial && stored_part(value)) {
        value = printer_without_implicit_casts(printer, stored_part(value));
    }
    return value;
}

static void print_destination(struct change_printer *self,
                              const struct written_assignment *assignment) {
    struct printer *printer = self->printer;
    print_identifier(printer, self->relation->columns.items[assignment->number - 1].name);
    for (const struct expr *step = assignment->is_partial ? assignment->value : NULL; step;
         step = stored_part(step)) {
        step = printer_without_implicit_casts(printer, step);
        if (step->kind == EXPR_SET_FIELD) {
            print(printer, ".");
            print_field_name(printer, step->type, step->field);
        } else if (step->kind == EXPR_SET_SUBSCRIPT) {
            print_bounds(printer, step);
        }
        for (uint32_t i = 2; stores_in_jsonb(step) && i < step->args.count; i++) {
            print(printer, "[");
            print_bare_expr(printer, step->args.items[i]);
            print(printer, "]");
        }
    }
}

static void print_destinations(struct change_printer *self, const struct written_assignment *first,
                               uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        print(self->printer, i ? ", " : "(");
        print_destination(self, first + i);
    }
    print(self->printer, ")");
}

static void print_value(struct printer *printer, const struct written_assignment *assignment) {
    if (assignment->value) {
        print_list_item(printer, assigned_value(printer, assignment));
    } else {
        print(printer, "DEFAULT");
    }
}

static void print_set(struct change_printer *self) {
    struct printer *printer = self->printer;
    struct written_assignment_list assignments = self->next_row++->assignments;
    for (uint32_t i = 0; i < assignments.count; i++) {
        const struct written_assignment *assignment = &assignments.items[i];
        print(printer, i ? ", " : " SET ");
        if (assignment->subquery) {
            print_destinations(self, assignment, assignment->subquery->outputs.count);
            i += assignment->subquery->outputs.count - 1;
            print(printer, " = (");
            print_query(printer, assignment->subquery, (struct name_list){0}, false);
            print(printer, ")");
        } else {
            print_destination(self, assignment);
            print(printer, " = ");
            print_value(printer, assignment);
        }
    }
}

/* --- INSERT --- */

static void print_insert_columns(struct change_printer *self) {
    const struct written_row *row = self->next_row;
    if (row->assignments.count) {
        print(self->printer, " ");
        print_destinations(self, row->assignments.items, row->assignments.count);
    }
    print(self->printer, !row->overriding                         ? ""
                         : row->overriding == AST_OVERRIDING_USER ? " OVERRIDING USER VALUE"
                                                                  : " OVERRIDING SYSTEM VALUE");
}

static void print_row(struct change_printer *self, const char *separator) {
    struct written_assignment_list assignments = self->next_row++->assignments;
    list_each(assignment, assignments) {
        print(self->printer, assignment == assignments.items ? "(" : separator);
        print_value(self->printer, assignment);
    }
    print(self->printer, ")");
}

static void print_insert_values(struct change_printer *self, uint32_t row_count) {
    print_insert_columns(self);
    if (!self->next_row->assignments.count) {
        print(self->printer, " DEFAULT VALUES");
        self->next_row++;
    } else if (row_count == 1) {
        print_clause(self->printer, 1, " VALUES ");
        print_row(self, ", ");
    } else {
        for (uint32_t i = 0; i < row_count; i++) {
            print(self->printer, i ? ", " : " VALUES ");
            print_row(self, ",");
        }
    }
}

/* An untyped literal is printed with its column's type, and not as the text that it became. */
static void print_insert_query(struct change_printer *self) {
    struct printer *printer = self->printer;
    struct bound_query input = *self->written->change.input;
    struct assignment_list targets = {0};
    print_insert_columns(self);
    struct written_assignment_list assignments = self->next_row++->assignments;
    for (uint32_t i = 0; i < input.targets.count; i++) {
        list_push(printer->query->arena, &targets, input.targets.items[i]);
        const struct expr *value =
            i < assignments.count ? assigned_value(printer, &assignments.items[i]) : NULL;
        if (value && value->kind == EXPR_CONST) {
            targets.items[i].expr = expr_copy(printer->query, value);
        }
    }
    input.targets = targets;
    print(printer, " ");
    print_query(printer, &input, (struct name_list){0}, false);
}

static void print_conflict_key(struct printer *printer, const struct conflict_key *key) {
    bool wraps = key->expr->kind != EXPR_COLUMN;
    print(printer, wraps ? "(" : "");
    print_bare_expr(printer, key->expr);
    print(printer, wraps ? ")" : "");
    if (key->collation) {
        print(printer, " COLLATE ");
        print(printer, deparse_collation(printer->query, key->collation, printer->flags));
    }
    if (key->operator_class) {
        print(printer, " ");
        print_identifier(printer, key->operator_class);
    }
}

static void print_conflict(struct change_printer *self) {
    struct printer *printer = self->printer;
    const struct written_change *written = self->written;
    const struct change_action *action = &written->change.conflict->action;
    print(printer, " ON CONFLICT");
    if (written->conflict_constraint) {
        print(printer, " ON CONSTRAINT ");
        print_identifier(printer, catalog_get(printer->query, written->conflict_constraint)->name);
    }
    printer->qualifies = false;
    list_each(key, written->conflict_keys) {
        print(printer, key == written->conflict_keys.items ? "(" : ", ");
        print_conflict_key(printer, key);
    }
    print(printer, written->conflict_keys.count ? ")" : "");
    print_condition(printer, 1, " WHERE ", written->conflict_condition);
    printer->qualifies = true;
    print(printer, action->kind == CHANGE_UPDATE ? " DO UPDATE" : " DO NOTHING");
    if (action->kind == CHANGE_UPDATE) {
        print_set(self);
        print_condition(printer, 1, " WHERE ", action->condition);
    }
}

static void print_insert(struct change_printer *self) {
    const struct bound_conflict *conflict = self->written->change.conflict;
    print_target(self, " INSERT INTO ");
    if (self->written->inserts_query) {
        print_insert_query(self);
    } else {
        bool has_set = conflict && conflict->action.kind == CHANGE_UPDATE;
        print_insert_values(self, self->written->rows.count - has_set);
    }
    if (conflict) {
        print_conflict(self);
    }
}

/* --- UPDATE, DELETE and MERGE --- */

static void print_update_or_delete(struct change_printer *self) {
    struct printer *printer = self->printer;
    const struct bound_change *change = &self->written->change;
    struct bound_source_list others = {change->input->from.items + 1,
                                       change->input->from.count - 1};
    bool updates = change->command == COMMAND_UPDATE;
    printer_name_sources(printer, others);
    print_target(self, updates ? " UPDATE " : " DELETE FROM ");
    if (updates) {
        print_set(self);
    }
    print_from(printer, updates ? " FROM " : " USING ", others);
    print_condition(printer, 1, " WHERE ", change->input->where);
    if (change->cursor) {
        print_clause(printer, 1, " WHERE CURRENT OF ");
        print_identifier(printer, change->cursor);
    }
}

static void print_merge(struct change_printer *self) {
    static const char *const verbs[] = {" DO NOTHING", " INSERT", " UPDATE", " DELETE"};
    struct printer *printer = self->printer;
    const struct bound_change *change = &self->written->change;
    struct bound_source *join = change->input->from.items[0];
    struct bound_source_list source = {&join->left, 1};
    printer_name_sources(printer, source);
    print_target(self, " MERGE INTO ");
    print_from(printer, " USING ", source);
    print_condition(printer, 2, " ON ", join->condition);
    list_each(action, change->actions) {
        print_clause(printer, 2, action->matched ? " WHEN MATCHED" : " WHEN NOT MATCHED");
        print_condition(printer, 3, " AND ", action->condition);
        print_clause(printer, 3, " THEN");
        print(printer, verbs[action->kind]);
        if (action->kind == CHANGE_INSERT) {
            print_insert_values(self, 1);
        } else if (action->kind == CHANGE_UPDATE) {
            print_set(self);
        }
    }
}

void print_change(struct printer *printer, const struct bound_change *change) {
    struct change_printer self = {printer, written_change(change),
                                  catalog_relation(printer->query, change->relation->object.oid),
                                  .next_row = written_change(change)->rows.items};
    name_target(&self);
    if (change->command == COMMAND_INSERT) {
        print_insert(&self);
    } else if (change->command == COMMAND_MERGE) {
        print_merge(&self);
    } else {
        print_update_or_delete(&self);
    }
}
