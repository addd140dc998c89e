/* temporary.c: a connection's temporary objects: what commits do to them, and their end. */
#include "commands/ddl/relation.h"
#include "commands/restricted.h"
#include "exec/after_queue.h"

struct temporary_state {
    bool has_commit_actions;
};

static void drop_contents(struct query *query, const struct schema *schema) {
    struct object_list contents = catalog_dependents(query, schema->object.oid);
    struct object_address_list targets = {0};
    list_each(object, contents) {
        list_push(query->arena, &targets, (struct object_address){*object});
    }
    ddl_drop(query, targets, DROP_CASCADE | DROP_QUIETLY | DROP_PARTS);
}

void ddl_discard_temporary(struct query *query) {
    const struct schema *schema = catalog_temporary_schema(query, false);
    if (schema) {
        drop_contents(query, schema);
    }
}

static void discard(struct query *query, void *state) {
    const struct schema *schema = catalog_temporary_schema(query, false);
    if (schema) {
        ddl_drop_one(query, &schema->object, DROP_CASCADE | DROP_QUIETLY);
    }
}

static void require_emptied_together(struct query *query, const struct relation *table) {
    struct constraint_list keys = catalog_referencing_keys(query, table->object.oid);
    list_each(key, keys) {
        const struct relation *referrer = catalog_relation(query, (*key)->object.parent);
        if (referrer->on_commit == ON_COMMIT_PRESERVE_ROWS) {
            const char *detail = query_format(
                query,
                "Table \"%s\" references \"%s\", but they do not have the same ON COMMIT setting.",
                referrer->object.name, table->object.name);
            err_raise_with(query, (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .detail = detail},
                           "unsupported ON COMMIT and foreign key combination");
        }
    }
}

static bool before_commit(struct query *query, void *context) {
    struct temporary_state *state = context;
    const struct schema *schema =
        state->has_commit_actions ? catalog_temporary_schema(query, false) : NULL;
    if (!schema || !txn_has_changes(query->txn)) {
        return false;
    }
    if (after_fire_deferred(query)) { /* They must find the tables as they were left. */
        return true;
    }
    struct object_list relations = catalog_children(query, OBJECT_RELATION, schema->object.oid);
    struct object_address_list doomed = {0};
    list_each(object, relations) {
        const struct relation *table = (const struct relation *)*object;
        if (table->on_commit == ON_COMMIT_DROP) {
            list_push(query->arena, &doomed, (struct object_address){*object});
        } else if (table->on_commit == ON_COMMIT_DELETE_ROWS) {
            require_emptied_together(query, table);
            if (table->tree && !rows_are_absent(query, table)) {
                query_require_worker(query);
                truncate_table(query, table->object.oid);
            }
        }
    }
    if (doomed.count) {
        query_require_worker(query);
        ddl_drop(query, doomed, DROP_CASCADE | DROP_QUIETLY);
    }
    return false;
}

static const struct client_module temporary_module = {
    sizeof(struct temporary_state), .before_commit = before_commit, .discard = discard};

const struct schema *ddl_temporary_schema(struct query *query) {
    restricted_refuse(query, "create temporary table");
    client_state(query, &temporary_module);
    return catalog_temporary_schema(query, true);
}

void temporary_set_on_commit(struct query *query, struct relation *table,
                             enum ast_on_commit action) {
    if (action && table->persistence != PERSISTENCE_TEMPORARY) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "ON COMMIT can only be used on temporary tables");
    }
    if (action > AST_ON_COMMIT_PRESERVE_ROWS) {
        table->on_commit = action == AST_ON_COMMIT_DROP ? ON_COMMIT_DROP : ON_COMMIT_DELETE_ROWS;
        struct temporary_state *state = client_state(query, &temporary_module);
        state->has_commit_actions = true;
    }
}
