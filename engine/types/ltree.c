#include "types/ltree.h"

#include <unicode/uchar.h>

#include "types/container.h"
#include "types/encoding.h"
#include "types/key.h"

enum { MAX_LABEL_CHARACTERS = 255, BINARY_VERSION = 1 };

/* One pass over a text. It checks it, writes its canonical form if there is an `out`, and matches
 * it against `labels`: so storing a pattern and using it share one grammar. */
struct reader {
    struct query *query;
    const struct type *type;
    struct slice text, rest;
    struct buffer *out;
    struct label_list labels;
};

static _Noreturn void raise_syntax(const struct reader *reader) {
    const char *name = reader->type->name;
    if (reader->rest.len == 0 || reader->type == &type_ltxtquery) {
        err_raise(reader->query, SQLSTATE_SYNTAX_ERROR, "%s syntax error", name);
    }
    size_t before = utf8_length(slice_of(reader->text.data, reader->text.len - reader->rest.len));
    err_raise(reader->query, SQLSTATE_SYNTAX_ERROR, "%s syntax error at character %zu", name,
              before + 1);
}

static void require(const struct reader *reader, bool condition) {
    if (!condition) {
        raise_syntax(reader);
    }
}

static void emit(const struct reader *reader, struct slice text) {
    if (reader->out) {
        buffer_slice(reader->out, text);
    }
}

static bool copy_if_next(struct reader *reader, char c) {
    bool found = container_accept(&reader->rest, c);
    emit(reader, slice_of(&c, found));
    return found;
}

static struct slice read_label(struct reader *reader) {
    struct slice label = slice_of(reader->rest.data, 0);
    for (struct slice ahead = reader->rest; ahead.len; reader->rest = ahead) {
        uint32_t c = utf8_next(&ahead);
        if (c != '_' && !u_isalnum((UChar32)c)) {
            break;
        }
    }
    label.len = (size_t)(reader->rest.data - label.data);
    require(reader, label.len > 0);
    if (label.len > MAX_LABEL_CHARACTERS && utf8_length(label) > MAX_LABEL_CHARACTERS) {
        err_raise(reader->query, SQLSTATE_NAME_TOO_LONG, "label string is too long");
    }
    emit(reader, label);
    return label;
}

/* --- Paths --- */

struct label_list ltree_labels(struct query *query, struct slice path) {
    struct label_list labels = {0};
    for (struct slice label; (path.len || labels.count) && slice_cut(&path, '.', &label);) {
        list_push(query->arena, &labels, label);
    }
    return labels;
}

static void check_levels(struct query *query, size_t count) {
    if (count > LTREE_MAX_LEVELS) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                  "number of ltree labels (%zu) exceeds the maximum allowed (%d)", count,
                  LTREE_MAX_LEVELS);
    }
}

union datum ltree_join(struct query *query, const struct slice *labels, size_t count) {
    check_levels(query, count);
    struct buffer path = buffer_in(query->arena);
    for (size_t i = 0; i < count; i++) {
        buffer_string(&path, i ? "." : "");
        buffer_slice(&path, labels[i]);
    }
    return datum_bytes(buffer_contents(&path));
}

static void read_path(struct reader *reader) {
    size_t count = 0;
    for (bool more = reader->rest.len > 0; more; more = copy_if_next(reader, '.'), count++) {
        read_label(reader);
    }
    check_levels(reader->query, count);
}

/* --- Words, which both kinds of pattern are made of --- */

struct word {
    struct slice text;
    bool by_parts, ignores_case, is_prefix; /* the modifiers %, @ and * */
};

static struct word read_word(struct reader *reader) {
    struct word word = {read_label(reader)};
    while (reader->rest.len && strchr("%@*", reader->rest.data[0])) {
        word.by_parts |= container_accept(&reader->rest, '%');
        word.ignores_case |= container_accept(&reader->rest, '@');
        word.is_prefix |= container_accept(&reader->rest, '*');
    }
    emit(reader, slice_of("%", word.by_parts));
    emit(reader, slice_of("@", word.ignores_case));
    emit(reader, slice_of("*", word.is_prefix));
    return word;
}

static bool text_matches(const struct word *word, struct slice wanted, struct slice text) {
    while (wanted.len && text.len) {
        UChar32 a = (UChar32)utf8_next(&wanted), b = (UChar32)utf8_next(&text);
        if (word->ignores_case ? u_tolower(a) != u_tolower(b) : a != b) {
            return false;
        }
    }
    return wanted.len == 0 && (text.len == 0 || word->is_prefix);
}

/* By parts, each part of the word between underscores must be some part of the label. */
static bool word_matches(const struct word *word, struct slice label) {
    if (!word->by_parts) {
        return text_matches(word, word->text, label);
    }
    bool found = true;
    for (struct slice parts = word->text, part; found && slice_cut(&parts, '_', &part);) {
        found = part.len == 0;
        for (struct slice rest = label, other; !found && slice_cut(&rest, '_', &other);) {
            found = text_matches(word, part, other);
        }
    }
    return found;
}

/* --- lquery: levels parted by dots --- */

struct repetition {
    uint32_t least, most;
};

static uint32_t read_count(struct reader *reader, uint32_t absent) {
    if (reader->rest.len == 0 || !ascii_is_digit(reader->rest.data[0])) {
        return absent;
    }
    uint32_t count = 0;
    for (; reader->rest.len && ascii_is_digit(reader->rest.data[0]);
         reader->rest = slice_skip(reader->rest, 1)) {
        count = count * 10 + (uint32_t)(reader->rest.data[0] - '0');
        if (count > LTREE_MAX_LEVELS) {
            err_raise(reader->query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "lquery syntax error");
        }
    }
    return count;
}

static struct repetition read_repetition(struct reader *reader, bool is_star) {
    if (!container_accept(&reader->rest, '{')) {
        return (struct repetition){!is_star, is_star ? LTREE_MAX_LEVELS : 1};
    }
    require(reader, !slice_starts_with(reader->rest, SLICE("}")));
    uint32_t least = read_count(reader, 0);
    uint32_t most =
        container_accept(&reader->rest, ',') ? read_count(reader, LTREE_MAX_LEVELS) : least;
    require(reader, container_accept(&reader->rest, '}'));
    if (least > most) {
        err_raise(reader->query, SQLSTATE_SYNTAX_ERROR, "lquery syntax error");
    }
    /* A precision of zero prints nothing for zero. */
    if (reader->out && least == most) {
        buffer_format(reader->out, "{%u}", least);
    } else if (reader->out && (!is_star || least > 0 || most < LTREE_MAX_LEVELS)) {
        buffer_format(reader->out, "{%.0u,%.0u}", least, most < LTREE_MAX_LEVELS ? most : 0);
    }
    return (struct repetition){least, most};
}

/* Notes for each label whether the level admits it. */
static struct repetition read_level(struct reader *reader, bool *admits) {
    bool is_star = copy_if_next(reader, '*'), is_negated = !is_star && copy_if_next(reader, '!');
    memset(admits, is_star || is_negated, reader->labels.count);
    for (bool more = !is_star; more; more = copy_if_next(reader, '|')) {
        struct word word = read_word(reader);
        query_check_interrupt(reader->query);
        for (uint32_t i = 0; i < reader->labels.count; i++) {
            admits[i] = word_matches(&word, reader->labels.items[i]) ? !is_negated : admits[i];
        }
    }
    return read_repetition(reader, is_star);
}

/* Keeps every number of labels that the levels so far could have taken, and so never backtracks. */
static bool read_levels(struct reader *reader) {
    uint32_t count = reader->labels.count;
    bool *admits = arena_zalloc(reader->query->arena, 3 * ((size_t)count + 1));
    bool *before = admits + count + 1, *after = before + count + 1;
    before[0] = true;
    do {
        struct repetition repetition = read_level(reader, admits);
        int64_t start = -1, run_start = 0; /* the latest start that is far enough back */
        query_check_interrupt(reader->query);
        for (int64_t end = 0; end <= count; end++) {
            run_start = end && !admits[end - 1] ? end : run_start;
            start = end >= repetition.least && before[end - repetition.least]
                        ? end - repetition.least
                        : start;
            after[end] = start >= run_start && end - start <= repetition.most;
        }
        memcpy(before, after, count + 1);
    } while (copy_if_next(reader, '.'));
    return before[count];
}

bool lquery_matches(struct query *query, struct slice pattern, struct label_list labels) {
    return read_levels(&(struct reader){query, &type_lquery, pattern, pattern, NULL, labels});
}

/* --- ltxtquery: words under !, & and | --- */

static bool accept_symbol(struct reader *reader, char c) {
    container_skip_space(&reader->rest);
    return container_accept(&reader->rest, c);
}

static bool read_alternatives(struct reader *reader);

static bool read_factor(struct reader *reader) {
    query_check_stack(reader->query);
    query_check_interrupt(reader->query);
    if (accept_symbol(reader, '!')) {
        emit(reader, SLICE("!"));
        return !read_factor(reader);
    }
    bool holds = false;
    if (accept_symbol(reader, '(')) {
        emit(reader, SLICE("( "));
        holds = read_alternatives(reader);
        require(reader, accept_symbol(reader, ')'));
        emit(reader, SLICE(" )"));
        return holds;
    }
    struct word word = read_word(reader);
    list_each(label, reader->labels) {
        holds |= word_matches(&word, *label);
    }
    return holds;
}

static bool read_alternatives(struct reader *reader) {
    for (bool any = false, all = true;;) {
        all &= read_factor(reader);
        if (accept_symbol(reader, '&')) {
            emit(reader, SLICE(" & "));
        } else if (accept_symbol(reader, '|')) {
            emit(reader, SLICE(" | "));
            any |= all;
            all = true;
        } else {
            return any || all;
        }
    }
}

bool ltxtquery_matches(struct query *query, struct slice pattern, struct label_list labels) {
    return read_alternatives(
        &(struct reader){query, &type_ltxtquery, pattern, pattern, NULL, labels});
}

/* --- Forms --- */

static union datum ltree_input(struct query *query, const struct type *type, struct slice text,
                               int32_t typmod) {
    struct buffer out = buffer_in(query->arena);
    struct reader reader = {query, type, text, text, &out};
    if (type == &type_ltree) {
        read_path(&reader);
    } else {
        (type == &type_lquery ? read_levels : read_alternatives)(&reader);
    }
    require(&reader, reader.rest.len == 0);
    return datum_bytes(buffer_contents(&out));
}

static void ltree_output(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

static union datum ltree_receive(struct query *query, const struct type *type, struct slice bytes) {
    int version = (uint8_t)*type_receive_bytes(query, &bytes, 1);
    if (version != BINARY_VERSION) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "unsupported %s version number %d",
                  type->name, version);
    }
    return ltree_input(query, type, encoding_receive_text(query, bytes), TYPMOD_NONE);
}

static void ltree_send(struct query *query, const struct type *type, union datum datum,
                       struct buffer *out) {
    buffer_byte(out, BINARY_VERSION);
    encoding_send_text(query, datum.bytes, out);
}

const struct type_methods ltree_methods = {ltree_input, ltree_output, ltree_receive, ltree_send,
                                           key_of_bytes};
const struct type_methods lquery_methods = {ltree_input, ltree_output, ltree_receive, ltree_send};
const struct type_methods ltxtquery_methods = {ltree_input, ltree_output, ltree_receive,
                                               ltree_send};
