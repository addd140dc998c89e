/* sequence.c: CREATE SEQUENCE and ALTER SEQUENCE, and the sequences that columns own. */
#include "catalog/sequence.h"

#include "commands/ddl/relation.h"

static int64_t type_maximum(uint32_t type) {
    return type == type_int2.oid ? INT16_MAX : type == type_int4.oid ? INT32_MAX : INT64_MAX;
}

static int64_t type_minimum(uint32_t type) { return -type_maximum(type) - 1; }

static int64_t number_of(struct query *query, const struct ast_option *option) {
    return option->kind == AST_OPTION_NUMERIC
               ? type_input(query, &type_int8, slice_of_string(option->text), TYPMOD_NONE).i64
               : option->integer;
}

static void set_type(struct query *query, struct sequence *rules, const struct type *type,
                     bool for_identity) {
    if (type != &type_int2 && type != &type_int4 && type != &type_int8) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "%s type must be smallint, integer, or bigint",
                  for_identity ? "identity column" : "sequence");
    }
    /* Limits that were the old type's follow the type. */
    if (rules->type && rules->maximum == type_maximum(rules->type)) {
        rules->maximum = type_maximum(type->oid);
    }
    if (rules->type && rules->minimum == type_minimum(rules->type)) {
        rules->minimum = type_minimum(type->oid);
    }
    rules->type = type->oid;
}

static void set_limit(struct query *query, const struct sequence *rules, int64_t *limit,
                      const struct ast_option *option, bool is_new, int64_t unspecified) {
    if (option && option->kind != AST_OPTION_NONE) {
        *limit = number_of(query, option);
    } else if (option || is_new) {
        *limit = unspecified;
    }
    if (*limit < type_minimum(rules->type) || *limit > type_maximum(rules->type)) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "%s (%lld) is out of range for sequence data type %s",
                  limit == &rules->maximum ? "MAXVALUE" : "MINVALUE", (long long)*limit,
                  type_find(query, rules->type)->sql_name);
    }
}

static void require_within(struct query *query, const struct sequence *rules, const char *what,
                           int64_t value) {
    bool is_low = value < rules->minimum;
    if (is_low || value > rules->maximum) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "%s value (%lld) cannot be %s (%lld)",
                  what, (long long)value, is_low ? "less than MINVALUE" : "greater than MAXVALUE",
                  (long long)(is_low ? rules->minimum : rules->maximum));
    }
}

static void apply_options(struct query *query, struct sequence *rules,
                          struct sequence_position *position, struct ast_option_list options,
                          bool is_new) {
    const struct ast_option *option;
    if ((option = ast_find_option(options, "increment")) &&
        !(rules->increment = number_of(query, option))) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "INCREMENT must not be zero");
    }
    if ((option = ast_find_option(options, "cycle"))) {
        rules->cycle = option->integer;
    }
    bool rises = rules->increment > 0;
    set_limit(query, rules, &rules->maximum, ast_find_option(options, "maxvalue"), is_new,
              rises ? type_maximum(rules->type) : -1);
    set_limit(query, rules, &rules->minimum, ast_find_option(options, "minvalue"), is_new,
              rises ? 1 : type_minimum(rules->type));
    if (rules->minimum >= rules->maximum) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "MINVALUE (%lld) must be less than MAXVALUE (%lld)", (long long)rules->minimum,
                  (long long)rules->maximum);
    }
    if ((option = ast_find_option(options, "start")) || is_new) {
        rules->start = option ? number_of(query, option) : rises ? rules->minimum : rules->maximum;
    }
    require_within(query, rules, "START", rules->start);
    if ((option = ast_find_option(options, "restart")) || is_new) {
        bool has_value = option && option->kind != AST_OPTION_NONE;
        *position = (struct sequence_position){has_value ? number_of(query, option) : rules->start};
    }
    require_within(query, rules, "RESTART", position->last_value);
    if ((option = ast_find_option(options, "cache")) &&
        (rules->cache = number_of(query, option)) < 1) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "CACHE (%lld) must be greater than zero",
                  (long long)rules->cache);
    }
}

const struct dependency *sequence_owner(const struct relation *sequence) {
    list_each(dependency, sequence->object.dependencies) {
        if (dependency->column) {
            return dependency;
        }
    }
    return NULL;
}

struct relation_list sequence_owned_by(struct query *query, const struct relation *table) {
    struct relation_list sequences = {0};
    struct object_list dependents = catalog_dependents(query, table->object.oid);
    list_each(dependent, dependents) {
        const struct relation *relation = (const struct relation *)*dependent;
        if ((*dependent)->kind == OBJECT_RELATION && relation->kind == RELATION_SEQUENCE) {
            list_push(query->arena, &sequences, relation);
        }
    }
    return sequences;
}

static struct dependency find_owner(struct query *query, const struct relation *sequence,
                                    struct name_list names) {
    if (names.count == 1) {
        if (strcmp(names.items[0], "none") != 0) {
            err_raise_with(
                query,
                (struct error){SQLSTATE_SYNTAX_ERROR,
                               .hint = "Specify OWNED BY table.column or OWNED BY NONE."},
                "invalid OWNED BY option");
        }
        return (struct dependency){0};
    }
    struct qualified_name name =
        ddl_split_name(query, (struct name_list){names.items, names.count - 1});
    const struct relation *table = ddl_open_relation(
        query, &(struct ast_relation){NULL, name.schema, name.name}, LOCK_ACCESS_SHARE, false);
    if (!relation_is_table(table) && table->kind != RELATION_VIEW) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_WRONG_OBJECT_TYPE, .detail = ddl_unsupported_for(query, table)},
            "sequence cannot be owned by relation \"%s\"", table->object.name);
    }
    if (table->object.owner != sequence->object.owner ||
        table->object.parent != sequence->object.parent) {
        err_raise(query, SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                  "sequence must %s as table it is linked to",
                  table->object.owner != sequence->object.owner ? "have same owner"
                                                                : "be in same schema");
    }
    return (struct dependency){table->object.oid,
                               ddl_require_column(query, table, list_last(names), "link to"), 0,
                               DEPENDS_AUTO};
}

static void apply_owned_by(struct query *query, struct relation *sequence,
                           struct ast_option_list options) {
    const struct ast_option *option = ast_find_option(options, "owned_by");
    if (!option) {
        return;
    }
    struct dependency owner = find_owner(query, sequence, option->names);
    const struct dependency *old = sequence_owner(sequence);
    if (old && old->kind == DEPENDS_INTERNAL) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot change ownership of identity sequence");
    }
    sequence->object.dependencies.count = 0;
    ddl_depend(query, &sequence->object, owner);
}

static const struct type *type_option(struct query *query, struct ast_option_list options) {
    const struct ast_option *option = ast_find_option(options, "as");
    return option ? bind_type(query, option->type, false).type : NULL;
}

static void check_options(struct query *query, struct ast_option_list options, bool for_identity) {
    ast_reject_repeated_options(query, options);
    const char *const reserved[] = {"sequence_name", "logged", "unlogged"};
    for (size_t i = 0; !for_identity && i < COUNT_OF(reserved); i++) {
        if (ast_find_option(options, reserved[i])) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "invalid sequence option %s",
                      i == 0   ? "SEQUENCE NAME"
                      : i == 1 ? "LOGGED"
                               : "UNLOGGED");
        }
    }
}

static const struct relation *create(struct query *query, struct relation *sequence,
                                     struct ast_option_list options) {
    struct sequence_position position;
    sequence->sequence.increment = sequence->sequence.cache = 1;
    apply_options(query, &sequence->sequence, &position, options, true);
    column_append(query, sequence, column_of_type(query, "last_value", &type_int8, TYPMOD_NONE, 0));
    column_append(query, sequence, column_of_type(query, "log_cnt", &type_int8, TYPMOD_NONE, 0));
    column_append(query, sequence, column_of_type(query, "is_called", &type_bool, TYPMOD_NONE, 0));
    list_each(column, sequence->columns) {
        column->not_null = true;
    }
    apply_owned_by(query, sequence, options);
    relation_create(query, sequence);
    if (position.last_value != sequence->sequence.start) {
        sequence_set(query, sequence, position.last_value, false);
    }
    return catalog_relation(query, sequence->object.oid);
}

const struct relation *sequence_create_owned(struct query *query, const struct relation *table,
                                             uint16_t number, struct ast_option_list options,
                                             bool is_identity) {
    check_options(query, options, true);
    if (ast_find_option(options, "as")) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "conflicting or redundant options");
    }
    const struct column *column = &table->columns.items[number - 1];
    struct relation_place place = {catalog_schema(query, table->object.parent), table->persistence};
    const struct ast_option *named = ast_find_option(options, "sequence_name");
    const char *name = named ? list_last(named->names)
                             : ddl_choose_name(query, table->object.name, column->name, "seq",
                                               table->object.parent, ddl_relation_exists);
    if (place.persistence != PERSISTENCE_TEMPORARY) {
        place.persistence = ast_find_option(options, "logged")     ? PERSISTENCE_PERMANENT
                            : ast_find_option(options, "unlogged") ? PERSISTENCE_UNLOGGED
                                                                   : place.persistence;
    }
    relation_name_is_free(query, table->object.parent, name, false);
    struct relation *sequence = relation_new(query, place, name, RELATION_SEQUENCE);
    sequence->object.owner = table->object.owner;
    set_type(query, &sequence->sequence, type_find(query, column->type), is_identity);
    ddl_depend(query, &sequence->object,
               (struct dependency){table->object.oid, number, 0,
                                   is_identity ? DEPENDS_INTERNAL : DEPENDS_AUTO});
    return create(query, sequence, options);
}

void sequence_alter(struct query *query, uint32_t oid, struct ast_option_list options,
                    const struct type *type, bool for_identity) {
    catalog_lock_relation(query, oid, LOCK_SHARE_ROW_EXCLUSIVE);
    struct relation *sequence = ddl_edit_relation(query, oid);
    struct sequence_position position = sequence_read(query, sequence);
    if (type) {
        set_type(query, &sequence->sequence, type, for_identity);
    }
    apply_options(query, &sequence->sequence, &position, options, false);
    apply_owned_by(query, sequence, options);
    if (!type && options.count == 1 && ast_find_option(options, "owned_by")) {
        catalog_put(query, &sequence->object);
        return;
    }
    relation_renew_trees(query, sequence);
    catalog_put(query, &sequence->object);
    sequence_set(query, sequence, position.last_value, position.is_called);
}

static void create_sequence(struct command *command) {
    struct query *query = command->query;
    const struct ast_sequence *ast = command->ast->sequence;
    struct relation_place place = relation_choose_place(query, ast->relation, ast->persistence);
    if (!relation_name_is_free(query, place.schema->object.oid, ast->relation->name,
                               ast->if_not_exists)) {
        return;
    }
    check_options(query, ast->options, false);
    struct relation *sequence = relation_new(query, place, ast->relation->name, RELATION_SEQUENCE);
    const struct type *type = type_option(query, ast->options);
    set_type(query, &sequence->sequence, type ? type : &type_int8, false);
    create(query, sequence, ast->options);
}

static void alter_sequence(struct command *command) {
    struct query *query = command->query;
    const struct ast_sequence *ast = command->ast->sequence;
    const struct relation *sequence =
        ddl_open_own_relation(query, ast->relation, LOCK_SHARE_ROW_EXCLUSIVE, ast->if_exists);
    if (!sequence) {
        ddl_notice(query, "relation \"%s\" does not exist, skipping", ast->relation->name);
        return;
    }
    ddl_require_relation_kind(query, sequence, AST_OBJECT_SEQUENCE);
    check_options(query, ast->options, false);
    sequence_alter(query, sequence->object.oid, ast->options, type_option(query, ast->options),
                   false);
}

COMMAND(AST_CREATE_SEQUENCE, .run = create_sequence, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_SEQUENCE, .run = alter_sequence, .flags = COMMAND_WRITES);
