/* copy_options.c: reads the options of COPY, and refuses those that contradict each other. */
#include "commands/copy.h"
#include "types/encoding.h"

static const char *const known_options[] = {
    "format", "freeze",   "delimiter",   "null",           "header",     "quote",
    "escape", "encoding", "force_quote", "force_not_null", "force_null",
};

static void reject_unknown_options(struct query *query, struct ast_option_list options) {
    struct name_list known = {(const char **)known_options, COUNT_OF(known_options)};
    list_each(option, options) {
        if (!name_list_contains(known, option->name)) {
            err_raise_at(query, option->position, SQLSTATE_SYNTAX_ERROR,
                         "option \"%s\" not recognized", option->name);
        }
    }
}

static enum copy_format read_format(struct query *query, const struct ast_option *option) {
    static const char *const names[] = {"text", "csv", "binary", "jsonl", "toon"};
    const char *name = option ? ast_option_string(query, option) : names[COPY_TEXT];
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (strcmp(name, names[i]) == 0) {
            return (enum copy_format)i;
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "COPY format \"%s\" not recognized", name);
}

static const struct encoding *read_encoding(struct query *query, const struct ast_option *option) {
    if (!option) {
        return query->settings->client_encoding;
    }
    const struct encoding *encoding = encoding_named(ast_option_string(query, option));
    if (!encoding) {
        err_raise_at(query, option->position, SQLSTATE_INVALID_PARAMETER_VALUE,
                     "argument to option \"encoding\" must be a valid encoding name");
    }
    return encoding;
}

static void read_header(struct query *query, const struct ast_copy *ast,
                        struct copy_options *options) {
    const struct ast_option *option = ast_find_option(ast->options, "header");
    if (!option) {
        return;
    }
    struct slice word = slice_of_string(option->text ? option->text : "true");
    if (option->kind == AST_OPTION_INTEGER && option->integer >= 0) {
        options->header_lines = (uint64_t)option->integer;
    } else if (slice_equal_fold(word, "match")) {
        options->header_lines = 1;
        options->header_must_match = true;
    } else if (slice_equal_fold(word, "true") || slice_equal_fold(word, "on")) {
        options->header_lines = 1;
    } else if (!slice_equal_fold(word, "false") && !slice_equal_fold(word, "off")) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "header requires a Boolean value or \"match\"");
    }
    if (!ast->is_from && (options->header_must_match || options->header_lines > 1)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot use \"%s\" with HEADER in COPY TO",
                  option->text);
    }
    if (options->header_lines && options->format == COPY_BINARY) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot specify HEADER in BINARY mode");
    }
}

static char read_character(struct query *query, const struct ast_option *option, char otherwise) {
    if (!option) {
        return otherwise;
    }
    const char *text = ast_option_string(query, option);
    if (strlen(text) != 1) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "COPY %s must be a single one-byte character", option->name);
    }
    return text[0];
}

static void read_separators(struct query *query, struct ast_option_list given,
                            struct copy_options *options) {
    const struct ast_option *delimiter = ast_find_option(given, "delimiter");
    const struct ast_option *null = ast_find_option(given, "null");
    if (options->format == COPY_BINARY && (delimiter || null)) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "cannot specify %s in BINARY mode",
                  delimiter ? "DELIMITER" : "NULL");
    }
    bool is_csv = options->format == COPY_CSV;
    char c = options->delimiter = read_character(query, delimiter, is_csv ? ',' : '\t');
    const char *null_text = null ? ast_option_string(query, null) : is_csv ? "" : "\\N";
    options->null = slice_of_string(null_text);
    if (c == '\n' || c == '\r') {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "COPY delimiter cannot be newline or carriage return");
    }
    if (strpbrk(null_text, "\r\n")) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "COPY null representation cannot use newline or carriage return");
    }
    /* After a backslash these mean something else, so the delimiter could not be escaped. */
    if (!is_csv && (c == '\\' || c == '.' || ascii_is_digit(c) || (c >= 'a' && c <= 'z'))) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "COPY delimiter cannot be \"%c\"", c);
    }
    if (strchr(null_text, c)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "COPY delimiter must not appear in the NULL specification");
    }
}

/* `spoken` is its name as messages have it. */
static const struct ast_option *find_csv_option(struct query *query, const struct ast_copy *ast,
                                                enum copy_format format, const char *name,
                                                const char *spoken) {
    const struct ast_option *option = ast_find_option(ast->options, name);
    if (option && format != COPY_CSV) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "COPY %s available only in CSV mode",
                  spoken);
    }
    return option;
}

static void read_quoting(struct query *query, const struct ast_copy *ast,
                         struct copy_options *options) {
    enum copy_format format = options->format;
    options->quote =
        read_character(query, find_csv_option(query, ast, format, "quote", "quote"), '"');
    options->escape = read_character(query, find_csv_option(query, ast, format, "escape", "escape"),
                                     options->quote);
    if (format == COPY_CSV && options->quote == options->delimiter) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "COPY delimiter and quote must be different");
    }
    if (format == COPY_CSV && memchr(options->null.data, options->quote, options->null.len)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "CSV quote character must not appear in the NULL specification");
    }
}

static const struct ast_option *read_forced(struct query *query, const struct ast_copy *ast,
                                            enum copy_format format, const char *name,
                                            const char *spoken, bool is_for_input) {
    const struct ast_option *option = find_csv_option(query, ast, format, name, spoken);
    if (option && option->kind != AST_OPTION_NAMES && option->kind != AST_OPTION_STAR) {
        err_raise_at(query, option->position, SQLSTATE_INVALID_PARAMETER_VALUE,
                     "argument to option \"%s\" must be a list of column names", name);
    }
    if (option && ast->is_from != is_for_input) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "COPY %s only available using COPY %s",
                  spoken, is_for_input ? "FROM" : "TO");
    }
    return option;
}

/* JSON Lines and TOON have one syntax each. */
static void reject_text_options(struct query *query, const struct ast_copy *ast,
                                enum copy_format format) {
    if (format == COPY_TOON && ast->is_from) {
        err_raise_unsupported(query, "COPY FROM with FORMAT toon");
    }
    list_each(option, ast->options) {
        if (!strcmp(option->name, "delimiter") || !strcmp(option->name, "null") ||
            !strcmp(option->name, "header")) {
            err_raise_at(query, option->position, SQLSTATE_SYNTAX_ERROR,
                         "cannot specify option \"%s\" with FORMAT %s", option->name,
                         format == COPY_TOON ? "toon" : "jsonl");
        }
    }
}

struct copy_options copy_read_options(struct query *query, const struct ast_copy *ast) {
    ast_reject_repeated_options(query, ast->options);
    reject_unknown_options(query, ast->options);
    enum copy_format format = read_format(query, ast_find_option(ast->options, "format"));
    if (format == COPY_JSONL || format == COPY_TOON) {
        reject_text_options(query, ast, format);
    }
    const struct ast_option *freeze = ast_find_option(ast->options, "freeze");
    struct copy_options options = {.format = format};
    options.freeze = freeze && ast_option_boolean(query, freeze);
    options.encoding = read_encoding(query, ast_find_option(ast->options, "encoding"));
    read_separators(query, ast->options, &options);
    read_header(query, ast, &options);
    read_quoting(query, ast, &options);
    options.force_quote = read_forced(query, ast, format, "force_quote", "force quote", false);
    options.force_not_null =
        read_forced(query, ast, format, "force_not_null", "force not null", true);
    options.force_null = read_forced(query, ast, format, "force_null", "force null", true);
    return options;
}
