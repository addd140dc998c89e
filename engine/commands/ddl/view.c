/* view.c: CREATE VIEW. */
#include "bind/deparse.h"
#include "commands/ddl/relation.h"

bool view_needs_temporary(struct query *query, const struct bound_statement *statement) {
    list_each(dependency, statement->dependencies) {
        if (catalog_relation(query, dependency->oid) &&
            catalog_is_temporary(query, dependency->oid)) {
            return true;
        }
    }
    return false;
}

void view_set_query(struct query *query, struct relation *view, struct bound_statement *statement) {
    list_each(cte, statement->query->ctes) {
        if ((*cte)->query->kind == QUERY_CHANGE) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "%ss must not contain data-modifying statements in WITH",
                      object_kind_name(&view->object));
        }
    }
    struct name_list names = {0};
    view->object.dependencies.count = 0;
    for (uint16_t number = 1; number <= view->columns.count; number++) {
        list_push(query->arena, &names, view->columns.items[number - 1].name);
        column_depend_on_type(query, view, number);
    }
    view->query_sql = deparse_query(query, statement, names, DEPARSE_STORED);
    ddl_depend_on_statement(query, &view->object, statement, (struct dependency){0});
}

static bool returns_set(const struct expr *expr, void *unused) {
    return expr->kind == EXPR_CALL && expr->call.function->returns_set;
}

static bool is_updatable(struct query *query, const struct bound_query *bound) {
    if (bound->kind != QUERY_SELECT || bound->is_distinct || bound->is_grouped ||
        bound->ctes.count || bound->limit || bound->offset || bound->windows.count ||
        bound->from.count != 1) {
        return false;
    }
    const struct bound_source *base = bound->from.items[0];
    bool has_plain_column = false;
    list_each(target, bound->targets) {
        if (expr_any(query, target->expr, returns_set, NULL)) {
            return false;
        }
        has_plain_column |= target->expr->kind == EXPR_COLUMN &&
                            u32_list_contains(base->columns, target->expr->column);
    }
    return has_plain_column && base->relation &&
           (relation_is_table(base->relation) || base->relation->kind == RELATION_VIEW);
}

void view_check_options(struct query *query, const struct relation *view) {
    if (view->check_option &&
        !is_updatable(query, ddl_bind_stored_query(query, view->query_sql)->query)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "WITH CHECK OPTION is supported only on automatically updatable views");
    }
}

static void check_same_column(struct query *query, const struct column *old,
                              const struct column *new) {
    if (strcmp(old->name, new->name) != 0) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_TABLE_DEFINITION,
                                      .hint = "Use ALTER VIEW ... RENAME COLUMN ... to change name "
                                              "of view column instead."},
                       "cannot change name of view column \"%s\" to \"%s\"", old->name, new->name);
    }
    if (old->type != new->type || old->typmod != new->typmod) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot change data type of view column \"%s\" from %s to %s", old->name,
                  deparse_type(query, type_find(query, old->type), old->typmod, 0),
                  deparse_type(query, type_find(query, new->type), new->typmod, 0));
    }
    if (old->collation != new->collation) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot change collation of view column \"%s\"", old->name);
    }
}

/* Adds the query's columns, after checking those that the view has already. */
static void set_columns(struct query *query, struct relation *view, struct name_list names,
                        const struct bound_statement *statement) {
    struct u32_list outputs = statement->query->outputs;
    if (names.count > outputs.count) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "CREATE VIEW specifies more column names than columns");
    }
    if (outputs.count < view->columns.count) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "cannot drop columns from view");
    }
    for (uint32_t i = 0; i < outputs.count; i++) {
        const struct bound_column *output = &statement->columns.items[outputs.items[i]];
        struct column column =
            column_of_type(query, i < names.count ? names.items[i] : output->name, output->type,
                           output->typmod, output->collation);
        if (i < view->columns.count) {
            check_same_column(query, &view->columns.items[i], &column);
        } else {
            column_append(query, view, column);
        }
    }
}

static void set_options(struct query *query, struct relation *view,
                        const struct ast_create_view *ast) {
    struct ast_option_list options = ast->options;
    options.capacity = options.count;
    if (ast->check_option) {
        list_push(query->arena, &options,
                  (struct ast_option){.name = "check_option",
                                      .kind = AST_OPTION_STRING,
                                      .text = ast->check_option == AST_CHECK_LOCAL ? "local"
                                                                                   : "cascaded"});
    }
    view->options.count = 0;
    options_set(query, view, options);
}

static void replace_view(struct query *query, uint32_t oid, const struct ast_create_view *ast,
                         struct bound_statement *statement) {
    const struct relation *old = catalog_relation(query, oid);
    privilege_require_owner(query, &old->object);
    ddl_require_relation_kind(query, old, AST_OBJECT_VIEW);
    old = catalog_lock_relation(query, oid, LOCK_ACCESS_EXCLUSIVE);
    struct relation *view = ddl_edit_relation(query, oid);
    relation_require_unused(query, view, "CREATE OR REPLACE VIEW");
    set_columns(query, view, ast->column_names, statement);
    set_options(query, view, ast);
    view_set_query(query, view, statement);
    list_each(dependency, old->object.dependencies) {
        if (dependency->of_default) {
            ddl_depend(query, &view->object, *dependency);
        }
    }
    view_check_options(query, view);
    catalog_put(query, &view->object);
}

static void create_view(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_view *ast = command->ast->create_view;
    if (ast->persistence == AST_UNLOGGED) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "views cannot be unlogged because they do not have storage");
    }
    if (ast->query->kind != AST_SELECT || ast->query->select->into) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "views must not contain SELECT INTO");
    }
    struct bound_statement *statement =
        bind_statement(query, ast->query, &(struct bind_options){.skip_privileges = true});
    enum ast_persistence persistence = ast->persistence;
    if (persistence == AST_PERMANENT && view_needs_temporary(query, statement)) {
        ddl_notice(query, "view \"%s\" will be a temporary view", ast->relation->name);
        persistence = AST_TEMPORARY;
    }
    struct relation_place place = relation_choose_place(query, ast->relation, persistence);
    uint32_t schema = place.schema->object.oid;
    catalog_lock_name(query, OBJECT_RELATION, schema, ast->relation->name);
    const struct object *old = catalog_find(query, OBJECT_RELATION, schema, ast->relation->name);
    if (old && ast->or_replace) {
        replace_view(query, old->oid, ast, statement);
        return;
    }
    relation_name_is_free(query, schema, ast->relation->name, false);
    struct relation *view = relation_new(query, place, ast->relation->name, RELATION_VIEW);
    set_columns(query, view, ast->column_names, statement);
    set_options(query, view, ast);
    view_set_query(query, view, statement);
    view_check_options(query, view);
    relation_create(query, view);
}

COMMAND(AST_CREATE_VIEW, .run = create_view, .flags = COMMAND_WRITES);
