#include "commands/literals.h"
#include "commands/prepared.h"

static struct statement *new_statement(struct query *query, const struct bind_options *options) {
    struct client *client = query->client;
    struct arena *arena =
        client->spare_statement_arena ? client->spare_statement_arena : arena_child(client->arena);
    client->spare_statement_arena = NULL;
    struct statement *statement =
        ARENA_NEW(arena, struct statement, .references = 1, .arena = arena, .client = client);
    if (options) {
        statement->options = *options;
        list_each(type, options->parameters) {
            list_push(arena, &statement->parameter_oids, *type ? (*type)->oid : 0);
        }
    }
    return statement;
}

struct statement *statement_retain(struct statement *statement) {
    statement->references++;
    return statement;
}

void statement_release(void *released) {
    struct statement *statement = released;
    if (!statement || --statement->references > 0) {
        return;
    }
    compiled_release(statement->compiled);
    source_release(statement->source);
    struct client *client = statement->client;
    struct arena *arena = statement->arena;
    arena_reset(arena);
    arena_destroy(client->spare_statement_arena);
    client->spare_statement_arena = arena;
}

static bool can_share(const struct bind_options *options) {
    return !options ||
           (!options->resolve_name && !options->resolve_parameter && options->row_sets.count == 0);
}

/* The text, and after a byte that no text has, the other options that affect binding. */
static struct slice make_cache_key(struct arena *arena, struct slice text,
                                   const struct bind_options *options) {
    struct buffer key = buffer_in(arena);
    buffer_reserve(&key, text.len + 16);
    buffer_slice(&key, text);
    buffer_byte(&key, options && options->infer_parameters ? 0xff : 0xfe);
    buffer_byte(&key, options && options->skip_privileges);
    for (uint32_t i = 0; options && i < options->parameters.count; i++) {
        buffer_varint(&key, options->parameters.items[i] ? options->parameters.items[i]->oid : 0);
    }
    return buffer_contents(&key);
}

static void adopt_source(struct statement *statement, struct source *source) {
    statement->source = source;
    statement->ast = source->script.count == 1 ? source->script.items[0] : NULL;
}

struct creation {
    struct statement *statement;
    struct slice text;
    const struct bind_options *options;
};

static void find_or_parse(struct query *query, void *context) {
    enum { SHARED_TEXT_MAX_BYTES = 256 * 1024 };
    struct creation *creation = context;
    struct statement *statement = creation->statement;
    if (can_share(creation->options) && creation->text.len <= SHARED_TEXT_MAX_BYTES) {
        statement->cache_key = make_cache_key(statement->arena, creation->text, creation->options);
        statement->compiled = plan_cache_find(query, statement->cache_key);
    }
    adopt_source(statement, statement->compiled ? source_retain(statement->compiled->source)
                                                : source_parse(query, creation->text));
}

struct statement *statement_create_script(struct query *query, struct slice text,
                                          const struct bind_options *options) {
    struct creation creation = {new_statement(query, options), text, options};
    if (!query_try(query, find_or_parse, &creation)) {
        statement_release(creation.statement);
        err_throw(query, &query->error);
    }
    return creation.statement;
}

struct statement *statement_create(struct query *query, struct slice text,
                                   const struct bind_options *options) {
    struct statement *statement = statement_create_script(query, text, options);
    if (statement_script(statement).count > 1) {
        statement_release(statement);
        err_raise(query, SQLSTATE_SYNTAX_ERROR,
                  "cannot insert multiple commands into a prepared statement");
    }
    return statement;
}

struct statement *statement_from_ast(struct query *query, const struct ast_statement *ast,
                                     const struct bind_options *options) {
    struct statement *statement = new_statement(query, options);
    statement->ast = ast;
    return statement;
}

const struct ast_statement *statement_ast(const struct statement *statement) {
    return statement->ast;
}

struct ast_statement_list statement_script(const struct statement *statement) {
    return statement->source->script;
}

struct slice statement_text(const struct statement *statement) {
    return statement->source ? statement->source->text : statement->ast->text;
}

struct type_list statement_parameter_types(struct query *query, const struct statement *statement) {
    struct type_list types = {0};
    list_each(oid, statement->parameter_oids) {
        if (*oid >= OID_FIRST_USER) {
            catalog_refresh(query);
        }
        const struct type *type = *oid ? type_find(query, *oid) : NULL;
        if (*oid && !type) {
            err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "type with OID %u does not exist", *oid);
        }
        list_push(query->arena, &types, type);
    }
    return types;
}

struct bind_options statement_bind_options(struct query *query, const struct statement *statement) {
    struct bind_options options = statement->options;
    options.parameters = statement_parameter_types(query, statement);
    return options;
}

/* --- Binding and planning --- */

/* An index that was built after the transaction took its snapshot may lack rows that it sees. */
static bool may_use_shared_plans(const struct query *query) {
    const struct client *client = query->client;
    return client->mode.isolation == ISOLATION_READ_COMMITTED ||
           client->snapshot_generation == catalog_generation(query->catalog);
}

static bool is_usable(struct query *query, const struct compiled *compiled) {
    return compiled && compiled_lock_and_validate(query, compiled) &&
           (!compiled->planned || may_use_shared_plans(query));
}

static bool same_columns(struct result_column_list a, struct result_column_list b) {
    for (uint32_t i = 0; i < a.count && i < b.count; i++) {
        if (!type_same(a.items[i].type, b.items[i].type) ||
            a.items[i].typmod != b.items[i].typmod ||
            strcmp(a.items[i].name, b.items[i].name) != 0) {
            return false;
        }
    }
    return a.count == b.count;
}

static void fix_parameters(struct statement *statement, struct type_list parameters) {
    statement->parameter_oids.count = 0;
    list_each(type, parameters) {
        list_push(statement->arena, &statement->parameter_oids, *type ? (*type)->oid : 0);
    }
}

static bool has_fixed_parameters(const struct statement *statement, struct type_list parameters) {
    for (uint32_t i = 0; i < statement->parameter_oids.count; i++) {
        uint32_t oid = statement->parameter_oids.items[i];
        if (oid && (i >= parameters.count || parameters.items[i]->oid != oid)) {
            return false;
        }
    }
    return true;
}

/* Takes over the reference. */
static void adopt_compiled(struct query *query, struct statement *statement,
                           struct compiled *compiled) {
    if (statement->keeps_shape &&
        !same_columns(statement->compiled->shape.columns, compiled->shape.columns)) {
        compiled_release(compiled);
        /* ActiveRecord and others prepare again when they see this routine's name. */
        err_raise_with(
            query,
            (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .routine = "RevalidateCachedQuery"},
            "cached plan must not change result type");
    }
    for (; statement->lent > 0; statement->lent--) {
        compiled_retain(statement->compiled);
    }
    compiled_release(statement->compiled);
    statement->compiled = compiled;
}

static struct compiled *bind_anew(struct query *query, const struct statement *statement) {
    struct bind_options options = statement_bind_options(query, statement);
    return compiled_bind(query, statement->source, statement->ast, &options);
}

static void release_compiled(void *compiled) { compiled_release(compiled); }

/* A reference that lasts until query->arena is reset. */
static struct compiled *hold(struct query *query, struct compiled *compiled) {
    if (compiled) {
        arena_defer(query->arena, release_compiled, compiled);
    }
    return compiled;
}

static void refresh(struct query *query, struct statement *statement) {
    client_fix_snapshot(query);
    if (is_usable(query, statement->compiled)) {
        return;
    }
    struct compiled *own = NULL;
    if (statement->options.resolve_name) {
        struct slice key;
        own = hold(query, statement_bind_variables(query, statement, &key));
        if (!slice_equal(key, statement->cache_key)) {
            statement->cache_key = arena_slice(statement->arena, key);
        }
    }
    struct compiled *shared = statement->cache_key.len && (own || statement->compiled)
                                  ? hold(query, plan_cache_find(query, statement->cache_key))
                                  : NULL;
    bool fits =
        is_usable(query, shared) && has_fixed_parameters(statement, shared->shape.parameters);
    adopt_compiled(query, statement,
                   fits || own ? compiled_retain(fits ? shared : own)
                               : bind_anew(query, statement));
}

static bool may_publish(const struct query *query, const struct compiled *compiled) {
    return !compiled->bound->is_unrepeatable && !catalog_has_changes(query->catalog) &&
           may_use_shared_plans(query);
}

struct compiled *statement_plan(struct query *query, struct statement *statement,
                                const struct value *parameters, bool first_rows) {
    refresh(query, statement);
    struct compiled *generic = statement->compiled;
    if (!generic->planned) {
        compiled_plan(query, generic, &(struct plan_options){.first_rows = first_rows});
        if (statement->cache_key.len && !first_rows && may_publish(query, generic)) {
            plan_cache_add(query, statement->cache_key, generic);
        }
    }
    enum plan_cache_mode mode = query->settings->plan_cache_mode;
    if (!parameters || mode == PLAN_CACHE_GENERIC ||
        (mode == PLAN_CACHE_AUTO && plan_suits_values(query, generic->planned, parameters,
                                                      compiled_expects_small_run(generic)))) {
        statement->generic_runs++;
        statement->lent++;
        return generic;
    }
    statement->custom_runs++;
    struct compiled *custom = hold(query, bind_anew(query, statement));
    compiled_plan(query, custom, &(struct plan_options){parameters, first_rows});
    return compiled_retain(custom);
}

void statement_return_plan(struct statement *statement, struct compiled *compiled) {
    if (statement && statement->compiled == compiled && statement->lent > 0) {
        statement->lent--;
    } else {
        compiled_release(compiled);
    }
}

/* --- Statements that differ only in their literals --- */

struct lifted_search {
    struct slice text;
    struct compiled *compiled;
    struct value *parameters;
};

/* A large query is better planned with its constants. Its pattern's plan is cached all the same, as
 * a note that there is no point in making it again. Returns the parameters, or NULL. */
static struct value *share_if_worth_it(struct query *query, struct compiled *compiled,
                                       const struct text_pattern *pattern) {
    const struct planned_statement *planned = compiled->planned;
    bool is_cheap = compiled_expects_small_run(compiled);
    bool only_inserts =
        planned->root->kind == PLAN_CHANGE && planned->root->change->command == COMMAND_INSERT;
    struct value *parameters =
        is_cheap || only_inserts ? literals_convert(query, compiled, pattern) : NULL;
    return parameters && plan_suits_values(query, planned, parameters, is_cheap) ? parameters
                                                                                 : NULL;
}

static void release_source(void *source) { source_release(source); }

static void find_lifted(struct query *query, void *context) {
    struct lifted_search *search = context;
    struct text_pattern pattern;
    if (!literals_find(query, search->text, &pattern)) {
        return;
    }
    struct compiled *compiled = hold(query, plan_cache_find(query, pattern.key));
    client_fix_snapshot(query);
    if (!is_usable(query, compiled)) {
        struct source *source = source_parse(query, search->text);
        arena_defer(query->arena, release_source, source);
        if (!statement_is_planned(source->script.items[0])) {
            return;
        }
        compiled = hold(query, compiled_bind(query, source, source->script.items[0], NULL));
        if (!may_publish(query, compiled)) {
            return;
        }
        literals_lift(query, compiled, &pattern);
        compiled_plan(query, compiled, &(struct plan_options){0});
        plan_cache_add(query, pattern.key, compiled);
    }
    search->parameters = share_if_worth_it(query, compiled, &pattern);
    search->compiled = search->parameters ? compiled : NULL;
}

struct portal *portal_open_by_pattern(struct query *query, struct slice text) {
    enum { QUICK_TEXT_MAX_BYTES = 8 * 1024, PATTERN_MAX_BYTES = 128 * 1024 };
    struct lifted_search search = {text};
    if (text.len > QUICK_TEXT_MAX_BYTES) {
        query_require_worker(query);
    }
    /* The ordinary path reports a fault in the text, with the right position and in due order. */
    if (text.len <= PATTERN_MAX_BYTES && !query_try(query, find_lifted, &search)) {
        bool is_fault_of_text = strncmp(query->error.sqlstate, "22", 2) == 0 ||
                                strncmp(query->error.sqlstate, "42", 2) == 0;
        if (!is_fault_of_text) {
            err_throw(query, &query->error);
        }
    }
    return search.compiled ? portal_open_compiled(query, search.compiled, search.parameters) : NULL;
}

/* --- Shapes --- */

/* The parameters of a command are those of the query or call within it. */
static struct type_list infer_command_parameters(struct query *query,
                                                 const struct ast_statement *ast,
                                                 const struct bind_options *options) {
    const struct ast_statement *inner =
        ast->kind == AST_EXPLAIN           ? ast->explain->statement
        : ast->kind == AST_DECLARE_CURSOR  ? ast->declare_cursor->statement
        : ast->kind == AST_CREATE_TABLE_AS ? ast->create_table->query
                                           : NULL;
    if (options->infer_parameters && ast->kind == AST_CALL) {
        struct bind_scope scope = {bind_new_statement(query), BIND_CALL_ARGUMENT,
                                   .options = options};
        bind_expression(query, &scope, ast->expr);
        return scope.statement->parameters.count ? scope.statement->parameters
                                                 : options->parameters;
    }
    if (!options->infer_parameters || !inner) {
        return options->parameters;
    }
    return statement_is_planned(inner) ? bind_statement(query, inner, options)->parameters
                                       : infer_command_parameters(query, inner, options);
}

static const struct statement_shape *describe_command(struct query *query,
                                                      struct statement *statement) {
    const struct command_def *def = statement->ast ? command_find(query, statement->ast) : NULL;
    statement->command_shape = (struct statement_shape){0};
    if (!def ||
        (!def->describe && statement->parameter_oids.count == 0 && (def->flags & COMMAND_QUICK))) {
        return &statement->command_shape;
    }
    statement->shape_arena =
        statement->shape_arena ? statement->shape_arena : arena_child(statement->arena);
    arena_reset(statement->shape_arena);
    struct arena *outer = query_switch_arena(query, statement->shape_arena);
    catalog_refresh(query);
    struct bind_options options = statement_bind_options(query, statement);
    struct statement_shape shape = {options.parameters =
                                        infer_command_parameters(query, statement->ast, &options)};
    list_each(type, shape.parameters) {
        *type = *type ? *type : &type_text;
    }
    if (def->describe) {
        shape.columns = def->describe(&(struct command){query, statement->ast, &options});
        shape.returns_rows = shape.columns.count > 0;
    }
    query->arena = outer;
    fix_parameters(statement, shape.parameters);
    statement->command_shape = shape;
    return &statement->command_shape;
}

const struct statement_shape *statement_describe(struct query *query, struct statement *statement) {
    if (!statement_is_planned(statement->ast)) {
        return describe_command(query, statement);
    }
    refresh(query, statement);
    if (statement->options.infer_parameters) {
        fix_parameters(statement, statement->compiled->shape.parameters);
        statement->options.infer_parameters = false;
    }
    return &statement->compiled->shape;
}
