/* drop.c: DROP. It first gathers everything that would go, locking as it walks the dependencies,
 * then refuses or reports, and only then removes. */
#include "commands/ddl/relation.h"

/* How an item came to be doomed. One that has only the last needs CASCADE. */
enum reason { REASON_NAMED = 1 << 0, REASON_GOES_ALONG = 1 << 1, REASON_NEEDS = 1 << 2 };

/* An object, a column, or a column's default. The three fields are a map key. */
struct item_key {
    uint32_t oid;
    uint16_t column, is_default;
};

struct item {
    struct item_key key;
    const struct object *object;
    unsigned reasons;
    const struct item *cause;
};
LIST_TYPE(item_list, struct item *);

struct dropping {
    struct query *query;
    unsigned flags;
    struct map by_key;
    struct item_list items; /* each after what it needs */
};

static struct item *find_item(const struct dropping *dropping, struct item_key key) {
    return map_get(&dropping->by_key, slice_of(&key, sizeof key));
}

static const char *describe_item(struct query *query, const struct item *item) {
    const char *text = ddl_describe(query, item->object, item->key.column);
    return item->key.is_default ? query_format(query, "default value for %s", text) : text;
}

static void lock_exclusively(struct query *query, uint32_t oid) {
    if (catalog_relation(query, oid)) {
        catalog_lock_relation(query, oid, LOCK_ACCESS_EXCLUSIVE);
    }
}

/* Locks the tables whose behaviour would change, outermost first. NULL if it has gone meanwhile. */
static const struct object *lock_item(struct query *query, struct item_key key) {
    const struct object *object = catalog_get(query, key.oid);
    if (!object) {
        return NULL;
    }
    if (object->kind == OBJECT_RELATION) {
        const struct relation *relation = (const struct relation *)object;
        lock_exclusively(query, relation->index.table);
        lock_exclusively(query, key.column ? 0 : relation->partition_of);
    }
    lock_exclusively(query, object->parent);
    lock_exclusively(query, key.oid);
    if (object->kind == OBJECT_CONSTRAINT) {
        lock_exclusively(query, ((const struct constraint *)object)->referenced_table);
    }
    if (!key.column) {
        catalog_lock_for_drop(query, object);
    }
    return catalog_get(query, key.oid);
}

static struct item *add_item(struct dropping *dropping, struct item_key key, unsigned reasons,
                             const struct item *cause) {
    struct query *query = dropping->query;
    struct item *item = find_item(dropping, key);
    if (item) {
        item->reasons |= reasons;
        return item;
    }
    const struct object *object = lock_item(query, key);
    if (object) {
        item = ARENA_NEW(query->arena, struct item, key, object, reasons, cause);
        *map_slot(query->arena, &dropping->by_key, slice_of(&key, sizeof key)) = item;
        list_push(query->arena, &dropping->items, item);
    }
    return item;
}

static void add_dependent(struct dropping *dropping, const struct item *item,
                          const struct object *dependent) {
    if (!item->key.column && dependent->parent == item->key.oid) {
        add_item(dropping, (struct item_key){dependent->oid},
                 item->object->kind == OBJECT_SCHEMA ? REASON_NEEDS : REASON_GOES_ALONG, item);
    }
    list_each(dependency, dependent->dependencies) {
        if (dependency->oid == item->key.oid &&
            (!item->key.column || dependency->column == item->key.column)) {
            add_item(dropping,
                     (struct item_key){dependent->oid, dependency->own_column,
                                       dependency->own_column && dependency->of_default},
                     dependency->kind == DEPENDS_NORMAL ? REASON_NEEDS : REASON_GOES_ALONG, item);
        }
    }
}

static bool is_doomed(const struct dropping *dropping, uint32_t oid, uint16_t column) {
    return find_item(dropping, (struct item_key){oid}) ||
           find_item(dropping, (struct item_key){oid, column});
}

/* A part cannot go without its whole, so the whole goes for the same reasons. */
static void add_wholes(struct dropping *dropping, const struct item *item) {
    list_each(dependency, item->object->dependencies) {
        if (dependency->kind == DEPENDS_INTERNAL &&
            !is_doomed(dropping, dependency->oid, dependency->column)) {
            add_item(dropping, (struct item_key){dependency->oid, dependency->column},
                     item->reasons, item->cause);
        }
    }
}

/* Dropping a partition's rows would leave those that refer to them dangling. */
static void add_keys_into_partition(struct dropping *dropping, const struct item *item) {
    struct query *query = dropping->query;
    const struct relation *table = (const struct relation *)item->object;
    while (relation_is_table(table) && (table = catalog_relation(query, table->partition_of))) {
        struct constraint_list keys = catalog_referencing_keys(query, table->object.oid);
        list_each(key, keys) {
            if (!(*key)->inherited_from) {
                add_item(dropping, (struct item_key){(*key)->object.oid}, REASON_NEEDS, item);
            }
        }
    }
}

static void gather(struct dropping *dropping) {
    struct query *query = dropping->query;
    for (uint32_t i = 0; i < dropping->items.count; i++) {
        query_check_interrupt(query);
        const struct item *item = dropping->items.items[i];
        if (item->key.is_default) {
            continue;
        }
        if (!item->key.column && !(item->reasons & REASON_NAMED)) {
            add_wholes(dropping, item);
        }
        struct object_list dependents = catalog_dependents(query, item->key.oid);
        list_each(dependent, dependents) {
            add_dependent(dropping, item, *dependent);
        }
        if (!item->key.column && item->object->kind == OBJECT_RELATION) {
            add_keys_into_partition(dropping, item);
        }
    }
}

static void refuse_if_part(struct dropping *dropping, const struct item *item) {
    struct query *query = dropping->query;
    list_each(dependency, item->object->dependencies) {
        bool is_part =
            dependency->kind == DEPENDS_INTERNAL || dependency->kind == DEPENDS_PARTITION;
        if (is_part && !is_doomed(dropping, dependency->oid, dependency->column)) {
            const char *whole =
                ddl_describe(query, catalog_get(query, dependency->oid), dependency->column);
            err_raise_with(
                query,
                (struct error){SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                               .hint = query_format(query, "You can drop %s instead.", whole)},
                "cannot drop %s because %s requires it", describe_item(query, item), whole);
        }
    }
}

/* Whether the item goes anyway, as part of something larger. */
static bool is_covered(const struct dropping *dropping, const struct item *item) {
    return (item->key.column && find_item(dropping, (struct item_key){item->key.oid})) ||
           (item->key.is_default && is_doomed(dropping, item->key.oid, item->key.column));
}

static void report_cascades(struct dropping *dropping, uint32_t named_count) {
    enum { LINES_SHOWN = 100 };
    struct query *query = dropping->query;
    bool cascade = dropping->flags & DROP_CASCADE;
    struct buffer lines = buffer_in(query->arena);
    uint32_t count = 0;
    list_each(each, dropping->items) {
        const struct item *item = *each;
        if (item->reasons != REASON_NEEDS || is_covered(dropping, item) || ++count > LINES_SHOWN) {
            continue;
        }
        buffer_string(&lines, lines.len ? "\n" : "");
        if (cascade) {
            buffer_format(&lines, "drop cascades to %s", describe_item(query, item));
        } else {
            buffer_format(&lines, "%s depends on %s", describe_item(query, item),
                          describe_item(query, item->cause));
        }
    }
    if (count > LINES_SHOWN) {
        buffer_format(&lines, "\nand %u other objects", count - LINES_SHOWN);
    }
    const char *detail = buffer_terminate(&lines);
    if (count && !cascade) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST, .detail = detail,
                           .hint = "Use DROP ... CASCADE to drop the dependent objects too."},
            "cannot drop %s because other objects depend on %s",
            named_count == 1 ? describe_item(query, dropping->items.items[0]) : "desired object(s)",
            named_count == 1 ? "it" : "them");
    }
    if (count == 1) {
        ddl_notice(query, "%s", detail);
    } else if (count > 1) {
        err_notice(query, (struct error){.severity = SEVERITY_NOTICE, .detail = detail},
                   "drop cascades to %u other objects", count);
    }
}

static void remove_column(struct query *query, struct item_key key) {
    struct relation *relation = ddl_edit_relation(query, key.oid);
    struct column *column = &relation->columns.items[key.column - 1];
    column_clear_default(relation, key.column);
    if (!key.is_default) {
        ddl_forget_column_dependencies(&relation->object, key.column, false);
        *column = (struct column){query_format(query, "........pg.dropped.%u........", key.column),
                                  .typmod = TYPMOD_NONE, .class = column->class, .dropped = true};
    }
    catalog_put(query, &relation->object);
}

static void remove_object(struct query *query, uint32_t oid) {
    const struct relation *relation = catalog_relation(query, oid);
    if (relation) {
        relation_require_unused(query, relation,
                                relation_is_index(relation) ? "DROP INDEX" : "DROP TABLE");
        relation_drop_trees(query, relation);
    }
    catalog_remove(query, oid);
}

static struct relation_list narrowed_relations(struct dropping *dropping) {
    struct relation_list relations = {0};
    list_each(item, dropping->items) {
        if ((*item)->key.column && !(*item)->key.is_default && !is_covered(dropping, *item)) {
            list_push(dropping->query->arena, &relations,
                      catalog_relation(dropping->query, (*item)->key.oid));
        }
    }
    return relations;
}

void ddl_drop(struct query *query, struct object_address_list targets, unsigned flags) {
    struct dropping dropping = {query, flags};
    list_each(target, targets) {
        if (catalog_is_system(query, target->object->oid)) {
            err_raise(query, SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                      "cannot drop %s because it is required by the database system",
                      ddl_describe(query, target->object, 0));
        }
        add_item(&dropping, (struct item_key){target->object->oid, target->column}, REASON_NAMED,
                 NULL);
    }
    uint32_t named_count = dropping.items.count;
    for (uint32_t i = 0; i < named_count && !(flags & DROP_PARTS); i++) {
        if (!dropping.items.items[i]->key.column) {
            refuse_if_part(&dropping, dropping.items.items[i]);
        }
    }
    gather(&dropping);
    if (!(flags & DROP_QUIETLY) || !(flags & DROP_CASCADE)) {
        report_cascades(&dropping, named_count);
    }
    struct sql_rewrite *rewrite = ddl_bind_queries_over(query, narrowed_relations(&dropping));
    for (uint32_t i = dropping.items.count; i-- > 0;) {
        const struct item *item = dropping.items.items[i];
        if (!item->key.column) {
            remove_object(query, item->key.oid);
        } else if (!is_covered(&dropping, item)) {
            remove_column(query, item->key);
        }
    }
    ddl_print_dependents(query, rewrite);
}

void ddl_drop_one(struct query *query, const struct object *object, unsigned flags) {
    ddl_drop(query, (struct object_address_list){&(struct object_address){object}, 1}, flags);
}

static void check_concurrent_drop(struct command *command, const struct ast_drop *drop) {
    command_require_alone(command, "DROP INDEX CONCURRENTLY");
    if (drop->objects.count > 1 || drop->cascade) {
        err_raise(command->query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "DROP INDEX CONCURRENTLY does not support %s",
                  drop->objects.count > 1 ? "dropping multiple objects" : "CASCADE");
    }
    const struct ast_relation *name = drop->objects.items[0]->relation;
    const struct relation *index =
        catalog_resolve_relation(command->query, name->schema, name->name);
    if (index && relation_is_index(index)) {
        privilege_require_owner(command->query, &index->object);
        concurrently_lock(command->query, index->index.table, LOCK_ACCESS_EXCLUSIVE);
    }
}

static void drop_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_drop *drop = command->ast->drop;
    enum object_kind kind = ddl_kind_of(drop->kind);
    txn_use_reserve(query->txn);
    if (ddl_class(kind)->drop) {
        ddl_class(kind)->drop(command);
        return;
    }
    if (drop->concurrently) {
        check_concurrent_drop(command, drop);
    }
    struct object_address_list targets = {0};
    list_each(ast, drop->objects) {
        struct object_address target =
            ddl_find_object(query, *ast, LOCK_ACCESS_EXCLUSIVE, drop->if_exists);
        if (!target.object) {
            continue;
        }
        if (drop->kind == AST_OBJECT_FUNCTION &&
            ((const struct routine *)target.object)->kind == ROUTINE_AGGREGATE) {
            err_raise_with(
                query,
                (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                               .hint = "Use DROP AGGREGATE to drop aggregate functions."},
                "\"%s\" is an aggregate function", target.object->name);
        }
        const struct schema *schema = catalog_schema(query, target.object->parent);
        if (!schema ||
            !role_has_privileges_of(query, catalog_role(query->catalog), schema->object.owner)) {
            ddl_require_owner(query, target.object);
        }
        const struct relation *index = (const struct relation *)target.object;
        if (drop->concurrently && index->kind == RELATION_PARTITIONED_INDEX &&
            index->persistence != PERSISTENCE_TEMPORARY) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "cannot drop partitioned index \"%s\" concurrently", index->object.name);
        }
        list_push(query->arena, &targets, target);
    }
    ddl_drop(query, targets, drop->cascade ? DROP_CASCADE : 0);
}

COMMAND(AST_DROP, .run = drop_command, .flags = COMMAND_WRITES);
