/* vector.c: functions that take tsvectors apart and put them together, and ts_stat. */
#include "base/map.h"
#include "commands/statement.h"
#include "functions/search/match.h"
#include "types/array.h"

static union datum vector_length(struct call *call, const union datum *args) {
    return datum_i64(tsvector_count(args[0].bytes));
}

static union datum strip(struct call *call, const union datum *args) {
    struct ts_occurrence_list all = tsvector_unpack(call->query, args[0].bytes);
    list_each(at, all) {
        *at = (struct ts_occurrence){at->text};
    }
    return tsvector_pack(call->query, all);
}

static union datum concatenate(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct ts_occurrence_list all = tsvector_unpack(query, args[0].bytes),
                              more = tsvector_unpack(query, args[1].bytes);
    int shift = 0;
    list_each(at, all) {
        shift = MAX(shift, at->position);
    }
    list_each(at, more) {
        at->position = at->position ? (uint16_t)MIN(at->position + shift, TS_MAX_POSITION) : 0;
        list_push(query->arena, &all, *at);
    }
    return tsvector_pack(query, all);
}

/* The set of the texts in an argument that is a text or an array of them. */
static struct map text_set(struct call *call, const union datum *args, uint32_t index) {
    struct value only = value_of(args[index]);
    struct array array = call->function->arg_types[index] == &type_text
                             ? (struct array){.count = 1, .elements = &only}
                             : array_unpack(call->query, args[index]);
    struct map set = {0};
    for (uint32_t i = 0; i < array.count; i++) {
        if (!array.elements[i].is_null && array.elements[i].datum.bytes.len > 0) {
            *map_slot(call->query->arena, &set, array.elements[i].datum.bytes) = call;
        }
    }
    return set;
}

static union datum set_weight(struct call *call, const union datum *args) {
    int weight = ts_weight_of_letter((char)args[1].i64);
    if (weight < 0) {
        err_raise(call->query, SQLSTATE_INTERNAL_ERROR, "unrecognized weight: %d",
                  (int)args[1].i64);
    }
    struct map only = call->arg_count > 2 ? text_set(call, args, 2) : (struct map){0};
    struct ts_occurrence_list all = tsvector_unpack(call->query, args[0].bytes);
    list_each(at, all) {
        if (call->arg_count == 2 || map_get(&only, at->text)) {
            at->weight = (uint8_t)weight;
        }
    }
    return tsvector_pack(call->query, all);
}

static union datum delete_lexemes(struct call *call, const union datum *args) {
    struct map unwanted = text_set(call, args, 1);
    struct ts_occurrence_list all = tsvector_unpack(call->query, args[0].bytes), kept = {all.items};
    list_each(at, all) {
        if (!map_get(&unwanted, at->text)) {
            kept.items[kept.count++] = *at;
        }
    }
    return tsvector_pack(call->query, kept);
}

static union datum filter_by_weight(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct array letters = array_unpack(query, args[1]);
    unsigned wanted = 0;
    for (uint32_t i = 0; i < letters.count; i++) {
        if (letters.elements[i].is_null) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "weight array may not contain nulls");
        }
        int weight = ts_weight_of_letter((char)letters.elements[i].datum.i64);
        if (weight < 0) {
            err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "unrecognized weight: \"%s\"",
                      type_to_string(query, &type_char, letters.elements[i].datum));
        }
        wanted |= 1U << weight;
    }
    struct ts_occurrence_list all = tsvector_unpack(query, args[0].bytes), kept = {all.items};
    list_each(at, all) {
        if (at->position && wanted >> at->weight & 1) {
            kept.items[kept.count++] = *at;
        }
    }
    return tsvector_pack(query, kept);
}

static union datum to_array(struct call *call, const union datum *args) {
    uint32_t count = tsvector_count(args[0].bytes);
    struct value *texts = arena_array(call->query->arena, count, sizeof *texts);
    for (uint32_t i = 0; i < count; i++) {
        texts[i].datum.bytes = tsvector_at(args[0].bytes, i).text;
    }
    return array_from_values(call->query, &type_text, texts, count);
}

static union datum from_array(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct array texts = array_unpack(query, args[0]);
    struct ts_occurrence_list all = {0};
    for (uint32_t i = 0; i < texts.count; i++) {
        if (texts.elements[i].is_null) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "lexeme array may not contain nulls");
        }
        if (texts.elements[i].datum.bytes.len == 0) {
            err_raise(query, SQLSTATE_ZERO_LENGTH_CHARACTER_STRING,
                      "lexeme array may not contain empty strings");
        }
        list_push(query->arena, &all, (struct ts_occurrence){texts.elements[i].datum.bytes});
    }
    return tsvector_pack(query, all);
}

static void unnest(struct call *call, const union datum *args, struct row_sink *sink) {
    for (uint32_t i = 0; i < tsvector_count(args[0].bytes); i++) {
        struct ts_lexeme lexeme = tsvector_at(args[0].bytes, i);
        struct value positions[TS_MAX_POSITIONS], weights[TS_MAX_POSITIONS];
        for (uint32_t at = 0; at < lexeme.count; at++) {
            struct ts_occurrence occurrence = ts_lexeme_occurrence(lexeme, at);
            positions[at] = value_of(datum_i64(occurrence.position));
            weights[at] = value_of(datum_bytes(slice_of(&"DCBA"[occurrence.weight], 1)));
        }
        struct value row[] = {value_of(datum_bytes(lexeme.text)), VALUE_NULL, VALUE_NULL};
        if (lexeme.count > 0) {
            row[1] = value_of(array_from_values(call->query, &type_int2, positions, lexeme.count));
            row[2] = value_of(array_from_values(call->query, &type_text, weights, lexeme.count));
        }
        sink->emit(sink, row);
    }
}

static union datum matches(struct call *call, const union datum *args) {
    bool is_swapped = call->function->arg_types[0] == &type_tsquery;
    return datum_bool(match_vector(call->query, match_query_of_call(call, args[!is_swapped].bytes),
                                   args[is_swapped].bytes));
}

/* --- ts_stat --- */

struct word_counts {
    int64_t documents, occurrences;
};

struct census {
    struct row_receiver receiver;
    struct arena *arena;
    unsigned weights; /* zero for all */
    struct map words;
};

static void count_lexeme(struct census *census, struct ts_lexeme lexeme) {
    uint32_t count = census->weights ? 0 : MAX(lexeme.count, 1);
    for (uint32_t at = 0; census->weights && at < lexeme.count; at++) {
        count += census->weights >> ts_lexeme_occurrence(lexeme, at).weight & 1;
    }
    if (count > 0) {
        void **slot = map_slot(census->arena, &census->words, lexeme.text);
        struct word_counts *counts = *slot ? *slot : arena_zalloc(census->arena, sizeof *counts);
        *slot = counts;
        counts->documents++;
        counts->occurrences += count;
    }
}

static void count_batch(struct row_receiver *receiver, struct query *query, struct batch batch) {
    if (batch.column_count != 1 || type_base(batch.columns[0]->type) != &type_tsvector) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "ts_stat query must return one tsvector column");
    }
    vector_each(row, batch.rows) {
        struct value vector = vector_value(batch.columns[0], row);
        for (uint32_t i = 0; !vector.is_null && i < tsvector_count(vector.datum.bytes); i++) {
            count_lexeme(CONTAINER_OF(receiver, struct census, receiver),
                         tsvector_at(vector.datum.bytes, i));
        }
    }
}

static void statistics(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct census census = {{count_batch}, query->arena};
    for (size_t i = 0; call->arg_count > 1 && i < args[1].bytes.len; i++) {
        int weight = ts_weight_of_letter(args[1].bytes.data[i]);
        census.weights |= weight < 0 ? 0 : 1U << weight;
    }
    statement_run_text(query, arena_string(query->arena, args[0].bytes), &census.receiver);
    for (size_t i = 0; i < census.words.capacity; i++) {
        const struct map_entry *word = &census.words.slots[i];
        const struct word_counts *counts = word->value;
        if (word->key.data) {
            sink->emit(sink, (struct value[]){value_of(datum_bytes(word->key)),
                                              value_of(datum_i64(counts->documents)),
                                              value_of(datum_i64(counts->occurrences))});
        }
    }
}

static union datum compare(struct call *call, const union datum *args) {
    int order = type_compare(call->query, call->function->arg_types[0], NULL, args[0], args[1]);
    return datum_i64(THREE_WAY(order, 0));
}

#define STATISTICS " table(word text, ndoc int4, nentry int4)"

FUNC_TABLE(tsvector){
    FUNC_COMPARISONS("tsvector_", "tsvector", "tsvector"),
    {"tsvector_cmp(tsvector, tsvector) int4", compare},
    {"tsquery_cmp(tsquery, tsquery) int4", compare},
    {"length(tsvector) int4", vector_length},
    {"strip(tsvector) tsvector", strip},
    {"tsvector_concat(tsvector, tsvector) tsvector", concatenate, .op = "||"},
    {"setweight(tsvector, char) tsvector", set_weight},
    {"setweight(tsvector, char, text[]) tsvector", set_weight},
    {"ts_delete(tsvector, text) tsvector", delete_lexemes},
    {"ts_delete(tsvector, text[]) tsvector", delete_lexemes},
    {"ts_filter(tsvector, char[]) tsvector", filter_by_weight},
    {"tsvector_to_array(tsvector) text[]", to_array},
    {"array_to_tsvector(text[]) tsvector", from_array},
    {"unnest(tsvector tsvector) table(lexeme text, positions int2[], weights text[])",
     .rows = unnest},
    {"ts_match_vq(tsvector, tsquery) bool", matches, .op = "@@"},
    {"ts_match_qv(tsquery, tsvector) bool", matches, .op = "@@"},
    {"ts_match_vq_old(tsvector, tsquery) bool", matches, .op = "@@@"},
    {"ts_match_qv_old(tsquery, tsvector) bool", matches, .op = "@@@"},
    {"ts_stat(query text)" STATISTICS, .flags = FUNC_VOLATILE, .rows = statistics},
    {"ts_stat(query text, weights text)" STATISTICS, .flags = FUNC_VOLATILE, .rows = statistics},
    {0},
};
