/* grants.c: the tables that hold nothing but privileges. */
#include "catalog/system/table.h"

#define PG_DEFAULT_ACL(COLUMN)                                                                     \
    COLUMN(oid, oid, defaults->object.oid)                                                         \
    COLUMN(defaclrole, oid, defaults->object.owner)                                                \
    COLUMN(defaclnamespace, oid, defaults->schema)                                                 \
    COLUMN(defaclobjtype, char, defaults->object.name[0])                                          \
    COLUMN(defaclacl, aclitem[], system_acl(call->query, defaults->object.acl))

static void list_defaults(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list objects = catalog_all(call->query, OBJECT_DEFAULT_PRIVILEGES);
    list_each(object, objects) {
        const struct default_privileges *defaults = (const struct default_privileges *)*object;
        SYSTEM_EMIT(sink, PG_DEFAULT_ACL);
    }
}

#define PG_PARAMETER_ACL(COLUMN)                                                                   \
    COLUMN(oid, oid, (*setting)->oid)                                                              \
    COLUMN(parname, text, (*setting)->name)                                                        \
    COLUMN(paracl, aclitem[], system_acl(call->query, (*setting)->acl))

static void list_settings(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list settings = catalog_all(call->query, OBJECT_SETTING);
    list_each(setting, settings) {
        if ((*setting)->acl.is_set) {
            SYSTEM_EMIT(sink, PG_PARAMETER_ACL);
        }
    }
}

/* What pg_dump must not take for a user's grants. */
#define PG_INIT_PRIVS(COLUMN)                                                                      \
    COLUMN(objoid, oid, object->oid)                                                               \
    COLUMN(classoid, oid, system_table_of(object->kind))                                           \
    COLUMN(objsubid, int4, 0)                                                                      \
    COLUMN(privtype, char, 'i')                                                                    \
    COLUMN(initprivs, aclitem[], system_acl(call->query, object->acl))

static void list_initial_grants(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list objects =
        catalog_children(call->query, OBJECT_RELATION, OID_SCHEMA_PG_CATALOG);
    list_push(call->query->arena, &objects, catalog_get(call->query, OID_SCHEMA_PG_CATALOG));
    list_each(each, objects) {
        const struct object *object = *each;
        SYSTEM_EMIT(sink, PG_INIT_PRIVS);
    }
}

FUNC_TABLE(system_grants){
    SYSTEM_TABLE("pg_default_acl()", OID_PG_DEFAULT_ACL, PG_DEFAULT_ACL, list_defaults),
    SYSTEM_TABLE("pg_parameter_acl()", 6243, PG_PARAMETER_ACL, list_settings),
    SYSTEM_TABLE("pg_init_privs()", 3394, PG_INIT_PRIVS, list_initial_grants),
    {0},
};
