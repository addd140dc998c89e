/* routine.h: users' routines in the form that built-ins have, so that one mechanism calls both. */
#pragma once

#include "bind/bind.h"

/* The kernels that run a routine of this kind and language. They find it in call->function. */
const struct func_def *routine_func_def(const struct routine *routine);

/* Its arguments are the input parameters, and for a procedure the output ones too. Its
 * `arg_defaults` are stored SQL. */
const struct function *bind_routine_function(struct query *query, const struct routine *routine);
/* NULL for none. */
const struct function *function_from_ref(struct query *query, const struct function_ref *ref);
struct function_ref function_to_ref(struct query *query, const struct function *function);

bool type_is_polymorphic(const struct type *type);

static inline bool parameter_is_input(const struct parameter *parameter) {
    return parameter->mode != PARAMETER_OUT && parameter->mode != PARAMETER_TABLE;
}

static inline bool parameter_is_output(const struct parameter *parameter) {
    return parameter->mode != PARAMETER_IN && parameter->mode != PARAMETER_VARIADIC;
}

/* The EXPR_CALL for a CALL statement. */
struct expr *bind_procedure_call(struct query *query, const struct bind_scope *scope,
                                 const struct ast_expr *ast);
