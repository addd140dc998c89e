#include "tests/crash/schema_model.h"

#include <stdio.h>
#include <stdlib.h>

/* A row's note follows from its number. Some are long enough to be stored apart. */
#define NOTE_OF(n) "repeat(md5((" n ")::text), CASE WHEN mod(" n ", 50) = 0 THEN 300 ELSE 2 END)"

static const char *const index_definitions[SCHEMA_INDEXES] = {
    "(n)", "(md5(note) DESC) INCLUDE (n)", "(id, n) WHERE mod(n, 2) = 0", "USING brin (n)",
    "USING gin ((ARRAY[id, mod(id, 7)]))"};

static void append_create_index(struct buffer *sql, const char *how, unsigned table,
                                unsigned index) {
    buffer_format(sql, "CREATE INDEX %s t%u_%u ON t%u %s;", how, table, index, table,
                  index_definitions[index]);
}

/* A build that was cut short leaves an invalid index behind. */
static void append_drop_index(struct buffer *sql, unsigned table, unsigned index) {
    buffer_format(sql, "DROP INDEX IF EXISTS t%u_%u;", table, index);
}

static void change_rows(struct table_model *table, unsigned name, struct random *random,
                        struct buffer *sql) {
    unsigned first = (unsigned)random_below(random, SCHEMA_ROWS);
    unsigned count = 1 + (unsigned)random_below(random, SCHEMA_ROWS - first);
    unsigned base = 1 + (unsigned)random_below(random, 1000000), last = first + count - 1;
    bool deletes = random_one_in(random, 4);
    for (unsigned id = first; id <= last; id++) {
        table->numbers[id] = deletes ? 0 : base + id;
    }
    if (deletes) {
        buffer_format(sql, "DELETE FROM t%u WHERE id BETWEEN %u AND %u;", name, first, last);
        return;
    }
    buffer_format(sql,
                  "INSERT INTO t%u (id, n, note) SELECT i, n, %s "
                  "FROM (SELECT i, i + %u AS n FROM generate_series(%u, %u) i) numbered "
                  "ON CONFLICT (id) DO UPDATE SET n = excluded.n, note = excluded.note;",
                  name, NOTE_OF("n"), base, first, last);
}

static void change_definition(struct table_model *table, unsigned name, struct random *random,
                              struct buffer *sql) {
    unsigned index = (unsigned)random_below(random, SCHEMA_INDEXES);
    switch (random_below(random, 12)) {
    case 0:
        *table = (struct table_model){0};
        buffer_format(sql, "DROP TABLE t%u;", name);
        break;
    case 1:
        memset(table->numbers, 0, sizeof table->numbers);
        buffer_format(sql, "TRUNCATE t%u;", name);
        break;
    case 2:
    case 3:
        table->has_extra_column ^= 1;
        buffer_format(sql, "ALTER TABLE t%u %s;", name,
                      table->has_extra_column ? "ADD extra int DEFAULT 7" : "DROP extra");
        break;
    case 4:
    case 5:
        for (unsigned i = 0; i < SCHEMA_INDEXES; i++) { /* A rewrite would make them valid. */
            if (!(table->indexes & 1U << i)) {
                append_drop_index(sql, name, i);
            }
        }
        table->is_wide ^= 1;
        buffer_format(sql, "ALTER TABLE t%u ALTER n TYPE %s;", name,
                      table->is_wide ? "bigint" : "int");
        break;
    case 6:
        buffer_format(sql, "REINDEX INDEX t%u_pkey;", name);
        break;
    default:
        table->indexes ^= 1U << index;
        append_drop_index(sql, name, index);
        if (table->indexes & 1U << index) {
            append_create_index(sql, "", name, index);
        }
    }
}

void schema_change(struct schema_model *model, struct random *random, struct buffer *sql) {
    unsigned name = (unsigned)random_below(random, SCHEMA_TABLES);
    struct table_model *table = &model->tables[name];
    if (!table->exists) {
        table->exists = true;
        buffer_format(sql, "CREATE TABLE t%u (id int PRIMARY KEY, n int, note text);", name);
    }
    (random_one_in(random, 2) ? change_rows : change_definition)(table, name, random, sql);
}

bool schema_index_concurrently(struct schema_model *model, struct random *random,
                               struct buffer *cleanup, struct buffer *sql) {
    unsigned name = (unsigned)random_below(random, SCHEMA_TABLES);
    unsigned index = (unsigned)random_below(random, SCHEMA_INDEXES);
    struct table_model *table = &model->tables[name];
    if (!table->exists || (table->indexes & 1U << index)) {
        return false;
    }
    table->indexes |= 1U << index;
    append_drop_index(cleanup, name, index);
    append_create_index(sql, "CONCURRENTLY", name, index);
    return true;
}

/* --- Reading --- */

static uint32_t number_at(const loxo_result *result, size_t row, size_t column) {
    const char *text = loxo_value(result, row, column);
    REQUIRE(text, "a value is NULL");
    return (uint32_t)strtoul(text, NULL, 10);
}

static const char definition_query[] =
    "SELECT substr(relname, 2)::int,"
    " (SELECT count(*) FROM pg_attribute WHERE attrelid = c.oid AND attname = 'extra'),"
    " (SELECT count(*) FROM pg_attribute WHERE attrelid = c.oid AND atttypid = 'int8'::regtype),"
    " (SELECT coalesce(sum(1 << right(indexrelid::regclass::text, 1)::int), 0) FROM pg_index"
    "  WHERE indrelid = c.oid AND indisvalid AND NOT indisprimary) "
    "FROM pg_class c WHERE relkind = 'r' AND relnamespace = 'public'::regnamespace";

static bool read_rows(struct table_model *table, unsigned name, schema_runner *run, void *context) {
    char sql[256];
    snprintf(sql, sizeof sql, "SELECT id, n, (note = %s%s)::int FROM t%u", NOTE_OF("n"),
             table->has_extra_column ? " AND extra = 7" : "", name);
    loxo_result *rows = run(context, sql);
    for (size_t row = 0; rows && row < loxo_row_count(rows); row++) {
        uint32_t id = number_at(rows, row, 0);
        REQUIRE(id < SCHEMA_ROWS && !table->numbers[id], "t%u has a stray row %u", name, id);
        REQUIRE(number_at(rows, row, 2), "row %u of t%u has values never written", id, name);
        table->numbers[id] = number_at(rows, row, 1);
    }
    loxo_free_result(rows);
    return rows != NULL;
}

/* Without the notes, whose long ones would keep the scan from using a column copy. */
static bool verify_numbers(const struct table_model *table, unsigned name, schema_runner *run,
                           void *context) {
    char sql[64];
    snprintf(sql, sizeof sql, "SELECT id, n FROM t%u", name);
    loxo_result *rows = run(context, sql);
    uint32_t numbers[SCHEMA_ROWS] = {0};
    for (size_t row = 0; rows && row < loxo_row_count(rows); row++) {
        numbers[number_at(rows, row, 0) % SCHEMA_ROWS] += number_at(rows, row, 1);
    }
    REQUIRE(!rows || memcmp(numbers, table->numbers, sizeof numbers) == 0,
            "the column copy of t%u differs from its rows", name);
    loxo_free_result(rows);
    return rows != NULL;
}

bool schema_read(struct schema_model *model, schema_runner *run, void *context) {
    *model = (struct schema_model){0};
    loxo_result *tables = run(context, definition_query);
    bool succeeded = tables != NULL;
    for (size_t row = 0; succeeded && row < loxo_row_count(tables); row++) {
        uint32_t name = number_at(tables, row, 0);
        REQUIRE(name < SCHEMA_TABLES, "there is a stray table t%u", name);
        model->tables[name] = (struct table_model){
            true, number_at(tables, row, 1), number_at(tables, row, 2), number_at(tables, row, 3)};
        succeeded = read_rows(&model->tables[name], name, run, context) &&
                    verify_numbers(&model->tables[name], name, run, context);
    }
    loxo_free_result(tables);
    return succeeded;
}
