/* command_tag.c: what statements and kinds of object are called. */
#include "sql/ast_statement.h"

#define OBJECT(name, tag)                                                                          \
    { name, "ALTER " tag, "DROP " tag }

static const struct {
    const char *name, *alter_tag, *drop_tag;
} object_kinds[] = {
    [AST_OBJECT_TABLE] = OBJECT("table", "TABLE"),
    [AST_OBJECT_VIEW] = OBJECT("view", "VIEW"),
    [AST_OBJECT_MATERIALIZED_VIEW] = OBJECT("materialized view", "MATERIALIZED VIEW"),
    [AST_OBJECT_INDEX] = OBJECT("index", "INDEX"),
    [AST_OBJECT_SEQUENCE] = OBJECT("sequence", "SEQUENCE"),
    [AST_OBJECT_COLUMN] = OBJECT("column", "TABLE"),
    [AST_OBJECT_TABLE_CONSTRAINT] = OBJECT("constraint", "TABLE"),
    [AST_OBJECT_DOMAIN_CONSTRAINT] = OBJECT("constraint", "DOMAIN"),
    [AST_OBJECT_ATTRIBUTE] = OBJECT("attribute", "TYPE"),
    [AST_OBJECT_TRIGGER] = OBJECT("trigger", "TRIGGER"),
    [AST_OBJECT_POLICY] = OBJECT("policy", "POLICY"),
    [AST_OBJECT_TYPE] = OBJECT("type", "TYPE"),
    [AST_OBJECT_DOMAIN] = OBJECT("domain", "DOMAIN"),
    [AST_OBJECT_COLLATION] = OBJECT("collation", "COLLATION"),
    [AST_OBJECT_FUNCTION] = OBJECT("function", "FUNCTION"),
    [AST_OBJECT_PROCEDURE] = OBJECT("procedure", "PROCEDURE"),
    [AST_OBJECT_ROUTINE] = OBJECT("routine", "ROUTINE"),
    [AST_OBJECT_AGGREGATE] = OBJECT("aggregate", "AGGREGATE"),
    [AST_OBJECT_OPERATOR] = OBJECT("operator", "OPERATOR"),
    [AST_OBJECT_CAST] = OBJECT("cast", "CAST"),
    [AST_OBJECT_STATISTICS] = OBJECT("statistics object", "STATISTICS"),
    [AST_OBJECT_SCHEMA] = OBJECT("schema", "SCHEMA"),
    [AST_OBJECT_DATABASE] = OBJECT("database", "DATABASE"),
    [AST_OBJECT_EXTENSION] = OBJECT("extension", "EXTENSION"),
    [AST_OBJECT_ROLE] = OBJECT("role", "ROLE"),
    [AST_OBJECT_LANGUAGE] = OBJECT("language", "LANGUAGE"),
    [AST_OBJECT_TABLESPACE] = OBJECT("tablespace", "TABLESPACE"),
    [AST_OBJECT_PARAMETER] = OBJECT("parameter", "SYSTEM"),
};

const char *ast_object_kind_name(enum ast_object_kind kind) { return object_kinds[kind].name; }

/* The tags that depend on nothing but the kind. */
static const char *const fixed_tags[] = {
    [AST_SELECT] = "SELECT",
    [AST_INSERT] = "INSERT",
    [AST_UPDATE] = "UPDATE",
    [AST_DELETE] = "DELETE",
    [AST_MERGE] = "MERGE",
    [AST_RETURN] = "RETURN",
    [AST_SET_CONSTRAINTS] = "SET CONSTRAINTS",
    [AST_SHOW] = "SHOW",
    [AST_ALTER_SYSTEM] = "ALTER SYSTEM",
    [AST_COPY] = "COPY",
    [AST_PREPARE] = "PREPARE",
    [AST_EXECUTE] = "EXECUTE",
    [AST_DECLARE_CURSOR] = "DECLARE CURSOR",
    [AST_EXPLAIN] = "EXPLAIN",
    [AST_LOCK] = "LOCK TABLE",
    [AST_LISTEN] = "LISTEN",
    [AST_UNLISTEN] = "UNLISTEN",
    [AST_NOTIFY] = "NOTIFY",
    [AST_VACUUM] = "VACUUM",
    [AST_ANALYZE] = "ANALYZE",
    [AST_REINDEX] = "REINDEX",
    [AST_CLUSTER] = "CLUSTER",
    [AST_CHECKPOINT] = "CHECKPOINT",
    [AST_DO] = "DO",
    [AST_CALL] = "CALL",
    [AST_CREATE_TABLE] = "CREATE TABLE",
    [AST_CREATE_MATERIALIZED_VIEW] = "CREATE MATERIALIZED VIEW",
    [AST_REFRESH_MATERIALIZED_VIEW] = "REFRESH MATERIALIZED VIEW",
    [AST_TRUNCATE] = "TRUNCATE TABLE",
    [AST_CREATE_INDEX] = "CREATE INDEX",
    [AST_CREATE_VIEW] = "CREATE VIEW",
    [AST_CREATE_SEQUENCE] = "CREATE SEQUENCE",
    [AST_ALTER_SEQUENCE] = "ALTER SEQUENCE",
    [AST_CREATE_STATISTICS] = "CREATE STATISTICS",
    [AST_ALTER_STATISTICS] = "ALTER STATISTICS",
    [AST_CREATE_SCHEMA] = "CREATE SCHEMA",
    [AST_CREATE_DATABASE] = "CREATE DATABASE",
    [AST_ALTER_DATABASE] = "ALTER DATABASE",
    [AST_CREATE_EXTENSION] = "CREATE EXTENSION",
    [AST_ALTER_EXTENSION] = "ALTER EXTENSION",
    [AST_CREATE_ENUM] = "CREATE TYPE",
    [AST_ALTER_ENUM] = "ALTER TYPE",
    [AST_CREATE_COMPOSITE] = "CREATE TYPE",
    [AST_CREATE_RANGE] = "CREATE TYPE",
    [AST_CREATE_SHELL_TYPE] = "CREATE TYPE",
    [AST_CREATE_DOMAIN] = "CREATE DOMAIN",
    [AST_ALTER_DOMAIN] = "ALTER DOMAIN",
    [AST_CREATE_COLLATION] = "CREATE COLLATION",
    [AST_ALTER_COLLATION] = "ALTER COLLATION",
    [AST_CREATE_AGGREGATE] = "CREATE AGGREGATE",
    [AST_CREATE_OPERATOR] = "CREATE OPERATOR",
    [AST_ALTER_OPERATOR] = "ALTER OPERATOR",
    [AST_CREATE_CAST] = "CREATE CAST",
    [AST_CREATE_TRIGGER] = "CREATE TRIGGER",
    [AST_CREATE_POLICY] = "CREATE POLICY",
    [AST_ALTER_POLICY] = "ALTER POLICY",
    [AST_CREATE_ROLE] = "CREATE ROLE",
    [AST_ALTER_ROLE] = "ALTER ROLE",
    [AST_ALTER_DEFAULT_PRIVILEGES] = "ALTER DEFAULT PRIVILEGES",
    [AST_DROP_OWNED] = "DROP OWNED",
    [AST_REASSIGN_OWNED] = "REASSIGN OWNED",
    [AST_COMMENT] = "COMMENT",
};

static const char *const transaction_tags[] = {
    [AST_BEGIN] = "BEGIN",          [AST_START_TRANSACTION] = "START TRANSACTION",
    [AST_COMMIT] = "COMMIT",        [AST_ROLLBACK] = "ROLLBACK",
    [AST_SAVEPOINT] = "SAVEPOINT",  [AST_RELEASE] = "RELEASE",
    [AST_ROLLBACK_TO] = "ROLLBACK",
};

static const char *const discard_tags[] = {
    [AST_DISCARD_ALL] = "DISCARD ALL",
    [AST_DISCARD_PLANS] = "DISCARD PLANS",
    [AST_DISCARD_SEQUENCES] = "DISCARD SEQUENCES",
    [AST_DISCARD_TEMP] = "DISCARD TEMP",
};

static const char *alter_tag(const struct ast_object *object) {
    bool is_column = object->kind == AST_OBJECT_COLUMN;
    return object_kinds[is_column ? object->parent_kind : object->kind].alter_tag;
}

const char *ast_command_tag(const struct ast_statement *statement) {
    switch (statement->kind) {
    case AST_TRANSACTION:
        return transaction_tags[statement->transaction->kind];
    case AST_SET:
        return statement->set->kind >= AST_RESET ? "RESET" : "SET";
    case AST_DEALLOCATE:
        return statement->name ? "DEALLOCATE" : "DEALLOCATE ALL";
    case AST_FETCH:
        return statement->fetch->is_move ? "MOVE" : "FETCH";
    case AST_CLOSE:
        return statement->name ? "CLOSE CURSOR" : "CLOSE CURSOR ALL";
    case AST_DISCARD:
        return discard_tags[statement->discard];
    case AST_CREATE_TABLE_AS:
        return statement->create_table->is_select_into ? "SELECT INTO" : "CREATE TABLE AS";
    case AST_ALTER_TABLE:
        return object_kinds[statement->alter_table->kind].alter_tag;
    case AST_CREATE_FUNCTION:
        return statement->create_function->is_procedure ? "CREATE PROCEDURE" : "CREATE FUNCTION";
    case AST_ALTER_FUNCTION:
        return alter_tag(statement->alter_function->object);
    case AST_ALTER_SETTING:
        return statement->alter_setting->is_alter_database ? "ALTER DATABASE" : "ALTER ROLE";
    case AST_GRANT:
        return statement->grant->is_revoke ? "REVOKE" : "GRANT";
    case AST_GRANT_ROLE:
        return statement->grant_role->is_revoke ? "REVOKE ROLE" : "GRANT ROLE";
    case AST_DROP:
        return object_kinds[statement->drop->kind].drop_tag;
    case AST_RENAME:
    case AST_SET_SCHEMA:
    case AST_SET_OWNER:
        return alter_tag(statement->alter_object->object);
    default:
        return fixed_tags[statement->kind];
    }
}
