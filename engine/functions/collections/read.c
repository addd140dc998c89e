/* read.c: doc.find, doc.aggregate and doc.count. */
#include "bind/access.h"
#include "bind/select.h"
#include "document/collections/expand.h"
#include "document/collections/pipeline.h"

static struct ast_select *find_query(struct query *query, const union datum *args) {
    return pipeline_find(query, collection_open(query, args[0].bytes, LOCK_ACCESS_SHARE),
                         args[1].bytes, args[2].bytes);
}

static struct ast_select *aggregate_query(struct query *query, const union datum *args) {
    return pipeline_aggregate(query, collection_open(query, args[0].bytes, LOCK_ACCESS_SHARE),
                              args[1].bytes);
}

static struct collection_statement reading(struct query *query, struct ast_select *select,
                                           struct row_sink *sink) {
    return (struct collection_statement){.ast = ARENA_NEW(query->arena, struct ast_statement,
                                                          AST_SELECT, .text = SLICE(""),
                                                          .select = select),
                                         .only_reads = true,
                                         .sink = sink};
}

/* These two run only where the planner could not expand the call. */
static void doc_find(struct call *call, const union datum *args, struct row_sink *sink) {
    collection_run(call->query, reading(call->query, find_query(call->query, args), sink));
}

static void doc_aggregate(struct call *call, const union datum *args, struct row_sink *sink) {
    collection_run(call->query, reading(call->query, aggregate_query(call->query, args), sink));
}

static union datum doc_count(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = collection_open(query, args[0].bytes, LOCK_ACCESS_SHARE);
    struct ast_select *select = pipeline_count(query, table, args[1].bytes);
    return collection_fetch(query, &type_int8, reading(query, select, NULL)).datum;
}

bool collection_is_expandable(const struct expr *expr) {
    const struct func_def *def = expr->kind == EXPR_CALL ? expr->call.function->def : NULL;
    return def && (def->rows == doc_find || def->rows == doc_aggregate);
}

struct bound_query *collection_expand(struct query *query, struct bound_statement *statement,
                                      const struct expr *call) {
    union datum args[3] = {0};
    for (uint32_t i = 0; i < call->args.count; i++) {
        const struct expr *arg = call->args.items[i];
        if (arg->kind != EXPR_CONST || arg->value.is_null) {
            return NULL;
        }
        args[i] = arg->value.datum;
    }
    bool is_find = call->call.function->def->rows == doc_find;
    struct ast_select *select = (is_find ? find_query : aggregate_query)(query, args);
    struct binder binder = binder_start(query, statement, NULL);
    struct bound_query *bound = select_bind(scope_new(&binder, NULL), select, 0, NULL);
    access_enforce_all(&binder);
    return bound;
}

FUNC_TABLE(doc_read){
    {"doc.find(collection text, filter jsonb = '{}', options jsonb = '{}') "
     "table(id text, doc jsonb, version int8)",
     .rows = doc_find, .flags = FUNC_STABLE},
    {"doc.aggregate(collection text, pipeline jsonb) table(doc jsonb)", .rows = doc_aggregate,
     .flags = FUNC_STABLE},
    {"doc.count(collection text, filter jsonb = '{}') int8", doc_count, FUNC_STABLE},
    {0},
};
