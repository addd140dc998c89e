/* names.c: lists of names inside strings. Unlike in SQL text, an unquoted name there may hold any
 * character but white space and the separator. */
#include "sql/lexer.h"
#include "sql/parser.h"

static bool take_quoted_name(struct slice *rest, struct buffer *name) {
    for (size_t i = 1; i < rest->len; i++) {
        if (rest->data[i] == '"' && (++i == rest->len || rest->data[i] != '"')) {
            *rest = slice_skip(*rest, i);
            return true;
        }
        buffer_byte(name, rest->data[i]);
    }
    return false;
}

static bool take_bare_name(struct slice *rest, char separator, struct buffer *name) {
    while (rest->len && rest->data[0] != separator && !ascii_is_space(rest->data[0])) {
        buffer_byte(name, ascii_lower(rest->data[0]));
        *rest = slice_skip(*rest, 1);
    }
    return name->len > 0;
}

bool sql_split_names(struct arena *arena, struct slice text, char separator,
                     struct name_list *names) {
    *names = (struct name_list){0};
    struct slice rest = slice_trim(text);
    while (rest.len) {
        struct buffer name = buffer_in(arena);
        if (!(rest.data[0] == '"' ? take_quoted_name(&rest, &name)
                                  : take_bare_name(&rest, separator, &name))) {
            return false;
        }
        name.len = sql_name_length(buffer_contents(&name));
        list_push(arena, names, buffer_terminate(&name));
        rest = slice_trim(rest);
        if (rest.len) {
            if (rest.data[0] != separator || rest.len == 1) {
                return false;
            }
            rest = slice_trim(slice_skip(rest, 1));
        }
    }
    return true;
}

struct name_list sql_parse_qualified_name(struct query *query, struct slice text) {
    struct name_list names;
    if (!sql_split_names(query->arena, text, '.', &names) || names.count == 0) {
        err_raise(query, SQLSTATE_INVALID_NAME, "invalid name syntax");
    }
    return names;
}
