#include "functions/search/match.h"

#include <stdlib.h>

struct document {
    struct query *query;
    struct slice vector; /* or else, with no data: */
    const struct ts_occurrence *occurrences;
    uint32_t count;
    bool heeds_weights;
};

/* Where the matches of a part of a phrase end. */
struct places {
    struct u32_list ends; /* rising */
    uint32_t width;       /* how far before its end a match begins */
    bool is_inverted;     /* it matches everywhere but there */
    bool is_unknown;      /* it depends on a lexeme that has no positions */
};

static bool is_nowhere(const struct places *places) {
    return !places->ends.count && !places->is_inverted && !places->is_unknown;
}

static int compare_positions(const void *a, const void *b) {
    return THREE_WAY(*(const uint32_t *)a, *(const uint32_t *)b);
}

static void add_place(struct query *query, struct places *places, uint32_t end) {
    if (places->ends.count == 0 || list_last(places->ends) != end) {
        list_push(query->arena, &places->ends, end);
    }
}

static struct places places_in_vector(const struct document *document, const struct ts_node *leaf) {
    struct ts_span span = tsvector_find(document->vector, leaf->text, leaf->is_prefix);
    struct places found = {0};
    for (uint32_t i = span.first; i < span.end; i++) {
        struct ts_lexeme lexeme = tsvector_at(document->vector, i);
        found.is_unknown |= lexeme.count == 0;
        for (uint32_t at = 0; at < lexeme.count; at++) {
            struct ts_occurrence occurrence = ts_lexeme_occurrence(lexeme, at);
            if (ts_node_takes_weight(leaf, occurrence.weight)) {
                add_place(document->query, &found, occurrence.position);
            }
        }
    }
    if (span.end - span.first > 1 && found.ends.count > 1) {
        struct u32_list all = found.ends;
        qsort(all.items, all.count, sizeof *all.items, compare_positions);
        found.ends.count = 0;
        list_each(end, all) {
            add_place(document->query, &found, *end);
        }
    }
    return found;
}

static struct places places_of_lexeme(const struct document *document, const struct ts_node *leaf) {
    if (document->vector.data) {
        return places_in_vector(document, leaf);
    }
    struct places found = {0};
    for (uint32_t i = 0; i < document->count; i++) {
        const struct ts_occurrence *at = &document->occurrences[i];
        if (ts_node_takes(leaf, at->text) &&
            (!document->heeds_weights || ts_node_takes_weight(leaf, at->weight))) {
            add_place(document->query, &found, at->position);
        }
    }
    return found;
}

/* Shifts both sides to end at the same place, and keeps the places where the operator's answer is
 * not the one that it gives everywhere else. */
static struct places combine(struct query *query, const struct ts_node *node, struct places left,
                             struct places right) {
    bool is_or = node->kind == TS_OR, is_phrase = node->kind == TS_PHRASE;
    struct places result = {.width = is_phrase ? left.width + (uint32_t)node->distance + right.width
                                               : MAX(left.width, right.width),
                            .is_inverted = is_or ? left.is_inverted || right.is_inverted
                                                 : left.is_inverted && right.is_inverted};
    uint32_t left_shift = result.width - left.width;
    uint32_t right_shift = is_phrase ? 0 : result.width - right.width;
    for (uint32_t i = 0, j = 0; i < left.ends.count || j < right.ends.count;) {
        uint32_t a = i < left.ends.count ? left.ends.items[i] + left_shift : UINT32_MAX;
        uint32_t b = j < right.ends.count ? right.ends.items[j] + right_shift : UINT32_MAX;
        bool left_holds = (a <= b) != left.is_inverted, right_holds = (b <= a) != right.is_inverted;
        if ((is_or ? left_holds || right_holds : left_holds && right_holds) != result.is_inverted) {
            add_place(query, &result, MIN(a, b));
        }
        i += a <= b;
        j += b <= a;
    }
    return result;
}

static struct places places_of(const struct document *document, const struct ts_node *node) {
    query_check_stack(document->query);
    if (node->kind == TS_LEXEME) {
        return places_of_lexeme(document, node);
    }
    struct places right = places_of(document, node->right);
    if (node->kind == TS_NOT) {
        right.is_inverted = !right.is_inverted;
        return right;
    }
    struct places left = places_of(document, node->left);
    if (node->kind == TS_OR ? is_nowhere(&left) && is_nowhere(&right)
                            : is_nowhere(&left) || is_nowhere(&right)) {
        return (struct places){0};
    }
    if (left.is_unknown || right.is_unknown) {
        return (struct places){.is_unknown = true};
    }
    left.width = is_nowhere(&left) ? 0 : left.width;
    right.width = is_nowhere(&right) ? 0 : right.width;
    return combine(document->query, node, left, right);
}

static bool holds(const struct document *document, const struct ts_node *node) {
    query_check_stack(document->query);
    switch (node->kind) {
    case TS_NOT:
        return !holds(document, node->right);
    case TS_AND:
        return holds(document, node->left) && holds(document, node->right);
    case TS_OR:
        return holds(document, node->left) || holds(document, node->right);
    default:
        break;
    }
    if (node->kind == TS_LEXEME && document->vector.data && !node->weights) {
        struct ts_span span = tsvector_find(document->vector, node->text, node->is_prefix);
        return span.end > span.first;
    }
    struct places places = places_of(document, node);
    return places.is_unknown ? node->kind == TS_LEXEME : !is_nowhere(&places);
}

bool match_vector(struct query *query, const struct ts_node *root, struct slice vector) {
    return root && holds(&(struct document){query, vector}, root);
}

bool match_occurrences(struct query *query, const struct ts_node *root,
                       const struct ts_occurrence *occurrences, uint32_t count,
                       bool heeds_weights) {
    query_check_interrupt(query);
    /* Callers try many stretches, so what one takes is given back. */
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    bool matches =
        root && holds(&(struct document){query, {0}, occurrences, count, heeds_weights}, root);
    arena_destroy(query_switch_arena(query, outer));
    return matches;
}

struct kept_query {
    struct slice stored;
    struct ts_node *root;
};

struct ts_node *match_query_of_call(struct call *call, struct slice stored) {
    struct query *query = call->query;
    if (!call->state) {
        struct arena *outer = query_switch_arena(query, call->state_arena);
        struct slice copy = arena_slice(query->arena, stored);
        call->state = ARENA_NEW(query->arena, struct kept_query, copy, tsquery_unpack(query, copy));
        query->arena = outer;
    }
    const struct kept_query *kept = call->state;
    return slice_equal(kept->stored, stored) ? kept->root : tsquery_unpack(query, stored);
}
