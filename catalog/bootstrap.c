/* bootstrap.c: the objects that a new store starts with. */
#include "catalog/internal.h"

enum { OID_EXTENSION_PLPGSQL = 13001 };

static void add_superuser(struct query *query, const struct catalog_seed *seed) {
    struct role role = {
        .object = {OBJECT_ROLE, OID_BOOTSTRAP_ROLE, .name = seed->user ? seed->user : "postgres"},
        .superuser = true,
        .inherit = true,
        .create_role = true,
        .create_database = true,
        .can_login = true,
        .replication = true,
        .bypass_rls = true,
        .connection_limit = -1,
        .verifier = seed->verifier,
    };
    catalog_put_in(query, DATABASE_SHARED, &role.object);
}

static void fill_database(struct query *query, uint32_t database) {
    const uint32_t owner = OID_ROLE_DATABASE_OWNER;
    struct grant grants[] = {{owner, owner, PRIVILEGE_USAGE | PRIVILEGE_CREATE},
                             {OID_PUBLIC_ROLE, owner, PRIVILEGE_USAGE}};
    struct schema public = {{OBJECT_SCHEMA, OID_SCHEMA_PUBLIC, .name = "public", .owner = owner,
                             .acl = {true, {grants, COUNT_OF(grants)}},
                             .comment = "standard public schema"}};
    catalog_put_in(query, database, &public.object);

    struct extension plpgsql = {{OBJECT_EXTENSION, OID_EXTENSION_PLPGSQL, .name = "plpgsql",
                                 .owner = OID_BOOTSTRAP_ROLE,
                                 .comment = "PL/pgSQL procedural language"},
                                .schema = OID_SCHEMA_PG_CATALOG,
                                .version = "1.0"};
    catalog_put_in(query, database, &plpgsql.object);
}

static void add_database(struct query *query, uint32_t oid, const char *name, const char *comment) {
    const uint32_t owner = OID_BOOTSTRAP_ROLE;
    struct grant template_grants[] = {
        {OID_PUBLIC_ROLE, owner, PRIVILEGE_CONNECT},
        {owner, owner, PRIVILEGE_CREATE | PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT}};
    struct database database = {
        .object = {OBJECT_DATABASE, oid, .name = name, .owner = owner, .comment = comment},
        .is_template = oid == OID_DATABASE_TEMPLATE0 || oid == OID_DATABASE_TEMPLATE1,
        .allows_connections = oid != OID_DATABASE_TEMPLATE0,
        .connection_limit = -1,
        .collate = "C.UTF-8",
        .ctype = "C.UTF-8",
    };
    if (database.is_template) {
        database.object.acl = (struct acl){true, {template_grants, COUNT_OF(template_grants)}};
    }
    catalog_put_in(query, DATABASE_SHARED, &database.object);
    fill_database(query, oid);
}

void bootstrap_objects(struct query *query, const struct catalog_seed *seed) {
    add_superuser(query, seed);
    add_database(query, OID_DATABASE_TEMPLATE1, "template1", "default template for new databases");
    add_database(query, OID_DATABASE_TEMPLATE0, "template0", "unmodifiable empty database");
    add_database(query, OID_DATABASE_POSTGRES, "postgres",
                 "default administrative connection database");
    if (seed->database && !catalog_find(query, OBJECT_DATABASE, 0, seed->database)) {
        add_database(query, catalog_new_oid(query), seed->database, NULL);
    }
}
