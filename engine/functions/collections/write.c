/* write.c: the functions that insert, change and delete documents. */
#include "document/collections/condition.h"
#include "document/collections/update.h"
#include "types/array.h"

/* --- Inserting --- */

/* A document as it is stored (C3). */
struct stored {
    struct slice id, doc;
};

/* The id is JSONB_ABSENT if the document has none. */
static struct stored split_document(struct query *query, struct slice document) {
    struct slice id =
        jsonb_field(doc_expect(query, document, JSON_OBJECT, SLICE("a document")), FIELD_ID);
    if (!id.data) {
        return (struct stored){id, document};
    }
    return (struct stored){jsonb_string(doc_expect(query, id, JSON_STRING, FIELD_ID)),
                           field_put(query, document, field_named(query, FIELD_ID), JSONB_ABSENT)};
}

/* Version 7 UUIDs rise, so new documents go to the end of the primary key. */
static struct stored new_document(struct query *query, struct slice document) {
    struct stored stored = split_document(query, document);
    if (!stored.id.data) {
        struct call call = {query, func_exact("uuidv7", 0, NULL)};
        struct buffer text = buffer_in(query->arena);
        type_output(query, &type_uuid, call.function->def->scalar(&call, NULL), &text);
        stored.id = buffer_contents(&text);
    }
    return stored;
}

static uint64_t insert(struct query *query, const char *table, struct stored stored,
                       bool skips_conflict) {
    const char *sql = query_format(query, "INSERT INTO %s (id, doc, version) VALUES ($1, $2, 1)%s",
                                   table, skips_conflict ? " ON CONFLICT DO NOTHING" : "");
    return collection_run(query,
                          (struct collection_statement){
                              sql, .parameters = {COLLECTION_BYTES(type_text, stored.id),
                                                  COLLECTION_BYTES(type_jsonb, stored.doc)}});
}

static union datum doc_insert(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = collection_argument(call, args, 2, LOCK_ROW_EXCLUSIVE);
    struct stored stored = new_document(query, args[1].bytes);
    insert(query, collection_sql_name(query, table), stored, false);
    return datum_bytes(arena_slice(query->arena, stored.id));
}

/* In one statement, so that the documents may refer to one another. */
static void doc_insert_many(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    const struct relation *table = collection_argument(call, args, 2, LOCK_ROW_EXCLUSIVE);
    struct array_element_list ids = {0}, docs = {0};
    doc_each(name, document, doc_expect(query, args[1].bytes, JSON_ARRAY, SLICE("documents"))) {
        query_check_interrupt(query);
        struct stored stored = new_document(query, document);
        list_push(query->arena, &ids, value_of(datum_bytes(stored.id)));
        list_push(query->arena, &docs, value_of(datum_bytes(stored.doc)));
    }
    const char *sql = query_format(query,
                                   "INSERT INTO %s (id, doc, version) "
                                   "SELECT id, doc, 1 FROM unnest($1, $2) AS given(id, doc)",
                                   collection_sql_name(query, table));
    union datum id_array = array_from_values(query, &type_text, ids.items, ids.count);
    union datum doc_array = array_from_values(query, &type_jsonb, docs.items, docs.count);
    collection_run(query, (struct collection_statement){
                              sql, .parameters = {{type_text.array, value_of(id_array)},
                                                  {type_jsonb.array, value_of(doc_array)}}});
    list_each(id, ids) {
        sink->emit(sink, id);
    }
}

/* For a `change` that has found nothing. If the insert meets another transaction's, the change is
 * tried again; if it then still finds nothing, the conflict is real and is reported. */
static uint64_t upsert(struct query *query, const char *table, struct collection_statement change,
                       struct stored stored) {
    uint64_t count = insert(query, table, stored, true);
    count = count ? count : collection_run(query, change);
    return count ? count : insert(query, table, stored, false);
}

/* --- Changing and deleting --- */

/* Reads the last two arguments, `upsert` and `if_version`. */
static bool wants_upsert(struct call *call, const union datum *args) {
    uint32_t flag = call->arg_count - 2;
    if (args[flag].i64 && !call->arg_is_null[flag + 1]) {
        doc_refuse(call->query, "upsert and if_version cannot be used together");
    }
    return args[flag].i64;
}

/* An UPDATE without assignments, or a DELETE. The last argument is `if_version`. */
static struct ast_statement *change_matching(struct call *call, const union datum *args,
                                             const struct relation *table, enum ast_kind kind) {
    struct query *query = call->query;
    struct ast_modify *modify = ARENA_NEW(query->arena, struct ast_modify,
                                          .relation = collection_syntax_name(query, table));
    const char *name = modify->relation->name;
    struct document_columns columns = condition_columns(query, table, name);
    struct ast_expr *matches = condition_of_filter(query, &columns, args[1].bytes);
    struct value version = call_arg(call, args, call->arg_count - 1);
    struct ast_expr_list terms = matches ? SYNTAX_LIST(query, matches) : (struct ast_expr_list){0};
    if (!version.is_null) {
        list_push(query->arena, &terms,
                  syntax_operator(query, syntax_column(query, name, "version"), "=",
                                  syntax_integer(query, version.datum.i64)));
    }
    modify->where = syntax_junction(query, AST_EXPR_AND, terms);
    return ARENA_NEW(query->arena, struct ast_statement, kind, .text = SLICE(""), .modify = modify);
}

static void assign(struct query *query, struct ast_modify *modify, const char *column,
                   struct ast_expr *value) {
    struct ast_assignment assignment = {.value = value};
    list_push(query->arena, &assignment.targets, (struct ast_column_target){column});
    list_push(query->arena, &modify->assignments, assignment);
}

static union datum doc_update(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = collection_argument(call, args, 4, LOCK_ROW_EXCLUSIVE);
    const struct update *update = update_parse(query, args[2].bytes);
    bool upserts = wants_upsert(call, args);
    struct collection_statement change = {.ast = change_matching(call, args, table, AST_UPDATE)};
    const char *name = change.ast->modify->relation->name,
               *sql_name = collection_sql_name(query, table);
    assign(query, change.ast->modify, "doc",
           SYNTAX_CALL(query, "doc_changed", syntax_column(query, name, "doc"),
                       syntax_jsonb(query, args[2].bytes)));
    assign(query, change.ast->modify, "version",
           syntax_operator(query, syntax_column(query, name, "version"), "+",
                           syntax_integer(query, 1)));
    uint64_t count = collection_run(query, change);
    if (count == 0 && upserts) {
        struct slice document =
            update_new_document(query, update, filter_parse(query, args[1].bytes));
        count = upsert(query, sql_name, change, new_document(query, document));
    }
    return datum_i64((int64_t)count);
}

static union datum doc_replace(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const char *table =
        collection_sql_name(query, collection_argument(call, args, 4, LOCK_ROW_EXCLUSIVE));
    bool upserts = wants_upsert(call, args);
    struct stored stored = split_document(query, args[2].bytes);
    if (stored.id.data && !slice_equal(stored.id, args[1].bytes)) {
        doc_refuse(query, "the field \"_id\" cannot be changed");
    }
    stored.id = args[1].bytes;
    struct collection_statement change = {
        query_format(query,
                     "UPDATE %s SET doc = $2, version = version + 1 "
                     "WHERE id = $1 AND version = coalesce($3, version)",
                     table),
        .parameters = {COLLECTION_BYTES(type_text, stored.id),
                       COLLECTION_BYTES(type_jsonb, stored.doc),
                       {&type_int8, call_arg(call, args, 4)}}};
    uint64_t count = collection_run(query, change);
    return datum_i64(
        (int64_t)(count == 0 && upserts ? upsert(query, table, change, stored) : count));
}

static union datum doc_delete(struct call *call, const union datum *args) {
    const struct relation *table = collection_argument(call, args, 2, LOCK_ROW_EXCLUSIVE);
    struct collection_statement change = {.ast = change_matching(call, args, table, AST_DELETE)};
    return datum_i64((int64_t)collection_run(call->query, change));
}

/* A NULL argument is an error, where a strict function would silently write nothing. */
#define WRITES (FUNC_VOLATILE | FUNC_CALLED_ON_NULL)

FUNC_TABLE(doc_write){
    {"doc.insert(collection text, document jsonb) text", doc_insert, WRITES},
    {"doc.insert_many(collection text, documents jsonb) table(id text)", .rows = doc_insert_many,
     .flags = WRITES},
    {"doc.update(collection text, filter jsonb, changes jsonb, upsert bool = false, "
     "if_version int8 = null) int8",
     doc_update, WRITES},
    {"doc.replace(collection text, id text, document jsonb, upsert bool = false, "
     "if_version int8 = null) int8",
     doc_replace, WRITES},
    {"doc.delete(collection text, filter jsonb, if_version int8 = null) int8", doc_delete, WRITES},
    {0},
};
