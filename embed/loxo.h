/* loxo.h: Loxo inside your own program. Build with `pkg-config --cflags --libs loxo`.
 *
 * All text is UTF-8 and terminated. A call that fails returns NULL or -1 and, unless `error` is
 * NULL, fills it in. An engine may be shared between threads, and a connection or a result belongs
 * to one thread at a time. None of them survives a fork. */
#ifndef LOXO_H
#define LOXO_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct loxo_engine loxo_engine;
typedef struct loxo_connection loxo_connection;
typedef struct loxo_result loxo_result;

typedef struct loxo_error {
    char sqlstate[6];
    char message[1018];
} loxo_error;

/* Such as "0.1.0". */
const char *loxo_version(void);

/* Opens a data folder, for this process alone. A missing or empty one becomes a new database with
 * the superuser "postgres". `settings` is NULL, or pairs of a name and a value followed by NULL. */
loxo_engine *loxo_open(const char *folder, const char *const *settings, loxo_error *error);
/* Fails with 55006, and does nothing, while it has connections. Otherwise the engine is freed even
 * if its last checkpoint fails, which loses no commit. */
int loxo_close(loxo_engine *engine, loxo_error *error);

/* Asks for no password. NULL stands for "postgres" in either name. */
loxo_connection *loxo_connect(loxo_engine *engine, const char *user, const char *database,
                              loxo_error *error);
/* Rolls back an open transaction. */
void loxo_disconnect(loxo_connection *connection);

/* Runs `sql`, and returns once what it committed is durable. Without parameters it may hold several
 * statements, and the result is the last one's. A parameter is the text of $1, $2 and so on, or
 * NULL for SQL's NULL. */
loxo_result *loxo_execute(loxo_connection *connection, const char *sql,
                          const char *const *parameters, size_t parameter_count, loxo_error *error);
/* Makes a loxo_execute in progress fail with 57014. Any thread may call it. */
void loxo_cancel(loxo_connection *connection);

/* A result is whole in memory, and owns its text. Rows and columns count from zero; out of range,
 * and for SQL's NULL, the answer is NULL. */
size_t loxo_row_count(const loxo_result *result);
size_t loxo_column_count(const loxo_result *result);
const char *loxo_column_name(const loxo_result *result, size_t column);
const char *loxo_value(const loxo_result *result, size_t row, size_t column);
/* Such as "UPDATE 3". */
const char *loxo_tag(const loxo_result *result);
/* Accepts NULL. */
void loxo_free_result(loxo_result *result);

#ifdef __cplusplus
}
#endif

#endif
