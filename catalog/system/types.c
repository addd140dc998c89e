/* types.c: pg_type, pg_enum and pg_range. */
#include "catalog/privilege.h"
#include "catalog/system/table.h"

static bool is_one_of(const struct type *type, const struct type *const *types) {
    while (*types && *types != type) {
        types++;
    }
    return *types;
}

#define IS_ONE_OF(type, ...) is_one_of(type, (const struct type *const[]){__VA_ARGS__, NULL})

static char alignment_of(const struct type *type) {
    type = type_base(type);
    if (type->kind == TYPE_ARRAY || type->category == 'R') {
        return alignment_of(type->element) == 'd' ? 'd' : 'i';
    }
    if (type->length == 1 || type->length == -2 || IS_ONE_OF(type, &type_name, &type_uuid)) {
        return 'c';
    }
    if (IS_ONE_OF(type, &type_int2, &type_tid)) {
        return 's';
    }
    bool is_wide =
        (type->length == 8 && type != &type_macaddr8) || type_is_row(type) ||
        type->category == 'G' ||
        IS_ONE_OF(type, &type_interval, &type_timetz, &type_pg_snapshot, &type_txid_snapshot) ||
        (type->kind == TYPE_PSEUDO && type->length == -1 && type != &type_pg_node_tree);
    return is_wide ? 'd' : 'i';
}

struct type_layout system_type_layout(const struct type *type) {
    type = type_base(type);
    bool is_plain =
        type->length != -1 || IS_ONE_OF(type, &type_int2vector, &type_oidvector, &type_tsquery);
    bool is_main = IS_ONE_OF(type, &type_numeric, &type_inet, &type_cidr);
    bool fits_word =
        type->length == 1 || type->length == 2 || type->length == 4 || type->length == 8;
    return (struct type_layout){fits_word && type != &type_macaddr8, alignment_of(type),
                                is_plain  ? 'p'
                                : is_main ? 'm'
                                          : 'x'};
}

/* --- pg_type --- */

static char kind_of(const struct type *type) {
    if (type == &type_record_array || IS_ONE_OF(type, &type_record, &type_cstring)) {
        return TYPE_PSEUDO;
    }
    return (char)(type->kind == TYPE_ARRAY || type == &type_pg_node_tree ? TYPE_BASE : type->kind);
}

static uint32_t element_of(const struct type *type) {
    return type->kind == TYPE_ARRAY                   ? type->element->oid
           : type == &type_name                       ? type_char.oid
           : IS_ONE_OF(type, &type_point, &type_line) ? type_float8.oid
           : IS_ONE_OF(type, &type_box, &type_lseg)   ? type_point.oid
                                                      : 0;
}

#define PG_TYPE(COLUMN)                                                                            \
    COLUMN(oid, oid, type->oid)                                                                    \
    COLUMN(typname, name, type->name)                                                              \
    COLUMN(typnamespace, oid, stored->object.parent)                                               \
    COLUMN(typowner, oid, stored->object.owner)                                                    \
    COLUMN(typlen, int2, type->length)                                                             \
    COLUMN(typbyval, bool, system_type_layout(type).by_value)                                      \
    COLUMN(typtype, char, kind_of(type))                                                           \
    COLUMN(typcategory, char, type == &type_record_array ? 'P' : type->category)                   \
    COLUMN(typispreferred, bool, type->preferred)                                                  \
    COLUMN(typisdefined, bool, true)                                                               \
    COLUMN(typdelim, char, type_delimiter(type->kind == TYPE_ARRAY ? type->element : type))        \
    COLUMN(typrelid, oid, stored->relation)                                                        \
    COLUMN(typsubscript, regproc,                                                                  \
           type->kind == TYPE_ARRAY ? system_function_named("array_subscript_handler") : 0)        \
    COLUMN(typelem, oid, element_of(type))                                                         \
    COLUMN(typarray, oid, type->array ? type->array->oid : 0)                                      \
    COLUMN(typinput, regproc, system_type_routine(type, TYPE_ROUTINE_INPUT))                       \
    COLUMN(typoutput, regproc, system_type_routine(type, TYPE_ROUTINE_OUTPUT))                     \
    COLUMN(typreceive, regproc, system_type_routine(type, TYPE_ROUTINE_RECEIVE))                   \
    COLUMN(typsend, regproc, system_type_routine(type, TYPE_ROUTINE_SEND))                         \
    COLUMN(typmodin, regproc, 0)                                                                   \
    COLUMN(typmodout, regproc, 0)                                                                  \
    COLUMN(typanalyze, regproc, 0)                                                                 \
    COLUMN(typalign, char, system_type_layout(type).alignment)                                     \
    COLUMN(typstorage, char, system_type_layout(type).storage)                                     \
    COLUMN(typnotnull, bool, stored->not_null)                                                     \
    COLUMN(typbasetype, oid, is_domain ? type->element->oid : 0)                                   \
    COLUMN(typtypmod, int4, is_domain ? type->base_typmod : TYPMOD_NONE)                           \
    COLUMN(typndims, int4, is_domain && type->element->kind == TYPE_ARRAY)                         \
    COLUMN(typcollation, oid, type->kind == TYPE_RANGE ? 0 : type->collation)                      \
    COLUMN(typdefaultbin, pg_node_tree, stored->default_sql)                                       \
    COLUMN(typdefault, text, stored->default_sql)                                                  \
    COLUMN(typacl, aclitem[], system_object_acl(query, privilege_target_type(query, type)))

static void emit_type(struct query *query, struct row_sink *sink, const struct type *type,
                      const struct user_type *stored) {
    bool is_domain = type->kind == TYPE_DOMAIN;
    SYSTEM_EMIT(sink, PG_TYPE);
}

static void list_types(struct call *call, const union datum *args, struct row_sink *sink) {
    static const struct user_type builtin = {
        .object = {.parent = OID_SCHEMA_PG_CATALOG, .owner = OID_BOOTSTRAP_ROLE}};
    for (size_t i = 0; i < type_builtin_count; i++) {
        if (type_builtins[i]->oid < OID_FIRST_USER &&
            system_hint_allows(call, args, 0, type_builtins[i]->oid)) {
            emit_type(call->query, sink, type_builtins[i], &builtin);
        }
    }
    struct object_list types = system_objects(call, args, OBJECT_TYPE);
    list_each(object, types) {
        emit_type(call->query, sink, catalog_type(call->query, (*object)->oid),
                  (const struct user_type *)*object);
    }
}

/* --- pg_enum and pg_range --- */

#define PG_ENUM(COLUMN)                                                                            \
    COLUMN(oid, oid, label->oid)                                                                   \
    COLUMN(enumtypid, oid, type->object.oid)                                                       \
    COLUMN(enumsortorder, float4, (double)(label - type->labels.items + 1))                        \
    COLUMN(enumlabel, name, label->name)

static void list_labels(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list types = system_objects(call, args, OBJECT_TYPE);
    list_each(object, types) {
        const struct user_type *type = (const struct user_type *)*object;
        list_each(label, type->labels) {
            SYSTEM_EMIT(sink, PG_ENUM);
        }
    }
}

static uint32_t range_routine(struct query *query, const struct type *range, const char *suffix) {
    return range->oid < OID_FIRST_USER
               ? system_function_named(query_format(query, "%s_%s", range->name, suffix))
               : 0;
}

#define PG_RANGE(COLUMN)                                                                           \
    COLUMN(rngtypid, oid, range->oid)                                                              \
    COLUMN(rngsubtype, oid, range->element->oid)                                                   \
    COLUMN(rngmultitypid, oid,                                                                     \
           range->multirange ? system_integer(range->multirange->oid) : VALUE_NULL)                \
    COLUMN(rngcollation, oid, collation)                                                           \
    COLUMN(rngsubopc, oid,                                                                         \
           system_operator_class(query, "btree", &(struct key_part){.type = range->element->oid})) \
    COLUMN(rngcanonical, regproc, range_routine(query, range, "canonical"))                        \
    COLUMN(rngsubdiff, regproc, range_routine(query, range, "subdiff"))

static void emit_range(struct query *query, struct row_sink *sink, const struct type *range,
                       uint32_t collation) {
    SYSTEM_EMIT(sink, PG_RANGE);
}

static void list_ranges(struct call *call, const union datum *args, struct row_sink *sink) {
    for (size_t i = 0; i < type_builtin_count; i++) {
        if (type_builtins[i]->kind == TYPE_RANGE &&
            system_hint_allows(call, args, 0, type_builtins[i]->oid)) {
            emit_range(call->query, sink, type_builtins[i], 0);
        }
    }
    struct object_list types = system_objects(call, args, OBJECT_TYPE);
    list_each(object, types) {
        const struct user_type *stored = (const struct user_type *)*object;
        if (stored->kind == TYPE_RANGE) {
            const struct type *range = catalog_type(call->query, stored->object.oid);
            emit_range(call->query, sink, range,
                       stored->collation ? stored->collation : range->element->collation);
        }
    }
}

FUNC_TABLE(system_types){
    SYSTEM_TABLE("pg_type(oid oid, typname name, typnamespace oid)", OID_PG_TYPE, PG_TYPE,
                 list_types),
    SYSTEM_TABLE("pg_enum(enumtypid oid)", 3501, PG_ENUM, list_labels),
    SYSTEM_TABLE("pg_range(rngtypid oid)", 3541, PG_RANGE, list_ranges),
    {0},
};
