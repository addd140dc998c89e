/* text_cast.c: comparisons of the character types and bytea, and the casts between them. */
#include "catalog/func.h"
#include "functions/custom_order.h"
#include "functions/ordering.h"
#include "types/text.h"
#include "types/utf8.h"

static union datum unpad(struct call *call, const union datum *args) {
    return datum_bytes(text_without_padding(args[0].bytes));
}

static union datum text_to_name(struct call *call, const union datum *args) {
    return datum_bytes(utf8_clip(args[0].bytes, NAME_MAX_BYTES));
}

static union datum bpchar_to_name(struct call *call, const union datum *args) {
    return datum_bytes(text_without_padding(utf8_clip(args[0].bytes, NAME_MAX_BYTES)));
}

static union datum text_to_char(struct call *call, const union datum *args) {
    return type_input(call->query, &type_char, args[0].bytes, TYPMOD_NONE);
}

static union datum char_to_text(struct call *call, const union datum *args) {
    return datum_string(type_to_string(call->query, &type_char, args[0]));
}

static union datum char_to_int(struct call *call, const union datum *args) {
    return datum_i64((int8_t)args[0].i64);
}

static union datum int_to_char(struct call *call, const union datum *args) {
    if (args[0].i64 < INT8_MIN || args[0].i64 > INT8_MAX) {
        type_raise_overflow(call->query, &type_char);
    }
    return datum_i64((uint8_t)args[0].i64);
}

static union datum apply_length(struct call *call, const union datum *args) {
    return type_apply_typmod(call->query, call->function->result, args[0], (int32_t)args[1].i64,
                             args[2].i64);
}

/* The pattern operators order by bytes, whatever the collation. */
static int pattern_order(struct call *call, const union datum *args) {
    return type_compare(call->query, call->function->arg_types[0], NULL, args[0], args[1]);
}
CUSTOM_ORDER_INEQUALITIES(pattern, pattern_order)

FUNC_TABLE(text_cast){
    FUNC_COMPARISONS("name", "name", "name"),
    FUNC_COMPARISONS("bpchar", "bpchar", "bpchar"),
    FUNC_COMPARISONS("char", "char", "char"),
    FUNC_COMPARISONS("bytea", "bytea", "bytea"),
    {"texteq(text, text) bool", .op = "=", .comparison = COMPARE_EQ},
    {"textne(text, text) bool", .op = "<>", .comparison = COMPARE_NE},
    {"text_lt(text, text) bool", .op = "<", .comparison = COMPARE_LT},
    {"text_le(text, text) bool", .op = "<=", .comparison = COMPARE_LE},
    {"text_gt(text, text) bool", .op = ">", .comparison = COMPARE_GT},
    {"text_ge(text, text) bool", .op = ">=", .comparison = COMPARE_GE},
    {"nameeqtext(name, text) bool", .op = "=", .comparison = COMPARE_EQ},
    {"namenetext(name, text) bool", .op = "<>", .comparison = COMPARE_NE},
    {"namelttext(name, text) bool", .op = "<", .comparison = COMPARE_LT},
    {"nameletext(name, text) bool", .op = "<=", .comparison = COMPARE_LE},
    {"namegttext(name, text) bool", .op = ">", .comparison = COMPARE_GT},
    {"namegetext(name, text) bool", .op = ">=", .comparison = COMPARE_GE},
    {"texteqname(text, name) bool", .op = "=", .comparison = COMPARE_EQ},
    {"textnename(text, name) bool", .op = "<>", .comparison = COMPARE_NE},
    {"textltname(text, name) bool", .op = "<", .comparison = COMPARE_LT},
    {"textlename(text, name) bool", .op = "<=", .comparison = COMPARE_LE},
    {"textgtname(text, name) bool", .op = ">", .comparison = COMPARE_GT},
    {"textgename(text, name) bool", .op = ">=", .comparison = COMPARE_GE},
    {"text_pattern_lt(text, text) bool", pattern_lt, FUNC_LEAKPROOF, .op = "~<~"},
    {"text_pattern_le(text, text) bool", pattern_le, FUNC_LEAKPROOF, .op = "~<=~"},
    {"text_pattern_gt(text, text) bool", pattern_gt, FUNC_LEAKPROOF, .op = "~>~"},
    {"text_pattern_ge(text, text) bool", pattern_ge, FUNC_LEAKPROOF, .op = "~>=~"},
    {"bpchar_pattern_lt(bpchar, bpchar) bool", pattern_lt, FUNC_LEAKPROOF, .op = "~<~"},
    {"bpchar_pattern_le(bpchar, bpchar) bool", pattern_le, FUNC_LEAKPROOF, .op = "~<=~"},
    {"bpchar_pattern_gt(bpchar, bpchar) bool", pattern_gt, FUNC_LEAKPROOF, .op = "~>~"},
    {"bpchar_pattern_ge(bpchar, bpchar) bool", pattern_ge, FUNC_LEAKPROOF, .op = "~>=~"},
    {"bttext_pattern_cmp(text, text) int4", pattern_cmp},
    {"btbpchar_pattern_cmp(bpchar, bpchar) int4", pattern_cmp},
    {"bttextcmp(text, text) int4", ordering_compare},
    {"bttextnamecmp(text, name) int4", ordering_compare},
    {"btnamecmp(name, name) int4", ordering_compare},
    {"btnametextcmp(name, text) int4", ordering_compare},
    {"btcharcmp(char, char) int4", ordering_compare},
    {"bpcharcmp(bpchar, bpchar) int4", ordering_compare},
    {"byteacmp(bytea, bytea) int4", ordering_compare},
    {"text_larger(text, text) text", ordering_larger},
    {"text_smaller(text, text) text", ordering_smaller},
    {"bpchar_larger(bpchar, bpchar) bpchar", ordering_larger},
    {"bpchar_smaller(bpchar, bpchar) bpchar", ordering_smaller},
    FUNC_MIN_MAX("text"),
    FUNC_MIN_MAX("bpchar"),

    {"text(varchar) text", .cast = CAST_IMPLICIT},
    {"text(name) text", .cast = CAST_IMPLICIT},
    {"text(pg_node_tree) text", .cast = CAST_IMPLICIT},
    {"text(bpchar) text", unpad, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"text(char) text", char_to_text, .cast = CAST_IMPLICIT},
    {"varchar(text) varchar", .cast = CAST_IMPLICIT},
    {"varchar(bpchar) varchar", unpad, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"varchar(name) varchar", .cast = CAST_ASSIGNMENT},
    {"varchar(char) varchar", char_to_text, .cast = CAST_ASSIGNMENT},
    {"bpchar(text) bpchar", .cast = CAST_IMPLICIT},
    {"bpchar(varchar) bpchar", .cast = CAST_IMPLICIT},
    {"bpchar(name) bpchar", .cast = CAST_ASSIGNMENT},
    {"bpchar(char) bpchar", char_to_text, .cast = CAST_ASSIGNMENT},
    {"name(text) name", text_to_name, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"name(varchar) name", text_to_name, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"name(bpchar) name", bpchar_to_name, FUNC_LEAKPROOF, .cast = CAST_IMPLICIT},
    {"char(text) char", text_to_char, .cast = CAST_ASSIGNMENT},
    {"char(varchar) char", text_to_char, .cast = CAST_ASSIGNMENT},
    {"char(bpchar) char", text_to_char, .cast = CAST_ASSIGNMENT},
    {"char(int4) char", int_to_char, .cast = CAST_EXPLICIT},
    {"int4(char) int4", char_to_int, .cast = CAST_EXPLICIT},
    {"varchar(varchar, int4, bool) varchar", apply_length},
    {"bpchar(bpchar, int4, bool) bpchar", apply_length},
    {0},
};
