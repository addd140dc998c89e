/* partition_bound.c: a partition's bound as CREATE TABLE takes it. */
#include "catalog/partition.h"
#include "catalog/system/table.h"

static void append_value(struct query *query, struct buffer *out, const struct partition_set *set,
                         uint32_t key, const struct partition_value *value) {
    static const char *const words[] = {[PARTITION_NULL] = "NULL",
                                        [PARTITION_MINVALUE] = "MINVALUE",
                                        [PARTITION_MAXVALUE] = "MAXVALUE"};
    if (value->kind != PARTITION_VALUE) {
        buffer_string(out, words[value->kind]);
        return;
    }
    const struct type *type = set->types[key];
    union datum datum = partition_bound_value(set, key, value).datum;
    const char *text = type_to_string(query, type, datum);
    if (type == &type_bool) {
        buffer_string(out, datum.i64 ? "true" : "false");
    } else if (ascii_is_digit(text[0]) &&
               (type == &type_int4 || (type == &type_numeric && strchr(text, '.')))) {
        buffer_string(out, text);
    } else {
        system_append_literal(query, out, text);
    }
}

static void append_values(struct query *query, struct buffer *out, const struct partition_set *set,
                          const char *word, struct partition_value_list values) {
    buffer_format(out, " %s (", word);
    for (uint32_t i = 0; i < values.count; i++) {
        buffer_string(out, i ? ", " : "");
        append_value(query, out, set, set->table->strategy == PARTITION_LIST ? 0 : i,
                     &values.items[i]);
    }
    buffer_byte(out, ')');
}

const char *system_partition_bound(struct query *query, const struct relation *partition) {
    if (!partition->partition_of || relation_is_index(partition)) {
        return NULL;
    }
    const struct partition_bound *bound = &partition->bound;
    if (bound->is_default) {
        return "DEFAULT";
    }
    const struct partition_set *set =
        partition_set_of(query, catalog_relation(query, partition->partition_of));
    struct buffer out = buffer_in(query->arena);
    buffer_string(&out, "FOR VALUES");
    if (set->table->strategy == PARTITION_HASH) {
        buffer_format(&out, " WITH (modulus %u, remainder %u)", bound->modulus, bound->remainder);
    } else if (set->table->strategy == PARTITION_LIST) {
        append_values(query, &out, set, "IN", bound->values);
    } else {
        append_values(query, &out, set, "FROM", bound->from);
        append_values(query, &out, set, "TO", bound->to);
    }
    return buffer_terminate(&out);
}
