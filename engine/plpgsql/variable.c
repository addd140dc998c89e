/* variable.c: assignment to variables and to their parts. */
#include "plpgsql/frame.h"
#include "types/array.h"
#include "types/record.h"

/* The value may be a part of the old one. An outgrown buffer is left in its arena: doubling keeps
 * that waste below the size of the new one. */
static void store(struct pl_frame *frame, uint32_t slot, struct value value) {
    if (!value.is_null && datum_borrows(frame->types[slot]->class, value.datum)) {
        struct buffer *buffer = &frame->buffers[slot];
        struct slice bytes = value.datum.bytes;
        if (bytes.len >= buffer->capacity) {
            size_t capacity = MAX(bytes.len + bytes.len / 8 + 32, 2 * buffer->capacity);
            *buffer =
                (struct buffer){arena_alloc(frame->buffer_arena, capacity), .capacity = capacity};
        }
        if (bytes.len) {
            memmove(buffer->data, bytes.data, bytes.len);
        }
        buffer->len = bytes.len;
        value.datum.bytes.data = buffer->data;
    }
    frame->values[slot] = value;
}

void pl_clear(struct pl_frame *frame, const struct pl_variable *variable) {
    frame->values[variable->slot] = VALUE_NULL;
    frame->types[variable->slot] = variable->type.type;
}

static struct value convert(struct pl_frame *frame, struct pl_value from, struct bound_type to) {
    return routine_convert(frame->query, frame->instance, from.value, from.type, to);
}

static const struct type *dynamic_type(struct pl_frame *frame, const struct pl_variable *variable,
                                       struct pl_value from) {
    struct query *query = frame->query;
    if (pl_is_row(variable) && !type_is_row(from.type)) {
        if (!from.value.is_null) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                      "cannot assign non-composite value to a record variable");
        }
        return &type_record;
    }
    bool tells_own_type = from.type->oid == type_record.oid && !from.value.is_null;
    return routine_keep_type(query, frame->instance,
                             tells_own_type ? record_unpack(query, from.value.datum).type
                                            : from.type);
}

void pl_assign(struct pl_frame *frame, struct pl_variable *variable, struct pl_value from) {
    const struct type *type =
        variable->is_dynamic ? dynamic_type(frame, variable, from) : variable->type.type;
    struct value value = variable->is_dynamic ? from.value : convert(frame, from, variable->type);
    if (value.is_null && variable->not_null) {
        err_raise(frame->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "null value cannot be assigned to variable \"%s\" declared NOT NULL",
                  variable->name);
    }
    frame->values[variable->slot] = VALUE_NULL; /* until it is of the new type */
    frame->types[variable->slot] = type;
    store(frame, variable->slot, value);
}

/* --- Fields and elements --- */

static uint32_t field_index(const struct type *type, const char *name) {
    uint32_t index = 0;
    while (index < type->fields.count && strcmp(type->fields.items[index].name, name) != 0) {
        index++;
    }
    return index;
}

uint32_t pl_require_field(struct query *query, const struct pl_variable *variable,
                          const struct type *type, const char *name) {
    if (type == &type_record) {
        err_raise_with(
            query,
            (struct error){
                SQLSTATE_OBJECT_NOT_IN_PREREQUISITE_STATE,
                .detail = "The tuple structure of a not-yet-assigned record is indeterminate."},
            "record \"%s\" is not assigned yet", variable->name);
    }
    uint32_t index = field_index(type_base(type), name);
    if (index == type_base(type)->fields.count) {
        err_raise(query, SQLSTATE_UNDEFINED_COLUMN, "record \"%s\" has no field \"%s\"",
                  variable->name, name);
    }
    return index;
}

/* A value of which a part is to be replaced. */
struct whole {
    struct value value;
    struct bound_type type;
    const char *name;
    struct pl_step_list steps; /* to the part */
    struct buffer *buffer;     /* that the value fills and that may be written to, or NULL */
};

static struct value replace_part(struct pl_frame *frame, struct whole whole, struct pl_value part);

static struct pl_step_list skip_steps(struct pl_step_list steps, uint32_t count) {
    return (struct pl_step_list){steps.items + count, steps.count - count};
}

static struct value *null_fields(struct query *query, uint32_t count) {
    struct value *values = arena_alloc(query->arena, count * sizeof *values);
    for (uint32_t i = 0; i < count; i++) {
        values[i] = VALUE_NULL;
    }
    return values;
}

static union datum replace_field(struct pl_frame *frame, struct whole whole, struct pl_value part) {
    struct query *query = frame->query;
    const struct type *type = type_base(whole.type.type);
    const char *name = whole.steps.items[0].field;
    if (!type_is_row(type)) {
        err_raise(
            query, SQLSTATE_DATATYPE_MISMATCH,
            "cannot assign to field \"%s\" of column \"%s\" because its type %s is not a composite type",
            name, whole.name, whole.type.type->sql_name);
    }
    struct record record = whole.value.is_null
                               ? (struct record){type, null_fields(query, type->fields.count)}
                               : record_unpack(query, whole.value.datum);
    type = type->fields.count && type->oid == type_record.oid ? type : record.type;
    uint32_t index = field_index(type, name);
    if (index == type->fields.count) {
        err_raise(
            query, SQLSTATE_UNDEFINED_COLUMN,
            "cannot assign to field \"%s\" of column \"%s\" because there is no such column in data type %s",
            name, whole.name, type->sql_name);
    }
    const struct type_field *field = &type->fields.items[index];
    record.values[index] = replace_part(
        frame,
        (struct whole){
            record.values[index], {field->type, field->typmod}, name, skip_steps(whole.steps, 1)},
        part);
    return record_pack(query, type, record.values);
}

static int32_t evaluate_bound(struct pl_frame *frame, const struct pl_sql *sql) {
    struct value bound = pl_evaluate_as(frame, sql, &type_int4);
    if (bound.is_null) {
        err_raise(frame->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                  "array subscript in assignment must not be null");
    }
    return (int32_t)bound.datum.i64;
}

struct subscripts {
    struct array_subscript items[ARRAY_MAX_DIMENSIONS];
    uint32_t count;
    bool is_slice;
};

static struct subscripts evaluate_subscripts(struct pl_frame *frame, struct pl_step_list steps) {
    struct subscripts subscripts = {0};
    for (; subscripts.count < steps.count && !steps.items[subscripts.count].field;
         subscripts.count++) {
        subscripts.is_slice |= steps.items[subscripts.count].is_slice;
    }
    array_check_dimensions(frame->query, subscripts.count);
    for (uint32_t i = 0; i < subscripts.count; i++) {
        const struct pl_step *step = &steps.items[i];
        struct array_subscript *subscript = &subscripts.items[i];
        subscript->has_lower = step->lower || (subscripts.is_slice && !step->is_slice);
        subscript->lower = step->lower ? evaluate_bound(frame, step->lower) : 1;
        subscript->has_upper = step->upper != NULL;
        subscript->upper = step->upper ? evaluate_bound(frame, step->upper) : 0;
    }
    return subscripts;
}

/* Everything in a document is jsonb, so every step must be a key or an index. */
static struct value replace_in_document(struct pl_frame *frame, struct whole whole,
                                        struct pl_value part) {
    struct query *query = frame->query;
    struct expr_list args =
        EXPR_LIST(query, expr_const(query, &type_jsonb, whole.value),
                  expr_const(query, &type_jsonb,
                             convert(frame, part, (struct bound_type){&type_jsonb, TYPMOD_NONE})));
    list_each(step, whole.steps) {
        if (step->field || step->is_slice) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "jsonb subscript does not support %s",
                      step->field ? "fields" : "slices");
        }
        struct pl_value key = pl_evaluate(frame, step->upper);
        const struct type *given = type_base(key.type);
        if (given->category != 'S' && given != &type_int4 && given != &type_int2) {
            err_raise(query, SQLSTATE_DATATYPE_MISMATCH, "subscript type %s is not supported",
                      key.type->sql_name);
        }
        const struct type *type = given->category == 'S' ? &type_text : &type_int4;
        list_push(
            query->arena, &args,
            expr_const(query, type, convert(frame, key, (struct bound_type){type, TYPMOD_NONE})));
    }
    struct expr *call = expr_new(query, EXPR_CALL, &type_jsonb);
    call->call.function = func_named("jsonb_subscript_assign").items[0];
    call->args = args;
    return exec_evaluate(query, bind_new_statement(query), call, NULL);
}

static struct value replace_elements(struct pl_frame *frame, struct whole whole,
                                     struct pl_value part) {
    struct query *query = frame->query;
    const struct type *type = type_base(whole.type.type);
    if (type == &type_jsonb) {
        return replace_in_document(frame, whole, part);
    }
    if (type->kind != TYPE_ARRAY) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot subscript type %s because it does not support subscripting",
                  type->sql_name);
    }
    struct subscripts at = evaluate_subscripts(frame, whole.steps);
    struct whole inner = {VALUE_NULL,
                          {at.is_slice ? type : type->element, whole.type.typmod},
                          whole.name,
                          skip_steps(whole.steps, at.count)};
    if (inner.steps.count && !at.is_slice && !whole.value.is_null) {
        inner.value = array_get_element(query, whole.value.datum, at.items, at.count);
    }
    struct value value = replace_part(frame, inner, part);
    if (at.is_slice) {
        return value.is_null ? whole.value
                             : value_of(array_set_slice(query, type->element, whole.value, at.items,
                                                        at.count, value.datum));
    }
    if (whole.buffer && at.count == 1 &&
        array_set_in_place(whole.buffer, at.items[0].upper, value)) {
        return value_of(datum_buffer(whole.buffer));
    }
    return value_of(
        array_set_element(query, type->element, whole.value, at.items, at.count, value));
}

static struct value replace_part(struct pl_frame *frame, struct whole whole, struct pl_value part) {
    query_check_stack(frame->query);
    if (whole.steps.count == 0) {
        return convert(frame, part, whole.type);
    }
    struct value value = whole.steps.items[0].field ? value_of(replace_field(frame, whole, part))
                                                    : replace_elements(frame, whole, part);
    return convert(frame, (struct pl_value){value, type_base(whole.type.type)},
                   (struct bound_type){whole.type.type, TYPMOD_NONE});
}

void pl_assign_target(struct pl_frame *frame, const struct pl_target *target,
                      struct pl_value value) {
    struct pl_variable *variable = target->variable;
    if (target->steps.count == 0) {
        pl_assign(frame, variable, value);
        return;
    }
    uint32_t slot = variable->slot;
    struct whole whole = {frame->values[slot],
                          {frame->types[slot], variable->type.typmod},
                          variable->name,
                          target->steps};
    if (target->steps.items[0].field && pl_is_row(variable)) {
        if (whole.type.type->kind == TYPE_COMPOSITE) { /* The routine may have altered it. */
            whole.type.type = routine_keep_type(frame->query, frame->instance, whole.type.type);
        }
        pl_require_field(frame->query, variable, whole.type.type, target->steps.items[0].field);
    }
    if (whole.type.type->kind == TYPE_ARRAY && !whole.value.is_null &&
        whole.value.datum.bytes.data == frame->buffers[slot].data) {
        whole.buffer = &frame->buffers[slot];
    }
    struct value changed = replace_part(frame, whole, value);
    if (whole.buffer && changed.datum.bytes.data == whole.buffer->data) {
        frame->values[slot] = changed;
    } else {
        store(frame, slot, changed);
    }
}

/* --- Rows --- */

static void check_field_count(struct query *query, uint32_t given, uint32_t wanted) {
    if (given != wanted) {
        pl_extra_check(
            query, "strict_multi_assignment",
            (struct error){SQLSTATE_DATATYPE_MISMATCH,
                           "number of source and target fields in assignment does not match"});
    }
}

static void assign_whole_row(struct pl_frame *frame, struct pl_variable *variable,
                             const struct type *type, const struct value *row) {
    struct query *query = frame->query;
    row = row ? row : null_fields(query, type->fields.count);
    if (variable->is_dynamic) {
        struct value packed = value_of(record_pack(query, type, row));
        frame->values[variable->slot] = VALUE_NULL;
        frame->types[variable->slot] = type;
        store(frame, variable->slot, packed);
        return;
    }
    const struct type *wanted =
        routine_keep_type(query, frame->instance, type_base(variable->type.type));
    check_field_count(query, type->fields.count, wanted->fields.count);
    row = routine_convert_fields(query, frame->instance, row, type, wanted);
    pl_assign(frame, variable,
              (struct pl_value){value_of(record_pack(query, wanted, row)), wanted});
}

void pl_assign_row(struct pl_frame *frame, struct pl_target_list targets, const struct type *type,
                   const struct value *row) {
    if (targets.items[0].steps.count == 0 && pl_is_row(targets.items[0].variable)) {
        assign_whole_row(frame, targets.items[0].variable, type, row);
        return;
    }
    check_field_count(frame->query, row ? type->fields.count : targets.count, targets.count);
    for (uint32_t i = 0; i < targets.count; i++) {
        bool has_value = row && i < type->fields.count;
        pl_assign_target(frame, &targets.items[i],
                         has_value ? (struct pl_value){row[i], type->fields.items[i].type}
                                   : (struct pl_value){VALUE_NULL, &type_unknown});
    }
}
