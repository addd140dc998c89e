/* unit.h: how a file of unit tests joins the test program, and a query for tests of SQL code. */
#pragma once

#include <check.h>

#include "base/query.h"

/* UNIT_SUITE(wal) { tcase_add_test(tests, ...); }   Run one alone with CK_RUN_SUITE=wal. */
#define UNIT_SUITE(name)                                                                           \
    static void add_##name##_tests(TCase *tests);                                                  \
    __attribute__((constructor)) static void register_##name##_suite(void) {                       \
        unit_register(#name, add_##name##_tests);                                                  \
    }                                                                                              \
    static void add_##name##_tests(TCase *tests)

void unit_register(const char *name, void (*add_tests)(TCase *tests));

/* The running test's query: an arena and default settings, but no transaction and no catalog. */
struct query *unit_query(void);
/* Its settings, to change. */
struct settings *unit_settings(void);
/* Runs `body` and returns the SQLSTATE that it raised, or "00000". */
const char *unit_sqlstate(void (*body)(struct query *, void *), void *context);
