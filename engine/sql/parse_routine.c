/* parse_routine.c: functions, procedures, aggregates and triggers. */
#include "sql/grammar.h"

/* ---- Parameters ---- */

static bool take_parameter_mode(struct parser *p, struct ast_parameter *parameter) {
    static const struct choice modes[] = {
        {{KW_IN, KW_OUT}, AST_PARAMETER_INOUT},  {{KW_IN}, AST_PARAMETER_IN},
        {{KW_OUT}, AST_PARAMETER_OUT},           {{KW_INOUT}, AST_PARAMETER_INOUT},
        {{KW_VARIADIC}, AST_PARAMETER_VARIADIC},
    };
    int mode = take_choice(p, modes, -1);
    parameter->has_explicit_mode = mode >= 0;
    parameter->mode = mode >= 0 ? mode : AST_PARAMETER_IN;
    return mode >= 0;
}

/* A word is the parameter's name, and not its type, if a type or a mode follows. */
static bool at_parameter_name(struct parser *p) {
    if (!token_is_function_name(&p->token) || next_is(p, KW_PRECISION)) {
        return false;
    }
    const struct token *next = parser_peek(p);
    return token_is_name(next) || token_is_function_name(next) || next->keyword == KW_IN ||
           next->keyword == KW_VARIADIC;
}

static struct ast_parameter parse_parameter(struct parser *p) {
    struct ast_parameter parameter = {.position = here(p)};
    bool has_mode = take_parameter_mode(p, &parameter);
    if (at_parameter_name(p)) {
        parameter.name = parse_function_word(p);
        if (!has_mode) {
            take_parameter_mode(p, &parameter);
        }
    }
    parameter.type = parse_routine_type(p);
    return parameter;
}

struct ast_parameter_list parse_parameters(struct parser *p, bool allow_defaults) {
    struct ast_parameter_list parameters = {0};
    expect_token(p, '(');
    if (take_token(p, ')')) {
        return parameters;
    }
    do {
        struct ast_parameter parameter = parse_parameter(p);
        if (allow_defaults && (take(p, KW_DEFAULT) || take_token(p, '='))) {
            parameter.default_value = parse_expr(p);
        }
        PUSH(p, &parameters, parameter);
    } while (take_token(p, ','));
    expect_token(p, ')');
    return parameters;
}

static void parse_aggregate_inputs(struct parser *p, struct ast_parameter_list *parameters) {
    do {
        struct ast_parameter parameter = parse_parameter(p);
        if (parameter.mode == AST_PARAMETER_OUT || parameter.mode == AST_PARAMETER_INOUT) {
            parser_refuse(p, parameter.position, "aggregates cannot have output arguments");
        }
        PUSH(p, parameters, parameter);
    } while (take_token(p, ','));
}

/* A variadic direct argument stands for the aggregated arguments too, so they must repeat it. */
static void merge_variadic_inputs(struct parser *p, struct ast_parameter_list *parameters,
                                  uint32_t direct_count) {
    const struct ast_parameter *direct = &parameters->items[direct_count - 1],
                               *ordered = direct + 1;
    if (parameters->count != direct_count + 1 || ordered->mode != AST_PARAMETER_VARIADIC ||
        strcmp(list_last(direct->type->name), list_last(ordered->type->name)) != 0) {
        parser_refuse(p, ordered->position,
                      "an ordered-set aggregate with a VARIADIC direct argument must have one "
                      "VARIADIC aggregated argument of the same data type");
    }
    parameters->count--;
}

struct ast_parameter_list parse_aggregate_parameters(struct parser *p, int32_t *direct_count) {
    struct ast_parameter_list parameters = {0};
    *direct_count = -1;
    expect_token(p, '(');
    if (!take_token(p, '*')) {
        if (!at(p, KW_ORDER)) {
            parse_aggregate_inputs(p, &parameters);
        }
        if (take(p, KW_ORDER, KW_BY)) {
            uint32_t count = parameters.count;
            *direct_count = (int32_t)count;
            parse_aggregate_inputs(p, &parameters);
            if (count && parameters.items[count - 1].mode == AST_PARAMETER_VARIADIC) {
                merge_variadic_inputs(p, &parameters, count);
            }
        }
    }
    expect_token(p, ')');
    return parameters;
}

/* ---- Functions and procedures ---- */

static struct ast_type *parse_returned_table(struct parser *p,
                                             struct ast_parameter_list *parameters) {
    list_each(parameter, *parameters) {
        if (parameter->mode == AST_PARAMETER_OUT || parameter->mode == AST_PARAMETER_INOUT) {
            parser_reject(p, 0, "OUT and INOUT arguments aren't allowed in TABLE functions");
        }
    }
    struct ast_type result = {.name = parser_system_name(p, "record"), .position = here(p)};
    uint32_t input_count = parameters->count;
    expect_token(p, '(');
    do {
        struct ast_parameter column = {.mode = AST_PARAMETER_TABLE, .position = here(p)};
        column.name = parse_function_word(p);
        column.type = parse_routine_type(p);
        PUSH(p, parameters, column);
    } while (take_token(p, ','));
    expect_token(p, ')');
    if (parameters->count == input_count + 1) {
        result = *list_last(*parameters).type;
    }
    result.is_setof = true;
    return arena_copy(p->arena, &result, sizeof result);
}

/* The options that CREATE and ALTER share. */
static bool take_routine_option(struct parser *p, struct ast_option_list *options,
                                struct ast_set_list *settings) {
    static const struct keyword_option phrases[] = {
        {{KW_CALLED, KW_ON, KW_NULL, KW_INPUT}, "strict"},
        {{KW_RETURNS, KW_NULL, KW_ON, KW_NULL, KW_INPUT}, "strict", .is_true = true},
        {{KW_STRICT}, "strict", .is_true = true},
        {{KW_IMMUTABLE}, "volatility", "immutable"},
        {{KW_STABLE}, "volatility", "stable"},
        {{KW_VOLATILE}, "volatility", "volatile"},
        {{KW_SECURITY, KW_DEFINER}, "security", .is_true = true},
        {{KW_SECURITY, KW_INVOKER}, "security"},
        {{KW_LEAKPROOF}, "leakproof", .is_true = true},
        {{KW_NOT, KW_LEAKPROOF}, "leakproof"},
    };
    struct ast_option option = option_here(p, sql_keywords[p->token.keyword].word);
    if (at_any(p, KW_SET, KW_RESET)) {
        PUSH(p, settings, take_setting(p));
    } else if (take(p, KW_COST) || take(p, KW_ROWS)) {
        PUSH(p, options, parse_number_value(p, option));
    } else if (take(p, KW_SUPPORT)) {
        PUSH(p, options, option_with_names(p, option, parse_dotted_name(p)));
    } else if (take(p, KW_PARALLEL)) {
        PUSH(p, options, option_with_string(option, parse_name(p)));
    } else {
        if (at(p, KW_EXTERNAL) && next_is(p, KW_SECURITY)) {
            parser_advance(p);
        }
        return take_keyword_option(p, phrases, options);
    }
    return true;
}

static bool take_creation_option(struct parser *p, struct ast_create_function *routine) {
    struct ast_option option = option_here(p, sql_keywords[p->token.keyword].word);
    if (take(p, KW_AS)) {
        struct name_list parts = parser_single_name(p, parse_string(p));
        if (take_token(p, ',')) {
            PUSH(p, &parts, parse_string(p));
        }
        option = option_with_names(p, option, parts);
    } else if (take(p, KW_LANGUAGE)) {
        option = option_with_string(option, parse_word_or_string(p));
    } else if (take(p, KW_WINDOW)) {
        option = option_with_boolean(option, true);
    } else if (at(p, KW_TRANSFORM)) {
        err_raise_unsupported(p->query, "TRANSFORM");
    } else {
        return take_routine_option(p, &routine->options, &routine->settings);
    }
    PUSH(p, &routine->options, option);
    return true;
}

static void parse_return(struct parser *p, struct ast_statement *out) {
    expect(p, KW_RETURN);
    out->kind = AST_RETURN;
    out->expr = parse_expr(p);
}

struct ast_statement_list parse_routine_body(struct parser *p) {
    struct ast_statement_list body = {0};
    if (at(p, KW_RETURN)) {
        PUSH(p, &body, parse_statement_with(p, parse_return));
        return body;
    }
    expect(p, KW_BEGIN, KW_ATOMIC);
    while (!take(p, KW_END)) {
        if (at(p, KW_RETURN)) {
            PUSH(p, &body, parse_statement_with(p, parse_return));
        } else if (!at_token(p, ';') && !at(p, KW_BEGIN)) {
            PUSH(p, &body, parse_statement(p));
        }
        expect_token(p, ';');
    }
    return body;
}

void parse_create_routine(struct parser *p, struct ast_statement *out,
                          struct create_prefix prefix) {
    struct ast_create_function *routine =
        NEW(p, ast_create_function, .is_procedure = at(p, KW_PROCEDURE),
            .or_replace = prefix.or_replace);
    parser_advance(p);
    routine->name = parse_function_name(p);
    routine->parameters = parse_parameters(p, true);
    if (!routine->is_procedure && at(p, KW_RETURNS) && !next_is(p, KW_NULL)) {
        parser_advance(p);
        routine->returns = take(p, KW_TABLE) ? parse_returned_table(p, &routine->parameters)
                                             : parse_routine_type(p);
    }
    while (take_creation_option(p, routine)) {
    }
    if (at_any(p, KW_RETURN, KW_BEGIN)) {
        uint32_t position = here(p);
        routine->has_sql_body = true;
        routine->is_atomic = at(p, KW_BEGIN);
        routine->body = parse_routine_body(p);
        routine->body_text = parser_text_since(p, position);
    }
    out->kind = AST_CREATE_FUNCTION;
    out->create_function = routine;
}

void parse_alter_routine(struct parser *p, struct ast_statement *out, struct ast_object *routine) {
    struct ast_alter_function *alter = NEW(p, ast_alter_function, .object = routine);
    while (take_routine_option(p, &alter->options, &alter->settings)) {
    }
    if (alter->options.count == 0 && alter->settings.count == 0) {
        parser_fail(p);
    }
    skip(p, KW_RESTRICT);
    out->kind = AST_ALTER_FUNCTION;
    out->alter_function = alter;
}

void parse_create_aggregate(struct parser *p, struct ast_statement *out,
                            struct create_prefix prefix) {
    struct ast_define *aggregate =
        parser_new_define(p, out, AST_CREATE_AGGREGATE, parse_function_name(p));
    aggregate->or_replace = prefix.or_replace;
    aggregate->has_args = parser_peek_further(p).kind != '=';
    if (aggregate->has_args) {
        aggregate->args = parse_aggregate_parameters(p, &aggregate->direct_arg_count);
    }
    aggregate->options = parse_definition(p);
}

/* ---- Triggers ---- */

static void parse_trigger_events(struct parser *p, struct ast_create_trigger *trigger) {
    static const struct choice events[] = {
        {{KW_INSERT}, AST_TRIGGER_INSERT},
        {{KW_DELETE}, AST_TRIGGER_DELETE},
        {{KW_UPDATE}, AST_TRIGGER_UPDATE},
        {{KW_TRUNCATE}, AST_TRIGGER_TRUNCATE},
    };
    do {
        struct token token = p->token;
        uint32_t event = (uint32_t)expect_choice(p, events);
        if (event == AST_TRIGGER_UPDATE) {
            token = p->token;
            if (take(p, KW_OF)) {
                trigger->columns = parse_names(p);
                token = p->token;
            }
        }
        if (trigger->events & event) {
            token_raise(&p->lexer, &token, "duplicate trigger events specified");
        }
        trigger->events |= event;
    } while (take(p, KW_OR));
}

static void parse_transitions(struct parser *p, struct ast_create_trigger *trigger) {
    do {
        struct ast_transition transition = {.is_new = at(p, KW_NEW)};
        expect(p, transition.is_new ? KW_NEW : KW_OLD);
        transition.is_table = at(p, KW_TABLE);
        expect(p, transition.is_table ? KW_TABLE : KW_ROW);
        skip(p, KW_AS);
        transition.name = parse_name(p);
        PUSH(p, &trigger->transitions, transition);
    } while (at_any(p, KW_NEW, KW_OLD));
}

static void parse_plain_trigger_clauses(struct parser *p, struct ast_create_trigger *trigger) {
    if (take(p, KW_REFERENCING)) {
        parse_transitions(p, trigger);
    }
    if (take(p, KW_FOR)) {
        skip(p, KW_EACH);
        trigger->for_each_row = at(p, KW_ROW);
        expect(p, trigger->for_each_row ? KW_ROW : KW_STATEMENT);
    }
}

static void parse_constraint_trigger_clauses(struct parser *p, struct ast_create_trigger *trigger) {
    trigger->from = take(p, KW_FROM) ? parse_relation(p) : NULL;
    struct ast_constraint attributes = {0};
    take_constraint_attributes(p, &attributes, "TRIGGER", ATTRIBUTE_DEFERRABLE);
    trigger->deferrable = attributes.deferrable;
    trigger->initially_deferred = attributes.initially_deferred;
    expect(p, KW_FOR, KW_EACH, KW_ROW);
    trigger->for_each_row = true;
    if (trigger->or_replace) {
        parser_refuse(p, 0, "CREATE OR REPLACE CONSTRAINT TRIGGER is not supported");
    }
}

static const char *parse_trigger_argument(struct parser *p) {
    if (at_token(p, TOKEN_INTEGER) || at_token(p, TOKEN_NUMERIC)) {
        return parse_number_value(p, option_here(p, NULL)).text;
    }
    return at_token(p, TOKEN_STRING) ? parse_string(p) : parse_label(p);
}

static void parse_trigger_call(struct parser *p, struct ast_create_trigger *trigger) {
    expect(p, KW_EXECUTE);
    expect(p, at(p, KW_PROCEDURE) ? KW_PROCEDURE : KW_FUNCTION);
    trigger->function = parse_function_name(p);
    expect_token(p, '(');
    if (!at_token(p, ')')) {
        do {
            PUSH(p, &trigger->args, parse_trigger_argument(p));
        } while (take_token(p, ','));
    }
    expect_token(p, ')');
}

void parse_create_trigger(struct parser *p, struct ast_statement *out,
                          struct create_prefix prefix) {
    static const struct choice timings[] = {
        {{KW_BEFORE}, AST_TRIGGER_BEFORE},
        {{KW_AFTER}, AST_TRIGGER_AFTER},
        {{KW_INSTEAD, KW_OF}, AST_TRIGGER_INSTEAD_OF},
    };
    struct ast_create_trigger *trigger = NEW(p, ast_create_trigger, .or_replace = prefix.or_replace,
                                             .is_constraint = take(p, KW_CONSTRAINT));
    expect(p, KW_TRIGGER);
    trigger->name = parse_name(p);
    if (trigger->is_constraint && !at(p, KW_AFTER)) {
        parser_fail(p);
    }
    trigger->timing = expect_choice(p, timings);
    parse_trigger_events(p, trigger);
    expect(p, KW_ON);
    trigger->relation = parse_relation(p);
    if (trigger->is_constraint) {
        parse_constraint_trigger_clauses(p, trigger);
    } else {
        parse_plain_trigger_clauses(p, trigger);
    }
    trigger->when = take(p, KW_WHEN) ? parse_expr_in_parentheses(p) : NULL;
    parse_trigger_call(p, trigger);
    out->kind = AST_CREATE_TRIGGER;
    out->create_trigger = trigger;
}
