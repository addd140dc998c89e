#include "types/type.h"

#include "types/array.h"
#include "types/key.h"

static const struct type_methods *methods_of(struct query *query, const struct type *type) {
    if (!type->methods) {
        err_raise_unsupported(query, "type %s", type->sql_name);
    }
    return type->methods;
}

/* Whether the type is in `seen`, a heap buffer of OIDs. Adds it if not. */
static bool was_seen(struct buffer *seen, const struct type *type) {
    for (size_t at = 0; at < seen->len; at += sizeof type->oid) {
        if (load_u32(seen->data + at) == type->oid) {
            return true;
        }
    }
    buffer_append(seen, &type->oid, sizeof type->oid);
    return false;
}

/* An inner composite is looked into once: the paths to it can double with each level. */
static bool is_comparable(const struct type *type, struct buffer *seen, bool is_inner) {
    type = type_base(type);
    if (is_inner && type->kind == TYPE_COMPOSITE && was_seen(seen, type)) {
        return true;
    }
    list_each(field, type->fields) {
        if (!is_comparable(field->type, seen, true)) {
            return false;
        }
    }
    return type->methods && type->methods->key &&
           (!type->element || is_comparable(type->element, seen, is_inner));
}

bool type_is_comparable(const struct type *type) {
    struct buffer seen = {0};
    bool comparable = is_comparable(type, &seen, false);
    buffer_free(&seen);
    return comparable;
}

void type_check_domain(struct query *query, const struct type *type, struct value value) {
    if (type->kind == TYPE_DOMAIN) {
        query->hooks->check_domain(query, type, &value);
    }
}

/* A domain's modifier is the innermost one that was declared. */
static int32_t effective_typmod(const struct type *type, int32_t typmod) {
    for (; type->kind == TYPE_DOMAIN; type = type->element) {
        typmod = type->base_typmod;
    }
    return typmod;
}

static union datum finish_input(struct query *query, const struct type *type, union datum datum,
                                int32_t typmod) {
    datum = type_apply_typmod(query, type, datum, typmod, false);
    type_check_domain(query, type, value_of(datum));
    return datum;
}

union datum type_input(struct query *query, const struct type *type, struct slice text,
                       int32_t typmod) {
    const struct type *base = type_base(type);
    typmod = effective_typmod(type, typmod);
    return finish_input(query, type, methods_of(query, base)->input(query, base, text, typmod),
                        typmod);
}

union datum type_receive(struct query *query, const struct type *type, struct slice bytes,
                         int32_t typmod) {
    const struct type *base = type_base(type);
    if (!methods_of(query, base)->receive) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION,
                  "no binary input function available for type %s", base->sql_name);
    }
    return finish_input(query, type, base->methods->receive(query, base, bytes),
                        effective_typmod(type, typmod));
}

void type_output(struct query *query, const struct type *type, union datum datum,
                 struct buffer *out) {
    type = type_base(type);
    methods_of(query, type)->output(query, type, datum, out);
}

void type_send(struct query *query, const struct type *type, union datum datum,
               struct buffer *out) {
    type = type_base(type);
    if (!methods_of(query, type)->send) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION,
                  "no binary output function available for type %s", type->sql_name);
    }
    type->methods->send(query, type, datum, out);
}

const char *type_to_string(struct query *query, const struct type *type, union datum datum) {
    struct buffer text = buffer_in(query->arena);
    type_output(query, type, datum, &text);
    return buffer_terminate(&text);
}

union datum type_apply_typmod(struct query *query, const struct type *type, union datum datum,
                              int32_t typmod, bool is_explicit) {
    if (typmod == TYPMOD_NONE) {
        return datum;
    }
    type = type_base(type);
    if (type->kind == TYPE_ARRAY) {
        struct array array = array_unpack(query, datum);
        for (uint32_t i = 0; i < array.count; i++) {
            struct value *element = &array.elements[i];
            if (!element->is_null) {
                element->datum =
                    type_apply_typmod(query, type->element, element->datum, typmod, is_explicit);
            }
        }
        return array_pack(query, &array);
    }
    const struct type_methods *methods = methods_of(query, type);
    return methods->typmod_apply ? methods->typmod_apply(query, type, datum, typmod, is_explicit)
                                 : datum;
}

const char *type_format(struct query *query, const struct type *type, int32_t typmod) {
    if (typmod != TYPMOD_NONE && type->kind == TYPE_ARRAY) {
        return query_format(query, "%s[]", type_format(query, type->element, typmod));
    }
    if (typmod == TYPMOD_NONE || type->kind == TYPE_DOMAIN || !type->methods ||
        !type->methods->typmod_format) {
        return type->sql_name;
    }
    struct buffer name = buffer_in(query->arena);
    type->methods->typmod_format(type, typmod, &name);
    return buffer_terminate(&name);
}

int type_compare(struct query *query, const struct type *type, const struct collation *collation,
                 union datum a, union datum b) {
    type = type_base(type);
    if (type->class == VALUE_INT) {
        return THREE_WAY(a.i64, b.i64);
    }
    if (type->class == VALUE_FLOAT) {
        return float_order(a.f64, b.f64);
    }
    if (methods_of(query, type)->compare) {
        return type->methods->compare(query, type, collation, a, b);
    }
    struct buffer keys = buffer_in(query->arena);
    key_append_datum(query, type, collation, a, &keys);
    size_t a_len = keys.len;
    key_append_datum(query, type, collation, b, &keys);
    return slice_compare(slice_of(keys.data, a_len), slice_skip(buffer_contents(&keys), a_len));
}

void type_raise_syntax(struct query *query, const struct type *type, struct slice text) {
    err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
              "invalid input syntax for type %s: \"%.*s\"", type->sql_name, SLICE_ARG(text));
}

void type_raise_overflow(struct query *query, const struct type *type) {
    err_raise(query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "%s out of range", type->sql_name);
}

const char *type_receive_bytes(struct query *query, struct slice *rest, size_t count) {
    if (count > rest->len) {
        err_raise(query, SQLSTATE_PROTOCOL_VIOLATION, "insufficient data left in message");
    }
    const char *bytes = rest->data;
    *rest = slice_skip(*rest, count);
    return bytes;
}

void type_receive_end(struct query *query, struct slice rest) {
    if (rest.len > 0) {
        err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION, "incorrect binary data format");
    }
}

const char *type_receive_exactly(struct query *query, struct slice bytes, size_t count) {
    const char *data = type_receive_bytes(query, &bytes, count);
    type_receive_end(query, bytes);
    return data;
}
