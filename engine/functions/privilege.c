/* privilege.c: the has_*_privilege functions, pg_has_role and row_security_active. Each takes an
 * optional role, an object, and a list of privileges of which any one will do. A name that does
 * not exist is an error, while an OID that does not gives NULL. */
#include "catalog/privilege.h"

/* The arguments that are still to be read. */
struct question {
    struct call *call;
    const union datum *args;
    uint32_t next;
    uint32_t role;
};

struct wanted {
    uint32_t privileges, options;
};

static bool next_is_number(const struct question *question) {
    return question->call->arg_types[question->next]->class != type_text.class;
}

static int64_t take_number(struct question *question) {
    return question->args[question->next++].i64;
}

static const char *take_text(struct question *question) {
    return arena_string(question->call->query->arena, question->args[question->next++].bytes);
}

static uint32_t take_role(struct question *question, bool allows_public) {
    if (next_is_number(question)) {
        return (uint32_t)take_number(question);
    }
    const char *name = take_text(question);
    const struct object *role = catalog_find(question->call->query, OBJECT_ROLE, 0, name);
    if (!role && !(allows_public && strcmp(name, "public") == 0)) {
        err_raise(question->call->query, SQLSTATE_UNDEFINED_OBJECT, "role \"%s\" does not exist",
                  name);
    }
    return role ? role->oid : OID_PUBLIC_ROLE;
}

/* `arity` counts the arguments of the form without a role. */
static struct question begin(struct call *call, const union datum *args, uint32_t arity) {
    struct question question = {call, args, .role = catalog_role(call->query->catalog)};
    if (call->arg_count > arity) {
        question.role = take_role(&question, true);
    }
    return question;
}

/* Reads the next argument as an OID, or as a name in the way that type does. */
static uint32_t take_oid(struct question *question, const struct type *reg_type) {
    if (next_is_number(question)) {
        return (uint32_t)take_number(question);
    }
    struct query *query = question->call->query;
    return (uint32_t)type_input(query, reg_type, slice_of_string(take_text(question)), TYPMOD_NONE)
        .i64;
}

static const struct relation *take_relation(struct question *question) {
    struct query *query = question->call->query;
    bool is_named = !next_is_number(question);
    struct slice name = question->args[question->next].bytes;
    /* regclass would take digits for an OID. */
    if (is_named && name.len && ascii_is_digit(name.data[0])) {
        const struct relation *found = catalog_resolve_relation(query, NULL, take_text(question));
        if (!found) {
            err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%.*s\" does not exist",
                      SLICE_ARG(name));
        }
        return found;
    }
    return catalog_relation(query, take_oid(question, &type_regclass));
}

static _Noreturn void raise_unrecognized(struct query *query, struct slice word) {
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "unrecognized privilege type: \"%.*s\"",
              SLICE_ARG(word));
}

/* Takes `suffix` off the end of `word`, if it is there in any case. */
static bool cut_suffix(struct slice *word, const char *suffix) {
    size_t length = strlen(suffix);
    if (word->len <= length || !slice_equal_fold(slice_skip(*word, word->len - length), suffix)) {
        return false;
    }
    word->len -= length;
    return true;
}

static struct wanted take_privileges(struct question *question, uint32_t allowed) {
    struct wanted wanted = {0};
    for (struct slice rest = slice_of_string(take_text(question)), item;
         slice_cut(&rest, ',', &item);) {
        struct slice name = slice_trim(item);
        bool is_option = cut_suffix(&name, " with grant option");
        uint32_t privilege = privilege_named(name) & allowed;
        bool is_obsolete = allowed == PRIVILEGES_OF_TABLE && slice_equal_fold(name, "rule");
        if (!privilege && !is_obsolete) {
            raise_unrecognized(question->call->query, slice_trim(item));
        }
        *(is_option ? &wanted.options : &wanted.privileges) |= privilege;
    }
    return wanted;
}

static bool holds(const struct question *question, const struct object *object, uint16_t column,
                  struct wanted wanted) {
    struct query *query = question->call->query;
    uint32_t role = question->role;
    uint32_t held = column ? privilege_held_on_column(query, role, (const struct relation *)object,
                                                      column, wanted.privileges)
                           : privilege_held(query, role, object, wanted.privileges);
    return held ||
           (wanted.options && (wanted.options & privilege_grantable(query, role, object, column)));
}

/* `object` is NULL for an unknown OID. */
static union datum answer(struct question *question, const struct object *object,
                          uint32_t allowed) {
    struct wanted wanted = take_privileges(question, allowed);
    return object ? datum_bool(holds(question, object, 0, wanted)) : call_null(question->call);
}

/* --- Relations and columns --- */

static union datum has_table_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    return answer(&question, (const struct object *)take_relation(&question), PRIVILEGES_OF_TABLE);
}

static union datum has_sequence_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    const struct relation *sequence = take_relation(&question);
    union datum result = answer(&question, (const struct object *)sequence, PRIVILEGES_OF_SEQUENCE);
    if (sequence && sequence->kind != RELATION_SEQUENCE) {
        err_raise(call->query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a sequence",
                  sequence->object.name);
    }
    return result;
}

static union datum has_any_column_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    const struct relation *table = take_relation(&question);
    struct wanted wanted = take_privileges(&question, PRIVILEGES_OF_COLUMN);
    if (!table) {
        return call_null(call);
    }
    bool held = holds(&question, &table->object, 0, wanted);
    for (uint16_t column = 1; !held && column <= table->columns.count; column++) {
        held = table->columns.items[column - 1].acl.grants.count &&
               holds(&question, &table->object, column, wanted);
    }
    return datum_bool(held);
}

/* The column's number, which is negative for a system column and zero if it is gone. */
static int64_t take_column(struct question *question, const struct relation *table) {
    static const char *const system_columns[] = {"ctid", "xmin", "cmin",
                                                 "xmax", "cmax", "tableoid"};
    int64_t system_count = table && relation_is_table(table) ? COUNT_OF(system_columns) : 0;
    if (next_is_number(question)) {
        int64_t number = take_number(question);
        bool exists = table && number >= -system_count && number <= table->columns.count &&
                      (number <= 0 || !table->columns.items[number - 1].dropped);
        return exists ? number : 0;
    }
    const char *name = take_text(question);
    for (int64_t i = 0; i < system_count; i++) {
        if (strcmp(system_columns[i], name) == 0) {
            return -1 - i;
        }
    }
    for (uint32_t i = 0; table && i < table->columns.count; i++) {
        if (strcmp(table->columns.items[i].name, name) == 0) {
            return table->columns.items[i].dropped ? 0 : i + 1;
        }
    }
    if (table) {
        err_raise(question->call->query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" of relation \"%s\" does not exist", name, table->object.name);
    }
    return 0;
}

static union datum has_column_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 3);
    const struct relation *table = take_relation(&question);
    int64_t column = take_column(&question, table);
    struct wanted wanted = take_privileges(&question, PRIVILEGES_OF_COLUMN);
    if (!column) {
        return call_null(call);
    }
    return datum_bool(holds(&question, &table->object, column > 0 ? (uint16_t)column : 0, wanted));
}

static union datum row_security_active(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 1);
    const struct relation *table = take_relation(&question);
    return datum_bool(table && privilege_is_subject_to_policies(call->query, question.role, table));
}

/* --- Other objects --- */

static const struct object *take_unqualified(struct question *question, enum object_kind kind,
                                             const char *sqlstate) {
    struct query *query = question->call->query;
    if (next_is_number(question)) {
        uint32_t oid = (uint32_t)take_number(question);
        const char *name = privilege_target_name(kind, oid);
        const struct object *object =
            name ? privilege_target_named(query, kind, name) : catalog_get(query, oid);
        return object && object->kind == kind ? object : NULL;
    }
    const char *name = take_text(question);
    const struct object *object = kind == OBJECT_LANGUAGE || kind == OBJECT_TABLESPACE
                                      ? privilege_target_named(query, kind, name)
                                      : catalog_find(query, kind, 0, name);
    if (!object) {
        err_raise(query, sqlstate, "%s \"%s\" does not exist",
                  object_kind_name(&(struct object){kind}), name);
    }
    return object;
}

static union datum answer_for_unqualified(struct call *call, const union datum *args,
                                          enum object_kind kind, const char *sqlstate) {
    struct question question = begin(call, args, 2);
    return answer(&question, take_unqualified(&question, kind, sqlstate),
                  privilege_all(&(struct object){kind}));
}

static union datum has_database_privilege(struct call *call, const union datum *args) {
    return answer_for_unqualified(call, args, OBJECT_DATABASE, SQLSTATE_INVALID_CATALOG_NAME);
}

static union datum has_schema_privilege(struct call *call, const union datum *args) {
    return answer_for_unqualified(call, args, OBJECT_SCHEMA, SQLSTATE_INVALID_SCHEMA_NAME);
}

static union datum has_language_privilege(struct call *call, const union datum *args) {
    return answer_for_unqualified(call, args, OBJECT_LANGUAGE, SQLSTATE_UNDEFINED_OBJECT);
}

static union datum has_tablespace_privilege(struct call *call, const union datum *args) {
    return answer_for_unqualified(call, args, OBJECT_TABLESPACE, SQLSTATE_UNDEFINED_OBJECT);
}

static union datum has_parameter_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    const struct object *setting =
        privilege_target_named(call->query, OBJECT_SETTING, take_text(&question));
    return answer(&question, setting, privilege_all(setting));
}

static union datum has_function_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    uint32_t oid = take_oid(&question, &type_regprocedure);
    const struct function *builtin = func_with_oid(oid);
    const struct object *object =
        builtin ? privilege_target_function(call->query, builtin) : catalog_get(call->query, oid);
    return answer(&question, object && object->kind == OBJECT_ROUTINE ? object : NULL,
                  PRIVILEGE_EXECUTE);
}

static union datum has_type_privilege(struct call *call, const union datum *args) {
    struct question question = begin(call, args, 2);
    const struct type *type = type_find(call->query, take_oid(&question, &type_regtype));
    type = type && type->kind == TYPE_ARRAY ? type->element : type;
    return answer(&question, type ? privilege_target_type(call->query, type) : NULL,
                  PRIVILEGE_USAGE);
}

/* There are no foreign servers or wrappers, but the standard's views ask about them. */
static union datum answer_for_absent(struct call *call, const union datum *args, const char *kind) {
    struct question question = begin(call, args, 2);
    if (!next_is_number(&question)) {
        err_raise(call->query, SQLSTATE_UNDEFINED_OBJECT, "%s \"%s\" does not exist", kind,
                  take_text(&question));
    }
    return call_null(call);
}

static union datum has_server_privilege(struct call *call, const union datum *args) {
    return answer_for_absent(call, args, "server");
}

static union datum has_wrapper_privilege(struct call *call, const union datum *args) {
    return answer_for_absent(call, args, "foreign-data wrapper");
}

static union datum pg_has_role(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct question question = {call, args};
    uint32_t role =
        call->arg_count > 2 ? take_role(&question, false) : catalog_role(query->catalog);
    uint32_t other = take_role(&question, false);
    bool held = false;
    for (struct slice rest = slice_of_string(take_text(&question)), item;
         slice_cut(&rest, ',', &item);) {
        struct slice name = slice_trim(item);
        bool is_option =
            cut_suffix(&name, " with admin option") || cut_suffix(&name, " with grant option");
        bool is_member = slice_equal_fold(name, "member");
        if (!is_member && !slice_equal_fold(name, "usage")) {
            raise_unrecognized(query, slice_trim(item));
        }
        held |= is_option   ? role_is_admin_of(query, role, other)
                : is_member ? role_is_member_of(query, role, other)
                            : role_has_privileges_of(query, role, other);
    }
    return datum_bool(held);
}

/* clang-format off */
#define FOR_ANY_ROLE(name, kernel, object)                                                         \
    {name "(" object ", text) bool", kernel, FUNC_STABLE},                                         \
    {name "(name, " object ", text) bool", kernel, FUNC_STABLE},                                   \
    {name "(oid, " object ", text) bool", kernel, FUNC_STABLE}
#define BY_NAME_OR_OID(name, kernel)                                                               \
    FOR_ANY_ROLE(name, kernel, "text"), FOR_ANY_ROLE(name, kernel, "oid")
/* clang-format on */

FUNC_TABLE(privilege){
    BY_NAME_OR_OID("has_table_privilege", has_table_privilege),
    BY_NAME_OR_OID("has_sequence_privilege", has_sequence_privilege),
    BY_NAME_OR_OID("has_any_column_privilege", has_any_column_privilege),
    BY_NAME_OR_OID("has_database_privilege", has_database_privilege),
    BY_NAME_OR_OID("has_schema_privilege", has_schema_privilege),
    BY_NAME_OR_OID("has_language_privilege", has_language_privilege),
    BY_NAME_OR_OID("has_tablespace_privilege", has_tablespace_privilege),
    BY_NAME_OR_OID("has_function_privilege", has_function_privilege),
    BY_NAME_OR_OID("has_type_privilege", has_type_privilege),
    BY_NAME_OR_OID("has_server_privilege", has_server_privilege),
    BY_NAME_OR_OID("has_foreign_data_wrapper_privilege", has_wrapper_privilege),
    FOR_ANY_ROLE("has_column_privilege", has_column_privilege, "text, text"),
    FOR_ANY_ROLE("has_column_privilege", has_column_privilege, "text, int2"),
    FOR_ANY_ROLE("has_column_privilege", has_column_privilege, "oid, text"),
    FOR_ANY_ROLE("has_column_privilege", has_column_privilege, "oid, int2"),
    FOR_ANY_ROLE("has_parameter_privilege", has_parameter_privilege, "text"),
    FOR_ANY_ROLE("pg_has_role", pg_has_role, "name"),
    FOR_ANY_ROLE("pg_has_role", pg_has_role, "oid"),
    {"row_security_active(text) bool", row_security_active, FUNC_STABLE},
    {"row_security_active(oid) bool", row_security_active, FUNC_STABLE},
    {0},
};
