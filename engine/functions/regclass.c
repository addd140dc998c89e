/* regclass.c: the type whose values are relations' OIDs and whose text form is their names. */
#include "catalog/catalog.h"
#include "sql/keywords.h"
#include "sql/parser.h"
#include "types/integer.h"

static const struct relation *find_relation(struct query *query, struct slice text,
                                            bool missing_ok) {
    struct name_list names = sql_parse_qualified_name(query, text);
    const char *written = ast_join_names(query->arena, names);
    if (names.count > 3) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "improper relation name (too many dotted names): %s", written);
    }
    if (names.count == 3 &&
        strcmp(names.items[0], catalog_get(query, catalog_database(query->catalog))->name) != 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cross-database references are not implemented: \"%s\"", written);
    }
    const char *schema = names.count > 1 ? names.items[names.count - 2] : NULL;
    const struct relation *relation = catalog_resolve_relation(query, schema, list_last(names));
    if (!relation && !missing_ok) {
        if (schema) {
            catalog_resolve_schema(query, schema, false);
        }
        err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s\" does not exist", written);
    }
    return relation;
}

static union datum regclass_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    size_t digits = 0;
    while (digits < text.len && ascii_is_digit(text.data[digits])) {
        digits++;
    }
    if (digits && digits == text.len) {
        return oid_input(query, type, text, typmod);
    }
    return datum_i64(slice_equal(text, SLICE("-")) ? 0
                                                   : find_relation(query, text, false)->object.oid);
}

static void regclass_output(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    const struct relation *relation = catalog_relation(query, (uint32_t)datum.i64);
    if (!relation) {
        datum.i64 ? buffer_int(out, datum.i64) : buffer_byte(out, '-');
        return;
    }
    if (catalog_resolve_relation(query, NULL, relation->object.name) != relation) {
        sql_append_identifier(out, catalog_get(query, relation->object.parent)->name);
        buffer_byte(out, '.');
    }
    sql_append_identifier(out, relation->object.name);
}

const struct type_methods regclass_methods = {regclass_input, regclass_output, oid_receive,
                                              integer_send, key_of_int};

static union datum regclass_from_text(struct call *call, const union datum *args) {
    return datum_i64(find_relation(call->query, args[0].bytes, false)->object.oid);
}

static union datum regclass_if_exists(struct call *call, const union datum *args) {
    const struct relation *relation = find_relation(call->query, args[0].bytes, true);
    return relation ? datum_i64(relation->object.oid) : call_null(call);
}

FUNC_TABLE(regclass){
    {"regclass(text) regclass", regclass_from_text, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"regclass(varchar) regclass", regclass_from_text, FUNC_STABLE, .cast = CAST_IMPLICIT},
    {"to_regclass(text) regclass", regclass_if_exists, FUNC_STABLE},
    {0},
};
