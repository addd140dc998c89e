/* func.c: the index over the tables of built-ins, built once and then only read. */
#include "catalog/func.h"

#include <pthread.h>
#include <stdlib.h>

#include "base/log.h"
#include "base/map.h"
#include "catalog/func_signature.h"

/* Assigned OIDs lie between those of PostgreSQL's functions and the users'. They are never stored.
 */
enum { FIRST_ASSIGNED_OID = 7000 };

static struct func_table *tables; /* by name, so that OIDs do not depend on the link order */
static pthread_once_t indexed = PTHREAD_ONCE_INIT;
static struct {
    struct arena *arena;
    struct function_list all, relations;
    struct map by_name, by_operator, by_cast, by_oid;
} registry;

void func_register(struct func_table *table) {
    struct func_table **link = &tables;
    while (*link && strcmp((*link)->name, table->name) < 0) {
        link = &(*link)->next;
    }
    table->next = *link;
    *link = table;
}

static void add_overload(struct map *map, const char *name, const struct function *function) {
    void **slot = map_slot(registry.arena, map, slice_of_string(name));
    if (!*slot) {
        *slot = arena_zalloc(registry.arena, sizeof(struct function_list));
    }
    list_push(registry.arena, (struct function_list *)*slot, function);
}

static void add_function(struct function *function) {
    const struct func_def *def = function->def;
    function->oid =
        def->oid ? def->oid : FIRST_ASSIGNED_OID + registry.all.count + registry.relations.count;
    if (def->flags & FUNC_RELATION) {
        list_push(registry.arena, &registry.relations, function);
        return;
    }
    list_push(registry.arena, &registry.all, function);
    *map_slot(registry.arena, &registry.by_oid, slice_of(&function->oid, sizeof function->oid)) =
        function;
    add_overload(&registry.by_name, function->name, function);
    if (def->op) {
        add_overload(&registry.by_operator, def->op, function);
    }
    if (def->cast) {
        uint32_t pair[] = {function->arg_types[0]->oid, function->result->oid};
        *map_slot(registry.arena, &registry.by_cast, slice_of(pair, sizeof pair)) = function;
    }
}

static void add_tables(struct query *query, void *unused) {
    for (const struct func_table *table = tables; table; table = table->next) {
        for (const struct func_def *def = table->rows; def->signature; def++) {
            add_function(func_parse_signature(query, def));
        }
    }
}

static void build_index(void) {
    struct query query = {.arena = registry.arena = arena_create(0)};
    if (!query.arena || !query_try(&query, add_tables, NULL)) {
        log_event(LOG_ERROR, "cannot load the built-ins: %s",
                  query.arena ? query.error.message : "out of memory");
        abort();
    }
}

static void *find(const struct map *map, struct slice key) {
    pthread_once(&indexed, build_index);
    return map_get(map, key);
}

static struct function_list find_overloads(const struct map *map, const char *name) {
    const struct function_list *list = find(map, slice_of_string(name));
    return list ? *list : (struct function_list){0};
}

struct function_list func_named(const char *name) {
    return find_overloads(&registry.by_name, name);
}

struct function_list func_operators_named(const char *op) {
    return find_overloads(&registry.by_operator, op);
}

const struct function *func_cast(const struct type *from, const struct type *to) {
    uint32_t pair[] = {from->oid, to->oid};
    return find(&registry.by_cast, slice_of(pair, sizeof pair));
}

const struct function *func_with_oid(uint32_t oid) {
    return find(&registry.by_oid, slice_of(&oid, sizeof oid));
}

const struct function *func_exact(const char *name, uint32_t arg_count,
                                  const struct type *const *arg_types) {
    struct function_list overloads = func_named(name);
    list_each(candidate, overloads) {
        bool matches = (*candidate)->arg_count == arg_count;
        for (uint32_t i = 0; matches && i < arg_count; i++) {
            matches = type_same((*candidate)->arg_types[i], arg_types[i]);
        }
        if (matches) {
            return *candidate;
        }
    }
    return NULL;
}

struct function_list func_all(void) {
    pthread_once(&indexed, build_index);
    return registry.all;
}

struct function_list func_relations(void) {
    pthread_once(&indexed, build_index);
    return registry.relations;
}
