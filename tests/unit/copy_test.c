#include "commands/copy_reader.h"
#include "sql/parser.h"
#include "unit.h"

/* A client that sends its data in pieces of one size. */
struct sender {
    struct client_link link;
    struct slice rest;
    size_t piece_bytes;
};

static void begin(struct client_link *link, struct query *query, bool binary, uint32_t count) {}

static bool send_piece(struct client_link *link, struct query *query, struct slice *data) {
    struct sender *sender = CONTAINER_OF(link, struct sender, link);
    *data = slice_of(sender->rest.data, MIN(sender->rest.len, sender->piece_bytes));
    sender->rest = slice_skip(sender->rest, data->len);
    return data->len > 0;
}

struct reading {
    struct copy copy;
    struct copy_reader reader;
    struct buffer shown;
};

static void read_all(struct query *query, void *context) {
    struct reading *reading = context;
    struct copy_reader *reader = &reading->reader;
    *reader = copy_reader_open(query, &reading->copy);
    for (enum copy_outcome outcome; (outcome = copy_read_record(query, reader)) != COPY_END;) {
        if (outcome == COPY_NEEDS_INPUT) {
            copy_input_refill(query, &reader->input);
            continue;
        }
        for (uint32_t i = 0; i < MIN(reader->field_count, reading->copy.columns.count); i++) {
            buffer_slice(&reading->shown, reader->fields[i].data ? reader->fields[i] : SLICE("~"));
            buffer_byte(&reading->shown, i + 1 < reader->field_count ? '|' : ';');
        }
    }
}

/* Reads two columns, and gives "a|b;" for each record, with ~ for NULL, and then any error. */
static const char *records(const char *options, struct slice data, size_t piece_bytes) {
    struct query *query = unit_query();
    struct sender sender = {{.copy_in_begin = begin, .copy_read = send_piece}, data, piece_bytes};
    struct client client = {.link = &sender.link, .arena = query->arena};
    struct copy_column columns[] = {{"a"}, {"b"}};
    const char *sql = query_format(query, "COPY t FROM STDIN (%s)", options);
    const struct ast_copy *ast = sql_parse(query, slice_of_string(sql)).items[0]->copy;
    struct reading reading = {{ast, copy_read_options(query, ast), NULL, {columns, 2}, -1},
                              .shown = buffer_in(query->arena)};
    query->client = &client;
    if (!query_try(query, read_all, &reading)) {
        buffer_format(&reading.shown, "%s on line %d", query->error.sqlstate,
                      (int)reading.reader.line);
    }
    query->client = NULL;
    return buffer_terminate(&reading.shown);
}

#define BYTES(literal)                                                                             \
    { literal, sizeof(literal) - 1 }
#define BINARY_START "PGCOPY\n\377\r\n\0\0\0\0\0\0\0\0\0"

static const struct sample {
    const char *options;
    struct slice data;
    const char *expected;
} samples[] = {
    {"FORMAT text", BYTES("a\\\tb\t\\N\n\\101\\x42\\\n\t\\\\N"), "a\tb|~;AB\n|\\N;"},
    {"FORMAT text", BYTES("a\tb\n\\.\nignored"), "a|b;"},
    {"FORMAT text", BYTES("a\tb\n\\.x\n"), "a|b;22P04 on line 2"},
    {"FORMAT text", BYTES("a\tb\nc\rd\n"), "a|b;22P04 on line 2"},
    {"FORMAT text", BYTES("a\t\\0\n"), "22021 on line 1"},
    {"FORMAT text", BYTES("a\tb\\"), "a|b;"},
    {"FORMAT text", BYTES("\xef\xbb\xbfx\ty\n"), "\xef\xbb\xbfx|y;"},
    {"FORMAT csv", BYTES("\xef\xbb\xbfx,y\r\n\r\n,\"\"\n"), "x|y;~|;"},
    {"FORMAT csv", BYTES("\"a\r\"\"\",b\rc,d"), "a\r\"|b;c|d;"},
    {"FORMAT csv", BYTES("\"a\nb\",c\n\"open"), "a\nb|c;22P04 on line 3"},
    {"FORMAT csv, HEADER match", BYTES("\na,b\n1,2\n"), "1|2;"},
    {"FORMAT csv, HEADER 2", BYTES("a,b\n\n1,2\n"), "1|2;"},
    {"FORMAT csv", BYTES("\xff\xfe=\xd8\0\xde,\0x\0"), "\xf0\x9f\x98\x80|x;"},
    {"FORMAT csv", BYTES("\xfe\xff\0x\0,\0y\0\n\xd8="), "x|y;22021 on line 2"},
    {"FORMAT text, ENCODING 'SJIS'", BYTES("\x95\\\tx\n"), "\xe8\xa1\xa8|x;"},
    {"FORMAT csv, ENCODING 'WIN1252'", BYTES("\x80,x\r\n\x81,y\r\n"),
     "\xe2\x82\xac|x;22P05 on line 2"},
    {"FORMAT binary", BYTES(BINARY_START "\0\2\0\0\0\1x\xff\xff\xff\xff\xff\xff"), "x|~;"},
    {"FORMAT binary", BYTES(BINARY_START "\0\2\0\0\0\7x"), "22P04 on line 1"},
    {"FORMAT binary", BYTES(BINARY_START "\xff\xffmore"), "22P04 on line 1"},
};

START_TEST(input_is_cut_into_records_and_fields) {
    const struct sample *sample = &samples[_i];
    ck_assert_str_eq(records(sample->options, sample->data, 3), sample->expected);
}
END_TEST

static const struct sample repeated[] = {
    {"FORMAT text", BYTES("\\\\\\\n\xc3\xa9\t\\N\r\n"), "\\\n\xc3\xa9|~;"},
    {"FORMAT csv, ESCAPE '\\'", BYTES("\"\\\"\n\\\\\",x\r\n"), "\"\n\\|x;"},
    {"FORMAT csv, ENCODING 'SJIS'", BYTES("\"\x95\\\n\",x\r\n"), "\xe8\xa1\xa8\n|x;"},
};

/* A first line that is a byte longer each time moves the window's edge through a record. */
START_TEST(a_record_reads_alike_wherever_the_window_ends) {
    enum { INPUT_BYTES = 300000 };
    const struct sample *sample = &repeated[_i];
    struct query *query = unit_query();
    for (size_t shift = 1; shift <= sample->data.len; shift++) {
        struct buffer data = buffer_in(query->arena), expected = buffer_in(query->arena);
        buffer_repeat(&data, 'h', shift);
        buffer_string(&data, "\r\n");
        while (data.len < INPUT_BYTES) {
            buffer_slice(&data, sample->data);
            buffer_string(&expected, sample->expected);
        }
        const char *options = query_format(query, "%s, HEADER", sample->options);
        ck_assert(strcmp(records(options, buffer_contents(&data), 4096),
                         buffer_terminate(&expected)) == 0);
    }
}
END_TEST

UNIT_SUITE(copy) {
    tcase_add_loop_test(tests, input_is_cut_into_records_and_fields, 0, COUNT_OF(samples));
    tcase_add_loop_test(tests, a_record_reads_alike_wherever_the_window_ends, 0,
                        COUNT_OF(repeated));
}
