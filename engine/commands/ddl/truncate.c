/* truncate.c: TRUNCATE gives each table and index a new tree, so a rollback has the old ones. */
#include "commands/ddl/relation.h"

void truncate_table(struct query *query, uint32_t oid) {
    struct relation *table = ddl_edit_relation(query, oid);
    relation_renew_trees(query, table);
    catalog_put(query, &table->object);
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(each, indexes) {
        struct relation *index = ddl_edit_relation(query, (*each)->object.oid);
        relation_renew_trees(query, index);
        catalog_put(query, &index->object);
    }
}

struct truncation {
    struct relation_list tables;
    struct map members;
};

static bool is_member(const struct truncation *truncation, uint32_t oid) {
    return map_get(&truncation->members, slice_of(&oid, sizeof oid));
}

static void add_tree(struct query *query, struct truncation *truncation,
                     const struct relation *root) {
    struct relation_list tree = relation_lock_tree(query, root, LOCK_ACCESS_EXCLUSIVE);
    list_each(table, tree) {
        uint32_t oid = (*table)->object.oid;
        if (!is_member(truncation, oid)) {
            relation_require_unused(query, *table, "TRUNCATE");
            *map_slot(query->arena, &truncation->members, slice_of(&oid, sizeof oid)) = truncation;
            list_push(query->arena, &truncation->tables, *table);
        }
    }
}

static void check_truncatable(struct query *query, const struct relation *table) {
    if (!relation_is_table(table)) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a table", table->object.name);
    }
    if (catalog_is_system(query, table->object.oid)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" is a system catalog", table->object.name);
    }
    privilege_require(query, &table->object, PRIVILEGE_TRUNCATE);
}

/* Adds, or refuses, the tables that refer to this one or to a table that it is a partition of. */
static void add_referrers(struct query *query, struct truncation *truncation,
                          const struct relation *table, bool cascade) {
    for (const struct relation *at = table; at; at = catalog_relation(query, at->partition_of)) {
        struct constraint_list keys = catalog_referencing_keys(query, at->object.oid);
        list_each(key, keys) {
            const struct relation *referrer = catalog_relation(query, (*key)->object.parent);
            if (is_member(truncation, referrer->object.oid)) {
                continue;
            }
            const char *name = referrer->object.name;
            if (!cascade) {
                err_raise_with(
                    query,
                    (struct error){
                        SQLSTATE_FEATURE_NOT_SUPPORTED,
                        .detail = query_format(query, "Table \"%s\" references \"%s\".", name,
                                               table->object.name),
                        .hint = query_format(
                            query,
                            "Truncate table \"%s\" at the same time, or use TRUNCATE ... CASCADE.",
                            name)},
                    "cannot truncate a table referenced in a foreign key constraint");
            }
            ddl_notice(query, "truncate cascades to table \"%s\"", name);
            check_truncatable(query, referrer);
            add_tree(query, truncation, referrer);
        }
    }
}

static void restart_sequences(struct query *query, const struct relation *table) {
    struct relation_list sequences = sequence_owned_by(query, table);
    list_each(sequence, sequences) {
        privilege_require_owner(query, &(*sequence)->object);
        sequence_alter(query, (*sequence)->object.oid,
                       (struct ast_option_list){&(struct ast_option){.name = "restart"}, 1}, NULL,
                       false);
    }
}

static void fire_triggers(struct query *query, struct relation_list tables, bool before) {
    list_each(table, tables) {
        table_fire_truncate(query, *table, before);
    }
}

static void truncate_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_truncate *ast = command->ast->truncate;
    struct truncation truncation = {0};
    txn_use_reserve(query->txn);
    list_each(name, ast->relations) {
        /* Checked before locking too, so that only those who may can hold others up. */
        const struct relation *table =
            catalog_resolve_relation(query, (*name)->schema, (*name)->name);
        if (table) {
            check_truncatable(query, table);
        }
        table = ddl_open_relation(query, *name, LOCK_ACCESS_EXCLUSIVE, false);
        check_truncatable(query, table);
        if ((*name)->only && table->kind == RELATION_PARTITIONED) {
            err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                      "cannot truncate only a partitioned table");
        }
        add_tree(query, &truncation, table);
    }
    for (uint32_t i = 0; i < truncation.tables.count; i++) {
        add_referrers(query, &truncation, truncation.tables.items[i], ast->cascade);
    }
    fire_triggers(query, truncation.tables, true);
    list_each(table, truncation.tables) {
        relation_require_unused(query, *table, "TRUNCATE"); /* A trigger may have used it. */
        if ((*table)->tree) {
            truncate_table(query, (*table)->object.oid);
        }
        if (ast->restart_identity) {
            restart_sequences(query, *table);
        }
    }
    fire_triggers(query, truncation.tables, false);
}

COMMAND(AST_TRUNCATE, .run = truncate_command, .flags = COMMAND_WRITES);
