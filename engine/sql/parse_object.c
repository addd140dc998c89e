/* parse_object.c: references to objects of any kind, DROP and COMMENT. */
#include "sql/grammar.h"

void parser_reject_missing_object_kind(struct parser *p, const char *verb) {
    static const struct missing_feature kinds[] = {
        {{KW_ACCESS, KW_METHOD}, "ACCESS METHOD"},
        {{KW_ASSERTION}, "ASSERTION"},
        {{KW_CONVERSION}, "CONVERSION"},
        {{KW_DEFAULT, KW_CONVERSION}, "CONVERSION"},
        {{KW_EVENT, KW_TRIGGER}, "EVENT TRIGGER"},
        {{KW_FOREIGN, KW_DATA}, "FOREIGN DATA WRAPPER"},
        {{KW_FOREIGN, KW_SERVER}, "FOREIGN SERVER"},
        {{KW_FOREIGN, KW_TABLE}, "FOREIGN TABLE"},
        {{KW_LARGE, KW_OBJECT}, "LARGE OBJECT"},
        {{KW_OPERATOR, KW_CLASS}, "OPERATOR CLASS"},
        {{KW_OPERATOR, KW_FAMILY}, "OPERATOR FAMILY"},
        {{KW_PUBLICATION}, "PUBLICATION"},
        {{KW_RULE}, "RULE"},
        {{KW_SERVER}, "SERVER"},
        {{KW_SUBSCRIPTION}, "SUBSCRIPTION"},
        {{KW_TEXT, KW_SEARCH}, "TEXT SEARCH"},
        {{KW_TRANSFORM}, "TRANSFORM"},
        {{KW_USER, KW_MAPPING}, "USER MAPPING"},
        {{KW_TABLESPACE}, "TABLESPACE"},
    };
    const char *missing = take_missing_feature(p, kinds);
    if (!missing && strcmp(verb, "CREATE") == 0 &&
        at_any(p, KW_LANGUAGE, KW_PROCEDURAL, KW_TRUSTED)) {
        missing = "LANGUAGE";
    }
    if (missing) {
        err_raise_unsupported(p->query, "%s %s", verb, missing);
    }
}

enum ast_object_kind parse_object_kind(struct parser *p, const char *verb) {
    static const struct choice kinds[] = {
        {{KW_TABLE}, AST_OBJECT_TABLE},
        {{KW_VIEW}, AST_OBJECT_VIEW},
        {{KW_MATERIALIZED, KW_VIEW}, AST_OBJECT_MATERIALIZED_VIEW},
        {{KW_INDEX}, AST_OBJECT_INDEX},
        {{KW_SEQUENCE}, AST_OBJECT_SEQUENCE},
        {{KW_TRIGGER}, AST_OBJECT_TRIGGER},
        {{KW_POLICY}, AST_OBJECT_POLICY},
        {{KW_TYPE}, AST_OBJECT_TYPE},
        {{KW_DOMAIN}, AST_OBJECT_DOMAIN},
        {{KW_COLLATION}, AST_OBJECT_COLLATION},
        {{KW_FUNCTION}, AST_OBJECT_FUNCTION},
        {{KW_PROCEDURE}, AST_OBJECT_PROCEDURE},
        {{KW_ROUTINE}, AST_OBJECT_ROUTINE},
        {{KW_AGGREGATE}, AST_OBJECT_AGGREGATE},
        {{KW_OPERATOR}, AST_OBJECT_OPERATOR},
        {{KW_CAST}, AST_OBJECT_CAST},
        {{KW_STATISTICS}, AST_OBJECT_STATISTICS},
        {{KW_SCHEMA}, AST_OBJECT_SCHEMA},
        {{KW_DATABASE}, AST_OBJECT_DATABASE},
        {{KW_EXTENSION}, AST_OBJECT_EXTENSION},
        {{KW_ROLE}, AST_OBJECT_ROLE},
        {{KW_USER}, AST_OBJECT_ROLE},
        {{KW_GROUP}, AST_OBJECT_ROLE},
        {{KW_LANGUAGE}, AST_OBJECT_LANGUAGE},
        {{KW_PROCEDURAL, KW_LANGUAGE}, AST_OBJECT_LANGUAGE},
    };
    parser_reject_missing_object_kind(p, verb);
    return expect_choice(p, kinds);
}

struct ast_object *parser_relation_object(struct parser *p, enum ast_object_kind kind,
                                          struct ast_relation *relation) {
    struct ast_object *object =
        NEW(p, ast_object, .kind = kind, .relation = relation, .position = relation->position);
    const char *parts[] = {relation->database, relation->schema, relation->name};
    for (size_t i = 0; i < COUNT_OF(parts); i++) {
        if (parts[i]) {
            PUSH(p, &object->name, parts[i]);
        }
    }
    return object;
}

void parse_cast_types(struct parser *p, struct ast_type **source, struct ast_type **target) {
    expect_token(p, '(');
    *source = parse_type(p);
    expect(p, KW_AS);
    *target = parse_type(p);
    expect_token(p, ')');
}

static void set_type_pair(struct parser *p, struct ast_object *object, struct ast_type *first,
                          struct ast_type *second) {
    object->has_args = true;
    PUSH(p, &object->args, (struct ast_parameter){.type = first, .position = object->position});
    PUSH(p, &object->args, (struct ast_parameter){.type = second, .position = object->position});
}

static void parse_operand_types(struct parser *p, struct ast_object *object) {
    expect_token(p, '(');
    struct ast_type *left = take(p, KW_NONE) ? NULL : parse_type(p);
    if (left && at_token(p, ')')) {
        struct error error = {.sqlstate = SQLSTATE_SYNTAX_ERROR,
                              .hint =
                                  "Use NONE to denote the missing argument of a unary operator.",
                              .position = here(p)};
        err_raise_with(p->query, error, "missing argument");
    }
    expect_token(p, ',');
    set_type_pair(p, object, left, left && take(p, KW_NONE) ? NULL : parse_type(p));
    expect_token(p, ')');
}

static void parse_routine_reference(struct parser *p, struct ast_object *object) {
    bool has_args = next_is_token(p, '(');
    object->name = at_name(p) && !has_args ? parse_dotted_name(p) : parse_function_name(p);
    object->has_args = at_token(p, '(');
    if (object->has_args) {
        object->args = parse_parameters(p, false);
    }
}

static void parse_column_reference(struct parser *p, struct ast_object *object) {
    struct name_list names = parse_dotted_name(p);
    if (names.count == 1) {
        parser_reject(p, 0, "column name must be qualified");
    }
    object->name = parser_single_name(p, list_last(names));
    names.count--;
    object->parent = parser_relation_named(p, names, object->position);
}

/* name ON table */
static void parse_member_reference(struct parser *p, struct ast_object *object) {
    object->name = parser_single_name(p, parse_name(p));
    expect(p, KW_ON);
    if (object->kind == AST_OBJECT_TABLE_CONSTRAINT && token_is_name(parser_peek(p)) &&
        take(p, KW_DOMAIN)) {
        object->kind = AST_OBJECT_DOMAIN_CONSTRAINT;
        object->parent_kind = AST_OBJECT_DOMAIN;
    }
    object->parent = parse_relation(p);
}

static const char *parse_dropped_role(struct parser *p) {
    struct ast_role *role = parse_role(p);
    if (role->kind != AST_ROLE_NAMED) {
        err_raise(p->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "cannot use special role specifier in DROP ROLE");
    }
    return role->name;
}

struct ast_object *parse_object(struct parser *p, enum ast_object_kind kind) {
    if (object_is_relation(kind)) {
        return parser_relation_object(p, kind, parse_relation(p));
    }
    struct ast_object *object = NEW(p, ast_object, .kind = kind, .position = here(p));
    switch (kind) {
    case AST_OBJECT_COLUMN:
        parse_column_reference(p, object);
        break;
    case AST_OBJECT_TABLE_CONSTRAINT:
    case AST_OBJECT_TRIGGER:
    case AST_OBJECT_POLICY:
        parse_member_reference(p, object);
        break;
    case AST_OBJECT_TYPE:
    case AST_OBJECT_DOMAIN:
        object->type = parse_type(p);
        object->name = object->type->name;
        break;
    case AST_OBJECT_COLLATION:
    case AST_OBJECT_STATISTICS:
        object->name = parse_dotted_name(p);
        break;
    case AST_OBJECT_FUNCTION:
    case AST_OBJECT_PROCEDURE:
    case AST_OBJECT_ROUTINE:
        parse_routine_reference(p, object);
        break;
    case AST_OBJECT_AGGREGATE:
        object->name = parse_function_name(p);
        object->args = parse_aggregate_parameters(p, &(int32_t){0});
        object->has_args = true;
        break;
    case AST_OBJECT_OPERATOR:
        object->name = parse_operator_name(p);
        parse_operand_types(p, object);
        break;
    case AST_OBJECT_CAST: {
        struct ast_type *source, *target;
        parse_cast_types(p, &source, &target);
        set_type_pair(p, object, source, target);
        break;
    }
    case AST_OBJECT_ROLE:
        object->name = parser_single_name(p, parse_word(p));
        break;
    case AST_OBJECT_PARAMETER:
        object->name = parser_single_name(p, parse_setting_name(p));
        break;
    default:
        object->name = parser_single_name(p, parse_name(p));
    }
    return object;
}

struct ast_object_list parse_objects(struct parser *p, enum ast_object_kind kind) {
    struct ast_object_list objects = {0};
    do {
        PUSH(p, &objects, parse_object(p, kind));
    } while (take_token(p, ','));
    return objects;
}

/* ---- Statements ---- */

static void parse_dropped_roles(struct parser *p, struct ast_drop *drop) {
    do {
        struct ast_object *role = NEW(p, ast_object, .kind = AST_OBJECT_ROLE, .position = here(p));
        role->name = parser_single_name(p, parse_dropped_role(p));
        PUSH(p, &drop->objects, role);
    } while (take_token(p, ','));
}

static bool take_force(struct parser *p) {
    if (!take(p, KW_WITH) && !at_token(p, '(')) {
        return false;
    }
    expect_token(p, '(');
    do {
        expect(p, KW_FORCE);
    } while (take_token(p, ','));
    expect_token(p, ')');
    return true;
}

void parse_drop(struct parser *p, struct ast_statement *out) {
    if (take(p, KW_OWNED, KW_BY)) {
        out->kind = AST_DROP_OWNED;
        out->owned = NEW(p, ast_owned, .roles = parse_roles(p));
        out->owned->cascade = take_cascade(p);
        return;
    }
    out->kind = AST_DROP;
    struct ast_drop *drop = out->drop = NEW(p, ast_drop, .kind = parse_object_kind(p, "DROP"));
    drop->concurrently = drop->kind == AST_OBJECT_INDEX && take(p, KW_CONCURRENTLY);
    drop->if_exists = take_if_exists(p);
    switch (drop->kind) {
    case AST_OBJECT_ROLE:
        parse_dropped_roles(p, drop);
        break;
    case AST_OBJECT_DATABASE:
        PUSH(p, &drop->objects, parse_object(p, drop->kind));
        drop->force = take_force(p);
        break;
    case AST_OBJECT_TRIGGER:
    case AST_OBJECT_POLICY:
    case AST_OBJECT_CAST:
        PUSH(p, &drop->objects, parse_object(p, drop->kind));
        drop->cascade = take_cascade(p);
        break;
    default:
        drop->objects = parse_objects(p, drop->kind);
        drop->cascade = take_cascade(p);
    }
}

void parse_comment(struct parser *p, struct ast_statement *out) {
    expect(p, KW_ON);
    enum ast_object_kind kind = take(p, KW_COLUMN)       ? AST_OBJECT_COLUMN
                                : take(p, KW_CONSTRAINT) ? AST_OBJECT_TABLE_CONSTRAINT
                                : take(p, KW_TABLESPACE) ? AST_OBJECT_TABLESPACE
                                                         : parse_object_kind(p, "COMMENT ON");
    out->kind = AST_COMMENT;
    out->alter_object = NEW(p, ast_alter_object, .object = parse_object(p, kind));
    expect(p, KW_IS);
    out->alter_object->comment = take(p, KW_NULL) ? NULL : parse_string(p);
}
