/* standard_routines.c: the views of information_schema about routines, triggers, the places
 * where types are used, and foreign data. */
#include "catalog/system/standard_view.h"

/* clang-format off */
#define UNLESS_PROCEDURE(sql) "CASE WHEN p.prokind <> 'p' THEN " sql " END"
#define IF_OWNED(owner, sql) "CASE WHEN" OWNS(owner) "THEN " sql " END"
#define PARAMETERS                                                                                 \
    PROC_IN_SCHEMA "CROSS JOIN unnest(coalesce(p.proallargtypes, p.proargtypes::oid[])) "          \
    "WITH ORDINALITY a (type, number) "
/* A routine `p`, and a row `d` for each thing that its body names. */
#define ROUTINE_USES                                                                               \
    PROC_IN_SCHEMA "JOIN (SELECT DISTINCT objid, refobjid, refobjsubid FROM pg_depend "            \
    "WHERE classid = 'pg_proc'::regclass) d ON d.objid = p.oid "

#define TRIGGER_NAMES QUALIFIED("trigger", "n.nspname", "g.tgname")
#define TRIGGER_TABLE IN_SCHEMA("event_object", "n.nspname"), NAME("event_object_table", "c.relname")
#define TRIGGER_OF_CLASS CLASS_IN_SCHEMA "JOIN pg_trigger g ON g.tgrelid = c.oid "

/* Every place that has a type: its object's schema, name and kind, and its identifier within it. */
#define TYPE_USES                                                                                  \
    "(SELECT n.nspname, c.relname, "                                                               \
    "CASE c.relkind WHEN 'c' THEN 'USER-DEFINED TYPE' ELSE 'TABLE' END, attnum, atttypid, "        \
    "attcollation FROM " COLUMN_OF_CLASS "WHERE (" TABLE_KINDS "AND" SEES("c.oid, attnum") ") "    \
    "OR (c.relkind = 'c' AND" SEES("c.reltype") ") UNION ALL "                                     \
    "SELECT n.nspname, t.typname, 'DOMAIN', 1, t.typbasetype, t.typcollation "                     \
    "FROM " TYPE_IN_SCHEMA "WHERE t.typtype = 'd' AND" SEES("t.oid") "UNION ALL "                  \
    "SELECT pn.nspname, nameconcatoid(p.proname, p.oid), 'ROUTINE', a.number, a.type, 0 "          \
    "FROM " PARAMETERS "WHERE" SEES("p.oid") "UNION ALL "                                          \
    "SELECT pn.nspname, nameconcatoid(p.proname, p.oid), 'ROUTINE', 0, p.prorettype, 0 "           \
    "FROM " PROC_IN_SCHEMA "WHERE" SEES("p.oid") ") u (schema, name, kind, number, type, coll) "
#define TYPE_USER QUALIFIED("object", "u.schema", "u.name"), TEXT("object_type", "u.kind")

#define NO_ROWS "(SELECT) one_row WHERE false"

const struct system_view standard_routine_views[] = {
    {"routines", 13377,
     VIEW_COLUMNS(ROUTINE_NAMES,
                  TEXT("routine_type",
                       "CASE p.prokind WHEN 'f' THEN 'FUNCTION' WHEN 'p' THEN 'PROCEDURE' END"),
                  UNNAMED("module"), UNNAMED("udt"), DATA_TYPE(UNLESS_PROCEDURE("p.prorettype")),
                  NO_FACETS, TYPE_NAME("type_udt", UNLESS_PROCEDURE("p.prorettype")),
                  DESCRIPTOR_ID(UNLESS_PROCEDURE("0")),
                  TEXT("routine_body", "CASE lanname WHEN 'sql' THEN 'SQL' ELSE 'EXTERNAL' END"),
                  TEXT("routine_definition", IF_OWNED("p.proowner", "p.prosrc")),
                  TEXT("external_name", NULL), TEXT("external_language", "upper(lanname)"),
                  TEXT("parameter_style", "'GENERAL'"),
                  FLAG("is_deterministic", "p.provolatile = 'i'"),
                  TEXT("sql_data_access", "'MODIFIES'"),
                  {"is_null_call", "yes_or_no",
                   UNLESS_PROCEDURE("CASE WHEN p.proisstrict THEN 'YES' ELSE 'NO' END")},
                  TEXT("sql_path", NULL), FLAG("schema_level_routine", "true"),
                  NUMBER("max_dynamic_result_sets", "0"), NO_FLAG("is_user_defined_cast"),
                  NO_FLAG("is_implicitly_invocable"),
                  TEXT("security_type", "CASE WHEN p.prosecdef THEN 'DEFINER' ELSE 'INVOKER' END"),
                  UNNAMED("to_sql_specific"), FLAG("as_locator", "false"),
                  {"created", "time_stamp"}, {"last_altered", "time_stamp"},
                  NO_FLAG("new_savepoint_level"), FLAG("is_udt_dependent", "false"),
                  TEXT("result_cast_from_data_type", NULL), NO_FLAG("result_cast_as_locator"),
                  NUMBER("result_cast_char_max_length", NULL),
                  NUMBER("result_cast_char_octet_length", NULL), UNNAMED("result_cast_char_set"),
                  UNNAMED("result_cast_collation"), NUMBER("result_cast_numeric_precision", NULL),
                  NUMBER("result_cast_numeric_precision_radix", NULL),
                  NUMBER("result_cast_numeric_scale", NULL),
                  NUMBER("result_cast_datetime_precision", NULL),
                  TEXT("result_cast_interval_type", NULL),
                  NUMBER("result_cast_interval_precision", NULL), UNNAMED("result_cast_type_udt"),
                  UNNAMED("result_cast_scope"), NUMBER("result_cast_maximum_cardinality", NULL),
                  NAME("result_cast_dtd_identifier", NULL)),
     PROC_IN_SCHEMA "JOIN pg_language l ON l.oid = p.prolang WHERE" SEES("p.oid")},
    {"parameters", 13334,
     VIEW_COLUMNS(SPECIFIC_NAME("pn", "p"), NUMBER("ordinal_position", "a.number"),
                  TEXT("parameter_mode", "CASE p.proargmodes[a.number] WHEN 'b' THEN 'INOUT' "
                                         "WHEN 'o' THEN 'OUT' WHEN 't' THEN 'OUT' ELSE 'IN' END"),
                  FLAG("is_result", "false"), FLAG("as_locator", "false"),
                  NAME("parameter_name", "nullif(p.proargnames[a.number], '')"),
                  DATA_TYPE("a.type"), NO_FACETS, TYPE_NAME("udt", "a.type"),
                  DESCRIPTOR_ID("a.number"),
                  TEXT("parameter_default",
                       IF_OWNED("p.proowner", "pg_get_function_arg_default(p.oid, a.number::int4)"))),
     PARAMETERS "WHERE" SEES("p.oid")},
    {"routine_routine_usage", 13362,
     VIEW_COLUMNS(SPECIFIC_NAME("pn", "p"),
                  QUALIFIED("routine", "un.nspname", "nameconcatoid(used.proname, used.oid)")),
     ROUTINE_USES "JOIN pg_proc used ON used.oid = d.refobjid "
     "JOIN pg_namespace un ON un.oid = used.pronamespace "
     "WHERE p.prokind <> 'a' AND" OWNS("used.proowner")},
    {"routine_sequence_usage", 13367,
     VIEW_COLUMNS(ROUTINE_NAMES, QUALIFIED("sequence", "n.nspname", "c.relname")),
     ROUTINE_USES "JOIN (" CLASS_IN_SCHEMA ") ON c.oid = d.refobjid "
     "WHERE c.relkind = 'S' AND" OWNS("c.relowner")},
    {"routine_table_usage", 13372, VIEW_COLUMNS(ROUTINE_NAMES, TABLE_NAME),
     ROUTINE_USES "JOIN (" CLASS_IN_SCHEMA ") ON c.oid = d.refobjid "
     "WHERE" TABLE_KINDS "AND" OWNS("c.relowner") "GROUP BY 2, 3, 5, 6, 8, 9"},
    {"routine_column_usage", 13348,
     VIEW_COLUMNS(ROUTINE_NAMES, TABLE_NAME, NAME("column_name", "attname")),
     ROUTINE_USES "JOIN (" COLUMN_OF_CLASS ") ON c.oid = d.refobjid AND attnum = d.refobjsubid "
     "WHERE" TABLE_KINDS "AND" OWNS("c.relowner")},

    {"triggers", 13440,
     VIEW_COLUMNS(TRIGGER_NAMES, TEXT("event_manipulation", "event.word"), TRIGGER_TABLE,
                  NUMBER("action_order",
                         "(SELECT count(*) FROM pg_trigger o WHERE o.tgrelid = c.oid "
                         "AND o.tgtype & (event.bit | 67) = g.tgtype & (event.bit | 67) "
                         "AND o.tgname <= g.tgname)"),
                  TEXT("action_condition",
                       IF_OWNED("c.relowner", "information_schema._pg_trigger_condition(g.oid)")),
                  TEXT("action_statement", "information_schema._pg_trigger_call(g.oid)"),
                  TEXT("action_orientation",
                       "CASE WHEN g.tgtype & 1 = 1 THEN 'ROW' ELSE 'STATEMENT' END"),
                  TEXT("action_timing", "CASE WHEN g.tgtype & 64 <> 0 THEN 'INSTEAD OF' "
                                        "WHEN g.tgtype & 2 <> 0 THEN 'BEFORE' ELSE 'AFTER' END"),
                  NAME("action_reference_old_table", "g.tgoldtable"),
                  NAME("action_reference_new_table", "g.tgnewtable"),
                  NAME("action_reference_old_row", NULL), NAME("action_reference_new_row", NULL),
                  {"created", "time_stamp"}),
     TRIGGER_OF_CLASS "JOIN (VALUES (4, 'INSERT'), (8, 'DELETE'), (16, 'UPDATE')) event (bit, word) "
     "ON g.tgtype & event.bit <> 0 "
     "WHERE NOT pg_is_other_temp_schema(n.oid) AND information_schema._pg_may_change(c.oid)"},
    {"triggered_update_columns", 13435,
     VIEW_COLUMNS(TRIGGER_NAMES, TRIGGER_TABLE, NAME("event_object_column", "attname")),
     TRIGGER_OF_CLASS "JOIN pg_attribute ON attrelid = c.oid AND attnum = ANY (g.tgattr) "
     "WHERE NOT pg_is_other_temp_schema(n.oid) AND information_schema._pg_may_change(c.oid)"},

    {"data_type_privileges", 13488, VIEW_COLUMNS(TYPE_USER, NAME("dtd_identifier", "u.number")),
     TYPE_USES},
    {"element_types", 13493,
     VIEW_COLUMNS(TYPE_USER, NAME("collection_type_identifier", "u.number"), DATA_TYPE("t.typelem"),
                  FACETS("NULL, NULL", "u.coll"), TEXT("domain_default", NULL),
                  TYPE_NAME("udt", "t.typelem"), DESCRIPTOR_ID("concat('a', u.number)")),
     TYPE_USES "JOIN pg_type t ON t.oid = u.type WHERE t.typelem <> 0 AND t.typlen = -1"},

    /* --- Foreign data and transforms, which do not exist here --- */

    {"column_options", 13503,
     VIEW_COLUMNS(NAME("table_catalog", NULL), NAME("table_schema", NULL), NAME("table_name", NULL),
                  NAME("column_name", NULL), NAME("option_name", NULL), TEXT("option_value", NULL)),
     NO_ROWS},
    {"foreign_data_wrapper_options", 13511,
     VIEW_COLUMNS(NAME("foreign_data_wrapper_catalog", NULL),
                  NAME("foreign_data_wrapper_name", NULL), NAME("option_name", NULL),
                  TEXT("option_value", NULL)),
     NO_ROWS},
    {"foreign_data_wrappers", 13515,
     VIEW_COLUMNS(NAME("foreign_data_wrapper_catalog", NULL),
                  NAME("foreign_data_wrapper_name", NULL), NAME("authorization_identifier", NULL),
                  TEXT("library_name", NULL), TEXT("foreign_data_wrapper_language", NULL)),
     NO_ROWS},
    {"foreign_server_options", 13524,
     VIEW_COLUMNS(NAME("foreign_server_catalog", NULL), NAME("foreign_server_name", NULL),
                  NAME("option_name", NULL), TEXT("option_value", NULL)),
     NO_ROWS},
    {"foreign_servers", 13528,
     VIEW_COLUMNS(NAME("foreign_server_catalog", NULL), NAME("foreign_server_name", NULL),
                  NAME("foreign_data_wrapper_catalog", NULL),
                  NAME("foreign_data_wrapper_name", NULL), TEXT("foreign_server_type", NULL),
                  TEXT("foreign_server_version", NULL), NAME("authorization_identifier", NULL)),
     NO_ROWS},
    {"foreign_table_options", 13537,
     VIEW_COLUMNS(NAME("foreign_table_catalog", NULL), NAME("foreign_table_schema", NULL),
                  NAME("foreign_table_name", NULL), NAME("option_name", NULL),
                  TEXT("option_value", NULL)),
     NO_ROWS},
    {"foreign_tables", 13541,
     VIEW_COLUMNS(NAME("foreign_table_catalog", NULL), NAME("foreign_table_schema", NULL),
                  NAME("foreign_table_name", NULL), NAME("foreign_server_catalog", NULL),
                  NAME("foreign_server_name", NULL)),
     NO_ROWS},
    {"transforms", 13430,
     VIEW_COLUMNS(NAME("udt_catalog", NULL), NAME("udt_schema", NULL), NAME("udt_name", NULL),
                  NAME("specific_catalog", NULL), NAME("specific_schema", NULL),
                  NAME("specific_name", NULL), NAME("group_name", NULL),
                  TEXT("transform_type", NULL)),
     NO_ROWS},
    {"user_mapping_options", 13550,
     VIEW_COLUMNS(NAME("authorization_identifier", NULL), NAME("foreign_server_catalog", NULL),
                  NAME("foreign_server_name", NULL), NAME("option_name", NULL),
                  TEXT("option_value", NULL)),
     NO_ROWS},
    {"user_mappings", 13555,
     VIEW_COLUMNS(NAME("authorization_identifier", NULL), NAME("foreign_server_catalog", NULL),
                  NAME("foreign_server_name", NULL)),
     NO_ROWS},
    {0},
};
/* clang-format on */
