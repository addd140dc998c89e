/* catalog_views.c: the views of pg_catalog. */
#include "catalog/system/view.h"

/* clang-format off */
#define ROLE_SETTINGS                                                                              \
    "(SELECT setconfig FROM pg_db_role_setting WHERE setdatabase = 0 AND setrole = r.oid)"
#define USER_COLUMNS(password)                                                                     \
    VIEW_COLUMNS({"usename", "name", "rolname"}, {"usesysid", "oid", "r.oid"},                     \
                 {"usecreatedb", "bool", "rolcreatedb"}, {"usesuper", "bool", "rolsuper"},         \
                 {"userepl", "bool", "rolreplication"}, {"usebypassrls", "bool", "rolbypassrls"},  \
                 {"passwd", "text", password}, {"valuntil", "timestamptz", "rolvaliduntil"},       \
                 {"useconfig", "text[]", ROLE_SETTINGS})
#define SCHEMA_AND(name) {"schemaname", "name", "n.nspname"}, {name, "name", "c.relname"}
#define OWNER(name) {name, "name", "pg_get_userbyid(c.relowner)"}
#define SAME(name, type) {name, type, name}

const struct system_view catalog_views[] = {
    {"pg_roles", 12000,
     VIEW_COLUMNS(SAME("rolname", "name"), SAME("rolsuper", "bool"), SAME("rolinherit", "bool"),
                  SAME("rolcreaterole", "bool"), SAME("rolcreatedb", "bool"),
                  SAME("rolcanlogin", "bool"), SAME("rolreplication", "bool"),
                  SAME("rolconnlimit", "int4"), {"rolpassword", "text", "'********'"},
                  SAME("rolvaliduntil", "timestamptz"), SAME("rolbypassrls", "bool"),
                  {"rolconfig", "text[]", ROLE_SETTINGS}, SAME("oid", "oid")),
     "pg_authid r"},
    {"pg_shadow", 12005, USER_COLUMNS("rolpassword"), "pg_authid r WHERE rolcanlogin"},
    {"pg_user", 12014, USER_COLUMNS("'********'"), "pg_authid r WHERE rolcanlogin"},
    {"pg_group", 12010,
     VIEW_COLUMNS({"groname", "name", "rolname"}, {"grosysid", "oid", "r.oid"},
                  {"grolist", "oid[]",
                   "ARRAY(SELECT member FROM pg_auth_members WHERE roleid = r.oid)"}),
     "pg_authid r WHERE NOT rolcanlogin"},

    {"pg_tables", 12033,
     VIEW_COLUMNS(SCHEMA_AND("tablename"), OWNER("tableowner"),
                  {"tablespace", "name", "CASE WHEN relisshared THEN 'pg_global' END"},
                  {"hasindexes", "bool", "relhasindex"}, {"hasrules", "bool", "relhasrules"},
                  {"hastriggers", "bool", "relhastriggers"},
                  {"rowsecurity", "bool", "relrowsecurity"}),
     CLASS_IN_SCHEMA "WHERE relkind IN ('r', 'p')"},
    {"pg_views", 12028,
     VIEW_COLUMNS(SCHEMA_AND("viewname"), OWNER("viewowner"),
                  {"definition", "text", "pg_get_viewdef(c.oid)"}),
     CLASS_IN_SCHEMA "WHERE relkind = 'v'"},
    {"pg_matviews", 12038,
     VIEW_COLUMNS(SCHEMA_AND("matviewname"), OWNER("matviewowner"), {"tablespace", "name"},
                  {"hasindexes", "bool", "relhasindex"}, {"ispopulated", "bool", "relispopulated"},
                  {"definition", "text", "pg_get_viewdef(c.oid)"}),
     CLASS_IN_SCHEMA "WHERE relkind = 'm'"},
    {"pg_indexes", 12043,
     VIEW_COLUMNS(SCHEMA_AND("tablename"), {"indexname", "name", "i.relname"},
                  {"tablespace", "name"}, {"indexdef", "text", "pg_get_indexdef(i.oid)"}),
     CLASS_IN_SCHEMA "JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid"},
    {"pg_sequences", 12048,
     VIEW_COLUMNS(SCHEMA_AND("sequencename"), OWNER("sequenceowner"),
                  {"data_type", "regtype", "seqtypid"}, {"start_value", "int8", "seqstart"},
                  {"min_value", "int8", "seqmin"}, {"max_value", "int8", "seqmax"},
                  {"increment_by", "int8", "seqincrement"}, {"cycle", "bool", "seqcycle"},
                  {"cache_size", "int8", "seqcache"},
                  {"last_value", "int8", "CASE WHEN has_sequence_privilege(c.oid, 'SELECT, USAGE') "
                                         "THEN pg_sequence_last_value(c.oid) END"}),
     CLASS_IN_SCHEMA "JOIN pg_sequence ON seqrelid = c.oid "
     "WHERE NOT pg_is_other_temp_schema(n.oid)"},
    {"pg_policies", 12018,
     VIEW_COLUMNS(SCHEMA_AND("tablename"), {"policyname", "name", "polname"},
                  {"permissive", "text",
                   "CASE WHEN polpermissive THEN 'PERMISSIVE' ELSE 'RESTRICTIVE' END"},
                  {"roles", "name[]",
                   "ARRAY(SELECT CASE WHEN r = 0 THEN 'public' ELSE pg_get_userbyid(r) END "
                   "FROM unnest(polroles) r ORDER BY 1)"},
                  {"cmd", "text", "CASE polcmd WHEN 'r' THEN 'SELECT' WHEN 'a' THEN 'INSERT' "
                                  "WHEN 'w' THEN 'UPDATE' WHEN 'd' THEN 'DELETE' ELSE 'ALL' END"},
                  {"qual", "text", "pg_get_expr(polqual, polrelid)"},
                  {"with_check", "text", "pg_get_expr(polwithcheck, polrelid)"}),
     CLASS_IN_SCHEMA "JOIN pg_policy ON polrelid = c.oid"},
    {0},
};

/* Nothing counts blocks, vacuums, or what one transaction has done, so those columns are NULL. */
#define UNCOUNTED(name) {name, "int8"}
#define COUNTED(name, function, oid) {name, "int8", "pg_stat_get_" function "(" oid ")"}
#define IF_INDEXED(name, function)                                                                 \
    {name, "int8", "CASE WHEN c.relhasindex THEN pg_stat_get_" function "(c.oid) END"}
#define OF_DATABASE(name, function) COUNTED(name, "db_" function, "d.oid")
#define TABLE_ID {"relid", "oid", "c.oid"}, SCHEMA_AND("relname")
#define INDEX_ID                                                                                   \
    {"relid", "oid", "c.oid"}, {"indexrelid", "oid", "i.oid"}, SCHEMA_AND("relname"),              \
    {"indexrelname", "name", "i.relname"}

static const struct view_column table_activity[] = {
    TABLE_ID, COUNTED("seq_scan", "numscans", "c.oid"),
    COUNTED("seq_tup_read", "tuples_returned", "c.oid"), IF_INDEXED("idx_scan", "index_scans"),
    IF_INDEXED("idx_tup_fetch", "tuples_fetched"), COUNTED("n_tup_ins", "tuples_inserted", "c.oid"),
    COUNTED("n_tup_upd", "tuples_updated", "c.oid"),
    COUNTED("n_tup_del", "tuples_deleted", "c.oid"), UNCOUNTED("n_tup_hot_upd"),
    {"n_live_tup", "int8", "pg_stat_get_live_tuples(c.oid)"},
    {"n_dead_tup", "int8", "0"}, UNCOUNTED("n_mod_since_analyze"), UNCOUNTED("n_ins_since_vacuum"),
    {"last_vacuum", "timestamptz"}, {"last_autovacuum", "timestamptz"},
    {"last_analyze", "timestamptz"}, {"last_autoanalyze", "timestamptz"}, UNCOUNTED("vacuum_count"),
    UNCOUNTED("autovacuum_count"), UNCOUNTED("analyze_count"), UNCOUNTED("autoanalyze_count"), {0}};
static const struct view_column table_transaction[] = {
    TABLE_ID, UNCOUNTED("seq_scan"), UNCOUNTED("seq_tup_read"), UNCOUNTED("idx_scan"),
    UNCOUNTED("idx_tup_fetch"), UNCOUNTED("n_tup_ins"), UNCOUNTED("n_tup_upd"),
    UNCOUNTED("n_tup_del"), UNCOUNTED("n_tup_hot_upd"), {0}};
static const struct view_column table_blocks[] = {
    TABLE_ID, UNCOUNTED("heap_blks_read"), UNCOUNTED("heap_blks_hit"), UNCOUNTED("idx_blks_read"),
    UNCOUNTED("idx_blks_hit"), UNCOUNTED("toast_blks_read"), UNCOUNTED("toast_blks_hit"),
    UNCOUNTED("tidx_blks_read"), UNCOUNTED("tidx_blks_hit"), {0}};
static const struct view_column index_activity[] = {
    INDEX_ID, COUNTED("idx_scan", "numscans", "i.oid"),
    COUNTED("idx_tup_read", "tuples_returned", "i.oid"),
    COUNTED("idx_tup_fetch", "tuples_fetched", "i.oid"), {0}};
static const struct view_column index_blocks[] = {
    INDEX_ID, UNCOUNTED("idx_blks_read"), UNCOUNTED("idx_blks_hit"), {0}};
static const struct view_column sequence_blocks[] = {
    TABLE_ID, UNCOUNTED("blks_read"), UNCOUNTED("blks_hit"), {0}};

#define TABLES CLASS_IN_SCHEMA "WHERE c.relkind IN ('r', 'm', 'p') "
#define INDEXES                                                                                    \
    CLASS_IN_SCHEMA "JOIN pg_index ON indrelid = c.oid JOIN pg_class i ON i.oid = indexrelid "     \
    "WHERE i.relkind = 'i' "
#define SEQUENCES CLASS_IN_SCHEMA "WHERE c.relkind = 'S' "
#define BY_ORIGIN(prefix, suffix, all_oid, system_oid, user_oid, columns, from)                    \
    {prefix "all" suffix, all_oid, columns, from},                                                 \
    {prefix "sys" suffix, system_oid, columns, from "AND c.oid < 16384"},                          \
    {prefix "user" suffix, user_oid, columns, from "AND c.oid >= 16384"}

const struct system_view monitoring_views[] = {
    BY_ORIGIN("pg_stat_", "_tables", 12142, 12152, 12161, table_activity, TABLES),
    BY_ORIGIN("pg_stat_xact_", "_tables", 12147, 12157, 12166, table_transaction, TABLES),
    BY_ORIGIN("pg_statio_", "_tables", 12170, 12175, 12179, table_blocks, TABLES),
    BY_ORIGIN("pg_stat_", "_indexes", 12183, 12188, 12192, index_activity, INDEXES),
    BY_ORIGIN("pg_statio_", "_indexes", 12196, 12201, 12205, index_blocks, INDEXES),
    BY_ORIGIN("pg_statio_", "_sequences", 12209, 12214, 12218, sequence_blocks, SEQUENCES),
    {"pg_stat_database", 12266,
     VIEW_COLUMNS({"datid", "oid", "d.oid"}, SAME("datname", "name"),
                  {"numbackends", "int4",
                   "(SELECT count(*) FROM pg_stat_activity a WHERE a.datid = d.oid)"},
                  OF_DATABASE("xact_commit", "xact_commit"),
                  OF_DATABASE("xact_rollback", "xact_rollback"), UNCOUNTED("blks_read"),
                  UNCOUNTED("blks_hit"), OF_DATABASE("tup_returned", "tuples_returned"),
                  OF_DATABASE("tup_fetched", "tuples_fetched"),
                  OF_DATABASE("tup_inserted", "tuples_inserted"),
                  OF_DATABASE("tup_updated", "tuples_updated"),
                  OF_DATABASE("tup_deleted", "tuples_deleted"), UNCOUNTED("conflicts"),
                  UNCOUNTED("temp_files"), UNCOUNTED("temp_bytes"),
                  OF_DATABASE("deadlocks", "deadlocks"), UNCOUNTED("checksum_failures"),
                  {"checksum_last_failure", "timestamptz"}, {"blk_read_time", "float8"},
                  {"blk_write_time", "float8"}, {"session_time", "float8"},
                  {"active_time", "float8", "pg_stat_get_db_active_time(d.oid)"},
                  {"idle_in_transaction_time", "float8"}, OF_DATABASE("sessions", "sessions"),
                  UNCOUNTED("sessions_abandoned"), UNCOUNTED("sessions_fatal"),
                  UNCOUNTED("sessions_killed"),
                  {"stats_reset", "timestamptz", "pg_stat_get_db_stat_reset_time(d.oid)"}),
     "pg_database d"},
    {0},
};
/* clang-format on */
