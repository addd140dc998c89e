/* rank.c: ts_rank, by how often and how near together the query's lexemes occur, and ts_rank_cd, by
 * the density of the stretches that satisfy it. The arithmetic gives PostgreSQL's numbers. */
#include <math.h>
#include <stdlib.h>

#include "functions/search/match.h"
#include "types/array.h"

enum normalization {
    BY_LOG_LENGTH = 1,
    BY_LENGTH = 2,
    BY_COVER_DISTANCE = 4,
    BY_UNIQUE_WORDS = 8,
    BY_LOG_UNIQUE_WORDS = 16,
    TO_UNIT_RANGE = 32,
};

struct ranking {
    struct query *query;
    float weights[4];
    struct slice vector;
    struct ts_node *root;
    struct ts_node_list leaves;
    int64_t normalization;
};

static void read_weights(struct ranking *ranking, union datum given) {
    struct query *query = ranking->query;
    struct array array = array_unpack(query, given);
    if (array.dimensions != 1 || array.count < COUNT_OF(ranking->weights)) {
        err_raise(query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR, "array of weight %s",
                  array.dimensions != 1 ? "must be one-dimensional" : "is too short");
    }
    for (size_t i = 0; i < COUNT_OF(ranking->weights); i++) {
        if (array.elements[i].is_null) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "array of weight must not contain nulls");
        }
        double weight = array.elements[i].datum.f64;
        if (weight > 1) {
            err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "weight out of range");
        }
        ranking->weights[i] = weight >= 0 ? (float)weight : ranking->weights[i];
    }
}

static struct ranking ranking_of_call(struct call *call, const union datum *args) {
    struct ranking ranking = {call->query, {0.1F, 0.2F, 0.4F, 1.0F}};
    uint32_t first = call->function->arg_types[0] != &type_tsvector;
    if (first) {
        read_weights(&ranking, args[0]);
    }
    ranking.vector = args[first].bytes;
    ranking.root = match_query_of_call(call, args[first + 1].bytes);
    ranking.normalization = call->arg_count > first + 2 ? args[first + 2].i64 : 0;
    tsquery_leaves(call->query, ranking.root, &ranking.leaves);
    return ranking;
}

/* The two functions take the length's logarithm to different bases. */
static double normalize(const struct ranking *ranking, double rank,
                        double (*log_of_length)(double)) {
    int64_t how = ranking->normalization;
    double unique = tsvector_count(ranking->vector), length = 0;
    if (unique == 0) {
        return 0;
    }
    for (uint32_t i = 0; how & (BY_LOG_LENGTH | BY_LENGTH) && i < unique; i++) {
        length += MAX(tsvector_at(ranking->vector, i).count, 1);
    }
    rank /= how & BY_LOG_LENGTH ? log_of_length(length + 1) : 1;
    rank /= how & BY_LENGTH ? length : 1;
    rank /= how & BY_UNIQUE_WORDS ? unique : 1;
    rank /= how & BY_LOG_UNIQUE_WORDS ? log2(unique + 1) : 1;
    return how & TO_UNIT_RANGE ? rank / (rank + 1) : rank;
}

/* --- ts_rank --- */

static int compare_leaves(const void *a, const void *b) {
    return slice_compare((*(struct ts_node *const *)a)->text, (*(struct ts_node *const *)b)->text);
}

static struct ts_node_list distinct_leaves(struct ts_node_list leaves) {
    struct ts_node_list distinct = {leaves.items};
    qsort(leaves.items, leaves.count, sizeof(struct ts_node *), compare_leaves);
    list_each(leaf, leaves) {
        if (distinct.count == 0 || compare_leaves(leaf, &list_last(distinct)) != 0) {
            distinct.items[distinct.count++] = *leaf;
        }
    }
    return distinct;
}

/* A lexeme without positions counts as one light occurrence, far from all others. */
static struct ts_occurrence occurrence_of(struct ts_lexeme lexeme, uint32_t index) {
    return lexeme.count ? ts_lexeme_occurrence(lexeme, index)
                        : (struct ts_occurrence){.position = TS_MAX_POSITION};
}

/* The nth occurrence counts 1/n^2 of its weight, but the heaviest counts in full. */
static double frequency_score(const struct ranking *ranking, struct ts_lexeme lexeme) {
    const double sum_of_inverse_squares = 1.64493406685;
    float sum = 0, heaviest = -1, heaviest_share = 0;
    for (uint32_t i = 0; i < MAX(lexeme.count, 1); i++) {
        float weight = ranking->weights[occurrence_of(lexeme, i).weight];
        float share = weight / (float)((i + 1) * (i + 1));
        sum += share;
        if (weight > heaviest) {
            heaviest = weight;
            heaviest_share = share;
        }
    }
    return (heaviest + sum - heaviest_share) / sum_of_inverse_squares;
}

static float rank_by_frequency(const struct ranking *ranking, struct ts_node_list leaves) {
    float rank = 0;
    list_each(leaf, leaves) {
        struct ts_span span = tsvector_find(ranking->vector, (*leaf)->text, (*leaf)->is_prefix);
        for (uint32_t i = span.first; i < span.end; i++) {
            rank = (float)(rank + frequency_score(ranking, tsvector_at(ranking->vector, i)));
        }
    }
    return rank / (float)leaves.count;
}

static float nearness(int distance) {
    return distance > 100 ? 1e-30F : (float)(1.0 / (1.005 + 0.05 * exp(distance / 1.5 - 2)));
}

/* Each pair of occurrences is a chance of relevance. `rank` is negative before the first. */
static float add_pairs(const struct ranking *ranking, float rank, struct ts_lexeme a,
                       struct ts_lexeme b) {
    query_check_interrupt(ranking->query);
    for (uint32_t i = 0; i < MAX(a.count, 1); i++) {
        for (uint32_t j = 0; j < MAX(b.count, 1); j++) {
            struct ts_occurrence one = occurrence_of(a, i), other = occurrence_of(b, j);
            int distance = abs(one.position - other.position);
            if (distance == 0 && a.count && b.count) {
                continue;
            }
            float chance = sqrtf(ranking->weights[one.weight] * ranking->weights[other.weight] *
                                 nearness(distance ? distance : TS_MAX_POSITION));
            rank = rank < 0 ? chance : (float)(1.0 - (1.0 - rank) * (1.0 - chance));
        }
    }
    return rank;
}

static float rank_by_nearness(const struct ranking *ranking, struct ts_node_list leaves) {
    struct u32_list earlier = {0}; /* for each leaf so far, the last lexeme that it matches */
    float rank = -1;
    list_each(leaf, leaves) {
        struct ts_span span = tsvector_find(ranking->vector, (*leaf)->text, (*leaf)->is_prefix);
        for (uint32_t i = span.first; i < span.end; i++) {
            list_each(other, earlier) {
                rank = add_pairs(ranking, rank, tsvector_at(ranking->vector, i),
                                 tsvector_at(ranking->vector, *other));
            }
        }
        if (span.end > span.first) {
            list_push(ranking->query->arena, &earlier, span.end - 1);
        }
    }
    return rank < 0 ? 1e-20F : rank;
}

static union datum rank(struct call *call, const union datum *args) {
    struct ranking ranking = ranking_of_call(call, args);
    if (!ranking.root) {
        return datum_f64(0);
    }
    struct ts_node_list leaves = distinct_leaves(ranking.leaves);
    bool needs_all = ranking.root->kind == TS_AND || ranking.root->kind == TS_PHRASE;
    float raw =
        (needs_all && leaves.count > 1 ? rank_by_nearness : rank_by_frequency)(&ranking, leaves);
    return datum_f64((float)normalize(&ranking, raw, log2));
}

/* --- ts_rank_cd --- */

static int compare_hits(const void *a, const void *b) {
    const struct ts_occurrence *left = a, *right = b;
    return left->position != right->position ? left->position - right->position
           : left->weight != right->weight   ? left->weight - right->weight
                                             : slice_compare(left->text, right->text);
}

/* The occurrences that some lexeme of the query matches, in the order of the text. */
static struct ts_occurrence_list find_hits(const struct ranking *ranking) {
    struct ts_occurrence_list all = {0};
    list_each(leaf, ranking->leaves) {
        struct ts_span span = tsvector_find(ranking->vector, (*leaf)->text, (*leaf)->is_prefix);
        for (uint32_t i = span.first; i < span.end; i++) {
            struct ts_lexeme lexeme = tsvector_at(ranking->vector, i);
            for (uint32_t at = 0; at < lexeme.count; at++) {
                struct ts_occurrence hit = ts_lexeme_occurrence(lexeme, at);
                if (ts_node_takes_weight(*leaf, hit.weight)) {
                    list_push(ranking->query->arena, &all, hit);
                }
            }
        }
    }
    struct ts_occurrence_list hits = {all.items};
    if (all.count > 1) {
        qsort(all.items, all.count, sizeof *all.items, compare_hits);
    }
    list_each(hit, all) {
        if (hits.count == 0 || compare_hits(hit, &list_last(hits)) != 0) {
            hits.items[hits.count++] = *hit;
        }
    }
    return hits;
}

/* The shortest stretch of hits that satisfies the query and ends soonest. Empty if there is none.
 */
static struct ts_span next_cover(const struct ranking *ranking, struct ts_occurrence_list hits,
                                 uint32_t from) {
    struct ts_span cover = {from, from};
    do {
        if (cover.end++ == hits.count) {
            return (struct ts_span){0};
        }
    } while (!match_occurrences(ranking->query, ranking->root, hits.items + from, cover.end - from,
                                true));
    for (cover.first = cover.end - 1;
         !match_occurrences(ranking->query, ranking->root, hits.items + cover.first,
                            cover.end - cover.first, true);) {
        cover.first--;
    }
    return cover;
}

static double cover_score(const struct ranking *ranking, const struct ts_occurrence *hits,
                          int count) {
    double inverse_weights = 0;
    for (int i = 0; i < count; i++) {
        inverse_weights += 1.0 / ranking->weights[hits[i].weight];
    }
    int other_words = hits[count - 1].position - hits[0].position - (count - 1);
    return count / inverse_weights / (1 + (other_words < 0 ? (count - 1) / 2 : other_words));
}

static union datum rank_by_covers(struct call *call, const union datum *args) {
    struct ranking ranking = ranking_of_call(call, args);
    struct ts_occurrence_list hits = find_hits(&ranking);
    double sum = 0, closeness = 0, previous_middle = 0;
    uint32_t count = 0;
    for (struct ts_span cover = next_cover(&ranking, hits, 0); cover.end > 0;
         cover = next_cover(&ranking, hits, cover.first + 1)) {
        double middle =
            (hits.items[cover.first].position + hits.items[cover.end - 1].position) / 2.0;
        sum += cover_score(&ranking, hits.items + cover.first, (int)(cover.end - cover.first));
        closeness += count++ && middle > previous_middle ? 1 / (middle - previous_middle) : 0;
        previous_middle = middle;
    }
    if (ranking.normalization & BY_COVER_DISTANCE && closeness > 0) {
        sum /= count / closeness;
    }
    return datum_f64((float)normalize(&ranking, sum, log));
}

FUNC_TABLE(search_rank){
    {"ts_rank(tsvector, tsquery) float4", rank},
    {"ts_rank(tsvector, tsquery, int4) float4", rank},
    {"ts_rank(float4[], tsvector, tsquery) float4", rank},
    {"ts_rank(float4[], tsvector, tsquery, int4) float4", rank},
    {"ts_rank_cd(tsvector, tsquery) float4", rank_by_covers},
    {"ts_rank_cd(tsvector, tsquery, int4) float4", rank_by_covers},
    {"ts_rank_cd(float4[], tsvector, tsquery) float4", rank_by_covers},
    {"ts_rank_cd(float4[], tsvector, tsquery, int4) float4", rank_by_covers},
    {0},
};
