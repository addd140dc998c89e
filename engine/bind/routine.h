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

/* A call of that very function. */
struct expr *bind_function_call(struct query *query, struct bound_statement *statement,
                                const struct function *function, struct expr_list args);
/* The call that the name and the arguments' types choose, with a variadic parameter taken as an
 * array; or NULL. */
struct expr *bind_named_call(struct query *query, struct name_list name, struct expr_list args);
/* What a type, which may be polymorphic, is in a call of the function with these arguments. */
const struct type *bind_concrete_type(struct query *query, const struct function *function,
                                      struct type_list args, const struct type *type);

/* The EXPR_CALL for a CALL statement. */
struct expr *bind_procedure_call(struct query *query, const struct bind_scope *scope,
                                 const struct ast_expr *ast);
