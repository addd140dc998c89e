#include "document/collections/syntax.h"

#include "document/collections/field.h"

#define NEW_EXPR(query, ...) ARENA_NEW((query)->arena, struct ast_expr, __VA_ARGS__)

static struct name_list names_of(struct query *query, const char *outer, const char *inner) {
    struct name_list names = {0};
    list_push(query->arena, &names, outer);
    list_push(query->arena, &names, inner);
    return names;
}

static struct name_list builtin(struct query *query, const char *name) {
    return names_of(query, "pg_catalog", name);
}

struct ast_expr_list syntax_list(struct query *query, struct ast_expr *const *items, size_t count) {
    return (struct ast_expr_list){arena_copy(query->arena, items, count * sizeof *items),
                                  (uint32_t)count, (uint32_t)count};
}

struct ast_expr *syntax_null(struct query *query) {
    return NEW_EXPR(query, AST_EXPR_LITERAL, .literal = {AST_LITERAL_NULL});
}

struct ast_expr *syntax_bool(struct query *query, bool value) {
    return NEW_EXPR(query, AST_EXPR_LITERAL, .literal = {AST_LITERAL_BOOLEAN, value});
}

struct ast_expr *syntax_integer(struct query *query, int64_t value) {
    return NEW_EXPR(query, AST_EXPR_LITERAL, .literal = {AST_LITERAL_INTEGER, value});
}

struct ast_expr *syntax_text(struct query *query, struct slice text) {
    struct slice terminated = slice_of(arena_string(query->arena, text), text.len);
    return NEW_EXPR(query, AST_EXPR_LITERAL, .literal = {AST_LITERAL_STRING, .text = terminated});
}

struct ast_expr *syntax_jsonb(struct query *query, struct slice jsonb) {
    return syntax_cast(query,
                       jsonb.data ? syntax_text(query, slice_of_string(doc_text(query, jsonb)))
                                  : syntax_null(query),
                       "jsonb");
}

struct ast_expr *syntax_cast(struct query *query, struct ast_expr *operand, const char *type) {
    return NEW_EXPR(
        query, AST_EXPR_CAST,
        .cast = {operand, ARENA_NEW(query->arena, struct ast_type, builtin(query, type))});
}

struct ast_expr *syntax_array(struct query *query, struct ast_expr_list elements,
                              const char *type) {
    struct ast_expr *array =
        syntax_cast(query, NEW_EXPR(query, AST_EXPR_ARRAY, .list = elements), type);
    array->cast.type->array_dimensions = 1;
    return array;
}

struct ast_expr *syntax_column(struct query *query, const char *table, const char *column) {
    return NEW_EXPR(query, AST_EXPR_COLUMN, .column = {names_of(query, table, column)});
}

struct ast_expr *syntax_call(struct query *query, const char *name, struct ast_expr_list args) {
    return NEW_EXPR(query, AST_EXPR_CALL,
                    .call = ARENA_NEW(query->arena, struct ast_call, builtin(query, name), args,
                                      .is_star = args.count == 0));
}

struct ast_expr *syntax_operator(struct query *query, struct ast_expr *left, const char *name,
                                 struct ast_expr *right) {
    return NEW_EXPR(query, AST_EXPR_OPERATOR, .op = {builtin(query, name), left, right});
}

struct ast_expr *syntax_equals_any(struct query *query, struct ast_expr *left,
                                   struct ast_expr *array) {
    return NEW_EXPR(query, AST_EXPR_ANY, .op = {builtin(query, "="), left, array});
}

struct ast_expr *syntax_is_null(struct query *query, struct ast_expr *operand, bool negated) {
    return NEW_EXPR(query, AST_EXPR_TEST, .test = {operand, AST_IS_NULL, negated});
}

struct ast_expr *syntax_coalesce(struct query *query, struct ast_expr *first,
                                 struct ast_expr *second) {
    return NEW_EXPR(query, AST_EXPR_COALESCE, .list = SYNTAX_LIST(query, first, second));
}

struct ast_expr *syntax_junction(struct query *query, enum ast_expr_kind kind,
                                 struct ast_expr_list terms) {
    return terms.count == 0   ? NULL
           : terms.count == 1 ? terms.items[0]
                              : NEW_EXPR(query, kind, .list = terms);
}

void syntax_add_target(struct query *query, struct ast_select *select, const char *name,
                       struct ast_expr *expr) {
    list_push(query->arena, &select->targets, (struct ast_target){expr, name});
}
