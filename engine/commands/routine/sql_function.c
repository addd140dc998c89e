/* sql_function.c: runs routines that are written in SQL. */
#include "commands/ddl/ddl.h"
#include "commands/routine/sql_body.h"
#include "types/record.h"

/* How the last statement's rows become the result. */
enum result_form {
    RESULT_NONE,
    RESULT_COLUMN, /* its one column is the value */
    RESULT_FIELDS, /* its columns are the value's fields */
};

struct sql_code {
    struct ast_statement_list asts;
    struct statement **statements;
    const struct type *last_columns; /* that `form` was chosen for */
    enum result_form form;
};

/* --- Results --- */

static _Noreturn void raise_mismatch(struct query *query, const struct type *result,
                                     const char *detail) {
    err_raise_with(query, (struct error){SQLSTATE_INVALID_FUNCTION_DEFINITION, .detail = detail},
                   "return type mismatch in function declared to return %s", result->sql_name);
}

static bool is_assignable(struct query *query, const struct type *from, const struct type *to) {
    if (from->oid == type_record.oid && type_is_row(to)) {
        return true;
    }
    return bind_coerce(query, bind_new_statement(query), expr_new(query, EXPR_PARAM, from), to,
                       TYPMOD_NONE, CAST_ASSIGNMENT) != NULL;
}

static void check_fields(struct query *query, struct type_field_list columns,
                         const struct type *result) {
    struct type_field_list fields = type_base(result)->fields;
    for (uint32_t i = 0; i < columns.count; i++) {
        if (i == fields.count) {
            raise_mismatch(query, result, "Final statement returns too many columns.");
        }
        const struct type *given = columns.items[i].type, *wanted = fields.items[i].type;
        if (!is_assignable(query, given, wanted)) {
            raise_mismatch(query, result,
                           query_format(query,
                                        "Final statement returns %s instead of %s at column %u.",
                                        given->sql_name, wanted->sql_name, i + 1));
        }
    }
    if (columns.count < fields.count) {
        raise_mismatch(query, result, "Final statement returns too few columns.");
    }
}

/* `row` is the last statement's row type, or NULL if it has none. */
static enum result_form choose_form(struct query *query, const struct routine_instance *instance,
                                    const struct type *row) {
    const struct type *result = instance->result;
    if (result == &type_void) {
        return row && row->fields.count == 1 && row->fields.items[0].type == result ? RESULT_COLUMN
                                                                                    : RESULT_NONE;
    }
    if (!row) {
        raise_mismatch(
            query, result,
            "Function's final statement must be SELECT or INSERT/UPDATE/DELETE RETURNING.");
    }
    const struct type *only = row->fields.count == 1 ? row->fields.items[0].type : NULL;
    if (type_is_row(result)) {
        if (only && type_is_row(only) && instance->routine->kind != ROUTINE_PROCEDURE &&
            is_assignable(query, only, result)) {
            return RESULT_COLUMN;
        }
        if (result != &type_record) {
            check_fields(query, row->fields, result);
        }
        return RESULT_FIELDS;
    }
    if (!only) {
        raise_mismatch(query, result, "Final statement must return exactly one column.");
    }
    if (!is_assignable(query, only, result)) {
        raise_mismatch(query, result,
                       query_format(query, "Actual return type is %s.", only->sql_name));
    }
    return RESULT_COLUMN;
}

static struct value result_of(struct routine_run *run, const struct type *columns,
                              const struct value *row) {
    struct query *query = run->query;
    const struct sql_code *code = run->instance->code;
    const struct type *result = run->instance->result;
    if (code->form == RESULT_NONE) {
        return VALUE_NULL;
    }
    if (code->form == RESULT_COLUMN) {
        if (result->oid == type_record.oid && result->fields.count && !row->is_null) {
            routine_require_same_fields(
                query, record_unpack(query, row->datum).type, result,
                "function return row and query-specified return row do not match");
        }
        return routine_convert(query, run->instance, *row, columns->fields.items[0].type,
                               (struct bound_type){result, TYPMOD_NONE});
    }
    if (result == &type_record) {
        return value_of(record_pack(query, columns, row));
    }
    struct value value = value_of(record_pack(
        query, result, routine_convert_fields(query, run->instance, row, columns, result)));
    type_check_domain(query, result, value);
    return value;
}

static void begin_result(struct routine_reader *reader, struct query *query) {
    const struct routine_run *run = reader->context;
    struct sql_code *code = run->instance->code;
    if (!reader->type || reader->type != code->last_columns) {
        code->form = choose_form(query, run->instance, reader->type);
        code->last_columns = reader->type;
    }
}

static void emit_row(struct routine_reader *reader, struct query *query, const struct value *row) {
    struct routine_run *run = reader->context;
    const struct sql_code *code = run->instance->code;
    const struct type *result = run->instance->result;
    if (code->form == RESULT_FIELDS && type_base(result)->fields.count) {
        routine_emit_fields(
            run, routine_convert_fields(query, run->instance, row, reader->type, result));
    } else if (code->form != RESULT_NONE) {
        routine_emit(run, result_of(run, reader->type, row));
    }
}

/* --- Running --- */

static struct sql_code *compile(struct query *query, struct routine_instance *instance) {
    struct arena *outer = query_switch_arena(query, instance->arena);
    struct sql_code *code =
        ARENA_NEW(query->arena, struct sql_code, sql_body_parse(query, instance->routine));
    struct bind_options options = sql_body_options(query, instance);
    code->statements = arena_array(query->arena, code->asts.count, sizeof(struct statement *));
    for (uint32_t i = 0; i < code->asts.count; i++) {
        code->statements[i] = statement_from_ast(query, code->asts.items[i], &options);
        arena_defer(query->arena, statement_release, code->statements[i]);
    }
    instance->statement_count = code->asts.count;
    query->arena = outer;
    return code;
}

/* run->frame is the statement that is running. */
static void run_statements(struct query *query, void *context) {
    struct routine_run *run = context;
    const struct sql_code *code = run->instance->code;
    struct portal_options options = {.parameters = run->args};
    struct arena *caller = query_switch_arena(query, arena_child(query->arena));
    struct routine_reader reader = {.begin = begin_result,
                                    .take = run->sink ? emit_row : NULL,
                                    .context = run,
                                    .type = code->last_columns};
    if (code->asts.count == 0) {
        choose_form(query, run->instance, NULL);
    }
    for (uint32_t i = 0; i < code->asts.count; i++) {
        run->frame = &code->statements[i];
        if (i + 1 < code->asts.count) {
            routine_execute(run, code->statements[i], options, PORTAL_ALL_ROWS,
                            &(struct routine_reader){0});
        } else {
            bool wants_all = run->sink || run->instance->result == &type_void;
            routine_execute(run, code->statements[i], options, wants_all ? PORTAL_ALL_ROWS : 1,
                            &reader);
        }
    }
    run->result = reader.first ? result_of(run, reader.type, reader.first) : VALUE_NULL;
    run->result = value_copy(caller, run->instance->result->class, run->result);
    arena_destroy(query_switch_arena(query, caller));
}

static void run_sql(struct routine_run *run) {
    struct routine_instance *instance = run->instance;
    if (!instance->code) {
        instance->code = compile(run->query, instance);
    }
    run_statements(run->query, run);
}

static void describe_sql(const struct routine_run *run, struct buffer *out) {
    const struct sql_code *code = run->instance->code;
    buffer_format(out, "SQL function \"%s\" ", run->instance->routine->object.name);
    if (run->frame) {
        buffer_format(out, "statement %td", (struct statement **)run->frame - code->statements + 1);
    } else {
        buffer_string(out, "during startup");
    }
}

/* --- Checking --- */

static const struct type *output_type(struct query *query, const struct ast_statement *ast,
                                      const struct bound_statement *statement) {
    struct type_field_list fields = {0};
    list_each(id, statement->query->outputs) {
        const struct bound_column *column = &statement->columns.items[*id];
        list_push(query->arena, &fields, (struct type_field){column->name, column->type});
    }
    return ast->kind == AST_SELECT || fields.count ? record_anonymous_type(query->arena, fields)
                                                   : NULL;
}

static void check_statements(struct query *query, void *context) {
    struct routine_instance *instance = context;
    struct ast_statement_list asts = sql_body_parse(query, instance->routine);
    list_each(type, instance->parameter_types) {
        if (type_is_polymorphic(*type)) {
            return;
        }
    }
    struct bind_options options = sql_body_options(query, instance);
    options.skip_privileges = true;
    const struct type *row = NULL;
    list_each(ast, asts) {
        row = statement_is_planned(*ast)
                  ? output_type(query, *ast, bind_statement(query, *ast, &options))
                  : NULL;
        if ((*ast)->kind == AST_CALL) {
            struct bind_scope scope = {bind_new_statement(query), BIND_CALL_ARGUMENT,
                                       .options = &options};
            if (bind_procedure_call(query, &scope, (*ast)->expr)->type != &type_void) {
                err_raise(
                    query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                    "calling procedures with output arguments is not supported in SQL functions");
            }
        }
    }
    choose_form(query, instance, row);
}

static void check_sql(struct query *query, struct routine_instance *instance) {
    const struct type *result = instance->result;
    if (result->kind == TYPE_PSEUDO && result->oid != type_record.oid && result != &type_void &&
        !type_is_polymorphic(result)) {
        err_raise(query, SQLSTATE_INVALID_FUNCTION_DEFINITION,
                  "SQL functions cannot return type %s", result->sql_name);
    }
    for (uint32_t i = 0; i < instance->parameter_types.count; i++) {
        const struct type *type = instance->parameter_types.items[i];
        if (parameter_is_input(&instance->routine->parameters.items[i]) &&
            type->kind == TYPE_PSEUDO && !type_is_polymorphic(type)) {
            err_raise(query, SQLSTATE_INVALID_FUNCTION_DEFINITION,
                      "SQL functions cannot have arguments of type %s", type->sql_name);
        }
    }
    if (query->settings->check_function_bodies) {
        routine_parse_body(query, instance->routine, check_statements, instance);
    }
}

const struct routine_language sql_language = {"an SQL function", check_sql, run_sql, describe_sql};
