/* ledger.h: a hash table of small records of one size, on the heap. It never raises. */
#pragma once

#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

/* The first member of every record. */
struct ledger_key {
    uint32_t database; /* never zero */
    uint32_t oid;
    uint64_t fingerprint;
};

/* Zeroed but for `record_bytes`, it is empty. */
struct ledger {
    size_t record_bytes;
    char *slots;
    size_t count, capacity;
};

/* Records move when one is added or removed. */
void *ledger_find(const struct ledger *ledger, struct ledger_key key);
/* Finds the record, or makes a zeroed one. NULL if memory ran out. */
void *ledger_add(struct ledger *ledger, struct ledger_key key);
/* The first record for NULL, and NULL after the last. */
void *ledger_next(const struct ledger *ledger, const void *record);
/* `is_unwanted` may be asked twice about a record that it keeps. */
void ledger_remove_if(struct ledger *ledger, bool (*is_unwanted)(void *record, void *context),
                      void *context);
void ledger_clear(struct ledger *ledger);

#define ledger_each(type, record, ledger)                                                          \
    for (type *record = ledger_next(ledger, NULL); record; record = ledger_next(ledger, record))
