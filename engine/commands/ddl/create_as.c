/* create_as.c: CREATE TABLE AS, SELECT INTO, and creating and refreshing materialized views. */
#include "commands/ddl/create_as.h"

#include "commands/ddl/relation.h"
#include "commands/restricted.h"

struct filler {
    struct row_receiver receiver;
    const struct relation *table;
};

static void append_batch(struct row_receiver *receiver, struct query *query, struct batch batch) {
    const struct relation *table = CONTAINER_OF(receiver, struct filler, receiver)->table;
    for (uint32_t i = 0; i < table->columns.count; i++) {
        const struct column *column = &table->columns.items[i];
        /* The query is bound anew, under a search_path that may have changed its meaning. */
        if (i >= batch.column_count || batch.columns[i]->class != column->class ||
            !type_same(type_base(batch.columns[i]->type),
                       type_base(type_find(query, column->type)))) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "the query no longer gives the type of column \"%s\"", column->name);
        }
    }
    table_append_raw(query, table, batch.columns, batch.rows);
}

static void add_result_columns(struct query *query, struct relation *table,
                               const struct ast_create_table *ast,
                               struct result_column_list columns,
                               const struct bound_statement *bound) {
    if (ast->column_names.count > columns.count) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "too many column names were specified");
    }
    for (uint32_t i = 0; i < columns.count; i++) {
        const struct result_column *result = &columns.items[i];
        const char *name = i < ast->column_names.count ? ast->column_names.items[i] : result->name;
        uint32_t collation = bound ? bound->columns.items[bound->query->outputs.items[i]].collation
                                   : result->type->collation;
        column_append(query, table,
                      column_of_type(query, name, result->type, result->typmod, collation));
    }
}

/* NULL if it exists and the statement allows that. */
static struct relation *new_target(struct query *query, const struct ast_create_table *ast,
                                   enum relation_kind kind) {
    struct relation_place place = relation_choose_place(query, ast->relation, ast->persistence);
    if (!relation_name_is_free(query, place.schema->object.oid, ast->relation->name,
                               ast->if_not_exists)) {
        return NULL;
    }
    relation_check_storage(query, ast->method, ast->tablespace);
    struct relation *table = relation_new(query, place, ast->relation->name, kind);
    temporary_set_on_commit(query, table, ast->on_commit);
    options_set(query, table, ast->options);
    return table;
}

static void report_rows(struct command *command, uint64_t count) {
    command->row_count = count;
    command->tag = query_format(command->query, "SELECT %llu", (unsigned long long)count);
}

/* The statement that gives the rows, and in `*parameters` what to run it with. */
static struct statement *source_statement(struct command *command,
                                          const struct value **parameters) {
    struct query *query = command->query;
    const struct ast_statement *ast = command->ast->create_table->query;
    if (ast->kind != AST_EXECUTE) {
        struct statement *statement = statement_from_ast(query, ast, command->bind_options);
        arena_defer(query->arena, statement_release, statement);
        *parameters = command->parameters;
        return statement;
    }
    struct statement *statement = statement_find(query, ast->execute->name, false);
    if (!statement_ast(statement) || statement_ast(statement)->kind != AST_SELECT) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "prepared statement is not a SELECT");
    }
    *parameters = statement_evaluate_arguments(command, statement, ast->execute);
    return statement;
}

/* Here and below, without a `source` the query is run in the ordinary way. */
static void create_table_as(struct command *command, struct row_source *source) {
    struct query *query = command->query;
    const struct ast_create_table *ast = command->ast->create_table;
    const struct bound_statement *bound =
        ast->query->kind == AST_SELECT ? bind_statement(query, ast->query, command->bind_options)
                                       : NULL;
    struct portal_options options = {0};
    struct statement *statement = source_statement(command, &options.parameters);
    struct relation *table = new_target(query, ast, RELATION_TABLE);
    if (!table) {
        return;
    }
    add_result_columns(
        query, table, ast,
        result_columns_copy(query->arena, statement_describe(query, statement)->columns), bound);
    /* It is filled before it is put, so that it cannot capture a name in its own query. */
    relation_renew_trees(query, table);
    if (!ast->with_no_data) {
        struct filler filler = {{append_batch}, table};
        report_rows(command, source ? source->run(source, query, &filler.receiver)
                                    : statement_run(query, statement, &options, &filler.receiver));
    } else if (ast->query->kind == AST_EXECUTE) {
        report_rows(command, 0);
    }
    relation_create(query, table);
}

struct refresh {
    const struct relation *view;
    struct row_source *source;
    uint64_t row_count;
};

static void run_view_query(struct query *query, void *context) {
    struct refresh *refresh = context;
    struct filler filler = {{append_batch}, refresh->view};
    refresh->row_count =
        refresh->source ? refresh->source->run(refresh->source, query, &filler.receiver)
                        : statement_run_text(query, refresh->view->query_sql, &filler.receiver);
}

static uint64_t refill(struct query *query, uint32_t oid, bool with_no_data,
                       struct row_source *source) {
    struct relation *view = ddl_edit_relation(query, oid);
    relation_renew_trees(query, view);
    view->unpopulated = with_no_data;
    /* Until it is put, the query sees the old contents. */
    struct refresh refresh = {view, source};
    if (!with_no_data) {
        restricted_run(query, view->object.owner, run_view_query, &refresh);
    }
    catalog_put(query, &view->object);
    index_rebuild_all(query, view);
    return refresh.row_count;
}

static void create_materialized_view(struct command *command, struct row_source *source) {
    struct query *query = command->query;
    const struct ast_create_table *ast = command->ast->create_table;
    if (ast->persistence == AST_UNLOGGED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "materialized views cannot be unlogged");
    }
    struct bound_statement *bound = bind_statement(query, ast->query, NULL);
    struct relation *view = new_target(query, ast, RELATION_MATERIALIZED_VIEW);
    if (!view) {
        return;
    }
    if (view_needs_temporary(query, bound)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "materialized views must not use temporary tables or views");
    }
    struct result_column_list columns = {0};
    list_each(output, bound->query->outputs) {
        const struct bound_column *column = &bound->columns.items[*output];
        list_push(query->arena, &columns,
                  (struct result_column){column->name, column->type, column->typmod});
    }
    add_result_columns(query, view, ast, columns, bound);
    view_set_query(query, view, bound);
    view->unpopulated = true;
    relation_create(query, view);
    if (!ast->with_no_data) {
        report_rows(command, refill(query, view->object.oid, false, source));
    }
}

static void create_either(struct command *command, struct row_source *source) {
    (command->ast->kind == AST_CREATE_TABLE_AS ? create_table_as
                                               : create_materialized_view)(command, source);
}

static void create_as(struct command *command) { create_either(command, NULL); }

void create_as_run(struct command *outer, const struct ast_statement *ast,
                   struct row_source *source) {
    client_require_writable(outer->query, ast_command_tag(ast));
    create_either(&(struct command){outer->query, ast, outer->bind_options, outer->parameters},
                  source);
}

static bool has_plain_unique_index(struct query *query, const struct relation *view) {
    struct relation_list indexes = catalog_indexes(query, view);
    list_each(index, indexes) {
        bool is_plain = (*index)->index.unique && !(*index)->index.predicate_sql;
        list_each(key, (*index)->index.keys) {
            is_plain &= key->column != 0;
        }
        if (is_plain) {
            return true;
        }
    }
    return false;
}

static void check_concurrent_refresh(struct query *query, const struct relation *view,
                                     const struct ast_refresh *ast) {
    if (view->unpopulated) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "CONCURRENTLY cannot be used when the materialized view is not populated");
    }
    if (ast->with_no_data) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "CONCURRENTLY and WITH NO DATA options cannot be used together");
    }
    if (!has_plain_unique_index(query, view)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                                      .hint = "Create a unique index with no WHERE clause on one "
                                              "or more columns of the materialized view."},
                       "cannot refresh materialized view \"%s\" concurrently",
                       ddl_quoted_name(query, &view->object));
    }
}

static void refresh_materialized_view(struct command *command) {
    struct query *query = command->query;
    const struct ast_refresh *ast = command->ast->refresh;
    const struct relation *view = ddl_open_own_relation(
        query, ast->relation, ast->concurrently ? LOCK_EXCLUSIVE : LOCK_ACCESS_EXCLUSIVE, false);
    if (view->kind != RELATION_MATERIALIZED_VIEW) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "\"%s\" is not a materialized view",
                  view->object.name);
    }
    if (ast->concurrently) {
        check_concurrent_refresh(query, view, ast);
    }
    relation_require_unused(query, view, "REFRESH MATERIALIZED VIEW");
    refill(query, view->object.oid, ast->with_no_data, NULL);
    /* Readers have had the old trees until now, and must be gone before those are. */
    catalog_lock_relation(query, view->object.oid, LOCK_ACCESS_EXCLUSIVE);
}

COMMAND(AST_CREATE_TABLE_AS, .run = create_as, .flags = COMMAND_WRITES);
COMMAND(AST_CREATE_MATERIALIZED_VIEW, .run = create_as, .flags = COMMAND_WRITES);
COMMAND(AST_REFRESH_MATERIALIZED_VIEW, .run = refresh_materialized_view, .flags = COMMAND_WRITES);
