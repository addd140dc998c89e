/* literals.h: lets statements that differ only in their literals share a plan. The text is lexed
 * into a pattern and its literals; the first statement of a pattern is bound as usual, and its
 * constants are then made parameters wherever their values cannot have shaped anything else. */
#pragma once

#include "commands/compiled.h"
#include "sql/lexer.h"

struct literal {
    struct token token;
    uint32_t minus_position; /* of a minus sign just before it, or zero */
};

struct text_pattern {
    struct lexer lexer;
    struct slice key; /* the text, with each literal replaced by a mark of its kind */
    LIST_TYPE(literal_list, struct literal) literals;
};

/* False unless the text is a single query or data change that has literals and no parameters. */
bool literals_find(struct query *query, struct slice text, struct text_pattern *pattern);
/* Rewrites a statement that has been bound from that text but not planned, and sets its `literals`.
 */
void literals_lift(struct query *query, struct compiled *compiled,
                   const struct text_pattern *pattern);
/* The parameters for another text of the pattern, in query->arena. NULL if it differs in a literal
 * that had to stay a constant. */
struct value *literals_convert(struct query *query, const struct compiled *compiled,
                               const struct text_pattern *pattern);
