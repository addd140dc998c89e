#include "tests/unit/unit.h"
#include "types/array.h"
#include "types/key.h"
#include "types/record.h"

static union datum parse(const struct type *type, const char *text) {
    return type_input(unit_query(), type, slice_of_string(text), TYPMOD_NONE);
}

static const char *show(const struct type *type, union datum datum) {
    return type_to_string(unit_query(), type, datum);
}

static struct slice key_of(const struct type *type, union datum datum) {
    struct buffer key = buffer_in(unit_query()->arena);
    key_append_datum(unit_query(), type, NULL, datum, &key);
    return buffer_contents(&key);
}

/* A composite (a int4, b text, c int4[]) cut down to its first `field_count` fields. */
static const struct type *composite(uint32_t field_count) {
    static struct type_field fields[] = {{"a", &type_int4, TYPMOD_NONE, 0, 1},
                                         {"b", &type_text, TYPMOD_NONE, 0, 2},
                                         {"c", &type_int4_array, TYPMOD_NONE, 0, 3}};
    return ARENA_NEW(unit_query()->arena, struct type, OID_FIRST_USER, "t", "t", TYPE_COMPOSITE,
                     VALUE_BYTES, &record_methods, .fields = {fields, field_count});
}

/* Each text, in rising order, survives both forms and has a key in the same order. */
static void check_ladder(const struct type *type, const char *const *texts) {
    for (size_t i = 0; texts[i]; i++) {
        union datum datum = parse(type, texts[i]);
        struct buffer sent = buffer_in(unit_query()->arena);
        type_send(unit_query(), type, datum, &sent);
        datum = type_receive(unit_query(), type, buffer_contents(&sent), TYPMOD_NONE);
        ck_assert_str_eq(show(type, datum), texts[i]);
        if (i > 0) {
            union datum previous = parse(type, texts[i - 1]);
            ck_assert_int_lt(type_compare(unit_query(), type, NULL, previous, datum), 0);
            ck_assert_int_lt(slice_compare(key_of(type, previous), key_of(type, datum)), 0);
        }
    }
}

START_TEST(containers_keep_their_forms_and_their_order) {
    check_ladder(&type_int8_array,
                 (const char *[]){"{}", "{-9223372036854775808}", "{1}", "[0:1]={1,2}", "{1,2}",
                                  "{{1,2}}", "{1,NULL}", "{70000}", NULL});
    check_ladder(&type_text_array, (const char *[]){"{\"\"}", "{\"NULL\"}", "{\"a\\\"b\\\\\"}",
                                                    "{b,\"c d\"}", "{NULL}", NULL});
    check_ladder(&type_int2vector, (const char *[]){"", "1", "1 2", "2", NULL});
    check_ladder(&type_numrange, (const char *[]){"empty", "(,1)", "(,)", "[1,1]", "[1,2)", "[1,2]",
                                                  "[1,)", "(1,2)", NULL});
    check_ladder(composite(3), (const char *[]){"(1,\"\",{})", "(1,\"a\"\"b\",\"{1,2}\")",
                                                "(1,,{1})", "(1,,)", "(2,a,)", "(,,)", NULL});
}
END_TEST

START_TEST(a_record_keeps_its_key_when_its_type_gains_a_field) {
    union datum old = parse(composite(2), "(1,x)");
    ck_assert_str_eq(show(composite(3), old), "(1,x,)");
    ck_assert(slice_equal(key_of(composite(2), old), key_of(composite(3), old)));
}
END_TEST

START_TEST(an_anonymous_record_describes_itself) {
    const struct type *type = record_anonymous_type(unit_query()->arena, composite(2)->fields);
    union datum datum =
        record_pack(unit_query(), type, (struct value[]){VALUE_NULL, value_of(datum_string("x"))});
    ck_assert_str_eq(show(&type_record, datum), "(,x)");
    ck_assert_str_eq(record_unpack(unit_query(), datum).type->fields.items[1].name, "b");
    ck_assert(
        slice_equal(record_get_field(unit_query(), datum, 2, &type_text).datum.bytes, SLICE("x")));
}
END_TEST

START_TEST(subscripts_read_and_assign_boxes) {
    struct query *query = unit_query();
    const struct type *type = &type_int4_array;
    union datum grid = parse(type, "{{1,2,3},{4,5,6}}");
    struct array_subscript box[] = {{0}, {true, true, 2, 3}}, cell[] = {{.upper = 2}, {.upper = 1}};
    ck_assert_int_eq(array_get_element(query, grid, cell, 2).datum.i64, 4);
    ck_assert(array_get_element(query, grid, cell, 1).is_null);
    ck_assert_str_eq(show(type, array_get_slice(query, grid, box, 2)), "{{2,3},{5,6}}");
    grid = array_set_slice(query, &type_int4, value_of(grid), box, 2, parse(type, "{7,8,9,0}"));
    ck_assert_str_eq(show(type, grid), "{{1,7,8},{4,9,0}}");
    union datum grown =
        array_set_element(query, &type_int4, value_of(parse(type, "{5}")),
                          &(struct array_subscript){.upper = -1}, 1, value_of(datum_i64(3)));
    ck_assert_str_eq(show(type, grown), "[-1:1]={3,NULL,5}");
}
END_TEST

static void receive_array_that_claims_too_much(struct query *query, void *unused) {
    const uint32_t words[] = {1, 0, type_int4.oid, 100000000, 1};
    struct buffer bytes = buffer_in(query->arena);
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        buffer_be32(&bytes, words[i]);
    }
    type_receive(query, &type_int4_array, buffer_contents(&bytes), TYPMOD_NONE);
}

START_TEST(a_binary_array_cannot_claim_more_elements_than_it_carries) {
    ck_assert_str_eq(unit_sqlstate(receive_array_that_claims_too_much, NULL),
                     SQLSTATE_INVALID_BINARY_REPRESENTATION);
}
END_TEST

UNIT_SUITE(container) {
    tcase_add_test(tests, containers_keep_their_forms_and_their_order);
    tcase_add_test(tests, a_record_keeps_its_key_when_its_type_gains_a_field);
    tcase_add_test(tests, an_anonymous_record_describes_itself);
    tcase_add_test(tests, subscripts_read_and_assign_boxes);
    tcase_add_test(tests, a_binary_array_cannot_claim_more_elements_than_it_carries);
}
