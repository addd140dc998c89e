/* record.c: the packed form, which is stored, is the type's OID and the number of fields as
 * varints, and then for each field:
 *   varint   its number << 3, with bit 2 set for NULL and its class in bits 0-1
 *   varint   its type's OID
 *   in an anonymous record only, its collation's OID as a varint and its name, terminated
 *   unless it is NULL, its value as datum_pack writes it */
#include "types/record.h"

#include "types/collation.h"
#include "types/container.h"
#include "types/key.h"

enum { CLASS_MASK = 3, IS_NULL = 1 << 2, NUMBER_SHIFT = 3 };

static bool is_anonymous(uint32_t oid) { return oid == type_record.oid; }

const struct type *record_anonymous_type(struct arena *arena, struct type_field_list fields) {
    struct type *type = arena_copy(arena, &type_record, sizeof type_record);
    list_each(field, fields) {
        list_push(arena, &type->fields, *field);
        list_last(type->fields).number = (uint16_t)type->fields.count;
    }
    return type;
}

union datum record_pack(struct query *query, const struct type *type, const struct value *values) {
    type = type_base(type);
    struct buffer out = buffer_in(query->arena);
    buffer_varint(&out, type->oid);
    buffer_varint(&out, type->fields.count);
    list_each(field, type->fields) {
        struct value value = *values++;
        enum value_class class = field->type->class;
        buffer_varint(&out, (unsigned)field->number << NUMBER_SHIFT |
                                (value.is_null ? IS_NULL : 0) | class);
        buffer_varint(&out, field->type->oid);
        if (is_anonymous(type->oid)) {
            buffer_varint(&out, field->collation);
            buffer_string(&out, field->name ? field->name : "");
            buffer_byte(&out, '\0');
        }
        if (!value.is_null) {
            datum_pack(&out, class, value.datum);
        }
    }
    return datum_buffer(&out);
}

struct record_reader {
    const char *at;
    uint32_t type_oid, count;
};

struct packed_field {
    uint16_t number;
    enum value_class class;
    uint32_t type_oid, collation;
    const char *name;
    struct value value;
};

static uint32_t read_number(struct record_reader *reader) {
    uint64_t number;
    reader->at = varint_load(reader->at, &number);
    return (uint32_t)number;
}

static struct record_reader open_record(union datum datum) {
    struct record_reader reader = {datum.bytes.data};
    reader.type_oid = read_number(&reader);
    reader.count = read_number(&reader);
    return reader;
}

static struct packed_field read_field(struct record_reader *reader) {
    uint32_t head = read_number(reader);
    struct packed_field field = {(uint16_t)(head >> NUMBER_SHIFT), head & CLASS_MASK,
                                 read_number(reader), .value.is_null = head & IS_NULL};
    if (is_anonymous(reader->type_oid)) {
        field.collation = read_number(reader);
        field.name = reader->at;
        reader->at += strlen(field.name) + 1;
    }
    if (!field.value.is_null) {
        reader->at = datum_unpack(reader->at, field.class, &field.value.datum);
    }
    return field;
}

struct value record_get_field(struct query *query, union datum datum, uint16_t number,
                              const struct type *expected) {
    struct record_reader reader = open_record(datum);
    for (uint32_t i = 0; i < reader.count; i++) {
        struct packed_field field = read_field(&reader);
        if (field.number != number) {
            continue;
        }
        bool fits = is_anonymous(reader.type_oid) ? field.class == expected->class
                                                  : field.type_oid == expected->oid;
        if (!fits && !field.value.is_null) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "attribute %u of type %s has wrong type",
                      number, container_find_type(query, reader.type_oid)->sql_name);
        }
        return field.value;
    }
    return VALUE_NULL;
}

static struct record unpack_anonymous(struct query *query, struct record_reader *reader) {
    struct type *type = arena_copy(query->arena, &type_record, sizeof type_record);
    struct type_field *fields = arena_array(query->arena, reader->count, sizeof *fields);
    struct value *values = arena_array(query->arena, reader->count, sizeof *values);
    type->fields = (struct type_field_list){fields, reader->count, reader->count};
    for (uint32_t i = 0; i < reader->count; i++) {
        struct packed_field field = read_field(reader);
        fields[i] = (struct type_field){
            field.name[0] ? field.name : query_format(query, "f%u", i + 1),
            container_find_type(query, field.type_oid), TYPMOD_NONE, field.collation, field.number};
        values[i] = field.value;
    }
    return (struct record){type, values};
}

/* The packed fields and the type's are both in rising order of their numbers. */
static struct record unpack_composite(struct query *query, const struct type *type,
                                      struct record_reader *reader) {
    struct value *values = arena_array(query->arena, type->fields.count, sizeof *values);
    struct packed_field packed = {0};
    for (uint32_t i = 0, unread = reader->count; i < type->fields.count; i++) {
        const struct type_field *field = &type->fields.items[i];
        for (; unread > 0 && packed.number < field->number; unread--) {
            packed = read_field(reader);
        }
        values[i] = packed.number == field->number ? packed.value : VALUE_NULL;
        if (!values[i].is_null && packed.type_oid != field->type->oid) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "attribute %u of type %s has wrong type",
                      field->number, type->sql_name);
        }
    }
    return (struct record){type, values};
}

/* `expected` saves looking the type up. */
static struct record unpack_as(struct query *query, const struct type *expected,
                               union datum datum) {
    query_check_stack(query);
    struct record_reader reader = open_record(datum);
    if (is_anonymous(reader.type_oid)) {
        return unpack_anonymous(query, &reader);
    }
    if (expected->oid != reader.type_oid) {
        expected = container_find_type(query, reader.type_oid);
    }
    return unpack_composite(query, expected, &reader);
}

struct record record_unpack(struct query *query, union datum datum) {
    return unpack_as(query, &type_record, datum);
}

/* --- Text and binary forms --- */

static struct value *values_for_input(struct query *query, const struct type *type) {
    if (is_anonymous(type->oid) && type->fields.count == 0) {
        err_raise(query, SQLSTATE_FEATURE_NOT_SUPPORTED,
                  "input of anonymous composite types is not implemented");
    }
    return arena_array(query->arena, type->fields.count, sizeof(struct value));
}

static union datum record_input(struct query *query, const struct type *type, struct slice text,
                                int32_t typmod) {
    struct value *values = values_for_input(query, type);
    struct slice rest = text, part;
    container_skip_space(&rest);
    if (!container_accept(&rest, '(')) {
        container_raise_malformed(query, "record", text, "Missing left parenthesis.");
    }
    for (uint32_t i = 0; i < type->fields.count; i++) {
        const struct type_field *field = &type->fields.items[i];
        if (i > 0 && !container_accept(&rest, ',')) {
            container_raise_malformed(query, "record", text, "Too few columns.");
        }
        if (!container_take_part(query, &rest, ",)", &part)) {
            container_raise_malformed(query, "record", text, "Unexpected end of input.");
        }
        values[i] = container_input_part(query, field->type, part, field->typmod);
    }
    if (!container_accept(&rest, ')')) {
        container_raise_malformed(query, "record", text, "Too many columns.");
    }
    if (slice_trim(rest).len > 0) {
        container_raise_malformed(query, "record", text, "Junk after right parenthesis.");
    }
    return record_pack(query, type, values);
}

static void record_output(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    static const struct container_quoting quoting = {"(),", '"'};
    struct record record = unpack_as(query, type, datum);
    buffer_byte(out, '(');
    for (uint32_t i = 0; i < record.type->fields.count; i++) {
        if (i > 0) {
            buffer_byte(out, ',');
        }
        if (!record.values[i].is_null) {
            container_output_part(query, record.type->fields.items[i].type, record.values[i].datum,
                                  &quoting, out);
        }
    }
    buffer_byte(out, ')');
}

static union datum record_receive(struct query *query, const struct type *type,
                                  struct slice bytes) {
    struct value *values = values_for_input(query, type);
    int32_t count = container_receive_int(query, &bytes);
    if ((uint32_t)count != type->fields.count) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "wrong number of columns: %d, expected %u",
                  count, type->fields.count);
    }
    for (uint32_t i = 0; i < type->fields.count; i++) {
        const struct type_field *field = &type->fields.items[i];
        uint32_t oid = (uint32_t)container_receive_int(query, &bytes);
        if (oid != field->type->oid && oid < OID_FIRST_USER && field->type->oid < OID_FIRST_USER) {
            const struct type *given = type_find(query, oid);
            err_raise(
                query, SQLSTATE_DATATYPE_MISMATCH,
                "binary data has type %u (%s) instead of expected %u (%s) in record column %u", oid,
                given ? given->sql_name : "???", field->type->oid, field->type->sql_name, i + 1);
        }
        values[i] = container_receive_part(query, field->type, &bytes, field->typmod);
    }
    type_receive_end(query, bytes);
    return record_pack(query, type, values);
}

static void record_send(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    struct record record = unpack_as(query, type, datum);
    buffer_be32(out, record.type->fields.count);
    for (uint32_t i = 0; i < record.type->fields.count; i++) {
        const struct type *field_type = record.type->fields.items[i].type;
        buffer_be32(out, field_type->oid);
        container_send_part(query, field_type, record.values[i], out);
    }
}

/* --- Order --- */

/* Each field as a column's key, then a byte that stands for any trailing NULLs: so a key does not
 * change when its type gains a field. */
static void record_key(struct query *query, const struct type *type,
                       const struct collation *collation, union datum datum, struct buffer *out) {
    struct record record = unpack_as(query, type, datum);
    uint32_t count = record.type->fields.count;
    while (count > 0 && record.values[count - 1].is_null) {
        count--;
    }
    for (uint32_t i = 0; i < count; i++) {
        const struct type_field *field = &record.type->fields.items[i];
        struct key_order order = {collation_find(query, field->collation)};
        key_append(query, field->type, order, record.values[i], out);
    }
    buffer_byte(out, KEY_NULL_LAST + 1);
}

typedef int field_order(struct query *, const struct type_field *, struct value, struct value);

/* Fields after the first that differs are not looked at, and need not be alike. */
static int compare_records(struct query *query, struct record a, struct record b,
                           field_order *compare) {
    struct type_field_list left = a.type->fields, right = b.type->fields;
    for (uint32_t i = 0; i < MIN(left.count, right.count); i++) {
        if (!type_same(left.items[i].type, right.items[i].type)) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "cannot compare dissimilar column types %s and %s at record column %u",
                      left.items[i].type->sql_name, right.items[i].type->sql_name, i + 1);
        }
        int order = compare(query, &left.items[i], a.values[i], b.values[i]);
        if (order != 0) {
            return order;
        }
    }
    if (left.count != right.count) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot compare record types with different numbers of columns");
    }
    return 0;
}

static int order_by_value(struct query *query, const struct type_field *field, struct value a,
                          struct value b) {
    if (!type_is_comparable(field->type) || field->type == &type_unknown) {
        err_raise(query, SQLSTATE_UNDEFINED_FUNCTION,
                  "could not identify a comparison function for type %s", field->type->sql_name);
    }
    return container_compare_parts(query, field->type, collation_find(query, field->collation), a,
                                   b);
}

static int record_compare(struct query *query, const struct type *type,
                          const struct collation *collation, union datum a, union datum b) {
    return compare_records(query, unpack_as(query, type, a), unpack_as(query, type, b),
                           order_by_value);
}

static int order_by_image(struct query *query, const struct type_field *field, struct value a,
                          struct value b) {
    enum value_class class = field->type->class;
    if (a.is_null || b.is_null) {
        return a.is_null - b.is_null;
    }
    if (!value_class_is_wide(class)) {
        return THREE_WAY((uint64_t)a.datum.i64, (uint64_t)b.datum.i64);
    }
    if (class == VALUE_BYTES) {
        return slice_compare(a.datum.bytes, b.datum.bytes);
    }
    /* A number has two representations, and its text tells exactly what its value and scale do. */
    return strcmp(type_to_string(query, field->type, a.datum),
                  type_to_string(query, field->type, b.datum));
}

int record_compare_images(struct query *query, union datum a, union datum b) {
    return compare_records(query, record_unpack(query, a), record_unpack(query, b), order_by_image);
}

const struct type_methods record_methods = {record_input, record_output, record_receive,
                                            record_send,  record_key,    record_compare};
