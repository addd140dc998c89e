/* deparse.c: the entry points of printing, and the printing of names and constants. */
#include "bind/deparse_printer.h"
#include "catalog/catalog.h"
#include "catalog/extension.h"
#include "sql/keywords.h"
#include "types/collation.h"

static bool quotes_all(const struct printer *printer) {
    return printer->query->settings->quote_all_identifiers && !(printer->flags & DEPARSE_STORED);
}

void print_identifier(struct printer *printer, const char *name) {
    (quotes_all(printer) ? sql_append_quoted_identifier : sql_append_identifier)(&printer->out,
                                                                                 name);
}

void print_line(struct printer *printer, int offset, const char *text) {
    enum { INDENT_LIMIT = 200 }; /* keeps the text of a deep query linear in its size */
    struct buffer *out = &printer->out;
    while (out->len && out->data[out->len - 1] == ' ') {
        out->len--;
    }
    if (printer->flags & DEPARSE_STORED) {
        print(printer, out->len && out->data[out->len - 1] != '(' && *text != ' ' ? " " : "");
    } else {
        print(printer, out->len && out->data[out->len - 1] == '\n' ? "" : "\n");
        buffer_repeat(out, ' ', (size_t)MIN(MAX(printer->indent + offset, 0), INDENT_LIMIT));
    }
    print(printer, text);
}

/* --- Names --- */

static void print_schema(struct printer *printer, uint32_t oid) {
    const struct schema *schema = catalog_schema(printer->query, oid);
    bool is_own = schema == catalog_temporary_schema(printer->query, false);
    print_identifier(printer, is_own ? "pg_temp" : schema->object.name);
    print(printer, ".");
}

static bool needs_schema(struct printer *printer, const struct object *object) {
    struct query *query = printer->query;
    if (printer->flags & DEPARSE_STORED) {
        return true;
    }
    if (object->kind == OBJECT_TYPE) {
        const struct type *found = catalog_resolve_type(query, NULL, object->name);
        return !found || found->oid != object->oid;
    }
    if (object->kind == OBJECT_ROUTINE) {
        return catalog_is_temporary(query, object->oid) ||
               !u32_list_contains(catalog_search_path(query), object->parent);
    }
    const struct object *found = catalog_resolve(query, object->kind, NULL, object->name);
    return !found || found->oid != object->oid;
}

void print_object_name(struct printer *printer, const struct object *object) {
    const struct object *current = catalog_get(printer->query, object->oid);
    object = current ? current : object;
    if (needs_schema(printer, object)) {
        print_schema(printer, object->parent);
    }
    print_identifier(printer, object->name);
}

void print_function_name(struct printer *printer, const struct function *function) {
    if (function->routine) {
        print_object_name(printer, &function->routine->object);
        return;
    }
    if (!function->oid && function->result->category == 'R') { /* A constructor of a user's type. */
        print_object_name(printer, catalog_get(printer->query, function->result->oid));
        return;
    }
    const struct extension *extension =
        function->def->extension ? extension_find(printer->query, function->def->extension) : NULL;
    if (extension) {
        if ((printer->flags & DEPARSE_STORED) ||
            !u32_list_contains(catalog_search_path(printer->query), extension->schema)) {
            print_schema(printer, extension->schema);
        }
    } else if (function->schema && strcmp(function->schema, "pg_catalog") != 0) {
        print_identifier(printer, function->schema);
        print(printer, ".");
    }
    print_identifier(printer, function->name);
}

void print_type(struct printer *printer, const struct type *type, int32_t typmod) {
    bool is_array = type->kind == TYPE_ARRAY && type_same(type->element->array, type);
    const struct type *named = is_array ? type->element : type;
    const struct object *object = catalog_get(printer->query, named->oid);
    if (object && object->kind == OBJECT_TYPE) {
        print_object_name(printer, object);
        if (typmod != TYPMOD_NONE &&
            named->kind == TYPE_BASE) { /* An extension's has a modifier. */
            print(printer, type_format(printer->query, named, typmod) + strlen(named->name));
        }
    } else if (typmod == TYPMOD_NONE && (named == &type_bpchar || named == &type_bit)) {
        /* Under their SQL names these would mean a length of one. */
        print_identifier(printer, named->name);
    } else if (quotes_all(printer) && strcmp(named->name, named->sql_name) == 0 &&
               named != &type_numeric && named != &type_interval && named != &type_bit) {
        print_identifier(printer, named->name); /* Those three, and the others, are keywords. */
    } else {
        print(printer, type_format(printer->query, named, typmod));
    }
    print(printer, is_array ? "[]" : "");
}

/* --- Constants --- */

static void print_string(struct printer *printer, const char *text) {
    bool is_stored = printer->flags & DEPARSE_STORED;
    bool escapes =
        strchr(text, '\\') && (is_stored || !printer->query->settings->standard_conforming_strings);
    print(printer, escapes && is_stored ? "E'" : "'");
    for (; *text; text++) {
        buffer_repeat(&printer->out, *text, *text == '\'' || (escapes && *text == '\\') ? 2 : 1);
    }
    print(printer, "'");
}

void print_constant(struct printer *printer, const struct expr *constant,
                    enum constant_label label) {
    const struct type *current = type_find(printer->query, constant->type->oid);
    const struct type *type = current ? current : constant->type;
    bool says_its_type = type == &type_unknown;
    const char *text = constant->value.is_null
                           ? NULL
                           : type_to_string(printer->query, type, constant->value.datum);
    if (!text) {
        print(printer, "NULL");
    } else if (type == &type_bool) {
        print(printer, constant->value.datum.i64 ? "true" : "false");
        says_its_type = true;
    } else if (ascii_is_digit(text[0]) &&
               (type == &type_int4 || (type == &type_numeric && strchr(text, '.')))) {
        print(printer, text);
        says_its_type = constant->typmod == TYPMOD_NONE;
    } else {
        print_string(printer, text);
    }
    if (label == LABEL_ALWAYS || (label == LABEL_IF_NEEDED && !says_its_type)) {
        print(printer, "::");
        print_type(printer, type, constant->typmod);
    }
}

/* --- Entry points --- */

struct job {
    struct printer printer;
    const struct expr *expr; /* NULL to print the statement's query */
    struct name_list names;
};

static struct printer new_printer(struct query *query, const struct bound_statement *statement,
                                  unsigned flags) {
    return (struct printer){query,
                            statement,
                            flags,
                            buffer_in(query->arena),
                            statement ? arena_array(query->arena, statement->columns.count,
                                                    sizeof(struct printed_column))
                                      : NULL,
                            .qualifies = flags & DEPARSE_QUALIFY_COLUMNS,
                            .indent = (flags & DEPARSE_IN_BODY) != 0};
}

static void run_job(struct query *query, void *context) {
    struct job *job = context;
    if (job->expr) {
        print_bare_expr(&job->printer, job->expr);
    } else {
        print_query(&job->printer, job->printer.statement->query, job->names,
                    !(job->printer.flags & DEPARSE_IN_BODY));
    }
}

/* Stored constants are printed in forms that read back exactly under any settings. */
static const char *finish_job(struct query *query, struct job *job) {
    const struct settings *own = query->settings;
    struct settings fixed = *own;
    fixed.search_path = "";
    fixed.time_zone = NULL;
    fixed.date_style = DATE_STYLE_ISO;
    fixed.interval_style = INTERVAL_STYLE_ISO_8601;
    fixed.extra_float_digits = 1;
    fixed.bytea_output_escape = false;
    query->settings = job->printer.flags & DEPARSE_STORED ? &fixed : own;
    bool ok = query_try(query, run_job, job);
    query->settings = own;
    if (!ok) {
        err_throw(query, &query->error);
    }
    return buffer_terminate(&job->printer.out);
}

static void name_row(struct printer *printer, const struct bind_row *row) {
    const struct relation *relation = row->relation;
    const struct relation *current = catalog_relation(printer->query, relation->object.oid);
    bool has_own_name = !row->name || strcmp(row->name, relation->object.name) == 0;
    /* The row may have been bound over columns that are not in the catalog yet. */
    if (current && current->columns.count >= relation->columns.count) {
        relation = current;
    }
    const char *name = has_own_name ? relation->object.name : row->name;
    list_push(printer->query->arena, &printer->sources, (struct named_source){NULL, name});
    for (uint32_t i = 0; i < row->columns.count; i++) {
        printer->columns[row->columns.items[i]] =
            (struct printed_column){name, relation->columns.items[i].name};
    }
    printer->columns[row->table_oid] = (struct printed_column){name, "tableoid"};
}

const char *deparse_row_expr(struct query *query, const struct bound_statement *statement,
                             const struct expr *expr, const struct bind_row *rows,
                             uint32_t row_count, unsigned flags) {
    struct job job = {new_printer(query, statement, flags), expr};
    job.printer.qualifies |= row_count > 1;
    for (uint32_t i = 0; i < row_count; i++) {
        name_row(&job.printer, &rows[i]);
    }
    return finish_job(query, &job);
}

const char *deparse_expr(struct query *query, const struct bound_statement *statement,
                         const struct expr *expr, unsigned flags) {
    struct job job = {new_printer(query, statement, flags), expr};
    for (column_id id = 1; id < statement->columns.count; id++) {
        const struct bound_column *column = &statement->columns.items[id];
        const struct relation *table = catalog_relation(query, column->origin_table);
        const char *qualifier = column->source ? column->source->name : NULL;
        if (table && !column->source) {
            qualifier = table->object.name;
            struct named_source_list *sources = &job.printer.sources;
            if (!sources->count) {
                list_push(query->arena, sources, (struct named_source){NULL, qualifier});
            }
        }
        job.printer.columns[id] = (struct printed_column){qualifier, column->name};
    }
    return finish_job(query, &job);
}

const char *deparse_query(struct query *query, const struct bound_statement *statement,
                          struct name_list column_names, unsigned flags) {
    return finish_job(query,
                      &(struct job){new_printer(query, statement, flags), NULL, column_names});
}

const char *deparse_body_statement(struct query *query, const struct bound_statement *statement,
                                   const struct expr *result, struct body_names names,
                                   unsigned flags) {
    struct job job = {new_printer(query, statement, flags | (result ? 0 : DEPARSE_IN_BODY)),
                      result};
    job.printer.body = names;
    return finish_job(query, &job);
}

const char *deparse_identifier(struct query *query, const char *name) {
    if (!query->settings->quote_all_identifiers) {
        return sql_quote_identifier(query->arena, name);
    }
    struct buffer out = buffer_in(query->arena);
    sql_append_quoted_identifier(&out, name);
    return buffer_terminate(&out);
}

const char *deparse_type(struct query *query, const struct type *type, int32_t typmod,
                         unsigned flags) {
    struct printer printer = new_printer(query, NULL, flags);
    print_type(&printer, type, typmod);
    return buffer_terminate(&printer.out);
}

const char *deparse_collation(struct query *query, uint32_t oid, unsigned flags) {
    struct printer printer = new_printer(query, NULL, flags);
    const struct object *object = catalog_get(query, oid);
    if (object && object->kind == OBJECT_COLLATION) {
        print_object_name(&printer, object);
    } else {
        print_identifier(&printer, oid == OID_COLLATION_DEFAULT ? "default"
                                                                : collation_find(query, oid)->name);
    }
    return buffer_terminate(&printer.out);
}
