/* cast.c: CREATE CAST. A cast belongs to whoever owns either of its types. */
#include "commands/ddl/routine.h"

#define raise_invalid(query, ...) err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION, __VA_ARGS__)

static const char *stored_name(struct query *query, uint32_t source, uint32_t target) {
    return query_format(query, "%u %u", source, target);
}

static void require_either_type(struct query *query, const struct type *source,
                                const struct type *target) {
    uint32_t role = catalog_role(query->catalog);
    if (!role_has_privileges_of(query, role, privilege_target_type(query, source)->owner) &&
        !role_has_privileges_of(query, role, privilege_target_type(query, target)->owner)) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE, "must be owner of type %s or type %s",
                  source->sql_name, target->sql_name);
    }
}

static const struct object *find_cast(struct query *query, const struct ast_object *ast,
                                      bool missing_ok) {
    struct u32_list oids = {0};
    if (!routine_bind_types(query, ast->args, missing_ok, &oids)) {
        return NULL;
    }
    const struct type *source = type_find(query, oids.items[0]),
                      *target = type_find(query, oids.items[1]);
    const struct object *cast =
        catalog_find(query, OBJECT_CAST, 0, stored_name(query, source->oid, target->oid));
    if (!cast && func_cast(source, target)) {
        err_raise_unsupported(query, "changing a built-in cast");
    }
    if (!cast) {
        ddl_report_missing(query, missing_ok, SQLSTATE_UNDEFINED_OBJECT,
                           query_format(query, "cast from type %s to type %s", source->sql_name,
                                        target->sql_name));
        return NULL;
    }
    require_either_type(query, source, target);
    /* So that the generic commands, which look at one owner, agree. */
    struct object *own = catalog_copy(query, cast);
    own->owner = catalog_role(query->catalog);
    return own;
}

static const char *describe_cast(struct query *query, const struct object *object) {
    const struct user_cast *cast = (const struct user_cast *)object;
    return query_format(query, "cast from %s to %s", type_find(query, cast->source)->sql_name,
                        type_find(query, cast->target)->sql_name);
}

static const struct function *bind_cast_function(struct query *query, const struct ast_object *ast,
                                                 const struct type *source,
                                                 const struct type *target) {
    const struct object *object = ddl_find_object(query, ast, LOCK_ACCESS_SHARE, false).object;
    const struct function *function =
        catalog_is_system(query, object->oid)
            ? func_with_oid(object->oid)
            : bind_routine_function(query, (const struct routine *)object);
    if (function->arg_count < 1 || function->arg_count > 3) {
        raise_invalid(query, "cast function must take one to three arguments");
    }
    if (!routine_is_relabelling(query, source, function->arg_types[0])) {
        raise_invalid(
            query,
            "argument of cast function must match or be binary-coercible from source data type");
    }
    if (function->arg_count > 1 && function->arg_types[1] != &type_int4) {
        raise_invalid(query, "second argument of cast function must be type integer");
    }
    if (function->arg_count > 2 && function->arg_types[2] != &type_bool) {
        raise_invalid(query, "third argument of cast function must be type boolean");
    }
    if (!routine_is_relabelling(query, function->result, target)) {
        raise_invalid(
            query,
            "return data type of cast function must match or be binary-coercible to target data type");
    }
    if (function->def->aggregate || function->def->window || function->returns_set) {
        raise_invalid(query, function->returns_set ? "cast function must not return a set"
                                                   : "cast function must be a normal function");
    }
    return function;
}

/* Any other bytes would be taken for a valid value without ever having been checked. */
static void check_same_representation(struct query *query, const struct type *source,
                                      const struct type *target) {
    if (!role_is_superuser(query, catalog_role(query->catalog))) {
        err_raise(query, SQLSTATE_INSUFFICIENT_PRIVILEGE,
                  "must be superuser to create a cast WITHOUT FUNCTION");
    }
    if (source->kind != TYPE_BASE || target->kind != TYPE_BASE ||
        source->length != target->length) {
        raise_invalid(query, "source and target data types are not physically compatible");
    }
    if (source->methods != target->methods) {
        err_raise_unsupported(query,
                              "a cast WITHOUT FUNCTION between types that are stored differently");
    }
}

static const struct type *bind_side(struct query *query, struct object *object,
                                    const struct ast_type *ast, const char *side) {
    const struct type *type = routine_use_type(query, object, ast);
    if (type->kind == TYPE_PSEUDO) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "%s data type %s is a pseudo-type", side,
                  type->sql_name);
    }
    if (type->kind == TYPE_DOMAIN) {
        err_notice(query, (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .severity = SEVERITY_WARNING},
                   "cast will be ignored because the %s data type is a domain", side);
    }
    return type;
}

static void create_cast(struct command *command) {
    static const char contexts[] = {
        [AST_CAST_EXPLICIT] = 'e', [AST_CAST_ASSIGNMENT] = 'a', [AST_CAST_IMPLICIT] = 'i'};
    struct query *query = command->query;
    const struct ast_create_cast *ast = command->ast->create_cast;
    struct user_cast cast = {ddl_new_object(query, OBJECT_CAST, 0, ""),
                             .context = contexts[ast->context],
                             .method = ast->function     ? 'f'
                                       : ast->with_inout ? 'i'
                                                         : 'b'};
    const struct type *source = bind_side(query, &cast.object, ast->source, "source"),
                      *target = bind_side(query, &cast.object, ast->target, "target");
    require_either_type(query, source, target);
    if (ast->function) {
        cast.function = routine_use_function(
            query, &cast.object, bind_cast_function(query, ast->function, source, target));
    } else if (!ast->with_inout) {
        check_same_representation(query, source, target);
    }
    if (type_same(source, target)) {
        raise_invalid(query, "source data type and target data type are the same");
    }
    cast.source = source->oid;
    cast.target = target->oid;
    cast.object.name = stored_name(query, cast.source, cast.target);
    cast.object.owner = OID_BOOTSTRAP_ROLE;
    catalog_lock_name(query, OBJECT_CAST, 0, cast.object.name);
    if (func_cast(source, target) || catalog_find(query, OBJECT_CAST, 0, cast.object.name)) {
        err_raise(query, SQLSTATE_DUPLICATE_OBJECT, "cast from type %s to type %s already exists",
                  source->sql_name, target->sql_name);
    }
    ddl_create(query, &cast.object);
}

OBJECT_CLASS(OBJECT_CAST, find_cast, describe_cast);
COMMAND(AST_CREATE_CAST, create_cast, COMMAND_WRITES);
