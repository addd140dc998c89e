/* schemas.c: pg_namespace, pg_collation, pg_extension, and the comments on every kind of object. */
#include "catalog/system/table.h"
#include "types/collation.h"
#include "types/encoding.h"

#define PG_NAMESPACE(COLUMN)                                                                       \
    COLUMN(oid, oid, (*schema)->oid)                                                               \
    COLUMN(nspname, name, (*schema)->name)                                                         \
    COLUMN(nspowner, oid, (*schema)->owner)                                                        \
    COLUMN(nspacl, aclitem[], system_object_acl(call->query, *schema))

static void list_schemas(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list schemas = system_objects(call, args, OBJECT_SCHEMA);
    list_each(schema, schemas) {
        SYSTEM_EMIT(sink, PG_NAMESPACE);
    }
}

/* --- pg_collation --- */

#define PG_COLLATION(COLUMN)                                                                       \
    COLUMN(oid, oid, collation->object.oid)                                                        \
    COLUMN(collname, name, collation->object.name)                                                 \
    COLUMN(collnamespace, oid, collation->object.parent)                                           \
    COLUMN(collowner, oid, collation->object.owner)                                                \
    COLUMN(collprovider, char, collation->is_icu ? 'i' : collation->locale ? 'c' : 'd')            \
    COLUMN(collisdeterministic, bool, !collation->nondeterministic)                                \
    COLUMN(collencoding, int4, is_for_any_encoding(collation) ? -1 : encoding_number(NULL))        \
    COLUMN(collcollate, text, collation->is_icu ? NULL : collation->locale)                        \
    COLUMN(collctype, text, collation->is_icu ? NULL : collation->locale)                          \
    COLUMN(colliculocale, text, collation->is_icu ? collation->locale : NULL)                      \
    COLUMN(collversion, text, NULL)

static bool is_for_any_encoding(const struct user_collation *collation) {
    return collation->is_icu || collation->object.oid <= OID_COLLATION_C + 1;
}

static void emit_collation(struct row_sink *sink, const struct user_collation *collation) {
    SYSTEM_EMIT(sink, PG_COLLATION);
}

static void emit_builtin_collation(struct row_sink *sink, const struct collation *builtin) {
    struct user_collation collation = {
        {OBJECT_COLLATION, builtin->oid, OID_SCHEMA_PG_CATALOG, builtin->name, OID_BOOTSTRAP_ROLE},
        strcmp(builtin->name, "ucs_basic") == 0 ? "C" : builtin->name};
    if (builtin->oid == OID_COLLATION_DEFAULT) {
        collation.locale = NULL;
    } else if (builtin->icu_locale) {
        collation.locale = builtin->icu_locale;
        collation.is_icu = true;
    }
    emit_collation(sink, &collation);
}

const struct collation *system_collation(struct query *query, uint32_t oid) {
    if (oid >= OID_FIRST_USER && oid < OID_FIRST_ICU_COLLATION) {
        return catalog_collation(query, oid);
    }
    for (size_t i = 0; oid && collation_builtin_at(i); i++) {
        if (collation_builtin_at(i)->oid == oid) {
            return collation_find(query, oid);
        }
    }
    return NULL;
}

static void list_collations(struct call *call, const union datum *args, struct row_sink *sink) {
    if (!system_has_hint(call, 0)) {
        for (size_t i = 0; collation_builtin_at(i); i++) {
            emit_builtin_collation(sink, collation_builtin_at(i));
        }
    } else if (!catalog_get(call->query, (uint32_t)args[0].i64)) {
        const struct collation *builtin = system_collation(call->query, (uint32_t)args[0].i64);
        if (builtin) {
            emit_builtin_collation(sink, builtin);
        }
    }
    struct object_list collations = system_objects(call, args, OBJECT_COLLATION);
    list_each(object, collations) {
        emit_collation(sink, (const struct user_collation *)*object);
    }
}

/* --- pg_extension --- */

#define PG_EXTENSION(COLUMN)                                                                       \
    COLUMN(oid, oid, extension->object.oid)                                                        \
    COLUMN(extname, name, extension->object.name)                                                  \
    COLUMN(extowner, oid, extension->object.owner)                                                 \
    COLUMN(extnamespace, oid, extension->schema)                                                   \
    COLUMN(extrelocatable, bool, extension->object.oid >= OID_FIRST_USER)                          \
    COLUMN(extversion, text, extension->version)                                                   \
    COLUMN(extconfig, oid[], NULL)                                                                 \
    COLUMN(extcondition, text[], NULL)

static void list_extensions(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list extensions = system_objects(call, args, OBJECT_EXTENSION);
    list_each(object, extensions) {
        const struct extension *extension = (const struct extension *)*object;
        SYSTEM_EMIT(sink, PG_EXTENSION);
    }
}

/* --- Comments --- */

#define PG_DESCRIPTION(COLUMN)                                                                     \
    COLUMN(objoid, oid, object->oid)                                                               \
    COLUMN(classoid, oid, system_table_of(object->kind))                                           \
    COLUMN(objsubid, int4, column)                                                                 \
    COLUMN(description, text, comment)

static void emit_comment(struct row_sink *sink, const struct object *object, uint32_t column,
                         const char *comment) {
    if (comment) {
        SYSTEM_EMIT(sink, PG_DESCRIPTION);
    }
}

static void emit_comments(struct row_sink *sink, const struct object *object) {
    emit_comment(sink, object, 0, object->comment);
    const struct relation *relation = (const struct relation *)object;
    for (uint32_t i = 0; object->kind == OBJECT_RELATION && i < relation->columns.count; i++) {
        if (!relation->columns.items[i].dropped) {
            emit_comment(sink, object, i + 1, relation->columns.items[i].comment);
        }
    }
}

static void list_comments(struct call *call, const union datum *args, struct row_sink *sink) {
    if (system_has_hint(call, 0)) {
        const struct object *object = catalog_get(call->query, (uint32_t)args[0].i64);
        if (object && object->kind != OBJECT_ROLE && object->kind != OBJECT_DATABASE) {
            emit_comments(sink, object);
        }
        return;
    }
    struct object_list objects = system_all_objects(call->query, false);
    list_each(object, objects) {
        emit_comments(sink, *object);
    }
}

#define PG_SHDESCRIPTION(COLUMN)                                                                   \
    COLUMN(objoid, oid, (*object)->oid)                                                            \
    COLUMN(classoid, oid, system_table_of((*object)->kind))                                        \
    COLUMN(description, text, (*object)->comment)

static void list_shared_comments(struct call *call, const union datum *args,
                                 struct row_sink *sink) {
    struct object_list objects = system_all_objects(call->query, true);
    list_each(object, objects) {
        if ((*object)->comment) {
            SYSTEM_EMIT(sink, PG_SHDESCRIPTION);
        }
    }
}

/* The second argument, if there is one, names the table that must list the object. */
static union datum comment_on(struct call *call, const union datum *args, bool shared) {
    struct query *query = call->query;
    const struct object *object = catalog_get(query, (uint32_t)args[0].i64);
    if (!object || shared != (object->kind == OBJECT_ROLE || object->kind == OBJECT_DATABASE)) {
        return call_null(call);
    }
    const struct object *table = catalog_get(query, system_table_of(object->kind));
    bool matches =
        call->arg_count == 1 || (table && slice_equal(args[1].bytes, slice_of_string(table->name)));
    return call_result(call, system_text(matches ? object->comment : NULL));
}

static union datum object_comment(struct call *call, const union datum *args) {
    return comment_on(call, args, false);
}

static union datum shared_object_comment(struct call *call, const union datum *args) {
    return comment_on(call, args, true);
}

static union datum column_comment(struct call *call, const union datum *args) {
    const struct relation *relation = catalog_relation(call->query, (uint32_t)args[0].i64);
    int64_t number = args[1].i64;
    if (!relation || number < 0 || number > relation->columns.count) {
        return call_null(call);
    }
    const struct column *column = number ? &relation->columns.items[number - 1] : NULL;
    return call_result(call, system_text(!column           ? relation->object.comment
                                         : column->dropped ? NULL
                                                           : column->comment));
}

FUNC_TABLE(system_schemas){
    SYSTEM_TABLE("pg_namespace(oid oid, nspname name)", OID_PG_NAMESPACE, PG_NAMESPACE,
                 list_schemas),
    SYSTEM_TABLE("pg_collation(oid oid)", OID_PG_COLLATION, PG_COLLATION, list_collations),
    SYSTEM_TABLE("pg_extension(oid oid, extname name)", OID_PG_EXTENSION, PG_EXTENSION,
                 list_extensions),
    SYSTEM_TABLE("pg_description(objoid oid)", 2609, PG_DESCRIPTION, list_comments),
    SYSTEM_TABLE("pg_shdescription()", 2396, PG_SHDESCRIPTION, list_shared_comments),
    {"obj_description(oid, name) text", object_comment, FUNC_STABLE},
    {"obj_description(oid) text", object_comment, FUNC_STABLE},
    {"shobj_description(oid, name) text", shared_object_comment, FUNC_STABLE},
    {"col_description(oid, int4) text", column_comment, FUNC_STABLE},
    {0},
};
