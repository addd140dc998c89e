/* define.c: the functions that create collections and give them indexes, schemas and references.
 * Each runs the DDL that pg_dump would print for the result (C1 in collection.h). */
#include "base/hash.h"
#include "catalog/catalog.h"
#include "document/collections/collection.h"
#include "document/collections/json_schema.h"
#include "sql/keywords.h"
#include "sql/parser.h"
#include "types/text.h"
#include "types/utf8.h"

enum { NAME_MAX_LENGTH = 63 };

static void run_text(struct query *query, void *sql) { statement_run_text(query, sql, NULL); }

/* An error's position would be in text that the caller never wrote. */
static PRINTF_LIKE(2) void run_ddl(struct query *query, const char *format, ...) {
    va_list arguments;
    va_start(arguments, format);
    char *sql = arena_vformat(query->arena, format, arguments);
    va_end(arguments);
    if (!query_try(query, run_text, sql)) {
        query->error.position = 0;
        err_throw(query, &query->error);
    }
}

static union datum nothing(void) { return datum_bytes(SLICE("")); }

static const char *literal(struct query *query, struct slice text) {
    struct buffer out = buffer_in(query->arena);
    text_append_literal(&out, text);
    return buffer_terminate(&out);
}

static const char *quoted(struct query *query, const char *name) {
    return sql_quote_identifier(query->arena, name);
}

/* The text, if it is short enough for a name. Otherwise its beginning and a hash of it all. */
static const char *as_name(struct query *query, const char *text) {
    struct slice whole = slice_of_string(text);
    return whole.len <= NAME_MAX_LENGTH
               ? text
               : query_format(query, "%.*s_%08x", SLICE_ARG(utf8_clip(whole, NAME_MAX_LENGTH - 9)),
                              (uint32_t)hash_bytes(whole));
}

/* The DDL takes its own lock, once it has checked that the caller may. */
static const struct relation *open_for_ddl(struct call *call, const union datum *args,
                                           uint32_t required) {
    return collection_argument(call, args, required, LOCK_ACCESS_SHARE);
}

static struct field_path stored_field(struct query *query, struct field_path path) {
    if (field_is_id(path)) {
        doc_refuse(query, "\"_id\" is the primary key, and cannot be used here");
    }
    return path;
}

/* --- Collections --- */

static union datum doc_create(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct name_list names = sql_parse_qualified_name(query, args[0].bytes);
    list_each(name, names) {
        *name = quoted(query, *name);
    }
    run_ddl(query,
            "CREATE TABLE %s (id pg_catalog.text COLLATE pg_catalog.\"C\" PRIMARY KEY "
            "DEFAULT pg_catalog.uuidv7(), doc pg_catalog.jsonb NOT NULL CONSTRAINT doc_is_object "
            "CHECK (pg_catalog.jsonb_typeof(doc) = 'object'), version bigint NOT NULL DEFAULT 1)",
            ast_join_names(query->arena, names));
    run_ddl(query,
            "CREATE TRIGGER doc_version BEFORE UPDATE ON %s "
            "FOR EACH ROW EXECUTE FUNCTION pg_catalog.doc_count_version()",
            ast_join_names(query->arena, names));
    return nothing();
}

static union datum doc_drop(struct call *call, const union datum *args) {
    run_ddl(call->query, "DROP TABLE %s",
            collection_sql_name(call->query, open_for_ddl(call, args, 1)));
    return nothing();
}

/* --- Indexes --- */

static bool flag_option(struct query *query, struct slice options, struct slice name) {
    struct slice value = jsonb_field(options, name);
    return value.data && doc_expect_flag(query, value, name);
}

struct index_text {
    struct buffer name, keys;
};

static void describe_keys(struct query *query, struct slice keys, bool is_ordered,
                          struct index_text *text) {
    if (doc_is(keys, JSON_OBJECT) && doc_size(keys) == 1 && jsonb_field(keys, SLICE("$**")).data) {
        if (is_ordered) {
            doc_refuse(query, "an index on every field cannot be ordered or unique");
        }
        buffer_string(&text->name, "_doc");
        buffer_string(&text->keys, "doc jsonb_path_ops");
        return;
    }
    struct field_order_list fields = field_parse_order(query, keys, SLICE("the keys of an index"));
    list_each(field, fields) {
        struct field_path path = stored_field(query, field->path);
        list_each(step, path.steps) {
            buffer_format(&text->name, "_%.*s", SLICE_ARG(step->key));
        }
        buffer_string(&text->name, is_ordered && field->descending ? "_desc" : "");
        buffer_format(&text->keys, "%spg_catalog.%s(doc, %s)%s", text->keys.len ? ", " : "",
                      is_ordered ? "doc_key" : "doc_values", literal(query, path.text),
                      !is_ordered         ? ""
                      : field->descending ? " DESC NULLS LAST"
                                          : " NULLS FIRST");
    }
}

static union datum doc_create_index(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = open_for_ddl(call, args, 3);
    struct slice options = args[2].bytes, given_name = jsonb_field(options, SLICE("name"));
    doc_expect_options(query, options, (const char *const[]){"unique", "ordered", "name", NULL},
                       SLICE("the options of an index"));
    bool is_unique = flag_option(query, options, SLICE("unique"));
    bool is_ordered = flag_option(query, options, SLICE("ordered")) || is_unique;
    struct index_text text = {buffer_in(query->arena), buffer_in(query->arena)};
    buffer_string(&text.name, table->object.name);
    describe_keys(query, args[1].bytes, is_ordered, &text);
    buffer_string(&text.name, is_unique ? "_key" : is_ordered ? "_order" : "_idx");
    if (given_name.data) {
        text.name.len = 0;
        buffer_slice(&text.name,
                     jsonb_string(doc_expect(query, given_name, JSON_STRING, SLICE("name"))));
    }
    const char *name = as_name(query, buffer_terminate(&text.name));
    run_ddl(query, "CREATE %sINDEX %s ON %s USING %s (%s)", is_unique ? "UNIQUE " : "",
            quoted(query, name), collection_sql_name(query, table), is_ordered ? "btree" : "gin",
            buffer_terminate(&text.keys));
    return datum_string(name);
}

/* --- Schemas --- */

static union datum doc_set_schema(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = open_for_ddl(call, args, 1);
    const char *name = collection_sql_name(query, table);
    if (catalog_find(query, OBJECT_CONSTRAINT, table->object.oid, "doc_schema")) {
        run_ddl(query, "ALTER TABLE %s DROP CONSTRAINT doc_schema", name);
    }
    if (!call->arg_is_null[1]) {
        json_schema_parse(query, args[1].bytes);
        run_ddl(query,
                "ALTER TABLE %s ADD CONSTRAINT doc_schema CHECK (pg_catalog.doc_validate(doc, %s))",
                name, literal(query, slice_of_string(doc_text(query, args[1].bytes))));
    }
    return nothing();
}

/* --- References ---
 * A reference is a foreign key on a column that mirrors the field, so it has a foreign key's locks,
 * cascades and dependencies. The column, its trigger and its key have the same name. */

static const char *reference_name(struct query *query, struct slice field) {
    struct field_path path = stored_field(query, field_parse(query, field));
    return as_name(query, query_format(query, "ref_%.*s", SLICE_ARG(path.text)));
}

static const char *delete_action(struct query *query, struct slice name) {
    static const char *const actions[] = {"restrict", "set null", "cascade"};
    for (size_t i = 0; i < COUNT_OF(actions); i++) {
        if (slice_equal_fold(name, actions[i])) {
            return actions[i];
        }
    }
    doc_refuse(query, "on_delete must be \"restrict\", \"set null\" or \"cascade\"");
}

static union datum doc_create_reference(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const char *table = collection_sql_name(query, open_for_ddl(call, args, 4));
    const char *target =
        collection_sql_name(query, collection_open(query, args[2].bytes, LOCK_ACCESS_SHARE));
    const char *action = delete_action(query, args[3].bytes),
               *field = literal(query, args[1].bytes);
    const char *name = reference_name(query, args[1].bytes), *column = quoted(query, name);
    /* Being generated at first fills it without counting as a change to the documents. */
    run_ddl(query,
            "ALTER TABLE %s ADD COLUMN %s pg_catalog.text COLLATE pg_catalog.\"C\" "
            "GENERATED ALWAYS AS (pg_catalog.doc_reference(doc, %s)) STORED",
            table, column, field);
    run_ddl(query, "ALTER TABLE %s ALTER COLUMN %s DROP EXPRESSION", table, column);
    run_ddl(query, "CREATE INDEX ON %s (%s)", table, column);
    run_ddl(query,
            "ALTER TABLE %s ADD CHECK (%s IS NOT DISTINCT FROM pg_catalog.doc_reference(doc, %s)), "
            "ADD CONSTRAINT %s FOREIGN KEY (%s) REFERENCES %s (id) ON DELETE %s",
            table, column, field, column, column, target, action);
    run_ddl(query,
            "CREATE TRIGGER %s BEFORE INSERT OR UPDATE ON %s "
            "FOR EACH ROW EXECUTE FUNCTION pg_catalog.doc_mirror_reference(%s, %s)",
            column, table, literal(query, slice_of_string(name)), field);
    return nothing();
}

static union datum doc_drop_reference(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = open_for_ddl(call, args, 2);
    const char *name = reference_name(query, args[1].bytes),
               *sql_name = collection_sql_name(query, table);
    if (!catalog_find(query, OBJECT_TRIGGER, table->object.oid, name)) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT,
                  "collection \"%s\" has no reference in \"%.*s\"", table->object.name,
                  SLICE_ARG(args[1].bytes));
    }
    run_ddl(query, "DROP TRIGGER %s ON %s", quoted(query, name), sql_name);
    run_ddl(query, "ALTER TABLE %s DROP COLUMN %s", sql_name, quoted(query, name));
    return nothing();
}

#define DEFINES (FUNC_VOLATILE | FUNC_CALLED_ON_NULL)

FUNC_TABLE(doc_define){
    {"doc.create(collection text) void", doc_create, FUNC_VOLATILE},
    {"doc.drop(collection text) void", doc_drop, FUNC_VOLATILE},
    {"doc.create_index(collection text, keys jsonb, options jsonb = '{}') text", doc_create_index,
     DEFINES},
    {"doc.set_schema(collection text, schema jsonb) void", doc_set_schema, DEFINES},
    {"doc.create_reference(collection text, field text, target text, on_delete text = restrict) void",
     doc_create_reference, DEFINES},
    {"doc.drop_reference(collection text, field text) void", doc_drop_reference, DEFINES},
    {0},
};
