/* cluster.c: what every database shares: databases, roles, their settings, and tablespaces. */
#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "types/encoding.h"

#define PG_DATABASE(COLUMN)                                                                        \
    COLUMN(oid, oid, database->object.oid)                                                         \
    COLUMN(datname, name, database->object.name)                                                   \
    COLUMN(datdba, oid, database->object.owner)                                                    \
    COLUMN(encoding, int4, encoding_number(NULL))                                                  \
    COLUMN(datlocprovider, char, database->icu_locale ? 'i' : 'c')                                 \
    COLUMN(datistemplate, bool, database->is_template)                                             \
    COLUMN(datallowconn, bool, database->allows_connections)                                       \
    COLUMN(datconnlimit, int4, database->connection_limit)                                         \
    COLUMN(datfrozenxid, xid, system_frozen_id(call->query))                                       \
    COLUMN(datminmxid, xid, 1)                                                                     \
    COLUMN(dattablespace, oid, OID_TABLESPACE_DEFAULT)                                             \
    COLUMN(datcollate, text, database->collate)                                                    \
    COLUMN(datctype, text, database->ctype)                                                        \
    COLUMN(daticulocale, text, database->icu_locale)                                               \
    COLUMN(datcollversion, text, NULL)                                                             \
    COLUMN(datacl, aclitem[], system_acl(call->query, database->object.acl))

static void list_databases(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list databases = system_objects(call, args, OBJECT_DATABASE);
    list_each(object, databases) {
        const struct database *database = (const struct database *)*object;
        SYSTEM_EMIT(sink, PG_DATABASE);
    }
}

#define PG_AUTHID(COLUMN)                                                                          \
    COLUMN(oid, oid, role->object.oid)                                                             \
    COLUMN(rolname, name, role->object.name)                                                       \
    COLUMN(rolsuper, bool, role->superuser)                                                        \
    COLUMN(rolinherit, bool, role->inherit)                                                        \
    COLUMN(rolcreaterole, bool, role->create_role)                                                 \
    COLUMN(rolcreatedb, bool, role->create_database)                                               \
    COLUMN(rolcanlogin, bool, role->can_login)                                                     \
    COLUMN(rolreplication, bool, role->replication)                                                \
    COLUMN(rolbypassrls, bool, role->bypass_rls)                                                   \
    COLUMN(rolconnlimit, int4, role->connection_limit)                                             \
    COLUMN(rolpassword, text, visible_verifier(call->query, role))                                 \
    COLUMN(rolvaliduntil, timestamptz, system_integer_if(role->expires, role->valid_until))

/* Even pg_read_all_data, which may read the table, sees no verifier. */
static const char *visible_verifier(struct query *query, const struct role *role) {
    return role_is_superuser(query, catalog_role(query->catalog)) ? role->verifier : NULL;
}

static void list_roles(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list roles = system_objects(call, args, OBJECT_ROLE);
    list_each(object, roles) {
        const struct role *role = (const struct role *)*object;
        SYSTEM_EMIT(sink, PG_AUTHID);
    }
}

#define PG_AUTH_MEMBERS(COLUMN)                                                                    \
    COLUMN(roleid, oid, membership->role)                                                          \
    COLUMN(member, oid, (*member)->oid)                                                            \
    COLUMN(grantor, oid, membership->grantor)                                                      \
    COLUMN(admin_option, bool, membership->admin)

static void list_members(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list roles = system_objects(call, args, OBJECT_ROLE);
    list_each(member, roles) {
        list_each(membership, ((const struct role *)*member)->member_of) {
            SYSTEM_EMIT(sink, PG_AUTH_MEMBERS);
        }
    }
}

#define PG_DB_ROLE_SETTING(COLUMN)                                                                 \
    COLUMN(setdatabase, oid, database)                                                             \
    COLUMN(setrole, oid, role)                                                                     \
    COLUMN(setconfig, text[], system_texts(query, assignments))

static void emit_settings(struct query *query, struct row_sink *sink, uint32_t database,
                          uint32_t role, struct name_list assignments) {
    if (assignments.count) {
        SYSTEM_EMIT(sink, PG_DB_ROLE_SETTING);
    }
}

static void emit_role_settings(struct query *query, struct row_sink *sink, const struct role *role,
                               uint32_t database) {
    struct name_list assignments = {0};
    list_each(setting, role->settings) {
        if (setting->database == database) {
            list_push(query->arena, &assignments, setting->assignment);
        }
    }
    emit_settings(query, sink, database, role->object.oid, assignments);
}

static void list_settings(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct object_list databases = catalog_all(query, OBJECT_DATABASE),
                       roles = catalog_all(query, OBJECT_ROLE);
    struct object_list settings = catalog_all(query, OBJECT_SETTING);
    struct name_list for_everyone = {0};
    list_each(object, settings) {
        const struct setting_object *setting = (const struct setting_object *)*object;
        if (setting->assignment) {
            list_push(query->arena, &for_everyone, setting->assignment);
        }
    }
    emit_settings(query, sink, 0, 0, for_everyone);
    list_each(database, databases) {
        emit_settings(query, sink, (*database)->oid, 0,
                      ((const struct database *)*database)->settings);
    }
    list_each(object, roles) {
        const struct role *role = (const struct role *)*object;
        emit_role_settings(query, sink, role, 0);
        for (uint32_t i = 0; role->settings.count && i < databases.count; i++) {
            emit_role_settings(query, sink, role, databases.items[i]->oid);
        }
    }
}

#define PG_TABLESPACE(COLUMN)                                                                      \
    COLUMN(oid, oid, oid)                                                                          \
    COLUMN(spcname, name, name)                                                                    \
    COLUMN(spcowner, oid, OID_BOOTSTRAP_ROLE)                                                      \
    COLUMN(spcacl, aclitem[],                                                                      \
           system_object_acl(call->query,                                                          \
                             privilege_target_named(call->query, OBJECT_TABLESPACE, name)))        \
    COLUMN(spcoptions, text[], NULL)

static void list_tablespaces(struct call *call, const union datum *args, struct row_sink *sink) {
    for (uint32_t oid = OID_TABLESPACE_DEFAULT; oid <= OID_TABLESPACE_GLOBAL; oid++) {
        const char *name = privilege_target_name(OBJECT_TABLESPACE, oid);
        SYSTEM_EMIT(sink, PG_TABLESPACE);
    }
}

FUNC_TABLE(system_cluster){
    SYSTEM_TABLE("pg_database(oid oid, datname name)", OID_PG_DATABASE, PG_DATABASE,
                 list_databases),
    SYSTEM_TABLE("pg_authid(oid oid, rolname name)", OID_PG_AUTHID, PG_AUTHID, list_roles),
    SYSTEM_TABLE("pg_auth_members(member oid)", 1261, PG_AUTH_MEMBERS, list_members),
    SYSTEM_TABLE("pg_db_role_setting()", 2964, PG_DB_ROLE_SETTING, list_settings),
    SYSTEM_TABLE("pg_tablespace()", 1213, PG_TABLESPACE, list_tablespaces),
    {0},
};
