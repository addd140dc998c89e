#include "commands/routine/sql_body.h"

#include "bind/deparse.h"
#include "commands/ddl/ddl.h"
#include "sql/parser.h"

static struct ast_statement *as_select(struct query *query, struct ast_statement *ast) {
    if (ast->kind != AST_RETURN) {
        return ast;
    }
    struct ast_select *select =
        ARENA_NEW(query->arena, struct ast_select, .position = ast->position);
    list_push(query->arena, &select->targets,
              (struct ast_target){ast->expr, .position = ast->position});
    struct slice expression = slice_skip(ast->text, strlen("RETURN"));
    return ARENA_NEW(query->arena, struct ast_statement, AST_SELECT, ast->position,
                     slice_of_string(query_format(query, "SELECT%.*s", SLICE_ARG(expression))),
                     .select = select);
}

struct ast_statement_list sql_body_parse(struct query *query, const struct routine *routine) {
    struct slice text = slice_of_string(routine->body);
    struct ast_statement_list statements =
        routine->has_sql_body ? sql_parse_routine_body(query, text) : sql_parse(query, text);
    list_each(statement, statements) {
        *statement = as_select(query, *statement);
    }
    return statements;
}

/* --- Parameters --- */

/* The input parameter with that name, or without a name that number. */
static struct expr *find_parameter(struct query *query, const struct routine_instance *instance,
                                   const char *name, uint32_t number) {
    struct parameter_list parameters = instance->routine->parameters;
    for (uint32_t i = 0, input = 0; i < parameters.count; i++) {
        const struct parameter *parameter = &parameters.items[i];
        if (!parameter_is_input(parameter)) {
            continue;
        }
        if (name ? parameter->name && strcmp(parameter->name, name) == 0 : number == input + 1) {
            struct bound_type type = {instance->parameter_types.items[i], TYPMOD_NONE};
            return routine_parameter_expr(query, instance, input, type, 0);
        }
        input++;
    }
    return NULL;
}

static struct expr *resolve_name(struct query *query, void *context, struct name_list names,
                                 bool is_column, uint32_t position, uint32_t *used) {
    const struct routine_instance *instance = context;
    if (is_column) {
        return NULL;
    }
    bool is_qualified =
        names.count > 1 && strcmp(names.items[0], instance->routine->object.name) == 0;
    struct expr *expr = is_qualified ? find_parameter(query, instance, names.items[1], 0) : NULL;
    *used = expr ? 2 : 1;
    return expr ? expr : find_parameter(query, instance, names.items[0], 0);
}

static struct expr *resolve_parameter(struct query *query, void *context, uint32_t number) {
    return find_parameter(query, context, NULL, number);
}

struct bind_options sql_body_options(struct query *query, struct routine_instance *instance) {
    struct bind_options options = {
        .resolve_name = resolve_name, .resolve_parameter = resolve_parameter, .context = instance};
    for (uint32_t i = 0; i < instance->parameter_types.count; i++) {
        if (parameter_is_input(&instance->routine->parameters.items[i])) {
            list_push(query->arena, &options.parameters, instance->parameter_types.items[i]);
        }
    }
    return options;
}

/* --- RETURN and BEGIN ATOMIC --- */

static void bind_body(struct query *query, void *context) {
    struct bound_body *body = context;
    struct bind_options options =
        sql_body_options(query, routine_instance_borrow(query, body->routine));
    options.skip_privileges = true;
    body->written = sql_parse_routine_body(query, slice_of_string(body->routine->body));
    body->statements =
        arena_array(query->arena, body->written.count, sizeof(struct bound_statement *));
    for (uint32_t i = 0; i < body->written.count; i++) {
        const struct ast_statement *ast = as_select(query, body->written.items[i]);
        if (!statement_is_planned(ast)) {
            err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                      "%s is not yet supported in unquoted SQL function body",
                      ast_command_tag(ast));
        }
        body->statements[i] = bind_statement(query, ast, &options);
    }
}

struct bound_body sql_body_bind(struct query *query, const struct routine *routine,
                                bool is_stored) {
    struct bound_body body = {routine};
    if (is_stored) {
        ddl_run_with_path(query, "pg_catalog", bind_body, &body);
    } else {
        bind_body(query, &body);
    }
    return body;
}

const char *sql_body_print(struct query *query, const struct bound_body *body, unsigned flags) {
    struct buffer text = buffer_in(query->arena);
    bool is_atomic = body->written.count != 1 || body->written.items[0]->kind != AST_RETURN ||
                     body->written.items[0]->position != 1;
    struct body_names names = {body->routine->object.name};
    list_each(parameter, body->routine->parameters) {
        if (parameter_is_input(parameter) && !(flags & DEPARSE_STORED)) {
            list_push(query->arena, &names.parameters, parameter->name);
        }
    }
    buffer_string(&text, is_atomic ? "BEGIN ATOMIC\n" : "");
    for (uint32_t i = 0; i < body->written.count; i++) {
        const struct bound_statement *statement = body->statements[i];
        const struct expr *result = body->written.items[i]->kind == AST_RETURN
                                        ? statement->query->targets.items[0].expr
                                        : NULL;
        buffer_string(&text, !result ? "" : is_atomic ? " RETURN " : "RETURN ");
        buffer_string(&text, deparse_body_statement(query, statement, result, names, flags));
        buffer_string(&text, is_atomic ? ";\n" : "");
    }
    buffer_string(&text, is_atomic ? "END" : "");
    return buffer_terminate(&text);
}

const char *routine_display_body(struct query *query, const struct routine *routine) {
    struct bound_body body = sql_body_bind(query, routine, true);
    return sql_body_print(query, &body, 0);
}
