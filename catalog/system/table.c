#include "catalog/system/table.h"

#include <stdlib.h>

#include "txn/id_snapshot.h"
#include "types/array.h"

/* --- Values --- */

struct value system_texts(struct query *query, struct name_list texts) {
    if (texts.count == 0) {
        return VALUE_NULL;
    }
    struct value *elements = arena_array(query->arena, texts.count, sizeof *elements);
    for (uint32_t i = 0; i < texts.count; i++) {
        elements[i] = system_text(texts.items[i] ? texts.items[i] : "");
    }
    return value_of(array_from_values(query, &type_text, elements, texts.count));
}

static struct value pack_integers(struct query *query, const struct type *element,
                                  struct u32_list list, int32_t lower_bound) {
    struct array array = {
        element,       list.count > 0, {(int32_t)list.count},
        {lower_bound}, list.count,     arena_array(query->arena, list.count, sizeof(struct value))};
    for (uint32_t i = 0; i < list.count; i++) {
        array.elements[i] = system_integer(list.items[i]);
    }
    return value_of(array_pack(query, &array));
}

struct value system_integers(struct query *query, const struct type *element,
                             struct u32_list list) {
    return list.count ? pack_integers(query, element, list, 1) : VALUE_NULL;
}

struct value system_vector(struct query *query, const struct type *element, struct u32_list list) {
    return pack_integers(query, element, list, 0);
}

uint32_t system_frozen_id(const struct query *query) { return (uint32_t)txn_latest_id(query->txn); }

const char *system_expression_list(struct query *query, struct name_list expressions) {
    struct buffer out = buffer_in(query->arena);
    list_each(sql, expressions) {
        if (*sql) {
            buffer_format(&out, "%s%s", out.len ? ", " : "", *sql);
        }
    }
    return out.len ? buffer_terminate(&out) : NULL;
}

const char *system_key_expressions(struct query *query, struct key_part_list keys) {
    struct name_list expressions = {0};
    list_each(key, keys) {
        list_push(query->arena, &expressions, key->column ? NULL : key->sql);
    }
    return system_expression_list(query, expressions);
}

void system_append_literal(struct query *query, struct buffer *out, const char *text) {
    bool doubles_backslashes = !query->settings->standard_conforming_strings;
    buffer_byte(out, '\'');
    for (; *text; text++) {
        buffer_repeat(out, *text, *text == '\'' || (*text == '\\' && doubles_backslashes) ? 2 : 1);
    }
    buffer_byte(out, '\'');
}

/* --- Finding rows --- */

static struct object_list with_oid(struct query *query, enum object_kind kind, int64_t oid) {
    struct object_list found = {0};
    const struct object *object = catalog_get(query, (uint32_t)oid);
    if (object && object->kind == kind) {
        list_push(query->arena, &found, object);
    }
    return found;
}

static void append_objects(struct query *query, struct object_list *to, struct object_list more) {
    list_each(object, more) {
        list_push(query->arena, to, *object);
    }
}

static struct object_list named_in_any_schema(struct query *query, enum object_kind kind,
                                              const char *name) {
    struct object_list found = catalog_find_all(query, kind, 0, name);
    struct object_list schemas =
        found.count ? (struct object_list){0} : catalog_all(query, OBJECT_SCHEMA);
    list_each(schema, schemas) {
        append_objects(query, &found, catalog_find_all(query, kind, (*schema)->oid, name));
    }
    return found;
}

struct object_list system_objects(struct call *call, const union datum *args,
                                  enum object_kind kind) {
    enum { OID, NAME, PARENT };
    struct query *query = call->query;
    if (system_has_hint(call, OID)) {
        return with_oid(query, kind, args[OID].i64);
    }
    if (!system_has_hint(call, NAME) || call->function->arg_types[NAME] != &type_name) {
        return catalog_all(query, kind);
    }
    const char *name = arena_string(query->arena, args[NAME].bytes);
    return system_has_hint(call, PARENT)
               ? catalog_find_all(query, kind, (uint32_t)args[PARENT].i64, name)
               : named_in_any_schema(query, kind, name);
}

struct relation_list system_relations(struct call *call, const union datum *args) {
    struct object_list found = system_objects(call, args, OBJECT_RELATION);
    return (struct relation_list){(const struct relation **)found.items, found.count,
                                  found.capacity};
}

static int compare_oids(const void *a, const void *b) {
    return THREE_WAY((*(const struct object *const *)a)->oid,
                     (*(const struct object *const *)b)->oid);
}

struct object_list system_children(struct call *call, const union datum *args,
                                   enum object_kind kind) {
    enum { OID, PARENT };
    if (system_has_hint(call, OID)) {
        return with_oid(call->query, kind, args[OID].i64);
    }
    if (!system_has_hint(call, PARENT) || args[PARENT].i64 == 0) {
        return catalog_all(call->query, kind);
    }
    struct object_list children = catalog_children(call->query, kind, (uint32_t)args[PARENT].i64);
    if (children.count > 1) {
        qsort(children.items, children.count, sizeof *children.items, compare_oids);
    }
    return children;
}

static const uint32_t tables_by_kind[] = {
    [OBJECT_DATABASE] = OID_PG_DATABASE,
    [OBJECT_ROLE] = OID_PG_AUTHID,
    [OBJECT_SCHEMA] = OID_PG_NAMESPACE,
    [OBJECT_RELATION] = OID_PG_CLASS,
    [OBJECT_TYPE] = OID_PG_TYPE,
    [OBJECT_CONSTRAINT] = OID_PG_CONSTRAINT,
    [OBJECT_ROUTINE] = OID_PG_PROC,
    [OBJECT_TRIGGER] = OID_PG_TRIGGER,
    [OBJECT_POLICY] = OID_PG_POLICY,
    [OBJECT_COLLATION] = OID_PG_COLLATION,
    [OBJECT_EXTENSION] = OID_PG_EXTENSION,
    [OBJECT_OPERATOR] = OID_PG_OPERATOR,
    [OBJECT_CAST] = OID_PG_CAST,
    [OBJECT_DEFAULT_PRIVILEGES] = OID_PG_DEFAULT_ACL,
    [OBJECT_STATISTICS] = OID_PG_STATISTIC_EXT,
};

uint32_t system_table_of(enum object_kind kind) {
    return kind < COUNT_OF(tables_by_kind) ? tables_by_kind[kind] : 0;
}

struct object_list system_all_objects(struct query *query, bool shared) {
    struct object_list found = {0};
    for (enum object_kind kind = OBJECT_DATABASE; kind < COUNT_OF(tables_by_kind); kind++) {
        if ((kind == OBJECT_DATABASE || kind == OBJECT_ROLE) == shared) {
            append_objects(query, &found, catalog_all(query, kind));
        }
    }
    return found;
}

/* --- Built-ins --- */

uint32_t system_function_named(const char *name) {
    struct function_list named = func_named(name);
    return named.count ? named.items[0]->oid : 0;
}

uint32_t system_function_schema(struct query *query, const struct function *function) {
    if (function->def->extension) {
        const struct object *extension =
            catalog_find(query, OBJECT_EXTENSION, 0, function->def->extension);
        return extension ? ((const struct extension *)extension)->schema : 0;
    }
    /* The functions of collections are in a schema that is only a name, and so are not listed. */
    return strcmp(function->schema, "pg_catalog") == 0           ? OID_SCHEMA_PG_CATALOG
           : strcmp(function->schema, "information_schema") == 0 ? OID_SCHEMA_INFORMATION
                                                                 : 0;
}

uint32_t system_operator_for(const char *op, const struct type *type) {
    struct function_list operators = func_operators_named(op);
    type = system_comparison_type(type);
    list_each(candidate, operators) {
        const struct function *function = *candidate;
        if (function->arg_count == 2 && function->arg_types[0] == type &&
            function->arg_types[1] == type) {
            return function->oid;
        }
    }
    return 0;
}

const struct type *system_comparison_type(const struct type *type) {
    type = type_base(type);
    switch (type->kind) {
    case TYPE_ARRAY:
        return type == &type_oidvector ? type : &type_anyarray;
    case TYPE_ENUM:
        return &type_anyenum;
    case TYPE_RANGE:
        return &type_anyrange;
    case TYPE_MULTIRANGE:
        return &type_anymultirange;
    case TYPE_COMPOSITE:
        return &type_record;
    default:
        return type == &type_varchar                ? &type_text
               : type == &type_cidr                 ? &type_inet
               : strncmp(type->name, "reg", 3) == 0 ? &type_oid
                                                    : type;
    }
}
