/* enum.c: the text and binary forms of enums, whose datums are their labels' values. */
#include "types/enum.h"

#include "types/encoding.h"
#include "types/key.h"

static uint32_t label_index(struct query *query, const struct type *type, int64_t value) {
    for (uint32_t low = 0, high = type->labels.count; low < high;) {
        uint32_t middle = low + (high - low) / 2;
        if (type->labels.items[middle].value == value) {
            return middle;
        }
        if (type->labels.items[middle].value < value) {
            low = middle + 1;
        } else {
            high = middle;
        }
    }
    err_raise(query, SQLSTATE_INVALID_BINARY_REPRESENTATION,
              "invalid internal value for enum: %lld", (long long)value);
}

static struct slice label_of(struct query *query, const struct type *type, union datum datum) {
    return slice_of_string(type->labels.items[label_index(query, type, datum.i64)].name);
}

union datum enum_use_label(struct query *query, const struct type *type,
                           const struct enum_label *label) {
    if (label->is_uncommitted) {
        err_raise_with(
            query,
            (struct error){SQLSTATE_UNSAFE_NEW_ENUM_VALUE_USAGE,
                           .hint = "Commit the transaction that added it before using it."},
            "unsafe use of new value \"%s\" of enum type %s", label->name, type->sql_name);
    }
    return datum_i64(label->value);
}

static union datum enum_input(struct query *query, const struct type *type, struct slice text,
                              int32_t typmod) {
    list_each(label, type->labels) {
        if (slice_equal(text, slice_of_string(label->name))) {
            return enum_use_label(query, type, label);
        }
    }
    err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
              "invalid input value for enum %s: \"%.*s\"", type->sql_name, SLICE_ARG(text));
}

static void enum_output(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    buffer_slice(out, label_of(query, type, datum));
}

static union datum enum_receive(struct query *query, const struct type *type, struct slice bytes) {
    return enum_input(query, type, encoding_receive_text(query, bytes), TYPMOD_NONE);
}

static void enum_send(struct query *query, const struct type *type, union datum datum,
                      struct buffer *out) {
    encoding_send_text(query, label_of(query, type, datum), out);
}

const struct type_methods enum_methods = {enum_input, enum_output, enum_receive, enum_send,
                                          key_of_int};
