/* reference.c: finds what a column reference, a whole-row reference or a star stands for. */
#include "bind/access.h"
#include "bind/coerce.h"

/* --- Using what has been found --- */

struct expr *reference_use(struct binder *binder, const struct scope_column *column,
                           uint32_t position) {
    if (column->access) {
        access_column(binder, column->access, PRIVILEGE_SELECT, column->number);
    } else {
        binder_depend_on(binder, column->relation, column->number);
    }
    struct expr *expr = arena_copy(binder->query->arena, column->expr, sizeof *expr);
    expr->position = position;
    return expr;
}

/* An entry, and the level that has it. */
struct found {
    struct scope *owner;
    struct scope_entry *entry;
};

/* A column that is NULL only where an outer join has no row of the entry. */
static struct expr *presence_of(struct found found) {
    struct binder *binder = found.owner->binder;
    struct bound_source *source = found.entry->source;
    if (source->kind == SOURCE_TABLE) {
        return binder_column_expr(binder, source->row_id);
    }
    if (!source->presence) {
        source->presence = binder_column_of(binder, "*", &type_bool);
        binder_column(binder, source->presence)->source = source;
        binder_column(binder, source->presence)->depth = found.owner->depth;
    }
    return binder_column_expr(binder, source->presence);
}

static const struct type *named_row_type(struct query *query, const struct scope_entry *entry) {
    const struct type *type = NULL;
    if (entry->relation && entry->relation->row_type) {
        type = type_find(query, entry->relation->row_type);
    } else if (entry->source && entry->source->functions.count == 1 && !entry->source->ordinality) {
        type = type_base(entry->source->functions.items[0].expr->type);
    }
    return type && type->kind == TYPE_COMPOSITE && type->fields.count == entry->columns.count
               ? type
               : NULL;
}

static struct expr *whole_row(struct found found, uint32_t position) {
    struct binder *binder = found.owner->binder;
    struct query *query = binder->query;
    struct scope_entry *entry = found.entry;
    if (entry->is_scalar) {
        return reference_use(binder, entry->columns.items, position);
    }
    struct expr_list fields = {0};
    struct name_list names = {0};
    list_each(column, entry->columns) {
        binder_push(binder, &fields, reference_use(binder, column, position));
        binder_push(binder, &names, column->name);
    }
    struct expr *row = expression_row(binder, fields, names);
    const struct type *named = named_row_type(query, entry);
    row->type = named ? named : row->type;
    if (entry->is_nullable && entry->source && entry->source->kind != SOURCE_JOIN) {
        struct expr *marker = presence_of(found);
        struct expr *choice = expr_new(query, EXPR_CASE, row->type);
        marker->position = position;
        choice->args = EXPR_LIST(query, expr_test(query, TEST_NOT_NULL, marker), row,
                                 expr_const(query, row->type, VALUE_NULL));
        row = choice;
    }
    row->syntax = SYNTAX_WHOLE_ROW;
    row->source = entry->source;
    row->position = position;
    return row;
}

/* --- Searching --- */

static void refuse_if_barred(struct binder *binder, const struct scope_entry *entry,
                             uint32_t position) {
    if (entry->is_barred) {
        BIND_ERROR(binder, position,
                   (.sqlstate = SQLSTATE_INVALID_COLUMN_REFERENCE,
                    .detail = "The combining JOIN type must be INNER or LEFT for a LATERAL "
                              "reference."),
                   "invalid reference to FROM-clause entry for table \"%s\"",
                   entry->name ? entry->name : "unnamed_join");
    }
}

static _Noreturn void raise_ambiguous_column(struct binder *binder, const char *name,
                                             uint32_t position) {
    err_raise_at(binder->query, position, SQLSTATE_AMBIGUOUS_COLUMN,
                 "column reference \"%s\" is ambiguous", name);
}

static struct expr *system_column(struct scope *scope, const struct scope_entry *entry,
                                  const char *name, uint32_t position) {
    static const char *const versions[] = {"xmin", "xmax", "cmin", "cmax", "ctid"};
    struct binder *binder = scope->binder;
    struct scope_column column = {.access = entry->access};
    if (!entry->table_oid) {
        return NULL;
    }
    if (names_equal(name, "tableoid")) {
        column.expr = entry->table_oid;
    } else if (names_equal(name, "xmax") && entry->xmax) {
        column.expr = entry->xmax;
    } else if (names_equal(name, "ctid") && entry->row_id) {
        column.expr = expr_unary(binder->query, EXPR_RELABEL, &type_tid, entry->row_id);
        column.expr->syntax = SYNTAX_IMPLICIT_CAST;
    }
    if (names_equal(name, "xmin") && entry->table_oid->kind == EXPR_CONST) {
        /* Tools compare it to learn whether a catalog row has changed, and may be told so too
         * often. */
        uint32_t generation = (uint32_t)catalog_generation(binder->query->catalog);
        column.expr = expr_const(binder->query, &type_xid, value_of(datum_i64(generation)));
    }
    for (size_t i = 0; !column.expr && i < COUNT_OF(versions); i++) {
        if (!names_equal(name, versions[i])) {
            continue;
        }
        if (scope->place == (enum place)BIND_CHECK) {
            err_raise_at(binder->query, position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                         "system column \"%s\" reference in check constraint is invalid", name);
        }
        if (scope->place == (enum place)BIND_GENERATED) {
            err_raise_at(binder->query, position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                         "cannot use system column \"%s\" in column generation expression", name);
        }
        err_raise_unsupported(binder->query, "system column \"%s\"", name);
    }
    return column.expr ? reference_use(binder, &column, position) : NULL;
}

static struct expr *find_in_entry(struct scope *scope, const struct scope_entry *entry,
                                  const char *name, uint32_t position) {
    const struct scope_column *found = NULL;
    list_each(column, entry->columns) {
        if (column->name[0] == name[0] && names_equal(column->name, name)) {
            if (found) {
                raise_ambiguous_column(scope->binder, name, position);
            }
            found = column;
        }
    }

    return found ? reference_use(scope->binder, found, position)
                 : system_column(scope, entry, name, position);
}

static struct expr *find_in_level(struct scope *scope, const struct scope *level, const char *name,
                                  uint32_t position) {
    struct expr *found = NULL;
    for (uint32_t i = level->first_visible; i < level->entries.count; i++) {
        const struct scope_entry *entry = level->entries.items[i];
        struct expr *expr =
            entry->hides_columns ? NULL : find_in_entry(scope, entry, name, position);
        if (expr) {
            if (found) {
                raise_ambiguous_column(scope->binder, name, position);
            }
            refuse_if_barred(scope->binder, entry, position);
            found = expr;
        }
    }
    return found;
}

bool reference_is_local_column(struct scope *scope, const char *name, uint32_t position) {
    return find_in_level(scope, scope, name, position) != NULL;
}

static bool entry_is_named(struct query *query, const struct scope_entry *entry,
                           struct qualified_name name) {
    if (entry->hides_name || !names_equal(entry->name, name.name)) {
        return false;
    }
    const struct schema *schema =
        name.schema ? catalog_resolve_schema(query, name.schema, true) : NULL;
    return !name.schema || (schema && entry->relation && !entry->has_alias &&
                            entry->relation->object.parent == schema->object.oid);
}

static struct found find_entry(struct scope *scope, struct qualified_name name, uint32_t position) {
    struct query *query = scope->binder->query;
    struct found found = {0};
    for (; scope && !found.entry; scope = scope->parent) {
        for (uint32_t i = scope->first_visible; i < scope->entries.count; i++) {
            struct scope_entry *entry = scope->entries.items[i];
            if (!entry_is_named(query, entry, name)) {
                continue;
            }
            if (found.entry) {
                err_raise_at(query, position, SQLSTATE_AMBIGUOUS_ALIAS,
                             "table reference \"%s\" is ambiguous", name.name);
            }
            refuse_if_barred(scope->binder, entry, position);
            found = (struct found){scope, entry};
        }
    }
    return found;
}

/* --- Explaining a failure --- */

static _Noreturn void raise_missing_entry(struct scope *scope, const char *name,
                                          uint32_t position) {
    struct binder *binder = scope->binder;
    for (; scope; scope = scope->parent) {
        for (uint32_t i = 0; i < scope->entries.count; i++) {
            const struct scope_entry *entry = scope->entries.items[i];
            bool has_name = names_equal(entry->name, name);
            if (!has_name &&
                !(entry->relation && names_equal(entry->relation->object.name, name))) {
                continue;
            }
            const char *hint = query_format(
                binder->query,
                has_name || entry->hides_name || i < scope->first_visible
                    ? "There is an entry for table \"%s\", but it cannot be referenced "
                      "from this part of the query."
                    : "Perhaps you meant to reference the table alias \"%s\".",
                entry->name);
            BIND_ERROR(binder, position, (.sqlstate = SQLSTATE_UNDEFINED_TABLE, .hint = hint),
                       "invalid reference to FROM-clause entry for table \"%s\"", name);
        }
    }
    err_raise_at(binder->query, position, SQLSTATE_UNDEFINED_TABLE,
                 "missing FROM-clause entry for table \"%s\"", name);
}

static uint32_t edit_distance(const char *a, const char *b) {
    uint32_t row[NAME_MAX_BYTES + 1];
    size_t width = strnlen(b, NAME_MAX_BYTES);
    for (uint32_t j = 0; j <= width; j++) {
        row[j] = j;
    }
    for (; *a; a++) {
        uint32_t diagonal = row[0]++;
        for (size_t j = 1; j <= width; j++) {
            uint32_t replaced = diagonal + (*a != b[j - 1]);
            diagonal = row[j];
            row[j] = MIN(replaced, MIN(row[j], row[j - 1]) + 1);
        }
    }
    return row[width];
}

/* The columns that are spelled most like a missing one. */
struct suggestions {
    uint32_t distance, count;
    const char *tables[2], *columns[2];
};

static void suggest_from(struct suggestions *best, const struct scope_entry *entry,
                         const char *table, const char *name) {
    list_each(column, entry->columns) {
        uint32_t distance = edit_distance(column->name, name);
        if (distance > strlen(name) / 2) {
            continue;
        }
        distance += table ? edit_distance(entry->name, table) : 0;
        if (distance < best->distance) {
            *best = (struct suggestions){distance};
        }
        if (distance == best->distance && best->count++ < COUNT_OF(best->columns)) {
            best->tables[best->count - 1] = entry->name;
            best->columns[best->count - 1] = column->name;
        }
    }
}

static const char *suggest_column(struct scope *scope, const char *table, const char *name) {
    struct query *query = scope->binder->query;
    struct suggestions best = {.distance = 3};
    for (; scope; scope = scope->parent) {
        list_each(entry, scope->entries) {
            if ((*entry)->name && !((*entry)->source && (*entry)->source->kind == SOURCE_JOIN)) {
                suggest_from(&best, *entry, table, name);
            }
        }
    }
    if (best.distance == 0) {
        return query_format(query,
                            "There is a column named \"%s\" in table \"%s\", but it cannot be "
                            "referenced from this part of the query.",
                            name, best.tables[0]);
    }
    const char *second = best.count == 2 ? query_format(query, " or the column \"%s.%s\"",
                                                        best.tables[1], best.columns[1])
                                         : "";
    return best.count == 1 || best.count == 2
               ? query_format(query, "Perhaps you meant to reference the column \"%s.%s\"%s.",
                              best.tables[0], best.columns[0], second)
               : NULL;
}

static _Noreturn void raise_missing_column(struct scope *scope, const char *table, const char *name,
                                           uint32_t position) {
    struct error error = {.sqlstate = SQLSTATE_UNDEFINED_COLUMN,
                          .hint = suggest_column(scope, table, name),
                          .position = position};
    if (table) {
        err_raise_with(scope->binder->query, error, "column %s.%s does not exist", table, name);
    }
    err_raise_with(scope->binder->query, error, "column \"%s\" does not exist", name);
}

/* --- References --- */

/* A reference taken apart. The table's name is NULL if there is none, the column's for a star. */
struct reference {
    struct qualified_name table;
    const char *column;
    uint32_t position;
    struct found found; /* for the table's name */
};

static struct reference locate(struct scope *scope, const struct ast_expr *ast) {
    struct name_list table = ast->column.names;
    struct reference reference = {.position = ast->position};
    if (!ast->column.is_star) {
        reference.column = table.items[--table.count];
    }
    if (table.count > 3 ||
        (table.count == 3 && !binder_is_current_database(scope->binder, table.items[0]))) {
        reference.table.name = list_last(table);
    } else if (table.count) {
        reference.table = binder_split_name(scope->binder, table, ast->position);
        reference.found = find_entry(scope, reference.table, ast->position);
    }
    return reference;
}

static _Noreturn void raise_unresolved(struct scope *scope, const struct ast_expr *ast,
                                       const struct reference *reference) {
    struct query *query = scope->binder->query;
    struct name_list names = ast->column.names;
    uint32_t qualifiers = names.count - !ast->column.is_star;
    if (qualifiers > 2 && !reference->table.schema) {
        err_raise_at(query, ast->position,
                     qualifiers > 3 ? SQLSTATE_SYNTAX_ERROR : SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "%s: %s%s",
                     qualifiers > 3 ? "improper qualified name (too many dotted names)"
                                    : "cross-database references are not implemented",
                     ast_join_names(query->arena, names), ast->column.is_star ? ".*" : "");
    }
    if (reference->table.name && !reference->found.entry) {
        raise_missing_entry(scope, reference->table.name, ast->position);
    }
    if (!reference->column) {
        err_raise_at(query, ast->position, SQLSTATE_SYNTAX_ERROR, "syntax error at or near \"*\"");
    }
    raise_missing_column(scope, reference->table.name, reference->column, ast->position);
}

static struct expr *find_unqualified(struct scope *scope, const char *name, uint32_t position) {
    if (scope->domain_value && names_equal(name, "value")) {
        struct expr *value = binder_column_expr(scope->binder, scope->domain_value);
        value->position = position;
        return value;
    }
    for (const struct scope *level = scope; level; level = level->parent) {
        struct expr *expr = find_in_level(scope, level, name, position);
        if (expr) {
            return expr;
        }
    }
    struct found found = find_entry(scope, (struct qualified_name){.name = name}, position);
    return found.entry ? whole_row(found, position) : NULL;
}

static struct expr *find_column(struct scope *scope, const struct reference *reference) {
    uint32_t position = reference->position;
    if (!reference->table.name) {
        return reference->column ? find_unqualified(scope, reference->column, position) : NULL;
    }
    if (!reference->found.entry) {
        return NULL;
    }
    if (!reference->column) {
        return whole_row(reference->found, position);
    }
    struct expr *expr = find_in_entry(scope, reference->found.entry, reference->column, position);
    return expr ? expr
                : call_bind_attribute(scope, reference->column,
                                      whole_row(reference->found, position), position);
}

/* A routine's variable, or a field of one. */
static struct expr *find_variable(struct scope *scope, const struct ast_expr *ast, bool is_column) {
    struct binder *binder = scope->binder;
    const struct bind_options *options = binder->options;
    struct name_list names = ast->column.names;
    if (!options->resolve_name || !scope->sees_variables || names.count == 0) {
        return NULL;
    }
    uint32_t used = names.count;
    struct expr *expr = options->resolve_name(binder->query, options->context, names, is_column,
                                              ast->position, &used);
    if (!expr) {
        return NULL;
    }
    expr = expr_copy(binder->query, expr);
    expr->position = ast->position;
    struct ast_step_list steps = {0};
    for (; used < names.count; used++) {
        binder_push(binder, &steps, (struct ast_step){AST_STEP_FIELD, names.items[used]});
    }
    return indirection_bind(scope, expr, steps, ast->position);
}

struct expr *reference_bind(struct scope *scope, const struct ast_expr *ast) {
    enum bind_place place = (enum bind_place)scope->place;
    if (place == BIND_DEFAULT || place == BIND_PARTITION_BOUND) {
        err_raise_at(scope->binder->query, ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cannot use column reference in %s expression",
                     place == BIND_DEFAULT ? "DEFAULT" : "partition bound");
    }
    struct reference reference = locate(scope, ast);
    struct expr *column = find_column(scope, &reference);
    struct expr *variable = find_variable(scope, ast, column != NULL);
    if (!column && !variable) {
        raise_unresolved(scope, ast, &reference);
    }
    return variable ? variable : column;
}

/* --- Stars --- */

struct star_sink {
    struct binder *binder;
    struct expr_list *exprs;
    struct name_list *names;
    uint32_t position;
};

static void emit(const struct star_sink *sink, const char *name, struct expr *expr) {
    binder_push(sink->binder, sink->exprs, expr);
    if (sink->names) {
        binder_push(sink->binder, sink->names, name);
    }
}

static void expand_entry(const struct star_sink *sink, const struct scope_entry *entry) {
    list_each(column, entry->columns) {
        if (!column->is_hidden) {
            emit(sink, column->name, reference_use(sink->binder, column, sink->position));
        }
    }
}

static void expand_all_entries(const struct star_sink *sink, const struct scope *scope) {
    if (scope->first_visible == scope->entries.count) {
        err_raise_at(sink->binder->query, sink->position, SQLSTATE_SYNTAX_ERROR,
                     "SELECT * with no tables specified is not valid");
    }
    for (uint32_t i = scope->first_visible; i < scope->entries.count; i++) {
        if (!scope->entries.items[i]->hides_columns) {
            expand_entry(sink, scope->entries.items[i]);
        }
    }
}

static void expand_record(const struct star_sink *sink, struct expr *record) {
    const struct type *type = type_base(record->type);
    if (!type_is_row(type)) {
        err_raise(sink->binder->query, SQLSTATE_WRONG_OBJECT_TYPE, "type %s is not composite",
                  record->type->sql_name);
    }
    if (type == &type_record) {
        err_raise(sink->binder->query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "record type has not been registered");
    }
    for (uint32_t i = 0; i < type->fields.count; i++) {
        emit(sink, type->fields.items[i].name, indirection_field(sink->binder, record, i));
    }
}

bool reference_expand_star(struct scope *scope, const struct ast_expr *ast, struct expr_list *exprs,
                           struct name_list *names) {
    const struct star_sink sink = {scope->binder, exprs, names, ast->position};
    if (ast->kind == AST_EXPR_INDIRECTION &&
        list_last(ast->indirection.steps).kind == AST_STEP_STAR) {
        struct ast_expr record = *ast;
        record.indirection.steps.count--;
        expand_record(&sink, expression_bind(scope, &record));
        return true;
    }
    if (ast->kind != AST_EXPR_COLUMN || !ast->column.is_star) {
        return false;
    }
    struct reference reference = locate(scope, ast);
    if (reference.found.entry) {
        expand_entry(&sink, reference.found.entry);
    } else if (reference.table.name) {
        expand_record(&sink, reference_bind(scope, ast));
    } else {
        expand_all_entries(&sink, scope);
    }
    return true;
}
