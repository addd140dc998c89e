#include "commands/monitor/progress.h"

#include <stdlib.h>
#include <sys/stat.h>

#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "commands/monitor/internal.h"

/* Fixed when the work begins. The strings are static. */
struct work {
    const char *command, *medium; /* the latter is NULL for an index */
    uint32_t table, index;
    int64_t total; /* bytes of a COPY, or rows of an index; zero if unknown */
    int32_t client;
    uint32_t database, role;
};

struct progress {
    struct work work;
    _Atomic uint64_t figures[PROGRESS_FIGURES]; /* written by the connection alone */
    struct watch *watch;
    struct progress *outer, *next;
};

static void end(void *resource) {
    struct progress *progress = resource;
    struct monitor *monitor = progress->watch->monitor;
    pthread_mutex_lock(&monitor->mutex);
    for (struct progress **link = &monitor->in_progress; *link; link = &(*link)->next) {
        if (*link == progress) {
            *link = progress->next;
            break;
        }
    }
    pthread_mutex_unlock(&monitor->mutex);
    /* After an error, arenas need not go in the order in which their work began. */
    for (struct progress **link = &progress->watch->progress; *link; link = &(*link)->outer) {
        if (*link == progress) {
            *link = progress->outer;
            break;
        }
    }
}

static struct arena *begin(struct query *query, struct work work) {
    struct watch *watch = watch_of(query);
    struct arena *arena = arena_child(query->arena);
    work.client = query->client->id;
    work.database = query->client->database;
    work.role = query->client->login_role;
    struct progress *progress =
        ARENA_NEW(arena, struct progress, work, .watch = watch, .outer = watch->progress);
    arena_defer(arena, end, progress);
    pthread_mutex_lock(&watch->monitor->mutex);
    progress->next = watch->monitor->in_progress;
    watch->progress = watch->monitor->in_progress = progress;
    pthread_mutex_unlock(&watch->monitor->mutex);
    return arena;
}

struct arena *progress_begin_copy(struct query *query, const struct relation *table, bool is_from,
                                  int file) {
    struct stat facts;
    return begin(query, (struct work){is_from ? "COPY FROM" : "COPY TO", file < 0 ? "PIPE" : "FILE",
                                      table ? table->object.oid : 0,
                                      .total = is_from && file >= 0 && fstat(file, &facts) == 0
                                                   ? facts.st_size
                                                   : 0});
}

struct arena *progress_begin_index(struct query *query, const struct relation *index,
                                   bool is_concurrent) {
    static const char *const commands[2][2] = {{"CREATE INDEX", "CREATE INDEX CONCURRENTLY"},
                                               {"REINDEX", "REINDEX CONCURRENTLY"}};
    const struct portal *portal = query->client->running_portal;
    const struct relation *table = catalog_relation(query, index->index.table);
    return begin(
        query,
        (struct work){commands[portal && portal_ast(portal)->kind == AST_REINDEX][is_concurrent],
                      NULL, table->object.oid, index->object.oid,
                      (int64_t)tree_size(txn_store(query->txn), table->tree).entries});
}

void progress_add(struct query *query, enum progress_figure figure, uint64_t amount) {
    struct progress *progress = watch_of(query)->progress;
    if (progress) {
        _Atomic uint64_t *sum = &progress->figures[figure];
        atomic_store_explicit(sum, atomic_load_explicit(sum, memory_order_relaxed) + amount,
                              memory_order_relaxed);
    }
}

void progress_enter_phase(struct query *query, enum index_phase phase) {
    struct progress *progress = watch_of(query)->progress;
    if (progress) {
        progress->figures[PROGRESS_ROWS] = 0;
        progress->figures[PROGRESS_PHASE] = phase;
    }
}

/* --- The views --- */

struct sighting {
    struct work work;
    int64_t figures[PROGRESS_FIGURES];
};

#define PRIVATE(value) (is_shown ? SYSTEM_VALUE(value) : VALUE_NULL)

#define WHO_AND_WHERE(COLUMN)                                                                      \
    COLUMN(pid, int4, seen->work.client)                                                           \
    COLUMN(datid, oid, seen->work.database)                                                        \
    COLUMN(datname, name, database ? database->name : NULL)                                        \
    COLUMN(relid, oid, PRIVATE(seen->work.table))

#define PG_STAT_PROGRESS_COPY(COLUMN)                                                              \
    WHO_AND_WHERE(COLUMN)                                                                          \
    COLUMN(command, text, PRIVATE(seen->work.command))                                             \
    COLUMN(type, text, PRIVATE(seen->work.medium))                                                 \
    COLUMN(bytes_processed, int8, PRIVATE(seen->figures[PROGRESS_BYTES]))                          \
    COLUMN(bytes_total, int8, PRIVATE(seen->work.total))                                           \
    COLUMN(tuples_processed, int8, PRIVATE(seen->figures[PROGRESS_ROWS]))                          \
    COLUMN(tuples_excluded, int8, PRIVATE(seen->figures[PROGRESS_ROWS_EXCLUDED]))

#define PG_STAT_PROGRESS_CREATE_INDEX(COLUMN)                                                      \
    WHO_AND_WHERE(COLUMN)                                                                          \
    COLUMN(index_relid, oid, PRIVATE(seen->work.index))                                            \
    COLUMN(command, text, PRIVATE(seen->work.command))                                             \
    COLUMN(phase, text, PRIVATE(phases[seen->figures[PROGRESS_PHASE]]))                            \
    COLUMN(lockers_total, int8, NULL)                                                              \
    COLUMN(lockers_done, int8, NULL)                                                               \
    COLUMN(current_locker_pid, int8, NULL)                                                         \
    COLUMN(blocks_total, int8, NULL)                                                               \
    COLUMN(blocks_done, int8, NULL)                                                                \
    COLUMN(tuples_total, int8, PRIVATE(MAX(seen->work.total, seen->figures[PROGRESS_ROWS])))       \
    COLUMN(tuples_done, int8, PRIVATE(seen->figures[PROGRESS_ROWS]))                               \
    COLUMN(partitions_total, int8, NULL)                                                           \
    COLUMN(partitions_done, int8, NULL)

static void emit(struct query *query, struct row_sink *sink, const struct sighting *seen) {
    static const char *const phases[] = {"initializing", "waiting for writers before build",
                                         "building index: scanning table",
                                         "building index: loading tuples in tree"};
    uint32_t role = catalog_role(query->catalog);
    bool is_shown = role_has_privileges_of(query, role, seen->work.role) ||
                    role_has_privileges_of(query, role, OID_ROLE_READ_ALL_STATS);
    const struct object *database = catalog_get(query, seen->work.database);
    if (seen->work.medium) {
        SYSTEM_EMIT(sink, PG_STAT_PROGRESS_COPY);
    } else {
        SYSTEM_EMIT(sink, PG_STAT_PROGRESS_CREATE_INDEX);
    }
}

static void list_work(struct query *query, struct row_sink *sink, bool wants_copies) {
    struct monitor *monitor = watch_of(query)->monitor;
    struct buffer collected = {0};
    pthread_mutex_lock(&monitor->mutex);
    for (const struct progress *each = monitor->in_progress; each; each = each->next) {
        struct sighting seen = {each->work};
        for (int i = 0; i < PROGRESS_FIGURES; i++) {
            seen.figures[i] = (int64_t)each->figures[i];
        }
        buffer_append(&collected, &seen,
                      (seen.work.medium != NULL) == wants_copies ? sizeof seen : 0);
    }
    pthread_mutex_unlock(&monitor->mutex);
    arena_defer(query->arena, free, collected.data);
    if (collected.failed) {
        err_raise_out_of_memory(collected.len, 0);
    }
    for (size_t i = collected.len / sizeof(struct sighting); i-- > 0;) {
        emit(query, sink, (const struct sighting *)collected.data + i);
    }
}

static void list_copies(struct call *call, const union datum *args, struct row_sink *sink) {
    list_work(call->query, sink, true);
}

static void list_index_builds(struct call *call, const union datum *args, struct row_sink *sink) {
    list_work(call->query, sink, false);
}

FUNC_TABLE(progress){
    {"pg_stat_progress_copy() table(" PG_STAT_PROGRESS_COPY(SYSTEM_COLUMN_TEXT) ")",
     .rows = list_copies, .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12322},
    {"pg_stat_progress_create_index() table(" PG_STAT_PROGRESS_CREATE_INDEX(SYSTEM_COLUMN_TEXT) ")",
     .rows = list_index_builds, .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12312},
    {0},
};
