/* frozen.h: the catalog as a transaction's snapshot has it. Statements always bind against the
 * newest definitions, but above READ COMMITTED the tables of pg_catalog must agree with each other
 * from one query to the next, or pg_dump would meet an index whose table it has not seen. */
#pragma once

#include "catalog/catalog.h"

/* Remembers what has been committed now, until the transaction ends. */
void catalog_freeze(struct catalog_view *view);
/* Runs `body` with query->catalog showing that, unless the transaction has changed the catalog. */
void catalog_run_frozen(struct query *query, void (*body)(struct query *, void *), void *context);

/* For passing that to another transaction: what the view has frozen, or else would freeze now. */
struct catalog_version *catalog_retain_frozen(struct catalog_view *view);
void catalog_release_version(struct catalog_version *version);
void catalog_freeze_at(struct catalog_view *view, struct catalog_version *version);
