/* A table grows until the disk is full. Dropping or truncating it must let writing go on. */
#include <inttypes.h>
#include <stdio.h>

#include "embed/result.h"
#include "tests/crash/sim_disk.h"

enum { LEAST_CAPACITY_BYTES = 20 << 20 };

static const char insert[] =
    "DROP TABLE IF EXISTS nothing; " /* which must not open the reserve to the rows */
    "INSERT INTO big (note) SELECT repeat(md5(random()::text), 60) FROM generate_series(1, 50)";

static bool attempt(struct instance *engine, struct session *session, const char *sql) {
    loxo_result *result = result_create();
    bool ran = session_run(session, slice_of_string(sql), &result->output) == SESSION_OK;
    loxo_free_result(result);
    const struct error *error = session_error(session);
    REQUIRE(ran || strcmp(error->sqlstate, SQLSTATE_DISK_FULL) == 0, "%s", error->message);
    REQUIRE_OK(store_wait_durable(engine->store, session_reply_lsn(session)));
    return ran;
}

static void require(struct instance *engine, struct session *session, const char *sql) {
    REQUIRE(attempt(engine, session, sql), "%s: %s", sql, session_error(session)->message);
}

static void fill_and_relieve(struct instance *engine, bool truncates) {
    static struct client_link silent;
    struct session *session = session_create(engine, &silent);
    REQUIRE(session &&
                session_start(session, "postgres", "postgres", (struct name_list){0}) == SESSION_OK,
            "no session");
    require(engine, session, "CREATE TABLE big (id serial PRIMARY KEY, note text)");
    /* A checkpoint alone may make room. The disk is full once that no longer helps. */
    do {
        while (attempt(engine, session, insert)) {
        }
        attempt(engine, session, "CHECKPOINT");
    } while (attempt(engine, session, insert));
    require(engine, session, truncates ? "TRUNCATE big" : "DROP TABLE big");
    require(engine, session, "CHECKPOINT");
    require(engine, session, "CREATE TABLE IF NOT EXISTS big (id serial PRIMARY KEY, note text)");
    for (int i = 0; i < 10; i++) {
        require(engine, session, insert);
    }
    session_close(session);
}

/* Seeds take turns with the remedy, and with whether the pool can hold the table. */
void run_full_disk(const struct run_options *options) {
    for (uint64_t seed = options->seed; seed < options->seed + options->count; seed++) {
        harness_set_seed(seed);
        struct sim_disk *disk = sim_disk_create(seed);
        disk->capacity = LEAST_CAPACITY_BYTES + hash_u64(seed) % (LEAST_CAPACITY_BYTES / 4);
        struct settings_defaults *defaults = settings_defaults_create();
        REQUIRE_OK(settings_defaults_set(defaults, "shared_buffers", seed & 2 ? "1MB" : "1GB"));
        struct instance *engine;
        REQUIRE_OK(engine_open(&(struct engine_options){.disk = &disk->disk, .defaults = defaults},
                               &(bool){false}, &engine));
        fill_and_relieve(engine, seed & 1);
        require_clean_check(engine->store);
        REQUIRE_OK(engine_close(engine));
        settings_defaults_destroy(defaults);
        sim_disk_destroy(disk);
    }
    printf("full: %" PRIu64 " full disks relieved\n", options->count);
}
