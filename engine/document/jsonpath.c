/* jsonpath.c: the jsonpath type, and the normal form in which it is shown. */
#include "document/jsonpath.h"

enum { BINARY_VERSION = 1 };

const char *const jsonpath_spellings[JSONPATH_KIND_COUNT] = {
    [JSONPATH_OR] = "||",
    [JSONPATH_AND] = "&&",
    [JSONPATH_EQ] = "==",
    [JSONPATH_NE] = "!=",
    [JSONPATH_LT] = "<",
    [JSONPATH_LE] = "<=",
    [JSONPATH_GT] = ">",
    [JSONPATH_GE] = ">=",
    [JSONPATH_STARTS_WITH] = "starts with",
    [JSONPATH_ADD] = "+",
    [JSONPATH_SUBTRACT] = "-",
    [JSONPATH_MULTIPLY] = "*",
    [JSONPATH_DIVIDE] = "/",
    [JSONPATH_MODULO] = "%",
    [JSONPATH_PLUS] = "+",
    [JSONPATH_MINUS] = "-",
    [JSONPATH_ROOT] = "$",
    [JSONPATH_CURRENT] = "@",
    [JSONPATH_LAST] = "last",
    [JSONPATH_EVERY_KEY] = ".*",
    [JSONPATH_EVERY_ELEMENT] = "[*]",
    [JSONPATH_TYPE] = "type",
    [JSONPATH_SIZE] = "size",
    [JSONPATH_ABS] = "abs",
    [JSONPATH_FLOOR] = "floor",
    [JSONPATH_CEILING] = "ceiling",
    [JSONPATH_DOUBLE] = "double",
    [JSONPATH_KEYVALUE] = "keyvalue",
    [JSONPATH_DATETIME] = "datetime",
};

/* How tightly an operator binds. */
enum precedence { LOOSEST, OR, AND, COMPARISON, SUM, PRODUCT, SIGN, TIGHTEST };

static enum precedence precedence_of(enum jsonpath_kind kind) {
    return kind == JSONPATH_OR            ? OR
           : kind == JSONPATH_AND         ? AND
           : kind <= JSONPATH_STARTS_WITH ? COMPARISON
           : kind < JSONPATH_ADD          ? TIGHTEST
           : kind <= JSONPATH_SUBTRACT    ? SUM
           : kind <= JSONPATH_MODULO      ? PRODUCT
           : kind <= JSONPATH_MINUS       ? SIGN
                                          : TIGHTEST;
}

struct path_printer {
    struct query *query;
    struct buffer *out;
};

static void print_chain(struct path_printer *printer, const struct jsonpath_node *node,
                        enum precedence outer);

static void print_between(struct path_printer *printer, const char *before,
                          const struct jsonpath_node *node, const char *after) {
    buffer_string(printer->out, before);
    print_chain(printer, node, LOOSEST);
    buffer_string(printer->out, after);
}

static void print_level(struct buffer *out, const char *before, uint32_t level) {
    buffer_string(out, before);
    if (level == JSONPATH_LEVEL_LAST) {
        buffer_string(out, "last");
    } else {
        buffer_int(out, level);
    }
}

static void print_descent(struct buffer *out, const struct jsonpath_node *node) {
    buffer_string(out, ".**");
    if (node->first_level != 0 || node->last_level != JSONPATH_LEVEL_LAST) {
        print_level(out, "{", node->first_level);
        if (node->last_level != node->first_level) {
            print_level(out, " to ", node->last_level);
        }
        buffer_byte(out, '}');
    }
}

static void print_step(struct path_printer *printer, const struct jsonpath_node *node) {
    struct buffer *out = printer->out;
    if (node->kind == JSONPATH_KEY) {
        buffer_byte(out, '.');
        json_append_string(out, node->text);
    } else if (node->kind == JSONPATH_ELEMENTS) {
        list_each(range, node->ranges) {
            print_between(printer, range == node->ranges.items ? "[" : ",", range->from, "");
            if (range->to) {
                print_between(printer, " to ", range->to, "");
            }
        }
        buffer_byte(out, ']');
    } else if (node->kind == JSONPATH_DESCEND) {
        print_descent(out, node);
    } else if (node->kind == JSONPATH_FILTER) {
        print_between(printer, "?(", node->left, ")");
    } else if (node->kind >= JSONPATH_TYPE) {
        buffer_format(out, ".%s(", jsonpath_spellings[node->kind]);
        if (node->text.data) {
            json_append_string(out, node->text);
        }
        buffer_byte(out, ')');
    } else {
        buffer_string(out, jsonpath_spellings[node->kind]);
    }
}

static void print_head(struct path_printer *printer, const struct jsonpath_node *node) {
    struct buffer *out = printer->out;
    switch (node->kind) {
    case JSONPATH_LITERAL:
        jsonb_print(printer->query, node->text, out);
        break;
    case JSONPATH_VARIABLE:
        buffer_byte(out, '$');
        json_append_string(out, node->text);
        break;
    case JSONPATH_NOT:
        print_between(printer, "!(", node->left, ")");
        break;
    case JSONPATH_IS_UNKNOWN:
        print_between(printer, "(", node->left, ") is unknown");
        break;
    case JSONPATH_EXISTS:
        print_between(printer, "exists (", node->left, ")");
        break;
    case JSONPATH_LIKE_REGEX:
        print_chain(printer, node->left, SIGN);
        buffer_string(out, " like_regex ");
        json_append_string(out, node->text);
        if (node->flags[0]) {
            buffer_format(out, " flag \"%s\"", node->flags);
        }
        break;
    default:
        if (node->right) {
            print_chain(printer, node->left, precedence_of(node->kind));
        }
        buffer_format(out, node->right ? " %s " : "%s", jsonpath_spellings[node->kind]);
        if (node->left) {
            print_chain(printer, node->right ? node->right : node->left, precedence_of(node->kind));
        }
    }
}

static bool needs_parentheses(const struct jsonpath_node *node, enum precedence outer) {
    if (node->next) {
        return node->kind < JSONPATH_LITERAL ||
               (node->kind == JSONPATH_LITERAL && jsonb_kind(node->text) == JSON_NUMBER);
    }
    return node->kind == JSONPATH_LIKE_REGEX ? outer >= SIGN : precedence_of(node->kind) <= outer;
}

static void print_chain(struct path_printer *printer, const struct jsonpath_node *node,
                        enum precedence outer) {
    query_check_stack(printer->query);
    bool wraps = needs_parentheses(node, outer);
    buffer_append(printer->out, "(", wraps);
    print_head(printer, node);
    buffer_append(printer->out, ")", wraps);
    while ((node = node->next)) {
        print_step(printer, node);
    }
}

void jsonpath_print(struct query *query, struct jsonpath path, struct buffer *out) {
    buffer_string(out, path.is_strict ? "strict " : "");
    print_chain(&(struct path_printer){query, out}, path.root, SIGN);
}

static union datum jsonpath_input(struct query *query, const struct type *type, struct slice text,
                                  int32_t typmod) {
    /* Printing it proves that it is shallow enough to be printed, and so to be dumped. */
    struct arena *outer = query_switch_arena(query, arena_child(query->arena));
    jsonpath_print(query, jsonpath_parse(query, text), &(struct buffer){.arena = query->arena});
    arena_destroy(query_switch_arena(query, outer));
    return datum_bytes(arena_slice(query->arena, text));
}

static void jsonpath_output(struct query *query, const struct type *type, union datum datum,
                            struct buffer *out) {
    jsonpath_print(query, jsonpath_parse(query, datum.bytes), out);
}

static union datum jsonpath_receive(struct query *query, const struct type *type,
                                    struct slice bytes) {
    int version = (uint8_t)*type_receive_bytes(query, &bytes, 1);
    if (version != BINARY_VERSION) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
                  "unsupported jsonpath version number: %d", version);
    }
    return jsonpath_input(query, type, type_receive(query, &type_text, bytes, TYPMOD_NONE).bytes,
                          TYPMOD_NONE);
}

static void jsonpath_send(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    buffer_byte(out, BINARY_VERSION);
    type_send(query, &type_text, datum_string(type_to_string(query, type, datum)), out);
}

const struct type_methods jsonpath_methods = {jsonpath_input, jsonpath_output, jsonpath_receive,
                                              jsonpath_send};
