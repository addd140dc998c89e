#include "column/field.h"

#include "document/json_value.h"
#include "types/array.h"
#include "types/jsonb.h"

enum { AS_TEXT_AT = sizeof(uint16_t), STEPS_AT, STEP_HEADER_BYTES = 2 };

enum step_kind { STEP_KEY, STEP_KEY_OR_INDEX };

struct accessor {
    const char *function;
    enum step_kind kind;
};

static const struct accessor accessors[] = {
    {"jsonb_object_field", STEP_KEY},          {"jsonb_object_field_text", STEP_KEY},
    {"jsonb_extract_path", STEP_KEY_OR_INDEX}, {"jsonb_extract_path_text", STEP_KEY_OR_INDEX},
    {"jsonb_subscript", STEP_KEY_OR_INDEX},
};

static const struct accessor *find_accessor(const struct expr *expr) {
    if (expr->kind != EXPR_CALL || expr->args.count != 2 || expr->call.function->routine ||
        expr->args.items[0]->type != &type_jsonb || expr->args.items[1]->kind != EXPR_CONST) {
        return NULL;
    }
    for (size_t i = 0; i < COUNT_OF(accessors); i++) {
        if (strcmp(accessors[i].function, expr->call.function->name) == 0) {
            return &accessors[i];
        }
    }
    return NULL;
}

/* An expression is read from the outside in, so each step goes before those that the name has. */
static bool prepend_step(struct field_name *name, enum step_kind kind, struct value step) {
    size_t bytes = STEP_HEADER_BYTES + step.datum.bytes.len;
    if (step.is_null || name->len + bytes > FIELD_MAX_NAME_BYTES) {
        return false;
    }
    char *first = name->bytes + STEPS_AT;
    memmove(first + bytes, first, name->len - STEPS_AT);
    first[0] = (char)kind;
    first[1] = (char)step.datum.bytes.len;
    memcpy(first + STEP_HEADER_BYTES, step.datum.bytes.data, step.datum.bytes.len);
    name->len += bytes;
    return true;
}

static bool prepend_steps(struct field_name *name, enum step_kind kind, const struct expr *steps) {
    if (steps->type == &type_text) {
        return prepend_step(name, kind, steps->value);
    }
    if (steps->value.is_null || steps->type->element != &type_text) {
        return false;
    }
    struct array_reader path = array_open(steps->value.datum);
    for (uint32_t i = path.shape.count; i-- > 0;) {
        if (!prepend_step(name, kind, array_read(&path, i))) {
            return false;
        }
    }
    return path.shape.count > 0;
}

column_id field_recognise(const struct expr *expr, struct field_name *name) {
    const struct accessor *accessor = find_accessor(expr);
    if (!accessor) {
        return 0;
    }
    *name = (struct field_name){STEPS_AT, .bytes[AS_TEXT_AT] = (char)(expr->type == &type_text)};
    for (; accessor; accessor = find_accessor(expr)) {
        if (!prepend_steps(name, accessor->kind, expr->args.items[1])) {
            return 0;
        }
        expr = expr->args.items[0];
    }
    expr = expr->kind == EXPR_RELABEL ? expr->args.items[0] : expr; /* from a domain */
    return expr->kind == EXPR_COLUMN ? expr->column : 0;
}

struct value field_extract(struct query *query, const struct field_name *name,
                           struct value document) {
    struct slice member = document.is_null ? JSONB_ABSENT : document.datum.bytes;
    for (const char *next = name->bytes + STEPS_AT; member.data && next < name->bytes + name->len;
         next += STEP_HEADER_BYTES + (uint8_t)next[1]) {
        struct slice step = slice_of(next + STEP_HEADER_BYTES, (uint8_t)next[1]);
        member = next[0] == STEP_KEY
                     ? jsonb_field(member, step)
                     : json_value_step(query, json_value_of_jsonb(member), step).bytes;
    }
    return name->bytes[AS_TEXT_AT] ? jsonb_as_text(query, member)
                                   : json_value_as_json(json_value_of_jsonb(member));
}

void field_extract_rows(struct query *query, const struct field_name *name,
                        const struct vector *documents, struct selection rows, struct vector *out) {
    vector_each(row, rows) {
        vector_set_value(out, row, field_extract(query, name, vector_value(documents, row)));
    }
}
