/* hstore.c: the text form of hstore, "key"=>"value", "other"=>NULL, and its binary form. */
#include "types/hstore.h"

#include "types/container.h"
#include "types/utf8.h"

union datum hstore_from_pairs(struct query *query, struct hstore_pair_list pairs) {
    struct jsonb_builder builder;
    jsonb_builder_init(&builder, query);
    struct jsonb_level object = jsonb_begin(&builder, JSON_OBJECT);
    for (uint32_t i = pairs.count; i-- > 0;) {
        jsonb_put_key(&builder, pairs.items[i].key);
        if (pairs.items[i].value.is_null) {
            jsonb_put(&builder, JSONB_NULL);
        } else {
            jsonb_put_string(&builder, pairs.items[i].value.datum.bytes);
        }
    }
    jsonb_end(&builder, object);
    return datum_bytes(jsonb_finish(&builder));
}

struct hstore_pair_list hstore_pairs(struct query *query, union datum hstore) {
    struct jsonb_container object = jsonb_open(hstore.bytes);
    struct hstore_pair_list pairs = {0};
    for (uint32_t i = 0; i < object.count; i++) {
        list_push(query->arena, &pairs,
                  (struct hstore_pair){jsonb_key_at(&object, i),
                                       jsonb_as_text(query, jsonb_value_at(&object, i))});
    }
    return pairs;
}

struct slice hstore_key(struct query *query, struct value key) {
    if (key.is_null) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "null value not allowed for hstore key");
    }
    return key.datum.bytes;
}

static _Noreturn void raise_syntax(struct query *query, struct slice rest) {
    if (rest.len == 0) {
        err_raise(query, SQLSTATE_SYNTAX_ERROR, "syntax error in hstore: unexpected end of string");
    }
    struct slice near = utf8_take(&rest);
    err_raise(query, SQLSTATE_SYNTAX_ERROR, "syntax error in hstore, near \"%.*s\"",
              SLICE_ARG(near));
}

/* Takes a string off `rest`, with the space around it. Without quotes it ends at `end` or a space.
 */
static struct slice take_string(struct query *query, struct slice *rest, char end,
                                bool *is_quoted) {
    struct buffer text = buffer_in(query->arena);
    container_skip_space(rest);
    *is_quoted = container_accept(rest, '"');
    while (rest->len > 0 && (*is_quoted ? rest->data[0] != '"'
                                        : rest->data[0] != end && !ascii_is_space(rest->data[0]))) {
        if (container_accept(rest, '\\') && rest->len == 0) {
            raise_syntax(query, *rest);
        }
        buffer_slice(&text, utf8_take(rest));
    }
    if (*is_quoted ? !container_accept(rest, '"') : text.len == 0) {
        raise_syntax(query, *rest);
    }
    container_skip_space(rest);
    return buffer_contents(&text);
}

static union datum hstore_input(struct query *query, const struct type *type, struct slice rest,
                                int32_t typmod) {
    struct hstore_pair_list pairs = {0};
    for (container_skip_space(&rest); rest.len > 0; container_skip_space(&rest)) {
        bool is_quoted;
        struct slice key = take_string(query, &rest, '=', &is_quoted);
        if (!container_accept(&rest, '=') || !container_accept(&rest, '>')) {
            raise_syntax(query, rest);
        }
        struct slice text = take_string(query, &rest, ',', &is_quoted);
        bool is_null = !is_quoted && slice_equal_fold(text, "null");
        list_push(query->arena, &pairs, (struct hstore_pair){key, {datum_bytes(text), is_null}});
        if (rest.len > 0 && !container_accept(&rest, ',')) {
            raise_syntax(query, rest);
        }
    }
    return hstore_from_pairs(query, pairs);
}

static void append_quoted(struct buffer *out, struct slice text) {
    buffer_byte(out, '"');
    for (size_t i = 0; i < text.len; i++) {
        buffer_repeat(out, '\\', text.data[i] == '"' || text.data[i] == '\\');
        buffer_byte(out, text.data[i]);
    }
    buffer_byte(out, '"');
}

static void hstore_output(struct query *query, const struct type *type, union datum datum,
                          struct buffer *out) {
    struct hstore_pair_list pairs = hstore_pairs(query, datum);
    list_each(pair, pairs) {
        buffer_string(out, pair == pairs.items ? "" : ", ");
        append_quoted(out, pair->key);
        buffer_string(out, pair->value.is_null ? "=>NULL" : "=>");
        if (!pair->value.is_null) {
            append_quoted(out, pair->value.datum.bytes);
        }
    }
}

static union datum hstore_receive(struct query *query, const struct type *type, struct slice rest) {
    struct hstore_pair_list pairs = {0};
    for (uint32_t count = (uint32_t)container_receive_int(query, &rest); count > 0; count--) {
        struct slice key =
            hstore_key(query, container_receive_part(query, &type_text, &rest, TYPMOD_NONE));
        struct value value = container_receive_part(query, &type_text, &rest, TYPMOD_NONE);
        list_push(query->arena, &pairs, (struct hstore_pair){key, value});
    }
    type_receive_end(query, rest);
    return hstore_from_pairs(query, pairs);
}

static void hstore_send(struct query *query, const struct type *type, union datum datum,
                        struct buffer *out) {
    struct hstore_pair_list pairs = hstore_pairs(query, datum);
    buffer_be32(out, pairs.count);
    list_each(pair, pairs) {
        container_send_part(query, &type_text, value_of(datum_bytes(pair->key)), out);
        container_send_part(query, &type_text, pair->value, out);
    }
}

static void append_key(struct query *query, const struct type *type,
                       const struct collation *collation, union datum datum, struct buffer *out) {
    jsonb_append_key(query, datum.bytes, out);
}

const struct type_methods hstore_methods = {hstore_input, hstore_output, hstore_receive,
                                            hstore_send, append_key};
