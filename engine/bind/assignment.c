/* assignment.c: the values that INSERT and SET give to columns. */
#include "bind/coerce.h"
#include "bind/target.h"

struct expr_list assignment_no_values(const struct target *target) {
    uint32_t count = target->change->relation->columns.count;
    return (struct expr_list){
        arena_array(target->scope->binder->query->arena, count, sizeof(struct expr *)), count,
        count};
}

static void note_row(const struct target *target, enum ast_overriding overriding) {
    if (target_is_definition(target)) {
        binder_push(target->scope->binder, &written_change(target->change)->rows,
                    (struct written_row){.overriding = overriding});
    }
}

static void note_assignment(const struct target *target, struct written_assignment assignment) {
    if (target_is_definition(target)) {
        binder_push(target->scope->binder,
                    &list_last(written_change(target->change)->rows).assignments, assignment);
    }
}

static void refuse_partial_default(struct binder *binder, const struct ast_column_target *ast) {
    if (ast->steps.count) {
        err_raise_at(binder->query, ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cannot set %s to DEFAULT",
                     ast->steps.items[0].kind == AST_STEP_FIELD ? "a subfield"
                                                                : "an array element");
    }
}

static _Noreturn void raise_repeated(struct binder *binder, const struct column *column) {
    err_raise(binder->query, SQLSTATE_SYNTAX_ERROR, "multiple assignments to same column \"%s\"",
              column->name);
}

static const char *computed_detail(struct query *query, const struct column *column) {
    return query_format(query, "Column \"%s\" is %s.", column->name,
                        column->generated ? "a generated column"
                                          : "an identity column defined as GENERATED ALWAYS");
}

/* --- INSERT --- */

static void check_repeats(const struct insertion *insertion, uint32_t index) {
    const struct ast_column_target *columns = insertion->columns.items;
    for (uint32_t earlier = 0; earlier < index; earlier++) {
        if (names_equal(columns[earlier].name, columns[index].name) &&
            (columns[earlier].steps.count == 0 || columns[index].steps.count == 0)) {
            err_raise_at(insertion->target->scope->binder->query, columns[index].position,
                         SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" specified more than once",
                         columns[index].name);
        }
    }
}

struct insertion insertion_begin(struct target *target, struct ast_column_target_list columns,
                                 enum ast_overriding overriding) {
    struct insertion insertion = {target, columns, .defaults = assignment_no_values(target),
                                  .overriding = overriding, .is_explicit = columns.count > 0};
    for (uint32_t i = 0; i < columns.count; i++) {
        query_check_interrupt(target->scope->binder->query);
        target_find_column(target, &columns.items[i]);
        check_repeats(&insertion, i);
    }
    list_each(column, target->layers.items[0].relation->columns) {
        if (!insertion.is_explicit && !column->dropped) {
            binder_push(target->scope->binder, &insertion.columns,
                        (struct ast_column_target){column->name});
        }
    }
    return insertion;
}

struct expr_list insertion_bind_row(struct insertion *insertion, struct ast_expr_list row) {
    struct scope *scope = insertion->target->scope;
    struct expr_list values = {0};
    list_each(item, row) {
        if ((*item)->kind == AST_EXPR_DEFAULT) {
            binder_push(scope->binder, &values, NULL);
        } else if (!reference_expand_star(scope, *item, &values, NULL)) {
            binder_push(scope->binder, &values, expression_bind(scope, *item));
        }
    }
    return values;
}

/* The first row tells how many of the columns are written to. */
static void settle_columns(struct insertion *insertion, struct expr_list row) {
    struct target *target = insertion->target;
    struct binder *binder = target->scope->binder;
    struct ast_column_target_list columns = insertion->columns;
    if (row.count > columns.count) {
        err_raise_at(binder->query, binder_position(row.items[columns.count]),
                     SQLSTATE_SYNTAX_ERROR, "INSERT has more expressions than target columns");
    }
    if (row.count < columns.count && insertion->is_explicit) {
        bool is_one_row = row.count == 1 && row.items[0] && row.items[0]->kind == EXPR_ROW &&
                          row.items[0]->args.count == columns.count;
        BIND_ERROR(binder, columns.items[row.count].position,
                   (.sqlstate = SQLSTATE_SYNTAX_ERROR,
                    .hint = is_one_row ? "The insertion source is a row expression containing the "
                                         "same number of columns expected by the INSERT. Did you "
                                         "accidentally use extra parentheses?"
                                       : NULL),
                   "INSERT has more target columns than expressions");
    }
    for (uint32_t i = 0; i < row.count; i++) {
        uint16_t number = target_find_column(target, &columns.items[i]);
        binder_push(binder, &insertion->numbers,
                    target_write_column(target, number, PRIVILEGE_INSERT));
    }
}

static void check_insertable(const struct insertion *insertion, const struct column *column) {
    struct binder *binder = insertion->target->scope->binder;
    if (column->generated || (column->identity == IDENTITY_ALWAYS && !insertion->overriding)) {
        BIND_ERROR(binder, 0,
                   (.sqlstate = SQLSTATE_GENERATED_ALWAYS,
                    .detail = computed_detail(binder->query, column),
                    .hint = column->generated ? NULL : "Use OVERRIDING SYSTEM VALUE to override."),
                   "cannot insert a non-DEFAULT value into column \"%s\"", column->name);
    }
}

static struct expr *column_default(struct insertion *insertion, uint16_t number) {
    struct binder *binder = insertion->target->scope->binder;
    const struct relation *relation = insertion->target->change->relation;
    struct expr **known = &insertion->defaults.items[number - 1];
    if (!*known && (*known = target_view_default(insertion->target, number))) {
        check_insertable(insertion, &relation->columns.items[number - 1]);
    }
    if (!*known) {
        *known = bind_column_default(binder->query, binder->statement, relation, number);
    }
    return *known;
}

void insertion_fill_defaults(struct insertion *insertion, struct expr_list values) {
    for (uint16_t number = 1; number <= values.count; number++) {
        const struct column *column =
            &insertion->target->change->relation->columns.items[number - 1];
        struct expr **value = &values.items[number - 1];
        if (!*value && !column->dropped) {
            *value = column_default(insertion, number);
        }
        if (column->generated) {
            *value = NULL;
        }
    }
}

struct expr_list insertion_assign_nothing(struct insertion *insertion) {
    note_row(insertion->target, AST_OVERRIDING_NONE);
    return assignment_no_values(insertion->target);
}

struct expr_list insertion_assign(struct insertion *insertion, struct expr_list row) {
    struct target *target = insertion->target;
    struct binder *binder = target->scope->binder;
    if (insertion->numbers.count == 0) {
        settle_columns(insertion, row);
    }
    note_row(target, insertion->overriding);
    struct expr_list values = assignment_no_values(target);
    for (uint32_t i = 0; i < row.count; i++) {
        const struct ast_column_target *ast = &insertion->columns.items[i];
        uint16_t number = (uint16_t)insertion->numbers.items[i];
        const struct column *column = &target->change->relation->columns.items[number - 1];
        struct expr **value = &values.items[number - 1];
        if (*value && ast->steps.count == 0) {
            raise_repeated(binder, column);
        }
        if (!row.items[i]) {
            refuse_partial_default(binder, ast);
            note_assignment(target, (struct written_assignment){number});
            *value = column_default(insertion, number);
            continue;
        }
        if (!*value) {
            column_id model = target->change->new_columns.items[number - 1];
            *value = expr_const(binder->query, binder_column(binder, model)->type, VALUE_NULL);
            (*value)->typmod = column->typmod;
        }
        *value = indirection_assign(target->scope, ast, *value, row.items[i]);
        note_assignment(target, (struct written_assignment){number, ast->steps.count > 0, *value});
        check_insertable(insertion, column);
        if (column->identity && insertion->overriding == AST_OVERRIDING_USER) {
            *value = column_default(insertion, number);
        }
    }
    return values;
}

/* --- SET --- */

struct set_clause {
    struct target *target;
    const struct scope_entry *old;
    struct bound_query *input;
    struct expr_list values;
    struct u32_list whole, assigned;    /* column numbers */
    const struct bound_query *subquery; /* that gives the next columns their values */
};

static struct expr *compute_in_input(const struct set_clause *set, const char *name,
                                     struct expr *expr) {
    struct binder *binder = set->target->scope->binder;
    return set->input
               ? binder_column_expr(binder, binder_add_target(binder, set->input, name, expr, true))
               : expr;
}

static struct expr *old_value(const struct set_clause *set, uint16_t number, bool is_read) {
    const struct scope_column *column = set->old->columns.items;
    while (column->number != number) {
        column++;
    }
    return is_read ? reference_use(set->target->scope->binder, column, 0) : column->expr;
}

static uint16_t find_settable(const struct set_clause *set, const struct ast_column_target *ast) {
    static const char *const system_columns[] = {"ctid", "tableoid", "xmin",
                                                 "xmax", "cmin",     "cmax"};
    for (size_t i = 0; set->old->table_oid && i < COUNT_OF(system_columns); i++) {
        if (names_equal(ast->name, system_columns[i])) {
            err_raise_at(set->target->scope->binder->query, ast->position,
                         SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot assign to system column \"%s\"",
                         ast->name);
        }
    }
    return target_find_column(set->target, ast);
}

/* `value` is NULL for DEFAULT. */
static void assign(struct set_clause *set, const struct ast_column_target *ast,
                   struct expr *value) {
    struct target *target = set->target;
    struct binder *binder = target->scope->binder;
    uint16_t named = find_settable(set, ast);
    uint16_t number = target_write_column(target, named, PRIVILEGE_UPDATE);
    const struct column *column = &target->change->relation->columns.items[number - 1];
    bool is_whole = ast->steps.count == 0;
    if (u32_list_contains(is_whole ? set->assigned : set->whole, number)) {
        raise_repeated(binder, column);
    }
    binder_push(binder, &set->assigned, number);
    if (is_whole) {
        binder_push(binder, &set->whole, number);
    }
    struct expr **slot = &set->values.items[number - 1];
    if (!value) {
        refuse_partial_default(binder, ast);
        note_assignment(target, (struct written_assignment){number});
        *slot = column->generated ? NULL
                                  : bind_column_default(binder->query, binder->statement,
                                                        target->layers.items[0].relation, named);
        return;
    }
    *slot = indirection_assign(target->scope, ast, *slot ? *slot : old_value(set, named, !is_whole),
                               value);
    note_assignment(target, (struct written_assignment){number, !is_whole, *slot, set->subquery});
    set->subquery = NULL;
    if (column->generated || column->identity == IDENTITY_ALWAYS) {
        BIND_ERROR(binder, 0,
                   (.sqlstate = SQLSTATE_GENERATED_ALWAYS,
                    .detail = computed_detail(binder->query, column)),
                   "column \"%s\" can only be updated to DEFAULT", column->name);
    }
}

/* The right side of (a, b) = ... */
static struct expr_list bind_multiple(struct set_clause *set, const struct ast_expr *ast) {
    struct scope *scope = set->target->scope;
    struct binder *binder = scope->binder;
    if (ast->kind == AST_EXPR_ROW) {
        return insertion_bind_row(&(struct insertion){set->target}, ast->row.fields);
    }
    if (ast->kind != AST_EXPR_SUBQUERY || ast->subquery.kind != AST_SUBQUERY_SCALAR) {
        err_raise_at(binder->query, ast_expr_start(ast), SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "source for a multiple-column UPDATE item must be a sub-SELECT or ROW() "
                     "expression");
    }
    struct bound_query *bound = expression_bind_subquery(scope, ast);
    set->subquery = bound;
    struct expr *row = compute_in_input(set, "row", expression_subquery_row(binder, bound));
    struct expr_list values = {0};
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        binder_push(binder, &values,
                    bound->outputs.count == 1 ? row : indirection_field(binder, row, i));
    }
    return values;
}

static bool is_input_output(const struct expr *expr, void *input) {
    return expr->kind == EXPR_COLUMN &&
           u32_list_contains(((const struct bound_query *)input)->outputs, expr->column);
}

struct expr_list assignment_bind_set(struct target *target, struct ast_assignment_list assignments,
                                     const struct scope_entry *old, struct bound_query *input) {
    struct scope *scope = target->scope;
    struct query *query = scope->binder->query;
    struct set_clause set = {target, old, input, assignment_no_values(target)};
    scope->place = PLACE_UPDATE_SET;
    note_row(target, AST_OVERRIDING_NONE);
    list_each(assignment, assignments) {
        const struct ast_expr *ast = assignment->value;
        struct expr_list values =
            assignment->is_multiple
                ? bind_multiple(&set, ast)
                : EXPR_LIST(query,
                            ast->kind == AST_EXPR_DEFAULT ? NULL : expression_bind(scope, ast));
        if (values.count != assignment->targets.count) {
            err_raise_at(query, ast->position, SQLSTATE_SYNTAX_ERROR,
                         "number of columns does not match number of values");
        }
        for (uint32_t i = 0; i < values.count; i++) {
            assign(&set, &assignment->targets.items[i], values.items[i]);
        }
    }
    for (uint32_t i = 0; input && i < set.values.count; i++) {
        /* One that takes a field of a subquery's row follows the input, which computes that row. */
        struct expr **value = &set.values.items[i];
        if (*value && !expr_any(query, *value, is_input_output, input)) {
            *value =
                compute_in_input(&set, target->change->relation->columns.items[i].name, *value);
        }
    }
    return set.values;
}
