/* execute.c: blocks, branches and loops. */
#include "plpgsql/frame.h"
#include "types/array.h"
#include "types/record.h"

static void initialize(struct pl_frame *frame, struct pl_variable *variable) {
    frame->line = variable->line;
    pl_clear(frame, variable);
    if (variable->initial) {
        pl_assign(frame, variable, pl_evaluate(frame, variable->initial));
    } else if (variable->query) {
        frame->values[variable->slot] = value_of(datum_string(variable->name));
    } else if (variable->type.type->kind == TYPE_DOMAIN) {
        type_check_domain(frame->query, variable->type.type, VALUE_NULL);
    }
}

static enum pl_flow execute_block(struct pl_frame *frame, const struct pl_statement *block) {
    frame->phase = "during statement block local variable initialization";
    list_each(variable, block->block.variables) {
        initialize(frame, *variable);
    }
    frame->phase = NULL;
    enum pl_flow flow = block->block.handlers.count ? pl_execute_guarded(frame, block)
                                                    : pl_execute_all(frame, block->body);
    return flow == PL_FLOW_EXIT && frame->destination == block ? PL_FLOW_NEXT : flow;
}

static enum pl_flow execute_assignment(struct pl_frame *frame,
                                       const struct pl_statement *statement) {
    pl_assign_target(frame, statement->targets.items, pl_evaluate(frame, statement->expr));
    return PL_FLOW_NEXT;
}

static enum pl_flow execute_branches(struct pl_frame *frame, const struct pl_statement *statement) {
    if (statement->expr) {
        pl_assign(frame, statement->variable, pl_evaluate(frame, statement->expr));
    }
    list_each(branch, statement->branches) {
        if (!branch->condition || pl_test(frame, branch->condition)) {
            return pl_execute_all(frame, branch->body);
        }
    }
    if (statement->kind == PL_CASE) {
        err_raise_with(
            frame->query,
            (struct error){SQLSTATE_CASE_NOT_FOUND, .hint = "CASE statement is missing ELSE part."},
            "case not found");
    }
    return PL_FLOW_NEXT;
}

/* --- Loops --- */

static void begin_statement(struct pl_frame *frame, const struct pl_statement *statement) {
    frame->line = statement->line;
    frame->title = statement->title;
    arena_reset(frame->scratch);
    query_check_interrupt(frame->query);
}

bool pl_iterate(struct pl_frame *frame, const struct pl_statement *loop, enum pl_flow *flow) {
    enum pl_flow ending = pl_execute_all(frame, loop->body);
    bool is_own = ending != PL_FLOW_RETURN && frame->destination == loop;
    bool goes_on = ending == PL_FLOW_NEXT || (ending == PL_FLOW_CONTINUE && is_own);
    *flow = is_own ? PL_FLOW_NEXT : ending;
    if (goes_on) {
        begin_statement(frame, loop);
    }
    return goes_on;
}

static enum pl_flow execute_loop(struct pl_frame *frame, const struct pl_statement *loop) {
    enum pl_flow flow = PL_FLOW_NEXT;
    while ((!loop->expr || pl_test(frame, loop->expr)) && pl_iterate(frame, loop, &flow)) {
    }
    return flow;
}

static int64_t evaluate_limit(struct pl_frame *frame, const struct pl_sql *sql, const char *what) {
    struct value limit = pl_evaluate_as(frame, sql, &type_int4);
    if (limit.is_null) {
        err_raise(frame->query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "%s of FOR loop cannot be null",
                  what);
    }
    return limit.datum.i64;
}

static enum pl_flow execute_integer_loop(struct pl_frame *frame, const struct pl_statement *loop) {
    int64_t from = evaluate_limit(frame, loop->range.from, "lower bound");
    int64_t to = evaluate_limit(frame, loop->range.to, "upper bound");
    int64_t step = loop->range.step ? evaluate_limit(frame, loop->range.step, "BY value") : 1;
    if (step <= 0) {
        err_raise(frame->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "BY value of FOR loop must be greater than zero");
    }
    int64_t sign = loop->range.is_reverse ? -1 : 1;
    enum pl_flow flow = PL_FLOW_NEXT;
    for (int64_t number = from; number * sign <= to * sign; number += step * sign) {
        frame->values[loop->variable->slot] = value_of(datum_i64(number));
        if (!pl_iterate(frame, loop, &flow)) {
            break;
        }
    }
    pl_set_found(frame, from * sign <= to * sign);
    return flow;
}

/* The shape of what each round of FOREACH gets; without dimensions for one element. */
static struct array foreach_piece(struct query *query, const struct pl_statement *loop,
                                  const struct array *array) {
    const struct pl_target *target = loop->targets.items;
    if (loop->slice > array->dimensions) {
        err_raise(query, SQLSTATE_ARRAY_SUBSCRIPT_ERROR,
                  "slice dimension (%u) is out of the valid range 0..%u", loop->slice,
                  array->dimensions);
    }
    bool takes_array =
        loop->targets.count == 1 && type_base(target->variable->type.type)->kind == TYPE_ARRAY;
    if (target->steps.count == 0 && takes_array != (loop->slice > 0)) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  takes_array ? "FOREACH loop variable must not be of an array type"
                              : "FOREACH ... SLICE loop variable must be of an array type");
    }
    struct array piece = {array->element_type, loop->slice, .count = 1};
    for (uint32_t i = 0, from = array->dimensions - loop->slice; i < loop->slice; i++, from++) {
        piece.lengths[i] = array->lengths[from];
        piece.lower_bounds[i] = array->lower_bounds[from];
        piece.count *= (uint32_t)piece.lengths[i];
    }
    return piece;
}

static void assign_piece(struct pl_frame *frame, struct pl_target_list targets,
                         struct pl_value piece) {
    if (targets.count == 1) {
        pl_assign_target(frame, targets.items, piece);
        return;
    }
    if (!type_is_row(piece.type)) {
        err_raise(frame->query, SQLSTATE_DATATYPE_MISMATCH,
                  "cannot assign non-composite value to a row variable");
    }
    struct record record = piece.value.is_null ? (struct record){piece.type}
                                               : record_unpack(frame->query, piece.value.datum);
    pl_assign_row(frame, targets, record.type, record.values);
}

static enum pl_flow execute_foreach(struct pl_frame *frame, const struct pl_statement *loop) {
    struct query *query = frame->query;
    struct pl_value given = pl_evaluate(frame, loop->expr);
    const struct type *type = type_base(given.type);
    if (given.value.is_null) {
        err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED, "FOREACH expression must not be null");
    }
    if (type->kind != TYPE_ARRAY) {
        err_raise(query, SQLSTATE_DATATYPE_MISMATCH,
                  "FOREACH expression must yield an array, not type %s", given.type->sql_name);
    }
    struct pl_hold *hold = pl_hold(frame);
    query->arena = hold->arena;
    struct array array =
        array_unpack(query, datum_copy(hold->arena, type->class, given.value.datum));
    array.element_type = type->element;
    query->arena = frame->scratch;
    struct array piece = foreach_piece(query, loop, &array);
    enum pl_flow flow = PL_FLOW_NEXT;
    for (piece.elements = array.elements; piece.elements < array.elements + array.count;
         piece.elements += piece.count) {
        assign_piece(frame, loop->targets,
                     loop->slice ? (struct pl_value){value_of(array_pack(query, &piece)), type}
                                 : (struct pl_value){*piece.elements, type->element});
        if (!pl_iterate(frame, loop, &flow)) {
            break;
        }
    }
    pl_release_holds(frame, hold->outer);
    pl_set_found(frame, array.count > 0);
    return flow;
}

static enum pl_flow execute_exit(struct pl_frame *frame, const struct pl_statement *statement) {
    if (statement->expr && !pl_test(frame, statement->expr)) {
        return PL_FLOW_NEXT;
    }
    frame->destination = statement->destination;
    return statement->kind == PL_EXIT ? PL_FLOW_EXIT : PL_FLOW_CONTINUE;
}

/* --- Statements --- */

static enum pl_flow execute_nothing(struct pl_frame *frame, const struct pl_statement *statement) {
    return PL_FLOW_NEXT;
}

enum pl_flow pl_execute(struct pl_frame *frame, const struct pl_statement *statement) {
    static pl_executor *const executors[] = {
        [PL_BLOCK] = execute_block,
        [PL_ASSIGN] = execute_assignment,
        [PL_IF] = execute_branches,
        [PL_CASE] = execute_branches,
        [PL_LOOP] = execute_loop,
        [PL_FOR_INTEGER] = execute_integer_loop,
        [PL_FOR_ROWS] = pl_for_rows,
        [PL_FOREACH] = execute_foreach,
        [PL_EXIT] = execute_exit,
        [PL_CONTINUE] = execute_exit,
        [PL_RETURN] = pl_return,
        [PL_RETURN_NEXT] = pl_return_next,
        [PL_RETURN_QUERY] = pl_return_query,
        [PL_RAISE] = pl_raise,
        [PL_ASSERT] = pl_assert,
        [PL_SQL] = pl_execute_sql,
        [PL_PERFORM] = pl_perform,
        [PL_CALL] = pl_call,
        [PL_DIAGNOSTICS] = pl_get_diagnostics,
        [PL_OPEN] = pl_open,
        [PL_FETCH] = pl_fetch,
        [PL_CLOSE] = pl_close,
        [PL_COMMIT] = pl_end_transaction,
        [PL_ROLLBACK] = pl_end_transaction,
        [PL_NULL] = execute_nothing,
    };
    begin_statement(frame, statement);
    return executors[statement->kind](frame, statement);
}

enum pl_flow pl_execute_all(struct pl_frame *frame, struct pl_statement_list statements) {
    query_check_stack(frame->query);
    list_each(statement, statements) {
        enum pl_flow flow = pl_execute(frame, *statement);
        if (flow != PL_FLOW_NEXT) {
            return flow;
        }
    }
    return PL_FLOW_NEXT;
}
