#include "commands/copy_advice.h"

#include "types/utf8.h"

/* Takes a number of one or two digits and the separator after it; zero if there is none. */
static int take_date_part(struct slice *rest) {
    int number = 0;
    size_t len = 0;
    for (; len < 2 && len < rest->len && ascii_is_digit(rest->data[len]); len++) {
        number = number * 10 + (rest->data[len] - '0');
    }
    if (len == rest->len || !strchr("/.-", rest->data[len])) {
        return 0;
    }
    *rest = slice_skip(*rest, len + 1);
    return number;
}

enum date_reading copy_date_reading(struct slice text) {
    enum { MONTHS = 12 };
    text = slice_trim(text);
    int first = take_date_part(&text), second = first ? take_date_part(&text) : 0;
    if (!second || first == second || (first > MONTHS && second > MONTHS)) {
        return DATE_READS_ONE_WAY;
    }
    return first > MONTHS    ? DATE_READS_DAY_FIRST
           : second > MONTHS ? DATE_READS_MONTH_FIRST
                             : DATE_READS_BOTH_WAYS;
}

static uint32_t count_unquoted(struct slice text, char wanted, char quote) {
    uint32_t count = 0;
    bool in_quotes = false;
    for (size_t i = 0; i < text.len; i++) {
        in_quotes ^= text.data[i] == quote;
        count += !in_quotes && text.data[i] == wanted;
    }
    return count;
}

const struct copy_column *copy_misencoded_column(const struct copy_reader *reader) {
    const struct copy *copy = reader->copy;
    struct slice rest = copy_input_rest(&reader->input);
    struct slice valid = slice_of(rest.data, utf8_valid_prefix(rest));
    uint32_t field = count_unquoted(valid, copy->options.delimiter, copy->options.quote);
    return copy->options.format == COPY_CSV && valid.len < rest.len && field < copy->columns.count
               ? &copy->columns.items[field]
               : NULL;
}

static bool has_comma_between_digits(struct slice text) {
    for (size_t i = 1; i + 1 < text.len; i++) {
        if (text.data[i] == ',' && ascii_is_digit(text.data[i - 1]) &&
            ascii_is_digit(text.data[i + 1])) {
            return true;
        }
    }
    return false;
}

static const char *advise_on_separators(struct query *query, const struct copy_reader *reader) {
    static const struct {
        char character;
        const char *plural, *literal;
    } separators[] = {{';', "semicolons", "';'"},
                      {'\t', "tabs", "E'\\t'"},
                      {',', "commas", "','"},
                      {'|', "vertical bars", "'|'"}};
    const struct copy *copy = reader->copy;
    for (size_t i = 0; i < COUNT_OF(separators); i++) {
        uint32_t count = count_unquoted(reader->text, separators[i].character, copy->options.quote);
        if (separators[i].character != copy->options.delimiter && count > 0 &&
            count + 1 == copy->columns.count) {
            return query_format(query, "The fields seem to be separated by %s. Add DELIMITER %s.",
                                separators[i].plural, separators[i].literal);
        }
    }
    return NULL;
}

static bool is_placeholder(struct slice field) {
    static const char *const words[] = {"n/a", "#n/a", "na", "null", "none", "-", "\\n"};
    for (size_t i = 0; i < COUNT_OF(words); i++) {
        if (slice_equal_fold(field, words[i])) {
            return true;
        }
    }
    return false;
}

static const char *advise_on_field(const struct copy_column *column, struct slice field) {
    char category = type_base(column->type)->category;
    enum date_reading reading = copy_date_reading(field);
    if (slice_equal_fold(slice_trim(field), column->name)) {
        return "This line seems to be the header. Add HEADER, or HEADER n to skip n lines.";
    }
    if (category == 'N' && has_comma_between_digits(field)) {
        return "The number has a decimal comma or a thousands separator. Write it like 1234.5.";
    }
    if (category == 'D' && (reading == DATE_READS_DAY_FIRST || reading == DATE_READS_MONTH_FIRST)) {
        return COPY_DATE_ORDER_HINT;
    }
    return category != 'S' && is_placeholder(field)
               ? "If this stands for a missing value, name it with the option NULL."
               : NULL;
}

static const char *advise_on_field_count(const struct copy_reader *reader) {
    const struct copy *copy = reader->copy;
    if (reader->field_count == copy->columns.count + 1 && reader->text.len > 0 &&
        reader->text.data[reader->text.len - 1] == copy->options.delimiter) {
        return "The line ends with a separator, which adds an empty field.";
    }
    if (reader->line <= 2 && reader->field_count == 1) {
        return "If the file begins with a title, skip it and the header with HEADER n.";
    }
    if (reader->field_count < copy->columns.count) {
        return "If the file has fewer columns than the table, list them after the table's name.";
    }
    return copy->options.delimiter == ',' && has_comma_between_digits(reader->text)
               ? "The file has a column too many, or a field with a comma lacks quotes. A decimal "
                 "comma should be a point."
               : "The file has a column too many, or a field with the separator lacks quotes.";
}

const char *copy_advise(struct query *query, const struct copy_reader *reader,
                        const struct copy_column *column, const struct error *error) {
    const struct copy *copy = reader->copy;
    if (copy->options.format == COPY_BINARY) {
        return NULL;
    }
    if (!reader->text.data) {
        return !error->hint && strcmp(error->sqlstate, SQLSTATE_CHARACTER_NOT_IN_REPERTOIRE) == 0
                   ? "The file may be in another encoding. Name it, as in ENCODING 'WIN1252'."
                   : NULL;
    }
    if (copy->options.format == COPY_JSONL) {
        return NULL;
    }
    const char *hint = advise_on_separators(query, reader);
    if (hint && reader->field_count != copy->columns.count) {
        return hint;
    }
    const char *on_field =
        column ? advise_on_field(column, reader->fields[column - copy->columns.items]) : NULL;
    if (on_field || reader->field_count == copy->columns.count) {
        return on_field ? on_field : hint;
    }
    return advise_on_field_count(reader);
}
