/* token.c: each scan_ function looks at the text from an offset, and returns where its construct
 * ends, or zero if there is none. The first character decides which are tried, and in what order.
 */
#include "functions/search/token.h"

#include <unicode/uchar.h>

#include "types/utf8.h"

const struct token_type token_types[TOKEN_KIND_END] = {
    [TOKEN_ASCII_WORD] = {"asciiword", "Word, all ASCII", TOKEN_ASCII_LETTERS},
    {"word", "Word, all letters", TOKEN_LETTERS},
    {"numword", "Word, letters and digits", TOKEN_AS_IS},
    {"email", "Email address", TOKEN_AS_IS},
    {"url", "URL", TOKEN_AS_IS},
    {"host", "Host", TOKEN_AS_IS},
    {"sfloat", "Scientific notation", TOKEN_AS_IS},
    {"version", "Version number", TOKEN_AS_IS},
    {"hword_numpart", "Hyphenated word part, letters and digits", TOKEN_AS_IS},
    {"hword_part", "Hyphenated word part, all letters", TOKEN_LETTERS},
    {"hword_asciipart", "Hyphenated word part, all ASCII", TOKEN_ASCII_LETTERS},
    {"blank", "Space symbols", TOKEN_IGNORED},
    {"tag", "XML tag", TOKEN_IGNORED},
    {"protocol", "Protocol head", TOKEN_IGNORED},
    {"numhword", "Hyphenated word, letters and digits", TOKEN_AS_IS},
    {"asciihword", "Hyphenated word, all ASCII", TOKEN_ASCII_LETTERS},
    {"hword", "Hyphenated word, all letters", TOKEN_LETTERS},
    {"url_path", "URL path", TOKEN_AS_IS},
    {"file", "File or path name", TOKEN_AS_IS},
    {"float", "Decimal notation", TOKEN_AS_IS},
    {"int", "Signed integer", TOKEN_AS_IS},
    {"uint", "Unsigned integer", TOKEN_AS_IS},
    {"entity", "XML entity", TOKEN_IGNORED},
};

/* --- Characters --- */

enum character {
    ASCII_LETTER = 1,
    OTHER_LETTER = 2,
    MARK = 4, /* goes with the letter before it */
    DIGIT = 8,
    LETTER = ASCII_LETTER | OTHER_LETTER,
    ASCII_ALNUM = ASCII_LETTER | DIGIT,
    ALNUM = LETTER | DIGIT,
    WORDLIKE = ALNUM | MARK,
};

static char byte_at(struct slice text, size_t at) { return at < text.len ? text.data[at] : '\0'; }

static bool is_one_of(char c, const char *set) { return c && strchr(set, c); }

static unsigned class_at(struct slice text, size_t at) {
    char c = byte_at(text, at);
    if ((uint8_t)c < 0x80) {
        return ascii_is_alpha(c) ? ASCII_LETTER : ascii_is_digit(c) ? DIGIT : 0;
    }
    struct slice rest = slice_skip(text, at);
    UChar32 code_point = (UChar32)utf8_next(&rest);
    return u_isUAlphabetic(code_point) || u_isdigit(code_point) ? OTHER_LETTER
           : U_GET_GC_MASK(code_point) & U_GC_M_MASK            ? MARK
                                                                : 0;
}

struct run {
    size_t end;
    unsigned seen;
};

static struct run run_of(struct slice text, size_t at, unsigned classes) {
    struct run run = {at};
    for (unsigned class; (class = class_at(text, run.end)) & classes;) {
        run.seen |= class;
        run.end += utf8_width(text.data[run.end]);
    }
    return run;
}

/* Past the characters of those classes or of that set. */
static size_t skip(struct slice text, size_t at, unsigned classes, const char *set) {
    while (class_at(text, at) & classes || is_one_of(byte_at(text, at), set)) {
        at += utf8_width(text.data[at]);
    }
    return at;
}

static bool has_at(struct slice text, size_t at, const char *word) {
    size_t len = strlen(word);
    return text.len - at >= len && slice_equal_fold(slice_of(text.data + at, len), word);
}

struct match {
    enum token_kind kind;
    size_t end; /* zero for no match */
};

/* --- Numbers --- */

/* The separator, and then at least one digit. */
static size_t scan_digits_after(struct slice text, size_t at, const char *separators) {
    return is_one_of(byte_at(text, at), separators) && class_at(text, at + 1) == DIGIT
               ? run_of(text, at + 1, DIGIT).end
               : 0;
}

static size_t scan_exponent(struct slice text, size_t at) {
    size_t end = scan_digits_after(text, at, "eE");
    return end || !is_one_of(byte_at(text, at), "eE") ? end : scan_digits_after(text, at + 1, "+-");
}

/* What follows the first digits of a number, which end at `at`. */
static struct match match_number(struct slice text, size_t at, enum token_kind integer) {
    struct match number = {integer, at};
    for (size_t end; (end = scan_digits_after(text, number.end, "."));) {
        number = (struct match){number.kind == integer ? TOKEN_DECIMAL : TOKEN_VERSION, end};
    }
    size_t end = number.kind == TOKEN_VERSION ? 0 : scan_exponent(text, number.end);
    return end ? (struct match){TOKEN_SCIENTIFIC, end} : number;
}

/* --- Addresses --- */

struct labels {
    size_t end;
    size_t host_end; /* after the last label that can end a host's name, and any port; or zero */
};

static struct labels scan_labels(struct slice text, size_t at) {
    struct labels labels = {0};
    for (char separator = 0; class_at(text, at) & ASCII_ALNUM; at = labels.end + 1) {
        struct run label = run_of(text, at, ASCII_ALNUM);
        labels.end = label.end;
        if (separator == '.' && label.seen == ASCII_LETTER && label.end - at >= 2) {
            size_t port_end = scan_digits_after(text, label.end, ":");
            labels.host_end = port_end ? port_end : label.end;
        }
        separator = byte_at(text, label.end);
        if (!is_one_of(separator, ".-_")) {
            break;
        }
    }
    return labels;
}

static size_t scan_mail_domain(struct slice text, size_t at) {
    return byte_at(text, at) == '@' ? scan_labels(text, at + 1).host_end : 0;
}

static size_t scan_url_path(struct slice text, size_t at) {
    size_t end = at;
    if (byte_at(text, at) != '/') {
        return 0;
    }
    for (char c; (c = byte_at(text, end)) > ' ' && c < 0x7f && !strchr("\"<>\\^`{|}", c);) {
        end++;
    }
    return end > at + 1 ? end : 0;
}

static struct match match_address(struct tokenizer *tokenizer) {
    if (tokenizer->at < tokenizer->no_address_before) {
        return (struct match){0};
    }
    struct labels labels = scan_labels(tokenizer->text, tokenizer->at);
    size_t end = labels.end ? scan_mail_domain(tokenizer->text, labels.end) : 0;
    if (end) {
        return (struct match){TOKEN_EMAIL, end};
    }
    if (labels.host_end && (end = scan_url_path(tokenizer->text, labels.host_end))) {
        tokenizer->host_end = labels.host_end;
        tokenizer->url_end = end;
        return (struct match){TOKEN_URL, end};
    }
    tokenizer->no_address_before = labels.host_end ? 0 : labels.end;
    return (struct match){TOKEN_HOST, labels.host_end};
}

/* --- Files --- */

static bool starts_name(struct slice text, size_t at) {
    return class_at(text, at) & ASCII_ALNUM || byte_at(text, at) == '_';
}

static size_t scan_name(struct slice text, size_t at) {
    size_t end = 0;
    for (; starts_name(text, at); at = end + 1) {
        end = skip(text, at, ASCII_ALNUM, "_-");
        if (byte_at(text, end) != '.') {
            break;
        }
    }
    return end;
}

/* From the start of a component. Only a name or ".." can be a path's last. */
static size_t scan_path(struct slice text, size_t at) {
    for (size_t end = 0;; at++) {
        if (has_at(text, at, "..")) {
            char next = byte_at(text, at += 2);
            end = !next || next == '/' || ascii_is_space(next) ? at : end;
        } else {
            bool has_mark = is_one_of(byte_at(text, at), ".~");
            size_t name_end = scan_name(text, at += has_mark);
            if (name_end) {
                at = end = name_end;
            } else if (!has_mark) {
                return end;
            }
        }
        if (byte_at(text, at) != '/') {
            return end;
        }
    }
}

/* What makes a file's name of the word that ends at `at`. */
static size_t scan_path_after_word(struct slice text, size_t at) {
    char next = byte_at(text, at);
    return next == '/' || (next == '.' && starts_name(text, at + 1)) ? scan_path(text, at + 1) : 0;
}

/* --- Markup --- */

static size_t scan_entity(struct slice text, size_t at) {
    size_t start = at + 1, end;
    if (has_at(text, start, "#x")) {
        end = skip(text, start += 2, DIGIT, "abcdefABCDEF");
    } else if (has_at(text, start, "#")) {
        end = skip(text, ++start, DIGIT, "");
    } else {
        bool is_name =
            class_at(text, start) == ASCII_LETTER || is_one_of(byte_at(text, start), ":_");
        end = is_name ? skip(text, start, ALNUM, ":_.-") : start;
    }
    return end > start && byte_at(text, end) == ';' ? end + 1 : 0;
}

static size_t scan_attributes(struct slice text, size_t at) {
    for (;; at++) {
        at = skip(text, at, ASCII_ALNUM, "=-_#/:.&?%~ \t\n\v\f\r");
        char quote = byte_at(text, at);
        if (!is_one_of(quote, "'\"")) {
            return quote == '>' ? at + 1 : 0;
        }
        for (at++; at < text.len && text.data[at] != quote;) {
            at += text.data[at] == '\\' ? 2 : 1;
        }
    }
}

static size_t scan_tag(struct tokenizer *tokenizer) {
    struct slice text = tokenizer->text;
    size_t at = tokenizer->at + 1;
    if (has_at(text, at, "!--")) {
        const char *close = memmem(text.data + at + 3, text.len - at - 3, "-->", 3);
        return close ? (size_t)(close - text.data) + 3 : 0;
    }
    if (has_at(text, at, "!d") || (byte_at(text, at) == '?' && byte_at(text, at + 1) == 'x')) {
        return scan_attributes(text, at + 2);
    }
    bool is_closing = byte_at(text, at) == '/';
    at += is_closing;
    if (class_at(text, at) != ASCII_LETTER && (is_closing || !is_one_of(byte_at(text, at), ":_"))) {
        return 0;
    }
    size_t end = skip(text, at, ALNUM, ":_.-");
    if (byte_at(text, end) != '>' && !ascii_is_space(byte_at(text, end))) {
        return has_at(text, end, "/>") ? end + 2 : 0;
    }
    struct slice name = slice_of(text.data + at, end - at);
    if (slice_equal_fold(name, "script") || slice_equal_fold(name, "style")) {
        tokenizer->in_script = !is_closing;
    }
    return scan_attributes(text, end);
}

static size_t scan_blank(const struct tokenizer *tokenizer) {
    struct slice text = tokenizer->text;
    size_t at = tokenizer->at;
    do {
        at += utf8_width(text.data[at]);
    } while (at < text.len && text.data[at] != '<' &&
             (tokenizer->in_script ||
              !(is_one_of(text.data[at], "-+&/") || class_at(text, at) & ALNUM)));
    return at;
}

/* --- Words --- */

static enum token_kind kind_by_characters(unsigned seen, enum token_kind ascii,
                                          enum token_kind other, enum token_kind numbered) {
    return seen & DIGIT ? numbered : seen == ASCII_LETTER ? ascii : other;
}

/* A part of a hyphenated word has more than digits. */
static struct run scan_part(struct slice text, size_t at) {
    struct run part = class_at(text, at) & ALNUM ? run_of(text, at, WORDLIKE) : (struct run){0};
    return part.seen == DIGIT ? (struct run){0} : part;
}

static struct match match_compound(struct slice text, struct run first) {
    struct run whole = first;
    for (struct run part;
         byte_at(text, whole.end) == '-' && (part = scan_part(text, whole.end + 1)).end;) {
        whole = (struct run){part.end, whole.seen | part.seen};
    }
    return (struct match){kind_by_characters(whole.seen, TOKEN_ASCII_COMPOUND, TOKEN_COMPOUND,
                                             TOKEN_NUMBERED_COMPOUND),
                          whole.end > first.end ? whole.end : 0};
}

static struct match match_part(struct slice text, size_t at) {
    if (byte_at(text, at) == '-' && class_at(text, at + 1) & WORDLIKE) {
        return (struct match){TOKEN_BLANK, at + 1};
    }
    struct run part = scan_part(text, at);
    return (struct match){
        kind_by_characters(part.seen, TOKEN_ASCII_PART, TOKEN_PART, TOKEN_NUMBERED_PART), part.end};
}

/* What a word can be the beginning of. */
static struct match match_longer(struct tokenizer *tokenizer, struct run word) {
    struct slice text = tokenizer->text;
    struct match match = match_address(tokenizer);
    size_t end;
    if (match.end) {
        return match;
    }
    if (word.seen == DIGIT) {
        match = match_number(text, word.end, TOKEN_UNSIGNED);
        end = byte_at(text, word.end) == '/' ? scan_path(text, word.end + 1) : 0;
        return end ? (struct match){TOKEN_FILE, end} : match;
    }
    if (word.seen & DIGIT && (end = scan_mail_domain(text, word.end))) {
        return (struct match){TOKEN_EMAIL, end};
    }
    if ((word.seen & DIGIT || word.seen == ASCII_LETTER) &&
        (end = scan_path_after_word(text, word.end))) {
        return (struct match){TOKEN_FILE, end};
    }
    if (word.seen == ASCII_LETTER && has_at(text, word.end, "://")) {
        return (struct match){TOKEN_PROTOCOL, word.end + 3};
    }
    return match_compound(text, word);
}

static struct match match_word(struct tokenizer *tokenizer) {
    struct slice text = tokenizer->text;
    size_t digits_end = run_of(text, tokenizer->at, DIGIT).end;
    size_t end = digits_end > tokenizer->at ? scan_exponent(text, digits_end) : 0;
    if (end) {
        return (struct match){TOKEN_SCIENTIFIC, end};
    }
    struct run word = run_of(text, tokenizer->at, WORDLIKE);
    struct match longer = {0};
    if (word.seen != ASCII_LETTER || byte_at(text, word.end) > ' ') {
        longer = match_longer(tokenizer, word);
    }
    return longer.end ? longer
                      : (struct match){kind_by_characters(word.seen, TOKEN_ASCII_WORD, TOKEN_WORD,
                                                          TOKEN_NUMBERED_WORD),
                                       word.end};
}

static struct match match_signed(struct slice text, size_t at) {
    size_t end = scan_digits_after(text, at, "+-");
    struct match number = end ? match_number(text, end, TOKEN_SIGNED) : (struct match){0};
    return number.kind == TOKEN_VERSION ? (struct match){TOKEN_BLANK, at + 1} : number;
}

static struct match match_by_first_character(struct tokenizer *tokenizer) {
    struct slice text = tokenizer->text;
    size_t at = tokenizer->at;
    if (text.data[at] == '<') {
        return (struct match){TOKEN_TAG, scan_tag(tokenizer)};
    }
    if (tokenizer->in_script) {
        return (struct match){0};
    }
    switch (text.data[at]) {
    case '-':
    case '+':
        return match_signed(text, at);
    case '&':
        return (struct match){TOKEN_ENTITY, scan_entity(text, at)};
    case '/':
        return (struct match){TOKEN_FILE, scan_path(text, at + 1)};
    case '~':
        return (struct match){TOKEN_FILE, scan_path(text, at)};
    case '.':
        return (struct match){TOKEN_FILE, starts_name(text, at + 1) ? 0 : scan_path(text, at)};
    default:
        return class_at(text, at) & ALNUM ? match_word(tokenizer) : (struct match){0};
    }
}

static struct match match_next(struct tokenizer *tokenizer) {
    struct match match = {0};
    if (tokenizer->at < tokenizer->url_end) {
        return tokenizer->at < tokenizer->host_end
                   ? (struct match){TOKEN_HOST, tokenizer->host_end}
                   : (struct match){TOKEN_URL_PATH, tokenizer->url_end};
    }
    if (tokenizer->in_compound) {
        match = match_part(tokenizer->text, tokenizer->at);
    }
    if (!match.end) {
        match = match_by_first_character(tokenizer);
        tokenizer->in_compound =
            match.end && token_has_parts(match.kind) && match.kind != TOKEN_URL;
    }
    return match.end ? match : (struct match){TOKEN_BLANK, scan_blank(tokenizer)};
}

bool tokenizer_next(struct tokenizer *tokenizer, struct text_token *token) {
    size_t start = tokenizer->at;
    if (start == tokenizer->text.len) {
        return false;
    }
    query_check_interrupt(tokenizer->query);
    struct match match = match_next(tokenizer);
    *token =
        (struct text_token){match.kind, slice_of(tokenizer->text.data + start, match.end - start)};
    tokenizer->at = token_has_parts(match.kind) ? start : match.end;
    return true;
}
