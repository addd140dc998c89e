/* default_privileges.c: ALTER DEFAULT PRIVILEGES. A role's defaults for the whole database replace
 * the initial grants of a new object, and its defaults for a schema add to them. */
#include "catalog/acl.h"
#include "commands/ddl/security.h"

static const struct default_class {
    const char *letter; /* as pg_default_acl.defaclobjtype, and the descriptor's name */
    enum ast_object_kind written;
    enum object_kind kind;
    const char *noun;
} classes[] = {
    {"r", AST_OBJECT_TABLE, OBJECT_RELATION, "relation"},
    {"S", AST_OBJECT_SEQUENCE, OBJECT_RELATION, "sequence"},
    {"f", AST_OBJECT_FUNCTION, OBJECT_ROUTINE, "function"},
    {"T", AST_OBJECT_TYPE, OBJECT_TYPE, "type"},
    {"n", AST_OBJECT_SCHEMA, OBJECT_SCHEMA, "schema"},
};

static const struct default_class *class_with_letter(char letter) {
    const struct default_class *class = classes;
    while (class->letter[0] != letter) {
        class ++;
    }
    return class;
}

/* NULL for an object that takes no defaults. */
static const struct default_class *class_of(const struct object *object) {
    const struct relation *relation = (const struct relation *)object;
    switch (object->kind) {
    case OBJECT_RELATION:
        return relation_is_index(relation) || relation->kind == RELATION_COMPOSITE
                   ? NULL
                   : class_with_letter(relation->kind == RELATION_SEQUENCE ? 'S' : 'r');
    case OBJECT_TYPE:
        return ((const struct user_type *)object)->kind == TYPE_COMPOSITE ? NULL
                                                                          : class_with_letter('T');
    case OBJECT_ROUTINE:
        return class_with_letter('f');
    case OBJECT_SCHEMA:
        return class_with_letter('n');
    default:
        return NULL;
    }
}

/* An object of that class, as far as its privileges go. */
static struct relation specimen(const struct default_class *class, uint32_t owner) {
    return (struct relation){{class->kind, .owner = owner},
                             class->letter[0] == 'S' ? RELATION_SEQUENCE : RELATION_TABLE};
}

/* What applies while nothing is stored. */
static struct grant_list baseline(struct query *query, const struct default_privileges *defaults) {
    struct relation sample =
        specimen(class_with_letter(defaults->object.name[0]), defaults->object.owner);
    return defaults->schema ? (struct grant_list){0}
                            : privilege_initial_grants(query, &sample.object);
}

static const struct object *find(struct query *query, const struct default_class *class,
                                 uint32_t role, uint32_t schema) {
    struct object_list all = catalog_find_all(query, OBJECT_DEFAULT_PRIVILEGES, 0, class->letter);
    list_each(each, all) {
        if ((*each)->owner == role &&
            ((const struct default_privileges *)*each)->schema == schema) {
            return *each;
        }
    }
    return NULL;
}

void default_privileges_apply(struct query *query, struct object *object) {
    const struct default_class *class = class_of(object);
    if (!class) {
        return;
    }
    const struct object *general = find(query, class, object->owner, 0);
    const struct object *local =
        object->parent ? find(query, class, object->owner, object->parent) : NULL;
    if (!general && !local) {
        return;
    }
    struct grant_list initial = privilege_initial_grants(query, object);
    struct grant_list grants = acl_copy(query, general ? general->acl.grants : initial);
    for (uint32_t i = 0; local && i < local->acl.grants.count; i++) {
        acl_add(query, &grants, local->acl.grants.items[i]);
    }
    if (!acl_equal(grants, initial)) {
        acl_sort(grants);
        object->acl = (struct acl){true, grants};
    }
}

void default_privileges_put(struct query *query, struct default_privileges *defaults) {
    if (!acl_equal(defaults->object.acl.grants, baseline(query, defaults))) {
        acl_sort(defaults->object.acl.grants);
        catalog_put(query, &defaults->object);
    } else if (catalog_get(query, defaults->object.oid)) {
        catalog_remove(query, defaults->object.oid);
    }
}

static struct default_privileges *edit(struct query *query, const struct default_class *class,
                                       uint32_t role, uint32_t schema) {
    catalog_lock_name(query, OBJECT_DEFAULT_PRIVILEGES, 0, class->letter);
    const struct object *stored = find(query, class, role, schema);
    if (stored) {
        return (struct default_privileges *)catalog_edit(query, stored->oid);
    }
    struct default_privileges *defaults = ARENA_NEW(
        query->arena, struct default_privileges,
        {OBJECT_DEFAULT_PRIVILEGES, catalog_new_oid(query), 0, class->letter, role}, schema);
    defaults->object.acl = (struct acl){true, baseline(query, defaults)};
    ddl_depend(query, &defaults->object, (struct dependency){schema, .kind = DEPENDS_AUTO});
    return defaults;
}

static uint32_t parse_privileges(struct query *query, const struct ast_grant *ast,
                                 const struct default_class *class) {
    struct relation sample = specimen(class, 0);
    uint32_t allowed = privilege_all(&sample.object), named = 0;
    list_each(privilege, ast->privileges) {
        if (privilege->columns.count) {
            err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION,
                      "default privileges cannot be set for columns");
        }
        named |= grant_parse_privilege(query, privilege->name, allowed, class->noun);
    }
    return ast->privileges.count ? named : allowed;
}

static struct u32_list find_schemas(struct query *query, const struct ast_grant *ast) {
    struct u32_list schemas = {0};
    list_each(name, ast->schemas) {
        struct ast_object schema = {AST_OBJECT_SCHEMA, {name, 1}};
        list_push(query->arena, &schemas,
                  ddl_find_object(query, &schema, LOCK_ACCESS_SHARE, false).object->oid);
    }
    if (!schemas.count) {
        list_push(query->arena, &schemas, 0);
    } else if (ast->kind == AST_OBJECT_SCHEMA) {
        err_raise(query, SQLSTATE_INVALID_GRANT_OPERATION,
                  "cannot use IN SCHEMA clause when using GRANT/REVOKE ON SCHEMAS");
    }
    return schemas;
}

static void alter_default_privileges(struct command *command) {
    struct query *query = command->query;
    const struct ast_grant *ast = command->ast->grant;
    const struct default_class *class = classes;
    while (class->written != ast->kind) {
        class ++;
    }
    uint32_t privileges = parse_privileges(query, ast, class);
    struct u32_list schemas = find_schemas(query, ast);
    struct ast_role *current = &(struct ast_role){AST_ROLE_CURRENT_USER};
    struct ast_role_list roles =
        ast->for_roles.count ? ast->for_roles : (struct ast_role_list){&current, 1};
    list_each(name, roles) {
        uint32_t role = ddl_role(query, *name);
        ddl_require_member(query, role);
        list_each(schema, schemas) {
            struct default_privileges *defaults = edit(query, class, role, *schema);
            grant_apply(query, ast, &defaults->object.acl.grants, role, role, privileges);
            default_privileges_put(query, defaults);
        }
    }
}

static const char *describe(struct query *query, const struct object *object) {
    const struct object *schema =
        catalog_get(query, ((const struct default_privileges *)object)->schema);
    return query_format(query, "default privileges on new %ss belonging to role %s%s%s",
                        class_with_letter(object->name[0])->noun,
                        catalog_get(query, object->owner)->name, schema ? " in schema " : "",
                        schema ? schema->name : "");
}

OBJECT_CLASS(OBJECT_DEFAULT_PRIVILEGES, .describe = describe);
COMMAND(AST_ALTER_DEFAULT_PRIVILEGES, .run = alter_default_privileges, .flags = COMMAND_WRITES);
