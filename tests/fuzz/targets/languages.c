/* languages.c: the targets for SQL, JSON, jsonpath and the formats of COPY. */
#include <stdio.h>

#include "sql/parser.h"
#include "tests/fuzz/targets/fuzz.h"
#include "types/utf8.h"

static void parse(struct query *query, void *text) { sql_parse(query, *(struct slice *)text); }

void fuzz_parser(struct slice input) {
    if (utf8_valid_prefix(input) == input.len) {
        fuzz_try(parse, &input);
    }
}

void fuzz_json(struct slice input) {
    fuzz_run_with("SELECT j -> 0, j #> '{a,0}', json_strip_nulls(j), json_typeof(j)"
                  "  FROM (SELECT $1::json) AS input (j)",
                  &input, 1);
    fuzz_run_with("SELECT 1 / (j::text::jsonb = j)::int, j @> j, j || j, jsonb_pretty(j),"
                  "       jsonb_strip_nulls(j), to_tsvector('simple', j),"
                  "       jsonb_populate_record(NULL::items, j)"
                  "  FROM (SELECT $1::jsonb) AS input (j)",
                  &input, 1);
}

void fuzz_jsonpath(struct slice input) {
    const struct slice parameters[] = {
        input, SLICE("{\"a\": [1, -2.5, 1e30, \"x\", null, true, [[], {}]], \"b\": {\"a\": 0,"
                     " \"c\": \"2024-02-29 12:00:00+01\", \"d\": \"12.5\"}}")};
    fuzz_run_with("SELECT $1::jsonpath::text::jsonpath,"
                  "       jsonb_path_query_array_tz($2, $1::jsonpath, '{\"x\": 1}')",
                  parameters, 2);
}

/* The first byte chooses the options. */
void fuzz_copy(struct slice input) {
    static const char *const options[] = {
        "FORMAT text",
        "FORMAT csv",
        "FORMAT binary",
        "FORMAT json",
        "FORMAT csv, HEADER match, ESCAPE '\\', FORCE_NULL (note)",
        "FORMAT text, DELIMITER ',', NULL '', HEADER, ENCODING 'LATIN1'",
        "FORMAT csv, ENCODING 'SJIS'",
    };
    char sql[256];
    snprintf(sql, sizeof sql, "BEGIN; COPY items FROM STDIN (%s)",
             options[fuzz_take_byte(&input) % (sizeof options / sizeof *options)]);
    fuzz_run(sql, input);
    fuzz_run("ROLLBACK", (struct slice){0});
}
