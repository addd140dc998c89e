#include "bind/target.h"

#include "bind/coerce.h"
#include "bind/select.h"
#include "catalog/privilege.h"
#include "catalog/triggers.h"

static const struct command_words {
    const char *name, *verb, *gerund;
    enum privilege privilege;
    enum trigger_flag event;
} commands[] = {
    [COMMAND_INSERT] = {"INSERT", "insert into", "inserting into", PRIVILEGE_INSERT,
                        TRIGGER_INSERT},
    [COMMAND_UPDATE] = {"UPDATE", "update", "updating", PRIVILEGE_UPDATE, TRIGGER_UPDATE},
    [COMMAND_DELETE] = {"DELETE", "delete from", "deleting from", PRIVILEGE_DELETE, TRIGGER_DELETE},
    [COMMAND_MERGE] = {"MERGE"},
};

/* --- Finding the layers --- */

const char *target_view_obstacle(struct query *query, const struct bound_query *bound) {
    const struct relation *base = bound->from.count == 1 ? bound->from.items[0]->relation : NULL;
    bool returns_sets = false;
    list_each(target, bound->targets) {
        returns_sets |= expr_any(query, target->expr, expr_is_set_call, NULL);
    }
    return bound->is_distinct                            ? "containing DISTINCT"
           : bound->group_keys.count                     ? "containing GROUP BY"
           : bound->having                               ? "containing HAVING"
           : bound->left                                 ? "containing UNION, INTERSECT, or EXCEPT"
           : bound->ctes.count                           ? "containing WITH"
           : bound->limit || bound->offset               ? "containing LIMIT or OFFSET"
           : base && bound->from.items[0]->sample_method ? "containing TABLESAMPLE"
           : bound->is_grouped                           ? "that return aggregate functions"
           : bound->windows.count                        ? "that return window functions"
           : returns_sets                                ? "that return set-returning functions"
           : !base || !(relation_is_table(base) || base->kind == RELATION_VIEW)
               ? "that do not select from a single table or view"
               : NULL;
}

uint32_t target_base_column(const struct bound_query *bound, uint32_t output) {
    const struct bound_source *source = bound->from.items[0];
    const struct expr *expr = bound->targets.items[output].expr;
    for (uint32_t i = 0; expr->kind == EXPR_COLUMN && i < source->columns.count; i++) {
        if (source->columns.items[i] == expr->column) {
            return i + 1;
        }
    }
    return 0;
}

static _Noreturn void refuse_view(const struct target *target, const struct relation *view,
                                  const char *obstacle) {
    struct binder *binder = target->scope->binder;
    const struct command_words *words = &commands[target->change->command];
    const char *detail =
        query_format(binder->query, "Views %s are not automatically updatable.", obstacle);
    const char *hint = query_format(binder->query,
                                    "To enable %s the view, provide an INSTEAD OF %s trigger or an "
                                    "unconditional ON %s DO INSTEAD rule.",
                                    words->gerund, words->name, words->name);
    BIND_ERROR(
        binder, 0,
        (.sqlstate = SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE, .detail = detail, .hint = hint),
        "cannot %s view \"%s\"", words->verb, view->object.name);
}

/* Returns the relation that the view selects from. */
static const struct relation *open_view(struct target *target, struct target_layer *layer) {
    struct binder *binder = target->scope->binder;
    const struct relation *view = layer->relation;
    layer->origin = access_enter_view(binder, layer->access->origin, view);
    /* This binding is only looked at, so it needs no privileges. */
    uint32_t access_count = binder->accesses.count;
    const struct bound_query *bound =
        from_bind_view(target->scope, view, layer->origin, &layer->definition);
    binder->accesses.count = access_count;

    const char *obstacle = target_view_obstacle(binder->query, bound);
    if (obstacle) {
        refuse_view(target, view, obstacle);
    }
    bool can_write = target->change->command == COMMAND_DELETE;
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        binder_push(binder, &layer->below, target_base_column(bound, i));
        can_write |= list_last(layer->below) != 0;
    }
    if (!can_write) {
        refuse_view(target, view, "that have no updatable columns");
    }
    return bound_lock_relation(binder->query, binder->statement,
                               bound->from.items[0]->relation->object.oid, LOCK_ROW_EXCLUSIVE);
}

static void require_changeable(const struct target *target, const struct relation *relation) {
    struct binder *binder = target->scope->binder;
    const char *kind = object_kind_name(&relation->object);
    if (target->change->command == COMMAND_MERGE && !relation_is_table(relation)) {
        BIND_ERROR(binder, 0,
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .detail = query_format(binder->query,
                                           "This operation is not supported for %ss.", kind)),
                   "cannot execute MERGE on relation \"%s\"", relation->object.name);
    }
    if (relation->computed_by) {
        if (!role_is_superuser(binder->query, binder->current_role)) {
            privilege_deny(binder->query, &relation->object);
        }
        err_raise_unsupported(binder->query, "changing system catalog \"%s\"",
                              relation->object.name);
    }
    if (!relation_is_table(relation) && relation->kind != RELATION_VIEW) {
        err_raise(binder->query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot change %s \"%s\"", kind,
                  relation->object.name);
    }
}

struct target target_open(struct scope *scope, const struct ast_modify *ast,
                          struct bound_change *change) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    struct target target = {scope, change, .alias = ast->alias};
    const struct relation *relation = from_open_relation(scope, ast->relation, LOCK_ROW_EXCLUSIVE);
    for (struct origin origin = binder->origin;; origin = list_last(target.layers).origin) {
        require_changeable(&target, relation);
        struct access *access =
            access_record(scope, relation, origin, commands[change->command].privilege);
        binder_push(binder, &target.layers, (struct target_layer){relation, access});
        if (relation->kind != RELATION_VIEW || target_is_definition(&target) ||
            view_has_instead_trigger(target.scope->binder->query, relation,
                                     commands[target.change->command].event)) {
            access->change = change;
            break;
        }
        relation = open_view(&target, &list_last(target.layers));
    }

    change->relation = relation;
    change->name = ast->alias ? arena_strdup(query->arena, ast->alias) : relation->object.name;
    change->old_columns = bind_relation_columns(query, binder->statement, relation);
    change->new_columns = bind_relation_columns(query, binder->statement, relation);
    change->new_table_oid = binder_column_of(binder, "tableoid", &type_oid);
    change->new_row_id = binder_column_of(binder, "ctid", &type_int8);
    change->new_xmax = binder_column_of(binder, "xmax", &type_xid);
    return target;
}

/* --- Rows --- */

struct view_row {
    struct scope *scope;
    const struct ast_select *definition;
};

static void bind_view_row(struct query *query, void *context) {
    const struct view_row *row = context;
    struct scope *scope = row->scope;
    select_bind_targets(scope, PLACE_SELECT_LIST, row->definition->targets);
    select_resolve_unknowns(scope->binder, scope->bound);
    scope->bound->where =
        expression_bind_condition(scope, PLACE_WHERE, row->definition->where, "WHERE");
}

static struct scope_entry *show_layer(struct target *target, uint32_t index, struct scope *scope,
                                      struct row_image row, struct expr **conditions);

/* The view's select list is bound afresh over each row, so that no subquery is shared. */
static struct scope_entry *show_view(struct target *target, uint32_t index, struct scope *scope,
                                     struct row_image row, struct expr **conditions) {
    struct binder *binder = scope->binder;
    const struct target_layer *layer = &target->layers.items[index];
    struct scope *inner = scope_new_isolated(scope);
    inner->bound = BINDER_NEW(binder, struct bound_query, .kind = QUERY_SELECT);
    struct scope_entry *below = show_layer(target, index + 1, inner, row, conditions);
    struct ast_alias alias = layer->definition->from.items[0]->alias;
    below->name = alias.name ? alias.name : below->name;
    for (uint32_t i = 0; i < alias.columns.count; i++) {
        below->columns.items[i].name = alias.columns.items[i];
    }
    binder_run_stored(binder, layer->origin, bind_view_row,
                      &(struct view_row){inner, layer->definition});
    if (conditions) {
        conditions[index] = inner->bound->where;
    }
    struct scope_entry *entry = scope_add_entry(scope, layer->relation->object.name);
    entry->relation = layer->relation;
    for (uint32_t i = 0; i < layer->relation->columns.count; i++) {
        binder_push(binder, &entry->columns,
                    (struct scope_column){layer->relation->columns.items[i].name,
                                          inner->bound->targets.items[i].expr,
                                          .number = (uint16_t)(i + 1)});
    }
    return entry;
}

static struct scope_entry *show_layer(struct target *target, uint32_t index, struct scope *scope,
                                      struct row_image row, struct expr **conditions) {
    const struct target_layer *layer = &target->layers.items[index];
    struct scope_entry *entry;
    query_check_stack(scope->binder->query);
    if (layer->definition) {
        entry = show_view(target, index, scope, row, conditions);
    } else {
        entry = scope_add_row(scope, layer->relation->object.name, layer->relation, row.columns);
        if (row.table_oid && layer->relation->kind != RELATION_VIEW) {
            entry->table_oid = binder_column_expr(scope->binder, row.table_oid);
            entry->row_id = row.row_id ? binder_column_expr(scope->binder, row.row_id) : NULL;
            entry->xmax = row.xmax ? binder_column_expr(scope->binder, row.xmax) : NULL;
        }
    }
    scope_charge_entry(entry, layer->access);
    return entry;
}

struct scope_entry *target_show(struct target *target, struct row_image row,
                                struct expr **conditions) {
    struct scope_entry *entry = show_layer(target, 0, target->scope, row, conditions);
    entry->name = target->alias ? target->alias : entry->name;
    entry->has_alias = target->alias != NULL;
    return entry;
}

void target_add_checks(struct target *target, struct change_action *action) {
    struct binder *binder = target->scope->binder;
    uint32_t count = target->layers.count, first_cascading = count;
    bool has_checks = false;
    for (uint32_t i = 0; i + 1 < count; i++) {
        enum check_option option = target->layers.items[i].relation->check_option;
        has_checks |= option != CHECK_OPTION_NONE;
        first_cascading =
            option == CHECK_OPTION_CASCADED ? MIN(first_cascading, i) : first_cascading;
    }
    if (!has_checks) {
        return;
    }
    struct expr **conditions = arena_array(binder->query->arena, count, sizeof *conditions);
    struct row_image row = {target->change->new_columns, target->change->new_table_oid};
    show_layer(target, 0, scope_new_isolated(target->scope), row, conditions);
    for (uint32_t i = count - 1; i-- > 0;) {
        const struct relation *view = target->layers.items[i].relation;
        if (conditions[i] && (view->check_option || i > first_cascading)) {
            binder_push(binder, &action->checks,
                        (struct row_check){conditions[i], ROW_CHECK_VIEW, view->object.name});
        }
    }
}

/* --- Columns --- */

uint16_t target_find_column(const struct target *target, const struct ast_column_target *ast) {
    const struct relation *relation = target->layers.items[0].relation;
    uint16_t number = relation_find_column(relation, ast->name);
    if (!number) {
        err_raise_at(target->scope->binder->query, ast->position, SQLSTATE_UNDEFINED_COLUMN,
                     "column \"%s\" of relation \"%s\" does not exist", ast->name,
                     relation->object.name);
    }
    return number;
}

static void require_stored_column(const struct target *target, const struct target_layer *layer,
                                  uint16_t number, enum privilege privilege) {
    if (layer->definition && !layer->below.items[number - 1]) {
        BIND_ERROR(target->scope->binder, 0,
                   (.sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .detail = "View columns that are not columns of their base relation are not "
                              "updatable."),
                   "cannot %s column \"%s\" of view \"%s\"",
                   privilege == PRIVILEGE_INSERT ? "insert into" : "update",
                   layer->relation->columns.items[number - 1].name, layer->relation->object.name);
    }
}

uint16_t target_write_column(struct target *target, uint16_t number, enum privilege privilege) {
    list_each(layer, target->layers) {
        access_column(target->scope->binder, layer->access, privilege, number);
        require_stored_column(target, layer, number, privilege);
        number = layer->definition ? (uint16_t)layer->below.items[number - 1] : number;
    }
    return number;
}

static uint32_t last_layer_number(const struct target_layer *layer, uint32_t number) {
    for (; number && layer->definition; layer++) {
        number = layer->below.items[number - 1];
    }
    return number;
}

struct expr *target_view_default(const struct target *target, uint16_t number) {
    struct binder *binder = target->scope->binder;
    for (const struct target_layer *layer = target->layers.items; layer->definition; layer++) {
        for (uint16_t own = 1; own <= layer->below.count; own++) {
            if (!layer->relation->columns.items[own - 1].default_sql) {
                continue;
            }
            require_stored_column(target, layer, own, PRIVILEGE_INSERT);
            if (last_layer_number(layer, own) == number) {
                return bind_column_default(binder->query, binder->statement, layer->relation, own);
            }
        }
    }
    return NULL;
}

void target_finish(struct target *target) {
    list_each(layer, target->layers) {
        layer->access->privileges = target->layers.items[0].access->privileges;
    }
}
