/* parse_block.c: a whole routine, and blocks with their declarations and exception handlers. */
#include "commands/ddl/ddl.h"
#include "commands/settings.h"
#include "plpgsql/parser.h"
#include "sql/parser.h"
#include "types/container.h"

/* --- Types --- */

static const struct relation *find_relation(struct pl_parser *p, struct name_list path) {
    struct qualified_name name = ddl_split_name(p->query, path);
    return catalog_resolve_relation(p->query, name.schema, name.name);
}

static struct bound_type type_of_row(struct pl_parser *p, struct name_list path) {
    const struct relation *relation = find_relation(p, path);
    if (!relation) {
        err_raise(p->query, SQLSTATE_UNDEFINED_TABLE, "relation \"%s\" does not exist",
                  ast_join_names(p->arena, path));
    }
    if (!relation->row_type) {
        err_raise(p->query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "relation \"%s\" does not have a composite type", relation->object.name);
    }
    return (struct bound_type){container_find_type(p->query, relation->row_type), TYPMOD_NONE};
}

/* Of a variable or a column. */
static struct bound_type type_of_name(struct pl_parser *p, struct name_list path,
                                      uint32_t *collation) {
    uint32_t used;
    const struct pl_variable *variable = pl_find_variable(p->names, path, &used);
    if (variable && used == path.count) {
        *collation = variable->collation;
        return variable->type;
    }
    const struct relation *relation =
        path.count > 1 ? find_relation(p, (struct name_list){path.items, path.count - 1}) : NULL;
    uint16_t number = relation ? relation_find_column(relation, list_last(path)) : 0;
    if (!number) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "invalid type name \"%s%%TYPE\"",
                  ast_join_names(p->arena, path));
    }
    const struct column *column = &relation->columns.items[number - 1];
    *collation = column->collation == OID_COLLATION_DEFAULT ? 0 : column->collation;
    return (struct bound_type){container_find_type(p->query, column->type), column->typmod};
}

struct type_lookup {
    struct slice text;
    struct bound_type type;
};

static void look_up_type(struct query *query, void *context) {
    struct type_lookup *lookup = context;
    lookup->type = bind_type(query, sql_parse_type_name(query, lookup->text), false);
}

static struct bound_type parse_type(struct pl_parser *p, uint32_t *collation) {
    struct pl_parser ahead = *p;
    struct name_list path = pl_at_name(p) ? pl_parse_path(&ahead) : (struct name_list){0};
    if (path.count && pl_take(&ahead, "%") && pl_at(&ahead, "type rowtype")) {
        struct bound_type type =
            pl_at(&ahead, "type") ? type_of_name(p, path, collation) : type_of_row(p, path);
        *p = ahead;
        pl_advance(p);
        return type;
    }
    uint32_t position = p->token.position;
    struct type_lookup lookup = {
        pl_scan(p, "; collate not = := default , )", "data type declaration")};
    if (!query_try(p->query, look_up_type, &lookup)) {
        p->query->error.position = position;
        err_throw(p->query, &p->query->error);
    }
    return lookup.type;
}

static struct pl_variable *parse_typed_variable(struct pl_parser *p, const char *name) {
    uint32_t collation = 0;
    struct bound_type type = parse_type(p, &collation);
    if (type.type->kind == TYPE_PSEUDO && type.type->oid != type_record.oid) {
        err_raise(p->query, SQLSTATE_FEATURE_NOT_SUPPORTED, "variable \"%s\" has pseudo-type %s",
                  name, type.type->sql_name);
    }
    struct pl_variable *variable = pl_new_variable(p, name, type.type);
    variable->type.typmod = type.typmod;
    variable->collation = collation;
    return variable;
}

/* --- Declarations --- */

static const char *parse_new_name(struct pl_parser *p) {
    struct pl_parser before = *p;
    const char *name = pl_parse_name(p);
    for (const struct pl_name *entry = p->names; entry->variable; entry = entry->outer) {
        if (strcmp(entry->name, name) == 0) {
            pl_fail(&before, "duplicate declaration");
        }
    }
    uint32_t used;
    if (p->is_check && pl_find_variable(p->names, (struct name_list){&name, 1}, &used)) {
        pl_extra_check(
            p->query, "shadowed_variables",
            (struct error){SQLSTATE_DUPLICATE_ALIAS,
                           query_format(p->query,
                                        "variable \"%s\" shadows a previously defined variable",
                                        name)});
    }
    return name;
}

static struct pl_variable *parse_alias(struct pl_parser *p) {
    pl_expect(p, "for");
    uint32_t used;
    struct name_list path = pl_parse_path(p);
    struct pl_variable *variable = pl_find_variable(p->names, path, &used);
    if (!variable || used < path.count) {
        pl_reject(p, SQLSTATE_UNDEFINED_OBJECT, "variable \"%s\" does not exist",
                  ast_join_names(p->arena, path));
    }
    return variable;
}

static struct pl_variable *parse_bound_cursor(struct pl_parser *p, const char *name) {
    struct pl_variable *cursor = pl_new_variable(p, name, &type_refcursor);
    const struct pl_name *outside = p->names;
    cursor->scroll = pl_parse_scroll(p);
    pl_expect(p, "cursor");
    pl_open_scope(p, name, NULL);
    if (pl_take(p, "(")) {
        do {
            struct pl_variable *argument = parse_typed_variable(p, parse_new_name(p));
            pl_add_name(p, argument->name, argument);
            pl_push(p, &cursor->arguments, argument);
        } while (pl_take(p, ","));
        pl_expect(p, ")");
    }
    pl_expect(p, "is for");
    cursor->query = pl_parse_query(p, ";");
    p->names = outside;
    return cursor;
}

static struct pl_variable *parse_plain_variable(struct pl_parser *p, const char *name) {
    bool is_constant = pl_take(p, "constant");
    struct pl_variable *variable = parse_typed_variable(p, name);
    variable->is_constant = is_constant;
    if (pl_take(p, "collate")) {
        variable->collation = ddl_collation(p->query, pl_parse_path(p), variable->type.type);
    }
    if (pl_take(p, "not")) {
        pl_expect(p, "null");
        variable->not_null = true;
    }
    if (pl_take(p, "= := default")) {
        variable->initial = pl_parse_expression(p, ";");
    } else if (variable->not_null) {
        pl_reject(p, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "variable \"%s\" must have a default value, since it's declared NOT NULL", name);
    }
    return variable;
}

static void parse_declaration(struct pl_parser *p, struct pl_statement *block) {
    if (pl_at(p, "<<")) {
        pl_reject(p, SQLSTATE_SYNTAX_ERROR, "block label must be placed before DECLARE, not after");
    }
    const char *name = parse_new_name(p);
    if (pl_take(p, "alias")) {
        pl_add_name(p, name, parse_alias(p));
    } else {
        struct pl_variable *variable =
            (pl_at(p, "cursor scroll no") ? parse_bound_cursor : parse_plain_variable)(p, name);
        pl_add_name(p, name, variable);
        pl_push(p, &block->block.variables, variable);
    }
    pl_expect(p, ";");
}

/* --- Blocks --- */

const char *pl_parse_sqlstate(struct pl_parser *p) {
    struct pl_parser before = *p;
    const char *code = pl_parse_string(p);
    if (!pl_is_sqlstate(code)) {
        pl_fail(&before, "invalid SQLSTATE code");
    }
    return code;
}

static void parse_condition(struct pl_parser *p, struct name_list *sqlstates) {
    if (pl_take(p, "others")) {
        pl_push(p, sqlstates, NULL);
    } else if (pl_take(p, "sqlstate")) {
        pl_push(p, sqlstates, pl_parse_sqlstate(p));
    } else {
        struct name_list codes = pl_condition_codes(p->query, pl_parse_name(p));
        list_each(code, codes) {
            pl_push(p, sqlstates, *code);
        }
    }
}

static void parse_handlers(struct pl_parser *p, struct pl_statement *block) {
    block->block.sqlstate = pl_declare(p, "sqlstate", &type_text);
    block->block.sqlerrm = pl_declare(p, "sqlerrm", &type_text);
    block->block.sqlstate->is_constant = block->block.sqlerrm->is_constant = true;
    do {
        struct pl_handler handler = {0};
        pl_expect(p, "when");
        do {
            parse_condition(p, &handler.sqlstates);
        } while (pl_take(p, "or"));
        pl_expect(p, "then");
        handler.body = pl_parse_statements(p);
        pl_push(p, &block->block.handlers, handler);
    } while (pl_at(p, "when"));
}

const char *pl_parse_label(struct pl_parser *p) {
    if (!pl_take(p, "<<")) {
        return NULL;
    }
    const char *label = pl_parse_name(p);
    pl_expect(p, ">>");
    return label;
}

void pl_parse_end_label(struct pl_parser *p, const char *label) {
    uint32_t position = p->token.position;
    const char *end = pl_at_name(p) ? pl_parse_name(p) : NULL;
    if (end && !label) {
        err_raise_at(p->query, position, SQLSTATE_SYNTAX_ERROR,
                     "end label \"%s\" specified for unlabeled block", end);
    }
    if (end && strcmp(end, label) != 0) {
        err_raise_at(p->query, position, SQLSTATE_SYNTAX_ERROR,
                     "end label \"%s\" differs from block's label \"%s\"", end, label);
    }
}

void pl_parse_block(struct pl_parser *p, struct pl_statement *block, const char *label) {
    const struct pl_name *outside = p->names;
    block->kind = PL_BLOCK;
    block->title = "statement block";
    pl_open_scope(p, label, block);
    for (bool declares = pl_at(p, "declare"); declares && !pl_at(p, "begin");) {
        query_check_interrupt(p->query);
        if (!pl_take(p, "declare")) {
            parse_declaration(p, block);
        }
    }
    block->line = pl_line(p);
    pl_expect(p, "begin");
    block->body = pl_parse_statements(p);
    if (pl_take(p, "exception")) {
        parse_handlers(p, block);
    }
    pl_expect(p, "end");
    pl_parse_end_label(p, label);
    p->names = outside;
}

/* --- Routines --- */

/* While a routine is only checked, any type may stand in for a polymorphic one. */
static const struct type *concrete(const struct type *type) {
    return !type_is_polymorphic(type)                                   ? type
           : strstr(type->name, "range")                                ? &type_int4range
           : type == &type_anyarray || type == &type_anycompatiblearray ? &type_int4_array
                                                                        : &type_int4;
}

static void declare_parameters(struct pl_parser *p) {
    const struct routine *routine = p->instance->routine;
    for (uint32_t i = 0; i < routine->parameters.count; i++) {
        const struct parameter *parameter = &routine->parameters.items[i];
        const char *numbered = query_format(p->query, "$%u", i + 1);
        struct pl_variable *variable =
            pl_declare(p, numbered, concrete(p->instance->parameter_types.items[i]));
        uint32_t used;
        variable->name = parameter->name ? parameter->name : numbered;
        variable->is_dynamic |= parameter->type == type_record.oid;
        if (parameter->name &&
            pl_find_variable(p->names, (struct name_list){&variable->name, 1}, &used)) {
            err_raise(p->query, SQLSTATE_INVALID_FUNCTION_DEFINITION,
                      "parameter name \"%s\" used more than once", parameter->name);
        }
        if (parameter->name) {
            pl_add_name(p, parameter->name, variable);
        }
        if (parameter_is_output(parameter)) {
            pl_push(p, &p->code->outputs, variable);
        }
    }
    if (p->code->outputs.count == 0 &&
        type_is_polymorphic(container_find_type(p->query, routine->result))) {
        pl_declare(p, "$0", concrete(p->instance->result));
    }
}

static void declare_trigger_variables(struct pl_parser *p) {
    static const struct {
        const char *name;
        const struct type *type;
    } variables[] = {
        [PL_NEW] = {"new", &type_record},
        [PL_OLD] = {"old", &type_record},
        [PL_TG_NAME] = {"tg_name", &type_name},
        [PL_TG_WHEN] = {"tg_when", &type_text},
        [PL_TG_LEVEL] = {"tg_level", &type_text},
        [PL_TG_OP] = {"tg_op", &type_text},
        [PL_TG_RELID] = {"tg_relid", &type_oid},
        [PL_TG_RELNAME] = {"tg_relname", &type_name},
        [PL_TG_TABLE_NAME] = {"tg_table_name", &type_name},
        [PL_TG_TABLE_SCHEMA] = {"tg_table_schema", &type_name},
        [PL_TG_NARGS] = {"tg_nargs", &type_int4},
        [PL_TG_ARGV] = {"tg_argv", &type_text_array},
    };
    p->code->trigger_slot = p->code->variables.count;
    for (size_t i = 0; i < COUNT_OF(variables); i++) {
        pl_declare(p, variables[i].name, variables[i].type);
    }
}

static enum pl_conflict conflict_named(struct slice word) {
    return slice_equal_fold(word, "use_variable") ? PL_USE_VARIABLE
           : slice_equal_fold(word, "use_column") ? PL_USE_COLUMN
                                                  : PL_CONFLICT_ERROR;
}

static void parse_options(struct pl_parser *p) {
    const char *conflict = settings_get(p->query, "plpgsql.variable_conflict", true);
    p->code->conflict = conflict_named(slice_of_string(conflict ? conflict : ""));
    p->code->checks_row_count = pl_extra_check_is_on(p->query, "too_many_rows");
    while (pl_take(p, "#")) {
        if (pl_take(p, "variable_conflict")) {
            p->code->conflict = conflict_named(p->token.text);
            pl_expect(p, "error use_variable use_column");
        } else if (pl_take(p, "print_strict_params")) {
            pl_expect(p, "on off");
        } else {
            pl_expect(p, "option");
            pl_expect(p, "dump");
        }
    }
}

struct pl_code *pl_parse(struct query *query, struct routine_instance *instance, bool is_check) {
    const char *body = instance->routine->body;
    struct pl_code *code = arena_zalloc(query->arena, sizeof *code);
    struct pl_parser p = {query,
                          query->arena,
                          instance,
                          is_check,
                          code,
                          .lexer = lexer_open(query, slice_of_string(body)),
                          .counted_to = body,
                          .line = 1};
    pl_advance(&p);
    pl_open_scope(&p, instance->routine->object.name, NULL);
    declare_parameters(&p);
    if (instance->result == &type_trigger) {
        declare_trigger_variables(&p);
    }
    code->found = pl_declare(&p, "found", &type_bool);
    parse_options(&p);
    code->block = arena_zalloc(p.arena, sizeof *code->block);
    pl_parse_block(&p, code->block, pl_parse_label(&p));
    pl_take(&p, ";");
    if (p.token.kind != TOKEN_END) {
        pl_fail(&p, "syntax error");
    }
    return code;
}
