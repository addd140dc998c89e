#include "document/collections/condition.h"

#include "document/collections/filter.h"

struct document_columns condition_columns(struct query *query, const struct relation *table,
                                          const char *alias) {
    return (struct document_columns){syntax_column(query, alias, "id"),
                                     syntax_column(query, alias, "doc"), table,
                                     collection_indexes(query, table)};
}

struct ast_expr *condition_whole_document(struct query *query,
                                          const struct document_columns *from) {
    return from->id ? SYNTAX_CALL(query, "doc_with_id", from->doc, from->id) : from->doc;
}

static bool may_name_id(struct slice text) {
    return slice_starts_with(text, FIELD_ID) || slice_starts_with(text, SLICE("$_id")) ||
           slice_starts_with(text, SLICE("$$"));
}

static bool may_read_id(struct slice reader) {
    if (jsonb_is_scalar(reader)) {
        return doc_is(reader, JSON_STRING) && may_name_id(jsonb_string(reader));
    }
    doc_each(name, member, reader) {
        if (may_name_id(name) || may_read_id(member)) {
            return true;
        }
    }
    return false;
}

struct ast_expr *condition_document_for(struct query *query, const struct document_columns *from,
                                        struct slice reader) {
    return may_read_id(reader) ? condition_whole_document(query, from) : from->doc;
}

static struct slice ranked(struct query *query, int rank, struct slice value) {
    struct slice pair[] = {jsonb_from_number(query, datum_decimal(rank, 0)), value};
    return jsonb_from_list(query, (struct jsonb_list){pair, COUNT_OF(pair)});
}

struct slice condition_key_of(struct query *query, struct slice value) {
    return ranked(query, doc_rank(value), value);
}

/* --- What a field must be, in the terms that indexes can search by --- */

struct need {
    struct field_path path;
    const struct jsonb_list *values; /* one of these, none of them an array; or NULL for a range */
    struct slice low, high;          /* inclusive, of one kind; either may be JSONB_ABSENT */
};
LIST_TYPE(need_list, struct need);

static bool has_kind(const struct jsonb_list *values, enum json_kind kind) {
    list_each(value, *values) {
        if (jsonb_kind(*value) == kind) {
            return true;
        }
    }
    return false;
}

static struct slice some_bound(const struct need *range) {
    return range->low.data ? range->low : range->high;
}

static void add_bound(struct query *query, struct need_list *needs, struct field_path path,
                      const struct filter *range) {
    struct need *last = needs->count ? &list_last(*needs) : NULL;
    if (!last || last->values || !slice_equal(last->path.text, path.text) ||
        !doc_is(some_bound(last), jsonb_kind(range->bound))) {
        list_push(query->arena, needs, (struct need){path});
        last = &list_last(*needs);
    }
    *(range->is_upper ? &last->high : &last->low) = range->bound;
}

static bool has_index_step(struct field_path path) {
    list_each(step, path.steps) {
        if (step->index >= 0) {
            return true;
        }
    }
    return false;
}

static void add_need(struct query *query, struct need_list *needs, struct field_path path,
                     const struct filter *test) {
    if (test->kind == FILTER_IN && !has_kind(&test->values, JSON_ARRAY)) {
        list_push(query->arena, needs, (struct need){path, &test->values});
    } else if (test->kind == FILTER_RANGE) {
        add_bound(query, needs, path, test);
    } else if (test->kind == FILTER_AND || test->kind == FILTER_ELEMENT) {
        /* What one element must meet, some value of the field must. */
        list_each(part, test->parts) {
            if ((*part)->kind != FILTER_ELEMENT) {
                add_need(query, needs, path, *part);
            }
        }
    } else if (test->kind == FILTER_FIELD && test->parts.items[0]->kind != FILTER_ELEMENT &&
               path.steps.count + test->path.steps.count <= FIELD_MAX_STEPS &&
               !has_index_step(test->path)) {
        const char *inner =
            query_format(query, "%.*s.%.*s", SLICE_ARG(path.text), SLICE_ARG(test->path.text));
        add_need(query, needs, field_parse(query, slice_of_string(inner)), test->parts.items[0]);
    }
}

/* --- Hints. Each is true for every document that meets the need, or NULL. --- */

/* What an inverted index finds is checked against each value, which past this costs more than a
 * scan does. */
enum { MOST_VALUES = 500 };

static struct ast_expr *field_call(struct query *query, const char *function,
                                   const struct document_columns *from, const struct need *need) {
    return SYNTAX_CALL(query, function, from->doc, syntax_text(query, need->path.text));
}

/* Strings are compared as bytes, which the column's collation need not do; so no ranges. */
static struct ast_expr *hint_id(struct query *query, const struct document_columns *from,
                                const struct need *need) {
    struct ast_expr_list ids = {0};
    if (!need->values || need->path.steps.count > 1) {
        return NULL;
    }
    list_each(value, *need->values) {
        if (doc_is(*value, JSON_STRING)) {
            list_push(query->arena, &ids, syntax_text(query, jsonb_string(*value)));
        }
    }
    return ids.count == 1 ? syntax_operator(query, from->id, "=", ids.items[0])
                          : syntax_equals_any(query, from->id, syntax_array(query, ids, "text"));
}

static struct ast_expr *hint_values(struct query *query, const struct document_columns *from,
                                    const struct need *need) {
    struct ast_expr_list operand = {0};
    if (need->values && need->values->count > MOST_VALUES) {
        return NULL;
    }
    if (need->values) {
        list_each(value, *need->values) {
            list_push(query->arena, &operand, syntax_jsonb(query, *value));
        }
    } else {
        operand =
            SYNTAX_LIST(query, syntax_jsonb(query, need->low), syntax_jsonb(query, need->high));
    }
    return syntax_operator(query, field_call(query, "doc_values", from, need),
                           need->values ? "&&" : "@><", syntax_array(query, operand, "jsonb"));
}

static struct ast_expr *hint_key_range(struct query *query, struct ast_expr *key,
                                       const struct need *need) {
    int rank = doc_rank(some_bound(need));
    struct slice low = ranked(query, rank, need->low.data ? need->low : JSONB_NULL);
    struct slice high =
        need->high.data ? ranked(query, rank, need->high) : ranked(query, rank + 1, JSONB_NULL);
    return syntax_junction(
        query, AST_EXPR_AND,
        SYNTAX_LIST(query, syntax_operator(query, key, ">=", syntax_jsonb(query, low)),
                    syntax_operator(query, key, "<=", syntax_jsonb(query, high))));
}

static struct ast_expr *hint_key(struct query *query, const struct document_columns *from,
                                 const struct need *need) {
    struct ast_expr *key = field_call(query, "doc_key", from, need);
    if (!need->values) {
        return hint_key_range(query, key, need);
    }
    struct ast_expr_list keys = {0}, arms = {0};
    list_each(value, *need->values) {
        if (!doc_is(*value, JSON_NULL)) {
            list_push(query->arena, &keys, syntax_jsonb(query, condition_key_of(query, *value)));
        }
    }
    if (keys.count) {
        list_push(query->arena, &arms,
                  keys.count == 1
                      ? syntax_operator(query, key, "=", keys.items[0])
                      : syntax_equals_any(query, key, syntax_array(query, keys, "jsonb")));
    }
    if (has_kind(need->values, JSON_NULL)) {
        list_push(query->arena, &arms, syntax_is_null(query, key, false));
    }
    return syntax_junction(query, AST_EXPR_OR, arms);
}

/* A lax jsonpath enters arrays as a filter does, but for their indexes. */
static struct ast_expr *hint_whole(struct query *query, const struct document_columns *from,
                                   const struct need *need) {
    if (!need->values || need->values->count == 0 || need->values->count > MOST_VALUES ||
        has_kind(need->values, JSON_NULL) || has_kind(need->values, JSON_OBJECT) ||
        has_index_step(need->path)) {
        return NULL;
    }
    struct buffer path = buffer_in(query->arena);
    buffer_byte(&path, '$');
    list_each(step, need->path.steps) {
        buffer_byte(&path, '.');
        json_append_string(&path, step->key);
    }
    list_each(value, *need->values) {
        buffer_string(&path, value == need->values->items ? " ? (@ == " : " || @ == ");
        jsonb_print(query, *value, &path);
    }
    buffer_byte(&path, ')');
    return syntax_operator(
        query, from->doc, "@?",
        syntax_cast(query, syntax_text(query, buffer_contents(&path)), "jsonpath"));
}

static struct ast_expr *hint_need(struct query *query, const struct document_columns *from,
                                  const struct need *need) {
    const struct collection_indexes *indexes = &from->indexes;
    return field_is_id(need->path)                             ? hint_id(query, from, need)
           : collection_covers(indexes->by_key, need->path)    ? hint_key(query, from, need)
           : collection_covers(indexes->by_values, need->path) ? hint_values(query, from, need)
           : indexes->has_whole                                ? hint_whole(query, from, need)
                                                               : NULL;
}

static struct ast_expr *hint_filter(struct query *query, const struct document_columns *from,
                                    struct filter *filter);

static void add_choice_hints(struct query *query, const struct document_columns *from,
                             const struct filter *filter, struct ast_expr_list *hints) {
    struct ast_expr_list arms = {0};
    list_each(part, filter->parts) {
        if (filter->kind == FILTER_AND) {
            add_choice_hints(query, from, *part, hints);
        } else if (filter->kind == FILTER_OR) {
            list_push(query->arena, &arms, hint_filter(query, from, *part));
            if (!list_last(arms)) {
                return;
            }
        }
    }
    if (arms.count) {
        list_push(query->arena, hints, syntax_junction(query, AST_EXPR_OR, arms));
    }
}

static struct ast_expr *hint_filter(struct query *query, const struct document_columns *from,
                                    struct filter *filter) {
    struct filter_list requirements = filter_requirements(query, filter);
    struct need_list needs = {0};
    struct ast_expr_list hints = {0};
    list_each(field, requirements) {
        add_need(query, &needs, (*field)->path, (*field)->parts.items[0]);
    }
    list_each(need, needs) {
        struct ast_expr *hint = hint_need(query, from, need);
        if (hint) {
            list_push(query->arena, &hints, hint);
        }
    }
    add_choice_hints(query, from, filter, &hints);
    return syntax_junction(query, AST_EXPR_AND, hints);
}

struct ast_expr *condition_of_filter(struct query *query, const struct document_columns *from,
                                     struct slice filter) {
    struct filter *parsed = filter_parse(query, filter);
    if (doc_size(filter) == 0) {
        return NULL;
    }
    struct ast_expr *matches =
        SYNTAX_CALL(query, "doc_matches", condition_document_for(query, from, filter),
                    syntax_jsonb(query, filter));
    struct ast_expr *hint = from->table ? hint_filter(query, from, parsed) : NULL;
    return hint ? syntax_junction(query, AST_EXPR_AND, SYNTAX_LIST(query, hint, matches)) : matches;
}
