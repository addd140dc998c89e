/* maintenance.c: LOCK, REINDEX and CLUSTER. */
#include "bind/deparse.h"
#include "commands/ddl/relation.h"
#include "commands/statement.h"

/* --- LOCK --- */

static void require_may_lock(struct query *query, const struct relation *relation,
                             enum lock_mode mode, uint32_t role) {
    if (!relation_is_table(relation) && relation->kind != RELATION_VIEW) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                      .detail = ddl_unsupported_for(query, relation)},
                       "cannot lock relation \"%s\"", relation->object.name);
    }
    uint32_t changes = PRIVILEGE_UPDATE | PRIVILEGE_DELETE | PRIVILEGE_TRUNCATE;
    uint32_t any_of = mode == LOCK_ACCESS_SHARE    ? PRIVILEGE_SELECT
                      : mode == LOCK_ROW_EXCLUSIVE ? changes | PRIVILEGE_INSERT
                                                   : changes;
    if (!privilege_held(query, role, &relation->object, any_of)) {
        privilege_deny(query, &relation->object);
    }
}

struct locking {
    enum lock_mode mode;
    enum lock_wait wait;
    struct u32_list views; /* that have been entered */
};

static void lock_below(struct query *query, struct locking *locking,
                       const struct relation *relation);

static void lock_with_all_below(struct query *query, struct locking *locking,
                                const struct object *object) {
    struct lock_tag tag = {LOCK_SPACE_RELATION, catalog_database(query->catalog), object->oid};
    enum status status = lock_acquire(query->txn, tag, locking->mode, locking->wait);
    if (status == STATUS_LOCKED) {
        err_raise(query, SQLSTATE_LOCK_NOT_AVAILABLE, "could not obtain lock on relation \"%s\"",
                  object->name);
    }
    query_check_status(query, status);
    catalog_refresh(query);
    const struct relation *relation = catalog_relation(query, object->oid);
    if (relation) {
        lock_below(query, locking, relation);
    }
}

/* Locks a table's partitions, or what a view reads. */
static void lock_below(struct query *query, struct locking *locking,
                       const struct relation *relation) {
    query_check_stack(query);
    struct relation_list partitions = catalog_partitions(query, relation);
    list_each(partition, partitions) {
        lock_with_all_below(query, locking, &(*partition)->object);
    }
    if (relation->kind != RELATION_VIEW ||
        u32_list_contains(locking->views, relation->object.oid)) {
        return;
    }
    list_push(query->arena, &locking->views, relation->object.oid);
    uint32_t role =
        relation->security_invoker ? catalog_role(query->catalog) : relation->object.owner;
    list_each(dependency, relation->object.dependencies) {
        const struct relation *base = catalog_relation(query, dependency->oid);
        if (base && (relation_is_table(base) || base->kind == RELATION_VIEW)) {
            require_may_lock(query, base, locking->mode, role);
            lock_with_all_below(query, locking, &base->object);
        }
    }
}

static void lock_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_lock *ast = command->ast->lock;
    if (!command_in_block(command)) {
        err_raise(query, SQLSTATE_NO_ACTIVE_SQL_TRANSACTION,
                  "LOCK TABLE can only be used in transaction blocks");
    }
    struct locking locking = {(enum lock_mode)ast->mode, ast->nowait ? LOCK_NOWAIT : LOCK_WAIT};
    list_each(each, ast->relations) {
        struct qualified_name name = ddl_relation_name(query, *each);
        const struct relation *relation = catalog_resolve_relation(query, name.schema, name.name);
        if (relation) {
            require_may_lock(query, relation, locking.mode, catalog_role(query->catalog));
        }
        relation =
            catalog_lock_named_relation(query, name.schema, name.name, locking.mode, locking.wait);
        relation = relation ? relation : ddl_open_relation(query, *each, locking.mode, false);
        require_may_lock(query, relation, locking.mode, catalog_role(query->catalog));
        if (!(*each)->only || relation->kind == RELATION_VIEW) {
            lock_below(query, &locking, relation);
        }
    }
}

/* --- REINDEX --- */

static bool is_set(struct query *query, struct ast_option_list options, const char *name) {
    const struct ast_option *option = ast_find_option(options, name);
    return option && ast_option_boolean(query, option);
}

static void check_options(struct query *query, struct ast_option_list options,
                          const char *command) {
    list_each(option, options) {
        if (strcmp(option->name, "tablespace") == 0) {
            relation_check_storage(query, NULL, ast_option_string(query, option));
        } else if (strcmp(option->name, "verbose") != 0 &&
                   strcmp(option->name, "concurrently") != 0) {
            err_raise_at(query, option->position, SQLSTATE_SYNTAX_ERROR,
                         "unrecognized %s option \"%s\"", command, option->name);
        }
    }
}

static void add_indexes(struct query *query, struct u32_list *oids, const struct relation *relation,
                        bool concurrently) {
    bool is_index = relation_is_index(relation);
    struct relation_list indexes =
        is_index ? (struct relation_list){&relation, 1} : catalog_indexes(query, relation);
    list_each(index, indexes) {
        /* An invalid one may be the remains of a failed attempt, which would only fail again. */
        if ((*index)->tree && (is_index || !concurrently || (*index)->index.valid)) {
            list_push(query->arena, oids, (*index)->object.oid);
        }
    }
}

static void rebuild_indexes(struct query *query, struct u32_list oids, bool concurrently) {
    list_each(oid, oids) {
        const struct relation *index = catalog_relation(query, *oid);
        if (index && concurrently && index->persistence != PERSISTENCE_TEMPORARY) {
            concurrently_rebuild_index(query, *oid);
        } else if (index && catalog_lock_relation(query, index->index.table, LOCK_SHARE) &&
                   catalog_relation(query, *oid)) {
            index_rebuild(query, *oid);
        }
    }
}

static void reindex_relation(struct command *command, const struct ast_reindex *ast,
                             bool concurrently) {
    struct query *query = command->query;
    const struct relation *relation =
        catalog_resolve_relation(query, ast->relation->schema, ast->relation->name);
    if (relation && catalog_is_system(query, relation->object.oid) && !concurrently) {
        privilege_require_owner(query, &relation->object);
        return; /* It is computed, and has no index. */
    }
    if (relation && catalog_is_system(query, relation->object.oid)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot reindex system catalogs concurrently");
    }
    enum lock_mode mode = concurrently ? LOCK_SHARE_UPDATE_EXCLUSIVE : LOCK_SHARE;
    relation = ddl_open_own_relation(query, ast->relation, mode, false);
    if (ast->kind == AST_REINDEX_INDEX) {
        ddl_require_relation_kind(query, relation, AST_OBJECT_INDEX);
    } else if (!relation_is_table(relation) && relation->kind != RELATION_MATERIALIZED_VIEW) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a table or materialized view",
                  relation->object.name);
    }
    const struct constraint *constraint = constraint_get(query, relation->index.constraint);
    if (concurrently && constraint && constraint->kind == CONSTRAINT_EXCLUDE) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "concurrent index creation for exclusion constraints is not supported");
    }
    if (!relation->tree) {
        command_require_alone(command,
                              ast->kind == AST_REINDEX_INDEX ? "REINDEX INDEX" : "REINDEX TABLE");
    }
    struct relation_list tree = relation_lock_tree(query, relation, mode);
    struct u32_list indexes = {0};
    list_each(member, tree) {
        relation_require_unused(
            query,
            relation_is_index(*member) ? catalog_relation(query, (*member)->index.table) : *member,
            "REINDEX");
        add_indexes(query, &indexes, *member, concurrently);
    }
    rebuild_indexes(query, indexes, concurrently);
}

static void reindex_many(struct command *command, const struct ast_reindex *ast,
                         bool concurrently) {
    struct query *query = command->query;
    bool is_schema = ast->kind == AST_REINDEX_SCHEMA;
    command_require_alone(command, is_schema ? "REINDEX SCHEMA" : "REINDEX DATABASE");
    if (ast->kind == AST_REINDEX_SYSTEM && concurrently) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot reindex system catalogs concurrently");
    }
    const struct object *scope = is_schema
                                     ? &catalog_resolve_schema(query, ast->name, false)->object
                                     : catalog_get(query, catalog_database(query->catalog));
    if (!is_schema && ast->name && strcmp(ast->name, scope->name) != 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "can only reindex the currently open database");
    }
    privilege_require_owner(query, scope);
    struct object_list relations = is_schema ? catalog_children(query, OBJECT_RELATION, scope->oid)
                                             : catalog_all(query, OBJECT_RELATION);
    struct u32_list indexes = {0};
    list_each(object, relations) {
        const struct relation *table = (const struct relation *)*object;
        if (ast->kind != AST_REINDEX_SYSTEM && table->large_tree &&
            (table->persistence != PERSISTENCE_TEMPORARY ||
             catalog_schema(query, table->object.parent) ==
                 catalog_temporary_schema(query, false))) {
            add_indexes(query, &indexes, table, concurrently);
        }
    }
    rebuild_indexes(query, indexes, concurrently);
}

static void reindex_command(struct command *command) {
    const struct ast_reindex *ast = command->ast->reindex;
    check_options(command->query, ast->options, "REINDEX");
    bool concurrently = is_set(command->query, ast->options, "concurrently");
    if (concurrently) {
        command_require_alone(command, "REINDEX CONCURRENTLY");
    }
    (ast->relation ? reindex_relation : reindex_many)(command, ast, concurrently);
}

/* --- CLUSTER --- */

const struct relation *index_of_table(struct query *query, const struct relation *table,
                                      const char *name) {
    const struct relation *index =
        (const struct relation *)catalog_find(query, OBJECT_RELATION, table->object.parent, name);
    if (!index) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "index \"%s\" for table \"%s\" does not exist",
                  name, table->object.name);
    }
    if (index->index.table != table->object.oid) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not an index for table \"%s\"",
                  name, table->object.name);
    }
    return index;
}

static const struct relation *clusterable_index(struct query *query, const struct relation *table,
                                                const char *name) {
    const struct relation *index = index_of_table(query, table, name);
    if (strcmp(index->index.method, "btree") != 0 || index->index.predicate_sql ||
        !index->index.valid) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot cluster on %s index \"%s\"",
                  index->index.predicate_sql ? "partial"
                  : index->index.valid       ? index->index.method
                                             : "invalid",
                  name);
    }
    return index;
}

void cluster_choose_index(struct query *query, const struct relation *table, const char *name) {
    if (table->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot mark index clustered in partitioned table");
    }
    const struct relation *chosen = name ? clusterable_index(query, table, name) : NULL;
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(each, indexes) {
        if ((*each)->index.clustered != (*each == chosen)) {
            struct relation *index = ddl_edit_relation(query, (*each)->object.oid);
            index->index.clustered = *each == chosen;
            catalog_put(query, &index->object);
        }
    }
}

struct clustering {
    struct row_receiver receiver;
    struct relation *table;
    struct vector **columns;
};

static void append_sorted(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct clustering *clustering = CONTAINER_OF(receiver, struct clustering, receiver);
    for (uint32_t i = 0, next = 0; i < clustering->table->columns.count; i++) {
        clustering->columns[i] =
            clustering->table->columns.items[i].dropped ? NULL : batch.columns[next++];
    }
    table_append_raw(query, clustering->table, clustering->columns, batch.rows);
}

static void cluster_table(struct query *query, const struct relation *index) {
    struct relation *table = ddl_edit_relation(query, index->index.table);
    relation_require_unused(query, table, "CLUSTER");
    if (table->unpopulated) {
        return;
    }
    struct buffer sql = buffer_in(query->arena);
    buffer_format(&sql, "SELECT * FROM %s t ORDER BY ", ddl_quoted_name(query, &table->object));
    list_each(key, index->index.keys) {
        buffer_format(&sql, "%s(%s)%s%s%s NULLS %s", key == index->index.keys.items ? "" : ", ",
                      index_key_sql(query, table, key), key->collation ? " COLLATE " : "",
                      key->collation ? deparse_collation(query, key->collation, DEPARSE_STORED)
                                     : "",
                      key->descending ? " DESC" : "", key->nulls_first ? "FIRST" : "LAST");
    }
    relation_renew_trees(query, table);
    struct clustering clustering = {
        {append_sorted}, table, arena_array(query->arena, table->columns.count, sizeof(void *))};
    rows_query_all(query, table->object.owner, buffer_terminate(&sql), &clustering.receiver);
    catalog_put(query, &table->object);
    index_rebuild_all(query, table);
}

static const struct relation *clustered_index(struct query *query, const struct relation *table) {
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(index, indexes) {
        if ((*index)->index.clustered) {
            return *index;
        }
    }
    return NULL;
}

static void cluster_all(struct query *query) {
    struct object_list relations = catalog_all(query, OBJECT_RELATION);
    list_each(object, relations) {
        const struct relation *index = (const struct relation *)*object;
        if (!index->index.clustered || index->persistence == PERSISTENCE_TEMPORARY ||
            !role_has_privileges_of(query, catalog_role(query->catalog), index->object.owner)) {
            continue;
        }
        const struct relation *table =
            catalog_lock_relation(query, index->index.table, LOCK_ACCESS_EXCLUSIVE);
        if (table && (index = clustered_index(query, table))) {
            cluster_table(query, index);
        }
    }
}

static void cluster_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_cluster *ast = command->ast->cluster;
    check_options(query, ast->options, "CLUSTER");
    if (!ast->relation) {
        command_require_alone(command, "CLUSTER");
        cluster_all(query);
        return;
    }
    const struct relation *table =
        ddl_open_own_relation(query, ast->relation, LOCK_ACCESS_EXCLUSIVE, false);
    const struct relation *index =
        ast->index ? clusterable_index(query, table, ast->index) : clustered_index(query, table);
    if (!index) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "there is no previously clustered index for table \"%s\"", table->object.name);
    }
    if (table->tree) {
        cluster_choose_index(query, table, index->object.name);
    }
    relation_lock_tree(query, table, LOCK_ACCESS_EXCLUSIVE);
    struct relation_list parts = relation_lock_tree(query, index, LOCK_ACCESS_EXCLUSIVE);
    list_each(part, parts) {
        if ((*part)->tree) {
            cluster_table(query, *part);
        }
    }
}

COMMAND(AST_LOCK, .run = lock_command, .flags = COMMAND_QUICK | COMMAND_NO_SNAPSHOT);
COMMAND(AST_REINDEX, .run = reindex_command);
COMMAND(AST_CLUSTER, .run = cluster_command);
