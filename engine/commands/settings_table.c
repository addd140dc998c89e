/* settings_table.c: every setting, and the rules of those whose values have a syntax of their own.
 */
#include "commands/settings_table.h"

#include <float.h>
#include <limits.h>

#include "base/log_entry.h"
#include "catalog/privilege.h"
#include "functions/search/language.h"
#include "sql/parser.h"
#include "types/encoding.h"
#include "types/interval.h"
#include "types/time_zone.h"

/* --- Dates and times --- */

static const char *const date_style_names[] = {"ISO", "Postgres", "SQL", "German"};
static const char *const date_order_names[] = {"MDY", "DMY", "YMD"};
enum { UNSPECIFIED = -1, DATE_ORDERS = COUNT_OF(date_order_names) };

static const struct date_word {
    const char *word;
    int style, order;
} date_words[] = {
    {"iso", DATE_STYLE_ISO, UNSPECIFIED},           {"sql", DATE_STYLE_SQL, UNSPECIFIED},
    {"postgres", DATE_STYLE_POSTGRES, UNSPECIFIED}, {"german", DATE_STYLE_GERMAN, UNSPECIFIED},
    {"ymd", UNSPECIFIED, DATE_ORDER_YMD},           {"dmy", UNSPECIFIED, DATE_ORDER_DMY},
    {"euro", UNSPECIFIED, DATE_ORDER_DMY},          {"european", UNSPECIFIED, DATE_ORDER_DMY},
    {"mdy", UNSPECIFIED, DATE_ORDER_MDY},           {"us", UNSPECIFIED, DATE_ORDER_MDY},
    {"noneuro", UNSPECIFIED, DATE_ORDER_MDY},       {"noneuropean", UNSPECIFIED, DATE_ORDER_MDY},
    {"default", UNSPECIFIED, UNSPECIFIED},
};

static const struct date_word *find_date_word(const char *word) {
    for (size_t i = 0; i < COUNT_OF(date_words); i++) {
        if (slice_equal_fold(slice_of_string(word), date_words[i].word)) {
            return &date_words[i];
        }
    }
    return NULL;
}

/* False if `part` already says otherwise. */
static bool specify(int *part, int choice) {
    *part = *part == UNSPECIFIED ? choice : *part;
    return choice == UNSPECIFIED || choice == *part;
}

static struct name_list split_list(struct query *query, const struct setting *setting,
                                   const char *text) {
    struct name_list names = {0};
    if (!sql_split_names(query->arena, slice_of_string(text), ',', &names)) {
        setting_raise_invalid(query, setting, text, "List syntax is invalid.");
    }
    return names;
}

/* The half that the text leaves out stays as it is. */
static void refine_date_style(struct query *query, const struct setting *setting,
                              struct setting_value *value) {
    int style = UNSPECIFIED, order = UNSPECIFIED;
    struct name_list words = split_list(query, setting, value->text);
    list_each(word, words) {
        const struct date_word *known = find_date_word(*word);
        if (!known) {
            setting_raise_invalid(query, setting, value->text,
                                  query_format(query, "Unrecognized key word: \"%s\".", *word));
        }
        if (!specify(&style, known->style) || !specify(&order, known->order)) {
            setting_raise_invalid(query, setting, value->text,
                                  "Conflicting \"datestyle\" specifications.");
        }
    }
    if (style == DATE_STYLE_GERMAN) {
        specify(&order, DATE_ORDER_DMY);
    }
    if (name_list_contains(words, "default")) {
        specify(&style, DATE_STYLE_ISO);
        specify(&order, DATE_ORDER_MDY);
    }
    specify(&style, query->settings->date_style);
    specify(&order, query->settings->date_order);
    value->number = style * DATE_ORDERS + order;
    value->text = query_format(query, "%s, %s", date_style_names[style], date_order_names[order]);
}

static void mirror_date_style(struct settings *settings, const struct setting_value *value) {
    settings->date_style = value->number / DATE_ORDERS;
    settings->date_order = value->number % DATE_ORDERS;
}

/* Takes a zone's name, or INTERVAL 'offset'. */
static void refine_time_zone(struct query *query, const struct setting *setting,
                             struct setting_value *value) {
    struct slice rest = slice_of_string(value->text), keyword, offset;
    if (slice_cut(&rest, '\'', &keyword) && slice_equal_fold(slice_trim(keyword), "interval") &&
        slice_cut(&rest, '\'', &offset) && rest.len == 0) {
        struct interval interval = interval_parse(query, offset, INTERVAL_ALL_FIELDS);
        if (interval.months || interval.days) {
            setting_raise_invalid(query, setting, value->text,
                                  "Cannot specify months or days in time zone interval.");
        }
        value->object = time_zone_fixed(interval.us / US_PER_SECOND);
    } else {
        value->object = time_zone_named(value->text);
    }
    if (!value->object) {
        setting_raise_invalid(query, setting, value->text, NULL);
    }
    value->text = time_zone_name(value->object);
}

static void mirror_time_zone(struct settings *settings, const struct setting_value *value) {
    settings->time_zone = strcmp(value->text, "UTC") == 0 ? NULL : value->object;
}

/* --- Text --- */

static void refine_encoding(struct query *query, const struct setting *setting,
                            struct setting_value *value) {
    value->object = encoding_named(value->text);
    if (!value->object) {
        setting_raise_invalid(query, setting, value->text, NULL);
    }
    /* Old JDBC drivers compare the reported value with the alias that they sent. */
    if (strcmp(value->text, "UNICODE") != 0) {
        value->text = encoding_name(value->object);
    }
}

static void mirror_encoding(struct settings *settings, const struct setting_value *value) {
    settings->client_encoding = encoding_is_utf8(value->object) ? NULL : value->object;
}

static void refine_search_path(struct query *query, const struct setting *setting,
                               struct setting_value *value) {
    split_list(query, setting, value->text);
}

static void refine_text_search_config(struct query *query, const struct setting *setting,
                                      struct setting_value *value) {
    struct name_list parts = sql_parse_qualified_name(query, slice_of_string(value->text));
    const char *name = list_last(parts);
    for (size_t i = 0; i < language_count; i++) {
        if (strcmp(languages[i].name, name) == 0) {
            value->text = query_format(query, "pg_catalog.%s", name);
            return;
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid value for parameter \"%s\": \"%s\"",
              setting->name, value->text);
}

/* It is shown to other users and written to logs, so only printable ASCII is kept. */
static void refine_application_name(struct query *query, const struct setting *setting,
                                    struct setting_value *value) {
    char *name =
        arena_string(query->arena, utf8_clip(slice_of_string(value->text), NAME_MAX_BYTES));
    for (char *c = name; *c; c++) {
        *c = *c >= ' ' && *c <= '~' ? *c : (char)'?';
    }
    value->text = name;
}

/* Numbers, money and the names of months are always written the American way. */
static void refine_locale(struct query *query, const struct setting *setting,
                          struct setting_value *value) {
    struct slice language = slice_of(value->text, strcspn(value->text, "."));
    if (language.len > 0 && !slice_equal_fold(language, "c") &&
        !slice_equal_fold(language, "posix") && !slice_equal_fold(language, "en_us")) {
        err_raise_unsupported(query, "%s = \"%s\"", setting->name, value->text);
    }
}

static void refine_tablespace(struct query *query, const struct setting *setting,
                              struct setting_value *value) {
    if (*value->text && strcmp(value->text, "pg_default") != 0) {
        setting_raise_invalid(
            query, setting, value->text,
            query_format(query, "Tablespace \"%s\" does not exist.", value->text));
    }
}

/* --- Roles. The number is the role's OID, or zero for the one that applies by default. --- */

static uint32_t find_role(struct query *query, const struct setting *setting, const char *name) {
    if (!query->client) {
        err_raise(query, SQLSTATE_CANT_CHANGE_RUNTIME_PARAM,
                  "parameter \"%s\" cannot be set for the whole server", setting->name);
    }
    const struct object *role = catalog_find(query, OBJECT_ROLE, 0, name);
    if (!role) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "role \"%s\" does not exist", name);
    }
    return role->oid;
}

static void refine_role(struct query *query, const struct setting *setting,
                        struct setting_value *value) {
    if (strcmp(value->text, "none") == 0) {
        return;
    }
    value->number = find_role(query, setting, value->text);
    if (!role_is_member_of(query, query->client->session_role, value->number)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied to set role \"%s\"",
                  value->text);
    }
}

static void refine_session_role(struct query *query, const struct setting *setting,
                                struct setting_value *value) {
    if (!query->client && !*value->text) {
        return;
    }
    value->number = find_role(query, setting, value->text);
    uint32_t login = query->client->login_role;
    if (value->number != login && !role_is_superuser(query, login)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to set session authorization \"%s\"", value->text);
    }
}

static const char *show_session_role(struct query *query) {
    const struct role *role = catalog_role_by_oid(query, query->client->session_role);
    return role ? role->object.name : "";
}

static const char *on_off(bool value) { return value ? "on" : "off"; }

static const char *show_is_superuser(struct query *query) {
    return on_off(role_is_superuser(query, catalog_role(query->catalog)));
}

/* --- Transactions --- */

static const struct setting_choice isolations[] = {
    {"serializable", ISOLATION_SERIALIZABLE},
    {"repeatable read", ISOLATION_REPEATABLE_READ},
    {"read committed", ISOLATION_READ_COMMITTED},
    {"read uncommitted", ISOLATION_READ_UNCOMMITTED},
    {0},
};

static const char *show_isolation(struct query *query) {
    const struct setting_choice *choice = isolations;
    while (choice->code != (int)query->client->mode.chosen) {
        choice++;
    }
    return choice->name;
}

static const char *show_read_only(struct query *query) {
    return on_off(query->client->mode.read_only);
}

static const char *show_deferrable(struct query *query) {
    return on_off(query->client->mode.deferrable);
}

/* --- The table --- */

/* clang-format off */
#define CHOICES(...) SETTING_ENUM, .choices = (const struct setting_choice[]){__VA_ARGS__, {0}}
#define ON_AND_OFF                                                                                 \
    {"on", 1}, {"true", 1, "on"}, {"yes", 1, "on"}, {"1", 1, "on"},                                \
    {"off", 0}, {"false", 0, "off"}, {"no", 0, "off"}, {"0", 0, "off"}
#define MESSAGE_LEVELS                                                                             \
    {"debug5", SEVERITY_DEBUG}, {"debug4", SEVERITY_DEBUG}, {"debug3", SEVERITY_DEBUG},            \
    {"debug2", SEVERITY_DEBUG}, {"debug1", SEVERITY_DEBUG}, {"debug", SEVERITY_DEBUG, "debug2"},   \
    {"log", SEVERITY_LOG}, {"info", SEVERITY_NOTICE}, {"notice", SEVERITY_NOTICE},                 \
    {"warning", SEVERITY_WARNING}, {"error", SEVERITY_ERROR}
#define MIRROR(member)                                                                             \
    .mirror_offset = offsetof(struct settings, member),                                            \
    .mirror_size = sizeof(__typeof__(((struct settings *)0)->member))

#define FACT(name, value, type, ...)                                                               \
    {name, value, "A fixed property of the server.", type, 0, INT_MAX, .context = SETTING_NEVER,   \
     __VA_ARGS__}
#define FIXED(name, value, ...)                                                                    \
    {name, value, "Only the initial value is supported.", __VA_ARGS__,                             \
     .flags = SETTING_ONLY_INITIAL}
#define IGNORED(name, value, ...) {name, value, NULL, __VA_ARGS__}
#define SWITCH(name, value) IGNORED(name, value, SETTING_BOOL)
#define COST(name, value) IGNORED(name, value, SETTING_REAL, -1, DBL_MAX)
#define AMOUNT(name, value, least, unit) IGNORED(name, value, SETTING_INTEGER, least, INT_MAX, unit)
#define PRIVILEGED(name, value, ...)                                                               \
    IGNORED(name, value, __VA_ARGS__, .context = SETTING_BY_SUPERUSER)

const struct setting setting_table[] = {
    /* The server. settings_defaults_create fits shared_buffers to the machine. */
    {"listen_addresses", "127.0.0.1", "The addresses to accept connections on.", SETTING_STRING,
     .context = SETTING_AT_START, .flags = SETTING_LIST},
    {"port", "5432", "The TCP port to accept connections on.", SETTING_INTEGER, 0, 65535,
     .context = SETTING_AT_START},
    {"max_connections", "10000", "How many clients may be connected at once.", SETTING_INTEGER, 1,
     262143, .context = SETTING_AT_START},
    {"max_connections_per_address", "5000", "How many connections one address may have. Zero is no limit.", SETTING_INTEGER, 0, INT_MAX, .context = SETTING_AT_START},
    {"max_failed_logins_per_address", "1000", "How many logins one address may fail in a minute. Zero is no limit.", SETTING_INTEGER, 0, INT_MAX, .context = SETTING_AT_START},
    {"limit_loopback", "off", "Whether the limits per address apply to this machine's own.", SETTING_BOOL, .context = SETTING_AT_START},
    {"processors", "1", "How many processors the server keeps busy.", SETTING_INTEGER, 1, 1024, .context = SETTING_AT_START, MIRROR(processors)},
    {"busy_poll", "on", "Whether a loop stays awake between the requests of a lone, quick client.", SETTING_BOOL, .context = SETTING_AT_START},
    {"authentication_timeout", "1min", "How long a client may take to log in.", SETTING_INTEGER, 1,
     600, UNIT_S, .context = SETTING_AT_START},
    {"hba_file", "", "The file of host rules. Without one, everybody logs in by SCRAM.",
     SETTING_STRING, .context = SETTING_AT_START},
    {"unix_socket_directories", "", "The folders to put Unix-domain sockets in.", SETTING_STRING,
     .context = SETTING_AT_START, .flags = SETTING_LIST},
    {"password_encryption", "scram-sha-256", "How new passwords are stored.",
     CHOICES({"md5"}, {"scram-sha-256", 1})},
    {"ssl_cert_file", "", "The PEM file with the server's certificate chain.", SETTING_STRING,
     .context = SETTING_AT_START},
    {"ssl_key_file", "", "The PEM file with the server's private key.", SETTING_STRING,
     .context = SETTING_AT_START},
    {"shared_buffers", "128MB", "The most memory that cached pages may take.", SETTING_INTEGER, 128,
     INT_MAX / 2, UNIT_8KB, .context = SETTING_AT_START},
    {"max_wal_size", "1GB", "How much log is written between checkpoints.", SETTING_INTEGER, 2,
     INT_MAX, UNIT_MB, .context = SETTING_AT_START},
    {"archive_directory", "", "The folder that keeps a copy of all the log, for restores.",
     SETTING_STRING, .context = SETTING_AT_START},
    {"durability", "balanced", "How commits wait for the disk.",
     CHOICES({"strict", DURABILITY_STRICT}, {"balanced", DURABILITY_BALANCED},
             {"performance", DURABILITY_PERFORMANCE}),
     .context = SETTING_AT_START},

    /* Monitoring. */
    {"http_port", "0", "The TCP port for /metrics and /health. Zero is none.", SETTING_INTEGER, 0,
     65535, .context = SETTING_AT_START},
    {"http_listen_addresses", "127.0.0.1", "The addresses to serve /metrics and /health on.",
     SETTING_STRING, .context = SETTING_AT_START, .flags = SETTING_LIST},
    {"log_format", "text", "How the lines of the log are written.",
     CHOICES({"text", LOG_AS_TEXT}, {"json", LOG_AS_JSON}), .context = SETTING_AT_START},
    {"audit_log", "off", "Whether logins, DDL and grants are logged.", SETTING_BOOL,
     .context = SETTING_AT_START},
    {"log_min_duration_statement", "-1", "Logs the statements that take this long; -1 for none.",
     SETTING_INTEGER, -1, INT_MAX, UNIT_MS, .context = SETTING_BY_SUPERUSER},
    {"pg_stat_statements.max", "5000", "How many statements pg_stat_statements keeps.",
     SETTING_INTEGER, 100, 1000000, .context = SETTING_AT_START},

    /* Memory and time. settings_defaults_create fits the caps to the machine. */
    {"work_mem", "64MB", "The memory that a sort, join or grouping takes before it spills to disk.",
     SETTING_INTEGER, 64, INT_MAX, UNIT_KB, .flags = SETTING_BINDS, MIRROR(work_mem_bytes)},
    {"max_parallel_workers_per_gather", "64", "The most threads that may help with one scan.", SETTING_INTEGER, 0, 1024, MIRROR(parallel_workers)},
    {"column_copy_min_rows", "50000", "From this size a table gets a column copy; -1 for none.", SETTING_INTEGER, -1, INT_MAX, MIRROR(column_copy_min_rows)},
    {"maintenance_work_mem", "256MB", "The memory that building an index may take.",
     SETTING_INTEGER, 1024, INT_MAX, UNIT_KB, MIRROR(maintenance_work_mem_bytes)},
    {"max_query_memory", "4GB", "A statement that needs more memory than this fails.",
     SETTING_INTEGER, 1024, INT_MAX, UNIT_KB, .context = SETTING_BY_SUPERUSER,
     MIRROR(max_query_memory_bytes)},
    {"max_total_query_memory", "8GB", "The memory that all statements may hold together.",
     SETTING_INTEGER, 1024, INT_MAX, UNIT_KB, .context = SETTING_AT_START},
    {"statement_timeout", "0", "Cancels a statement that runs longer. Zero is no limit.",
     SETTING_INTEGER, 0, INT_MAX, UNIT_MS, MIRROR(statement_timeout_ms)},
    {"lock_timeout", "0", "Cancels a statement that waits longer for a lock. Zero is no limit.",
     SETTING_INTEGER, 0, INT_MAX, UNIT_MS, MIRROR(lock_timeout_ms)},
    {"idle_in_transaction_session_timeout", "0",
     "Ends a connection that idles longer in a transaction. Zero is no limit.", SETTING_INTEGER, 0,
     INT_MAX, UNIT_MS, MIRROR(idle_in_transaction_timeout_ms)},
    {"idle_session_timeout", "0",
     "Ends a connection that idles longer outside a transaction. Zero is no limit.",
     SETTING_INTEGER, 0, INT_MAX, UNIT_MS, MIRROR(idle_session_timeout_ms)},
    {"plan_cache_mode", "auto", "Whether a prepared statement is planned for each set of values.",
     CHOICES({"auto", PLAN_CACHE_AUTO}, {"force_generic_plan", PLAN_CACHE_GENERIC},
             {"force_custom_plan", PLAN_CACHE_CUSTOM}), MIRROR(plan_cache_mode)},

    /* Transactions. */
    {"default_transaction_isolation", "read committed", "The isolation level of new transactions.",
     SETTING_ENUM, .choices = isolations, MIRROR(default_isolation)},
    {"default_transaction_read_only", "off", "Whether new transactions are read-only.",
     SETTING_BOOL, .flags = SETTING_REPORTED, MIRROR(default_read_only)},
    {"default_transaction_deferrable", "off", "Whether new transactions are deferrable.",
     SETTING_BOOL, MIRROR(default_deferrable)},
    {"transaction_isolation", "read committed", "The isolation level of this transaction.",
     SETTING_ENUM, .choices = isolations, .flags = SETTING_MODE, .show = show_isolation},
    {"transaction_read_only", "off", "Whether this transaction is read-only.", SETTING_BOOL,
     .flags = SETTING_MODE, .show = show_read_only},
    {"transaction_deferrable", "off", "Whether this transaction waits for a safe snapshot.",
     SETTING_BOOL, .flags = SETTING_MODE, .show = show_deferrable},
    {"synchronous_commit", "on", "Whether a commit waits until it is durable.",
     CHOICES({"local", 1}, {"remote_write", 1}, {"remote_apply", 1}, ON_AND_OFF),
     MIRROR(synchronous_commit)},

    /* Roles. */
    {"role", "none", "The role whose privileges apply.", SETTING_STRING, .flags = SETTING_IDENTITY,
     .refine = refine_role},
    {"session_authorization", "", "The session's user.", SETTING_STRING,
     .flags = SETTING_IDENTITY | SETTING_REPORTED, .refine = refine_session_role,
     .show = show_session_role},
    {"is_superuser", "off", "Whether the current role is a superuser.", SETTING_BOOL,
     .context = SETTING_NEVER, .flags = SETTING_IDENTITY | SETTING_REPORTED,
     .show = show_is_superuser},

    /* How statements are read and run. */
    {"search_path", "\"$user\", public", "The schemas in which unqualified names are looked up.",
     SETTING_STRING, .flags = SETTING_BINDS | SETTING_LIST | SETTING_NAMES, MIRROR(search_path),
     .refine = refine_search_path},
    {"quote_all_identifiers", "off", "Puts every name in printed SQL in quotes.", SETTING_BOOL,
     .flags = SETTING_BINDS, MIRROR(quote_all_identifiers)},
    {"standard_conforming_strings", "on", "Whether a backslash in '...' is an ordinary character.",
     SETTING_BOOL, .flags = SETTING_BINDS | SETTING_REPORTED, MIRROR(standard_conforming_strings)},
    {"check_function_bodies", "on", "Whether CREATE FUNCTION checks the body.", SETTING_BOOL,
     MIRROR(check_function_bodies)},
    {"row_security", "on", "When off, a query that a policy would filter fails instead.",
     SETTING_BOOL, .flags = SETTING_BINDS, MIRROR(row_security)},
    {"session_replication_role", "origin", "Which triggers fire.",
     CHOICES({"origin", 0}, {"replica", 1}, {"local", 0}), .context = SETTING_BY_SUPERUSER,
     .flags = SETTING_BINDS, MIRROR(replica_role)},
    {"default_text_search_config", "pg_catalog.english", "The default text search configuration.",
     SETTING_STRING, .flags = SETTING_BINDS, MIRROR(default_text_search_config),
     .refine = refine_text_search_config},
    {"pg_trgm.similarity_threshold", "0.3", "What the operator % asks for.", SETTING_REAL, 0, 1},
    {"pg_trgm.word_similarity_threshold", "0.6", "What <% and %> ask for.", SETTING_REAL, 0, 1},
    {"pg_trgm.strict_word_similarity_threshold", "0.5", "What <<% and %>> ask for.", SETTING_REAL, 0, 1},
    {"hnsw.ef_search", "40", "How many candidates a search of an HNSW index starts with.", SETTING_INTEGER, 1, 1000, MIRROR(hnsw_ef_search)},
    {"ivfflat.probes", "1", "How many lists a search of an IVFFlat index starts with.", SETTING_INTEGER, 1, 32768, MIRROR(ivfflat_probes)},
    {"enable_indexscan", "on", "Off makes every search for the nearest vectors exact.", SETTING_BOOL, .flags = SETTING_BINDS, MIRROR(enable_indexscan)},
    {"enable_seqscan", "on", "Off makes a search for the nearest vectors use an index if it can.", SETTING_BOOL, .flags = SETTING_BINDS, MIRROR(enable_seqscan)},
    /* Searches always go on until they have enough rows, and always give them in order. */
    {"hnsw.iterative_scan", "off", NULL, CHOICES({"off", 0}, {"relaxed_order", 1}, {"strict_order", 2})},
    {"hnsw.max_scan_tuples", "20000", NULL, SETTING_INTEGER, 1, INT_MAX},
    {"hnsw.scan_mem_multiplier", "1", NULL, SETTING_REAL, 1, 1000},
    {"ivfflat.iterative_scan", "off", NULL, CHOICES({"off", 0}, {"relaxed_order", 1})},
    {"ivfflat.max_probes", "32768", NULL, SETTING_INTEGER, 1, 32768},

    /* How values are written. */
    {"application_name", "", "The name that the client goes by.", SETTING_STRING,
     .flags = SETTING_REPORTED, .refine = refine_application_name},
    {"client_encoding", "UTF8", "The encoding of text to and from the client.", SETTING_STRING,
     .flags = SETTING_REPORTED, .refine = refine_encoding, .mirror = mirror_encoding},
    {"client_min_messages", "notice", "The least severe messages that the client is sent.",
     CHOICES(MESSAGE_LEVELS), MIRROR(client_min_severity)},
    {"DateStyle", "ISO, MDY", "How dates are written, and the order of an ambiguous one's fields.",
     SETTING_STRING, .flags = SETTING_BINDS | SETTING_REPORTED | SETTING_LIST,
     .refine = refine_date_style, .mirror = mirror_date_style},
    {"IntervalStyle", "postgres", "How intervals are written.",
     CHOICES({"postgres", INTERVAL_STYLE_POSTGRES},
             {"postgres_verbose", INTERVAL_STYLE_POSTGRES_VERBOSE},
             {"sql_standard", INTERVAL_STYLE_SQL_STANDARD}, {"iso_8601", INTERVAL_STYLE_ISO_8601}),
     .flags = SETTING_BINDS | SETTING_REPORTED, MIRROR(interval_style)},
    {"TimeZone", "UTC", "The zone in which times are read and written.", SETTING_STRING,
     .flags = SETTING_BINDS | SETTING_REPORTED, .refine = refine_time_zone,
     .mirror = mirror_time_zone},
    {"extra_float_digits", "1", "Above zero, floats are written exactly; otherwise rounded.",
     SETTING_INTEGER, -15, 3, .flags = SETTING_BINDS, MIRROR(extra_float_digits)},
    {"bytea_output", "hex", "How bytea is written.", CHOICES({"escape", 1}, {"hex", 0}),
     .flags = SETTING_BINDS, MIRROR(bytea_output_escape)},

    FACT("server_version", SETTINGS_SERVER_VERSION, SETTING_STRING, .flags = SETTING_REPORTED),
    FACT("server_version_num", SETTINGS_SERVER_VERSION_NUMBER, SETTING_INTEGER),
    FACT("loxo_version", LOXO_VERSION, SETTING_STRING),
    FACT("server_encoding", "UTF8", SETTING_STRING, .flags = SETTING_REPORTED),
    FACT("integer_datetimes", "on", SETTING_BOOL, .flags = SETTING_REPORTED),
    FACT("in_hot_standby", "off", SETTING_BOOL, .flags = SETTING_REPORTED),
    FACT("lc_collate", "C.UTF-8", SETTING_STRING),
    FACT("lc_ctype", "C.UTF-8", SETTING_STRING),
    FACT("block_size", "8192", SETTING_INTEGER), /* the unit in which sizes are reported */
    FACT("data_checksums", "on", SETTING_BOOL),
    FACT("fsync", "on", SETTING_BOOL),
    FACT("max_function_args", "100", SETTING_INTEGER),
    FACT("max_identifier_length", "63", SETTING_INTEGER),
    FACT("max_index_keys", "32", SETTING_INTEGER),
    FACT("max_prepared_transactions", "0", SETTING_INTEGER),
    FACT("shared_preload_libraries", "", SETTING_STRING),
    FACT("wal_level", "minimal", SETTING_STRING),

    FIXED("array_nulls", "on", SETTING_BOOL),
    FIXED("backslash_quote", "safe_encoding", CHOICES({"safe_encoding", 2}, ON_AND_OFF)),
    FIXED("default_table_access_method", "heap", SETTING_STRING),
    FIXED("default_with_oids", "off", SETTING_BOOL),
    FIXED("exit_on_error", "off", SETTING_BOOL),
    FIXED("timezone_abbreviations", "Default", SETTING_STRING),
    FIXED("transaction_timeout", "0", SETTING_INTEGER, 0, INT_MAX, UNIT_MS),
    FIXED("transform_null_equals", "off", SETTING_BOOL),

    IGNORED("lc_messages", "C.UTF-8", SETTING_STRING),
    IGNORED("lc_monetary", "C.UTF-8", SETTING_STRING, .refine = refine_locale),
    IGNORED("lc_numeric", "C.UTF-8", SETTING_STRING, .refine = refine_locale),
    IGNORED("lc_time", "C.UTF-8", SETTING_STRING, .refine = refine_locale),
    IGNORED("default_tablespace", "", SETTING_STRING, .refine = refine_tablespace),
    IGNORED("temp_tablespaces", "", SETTING_STRING, .flags = SETTING_LIST | SETTING_NAMES),
    IGNORED("restrict_nonsystem_relation_kind", "", SETTING_STRING, .flags = SETTING_LIST),
    IGNORED("constraint_exclusion", "partition", CHOICES({"partition", 2}, ON_AND_OFF)),
    IGNORED("default_toast_compression", "pglz", CHOICES({"pglz"}, {"lz4"})),
    IGNORED("force_parallel_mode", "off", CHOICES(ON_AND_OFF, {"regress", 2})),
    IGNORED("stats_fetch_consistency", "cache", CHOICES({"none"}, {"cache"}, {"snapshot"})),
    IGNORED("xmlbinary", "base64", CHOICES({"base64"}, {"hex"})),
    IGNORED("xmloption", "content", CHOICES({"content"}, {"document"})),
    IGNORED("cursor_tuple_fraction", "0.1", SETTING_REAL, 0, 1),
    IGNORED("hash_mem_multiplier", "2", SETTING_REAL, 1, 1000),
    IGNORED("default_statistics_target", "100", SETTING_INTEGER, 1, 10000),
    IGNORED("vacuum_cost_delay", "0", SETTING_REAL, 0, 100, UNIT_MS),

    SWITCH("enable_async_append", "on"),      SWITCH("enable_bitmapscan", "on"),
    SWITCH("enable_gathermerge", "on"),       SWITCH("enable_hashagg", "on"),
    SWITCH("enable_hashjoin", "on"),          SWITCH("enable_incremental_sort", "on"),
    SWITCH("enable_indexonlyscan", "on"),
    SWITCH("enable_material", "on"),          SWITCH("enable_memoize", "on"),
    SWITCH("enable_mergejoin", "on"),         SWITCH("enable_nestloop", "on"),
    SWITCH("enable_parallel_append", "on"),   SWITCH("enable_parallel_hash", "on"),
    SWITCH("enable_partition_pruning", "on"), SWITCH("enable_partitionwise_aggregate", "off"),
           SWITCH("enable_partitionwise_join", "off"),
    SWITCH("enable_sort", "on"),              SWITCH("enable_tidscan", "on"),
    SWITCH("escape_string_warning", "on"),    SWITCH("geqo", "on"),
    SWITCH("jit", "off"),                     SWITCH("parallel_leader_participation", "on"),
    SWITCH("synchronize_seqscans", "on"),     SWITCH("trace_sort", "off"),

    COST("cpu_index_tuple_cost", "0.005"),    COST("cpu_operator_cost", "0.0025"),
    COST("cpu_tuple_cost", "0.01"),           COST("jit_above_cost", "100000"),
    COST("jit_inline_above_cost", "500000"),  COST("jit_optimize_above_cost", "500000"),
    COST("parallel_setup_cost", "1000"),      COST("parallel_tuple_cost", "0.1"),
    COST("random_page_cost", "4"),            COST("seq_page_cost", "1"),
    COST("recursive_worktable_factor", "10"),

    AMOUNT("client_connection_check_interval", "0", 0, UNIT_MS),
    AMOUNT("effective_cache_size", "4GB", 1, UNIT_8KB),
    AMOUNT("effective_io_concurrency", "1", 0, UNIT_NONE),
    AMOUNT("from_collapse_limit", "8", 1, UNIT_NONE),
    AMOUNT("geqo_threshold", "12", 2, UNIT_NONE),
    AMOUNT("gin_pending_list_limit", "4MB", 64, UNIT_KB),
    AMOUNT("join_collapse_limit", "8", 1, UNIT_NONE),
    AMOUNT("maintenance_io_concurrency", "10", 0, UNIT_NONE),
    AMOUNT("max_parallel_maintenance_workers", "2", 0, UNIT_NONE),
    AMOUNT("max_parallel_workers", "8", 0, UNIT_NONE),
    
    AMOUNT("min_parallel_index_scan_size", "512kB", 0, UNIT_8KB),
    AMOUNT("min_parallel_table_scan_size", "8MB", 0, UNIT_8KB),
    AMOUNT("tcp_keepalives_count", "0", 0, UNIT_NONE),
    AMOUNT("tcp_keepalives_idle", "0", 0, UNIT_S),
    AMOUNT("tcp_keepalives_interval", "0", 0, UNIT_S),
    AMOUNT("tcp_user_timeout", "0", 0, UNIT_MS),
    AMOUNT("temp_buffers", "8MB", 100, UNIT_8KB),
    AMOUNT("vacuum_cost_limit", "200", 1, UNIT_NONE),
    AMOUNT("vacuum_freeze_min_age", "50000000", 0, UNIT_NONE),
    AMOUNT("vacuum_freeze_table_age", "150000000", 0, UNIT_NONE),
    AMOUNT("vacuum_multixact_freeze_min_age", "5000000", 0, UNIT_NONE),
    AMOUNT("wal_skip_threshold", "2MB", 0, UNIT_KB),

    PRIVILEGED("commit_delay", "0", SETTING_INTEGER, 0, 100000),
    PRIVILEGED("compute_query_id", "auto", CHOICES({"auto", 2}, {"regress", 3}, ON_AND_OFF)),
    PRIVILEGED("deadlock_timeout", "1s", SETTING_INTEGER, 1, INT_MAX, UNIT_MS),
    PRIVILEGED("log_duration", "off", SETTING_BOOL),
    PRIVILEGED("log_lock_waits", "off", SETTING_BOOL),
    PRIVILEGED("log_min_error_statement", "error", CHOICES(MESSAGE_LEVELS, {"fatal"}, {"panic"})),
    PRIVILEGED("log_min_messages", "warning", CHOICES(MESSAGE_LEVELS, {"fatal"}, {"panic"})),
    PRIVILEGED("log_statement", "none", CHOICES({"none"}, {"ddl"}, {"mod"}, {"all"})),
    PRIVILEGED("log_temp_files", "-1", SETTING_INTEGER, -1, INT_MAX, UNIT_KB),
    PRIVILEGED("max_stack_depth", "4MB", SETTING_INTEGER, 100, INT_MAX, UNIT_KB),
    PRIVILEGED("track_activities", "on", SETTING_BOOL),
    PRIVILEGED("track_counts", "on", SETTING_BOOL),
    PRIVILEGED("track_functions", "none", CHOICES({"none"}, {"pl"}, {"all"})),
    PRIVILEGED("track_io_timing", "off", SETTING_BOOL),
};
/* clang-format on */

const size_t setting_count = COUNT_OF(setting_table);
