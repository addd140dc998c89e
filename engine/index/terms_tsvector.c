/* terms_tsvector.c: a tsvector's terms are its lexemes. Positions and weights are left to the check
 * of each row. */
#include "index/terms.h"
#include "types/tsquery.h"

static void split_tsvector(struct query *query, const struct index_layout *layout, uint32_t part,
                           union datum value, struct term_sink *sink) {
    for (uint32_t i = 0; i < tsvector_count(value.bytes); i++) {
        sink->add(sink, tsvector_at(value.bytes, i).text);
    }
}

static struct demand *demand_of_node(struct query *query, const struct ts_node *node) {
    query_check_stack(query);
    if (node->kind == TS_LEXEME) {
        return (node->is_prefix ? demand_prefix : demand_term)(query, node->text);
    }
    if (node->kind == TS_NOT) {
        return NULL;
    }
    return (node->kind == TS_OR ? demand_either : demand_both)(
        query, demand_of_node(query, node->left), demand_of_node(query, node->right));
}

static struct demand *demand_tsquery(struct query *query, const struct index_layout *layout,
                                     const struct index_probe *probe) {
    const struct ts_node *root = tsquery_unpack(query, probe->operand.bytes);
    return root ? demand_of_node(query, root) : demand_some(query, 1, (struct demand_list){0});
}

const struct term_class tsvector_terms = {(const char *const[]){"@@", "@@@", NULL}, split_tsvector,
                                          demand_tsquery};
