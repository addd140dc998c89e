/* grammar.h: what the parse_*.c files share. Nothing outside this folder includes it.
 *   G1. The parser descends recursively and never goes back, so its time is linear in the text. It
 *       decides on the current token and the next, and in a few places on a third.
 *   G2. A parse_x function reads an x or raises. A take_x function reads one if it is there, and
 *       otherwise reads nothing and gives false, NULL or an empty list. An at_x function only
 *       looks.
 *   G3. Every cycle of calls passes through a query_check_stack. */
#pragma once

#include "sql/lexer.h"
#include "sql/parser.h"

struct parser {
    struct query *query;
    struct arena *arena;
    struct lexer lexer;
    struct token token; /* the first that has not been read */
    struct token ahead; /* the one after, if has_ahead */
    bool has_ahead;
    const char *read_end; /* where the last token that was read ends */
    uint32_t token_count;
    uint32_t false_start; /* the position of the last word that began a phrase in vain */
};

#define NEW(p, type, ...) ARENA_NEW((p)->arena, struct type, __VA_ARGS__)
#define PUSH(p, list, ...) list_push((p)->arena, list, __VA_ARGS__)

/* ---- Tokens: grammar.c ---- */

struct parser parser_open(struct query *query, struct slice text);
void parser_advance(struct parser *p);
const struct token *parser_peek(struct parser *p);
/* The token after the one that parser_peek gives. */
struct token parser_peek_further(struct parser *p);
/* A syntax error at the current token, or at the next if the current one could begin a phrase. */
_Noreturn void parser_fail(struct parser *p);
/* 42601 with another message. */
#define parser_reject(p, position, ...)                                                            \
    err_raise_at((p)->query, position, SQLSTATE_SYNTAX_ERROR, __VA_ARGS__)
/* 0A000 for what PostgreSQL's grammar refuses too. */
#define parser_refuse(p, position, ...)                                                            \
    err_raise_at((p)->query, position, SQLSTATE_FEATURE_NOT_SUPPORTED, __VA_ARGS__)

static inline uint32_t here(const struct parser *p) { return p->token.position; }
static inline bool at(const struct parser *p, enum keyword word) {
    return p->token.keyword == word;
}
static inline bool at_token(const struct parser *p, int kind) { return p->token.kind == kind; }
static inline bool next_is(struct parser *p, enum keyword word) {
    return parser_peek(p)->keyword == word;
}
static inline bool next_is_token(struct parser *p, int kind) {
    return parser_peek(p)->kind == kind;
}
static inline bool at_statement_end(const struct parser *p) {
    return at_token(p, TOKEN_END) || at_token(p, ';');
}

static inline bool take_token(struct parser *p, int kind) {
    if (!at_token(p, kind)) {
        return false;
    }
    parser_advance(p);
    return true;
}

static inline void expect_token(struct parser *p, int kind) {
    if (!take_token(p, kind)) {
        parser_fail(p);
    }
}

/* A phrase is an array of keywords that ends with KEYWORD_NONE. Its first two words decide whether
 * it is there; after them, the rest must follow. */
bool parser_take_phrase(struct parser *p, const enum keyword *phrase);
void parser_expect_phrase(struct parser *p, const enum keyword *phrase);
bool parser_at_any(const struct parser *p, const enum keyword *words);
#define WORDS(...) ((const enum keyword[]){__VA_ARGS__, KEYWORD_NONE})
#define FIRST_WORD(word, ...) (word)
#define take(p, ...) (at(p, FIRST_WORD(__VA_ARGS__, )) && parser_take_phrase(p, WORDS(__VA_ARGS__)))
#define expect(p, ...) parser_expect_phrase(p, WORDS(__VA_ARGS__))
#define at_any(p, ...) parser_at_any(p, WORDS(__VA_ARGS__))
/* For words that may be written and mean nothing. */
#define skip(p, ...) ((void)take(p, __VA_ARGS__))

/* A row of a table of alternatives. Longer phrases go before their prefixes. */
struct choice {
    enum keyword phrase[6];
    int value;
};
/* The value of the first row whose phrase is there, or `otherwise`. */
int parser_take_choice(struct parser *p, const struct choice *rows, size_t count, int otherwise);
int parser_expect_choice(struct parser *p, const struct choice *rows, size_t count);
#define take_choice(p, rows, otherwise) parser_take_choice(p, rows, COUNT_OF(rows), otherwise)
#define expect_choice(p, rows) parser_expect_choice(p, rows, COUNT_OF(rows))

/* Syntax of PostgreSQL's for something that Loxo does not have. */
struct missing_feature {
    enum keyword phrase[3];
    const char *name;
};
/* The name in the first row whose phrase is there, or NULL. */
const char *parser_take_missing_feature(struct parser *p, const struct missing_feature *rows,
                                        size_t count);
#define take_missing_feature(p, rows) parser_take_missing_feature(p, rows, COUNT_OF(rows))

/* The text from `position` to the end of the last token that was read. */
struct slice parser_text_since(const struct parser *p, uint32_t position);

/* ---- Names and constants: grammar.c ----
 * A name is a quoted name, or a word that may name a column. A function name may be a few more
 * keywords and a few less, a word is either of the two, and a label is any word at all. */

bool token_is_name(const struct token *token);
bool token_is_function_name(const struct token *token);
static inline bool token_is_label(const struct token *token) {
    return token->kind == TOKEN_WORD || token->kind == TOKEN_QUOTED_NAME;
}
static inline bool at_name(const struct parser *p) { return token_is_name(&p->token); }
static inline bool at_word(const struct parser *p) {
    return token_is_name(&p->token) || token_is_function_name(&p->token);
}
/* Any operator, the arithmetic and comparison ones included. */
bool at_operator(const struct parser *p);

const char *parse_name(struct parser *p);
const char *parse_function_word(struct parser *p);
const char *parse_word(struct parser *p);
const char *parse_label(struct parser *p);
const char *parse_word_or_string(struct parser *p);
const char *parse_string(struct parser *p);
int32_t parse_unsigned(struct parser *p);
int32_t parse_signed(struct parser *p);

/* `first`, and then every .label that follows. */
struct name_list parse_dotted_tail(struct parser *p, const char *first);
struct name_list parse_dotted_name(struct parser *p);
struct name_list parse_function_name(struct parser *p);
/* An operator after any schema, as in OPERATOR(...) and DROP OPERATOR. */
struct name_list parse_operator_name(struct parser *p);
/* An operator, or OPERATOR(name). */
struct name_list parse_operator(struct parser *p);
struct name_list parse_names(struct parser *p);
/* (a, b) */
struct name_list parse_column_list(struct parser *p);
struct name_list take_column_list(struct parser *p);
/* At "(a," or "(a)", where the alternative is a list of definitions. */
bool at_list_of_names(struct parser *p);
struct name_list take_collation(struct parser *p);
struct name_list parser_single_name(struct parser *p, const char *name);
/* pg_catalog.name */
struct name_list parser_system_name(struct parser *p, const char *name);

struct ast_relation *parser_relation_named(struct parser *p, struct name_list names,
                                           uint32_t position);
struct ast_relation *parse_relation(struct parser *p);
/* With ONLY before it or * after. */
struct ast_relation *parse_relation_tree(struct parser *p);
struct ast_relation_list parse_relations(struct parser *p,
                                         struct ast_relation *(*parse_one)(struct parser *));

static inline bool take_if_exists(struct parser *p) { return take(p, KW_IF, KW_EXISTS); }
static inline bool take_if_not_exists(struct parser *p) {
    return take(p, KW_IF, KW_NOT, KW_EXISTS);
}
/* CASCADE or RESTRICT. */
bool take_cascade(struct parser *p);
/* TEMP in any spelling, or UNLOGGED. */
enum ast_persistence take_persistence(struct parser *p);

/* ---- Options: parse_option.c ----
 * Each of these that takes `option` adds a value to an option that has its name and position. */

static inline struct ast_option option_here(const struct parser *p, const char *name) {
    return (struct ast_option){.name = name, .position = here(p)};
}
struct ast_option option_with_boolean(struct ast_option option, bool value);
struct ast_option option_with_string(struct ast_option option, const char *text);
struct ast_option option_with_names(struct parser *p, struct ast_option option,
                                    struct name_list names);
struct ast_option option_with_type(struct parser *p, struct ast_option option,
                                   struct ast_type *type);
/* An option that a phrase stands for: true or false if `value` is NULL, and otherwise a string. */
struct keyword_option {
    enum keyword phrase[6];
    const char *name, *value;
    bool is_true;
};
bool parser_take_keyword_option(struct parser *p, const struct keyword_option *rows, size_t count,
                                struct ast_option_list *options);
#define take_keyword_option(p, rows, options)                                                      \
    parser_take_keyword_option(p, rows, COUNT_OF(rows), options)
/* `word`, as a valueless option of that name. */
bool take_flag(struct parser *p, enum keyword word, struct ast_option_list *options);
bool at_signed_number(const struct parser *p);
struct ast_option parse_number_value(struct parser *p, struct ast_option option);
struct ast_option parse_integer_value(struct parser *p, struct ast_option option);
/* A number, a string, a word, TRUE, FALSE or ON. */
struct ast_option parse_simple_value(struct parser *p, struct ast_option option);
/* (name [= value], ...) */
struct ast_option_list parse_definition(struct parser *p);
/* WITH and a definition. */
struct ast_option_list take_storage_options(struct parser *p);
/* (name [value], ...), where COPY also allows * and a list as values. */
struct ast_option_list parse_command_options(struct parser *p, bool allow_lists);

/* ---- Types: parse_type.c ---- */

struct ast_type *parse_type(struct parser *p);
/* Only a dotted name. */
struct ast_type *parse_plain_type_name(struct parser *p);
/* A type, or table.column%TYPE. */
struct ast_type *parse_routine_type(struct parser *p);
/* A constant whose type is spelled with keywords: TIME '10:00', INTERVAL '1' DAY. */
struct ast_expr *take_keyword_typed_literal(struct parser *p);
/* The string of `type 'string'`. */
struct ast_expr *parse_typed_string(struct parser *p, struct ast_type *type);
/* (n), or -1. */
int32_t take_precision(struct parser *p);
struct ast_field parse_field(struct parser *p);
/* (a int, b text) */
struct ast_field_list parse_fields(struct parser *p);

/* ---- Expressions: parse_expr.c, parse_primary.c, parse_call.c ---- */

struct ast_expr *parser_new_expr(struct parser *p, enum ast_expr_kind kind, uint32_t position);
struct ast_expr *parser_new_null(struct parser *p, uint32_t position);
struct ast_expr *parser_new_integer(struct parser *p, int64_t value, uint32_t position);
struct ast_expr *parser_new_boolean(struct parser *p, bool value, uint32_t position);
struct ast_expr *parser_new_string(struct parser *p, const char *text, uint32_t position);
struct ast_expr *parser_new_cast(struct parser *p, struct ast_expr *operand, struct ast_type *type,
                                 uint32_t position);
/* A call of pg_catalog.name, marked as SQL syntax. The arguments end at the first NULL. */
struct ast_expr *parser_new_system_call(struct parser *p, const char *name, uint32_t position,
                                        struct ast_expr *first, struct ast_expr *second);

struct ast_expr *parse_expr(struct parser *p);
/* Without the operators that are words, for places where such a word ends the expression. */
struct ast_expr *parse_restricted_expr(struct parser *p);
/* An output column, after which a word like AND or LIKE can be its label. */
struct ast_expr *parse_target_expr(struct parser *p);
struct ast_expr_list parse_exprs(struct parser *p);
/* `first`, and the rest of its list up to and including the closing parenthesis. */
struct ast_expr_list parse_list_tail(struct parser *p, struct ast_expr *first);
struct ast_expr *parse_expr_in_parentheses(struct parser *p);
struct ast_expr_list parse_exprs_in_parentheses(struct parser *p);
/* An operand, with no operator outside parentheses. */
struct ast_expr *parse_primary(struct parser *p);
/* What comes first inside parentheses. A query is given as a scalar subquery. */
struct ast_expr *parse_query_or_expr(struct parser *p);
static inline bool expr_is_query(const struct ast_expr *expr) {
    return expr->kind == AST_EXPR_SUBQUERY && expr->subquery.kind == AST_SUBQUERY_SCALAR;
}
struct ast_expr *take_literal(struct parser *p);
/* Changes the sign of a number. */
void parser_negate(struct parser *p, struct ast_literal *number);
struct ast_step_list take_steps(struct parser *p);

/* The parentheses after a function's name. */
struct ast_expr *parse_call(struct parser *p, struct name_list name, uint32_t position);
/* WITHIN GROUP, FILTER and OVER. */
void take_call_clauses(struct parser *p, struct ast_call *call);
/* A function that has syntax of its own: CAST, EXTRACT, COALESCE, CURRENT_DATE... */
struct ast_expr *take_special_call(struct parser *p);
/* A call without clauses, or else NULL and the dotted name that stands there. */
struct ast_expr *parse_name_or_call(struct parser *p, struct name_list *name);
/* NFC and its kin, as a string. */
struct ast_expr *take_normal_form(struct parser *p);
struct ast_window *parse_window(struct parser *p);

/* ---- JSON: parse_json.c ---- */

/* A word by its spelling, for those that became keywords after PostgreSQL 15 and so are none here.
 */
bool take_word(struct parser *p, const char *word);
/* WITH UNIQUE [KEYS], or false for WITHOUT. */
bool take_unique_keys(struct parser *p);
/* JSON_OBJECT(...), JSON_VALUE(...) and their kin, and in FROM also JSON_TABLE(...). */
struct ast_expr *take_json_call(struct parser *p, bool is_in_from);

/* ---- Queries: parse_select.c, parse_from.c, parse_modify.c ---- */

/* At a word that can only begin a query. */
bool at_query(struct parser *p);
/* At a parenthesis that opens a query, where the alternative is a list of names. */
bool at_query_in_parentheses(struct parser *p);
/* At a word that makes a query in parentheses the start of a longer one. */
bool at_query_continuation(const struct parser *p);
bool token_ends_target(const struct token *token);
struct ast_select *parse_query(struct parser *p);
struct ast_select *parse_query_after(struct parser *p, struct ast_with *with);
struct ast_select *parse_query_continuation(struct parser *p, struct ast_select *first);
struct ast_select *parse_query_in_parentheses(struct parser *p);
/* After the word SELECT. */
struct ast_select *parse_select_body(struct parser *p, uint32_t position);
struct ast_with *take_with(struct parser *p);
struct ast_target_list parse_targets(struct parser *p);
struct ast_sort_list take_order_by(struct parser *p);
enum ast_direction take_direction(struct parser *p);
enum ast_nulls take_nulls_order(struct parser *p);
struct ast_expr *take_where(struct parser *p);

struct ast_from *parse_from_item(struct parser *p);
struct ast_from_list parse_from_items(struct parser *p);

/* Only a column, a call or an expression in parentheses. */
struct ast_index_key parse_key_value(struct parser *p);
/* The same with a collation and an operator class. */
struct ast_index_key parse_partition_key(struct parser *p);
/* The same with class options and an order. */
struct ast_index_key parse_index_key(struct parser *p);
struct ast_index_key_list parse_keys(struct parser *p,
                                     struct ast_index_key (*parse_one)(struct parser *));

/* ---- Statements ----
 * A statement_parser sets the kind and the contents of `out`. Unless noted, it is called with the
 * words that its name spells already read. */

typedef void statement_parser(struct parser *p, struct ast_statement *out);

/* parser.c. These give a statement its position and text. */
struct ast_statement *parse_statement_with(struct parser *p, statement_parser *parse);
struct ast_statement *parse_statement(struct parser *p);
/* SELECT, INSERT, UPDATE, DELETE or MERGE, with SELECT INTO left as it is. */
struct ast_statement *parse_data_statement(struct parser *p);
/* The same with SELECT INTO made into CREATE TABLE AS. */
struct ast_statement *parse_top_data_statement(struct parser *p);
struct ast_statement *parse_query_statement(struct parser *p);

/* parse_modify.c: from the first word. */
statement_parser parse_data;

/* parse_session.c */
statement_parser parse_begin, parse_start, parse_commit, parse_rollback, parse_abort,
    parse_savepoint, parse_release, parse_set, parse_reset, parse_show, parse_alter_system,
    parse_discard, parse_listen, parse_unlisten, parse_notify;
/* SET ... or RESET ..., inside another statement. */
struct ast_set *take_setting(struct parser *p);
const char *parse_setting_name(struct parser *p);

/* parse_utility.c */
statement_parser parse_copy, parse_prepare, parse_execute, parse_deallocate, parse_declare,
    parse_fetch, parse_move, parse_close, parse_explain, parse_lock, parse_vacuum, parse_analyze,
    parse_reindex, parse_cluster, parse_checkpoint, parse_do, parse_call_statement;

/* parse_create.c */
statement_parser parse_create;
/* What may stand between CREATE and the kind of object. */
struct create_prefix {
    bool or_replace;
    enum ast_persistence persistence;
};
bool take_sequence_option(struct parser *p, struct ast_option_list *options);
/* At least one. */
struct ast_option_list parse_sequence_options(struct parser *p);
struct ast_define *parser_new_define(struct parser *p, struct ast_statement *out,
                                     enum ast_kind kind, struct name_list name);
struct ast_option_list take_database_options(struct parser *p);

/* parse_table.c */
void parse_create_table(struct parser *p, struct ast_statement *out, struct create_prefix prefix);
void parse_create_materialized_view(struct parser *p, struct ast_statement *out,
                                    struct create_prefix prefix);
statement_parser parse_refresh, parse_truncate;
struct ast_column *parse_column(struct parser *p);
struct ast_partition_bound *parse_partition_bound(struct parser *p);
const char *parse_compression(struct parser *p);

/* parse_constraint.c */
enum constraint_attribute {
    ATTRIBUTE_DEFERRABLE = 1 << 0,
    ATTRIBUTE_NOT_DEFERRABLE = 1 << 1,
    ATTRIBUTE_DEFERRED = 1 << 2,
    ATTRIBUTE_IMMEDIATE = 1 << 3,
    ATTRIBUTE_NOT_VALID = 1 << 4,
    ATTRIBUTE_NO_INHERIT = 1 << 5,
};
/* Refuses those that are not in `allowed`, calling the constraint `what`. */
void take_constraint_attributes(struct parser *p, struct ast_constraint *constraint,
                                const char *what, unsigned allowed);
bool at_table_constraint(struct parser *p);
struct ast_constraint *parse_table_constraint(struct parser *p);
/* What follows a column's type, or a domain's. */
void take_column_constraints(struct parser *p, struct ast_column *column, bool is_domain);
/* After GENERATED: true for ALWAYS. */
bool parse_generated_when(struct parser *p);
/* After AS. */
void parse_identity(struct parser *p, struct ast_constraint *constraint);
bool take_nulls_not_distinct(struct parser *p);

/* parse_alter.c, parse_alter_table.c */
statement_parser parse_alter;
/* From the first action. */
void parse_relation_actions(struct parser *p, struct ast_alter_table *alter);
void parse_attribute_actions(struct parser *p, struct ast_alter_table *alter);
void parse_domain_action(struct parser *p, struct ast_alter_table *alter);

/* parse_object.c */
statement_parser parse_drop, parse_comment;
/* Raises 0A000 at a kind of object that Loxo does not have. */
void parser_reject_missing_object_kind(struct parser *p, const char *verb);
enum ast_object_kind parse_object_kind(struct parser *p, const char *verb);
static inline bool object_is_relation(enum ast_object_kind kind) {
    return kind <= AST_OBJECT_SEQUENCE;
}
struct ast_object *parser_relation_object(struct parser *p, enum ast_object_kind kind,
                                          struct ast_relation *relation);
struct ast_object *parse_object(struct parser *p, enum ast_object_kind kind);
struct ast_object_list parse_objects(struct parser *p, enum ast_object_kind kind);
/* (source AS target) */
void parse_cast_types(struct parser *p, struct ast_type **source, struct ast_type **target);

/* parse_routine.c */
/* From the word FUNCTION or PROCEDURE. */
void parse_create_routine(struct parser *p, struct ast_statement *out, struct create_prefix prefix);
void parse_create_aggregate(struct parser *p, struct ast_statement *out,
                            struct create_prefix prefix);
/* From the word CONSTRAINT or TRIGGER. */
void parse_create_trigger(struct parser *p, struct ast_statement *out, struct create_prefix prefix);
/* From the first option. */
void parse_alter_routine(struct parser *p, struct ast_statement *out, struct ast_object *routine);
struct ast_statement_list parse_routine_body(struct parser *p);
struct ast_parameter_list parse_parameters(struct parser *p, bool allow_defaults);
struct ast_parameter_list parse_aggregate_parameters(struct parser *p, int32_t *direct_count);

/* parse_privilege.c */
statement_parser parse_grant, parse_revoke, parse_alter_default_privileges, parse_reassign,
    parse_create_policy, parse_create_role, parse_create_user;
/* From the role, in every form but RENAME. */
void parse_alter_role(struct parser *p, struct ast_statement *out, bool is_group);
/* After ALTER POLICY name ON table. */
void parse_alter_policy(struct parser *p, struct ast_statement *out, struct ast_object *policy);
struct ast_role *parse_role(struct parser *p);
/* A role that is being named, and so cannot be PUBLIC or CURRENT_USER. */
const char *parse_role_name(struct parser *p);
struct ast_role_list parse_roles(struct parser *p);
