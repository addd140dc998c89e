/* foreign_key.c: defining foreign keys and checking the rows that predate them. A key on a
 * partitioned table is copied to each partition; one that refers to a partitioned table is not. */
#include "bind/deparse.h"
#include "commands/ddl/relation.h"
#include "sql/keywords.h"

const char *foreign_key_choose_name(struct query *query, const struct relation *table,
                                    struct u32_list columns) {
    return ddl_choose_name(query, table->object.name,
                           ddl_join(query, relation_column_names(query, table, columns), "_"),
                           "fkey", table->object.parent, constraint_exists_in_schema);
}

static struct u32_list key_columns(struct query *query, const struct relation *table,
                                   struct name_list names) {
    if (names.count > INDEX_MAX_KEYS) {
        err_raise(query, SQLSTATE_TOO_MANY_COLUMNS,
                  "cannot have more than %d keys in a foreign key", INDEX_MAX_KEYS);
    }
    struct u32_list numbers = {0};
    list_each(name, names) {
        uint16_t number = relation_find_column(table, *name);
        if (!number && ddl_is_system_column(*name)) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "system columns cannot be used in foreign keys");
        }
        if (!number) {
            err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                      "column \"%s\" referenced in foreign key constraint does not exist", *name);
        }
        list_push(query->arena, &numbers, number);
    }
    return numbers;
}

static const struct relation *open_referenced(struct query *query, const struct relation *table,
                                              const struct ast_relation *ast) {
    const struct relation *referenced =
        ddl_open_relation(query, ast, LOCK_SHARE_ROW_EXCLUSIVE, false);
    if (!relation_is_table(referenced)) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "referenced relation \"%s\" is not a table",
                  referenced->object.name);
    }
    if (catalog_is_system(query, referenced->object.oid)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" is a system catalog", referenced->object.name);
    }
    if (table->persistence != referenced->persistence &&
        (table->persistence != PERSISTENCE_UNLOGGED ||
         referenced->persistence != PERSISTENCE_PERMANENT)) {
        const char *kind = table->persistence == PERSISTENCE_PERMANENT   ? "permanent"
                           : table->persistence == PERSISTENCE_TEMPORARY ? "temporary"
                                                                         : "unlogged";
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "constraints on %s tables may reference only %s%s tables", kind,
                  table->persistence == PERSISTENCE_UNLOGGED ? "permanent or " : "", kind);
    }
    relation_lock_tree(query, referenced, LOCK_SHARE_ROW_EXCLUSIVE);
    return referenced;
}

static bool is_index_on(const struct index *index, struct u32_list columns) {
    bool matches = index->unique && !index->predicate_sql && index->keys.count == columns.count;
    list_each(key, index->keys) {
        matches &= u32_list_contains(columns, key->column);
    }
    return matches;
}

/* Sets the key's index, and its referenced columns if they were left to the primary key. */
static void choose_index(struct query *query, struct constraint *key,
                         const struct relation *referenced) {
    bool wants_primary = !key->referenced_columns.count, found_deferrable = false;
    struct relation_list indexes = catalog_indexes(query, referenced);
    list_each(each, indexes) {
        const struct index *index = &(*each)->index;
        if (!index->valid ||
            !(wants_primary ? index->primary : is_index_on(index, key->referenced_columns))) {
            continue;
        }
        const struct constraint *unique = constraint_get(query, index->constraint);
        if (unique && unique->deferrable) {
            found_deferrable = true;
            continue;
        }
        key->index = (*each)->object.oid;
        key->referenced_columns = wants_primary ? unique->columns : key->referenced_columns;
        return;
    }
    const char *name = referenced->object.name;
    if (found_deferrable) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "cannot use a deferrable %s for referenced table \"%s\"",
                  wants_primary ? "primary key" : "unique constraint", name);
    }
    if (wants_primary) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "there is no primary key for referenced table \"%s\"", name);
    }
    err_raise(query, SQLSTATE_INVALID_FOREIGN_KEY,
              "there is no unique constraint matching given keys for referenced table \"%s\"",
              name);
}

/* Types that compare with each other directly have the same nonzero family. */
static int comparison_family(const struct type *type) {
    if (type == &type_int2 || type == &type_int4 || type == &type_int8) {
        return 1;
    }
    if (type == &type_date || type == &type_timestamp || type == &type_timestamptz) {
        return 2;
    }
    return type == &type_float4 || type == &type_float8 ? 3 : 0;
}

static bool can_refer(struct query *query, const struct type *from, const struct type *to) {
    from = type_base(from);
    to = type_base(to);
    return type_same(from, to) ||
           (comparison_family(from) && comparison_family(from) == comparison_family(to)) ||
           (to->kind != TYPE_ARRAY &&
            bind_coerce(query, bind_new_statement(query), expr_const(query, from, VALUE_NULL), to,
                        TYPMOD_NONE, CAST_IMPLICIT));
}

void foreign_key_check_types(struct query *query, const struct constraint *key) {
    const struct relation *table = catalog_relation(query, key->object.parent);
    const struct relation *referenced = catalog_relation(query, key->referenced_table);
    for (uint32_t i = 0; i < key->columns.count; i++) {
        const struct column *from = &table->columns.items[key->columns.items[i] - 1];
        const struct column *to = &referenced->columns.items[key->referenced_columns.items[i] - 1];
        const struct type *from_type = type_find(query, from->type);
        const struct type *to_type = type_find(query, to->type);
        if (!can_refer(query, from_type, to_type)) {
            const char *detail = query_format(
                query, "Key columns \"%s\" and \"%s\" are of incompatible types: %s and %s.",
                from->name, to->name, from_type->sql_name, to_type->sql_name);
            err_raise_with(query, (struct error){SQLSTATE_DATATYPE_MISMATCH, .detail = detail},
                           "foreign key constraint \"%s\" cannot be implemented", key->object.name);
        }
    }
}

static void check_columns(struct query *query, const struct constraint *key,
                          const struct relation *table, const struct relation *referenced) {
    list_each(number, key->referenced_columns) {
        if (!privilege_held_on_column(query, catalog_role(query->catalog), referenced,
                                      (uint16_t)*number, PRIVILEGE_REFERENCES)) {
            privilege_deny(query, &referenced->object);
        }
    }
    bool update_writes = key->on_update != KEY_NO_ACTION && key->on_update != KEY_RESTRICT;
    bool delete_writes = key->on_delete == KEY_SET_NULL || key->on_delete == KEY_SET_DEFAULT;
    list_each(number, key->columns) {
        if (table->columns.items[*number - 1].generated && (update_writes || delete_writes)) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR,
                      "invalid ON %s action for foreign key constraint containing generated column",
                      update_writes ? "UPDATE" : "DELETE");
        }
    }
    if (key->columns.count != key->referenced_columns.count) {
        err_raise(query, SQLSTATE_INVALID_FOREIGN_KEY,
                  "number of referencing and referenced columns for foreign key disagree");
    }
}

static void check_written_lists(struct query *query, const struct constraint *key,
                                const struct relation *table) {
    list_each(number, key->on_delete_columns) {
        if (!u32_list_contains(key->columns, *number)) {
            err_raise(
                query, SQLSTATE_INVALID_COLUMN_REFERENCE,
                "column \"%s\" referenced in ON DELETE SET action must be part of foreign key",
                table->columns.items[*number - 1].name);
        }
    }
    struct u32_list columns = key->referenced_columns;
    for (uint32_t i = 1; i < columns.count; i++) {
        if (u32_list_contains((struct u32_list){columns.items, i}, columns.items[i])) {
            err_raise(query, SQLSTATE_INVALID_FOREIGN_KEY,
                      "foreign key referenced-columns list must not contain duplicates");
        }
    }
}

void foreign_key_add(struct query *query, const struct relation *table,
                     const struct ast_constraint *ast, enum constraint_scope scope) {
    static const enum key_action actions[] = {KEY_NO_ACTION, KEY_RESTRICT, KEY_CASCADE,
                                              KEY_SET_NULL, KEY_SET_DEFAULT};
    if (ast->name) {
        constraint_claim_name(query, table, ast->name);
    }
    const struct relation *referenced = open_referenced(query, table, ast->references);
    bool is_valid = !ast->not_valid || scope == CONSTRAINT_ON_NEW_TABLE;
    if (table->kind == RELATION_PARTITIONED && (scope == CONSTRAINT_ON_ONLY || !is_valid)) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "cannot %s foreign key on partitioned table \"%s\" referencing relation \"%s\"",
                  is_valid ? "use ONLY for" : "add NOT VALID", table->object.name,
                  referenced->object.name);
    }
    struct constraint key = {.kind = CONSTRAINT_FOREIGN_KEY,
                             ast->deferrable,
                             ast->initially_deferred,
                             is_valid,
                             .no_inherit = true,
                             .referenced_table = referenced->object.oid,
                             .on_update = actions[ast->on_update],
                             .on_delete = actions[ast->on_delete],
                             .match_full = ast->match_full};
    key.columns = key_columns(query, table, ast->columns);
    key.on_delete_columns = key_columns(query, table, ast->on_delete_columns);
    key.referenced_columns = key_columns(query, referenced, ast->referenced_columns);
    check_written_lists(query, &key, table);
    choose_index(query, &key, referenced);
    check_columns(query, &key, table, referenced);

    key.object =
        ddl_new_object(query, OBJECT_CONSTRAINT, table->object.oid,
                       ast->name ? ast->name : foreign_key_choose_name(query, table, key.columns));
    foreign_key_check_types(query, &key);
    for (uint32_t i = 0; i < key.columns.count; i++) {
        ddl_depend(query, &key.object,
                   (struct dependency){table->object.oid, (uint16_t)key.columns.items[i], 0,
                                       DEPENDS_AUTO});
        ddl_depend(
            query, &key.object,
            (struct dependency){key.referenced_table, (uint16_t)key.referenced_columns.items[i]});
    }
    ddl_depend(query, &key.object, (struct dependency){key.index});
    constraint_create(query, table, &key, scope);
}

/* The pieces of a query over the referencing rows `f` and the referenced rows `p`. */
struct key_query {
    const struct relation *table;
    const char *names, *values, *join, *all_set, *any_set;
};

static struct key_query compose(struct query *query, const struct constraint *key) {
    const struct relation *table = catalog_relation(query, key->object.parent);
    const struct relation *referenced = catalog_relation(query, key->referenced_table);
    struct name_list values = {0}, pairs = {0}, tests = {0};
    for (uint32_t i = 0; i < key->columns.count; i++) {
        const struct column *from = &table->columns.items[key->columns.items[i] - 1];
        const struct column *to = &referenced->columns.items[key->referenced_columns.items[i] - 1];
        const char *value =
            query_format(query, "f.%s", sql_quote_identifier(query->arena, from->name));
        const char *collate =
            to->collation && to->collation != from->collation
                ? query_format(query, " COLLATE %s",
                               deparse_collation(query, to->collation, DEPARSE_STORED))
                : "";
        list_push(query->arena, &values, value);
        list_push(query->arena, &tests, query_format(query, "%s IS DISTINCT FROM NULL", value));
        list_push(query->arena, &pairs,
                  query_format(query, "p.%s = %s%s", sql_quote_identifier(query->arena, to->name),
                               value, collate));
    }
    return (struct key_query){
        table,
        ddl_join(query, relation_column_names(query, table, key->columns), ", "),
        ddl_join(query, values, ", "),
        ddl_join(query, pairs, " AND "),
        ddl_join(query, tests, " AND "),
        ddl_join(query, tests, " OR ")};
}

void foreign_key_check_rows(struct query *query, const struct constraint *key) {
    const struct relation *referenced = catalog_relation(query, key->referenced_table);
    struct key_query parts = compose(query, key);
    struct name_list orphan = rows_find_first(
        query, catalog_role(query->catalog),
        query_format(
            query, "SELECT %s, %s FROM %s f WHERE (%s) AND NOT EXISTS (SELECT FROM %s p WHERE %s)",
            parts.values, parts.all_set, ddl_quoted_name(query, &parts.table->object),
            key->match_full ? parts.any_set : parts.all_set,
            ddl_quoted_name(query, &referenced->object), parts.join));
    if (!orphan.count) {
        return;
    }
    bool is_complete = orphan.items[--orphan.count][0] == 't';
    struct error error = relation_error(query, parts.table, SQLSTATE_FOREIGN_KEY_VIOLATION);
    error.constraint = key->object.name;
    error.detail =
        is_complete
            ? query_format(query, "Key (%s)=(%s) is not present in table \"%s\".", parts.names,
                           ddl_join(query, orphan, ", "), referenced->object.name)
            : "MATCH FULL does not allow mixing of null and nonnull key values.";
    err_raise_with(query, error,
                   "insert or update on table \"%s\" violates foreign key constraint \"%s\"",
                   error.table, error.constraint);
}

void foreign_key_check_partition_unreferenced(struct query *query, const struct constraint *key,
                                              const struct relation *partition) {
    struct key_query parts = compose(query, key);
    relation_lock_tree(query, parts.table, LOCK_SHARE);
    struct name_list row =
        rows_find_first(query, catalog_role(query->catalog),
                        query_format(query, "SELECT %s FROM %s f JOIN %s p ON %s", parts.values,
                                     ddl_quoted_name(query, &parts.table->object),
                                     ddl_quoted_name(query, &partition->object), parts.join));
    if (row.count) {
        struct error error = relation_error(query, parts.table, SQLSTATE_FOREIGN_KEY_VIOLATION);
        error.constraint = key->object.name;
        error.detail = query_format(query, "Key (%s)=(%s) is still referenced from table \"%s\".",
                                    parts.names, ddl_join(query, row, ", "), error.table);
        err_raise_with(query, error,
                       "removing partition \"%s\" violates foreign key constraint \"%s\"",
                       partition->object.name, error.constraint);
    }
}
