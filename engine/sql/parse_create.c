/* parse_create.c: CREATE, and those of its objects that have no file of their own. */
#include "sql/grammar.h"

/* ---- Indexes, views and sequences ---- */

static void parse_create_index(struct parser *p, struct ast_statement *out) {
    struct ast_create_index *index = NEW(p, ast_create_index, .unique = take(p, KW_UNIQUE));
    expect(p, KW_INDEX);
    index->concurrently = take(p, KW_CONCURRENTLY);
    index->if_not_exists = take_if_not_exists(p);
    index->name = index->if_not_exists || !at(p, KW_ON) ? parse_name(p) : NULL;
    expect(p, KW_ON);
    index->relation = parse_relation_tree(p);
    index->method = take(p, KW_USING) ? parse_name(p) : NULL;
    index->keys = parse_keys(p, parse_index_key);
    if (take(p, KW_INCLUDE)) {
        index->include = parse_keys(p, parse_index_key);
    }
    index->nulls_not_distinct = take_nulls_not_distinct(p);
    index->options = take_storage_options(p);
    index->tablespace = take(p, KW_TABLESPACE) ? parse_name(p) : NULL;
    index->where = take_where(p);
    out->kind = AST_CREATE_INDEX;
    out->create_index = index;
}

/* WITH RECURSIVE view (columns) AS (query) SELECT columns FROM view, as a tree and as text. */
static struct ast_statement *recursive_view_query(struct parser *p,
                                                  const struct ast_create_view *view) {
    const char *name = view->relation->name;
    uint32_t position = view->relation->position;
    struct ast_select *select = NEW(p, ast_select, .position = position);
    select->with = NEW(p, ast_with, .is_recursive = true, .position = position);
    PUSH(p, &select->with->ctes,
         NEW(p, ast_cte, .name = name, .columns = view->column_names, .statement = view->query,
             .position = position));
    struct ast_relation *itself = NEW(p, ast_relation, .name = name, .position = position);
    PUSH(p, &select->from, NEW(p, ast_from, .table.relation = itself, .position = position));

    struct buffer columns = buffer_in(p->arena);
    list_each(column, view->column_names) {
        struct ast_expr *expr = parser_new_expr(p, AST_EXPR_COLUMN, position);
        expr->column.names = parser_single_name(p, *column);
        PUSH(p, &select->targets, (struct ast_target){.expr = expr, .position = position});
        buffer_string(&columns, columns.len ? ", " : "");
        sql_append_identifier(&columns, *column);
    }
    const char *quoted = sql_quote_identifier(p->arena, name), *list = buffer_terminate(&columns);
    const char *text = arena_format(p->arena, "WITH RECURSIVE %s (%s) AS (%.*s) SELECT %s FROM %s",
                                    quoted, list, SLICE_ARG(view->query->text), list, quoted);
    return NEW(p, ast_statement, .kind = AST_SELECT, .position = view->query->position,
               .text = slice_of_string(text), .select = select);
}

static void parse_create_view(struct parser *p, struct ast_statement *out,
                              struct create_prefix prefix) {
    static const struct choice checks[] = {
        {{KW_CHECK, KW_OPTION}, AST_CHECK_CASCADED},
        {{KW_CASCADED, KW_CHECK, KW_OPTION}, AST_CHECK_CASCADED},
        {{KW_LOCAL, KW_CHECK, KW_OPTION}, AST_CHECK_LOCAL},
    };
    bool is_recursive = take(p, KW_RECURSIVE);
    expect(p, KW_VIEW);
    struct ast_create_view *view =
        NEW(p, ast_create_view, .relation = parse_relation(p), .persistence = prefix.persistence,
            .or_replace = prefix.or_replace);
    view->column_names = is_recursive ? parse_column_list(p) : take_column_list(p);
    view->options = take_storage_options(p);
    expect(p, KW_AS);
    view->query = parse_query_statement(p);
    uint32_t position = here(p);
    view->check_option = take(p, KW_WITH) ? expect_choice(p, checks) : AST_CHECK_NONE;
    if (is_recursive && view->check_option) {
        parser_refuse(p, position, "WITH CHECK OPTION not supported on recursive views");
    }
    if (is_recursive) {
        view->query = recursive_view_query(p, view);
    }
    out->kind = AST_CREATE_VIEW;
    out->create_view = view;
}

bool take_sequence_option(struct parser *p, struct ast_option_list *options) {
    static const struct keyword_option cycles[] = {
        {{KW_CYCLE}, "cycle", .is_true = true},
        {{KW_NO, KW_CYCLE}, "cycle"},
    };
    struct ast_option option = option_here(p, sql_keywords[p->token.keyword].word);
    if (take(p, KW_AS)) {
        option = option_with_type(p, option, parse_type(p));
    } else if (take(p, KW_CACHE) || take(p, KW_MAXVALUE) || take(p, KW_MINVALUE) ||
               take(p, KW_INCREMENT, KW_BY) || take(p, KW_INCREMENT) ||
               take(p, KW_START, KW_WITH) || take(p, KW_START) || take(p, KW_RESTART, KW_WITH)) {
        option = parse_number_value(p, option);
    } else if (take(p, KW_RESTART)) {
        option = at_signed_number(p) ? parse_number_value(p, option) : option;
    } else if (take(p, KW_NO, KW_MAXVALUE)) {
        option.name = "maxvalue";
    } else if (take(p, KW_NO, KW_MINVALUE)) {
        option.name = "minvalue";
    } else if (take(p, KW_OWNED, KW_BY)) {
        option.name = "owned_by";
        option = option_with_names(p, option, parse_dotted_name(p));
    } else if (take(p, KW_SEQUENCE, KW_NAME)) {
        option.name = "sequence_name";
        option = option_with_names(p, option, parse_dotted_name(p));
    } else if (!take(p, KW_LOGGED) && !take(p, KW_UNLOGGED)) {
        return take_keyword_option(p, cycles, options);
    }
    PUSH(p, options, option);
    return true;
}

static struct ast_option_list take_sequence_options(struct parser *p) {
    struct ast_option_list options = {0};
    while (take_sequence_option(p, &options)) {
    }
    return options;
}

struct ast_option_list parse_sequence_options(struct parser *p) {
    struct ast_option_list options = take_sequence_options(p);
    if (options.count == 0) {
        parser_fail(p);
    }
    return options;
}

static void parse_create_sequence(struct parser *p, struct ast_statement *out,
                                  struct create_prefix prefix) {
    out->kind = AST_CREATE_SEQUENCE;
    out->sequence = NEW(p, ast_sequence, .persistence = prefix.persistence,
                        .if_not_exists = take_if_not_exists(p));
    out->sequence->relation = parse_relation(p);
    out->sequence->options = take_sequence_options(p);
}

static void parse_create_statistics(struct parser *p, struct ast_statement *out) {
    struct ast_create_statistics *statistics =
        NEW(p, ast_create_statistics, .if_not_exists = take_if_not_exists(p));
    statistics->name = parse_dotted_name(p);
    statistics->kinds = take_column_list(p);
    expect(p, KW_ON);
    do {
        PUSH(p, &statistics->keys, parse_key_value(p));
    } while (take_token(p, ','));
    expect(p, KW_FROM);
    statistics->from = parse_from_items(p);
    out->kind = AST_CREATE_STATISTICS;
    out->create_statistics = statistics;
}

/* ---- Schemas, databases and extensions ---- */

static struct ast_statement *parse_schema_element(struct parser *p) {
    struct token second = *parser_peek(p);
    struct ast_statement *element = parse_statement(p);
    switch (element->kind) {
    case AST_CREATE_TABLE:
    case AST_CREATE_INDEX:
    case AST_CREATE_SEQUENCE:
    case AST_CREATE_TRIGGER:
    case AST_CREATE_VIEW:
    case AST_GRANT:
        return element;
    default:
        token_raise(&p->lexer, &second, "syntax error");
    }
}

static void parse_create_schema(struct parser *p, struct ast_statement *out) {
    struct ast_create_schema *schema =
        NEW(p, ast_create_schema, .if_not_exists = take_if_not_exists(p));
    schema->name = at(p, KW_AUTHORIZATION) ? NULL : parse_name(p);
    schema->owner = take(p, KW_AUTHORIZATION) ? parse_role(p) : NULL;
    while (at_any(p, KW_CREATE, KW_GRANT)) {
        PUSH(p, &schema->elements, parse_schema_element(p));
    }
    if (schema->if_not_exists && schema->elements.count) {
        parser_refuse(p, schema->elements.items[0]->position,
                      "CREATE SCHEMA IF NOT EXISTS cannot include schema elements");
    }
    out->kind = AST_CREATE_SCHEMA;
    out->create_schema = schema;
}

struct ast_define *parser_new_define(struct parser *p, struct ast_statement *out,
                                     enum ast_kind kind, struct name_list name) {
    out->kind = kind;
    return out->define = NEW(p, ast_define, .name = name, .direct_arg_count = -1);
}

struct ast_option_list take_database_options(struct parser *p) {
    struct ast_option_list options = {0};
    skip(p, KW_WITH);
    while (token_is_label(&p->token)) {
        struct ast_option option = option_here(p, "connection_limit");
        if (!take(p, KW_CONNECTION, KW_LIMIT)) {
            if (p->token.keyword &&
                !at_any(p, KW_ENCODING, KW_LOCATION, KW_OWNER, KW_TABLESPACE, KW_TEMPLATE)) {
                parser_fail(p);
            }
            option.name = parse_label(p);
        }
        take_token(p, '=');
        PUSH(p, &options, take(p, KW_DEFAULT) ? option : parse_simple_value(p, option));
    }
    return options;
}

static void parse_create_database(struct parser *p, struct ast_statement *out) {
    parser_new_define(p, out, AST_CREATE_DATABASE, parser_single_name(p, parse_name(p)));
    out->define->options = take_database_options(p);
}

static void parse_create_extension(struct parser *p, struct ast_statement *out) {
    bool if_not_exists = take_if_not_exists(p);
    struct ast_define *extension =
        parser_new_define(p, out, AST_CREATE_EXTENSION, parser_single_name(p, parse_name(p)));
    extension->if_not_exists = if_not_exists;
    skip(p, KW_WITH);
    for (;;) {
        struct ast_option option = option_here(p, "schema");
        if (take(p, KW_SCHEMA)) {
            PUSH(p, &extension->options, option_with_string(option, parse_name(p)));
        } else if (take(p, KW_VERSION)) {
            option.name = "new_version";
            PUSH(p, &extension->options, option_with_string(option, parse_word_or_string(p)));
        } else if (at(p, KW_FROM)) {
            parser_refuse(p, here(p), "CREATE EXTENSION ... FROM is no longer supported");
        } else if (!take_flag(p, KW_CASCADE, &extension->options)) {
            return;
        }
    }
}

/* ---- Types, collations, operators and casts ---- */

static struct name_list parse_enum_labels(struct parser *p) {
    struct name_list labels = {0};
    expect_token(p, '(');
    if (!at_token(p, ')')) {
        do {
            PUSH(p, &labels, parse_string(p));
        } while (take_token(p, ','));
    }
    expect_token(p, ')');
    return labels;
}

static void parse_create_type(struct parser *p, struct ast_statement *out) {
    struct name_list name = parse_dotted_name(p);
    if (at_token(p, '(')) {
        err_raise_unsupported(p->query, "CREATE TYPE for a base type");
    }
    if (!take(p, KW_AS)) {
        parser_new_define(p, out, AST_CREATE_SHELL_TYPE, name);
        return;
    }
    if (take(p, KW_RANGE)) {
        parser_new_define(p, out, AST_CREATE_RANGE, name)->options = parse_definition(p);
        return;
    }
    out->kind = take(p, KW_ENUM) ? AST_CREATE_ENUM : AST_CREATE_COMPOSITE;
    out->create_type = NEW(p, ast_create_type, .name = name);
    if (out->kind == AST_CREATE_ENUM) {
        out->create_type->labels = parse_enum_labels(p);
    } else if (next_is_token(p, ')') && take_token(p, '(')) {
        expect_token(p, ')');
    } else {
        out->create_type->fields = parse_fields(p);
    }
}

static void parse_create_domain(struct parser *p, struct ast_statement *out) {
    struct name_list name = parse_dotted_name(p);
    skip(p, KW_AS);
    struct ast_column column = {.type = parse_type(p)};
    take_column_constraints(p, &column, true);
    out->kind = AST_CREATE_DOMAIN;
    out->create_domain = NEW(p, ast_create_domain, .name = name, .type = column.type,
                             .collation = column.collation, .constraints = column.constraints);
}

static void parse_create_collation(struct parser *p, struct ast_statement *out) {
    bool if_not_exists = take_if_not_exists(p);
    struct ast_define *collation =
        parser_new_define(p, out, AST_CREATE_COLLATION, parse_dotted_name(p));
    collation->if_not_exists = if_not_exists;
    struct ast_option from = option_here(p, "from");
    if (take(p, KW_FROM)) {
        PUSH(p, &collation->options, option_with_names(p, from, parse_dotted_name(p)));
    } else {
        collation->options = parse_definition(p);
    }
}

static void parse_create_operator(struct parser *p, struct ast_statement *out) {
    parser_new_define(p, out, AST_CREATE_OPERATOR, parse_operator_name(p));
    out->define->options = parse_definition(p);
}

static void parse_create_cast(struct parser *p, struct ast_statement *out) {
    static const struct choice contexts[] = {
        {{KW_ASSIGNMENT}, AST_CAST_ASSIGNMENT},
        {{KW_IMPLICIT}, AST_CAST_IMPLICIT},
    };
    struct ast_create_cast *cast = NEW(p, ast_create_cast, .context = AST_CAST_EXPLICIT);
    parse_cast_types(p, &cast->source, &cast->target);
    cast->with_inout = take(p, KW_WITH, KW_INOUT);
    if (!cast->with_inout && !take(p, KW_WITHOUT, KW_FUNCTION)) {
        expect(p, KW_WITH, KW_FUNCTION);
        cast->function = parse_object(p, AST_OBJECT_FUNCTION);
    }
    if (take(p, KW_AS)) {
        cast->context = expect_choice(p, contexts);
    }
    out->kind = AST_CREATE_CAST;
    out->create_cast = cast;
}

/* ---- The choice among them ---- */

/* The objects that allow no prefix, and that one word names. */
static statement_parser *const plain_parsers[KEYWORD_COUNT] = {
    [KW_CAST] = parse_create_cast,
    [KW_COLLATION] = parse_create_collation,
    [KW_DATABASE] = parse_create_database,
    [KW_DOMAIN] = parse_create_domain,
    [KW_EXTENSION] = parse_create_extension,
    [KW_GROUP] = parse_create_role,
    [KW_OPERATOR] = parse_create_operator,
    [KW_POLICY] = parse_create_policy,
    [KW_ROLE] = parse_create_role,
    [KW_SCHEMA] = parse_create_schema,
    [KW_STATISTICS] = parse_create_statistics,
    [KW_TYPE] = parse_create_type,
    [KW_USER] = parse_create_user,
};

static void parse_create_unprefixed(struct parser *p, struct ast_statement *out) {
    statement_parser *parse = plain_parsers[p->token.keyword];
    if (parse) {
        parser_advance(p);
        parse(p, out);
    } else {
        parse_create_index(p, out);
    }
}

void parse_create(struct parser *p, struct ast_statement *out) {
    struct create_prefix prefix = {.or_replace = take(p, KW_OR, KW_REPLACE)};
    prefix.persistence = take_persistence(p);
    bool is_replaceable = prefix.persistence == AST_PERMANENT, is_stored = !prefix.or_replace;
    parser_reject_missing_object_kind(p, "CREATE");
    if (at_any(p, KW_VIEW, KW_RECURSIVE)) {
        parse_create_view(p, out, prefix);
    } else if (is_stored && take(p, KW_TABLE)) {
        parse_create_table(p, out, prefix);
    } else if (is_stored && take(p, KW_SEQUENCE)) {
        parse_create_sequence(p, out, prefix);
    } else if (is_stored && prefix.persistence != AST_TEMPORARY &&
               take(p, KW_MATERIALIZED, KW_VIEW)) {
        parse_create_materialized_view(p, out, prefix);
    } else if (is_replaceable && at_any(p, KW_FUNCTION, KW_PROCEDURE)) {
        parse_create_routine(p, out, prefix);
    } else if (is_replaceable && take(p, KW_AGGREGATE)) {
        parse_create_aggregate(p, out, prefix);
    } else if (is_replaceable && at_any(p, KW_CONSTRAINT, KW_TRIGGER)) {
        parse_create_trigger(p, out, prefix);
    } else if (is_replaceable && is_stored) {
        parse_create_unprefixed(p, out);
    } else {
        parser_fail(p);
    }
}
