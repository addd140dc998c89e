/* change.c: INSERT, UPDATE, DELETE and MERGE, as a query for their input and actions over it. */
#include "bind/coerce.h"
#include "bind/select.h"
#include "bind/target.h"

/* --- Using the input's rows --- */

struct exporter {
    const struct scope *scope;
    struct bound_query *input;
};

static column_id export_column(struct binder *binder, struct bound_query *input, column_id column) {
    list_each(target, input->targets) {
        if (target->expr->kind == EXPR_COLUMN && target->expr->column == column) {
            return target->column;
        }
    }
    return binder_add_target(binder, input, binder_column(binder, column)->name,
                             binder_column_expr(binder, column), true);
}

static struct expr *replace_with_output(struct query *query, struct expr *expr, void *context) {
    const struct exporter *exporter = context;
    struct binder *binder = exporter->scope->binder;
    if (expr->kind != EXPR_COLUMN ||
        binder_column(binder, expr->column)->depth != exporter->scope->depth) {
        return NULL;
    }
    struct expr *output = expr_copy(query, expr);
    output->column = export_column(binder, exporter->input, expr->column);
    return output;
}

/* What follows the input sees only its outputs, so the columns of FROM must be among them. */
static void use_outputs(struct target *target, struct expr **expr) {
    *expr = binder_rewrite_deep(target->scope->binder, *expr, replace_with_output,
                                &(struct exporter){target->scope, target->change->input});
}

static void add_action(struct target *target, struct change_action action) {
    if (target->change->command != COMMAND_INSERT) {
        use_outputs(target, &action.condition);
        list_each(value, action.values) {
            use_outputs(target, value);
        }
    }
    if (action.kind == CHANGE_INSERT || action.kind == CHANGE_UPDATE) {
        target_add_checks(target, &action);
    }
    binder_push(target->scope->binder, &target->change->actions, action);
}

/* Puts another image of the target's row in the place of the scope's first entry. */
static struct scope_entry *show_first(struct target *target, struct row_image row) {
    struct scope_entry_list *entries = &target->scope->entries;
    struct scope_entry *entry = target_show(target, row, NULL);
    if (entries->count > 1) {
        entries->items[0] = entry;
        entries->count--;
    }
    return entry;
}

static void bind_returning(struct target *target, struct ast_target_list returning) {
    struct scope *scope = target->scope;
    const struct bound_change *change = target->change;
    show_first(target, (struct row_image){change->new_columns, change->new_table_oid,
                                          change->new_row_id, change->new_xmax});
    select_bind_targets(scope, PLACE_RETURNING, returning);
    if (scope->bound->outputs.count == 0) {
        err_raise_at(scope->binder->query, returning.items[0].position, SQLSTATE_SYNTAX_ERROR,
                     "RETURNING must have at least one column");
    }
    select_resolve_unknowns(scope->binder, scope->bound);
    list_each(output, scope->bound->targets) {
        use_outputs(target, &output->expr);
    }
}

/* --- INSERT --- */

static bool is_bare_values(const struct ast_select *ast) {
    return ast->kind == AST_SELECT_VALUES && !ast->with && ast->order_by.count == 0 &&
           !ast->limit && !ast->offset && ast->locking.count == 0;
}

/* Each row is coerced to the table's columns, rather than to types that the rows share. */
static struct expr_list bind_insert_values(struct insertion *insertion, struct ast_row_list rows) {
    struct target *target = insertion->target;
    struct scope *scope = target->scope;
    struct binder *binder = scope->binder;
    struct bound_query *input = target->change->input;
    struct expr_list values = {0};
    scope->place = rows.count == 1 ? PLACE_SINGLE_VALUES : PLACE_VALUES;
    list_each(row, rows) {
        struct expr_list written = insertion_bind_row(insertion, *row), packed = {0};
        if (row != rows.items && written.count != insertion->numbers.count) {
            err_raise_at(binder->query, ast_expr_start(row->items[0]), SQLSTATE_SYNTAX_ERROR,
                         "VALUES lists must all be the same length");
        }
        values = insertion_assign(insertion, written);
        list_each(value, values) {
            if (*value) {
                binder_push(binder, &packed, *value);
            }
        }
        binder_push(binder, &input->rows, packed);
    }
    /* Only a select list can return sets. */
    input->kind = scope->last_set_call ? QUERY_SELECT : QUERY_VALUES;
    input->rows.count = scope->last_set_call ? 0 : input->rows.count;
    for (uint32_t i = 0; i < values.count; i++) {
        if (!values.items[i]) {
            continue;
        }
        struct bound_column model = *binder_column(binder, target->change->new_columns.items[i]);
        column_id column = bound_add_column(binder->query, binder->statement, model);
        binder_push(binder, &input->outputs, column);
        if (input->kind == QUERY_SELECT) {
            binder_push(binder, &input->targets, (struct assignment){column, values.items[i]});
        }
        values.items[i] = binder_column_expr(binder, column);
    }
    return values;
}

static struct expr_list bind_insert_query(struct insertion *insertion,
                                          const struct ast_select *ast) {
    struct scope *scope = insertion->target->scope;
    struct binder *binder = scope->binder;
    struct bound_query *input =
        select_bind(scope_new(binder, scope), ast, SELECT_KEEP_UNKNOWN, NULL);
    insertion->target->change->input = input;
    written_change(insertion->target->change)->inserts_query = true;
    struct expr_list row = {0};
    for (uint32_t i = 0; i < input->outputs.count; i++) {
        struct expr *value = binder_column_expr(binder, input->outputs.items[i]);
        if (input->kind == QUERY_SELECT) {
            /* An untyped literal or parameter takes its column's type directly. */
            struct expr *written = input->targets.items[i].expr;
            value->position = binder_position(written);
            value = type_is_unknown(value->type) ? written : value;
        }
        binder_push(binder, &row, value);
    }
    scope->place = PLACE_VALUES;
    struct expr_list values = insertion_assign(insertion, row);
    select_resolve_unknowns(binder, input);
    return values;
}

static void bind_insert(struct target *target, const struct ast_modify *ast) {
    struct insertion insertion = insertion_begin(target, ast->columns, ast->overriding);
    struct expr_list values = !ast->source ? insertion_assign_nothing(&insertion)
                              : is_bare_values(ast->source)
                                  ? bind_insert_values(&insertion, ast->source->rows)
                                  : bind_insert_query(&insertion, ast->source);
    insertion_fill_defaults(&insertion, values);
    add_action(target, (struct change_action){CHANGE_INSERT, .values = values});
    if (ast->on_conflict) {
        conflict_bind(target, ast->on_conflict);
    }
}

/* --- UPDATE and DELETE --- */

/* Reads the target's rows, which become the scope's first entry. The views' conditions go to
 * `conditions`, or before everything else where a view is a security barrier. */
static struct bound_source *scan_target(struct target *target, const struct ast_modify *ast,
                                        struct expr_list *conditions) {
    struct scope *scope = target->scope;
    struct binder *binder = scope->binder;
    struct bound_change *change = target->change;
    struct access *access = list_last(target->layers).access;
    struct bound_source *source = from_relation_source(scope, change->relation, access->origin);
    change->target = access->source = source;
    source->only = ast->relation->only;
    from_add_source(scope, source, (struct ast_alias){ast->alias});
    scope->entries.count = 0;

    struct expr **filters =
        arena_array(binder->query->arena, target->layers.count, sizeof *filters);
    target_show(target, (struct row_image){source->columns, source->table_oid, source->row_id},
                filters)
        ->source = source;
    for (uint32_t i = target->layers.count; i-- > 0;) {
        bool is_barrier = false;
        for (uint32_t above = 0; above <= i; above++) {
            is_barrier |= target->layers.items[above].relation->security_barrier;
        }
        if (filters[i]) {
            binder_push(binder,
                        is_barrier && source->kind == SOURCE_TABLE ? &source->security_filters
                                                                   : conditions,
                        filters[i]);
        }
    }
    if (source->kind == SOURCE_TABLE) {
        change->row_id = export_column(binder, change->input, source->row_id);
        change->table_oid = export_column(binder, change->input, source->table_oid);
    } else {
        list_each(column, source->columns) {
            binder_push(binder, &change->view_row, export_column(binder, change->input, *column));
        }
    }
    return source;
}

/* The other items of the input's FROM, which cannot refer to the target. */
static void bind_other_sources(struct target *target, struct ast_from_list from) {
    struct scope *scope = target->scope;
    struct bound_query *own = scope->bound;
    scope->bound = target->change->input;
    scope->entries.items[0]->is_barred = true;
    from_bind(scope, from);
    scope->entries.items[0]->is_barred = false;
    scope->bound = own;
}

static const struct expr *find_cursor_variable(struct binder *binder, const char *name) {
    const struct bind_options *options = binder->options;
    uint32_t used;
    const struct expr *variable =
        options->resolve_name ? options->resolve_name(binder->query, options->context,
                                                      (struct name_list){&name, 1}, false, 0, &used)
                              : NULL;
    return variable && variable->kind == EXPR_PARAM && variable->type == &type_refcursor ? variable
                                                                                         : NULL;
}

static void bind_update_or_delete(struct target *target, const struct ast_modify *ast) {
    struct scope *scope = target->scope;
    struct binder *binder = scope->binder;
    struct bound_change *change = target->change;
    struct expr_list conditions = {0};
    binder_push(binder, &change->input->from, scan_target(target, ast, &conditions));
    bind_other_sources(target, ast->from);
    if (ast->where && ast->where->kind == AST_EXPR_CURRENT_OF) {
        if (target->layers.items[0].relation->kind == RELATION_VIEW) {
            err_raise(binder->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "WHERE CURRENT OF on a view is not implemented");
        }
        change->cursor = arena_strdup(binder->query->arena, ast->where->cursor);
        change->cursor_variable = find_cursor_variable(binder, change->cursor);
    } else if (ast->where) {
        binder_push(binder, &conditions,
                    expression_bind_condition(scope, PLACE_WHERE, ast->where, "WHERE"));
    }
    change->input->where = conditions.count ? expr_and(binder->query, conditions) : NULL;

    struct change_action action = {CHANGE_DELETE, .matched = true};
    if (change->command == COMMAND_UPDATE) {
        action.kind = CHANGE_UPDATE;
        action.values =
            assignment_bind_set(target, ast->assignments, scope->entries.items[0], change->input);
    }
    add_action(target, action);
}

/* --- MERGE --- */

static struct expr_list bind_merge_insert(struct target *target,
                                          const struct ast_merge_action *ast) {
    struct insertion insertion = insertion_begin(target, ast->columns, ast->overriding);
    target->scope->place = PLACE_VALUES;
    struct expr_list values =
        ast->values.count
            ? insertion_assign(&insertion, insertion_bind_row(&insertion, ast->values))
            : insertion_assign_nothing(&insertion);
    insertion_fill_defaults(&insertion, values);
    return values;
}

static void bind_merge_action(struct target *target, const struct ast_merge_action *ast) {
    struct scope *scope = target->scope;
    struct access *access = target->layers.items[0].access;
    struct change_action action = {.matched = ast->matched};
    scope->first_visible = ast->matched ? 0 : 1;
    action.condition = expression_bind_condition(scope, PLACE_MERGE_WHEN, ast->condition, "WHEN");
    switch (ast->kind) {
    case AST_MERGE_INSERT:
        access->privileges |= PRIVILEGE_INSERT;
        action.kind = CHANGE_INSERT;
        action.values = bind_merge_insert(target, ast);
        break;
    case AST_MERGE_UPDATE:
        action.kind = CHANGE_UPDATE;
        action.values =
            assignment_bind_set(target, ast->assignments, scope->entries.items[0], NULL);
        break;
    case AST_MERGE_DELETE:
        access->privileges |= PRIVILEGE_DELETE;
        action.kind = CHANGE_DELETE;
        break;
    case AST_MERGE_NOTHING:
        access->privileges |= PRIVILEGE_SELECT;
        break;
    }
    add_action(target, action);
}

/* Returns whether any action is for rows that match nothing. */
static bool check_merge_actions(struct query *query, struct ast_merge_action_list actions) {
    bool is_closed[2] = {0}, has_unmatched = false;
    list_each(action, actions) {
        if (is_closed[action->matched]) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR,
                      "unreachable WHEN clause specified after unconditional WHEN clause");
        }
        is_closed[action->matched] = !action->condition;
        has_unmatched |= !action->matched;
    }
    return has_unmatched;
}

static void bind_merge(struct target *target, const struct ast_modify *ast) {
    struct scope *scope = target->scope;
    struct binder *binder = scope->binder;
    struct bound_change *change = target->change;
    bool keeps_unmatched = check_merge_actions(binder->query, ast->actions);
    struct bound_source *join = BINDER_NEW(binder, struct bound_source, .kind = SOURCE_JOIN,
                                           .join = keeps_unmatched ? JOIN_LEFT : JOIN_INNER);
    join->right = scan_target(target, ast, &(struct expr_list){0});

    struct scope_entry *own = scope->entries.items[0];
    own->hides_name = own->hides_columns = true;
    const struct scope_entry *other = from_bind_item(scope, ast->from.items[0]);
    own->hides_name = own->hides_columns = false;
    if (names_equal(own->name, other->name)) {
        BIND_ERROR(binder, 0,
                   (.sqlstate = SQLSTATE_DUPLICATE_ALIAS,
                    .detail = "The name is used both as MERGE target table and data source."),
                   "name \"%s\" specified more than once", own->name);
    }
    scope->first_visible = 0;
    join->left = other->source;
    join->condition = expression_bind_condition(scope, PLACE_JOIN_CONDITION, ast->where, "JOIN/ON");
    binder_push(binder, &change->input->from, join);

    show_first(target, (struct row_image){change->old_columns, change->table_oid, change->row_id});
    list_each(action, ast->actions) {
        bind_merge_action(target, action);
    }
    scope->first_visible = 0;
}

struct bound_query *change_bind(struct scope *scope, const struct ast_statement *statement) {
    struct binder *binder = scope->binder;
    const struct ast_modify *ast = statement->modify;
    struct bound_change *change =
        &BINDER_NEW(binder, struct written_change, .has_alias = ast->alias != NULL)->change;
    change->command = statement->kind == AST_INSERT   ? COMMAND_INSERT
                      : statement->kind == AST_UPDATE ? COMMAND_UPDATE
                      : statement->kind == AST_DELETE ? COMMAND_DELETE
                                                      : COMMAND_MERGE;
    change->input = BINDER_NEW(binder, struct bound_query, .kind = QUERY_SELECT);
    scope->bound = BINDER_NEW(binder, struct bound_query, .kind = QUERY_CHANGE, .change = change);
    if (change->command == COMMAND_MERGE && ast->with && ast->with->is_recursive) {
        err_raise(binder->query, SQLSTATE_SYNTAX_ERROR,
                  "WITH RECURSIVE is not supported for MERGE statement");
    }
    cte_bind_with(scope, ast->with);
    struct target target = target_open(scope, ast, change);
    if (change->command == COMMAND_INSERT) {
        bind_insert(&target, ast);
    } else if (change->command == COMMAND_MERGE) {
        bind_merge(&target, ast);
    } else {
        bind_update_or_delete(&target, ast);
    }
    if (ast->returning.count) {
        bind_returning(&target, ast->returning);
    }
    target_finish(&target);
    return scope->bound;
}
