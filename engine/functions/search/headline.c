/* headline.c: ts_headline, which quotes the parts of a text that match a query. */
#include "functions/search/language.h"
#include "functions/search/match.h"
#include "types/jsonb.h"

struct options {
    struct slice start, stop, delimiter;
    int64_t max_words, min_words, short_word, max_fragments;
    bool highlights_all;
};

struct piece {
    struct text_token token;
    bool is_hit, is_shown;
};

struct headline {
    struct query *query;
    const struct options *options;
    const struct ts_node *root;
    LIST_TYPE(piece_list, struct piece) pieces;
    struct ts_occurrence_list hits;
    struct u32_list hit_pieces;
};

/* The pieces from `first` to `last`, and how many of them are words and hits. */
struct excerpt {
    int64_t first, last, words, hits;
};
LIST_TYPE(excerpt_list, struct excerpt);

/* --- Options --- */

static _Noreturn void raise_bad_options(const struct ts_scanner *scanner) {
    err_raise(scanner->query, SQLSTATE_SYNTAX_ERROR, "invalid parameter list format: \"%.*s\"",
              SLICE_ARG(scanner->whole));
}

static struct slice scan_option_word(struct ts_scanner *scanner, char terminator) {
    struct buffer word = buffer_in(scanner->query->arena);
    if (!ts_skip_spaces(scanner)) {
        raise_bad_options(scanner);
    }
    char quote = ts_accept(scanner, '"') ? '"' : ts_accept(scanner, '\'') ? '\'' : 0;
    for (;;) {
        char c = ts_peek(scanner);
        if (quote ? ts_accept(scanner, quote) && ts_peek(scanner) != quote
                  : !c || c == terminator || ascii_is_space(c)) {
            return buffer_contents(&word);
        }
        if (!c) {
            raise_bad_options(scanner);
        }
        buffer_byte(&word, c);
        ts_accept(scanner, c);
    }
}

static void set_option(struct query *query, struct options *options, struct slice name,
                       struct slice value) {
    const struct {
        const char *name;
        struct slice *text;
        int64_t *number;
    } known[] = {{"StartSel", &options->start},
                 {"StopSel", &options->stop},
                 {"FragmentDelimiter", &options->delimiter},
                 {"MaxWords", .number = &options->max_words},
                 {"MinWords", .number = &options->min_words},
                 {"ShortWord", .number = &options->short_word},
                 {"MaxFragments", .number = &options->max_fragments},
                 {"HighlightAll"}};
    for (size_t i = 0; i < COUNT_OF(known); i++) {
        if (!slice_equal_fold(name, known[i].name)) {
            continue;
        }
        if (known[i].text) {
            *known[i].text = value;
        } else if (known[i].number) {
            *known[i].number = type_input(query, &type_int4, value, TYPMOD_NONE).i64;
        } else {
            options->highlights_all =
                slice_equal_fold(value, "on") || (value.len > 0 && strchr("1tTyY", value.data[0]));
        }
        return;
    }
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "unrecognized headline parameter: \"%.*s\"",
              SLICE_ARG(name));
}

static struct options parse_options(struct query *query, struct slice text) {
    struct options options = {SLICE("<b>"),    SLICE("</b>"),   SLICE(" ... "),
                              .max_words = 35, .min_words = 15, .short_word = 3};
    struct ts_scanner scanner = {query, .whole = text, text};
    while (ts_skip_spaces(&scanner)) {
        if (ts_accept(&scanner, ',')) {
            continue;
        }
        struct slice name = scan_option_word(&scanner, '=');
        if (!ts_skip_spaces(&scanner) || !ts_accept(&scanner, '=')) {
            raise_bad_options(&scanner);
        }
        set_option(query, &options, name, scan_option_word(&scanner, ','));
    }
    const char *fault = options.min_words >= options.max_words
                            ? "MinWords should be less than MaxWords"
                        : options.min_words <= 0    ? "MinWords should be positive"
                        : options.short_word < 0    ? "ShortWord should be >= 0"
                        : options.max_fragments < 0 ? "MaxFragments should be >= 0"
                                                    : NULL;
    if (fault && !options.highlights_all) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s", fault);
    }
    return options;
}

/* --- Pieces --- */

static void read_pieces(struct headline *headline, const struct language *config,
                        struct ts_node_list leaves, struct slice text) {
    struct query *query = headline->query;
    struct tokenizer tokenizer = {query, text};
    uint16_t position = 0;
    for (struct piece piece; tokenizer_next(&tokenizer, &piece.token);) {
        struct slice lexeme = {0};
        position +=
            language_read_token(query, config, piece.token, &lexeme) && position < TS_MAX_POSITION;
        piece.is_hit = piece.is_shown = false;
        for (uint32_t i = 0; lexeme.len > 0 && !piece.is_hit && i < leaves.count; i++) {
            piece.is_hit = ts_node_takes(leaves.items[i], lexeme);
        }
        if (piece.is_hit) {
            list_push(query->arena, &headline->hits, (struct ts_occurrence){lexeme, position});
            list_push(query->arena, &headline->hit_pieces, headline->pieces.count);
        }
        list_push(query->arena, &headline->pieces, piece);
    }
}

static bool is_word(const struct headline *headline, int64_t at) {
    enum token_kind kind = headline->pieces.items[at].token.kind;
    return kind != TOKEN_BLANK && kind != TOKEN_TAG && !token_has_parts(kind);
}

/* Whether an excerpt would look cut off if it began or ended there. */
static bool is_poor_end(const struct headline *headline, int64_t at) {
    const struct piece *piece = &headline->pieces.items[at];
    enum token_kind kind = piece->token.kind;
    bool is_number = kind == TOKEN_SCIENTIFIC || kind == TOKEN_VERSION ||
                     (kind >= TOKEN_DECIMAL && kind <= TOKEN_UNSIGNED);
    return !piece->is_hit &&
           (is_number || !is_word(headline, at) || token_types[kind].use == TOKEN_IGNORED ||
            (int64_t)piece->token.text.len <= headline->options->short_word);
}

/* Counts a piece in, or for a `sign` of -1 out. */
static void count_piece(const struct headline *headline, struct excerpt *excerpt, int64_t at,
                        int sign) {
    excerpt->words += is_word(headline, at) ? sign : 0;
    excerpt->hits += headline->pieces.items[at].is_hit ? sign : 0;
}

/* As much from `first` to `last` as has that many words. */
static struct excerpt excerpt_within(const struct headline *headline, int64_t first, int64_t last,
                                     int64_t max_words) {
    struct excerpt excerpt = {first, first - 1};
    while (excerpt.last < last && excerpt.words < max_words) {
        count_piece(headline, &excerpt, ++excerpt.last, 1);
    }
    return excerpt;
}

static void show(struct headline *headline, struct excerpt excerpt) {
    for (int64_t at = excerpt.first; at <= excerpt.last; at++) {
        headline->pieces.items[at].is_shown = true;
    }
}

/* For each hit, the shortest stretch from it that satisfies the query, unless that is too long. */
static struct excerpt_list find_covers(const struct headline *headline) {
    const struct options *options = headline->options;
    const uint32_t *pieces = headline->hit_pieces.items;
    double longest =
        (double)MAX(options->max_words * 10, 100) * (double)MAX(options->max_fragments, 1);
    struct excerpt_list covers = {0};
    for (uint32_t first = 0; first < headline->hits.count; first++) {
        for (uint32_t last = first;
             last < headline->hits.count && pieces[last] - pieces[first] < longest; last++) {
            if (match_occurrences(headline->query, headline->root, headline->hits.items + first,
                                  last - first + 1, false)) {
                list_push(headline->query->arena, &covers,
                          (struct excerpt){pieces[first], pieces[last]});
                break;
            }
        }
    }
    return covers;
}

/* --- One excerpt --- */

static bool is_long_enough(const struct headline *headline, struct excerpt excerpt, int64_t end) {
    return excerpt.words >= headline->options->max_words ||
           (excerpt.words >= headline->options->min_words && !is_poor_end(headline, end));
}

static struct excerpt excerpt_around(const struct headline *headline, struct excerpt cover) {
    const struct options *options = headline->options;
    struct excerpt excerpt = excerpt_within(headline, cover.first, cover.last, options->max_words);
    if (excerpt.words >= options->max_words) {
        for (int64_t at = MIN(excerpt.last + 1, cover.last);
             excerpt.words > options->min_words && is_poor_end(headline, at); at--) {
            count_piece(headline, &excerpt, at, -1);
            excerpt.last = at - 1;
        }
        return excerpt;
    }
    while (!is_long_enough(headline, excerpt, excerpt.last) &&
           excerpt.last + 1 < headline->pieces.count) {
        count_piece(headline, &excerpt, ++excerpt.last, 1);
    }
    for (bool is_short = excerpt.words < options->min_words; is_short && excerpt.first > 0;) {
        count_piece(headline, &excerpt, --excerpt.first, 1);
        is_short = !is_long_enough(headline, excerpt, excerpt.first);
    }
    return excerpt;
}

/* The best holds a whole cover, then has the most hits, and then ends well. */
static void show_best_excerpt(struct headline *headline, struct excerpt_list covers) {
    struct excerpt best = {0};
    int64_t best_merit = -1;
    list_each(cover, covers) {
        query_check_interrupt(headline->query);
        struct excerpt excerpt = excerpt_around(headline, *cover);
        int64_t merit = (excerpt.last >= cover->last ? (int64_t)1 << 40 : 0) + excerpt.hits * 2 +
                        !is_poor_end(headline, excerpt.last);
        if (merit > best_merit) {
            best = excerpt;
            best_merit = merit;
        }
    }
    show(headline, best);
}

/* --- Several fragments --- */

/* Cuts a cover into fragments of no more than MaxWords that begin and end with hits. */
static void add_fragments(const struct headline *headline, struct excerpt cover,
                          struct excerpt_list *fragments) {
    const struct piece *pieces = headline->pieces.items;
    query_check_interrupt(headline->query);
    for (int64_t first = cover.first; first <= cover.last; first = list_last(*fragments).last + 1) {
        while (!pieces[first].is_hit) {
            first++;
        }
        struct excerpt fragment =
            excerpt_within(headline, first, cover.last, MAX(headline->options->max_words, 1));
        for (fragment.last = MIN(fragment.last + 1, cover.last); !pieces[fragment.last].is_hit;) {
            fragment.words -= is_word(headline, fragment.last--);
        }
        list_push(headline->query->arena, fragments, fragment);
    }
}

/* Moves one end outwards by up to that many words, and back to where it ends well. */
static void stretch(const struct headline *headline, struct excerpt *excerpt, int64_t *end,
                    int step, int64_t more_words) {
    int64_t origin = *end, limit = excerpt->words + more_words;
    while (excerpt->words < limit && *end + step >= 0 && *end + step < headline->pieces.count &&
           !headline->pieces.items[*end + step].is_shown) {
        excerpt->words += is_word(headline, *end += step);
    }
    for (; *end != origin && is_poor_end(headline, *end); *end -= step) {
        excerpt->words -= is_word(headline, *end);
    }
}

static void show_best_fragments(struct headline *headline, struct excerpt_list covers) {
    const struct options *options = headline->options;
    struct excerpt_list left = {0};
    list_each(cover, covers) {
        add_fragments(headline, *cover, &left);
    }
    for (int64_t shown = 0; shown < options->max_fragments && left.count > 0; shown++) {
        struct excerpt best = left.items[0];
        query_check_interrupt(headline->query);
        list_each(other, left) {
            if (other->hits > best.hits ||
                (other->hits == best.hits && other->words < best.words)) {
                best = *other;
            }
        }
        stretch(headline, &best, &best.first, -1, (options->max_words - best.words) / 2);
        stretch(headline, &best, &best.last, 1, options->max_words - best.words);
        show(headline, best);
        struct excerpt_list apart = {left.items};
        list_each(other, left) {
            if (other->last < best.first || other->first > best.last) {
                apart.items[apart.count++] = *other;
            }
        }
        left = apart;
    }
}

/* --- Putting it together --- */

static void print_shown(const struct headline *headline, struct buffer *out) {
    const struct options *options = headline->options;
    bool has_begun = false;
    list_each(piece, headline->pieces) {
        if (!piece->is_shown) {
            continue;
        }
        if (has_begun && !piece[-1].is_shown) {
            buffer_slice(out, options->delimiter);
        }
        has_begun = true;
        if (piece->token.kind == TOKEN_TAG && !options->highlights_all) {
            buffer_byte(out, ' ');
        } else if (!token_has_parts(piece->token.kind)) {
            buffer_slice(out, piece->is_hit ? options->start : SLICE(""));
            buffer_slice(out, piece->token.text);
            buffer_slice(out, piece->is_hit ? options->stop : SLICE(""));
        }
    }
}

struct request {
    struct query *query;
    const struct language *config;
    struct ts_node *root;
    struct ts_node_list leaves;
    struct options options;
};

static struct slice headline_of_text(const struct request *request, struct slice text) {
    const struct options *options = &request->options;
    struct headline headline = {request->query, options, request->root};
    read_pieces(&headline, request->config, request->leaves, text);
    int64_t last = (int64_t)headline.pieces.count - 1;
    bool shows_all = options->highlights_all && options->max_fragments == 0;
    struct excerpt_list covers = shows_all ? (struct excerpt_list){0} : find_covers(&headline);
    if (covers.count == 0) {
        show(&headline,
             excerpt_within(&headline, 0, last, shows_all ? INT64_MAX : options->min_words));
    } else {
        (options->max_fragments ? show_best_fragments : show_best_excerpt)(&headline, covers);
    }
    struct buffer out = buffer_in(request->query->arena);
    print_shown(&headline, &out);
    return buffer_contents(&out);
}

/* Copies JSON text with a headline in place of each string value. */
static void headline_of_json(const struct request *request, struct slice json, struct buffer *out) {
    enum json_kind kind = json_kind_of(json);
    if (kind == JSON_STRING) {
        json_append_string(out, headline_of_text(request, json_string(request->query, json)));
        return;
    }
    if (json_kind_is_scalar(kind)) {
        buffer_slice(out, json);
        return;
    }
    bool is_object = kind == JSON_OBJECT;
    const char *separator = "";
    buffer_byte(out, is_object ? '{' : '[');
    for (struct slice key, value; json_take_member(&json, is_object ? &key : NULL, &value);) {
        buffer_string(out, separator);
        separator = ",";
        if (is_object) {
            json_append_string(out, json_string(request->query, key));
            buffer_byte(out, ':');
        }
        headline_of_json(request, value, out);
    }
    buffer_byte(out, is_object ? '}' : ']');
}

static union datum headline(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const union datum *end = args + call->arg_count;
    struct request request = {query, language_of_call(call, &args)};
    request.root = match_query_of_call(call, args[1].bytes);
    request.options = parse_options(query, args + 2 < end ? args[2].bytes : SLICE(""));
    tsquery_leaves(query, request.root, &request.leaves);
    const struct type *type = call->function->result;
    if (type == &type_text) {
        return datum_bytes(headline_of_text(&request, args[0].bytes));
    }
    struct buffer json = buffer_in(query->arena), out = buffer_in(query->arena);
    type_output(query, type, args[0], &json);
    headline_of_json(&request, slice_trim(buffer_contents(&json)), &out);
    return type_input(query, type, buffer_contents(&out), TYPMOD_NONE);
}

FUNC_TABLE(search_headline){
    WITH_CONFIG("ts_headline", "text, tsquery) text", headline),
    WITH_CONFIG("ts_headline", "text, tsquery, text) text", headline),
    WITH_CONFIG("ts_headline", "json, tsquery) json", headline),
    WITH_CONFIG("ts_headline", "json, tsquery, text) json", headline),
    WITH_CONFIG("ts_headline", "jsonb, tsquery) jsonb", headline),
    WITH_CONFIG("ts_headline", "jsonb, tsquery, text) jsonb", headline),
    {0},
};
