/* stored_setting.c: ALTER ROLE ... SET and ALTER DATABASE ... SET. A value is kept with the role if
 * there is one, or else with the database, or else with the setting itself. */
#include "commands/ddl/security.h"
#include "commands/settings.h"

struct change {
    const char *name;       /* NULL for RESET ALL */
    const char *assignment; /* NULL for RESET */
};

static void check_reset(struct query *query, void *name) { settings_check(query, name, NULL); }

/* RESET ALL passes over what the current role could not have set. */
static bool replaces(struct query *query, struct change change, const char *assignment) {
    struct slice name = slice_of(assignment, strcspn(assignment, "="));
    if (change.name) {
        return slice_equal_fold(name, change.name);
    }
    return role_current(query)->superuser ||
           query_try(query, check_reset, (char *)arena_string(query->arena, name));
}

/* A new value takes the place of the old one, which keeps dumps stable. */
static struct role_setting_list changed(struct query *query, struct role_setting_list settings,
                                        uint32_t database, struct change change) {
    struct role_setting_list result = {0};
    struct role_setting added = {database, change.assignment};
    list_each(setting, settings) {
        if (setting->database != database || !replaces(query, change, setting->assignment)) {
            list_push(query->arena, &result, *setting);
        } else if (added.assignment) {
            list_push(query->arena, &result, added);
            added.assignment = NULL;
        }
    }
    if (added.assignment) {
        list_push(query->arena, &result, added);
    }
    return result;
}

static void change_role(struct query *query, uint32_t oid, uint32_t database,
                        struct change change) {
    struct role *role = (struct role *)catalog_edit(query, oid);
    role->settings = changed(query, role->settings, database, change);
    catalog_put(query, &role->object);
}

static void change_database(struct query *query, uint32_t oid, struct change change) {
    struct database *database = (struct database *)catalog_edit(query, oid);
    struct role_setting_list settings = {0};
    list_each(assignment, database->settings) {
        list_push(query->arena, &settings, (struct role_setting){oid, *assignment});
    }
    settings = changed(query, settings, oid, change);
    database->settings = (struct name_list){0};
    list_each(setting, settings) {
        list_push(query->arena, &database->settings, setting->assignment);
    }
    catalog_put(query, &database->object);
}

static void change_everywhere(struct query *query, struct change change) {
    struct object_list targets = {0};
    if (change.name) {
        list_push(query->arena, &targets,
                  privilege_target_named(query, OBJECT_SETTING, change.name));
    } else {
        targets = catalog_all(query, OBJECT_SETTING);
    }
    list_each(target, targets) {
        struct setting_object *setting = (struct setting_object *)grant_edit_holder(query, *target);
        setting->assignment = change.assignment;
        catalog_put(query, &setting->object);
    }
}

void stored_setting_forget_database(struct query *query, uint32_t database) {
    struct object_list roles = catalog_all(query, OBJECT_ROLE);
    list_each(each, roles) {
        bool has_settings = false;
        list_each(setting, ((const struct role *)*each)->settings) {
            has_settings |= setting->database == database;
        }
        if (!has_settings) {
            continue;
        }
        struct role *role = (struct role *)catalog_edit(query, (*each)->oid);
        uint32_t kept = 0;
        list_each(setting, role->settings) {
            if (setting->database != database) {
                role->settings.items[kept++] = *setting;
            }
        }
        role->settings.count = kept;
        catalog_put(query, &role->object);
    }
}

static struct change parse_change(struct query *query, const struct ast_set *set) {
    if (set->kind == AST_RESET_ALL) {
        return (struct change){0};
    }
    if (!set->name) {
        err_raise_unsupported(query, "storing transaction modes as a setting");
    }
    const char *value = settings_flatten(query, set);
    const char *name = settings_check(query, set->name, value);
    return (struct change){name, value ? query_format(query, "%s=%s", name, value) : NULL};
}

static void require_may_configure(struct query *query, const struct role *role) {
    const struct role *current = role_current(query);
    if (role->superuser) {
        role_require_superuser(query, "alter superusers");
    } else if (!current->superuser && !current->create_role &&
               current->object.oid != role->object.oid) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied");
    }
}

static void alter_setting(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_setting *ast = command->ast->alter_setting;
    const struct role *role = ast->role ? role_find_alterable(query, ast->role) : NULL;
    const struct object *database =
        ast->database ? catalog_find(query, OBJECT_DATABASE, 0, ast->database) : NULL;
    if (ast->database && !database) {
        err_raise(query, SQLSTATE_INVALID_CATALOG_NAME, "database \"%s\" does not exist",
                  ast->database);
    }
    if (role) {
        require_may_configure(query, role);
        change_role(query, role->object.oid, database ? database->oid : 0,
                    parse_change(query, ast->set));
    } else if (database) {
        privilege_require_owner(query, database);
        change_database(query, database->oid, parse_change(query, ast->set));
    } else {
        role_require_superuser(query, "alter settings globally");
        change_everywhere(query, parse_change(query, ast->set));
    }
}

COMMAND(AST_ALTER_SETTING, .run = alter_setting, .flags = COMMAND_WRITES);
