#include "catalog/catalog.h"

static const char *relation_kind_name(enum relation_kind kind) {
    switch (kind) {
    case RELATION_VIEW:
        return "view";
    case RELATION_MATERIALIZED_VIEW:
        return "materialized view";
    case RELATION_INDEX:
    case RELATION_PARTITIONED_INDEX:
        return "index";
    case RELATION_SEQUENCE:
        return "sequence";
    case RELATION_COMPOSITE:
        return "composite type";
    default:
        return "table";
    }
}

const char *object_kind_name(const struct object *object) {
    static const char *const names[] = {
        [OBJECT_DATABASE] = "database",
        [OBJECT_ROLE] = "role",
        [OBJECT_SCHEMA] = "schema",
        [OBJECT_TYPE] = "type",
        [OBJECT_CONSTRAINT] = "constraint",
        [OBJECT_ROUTINE] = "function",
        [OBJECT_TRIGGER] = "trigger",
        [OBJECT_POLICY] = "policy",
        [OBJECT_COLLATION] = "collation",
        [OBJECT_EXTENSION] = "extension",
        [OBJECT_OPERATOR] = "operator",
        [OBJECT_CAST] = "cast",
        [OBJECT_DEFAULT_PRIVILEGES] = "default privileges",
        [OBJECT_STATISTICS] = "statistics object",
        [OBJECT_LANGUAGE] = "language",
        [OBJECT_TABLESPACE] = "tablespace",
        [OBJECT_SETTING] = "parameter",
        [OBJECT_BUILTIN_GRANTS] = "grants on",
    };
    if (object->kind == OBJECT_RELATION) {
        return relation_kind_name(((const struct relation *)object)->kind);
    }
    if (object->kind == OBJECT_ROUTINE) {
        enum routine_kind kind = ((const struct routine *)object)->kind;
        if (kind != ROUTINE_FUNCTION) {
            return kind == ROUTINE_PROCEDURE ? "procedure" : "aggregate";
        }
    }
    return names[object->kind];
}

uint16_t relation_find_column(const struct relation *relation, const char *name) {
    for (uint32_t i = 0; i < relation->columns.count; i++) {
        const struct column *column = &relation->columns.items[i];
        if (!column->dropped && strcmp(column->name, name) == 0) {
            return (uint16_t)(i + 1);
        }
    }
    return 0;
}
