#include "bind/binder.h"

#include "bind/access.h"
#include "bind/coerce.h"

struct binder binder_start(struct query *query, struct bound_statement *statement,
                           const struct bind_options *options) {
    static const struct bind_options no_options;
    uint32_t role = catalog_role(query->catalog);
    struct binder binder = {.query = query,
                            .statement = statement,
                            .options = options ? options : &no_options,
                            .current_role = role,
                            .origin.role = role};
    for (uint32_t i = statement->parameters.count; i < binder.options->parameters.count; i++) {
        const struct type *type = binder.options->parameters.items[i];
        binder_push(&binder, &statement->parameters, type_is_unknown(type) ? NULL : type);
    }
    return binder;
}

static void settle_parameters(struct binder *binder) {
    struct type_list types = binder->statement->parameters;
    for (uint32_t i = 0; binder->options->infer_parameters && i < types.count; i++) {
        if (!types.items[i]) {
            err_raise(binder->query, SQLSTATE_INDETERMINATE_DATATYPE,
                      "could not determine data type of parameter $%u", i + 1);
        }
    }
    /* One that was left untyped where it stands cannot take the type that it was given elsewhere:
     * the nodes around it were built for `unknown`. */
    list_each(use, binder->untyped_parameters) {
        if (type_is_unknown((*use)->type)) {
            err_raise_at(binder->query, (*use)->position, SQLSTATE_AMBIGUOUS_PARAMETER,
                         "could not determine data type of parameter $%u", (*use)->parameter + 1);
        }
    }
}

void binder_finish(struct binder *binder) {
    settle_parameters(binder);
    access_enforce_all(binder);
}

static struct settings stored_settings(const struct settings *current) {
    struct settings settings = *current;
    settings.search_path = "pg_catalog";
    settings.trusts_names = true;
    settings.date_style = DATE_STYLE_ISO;
    settings.date_order = DATE_ORDER_MDY;
    settings.interval_style = INTERVAL_STYLE_POSTGRES;
    settings.standard_conforming_strings = true;
    return settings;
}

void binder_run_stored(struct binder *binder, struct origin origin,
                       void (*body)(struct query *, void *), void *context) {
    struct query *query = binder->query;
    const struct origin outer = binder->origin;
    const struct settings *own_settings = query->settings;
    const struct settings settings = stored_settings(own_settings);

    binder->origin = origin;
    binder->origin.is_stored = true;
    query->settings = &settings;
    bool succeeded = query_try(query, body, context);

    query->settings = own_settings;
    binder->origin = outer;
    if (!succeeded) {
        query->error.position = 0;
        err_throw(query, &query->error);
    }
}

void binder_run_at(struct binder *binder, uint32_t position, void (*body)(struct query *, void *),
                   void *context) {
    struct query *query = binder->query;
    if (!query_try(query, body, context)) {
        query->error.position = position;
        err_throw(query, &query->error);
    }
}

void binder_depend_on(struct binder *binder, uint32_t oid, uint16_t column) {
    if (oid < OID_FIRST_USER || (binder->origin.is_stored && !binder->names_stored_text)) {
        return;
    }
    list_each(known, binder->statement->dependencies) {
        if (known->oid == oid && known->column == column) {
            return;
        }
    }
    binder_push(binder, &binder->statement->dependencies,
                (struct dependency){.oid = oid, .column = column, .kind = DEPENDS_NORMAL});
}

column_id binder_column_like(struct binder *binder, const char *name, const struct expr *expr) {
    struct bound_column column = {name, expr->type, expr->typmod, expr->collation};
    if (expr->kind == EXPR_COLUMN) {
        column.origin_table = binder_column(binder, expr->column)->origin_table;
        column.origin_column = binder_column(binder, expr->column)->origin_column;
    }
    return bound_add_column(binder->query, binder->statement, column);
}

column_id binder_column_of(struct binder *binder, const char *name, const struct type *type) {
    return bound_add_column(binder->query, binder->statement,
                            (struct bound_column){name, type, TYPMOD_NONE, type->collation});
}

column_id binder_add_target(struct binder *binder, struct bound_query *bound, const char *name,
                            struct expr *expr, bool is_output) {
    column_id column = binder_column_like(binder, name, expr);
    binder_push(binder, &bound->targets, (struct assignment){column, expr});
    if (is_output) {
        binder_push(binder, &bound->outputs, column);
    }
    return column;
}

struct deep_rewrite {
    struct expr *(*replace)(struct query *, struct expr *, void *);
    void *context;
};

static struct expr *replace_or_enter(struct query *query, struct expr *expr, void *context) {
    const struct deep_rewrite *rewrite = context;
    query_check_interrupt(query);
    struct expr *replacement = rewrite->replace(query, expr, rewrite->context);
    if (!replacement && expr->kind == EXPR_SUBQUERY) {
        bound_rewrite_query(query, expr->subquery->query, replace_or_enter, context);
    }
    return replacement;
}

struct expr *binder_rewrite_deep(struct binder *binder, struct expr *expr,
                                 struct expr *(*replace)(struct query *, struct expr *, void *),
                                 void *context) {
    return expr_rewrite(binder->query, expr, replace_or_enter,
                        &(struct deep_rewrite){replace, context});
}

bool binder_is_current_database(struct binder *binder, const char *name) {
    struct query *query = binder->query;
    return names_equal(catalog_get(query, catalog_database(query->catalog))->name, name);
}

struct qualified_name binder_split_name(struct binder *binder, struct name_list names,
                                        uint32_t position) {
    struct query *query = binder->query;
    if (names.count > 3) {
        err_raise_at(query, position, SQLSTATE_SYNTAX_ERROR,
                     "improper qualified name (too many dotted names): %s",
                     ast_join_names(query->arena, names));
    }
    if (names.count == 3 && !binder_is_current_database(binder, names.items[0])) {
        err_raise_at(query, position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "cross-database references are not implemented: %s",
                     ast_join_names(query->arena, names));
    }
    return (struct qualified_name){names.count > 1 ? names.items[names.count - 2] : NULL,
                                   list_last(names)};
}

const struct collation *binder_find_collation(struct binder *binder, struct name_list names,
                                              uint32_t position) {
    struct query *query = binder->query;
    struct qualified_name name = binder_split_name(binder, names, position);
    const struct collation *collation = catalog_resolve_collation(query, name.schema, name.name);
    if (!collation) {
        err_raise_at(query, position, SQLSTATE_UNDEFINED_OBJECT,
                     "collation \"%s\" for encoding \"UTF8\" does not exist",
                     ast_join_names(query->arena, names));
    }
    if (catalog_get(query, collation->oid)) {
        binder_depend_on(binder, collation->oid, 0);
    }
    return collation;
}

uint32_t binder_position(const struct expr *expr) {
    uint32_t position = 0;
    for (; expr; expr = expr->args.count ? expr->args.items[0] : NULL) {
        if (expr->position && (!position || expr->position < position)) {
            position = expr->position;
        }
    }
    return position;
}
