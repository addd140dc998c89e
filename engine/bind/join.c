/* join.c: joins, and the columns that USING merges. */
#include "bind/coerce.h"
#include "bind/select.h"
#include "bind/written.h"

struct join {
    struct scope *scope;
    struct bound_source *source;
    const struct scope_entry *sides[2];
    struct scope_column_list columns;
};

static struct name_list common_names(struct binder *binder, const struct join *join) {
    struct name_list names = {0};
    list_each(left, join->sides[0]->columns) {
        list_each(right, join->sides[1]->columns) {
            if (!left->is_hidden && !right->is_hidden && names_equal(left->name, right->name)) {
                binder_push(binder, &names, left->name);
                break;
            }
        }
    }
    return names;
}

static struct expr *take_column(struct join *join, int side, const char *name) {
    struct binder *binder = join->scope->binder;
    const char *side_name = side ? "right" : "left";
    struct scope_column_list columns = join->sides[side]->columns;
    const struct scope_column *found = NULL;
    list_each(column, columns) {
        if (names_equal(column->name, name)) {
            if (found) {
                err_raise(binder->query, SQLSTATE_AMBIGUOUS_COLUMN,
                          "common column name \"%s\" appears more than once in %s table", name,
                          side_name);
            }
            found = column;
        }
    }
    if (!found) {
        err_raise(binder->query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" specified in USING clause does not exist in %s table", name,
                  side_name);
    }
    binder_push(binder, &written_join(join->source)->merged[side],
                (uint32_t)(found - columns.items));
    return reference_use(binder, found, 0);
}

static struct expr *merge_columns(struct join *join, struct expr *left, struct expr *right) {
    struct binder *binder = join->scope->binder;
    struct expr_list pair = EXPR_LIST(binder->query, left, right);
    const struct type *type = coerce_all_to_common(binder, pair, "JOIN/USING");
    int32_t typmod = coerce_common_typmod(pair);
    struct expr *merged;
    if (join->source->join == JOIN_FULL) {
        merged = expr_new(binder->query, EXPR_COALESCE, type);
        merged->args = pair;
        merged->typmod = typmod;
        return collate_node(binder, merged);
    }
    /* Where both are the same value, the one that needs no cast serves better. */
    bool from_right =
        join->source->join == JOIN_RIGHT ||
        (join->source->join == JOIN_INNER && pair.items[0] != left && pair.items[1] == right);
    merged = pair.items[from_right];
    if (merged->typmod != typmod) {
        merged = collate_node(binder, expr_unary(binder->query, EXPR_RELABEL, type, merged));
        merged->syntax = SYNTAX_IMPLICIT_CAST;
    }
    if (merged != (from_right ? right : left)) {
        /* A view's text names the side's column, and so must show the cast. */
        merged = expr_copy(binder->query, merged);
        merged->syntax = SYNTAX_CAST;
    }
    return merged;
}

static void bind_using(struct join *join, struct name_list names) {
    struct binder *binder = join->scope->binder;
    struct bound_source *source = join->source;
    struct expr_list equalities = {0};
    list_each(written, names) {
        const char *name = arena_strdup(binder->query->arena, *written);
        if (name_list_contains(source->using_names, name)) {
            err_raise(binder->query, SQLSTATE_DUPLICATE_COLUMN,
                      "column name \"%s\" appears more than once in USING clause", name);
        }
        binder_push(binder, &source->using_names, name);
        struct expr *left = take_column(join, 0, name), *right = take_column(join, 1, name);
        binder_push(binder, &join->columns,
                    (struct scope_column){name, merge_columns(join, left, right)});
        struct expr *equal = call_operator(binder, operator_named("="), left, right, 0);
        binder_push(binder, &equalities, coerce_argument(binder, equal, &type_bool, "JOIN/USING"));
    }
    source->condition = equalities.count ? expr_and(binder->query, equalities) : NULL;
}

static void add_unmerged_columns(struct join *join, int side) {
    struct scope_column_list columns = join->sides[side]->columns;
    for (uint32_t i = 0; i < columns.count; i++) {
        if (!u32_list_contains(written_join(join->source)->merged[side], i)) {
            binder_push(join->scope->binder, &join->columns, columns.items[i]);
        }
    }
}

static const struct scope_entry *bind_side(struct scope *scope, const struct ast_from *ast,
                                           bool is_nullable) {
    const char *barrier = scope->recursion_barrier;
    scope->recursion_barrier = is_nullable ? "an outer join" : barrier;
    const struct scope_entry *entry = from_bind_item(scope, ast);
    scope->recursion_barrier = barrier;
    return entry;
}

/* USING (...) AS name: only the merged columns, and only under that name. */
static void add_using_alias(struct join *join, const char *name, uint32_t first) {
    struct scope *scope = join->scope;
    written_join(join->source)->using_alias = arena_strdup(scope->binder->query->arena, name);
    struct scope_entry *entry = scope_add_entry(scope, name);
    entry->columns = join->columns;
    entry->columns.count = join->source->using_names.count;
    scope_check_names(scope, first, scope->entries.count - 1);
}

static struct scope_entry *add_entry(struct join *join, struct ast_alias alias, uint32_t first) {
    struct scope *scope = join->scope;
    struct query *query = scope->binder->query;
    struct bound_source *source = join->source;
    for (uint32_t i = first; i < scope->entries.count; i++) {
        scope->entries.items[i]->hides_columns = true;
        scope->entries.items[i]->hides_name |= alias.name != NULL;
    }
    if (alias.columns.count > join->columns.count) {
        err_raise(query, SQLSTATE_INVALID_COLUMN_REFERENCE,
                  "join expression \"%s\" has %u columns available but %u columns specified",
                  alias.name, join->columns.count, alias.columns.count);
    }
    source->name = arena_strdup(query->arena, alias.name);
    source->has_alias = alias.name != NULL;
    source->has_column_aliases = alias.columns.count > 0;
    struct scope_entry *entry = scope_add_entry(scope, source->name);
    entry->source = source;
    entry->has_alias = source->has_alias;
    entry->columns = join->columns;
    for (uint32_t i = 0; i < alias.columns.count; i++) {
        entry->columns.items[i].name = arena_strdup(query->arena, alias.columns.items[i]);
    }
    written_join(source)->columns = entry->columns;
    return entry;
}

struct scope_entry *join_bind(struct scope *scope, const struct ast_from *ast) {
    static const enum join_kind kinds[] = {[AST_JOIN_INNER] = JOIN_INNER,
                                           [AST_JOIN_LEFT] = JOIN_LEFT,
                                           [AST_JOIN_RIGHT] = JOIN_RIGHT,
                                           [AST_JOIN_FULL] = JOIN_FULL};
    struct binder *binder = scope->binder;
    enum join_kind kind = kinds[ast->join.kind];
    bool left_nullable = kind == JOIN_RIGHT || kind == JOIN_FULL;
    bool right_nullable = kind == JOIN_LEFT || kind == JOIN_FULL;
    struct join join = {
        scope, &BINDER_NEW(binder, struct written_join, {SOURCE_JOIN, .join = kind})->source};

    uint32_t first = scope->entries.count;
    join.sides[0] = bind_side(scope, ast->join.left, left_nullable);
    uint32_t middle = scope->entries.count;
    for (uint32_t i = first; i < middle; i++) {
        scope->entries.items[i]->is_barred = left_nullable;
    }
    join.sides[1] = bind_side(scope, ast->join.right, right_nullable);
    for (uint32_t i = first; i < middle; i++) {
        scope->entries.items[i]->is_barred = false;
    }
    scope_check_names(scope, first, middle);
    join.source->left = join.sides[0]->source;
    join.source->right = join.sides[1]->source;

    if (ast->join.on) {
        scope->first_visible = first;
        join.source->condition =
            expression_bind_condition(scope, PLACE_JOIN_CONDITION, ast->join.on, "JOIN/ON");
    } else {
        bind_using(&join,
                   ast->join.is_natural ? common_names(binder, &join) : ast->join.using_columns);
    }
    for (uint32_t i = first; i < scope->entries.count; i++) {
        scope->entries.items[i]->is_nullable |= i < middle ? left_nullable : right_nullable;
    }
    add_unmerged_columns(&join, 0);
    add_unmerged_columns(&join, 1);
    if (ast->join.using_alias) {
        add_using_alias(&join, ast->join.using_alias, first);
    }
    return add_entry(&join, ast->alias, first);
}
