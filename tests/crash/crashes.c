/* The crash simulation. Each seed is the life of one store, from its first start through a series
 * of crashes, any of which may strike during a checkpoint or during the recovery from the last.
 * What a recovery failed to make durable shows only if the next crash comes before ordinary work
 * has covered the omission, so crashes also come in pairs: one at a sync, and a power cut soon. */
#include <inttypes.h>
#include <stdio.h>
#include <stdlib.h>

#include "storage/extent.h"
#include "tests/crash/workload.h"

enum { CRASHES_PER_SEED = 10, MOST_STEPS = 200 };

struct life {
    struct random random;
    struct store_options options;
    struct sim_disk *disk;
    struct workload work;
    uint64_t crashes, crashes_in_recovery;
};

static void crash(struct life *life, bool power_cut) {
    sim_disk_restart(life->disk, power_cut);
    life->crashes++;
}

static void plan_faults(struct life *life, uint64_t most_calls) {
    life->disk->calls_until_halt = 1 + random_below(&life->random, most_calls);
    life->disk->fault_odds = random_one_in(&life->random, 3) ? most_calls / 4 : 0;
}

static struct store *recover(struct life *life) {
    for (;;) {
        if (random_one_in(&life->random, 3)) {
            plan_faults(life, 60);
        }
        life->options.buffer_bytes = (16 + random_below(&life->random, 64)) << 14;
        struct store *store;
        enum status status = store_open(&life->options, &store);
        bool undisturbed = life->disk->faults == 0;
        life->disk->calls_until_halt = life->disk->fault_odds = 0;
        if (status == STATUS_OK && !life->disk->halted) {
            return store;
        }
        if (status == STATUS_OK) {
            store_close(store);
        }
        REQUIRE(!undisturbed && status != STATUS_CORRUPT && status != STATUS_REFUSED, "%s",
                status_detail());
        crash(life, !random_one_in(&life->random, 4));
        life->crashes_in_recovery++;
    }
}

static bool run_steps(struct life *life, uint64_t count) {
    for (; count > 0; count--) {
        workload_step(&life->work);
        if (life->disk->halted || store_log_health(life->work.store) != STATUS_OK) {
            REQUIRE(life->disk->faults, "the log failed without cause: %s", status_detail());
            return false;
        }
    }
    return true;
}

/* A full disk does no lasting harm. */
static void fill_disk_for_a_while(struct life *life) {
    life->disk->full = true;
    run_steps(life, random_below(&life->random, MOST_STEPS));
    life->disk->full = false;
    REQUIRE_OK(workload_probe(&life->work));
}

static void start(struct life *life) {
    workload_attach(&life->work, recover(life));
    require_clean_check(life->work.store);
}

static void stop(struct life *life) {
    workload_detach(&life->work);
    store_close(life->work.store);
}

static void run_until_crash(struct life *life) {
    start(life);
    if (!life->disk->faults && random_one_in(&life->random, 8)) {
        fill_disk_for_a_while(life);
    }
    plan_faults(life, 300 << random_below(&life->random, 5));
    life->disk->full = random_one_in(&life->random, 16);
    bool healthy = run_steps(life, random_below(&life->random, MOST_STEPS));
    if (!healthy || !random_one_in(&life->random, 4)) {
        sim_disk_halt(life->disk); /* Otherwise the crash comes during a shutdown, or after it. */
    }
    stop(life);
    crash(life, !random_one_in(&life->random, 4));
}

static void run_until_pair_of_crashes(struct life *life) {
    bool in_log = random_one_in(&life->random, 2);
    start(life);
    life->disk->fatal_sync.name_prefix = in_log ? SLICE("log-") : SLICE(EXTENT_FILE_NAME);
    life->disk->fatal_sync.countdown = 1 + random_below(&life->random, 9);
    run_steps(life, MOST_STEPS);
    sim_disk_halt(life->disk);
    stop(life);
    crash(life, false);

    start(life);
    run_steps(life, random_one_in(&life->random, 2) ? 0 : random_below(&life->random, 40));
    sim_disk_halt(life->disk);
    stop(life);
    crash(life, true);
    /* Since a recovery has finished, either copy of the root must do alone (E3). */
    sim_disk_decay(life->disk, EXTENT_FILE_NAME, random_below(&life->random, 2) * BLOCK_BYTES);
}

static void finish(struct life *life) {
    struct store *store = recover(life);
    workload_attach(&life->work, store);
    workload_detach(&life->work);
    require_clean_check(store);
    store_close(store);
    buffer_free(&life->work.in_doubt);
    sim_disk_destroy(life->disk);
}

void run_crashes(const struct run_options *options) {
    uint64_t crashes = 0, in_recovery = 0, commits = 0, seed = options->seed;
    for (struct life *life = NULL; crashes < options->count; seed++, free(life)) {
        harness_set_seed(seed);
        life = must_allocate(sizeof *life);
        life->random.state = seed << 32;
        life->disk = life->work.disk = sim_disk_create(seed);
        life->disk->ignores_log_syncs = options->ignore_log_syncs;
        life->work.random = &life->random;
        life->options = (struct store_options){
            .disk = &life->disk->disk,
            .checkpoint_log_bytes = 1 << 20,
            .durability = (enum durability)(seed % 3),
            .log_segment_bytes = 64 << 10 << random_below(&life->random, 3),
            .without_threads = true,
        };
        life->work.durability = life->options.durability;
        while (life->crashes < CRASHES_PER_SEED) {
            if (random_one_in(&life->random, 3)) {
                run_until_pair_of_crashes(life);
            } else {
                run_until_crash(life);
            }
        }
        finish(life);
        crashes += life->crashes;
        in_recovery += life->crashes_in_recovery;
        commits += life->work.commits;
    }
    printf("crashes: %" PRIu64 " survived (%" PRIu64 " during recovery) around %" PRIu64
           " commits, seeds %" PRIu64 " to %" PRIu64 "\n",
           crashes, in_recovery, commits, options->seed, seed - 1);
}
