/* path.c: doc.get and doc.set. A path is a table, a key, a column unless the table is a collection,
 * and then fields within that column's value. */
#include "catalog/catalog.h"
#include "document/collections/collection.h"
#include "document/json_convert.h"
#include "sql/keywords.h"

struct address {
    bool is_collection;
    const char *table, *key_column; /* as SQL */
    struct collection_parameter key;
    const char *column; /* as SQL; NULL for the whole row of a table */
    const struct type *column_type;
    struct field_path within;
};

static const struct column *key_column(struct query *query, const struct relation *table) {
    struct constraint_list constraints = catalog_constraints(query, table->object.oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind == CONSTRAINT_PRIMARY_KEY && (*constraint)->columns.count == 1) {
            return &table->columns.items[(*constraint)->columns.items[0] - 1];
        }
    }
    err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" has no primary key of one column",
              table->object.name);
}

static struct slice take_step(struct field_path *path) {
    path->steps.count--;
    return path->steps.items++->key;
}

static void take_column(struct query *query, const struct relation *table,
                        struct address *address) {
    const char *name = arena_string(query->arena, take_step(&address->within));
    uint16_t number = relation_find_column(table, name);
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" of relation \"%s\" does not exist", name, table->object.name);
    }
    address->column = sql_quote_identifier(query->arena, name);
    address->column_type = type_find(query, table->columns.items[number - 1].type);
}

static struct address document_address(struct query *query, const struct relation *table,
                                       struct slice id) {
    return (struct address){true,  collection_sql_name(query, table),
                            "id",  COLLECTION_BYTES(type_text, id),
                            "doc", &type_jsonb};
}

static struct address resolve(struct query *query, struct slice text, enum lock_mode mode) {
    struct field_path path = field_parse_pointer(query, text);
    if (path.steps.count < 2) {
        doc_refuse(query, "path \"%.*s\" must name a table and a key", SLICE_ARG(text));
    }
    const struct relation *table = collection_open_table(query, take_step(&path), mode);
    struct slice key_text = take_step(&path);
    if (collection_has_columns(table)) {
        struct address address = document_address(query, table, key_text);
        address.within = path;
        return address;
    }
    const struct column *key = key_column(query, table);
    const struct type *key_type = type_base(type_find(query, key->type));
    struct address address = {
        .table = collection_sql_name(query, table),
        .key_column = sql_quote_identifier(query->arena, key->name),
        .key = {key_type, value_of(type_input(query, key_type, key_text, TYPMOD_NONE))},
        .within = path};
    if (path.steps.count) {
        take_column(query, table, &address);
    }
    return address;
}

/* The column or the row as jsonb, in which NULL is null. JSONB_ABSENT if there is no such row. */
static struct slice fetch(struct query *query, const struct address *address, bool locks) {
    const char *sql = query_format(
        query, "SELECT coalesce(pg_catalog.to_jsonb(t.%s), 'null') FROM %s t WHERE t.%s = $1%s",
        address->column ? address->column : "*", address->table, address->key_column,
        locks ? " FOR NO KEY UPDATE" : "");
    struct value found = collection_fetch(
        query, &type_jsonb,
        (struct collection_statement){sql, .parameters = {address->key}, .only_reads = !locks});
    return found.is_null ? JSONB_ABSENT : found.datum.bytes;
}

static union datum get(struct call *call, struct address address) {
    struct slice value = field_get(fetch(call->query, &address, false), address.within);
    return value.data ? datum_bytes(value) : call_null(call);
}

static union datum doc_get_by_path(struct call *call, const union datum *args) {
    return get(call, resolve(call->query, args[0].bytes, LOCK_ACCESS_SHARE));
}

static union datum doc_get_by_id(struct call *call, const union datum *args) {
    const struct relation *table = collection_open(call->query, args[0].bytes, LOCK_ACCESS_SHARE);
    return get(call, document_address(call->query, table, args[1].bytes));
}

/* What the column becomes. `old` is JSONB_ABSENT for a document that is new. */
static struct collection_parameter changed(struct query *query, const struct address *address,
                                           struct slice old, struct slice value) {
    if (address->within.steps.count) {
        value = field_put(query, doc_is_nothing(old) ? JSONB_EMPTY_OBJECT : old, address->within,
                          value);
    }
    if (address->is_collection &&
        jsonb_field(doc_expect(query, value, JSON_OBJECT, SLICE("a document")), FIELD_ID).data) {
        doc_refuse(query, "the field \"_id\" cannot be changed");
    }
    return (struct collection_parameter){
        address->column_type,
        json_populate(query, json_value_of_jsonb(value.data ? value : JSONB_NULL),
                      address->column_type, TYPMOD_NONE, VALUE_NULL)};
}

static uint64_t store(struct query *query, const struct address *address, const char *sql,
                      struct slice old, struct slice value) {
    return collection_run(
        query, (struct collection_statement){
                   sql, .parameters = {address->key, changed(query, address, old, value)}});
}

static union datum doc_set(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (call->arg_is_null[0]) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "argument \"path\" of doc.set must not be null");
    }
    struct address address = resolve(query, args[0].bytes, LOCK_ROW_EXCLUSIVE);
    struct slice value = call->arg_is_null[1] ? JSONB_ABSENT : args[1].bytes;
    if (!address.column) {
        doc_refuse(query, "path \"%.*s\" must name a column", SLICE_ARG(args[0].bytes));
    }
    struct slice old = fetch(query, &address, true);
    if (!old.data && address.is_collection && value.data) {
        const char *sql = query_format(
            query,
            "INSERT INTO %s (id, doc, version) VALUES ($1, $2, 1) ON CONFLICT (id) DO NOTHING",
            address.table);
        if (store(query, &address, sql, old, value)) {
            return datum_i64(1);
        }
        old = fetch(query, &address, true); /* Another transaction has just inserted it. */
    }
    const char *sql =
        query_format(query, "UPDATE %s SET %s = $2%s WHERE %s = $1", address.table, address.column,
                     address.is_collection ? ", version = version + 1" : "", address.key_column);
    return datum_i64(old.data ? (int64_t)store(query, &address, sql, old, value) : 0);
}

FUNC_TABLE(doc_path){
    {"doc.get(path text) jsonb", doc_get_by_path, FUNC_STABLE},
    {"doc.get(collection text, id text) jsonb", doc_get_by_id, FUNC_STABLE},
    {"doc.set(path text, value jsonb) int8", doc_set, FUNC_VOLATILE | FUNC_CALLED_ON_NULL},
    {0},
};
