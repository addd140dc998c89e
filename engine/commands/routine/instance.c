/* instance.c: the connection's cache of compiled routines. */
#include "bind/deparse.h"
#include "commands/routine/runtime.h"
#include "sql/keywords.h"
#include "types/container.h"
#include "types/record.h"

enum {
    CACHE_MAX_BYTES = 32 << 20,
    STATEMENT_BYTES =
        32 << 10, /* a guess at a plan and its operators, which have their own arenas */
};

static void release(void *released) {
    struct routine_instance *instance = released;
    if (--instance->references == 0) {
        arena_destroy(instance->arena);
    }
}

static void forget_all(struct query *query, void *context) {
    struct routine_state *state = context;
    while (state->cached) {
        struct routine_instance *instance = state->cached;
        state->cached = instance->next_cached;
        instance->is_cached = false;
        release(instance);
    }
    arena_destroy(state->cache_arena);
    state->cache_arena = NULL;
    state->cache = (struct map){0};
    state->cache_bytes = 0;
}

static const struct client_module module = {sizeof(struct routine_state), .discard = forget_all,
                                            .close = forget_all};

struct routine_state *routine_state(struct query *query) {
    return client_state(query, &module);
}

void routine_instance_release(struct query *query, struct routine_instance *instance) {
    size_t bytes =
        instance->arena->family_bytes + (size_t)instance->statement_count * STATEMENT_BYTES;
    if (instance->is_cached && bytes != instance->counted_bytes) {
        struct routine_state *state = routine_state(query);
        state->cache_bytes += bytes - instance->counted_bytes;
        instance->counted_bytes = bytes;
        if (state->cache_bytes > CACHE_MAX_BYTES) {
            forget_all(query, state);
        }
    }
    release(instance);
}

/* --- Types --- */

static void append_type_key(struct query *query, struct buffer *key, const struct type *type) {
    buffer_varint(key, type->oid);
    if (type->oid != type_record.oid) {
        return;
    }
    query_check_stack(query);
    buffer_varint(key, type->fields.count);
    list_each(field, type->fields) {
        buffer_append(key, field->name, strlen(field->name) + 1);
        buffer_varint(key, (uint32_t)field->typmod);
        buffer_varint(key, field->collation);
        append_type_key(query, key, field->type);
    }
}

static void unpin(void *pin) { catalog_unpin(pin); }

const struct type *routine_keep_type(struct query *query, struct routine_instance *instance,
                                     const struct type *type) {
    if (type->oid < OID_FIRST_USER && (type->oid != type_record.oid || type == &type_record)) {
        return type;
    }
    if (instance->pinned_generation != catalog_generation(query->catalog)) {
        arena_defer(instance->arena, unpin, catalog_pin(query->catalog));
        instance->pinned_generation = catalog_generation(query->catalog);
        instance->types = instance->casts = (struct map){0};
    }
    if (type->oid != type_record.oid) {
        return container_find_type(query, type->oid);
    }
    struct buffer key = buffer_in(query->arena);
    append_type_key(query, &key, type);
    const struct type *kept = map_get(&instance->types, buffer_contents(&key));
    if (!kept) {
        kept = record_anonymous_type(instance->arena, type->fields);
        list_each(field, kept->fields) {
            field->name = arena_strdup(instance->arena, field->name);
            field->type = routine_keep_type(query, instance, field->type);
        }
        *map_slot(instance->arena, &instance->types, buffer_contents(&key)) = (void *)kept;
    }
    return kept;
}

struct expr *routine_parameter_expr(struct query *query, const struct routine_instance *instance,
                                    uint32_t index, struct bound_type type, uint32_t collation) {
    /* A composite type may have changed since the routine began. */
    const struct type *current =
        type.type->oid >= OID_FIRST_USER ? container_find_type(query, type.type->oid) : type.type;
    struct expr *expr = expr_new(query, EXPR_PARAM, current);
    expr->parameter = index;
    expr->typmod = type.typmod;
    collation = collation ? collation : instance->collation;
    expr->collation = current->collation && collation ? collation : current->collation;
    return expr;
}

/* --- Making an instance --- */

static const struct type *actual_type(struct query *query, const struct routine *routine,
                                      const struct parameter *parameter,
                                      const struct routine_use *use) {
    uint32_t argument = 0, output = 0, output_count = 0;
    list_each(other, routine->parameters) {
        bool is_argument = parameter_is_input(other) || routine->kind == ROUTINE_PROCEDURE;
        argument += other < parameter && is_argument;
        output += other < parameter && parameter_is_output(other);
        output_count += parameter_is_output(other);
    }
    const struct type *declared = container_find_type(query, parameter->type);
    if (!use ||
        !(type_is_polymorphic(declared) || declared == &type_record || declared == &type_any)) {
        return declared;
    }
    if (parameter_is_input(parameter) || routine->kind == ROUTINE_PROCEDURE) {
        return use->arg_types[argument];
    }
    return output_count == 1 ? use->result : use->result->fields.items[output].type;
}

static const char *signature_of(struct query *query, const struct routine *routine) {
    struct buffer text = buffer_in(query->arena);
    const struct schema *schema = catalog_schema(query, routine->object.parent);
    if (!schema) {
        return routine->object.name;
    }
    if (schema->is_temporary ||
        !u32_list_contains(catalog_search_path(query), schema->object.oid)) {
        buffer_format(&text, "%s.", sql_quote_identifier(query->arena, schema->object.name));
    }
    buffer_format(&text, "%s(", sql_quote_identifier(query->arena, routine->object.name));
    const char *separator = "";
    list_each(parameter, routine->parameters) {
        if (parameter_is_input(parameter)) {
            buffer_format(
                &text, "%s%s", separator,
                deparse_type(query, container_find_type(query, parameter->type), TYPMOD_NONE, 0));
            separator = ",";
        }
    }
    buffer_byte(&text, ')');
    return buffer_terminate(&text);
}

struct making {
    const struct routine *routine;
    const struct routine_use *use; /* NULL for the declared types */
    struct routine_instance *instance;
};

static void fill_instance(struct query *query, void *context) {
    struct making *making = context;
    const struct routine_use *use = making->use;
    const struct routine *routine =
        (const struct routine *)catalog_copy(query, &making->routine->object);
    struct routine_instance *instance = making->instance =
        ARENA_NEW(query->arena, struct routine_instance, query->arena, 1, routine,
                  strcmp(routine->language, "sql") == 0 ? &sql_language : &plpgsql_language,
                  signature_of(query, routine));
    list_each(parameter, routine->parameters) {
        list_push(query->arena, &instance->parameter_types,
                  routine_keep_type(query, instance, actual_type(query, routine, parameter, use)));
    }
    const struct type *result = use ? use->result
                                : routine->object.parent
                                    ? bind_routine_function(query, routine)->result
                                    : &type_void;
    instance->result = routine_keep_type(query, instance, result);
    instance->collation = use ? use->collation : 0;
    if (use && use->trigger) {
        instance->trigger = (const struct trigger *)catalog_copy(query, &use->trigger->object);
    }
}

static struct routine_instance *make_instance(struct query *query, struct making making) {
    struct arena *arena = arena_create((size_t)query->settings->max_query_memory_bytes);
    if (!arena) {
        err_raise_out_of_memory(sizeof *arena, 0);
    }
    struct arena *outer = query_switch_arena(query, arena);
    bool made = query_try(query, fill_instance, &making);
    query->arena = outer;
    if (!made) {
        arena_destroy(arena);
        err_throw(query, &query->error);
    }
    return making.instance;
}

struct routine_instance *routine_instance_create(struct query *query,
                                                 const struct routine *routine) {
    return make_instance(query, (struct making){routine});
}

struct routine_instance *routine_instance_borrow(struct query *query,
                                                 const struct routine *routine) {
    struct routine_instance *instance = routine_instance_create(query, routine);
    arena_defer(query->arena, release, instance);
    return instance;
}

/* --- The cache --- */

static void append_use_key(struct query *query, struct buffer *key, const struct routine *routine,
                           const struct routine_use *use) {
    buffer_varint(key, routine->object.oid);
    buffer_varint(key, use->collation);
    buffer_varint(key, use->trigger ? use->trigger->object.oid : 0);
    append_type_key(query, key, use->result);
    const struct type *const *arg = use->arg_types;
    list_each(parameter, routine->parameters) {
        if (parameter_is_input(parameter) || routine->kind == ROUTINE_PROCEDURE) {
            append_type_key(query, key, *arg++);
        }
    }
}

struct routine_instance *routine_instance_find(struct query *query, const struct routine *routine,
                                               struct routine_use use) {
    struct routine_state *state = routine_state(query);
    if (state->cache_generation != catalog_generation(query->catalog)) {
        forget_all(query, state);
        state->cache_generation = catalog_generation(query->catalog);
    }
    struct buffer key = buffer_in(query->arena);
    append_use_key(query, &key, routine, &use);
    struct routine_instance *instance = map_get(&state->cache, buffer_contents(&key));
    if (!instance) {
        /* The caller's plan may be older than the cache. */
        const struct object *current = catalog_get(query, routine->object.oid);
        state->cache_arena =
            state->cache_arena ? state->cache_arena : arena_child(query->client->arena);
        void **slot = map_slot(state->cache_arena, &state->cache, buffer_contents(&key));
        *slot = instance = make_instance(
            query, (struct making){current ? (const struct routine *)current : routine, &use});
        instance->is_cached = true;
        instance->next_cached = state->cached;
        state->cached = instance;
    }
    instance->references++;
    instance->arena->limit = (size_t)query->settings->max_query_memory_bytes;
    return instance;
}
