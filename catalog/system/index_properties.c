/* index_properties.c: pg_index_column_has_property and its kin. They describe what PostgreSQL's
 * method of that name can do, since tools ask in order to print and rebuild definitions. */
#include "catalog/system/table.h"

enum level { OF_METHOD, OF_INDEX, OF_COLUMN };

static const struct property {
    enum level level;
    const char *name;
    const char *methods; /* that have it, each between spaces */
} properties[] = {
    {OF_METHOD, "can_order", " btree "},
    {OF_METHOD, "can_unique", " btree "},
    {OF_METHOD, "can_multi_col", " btree gist gin brin "},
    {OF_METHOD, "can_exclude", " btree hash gist spgist "},
    {OF_METHOD, "can_include", " btree gist spgist "},
    {OF_INDEX, "clusterable", " btree gist "},
    {OF_INDEX, "index_scan", " btree hash gist spgist hnsw ivfflat "},
    {OF_INDEX, "bitmap_scan", " btree hash gist spgist gin brin "},
    {OF_INDEX, "backward_scan", " btree hash "},
    {OF_COLUMN, "orderable", " btree "},
    {OF_COLUMN, "asc", " btree "},
    {OF_COLUMN, "desc", " btree "},
    {OF_COLUMN, "nulls_first", " btree "},
    {OF_COLUMN, "nulls_last", " btree "},
    {OF_COLUMN, "distance_orderable", " hnsw ivfflat "},
    {OF_COLUMN, "returnable", " btree "},
    {OF_COLUMN, "search_array", " btree "},
    {OF_COLUMN, "search_nulls", " btree gist spgist brin "},
};

/* NULL for an unknown method or property. */
static struct value has_property(struct query *query, const char *method, enum level level,
                                 struct slice name) {
    for (size_t i = 0; method && i < COUNT_OF(properties); i++) {
        if (properties[i].level == level && slice_equal_fold(name, properties[i].name)) {
            return system_integer(
                strstr(properties[i].methods, query_format(query, " %s ", method)) != NULL);
        }
    }
    return VALUE_NULL;
}

static const struct index *index_of(struct query *query, union datum oid) {
    const struct relation *relation = catalog_relation(query, (uint32_t)oid.i64);
    return relation && relation_is_index(relation) ? &relation->index : NULL;
}

static union datum method_has(struct call *call, const union datum *args) {
    return call_result(call,
                       has_property(call->query, system_index_method_name((uint32_t)args[0].i64),
                                    OF_METHOD, args[1].bytes));
}

static union datum index_has(struct call *call, const union datum *args) {
    const struct index *index = index_of(call->query, args[0]);
    return call_result(
        call, has_property(call->query, index ? index->method : NULL, OF_INDEX, args[1].bytes));
}

static union datum column_has(struct call *call, const union datum *args) {
    const struct index *index = index_of(call->query, args[0]);
    struct slice name = args[2].bytes;
    uint64_t at = (uint64_t)args[1].i64 - 1;
    if (!index || at >= index->keys.count + index->included.count) {
        return call_null(call);
    }
    if (at >= index->keys.count) {
        return slice_equal_fold(name, "returnable") ? datum_bool(true)
               : slice_equal_fold(name, "orderable") || slice_equal_fold(name, "distance_orderable")
                   ? datum_bool(false)
                   : call_null(call);
    }
    const struct key_part *key = &index->keys.items[at];
    bool is_ruled_out = slice_equal_fold(name, key->descending ? "asc" : "desc") ||
                        slice_equal_fold(name, key->nulls_first ? "nulls_last" : "nulls_first");
    return is_ruled_out
               ? datum_bool(false)
               : call_result(call, has_property(call->query, index->method, OF_COLUMN, name));
}

FUNC_TABLE(system_index_properties){
    {"pg_indexam_has_property(oid, text) bool", method_has, FUNC_STABLE},
    {"pg_index_has_property(regclass, text) bool", index_has, FUNC_STABLE},
    {"pg_index_column_has_property(regclass, int4, text) bool", column_has, FUNC_STABLE},
    {0},
};
