/* role.c: CREATE, ALTER and DROP ROLE. */
#include "catalog/password.h"
#include "commands/ddl/security.h"
#include "commands/settings.h"

const struct role *role_current(struct query *query) {
    static const struct role dropped = {{OBJECT_ROLE, .name = ""}};
    const struct role *role = catalog_role_by_oid(query, catalog_role(query->catalog));
    return role ? role : &dropped;
}

void role_require_superuser(struct query *query, const char *action) {
    if (!role_current(query)->superuser) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be superuser to %s", action);
    }
}

static bool manages_roles(struct query *query) {
    return role_current(query)->superuser || role_current(query)->create_role;
}

static void require_manager(struct query *query, const char *action) {
    if (!manages_roles(query)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied to %s role", action);
    }
}

static void refuse_reserved(struct query *query, const char *name, const char *detail) {
    if (slice_starts_with(slice_of_string(name), SLICE("pg_"))) {
        err_raise_with(query, (struct error){SQLSTATE_RESERVED_NAME, .detail = detail},
                       "role name \"%s\" is reserved", name);
    }
}

static const char reserved_prefix_detail[] = "Role names starting with \"pg_\" are reserved.";

static void check_role_name(struct query *query, const struct object *object, uint32_t parent,
                            const char *name) {
    refuse_reserved(query, name, reserved_prefix_detail);
    catalog_lock_name(query, OBJECT_ROLE, 0, name);
    if (catalog_find(query, OBJECT_ROLE, 0, name)) {
        ddl_report_duplicate(query, false, SQLSTATE_DUPLICATE_OBJECT, "role", name);
    }
}

const struct role *role_find_alterable(struct query *query, const struct ast_role *ast) {
    if (ast->kind == AST_ROLE_NAMED) {
        refuse_reserved(query, ast->name, "Cannot alter reserved roles.");
    }
    return catalog_role_by_oid(query, ddl_role(query, ast));
}

struct u32_list role_grantees(struct query *query, struct ast_role_list roles) {
    struct u32_list oids = {0};
    list_each(role, roles) {
        list_push(query->arena, &oids,
                  (*role)->kind == AST_ROLE_PUBLIC ? OID_PUBLIC_ROLE : ddl_role(query, *role));
    }
    return oids;
}

/* --- Options --- */

static bool is_empty_password(const char *user, const char *text) {
    /* The check cannot be cancelled, so a verifier that would make it slow goes unchecked. */
    enum { MAX_CHECKED_ITERATIONS = 100000 };
    struct password_verifier scram;
    char md5[PASSWORD_MD5_BYTES];
    if (password_parse_verifier(text, &scram)) {
        return scram.iterations <= MAX_CHECKED_ITERATIONS && password_matches("", text);
    }
    return !*text || (password_md5(SLICE(""), slice_of_string(user), md5) && !strcmp(md5, text));
}

/* NULL for no password. A verifier that the client has made is kept as it is. */
static const char *verifier_for(struct query *query, const char *user, const char *password) {
    if (is_empty_password(user, password)) {
        ddl_notice(query, "empty string is not a valid password, clearing password");
        return NULL;
    }
    if (password_is_md5(password) ||
        password_parse_verifier(password, &(struct password_verifier){0})) {
        return password;
    }
    char *verifier = arena_alloc(query->arena, PASSWORD_VERIFIER_BYTES);
    bool made = strcmp(settings_get(query, "password_encryption", false), "md5") == 0
                    ? password_md5(slice_of_string(password), slice_of_string(user), verifier)
                    : password_make_verifier(password, verifier);
    if (!made) {
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "password encryption failed");
    }
    return verifier;
}

static bool *attribute_named(struct role *role, const char *name) {
    const struct {
        const char *name;
        bool *flag;
    } attributes[] = {
        {"superuser", &role->superuser},    {"createdb", &role->create_database},
        {"createrole", &role->create_role}, {"inherit", &role->inherit},
        {"login", &role->can_login},        {"replication", &role->replication},
        {"bypassrls", &role->bypass_rls},
    };
    for (size_t i = 0; i < COUNT_OF(attributes); i++) {
        if (strcmp(attributes[i].name, name) == 0) {
            return attributes[i].flag;
        }
    }
    return NULL;
}

static void apply_options(struct query *query, struct role *role, struct ast_option_list options) {
    ast_reject_repeated_options(query, options);
    list_each(option, options) {
        if (strcmp(option->name, "password") == 0) {
            role->verifier = option->kind == AST_OPTION_NONE
                                 ? NULL
                                 : verifier_for(query, role->object.name, option->text);
        } else if (strcmp(option->name, "valid_until") == 0) {
            role->expires = true;
            role->valid_until =
                type_input(query, &type_timestamptz, slice_of_string(option->text), TYPMOD_NONE)
                    .i64;
        } else if (strcmp(option->name, "connection_limit") == 0) {
            int64_t limit = ast_option_integer(query, option);
            if (limit < -1 || limit > INT32_MAX) {
                err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid connection limit: %lld",
                          (long long)limit);
            }
            role->connection_limit = (int32_t)limit;
        } else {
            *attribute_named(role, option->name) = ast_option_boolean(query, option);
        }
    }
}

/* --- Commands --- */

static void add_members(struct query *query, uint32_t role, struct ast_role_list members,
                        bool admin) {
    list_each(member, members) {
        membership_grant(query, (struct membership){role, catalog_role(query->catalog), admin},
                         ddl_role(query, *member));
    }
}

static void create_role(struct command *command) {
    struct query *query = command->query;
    const struct ast_define_role *ast = command->ast->define_role;
    struct role role = {{OBJECT_ROLE, .name = ast->role->name},
                        .inherit = true,
                        .can_login = ast->is_user,
                        .connection_limit = -1};
    apply_options(query, &role, ast->options);
    if (role.superuser || role.replication || role.bypass_rls) {
        role_require_superuser(query, role.superuser     ? "create superusers"
                                      : role.replication ? "create replication users"
                                                         : "create bypassrls users");
    }
    require_manager(query, "create");
    check_role_name(query, &role.object, 0, role.object.name);
    uint32_t oid = role.object.oid = catalog_new_oid(query);
    catalog_put(query, &role.object);
    list_each(group, ast->in_roles) {
        membership_grant(
            query, (struct membership){ddl_role(query, *group), catalog_role(query->catalog)}, oid);
    }
    add_members(query, oid, ast->admins, true);
    add_members(query, oid, ast->members, false);
}

static void require_may_alter(struct query *query, const struct role *role,
                              const struct ast_define_role *ast) {
    if (role->superuser || ast_find_option(ast->options, "superuser")) {
        role_require_superuser(query, "alter superuser roles or change superuser attribute");
    } else if (role->replication || ast_find_option(ast->options, "replication")) {
        role_require_superuser(query, "alter replication roles or change replication attribute");
    } else if (ast_find_option(ast->options, "bypassrls")) {
        role_require_superuser(query, "change bypassrls attribute");
    }
    bool sets_own_password = role->object.oid == catalog_role(query->catalog) &&
                             !ast->members.count && ast->options.count == 1 &&
                             ast_find_option(ast->options, "password");
    if (!manages_roles(query) && !sets_own_password) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied");
    }
}

static void alter_role(struct command *command) {
    struct query *query = command->query;
    const struct ast_define_role *ast = command->ast->define_role;
    uint32_t oid = role_find_alterable(query, ast->role)->object.oid;
    /* Checked twice, since the role may have been raised while this command waited for it. */
    require_may_alter(query, catalog_role_by_oid(query, oid), ast);
    struct role *role = (struct role *)catalog_edit(query, oid);
    require_may_alter(query, role, ast);
    apply_options(query, role, ast->options);
    catalog_put(query, &role->object);
    if (!ast->drop_members) {
        add_members(query, oid, ast->members, false);
        return;
    }
    list_each(member, ast->members) {
        membership_revoke(query, oid, ddl_role(query, *member), false);
    }
}

static void refuse_if_in_use(struct query *query, uint32_t oid, const char *sqlstate,
                             const char *fate) {
    if (oid == catalog_role(query->catalog) || oid == query->client->session_role) {
        bool is_current = oid == catalog_role(query->catalog);
        err_raise(query, sqlstate, "%s user cannot be %s", is_current ? "current" : "session",
                  fate);
    }
}

static void rename_role(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    const struct object *found = ddl_find_object(query, ast->object, LOCK_EXCLUSIVE, false).object;
    if (found->oid == query->client->session_role) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "session user cannot be renamed");
    }
    refuse_if_in_use(query, found->oid, SQLSTATE_FEATURE_NOT_SUPPORTED, "renamed");
    refuse_reserved(query, found->name, reserved_prefix_detail);
    if (role_is_superuser(query, found->oid)) {
        role_require_superuser(query, "rename superusers");
    }
    require_manager(query, "rename");
    check_role_name(query, found, 0, ast->new_name);
    struct role *role = (struct role *)catalog_edit(query, found->oid);
    role->object.name = ast->new_name;
    if (role->verifier && password_is_md5(role->verifier)) {
        role->verifier = NULL; /* The name was its salt. */
        ddl_notice(query, "MD5 password cleared because of role rename");
    }
    catalog_put(query, &role->object);
}

static void drop_role(struct query *query, const struct role *role) {
    uint32_t oid = role->object.oid;
    refuse_if_in_use(query, oid, SQLSTATE_OBJECT_IN_USE, "dropped");
    if (role->superuser) {
        role_require_superuser(query, "drop superusers");
    }
    if (oid < OID_FIRST_USER) {
        err_raise(query, SQLSTATE_DEPENDENT_OBJECTS_STILL_EXIST,
                  "cannot drop role %s because it is required by the database system",
                  role->object.name);
    }
    catalog_lock_for_drop(query, &role->object);
    owned_require_nothing(query, role);
    membership_remove_all_members(query, oid);
    catalog_remove(query, oid);
}

static void drop_roles(struct command *command) {
    struct query *query = command->query;
    const struct ast_drop *ast = command->ast->drop;
    require_manager(query, "drop");
    list_each(name, ast->objects) {
        const struct object *role =
            ddl_find_object(query, *name, LOCK_ACCESS_EXCLUSIVE, ast->if_exists).object;
        if (role) {
            drop_role(query, (const struct role *)role);
        }
    }
}

OBJECT_CLASS(OBJECT_ROLE, .check_name = check_role_name, .drop = drop_roles, .rename = rename_role);
COMMAND(AST_CREATE_ROLE, .run = create_role, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_ROLE, .run = alter_role, .flags = COMMAND_WRITES);
