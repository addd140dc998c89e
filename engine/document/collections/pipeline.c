/* pipeline.c: each stage adds to a query, or first makes that a subquery. SQL does not promise to
 * keep a subquery's order, so the sort keys are carried up to whatever depends on them. */
#include "document/collections/pipeline.h"

#include "document/collections/condition.h"
#include "document/collections/formula.h"
#include "document/collections/projection.h"

enum { MAX_STAGES = 200, MAX_ACCUMULATORS = (FUNC_MAX_ARGS - 2) / 2 };

struct pipeline {
    struct query *query;
    struct ast_select *select; /* without its targets and its ORDER BY */
    struct document_columns columns;
    struct ast_sort_list order;
    bool is_shaped; /* the document is computed, or the rows are grouped or limited */
    uint32_t alias_count;
};

static const char *new_alias(struct pipeline *pipeline, const char *stem) {
    return query_format(pipeline->query, "%s_%u", stem, ++pipeline->alias_count);
}

static struct ast_select *select_from(struct query *query, struct ast_from from) {
    struct ast_select *select = ARENA_NEW(query->arena, struct ast_select, AST_SELECT_PLAIN);
    list_push(query->arena, &select->from, arena_copy(query->arena, &from, sizeof from));
    return select;
}

static struct pipeline pipeline_over(struct query *query, const struct relation *table,
                                     const char *alias) {
    struct ast_from from = {
        AST_FROM_TABLE, {alias}, .table.relation = collection_syntax_name(query, table)};
    return (struct pipeline){query, select_from(query, from),
                             condition_columns(query, table, alias)};
}

static struct pipeline pipeline_start(struct query *query, const struct relation *table) {
    return pipeline_over(query, table, arena_strdup(query->arena, table->object.name));
}

static bool is_limited(const struct pipeline *pipeline) {
    return pipeline->select->limit || pipeline->select->offset;
}

/* Afterwards the document is a plain column again, of rows to which clauses can be added. */
static void nest(struct pipeline *pipeline) {
    if (!pipeline->is_shaped) {
        return;
    }
    struct query *query = pipeline->query;
    struct ast_select *inner = pipeline->select;
    const char *alias = new_alias(pipeline, "stage");
    struct document_columns columns = {.doc = syntax_column(query, alias, "doc")};
    struct ast_sort_list order = {0};
    syntax_add_target(query, inner, "doc", pipeline->columns.doc);
    if (pipeline->columns.id) {
        syntax_add_target(query, inner, "id", pipeline->columns.id);
        columns.id = syntax_column(query, alias, "id");
    }
    list_each(key, pipeline->order) {
        const char *name = query_format(query, "key_%u", order.count + 1);
        syntax_add_target(query, inner, name, key->expr);
        list_push(query->arena, &order,
                  (struct ast_sort){syntax_column(query, alias, name), key->direction, key->nulls});
    }
    if (is_limited(pipeline)) {
        inner->order_by = pipeline->order;
    } else {
        /* Merged into its readers, the document would be computed for each, and perhaps before a
         * filter that spares it an error. */
        inner->offset = syntax_integer(query, 0);
    }
    *pipeline = (struct pipeline){
        query, select_from(query, (struct ast_from){AST_FROM_SUBQUERY, {alias}, .subquery = inner}),
        columns, order, .alias_count = pipeline->alias_count};
}

/* For a stage that computes each document from the one before, which a limit does not disturb. */
static void nest_if_computed(struct pipeline *pipeline) {
    if (pipeline->columns.doc->kind != AST_EXPR_COLUMN) {
        nest(pipeline);
    }
}

static void reshape(struct pipeline *pipeline, struct ast_expr *whole_document) {
    pipeline->columns = (struct document_columns){.doc = whole_document};
    pipeline->is_shaped = true;
}

static void reshape_by(struct pipeline *pipeline, const char *function, struct slice operand) {
    struct query *query = pipeline->query;
    nest_if_computed(pipeline);
    reshape(pipeline,
            SYNTAX_CALL(query, function, condition_whole_document(query, &pipeline->columns),
                        syntax_jsonb(query, operand)));
}

static struct ast_expr *on_field(struct query *query, const char *function,
                                 const struct document_columns *from, struct field_path path) {
    return SYNTAX_CALL(query, function,
                       field_is_id(path) ? condition_whole_document(query, from) : from->doc,
                       syntax_text(query, path.text));
}

static struct field_path path_option(struct query *query, struct slice options, struct slice name) {
    return field_parse(
        query, jsonb_string(doc_expect(query, jsonb_field(options, name), JSON_STRING, name)));
}

/* --- Choosing and ordering documents --- */

static void add_match(struct pipeline *pipeline, struct slice filter) {
    struct query *query = pipeline->query;
    nest(pipeline);
    struct ast_expr *before = pipeline->select->where;
    struct ast_expr *added = condition_of_filter(query, &pipeline->columns, filter);
    pipeline->select->where =
        before && added ? syntax_junction(query, AST_EXPR_AND, SYNTAX_LIST(query, before, added))
        : before        ? before
                        : added;
}

static struct ast_expr *sort_key(const struct pipeline *pipeline, struct field_order field) {
    struct query *query = pipeline->query;
    const struct document_columns *from = &pipeline->columns;
    if (collection_covers(from->indexes.by_key, field.path)) {
        return on_field(query, "doc_key", from, field.path);
    }
    return on_field(query, field.descending ? "doc_greatest_key" : "doc_least_key", from,
                    field.path);
}

/* Without NULLS FIRST, which an id has no use for, the primary key can give this order. */
static struct ast_sort sort_by_id(const struct pipeline *pipeline, enum ast_direction direction) {
    struct query *query = pipeline->query;
    struct ast_expr *key = ARENA_NEW(query->arena, struct ast_expr, AST_EXPR_COLLATE,
                                     .collate.operand = pipeline->columns.id);
    list_push(query->arena, &key->collate.name, "pg_catalog");
    list_push(query->arena, &key->collate.name, "C");
    return (struct ast_sort){key, direction};
}

static void add_sort(struct pipeline *pipeline, struct slice order) {
    struct field_order_list fields =
        field_parse_order(pipeline->query, order, SLICE("a sort order"));
    nest(pipeline);
    pipeline->order = (struct ast_sort_list){0};
    list_each(field, fields) {
        enum ast_direction direction = field->descending ? AST_DESCENDING : AST_ASCENDING;
        list_push(pipeline->query->arena, &pipeline->order,
                  pipeline->columns.id && slice_equal(field->path.text, FIELD_ID)
                      ? sort_by_id(pipeline, direction)
                      : (struct ast_sort){sort_key(pipeline, *field), direction,
                                          field->descending ? AST_NULLS_LAST : AST_NULLS_FIRST});
    }
}

static void add_skip(struct pipeline *pipeline, struct slice count) {
    if (is_limited(pipeline)) {
        nest(pipeline);
    }
    pipeline->select->offset =
        syntax_integer(pipeline->query, doc_expect_count(pipeline->query, count, SLICE("skip")));
    pipeline->is_shaped = true;
}

static void add_limit(struct pipeline *pipeline, struct slice count) {
    if (pipeline->select->limit) {
        nest(pipeline);
    }
    pipeline->select->limit =
        syntax_integer(pipeline->query, doc_expect_count(pipeline->query, count, SLICE("limit")));
    pipeline->is_shaped = true;
}

/* --- Changing documents. Operands are parsed here too, to fail even where there are no rows. ---
 */

static void add_project(struct pipeline *pipeline, struct slice fields) {
    projection_parse(pipeline->query, fields);
    reshape_by(pipeline, "doc_project", fields);
}

static void add_fields(struct pipeline *pipeline, struct slice fields) {
    projection_parse_additions(pipeline->query, fields);
    reshape_by(pipeline, "doc_add_fields", fields);
}

struct unwinding *pipeline_parse_unwinding(struct query *query, struct slice operand) {
    static const char *const names[] = {"path", "includeArrayIndex", "preserveNullAndEmptyArrays",
                                        NULL};
    struct unwinding *unwinding = arena_zalloc(query->arena, sizeof *unwinding);
    if (doc_is(operand, JSON_OBJECT)) {
        doc_expect_options(query, operand, names, SLICE("$unwind"));
        struct slice index = slice_of_string(names[1]), keeps = slice_of_string(names[2]);
        if (jsonb_field(operand, index).data) {
            unwinding->index_path = path_option(query, operand, index);
        }
        unwinding->keeps_empty = jsonb_field(operand, keeps).data &&
                                 doc_expect_flag(query, jsonb_field(operand, keeps), keeps);
        operand = jsonb_field(operand, SLICE("path"));
    }
    if (!doc_is(operand, JSON_STRING) || !doc_is_operator(jsonb_string(operand))) {
        doc_refuse(query, "the path of $unwind must be a string that begins with $");
    }
    unwinding->path = field_parse(query, slice_skip(jsonb_string(operand), 1));
    return unwinding;
}

static void add_unwind(struct pipeline *pipeline, struct slice operand) {
    struct query *query = pipeline->query;
    pipeline_parse_unwinding(query, operand);
    nest(pipeline);
    const char *alias = new_alias(pipeline, "unwound");
    struct ast_from *from = ARENA_NEW(query->arena, struct ast_from, AST_FROM_FUNCTION, {alias});
    struct ast_expr *call =
        SYNTAX_CALL(query, "doc_unwind", condition_whole_document(query, &pipeline->columns),
                    syntax_jsonb(query, operand));
    list_push(query->arena, &from->function.calls, (struct ast_from_function){call});
    list_push(query->arena, &from->alias.columns, "doc");
    list_push(query->arena, &pipeline->select->from, from);
    if (pipeline->order.count) {
        from->function.with_ordinality = true;
        list_push(query->arena, &pipeline->order,
                  (struct ast_sort){syntax_column(query, alias, "ordinality")});
    }
    pipeline->columns = (struct document_columns){.doc = syntax_column(query, alias, "doc")};
}

static struct ast_expr *or_empty_array(struct query *query, struct ast_expr *array) {
    return syntax_coalesce(query, array, syntax_jsonb(query, JSONB_EMPTY_ARRAY));
}

/* An ordered index has NULL for null. */
static struct ast_expr *key_is_among(struct query *query, struct ast_expr *key,
                                     struct ast_expr *values) {
    struct ast_expr_list both_null =
        SYNTAX_LIST(query, syntax_is_null(query, key, false),
                    syntax_equals_any(query, syntax_jsonb(query, JSONB_NULL), values));
    return syntax_junction(
        query, AST_EXPR_OR,
        SYNTAX_LIST(query, syntax_equals_any(query, key, SYNTAX_CALL(query, "doc_keys", values)),
                    syntax_junction(query, AST_EXPR_AND, both_null)));
}

static struct ast_expr *lookup_condition(struct query *query,
                                         const struct document_columns *foreign,
                                         struct field_path path, struct ast_expr *local_values) {
    if (slice_equal(path.text, FIELD_ID)) {
        return syntax_equals_any(query, foreign->id,
                                 SYNTAX_CALL(query, "doc_strings", local_values));
    }
    if (collection_covers(foreign->indexes.by_key, path)) {
        return key_is_among(query, on_field(query, "doc_key", foreign, path), local_values);
    }
    return syntax_operator(query, on_field(query, "doc_values", foreign, path), "&&",
                           SYNTAX_CALL(query, "array_remove", local_values, syntax_null(query)));
}

static void add_lookup(struct pipeline *pipeline, struct slice operand) {
    struct query *query = pipeline->query;
    doc_expect_options(query, operand,
                       (const char *const[]){"from", "localField", "foreignField", "as", NULL},
                       SLICE("$lookup"));
    struct slice from =
        doc_expect(query, jsonb_field(operand, SLICE("from")), JSON_STRING, SLICE("from"));
    nest_if_computed(pipeline);
    struct pipeline foreign =
        pipeline_over(query, collection_open(query, jsonb_string(from), LOCK_ACCESS_SHARE),
                      new_alias(pipeline, "lookup"));
    foreign.select->where = lookup_condition(
        query, &foreign.columns, path_option(query, operand, SLICE("foreignField")),
        on_field(query, "doc_values", &pipeline->columns,
                 path_option(query, operand, SLICE("localField"))));
    syntax_add_target(
        query, foreign.select, "found",
        SYNTAX_CALL(query, "jsonb_agg", condition_whole_document(query, &foreign.columns)));
    struct ast_expr *found = ARENA_NEW(query->arena, struct ast_expr, AST_EXPR_SUBQUERY,
                                       .subquery = {AST_SUBQUERY_SCALAR, foreign.select});
    reshape(pipeline, SYNTAX_CALL(query, "doc_with_field",
                                  condition_whole_document(query, &pipeline->columns),
                                  syntax_text(query, path_option(query, operand, SLICE("as")).text),
                                  or_empty_array(query, found)));
}

/* --- Grouping --- */

static struct ast_expr *value_of_formula(const struct pipeline *pipeline, struct slice expression) {
    struct query *query = pipeline->query;
    formula_parse(query, expression);
    return SYNTAX_CALL(query, "doc_evaluate",
                       condition_document_for(query, &pipeline->columns, expression),
                       syntax_jsonb(query, expression));
}

static struct ast_expr *or_null(struct query *query, struct ast_expr *value) {
    return syntax_coalesce(query, value, syntax_jsonb(query, JSONB_NULL));
}

static struct ast_expr *count_rows(struct query *query) {
    return syntax_call(query, "count", (struct ast_expr_list){0});
}

static struct ast_expr *in_order(const struct pipeline *pipeline, struct ast_expr *aggregate) {
    aggregate->call->order_by = pipeline->order;
    return aggregate;
}

static struct ast_expr *accumulator(const struct pipeline *pipeline, struct slice name,
                                    struct slice operand) {
    struct query *query = pipeline->query;
    if (doc_name_is(name, "$count") ||
        (doc_name_is(name, "$sum") && strcmp(doc_text(query, operand), "1") == 0)) {
        return count_rows(query);
    }
    struct ast_expr *value = value_of_formula(pipeline, operand);
    struct ast_expr *number = SYNTAX_CALL(query, "doc_number", value);
    if (doc_name_is(name, "$sum")) {
        return syntax_coalesce(query, SYNTAX_CALL(query, "sum", number), syntax_integer(query, 0));
    }
    if (doc_name_is(name, "$avg")) {
        return SYNTAX_CALL(query, "trim_scale", SYNTAX_CALL(query, "avg", number));
    }
    if (doc_name_is(name, "$min") || doc_name_is(name, "$max")) {
        return SYNTAX_CALL(query, doc_name_is(name, "$min") ? "doc_min" : "doc_max", value);
    }
    if (doc_name_is(name, "$first") || doc_name_is(name, "$last")) {
        return in_order(pipeline,
                        SYNTAX_CALL(query, doc_name_is(name, "$first") ? "doc_first" : "doc_last",
                                    or_null(query, value)));
    }
    if (!doc_name_is(name, "$push") && !doc_name_is(name, "$addToSet")) {
        doc_raise_unknown(query, "accumulator", name);
    }
    struct ast_expr *gathered = SYNTAX_CALL(query, "jsonb_agg", value);
    gathered->call->filter = syntax_is_null(query, value, true);
    gathered->call->is_distinct = doc_name_is(name, "$addToSet");
    return or_empty_array(query,
                          gathered->call->is_distinct ? gathered : in_order(pipeline, gathered));
}

static void finish_grouping(struct pipeline *pipeline, struct ast_expr_list names_and_values) {
    reshape(pipeline, syntax_call(pipeline->query, "jsonb_build_object", names_and_values));
    pipeline->order = (struct ast_sort_list){0};
}

static void add_group(struct pipeline *pipeline, struct slice fields) {
    struct query *query = pipeline->query;
    struct slice id =
        jsonb_field(doc_expect(query, fields, JSON_OBJECT, SLICE("$group")), FIELD_ID);
    if (!id.data || doc_size(fields) > 1 + MAX_ACCUMULATORS) {
        doc_refuse(query, "$group takes the field \"_id\" and at most %d others", MAX_ACCUMULATORS);
    }
    nest(pipeline);
    struct ast_expr *key = or_null(query, value_of_formula(pipeline, id));
    struct ast_expr_list members = SYNTAX_LIST(query, syntax_text(query, FIELD_ID), key);
    doc_each(field, value, field_put(query, fields, field_named(query, FIELD_ID), JSONB_ABSENT)) {
        if (!doc_is(value, JSON_OBJECT) || doc_size(value) != 1) {
            doc_refuse(query, "the field \"%.*s\" of $group must have one accumulator",
                       SLICE_ARG(field));
        }
        doc_each(name, operand, value) {
            list_push(query->arena, &members, syntax_text(query, field));
            list_push(query->arena, &members, accumulator(pipeline, name, operand));
        }
    }
    list_push(query->arena, &pipeline->select->group_by, key);
    finish_grouping(pipeline, members);
}

static void add_count(struct pipeline *pipeline, struct slice field) {
    struct query *query = pipeline->query;
    struct slice name = jsonb_string(doc_expect(query, field, JSON_STRING, SLICE("$count")));
    nest(pipeline);
    pipeline->select->having =
        syntax_operator(query, count_rows(query), ">", syntax_integer(query, 0));
    finish_grouping(pipeline, SYNTAX_LIST(query, syntax_text(query, name), count_rows(query)));
}

/* --- Whole queries --- */

static void add_stage(struct pipeline *pipeline, struct slice name, struct slice operand) {
    static const struct {
        const char *name;
        void (*add)(struct pipeline *, struct slice operand);
    } stages[] = {
        {"$match", add_match},     {"$sort", add_sort},     {"$skip", add_skip},
        {"$limit", add_limit},     {"$group", add_group},   {"$count", add_count},
        {"$project", add_project}, {"$set", add_fields},    {"$addFields", add_fields},
        {"$unwind", add_unwind},   {"$lookup", add_lookup},
    };
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        if (doc_name_is(name, stages[i].name)) {
            stages[i].add(pipeline, operand);
            return;
        }
    }
    doc_raise_unknown(pipeline->query, "pipeline stage", name);
}

struct ast_select *pipeline_aggregate(struct query *query, const struct relation *table,
                                      struct slice stages) {
    struct pipeline pipeline = pipeline_start(query, table);
    if (doc_size(doc_expect(query, stages, JSON_ARRAY, SLICE("a pipeline"))) > MAX_STAGES) {
        err_raise(query, SQLSTATE_STATEMENT_TOO_COMPLEX, "a pipeline can have at most %d stages",
                  MAX_STAGES);
    }
    doc_each(unnamed, stage, stages) {
        if (!doc_is(stage, JSON_OBJECT) || doc_size(stage) != 1) {
            doc_refuse(query, "a pipeline stage must be an object with one field");
        }
        doc_each(name, operand, stage) {
            add_stage(&pipeline, name, operand);
        }
    }
    syntax_add_target(query, pipeline.select, "doc",
                      condition_whole_document(query, &pipeline.columns));
    pipeline.select->order_by = pipeline.order;
    return pipeline.select;
}

/* The id has a column of its own, so the projection only reads it. */
static struct ast_expr *projected(struct query *query, const struct document_columns *from,
                                  struct slice fields) {
    projection_parse(query, fields);
    struct ast_expr *input = condition_document_for(query, from, fields);
    struct ast_expr *output = SYNTAX_CALL(query, "doc_project", input, syntax_jsonb(query, fields));
    return input == from->doc
               ? output
               : syntax_operator(query, output, "-",
                                 syntax_cast(query, syntax_text(query, FIELD_ID), "text"));
}

struct ast_select *pipeline_find(struct query *query, const struct relation *table,
                                 struct slice filter, struct slice options) {
    static const char *const names[] = {"sort", "skip", "limit", "projection", NULL};
    static void (*const stages[])(struct pipeline *, struct slice) = {add_sort, add_skip,
                                                                      add_limit};
    struct pipeline pipeline = pipeline_start(query, table);
    doc_expect_options(query, options, names, SLICE("the options of doc.find"));
    add_match(&pipeline, filter);
    for (size_t i = 0; i < COUNT_OF(stages); i++) {
        struct slice operand = jsonb_field(options, slice_of_string(names[i]));
        if (operand.data) {
            stages[i](&pipeline, operand);
        }
    }
    struct slice fields = jsonb_field(options, SLICE("projection"));
    struct ast_select *select = pipeline.select;
    syntax_add_target(query, select, "id", pipeline.columns.id);
    syntax_add_target(query, select, "doc",
                      fields.data ? projected(query, &pipeline.columns, fields)
                                  : pipeline.columns.doc);
    syntax_add_target(query, select, "version",
                      syntax_column(query, select->from.items[0]->alias.name, "version"));
    select->order_by = pipeline.order;
    return select;
}

struct ast_select *pipeline_count(struct query *query, const struct relation *table,
                                  struct slice filter) {
    struct pipeline pipeline = pipeline_start(query, table);
    add_match(&pipeline, filter);
    syntax_add_target(query, pipeline.select, "count", count_rows(query));
    return pipeline.select;
}
