/* collation.c: CREATE COLLATION. A locale of the C library that is not bytewise is served by ICU.
 */
#include "types/collation.h"

#include "commands/ddl/ddl.h"

bool ddl_locale_is_bytewise(const char *locale) {
    struct slice name = slice_of_string(locale);
    return !strcmp(locale, "C") || !strcmp(locale, "POSIX") || slice_equal_fold(name, "c.utf8") ||
           slice_equal_fold(name, "c.utf-8");
}

const char *ddl_icu_locale_for(struct query *query, const char *locale) {
    size_t language = strspn(locale, "abcdefghijklmnopqrstuvwxyz");
    if (language < 2 || language > 3 || locale[language] != '_') {
        err_raise(query, SQLSTATE_INVALID_PARAMETER_VALUE, "invalid locale name: \"%s\"", locale);
    }
    const char *name = arena_string(query->arena, slice_of(locale, strcspn(locale, ".@")));
    collation_check_locale(query, name);
    return name;
}

static void copy_collation(struct query *query, struct user_collation *collation,
                           const struct ast_option *from) {
    struct name_list name = from->type ? from->type->name : from->names;
    uint32_t oid = ddl_collation(
        query,
        name.count ? name : (struct name_list){(const char **)&from->text, from->text != NULL},
        &type_text);
    if (oid == OID_COLLATION_DEFAULT) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                  "collation \"default\" cannot be copied");
    }
    const struct collation *source = collation_find(query, oid);
    collation->is_icu = collation_is_icu(source);
    collation->locale = collation->is_icu    ? source->icu_locale
                        : source->ascii_only ? "C"
                                             : "C.UTF-8";
    collation->nondeterministic = source->nondeterministic;
}

static void define_collation(struct query *query, struct user_collation *collation,
                             struct ast_option_list options) {
    list_each(option, options) {
        if (!strcmp(option->name, "locale") || !strcmp(option->name, "lc_collate")) {
            collation->locale = ast_option_string(query, option);
        } else if (!strcmp(option->name, "deterministic")) {
            collation->nondeterministic = !ast_option_boolean(query, option);
        } else if (!strcmp(option->name, "provider")) {
            struct slice provider = slice_of_string(ast_option_string(query, option));
            collation->is_icu = slice_equal_fold(provider, "icu");
            if (!collation->is_icu && !slice_equal_fold(provider, "libc")) {
                err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION,
                          "unrecognized collation provider: %s", provider.data);
            }
        } else if (strcmp(option->name, "lc_ctype") != 0 && strcmp(option->name, "version") != 0) {
            err_raise_at(query, option->position, SQLSTATE_SYNTAX_ERROR,
                         "collation attribute \"%s\" not recognized", option->name);
        }
    }
    if (!collation->locale) {
        err_raise(query, SQLSTATE_INVALID_OBJECT_DEFINITION, "parameter \"%s\" must be specified",
                  collation->is_icu ? "locale" : "lc_collate");
    }
    if (collation->nondeterministic && !collation->is_icu) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "nondeterministic collations not supported with this provider");
    }
    if (collation->is_icu) {
        collation_check_locale(query, collation->locale);
    } else if (!ddl_locale_is_bytewise(collation->locale)) {
        collation->locale = ddl_icu_locale_for(query, collation->locale);
        collation->is_icu = true;
    }
}

static void create_collation(struct command *command) {
    struct query *query = command->query;
    const struct ast_define *ast = command->ast->define;
    struct qualified_name name = ddl_split_name(query, ast->name);
    uint32_t schema = ddl_creation_schema(query, name.schema)->object.oid;
    struct user_collation collation = {ddl_new_object(query, OBJECT_COLLATION, schema, name.name)};
    ast_reject_repeated_options(query, ast->options);
    const struct ast_option *from = ast_find_option(ast->options, "from");
    if (from && ast->options.count > 1) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "conflicting or redundant options");
    }
    if (from) {
        copy_collation(query, &collation, from);
    } else {
        define_collation(query, &collation, ast->options);
    }
    if (catalog_find(query, OBJECT_COLLATION, schema, name.name)) {
        ddl_report_duplicate(query, ast->if_not_exists, SQLSTATE_DUPLICATE_OBJECT, "collation",
                             name.name);
        return;
    }
    ddl_create(query, &collation.object);
}

COMMAND(AST_CREATE_COLLATION, .run = create_collation, .flags = COMMAND_WRITES);
