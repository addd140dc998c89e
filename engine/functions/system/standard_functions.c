/* standard_functions.c: the functions that the views of information_schema are written with. Those
 * that PostgreSQL has too are called by drivers. */
#include "catalog/privilege.h"
#include "commands/ddl/ddl.h"
#include "functions/system/names.h"
#include "types/array.h"
#include "types/collation.h"
#include "types/record.h"
#include "types/text.h"

/* --- Who sees what --- */

/* With one argument, for the current role. */
static union datum acts_as(struct call *call, const union datum *args) {
    uint32_t role =
        call->arg_count == 2 ? (uint32_t)args[0].i64 : catalog_role(call->query->catalog);
    uint32_t other = (uint32_t)args[call->arg_count - 1].i64;
    return datum_bool(other && role_has_privileges_of(call->query, role, other));
}

/* On one column of a relation, or for zero on the object or any column of it. */
static bool holds_any(struct query *query, uint32_t oid, uint16_t column, uint32_t privileges) {
    uint32_t role = catalog_role(query->catalog);
    const struct object *object = catalog_get(query, oid);
    if (!object) {
        return oid < OID_FIRST_USER;
    }
    if (role_has_privileges_of(query, role, object->owner) ||
        privilege_held(query, role, object,
                       privileges & (column ? PRIVILEGES_OF_COLUMN : privilege_all(object)))) {
        return true;
    }
    const struct relation *relation = catalog_relation(query, oid);
    for (uint32_t number = 1; relation && number <= relation->columns.count; number++) {
        if ((!column || column == number) && relation->columns.items[number - 1].acl.grants.count &&
            privilege_held_on_column(query, role, relation, (uint16_t)number,
                                     privileges & PRIVILEGES_OF_COLUMN)) {
            return true;
        }
    }
    return false;
}

static union datum may_use(struct call *call, const union datum *args) {
    uint16_t column = call->arg_count == 2 ? (uint16_t)args[1].i64 : 0;
    return datum_bool(holds_any(call->query, (uint32_t)args[0].i64, column, UINT32_MAX));
}

static union datum may_change(struct call *call, const union datum *args) {
    return datum_bool(
        holds_any(call->query, (uint32_t)args[0].i64, 0, ~(uint32_t)PRIVILEGE_SELECT));
}

/* --- Names --- */

static union datum schema_name_of(struct call *call, uint32_t oid, bool exists) {
    const struct object *object = catalog_get(call->query, oid);
    return !exists  ? call_null(call)
           : object ? datum_string(catalog_get(call->query, object->parent)->name)
                    : datum_string("pg_catalog");
}

static union datum type_schema(struct call *call, const union datum *args) {
    uint32_t oid = (uint32_t)args[0].i64;
    return schema_name_of(call, oid, type_find(call->query, oid));
}

static union datum name_of_type(struct call *call, const union datum *args) {
    const struct type *type = type_find(call->query, (uint32_t)args[0].i64);
    return type ? datum_string(type->name) : call_null(call);
}

static union datum collation_schema(struct call *call, const union datum *args) {
    uint32_t oid = (uint32_t)args[0].i64;
    return schema_name_of(call, oid, system_collation(call->query, oid));
}

static union datum collation_name(struct call *call, const union datum *args) {
    const struct collation *collation = system_collation(call->query, (uint32_t)args[0].i64);
    return collation ? datum_string(collation->name) : call_null(call);
}

/* --- Types. The arguments are a type's OID and its modifier. --- */

static union datum data_type(struct call *call, const union datum *args) {
    const struct type *type = type_find(call->query, (uint32_t)args[0].i64);
    if (!type) {
        return call_null(call);
    }
    return datum_string(type->kind == TYPE_ARRAY              ? "ARRAY"
                        : catalog_get(call->query, type->oid) ? "USER-DEFINED"
                                                              : type->sql_name);
}

static bool is_type(const union datum *args, const struct type *type) {
    return args[0].i64 == type->oid;
}

static union datum number_or_null(struct call *call, int64_t number) {
    return number < 0 || number > INT32_MAX ? call_null(call) : datum_i64(number);
}

static bool is_sized_text(const union datum *args) {
    return is_type(args, &type_varchar) || is_type(args, &type_bpchar);
}

static union datum maximum_length(struct call *call, const union datum *args) {
    return number_or_null(call, is_sized_text(args) ? args[1].i64 - TEXT_TYPMOD_OFFSET
                                : is_type(args, &type_bit) || is_type(args, &type_varbit)
                                    ? args[1].i64
                                    : -1);
}

static union datum octet_length(struct call *call, const union datum *args) {
    enum { CHARACTER_BYTES = 4, VALUE_BYTES_LIMIT = 1 << 30 };
    if (!is_sized_text(args) && !is_type(args, &type_text)) {
        return call_null(call);
    }
    return number_or_null(call, args[1].i64 < 0
                                    ? VALUE_BYTES_LIMIT
                                    : (args[1].i64 - TEXT_TYPMOD_OFFSET) * CHARACTER_BYTES);
}

static int integer_bits(const union datum *args) {
    return is_type(args, &type_int2)   ? 16
           : is_type(args, &type_int4) ? 32
           : is_type(args, &type_int8) ? 64
                                       : -1;
}

static int binary_precision(const union datum *args) {
    return is_type(args, &type_float4) ? 24 : is_type(args, &type_float8) ? 53 : integer_bits(args);
}

/* The precision is above the scale, or all is -1. */
static int64_t numeric_modifier(const union datum *args) {
    return is_type(args, &type_numeric) && args[1].i64 >= 0 ? args[1].i64 - 4 : -1;
}

static union datum precision(struct call *call, const union datum *args) {
    return number_or_null(call, MAX(binary_precision(args), numeric_modifier(args) >> 16));
}

static union datum precision_radix(struct call *call, const union datum *args) {
    return number_or_null(call, binary_precision(args) > 0     ? 2
                                : is_type(args, &type_numeric) ? 10
                                                               : -1);
}

static union datum scale(struct call *call, const union datum *args) {
    return number_or_null(call, integer_bits(args) > 0       ? 0
                                : numeric_modifier(args) < 0 ? -1
                                                             : numeric_modifier(args) & 0xffff);
}

static union datum datetime_precision(struct call *call, const union datum *args) {
    enum { MICROSECOND_DIGITS = 6 };
    const struct type *type = type_find(call->query, (uint32_t)args[0].i64);
    if (!type || (type->category != 'D' && type != &type_interval)) {
        return call_null(call);
    }
    return datum_i64(type == &type_date ? 0 : MIN(args[1].i64 & 0xffff, MICROSECOND_DIGITS));
}

static union datum interval_fields(struct call *call, const union datum *args) {
    if (!is_type(args, &type_interval) || args[1].i64 < 0) {
        return call_null(call);
    }
    char *fields = strchr(arena_strdup(call->query->arena, type_format(call->query, &type_interval,
                                                                       (int32_t)args[1].i64)),
                          ' ');
    for (char *c = fields; c && *c; c++) {
        *c = ascii_upper(*c);
    }
    return fields ? datum_string(fields + 1) : call_null(call);
}

/* Given rows of pg_attribute and pg_type: one field of the first, or of the second for a domain. */
static struct value field_named(struct query *query, union datum row, const char *name) {
    struct record record = record_unpack(query, row);
    list_each(field, record.type->fields) {
        if (strcmp(field->name, name) == 0 && field->type->class == VALUE_INT) {
            return record.values[field - record.type->fields.items];
        }
    }
    err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "record has no integer field \"%s\"", name);
}

static union datum under_domain(struct call *call, const union datum *args, const char *of_column,
                                const char *of_domain) {
    bool is_domain = field_named(call->query, args[1], "typtype").datum.i64 == TYPE_DOMAIN;
    return call_result(
        call, field_named(call->query, args[is_domain], is_domain ? of_domain : of_column));
}

static union datum true_type(struct call *call, const union datum *args) {
    return under_domain(call, args, "atttypid", "typbasetype");
}

static union datum true_modifier(struct call *call, const union datum *args) {
    return under_domain(call, args, "atttypmod", "typtypmod");
}

/* --- Arrays --- */

static void expand_array(struct call *call, const union datum *args, struct row_sink *sink) {
    struct array array = array_unpack(call->query, args[0]);
    for (uint32_t i = 0; i < array.count; i++) {
        sink->emit(sink, (struct value[]){array.elements[i], system_integer(i + 1)});
    }
}

static union datum index_position(struct call *call, const union datum *args) {
    const struct relation *index = catalog_relation(call->query, (uint32_t)args[0].i64);
    for (uint32_t i = 0; index && i < index->index.keys.count; i++) {
        if (index->index.keys.items[i].column == args[1].i64) {
            return datum_i64(i + 1);
        }
    }
    return call_null(call);
}

static void list_options(struct call *call, const union datum *args, struct row_sink *sink) {
    struct array options = array_unpack(call->query, args[0]);
    for (uint32_t i = 0; i < options.count; i++) {
        if (!options.elements[i].is_null) {
            struct slice value = options.elements[i].datum.bytes, name;
            size_t len = value.len;
            slice_cut(&value, '=', &name);
            sink->emit(
                sink, (struct value[]){{datum_bytes(name)}, {datum_bytes(value), name.len == len}});
        }
    }
}

/* --- What can be written through a view --- */

enum {
    ALLOWS_UPDATE = 1 << 2,
    ALLOWS_INSERT = 1 << 3,
    ALLOWS_DELETE = 1 << 4,
    ALLOWS_ALL = ALLOWS_UPDATE | ALLOWS_INSERT | ALLOWS_DELETE
};

static unsigned allowed_by_triggers(struct query *query, const struct relation *view) {
    uint32_t flags = 0;
    struct object_list triggers = catalog_children(query, OBJECT_TRIGGER, view->object.oid);
    list_each(object, triggers) {
        const struct trigger *trigger = (const struct trigger *)*object;
        flags |= trigger->flags & TRIGGER_INSTEAD ? trigger->flags : 0;
    }
    return (flags & TRIGGER_UPDATE ? ALLOWS_UPDATE : 0) |
           (flags & TRIGGER_INSERT ? ALLOWS_INSERT : 0) |
           (flags & TRIGGER_DELETE ? ALLOWS_DELETE : 0);
}

/* If some `columns` are given, writing must be possible through one of them. */
static unsigned allowed_changes(struct query *query, const struct relation *relation,
                                struct u32_list columns, bool with_triggers) {
    query_check_stack(query);
    if (!relation || catalog_is_system(query, relation->object.oid)) {
        return 0;
    }
    if (relation->kind != RELATION_VIEW) {
        return relation_is_table(relation) ? ALLOWS_ALL : 0;
    }
    unsigned allowed = with_triggers ? allowed_by_triggers(query, relation) : 0;
    const struct bound_query *bound = ddl_bind_stored_query(query, relation->query_sql)->query;
    if (target_view_obstacle(query, bound)) {
        return allowed;
    }
    struct u32_list below = {0};
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        uint32_t number = target_base_column(bound, i);
        if (number && (!columns.count || u32_list_contains(columns, i + 1))) {
            list_push(query->arena, &below, number);
        }
    }
    return allowed | (allowed_changes(query, bound->from.items[0]->relation, below, with_triggers) &
                      (below.count ? ALLOWS_ALL : ALLOWS_DELETE));
}

static union datum relation_is_updatable(struct call *call, const union datum *args) {
    return datum_i64(allowed_changes(call->query,
                                     catalog_relation(call->query, (uint32_t)args[0].i64),
                                     (struct u32_list){0}, args[1].i64));
}

static union datum column_is_updatable(struct call *call, const union datum *args) {
    uint32_t column = (uint32_t)args[1].i64;
    unsigned allowed =
        allowed_changes(call->query, catalog_relation(call->query, (uint32_t)args[0].i64),
                        (struct u32_list){&column, 1}, args[2].i64);
    return datum_bool(args[1].i64 > 0 && allowed & ALLOWS_UPDATE && allowed & ALLOWS_DELETE);
}

#define STANDARD "information_schema._pg_"

FUNC_TABLE(system_standard){
    {STANDARD "acts_as(oid) bool", acts_as, FUNC_STABLE},
    {STANDARD "acts_as(oid, oid) bool", acts_as, FUNC_STABLE},
    {STANDARD "may_use(oid) bool", may_use, FUNC_STABLE},
    {STANDARD "may_use(oid, int2) bool", may_use, FUNC_STABLE},
    {STANDARD "may_change(oid) bool", may_change, FUNC_STABLE},
    {STANDARD "type_schema(oid) name", type_schema, FUNC_STABLE},
    {STANDARD "type_name(oid) name", name_of_type, FUNC_STABLE},
    {STANDARD "collation_schema(oid) name", collation_schema, FUNC_STABLE},
    {STANDARD "collation_name(oid) name", collation_name, FUNC_STABLE},
    {STANDARD "data_type(oid) text", data_type, FUNC_STABLE},
    {STANDARD "char_max_length(typid oid, typmod int4) int4", maximum_length},
    {STANDARD "char_octet_length(typid oid, typmod int4) int4", octet_length},
    {STANDARD "numeric_precision(typid oid, typmod int4) int4", precision},
    {STANDARD "numeric_precision_radix(typid oid, typmod int4) int4", precision_radix},
    {STANDARD "numeric_scale(typid oid, typmod int4) int4", scale},
    {STANDARD "datetime_precision(typid oid, typmod int4) int4", datetime_precision},
    {STANDARD "interval_type(typid oid, mod int4) text", interval_fields},
    {STANDARD "truetypid(record, record) oid", true_type},
    {STANDARD "truetypmod(record, record) int4", true_modifier},
    {STANDARD "index_position(oid, int2) int4", index_position, FUNC_STABLE},
    {STANDARD "expandarray(anyarray) table(x anyelement, n int4)", .rows = expand_array},
    {"pg_options_to_table(options_array text[]) table(option_name text, option_value text)",
     .rows = list_options},
    {"pg_relation_is_updatable(regclass, bool) int4", relation_is_updatable, FUNC_STABLE},
    {"pg_column_is_updatable(regclass, int2, bool) bool", column_is_updatable, FUNC_STABLE},
    {0},
};
