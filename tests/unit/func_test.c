#include "catalog/func_signature.h"
#include "tests/unit/unit.h"

START_TEST(a_signature_gives_names_defaults_and_columns) {
    const struct func_def def = {
        "doc.f(int4, sep text = ', ', variadic rest int8[]) table(a text, b bool)"};
    const struct function *function = func_parse_signature(unit_query(), &def);
    ck_assert_str_eq(function->schema, "doc");
    ck_assert_uint_eq(function->arg_count, 3);
    ck_assert_str_eq(function->arg_names[1], "sep");
    ck_assert_str_eq(function->arg_defaults[1], ", ");
    ck_assert_ptr_eq(function->arg_types[2], &type_int8_array);
    ck_assert(function->variadic && function->returns_set);
    ck_assert_ptr_eq(function->result->fields.items[1].type, &type_bool);
}
END_TEST

START_TEST(no_two_built_ins_share_a_signature) {
    struct function_list all = func_all();
    list_each(item, all) {
        const struct function *function = *item;
        const struct function *first =
            func_exact(function->name, function->arg_count, function->arg_types);
        ck_assert_msg(first == function || !first->def->extension != !function->def->extension,
                      "%s is declared twice", function->def->signature);
    }
}
END_TEST

START_TEST(a_built_in_without_a_kernel_keeps_its_class) {
    struct function_list all = func_all();
    list_each(item, all) {
        const struct function *function = *item;
        ck_assert_msg(!function_is_identity(function) ||
                          (function->arg_count == 1 &&
                           function->arg_types[0]->class == function->result->class),
                      "%s needs a kernel", function->def->signature);
    }
}
END_TEST

UNIT_SUITE(func) {
    tcase_add_test(tests, a_signature_gives_names_defaults_and_columns);
    tcase_add_test(tests, no_two_built_ins_share_a_signature);
    tcase_add_test(tests, a_built_in_without_a_kernel_keeps_its_class);
}
