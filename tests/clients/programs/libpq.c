/* libpq: every type's exact text and binary form, pipelines, single-row mode and COPY. */
#include <libpq-fe.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { TEXT, BINARY };

static PGconn *db;

static void expect(const char *actual, const char *expected) {
    if (!actual || strcmp(actual, expected) != 0) {
        fprintf(stderr, "expected %s, got %s\n%s", expected, actual ? actual : "nothing",
                PQerrorMessage(db));
        exit(1);
    }
}

static PGresult *with_status(PGresult *result, ExecStatusType status) {
    expect(PQresStatus(PQresultStatus(result)), PQresStatus(status));
    return result;
}

static PGresult *convert(const char *value, int length, int from, int to) {
    return with_status(PQexecPrepared(db, "", 1, &value, &length, &from, to), PGRES_TUPLES_OK);
}

static void round_trip(const char *type, const char *text, const char *hex) {
    char query[100], actual[1000] = "";
    snprintf(query, sizeof query, "SELECT $1::%s", type);
    with_status(PQprepare(db, "", query, 0, NULL), PGRES_COMMAND_OK);
    PGresult *binary = convert(text, 0, TEXT, BINARY);
    const char *bytes = PQgetvalue(binary, 0, 0);
    int length = PQgetlength(binary, 0, 0);
    for (int i = 0; i < length && i < 400; i++) {
        snprintf(actual + 2 * i, 3, "%02x", (unsigned char)bytes[i]);
    }
    if (strcmp(hex, "-") != 0) {
        expect(actual, hex);
    }
    expect(PQgetvalue(convert(bytes, length, BINARY, TEXT), 0, 0), text);
}

static void types(void) {
    FILE *cases = fopen(getenv("TYPE_CASES"), "r");
    char type[50], text[200], hex[400];
    while (fscanf(cases, " %49[^\t]\t%199[^\t]\t%399s", type, text, hex) == 3) {
        round_trip(type, text, hex);
    }
    expect(feof(cases) ? "the end" : type, "the end");
}

static PGresult *next_in_pipeline(ExecStatusType status) {
    PGresult *result = with_status(PQgetResult(db), status);
    PQgetResult(db);
    return result;
}

static void pipeline(void) {
    PQenterPipelineMode(db);
    for (int i = 0; i < 3; i++) {
        PQsendQueryParams(db, "INSERT INTO item VALUES (1)", 0, NULL, NULL, NULL, NULL, TEXT);
    }
    PQpipelineSync(db);
    expect(PQcmdStatus(next_in_pipeline(PGRES_COMMAND_OK)), "INSERT 0 1");
    expect(PQresultErrorField(next_in_pipeline(PGRES_FATAL_ERROR), PG_DIAG_SQLSTATE), "23505");
    next_in_pipeline(PGRES_PIPELINE_ABORTED);
    with_status(PQgetResult(db), PGRES_PIPELINE_SYNC);
    PQexitPipelineMode(db);
}

static void copy_and_stream(void) {
    with_status(PQexec(db, "COPY item FROM STDIN (FORMAT csv)"), PGRES_COPY_IN);
    PQputCopyData(db, "1,a\n2,", 6);
    PQputCopyData(db, "b\n", 2);
    PQputCopyEnd(db, NULL);
    expect(PQcmdStatus(PQgetResult(db)), "COPY 2");
    PQgetResult(db);
    PQsendQuery(db, "SELECT name FROM item ORDER BY id");
    PQsetSingleRowMode(db);
    expect(PQgetvalue(with_status(PQgetResult(db), PGRES_SINGLE_TUPLE), 0, 0), "a");
    expect(PQgetvalue(with_status(PQgetResult(db), PGRES_SINGLE_TUPLE), 0, 0), "b");
    with_status(PQgetResult(db), PGRES_TUPLES_OK);
}

int main(void) {
    db = PQconnectdb("");
    expect(PQerrorMessage(db), "");
    types();
    pipeline();
    copy_and_stream();
    PQfinish(db);
    return 0;
}
