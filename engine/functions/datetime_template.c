#include "functions/datetime_template.h"

#include "types/datetime_scan.h"
#include "types/utf8.h"

const char *const template_roman_months[12] = {"I",   "II",   "III", "IV", "V",  "VI",
                                               "VII", "VIII", "IX",  "X",  "XI", "XII"};

/* A keyword comes before any that is a prefix of it. */
static const struct template_keyword keywords[] = {
    {"A.D.", FIELD_ERA, 4},
    {"A.M.", FIELD_MERIDIEM, 4},
    {"AD", FIELD_ERA, 2},
    {"AM", FIELD_MERIDIEM, 2},
    {"B.C.", FIELD_ERA, 4},
    {"BC", FIELD_ERA, 2},
    {"CC", FIELD_CENTURY, 2},
    {"DAY", FIELD_WEEKDAY_NAME, 9},
    {"DDD", FIELD_DAY_OF_YEAR, 3},
    {"DD", FIELD_DAY, 2},
    {"DY", FIELD_WEEKDAY_NAME, 3},
    {"D", FIELD_WEEKDAY, 1},
    {"FF1", FIELD_FRACTION, 1},
    {"FF2", FIELD_FRACTION, 2},
    {"FF3", FIELD_FRACTION, 3},
    {"FF4", FIELD_FRACTION, 4},
    {"FF5", FIELD_FRACTION, 5},
    {"FF6", FIELD_FRACTION, 6},
    {"FX", FIELD_FIXED_FORMAT},
    {"HH24", FIELD_HOUR, 2},
    {"HH12", FIELD_HOUR_OF_12, 2},
    {"HH", FIELD_HOUR_OF_12, 2},
    {"IDDD", FIELD_ISO_DAY_OF_YEAR, 3},
    {"ID", FIELD_ISO_WEEKDAY, 1},
    {"IW", FIELD_ISO_WEEK, 2},
    {"IYYY", FIELD_ISO_YEAR, 4},
    {"IYY", FIELD_ISO_YEAR, 3},
    {"IY", FIELD_ISO_YEAR, 2},
    {"I", FIELD_ISO_YEAR, 1},
    {"J", FIELD_JULIAN_DAY, 1},
    {"MI", FIELD_MINUTE, 2},
    {"MM", FIELD_MONTH, 2},
    {"MONTH", FIELD_MONTH_NAME, 9},
    {"MON", FIELD_MONTH_NAME, 3},
    {"MS", FIELD_MILLISECOND, 3},
    {"OF", FIELD_OFFSET, 2},
    {"P.M.", FIELD_MERIDIEM, 4},
    {"PM", FIELD_MERIDIEM, 2},
    {"Q", FIELD_QUARTER, 1},
    {"RM", FIELD_ROMAN_MONTH, 4},
    {"SSSSS", FIELD_SECOND_OF_DAY, 5},
    {"SSSS", FIELD_SECOND_OF_DAY, 4},
    {"SS", FIELD_SECOND, 2},
    {"TZH", FIELD_OFFSET_HOURS, 2},
    {"TZM", FIELD_OFFSET_MINUTES, 2},
    {"TZ", FIELD_ZONE_NAME},
    {"US", FIELD_FRACTION, 6},
    {"WW", FIELD_WEEK, 2},
    {"W", FIELD_WEEK_OF_MONTH, 1},
    {"Y,YYY", FIELD_YEAR_WITH_COMMA, 4},
    {"YYYY", FIELD_YEAR, 4},
    {"YYY", FIELD_YEAR, 3},
    {"YY", FIELD_YEAR, 2},
    {"Y", FIELD_YEAR, 1},
};

/* `word` is in upper case. */
static bool scan_spelling(struct slice *rest, const char *word, enum letter_case letter_case) {
    size_t len = 0;
    for (; word[len]; len++) {
        bool is_upper =
            letter_case == LETTERS_UPPER || (letter_case == LETTERS_CAPITALISED && !len);
        if (len == rest->len ||
            rest->data[len] != (is_upper ? word[len] : ascii_lower(word[len]))) {
            return false;
        }
    }
    *rest = slice_skip(*rest, len);
    return true;
}

static bool scan_modifier(struct slice *rest, const char *word) {
    return scan_spelling(rest, word, LETTERS_UPPER) || scan_spelling(rest, word, LETTERS_LOWER);
}

static bool scan_keyword(struct slice *rest, struct template_item *item) {
    const char *start = rest->data;
    for (const struct template_keyword *keyword = keywords; keyword < keywords + COUNT_OF(keywords);
         keyword++) {
        bool is_name = keyword->field == FIELD_MONTH_NAME || keyword->field == FIELD_WEEKDAY_NAME;
        enum letter_case last = is_name ? LETTERS_CAPITALISED : LETTERS_LOWER;
        for (item->letter_case = LETTERS_UPPER; item->letter_case <= last; item->letter_case++) {
            if (scan_spelling(rest, keyword->name, item->letter_case)) {
                item->keyword = keyword;
                item->text = slice_of(start, (size_t)(rest->data - start));
                return true;
            }
        }
    }
    return false;
}

static void push_character(struct arena *arena, struct template_items *items, struct slice *rest,
                           bool is_quoted) {
    struct slice character = utf8_take(rest);
    list_push(arena, items, (struct template_item){.text = character, .is_quoted = is_quoted});
}

static void push_quoted(struct arena *arena, struct template_items *items, struct slice *rest) {
    while (rest->len > 0 && !scan_char(rest, '"')) {
        if (rest->len > 1) {
            scan_char(rest, '\\');
        }
        push_character(arena, items, rest, true);
    }
}

struct template_items template_compile(struct query *query, struct arena *arena,
                                       struct slice rest) {
    struct template_items items = {0};
    while (rest.len > 0) {
        if (items.count % 1024 == 1023) {
            query_check_interrupt(query);
        }
        struct template_item item = {.no_padding = scan_modifier(&rest, "FM")};
        item.is_localised = !item.no_padding && scan_modifier(&rest, "TM");
        if (scan_keyword(&rest, &item)) {
            char next = scan_peek(rest);
            if (scan_modifier(&rest, "TH")) {
                item.ordinal = next;
            } else {
                scan_spelling(&rest, "SP", LETTERS_UPPER); /* Reserved, and without effect. */
            }
            list_push(arena, &items, item);
        } else if (scan_char(&rest, '"')) {
            push_quoted(arena, &items, &rest);
        } else if (rest.len > 0) {
            rest = slice_skip(rest, slice_starts_with(rest, SLICE("\\\"")));
            push_character(arena, &items, &rest, false);
        }
    }
    return items;
}

struct template_memo {
    struct arena *arena; /* holds the other two */
    struct slice text;
    struct template_items items;
};

struct template_items template_argument(struct call *call, struct slice text) {
    if (!call->state) {
        call->state =
            ARENA_NEW(call->state_arena, struct template_memo, arena_child(call->state_arena));
    }
    struct template_memo *memo = call->state;
    if (!slice_equal(memo->text, text)) {
        *memo = (struct template_memo){memo->arena};
        arena_reset(memo->arena);
        struct slice copy = arena_slice(memo->arena, text);
        memo->items = template_compile(call->query, memo->arena, copy);
        memo->text = copy;
    }
    return memo->items;
}
