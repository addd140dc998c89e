/* create_like.c: the LIKE clause of CREATE TABLE. */
#include "commands/ddl/relation.h"

const struct relation *like_open_source(struct query *query, const struct ast_relation *ast) {
    const struct relation *source = ddl_open_relation(query, ast, LOCK_ACCESS_SHARE, false);
    if (relation_is_index(source) || source->kind == RELATION_SEQUENCE) {
        err_raise_with(query,
                       (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .position = ast->position,
                                      .detail = ddl_unsupported_for(query, source)},
                       "relation \"%s\" is invalid in LIKE clause", source->object.name);
    }
    if (source->kind == RELATION_COMPOSITE) {
        privilege_require(query, catalog_get(query, source->row_type), PRIVILEGE_USAGE);
    } else {
        privilege_require(query, &source->object, PRIVILEGE_SELECT);
    }
    return source;
}

void like_add_columns(struct query *query, struct relation *table, const struct relation *source,
                      uint32_t options) {
    list_each(original, source->columns) {
        if (original->dropped) {
            continue;
        }
        struct column column =
            column_of_type(query, original->name, type_find(query, original->type),
                           original->typmod, original->collation);
        column.not_null = original->not_null;
        column.storage = options & AST_LIKE_STORAGE ? original->storage : 0;
        column.compression = options & AST_LIKE_COMPRESSION ? original->compression : 0;
        column.comment = options & AST_LIKE_COMMENTS ? original->comment : NULL;
        column_append(query, table, column);
    }
    for (uint16_t number = 1; number <= source->columns.count; number++) {
        const struct column *original = &source->columns.items[number - 1];
        if (options & (original->generated ? AST_LIKE_GENERATED : AST_LIKE_DEFAULTS)) {
            column_copy_default(query, table, relation_find_column(table, original->name), source,
                                number);
        }
    }
}

static void push_number(struct query *query, struct ast_option_list *options, const char *name,
                        int64_t value) {
    list_push(query->arena, options,
              (struct ast_option){.name = name,
                                  .kind = AST_OPTION_INTEGER,
                                  .integer = value,
                                  .text = query_format(query, "%lld", (long long)value)});
}

static void copy_identity(struct query *query, uint32_t oid, const struct column *original) {
    const struct sequence *rules = &catalog_relation(query, original->identity_sequence)->sequence;
    struct ast_option_list options = {0};
    push_number(query, &options, "start", rules->start);
    push_number(query, &options, "increment", rules->increment);
    push_number(query, &options, "minvalue", rules->minimum);
    push_number(query, &options, "maxvalue", rules->maximum);
    push_number(query, &options, "cache", rules->cache);
    push_number(query, &options, "cycle", rules->cycle);
    struct relation *table = ddl_edit_relation(query, oid);
    column_add_identity(query, table, relation_find_column(table, original->name),
                        original->identity == IDENTITY_ALWAYS, options);
    catalog_put(query, &table->object);
}

static void copy_checks(struct query *query, const struct relation *table,
                        const struct relation *source, bool with_comments) {
    struct constraint_list constraints = catalog_constraints(query, source->object.oid);
    list_each(original, constraints) {
        if ((*original)->kind == CONSTRAINT_CHECK) {
            constraint_claim_name(query, table, (*original)->object.name);
            struct constraint *copy = constraint_copy_for(query, *original, table);
            copy->validated = true;
            copy->object.comment = with_comments ? (*original)->object.comment : NULL;
            constraint_create(query, table, copy, CONSTRAINT_ON_NEW_TABLE);
        }
    }
}

static void copy_indexes(struct query *query, const struct relation *table,
                         const struct relation *source, bool with_comments) {
    struct relation_list indexes = catalog_indexes(query, source);
    list_each(original, indexes) {
        struct relation *copy = index_copy_for(query, *original, table);
        copy->object.comment = with_comments ? (*original)->object.comment : NULL;
        index_create(query, copy, constraint_get(query, (*original)->index.constraint), false);
    }
}

void like_add_parts(struct query *query, uint32_t oid, const struct relation *source,
                    uint32_t options) {
    list_each(original, source->columns) {
        if (original->identity && (options & AST_LIKE_IDENTITY)) {
            copy_identity(query, oid, original);
        }
    }
    const struct relation *table = catalog_relation(query, oid);
    bool with_comments = options & AST_LIKE_COMMENTS;
    if (options & AST_LIKE_CONSTRAINTS) {
        copy_checks(query, table, source, with_comments);
    }
    if (options & AST_LIKE_INDEXES) {
        copy_indexes(query, table, source, with_comments);
    }
    struct object_list dependents = catalog_dependents(query, source->object.oid);
    list_each(dependent, dependents) {
        if ((*dependent)->kind == OBJECT_STATISTICS && (options & AST_LIKE_STATISTICS)) {
            statistics_copy_for(query, (const struct statistics_object *)*dependent, table,
                                with_comments);
        }
    }
}
