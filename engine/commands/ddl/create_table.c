/* create_table.c: CREATE TABLE. The bare table is put first, so that its defaults, keys and
 * constraints are added by the same steps that ALTER TABLE takes. */
#include "commands/ddl/relation.h"

struct like_clause {
    const struct relation *source;
    uint32_t options;
};
LIST_TYPE(like_clause_list, struct like_clause);

struct creation {
    const struct ast_create_table *ast;
    struct relation *table;
    const struct relation *parent; /* of a partition */
    struct column_plan_list plans;
    struct ast_constraint_list constraints;
    struct like_clause_list likes;
};

static void copy_parent_columns(struct query *query, struct creation *creation) {
    const struct relation *parent = creation->parent;
    like_add_columns(query, creation->table, parent, AST_LIKE_STORAGE | AST_LIKE_COMPRESSION);
    for (uint16_t number = 1; number <= creation->table->columns.count; number++) {
        const char *name = creation->table->columns.items[number - 1].name;
        column_copy_default(query, creation->table, number, parent,
                            relation_find_column(parent, name));
    }
}

static void copy_type_columns(struct query *query, struct relation *table,
                              const struct ast_type *ast) {
    const struct type *type = bind_type(query, ast, false).type;
    privilege_require_type(query, type);
    type_require_standalone(query, type);
    list_each(field, type->fields) {
        column_append(
            query, table,
            column_of_type(query, field->name, field->type, field->typmod, field->collation));
    }
    table->of_type = type->oid;
    ddl_depend(query, &table->object, (struct dependency){type->oid});
}

/* The column comes from the partitioned table or the type, and the statement only adds to it. */
static void refine_column(struct query *query, struct creation *creation,
                          const struct column_plan *plan) {
    const char *name = plan->ast->name;
    uint16_t number = relation_find_column(creation->table, name);
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "column \"%s\" does not exist", name);
    }
    list_each(earlier, creation->plans) {
        if (strcmp(earlier->ast->name, name) == 0) {
            err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" specified more than once",
                      name);
        }
    }
    if (plan->value && plan->value->kind != AST_CONSTRAINT_DEFAULT) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "%s columns are not supported on %s",
                  plan->column.generated ? "generated" : "identity",
                  creation->parent ? "partitions" : "typed tables");
    }
    struct column *column = &creation->table->columns.items[number - 1];
    if (plan->value && column->generated) {
        err_raise(query, SQLSTATE_INVALID_COLUMN_DEFINITION,
                  "column \"%s\" inherits from generated column but specifies default", name);
    }
    column->not_null |= plan->column.not_null;
}

static void add_element(struct query *query, struct creation *creation,
                        const struct ast_table_element *element) {
    if (element->constraint) {
        list_push(query->arena, &creation->constraints, element->constraint);
    } else if (element->like) {
        struct like_clause like = {like_open_source(query, element->like), element->like_options};
        like_add_columns(query, creation->table, like.source, like.options);
        list_push(query->arena, &creation->likes, like);
    } else {
        struct column_plan plan = column_plan(query, creation->table->object.name, element->column);
        if (element->column->type) {
            column_append(query, creation->table, plan.column);
        } else {
            refine_column(query, creation, &plan);
        }
        list_push(query->arena, &creation->plans, plan);
        list_each(constraint, plan.constraints) {
            list_push(query->arena, &creation->constraints, *constraint);
        }
    }
}

static void add_values_and_keys(struct query *query, struct creation *creation) {
    struct relation *table = creation->table;
    bool has_changed = creation->ast->partition_by != NULL;
    list_each(plan, creation->plans) {
        column_apply_value(query, table, relation_find_column(table, plan->ast->name), plan);
        has_changed |= plan->value || plan->is_serial;
    }
    if (creation->ast->partition_by) {
        partition_set_keys(query, table, creation->ast->partition_by);
    }
    if (has_changed) {
        catalog_put(query, &table->object);
    }
}

static void create_table(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_table *ast = command->ast->create_table;
    struct relation_place place = relation_choose_place(query, ast->relation, ast->persistence);
    if (!relation_name_is_free(query, place.schema->object.oid, ast->relation->name,
                               ast->if_not_exists)) {
        return;
    }
    if (ast->inherits.count && ast->partition_by) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "cannot create partitioned table as inheritance child");
    }
    if (ast->inherits.count) {
        err_raise_unsupported(query, "table inheritance");
    }
    relation_check_storage(query, ast->method, ast->tablespace);
    struct relation *table =
        relation_new(query, place, ast->relation->name,
                     ast->partition_by ? RELATION_PARTITIONED : RELATION_TABLE);
    temporary_set_on_commit(query, table, ast->on_commit);
    options_set(query, table, ast->options);

    struct creation creation = {ast, table};
    if (ast->partition_of) {
        creation.parent =
            ddl_open_own_relation(query, ast->partition_of, LOCK_ACCESS_EXCLUSIVE, false);
        partition_check_parent(query, creation.parent, table, true);
        copy_parent_columns(query, &creation);
    } else if (ast->of_type) {
        copy_type_columns(query, table, ast->of_type);
    }
    list_each(element, ast->elements) {
        add_element(query, &creation, element);
    }
    relation_create(query, table);
    add_values_and_keys(query, &creation);
    if (creation.parent) {
        partition_link(query, creation.parent, table, ast->bound);
    }
    constraint_add_all(query, table->object.oid, creation.constraints, CONSTRAINT_ON_NEW_TABLE);
    list_each(like, creation.likes) {
        like_add_parts(query, table->object.oid, like->source, like->options);
    }
    constraint_add_foreign_keys(query, table->object.oid, creation.constraints,
                                CONSTRAINT_ON_NEW_TABLE);
}

COMMAND(AST_CREATE_TABLE, .run = create_table, .flags = COMMAND_WRITES);
