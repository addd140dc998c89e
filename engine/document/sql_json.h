/* sql_json.h: how the binder hands IS JSON, the query functions and JSON_TABLE to their kernels,
 * and so to the deparser. Each is a call whose options are constants of the type `internal`, which
 * no SQL text can make. For a query function or JSON_TABLE the arguments are:
 *
 *     head, document, then a name and a value for each variable, then the clauses
 *
 * A query function has one clause. JSON_TABLE has one for itself and one for each column and NESTED
 * path, in the order in which they are written. */
#pragma once

#include "sql/ast_json.h"
#include "types/datum.h"

#define SQL_JSON_TEST "sql_json_test"
#define SQL_JSON_QUERY "sql_json_query"
#define SQL_JSON_TABLE "sql_json_table"

enum { SQL_JSON_HEAD, SQL_JSON_DOCUMENT, SQL_JSON_FIRST_VARIABLE };

/* The arguments of one clause. What it lacks is NULL. */
enum {
    CLAUSE_OPTIONS,
    CLAUSE_PATH,
    CLAUSE_NAME,
    CLAUSE_DEFAULTS, /* one for each json_event, of the clause's result type */
    CLAUSE_ARGS = CLAUSE_DEFAULTS + JSON_EVENT_COUNT,
};

/* Its bytes are compared, so it must have no padding. */
struct sql_json_options {
    uint32_t end; /* of the head or a clause: the argument after all that belongs to it */
    uint8_t form; /* an enum json_form, or for IS JSON an enum ast_test_kind */
    uint8_t wrapper, behaviors[JSON_EVENT_COUNT];
    uint16_t omits_quotes, unique_keys;
};
static_assert(sizeof(struct sql_json_options) == 12, "no padding");

static inline struct sql_json_options sql_json_options_of(union datum datum) {
    struct sql_json_options options;
    memcpy(&options, datum.bytes.data, sizeof options);
    return options;
}
