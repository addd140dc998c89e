/* parse_session.c: transactions, settings and notifications. */
#include "sql/grammar.h"

/* ---- Transactions ---- */

static bool take_transaction_mode(struct parser *p, struct ast_option_list *modes) {
    static const struct keyword_option levels[] = {
        {{KW_READ, KW_UNCOMMITTED}, "transaction_isolation", "read uncommitted"},
        {{KW_READ, KW_COMMITTED}, "transaction_isolation", "read committed"},
        {{KW_REPEATABLE, KW_READ}, "transaction_isolation", "repeatable read"},
        {{KW_SERIALIZABLE}, "transaction_isolation", "serializable"},
    };
    static const struct keyword_option others[] = {
        {{KW_READ, KW_ONLY}, "transaction_read_only", .is_true = true},
        {{KW_READ, KW_WRITE}, "transaction_read_only"},
        {{KW_DEFERRABLE}, "transaction_deferrable", .is_true = true},
        {{KW_NOT, KW_DEFERRABLE}, "transaction_deferrable"},
    };
    if (!take(p, KW_ISOLATION)) {
        return take_keyword_option(p, others, modes);
    }
    expect(p, KW_LEVEL);
    if (!take_keyword_option(p, levels, modes)) {
        parser_fail(p);
    }
    return true;
}

static struct ast_option_list parse_transaction_modes(struct parser *p, bool required) {
    struct ast_option_list modes = {0};
    while (take_transaction_mode(p, &modes)) {
        required = take_token(p, ',');
    }
    if (required) {
        parser_fail(p);
    }
    return modes;
}

static struct ast_transaction *new_transaction(struct parser *p, struct ast_statement *out,
                                               enum ast_transaction_kind kind) {
    out->kind = AST_TRANSACTION;
    return out->transaction = NEW(p, ast_transaction, .kind = kind);
}

static void skip_work(struct parser *p) {
    if (!take(p, KW_WORK)) {
        skip(p, KW_TRANSACTION);
    }
}

static bool take_chain(struct parser *p) {
    if (!take(p, KW_AND)) {
        return false;
    }
    bool chain = !take(p, KW_NO);
    expect(p, KW_CHAIN);
    return chain;
}

/* A name, after a word that may be left out and may itself be the name. */
static const char *parse_savepoint_name(struct parser *p) {
    if (token_is_name(parser_peek(p))) {
        skip(p, KW_SAVEPOINT);
    }
    return parse_name(p);
}

void parse_begin(struct parser *p, struct ast_statement *out) {
    skip_work(p);
    new_transaction(p, out, AST_BEGIN)->modes = parse_transaction_modes(p, false);
}

void parse_start(struct parser *p, struct ast_statement *out) {
    expect(p, KW_TRANSACTION);
    new_transaction(p, out, AST_START_TRANSACTION)->modes = parse_transaction_modes(p, false);
}

void parse_commit(struct parser *p, struct ast_statement *out) {
    skip_work(p);
    new_transaction(p, out, AST_COMMIT)->chain = take_chain(p);
}

void parse_abort(struct parser *p, struct ast_statement *out) {
    skip_work(p);
    new_transaction(p, out, AST_ROLLBACK)->chain = take_chain(p);
}

void parse_rollback(struct parser *p, struct ast_statement *out) {
    skip_work(p);
    if (take(p, KW_TO)) {
        new_transaction(p, out, AST_ROLLBACK_TO)->savepoint = parse_savepoint_name(p);
    } else {
        new_transaction(p, out, AST_ROLLBACK)->chain = take_chain(p);
    }
}

void parse_savepoint(struct parser *p, struct ast_statement *out) {
    new_transaction(p, out, AST_SAVEPOINT)->savepoint = parse_name(p);
}

void parse_release(struct parser *p, struct ast_statement *out) {
    new_transaction(p, out, AST_RELEASE)->savepoint = parse_savepoint_name(p);
}

/* ---- Settings ---- */

const char *parse_setting_name(struct parser *p) {
    struct name_list parts = {0};
    do {
        PUSH(p, &parts, parse_name(p));
    } while (take_token(p, '.'));
    return ast_join_names(p->arena, parts);
}

/* The name in SHOW and RESET. */
static const char *parse_spelled_setting_name(struct parser *p) {
    return take(p, KW_TIME, KW_ZONE)                         ? "timezone"
           : take(p, KW_TRANSACTION, KW_ISOLATION, KW_LEVEL) ? "transaction_isolation"
           : take(p, KW_SESSION, KW_AUTHORIZATION)           ? "session_authorization"
                                                             : parse_setting_name(p);
}

/* Tells SET role = x from SET ROLE x. */
static bool at_plain_setting(struct parser *p) {
    return next_is_token(p, '=') || next_is_token(p, '.') || next_is(p, KW_TO) ||
           next_is(p, KW_FROM);
}

static void parse_set_values(struct parser *p, struct ast_set *set) {
    if (!take_token(p, '=')) {
        expect(p, KW_TO);
    }
    if (take(p, KW_DEFAULT)) {
        set->kind = AST_SET_DEFAULT;
        return;
    }
    do {
        PUSH(p, &set->values, parse_simple_value(p, option_here(p, NULL)));
    } while (take_token(p, ','));
}

static void parse_set_string(struct parser *p, struct ast_set *set, const char *name,
                             const char *(*parse_text)(struct parser *)) {
    struct ast_option value = option_here(p, NULL);
    set->name = name;
    PUSH(p, &set->values, option_with_string(value, parse_text(p)));
}

static void parse_zone_interval(struct parser *p, struct ast_set *set) {
    struct ast_option value = option_here(p, NULL);
    struct ast_expr *cast = take_keyword_typed_literal(p);
    if (!cast) {
        parser_fail(p);
    }
    struct ast_expr_list modifiers = cast->cast.type->modifiers;
    int64_t fields = modifiers.count ? modifiers.items[0]->literal.integer : 0;
    if (fields != AST_INTERVAL_ALL_FIELDS &&
        (fields & ~(AST_INTERVAL_HOUR | AST_INTERVAL_MINUTE))) {
        parser_reject(p, value.position, "time zone interval must be HOUR or HOUR TO MINUTE");
    }
    value = option_with_type(p, value, cast->cast.type);
    value.text = cast->cast.operand->literal.text.data;
    PUSH(p, &set->values, value);
}

static void parse_set_time_zone(struct parser *p, struct ast_set *set) {
    set->name = "timezone";
    if (take(p, KW_DEFAULT) || take(p, KW_LOCAL)) {
        set->kind = AST_SET_DEFAULT;
    } else if (at(p, KW_INTERVAL)) {
        parse_zone_interval(p, set);
    } else if (p->token.keyword) {
        parser_fail(p);
    } else {
        PUSH(p, &set->values, parse_simple_value(p, option_here(p, NULL)));
    }
}

static const char *parse_xml_option(struct parser *p) {
    if (!at_any(p, KW_DOCUMENT, KW_CONTENT)) {
        parser_fail(p);
    }
    return parse_label(p);
}

static bool take_special_setting(struct parser *p, struct ast_set *set) {
    uint32_t position = here(p);
    if (take(p, KW_TIME, KW_ZONE)) {
        parse_set_time_zone(p, set);
    } else if (take(p, KW_SCHEMA)) {
        parse_set_string(p, set, "search_path", parse_string);
    } else if (take(p, KW_ROLE)) {
        parse_set_string(p, set, "role", parse_word_or_string);
    } else if (take(p, KW_XML, KW_OPTION)) {
        parse_set_string(p, set, "xmloption", parse_xml_option);
    } else if (take(p, KW_NAMES)) {
        set->name = "client_encoding";
        set->kind = at_token(p, TOKEN_STRING) ? AST_SET_VALUE : AST_SET_DEFAULT;
        if (set->kind == AST_SET_VALUE) {
            parse_set_string(p, set, set->name, parse_string);
        } else {
            skip(p, KW_DEFAULT);
        }
    } else if (take(p, KW_SESSION, KW_AUTHORIZATION)) {
        set->name = "session_authorization";
        set->kind = take(p, KW_DEFAULT) ? AST_SET_DEFAULT : AST_SET_VALUE;
        if (set->kind == AST_SET_VALUE) {
            parse_set_string(p, set, set->name, parse_word_or_string);
        }
    } else if (take(p, KW_SESSION, KW_CHARACTERISTICS, KW_AS, KW_TRANSACTION)) {
        set->kind = AST_SET_SESSION_CHARACTERISTICS;
        set->modes = parse_transaction_modes(p, true);
    } else if (take(p, KW_TRANSACTION, KW_SNAPSHOT)) {
        set->kind = AST_SET_SNAPSHOT;
        parse_set_string(p, set, NULL, parse_string);
    } else if (take(p, KW_TRANSACTION)) {
        set->kind = AST_SET_TRANSACTION;
        set->modes = parse_transaction_modes(p, true);
    } else if (take(p, KW_CATALOG)) {
        parse_string(p);
        parser_refuse(p, position, "current database cannot be changed");
    } else {
        return false;
    }
    return true;
}

static struct ast_set *parse_set_body(struct parser *p) {
    struct ast_set *set = NEW(p, ast_set, .kind = AST_SET_VALUE);
    if (at_plain_setting(p) || !take_special_setting(p, set)) {
        set->name = parse_setting_name(p);
        if (take(p, KW_FROM, KW_CURRENT)) {
            set->kind = AST_SET_FROM_CURRENT;
        } else {
            parse_set_values(p, set);
        }
    }
    return set;
}

static struct ast_set *parse_reset_body(struct parser *p,
                                        const char *(*parse_setting)(struct parser *)) {
    if (take(p, KW_ALL)) {
        return NEW(p, ast_set, .kind = AST_RESET_ALL);
    }
    return NEW(p, ast_set, .kind = AST_RESET, .name = parse_setting(p));
}

struct ast_set *take_setting(struct parser *p) {
    return take(p, KW_SET)     ? parse_set_body(p)
           : take(p, KW_RESET) ? parse_reset_body(p, parse_spelled_setting_name)
                               : NULL;
}

static void parse_set_constraints(struct parser *p, struct ast_statement *out) {
    out->kind = AST_SET_CONSTRAINTS;
    out->set_constraints = NEW(p, ast_set_constraints, .deferred = true);
    if (!take(p, KW_ALL)) {
        out->set_constraints->names = parse_relations(p, parse_relation);
    }
    if (!take(p, KW_DEFERRED)) {
        expect(p, KW_IMMEDIATE);
        out->set_constraints->deferred = false;
    }
}

void parse_set(struct parser *p, struct ast_statement *out) {
    bool is_local = false;
    if (!at_plain_setting(p)) {
        if (take(p, KW_CONSTRAINTS)) {
            parse_set_constraints(p, out);
            return;
        }
        is_local = take(p, KW_LOCAL);
        if (!is_local && !next_is(p, KW_AUTHORIZATION) && !next_is(p, KW_CHARACTERISTICS)) {
            skip(p, KW_SESSION);
        }
    }
    out->kind = AST_SET;
    out->set = parse_set_body(p);
    out->set->is_local = is_local;
}

void parse_reset(struct parser *p, struct ast_statement *out) {
    out->kind = AST_SET;
    out->set = parse_reset_body(p, parse_spelled_setting_name);
}

void parse_show(struct parser *p, struct ast_statement *out) {
    out->kind = AST_SHOW;
    out->name = take(p, KW_ALL) ? "all" : parse_spelled_setting_name(p);
}

void parse_alter_system(struct parser *p, struct ast_statement *out) {
    out->kind = AST_ALTER_SYSTEM;
    if (take(p, KW_RESET)) {
        out->set = parse_reset_body(p, parse_setting_name);
        return;
    }
    expect(p, KW_SET);
    out->set = NEW(p, ast_set, .kind = AST_SET_VALUE, .name = parse_setting_name(p));
    parse_set_values(p, out->set);
}

void parse_discard(struct parser *p, struct ast_statement *out) {
    static const struct choice targets[] = {
        {{KW_ALL}, AST_DISCARD_ALL},        {{KW_PLANS}, AST_DISCARD_PLANS},
        {{KW_TEMP}, AST_DISCARD_TEMP},      {{KW_SEQUENCES}, AST_DISCARD_SEQUENCES},
        {{KW_TEMPORARY}, AST_DISCARD_TEMP},
    };
    out->kind = AST_DISCARD;
    out->discard = expect_choice(p, targets);
}

/* ---- Notifications ---- */

void parse_listen(struct parser *p, struct ast_statement *out) {
    out->kind = AST_LISTEN;
    out->name = parse_name(p);
}

void parse_unlisten(struct parser *p, struct ast_statement *out) {
    out->kind = AST_UNLISTEN;
    out->name = take_token(p, '*') ? NULL : parse_name(p);
}

void parse_notify(struct parser *p, struct ast_statement *out) {
    out->kind = AST_NOTIFY;
    out->notify = NEW(p, ast_notify, .channel = parse_name(p));
    out->notify->payload = take_token(p, ',') ? parse_string(p) : NULL;
}
