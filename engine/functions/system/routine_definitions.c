/* routine_definitions.c: prints routines, and the parts of their signatures, as SQL. */
#include "bind/routine.h"
#include "commands/routine/sql_body.h"
#include "functions/system/definitions.h"
#include "functions/system/routines.h"
#include "sql/parser.h"

enum parameter_listing { LIST_WITH_DEFAULTS, LIST_IDENTITY, LIST_TABLE_COLUMNS };

static const char *print_default(struct query *query, const struct parameter *parameter) {
    return definition_expression(query, 0, BIND_FUNCTION_DEFAULT, parameter->default_sql, 0);
}

static void append_parameter(struct query *query, struct buffer *out, const struct routine *routine,
                             const struct parameter *parameter) {
    enum parameter_mode mode = parameter->mode;
    buffer_string(out, mode == PARAMETER_OUT                ? "OUT "
                       : mode == PARAMETER_INOUT            ? "INOUT "
                       : mode == PARAMETER_VARIADIC         ? "VARIADIC "
                       : routine->kind == ROUTINE_PROCEDURE ? "IN "
                                                            : "");
    if (parameter->name) {
        buffer_format(out, "%s ", names_qualify(query, NULL, parameter->name));
    }
    buffer_string(out, names_type(query, parameter->type, TYPMOD_NONE));
}

static const char *print_parameters(struct query *query, const struct routine *routine,
                                    enum parameter_listing listing) {
    const struct user_aggregate *aggregate = &routine->aggregate;
    struct buffer out = buffer_in(query->arena);
    list_each(parameter, routine->parameters) {
        if ((parameter->mode == PARAMETER_TABLE) != (listing == LIST_TABLE_COLUMNS)) {
            continue;
        }
        if (aggregate->ordered_set &&
            parameter == routine->parameters.items + aggregate->direct_count) {
            buffer_string(&out, out.len ? " ORDER BY " : "ORDER BY ");
        } else if (out.len) {
            buffer_string(&out, ", ");
        }
        append_parameter(query, &out, routine, parameter);
        if (parameter->default_sql && listing == LIST_WITH_DEFAULTS) {
            buffer_format(&out, " DEFAULT %s", print_default(query, parameter));
        }
    }
    if (aggregate->ordered_set && aggregate->direct_count == routine->parameters.count && out.len) {
        buffer_string(&out, " ORDER BY ");
        append_parameter(query, &out, routine, &list_last(routine->parameters));
    }
    return buffer_terminate(&out);
}

static const char *print_result(struct query *query, const struct routine *routine) {
    const char *columns = print_parameters(query, routine, LIST_TABLE_COLUMNS);
    return *columns ? query_format(query, "TABLE(%s)", columns)
                    : query_format(query, "%s%s", routine->returns_set ? "SETOF " : "",
                                   names_type(query, routine->result, TYPMOD_NONE));
}

static const struct routine *subject_of(struct call *call, const union datum *args) {
    return routine_with_oid(call->query, (uint32_t)args[0].i64);
}

static union datum get_arguments(struct call *call, const union datum *args) {
    const struct routine *routine = subject_of(call, args);
    return routine ? datum_string(print_parameters(call->query, routine, LIST_WITH_DEFAULTS))
                   : call_null(call);
}

static union datum get_identity_arguments(struct call *call, const union datum *args) {
    const struct routine *routine = subject_of(call, args);
    return routine ? datum_string(print_parameters(call->query, routine, LIST_IDENTITY))
                   : call_null(call);
}

static union datum get_result(struct call *call, const union datum *args) {
    const struct routine *routine = subject_of(call, args);
    return routine && routine->kind != ROUTINE_PROCEDURE
               ? datum_string(print_result(call->query, routine))
               : call_null(call);
}

static union datum get_default(struct call *call, const union datum *args) {
    const struct routine *routine = subject_of(call, args);
    int64_t number = args[1].i64;
    if (!routine || number < 1 || number > routine->parameters.count ||
        !routine->parameters.items[number - 1].default_sql) {
        return call_null(call);
    }
    return datum_string(print_default(call->query, &routine->parameters.items[number - 1]));
}

static union datum get_sql_body(struct call *call, const union datum *args) {
    const struct routine *routine = subject_of(call, args);
    return routine && routine->has_sql_body
               ? datum_string(routine_display_body(call->query, routine))
               : call_null(call);
}

/* --- The whole statement --- */

static void append_attributes(struct buffer *out, const struct routine *routine) {
    size_t start = out->len;
    buffer_string(out, routine->kind == ROUTINE_WINDOW ? " WINDOW" : "");
    buffer_string(out, routine->volatility == VOLATILITY_IMMUTABLE ? " IMMUTABLE"
                       : routine->volatility == VOLATILITY_STABLE  ? " STABLE"
                                                                   : "");
    buffer_string(out, routine->parallel == 's'   ? " PARALLEL SAFE"
                       : routine->parallel == 'r' ? " PARALLEL RESTRICTED"
                                                  : "");
    buffer_string(out, routine->strict ? " STRICT" : "");
    buffer_string(out, routine->security_definer ? " SECURITY DEFINER" : "");
    buffer_string(out, routine->leakproof ? " LEAKPROOF" : "");
    if (routine_cost(routine) != routine_default_cost(routine)) {
        buffer_format(out, " COST %g", routine_cost(routine));
    }
    if (routine->returns_set && routine_rows(routine) != ROUTINE_DEFAULT_ROWS) {
        buffer_format(out, " ROWS %g", routine_rows(routine));
    }
    buffer_string(out, out->len > start ? "\n" : "");
}

/* A list of names must be given back as one literal for each. */
static void append_setting(struct query *query, struct buffer *out, const char *assignment) {
    const char *value = strchr(assignment, '=') + 1;
    const char *name =
        arena_string(query->arena, slice_of(assignment, (size_t)(value - 1 - assignment)));
    struct name_list items = {0};
    if (strcmp(name, "search_path") != 0 ||
        !sql_split_names(query->arena, slice_of_string(value), ',', &items)) {
        items = (struct name_list){&value, 1};
    }
    buffer_format(out, " SET %s TO ", names_qualify(query, NULL, name));
    list_each(item, items) {
        buffer_string(out, item == items.items ? "" : ", ");
        system_append_literal(query, out, *item);
    }
    buffer_byte(out, '\n');
}

static void append_quoted_body(struct query *query, struct buffer *out,
                               const struct routine *routine) {
    struct buffer tag = buffer_in(query->arena);
    buffer_string(&tag, routine->kind == ROUTINE_PROCEDURE ? "$procedure" : "$function");
    while (strstr(routine->body, buffer_terminate(&tag))) {
        buffer_byte(&tag, 'x');
    }
    buffer_format(out, "AS %s$%s%s$", tag.data, routine->body, tag.data);
}

static union datum get_definition(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct routine *routine = subject_of(call, args);
    if (!routine) {
        return call_null(call);
    }
    if (routine->kind == ROUTINE_AGGREGATE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is an aggregate function",
                  routine->object.name);
    }
    struct buffer out = buffer_in(query->arena);
    buffer_format(&out, "CREATE OR REPLACE %s %s(%s)\n",
                  routine->kind == ROUTINE_PROCEDURE ? "PROCEDURE" : "FUNCTION",
                  names_qualified(query, &routine->object),
                  print_parameters(query, routine, LIST_WITH_DEFAULTS));
    if (routine->kind != ROUTINE_PROCEDURE) {
        buffer_format(&out, " RETURNS %s\n", print_result(query, routine));
    }
    buffer_format(&out, " LANGUAGE %s\n", deparse_identifier(query, routine->language));
    append_attributes(&out, routine);
    list_each(setting, routine->settings) {
        append_setting(query, &out, *setting);
    }
    if (routine->has_sql_body) {
        buffer_string(&out, routine_display_body(query, routine));
    } else {
        append_quoted_body(query, &out, routine);
    }
    buffer_byte(&out, '\n');
    return datum_buffer(&out);
}

FUNC_TABLE(system_routine_definitions){
    {"pg_get_functiondef(oid) text", get_definition, FUNC_STABLE},
    {"pg_get_function_arguments(oid) text", get_arguments, FUNC_STABLE},
    {"pg_get_function_identity_arguments(oid) text", get_identity_arguments, FUNC_STABLE},
    {"pg_get_function_result(oid) text", get_result, FUNC_STABLE},
    {"pg_get_function_arg_default(oid, int4) text", get_default, FUNC_STABLE},
    {"pg_get_function_sqlbody(oid) text", get_sql_body, FUNC_STABLE},
    {0},
};
