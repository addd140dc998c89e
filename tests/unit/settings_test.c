#include "commands/settings.h"
#include "unit.h"

static struct settings_defaults *defaults;

static const char *shown_after(const char *name, const char *value) {
    ck_assert_msg(settings_defaults_set(defaults, name, value) == STATUS_OK, "%s", status_detail());
    return settings_defaults_text(defaults, name);
}

static const char *refusal_of(const char *name, const char *value) {
    ck_assert_int_eq(settings_defaults_set(defaults, name, value), STATUS_REFUSED);
    return status_detail();
}

START_TEST(server_settings_take_units_and_show_the_largest) {
    defaults = settings_defaults_create();
    ck_assert_str_eq(shown_after("Shared_Buffers", "1.5GB"), "1536MB");
    ck_assert_int_eq(settings_defaults_number(defaults, "shared_buffers"), 1536 << 20);
    ck_assert_str_eq(shown_after("authentication_timeout", "120"), "2min");
    ck_assert_int_eq(settings_defaults_number(defaults, "authentication_timeout"), 120000);
    ck_assert_str_eq(shown_after("durability", "STRICT"), "strict");
    ck_assert_int_eq(settings_defaults_number(defaults, "durability"), DURABILITY_STRICT);
    ck_assert_str_eq(shown_after("datestyle", "german"), "German, DMY");
    settings_defaults_destroy(defaults);
}
END_TEST

START_TEST(a_bad_server_setting_is_explained_and_changes_nothing) {
    defaults = settings_defaults_create();
    ck_assert_str_eq(refusal_of("shared_bufers", "1GB"),
                     "unrecognized configuration parameter \"shared_bufers\". "
                     "Perhaps you meant \"shared_buffers\".");
    ck_assert_str_eq(refusal_of("port", "70000"),
                     "70000 is outside the valid range for parameter \"port\" (0 .. 65535)");
    ck_assert_str_eq(refusal_of("server_version", "9"),
                     "parameter \"server_version\" cannot be changed");
    ck_assert_str_eq(refusal_of("array_nulls", "off"), "array_nulls = off is not supported");
    ck_assert_int_eq(settings_defaults_number(defaults, "port"), 5432);
    settings_defaults_destroy(defaults);
}
END_TEST

UNIT_SUITE(settings) {
    tcase_add_test(tests, server_settings_take_units_and_show_the_largest);
    tcase_add_test(tests, a_bad_server_setting_is_explained_and_changes_nothing);
}
