/* ltree.c: the functions and operators of the extension ltree. */
#include "types/ltree.h"

#include "catalog/extension.h"
#include "functions/ordering.h"
#include "types/array.h"

/* An argument as a list of texts: an array's elements, or the value alone. */
static struct label_list members_of(struct call *call, const union datum *args, uint32_t i) {
    struct label_list members = {0};
    if (call->function->arg_types[i]->kind != TYPE_ARRAY) {
        list_push(call->query->arena, &members, args[i].bytes);
        return members;
    }
    struct array_reader array = array_open(args[i]);
    if (array.shape.dimensions > 1) {
        err_raise(call->query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "array must be one-dimensional");
    }
    for (uint32_t at = 0; at < array.shape.count; at++) {
        struct value member = array_read(&array, at);
        if (member.is_null) {
            err_raise(call->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "array must not contain nulls");
        }
        list_push(call->query->arena, &members, member.datum.bytes);
    }
    return members;
}

static const struct type *member_type(const struct call *call, uint32_t i) {
    const struct type *type = call->function->arg_types[i];
    return type->kind == TYPE_ARRAY ? type->element : type;
}

/* --- Tests --- */

static bool is_ancestor(struct slice ancestor, struct slice path) {
    return slice_starts_with(path, ancestor) &&
           (ancestor.len == 0 || ancestor.len == path.len || path.data[ancestor.len] == '.');
}

/* By the operands' types, and for two paths by the way that the operator points. */
static bool are_related(struct call *call, struct slice left, struct slice right) {
    bool pattern_is_left = member_type(call, 0) != &type_ltree;
    const struct type *other = member_type(call, !pattern_is_left);
    if (other == &type_ltree) {
        return strchr(call->function->def->op, '>') ? is_ancestor(left, right)
                                                    : is_ancestor(right, left);
    }
    return (other == &type_lquery ? lquery_matches : ltxtquery_matches)(
        call->query, pattern_is_left ? left : right,
        ltree_labels(call->query, pattern_is_left ? right : left));
}

/* The first member on the left that is related to one on the right. */
static struct value find_related(struct call *call, const union datum *args) {
    struct label_list lefts = members_of(call, args, 0), rights = members_of(call, args, 1);
    list_each(left, lefts) {
        list_each(right, rights) {
            if (are_related(call, *left, *right)) {
                return value_of(datum_bytes(*left));
            }
        }
    }
    return VALUE_NULL;
}

static union datum any_related(struct call *call, const union datum *args) {
    return datum_bool(!find_related(call, args).is_null);
}

static union datum first_related(struct call *call, const union datum *args) {
    return call_result(call, value_copy(call->query->arena, VALUE_BYTES, find_related(call, args)));
}

/* --- Paths from paths --- */

static union datum from_text(struct call *call, const union datum *args) {
    return type_input(call->query, &type_ltree, args[0].bytes, TYPMOD_NONE);
}

static union datum concatenate(struct call *call, const union datum *args) {
    struct label_list all = {0};
    for (uint32_t i = 0; i < 2; i++) {
        union datum path = member_type(call, i) == &type_text ? from_text(call, &args[i]) : args[i];
        struct label_list labels = ltree_labels(call->query, path.bytes);
        list_each(label, labels) {
            list_push(call->query->arena, &all, *label);
        }
    }
    return ltree_join(call->query, all.items, all.count);
}

static union datum level_count(struct call *call, const union datum *args) {
    return datum_i64(ltree_labels(call->query, args[0].bytes).count);
}

static union datum between(struct call *call, struct label_list labels, int64_t start,
                           int64_t end) {
    if (start < 0 || start >= labels.count || start > end) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid positions");
    }
    return ltree_join(call->query, labels.items + start, (size_t)(MIN(end, labels.count) - start));
}

static union datum subtree(struct call *call, const union datum *args) {
    return between(call, ltree_labels(call->query, args[0].bytes), args[1].i64, args[2].i64);
}

/* A negative offset or length counts from the end. */
static union datum subpath(struct call *call, const union datum *args) {
    struct label_list labels = ltree_labels(call->query, args[0].bytes);
    int64_t start = args[1].i64 + (args[1].i64 < 0 ? labels.count : 0);
    int64_t length = call->arg_count == 3 ? args[2].i64 : labels.count;
    return between(call, labels, start, (length < 0 ? labels.count : start) + length);
}

static union datum position(struct call *call, const union datum *args) {
    struct slice path = args[0].bytes, wanted = args[1].bytes;
    struct label_list labels = ltree_labels(call->query, path);
    int64_t at = call->arg_count == 3 ? args[2].i64 : 0;
    for (at = at < 0 ? MAX(labels.count + at, 0) : at; wanted.len && at < labels.count; at++) {
        query_check_interrupt(call->query);
        if (is_ancestor(wanted, slice_skip(path, (size_t)(labels.items[at].data - path.data)))) {
            return datum_i64(at);
        }
    }
    return datum_i64(-1);
}

/* The longest path that is a proper ancestor of them all. */
static union datum common_ancestor(struct call *call, const union datum *args) {
    struct label_list common = {0};
    bool is_first = true;
    for (uint32_t i = 0; i < call->arg_count; i++) {
        struct label_list paths = members_of(call, args, i);
        list_each(path, paths) {
            struct label_list labels = ltree_labels(call->query, *path);
            if (labels.count == 0) {
                return call_null(call);
            }
            common = is_first ? labels : common;
            is_first = false;
            uint32_t shared = 0, most = MIN(common.count, labels.count - 1);
            while (shared < most && slice_equal(common.items[shared], labels.items[shared])) {
                shared++;
            }
            common.count = shared;
        }
    }
    return is_first ? call_null(call) : ltree_join(call->query, common.items, common.count);
}

EXTENSION(ltree, "ltree", "1.2", "data type for hierarchical tree-like structures",
          .types = {&type_ltree, &type_lquery, &type_ltxtquery});

/* clang-format off */
#define MEMBER(...) {__VA_ARGS__, .extension = "ltree"}
#define COMPARISON(name, operator, which)                                                          \
    MEMBER("ltree_" name "(ltree, ltree) bool", .op = (operator), .comparison = (which))
#define TEST(signature, operator) MEMBER(signature " bool", any_related, .op = (operator))
#define FIRST(signature, operator) MEMBER(signature " ltree", first_related, .op = (operator))
/* clang-format on */

FUNC_TABLE(ltree){
    COMPARISON("eq", "=", COMPARE_EQ),
    COMPARISON("ne", "<>", COMPARE_NE),
    COMPARISON("lt", "<", COMPARE_LT),
    COMPARISON("le", "<=", COMPARE_LE),
    COMPARISON("gt", ">", COMPARE_GT),
    COMPARISON("ge", ">=", COMPARE_GE),
    MEMBER("ltree_cmp(ltree, ltree) int4", ordering_compare),

    TEST("ltree_isparent(ltree, ltree)", "@>"),
    TEST("ltree_risparent(ltree, ltree)", "<@"),
    TEST("_ltree_isparent(ltree[], ltree)", "@>"),
    TEST("_ltree_r_isparent(ltree, ltree[])", "<@"),
    TEST("_ltree_risparent(ltree[], ltree)", "<@"),
    TEST("_ltree_r_risparent(ltree, ltree[])", "@>"),
    TEST("ltq_regex(ltree, lquery)", "~"),
    TEST("ltq_rregex(lquery, ltree)", "~"),
    TEST("_ltq_regex(ltree[], lquery)", "~"),
    TEST("_ltq_rregex(lquery, ltree[])", "~"),
    TEST("lt_q_regex(ltree, lquery[])", "?"),
    TEST("lt_q_rregex(lquery[], ltree)", "?"),
    TEST("_lt_q_regex(ltree[], lquery[])", "?"),
    TEST("_lt_q_rregex(lquery[], ltree[])", "?"),
    TEST("ltxtq_exec(ltree, ltxtquery)", "@"),
    TEST("ltxtq_rexec(ltxtquery, ltree)", "@"),
    TEST("_ltxtq_exec(ltree[], ltxtquery)", "@"),
    TEST("_ltxtq_rexec(ltxtquery, ltree[])", "@"),
    FIRST("_ltree_extract_isparent(ltree[], ltree)", "?@>"),
    FIRST("_ltree_extract_risparent(ltree[], ltree)", "?<@"),
    FIRST("_ltq_extract_regex(ltree[], lquery)", "?~"),
    FIRST("_ltxtq_extract_exec(ltree[], ltxtquery)", "?@"),

    MEMBER("text2ltree(text) ltree", from_text),
    MEMBER("ltree2text(ltree) text"),
    MEMBER("ltree_addltree(ltree, ltree) ltree", concatenate, .op = "||"),
    MEMBER("ltree_addtext(ltree, text) ltree", concatenate, .op = "||"),
    MEMBER("ltree_textadd(text, ltree) ltree", concatenate, .op = "||"),
    MEMBER("nlevel(ltree) int4", level_count),
    MEMBER("subltree(ltree, int4, int4) ltree", subtree),
    MEMBER("subpath(ltree, int4) ltree", subpath),
    MEMBER("subpath(ltree, int4, int4) ltree", subpath),
    MEMBER("index(ltree, ltree) int4", position),
    MEMBER("index(ltree, ltree, int4) int4", position),
    MEMBER("lca(ltree[]) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree, ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree, ltree, ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree, ltree, ltree, ltree, ltree) ltree", common_ancestor),
    MEMBER("lca(ltree, ltree, ltree, ltree, ltree, ltree, ltree, ltree) ltree", common_ancestor),
    {0},
};
