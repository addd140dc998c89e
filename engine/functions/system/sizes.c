/* sizes.c: how large things are, and what the planner knows of them. A size is that of the pages in
 * memory, before compression. */
#include "catalog/privilege.h"
#include "functions/system/names.h"
#include "plan/stats.h"
#include "types/array.h"

static struct tree_size size_of(struct query *query, tree_id tree) {
    return tree ? tree_size(txn_store(query->txn), tree) : (struct tree_size){0};
}

static int64_t table_bytes(struct query *query, const struct relation *relation) {
    return (int64_t)(size_of(query, relation->tree).bytes +
                     size_of(query, relation->large_tree).bytes);
}

static int64_t index_bytes(struct query *query, const struct relation *table) {
    int64_t bytes = 0;
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(index, indexes) {
        bytes += table_bytes(query, *index);
    }
    return bytes;
}

static const struct relation *subject_of(struct call *call, const union datum *args) {
    return catalog_relation(call->query, (uint32_t)args[0].i64);
}

/* Of PostgreSQL's forks, only the main one has a counterpart. */
static union datum relation_size(struct call *call, const union datum *args) {
    static const char *forks[] = {"main", "fsm", "vm", "init"};
    const char *fork =
        call->arg_count == 2 ? arena_string(call->query->arena, args[1].bytes) : forks[0];
    if (!name_list_contains((struct name_list){forks, COUNT_OF(forks)}, fork)) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid fork name");
    }
    const struct relation *relation = subject_of(call, args);
    if (!relation) {
        return call_null(call);
    }
    return datum_i64(
        strcmp(fork, forks[0]) == 0 ? (int64_t)size_of(call->query, relation->tree).bytes : 0);
}

static union datum table_size(struct call *call, const union datum *args) {
    const struct relation *table = subject_of(call, args);
    return table ? datum_i64(table_bytes(call->query, table)) : call_null(call);
}

static union datum indexes_size(struct call *call, const union datum *args) {
    const struct relation *table = subject_of(call, args);
    return table ? datum_i64(index_bytes(call->query, table)) : call_null(call);
}

static union datum total_size(struct call *call, const union datum *args) {
    const struct relation *table = subject_of(call, args);
    return table ? datum_i64(table_bytes(call->query, table) + index_bytes(call->query, table))
                 : call_null(call);
}

static union datum live_rows(struct call *call, const union datum *args) {
    const struct relation *table = subject_of(call, args);
    return datum_i64(table ? (int64_t)size_of(call->query, table->tree).entries : 0);
}

static union datum file_node(struct call *call, const union datum *args) {
    const struct relation *relation = subject_of(call, args);
    return relation && relation->tree ? datum_i64((uint32_t)relation->tree) : call_null(call);
}

static union datum is_publishable(struct call *call, const union datum *args) {
    const struct relation *table = subject_of(call, args);
    return table ? datum_bool(relation_is_table(table) && !table->computed_by &&
                              table->persistence == PERSISTENCE_PERMANENT)
                 : call_null(call);
}

static int64_t database_bytes(struct query *query, const struct object *database) {
    int64_t bytes = 0;
    struct object_list objects = catalog_database_contents(query, database->oid, true);
    list_each(object, objects) {
        if ((*object)->kind == OBJECT_RELATION) {
            bytes += table_bytes(query, (const struct relation *)*object);
        }
    }
    return bytes;
}

static union datum database_size(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct object *database;
    if (call->arg_types[0] == &type_name) {
        database =
            catalog_find(query, OBJECT_DATABASE, 0, arena_string(query->arena, args[0].bytes));
        if (!database) {
            err_raise(query, SQLSTATE_INVALID_CATALOG_NAME, "database \"%.*s\" does not exist",
                      SLICE_ARG(args[0].bytes));
        }
    } else {
        database = catalog_get(query, (uint32_t)args[0].i64);
    }
    if (!database || database->kind != OBJECT_DATABASE) {
        return call_null(call);
    }
    if (!role_has_privileges_of(query, catalog_role(query->catalog), OID_ROLE_READ_ALL_STATS)) {
        privilege_require(query, database, PRIVILEGE_CONNECT);
    }
    return datum_i64(database_bytes(query, database));
}

/* Everything is in pg_default. */
static union datum tablespace_size(struct call *call, const union datum *args) {
    bool is_default = call->arg_types[0] == &type_name
                          ? slice_equal(args[0].bytes, SLICE("pg_default"))
                          : args[0].i64 == OID_TABLESPACE_DEFAULT;
    int64_t bytes = 0;
    struct object_list databases = catalog_all(call->query, OBJECT_DATABASE);
    for (uint32_t i = 0; is_default && i < databases.count; i++) {
        bytes += database_bytes(call->query, databases.items[i]);
    }
    return datum_i64(bytes);
}

static union datum tablespace_location(struct call *call, const union datum *args) {
    return datum_string("");
}

/* A type of fixed length takes that many bytes in PostgreSQL, and clients expect to hear so. */
static union datum value_size(struct call *call, const union datum *args) {
    const struct type *type = call->arg_types[0];
    struct buffer packed = buffer_in(call->query->arena);
    datum_pack(&packed, type->class, args[0]);
    return datum_i64(type->length > 0 ? type->length : (int64_t)packed.len);
}

/* --- pg_stats. The planner keeps values only as keys, so the lists of values are NULL. --- */

/* Negative for a fraction of the rows, where the count seems to grow with the table. */
static double distinct_values(const struct column_stats *column, const struct table_stats *stats) {
    double rows = (double)MAX(stats->size.entries, 1);
    return (float)(column->distinct > rows / 10 ? -MIN(column->distinct / rows, 1)
                                                : column->distinct);
}

static struct value common_fractions(struct query *query, const struct column_stats *column) {
    struct value *fractions = arena_array(query->arena, column->common_count, sizeof *fractions);
    for (uint32_t i = 0; i < column->common_count; i++) {
        fractions[i] = system_float((float)column->common[i].fraction);
    }
    return column->common_count
               ? value_of(array_from_values(query, &type_float4, fractions, column->common_count))
               : VALUE_NULL;
}

#define PG_STATS(COLUMN)                                                                           \
    COLUMN(schemaname, name, catalog_get(query, table->object.parent)->name)                       \
    COLUMN(tablename, name, table->object.name)                                                    \
    COLUMN(attname, name, table->columns.items[i].name)                                            \
    COLUMN(inherited, bool, false)                                                                 \
    COLUMN(null_frac, float4, (double)(float)column->null_fraction)                                \
    COLUMN(avg_width, int4, column->width)                                                         \
    COLUMN(n_distinct, float4, distinct_values(column, stats))                                     \
    COLUMN(most_common_vals, anyarray, NULL)                                                       \
    COLUMN(most_common_freqs, float4[], common_fractions(query, column))                           \
    COLUMN(histogram_bounds, anyarray, NULL)                                                       \
    COLUMN(correlation, float4, NULL)                                                              \
    COLUMN(most_common_elems, anyarray, NULL)                                                      \
    COLUMN(most_common_elem_freqs, float4[], NULL)                                                 \
    COLUMN(elem_count_histogram, float4[], NULL)

/* Statistics tell of every row, so a role that policies apply to sees none. */
static void emit_statistics(struct query *query, struct row_sink *sink,
                            const struct relation *table) {
    uint32_t role = catalog_role(query->catalog);
    const struct table_stats *stats =
        table->tree && !privilege_is_subject_to_policies(query, role, table)
            ? stats_known(query, table)
            : NULL;
    for (uint32_t i = 0; stats && i < MIN(stats->column_count, table->columns.count); i++) {
        const struct column_stats *column = &stats->columns[i];
        if (column->is_known && !table->columns.items[i].dropped &&
            privilege_held_on_column(query, role, table, (uint16_t)(i + 1), PRIVILEGE_SELECT)) {
            SYSTEM_EMIT(sink, PG_STATS);
        }
    }
}

static void list_statistics(struct call *call, const union datum *args, struct row_sink *sink) {
    struct relation_list relations = system_relations(call, args);
    list_each(relation, relations) {
        emit_statistics(call->query, sink, *relation);
    }
}

FUNC_TABLE(system_sizes){
    {"pg_relation_size(regclass) int8", relation_size, FUNC_STABLE},
    {"pg_relation_size(regclass, text) int8", relation_size, FUNC_STABLE},
    {"pg_table_size(regclass) int8", table_size, FUNC_STABLE},
    {"pg_indexes_size(regclass) int8", indexes_size, FUNC_STABLE},
    {"pg_total_relation_size(regclass) int8", total_size, FUNC_STABLE},
    {"pg_stat_get_live_tuples(oid) int8", live_rows, FUNC_STABLE},
    {"pg_relation_filenode(regclass) oid", file_node, FUNC_STABLE},
    {"pg_relation_is_publishable(regclass) bool", is_publishable, FUNC_STABLE},
    {"pg_database_size(name) int8", database_size, FUNC_STABLE},
    {"pg_database_size(oid) int8", database_size, FUNC_STABLE},
    {"pg_tablespace_size(name) int8", tablespace_size, FUNC_STABLE},
    {"pg_tablespace_size(oid) int8", tablespace_size, FUNC_STABLE},
    {"pg_tablespace_location(oid) text", tablespace_location, FUNC_STABLE},
    {"pg_column_size(any) int4", value_size, FUNC_STABLE},
    SYSTEM_TABLE("pg_stats()", 12053, PG_STATS, list_statistics),
    {0},
};
