/* log.c: the target for the log's reader. An input says what to log and how to damage the files.
 * Opening must then fail, or replay a prefix of what was logged. What a frame holds is vouched for
 * by its checksum, so the records inside are not fuzzed. */
#include <inttypes.h>
#include <stdio.h>

#include "tests/crash/sim_disk.h"
#include "tests/fuzz/targets/fuzz.h"
#include "wal/wal.h"

enum { SEGMENT_BYTES = 4096, MOST_RECORDS = 16 };

static enum status keep_records(void *replayed, struct slice records) {
    buffer_slice(replayed, records);
    return STATUS_OK;
}

static void write_log(const struct wal_options *options, struct slice *input,
                      struct buffer *written) {
    struct wal *wal;
    enum status status = wal_open(options, (struct wal_position){0}, keep_records, written, &wal);
    for (int count = fuzz_take_byte(input) % MOST_RECORDS; status == STATUS_OK && count; count--) {
        size_t start = written->len;
        buffer_repeat(written, 'a' + count, 1 + (size_t)fuzz_take_byte(input) * 8);
        struct slice record = slice_skip(buffer_contents(written), start);
        status = wal_admit(wal, WAL_FOR_CHANGE, true);
        if (status == STATUS_OK) {
            status = wal_wait(wal, wal_append(wal, &record, 1));
        }
    }
    if (status != STATUS_OK) {
        fuzz_fail("cannot write the log: %s", status_detail());
    }
    wal_close(wal, false);
}

/* Removes a file, cuts it short or writes over a part of it. */
static void damage(struct disk *disk, struct slice *input) {
    char name[DISK_NAME_BYTES];
    snprintf(name, sizeof name, "log-%016" PRIx64, (uint64_t)fuzz_take_byte(input) % 8);
    size_t offset = fuzz_take_byte(input) % 16 * 256;
    offset += fuzz_take_byte(input);
    size_t count = fuzz_take_byte(input);
    struct file file;
    if (count == 0) {
        disk_remove(disk, name);
    } else if (file_open(disk, name, true, &file) == STATUS_OK) {
        if (count == 255) {
            file_truncate(&file, offset);
        } else {
            count = MIN(count, input->len);
            file_write(&file, offset, slice_of(input->data, count));
            *input = slice_skip(*input, count);
        }
        file_close(&file);
    }
}

void fuzz_log(struct slice input) {
    struct sim_disk *sim = sim_disk_create(1);
    const struct wal_options options = {&sim->disk, .identity = 1, .segment_bytes = SEGMENT_BYTES};
    struct buffer written = {0}, replayed = {0};
    write_log(&options, &input, &written);
    while (input.len) {
        damage(&sim->disk, &input);
    }
    struct wal *wal;
    if (wal_open(&options, (struct wal_position){0}, keep_records, &replayed, &wal) == STATUS_OK) {
        wal_close(wal, false);
    }
    if (replayed.len > written.len ||
        (replayed.len && memcmp(replayed.data, written.data, replayed.len) != 0)) {
        fuzz_fail("the log gave back what had not been written");
    }
    buffer_free(&written);
    buffer_free(&replayed);
    sim_disk_destroy(sim);
}
