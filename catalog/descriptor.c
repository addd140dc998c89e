#include "catalog/descriptor.h"

LIST_TYPE(any_list, char);

static void encode_struct(struct buffer *out, const struct descriptor_field *fields,
                          const char *base);

static void encode_bytes(struct buffer *out, uint16_t tag, struct slice bytes) {
    buffer_varint(out, (uint64_t)tag << 1 | 1);
    buffer_varint(out, bytes.len);
    buffer_slice(out, bytes);
}

static void encode_value(struct buffer *out, const struct descriptor_field *field, const void *at) {
    switch (field->form) {
    case FIELD_INTEGER: {
        uint64_t bits = 0;
        memcpy(&bits, at, field->size);
        if (bits || field->is_list) {
            buffer_varint(out, (uint64_t)field->tag << 1);
            buffer_varint(out, bits);
        }
        break;
    }
    case FIELD_STRING: {
        const char *string = *(const char *const *)at;
        if (string || field->is_list) {
            encode_bytes(out, field->tag, slice_of_string(string ? string : ""));
        }
        break;
    }
    case FIELD_SLICE: {
        const struct slice *slice = at;
        if (slice->len || field->is_list) {
            encode_bytes(out, field->tag, *slice);
        }
        break;
    }
    case FIELD_STRUCT: {
        struct buffer nested = buffer_in(out->arena);
        encode_struct(&nested, field->nested, at);
        if (nested.len || field->is_list) {
            encode_bytes(out, field->tag, buffer_contents(&nested));
        }
        break;
    }
    }
}

static void encode_struct(struct buffer *out, const struct descriptor_field *fields,
                          const char *base) {
    for (const struct descriptor_field *field = fields; field->tag; field++) {
        if (!field->is_list) {
            encode_value(out, field, base + field->offset);
            continue;
        }
        const struct any_list *list = (const void *)(base + field->offset);
        for (size_t i = 0; i < list->count; i++) {
            encode_value(out, field, list->items + i * field->size);
        }
    }
}

struct slice descriptor_encode(struct arena *arena, const struct object *object) {
    struct buffer out = buffer_in(arena);
    buffer_varint(&out, object->kind);
    encode_struct(&out, descriptor_layout(object->kind)->fields, (const char *)object);
    return buffer_contents(&out);
}

static _Noreturn void raise_malformed(struct query *query) {
    err_raise(query, SQLSTATE_DATA_CORRUPTED, "the catalog holds a malformed descriptor");
}

static uint64_t take_varint(struct query *query, struct slice *rest) {
    for (size_t i = 0; i < rest->len && i < VARINT_MAX_BYTES; i++) {
        if (!(rest->data[i] & 0x80)) {
            uint64_t value;
            varint_load(rest->data, &value);
            *rest = slice_skip(*rest, i + 1);
            return value;
        }
    }
    raise_malformed(query);
}

struct stored_field {
    uint64_t tag, integer;
    struct slice bytes; /* data is NULL for an integer */
};

static struct stored_field take_field(struct query *query, struct slice *rest) {
    uint64_t head = take_varint(query, rest);
    struct stored_field stored = {head >> 1, take_varint(query, rest)};
    if (head & 1) {
        if (stored.integer > rest->len) {
            raise_malformed(query);
        }
        stored.bytes = slice_of(rest->data, stored.integer);
        *rest = slice_skip(*rest, stored.integer);
    }
    return stored;
}

/* Adds a zeroed item. The items of a list are adjacent, so the first one can size it exactly. */
static void *add_item(struct query *query, struct arena *arena, struct any_list *list,
                      const struct descriptor_field *field, struct slice rest) {
    if (!list->items) {
        list->capacity = 1;
        while (rest.len && take_field(query, &rest).tag == field->tag) {
            list->capacity++;
        }
        list->items = arena_array(arena, list->capacity, field->size);
    } else if (list->count == list->capacity) {
        raise_malformed(query);
    }
    return list->items + (size_t)list->count++ * field->size;
}

static void decode_struct(struct query *query, struct arena *arena,
                          const struct descriptor_field *fields, struct slice rest, char *base) {
    while (rest.len) {
        struct stored_field stored = take_field(query, &rest);
        const struct descriptor_field *field = fields;
        while (field->tag && field->tag != stored.tag) {
            field++;
        }
        if (!field->tag) {
            continue;
        }
        if ((field->form == FIELD_INTEGER) != !stored.bytes.data) {
            raise_malformed(query);
        }
        void *at = base + field->offset;
        if (field->is_list) {
            at = add_item(query, arena, at, field, rest);
        }
        switch (field->form) {
        case FIELD_INTEGER:
            memcpy(at, &stored.integer, field->size);
            break;
        case FIELD_STRING:
            *(const char **)at = arena_string(arena, stored.bytes);
            break;
        case FIELD_SLICE:
            *(struct slice *)at = arena_slice(arena, stored.bytes);
            break;
        case FIELD_STRUCT:
            decode_struct(query, arena, field->nested, stored.bytes, at);
            break;
        }
    }
}

struct object *descriptor_decode(struct query *query, struct arena *arena, struct slice bytes) {
    uint64_t kind = take_varint(query, &bytes);
    const struct descriptor_layout *layout = descriptor_layout(kind);
    if (!layout) {
        raise_malformed(query);
    }
    struct object *object = arena_zalloc(arena, layout->size);
    decode_struct(query, arena, layout->fields, bytes, (char *)object);
    object->kind = (enum object_kind)kind;
    if (!object->name) {
        object->name = "";
    }
    return object;
}
