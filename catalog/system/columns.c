/* columns.c: pg_attribute and pg_attrdef. */
#include "catalog/system/table.h"
#include "types/array.h"

/* Their numbers count down from -1. */
static const struct {
    const char *name;
    const struct type *type;
} system_columns[] = {{"ctid", &type_tid}, {"xmin", &type_xid}, {"cmin", &type_cid},
                      {"xmax", &type_xid}, {"cmax", &type_cid}, {"tableoid", &type_oid}};

/* A dropped column's type may be gone. */
static const struct type *type_of(struct query *query, const struct column *column) {
    const struct type *type = type_find(query, column->type);
    return type ? type : &type_text;
}

static int32_t statistics_target(const struct column *column, int32_t number) {
    return number < 0 || column->dropped   ? 0
           : column->has_statistics_target ? column->statistics_target
                                           : -1;
}

static bool is_array(const struct type *type) {
    return type->kind == TYPE_ARRAY && type_same(type->element->array, type);
}

static struct value missing_value(struct query *query, const struct column *column) {
    if (column->missing.len == 0 || column->dropped) {
        return VALUE_NULL;
    }
    struct value value = {0};
    datum_unpack(column->missing.data, column->class, &value.datum);
    return value_of(array_from_values(query, type_of(query, column), &value, 1));
}

#define PG_ATTRIBUTE(COLUMN)                                                                       \
    COLUMN(attrelid, oid, relation->object.oid)                                                    \
    COLUMN(attname, name, name)                                                                    \
    COLUMN(atttypid, oid, column->dropped ? 0 : column->type)                                      \
    COLUMN(attstattarget, int4, statistics_target(column, number))                                 \
    COLUMN(attlen, int2, type_of(query, column)->length)                                           \
    COLUMN(attnum, int2, number)                                                                   \
    COLUMN(attndims, int4, is_array(type_of(query, column)))                                       \
    COLUMN(attcacheoff, int4, -1)                                                                  \
    COLUMN(atttypmod, int4, column->typmod)                                                        \
    COLUMN(attbyval, bool, system_type_layout(type_of(query, column)).by_value)                    \
    COLUMN(attalign, char, system_type_layout(type_of(query, column)).alignment)                   \
    COLUMN(attstorage, char,                                                                       \
           column->storage ? column->storage : system_type_layout(type_of(query, column)).storage) \
    COLUMN(attcompression, char, column->compression)                                              \
    COLUMN(attnotnull, bool, column->not_null && !column->dropped)                                 \
    COLUMN(atthasdef, bool, column->default_sql && !column->dropped)                               \
    COLUMN(atthasmissing, bool, column->missing.len && !column->dropped)                           \
    COLUMN(attidentity, char, column->identity)                                                    \
    COLUMN(attgenerated, char, column->generated ? 's' : 0)                                        \
    COLUMN(attisdropped, bool, column->dropped)                                                    \
    COLUMN(attislocal, bool, !is_inherited)                                                        \
    COLUMN(attinhcount, int4, is_inherited)                                                        \
    COLUMN(attcollation, oid, column->collation)                                                   \
    COLUMN(attacl, aclitem[],                                                                      \
           column->acl.grants.count ? system_acl(query, column->acl) : VALUE_NULL)                 \
    COLUMN(attoptions, text[], system_texts(query, column->options))                               \
    COLUMN(attfdwoptions, text[], NULL)                                                            \
    COLUMN(attmissingval, anyarray, missing_value(query, column))

/* PostgreSQL describes a key of a hash or GIN index by what the index holds for it. */
static uint32_t held_type(struct query *query, const struct index *index,
                          const struct key_part *key) {
    const struct type *type = type_base(type_find(query, key->type));
    if (strcmp(index->method, "gin") != 0) {
        return strcmp(index->method, "hash") == 0 ? type_int4.oid : 0;
    }
    return type->kind == TYPE_ARRAY ? type->element->oid
           : key->operator_class    ? type_int4.oid
                                    : type_text.oid;
}

static void emit_column(struct query *query, struct row_sink *sink, const struct relation *relation,
                        const struct column *column, int32_t number) {
    bool is_inherited = number > 0 && relation->partition_of && relation_is_table(relation);
    const char *name = column->dropped
                           ? query_format(query, "........pg.dropped.%d........", number)
                           : column->name;
    const struct index *index = &relation->index;
    struct column held = {.typmod = TYPMOD_NONE, column->collation};
    if (number > 0 && (uint32_t)number <= index->keys.count) {
        held.type = held_type(query, index, &index->keys.items[number - 1]);
    }
    column = held.type ? &held : column;
    SYSTEM_EMIT(sink, PG_ATTRIBUTE);
}

static bool has_system_columns(const struct relation *relation) {
    return relation->computed_by
               ? relation->object.oid < OID_FIRST_SYSTEM_VIEW
               : relation->kind != RELATION_VIEW && relation->kind != RELATION_COMPOSITE &&
                     !relation_is_index(relation);
}

static void list_columns(struct call *call, const union datum *args, struct row_sink *sink) {
    enum { NUMBER_HINT = 1 };
    struct relation_list relations = system_relations(call, args);
    list_each(each, relations) {
        const struct relation *relation = *each;
        for (int32_t number = 1; number <= (int32_t)relation->columns.count; number++) {
            if (system_hint_allows(call, args, NUMBER_HINT, number)) {
                emit_column(call->query, sink, relation, &relation->columns.items[number - 1],
                            number);
            }
        }
        for (int32_t i = 0; has_system_columns(relation) && i < (int32_t)COUNT_OF(system_columns);
             i++) {
            if (system_hint_allows(call, args, NUMBER_HINT, -1 - i)) {
                struct column column = {system_columns[i].name, system_columns[i].type->oid,
                                        TYPMOD_NONE, .not_null = true};
                emit_column(call->query, sink, relation, &column, -1 - i);
            }
        }
    }
}

#define PG_ATTRDEF(COLUMN)                                                                         \
    COLUMN(oid, oid, column->default_oid)                                                          \
    COLUMN(adrelid, oid, (*relation)->object.oid)                                                  \
    COLUMN(adnum, int2, column - (*relation)->columns.items + 1)                                   \
    COLUMN(adbin, pg_node_tree, column->default_sql)

static void list_defaults(struct call *call, const union datum *args, struct row_sink *sink) {
    struct relation_list relations = system_relations(call, args);
    list_each(relation, relations) {
        list_each(column, (*relation)->columns) {
            if (column->default_sql && !column->dropped) {
                SYSTEM_EMIT(sink, PG_ATTRDEF);
            }
        }
    }
}

FUNC_TABLE(system_columns){
    SYSTEM_TABLE("pg_attribute(attrelid oid, attnum int2)", 1249, PG_ATTRIBUTE, list_columns),
    SYSTEM_TABLE("pg_attrdef(adrelid oid)", OID_PG_ATTRDEF, PG_ATTRDEF, list_defaults),
    {0},
};
