#include "types/tsquery.h"

#include "types/key.h"
#include "types/utf8.h"

enum { STORED_LEXEME = 1, STORED_OPERATOR = 2 };

static const int precedences[] = {
    [TS_OR] = 1, [TS_AND] = 2, [TS_PHRASE] = 3, [TS_NOT] = 4, [TS_LEXEME] = 5};

struct ts_node *ts_operator(struct query *query, enum ts_kind kind, int distance,
                            struct ts_node *left, struct ts_node *right) {
    return ARENA_NEW(query->arena, struct ts_node, kind, left, right, distance);
}

void tsquery_leaves(struct query *query, struct ts_node *root, struct ts_node_list *leaves) {
    query_check_stack(query);
    for (; root && root->kind != TS_LEXEME; root = root->left) {
        tsquery_leaves(query, root->right, leaves);
    }
    if (root) {
        list_push(query->arena, leaves, root);
    }
}

uint32_t tsquery_node_count(struct query *query, const struct ts_node *root) {
    uint32_t count = 0;
    query_check_stack(query);
    for (; root; root = root->left) {
        count += 1 + tsquery_node_count(query, root->right);
    }
    return count;
}

/* --- The stored and binary forms --- */

static void pack_node(struct query *query, const struct ts_node *node, struct buffer *out) {
    query_check_stack(query);
    for (; node && node->kind != TS_LEXEME; node = node->left) {
        buffer_append(out, (char[]){STORED_OPERATOR, (char)node->kind}, 2);
        if (node->kind == TS_PHRASE) {
            buffer_be16(out, (uint16_t)MIN(node->distance, TS_MAX_DISTANCE));
        }
        pack_node(query, node->right, out);
    }
    if (node) {
        buffer_append(out, (char[]){STORED_LEXEME, (char)node->weights, node->is_prefix}, 3);
        buffer_slice(out, node->text);
        buffer_byte(out, 0);
    }
}

union datum tsquery_pack(struct query *query, const struct ts_node *root) {
    struct buffer out = buffer_in(query->arena);
    pack_node(query, root, &out);
    return datum_buffer(&out);
}

/* Checks what it reads, since that may come from a client. */
static struct ts_node *read_node(struct query *query, struct slice *rest) {
    query_check_stack(query);
    struct ts_node *node = arena_zalloc(query->arena, sizeof *node);
    const char *head = type_receive_bytes(query, rest, 2);
    bool is_valid;
    if (head[0] == STORED_LEXEME) {
        node->weights = (uint8_t)head[1];
        node->is_prefix = *type_receive_bytes(query, rest, 1);
        node->text = ts_receive_word(query, rest);
        is_valid = node->weights < 16 && node->text.len <= TS_MAX_LEXEME_BYTES;
    } else {
        node->kind = (enum ts_kind)head[1];
        node->distance = head[1] == TS_PHRASE ? load_be16(type_receive_bytes(query, rest, 2)) : 0;
        is_valid = head[0] == STORED_OPERATOR && head[1] >= TS_NOT && head[1] <= TS_PHRASE;
    }
    if (!is_valid) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "invalid tsquery");
    }
    if (node->kind != TS_LEXEME) {
        node->right = read_node(query, rest);
        node->left = node->kind == TS_NOT ? NULL : read_node(query, rest);
    }
    return node;
}

struct ts_node *tsquery_unpack(struct query *query, struct slice stored) {
    return stored.len ? read_node(query, &stored) : NULL;
}

static union datum tsquery_receive(struct query *query, const struct type *type,
                                   struct slice bytes) {
    bool is_empty = load_be32(type_receive_bytes(query, &bytes, 4)) == 0;
    const struct ts_node *root = is_empty ? NULL : read_node(query, &bytes);
    type_receive_end(query, bytes);
    return tsquery_pack(query, root);
}

static void tsquery_send(struct query *query, const struct type *type, union datum datum,
                         struct buffer *out) {
    buffer_be32(out, tsquery_node_count(query, tsquery_unpack(query, datum.bytes)));
    buffer_slice(out, datum.bytes);
}

/* --- Text --- */

struct parser {
    struct ts_scanner scanner;
    ts_operand_maker *make;
    const void *context;
};

static struct ts_node *parse_expression(struct parser *parser, enum ts_kind kind);

static struct ts_node *parse_lexeme(struct parser *parser) {
    struct ts_scanner *scanner = &parser->scanner;
    if (ts_peek(scanner) == ':') {
        ts_raise_syntax(scanner);
    }
    struct ts_node leaf = {TS_LEXEME, .text = ts_scan_word(scanner, "!&|()<")};
    for (bool more = ts_accept(scanner, ':'); more;) {
        int weight = ts_weight_of_letter(ts_peek(scanner));
        if (weight >= 0) {
            leaf.weights |= (uint8_t)(1 << weight);
            utf8_take(&scanner->rest);
        } else if ((more = ts_accept(scanner, '*'))) {
            leaf.is_prefix = true;
        }
    }
    return parser->make(scanner->query, leaf, parser->context);
}

static struct ts_node *parse_operand(struct parser *parser) {
    struct ts_scanner *scanner = &parser->scanner;
    query_check_stack(scanner->query);
    if (!ts_skip_spaces(scanner)) {
        err_raise(scanner->query, SQLSTATE_SYNTAX_ERROR, "no operand in tsquery: \"%.*s\"",
                  SLICE_ARG(scanner->whole));
    }
    if (ts_accept(scanner, '!')) {
        return ts_operator(scanner->query, TS_NOT, 0, NULL, parse_operand(parser));
    }
    if (!ts_accept(scanner, '(')) {
        return parse_lexeme(parser);
    }
    struct ts_node *inner = parse_expression(parser, TS_OR);
    if (!ts_accept(scanner, ')')) {
        ts_raise_syntax(scanner);
    }
    return inner;
}

void ts_raise_bad_distance(struct query *query) {
    err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
              "distance in phrase operator must be an integer value between zero and %d "
              "inclusive",
              TS_MAX_DISTANCE);
}

/* After the `<`. */
static int parse_distance(struct ts_scanner *scanner) {
    int distance = ts_accept(scanner, '-');
    if (!distance && !ascii_is_digit(ts_peek(scanner))) {
        ts_raise_syntax(scanner);
    }
    for (bool is_number = !distance; is_number && ascii_is_digit(ts_peek(scanner));) {
        distance = distance * 10 + (int)(utf8_next(&scanner->rest) - '0');
        if (distance > TS_MAX_DISTANCE) {
            ts_raise_bad_distance(scanner->query);
        }
    }
    if (!ts_accept(scanner, '>') || scanner->rest.len == 0) {
        ts_raise_syntax(scanner);
    }
    return distance;
}

static struct ts_node *parse_tighter(struct parser *parser, enum ts_kind kind) {
    return kind == TS_PHRASE ? parse_operand(parser)
                             : parse_expression(parser, kind == TS_OR ? TS_AND : TS_PHRASE);
}

static struct ts_node *parse_expression(struct parser *parser, enum ts_kind kind) {
    static const char symbols[] = {[TS_OR] = '|', [TS_AND] = '&', [TS_PHRASE] = '<'};
    struct ts_scanner *scanner = &parser->scanner;
    struct ts_node *left = parse_tighter(parser, kind);
    while (ts_skip_spaces(scanner) && ts_accept(scanner, symbols[kind])) {
        int distance = kind == TS_PHRASE ? parse_distance(scanner) : 0;
        left = ts_operator(scanner->query, kind, distance, left, parse_tighter(parser, kind));
    }
    return left;
}

void tsquery_notice_empty(struct query *query, struct slice text) {
    err_notice(query, (struct error){.severity = SEVERITY_NOTICE},
               "text-search query doesn't contain lexemes: \"%.*s\"", SLICE_ARG(text));
}

struct ts_node *tsquery_parse(struct query *query, struct slice text, ts_operand_maker *make,
                              const void *context) {
    struct parser parser = {{query, "tsquery", text, text}, make, context};
    if (!ts_skip_spaces(&parser.scanner)) {
        tsquery_notice_empty(query, text);
        return NULL;
    }
    struct ts_node *root = parse_expression(&parser, TS_OR);
    if (parser.scanner.rest.len > 0) {
        ts_raise_syntax(&parser.scanner);
    }
    return root;
}

static struct ts_node *as_written(struct query *query, struct ts_node written, const void *whole) {
    if (written.text.len > TS_MAX_LEXEME_BYTES) {
        err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED, "word is too long in tsquery: \"%.*s\"",
                  SLICE_ARG(*(const struct slice *)whole));
    }
    return arena_copy(query->arena, &written, sizeof written);
}

static union datum tsquery_input(struct query *query, const struct type *type, struct slice text,
                                 int32_t typmod) {
    union datum packed = tsquery_pack(query, tsquery_parse(query, text, as_written, &text));
    tsquery_unpack(query, packed.bytes); /* Refuses one that is too deep to be read back. */
    return packed;
}

static void print_lexeme(const struct ts_node *leaf, struct buffer *out) {
    ts_print_word(out, leaf->text);
    buffer_string(out, leaf->is_prefix ? ":*" : leaf->weights ? ":" : "");
    for (int weight = 3; weight >= 0; weight--) {
        if (leaf->weights >> weight & 1) {
            buffer_byte(out, ts_weight_letter(weight));
        }
    }
}

static void print_node(struct query *query, const struct ts_node *node, int least_precedence,
                       struct buffer *out) {
    int precedence = precedences[node->kind];
    query_check_stack(query);
    buffer_string(out, precedence < least_precedence ? "( " : "");
    if (node->left) {
        print_node(query, node->left, precedence, out);
    }
    if (node->kind == TS_LEXEME) {
        print_lexeme(node, out);
    } else if (node->kind == TS_PHRASE) {
        buffer_format(out, node->distance == 1 ? " <-> " : " <%d> ", node->distance);
        print_node(query, node->right, precedence + 1, out);
    } else {
        buffer_string(out, node->kind == TS_NOT ? "!" : node->kind == TS_AND ? " & " : " | ");
        print_node(query, node->right, precedence, out);
    }
    buffer_string(out, precedence < least_precedence ? " )" : "");
}

static void tsquery_output(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    if (datum.bytes.len > 0) {
        print_node(query, tsquery_unpack(query, datum.bytes), 0, out);
    }
}

/* --- Order, which is PostgreSQL's: by size, then by operators and checksums, falling --- */

/* CRC-32 with the reflected table, but shifted the other way. */
static uint32_t lexeme_checksum(struct slice text) {
    uint32_t sum = UINT32_MAX;
    for (size_t i = 0; i < text.len; i++) {
        uint32_t term = (sum >> 24) ^ (uint8_t)text.data[i];
        for (int bit = 0; bit < 8; bit++) {
            term = term >> 1 ^ (term & 1 ? 0xedb88320U : 0);
        }
        sum = sum << 8 ^ term;
    }
    return ~sum;
}

void ts_node_append_key(const struct ts_node *node, uint32_t operand_count, struct buffer *out) {
    buffer_byte(out, (int)(TS_PHRASE - node->kind));
    if (node->kind == TS_LEXEME) {
        buffer_be32(out, lexeme_checksum(node->text) ^ INT32_MAX);
        key_append_bytes(out, node->text);
    } else {
        key_append_int(out, -(int64_t)operand_count);
    }
}

static void append_tree_key(struct query *query, const struct ts_node *node, struct buffer *out) {
    if (node) {
        query_check_stack(query);
        ts_node_append_key(node, 0, out);
        append_tree_key(query, node->right, out);
        append_tree_key(query, node->left, out);
        key_append_int(out, -node->distance);
    }
}

static void tsquery_key(struct query *query, const struct type *type,
                        const struct collation *collation, union datum datum, struct buffer *out) {
    struct ts_node *root = tsquery_unpack(query, datum.bytes);
    struct ts_node_list leaves = {0};
    size_t text_bytes = 0;
    tsquery_leaves(query, root, &leaves);
    list_each(leaf, leaves) {
        text_bytes += (*leaf)->text.len + 1;
    }
    key_append_int(out, tsquery_node_count(query, root));
    key_append_int(out, (int64_t)text_bytes);
    append_tree_key(query, root, out);
}

const struct type_methods tsquery_methods = {tsquery_input, tsquery_output, tsquery_receive,
                                             tsquery_send, tsquery_key};
