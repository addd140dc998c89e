/* index_method.c: what each index method can do, and its operator classes. */
#include "catalog/extension.h"
#include "commands/ddl/relation.h"

struct method {
    const char *name;
    bool is_ordered, is_multicolumn, can_include, can_exclude;
    const char *extension;
};

static const struct method methods[] = {
    {"btree", true, true, true, true},    {"hash", false, false, false, true},
    {"brin", false, true, false, false},  {"gist", false, true, true, true},
    {"spgist", false, false, true, true}, {"gin", false, true, false, false},
    {"hnsw", .extension = "vector"},      {"ivfflat", .extension = "vector"},
};

static _Noreturn void raise_lacks(struct query *query, const struct method *method,
                                  const char *feature) {
    err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "access method \"%s\" does not support %s",
              method->name, feature);
}

const char *index_check_method(struct query *query, const struct index *index, bool is_ordered,
                               bool is_exclusion) {
    const struct method *method = methods;
    while (method < methods + COUNT_OF(methods) && strcmp(method->name, index->method) != 0) {
        method++;
    }
    if (method == methods + COUNT_OF(methods) ||
        (method->extension && !catalog_find(query, OBJECT_EXTENSION, 0, method->extension))) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "access method \"%s\" does not exist",
                  index->method);
    }
    if (index->unique && !method->is_ordered) {
        raise_lacks(query, method, "unique indexes");
    }
    if (index->included.count && !method->can_include) {
        raise_lacks(query, method, "included columns");
    }
    if (index->keys.count > 1 && !method->is_multicolumn) {
        raise_lacks(query, method, "multicolumn indexes");
    }
    if (is_exclusion && !method->can_exclude) {
        raise_lacks(query, method, "exclusion constraints");
    }
    if (is_ordered && !method->is_ordered) {
        raise_lacks(query, method, "ASC/DESC options");
    }
    return method->name;
}

/* A class that is not a type's default. Its type is named as class_stem names it. */
static const struct {
    const char *method, *name, *stem, *extension;
} other_classes[] = {
    {"btree", "text_pattern_ops", "text"},
    {"btree", "varchar_pattern_ops", "text"},
    {"btree", "bpchar_pattern_ops", "bpchar"},
    {"btree", "varchar_ops", "text"},
    {"btree", "cidr_ops", "inet"},
    {"hash", "text_pattern_ops", "text"},
    {"hash", "varchar_pattern_ops", "text"},
    {"hash", "bpchar_pattern_ops", "bpchar"},
    {"hash", "varchar_ops", "text"},
    {"hash", "cidr_ops", "inet"},
    {"gist", "inet_ops", "inet"},
    {"gin", "jsonb_path_ops", "jsonb"},
    {"gin", "gin_hstore_ops", "hstore", "hstore"},
    {"gist", "gist_hstore_ops", "hstore", "hstore"},
    {"gin", "gin_trgm_ops", "text", "pg_trgm"},
    {"gist", "gist_trgm_ops", "text", "pg_trgm"},
    {"hnsw", "vector_l2_ops", "vector", "vector"},
    {"hnsw", "vector_ip_ops", "vector", "vector"},
    {"hnsw", "vector_cosine_ops", "vector", "vector"},
    {"hnsw", "vector_l1_ops", "vector", "vector"},
    {"hnsw", "halfvec_l2_ops", "halfvec", "vector"},
    {"hnsw", "halfvec_ip_ops", "halfvec", "vector"},
    {"hnsw", "halfvec_cosine_ops", "halfvec", "vector"},
    {"hnsw", "halfvec_l1_ops", "halfvec", "vector"},
    {"ivfflat", "vector_l2_ops", "vector", "vector"},
    {"ivfflat", "vector_ip_ops", "vector", "vector"},
    {"ivfflat", "vector_cosine_ops", "vector", "vector"},
    {"ivfflat", "vector_l1_ops", "vector", "vector"},
    {"ivfflat", "halfvec_l2_ops", "halfvec", "vector"},
    {"ivfflat", "halfvec_ip_ops", "halfvec", "vector"},
    {"ivfflat", "halfvec_cosine_ops", "halfvec", "vector"},
    {"ivfflat", "halfvec_l1_ops", "halfvec", "vector"},
};

/* What the names of a type's classes begin with. */
static const char *class_stem(const struct type *type) {
    switch (type->kind) {
    case TYPE_ARRAY:
        return type == &type_oidvector ? "oidvector" : "array";
    case TYPE_ENUM:
        return "enum";
    case TYPE_RANGE:
        return "range";
    case TYPE_MULTIRANGE:
        return "multirange";
    case TYPE_COMPOSITE:
        return "record";
    default:
        return type == &type_varchar   ? "text"
               : type == &type_cidr    ? "inet"
               : type == &type_polygon ? "poly"
                                       : type->name;
    }
}

static bool has_own_class(const char *method, const struct type *type) {
    if (strcmp(method, "gin") == 0) {
        return type->kind == TYPE_ARRAY || type == &type_jsonb || type == &type_tsvector ||
               type_same(type, &type_hstore);
    }
    if (strcmp(method, "hnsw") == 0 || strcmp(method, "ivfflat") == 0) {
        return type_same(type, &type_vector) && strcmp(method, "ivfflat") == 0; /* vector_l2_ops */
    }
    bool is_spatial = type == &type_point || type == &type_box || type == &type_polygon;
    if (strcmp(method, "spgist") == 0) {
        return is_spatial || type->kind == TYPE_RANGE || type->category == 'I' ||
               type == &type_text || type == &type_varchar;
    }
    if (strcmp(method, "gist") == 0) {
        return is_spatial || type == &type_circle || type->category == 'R' || type == &type_ltree ||
               type == &type_ltree_array || type == &type_tsvector || type == &type_tsquery ||
               type_same(type, &type_hstore);
    }
    return type_is_comparable(type);
}

/* btree_gin and btree_gist give their methods classes for scalars. */
static const struct extension *scalar_extension(struct query *query, const char *method) {
    return extension_find(query, query_format(query, "btree_%s", method));
}

static bool has_default_class(struct query *query, const char *method, const struct type *type) {
    return has_own_class(method, type) || (type_is_comparable(type) && type->kind != TYPE_ARRAY &&
                                           scalar_extension(query, method));
}

/* Whether it names some class of the method for types with that stem: int4_ops, int4_minmax_ops. */
static bool is_named_for(const char *method, const char *name, const char *stem) {
    static const char *const brin_endings[] = {"_minmax_ops", "_minmax_multi_ops", "_bloom_ops",
                                               "_inclusion_ops"};
    if (strcmp(method, "gist") == 0 && strncmp(name, "gist_", 5) == 0) {
        name += 5;
    }
    if (strncmp(name, stem, strlen(stem)) != 0) {
        return false;
    }
    name += strlen(stem);
    for (size_t i = 0; strcmp(method, "brin") == 0 && i < COUNT_OF(brin_endings); i++) {
        if (strcmp(name, brin_endings[i]) == 0) {
            return true;
        }
    }
    return strcmp(method, "brin") != 0 && strcmp(name, "_ops") == 0;
}

static _Noreturn void raise_wrong_class(struct query *query, const char *method, const char *name,
                                        const struct type *type, bool exists) {
    for (size_t i = 0; i < type_builtin_count; i++) {
        exists |= is_named_for(method, name, class_stem(type_builtins[i]));
    }
    if (exists) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "operator class \"%s\" does not accept data type %s", name, type->sql_name);
    }
    err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
              "operator class \"%s\" does not exist for access method \"%s\"", name, method);
}

const char *index_operator_class(struct query *query, const char *method, const struct type *type,
                                 struct name_list written) {
    const struct type *base = type_base(type);
    const char *stem = class_stem(base), *name = written.count ? list_last(written) : NULL;
    bool exists = false;
    for (size_t i = 0; name && i < COUNT_OF(other_classes); i++) {
        if (strcmp(other_classes[i].method, method) == 0 &&
            strcmp(other_classes[i].name, name) == 0 &&
            (!other_classes[i].extension || extension_find(query, other_classes[i].extension))) {
            if (strcmp(other_classes[i].stem, stem) == 0 ||
                (base->category == 'S' && strcmp(other_classes[i].stem, "bpchar") == 0)) {
                return other_classes[i].name;
            }
            exists = true;
        }
    }
    bool has_default = has_default_class(query, method, base);
    if (name && !(has_default && is_named_for(method, name, stem))) {
        raise_wrong_class(query, method, name, type, exists);
    }
    if (!has_default) {
        err_raise_with(query,
                       (struct error){SQLSTATE_UNDEFINED_OBJECT,
                                      .hint = "You must specify an operator class for the index or "
                                              "define a default operator class for the data type."},
                       "data type %s has no default operator class for access method \"%s\"",
                       type->sql_name, method);
    }
    return name && (strstr(name, "_multi_") || strstr(name, "_bloom_")) ? name : NULL;
}

const struct extension *index_class_extension(struct query *query, const char *name) {
    for (size_t i = 0; name && i < COUNT_OF(other_classes); i++) {
        if (other_classes[i].extension && strcmp(other_classes[i].name, name) == 0) {
            return extension_find(query, other_classes[i].extension);
        }
    }
    return NULL;
}

const struct extension *index_key_extension(struct query *query, const char *method,
                                            const struct key_part *key) {
    const struct type *type = type_base(type_find(query, key->type));
    if (key->operator_class || has_own_class(method, type)) {
        return index_class_extension(query, key->operator_class);
    }
    return scalar_extension(query, method);
}
