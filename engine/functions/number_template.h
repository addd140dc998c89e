/* number_template.h: the templates of to_char and to_number, such as 'FM9,990.00PR', parsed. */
#pragma once

#include "catalog/func.h"

enum number_token_kind {
    NUMBER_DIGIT,     /* 9 */
    NUMBER_ZERO,      /* 0 */
    NUMBER_POINT,     /* . D */
    NUMBER_SEPARATOR, /* , G */
    NUMBER_CURRENCY,  /* L */
    NUMBER_MINUS,     /* MI */
    NUMBER_PLUS,      /* PL */
    NUMBER_SIGN,      /* SG */
    NUMBER_ANCHORED,  /* S: a sign next to the digits */
    NUMBER_BRACKETS,  /* PR */
    NUMBER_ROMAN,     /* RN */
    NUMBER_ORDINAL,   /* TH */
    NUMBER_SHIFT,     /* V */
    NUMBER_EXPONENT,  /* EEEE */
    NUMBER_FILL,      /* FM */
    NUMBER_BLANK,     /* B */
    NUMBER_IGNORED,   /* C SP */
    NUMBER_LITERAL,   /* any other character */
};

struct number_token {
    enum number_token_kind kind;
    struct slice text;
};
LIST_TYPE(number_token_list, struct number_token);

struct number_template {
    struct number_token_list tokens;
    unsigned kinds;             /* a bit for each kind of token in it */
    int whole_digits, decimals; /* digit tokens before and after the point */
    int shifted_digits;         /* 9s after V, which are in neither count */
    int first_zero;             /* how many digits precede the first 0 before the point, or -1 */
    int last_zero;              /* how many digits there are up to the last 0 */
    int digits_before_anchor;   /* how many precede an S that is before the point, or -1 */
};

#define NUMBER_KIND(name) (1U << NUMBER_##name)

/* Raises 42601 for patterns that do not go together. The result is kept from call to call. */
const struct number_template *number_template_of(struct call *call, struct slice text);

static inline bool number_template_has(const struct number_template *template, unsigned kinds) {
    return template->kinds & kinds;
}
