/* condition.c: reasons about lists of conditions. In such a list NULL is as good as false. */
#include "functions/like.h"
#include "plan/planner.h"
#include "types/array.h"

void conditions_append(struct planner *planner, struct expr_list *list, struct expr_list more) {
    list_each(item, more) {
        list_push(planner->arena, list, *item);
    }
}

bool conditions_contain(struct planner *planner, struct expr_list list, const struct expr *expr) {
    list_each(item, list) {
        if (*item == expr || expr_equal(planner->query, *item, expr)) {
            return true;
        }
    }
    return false;
}

struct expr_list conditions_of(struct planner *planner, struct expr *expr) {
    return expr->kind == EXPR_AND ? expr->args : EXPR_LIST(planner->query, expr);
}

static bool is_in_every_arm(struct planner *planner, struct expr_list arms, struct expr *term) {
    if (inspect_has(planner, term, TRAIT_VOLATILE | TRAIT_SUBLINK)) {
        return false;
    }
    list_each(arm, arms) {
        if (!conditions_contain(planner, conditions_of(planner, *arm), term)) {
            return false;
        }
    }
    return true;
}

/* (a AND b) OR (a AND c) is a AND (b OR c), where `a` can drive a join or an index. */
static void add_disjunction(struct planner *planner, struct expr_list *list, struct expr * or) {
    struct expr_list arms = {0}, common = {0}, remainders = {0};
    list_each(arm, or->args) {
        if (!inspect_is_null(*arm)) {
            list_push(planner->arena, &arms, *arm);
        }
    }
    if (arms.count <= 1) {
        conditions_add(planner, list, expr_or(planner->query, arms));
        return;
    }
    struct expr_list candidates = conditions_of(planner, arms.items[0]);
    list_each(term, candidates) {
        if (is_in_every_arm(planner, arms, *term)) {
            list_push(planner->arena, &common, *term);
            conditions_add(planner, list, *term);
        }
    }
    list_each(arm, arms) {
        struct expr_list terms = conditions_of(planner, *arm), rest = {0};
        list_each(term, terms) {
            if (!conditions_contain(planner, common, *term)) {
                list_push(planner->arena, &rest, *term);
            }
        }
        if (rest.count == 0) {
            return;
        }
        list_push(planner->arena, &remainders, expr_and(planner->query, rest));
    }
    list_push(planner->arena, list, expr_or(planner->query, remainders));
}

void conditions_add(struct planner *planner, struct expr_list *list, struct expr *condition) {
    if (!condition || inspect_is_bool(condition, true)) {
        return;
    }
    query_check_stack(planner->query);
    if (condition->kind == EXPR_AND) {
        list_each(arg, condition->args) {
            conditions_add(planner, list, *arg);
        }
    } else if (condition->kind == EXPR_OR) {
        add_disjunction(planner, list, condition);
    } else {
        list_push(planner->arena, list, condition);
    }
}

struct expr *conditions_weaken(struct planner *planner, struct expr *condition,
                               struct column_set columns, struct column_set others) {
    if (condition->kind != EXPR_OR) {
        return NULL;
    }
    struct expr_list arms = {0};
    list_each(arm, condition->args) {
        struct expr_list terms = conditions_of(planner, *arm), kept = {0};
        list_each(term, terms) {
            if (inspect_uses(planner, *term, columns) && !inspect_uses(planner, *term, others) &&
                !inspect_has(planner, *term, TRAIT_VOLATILE | TRAIT_SUBLINK | TRAIT_MAY_FAIL)) {
                list_push(planner->arena, &kept, *term);
            }
        }
        if (kept.count == 0) {
            return NULL;
        }
        list_push(planner->arena, &arms, expr_and(planner->query, kept));
    }
    return expr_or(planner->query, arms);
}

/* --- Implication --- */

LIST_TYPE(key_list, struct slice);

/* The keys of the constants that a restriction compares with, without NULLs. */
static struct key_list restriction_keys(struct planner *planner, const struct restriction *on) {
    struct key_list keys = {0};
    struct value value = on->value->value;
    struct array array = {.element_type = on->value->type, .count = 1, .elements = &value};
    if (on->is_any && !value.is_null) {
        array = array_unpack(planner->query, value.datum);
    }
    for (uint32_t i = 0; i < array.count; i++) {
        if (!array.elements[i].is_null) {
            list_push(
                planner->arena, &keys,
                compose_key(planner, array.element_type, on->collation, array.elements[i].datum));
        }
    }
    return keys;
}

/* Whether `x known a` implies `x wanted b`, where `order` compares a with b. */
static bool comparison_implies(enum comparison known, enum comparison wanted, int order) {
    switch (known) {
    case COMPARE_EQ:
        return comparison_holds(wanted, order);
    case COMPARE_NE:
        return wanted == COMPARE_NE && order == 0;
    case COMPARE_LT:
        return order <= 0 && comparison_holds(wanted, -1);
    case COMPARE_LE:
        return order <= 0 && comparison_holds(wanted, -1) && comparison_holds(wanted, order);
    default:
        return comparison_implies(comparison_commute(known), comparison_commute(wanted), -order);
    }
}

static bool restriction_implies(struct planner *planner, const struct restriction *known,
                                const struct restriction *wanted) {
    enum { MAX_PAIRS = 10000 };
    if (!expr_equal(planner->query, known->subject, wanted->subject) ||
        known->collation != wanted->collation || wanted->value->kind != EXPR_CONST) {
        return false;
    }
    if (known->value->kind != EXPR_CONST) {
        planner->planned->depends_on_values |= inspect_has(planner, known->value, TRAIT_PARAMETER);
        return false;
    }
    struct key_list known_keys = restriction_keys(planner, known);
    struct key_list wanted_keys = restriction_keys(planner, wanted);
    if ((uint64_t)known_keys.count * wanted_keys.count > MAX_PAIRS) {
        return false;
    }
    list_each(a, known_keys) {
        bool is_covered = false;
        list_each(b, wanted_keys) {
            is_covered |=
                comparison_implies(known->comparison, wanted->comparison, slice_compare(*a, *b));
        }
        if (!is_covered) {
            return false;
        }
    }
    return true;
}

static bool condition_implies(struct planner *planner, struct expr *known, struct expr *wanted,
                              struct column_set columns) {
    if (expr_equal(planner->query, known, wanted)) {
        return true;
    }
    if (known->kind == EXPR_OR) {
        list_each(arm, known->args) {
            if (!conditions_imply(planner, conditions_of(planner, *arm), wanted, columns)) {
                return false;
            }
        }
        return true;
    }
    if (wanted->kind == EXPR_TEST && wanted->test == TEST_NOT_NULL &&
        wanted->args.items[0]->kind == EXPR_COLUMN) {
        struct column_set subject = {0};
        inspect_add_columns(planner, wanted, &subject);
        return inspect_rejects_nulls(planner, known, subject);
    }
    struct restriction a, b;
    return inspect_restriction(planner, known, columns, &a) &&
           inspect_restriction(planner, wanted, columns, &b) &&
           restriction_implies(planner, &a, &b);
}

bool conditions_imply(struct planner *planner, struct expr_list conditions, struct expr *wanted,
                      struct column_set columns) {
    query_check_stack(planner->query);
    if (wanted->kind == EXPR_AND || wanted->kind == EXPR_OR) {
        uint32_t implied = 0;
        list_each(arg, wanted->args) {
            implied += conditions_imply(planner, conditions, *arg, columns);
        }
        if (implied >= (wanted->kind == EXPR_AND ? wanted->args.count : 1)) {
            return true;
        }
    }
    list_each(known, conditions) {
        if (condition_implies(planner, *known, wanted, columns)) {
            return true;
        }
    }
    return inspect_is_bool(wanted, true);
}

/* --- Patterns --- */

static bool is_continuation_byte(char byte) { return (byte & 0xc0) == 0x80; }

/* Takes the last character off valid UTF-8. */
static void drop_character(struct buffer *text) {
    while (text->len && is_continuation_byte(text->data[--text->len])) {
    }
}

static void append_regex_prefix(struct buffer *prefix, struct slice pattern) {
    if (!slice_starts_with(pattern, SLICE("^")) || memchr(pattern.data, '|', pattern.len)) {
        return;
    }
    size_t i = 1;
    for (; i < pattern.len && !strchr("\\.[](){}*+?^$", pattern.data[i]); i++) {
        buffer_byte(prefix, pattern.data[i]);
    }
    if (i < pattern.len && strchr("*?{(", pattern.data[i])) {
        drop_character(prefix);
    }
}

static void add_text_bound(struct planner *planner, struct expr_list *list,
                           const struct expr *condition, const char *name, struct slice bound) {
    union datum text = datum_bytes(arena_slice(planner->arena, bound));
    struct expr *call = compose_like(planner, condition, condition->args.items[0],
                                     expr_const(planner->query, &type_text, value_of(text)));
    call->syntax = SYNTAX_OPERATOR;
    call->call.function = func_exact(name, 2, (const struct type *[]){&type_text, &type_text});
    list_push(planner->arena, list, call);
}

void conditions_add_prefix_range(struct planner *planner, struct expr_list *list,
                                 struct expr *condition) {
    if (condition->kind != EXPR_CALL) {
        return;
    }
    bool is_like = inspect_is_builtin(condition, "textlike");
    bool is_regex = inspect_is_builtin(condition, "textregexeq");
    if ((!is_like && !is_regex && !inspect_is_builtin(condition, "starts_with")) ||
        !inspect_same_order(planner, condition->call.collation, OID_COLLATION_C)) {
        return;
    }
    const struct expr *pattern = condition->args.items[1];
    if (pattern->kind != EXPR_CONST || pattern->value.is_null) {
        planner->planned->depends_on_values |= inspect_has(planner, pattern, TRAIT_PARAMETER);
        return;
    }
    struct buffer prefix = buffer_in(planner->arena);
    struct slice text = pattern->value.datum.bytes;
    if (is_regex) {
        append_regex_prefix(&prefix, text);
    } else {
        buffer_slice(&prefix, is_like ? like_fixed_prefix(planner->arena, text, &(bool){0}) : text);
    }
    if (prefix.len) {
        add_text_bound(planner, list, condition, "text_ge", buffer_contents(&prefix));
    }
    /* The upper bound raises the last character that can be raised without a carry. */
    for (; prefix.len; drop_character(&prefix)) {
        uint8_t *last = (uint8_t *)&prefix.data[prefix.len - 1];
        if (*last != 0x7f && *last != 0xbf) {
            ++*last;
            add_text_bound(planner, list, condition, "text_lt", buffer_contents(&prefix));
            break;
        }
    }
}
