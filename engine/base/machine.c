#include "base/machine.h"

#include <sched.h>
#include <stdio.h>
#include <stdlib.h>
#include <unistd.h>

#include "base/macros.h"

#define CGROUP "/sys/fs/cgroup/"

/* The number in that field of the file's first line. Not positive if there is none. */
static int64_t number_in(const char *path, int field) {
    FILE *file = fopen(path, "re");
    if (!file) {
        return 0;
    }
    char line[64], *rest = fgets(line, sizeof line, file);
    fclose(file);
    int64_t number = 0;
    for (int i = 0; rest && i <= field; i++) {
        number = strtoll(rest, &rest, 10);
    }
    return number;
}

static int64_t within(int64_t amount, int64_t limit) {
    return limit > 0 ? MIN(amount, limit) : amount;
}

/* Here and below, the files are those of cgroups' second version and then of the first. */
int64_t machine_memory_bytes(void) {
    int64_t bytes = (int64_t)sysconf(_SC_PHYS_PAGES) * sysconf(_SC_PAGESIZE);
    bytes = within(bytes, number_in(CGROUP "memory.max", 0));
    return within(bytes, number_in(CGROUP "memory/memory.limit_in_bytes", 0));
}

static int64_t processors_for(int64_t quota, int64_t period) {
    return quota > 0 && period > 0 ? (quota - 1) / period + 1 : 0;
}

int64_t machine_processor_count(void) {
    cpu_set_t allowed;
    int64_t count = sched_getaffinity(0, sizeof allowed, &allowed) == 0
                        ? CPU_COUNT(&allowed)
                        : sysconf(_SC_NPROCESSORS_ONLN);
    count = within(count,
                   processors_for(number_in(CGROUP "cpu.max", 0), number_in(CGROUP "cpu.max", 1)));
    count = within(count, processors_for(number_in(CGROUP "cpu/cpu.cfs_quota_us", 0),
                                         number_in(CGROUP "cpu/cpu.cfs_period_us", 0)));
    return MAX(count, 1);
}
