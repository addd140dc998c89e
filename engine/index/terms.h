/* terms.h: the operator classes of inverted indexes. A class breaks a value into terms, which are
 * byte strings, and a condition into the terms that a matching value must have. Terms are stored:
 * a class never changes those that it gives a value. */
#pragma once

#include "index/keeper.h"

struct term_sink {
    void (*add)(struct term_sink *sink, struct slice term); /* copies it; repeats are harmless */
};

/* What a row must have. A NULL demand is one that every row meets. */
struct demand;
LIST_TYPE(demand_list, struct demand *);
struct demand {
    enum { DEMAND_TERM, DEMAND_PREFIX, DEMAND_SOME } kind;
    struct slice term;
    uint32_t needed; /* DEMAND_SOME: how many of the parts, at least one */
    struct demand_list parts;
    struct slice last; /* DEMAND_PREFIX: every prefix from `term` up to this one will do */
};

struct term_class {
    const char *const *operators; /* as in struct index_probe; ends with NULL */
    void (*split)(struct query *query, const struct index_layout *layout, uint32_t part,
                  union datum value, struct term_sink *sink);
    struct demand *(*demand)(struct query *query, const struct index_layout *layout,
                             const struct index_probe *probe);
};

extern const struct term_class scalar_terms, array_terms, tsvector_terms, trigram_terms,
    jsonb_terms, jsonb_path_terms;

/* The class of that key column. */
const struct term_class *terms_class_of(const struct index_layout *layout, uint32_t part);

/* These go to query->arena. */
struct demand *demand_term(struct query *query, struct slice term);
struct demand *demand_prefix(struct query *query, struct slice prefix);
struct demand *demand_some(struct query *query, uint32_t needed, struct demand_list parts);
struct demand *demand_both(struct query *query, struct demand *a, struct demand *b);
struct demand *demand_either(struct query *query, struct demand *a, struct demand *b);

static inline struct demand *demand_all(struct query *query, struct demand_list parts) {
    return demand_some(query, parts.count, parts);
}

/* A sink that makes a demand of each term. */
struct demand_sink {
    struct term_sink base;
    struct query *query;
    struct demand_list demands;
};
struct demand_sink demand_sink(struct query *query);
