#include "document/collections/collection.h"

#include "catalog/catalog.h"
#include "sql/keywords.h"
#include "sql/parser.h"

/* --- Tables --- */

const struct relation *collection_open_table(struct query *query, struct slice name,
                                             enum lock_mode mode) {
    struct name_list names = sql_parse_qualified_name(query, name);
    const struct relation *table =
        names.count > 2
            ? NULL
            : catalog_lock_named_relation(query, names.count == 2 ? names.items[0] : NULL,
                                          list_last(names), mode, LOCK_WAIT);
    if (!table) {
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s\" does not exist",
                  ast_join_names(query->arena, names));
    }
    return table;
}

static bool has_column(const struct relation *table, const char *name, const struct type *type) {
    uint16_t number = relation_find_column(table, name);
    return number && table->columns.items[number - 1].type == type->oid;
}

bool collection_has_columns(const struct relation *table) {
    return has_column(table, "id", &type_text) && has_column(table, "doc", &type_jsonb) &&
           has_column(table, "version", &type_int8);
}

const struct relation *collection_open(struct query *query, struct slice name,
                                       enum lock_mode mode) {
    const struct relation *table = collection_open_table(query, name, mode);
    if (!collection_has_columns(table)) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_WRONG_OBJECT_TYPE,
                .detail = "A collection has the columns id text, doc jsonb and version bigint."},
            "\"%s\" is not a collection", table->object.name);
    }
    return table;
}

const struct relation *collection_argument(struct call *call, const union datum *args,
                                           uint32_t required, enum lock_mode mode) {
    for (uint32_t i = 0; i < required; i++) {
        if (call->arg_is_null[i]) {
            err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "argument \"%s\" of doc.%s must not be null", call->function->arg_names[i],
                      call->function->name);
        }
    }
    return collection_open(call->query, args[0].bytes, mode);
}

static const char *schema_name(struct query *query, const struct relation *table) {
    const struct schema *schema = catalog_schema(query, table->object.parent);
    return schema->is_temporary ? "pg_temp" : arena_strdup(query->arena, schema->object.name);
}

const char *collection_sql_name(struct query *query, const struct relation *table) {
    return query_format(query, "%s.%s",
                        sql_quote_identifier(query->arena, schema_name(query, table)),
                        sql_quote_identifier(query->arena, table->object.name));
}

struct ast_relation *collection_syntax_name(struct query *query, const struct relation *table) {
    return ARENA_NEW(query->arena, struct ast_relation, .schema = schema_name(query, table),
                     .name = arena_strdup(query->arena, table->object.name));
}

/* --- Indexes --- */

/* The path, if the key is function(doc, 'path'). Stored text would qualify a user's function. */
static const char *path_under(struct query *query, const struct key_part *key,
                              const char *function) {
    const char *start = query_format(query, "%s(doc, ", function);
    if (!key->sql || strncmp(key->sql, start, strlen(start)) != 0) {
        return NULL;
    }
    const struct ast_expr *call = sql_parse_expression(query, slice_of_string(key->sql));
    const struct ast_expr *path = call->kind == AST_EXPR_CALL ? call->call->args.items[1] : call;
    path = path->kind == AST_EXPR_CAST ? path->cast.operand : path;
    return path->kind == AST_EXPR_LITERAL ? path->literal.text.data : NULL;
}

struct collection_indexes collection_indexes(struct query *query, const struct relation *table) {
    struct collection_indexes found = {0};
    struct relation_list indexes = catalog_indexes(query, table);
    list_each(each, indexes) {
        const struct index *index = &(*each)->index;
        bool is_inverted = strcmp(index->method, "gin") == 0;
        if (!index->valid || index->predicate_sql) {
            continue;
        }
        list_each(key, index->keys) {
            const char *path = path_under(query, key, is_inverted ? "doc_values" : "doc_key");
            if (path) {
                list_push(query->arena, is_inverted ? &found.by_values : &found.by_key, path);
            }
            found.has_whole |= is_inverted && key->column == relation_find_column(table, "doc");
        }
    }
    return found;
}

bool collection_covers(struct name_list paths, struct field_path path) {
    list_each(covered, paths) {
        if (doc_name_is(path.text, *covered)) {
            return true;
        }
    }
    return false;
}

/* --- Running statements --- */

enum { MAX_RESULT_COLUMNS = 3 };

struct sink_receiver {
    struct row_receiver base;
    struct row_sink *sink;
};

static void pass_to_sink(struct row_receiver *receiver, struct query *query, struct batch batch) {
    struct row_sink *sink = CONTAINER_OF(receiver, struct sink_receiver, base)->sink;
    struct value values[MAX_RESULT_COLUMNS];
    vector_each(row, batch.rows) {
        for (uint32_t i = 0; i < MIN(batch.column_count, MAX_RESULT_COLUMNS); i++) {
            values[i] = vector_value(batch.columns[i], row);
        }
        sink->emit(sink, values);
    }
}

uint64_t collection_run(struct query *query, struct collection_statement wanted) {
    const struct type *types[COUNT_OF(wanted.parameters)];
    struct value values[COUNT_OF(wanted.parameters)];
    uint32_t count = 0;
    for (; count < COUNT_OF(wanted.parameters) && wanted.parameters[count].type; count++) {
        types[count] = wanted.parameters[count].type;
        values[count] = wanted.parameters[count].value;
    }
    query_check_stack(query);
    struct bind_options binding = {.parameters = {types, count, count}};
    struct arena *holder = arena_child(query->arena);
    struct statement *statement =
        wanted.ast ? statement_from_ast(query, wanted.ast, &binding)
                   : statement_create(query, slice_of_string(wanted.sql), &binding);
    arena_defer(holder, statement_release, statement);
    struct portal_options options = {.parameters = count ? values : NULL,
                                     .snapshot =
                                         wanted.only_reads ? portal_current_snapshot(query) : NULL};
    struct sink_receiver receiver = {{pass_to_sink}, wanted.sink};
    uint64_t rows = statement_run(query, statement, &options, wanted.sink ? &receiver.base : NULL);
    arena_destroy(holder);
    return rows;
}

struct value_sink {
    struct row_sink base;
    struct arena *arena;
    const struct type *type;
    struct value value;
};

static void keep_value(struct row_sink *base, const struct value *values) {
    struct value_sink *sink = CONTAINER_OF(base, struct value_sink, base);
    sink->value = value_copy(sink->arena, sink->type->class, values[0]);
}

struct value collection_fetch(struct query *query, const struct type *type,
                              struct collection_statement statement) {
    struct value_sink sink = {{keep_value}, query->arena, type, VALUE_NULL};
    statement.sink = &sink.base;
    collection_run(query, statement);
    return sink.value;
}
