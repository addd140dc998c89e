/* explain_describe.c: describes each node of a plan under the name of its nearest counterpart in
 * PostgreSQL, so that people and tools can read it. */
#include <inttypes.h>

#include "bind/bind.h"
#include "catalog/catalog.h"
#include "commands/explain_describer.h"

/* --- Properties --- */

static void add_property(struct describer *describer, struct explain_node *node,
                         struct explain_property property) {
    list_push(describer->query->arena, &node->properties, property);
}

static void add_text(struct describer *describer, struct explain_node *node, const char *label,
                     const char *text) {
    add_property(describer, node, (struct explain_property){label, text});
}

static const char *add_number(struct describer *describer, struct explain_node *node,
                              const char *label, int decimals, double number) {
    const char *text = query_format(describer->query, "%.*f", decimals, number);
    add_property(describer, node, (struct explain_property){label, text, .is_literal = true});
    return text;
}

static void add_list(struct describer *describer, struct explain_node *node, const char *label,
                     struct name_list items) {
    if (items.count) {
        add_property(describer, node,
                     (struct explain_property){label, NULL, items, .is_detail = true});
    }
}

static void add_conjunction(struct describer *describer, struct explain_node *node,
                            const char *label, struct name_list terms) {
    if (terms.count == 0) {
        return;
    }
    struct buffer text = buffer_in(describer->query->arena);
    list_each(term, terms) {
        buffer_format(&text, "%s%s",
                      term > terms.items ? " AND "
                      : terms.count > 1  ? "("
                                         : "",
                      *term);
    }
    buffer_string(&text, terms.count > 1 ? ")" : "");
    add_property(describer, node,
                 (struct explain_property){label, buffer_terminate(&text), .is_detail = true});
}

static void add_conditions(struct describer *describer, struct explain_node *node,
                           const char *label, struct expr_list conditions) {
    add_conjunction(describer, node, label, describer_expr_texts(describer, conditions));
}

/* --- Headings --- */

static struct explain_node *new_node(struct describer *describer, const char *type,
                                     const char *heading) {
    struct explain_node *node =
        ARENA_NEW(describer->query->arena, struct explain_node, heading ? heading : type);
    add_text(describer, node, "Node Type", type);
    return node;
}

static void extend_heading(struct describer *describer, struct explain_node *node, const char *word,
                           const char *name) {
    node->heading = query_format(describer->query, "%s%s %s", node->heading, word,
                                 describer_quote(describer, name));
}

static void add_alias(struct describer *describer, struct explain_node *node, const char *name,
                      const char *alias) {
    add_text(describer, node, "Alias", alias ? alias : name);
    if (alias && strcmp(alias, name) != 0) {
        extend_heading(describer, node, "", alias);
    }
}

static void add_source(struct describer *describer, struct explain_node *node, const char *label,
                       const char *name, const char *alias) {
    add_text(describer, node, label, name);
    extend_heading(describer, node, " on", name);
    add_alias(describer, node, name, alias);
}

static void add_relation(struct describer *describer, struct explain_node *node,
                         const struct relation *relation, const char *alias) {
    const char *name = relation->object.name;
    if (!describer->options->verbose) {
        add_source(describer, node, "Relation Name", name, alias);
        return;
    }
    const char *schema = catalog_schema(describer->query, relation->object.parent)->object.name;
    add_text(describer, node, "Relation Name", name);
    add_text(describer, node, "Schema", schema);
    extend_heading(describer, node, " on", schema);
    node->heading =
        query_format(describer->query, "%s.%s", node->heading, describer_quote(describer, name));
    add_alias(describer, node, name, alias);
}

static void add_estimates(struct describer *describer, struct explain_node *node,
                          const struct plan *plan) {
    const char *startup = add_number(describer, node, "Startup Cost", 2, plan->startup_cost);
    const char *total = add_number(describer, node, "Total Cost", 2, plan->total_cost);
    const char *rows = add_number(describer, node, "Plan Rows", 0, plan->rows);
    const char *width = add_number(describer, node, "Plan Width", 0, plan->width);
    node->heading = query_format(describer->query, "%s  (cost=%s..%s rows=%s width=%s)",
                                 node->heading, startup, total, rows, width);
}

static void add_measures(struct describer *describer, struct explain_node *node,
                         struct plan_measures measures) {
    struct query *query = describer->query;
    double runs = (double)MAX(measures.loops, 1);
    const char *time = "";
    if (describer->options->timing) {
        const char *first = add_number(describer, node, "Actual Startup Time", 3,
                                       (double)measures.first_row_us / 1000 / runs);
        const char *total = add_number(describer, node, "Actual Total Time", 3,
                                       (double)measures.total_us / 1000 / runs);
        time = query_format(query, "time=%s..%s ", first, total);
    }
    const char *rows = add_number(describer, node, "Actual Rows", 0, (double)measures.rows / runs);
    const char *loops = add_number(describer, node, "Actual Loops", 0, (double)measures.loops);
    node->heading = measures.loops ? query_format(query, "%s (actual %srows=%s loops=%s)",
                                                  node->heading, time, rows, loops)
                                   : query_format(query, "%s (never executed)", node->heading);
}

static void add_count_detail(struct describer *describer, struct explain_node *node,
                             const char *label, uint64_t count) {
    if (count) {
        add_number(describer, node, label, 0, (double)count);
        list_last(node->properties).is_detail = true;
    }
}

/* --- Nodes --- */

static void add_child(struct describer *describer, struct explain_node *parent,
                      struct explain_node *child, const char *relationship) {
    add_text(describer, child, "Parent Relationship", relationship);
    list_push(describer->query->arena, &parent->children, child);
}

static struct explain_node *describe_row_ids(struct describer *describer,
                                             const struct row_id_set *set) {
    query_check_stack(describer->query);
    if (set->kind == ROW_IDS_GIVEN) {
        struct explain_node *node = new_node(describer, "Tid Scan", NULL);
        add_conditions(describer, node, "TID Cond", set->search.conditions);
        return node;
    }
    if (set->kind == ROW_IDS_INDEX) {
        struct explain_node *node = new_node(describer, "Bitmap Index Scan", NULL);
        add_text(describer, node, "Index Name", set->search.index->object.name);
        extend_heading(describer, node, " on", set->search.index->object.name);
        add_conditions(describer, node, "Index Cond", set->search.conditions);
        return node;
    }
    struct explain_node *node =
        new_node(describer, set->kind == ROW_IDS_AND ? "BitmapAnd" : "BitmapOr", NULL);
    list_each(part, set->parts) {
        add_child(describer, node, describe_row_ids(describer, *part), "Member");
    }
    return node;
}

static struct explain_node *describe_scan(struct describer *describer, const struct plan *plan) {
    const struct plan_scan *scan = &plan->scan;
    describer->own_columns = scan->columns;
    struct explain_node *node = new_node(describer,
                                         plan->kind == PLAN_TABLE_SCAN    ? "Seq Scan"
                                         : plan->kind == PLAN_ROW_ID_SCAN ? "Bitmap Heap Scan"
                                         : scan->index_only               ? "Index Only Scan"
                                                                          : "Index Scan",
                                         NULL);
    if (plan->kind == PLAN_INDEX_SCAN) {
        add_text(describer, node, "Scan Direction", scan->backward ? "Backward" : "Forward");
        add_text(describer, node, "Index Name", scan->search.index->object.name);
        extend_heading(describer, node, scan->backward ? " Backward using" : " using",
                       scan->search.index->object.name);
    }
    add_relation(describer, node, scan->table, scan->name);
    add_conditions(describer, node, "Index Cond", scan->search.conditions);
    if (scan->search.distance) {
        add_conditions(describer, node, "Order By",
                       EXPR_LIST(describer->query, scan->search.distance));
    }
    if (plan->kind == PLAN_ROW_ID_SCAN) {
        add_child(describer, node, describe_row_ids(describer, scan->row_ids), "Outer");
    }
    return node;
}

static struct explain_node *describe_values(struct describer *describer, const struct plan *plan) {
    list_each(row, plan->values.rows) {
        describer_note_all_subplans(describer, *row);
    }
    if (plan->values.rows.count > 1) {
        struct explain_node *node =
            new_node(describer, "Values Scan", "Values Scan on \"*VALUES*\"");
        add_text(describer, node, "Alias", "*VALUES*");
        describer->own_columns = plan->values.columns;
        return node;
    }
    struct explain_node *node = new_node(describer, "Result", NULL);
    if (plan->values.rows.count == 0) {
        add_conditions(describer, node, "One-Time Filter",
                       EXPR_LIST(describer->query, expr_bool(describer->query, false)));
    }
    return node;
}

static struct explain_node *describe_functions(struct describer *describer,
                                               const struct plan *plan) {
    struct expr_list calls = {0};
    list_each(call, plan->functions.calls) {
        list_push(describer->query->arena, &calls, call->expr);
    }
    describer_note_all_subplans(describer, calls);
    if (plan->input) {
        return new_node(describer, "ProjectSet", NULL);
    }
    struct explain_node *node = new_node(describer, "Function Scan", NULL);
    const char *alias = plan->functions.name;
    bool is_call = calls.count == 1 && calls.items[0]->kind == EXPR_CALL;
    add_source(describer, node, "Function Name",
               is_call ? calls.items[0]->call.function->name : alias, alias);
    describer->own_columns = plan->functions.calls.items[0].columns;
    if (describer->options->verbose) {
        add_list(describer, node, "Function Call", describer_expr_texts(describer, calls));
    }
    return node;
}

static struct explain_node *describe_join(struct describer *describer, const struct plan *plan) {
    static const char *const kinds[] = {
        [JOIN_INNER] = "Inner",
        [JOIN_LEFT] = "Left",
        [JOIN_RIGHT] = "Right",
        [JOIN_FULL] = "Full",
        [JOIN_SEMI] = "Semi",
        [JOIN_ANTI] = "Anti",
        [JOIN_RIGHT_SEMI] = "Right Semi",
        [JOIN_RIGHT_ANTI] = "Right Anti",
    };
    struct query *query = describer->query;
    const struct plan_join *join = &plan->join;
    bool is_loop = join->outer_keys.count == 0;
    const char *method = is_loop ? "Nested Loop" : plan->kind == PLAN_HASH_JOIN ? "Hash" : "Merge";
    struct explain_node *node = new_node(
        describer, is_loop ? method : query_format(query, "%s Join", method),
        join->kind == JOIN_INNER ? NULL
                                 : query_format(query, "%s %s Join", method, kinds[join->kind]));
    add_text(describer, node, "Join Type", kinds[join->kind]);
    struct name_list keys = {0};
    for (uint32_t i = 0; i < join->outer_keys.count; i++) {
        const char *outer = describer_expr_text(describer, join->outer_keys.items[i]);
        list_push(query->arena, &keys,
                  query_format(query, "(%s = %s)", outer,
                               describer_expr_text(describer, join->inner_keys.items[i])));
    }
    add_conjunction(describer, node, query_format(query, "%s Cond", method), keys);
    add_conditions(describer, node, "Join Filter", join->conditions);
    return node;
}

static struct explain_node *describe_aggregate(struct describer *describer,
                                               const struct plan_aggregate *aggregate) {
    struct explain_node *node =
        new_node(describer, "Aggregate", aggregate->keys.count ? "HashAggregate" : NULL);
    add_text(describer, node, "Strategy", aggregate->keys.count ? "Hashed" : "Plain");
    struct u32_list keys = {0};
    list_each(key, aggregate->keys) {
        list_push(describer->query->arena, &keys, key->column);
    }
    add_list(describer, node, "Group Key", describer_column_texts(describer, keys));
    add_count_detail(describer, node, "Grouping Sets", aggregate->grouping_sets.count);
    list_each(item, aggregate->aggregates) {
        describer_note_subplans(describer, (*item)->call);
        describer_note_subplans(describer, (*item)->filter);
    }
    return node;
}

static struct explain_node *describe_sort(struct describer *describer, const struct plan *plan) {
    struct explain_node *node = new_node(describer, "Sort", NULL);
    struct name_list keys = {0};
    list_each(key, plan->sort.keys) {
        const char *nulls = key->nulls_first ? " NULLS FIRST" : " NULLS LAST";
        list_push(describer->query->arena, &keys,
                  query_format(describer->query, "%s%s%s",
                               describer_expr_text(describer, key->expr),
                               key->descending ? " DESC" : "",
                               key->nulls_first != key->descending ? nulls : ""));
    }
    add_list(describer, node, "Sort Key", keys);
    return node;
}

static struct explain_node *describe_change(struct describer *describer,
                                            const struct bound_change *change) {
    static const char *const operations[] = {[COMMAND_INSERT] = "Insert",
                                             [COMMAND_UPDATE] = "Update",
                                             [COMMAND_DELETE] = "Delete",
                                             [COMMAND_MERGE] = "Merge"};
    struct explain_node *node = new_node(describer, "ModifyTable", operations[change->command]);
    add_text(describer, node, "Operation", operations[change->command]);
    add_relation(describer, node, change->relation, change->name);
    list_each(action, change->actions) {
        describer_note_subplans(describer, action->condition);
        describer_note_all_subplans(describer, action->values);
    }
    if (change->conflict) {
        const struct change_action *action = &change->conflict->action;
        add_text(describer, node, "Conflict Resolution",
                 action->kind == CHANGE_NOTHING ? "NOTHING" : "UPDATE");
        list_last(node->properties).is_detail = true;
        describer_note_subplans(describer, action->condition);
        describer_note_all_subplans(describer, action->values);
    }
    return node;
}

static struct explain_node *describe_set_difference(struct describer *describer,
                                                    const struct plan *plan) {
    const char *command =
        query_format(describer->query, "%s%s", plan->kind == PLAN_EXCEPT ? "Except" : "Intersect",
                     plan->set.all ? " All" : "");
    struct explain_node *node =
        new_node(describer, "SetOp", query_format(describer->query, "HashSetOp %s", command));
    add_text(describer, node, "Strategy", "Hashed");
    add_text(describer, node, "Command", command);
    return node;
}

/* The node's name and its own details. */
static struct explain_node *describe_kind(struct describer *describer, const struct plan *plan) {
    static const char *const plain_names[] = {
        [PLAN_ROWS_SCAN] = "Named Tuplestore Scan",
        [PLAN_PROJECT] = "Result",
        [PLAN_UNIQUE] = "Unique",
        [PLAN_WINDOW] = "WindowAgg",

        [PLAN_APPEND] = "Append",
        [PLAN_RECURSION] = "Recursive Union",
        [PLAN_WITH] = "Result",
        [PLAN_LOCK_ROWS] = "LockRows",
    };
    switch (plan->kind) {
    case PLAN_VALUES:
        return describe_values(describer, plan);
    case PLAN_TABLE_SCAN:
    case PLAN_INDEX_SCAN:
    case PLAN_ROW_ID_SCAN:
        return describe_scan(describer, plan);
    case PLAN_FUNCTIONS:
        return describe_functions(describer, plan);
    case PLAN_CTE_SCAN: {
        struct explain_node *node = new_node(
            describer, plan->cte_scan.is_self_reference ? "WorkTable Scan" : "CTE Scan", 0);
        add_source(describer, node, "CTE Name", plan->cte_scan.cte->name, plan->cte_scan.name);
        describer->own_columns = plan->cte_scan.columns;
        return node;
    }
    case PLAN_NESTED_LOOP:
    case PLAN_HASH_JOIN:
    case PLAN_MERGE_JOIN:
        return describe_join(describer, plan);
    case PLAN_AGGREGATE:
        return describe_aggregate(describer, &plan->aggregate);
    case PLAN_SORT:
        return describe_sort(describer, plan);
    case PLAN_LIMIT: {
        struct explain_node *node =
            new_node(describer, "Limit", plan->limit.is_shortlist ? "Shortlist" : NULL);
        add_list(describer, node, "Ties", describer_expr_texts(describer, plan->limit.ties));
        describer_note_subplans(describer, plan->limit.offset);
        describer_note_subplans(describer, plan->limit.count);
        return node;
    }
    case PLAN_INTERSECT:
    case PLAN_EXCEPT:
        return describe_set_difference(describer, plan);
    case PLAN_CHANGE:
        return describe_change(describer, plan->change);
    default:
        return new_node(describer, plain_names[plan->kind], NULL);
    }
}

static struct explain_node *describe(struct describer *describer, const struct plan *plan);

static void add_subplan(struct describer *describer, struct explain_node *parent,
                        struct subplan subplan, const char *relationship) {
    describer_label_columns(describer, subplan.plan);
    struct explain_node *child = describe(describer, subplan.plan);
    child->subplan_name = subplan.name;
    add_child(describer, parent, child, relationship);
    add_text(describer, child, "Subplan Name", subplan.name);
}

static void add_figures(struct describer *describer, struct explain_node *node,
                        const struct plan *plan) {
    if (describer->options->costs) {
        add_estimates(describer, node, plan);
    }
    if (describer->execution) {
        add_measures(describer, node, execution_measures(describer->execution, plan));
    }
}

/* A hash join's inner side is shown under a node that stands for keeping its rows. */
static struct explain_node *describe_inner(struct describer *describer, const struct plan *plan) {
    struct explain_node *inner = describe(describer, plan->join.inner);
    if (plan->kind != PLAN_HASH_JOIN) {
        return inner;
    }
    struct explain_node *node =
        new_node(describer, plan->join.outer_keys.count ? "Hash" : "Materialize", NULL);
    add_figures(describer, node, plan->join.inner);
    add_child(describer, node, inner, "Outer");
    return node;
}

static void add_inputs(struct describer *describer, struct explain_node *node,
                       const struct plan *plan) {
    if (plan->input) {
        add_child(describer, node, describe(describer, plan->input), "Outer");
    }
    switch (plan->kind) {
    case PLAN_NESTED_LOOP:
    case PLAN_HASH_JOIN:
    case PLAN_MERGE_JOIN:
        add_child(describer, node, describe_inner(describer, plan), "Inner");
        break;
    case PLAN_APPEND:
    case PLAN_INTERSECT:
    case PLAN_EXCEPT:
    case PLAN_RECURSION:
        list_each(branch, plan->set.branches) {
            add_child(describer, node, describe(describer, branch->plan), "Member");
        }
        break;
    default:
        break;
    }
}

static struct explain_node *describe_operator(struct describer *describer,
                                              const struct plan *plan) {
    describer->own_columns = (struct u32_list){0};
    struct explain_node *node = describe_kind(describer, plan);
    add_figures(describer, node, plan);
    if (plan->gate) {
        add_conditions(describer, node, "One-Time Filter", EXPR_LIST(describer->query, plan->gate));
    }
    add_conditions(describer, node, "Filter", plan->filter);
    if (describer->execution) {
        struct plan_measures measures = execution_measures(describer->execution, plan);
        add_count_detail(describer, node, "Rows Removed by Filter",
                         measures.rows_filtered / MAX(measures.loops, 1));
        add_count_detail(describer, node, "Column Segments Read", measures.segments_read);
        add_count_detail(describer, node, "Column Segments Skipped", measures.segments_skipped);
        add_count_detail(describer, node, "Column Fields Read", measures.field_chunks);
        add_count_detail(describer, node, "Disk Usage", (measures.spilled_bytes + 1023) / 1024);
    }
    add_inputs(describer, node, plan);
    return node;
}

/* A projection or a WITH that drops no rows is shown as part of its input. */
static struct explain_node *describe(struct describer *describer, const struct plan *plan) {
    struct query *query = describer->query;
    query_check_stack(query);
    struct subplan_list outer_subplans = describer->subplans;
    describer->subplans = (struct subplan_list){0};
    if (plan->kind == PLAN_PROJECT) {
        list_each(projection, plan->projections) {
            describer_note_subplans(describer, projection->expr);
        }
    }
    bool is_hidden = (plan->kind == PLAN_PROJECT || plan->kind == PLAN_WITH) && !plan->gate &&
                     plan->filter.count == 0;
    struct explain_node *node =
        is_hidden ? describe(describer, plan->input) : describe_operator(describer, plan);
    if (plan->kind == PLAN_WITH) {
        struct explain_node_list inputs = node->children;
        node->children = (struct explain_node_list){0};
        list_each(cte, plan->ctes) {
            struct subplan body = {(*cte)->body.plan, query_format(query, "CTE %s", (*cte)->name)};
            add_subplan(describer, node, body, "InitPlan");
        }
        list_each(input, inputs) {
            list_push(query->arena, &node->children, *input);
        }
    }
    struct subplan_list subplans = describer->subplans;
    list_each(subplan, subplans) {
        add_subplan(describer, node, *subplan, "SubPlan");
    }
    describer->subplans = outer_subplans;
    return node;
}

struct explain_node *explain_describe(struct query *query, const struct explain_options *options,
                                      const struct planned_statement *planned,
                                      const struct execution *execution) {
    struct describer describer = {query, options, planned->bound, execution,
                                  bind_new_statement(query)};
    describer.labels =
        arena_array(query->arena, planned->bound->columns.count + 1, sizeof *describer.labels);
    describer_label_columns(&describer, planned->root);
    describer.qualifies = describer.source_count > 1;
    struct explain_node *root = describe(&describer, planned->root);
    if (options->verbose) {
        describer.own_columns = (struct u32_list){0};
        add_list(&describer, root, "Output", describer_column_texts(&describer, planned->outputs));
    }
    return root;
}
