/* alter_object.c: RENAME, SET SCHEMA, OWNER TO and COMMENT, for every kind of object. */
#include "commands/ddl/relation.h"

/* A relation and its row type share their name, schema and owner, and the array type follows. */
static struct u32_list same_named(struct query *query, const struct object *object) {
    struct u32_list oids = {0};
    list_push(query->arena, &oids, object->oid);
    uint32_t twin = 0;
    if (object->kind == OBJECT_RELATION) {
        twin = ((const struct relation *)object)->row_type;
    } else if (object->kind == OBJECT_TYPE) {
        twin = ((const struct user_type *)object)->relation;
    }
    if (twin) {
        list_push(query->arena, &oids, twin);
    }
    return oids;
}

static void check_name(struct query *query, const struct object *object, uint32_t parent,
                       const char *name) {
    if (ddl_class(object->kind)->check_name) {
        ddl_class(object->kind)->check_name(query, object, parent, name);
    } else if (object->kind == OBJECT_RELATION) {
        relation_name_is_free(query, parent, name, false);
    } else if (object->kind == OBJECT_TYPE) {
        type_claim_name(query, parent, name);
    } else if (catalog_find(query, object->kind, parent, name)) {
        ddl_report_duplicate(query, false, SQLSTATE_DUPLICATE_OBJECT, object_kind_name(object),
                             name);
    }
}

static void put_name(struct query *query, uint32_t oid, uint32_t parent, const char *name) {
    struct object *object = catalog_edit(query, oid);
    object->parent = parent;
    object->name = name;
    catalog_put(query, object);
    uint32_t array = object->kind == OBJECT_TYPE ? ((struct user_type *)object)->array : 0;
    /* Giving way to this very name may have given the array the one that it should have. */
    if (array && catalog_find(query, OBJECT_TYPE, parent, query_format(query, "_%s", name)) !=
                     catalog_get(query, array)) {
        put_name(query, array, parent, type_array_name(query, parent, name));
    }
}

static void move(struct query *query, const struct object *object, uint32_t parent,
                 const char *name) {
    struct u32_list oids = same_named(query, object);
    list_each(oid, oids) {
        check_name(query, catalog_get(query, *oid), parent, name);
        put_name(query, *oid, parent, name);
    }
}

/* The relations that stay in their table's schema and have its owner. */
static struct relation_list followers_of(struct query *query, const struct object *object) {
    struct relation_list followers = {0};
    if (object->kind == OBJECT_RELATION) {
        followers = catalog_indexes(query, (const struct relation *)object);
        struct relation_list sequences = sequence_owned_by(query, (const struct relation *)object);
        list_each(sequence, sequences) {
            list_push(query->arena, &followers, *sequence);
        }
    }
    return followers;
}

/* An index and the constraint that it enforces have one name. */
static const struct object *namesake_of(struct query *query, const struct object *object) {
    if (object->kind == OBJECT_RELATION) {
        return catalog_get(query, ((const struct relation *)object)->index.constraint);
    }
    const struct constraint *constraint = (const struct constraint *)object;
    return object->kind == OBJECT_CONSTRAINT && constraint->kind != CONSTRAINT_FOREIGN_KEY
               ? catalog_get(query, constraint->index)
               : NULL;
}

void ddl_rename(struct query *query, const struct object *object, const char *name) {
    struct u32_list named = {0};
    if (object->kind != OBJECT_DATABASE && object->kind != OBJECT_ROLE) {
        list_push(query->arena, &named, object->oid);
    }
    struct object_list contents = object->kind == OBJECT_SCHEMA
                                      ? catalog_dependents(query, object->oid)
                                      : (struct object_list){0};
    list_each(member, contents) {
        list_push(query->arena, &named, (*member)->oid);
    }
    struct sql_rewrite *rewrite = ddl_bind_dependents(query, named);
    move(query, object, object->parent, name);
    const struct object *namesake = namesake_of(query, object);
    if (namesake) {
        move(query, namesake, namesake->parent, name);
    }
    ddl_print_dependents(query, rewrite);
}

void ddl_set_schema(struct query *query, const struct object *object, const struct schema *schema) {
    if (schema->is_temporary || catalog_is_temporary(query, object->oid)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot move objects into or out of temporary schemas");
    }
    if (catalog_is_system(query, schema->object.oid)) {
        err_raise_unsupported(query, "moving an object into a system schema");
    }
    if (object->parent == schema->object.oid) {
        return;
    }
    struct u32_list moved = {0};
    list_push(query->arena, &moved, object->oid);
    struct relation_list followers = followers_of(query, object);
    list_each(follower, followers) {
        list_push(query->arena, &moved, (*follower)->object.oid);
    }
    struct sql_rewrite *rewrite = ddl_bind_dependents(query, moved);
    list_each(oid, moved) {
        const struct object *each = catalog_get(query, *oid);
        move(query, each, schema->object.oid, each->name);
    }
    ddl_print_dependents(query, rewrite);
}

static void transfer_grants(struct acl *acl, uint32_t from, uint32_t to) {
    uint32_t kept = 0;
    list_each(each, acl->grants) {
        struct grant grant = *each;
        grant.grantee = grant.grantee == from ? to : grant.grantee;
        grant.grantor = grant.grantor == from ? to : grant.grantor;
        struct grant *same = acl->grants.items;
        while (same < acl->grants.items + kept &&
               (same->grantee != grant.grantee || same->grantor != grant.grantor)) {
            same++;
        }
        if (same == acl->grants.items + kept) {
            kept++;
        } else {
            grant.privileges |= same->privileges;
            grant.grantable |= same->grantable;
        }
        *same = grant;
    }
    acl->grants.count = kept;
}

static void put_owner(struct query *query, uint32_t oid, uint32_t owner) {
    struct object *object = catalog_edit(query, oid);
    transfer_grants(&object->acl, object->owner, owner);
    if (object->kind == OBJECT_RELATION) {
        list_each(column, ((struct relation *)object)->columns) {
            transfer_grants(&column->acl, object->owner, owner);
        }
    }
    object->owner = owner;
    catalog_put(query, object);
    if (object->kind == OBJECT_TYPE && ((struct user_type *)object)->array) {
        put_owner(query, ((struct user_type *)object)->array, owner);
    }
}

void ddl_set_owner(struct query *query, const struct object *object, uint32_t owner) {
    struct u32_list oids = same_named(query, object);
    list_each(oid, oids) {
        put_owner(query, *oid, owner);
    }
    struct relation_list followers = followers_of(query, object);
    list_each(follower, followers) {
        put_owner(query, (*follower)->object.oid, owner);
    }
}

void ddl_require_member(struct query *query, uint32_t role) {
    if (!role_is_member_of(query, catalog_role(query->catalog), role)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be member of role \"%s\"",
                  catalog_get(query, role)->name);
    }
}

void ddl_give_away(struct query *query, const struct object *object, uint32_t owner) {
    uint32_t role = catalog_role(query->catalog);
    if (object->owner == owner) {
        return;
    }
    ddl_require_member(query, owner);
    const struct schema *schema = catalog_schema(query, object->parent);
    if (schema && !role_is_superuser(query, role) &&
        !privilege_held(query, owner, &schema->object, PRIVILEGE_CREATE)) {
        privilege_deny(query, &schema->object);
    }
    if (object->kind == OBJECT_SCHEMA) {
        privilege_require(query, catalog_get(query, catalog_database(query->catalog)),
                          PRIVILEGE_CREATE);
    }
    if (object->kind == OBJECT_DATABASE) {
        ddl_require_create_database(query, "change owner of");
    }
    ddl_set_owner(query, object, owner);
}

/* --- Commands --- */

/* A row type or an array type changes only with what it belongs to. */
static void require_independent_type(struct query *query, const struct user_type *type) {
    const struct relation *relation = catalog_relation(query, type->relation);
    const char *name = type_find(query, type->object.oid)->sql_name;
    if (relation && relation->kind != RELATION_COMPOSITE) {
        err_raise_with(
            query, (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .hint = "Use ALTER TABLE instead."},
            "%s is a table's row type", name);
    }
    if (type->kind == TYPE_BASE) {
        err_raise_unsupported(query, "altering an extension's type");
    }
    if (type->kind == TYPE_ARRAY) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "cannot alter array type %s", name);
    }
}

/* NULL, after a notice, if it is missing and the statement allows that. */
static const struct relation *open_relation(struct query *query, const struct ast_relation *name,
                                            enum ast_object_kind kind, bool if_exists) {
    const struct relation *found = catalog_resolve_relation(query, name->schema, name->name);
    enum lock_mode mode = kind == AST_OBJECT_INDEX && found && relation_is_index(found)
                              ? LOCK_SHARE_UPDATE_EXCLUSIVE
                              : LOCK_ACCESS_EXCLUSIVE;
    const struct relation *relation = ddl_open_own_relation(query, name, mode, if_exists);
    if (!relation) {
        ddl_notice(query, "relation \"%s\" does not exist, skipping", name->name);
    }
    return relation;
}

static const struct object *find_own(struct query *query, const struct ast_alter_object *ast) {
    const struct ast_object *name = ast->object;
    if (name->relation && !name->parent) {
        const struct relation *relation =
            open_relation(query, name->relation, name->kind, ast->if_exists);
        /* ALTER TABLE serves for every relation, and ALTER INDEX may rename any. */
        if (relation && !(ast->new_name && name->kind == AST_OBJECT_INDEX)) {
            relation_require_alterable_as(query, relation, name->kind);
        }
        return relation ? &relation->object : NULL;
    }
    if (name->parent && name->kind != AST_OBJECT_DOMAIN_CONSTRAINT &&
        !open_relation(query, name->parent, AST_OBJECT_TABLE, ast->if_exists)) {
        return NULL;
    }
    const struct object *object = ddl_find_object(query, name, LOCK_ACCESS_EXCLUSIVE, false).object;
    ddl_require_owner(query, object);
    if (catalog_is_system(query, object->oid)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "permission denied: \"%s\" belongs to the system", object->name);
    }
    if (object->kind == OBJECT_TYPE) {
        require_independent_type(query, (const struct user_type *)object);
    }
    return object;
}

static void rename_check_family(struct query *query, const struct constraint *check,
                                const char *name, bool only) {
    struct constraint_list family = constraint_family(query, check);
    if (check->inherited_from) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "cannot rename inherited constraint \"%s\"", check->object.name);
    }
    if (only && family.count > 1) {
        err_raise(query, SQLSTATE_INVALID_TABLE_DEFINITION,
                  "inherited constraint \"%s\" must be renamed in child tables too",
                  check->object.name);
    }
    list_each(member, family) {
        ddl_rename(query, &(*member)->object, name);
    }
}

static void rename_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    const struct ast_object *name = ast->object;
    if (ddl_class(ddl_kind_of(name->kind))->rename) {
        ddl_class(ddl_kind_of(name->kind))->rename(command);
        return;
    }
    if (name->kind == AST_OBJECT_COLUMN || name->kind == AST_OBJECT_ATTRIBUTE) {
        const struct relation *relation =
            open_relation(query, name->parent, AST_OBJECT_TABLE, ast->if_exists);
        if (relation) {
            alter_rename_column(query, relation, list_last(name->name), ast->new_name,
                                name->parent->only, ast->cascade);
        }
        return;
    }
    const struct object *object = find_own(query, ast);
    if (!object) {
        return;
    }
    const struct object *container = catalog_get(
        query, object->kind == OBJECT_SCHEMA ? catalog_database(query->catalog) : object->parent);
    if (container && (container->kind == OBJECT_SCHEMA || container->kind == OBJECT_DATABASE)) {
        privilege_require(query, container, PRIVILEGE_CREATE);
    }
    const struct constraint *check = (const struct constraint *)object;
    if (object->kind == OBJECT_CONSTRAINT && check->kind == CONSTRAINT_CHECK) {
        rename_check_family(query, check, ast->new_name, name->parent->only);
    } else {
        ddl_rename(query, object, ast->new_name);
    }
}

static void set_schema_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    const struct object *object = find_own(query, ast);
    if (!object) {
        return;
    }
    if (ddl_class(object->kind)->move) {
        ddl_class(object->kind)->move(query, object, ddl_creation_schema(query, ast->new_schema));
        return;
    }
    if (!catalog_schema(query, object->parent)) {
        err_raise_unsupported(query, "SET SCHEMA on this %s", object_kind_name(object));
    }
    const struct relation *relation = catalog_relation(query, object->oid);
    if (relation && relation_is_index(relation)) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                      .hint = "Change the schema of the table instead."},
                       "cannot change schema of index \"%s\"", object->name);
    }
    if (relation && relation->kind == RELATION_SEQUENCE && sequence_owner(relation)) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot move an owned sequence into another schema");
    }
    ddl_set_schema(query, object, ddl_creation_schema(query, ast->new_schema));
}

static void set_owner_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    uint32_t owner = ddl_role(query, ast->new_owner);
    ddl_give_away(query, find_own(query, ast), owner);
}

static void require_commenter(struct query *query, const struct object *object) {
    const struct role *current = catalog_role_by_oid(query, catalog_role(query->catalog));
    if (object->kind != OBJECT_ROLE) {
        ddl_require_owner(query, object);
    } else if (!current || (!current->superuser &&
                            (!current->create_role || ((const struct role *)object)->superuser))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must have CREATEROLE privilege");
    }
}

static void comment_command(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_object *ast = command->ast->alter_object;
    struct object_address address =
        ddl_find_object(query, ast->object, LOCK_SHARE_UPDATE_EXCLUSIVE, false);
    if (address.column) {
        privilege_require_owner_as(query, address.object, "relation");
    }
    require_commenter(query, address.object);
    if (catalog_is_system(query, address.object->oid)) {
        err_raise_unsupported(query, "a comment on a built-in object");
    }
    const char *comment = ast->comment && *ast->comment ? ast->comment : NULL;
    struct object *object = catalog_edit(query, address.object->oid);
    struct relation *relation = (struct relation *)object;
    if (!address.column) {
        object->comment = comment;
    } else if (relation_is_index(relation) || relation->kind == RELATION_SEQUENCE) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE,
                                      .detail = ddl_unsupported_for(query, relation)},
                       "cannot set comment on relation \"%s\"", object->name);
    } else {
        relation->columns.items[address.column - 1].comment = comment;
    }
    catalog_put(query, object);
}

COMMAND(AST_RENAME, .run = rename_command, .flags = COMMAND_WRITES);
COMMAND(AST_SET_SCHEMA, .run = set_schema_command, .flags = COMMAND_WRITES);
COMMAND(AST_SET_OWNER, .run = set_owner_command, .flags = COMMAND_WRITES);
COMMAND(AST_COMMENT, .run = comment_command, .flags = COMMAND_WRITES);
