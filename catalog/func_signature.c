#include "catalog/func_signature.h"

struct reader {
    struct query *query;
    const char *signature, *at;
};

static _Noreturn void fail(const struct reader *reader) {
    err_raise(reader->query, SQLSTATE_INTERNAL_ERROR, "bad signature \"%s\" before \"%s\"",
              reader->signature, reader->at);
}

static bool is_word_char(char c) { return ascii_is_alpha(c) || ascii_is_digit(c) || c == '_'; }

static bool accept(struct reader *reader, const char *token) {
    reader->at += strspn(reader->at, " ");
    size_t len = strlen(token);
    bool found = strncmp(reader->at, token, len) == 0;
    reader->at += found ? len : 0;
    return found;
}

static struct slice read_word(struct reader *reader) {
    accept(reader, "");
    struct slice word = slice_of(reader->at, 0);
    for (; is_word_char(*reader->at); reader->at++) {
        word.len++;
    }
    if (word.len == 0) {
        fail(reader);
    }
    return word;
}

static const struct type *finish_type(struct reader *reader, struct slice name) {
    const struct type *type = type_builtin_named(name);
    if (!type) {
        fail(reader);
    }
    return accept(reader, "[]") ? type->array : type;
}

/* `[name] type` */
static struct type_field read_field(struct reader *reader) {
    struct type_field field = {.typmod = TYPMOD_NONE};
    struct slice word = read_word(reader);
    if (reader->at[0] == ' ' && is_word_char(reader->at[1])) {
        field.name = arena_string(reader->query->arena, word);
        word = read_word(reader);
    }
    field.type = finish_type(reader, word);
    field.collation = field.type->collation;
    return field;
}

static const char *read_default(struct reader *reader) {
    if (accept(reader, "null")) {
        return NULL;
    }
    bool quoted = accept(reader, "'");
    struct slice text = slice_of(reader->at, strcspn(reader->at, quoted ? "'" : ",)"));
    reader->at += text.len + quoted;
    return arena_string(reader->query->arena, text);
}

static void read_arguments(struct reader *reader, struct function *function) {
    struct arena *arena = reader->query->arena;
    struct type_list types = {0};
    struct name_list names = {0}, defaults = {0};
    while (!accept(reader, ")")) {
        if (accept(reader, "order by ")) {
            function->ordered_set = true;
            function->direct_count = types.count;
        }
        function->variadic = accept(reader, "variadic ");
        struct type_field field = read_field(reader);
        list_push(arena, &types, field.type);
        list_push(arena, &names, field.name);
        bool has_default = accept(reader, "=");
        list_push(arena, &defaults, has_default ? read_default(reader) : NULL);
        function->default_count += has_default;
        accept(reader, ",");
    }
    function->arg_count = types.count;
    function->arg_types = types.items;
    function->arg_names = names.items;
    function->arg_defaults = defaults.items;
}

static void read_result(struct reader *reader, struct function *function) {
    bool is_table = accept(reader, "table(");
    function->returns_set = is_table || accept(reader, "setof ");
    if (!is_table && !accept(reader, "row(")) {
        function->result = finish_type(reader, read_word(reader));
        return;
    }
    struct type *record = arena_copy(reader->query->arena, &type_record, sizeof type_record);
    while (!accept(reader, ")")) {
        struct type_field field = read_field(reader);
        field.number = (uint16_t)(record->fields.count + 1);
        list_push(reader->query->arena, &record->fields, field);
        accept(reader, ",");
    }
    bool is_scalar = record->fields.count == 1 && !(function->flags & FUNC_RELATION);
    function->result = is_scalar ? record->fields.items[0].type : record;
    function->result_name = is_scalar ? record->fields.items[0].name : NULL;
}

struct function *func_parse_signature(struct query *query, const struct func_def *def) {
    struct reader reader = {query, def->signature, def->signature};
    struct function *function =
        ARENA_NEW(query->arena, struct function, .schema = "pg_catalog", .def = def,
                  .flags = def->flags | (def->comparison ? FUNC_LEAKPROOF : 0));
    function->name = arena_string(query->arena, read_word(&reader));
    if (accept(&reader, ".")) {
        function->schema = function->name;
        function->name = arena_string(query->arena, read_word(&reader));
    }
    if (!accept(&reader, "(")) {
        fail(&reader);
    }
    read_arguments(&reader, function);
    read_result(&reader, function);
    if (*reader.at) {
        fail(&reader);
    }
    return function;
}
