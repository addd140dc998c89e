/* compiled.h: a statement's text, syntax tree and plan, which connections share, and the cache
 * through which they find them. Both structs are counted, and never change once they are shared. */
#pragma once

#include "commands/statement.h"

struct source {
    atomic_uint references;
    struct arena *arena;
    struct slice text;
    struct ast_statement_list script;
    _Atomic uint64_t fingerprint; /* of its one statement (monitor/redact.h); zero until needed */
};

/* Copies and parses the text. */
struct source *source_parse(struct query *query, struct slice text);
struct source *source_retain(struct source *source);
void source_release(struct source *source);

/* All that the meaning of a text depends on, beside the catalog. */
struct binding_context {
    uint32_t database, role;
    uint64_t settings_hash;
};
struct binding_context binding_context_of(const struct query *query);

enum { EXECUTION_SLOTS = 4 };

struct compiled {
    atomic_uint references;
    char padding[64]; /* Each run changes the count, and only reads what follows. */
    struct arena *arena;
    struct source *source; /* NULL if the syntax tree is borrowed */
    struct catalog_pin *pin;
    struct binding_context context;
    uint64_t generation;

    struct bound_statement *bound;
    struct statement_shape shape;
    struct planned_statement *planned; /* NULL until it is first run */
    bool changes_data;
    atomic_uint runs;     /* counted only at first */
    atomic_uint distrust; /* how many more runs are taken to be large, after one that was */
    atomic_uint penalty;  /* the distrust that the next failed attempt on a loop thread earns */
    struct lifted_literals *literals; /* literals.h; NULL unless they were made parameters */

    /* Idle executions. A thread keeps to one slot, so that loops do not share a cache line. */
    struct {
        char padding[64];
        _Atomic(struct execution *) idle;
    } slots[EXECUTION_SLOTS];
    char end_padding[64];
};

struct compiled *compiled_bind(struct query *query, struct source *source,
                               const struct ast_statement *ast, const struct bind_options *options);
void compiled_plan(struct query *query, struct compiled *compiled,
                   const struct plan_options *options);
struct compiled *compiled_retain(struct compiled *compiled);
void compiled_release(struct compiled *compiled);
/* Takes its locks, and tells whether it is still what binding and planning would give. */
bool compiled_lock_and_validate(struct query *query, const struct compiled *compiled);

/* Whether the next run is likely to handle only a few rows. Then a loop thread may try it, and
 * planning for the parameters' values would cost more than it could save. */
bool compiled_expects_small_run(struct compiled *compiled);
void compiled_note_large_run(struct compiled *compiled);
/* A loop thread has tried it. The more attempts fail in a row, the longer until the next. */
void compiled_note_attempt(struct compiled *compiled, bool succeeded);

struct execution *compiled_take_execution(struct query *query, struct compiled *compiled);
/* Ends the run. `failed` executions are not kept. */
void compiled_return_execution(struct query *query, struct compiled *compiled,
                               struct execution *execution, bool failed);

/* --- plan_cache.c: bounded, and sharded by key. Entries may be out of date: validate them. --- */

struct plan_cache *plan_cache_create(void);
void plan_cache_destroy(struct plan_cache *cache);
/* `key` is the text and whatever else the caller binds it with. Returns a new reference, or NULL.
 */
struct compiled *plan_cache_find(struct query *query, struct slice key);
/* Replaces any entry of that key. It may decline. */
void plan_cache_add(struct query *query, struct slice key, struct compiled *compiled);
