/* keywords.h: PostgreSQL 15's keywords, and the quoting of names that depends on them. */
#pragma once

#include "base/buffer.h"

/* The values are those of pg_get_keywords().catcode. */
enum keyword_category {
    KEYWORD_UNRESERVED = 'U',
    KEYWORD_COLUMN_NAME = 'C',   /* cannot name a function or a type */
    KEYWORD_FUNCTION_NAME = 'T', /* can only name a function or a type */
    KEYWORD_RESERVED = 'R',
};

enum keyword {
    KEYWORD_NONE,
#define KEYWORD(symbol, word, category, is_bare_label) KW_##symbol,
#include "sql/keyword_list.h"
#undef KEYWORD
    KEYWORD_COUNT,
};

struct keyword_info {
    const char *word; /* in lower case */
    uint8_t length;
    char category;      /* an enum keyword_category */
    bool is_bare_label; /* can name an output column without AS */
};

/* In alphabetical order from index 1. Entry 0 describes a word that is no keyword. */
extern const struct keyword_info sql_keywords[KEYWORD_COUNT];

/* Ignores case. */
enum keyword sql_find_keyword(struct slice word);

/* `name` itself if it reads back unchanged without quotes, or else a quoted copy. */
const char *sql_quote_identifier(struct arena *arena, const char *name);
void sql_append_identifier(struct buffer *out, const char *name);
/* In quotes, whether it needs them or not. */
void sql_append_quoted_identifier(struct buffer *out, const char *name);
