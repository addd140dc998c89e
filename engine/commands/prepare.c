/* prepare.c: PREPARE, EXECUTE and DEALLOCATE. */
#include "commands/monitor/redact.h"
#include "commands/prepared.h"
#include "types/array.h"

static void prepare(struct command *command) {
    struct query *query = command->query;
    const struct ast_prepare *prepare = command->ast->prepare;
    struct bind_options options = {.infer_parameters = true};
    list_each(type, prepare->parameter_types) {
        const struct type *declared = bind_type(query, *type, false).type;
        list_push(query->arena, &options.parameters, declared == &type_unknown ? NULL : declared);
    }
    struct statement *statement = statement_create(query, prepare->statement->text, &options);
    arena_defer(query->arena, statement_release, statement);
    statement_describe(query, statement);
    statement->declaration =
        arena_string(statement->arena,
                     command->is_top_level ? query->client->statement_text : command->ast->text);
    statement_save(query, statement_retain(statement), prepare->name, true);
}

struct value *statement_evaluate_arguments(struct command *command, struct statement *statement,
                                           const struct ast_execute *execute) {
    struct query *query = command->query;
    statement_describe(query, statement);
    struct type_list types = statement_parameter_types(query, statement);
    if (types.count > 0 && types.count != execute->args.count) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_SYNTAX_ERROR,
                           .detail = query_format(query, "Expected %u parameters but got %u.",
                                                  types.count, execute->args.count)},
            "wrong number of parameters for prepared statement \"%s\"", execute->name);
    }
    struct value *values = arena_array(query->arena, types.count, sizeof *values);
    struct bind_scope scope = {bind_new_statement(query), BIND_EXECUTE_ARGUMENT,
                               .options = command->bind_options};
    for (uint32_t i = 0; i < types.count; i++) {
        struct expr *given = bind_expression(query, &scope, execute->args.items[i]);
        struct expr *coerced = bind_coerce(query, scope.statement, given, types.items[i],
                                           TYPMOD_NONE, CAST_ASSIGNMENT);
        if (!coerced) {
            err_raise_with(
                query,
                (struct error){SQLSTATE_DATATYPE_MISMATCH,
                               .hint = "You will need to rewrite or cast the expression.",
                               .position = given->position},
                "parameter $%u of type %s cannot be coerced to the expected type %s", i + 1,
                given->type->sql_name, types.items[i]->sql_name);
        }
        values[i] =
            exec_evaluate(query, scope.statement, plan_expression(query, scope.statement, coerced),
                          command->parameters);
    }
    return types.count ? values : NULL;
}

static struct result_column_list describe_execute(struct command *command) {
    struct query *query = command->query;
    struct statement *statement = statement_find(query, command->ast->execute->name, true);
    return statement && statement_is_planned(statement->ast)
               ? result_columns_copy(query->arena, statement_describe(query, statement)->columns)
               : (struct result_column_list){0};
}

struct opened {
    struct query *query;
    struct portal *portal;
};

static void close_opened(void *context) {
    struct opened *opened = context;
    portal_close(opened->query, opened->portal);
}

static void execute(struct command *command) {
    struct query *query = command->query;
    struct statement *statement = statement_find(query, command->ast->execute->name, false);
    if (!statement_is_planned(statement->ast)) {
        err_raise_unsupported(query, "EXECUTE of a statement that is not a query or a data change");
    }
    struct portal_options options = {
        .parameters = statement_evaluate_arguments(command, statement, command->ast->execute)};
    struct arena *holder = arena_child(query->arena);
    struct opened *opened = ARENA_NEW(holder, struct opened, query);
    opened->portal = portal_open(query, statement, &options);
    arena_defer(holder, close_opened, opened);
    struct spooling_receiver receiver = spooling_receiver(command->rows);
    portal_run(query, opened->portal, PORTAL_ALL_ROWS, command->rows ? &receiver.base : NULL);
    command->tag = arena_strdup(query->arena, portal_tag(opened->portal));
    command->row_count = portal_row_count(opened->portal);
    arena_destroy(holder);
}

static void deallocate(struct command *command) {
    if (command->ast->name) {
        statement_find(command->query, command->ast->name, false);
    }
    statement_forget(command->query, command->ast->name);
}

COMMAND(AST_PREPARE, prepare);
COMMAND(AST_EXECUTE, execute, .describe = describe_execute);
COMMAND(AST_DEALLOCATE, deallocate, COMMAND_NO_SNAPSHOT);

static void list_prepared(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    for (const struct statement *statement = query->client->statements; statement;
         statement = statement->next) {
        if (statement->name[0] == '\0') {
            continue;
        }
        uint32_t count = statement->parameter_oids.count;
        struct value *types = arena_array(query->arena, count, sizeof *types);
        for (uint32_t i = 0; i < count; i++) {
            types[i].datum = datum_i64(statement->parameter_oids.items[i]);
        }
        const char *text = statement->declaration
                               ? statement->declaration
                               : arena_string(query->arena, statement_text(statement));
        sink->emit(sink, (struct value[]){{datum_string(statement->name)},
                                          {datum_string(redact_passwords(query, text))},
                                          {datum_i64(statement->prepared_us)},
                                          {array_from_values(query, &type_regtype, types, count)},
                                          {datum_bool(statement->from_sql)},
                                          {datum_i64(statement->generic_runs)},
                                          {datum_i64(statement->custom_runs)}});
    }
}

FUNC_TABLE(prepare){
    {"pg_prepared_statements() table(name text, statement text, prepare_time timestamptz, parameter_types regtype[], from_sql bool, generic_plans int8, custom_plans int8)",
     .rows = list_prepared, .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12095},
    {0},
};
