#include "catalog/descriptor.h"
#include "catalog/object_map.h"
#include "tests/unit/unit.h"

enum { DATABASE = 5, SCHEMA = 2200 };

static struct slice encoded_table(void) {
    struct column columns[] = {{"id", 23, TYPMOD_NONE, .not_null = true},
                               {"note", 25, 14, 100, VALUE_BYTES, .missing = SLICE("\2\0")}};
    uint32_t included[] = {0, 2};
    struct relation table = {{OBJECT_RELATION, 20000, SCHEMA, "t", .comment = ""},
                             RELATION_TABLE,
                             .columns = {columns, 2},
                             .tree = UINT64_MAX,
                             .index.included = {included, 2},
                             .sequence.minimum = INT64_MIN};
    return descriptor_encode(unit_query()->arena, &table.object);
}

static struct object *decode(struct slice bytes) {
    return descriptor_decode(unit_query(), unit_query()->arena, bytes);
}

START_TEST(descriptor_keeps_zeroes_in_lists_and_tells_empty_from_absent) {
    const struct relation *table = (const struct relation *)decode(encoded_table());
    ck_assert_str_eq(table->object.comment, "");
    ck_assert_ptr_null(table->query_sql);
    ck_assert_int_eq(table->columns.items[0].typmod, TYPMOD_NONE);
    ck_assert(slice_equal(table->columns.items[1].missing, SLICE("\2\0")));
    ck_assert_uint_eq(table->index.included.count, 2);
    ck_assert(table->tree == UINT64_MAX && table->sequence.minimum == INT64_MIN);
}
END_TEST

START_TEST(descriptor_reads_the_first_format_and_skips_later_fields) {
    /* A temporary schema with OID 300 named "s", and then a field with tag 60. */
    const struct schema *schema =
        (const struct schema *)decode(SLICE("\x03\x03\x06\x02\xac\x02\x07\x01s\x04\x01\x79\x01x"));
    ck_assert_int_eq(schema->object.kind, OBJECT_SCHEMA);
    ck_assert_uint_eq(schema->object.oid, 300);
    ck_assert_str_eq(schema->object.name, "s");
    ck_assert(schema->is_temporary);
}
END_TEST

static void try_decoding(struct query *query, void *bytes) { decode(*(struct slice *)bytes); }

START_TEST(descriptor_reports_damage_rather_than_reading_past_it) {
    struct slice whole = encoded_table();
    int refused = 0;
    for (size_t at = 0; at < whole.len; at++) {
        char *bytes = arena_copy(unit_query()->arena, whole.data, whole.len);
        bytes[at] ^= 0x55;
        struct slice damaged[] = {slice_of(bytes, whole.len), slice_of(whole.data, at)};
        for (size_t i = 0; i < COUNT_OF(damaged); i++) {
            const char *sqlstate = unit_sqlstate(try_decoding, &damaged[i]);
            refused += strcmp(sqlstate, SQLSTATE_DATA_CORRUPTED) == 0;
            ck_assert(!strcmp(sqlstate, SQLSTATE_DATA_CORRUPTED) || !strcmp(sqlstate, "00000"));
        }
    }
    ck_assert_int_gt(refused, (int)whole.len / 2);
}
END_TEST

static void put(struct object_map **map, uint32_t oid, const char *prefix, uint32_t needed) {
    struct catalog_entry *entry = catalog_entry_create(DATABASE);
    entry->object =
        ARENA_NEW(entry->arena, struct object, OBJECT_RELATION, oid, SCHEMA,
                  arena_format(entry->arena, "%s%u", prefix, oid),
                  .dependencies = {ARENA_NEW(entry->arena, struct dependency, needed), 1});
    ck_assert(object_map_put(map, entry));
    catalog_entry_release(entry);
}

static void count_entry(void *count, const struct catalog_entry *entry) { ++*(int *)count; }

static int count_needing(const struct object_map *map, uint32_t oid) {
    int count = 0;
    object_map_visit(map, (struct object_group){DATABASE, ORDER_BY_NEED, 0, oid}, NULL, count_entry,
                     &count);
    return count;
}

START_TEST(object_map_leaves_earlier_versions_as_they_were) {
    const struct object_group names = {DATABASE, ORDER_BY_NAME, OBJECT_RELATION, SCHEMA};
    struct object_map *old = NULL;
    for (uint32_t oid = 1; oid <= 900; oid++) {
        put(&old, oid, "old", 5000);
    }
    struct object_map *new = object_map_retain(old);
    for (uint32_t oid = 1; oid <= 900; oid += 3) {
        put(&new, oid, "new", 5001);
        ck_assert(object_map_remove(&new, DATABASE, oid + 1));
    }
    ck_assert_int_eq(count_needing(old, 5000), 900);
    ck_assert_int_eq(count_needing(old, 5001), 0);
    ck_assert_ptr_nonnull(object_map_find(old, names, "old4"));
    ck_assert_ptr_nonnull(object_map_get(old, DATABASE, 5));
    object_map_release(old);

    ck_assert_int_eq(count_needing(new, 5000), 300);
    ck_assert_int_eq(count_needing(new, SCHEMA), 600);
    ck_assert_ptr_null(object_map_find(new, names, "old4"));
    ck_assert_ptr_eq(object_map_find(new, names, "new4"), object_map_get(new, DATABASE, 4));
    ck_assert_ptr_null(object_map_get(new, DATABASE, 5));
    ck_assert_ptr_null(object_map_get(new, DATABASE + 1, 6));
    object_map_release(new);
}
END_TEST

UNIT_SUITE(catalog) {
    tcase_add_test(tests, descriptor_keeps_zeroes_in_lists_and_tells_empty_from_absent);
    tcase_add_test(tests, descriptor_reads_the_first_format_and_skips_later_fields);
    tcase_add_test(tests, descriptor_reports_damage_rather_than_reading_past_it);
    tcase_add_test(tests, object_map_leaves_earlier_versions_as_they_were);
}
