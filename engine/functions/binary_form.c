/* binary_form.c: the functions that give a value's binary form as a bytea. */
#include "catalog/func.h"

static union datum binary_form(struct call *call, const union datum *args) {
    struct buffer out = buffer_in(call->query->arena);
    type_send(call->query, call->arg_types[0], args[0], &out);
    return datum_buffer(&out);
}

FUNC_TABLE(binary_form){
    {"boolsend(bool) bytea", binary_form},      {"int2send(int2) bytea", binary_form},
    {"int4send(int4) bytea", binary_form},      {"int8send(int8) bytea", binary_form},
    {"oidsend(oid) bytea", binary_form},        {"float4send(float4) bytea", binary_form},
    {"float8send(float8) bytea", binary_form},  {"numeric_send(numeric) bytea", binary_form},
    {"cash_send(money) bytea", binary_form},    {"bit_send(bit) bytea", binary_form},
    {"varbit_send(varbit) bytea", binary_form}, {0},
};
