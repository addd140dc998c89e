#include "exec/carried.h"

#include "types/collation.h"

struct vector *carried_column(struct query *query, struct carried *carried, struct operator* input,
                              column_id column) {
    int position = column_position(carried->ids, column);
    if (position >= 0) {
        return carried->to.items[position];
    }
    struct vector *from = source_column(query, &input->columns, column);
    if (!from) {
        return NULL;
    }
    struct arena *arena = input->scope->execution->arena;
    list_push(arena, &carried->ids, column);
    list_push(arena, &carried->from, from);
    list_push(arena, &carried->to, vector_create(arena, from->type, input->scope->capacity));
    return list_last(carried->to);
}

struct type_list vector_types(struct arena *arena, struct vector_list vectors) {
    struct type_list types = {0};
    list_each(vector, vectors) {
        list_push(arena, &types, (*vector)->type);
    }
    return types;
}

struct vector_list vectors_like(struct scope *scope, struct vector_list vectors) {
    struct arena *arena = scope->execution->arena;
    struct vector_list copies = {0};
    list_each(vector, vectors) {
        list_push(arena, &copies, vector_create(arena, (*vector)->type, scope->capacity));
    }
    return copies;
}

void vectors_pack(struct vector_list vectors, uint32_t row, struct buffer *out) {
    list_each(vector, vectors) {
        value_pack(out, (*vector)->class, vector_value(*vector, row));
    }
}

const char *vectors_unpack(struct vector_list vectors, uint32_t row, const char *packed) {
    list_each(vector, vectors) {
        struct value value;
        packed = value_unpack(packed, (*vector)->class, &value);
        vector_set_value(*vector, row, value);
    }
    return packed;
}

void vectors_set_null(struct vector_list vectors, uint32_t row) {
    list_each(vector, vectors) {
        (*vector)->is_null[row] = true;
    }
}

void vectors_copy_row(struct arena *arena, struct vector_list to, uint32_t to_row,
                      struct vector_list from, uint32_t from_row) {
    for (uint32_t i = 0; i < to.count; i++) {
        vector_set_value(
            to.items[i], to_row,
            value_copy(arena, to.items[i]->class, vector_value(from.items[i], from_row)));
    }
}

void vectors_copy_selected(struct vector_list to, struct vector_list from, struct selection rows) {
    for (uint32_t i = 0; i < to.count; i++) {
        vector_copy_selected(to.items[i], from.items[i], rows);
    }
}

void vectors_gather(struct vector_list to, struct vector_list from, const uint16_t *rows,
                    uint32_t count) {
    for (uint32_t i = 0; i < to.count; i++) {
        vector_gather(to.items[i], from.items[i], rows, count);
    }
}

struct sort_keys sort_keys_compile(struct query *query, struct operator* input,
                                   struct sort_key_list keys) {
    struct arena *arena = input->scope->execution->arena;
    struct sort_keys compiled = {.orders =
                                     arena_array(arena, keys.count, sizeof(struct key_order))};
    list_each(key, keys) {
        compiled.orders[compiled.parts.count] = (struct key_order){
            collation_find(query, key->expr->collation), key->descending, key->nulls_first};
        list_push(arena, &compiled.parts,
                  evaluator_compile(query, input->scope, &input->columns, key->expr));
    }
    return compiled;
}

struct sort_keys sort_keys_compile_ascending(struct query *query, struct operator* input,
                                             struct expr_list keys) {
    struct sort_key_list ascending = {0};
    list_each(key, keys) {
        list_push(query->arena, &ascending, (struct sort_key){*key});
    }
    return sort_keys_compile(query, input, ascending);
}

void sort_keys_evaluate(struct query *query, const struct sort_keys *keys, struct selection rows) {
    list_each(part, keys->parts) {
        evaluate(query, *part, rows);
    }
}

void sort_keys_append(struct query *query, const struct sort_keys *keys, uint32_t row,
                      struct buffer *out) {
    for (uint32_t i = 0; i < keys->parts.count; i++) {
        const struct vector *part = keys->parts.items[i]->out;
        key_append(query, part->type, keys->orders[i], vector_value(part, row), out);
    }
}
