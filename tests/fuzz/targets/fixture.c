/* fixture.c: the engine and the session that inputs are given to. Its files go under $TMPDIR. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/fuzz/targets/fuzz.h"

enum { COPY_PIECE_BYTES = 37 }; /* small and odd, so that pieces end in awkward places */

static struct settings_defaults *defaults;
static struct instance *engine;
static struct session *session;
static struct slice copy_rest;

static void ignore_notice(struct client_link *link, const struct error *notice) {}
static void ignore_setting(struct client_link *link, const char *name, const char *value) {}
static void ignore_wake(struct client_link *link) {}
static void ignore_copy_begin(struct client_link *link, struct query *query, bool binary,
                              uint32_t column_count) {}

static bool read_copy_piece(struct client_link *link, struct query *query, struct slice *data) {
    *data = slice_of(copy_rest.data, MIN(copy_rest.len, COPY_PIECE_BYTES));
    copy_rest = slice_skip(copy_rest, data->len);
    return data->len > 0;
}

static struct client_link link = {ignore_notice, ignore_setting, .wake = ignore_wake,
                                  .copy_in_begin = ignore_copy_begin, .copy_read = read_copy_piece};

static void ignore_rows(struct row_receiver *receiver, struct query *query, struct batch batch) {}
static void ignore_columns(struct session_output *output, struct query *query,
                           struct result_column_list columns, bool binary) {}
static void ignore_tag(struct session_output *output, const char *tag) {}

static struct session_output output = {{ignore_rows}, ignore_columns, ignore_tag};

static void require(enum status status) {
    if (status != STATUS_OK) {
        fuzz_fail("cannot open the engine: %s", status_detail());
    }
}

static void open_engine(void) {
    static char home[4096], data[4200], rules[4200];
    snprintf(home, sizeof home, "%s/loxo-fuzz-XXXXXX",
             getenv("TMPDIR") ? getenv("TMPDIR") : "/tmp");
    if (!mkdtemp(home)) {
        fuzz_fail("cannot create %s", home);
    }
    snprintf(data, sizeof data, "%s/data", home);
    snprintf(rules, sizeof rules, "%s/rules", home);
    FILE *file = fopen(rules, "w");
    if (!file || fputs("local all " FUZZ_USER " trust\nlocal all all scram-sha-256\n", file) < 0 ||
        fclose(file) != 0) {
        fuzz_fail("cannot write %s", rules);
    }
    defaults = settings_defaults_create();
    require(settings_defaults_set(defaults, "hba_file", rules));
    require(settings_defaults_set(defaults, "shared_buffers", "32MB"));
    require(settings_defaults_set(defaults, "max_query_memory", "128MB"));
    require(settings_defaults_set(defaults, "statement_timeout", "500ms"));
    require(settings_defaults_set(defaults, "durability", "performance"));
    struct engine_options options = {data, .defaults = defaults,
                                     .seed = {.user = "postgres", .database = "postgres"}};
    require(engine_open(&options, &(bool){false}, &engine));
}

static void start_session(const char *user) {
    session = session_create(engine, &link);
    if (session_start(session, user, "postgres", (struct name_list){0}) != SESSION_OK) {
        fuzz_fail("cannot log in: %s", session_error(session)->message);
    }
}

static void close_engine(void) {
    session_close(session);
    engine_close(engine);
    settings_defaults_destroy(defaults);
}

struct instance *fuzz_engine(void) {
    static const char schema[] =
        "CREATE EXTENSION vector; CREATE ROLE " FUZZ_USER " LOGIN;"
        "CREATE TABLE items (id int PRIMARY KEY, note text, price numeric(8, 2), tags text[],"
        "                    body jsonb, seen timestamptz, raw bytea);"
        "GRANT ALL ON items TO " FUZZ_USER;
    if (!engine) {
        open_engine();
        start_session("postgres");
        if (session_run(session, slice_of_string(schema), &output) != SESSION_OK) {
            fuzz_fail("cannot create the schema: %s", session_error(session)->message);
        }
        session_close(session);
        start_session(FUZZ_USER);
        atexit(close_engine); /* Before the search for leaks. */
    }
    return engine;
}

static void judge_error(const struct error *error) {
    if (strcmp(error->sqlstate, SQLSTATE_INTERNAL_ERROR) == 0) {
        fuzz_fail("internal error: %s", error->message);
    }
}

static bool succeeds(enum session_outcome outcome) {
    if (outcome != SESSION_OK) {
        judge_error(session_error(session));
    }
    return outcome == SESSION_OK;
}

void fuzz_run(const char *sql, struct slice copy_data) {
    fuzz_engine();
    copy_rest = copy_data;
    succeeds(session_run(session, slice_of_string(sql), &output));
}

void fuzz_run_with(const char *sql, const struct slice *parameters, uint32_t count) {
    fuzz_engine();
    struct session_parameter bound[2];
    assert(count <= sizeof bound / sizeof *bound);
    for (uint32_t i = 0; i < count; i++) {
        bound[i] = (struct session_parameter){parameters[i]};
    }
    if (session_prepare(session, "", slice_of_string(sql), NULL, 0) != SESSION_OK) {
        fuzz_fail("cannot prepare %s: %s", sql, session_error(session)->message);
    }
    if (succeeds(session_bind(session, "", "", bound, count, (struct slice){0}))) {
        succeeds(session_execute(session, "", 0, &output, &(bool){false}));
    }
    succeeds(session_sync(session));
}

static void begin(struct query *query, void *context) {
    client_begin(query);
    catalog_refresh(query);
}

bool fuzz_try(void (*body)(struct query *, void *), void *context) {
    fuzz_engine();
    struct query *query = session_query(session);
    struct arena *previous = query_switch_arena(query, arena_create(128 << 20));
    bool succeeded = query_try(query, begin, NULL) && query_try(query, body, context);
    if (!succeeded) {
        judge_error(&query->error);
    }
    client_rollback(query);
    arena_destroy(query_switch_arena(query, previous));
    return succeeded;
}
