#include "plan/expand.h"

#include "document/collections/expand.h"

const struct bound_source *expand_source(struct planner *planner,
                                         const struct bound_source *source) {
    if (source->functions.count != 1 || source->ordinality ||
        !collection_is_expandable(source->functions.items[0].expr)) {
        return source;
    }
    struct expr *call = expr_copy(planner->query, source->functions.items[0].expr);
    call->args = fold_list(planner, call->args);
    struct bound_query *query = collection_expand(planner->query, planner->statement, call);
    if (!query) {
        planner->planned->depends_on_values |= inspect_has(planner, call, TRAIT_PARAMETER);
        return source;
    }
    struct bound_source *expanded = arena_copy(planner->arena, source, sizeof *source);
    expanded->kind = SOURCE_QUERY;
    expanded->query = query;
    return expanded;
}
