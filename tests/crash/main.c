/* crash-test: the storage engine under simulated crashes and concurrent load. */
#include <stdio.h>
#include <stdlib.h>

#include "tests/crash/harness.h"

static const struct test {
    const char *name;
    void (*run)(const struct run_options *);
    uint64_t default_count;
    const char *summary;
    bool only_by_name;
} tests[] = {
    {"crashes", run_crashes, 500, "power cuts, kills and disk faults, compared with a model"},
    {"sql", run_sql, 60, "power cuts during DDL, index builds and clones, through SQL"},
    {"full", run_full_disk, 4, "fills the disk through SQL, and drops or truncates the culprit"},
    {"trees", run_trees, 10000, "concurrent splits and merges, compared with a sorted model"},
    {"bank", run_bank, 2000, "transfers at each isolation level, ended by a power cut"},
    {"lists", run_lists, 1000, "list appends, searched for the cycles that each level forbids"},
    {"crowd", run_crowd, 4, "500 connections that update one row"},
    {"speed", run_speed, 2000000, "timings, on the real disk in $TMPDIR", .only_by_name = true},
};

static int usage(void) {
    fputs("usage: crash-test [TEST] [--seed N] [--count N] [--ignore-log-syncs]\n", stderr);
    for (size_t i = 0; i < COUNT_OF(tests); i++) {
        fprintf(stderr, "  %-8s %s\n", tests[i].name, tests[i].summary);
    }
    return 2;
}

int main(int argc, char **argv) {
    struct run_options given = {.seed = 1};
    const char *name = NULL;
    for (int i = 1; i < argc; i++) {
        if (strcmp(argv[i], "--seed") == 0 && i + 1 < argc) {
            given.seed = strtoull(argv[++i], NULL, 10);
        } else if (strcmp(argv[i], "--count") == 0 && i + 1 < argc) {
            given.count = strtoull(argv[++i], NULL, 10);
        } else if (strcmp(argv[i], "--ignore-log-syncs") == 0) {
            given.ignore_log_syncs = true;
        } else if (!name && argv[i][0] != '-') {
            name = argv[i];
        } else {
            return usage();
        }
    }
    bool ran = false;
    for (const struct test *test = tests; test < tests + COUNT_OF(tests); test++) {
        if (name ? strcmp(name, test->name) == 0 : !test->only_by_name) {
            struct run_options options = given;
            options.count = given.count ? given.count : test->default_count;
            harness_set_seed(options.seed);
            test->run(&options);
            fflush(stdout);
            ran = true;
        }
    }
    return ran ? EXIT_SUCCESS : usage();
}
