#include "sql/lexer.h"
#include "sql/parser.h"
#include "tests/unit/unit.h"

static struct ast_statement *statement_of(const char *sql) {
    struct ast_statement_list statements = sql_parse(unit_query(), slice_of_string(sql));
    ck_assert_uint_eq(statements.count, 1);
    return statements.items[0];
}

static struct ast_expr *expr_of(const char *sql) {
    return sql_parse_expression(unit_query(), slice_of_string(sql));
}

static void parse_text(struct query *query, void *sql) { sql_parse(query, slice_of_string(sql)); }

static const char *sqlstate_of(const char *sql) { return unit_sqlstate(parse_text, (void *)sql); }

static const char *shape(const struct ast_expr *expr);

static const char *shapes(const char *head, struct ast_expr_list operands) {
    list_each(operand, operands) {
        head = query_format(unit_query(), "%s %s", head, shape(*operand));
    }
    return query_format(unit_query(), "(%s)", head);
}

/* The tree in prefix notation. */
static const char *shape(const struct ast_expr *expr) {
    struct query *query = unit_query();
    switch (expr->kind) {
    case AST_EXPR_LITERAL:
        return expr->literal.kind == AST_LITERAL_INTEGER
                   ? query_format(query, "%lld", (long long)expr->literal.integer)
                   : query_format(query, "'%s'", expr->literal.text.data);
    case AST_EXPR_COLUMN:
        return ast_join_names(query->arena, expr->column.names);
    case AST_EXPR_OPERATOR:
        return query_format(query, "(%s %s %s)", list_last(expr->op.name),
                            expr->op.left ? shape(expr->op.left) : "_", shape(expr->op.right));
    case AST_EXPR_AND:
        return shapes("and", expr->list);
    case AST_EXPR_OR:
        return shapes("or", expr->list);
    case AST_EXPR_NOT:
        return query_format(query, "(not %s)", shape(expr->operand));
    case AST_EXPR_TEST:
        return query_format(query, "(is %s)", shape(expr->test.operand));
    case AST_EXPR_CALL:
        return shapes(list_last(expr->call->name), expr->call->args);
    case AST_EXPR_CAST:
        return query_format(query, "(cast %s %s)", shape(expr->cast.operand),
                            shapes(list_last(expr->cast.type->name), expr->cast.type->modifiers));
    case AST_EXPR_SUBQUERY:
        return expr->subquery.select->kind == AST_SELECT_UNION ? "union" : "select";
    default:
        ck_abort_msg("no shape for kind %d", expr->kind);
        return NULL;
    }
}

static const struct {
    const char *sql, *shape;
} expressions[] = {
    /* Precedence */
    {"1 + 2 * 3 - 4", "(- (+ 1 (* 2 3)) 4)"},
    {"-a ^ 2", "(^ (- _ a) 2)"},
    {"a || b + c < d", "(< (|| a (+ b c)) d)"},
    {"a or b and c and not d = e or f", "(or a (and b c (not (= d e))) f)"},
    {"a = b is null", "(is (= a b))"},
    {"a!=-b", "(!=- a b)"},
    {"a<>-b", "(<> a (- _ b))"},
    /* Signs */
    {"-9223372036854775808", "-9223372036854775808"},
    {"- -9223372036854775808", "'9223372036854775808'"},
    {"-(1.5)", "'-1.5'"},
    {"-1::int", "(- _ (cast 1 (int4)))"},
    /* The standard's functions and types */
    {"a not ilike b escape c", "(!~~* a (like_escape b c))"},
    {"a similar to b", "(~ a (similar_to_escape b))"},
    {"a at time zone b", "(timezone b a)"},
    {"position(a in b)", "(position b a)"},
    {"substring(a for 2)", "(substring a 1 (cast 2 (int4)))"},
    {"substring(a for 2 from 3)", "(substring a 3 2)"},
    {"trim(leading a from b)", "(ltrim b a)"},
    {"extract(EPOCH from a)", "(extract 'epoch' a)"},
    {"a::char", "(cast a (bpchar 1))"},
    {"char 'ab'", "(cast 'ab' (bpchar))"},
    {"a::float(24)", "(cast a (float4))"},
    {"timestamp(3) with time zone 'now'", "(cast 'now' (timestamptz 3))"},
    {"interval '1' day to second(2)", "(cast '1' (interval 7176 2))"},
    {"time + interval", "(+ time interval)"},
    /* Strings and names */
    {"'it''s' -- and\n ' on'", "'it's on'"},
    {"E'\\x41\\102\\n\\'\\ud83d\\ude00'", "'AB\n'\xf0\x9f\x98\x80'"},
    {"U&'d!0061t!+000061!!' UESCAPE '!'", "'data!'"},
    {"$a$ $$ ' $a$", "' $$ ' '"},
    {"X'1F'", "'x1F'"},
    {"Ab.\"C\"\"d\" /* a /* nested */ comment */", "ab.C\"d"},
    /* What parentheses hold */
    {"((select 1) + 2)", "(+ select 2)"},
    {"(((select 1)) union select 2)", "union"},
};

START_TEST(an_expression_has_the_expected_tree) {
    ck_assert_str_eq(shape(expr_of(expressions[_i].sql)), expressions[_i].shape);
}
END_TEST

static const struct {
    const char *sql, *sqlstate, *message;
    uint32_t position;
} errors[] = {
    {"select 1 +", "42601", "syntax error at end of input", 11},
    {"select a < b < c", "42601", "syntax error at or near \"<\"", 14},
    {"create or view v", "42601", "syntax error at or near \"view\"", 11},
    {"select 12ab", "42601", "trailing junk after numeric literal at or near \"12ab\"", 8},
    {"select 'a", "42601", "unterminated quoted string at or near \"'a\"", 8},
    {"select e'\\u12'", "22025", "invalid Unicode escape", 10},
    {"select e'\\0'", "22021", "invalid byte sequence for encoding \"UTF8\": 0x00", 0},
    {"select * from (select 1)", "42601", "subquery in FROM must have an alias", 15},
    {"(select limit 1) limit 2", "42601", "multiple LIMIT clauses not allowed", 24},
    {"select f() over (rows unbounded following)", "42P20",
     "frame start cannot be UNBOUNDED FOLLOWING", 23},
    {"create rule r as on insert to t do nothing", "0A000", "CREATE RULE is not supported", 0},
};

START_TEST(an_error_has_its_code_message_and_position) {
    ck_assert_str_eq(sqlstate_of(errors[_i].sql), errors[_i].sqlstate);
    ck_assert_str_eq(unit_query()->error.message, errors[_i].message);
    ck_assert_uint_eq(unit_query()->error.position, errors[_i].position);
}
END_TEST

static const struct {
    const char *start, *repeated;
} nestings[] = {
    {"select ", "("},
    {"", "("},
    {"select * from ", "("},
    {"select array", "["},
    {"select ", "not "},
    {"select ", "+"},
    {"", "with a as ("},
    {"select from a", " join a"},
    {"select group by ", "grouping sets ("},
    {"select ", "u&'a' uescape "},
    {"", "create schema s "},
};

START_TEST(endless_nesting_is_refused) {
    struct buffer sql = buffer_in(unit_query()->arena);
    buffer_string(&sql, nestings[_i].start);
    for (int depth = 0; depth < 200000; depth++) {
        buffer_string(&sql, nestings[_i].repeated);
    }
    ck_assert_str_eq(sqlstate_of(buffer_terminate(&sql)), "54001");
}
END_TEST

START_TEST(each_statement_knows_its_own_text) {
    struct ast_statement_list statements = sql_parse(
        unit_query(),
        SLICE("\xef\xbb\xbf; begin /* a */; create procedure p() begin atomic select ';'; end ;"));
    ck_assert_uint_eq(statements.count, 2);
    ck_assert(slice_equal(statements.items[0]->text, SLICE("begin")));
    ck_assert_str_eq(ast_command_tag(statements.items[1]), "CREATE PROCEDURE");
    ck_assert(slice_equal(statements.items[1]->create_function->body_text,
                          SLICE("begin atomic select ';'; end")));
}
END_TEST

START_TEST(intersect_binds_first_and_order_by_applies_to_the_whole) {
    struct ast_select *select =
        statement_of("select 1 union select 2 intersect select 3 order by 1")->select;
    ck_assert_int_eq(select->kind, AST_SELECT_UNION);
    ck_assert_int_eq(select->right->kind, AST_SELECT_INTERSECT);
    ck_assert_uint_eq(select->order_by.count, 1);
}
END_TEST

START_TEST(a_join_condition_belongs_to_the_nearest_join) {
    struct ast_from *from =
        statement_of("select from a join b join c on x on y")->select->from.items[0];
    ck_assert_str_eq(shape(from->join.on), "y");
    ck_assert_str_eq(shape(from->join.right->join.on), "x");
}
END_TEST

START_TEST(select_into_is_create_table_as) {
    struct ast_statement *statement = statement_of("select 1 into temp t union select 2");
    ck_assert_int_eq(statement->kind, AST_CREATE_TABLE_AS);
    ck_assert_int_eq(statement->create_table->persistence, AST_TEMPORARY);
    ck_assert_ptr_null(statement->create_table->query->select->left->into);
}
END_TEST

START_TEST(a_recursive_view_is_stored_as_its_with_query) {
    struct ast_statement *query =
        statement_of("create recursive view v (\"N\") as select 1")->create_view->query;
    ck_assert_str_eq(query->text.data,
                     "WITH RECURSIVE v (\"N\") AS (select 1) SELECT \"N\" FROM v");
    ck_assert(query->select->with->is_recursive);
}
END_TEST

START_TEST(backslashes_escape_only_without_standard_strings) {
    ck_assert_str_eq(shape(expr_of("'a\\tb'")), "'a\\tb'");
    unit_settings()->standard_conforming_strings = false;
    ck_assert_str_eq(shape(expr_of("'a\\tb'")), "'a\tb'");
}
END_TEST

START_TEST(a_long_name_is_cut_between_characters) {
    const char *name = query_format(unit_query(), "a%061d\xc3\xa9", 0);
    ck_assert_uint_eq(sql_name_length(slice_of_string(name)), 62);
    ck_assert_uint_eq(strlen(shape(expr_of(name))), 62);
}
END_TEST

START_TEST(every_keyword_is_found_and_quoted_as_its_category_demands) {
    struct arena *arena = unit_query()->arena;
    for (int keyword = 1; keyword < KEYWORD_COUNT; keyword++) {
        const struct keyword_info *info = &sql_keywords[keyword];
        ck_assert_int_eq(sql_find_keyword(slice_of_string(info->word)), keyword);
        ck_assert_int_eq(sql_quote_identifier(arena, info->word)[0] == '"',
                         info->category != KEYWORD_UNRESERVED);
    }
    ck_assert_str_eq(sql_quote_identifier(arena, "a\"B"), "\"a\"\"B\"");
}
END_TEST

START_TEST(names_in_a_string_are_split_and_folded) {
    struct arena *arena = unit_query()->arena;
    struct name_list names;
    ck_assert(sql_split_names(arena, SLICE(" \"$user\" , Public,\"a,\"\"b\" "), ',', &names));
    ck_assert_str_eq(ast_join_names(arena, names), "$user.public.a,\"b");
    ck_assert(!sql_split_names(arena, SLICE("a,"), ',', &names));
    ck_assert(!sql_split_names(arena, SLICE("a b"), ',', &names));
    ck_assert(!sql_split_names(arena, SLICE("\"a"), ',', &names));
}
END_TEST

UNIT_SUITE(parser) {
    tcase_add_loop_test(tests, an_expression_has_the_expected_tree, 0, COUNT_OF(expressions));
    tcase_add_loop_test(tests, an_error_has_its_code_message_and_position, 0, COUNT_OF(errors));
    tcase_add_loop_test(tests, endless_nesting_is_refused, 0, COUNT_OF(nestings));
    tcase_add_test(tests, each_statement_knows_its_own_text);
    tcase_add_test(tests, intersect_binds_first_and_order_by_applies_to_the_whole);
    tcase_add_test(tests, a_join_condition_belongs_to_the_nearest_join);
    tcase_add_test(tests, select_into_is_create_table_as);
    tcase_add_test(tests, a_recursive_view_is_stored_as_its_with_query);
    tcase_add_test(tests, backslashes_escape_only_without_standard_strings);
    tcase_add_test(tests, a_long_name_is_cut_between_characters);
    tcase_add_test(tests, every_keyword_is_found_and_quoted_as_its_category_demands);
    tcase_add_test(tests, names_in_a_string_are_split_and_folded);
}
