/* index.c: defining and building indexes, and the tree of them on a partitioned table. */
#include "catalog/partition.h"
#include "commands/ddl/relation.h"
#include "commands/monitor/progress.h"
#include "commands/restricted.h"
#include "sql/keywords.h"

/* --- From the statement --- */

static uint16_t key_column(struct query *query, const struct relation *table, const char *name) {
    uint16_t number = relation_find_column(table, name);
    if (!number && ddl_is_system_column(name)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "index creation on system columns is not supported");
    }
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "column \"%s\" does not exist", name);
    }
    return number;
}

void index_depend_on_expression(struct query *query, struct object *object,
                                const struct row_scope *scope, const struct expr *expr) {
    uint32_t table = scope->row.relation->object.oid;
    struct u32_list columns = ddl_columns_read(query, scope, expr);
    list_each(column, columns) {
        ddl_depend(query, object, (struct dependency){table, (uint16_t)*column, 0, DEPENDS_AUTO});
    }
    list_each(named, scope->statement->dependencies) {
        if (named->oid != table) {
            ddl_depend(query, object, (struct dependency){named->oid, named->column});
        }
    }
}

static void require_immutable(struct query *query, const struct expr *expr, const char *where) {
    if (expr_has_flags(query, expr, FUNC_STABLE | FUNC_VOLATILE)) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "functions in %s must be marked IMMUTABLE", where);
    }
}

struct bound_key index_bind_key(struct query *query, const struct relation *table,
                                const struct ast_index_key *ast, enum bind_place place) {
    struct bound_key key = {.scope = ddl_row_scope(query, table, place)};
    struct bound_statement *statement = key.scope->statement;
    if (ast->column) {
        key.expr = bound_column_expr(
            query, statement,
            key.scope->row.columns.items[key_column(query, table, ast->column) - 1]);
    } else {
        key.expr = bind_expression(query, &key.scope->scope, ast->expr);
    }
    if (key.expr->type == &type_unknown) {
        key.expr = bind_coerce(query, statement, key.expr, &type_text, TYPMOD_NONE, CAST_IMPLICIT);
    }
    key.part.type = key.expr->type->oid;
    key.part.collation = ast->collation.count ? ddl_collation(query, ast->collation, key.expr->type)
                                              : key.expr->collation;
    while (key.expr->syntax == SYNTAX_COLLATE) {
        key.expr = key.expr->args.items[0];
    }
    if (key.expr->kind == EXPR_COLUMN) {
        key.part.column = (uint16_t)ddl_columns_read(query, key.scope, key.expr).items[0];
    } else {
        require_immutable(query, key.expr,
                          place == BIND_INDEX_KEY ? "index expression"
                                                  : "partition key expression");
        key.part.sql = ddl_stored_text(query, key.scope, key.expr);
    }
    if (key.expr->type->collation && !key.part.collation) {
        err_raise(query, SQLSTATE_INDETERMINATE_COLLATION,
                  "could not determine which collation to use for %s expression",
                  place == BIND_INDEX_KEY ? "index" : "partition");
    }
    return key;
}

static const char *expression_name(const struct ast_expr *ast) {
    while (ast->kind == AST_EXPR_CAST || ast->kind == AST_EXPR_COLLATE) {
        ast = ast->kind == AST_EXPR_CAST ? ast->cast.operand : ast->collate.operand;
    }
    switch (ast->kind) {
    case AST_EXPR_CALL:
        return list_last(ast->call->name);
    case AST_EXPR_COLUMN:
        return ast->column.names.count ? list_last(ast->column.names) : "expr";
    case AST_EXPR_COALESCE:
        return "coalesce";
    default:
        return "expr";
    }
}

static void add_index_column(struct query *query, struct relation *index, const char *wanted,
                             const struct expr *expr, uint32_t collation) {
    const char *name = wanted;
    for (uint32_t number = 1; relation_find_column(index, name); number++) {
        name = query_format(query, "%.*s%u", NAME_MAX_BYTES - 2, wanted, number);
    }
    list_push(query->arena, &index->columns,
              column_of_type(query, name, expr->type, expr->typmod, collation));
}

static void add_key(struct query *query, struct relation *index, const struct relation *table,
                    const struct ast_index_key *ast) {
    struct bound_key key = index_bind_key(query, table, ast, BIND_INDEX_KEY);
    const char *name = ast->column ? ast->column : expression_name(ast->expr);
    key.part.operator_class =
        index_operator_class(query, index->index.method, key.expr->type, ast->operator_class);
    options_check_class(query, index->index.method, ast->class_options);
    column_check_type(query, index, name, key.expr->type);
    key.part.descending = ast->direction == AST_DESCENDING;
    key.part.nulls_first = ast->nulls ? ast->nulls == AST_NULLS_FIRST : key.part.descending;
    list_push(query->arena, &index->index.keys, key.part);
    add_index_column(query, index, name, key.expr, key.part.collation);
    index_depend_on_expression(query, &index->object, key.scope, key.expr);
    ddl_depend(query, &index->object, (struct dependency){key.part.collation});
    const struct extension *extension = index_key_extension(query, index->index.method, &key.part);
    ddl_depend(query, &index->object, (struct dependency){extension ? extension->object.oid : 0});
}

static void add_included(struct query *query, struct relation *index, const struct relation *table,
                         const struct ast_index_key *ast) {
    if (!ast->column) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "expressions are not supported in included columns");
    }
    if (ast->collation.count || ast->operator_class.count || ast->direction || ast->nulls) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION, "including column does not support %s",
                  ast->collation.count        ? "a collation"
                  : ast->operator_class.count ? "an operator class"
                  : ast->direction            ? "ASC/DESC options"
                                              : "NULLS FIRST/LAST options");
    }
    struct bound_key key = index_bind_key(query, table, ast, BIND_INDEX_KEY);
    list_push(query->arena, &index->index.included, key.part.column);
    add_index_column(query, index, ast->column, key.expr, key.part.collation);
    index_depend_on_expression(query, &index->object, key.scope, key.expr);
}

static void set_predicate(struct query *query, struct relation *index, const struct relation *table,
                          const struct ast_expr *ast) {
    struct row_scope *scope = ddl_row_scope(query, table, BIND_INDEX_PREDICATE);
    struct expr *expr = bind_coerce_bool(query, scope->statement,
                                         bind_expression(query, &scope->scope, ast), "WHERE");
    require_immutable(query, expr, "index predicate");
    index->index.predicate_sql = ddl_stored_text(query, scope, expr);
    index_depend_on_expression(query, &index->object, scope, expr);
}

static struct relation *new_index(struct query *query, const struct relation *table,
                                  const char *name) {
    struct relation *index = relation_new(
        query,
        (struct relation_place){catalog_schema(query, table->object.parent), table->persistence},
        name, table->kind == RELATION_PARTITIONED ? RELATION_PARTITIONED_INDEX : RELATION_INDEX);
    index->object.owner = table->object.owner;
    return index;
}

struct relation *index_from_ast(struct query *query, const struct relation *table,
                                const struct ast_create_index *ast) {
    if (ast->keys.count + ast->include.count > INDEX_MAX_KEYS) {
        err_raise(query, SQLSTATE_TOO_MANY_COLUMNS, "cannot use more than %d columns in an index",
                  INDEX_MAX_KEYS);
    }
    relation_check_storage(query, NULL, ast->tablespace);
    struct index wanted = {.method = ast->method ? ast->method : "btree",
                           .unique = ast->unique,
                           .keys.count = ast->keys.count,
                           .included.count = ast->include.count};
    bool is_ordered = false;
    list_each(key, ast->keys) {
        is_ordered |= key->direction || key->nulls;
    }
    const char *method =
        index_check_method(query, &wanted, is_ordered, ast->keys.items[0].exclusion_operator.count);

    struct relation *index = new_index(query, table, ast->name);
    index->index = (struct index){table->object.oid, method, .unique = ast->unique,
                                  .nulls_not_distinct = ast->nulls_not_distinct};
    ddl_depend(query, &index->object, (struct dependency){table->object.oid, .kind = DEPENDS_AUTO});
    options_set(query, index, ast->options);
    if (ast->where) {
        set_predicate(query, index, table, ast->where);
    }
    list_each(key, ast->keys) {
        add_key(query, index, table, key);
    }
    list_each(key, ast->include) {
        add_included(query, index, table, key);
    }
    return index;
}

struct relation *index_copy_for(struct query *query, const struct relation *original,
                                const struct relation *table) {
    const struct relation *source = catalog_relation(query, original->index.table);
    struct relation *copy = (struct relation *)catalog_copy(query, &original->object);
    struct relation *index = new_index(query, table, NULL);
    index->columns = copy->columns;
    index->options = copy->options;
    index->index = copy->index;
    index->index.table = table->object.oid;
    index->index.constraint = 0;
    index->index.clustered = index->index.is_replica_identity = false;
    index->index.included = relation_map_columns(query, source, copy->index.included, table);
    list_each(key, index->index.keys) {
        key->column = partition_map_column(source, key->column, table);
    }
    relation_map_dependencies(query, &index->object, &original->object, source, table);
    return index;
}

const char *index_key_sql(struct query *query, const struct relation *table,
                          const struct key_part *key) {
    return key->sql
               ? key->sql
               : sql_quote_identifier(query->arena, table->columns.items[key->column - 1].name);
}

/* --- Creating --- */

static bool is_key_name_taken(struct query *query, uint32_t schema, const char *name) {
    return ddl_relation_exists(query, schema, name) ||
           constraint_exists_in_schema(query, schema, name);
}

static const char *choose_name(struct query *query, const struct relation *table,
                               const struct relation *index, const struct constraint *constraint) {
    struct name_list names = {0};
    list_each(column, index->columns) {
        list_push(query->arena, &names, column->name);
    }
    const char *label = !constraint                              ? "idx"
                        : constraint->kind == CONSTRAINT_EXCLUDE ? "excl"
                        : index->index.primary                   ? "pkey"
                                                                 : "key";
    return ddl_choose_name(
        query, table->object.name, index->index.primary ? NULL : ddl_join(query, names, "_"), label,
        table->object.parent, constraint ? is_key_name_taken : ddl_relation_exists);
}

/* Uniqueness is enforced in each partition alone, so equal keys must not span two. */
static void check_covers_partition_key(struct query *query, const struct relation *table,
                                       const struct index *index) {
    const char *kind = index->primary ? "PRIMARY KEY" : "UNIQUE";
    list_each(part, table->partition_keys) {
        if (!part->column) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "unsupported %s constraint with partition key definition", kind);
        }
        bool is_covered = false;
        list_each(key, index->keys) {
            is_covered |= key->column == part->column && key->collation == part->collation;
        }
        if (!is_covered) {
            const char *detail = query_format(
                query,
                "%s constraint on table \"%s\" lacks column \"%s\" which is part of the partition key.",
                kind, table->object.name, table->columns.items[part->column - 1].name);
            err_raise_with(
                query, (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .detail = detail},
                "unique constraint on partitioned table must include all partitioning columns");
        }
    }
}

static void load_entries(struct query *query, void *context) {
    const struct relation *index = context;
    struct arena *progress = progress_begin_index(query, index, false);
    table_build_index(query, catalog_relation(query, index->index.table), index);
    arena_destroy(progress);
}

/* The index's expressions are its owner's code, and run with no more than its owner's rights. */
static void build(struct query *query, uint32_t oid) {
    const struct relation *index = catalog_relation(query, oid);
    if (index->kind != RELATION_INDEX) {
        return;
    }
    restricted_run(query, index->object.owner, load_entries, (void *)index);
    const struct constraint *constraint = constraint_get(query, index->index.constraint);
    if (constraint && constraint->kind == CONSTRAINT_EXCLUDE) {
        constraint_check_rows(query, constraint);
    }
}

static void claim_name(struct query *query, const struct relation *table, struct relation *index,
                       const struct constraint *constraint) {
    if (!index->object.name) {
        index->object.name = choose_name(query, table, index, constraint);
    }
    relation_name_is_free(query, index->object.parent, index->object.name, false);
}

void index_publish_empty(struct query *query, struct relation *index) {
    claim_name(query, catalog_relation(query, index->index.table), index, NULL);
    index->index.valid = false;
    relation_create(query, index);
}

const struct relation *index_create(struct query *query, struct relation *index,
                                    const struct constraint *constraint, bool only) {
    query_check_stack(query);
    const struct relation *table = catalog_relation(query, index->index.table);
    if (index->index.unique) {
        check_covers_partition_key(query, table, &index->index);
    }
    claim_name(query, table, index, constraint);
    if (constraint) {
        constraint_create_for_index(query, table, index, constraint);
    }
    struct relation_list partitions = catalog_partitions(query, table);
    index->index.valid = !only || !partitions.count;
    relation_create(query, index);
    build(query, index->object.oid);
    for (uint32_t i = 0; !only && i < partitions.count; i++) {
        index_extend_to(query, catalog_relation(query, index->object.oid),
                        catalog_lock_relation(query, partitions.items[i]->object.oid, LOCK_SHARE));
    }
    return catalog_relation(query, index->object.oid);
}

void index_rebuild(struct query *query, uint32_t oid) {
    catalog_lock_relation(query, oid, LOCK_ACCESS_EXCLUSIVE);
    struct relation *index = ddl_edit_relation(query, oid);
    if (index->kind == RELATION_INDEX) {
        relation_renew_trees(query, index);
        index->index.valid = true;
        catalog_put(query, &index->object);
        build(query, oid);
    }
}

void index_rebuild_all(struct query *query, const struct relation *table) {
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(index, indexes) {
        index_rebuild(query, (*index)->object.oid);
    }
}

/* --- Partitioned indexes --- */

static bool same_text(const char *a, const char *b) { return a && b ? strcmp(a, b) == 0 : a == b; }

static bool is_same_definition(struct query *query, const struct relation *parent,
                               const struct relation *candidate) {
    const struct index *a = &parent->index, *b = &candidate->index;
    const struct relation *from = catalog_relation(query, a->table);
    const struct relation *to = catalog_relation(query, b->table);
    bool same = same_text(a->method, b->method) && a->unique == b->unique &&
                a->nulls_not_distinct == b->nulls_not_distinct && a->keys.count == b->keys.count &&
                a->included.count == b->included.count &&
                same_text(a->predicate_sql, b->predicate_sql);
    for (uint32_t i = 0; same && i < a->keys.count; i++) {
        const struct key_part *x = &a->keys.items[i], *y = &b->keys.items[i];
        same = partition_map_column(from, x->column, to) == y->column &&
               same_text(x->sql, y->sql) && x->collation == y->collation &&
               same_text(x->operator_class, y->operator_class);
    }
    for (uint32_t i = 0; same && i < a->included.count; i++) {
        same =
            partition_map_column(from, (uint16_t)a->included.items[i], to) == b->included.items[i];
    }
    return same;
}

static void set_parent(struct query *query, uint32_t oid, const struct relation *parent) {
    struct relation *index = ddl_edit_relation(query, oid);
    ddl_forget_dependency(&index->object, index->partition_of);
    index->partition_of = parent ? parent->object.oid : 0;
    ddl_depend(query, &index->object,
               (struct dependency){index->partition_of, .kind = DEPENDS_PARTITION});
    catalog_put(query, &index->object);
    if (index->index.constraint) {
        constraint_set_parent(query, index->index.constraint,
                              parent ? parent->index.constraint : 0);
    }
}

static void set_valid(struct query *query, uint32_t oid, bool valid) {
    struct relation *index = ddl_edit_relation(query, oid);
    index->index.valid = valid;
    catalog_put(query, &index->object);
}

void index_extend_to(struct query *query, const struct relation *index,
                     const struct relation *partition) {
    struct relation_list candidates = catalog_indexes(query, partition);
    const struct relation *part = NULL;
    list_each(each, candidates) {
        if (!part && !(*each)->partition_of && is_same_definition(query, index, *each) &&
            (!index->index.constraint || (*each)->index.constraint)) {
            part = *each;
        }
    }
    if (!part) {
        part = index_create(query, index_copy_for(query, index, partition),
                            constraint_get(query, index->index.constraint), false);
    }
    set_parent(query, part->object.oid, index);
    if (!part->index.valid) {
        set_valid(query, index->object.oid, false);
    }
}

/* An index made with ONLY becomes valid once every partition has a valid part of it. */
static void validate_upwards(struct query *query, const struct relation *index) {
    for (; index && !index->index.valid; index = catalog_relation(query, index->partition_of)) {
        struct relation_list parts = catalog_partitions(query, index);
        uint32_t valid_count = 0;
        list_each(part, parts) {
            valid_count += (*part)->index.valid;
        }
        if (valid_count !=
            catalog_partitions(query, catalog_relation(query, index->index.table)).count) {
            return;
        }
        set_valid(query, index->object.oid, true);
    }
}

static _Noreturn void refuse_attach(struct query *query, const struct relation *parent,
                                    const struct relation *index, const char *sqlstate,
                                    const char *detail) {
    err_raise_with(query, (struct error){sqlstate, .detail = detail},
                   "cannot attach index \"%s\" as a partition of index \"%s\"", index->object.name,
                   parent->object.name);
}

void index_attach(struct query *query, const struct relation *parent,
                  const struct relation *index) {
    if (index->partition_of == parent->object.oid) {
        return;
    }
    const char *state = SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE;
    const struct relation *table = catalog_relation(query, index->index.table);
    struct relation_list siblings = catalog_indexes(query, table);
    list_each(sibling, siblings) {
        if ((*sibling)->partition_of == parent->object.oid) {
            refuse_attach(query, parent, index, state,
                          query_format(query,
                                       "Another index is already attached for partition \"%s\".",
                                       table->object.name));
        }
    }
    if (index->partition_of) {
        refuse_attach(query, parent, index, state,
                      "The index is already attached to another index.");
    }
    if (table->partition_of != parent->index.table) {
        refuse_attach(query, parent, index, state,
                      "The index is not on any partition of the other's table.");
    }
    if (!is_same_definition(query, parent, index)) {
        refuse_attach(query, parent, index, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "The index definitions do not match.");
    }
    if (parent->index.constraint && !index->index.constraint) {
        refuse_attach(query, parent, index, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "The partitioned index belongs to a constraint, and this one does not.");
    }
    set_parent(query, index->object.oid, parent);
    validate_upwards(query, parent);
}

void index_detach(struct query *query, const struct relation *index) {
    set_parent(query, index->object.oid, NULL);
}

/* --- Commands --- */

static void create_index(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_index *ast = command->ast->create_index;
    if (ast->concurrently) {
        command_require_alone(command, "CREATE INDEX CONCURRENTLY");
    }
    const struct relation *table = ddl_open_own_relation(
        query, ast->relation, ast->concurrently ? LOCK_SHARE_UPDATE_EXCLUSIVE : LOCK_SHARE, false);
    if (!relation_is_table(table) && table->kind != RELATION_MATERIALIZED_VIEW) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .detail = ddl_unsupported_for(query, table)},
            "cannot create index on relation \"%s\"", table->object.name);
    }
    if (ast->concurrently && table->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot create index on partitioned table \"%s\" concurrently",
                  table->object.name);
    }
    relation_require_unused(query, table, "CREATE INDEX");
    privilege_require(query, catalog_get(query, table->object.parent), PRIVILEGE_CREATE);
    struct relation *index = index_from_ast(query, table, ast);
    if (ast->name &&
        !relation_name_is_free(query, table->object.parent, ast->name, ast->if_not_exists)) {
        return;
    }
    if (ast->concurrently && table->persistence != PERSISTENCE_TEMPORARY) {
        concurrently_create_index(query, index);
    } else {
        index_create(query, index, NULL, ast->relation->only);
    }
}

COMMAND(AST_CREATE_INDEX, .run = create_index, .flags = COMMAND_WRITES);
