/* terms_jsonb.c: each scalar in a document gives one term: three bytes of a hash of the keys that
 * lead to it, arrays aside, and then the scalar. A field's values therefore lie together, and
 * rising ones are appended to the same page. jsonb_ops adds a term for each top-level key. */
#include "base/hash.h"
#include "document/jsonpath.h"
#include "index/terms.h"
#include "types/array.h"

enum { PATH_BYTES = 3, STRING_WHOLE_BYTES = 12, STRING_HASH_BYTES = 4 };
enum {
    TERM_KEY = 'k',
    TERM_NULL = 'z',
    TERM_FALSE = 'f',
    TERM_TRUE = 't',
    TERM_STRING = 's',
    TERM_NUMBER = 'n'
};

/* The hash of the empty path. */
#define ROOT_PATH ((uint64_t)0x6c6f786f)

static uint64_t path_step(uint64_t path, struct slice key) {
    return hash_combine(path, hash_bytes(key));
}

static void add_term(struct term_sink *sink, uint64_t path, char kind, struct slice bytes) {
    char term[PATH_BYTES + 1 + STRING_WHOLE_BYTES + sizeof(uint64_t)], *to = term + PATH_BYTES;
    store_u32(term, (uint32_t)path);
    *to++ = kind;
    to = mempcpy(to, bytes.data, MIN(bytes.len, STRING_WHOLE_BYTES));
    if (bytes.len > STRING_WHOLE_BYTES) {
        store_u64(to, hash_bytes(bytes));
        to += STRING_HASH_BYTES;
    }
    sink->add(sink, slice_of(term, (size_t)(to - term)));
}

struct splitter {
    struct query *query;
    struct term_sink *sink;
    struct buffer scratch;
};

static void split_value(struct splitter *splitter, uint64_t path, struct slice jsonb) {
    switch (jsonb_kind(jsonb)) {
    case JSON_STRING:
        add_term(splitter->sink, path, TERM_STRING, jsonb_string(jsonb));
        break;
    case JSON_NUMBER:
        splitter->scratch.len = 0;
        key_append_datum(splitter->query, &type_numeric, NULL, jsonb_number(jsonb),
                         &splitter->scratch);
        add_term(splitter->sink, path, TERM_NUMBER, buffer_contents(&splitter->scratch));
        break;
    case JSON_BOOLEAN:
        add_term(splitter->sink, path, jsonb_bool(jsonb) ? TERM_TRUE : TERM_FALSE, SLICE(""));
        break;
    case JSON_NULL:
        add_term(splitter->sink, path, TERM_NULL, SLICE(""));
        break;
    default: {
        struct jsonb_container members = jsonb_open(jsonb);
        for (uint32_t i = 0; i < members.count; i++) {
            split_value(splitter,
                        members.key_ends ? path_step(path, jsonb_key_at(&members, i)) : path,
                        jsonb_value_at(&members, i));
        }
    }
    }
}

static void split_paths(struct query *query, const struct index_layout *layout, uint32_t part,
                        union datum value, struct term_sink *sink) {
    split_value(&(struct splitter){query, sink, buffer_in(query->arena)}, ROOT_PATH, value.bytes);
}

static void split_keys(struct slice jsonb, struct term_sink *sink) {
    if (jsonb_kind(jsonb) == JSON_OBJECT) {
        struct jsonb_container members = jsonb_open(jsonb);
        for (uint32_t i = 0; i < members.count; i++) {
            add_term(sink, ROOT_PATH, TERM_KEY, jsonb_key_at(&members, i));
        }
    }
}

static void split_paths_and_keys(struct query *query, const struct index_layout *layout,
                                 uint32_t part, union datum value, struct term_sink *sink) {
    split_paths(query, layout, part, value, sink);
    split_keys(value.bytes, sink);
}

/* `?` also finds a string in an array, or one that is the whole document. */
static struct demand *demand_key(struct query *query, struct slice key) {
    struct demand_sink sink = demand_sink(query);
    add_term(&sink.base, ROOT_PATH, TERM_KEY, key);
    add_term(&sink.base, ROOT_PATH, TERM_STRING, key);
    return demand_some(query, 1, sink.demands);
}

static struct demand *demand_keys(struct query *query, union datum keys, bool needs_all) {
    struct array array = array_unpack(query, keys);
    struct demand_list each = {0};
    for (uint32_t i = 0; i < array.count; i++) {
        if (!array.elements[i].is_null) {
            list_push(query->arena, &each, demand_key(query, array.elements[i].datum.bytes));
        }
    }
    return demand_some(query, needs_all ? each.count : 1, each);
}

/* --- Paths: only equality with a literal says which term a document has --- */

/* Where in a document the results of a path lie, and what it takes for there to be any. */
struct reach {
    bool is_known;
    uint64_t path;
    struct demand *demand;
};

static struct demand *demand_truth(struct query *query, const struct jsonpath_node *predicate,
                                   struct reach current);

static struct reach follow(struct query *query, const struct jsonpath_node *start,
                           struct reach current) {
    struct reach reach = start->kind == JSONPATH_CURRENT
                             ? (struct reach){current.is_known, current.path}
                             : (struct reach){start->kind == JSONPATH_ROOT, ROOT_PATH};
    for (const struct jsonpath_node *step = start->next; step; step = step->next) {
        if (step->kind == JSONPATH_KEY) {
            reach.path = path_step(reach.path, step->text);
        } else if (step->kind == JSONPATH_FILTER) {
            reach.demand = demand_both(query, reach.demand, demand_truth(query, step->left, reach));
        } else if (step->kind != JSONPATH_ELEMENTS && step->kind != JSONPATH_EVERY_ELEMENT) {
            reach.is_known = false;
        }
    }
    return reach;
}

static struct demand *demand_equality(struct query *query, const struct jsonpath_node *path,
                                      const struct jsonpath_node *value, struct reach current) {
    struct reach reach = follow(query, path, current);
    if (!reach.is_known || value->kind != JSONPATH_LITERAL || value->next) {
        return reach.demand;
    }
    struct demand_sink sink = demand_sink(query);
    split_value(&(struct splitter){query, &sink.base, buffer_in(query->arena)}, reach.path,
                value->text);
    return demand_both(query, reach.demand, demand_all(query, sink.demands));
}

static struct demand *demand_truth(struct query *query, const struct jsonpath_node *predicate,
                                   struct reach current) {
    const struct jsonpath_node *left = predicate->left, *right = predicate->right;
    query_check_stack(query);
    if (predicate->next) {
        return NULL;
    }
    switch (predicate->kind) {
    case JSONPATH_AND:
    case JSONPATH_OR:
        return (predicate->kind == JSONPATH_AND ? demand_both : demand_either)(
            query, demand_truth(query, left, current), demand_truth(query, right, current));
    case JSONPATH_EQ:
        return left->kind == JSONPATH_LITERAL ? demand_equality(query, right, left, current)
                                              : demand_equality(query, left, right, current);
    case JSONPATH_EXISTS:
        return follow(query, left, current).demand;
    default:
        return NULL;
    }
}

static struct demand *demand_jsonb(struct query *query, const struct index_layout *layout,
                                   const struct index_probe *probe) {
    if (probe->op[0] == '?') {
        return probe->op[1] ? demand_keys(query, probe->operand, probe->op[1] == '&')
                            : demand_key(query, probe->operand.bytes);
    }
    if (strcmp(probe->op, "@>") != 0) {
        const struct jsonpath_node *root = jsonpath_parse(query, probe->operand.bytes).root;
        return probe->op[1] == '@' ? demand_truth(query, root, (struct reach){0})
                                   : follow(query, root, (struct reach){0}).demand;
    }
    struct demand_sink sink = demand_sink(query);
    split_paths(query, layout, probe->part, probe->operand, &sink.base);
    if (sink.demands.count == 0 && terms_class_of(layout, probe->part) == &jsonb_terms) {
        split_keys(probe->operand.bytes, &sink.base);
    }
    return demand_all(query, sink.demands);
}

const struct term_class jsonb_terms = {
    (const char *const[]){"@>", "@?", "@@", "?", "?|", "?&", NULL}, split_paths_and_keys,
    demand_jsonb};
const struct term_class jsonb_path_terms = {(const char *const[]){"@>", "@?", "@@", NULL},
                                            split_paths, demand_jsonb};
