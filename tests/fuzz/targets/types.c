/* types.c: the targets for the text and binary forms of every built-in type. The first byte
 * chooses the type. Whatever is accepted must then bear every method of its type. */
#include "tests/fuzz/targets/fuzz.h"
#include "types/utf8.h"

struct sample {
    const struct type *type;
    struct slice bytes;
};

static struct sample take_sample(struct slice input) {
    const struct type *type = type_builtins[fuzz_take_byte(&input) % type_builtin_count];
    return (struct sample){type, input};
}

static void exercise(struct query *query, const struct type *type, union datum datum) {
    struct buffer text = buffer_in(query->arena), binary = buffer_in(query->arena);
    if (type_is_comparable(type) && type_compare(query, type, NULL, datum, datum) != 0) {
        fuzz_fail("a value of type %s differs from itself", type->name);
    }
    type_output(query, type, datum, &text);
    type_input(query, type, buffer_contents(&text), TYPMOD_NONE);
    type_send(query, type, datum, &binary);
    type_receive(query, type, buffer_contents(&binary), TYPMOD_NONE);
}

static void read_text(struct query *query, void *context) {
    const struct sample *sample = context;
    exercise(query, sample->type, type_input(query, sample->type, sample->bytes, TYPMOD_NONE));
}

static void read_binary(struct query *query, void *context) {
    const struct sample *sample = context;
    exercise(query, sample->type, type_receive(query, sample->type, sample->bytes, TYPMOD_NONE));
}

void fuzz_type_text(struct slice input) {
    struct sample sample = take_sample(input);
    if (utf8_valid_prefix(sample.bytes) == sample.bytes.len) {
        fuzz_try(read_text, &sample);
    }
}

void fuzz_type_binary(struct slice input) {
    struct sample sample = take_sample(input);
    fuzz_try(read_binary, &sample);
}
