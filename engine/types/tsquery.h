/* tsquery.h: a condition on lexemes. The stored form is PostgreSQL's binary one without its count:
 * each operator is followed by its right operand and then its left. An empty query has no bytes.
 *   lexeme    1, u8 weights, u8 whether it is a prefix, the text, 0
 *   operator  2, u8 enum ts_kind, and for a phrase be16 distance */
#pragma once

#include "types/tsvector.h"

enum ts_kind { TS_LEXEME, TS_NOT, TS_AND, TS_OR, TS_PHRASE };
enum { TS_MAX_DISTANCE = 1 << 14 };

struct ts_node {
    enum ts_kind kind;
    struct ts_node *left, *right; /* TS_NOT has only `right` */
    int distance;
    struct slice text;
    uint8_t weights; /* a bit for each that matches, or zero for all */
    bool is_prefix;
};
LIST_TYPE(ts_node_list, struct ts_node *);

/* The empty query is NULL in all of these. */
struct ts_node *tsquery_unpack(struct query *query, struct slice stored);
union datum tsquery_pack(struct query *query, const struct ts_node *root);
struct ts_node *ts_operator(struct query *query, enum ts_kind kind, int distance,
                            struct ts_node *left, struct ts_node *right);
/* Appends its lexemes. */
void tsquery_leaves(struct query *query, struct ts_node *root, struct ts_node_list *leaves);
uint32_t tsquery_node_count(struct query *query, const struct ts_node *root);
/* Appends what orders a node among others, before its operands do. */
void ts_node_append_key(const struct ts_node *node, uint32_t operand_count, struct buffer *out);

/* Decides what stands for a lexeme as it was written. Its result may be NULL, as may therefore any
 * operand in the parser's. */
typedef struct ts_node *ts_operand_maker(struct query *query, struct ts_node written,
                                         const void *context);
struct ts_node *tsquery_parse(struct query *query, struct slice text, ts_operand_maker *make,
                              const void *context);
_Noreturn void ts_raise_bad_distance(struct query *query);
void tsquery_notice_empty(struct query *query, struct slice text);

static inline bool ts_node_takes(const struct ts_node *leaf, struct slice lexeme) {
    return (leaf->is_prefix ? slice_starts_with : slice_equal)(lexeme, leaf->text);
}

static inline bool ts_node_takes_weight(const struct ts_node *leaf, unsigned weight) {
    return !leaf->weights || (leaf->weights >> weight & 1);
}
