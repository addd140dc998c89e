/* citext.c: the operators and functions of citext, most of which are text's with case ignored. */
#include "catalog/extension.h"
#include "functions/ordering.h"
#include "types/collation.h"
#include "types/text.h"

/* A relabelling would let the planner take a comparison of one type for one of the other. */
static union datum convert(struct call *call, const union datum *args) {
    return datum_bytes(text_cast_from(call->query, type_base(call->arg_types[0]), args[0]));
}

/* --- Text's built-ins --- */

enum { MAX_ARGS = 4 };

static const struct type *const all_text[MAX_ARGS] = {&type_text, &type_text, &type_text,
                                                      &type_text};

static const struct func_def *of_text(const char *name, uint32_t arg_count) {
    return func_exact(name, arg_count, all_text)->def;
}

static void like(struct call *call) { of_text("texticlike", 2)->batch(call); }
static void not_like(struct call *call) { of_text("texticnlike", 2)->batch(call); }

static union datum matches(struct call *call, const union datum *args) {
    return of_text("texticregexeq", 2)->scalar(call, args);
}

static union datum does_not_match(struct call *call, const union datum *args) {
    return of_text("texticregexne", 2)->scalar(call, args);
}

/* A call of one of text's regular expression functions, whose last argument is its flags. */
struct regexp_call {
    struct call call;
    union datum args[MAX_ARGS];
};

/* A later flag overrides an earlier one, so the caller's "c" still asks for case to count. */
static struct regexp_call ignoring_case(const struct call *call, const union datum *args,
                                        uint32_t flags_at) {
    struct regexp_call inner = {*call};
    struct slice flags = call->arg_count > flags_at ? args[flags_at].bytes : SLICE("");
    memcpy(inner.args, args, flags_at * sizeof *args);
    inner.args[flags_at] = datum_string(query_format(call->query, "i%.*s", SLICE_ARG(flags)));
    inner.call.arg_count = flags_at + 1;
    return inner;
}

static union datum run_scalar(struct call *call, const char *name, struct regexp_call inner) {
    inner.call.function = func_exact(name, inner.call.arg_count, all_text);
    inner.call.arg_types = all_text;
    union datum result = inner.call.function->def->scalar(&inner.call, inner.args);
    call->state = inner.call.state;
    call->result_is_null = inner.call.result_is_null;
    return result;
}

static union datum regexp_scalar(struct call *call, const union datum *args) {
    const char *name = call->function->name;
    return run_scalar(call, name,
                      ignoring_case(call, args, strcmp(name, "regexp_replace") == 0 ? 3 : 2));
}

static void regexp_rows(struct call *call, const union datum *args, struct row_sink *sink) {
    struct regexp_call inner = ignoring_case(call, args, 2);
    of_text(call->function->name, 3)->rows(&inner.call, inner.args, sink);
    call->state = inner.call.state;
}

static union datum replace_all(struct call *call, union datum text, union datum from,
                               union datum to) {
    struct regexp_call inner = {*call, {text, from, to, datum_string("giq")}};
    inner.call.arg_count = 4;
    return run_scalar(call, "regexp_replace", inner);
}

static union datum replace(struct call *call, const union datum *args) {
    return replace_all(call, args[0], args[1], args[2]);
}

static union datum split_part(struct call *call, const union datum *args) {
    const struct type *const types[] = {&type_text, &type_text, &type_int4};
    union datum uniform[] = {replace_all(call, args[0], args[1], args[1]), args[1], args[2]};
    return func_exact("split_part", COUNT_OF(types), types)->def->scalar(call, uniform);
}

static union datum in_case(struct call *call, union datum text, enum letter_case wanted) {
    return datum_bytes(collation_change_case(call->query, call->collation, text.bytes, wanted));
}

static union datum position(struct call *call, const union datum *args) {
    return of_text("strpos", 2)
        ->scalar(call, (union datum[]){in_case(call, args[0], LETTER_CASE_LOWER),
                                       in_case(call, args[1], LETTER_CASE_LOWER)});
}

static union datum translate(struct call *call, const union datum *args) {
    union datum text = args[0];
    for (enum letter_case each = LETTER_CASE_LOWER; each <= LETTER_CASE_UPPER; each++) {
        text = of_text("translate", 3)
                   ->scalar(call, (union datum[]){text, in_case(call, args[1], each), args[2]});
    }
    return text;
}

EXTENSION(citext, "citext", "1.6", "data type for case-insensitive character strings",
          .types = {&type_citext});

/* clang-format off */
#define MEMBER(...) {__VA_ARGS__, .extension = "citext"}
#define COMPARISON(name, operator, which)                                                          \
    MEMBER("citext_" name "(citext, citext) bool", .op = (operator), .comparison = (which))
#define PATTERN_OPERATORS(pattern)                                                                 \
    MEMBER("citext_like(citext, " pattern ") bool", .batch = like, .op = "~~"),                    \
    MEMBER("citext_nlike(citext, " pattern ") bool", .batch = not_like, .op = "!~~"),              \
    MEMBER("texticlike(citext, " pattern ") bool", .batch = like, .op = "~~*"),                    \
    MEMBER("texticnlike(citext, " pattern ") bool", .batch = not_like, .op = "!~~*"),              \
    MEMBER("citext_regexeq(citext, " pattern ") bool", matches, .op = "~"),                        \
    MEMBER("citext_regexne(citext, " pattern ") bool", does_not_match, .op = "!~"),                \
    MEMBER("texticregexeq(citext, " pattern ") bool", matches, .op = "~*"),                        \
    MEMBER("texticregexne(citext, " pattern ") bool", does_not_match, .op = "!~*")
/* clang-format on */

FUNC_TABLE(citext){
    COMPARISON("eq", "=", COMPARE_EQ),
    COMPARISON("ne", "<>", COMPARE_NE),
    COMPARISON("lt", "<", COMPARE_LT),
    COMPARISON("le", "<=", COMPARE_LE),
    COMPARISON("gt", ">", COMPARE_GT),
    COMPARISON("ge", ">=", COMPARE_GE),
    MEMBER("citext_cmp(citext, citext) int4", ordering_compare),
    MEMBER("citext_larger(citext, citext) citext", ordering_larger),
    MEMBER("citext_smaller(citext, citext) citext", ordering_smaller),
    MEMBER("min(citext) citext", .aggregate = &aggregate_min),
    MEMBER("max(citext) citext", .aggregate = &aggregate_max),

    MEMBER("text(citext) text", convert, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT),
    MEMBER("varchar(citext) varchar", convert, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT),
    MEMBER("bpchar(citext) bpchar", convert, FUNC_LEAKPROOF, .cast = CAST_ASSIGNMENT),
    MEMBER("citext(text) citext", convert, FUNC_LEAKPROOF, .cast = CAST_ASSIGNMENT),
    MEMBER("citext(varchar) citext", convert, FUNC_LEAKPROOF, .cast = CAST_ASSIGNMENT),
    MEMBER("citext(bpchar) citext", convert, FUNC_LEAKPROOF, .cast = CAST_ASSIGNMENT),
    MEMBER("citext(bool) citext", convert, .cast = CAST_ASSIGNMENT),
    MEMBER("citext(inet) citext", convert, .cast = CAST_ASSIGNMENT),

    PATTERN_OPERATORS("citext"),
    PATTERN_OPERATORS("text"),
    MEMBER("regexp_match(citext, citext) text[]", regexp_scalar),
    MEMBER("regexp_match(citext, citext, text) text[]", regexp_scalar),
    MEMBER("regexp_matches(citext, citext) setof text[]", .rows = regexp_rows),
    MEMBER("regexp_matches(citext, citext, text) setof text[]", .rows = regexp_rows),
    MEMBER("regexp_replace(citext, citext, text) text", regexp_scalar),
    MEMBER("regexp_replace(citext, citext, text, text) text", regexp_scalar),
    MEMBER("regexp_split_to_array(citext, citext) text[]", regexp_scalar),
    MEMBER("regexp_split_to_array(citext, citext, text) text[]", regexp_scalar),
    MEMBER("regexp_split_to_table(citext, citext) setof text", .rows = regexp_rows),
    MEMBER("regexp_split_to_table(citext, citext, text) setof text", .rows = regexp_rows),
    MEMBER("strpos(citext, citext) int4", position),
    MEMBER("replace(citext, citext, citext) text", replace),
    MEMBER("split_part(citext, citext, int4) text", split_part),
    MEMBER("translate(citext, citext, text) text", translate),
    {0},
};
