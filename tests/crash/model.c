#include "tests/crash/model.h"

#include "base/bytes.h"

/* Long keys share a long prefix, which makes for long separators and deep trees. */
static struct slice make_key(unsigned cell, char *space) {
    unsigned index = cell % MODEL_KEYS;
    bool is_row_id = cell >= MODEL_ROOT_CELLS || model_is_table(cell / MODEL_KEYS);
    size_t prefix_len = is_row_id ? 0 : index / 64 % 2 ? TREE_MAX_KEY_BYTES - 8 : 1 + index / 64;
    memset(space, 'a' + (int)index / 64, prefix_len);
    store_be64(space + prefix_len, index);
    return slice_of(space, prefix_len + 8);
}

struct tree_entry model_entry(unsigned cell, uint32_t number, char *space) {
    struct slice key = make_key(cell, space);
    struct random random = {number};
    size_t most = TREE_MAX_ENTRY_BYTES - key.len - sizeof number;
    size_t len = random_one_in(&random, 50)   ? most
                 : random_one_in(&random, 10) ? random_below(&random, most)
                                              : random_below(&random, 300);
    char *value = space + key.len;
    store_u32(value, number);
    memset(value + sizeof number, (int)number, len);
    for (size_t i = 0; number % 2 && i + 8 <= len; i += 8) { /* Half of them do not compress. */
        store_u64(value + sizeof number + i, random_below(&random, UINT64_MAX));
    }
    return (struct tree_entry){key, slice_of(value, sizeof number + len)};
}

static void read_entry(struct model *model, unsigned first_cell, struct tree_entry entry) {
    REQUIRE(entry.key.len >= 8 && entry.value.len >= 4, "an entry is cut short");
    uint64_t index = load_be64(entry.key.data + entry.key.len - 8);
    REQUIRE(index < MODEL_KEYS && first_cell + index < MODEL_CELLS, "a key is out of range");
    unsigned cell = first_cell + (unsigned)index;
    REQUIRE(!model->cells[cell], "cell %u appears twice", cell);
    model->cells[cell] = load_u32(entry.value.data);
    char space[TREE_MAX_ENTRY_BYTES];
    struct tree_entry expected = model_entry(cell, model->cells[cell], space);
    REQUIRE(slice_equal(entry.key, expected.key) && slice_equal(entry.value, expected.value),
            "cell %u holds bytes that were never written", cell);
}

static enum status read_tree(struct txn *txn, const struct snapshot *snapshot, struct model *model,
                             unsigned first_cell) {
    struct tree_scan scan = {model_tree_of(model, first_cell), snapshot};
    for (tree_scan_start(&scan); scan.tree && !scan.finished;) {
        char space[2 * TREE_MAX_ENTRY_BYTES];
        struct tree_entry entries[64];
        uint32_t count = COUNT_OF(entries);
        enum status status = tree_scan_next(txn, &scan, space, sizeof space, entries, &count);
        if (status != STATUS_OK) {
            return status;
        }
        for (uint32_t i = 0; i < count; i++) {
            read_entry(model, first_cell, entries[i]);
        }
    }
    return STATUS_OK;
}

enum status model_read(struct txn *txn, const struct snapshot *snapshot, struct model *model) {
    *model = (struct model){0};
    enum status status = read_tree(txn, snapshot, model, MODEL_ROOT_CELLS);
    for (unsigned place = 0; place < MODEL_PLACES && status == STATUS_OK; place++) {
        status = read_tree(txn, snapshot, model, place * MODEL_KEYS);
    }
    return status;
}

int model_compare(const struct model *a, const struct model *b) {
    for (int cell = 0; cell < MODEL_CELLS; cell++) {
        if (a->cells[cell] != b->cells[cell]) {
            return cell;
        }
    }
    return -1;
}
