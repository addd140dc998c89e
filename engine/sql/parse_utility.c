/* parse_utility.c: COPY, prepared statements, cursors, EXPLAIN, LOCK, maintenance, DO and CALL. */
#include "sql/grammar.h"

/* ---- COPY ---- */

static struct ast_option parse_forced_columns(struct parser *p) {
    struct ast_option option = option_here(p, "force_null");
    expect(p, KW_FORCE);
    if (take(p, KW_QUOTE)) {
        option.name = "force_quote";
        if (take_token(p, '*')) {
            option.kind = AST_OPTION_STAR;
            option.text = "*";
            return option;
        }
    } else {
        option.name = take(p, KW_NOT) ? "force_not_null" : option.name;
        expect(p, KW_NULL);
    }
    return option_with_names(p, option, parse_names(p));
}

static bool take_old_copy_option(struct parser *p, struct ast_option_list *options) {
    static const struct keyword_option words[] = {
        {{KW_BINARY}, "format", "binary"},
        {{KW_CSV}, "format", "csv"},
        {{KW_FREEZE}, "freeze", .is_true = true},
        {{KW_HEADER}, "header", .is_true = true},
    };
    if (at(p, KW_FORCE)) {
        PUSH(p, options, parse_forced_columns(p));
        return true;
    }
    if (!at_any(p, KW_DELIMITER, KW_NULL, KW_QUOTE, KW_ESCAPE, KW_ENCODING)) {
        return take_keyword_option(p, words, options);
    }
    struct ast_option option = option_here(p, NULL);
    option.name = parse_label(p);
    skip(p, KW_AS);
    PUSH(p, options, option_with_string(option, parse_string(p)));
    return true;
}

static void parse_copy_endpoint(struct parser *p, struct ast_copy *copy) {
    copy->is_program = take(p, KW_PROGRAM);
    uint32_t position = here(p);
    if (!take(p, KW_STDIN) && !take(p, KW_STDOUT)) {
        copy->file = parse_string(p);
    } else if (copy->is_program) {
        parser_reject(p, position, "STDIN/STDOUT not allowed with PROGRAM");
    }
}

static void parse_copy_options(struct parser *p, struct ast_copy *copy) {
    struct ast_option delimiter = option_here(p, "delimiter");
    if (take(p, KW_USING, KW_DELIMITERS) || take(p, KW_DELIMITERS)) {
        PUSH(p, &copy->options, option_with_string(delimiter, parse_string(p)));
    }
    skip(p, KW_WITH);
    if (at_token(p, '(')) {
        struct ast_option_list listed = parse_command_options(p, true);
        list_each(option, listed) {
            PUSH(p, &copy->options, *option);
        }
        return;
    }
    while (take_old_copy_option(p, &copy->options)) {
    }
}

void parse_copy(struct parser *p, struct ast_statement *out) {
    out->kind = AST_COPY;
    struct ast_copy *copy = out->copy = NEW(p, ast_copy, .is_from = false);
    if (take_token(p, '(')) {
        copy->statement = parse_top_data_statement(p);
        expect_token(p, ')');
    } else {
        if (at(p, KW_BINARY)) {
            take_old_copy_option(p, &copy->options);
        }
        copy->relation = parse_relation(p);
        copy->columns = take_column_list(p);
        copy->is_from = at(p, KW_FROM);
    }
    expect(p, copy->is_from ? KW_FROM : KW_TO);
    parse_copy_endpoint(p, copy);
    parse_copy_options(p, copy);
    uint32_t position = here(p);
    copy->where = copy->relation ? take_where(p) : NULL;
    if (copy->where && !copy->is_from) {
        parser_reject(p, position, "WHERE clause not allowed with COPY TO");
    }
}

/* ---- Prepared statements ---- */

void parse_prepare(struct parser *p, struct ast_statement *out) {
    if (at(p, KW_TRANSACTION) && next_is_token(p, TOKEN_STRING)) {
        err_raise_unsupported(p->query, "two-phase commit");
    }
    out->kind = AST_PREPARE;
    out->prepare = NEW(p, ast_prepare, .name = parse_name(p));
    if (take_token(p, '(')) {
        do {
            PUSH(p, &out->prepare->parameter_types, parse_type(p));
        } while (take_token(p, ','));
        expect_token(p, ')');
    }
    expect(p, KW_AS);
    out->prepare->statement = parse_top_data_statement(p);
}

void parse_execute(struct parser *p, struct ast_statement *out) {
    out->kind = AST_EXECUTE;
    out->execute = NEW(p, ast_execute, .name = parse_name(p));
    if (at_token(p, '(')) {
        out->execute->args = parse_exprs_in_parentheses(p);
    }
}

void parse_deallocate(struct parser *p, struct ast_statement *out) {
    if (token_is_label(parser_peek(p))) {
        skip(p, KW_PREPARE);
    }
    out->kind = AST_DEALLOCATE;
    out->name = take(p, KW_ALL) ? NULL : parse_name(p);
}

/* ---- Cursors ---- */

static bool *take_cursor_option(struct parser *p, struct ast_declare_cursor *cursor) {
    return take(p, KW_BINARY)          ? &cursor->binary
           : take(p, KW_SCROLL)        ? &cursor->scroll
           : take(p, KW_NO, KW_SCROLL) ? &cursor->no_scroll
           : take(p, KW_INSENSITIVE)   ? &cursor->insensitive
           : take(p, KW_ASENSITIVE)    ? &cursor->asensitive
                                       : NULL;
}

void parse_declare(struct parser *p, struct ast_statement *out) {
    struct ast_declare_cursor *cursor = NEW(p, ast_declare_cursor, .name = parse_name(p));
    for (bool *option; (option = take_cursor_option(p, cursor));) {
        *option = true;
    }
    expect(p, KW_CURSOR);
    cursor->hold = !take(p, KW_WITHOUT, KW_HOLD) && take(p, KW_WITH, KW_HOLD);
    expect(p, KW_FOR);
    cursor->statement = parse_query_statement(p);
    out->kind = AST_DECLARE_CURSOR;
    out->declare_cursor = cursor;
}

static void take_fetch_direction(struct parser *p, struct ast_fetch *fetch) {
    if (take(p, KW_NEXT)) {
        return;
    }
    if (take(p, KW_PRIOR)) {
        fetch->direction = AST_FETCH_BACKWARD;
    } else if (at_any(p, KW_FIRST, KW_LAST)) {
        fetch->direction = AST_FETCH_ABSOLUTE;
        fetch->count = at(p, KW_FIRST) ? 1 : -1;
        parser_advance(p);
    } else if (at_any(p, KW_ABSOLUTE, KW_RELATIVE)) {
        fetch->direction = at(p, KW_ABSOLUTE) ? AST_FETCH_ABSOLUTE : AST_FETCH_RELATIVE;
        parser_advance(p);
        fetch->count = parse_signed(p);
    } else {
        if (!take(p, KW_FORWARD) && take(p, KW_BACKWARD)) {
            fetch->direction = AST_FETCH_BACKWARD;
        }
        fetch->count = take(p, KW_ALL) ? AST_FETCH_ALL : at_signed_number(p) ? parse_signed(p) : 1;
    }
}

void parse_fetch(struct parser *p, struct ast_statement *out) {
    out->kind = AST_FETCH;
    out->fetch = NEW(p, ast_fetch, .direction = AST_FETCH_FORWARD, .count = 1);
    /* The last word is the cursor, even if it is called next. */
    if (!at_name(p) || !(next_is_token(p, TOKEN_END) || next_is_token(p, ';'))) {
        take_fetch_direction(p, out->fetch);
    }
    if (!take(p, KW_FROM)) {
        skip(p, KW_IN);
    }
    out->fetch->cursor = parse_name(p);
}

void parse_move(struct parser *p, struct ast_statement *out) {
    parse_fetch(p, out);
    out->fetch->is_move = true;
}

void parse_close(struct parser *p, struct ast_statement *out) {
    out->kind = AST_CLOSE;
    out->name = take(p, KW_ALL) ? NULL : parse_name(p);
}

/* ---- EXPLAIN and LOCK ---- */

static bool take_analyze_flag(struct parser *p, struct ast_option_list *options) {
    return take_flag(p, KW_ANALYZE, options) || take_flag(p, KW_ANALYSE, options);
}

static struct ast_statement *parse_explained(struct parser *p) {
    if (!at_any(p, KW_CREATE, KW_DECLARE, KW_EXECUTE, KW_REFRESH)) {
        return parse_top_data_statement(p);
    }
    struct token second = *parser_peek(p);
    bool is_create = at(p, KW_CREATE);
    struct ast_statement *statement = parse_statement(p);
    if (is_create && statement->kind != AST_CREATE_TABLE_AS &&
        statement->kind != AST_CREATE_MATERIALIZED_VIEW) {
        token_raise(&p->lexer, &second, "syntax error");
    }
    return statement;
}

void parse_explain(struct parser *p, struct ast_statement *out) {
    struct ast_option_list options = {0};
    if (at_token(p, '(') && !at_query_in_parentheses(p)) {
        options = parse_command_options(p, false);
    } else {
        take_analyze_flag(p, &options);
        take_flag(p, KW_VERBOSE, &options);
    }
    out->kind = AST_EXPLAIN;
    out->explain = NEW(p, ast_explain, .options = options, .statement = parse_explained(p));
}

void parse_lock(struct parser *p, struct ast_statement *out) {
    static const struct choice modes[] = {
        {{KW_ACCESS, KW_SHARE}, AST_LOCK_ACCESS_SHARE},
        {{KW_ROW, KW_SHARE}, AST_LOCK_ROW_SHARE},
        {{KW_ROW, KW_EXCLUSIVE}, AST_LOCK_ROW_EXCLUSIVE},
        {{KW_SHARE, KW_UPDATE, KW_EXCLUSIVE}, AST_LOCK_SHARE_UPDATE_EXCLUSIVE},
        {{KW_SHARE, KW_ROW, KW_EXCLUSIVE}, AST_LOCK_SHARE_ROW_EXCLUSIVE},
        {{KW_SHARE}, AST_LOCK_SHARE},
        {{KW_EXCLUSIVE}, AST_LOCK_EXCLUSIVE},
        {{KW_ACCESS, KW_EXCLUSIVE}, AST_LOCK_ACCESS_EXCLUSIVE},
    };
    skip(p, KW_TABLE);
    out->kind = AST_LOCK;
    out->lock = NEW(p, ast_lock, .relations = parse_relations(p, parse_relation_tree),
                    .mode = AST_LOCK_ACCESS_EXCLUSIVE);
    if (take(p, KW_IN)) {
        out->lock->mode = expect_choice(p, modes);
        expect(p, KW_MODE);
    }
    out->lock->nowait = take(p, KW_NOWAIT);
}

/* ---- Maintenance ---- */

static struct ast_option_list take_command_options(struct parser *p) {
    return at_token(p, '(') ? parse_command_options(p, false) : (struct ast_option_list){0};
}

static void take_vacuum_targets(struct parser *p, struct ast_vacuum *vacuum) {
    if (at_statement_end(p)) {
        return;
    }
    do {
        struct ast_vacuum_target target = {.relation = parse_relation(p)};
        target.columns = take_column_list(p);
        PUSH(p, &vacuum->targets, target);
    } while (take_token(p, ','));
}

void parse_vacuum(struct parser *p, struct ast_statement *out) {
    struct ast_option_list options = take_command_options(p);
    if (options.count == 0) {
        take_flag(p, KW_FULL, &options);
        take_flag(p, KW_FREEZE, &options);
        take_flag(p, KW_VERBOSE, &options);
        take_analyze_flag(p, &options);
    }
    out->kind = AST_VACUUM;
    out->vacuum = NEW(p, ast_vacuum, .options = options);
    take_vacuum_targets(p, out->vacuum);
}

static struct ast_option_list take_options_or_verbose(struct parser *p) {
    struct ast_option_list options = {0};
    return take_flag(p, KW_VERBOSE, &options) ? options : take_command_options(p);
}

void parse_analyze(struct parser *p, struct ast_statement *out) {
    out->kind = AST_ANALYZE;
    out->vacuum = NEW(p, ast_vacuum, .options = take_options_or_verbose(p));
    take_vacuum_targets(p, out->vacuum);
}

void parse_reindex(struct parser *p, struct ast_statement *out) {
    static const struct choice kinds[] = {
        {{KW_INDEX}, AST_REINDEX_INDEX},       {{KW_TABLE}, AST_REINDEX_TABLE},
        {{KW_SCHEMA}, AST_REINDEX_SCHEMA},     {{KW_SYSTEM}, AST_REINDEX_SYSTEM},
        {{KW_DATABASE}, AST_REINDEX_DATABASE},
    };
    struct ast_reindex *reindex = NEW(p, ast_reindex, .options = take_command_options(p));
    reindex->kind = expect_choice(p, kinds);
    take_flag(p, KW_CONCURRENTLY, &reindex->options);
    if (reindex->kind == AST_REINDEX_INDEX || reindex->kind == AST_REINDEX_TABLE) {
        reindex->relation = parse_relation(p);
    } else {
        reindex->name = parse_name(p);
    }
    out->kind = AST_REINDEX;
    out->reindex = reindex;
}

void parse_cluster(struct parser *p, struct ast_statement *out) {
    struct ast_cluster *cluster = NEW(p, ast_cluster, .options = take_options_or_verbose(p));
    if (at_name(p) && next_is(p, KW_ON)) {
        cluster->index = parse_name(p);
        expect(p, KW_ON);
        cluster->relation = parse_relation(p);
    } else if (!at_statement_end(p)) {
        cluster->relation = parse_relation(p);
        cluster->index = take(p, KW_USING) ? parse_name(p) : NULL;
    }
    out->kind = AST_CLUSTER;
    out->cluster = cluster;
}

void parse_checkpoint(struct parser *p, struct ast_statement *out) { out->kind = AST_CHECKPOINT; }

/* ---- DO and CALL ---- */

void parse_do(struct parser *p, struct ast_statement *out) {
    struct ast_do *block = NEW(p, ast_do, .body = NULL);
    do {
        uint32_t position = here(p);
        bool is_language = take(p, KW_LANGUAGE);
        const char **part = is_language ? &block->language : &block->body;
        const char *text = is_language ? parse_word_or_string(p) : parse_string(p);
        if (*part) {
            parser_reject(p, position, "conflicting or redundant options");
        }
        *part = text;
    } while (!at_statement_end(p));
    if (!block->body) {
        parser_reject(p, 0, "no inline code specified");
    }
    out->kind = AST_DO;
    out->do_block = block;
}

void parse_call_statement(struct parser *p, struct ast_statement *out) {
    uint32_t position = here(p);
    out->kind = AST_CALL;
    out->expr = parse_call(p, parse_function_name(p), position);
}
