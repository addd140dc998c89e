/* options.c: storage parameters. They are checked and reported back; only those of views and
 * vector indexes have an effect. */
#include <stdlib.h>

#include "commands/ddl/relation.h"

struct option_rule {
    const char *name;
    const char
        *holders; /* "table", "view", "column", a method or method_class; a space after each */
    enum { OPTION_BOOLEAN, OPTION_INTEGER, OPTION_REAL, OPTION_WORD } kind;
    double minimum, maximum;
    const char *words; /* each followed by a space */
};

static const struct option_rule rules[] = {
    {"fillfactor", "table btree hash gist spgist ", OPTION_INTEGER, 10, 100},
    {"autovacuum_enabled", "table ", OPTION_BOOLEAN},
    {"autovacuum_vacuum_threshold", "table ", OPTION_INTEGER, 0, INT32_MAX},
    {"autovacuum_vacuum_insert_threshold", "table ", OPTION_INTEGER, -1, INT32_MAX},
    {"autovacuum_analyze_threshold", "table ", OPTION_INTEGER, 0, INT32_MAX},
    {"autovacuum_vacuum_scale_factor", "table ", OPTION_REAL, 0, 100},
    {"autovacuum_vacuum_insert_scale_factor", "table ", OPTION_REAL, 0, 100},
    {"autovacuum_analyze_scale_factor", "table ", OPTION_REAL, 0, 100},
    {"autovacuum_vacuum_cost_delay", "table ", OPTION_REAL, 0, 100},
    {"autovacuum_vacuum_cost_limit", "table ", OPTION_INTEGER, 1, 10000},
    {"autovacuum_freeze_min_age", "table ", OPTION_INTEGER, 0, 1e9},
    {"autovacuum_freeze_max_age", "table ", OPTION_INTEGER, 1e5, 2e9},
    {"autovacuum_freeze_table_age", "table ", OPTION_INTEGER, 0, 2e9},
    {"autovacuum_multixact_freeze_min_age", "table ", OPTION_INTEGER, 0, 1e9},
    {"autovacuum_multixact_freeze_max_age", "table ", OPTION_INTEGER, 1e4, 2e9},
    {"autovacuum_multixact_freeze_table_age", "table ", OPTION_INTEGER, 0, 2e9},
    {"log_autovacuum_min_duration", "table ", OPTION_INTEGER, -1, INT32_MAX},
    {"parallel_workers", "table ", OPTION_INTEGER, 0, 1024},
    {"toast_tuple_target", "table ", OPTION_INTEGER, 128, 8160},
    {"user_catalog_table", "table ", OPTION_BOOLEAN},
    {"vacuum_truncate", "table ", OPTION_BOOLEAN},
    {"vacuum_index_cleanup", "table ", OPTION_WORD, .words = "auto on off true false yes no 1 0 "},
    {"deduplicate_items", "btree ", OPTION_BOOLEAN},
    {"vacuum_cleanup_index_scale_factor", "btree ", OPTION_REAL, 0, 1e10},
    {"pages_per_range", "brin ", OPTION_INTEGER, 1, 131072},
    {"autosummarize", "brin ", OPTION_BOOLEAN},
    {"fastupdate", "gin ", OPTION_BOOLEAN},
    {"gin_pending_list_limit", "gin ", OPTION_INTEGER, 64, INT32_MAX},
    {"m", "hnsw ", OPTION_INTEGER, 2, 100},
    {"ef_construction", "hnsw ", OPTION_INTEGER, 4, 1000},
    {"lists", "ivfflat ", OPTION_INTEGER, 1, 32768},
    {"buffering", "gist ", OPTION_WORD, .words = "auto on off "},
    {"siglen", "gist_class ", OPTION_INTEGER, 1, 2024},
    {"values_per_range", "brin_class ", OPTION_INTEGER, 8, 256},
    {"n_distinct_per_range", "brin_class ", OPTION_REAL, -1, INT32_MAX},
    {"false_positive_rate", "brin_class ", OPTION_REAL, 0.0001, 0.25},
    {"check_option", "view ", OPTION_WORD, .words = "local cascaded "},
    {"security_barrier", "view ", OPTION_BOOLEAN},
    {"security_invoker", "view ", OPTION_BOOLEAN},
    {"n_distinct", "column ", OPTION_REAL, -1, 1e308},
    {"n_distinct_inherited", "column ", OPTION_REAL, -1, 1e308},
};

static bool has_word(const char *words, const char *word) {
    struct slice rest = slice_of_string(words), each;
    while (slice_cut(&rest, ' ', &each)) {
        if (each.len && slice_equal_fold(each, word)) {
            return true;
        }
    }
    return false;
}

static bool is_true(const char *text) { return has_word("true t on yes y 1 ", text); }

static void check_value(struct query *query, const struct option_rule *rule, const char *text) {
    static const char *const kinds[] = {"boolean", "integer", "floating point", "enum"};
    char *end;
    double number = strtod(text, &end);
    bool is_number = rule->kind == OPTION_INTEGER || rule->kind == OPTION_REAL;
    bool is_valid = is_number ? end != text && !*end && number == number
                    : rule->kind == OPTION_WORD
                        ? has_word(rule->words, text)
                        : is_true(text) || has_word("false f off no n 0 ", text);
    if (!is_valid) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid value for %s option \"%s\": %s",
                  kinds[rule->kind], rule->name, text);
    }
    if (is_number && (number < rule->minimum || number > rule->maximum)) {
        const char *detail = query_format(query, "Valid values are between \"%.0f\" and \"%.0f\".",
                                          rule->minimum, rule->maximum);
        err_raise_with(query, (struct error){SQLSTATE_INVALID_PARAMETER_VALUE, .detail = detail},
                       "value %s out of bounds for option \"%s\"", text, rule->name);
    }
}

static const struct option_rule *find_rule(struct query *query, const char *holder,
                                           const struct ast_option *option) {
    if (option->prefix && (strcmp(option->prefix, "toast") != 0 || strcmp(holder, "table") != 0)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "unrecognized parameter namespace \"%s\"", option->prefix);
    }
    for (const struct option_rule *rule = rules; rule < rules + COUNT_OF(rules); rule++) {
        if (strcmp(rule->name, option->name) == 0 && has_word(rule->holders, holder)) {
            return rule;
        }
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "unrecognized parameter \"%s\"",
              option->name);
}

static const char *value_in(const char *assignment, const char *name) {
    size_t length = strlen(name);
    return strncmp(assignment, name, length) == 0 && assignment[length] == '='
               ? assignment + length + 1
               : NULL;
}

static void remove_option(struct name_list *list, const char *name) {
    uint32_t kept = 0;
    list_each(assignment, *list) {
        if (!value_in(*assignment, name)) {
            list->items[kept++] = *assignment;
        }
    }
    list->count = kept;
}

static void set_options(struct query *query, const char *holder, struct name_list *list,
                        struct ast_option_list options) {
    struct name_list seen = {0};
    list_each(option, options) {
        const char *text =
            option->kind == AST_OPTION_NONE ? "true" : ast_option_string(query, option);
        if (!option->prefix && strcmp(option->name, "oids") == 0) {
            if (is_true(text)) {
                err_raise_unsupported(query, "declaring a table WITH OIDS");
            }
            continue;
        }
        check_value(query, find_rule(query, holder, option), text);
        if (option->prefix) {
            continue; /* Large values have no relation of their own to report it for. */
        }
        if (name_list_contains(seen, option->name)) {
            err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                      "parameter \"%s\" specified more than once", option->name);
        }
        list_push(query->arena, &seen, option->name);
        remove_option(list, option->name);
        list_push(query->arena, list, query_format(query, "%s=%s", option->name, text));
    }
}

void options_check_class(struct query *query, const char *method, struct ast_option_list options) {
    set_options(query, query_format(query, "%s_class", method), &(struct name_list){0}, options);
}

static void reset_options(struct query *query, struct name_list *list,
                          struct ast_option_list options) {
    list_each(option, options) {
        if (option->kind != AST_OPTION_NONE) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "RESET must not include values for parameters");
        }
        if (!option->prefix) {
            remove_option(list, option->name);
        }
    }
}

static void apply_view_options(struct relation *view) {
    view->check_option = CHECK_OPTION_NONE;
    view->security_barrier = view->security_invoker = false;
    list_each(assignment, view->options) {
        const char *value;
        if ((value = value_in(*assignment, "check_option"))) {
            view->check_option =
                has_word("local ", value) ? CHECK_OPTION_LOCAL : CHECK_OPTION_CASCADED;
        } else if ((value = value_in(*assignment, "security_barrier"))) {
            view->security_barrier = is_true(value);
        } else if ((value = value_in(*assignment, "security_invoker"))) {
            view->security_invoker = is_true(value);
        }
    }
}

void options_set(struct query *query, struct relation *relation, struct ast_option_list options) {
    const char *holder = relation_is_index(relation)              ? relation->index.method
                         : relation->kind == RELATION_VIEW        ? "view"
                         : relation->kind == RELATION_PARTITIONED ? "partitioned"
                                                                  : "table";
    set_options(query, holder, &relation->options, options);
    apply_view_options(relation);
}

void options_reset(struct query *query, struct relation *relation, struct ast_option_list options) {
    reset_options(query, &relation->options, options);
    apply_view_options(relation);
}

void options_change_column(struct query *query, struct column *column,
                           struct ast_option_list options, bool reset) {
    if (reset) {
        reset_options(query, &column->options, options);
    } else {
        set_options(query, "column", &column->options, options);
    }
}
