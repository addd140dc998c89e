/* grant.c: GRANT and REVOKE of privileges on objects and columns. */
#include "catalog/acl.h"
#include "commands/ddl/security.h"
#include "commands/settings.h"

/* What each kind of object in the statement allows, and how messages name it. */
static const struct {
    uint32_t privileges;
    const char *noun;
} kinds[] = {
    [AST_OBJECT_TABLE] = {PRIVILEGES_OF_TABLE | PRIVILEGES_OF_SEQUENCE, "relation"},
    [AST_OBJECT_SEQUENCE] = {PRIVILEGES_OF_SEQUENCE, "sequence"},
    [AST_OBJECT_FUNCTION] = {PRIVILEGE_EXECUTE, "function"},
    [AST_OBJECT_PROCEDURE] = {PRIVILEGE_EXECUTE, "procedure"},
    [AST_OBJECT_ROUTINE] = {PRIVILEGE_EXECUTE, "routine"},
    [AST_OBJECT_DATABASE] = {PRIVILEGE_CREATE | PRIVILEGE_TEMPORARY | PRIVILEGE_CONNECT,
                             "database"},
    [AST_OBJECT_DOMAIN] = {PRIVILEGE_USAGE, "domain"},
    [AST_OBJECT_TYPE] = {PRIVILEGE_USAGE, "type"},
    [AST_OBJECT_SCHEMA] = {PRIVILEGE_USAGE | PRIVILEGE_CREATE, "schema"},
    [AST_OBJECT_LANGUAGE] = {PRIVILEGE_USAGE, "language"},
    [AST_OBJECT_TABLESPACE] = {PRIVILEGE_CREATE, "tablespace"},
    [AST_OBJECT_PARAMETER] = {PRIVILEGE_SET | PRIVILEGE_ALTER_SYSTEM, "parameter"},
};

static void require_allowed(struct query *query, uint32_t privileges, uint32_t allowed,
                            const char *noun) {
    if (privileges & ~allowed) {
        err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION, "invalid privilege type %s for %s",
                  privilege_name(privileges & ~allowed), noun);
    }
}

uint32_t grant_parse_privilege(struct query *query, const char *name, uint32_t allowed,
                               const char *noun) {
    uint32_t privilege = privilege_named(slice_of_string(name));
    /* RULE is obsolete, and stands for nothing. */
    if (!privilege && strcmp(name, "rule") != 0) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "unrecognized privilege type \"%s\"", name);
    }
    require_allowed(query, privilege, allowed, noun);
    return privilege;
}

/* --- Finding the objects --- */

static bool is_of_kind(const struct object *object, enum ast_object_kind kind) {
    if (object->kind == OBJECT_ROUTINE) {
        bool is_procedure = ((const struct routine *)object)->kind == ROUTINE_PROCEDURE;
        return kind == AST_OBJECT_ROUTINE || is_procedure == (kind == AST_OBJECT_PROCEDURE);
    }
    const struct relation *relation = (const struct relation *)object;
    return !relation_is_index(relation) && relation->kind != RELATION_COMPOSITE &&
           (relation->kind == RELATION_SEQUENCE) == (kind == AST_OBJECT_SEQUENCE);
}

static void add_all_in_schema(struct query *query, struct object_list *targets, const char *schema,
                              enum ast_object_kind kind) {
    struct object_list members = catalog_children(
        query, ddl_kind_of(kind), catalog_resolve_schema(query, schema, false)->object.oid);
    list_each(member, members) {
        if (is_of_kind(*member, kind)) {
            list_push(query->arena, targets, *member);
        }
    }
}

static const struct object *find_relation(struct query *query, const struct ast_object *ast) {
    const struct relation *relation =
        ddl_open_relation(query, ast->relation, LOCK_ACCESS_SHARE, false);
    const char *fault = relation_is_index(relation)            ? "is an index"
                        : relation->kind == RELATION_COMPOSITE ? "is a composite type"
                        : ast->kind == AST_OBJECT_SEQUENCE && relation->kind != RELATION_SEQUENCE
                            ? "is not a sequence"
                            : NULL;
    if (fault) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "\"%s\" %s", relation->object.name, fault);
    }
    return &relation->object;
}

static const struct object *find_named(struct query *query, enum object_kind kind,
                                       const char *name) {
    const struct object *target = privilege_target_named(query, kind, name);
    if (!target) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "%s \"%s\" does not exist",
                  object_kind_name(&(struct object){kind}), name);
    }
    if (kind == OBJECT_LANGUAGE && (strcmp(name, "c") == 0 || strcmp(name, "internal") == 0)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                      .detail = "GRANT and REVOKE are not allowed on untrusted "
                                                "languages, because only superusers can use "
                                                "untrusted languages."},
                       "language \"%s\" is not trusted", name);
    }
    return target;
}

static const struct object *find_target(struct query *query, const struct ast_object *ast) {
    switch (ast->kind) {
    case AST_OBJECT_TABLE:
    case AST_OBJECT_SEQUENCE:
        return find_relation(query, ast);
    case AST_OBJECT_LANGUAGE:
        return find_named(query, OBJECT_LANGUAGE, list_last(ast->name));
    case AST_OBJECT_TABLESPACE:
        return find_named(query, OBJECT_TABLESPACE, list_last(ast->name));
    case AST_OBJECT_PARAMETER:
        return find_named(query, OBJECT_SETTING,
                          settings_spelling(query, ddl_join(query, ast->name, ".")));
    default:
        break;
    }
    const struct object *object = ddl_find_object(query, ast, LOCK_ACCESS_SHARE, false).object;
    if (object->kind == OBJECT_TYPE && ((const struct user_type *)object)->kind == TYPE_ARRAY) {
        err_raise_with(query,
                       (struct error){SQLSTATE_INVALID_GRANT_OPERATION,
                                      .hint = "Set the privileges of the element type instead."},
                       "cannot set privileges of array types");
    }
    return object;
}

struct object *grant_edit_holder(struct query *query, const struct object *target) {
    if (target->oid && !catalog_is_system(query, target->oid)) {
        return catalog_edit(query, target->oid);
    }
    enum object_kind kind = target->oid ? OBJECT_BUILTIN_GRANTS : target->kind;
    const char *name = target->oid ? privilege_builtin_key(query, target) : target->name;
    catalog_lock_name(query, kind, 0, name);
    const struct object *stored = catalog_find(query, kind, 0, name);
    if (stored) {
        return catalog_edit(query, stored->oid);
    }
    return &ARENA_NEW(query->arena, struct setting_object,
                      {kind, catalog_new_oid(query), 0, name, target->owner})
                ->object;
}

/* --- Changing one list of grants --- */

void grant_apply(struct query *query, const struct ast_grant *ast, struct grant_list *grants,
                 uint32_t owner, uint32_t grantor, uint32_t privileges) {
    struct u32_list grantees = role_grantees(query, ast->grantees);
    uint32_t options = ast->grant_option ? privileges : 0;
    list_each(grantee, grantees) {
        if (ast->is_revoke) {
            acl_revoke(query, grants, owner,
                       (struct grant){*grantee, grantor, privileges & ~options, options},
                       ast->cascade);
        } else if (ast->grant_option && *grantee == OID_PUBLIC_ROLE) {
            err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION,
                      "grant options can only be granted to roles");
        } else {
            acl_grant(query, grants, owner, (struct grant){*grantee, grantor, privileges, options});
        }
    }
}

/* The object or column whose grants are being changed. */
struct site {
    const struct ast_grant *ast;
    const struct object *target;
    uint16_t column;
    struct grant_list *grants;
    struct grant_list of_table; /* for a column, as they were before the statement */
};

/* Of the roles whose privileges the current one has, that which may grant the most of `wanted`.
 * The result has its `grantor`, and in `grantable` what it may grant. */
static struct grant choose_grantor(struct query *query, const struct site *site, uint32_t wanted) {
    uint32_t current = catalog_role(query->catalog), owner = site->target->owner;
    if (role_is_superuser(query, current)) {
        return (struct grant){.grantor = owner, .grantable = wanted};
    }
    struct grant best = {.grantor = current};
    struct u32_list roles = role_closure(query, current, true);
    list_each(role, roles) {
        struct u32_list alone = {role, 1};
        uint32_t options = *role == owner ? wanted
                                          : wanted & (acl_sum(*site->grants, alone).grantable |
                                                      acl_sum(site->of_table, alone).grantable);
        if (__builtin_popcount(options) > __builtin_popcount(best.grantable)) {
            best = (struct grant){.grantor = *role, .grantable = options};
        }
    }
    return best;
}

/* A role that has nothing at all to do with the object is refused, and any other only warned. */
static void report_shortfall(struct query *query, const struct site *site, bool is_total) {
    const struct object *target = site->target;
    const struct relation *table = (const struct relation *)target;
    uint32_t current = catalog_role(query->catalog);
    const char *what = query_format(query, "\"%s\"", target->name);
    if (site->column) {
        what = query_format(query, "column \"%s\" of relation %s",
                            table->columns.items[site->column - 1].name, what);
        if (!privilege_held_on_column(query, current, table, site->column, PRIVILEGES_OF_COLUMN)) {
            err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "permission denied for %s", what);
        }
    } else if (!privilege_held(query, current, target, privilege_all(target))) {
        privilege_deny(query, target);
    }
    bool is_revoke = site->ast->is_revoke;
    err_notice(query,
               (struct error){is_revoke ? SQLSTATE_WARNING_PRIVILEGE_NOT_REVOKED
                                        : SQLSTATE_WARNING_PRIVILEGE_NOT_GRANTED,
                              .severity = SEVERITY_WARNING},
               "%s privileges %s for %s", is_total ? "no" : "not all",
               is_revoke ? "could be revoked" : "were granted", what);
}

static void change_site(struct query *query, const struct site *site, uint32_t wanted,
                        bool wants_all) {
    struct grant best = choose_grantor(query, site, wanted);
    if (!best.grantable || (best.grantable != wanted && !wants_all)) {
        report_shortfall(query, site, !best.grantable);
    }
    grant_apply(query, site->ast, site->grants, site->target->owner, best.grantor, best.grantable);
}

/* --- The statement --- */

/* Those that the statement names for the object as a whole. */
static uint32_t whole_privileges(struct query *query, const struct ast_grant *ast,
                                 const struct object *target) {
    uint32_t allowed = privilege_all(target), named = ast->privileges.count ? 0 : allowed;
    list_each(privilege, ast->privileges) {
        if (!privilege->columns.count) {
            named |= grant_parse_privilege(query, privilege->name, kinds[ast->kind].privileges,
                                           kinds[ast->kind].noun);
        } else if (ast->kind != AST_OBJECT_TABLE) {
            err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION,
                      "column privileges are only valid for relations");
        }
    }
    if (allowed == PRIVILEGES_OF_SEQUENCE && (named & ~allowed)) {
        err_notice(
            query, (struct error){SQLSTATE_INVALID_GRANT_OPERATION, .severity = SEVERITY_WARNING},
            "sequence \"%s\" only supports USAGE, SELECT, and UPDATE privileges", target->name);
        return named & allowed;
    }
    require_allowed(query, named, allowed, "table");
    return named;
}

/* By column number, from 1. Revoking from a table revokes from each of its columns too. */
static uint32_t *column_privileges(struct query *query, const struct ast_grant *ast,
                                   const struct relation *table, uint32_t of_table) {
    uint32_t *wanted = arena_zalloc(query->arena, (table->columns.count + 1) * sizeof *wanted);
    for (uint32_t i = 0; ast->is_revoke && i < table->columns.count; i++) {
        wanted[i + 1] = table->columns.items[i].dropped ? 0 : of_table & PRIVILEGES_OF_COLUMN;
    }
    list_each(privilege, ast->privileges) {
        list_each(name, privilege->columns) {
            if (catalog_is_system(query, table->object.oid)) {
                err_raise_unsupported(query, "a column privilege on a system relation");
            }
            wanted[ddl_require_column(query, table, *name, "set privileges of")] |=
                privilege->name
                    ? grant_parse_privilege(query, privilege->name, PRIVILEGES_OF_COLUMN, "column")
                    : PRIVILEGES_OF_COLUMN;
        }
    }
    return wanted;
}

static void change_columns(struct query *query, struct site site, struct relation *table,
                           const uint32_t *wanted) {
    for (site.column = 1; site.column <= table->columns.count; site.column++) {
        struct acl *acl = &table->columns.items[site.column - 1].acl;
        if (wanted[site.column]) {
            site.grants = &acl->grants;
            change_site(query, &site, wanted[site.column],
                        wanted[site.column] == PRIVILEGES_OF_COLUMN);
            acl->is_set = acl->grants.count > 0;
        }
    }
}

static void change_object(struct query *query, const struct ast_grant *ast,
                          const struct object *target) {
    uint32_t wanted = whole_privileges(query, ast, target);
    struct object *holder = grant_edit_holder(query, target);
    if (holder->kind == target->kind) {
        target = catalog_copy(query, holder); /* It may have changed during the wait. */
    }
    struct grant_list before = privilege_grants(query, target);
    if (wanted) {
        holder->acl = (struct acl){true, acl_copy(query, before)};
        change_site(query, &(struct site){ast, target, 0, &holder->acl.grants}, wanted,
                    !ast->privileges.count);
    }
    if (target->kind == OBJECT_RELATION) {
        const uint32_t *of_columns =
            column_privileges(query, ast, (const struct relation *)target, wanted);
        if (holder->kind == OBJECT_RELATION) {
            change_columns(query, (struct site){ast, target, .of_table = before},
                           (struct relation *)holder, of_columns);
        }
    }
    catalog_put(query, holder);
}

static void grant_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_grant *ast = command->ast->grant;
    if (ast->granted_by && ddl_role(query, ast->granted_by) != catalog_role(query->catalog)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED, "grantor must be current user");
    }
    struct object_list targets = {0};
    list_each(schema, ast->schemas) {
        add_all_in_schema(query, &targets, *schema, ast->kind);
    }
    list_each(object, ast->objects) {
        list_push(query->arena, &targets, find_target(query, *object));
    }
    role_grantees(query, ast->grantees); /* They must exist, even if no object does. */
    list_each(target, targets) {
        query_check_interrupt(query);
        change_object(query, ast, *target);
    }
}

COMMAND(AST_GRANT, .run = grant_command, .flags = COMMAND_WRITES);
