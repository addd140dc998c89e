/* jsonb_build.c: writing the form that jsonb.h lays out. */
#include <stdlib.h>

#include "types/jsonb.h"

enum {
    FEW_MEMBERS = 24,     /* up to here an insertion sort is quicker than qsort */
    STACK_BYTES = 4096,   /* values this short are reordered without allocating */
    LEAST_LEVEL_BYTES = 2 /* a container's tag and count */
};

void jsonb_builder_init(struct jsonb_builder *builder, struct query *query) {
    memset(builder, 0, offsetof(struct jsonb_builder, first_members));
    builder->query = query;
    builder->out = builder->spare = buffer_in(query->arena);
    builder->members = builder->first_members;
    builder->member_capacity = COUNT_OF(builder->first_members);
}

static void grow_members(struct jsonb_builder *builder) {
    struct jsonb_member *members =
        arena_alloc(builder->out.arena, 2 * sizeof *members * builder->member_capacity);
    builder->members = memcpy(members, builder->members, sizeof *members * builder->member_count);
    builder->member_capacity *= 2;
}

/* Starts a value of at most `size` bytes, and returns where they go. */
static inline char *start_value(struct jsonb_builder *builder, size_t size) {
    if (UNLIKELY(builder->member_count == builder->member_capacity)) {
        grow_members(builder);
    }
    builder->members[builder->member_count++] =
        (struct jsonb_member){builder->key, (uint32_t)builder->out.len};
    return buffer_reserve(&builder->out, size);
}

/* Keeps J3. Only containers long enough to hold too many levels are visited. */
static void check_depth(struct query *query, struct slice jsonb, size_t levels_left) {
    if (jsonb.len <= levels_left * LEAST_LEVEL_BYTES || jsonb_is_scalar(jsonb)) {
        return;
    }
    if (levels_left == 0) {
        json_raise_too_deep(query);
    }
    struct jsonb_container container = jsonb_open(jsonb);
    for (uint32_t i = 0; i < container.count; i++) {
        check_depth(query, jsonb_value_at(&container, i), levels_left - 1);
    }
}

void jsonb_put(struct jsonb_builder *builder, struct slice jsonb) {
    check_depth(builder->query, jsonb, JSON_MAX_DEPTH - builder->depth);
    memcpy(start_value(builder, jsonb.len), jsonb.data, jsonb.len);
    builder->out.len += jsonb.len;
}

void jsonb_put_string(struct jsonb_builder *builder, struct slice text) {
    *start_value(builder, 1 + text.len) = JSONB_TAG_STRING;
    builder->out.len++;
    buffer_slice(&builder->out, text);
}

static inline void append_number(struct buffer *out, union datum number) {
    bool is_integer = datum_is_decimal(number) && datum_scale(number) == 0;
    buffer_byte(out, is_integer ? JSONB_TAG_INTEGER : JSONB_TAG_NUMBER);
    datum_pack(out, is_integer ? VALUE_INT : VALUE_DECIMAL, number);
}

void jsonb_put_number(struct jsonb_builder *builder, union datum finite_numeric) {
    start_value(builder, 1);
    append_number(&builder->out, finite_numeric);
}

void jsonb_put_members(struct jsonb_builder *builder, const struct jsonb_container *from,
                       uint32_t first, uint32_t end) {
    for (uint32_t i = first; i < end; i++) {
        if (from->key_ends) {
            jsonb_put_key(builder, jsonb_key_at(from, i));
        }
        jsonb_put(builder, jsonb_value_at(from, i));
    }
}

struct jsonb_level jsonb_begin(struct jsonb_builder *builder, enum json_kind array_or_object) {
    if (++builder->depth > JSON_MAX_DEPTH) {
        json_raise_too_deep(builder->query);
    }
    *start_value(builder, 1) = array_or_object == JSON_ARRAY ? JSONB_TAG_ARRAY : JSONB_TAG_OBJECT;
    builder->out.len++;
    return (struct jsonb_level){builder->member_count};
}

/* Equal keys stay in the order in which they were put. */
static int member_order(const void *left, const void *right) {
    const struct jsonb_member *a = left, *b = right;
    int order = jsonb_key_order(a->key, b->key);
    return order ? order : THREE_WAY(a->start, b->start);
}

static void sort_members(struct jsonb_member *members, uint32_t count) {
    if (count > FEW_MEMBERS) {
        qsort(members, count, sizeof *members, member_order);
        return;
    }
    for (uint32_t i = 1; i < count; i++) {
        struct jsonb_member member = members[i];
        uint32_t at = i;
        for (; at > 0 && jsonb_key_order(members[at - 1].key, member.key) > 0; at--) {
            members[at] = members[at - 1];
        }
        members[at] = member;
    }
}

static bool keys_rise(const struct jsonb_member *members, uint32_t count) {
    for (uint32_t i = 1; i < count; i++) {
        if (jsonb_key_order(members[i - 1].key, members[i].key) >= 0) {
            return false;
        }
    }
    return true;
}

/* Keeps J2, moving the values to match. Returns how many fields are left. */
static uint32_t order_fields(struct jsonb_builder *builder, struct jsonb_member *members,
                             uint32_t count) {
    struct buffer *out = &builder->out;
    size_t base = members[0].start, size = out->len - base;
    char on_stack[STACK_BYTES];
    char *values = size <= sizeof on_stack ? on_stack : buffer_reserve(&builder->spare, size);
    memcpy(values, out->data + base, size);
    sort_members(members, count);
    out->len = base;
    uint32_t kept = 0;
    for (uint32_t i = 0; i < count; i++) {
        if (i + 1 == count || jsonb_key_order(members[i].key, members[i + 1].key) != 0) {
            memcpy(out->data + out->len, values + (members[i].start - base), members[i].len);
            out->len += members[i].len;
            members[kept++] = members[i];
        } else if (builder->unique_keys) {
            err_raise(builder->query, SQLSTATE_DUPLICATE_JSON_OBJECT_KEY_VALUE,
                      "duplicate JSON object key value");
        }
    }
    return kept;
}

/* Writes four bytes whatever the width, so there must be room for them. */
static inline char *store_end(char *to, size_t width, size_t end) {
    store_u32(to, (uint32_t)end);
    return to + width;
}

void jsonb_end(struct jsonb_builder *builder, struct jsonb_level level) {
    struct buffer *out = &builder->out;
    struct jsonb_member *members = builder->members + level.first_member;
    uint32_t count = builder->member_count - level.first_member, tag_at = members[-1].start;
    for (uint32_t i = 0; i < count; i++) {
        members[i].len =
            (i + 1 < count ? members[i + 1].start : (uint32_t)out->len) - members[i].start;
    }
    bool is_object = out->data[tag_at] == JSONB_TAG_OBJECT;
    if (is_object && !keys_rise(members, count)) {
        count = order_fields(builder, members, count);
    }
    size_t key_end = out->len - tag_at - 1, value_end = 0;
    for (uint32_t i = 0; is_object && i < count; i++) {
        buffer_slice(out, members[i].key);
    }
    size_t greatest = out->len - tag_at - 1;
    int width_log = greatest <= UINT8_MAX ? 0 : greatest <= UINT16_MAX ? 1 : 2;
    size_t width = (size_t)1 << width_log;
    char *to = buffer_reserve(out, width * count * (1 + is_object) + sizeof(uint32_t));
    for (uint32_t i = 0; is_object && i < count; i++) {
        to = store_end(to, width, key_end += members[i].key.len);
    }
    for (uint32_t i = 0; i < count; i++) {
        to = store_end(to, width, value_end += members[i].len);
    }
    out->len = (size_t)(store_end(to, width, count) - out->data);
    out->data[tag_at] = (char)(out->data[tag_at] | width_log);
    builder->member_count = level.first_member;
    builder->depth--;
}

struct slice jsonb_from_string(struct query *query, struct slice text) {
    char *bytes = arena_alloc(query->arena, 1 + text.len);
    bytes[0] = JSONB_TAG_STRING;
    if (text.len > 0) {
        memcpy(bytes + 1, text.data, text.len);
    }
    return slice_of(bytes, 1 + text.len);
}

struct slice jsonb_from_number(struct query *query, union datum finite_numeric) {
    struct buffer out = buffer_in(query->arena);
    append_number(&out, finite_numeric);
    return buffer_contents(&out);
}

struct slice jsonb_from_list(struct query *query, struct jsonb_list elements) {
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    struct jsonb_level array = jsonb_begin(&builder, JSON_ARRAY);
    list_each(element, elements) {
        jsonb_put(&builder, *element);
    }
    jsonb_end(&builder, array);
    return jsonb_finish(&builder);
}
