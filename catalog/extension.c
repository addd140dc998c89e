#include "catalog/extension.h"

#include "catalog/system/table.h"

/* By name. Filled before main runs. */
static struct extension_def *available;

void extension_register(struct extension_def *def) {
    struct extension_def **link = &available;
    while (*link && strcmp((*link)->name, def->name) < 0) {
        link = &(*link)->next;
    }
    def->next = *link;
    *link = def;
}

const struct extension_def *extension_available(const char *name) {
    const struct extension_def *def = available;
    while (def && strcmp(def->name, name) != 0) {
        def = def->next;
    }
    return def;
}

const struct extension *extension_find(struct query *query, const char *name) {
    return (const struct extension *)catalog_find(query, OBJECT_EXTENSION, 0, name);
}

EXTENSION(plpgsql, "plpgsql", "1.0", "PL/pgSQL procedural language", .is_in_pg_catalog = true);
/* These have nothing but operator classes. */
EXTENSION(btree_gist, "btree_gist", "1.7", "support for indexing common datatypes in GiST");
EXTENSION(btree_gin, "btree_gin", "1.3", "support for indexing common datatypes in GIN");

/* clang-format off */
#define PG_AVAILABLE_EXTENSIONS(COLUMN)                                                            \
    COLUMN(name, name, def->name)                                                                  \
    COLUMN(default_version, text, def->version)                                                    \
    COLUMN(installed_version, text, created ? created->version : NULL)                             \
    COLUMN(comment, text, def->comment)

#define PG_AVAILABLE_EXTENSION_VERSIONS(COLUMN)                                                    \
    COLUMN(name, name, def->name)                                                                  \
    COLUMN(version, text, def->version)                                                            \
    COLUMN(installed, bool, extension_find(call->query, def->name) != NULL)                        \
    COLUMN(superuser, bool, true)                                                                  \
    COLUMN(trusted, bool, true)                                                                    \
    COLUMN(relocatable, bool, !def->is_in_pg_catalog)                                              \
    COLUMN(schema, name, def->is_in_pg_catalog ? "pg_catalog" : NULL)                              \
    COLUMN(requires, name[], NULL)                                                                 \
    COLUMN(comment, text, def->comment)
/* clang-format on */

static void list_available(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct extension_def *def = available; def; def = def->next) {
        const struct extension *created = extension_find(call->query, def->name);
        SYSTEM_EMIT(sink, PG_AVAILABLE_EXTENSIONS);
    }
}

static void list_versions(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct extension_def *def = available; def; def = def->next) {
        SYSTEM_EMIT(sink, PG_AVAILABLE_EXTENSION_VERSIONS);
    }
}

FUNC_TABLE(extensions){
    SYSTEM_TABLE("pg_available_extensions()", 0, PG_AVAILABLE_EXTENSIONS, list_available),
    SYSTEM_TABLE("pg_available_extension_versions()", 0, PG_AVAILABLE_EXTENSION_VERSIONS,
                 list_versions),
    {0},
};
