/* bool.c: the boolean type. */
#include "types/integer.h"
#include "types/key.h"

bool bool_parse(struct slice text, bool *value) {
    static const struct {
        const char *word;
        size_t shortest;
        bool value;
    } spellings[] = {{"true", 1, true}, {"false", 1, false}, {"yes", 1, true}, {"no", 1, false},
                     {"on", 2, true},   {"off", 2, false},   {"1", 1, true},   {"0", 1, false}};
    for (size_t i = 0; i < COUNT_OF(spellings); i++) {
        const char *word = spellings[i].word;
        size_t matched = 0;
        while (matched < text.len && word[matched] &&
               word[matched] == ascii_lower(text.data[matched])) {
            matched++;
        }
        if (matched == text.len && matched >= spellings[i].shortest) {
            *value = spellings[i].value;
            return true;
        }
    }
    return false;
}

static union datum bool_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    bool value;
    if (!bool_parse(slice_trim(text), &value)) {
        type_raise_syntax(query, type, text);
    }
    return datum_bool(value);
}

static void bool_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_byte(out, datum.i64 ? 't' : 'f');
}

static union datum bool_receive(struct query *query, const struct type *type, struct slice bytes) {
    return datum_bool(*type_receive_exactly(query, bytes, 1) != 0);
}

const struct type_methods bool_methods = {bool_input, bool_output, bool_receive, integer_send,
                                          key_of_int};
