/* parse_alter.c: ALTER. The object is read first; then comes one of the changes that all kinds
 * share (RENAME, SET SCHEMA, OWNER TO), or one of its own. */
#include "sql/grammar.h"

#define KIND(name) (UINT32_C(1) << AST_OBJECT_##name)
#define RELATIONS_IN_SCHEMAS (KIND(TABLE) | KIND(VIEW) | KIND(MATERIALIZED_VIEW) | KIND(SEQUENCE))
#define OTHERS_IN_SCHEMAS                                                                          \
    (KIND(TYPE) | KIND(DOMAIN) | KIND(COLLATION) | KIND(FUNCTION) | KIND(PROCEDURE) |              \
     KIND(ROUTINE) | KIND(AGGREGATE) | KIND(OPERATOR) | KIND(STATISTICS))

static bool is_among(const struct ast_object *object, uint32_t kinds) {
    return kinds >> object->kind & 1;
}

static struct ast_relation *as_relation(struct parser *p, const struct ast_object *object) {
    return object->relation ? object->relation
                            : parser_relation_named(p, object->name, object->position);
}

/* ---- Changes that the kinds share ---- */

static struct ast_object *parse_member(struct parser *p, enum ast_object_kind kind,
                                       struct ast_object *parent) {
    struct ast_object *member = NEW(p, ast_object, .kind = kind, .parent = as_relation(p, parent),
                                    .parent_kind = parent->kind, .position = here(p));
    member->name = parser_single_name(p, parse_name(p));
    return member;
}

/* What RENAME applies to: the object, or a part of it. */
static struct ast_object *parse_renamed(struct parser *p, struct ast_object *object) {
    if (at(p, KW_TO)) {
        return object;
    }
    if (object->kind == AST_OBJECT_TABLE && take(p, KW_CONSTRAINT)) {
        return parse_member(p, AST_OBJECT_TABLE_CONSTRAINT, object);
    }
    if (object->kind == AST_OBJECT_DOMAIN && take(p, KW_CONSTRAINT)) {
        return parse_member(p, AST_OBJECT_DOMAIN_CONSTRAINT, object);
    }
    if (object->kind == AST_OBJECT_TYPE && take(p, KW_ATTRIBUTE)) {
        return parse_member(p, AST_OBJECT_ATTRIBUTE, object);
    }
    if (!is_among(object, KIND(TABLE) | KIND(VIEW) | KIND(MATERIALIZED_VIEW))) {
        parser_fail(p);
    }
    skip(p, KW_COLUMN);
    return parse_member(p, AST_OBJECT_COLUMN, object);
}

static void parse_rename(struct parser *p, struct ast_alter_object *change) {
    change->object = parse_renamed(p, change->object);
    expect(p, KW_TO);
    change->new_name = change->object->kind == AST_OBJECT_ROLE ? parse_role_name(p) : parse_name(p);
    change->cascade = change->object->kind == AST_OBJECT_ATTRIBUTE && take_cascade(p);
}

static bool at_set_schema(struct parser *p) {
    if (!at(p, KW_SET) || !next_is(p, KW_SCHEMA)) {
        return false;
    }
    return parser_peek_further(p).kind != TOKEN_STRING; /* That would be a routine's search_path. */
}

static bool take_shared_change(struct parser *p, struct ast_statement *out,
                               struct ast_object *object, bool if_exists) {
    struct ast_alter_object change = {.object = object, .if_exists = if_exists};
    if (!is_among(object, KIND(OPERATOR) | KIND(EXTENSION)) &&
        !(object->kind == AST_OBJECT_TYPE && next_is(p, KW_VALUE)) && take(p, KW_RENAME)) {
        out->kind = AST_RENAME;
        parse_rename(p, &change);
    } else if (is_among(object, RELATIONS_IN_SCHEMAS | OTHERS_IN_SCHEMAS | KIND(EXTENSION)) &&
               at_set_schema(p)) {
        expect(p, KW_SET, KW_SCHEMA);
        out->kind = AST_SET_SCHEMA;
        change.new_schema = parse_name(p);
    } else if (is_among(object,
                        OTHERS_IN_SCHEMAS | KIND(SCHEMA) | KIND(DATABASE) | KIND(LANGUAGE)) &&
               take(p, KW_OWNER, KW_TO)) {
        out->kind = AST_SET_OWNER;
        change.new_owner = parse_role(p);
    } else {
        return false;
    }
    out->alter_object = arena_copy(p->arena, &change, sizeof change);
    return true;
}

/* ---- Changes of one kind ---- */

static struct ast_alter_table *new_alter_table(struct parser *p, struct ast_statement *out,
                                               struct ast_object *object, bool if_exists) {
    out->kind = object->kind == AST_OBJECT_DOMAIN ? AST_ALTER_DOMAIN : AST_ALTER_TABLE;
    return out->alter_table = NEW(p, ast_alter_table, .kind = object->kind,
                                  .relation = as_relation(p, object), .if_exists = if_exists);
}

static void parse_alter_relation(struct parser *p, struct ast_statement *out,
                                 struct ast_object *object, bool if_exists) {
    if (object->kind != AST_OBJECT_SEQUENCE || at_any(p, KW_OWNER, KW_SET, KW_RESET, KW_ALTER)) {
        parse_relation_actions(p, new_alter_table(p, out, object, if_exists));
        return;
    }
    out->kind = AST_ALTER_SEQUENCE;
    out->sequence = NEW(p, ast_sequence, .relation = object->relation, .if_exists = if_exists,
                        .options = parse_sequence_options(p));
}

static void parse_alter_enum(struct parser *p, struct ast_statement *out, struct name_list name) {
    struct ast_alter_enum *change = NEW(p, ast_alter_enum, .name = name);
    if (take(p, KW_RENAME, KW_VALUE)) {
        change->old_label = parse_string(p);
        expect(p, KW_TO);
        change->label = parse_string(p);
    } else {
        expect(p, KW_ADD, KW_VALUE);
        change->if_not_exists = take_if_not_exists(p);
        change->label = parse_string(p);
        change->before = take(p, KW_BEFORE);
        change->neighbor = change->before || take(p, KW_AFTER) ? parse_string(p) : NULL;
    }
    out->kind = AST_ALTER_ENUM;
    out->alter_enum = change;
}

static void parse_alter_type(struct parser *p, struct ast_statement *out, struct ast_object *type) {
    if (at_any(p, KW_ADD, KW_RENAME) && next_is(p, KW_VALUE)) {
        parse_alter_enum(p, out, type->name);
    } else if (at(p, KW_SET) && next_is_token(p, '(')) {
        err_raise_unsupported(p->query, "ALTER TYPE for a base type");
    } else {
        parse_attribute_actions(p, new_alter_table(p, out, type, false));
    }
}

static void parse_alter_database(struct parser *p, struct ast_statement *out,
                                 struct name_list name) {
    struct ast_option option = option_here(p, "refresh_version");
    struct ast_option_list options = {0};
    if (take(p, KW_REFRESH, KW_COLLATION, KW_VERSION)) {
        PUSH(p, &options, option);
    } else if (take(p, KW_SET, KW_TABLESPACE)) {
        option.name = "tablespace";
        PUSH(p, &options, option_with_string(option, parse_name(p)));
    } else if (at_any(p, KW_SET, KW_RESET)) {
        out->kind = AST_ALTER_SETTING;
        out->alter_setting = NEW(p, ast_alter_setting, .database = name.items[0],
                                 .is_alter_database = true, .set = take_setting(p));
        return;
    } else {
        options = take_database_options(p);
    }
    parser_new_define(p, out, AST_ALTER_DATABASE, name)->options = options;
}

static void parse_alter_extension(struct parser *p, struct ast_define *extension) {
    if (at_any(p, KW_ADD, KW_DROP)) {
        err_raise_unsupported(p->query, "changing the members of an extension");
    }
    expect(p, KW_UPDATE);
    for (struct ast_option version = option_here(p, "new_version"); take(p, KW_TO);) {
        PUSH(p, &extension->options, option_with_string(version, parse_word_or_string(p)));
    }
}

static void parse_own_change(struct parser *p, struct ast_statement *out, struct ast_object *object,
                             bool if_exists) {
    struct ast_define *define;
    switch (object->kind) {
    case AST_OBJECT_TYPE:
        parse_alter_type(p, out, object);
        break;
    case AST_OBJECT_DOMAIN:
        parse_domain_action(p, new_alter_table(p, out, object, false));
        break;
    case AST_OBJECT_FUNCTION:
    case AST_OBJECT_PROCEDURE:
    case AST_OBJECT_ROUTINE:
        parse_alter_routine(p, out, object);
        break;
    case AST_OBJECT_POLICY:
        if (if_exists) { /* It is only allowed with RENAME. */
            parser_fail(p);
        }
        parse_alter_policy(p, out, object);
        break;
    case AST_OBJECT_DATABASE:
        parse_alter_database(p, out, object->name);
        break;
    case AST_OBJECT_EXTENSION:
        parse_alter_extension(p, parser_new_define(p, out, AST_ALTER_EXTENSION, object->name));
        break;
    case AST_OBJECT_COLLATION:
        define = parser_new_define(p, out, AST_ALTER_COLLATION, object->name);
        PUSH(p, &define->options, option_here(p, "refresh_version"));
        expect(p, KW_REFRESH, KW_VERSION);
        break;
    case AST_OBJECT_STATISTICS:
        define = parser_new_define(p, out, AST_ALTER_STATISTICS, object->name);
        define->if_exists = if_exists;
        expect(p, KW_SET, KW_STATISTICS);
        PUSH(p, &define->options, parse_integer_value(p, option_here(p, "statistics")));
        break;
    case AST_OBJECT_OPERATOR:
        define = parser_new_define(p, out, AST_ALTER_OPERATOR, object->name);
        define->args = object->args;
        define->has_args = true;
        expect(p, KW_SET);
        define->options = parse_definition(p);
        break;
    default:
        if (!object_is_relation(object->kind)) {
            parser_fail(p);
        }
        parse_alter_relation(p, out, object, if_exists);
    }
}

/* ---- The object ---- */

static struct ast_object *parse_altered_object(struct parser *p, enum ast_object_kind kind) {
    if (object_is_relation(kind) && take(p, KW_ALL, KW_IN, KW_TABLESPACE)) {
        err_raise_unsupported(p->query, "moving relations between tablespaces");
    }
    struct ast_object *object = NEW(p, ast_object, .kind = kind, .position = here(p));
    switch (kind) {
    case AST_OBJECT_TABLE:
        return parser_relation_object(p, kind, parse_relation_tree(p));
    case AST_OBJECT_TYPE:
    case AST_OBJECT_DOMAIN:
        object->type = parse_plain_type_name(p);
        object->name = object->type->name;
        return object;
    case AST_OBJECT_ROLE:
        object->name = parser_single_name(p, parse_role_name(p));
        return object;
    default:
        return parse_object(p, kind);
    }
}

void parse_alter(struct parser *p, struct ast_statement *out) {
    if (take(p, KW_SYSTEM)) {
        parse_alter_system(p, out);
        return;
    }
    if (take(p, KW_DEFAULT, KW_PRIVILEGES)) {
        parse_alter_default_privileges(p, out);
        return;
    }
    if (at(p, KW_CAST)) {
        parser_fail(p);
    }
    bool is_group = at(p, KW_GROUP);
    enum ast_object_kind kind = parse_object_kind(p, "ALTER");
    if (kind == AST_OBJECT_ROLE && !next_is(p, KW_RENAME)) {
        parse_alter_role(p, out, is_group);
        return;
    }
    bool may_be_missing =
        object_is_relation(kind) || kind == AST_OBJECT_POLICY || kind == AST_OBJECT_STATISTICS;
    bool if_exists = may_be_missing && take_if_exists(p);
    struct ast_object *object = parse_altered_object(p, kind);
    if (take(p, KW_DEPENDS, KW_ON) || take(p, KW_NO, KW_DEPENDS)) {
        err_raise_unsupported(p->query, "DEPENDS ON EXTENSION");
    }
    if (!take_shared_change(p, out, object, if_exists)) {
        parse_own_change(p, out, object, if_exists);
    }
}
