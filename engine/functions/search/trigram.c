#include "functions/search/trigram.h"

#include <stdlib.h>
#include <unicode/uchar.h>

#include "catalog/extension.h"
#include "catalog/func.h"
#include "commands/settings.h"
#include "types/array.h"
#include "types/utf8.h"

enum { CHARACTER_BITS = 21, CHARACTER_MASK = (1 << CHARACTER_BITS) - 1 };
#define TWO_SPACES ((uint64_t)' ' << CHARACTER_BITS | ' ')

struct window {
    struct arena *arena;
    struct trigram_list trigrams;
    uint64_t recent; /* the latest two characters, with zero for one that is not known */
};

static void window_shift(struct window *window, uint32_t character) {
    uint64_t trigram = window->recent << CHARACTER_BITS | character;
    if (window->recent >> CHARACTER_BITS) {
        list_push(window->arena, &window->trigrams, trigram);
    }
    window->recent = trigram & (((uint64_t)1 << 2 * CHARACTER_BITS) - 1);
}

static void window_add(struct window *window, uint32_t c) {
    if (c < 0x80 ? ascii_is_alpha((char)c) || ascii_is_digit((char)c)
                 : u_isUAlphabetic((UChar32)c) || u_isdigit((UChar32)c)) {
        window_shift(window,
                     c < 0x80 ? (uint32_t)ascii_lower((char)c) : (uint32_t)u_tolower((UChar32)c));
        return;
    }
    if (window->recent != TWO_SPACES) {
        window_shift(window, ' ');
    }
    window->recent = TWO_SPACES;
}

static struct trigram_list scan(struct query *query, struct slice rest, bool is_pattern) {
    struct window window = {query->arena, .recent = TWO_SPACES};
    while (rest.len > 0) {
        uint32_t c = utf8_next(&rest);
        if (is_pattern && (c == '%' || c == '_')) {
            window.recent = 0;
        } else {
            window_add(&window, is_pattern && c == '\\' && rest.len ? utf8_next(&rest) : c);
        }
    }
    window_add(&window, ' ');
    return window.trigrams;
}

struct trigram_list trigrams_of_text(struct query *query, struct slice text) {
    return scan(query, text, false);
}

struct trigram_list trigrams_of_pattern(struct query *query, struct slice pattern) {
    return scan(query, pattern, true);
}

static int compare_trigrams(const void *a, const void *b) {
    return THREE_WAY(*(const uint64_t *)a, *(const uint64_t *)b);
}

struct trigram_list trigrams_distinct(struct trigram_list trigrams) {
    uint32_t kept = trigrams.count > 0;
    if (trigrams.count > 1) {
        qsort(trigrams.items, trigrams.count, sizeof *trigrams.items, compare_trigrams);
    }
    for (uint32_t i = 1; i < trigrams.count; i++) {
        if (trigrams.items[i] != trigrams.items[kept - 1]) {
            trigrams.items[kept++] = trigrams.items[i];
        }
    }
    trigrams.count = kept;
    return trigrams;
}

struct slice trigram_text(uint64_t trigram, char space[TRIGRAM_MAX_BYTES + 1]) {
    struct buffer text = {space, 0, TRIGRAM_MAX_BYTES + 1};
    for (int shift = 2 * CHARACTER_BITS; shift >= 0; shift -= CHARACTER_BITS) {
        utf8_append(&text, trigram >> shift & CHARACTER_MASK);
    }
    return buffer_contents(&text);
}

static const char *const threshold_names[] = {"pg_trgm.similarity_threshold",
                                              "pg_trgm.word_similarity_threshold",
                                              "pg_trgm.strict_word_similarity_threshold"};

double trigram_threshold(struct query *query, enum similarity kind) {
    struct slice text = slice_of_string(settings_get(query, threshold_names[kind], false));
    return type_input(query, &type_float8, text, TYPMOD_NONE).f64;
}

/* --- Similarity --- */

static float ratio(uint32_t shared, uint32_t first, uint32_t second) {
    return shared ? (float)shared / (float)(first + second - shared) : 0;
}

static const uint64_t *find_trigram(struct trigram_list set, uint64_t trigram) {
    return set.count ? bsearch(&trigram, set.items, set.count, sizeof trigram, compare_trigrams)
                     : NULL;
}

static float whole_similarity(struct trigram_list wanted, struct trigram_list text) {
    uint32_t shared = 0;
    text = trigrams_distinct(text);
    list_each(trigram, text) {
        shared += find_trigram(wanted, *trigram) != NULL;
    }
    return ratio(shared, wanted.count, text.count);
}

/* A stretch of a text's trigrams, with counts of the different ones in it. */
struct stretch {
    uint32_t start, distinct, shared;
};

struct text_trigram {
    uint32_t id; /* the same for equal trigrams */
    bool is_wanted, starts_word, ends_word;
};

struct stretch_search {
    struct text_trigram *trigrams;
    uint32_t *latest; /* by id: where in the stretch it last occurs, from 1 */
    uint32_t wanted_count;
    bool is_strict;
};

/* Moves the start of the stretch that ends at `last` to where that is most similar. */
static float tighten(struct stretch_search *search, struct stretch *stretch, uint32_t last) {
    float best = ratio(stretch->shared, search->wanted_count, stretch->distinct);
    uint32_t old_start = stretch->start;
    for (struct stretch trial = *stretch; trial.start <= last; trial.start++) {
        const struct text_trigram *first = &search->trigrams[trial.start];
        float similarity = ratio(trial.shared, search->wanted_count, trial.distinct);
        if (similarity > best && (!search->is_strict || first->starts_word)) {
            best = similarity;
            *stretch = trial;
        }
        if (search->latest[first->id] == trial.start + 1) {
            trial.distinct--;
            trial.shared -= first->is_wanted;
        }
    }
    for (uint32_t i = old_start; i < stretch->start; i++) {
        uint32_t *latest = &search->latest[search->trigrams[i].id];
        *latest = *latest == i + 1 ? 0 : *latest;
    }
    return best;
}

static float word_similarity(struct query *query, struct trigram_list wanted,
                             struct trigram_list text, bool is_strict) {
    if (text.count == 0) {
        return 0;
    }
    struct trigram_list all = trigrams_distinct((struct trigram_list){
        arena_copy(query->arena, text.items, text.count * sizeof *text.items), text.count});
    struct stretch_search search = {
        arena_array(query->arena, text.count, sizeof(struct text_trigram)),
        arena_array(query->arena, all.count, sizeof(uint32_t)), wanted.count, is_strict};
    struct stretch stretch = {0};
    float best = 0;
    for (uint32_t i = 0; i < text.count; i++) {
        uint64_t trigram = text.items[i];
        struct text_trigram *next = &search.trigrams[i];
        *next = (struct text_trigram){
            (uint32_t)(find_trigram(all, trigram) - all.items), find_trigram(wanted, trigram),
            trigram >> CHARACTER_BITS == TWO_SPACES, (trigram & CHARACTER_MASK) == ' '};
        if (stretch.distinct == 0 && !is_strict && !next->is_wanted) {
            stretch.start = i + 1;
            continue;
        }
        if (!search.latest[next->id]) {
            stretch.distinct++;
            stretch.shared += next->is_wanted;
        }
        search.latest[next->id] = i + 1;
        if (is_strict ? next->ends_word : next->is_wanted) {
            query_check_interrupt(query);
            float similarity = tighten(&search, &stretch, i);
            best = MAX(best, similarity);
        }
    }
    return best;
}

static float measure(struct query *query, enum similarity kind, struct slice a, struct slice b) {
    struct trigram_list wanted = trigrams_distinct(trigrams_of_text(query, a)),
                        text = trigrams_of_text(query, b);
    return kind == SIMILARITY_WHOLE
               ? whole_similarity(wanted, text)
               : word_similarity(query, wanted, text, kind == SIMILARITY_STRICT_WORD);
}

/* The name says which measure a function wants, and whether its arguments are exchanged. */
struct variant {
    enum similarity kind;
    bool is_commuted;
    double threshold;
};

static union datum similarity(struct call *call, const union datum *args) {
    if (!call->state) {
        const char *name = call->function->name;
        enum similarity kind = strstr(name, "strict") ? SIMILARITY_STRICT_WORD
                               : strstr(name, "word") ? SIMILARITY_WORD
                                                      : SIMILARITY_WHOLE;
        call->state = ARENA_NEW(call->state_arena, struct variant, kind, strstr(name, "commutator"),
                                trigram_threshold(call->query, kind));
    }
    const struct variant *variant = call->state;
    return datum_f64(measure(call->query, variant->kind, args[variant->is_commuted].bytes,
                             args[!variant->is_commuted].bytes));
}

static union datum is_similar(struct call *call, const union datum *args) {
    double measured = similarity(call, args).f64;
    return datum_bool(measured >= ((const struct variant *)call->state)->threshold);
}

static union datum distance(struct call *call, const union datum *args) {
    return datum_f64((float)(1 - similarity(call, args).f64));
}

static union datum show_trigrams(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct trigram_list set = trigrams_distinct(trigrams_of_text(query, args[0].bytes));
    struct value *texts = arena_array(query->arena, set.count, sizeof *texts);
    for (uint32_t i = 0; i < set.count; i++) {
        char *space = arena_alloc(query->arena, TRIGRAM_MAX_BYTES + 1);
        texts[i].datum.bytes = trigram_text(set.items[i], space);
    }
    return array_from_values(query, &type_text, texts, set.count);
}

static union datum show_limit(struct call *call, const union datum *args) {
    return datum_f64((float)trigram_threshold(call->query, SIMILARITY_WHOLE));
}

static union datum set_limit(struct call *call, const union datum *args) {
    settings_set(call->query, threshold_names[SIMILARITY_WHOLE],
                 type_to_string(call->query, &type_float4, args[0]), SETTING_SESSION);
    return show_limit(call, args);
}

EXTENSION(pg_trgm, "pg_trgm", "1.6", "similarity of texts, and indexes for patterns, by trigrams");

/* clang-format off */
#define TRIGRAM_MEASURE(name) {name "(text, text) float4", similarity, .extension = "pg_trgm"}
#define TRIGRAM_TEST(name, symbol)                                                                 \
    {name "_op(text, text) bool", is_similar, FUNC_STABLE, .op = symbol, .extension = "pg_trgm"}
#define TRIGRAM_DISTANCE(name, symbol)                                                             \
    {name "(text, text) float4", distance, .op = symbol, .extension = "pg_trgm"}
/* clang-format on */

FUNC_TABLE(trigram){
    TRIGRAM_MEASURE("similarity"),
    TRIGRAM_MEASURE("word_similarity"),
    TRIGRAM_MEASURE("strict_word_similarity"),
    TRIGRAM_TEST("similarity", "%"),
    TRIGRAM_TEST("word_similarity", "<%"),
    TRIGRAM_TEST("word_similarity_commutator", "%>"),
    TRIGRAM_TEST("strict_word_similarity", "<<%"),
    TRIGRAM_TEST("strict_word_similarity_commutator", "%>>"),
    TRIGRAM_DISTANCE("similarity_dist", "<->"),
    TRIGRAM_DISTANCE("word_similarity_dist_op", "<<->"),
    TRIGRAM_DISTANCE("word_similarity_dist_commutator_op", "<->>"),
    TRIGRAM_DISTANCE("strict_word_similarity_dist_op", "<<<->"),
    TRIGRAM_DISTANCE("strict_word_similarity_dist_commutator_op", "<->>>"),
    {"show_trgm(text) text[]", show_trigrams, .extension = "pg_trgm"},
    {"show_limit() float4", show_limit, FUNC_STABLE, .extension = "pg_trgm"},
    {"set_limit(float4) float4", set_limit, FUNC_VOLATILE, .extension = "pg_trgm"},
    {0},
};
