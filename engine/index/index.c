#include "index/index.h"

#include "base/hash.h"
#include "index/terms.h"
#include "types/collation.h"

static void btree_append_part(struct query *query, const struct index_layout *layout, uint32_t part,
                              struct value value, struct buffer *out) {
    key_append(query, layout->types[part], layout->orders[part], value, out);
}

/* A value of any length fits, at the price of checking each row that is found. */
static void hash_append_part(struct query *query, const struct index_layout *layout, uint32_t part,
                             struct value value, struct buffer *out) {
    size_t start = out->len;
    if (layout->types[part]->methods->key) { /* A shape has none, and is never searched for. */
        btree_append_part(query, layout, part, value, out);
    }
    uint64_t hash = hash_bytes(slice_skip(buffer_contents(out), start));
    out->len = start;
    buffer_be64(out, hash);
}

static const struct index_method methods[] = {
    {"btree", true, btree_append_part},
    {"hash", false, hash_append_part},
    {"gin", .keeper = &inverted_keeper},
    {"brin", .keeper = &brin_keeper},
    {"hnsw", .keeper = &hnsw_keeper},
    {"ivfflat", .keeper = &ivfflat_keeper},
    /* Only exclusion constraints search these two. */
    {"gist", false, hash_append_part},
    {"spgist", false, hash_append_part},
};

static const struct index_method gist_for_text = {"gist", .keeper = &inverted_keeper};

static bool is_gist_for_text(const struct index_layout *layout) {
    const struct index *index = &layout->index->index;
    if (strcmp(index->method, "gist") != 0 || index->constraint) {
        return false;
    }
    for (uint32_t i = 0; i < layout->count; i++) {
        const struct term_class *class = terms_class_of(layout, i);
        if (class == &tsvector_terms || class == &trigram_terms || class == &jsonb_terms) {
            return true;
        }
    }
    return false;
}

void index_layout_init(struct query *query, struct index_layout *layout,
                       const struct relation *index) {
    *layout = (struct index_layout){index, .count = index->index.keys.count};
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (strcmp(methods[i].name, index->index.method) == 0) {
            layout->method = &methods[i];
        }
    }
    if (!layout->method) {
        err_raise_unsupported(query, "access method \"%s\"", index->index.method);
    }
    for (uint32_t i = 0; i < layout->count; i++) {
        const struct key_part *part = &index->index.keys.items[i];
        /* The pattern operator classes order by bytes, whatever the column's collation. */
        bool is_bytewise = part->operator_class && strstr(part->operator_class, "_pattern_ops");
        layout->types[i] = type_find(query, part->type);
        layout->orders[i] =
            (struct key_order){is_bytewise ? NULL : collation_find(query, part->collation),
                               part->descending, part->nulls_first};
    }
    if (is_gist_for_text(layout)) {
        layout->method = &gist_for_text;
    }
}

void index_append_row_id(struct buffer *key, uint64_t row_id) {
    size_t start = key->len;
    key_append_int(key, (int64_t)row_id);
    buffer_byte(key, key->data[start]);
}

uint64_t index_entry_row_id(struct slice key) {
    const char *last = key.data + key.len - 1;
    int64_t row_id;
    key_load_int(last - key_int_length(*last), &row_id);
    return (uint64_t)row_id;
}
