/* definitions.c: prints expressions, views, indexes, constraints and triggers as SQL. */
#include "functions/system/definitions.h"

#include <stdlib.h>

#include "bind/deparse.h"
#include "commands/ddl/relation.h"
#include "sql/parser.h"

const void *definition_subject(struct call *call, const union datum *args, enum object_kind kind) {
    const struct object *object = catalog_get(call->query, (uint32_t)args[0].i64);
    return object && object->kind == kind ? object : NULL;
}

/* --- Expressions --- */

static const char *print_part(struct query *query, const struct bound_text *bound,
                              const struct expr *expr, unsigned flags) {
    return deparse_row_expr(query, bound->statement, expr, bound->rows, bound->row_count, flags);
}

const char *definition_expression(struct query *query, uint32_t subject, enum bind_place place,
                                  const char *sql, unsigned flags) {
    const struct bound_text *bound = ddl_bind_stored_text(query, subject, place, sql);
    return print_part(query, bound, bound->expr, flags);
}

static union datum get_expression(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct slice tree = args[0].bytes;
    uint32_t subject = (uint32_t)args[1].i64;
    if (subject && !catalog_relation(query, subject)) {
        return call_null(call);
    }
    if (slice_starts_with(tree, SLICE("FOR VALUES ")) || slice_equal(tree, SLICE("DEFAULT")) ||
        slice_equal(tree, SLICE("<>"))) {
        return args[0];
    }
    enum bind_place place = BIND_POLICY; /* which allows whatever any other place does */
    if (slice_starts_with(tree, SLICE(SYSTEM_DOMAIN_PREFIX))) {
        subject = (uint32_t)strtoul(arena_string(query->arena, tree) + strlen(SYSTEM_DOMAIN_PREFIX),
                                    NULL, 10);
        place = BIND_DOMAIN_CHECK;
        if (!type_find(query, subject)) {
            return call_null(call);
        }
    }
    const struct bound_text *bound = ddl_bind_stored_text(
        query, subject, place, query_format(query, "ROW(%.*s)", SLICE_ARG(tree)));
    struct buffer out = buffer_in(query->arena);
    list_each(item, bound->expr->args) {
        buffer_string(&out, out.len ? ", " : "");
        buffer_string(&out, print_part(query, bound, *item, definition_flags(call, args)));
    }
    return datum_buffer(&out);
}

static bool reads_as_call(const struct expr *expr) {
    return expr->syntax == SYNTAX_NULLIF || expr->syntax == SYNTAX_SQL ||
           (expr->kind == EXPR_CALL && expr->syntax == SYNTAX_PLAIN) ||
           expr->kind == EXPR_COALESCE || expr->kind == EXPR_GREATEST || expr->kind == EXPR_LEAST;
}

struct printed_key definition_key(struct query *query, uint32_t table, const struct key_part *key,
                                  unsigned flags) {
    if (key->column) {
        const struct column *column =
            &catalog_relation(query, table)->columns.items[key->column - 1];
        return (struct printed_key){deparse_identifier(query, column->name), column->collation};
    }
    const struct bound_text *bound = ddl_bind_stored_text(query, table, BIND_INDEX_KEY, key->sql);
    const char *text = print_part(query, bound, bound->expr, flags);
    return (struct printed_key){reads_as_call(bound->expr) ? text
                                                           : query_format(query, "(%s)", text),
                                bound->expr->collation};
}

void definition_append_key(struct query *query, struct buffer *out, uint32_t table,
                           const struct key_part *key, unsigned flags) {
    struct printed_key printed = definition_key(query, table, key, flags);
    buffer_string(out, printed.text);
    if (key->collation && key->collation != printed.collation) {
        buffer_format(out, " COLLATE %s", deparse_collation(query, key->collation, 0));
    }
    if (key->operator_class) {
        const struct extension *owner = index_class_extension(query, key->operator_class);
        bool is_hidden = owner && !u32_list_contains(catalog_search_path(query), owner->schema);
        const char *schema = is_hidden ? catalog_get(query, owner->schema)->name : NULL;
        buffer_format(out, " %s", names_qualify(query, schema, key->operator_class));
    }
}

/* --- Views --- */

static const char *print_view(struct query *query, const struct relation *view, unsigned flags) {
    if (!view || !view->query_sql) {
        return NULL;
    }
    struct name_list names = {0};
    list_each(column, view->columns) {
        list_push(query->arena, &names, column->name);
    }
    return query_format(
        query, "%s;",
        deparse_query(query, ddl_bind_stored_query(query, view->query_sql), names, flags));
}

static union datum get_view(struct call *call, const union datum *args) {
    const struct relation *view = call->arg_types[0] == &type_text
                                      ? names_find_relation(call->query, args[0].bytes, false)
                                      : definition_subject(call, args, OBJECT_RELATION);
    bool has_wrap_column = call->arg_count == 2 && call->arg_types[1] == &type_int4;
    unsigned flags = has_wrap_column ? DEPARSE_PRETTY : definition_flags(call, args);
    return call_result(call, system_text(print_view(call->query, view, flags)));
}

/* A pretty definition leaves out the schema where it can. */
static const char *name_table(struct query *query, uint32_t oid, unsigned flags) {
    return (flags & DEPARSE_PRETTY ? names_visible : names_qualified)(query,
                                                                      catalog_get(query, oid));
}

static union datum get_rule(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *view = definition_subject(call, args, OBJECT_RELATION);
    unsigned flags = definition_flags(call, args);
    const char *text = print_view(query, view, flags);
    return text ? datum_string(query_format(
                      query, "CREATE RULE \"_RETURN\" AS\n    ON SELECT TO %s DO INSTEAD %s",
                      name_table(query, view->object.oid, flags), text))
                : call_null(call);
}

/* --- Indexes --- */

static void append_included(struct query *query, struct buffer *out, const struct index *index) {
    if (index->included.count) {
        buffer_format(out, " INCLUDE (%s)", names_columns(query, index->table, index->included));
    }
}

static void append_options(struct query *query, struct buffer *out, struct name_list options) {
    list_each(option, options) {
        const char *value = strchr(*option, '=') + 1;
        const char *name = arena_string(query->arena, slice_of(*option, strcspn(*option, "=")));
        buffer_format(out, "%s%s=", option == options.items ? " WITH (" : ", ",
                      deparse_identifier(query, name));
        if (deparse_identifier(query, value) == value) {
            buffer_string(out, value);
        } else {
            system_append_literal(query, out, value);
        }
    }
    buffer_string(out, options.count ? ")" : "");
}

/* From USING on. `operators` are those of an exclusion constraint, or none. */
static void append_index(struct query *query, struct buffer *out, const struct relation *relation,
                         struct name_list operators, unsigned flags) {
    const struct index *index = &relation->index;
    buffer_format(out, " USING %s (", deparse_identifier(query, index->method));
    for (uint32_t i = 0; i < index->keys.count; i++) {
        const struct key_part *key = &index->keys.items[i];
        buffer_string(out, i ? ", " : "");
        definition_append_key(query, out, index->table, key, flags);
        buffer_string(out, key->descending ? " DESC" : "");
        if (key->nulls_first != key->descending) {
            buffer_string(out, key->nulls_first ? " NULLS FIRST" : " NULLS LAST");
        }
        if (operators.count) {
            buffer_format(out, " WITH %s", operators.items[i]);
        }
    }
    buffer_byte(out, ')');
    append_included(query, out, index);
    buffer_string(out, index->nulls_not_distinct ? " NULLS NOT DISTINCT" : "");
    append_options(query, out, relation->options);
    if (index->predicate_sql) {
        buffer_format(out, operators.count ? " WHERE (%s)" : " WHERE %s",
                      definition_expression(query, index->table, BIND_INDEX_PREDICATE,
                                            index->predicate_sql, flags));
    }
}

static const char *print_index_column(struct query *query, const struct index *index,
                                      int64_t number, unsigned flags) {
    if (number < 1 || number > index->keys.count + index->included.count) {
        return "";
    }
    struct key_part key =
        number <= index->keys.count
            ? index->keys.items[number - 1]
            : (struct key_part){(uint16_t)index->included.items[number - 1 - index->keys.count]};
    return definition_key(query, index->table, &key, flags).text;
}

static union datum get_index(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *relation = definition_subject(call, args, OBJECT_RELATION);
    if (!relation || !relation_is_index(relation)) {
        return call_null(call);
    }
    unsigned flags = definition_flags(call, args);
    if (call->arg_count > 1 && args[1].i64 != 0) {
        return datum_string(print_index_column(query, &relation->index, args[1].i64, flags));
    }
    struct buffer out = buffer_in(query->arena);
    buffer_format(&out, "CREATE %sINDEX %s ON %s%s", relation->index.unique ? "UNIQUE " : "",
                  deparse_identifier(query, relation->object.name),
                  relation->kind == RELATION_PARTITIONED_INDEX ? "ONLY " : "",
                  name_table(query, relation->index.table, flags));
    append_index(query, &out, relation, (struct name_list){0}, flags);
    return datum_buffer(&out);
}

/* --- Constraints --- */

static void append_action(struct buffer *out, const char *event, enum key_action action) {
    if (action != KEY_NO_ACTION) {
        buffer_format(out, " ON %s %s", event,
                      action == KEY_RESTRICT   ? "RESTRICT"
                      : action == KEY_CASCADE  ? "CASCADE"
                      : action == KEY_SET_NULL ? "SET NULL"
                                               : "SET DEFAULT");
    }
}

static void append_foreign_key(struct query *query, struct buffer *out,
                               const struct constraint *key) {
    uint32_t table = key->object.parent;
    buffer_format(out, "FOREIGN KEY (%s) REFERENCES %s(%s)%s",
                  names_columns(query, table, key->columns),
                  names_visible(query, catalog_get(query, key->referenced_table)),
                  names_columns(query, key->referenced_table, key->referenced_columns),
                  key->match_full ? " MATCH FULL" : "");
    append_action(out, "UPDATE", key->on_update);
    append_action(out, "DELETE", key->on_delete);
    if (key->on_delete_columns.count) {
        buffer_format(out, " (%s)", names_columns(query, table, key->on_delete_columns));
    }
}

static void append_constraint(struct query *query, struct buffer *out,
                              const struct constraint *constraint, unsigned flags) {
    uint32_t parent = constraint->object.parent;
    const struct relation *index = catalog_relation(query, constraint->index);
    switch (constraint->kind) {
    case CONSTRAINT_CHECK: {
        enum bind_place place = catalog_relation(query, parent) ? BIND_CHECK : BIND_DOMAIN_CHECK;
        buffer_format(out, "CHECK (%s)%s",
                      definition_expression(query, parent, place, constraint->check_sql, flags),
                      constraint->no_inherit ? " NO INHERIT" : "");
        break;
    }
    case CONSTRAINT_PRIMARY_KEY:
    case CONSTRAINT_UNIQUE:
        buffer_format(out, "%s %s(%s)",
                      constraint->kind == CONSTRAINT_UNIQUE ? "UNIQUE" : "PRIMARY KEY",
                      index->index.nulls_not_distinct ? "NULLS NOT DISTINCT " : "",
                      names_columns(query, parent, constraint->columns));
        append_included(query, out, &index->index);
        break;
    case CONSTRAINT_EXCLUDE:
        buffer_string(out, "EXCLUDE");
        append_index(query, out, index, constraint->exclusion_operators, flags);
        break;
    case CONSTRAINT_FOREIGN_KEY:
        append_foreign_key(query, out, constraint);
        break;
    case CONSTRAINT_TRIGGER:
        buffer_string(out, "TRIGGER");
        break;
    }
}

static union datum get_constraint(struct call *call, const union datum *args) {
    const struct constraint *constraint = definition_subject(call, args, OBJECT_CONSTRAINT);
    if (!constraint) {
        return call_null(call);
    }
    struct buffer out = buffer_in(call->query->arena);
    append_constraint(call->query, &out, constraint, definition_flags(call, args));
    buffer_string(&out, constraint->deferrable ? " DEFERRABLE" : "");
    buffer_string(&out, constraint->initially_deferred ? " INITIALLY DEFERRED" : "");
    buffer_string(&out, constraint->validated ? "" : " NOT VALID");
    return datum_buffer(&out);
}

/* --- Triggers --- */

static void append_events(struct query *query, struct buffer *out, const struct trigger *trigger) {
    static const struct {
        enum trigger_flag flag;
        const char *word;
    } events[] = {{TRIGGER_INSERT, "INSERT"},
                  {TRIGGER_DELETE, "DELETE"},
                  {TRIGGER_UPDATE, "UPDATE"},
                  {TRIGGER_TRUNCATE, "TRUNCATE"}};
    const char *before = trigger->flags & TRIGGER_INSTEAD  ? "INSTEAD OF"
                         : trigger->flags & TRIGGER_BEFORE ? "BEFORE"
                                                           : "AFTER";
    for (size_t i = 0; i < COUNT_OF(events); i++) {
        if (!(trigger->flags & events[i].flag)) {
            continue;
        }
        buffer_format(out, " %s %s", before, events[i].word);
        if (events[i].flag == TRIGGER_UPDATE && trigger->columns.count) {
            buffer_format(out, " OF %s",
                          names_columns(query, trigger->object.parent, trigger->columns));
        }
        before = "OR";
    }
}

static void append_trigger_call(struct query *query, struct buffer *out,
                                const struct trigger *trigger) {
    const struct function *function =
        names_function(query, system_trigger_function(query, trigger), false);
    bool is_visible = function && names_function_is_visible(query, function, false);
    buffer_format(out, "EXECUTE FUNCTION %s(",
                  function
                      ? names_qualify(query, is_visible ? NULL : function->schema, function->name)
                      : trigger->function);
    list_each(argument, trigger->arguments) {
        buffer_string(out, argument == trigger->arguments.items ? "" : ", ");
        system_append_literal(query, out, *argument);
    }
    buffer_byte(out, ')');
}

static void append_trigger_clauses(struct query *query, struct buffer *out,
                                   const struct trigger *trigger) {
    const struct constraint *constraint =
        (const struct constraint *)catalog_get(query, trigger->constraint);
    if (constraint && constraint->referenced_table) {
        buffer_format(out, " FROM %s",
                      names_visible(query, catalog_get(query, constraint->referenced_table)));
    }
    if (constraint) {
        buffer_format(out, " %sDEFERRABLE INITIALLY %s", constraint->deferrable ? "" : "NOT ",
                      constraint->initially_deferred ? "DEFERRED" : "IMMEDIATE");
    }
    buffer_string(out, trigger->old_table || trigger->new_table ? " REFERENCING" : "");
    if (trigger->old_table) {
        buffer_format(out, " OLD TABLE AS %s", names_qualify(query, NULL, trigger->old_table));
    }
    if (trigger->new_table) {
        buffer_format(out, " NEW TABLE AS %s", names_qualify(query, NULL, trigger->new_table));
    }
    buffer_format(out, " FOR EACH %s ", trigger->flags & TRIGGER_ROW ? "ROW" : "STATEMENT");
}

static const char *print_trigger_condition(struct query *query, const struct trigger *trigger,
                                           unsigned flags) {
    return trigger->when_sql ? definition_expression(query, trigger->object.parent,
                                                     BIND_TRIGGER_WHEN, trigger->when_sql, flags)
                             : NULL;
}

static union datum get_trigger(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct trigger *trigger = definition_subject(call, args, OBJECT_TRIGGER);
    if (!trigger) {
        return call_null(call);
    }
    unsigned flags = definition_flags(call, args);
    struct buffer out = buffer_in(query->arena);
    buffer_format(&out, "CREATE %sTRIGGER %s", trigger->constraint ? "CONSTRAINT " : "",
                  names_qualify(query, NULL, trigger->object.name));
    append_events(query, &out, trigger);
    buffer_format(&out, " ON %s", name_table(query, trigger->object.parent, flags));
    append_trigger_clauses(query, &out, trigger);
    if (trigger->when_sql) {
        buffer_format(&out, "WHEN (%s) ", print_trigger_condition(query, trigger, flags));
    }
    append_trigger_call(query, &out, trigger);
    return datum_buffer(&out);
}

static union datum get_trigger_condition(struct call *call, const union datum *args) {
    const struct trigger *trigger = definition_subject(call, args, OBJECT_TRIGGER);
    return call_result(
        call, system_text(trigger ? print_trigger_condition(call->query, trigger, 0) : NULL));
}

static union datum get_trigger_call(struct call *call, const union datum *args) {
    const struct trigger *trigger = definition_subject(call, args, OBJECT_TRIGGER);
    if (!trigger) {
        return call_null(call);
    }
    struct buffer out = buffer_in(call->query->arena);
    append_trigger_call(call->query, &out, trigger);
    return datum_buffer(&out);
}

/* --- Extended statistics --- */

/* The columns in the table's order, and then the expressions. */
static const char *print_statistics_keys(struct query *query,
                                         const struct statistics_object *statistics) {
    struct buffer out = buffer_in(query->arena);
    buffer_string(&out, names_columns(query, statistics->table,
                                      system_statistics_columns(query, statistics)));
    list_each(key, statistics->keys) {
        if (!key->column) {
            buffer_string(&out, out.len ? ", " : "");
            buffer_string(&out, definition_key(query, statistics->table, key, DEPARSE_PRETTY).text);
        }
    }
    return buffer_terminate(&out);
}

static union datum get_statistics_keys(struct call *call, const union datum *args) {
    const struct statistics_object *statistics = definition_subject(call, args, OBJECT_STATISTICS);
    return statistics ? datum_string(print_statistics_keys(call->query, statistics))
                      : call_null(call);
}

static union datum get_statistics_expressions(struct call *call, const union datum *args) {
    const struct statistics_object *statistics = definition_subject(call, args, OBJECT_STATISTICS);
    struct name_list texts = {0};
    for (uint32_t i = 0; statistics && i < statistics->keys.count; i++) {
        const struct key_part *key = &statistics->keys.items[i];
        if (!key->column) {
            list_push(
                call->query->arena, &texts,
                definition_expression(call->query, statistics->table, BIND_INDEX_KEY, key->sql, 0));
        }
    }
    return call_result(call, system_texts(call->query, texts));
}

static union datum get_statistics(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct statistics_object *statistics = definition_subject(call, args, OBJECT_STATISTICS);
    if (!statistics) {
        return call_null(call);
    }
    struct name_list kinds = {0};
    for (const char *kind = statistics->kinds; *kind && *kind != 'e'; kind++) {
        list_push(query->arena, &kinds,
                  *kind == 'd'   ? "ndistinct"
                  : *kind == 'f' ? "dependencies"
                                 : "mcv");
    }
    const char *some_kinds =
        kinds.count % 3 ? query_format(query, " (%s)", ddl_join(query, kinds, ", ")) : "";
    return datum_string(query_format(query, "CREATE STATISTICS %s%s ON %s FROM %s",
                                     names_qualified(query, &statistics->object), some_kinds,
                                     print_statistics_keys(query, statistics),
                                     names_visible(query, catalog_get(query, statistics->table))));
}

/* --- Sequences --- */

static union datum get_serial_sequence(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct relation *table = names_find_relation(query, args[0].bytes, false);
    uint16_t column =
        ddl_require_column(query, table, arena_string(query->arena, args[1].bytes), "use");
    struct object_list dependents = catalog_dependents(query, table->object.oid);
    list_each(object, dependents) {
        const struct relation *sequence = catalog_relation(query, (*object)->oid);
        list_each(dependency, (*object)->dependencies) {
            if (sequence && sequence->kind == RELATION_SEQUENCE &&
                dependency->oid == table->object.oid && dependency->column == column) {
                return datum_string(names_qualified(query, *object));
            }
        }
    }
    return call_null(call);
}

FUNC_TABLE(system_definitions){
    {"pg_get_expr(pg_node_tree, oid) text", get_expression, FUNC_STABLE},
    {"pg_get_expr(pg_node_tree, oid, bool) text", get_expression, FUNC_STABLE},
    {"pg_get_viewdef(oid) text", get_view, FUNC_STABLE},
    {"pg_get_viewdef(oid, bool) text", get_view, FUNC_STABLE},
    {"pg_get_viewdef(oid, int4) text", get_view, FUNC_STABLE},
    {"pg_get_viewdef(text) text", get_view, FUNC_STABLE},
    {"pg_get_viewdef(text, bool) text", get_view, FUNC_STABLE},
    {"pg_get_ruledef(oid) text", get_rule, FUNC_STABLE},
    {"pg_get_ruledef(oid, bool) text", get_rule, FUNC_STABLE},
    {"pg_get_indexdef(oid) text", get_index, FUNC_STABLE},
    {"pg_get_indexdef(oid, int4, bool) text", get_index, FUNC_STABLE},
    {"pg_get_constraintdef(oid) text", get_constraint, FUNC_STABLE},
    {"pg_get_constraintdef(oid, bool) text", get_constraint, FUNC_STABLE},
    {"pg_get_triggerdef(oid) text", get_trigger, FUNC_STABLE},
    {"pg_get_triggerdef(oid, bool) text", get_trigger, FUNC_STABLE},
    {"information_schema._pg_trigger_condition(oid) text", get_trigger_condition, FUNC_STABLE},
    {"information_schema._pg_trigger_call(oid) text", get_trigger_call, FUNC_STABLE},
    {"pg_get_statisticsobjdef(oid) text", get_statistics, FUNC_STABLE},
    {"pg_get_statisticsobjdef_columns(oid) text", get_statistics_keys, FUNC_STABLE},
    {"pg_get_statisticsobjdef_expressions(oid) text[]", get_statistics_expressions, FUNC_STABLE},
    {"pg_get_serial_sequence(text, text) text", get_serial_sequence, FUNC_STABLE},
    {0},
};
