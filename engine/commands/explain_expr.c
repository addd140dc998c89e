/* explain_expr.c: prints a plan's expressions, in which a column stands for what defines it. */
#include "bind/deparse.h"
#include "commands/explain_describer.h"
#include "sql/keywords.h"

/* Definitions that build on each other could otherwise print at an exponential length. */
enum { MAX_DEFINITION_BYTES = 1000 };

const char *describer_quote(struct describer *describer, const char *name) {
    return sql_quote_identifier(describer->query->arena, name);
}

/* --- Labelling columns --- */

static void label_source(struct describer *describer, const char *source, struct u32_list columns) {
    list_each(column, columns) {
        describer->labels[*column].source = source;
    }
}

static void label_definitions(struct describer *describer, struct assignment_list assignments) {
    list_each(assignment, assignments) {
        describer->labels[assignment->column].definition = assignment->expr;
    }
}

static void label_scan(struct describer *describer, const struct plan_scan *scan) {
    label_source(describer, scan->name, scan->columns);
    describer->labels[scan->row_id].source = describer->labels[scan->table_oid].source = scan->name;
    for (uint32_t i = 0; i < scan->columns.count; i++) {
        describer->labels[scan->columns.items[i]].name = scan->table->columns.items[i].name;
    }
}

static void label_functions(struct describer *describer, const struct plan *plan) {
    list_each(call, plan->functions.calls) {
        label_source(describer, plan->functions.name, call->columns);
        if (plan->input) {
            describer->labels[call->columns.items[0]].definition = call->expr;
        }
    }
}

static void label_set(struct describer *describer, const struct plan_set *set) {
    list_each(branch, set->branches) {
        describer_label_columns(describer, branch->plan);
    }
    for (uint32_t i = 0; i < set->columns.count; i++) {
        column_id column = set->columns.items[i];
        const struct bound_source *source = describer->statement->columns.items[column].source;
        if (source && source->kind == SOURCE_TABLE) {
            describer->labels[column].source = source->name;
        } else {
            describer->labels[column].definition = bound_column_expr(
                describer->query, describer->statement, set->branches.items[0].columns.items[i]);
        }
    }
}

void describer_label_columns(struct describer *describer, const struct plan *plan) {
    query_check_stack(describer->query);
    if (plan->input) {
        describer_label_columns(describer, plan->input);
    } else {
        describer->source_count++;
    }
    switch (plan->kind) {
    case PLAN_VALUES:
        label_source(describer, "*VALUES*", plan->values.columns);
        break;
    case PLAN_TABLE_SCAN:
    case PLAN_INDEX_SCAN:
    case PLAN_ROW_ID_SCAN:
        label_scan(describer, &plan->scan);
        break;
    case PLAN_FUNCTIONS:
        label_functions(describer, plan);
        break;
    case PLAN_CTE_SCAN:
        label_source(describer, plan->cte_scan.name, plan->cte_scan.columns);
        break;
    case PLAN_PROJECT:
        label_definitions(describer, plan->projections);
        break;
    case PLAN_NESTED_LOOP:
    case PLAN_HASH_JOIN:
    case PLAN_MERGE_JOIN:
        describer_label_columns(describer, plan->join.inner);
        break;
    case PLAN_AGGREGATE:
        label_definitions(describer, plan->aggregate.keys);
        list_each(aggregate, plan->aggregate.aggregates) {
            describer->labels[(*aggregate)->column].aggregate = *aggregate;
        }
        break;
    case PLAN_WINDOW:
        list_each(call, plan->window->calls) {
            describer->labels[(*call)->column] =
                (struct column_label){.definition = (*call)->call, .is_window_call = true};
        }
        break;
    case PLAN_APPEND:
    case PLAN_INTERSECT:
    case PLAN_EXCEPT:
    case PLAN_RECURSION:
        label_set(describer, &plan->set);
        break;
    default:
        break;
    }
}

/* --- Expressions --- */

static const char *call_text(struct describer *describer, const struct expr *call, bool distinct) {
    struct buffer text = buffer_in(describer->query->arena);
    buffer_format(&text, "%s(%s", describer_quote(describer, call->call.function->name),
                  distinct ? "DISTINCT " : "");
    list_each(arg, call->args) {
        buffer_format(&text, "%s%s", arg == call->args.items ? "" : ", ",
                      describer_expr_text(describer, *arg));
    }
    buffer_string(&text, call->args.count || !call->call.function->def->aggregate ? ")" : "*)");
    return buffer_terminate(&text);
}

static const char *column_text(struct describer *describer, column_id column) {
    struct query *query = describer->query;
    struct column_label label = describer->labels[column];
    if (label.aggregate) {
        const struct bound_aggregate *aggregate = label.aggregate;
        return aggregate->call ? call_text(describer, aggregate->call, aggregate->distinct)
                               : "GROUPING(...)";
    }
    if (label.is_window_call) {
        return query_format(query, "%s OVER (?)", call_text(describer, label.definition, false));
    }
    if (label.definition) {
        const char *text = describer_expr_text(describer, label.definition);
        if (strlen(text) <= MAX_DEFINITION_BYTES) {
            return text;
        }
        describer->labels[column].definition = NULL;
    }
    const char *name = label.name ? label.name : describer->statement->columns.items[column].name;
    name = name ? describer_quote(describer, name) : "?";
    bool is_own = u32_list_contains(describer->own_columns, column);
    bool qualifies = is_own ? describer->qualifies && describer->options->verbose
                            : describer->qualifies || describer->own_columns.count;
    return label.source && qualifies
               ? query_format(query, "%s.%s", describer_quote(describer, label.source), name)
               : name;
}

static const char *subplan_name(struct describer *describer, const struct plan *plan) {
    struct query *query = describer->query;
    void **name = map_slot(query->arena, &describer->subplan_names, slice_of(&plan, sizeof plan));
    if (!*name) {
        *name = query_format(query, "SubPlan %zu", describer->subplan_names.count);
        list_push(query->arena, &describer->subplans, (struct subplan){plan, *name});
    }
    return *name;
}

/* NULL for the kinds of node that print as they do in SQL. */
static const char *planned_text(struct describer *describer, const struct expr *expr) {
    if (expr->kind == EXPR_COLUMN) {
        return column_text(describer, expr->column);
    }
    if (expr->kind == EXPR_SUBQUERY) {
        return query_format(describer->query, "(%s)",
                            subplan_name(describer, expr->subquery->plan));
    }
    if (expr->kind == EXPR_LET) {
        describer->labels[expr->column].definition = expr->args.items[0];
        return describer_expr_text(describer, expr->args.items[1]);
    }
    return NULL;
}

static struct expr *spell_out(struct query *query, struct expr *expr, void *describer) {
    const char *text = planned_text(describer, expr);
    if (!text) {
        return NULL;
    }
    struct expr *spelled = expr_new(query, EXPR_PARAM, expr->type);
    spelled->spelling = text;
    return spelled;
}

const char *describer_expr_text(struct describer *describer, const struct expr *expr) {
    query_check_stack(describer->query);
    query_check_interrupt(describer->query);
    struct expr *spelled =
        expr_rewrite(describer->query, (struct expr *)expr, spell_out, describer);
    return explain_one_line(describer->query,
                            deparse_expr(describer->query, describer->no_columns, spelled, 0));
}

static bool note_subplan(const struct expr *expr, void *describer) {
    if (expr->kind == EXPR_SUBQUERY) {
        subplan_name(describer, expr->subquery->plan);
    }
    return false;
}

void describer_note_subplans(struct describer *describer, const struct expr *expr) {
    if (expr) {
        expr_any(describer->query, expr, note_subplan, describer);
    }
}

void describer_note_all_subplans(struct describer *describer, struct expr_list exprs) {
    list_each(expr, exprs) {
        describer_note_subplans(describer, *expr);
    }
}

struct name_list describer_expr_texts(struct describer *describer, struct expr_list exprs) {
    struct name_list texts = {0};
    list_each(expr, exprs) {
        list_push(describer->query->arena, &texts, describer_expr_text(describer, *expr));
    }
    return texts;
}

struct name_list describer_column_texts(struct describer *describer, struct u32_list columns) {
    struct name_list texts = {0};
    list_each(column, columns) {
        list_push(describer->query->arena, &texts, column_text(describer, *column));
    }
    return texts;
}
