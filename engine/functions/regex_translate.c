#include "functions/regex_translate.h"

#include "base/buffer.h"
#include "base/list.h"
#include "types/utf8.h"

enum { MAX_REPEAT = 255, UNBOUNDED = -1, MAX_NESTING = 200 };

#define BAD_ESCAPE "invalid escape \\ sequence"
#define BAD_OPERAND "quantifier operand invalid"
#define BAD_BRACKETS "brackets [] not balanced"
#define BAD_PARENTHESES "parentheses () not balanced"
#define BAD_RANGE "invalid character range"

#define WORD_START "\\b(?=\\w)"
#define WORD_END "\\b(?<=\\w)"

enum preference { PREFER_NOTHING, PREFER_LONGEST, PREFER_SHORTEST };

struct translator {
    struct query *query;
    struct slice rest;
    struct regex_options options;
    struct buffer out;
    struct u32_list open_groups;
    uint32_t group_count, nesting, lookaround_depth;
    uint32_t choice_count; /* variable quantifiers, and alternations counted twice */
    bool has_back_references;
    enum preference imposed; /* by an enclosing {1,1} or {1,1}?, on every quantifier within */
};

void regex_raise_invalid(struct query *query, const char *reason) {
    err_raise(query, SQLSTATE_INVALID_REGULAR_EXPRESSION, "invalid regular expression: %s", reason);
}

bool regex_apply_flag(struct regex_options *options, char letter) {
    switch (letter) {
    case 'b':
    case 'e':
    case 'q':
        options->syntax = letter == 'b'   ? REGEX_BASIC
                          : letter == 'e' ? REGEX_EXTENDED
                                          : REGEX_LITERAL;
        return true;
    case 'c':
    case 'i':
        options->ignore_case = letter == 'i';
        return true;
    case 'm':
    case 'n':
    case 'p':
    case 's':
    case 'w':
        options->newline_stops = letter != 's' && letter != 'w';
        options->newline_anchors = letter != 's' && letter != 'p';
        return true;
    case 't':
    case 'x':
        options->expanded = letter == 'x';
        return true;
    default:
        return false;
    }
}

/* --- Reading and writing --- */

/* NUL past the end. */
static char peek_at(const struct translator *t, size_t offset) {
    return offset < t->rest.len ? t->rest.data[offset] : '\0';
}

static void advance(struct translator *t, size_t count) { t->rest = slice_skip(t->rest, count); }

static bool looking_at(const struct translator *t, const char *token) {
    return slice_starts_with(t->rest, slice_of_string(token));
}

static bool accept(struct translator *t, const char *token) {
    bool found = looking_at(t, token);
    advance(t, found ? strlen(token) : 0);
    return found;
}

static bool is_advanced(const struct translator *t) { return t->options.syntax == REGEX_ADVANCED; }
static bool is_basic(const struct translator *t) { return t->options.syntax == REGEX_BASIC; }

/* Skips comments, and white space in the expanded syntax. */
static void skip_ignored(struct translator *t) {
    for (;;) {
        char end;
        if (t->options.expanded && ascii_is_space(peek_at(t, 0))) {
            end = peek_at(t, 0);
        } else if (t->options.expanded && looking_at(t, "#")) {
            end = '\n';
        } else if (is_advanced(t) && looking_at(t, "(?#")) {
            end = ')';
        } else {
            return;
        }
        const char *found = memchr(t->rest.data, end, t->rest.len);
        advance(t, found ? (size_t)(found - t->rest.data) + 1 : t->rest.len);
    }
}

static void emit(struct translator *t, const char *text) { buffer_string(&t->out, text); }

/* No text holds NUL, so that stands in for the code points that PCRE2 refuses. */
static void emit_character(struct translator *t, uint32_t c) {
    if (c < 0x80 && (ascii_is_alpha((char)c) || ascii_is_digit((char)c))) {
        buffer_byte(&t->out, (int)c);
    } else {
        buffer_format(&t->out, "\\x{%x}", c > UNICODE_MAX || unicode_is_surrogate(c) ? 0 : c);
    }
}

/* --- Escapes --- */

static uint32_t read_digits(struct translator *t, int base, size_t least, size_t most) {
    uint64_t value = 0;
    size_t count = 0;
    for (int digit; count < most && (digit = ascii_hex_value(peek_at(t, 0))) >= 0 && digit < base;
         count++) {
        value = MIN(value * (uint64_t)base + (uint64_t)digit, INT32_MAX);
        advance(t, 1);
    }
    if (count < least || value == INT32_MAX) {
        regex_raise_invalid(t->query, BAD_ESCAPE);
    }
    return (uint32_t)value;
}

/* An escape that stands for one character. The backslash has been read. */
static uint32_t read_character_escape(struct translator *t) {
    static const char letters[] = "abBefnrtv", meanings[] = "\a\b\\\033\f\n\r\t\v";
    char c = peek_at(t, 0);
    if (is_advanced(t) && ascii_is_digit(c)) {
        return read_digits(t, 8, 1, c <= '3' ? 3 : 2);
    }
    if (c != '\0' && (!is_advanced(t) || !ascii_is_alpha(c))) {
        return utf8_next(&t->rest);
    }
    const char *letter = c ? strchr(letters, c) : NULL;
    advance(t, c != '\0');
    if (letter) {
        return (uint32_t)meanings[letter - letters];
    }
    if (c == 'c' && t->rest.len > 0) {
        return utf8_next(&t->rest) & 0x1f;
    }
    if (c == 'u' || c == 'U') {
        return read_digits(t, 16, c == 'u' ? 4 : 8, c == 'u' ? 4 : 8);
    }
    if (c == 'x') {
        return read_digits(t, 16, 1, MAX_REPEAT);
    }
    regex_raise_invalid(t->query, BAD_ESCAPE);
}

/* What \d and its kin are within brackets, or NULL if none is next. */
static const char *accept_class_escape(struct translator *t) {
    static const char *const classes[][2] = {{"\\d", "0-9"}, {"\\D", "\\x{1}-/:-\\x{7f}\\D"},
                                             {"\\s", "\\s"}, {"\\S", "\\S"},
                                             {"\\w", "\\w"}, {"\\W", "\\W"}};
    for (size_t i = 0; is_advanced(t) && i < COUNT_OF(classes); i++) {
        if (accept(t, classes[i][0])) {
            return classes[i][1];
        }
    }
    return NULL;
}

/* One digit is always a back reference. More are one if there are so many groups, or else octal. */
static bool accept_back_reference(struct translator *t) {
    if (peek_at(t, 0) != '\\' || peek_at(t, 1) < '1' || peek_at(t, 1) > '9' ||
        t->options.syntax == REGEX_EXTENDED) {
        return false;
    }
    struct slice start = t->rest;
    advance(t, 1);
    uint32_t group = read_digits(t, 10, 1, is_basic(t) ? 1 : 9);
    if (group > 9 && group > t->group_count) {
        t->rest = start;
        return false;
    }
    if (group > t->group_count || t->lookaround_depth || u32_list_contains(t->open_groups, group)) {
        regex_raise_invalid(t->query, "invalid backreference number");
    }
    buffer_format(&t->out, "\\g{%u}", group);
    t->has_back_references = true;
    return true;
}

/* --- Brackets --- */

/* The name in [:name:], [.name.] or [=name=], whose opening has been read. */
static struct slice read_bracketed_name(struct translator *t, const char *closing) {
    struct slice name = slice_of(t->rest.data, 0);
    for (; !accept(t, closing); name.len++) {
        if (t->rest.len == 0) {
            regex_raise_invalid(t->query, BAD_BRACKETS);
        }
        advance(t, 1);
    }
    return name;
}

static void translate_named_class(struct translator *t) {
    static const char *const names[] = {"alnum", "alpha", "ascii", "blank", "cntrl",
                                        "digit", "graph", "lower", "print", "punct",
                                        "space", "upper", "word",  "xdigit"};
    struct slice name = read_bracketed_name(t, ":]");
    bool has_case = slice_equal(name, SLICE("lower")) || slice_equal(name, SLICE("upper"));
    for (size_t i = 0; i < COUNT_OF(names); i++) {
        if (!slice_equal(name, slice_of_string(names[i]))) {
            continue;
        }
        if (slice_equal(name, SLICE("digit"))) {
            emit(t, "0-9");
        } else {
            buffer_format(&t->out, "[:%s:]",
                          has_case && t->options.ignore_case ? "alpha" : names[i]);
        }
        return;
    }
    regex_raise_invalid(t->query, "invalid character class");
}

/* A character, or POSIX's name for one. */
static uint32_t read_collating_element(struct translator *t, const char *closing) {
    /* By code, from 0. Letters have no name; a slash separates two names of one character. */
    static const char names[] =
        "NUL SOH STX ETX EOT ENQ ACK BEL/alert BS/backspace HT/tab LF/newline VT/vertical-tab "
        "FF/form-feed CR/carriage-return SO SI DLE DC1 DC2 DC3 DC4 NAK SYN ETB CAN EM SUB ESC "
        "IS4/FS IS3/GS IS2/RS IS1/US space exclamation-mark quotation-mark number-sign dollar-sign "
        "percent-sign ampersand apostrophe left-parenthesis right-parenthesis asterisk plus-sign "
        "comma hyphen/hyphen-minus period/full-stop slash/solidus zero one two three four five six "
        "seven eight nine colon semicolon less-than-sign equals-sign greater-than-sign "
        "question-mark commercial-at A B C D E F G H I J K L M N O P Q R S T U V W X Y Z "
        "left-square-bracket backslash/reverse-solidus right-square-bracket "
        "circumflex/circumflex-accent underscore/low-line grave-accent a b c d e f g h i j k l m n "
        "o p q r s t u v w x y z left-brace/left-curly-bracket vertical-line "
        "right-brace/right-curly-bracket tilde DEL";
    struct slice name = read_bracketed_name(t, closing);
    if (utf8_length(name) == 1) {
        return utf8_next(&name);
    }
    struct slice rest = slice_of_string(names), entry, alias;
    for (uint32_t code = 0; slice_cut(&rest, ' ', &entry); code++) {
        while (slice_cut(&entry, '/', &alias)) {
            if (slice_equal(alias, name)) {
                return code;
            }
        }
    }
    regex_raise_invalid(t->query, "invalid collating element");
}

static uint32_t read_range_end(struct translator *t) {
    if (t->rest.len == 0) {
        regex_raise_invalid(t->query, BAD_BRACKETS);
    }
    if (looking_at(t, "[:") || looking_at(t, "[=") || accept_class_escape(t)) {
        regex_raise_invalid(t->query, BAD_RANGE);
    }
    if (accept(t, "[.")) {
        return read_collating_element(t, ".]");
    }
    return is_advanced(t) && accept(t, "\\") ? read_character_escape(t) : utf8_next(&t->rest);
}

static bool at_range_dash(const struct translator *t) {
    return looking_at(t, "-") && !looking_at(t, "-]");
}

static void translate_bracket_member(struct translator *t) {
    const char *class = accept_class_escape(t);
    if (class) {
        emit(t, class);
    } else if (accept(t, "[:")) {
        translate_named_class(t);
    } else if (accept(t, "[=")) {
        emit_character(t, read_collating_element(t, "=]"));
    } else {
        uint32_t first = read_range_end(t), last = first;
        if (at_range_dash(t)) {
            advance(t, 1);
            last = read_range_end(t);
        }
        if (last < first) {
            regex_raise_invalid(t->query, BAD_RANGE);
        }
        first = unicode_is_surrogate(first) ? 0xe000 : first;
        last = unicode_is_surrogate(last) ? 0xd7ff : MIN(last, UNICODE_MAX);
        emit_character(t, first <= last ? first : 0);
        if (first < last) {
            emit(t, "-");
            emit_character(t, last);
        }
    }
    if (at_range_dash(t)) {
        regex_raise_invalid(t->query, BAD_RANGE);
    }
}

static void translate_bracket(struct translator *t) {
    emit(t, !accept(t, "^") ? "[" : t->options.newline_stops ? "[^\\n" : "[^");
    do {
        translate_bracket_member(t);
    } while (!accept(t, "]"));
    emit(t, "]");
}

/* --- Quantifiers --- */

struct quantifier {
    int least, most;
    enum preference preference; /* none for {m} */
};

static bool at_quantifier(const struct translator *t) {
    if (is_basic(t)) {
        return looking_at(t, "*") || looking_at(t, "\\{");
    }
    char c = peek_at(t, 0);
    return c == '*' || c == '+' || c == '?' || (c == '{' && ascii_is_digit(peek_at(t, 1)));
}

/* `absent` if no digit is next. */
static int read_count(struct translator *t, int absent) {
    skip_ignored(t);
    int count = ascii_is_digit(peek_at(t, 0)) ? (int)read_digits(t, 10, 1, 9) : absent;
    skip_ignored(t);
    return count;
}

static struct quantifier read_bounds(struct translator *t) {
    int least = read_count(t, 0);
    struct quantifier quantifier = {least, least};
    if (accept(t, ",")) {
        quantifier = (struct quantifier){least, read_count(t, UNBOUNDED), PREFER_LONGEST};
    }
    if (t->rest.len == 0) {
        regex_raise_invalid(t->query, "braces {} not balanced");
    }
    if (!accept(t, is_basic(t) ? "\\}" : "}") || MAX(least, quantifier.most) > MAX_REPEAT ||
        (quantifier.most != UNBOUNDED && quantifier.most < least)) {
        regex_raise_invalid(t->query, "invalid repetition count(s)");
    }
    return quantifier;
}

static struct quantifier read_quantifier(struct translator *t) {
    char c = peek_at(t, 0);
    struct quantifier quantifier = {c == '+', c == '?' ? 1 : UNBOUNDED, PREFER_LONGEST};
    advance(t, c == '\\' ? 2 : 1);
    if (c == '{' || c == '\\') {
        quantifier = read_bounds(t);
    }
    if (is_advanced(t) && accept(t, "?") && quantifier.preference) {
        quantifier.preference = PREFER_SHORTEST;
    }
    return quantifier;
}

/* The atom has been written from `atom_start` on. PCRE2's automaton has a state for every count of
 * x{m,}, however high, so a single character is written as x{m}x* instead. */
static void emit_quantifier(struct translator *t, struct quantifier quantifier, size_t atom_start) {
    struct slice atom = slice_skip(buffer_contents(&t->out), atom_start);
    if (quantifier.most != UNBOUNDED) {
        buffer_format(&t->out, "{%d,%d}", quantifier.least, quantifier.most);
    } else if (quantifier.least == 0 || atom.data[0] == '(') {
        buffer_format(&t->out, "{%d,}", quantifier.least);
    } else {
        atom = arena_slice(t->query->arena, atom);
        buffer_format(&t->out, "{%d}%.*s*", quantifier.least, SLICE_ARG(atom));
    }
    if ((t->imposed ? t->imposed : quantifier.preference) == PREFER_SHORTEST) {
        emit(t, "?");
    }
    t->choice_count += quantifier.least != quantifier.most;
}

/* --- The grammar --- */

static enum preference translate_alternatives(struct translator *t);

static const char *group_end(const struct translator *t) { return is_basic(t) ? "\\)" : ")"; }

static enum preference translate_group(struct translator *t, const char *opening) {
    if (++t->nesting > MAX_NESTING) {
        regex_raise_invalid(t->query, "regular expression is too complex");
    }
    emit(t, opening);
    enum preference preference = translate_alternatives(t);
    if (!accept(t, group_end(t))) {
        regex_raise_invalid(t->query, BAD_PARENTHESES);
    }
    emit(t, ")");
    t->nesting--;
    return preference;
}

static bool accept_lookaround(struct translator *t) {
    static const char *const openings[] = {"(?=", "(?!", "(?<=", "(?<!"};
    for (size_t i = 0; is_advanced(t) && i < COUNT_OF(openings); i++) {
        if (accept(t, openings[i])) {
            uint32_t choice_count = t->choice_count;
            t->lookaround_depth++;
            translate_group(t, openings[i]);
            t->lookaround_depth--;
            t->choice_count = choice_count;
            return true;
        }
    }
    return false;
}

/* In the basic syntax ^ and $ are ordinary characters, except at the two ends of a branch. */
static bool accept_anchor(struct translator *t, bool at_start) {
    if ((at_start || !is_basic(t)) && accept(t, "^")) {
        emit(t, t->options.newline_anchors ? "(?<![^\\n])" : "\\A");
        return true;
    }
    if ((t->rest.len == 1 || looking_at(t, "$\\)") || !is_basic(t)) && accept(t, "$")) {
        emit(t, t->options.newline_anchors ? "(?![^\\n])" : "\\z");
        return true;
    }
    return false;
}

static bool accept_constraint(struct translator *t, bool at_start) {
    enum { ADVANCED = 1 << REGEX_ADVANCED, BASIC = 1 << REGEX_BASIC, ANY = ~0 };
    static const struct {
        const char *source, *meaning;
        int syntaxes;
    } constraints[] = {
        {"[[:<:]]", WORD_START, ANY}, {"[[:>:]]", WORD_END, ANY},    {"\\<", WORD_START, BASIC},
        {"\\>", WORD_END, BASIC},     {"\\m", WORD_START, ADVANCED}, {"\\M", WORD_END, ADVANCED},
        {"\\y", "\\b", ADVANCED},     {"\\Y", "\\B", ADVANCED},      {"\\A", "\\A", ADVANCED},
        {"\\Z", "\\z", ADVANCED},
    };
    for (size_t i = 0; i < COUNT_OF(constraints); i++) {
        if (constraints[i].syntaxes >> t->options.syntax & 1 && accept(t, constraints[i].source)) {
            emit(t, constraints[i].meaning);
            return true;
        }
    }
    return accept_anchor(t, at_start) || accept_lookaround(t);
}

static enum preference translate_parentheses(struct translator *t) {
    if ((is_advanced(t) && accept(t, "?:")) || t->lookaround_depth > 0) {
        return translate_group(t, "(?:");
    }
    list_push(t->query->arena, &t->open_groups, ++t->group_count);
    enum preference preference = translate_group(t, "(");
    t->open_groups.count--;
    return preference;
}

static enum preference translate_atom(struct translator *t) {
    if (accept(t, is_basic(t) ? "\\(" : "(")) {
        return translate_parentheses(t);
    }
    const char *class;
    if (accept(t, ".")) {
        emit(t, t->options.newline_stops ? "[^\\n]" : ".");
    } else if (accept(t, "[")) {
        translate_bracket(t);
    } else if (is_advanced(t) && accept(t, "\\D")) {
        emit(t, "[^0-9]");
    } else if ((class = accept_class_escape(t))) {
        buffer_format(&t->out, "[%s]", class);
    } else if (!accept_back_reference(t)) {
        emit_character(t, accept(t, "\\") ? read_character_escape(t) : utf8_next(&t->rest));
    }
    return PREFER_NOTHING;
}

/* Writes an atom again, from the state `before` it, with a preference that overrules its own. */
static void impose_preference(struct translator *t, struct translator before,
                              enum preference preference) {
    struct slice after = t->rest;
    t->rest = before.rest;
    t->out.len = before.out.len;
    t->group_count = before.group_count;
    t->imposed = preference;
    translate_atom(t);
    t->imposed = PREFER_NOTHING;
    t->rest = after;
}

static enum preference translate_piece(struct translator *t) {
    const struct translator before = *t;
    enum preference preference = translate_atom(t);
    skip_ignored(t);
    if (!at_quantifier(t)) {
        return preference;
    }
    struct quantifier quantifier = read_quantifier(t);
    if (quantifier.least == 1 && quantifier.most == 1 && quantifier.preference && !t->imposed &&
        quantifier.preference != preference) {
        impose_preference(t, before, quantifier.preference);
    }
    emit_quantifier(t, quantifier, before.out.len);
    /* A lone choice can still run against the preference that a fixed count declares. */
    t->choice_count += quantifier.least == quantifier.most && quantifier.preference;
    if (quantifier.most == 0) {
        return PREFER_NOTHING;
    }
    return quantifier.preference ? quantifier.preference : preference;
}

static bool at_branch_end(const struct translator *t) {
    bool is_stray_and_ordinary = t->nesting == 0 && t->options.syntax == REGEX_EXTENDED;
    return t->rest.len == 0 || (!is_basic(t) && looking_at(t, "|")) ||
           (looking_at(t, group_end(t)) && !is_stray_and_ordinary);
}

/* A branch has the preference of its first piece that has one. */
static enum preference translate_branch(struct translator *t) {
    enum preference preference = PREFER_NOTHING;
    size_t start = t->out.len;
    for (bool has_piece = false; skip_ignored(t), !at_branch_end(t);) {
        if (at_quantifier(t) && (has_piece || !is_basic(t) || !looking_at(t, "*"))) {
            regex_raise_invalid(t->query, BAD_OPERAND);
        }
        if (!accept_constraint(t, t->out.len == start)) {
            enum preference own = translate_piece(t);
            preference = preference ? preference : own;
            has_piece = true;
        }
    }
    return preference;
}

static enum preference translate_alternatives(struct translator *t) {
    enum preference preference = translate_branch(t);
    while (accept(t, "|")) {
        emit(t, "|");
        translate_branch(t);
        preference = PREFER_LONGEST;
        t->choice_count += 2;
    }
    return preference;
}

/* The director ***= or ***:, and then (?letters). */
static void read_prefixes(struct translator *t) {
    if (t->options.syntax == REGEX_LITERAL) {
        return;
    }
    if (accept(t, "***=")) {
        t->options.syntax = REGEX_LITERAL;
    } else if (accept(t, "***:")) {
        t->options.syntax = REGEX_ADVANCED;
    }
    if (is_advanced(t) && ascii_is_alpha(peek_at(t, 2)) && accept(t, "(?")) {
        for (; !accept(t, ")"); advance(t, 1)) {
            if (!regex_apply_flag(&t->options, peek_at(t, 0))) {
                regex_raise_invalid(t->query, "invalid embedded option");
            }
        }
    }
}

struct regex_translation regex_translate(struct query *query, struct arena *arena,
                                         struct slice source, struct regex_options options) {
    struct translator t = {query, source, options, buffer_in(arena)};
    read_prefixes(&t);
    while (t.options.syntax == REGEX_LITERAL && t.rest.len > 0) {
        emit_character(&t, utf8_next(&t.rest));
    }
    enum preference preference = translate_alternatives(&t);
    if (t.rest.len > 0) {
        regex_raise_invalid(query, BAD_PARENTHESES);
    }
    return (struct regex_translation){.pattern = buffer_contents(&t.out),
                                      .ignore_case = t.options.ignore_case,
                                      .prefers_shortest = preference == PREFER_SHORTEST,
                                      .is_ambiguous = t.choice_count > 1,
                                      .has_back_references = t.has_back_references,
                                      .group_count = t.group_count};
}
