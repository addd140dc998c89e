/* relation.c: what all kinds of relation have in common. */
#include "commands/ddl/relation.h"

#include "catalog/partition.h"
#include "commands/prepared.h"
#include "exec/after_queue.h"

struct relation_place relation_choose_place(struct query *query, const struct ast_relation *ast,
                                            enum ast_persistence persistence) {
    struct qualified_name name = ddl_relation_name(query, ast);
    const struct schema *schema = persistence == AST_TEMPORARY && !name.schema
                                      ? ddl_temporary_schema(query)
                                      : ddl_creation_schema(query, name.schema);
    if (persistence == AST_TEMPORARY && !schema->is_temporary) {
        err_raise_at(query, ast->position, SQLSTATE_INVALID_TABLE_DEFINITION,
                     "cannot create temporary relation in non-temporary schema");
    }
    if (persistence == AST_UNLOGGED && schema->is_temporary) {
        err_raise_at(query, ast->position, SQLSTATE_INVALID_TABLE_DEFINITION,
                     "only temporary relations may be created in temporary schemas");
    }
    return (struct relation_place){schema, schema->is_temporary          ? PERSISTENCE_TEMPORARY
                                           : persistence == AST_UNLOGGED ? PERSISTENCE_UNLOGGED
                                                                         : PERSISTENCE_PERMANENT};
}

bool relation_name_is_free(struct query *query, uint32_t schema, const char *name,
                           bool if_not_exists) {
    /* Waiting for the name first lets IF NOT EXISTS succeed beside a concurrent creation. */
    if (!ddl_relation_exists(query, schema, name)) {
        catalog_lock_name(query, OBJECT_RELATION, schema, name);
    }
    if (!ddl_relation_exists(query, schema, name)) {
        return true;
    }
    ddl_report_duplicate(query, if_not_exists, SQLSTATE_DUPLICATE_TABLE, "relation", name);
    return false;
}

struct relation *relation_new(struct query *query, struct relation_place place, const char *name,
                              enum relation_kind kind) {
    return ARENA_NEW(query->arena, struct relation,
                     ddl_new_object(query, OBJECT_RELATION, place.schema->object.oid, name), kind,
                     place.persistence);
}

static void create_trees(struct query *query, struct relation *relation) {
    bool has_rows =
        relation->kind == RELATION_TABLE || relation->kind == RELATION_MATERIALIZED_VIEW;
    if (has_rows || relation->kind == RELATION_INDEX || relation->kind == RELATION_SEQUENCE) {
        query_check_status(query, tree_create(query->txn, &relation->tree));
    }
    if (has_rows) {
        query_check_status(query, tree_create(query->txn, &relation->large_tree));
    }
}

void relation_create(struct query *query, struct relation *relation) {
    struct object *object = &relation->object;
    if (!relation->tree) {
        create_trees(query, relation);
    }
    if (relation_is_index(relation) || relation->kind == RELATION_SEQUENCE) {
        ddl_create(query, object);
    } else {
        type_claim_name(query, object->parent, object->name);
        struct user_type row = {ddl_new_object(query, OBJECT_TYPE, object->parent, object->name),
                                TYPE_COMPOSITE, .relation = object->oid};
        relation->row_type = row.object.oid;
        /* A composite type owns its relation, while any other relation owns its type. */
        bool is_composite = relation->kind == RELATION_COMPOSITE;
        ddl_depend(query, is_composite ? object : &row.object,
                   (struct dependency){is_composite ? row.object.oid : object->oid,
                                       .kind = DEPENDS_INTERNAL});
        ddl_create(query, object);
        type_create(query, &row);
    }
    catalog_lock_relation(query, object->oid, LOCK_ACCESS_EXCLUSIVE);
}

void relation_drop_trees(struct query *query, const struct relation *relation) {
    if (relation->tree) {
        query_check_status(query, tree_drop(query->txn, relation->tree));
    }
    if (relation->large_tree) {
        query_check_status(query, tree_drop(query->txn, relation->large_tree));
    }
}

void relation_renew_trees(struct query *query, struct relation *relation) {
    relation_drop_trees(query, relation);
    create_trees(query, relation);
    list_each(column, relation->columns) {
        column->missing = (struct slice){0};
    }
}

static bool portal_uses(const struct portal *portal, uint32_t oid) {
    if (!portal->compiled || !(portal->execution || portal->holds_snapshot)) {
        return false;
    }
    list_each(lock, portal->compiled->bound->locks) {
        if (lock->oid == oid) {
            return true;
        }
    }
    return false;
}

void relation_require_unused(struct query *query, const struct relation *relation,
                             const char *command) {
    for (const struct portal *portal = query->client->portals; portal; portal = portal->next) {
        if (portal_uses(portal, relation->object.oid)) {
            err_raise(query, SQLSTATE_OBJECT_IN_USE,
                      "cannot %s \"%s\" because it is being used by active queries in this session",
                      command, relation->object.name);
        }
    }
    if (after_is_pending(query, relation->object.oid)) {
        err_raise(query, SQLSTATE_OBJECT_IN_USE,
                  "cannot %s \"%s\" because it has pending trigger events", command,
                  relation->object.name);
    }
}

struct relation_list relation_lock_tree(struct query *query, const struct relation *table,
                                        enum lock_mode mode) {
    struct relation_list tree = {0};
    list_push(query->arena, &tree, catalog_lock_relation(query, table->object.oid, mode));
    for (uint32_t i = 0; i < tree.count; i++) {
        struct relation_list partitions = catalog_partitions(query, tree.items[i]);
        list_each(partition, partitions) {
            const struct relation *locked =
                catalog_lock_relation(query, (*partition)->object.oid, mode);
            if (locked) {
                list_push(query->arena, &tree, locked);
            }
        }
    }
    return tree;
}

struct error relation_error(struct query *query, const struct relation *relation,
                            const char *sqlstate) {
    return (struct error){sqlstate, .schema = catalog_get(query, relation->object.parent)->name,
                          .table = relation->object.name};
}

void relation_require_alterable_as(struct query *query, const struct relation *relation,
                                   enum ast_object_kind kind) {
    if (kind != AST_OBJECT_TABLE) {
        ddl_require_relation_kind(query, relation, kind);
    } else if (relation->kind == RELATION_COMPOSITE) {
        err_raise_with(
            query, (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .hint = "Use ALTER TYPE instead."},
            "\"%s\" is a composite type", relation->object.name);
    }
}

void relation_check_storage(struct query *query, const char *method, const char *tablespace) {
    if (method && strcmp(method, "heap") != 0) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "access method \"%s\" does not exist", method);
    }
    if (tablespace && strcmp(tablespace, "pg_global") == 0) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "only shared relations can be placed in pg_global tablespace");
    }
    if (tablespace && strcmp(tablespace, "pg_default") != 0) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "tablespace \"%s\" does not exist", tablespace);
    }
}

struct name_list relation_column_names(struct query *query, const struct relation *relation,
                                       struct u32_list numbers) {
    struct name_list names = {0};
    list_each(number, numbers) {
        list_push(query->arena, &names,
                  *number ? relation->columns.items[*number - 1].name : "expr");
    }
    return names;
}

struct u32_list relation_map_columns(struct query *query, const struct relation *from,
                                     struct u32_list numbers, const struct relation *to) {
    struct u32_list mapped = {0};
    list_each(number, numbers) {
        list_push(query->arena, &mapped, partition_map_column(from, (uint16_t)*number, to));
    }
    return mapped;
}

void relation_map_dependencies(struct query *query, struct object *copy,
                               const struct object *original, const struct relation *from,
                               const struct relation *to) {
    struct dependency_list dependencies = original->dependencies;
    copy->dependencies = (struct dependency_list){0};
    list_each(each, dependencies) {
        struct dependency dependency = *each;
        if (dependency.oid == from->row_type) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "cannot convert whole-row table reference");
        }
        /* A key that refers to its own table needs the referenced columns in the normal way. */
        if (dependency.oid == from->object.oid && dependency.kind == DEPENDS_AUTO) {
            dependency.oid = to->object.oid;
            dependency.column = partition_map_column(from, dependency.column, to);
        }
        if (dependency.kind != DEPENDS_INTERNAL && dependency.kind != DEPENDS_PARTITION) {
            ddl_depend(query, copy, dependency);
        }
    }
}
