/* type.c: enums, composite types and ranges, and the array type that every type has. */
#include "commands/ddl/relation.h"
#include "types/collation.h"
#include "types/utf8.h"

static bool type_exists(struct query *query, uint32_t schema, const char *name) {
    return catalog_find(query, OBJECT_TYPE, schema, name) != NULL;
}

const char *type_array_name(struct query *query, uint32_t schema, const char *element) {
    const char *name = element;
    for (int attempt = 0; attempt < NAME_MAX_BYTES; attempt++) {
        const char *longer = query_format(query, "_%s", name);
        name = arena_string(query->arena, utf8_clip(slice_of_string(longer), NAME_MAX_BYTES));
        if (!type_exists(query, schema, name) && strcmp(name, element) != 0) {
            return name;
        }
    }
    err_raise(query, SQLSTATE_DUPLICATE_OBJECT, "could not form array type name for type \"%s\"",
              element);
}

void type_claim_name(struct query *query, uint32_t schema, const char *name) {
    const struct user_type *holder =
        (const struct user_type *)catalog_find(query, OBJECT_TYPE, schema, name);
    if (holder && holder->kind != TYPE_ARRAY) {
        ddl_report_duplicate(query, false, SQLSTATE_DUPLICATE_OBJECT, "type", name);
    }
    if (holder) {
        struct object *array = catalog_edit(query, holder->object.oid);
        array->name = type_array_name(query, schema, name);
        catalog_put(query, array);
    }
}

void type_create(struct query *query, struct user_type *type) {
    uint32_t schema = type->object.parent;
    struct user_type array = {ddl_new_object(query, OBJECT_TYPE, schema,
                                             type_array_name(query, schema, type->object.name)),
                              TYPE_ARRAY, .element = type->object.oid,
                              .collation = type->collation};
    type->array = array.object.oid;
    ddl_depend(query, &array.object,
               (struct dependency){type->object.oid, .kind = DEPENDS_INTERNAL});
    struct dependency on_element = {type->element};
    on_element.kind = type->kind == TYPE_MULTIRANGE ? DEPENDS_INTERNAL : on_element.kind;
    ddl_depend(query, &type->object, on_element);
    ddl_depend(query, &type->object, (struct dependency){type->collation});
    ddl_create(query, &type->object);
    catalog_put(query, &array.object);
}

struct object type_new_object(struct query *query, struct name_list names) {
    struct qualified_name name = ddl_split_name(query, names);
    uint32_t schema = ddl_creation_schema(query, name.schema)->object.oid;
    type_claim_name(query, schema, name.name);
    return ddl_new_object(query, OBJECT_TYPE, schema, name.name);
}

void type_require_standalone(struct query *query, const struct type *type) {
    const struct user_type *stored = type->kind == TYPE_COMPOSITE
                                         ? (const struct user_type *)catalog_get(query, type->oid)
                                         : NULL;
    if (!stored || catalog_relation(query, stored->relation)->kind != RELATION_COMPOSITE) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "type %s is not a composite type",
                  type->sql_name);
    }
    privilege_require(query, &stored->object, PRIVILEGE_USAGE);
}

struct object_address_list type_stored_columns(struct query *query, uint32_t type) {
    struct object_address_list columns = {0};
    struct u32_list holders = {0};
    list_push(query->arena, &holders, type);
    for (uint32_t i = 0; i < holders.count; i++) {
        uint32_t held = holders.items[i];
        struct object_list dependents = catalog_dependents(query, held);
        list_each(dependent, dependents) {
            uint32_t holder = 0;
            if ((*dependent)->kind == OBJECT_TYPE &&
                ((const struct user_type *)*dependent)->element == held) {
                holder = (*dependent)->oid;
            }
            const struct relation *relation = catalog_relation(query, (*dependent)->oid);
            for (uint16_t n = 1; relation && n <= relation->columns.count; n++) {
                if (relation->columns.items[n - 1].type != held || relation_is_index(relation)) {
                    continue;
                }
                holder = relation->row_type;
                if (relation->tree || relation->kind == RELATION_PARTITIONED) {
                    list_push(query->arena, &columns, (struct object_address){*dependent, n});
                }
            }
            if (holder && !u32_list_contains(holders, holder)) {
                list_push(query->arena, &holders, holder);
            }
        }
    }
    return columns;
}

void type_require_unstored(struct query *query, const struct relation *relation) {
    struct object_address_list columns = type_stored_columns(query, relation->row_type);
    list_each(column, columns) {
        const struct relation *table = (const struct relation *)column->object;
        bool is_type = relation->kind == RELATION_COMPOSITE;
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "cannot alter %s \"%s\" because column \"%s.%s\" uses %s",
                  is_type ? "type" : "table", relation->object.name, table->object.name,
                  table->columns.items[column->column - 1].name, is_type ? "it" : "its row type");
    }
}

/* --- Enums --- */

/* Stored values never change, so they start far apart. */
#define ENUM_SPACING ((int64_t)1 << 32)

static void check_label(struct query *query, const char *label) {
    if (strlen(label) > NAME_MAX_BYTES) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_INVALID_NAME, .detail = "Labels must be 63 bytes or less."},
            "invalid enum label \"%s\"", label);
    }
}

static struct enum_label *find_label(const struct user_type *type, const char *name) {
    list_each(label, type->labels) {
        if (strcmp(label->name, name) == 0) {
            return label;
        }
    }
    return NULL;
}

static struct enum_label *require_label(struct query *query, const struct user_type *type,
                                        const char *name) {
    struct enum_label *label = find_label(type, name);
    if (!label) {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "\"%s\" is not an existing enum label",
                  name);
    }
    return label;
}

/* How many labels, from `from` outwards, were added one after another beside the label `anchor`. */
static int64_t run_length(struct enum_label_list labels, int64_t from, int64_t anchor) {
    int64_t length = 0;
    uint32_t newer = UINT32_MAX;
    for (int64_t i = from; i >= 0 && i < labels.count; i += from - anchor, length++) {
        uint32_t oid = labels.items[i].oid;
        if (oid > newer || oid < labels.items[anchor].oid) {
            break;
        }
        newer = oid;
    }
    return length;
}

/* The middle of the gap, which could be taken only 32 times over. So a run of labels that are all
 * added beside the same one takes ever smaller shares, and has room for tens of thousands. */
static int64_t value_between(struct enum_label_list labels, uint32_t at) {
    int64_t before = labels.items[at - 1].value, after = labels.items[at].value;
    int64_t rising = run_length(labels, at - 1, at), falling = run_length(labels, at, at - 1);
    int64_t step = MAX((after - before) / MAX(MAX(rising, falling), 2), 1);
    return rising ? before + step : after - step;
}

static void insert_label(struct query *query, struct user_type *type, uint32_t at,
                         const char *name) {
    struct enum_label_list *labels = &type->labels;
    int64_t value = 0;
    if (at > 0 && at < labels->count) {
        if (labels->items[at].value - labels->items[at - 1].value < 2) {
            err_raise(query, SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                      "there is no room for another label between \"%s\" and \"%s\"",
                      labels->items[at - 1].name, labels->items[at].name);
        }
        value = value_between(*labels, at);
    } else if (labels->count) {
        value =
            at ? list_last(*labels).value + ENUM_SPACING : labels->items[0].value - ENUM_SPACING;
    }
    list_push(query->arena, labels, (struct enum_label){0});
    memmove(labels->items + at + 1, labels->items + at,
            (labels->count - 1 - at) * sizeof *labels->items);
    labels->items[at] = (struct enum_label){name, value, catalog_new_oid(query)};
}

static void create_enum(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_type *ast = command->ast->create_type;
    struct user_type type = {type_new_object(query, ast->name), TYPE_ENUM};
    list_each(label, ast->labels) {
        query_check_interrupt(query);
        check_label(query, *label);
        if (find_label(&type, *label)) {
            err_raise(query, SQLSTATE_UNIQUE_VIOLATION, "enum label \"%s\" used more than once",
                      *label);
        }
        insert_label(query, &type, type.labels.count, *label);
    }
    type_create(query, &type);
}

static void alter_enum(struct command *command) {
    struct query *query = command->query;
    const struct ast_alter_enum *ast = command->ast->alter_enum;
    const struct type *found = bind_type(query, &(struct ast_type){ast->name}, false).type;
    if (found->kind != TYPE_ENUM) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE, "%s is not an enum", found->sql_name);
    }
    privilege_require_owner(query, catalog_get(query, found->oid));
    check_label(query, ast->label);
    struct user_type *type = (struct user_type *)catalog_edit(query, found->oid);
    struct enum_label *renamed = ast->old_label ? require_label(query, type, ast->old_label) : NULL;
    if (find_label(type, ast->label)) {
        ddl_report_duplicate(query, ast->if_not_exists, SQLSTATE_DUPLICATE_OBJECT, "enum label",
                             ast->label);
    } else if (renamed) {
        struct sql_rewrite *rewrite =
            ddl_bind_dependents(query, (struct u32_list){&type->object.oid, 1});
        renamed->name = ast->label;
        catalog_put(query, &type->object);
        ddl_print_dependents(query, rewrite);
    } else {
        uint32_t at = type->labels.count;
        if (ast->neighbor) {
            at = (uint32_t)(require_label(query, type, ast->neighbor) - type->labels.items) +
                 !ast->before;
        }
        insert_label(query, type, at, ast->label);
        catalog_put(query, &type->object);
    }
}

/* --- Composites and ranges --- */

static void create_composite(struct command *command) {
    struct query *query = command->query;
    const struct ast_create_type *ast = command->ast->create_type;
    struct qualified_name name = ddl_split_name(query, ast->name);
    struct relation_place place = relation_choose_place(
        query, &(struct ast_relation){NULL, name.schema, name.name}, AST_PERMANENT);
    type_claim_name(query, place.schema->object.oid, name.name);
    relation_name_is_free(query, place.schema->object.oid, name.name, false);
    struct relation *relation = relation_new(query, place, name.name, RELATION_COMPOSITE);
    list_each(field, ast->fields) {
        struct bound_type bound = bind_type(query, field->type, false);
        column_append(query, relation,
                      column_of_type(query, field->name, bound.type, bound.typmod,
                                     ddl_collation(query, field->collation, bound.type)));
    }
    relation_create(query, relation);
}

static struct name_list option_names(const struct ast_option *option) {
    if (option->kind == AST_OPTION_TYPE || option->kind == AST_OPTION_NAMES) {
        return option->type ? option->type->name : option->names;
    }
    return (struct name_list){(const char **)&option->text, option->text != NULL};
}

static void check_range_options(struct query *query, struct ast_option_list options) {
    /* The difference function only helps GiST to split pages. */
    const char *known[] = {"subtype", "collation", "subtype_diff", "multirange_type_name"};
    ast_reject_repeated_options(query, options);
    list_each(option, options) {
        if (!strcmp(option->name, "canonical") || !strcmp(option->name, "subtype_opclass")) {
            err_raise_unsupported(query, "the range type attribute \"%s\"", option->name);
        }
        if (!name_list_contains((struct name_list){known, COUNT_OF(known)}, option->name)) {
            err_raise(query, SQLSTATE_SYNTAX_ERROR, "type attribute \"%s\" not recognized",
                      option->name);
        }
    }
}

/* Unless it is given, the name has "multi" before the first "range" in the range's. */
static struct object new_multirange(struct query *query, const struct object *range,
                                    const struct ast_option *given) {
    if (given && option_names(given).count) {
        return type_new_object(query, option_names(given));
    }
    const char *word = strstr(range->name, "range");
    struct slice stem =
        utf8_clip(slice_of_string(range->name), NAME_MAX_BYTES - strlen("_multirange"));
    const char *whole =
        word ? query_format(query, "%.*smulti%s", (int)(word - range->name), range->name, word)
             : query_format(query, "%.*s_multirange", SLICE_ARG(stem));
    const char *name =
        arena_string(query->arena, utf8_clip(slice_of_string(whole), NAME_MAX_BYTES));
    type_claim_name(query, range->parent, name);
    return ddl_new_object(query, OBJECT_TYPE, range->parent, name);
}

static void create_range(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    struct user_type type = {type_new_object(query, ast->name), TYPE_RANGE};
    check_range_options(query, ast->options);
    const struct ast_option *option = ast_find_option(ast->options, "subtype");
    if (!option || !option_names(option).count) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "type attribute \"subtype\" is required");
    }
    const struct type *subtype =
        bind_type(query, option->type ? option->type : &(struct ast_type){option_names(option)},
                  false)
            .type;
    if (subtype->kind == TYPE_PSEUDO) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "range subtype cannot be %s",
                  subtype->sql_name);
    }
    privilege_require_type(query, subtype);
    index_operator_class(query, "btree", subtype, (struct name_list){0});
    option = ast_find_option(ast->options, "collation");
    if (option && !subtype->collation) {
        err_raise(query, SQLSTATE_WRONG_OBJECT_TYPE,
                  "range collation specified but subtype does not support collation");
    }
    if (option && collation_is_icu(
                      collation_find(query, ddl_collation(query, option_names(option), subtype)))) {
        err_raise_unsupported(query, "a range type with an ICU collation");
    }
    type.element = subtype->oid;
    type_create(query, &type);
    struct user_type multirange = {
        new_multirange(query, &type.object, ast_find_option(ast->options, "multirange_type_name")),
        TYPE_MULTIRANGE, .element = type.object.oid};
    type_create(query, &multirange);
}

COMMAND(AST_CREATE_ENUM, .run = create_enum, .flags = COMMAND_WRITES);
COMMAND(AST_ALTER_ENUM, .run = alter_enum, .flags = COMMAND_WRITES);
COMMAND(AST_CREATE_COMPOSITE, .run = create_composite, .flags = COMMAND_WRITES);
COMMAND(AST_CREATE_RANGE, .run = create_range, .flags = COMMAND_WRITES);
