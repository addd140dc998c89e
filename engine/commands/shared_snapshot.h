/* shared_snapshot.h: pg_export_snapshot and SET TRANSACTION SNAPSHOT. */
#pragma once

#include "commands/client.h"

/* The transaction will see the rows and the pg_catalog that the exporter saw, without the
 * exporter's own changes. */
void snapshot_import(struct query *query, const char *name);
