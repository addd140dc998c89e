/* parse_alter_table.c: the actions of ALTER TABLE, and their kin for composite types and domains.
 */
#include "sql/grammar.h"

static struct ast_alter_action *add_action(struct parser *p, struct ast_alter_table *alter) {
    PUSH(p, &alter->actions, NEW(p, ast_alter_action, .position = here(p)));
    return list_last(alter->actions);
}

static void parse_dropped(struct parser *p, struct ast_alter_action *action,
                          enum ast_alter_kind kind) {
    action->kind = kind;
    action->if_exists = take_if_exists(p);
    action->name = parse_name(p);
    action->cascade = take_cascade(p);
}

/* ---- ALTER COLUMN ---- */

/* SET DEFAULT, DROP DEFAULT, SET NOT NULL and DROP NOT NULL, which domains have too. */
static bool take_value_action(struct parser *p, struct ast_alter_action *action) {
    static const struct choice kinds[] = {
        {{KW_SET, KW_DEFAULT}, AST_ALTER_SET_DEFAULT},
        {{KW_DROP, KW_DEFAULT}, AST_ALTER_DROP_DEFAULT},
        {{KW_SET, KW_NOT, KW_NULL}, AST_ALTER_SET_NOT_NULL},
        {{KW_DROP, KW_NOT, KW_NULL}, AST_ALTER_DROP_NOT_NULL},
    };
    int kind = take_choice(p, kinds, -1);
    if (kind >= 0) {
        action->kind = kind;
        action->expr = kind == AST_ALTER_SET_DEFAULT ? parse_expr(p) : NULL;
    }
    return kind >= 0;
}

static void parse_new_type(struct parser *p, struct ast_alter_action *action) {
    skip(p, KW_SET, KW_DATA);
    expect(p, KW_TYPE);
    action->kind = AST_ALTER_COLUMN_TYPE;
    action->column = NEW(p, ast_column, .name = action->name, .position = action->position,
                         .type = parse_type(p));
    action->column->collation = take_collation(p);
}

static void parse_identity_change(struct parser *p, struct ast_option_list *options) {
    struct ast_option always = option_here(p, "always");
    if (take(p, KW_SET, KW_GENERATED)) {
        PUSH(p, options, option_with_boolean(always, parse_generated_when(p)));
        return;
    }
    bool has_set = take(p, KW_SET);
    if (has_set && at_any(p, KW_AS, KW_RESTART, KW_OWNED)) {
        parser_reject(p, here(p), "sequence option \"%s\" not supported here",
                      at(p, KW_OWNED) ? "owned_by" : sql_keywords[p->token.keyword].word);
    }
    if (!take_sequence_option(p, options)) {
        parser_fail(p);
    }
}

static void parse_add_identity(struct parser *p, struct ast_alter_action *action) {
    action->kind = AST_ALTER_ADD_IDENTITY;
    action->constraint = NEW(p, ast_constraint, .position = here(p));
    expect(p, KW_GENERATED);
    action->constraint->always = parse_generated_when(p);
    expect(p, KW_AS);
    parse_identity(p, action->constraint);
}

/* SET (...) and RESET (...). */
static bool take_options_action(struct parser *p, struct ast_alter_action *action,
                                enum ast_alter_kind set, enum ast_alter_kind reset) {
    if (!at_any(p, KW_SET, KW_RESET) || !next_is_token(p, '(')) {
        return false;
    }
    action->kind = at(p, KW_SET) ? set : reset;
    parser_advance(p);
    action->options = parse_definition(p);
    return true;
}

static void reject_foreign_options(struct parser *p) {
    if (at(p, KW_OPTIONS)) {
        err_raise_unsupported(p->query, "OPTIONS of a foreign table");
    }
}

static void parse_column_action(struct parser *p, struct ast_alter_action *action) {
    reject_foreign_options(p);
    if (take_value_action(p, action) || take_options_action(p, action, AST_ALTER_SET_COLUMN_OPTIONS,
                                                            AST_ALTER_RESET_COLUMN_OPTIONS)) {
        return;
    }
    if (take(p, KW_DROP)) {
        action->kind = at(p, KW_IDENTITY) ? AST_ALTER_DROP_IDENTITY : AST_ALTER_DROP_EXPRESSION;
        expect(p, at(p, KW_IDENTITY) ? KW_IDENTITY : KW_EXPRESSION);
        action->if_exists = take_if_exists(p);
    } else if (take(p, KW_ADD)) {
        parse_add_identity(p, action);
    } else if (take(p, KW_SET, KW_STATISTICS)) {
        action->kind = AST_ALTER_SET_STATISTICS;
        action->number = parse_signed(p);
    } else if (take(p, KW_SET, KW_STORAGE)) {
        action->kind = AST_ALTER_SET_STORAGE;
        action->word = parse_name(p);
    } else if (take(p, KW_SET, KW_COMPRESSION)) {
        action->kind = AST_ALTER_SET_COMPRESSION;
        action->word = parse_compression(p);
    } else if (at(p, KW_RESTART) || (at(p, KW_SET) && !next_is(p, KW_DATA))) {
        action->kind = AST_ALTER_SET_IDENTITY;
        while (at_any(p, KW_RESTART, KW_SET)) {
            parse_identity_change(p, &action->options);
        }
    } else {
        parse_new_type(p, action);
        action->expr = take(p, KW_USING) ? parse_expr(p) : NULL;
    }
}

static void parse_numbered_column_action(struct parser *p, struct ast_alter_action *action) {
    uint32_t position = here(p);
    action->kind = AST_ALTER_SET_STATISTICS;
    action->column_number = parse_unsigned(p);
    expect(p, KW_SET, KW_STATISTICS);
    action->number = parse_signed(p);
    if (action->column_number < 1 || action->column_number > INT16_MAX) {
        err_raise_at(p->query, position, SQLSTATE_INVALID_PARAMETER_VALUE,
                     "column number must be in range from 1 to %d", INT16_MAX);
    }
}

static void parse_alter_member(struct parser *p, struct ast_alter_action *action) {
    if (take(p, KW_CONSTRAINT)) {
        action->kind = AST_ALTER_ALTER_CONSTRAINT;
        action->name = parse_name(p);
        action->constraint = NEW(p, ast_constraint, .kind = AST_CONSTRAINT_FOREIGN_KEY,
                                 .name = action->name, .position = action->position);
        take_constraint_attributes(p, action->constraint, "FOREIGN KEY", ATTRIBUTE_DEFERRABLE);
        return;
    }
    skip(p, KW_COLUMN);
    if (at_token(p, TOKEN_INTEGER)) {
        parse_numbered_column_action(p, action);
    } else {
        action->name = parse_name(p);
        parse_column_action(p, action);
    }
}

/* ---- Other actions on a relation ---- */

static void parse_add(struct parser *p, struct ast_alter_action *action) {
    if (at_table_constraint(p)) {
        action->kind = AST_ALTER_ADD_CONSTRAINT;
        action->constraint = parse_table_constraint(p);
        return;
    }
    skip(p, KW_COLUMN);
    action->kind = AST_ALTER_ADD_COLUMN;
    action->if_not_exists = take_if_not_exists(p);
    action->column = parse_column(p);
}

static void parse_trigger_firing(struct parser *p, struct ast_alter_action *action) {
    static const struct choice firings[] = {
        {{KW_ENABLE, KW_ALWAYS}, AST_FIRES_ALWAYS},
        {{KW_ENABLE, KW_REPLICA}, AST_FIRES_ON_REPLICA},
        {{KW_ENABLE}, AST_FIRES_ON_ORIGIN},
        {{KW_DISABLE}, AST_FIRES_NEVER},
    };
    action->kind = AST_ALTER_SET_TRIGGER_FIRING;
    action->firing = expect_choice(p, firings);
    if (at(p, KW_RULE)) {
        err_raise_unsupported(p->query, "enabling or disabling a RULE");
    }
    expect(p, KW_TRIGGER);
    if (action->firing == AST_FIRES_ON_ORIGIN || action->firing == AST_FIRES_NEVER) {
        action->user_triggers_only = take(p, KW_USER);
        if (action->user_triggers_only || take(p, KW_ALL)) {
            return;
        }
    }
    action->name = parse_name(p);
}

static void parse_replica_identity(struct parser *p, struct ast_alter_action *action) {
    if (at_any(p, KW_DEFAULT, KW_FULL, KW_NOTHING)) {
        action->word = parse_label(p);
    } else {
        expect(p, KW_USING, KW_INDEX);
        action->word = "index";
        action->name = parse_name(p);
    }
}

/* The actions that a fixed phrase begins. */
static void parse_phrased_action(struct parser *p, struct ast_alter_action *action) {
    static const struct choice kinds[] = {
        {{KW_VALIDATE, KW_CONSTRAINT}, AST_ALTER_VALIDATE_CONSTRAINT},
        {{KW_ENABLE, KW_ROW, KW_LEVEL, KW_SECURITY}, AST_ALTER_ENABLE_ROW_SECURITY},
        {{KW_DISABLE, KW_ROW, KW_LEVEL, KW_SECURITY}, AST_ALTER_DISABLE_ROW_SECURITY},
        {{KW_FORCE, KW_ROW, KW_LEVEL, KW_SECURITY}, AST_ALTER_FORCE_ROW_SECURITY},
        {{KW_NO, KW_FORCE, KW_ROW, KW_LEVEL, KW_SECURITY}, AST_ALTER_NO_FORCE_ROW_SECURITY},
        {{KW_CLUSTER, KW_ON}, AST_ALTER_CLUSTER_ON},
        {{KW_SET, KW_LOGGED}, AST_ALTER_SET_LOGGED},
        {{KW_SET, KW_UNLOGGED}, AST_ALTER_SET_UNLOGGED},
        {{KW_SET, KW_ACCESS, KW_METHOD}, AST_ALTER_SET_ACCESS_METHOD},
        {{KW_SET, KW_TABLESPACE}, AST_ALTER_SET_TABLESPACE},
        {{KW_INHERIT}, AST_ALTER_INHERIT},
        {{KW_NO, KW_INHERIT}, AST_ALTER_NO_INHERIT},
        {{KW_OF}, AST_ALTER_OF},
        {{KW_NOT, KW_OF}, AST_ALTER_NOT_OF},
        {{KW_OWNER, KW_TO}, AST_ALTER_OWNER},
        {{KW_REPLICA, KW_IDENTITY}, AST_ALTER_REPLICA_IDENTITY},
    };
    switch (action->kind = expect_choice(p, kinds)) {
    case AST_ALTER_VALIDATE_CONSTRAINT:
    case AST_ALTER_CLUSTER_ON:
    case AST_ALTER_SET_ACCESS_METHOD:
    case AST_ALTER_SET_TABLESPACE:
        action->name = parse_name(p);
        break;
    case AST_ALTER_INHERIT:
    case AST_ALTER_NO_INHERIT:
        action->relation = parse_relation(p);
        break;
    case AST_ALTER_OF:
        action->type = parse_plain_type_name(p);
        break;
    case AST_ALTER_OWNER:
        action->owner = parse_role(p);
        break;
    case AST_ALTER_REPLICA_IDENTITY:
        parse_replica_identity(p, action);
        break;
    default:
        break;
    }
}

static void parse_relation_action(struct parser *p, struct ast_alter_action *action) {
    static const struct choice removals[] = {
        {{KW_CLUSTER}, AST_ALTER_SET_WITHOUT_CLUSTER},
        {{KW_OIDS}, AST_ALTER_SET_WITHOUT_OIDS},
    };
    reject_foreign_options(p);
    if (take(p, KW_ADD)) {
        parse_add(p, action);
    } else if (take(p, KW_ALTER)) {
        parse_alter_member(p, action);
    } else if (take(p, KW_DROP, KW_CONSTRAINT)) {
        parse_dropped(p, action, AST_ALTER_DROP_CONSTRAINT);
    } else if (take(p, KW_DROP, KW_COLUMN) || take(p, KW_DROP)) {
        parse_dropped(p, action, AST_ALTER_DROP_COLUMN);
    } else if (at_any(p, KW_ENABLE, KW_DISABLE) && !next_is(p, KW_ROW)) {
        parse_trigger_firing(p, action);
    } else if (take(p, KW_SET, KW_WITHOUT)) {
        action->kind = expect_choice(p, removals);
    } else if (!take_options_action(p, action, AST_ALTER_SET_OPTIONS, AST_ALTER_RESET_OPTIONS)) {
        parse_phrased_action(p, action);
    }
}

static void parse_partition_action(struct parser *p, struct ast_alter_action *action,
                                   bool is_index) {
    bool attach = at(p, KW_ATTACH);
    parser_advance(p);
    expect(p, KW_PARTITION);
    action->kind = attach ? AST_ALTER_ATTACH_PARTITION : AST_ALTER_DETACH_PARTITION;
    action->relation = parse_relation(p);
    if (attach && !is_index) {
        action->bound = parse_partition_bound(p);
    } else if (!attach && at_any(p, KW_CONCURRENTLY, KW_FINALIZE)) {
        action->word = parse_label(p);
    }
}

void parse_relation_actions(struct parser *p, struct ast_alter_table *alter) {
    bool is_table = alter->kind == AST_OBJECT_TABLE, is_index = alter->kind == AST_OBJECT_INDEX;
    if ((at(p, KW_ATTACH) && (is_table || is_index)) || (at(p, KW_DETACH) && is_table)) {
        parse_partition_action(p, add_action(p, alter), is_index);
        return;
    }
    do {
        parse_relation_action(p, add_action(p, alter));
    } while (take_token(p, ','));
}

/* ---- Composite types and domains ---- */

static void parse_attribute_action(struct parser *p, struct ast_alter_action *action) {
    if (take(p, KW_DROP, KW_ATTRIBUTE)) {
        parse_dropped(p, action, AST_ALTER_DROP_COLUMN);
        return;
    }
    if (take(p, KW_ADD, KW_ATTRIBUTE)) {
        struct ast_field field = parse_field(p);
        action->kind = AST_ALTER_ADD_COLUMN;
        action->column = NEW(p, ast_column, .name = field.name, .type = field.type,
                             .collation = field.collation, .position = field.position);
    } else {
        expect(p, KW_ALTER, KW_ATTRIBUTE);
        action->name = parse_name(p);
        parse_new_type(p, action);
    }
    action->cascade = take_cascade(p);
}

void parse_attribute_actions(struct parser *p, struct ast_alter_table *alter) {
    do {
        parse_attribute_action(p, add_action(p, alter));
    } while (take_token(p, ','));
}

void parse_domain_action(struct parser *p, struct ast_alter_table *alter) {
    struct ast_alter_action *action = add_action(p, alter);
    if (take(p, KW_ADD)) {
        action->kind = AST_ALTER_ADD_CONSTRAINT;
        action->constraint = parse_table_constraint(p);
    } else if (take(p, KW_DROP, KW_CONSTRAINT)) {
        parse_dropped(p, action, AST_ALTER_DROP_CONSTRAINT);
    } else if (!take_value_action(p, action)) {
        expect(p, KW_VALIDATE, KW_CONSTRAINT);
        action->kind = AST_ALTER_VALIDATE_CONSTRAINT;
        action->name = parse_name(p);
    }
}
