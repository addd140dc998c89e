/* Holds an installed libloxo to what its header says. Usage: interface NEW_FOLDER */
#define _POSIX_C_SOURCE 200809L
#include <loxo.h>
#include <pthread.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

static loxo_error error;

#define REQUIRE(condition) require(condition, __LINE__)

static void require(int condition, int line) {
    if (!condition) {
        fprintf(stderr, "line %d failed; the latest error: %s\n", line, error.message);
        exit(EXIT_FAILURE);
    }
}

static int is(const char *text, const char *expected) { return text && !strcmp(text, expected); }

static int answers(loxo_connection *connection, const char *sql, const char *expected) {
    loxo_result *result = loxo_execute(connection, sql, NULL, 0, &error);
    int agrees = result &&
                 is(loxo_row_count(result) ? loxo_value(result, 0, 0) : loxo_tag(result), expected);
    loxo_free_result(result);
    return agrees;
}

static int fails(loxo_connection *connection, const char *sql, const char *sqlstate) {
    return !loxo_execute(connection, sql, NULL, 0, &error) && is(error.sqlstate, sqlstate);
}

static void test_results(loxo_connection *connection) {
    const char *parameters[] = {"41", NULL};
    const char *sql = "SELECT $1::int + n AS sum, $2::text FROM generate_series(1, 3000) n";
    loxo_result *result = loxo_execute(connection, sql, parameters, 2, &error);
    REQUIRE(result && loxo_row_count(result) == 3000 && loxo_column_count(result) == 2);
    REQUIRE(is(loxo_column_name(result, 0), "sum") && !loxo_column_name(result, 2));
    REQUIRE(is(loxo_value(result, 2999, 0), "3041") && !loxo_value(result, 0, 1));
    REQUIRE(!loxo_value(result, 3000, 0) && !loxo_value(result, 0, 2));
    REQUIRE(is(loxo_tag(result), "SELECT 3000"));
    loxo_free_result(result);
    REQUIRE(!loxo_execute(connection, sql, parameters, 1, NULL));
    REQUIRE(answers(connection, "SELECT 1; SELECT 2", "2") && answers(connection, "", ""));
    REQUIRE(answers(connection, "SHOW work_mem", "5MB"));
    REQUIRE(answers(connection, "LISTEN news; NOTIFY news", "NOTIFY"));
    REQUIRE(fails(connection, "COPY (SELECT 1) TO STDOUT", "0A000"));
}

static void test_transactions(loxo_engine *engine, loxo_connection *connection) {
    loxo_connection *other = loxo_connect(engine, "postgres", "postgres", &error);
    REQUIRE(other && answers(other, "CREATE TABLE t (n int UNIQUE)", "CREATE TABLE"));
    REQUIRE(answers(other, "BEGIN; INSERT INTO t VALUES (1), (2)", "INSERT 0 2"));
    REQUIRE(answers(connection, "SELECT count(*) FROM t", "0"));
    loxo_disconnect(other);
    REQUIRE(answers(connection, "INSERT INTO t VALUES (1)", "INSERT 0 1"));
    REQUIRE(answers(connection, "BEGIN", "BEGIN"));
    REQUIRE(fails(connection, "INSERT INTO t VALUES (1)", "23505"));
    REQUIRE(fails(connection, "SELECT 1", "25P02") && answers(connection, "COMMIT", "ROLLBACK"));
}

static void *recurse_then_sleep(void *connection) {
    loxo_error own;
    const char *endless =
        "CREATE FUNCTION f() RETURNS int LANGUAGE plpgsql AS 'BEGIN RETURN f(); END'; SELECT f()";
    REQUIRE(!loxo_execute(connection, endless, NULL, 0, &own) && is(own.sqlstate, "54001"));
    const char *nap = "SELECT pg_advisory_lock(1); SELECT pg_sleep(600)";
    REQUIRE(!loxo_execute(connection, nap, NULL, 0, &own) && is(own.sqlstate, "57014"));
    return NULL;
}

static void test_a_small_stack_and_cancelling(loxo_engine *engine, loxo_connection *connection) {
    loxo_connection *sleeper = loxo_connect(engine, NULL, NULL, &error);
    pthread_t thread;
    pthread_attr_t attributes;
    pthread_attr_init(&attributes);
    pthread_attr_setstacksize(&attributes, 256 << 10);
    REQUIRE(sleeper && !pthread_create(&thread, &attributes, recurse_then_sleep, sleeper));
    while (answers(connection, "SELECT count(*) FROM pg_locks WHERE locktype = 'advisory'", "0")) {
    }
    loxo_cancel(sleeper);
    pthread_join(thread, NULL);
    loxo_disconnect(sleeper);
}

int main(int argc, char **argv) {
    REQUIRE(argc == 2 && loxo_version()[0]);
    const char *misspelt[] = {"wrok_mem", "5MB", NULL}, *settings[] = {"work_mem", "5MB", NULL};
    REQUIRE(!loxo_open(argv[1], misspelt, &error) && strstr(error.message, "work_mem"));
    loxo_engine *engine = loxo_open(argv[1], settings, &error);
    REQUIRE(engine && !loxo_open(argv[1], NULL, &error) && strstr(error.message, "in use"));
    REQUIRE(!loxo_connect(engine, NULL, "missing", &error) && is(error.sqlstate, "3D000"));
    loxo_connection *connection = loxo_connect(engine, NULL, NULL, &error);
    REQUIRE(connection && loxo_close(engine, &error) == -1 && is(error.sqlstate, "55006"));

    test_results(connection);
    test_transactions(engine, connection);
    test_a_small_stack_and_cancelling(engine, connection);

    REQUIRE(
        fails(connection, "SELECT pg_terminate_backend(pg_backend_pid()), pg_sleep(600)", "57P01"));
    REQUIRE(fails(connection, "SELECT 1", "08003"));
    loxo_disconnect(connection);
    REQUIRE(loxo_close(engine, &error) == 0);
    return EXIT_SUCCESS;
}
