/* conflict.c: ON CONFLICT, and the unique indexes that its target infers. */
#include "bind/coerce.h"
#include "bind/target.h"
#include "types/collation.h"

struct inference {
    struct scope *table; /* names the existing row as the indexes' own text does */
    struct u32_list columns;
    struct conflict_key_list keys;
    struct expr *condition;
};

static struct conflict_key bind_key(struct scope *scope, const struct ast_index_key *ast,
                                    uint32_t position) {
    struct binder *binder = scope->binder;
    if (ast->direction || ast->nulls) {
        err_raise_at(binder->query, position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                     "%s is not allowed in ON CONFLICT clause",
                     ast->direction ? "ASC/DESC" : "NULLS FIRST/LAST");
    }
    struct ast_expr column = {AST_EXPR_COLUMN, position,
                              .column.names = {(const char **)&ast->column, 1}};
    struct conflict_key key = {
        expression_bind_in(scope, (enum place)BIND_INDEX_KEY, ast->expr ? ast->expr : &column)};
    if (ast->collation.count) {
        key.collation = binder_find_collation(binder, ast->collation, position)->oid;
    }
    key.operator_class = ast->operator_class.count
                             ? arena_strdup(binder->query->arena, list_last(ast->operator_class))
                             : NULL;
    return key;
}

static struct expr *bind_index_text(const struct inference *inference, const char *sql) {
    return expression_bind_stored(inference->table, inference->table->binder->origin, sql);
}

static struct expr *without_collate(struct expr *expr) {
    while (expr->syntax == SYNTAX_COLLATE) {
        expr = expr->args.items[0];
    }
    return expr;
}

static bool has_class(struct query *query, const struct key_part *part, const char *name) {
    const struct type *type = type_base(type_find(query, part->type));
    const char *own = type == &type_varchar ? "text" : type->name;
    return names_equal(
        part->operator_class ? part->operator_class : query_format(query, "%s_ops", own), name);
}

/* The index's keys and the wanted ones must be the same set. */
static bool keys_match(const struct inference *inference, const struct index *index) {
    struct binder *binder = inference->table->binder;
    struct query *query = binder->query;
    bool *is_met = arena_array(query->arena, inference->keys.count, sizeof *is_met);
    list_each(part, index->keys) {
        struct expr *expr =
            part->column ? binder_column_expr(binder, inference->columns.items[part->column - 1])
                         : without_collate(bind_index_text(inference, part->sql));
        bool is_wanted = false;
        list_each(key, inference->keys) {
            if (expr_equal(query, without_collate(key->expr), expr)) {
                is_wanted = true;
                is_met[key - inference->keys.items] |=
                    (!key->collation || key->collation == part->collation) &&
                    (!key->operator_class || has_class(query, part, key->operator_class));
            }
        }
        if (!is_wanted) {
            return false;
        }
    }
    return !memchr(is_met, false, inference->keys.count);
}

/* A bit for each of less, equal and greater that `x op constant` lets through, or zero. */
static unsigned accepted_orders(const struct expr *expr) {
    static const unsigned orders[] = {[COMPARE_LT] = 1, [COMPARE_LE] = 3, [COMPARE_EQ] = 2,
                                      [COMPARE_GE] = 6, [COMPARE_GT] = 4, [COMPARE_NE] = 5};
    bool has_constant = expr->kind == EXPR_CALL && expr->args.count == 2 &&
                        expr->args.items[1]->kind == EXPR_CONST &&
                        !expr->args.items[1]->value.is_null;
    return has_constant ? orders[expr->call.function->def->comparison] : 0;
}

/* As x > 1 implies x > 0 and x IS NOT NULL. */
static bool comparison_implies(struct query *query, const struct expr *given,
                               const struct expr *wanted) {
    unsigned known = accepted_orders(given), needed = accepted_orders(wanted);
    bool wants_value = wanted->kind == EXPR_TEST && wanted->test == TEST_NOT_NULL;
    if (!known || !(needed || wants_value) ||
        !expr_equal(query, given->args.items[0], wanted->args.items[0])) {
        return false;
    }
    if (wants_value) {
        return true;
    }
    const struct expr *a = given->args.items[1], *b = wanted->args.items[1];
    if (!type_same(a->type, b->type) || given->call.collation != wanted->call.collation) {
        return false;
    }
    int order = type_compare(query, a->type, collation_find(query, given->call.collation),
                             a->value.datum, b->value.datum);
    /* Values on the far side of the given constant stay there; those on the near side go anywhere.
     */
    unsigned far = order < 0 ? 1 : 4;
    unsigned possible = order == 0 ? known : known & ~(far | 2) ? 7 : far;
    return (possible & ~needed) == 0;
}

/* It may fail to see that. */
static bool implies(struct query *query, const struct expr *given, const struct expr *wanted) {
    query_check_stack(query);
    query_check_interrupt(query);
    if (wanted->kind == EXPR_AND || given->kind == EXPR_OR) {
        bool splits_wanted = wanted->kind == EXPR_AND;
        list_each(part, splits_wanted ? wanted->args : given->args) {
            if (!implies(query, splits_wanted ? given : *part, splits_wanted ? *part : wanted)) {
                return false;
            }
        }
        return true;
    }
    for (uint32_t i = 0; given->kind == EXPR_AND && i < given->args.count; i++) {
        if (implies(query, given->args.items[i], wanted)) {
            return true;
        }
    }
    for (uint32_t i = 0; wanted->kind == EXPR_OR && i < wanted->args.count; i++) {
        if (implies(query, given, wanted->args.items[i])) {
            return true;
        }
    }
    return expr_equal(query, given, wanted) || comparison_implies(query, given, wanted);
}

static bool index_matches(const struct inference *inference, const struct index *index) {
    return index->unique && index->valid && keys_match(inference, index) &&
           (!index->predicate_sql ||
            (inference->condition && implies(inference->table->binder->query, inference->condition,
                                             bind_index_text(inference, index->predicate_sql))));
}

static void infer_arbiters(struct target *target, const struct ast_on_conflict *ast) {
    struct scope *scope = target->scope;
    struct binder *binder = scope->binder;
    struct bound_change *change = target->change;
    struct inference inference = {scope_new_isolated(scope), change->old_columns};
    inference.table->place = (enum place)BIND_INDEX_KEY;
    scope_add_row(inference.table, change->relation->object.name, change->relation,
                  change->old_columns);
    list_each(key, ast->keys) {
        binder_push(binder, &inference.keys, bind_key(scope, key, ast->target_position));
    }
    inference.condition = expression_bind_condition(scope, (enum place)BIND_INDEX_PREDICATE,
                                                    ast->index_where, "WHERE");
    written_change(change)->conflict_keys = inference.keys;
    written_change(change)->conflict_condition = inference.condition;
    if (target_is_definition(target)) {
        return; /* A dump creates routines before indexes. */
    }
    struct relation_list indexes = catalog_indexes(binder->query, change->relation);
    list_each(index, indexes) {
        if (index_matches(&inference, &(*index)->index)) {
            binder_push(binder, &change->conflict->arbiters, (*index)->object.oid);
        }
    }
    if (change->conflict->arbiters.count == 0) {
        err_raise(
            binder->query, SQLSTATE_INVALID_COLUMN_REFERENCE,
            "there is no unique or exclusion constraint matching the ON CONFLICT specification");
    }
}

static void name_arbiter(struct target *target, const struct ast_on_conflict *ast) {
    struct binder *binder = target->scope->binder;
    struct query *query = binder->query;
    const struct target_layer *named = target->layers.items;
    const struct constraint *constraint = (const struct constraint *)catalog_find(
        query, OBJECT_CONSTRAINT, named->relation->object.oid, ast->constraint);
    if (!constraint) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "constraint \"%s\" for table \"%s\" does not exist", ast->constraint,
                  named->relation->object.name);
    }
    if (!constraint->index || constraint->kind == CONSTRAINT_FOREIGN_KEY) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "constraint in ON CONFLICT clause has no associated index");
    }
    if (constraint->kind == CONSTRAINT_EXCLUDE && ast->assignments.count) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "ON CONFLICT DO UPDATE not supported with exclusion constraints");
    }
    list_each(column, constraint->columns) {
        access_column(binder, named->access, PRIVILEGE_SELECT, (uint16_t)*column);
    }
    binder_depend_on(binder, constraint->object.oid, 0);
    written_change(target->change)->conflict_constraint = constraint->object.oid;
    binder_push(binder, &target->change->conflict->arbiters, constraint->index);
}

static void bind_update(struct target *target, const struct ast_on_conflict *ast,
                        const struct scope_entry *existing) {
    struct binder *binder = target->scope->binder;
    struct bound_conflict *conflict = target->change->conflict;
    conflict->excluded_columns =
        bind_relation_columns(binder->query, binder->statement, target->change->relation);
    struct scope_entry *excluded =
        target_show(target, (struct row_image){conflict->excluded_columns}, NULL);
    excluded->name = "excluded";
    excluded->has_alias = true;
    conflict->action = (struct change_action){CHANGE_UPDATE, .matched = true};
    conflict->action.values = assignment_bind_set(target, ast->assignments, existing, NULL);
    conflict->action.condition =
        expression_bind_condition(target->scope, PLACE_WHERE, ast->where, "WHERE");
    target_add_checks(target, &conflict->action);
    excluded->hides_name = excluded->hides_columns = true;
}

void conflict_bind(struct target *target, const struct ast_on_conflict *ast) {
    struct binder *binder = target->scope->binder;
    struct bound_change *change = target->change;
    change->conflict = BINDER_NEW(binder, struct bound_conflict, .action.kind = CHANGE_NOTHING);
    const struct scope_entry *existing =
        target_show(target, (struct row_image){change->old_columns, change->new_table_oid}, NULL);
    if (ast->constraint) {
        name_arbiter(target, ast);
    } else if (ast->keys.count) {
        infer_arbiters(target, ast);
    } else if (ast->assignments.count) {
        BIND_ERROR(
            binder, ast->position,
            (.sqlstate = SQLSTATE_SYNTAX_ERROR, .hint = "For example, ON CONFLICT (column_name)."),
            "ON CONFLICT DO UPDATE requires inference specification or constraint name");
    }
    if (ast->assignments.count) {
        bind_update(target, ast, existing);
    }
}
