/* parse_table.c: CREATE TABLE in its forms, materialized views and TRUNCATE. */
#include "sql/grammar.h"

const char *parse_compression(struct parser *p) {
    return take(p, KW_DEFAULT) ? "default" : parse_name(p);
}

static struct ast_column *begin_column(struct parser *p) {
    struct ast_column *column = NEW(p, ast_column, .position = here(p));
    column->name = parse_name(p);
    return column;
}

struct ast_column *parse_column(struct parser *p) {
    struct ast_column *column = begin_column(p);
    column->type = parse_type(p);
    column->compression = take(p, KW_COMPRESSION) ? parse_compression(p) : NULL;
    take_column_constraints(p, column, false);
    return column;
}

/* A column that gets its type from a parent table or a composite type. */
static struct ast_column *parse_inherited_column(struct parser *p) {
    struct ast_column *column = begin_column(p);
    skip(p, KW_WITH, KW_OPTIONS);
    take_column_constraints(p, column, false);
    return column;
}

static uint32_t take_like_options(struct parser *p) {
    static const struct choice parts[] = {
        {{KW_COMMENTS}, AST_LIKE_COMMENTS},       {{KW_COMPRESSION}, AST_LIKE_COMPRESSION},
        {{KW_CONSTRAINTS}, AST_LIKE_CONSTRAINTS}, {{KW_DEFAULTS}, AST_LIKE_DEFAULTS},
        {{KW_GENERATED}, AST_LIKE_GENERATED},     {{KW_IDENTITY}, AST_LIKE_IDENTITY},
        {{KW_INDEXES}, AST_LIKE_INDEXES},         {{KW_STATISTICS}, AST_LIKE_STATISTICS},
        {{KW_STORAGE}, AST_LIKE_STORAGE},         {{KW_ALL}, AST_LIKE_ALL},
    };
    for (uint32_t options = 0;;) {
        if (take(p, KW_INCLUDING)) {
            options |= (uint32_t)expect_choice(p, parts);
        } else if (take(p, KW_EXCLUDING)) {
            options &= ~(uint32_t)expect_choice(p, parts);
        } else {
            return options;
        }
    }
}

static struct ast_table_element_list parse_elements(struct parser *p, bool has_types) {
    struct ast_table_element_list elements = {0};
    expect_token(p, '(');
    if (has_types && take_token(p, ')')) {
        return elements;
    }
    do {
        struct ast_table_element element = {0};
        if (at_table_constraint(p)) {
            element.constraint = parse_table_constraint(p);
        } else if (has_types && take(p, KW_LIKE)) {
            element.like = parse_relation(p);
            element.like_options = take_like_options(p);
        } else {
            element.column = has_types ? parse_column(p) : parse_inherited_column(p);
        }
        PUSH(p, &elements, element);
    } while (take_token(p, ','));
    expect_token(p, ')');
    return elements;
}

/* ---- Partitions ---- */

static void parse_hash_bound(struct parser *p, struct ast_partition_bound *bound) {
    bound->modulus = bound->remainder = -1;
    expect_token(p, '(');
    do {
        uint32_t position = here(p);
        const char *word = parse_word(p);
        int32_t *field = strcmp(word, "modulus") == 0     ? &bound->modulus
                         : strcmp(word, "remainder") == 0 ? &bound->remainder
                                                          : NULL;
        if (!field) {
            parser_reject(p, position, "unrecognized hash partition bound specification \"%s\"",
                          word);
        }
        if (*field >= 0) {
            err_raise_at(p->query, position, SQLSTATE_DUPLICATE_OBJECT,
                         "%s for hash partition provided more than once", word);
        }
        *field = parse_unsigned(p);
    } while (take_token(p, ','));
    expect_token(p, ')');
    if (bound->modulus < 0 || bound->remainder < 0) {
        parser_reject(p, 0, "%s for hash partition must be specified",
                      bound->modulus < 0 ? "modulus" : "remainder");
    }
}

struct ast_partition_bound *parse_partition_bound(struct parser *p) {
    struct ast_partition_bound *bound = NEW(p, ast_partition_bound, .position = here(p));
    if (take(p, KW_DEFAULT)) {
        return bound;
    }
    expect(p, KW_FOR, KW_VALUES);
    bound->position = here(p);
    if (take(p, KW_WITH)) {
        bound->kind = AST_PARTITION_HASH;
        parse_hash_bound(p, bound);
    } else if (take(p, KW_IN)) {
        bound->kind = AST_PARTITION_LIST;
        bound->values = parse_exprs_in_parentheses(p);
    } else {
        bound->kind = AST_PARTITION_RANGE;
        expect(p, KW_FROM);
        bound->from = parse_exprs_in_parentheses(p);
        expect(p, KW_TO);
        bound->to = parse_exprs_in_parentheses(p);
    }
    return bound;
}

static struct ast_partition_by *parse_partition_by(struct parser *p) {
    struct ast_partition_by *by = NEW(p, ast_partition_by, .position = here(p));
    expect(p, KW_PARTITION, KW_BY);
    by->strategy = parse_name(p);
    by->keys = parse_keys(p, parse_partition_key);
    return by;
}

/* ---- Statements ---- */

static void take_storage_clauses(struct parser *p, struct ast_create_table *table, bool is_table) {
    static const struct choice actions[] = {
        {{KW_DROP}, AST_ON_COMMIT_DROP},
        {{KW_DELETE, KW_ROWS}, AST_ON_COMMIT_DELETE_ROWS},
        {{KW_PRESERVE, KW_ROWS}, AST_ON_COMMIT_PRESERVE_ROWS},
    };
    table->method = take(p, KW_USING) ? parse_name(p) : NULL;
    if (!is_table || !take(p, KW_WITHOUT, KW_OIDS)) {
        table->options = take_storage_options(p);
    }
    if (is_table && take(p, KW_ON, KW_COMMIT)) {
        table->on_commit = expect_choice(p, actions);
    }
    table->tablespace = take(p, KW_TABLESPACE) ? parse_name(p) : NULL;
}

static bool take_no_data(struct parser *p) {
    if (!take(p, KW_WITH)) {
        return false;
    }
    bool no_data = take(p, KW_NO);
    expect(p, KW_DATA);
    return no_data;
}

static void parse_table_from_query(struct parser *p, struct ast_create_table *table,
                                   bool is_table) {
    table->column_names = take_column_list(p);
    take_storage_clauses(p, table, is_table);
    expect(p, KW_AS);
    table->query = is_table && at(p, KW_EXECUTE) ? parse_statement(p) : parse_query_statement(p);
    table->with_no_data = take_no_data(p);
}

static void parse_table_definition(struct parser *p, struct ast_create_table *table) {
    if (take(p, KW_OF)) {
        table->of_type = parse_plain_type_name(p);
    } else if (take(p, KW_PARTITION)) {
        expect(p, KW_OF);
        table->partition_of = parse_relation(p);
    }
    bool has_types = !table->of_type && !table->partition_of;
    if (at_token(p, '(')) {
        table->elements = parse_elements(p, has_types);
    }
    if (table->partition_of) {
        table->bound = parse_partition_bound(p);
    }
    if (has_types && take(p, KW_INHERITS)) {
        expect_token(p, '(');
        table->inherits = parse_relations(p, parse_relation);
        expect_token(p, ')');
    }
    table->partition_by = at(p, KW_PARTITION) ? parse_partition_by(p) : NULL;
    take_storage_clauses(p, table, true);
}

static struct ast_create_table *begin_table(struct parser *p, struct create_prefix prefix) {
    struct ast_create_table *table = NEW(p, ast_create_table, .persistence = prefix.persistence);
    table->if_not_exists = take_if_not_exists(p);
    table->relation = parse_relation(p);
    return table;
}

void parse_create_table(struct parser *p, struct ast_statement *out, struct create_prefix prefix) {
    out->create_table = begin_table(p, prefix);
    if (at_any(p, KW_OF, KW_PARTITION) || (at_token(p, '(') && !at_list_of_names(p))) {
        out->kind = AST_CREATE_TABLE;
        parse_table_definition(p, out->create_table);
    } else {
        out->kind = AST_CREATE_TABLE_AS;
        parse_table_from_query(p, out->create_table, true);
    }
}

void parse_create_materialized_view(struct parser *p, struct ast_statement *out,
                                    struct create_prefix prefix) {
    out->kind = AST_CREATE_MATERIALIZED_VIEW;
    out->create_table = begin_table(p, prefix);
    parse_table_from_query(p, out->create_table, false);
}

void parse_refresh(struct parser *p, struct ast_statement *out) {
    expect(p, KW_MATERIALIZED, KW_VIEW);
    out->kind = AST_REFRESH_MATERIALIZED_VIEW;
    out->refresh = NEW(p, ast_refresh, .concurrently = take(p, KW_CONCURRENTLY));
    out->refresh->relation = parse_relation(p);
    out->refresh->with_no_data = take_no_data(p);
}

void parse_truncate(struct parser *p, struct ast_statement *out) {
    skip(p, KW_TABLE);
    out->kind = AST_TRUNCATE;
    out->truncate = NEW(p, ast_truncate, .relations = parse_relations(p, parse_relation_tree));
    out->truncate->restart_identity =
        !take(p, KW_CONTINUE, KW_IDENTITY) && take(p, KW_RESTART, KW_IDENTITY);
    out->truncate->cascade = take_cascade(p);
}
