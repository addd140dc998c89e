#include "commands/domain.h"

#include "commands/command.h"

struct compiled_check {
    const char *name;
    const struct expr *condition;
    struct evaluator *evaluator;
};
LIST_TYPE(compiled_check_list, struct compiled_check);

struct compiled_domain {
    bool not_null;
    bool is_running; /* a check may call a function that makes a value of the same domain */
    struct bound_statement *statement;
    column_id value;
    struct compiled_check_list checks;
    struct program *program;
    struct vector *input;
};

struct domain_cache {
    struct arena *arena;
    uint64_t generation;
    uint32_t role;
    uint32_t depth; /* of calls to domain_check */
    struct map by_oid;
};

static const struct client_module module = {sizeof(struct domain_cache)};

/* The innermost domain's checks come first. */
static void bind_checks(struct query *query, struct compiled_domain *compiled,
                        const struct type *domain) {
    query_check_stack(query);
    if (domain->element->kind == TYPE_DOMAIN) {
        bind_checks(query, compiled, domain->element);
    }
    const struct user_type *stored = (const struct user_type *)catalog_get(query, domain->oid);
    compiled->not_null |= stored && stored->not_null;
    struct bind_scope scope = {compiled->statement, BIND_DOMAIN_CHECK,
                               .domain_value = compiled->value};
    struct constraint_list constraints = catalog_constraints(query, domain->oid);
    list_each(constraint, constraints) {
        struct expr *condition = bind_stored_expression(query, &scope, (*constraint)->check_sql);
        list_push(query->arena, &compiled->checks,
                  (struct compiled_check){(*constraint)->object.name,
                                          plan_expression(query, compiled->statement, condition)});
    }
}

static void unpin(void *pin) { catalog_unpin(pin); }

static struct compiled_domain *compile(struct query *query, struct arena *arena,
                                       const struct type *domain) {
    query_check_stack(query);
    struct arena *caller = query_switch_arena(query, arena);
    const struct type *current = type_find(query, domain->oid);
    domain = current ? current : domain;
    struct compiled_domain *compiled =
        ARENA_NEW(arena, struct compiled_domain, .statement = bind_new_statement(query));
    compiled->value = bound_add_column(
        query, compiled->statement,
        (struct bound_column){"VALUE", type_base(domain), TYPMOD_NONE, domain->collation});
    bind_checks(query, compiled, domain);
    compiled->program = program_create(query, arena, compiled->statement, 1);
    compiled->input = program_input(compiled->program, compiled->value);
    list_each(check, compiled->checks) {
        check->evaluator = program_add(query, compiled->program, check->condition);
    }
    arena_defer(arena, unpin, catalog_pin(query->catalog));
    query_switch_arena(query, caller);
    return compiled;
}

/* NULL if the cache cannot serve just now. */
static struct compiled_domain *cached(struct query *query, struct domain_cache *cache,
                                      const struct type *domain) {
    uint64_t generation = catalog_generation(query->catalog);
    if (!cache->arena) {
        cache->arena = arena_child(query->client->arena);
    }
    if (cache->generation != generation || cache->role != catalog_role(query->catalog)) {
        if (cache->depth > 1) {
            return NULL;
        }
        arena_reset(cache->arena);
        *cache = (struct domain_cache){cache->arena, generation, catalog_role(query->catalog),
                                       cache->depth};
    }
    struct slice key = slice_of(&domain->oid, sizeof domain->oid);
    struct compiled_domain *compiled = map_get(&cache->by_oid, key);
    if (!compiled) {
        compiled = compile(query, cache->arena, domain);
        *map_slot(cache->arena, &cache->by_oid, key) = compiled;
    }
    return compiled->is_running ? NULL : compiled;
}

struct checking {
    struct domain_cache *cache;
    const struct type *domain;
    const struct value *value;
    struct compiled_domain *running;
};

static _Noreturn void raise_violation(struct query *query, const struct type *domain,
                                      const char *constraint) {
    const struct object *object = catalog_get(query, domain->oid);
    struct error error = {constraint ? SQLSTATE_CHECK_VIOLATION : SQLSTATE_NOT_NULL_VIOLATION,
                          .schema = object ? catalog_get(query, object->parent)->name : NULL,
                          .datatype = domain->name, .constraint = constraint};
    if (constraint) {
        err_raise_with(query, error, "value for domain %s violates check constraint \"%s\"",
                       domain->sql_name, constraint);
    }
    err_raise_with(query, error, "domain %s does not allow null values", domain->sql_name);
}

static void run_checks(struct query *query, void *context) {
    struct checking *checking = context;
    struct compiled_domain *compiled = cached(query, checking->cache, checking->domain);
    if (!compiled) {
        compiled = compile(query, query->arena, checking->domain);
    }
    if (checking->value->is_null && compiled->not_null) {
        raise_violation(query, checking->domain, NULL);
    }
    checking->running = compiled;
    compiled->is_running = true;
    vector_set_value(compiled->input, 0, *checking->value);
    program_begin(query, compiled->program, (struct execution_input){0});
    list_each(check, compiled->checks) {
        const struct vector *result = evaluator_run(query, check->evaluator, selection_first(1));
        if (!result->is_null[0] && !result->i64[0]) {
            raise_violation(query, checking->domain, check->name);
        }
    }
}

void domain_check(struct query *query, const struct type *domain, const struct value *value) {
    struct checking checking = {client_state(query, &module), domain, value};
    /* A literal in stored SQL gets here while that is bound, and a check may call any function. */
    const struct settings *settings = query->settings;
    query->settings = settings->trusts_names ? &query->client->settings : settings;
    checking.cache->depth++;
    bool ok = query_try(query, run_checks, &checking);
    checking.cache->depth--;
    query->settings = settings;
    if (checking.running) {
        checking.running->is_running = false;
    }
    if (!ok) {
        err_throw(query, &query->error);
    }
}
