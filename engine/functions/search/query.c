/* query.c: functions that combine, inspect and rewrite tsqueries. */
#include <stdlib.h>

#include "base/map.h"
#include "commands/statement.h"
#include "types/tsquery.h"

static struct ts_node *argument(struct call *call, const union datum *args, uint32_t index) {
    return tsquery_unpack(call->query, args[index].bytes);
}

static union datum join(struct call *call, const union datum *args, enum ts_kind kind,
                        int distance) {
    if (args[0].bytes.len == 0 || args[1].bytes.len == 0) {
        return args[args[0].bytes.len == 0];
    }
    return tsquery_pack(call->query, &(struct ts_node){kind, argument(call, args, 0),
                                                       argument(call, args, 1), distance});
}

static union datum both(struct call *call, const union datum *args) {
    return join(call, args, TS_AND, 0);
}

static union datum either(struct call *call, const union datum *args) {
    return join(call, args, TS_OR, 0);
}

static union datum phrase(struct call *call, const union datum *args) {
    int64_t distance = call->arg_count > 2 ? args[2].i64 : 1;
    if (distance < 0 || distance > TS_MAX_DISTANCE) {
        ts_raise_bad_distance(call->query);
    }
    return join(call, args, TS_PHRASE, (int)distance);
}

static union datum negate(struct call *call, const union datum *args) {
    struct ts_node negation = {TS_NOT, .right = argument(call, args, 0)};
    return negation.right ? tsquery_pack(call->query, &negation) : args[0];
}

static union datum node_count(struct call *call, const union datum *args) {
    return datum_i64(tsquery_node_count(call->query, argument(call, args, 0)));
}

static union datum contains(struct call *call, const union datum *args) {
    struct query *query = call->query;
    bool is_swapped = call->function->def->op[0] == '<';
    struct ts_node_list outer = {0}, inner = {0};
    struct map present = {0};
    tsquery_leaves(query, argument(call, args, is_swapped), &outer);
    tsquery_leaves(query, argument(call, args, !is_swapped), &inner);
    list_each(leaf, outer) {
        *map_slot(query->arena, &present, (*leaf)->text) = *leaf;
    }
    list_each(leaf, inner) {
        if (!map_get(&present, (*leaf)->text)) {
            return datum_bool(false);
        }
    }
    return datum_bool(true);
}

/* What an index can look for; NULL if that is every row. */
static struct ts_node *without_negations(struct query *query, struct ts_node *node) {
    query_check_stack(query);
    if (node->kind == TS_LEXEME || node->kind == TS_NOT) {
        return node->kind == TS_LEXEME ? node : NULL;
    }
    node->left = without_negations(query, node->left);
    node->right = without_negations(query, node->right);
    return node->left && node->right ? node
           : node->kind == TS_OR     ? NULL
           : node->left              ? node->left
                                     : node->right;
}

static union datum indexable_part(struct call *call, const union datum *args) {
    struct query *query = call->query;
    if (args[0].bytes.len == 0) {
        return datum_string("");
    }
    struct ts_node *part = without_negations(query, argument(call, args, 0));
    return datum_string(part ? type_to_string(query, &type_tsquery, tsquery_pack(query, part))
                             : "T");
}

/* --- Rewriting --- */

/* A query in which AND and OR have any number of operands, so that grouping and order do not keep
 * equal queries apart. Operands are listed from right to left. */
struct clause {
    const struct ts_node *node; /* all but its operands */
    LIST_TYPE(clause_list, struct clause *) operands;
    struct slice key; /* equal for equal clauses, once they are arranged */
};

static bool is_commutative(const struct clause *clause) {
    return clause->node->kind == TS_AND || clause->node->kind == TS_OR;
}

static struct clause *clause_of(struct query *query, const struct ts_node *node) {
    if (!node) {
        return NULL;
    }
    query_check_stack(query);
    struct clause *clause = ARENA_NEW(query->arena, struct clause, node);
    const struct ts_node *operands[] = {node->right, node->left};
    for (size_t i = 0; i < COUNT_OF(operands) && operands[i]; i++) {
        list_push(query->arena, &clause->operands, clause_of(query, operands[i]));
    }
    return clause;
}

static int compare_clauses(const void *a, const void *b) {
    return slice_compare((*(struct clause *const *)a)->key, (*(struct clause *const *)b)->key);
}

static void sort_operands(struct clause *clause) {
    if (is_commutative(clause) && clause->operands.count > 1) {
        qsort(clause->operands.items, clause->operands.count, sizeof(struct clause *),
              compare_clauses);
    }
}

static void gather_operands(struct query *query, const struct clause *clause,
                            struct clause_list *out) {
    query_check_stack(query);
    list_each(operand, clause->operands) {
        if (is_commutative(clause) && (*operand)->node->kind == clause->node->kind) {
            gather_operands(query, *operand, out);
        } else {
            list_push(query->arena, out, *operand);
        }
    }
}

/* Sorts the operands and sets the keys, after merging nested ANDs or ORs if `flattens`. */
static void arrange(struct query *query, struct clause *clause, bool flattens) {
    query_check_stack(query);
    query_check_interrupt(query);
    if (flattens) {
        struct clause_list operands = {0};
        gather_operands(query, clause, &operands);
        clause->operands = operands;
    }
    list_each(operand, clause->operands) {
        arrange(query, *operand, flattens);
    }
    sort_operands(clause);
    struct buffer key = buffer_in(query->arena);
    ts_node_append_key(clause->node, clause->operands.count, &key);
    list_each(operand, clause->operands) {
        buffer_slice(&key, (*operand)->key);
    }
    key_append_int(&key, -clause->node->distance);
    clause->key = buffer_contents(&key);
}

struct rule {
    const struct clause *target;
    const struct ts_node *substitute;
};

/* If the target's operands are among the clause's, takes them out. */
static bool remove_operands(struct query *query, struct clause *clause,
                            const struct clause *target) {
    if (!is_commutative(clause) || clause->node->kind != target->node->kind) {
        return false;
    }
    struct clause_list rest = {0};
    uint32_t found = 0;
    list_each(operand, clause->operands) {
        if (found < target->operands.count &&
            compare_clauses(operand, &target->operands.items[found]) == 0) {
            found++;
        } else {
            list_push(query->arena, &rest, *operand);
        }
    }
    if (found == target->operands.count) {
        clause->operands = rest;
    }
    return found == target->operands.count;
}

/* NULL if nothing is left of it. */
static struct clause *apply(struct query *query, struct clause *clause, struct rule rule) {
    query_check_stack(query);
    if (slice_equal(clause->key, rule.target->key)) {
        return clause_of(query, rule.substitute);
    }
    if (clause->node->kind == TS_LEXEME) {
        return clause;
    }
    struct clause *added = NULL;
    if (remove_operands(query, clause, rule.target) && rule.substitute) {
        arrange(query, added = clause_of(query, rule.substitute), false);
        list_push(query->arena, &clause->operands, added);
        sort_operands(clause);
    }
    struct clause_list kept = {0};
    list_each(operand, clause->operands) {
        struct clause *result = *operand == added ? added : apply(query, *operand, rule);
        if (result) {
            list_push(query->arena, &kept, result);
        }
    }
    clause->operands = kept;
    return kept.count == 0                                   ? NULL
           : kept.count == 1 && clause->node->kind != TS_NOT ? kept.items[0]
                                                             : clause;
}

static struct ts_node *node_of(struct query *query, const struct clause *clause) {
    query_check_stack(query);
    struct clause_list operands = clause->operands;
    struct ts_node *node = arena_copy(query->arena, clause->node, sizeof *node);
    node->right = operands.count > 0 ? node_of(query, operands.items[0]) : NULL;
    node->left = operands.count > 1 ? node_of(query, operands.items[1]) : NULL;
    /* Further operands join on the left, the last first. */
    for (uint32_t i = operands.count; i > 2; i--) {
        node = ts_operator(query, node->kind, 0, node_of(query, operands.items[i - 1]), node);
    }
    return node;
}

struct rewriter {
    struct row_receiver receiver;
    struct arena *arena;
    struct clause *result;
};

static void rewrite_by(struct query *query, struct rewriter *rewriter, struct slice target,
                       struct slice substitute) {
    if (rewriter->result && target.len > 0) {
        struct clause *sought = clause_of(query, tsquery_unpack(query, target));
        arrange(query, sought, true);
        arrange(query, rewriter->result, true);
        struct rule rule = {sought, tsquery_unpack(query, arena_slice(query->arena, substitute))};
        rewriter->result = apply(query, rewriter->result, rule);
    }
}

static void rewrite_by_rows(struct row_receiver *receiver, struct query *query,
                            struct batch batch) {
    struct rewriter *rewriter = CONTAINER_OF(receiver, struct rewriter, receiver);
    if (batch.column_count != 2 || batch.columns[0]->type != &type_tsquery ||
        batch.columns[1]->type != &type_tsquery) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "ts_rewrite query must return two tsquery columns");
    }
    struct arena *outer = query_switch_arena(query, rewriter->arena);
    vector_each(row, batch.rows) {
        struct value target = vector_value(batch.columns[0], row),
                     substitute = vector_value(batch.columns[1], row);
        if (!target.is_null && !substitute.is_null) {
            rewrite_by(query, rewriter, target.datum.bytes, substitute.datum.bytes);
        }
    }
    query->arena = outer;
}

static union datum rewrite(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct rewriter rewriter = {
        {rewrite_by_rows}, query->arena, clause_of(query, argument(call, args, 0))};
    if (call->arg_count == 3) {
        rewrite_by(query, &rewriter, args[1].bytes, args[2].bytes);
    } else if (rewriter.result) {
        statement_run_text(query, arena_string(query->arena, args[1].bytes), &rewriter.receiver);
        if (rewriter.result) {
            arrange(query, rewriter.result, true);
        }
    }
    return tsquery_pack(query, rewriter.result ? node_of(query, rewriter.result) : NULL);
}

FUNC_TABLE(tsquery){
    FUNC_COMPARISONS("tsquery_", "tsquery", "tsquery"),
    {"tsquery_and(tsquery, tsquery) tsquery", both, .op = "&&"},
    {"tsquery_or(tsquery, tsquery) tsquery", either, .op = "||"},
    {"tsquery_phrase(tsquery, tsquery) tsquery", phrase, .op = "<->"},
    {"tsquery_phrase(tsquery, tsquery, int4) tsquery", phrase},
    {"tsquery_not(tsquery) tsquery", negate, .op = "!!"},
    {"tsq_mcontains(tsquery, tsquery) bool", contains, .op = "@>"},
    {"tsq_mcontained(tsquery, tsquery) bool", contains, .op = "<@"},
    {"numnode(tsquery) int4", node_count},
    {"querytree(tsquery) text", indexable_part},
    {"ts_rewrite(tsquery, tsquery, tsquery) tsquery", rewrite},
    {"ts_rewrite(tsquery, text) tsquery", rewrite, FUNC_VOLATILE},
    {0},
};
