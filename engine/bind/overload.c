#include "bind/overload.h"

#include "bind/coerce.h"
#include "bind/routine.h"
#include "catalog/system/table.h"
#include "functions/range.h"

/* --- Gathering --- */

static const struct type *variadic_element(const struct type *type) {
    return type == &type_anyarray             ? &type_anyelement
           : type == &type_anycompatiblearray ? &type_anycompatible
           : type->kind == TYPE_ARRAY         ? type->element
                                              : type;
}

static uint32_t named_parameter(const struct function *function, const char *name) {
    uint32_t slot = 0;
    while (slot < function->arg_count && !names_equal(function->arg_names[slot], name)) {
        slot++;
    }
    return slot;
}

static bool fit_named(struct binder *binder, const struct invocation *call,
                      struct candidate *candidate) {
    const struct function *function = candidate->function;
    uint32_t count = call->args.count;
    if (count > function->arg_count || !function->arg_names ||
        (function->variadic && !call->passes_array)) {
        return false;
    }
    bool given[FUNC_MAX_ARGS] = {0};
    candidate->slots = arena_array(binder->query->arena, count, sizeof *candidate->slots);
    candidate->types = arena_array(binder->query->arena, count, sizeof *candidate->types);
    for (uint32_t i = 0; i < count; i++) {
        const char *name = call->arg_names.items[i];
        uint32_t slot = name ? named_parameter(function, name) : i;
        if (slot == function->arg_count || given[slot]) {
            return false;
        }
        given[slot] = true;
        candidate->slots[i] = slot;
        candidate->types[i] = function->arg_types[slot];
    }
    return !memchr(given, false, function->arg_count - function->default_count);
}

static bool fit_positional(struct binder *binder, const struct invocation *call,
                           struct candidate *candidate) {
    const struct function *function = candidate->function;
    uint32_t count = call->args.count;
    candidate->types = function->arg_types;
    candidate->spreads = function->variadic && !call->passes_array && count >= function->arg_count;
    if (!candidate->spreads) {
        return count <= function->arg_count &&
               count + function->default_count >= function->arg_count;
    }
    uint32_t last = function->arg_count - 1;
    candidate->types = arena_array(binder->query->arena, count, sizeof *candidate->types);
    for (uint32_t i = 0; i < count; i++) {
        candidate->types[i] =
            i < last ? function->arg_types[i] : variadic_element(function->arg_types[last]);
    }
    return true;
}

static bool same_types(const struct type *const *a, const struct type *const *b, uint32_t count) {
    for (uint32_t i = 0; i < count; i++) {
        if (!type_same(a[i], b[i])) {
            return false;
        }
    }
    return true;
}

/* Of two that want the same types the earlier schema wins, and then the one that is not variadic.
 */
static void keep_better(struct candidate *known, const struct candidate *rival) {
    int order = known->path_rank != rival->path_rank ? THREE_WAY(known->path_rank, rival->path_rank)
                                                     : known->spreads - rival->spreads;
    if (order > 0) {
        *known = *rival;
    }
    known->is_ambiguous |= order == 0;
}

static void consider(struct binder *binder, const struct invocation *call,
                     const struct function *function, uint32_t path_rank,
                     struct candidate_list *candidates) {
    struct candidate candidate = {function, .path_rank = path_rank};
    if (!(call->arg_names.count ? fit_named : fit_positional)(binder, call, &candidate)) {
        return;
    }
    /* No two built-in operators take the same types, and there are many of each name. */
    if (!call->is_operator || function->user_operator) {
        list_each(known, *candidates) {
            if (same_types(known->types, candidate.types, call->args.count)) {
                keep_better(known, &candidate);
                return;
            }
        }
    }
    binder_push(binder, candidates, candidate);
}

/* `doc`, the schema of collections' functions, is no object, so that a user can have one of that
 * name and tools never see it. Only a call that spells it out reaches those functions, and only if
 * the user's schema has no routine of the same name. */
static struct function_list collection_functions(struct query *query,
                                                 const struct invocation *call) {
    struct function_list found = {0};
    if (call->is_operator || !names_equal(call->name.schema, "doc")) {
        return found;
    }
    const struct object *own = catalog_find(query, OBJECT_SCHEMA, 0, call->name.schema);
    if (own && catalog_find_all(query, OBJECT_ROUTINE, own->oid, call->name.name).count) {
        return found;
    }
    struct function_list named = func_named(call->name.name);
    list_each(function, named) {
        if (names_equal((*function)->schema, call->name.schema)) {
            list_push(query->arena, &found, *function);
        }
    }
    return found;
}

struct schema_search {
    const char *name;
    struct u32_list found;
};

static void find_schema(struct query *query, void *context) {
    struct schema_search *search = context;
    list_push(query->arena, &search->found,
              catalog_resolve_schema(query, search->name, false)->object.oid);
}

static struct u32_list schemas_to_search(struct binder *binder, const struct invocation *call) {
    if (!call->name.schema) {
        return catalog_search_path(binder->query);
    }
    struct schema_search search = {call->name.schema};
    binder_run_at(binder, call->position, find_schema, &search);
    return search.found;
}

/* A user's range or multirange type brings constructors of its own name. */
static void consider_constructors(struct binder *binder, const struct invocation *call,
                                  uint32_t schema, uint32_t path_rank,
                                  struct candidate_list *candidates) {
    struct query *query = binder->query;
    const struct object *object = catalog_find(query, OBJECT_TYPE, schema, call->name.name);
    const struct type *type = object ? type_find(query, object->oid) : NULL;
    if (!type || type->oid < OID_FIRST_USER) {
        return;
    }
    const char *schema_name = catalog_schema(query, schema)->object.name;
    uint32_t count = call->args.count;
    if (type->kind == TYPE_RANGE && (count == 2 || count == 3)) {
        consider(binder, call, range_constructor_for(query->arena, schema_name, type, count),
                 path_rank, candidates);
    }
    for (int variadic = 0; type->kind == TYPE_MULTIRANGE && variadic <= (count > 0); variadic++) {
        consider(binder, call,
                 multirange_constructor_for(query->arena, schema_name, type, count, variadic),
                 path_rank, candidates);
    }
}

static void consider_routines(struct binder *binder, const struct invocation *call, uint32_t schema,
                              uint32_t path_rank, struct candidate_list *candidates) {
    struct query *query = binder->query;
    struct object_list routines = catalog_find_all(query, OBJECT_ROUTINE, schema, call->name.name);
    /* A temporary function must be named with its schema, so that it cannot capture a call. */
    if (routines.count && !call->name.schema && catalog_schema(query, schema)->is_temporary) {
        return;
    }
    list_each(routine, routines) {
        consider(binder, call, bind_routine_function(query, (const struct routine *)*routine),
                 path_rank, candidates);
    }
}

static void consider_operators(struct binder *binder, const struct invocation *call,
                               uint32_t schema, uint32_t path_rank,
                               struct candidate_list *candidates) {
    struct query *query = binder->query;
    struct object_list operators =
        catalog_find_all(query, OBJECT_OPERATOR, schema, call->name.name);
    if (operators.count && !call->name.schema && catalog_schema(query, schema)->is_temporary) {
        return;
    }
    list_each(object, operators) {
        const struct user_operator *stored = (const struct user_operator *)*object;
        struct function *function =
            arena_copy(query->arena, function_from_ref(query, &stored->function), sizeof *function);
        function->user_operator = stored;
        function->default_count = 0;
        function->variadic = false;
        consider(binder, call, function, path_rank, candidates);
    }
}

struct candidate_list overload_candidates(struct binder *binder, const struct invocation *call) {
    struct candidate_list candidates = {0};
    struct function_list of_collections = collection_functions(binder->query, call);
    list_each(function, of_collections) {
        consider(binder, call, *function, 0, &candidates);
    }
    if (of_collections.count) {
        return candidates;
    }
    struct u32_list schemas = schemas_to_search(binder, call);
    struct function_list builtins =
        call->is_operator ? func_operators_named(call->name.name) : func_named(call->name.name);
    list_each(function, builtins) {
        uint32_t schema = system_function_schema(binder->query, *function);
        /* Stored SQL, IN and USING cannot qualify an operator, so an extension's need no path. */
        if (schema && call->is_operator && !call->name.schema) {
            schema = OID_SCHEMA_PG_CATALOG;
        }
        for (uint32_t rank = 0; rank < schemas.count; rank++) {
            if (schemas.items[rank] == schema) {
                consider(binder, call, *function, rank, &candidates);
                break;
            }
        }
    }
    for (uint32_t rank = 0; rank < schemas.count; rank++) {
        if (call->is_operator) {
            consider_operators(binder, call, schemas.items[rank], rank, &candidates);
            continue;
        }
        consider_routines(binder, call, schemas.items[rank], rank, &candidates);
        consider_constructors(binder, call, schemas.items[rank], rank, &candidates);
    }
    return candidates;
}

/* --- Choosing --- */

static const struct candidate *find_wanting(struct candidate_list candidates,
                                            const struct type *const *types, uint32_t count) {
    list_each(candidate, candidates) {
        if (same_types(candidate->types, types, count)) {
            return candidate;
        }
    }
    return NULL;
}

const struct candidate *overload_exact(struct candidate_list candidates,
                                       const struct invocation *call) {
    const struct type *types[FUNC_MAX_ARGS] = {0};
    for (uint32_t i = 0; i < call->args.count; i++) {
        types[i] = call->args.items[i]->type;
    }
    if (!call->is_operator || call->args.count != 2 ||
        type_is_unknown(types[0]) == type_is_unknown(types[1])) {
        return find_wanting(candidates, types, call->args.count);
    }
    /* An untyped operand is first taken to be like the other, and then like that one's base. */
    const struct type *known = types[type_is_unknown(types[0])];
    types[0] = types[1] = known;
    const struct candidate *found = find_wanting(candidates, types, 2);
    types[0] = types[1] = type_base(known);
    return found ? found : find_wanting(candidates, types, 2);
}

static bool accepts(struct binder *binder, const struct candidate *candidate,
                    struct expr_list args) {
    bool is_polymorphic = false;
    for (uint32_t i = 0; i < args.count; i++) {
        if (type_is_polymorphic(candidate->types[i])) {
            is_polymorphic = true;
        } else if (!coerce_is_implicit(binder, args.items[i]->type, candidate->types[i])) {
            return false;
        }
    }
    return !is_polymorphic || polymorphic_matches(binder, args, candidate->types);
}

/* The tie-breakers. Each scores a candidate, and only those with the top score go on. */
struct contest {
    struct binder *binder;
    struct candidate_list candidates;
    struct expr_list args;
    /* For each untyped argument, the category chosen and whether a preferred type is on offer. */
    char categories[FUNC_MAX_ARGS];
    bool has_preferred[FUNC_MAX_ARGS];
};

static void keep_top(struct contest *contest,
                     uint32_t (*score)(const struct contest *, const struct candidate *)) {
    struct candidate_list *candidates = &contest->candidates;
    uint32_t kept = 0, top = 0;
    for (uint32_t i = 0; i < candidates->count; i++) {
        uint32_t points = score(contest, &candidates->items[i]);
        if (points > top) {
            top = points;
            kept = 0;
        }
        if (points == top) {
            candidates->items[kept++] = candidates->items[i];
        }
    }
    candidates->count = kept;
}

static uint32_t count_matches(const struct contest *contest, const struct candidate *candidate,
                              bool or_preferred) {
    uint32_t matches = 0;
    for (uint32_t i = 0; i < contest->args.count; i++) {
        const struct type *given = type_base(contest->args.items[i]->type);
        const struct type *wanted = candidate->types[i];
        matches += !type_is_unknown(given) &&
                   (type_same(given, wanted) ||
                    (or_preferred && wanted->preferred && wanted->category == given->category));
    }
    return matches;
}

static uint32_t score_exact(const struct contest *contest, const struct candidate *candidate) {
    return count_matches(contest, candidate, false);
}

static uint32_t score_preferred(const struct contest *contest, const struct candidate *candidate) {
    return count_matches(contest, candidate, true);
}

/* Strings if any candidate takes one, and otherwise the category that all take. */
static bool choose_category(struct contest *contest, uint32_t arg) {
    char category = contest->candidates.items[0].types[arg]->category;
    bool unanimous = true;
    list_each(candidate, contest->candidates) {
        char own = candidate->types[arg]->category;
        unanimous &= own == category;
        if (own == 'S') {
            category = own;
        }
    }
    contest->categories[arg] = category;
    list_each(candidate, contest->candidates) {
        const struct type *type = candidate->types[arg];
        contest->has_preferred[arg] |= type->category == category && type->preferred;
    }
    return unanimous || category == 'S';
}

static bool choose_categories(struct contest *contest) {
    for (uint32_t i = 0; i < contest->args.count; i++) {
        if (type_is_unknown(contest->args.items[i]->type) && !choose_category(contest, i)) {
            return false;
        }
    }
    return true;
}

static uint32_t score_categories(const struct contest *contest, const struct candidate *candidate) {
    for (uint32_t i = 0; i < contest->args.count; i++) {
        const struct type *wanted = candidate->types[i];
        if (contest->categories[i] && (wanted->category != contest->categories[i] ||
                                       wanted->preferred != contest->has_preferred[i])) {
            return 0;
        }
    }
    return 1;
}

/* If all the typed arguments have one type, takes the untyped ones to have it too. */
static uint32_t score_uniform(const struct contest *contest, const struct candidate *candidate) {
    struct query *query = contest->binder->query;
    const struct type *known = NULL;
    list_each(arg, contest->args) {
        const struct type *type = type_base((*arg)->type);
        if (!type_is_unknown(type)) {
            if (known && !type_same(known, type)) {
                return 0;
            }
            known = type;
        }
    }
    struct expr_list assumed = {0};
    while (known && assumed.count < contest->args.count) {
        list_push(query->arena, &assumed, expr_new(query, EXPR_CONST, known));
    }
    return known && accepts(contest->binder, candidate, assumed);
}

const struct candidate *overload_best(struct binder *binder, struct candidate_list candidates,
                                      const struct invocation *call, bool *is_ambiguous) {
    struct contest contest = {binder, {candidates.items}, call->args};
    list_each(candidate, candidates) {
        if (accepts(binder, candidate, call->args)) {
            contest.candidates.items[contest.candidates.count++] = *candidate;
        }
    }
    keep_top(&contest, score_exact);
    keep_top(&contest, score_preferred);
    if (contest.candidates.count > 1 && choose_categories(&contest)) {
        keep_top(&contest, score_categories);
    }
    if (contest.candidates.count > 1) {
        keep_top(&contest, score_uniform);
    }
    *is_ambiguous = contest.candidates.count > 1;
    return contest.candidates.count == 1 ? contest.candidates.items : NULL;
}
