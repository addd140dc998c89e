/* partition.c: partition keys and bounds, and attaching and detaching partitions. */
#include "catalog/partition.h"

#include "commands/ddl/relation.h"

/* --- Keys --- */

static enum partition_strategy strategy_named(struct query *query, const char *name) {
    struct slice word = slice_of_string(name);
    if (!slice_equal_fold(word, "hash") && !slice_equal_fold(word, "list") &&
        !slice_equal_fold(word, "range")) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "unrecognized partitioning strategy \"%s\"", name);
    }
    return (enum partition_strategy)ascii_lower(name[0]);
}

static void add_key(struct query *query, struct relation *table, const struct ast_index_key *ast) {
    if (ast->column && !relation_find_column(table, ast->column)) {
        bool is_system = ddl_is_system_column(ast->column);
        err_raise_at(query, ast->position,
                     is_system ? SQLSTATE_INVALID_OBJECT_DEFINITION : SQLSTATE_UNDEFINED_COLUMN,
                     is_system ? "cannot use system column \"%s\" in partition key"
                               : "column \"%s\" named in partition key does not exist",
                     ast->column);
    }
    struct bound_key key = index_bind_key(query, table, ast, BIND_PARTITION_KEY);
    const struct type *type = key.expr->type;
    if (type->kind == TYPE_PSEUDO || (ast->expr && ast->expr->kind == AST_EXPR_LITERAL &&
                                      ast->expr->literal.kind == AST_LITERAL_STRING)) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "partition key column %u has pseudo-type %s", table->partition_keys.count + 1,
                  type->kind == TYPE_PSEUDO ? type->sql_name : "unknown");
    }
    struct u32_list columns = ddl_columns_read(query, key.scope, key.expr);
    if (!columns.count) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "cannot use constant expression as partition key");
    }
    list_each(number, columns) {
        if (table->columns.items[*number - 1].generated) {
            err_raise_at(query, ast->position, SQLSTATE_INVALID_OBJECT_DEFINITION,
                         "cannot use generated column in partition key");
        }
        ddl_depend(query, &table->object,
                   (struct dependency){table->object.oid, (uint16_t)*number});
    }
    key.part.operator_class = index_operator_class(
        query, table->strategy == PARTITION_HASH ? "hash" : "btree", type, ast->operator_class);
    list_each(named, key.scope->statement->dependencies) {
        if (named->oid != table->object.oid && named->oid != table->row_type) {
            ddl_depend(query, &table->object, (struct dependency){named->oid});
        }
    }
    ddl_depend(query, &table->object, (struct dependency){key.part.collation});
    list_push(query->arena, &table->partition_keys, key.part);
}

void partition_set_keys(struct query *query, struct relation *table,
                        const struct ast_partition_by *ast) {
    if (ast->keys.count > INDEX_MAX_KEYS) {
        err_raise(query, SQLSTATE_TOO_MANY_COLUMNS, "cannot partition using more than %d columns",
                  INDEX_MAX_KEYS);
    }
    table->strategy = strategy_named(query, ast->strategy);
    if (table->strategy == PARTITION_LIST && ast->keys.count > 1) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "cannot use \"list\" partition strategy with more than one column");
    }
    list_each(key, ast->keys) {
        add_key(query, table, key);
    }
}

/* The table as a whole needs the columns of its key. */
bool partition_key_uses(const struct relation *table, uint16_t column) {
    list_each(dependency, table->object.dependencies) {
        if (dependency->oid == table->object.oid && dependency->column == column &&
            !dependency->own_column) {
            return true;
        }
    }
    return false;
}

/* --- Bounds --- */

static struct partition_value bind_value(struct query *query, const struct partition_set *set,
                                         uint32_t index, const struct ast_expr *ast) {
    const struct key_part *key = &set->table->partition_keys.items[index];
    const struct column *column = key->column ? &set->table->columns.items[key->column - 1] : NULL;
    struct row_scope *scope = ddl_row_scope(query, NULL, BIND_PARTITION_BOUND);
    struct expr *expr =
        bind_coerce(query, scope->statement, bind_expression(query, &scope->scope, ast),
                    set->types[index], column ? column->typmod : TYPMOD_NONE, CAST_ASSIGNMENT);
    if (!expr) {
        err_raise_at(query, ast_expr_start(ast), SQLSTATE_DATATYPE_MISMATCH,
                     "specified value cannot be cast to type %s for column \"%s\"",
                     set->types[index]->sql_name, column ? column->name : key->sql);
    }
    struct value value = rows_evaluate(query, scope->statement, expr);
    if (value.is_null) {
        return (struct partition_value){PARTITION_NULL};
    }
    struct buffer packed = buffer_in(query->arena);
    datum_pack(&packed, set->types[index]->class, value.datum);
    return (struct partition_value){PARTITION_VALUE, buffer_contents(&packed)};
}

static bool is_word(const struct ast_expr *ast, const char *word) {
    return ast->kind == AST_EXPR_COLUMN && ast->column.names.count == 1 && !ast->column.is_star &&
           strcmp(ast->column.names.items[0], word) == 0;
}

static struct partition_value_list
bind_range_end(struct query *query, const struct partition_set *set, struct ast_expr_list asts) {
    struct partition_value_list values = {0};
    list_each(ast, asts) {
        struct partition_value value =
            is_word(*ast, "minvalue")   ? (struct partition_value){PARTITION_MINVALUE}
            : is_word(*ast, "maxvalue") ? (struct partition_value){PARTITION_MAXVALUE}
                                        : bind_value(query, set, values.count, *ast);
        if (value.kind == PARTITION_NULL) {
            err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "cannot specify NULL in range bound");
        }
        if (values.count && list_last(values).kind != PARTITION_VALUE &&
            list_last(values).kind != value.kind) {
            const char *word =
                list_last(values).kind == PARTITION_MINVALUE ? "MINVALUE" : "MAXVALUE";
            err_raise_at(query, ast_expr_start(*ast), SQLSTATE_DATATYPE_MISMATCH,
                         "every bound following %s must also be %s", word, word);
        }
        list_push(query->arena, &values, value);
    }
    return values;
}

static void refuse_overlap(struct query *query, const char *name, const struct relation *other) {
    if (other) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "partition \"%s\" would overlap partition \"%s\"", name, other->object.name);
    }
}

static struct partition_bound bind_list(struct query *query, const struct partition_set *set,
                                        const char *name, struct ast_expr_list asts) {
    struct partition_bound bound = {0};
    struct map seen = {0};
    list_each(ast, asts) {
        struct partition_value value = bind_value(query, set, 0, *ast);
        struct slice key =
            value.kind == PARTITION_NULL
                ? SLICE("")
                : partition_bound_key(query, set, (struct partition_value_list){&value, 1});
        void **slot = map_slot(query->arena, &seen, key);
        if (!*slot) {
            *slot = *ast;
            list_push(query->arena, &bound.values, value);
        }
    }
    list_each(value, bound.values) {
        struct value key = partition_bound_value(set, 0, value);
        const struct relation *holder = partition_route(query, set, &key);
        refuse_overlap(query, name, holder == set->default_partition ? NULL : holder);
    }
    return bound;
}

static struct partition_bound bind_range(struct query *query, const struct partition_set *set,
                                         const char *name, const struct ast_partition_bound *ast) {
    uint32_t count = set->table->partition_keys.count;
    if (ast->from.count != count || ast->to.count != count) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "%s must specify exactly one value per partitioning column",
                  ast->from.count != count ? "FROM" : "TO");
    }
    struct partition_bound bound = {.from = bind_range_end(query, set, ast->from)};
    bound.to = bind_range_end(query, set, ast->to);
    struct slice lower = partition_bound_key(query, set, bound.from);
    struct slice upper = partition_bound_key(query, set, bound.to);
    if (slice_compare(lower, upper) >= 0) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "empty range bound specified for partition \"%s\"", name);
    }
    /* Only the span that it starts in, or the one after, can be the first that it meets. */
    int64_t at = partition_find_span(set, lower);
    for (int64_t i = MAX(at, 0); i <= at + 1 && i < set->spans.count; i++) {
        const struct partition_span *span = &set->spans.items[i];
        if (slice_compare(span->lower, upper) < 0 && slice_compare(lower, span->upper) < 0) {
            refuse_overlap(query, name, span->partition);
        }
    }
    return bound;
}

static struct partition_bound bind_hash(struct query *query, const struct partition_set *set,
                                        const char *name, const struct ast_partition_bound *ast) {
    if (ast->modulus <= 0 || ast->remainder < 0 || ast->remainder >= ast->modulus) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  ast->modulus <= 0
                      ? "modulus for hash partition must be an integer value greater than zero"
                      : "remainder for hash partition must be less than modulus");
    }
    struct partition_bound bound = {.modulus = (uint32_t)ast->modulus,
                                    .remainder = (uint32_t)ast->remainder};
    list_each(other, set->partitions) {
        uint32_t modulus = (*other)->bound.modulus;
        if (MAX(modulus, bound.modulus) % MIN(modulus, bound.modulus) != 0) {
            err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                      "every hash partition modulus must be a factor of the next larger modulus");
        }
    }
    list_each(other, set->partitions) {
        uint32_t common = MIN((*other)->bound.modulus, bound.modulus);
        refuse_overlap(query, name,
                       (*other)->bound.remainder % common == bound.remainder % common ? *other
                                                                                      : NULL);
    }
    return bound;
}

static struct partition_bound bind_bound(struct query *query, const struct relation *parent,
                                         const char *name, const struct ast_partition_bound *ast) {
    const struct partition_set *set = partition_set_of(query, parent);
    enum partition_strategy strategy = parent->strategy;
    if (ast->kind == AST_PARTITION_DEFAULT && strategy == PARTITION_HASH) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "a hash-partitioned table may not have a default partition");
    }
    if (ast->kind == AST_PARTITION_DEFAULT && set->default_partition) {
        err_raise_at(query, ast->position, SQLSTATE_INVALID_OBJECT_DEFINITION,
                     "partition \"%s\" conflicts with existing default partition \"%s\"", name,
                     set->default_partition->object.name);
    }
    if (ast->kind == AST_PARTITION_DEFAULT) {
        return (struct partition_bound){.is_default = true};
    }
    if (ast->kind == AST_PARTITION_LIST && strategy == PARTITION_LIST) {
        return bind_list(query, set, name, ast->values);
    }
    if (ast->kind == AST_PARTITION_RANGE && strategy == PARTITION_RANGE) {
        return bind_range(query, set, name, ast);
    }
    if (ast->kind == AST_PARTITION_HASH && strategy == PARTITION_HASH) {
        return bind_hash(query, set, name, ast);
    }
    err_raise_at(query, ast->position, SQLSTATE_INVALID_TABLE_DEFINITION,
                 "invalid bound specification for a %s partition",
                 strategy == PARTITION_HASH   ? "hash"
                 : strategy == PARTITION_LIST ? "list"
                                              : "range");
}

/* --- Existing rows --- */

/* Whether `parent` routes every row of `leaf` to `child`, its partition on the way there. */
static bool rows_belong(struct query *query, const struct relation *parent, uint32_t child,
                        const struct relation *leaf) {
    const struct partition_set *set = partition_set_of(query, parent);
    struct row_scope *scope = ddl_row_scope(query, leaf, BIND_PARTITION_KEY);
    scope->row.name = parent->object.name;
    struct expr_list keys = {0};
    list_each(key, parent->partition_keys) {
        uint16_t number = partition_map_column(parent, key->column, leaf);
        list_push(query->arena, &keys,
                  number ? bound_column_expr(query, scope->statement,
                                             scope->row.columns.items[number - 1])
                         : bind_stored_expression(query, &scope->scope, key->sql));
    }
    bool belong = true;
    struct row_pass *pass = rows_open(query, scope, keys);
    while (rows_next(query, pass)) {
        vector_each(row, pass->batch.rows) {
            struct value values[INDEX_MAX_KEYS];
            for (uint32_t i = 0; i < keys.count; i++) {
                values[i] = vector_value(pass->results[i], row);
            }
            const struct relation *routed = partition_route(query, set, values);
            belong &= routed && routed->object.oid == child;
        }
    }
    return belong;
}

/* The first table under `top` that has a row which `parent` would not route to `child`. */
static const struct relation *find_misplaced(struct query *query, const struct relation *parent,
                                             uint32_t child, const struct relation *top) {
    struct relation_list tree = relation_lock_tree(query, top, LOCK_ACCESS_EXCLUSIVE);
    list_each(leaf, tree) {
        if ((*leaf)->tree && !rows_are_absent(query, *leaf) &&
            !rows_belong(query, parent, child, *leaf)) {
            return *leaf;
        }
    }
    return NULL;
}

static void check_placement(struct query *query, const struct relation *parent,
                            const struct relation *partition) {
    const struct relation *misplaced,
        *fallback = partition_set_of(query, parent)->default_partition;
    for (const struct relation *child = partition, *above = parent; above;
         child = above, above = catalog_relation(query, above->partition_of)) {
        if ((misplaced = find_misplaced(query, above, child->object.oid, partition))) {
            err_raise_with(query, relation_error(query, misplaced, SQLSTATE_CHECK_VIOLATION),
                           "partition constraint of relation \"%s\" is violated by some row",
                           misplaced->object.name);
        }
    }
    if (fallback && !partition->bound.is_default &&
        (misplaced = find_misplaced(query, parent, fallback->object.oid, fallback))) {
        err_raise_with(
            query, relation_error(query, misplaced, SQLSTATE_CHECK_VIOLATION),
            "updated partition constraint for default partition \"%s\" would be violated "
            "by some row",
            misplaced->object.name);
    }
}

/* --- Linking --- */

static void require_partitioned(struct query *query, const struct relation *table, bool is_new) {
    if (table->kind != RELATION_PARTITIONED) {
        err_raise(query,
                  relation_is_table(table) ? SQLSTATE_INVALID_OBJECT_DEFINITION
                                           : SQLSTATE_WRONG_OBJECT_TYPE,
                  "%s\"%s\" is not partitioned", is_new ? "" : "table ", table->object.name);
    }
}

void partition_check_parent(struct query *query, const struct relation *parent,
                            const struct relation *partition, bool is_new) {
    require_partitioned(query, parent, is_new);
    bool is_temporary = partition->persistence == PERSISTENCE_TEMPORARY;
    if (is_temporary != (parent->persistence == PERSISTENCE_TEMPORARY)) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "cannot %s a %s relation as partition of %s relation \"%s\"",
                  is_new ? "create" : "attach", is_temporary ? "temporary" : "permanent",
                  is_temporary ? "permanent" : "temporary", parent->object.name);
    }
    if (is_new) {
        relation_require_unused(query, parent, "CREATE TABLE .. PARTITION OF");
    }
}

void partition_extend_trigger(struct query *query, const struct trigger *trigger,
                              const struct relation *partition) {
    query_check_stack(query);
    const struct relation *table = catalog_relation(query, trigger->object.parent);
    const char *name = trigger->object.name;
    if (catalog_find(query, OBJECT_TRIGGER, partition->object.oid, name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT,
                  "trigger \"%s\" for relation \"%s\" already exists", name,
                  partition->object.name);
    }
    struct trigger *copy = (struct trigger *)catalog_copy(query, &trigger->object);
    copy->object = ddl_new_object(query, OBJECT_TRIGGER, partition->object.oid, name);
    copy->columns = relation_map_columns(query, table, trigger->columns, partition);
    copy->inherited_from = trigger->object.oid;
    list_each(each, trigger->object.dependencies) {
        struct dependency dependency = *each;
        if (dependency.oid == table->object.oid) {
            dependency.oid = partition->object.oid;
            dependency.column = partition_map_column(table, dependency.column, partition);
        }
        if (dependency.kind != DEPENDS_PARTITION) {
            ddl_depend(query, &copy->object, dependency);
        }
    }
    ddl_depend(query, &copy->object,
               (struct dependency){copy->inherited_from, .kind = DEPENDS_PARTITION});
    ddl_create(query, &copy->object);
    struct relation_list partitions = catalog_partitions(query, partition);
    list_each(below, partitions) {
        partition_extend_trigger(query, copy, *below);
    }
}

static void inherit_parts(struct query *query, const struct relation *parent,
                          const struct relation *partition) {
    struct relation_list indexes = catalog_indexes(query, parent);
    list_each(index, indexes) {
        index_extend_to(query, *index, partition);
    }
    struct constraint_list constraints = catalog_constraints(query, parent->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind == CONSTRAINT_CHECK ||
            (*constraint)->kind == CONSTRAINT_FOREIGN_KEY) {
            constraint_extend_to(query, *constraint, partition);
        }
    }
    struct object_list triggers = catalog_children(query, OBJECT_TRIGGER, parent->object.oid);
    list_each(trigger, triggers) {
        if (((const struct trigger *)*trigger)->flags & TRIGGER_ROW) {
            partition_extend_trigger(query, (const struct trigger *)*trigger, partition);
        }
    }
}

static void put_link(struct query *query, uint32_t oid, uint32_t parent,
                     struct partition_bound bound) {
    struct relation *partition = ddl_edit_relation(query, oid);
    ddl_forget_dependency(&partition->object, partition->partition_of);
    ddl_depend(query, &partition->object, (struct dependency){parent, .kind = DEPENDS_AUTO});
    partition->partition_of = parent;
    partition->bound = bound;
    catalog_put(query, &partition->object);
}

static void link_with_bound(struct query *query, const struct relation *parent, uint32_t oid,
                            struct partition_bound bound) {
    put_link(query, oid, parent->object.oid, bound);
    check_placement(query, parent, catalog_relation(query, oid));
    inherit_parts(query, parent, catalog_relation(query, oid));
}

void partition_link(struct query *query, const struct relation *parent,
                    const struct relation *partition, const struct ast_partition_bound *ast) {
    link_with_bound(query, parent, partition->object.oid,
                    bind_bound(query, parent, partition->object.name, ast));
}

static void check_same_columns(struct query *query, const struct relation *parent,
                               const struct relation *table) {
    list_each(column, table->columns) {
        if (!column->dropped && !relation_find_column(parent, column->name)) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "table \"%s\" contains column \"%s\" not found in parent \"%s\"",
                      table->object.name, column->name, parent->object.name);
        }
    }
    list_each(wanted, parent->columns) {
        uint16_t number = relation_find_column(table, wanted->name);
        if (wanted->dropped) {
            continue;
        }
        if (!number) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "child table is missing column \"%s\"",
                      wanted->name);
        }
        const struct column *column = &table->columns.items[number - 1];
        bool same_type = column->type == wanted->type && column->typmod == wanted->typmod;
        if (!same_type || column->collation != wanted->collation) {
            err_raise(query, same_type ? SQLSTATE_COLLATION_MISMATCH : SQLSTATE_DATATYPE_MISMATCH,
                      "child table \"%s\" has different %s for column \"%s\"", table->object.name,
                      same_type ? "collation" : "type", column->name);
        }
        const char *fault = wanted->not_null && !column->not_null ? "must be marked NOT NULL"
                            : !wanted->generated                  ? NULL
                            : !column->generated                  ? "must be a generated column"
                            : strcmp(column->default_sql, wanted->default_sql) != 0
                                ? "has a conflicting generation expression"
                                : NULL;
        if (fault) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "column \"%s\" in child table %s",
                      column->name, fault);
        }
    }
}

static void check_has_checks(struct query *query, const struct relation *parent,
                             const struct relation *table) {
    struct constraint_list constraints = catalog_constraints(query, parent->object.oid);
    list_each(wanted, constraints) {
        const char *name = (*wanted)->object.name;
        const struct constraint *own = constraint_find(query, table->object.oid, name);
        if ((*wanted)->kind != CONSTRAINT_CHECK) {
            continue;
        }
        if (!own || own->kind != CONSTRAINT_CHECK) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "child table is missing constraint \"%s\"",
                      name);
        }
        if (strcmp(own->check_sql, (*wanted)->check_sql) != 0) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "child table \"%s\" has different definition for check constraint \"%s\"",
                      table->object.name, name);
        }
    }
}

static void check_no_transition_tables(struct query *query, const struct relation *table) {
    struct object_list triggers = catalog_children(query, OBJECT_TRIGGER, table->object.oid);
    list_each(object, triggers) {
        const struct trigger *trigger = (const struct trigger *)*object;
        if ((trigger->flags & TRIGGER_ROW) && (trigger->old_table || trigger->new_table)) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "trigger \"%s\" prevents table \"%s\" from becoming a partition",
                      trigger->object.name, table->object.name);
        }
    }
}

static void attach_index(struct query *query, const struct relation *parent,
                         const struct ast_alter_action *action) {
    const struct relation *index =
        ddl_open_own_relation(query, action->relation, LOCK_SHARE_UPDATE_EXCLUSIVE, false);
    if (action->bound || !relation_is_index(index)) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  action->bound ? "\"%s\" is not a partitioned table" : "\"%s\" is not an index",
                  action->bound ? parent->object.name : index->object.name);
    }
    index_attach(query, parent, index);
}

void partition_attach(struct query *query, const struct relation *parent,
                      const struct ast_alter_action *action) {
    if (parent->kind == RELATION_PARTITIONED_INDEX) {
        attach_index(query, parent, action);
        return;
    }
    require_partitioned(query, parent, false);
    if (!action->bound) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "a table is attached with FOR VALUES or DEFAULT");
    }
    const struct relation *table =
        ddl_open_own_relation(query, action->relation, LOCK_ACCESS_EXCLUSIVE, false);
    ddl_require_relation_kind(query, table, AST_OBJECT_TABLE);
    if (table->partition_of) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is already a partition",
                  table->object.name);
    }
    if (table->of_type) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot attach a typed table as partition");
    }
    for (const struct relation *above = parent; above;
         above = catalog_relation(query, above->partition_of)) {
        if (above->object.oid == table->object.oid) {
            err_raise(query, SQLSTATE_DUPLICATE_TABLE, "circular inheritance not allowed");
        }
    }
    partition_check_parent(query, parent, table, false);
    struct partition_bound bound = bind_bound(query, parent, table->object.name, action->bound);
    check_same_columns(query, parent, table);
    check_has_checks(query, parent, table);
    check_no_transition_tables(query, table);
    link_with_bound(query, parent, table->object.oid, bound);
}

static void disinherit_parts(struct query *query, const struct relation *partition) {
    struct relation_list indexes = catalog_indexes(query, partition);
    list_each(index, indexes) {
        if ((*index)->partition_of) {
            index_detach(query, *index);
        }
    }
    struct constraint_list constraints = catalog_constraints(query, partition->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->inherited_from) {
            constraint_set_parent(query, (*constraint)->object.oid, 0);
        }
    }
    struct object_list triggers = catalog_children(query, OBJECT_TRIGGER, partition->object.oid);
    list_each(trigger, triggers) {
        if (((const struct trigger *)*trigger)->inherited_from) {
            ddl_drop_one(query, *trigger, DROP_PARTS);
        }
    }
}

void partition_detach(struct command *command, const struct relation *parent,
                      const struct ast_alter_action *action) {
    struct query *query = command->query;
    require_partitioned(query, parent, false);
    if (action->word && strcmp(action->word, "finalize") == 0) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "cannot complete detaching partition \"%s\"", action->relation->name);
    }
    if (action->word) {
        command_require_alone(command, "ALTER TABLE ... DETACH CONCURRENTLY");
    }
    if (action->word && partition_set_of(query, parent)->default_partition) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "cannot detach partitions concurrently when a default partition exists");
    }
    const struct relation *partition =
        ddl_open_relation(query, action->relation, LOCK_ACCESS_EXCLUSIVE, false);
    if (partition->partition_of != parent->object.oid) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE,
                  "relation \"%s\" is not a partition of relation \"%s\"", partition->object.name,
                  parent->object.name);
    }
    for (const struct relation *above = parent; above;
         above = catalog_relation(query, above->partition_of)) {
        struct constraint_list keys = catalog_referencing_keys(query, above->object.oid);
        list_each(key, keys) {
            if (!(*key)->inherited_from) {
                foreign_key_check_partition_unreferenced(query, *key, partition);
            }
        }
    }
    disinherit_parts(query, partition);
    put_link(query, partition->object.oid, 0, (struct partition_bound){0});
}
