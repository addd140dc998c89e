#include "tests/unit/unit.h"

#include <stdio.h>
#include <stdlib.h>

enum { MAX_SUITES = 128, HANG_SECONDS = 300 };

static struct {
    const char *name;
    void (*add_tests)(TCase *tests);
} suites[MAX_SUITES];
static size_t suite_count;

static struct settings settings;
static struct query query;

void unit_register(const char *name, void (*add_tests)(TCase *tests)) {
    assert(suite_count < MAX_SUITES);
    suites[suite_count].name = name;
    suites[suite_count++].add_tests = add_tests;
}

static void open_query(void) {
    settings = (struct settings){
        .extra_float_digits = 1, .standard_conforming_strings = true, .work_mem_bytes = 4 << 20};
    query = (struct query){.arena = arena_create(0), .settings = &settings};
    query.interrupt.may_block = true;
}

static void close_query(void) {
    query_clear_error(&query);
    arena_destroy(query.arena);
}

struct query *unit_query(void) {
    return &query;
}

struct settings *unit_settings(void) {
    return &settings;
}

const char *unit_sqlstate(void (*body)(struct query *, void *), void *context) {
    return query_try(&query, body, context) ? SQLSTATE_SUCCESSFUL_COMPLETION : query.error.sqlstate;
}

int main(void) {
    SRunner *runner = srunner_create(NULL);
    for (size_t i = 0; i < suite_count; i++) {
        Suite *suite = suite_create(suites[i].name);
        TCase *tests = tcase_create(suites[i].name);
        tcase_set_timeout(tests, HANG_SECONDS);
        tcase_add_checked_fixture(tests, open_query, close_query);
        suites[i].add_tests(tests);
        suite_add_tcase(suite, tests);
        srunner_add_suite(runner, suite);
    }
    srunner_run_all(runner, CK_ENV);
    bool passed = srunner_ntests_run(runner) > 0 && srunner_ntests_failed(runner) == 0;
    srunner_free(runner);
    return passed ? EXIT_SUCCESS : EXIT_FAILURE;
}
