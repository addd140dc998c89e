/* trigger.c: CREATE TRIGGER and its renaming. A partitioned table's row triggers are copied to its
 * partitions, and the copies follow the original. */
#include "bind/deparse.h"
#include "bind/routine.h"
#include "commands/ddl/relation.h"
#include "exec/operator.h"

static const struct trigger *find_trigger(struct query *query, uint32_t table, const char *name) {
    return (const struct trigger *)catalog_find(query, OBJECT_TRIGGER, table, name);
}

/* --- What may be declared --- */

static void check_relation(struct query *query, const struct relation *table,
                           const struct ast_create_trigger *ast) {
    const char *name = table->object.name, *detail = NULL;
    bool is_instead = ast->timing == AST_TRIGGER_INSTEAD_OF, is_view = table->kind == RELATION_VIEW;
    if (!is_view && !relation_is_table(table)) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .detail = ddl_unsupported_for(query, table)},
            "relation \"%s\" cannot have triggers", name);
    }
    if (!is_view) {
        detail = is_instead ? "Tables cannot have INSTEAD OF triggers." : NULL;
    } else if (!is_instead && ast->for_each_row) {
        detail = "Views cannot have row-level BEFORE or AFTER triggers.";
    } else if (ast->events & TRIGGER_TRUNCATE) {
        detail = "Views cannot have TRUNCATE triggers.";
    } else if (ast->transitions.count > 0) {
        detail = "Triggers on views cannot have transition tables.";
    }
    if (detail) {
        err_raise_with(query, (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .detail = detail},
                       "\"%s\" is a %s", name, is_view ? "view" : "table");
    }
    if (table->kind == RELATION_PARTITIONED && ast->for_each_row && ast->transitions.count > 0) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED,
                           .detail =
                               "Triggers on partitioned tables cannot have transition tables."},
            "\"%s\" is a partitioned table", name);
    }
    if (catalog_is_system(query, table->object.oid)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" is a system catalog", name);
    }
    privilege_require(query, &table->object, PRIVILEGE_TRIGGER);
}

static const char *unsupported_form(const struct ast_create_trigger *ast) {
    if (ast->for_each_row && (ast->events & TRIGGER_TRUNCATE)) {
        return "TRUNCATE FOR EACH ROW triggers are not supported";
    }
    return ast->timing != AST_TRIGGER_INSTEAD_OF ? NULL
           : !ast->for_each_row                  ? "INSTEAD OF triggers must be FOR EACH ROW"
           : ast->when                           ? "INSTEAD OF triggers cannot have WHEN conditions"
           : ast->columns.count                  ? "INSTEAD OF triggers cannot have column lists"
                                                 : NULL;
}

static void refuse_if(struct query *query, bool is_wrong, const char *sqlstate,
                      const char *message) {
    if (is_wrong) {
        err_raise(query, sqlstate, "%s", message);
    }
}

static void add_transition(struct query *query, struct trigger *trigger,
                           const struct relation *table, const struct ast_create_trigger *ast,
                           const struct ast_transition *transition) {
    const char *unsupported = SQLSTATE_FEATURE_NOT_SUPPORTED;
    const char *invalid = SQLSTATE_INVALID_OBJECT_DEFINITION;
    refuse_if(query, !transition->is_table, unsupported,
              "ROW variable naming in the REFERENCING clause is not supported");
    refuse_if(query, ast->for_each_row && table->partition_of, unsupported,
              "ROW triggers with transition tables are not supported on partitions");
    refuse_if(query, ast->timing != AST_TRIGGER_AFTER, invalid,
              "transition table name can only be specified for an AFTER trigger");
    refuse_if(query, ast->events & TRIGGER_TRUNCATE, unsupported,
              "TRUNCATE triggers with transition tables are not supported");
    refuse_if(query, ast->events & (ast->events - 1), unsupported,
              "transition tables cannot be specified for triggers with more than one event");
    refuse_if(query, ast->columns.count > 0, unsupported,
              "transition tables cannot be specified for triggers with column lists");
    const char *which = transition->is_new ? "NEW" : "OLD";
    const char **name = transition->is_new ? &trigger->new_table : &trigger->old_table;
    if (ast->events == (transition->is_new ? TRIGGER_DELETE : TRIGGER_INSERT)) {
        err_raise(query, invalid, "%s TABLE can only be specified for %s or UPDATE trigger", which,
                  transition->is_new ? "an INSERT" : "a DELETE");
    }
    if (*name) {
        err_raise(query, invalid, "%s TABLE cannot be specified multiple times", which);
    }
    *name = transition->name;
    refuse_if(query,
              trigger->old_table && trigger->new_table &&
                  strcmp(trigger->old_table, trigger->new_table) == 0,
              invalid, "OLD TABLE name and NEW TABLE name cannot be the same");
}

/* --- WHEN --- */

struct when_check {
    struct query *query;
    const struct trigger *trigger;
    const struct bind_row *row;
    bool is_new;
};

static const char *when_refusal(const struct when_check *check, int position) {
    uint32_t flags = check->trigger->flags;
    if (!(flags & TRIGGER_ROW)) {
        return "statement trigger's WHEN condition cannot reference column values";
    }
    if (!check->is_new) {
        return flags & TRIGGER_INSERT
                   ? "INSERT trigger's WHEN condition cannot reference OLD values"
                   : NULL;
    }
    return flags & TRIGGER_DELETE ? "DELETE trigger's WHEN condition cannot reference NEW values"
           : !(flags & TRIGGER_BEFORE) ? NULL
           : position < 0 ? "BEFORE trigger's WHEN condition cannot reference NEW system columns"
           : check->row->relation->columns.items[position].generated
               ? "BEFORE trigger's WHEN condition cannot reference NEW generated columns"
               : NULL;
}

static bool check_when_column(const struct expr *expr, void *context) {
    const struct when_check *check = context;
    if (expr->kind != EXPR_COLUMN) {
        return false;
    }
    int position = column_position(check->row->columns, expr->column);
    const char *refusal = position >= 0 || expr->column == check->row->table_oid
                              ? when_refusal(check, position)
                              : NULL;
    if (refusal) {
        err_raise_at(check->query, expr->position,
                     strstr(refusal, "system") ? SQLSTATE_FEATURE_NOT_SUPPORTED
                                               : SQLSTATE_INVALID_OBJECT_DEFINITION,
                     "%s", refusal);
    }
    return false;
}

static void set_when(struct query *query, struct trigger *trigger, const struct relation *table,
                     const struct ast_expr *ast) {
    struct bound_statement *statement = bind_new_statement(query);
    struct bind_row rows[] = {{"old", table}, {"new", table}};
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        rows[i].columns = bind_relation_columns(query, statement, table);
        rows[i].table_oid = bound_add_column(
            query, statement, (struct bound_column){"tableoid", &type_oid, TYPMOD_NONE});
    }
    struct bind_scope scope = {statement, BIND_TRIGGER_WHEN, rows, COUNT_OF(rows)};
    struct expr *condition =
        bind_coerce_bool(query, statement, bind_expression(query, &scope, ast), "WHEN");
    for (size_t i = 0; i < COUNT_OF(rows); i++) {
        expr_any(query, condition, check_when_column,
                 &(struct when_check){query, trigger, &rows[i], i == 1});
    }
    trigger->when_sql =
        deparse_row_expr(query, statement, condition, rows, COUNT_OF(rows), DEPARSE_STORED);
    ddl_depend_on_statement(query, &trigger->object, statement, (struct dependency){0});
}

/* --- The rest of the definition --- */

static const struct routine *find_routine_in(struct query *query, uint32_t schema,
                                             const char *name) {
    struct object_list overloads = catalog_find_all(query, OBJECT_ROUTINE, schema, name);
    list_each(object, overloads) {
        const struct routine *routine = (const struct routine *)*object;
        if (bind_routine_function(query, routine)->arg_count == 0) {
            return routine;
        }
    }
    return NULL;
}

static void set_function(struct query *query, struct trigger *trigger, struct name_list written) {
    struct qualified_name name = ddl_split_name(query, written);
    uint32_t named =
        name.schema ? catalog_resolve_schema(query, name.schema, false)->object.oid : 0;
    struct u32_list schemas = named ? (struct u32_list){&named, 1} : catalog_search_path(query);
    uint32_t result = 0;
    for (uint32_t i = 0; !result && i < schemas.count; i++) {
        const struct function *builtin =
            schemas.items[i] == OID_SCHEMA_PG_CATALOG ? func_exact(name.name, 0, NULL) : NULL;
        bool is_searched = named || !catalog_is_temporary(query, schemas.items[i]);
        const struct routine *routine =
            is_searched ? find_routine_in(query, schemas.items[i], name.name) : NULL;
        if (builtin) {
            result = builtin->result->oid;
            trigger->function = query_format(query, "pg_catalog.%s", builtin->name);
        } else if (routine) {
            privilege_require(query, &routine->object, PRIVILEGE_EXECUTE);
            result = routine->result;
            trigger->function = ddl_quoted_name(query, &routine->object);
            ddl_depend(query, &trigger->object, (struct dependency){routine->object.oid});
        }
    }
    if (!result) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "function %s() does not exist",
                  ddl_written_name(query, name));
    }
    if (result != type_trigger.oid) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION, "function %s must return type trigger",
                  ddl_written_name(query, name));
    }
}

static void set_columns(struct query *query, struct trigger *trigger, const struct relation *table,
                        struct name_list names) {
    list_each(name, names) {
        uint16_t number = relation_find_column(table, *name);
        if (!number) {
            err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                      "column \"%s\" of relation \"%s\" does not exist", *name, table->object.name);
        }
        if (u32_list_contains(trigger->columns, number)) {
            err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" specified more than once",
                      *name);
        }
        list_push(query->arena, &trigger->columns, number);
        ddl_depend(query, &trigger->object, (struct dependency){table->object.oid, number});
    }
}

/* It holds the trigger's timing, and the table of its FROM clause. */
static struct constraint constraint_of(struct query *query, struct trigger *trigger,
                                       const struct relation *table,
                                       const struct ast_create_trigger *ast) {
    constraint_claim_name(query, table, ast->name);
    struct constraint constraint = {
        ddl_new_object(query, OBJECT_CONSTRAINT, table->object.oid, ast->name),
        CONSTRAINT_TRIGGER,
        ast->deferrable,
        ast->initially_deferred,
        .validated = true,
        .no_inherit = true};
    if (ast->from) {
        const struct relation *from = ddl_open_relation(query, ast->from, LOCK_ACCESS_SHARE, false);
        privilege_require(query, &from->object, PRIVILEGE_TRIGGER);
        constraint.referenced_table = from->object.oid;
        ddl_depend(query, &trigger->object,
                   (struct dependency){from->object.oid, .kind = DEPENDS_AUTO});
    }
    trigger->constraint = constraint.object.oid;
    ddl_depend(query, &constraint.object,
               (struct dependency){trigger->object.oid, .kind = DEPENDS_INTERNAL});
    return constraint;
}

/* Raises unless the trigger of that name, if there is one, may be replaced. */
static const struct trigger *find_replaced(struct query *query, const struct relation *table,
                                           const struct ast_create_trigger *ast) {
    const struct trigger *old = find_trigger(query, table->object.oid, ast->name);
    const char *obstacle = !old                  ? NULL
                           : !ast->or_replace    ? "already exists"
                           : old->inherited_from ? "is an internal or a child trigger"
                           : old->constraint     ? "is a constraint trigger"
                                                 : NULL;
    if (obstacle) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT, "trigger \"%s\" for relation \"%s\" %s",
                  ast->name, table->object.name, obstacle);
    }
    return old;
}

/* OR REPLACE reaches whatever has that name on the partitions. */
static void drop_namesakes_below(struct query *query, struct relation_list tree,
                                 const struct trigger *trigger) {
    for (uint32_t i = 1; i < tree.count; i++) {
        const struct trigger *old =
            find_trigger(query, tree.items[i]->object.oid, trigger->object.name);
        if (old && (old->inherited_from == trigger->object.oid ||
                    ((trigger->flags & TRIGGER_ROW) && !old->constraint))) {
            ddl_drop_one(query, &old->object, DROP_PARTS);
        }
    }
}

static void create_trigger(struct command *command) {
    static const uint32_t timings[] = {
        [AST_TRIGGER_BEFORE] = TRIGGER_BEFORE, [AST_TRIGGER_INSTEAD_OF] = TRIGGER_INSTEAD};
    struct query *query = command->query;
    const struct ast_create_trigger *ast = command->ast->create_trigger;
    const struct relation *table =
        ddl_open_relation(query, ast->relation, LOCK_SHARE_ROW_EXCLUSIVE, false);
    check_relation(query, table, ast);
    refuse_if(query, unsupported_form(ast), SQLSTATE_FEATURE_NOT_SUPPORTED, unsupported_form(ast));
    struct relation_list tree = relation_lock_tree(query, table, LOCK_SHARE_ROW_EXCLUSIVE);

    struct trigger trigger = {ddl_new_object(query, OBJECT_TRIGGER, table->object.oid, ast->name),
                              ast->events | timings[ast->timing] |
                                  (ast->for_each_row ? TRIGGER_ROW : 0),
                              'O', .arguments = ast->args};
    list_each(transition, ast->transitions) {
        add_transition(query, &trigger, table, ast, transition);
    }
    if (ast->when) {
        set_when(query, &trigger, table, ast->when);
    }
    set_function(query, &trigger, ast->function);
    const struct trigger *old = find_replaced(query, table, ast);
    set_columns(query, &trigger, table, ast->columns);
    if (old) {
        trigger.object.oid = old->object.oid;
        trigger.object.comment = catalog_edit(query, old->object.oid)->comment;
        catalog_put(query, &trigger.object);
    } else if (ast->is_constraint) {
        struct constraint constraint = constraint_of(query, &trigger, table, ast);
        ddl_create(query, &trigger.object);
        ddl_create(query, &constraint.object);
    } else {
        ddl_create(query, &trigger.object);
    }
    if (ast->or_replace) {
        drop_namesakes_below(query, tree, &trigger);
    }
    struct relation_list partitions = catalog_partitions(query, table);
    for (uint32_t i = 0; ast->for_each_row && i < partitions.count; i++) {
        partition_extend_trigger(query, &trigger, partitions.items[i]);
    }
}

COMMAND(AST_CREATE_TRIGGER, .run = create_trigger, .flags = COMMAND_WRITES);

/* --- Renaming --- */

static void rename_with_copies(struct query *query, const struct trigger *trigger,
                               const char *name) {
    query_check_stack(query);
    const struct relation *table = catalog_relation(query, trigger->object.parent);
    if (find_trigger(query, table->object.oid, name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT,
                  "trigger \"%s\" for relation \"%s\" already exists", name, table->object.name);
    }
    ddl_rename(query, &trigger->object, name);
    struct object_list dependents = catalog_dependents(query, trigger->object.oid);
    list_each(copy, dependents) {
        if ((*copy)->kind == OBJECT_TRIGGER) {
            rename_with_copies(query, (const struct trigger *)*copy, name);
        }
    }
}

static void rename_trigger(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    ddl_open_own_relation(query, ast->object->parent, LOCK_ACCESS_EXCLUSIVE, false);
    const struct trigger *trigger =
        (const struct trigger *)ddl_find_object(query, ast->object, LOCK_ACCESS_EXCLUSIVE, false)
            .object;
    const struct relation *table = catalog_relation(query, trigger->object.parent);
    if (trigger->inherited_from) {
        const char *hint =
            query_format(query, "Rename the trigger on the partitioned table \"%s\" instead.",
                         catalog_relation(query, table->partition_of)->object.name);
        err_raise_with(query, (struct error){SQLSTATE_INTERNAL_ERROR, .hint = hint},
                       "cannot rename trigger \"%s\" on table \"%s\"", trigger->object.name,
                       table->object.name);
    }
    relation_lock_tree(query, table, LOCK_ACCESS_EXCLUSIVE);
    if (strcmp(trigger->object.name, ast->new_name) != 0) {
        rename_with_copies(query, trigger, ast->new_name);
    }
}

OBJECT_CLASS(OBJECT_TRIGGER, .rename = rename_trigger);
