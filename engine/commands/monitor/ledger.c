/* ledger.c: linear probing in a table that is at most half full. */
#include "commands/monitor/ledger.h"

#include <stdlib.h>

#include "base/hash.h"

enum { FIRST_CAPACITY = 32 };

static struct ledger_key *slot_at(const struct ledger *ledger, size_t at) {
    return (struct ledger_key *)(ledger->slots +
                                 (at & (ledger->capacity - 1)) * ledger->record_bytes);
}

/* The key's record, or the free slot where it belongs. */
static struct ledger_key *probe(const struct ledger *ledger, struct ledger_key key) {
    for (size_t at = hash_combine(key.fingerprint, (uint64_t)key.database << 32 | key.oid);; at++) {
        struct ledger_key *slot = slot_at(ledger, at);
        if (!slot->database || memcmp(slot, &key, sizeof key) == 0) {
            return slot;
        }
    }
}

void *ledger_find(const struct ledger *ledger, struct ledger_key key) {
    struct ledger_key *slot = ledger->count ? probe(ledger, key) : NULL;
    return slot && slot->database ? slot : NULL;
}

static bool grow(struct ledger *ledger) {
    struct ledger grown = *ledger;
    grown.capacity = ledger->capacity ? 2 * ledger->capacity : FIRST_CAPACITY;
    grown.slots = calloc(grown.capacity, grown.record_bytes);
    if (!grown.slots) {
        return false;
    }
    ledger_each(struct ledger_key, record, ledger) {
        memcpy(probe(&grown, *record), record, ledger->record_bytes);
    }
    free(ledger->slots);
    *ledger = grown;
    return true;
}

void *ledger_add(struct ledger *ledger, struct ledger_key key) {
    struct ledger_key *slot = ledger_find(ledger, key);
    if (!slot && (2 * ledger->count < ledger->capacity || grow(ledger))) {
        slot = probe(ledger, key);
        *slot = key;
        ledger->count++;
    }
    return slot;
}

void *ledger_next(const struct ledger *ledger, const void *record) {
    size_t at =
        record ? (size_t)((const char *)record - ledger->slots) / ledger->record_bytes + 1 : 0;
    while (at < ledger->capacity && !slot_at(ledger, at)->database) {
        at++;
    }
    return at < ledger->capacity ? slot_at(ledger, at) : NULL;
}

/* The records after it may have passed over its slot, so each is put in again. */
static void remove_at(struct ledger *ledger, size_t at) {
    memset(slot_at(ledger, at), 0, ledger->record_bytes);
    ledger->count--;
    for (struct ledger_key *later; (later = slot_at(ledger, ++at))->database;) {
        struct ledger_key *place = probe(ledger, *later);
        if (place != later) {
            memcpy(place, later, ledger->record_bytes);
            memset(later, 0, ledger->record_bytes);
        }
    }
}

void ledger_remove_if(struct ledger *ledger, bool (*is_unwanted)(void *record, void *context),
                      void *context) {
    for (size_t at = 0; at < ledger->capacity; at++) {
        while (slot_at(ledger, at)->database && is_unwanted(slot_at(ledger, at), context)) {
            remove_at(ledger, at);
        }
    }
}

void ledger_clear(struct ledger *ledger) {
    free(ledger->slots);
    *ledger = (struct ledger){ledger->record_bytes};
}
