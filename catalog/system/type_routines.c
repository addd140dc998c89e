/* type_routines.c: the methods of types as functions, under PostgreSQL's names. Drivers choose a
 * decoder by the names that pg_type gives for them. */
#include <stdio.h>

#include "catalog/system/table.h"

static union datum from_text_form(struct call *call, const union datum *args) {
    return type_input(call->query, call->result_type, args[0].bytes, TYPMOD_NONE);
}

static union datum to_text_form(struct call *call, const union datum *args) {
    return datum_string(type_to_string(call->query, call->arg_types[0], args[0]));
}

static union datum to_binary_form(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    type_send(call->query, call->arg_types[0], args[0], &out);
    return datum_buffer(&out);
}

static union datum refuse_call(struct call *call, const union datum *args) {
    err_raise_unsupported(call->query, "calling %s from SQL", call->function->name);
}

/* A family of types has one input function, which is told the type by OID. */
static union datum from_text_form_of(struct call *call, const union datum *args) {
    const struct type *type = type_find(call->query, (uint32_t)args[1].i64);
    if (!type || !type_is_row(type)) {
        return refuse_call(call, args);
    }
    return type_input(call->query, type, args[0].bytes, TYPMOD_NONE);
}

static const char *prefix_of_family(const struct type *type) {
    switch (type->kind) {
    case TYPE_ARRAY:
        return type_same(type->element->array, type) ? "array" : type->name;
    case TYPE_COMPOSITE:
        return "record";
    case TYPE_DOMAIN:
        return "domain";
    case TYPE_ENUM:
        return "enum";
    case TYPE_RANGE:
        return "range";
    case TYPE_MULTIRANGE:
        return "multirange";
    default:
        return type == &type_money       ? "cash"
               : type == &type_polygon   ? "poly"
               : type == &type_refcursor ? "text"
                                         : type->name;
    }
}

uint32_t system_type_routine(const struct type *type, enum type_routine routine) {
    static const char *const suffixes[] = {"in", "out", "recv", "send"};
    bool is_outward = routine == TYPE_ROUTINE_OUTPUT || routine == TYPE_ROUTINE_SEND;
    const char *prefix = prefix_of_family(is_outward ? type_base(type) : type);
    char name[NAME_MAX_BYTES + sizeof "_send"];
    snprintf(name, sizeof name, "%s%s", prefix, suffixes[routine]);
    uint32_t oid = system_function_named(name);
    snprintf(name, sizeof name, "%s_%s", prefix, suffixes[routine]);
    return oid ? oid : system_function_named(name);
}

/* clang-format off */
#define OUTWARD(prefix, type)                                                                      \
    {prefix "out(" type ") cstring", to_text_form, FUNC_STABLE},                                   \
    {prefix "send(" type ") bytea", to_binary_form}
#define ROUTINES(prefix, type)                                                                     \
    {prefix "in(cstring) " type, from_text_form, FUNC_STABLE},                                     \
    {prefix "recv(internal) " type, refuse_call},                                                  \
    OUTWARD(prefix, type)
#define JOINED(type) ROUTINES(type, type)
#define PARTED(type) ROUTINES(type "_", type)
#define FAMILY(prefix, type, input)                                                                \
    {prefix "in(cstring, oid, int4) " type, input, FUNC_STABLE},                                   \
    {prefix "recv(internal, oid, int4) " type, refuse_call}

FUNC_TABLE(type_routines){
    JOINED("bool"), JOINED("bytea"), JOINED("char"), JOINED("name"), JOINED("int2"), JOINED("int4"),
    JOINED("int8"), JOINED("text"), JOINED("oid"), JOINED("tid"), JOINED("xid"), JOINED("cid"),
    JOINED("xid8"), JOINED("float4"), JOINED("float8"), JOINED("bpchar"), JOINED("varchar"),
    JOINED("int2vector"), JOINED("oidvector"), JOINED("tsvector"), JOINED("tsquery"),
    JOINED("unknown"), JOINED("regproc"), JOINED("regprocedure"), JOINED("regoper"),
    JOINED("regoperator"), JOINED("regclass"), JOINED("regtype"), JOINED("regrole"),
    JOINED("regnamespace"), JOINED("regcollation"), JOINED("regconfig"), JOINED("regdictionary"),

    PARTED("numeric"), PARTED("bit"), PARTED("varbit"), PARTED("date"), PARTED("time"),
    PARTED("timetz"), PARTED("timestamp"), PARTED("timestamptz"), PARTED("interval"),
    PARTED("uuid"), PARTED("inet"), PARTED("cidr"), PARTED("macaddr"), PARTED("macaddr8"),
    PARTED("pg_lsn"), PARTED("json"), PARTED("jsonb"), PARTED("jsonpath"), PARTED("cstring"),
    PARTED("void"), PARTED("pg_node_tree"), ROUTINES("cash_", "money"),
    PARTED("pg_snapshot"), PARTED("txid_snapshot"), PARTED("point"), PARTED("lseg"), PARTED("path"),
    PARTED("box"), PARTED("line"), PARTED("circle"), ROUTINES("poly_", "polygon"),

    {"aclitemin(cstring) aclitem", from_text_form, FUNC_STABLE},
    {"aclitemout(aclitem) cstring", to_text_form, FUNC_STABLE},
    FAMILY("array_", "anyarray", refuse_call), OUTWARD("array_", "anyarray"),
    FAMILY("range_", "anyrange", refuse_call), OUTWARD("range_", "anyrange"),
    FAMILY("multirange_", "anymultirange", refuse_call), OUTWARD("multirange_", "anymultirange"),
    FAMILY("record_", "record", from_text_form_of), OUTWARD("record_", "record"),
    FAMILY("domain_", "any", refuse_call),
    {"enum_in(cstring, oid) anyenum", refuse_call, FUNC_STABLE},
    {"enum_recv(internal, oid) anyenum", refuse_call}, OUTWARD("enum_", "anyenum"),
    {"array_subscript_handler(internal) internal", refuse_call},
    {0},
};
/* clang-format on */
