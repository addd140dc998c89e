/* check.c: verifies a store that has no sessions: its structure, and then what its trees mean. */
#include "column/copies.h"
#include "exec/table.h"
#include "session/call.h"

struct check {
    void (*report)(void *context, const char *fault);
    void *context;
    bool found_fault;
    const struct object *database;
    const struct relation *index;
};

static void report_index(struct query *query, struct check *check, const char *fault) {
    check->found_fault = true;
    check->report(check->context,
                  query_format(query, "index \"%s\" in database \"%s\": %s",
                               check->index->object.name, check->database->name, fault));
}

static void check_index(struct query *query, void *context) {
    struct check *check = context;
    if (!table_index_agrees(query, catalog_relation(query, check->index->index.table),
                            check->index)) {
        report_index(query, check, "its entries do not match the rows of its table");
    }
}

static void check_database(struct query *query, void *context) {
    struct check *check = context;
    query->client->database = check->database->oid;
    catalog_enter(query->catalog, check->database->oid);
    catalog_set_role(query->catalog, OID_BOOTSTRAP_ROLE);
    client_begin(query);
    catalog_refresh(query);
    struct object_list relations = catalog_all(query, OBJECT_RELATION);
    list_each(relation, relations) {
        check->index = (const struct relation *)*relation;
        if (check->index->kind == RELATION_INDEX && check->index->index.valid &&
            check->index->tree && !query_try(query, check_index, check)) {
            report_index(query, check, query->error.message);
        }
    }
    client_rollback(query);
}

static void check_databases(struct query *query, void *context) {
    struct check *check = context;
    catalog_refresh(query);
    struct object_list databases = catalog_all(query, OBJECT_DATABASE);
    list_each(database, databases) {
        struct session *session = session_create(query->client->instance, NULL);
        if (!session) {
            err_raise_out_of_memory(sizeof *session, 0);
        }
        check->database = *database;
        if (session_call(session, check_database, check) != SESSION_OK) {
            check->found_fault = true;
            check->report(check->context, session_error(session)->message);
        }
        session_close(session);
    }
}

enum status engine_check(struct instance *engine, void (*report)(void *context, const char *fault),
                         void *context) {
    copies_stop(engine->copies);
    enum status status = store_check(engine->store, report, context);
    if (status != STATUS_OK) {
        return status;
    }
    struct check check = {report, context};
    struct session *session = session_create(engine, NULL);
    bool finished = session && session_call(session, check_databases, &check) == SESSION_OK;
    if (session) {
        session_close(session);
    }
    return !finished           ? status_fail(STATUS_NO_MEMORY, "out of memory")
           : check.found_fault ? STATUS_CORRUPT
                               : STATUS_OK;
}
