/* index.h: index methods. Every index is a tree (txn/tree.h), and a method decides only which keys
 * a row has in it, so versions, logging and locking are the same for all of them. An entry's key is
 * the method's key followed by the row id: key_append_int's form, and then its first byte again, so
 * that it can be read from the end. Its value has the INCLUDE columns, each as a byte that says
 * whether it is NULL and, if not, its packed datum. */
#pragma once

#include "catalog/catalog.h"

struct index_layout {
    const struct relation *index;
    const struct index_method *method;
    uint32_t count; /* of keys */
    const struct type *types[INDEX_MAX_KEYS];
    struct key_order orders[INDEX_MAX_KEYS];
};

struct index_method {
    const char *name;
    bool keeps_values; /* its keys are key.h's: they are in order, and can be decoded */
    /* Appends what stands for the value of that key column. */
    void (*append_part)(struct query *query, const struct index_layout *layout, uint32_t part,
                        struct value value, struct buffer *out);
    /* In place of that, for a method that does not have one entry for each row: see keeper.h. */
    const struct index_keeper *keeper;
};

/* Raises 0A000 for a method that does not exist. */
void index_layout_init(struct query *query, struct index_layout *layout,
                       const struct relation *index);

void index_append_row_id(struct buffer *key, uint64_t row_id);
uint64_t index_entry_row_id(struct slice key);
