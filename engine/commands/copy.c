/* copy.c: the COPY command: what may be copied, by whom, and to or from where. */
#include "commands/copy.h"

#include <errno.h>
#include <fcntl.h>
#include <inttypes.h>
#include <sys/stat.h>
#include <unistd.h>

#include "catalog/privilege.h"
#include "catalog/triggers.h"
#include "commands/monitor/progress.h"
#include "sql/keywords.h"

/* --- Columns --- */

static struct copy_column *find_column(struct copy_column_list columns, const char *name) {
    list_each(column, columns) {
        if (strcmp(column->name, name) == 0) {
            return column;
        }
    }
    return NULL;
}

static uint16_t require_column(struct query *query, const struct relation *table,
                               const char *name) {
    uint16_t number = relation_find_column(table, name);
    if (!number) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN,
                  "column \"%s\" of relation \"%s\" does not exist", name, table->object.name);
    }
    if (table->columns.items[number - 1].generated) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_COLUMN_REFERENCE,
                                      .detail = "Generated columns cannot be used in COPY."},
                       "column \"%s\" is a generated column", name);
    }
    return number;
}

static void add_table_column(struct query *query, struct copy *copy, uint16_t number) {
    const struct column *column = &copy->table->columns.items[number - 1];
    list_push(
        query->arena, &copy->columns,
        (struct copy_column){column->name, type_find(query, column->type), column->typmod, number});
}

static void choose_table_columns(struct query *query, struct copy *copy) {
    list_each(name, copy->ast->columns) {
        if (find_column(copy->columns, *name)) {
            err_raise(query, SQLSTATE_DUPLICATE_COLUMN, "column \"%s\" specified more than once",
                      *name);
        }
        add_table_column(query, copy, require_column(query, copy->table, *name));
    }
    for (uint32_t i = 0; copy->ast->columns.count == 0 && i < copy->table->columns.count; i++) {
        const struct column *column = &copy->table->columns.items[i];
        if (!column->dropped && !column->generated) {
            add_table_column(query, copy, (uint16_t)(i + 1));
        }
    }
}

static void check_forced_columns(struct query *query, const struct copy *copy,
                                 const struct ast_option *option, const char *keyword) {
    struct name_list names = option ? option->names : (struct name_list){0};
    list_each(name, names) {
        if (find_column(copy->columns, *name)) {
            continue;
        }
        if (!copy->table) {
            err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "column \"%s\" does not exist", *name);
        }
        require_column(query, copy->table, *name);
        err_raise(query, SQLSTATE_INVALID_COLUMN_REFERENCE,
                  "%s column \"%s\" not referenced by COPY", keyword, *name);
    }
}

static bool is_forced(const struct ast_option *option, const char *name) {
    return option && (option->kind == AST_OPTION_STAR || name_list_contains(option->names, name));
}

static void mark_forced_columns(struct query *query, struct copy *copy) {
    const struct copy_options *options = &copy->options;
    check_forced_columns(query, copy, options->force_quote, "FORCE_QUOTE");
    check_forced_columns(query, copy, options->force_not_null, "FORCE_NOT_NULL");
    check_forced_columns(query, copy, options->force_null, "FORCE_NULL");
    list_each(column, copy->columns) {
        column->force_quote = is_forced(options->force_quote, column->name);
        column->force_not_null = is_forced(options->force_not_null, column->name);
        column->force_null = is_forced(options->force_null, column->name);
    }
}

/* --- The other end --- */

static void require_endpoint(struct command *command, const struct ast_copy *ast) {
    struct query *query = command->query;
    if (ast->is_program) {
        err_raise_unsupported(query, "COPY with PROGRAM");
    }
    if (!ast->file && !command->is_top_level) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "cannot COPY to/from client in a routine");
    }
    if (ast->file && !role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INSUFFICIENT_PRIVILEGE,
                                      .hint = "STDIN, STDOUT and psql's \\copy are open to all."},
                       "must be superuser to COPY %s a file", ast->is_from ? "from" : "to");
    }
}

void copy_raise_file_error(struct query *query, const struct copy *copy, const char *action) {
    int cause = errno;
    struct error error = {cause == ENOENT                       ? SQLSTATE_UNDEFINED_FILE
                          : cause == EACCES || cause == EROFS   ? SQLSTATE_INSUFFICIENT_PRIVILEGE
                          : cause == EISDIR || cause == ENOTDIR ? SQLSTATE_WRONG_OBJECT_TYPE
                          : cause == ENOSPC                     ? SQLSTATE_DISK_FULL
                                                                : SQLSTATE_IO_ERROR};
    if (cause == ENOENT || cause == EACCES) {
        error.hint = "The path is on the server. For a file on the client, use psql's \\copy.";
    }
    char reason[128];
    err_raise_with(query, error, "could not %s file \"%s\": %s", action, copy->ast->file,
                   strerror_r(cause, reason, sizeof reason));
}

static void close_file(void *descriptor) { close(*(int *)descriptor); }

/* Never blocks, as opening a pipe would, out of reach of a cancel. */
static void open_file(struct query *query, struct copy *copy) {
    const struct ast_copy *ast = copy->ast;
    if (!ast->file) {
        return;
    }
    if (!ast->is_from && ast->file[0] != '/') {
        err_raise(query, SQLSTATE_INVALID_NAME, "relative path not allowed for COPY to file");
    }
    int *kept = arena_alloc(query->arena, sizeof *kept);
    int mode = ast->is_from ? O_RDONLY : O_WRONLY | O_CREAT | O_TRUNC;
    *kept = copy->file = open(ast->file, mode | O_CLOEXEC | O_NONBLOCK | O_NOCTTY, 0644);
    if (copy->file < 0) {
        copy_raise_file_error(query, copy, "open");
    }
    arena_defer(query->arena, close_file, kept);
    struct stat about;
    if (ast->is_from && (fstat(copy->file, &about) != 0 || !S_ISREG(about.st_mode))) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" is not a regular file", ast->file);
    }
}

/* --- COPY FROM --- */

static void refuse_row_security(struct query *query, const struct relation *table) {
    if (!privilege_is_subject_to_policies(query, catalog_role(query->catalog), table)) {
        return;
    }
    if (!query->settings->row_security) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "query would be affected by row-level security policy for table \"%s\"",
                  table->object.name);
    }
    err_raise_with(
        query,
        (struct error){SQLSTATE_FEATURE_NOT_SUPPORTED, .hint = "Use INSERT statements instead."},
        "COPY FROM not supported with row-level security");
}

static void require_insertable(struct query *query, const struct copy *copy) {
    const struct relation *table = copy->table;
    if (copy->columns.count == 0) {
        privilege_require(query, &table->object, PRIVILEGE_INSERT);
    }
    list_each(column, copy->columns) {
        if (!privilege_held_on_column(query, catalog_role(query->catalog), table, column->number,
                                      PRIVILEGE_INSERT)) {
            privilege_deny(query, &table->object);
        }
    }
    refuse_row_security(query, table);
    if (catalog_is_system(query, table->object.oid)) {
        err_raise_unsupported(query, "COPY into a system catalog");
    }
    if (table->persistence != PERSISTENCE_TEMPORARY) {
        client_require_writable(query, "COPY FROM");
    }
    bool is_view = table->kind == RELATION_VIEW;
    if (!relation_is_table(table) &&
        !(is_view && view_has_instead_trigger(query, table, TRIGGER_INSERT))) {
        struct error error = {SQLSTATE_WRONG_OBJECT_TYPE};
        error.hint = is_view ? "A view takes rows through an INSTEAD OF INSERT trigger." : NULL;
        err_raise_with(query, error, "cannot copy to %s \"%s\"", object_kind_name(&table->object),
                       table->object.name);
    }
}

/* Rows never need freezing here, but the option still vouches that the table is a fresh one. */
static void require_fresh(struct query *query, const struct relation *table) {
    if (table->kind == RELATION_PARTITIONED) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot perform COPY FREEZE on a partitioned table");
    }
    struct savepoint_list savepoints = query->client->savepoints;
    const struct relation *before = (const struct relation *)catalog_get_at_mark(
        query, table->object.oid, savepoints.count ? list_last(savepoints).catalog : 0);
    if (before && before->tree == table->tree) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "cannot perform COPY FREEZE because the table was not created or truncated in "
                  "the current subtransaction");
    }
}

/* --- COPY TO --- */

/* A table is read by a query like any other, which brings privileges and row security with it. */
static struct statement *select_from_table(struct query *query, const struct copy *copy) {
    const struct relation *table = copy->table;
    if (table->kind != RELATION_TABLE) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                      .hint = "Try the COPY (SELECT ...) TO variant."},
                       "cannot copy from %s \"%s\"",
                       table->kind == RELATION_PARTITIONED ? "partitioned table"
                                                           : object_kind_name(&table->object),
                       table->object.name);
    }
    struct buffer sql = buffer_in(query->arena);
    buffer_string(&sql, "SELECT ");
    list_each(column, copy->columns) {
        buffer_string(&sql, column == copy->columns.items ? "" : ", ");
        sql_append_identifier(&sql, column->name);
    }
    buffer_string(&sql, " FROM ONLY ");
    if (copy->ast->relation->schema) {
        sql_append_identifier(&sql, copy->ast->relation->schema);
        buffer_byte(&sql, '.');
    }
    sql_append_identifier(&sql, table->object.name);
    return statement_create(query, buffer_contents(&sql), NULL);
}

static struct statement *open_source(struct query *query, struct copy *copy) {
    const struct ast_statement *ast = copy->ast->statement;
    if (ast &&
        (ast->kind == AST_CREATE_TABLE_AS || (ast->kind == AST_SELECT && ast->select->into))) {
        err_raise_unsupported(query, "COPY (SELECT INTO)");
    }
    struct statement *source =
        ast ? statement_from_ast(query, ast, NULL) : select_from_table(query, copy);
    arena_defer(query->arena, statement_release, source);
    const struct statement_shape *shape = statement_describe(query, source);
    if (!shape->returns_rows) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "COPY query must have a RETURNING clause");
    }
    for (uint32_t i = 0; ast && i < shape->columns.count; i++) {
        const char *name = arena_strdup(query->arena, shape->columns.items[i].name);
        list_push(query->arena, &copy->columns,
                  (struct copy_column){name, shape->columns.items[i].type});
    }
    return source;
}

static void run_copy(struct command *command) {
    struct query *query = command->query;
    const struct ast_copy *ast = command->ast->copy;
    struct copy copy = {.ast = ast, .file = -1};
    require_endpoint(command, ast);
    if (ast->relation) {
        copy.table = catalog_lock_named_relation(
            query, ast->relation->schema, ast->relation->name,
            ast->is_from ? LOCK_ROW_EXCLUSIVE : LOCK_ACCESS_SHARE, LOCK_WAIT);
        if (!copy.table) {
            const char *schema = ast->relation->schema;
            err_raise(query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s%s%s\" does not exist",
                      schema ? schema : "", schema ? "." : "", ast->relation->name);
        }
        choose_table_columns(query, &copy);
    }
    copy.options = copy_read_options(query, ast);
    struct statement *source = NULL;
    if (ast->is_from) {
        require_insertable(query, &copy);
    } else {
        source = open_source(query, &copy);
    }
    if (ast->is_from && copy.options.freeze) {
        require_fresh(query, copy.table);
    }
    mark_forced_columns(query, &copy);
    open_file(query, &copy);
    struct arena *progress = progress_begin_copy(query, copy.table, ast->is_from, copy.file);
    command->row_count = source ? copy_to(query, &copy, source) : copy_from(query, &copy);
    arena_destroy(progress);
    command->tag = query_format(query, "COPY %" PRIu64, command->row_count);
}

COMMAND(AST_COPY, .run = run_copy);
