/* alter_column_type.c: ALTER COLUMN TYPE. The rows are rewritten unless every value stays as it is;
 * then whatever was defined over the columns is bound anew and checked against them. */
#include "commands/ddl/relation.h"
#include "sql/keywords.h"

struct retyped_column {
    uint16_t number;
    struct bound_type type;
    uint32_t collation;
};
LIST_TYPE(retyped_column_list, struct retyped_column);

struct retyped_table {
    struct row_scope *scope; /* over the table as it was before the statement */
    struct retyped_column_list columns;
    struct expr_list values;
    bool needs_rewrite;
};
LIST_TYPE(retyped_table_list, struct retyped_table);

struct retyping {
    struct retyped_table_list tables;
    struct u32_list indexes;     /* over the changed columns of the table in hand */
    struct u32_list constraints; /* to check once every table is done */
};

/* --- Binding --- */

static bool widens(const struct type *type, int32_t from, int32_t to) {
    enum { NUMERIC_SCALE_MASK = 0x7ff, NUMERIC_TYPMOD_OFFSET = 4 };
    if (from == TYPMOD_NONE || to < from) {
        return false;
    }
    if (type == &type_numeric) {
        return ((from - NUMERIC_TYPMOD_OFFSET) & NUMERIC_SCALE_MASK) ==
               ((to - NUMERIC_TYPMOD_OFFSET) & NUMERIC_SCALE_MASK);
    }
    return type == &type_varchar || type == &type_varbit || type == &type_timestamp ||
           type == &type_timestamptz || type == &type_time;
}

static bool keeps_values(const struct expr *expr, column_id column) {
    while (expr->kind == EXPR_RELABEL ||
           (expr->kind == EXPR_CALL && function_is_identity(expr->call.function)) ||
           (expr->kind == EXPR_TYPMOD &&
            widens(expr->type, expr->args.items[0]->typmod, expr->typmod))) {
        expr = expr->args.items[0];
    }
    return expr->kind == EXPR_COLUMN && expr->column == column;
}

static struct expr *bind_conversion(struct query *query, struct row_scope *scope,
                                    const struct ast_alter_action *action,
                                    const struct retyped_column *column) {
    struct expr *value = action->expr
                             ? bind_expression(query, &scope->scope, action->expr)
                             : bound_column_expr(query, scope->statement,
                                                 scope->row.columns.items[column->number - 1]);
    const struct type *type = column->type.type;
    value = bind_coerce(query, scope->statement, value, type, column->type.typmod, CAST_ASSIGNMENT);
    if (!value) {
        const char *hint = action->expr
                               ? "You might need to add an explicit cast."
                               : query_format(query, "You might need to specify \"USING %s::%s\".",
                                              sql_quote_identifier(query->arena, action->name),
                                              type_format(query, type, column->type.typmod));
        err_raise_with(query, (struct error){SQLSTATE_DATATYPE_MISMATCH, .hint = hint},
                       "%scolumn \"%s\" cannot be cast automatically to type %s",
                       action->expr ? "result of USING clause for " : "", action->name,
                       type->sql_name);
    }
    return value;
}

static void bind_column(struct query *query, struct retyped_table *retyped,
                        const struct ast_alter_action *action) {
    const struct relation *table = retyped->scope->row.relation;
    struct retyped_column column = {ddl_require_column(query, table, action->name, "alter")};
    if (partition_key_uses(table, column.number)) {
        err_raise(
            query, SQLSTATE_INVALID_TABLE_DEFINITION,
            "cannot alter column \"%s\" because it is part of the partition key of relation \"%s\"",
            action->name, table->object.name);
    }
    if (action->expr && table->columns.items[column.number - 1].generated) {
        err_raise(query, SQLSTATE_INVALID_COLUMN_DEFINITION,
                  "cannot specify USING when altering type of generated column");
    }
    column.type = bind_type(query, action->column->type, false);
    column.collation = ddl_collation(query, action->column->collation, column.type.type);
    column_check_type(query, table, action->name, column.type.type);
    list_each(earlier, retyped->columns) {
        if (earlier->number == column.number) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "cannot alter type of column \"%s\" twice", action->name);
        }
    }
    list_push(query->arena, &retyped->columns, column);
    if (table->kind == RELATION_COMPOSITE) {
        type_require_unstored(query, table);
        return;
    }
    struct expr *value = bind_conversion(query, retyped->scope, action, &column);
    retyped->values.items[column.number - 1] = value;
    retyped->needs_rewrite |=
        !keeps_values(value, retyped->scope->row.columns.items[column.number - 1]);
    type_require_unstored(query, table);
}

static void check_retypable(struct query *query, const struct relation *relation,
                            const char *name) {
    if (relation->of_type) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot alter column type of typed table");
    }
    ddl_require_column(query, relation, name, "alter");
    if (relation->partition_of) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION, "cannot alter inherited column \"%s\"",
                  name);
    }
}

struct retyping *alter_bind_types(struct query *query, const struct relation *relation,
                                  const struct ast_alter_table *ast) {
    struct retyping *retyping = arena_zalloc(query->arena, sizeof *retyping);
    list_each(each, ast->actions) {
        const struct ast_alter_action *action = *each;
        if (action->kind != AST_ALTER_COLUMN_TYPE) {
            continue;
        }
        check_retypable(query, relation, action->name);
        struct relation_list members =
            alter_members(query, relation, ast->relation->only, action->cascade);
        for (uint32_t i = 0; i < members.count; i++) {
            uint32_t count = members.items[i]->columns.count;
            if (i == retyping->tables.count) {
                list_push(query->arena, &retyping->tables,
                          (struct retyped_table){
                              ddl_row_scope(query, members.items[i], BIND_ALTER_USING),
                              .values = {arena_array(query->arena, count, sizeof(void *)), count}});
            }
            bind_column(query, &retyping->tables.items[i], action);
        }
    }
    return retyping;
}

/* --- What is defined over the columns --- */

static bool needs_column(const struct object *object, uint32_t table, uint16_t number) {
    list_each(dependency, object->dependencies) {
        if (dependency->oid == table && dependency->column == number) {
            return true;
        }
    }
    return false;
}

static void add_once(struct query *query, struct u32_list *oids, uint32_t oid) {
    if (!u32_list_contains(*oids, oid)) {
        list_push(query->arena, oids, oid);
    }
}

static void note_dependent(struct query *query, struct retyping *retyping,
                           const struct relation *table, uint16_t number,
                           const struct object *dependent) {
    const struct relation *relation = catalog_relation(query, dependent->oid);
    if (relation && relation->index.table == table->object.oid) {
        add_once(query, &retyping->indexes, dependent->oid);
    } else if (dependent->kind == OBJECT_CONSTRAINT) {
        add_once(query, &retyping->constraints, dependent->oid);
    } else if (dependent->kind != OBJECT_STATISTICS &&
               !(relation && relation->kind == RELATION_SEQUENCE)) {
        const char *use =
            dependent->oid == table->object.oid ? "by a generated column"
            : relation                          ? "by a view or rule"
                       : query_format(query, "in a %s definition", object_kind_name(dependent));
        const char *detail =
            query_format(query, "%s depends on column \"%s\"", ddl_describe(query, dependent, 0),
                         table->columns.items[number - 1].name);
        err_raise_with(query, (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .detail = detail},
                       "cannot alter type of a column used %s", use);
    }
}

static void check_default(struct query *query, struct relation *table, struct column *column,
                          const struct type *type) {
    struct row_scope *scope = column->generated ? ddl_row_scope(query, table, BIND_GENERATED)
                                                : ddl_row_scope(query, NULL, BIND_DEFAULT);
    struct expr *expr = bind_stored_expression(query, &scope->scope, column->default_sql);
    if (!bind_coerce(query, scope->statement, expr, type, column->typmod, CAST_ASSIGNMENT)) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "%s for column \"%s\" cannot be cast automatically to type %s",
                  column->generated ? "generation expression" : "default", column->name,
                  type->sql_name);
    }
}

/* Removes the column's need of one object, leaving what its generation expression needs. */
static void forget_need(struct object *table, uint16_t number, uint32_t oid) {
    list_each(dependency, table->dependencies) {
        if (dependency->oid == oid && dependency->own_column == number && !dependency->of_default) {
            *dependency = list_last(table->dependencies);
            table->dependencies.count--;
            return;
        }
    }
}

static void change_column(struct query *query, struct retyping *retyping, struct relation *table,
                          const struct retyped_column *change) {
    struct column *column = &table->columns.items[change->number - 1];
    if (column->dropped) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "cannot alter the type of a dropped column");
    }
    struct object_list dependents = catalog_dependents(query, table->object.oid);
    list_each(dependent, dependents) {
        if (needs_column(*dependent, table->object.oid, change->number)) {
            note_dependent(query, retyping, table, change->number, *dependent);
        }
    }
    const struct type *type = change->type.type;
    forget_need(&table->object, change->number, column->type);
    forget_need(&table->object, change->number, column->collation);
    column->type = type->oid;
    column->typmod = change->type.typmod;
    column->collation = change->collation;
    column->class = type->class;
    column->storage = column->compression = 0;
    column_depend_on_type(query, table, change->number);
    if (column->default_sql) {
        check_default(query, table, column, type);
    }
    if (column->identity) {
        sequence_alter(query, column->identity_sequence, (struct ast_option_list){0}, type, true);
    }
}

/* Binds the text over the changed table, and replaces it with what that prints as. */
static struct expr *rebind(struct query *query, const struct relation *table, enum bind_place place,
                           const char **sql, const char *boolean_construct) {
    struct row_scope *scope = ddl_row_scope(query, table, place);
    struct expr *expr = bind_stored_expression(query, &scope->scope, *sql);
    if (boolean_construct) {
        expr = bind_coerce_bool(query, scope->statement, expr, boolean_construct);
    }
    if (place != BIND_CHECK && expr_has_flags(query, expr, FUNC_STABLE | FUNC_VOLATILE)) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "functions in index expression must be marked IMMUTABLE");
    }
    *sql = ddl_stored_text(query, scope, expr);
    return expr;
}

/* Returns whether the entries that the index has are still right. */
static bool retype_key(struct query *query, struct relation *index, uint32_t at,
                       const struct relation *before, const struct relation *table) {
    struct key_part *key = &index->index.keys.items[at], old = *key;
    const struct type *type;
    int32_t typmod;
    if (key->column) {
        const struct column *column = &table->columns.items[key->column - 1];
        type = type_find(query, column->type);
        typmod = column->typmod;
        if (key->collation == before->columns.items[key->column - 1].collation) {
            key->collation = column->collation;
        }
    } else {
        const struct expr *expr = rebind(query, table, BIND_INDEX_KEY, &key->sql, NULL);
        type = expr->type;
        typmod = expr->typmod;
        key->collation = key->collation ? key->collation : expr->collation;
    }
    key->type = type->oid;
    key->collation = type->collation ? key->collation : 0;
    key->operator_class =
        index_operator_class(query, index->index.method, type,
                             (struct name_list){&old.operator_class, old.operator_class != NULL});
    index->columns.items[at] =
        column_of_type(query, index->columns.items[at].name, type, typmod, key->collation);
    return key->column && key->collation == old.collation &&
           type->methods->key == type_find(query, old.type)->methods->key;
}

static bool retype_index(struct query *query, uint32_t oid, const struct relation *before) {
    struct relation *index = ddl_edit_relation(query, oid);
    const struct relation *table = catalog_relation(query, index->index.table);
    bool is_current = !index->index.predicate_sql;
    for (uint32_t i = 0; i < index->index.keys.count; i++) {
        is_current &= retype_key(query, index, i, before, table);
    }
    for (uint32_t i = 0; i < index->index.included.count; i++) {
        const struct column *column = &table->columns.items[index->index.included.items[i] - 1];
        struct column *own = &index->columns.items[index->index.keys.count + i];
        *own = column_of_type(query, own->name, type_find(query, column->type), column->typmod,
                              column->collation);
    }
    if (index->index.predicate_sql) {
        rebind(query, table, BIND_INDEX_PREDICATE, &index->index.predicate_sql, "WHERE");
    }
    catalog_put(query, &index->object);
    return is_current;
}

static void change_table(struct query *query, struct retyping *retyping,
                         const struct retyped_table *retyped) {
    const struct relation *before = retyped->scope->row.relation;
    struct relation *table = ddl_edit_relation(query, before->object.oid);
    retyping->indexes.count = 0;
    list_each(column, retyped->columns) {
        change_column(query, retyping, table, column);
    }
    bool rewrites = retyped->needs_rewrite && table->tree;
    if (rewrites) {
        rows_rewrite(query, retyped->scope, table, retyped->values);
    } else {
        catalog_put(query, &table->object);
    }
    list_each(index, retyping->indexes) {
        if (!retype_index(query, *index, before) && !rewrites) {
            index_rebuild(query, *index);
        }
    }
    if (rewrites) {
        index_rebuild_all(query, table);
    }
}

static void recheck_constraint(struct query *query, uint32_t oid, bool has_rewritten) {
    const struct constraint *constraint = constraint_get(query, oid);
    const struct relation *table =
        catalog_lock_relation(query, constraint->object.parent, LOCK_ACCESS_EXCLUSIVE);
    if (!table) { /* A domain over the composite type, of which no value is stored. */
        struct constraint *edited = (struct constraint *)catalog_edit(query, oid);
        struct row_scope *scope = domain_value_scope(
            query, (const struct user_type *)catalog_get(query, constraint->object.parent));
        edited->check_sql = ddl_stored_text(
            query, scope, bind_stored_expression(query, &scope->scope, edited->check_sql));
        catalog_put(query, &edited->object);
        return;
    }
    if (constraint->kind == CONSTRAINT_CHECK) {
        struct constraint *edited = (struct constraint *)catalog_edit(query, oid);
        rebind(query, table, BIND_CHECK, &edited->check_sql, "CHECK");
        catalog_put(query, &edited->object);
        constraint = edited;
    } else if (constraint->kind == CONSTRAINT_FOREIGN_KEY) {
        foreign_key_check_types(query, constraint);
    }
    if (constraint->validated && (has_rewritten || constraint->kind == CONSTRAINT_CHECK)) {
        constraint_check_rows(query, constraint);
    }
}

void alter_apply_types(struct query *query, struct retyping *retyping) {
    bool has_rewritten = false;
    list_each(retyped, retyping->tables) {
        change_table(query, retyping, retyped);
        has_rewritten |= retyped->needs_rewrite;
    }
    list_each(oid, retyping->constraints) {
        recheck_constraint(query, *oid, has_rewritten);
    }
}
