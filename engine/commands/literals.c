#include "commands/literals.h"

/* What becomes of each of a pattern's literals. */
struct lifted_literal {
    const struct type *type; /* NULL if it stayed a constant */
    int32_t typmod;
    bool negated;
    bool conflicting;  /* it is read as several types, and so must stay */
    struct slice text; /* as the first statement had it */
};

struct lifted_literals {
    uint32_t count;
    struct lifted_literal *items;
};

/* Bytes that no valid text contains. */
enum { MARK_INT4 = 0xf8, MARK_INT8, MARK_NUMERIC, MARK_STRING };

static int mark_of(const struct token *token) {
    switch (token->kind) {
    case TOKEN_INTEGER:
        /* With a minus sign before it, the least integer of a type is one more than the greatest.
         */
        return token->integer <= INT32_MAX               ? MARK_INT4
               : token->integer > (int64_t)INT32_MAX + 1 ? MARK_INT8
                                                         : 0;
    case TOKEN_NUMERIC:
        return memchr(token->text.data, '.', token->text.len) ? MARK_NUMERIC : 0;
    case TOKEN_STRING:
        return MARK_STRING;
    default:
        return 0;
    }
}

static bool begins_planned_statement(const struct token *token) {
    return token->keyword == KW_SELECT || token->keyword == KW_INSERT ||
           token->keyword == KW_UPDATE || token->keyword == KW_DELETE;
}

bool literals_find(struct query *query, struct slice text, struct text_pattern *pattern) {
    *pattern = (struct text_pattern){lexer_open(query, text)};
    struct token token;
    lexer_next(&pattern->lexer, &token);
    if (!begins_planned_statement(&token)) {
        return false;
    }
    struct buffer key = buffer_in(query->arena);
    buffer_reserve(&key, text.len);
    const char *copied = text.data;
    for (struct token previous = token; token.kind != TOKEN_END; previous = token) {
        lexer_next(&pattern->lexer, &token);
        if (token.kind == TOKEN_PARAMETER || (previous.kind == ';' && token.kind != TOKEN_END)) {
            return false;
        }
        int mark = mark_of(&token);
        if (mark) {
            buffer_append(&key, copied, (size_t)(token.text.data - copied));
            buffer_byte(&key, mark);
            copied = token.text.data + token.text.len;
            list_push(query->arena, &pattern->literals,
                      (struct literal){token, previous.kind == '-' ? previous.position : 0});
        }
    }
    buffer_append(&key, copied, (size_t)(text.data + text.len - copied));
    pattern->key = buffer_contents(&key);
    return pattern->literals.count > 0;
}

static union datum convert(struct query *query, const struct text_pattern *pattern,
                           const struct token *token, const struct lifted_literal *lifted) {
    if (token->kind == TOKEN_INTEGER) {
        return datum_i64(lifted->negated ? -token->integer : token->integer);
    }
    if (token->kind == TOKEN_STRING) {
        return type_input(query, lifted->type, token_string(&pattern->lexer, token),
                          lifted->typmod);
    }
    return type_input(query, lifted->type,
                      lifted->negated
                          ? slice_of_string(query_format(query, "-%.*s", SLICE_ARG(token->text)))
                          : token->text,
                      TYPMOD_NONE);
}

struct lifting {
    const struct text_pattern *pattern;
    struct lifted_literals *lifted;
    bool replacing; /* the first pass only looks */
    uint32_t next;  /* the literal after the one that was met last */
};

/* The index of the literal that stands at that position, or has its minus sign there; or -1. */
static int64_t literal_at(const struct text_pattern *pattern, uint32_t position, uint32_t likely) {
    uint32_t low = 0, high = pattern->literals.count;
    if (likely < high && pattern->literals.items[likely].token.position == position) {
        return likely;
    }
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (pattern->literals.items[middle].token.position < position) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    const struct literal *literal =
        low < pattern->literals.count ? &pattern->literals.items[low] : NULL;
    return literal && (literal->token.position == position || literal->minus_position == position)
               ? (int64_t)low
               : -1;
}

static bool has_natural_type(const struct token *token, const struct type *type) {
    switch (mark_of(token)) {
    case MARK_INT4:
        return type == &type_int4;
    case MARK_INT8:
        return type == &type_int8;
    case MARK_NUMERIC:
        return type == &type_numeric;
    default:
        return type != &type_unknown && type->kind != TYPE_PSEUDO;
    }
}

/* A constant is lifted only if reading its literal again gives the very same value. A zero after a
 * minus sign would do so whether or not the parser had folded the sign in. */
static void examine_constant(struct query *query, struct lifting *lifting, const struct expr *expr,
                             int64_t index) {
    const struct literal *literal = &lifting->pattern->literals.items[index];
    struct lifted_literal *lifted = &lifting->lifted->items[index];
    struct lifted_literal reading = {expr->type, expr->typmod, .text = lifted->text};
    bool agrees = false;
    if (!lifted->type && !lifted->conflicting && !expr->value.is_null &&
        has_natural_type(&literal->token, expr->type)) {
        bool is_signed = literal->minus_position && literal->token.kind != TOKEN_STRING;
        bool as_written = datum_identical(
            expr->type->class, convert(query, lifting->pattern, &literal->token, &reading),
            expr->value.datum);
        reading.negated = true;
        reading.negated = is_signed && datum_identical(expr->type->class,
                                                       convert(query, lifting->pattern,
                                                               &literal->token, &reading),
                                                       expr->value.datum);
        agrees = as_written != reading.negated;
    }
    *lifted = agrees ? reading : (struct lifted_literal){.conflicting = true, .text = lifted->text};
}

static struct expr *lift_constant(struct query *query, struct expr *expr, void *context) {
    struct lifting *lifting = context;
    enum { LIFTED_LIST_MAX = 100 }; /* Longer IN lists seldom recur at one length. */
    if (expr->kind == EXPR_ARRAY && expr->args.count > LIFTED_LIST_MAX) {
        return expr;
    }
    int64_t index = expr->kind == EXPR_CONST && expr->position
                        ? literal_at(lifting->pattern, expr->position, lifting->next)
                        : -1;
    if (index < 0) {
        return NULL;
    }
    lifting->next = (uint32_t)index + 1;
    if (!lifting->replacing) {
        examine_constant(query, lifting, expr, index);
    } else if (lifting->lifted->items[index].type) {
        expr = expr_copy(query, expr);
        expr->kind = EXPR_PARAM;
        expr->parameter = (uint32_t)index;
    }
    return expr;
}

static void lift_in(struct query *query, struct expr **expr, struct lifting *lifting) {
    if (*expr) {
        *expr = expr_rewrite(query, *expr, lift_constant, lifting);
    }
}

/* The binder compares the expressions of select lists, GROUP BY and ORDER BY with one another, and
 * reads numbers there as positions. It does neither in WHERE, VALUES or SET. */
static void lift_in_query(struct query *query, struct bound_query *bound, struct lifting *lifting,
                          bool is_change_input) {
    query_check_stack(query);
    if (bound->kind == QUERY_CHANGE) {
        lift_in_query(query, bound->change->input, lifting, true);
        return;
    }
    lift_in(query, &bound->where, lifting);
    list_each(row, bound->rows) {
        list_each(cell, *row) {
            lift_in(query, cell, lifting);
        }
    }
    if (is_change_input && !bound->is_grouped && !bound->is_distinct && bound->order.count == 0 &&
        bound->windows.count == 0) {
        list_each(target, bound->targets) {
            lift_in(query, &target->expr, lifting);
        }
    }
    list_each(source, bound->from) {
        if (is_change_input && (*source)->kind == SOURCE_QUERY && !(*source)->relation &&
            (*source)->query->kind == QUERY_VALUES) {
            lift_in_query(query, (*source)->query, lifting, false);
        }
    }
}

void literals_lift(struct query *query, struct compiled *compiled,
                   const struct text_pattern *pattern) {
    struct arena *outer = query_switch_arena(query, compiled->arena);
    uint32_t count = pattern->literals.count;
    struct lifting lifting = {
        pattern, ARENA_NEW(query->arena, struct lifted_literals, count,
                           arena_array(query->arena, count, sizeof(struct lifted_literal)))};
    for (uint32_t i = 0; i < count; i++) {
        lifting.lifted->items[i].text =
            arena_slice(query->arena, pattern->literals.items[i].token.text);
    }
    lift_in_query(query, compiled->bound->query, &lifting, false);
    lifting.replacing = true;
    lift_in_query(query, compiled->bound->query, &lifting, false);
    for (uint32_t i = 0; i < count; i++) {
        const struct type *type = lifting.lifted->items[i].type;
        list_push(query->arena, &compiled->bound->parameters, type ? type : &type_int4);
    }
    compiled->literals = lifting.lifted;
    query->arena = outer;
}

struct value *literals_convert(struct query *query, const struct compiled *compiled,
                               const struct text_pattern *pattern) {
    struct value *values = arena_array(query->arena, pattern->literals.count, sizeof *values);
    for (uint32_t i = 0; i < pattern->literals.count; i++) {
        const struct lifted_literal *lifted = &compiled->literals->items[i];
        const struct token *token = &pattern->literals.items[i].token;
        if (lifted->type) {
            values[i] = value_of(convert(query, pattern, token, lifted));
        } else if (!slice_equal(lifted->text, token->text)) {
            return NULL;
        }
    }
    return values;
}
