/* alter_table.c: ALTER TABLE and its kin. A statement's actions run in phases, whatever the order
 * in which they were written: so a column can be dropped and added again, or keyed as it is added.
 */
#include "commands/ddl/relation.h"

enum phase {
    PHASE_DROP,
    PHASE_TYPE,
    PHASE_ADD_COLUMN,
    PHASE_NOT_NULL,
    PHASE_KEY,
    PHASE_CONSTRAINT,
    PHASE_REST
};

/* --- Constraints --- */

static enum constraint_scope scope_of(const struct alteration *alteration) {
    return alteration->only ? CONSTRAINT_ON_ONLY : CONSTRAINT_ON_TREE;
}

static void add_constraint(struct query *query, struct alteration *alteration) {
    constraint_add(query, alteration->relation, alteration->action->constraint,
                   scope_of(alteration));
}

static void set_not_null(struct query *query, struct alteration *alteration) {
    constraint_set_not_null(query, alteration->relation, alteration->action->name,
                            alteration->only);
}

/* NULL, after a notice, if it is missing and the action allows that. */
static const struct constraint *named_constraint(struct query *query,
                                                 const struct alteration *alteration) {
    const struct object *table = &alteration->relation->object;
    const char *name = alteration->action->name;
    const struct constraint *constraint = constraint_find(query, table->oid, name);
    if (!constraint) {
        ddl_report_missing(
            query, alteration->action->if_exists, SQLSTATE_UNDEFINED_OBJECT,
            query_format(query, "constraint \"%s\" of relation \"%s\"", name, table->name));
    }
    return constraint;
}

static _Noreturn void refuse_constraint(struct query *query, const struct constraint *constraint,
                                        const char *sqlstate, const char *predicate) {
    err_raise(query, sqlstate, "constraint \"%s\" of relation \"%s\" %s", constraint->object.name,
              catalog_get(query, constraint->object.parent)->name, predicate);
}

static void drop_constraint(struct query *query, struct alteration *alteration) {
    const struct constraint *constraint = named_constraint(query, alteration);
    if (!constraint) {
        return;
    }
    if (constraint->inherited_from) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot drop inherited constraint \"%s\" of relation \"%s\"",
                  constraint->object.name, alteration->relation->object.name);
    }
    alter_members(query, alteration->relation,
                  alteration->only && constraint->kind == CONSTRAINT_CHECK, false);
    if (constraint->referenced_table) {
        relation_require_unused(query, catalog_relation(query, constraint->referenced_table),
                                "ALTER TABLE");
    }
    ddl_drop_one(query, &constraint->object, alteration->action->cascade ? DROP_CASCADE : 0);
}

static void alter_constraint(struct query *query, struct alteration *alteration) {
    const struct constraint *constraint = named_constraint(query, alteration);
    if (constraint->kind != CONSTRAINT_FOREIGN_KEY) {
        refuse_constraint(query, constraint, SQLSTATE_WRONG_OBJECT_TYPE,
                          "is not a foreign key constraint");
    }
    if (constraint->inherited_from) {
        refuse_constraint(query, constraint, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                          "is derived from another and cannot be altered alone");
    }
    struct constraint_list family = constraint_family(query, constraint);
    list_each(member, family) {
        struct constraint *edited = (struct constraint *)catalog_edit(query, (*member)->object.oid);
        edited->deferrable = alteration->action->constraint->deferrable;
        edited->initially_deferred = alteration->action->constraint->initially_deferred;
        catalog_put(query, &edited->object);
    }
}

static void validate_constraint(struct query *query, struct alteration *alteration) {
    const struct constraint *constraint = named_constraint(query, alteration);
    if (constraint->kind != CONSTRAINT_FOREIGN_KEY && constraint->kind != CONSTRAINT_CHECK) {
        refuse_constraint(query, constraint, SQLSTATE_WRONG_OBJECT_TYPE,
                          "is not a foreign key or check constraint");
    }
    struct constraint_list family = constraint_family(query, constraint);
    if (alteration->only && family.count > 1 && !constraint->validated) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "constraint must be validated on child tables too");
    }
    list_each(member, family) {
        if (!(*member)->validated) {
            catalog_lock_relation(query, (*member)->object.parent, LOCK_SHARE_UPDATE_EXCLUSIVE);
            struct constraint *edited =
                (struct constraint *)catalog_edit(query, (*member)->object.oid);
            constraint_check_rows(query, edited);
            edited->validated = true;
            catalog_put(query, &edited->object);
        }
    }
}

/* --- The relation as a whole --- */

/* TRIGGER ALL covers foreign keys too, since PostgreSQL enforces them with triggers. */
static void set_key_firing(struct query *query, const struct relation *table, bool disables) {
    bool has_keys = catalog_referencing_keys(query, table->object.oid).count > 0;
    for (const struct relation *whole = table;
         (whole = catalog_relation(query, whole->partition_of));) {
        has_keys |= catalog_referencing_keys(query, whole->object.oid).count > 0;
    }
    struct constraint_list constraints = catalog_constraints(query, table->object.oid);
    list_each(constraint, constraints) {
        has_keys |= (*constraint)->kind == CONSTRAINT_FOREIGN_KEY;
    }
    if (has_keys && !role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: the foreign keys of \"%s\" are system triggers",
                  table->object.name);
    }
    struct relation *edited = ddl_edit_relation(query, table->object.oid);
    edited->ignores_foreign_keys = disables && has_keys;
    catalog_put(query, &edited->object);
}

static void set_firing(struct query *query, struct alteration *alteration) {
    const struct ast_alter_action *action = alteration->action;
    const struct relation *table = alteration->relation;
    if (action->name && !catalog_find(query, OBJECT_TRIGGER, table->object.oid, action->name)) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "trigger \"%s\" for table \"%s\" does not exist", action->name,
                  table->object.name);
    }
    struct relation_list tree = relation_lock_tree(query, table, LOCK_SHARE_ROW_EXCLUSIVE);
    struct u32_list changed = {0};
    for (uint32_t i = 0; i < (alteration->only ? 1 : tree.count); i++) {
        if (!action->name && !action->user_triggers_only) {
            set_key_firing(query, tree.items[i], (char)action->firing == 'D');
        }
        struct object_list triggers =
            catalog_find_all(query, OBJECT_TRIGGER, tree.items[i]->object.oid, action->name);
        list_each(object, triggers) {
            if (i == 0 ||
                u32_list_contains(changed, ((const struct trigger *)*object)->inherited_from)) {
                struct trigger *trigger = (struct trigger *)catalog_edit(query, (*object)->oid);
                trigger->enabled = (char)action->firing;
                catalog_put(query, &trigger->object);
                list_push(query->arena, &changed, trigger->object.oid);
            }
        }
    }
}

static void set_properties(struct query *query, struct alteration *alteration) {
    const struct ast_alter_action *action = alteration->action;
    struct relation *relation = ddl_edit_relation(query, alteration->relation->object.oid);
    switch (action->kind) {
    case AST_ALTER_ENABLE_ROW_SECURITY:
    case AST_ALTER_DISABLE_ROW_SECURITY:
        relation->row_security = action->kind == AST_ALTER_ENABLE_ROW_SECURITY;
        break;
    case AST_ALTER_FORCE_ROW_SECURITY:
    case AST_ALTER_NO_FORCE_ROW_SECURITY:
        relation->force_row_security = action->kind == AST_ALTER_FORCE_ROW_SECURITY;
        break;
    case AST_ALTER_SET_OPTIONS:
        options_set(query, relation, action->options);
        view_check_options(query, relation);
        break;
    case AST_ALTER_RESET_OPTIONS:
        options_reset(query, relation, action->options);
        break;
    case AST_ALTER_SET_ACCESS_METHOD:
        relation_check_storage(query, action->name, NULL);
        break;
    case AST_ALTER_SET_TABLESPACE:
        relation_check_storage(query, NULL, action->name);
        break;
    default:
        break;
    }
    catalog_put(query, &relation->object);
}

static void set_cluster(struct query *query, struct alteration *alteration) {
    cluster_choose_index(query, alteration->relation, alteration->action->name);
}

static void put_persistence(struct query *query, struct relation_list relations,
                            enum persistence persistence) {
    list_each(each, relations) {
        struct relation *relation = ddl_edit_relation(query, (*each)->object.oid);
        relation->persistence = persistence;
        catalog_put(query, &relation->object);
    }
}

static void set_persistence(struct query *query, struct alteration *alteration) {
    const struct relation *table = alteration->relation;
    bool logs = alteration->action->kind == AST_ALTER_SET_LOGGED;
    enum persistence wanted = logs ? PERSISTENCE_PERMANENT : PERSISTENCE_UNLOGGED;
    if (table->persistence == PERSISTENCE_TEMPORARY) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot change logged status of table \"%s\" because it is temporary",
                  table->object.name);
    }
    struct constraint_list keys = logs ? catalog_constraints(query, table->object.oid)
                                       : catalog_referencing_keys(query, table->object.oid);
    list_each(key, keys) {
        const struct relation *other =
            catalog_relation(query, logs ? (*key)->referenced_table : (*key)->object.parent);
        if (other && other->object.oid != table->object.oid && other->persistence != wanted) {
            err_raise(
                query, SQLSTATE_INVALID_TABLE_DEFINITION,
                "could not change table \"%s\" to %slogged because it references %slogged table \"%s\"",
                table->object.name, logs ? "" : "un", logs ? "un" : "", other->object.name);
        }
    }
    if (table->kind != RELATION_PARTITIONED) {
        put_persistence(query, (struct relation_list){&table, 1}, wanted);
        put_persistence(query, catalog_indexes(query, table), wanted);
        put_persistence(query, sequence_owned_by(query, table), wanted);
    }
}

static void check_follows_type(struct query *query, const struct relation *table,
                               const struct type *type) {
    uint32_t next = 0;
    list_each(column, table->columns) {
        if (column->dropped) {
            continue;
        }
        if (next == type->fields.count) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "table has extra column \"%s\"",
                      column->name);
        }
        const struct type_field *field = &type->fields.items[next++];
        if (strcmp(field->name, column->name) != 0) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "table has column \"%s\" where type requires \"%s\"", column->name,
                      field->name);
        }
        if (field->type->oid != column->type || field->typmod != column->typmod ||
            field->collation != column->collation) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "table \"%s\" has different type for column \"%s\"", table->object.name,
                      column->name);
        }
    }
    if (next < type->fields.count) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "table is missing column \"%s\"",
                  type->fields.items[next].name);
    }
}

static void set_of_type(struct query *query, struct alteration *alteration) {
    struct relation *table = ddl_edit_relation(query, alteration->relation->object.oid);
    const struct ast_type *ast = alteration->action->type;
    const struct type *type = ast ? bind_type(query, ast, false).type : NULL;
    if (!type && !table->of_type) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a typed table",
                  table->object.name);
    }
    if (type && table->partition_of) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "typed tables cannot inherit");
    }
    if (type) {
        type_require_standalone(query, type);
        check_follows_type(query, table, type);
    }
    ddl_forget_dependency(&table->object, table->of_type);
    table->of_type = type ? type->oid : 0;
    ddl_depend(query, &table->object, (struct dependency){table->of_type});
    catalog_put(query, &table->object);
}

static void set_owner(struct query *query, struct alteration *alteration) {
    const struct relation *relation = alteration->relation;
    uint32_t owner = ddl_role(query, alteration->action->owner);
    if (owner != relation->object.owner && relation_is_index(relation)) {
        err_notice(query,
                   (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .severity = SEVERITY_WARNING,
                                  .hint = "Change the ownership of the index's table, instead."},
                   "cannot change owner of index \"%s\"", relation->object.name);
        return;
    }
    if (owner != relation->object.owner && relation->kind == RELATION_SEQUENCE &&
        sequence_owner(relation)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot change owner of sequence \"%s\"",
                  relation->object.name);
    }
    ddl_give_away(query, &relation->object, owner);
}

static void check_replica_identity(struct query *query, const struct relation *table,
                                   const struct relation *relation) {
    const struct index *index = &relation->index;
    const struct constraint *constraint = constraint_get(query, index->constraint);
    bool is_plain = !index->predicate_sql && !(constraint && constraint->deferrable),
         is_complete = true;
    list_each(key, index->keys) {
        is_plain &= key->column != 0;
        is_complete &= !key->column || table->columns.items[key->column - 1].not_null;
    }
    if (!index->unique || !is_plain || !is_complete) {
        err_raise(query,
                  index->unique && !is_plain ? SQLSTATE_FEATURE_NOT_SUPPORTED
                                             : SQLSTATE_WRONG_OBJECT_TYPE,
                  "index \"%s\" cannot be used as replica identity", relation->object.name);
    }
}

static void set_replica_identity(struct query *query, struct alteration *alteration) {
    const struct ast_alter_action *action = alteration->action;
    struct relation *table = ddl_edit_relation(query, alteration->relation->object.oid);
    const struct relation *chosen =
        action->name ? index_of_table(query, table, action->name) : NULL;
    if (chosen) {
        check_replica_identity(query, table, chosen);
    }
    table->replica_identity = action->word[0] == 'd' ? 0 : action->word[0];
    catalog_put(query, &table->object);
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(each, indexes) {
        if ((*each)->index.is_replica_identity != (*each == chosen)) {
            struct relation *index = ddl_edit_relation(query, (*each)->object.oid);
            index->index.is_replica_identity = *each == chosen;
            catalog_put(query, &index->object);
        }
    }
}

static void refuse_inheritance(struct query *query, struct alteration *alteration) {
    if (alteration->relation->partition_of || alteration->relation->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot change inheritance of %s",
                  alteration->relation->partition_of ? "a partition" : "partitioned table");
    }
    err_raise_unsupported(query, "table inheritance");
}

static void attach(struct query *query, struct alteration *alteration) {
    partition_attach(query, alteration->relation, alteration->action);
}

static void detach(struct query *query, struct alteration *alteration) {
    partition_detach(alteration->command, alteration->relation, alteration->action);
}

/* --- The statement --- */

struct action_rule {
    const char *name;  /* for messages */
    const char *kinds; /* the letters of the kinds of relation that it applies to */
    enum phase phase;
    enum lock_mode lock;
    void (*run)(struct query *query, struct alteration *alteration);
};

#define EXCLUSIVE LOCK_ACCESS_EXCLUSIVE
#define GENTLE LOCK_SHARE_UPDATE_EXCLUSIVE
/* clang-format off */
static const struct action_rule rules[] = {
    [AST_ALTER_ADD_COLUMN] = {"ADD COLUMN", "rpc", PHASE_ADD_COLUMN, EXCLUSIVE, alter_add_column},
    [AST_ALTER_DROP_COLUMN] = {"DROP COLUMN", "rpc", PHASE_DROP, EXCLUSIVE, alter_drop_column},
    [AST_ALTER_COLUMN_TYPE] = {"ALTER COLUMN ... SET DATA TYPE", "rpc", PHASE_TYPE, EXCLUSIVE},
    [AST_ALTER_SET_DEFAULT] =
        {"ALTER COLUMN ... SET DEFAULT", "rpv", PHASE_CONSTRAINT, EXCLUSIVE, alter_default},
    [AST_ALTER_DROP_DEFAULT] =
        {"ALTER COLUMN ... SET DEFAULT", "rpv", PHASE_DROP, EXCLUSIVE, alter_default},
    [AST_ALTER_SET_NOT_NULL] =
        {"ALTER COLUMN ... SET NOT NULL", "rp", PHASE_NOT_NULL, EXCLUSIVE, set_not_null},
    [AST_ALTER_DROP_NOT_NULL] =
        {"ALTER COLUMN ... DROP NOT NULL", "rp", PHASE_DROP, EXCLUSIVE, alter_drop_not_null},
    [AST_ALTER_DROP_EXPRESSION] =
        {"ALTER COLUMN ... DROP EXPRESSION", "rp", PHASE_DROP, EXCLUSIVE, alter_drop_expression},
    [AST_ALTER_ADD_IDENTITY] =
        {"ALTER COLUMN ... ADD IDENTITY", "rp", PHASE_CONSTRAINT, EXCLUSIVE, alter_identity},
    [AST_ALTER_SET_IDENTITY] =
        {"ALTER COLUMN ... SET", "rp", PHASE_REST, EXCLUSIVE, alter_identity},
    [AST_ALTER_DROP_IDENTITY] =
        {"ALTER COLUMN ... DROP IDENTITY", "rp", PHASE_DROP, EXCLUSIVE, alter_identity},
    [AST_ALTER_SET_STATISTICS] =
        {"ALTER COLUMN ... SET STATISTICS", "rpmiI", PHASE_REST, GENTLE, alter_column_tuning},
    [AST_ALTER_SET_COLUMN_OPTIONS] =
        {"ALTER COLUMN ... SET", "rpm", PHASE_REST, GENTLE, alter_column_tuning},
    [AST_ALTER_RESET_COLUMN_OPTIONS] =
        {"ALTER COLUMN ... RESET", "rpm", PHASE_REST, GENTLE, alter_column_tuning},
    [AST_ALTER_SET_STORAGE] =
        {"ALTER COLUMN ... SET STORAGE", "rpm", PHASE_REST, EXCLUSIVE, alter_column_tuning},
    [AST_ALTER_SET_COMPRESSION] =
        {"ALTER COLUMN ... SET COMPRESSION", "rpm", PHASE_REST, EXCLUSIVE, alter_column_tuning},
    [AST_ALTER_ADD_CONSTRAINT] = {"ADD CONSTRAINT", "rp", PHASE_KEY, EXCLUSIVE, add_constraint},
    [AST_ALTER_ALTER_CONSTRAINT] =
        {"ALTER CONSTRAINT", "rp", PHASE_REST, EXCLUSIVE, alter_constraint},
    [AST_ALTER_VALIDATE_CONSTRAINT] =
        {"VALIDATE CONSTRAINT", "rp", PHASE_REST, GENTLE, validate_constraint},
    [AST_ALTER_DROP_CONSTRAINT] = {"DROP CONSTRAINT", "rp", PHASE_DROP, EXCLUSIVE, drop_constraint},
    [AST_ALTER_SET_TRIGGER_FIRING] =
        {"ENABLE TRIGGER", "rp", PHASE_REST, LOCK_SHARE_ROW_EXCLUSIVE, set_firing},
    [AST_ALTER_ENABLE_ROW_SECURITY] =
        {"ENABLE ROW SECURITY", "rp", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_DISABLE_ROW_SECURITY] =
        {"DISABLE ROW SECURITY", "rp", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_FORCE_ROW_SECURITY] =
        {"FORCE ROW SECURITY", "rp", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_NO_FORCE_ROW_SECURITY] =
        {"NO FORCE ROW SECURITY", "rp", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_CLUSTER_ON] = {"CLUSTER ON", "rpm", PHASE_REST, GENTLE, set_cluster},
    [AST_ALTER_SET_WITHOUT_CLUSTER] =
        {"SET WITHOUT CLUSTER", "rpm", PHASE_REST, GENTLE, set_cluster},
    [AST_ALTER_SET_WITHOUT_OIDS] = {"SET WITHOUT OIDS", "rp", PHASE_REST, EXCLUSIVE},
    [AST_ALTER_SET_LOGGED] = {"SET LOGGED", "rpS", PHASE_REST, EXCLUSIVE, set_persistence},
    [AST_ALTER_SET_UNLOGGED] = {"SET UNLOGGED", "rpS", PHASE_REST, EXCLUSIVE, set_persistence},
    [AST_ALTER_SET_ACCESS_METHOD] =
        {"SET ACCESS METHOD", "rm", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_SET_TABLESPACE] = {"SET TABLESPACE", "rpmiI", PHASE_REST, EXCLUSIVE, set_properties},
    [AST_ALTER_SET_OPTIONS] = {"SET", "rpvmi", PHASE_REST, GENTLE, set_properties},
    [AST_ALTER_RESET_OPTIONS] = {"RESET", "rpvmi", PHASE_REST, GENTLE, set_properties},
    [AST_ALTER_INHERIT] = {"INHERIT", "rp", PHASE_REST, EXCLUSIVE, refuse_inheritance},
    [AST_ALTER_NO_INHERIT] = {"NO INHERIT", "rp", PHASE_REST, EXCLUSIVE, refuse_inheritance},
    [AST_ALTER_OF] = {"OF", "rp", PHASE_REST, EXCLUSIVE, set_of_type},
    [AST_ALTER_NOT_OF] = {"NOT OF", "rp", PHASE_REST, EXCLUSIVE, set_of_type},
    [AST_ALTER_OWNER] = {"OWNER TO", "rpvmiISc", PHASE_REST, EXCLUSIVE, set_owner},
    [AST_ALTER_REPLICA_IDENTITY] =
        {"REPLICA IDENTITY", "rpm", PHASE_REST, EXCLUSIVE, set_replica_identity},
    [AST_ALTER_ATTACH_PARTITION] = {"ATTACH PARTITION", "rpI", PHASE_REST, GENTLE, attach},
    [AST_ALTER_DETACH_PARTITION] = {"DETACH PARTITION", "rp", PHASE_REST, EXCLUSIVE, detach},
};
/* clang-format on */

static struct action_rule rule_of(const struct ast_alter_action *action) {
    struct action_rule rule = rules[action->kind];
    if (action->kind == AST_ALTER_ADD_CONSTRAINT) {
        enum ast_constraint_kind kind = action->constraint->kind;
        rule.phase = kind == AST_CONSTRAINT_CHECK || kind == AST_CONSTRAINT_FOREIGN_KEY
                         ? PHASE_CONSTRAINT
                         : PHASE_KEY;
        rule.lock = kind == AST_CONSTRAINT_FOREIGN_KEY ? LOCK_SHARE_ROW_EXCLUSIVE : EXCLUSIVE;
    }
    return rule;
}

static void check_actions(struct query *query, const struct relation *relation,
                          const struct ast_alter_table *ast) {
    relation_require_alterable_as(query, relation, ast->kind);
    relation_require_unused(query, relation, "ALTER TABLE");
    list_each(action, ast->actions) {
        struct action_rule rule = rule_of(*action);
        if (!strchr(rule.kinds, (int)relation->kind)) {
            err_raise_with(query,
                           (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                          .detail = ddl_unsupported_for(query, relation)},
                           "ALTER action %s cannot be performed on relation \"%s\"", rule.name,
                           relation->object.name);
        }
    }
}

static void run_phase(struct query *query, struct alteration *alteration, enum phase phase) {
    uint32_t oid = alteration->relation->object.oid;
    if (phase == PHASE_KEY) {
        constraint_add_all(query, oid, alteration->constraints, scope_of(alteration));
    } else if (phase == PHASE_CONSTRAINT) {
        constraint_add_foreign_keys(query, oid, alteration->constraints, scope_of(alteration));
    }
    list_each(action, alteration->command->ast->alter_table->actions) {
        struct action_rule rule = rule_of(*action);
        if (rule.phase != phase || !rule.run) {
            continue;
        }
        alteration->action = *action;
        alteration->relation = catalog_relation(query, oid);
        rule.run(query, alteration);
        if (!catalog_relation(query, oid)) {
            err_raise(query, SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                      "cannot drop the relation that is being altered");
        }
    }
}

static void alter_table(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_table *ast = command->ast->alter_table;
    enum lock_mode lock = GENTLE;
    list_each(action, ast->actions) {
        lock = MAX(lock, rule_of(*action).lock);
    }
    const struct relation *relation =
        ddl_open_own_relation(query, ast->relation, lock, ast->if_exists);
    if (!relation) {
        ddl_notice(query, "relation \"%s\" does not exist, skipping", ast->relation->name);
        return;
    }
    check_actions(query, relation, ast);
    struct retyping *retyping = alter_bind_types(query, relation, ast);
    struct alteration alteration = {command, relation, .only = ast->relation->only};
    for (enum phase phase = PHASE_DROP; phase <= PHASE_REST; phase++) {
        if (phase == PHASE_TYPE) {
            alter_apply_types(query, retyping);
        }
        run_phase(query, &alteration, phase);
    }
}

COMMAND(AST_ALTER_TABLE, .run = alter_table, .flags = COMMAND_WRITES);
