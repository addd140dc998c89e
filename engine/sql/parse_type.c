/* parse_type.c: type names, with the standard's spellings turned into pg_catalog's. */
#include "sql/grammar.h"

enum { FLOAT4_MAX_BITS = 24, FLOAT8_MAX_BITS = 53 };

static void add_modifier(struct parser *p, struct ast_type *type, int32_t value) {
    PUSH(p, &type->modifiers, parser_new_integer(p, value, type->position));
}

int32_t take_precision(struct parser *p) {
    if (!take_token(p, '(')) {
        return -1;
    }
    int32_t precision = parse_unsigned(p);
    expect_token(p, ')');
    return precision;
}

static void take_precision_modifier(struct parser *p, struct ast_type *type) {
    int32_t precision = take_precision(p);
    if (precision >= 0) {
        add_modifier(p, type, precision);
    }
}

static void take_modifiers(struct parser *p, struct ast_type *type) {
    if (at_token(p, '(')) {
        type->modifiers = parse_exprs_in_parentheses(p);
    }
}

static const char *parse_float_precision(struct parser *p) {
    uint32_t position = at_token(p, '(') ? parser_peek(p)->position : 0;
    int32_t bits = take_precision(p);
    if (bits == 0 || bits > FLOAT8_MAX_BITS) {
        err_raise_at(p->query, position, SQLSTATE_INVALID_PARAMETER_VALUE,
                     "precision for type float must be %s",
                     bits ? "less than 54 bits" : "at least 1 bit");
    }
    return bits > 0 && bits <= FLOAT4_MAX_BITS ? "float4" : "float8";
}

static bool take_time_zone(struct parser *p) {
    return !take(p, KW_WITHOUT, KW_TIME, KW_ZONE) && take(p, KW_WITH, KW_TIME, KW_ZONE);
}

/* YEAR, DAY TO SECOND(3) and the like. */
static void take_interval_fields(struct parser *p, struct ast_type *type) {
    static const struct choice fields[] = {
        {{KW_YEAR}, AST_INTERVAL_YEAR},     {{KW_MONTH}, AST_INTERVAL_MONTH},
        {{KW_DAY}, AST_INTERVAL_DAY},       {{KW_HOUR}, AST_INTERVAL_HOUR},
        {{KW_MINUTE}, AST_INTERVAL_MINUTE}, {{KW_SECOND}, AST_INTERVAL_SECOND},
    };
    size_t index = 0;
    while (index < COUNT_OF(fields) && !take(p, fields[index].phrase[0])) {
        index++;
    }
    if (index == COUNT_OF(fields)) {
        return;
    }
    int mask = fields[index].value;
    /* A range never runs from the months into the days. */
    int ends_of_ranges = AST_INTERVAL_MONTH | AST_INTERVAL_SECOND;
    if (!(mask & ends_of_ranges) && take(p, KW_TO)) {
        do {
            if (mask & ends_of_ranges) {
                parser_fail(p);
            }
            mask |= fields[++index].value;
        } while (!take(p, fields[index].phrase[0]));
    }
    add_modifier(p, type, mask);
    if (mask & AST_INTERVAL_SECOND) {
        take_precision_modifier(p, type);
    }
}

static void take_interval_precision(struct parser *p, struct ast_type *type) {
    if (at_token(p, '(')) {
        add_modifier(p, type, AST_INTERVAL_ALL_FIELDS);
        take_precision_modifier(p, type);
    }
}

/* In a constant, char and bit without a length mean any length, and not one. */
static void default_length(struct parser *p, struct ast_type *type, bool is_constant) {
    if (!is_constant && type->modifiers.count == 0) {
        add_modifier(p, type, 1);
    }
}

static const char *parse_character_type(struct parser *p, struct ast_type *type, bool is_constant) {
    if (take(p, KW_NATIONAL) && !at_any(p, KW_CHAR, KW_CHARACTER)) {
        parser_fail(p);
    }
    bool varying = at(p, KW_VARCHAR);
    parser_advance(p);
    varying = varying || take(p, KW_VARYING);
    take_precision_modifier(p, type);
    default_length(p, type, is_constant || varying);
    return varying ? "varchar" : "bpchar";
}

static const char *parse_bit_type(struct parser *p, struct ast_type *type, bool is_constant) {
    bool varying = take(p, KW_VARYING);
    take_modifiers(p, type);
    default_length(p, type, is_constant || varying);
    return varying ? "varbit" : "bit";
}

/* The catalog name of the type that a keyword begins, before any suffix changes it. */
static const char *keyword_type_name(struct parser *p) {
    static const char *const names[KEYWORD_COUNT] = {
        [KW_INT] = "int4",
        [KW_INTEGER] = "int4",
        [KW_SMALLINT] = "int2",
        [KW_BIGINT] = "int8",
        [KW_REAL] = "float4",
        [KW_FLOAT] = "float8",
        [KW_DOUBLE] = "float8",
        [KW_BOOLEAN] = "bool",
        [KW_DEC] = "numeric",
        [KW_DECIMAL] = "numeric",
        [KW_NUMERIC] = "numeric",
        [KW_BIT] = "bit",
        [KW_CHAR] = "bpchar",
        [KW_CHARACTER] = "bpchar",
        [KW_NCHAR] = "bpchar",
        [KW_NATIONAL] = "bpchar",
        [KW_VARCHAR] = "varchar",
        [KW_TIME] = "time",
        [KW_TIMESTAMP] = "timestamp",
        [KW_INTERVAL] = "interval",
    };
    return at(p, KW_DOUBLE) && !next_is(p, KW_PRECISION) ? NULL : names[p->token.keyword];
}

static const char *parse_keyword_type(struct parser *p, struct ast_type *type, bool is_constant) {
    if (at_any(p, KW_CHAR, KW_CHARACTER, KW_NCHAR, KW_NATIONAL, KW_VARCHAR)) {
        return parse_character_type(p, type, is_constant);
    }
    const char *name = keyword_type_name(p);
    enum keyword first = p->token.keyword;
    parser_advance(p);
    switch (first) {
    case KW_FLOAT:
        return parse_float_precision(p);
    case KW_DOUBLE:
        expect(p, KW_PRECISION);
        return name;
    case KW_DEC:
    case KW_DECIMAL:
    case KW_NUMERIC:
        take_modifiers(p, type);
        return name;
    case KW_BIT:
        return parse_bit_type(p, type, is_constant);
    case KW_TIME:
    case KW_TIMESTAMP:
        take_precision_modifier(p, type);
        return !take_time_zone(p) ? name : first == KW_TIME ? "timetz" : "timestamptz";
    case KW_INTERVAL:
        take_interval_precision(p, type);
        if (!is_constant && type->modifiers.count == 0) {
            take_interval_fields(p, type);
        }
        return name;
    default:
        return name;
    }
}

static void take_array_bounds(struct parser *p, struct ast_type *type) {
    if (take(p, KW_ARRAY)) {
        type->array_dimensions = 1;
        if (take_token(p, '[')) {
            parse_unsigned(p);
            expect_token(p, ']');
        }
        return;
    }
    for (; take_token(p, '['); type->array_dimensions++) {
        if (!at_token(p, ']')) {
            parse_unsigned(p);
        }
        expect_token(p, ']');
    }
}

struct ast_type *parse_type(struct parser *p) {
    bool is_setof = take(p, KW_SETOF);
    struct ast_type *type = NEW(p, ast_type, .is_setof = is_setof, .position = here(p));
    if (keyword_type_name(p)) {
        type->name = parser_system_name(p, parse_keyword_type(p, type, false));
    } else {
        type->name = parse_dotted_tail(p, parse_function_word(p));
        take_modifiers(p, type);
    }
    take_array_bounds(p, type);
    return type;
}

struct ast_type *parse_plain_type_name(struct parser *p) {
    struct ast_type *type = NEW(p, ast_type, .position = here(p));
    type->name = parse_dotted_name(p);
    return type;
}

struct ast_type *parse_routine_type(struct parser *p) {
    struct ast_type *type = parse_type(p);
    if (type->name.count > 1 && !type->modifiers.count && !type->array_dimensions &&
        take_token(p, '%')) {
        expect(p, KW_TYPE);
        type->is_column_type = true;
    }
    return type;
}

/* The words that begin types can name columns too: only the next token tells which is meant. */
static bool at_keyword_typed_literal(struct parser *p) {
    if (!keyword_type_name(p)) {
        return false;
    }
    switch (parser_peek(p)->keyword) {
    case KW_PRECISION:
    case KW_VARYING:
    case KW_CHAR:
    case KW_CHARACTER:
        return true;
    case KW_WITH:
    case KW_WITHOUT:
        return parser_peek_further(p).keyword == KW_TIME;
    default:
        return next_is_token(p, TOKEN_STRING) || next_is_token(p, '(');
    }
}

struct ast_expr *take_keyword_typed_literal(struct parser *p) {
    if (!at_keyword_typed_literal(p)) {
        return NULL;
    }
    bool is_interval = at(p, KW_INTERVAL);
    struct ast_type *type = NEW(p, ast_type, .position = here(p));
    type->name = parser_system_name(p, parse_keyword_type(p, type, true));
    struct ast_expr *literal = parse_typed_string(p, type);
    if (is_interval && type->modifiers.count == 0) {
        take_interval_fields(p, type);
    }
    return literal;
}

struct ast_expr *parse_typed_string(struct parser *p, struct ast_type *type) {
    uint32_t position = here(p);
    struct ast_expr *string = parser_new_string(p, parse_string(p), position);
    return parser_new_cast(p, string, type, type->position);
}

struct ast_field parse_field(struct parser *p) {
    struct ast_field field = {.position = here(p)};
    field.name = parse_name(p);
    field.type = parse_type(p);
    field.collation = take_collation(p);
    return field;
}

struct ast_field_list parse_fields(struct parser *p) {
    struct ast_field_list fields = {0};
    expect_token(p, '(');
    do {
        PUSH(p, &fields, parse_field(p));
    } while (take_token(p, ','));
    expect_token(p, ')');
    return fields;
}
