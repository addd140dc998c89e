/* statistics.c: CREATE STATISTICS and ALTER STATISTICS. The objects are kept so that schemas which
 * have them load and dump. */
#include "catalog/partition.h"
#include "commands/ddl/relation.h"

enum { STATISTICS_MAX_KEYS = 8 };

static bool statistics_exist(struct query *query, uint32_t schema, const char *name) {
    return catalog_find(query, OBJECT_STATISTICS, schema, name) != NULL;
}

void statistics_copy_for(struct query *query, const struct statistics_object *original,
                         const struct relation *table, bool with_comment) {
    const struct relation *source = catalog_relation(query, original->table);
    struct statistics_object *copy =
        (struct statistics_object *)catalog_copy(query, &original->object);
    struct u32_list columns = {0};
    list_each(key, copy->keys) {
        key->column = partition_map_column(source, key->column, table);
        list_push(query->arena, &columns, key->column);
    }
    const char *name =
        ddl_choose_name(query, table->object.name,
                        ddl_join(query, relation_column_names(query, table, columns), "_"), "stat",
                        table->object.parent, statistics_exist);
    copy->object = ddl_new_object(query, OBJECT_STATISTICS, table->object.parent, name);
    copy->object.comment = with_comment ? original->object.comment : NULL;
    copy->table = table->object.oid;
    relation_map_dependencies(query, &copy->object, &original->object, source, table);
    ddl_create(query, &copy->object);
}

static const char *kind_letters(struct query *query, const struct ast_create_statistics *ast,
                                bool has_expression) {
    static const char *const kinds[] = {"ndistinct", "dependencies", "mcv"};
    list_each(kind, ast->kinds) {
        if (!name_list_contains((struct name_list){(const char **)kinds, COUNT_OF(kinds)}, *kind)) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "unrecognized statistics kind \"%s\"", *kind);
        }
    }
    struct buffer letters = buffer_in(query->arena);
    for (size_t i = 0; ast->keys.count > 1 && i < COUNT_OF(kinds); i++) {
        if (!ast->kinds.count || name_list_contains(ast->kinds, kinds[i])) {
            buffer_byte(&letters, "dfm"[i]);
        }
    }
    buffer_string(&letters, has_expression ? "e" : "");
    return buffer_terminate(&letters);
}

static void add_keys(struct query *query, struct statistics_object *statistics,
                     const struct relation *table, const struct ast_create_statistics *ast) {
    bool has_expression = false;
    list_each(key, ast->keys) {
        struct bound_key bound = index_bind_key(query, table, key, BIND_INDEX_KEY);
        list_each(earlier, statistics->keys) {
            if (earlier->column == bound.part.column &&
                (earlier->column || !strcmp(earlier->sql, bound.part.sql))) {
                err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "duplicate %s in statistics definition",
                          earlier->column ? "column name" : "expression");
            }
        }
        has_expression |= !bound.part.column;
        list_push(query->arena, &statistics->keys, bound.part);
        index_depend_on_expression(query, &statistics->object, bound.scope, bound.expr);
    }
    if (ast->keys.count < 2 && !has_expression) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "extended statistics require at least 2 columns");
    }
    statistics->kinds = kind_letters(query, ast, has_expression);
}

static void create_statistics(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_statistics *ast = command->ast->create_statistics;
    if (ast->from.count != 1 || ast->from.items[0]->kind != AST_FROM_TABLE) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "only a single relation is allowed in CREATE STATISTICS");
    }
    const struct relation *table = ddl_open_own_relation(query, ast->from.items[0]->table.relation,
                                                         LOCK_SHARE_UPDATE_EXCLUSIVE, false);
    if (!relation_is_table(table) && table->kind != RELATION_MATERIALIZED_VIEW) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .detail = ddl_unsupported_for(query, table)},
            "cannot define statistics for relation \"%s\"", table->object.name);
    }
    if (ast->keys.count > STATISTICS_MAX_KEYS) {
        err_raise(query, SQLSTATE_TOO_MANY_COLUMNS,
                  "cannot have more than %d columns in statistics", STATISTICS_MAX_KEYS);
    }
    struct qualified_name name = ddl_split_name(query, ast->name);
    uint32_t schema = ddl_creation_schema(query, name.schema)->object.oid;
    if (statistics_exist(query, schema, name.name)) {
        ddl_report_duplicate(query, ast->if_not_exists, SQLSTATE_DUPLICATE_OBJECT,
                             "statistics object", name.name);
        return;
    }
    struct statistics_object statistics = {
        ddl_new_object(query, OBJECT_STATISTICS, schema, name.name), table->object.oid,
        .target = -1};
    ddl_depend(query, &statistics.object,
               (struct dependency){table->object.oid, .kind = DEPENDS_AUTO});
    add_keys(query, &statistics, table, ast);
    ddl_create(query, &statistics.object);
}

static void alter_statistics(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    const struct object *found =
        ddl_find_object(query, &(struct ast_object){AST_OBJECT_STATISTICS, ast->name},
                        LOCK_ACCESS_SHARE, ast->if_exists)
            .object;
    if (!found) {
        return;
    }
    privilege_require_owner(query, found);
    int64_t target = ast_option_integer(query, ast->options.items);
    if (target < -1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "statistics target %lld is too low",
                  (long long)target);
    }
    struct statistics_object *statistics =
        (struct statistics_object *)catalog_edit(query, found->oid);
    statistics->target = (int32_t)MIN(target, 10000);
    catalog_put(query, &statistics->object);
}

COMMAND(AST_CREATE_STATISTICS, .run = create_statistics, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_STATISTICS, .run = alter_statistics, .flags = COMMAND_WRITES);
