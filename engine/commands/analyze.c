/* analyze.c: ANALYZE and VACUUM. Old row versions are purged as soon as no snapshot needs them, so
 * VACUUM has nothing to reclaim: it brings column copies up to date, and analyzes if it is asked
 * to. */
#include "catalog/partition.h"
#include "catalog/privilege.h"
#include "column/copies.h"
#include "commands/command.h"
#include "plan/stats.h"

struct maintenance {
    struct query *query;
    bool is_vacuum, analyzes;
};

static bool is_set(struct query *query, struct ast_option_list options, const char *name) {
    const struct ast_option *option = ast_find_option(options, name);
    return option && ast_option_boolean(query, option);
}

static void check_option_names(struct query *query, struct ast_option_list options,
                               bool is_vacuum) {
    static const char *names[] = {
        "verbose",       "skip_locked",   "analyze",  "freeze",  "full", "disable_page_skipping",
        "index_cleanup", "process_toast", "truncate", "parallel"};
    enum { SHARED_WITH_ANALYZE = 2 };
    struct name_list known = {names, is_vacuum ? COUNT_OF(names) : SHARED_WITH_ANALYZE};
    list_each(option, options) {
        if (!name_list_contains(known, option->name)) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "unrecognized %s option \"%s\"",
                      is_vacuum ? "VACUUM" : "ANALYZE", option->name);
        }
    }
}

static void warn_skipping(const struct maintenance *work, const char *name, const char *reason) {
    err_notice(work->query, (struct error){.severity = SEVERITY_WARNING}, "skipping \"%s\" --- %s",
               name, reason);
}

static bool holds_rows(const struct relation *relation) {
    return relation->kind == RELATION_TABLE || relation->kind == RELATION_MATERIALIZED_VIEW;
}

static bool may_maintain(struct query *query, const struct relation *relation) {
    uint32_t role = catalog_role(query->catalog);
    const struct object *database = catalog_get(query, catalog_database(query->catalog));
    return role_has_privileges_of(query, role, relation->object.owner) ||
           role_has_privileges_of(query, role, database->owner);
}

/* Reading needs only the weakest lock, so writers and other runs of ANALYZE go on meanwhile. */
static void maintain_table(const struct maintenance *work, uint32_t oid) {
    struct query *query = work->query;
    const struct relation *table = catalog_lock_relation(query, oid, LOCK_ACCESS_SHARE);
    if (!table || !holds_rows(table) || table->computed_by) {
        return;
    }
    struct arena *scratch = arena_child(query->arena);
    struct arena *outer = query_switch_arena(query, scratch);
    if (work->analyzes) {
        stats_analyze(query, table);
    }
    if (work->is_vacuum && (copies_suit(query, table) || copies_outweigh(query, table))) {
        copies_refresh(query, query->client->instance->copies, table);
    }
    query->arena = outer;
    arena_destroy(scratch);
}

static void check_columns(struct query *query, const struct relation *relation,
                          struct name_list columns) {
    list_each(name, columns) {
        if (!relation_find_column(relation, *name)) {
            err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                      "column \"%s\" of relation \"%s\" does not exist", *name,
                      relation->object.name);
        }
        struct name_list earlier = {columns.items, (uint32_t)(name - columns.items)};
        if (name_list_contains(earlier, *name)) {
            err_raise(query, SQLSTATE_DUPLICATE_COLUMN,
                      "column \"%s\" of relation \"%s\" appears more than once", *name,
                      relation->object.name);
        }
    }
}

static void maintain_target(const struct maintenance *work,
                            const struct ast_vacuum_target *target) {
    struct query *query = work->query;
    const struct ast_relation *name = target->relation;
    const struct relation *relation =
        catalog_lock_named_relation(query, name->schema, name->name, LOCK_ACCESS_SHARE, LOCK_WAIT);
    if (!relation) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s%s%s\" does not exist",
                  name->schema ? name->schema : "", name->schema ? "." : "", name->name);
    }
    const char *verb = work->is_vacuum ? "vacuum" : "analyze";
    if (!may_maintain(query, relation)) {
        warn_skipping(work, name->name,
                      query_format(query, "only table or database owner can %s it", verb));
    } else if (!holds_rows(relation) && relation->kind != RELATION_PARTITIONED) {
        warn_skipping(work, name->name,
                      query_format(query, "cannot %s non-tables or special system tables", verb));
    } else {
        check_columns(query, relation, target->columns);
        struct relation_list tables = partition_tree(query, relation);
        list_each(table, tables) {
            maintain_table(work, (*table)->object.oid);
        }
    }
}

static void maintain_database(const struct maintenance *work) {
    struct object_list objects = catalog_all(work->query, OBJECT_RELATION);
    list_each(object, objects) {
        const struct relation *relation = (const struct relation *)*object;
        if (holds_rows(relation) && relation->persistence != PERSISTENCE_TEMPORARY &&
            may_maintain(work->query, relation)) {
            maintain_table(work, relation->object.oid);
        }
    }
}

static void run_maintenance(struct command *command) {
    struct query *query = command->query;
    const struct ast_vacuum *ast = command->ast->vacuum;
    bool is_vacuum = command->ast->kind == AST_VACUUM;
    check_option_names(query, ast->options, is_vacuum);
    struct maintenance work = {query, is_vacuum,
                               !is_vacuum || is_set(query, ast->options, "analyze")};
    list_each(target, ast->targets) {
        if (target->columns.count && !work.analyzes) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "ANALYZE option must be specified when a column list is provided");
        }
    }
    if (is_vacuum) {
        command_require_alone(command, "VACUUM");
    }
    list_each(target, ast->targets) {
        maintain_target(&work, target);
    }
    if (ast->targets.count == 0) {
        maintain_database(&work);
    }
}

COMMAND(AST_ANALYZE, .run = run_maintenance);
COMMAND(AST_VACUUM, .run = run_maintenance);
