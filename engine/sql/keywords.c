#include "sql/keywords.h"

const struct keyword_info sql_keywords[KEYWORD_COUNT] = {
    {"", 0, KEYWORD_UNRESERVED, true},
#define KEYWORD(symbol, word, category, is_bare_label)                                             \
    {word, sizeof(word) - 1, category, is_bare_label},
#include "sql/keyword_list.h"
#undef KEYWORD
};

/* Open addressing, sparse enough that most names meet an empty slot at once. It is filled before
 * main starts and only read afterwards. */
enum { KEYWORD_SLOT_BITS = 12, KEYWORD_SLOTS = 1 << KEYWORD_SLOT_BITS };
static uint16_t keyword_slots[KEYWORD_SLOTS];

/* Reads four bytes at most, so a long name costs no more than a short one. */
static uint32_t keyword_hash(struct slice word) {
    const uint8_t *bytes = (const uint8_t *)word.data;
    uint32_t sample = bytes[0] | (uint32_t)bytes[1] << 8 | (uint32_t)bytes[word.len / 2] << 16 |
                      (uint32_t)bytes[word.len - 1] << 24;
    uint32_t without_case = sample | 0x20202020;
    return (without_case + (uint32_t)word.len * 97) * 0x9e3779b1 >> (32 - KEYWORD_SLOT_BITS);
}

__attribute__((constructor)) static void keyword_fill_slots(void) {
    for (uint16_t keyword = 1; keyword < KEYWORD_COUNT; keyword++) {
        uint32_t slot = keyword_hash(slice_of_string(sql_keywords[keyword].word));
        while (keyword_slots[slot]) {
            slot = (slot + 1) % KEYWORD_SLOTS;
        }
        keyword_slots[slot] = keyword;
    }
}

static bool keyword_matches(const struct keyword_info *keyword, struct slice word) {
    if (keyword->length != word.len) {
        return false;
    }
    for (size_t i = 0; i < word.len; i++) {
        if (ascii_lower(word.data[i]) != keyword->word[i]) {
            return false;
        }
    }
    return true;
}

enum keyword sql_find_keyword(struct slice word) {
    if (word.len < 2) {
        return KEYWORD_NONE;
    }
    uint32_t slot = keyword_hash(word);
    while (keyword_slots[slot] && !keyword_matches(&sql_keywords[keyword_slots[slot]], word)) {
        slot = (slot + 1) % KEYWORD_SLOTS;
    }
    return keyword_slots[slot];
}

static bool identifier_needs_quotes(const char *name) {
    size_t length = strspn(name, "abcdefghijklmnopqrstuvwxyz_0123456789");
    return length == 0 || name[length] || ascii_is_digit(name[0]) ||
           sql_keywords[sql_find_keyword(slice_of(name, length))].category != KEYWORD_UNRESERVED;
}

void sql_append_identifier(struct buffer *out, const char *name) {
    (identifier_needs_quotes(name) ? sql_append_quoted_identifier : buffer_string)(out, name);
}

void sql_append_quoted_identifier(struct buffer *out, const char *name) {
    buffer_byte(out, '"');
    for (; *name; name++) {
        buffer_repeat(out, *name, *name == '"' ? 2 : 1);
    }
    buffer_byte(out, '"');
}

const char *sql_quote_identifier(struct arena *arena, const char *name) {
    if (!identifier_needs_quotes(name)) {
        return name;
    }
    struct buffer out = buffer_in(arena);
    sql_append_identifier(&out, name);
    return buffer_terminate(&out);
}
