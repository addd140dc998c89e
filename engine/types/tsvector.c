#include "types/tsvector.h"

#include <stdlib.h>

#include "types/key.h"
#include "types/utf8.h"

struct ts_span tsvector_find(struct slice vector, struct slice text, bool is_prefix) {
    uint32_t count = tsvector_count(vector), low = 0, high = count;
    while (low < high) {
        uint32_t middle = low + (high - low) / 2;
        if (slice_compare(tsvector_at(vector, middle).text, text) < 0) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    while (high < count &&
           (is_prefix ? slice_starts_with : slice_equal)(tsvector_at(vector, high).text, text)) {
        high++;
    }
    return (struct ts_span){low, high};
}

static int compare_occurrences(const void *a, const void *b) {
    const struct ts_occurrence *left = a, *right = b;
    int order = slice_compare(left->text, right->text);
    return order                               ? order
           : left->position != right->position ? left->position - right->position
                                               : right->weight - left->weight;
}

/* Appends the record of the lexeme at `next`, and returns the first occurrence of another. */
static const struct ts_occurrence *pack_record(struct buffer *out, const struct ts_occurrence *next,
                                               const struct ts_occurrence *end) {
    struct slice text = next->text;
    size_t start = out->len;
    unsigned count = 0, previous = 0;
    buffer_byte(out, 0);
    for (; next < end && slice_equal(next->text, text); previous = next++->position) {
        if (next->position != previous && count < TS_MAX_POSITIONS) {
            buffer_append(out, &(uint16_t){(uint16_t)(next->weight << 14 | next->position)}, 2);
            count++;
        }
    }
    out->data[start] = (char)count;
    buffer_slice(out, text);
    return next;
}

union datum tsvector_pack(struct query *query, struct ts_occurrence_list occurrences) {
    struct buffer out = buffer_in(query->arena), records = buffer_in(query->arena);
    uint32_t count = 0;
    size_t text_bytes = 0;
    buffer_repeat(&out, 0, sizeof count);
    if (occurrences.count > 0) {
        qsort(occurrences.items, occurrences.count, sizeof *occurrences.items, compare_occurrences);
        const struct ts_occurrence *next = occurrences.items, *end = next + occurrences.count;
        for (; next < end; count++) {
            if (next->text.len > TS_MAX_LEXEME_BYTES) {
                err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                          "word is too long (%zu bytes, max %d bytes)", next->text.len,
                          TS_MAX_LEXEME_BYTES);
            }
            text_bytes += next->text.len;
            next = pack_record(&records, next, end);
            buffer_append(&out, &(uint32_t){(uint32_t)records.len}, sizeof(uint32_t));
        }
    }
    if (text_bytes > TS_MAX_TEXT_BYTES) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "string is too long for tsvector (%zu bytes, max %d bytes)", text_bytes,
                  TS_MAX_TEXT_BYTES);
    }
    store_u32(out.data, count);
    buffer_slice(&out, buffer_contents(&records));
    return datum_buffer(&out);
}

struct ts_occurrence_list tsvector_unpack(struct query *query, struct slice vector) {
    struct ts_occurrence_list all = {0};
    for (uint32_t i = 0; i < tsvector_count(vector); i++) {
        struct ts_lexeme lexeme = tsvector_at(vector, i);
        for (uint32_t at = 0; at < MAX(lexeme.count, 1); at++) {
            list_push(query->arena, &all,
                      lexeme.count ? ts_lexeme_occurrence(lexeme, at)
                                   : (struct ts_occurrence){lexeme.text});
        }
    }
    return all;
}

/* --- Text --- */

void ts_raise_syntax(const struct ts_scanner *scanner) {
    err_raise(scanner->query, SQLSTATE_SYNTAX_ERROR, "syntax error in %s: \"%.*s\"",
              scanner->type_name, SLICE_ARG(scanner->whole));
}

bool ts_accept(struct ts_scanner *scanner, char c) {
    bool is_next = ts_peek(scanner) == c;
    scanner->rest = slice_skip(scanner->rest, is_next);
    return is_next;
}

bool ts_skip_spaces(struct ts_scanner *scanner) {
    while (ascii_is_space(ts_peek(scanner))) {
        utf8_take(&scanner->rest);
    }
    return scanner->rest.len > 0;
}

struct slice ts_scan_word(struct ts_scanner *scanner, const char *delimiters) {
    struct buffer word = buffer_in(scanner->query->arena);
    bool is_quoted = ts_accept(scanner, '\'');
    query_check_interrupt(scanner->query);
    for (;;) {
        char c = ts_peek(scanner);
        if (is_quoted
                ? ts_accept(scanner, '\'') && ts_peek(scanner) != '\''
                : !c || ascii_is_space(c) || strchr(delimiters, c) || (c == ':' && word.len)) {
            break;
        }
        if (!c) {
            ts_raise_syntax(scanner);
        }
        if (ts_accept(scanner, '\\') && scanner->rest.len == 0) {
            err_raise(scanner->query, SQLSTATE_SYNTAX_ERROR,
                      "there is no escaped character: \"%.*s\"", SLICE_ARG(scanner->whole));
        }
        buffer_slice(&word, utf8_take(&scanner->rest));
    }
    if (word.len == 0) {
        ts_raise_syntax(scanner);
    }
    return buffer_contents(&word);
}

void ts_print_word(struct buffer *out, struct slice word) {
    buffer_byte(out, '\'');
    for (size_t i = 0; i < word.len; i++) {
        buffer_repeat(out, word.data[i], word.data[i] == '\'' || word.data[i] == '\\' ? 2 : 1);
    }
    buffer_byte(out, '\'');
}

static struct ts_occurrence scan_position(struct ts_scanner *scanner, struct slice word) {
    struct ts_occurrence occurrence = {word};
    if (!ascii_is_digit(ts_peek(scanner))) {
        ts_raise_syntax(scanner);
    }
    while (ascii_is_digit(ts_peek(scanner))) {
        uint32_t position = occurrence.position * 10U + (utf8_next(&scanner->rest) - '0');
        occurrence.position = (uint16_t)MIN(position, TS_MAX_POSITION);
    }
    if (occurrence.position == 0) {
        err_raise(scanner->query, SQLSTATE_SYNTAX_ERROR,
                  "wrong position info in tsvector: \"%.*s\"", SLICE_ARG(scanner->whole));
    }
    for (char c; (c = ts_peek(scanner)) && c != ',' && !ascii_is_space(c);) {
        int weight = c == '*' ? 3 : ts_weight_of_letter(c);
        if (weight < 0 || occurrence.weight) {
            ts_raise_syntax(scanner);
        }
        occurrence.weight = (uint8_t)weight;
        utf8_take(&scanner->rest);
    }
    return occurrence;
}

static union datum tsvector_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    struct ts_scanner scanner = {query, "tsvector", text, text};
    struct ts_occurrence_list all = {0};
    while (ts_skip_spaces(&scanner)) {
        struct slice word = ts_scan_word(&scanner, "");
        list_push(query->arena, &all, (struct ts_occurrence){word});
        for (char before = ':'; ts_accept(&scanner, before); before = ',') {
            list_push(query->arena, &all, scan_position(&scanner, word));
        }
    }
    return tsvector_pack(query, all);
}

static void tsvector_output(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    for (uint32_t i = 0; i < tsvector_count(datum.bytes); i++) {
        struct ts_lexeme lexeme = tsvector_at(datum.bytes, i);
        buffer_string(out, i ? " " : "");
        ts_print_word(out, lexeme.text);
        for (uint32_t at = 0; at < lexeme.count; at++) {
            struct ts_occurrence occurrence = ts_lexeme_occurrence(lexeme, at);
            buffer_byte(out, at ? ',' : ':');
            buffer_int(out, occurrence.position);
            if (occurrence.weight) {
                buffer_byte(out, ts_weight_letter(occurrence.weight));
            }
        }
    }
}

/* --- Binary form and order --- */

struct slice ts_receive_word(struct query *query, struct slice *rest) {
    size_t len = strnlen(rest->data, rest->len);
    struct slice word = slice_of(type_receive_bytes(query, rest, len + 1), len);
    utf8_validate(query, word);
    return word;
}

static union datum tsvector_receive(struct query *query, const struct type *type,
                                    struct slice bytes) {
    struct ts_occurrence_list all = {0};
    for (uint32_t count = load_be32(type_receive_bytes(query, &bytes, 4)); count > 0; count--) {
        struct slice word = ts_receive_word(query, &bytes);
        if (word.len == 0) {
            err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                      "invalid tsvector: empty lexeme");
        }
        list_push(query->arena, &all, (struct ts_occurrence){word});
        for (unsigned left = load_be16(type_receive_bytes(query, &bytes, 2)); left > 0; left--) {
            uint16_t sent = load_be16(type_receive_bytes(query, &bytes, 2));
            list_push(query->arena, &all,
                      (struct ts_occurrence){word, sent & TS_MAX_POSITION, (uint8_t)(sent >> 14)});
        }
    }
    type_receive_end(query, bytes);
    return tsvector_pack(query, all);
}

static void tsvector_send(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    buffer_be32(out, tsvector_count(datum.bytes));
    for (uint32_t i = 0; i < tsvector_count(datum.bytes); i++) {
        struct ts_lexeme lexeme = tsvector_at(datum.bytes, i);
        buffer_slice(out, lexeme.text);
        buffer_byte(out, 0);
        buffer_be16(out, (uint16_t)lexeme.count);
        for (size_t at = 0; at < lexeme.count; at++) {
            buffer_be16(out, load_u16(lexeme.positions + 2 * at));
        }
    }
}

/* PostgreSQL orders these first by the room that they take there. */
static void tsvector_key(struct query *query, const struct type *type,
                         const struct collation *collation, union datum datum, struct buffer *out) {
    uint32_t count = tsvector_count(datum.bytes);
    size_t room = 4 * (size_t)count;
    for (uint32_t i = 0; i < count; i++) {
        struct ts_lexeme lexeme = tsvector_at(datum.bytes, i);
        room += lexeme.text.len;
        room += lexeme.count ? room % 2 + 2 * ((size_t)lexeme.count + 1) : 0;
    }
    key_append_int(out, (int64_t)room);
    key_append_int(out, count);
    for (uint32_t i = 0; i < count; i++) {
        struct ts_lexeme lexeme = tsvector_at(datum.bytes, i);
        buffer_byte(out, lexeme.count == 0);
        key_append_bytes(out, lexeme.text);
        buffer_byte(out, (int)~lexeme.count);
        for (uint32_t at = 0; at < lexeme.count; at++) {
            struct ts_occurrence occurrence = ts_lexeme_occurrence(lexeme, at);
            buffer_be16(out, (uint16_t) ~(occurrence.position << 2 | occurrence.weight));
        }
    }
}

const struct type_methods tsvector_methods = {tsvector_input, tsvector_output, tsvector_receive,
                                              tsvector_send, tsvector_key};
