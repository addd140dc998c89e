/* access_methods.c: pg_am, pg_opclass and pg_opfamily. Every class is a family of its own. */
#include "catalog/system/table.h"

enum method { BTREE, HASH, BRIN, GIST, SPGIST, GIN, HNSW, IVFFLAT, METHOD_LIMIT = 16 };
enum { OID_FIRST_CLASS = 10000 };

static const struct {
    uint32_t oid;
    const char *name, *class_suffix, *extension;
} methods[] = {
    [BTREE] = {403, "btree", "_ops"},          [HASH] = {405, "hash", "_ops"},
    [BRIN] = {3580, "brin", "_minmax_ops"},    [GIST] = {783, "gist", "_ops"},
    [SPGIST] = {4000, "spgist", "_ops"},       [GIN] = {2742, "gin", "_ops"},
    [HNSW] = {9404, "hnsw", "_ops", "vector"}, [IVFFLAT] = {9405, "ivfflat", "_ops", "vector"},
};

#define IN(method) (1u << (method))
#define EQUAL (IN(BTREE) | IN(HASH))
#define NEAREST (IN(HNSW) | IN(IVFFLAT))
#define SCALAR (EQUAL | IN(BRIN))

/* A row stands for one class of each of its methods. */
static const struct class_group {
    const char *stem;
    const struct type *type;
    unsigned methods;
    bool is_alternative;
    const char *extension;
} groups[] = {
    {"int2", &type_int2, SCALAR},
    {"int4", &type_int4, SCALAR},
    {"int8", &type_int8, SCALAR},
    {"oid", &type_oid, SCALAR},
    {"tid", &type_tid, SCALAR},
    {"float4", &type_float4, SCALAR},
    {"float8", &type_float8, SCALAR},
    {"numeric", &type_numeric, SCALAR},
    {"money", &type_money, IN(BTREE)},
    {"bool", &type_bool, EQUAL},
    {"xid8", &type_xid8, EQUAL},
    {"xid", &type_xid, IN(HASH)},
    {"cid", &type_cid, IN(HASH)},
    {"char", &type_char, SCALAR},
    {"name", &type_name, SCALAR},
    {"text", &type_text, SCALAR | IN(SPGIST)},
    {"bpchar", &type_bpchar, SCALAR},
    {"bytea", &type_bytea, SCALAR},
    {"bit", &type_bit, IN(BTREE) | IN(BRIN)},
    {"varbit", &type_varbit, IN(BTREE) | IN(BRIN)},
    {"date", &type_date, SCALAR},
    {"time", &type_time, SCALAR},
    {"timetz", &type_timetz, SCALAR},
    {"timestamp", &type_timestamp, SCALAR},
    {"timestamptz", &type_timestamptz, SCALAR},
    {"interval", &type_interval, SCALAR},
    {"uuid", &type_uuid, SCALAR},
    {"pg_lsn", &type_pg_lsn, SCALAR},
    {"inet", &type_inet, SCALAR | IN(SPGIST)},
    {"macaddr", &type_macaddr, SCALAR},
    {"macaddr8", &type_macaddr8, SCALAR},
    {"oidvector", &type_oidvector, EQUAL},
    {"array", &type_anyarray, EQUAL | IN(GIN)},
    {"enum", &type_anyenum, EQUAL},
    {"record", &type_record, EQUAL},
    {"range", &type_anyrange, SCALAR | IN(GIST) | IN(SPGIST)},
    {"multirange", &type_anymultirange, EQUAL | IN(GIST)},
    {"point", &type_point, IN(GIST)},
    {"quad_point", &type_point, IN(SPGIST)},
    {"box", &type_box, IN(GIST) | IN(SPGIST)},
    {"poly", &type_polygon, IN(GIST) | IN(SPGIST)},
    {"circle", &type_circle, IN(GIST)},
    {"jsonb", &type_jsonb, EQUAL | IN(GIN)},
    {"tsvector", &type_tsvector, IN(BTREE) | IN(GIST) | IN(GIN)},
    {"tsquery", &type_tsquery, IN(BTREE) | IN(GIST)},
    {"varchar", &type_text, EQUAL, true},
    {"cidr", &type_inet, EQUAL, true},
    {"inet", &type_inet, IN(GIST), true},
    {"text_pattern", &type_text, EQUAL, true},
    {"varchar_pattern", &type_text, EQUAL, true},
    {"bpchar_pattern", &type_bpchar, EQUAL, true},
    {"jsonb_path", &type_jsonb, IN(GIN), true},
    {"gin_trgm", &type_text, IN(GIN), true, "pg_trgm"},
    {"gist_trgm", &type_text, IN(GIST), true, "pg_trgm"},
    {"vector", &type_vector, IN(BTREE), false, "vector"},
    {"halfvec", &type_halfvec, IN(BTREE), false, "vector"},
    {"vector_l2", &type_vector, IN(IVFFLAT), false, "vector"},
    {"vector_l2", &type_vector, IN(HNSW), true, "vector"},
    {"vector_ip", &type_vector, NEAREST, true, "vector"},
    {"vector_cosine", &type_vector, NEAREST, true, "vector"},
    {"vector_l1", &type_vector, NEAREST, true, "vector"},
    {"halfvec_l2", &type_halfvec, NEAREST, true, "vector"},
    {"halfvec_ip", &type_halfvec, NEAREST, true, "vector"},
    {"halfvec_cosine", &type_halfvec, NEAREST, true, "vector"},
    {"halfvec_l1", &type_halfvec, NEAREST, true, "vector"},
    {"ltree", &type_ltree, IN(BTREE), false, "ltree"},
    {"gist_ltree", &type_ltree, IN(GIST), false, "ltree"},
    {"btree_hstore", &type_hstore, IN(BTREE), false, "hstore"},
    {"hash_hstore", &type_hstore, IN(HASH), false, "hstore"},
    {"gin_hstore", &type_hstore, IN(GIN), false, "hstore"},
    {"gist_hstore", &type_hstore, IN(GIST), false, "hstore"},
};

/* COUNT_OF(methods) if there is none. */
static enum method method_named(const char *name) {
    enum method method = 0;
    while (method < COUNT_OF(methods) && strcmp(methods[method].name, name) != 0) {
        method++;
    }
    return method;
}

uint32_t system_index_method(const char *name) {
    enum method method = method_named(name);
    return method < COUNT_OF(methods) ? methods[method].oid : 0;
}

const char *system_index_method_name(uint32_t oid) {
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (methods[i].oid == oid) {
            return methods[i].name;
        }
    }
    return NULL;
}

static uint32_t class_oid(const struct class_group *group, enum method method) {
    return OID_FIRST_CLASS + (uint32_t)(group - groups) * METHOD_LIMIT + method;
}

static const char *class_name(struct query *query, const struct class_group *group,
                              enum method method) {
    bool is_inclusion =
        method == BRIN && (group->type == &type_inet || group->type == &type_anyrange);
    return query_format(query, "%s%s", group->stem,
                        is_inclusion ? "_inclusion_ops" : methods[method].class_suffix);
}

uint32_t system_operator_class(struct query *query, const char *method_name,
                               const struct key_part *key) {
    enum method method = method_named(method_name);
    const struct type *type = system_comparison_type(type_find(query, key->type));
    uint32_t by_default = 0;
    for (const struct class_group *group = groups; group < groups + COUNT_OF(groups); group++) {
        if (!(group->methods & IN(method))) {
            continue;
        }
        if (!group->is_alternative) {
            by_default = group->type == type ? class_oid(group, method) : by_default;
        } else if (key->operator_class &&
                   strcmp(key->operator_class, class_name(query, group, method)) == 0) {
            return class_oid(group, method);
        }
    }
    return by_default;
}

#define PG_AM(COLUMN)                                                                              \
    COLUMN(oid, oid, oid)                                                                          \
    COLUMN(amname, name, name)                                                                     \
    COLUMN(amhandler, regproc, 0)                                                                  \
    COLUMN(amtype, char, oid == OID_METHOD_HEAP ? 't' : 'i')

static void emit_method(struct row_sink *sink, uint32_t oid, const char *name) {
    SYSTEM_EMIT(sink, PG_AM);
}

static void list_methods(struct call *call, const union datum *args, struct row_sink *sink) {
    emit_method(sink, OID_METHOD_HEAP, "heap");
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (!methods[i].extension ||
            catalog_find(call->query, OBJECT_EXTENSION, 0, methods[i].extension)) {
            emit_method(sink, methods[i].oid, methods[i].name);
        }
    }
}

/* pg_opfamily has the first five columns of pg_opclass, under other names. */
#define PG_OPFAMILY(COLUMN)                                                                        \
    COLUMN(oid, oid, class_oid(group, method))                                                     \
    COLUMN(opfmethod, oid, methods[method].oid)                                                    \
    COLUMN(opfname, name, class_name(call->query, group, method))                                  \
    COLUMN(opfnamespace, oid, OID_SCHEMA_PG_CATALOG)                                               \
    COLUMN(opfowner, oid, OID_BOOTSTRAP_ROLE)

#define PG_OPCLASS(COLUMN)                                                                         \
    COLUMN(oid, oid, class_oid(group, method))                                                     \
    COLUMN(opcmethod, oid, methods[method].oid)                                                    \
    COLUMN(opcname, name, class_name(call->query, group, method))                                  \
    COLUMN(opcnamespace, oid, OID_SCHEMA_PG_CATALOG)                                               \
    COLUMN(opcowner, oid, OID_BOOTSTRAP_ROLE)                                                      \
    COLUMN(opcfamily, oid, class_oid(group, method))                                               \
    COLUMN(opcintype, oid, group->type->oid)                                                       \
    COLUMN(opcdefault, bool, !group->is_alternative)                                               \
    COLUMN(opckeytype, oid, 0)

static void list_classes(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct class_group *group = groups; group < groups + COUNT_OF(groups); group++) {
        for (enum method method = 0; method < COUNT_OF(methods); method++) {
            if (group->methods & IN(method) &&
                (!group->extension ||
                 catalog_find(call->query, OBJECT_EXTENSION, 0, group->extension)) &&
                system_hint_allows(call, args, 0, class_oid(group, method))) {
                SYSTEM_EMIT(sink, PG_OPCLASS);
            }
        }
    }
}

FUNC_TABLE(system_access_methods){
    SYSTEM_TABLE("pg_am()", OID_PG_AM, PG_AM, list_methods),
    SYSTEM_TABLE("pg_opclass(oid oid)", 2616, PG_OPCLASS, list_classes),
    SYSTEM_TABLE("pg_opfamily(oid oid)", 2753, PG_OPFAMILY, list_classes),
    {0},
};
