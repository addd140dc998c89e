/* sweep.c: drops the temporary objects of connections that a crash ended. */
#include "base/log.h"
#include "commands/ddl/ddl.h"
#include "session/call.h"

static void sweep_database(struct query *query, void *context) {
    const struct object *database = context;
    query->client->database = database->oid;
    catalog_enter(query->catalog, database->oid);
    catalog_set_role(query->catalog, OID_BOOTSTRAP_ROLE);
    client_begin(query);
    catalog_refresh(query);
    struct object_list schemas = catalog_all(query, OBJECT_SCHEMA);
    list_each(schema, schemas) {
        if (((const struct schema *)*schema)->is_temporary) {
            ddl_drop_one(query, *schema, DROP_CASCADE | DROP_QUIETLY);
        }
    }
    client_commit(query);
}

static void run_in_session(struct instance *engine, void (*body)(struct query *, void *),
                           void *context) {
    struct session *session = session_create(engine, NULL);
    if (!session || session_call(session, body, context) != SESSION_OK) {
        log_event(LOG_WARNING, "could not drop leftover temporary objects: %s",
                  session ? session_error(session)->message : "out of memory");
    }
    if (session) {
        session_close(session);
    }
}

static void sweep_databases(struct query *query, void *unused) {
    struct object_list databases = catalog_all(query, OBJECT_DATABASE);
    list_each(database, databases) {
        run_in_session(query->client->instance, sweep_database, (void *)*database);
    }
}

void engine_sweep(struct instance *engine) { run_in_session(engine, sweep_databases, NULL); }
