/* plan.c: runs the stages of the planner, and keeps its facts about columns. */
#include "plan/physical.h"

/* What a cursor is planned to fetch. */
enum { CURSOR_ROWS = 1000 };

struct column_facts *planner_facts(struct planner *planner, column_id column) {
    struct column_facts_list *facts = &planner->facts;
    if (column >= facts->count) {
        uint32_t count = MAX(planner->statement->columns.count + 8, 2 * facts->count);
        struct column_facts *items = arena_array(planner->arena, count, sizeof *items);
        if (facts->count) {
            memcpy(items, facts->items, facts->count * sizeof *items);
        }
        *facts = (struct column_facts_list){items, count, count};
    }
    return &facts->items[column];
}

column_id planner_new_column(struct planner *planner, const struct expr *like) {
    struct bound_column column = {"?column?", like->type, like->typmod, like->collation,
                                  .definition = like};
    return bound_add_column(planner->query, planner->statement, column);
}

column_id planner_copy_column(struct planner *planner, column_id column) {
    return bound_add_column(planner->query, planner->statement,
                            planner->statement->columns.items[column]);
}

struct expr *planner_column(struct planner *planner, column_id column) {
    return bound_column_expr(planner->query, planner->statement, column);
}

void **planner_translation(struct planner *planner, const void *bound) {
    return map_slot(planner->arena, &planner->translations, slice_of(&bound, sizeof bound));
}

static struct planner planner_start(struct query *query, struct bound_statement *bound) {
    return (struct planner){query, query->arena, bound,
                            .planned = ARENA_NEW(query->arena, struct planned_statement, bound)};
}

static void count_sublink_uses(struct planner *planner) {
    list_each(item, planner->sublinks) {
        node_count_uses(planner, (*item)->node, 1);
        list_each(column, (*item)->subquery.outputs) {
            planner_facts(planner, *column)->uses++;
        }
    }
}

/* Outermost first, since planning a subquery may make joins of those within it. */
static void implement_sublinks(struct planner *planner) {
    for (uint32_t i = planner->sublinks.count; i-- > 0;) {
        implement_sublink(planner, planner->sublinks.items[i]);
    }
}

struct planned_statement *plan_statement(struct query *query, struct bound_statement *bound,
                                         const struct plan_options *options) {
    struct planner planner = planner_start(query, bound);
    planner.options = options ? *options : planner.options;
    struct member root = build_branch(&planner, build_query(&planner, bound->query));
    node_count_uses(&planner, root.node, 1);
    list_each(column, root.columns) {
        planner_facts(&planner, *column)->uses++;
    }
    count_sublink_uses(&planner);

    struct planned_statement *planned = planner.planned;
    struct goal goal = {.rows = planner.options.first_rows ? CURSOR_ROWS : 0};
    planned->root = implement(&planner, rewrite(&planner, root.node), goal).plan;
    implement_sublinks(&planner);
    planned->outputs = root.columns;
    planned->is_quick = plan_is_quick(&planner, planned->root);
    return planned;
}

struct expr *plan_expression(struct query *query, struct bound_statement *bound,
                             struct expr *expr) {
    struct planner planner = planner_start(query, bound);
    expr = fold(&planner, expr);
    count_sublink_uses(&planner);
    implement_sublinks(&planner);
    return expr;
}
