/* time_zone_file.c: the system's TZif files (RFC 8536). The folder is listed once and names are
 * looked up in that list, so no path is ever made from a user's text. */
#include <dirent.h>
#include <limits.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <sys/stat.h>

#include "base/bytes.h"
#include "base/clock.h"
#include "types/time_zone_internal.h"

#define ZONE_FOLDER "/usr/share/zoneinfo/"

enum {
    MAX_FILES = 4096,
    MAX_FOLDER_DEPTH = 3,
    MAX_FILE_BYTES = 1 << 16,
    HEADER_BYTES = 44,
    STATE_BYTES = 6,
};

struct zone_file {
    const char *name;
    _Atomic(const struct time_zone *) zone; /* NULL until it is read */
};

static struct zone_file files[MAX_FILES]; /* sorted by compare_names; fixed after `listed` */
static size_t file_count;
static pthread_once_t listed = PTHREAD_ONCE_INIT;

static int compare_names(struct slice a, const char *b) {
    for (size_t i = 0; i < a.len; i++) {
        int order = (uint8_t)ascii_lower(a.data[i]) - (uint8_t)ascii_lower(b[i]);
        if (order || !b[i]) {
            return order ? order : 1;
        }
    }
    return b[a.len] ? -1 : 0;
}

static int compare_files(const void *a, const void *b) {
    return compare_names(slice_of_string(((const struct zone_file *)a)->name),
                         ((const struct zone_file *)b)->name);
}

static int compare_name_to_file(const void *name, const void *file) {
    return compare_names(*(const struct slice *)name, ((const struct zone_file *)file)->name);
}

/* `path` ends in a slash. The folder "right" holds zones that count leap seconds; SQL does not. */
static void list_folder(char path[PATH_MAX], int depth) {
    DIR *folder = opendir(path);
    if (!folder) {
        return;
    }
    size_t len = strlen(path);
    for (struct dirent *entry; file_count < MAX_FILES && (entry = readdir(folder));) {
        struct stat info;
        snprintf(path + len, PATH_MAX - len, "%s", entry->d_name);
        if (strchr(entry->d_name, '.') || strcmp(entry->d_name, "right") == 0 ||
            stat(path, &info) != 0) {
            continue;
        }
        if (S_ISREG(info.st_mode)) {
            files[file_count].name = strdup(path + strlen(ZONE_FOLDER));
            file_count += files[file_count].name != NULL;
        } else if (S_ISDIR(info.st_mode) && depth < MAX_FOLDER_DEPTH) {
            strcat(path, "/");
            list_folder(path, depth + 1);
        }
    }
    closedir(folder);
}

static void list_files(void) {
    char path[PATH_MAX] = ZONE_FOLDER;
    list_folder(path, 0);
    qsort(files, file_count, sizeof *files, compare_files);
}

/* A header and its data. A file has one with 32-bit instants, and then one with 64-bit instants. */
struct tzif_block {
    size_t transition_count, state_count, name_bytes;
    const char *instants, *state_indexes, *states, *names;
};

static bool take_block(struct slice *rest, size_t instant_bytes, struct tzif_block *block) {
    if (rest->len < HEADER_BYTES || !slice_starts_with(*rest, SLICE("TZif"))) {
        return false;
    }
    const char *counts = rest->data + 20;
    size_t indicator_bytes = (size_t)load_be32(counts) + load_be32(counts + 4);
    size_t leap_seconds = load_be32(counts + 8);
    block->transition_count = load_be32(counts + 12);
    block->state_count = load_be32(counts + 16);
    block->name_bytes = load_be32(counts + 20);
    size_t size = HEADER_BYTES + block->transition_count * (instant_bytes + 1) +
                  block->state_count * STATE_BYTES + block->name_bytes + indicator_bytes;
    if (leap_seconds > 0 || size > rest->len) {
        return false;
    }
    block->instants = rest->data + HEADER_BYTES;
    block->state_indexes = block->instants + block->transition_count * instant_bytes;
    block->states = block->state_indexes + block->transition_count;
    block->names = block->states + block->state_count * STATE_BYTES;
    *rest = slice_skip(*rest, size);
    return true;
}

static bool decode_state(const struct tzif_block *block, uint8_t index, const char *names,
                         struct zone_state *state) {
    const char *bytes = block->states + index * STATE_BYTES;
    if (index >= block->state_count || (uint8_t)bytes[5] >= block->name_bytes) {
        return false;
    }
    *state = (struct zone_state){(int32_t)load_be32(bytes), bytes[4], names + (uint8_t)bytes[5]};
    return true;
}

/* The zone, its transitions and their abbreviations share one allocation. */
static struct time_zone *decode_zone(const char *name, struct slice rest) {
    struct tzif_block block;
    if (!take_block(&rest, 4, &block) || !take_block(&rest, 8, &block)) {
        return NULL;
    }
    size_t count = block.transition_count + 1;
    struct time_zone *zone =
        calloc(1, sizeof *zone + count * sizeof(struct zone_transition) + block.name_bytes + 1);
    if (!zone) {
        return NULL;
    }
    struct zone_transition *transitions = (struct zone_transition *)(zone + 1);
    const char *names = memcpy(transitions + count, block.names, block.name_bytes);
    transitions[0].instant = INT64_MIN;
    bool valid = decode_state(&block, 0, names, &transitions[0].state);
    for (size_t i = 0; valid && i < block.transition_count; i++) {
        transitions[i + 1].instant =
            (int64_t)(load_be64(block.instants + 8 * i) - CLOCK_UNIX_TO_SQL_EPOCH_SECONDS);
        valid =
            decode_state(&block, (uint8_t)block.state_indexes[i], names, &transitions[i + 1].state);
    }
    if (!valid) {
        free(zone);
        return NULL;
    }
    *zone = (struct time_zone){name, transitions, (uint32_t)count};
    zone->has_rule = zone_rule_parse(slice_trim(rest), &zone->rule) && zone->rule.has_dst;
    return zone;
}

static struct time_zone *read_zone(const char *name) {
    char path[PATH_MAX];
    snprintf(path, sizeof path, ZONE_FOLDER "%s", name);
    FILE *file = fopen(path, "rbe");
    if (!file) {
        return NULL;
    }
    char *bytes = malloc(MAX_FILE_BYTES);
    struct time_zone *zone =
        bytes ? decode_zone(name, slice_of(bytes, fread(bytes, 1, MAX_FILE_BYTES, file))) : NULL;
    free(bytes);
    fclose(file);
    return zone;
}

const struct time_zone *zone_file_named(struct slice name) {
    pthread_once(&listed, list_files);
    struct zone_file *file = bsearch(&name, files, file_count, sizeof *files, compare_name_to_file);
    if (!file) {
        return NULL;
    }
    const struct time_zone *known = atomic_load(&file->zone);
    if (known) {
        return known;
    }
    struct time_zone *zone = read_zone(file->name);
    if (!atomic_compare_exchange_strong(&file->zone, &known, zone)) {
        free(zone); /* Another thread was quicker. */
        return known;
    }
    return zone;
}

const char *time_zone_listed_name(size_t index) {
    pthread_once(&listed, list_files);
    return index < file_count ? files[index].name : NULL;
}
