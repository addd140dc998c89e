/* sim_disk.h: a disk in memory that is as unkind as disk.h allows, and fails on demand.
 * Reads see every write, as through the kernel's cache. At a power cut each unsynced sector and
 * each unsynced change to the folder is kept or lost by chance. A sync that fails loses some of its
 * writes for good while reads go on showing them, as Linux does. */
#pragma once

#include <pthread.h>

#include "base/buffer.h"
#include "storage/disk.h"
#include "tests/crash/harness.h"

enum { SIM_MAX_FILES = 1024 };

struct sim_folder {
    struct {
        char name[DISK_NAME_BYTES];
    } files[SIM_MAX_FILES]; /* by handle; empty for none */
};

struct sim_disk {
    struct disk disk;

    /* The plan, which a test may change while no call is in progress. */
    uint64_t calls_until_halt; /* after this many, every call fails; zero for never */
    uint64_t fault_odds;       /* one call in this many gets EIO or ENOSPC; zero for none */
    bool full;                 /* no file may grow */
    uint64_t capacity;         /* nor the named files together, beyond this; zero for no limit */
    bool ignores_log_syncs;
    /* Syncs are few among the calls, so a halt can also be aimed at one. It may fail first. */
    struct {
        struct slice name_prefix;
        uint64_t countdown; /* of the syncs of such files; zero for never */
    } fatal_sync;
    /* Runs before a write or sync of the page file, and may use the disk itself. */
    void (*before_page_io)(void *context);
    void *context;

    bool halted;
    uint64_t faults; /* calls that failed by halting or by the odds, since the last start */

    pthread_mutex_t mutex;
    struct random random;
    struct sim_file *files[SIM_MAX_FILES];
    struct sim_folder folder, durable_folder;
};

struct sim_disk *sim_disk_create(uint64_t seed);
void sim_disk_destroy(struct sim_disk *sim);
/* Every call fails from now on. Any thread may call it. */
void sim_disk_halt(struct sim_disk *sim);
/* Clears the plan, with no file open. Without `power_cut` only the process died, and what was not
 * synced remains as it was: visible, and at risk. */
void sim_disk_restart(struct sim_disk *sim, bool power_cut);
/* Spoils a byte for good, as a bad sector would. The file must have nothing unsynced. */
void sim_disk_decay(struct sim_disk *sim, const char *name, uint64_t offset);
