#include "exec/key_probe.h"

#include "catalog/partition.h"
#include "commands/client.h"
#include "commands/monitor/monitor.h"
#include "exec/operator.h"
#include "exec/row.h"
#include "index/index.h"

struct key_probe {
    const struct constraint *key;
    const struct relation *table;
    struct index_layout layout;
    uint8_t sources[INDEX_MAX_KEYS]; /* for each of the index's keys, its place among the values */
    struct buffer locked_key;
    uint64_t locked_in_pass;
};

/* Where the rows with some key are. */
struct probe_trees {
    tree_id rows, index;
};

struct key_probe *key_probe_create(struct query *query, const struct constraint *key) {
    struct key_probe *probe = ARENA_NEW(query->arena, struct key_probe, key,
                                        catalog_relation(query, key->referenced_table),
                                        .locked_key = buffer_in(query->arena));
    const struct relation *index = catalog_relation(query, key->index);
    index_layout_init(query, &probe->layout, index);
    for (uint32_t i = 0; i < probe->layout.count; i++) {
        probe->sources[i] =
            (uint8_t)column_position(key->referenced_columns, index->index.keys.items[i].column);
    }
    return probe;
}

/* A unique index includes the partition key at every level. NULL if no partition takes them. */
static const struct relation *route(struct query *query, const struct key_probe *probe,
                                    const struct relation *table, const struct value *values) {
    struct value keys[INDEX_MAX_KEYS];
    for (uint32_t i = 0; i < table->partition_keys.count; i++) {
        uint16_t number =
            partition_map_column(table, table->partition_keys.items[i].column, probe->table);
        keys[i] = values[column_position(probe->key->referenced_columns, number)];
    }
    for (uint32_t locked = 0;;) {
        const struct relation *partition =
            partition_route(query, partition_set_of(query, table), keys);
        if (!partition || partition->object.oid == locked) {
            return partition;
        }
        locked = partition->object.oid;
        catalog_lock_relation(query, locked, LOCK_ROW_SHARE);
    }
}

static const struct relation *index_part(struct query *query, const struct relation *whole,
                                         const struct relation *partition) {
    struct relation_list indexes = catalog_indexes(query, partition);
    list_each(index, indexes) {
        if ((*index)->partition_of == whole->object.oid) {
            return *index;
        }
    }
    err_raise(query, SQLSTATE_INTERNAL_ERROR, "partition \"%s\" has no part of index \"%s\"",
              partition->object.name, whole->object.name);
}

static bool find_trees(struct query *query, const struct key_probe *probe,
                       const struct value *values, struct probe_trees *trees) {
    const struct relation *table = probe->table, *index = probe->layout.index;
    while (table->kind == RELATION_PARTITIONED) {
        table = route(query, probe, table, values);
        if (!table) {
            return false;
        }
        index = index_part(query, index, table);
    }
    monitor_count(query, table->object.oid, index->object.oid, COUNT_INDEX_SCANS, 1);
    *trees = (struct probe_trees){table->tree, index->tree};
    return true;
}

/* Answers as tree_lock does. */
static enum status lock_match(struct txn *txn, const struct snapshot *snapshot,
                              struct probe_trees trees, struct slice lower, struct slice upper) {
    struct tree_scan scan;
    scan.tree = trees.index;
    scan.snapshot = snapshot;
    scan.lower = lower;
    scan.upper = upper;
    scan.backward = false;
    scan.leaves_read = 0;
    tree_scan_start(&scan);
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry entry;
    uint32_t count = 1;
    enum status status = tree_scan_next(txn, &scan, space, sizeof space, &entry, &count);
    if (status != STATUS_OK || count == 0) {
        return status == STATUS_OK ? STATUS_NOT_FOUND : status;
    }
    struct row_key key;
    return tree_lock(txn,
                     &(struct tree_target){trees.rows, row_key(&key, index_entry_row_id(entry.key)),
                                           snapshot, ROW_LOCK_KEY_SHARE});
}

static bool lock_referenced(struct query *query, const struct key_probe *probe,
                            struct probe_trees trees, struct slice key) {
    enum isolation isolation = query->client->mode.isolation;
    /* As in PostgreSQL, REPEATABLE READ may refer to a partitioned table's newer rows. */
    enum snapshot_kind kind =
        probe->table->kind == RELATION_PARTITIONED && isolation == ISOLATION_REPEATABLE_READ
            ? SNAPSHOT_LATEST
            : SNAPSHOT_STATEMENT;
    struct buffer upper = buffer_in(query->arena);
    buffer_slice(&upper, key);
    key_successor(&upper);
    for (;; query_check_interrupt(query)) {
        struct snapshot snapshot;
        query_check_status(query, txn_take_snapshot(query->txn, kind, &snapshot));
        enum status status = lock_match(query->txn, &snapshot, trees, key, buffer_contents(&upper));
        txn_release_snapshot(query->txn, &snapshot);
        if (status == STATUS_OK || status == STATUS_NOT_FOUND) {
            return status == STATUS_OK;
        }
        if (!status_is_superseded(status)) {
            err_raise_status(query, status);
        }
        if (isolation != ISOLATION_READ_COMMITTED) {
            err_raise_status(query, STATUS_CHANGED);
        }
    }
}

bool key_probe_lock(struct query *query, struct key_probe *probe, const struct value *values,
                    uint64_t pass) {
    struct buffer made = buffer_in(query->arena);
    for (uint32_t i = 0; i < probe->layout.count; i++) {
        probe->layout.method->append_part(query, &probe->layout, i, values[probe->sources[i]],
                                          &made);
    }
    struct slice key = buffer_contents(&made);
    if (pass && pass == probe->locked_in_pass &&
        slice_equal(key, buffer_contents(&probe->locked_key))) {
        return true;
    }
    struct probe_trees trees;
    if (key.len > TREE_MAX_KEY_BYTES || !find_trees(query, probe, values, &trees) ||
        !lock_referenced(query, probe, trees, key)) {
        return false;
    }
    probe->locked_in_pass = probe->locked_key.len = 0;
    buffer_slice(&probe->locked_key, key);
    probe->locked_in_pass = pass;
    return true;
}
