/* host_rule_file.h: the lines of a file of host rules, parsed. */
#pragma once

#include "session/host_rules.h"
#include "types/inet.h"

/* Quoting takes away the special meaning of a word such as `all`. */
struct rule_word {
    const char *text;
    bool is_quoted;
};
LIST_TYPE(rule_word_list, struct rule_word);

enum rule_route { ROUTE_LOCAL = 1 << 0, ROUTE_PLAIN = 1 << 1, ROUTE_TLS = 1 << 2 };

struct host_rule {
    uint32_t line;
    const char *fault; /* if it is not NULL, the rest is incomplete */
    const char *type, *method_name;
    unsigned routes;
    struct rule_word_list databases, users;
    struct inet network; /* its width is zero for `all` */
    uint128 mask;
    enum login_method method;
};
LIST_TYPE(host_rule_list, struct host_rule);

/* Into query->arena. Raises only if the file cannot be read. An empty path gives the default. */
struct host_rule_list host_rule_file_read(struct query *query, const char *path);
/* False unless it is an IPv4 or IPv6 address, without a prefix length. */
bool host_rule_parse_address(const char *text, struct inet *address);

static inline bool rule_word_is(const struct rule_word *word, const char *keyword) {
    return !word->is_quoted && strcmp(word->text, keyword) == 0;
}
