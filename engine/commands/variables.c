/* variables.c: lets the statements of routines share their plans between connections. Such a
 * statement means what its text does, given what its names turned out to be. So each connection
 * binds it once, and the text with the answers to those look-ups is its key in the plan cache. */
#include "commands/prepared.h"
#include "types/record.h"

struct transcript {
    struct bind_options original;
    struct buffer key;
    bool is_complete;
};

static struct expr *note(struct transcript *transcript, uint32_t place, uint32_t names_used,
                         struct expr *answer) {
    if (!answer) {
        return NULL;
    }
    /* An OID does not say what the fields of a record are. */
    transcript->is_complete &= answer->kind == EXPR_PARAM && answer->type->kind != TYPE_PSEUDO &&
                               answer->type->oid != type_record.oid;
    const uint32_t facts[] = {place,
                              names_used,
                              answer->parameter,
                              answer->type->oid,
                              (uint32_t)answer->typmod,
                              answer->collation};
    buffer_append(&transcript->key, facts, sizeof facts);
    return answer;
}

static struct expr *resolve_name(struct query *query, void *context, struct name_list names,
                                 bool is_column, uint32_t position, uint32_t *used) {
    struct transcript *transcript = context;
    const struct bind_options *original = &transcript->original;
    struct expr *answer =
        original->resolve_name(query, original->context, names, is_column, position, used);
    return note(transcript, position, answer ? *used : 0, answer);
}

static struct expr *resolve_parameter(struct query *query, void *context, uint32_t number) {
    struct transcript *transcript = context;
    const struct bind_options *original = &transcript->original;
    return note(transcript, number, 0,
                original->resolve_parameter(query, original->context, number));
}

struct compiled *statement_bind_variables(struct query *query, const struct statement *statement,
                                          struct slice *key) {
    enum { KEY_MARK = 0xfd }; /* which is in no text, and no other kind of key */
    struct transcript transcript = {statement_bind_options(query, statement),
                                    buffer_in(query->arena), statement->source != NULL};
    transcript.is_complete &= transcript.original.row_sets.count == 0;
    buffer_slice(&transcript.key, statement_text(statement));
    buffer_byte(&transcript.key, KEY_MARK);
    buffer_byte(&transcript.key, transcript.original.skip_privileges);
    buffer_varint(&transcript.key, statement->parameter_oids.count);
    list_each(oid, statement->parameter_oids) {
        buffer_varint(&transcript.key, *oid);
    }
    struct bind_options options = transcript.original;
    options.resolve_name = resolve_name;
    options.resolve_parameter = resolve_parameter;
    options.context = &transcript;
    struct compiled *compiled = compiled_bind(query, statement->source, statement->ast, &options);
    *key = transcript.is_complete ? buffer_contents(&transcript.key) : (struct slice){0};
    return compiled;
}
