/* stored_sql.c: the SQL text inside descriptors. It names things, so it is bound before one of them
 * is renamed or moved, and printed again afterwards: the printer looks every name up anew. */
#include "bind/deparse.h"
#include "commands/ddl/ddl.h"
#include "commands/routine/sql_body.h"
#include "sql/parser.h"

static struct bind_row new_row(struct query *query, struct bound_statement *statement,
                               const struct relation *relation, const char *name) {
    struct bind_row row = {name, relation, bind_relation_columns(query, statement, relation)};
    row.table_oid = bound_add_column(query, statement,
                                     (struct bound_column){"tableoid", &type_oid, TYPMOD_NONE});
    return row;
}

struct row_scope *ddl_row_scope(struct query *query, const struct relation *relation,
                                enum bind_place place) {
    struct row_scope *scope = ARENA_NEW(query->arena, struct row_scope, bind_new_statement(query));
    scope->scope = (struct bind_scope){scope->statement, place, &scope->row, relation ? 1 : 0};
    if (relation) {
        scope->row = new_row(query, scope->statement, relation, relation->object.name);
    }
    if (place == BIND_DOMAIN_CHECK || place == BIND_INDEX_KEY || place == BIND_INDEX_PREDICATE ||
        place == BIND_PARTITION_KEY) {
        scope->row.table_oid = 0;
    }
    return scope;
}

struct column_search {
    struct query *query;
    struct u32_list ids, numbers;
};

static bool note_column(const struct expr *expr, void *context) {
    struct column_search *search = context;
    for (uint32_t i = 0; expr->kind == EXPR_COLUMN && i < search->ids.count; i++) {
        if (search->ids.items[i] == expr->column && !u32_list_contains(search->numbers, i + 1)) {
            list_push(search->query->arena, &search->numbers, i + 1);
        }
    }
    return false;
}

struct u32_list ddl_columns_read(struct query *query, const struct row_scope *scope,
                                 const struct expr *expr) {
    struct column_search search = {query, scope->row.columns};
    expr_any(query, expr, note_column, &search);
    return search.numbers;
}

const char *ddl_stored_text(struct query *query, const struct row_scope *scope,
                            const struct expr *expr) {
    return deparse_row_expr(query, scope->statement, expr, &scope->row, scope->scope.row_count,
                            DEPARSE_STORED);
}

const char *ddl_display_expression(struct query *query, const struct relation *relation,
                                   enum bind_place place, const char *sql, unsigned deparse_flags) {
    struct row_scope *scope = ddl_row_scope(query, relation, place);
    return deparse_row_expr(query, scope->statement,
                            bind_stored_expression(query, &scope->scope, sql), &scope->row,
                            scope->scope.row_count, deparse_flags);
}

struct stored_query {
    const char *sql;
    struct bound_statement *statement;
};

static void bind_query_text(struct query *query, void *context) {
    struct stored_query *stored = context;
    stored->statement =
        bind_statement(query, sql_parse(query, slice_of_string(stored->sql)).items[0],
                       &(struct bind_options){.skip_privileges = true});
}

struct bound_statement *ddl_bind_stored_query(struct query *query, const char *sql) {
    struct stored_query stored = {sql};
    struct settings settings = *query->settings;
    settings.search_path = "pg_catalog";
    settings.trusts_names = true;
    ddl_run_with_settings(query, &settings, bind_query_text, &stored);
    return stored.statement;
}

LIST_TYPE(bound_text_list, struct bound_text *);

struct rewritten_object {
    uint32_t oid;
    struct bound_text_list texts;
};
LIST_TYPE(rewritten_object_list, struct rewritten_object);

struct sql_rewrite {
    struct rewritten_object_list objects;
    bool only_queries;
};

/* Where a descriptor has SQL, and what that SQL can name. */
struct sql_site {
    const char **text;
    enum bind_place place;
    uint32_t subject; /* the table or domain, or zero */
    bool is_query;
    const struct routine *routine; /* whose body it is */
};
LIST_TYPE(sql_site_list, struct sql_site);

static void add_site(struct query *query, struct sql_site_list *sites, struct sql_site site) {
    if (*site.text) {
        list_push(query->arena, sites, site);
    }
}

static void add_key_sites(struct query *query, struct sql_site_list *sites,
                          struct key_part_list keys, enum bind_place place, uint32_t table) {
    list_each(key, keys) {
        add_site(query, sites, (struct sql_site){&key->sql, place, table});
    }
}

static void add_relation_sites(struct query *query, struct sql_site_list *sites,
                               struct relation *relation) {
    uint32_t oid = relation->object.oid, table = relation->index.table;
    list_each(column, relation->columns) {
        add_site(query, sites,
                 (struct sql_site){&column->default_sql,
                                   column->generated ? BIND_GENERATED : BIND_DEFAULT,
                                   column->generated ? oid : 0});
    }
    add_site(query, sites, (struct sql_site){&relation->query_sql, .is_query = true});
    add_key_sites(query, sites, relation->partition_keys, BIND_PARTITION_KEY, oid);
    add_key_sites(query, sites, relation->index.keys, BIND_INDEX_KEY, table);
    add_site(query, sites,
             (struct sql_site){&relation->index.predicate_sql, BIND_INDEX_PREDICATE, table});
}

static void add_routine_sites(struct query *query, struct sql_site_list *sites,
                              struct routine *routine) {
    list_each(parameter, routine->parameters) {
        add_site(query, sites, (struct sql_site){&parameter->default_sql, BIND_FUNCTION_DEFAULT});
    }
    if (routine->has_sql_body) {
        add_site(query, sites, (struct sql_site){&routine->body, .routine = routine});
    }
}

static struct sql_site_list sites_of(struct query *query, struct object *object) {
    struct sql_site_list sites = {0};
    uint32_t parent = object->parent;
    switch (object->kind) {
    case OBJECT_RELATION:
        add_relation_sites(query, &sites, (struct relation *)object);
        break;
    case OBJECT_CONSTRAINT:
        add_site(query, &sites,
                 (struct sql_site){&((struct constraint *)object)->check_sql,
                                   catalog_relation(query, parent) ? BIND_CHECK : BIND_DOMAIN_CHECK,
                                   parent});
        break;
    case OBJECT_TYPE:
        add_site(query, &sites,
                 (struct sql_site){&((struct user_type *)object)->default_sql, BIND_DEFAULT});
        break;
    case OBJECT_ROUTINE:
        add_routine_sites(query, &sites, (struct routine *)object);
        break;
    case OBJECT_TRIGGER:
        add_site(
            query, &sites,
            (struct sql_site){&((struct trigger *)object)->when_sql, BIND_TRIGGER_WHEN, parent});
        break;
    case OBJECT_POLICY:
        add_site(query, &sites,
                 (struct sql_site){&((struct policy *)object)->using_sql, BIND_POLICY, parent});
        add_site(query, &sites,
                 (struct sql_site){&((struct policy *)object)->check_sql, BIND_POLICY, parent});
        break;
    case OBJECT_STATISTICS: {
        struct statistics_object *statistics = (struct statistics_object *)object;
        add_key_sites(query, &sites, statistics->keys, BIND_INDEX_KEY, statistics->table);
        break;
    }
    default:
        break;
    }
    return sites;
}

static struct sql_site_list rewritten_sites(struct query *query, const struct sql_rewrite *rewrite,
                                            struct object *object) {
    struct sql_site_list sites = sites_of(query, object), kept = {0};
    list_each(site, sites) {
        if (!rewrite->only_queries || site->is_query || site->routine ||
            site->place == BIND_POLICY) {
            list_push(query->arena, &kept, *site);
        }
    }
    return kept;
}

static struct bound_text *bind_site(struct query *query, struct sql_site site) {
    struct bound_text *bound = arena_zalloc(query->arena, sizeof *bound);
    if (site.routine) {
        bound->body = arena_alloc(query->arena, sizeof *bound->body);
        *bound->body = sql_body_bind(query, site.routine, true);
        return bound;
    }
    if (site.is_query) {
        bound->statement = ddl_bind_stored_query(query, *site.text);
        return bound;
    }
    struct bound_statement *statement = bound->statement = bind_new_statement(query);
    struct bind_scope scope = {statement, site.place, bound->rows};
    const struct relation *table = catalog_relation(query, site.subject);
    if (site.place == BIND_DOMAIN_CHECK) {
        const struct type *domain = type_find(query, site.subject);
        scope.domain_value =
            bound_add_column(query, statement,
                             (struct bound_column){"VALUE", domain->element, domain->base_typmod,
                                                   domain->collation});
    } else if (site.place == BIND_TRIGGER_WHEN) {
        bound->rows[scope.row_count++] = new_row(query, statement, table, "old");
        bound->rows[scope.row_count++] = new_row(query, statement, table, "new");
    } else if (table) {
        bound->rows[scope.row_count++] = new_row(query, statement, table, table->object.name);
    }
    bound->row_count = scope.row_count;
    bound->expr = bind_stored_expression(query, &scope, *site.text);
    return bound;
}

struct bound_text *ddl_bind_stored_text(struct query *query, uint32_t subject,
                                        enum bind_place place, const char *sql) {
    return bind_site(query, (struct sql_site){&sql, place, subject});
}

static void bind_object(struct query *query, struct sql_rewrite *rewrite, struct map *seen,
                        const struct object *object) {
    void **slot = map_slot(query->arena, seen, slice_of(&object->oid, sizeof object->oid));
    /* Listing the sites only takes their addresses. */
    bool names_function = object->kind == OBJECT_TRIGGER && !rewrite->only_queries;
    if (*slot ||
        (!names_function && !rewritten_sites(query, rewrite, (struct object *)object).count)) {
        return;
    }
    *slot = rewrite;
    struct rewritten_object rewritten = {object->oid};
    struct sql_site_list sites = rewritten_sites(query, rewrite, catalog_edit(query, object->oid));
    list_each(site, sites) {
        list_push(query->arena, &rewritten.texts, bind_site(query, *site));
    }
    list_push(query->arena, &rewrite->objects, rewritten);
}

/* What else is named after the object, or shows its fields or labels: its row type, its array type,
 * and the tables, types and routines that hold or give values of it. */
static bool carries_name(const struct object *dependent, const struct object *of) {
    return dependent->kind == OBJECT_TYPE ||
           (of->kind == OBJECT_TYPE &&
            (dependent->kind == OBJECT_RELATION || dependent->kind == OBJECT_ROUTINE));
}

static struct sql_rewrite *bind_dependents(struct query *query, struct u32_list oids,
                                           bool only_queries) {
    struct sql_rewrite *rewrite =
        ARENA_NEW(query->arena, struct sql_rewrite, .only_queries = only_queries);
    struct map seen = {0}, followed = {0};
    oids.capacity = oids.count;
    for (uint32_t i = 0; i < oids.count; i++) {
        query_check_interrupt(query);
        void **slot = map_slot(query->arena, &followed, slice_of(&oids.items[i], sizeof(uint32_t)));
        const struct object *object = catalog_get(query, oids.items[i]);
        if (*slot || !object) {
            continue;
        }
        *slot = rewrite;
        bind_object(query, rewrite, &seen, object);
        struct object_list dependents = catalog_dependents(query, object->oid);
        list_each(dependent, dependents) {
            bind_object(query, rewrite, &seen, *dependent);
            if (carries_name(*dependent, object)) {
                list_push(query->arena, &oids, (*dependent)->oid);
            }
        }
        const struct user_type *type = (const struct user_type *)object;
        if (object->kind == OBJECT_TYPE && type->relation) {
            list_push(query->arena, &oids, type->relation);
        }
    }
    return rewrite;
}

struct sql_rewrite *ddl_bind_dependents(struct query *query, struct u32_list oids) {
    return bind_dependents(query, oids, false);
}

struct sql_rewrite *ddl_bind_queries_over(struct query *query, struct relation_list relations) {
    struct u32_list oids = {0};
    list_each(relation, relations) {
        list_push(query->arena, &oids, (*relation)->object.oid);
        list_push(query->arena, &oids, (*relation)->row_type);
    }
    return bind_dependents(query, oids, true);
}

static const char *print_text(struct query *query, const struct object *object,
                              const struct bound_text *bound) {
    if (bound->body) {
        return sql_body_print(query, bound->body, DEPARSE_STORED);
    }
    if (bound->expr) {
        return deparse_row_expr(query, bound->statement, bound->expr, bound->rows, bound->row_count,
                                DEPARSE_STORED);
    }
    struct name_list names = {0};
    list_each(column, ((const struct relation *)object)->columns) {
        list_push(query->arena, &names, column->name);
    }
    return deparse_query(query, bound->statement, names, DEPARSE_STORED);
}

static bool rename_trigger_function(struct query *query, struct trigger *trigger) {
    const char *before = trigger->function;
    list_each(dependency, trigger->object.dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object->kind == OBJECT_ROUTINE &&
            ((const struct routine *)object)->result == type_trigger.oid) {
            trigger->function = ddl_quoted_name(query, object);
        }
    }
    return strcmp(before, trigger->function) != 0;
}

void ddl_print_dependents(struct query *query, struct sql_rewrite *rewrite) {
    list_each(rewritten, rewrite->objects) {
        if (!catalog_get(query, rewritten->oid)) {
            continue;
        }
        struct object *object = catalog_edit(query, rewritten->oid);
        struct sql_site_list sites = rewritten_sites(query, rewrite, object);
        bool has_changed = object->kind == OBJECT_TRIGGER &&
                           rename_trigger_function(query, (struct trigger *)object);
        for (uint32_t i = 0; i < sites.count; i++) {
            const char *text = print_text(query, object, rewritten->texts.items[i]);
            has_changed |= strcmp(text, *sites.items[i].text) != 0;
            *sites.items[i].text = text;
        }
        if (has_changed) {
            catalog_put(query, object);
        }
    }
}
