/* routine_name.c: how statements name routines, and how messages do. */
#include "bind/deparse.h"
#include "commands/ddl/routine.h"
#include "sql/keywords.h"

static struct u32_list parameter_types(struct query *query, const struct routine *routine,
                                       bool with_outputs) {
    struct u32_list types = {0};
    list_each(parameter, routine->parameters) {
        if (with_outputs || parameter_is_input(parameter)) {
            list_push(query->arena, &types, parameter->type);
        }
    }
    return types;
}

struct u32_list routine_input_types(struct query *query, const struct routine *routine) {
    return parameter_types(query, routine, false);
}

static bool same_types(struct u32_list a, struct u32_list b) {
    return slice_equal(slice_of(a.items, a.count * sizeof *a.items),
                       slice_of(b.items, b.count * sizeof *b.items));
}

const char *routine_format_call(struct query *query, const char *name, struct u32_list types,
                                const char *separator) {
    struct buffer text = buffer_in(query->arena);
    buffer_format(&text, "%s(", name);
    list_each(oid, types) {
        const struct type *type = type_find(query, *oid);
        buffer_format(&text, "%s%s", oid == types.items ? "" : separator,
                      type ? deparse_type(query, type, TYPMOD_NONE, 0) : "???");
    }
    buffer_byte(&text, ')');
    return buffer_terminate(&text);
}

/* --- Finding --- */

const struct routine *routine_find_exact(struct query *query, uint32_t schema, const char *name,
                                         struct u32_list types) {
    struct object_list named = catalog_find_all(query, OBJECT_ROUTINE, schema, name);
    list_each(object, named) {
        if (same_types(routine_input_types(query, (const struct routine *)*object), types)) {
            return (const struct routine *)*object;
        }
    }
    return NULL;
}

struct u32_list routine_schemas(struct query *query, struct qualified_name name, bool missing_ok) {
    struct u32_list schemas = {0};
    if (name.schema) {
        const struct schema *schema = catalog_resolve_schema(query, name.schema, missing_ok);
        if (schema) {
            list_push(query->arena, &schemas, schema->object.oid);
        }
        return schemas;
    }
    struct u32_list path = catalog_search_path(query);
    list_each(oid, path) {
        if (!catalog_schema(query, *oid)->is_temporary) {
            list_push(query->arena, &schemas, *oid);
        }
    }
    return schemas;
}

static const struct function *find_builtin(struct query *query, const char *name,
                                           struct u32_list types) {
    return types.count <= FUNC_MAX_ARGS
               ? function_from_ref(query, &(struct function_ref){0, name, types})
               : NULL;
}

const struct function *routine_find_function(struct query *query, struct name_list names,
                                             struct u32_list types) {
    struct qualified_name name = ddl_split_name(query, names);
    struct u32_list schemas = routine_schemas(query, name, false);
    list_each(schema, schemas) {
        const struct routine *routine = routine_find_exact(query, *schema, name.name, types);
        const struct function *function = routine ? bind_routine_function(query, routine)
                                          : *schema == OID_SCHEMA_PG_CATALOG
                                              ? find_builtin(query, name.name, types)
                                              : NULL;
        if (function) {
            return function;
        }
    }
    return NULL;
}

bool routine_bind_types(struct query *query, struct ast_parameter_list parameters, bool missing_ok,
                        struct u32_list *types) {
    list_each(parameter, parameters) {
        const struct type *type =
            parameter->type ? bind_type(query, parameter->type, missing_ok).type : NULL;
        if (parameter->type && !type) {
            struct qualified_name name = ddl_split_name(query, parameter->type->name);
            bool has_schema = !name.schema || catalog_resolve_schema(query, name.schema, true);
            ddl_report_missing(
                query, true, NULL,
                has_schema ? query_format(query, "type \"%s%s\"", ddl_written_name(query, name),
                                          parameter->type->array_dimensions ? "[]" : "")
                           : query_format(query, "schema \"%s\"", name.schema));
            return false;
        }
        if (parameter->mode != AST_PARAMETER_OUT) {
            list_push(query->arena, types, type ? type->oid : 0);
        }
    }
    return true;
}

struct name_list routine_option_names(struct query *query, const struct ast_option *option) {
    struct name_list names = option->kind == AST_OPTION_TYPE ? option->type->name : option->names;
    if (names.count == 0) {
        list_push(query->arena, &names, ast_option_string(query, option));
    }
    return names;
}

struct ast_type *routine_option_type(struct query *query, const struct ast_option *option) {
    return option->kind == AST_OPTION_TYPE
               ? option->type
               : ARENA_NEW(query->arena, struct ast_type, routine_option_names(query, option));
}

void routine_warn_of_unknown(struct query *query, const char *kind, struct ast_option_list options,
                             struct name_list known) {
    list_each(option, options) {
        if (!name_list_contains(known, option->name)) {
            err_notice(query, (struct error){SQLSTATE_SYNTAX_ERROR, .severity = SEVERITY_WARNING},
                       "%s attribute \"%s\" not recognized", kind, option->name);
        }
    }
}

bool routine_is_relabelling(struct query *query, const struct type *from, const struct type *to) {
    const struct type *base = type_base(from);
    const struct function *cast = func_cast(base, to);
    return type_same(from, to) || type_same(base, to) || to == &type_any ||
           to == &type_anyelement || (to == &type_anyarray && base->kind == TYPE_ARRAY) ||
           (to == &type_anyenum && base->kind == TYPE_ENUM) ||
           (to == &type_record && type_is_row(base)) ||
           (cast && function_is_identity(cast) && cast->def->cast == CAST_IMPLICIT &&
            base->length == to->length && base->class == to->class);
}

struct search {
    const struct ast_object *ast;
    struct qualified_name name;
    struct u32_list types;
    struct object_list found;
};

static bool has_explicit_modes(struct ast_parameter_list parameters) {
    list_each(parameter, parameters) {
        if (parameter->has_explicit_mode) {
            return true;
        }
    }
    return false;
}

static bool answers(struct query *query, const struct search *search,
                    const struct routine *routine) {
    enum ast_object_kind kind = search->ast->kind;
    bool is_procedure = routine->kind == ROUTINE_PROCEDURE;
    if (!search->ast->has_args) {
        return kind == AST_OBJECT_ROUTINE || is_procedure == (kind == AST_OBJECT_PROCEDURE);
    }
    /* The SQL standard lists a procedure's output parameters too, without their modes. */
    bool may_list_outputs = (kind == AST_OBJECT_PROCEDURE || kind == AST_OBJECT_ROUTINE) &&
                            !has_explicit_modes(search->ast->args);
    return same_types(routine_input_types(query, routine), search->types) ||
           (may_list_outputs && same_types(parameter_types(query, routine, true), search->types));
}

/* One in an earlier schema hides another with the same inputs. */
static void consider(struct query *query, struct search *search, const struct routine *routine) {
    list_each(known, search->found) {
        if (same_types(routine_input_types(query, (const struct routine *)*known),
                       routine_input_types(query, routine))) {
            return;
        }
    }
    if (answers(query, search, routine)) {
        list_push(query->arena, &search->found, &routine->object);
    }
}

static void search_schema(struct query *query, struct search *search, uint32_t schema) {
    struct object_list named = catalog_find_all(query, OBJECT_ROUTINE, schema, search->name.name);
    list_each(object, named) {
        consider(query, search, (const struct routine *)*object);
    }
    struct function_list builtins =
        schema == OID_SCHEMA_PG_CATALOG ? func_named(search->name.name) : (struct function_list){0};
    list_each(function, builtins) {
        if (!(*function)->def->extension) {
            consider(query, search,
                     (const struct routine *)privilege_target_function(query, *function));
        }
    }
}

static const char *written_signature(struct query *query, const struct search *search) {
    const char *name = ddl_written_name(query, search->name);
    return search->ast->kind == AST_OBJECT_AGGREGATE && search->types.count == 0
               ? query_format(query, "%s(*)", name)
               : routine_format_call(query, name, search->types, ", ");
}

static const char *noun_of(enum ast_object_kind kind) {
    return ast_object_kind_name(kind == AST_OBJECT_ROUTINE ? AST_OBJECT_FUNCTION : kind);
}

static void report_missing(struct query *query, const struct search *search, bool missing_ok) {
    const struct ast_object *ast = search->ast;
    if (missing_ok && search->name.schema &&
        !catalog_resolve_schema(query, search->name.schema, true)) {
        ddl_report_missing(query, true, NULL,
                           query_format(query, "schema \"%s\"", search->name.schema));
    } else if (missing_ok) {
        struct name_list types = {0};
        list_each(parameter, ast->args) {
            if (parameter->mode != AST_PARAMETER_OUT) {
                list_push(query->arena, &types,
                          query_format(query, "%s%s",
                                       ast_join_names(query->arena, parameter->type->name),
                                       parameter->type->array_dimensions ? "[]" : ""));
            }
        }
        ddl_report_missing(query, true, NULL,
                           query_format(query, "%s %s(%s)", ast_object_kind_name(ast->kind),
                                        ddl_written_name(query, search->name),
                                        ddl_join(query, types, ",")));
    } else if (ast->has_args) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "%s %s does not exist", noun_of(ast->kind),
                  written_signature(query, search));
    } else {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION, "could not find a %s named \"%s\"",
                  noun_of(ast->kind), ddl_written_name(query, search->name));
    }
}

static void check_kind(struct query *query, const struct search *search,
                       const struct routine *routine) {
    enum ast_object_kind kind = search->ast->kind;
    if (kind == AST_OBJECT_AGGREGATE && routine->kind != ROUTINE_AGGREGATE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "function %s is not an aggregate",
                  written_signature(query, search));
    }
    if (kind != AST_OBJECT_ROUTINE &&
        (kind == AST_OBJECT_PROCEDURE) != (routine->kind == ROUTINE_PROCEDURE)) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "%s is not a %s",
                  written_signature(query, search), noun_of(kind));
    }
}

static const struct object *find_routine(struct query *query, const struct ast_object *ast,
                                         bool missing_ok) {
    struct search search = {ast, ddl_split_name(query, ast->name)};
    if (!routine_bind_types(query, ast->args, missing_ok, &search.types)) {
        return NULL;
    }
    struct u32_list schemas = routine_schemas(query, search.name, missing_ok);
    list_each(schema, schemas) {
        search_schema(query, &search, *schema);
    }
    if (search.found.count == 0) {
        report_missing(query, &search, missing_ok);
        return NULL;
    }
    if (search.found.count > 1) {
        const char *noun = ast_object_kind_name(ast->kind);
        const char *hint =
            ast->has_args
                ? NULL
                : query_format(query, "Specify the argument list to select the %s unambiguously.",
                               noun);
        err_raise_with(query, (struct error){SQLSTATE_AMBIGUOUS_FUNCTION, .hint = hint},
                       "%s name \"%s\" is not unique", noun, ddl_written_name(query, search.name));
    }
    check_kind(query, &search, (const struct routine *)search.found.items[0]);
    return search.found.items[0];
}

static const char *describe_routine(struct query *query, const struct object *object) {
    const struct routine *routine = (const struct routine *)object;
    bool is_visible =
        u32_list_contains(routine_schemas(query, (struct qualified_name){0}, true), object->parent);
    const char *name = is_visible ? sql_quote_identifier(query->arena, object->name)
                                  : ddl_quoted_name(query, object);
    return query_format(query, "function %s",
                        routine_format_call(query, name, routine_input_types(query, routine), ","));
}

static void check_routine_name(struct query *query, const struct object *object, uint32_t schema,
                               const char *name) {
    struct u32_list types = routine_input_types(query, (const struct routine *)object);
    catalog_lock_name(query, OBJECT_ROUTINE, schema, name);
    if (routine_find_exact(query, schema, name, types)) {
        err_raise(query, SQLSTATE_DUPLICATE_FUNCTION, "function %s already exists in schema \"%s\"",
                  routine_format_call(query, name, types, ", "),
                  catalog_schema(query, schema)->object.name);
    }
}

OBJECT_CLASS(OBJECT_ROUTINE, find_routine, describe_routine, check_routine_name);
