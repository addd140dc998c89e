#include "functions/system/names.h"

#include "bind/deparse.h"
#include "bind/routine.h"
#include "commands/ddl/ddl.h"
#include "sql/keywords.h"
#include "sql/parser.h"
#include "types/collation.h"

/* --- Functions and operators --- */

static const struct function *from_descriptor(struct query *query, const struct object *object) {
    if (object->kind == OBJECT_ROUTINE) {
        return bind_routine_function(query, (const struct routine *)object);
    }
    const struct user_operator *stored = (const struct user_operator *)object;
    struct type_list types = {0};
    if (stored->left) {
        list_push(query->arena, &types, type_find(query, stored->left));
    }
    list_push(query->arena, &types, type_find(query, stored->right));
    return ARENA_NEW(query->arena, struct function, object->oid,
                     catalog_get(query, object->parent)->name, object->name,
                     .arg_count = types.count, .arg_types = types.items,
                     .result = type_find(query, stored->result));
}

static const struct function *from_builtin(struct query *query, const struct function *builtin,
                                           bool is_operator) {
    uint32_t schema = system_function_schema(query, builtin);
    if (!schema || (is_operator && !builtin->def->op)) {
        return NULL;
    }
    struct function *function = arena_copy(query->arena, builtin, sizeof *builtin);
    function->schema = catalog_get(query, schema)->name;
    function->name = is_operator ? builtin->def->op : builtin->name;
    return function;
}

const struct function *names_function(struct query *query, uint32_t oid, bool is_operator) {
    if (func_with_oid(oid)) {
        return from_builtin(query, func_with_oid(oid), is_operator);
    }
    const struct object *object = catalog_get(query, oid);
    return object && object->kind == (is_operator ? OBJECT_OPERATOR : OBJECT_ROUTINE)
               ? from_descriptor(query, object)
               : NULL;
}

static void add_unless_hidden(struct query *query, struct function_list *found,
                              const struct function *function) {
    list_each(known, *found) {
        bool hides = (*known)->arg_count == function->arg_count;
        for (uint32_t i = 0; hides && i < function->arg_count; i++) {
            hides = type_same((*known)->arg_types[i], function->arg_types[i]);
        }
        if (hides) {
            return;
        }
    }
    list_push(query->arena, found, function);
}

static void add_from_schema(struct query *query, struct function_list *found, uint32_t schema,
                            const char *name, bool is_operator) {
    struct function_list builtins = is_operator ? func_operators_named(name) : func_named(name);
    list_each(builtin, builtins) {
        if (system_function_schema(query, *builtin) == schema) {
            add_unless_hidden(query, found, from_builtin(query, *builtin, is_operator));
        }
    }
    struct object_list stored =
        catalog_find_all(query, is_operator ? OBJECT_OPERATOR : OBJECT_ROUTINE, schema, name);
    list_each(object, stored) {
        add_unless_hidden(query, found, from_descriptor(query, *object));
    }
}

struct function_list names_functions(struct query *query, const char *schema, const char *name,
                                     bool is_operator) {
    struct function_list found = {0};
    if (schema) {
        const struct schema *named = catalog_resolve_schema(query, schema, true);
        if (named) {
            add_from_schema(query, &found, named->object.oid, name, is_operator);
        }
        return found;
    }
    struct u32_list path = catalog_search_path(query);
    list_each(oid, path) {
        if (!catalog_is_temporary(query, *oid)) {
            add_from_schema(query, &found, *oid, name, is_operator);
        }
    }
    return found;
}

bool names_function_is_visible(struct query *query, const struct function *function,
                               bool is_operator) {
    struct function_list visible = names_functions(query, NULL, function->name, is_operator);
    list_each(other, visible) {
        if ((*other)->oid == function->oid) {
            return true;
        }
    }
    return false;
}

const char *names_signature(struct query *query, const struct function *function,
                            bool is_operator) {
    struct buffer out = buffer_in(query->arena);
    if (!names_function_is_visible(query, function, is_operator)) {
        buffer_format(&out, "%s.", deparse_identifier(query, function->schema));
    }
    buffer_string(&out, is_operator ? function->name : deparse_identifier(query, function->name));
    buffer_string(&out, is_operator && function->arg_count == 1 ? "(NONE," : "(");
    for (uint32_t i = 0; i < function->arg_count; i++) {
        buffer_format(&out, "%s%s", i ? "," : "",
                      names_type(query, function->arg_types[i]->oid, TYPMOD_NONE));
    }
    buffer_byte(&out, ')');
    return buffer_terminate(&out);
}

/* --- Other objects --- */

const char *names_qualify(struct query *query, const char *schema, const char *name) {
    name = deparse_identifier(query, name);
    return schema ? query_format(query, "%s.%s", deparse_identifier(query, schema), name) : name;
}

const char *names_qualified(struct query *query, const struct object *object) {
    const struct schema *schema = catalog_schema(query, object->parent);
    bool is_own = schema->is_temporary && schema == catalog_temporary_schema(query, false);
    return names_qualify(query, is_own ? "pg_temp" : schema->object.name, object->name);
}

static bool is_visible(struct query *query, const struct object *object) {
    return catalog_resolve(query, object->kind, NULL, object->name) == object;
}

const char *names_visible(struct query *query, const struct object *object) {
    return is_visible(query, object) ? names_qualify(query, NULL, object->name)
                                     : names_qualified(query, object);
}

/* Where no modifier is in question, bpchar and bit go by their SQL names. */
const char *names_type(struct query *query, uint32_t oid, int32_t typmod) {
    const struct type *type = type_find(query, oid);
    const struct type *named = type->kind == TYPE_ARRAY ? type->element : type;
    if (typmod == TYPMOD_NONE && (named == &type_bpchar || named == &type_bit)) {
        return type->sql_name;
    }
    return deparse_type(query, type, typmod, 0);
}

const char *names_columns(struct query *query, uint32_t relation, struct u32_list numbers) {
    struct column_list columns = catalog_relation(query, relation)->columns;
    struct buffer out = buffer_in(query->arena);
    list_each(number, numbers) {
        buffer_string(&out, out.len ? ", " : "");
        buffer_string(&out, deparse_identifier(query, columns.items[*number - 1].name));
    }
    return buffer_terminate(&out);
}

const struct relation *names_find_relation(struct query *query, struct slice text,
                                           bool missing_ok) {
    struct name_list names = sql_parse_qualified_name(query, text);
    const char *written = ast_join_names(query->arena, names);
    if (names.count > 3) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "improper relation name (too many dotted names): %s", written);
    }
    struct qualified_name name = ddl_split_name(query, names);
    const struct relation *relation = catalog_resolve_relation(query, name.schema, name.name);
    if (!relation && !missing_ok) {
        if (name.schema) {
            catalog_resolve_schema(query, name.schema, false);
        }
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s\" does not exist", written);
    }
    return relation;
}

/* --- In SQL --- */

static union datum format_type(struct call *call, const union datum *args) {
    uint32_t oid = (uint32_t)args[0].i64;
    if (call->arg_is_null[0]) {
        return call_null(call);
    }
    const struct type *type = type_find(call->query, oid);
    if (!type) {
        return datum_string(oid ? "???" : "-");
    }
    if (call->arg_is_null[1]) {
        return datum_string(names_type(call->query, oid, TYPMOD_NONE));
    }
    return datum_string(deparse_type(call->query, type, (int32_t)MAX(args[1].i64, TYPMOD_NONE), 0));
}

static union datum object_is_visible(struct call *call, uint32_t oid, enum object_kind kind) {
    const struct object *object = catalog_get(call->query, oid);
    return object && object->kind == kind ? datum_bool(is_visible(call->query, object))
                                          : call_null(call);
}

static union datum table_is_visible(struct call *call, const union datum *args) {
    return object_is_visible(call, (uint32_t)args[0].i64, OBJECT_RELATION);
}

static union datum statistics_are_visible(struct call *call, const union datum *args) {
    return object_is_visible(call, (uint32_t)args[0].i64, OBJECT_STATISTICS);
}

static union datum type_is_visible(struct call *call, const union datum *args) {
    const struct type *type = type_find(call->query, (uint32_t)args[0].i64);
    const struct type *found = type ? catalog_resolve_type(call->query, NULL, type->name) : NULL;
    return type ? datum_bool(found && type_same(found, type)) : call_null(call);
}

static union datum collation_is_visible(struct call *call, const union datum *args) {
    const struct collation *collation = system_collation(call->query, (uint32_t)args[0].i64);
    const struct collation *found =
        collation ? catalog_resolve_collation(call->query, NULL, collation->name) : NULL;
    return collation ? datum_bool(found && found->oid == collation->oid) : call_null(call);
}

static union datum callable_is_visible(struct call *call, uint32_t oid, bool is_operator) {
    const struct function *function = names_function(call->query, oid, is_operator);
    return function ? datum_bool(names_function_is_visible(call->query, function, is_operator))
                    : call_null(call);
}

static union datum function_is_visible(struct call *call, const union datum *args) {
    return callable_is_visible(call, (uint32_t)args[0].i64, false);
}

static union datum operator_is_visible(struct call *call, const union datum *args) {
    return callable_is_visible(call, (uint32_t)args[0].i64, true);
}

/* For kinds of object that exist only in pg_catalog, which every search_path has. */
static union datum builtin_is_visible(struct call *call, const union datum *args) {
    return args[0].i64 && args[0].i64 < OID_FIRST_USER ? datum_bool(true) : call_null(call);
}

static const char *describe_default(struct query *query, uint32_t oid) {
    const struct relation *table = (const struct relation *)system_table_with_default(query, oid);
    for (uint16_t i = 0; table && i < table->columns.count; i++) {
        if (table->columns.items[i].default_oid == oid) {
            return query_format(query, "default value for %s",
                                ddl_describe(query, &table->object, i + 1));
        }
    }
    return NULL;
}

static const char *describe_builtin(struct query *query, uint32_t table, uint32_t oid) {
    bool is_operator = table == OID_PG_OPERATOR;
    if (table == OID_PG_TYPE && type_find(query, oid)) {
        return query_format(query, "type %s", names_type(query, oid, TYPMOD_NONE));
    }
    const struct function *function =
        is_operator || table == OID_PG_PROC ? names_function(query, oid, is_operator) : NULL;
    return function ? query_format(query, "%s %s", is_operator ? "operator" : "function",
                                   names_signature(query, function, is_operator))
                    : NULL;
}

/* By the catalog that lists it, its OID, and a column's number. */
static union datum describe_object(struct call *call, const union datum *args) {
    struct query *query = call->query;
    uint32_t table = (uint32_t)args[0].i64, oid = (uint32_t)args[1].i64;
    const struct object *object = catalog_get(query, oid);
    const struct relation *relation = catalog_relation(query, oid);
    const char *text = NULL;
    if (table == OID_PG_ATTRDEF) {
        text = oid >= OID_FIRST_USER ? describe_default(query, oid) : NULL;
    } else if (table == OID_PG_REWRITE && relation && relation->query_sql) {
        text = query_format(query, "rule _RETURN on %s", ddl_describe(query, object, 0));
    } else if (!object) {
        text = describe_builtin(query, table, oid);
    } else if (table && table == system_table_of(object->kind) &&
               (uint64_t)args[2].i64 <= (relation ? relation->columns.count : 0)) {
        text = ddl_describe(query, object, (uint16_t)args[2].i64);
    }
    return call_result(call, system_text(text));
}

static union datum role_name(struct call *call, const union datum *args) {
    const struct role *role = catalog_role_by_oid(call->query, (uint32_t)args[0].i64);
    return datum_string(role
                            ? role->object.name
                            : query_format(call->query, "unknown (OID=%u)", (uint32_t)args[0].i64));
}

static union datum own_temporary_schema(struct call *call, const union datum *args) {
    const struct schema *schema = catalog_temporary_schema(call->query, false);
    return datum_i64(schema ? schema->object.oid : 0);
}

static union datum is_other_temporary_schema(struct call *call, const union datum *args) {
    const struct schema *schema = catalog_schema(call->query, (uint32_t)args[0].i64);
    return datum_bool(schema && schema->is_temporary &&
                      schema != catalog_temporary_schema(call->query, false));
}

static union datum collation_for(struct call *call, const union datum *args) {
    const struct type *type = call->arg_types[0];
    if (!type->collation && type != &type_unknown) {
        err_raise(call->query, SQLSTATE_DATATYPE_MISMATCH,
                  "collations are not supported by type %s", type->sql_name);
    }
    return call->collation && type != &type_unknown
               ? datum_string(deparse_collation(call->query, call->collation->oid, 0))
               : call_null(call);
}

static union datum name_byte(struct call *call, const union datum *args) {
    uint64_t at = (uint64_t)args[1].i64;
    return at > NAME_MAX_BYTES
               ? call_null(call)
               : datum_i64(at < args[0].bytes.len ? (uint8_t)args[0].bytes.data[at] : 0);
}

static void list_keywords(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct keyword_info *keyword = sql_keywords + 1;
         keyword < sql_keywords + KEYWORD_COUNT; keyword++) {
        const char *category = keyword->category == KEYWORD_UNRESERVED ? "unreserved"
                               : keyword->category == KEYWORD_COLUMN_NAME
                                   ? "unreserved (cannot be function or type name)"
                               : keyword->category == KEYWORD_FUNCTION_NAME
                                   ? "reserved (can be function or type name)"
                                   : "reserved";
        sink->emit(sink,
                   (struct value[]){
                       system_text(keyword->word), system_integer(keyword->category),
                       system_integer(keyword->is_bare_label), system_text(category),
                       system_text(keyword->is_bare_label ? "can be bare label" : "requires AS")});
    }
}

FUNC_TABLE(system_names){
    {"format_type(oid, int4) text", format_type, FUNC_STABLE | FUNC_CALLED_ON_NULL},
    {"pg_table_is_visible(oid) bool", table_is_visible, FUNC_STABLE},
    {"pg_type_is_visible(oid) bool", type_is_visible, FUNC_STABLE},
    {"pg_function_is_visible(oid) bool", function_is_visible, FUNC_STABLE},
    {"pg_operator_is_visible(oid) bool", operator_is_visible, FUNC_STABLE},
    {"pg_collation_is_visible(oid) bool", collation_is_visible, FUNC_STABLE},
    {"pg_statistics_obj_is_visible(oid) bool", statistics_are_visible, FUNC_STABLE},
    {"pg_opclass_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_opfamily_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_conversion_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_ts_config_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_ts_dict_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_ts_parser_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"pg_ts_template_is_visible(oid) bool", builtin_is_visible, FUNC_STABLE},
    {"name_subscript(name, int4) char", name_byte},
    {"pg_describe_object(oid, oid, int4) text", describe_object, FUNC_STABLE},
    {"pg_get_userbyid(oid) name", role_name, FUNC_STABLE},
    {"pg_my_temp_schema() oid", own_temporary_schema, FUNC_STABLE},
    {"pg_is_other_temp_schema(oid) bool", is_other_temporary_schema, FUNC_STABLE},
    {"pg_collation_for(any) text", collation_for, FUNC_STABLE | FUNC_CALLED_ON_NULL},
    {"pg_get_keywords() table(word text, catcode char, barelabel bool, catdesc text, baredesc text)",
     .rows = list_keywords, .flags = FUNC_STABLE},
    {0},
};
