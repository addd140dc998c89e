/* pattern.c: PostgreSQL's syntax differs from Perl's mostly by refusing things. These are the
 * places where it would instead give the same text another meaning. */
#include "document/collections/pattern.h"

#include "base/buffer.h"

static bool has_letter(struct slice letters, char letter) {
    return memchr(letters.data, letter, letters.len) != NULL;
}

struct regex *pattern_compile(struct query *query, struct slice pattern, struct slice letters) {
    struct buffer out = buffer_in(query->arena);
    bool in_brackets = false;
    for (const char *at = pattern.data, *end = at + pattern.len; at < end; at++) {
        if (*at == '\\' && at + 1 < end) {
            bool is_boundary = ascii_lower(*++at) == 'b' && !in_brackets;
            buffer_byte(&out, '\\');
            buffer_byte(&out, !is_boundary ? *at : *at == 'b' ? 'y' : 'Y');
        } else if (*at == '.' && !in_brackets && !has_letter(letters, 's')) {
            buffer_string(&out, "[^\\n]");
        } else {
            in_brackets = *at == '[' || (in_brackets && *at != ']');
            buffer_byte(&out, *at);
        }
    }
    return regex_compile(query, query->arena, buffer_contents(&out),
                         (struct regex_options){.ignore_case = has_letter(letters, 'i'),
                                                .newline_anchors = has_letter(letters, 'm'),
                                                .expanded = has_letter(letters, 'x')});
}
