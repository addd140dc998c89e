/* type_name.c: from a type as it is written to a type and its modifier. */
#include "bind/coerce.h"

static const char *written_name(struct query *query, const struct ast_type *ast) {
    return query_format(query, "%s%s%s", ast_join_names(query->arena, ast->name),
                        ast->is_column_type ? "%TYPE" : "", ast->array_dimensions ? "[]" : "");
}

static int32_t modifier_value(struct query *query, const struct ast_expr *ast) {
    struct slice text;
    if (ast->kind == AST_EXPR_LITERAL && ast->literal.kind == AST_LITERAL_INTEGER) {
        text = slice_of_string(query_format(query, "%lld", (long long)ast->literal.integer));
    } else if (ast->kind == AST_EXPR_LITERAL && (ast->literal.kind == AST_LITERAL_NUMERIC ||
                                                 ast->literal.kind == AST_LITERAL_STRING)) {
        text = ast->literal.text;
    } else if (ast->kind == AST_EXPR_COLUMN && ast->column.names.count == 1) {
        text = slice_of_string(ast->column.names.items[0]);
    } else {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "type modifiers must be simple constants or identifiers");
    }
    return (int32_t)type_input(query, &type_int4, text, TYPMOD_NONE).i64;
}

struct type_lookup {
    struct binder *binder;
    const struct ast_type *ast;
    bool missing_ok;
    struct bound_type result;
};

static int32_t bind_modifiers(struct query *query, const struct ast_type *ast,
                              const struct type *type) {
    type = type_is_plain_array(type) ? type->element : type;
    if (type->kind == TYPE_DOMAIN || !type->methods || !type->methods->typmod_input) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "type modifier is not allowed for type \"%s\"",
                  written_name(query, ast));
    }
    int32_t *values = arena_array(query->arena, ast->modifiers.count, sizeof *values);
    for (uint32_t i = 0; i < ast->modifiers.count; i++) {
        values[i] = modifier_value(query, ast->modifiers.items[i]);
    }
    return type->methods->typmod_input(query, type, values, ast->modifiers.count);
}

static const struct type *find_column_type(struct binder *binder, const struct ast_type *ast) {
    struct query *query = binder->query;
    struct name_list table = ast->name;
    if (table.count-- < 2) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "improper %%TYPE reference (too few dotted names): %s", list_last(ast->name));
    }
    struct qualified_name name = binder_split_name(binder, table, 0);
    const struct relation *relation = catalog_resolve_relation(query, name.schema, name.name);
    if (!relation) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s\" does not exist",
                  ast_join_names(query->arena, table));
    }
    uint16_t number = relation_find_column(relation, list_last(ast->name));
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" of relation \"%s\" does not exist", list_last(ast->name),
                  name.name);
    }
    const struct type *type = type_find(query, relation->columns.items[number - 1].type);
    err_notice(query, (struct error){.severity = SEVERITY_NOTICE},
               "type reference %s converted to %s", written_name(query, ast), type->sql_name);
    return type;
}

static const struct type *find_named_type(const struct type_lookup *lookup) {
    struct query *query = lookup->binder->query;
    struct qualified_name name = binder_split_name(lookup->binder, lookup->ast->name, 0);
    if (lookup->missing_ok && name.schema && !catalog_resolve_schema(query, name.schema, true)) {
        return NULL;
    }
    return catalog_resolve_type(query, name.schema, name.name);
}

static void look_up(struct query *query, void *context) {
    struct type_lookup *lookup = context;
    const struct ast_type *ast = lookup->ast;
    const struct type *type =
        ast->is_column_type ? find_column_type(lookup->binder, ast) : find_named_type(lookup);
    if (type && ast->array_dimensions) {
        type = type->array;
    }
    if (!type && !lookup->missing_ok) {
        const char *name = list_last(ast->name);
        if (strcmp(name, "xml") == 0 || strcmp(name, "sparsevec") == 0) {
            err_raise_unsupported(query, "type %s", name);
        }
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "type \"%s\" does not exist",
                  written_name(query, ast));
    }
    lookup->result.type = type;
    lookup->result.typmod =
        type && ast->modifiers.count ? bind_modifiers(query, ast, type) : TYPMOD_NONE;
}

struct bound_type bind_type(struct query *query, const struct ast_type *ast, bool missing_ok) {
    struct type_lookup lookup = {&(struct binder){.query = query}, ast, missing_ok};
    binder_run_at(lookup.binder, ast->position, look_up, &lookup);
    return lookup.result;
}

struct bound_type binder_find_type(struct binder *binder, const struct ast_type *ast) {
    struct bound_type found = bind_type(binder->query, ast, false);
    binder_depend_on(binder, found.type->oid, 0);
    return found;
}
