/* settings.h: the settings that code reads while it runs a query, as plain values. Their names,
 * parsing and transactional behaviour are in commands/settings.h. */
#pragma once

#include <stdbool.h>
#include <stdint.h>

enum date_style { DATE_STYLE_ISO, DATE_STYLE_POSTGRES, DATE_STYLE_SQL, DATE_STYLE_GERMAN };
enum date_order { DATE_ORDER_MDY, DATE_ORDER_DMY, DATE_ORDER_YMD };
enum interval_style {
    INTERVAL_STYLE_POSTGRES,
    INTERVAL_STYLE_POSTGRES_VERBOSE,
    INTERVAL_STYLE_SQL_STANDARD,
    INTERVAL_STYLE_ISO_8601,
};
enum isolation {
    ISOLATION_READ_COMMITTED,
    ISOLATION_REPEATABLE_READ,
    ISOLATION_SERIALIZABLE,
    ISOLATION_READ_UNCOMMITTED, /* only ever asked for: see txn_mode_choose */
};

enum plan_cache_mode { PLAN_CACHE_AUTO, PLAN_CACHE_GENERIC, PLAN_CACHE_CUSTOM };

struct settings {
    const struct time_zone *time_zone; /* NULL is UTC */
    enum date_style date_style;
    enum date_order date_order;
    enum interval_style interval_style;
    int extra_float_digits;
    bool bytea_output_escape;
    bool standard_conforming_strings;
    bool quote_all_identifiers;
    const struct encoding *client_encoding; /* NULL is UTF-8 */
    const char *search_path;
    /* Stored SQL is being bound. Its names were resolved before, so no USAGE is needed again. */
    bool trusts_names;
    const char *default_text_search_config;
    int client_min_severity; /* an enum severity */

    int column_copy_min_rows; /* negative to use no copies */
    int processors;
    int parallel_workers; /* the most helper threads that one scan may have */
    int hnsw_ef_search, ivfflat_probes;
    bool enable_indexscan, enable_seqscan; /* choose between approximate and exact vector search */
    enum plan_cache_mode plan_cache_mode;
    int64_t work_mem_bytes;
    int64_t maintenance_work_mem_bytes;
    int64_t max_query_memory_bytes;
    int64_t statement_timeout_ms;
    int64_t lock_timeout_ms;
    int64_t idle_in_transaction_timeout_ms, idle_session_timeout_ms;

    enum isolation default_isolation;
    bool default_read_only;
    bool default_deferrable;
    bool synchronous_commit;

    bool check_function_bodies;
    bool row_security;
    bool replica_role; /* session_replication_role = replica */

    /* Changes whenever a setting does that can alter how a statement's text is bound or planned,
     * and is equal between connections in which all of those are equal. */
    uint64_t binding_hash;
};
