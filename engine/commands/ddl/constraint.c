/* constraint.c: CHECK, NOT NULL, and the constraints that an index enforces. */
#include "catalog/partition.h"
#include "commands/ddl/relation.h"

const struct constraint *constraint_get(struct query *query, uint32_t oid) {
    return (const struct constraint *)catalog_get(query, oid);
}

const struct constraint *constraint_find(struct query *query, uint32_t parent, const char *name) {
    return (const struct constraint *)catalog_find(query, OBJECT_CONSTRAINT, parent, name);
}

bool constraint_exists(struct query *query, uint32_t parent, const char *name) {
    return constraint_find(query, parent, name) != NULL;
}

bool constraint_exists_in_schema(struct query *query, uint32_t schema, const char *name) {
    struct object_list namesakes = catalog_find_all(query, OBJECT_CONSTRAINT, 0, name);
    list_each(namesake, namesakes) {
        const struct object *holder = catalog_get(query, (*namesake)->parent);
        if (holder && holder->parent == schema) {
            return true;
        }
    }
    return false;
}

void constraint_claim_name(struct query *query, const struct relation *table, const char *name) {
    if (constraint_exists(query, table->object.oid, name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT,
                  "constraint \"%s\" for relation \"%s\" already exists", name, table->object.name);
    }
}

/* --- Partitions' copies --- */

void constraint_set_parent(struct query *query, uint32_t oid, uint32_t parent) {
    struct constraint *constraint = (struct constraint *)catalog_edit(query, oid);
    ddl_forget_dependency(&constraint->object, constraint->inherited_from);
    constraint->inherited_from = parent;
    ddl_depend(query, &constraint->object, (struct dependency){parent, .kind = DEPENDS_PARTITION});
    catalog_put(query, &constraint->object);
}

struct constraint_list constraint_family(struct query *query, const struct constraint *constraint) {
    struct constraint_list family = {0};
    list_push(query->arena, &family, constraint);
    for (uint32_t i = 0; i < family.count; i++) {
        uint32_t oid = family.items[i]->object.oid;
        struct object_list dependents = catalog_dependents(query, oid);
        list_each(dependent, dependents) {
            const struct constraint *copy = (const struct constraint *)*dependent;
            if ((*dependent)->kind == OBJECT_CONSTRAINT && copy->inherited_from == oid) {
                list_push(query->arena, &family, copy);
            }
        }
    }
    return family;
}

struct constraint *constraint_copy_for(struct query *query, const struct constraint *original,
                                       const struct relation *table) {
    const struct relation *source = catalog_relation(query, original->object.parent);
    struct constraint *copy = (struct constraint *)catalog_copy(query, &original->object);
    copy->object =
        ddl_new_object(query, OBJECT_CONSTRAINT, table->object.oid, original->object.name);
    copy->inherited_from = 0;
    copy->columns = relation_map_columns(query, source, original->columns, table);
    copy->on_delete_columns =
        relation_map_columns(query, source, original->on_delete_columns, table);
    relation_map_dependencies(query, &copy->object, &original->object, source, table);
    return copy;
}

static bool same_numbers(struct u32_list a, struct u32_list b) {
    return a.count == b.count && (!a.count || !memcmp(a.items, b.items, a.count * sizeof *a.items));
}

static bool is_equivalent(const struct constraint *a, const struct constraint *b) {
    if (a->kind != b->kind || a->kind == CONSTRAINT_CHECK) {
        return a->kind == b->kind && strcmp(a->object.name, b->object.name) == 0 &&
               strcmp(a->check_sql, b->check_sql) == 0;
    }
    return a->referenced_table == b->referenced_table && same_numbers(a->columns, b->columns) &&
           same_numbers(a->referenced_columns, b->referenced_columns) && b->validated &&
           a->on_update == b->on_update && a->on_delete == b->on_delete &&
           a->match_full == b->match_full && a->deferrable == b->deferrable &&
           a->initially_deferred == b->initially_deferred;
}

static void check_mergeable(struct query *query, const struct relation *partition,
                            const struct constraint *parent, const struct constraint *own) {
    if (own->kind == CONSTRAINT_CHECK &&
        (own->no_inherit || (parent->validated && !own->validated))) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "constraint \"%s\" conflicts with %s constraint on relation \"%s\"",
                  own->object.name, own->no_inherit ? "non-inherited" : "NOT VALID",
                  partition->object.name);
    }
}

void constraint_extend_to(struct query *query, const struct constraint *constraint,
                          const struct relation *partition) {
    query_check_stack(query);
    struct constraint *copy = constraint_copy_for(query, constraint, partition);
    struct constraint_list existing = catalog_constraints(query, partition->object.oid);
    list_each(own, existing) {
        if (!(*own)->inherited_from && is_equivalent(copy, *own)) {
            check_mergeable(query, partition, constraint, *own);
            constraint_set_parent(query, (*own)->object.oid, constraint->object.oid);
            return;
        }
    }
    if (copy->kind == CONSTRAINT_FOREIGN_KEY &&
        constraint_exists(query, partition->object.oid, copy->object.name)) {
        copy->object.name = foreign_key_choose_name(query, partition, copy->columns);
    }
    constraint_claim_name(query, partition, copy->object.name);
    copy->inherited_from = constraint->object.oid;
    ddl_depend(query, &copy->object,
               (struct dependency){copy->inherited_from, .kind = DEPENDS_PARTITION});
    constraint_create(query, partition, copy, CONSTRAINT_ON_TREE);
}

void constraint_create(struct query *query, const struct relation *table,
                       struct constraint *constraint, enum constraint_scope scope) {
    if (constraint->kind == CONSTRAINT_CHECK && constraint->no_inherit &&
        table->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot add NO INHERIT constraint to partitioned table \"%s\"",
                  table->object.name);
    }
    ddl_create(query, &constraint->object);
    if (constraint->validated && scope != CONSTRAINT_ON_NEW_TABLE) {
        constraint_check_rows(query, constraint);
    }
    enum lock_mode mode =
        constraint->kind == CONSTRAINT_CHECK ? LOCK_ACCESS_EXCLUSIVE : LOCK_SHARE_ROW_EXCLUSIVE;
    struct relation_list partitions = catalog_partitions(query, table);
    list_each(partition, partitions) {
        constraint_extend_to(query, constraint,
                             catalog_lock_relation(query, (*partition)->object.oid, mode));
    }
}

/* --- Existing rows --- */

static void check_exclusion(struct query *query, const struct relation *table,
                            const struct constraint *constraint) {
    const struct index *index = &catalog_relation(query, constraint->index)->index;
    struct buffer keys = buffer_in(query->arena), conflict = keys, names = keys;
    for (uint32_t i = 0; i < index->keys.count; i++) {
        const char *sql = index_key_sql(query, table, &index->keys.items[i]);
        buffer_format(&keys, ", %s AS k%u", sql, i);
        buffer_format(&conflict, " AND a.k%u %s b.k%u", i, constraint->exclusion_operators.items[i],
                      i);
        buffer_format(&names, "%s%s", i ? ", " : "", sql);
    }
    struct name_list found = rows_find_first(
        query, table->object.owner,
        query_format(query,
                     "WITH t AS (SELECT row_number() OVER () AS n%s FROM %s WHERE %s) "
                     "SELECT * FROM t a JOIN t b ON a.n < b.n%s",
                     buffer_terminate(&keys), ddl_quoted_name(query, &table->object),
                     index->predicate_sql ? index->predicate_sql : "true",
                     buffer_terminate(&conflict)));
    if (!found.count) {
        return;
    }
    uint32_t count = index->keys.count;
    struct error error = relation_error(query, table, SQLSTATE_EXCLUSION_VIOLATION);
    error.constraint = constraint->object.name;
    error.detail =
        query_format(query, "Key (%s)=(%s) conflicts with key (%s)=(%s).", buffer_terminate(&names),
                     ddl_join(query, (struct name_list){found.items + 1, count}, ", "), names.data,
                     ddl_join(query, (struct name_list){found.items + count + 2, count}, ", "));
    err_raise_with(query, error, "could not create exclusion constraint \"%s\"", error.constraint);
}

void constraint_check_rows(struct query *query, const struct constraint *constraint) {
    const struct relation *table = catalog_relation(query, constraint->object.parent);
    if (table->kind != RELATION_TABLE || rows_are_absent(query, table)) {
        return;
    }
    if (constraint->kind == CONSTRAINT_CHECK) {
        rows_check_constraint(query, table, constraint);
    } else if (constraint->kind == CONSTRAINT_FOREIGN_KEY) {
        foreign_key_check_rows(query, constraint);
    } else if (constraint->kind == CONSTRAINT_EXCLUDE) {
        check_exclusion(query, table, constraint);
    }
}

void constraint_set_not_null(struct query *query, const struct relation *table, const char *name,
                             bool only) {
    struct relation_list tree = relation_lock_tree(query, table, LOCK_ACCESS_EXCLUSIVE);
    list_each(member, tree) {
        uint16_t number = ddl_require_column(query, *member, name, "alter");
        if ((*member)->columns.items[number - 1].not_null) {
            continue;
        }
        if (only && member != tree.items) {
            const char *detail =
                query_format(query, "Column \"%s\" of relation \"%s\" is not already NOT NULL.",
                             name, (*member)->object.name);
            err_raise_with(query,
                           (struct error){SQLSTATE_INVALID_TABLE_DEFINITION, .detail = detail,
                                          .hint = "Do not specify the ONLY keyword."},
                           "constraint must be added to child tables too");
        }
        if ((*member)->tree) {
            rows_check_not_null(query, *member, number);
        }
        struct relation *edited = ddl_edit_relation(query, (*member)->object.oid);
        edited->columns.items[number - 1].not_null = true;
        catalog_put(query, &edited->object);
    }
}

/* --- CHECK --- */

static void add_check(struct query *query, const struct relation *table,
                      const struct ast_constraint *ast, enum constraint_scope scope) {
    struct row_scope *row = ddl_row_scope(query, table, BIND_CHECK);
    struct expr *expr = bind_coerce_bool(query, row->statement,
                                         bind_expression(query, &row->scope, ast->expr), "CHECK");
    struct constraint check = {.kind = CONSTRAINT_CHECK,
                               .validated = !ast->not_valid || scope == CONSTRAINT_ON_NEW_TABLE,
                               .no_inherit = ast->no_inherit,
                               .columns = ddl_columns_read(query, row, expr),
                               .check_sql = ddl_stored_text(query, row, expr)};
    const char *name = ast->name;
    if (!name) {
        const char *column =
            check.columns.count == 1 ? table->columns.items[check.columns.items[0] - 1].name : NULL;
        name = ddl_choose_name(query, table->object.name, column, "check", table->object.parent,
                               constraint_exists_in_schema);
    }
    check.object = ddl_new_object(query, OBJECT_CONSTRAINT, table->object.oid, name);
    const struct constraint *existing = constraint_find(query, table->object.oid, name);
    if (scope == CONSTRAINT_ON_NEW_TABLE && existing && existing->inherited_from &&
        is_equivalent(&check, existing)) {
        ddl_notice(query, "merging constraint \"%s\" with inherited definition", name);
        return;
    }
    constraint_claim_name(query, table, name);
    if (scope == CONSTRAINT_ON_ONLY && catalog_partitions(query, table).count) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "constraint must be added to child tables too");
    }
    index_depend_on_expression(query, &check.object, row, expr);
    constraint_create(query, table, &check, scope);
}

/* --- PRIMARY KEY, UNIQUE and EXCLUDE --- */

static void require_no_primary_key(struct query *query, const struct relation *table) {
    struct constraint_list constraints = catalog_constraints(query, table->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind == CONSTRAINT_PRIMARY_KEY) {
            err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                      "multiple primary keys for table \"%s\" are not allowed", table->object.name);
        }
    }
}

static void require_unpartitioned(struct query *query, const struct relation *table) {
    if (table->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "exclusion constraints are not supported on partitioned tables");
    }
}

void constraint_create_for_index(struct query *query, const struct relation *table,
                                 struct relation *index, const struct constraint *pattern) {
    if (pattern->kind == CONSTRAINT_PRIMARY_KEY) {
        require_no_primary_key(query, table);
    }
    if (pattern->kind == CONSTRAINT_EXCLUDE) {
        require_unpartitioned(query, table);
    }
    constraint_claim_name(query, table, index->object.name);
    struct constraint constraint = {
        ddl_new_object(query, OBJECT_CONSTRAINT, table->object.oid, index->object.name),
        pattern->kind,
        pattern->deferrable,
        pattern->initially_deferred,
        .validated = true,
        .no_inherit = true,
        .index = index->object.oid,
        .exclusion_operators = pattern->exclusion_operators};
    list_each(key, index->index.keys) {
        list_push(query->arena, &constraint.columns, key->column);
    }
    list_each(dependency, index->object.dependencies) {
        if (dependency->oid == table->object.oid && dependency->column) {
            ddl_depend(query, &constraint.object, *dependency);
        }
    }
    ddl_create(query, &constraint.object);
    index->index.constraint = constraint.object.oid;
    index->index.primary = pattern->kind == CONSTRAINT_PRIMARY_KEY;
    ddl_depend(query, &index->object,
               (struct dependency){constraint.object.oid, .kind = DEPENDS_INTERNAL});
}

static struct constraint pattern_of(const struct ast_constraint *ast) {
    return (struct constraint){.kind = ast->kind == AST_CONSTRAINT_PRIMARY_KEY
                                           ? CONSTRAINT_PRIMARY_KEY
                                       : ast->kind == AST_CONSTRAINT_UNIQUE ? CONSTRAINT_UNIQUE
                                                                            : CONSTRAINT_EXCLUDE,
                               ast->deferrable,
                               ast->initially_deferred};
}

static struct ast_index_key_list keys_named(struct query *query, const struct relation *table,
                                            const struct ast_constraint *ast,
                                            struct name_list names, bool are_keys) {
    struct ast_index_key_list keys = {0};
    list_each(name, names) {
        if (!relation_find_column(table, *name) && !ddl_is_system_column(*name)) {
            err_raise_at(query, ast->position, SQLSTATE_UNDEFINED_COLUMN,
                         "column \"%s\" named in key does not exist", *name);
        }
        if (are_keys && name_list_contains((struct name_list){names.items, keys.count}, *name)) {
            err_raise_at(query, ast->position, SQLSTATE_DUPLICATE_COLUMN,
                         "column \"%s\" appears twice in %s constraint", *name,
                         ast->kind == AST_CONSTRAINT_UNIQUE ? "unique" : "primary key");
        }
        list_push(query->arena, &keys, (struct ast_index_key){*name});
    }
    return keys;
}

static const char *exclusion_operator(struct query *query, const struct relation *index,
                                      uint32_t key, const char *name) {
    const struct type *type = type_find(query, index->index.keys.items[key].type);
    struct expr *operand = expr_const(query, type, VALUE_NULL);
    bind_operator(query, bind_new_statement(query), name, operand, operand);
    bool is_spatial = strstr(index->index.method, "gist") != NULL;
    if ((strcmp(name, "=") == 0 && type_is_comparable(type)) ||
        (is_spatial && (!strcmp(name, "&&") || !strcmp(name, "<>") || !strcmp(name, "-|-")))) {
        return name;
    }
    err_raise(
        query, SQLSTATE_WRONG_OBJECT_TYPE,
        "operator %s(%s,%s) cannot be used in an exclusion constraint with access method \"%s\"",
        name, type->sql_name, type->sql_name, index->index.method);
}

static void set_key_not_null(struct query *query, const struct relation *table,
                             const struct index *index, enum constraint_scope scope) {
    list_each(key, index->keys) {
        constraint_set_not_null(query, table, table->columns.items[key->column - 1].name,
                                scope == CONSTRAINT_ON_ONLY);
    }
}

static void add_key(struct query *query, const struct relation *table,
                    const struct ast_constraint *ast, enum constraint_scope scope) {
    struct constraint pattern = pattern_of(ast);
    bool is_exclusion = pattern.kind == CONSTRAINT_EXCLUDE;
    if (is_exclusion) {
        require_unpartitioned(query, table);
    }
    struct ast_create_index definition = {
        ast->name,
        ast->method,
        ast->tablespace,
        .keys = is_exclusion ? ast->exclusions : keys_named(query, table, ast, ast->columns, true),
        .include = keys_named(query, table, ast, ast->include, false),
        .options = ast->options,
        .where = ast->expr,
        .unique = !is_exclusion,
        .nulls_not_distinct = ast->nulls_not_distinct};
    struct relation *index = index_from_ast(query, table, &definition);
    for (uint32_t i = 0; i < ast->exclusions.count; i++) {
        const char *name = list_last(ast->exclusions.items[i].exclusion_operator);
        list_push(query->arena, &pattern.exclusion_operators,
                  exclusion_operator(query, index, i, name));
    }
    index->index.primary = pattern.kind == CONSTRAINT_PRIMARY_KEY;
    index_create(query, index, &pattern, scope == CONSTRAINT_ON_ONLY);
    if (index->index.primary) {
        set_key_not_null(query, table, &index->index, scope);
    }
}

/* Why the index cannot stand behind a key, or NULL. */
static const char *unfit_for_key(const struct relation *table, const struct index *index) {
    list_each(key, index->keys) {
        if (!key->column) {
            return "contains expressions";
        }
        if (key->descending || key->nulls_first || key->operator_class ||
            key->collation != table->columns.items[key->column - 1].collation) {
            return "does not have default sorting behavior";
        }
    }
    return !index->unique         ? "is not a unique index"
           : index->predicate_sql ? "is a partial index"
                                  : NULL;
}

static const struct relation *open_adoptable_index(struct query *query,
                                                   const struct relation *table, const char *name) {
    const struct relation *index =
        (const struct relation *)catalog_find(query, OBJECT_RELATION, table->object.parent, name);
    if (!index) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "index \"%s\" does not exist", name);
    }
    ddl_require_relation_kind(query, index, AST_OBJECT_INDEX);
    if (index->index.constraint || index->index.table != table->object.oid || !index->index.valid) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE, "index \"%s\" %s", name,
                  index->index.constraint ? "is already associated with a constraint"
                  : index->index.valid
                      ? query_format(query, "does not belong to table \"%s\"", table->object.name)
                      : "is not valid");
    }
    const char *fault = unfit_for_key(table, &index->index);
    if (fault) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_WRONG_OBJECT_TYPE,
                .detail = "Cannot create a primary key or unique constraint using such an index."},
            "index \"%s\" %s", name, fault);
    }
    return index;
}

static void adopt_index(struct query *query, const struct relation *table,
                        const struct ast_constraint *ast, enum constraint_scope scope) {
    if (scope == CONSTRAINT_ON_NEW_TABLE) {
        err_raise_at(query, ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cannot use an existing index in CREATE TABLE");
    }
    const struct relation *found = open_adoptable_index(query, table, ast->existing_index);
    if (table->kind == RELATION_PARTITIONED) {
        err_raise_unsupported(query, "ADD CONSTRAINT USING INDEX on a partitioned table");
    }
    if (ast->name && strcmp(ast->name, found->object.name) != 0) {
        ddl_notice(query,
                   "ALTER TABLE / ADD CONSTRAINT USING INDEX will rename index \"%s\" to \"%s\"",
                   found->object.name, ast->name);
        ddl_rename(query, &found->object, ast->name);
    }
    struct relation *index = ddl_edit_relation(query, found->object.oid);
    struct constraint pattern = pattern_of(ast);
    constraint_create_for_index(query, table, index, &pattern);
    catalog_put(query, &index->object);
    if (index->index.primary) {
        set_key_not_null(query, table, &index->index, scope);
    }
    /* Whether entries may repeat for a while is part of how the index is laid out. */
    if (ast->deferrable) {
        index_rebuild(query, index->object.oid);
    }
}

void constraint_add(struct query *query, const struct relation *table,
                    const struct ast_constraint *ast, enum constraint_scope scope) {
    if (ast->kind == AST_CONSTRAINT_CHECK) {
        add_check(query, table, ast, scope);
    } else if (ast->kind == AST_CONSTRAINT_FOREIGN_KEY) {
        foreign_key_add(query, table, ast, scope);
    } else if (ast->existing_index) {
        adopt_index(query, table, ast, scope);
    } else {
        add_key(query, table, ast, scope);
    }
}

static bool same_names(struct name_list a, struct name_list b) {
    bool same = a.count == b.count;
    for (uint32_t i = 0; same && i < a.count; i++) {
        same = strcmp(a.items[i], b.items[i]) == 0;
    }
    return same;
}

/* Adds a key to the list, unless an earlier one has the same index, which then takes its name. */
static void merge_key(struct query *query, struct ast_constraint_list *keys,
                      const struct ast_constraint *key) {
    list_each(each, *keys) {
        struct ast_constraint *earlier = *each;
        if (key->kind == AST_CONSTRAINT_UNIQUE && earlier->columns.count &&
            same_names(key->columns, earlier->columns) &&
            same_names(key->include, earlier->include) &&
            key->nulls_not_distinct == earlier->nulls_not_distinct &&
            key->deferrable == earlier->deferrable &&
            key->initially_deferred == earlier->initially_deferred) {
            earlier->name = earlier->name ? earlier->name : key->name;
            return;
        }
    }
    list_push(query->arena, keys, arena_copy(query->arena, key, sizeof *key));
}

void constraint_add_all(struct query *query, uint32_t table, struct ast_constraint_list constraints,
                        enum constraint_scope scope) {
    struct ast_constraint_list keys = {0};
    list_each(ast, constraints) {
        if ((*ast)->kind == AST_CONSTRAINT_CHECK) {
            constraint_add(query, catalog_relation(query, table), *ast, scope);
        } else if ((*ast)->kind == AST_CONSTRAINT_PRIMARY_KEY) {
            merge_key(query, &keys, *ast);
        }
    }
    list_each(ast, constraints) {
        if ((*ast)->kind == AST_CONSTRAINT_UNIQUE || (*ast)->kind == AST_CONSTRAINT_EXCLUDE) {
            merge_key(query, &keys, *ast);
        }
    }
    list_each(key, keys) {
        constraint_add(query, catalog_relation(query, table), *key, scope);
    }
}

void constraint_add_foreign_keys(struct query *query, uint32_t table,
                                 struct ast_constraint_list constraints,
                                 enum constraint_scope scope) {
    list_each(ast, constraints) {
        if ((*ast)->kind == AST_CONSTRAINT_FOREIGN_KEY) {
            foreign_key_add(query, catalog_relation(query, table), *ast, scope);
        }
    }
}
