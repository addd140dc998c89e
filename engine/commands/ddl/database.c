/* database.c: CREATE, ALTER and DROP DATABASE. A new database is a clone of its template as of one
 * moment, under the same OIDs, so the template may stay in use meanwhile. */
#include "commands/ddl/relation.h"
#include "commands/ddl/security.h"
#include "txn/clone.h"
#include "types/collation.h"

void ddl_require_create_database(struct query *query, const char *action) {
    const struct role *role = catalog_role_by_oid(query, catalog_role(query->catalog));
    if (!role || !(role->superuser || role->create_database)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied to %s database",
                  action);
    }
}

/* NULL, after a notice, if it is missing and `missing_ok`. */
static const struct database *lock_database(struct query *query, const char *name,
                                            enum lock_mode mode, bool missing_ok) {
    for (uint32_t locked = 0;;) {
        const struct object *found = catalog_find(query, OBJECT_DATABASE, 0, name);
        if (!found) {
            ddl_report_missing(query, missing_ok, SQLSTATE_INVALID_CATALOG_NAME,
                               query_format(query, "database \"%s\"", name));
        }
        if (!found || found->oid == locked) {
            return (const struct database *)found;
        }
        locked = found->oid;
        query_check_status(query,
                           lock_acquire(query->txn, (struct lock_tag){LOCK_SPACE_OBJECT, 0, locked},
                                        mode, LOCK_WAIT));
        catalog_refresh(query);
    }
}

static void check_database_name(struct query *query, const struct object *object, uint32_t parent,
                                const char *name) {
    catalog_lock_name(query, OBJECT_DATABASE, 0, name);
    if (catalog_find(query, OBJECT_DATABASE, 0, name)) {
        ddl_report_duplicate(query, false, SQLSTATE_DUPLICATE_DATABASE, "database", name);
    }
}

/* --- Copying --- */

/* The template's objects but the temporary ones, with every relation locked against losing its
 * tree. */
static struct object_list lock_contents(struct query *query, uint32_t template) {
    for (struct map locked = {0};;) {
        struct object_list contents = catalog_database_contents(query, template, false);
        size_t locked_count = locked.count;
        list_each(object, contents) {
            struct slice key = slice_of(&(*object)->oid, sizeof(uint32_t));
            if ((*object)->kind == OBJECT_RELATION && !map_get(&locked, key)) {
                struct lock_tag tag = {LOCK_SPACE_RELATION, template, (*object)->oid};
                enum lock_mode mode = ((const struct relation *)*object)->kind == RELATION_SEQUENCE
                                          ? LOCK_ROW_EXCLUSIVE
                                          : LOCK_ACCESS_SHARE;
                query_check_status(query, lock_acquire(query->txn, tag, mode, LOCK_WAIT));
                *map_slot(query->arena, &locked, key) = query;
            }
        }
        if (locked.count == locked_count) {
            return contents;
        }
        catalog_refresh(query);
    }
}

/* Whatever a permanent object needs must be copied with it. */
static void require_self_contained(struct query *query, struct object_list contents) {
    struct map copied = {0};
    list_each(object, contents) {
        *map_slot(query->arena, &copied, slice_of(&(*object)->oid, sizeof(uint32_t))) = query;
    }
    list_each(object, contents) {
        list_each(dependency, (*object)->dependencies) {
            const struct object *shared = catalog_get(query, dependency->oid);
            if (!map_get(&copied, slice_of(&dependency->oid, sizeof(uint32_t))) &&
                !(shared && shared->kind == OBJECT_ROLE)) {
                err_raise(query, SQLSTATE_OBJECT_IN_USE,
                          "%s \"%s\" in the source database depends on a temporary object",
                          object_kind_name(*object), (*object)->name);
            }
        }
    }
}

LIST_TYPE(clone_list, struct tree_clone);

static void plan_clone(struct query *query, struct clone_list *clones, tree_id *tree) {
    if (*tree) {
        struct tree_clone clone = {.source = *tree};
        query_check_status(query, tree_create(query->txn, &clone.target));
        list_push(query->arena, clones, clone);
        *tree = clone.target;
    }
}

/* The same objects, with clones in place of their trees. */
static struct object_list clone_contents(struct query *query, struct object_list contents) {
    struct object_list copies = {0};
    struct clone_list clones = {0};
    list_each(object, contents) {
        const struct object *copy = *object;
        if (copy->kind == OBJECT_RELATION) {
            struct relation *relation = arena_alloc(query->arena, sizeof *relation);
            *relation = *(const struct relation *)*object;
            plan_clone(query, &clones, &relation->tree);
            plan_clone(query, &clones, &relation->large_tree);
            copy = &relation->object;
        }
        list_push(query->arena, &copies, copy);
    }
    query_check_status(query, tree_clone(query->txn, clones.items, clones.count));
    return copies;
}

/* Descriptors are immutable, so a changed one is another. */
static bool same_objects(struct object_list a, struct object_list b) {
    return a.count == b.count &&
           (!a.count || memcmp(a.items, b.items, a.count * sizeof a.items[0]) == 0);
}

/* The locks do not keep out all DDL. If some commits meanwhile, the rows may be newer than the
 * descriptors, and it starts again. */
static void copy_contents(struct query *query, uint32_t template, uint32_t database) {
    for (;;) {
        query_check_interrupt(query);
        struct object_list contents = lock_contents(query, template);
        require_self_contained(query, contents);
        struct txn_mark mark = txn_mark(query->txn);
        struct object_list copies = clone_contents(query, contents);
        catalog_await_publication(query->catalog);
        catalog_refresh(query);
        if (same_objects(contents, catalog_database_contents(query, template, false))) {
            list_each(copy, copies) {
                catalog_put_in(query, database, *copy);
            }
            return;
        }
        txn_rollback_to(query->txn, mark);
    }
}

/* --- Options --- */

static const char *text_option(struct query *query, struct ast_option_list options,
                               const char *name, const char *otherwise) {
    const struct ast_option *option = ast_find_option(options, name);
    return option && option->kind != AST_OPTION_NONE ? ast_option_string(query, option) : otherwise;
}

static void apply_options(struct query *query, struct database *database,
                          struct ast_option_list options, bool is_new) {
    const char *creation_only[] = {
        "template", "owner",      "encoding",        "locale",   "lc_collate",
        "lc_ctype", "icu_locale", "locale_provider", "strategy", "collation_version"};
    ast_reject_repeated_options(query, options);
    list_each(option, options) {
        bool has_value = option->kind != AST_OPTION_NONE;
        if (!strcmp(option->name, "is_template")) {
            database->is_template = has_value && ast_option_boolean(query, option);
        } else if (!strcmp(option->name, "allow_connections")) {
            database->allows_connections = ast_option_boolean(query, option);
        } else if (!strcmp(option->name, "connection_limit")) {
            int64_t limit = has_value ? ast_option_integer(query, option) : -1;
            if (limit < -1 || limit > INT32_MAX) {
                err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid connection limit: %lld",
                          (long long)limit);
            }
            database->connection_limit = (int32_t)limit;
        } else if (!strcmp(option->name, "tablespace")) {
            relation_check_storage(query, NULL, text_option(query, options, "tablespace", NULL));
        } else if (strcmp(option->name, "refresh_version") != 0 &&
                   !(is_new &&
                     name_list_contains((struct name_list){creation_only, COUNT_OF(creation_only)},
                                        option->name))) {
            err_raise_at(query, option->position, SQLSTATE_SYNTAX_ERROR,
                         "option \"%s\" not recognized", option->name);
        }
    }
}

static void choose_locale(struct query *query, struct database *database,
                          const struct database *template, struct ast_option_list options) {
    struct slice encoding = slice_of_string(text_option(query, options, "encoding", "utf8"));
    if (!slice_equal_fold(encoding, "utf8") && !slice_equal_fold(encoding, "utf-8") &&
        !slice_equal_fold(encoding, "unicode") && !slice_equal_fold(encoding, "6")) {
        err_raise_unsupported(query, "a database encoding other than UTF8");
    }
    const char *locale = text_option(query, options, "locale", NULL);
    database->collate =
        text_option(query, options, "lc_collate", locale ? locale : template->collate);
    database->ctype = text_option(query, options, "lc_ctype", locale ? locale : template->ctype);
    const char *icu_locale = text_option(query, options, "icu_locale", NULL);
    if (slice_equal_fold(slice_of_string(text_option(query, options, "locale_provider", "")),
                         "icu")) {
        database->icu_locale = icu_locale ? icu_locale : database->collate;
        collation_check_locale(query, database->icu_locale);
    } else if (strcmp(database->collate, template->collate) == 0) {
        database->icu_locale = template->icu_locale;
    } else if (!ddl_locale_is_bytewise(database->collate)) {
        database->icu_locale = ddl_icu_locale_for(query, database->collate);
    }
    /* The template's indexes are in the order of its collation. */
    if (template->object.oid != OID_DATABASE_TEMPLATE0 &&
        strcmp(database->icu_locale ? database->icu_locale : "C",
               template->icu_locale ? template->icu_locale : "C")) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_INVALID_PARAMETER_VALUE,
                .hint =
                    "Use the same collation as in the template database, or use template0 as template."},
            "new collation (%s) is incompatible with the collation of the template database (%s)",
            database->collate, template->collate);
    }
}

static void create_database(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    command_require_alone(command, "CREATE DATABASE");
    struct database database = {ddl_new_object(query, OBJECT_DATABASE, 0, list_last(ast->name)),
                                .allows_connections = true, .connection_limit = -1};
    apply_options(query, &database, ast->options, true);
    const char *owner = text_option(query, ast->options, "owner", NULL);
    if (owner) {
        database.object.owner = ddl_role(query, &(struct ast_role){AST_ROLE_NAMED, owner});
    }
    ddl_require_create_database(query, "create");
    ddl_require_member(query, database.object.owner);
    const struct database *template = lock_database(
        query, text_option(query, ast->options, "template", "template1"), LOCK_ACCESS_SHARE, false);
    if (!template->is_template &&
        !role_has_privileges_of(query, catalog_role(query->catalog), template->object.owner)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied to copy database \"%s\"", template->object.name);
    }
    choose_locale(query, &database, template, ast->options);
    check_database_name(query, &database.object, 0, database.object.name);
    ddl_create(query, &database.object);
    copy_contents(query, template->object.oid, database.object.oid);
}

static void alter_database(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    const struct database *found =
        lock_database(query, list_last(ast->name), LOCK_ACCESS_SHARE, false);
    privilege_require_owner(query, &found->object);
    struct database *database = (struct database *)catalog_edit(query, found->object.oid);
    apply_options(query, database, ast->options, false);
    if (!database->allows_connections && database->object.oid == catalog_database(query->catalog)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "cannot disallow connections for current database");
    }
    catalog_put(query, &database->object);
}

/* --- Dropping and renaming --- */

struct census {
    uint32_t database, count;
    bool terminates;
};

static void count_user(struct client *client, void *context) {
    struct census *census = context;
    if (client->database == census->database) {
        census->count++;
        if (census->terminates) {
            client_interrupt(client, INTERRUPT_TERMINATE);
        }
    }
}

/* Gives connections that are on their way out a few seconds to go. */
static void require_unused(struct query *query, const struct object *database, bool force) {
    enum { ATTEMPTS = 250, PAUSE_MS = 20 };
    struct census census = {database->oid, .terminates = force};
    for (int attempt = 0; attempt < ATTEMPTS; attempt++) {
        census.count = 0;
        client_visit_all(query->client->instance, count_user, &census);
        /* Every connection holds this lock weakly, so no new one can come in. */
        struct lock_tag tag = {LOCK_SPACE_OBJECT, 0, database->oid};
        if (!census.count &&
            lock_acquire(query->txn, tag, LOCK_ACCESS_EXCLUSIVE, LOCK_NOWAIT) == STATUS_OK) {
            catalog_refresh(query);
            return;
        }
        ddl_pause(query, PAUSE_MS);
    }
    const char *detail =
        census.count <= 1
            ? "There is 1 other session using the database."
            : query_format(query, "There are %u other sessions using the database.", census.count);
    err_raise_with(query, (struct error){SQLSTATE_OBJECT_IN_USE, .detail = detail},
                   "database \"%s\" is being accessed by other users", database->name);
}

static void drop_database(struct command *command) {
    struct query *query = command->query;
    const struct ast_drop *ast = command->ast->drop;
    command_require_alone(command, "DROP DATABASE");
    const struct database *database = lock_database(query, list_last(ast->objects.items[0]->name),
                                                    LOCK_EXCLUSIVE, ast->if_exists);
    if (!database) {
        return;
    }
    uint32_t oid = database->object.oid;
    privilege_require_owner(query, &database->object);
    if (database->is_template) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot drop a template database");
    }
    if (oid == catalog_database(query->catalog)) {
        err_raise(query, SQLSTATE_OBJECT_IN_USE, "cannot drop the currently open database");
    }
    require_unused(query, &database->object, ast->force);
    struct object_list contents = catalog_database_contents(query, oid, true);
    list_each(object, contents) {
        if ((*object)->kind == OBJECT_RELATION) {
            relation_drop_trees(query, (const struct relation *)*object);
        }
        catalog_remove_from(query, oid, (*object)->oid);
    }
    stored_setting_forget_database(query, oid);
    catalog_remove(query, oid);
}

static void rename_database(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    const struct object *database =
        &lock_database(query, list_last(ast->object->name), LOCK_EXCLUSIVE, false)->object;
    privilege_require_owner(query, database);
    ddl_require_create_database(query, "rename");
    check_database_name(query, database, 0, ast->new_name);
    if (database->oid == catalog_database(query->catalog)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "current database cannot be renamed");
    }
    require_unused(query, database, false);
    ddl_rename(query, database, ast->new_name);
}

OBJECT_CLASS(OBJECT_DATABASE, .check_name = check_database_name, .drop = drop_database,
             .rename = rename_database);
COMMAND(AST_CREATE_DATABASE, .run = create_database, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_DATABASE, .run = alter_database, .flags = COMMAND_WRITES);
