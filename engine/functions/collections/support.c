/* support.c: the functions in pg_catalog that the plans, indexes, constraints and triggers of
 * collections are written with. */
#include "catalog/catalog.h"
#include "document/collections/condition.h"
#include "document/collections/formula.h"
#include "document/collections/json_schema.h"
#include "document/collections/pipeline.h"
#include "document/collections/projection.h"
#include "document/collections/update.h"
#include "exec/trigger_call.h"
#include "types/array.h"

/* --- The second argument, parsed once for as long as it stays the same --- */

struct parsed_argument {
    struct arena *arena;
    struct slice source;
    const void *result;
};

/* Its `result` is NULL if `source` has yet to be parsed. */
static struct parsed_argument *parsed_state(struct call *call, struct slice source) {
    struct parsed_argument *parsed = call->state;
    if (!parsed) {
        parsed = call->state =
            ARENA_NEW(call->state_arena, struct parsed_argument, arena_child(call->state_arena));
    }
    if (!parsed->result || !slice_equal(parsed->source, source)) {
        arena_reset(parsed->arena);
        parsed->result = NULL;
        parsed->source = arena_slice(parsed->arena, source);
    }
    return parsed;
}

/* Defines `const type *name(call, args)`, which gives parse(query, args[1].bytes). */
#define PARSED_ARGUMENT(name, type, parse)                                                         \
    static const type *name(struct call *call, const union datum *args) {                          \
        struct parsed_argument *parsed = parsed_state(call, args[1].bytes);                        \
        if (!parsed->result) {                                                                     \
            struct arena *outer = query_switch_arena(call->query, parsed->arena);                  \
            parsed->result = parse(call->query, parsed->source);                                   \
            call->query->arena = outer;                                                            \
        }                                                                                          \
        return parsed->result;                                                                     \
    }

static struct field_path *new_path(struct query *query, struct slice text) {
    struct field_path path = field_parse(query, text);
    return arena_copy(query->arena, &path, sizeof path);
}

PARSED_ARGUMENT(path_argument, struct field_path, new_path)
PARSED_ARGUMENT(filter_argument, struct filter, filter_parse)
PARSED_ARGUMENT(update_argument, struct update, update_parse)
PARSED_ARGUMENT(formula_argument, struct formula, formula_parse)
PARSED_ARGUMENT(projection_argument, struct projection, projection_parse)
PARSED_ARGUMENT(additions_argument, struct projection, projection_parse_additions)
PARSED_ARGUMENT(unwinding_argument, struct unwinding, pipeline_parse_unwinding)
PARSED_ARGUMENT(schema_argument, struct json_schema, json_schema_parse)

static union datum unless_absent(struct call *call, struct slice value) {
    return value.data ? datum_bytes(value) : call_null(call);
}

/* --- Documents --- */

static union datum doc_matches(struct call *call, const union datum *args) {
    return datum_bool(filter_matches(call->query, filter_argument(call, args), args[0].bytes));
}

static union datum doc_changed(struct call *call, const union datum *args) {
    return datum_bytes(update_apply(call->query, update_argument(call, args), args[0].bytes));
}

static union datum doc_project(struct call *call, const union datum *args) {
    return datum_bytes(
        projection_apply(call->query, projection_argument(call, args), args[0].bytes));
}

static union datum doc_add_fields(struct call *call, const union datum *args) {
    return datum_bytes(
        projection_apply(call->query, additions_argument(call, args), args[0].bytes));
}

static union datum doc_with_id(struct call *call, const union datum *args) {
    struct query *query = call->query;
    return datum_bytes(field_put(query, args[0].bytes, field_named(query, FIELD_ID),
                                 jsonb_from_string(query, args[1].bytes)));
}

static union datum doc_with_field(struct call *call, const union datum *args) {
    return datum_bytes(
        field_put(call->query, args[0].bytes, *path_argument(call, args), args[2].bytes));
}

/* A result may be a constant of the formula, which the next row can replace. */
static union datum doc_evaluate(struct call *call, const union datum *args) {
    struct slice document = args[0].bytes;
    struct slice value = formula_evaluate(call->query, formula_argument(call, args), document);
    bool is_of_document = (uintptr_t)value.data - (uintptr_t)document.data < document.len;
    return unless_absent(
        call, is_of_document || !value.data ? value : arena_slice(call->query->arena, value));
}

static union datum doc_number(struct call *call, const union datum *args) {
    return doc_is(args[0].bytes, JSON_NUMBER) ? jsonb_number(args[0].bytes) : call_null(call);
}

static void emit_unwound(struct query *query, const struct unwinding *unwinding,
                         struct slice document, struct slice index, struct row_sink *sink) {
    if (unwinding->index_path.steps.count) {
        document = field_put(query, document, unwinding->index_path, index);
    }
    struct value row = value_of(datum_bytes(document));
    sink->emit(sink, &row);
}

static void doc_unwind(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    const struct unwinding *unwinding = unwinding_argument(call, args);
    struct field_path path = unwinding->path, outer = path;
    outer.steps.count--;
    struct slice document = args[0].bytes, holder = field_get_before_arrays(document, outer);
    struct slice value = holder.data ? jsonb_field(holder, list_last(path.steps).key) : holder;
    bool is_array = doc_is(value, JSON_ARRAY);
    if (!is_array || doc_size(value) == 0) {
        if (unwinding->keeps_empty || (!is_array && !doc_is_nothing(value))) {
            document = is_array ? field_put(query, document, path, JSONB_ABSENT) : document;
            emit_unwound(query, unwinding, document, JSONB_NULL, sink);
        }
        return;
    }
    struct arena *scratch = arena_child(query->arena), *before = query_switch_arena(query, scratch);
    int64_t index = 0;
    doc_each(name, element, value) {
        query_check_interrupt(query);
        emit_unwound(query, unwinding, field_put(query, document, path, element),
                     jsonb_from_number(query, datum_decimal(index++, 0)), sink);
        arena_reset(scratch);
    }
    query->arena = before;
    arena_destroy(scratch);
}

/* --- Keys of indexes and sorts --- */

/* A NULL among the values marks a field that has several: see `spans`. */
static union datum doc_values(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct jsonb_list values = field_values(query, args[0].bytes, *path_argument(call, args));
    struct array_element_list elements = {0};
    list_each(value, values) {
        list_push(query->arena, &elements, value_of(datum_bytes(*value)));
    }
    if (values.count > 1) {
        list_push(query->arena, &elements, VALUE_NULL);
    }
    return array_from_values(query, &type_jsonb, elements.items, elements.count);
}

/* What `convert` makes of each element of a jsonb[], where that is not JSONB_ABSENT. */
static union datum convert_each(struct query *query, union datum array, const struct type *type,
                                struct slice (*convert)(struct query *, struct slice)) {
    struct array values = array_unpack(query, array);
    struct array_element_list results = {0};
    for (uint32_t i = 0; i < values.count; i++) {
        struct value value = values.elements[i];
        struct slice result = value.is_null ? JSONB_ABSENT : convert(query, value.datum.bytes);
        if (result.data) {
            list_push(query->arena, &results, value_of(datum_bytes(result)));
        }
    }
    return array_from_values(query, type, results.items, results.count);
}

static struct slice string_of(struct query *query, struct slice value) {
    return doc_is(value, JSON_STRING) ? jsonb_string(value) : JSONB_ABSENT;
}

static union datum doc_strings(struct call *call, const union datum *args) {
    return convert_each(call->query, args[0], &type_text, string_of);
}

static union datum doc_keys(struct call *call, const union datum *args) {
    return convert_each(call->query, args[0], &type_jsonb, condition_key_of);
}

/* The operator @><: whether one of doc_values lies between two bounds and has their kind. A bound
 * may be NULL. If neither is, the mark is enough, since a filter lets a different value meet each.
 */
static union datum spans(struct call *call, const union datum *args) {
    struct array values = array_unpack(call->query, args[0]),
                 bounds = array_unpack(call->query, args[1]);
    bool is_marked = false, has_within = false;
    if (bounds.count != 2) {
        doc_refuse(call->query, "the right operand of @>< must be a pair of bounds");
    }
    for (const struct value *value = values.elements; value < values.elements + values.count;
         value++) {
        bool is_within = !value->is_null;
        for (int side = 0; is_within && side < 2; side++) {
            struct value bound = bounds.elements[side];
            is_within = bound.is_null ||
                        (doc_is(value->datum.bytes, jsonb_kind(bound.datum.bytes)) &&
                         jsonb_compare(call->query, value->datum.bytes, bound.datum.bytes) *
                                 (side ? -1 : 1) >=
                             0);
        }
        has_within |= is_within;
        is_marked |= value->is_null;
    }
    return datum_bool(has_within ||
                      (is_marked && !bounds.elements[0].is_null && !bounds.elements[1].is_null));
}

static union datum key_or_null(struct call *call, struct slice value) {
    return doc_is_nothing(value) ? call_null(call)
                                 : datum_bytes(condition_key_of(call->query, value));
}

static union datum doc_key(struct call *call, const union datum *args) {
    const struct field_path *path = path_argument(call, args);
    struct slice value = field_get_before_arrays(args[0].bytes, *path);
    if (doc_is(value, JSON_ARRAY)) {
        err_raise_unsupported(call->query,
                              "an array in \"%.*s\", which has a unique or ordered index,",
                              SLICE_ARG(path->text));
    }
    return key_or_null(call, value);
}

/* An array sorts by its least element, or by its greatest if the order is descending. */
static union datum extreme_key(struct call *call, const union datum *args, int sign) {
    struct jsonb_list values = field_values(call->query, args[0].bytes, *path_argument(call, args));
    struct slice extreme = JSONB_ABSENT;
    list_each(value, values) {
        if (!extreme.data || doc_compare(call->query, *value, extreme) * sign > 0) {
            extreme = *value;
        }
    }
    return key_or_null(call, extreme);
}

static union datum doc_least_key(struct call *call, const union datum *args) {
    return extreme_key(call, args, -1);
}

static union datum doc_greatest_key(struct call *call, const union datum *args) {
    return extreme_key(call, args, 1);
}

/* --- Accumulators that keep one of their values --- */

static void keep(struct call *call, struct buffer *kept, struct slice value) {
    kept->arena = call->state_arena;
    kept->len = 0;
    buffer_slice(kept, value);
}

static void keep_extreme(struct call *call, struct buffer *kept, struct slice value, int sign) {
    if (!doc_is_nothing(value) &&
        (kept->len == 0 || doc_compare(call->query, value, buffer_contents(kept)) * sign > 0)) {
        keep(call, kept, value);
    }
}

static void keep_least(struct call *call, void *state, const union datum *args) {
    keep_extreme(call, state, args[0].bytes, -1);
}

static void keep_greatest(struct call *call, void *state, const union datum *args) {
    keep_extreme(call, state, args[0].bytes, 1);
}

static void keep_first(struct call *call, void *state, const union datum *args) {
    if (((struct buffer *)state)->len == 0) {
        keep(call, state, args[0].bytes);
    }
}

static void keep_last(struct call *call, void *state, const union datum *args) {
    keep(call, state, args[0].bytes);
}

static union datum give_kept(struct call *call, const void *state) {
    const struct buffer *kept = state;
    return kept->len ? datum_bytes(arena_slice(call->query->arena, buffer_contents(kept)))
                     : call_null(call);
}

static const struct aggregate least = {sizeof(struct buffer), keep_least, give_kept},
                              greatest = {sizeof(struct buffer), keep_greatest, give_kept},
                              first = {sizeof(struct buffer), keep_first, give_kept},
                              last = {sizeof(struct buffer), keep_last, give_kept};

/* --- Constraints and triggers --- */

/* It raises instead of being false, which could not say where the fault is. */
static union datum doc_validate(struct call *call, const union datum *args) {
    const char *fault =
        json_schema_find_fault(call->query, schema_argument(call, args), args[0].bytes);
    if (fault) {
        err_raise(call->query, SQLSTATE_CHECK_VIOLATION, "document violates its schema: %s", fault);
    }
    return datum_bool(true);
}

static struct value referenced_id(struct query *query, struct slice document,
                                  struct field_path path) {
    struct slice value = field_get_before_arrays(document, path);
    if (!doc_is_nothing(value) && !doc_is(value, JSON_STRING)) {
        doc_refuse(query, "the reference in \"%.*s\" must be a string or null, outside any array",
                   SLICE_ARG(path.text));
    }
    return doc_is_nothing(value) ? VALUE_NULL : value_of(datum_bytes(jsonb_string(value)));
}

static union datum doc_reference(struct call *call, const union datum *args) {
    return call_result(call, referenced_id(call->query, args[0].bytes, *path_argument(call, args)));
}

/* A copy of the row that is about to be written, for the trigger to change. */
static struct value *pending_row(struct call *call, uint32_t argument_count) {
    const struct trigger_call *fired = call->state;
    if (!fired || !fired->new_row || !(fired->event & TRIGGER_BEFORE) ||
        fired->trigger->arguments.count != argument_count) {
        err_raise(call->query, SQLSTATE_TRIGGER_PROTOCOL_VIOLATED,
                  "%s must be fired before each row is written, with %u arguments",
                  call->function->name, argument_count);
    }
    return arena_copy(call->query->arena, fired->new_row,
                      fired->relation->columns.count * sizeof(struct value));
}

static uint32_t column_index(struct call *call, const char *name, const struct type *type) {
    const struct relation *table = ((const struct trigger_call *)call->state)->relation;
    uint16_t number = relation_find_column(table, name);
    if (!number || table->columns.items[number - 1].type != type->oid) {
        err_raise(call->query, SQLSTATE_UNDEFINED_COLUMN,
                  "%s needs the column \"%s\" of type %s in \"%s\"", call->function->name, name,
                  type->sql_name, table->object.name);
    }
    return number - 1U;
}

/* So that compare-and-swap notices changes made in plain SQL too. */
static union datum doc_count_version(struct call *call, const union datum *args) {
    struct value *row = pending_row(call, 0);
    const struct value *old_row = ((const struct trigger_call *)call->state)->old_row;
    uint32_t version = column_index(call, "version", &type_int8);
    if (old_row && !old_row[version].is_null &&
        __builtin_add_overflow(old_row[version].datum.i64, 1, &row[version].datum.i64)) {
        err_raise(call->query, SQLSTATE_NUMERIC_VALUE_OUT_OF_RANGE, "bigint out of range");
    }
    return trigger_result(row);
}

static bool same_text(struct value a, struct value b) {
    return a.is_null || b.is_null ? a.is_null == b.is_null
                                  : slice_equal(a.datum.bytes, b.datum.bytes);
}

/* The column follows the field. When the column alone changes, as by ON DELETE SET NULL, the field
 * follows it. The arguments are the column's name and the field's path. */
static union datum doc_mirror_reference(struct call *call, const union datum *args) {
    struct query *query = call->query;
    struct value *row = pending_row(call, 2);
    const struct trigger_call *fired = call->state;
    const char *const *names = fired->trigger->arguments.items;
    struct field_path path = field_parse(query, slice_of_string(names[1]));
    uint32_t mirror = column_index(call, names[0], &type_text);
    struct value *doc = &row[column_index(call, "doc", &type_jsonb)];
    struct value id = doc->is_null ? VALUE_NULL : referenced_id(query, doc->datum.bytes, path);
    if (!doc->is_null && fired->old_row && same_text(id, fired->old_row[mirror]) &&
        !same_text(id, row[mirror])) {
        id = row[mirror];
        doc->datum.bytes =
            field_put(query, doc->datum.bytes, path,
                      id.is_null ? JSONB_NULL : jsonb_from_string(query, id.datum.bytes));
    }
    row[mirror] = id;
    return trigger_result(row);
}

FUNC_TABLE(doc_support){
    {"doc_matches(document jsonb, filter jsonb) bool", doc_matches},
    {"doc_changed(document jsonb, changes jsonb) jsonb", doc_changed},
    {"doc_project(document jsonb, fields jsonb) jsonb", doc_project},
    {"doc_add_fields(document jsonb, fields jsonb) jsonb", doc_add_fields},
    {"doc_with_id(document jsonb, id text) jsonb", doc_with_id},
    {"doc_with_field(document jsonb, path text, value jsonb) jsonb", doc_with_field},
    {"doc_evaluate(document jsonb, expression jsonb) jsonb", doc_evaluate},
    {"doc_number(jsonb) numeric", doc_number},
    {"doc_unwind(document jsonb, unwinding jsonb) setof jsonb", .rows = doc_unwind},
    {"doc_values(document jsonb, path text) jsonb[]", doc_values},
    {"doc_strings(jsonb[]) text[]", doc_strings},
    {"doc_keys(jsonb[]) jsonb[]", doc_keys},
    {"doc_spans(jsonb[], jsonb[]) bool", spans, .op = "@><"},
    {"doc_key(document jsonb, path text) jsonb", doc_key},
    {"doc_least_key(document jsonb, path text) jsonb", doc_least_key},
    {"doc_greatest_key(document jsonb, path text) jsonb", doc_greatest_key},
    {"doc_min(jsonb) jsonb", .aggregate = &least},
    {"doc_max(jsonb) jsonb", .aggregate = &greatest},
    {"doc_first(jsonb) jsonb", .aggregate = &first},
    {"doc_last(jsonb) jsonb", .aggregate = &last},
    {"doc_validate(document jsonb, schema jsonb) bool", doc_validate},
    {"doc_reference(document jsonb, path text) text", doc_reference},
    {"doc_count_version() trigger", doc_count_version, FUNC_VOLATILE},
    {"doc_mirror_reference() trigger", doc_mirror_reference, FUNC_VOLATILE},
    {0},
};
