/* empty_tables.c: the catalogs that have no rows here. Tools read them all, and expect their
 * columns.
 */
#include "catalog/func.h"

static void no_rows(struct call *call, const union datum *args, struct row_sink *sink) {}

/* clang-format off */
#define EMPTY(table_oid, name, columns)                                                            \
    {name "() table(" columns ")", .rows = no_rows, .flags = FUNC_RELATION, .oid = table_oid}
/* clang-format on */

FUNC_TABLE(system_empty_tables){
    EMPTY(2602, "pg_amop",
          "oid oid, amopfamily oid, amoplefttype oid, amoprighttype oid, amopstrategy int2, "
          "amoppurpose char, amopopr oid, amopmethod oid, amopsortfamily oid"),
    EMPTY(2603, "pg_amproc",
          "oid oid, amprocfamily oid, amproclefttype oid, amprocrighttype oid, amprocnum int2, "
          "amproc regproc"),
    EMPTY(2607, "pg_conversion",
          "oid oid, conname name, connamespace oid, conowner oid, conforencoding int4, "
          "contoencoding int4, conproc regproc, condefault bool"),
    EMPTY(3466, "pg_event_trigger",
          "oid oid, evtname name, evtevent name, evtowner oid, evtfoid oid, evtenabled char, "
          "evttags text[]"),
    EMPTY(2328, "pg_foreign_data_wrapper",
          "oid oid, fdwname name, fdwowner oid, fdwhandler oid, fdwvalidator oid, "
          "fdwacl aclitem[], fdwoptions text[]"),
    EMPTY(1417, "pg_foreign_server",
          "oid oid, srvname name, srvowner oid, srvfdw oid, srvtype text, srvversion text, "
          "srvacl aclitem[], srvoptions text[]"),
    EMPTY(3118, "pg_foreign_table", "ftrelid oid, ftserver oid, ftoptions text[]"),
    EMPTY(2613, "pg_largeobject", "loid oid, pageno int4, data bytea"),
    EMPTY(2995, "pg_largeobject_metadata", "oid oid, lomowner oid, lomacl aclitem[]"),
    EMPTY(12090, "pg_prepared_xacts",
          "transaction xid, gid text, prepared timestamptz, owner name, database name"),
    EMPTY(6104, "pg_publication",
          "oid oid, pubname name, pubowner oid, puballtables bool, pubinsert bool, "
          "pubupdate bool, pubdelete bool, pubtruncate bool, pubviaroot bool"),
    EMPTY(6237, "pg_publication_namespace", "oid oid, pnpubid oid, pnnspid oid"),
    EMPTY(6106, "pg_publication_rel",
          "oid oid, prpubid oid, prrelid oid, prqual pg_node_tree, prattrs int2vector"),
    EMPTY(12068, "pg_publication_tables",
          "pubname name, schemaname name, tablename name, attnames name[], rowfilter text"),
    EMPTY(6000, "pg_replication_origin", "roident oid, roname text"),
    EMPTY(12332, "pg_replication_origin_status",
          "local_id oid, external_id text, remote_lsn pg_lsn, local_lsn pg_lsn"),
    EMPTY(12257, "pg_replication_slots",
          "slot_name name, plugin name, slot_type text, datoid oid, database name, "
          "temporary bool, active bool, active_pid int4, xmin xid, catalog_xmin xid, "
          "restart_lsn pg_lsn, confirmed_flush_lsn pg_lsn, wal_status text, safe_wal_size int8, "
          "two_phase bool"),
    EMPTY(12023, "pg_rules", "schemaname name, tablename name, rulename name, definition text"),
    EMPTY(3596, "pg_seclabel",
          "objoid oid, classoid oid, objsubid int4, provider text, label text"),
    EMPTY(12099, "pg_seclabels",
          "objoid oid, classoid oid, objsubid int4, objtype text, objnamespace oid, "
          "objname text, provider text, label text"),
    EMPTY(3592, "pg_shseclabel", "objoid oid, classoid oid, provider text, label text"),
    EMPTY(12297, "pg_stat_progress_analyze",
          "pid int4, datid oid, datname name, relid oid, phase text, sample_blks_total int8, "
          "sample_blks_scanned int8, ext_stats_total int8, ext_stats_computed int8, "
          "child_tables_total int8, child_tables_done int8, current_child_table_relid oid"),
    EMPTY(12317, "pg_stat_progress_basebackup",
          "pid int4, phase text, backup_total int8, backup_streamed int8, "
          "tablespaces_total int8, tablespaces_streamed int8"),
    EMPTY(12307, "pg_stat_progress_cluster",
          "pid int4, datid oid, datname name, relid oid, command text, phase text, "
          "cluster_index_relid oid, heap_tuples_scanned int8, heap_tuples_written int8, "
          "heap_blks_total int8, heap_blks_scanned int8, index_rebuild_count int8"),
    EMPTY(12302, "pg_stat_progress_vacuum",
          "pid int4, datid oid, datname name, relid oid, phase text, heap_blks_total int8, "
          "heap_blks_scanned int8, heap_blks_vacuumed int8, index_vacuum_count int8, "
          "max_dead_tuples int8, num_dead_tuples int8"),
    EMPTY(12227, "pg_stat_replication",
          "pid int4, usesysid oid, usename name, application_name text, client_addr inet, "
          "client_hostname text, client_port int4, backend_start timestamptz, backend_xmin xid, "
          "state text, sent_lsn pg_lsn, write_lsn pg_lsn, flush_lsn pg_lsn, replay_lsn pg_lsn, "
          "write_lag interval, flush_lag interval, replay_lag interval, sync_priority int4, "
          "sync_state text, reply_time timestamptz"),
    EMPTY(12262, "pg_stat_replication_slots",
          "slot_name text, spill_txns int8, spill_count int8, spill_bytes int8, "
          "stream_txns int8, stream_count int8, stream_bytes int8, total_txns int8, "
          "total_bytes int8, stats_reset timestamptz"),
    EMPTY(12244, "pg_stat_subscription",
          "subid oid, subname name, pid int4, relid oid, received_lsn pg_lsn, "
          "last_msg_send_time timestamptz, last_msg_receipt_time timestamptz, "
          "latest_end_lsn pg_lsn, latest_end_time timestamptz"),
    EMPTY(12336, "pg_stat_subscription_stats",
          "subid oid, subname name, apply_error_count int8, sync_error_count int8, "
          "stats_reset timestamptz"),
    EMPTY(12275, "pg_stat_user_functions",
          "funcid oid, schemaname name, funcname name, calls int8, total_time float8, "
          "self_time float8"),
    EMPTY(12236, "pg_stat_wal_receiver",
          "pid int4, status text, receive_start_lsn pg_lsn, receive_start_tli int4, "
          "written_lsn pg_lsn, flushed_lsn pg_lsn, received_tli int4, "
          "last_msg_send_time timestamptz, last_msg_receipt_time timestamptz, "
          "latest_end_lsn pg_lsn, latest_end_time timestamptz, slot_name text, "
          "sender_host text, sender_port int4, conninfo text"),
    EMPTY(2619, "pg_statistic",
          "starelid oid, staattnum int2, stainherit bool, stanullfrac float4, stawidth int4, "
          "stadistinct float4, stakind1 int2, stakind2 int2, stakind3 int2, stakind4 int2, "
          "stakind5 int2, staop1 oid, staop2 oid, staop3 oid, staop4 oid, staop5 oid, "
          "stacoll1 oid, stacoll2 oid, stacoll3 oid, stacoll4 oid, stacoll5 oid, "
          "stanumbers1 float4[], stanumbers2 float4[], stanumbers3 float4[], "
          "stanumbers4 float4[], stanumbers5 float4[], stavalues1 anyarray, "
          "stavalues2 anyarray, stavalues3 anyarray, stavalues4 anyarray, stavalues5 anyarray"),
    EMPTY(3429, "pg_statistic_ext_data",
          "stxoid oid, stxdinherit bool, stxdndistinct bytea, stxddependencies bytea, "
          "stxdmcv bytea, stxdexpr bytea"),
    EMPTY(12058, "pg_stats_ext",
          "schemaname name, tablename name, statistics_schemaname name, statistics_name name, "
          "statistics_owner name, attnames name[], exprs text[], kinds char[], inherited bool, "
          "n_distinct bytea, dependencies bytea, most_common_vals text[], "
          "most_common_val_nulls bool[], most_common_freqs float8[], "
          "most_common_base_freqs float8[]"),
    EMPTY(6100, "pg_subscription",
          "oid oid, subdbid oid, subskiplsn pg_lsn, subname name, subowner oid, "
          "subenabled bool, subbinary bool, substream bool, subtwophasestate char, "
          "subdisableonerr bool, subconninfo text, subslotname name, subsynccommit text, "
          "subpublications text[]"),
    EMPTY(6102, "pg_subscription_rel",
          "srsubid oid, srrelid oid, srsubstate char, srsublsn pg_lsn"),
    EMPTY(3576, "pg_transform",
          "oid oid, trftype oid, trflang oid, trffromsql regproc, trftosql regproc"),
    EMPTY(1418, "pg_user_mapping", "oid oid, umuser oid, umserver oid, umoptions text[]"),
    EMPTY(12327, "pg_user_mappings",
          "umid oid, srvid oid, srvname name, umuser oid, usename name, umoptions text[]"),
    {0},
};
