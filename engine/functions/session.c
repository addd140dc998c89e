/* session.c: functions about the connection and the other connections. */
#include "base/blocking.h"
#include "catalog/privilege.h"
#include "commands/settings.h"
#include "types/array.h"
#include "types/integer.h"

static union datum name_of(struct query *query, uint32_t oid) {
    const struct object *object = catalog_get(query, oid);
    if (!object) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "invalid role OID: %u", oid);
    }
    return datum_string(object->name);
}

static union datum current_user(struct call *call, const union datum *args) {
    return name_of(call->query, catalog_role(call->query->catalog));
}
static union datum session_user(struct call *call, const union datum *args) {
    return name_of(call->query, call->query->client->session_role);
}
static union datum current_database(struct call *call, const union datum *args) {
    return name_of(call->query, catalog_database(call->query->catalog));
}

static union datum current_schema(struct call *call, const union datum *args) {
    struct u32_list path = catalog_explicit_search_path(call->query);
    return path.count ? name_of(call->query, path.items[0]) : call_null(call);
}

static union datum current_schemas(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct u32_list path =
        args[0].i64 ? catalog_search_path(query) : catalog_explicit_search_path(query);
    struct value *names = arena_array(query->arena, path.count, sizeof *names);
    for (uint32_t i = 0; i < path.count; i++) {
        names[i].datum = name_of(query, path.items[i]);
    }
    return array_from_values(query, &type_name, names, path.count);
}

static union datum current_query(struct call *call, const union datum *args) {
    struct slice text = call->query->client->statement_text;
    return text.data ? datum_bytes(text) : call_null(call);
}

static union datum version(struct call *call, const union datum *args) {
    return datum_string("PostgreSQL " SETTINGS_SERVER_VERSION " (Loxo " LOXO_VERSION "), 64-bit");
}

static union datum backend_id(struct call *call, const union datum *args) {
    return datum_i64(call->query->client->id);
}

static union datum client_address(struct call *call, const union datum *args) {
    const struct client_link *link = call->query->client->link;
    return link && link->address
               ? type_input(call->query, &type_inet, slice_of_string(link->address), TYPMOD_NONE)
               : call_null(call);
}

static union datum client_port(struct call *call, const union datum *args) {
    const struct client_link *link = call->query->client->link;
    return link && link->address ? datum_i64(link->port) : call_null(call);
}

static union datum server_port(struct call *call, const union datum *args) {
    return datum_i64(settings_defaults_number(call->query->client->instance->defaults, "port"));
}

static union datum start_time(struct call *call, const union datum *args) {
    return datum_i64(call->query->client->instance->started_us);
}

/* Connections are only accepted once recovery is over, and there are no standbys. */
static union datum in_recovery(struct call *call, const union datum *args) {
    return datum_bool(false);
}

static union datum type_of(struct call *call, const union datum *args) {
    return datum_i64(call->arg_types[0]->oid);
}

/* --- Sleeping --- */

static void sleep_until(struct query *query, int64_t deadline_us) {
    enum { NAP_US = 10000 }; /* how long a cancel may go unnoticed */
    query_require_worker(query);
    blocking_begin();
    for (int64_t left; (left = deadline_us - clock_monotonic_us()) > 0 &&
                       !interrupt_pending(&query->interrupt);) {
        nanosleep(&(struct timespec){.tv_nsec = MIN(left, NAP_US) * 1000}, NULL);
    }
    blocking_end();
    query_check_interrupt(query);
}

static union datum sleep_seconds(struct call *call, const union datum *args) {
    const double longest = 1e12;
    sleep_until(call->query,
                clock_monotonic_us() +
                    (args[0].f64 > 0 ? (int64_t)(MIN(args[0].f64, longest) * 1e6) : 0));
    return datum_i64(0);
}

static union datum sleep_until_time(struct call *call, const union datum *args) {
    return sleep_seconds(call, (union datum[]){datum_f64(
                                   ((double)args[0].i64 - (double)clock_timestamp_us()) / 1e6)});
}

static union datum sleep_for_interval(struct call *call, const union datum *args) {
    const struct function *add = func_exact(
        "timestamptz_pl_interval", 2, (const struct type *[]){&type_timestamptz, &type_interval});
    return sleep_until_time(call,
                            (union datum[]){add->def->scalar(
                                call, (union datum[]){datum_i64(clock_timestamp_us()), args[0]})});
}

/* --- Other connections --- */

struct signal {
    int32_t id;
    enum interrupt_reason reason; /* none, to look only */
    uint32_t role;                /* zero until it is found */
};

static void deliver_signal(struct client *client, void *context) {
    struct signal *signal = context;
    if (client->id == signal->id) {
        signal->role = client->login_role;
        if (signal->reason) {
            client_interrupt(client, signal->reason);
        }
    }
}

static union datum signal_backend(struct query *query, int32_t id, enum interrupt_reason reason) {
    struct signal signal = {id};
    client_visit_all(query->client->instance, deliver_signal, &signal);
    if (!signal.role) {
        err_notice(query, (struct error){.severity = SEVERITY_WARNING},
                   "PID %d is not a PostgreSQL backend process", id);
        return datum_bool(false);
    }
    uint32_t role = catalog_role(query->catalog);
    const struct object *signaller = catalog_find(query, OBJECT_ROLE, 0, "pg_signal_backend");
    bool cancels = reason == INTERRUPT_CANCEL;
    if (role_is_superuser(query, signal.role) && !role_is_superuser(query, role)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be a superuser to %s",
                  cancels ? "cancel superuser query" : "terminate superuser process");
    }
    if (!role_has_privileges_of(query, role, signal.role) &&
        !(signaller && role_has_privileges_of(query, role, signaller->oid))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "must be a member of the role whose %s or member of pg_signal_backend",
                  cancels ? "query is being canceled" : "process is being terminated");
    }
    signal.reason = reason;
    client_visit_all(query->client->instance, deliver_signal, &signal);
    return datum_bool(true);
}

static union datum cancel_backend(struct call *call, const union datum *args) {
    return signal_backend(call->query, (int32_t)args[0].i64, INTERRUPT_CANCEL);
}

static union datum terminate_backend(struct call *call, const union datum *args) {
    enum { POLL_US = 5000 };
    struct query *query = call->query;
    if (args[1].i64 < 0) {
        err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "\"timeout\" must not be negative");
    }
    int64_t deadline_us = clock_monotonic_us() + MIN(args[1].i64, INT32_MAX) * 1000;
    struct signal search = {(int32_t)args[0].i64};
    if (!signal_backend(query, search.id, INTERRUPT_TERMINATE).i64) {
        return datum_bool(false);
    }
    do {
        search.role = 0;
        if (args[1].i64 > 0) {
            sleep_until(query, clock_monotonic_us() + POLL_US);
            client_visit_all(query->client->instance, deliver_signal, &search);
        }
    } while (search.role && clock_monotonic_us() < deadline_us);
    return datum_bool(!search.role);
}

FUNC_TABLE(session){
    {"current_user() name", current_user, FUNC_STABLE},
    {"getpgusername() name", current_user, FUNC_STABLE},
    {"session_user() name", session_user, FUNC_STABLE},
    {"current_database() name", current_database, FUNC_STABLE},
    {"current_schema() name", current_schema, FUNC_STABLE},
    {"current_schemas(bool) name[]", current_schemas, FUNC_STABLE},
    {"current_query() text", current_query, FUNC_VOLATILE},
    {"version() text", version, FUNC_STABLE},
    {"pg_backend_pid() int4", backend_id, FUNC_STABLE},
    {"inet_client_addr() inet", client_address, FUNC_STABLE},
    {"inet_client_port() int4", client_port, FUNC_STABLE},
    {"inet_server_port() int4", server_port, FUNC_STABLE},
    {"pg_postmaster_start_time() timestamptz", start_time, FUNC_STABLE},
    {"pg_is_in_recovery() bool", in_recovery, FUNC_VOLATILE | FUNC_REPEATABLE},
    {"pg_typeof(any) regtype", type_of, FUNC_STABLE | FUNC_CALLED_ON_NULL},
    {"pg_sleep(float8) void", sleep_seconds, FUNC_VOLATILE},
    {"pg_sleep_for(interval) void", sleep_for_interval, FUNC_VOLATILE},
    {"pg_sleep_until(timestamptz) void", sleep_until_time, FUNC_VOLATILE},
    {"pg_cancel_backend(int4) bool", cancel_backend, FUNC_VOLATILE},
    {"pg_terminate_backend(pid int4, timeout int8 = 0) bool", terminate_backend, FUNC_VOLATILE},
    {0},
};
