/* reuse.c: whether a cached plan is still the one to run. */
#include "plan/plan.h"
#include "plan/stats.h"
#include "txn/tree.h"
#include "types/collation.h"
#include "types/key.h"

bool plan_is_stale(struct query *query, const struct planned_statement *planned) {
    enum { SLACK_ROWS = 100 };
    list_each(premise, planned->premises) {
        struct tree_size size = tree_size(txn_store(query->txn), premise->tree);
        const struct table_stats *stats = premise->stats;
        if (size.entries > 2 * premise->rows + SLACK_ROWS ||
            premise->rows > 2 * size.entries + SLACK_ROWS ||
            (stats && (stats->is_replaced || stats_are_due(stats, size)))) {
            return true;
        }
    }
    return false;
}

/* How many times as many rows have the value as have an average one. */
static double commonness(struct query *query, const struct plan_guess *guess, struct value value) {
    if (value.is_null) {
        return 0;
    }
    const struct column_stats *stats = guess->stats;
    struct buffer key = buffer_in(query->arena);
    key_append_datum(query, guess->type, collation_find(query, guess->collation), value.datum,
                     &key);
    return stats_fraction_equal(stats, buffer_contents(&key), stats->distinct) * stats->distinct /
           (1 - stats->null_fraction);
}

bool plan_suits_values(struct query *query, const struct planned_statement *planned,
                       const struct value *parameters, bool is_cheap) {
    const double tolerance = 4;
    if (planned->depends_on_values || (planned->depends_on_ranges && !is_cheap)) {
        return false;
    }
    for (uint32_t i = 0; !planned->is_quick && i < planned->guesses.count; i++) {
        const struct plan_guess *guess = &planned->guesses.items[i];
        double factor = commonness(query, guess, parameters[guess->parameter]);
        if (factor > tolerance || (factor < 1 / tolerance && !is_cheap)) {
            return false;
        }
    }
    return true;
}
