/* from.c: the tables, views and subqueries of FROM. */
#include "bind/access.h"
#include "bind/coerce.h"
#include "bind/select.h"
#include "sql/parser.h"

/* --- Sources --- */

struct relation_lookup {
    const struct ast_relation *ast;
    enum lock_mode mode;
    const struct relation *found;
};

static void lock_named(struct query *query, void *context) {
    struct relation_lookup *lookup = context;
    const struct ast_relation *ast = lookup->ast;
    if (!ast->schema || catalog_resolve_schema(query, ast->schema, true)) {
        lookup->found =
            catalog_lock_named_relation(query, ast->schema, ast->name, lookup->mode, LOCK_WAIT);
    }
}

static bool is_later_cte(const struct scope *scope, const char *name) {
    for (; scope; scope = scope->parent) {
        list_each(cte, scope->ctes) {
            if ((*cte)->state != CTE_BOUND && names_equal((*cte)->ast->name, name)) {
                return true;
            }
        }
    }
    return false;
}

static _Noreturn void raise_missing(struct scope *scope, const struct ast_relation *ast) {
    struct query *query = scope->binder->query;
    struct error error = {.sqlstate = SQLSTATE_UNDEFINED_TABLE, .position = ast->position};
    if (ast->schema) {
        err_raise_with(query, error, "relation \"%s.%s\" does not exist", ast->schema, ast->name);
    }
    if (is_later_cte(scope, ast->name)) {
        error.detail =
            query_format(query,
                         "There is a WITH item named \"%s\", but it cannot be referenced "
                         "from this part of the query.",
                         ast->name);
        error.hint = "Use WITH RECURSIVE, or re-order the WITH items to remove forward references.";
    }
    err_raise_with(query, error, "relation \"%s\" does not exist", ast->name);
}

const struct relation *from_open_relation(struct scope *scope, const struct ast_relation *ast,
                                          enum lock_mode mode) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    if (ast->database && !binder_is_current_database(binder, ast->database)) {
        err_raise_at(query, ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cross-database references are not implemented: \"%s.%s.%s\"", ast->database,
                     ast->schema, ast->name);
    }
    struct relation_lookup lookup = {ast, mode};
    binder_run_at(binder, ast->position, lock_named, &lookup);
    const struct relation *relation = lookup.found;
    if (!relation) {
        raise_missing(scope, ast);
    }
    if (relation_is_index(relation) || relation->kind == RELATION_COMPOSITE) {
        err_raise_at(query, ast->position, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is %s", ast->name,
                     relation_is_index(relation) ? "an index" : "a composite type");
    }
    return bound_lock_relation(query, binder->statement, relation->object.oid, mode);
}

struct bound_source *from_query_source(struct binder *binder, struct bound_query *bound,
                                       const char *name) {
    struct bound_source *source =
        BINDER_NEW(binder, struct bound_source, .kind = SOURCE_QUERY, .name = name, .query = bound);
    list_each(output, bound->outputs) {
        binder_column(binder, *output)->source = source;
        binder_push(binder, &source->columns, *output);
    }
    return source;
}

struct view_text {
    struct scope *scope;
    const struct relation *view;
    const struct ast_select *ast;
};

static void bind_view_text(struct query *query, void *context) {
    struct view_text *text = context;
    text->ast = sql_parse(query, slice_of_string(text->view->query_sql)).items[0]->select;
    select_bind(text->scope, text->ast, 0, NULL);
}

struct bound_query *from_bind_view(struct scope *scope, const struct relation *view,
                                   struct origin origin, const struct ast_select **ast) {
    struct view_text text = {scope_new_isolated(scope), view};
    binder_run_stored(scope->binder, origin, bind_view_text, &text);
    *ast = text.ast;
    struct bound_query *bound = text.scope->bound;
    bool matches = bound->outputs.count == view->columns.count;
    for (uint32_t i = 0; matches && i < view->columns.count; i++) {
        struct bound_column *column = binder_column(scope->binder, bound->outputs.items[i]);
        matches = column->type->class == view->columns.items[i].class;
        column->name = view->columns.items[i].name;
        column->origin_table = view->object.oid;
        column->origin_column = (uint16_t)(i + 1);
    }
    if (!matches) {
        err_raise(scope->binder->query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "the query of view \"%s\" does not match its columns", view->object.name);
    }
    return bound;
}

static struct bound_source *view_source(struct scope *scope, const struct relation *view,
                                        struct origin origin) {
    const struct ast_select *ast;
    struct bound_query *bound =
        from_bind_view(scope, view, access_enter_view(scope->binder, origin, view), &ast);
    struct bound_source *source = from_query_source(scope->binder, bound, view->object.name);
    source->relation = view;
    source->is_security_barrier = view->security_barrier;
    return source;
}

static void add_computing_call(struct binder *binder, struct bound_source *source) {
    const struct function *function = source->relation->computed_by;
    struct expr *call = expr_new(binder->query, EXPR_CALL, function->result);
    call->call.function = function;
    for (uint32_t i = 0; i < function->arg_count; i++) {
        binder_push(binder, &call->args,
                    expr_const(binder->query, function->arg_types[i], VALUE_NULL));
    }
    source->kind = SOURCE_FUNCTIONS;
    binder_push(binder, &source->functions, (struct bound_function){call, source->columns, true});
}

struct bound_source *from_relation_source(struct scope *scope, const struct relation *relation,
                                          struct origin origin) {
    struct binder *binder = scope->binder;
    if (relation->kind == RELATION_VIEW && !relation->computed_by) {
        return view_source(scope, relation, origin);
    }
    struct bound_source *source =
        BINDER_NEW(binder, struct bound_source, .kind = SOURCE_TABLE, .name = relation->object.name,
                   .relation = relation,
                   .columns = bind_relation_columns(binder->query, binder->statement, relation));
    if (relation->computed_by) {
        add_computing_call(binder, source);
    } else {
        source->row_id = binder_column_of(binder, "ctid", &type_int8);
        source->table_oid = binder_column_of(binder, "tableoid", &type_oid);
    }
    return source;
}

/* --- Entries --- */

static void claim_column(struct scope *scope, struct bound_source *source, column_id column) {
    if (column) {
        binder_column(scope->binder, column)->source = source;
        binder_column(scope->binder, column)->depth = scope->depth;
    }
}

static void rename_columns(struct binder *binder, struct scope_entry *entry,
                           struct name_list names) {
    if (names.count > entry->columns.count) {
        err_raise(binder->query, SQLSTATE_INVALID_COLUMN_REFERENCE,
                  "table \"%s\" has %u columns available but %u columns specified", entry->name,
                  entry->columns.count, names.count);
    }
    for (uint32_t i = 0; i < names.count; i++) {
        struct scope_column *column = &entry->columns.items[i];
        column->name = arena_strdup(binder->query->arena, names.items[i]);
        binder_column(binder, column->expr->column)->name = column->name;
    }
}

struct scope_entry *from_add_source(struct scope *scope, struct bound_source *source,
                                    struct ast_alias alias) {
    struct binder *binder = scope->binder;
    source->name = alias.name ? arena_strdup(binder->query->arena, alias.name) : source->name;
    source->has_alias = alias.name != NULL;
    source->has_column_aliases = alias.columns.count > 0;
    list_each(column, source->columns) {
        claim_column(scope, source, *column);
    }
    claim_column(scope, source, source->row_id);
    claim_column(scope, source, source->table_oid);

    struct scope_entry *entry =
        scope_add_row(scope, source->name, source->relation, source->columns);
    entry->source = source;
    entry->has_alias = source->has_alias;
    if (source->kind == SOURCE_TABLE) {
        entry->row_id = binder_column_expr(binder, source->row_id);
        entry->table_oid = binder_column_expr(binder, source->table_oid);
    } else if (source->relation && source->relation->computed_by) {
        entry->table_oid =
            expr_const(binder->query, &type_oid, value_of(datum_i64(source->relation->object.oid)));
    }
    rename_columns(binder, entry, alias.columns);
    return entry;
}

static struct scope_entry *bind_named_rows(struct scope *scope, const struct ast_from *ast) {
    struct binder *binder = scope->binder;
    struct named_rows_list sets = binder->options->row_sets;
    list_each(set, sets) {
        if (!scope->sees_variables || !names_equal(set->name, ast->table.relation->name)) {
            continue;
        }
        struct bound_source *source =
            BINDER_NEW(binder, struct bound_source, .kind = SOURCE_ROWS,
                       .name = arena_strdup(binder->query->arena, set->name),
                       .rows_index = (uint32_t)(set - sets.items));
        list_each(field, set->fields) {
            binder_push(binder, &source->columns,
                        bound_add_column(binder->query, binder->statement,
                                         (struct bound_column){field->name, field->type,
                                                               field->typmod, field->collation}));
        }
        return from_add_source(scope, source, ast->alias);
    }
    return NULL;
}

static _Noreturn void raise_cannot_sample(struct binder *binder, const struct ast_from *ast) {
    err_raise_at(binder->query, ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                 "TABLESAMPLE clause can only be applied to tables and materialized views");
}

static struct expr *bind_sample_argument(struct scope *scope, const struct ast_expr *ast,
                                         const struct type *type, const char *construct) {
    return coerce_argument(scope->binder, expression_bind_in(scope, PLACE_FROM_FUNCTION, ast), type,
                           construct);
}

/* Both methods decide row by row, from the row's id and a seed that lasts for the statement. */
static void bind_sample(struct scope *scope, struct bound_source *source,
                        const struct ast_sample *sample) {
    struct binder *binder = scope->binder;
    struct query *query = binder->query;
    const char *method = binder_split_name(binder, sample->method, sample->position).name;
    if (!names_equal(method, "system") && !names_equal(method, "bernoulli")) {
        err_raise_at(query, sample->position, SQLSTATE_UNDEFINED_OBJECT,
                     "tablesample method %s does not exist", method);
    }
    if (sample->args.count != 1) {
        err_raise_at(query, sample->position, SQLSTATE_INVALID_TABLESAMPLE_ARGUMENT,
                     "tablesample method %s requires 1 argument, not %u", method,
                     sample->args.count);
    }
    const struct ast_expr *written_seed =
        sample->repeatable ? sample->repeatable
                           : sql_parse_expression(query, SLICE("(SELECT pg_catalog.random())"));
    source->sample_method = arena_strdup(query->arena, method);
    source->sample_percent =
        bind_sample_argument(scope, sample->args.items[0], &type_float4, "TABLESAMPLE");
    struct expr *seed = bind_sample_argument(scope, written_seed, &type_float8, "REPEATABLE");
    source->sample_seed = sample->repeatable ? seed : NULL;
    struct expr_list args =
        EXPR_LIST(query, binder_column_expr(binder, source->row_id), source->sample_percent, seed);
    binder_push(binder, &source->security_filters, call_builtin(binder, "in_sample", args, 0));
}

static struct scope_entry *bind_table(struct scope *scope, const struct ast_from *ast) {
    struct binder *binder = scope->binder;
    struct scope_entry *entry;
    if (!ast->table.relation->schema &&
        ((entry = cte_bind_reference(scope, ast)) || (entry = bind_named_rows(scope, ast)))) {
        if (ast->table.sample) {
            raise_cannot_sample(binder, ast);
        }
        return entry;
    }
    const struct relation *relation =
        from_open_relation(scope, ast->table.relation, LOCK_ACCESS_SHARE);
    struct access *access = access_record(scope, relation, binder->origin, PRIVILEGE_SELECT);
    access->source = from_relation_source(scope, relation, binder->origin);
    access->source->only = ast->table.relation->only;
    if (ast->table.sample) {
        if (access->source->kind != SOURCE_TABLE || relation->kind == RELATION_SEQUENCE) {
            raise_cannot_sample(binder, ast);
        }
        bind_sample(scope, access->source, ast->table.sample);
    }
    entry = from_add_source(scope, access->source, ast->alias);
    scope_charge_entry(entry, access);
    return entry;
}

static struct scope_entry *bind_subquery(struct scope *scope, const struct ast_from *ast) {
    struct binder *binder = scope->binder;
    scope->place = PLACE_FROM_SUBQUERY;
    scope->first_visible = ast->is_lateral ? 0 : scope->entries.count;
    struct bound_query *bound = select_bind(scope_new(binder, scope), ast->subquery, 0, NULL);
    struct bound_source *source = from_query_source(binder, bound, "unnamed_subquery");
    source->is_lateral = ast->is_lateral;
    struct scope_entry *entry = from_add_source(scope, source, ast->alias);
    entry->hides_name = !ast->alias.name;
    return entry;
}

struct scope_entry *from_bind_item(struct scope *scope, const struct ast_from *ast) {
    query_check_stack(scope->binder->query);
    query_check_interrupt(scope->binder->query);
    switch (ast->kind) {
    case AST_FROM_TABLE:
        return bind_table(scope, ast);
    case AST_FROM_SUBQUERY:
        return bind_subquery(scope, ast);
    case AST_FROM_FUNCTION:
        return from_bind_functions(scope, ast);
    default:
        return join_bind(scope, ast);
    }
}

void from_bind(struct scope *scope, struct ast_from_list from) {
    list_each(item, from) {
        uint32_t first = scope->entries.count;
        struct scope_entry *entry = from_bind_item(scope, *item);
        scope_check_names(scope, 0, first);
        binder_push(scope->binder, &scope->bound->from, entry->source);
    }
    scope->first_visible = 0;
}
