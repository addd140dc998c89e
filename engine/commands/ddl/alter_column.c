/* alter_column.c: the actions of ALTER TABLE on columns, except for changing their types. */
#include "commands/ddl/relation.h"

struct relation_list alter_members(struct query *query, const struct relation *relation, bool only,
                                   bool cascade) {
    struct relation_list members = relation_lock_tree(query, relation, LOCK_ACCESS_EXCLUSIVE);
    if (only && members.count > 1) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_TABLE_DEFINITION,
                                      .hint = "Do not specify the ONLY keyword."},
                       "cannot alter only the partitioned table \"%s\" when partitions exist",
                       relation->object.name);
    }
    struct object_list dependents = relation->kind == RELATION_COMPOSITE
                                        ? catalog_dependents(query, relation->row_type)
                                        : (struct object_list){0};
    list_each(dependent, dependents) {
        const struct relation *table = catalog_relation(query, (*dependent)->oid);
        if (!table || table->of_type != relation->row_type) {
            continue;
        }
        if (!cascade) {
            err_raise_with(
                query,
                (struct error){SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                               .hint = "Use ALTER ... CASCADE to alter the typed tables too."},
                "cannot alter type \"%s\" because it is the type of a typed table",
                relation->object.name);
        }
        struct relation_list tree = relation_lock_tree(query, table, LOCK_ACCESS_EXCLUSIVE);
        list_each(member, tree) {
            list_push(query->arena, &members, *member);
        }
    }
    list_each(member, members) {
        relation_require_unused(query, *member, "ALTER TABLE");
    }
    return members;
}

/* The members, or with ONLY the relation alone. */
static struct relation_list reached(struct query *query, struct alteration *alteration) {
    return alteration->only
               ? (struct relation_list){&alteration->relation, 1}
               : relation_lock_tree(query, alteration->relation, LOCK_ACCESS_EXCLUSIVE);
}

static _Noreturn void raise_duplicate(struct query *query, const struct relation *relation,
                                      const char *name) {
    err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" of relation \"%s\" already exists",
              name, relation->object.name);
}

/* --- Adding --- */

/* Gives the rows that predate the column its value: in the descriptor, if they all get the same. */
static void fill_column(struct query *query, uint32_t oid, uint16_t number) {
    struct relation *table = ddl_edit_relation(query, oid);
    struct column *column = &table->columns.items[number - 1];
    const struct type *type = type_find(query, column->type);
    if (column->default_sql || column->identity) {
        type_require_unstored(query, table);
    }
    if (!table->tree || (type->kind == TYPE_DOMAIN && rows_are_absent(query, table))) {
        return;
    }
    struct row_scope *scope = ddl_row_scope(query, catalog_relation(query, oid), BIND_GENERATED);
    struct expr *expr = column->generated
                            ? bind_generated_column(query, &scope->scope, column)
                            : bind_column_default(query, scope->statement, table, number);
    if (column->generated || expr_has_flags(query, expr, FUNC_VOLATILE)) {
        struct expr_list values = {arena_array(query->arena, number, sizeof expr), number};
        values.items[number - 1] = expr;
        rows_rewrite(query, scope, table, values);
        index_rebuild_all(query, table);
        return;
    }
    struct value value = rows_evaluate(query, scope->statement, expr);
    if (!value.is_null) {
        struct buffer packed = buffer_in(query->arena);
        datum_pack(&packed, column->class, value.datum);
        column->missing = buffer_contents(&packed);
        catalog_put(query, &table->object);
    } else if (column->not_null) {
        rows_check_not_null(query, table, number);
    }
}

void alter_add_column(struct query *query, struct alteration *alteration) {
    const struct relation *relation = alteration->relation;
    const struct ast_alter_action *action = alteration->action;
    const char *name = action->column->name;
    if (relation->of_type || relation->partition_of) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot add column to %s",
                  relation->of_type ? "typed table" : "a partition");
    }
    if (relation_find_column(relation, name) && action->if_not_exists) {
        err_notice(query, (struct error){SQLSTATE_DUPLICATE_COLUMN, .severity = SEVERITY_NOTICE},
                   "column \"%s\" of relation \"%s\" already exists, skipping", name,
                   relation->object.name);
        return;
    }
    if (relation_find_column(relation, name)) {
        raise_duplicate(query, relation, name);
    }
    struct column_plan plan = column_plan(query, relation->object.name, action->column);
    struct relation_list members =
        alter_members(query, relation, alteration->only, action->cascade);
    if (members.count > 1 && plan.value && plan.value->kind == AST_CONSTRAINT_IDENTITY) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot recursively add identity column to table that has child tables");
    }
    struct sql_rewrite *rewrite = ddl_bind_queries_over(query, members);
    const struct relation *first = NULL;
    list_each(member, members) {
        struct relation *table = ddl_edit_relation(query, (*member)->object.oid);
        uint16_t number = column_append(query, table, plan.column);
        if (first) {
            column_copy_default(query, table, number, first, (uint16_t)first->columns.count);
        } else {
            column_apply_value(query, table, number, &plan);
            first = table;
        }
        catalog_put(query, &table->object);
        fill_column(query, table->object.oid, number);
    }
    ddl_print_dependents(query, rewrite);
    list_each(constraint, plan.constraints) {
        list_push(query->arena, &alteration->constraints, *constraint);
    }
}

/* --- Dropping and renaming --- */

void alter_drop_column(struct query *query, struct alteration *alteration) {
    const struct relation *relation = alteration->relation;
    const struct ast_alter_action *action = alteration->action;
    if (relation->of_type) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot drop column from typed table");
    }
    if (action->if_exists && !relation_find_column(relation, action->name) &&
        !ddl_is_system_column(action->name)) {
        ddl_notice(query, "column \"%s\" of relation \"%s\" does not exist, skipping", action->name,
                   relation->object.name);
        return;
    }
    ddl_require_column(query, relation, action->name, "drop");
    if (relation->partition_of) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "cannot drop inherited column \"%s\"",
                  action->name);
    }
    struct relation_list members =
        alter_members(query, relation, alteration->only, action->cascade);
    struct object_address_list targets = {0};
    list_each(member, members) {
        uint16_t number = relation_find_column(*member, action->name);
        if (partition_key_uses(*member, number)) {
            err_raise(
                query, SQLSTATE_INVALID_TABLE_DEFINITION,
                "cannot drop column \"%s\" because it is part of the partition key of relation \"%s\"",
                action->name, (*member)->object.name);
        }
        list_push(query->arena, &targets, (struct object_address){&(*member)->object, number});
    }
    ddl_drop(query, targets, action->cascade ? DROP_CASCADE : 0);
}

void alter_rename_column(struct query *query, const struct relation *relation, const char *name,
                         const char *new_name, bool only, bool cascade) {
    if (relation->of_type || relation->kind == RELATION_SEQUENCE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot rename column of %s",
                  relation->of_type ? "typed table" : "a sequence");
    }
    struct relation_list members = relation_is_index(relation)
                                       ? (struct relation_list){&relation, 1}
                                       : alter_members(query, relation, only, cascade);
    if (!relation_find_column(relation, name) && !ddl_is_system_column(name)) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "column \"%s\" does not exist", name);
    }
    ddl_require_column(query, relation, name, "rename");
    if (relation->partition_of && relation_is_table(relation)) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "cannot rename inherited column \"%s\"",
                  name);
    }
    if (relation_find_column(relation, new_name)) {
        raise_duplicate(query, relation, new_name);
    }
    if (relation_is_table(relation) && ddl_is_system_column(new_name)) {
        err_raise(query, SQLSTATE_DUPLICATE_COLUMN,
                  "column name \"%s\" conflicts with a system column name", new_name);
    }
    struct u32_list oids = {0};
    list_each(member, members) {
        list_push(query->arena, &oids, (*member)->object.oid);
    }
    struct sql_rewrite *rewrite = ddl_bind_dependents(query, oids);
    list_each(oid, oids) {
        struct relation *edited = ddl_edit_relation(query, *oid);
        edited->columns.items[relation_find_column(edited, name) - 1].name = new_name;
        catalog_put(query, &edited->object);
    }
    ddl_print_dependents(query, rewrite);
}

/* --- Defaults, NOT NULL and identities --- */

/* A copy of a relation, and the column in it that the action names. */
struct edited_column {
    struct relation *table;
    uint16_t number;
    struct column *column;
};

static struct edited_column edit_column(struct query *query, const struct relation *relation,
                                        const char *name) {
    struct relation *table = ddl_edit_relation(query, relation->object.oid);
    uint16_t number = ddl_require_column(query, table, name, "alter");
    return (struct edited_column){table, number, &table->columns.items[number - 1]};
}

static _Noreturn void refuse(struct query *query, struct edited_column edited, const char *sqlstate,
                             const char *predicate) {
    err_raise(query, sqlstate, "column \"%s\" of relation \"%s\" %s", edited.column->name,
              edited.table->object.name, predicate);
}

/* For IF EXISTS: a notice that the action is skipped, or else the error. */
static void refuse_or_skip(struct query *query, struct edited_column edited, bool skips,
                           const char *predicate) {
    if (!skips) {
        refuse(query, edited, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE, predicate);
    }
    ddl_notice(query, "column \"%s\" of relation \"%s\" %s, skipping", edited.column->name,
               edited.table->object.name, predicate);
}

void alter_default(struct query *query, struct alteration *alteration) {
    struct relation_list members = reached(query, alteration);
    list_each(member, members) {
        struct edited_column edited = edit_column(query, *member, alteration->action->name);
        if (edited.column->identity || edited.column->generated) {
            refuse(query, edited, SQLSTATE_SYNTAX_ERROR,
                   edited.column->identity ? "is an identity column" : "is a generated column");
        }
        column_clear_default(edited.table, edited.number);
        if (alteration->action->expr) {
            column_set_default(query, edited.table, edited.number, alteration->action->expr);
        }
        catalog_put(query, &edited.table->object);
    }
}

static void require_outside_keys(struct query *query, struct edited_column edited) {
    struct relation_list indexes = catalog_indexes(query, edited.table);
    list_each(each, indexes) {
        const struct index *index = &(*each)->index;
        list_each(key, index->keys) {
            if (key->column == edited.number && (index->primary || index->is_replica_identity)) {
                err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "column \"%s\" is in %s",
                          edited.column->name,
                          index->primary ? "a primary key" : "index used as replica identity");
            }
        }
    }
}

void alter_drop_not_null(struct query *query, struct alteration *alteration) {
    const char *name = alteration->action->name;
    struct relation_list members =
        alter_members(query, alteration->relation, alteration->only, false);
    list_each(member, members) {
        struct edited_column edited = edit_column(query, *member, name);
        if (edited.column->identity) {
            refuse(query, edited, SQLSTATE_SYNTAX_ERROR, "is an identity column");
        }
        require_outside_keys(query, edited);
        const struct relation *parent = catalog_relation(query, edited.table->partition_of);
        if (parent && parent->columns.items[relation_find_column(parent, name) - 1].not_null) {
            err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                      "column \"%s\" is marked NOT NULL in parent table", name);
        }
        edited.column->not_null = false;
        catalog_put(query, &edited.table->object);
    }
}

void alter_drop_expression(struct query *query, struct alteration *alteration) {
    if (alteration->relation->partition_of) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot drop generation expression from inherited column");
    }
    struct relation_list members =
        alter_members(query, alteration->relation, alteration->only, false);
    list_each(member, members) {
        struct edited_column edited = edit_column(query, *member, alteration->action->name);
        if (!edited.column->generated) {
            refuse_or_skip(query, edited, alteration->action->if_exists,
                           "is not a stored generated column");
            return;
        }
        edited.column->generated = false;
        column_clear_default(edited.table, edited.number);
        ddl_forget_column_dependencies(&edited.table->object, edited.number, false);
        column_depend_on_type(query, edited.table, edited.number);
        catalog_put(query, &edited.table->object);
    }
}

static void add_identity(struct query *query, struct edited_column edited,
                         const struct ast_constraint *ast) {
    const struct column *column = edited.column;
    const char *fault = !column->not_null ? "must be declared NOT NULL before identity can be added"
                        : column->identity    ? "is already an identity column"
                        : column->default_sql ? "already has a default value"
                                              : NULL;
    column_add_identity(query, edited.table, edited.number, ast->always, ast->options);
    if (fault) {
        refuse(query, edited, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE, fault);
    }
}

void alter_identity(struct query *query, struct alteration *alteration) {
    const struct ast_alter_action *action = alteration->action;
    struct edited_column edited = edit_column(query, alteration->relation, action->name);
    struct column *column = edited.column;
    if (action->kind == AST_ALTER_ADD_IDENTITY) {
        add_identity(query, edited, action->constraint);
    } else if (!column->identity) {
        refuse_or_skip(query, edited, action->if_exists, "is not an identity column");
    } else if (action->kind == AST_ALTER_DROP_IDENTITY) {
        ddl_drop_one(query, catalog_get(query, column->identity_sequence), DROP_PARTS);
        column->identity = IDENTITY_NONE;
        column->identity_sequence = 0;
    } else {
        ast_reject_repeated_options(query, action->options);
        const struct ast_option *always = ast_find_option(action->options, "always");
        if (always) {
            column->identity = always->integer ? IDENTITY_ALWAYS : IDENTITY_BY_DEFAULT;
        }
        sequence_alter(query, column->identity_sequence, action->options, NULL, true);
    }
    catalog_put(query, &edited.table->object);
}

/* --- Settings that are only reported back --- */

static char storage_letter(struct query *query, const struct column *column, const char *word) {
    static const char *const words[] = {"plain", "external", "extended", "main"};
    const struct type *type = type_find(query, column->type);
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (!slice_equal_fold(slice_of_string(word), words[i])) {
            continue;
        }
        if (i > 0 && type->length != -1) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "column data type %s can only have storage PLAIN", type->sql_name);
        }
        return "pexm"[i];
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid storage type \"%s\"", word);
}

static void set_statistics(struct query *query, struct edited_column edited, int32_t target) {
    enum { TARGET_MAX = 10000 };
    const struct index *index = &edited.table->index;
    if (target < -1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "statistics target %d is too low",
                  target);
    }
    if (relation_is_index(edited.table) &&
        (edited.number > index->keys.count || index->keys.items[edited.number - 1].column)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot alter statistics on %s column \"%s\" of index \"%s\"",
                  edited.number > index->keys.count ? "included" : "non-expression",
                  edited.column->name, edited.table->object.name);
    }
    edited.column->has_statistics_target = target >= 0;
    edited.column->statistics_target = MIN(MAX(target, 0), TARGET_MAX);
}

static const char *numbered_column(struct query *query, const struct relation *relation,
                                   int32_t number) {
    if (!relation_is_index(relation)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot refer to non-index column by number");
    }
    if (number < 1 || (uint32_t)number > relation->columns.count) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                  "column number %d of relation \"%s\" does not exist", number,
                  relation->object.name);
    }
    return relation->columns.items[number - 1].name;
}

void alter_column_tuning(struct query *query, struct alteration *alteration) {
    const struct ast_alter_action *action = alteration->action;
    const struct relation *relation = alteration->relation;
    const char *name =
        action->name ? action->name : numbered_column(query, relation, action->column_number);
    bool descends =
        !alteration->only && relation_is_table(relation) &&
        (action->kind == AST_ALTER_SET_STATISTICS || action->kind == AST_ALTER_SET_STORAGE);
    struct relation_list members =
        descends ? relation_lock_tree(query, relation, LOCK_SHARE_UPDATE_EXCLUSIVE)
                 : (struct relation_list){&relation, 1};
    list_each(member, members) {
        struct edited_column edited = edit_column(query, *member, name);
        struct column *column = edited.column;
        if (action->kind == AST_ALTER_SET_STATISTICS) {
            set_statistics(query, edited, action->number);
        } else if (action->kind == AST_ALTER_SET_STORAGE) {
            column->storage = storage_letter(query, column, action->word);
        } else if (action->kind == AST_ALTER_SET_COMPRESSION) {
            column->compression =
                column_compression(query, type_find(query, column->type), action->word);
        } else {
            options_change_column(query, column, action->options,
                                  action->kind == AST_ALTER_RESET_COLUMN_OPTIONS);
        }
        catalog_put(query, &edited.table->object);
    }
}
