/* schema_model.h: what the SQL simulation's database should hold, the statements that change it,
 * and the queries that read it back. */
#pragma once

#include "base/buffer.h"
#include "embed/loxo.h"
#include "tests/crash/harness.h"

enum { SCHEMA_TABLES = 3, SCHEMA_ROWS = 400, SCHEMA_INDEXES = 5 };

/* Zeroed if the table does not exist. It has no padding, so that models can be compared as bytes.
 */
struct table_model {
    uint32_t exists, has_extra_column, is_wide;
    uint32_t indexes;              /* a bit for each that is valid */
    uint32_t numbers[SCHEMA_ROWS]; /* by primary key; zero where there is no row */
};

struct schema_model {
    struct table_model tables[SCHEMA_TABLES];
};

/* Changes the model at random, and appends statements that do the same within a transaction. */
void schema_change(struct schema_model *model, struct random *random, struct buffer *sql);
/* Adds an index to the model, if a table lacks one. `cleanup` and then `sql` are to run alone. */
bool schema_index_concurrently(struct schema_model *model, struct random *random,
                               struct buffer *cleanup, struct buffer *sql);

/* Gives NULL if the query failed. */
typedef loxo_result *schema_runner(void *context, const char *sql);
/* Verifies every value that it reads. False if a query failed. */
bool schema_read(struct schema_model *model, schema_runner *run, void *context);
