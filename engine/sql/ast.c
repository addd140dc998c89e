/* ast.c: small questions that several readers ask of a syntax tree. */
#include "sql/ast.h"

#include "base/buffer.h"

/* The part that is written first, if it can come before the expression's own position. */
static const struct ast_expr *first_operand(const struct ast_expr *expr) {
    switch (expr->kind) {
    case AST_EXPR_OPERATOR:
    case AST_EXPR_ANY:
    case AST_EXPR_ALL:
    case AST_EXPR_DISTINCT:
        return expr->op.left;
    case AST_EXPR_AND:
    case AST_EXPR_OR:
        return expr->list.items[0];
    case AST_EXPR_NOT:
        return expr->operand;
    case AST_EXPR_INDIRECTION:
        return expr->indirection.operand;
    case AST_EXPR_TEST:
        return expr->test.operand;
    case AST_EXPR_BETWEEN:
        return expr->between.operand;
    case AST_EXPR_IN:
        return expr->in.operand;
    case AST_EXPR_SUBQUERY:
        return expr->subquery.operand;
    case AST_EXPR_CAST:
        return expr->cast.operand;
    case AST_EXPR_COLLATE:
        return expr->collate.operand;
    case AST_EXPR_CALL:
        list_each(arg, expr->call->args) {
            if ((*arg)->position < expr->position) {
                return *arg;
            }
        }
        return NULL;
    default:
        return NULL;
    }
}

uint32_t ast_expr_start(const struct ast_expr *expr) {
    uint32_t start = expr->position;
    while ((expr = first_operand(expr))) {
        start = MIN(start, expr->position);
    }
    return start;
}

const char *ast_join_names(struct arena *arena, struct name_list names) {
    struct buffer out = buffer_in(arena);
    list_each(name, names) {
        buffer_string(&out, name == names.items ? "" : ".");
        buffer_string(&out, *name);
    }
    return buffer_terminate(&out);
}

const struct ast_option *ast_find_option(struct ast_option_list options, const char *name) {
    for (uint32_t i = options.count; i-- > 0;) {
        if (!options.items[i].prefix && strcmp(options.items[i].name, name) == 0) {
            return &options.items[i];
        }
    }
    return NULL;
}

bool ast_option_boolean(struct query *query, const struct ast_option *option) {
    if (option->kind == AST_OPTION_NONE) {
        return true;
    }
    if (option->kind == AST_OPTION_INTEGER && (option->integer == 0 || option->integer == 1)) {
        return option->integer;
    }
    struct slice text = slice_of_string(option->text);
    bool is_true = slice_equal_fold(text, "true") || slice_equal_fold(text, "on");
    if (!is_true && !slice_equal_fold(text, "false") && !slice_equal_fold(text, "off")) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s requires a Boolean value", option->name);
    }
    return is_true;
}

int64_t ast_option_integer(struct query *query, const struct ast_option *option) {
    if (option->kind != AST_OPTION_INTEGER) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s requires an integer value", option->name);
    }
    return option->integer;
}

const char *ast_option_string(struct query *query, const struct ast_option *option) {
    if (option->kind == AST_OPTION_NONE) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "%s requires a parameter", option->name);
    }
    return option->text;
}

void ast_reject_repeated_options(struct query *query, struct ast_option_list options) {
    for (uint32_t i = 1; i < options.count; i++) {
        struct ast_option_list earlier = {.items = options.items, .count = i};
        query_check_interrupt(query);
        if (!options.items[i].prefix && ast_find_option(earlier, options.items[i].name)) {
            err_raise_at(query, options.items[i].position, SQLSTATE_SYNTAX_ERROR,
                         "conflicting or redundant options");
        }
    }
}
