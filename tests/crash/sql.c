/* The crash simulation through SQL: DDL, index builds and clones, on the whole engine with its
 * threads. A seed decides the statements and the faults, though not how the threads interleave. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "embed/result.h"
#include "storage/latch.h"
#include "tests/crash/schema_model.h"
#include "tests/crash/sim_disk.h"

enum { CRASHES_PER_SEED = 5, MOST_STEPS = 25, MOST_CALLS = 250 };

/* The database that is worked on, and a clone of it that is left as it was made. */
struct world {
    struct schema_model main, twin;
    uint32_t has_twin;
};

struct life {
    struct random random;
    struct sim_disk *disk;
    struct settings_defaults *defaults;
    bool commits_wait;
    struct instance *engine;
    struct session *session;
    struct world world;
    struct buffer possible; /* of struct world: what a crash may leave, the latest last */
    uint64_t commits;
};

static bool has_halted(struct life *life) {
    pthread_mutex_lock(&life->disk->mutex);
    bool halted = life->disk->halted;
    pthread_mutex_unlock(&life->disk->mutex);
    return halted;
}

/* --- Statements --- */

static struct session *open_session(struct life *life, const char *database) {
    static struct client_link silent;
    struct session *session = session_create(life->engine, &silent);
    REQUIRE(session, "out of memory");
    REQUIRE(session_start(session, "postgres", database, (struct name_list){0}) == SESSION_OK, "%s",
            session_error(session)->message);
    return session;
}

/* Answers as a client would hear it. A failure must be the disk's doing. */
static loxo_result *run_query(void *context, const char *sql) {
    struct life *life = context;
    loxo_result *result = result_create();
    REQUIRE(result, "out of memory");
    bool ran = session_run(life->session, slice_of_string(sql), &result->output) == SESSION_OK;
    if (ran &&
        store_wait_durable(life->engine->store, session_reply_lsn(life->session)) == STATUS_OK) {
        return result;
    }
    REQUIRE(has_halted(life), "%s: %s", sql,
            ran ? status_detail() : session_error(life->session)->message);
    loxo_free_result(result);
    return NULL;
}

static bool run(struct life *life, const char *sql) {
    loxo_result *result = run_query(life, sql);
    loxo_free_result(result);
    return result != NULL;
}

static bool settle(struct life *life, bool succeeded) {
    if (succeeded) {
        life->possible.len = 0;
        buffer_append(&life->possible, &life->world, sizeof life->world);
    }
    return succeeded;
}

/* For a statement that commits what life->world already shows. */
static bool commit(struct life *life, const char *sql) {
    buffer_append(&life->possible, &life->world, sizeof life->world);
    bool succeeded = run(life, sql);
    life->commits += succeeded;
    settle(life, succeeded && life->commits_wait);
    return succeeded;
}

static bool run_changes(struct life *life, struct schema_model *model) {
    struct buffer sql = {0};
    for (uint64_t count = 1 + random_below(&life->random, 3); count > 0; count--) {
        schema_change(model, &life->random, &sql);
    }
    bool succeeded = run(life, buffer_terminate(&sql));
    buffer_free(&sql);
    return succeeded;
}

static bool run_transaction(struct life *life) {
    struct schema_model model = life->world.main;
    if (!run(life, "BEGIN") || !run_changes(life, &model)) {
        return false;
    }
    struct schema_model abandoned = model;
    if (random_one_in(&life->random, 4) &&
        !(run(life, "SAVEPOINT s") && run_changes(life, &abandoned) &&
          run(life, "ROLLBACK TO s"))) {
        return false;
    }
    if (random_one_in(&life->random, 5) && store_checkpoint(life->engine->store) != STATUS_OK) {
        REQUIRE(has_halted(life), "%s", status_detail());
        return false;
    }
    if (random_one_in(&life->random, 6)) {
        return run(life, "ROLLBACK");
    }
    life->world.main = model;
    return commit(life, "COMMIT");
}

static bool index_concurrently(struct life *life) {
    struct buffer cleanup = {0}, sql = {0};
    bool succeeded =
        !schema_index_concurrently(&life->world.main, &life->random, &cleanup, &sql) ||
        (run(life, buffer_terminate(&cleanup)) && commit(life, buffer_terminate(&sql)));
    buffer_free(&cleanup);
    buffer_free(&sql);
    return succeeded;
}

static bool toggle_twin(struct life *life) {
    struct world *world = &life->world;
    world->has_twin ^= 1;
    world->twin = world->has_twin ? world->main : (struct schema_model){0};
    return commit(life, world->has_twin ? "CREATE DATABASE twin TEMPLATE postgres"
                                        : "DROP DATABASE twin");
}

/* Commits that nobody waits for become durable unasked. */
static bool await_lazy_flush(struct life *life) {
    struct txn *txn = session_query(life->session)->txn;
    struct store *store = life->engine->store;
    struct snapshot latest;
    if (txn_take_snapshot(txn, SNAPSHOT_LATEST, &latest) != STATUS_OK) {
        return false;
    }
    txn_release_snapshot(txn, &latest);
    for (unsigned rounds = 0; store_durable_lsn(store) < latest.stamp; latch_pause(&rounds)) {
        if (store_log_health(store) != STATUS_OK) {
            return false;
        }
    }
    return settle(life, true);
}

static bool verify_running(struct life *life) {
    struct schema_model found;
    bool succeeded = schema_read(&found, run_query, life);
    REQUIRE(!succeeded || memcmp(&found, &life->world.main, sizeof found) == 0,
            "the running database differs from the model");
    return succeeded;
}

static bool step(struct life *life) {
    switch (random_below(&life->random, 16)) {
    case 0:
    case 1:
        return index_concurrently(life);
    case 2:
        return toggle_twin(life);
    case 3:
        return settle(life, run(life, "CHECKPOINT"));
    case 4:
        return run(life, "VACUUM ANALYZE"); /* which also makes column copies */
    case 5:
        return await_lazy_flush(life);
    case 6:
    case 7:
        return verify_running(life);
    default:
        return run_transaction(life);
    }
}

/* --- Across restarts --- */

static void read_world(struct life *life, struct world *world) {
    *world = (struct world){0};
    life->session = open_session(life, "postgres");
    REQUIRE(schema_read(&world->main, run_query, life), "the database cannot be read");
    loxo_result *twins = run_query(life, "SELECT FROM pg_database WHERE datname = 'twin'");
    world->has_twin = (uint32_t)loxo_row_count(twins);
    loxo_free_result(twins);
    session_close(life->session);
    if (world->has_twin) {
        life->session = open_session(life, "twin");
        REQUIRE(schema_read(&world->twin, run_query, life), "the clone cannot be read");
        session_close(life->session);
    }
}

static void fail_on_fault(void *context, const char *fault) { REQUIRE(false, "%s", fault); }

static void recover(struct life *life) {
    struct engine_options options = {.disk = &life->disk->disk, .defaults = life->defaults};
    REQUIRE_OK(engine_open(&options, &(bool){false}, &life->engine));
    read_world(life, &life->world);
    bool is_possible = false;
    for (size_t at = 0; at < life->possible.len; at += sizeof life->world) {
        is_possible |= memcmp(life->possible.data + at, &life->world, sizeof life->world) == 0;
    }
    REQUIRE(is_possible, "recovery lost an acknowledged commit, or left a part of one");
    settle(life, true);
    REQUIRE_OK(engine_check(life->engine, fail_on_fault, NULL));
}

static void run_until_crash(struct life *life) {
    life->session = open_session(life, "postgres");
    pthread_mutex_lock(&life->disk->mutex);
    life->disk->calls_until_halt = 1 + random_below(&life->random, MOST_CALLS);
    pthread_mutex_unlock(&life->disk->mutex);
    for (uint64_t steps = random_below(&life->random, MOST_STEPS); steps > 0 && step(life);) {
        steps--;
    }
    sim_disk_halt(life->disk);
    session_close(life->session);
    engine_close(life->engine);
    sim_disk_restart(life->disk, !random_one_in(&life->random, 4));
}

/* Six seeds in a row try each durability with and without column copies. */
static void choose_settings(struct life *life, uint64_t seed) {
    static const char *const durabilities[] = {"balanced", "strict", "performance"};
    struct settings_defaults *defaults = life->defaults = settings_defaults_create();
    REQUIRE(defaults, "out of memory");
    REQUIRE_OK(settings_defaults_set(defaults, "durability", durabilities[seed % 3]));
    REQUIRE_OK(settings_defaults_set(defaults, "column_copy_min_rows", seed % 2 ? "0" : "-1"));
    REQUIRE_OK(settings_defaults_set(defaults, "shared_buffers", "1MB"));
    REQUIRE_OK(settings_defaults_set(defaults, "max_wal_size", "2MB"));
    life->commits_wait = settings_defaults_number(defaults, "durability") != DURABILITY_PERFORMANCE;
}

void run_sql(const struct run_options *options) {
    uint64_t crashes = 0, commits = 0, seed = options->seed;
    for (; crashes < options->count; seed++, crashes += CRASHES_PER_SEED) {
        harness_set_seed(seed);
        struct life life = {{seed << 32}, sim_disk_create(seed)};
        life.disk->ignores_log_syncs = options->ignore_log_syncs;
        choose_settings(&life, seed);
        settle(&life, true);
        for (int i = 0; i < CRASHES_PER_SEED; i++) {
            recover(&life);
            run_until_crash(&life);
        }
        recover(&life);
        REQUIRE_OK(engine_close(life.engine));
        commits += life.commits;
        settings_defaults_destroy(life.defaults);
        buffer_free(&life.possible);
        sim_disk_destroy(life.disk);
    }
    printf("sql: %" PRIu64 " crashes survived around %" PRIu64 " commits, seeds %" PRIu64
           " to %" PRIu64 "\n",
           crashes, commits, options->seed, seed - 1);
}
