/* client.h: what the SQL layers keep for one connection, and its transaction. */
#pragma once

#include "base/map.h"
#include "catalog/catalog.h"
#include "commands/activity.h"
#include "exec/exec.h"

/* What the connections of one server share. */
struct instance {
    struct store *store;
    struct catalog *catalog;
    struct plan_cache *plans;
    struct copies *copies;             /* column/copies.h */
    struct stats_registry *statistics; /* plan/stats.h */
    struct settings_defaults *defaults;
    struct client_registry *clients;
    struct notify_hub *notifications;
    struct host_rules *host_rules; /* session/host_rules.h */
    int64_t started_us;
};

struct result_column {
    const char *name;
    const struct type *type;
    int32_t typmod;
    uint32_t origin_table;
    uint16_t origin_column;
};
LIST_TYPE(result_column_list, struct result_column);
struct result_column_list result_columns_copy(struct arena *arena,
                                              struct result_column_list columns);

/* How the engine reaches whoever is connected. Those that take a query may raise, and those that
 * wait for the other side must give way to query->interrupt. */
struct client_link {
    void (*notice)(struct client_link *link, const struct error *notice);
    /* A setting that clients track has a new value. */
    void (*setting)(struct client_link *link, const char *name, const char *value);
    void (*notification)(struct client_link *link, int32_t sender, const char *channel,
                         const char *payload);
    /* Any thread may call this one: asks for session_poll once the connection is idle. */
    void (*wake)(struct client_link *link);

    /* COPY, on a worker only. A read gives the next piece, valid until the next; false at the end.
     */
    void (*copy_in_begin)(struct client_link *link, struct query *query, bool binary,
                          uint32_t column_count);
    bool (*copy_read)(struct client_link *link, struct query *query, struct slice *data);
    void (*copy_out_begin)(struct client_link *link, struct query *query, bool binary,
                           uint32_t column_count);
    void (*copy_write)(struct client_link *link, struct query *query, struct slice row);
    void (*copy_out_end)(struct client_link *link, struct query *query);

    const char *address; /* of the peer, or NULL */
    int port;
};

/* A feature that keeps state for each connection and follows its transactions. It costs nothing
 * until the connection first uses it. Every callback is optional; only before_commit may raise. */
struct client_module {
    size_t state_size; /* starts zeroed */
    /* True if it did work, which may have queued more: then every module is asked again. On a loop
     * thread, call query_require_worker before doing any. */
    bool (*before_commit)(struct query *query, void *state);
    void (*after_commit)(struct query *query, void *state);
    /* Undo what was done while client->clock was `since` or later. Zero ends the transaction. */
    void (*rollback)(struct query *query, void *state, uint64_t since);
    /* The connection is between transactions, and about to say so or woken by its link. */
    void (*idle)(struct query *query, void *state);
    /* DISCARD ALL, and the end of the connection. Runs in a transaction and may raise. */
    void (*discard)(struct query *query, void *state);
    void (*close)(struct query *query, void *state);
};

/* A point that the transaction can return to. */
struct savepoint {
    const char *name;
    uint64_t clock;
    struct txn_mark txn;
    uint64_t catalog;
    bool read_only;
};
LIST_TYPE(savepoint_list, struct savepoint);

enum block_state {
    BLOCK_NONE,     /* no transaction */
    BLOCK_IMPLICIT, /* one that ends with the statement, or with the group it was sent in */
    BLOCK_EXPLICIT, /* after BEGIN */
    BLOCK_FAILED,   /* after an error in an explicit one */
};

enum { CLIENT_MAX_MODULES = 24 };

struct client {
    struct query query;
    struct instance *instance;
    struct client_link *link;
    int32_t id; /* what clients take for a process id */
    int64_t started_us;
    struct arena *arena;             /* lives as long as the connection */
    struct arena *transaction_arena; /* reset when the transaction ends */
    struct settings settings;
    const struct settings_defaults *defaults; /* the edition of the server's that lies beneath */
    /* Who logged in, and SET SESSION AUTHORIZATION's role. The current role is catalog_role. */
    uint32_t login_role, session_role;
    uint32_t database;
    uint32_t definer_depth; /* SECURITY DEFINER routines running, which forbid SET ROLE */

    enum block_state block;
    struct txn_mode mode;
    struct txn_mark beginning;
    bool has_queried;                 /* so it is too late to change the mode */
    uint64_t snapshot_generation;     /* the catalog's when the transaction took its one snapshot */
    struct savepoint_list savepoints; /* named ones */
    uint64_t clock;                   /* rises with each savepoint, named or not */
    uint64_t call_number;    /* stays the same when a worker repeats what a loop thread gave up */
    uint64_t reply_lsn;      /* nothing may reach the client until this is durable */
    uint32_t statements_run; /* in this transaction, by the client itself */
    bool in_group;           /* one of several statements that were sent together */
    struct slice statement_text; /* what the client sent, while it runs */
    struct client_activity activity;

    struct statement *statements; /* prepared under a name */
    struct portal *portals, *running_portal;
    struct arena *spare_statement_arena, *spare_portal_arena; /* so that the next needs no malloc */
    struct client *next, **link_to_self;                      /* in the registry */

    struct {
        const struct client_module *module;
        void *state;
    } modules[CLIENT_MAX_MODULES];
    uint32_t module_count;
};

/* The module's state in this connection, created on first use. */
void *client_state(struct query *query, const struct client_module *module);

/* These call the modules' callbacks of the same names. */
void client_idle(struct query *query);
void client_discard(struct query *query);
void client_close_modules(struct query *query);

/* Begins an implicit transaction unless one is running. */
void client_begin(struct query *query);
/* Raises, with the transaction still running, if it cannot commit. */
void client_commit(struct query *query);
void client_rollback(struct query *query);
/* For procedures and commands that span transactions: ends this one and begins the next. */
void client_restart_transaction(struct query *query, bool commit, bool keep_mode);
/* After an error: rolls back, or leaves an explicit transaction failed. */
void client_fail(struct query *query);
/* Whether a loop thread may do that, or roll back. */
bool client_can_fail_quickly(const struct client *client);
/* Before each statement that reads: above READ COMMITTED, the first takes the snapshot. */
void client_fix_snapshot(struct query *query);
/* Holds replies back until what the transaction has seen is durable (see txn_dependency). */
void client_depend_on_reads(struct client *client, bool keys_only);
/* Raises 25001 if it is too late for the change. */
void client_set_mode(struct query *query, struct txn_mode mode);

/* An unnamed savepoint, as for an exception block. It costs nothing and need not be released. */
struct savepoint client_savepoint(struct query *query);
/* Never raises. Closes the portals opened since. */
void client_rollback_to(struct query *query, const struct savepoint *savepoint);

/* 25006: cannot execute <what> in a read-only transaction. */
void client_require_writable(struct query *query, const char *what);

struct client_registry *client_registry_create(void);
void client_registry_destroy(struct client_registry *registry);
void client_register(struct client *client);
void client_unregister(struct client *client);
/* Calls `visit` for each connection under the registry's mutex: it must not raise, and may read
 * only what never changes or is atomic. */
void client_visit_all(struct instance *instance,
                      void (*visit)(struct client *client, void *context), void *context);
/* From any thread, within client_visit_all or while the client is otherwise known to exist. */
void client_interrupt(struct client *client, enum interrupt_reason reason);
