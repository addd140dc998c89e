/* terms_trigram.c: gin_trgm_ops and gist_trgm_ops. A term is a trigram's characters. */
#include <math.h>

#include "functions/search/trigram.h"
#include "index/terms.h"
#include "types/collation.h"
#include "types/utf8.h"

static void add_trigrams(struct trigram_list trigrams, struct term_sink *sink) {
    list_each(trigram, trigrams) {
        char space[TRIGRAM_MAX_BYTES + 1];
        sink->add(sink, trigram_text(*trigram, space));
    }
}

static void split_text(struct query *query, const struct index_layout *layout, uint32_t part,
                       union datum value, struct term_sink *sink) {
    add_trigrams(trigrams_of_text(query, value.bytes), sink);
}

/* A LIKE pattern that takes in whatever the regular expression does: its plain letters and digits
 * up to the first construct that could make them optional. */
static struct slice pattern_of_regex(struct query *query, struct slice regex) {
    struct buffer pattern = buffer_in(query->arena);
    buffer_byte(&pattern, '%');
    bool is_plain = !memchr(regex.data, '|', regex.len) && !slice_starts_with(regex, SLICE("***"));
    while (is_plain && regex.len > 0 && !strchr("([{\\", regex.data[0])) {
        struct slice character = utf8_take(&regex);
        bool is_repeated = regex.len > 0 && strchr("*?+{(", regex.data[0]);
        bool is_literal = !strchr(".^$*?+%_)", character.data[0]);
        buffer_slice(&pattern, is_literal && !is_repeated ? character : SLICE("%"));
    }
    buffer_byte(&pattern, '%');
    return buffer_contents(&pattern);
}

static struct demand *demand_trigrams(struct query *query, const struct index_layout *layout,
                                      const struct index_probe *probe) {
    const char *op = probe->op;
    struct slice text = probe->operand.bytes;
    if (op[0] == '~' && op[1] != '~') {
        text = pattern_of_regex(query, text);
    }
    /* ICU's lower case depends on the language, and may not be that of the trigrams. */
    if (strchr(op, '*') && collation_is_icu(layout->orders[probe->part].collation)) {
        return NULL;
    }
    struct demand_sink sink = demand_sink(query);
    add_trigrams(
        trigrams_distinct((op[0] == '~' ? trigrams_of_pattern : trigrams_of_text)(query, text)),
        &sink.base);
    if (op[0] != '%') {
        return demand_all(query, sink.demands);
    }
    /* No measure exceeds the share of the operand's trigrams that the text has. */
    double threshold = trigram_threshold(query, (enum similarity)(strlen(op) - 1));
    double needed = ceil(threshold * sink.demands.count * (1 - 1e-6));
    return threshold > 0 ? demand_some(query, (uint32_t)MAX(needed, 1), sink.demands) : NULL;
}

const struct term_class trigram_terms = {
    (const char *const[]){"~~", "~~*", "~", "~*", "=", "%", "%>", "%>>", NULL}, split_text,
    demand_trigrams};
