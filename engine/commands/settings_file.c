/* settings_file.c: reading the settings files, and ALTER SYSTEM. */
#include "commands/settings_file.h"

#include <errno.h>
#include <fcntl.h>
#include <stdio.h>
#include <unistd.h>

#include "catalog/privilege.h"
#include "commands/command.h"
#include "commands/settings_defaults.h"
#include "types/utf8.h"

enum { FILE_MAX_BYTES = 16 << 20 };

/* --- Reading --- */

static void close_file(void *file) { fclose(file); }

static struct slice read_whole(struct query *query, const char *path) {
    struct buffer text = buffer_in(query->arena);
    struct arena *holder = arena_child(query->arena);
    FILE *file = fopen(path, "re");
    int error = file || errno == ENOENT || errno == ENOTDIR ? 0 : errno;
    if (file) {
        arena_defer(holder, close_file, file);
        for (size_t count = 1; count && text.len <= FILE_MAX_BYTES; text.len += count) {
            count = fread(buffer_reserve(&text, BUFSIZ), 1, BUFSIZ, file);
        }
        error = ferror(file) ? errno : text.len > FILE_MAX_BYTES ? EFBIG : 0;
    }
    arena_destroy(holder);
    if (error) {
        err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "could not read \"%s\": %s", path,
                  strerror(error));
    }
    return buffer_contents(&text);
}

static bool is_at_end(struct slice rest) { return !rest.len || rest.data[0] == '#'; }

static const char *take_word(struct query *query, struct slice *rest, const char *delimiters) {
    size_t len = 0;
    while (len < rest->len && !ascii_is_space(rest->data[len]) &&
           !strchr(delimiters, rest->data[len])) {
        len++;
    }
    const char *word = len ? arena_string(query->arena, slice_of(rest->data, len)) : NULL;
    *rest = slice_trim(slice_skip(*rest, len));
    return word;
}

/* NULL if the quote is not closed. */
static const char *take_quoted(struct query *query, struct slice *rest) {
    struct buffer text = buffer_in(query->arena);
    for (size_t i = 1; i < rest->len; i++) {
        if (rest->data[i] == '\'' && (++i == rest->len || rest->data[i] != '\'')) {
            *rest = slice_trim(slice_skip(*rest, i));
            return buffer_terminate(&text);
        }
        buffer_byte(&text, rest->data[i]);
    }
    return NULL;
}

/* NULL, or what is wrong with the line. */
static const char *parse_line(struct query *query, struct slice rest, struct setting_line *line) {
    if (utf8_valid_prefix(rest) < rest.len || memchr(rest.data, '\0', rest.len)) {
        return "the line is not UTF-8 text";
    }
    if (!(line->name = take_word(query, &rest, "=#'"))) {
        return "the line does not start with the name of a setting";
    }
    if (slice_starts_with(rest, SLICE("="))) {
        rest = slice_trim(slice_skip(rest, 1));
    }
    if (is_at_end(rest)) {
        return "the value is missing; an empty one is written ''";
    }
    line->value = rest.data[0] == '\'' ? take_quoted(query, &rest) : take_word(query, &rest, "#");
    return !line->value      ? "the quote is not closed"
           : is_at_end(rest) ? NULL
                             : "there is more after the value; one with spaces needs quotes";
}

struct setting_line_list settings_file_read(struct query *query, const char *folder,
                                            const char *name) {
    const struct slice byte_order_mark = SLICE("\xef\xbb\xbf");
    const char *path = query_format(query, "%s/%s", folder, name);
    struct slice rest = read_whole(query, path), text;
    if (slice_starts_with(rest, byte_order_mark)) {
        rest = slice_skip(rest, byte_order_mark.len);
    }
    struct setting_line_list lines = {0};
    for (int number = 1; slice_cut(&rest, '\n', &text); number++) {
        if (is_at_end(text = slice_trim(text))) {
            continue;
        }
        struct setting_line line = {.path = path, .number = number};
        const char *fault = parse_line(query, text, &line);
        if (fault) {
            err_raise(query, SQLSTATE_CONFIG_FILE_ERROR, "%s:%d: %s", path, number, fault);
        }
        list_push(query->arena, &lines, line);
    }
    return lines;
}

/* --- ALTER SYSTEM --- */

static void append_line(struct buffer *text, const char *name, const char *value) {
    buffer_format(text, "%s = '", name);
    for (; *value; value++) {
        buffer_repeat(text, *value, *value == '\'' ? 2 : 1);
    }
    buffer_string(text, "'\n");
}

/* Zero or an errno value. A crash leaves the old file or the new one. */
static int replace_auto_file(const char *folder_path, struct slice text) {
    static const char draft[] = SETTINGS_AUTO_FILE_NAME ".new";
    int folder = open(folder_path, O_RDONLY | O_DIRECTORY | O_CLOEXEC);
    if (folder < 0) {
        return errno;
    }
    int file = openat(folder, draft, O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0600);
    bool done = file >= 0 && dprintf(file, "%.*s", SLICE_ARG(text)) >= 0 && fsync(file) == 0 &&
                renameat(folder, draft, folder, SETTINGS_AUTO_FILE_NAME) == 0 && fsync(folder) == 0;
    int error = done ? 0 : errno;
    if (file >= 0) {
        close(file);
    }
    close(folder);
    return error;
}

/* The name in its usual spelling. */
static const char *check_assignment(struct query *query, const char *name, const char *value) {
    const struct setting *setting = setting_to_change(query, name);
    name = setting->name ? setting->name : name;
    if (!privilege_held(query, catalog_role(query->catalog),
                        privilege_target_named(query, OBJECT_SETTING, name),
                        PRIVILEGE_ALTER_SYSTEM)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to set parameter \"%s\"", name);
    }
    if (setting->context == SETTING_NEVER || (setting->flags & (SETTING_IDENTITY | SETTING_MODE))) {
        err_raise(query, SQLSTATE_CANT_CHANGE_RUNTIME_PARAM, "parameter \"%s\" cannot be changed",
                  name);
    }
    if (value && strchr(value, '\n')) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "parameter value for ALTER SYSTEM must not contain a newline");
    }
    if (value) {
        setting_parse(query, setting, value);
    }
    return name;
}

/* The file's text, with that setting changed or removed. */
static void append_changed(struct query *query, struct buffer *text, const char *folder,
                           const struct ast_set *set) {
    const char *value = settings_flatten(query, set);
    const char *name = check_assignment(query, set->name, value);
    struct setting_line_list lines = settings_file_read(query, folder, SETTINGS_AUTO_FILE_NAME);
    list_each(line, lines) {
        if (!slice_equal_fold(slice_of_string(line->name), name)) {
            append_line(text, line->name, line->value);
        }
    }
    if (value) {
        append_line(text, name, value);
    }
}

static void alter_system(struct command *command) {
    struct query *query = command->query;
    const struct ast_set *set = command->ast->set;
    const char *folder = query->client->instance->defaults->folder;
    command_require_alone(command, "ALTER SYSTEM");
    if (!folder) {
        err_raise_unsupported(query, "ALTER SYSTEM without a data folder");
    }
    catalog_lock_name(query, OBJECT_SETTING, 0, SETTINGS_AUTO_FILE_NAME);
    struct buffer text = buffer_in(query->arena);
    buffer_string(&text,
                  "# ALTER SYSTEM rewrites this file. Edit " SETTINGS_FILE_NAME " instead.\n");
    if (set->kind != AST_RESET_ALL) {
        append_changed(query, &text, folder, set);
    } else if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to perform ALTER SYSTEM RESET ALL");
    }
    int error =
        text.len > FILE_MAX_BYTES ? EFBIG : replace_auto_file(folder, buffer_contents(&text));
    if (error) {
        err_raise(query, error == ENOSPC ? SQLSTATE_DISK_FULL : SQLSTATE_IO_ERROR,
                  "could not write \"%s/" SETTINGS_AUTO_FILE_NAME "\": %s", folder,
                  strerror(error));
    }
}

COMMAND(AST_ALTER_SYSTEM, .run = alter_system);
