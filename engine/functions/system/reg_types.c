/* reg_types.c: the types whose values are OIDs and whose text form is the object's name. */
#include "bind/deparse.h"
#include "commands/ddl/ddl.h"
#include "functions/system/names.h"
#include "sql/parser.h"
#include "types/collation.h"
#include "types/integer.h"

struct reg_type {
    const struct type *type;
    /* Zero if there is none and `missing_ok`. */
    uint32_t (*find)(struct query *, const struct reg_type *, struct slice text, bool missing_ok);
    /* NULL if there is none. */
    const char *(*name)(struct query *, const struct reg_type *, uint32_t oid);
    enum object_kind kind;
};

/* --- Relations, types, collations, roles and schemas --- */

static uint32_t find_relation(struct query *query, const struct reg_type *reg, struct slice text,
                              bool missing_ok) {
    const struct relation *relation = names_find_relation(query, text, missing_ok);
    return relation ? relation->object.oid : 0;
}

static const char *name_object(struct query *query, const struct reg_type *reg, uint32_t oid) {
    const struct object *object = catalog_get(query, oid);
    if (!object || object->kind != reg->kind) {
        return NULL;
    }
    return object->parent ? ddl_visible_name(query, object)
                          : names_qualify(query, NULL, object->name);
}

static uint32_t find_type(struct query *query, const struct reg_type *reg, struct slice text,
                          bool missing_ok) {
    if (slice_trim(text).len == 0) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "invalid type name \"%.*s\"", SLICE_ARG(text));
    }
    struct ast_type *ast = sql_parse_type_name(query, text);
    ast->position = 0;
    const struct type *type = bind_type(query, ast, missing_ok).type;
    return type ? type->oid : 0;
}

static const char *name_type(struct query *query, const struct reg_type *reg, uint32_t oid) {
    return type_find(query, oid) ? names_type(query, oid, TYPMOD_NONE) : NULL;
}

static uint32_t find_collation(struct query *query, const struct reg_type *reg, struct slice text,
                               bool missing_ok) {
    struct qualified_name name = ddl_split_name(query, sql_parse_qualified_name(query, text));
    const struct collation *collation = catalog_resolve_collation(query, name.schema, name.name);
    if (!collation && !missing_ok) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "collation \"%s\" for encoding \"UTF8\" does not exist",
                  ddl_written_name(query, name));
    }
    return collation ? collation->oid : 0;
}

static const char *name_collation(struct query *query, const struct reg_type *reg, uint32_t oid) {
    return system_collation(query, oid) ? deparse_collation(query, oid, 0) : NULL;
}

static uint32_t find_unqualified(struct query *query, const struct reg_type *reg, struct slice text,
                                 bool missing_ok) {
    struct name_list names = sql_parse_qualified_name(query, text);
    if (names.count != 1) {
        err_raise(query, SQLSTATE_INVALID_NAME, "invalid name syntax");
    }
    const struct object *object = catalog_find(query, reg->kind, 0, names.items[0]);
    if (!object && !missing_ok) {
        bool is_role = reg->kind == OBJECT_ROLE;
        err_raise(query, is_role ? SQLSTATE_UNDEFINED_OBJECT : SQLSTATE_INVALID_SCHEMA_NAME,
                  "%s \"%s\" does not exist", is_role ? "role" : "schema", names.items[0]);
    }
    return object ? object->oid : 0;
}

/* --- Functions and operators --- */

static struct function_list overloads_of(struct query *query, const struct reg_type *reg,
                                         struct slice text) {
    struct qualified_name name = ddl_split_name(query, sql_parse_qualified_name(query, text));
    return names_functions(query, name.schema, name.name, reg->kind == OBJECT_OPERATOR);
}

static uint32_t report_missing(struct query *query, const struct reg_type *reg, struct slice text,
                               bool missing_ok) {
    if (!missing_ok) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION,
                  reg->kind == OBJECT_OPERATOR ? "operator does not exist: %.*s"
                                               : "function \"%.*s\" does not exist",
                  SLICE_ARG(text));
    }
    return 0;
}

static uint32_t find_by_name(struct query *query, const struct reg_type *reg, struct slice text,
                             bool missing_ok) {
    struct function_list found = overloads_of(query, reg, text);
    if (found.count > 1 && !missing_ok) {
        err_raise(query, SQLSTATE_AMBIGUOUS_FUNCTION,
                  reg->kind == OBJECT_OPERATOR ? "more than one operator named %.*s"
                                               : "more than one function named \"%.*s\"",
                  SLICE_ARG(text));
    }
    return found.count == 1 ? found.items[0]->oid : report_missing(query, reg, text, missing_ok);
}

static const char *name_alone(struct query *query, const struct reg_type *reg, uint32_t oid) {
    bool is_operator = reg->kind == OBJECT_OPERATOR;
    const struct function *function = names_function(query, oid, is_operator);
    if (!function) {
        return NULL;
    }
    struct function_list found = names_functions(query, NULL, function->name, is_operator);
    const char *name = is_operator ? function->name : names_qualify(query, NULL, function->name);
    return found.count == 1 && found.items[0]->oid == oid
               ? name
               : query_format(query, "%s.%s", names_qualify(query, NULL, function->schema), name);
}

/* The length of the text before the first `stop` that is outside quotes and brackets. */
static size_t length_before(struct slice text, char stop) {
    size_t len = 0;
    bool is_quoted = false;
    for (int depth = 0; len < text.len && (is_quoted || depth || text.data[len] != stop); len++) {
        char c = text.data[len];
        is_quoted ^= c == '"';
        depth += is_quoted ? 0 : (c == '(' || c == '[') - (c == ')' || c == ']');
    }
    return len;
}

/* `text` is from the opening parenthesis on. NONE, for an operator's missing operand, is zero. */
static struct u32_list read_argument_types(struct query *query, const struct reg_type *reg,
                                           struct slice text) {
    text = slice_trim(text);
    if (text.len < 2 || text.data[text.len - 1] != ')') {
        err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION, "expected a %s parenthesis",
                  text.len ? "right" : "left");
    }
    struct u32_list types = {0};
    text = slice_trim(slice_of(text.data + 1, text.len - 2));
    for (bool has_more = text.len > 0; has_more;) {
        size_t len = length_before(text, ',');
        struct slice name = slice_trim(slice_of(text.data, len));
        if (name.len == 0) {
            err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION, "expected a type name");
        }
        bool is_none = reg->kind == OBJECT_OPERATOR && slice_equal_fold(name, "none");
        list_push(query->arena, &types, is_none ? 0 : find_type(query, reg, name, false));
        has_more = len < text.len;
        text = slice_skip(text, len + has_more);
    }
    return types;
}

static uint32_t find_by_signature(struct query *query, const struct reg_type *reg,
                                  struct slice text, bool missing_ok) {
    size_t name_len = length_before(text, '(');
    struct u32_list types = read_argument_types(query, reg, slice_skip(text, name_len));
    if (reg->kind == OBJECT_OPERATOR && types.count != 2) {
        err_raise(query,
                  types.count < 2 ? SQLSTATE_UNDEFINED_PARAMETER : SQLSTATE_TOO_MANY_ARGUMENTS,
                  types.count < 2 ? "missing argument" : "too many arguments");
    }
    uint32_t first = types.count && !types.items[0];
    struct function_list found = overloads_of(query, reg, slice_of(text.data, name_len));
    list_each(function, found) {
        bool matches = (*function)->arg_count == types.count - first;
        for (uint32_t i = first; matches && i < types.count; i++) {
            matches = (*function)->arg_types[i - first]->oid == types.items[i];
        }
        if (matches) {
            return (*function)->oid;
        }
    }
    return report_missing(query, reg, text, missing_ok);
}

static const char *name_with_signature(struct query *query, const struct reg_type *reg,
                                       uint32_t oid) {
    const struct function *function = names_function(query, oid, reg->kind == OBJECT_OPERATOR);
    return function ? names_signature(query, function, reg->kind == OBJECT_OPERATOR) : NULL;
}

/* --- The types --- */

static const struct reg_type reg_types[] = {
    {&type_regclass, find_relation, name_object, OBJECT_RELATION},
    {&type_regtype, find_type, name_type},
    {&type_regcollation, find_collation, name_collation},
    {&type_regrole, find_unqualified, name_object, OBJECT_ROLE},
    {&type_regnamespace, find_unqualified, name_object, OBJECT_SCHEMA},
    {&type_regproc, find_by_name, name_alone, OBJECT_ROUTINE},
    {&type_regoper, find_by_name, name_alone, OBJECT_OPERATOR},
    {&type_regprocedure, find_by_signature, name_with_signature, OBJECT_ROUTINE},
    {&type_regoperator, find_by_signature, name_with_signature, OBJECT_OPERATOR},
};

static const struct reg_type *reg_type_of(const struct type *type) {
    const struct reg_type *reg = reg_types;
    while (reg->type != type) {
        reg++;
    }
    return reg;
}

/* "-" stands for no object, but for operators, where it is a name. */
static union datum reg_input(struct query *query, const struct type *type, struct slice text,
                             int32_t typmod) {
    const struct reg_type *reg = reg_type_of(type);
    size_t digits = 0;
    while (digits < text.len && ascii_is_digit(text.data[digits])) {
        digits++;
    }
    if (digits && digits == text.len) {
        return oid_input(query, &type_oid, text, typmod);
    }
    bool is_none = reg->kind != OBJECT_OPERATOR && slice_equal(text, SLICE("-"));
    return datum_i64(is_none ? 0 : reg->find(query, reg, text, false));
}

static void reg_output(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    const struct reg_type *reg = reg_type_of(type);
    const char *name = datum.i64                      ? reg->name(query, reg, (uint32_t)datum.i64)
                       : reg->kind == OBJECT_OPERATOR ? NULL
                                                      : "-";
    name ? buffer_string(out, name) : buffer_int(out, datum.i64);
}

#define REG_METHODS                                                                                \
    { reg_input, reg_output, oid_receive, integer_send, key_of_int }
const struct type_methods regclass_methods = REG_METHODS, regtype_methods = REG_METHODS,
                          regcollation_methods = REG_METHODS, regrole_methods = REG_METHODS,
                          regnamespace_methods = REG_METHODS, regproc_methods = REG_METHODS,
                          regoper_methods = REG_METHODS, regprocedure_methods = REG_METHODS,
                          regoperator_methods = REG_METHODS;

static union datum regclass_from_text(struct call *call, const union datum *args) {
    return datum_i64(find_relation(call->query, NULL, args[0].bytes, false));
}

static union datum reg_if_exists(struct call *call, const union datum *args) {
    const struct reg_type *reg = reg_type_of(call->result_type);
    uint32_t oid = reg->find(call->query, reg, args[0].bytes, true);
    return oid ? datum_i64(oid) : call_null(call);
}

static union datum reg_from_integer(struct call *call, const union datum *args) {
    if (call->arg_types[0] == &type_int8 && args[0].i64 != (uint32_t)args[0].i64) {
        err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "OID out of range");
    }
    return datum_i64((uint32_t)args[0].i64);
}

static union datum reg_to_int4(struct call *call, const union datum *args) {
    return datum_i64((int32_t)args[0].i64);
}

/* clang-format off */
#define REG_CASTS(type)                                                                            \
    {type "(oid) " type, .cast = CAST_IMPLICIT},                                                   \
    {type "(int2) " type, reg_from_integer, .cast = CAST_IMPLICIT},                                \
    {type "(int4) " type, reg_from_integer, .cast = CAST_IMPLICIT},                                \
    {type "(int8) " type, reg_from_integer, .cast = CAST_IMPLICIT},                                \
    {"oid(" type ") oid", .cast = CAST_IMPLICIT},                                                  \
    {"int4(" type ") int4", reg_to_int4, .cast = CAST_ASSIGNMENT},                                 \
    {"int8(" type ") int8", .cast = CAST_ASSIGNMENT}
#define REG_FUNCTIONS(type)                                                                        \
    REG_CASTS(type), {"to_" type "(text) " type, reg_if_exists, FUNC_STABLE}
/* clang-format on */

FUNC_TABLE(reg_types){
    REG_FUNCTIONS("regclass"),
    REG_FUNCTIONS("regtype"),
    REG_FUNCTIONS("regcollation"),
    REG_FUNCTIONS("regrole"),
    REG_FUNCTIONS("regnamespace"),
    REG_FUNCTIONS("regproc"),
    REG_FUNCTIONS("regoper"),
    REG_FUNCTIONS("regprocedure"),
    REG_FUNCTIONS("regoperator"),
    REG_CASTS("regconfig"),
    REG_CASTS("regdictionary"),
    {"regclass(text) regclass", regclass_from_text, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"regclass(varchar) regclass", regclass_from_text, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"regproc(regprocedure) regproc", .cast = CAST_IMPLICIT},
    {"regprocedure(regproc) regprocedure", .cast = CAST_IMPLICIT},
    {"regoper(regoperator) regoper", .cast = CAST_IMPLICIT},
    {"regoperator(regoper) regoperator", .cast = CAST_IMPLICIT},
    {0},
};
