/* parse_privilege.c: roles, GRANT and REVOKE, and policies. */
#include "sql/grammar.h"

/* ---- References to roles ---- */

struct ast_role *parse_role(struct parser *p) {
    static const struct choice specials[] = {
        {{KW_CURRENT_ROLE}, AST_ROLE_CURRENT_USER},
        {{KW_CURRENT_USER}, AST_ROLE_CURRENT_USER},
        {{KW_SESSION_USER}, AST_ROLE_SESSION_USER},
    };
    struct ast_role *role = NEW(p, ast_role, .position = here(p));
    role->kind = take_choice(p, specials, AST_ROLE_NAMED);
    if (role->kind != AST_ROLE_NAMED) {
        return role;
    }
    role->name = parse_word(p);
    if (strcmp(role->name, "none") == 0) {
        err_raise_at(p->query, role->position, SQLSTATE_RESERVED_NAME,
                     "role name \"none\" is reserved");
    }
    role->kind = strcmp(role->name, "public") == 0 ? AST_ROLE_PUBLIC : AST_ROLE_NAMED;
    return role;
}

static struct ast_role *parse_named_role(struct parser *p) {
    const char *special = at(p, KW_CURRENT_ROLE)   ? "CURRENT_ROLE"
                          : at(p, KW_CURRENT_USER) ? "CURRENT_USER"
                                                   : "SESSION_USER";
    struct ast_role *role = parse_role(p);
    if (role->kind == AST_ROLE_PUBLIC) {
        err_raise_at(p->query, role->position, SQLSTATE_RESERVED_NAME,
                     "role name \"public\" is reserved");
    }
    if (role->kind != AST_ROLE_NAMED) {
        err_raise_at(p->query, role->position, SQLSTATE_RESERVED_NAME,
                     "%s cannot be used as a role name here", special);
    }
    return role;
}

const char *parse_role_name(struct parser *p) { return parse_named_role(p)->name; }

struct ast_role_list parse_roles(struct parser *p) {
    struct ast_role_list roles = {0};
    do {
        PUSH(p, &roles, parse_role(p));
    } while (take_token(p, ','));
    return roles;
}

/* ---- CREATE and ALTER ROLE ---- */

/* SUPERUSER, NOLOGIN and their kin, of which only INHERIT is a keyword. */
static struct ast_option parse_role_attribute(struct parser *p) {
    static const char *const attributes[] = {"superuser", "createdb",    "createrole", "inherit",
                                             "login",     "replication", "bypassrls"};
    struct ast_option option = option_here(p, NULL);
    const char *word = parse_label(p);
    bool negated = strncmp(word, "no", 2) == 0;
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        if (strcmp(negated ? word + 2 : word, attributes[i]) == 0) {
            option.name = attributes[i];
            return option_with_boolean(option, !negated);
        }
    }
    parser_reject(p, option.position, "unrecognized role option \"%s\"", word);
}

static bool take_role_option(struct parser *p, struct ast_option_list *options) {
    struct ast_option option = option_here(p, "password");
    if (take(p, KW_UNENCRYPTED, KW_PASSWORD)) {
        struct error error = {
            .sqlstate = SQLSTATE_FEATURE_NOT_SUPPORTED,
            .hint = "Remove UNENCRYPTED to store the password in encrypted form instead.",
            .position = option.position};
        err_raise_with(p->query, error, "UNENCRYPTED PASSWORD is no longer supported");
    } else if (take(p, KW_PASSWORD, KW_NULL)) {
        option.kind = AST_OPTION_NONE;
    } else if (take(p, KW_PASSWORD) || take(p, KW_ENCRYPTED, KW_PASSWORD)) {
        option = option_with_string(option, parse_string(p));
    } else if (take(p, KW_CONNECTION, KW_LIMIT)) {
        option.name = "connection_limit";
        option = parse_integer_value(p, option);
    } else if (take(p, KW_VALID, KW_UNTIL)) {
        option.name = "valid_until";
        option = option_with_string(option, parse_string(p));
    } else if (at(p, KW_INHERIT) || (token_is_label(&p->token) && !p->token.keyword)) {
        option = parse_role_attribute(p);
    } else {
        return false;
    }
    PUSH(p, options, option);
    return true;
}

static bool take_membership(struct parser *p, struct ast_define_role *role, bool is_create) {
    uint32_t position = here(p);
    struct ast_role_list *list;
    if (take(p, KW_USER) || (is_create && take(p, KW_ROLE))) {
        list = &role->members;
    } else if (is_create && take(p, KW_ADMIN)) {
        list = &role->admins;
    } else if (is_create && (take(p, KW_IN, KW_ROLE) || take(p, KW_IN, KW_GROUP))) {
        list = &role->in_roles;
    } else {
        return false;
    }
    if (list->count) {
        parser_reject(p, position, "conflicting or redundant options");
    }
    *list = parse_roles(p);
    return true;
}

static bool take_sysid(struct parser *p) {
    if (!take(p, KW_SYSID)) {
        return false;
    }
    parse_unsigned(p);
    err_notice(p->query, (struct error){.severity = SEVERITY_NOTICE},
               "SYSID can no longer be specified");
    return true;
}

static void take_role_options(struct parser *p, struct ast_define_role *role, bool is_create) {
    skip(p, KW_WITH);
    while (take_role_option(p, &role->options) || take_membership(p, role, is_create) ||
           (is_create && take_sysid(p))) {
    }
}

void parse_create_role(struct parser *p, struct ast_statement *out) {
    out->kind = AST_CREATE_ROLE;
    out->define_role = NEW(p, ast_define_role, .role = parse_named_role(p));
    take_role_options(p, out->define_role, true);
}

void parse_create_user(struct parser *p, struct ast_statement *out) {
    parse_create_role(p, out);
    out->define_role->is_user = true;
}

static void parse_role_setting(struct parser *p, struct ast_statement *out, struct ast_role *role) {
    out->kind = AST_ALTER_SETTING;
    out->alter_setting = NEW(p, ast_alter_setting, .role = role,
                             .database = take(p, KW_IN, KW_DATABASE) ? parse_name(p) : NULL);
    if (!(out->alter_setting->set = take_setting(p))) {
        parser_fail(p);
    }
}

void parse_alter_role(struct parser *p, struct ast_statement *out, bool is_group) {
    struct ast_role *role = !is_group && take(p, KW_ALL) ? NULL : parse_role(p);
    if (!is_group && (!role || at_any(p, KW_IN, KW_SET, KW_RESET))) {
        parse_role_setting(p, out, role);
        return;
    }
    out->kind = AST_ALTER_ROLE;
    out->define_role = NEW(p, ast_define_role, .role = role, .drop_members = at(p, KW_DROP));
    if (is_group) {
        expect(p, at(p, KW_DROP) ? KW_DROP : KW_ADD, KW_USER);
        out->define_role->members = parse_roles(p);
    } else {
        take_role_options(p, out->define_role, false);
    }
}

void parse_reassign(struct parser *p, struct ast_statement *out) {
    expect(p, KW_OWNED, KW_BY);
    out->kind = AST_REASSIGN_OWNED;
    out->owned = NEW(p, ast_owned, .roles = parse_roles(p));
    expect(p, KW_TO);
    out->owned->new_owner = parse_role(p);
}

/* ---- GRANT and REVOKE ---- */

static struct ast_privilege_list parse_privileges(struct parser *p) {
    struct ast_privilege_list privileges = {0};
    if (take(p, KW_ALL)) {
        skip(p, KW_PRIVILEGES);
        if (at_token(p, '(')) {
            PUSH(p, &privileges, (struct ast_privilege){.columns = parse_column_list(p)});
        }
        return privileges;
    }
    do {
        struct ast_privilege privilege = {.name = "alter system"};
        if (!take(p, KW_ALTER, KW_SYSTEM)) {
            privilege.name =
                at_any(p, KW_SELECT, KW_REFERENCES, KW_CREATE) ? parse_label(p) : parse_name(p);
            privilege.columns = take_column_list(p);
        }
        PUSH(p, &privileges, privilege);
    } while (take_token(p, ','));
    return privileges;
}

static void parse_grant_targets(struct parser *p, struct ast_grant *grant) {
    static const struct choice in_schemas[] = {
        {{KW_TABLES}, AST_OBJECT_TABLE},       {{KW_SEQUENCES}, AST_OBJECT_SEQUENCE},
        {{KW_FUNCTIONS}, AST_OBJECT_FUNCTION}, {{KW_PROCEDURES}, AST_OBJECT_PROCEDURE},
        {{KW_ROUTINES}, AST_OBJECT_ROUTINE},
    };
    static const struct choice kinds[] = {
        {{KW_TABLE}, AST_OBJECT_TABLE},           {{KW_SEQUENCE}, AST_OBJECT_SEQUENCE},
        {{KW_FUNCTION}, AST_OBJECT_FUNCTION},     {{KW_PROCEDURE}, AST_OBJECT_PROCEDURE},
        {{KW_ROUTINE}, AST_OBJECT_ROUTINE},       {{KW_DATABASE}, AST_OBJECT_DATABASE},
        {{KW_DOMAIN}, AST_OBJECT_DOMAIN},         {{KW_LANGUAGE}, AST_OBJECT_LANGUAGE},
        {{KW_PARAMETER}, AST_OBJECT_PARAMETER},   {{KW_SCHEMA}, AST_OBJECT_SCHEMA},
        {{KW_TABLESPACE}, AST_OBJECT_TABLESPACE}, {{KW_TYPE}, AST_OBJECT_TYPE},
    };
    if (take(p, KW_ALL)) {
        grant->kind = expect_choice(p, in_schemas);
        expect(p, KW_IN, KW_SCHEMA);
        grant->schemas = parse_names(p);
        return;
    }
    if (at_any(p, KW_FOREIGN, KW_LARGE)) {
        parser_reject_missing_object_kind(p, grant->is_revoke ? "REVOKE ON" : "GRANT ON");
    }
    /* A word such as SCHEMA is a table's name unless another name follows it. */
    const struct token *next = parser_peek(p);
    bool has_kind = at(p, KW_TABLE) || token_is_name(next) || token_is_function_name(next);
    grant->kind = has_kind ? take_choice(p, kinds, AST_OBJECT_TABLE) : AST_OBJECT_TABLE;
    grant->objects = parse_objects(p, grant->kind);
}

static struct ast_role *take_granted_by(struct parser *p) {
    return take(p, KW_GRANTED, KW_BY) ? parse_role(p) : NULL;
}

static void parse_grantees(struct parser *p, struct ast_grant *grant, bool allow_grantor) {
    expect(p, grant->is_revoke ? KW_FROM : KW_TO);
    do {
        skip(p, KW_GROUP);
        PUSH(p, &grant->grantees, parse_role(p));
    } while (take_token(p, ','));
    if (!grant->is_revoke) {
        grant->grant_option = take(p, KW_WITH, KW_GRANT, KW_OPTION);
    }
    grant->granted_by = allow_grantor ? take_granted_by(p) : NULL;
    grant->cascade = grant->is_revoke && take_cascade(p);
}

static void parse_role_grant(struct parser *p, struct ast_statement *out,
                             const struct ast_grant *start, bool admin_option) {
    struct ast_grant_role *grant =
        NEW(p, ast_grant_role, .is_revoke = start->is_revoke, .admin_option = admin_option);
    expect(p, grant->is_revoke ? KW_FROM : KW_TO);
    grant->grantees = parse_roles(p);
    if (!grant->is_revoke) {
        grant->admin_option = take(p, KW_WITH, KW_ADMIN, KW_OPTION);
    }
    grant->granted_by = take_granted_by(p);
    grant->cascade = grant->is_revoke && take_cascade(p);
    list_each(role, start->privileges) {
        if (role->columns.count) {
            err_raise(p->query, SQLSTATE_INVALID_GRANT_OPERATION,
                      "column names cannot be included in GRANT/REVOKE ROLE");
        }
        PUSH(p, &grant->roles, role->name);
    }
    out->kind = AST_GRANT_ROLE;
    out->grant_role = grant;
}

static bool take_grant_option_for(struct parser *p, const struct ast_grant *grant) {
    return grant->is_revoke && take(p, KW_GRANT, KW_OPTION, KW_FOR);
}

/* Roles read as privileges do, until the word after them. */
static void parse_grant_or_revoke(struct parser *p, struct ast_statement *out, bool is_revoke) {
    struct ast_grant *grant = NEW(p, ast_grant, .is_revoke = is_revoke);
    bool admin_option = is_revoke && take(p, KW_ADMIN, KW_OPTION, KW_FOR);
    grant->grant_option = !admin_option && take_grant_option_for(p, grant);
    bool may_be_roles = !grant->grant_option && !at(p, KW_ALL);
    grant->privileges = parse_privileges(p);
    if (may_be_roles && (admin_option || !at(p, KW_ON))) {
        parse_role_grant(p, out, grant, admin_option);
        return;
    }
    expect(p, KW_ON);
    parse_grant_targets(p, grant);
    parse_grantees(p, grant, true);
    out->kind = AST_GRANT;
    out->grant = grant;
}

void parse_grant(struct parser *p, struct ast_statement *out) {
    parse_grant_or_revoke(p, out, false);
}

void parse_revoke(struct parser *p, struct ast_statement *out) {
    parse_grant_or_revoke(p, out, true);
}

static void take_default_scope(struct parser *p, struct ast_grant *grant) {
    for (;;) {
        uint32_t position = here(p);
        bool repeated;
        if (take(p, KW_IN, KW_SCHEMA)) {
            repeated = grant->schemas.count;
            grant->schemas = parse_names(p);
        } else if (take(p, KW_FOR, KW_ROLE) || take(p, KW_FOR, KW_USER)) {
            repeated = grant->for_roles.count;
            grant->for_roles = parse_roles(p);
        } else {
            return;
        }
        if (repeated) {
            parser_reject(p, position, "conflicting or redundant options");
        }
    }
}

void parse_alter_default_privileges(struct parser *p, struct ast_statement *out) {
    static const struct choice kinds[] = {
        {{KW_TABLES}, AST_OBJECT_TABLE},      {{KW_FUNCTIONS}, AST_OBJECT_FUNCTION},
        {{KW_ROUTINES}, AST_OBJECT_FUNCTION}, {{KW_SEQUENCES}, AST_OBJECT_SEQUENCE},
        {{KW_TYPES}, AST_OBJECT_TYPE},        {{KW_SCHEMAS}, AST_OBJECT_SCHEMA},
    };
    struct ast_grant *grant = NEW(p, ast_grant, .is_revoke = false);
    take_default_scope(p, grant);
    grant->is_revoke = at(p, KW_REVOKE);
    expect(p, grant->is_revoke ? KW_REVOKE : KW_GRANT);
    grant->grant_option = take_grant_option_for(p, grant);
    grant->privileges = parse_privileges(p);
    expect(p, KW_ON);
    grant->kind = expect_choice(p, kinds);
    parse_grantees(p, grant, false);
    out->kind = AST_ALTER_DEFAULT_PRIVILEGES;
    out->grant = grant;
}

/* ---- Policies ---- */

static struct ast_policy *new_policy(struct parser *p, const struct ast_object *object) {
    return NEW(p, ast_policy, .name = object->name.items[0], .relation = object->parent,
               .command = AST_POLICY_ALL);
}

static void take_policy_clauses(struct parser *p, struct ast_policy *policy) {
    if (take(p, KW_TO)) {
        policy->roles = parse_roles(p);
    }
    policy->using_expr = take(p, KW_USING) ? parse_expr_in_parentheses(p) : NULL;
    policy->check_expr = take(p, KW_WITH, KW_CHECK) ? parse_expr_in_parentheses(p) : NULL;
}

static bool parse_is_restrictive(struct parser *p) {
    uint32_t position = here(p);
    if (p->token.keyword) {
        parser_fail(p);
    }
    const char *word = parse_name(p);
    bool restrictive = strcmp(word, "restrictive") == 0;
    if (!restrictive && strcmp(word, "permissive") != 0) {
        struct error error = {
            .sqlstate = SQLSTATE_SYNTAX_ERROR,
            .hint = "Only PERMISSIVE or RESTRICTIVE policies are supported currently.",
            .position = position};
        err_raise_with(p->query, error, "unrecognized row security option \"%s\"", word);
    }
    return restrictive;
}

void parse_create_policy(struct parser *p, struct ast_statement *out) {
    static const struct choice commands[] = {
        {{KW_ALL}, AST_POLICY_ALL},       {{KW_SELECT}, AST_POLICY_SELECT},
        {{KW_INSERT}, AST_POLICY_INSERT}, {{KW_UPDATE}, AST_POLICY_UPDATE},
        {{KW_DELETE}, AST_POLICY_DELETE},
    };
    struct ast_policy *policy = new_policy(p, parse_object(p, AST_OBJECT_POLICY));
    policy->restrictive = take(p, KW_AS) && parse_is_restrictive(p);
    if (take(p, KW_FOR)) {
        policy->command = expect_choice(p, commands);
    }
    take_policy_clauses(p, policy);
    if (policy->roles.count == 0) {
        PUSH(p, &policy->roles, NEW(p, ast_role, .kind = AST_ROLE_PUBLIC, .name = "public"));
    }
    out->kind = AST_CREATE_POLICY;
    out->policy = policy;
}

void parse_alter_policy(struct parser *p, struct ast_statement *out, struct ast_object *policy) {
    out->kind = AST_ALTER_POLICY;
    out->policy = new_policy(p, policy);
    take_policy_clauses(p, out->policy);
}
