/* functions.c: functions that give rows, in FROM or in the select list. They advance side by side,
 * and those that end first are padded with NULLs. */
#include "catalog/frozen.h"
#include "exec/carried.h"
#include "exec/spool.h"
#include "types/record.h"

struct function_source {
    struct row_sink sink;
    const struct bound_function *bound;
    const struct func_def *def; /* NULL for an expression that gives one value */
    struct evaluator_list args; /* or that expression */
    struct call call;
    union datum *datums;
    bool *nulls;
    struct type_list types;   /* of the columns */
    struct type_list emitted; /* of what a `rows` kernel emits */
    struct vector **columns;  /* NULL where nobody has asked */
    struct value *values;

    /* For the current input row. */
    bool ended;
    void *cursor;
    struct value only;
    struct spool *spool;
    struct spool_reader *reader;
};

struct functions {
    struct operator op;
    struct carried carried;
    struct function_source *sources;
    uint32_t source_count;
    struct vector *ordinality;
    struct arena *input_arena, *row_arena;
    struct selection input_rows;
    uint32_t input_at;
    bool in_row, ran_alone;
    int64_t ordinal;
    uint16_t *origins; /* the input row of each output row */
};

static struct vector *functions_column(struct query *query, struct operator* op, column_id column) {
    struct functions *self = (struct functions *)op;
    if (column == op->plan->functions.ordinality) {
        return self->ordinality =
                   self->ordinality ? self->ordinality : scope_vector(op->scope, column);
    }
    for (uint32_t i = 0; i < self->source_count; i++) {
        struct vector *vector = scope_listed_vector(op->scope, self->sources[i].bound->columns,
                                                    self->sources[i].columns, column);
        if (vector) {
            return vector;
        }
    }
    return op->input ? carried_column(query, &self->carried, op->input, column) : NULL;
}

static void functions_start(struct query *query, struct operator* op) {
    struct functions *self = (struct functions *)op;
    self->input_rows.count = self->input_at = 0;
    self->in_row = self->ran_alone = false;
    if (op->input) {
        operator_start(query, op->input);
    }
}

static void emit_row(struct row_sink *sink, const struct value *values) {
    struct function_source *source = (struct function_source *)sink;
    query_check_interrupt(source->call.query);
    spool_add(source->call.query, source->spool, values);
}

static uint64_t unread_columns(const struct function_source *source) {
    uint64_t unread = 0;
    for (uint32_t i = 0; source->bound->spreads && i < MIN(source->types.count, 64); i++) {
        unread |= (uint64_t)!source->columns[i] << i;
    }
    return unread;
}

static void push_rows(struct query *query, void *context) {
    struct function_source *source = context;
    source->def->rows(&source->call, source->datums, &source->sink);
}

static void open_source(struct query *query, struct function_source *source, uint32_t row) {
    source->ended = false;
    if (!source->def) {
        source->only = vector_value(source->args.items[0]->out, row);
        return;
    }
    for (uint32_t i = 0; i < source->args.count; i++) {
        source->datums[i] = vector_datum(source->args.items[i]->out, row);
        source->nulls[i] = source->args.items[i]->out->is_null[row];
        source->ended |= source->nulls[i] &&
                         !(source->call.function->flags & (FUNC_CALLED_ON_NULL | FUNC_RELATION));
    }
    function_admit(query, source->call.function);
    source->call.query = query;
    source->call.state = source->cursor = NULL;
    source->call.state_arena = query->arena;
    if (source->def->rows && !source->ended) {
        source->spool = spool_create(query, query->arena, source->emitted);
        source->reader = spool_open_reader(query->arena, source->spool);
        source->sink.unread = unread_columns(source);
        /* A volatile relation reports on the present, and not on the catalog. */
        if ((source->def->flags & (FUNC_RELATION | FUNC_VOLATILE)) == FUNC_RELATION) {
            catalog_run_frozen(query, push_rows, source);
        } else {
            push_rows(query, source);
        }
    }
}

static _Noreturn void raise_mismatch(struct query *query, const char *detail) {
    err_raise_with(query, (struct error){SQLSTATE_DATATYPE_MISMATCH, .detail = detail},
                   "function return row and query-specified return row do not match");
}

static void spread_record(struct query *query, struct function_source *source, struct value value) {
    struct record record = value.is_null ? (struct record){0} : record_unpack(query, value.datum);
    if (record.type && record.type->fields.count != source->types.count) {
        raise_mismatch(
            query, query_format(query, "Returned row contains %u attributes, but query expects %u.",
                                record.type->fields.count, source->types.count));
    }
    for (uint32_t i = 0; i < source->types.count; i++) {
        const struct type *given = record.type ? record.type->fields.items[i].type : NULL,
                          *expected = source->types.items[i];
        if (given && !type_same(given, expected) &&
            !(given == &type_unknown && expected == &type_text)) {
            raise_mismatch(
                query, query_format(
                           query, "Returned type %s at ordinal position %u, but query expects %s.",
                           given->sql_name, i + 1, expected->sql_name));
        }
        source->values[i] = given ? record.values[i] : VALUE_NULL;
    }
}

static bool read_spooled(struct query *query, struct function_source *source) {
    if (!spool_read(query, source->reader, source->values)) {
        return false;
    }
    const struct type *result = type_base(source->call.result_type);
    if (!source->bound->spreads && result->fields.count > 0) {
        source->values[0] = value_of(record_pack(query, result, source->values));
        return true;
    }
    for (uint32_t i = 0; i < source->types.count; i++) {
        if (source->columns[i]) {
            source->values[i] =
                value_copy(query->arena, source->types.items[i]->class, source->values[i]);
        }
    }
    return true;
}

/* Fills source->values, with bytes that last for the batch. */
static bool read_source(struct query *query, struct function_source *source) {
    if (source->def && source->def->rows) {
        return read_spooled(query, source);
    }
    struct value value = source->only;
    if (!source->def) {
        source->ended = true;
    } else if (!source->def->next(&source->call, source->datums, &source->cursor, &value)) {
        return false;
    }
    value = value_copy(query->arena, source->bound->expr->type->class, value);
    if (source->bound->spreads) {
        spread_record(query, source, value);
    } else {
        source->values[0] = value;
    }
    return true;
}

/* False once every source has ended. */
static bool fill_row(struct query *query, struct functions *self, uint32_t at) {
    bool any = false;
    for (struct function_source *source = self->sources;
         source < self->sources + self->source_count; source++) {
        bool has_row = !source->ended && read_source(query, source);
        source->ended |= !has_row;
        any |= has_row;
        for (uint32_t i = 0; i < source->types.count; i++) {
            if (source->columns[i]) {
                vector_set_value(source->columns[i], at, has_row ? source->values[i] : VALUE_NULL);
            }
        }
    }
    return any;
}

static bool next_input_batch(struct query *query, struct functions *self, uint32_t wanted) {
    self->input_rows = self->op.input ? operator_next(query, self->op.input, wanted)
                                      : selection_first(!self->ran_alone);
    self->ran_alone = true;
    self->input_at = 0;
    arena_reset(self->input_arena);
    struct arena *outer = query_switch_arena(query, self->input_arena);
    for (uint32_t i = 0; i < self->source_count; i++) {
        list_each(arg, self->sources[i].args) {
            evaluate(query, *arg, self->input_rows);
        }
    }
    query->arena = outer;
    return self->input_rows.count > 0;
}

static void enter_input_row(struct query *query, struct functions *self) {
    query_check_interrupt(query);
    arena_reset(self->row_arena);
    struct arena *outer = query_switch_arena(query, self->row_arena);
    for (uint32_t i = 0; i < self->source_count; i++) {
        open_source(query, &self->sources[i], self->input_rows.rows[self->input_at]);
    }
    query->arena = outer;
    self->in_row = true;
    self->ordinal = 0;
}

static struct selection functions_next(struct query *query, struct operator* op, uint32_t wanted) {
    struct functions *self = (struct functions *)op;
    uint32_t count = 0;
    while (count < wanted && query->arena->bytes < BATCH_MAX_BYTES) {
        /* An output batch draws on one input batch only. */
        if (self->input_at == self->input_rows.count &&
            (count > 0 || !next_input_batch(query, self, wanted))) {
            break;
        }
        if (!self->in_row) {
            enter_input_row(query, self);
        }
        self->in_row = fill_row(query, self, count);
        if (!self->in_row) {
            self->input_at++;
            continue;
        }
        if (self->ordinality) {
            self->ordinality->i64[count] = ++self->ordinal;
        }
        self->origins[count++] = self->input_rows.rows[self->input_at];
    }
    vectors_gather(self->carried.to, self->carried.from, self->origins, count);
    return selection_first(count);
}

static void compile_set_call(struct query *query, struct operator* op,
                             struct function_source *source) {
    struct arena *arena = op->scope->execution->arena;
    const struct expr *expr = source->bound->expr;
    source->def = expr->call.function->def;
    source->datums = arena_array(arena, expr->args.count, sizeof *source->datums);
    source->nulls = arena_array(arena, expr->args.count, sizeof(bool));
    call_init(query, &source->call, op->scope, expr);
    source->call.arg_is_null = source->nulls;
    if (source->bound->spreads && type_base(expr->type)->fields.count == 0 &&
        expr->type->oid == type_record.oid) {
        /* The function learns its row type from the query's column definitions. */
        struct type_field_list fields = {0};
        list_each(column, source->bound->columns) {
            const struct bound_column *defined =
                &op->scope->execution->statement->columns.items[*column];
            list_push(arena, &fields,
                      (struct type_field){defined->name, defined->type, defined->typmod,
                                          defined->collation});
        }
        source->call.result_type = record_anonymous_type(arena, fields);
    }
    const struct type *result = type_base(source->call.result_type);
    list_each(field, result->fields) {
        list_push(arena, &source->emitted, field->type);
    }
    if (result->fields.count == 0) {
        source->emitted = source->types;
    }
}

static void compile_source(struct query *query, struct operator* op,
                           struct function_source *source) {
    struct execution *execution = op->scope->execution;
    struct expr *expr = source->bound->expr;
    list_each(column, source->bound->columns) {
        list_push(execution->arena, &source->types,
                  execution->statement->columns.items[*column].type);
    }
    bool is_set = expr->kind == EXPR_CALL && expr->call.function->returns_set;
    source->args = evaluator_compile_all(query, op->scope, op->input ? &op->input->columns : NULL,
                                         is_set ? expr->args : (struct expr_list){&expr, 1});
    if (is_set) {
        compile_set_call(query, op, source);
    }
    source->columns = arena_array(execution->arena, source->types.count, sizeof(struct vector *));
    source->values =
        arena_array(execution->arena, MAX(source->types.count, source->emitted.count) + 1,
                    sizeof(struct value));
}

struct operator*
    functions_create(struct query *query, struct scope *scope, const struct plan *plan) {
    static const struct operator_methods methods = {functions_column, functions_start,
                                                    functions_next};
    struct functions *self = operator_alloc(scope, plan, &methods, sizeof *self);
    self->op.input = plan->input ? operator_build(query, scope, plan->input) : NULL;
    self->source_count = plan->functions.calls.count;
    self->sources = arena_array(scope->execution->arena, self->source_count, sizeof *self->sources);
    for (uint32_t i = 0; i < self->source_count; i++) {
        self->sources[i] = (struct function_source){{emit_row}, &plan->functions.calls.items[i]};
        compile_source(query, &self->op, &self->sources[i]);
    }
    self->input_arena = execution_arena(scope->execution);
    self->row_arena = execution_arena(scope->execution);
    self->origins = scope_array(scope, sizeof(uint16_t));
    return &self->op;
}
