/* standard_tables.c: the views of information_schema about schemas, tables, constraints and types.
 */
#include "catalog/system/standard_view.h"

/* clang-format off */
#define COLUMN_TYPE "JOIN pg_type t ON t.oid = atttypid "
#define COLUMN_DEFAULT "LEFT JOIN pg_attrdef ON adrelid = attrelid AND adnum = attnum "
/* A column of a domain is described by the domain's base type. */
#define BASE_OID "CASE WHEN t.typtype = 'd' THEN t.typbasetype ELSE t.oid END"
#define BASE_TYPE BASE_OID ", CASE WHEN t.typtype = 'd' THEN t.typtypmod ELSE atttypmod END"
#define IDENTITY(column)                                                                           \
    "CASE WHEN attidentity <> '' THEN (SELECT " column " FROM pg_depend JOIN pg_sequence "         \
    "ON seqrelid = objid WHERE refobjid = attrelid AND refobjsubid = attnum AND deptype = 'i') END"
#define ALLOWS(events, with_triggers)                                                              \
    "pg_relation_is_updatable(c.oid, " with_triggers ") & " events " = " events
#define HAS_INSTEAD_TRIGGER(event)                                                                 \
    "EXISTS (SELECT FROM pg_trigger WHERE tgrelid = c.oid AND tgtype & 64 <> 0 "                   \
    "AND tgtype & " event " <> 0)"
#define OPTION(name)                                                                               \
    "(SELECT option_value FROM pg_options_to_table(c.reloptions) WHERE option_name = '" name "')"
#define IS_OWN_SCHEMA "NOT pg_is_other_temp_schema(n.oid) AND"

#define CONSTRAINT_NAME QUALIFIED("constraint", "n.nspname", "k.conname")
#define DEFERRAL FLAG("is_deferrable", "k.condeferrable"), FLAG("initially_deferred", "k.condeferred")
#define TABLE_CONSTRAINT CLASS_IN_SCHEMA "JOIN pg_constraint k ON k.conrelid = c.oid "
/* A foreign key uses the table that it refers to. */
#define USED_TABLE                                                                                 \
    "pg_constraint k JOIN pg_namespace kn ON kn.oid = k.connamespace "                             \
    "JOIN pg_class c ON c.oid = CASE WHEN k.contype = 'f' THEN k.confrelid ELSE k.conrelid END "   \
    "JOIN pg_namespace n ON n.oid = c.relnamespace "
#define KEY_ACTION(letter)                                                                         \
    "CASE " letter " WHEN 'c' THEN 'CASCADE' WHEN 'n' THEN 'SET NULL' WHEN 'd' THEN 'SET DEFAULT' "\
    "WHEN 'r' THEN 'RESTRICT' ELSE 'NO ACTION' END"
/* The standard takes NOT NULL for a check. */
#define NOT_NULL_NAME "concat(c.relnamespace, '_', c.oid, '_', attnum, '_not_null')::name"
#define NOT_NULL_COLUMNS "WHERE attnotnull AND c.relkind IN ('r', 'p') "

/* A view `v` in schema `vn`, and a row `d` for each thing that its query names. */
#define VIEW_USES                                                                                  \
    "pg_class v JOIN pg_namespace vn ON vn.oid = v.relnamespace AND v.relkind = 'v' "              \
    "JOIN LATERAL (SELECT DISTINCT refclassid, refobjid, refobjsubid FROM pg_depend "              \
    "WHERE objid = v.oid AND classid = 'pg_rewrite'::regclass AND deptype = 'n') d ON true "

const struct system_view standard_table_views[] = {
    {"information_schema_catalog_name", 13227,
     VIEW_COLUMNS(NAME("catalog_name", "current_database()")), "(SELECT) one_row"},
    {"schemata", 13382,
     VIEW_COLUMNS(NAME("catalog_name", "current_database()"), NAME("schema_name", "nspname"),
                  NAME("schema_owner", "pg_get_userbyid(nspowner)"),
                  UNNAMED("default_character_set"), TEXT("sql_path", NULL)),
     "pg_namespace WHERE" SEES("oid")},
    {"character_sets", 13250,
     VIEW_COLUMNS(NAME("character_set_catalog", NULL), NAME("character_set_schema", NULL),
                  NAME("character_set_name", "'UTF8'"), NAME("character_repertoire", "'UCS'"),
                  NAME("form_of_use", "'UTF8'"), QUALIFIED("default_collate", NULL, NULL)),
     "(SELECT) one_row"},
    {"collations", 13265,
     VIEW_COLUMNS(QUALIFIED("collation", "nspname", "collname"), TEXT("pad_attribute", "'NO PAD'")),
     "pg_collation JOIN pg_namespace n ON n.oid = collnamespace"},
    {"collation_character_set_applicability", 13270,
     VIEW_COLUMNS(QUALIFIED("collation", "nspname", "collname"),
                  NAME("character_set_catalog", NULL), NAME("character_set_schema", NULL),
                  NAME("character_set_name", "'UTF8'")),
     "pg_collation JOIN pg_namespace n ON n.oid = collnamespace"},

    /* --- Tables and their columns --- */

    {"tables", 13425,
     VIEW_COLUMNS(TABLE_NAME,
                  TEXT("table_type", "CASE WHEN relpersistence = 't' THEN 'LOCAL TEMPORARY' "
                                     "WHEN relkind = 'v' THEN 'VIEW' ELSE 'BASE TABLE' END"),
                  NAME("self_referencing_column_name", NULL), TEXT("reference_generation", NULL),
                  TYPE_NAME("user_defined_type", "reloftype"),
                  FLAG("is_insertable_into", ALLOWS("8", "false")),
                  FLAG("is_typed", "reloftype <> 0"), TEXT("commit_action", NULL)),
     CLASS_IN_SCHEMA "WHERE" TABLE_KINDS "AND " IS_OWN_SCHEMA SEES("c.oid")},
    {"columns", 13295,
     VIEW_COLUMNS(TABLE_NAME, NAME("column_name", "attname"), NUMBER("ordinal_position", "attnum"),
                  TEXT("column_default",
                       "CASE WHEN attgenerated = '' THEN pg_get_expr(adbin, adrelid) END"),
                  FLAG("is_nullable", "NOT (attnotnull OR t.typnotnull)"), DATA_TYPE(BASE_OID),
                  LENGTHS(BASE_TYPE), PRECISIONS(BASE_TYPE), UNNAMED("character_set"),
                  COLLATION_NAME("attcollation"),
                  TYPE_NAME("domain", "CASE WHEN t.typtype = 'd' THEN t.oid END"),
                  TYPE_NAME("udt", BASE_OID), DESCRIPTOR_ID("attnum"),
                  FLAG("is_self_referencing", "false"), FLAG("is_identity", "attidentity <> ''"),
                  TEXT("identity_generation",
                       "CASE attidentity WHEN 'a' THEN 'ALWAYS' WHEN 'd' THEN 'BY DEFAULT' END"),
                  TEXT("identity_start", IDENTITY("seqstart")),
                  TEXT("identity_increment", IDENTITY("seqincrement")),
                  TEXT("identity_maximum", IDENTITY("seqmax")),
                  TEXT("identity_minimum", IDENTITY("seqmin")),
                  FLAG("identity_cycle", IDENTITY("seqcycle")),
                  TEXT("is_generated", "CASE WHEN attgenerated = '' THEN 'NEVER' ELSE 'ALWAYS' END"),
                  TEXT("generation_expression",
                       "CASE WHEN attgenerated <> '' THEN pg_get_expr(adbin, adrelid) END"),
                  FLAG("is_updatable", "pg_column_is_updatable(c.oid, attnum, false)")),
     COLUMN_OF_CLASS COLUMN_TYPE COLUMN_DEFAULT
     "WHERE" TABLE_KINDS "AND " IS_OWN_SCHEMA SEES("c.oid, attnum")},
    {"column_domain_usage", 13280,
     VIEW_COLUMNS(TYPE_NAME("domain", "t.oid"), TABLE_NAME, NAME("column_name", "attname")),
     COLUMN_OF_CLASS COLUMN_TYPE "WHERE" TABLE_KINDS "AND t.typtype = 'd' AND" OWNS("t.typowner")},
    {"column_udt_usage", 13290,
     VIEW_COLUMNS(TYPE_NAME("udt", BASE_OID), TABLE_NAME, NAME("column_name", "attname")),
     COLUMN_OF_CLASS COLUMN_TYPE "WHERE" TABLE_KINDS "AND" OWNS("t.typowner")},
    {"column_column_usage", 13275,
     VIEW_COLUMNS(TABLE_NAME, NAME("column_name", "a.attname"),
                  NAME("dependent_column", "generated.attname")),
     COLUMN_OF_CLASS
     "JOIN pg_depend ON refobjid = c.oid AND refobjsubid = a.attnum AND deptype = 'n' "
     "JOIN pg_attrdef d ON d.adrelid = c.oid AND d.oid = objid "
     "JOIN LATERAL (SELECT attname FROM pg_attribute WHERE attrelid = c.oid AND attnum = d.adnum) "
     "generated ON true WHERE" OWNS("c.relowner")},
    {"sequences", 13386,
     VIEW_COLUMNS(QUALIFIED("sequence", "n.nspname", "c.relname"), DATA_TYPE("seqtypid"),
                  FACET("numeric_precision", "numeric_precision", "seqtypid, -1"),
                  NUMBER("numeric_precision_radix", "2"), NUMBER("numeric_scale", "0"),
                  TEXT("start_value", "seqstart"), TEXT("minimum_value", "seqmin"),
                  TEXT("maximum_value", "seqmax"), TEXT("increment", "seqincrement"),
                  FLAG("cycle_option", "seqcycle")),
     CLASS_IN_SCHEMA "JOIN pg_sequence ON seqrelid = c.oid WHERE " IS_OWN_SCHEMA SEES("c.oid")
     "AND NOT EXISTS (SELECT FROM pg_depend WHERE objid = c.oid AND deptype = 'i')"},

    /* --- Views --- */

    {"views", 13483,
     VIEW_COLUMNS(TABLE_NAME,
                  TEXT("view_definition",
                       "CASE WHEN" OWNS("c.relowner") "THEN pg_get_viewdef(c.oid) END"),
                  TEXT("check_option", "coalesce(upper(" OPTION("check_option") "), 'NONE')"),
                  FLAG("is_updatable", ALLOWS("20", "false")),
                  FLAG("is_insertable_into", ALLOWS("8", "false")),
                  FLAG("is_trigger_updatable", HAS_INSTEAD_TRIGGER("16")),
                  FLAG("is_trigger_deletable", HAS_INSTEAD_TRIGGER("8")),
                  FLAG("is_trigger_insertable_into", HAS_INSTEAD_TRIGGER("4"))),
     CLASS_IN_SCHEMA "WHERE c.relkind = 'v' AND " IS_OWN_SCHEMA SEES("c.oid")},
    {"view_table_usage", 13478,
     VIEW_COLUMNS(QUALIFIED("view", "vn.nspname", "v.relname"), TABLE_NAME),
     VIEW_USES "JOIN (" CLASS_IN_SCHEMA ") ON c.oid = d.refobjid "
     "WHERE" TABLE_KINDS "AND" OWNS("c.relowner") "GROUP BY 2, 3, 5, 6"},
    {"view_column_usage", 13468,
     VIEW_COLUMNS(QUALIFIED("view", "vn.nspname", "v.relname"), TABLE_NAME,
                  NAME("column_name", "attname")),
     VIEW_USES "JOIN (" COLUMN_OF_CLASS ") ON c.oid = d.refobjid AND attnum = d.refobjsubid "
     "WHERE" TABLE_KINDS "AND" OWNS("c.relowner")},
    {"view_routine_usage", 13473,
     VIEW_COLUMNS(QUALIFIED("table", "vn.nspname", "v.relname"), SPECIFIC_NAME("pn", "p")),
     VIEW_USES "JOIN (" PROC_IN_SCHEMA ") ON p.oid = d.refobjid WHERE" OWNS("p.proowner")},

    /* --- Constraints --- */

    {"table_constraints", 13411,
     VIEW_COLUMNS(CONSTRAINT_NAME, TABLE_NAME,
                  TEXT("constraint_type",
                       "CASE k.contype WHEN 'p' THEN 'PRIMARY KEY' WHEN 'u' THEN 'UNIQUE' "
                       "WHEN 'f' THEN 'FOREIGN KEY' ELSE 'CHECK' END"),
                  DEFERRAL, FLAG("enforced", "true"),
                  {"nulls_distinct", "yes_or_no",
                   "CASE WHEN k.contype = 'u' THEN (SELECT CASE WHEN indnullsnotdistinct THEN 'NO' "
                   "ELSE 'YES' END FROM pg_index WHERE indexrelid = k.conindid) END"}),
     CLASS_IN_SCHEMA "CROSS JOIN LATERAL ("
     "SELECT conname, contype, condeferrable, condeferred, conindid FROM pg_constraint "
     "WHERE conrelid = c.oid AND contype NOT IN ('t', 'x') UNION ALL "
     "SELECT " NOT_NULL_NAME ", 'c', false, false, 0 FROM pg_attribute "
     "WHERE attrelid = c.oid AND attnum > 0 AND attnotnull) k "
     "WHERE c.relkind IN ('r', 'p') AND " IS_OWN_SCHEMA
     " information_schema._pg_may_change(c.oid)"},
    {"check_constraints", 13260,
     VIEW_COLUMNS(CONSTRAINT_NAME, TEXT("check_clause", "clause")),
     "(SELECT connamespace, conname, substr(pg_get_constraintdef(k.oid), 7) AS clause "
     "FROM pg_constraint k LEFT JOIN pg_class c ON c.oid = conrelid "
     "LEFT JOIN pg_type t ON t.oid = contypid "
     "WHERE contype = 'c' AND" OWNS("coalesce(c.relowner, t.typowner)") "UNION "
     "SELECT n.oid, " NOT_NULL_NAME ", attname || ' IS NOT NULL' FROM " COLUMN_OF_CLASS
     NOT_NULL_COLUMNS "AND" OWNS("c.relowner") ") k JOIN pg_namespace n ON n.oid = connamespace"},
    {"check_constraint_routine_usage", 13255,
     VIEW_COLUMNS(CONSTRAINT_NAME, SPECIFIC_NAME("pn", "p")),
     "pg_constraint k JOIN pg_namespace n ON n.oid = connamespace JOIN pg_depend ON objid = k.oid "
     "JOIN (" PROC_IN_SCHEMA ") ON p.oid = refobjid WHERE contype = 'c' AND" OWNS("p.proowner")},
    {"key_column_usage", 13329,
     VIEW_COLUMNS(CONSTRAINT_NAME, TABLE_NAME, NAME("column_name", "attname"),
                  NUMBER("ordinal_position", "part.ordinality"),
                  NUMBER("position_in_unique_constraint", "information_schema._pg_index_position("
                                                          "k.conindid, k.confkey[part.ordinality])")),
     TABLE_CONSTRAINT "CROSS JOIN unnest(k.conkey) WITH ORDINALITY part (number, ordinality) "
     "JOIN pg_attribute ON attrelid = c.oid AND attnum = part.number "
     "WHERE k.contype IN ('p', 'u', 'f') AND " IS_OWN_SCHEMA SEES("c.oid, attnum")},
    {"referential_constraints", 13339,
     VIEW_COLUMNS(CONSTRAINT_NAME,
                  NAME("unique_constraint_catalog",
                       "CASE WHEN u.oid IS NOT NULL THEN current_database() END"),
                  NAME("unique_constraint_schema", "un.nspname"),
                  NAME("unique_constraint_name", "u.conname"),
                  TEXT("match_option", "CASE k.confmatchtype WHEN 'f' THEN 'FULL' ELSE 'NONE' END"),
                  TEXT("update_rule", KEY_ACTION("k.confupdtype")),
                  TEXT("delete_rule", KEY_ACTION("k.confdeltype"))),
     TABLE_CONSTRAINT "LEFT JOIN pg_constraint u ON u.conrelid = k.confrelid "
     "AND u.conindid = k.conindid AND u.contype IN ('p', 'u') "
     "LEFT JOIN pg_namespace un ON un.oid = u.connamespace "
     "WHERE k.contype = 'f' AND information_schema._pg_may_change(c.oid)"},
    {"constraint_table_usage", 13305,
     VIEW_COLUMNS(TABLE_NAME, QUALIFIED("constraint", "kn.nspname", "k.conname")),
     USED_TABLE "WHERE k.contype IN ('p', 'u', 'f') AND" OWNS("c.relowner")},
    {"constraint_column_usage", 13300,
     VIEW_COLUMNS(TABLE_NAME, NAME("column_name", "attname"),
                  QUALIFIED("constraint", "kn.nspname", "k.conname")),
     USED_TABLE "JOIN pg_attribute ON attrelid = c.oid AND attnum = ANY (coalesce(confkey, conkey)) "
     "WHERE k.contype IN ('p', 'u', 'f', 'c') AND" OWNS("c.relowner")},

    /* --- Domains and composite types --- */

    {"domains", 13320,
     VIEW_COLUMNS(QUALIFIED("domain", "n.nspname", "t.typname"), DATA_TYPE("t.typbasetype"),
                  FACETS("t.typbasetype, t.typtypmod", "t.typcollation"),
                  TEXT("domain_default", "pg_get_expr(t.typdefaultbin, 0)"),
                  TYPE_NAME("udt", "t.typbasetype"), DESCRIPTOR_ID("1")),
     TYPE_IN_SCHEMA "WHERE t.typtype = 'd' AND" SEES("t.oid")},
    {"domain_constraints", 13310,
     VIEW_COLUMNS(CONSTRAINT_NAME, QUALIFIED("domain", "n.nspname", "t.typname"), DEFERRAL),
     TYPE_IN_SCHEMA "JOIN pg_constraint k ON k.contypid = t.oid WHERE" SEES("t.oid")},
    {"domain_udt_usage", 13315,
     VIEW_COLUMNS(TYPE_NAME("udt", "base.oid"), QUALIFIED("domain", "n.nspname", "t.typname")),
     TYPE_IN_SCHEMA "JOIN pg_type base ON base.oid = t.typbasetype WHERE" OWNS("base.typowner")},
    {"user_defined_types", 13463,
     VIEW_COLUMNS(QUALIFIED("user_defined_type", "n.nspname", "c.relname"),
                  TEXT("user_defined_type_category", "'STRUCTURED'"),
                  FLAG("is_instantiable", "true"), NO_FLAG("is_final"), TEXT("ordering_form", NULL),
                  TEXT("ordering_category", NULL), UNNAMED("ordering_routine"),
                  TEXT("reference_type", NULL), TEXT("data_type", NULL), NO_FACETS,
                  NAME("source_dtd_identifier", NULL), NAME("ref_dtd_identifier", NULL)),
     CLASS_IN_SCHEMA "WHERE c.relkind = 'c' AND" SEES("c.reltype")},
    {"attributes", 13245,
     VIEW_COLUMNS(QUALIFIED("udt", "n.nspname", "c.relname"), NAME("attribute_name", "attname"),
                  NUMBER("ordinal_position", "attnum"), TEXT("attribute_default", NULL),
                  FLAG("is_nullable", "NOT t.typnotnull"), DATA_TYPE("t.oid"),
                  FACETS(BASE_TYPE, "attcollation"), TYPE_NAME("attribute_udt", "t.oid"),
                  DESCRIPTOR_ID("attnum"), FLAG("is_derived_reference_attribute", "false")),
     COLUMN_OF_CLASS COLUMN_TYPE "WHERE c.relkind = 'c' AND" SEES("c.reltype")},
    {0},
};
/* clang-format on */
