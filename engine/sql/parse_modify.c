/* parse_modify.c: INSERT, UPDATE, DELETE and MERGE, and the index keys that ON CONFLICT names. */
#include "sql/grammar.h"

/* ---- Keys ---- */

struct ast_index_key parse_key_value(struct parser *p) {
    struct ast_index_key key = {.position = here(p)};
    struct name_list name;
    key.expr = at_token(p, '(') ? parse_expr_in_parentheses(p) : parse_name_or_call(p, &name);
    if (!key.expr) {
        if (name.count > 1) {
            parser_fail(p);
        }
        key.column = name.items[0];
    }
    return key;
}

struct ast_index_key parse_partition_key(struct parser *p) {
    struct ast_index_key key = parse_key_value(p);
    key.collation = take_collation(p);
    if (at_name(p) && !(at(p, KW_NULLS) && (next_is(p, KW_FIRST) || next_is(p, KW_LAST)))) {
        key.operator_class = parse_dotted_name(p);
    }
    return key;
}

struct ast_index_key parse_index_key(struct parser *p) {
    struct ast_index_key key = parse_partition_key(p);
    if (key.operator_class.count && at_token(p, '(')) {
        key.class_options = parse_definition(p);
    }
    key.direction = take_direction(p);
    key.nulls = take_nulls_order(p);
    return key;
}

struct ast_index_key_list parse_keys(struct parser *p,
                                     struct ast_index_key (*parse_one)(struct parser *)) {
    struct ast_index_key_list keys = {0};
    expect_token(p, '(');
    do {
        PUSH(p, &keys, parse_one(p));
    } while (take_token(p, ','));
    expect_token(p, ')');
    return keys;
}

/* ---- Clauses ---- */

static struct ast_column_target parse_column_target(struct parser *p) {
    struct ast_column_target target = {.position = here(p)};
    target.name = parse_name(p);
    target.steps = take_steps(p);
    return target;
}

static struct ast_column_target_list take_column_targets(struct parser *p) {
    struct ast_column_target_list targets = {0};
    if (take_token(p, '(')) {
        do {
            PUSH(p, &targets, parse_column_target(p));
        } while (take_token(p, ','));
        expect_token(p, ')');
    }
    return targets;
}

static struct ast_assignment_list parse_assignments(struct parser *p) {
    struct ast_assignment_list assignments = {0};
    expect(p, KW_SET);
    do {
        struct ast_assignment assignment = {.targets = take_column_targets(p)};
        assignment.is_multiple = assignment.targets.count > 0;
        if (!assignment.is_multiple) {
            PUSH(p, &assignment.targets, parse_column_target(p));
        }
        expect_token(p, '=');
        assignment.value = parse_expr(p);
        PUSH(p, &assignments, assignment);
    } while (take_token(p, ','));
    return assignments;
}

static enum ast_overriding take_overriding(struct parser *p) {
    static const struct choice kinds[] = {
        {{KW_USER, KW_VALUE}, AST_OVERRIDING_USER},
        {{KW_SYSTEM, KW_VALUE}, AST_OVERRIDING_SYSTEM},
    };
    return take(p, KW_OVERRIDING) ? expect_choice(p, kinds) : AST_OVERRIDING_NONE;
}

static struct ast_on_conflict *parse_on_conflict(struct parser *p) {
    struct ast_on_conflict *conflict = NEW(p, ast_on_conflict, .position = here(p));
    expect(p, KW_ON, KW_CONFLICT);
    conflict->target_position = here(p);
    if (at_token(p, '(')) {
        conflict->keys = parse_keys(p, parse_index_key);
        conflict->index_where = take_where(p);
    } else if (take(p, KW_ON)) {
        expect(p, KW_CONSTRAINT);
        conflict->constraint = parse_name(p);
    }
    expect(p, KW_DO);
    if (!take(p, KW_NOTHING)) {
        expect(p, KW_UPDATE);
        conflict->assignments = parse_assignments(p);
        conflict->where = take_where(p);
    }
    return conflict;
}

static void parse_target_table(struct parser *p, struct ast_modify *modify) {
    modify->relation = parse_relation_tree(p);
    if (take(p, KW_AS) || (at_name(p) && !at(p, KW_SET))) {
        modify->alias = parse_name(p);
    }
}

static struct ast_expr *take_where_or_cursor(struct parser *p) {
    if (!take(p, KW_WHERE)) {
        return NULL;
    }
    uint32_t position = here(p);
    if (!take(p, KW_CURRENT, KW_OF)) {
        return parse_expr(p);
    }
    struct ast_expr *expr = parser_new_expr(p, AST_EXPR_CURRENT_OF, position);
    expr->cursor = parse_name(p);
    return expr;
}

static void take_returning(struct parser *p, struct ast_modify *modify) {
    if (take(p, KW_RETURNING)) {
        modify->returning = parse_targets(p);
    }
}

/* ---- Statements ---- */

static void parse_insert(struct parser *p, struct ast_modify *modify) {
    expect(p, KW_INSERT, KW_INTO);
    modify->relation = parse_relation(p);
    modify->alias = take(p, KW_AS) ? parse_name(p) : NULL;
    if (take(p, KW_DEFAULT)) {
        expect(p, KW_VALUES);
    } else {
        if (!at_query_in_parentheses(p)) {
            modify->columns = take_column_targets(p);
        }
        modify->overriding = take_overriding(p);
        modify->source = parse_query(p);
    }
    modify->on_conflict = at(p, KW_ON) ? parse_on_conflict(p) : NULL;
    take_returning(p, modify);
}

static void parse_update(struct parser *p, struct ast_modify *modify) {
    expect(p, KW_UPDATE);
    parse_target_table(p, modify);
    modify->assignments = parse_assignments(p);
    if (take(p, KW_FROM)) {
        modify->from = parse_from_items(p);
    }
    modify->where = take_where_or_cursor(p);
    take_returning(p, modify);
}

static void parse_delete(struct parser *p, struct ast_modify *modify) {
    expect(p, KW_DELETE, KW_FROM);
    parse_target_table(p, modify);
    if (take(p, KW_USING)) {
        modify->from = parse_from_items(p);
    }
    modify->where = take_where_or_cursor(p);
    take_returning(p, modify);
}

static void parse_merge_insert(struct parser *p, struct ast_merge_action *action) {
    action->kind = AST_MERGE_INSERT;
    expect(p, KW_INSERT);
    if (!take(p, KW_DEFAULT, KW_VALUES)) {
        action->columns = take_column_targets(p);
        action->overriding = take_overriding(p);
        expect(p, KW_VALUES);
        action->values = parse_exprs_in_parentheses(p);
    }
}

static struct ast_merge_action parse_merge_action(struct parser *p) {
    struct ast_merge_action action = {.position = here(p)};
    expect(p, KW_WHEN);
    action.matched = !take(p, KW_NOT);
    expect(p, KW_MATCHED);
    action.condition = take(p, KW_AND) ? parse_expr(p) : NULL;
    expect(p, KW_THEN);
    if (take(p, KW_DO)) {
        expect(p, KW_NOTHING);
    } else if (!action.matched) {
        parse_merge_insert(p, &action);
    } else if (take(p, KW_DELETE)) {
        action.kind = AST_MERGE_DELETE;
    } else {
        expect(p, KW_UPDATE);
        action.kind = AST_MERGE_UPDATE;
        action.assignments = parse_assignments(p);
    }
    return action;
}

static void parse_merge(struct parser *p, struct ast_modify *modify) {
    expect(p, KW_MERGE, KW_INTO);
    parse_target_table(p, modify);
    expect(p, KW_USING);
    PUSH(p, &modify->from, parse_from_item(p));
    expect(p, KW_ON);
    modify->where = parse_expr(p);
    do {
        PUSH(p, &modify->actions, parse_merge_action(p));
    } while (at(p, KW_WHEN));
}

void parse_data(struct parser *p, struct ast_statement *out) {
    static const struct {
        enum keyword word;
        enum ast_kind kind;
        void (*parse)(struct parser *p, struct ast_modify *modify);
    } changes[] = {
        {KW_INSERT, AST_INSERT, parse_insert},
        {KW_UPDATE, AST_UPDATE, parse_update},
        {KW_DELETE, AST_DELETE, parse_delete},
        {KW_MERGE, AST_MERGE, parse_merge},
    };
    struct ast_with *with = take_with(p);
    for (size_t i = 0; i < COUNT_OF(changes); i++) {
        if (at(p, changes[i].word)) {
            out->kind = changes[i].kind;
            out->modify = NEW(p, ast_modify, .with = with);
            changes[i].parse(p, out->modify);
            return;
        }
    }
    out->kind = AST_SELECT;
    out->select = parse_query_after(p, with);
}
