#include "session/host_rule_file.h"

#include <arpa/inet.h>
#include <errno.h>
#include <stdio.h>
#include <stdlib.h>

#include "types/utf8.h"

enum { FILE_MAX_BYTES = 16 << 20 };

static const char default_rules[] = "local all all scram-sha-256\n"
                                    "host all all all scram-sha-256\n";

static void close_file(void *file) { fclose(file); }

static struct slice read_file(struct query *query, const char *path) {
    FILE *file = fopen(path, "re");
    if (!file) {
        err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "cannot open \"%s\": %s", path,
                  strerror(errno));
    }
    struct arena *holder = arena_child(query->arena);
    arena_defer(holder, close_file, file);
    struct buffer text = buffer_in(query->arena);
    while (!feof(file) && !ferror(file) && text.len <= FILE_MAX_BYTES) {
        char *space = buffer_reserve(&text, BUFSIZ);
        text.len += fread(space, 1, BUFSIZ, file);
    }
    const char *fault = ferror(file) ? strerror(errno) : feof(file) ? NULL : "it is too large";
    arena_destroy(holder);
    if (fault) {
        err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "cannot read \"%s\": %s", path, fault);
    }
    return buffer_contents(&text);
}

/* --- Words --- */

struct line_parser {
    struct slice rest;
    struct host_rule *rule;
};

#define fail(query, ...) err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, __VA_ARGS__)

/* Whether there is more on the line than spaces and a comment. */
static bool has_more(struct slice *rest) {
    *rest = slice_trim(*rest);
    return rest->len > 0 && rest->data[0] != '#';
}

static struct rule_word take_word(struct query *query, struct slice *rest) {
    struct buffer text = buffer_in(query->arena);
    bool starts_quoted = rest->data[0] == '"', in_quotes = false;
    for (; rest->len > 0; *rest = slice_skip(*rest, 1)) {
        char c = rest->data[0];
        if (!in_quotes && (ascii_is_space(c) || c == ',' || c == '#')) {
            break;
        }
        if (in_quotes && slice_starts_with(*rest, SLICE("\"\""))) {
            *rest = slice_skip(*rest, 1);
            buffer_byte(&text, c);
        } else if (c == '"') {
            in_quotes = !in_quotes;
        } else {
            buffer_byte(&text, c);
        }
    }
    if (in_quotes) {
        fail(query, "unterminated quoted name");
    }
    struct rule_word word = {buffer_terminate(&text), starts_quoted};
    if (!word.is_quoted && word.text[0] == '@') {
        fail(query, "including another file is not supported");
    }
    return word;
}

/* Words between commas. */
static struct rule_word_list take_field(struct query *query, struct slice *rest, const char *what) {
    struct rule_word_list words = {0};
    for (;; *rest = slice_skip(*rest, 1)) {
        if (!has_more(rest)) {
            fail(query, "end-of-line before %s", what);
        }
        list_push(query->arena, &words, take_word(query, rest));
        if (!slice_starts_with(*rest, SLICE(","))) {
            return words;
        }
    }
}

static const char *take_single(struct query *query, struct slice *rest, const char *what) {
    struct rule_word_list words = take_field(query, rest, what);
    if (words.count > 1) {
        fail(query, "multiple values specified for %s", what);
    }
    return words.items[0].text;
}

/* --- Fields --- */

bool host_rule_parse_address(const char *text, struct inet *address) {
    uint8_t bytes[INET_V6_BITS / 8];
    bool is_v6 = strchr(text, ':');
    if (inet_pton(is_v6 ? AF_INET6 : AF_INET, text, bytes) != 1) {
        return false;
    }
    *address = (struct inet){.width = is_v6 ? INET_V6_BITS : INET_V4_BITS};
    address->prefix = address->width;
    for (int i = 0; i < address->width / 8; i++) {
        address->address = address->address << 8 | bytes[i];
    }
    return true;
}

static uint128 mask_of_length(struct query *query, const char *text, int width) {
    size_t digits = strspn(text, "0123456789");
    int length = digits > 0 && digits <= 3 && !text[digits] ? atoi(text) : width + 1;
    if (length > width) {
        fail(query, "invalid CIDR mask \"/%s\"", text);
    }
    return inet_host_mask(width, 0) & ~inet_host_mask(width, length);
}

static void take_network(struct query *query, struct slice *rest, struct host_rule *rule) {
    const char *text = take_single(query, rest, "IP address specification");
    if (strcmp(text, "all") == 0) {
        return;
    }
    const char *slash = strchrnul(text, '/');
    if (!host_rule_parse_address(arena_string(query->arena, slice_of(text, (size_t)(slash - text))),
                                 &rule->network)) {
        fail(query, "\"%s\" is not an IP address, and host names are not supported", text);
    }
    if (*slash) {
        rule->mask = mask_of_length(query, slash + 1, rule->network.width);
        return;
    }
    struct inet mask;
    text = take_single(query, rest, "netmask specification");
    if (!host_rule_parse_address(text, &mask) || mask.width != rule->network.width) {
        fail(query, "invalid IP mask \"%s\"", text);
    }
    rule->mask = mask.address;
}

static unsigned parse_type(struct query *query, const char *name) {
    static const struct {
        const char *name;
        unsigned routes;
    } types[] = {
        {"local", ROUTE_LOCAL},     {"host", ROUTE_PLAIN | ROUTE_TLS},
        {"hostssl", ROUTE_TLS},     {"hostnogssenc", ROUTE_PLAIN | ROUTE_TLS},
        {"hostnossl", ROUTE_PLAIN}, {"hostgssenc", 0},
    };
    for (size_t i = 0; i < COUNT_OF(types); i++) {
        if (strcmp(types[i].name, name) == 0) {
            return types[i].routes;
        }
    }
    fail(query, "invalid connection type \"%s\"", name);
}

/* `password` admits the same clients as `md5`, so there is no need to ask for it in clear. */
static enum login_method parse_method(struct query *query, const char *name) {
    static const struct {
        const char *name;
        enum login_method method;
    } methods[] = {
        {"trust", LOGIN_TRUST},         {"reject", LOGIN_REJECT}, {"peer", LOGIN_PEER},
        {"scram-sha-256", LOGIN_SCRAM}, {"md5", LOGIN_MD5},       {"password", LOGIN_MD5},
    };
    for (size_t i = 0; i < COUNT_OF(methods); i++) {
        if (strcmp(methods[i].name, name) == 0) {
            return methods[i].method;
        }
    }
    fail(query, "authentication method \"%s\" is not supported", name);
}

static void parse_line(struct query *query, void *context) {
    struct line_parser *parser = context;
    struct host_rule *rule = parser->rule;
    struct slice *rest = &parser->rest;
    if (utf8_valid_prefix(*rest) != rest->len) {
        fail(query, "the line is not valid UTF-8");
    }
    rule->type = take_single(query, rest, "connection type");
    rule->routes = parse_type(query, rule->type);
    rule->databases = take_field(query, rest, "database specification");
    rule->users = take_field(query, rest, "role specification");
    if (rule->routes != ROUTE_LOCAL) {
        take_network(query, rest, rule);
    }
    rule->method_name = take_single(query, rest, "authentication method");
    rule->method = parse_method(query, rule->method_name);
    if (rule->method == LOGIN_PEER && rule->routes != ROUTE_LOCAL) {
        fail(query, "peer authentication is only supported on local sockets");
    }
    if (has_more(rest)) {
        fail(query, "authentication options are not supported");
    }
}

/* A backslash at the end of a line joins the next one to it. */
static struct slice take_line(struct query *query, struct slice *text, uint32_t *lines_read) {
    struct buffer joined = buffer_in(query->arena);
    bool continues = true;
    for (struct slice line; continues && slice_cut(text, '\n', &line); ++*lines_read) {
        line.len -= line.len > 0 && line.data[line.len - 1] == '\r';
        continues = line.len > 0 && line.data[line.len - 1] == '\\';
        buffer_append(&joined, line.data, line.len - continues);
    }
    return buffer_contents(&joined);
}

struct host_rule_list host_rule_file_read(struct query *query, const char *path) {
    struct slice text = path[0] ? read_file(query, path) : slice_of_string(default_rules);
    struct host_rule_list rules = {0};
    for (uint32_t lines_read = 0; text.len > 0;) {
        struct host_rule rule = {lines_read + 1};
        struct line_parser parser = {take_line(query, &text, &lines_read), &rule};
        if (!has_more(&parser.rest)) {
            continue;
        }
        if (!query_try(query, parse_line, &parser)) {
            rule = (struct host_rule){rule.line, arena_strdup(query->arena, query->error.message)};
        }
        list_push(query->arena, &rules, rule);
    }
    return rules;
}
