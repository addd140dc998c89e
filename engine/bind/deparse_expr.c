/* deparse_expr.c: prints expressions. Plain output wraps every operator in parentheses; pretty
 * output leaves it to the parent to wrap the operands that need it. */
#include "bind/deparse_printer.h"
#include "bind/sql_json.h"
#include "catalog/extension.h"
#include "sql/keywords.h"

static const struct bound_column *column_of(struct printer *printer, const struct expr *expr) {
    return &printer->statement->columns.items[expr->column];
}

const struct expr *printer_resolve(struct printer *printer, const struct expr *expr) {
    while (!expr->spelling) {
        if (expr->kind == EXPR_LET && expr->syntax == SYNTAX_PLAIN) {
            printer->columns[expr->column].value = expr_arg(expr, 0);
            expr = expr_arg(expr, 1);
        } else if (expr->kind == EXPR_COLUMN && printer->columns[expr->column].value) {
            expr = printer->columns[expr->column].value;
        } else if (expr->kind == EXPR_COLUMN && column_of(printer, expr)->definition) {
            expr = column_of(printer, expr)->definition;
        } else {
            break;
        }
    }
    return expr;
}

static bool is_cast(const struct expr *expr) {
    bool converts = expr->kind >= EXPR_RELABEL && expr->kind <= EXPR_ARRAY_MAP;
    return !expr->spelling && expr->syntax != SYNTAX_COLLATE &&
           (converts || (expr->kind == EXPR_CALL &&
                         (expr->syntax == SYNTAX_CAST || expr->syntax == SYNTAX_IMPLICIT_CAST)));
}

const struct expr *printer_without_implicit_casts(struct printer *printer,
                                                  const struct expr *expr) {
    for (expr = printer_resolve(printer, expr); is_cast(expr) && expr->syntax != SYNTAX_CAST;) {
        expr = printer_resolve(printer, expr_arg(expr, 0));
    }
    return expr;
}

/* The operator that the node is written with, or NULL. */
static const char *operator_of(const struct expr *expr) {
    if (expr->kind != EXPR_CALL || expr->syntax != SYNTAX_OPERATOR) {
        return NULL;
    }
    const struct function *function = expr->call.function;
    return function->user_operator ? function->user_operator->object.name : function->def->op;
}

/* --- Parentheses --- */

/* 1 for + and -, 2 for *, / and %, and 0 for whatever else. */
static int arithmetic_level(const struct expr *expr) {
    const char *op = operator_of(expr);
    if (!op || op[1] || expr->args.count != 2) {
        return 0;
    }
    return strchr("+-", op[0]) ? 1 : strchr("*/%", op[0]) ? 2 : 0;
}

static bool is_logical(const struct expr *expr) {
    return expr->kind == EXPR_AND || expr->kind == EXPR_OR || expr->kind == EXPR_NOT;
}

static bool stands_alone(struct printer *printer, const struct expr *expr,
                         const struct expr *parent, bool is_first) {
    query_check_stack(printer->query);
    if (is_cast(expr) && expr->kind != EXPR_CALL && expr->kind != EXPR_TYPMOD) {
        return stands_alone(printer, printer_resolve(printer, expr_arg(expr, 0)), expr, true);
    }
    if (arithmetic_level(expr) && arithmetic_level(parent)) {
        return arithmetic_level(expr) > arithmetic_level(parent) ||
               (arithmetic_level(expr) == arithmetic_level(parent) && is_first);
    }
    if (operator_of(expr) || expr->kind == EXPR_TEST || expr->kind == EXPR_DISTINCT ||
        expr->kind == EXPR_SUBQUERY) {
        return is_logical(parent);
    }
    if (is_logical(expr)) {
        return parent->kind == EXPR_OR || (parent->kind == EXPR_AND && expr->kind != EXPR_OR);
    }
    return expr->kind != EXPR_ANY && expr->kind != EXPR_ALL && expr->kind != EXPR_ROW_COMPARE &&
           expr->syntax != SYNTAX_COLLATE;
}

void print_operand(struct printer *printer, const struct expr *expr, const struct expr *parent,
                   bool is_first) {
    expr = is_logical(parent) ? printer_without_implicit_casts(printer, expr)
                              : printer_resolve(printer, expr);
    bool wraps = printer_is_pretty(printer) && !stands_alone(printer, expr, parent, is_first);
    print(printer, wraps ? "(" : "");
    print_expr(printer, expr);
    print(printer, wraps ? ")" : "");
}

void print_list(struct printer *printer, struct expr_list list, uint32_t from, uint32_t to) {
    for (uint32_t i = from; i < to; i++) {
        print(printer, i > from ? ", " : "");
        print_expr(printer, list.items[i]);
    }
}

static void print_enclosed(struct printer *printer, const char *open, struct expr_list list,
                           const char *close) {
    print(printer, open);
    print_list(printer, list, 0, list.count);
    print(printer, close);
}

static void print_label(struct printer *printer, const struct type *type, int32_t typmod) {
    print(printer, "::");
    print_type(printer, type, typmod);
}

/* --- Casts and operators --- */

static void print_cast(struct printer *printer, const struct expr *cast) {
    /* One cast may have become a conversion, then a modifier, then a domain's check. */
    const struct expr *value = printer_resolve(printer, expr_arg(cast, 0));
    for (const struct expr *step = cast; (step->kind == EXPR_DOMAIN || step->kind == EXPR_TYPMOD) &&
                                         is_cast(value) && value->syntax != SYNTAX_CAST &&
                                         type_same(value->type, type_base(cast->type));) {
        step = value;
        value = printer_resolve(printer, expr_arg(value, 0));
    }
    if (value->kind == EXPR_CONST && type_same(value->type, cast->type) &&
        value->typmod == TYPMOD_NONE) {
        print_constant(printer, value, LABEL_NEVER);
    } else {
        print_unless_pretty(printer, "(");
        print_operand(printer, value, cast, true);
        print_unless_pretty(printer, ")");
    }
    print_label(printer, cast->type, cast->type->kind == TYPE_DOMAIN ? TYPMOD_NONE : cast->typmod);
}

/* prefix operand infix operand infix ... suffix */
static void print_operation(struct printer *printer, const struct expr *expr, const char *prefix,
                            const char *infix, const char *suffix) {
    print_unless_pretty(printer, "(");
    print(printer, prefix);
    for (uint32_t i = 0; i < expr->args.count; i++) {
        print(printer, i ? infix : "");
        print_operand(printer, expr_arg(expr, i), expr, i == 0);
    }
    print(printer, suffix);
    print_unless_pretty(printer, ")");
}

static void print_operator(struct printer *printer, const struct expr *expr, const char *op) {
    const char *spaced = query_format(printer->query, " %s ", op);
    print_operation(printer, expr, expr->args.count == 1 ? spaced + 1 : "", spaced, "");
}

static void print_test(struct printer *printer, const struct expr *expr) {
    static const char *const tests[] = {
        " IS NULL",     " IS NOT NULL", " IS NULL",      " IS NOT NULL", " IS TRUE",
        " IS NOT TRUE", " IS FALSE",    " IS NOT FALSE", " IS UNKNOWN",  " IS NOT UNKNOWN"};
    const char *test = tests[expr->test];
    /* IS NULL would look into a record's fields. */
    if (expr->test <= TEST_NOT_NULL && type_is_row(expr_arg(expr, 0)->type)) {
        test = expr->test == TEST_NULL ? " IS NOT DISTINCT FROM NULL" : " IS DISTINCT FROM NULL";
    }
    print_operation(printer, expr, "", "", test);
}

/* A user's or an extension's has its schema, unless search_path finds that. */
static const char *operator_spelling(struct printer *printer, const struct expr *expr) {
    struct query *query = printer->query;
    const struct function *function = expr->call.function;
    const struct object *object =
        function->user_operator ? catalog_get(query, function->user_operator->object.oid) : NULL;
    const struct extension *extension =
        function->def->extension ? extension_find(query, function->def->extension) : NULL;
    const char *name = object ? object->name : function->def->op;
    uint32_t schema = object ? object->parent : extension ? extension->schema : 0;
    if (!schema || (!(printer->flags & DEPARSE_STORED) &&
                    u32_list_contains(catalog_search_path(query), schema))) {
        return name;
    }
    return query_format(query, "OPERATOR(%s.%s)",
                        deparse_identifier(query, catalog_get(query, schema)->name), name);
}

static void print_compared_array(struct printer *printer, const struct expr *comparison) {
    const struct expr *array = printer_resolve(printer, expr_arg(comparison, 1));
    const struct expr *written = printer_without_implicit_casts(printer, array);
    /* Spelt out, the cast would be bound, and then shown, as one on each element. */
    bool hides_cast = (printer->flags & DEPARSE_STORED) && written->kind == EXPR_ARRAY;
    print_operand(printer, hides_cast ? written : array, comparison, false);
    /* Without a cast, a subquery here would be taken for a set of values. */
    if (array->kind == EXPR_SUBQUERY) {
        print_label(printer, array->type, TYPMOD_NONE);
    }
}

static void print_quantified(struct printer *printer, const struct expr *expr) {
    print_unless_pretty(printer, "(");
    print_operand(printer, expr_arg(expr, 0), expr, true);
    buffer_format(&printer->out, " %s %s (", operator_spelling(printer, expr),
                  expr->kind == EXPR_ANY ? "ANY" : "ALL");
    print_compared_array(printer, expr);
    print(printer, ")");
    print_unless_pretty(printer, ")");
}

/* One side of each comparison. */
static void print_sides(struct printer *printer, struct expr_list comparisons, uint32_t side) {
    for (uint32_t i = 0; i < comparisons.count; i++) {
        print(printer, i ? ", " : "");
        print_list_item(printer, expr_arg(printer_resolve(printer, comparisons.items[i]), side));
    }
}

static void print_row_comparison(struct printer *printer, const struct expr *expr) {
    print(printer, "(ROW(");
    print_sides(printer, expr->args, 0);
    buffer_format(&printer->out, ") %s ROW(", operator_spelling(printer, expr_arg(expr, 0)));
    print_sides(printer, expr->args, 1);
    print(printer, "))");
}

/* --- Columns and rows --- */

static void print_qualified(struct printer *printer, const char *qualifier, const char *name) {
    if (printer->qualifies && qualifier) {
        print_identifier(printer, qualifier);
        print(printer, ".");
    }
    print_identifier(printer, name);
}

static void print_parameter(struct printer *printer, uint32_t index) {
    const char *name =
        index < printer->body.parameters.count ? printer->body.parameters.items[index] : NULL;
    if (name) {
        /* In a query, a column could have the same name. */
        print_qualified(printer, printer->sources.count ? printer->body.routine : NULL, name);
    } else {
        buffer_format(&printer->out, "$%u", index + 1);
    }
}

static void print_coalesce(struct printer *printer, const struct expr *expr) {
    const struct printed_column *merged = printer_column(printer, expr);
    if (merged) {
        print_qualified(printer, merged->qualifier, merged->name);
    } else {
        print_enclosed(printer, "COALESCE(", expr->args, ")");
    }
}

static void print_column(struct printer *printer, const struct expr *expr) {
    const struct bound_column *column = column_of(printer, expr);
    const struct printed_column *printed = printer_column(printer, expr);
    if (column->aggregate) {
        print_aggregate(printer, column->aggregate);
    } else if (column->window_call) {
        print_window_call(printer, column->window_call);
    } else if (!printed->qualifier && strcmp(column->name, "VALUE") == 0) {
        print(printer, "VALUE");
    } else {
        print_qualified(printer, printed->qualifier, printed->name ? printed->name : column->name);
    }
}

/* The name in `name.*`, or NULL if the row has to be spelt out. */
static const char *whole_row_name(struct printer *printer, const struct expr *expr) {
    if (expr->syntax != SYNTAX_WHOLE_ROW || !printer->sources.count) {
        return NULL;
    }
    /* A row without a source is known by its columns' qualifier. */
    const struct expr *first =
        expr->args.count ? printer_resolve(printer, expr_arg(expr, 0)) : NULL;
    const char *qualifier =
        first && first->kind == EXPR_COLUMN ? printer->columns[first->column].qualifier : NULL;
    list_each(named, printer->sources) {
        if (named->source == expr->source &&
            (expr->source || !qualifier || strcmp(named->name, qualifier) == 0)) {
            return named->name;
        }
    }
    return NULL;
}

void print_list_item(struct printer *printer, const struct expr *expr) {
    expr = printer_resolve(printer, expr);
    print_expr(printer, expr);
    if (whole_row_name(printer, expr)) {
        print_label(printer, expr->type, TYPMOD_NONE);
    }
}

void print_key(struct printer *printer, const struct expr *expr) {
    expr = printer_resolve(printer, expr);
    if (expr->kind == EXPR_CONST) {
        print_constant(printer, expr, LABEL_ALWAYS);
        return;
    }
    /* A function could be taken for ROLLUP or CUBE. */
    bool is_call =
        expr->kind == EXPR_COLUMN
            ? column_of(printer, expr)->aggregate || column_of(printer, expr)->window_call
            : printer_is_pretty(printer) ||
                  (expr->kind == EXPR_CALL && !operator_of(expr) && !expr->spelling);
    print(printer, is_call ? "(" : "");
    print_expr(printer, expr);
    print(printer, is_call ? ")" : "");
}

static void print_row(struct printer *printer, const struct expr *row) {
    print(printer, "ROW(");
    for (uint32_t i = 0; i < row->args.count; i++) {
        print(printer, i ? ", " : "");
        print_list_item(printer, expr_arg(row, i));
    }
    print(printer, ")");
    if (row->type->kind == TYPE_COMPOSITE) {
        print_label(printer, row->type, TYPMOD_NONE);
    }
}

void print_field_name(struct printer *printer, const struct type *type, uint16_t number) {
    type = type_base(type);
    type = type->kind == TYPE_COMPOSITE ? type_find(printer->query, type->oid) : type;
    list_each(field, type->fields) {
        if (field->number == number) {
            print_identifier(printer, field->name);
            return;
        }
    }
    buffer_format(&printer->out, "f%u", number);
}

static void print_field(struct printer *printer, const struct expr *expr) {
    const struct expr *record = printer_resolve(printer, expr_arg(expr, 0));
    bool wraps = record->kind != EXPR_FIELD && record->kind != EXPR_SUBSCRIPT;
    print(printer, wraps ? "(" : "");
    print_expr(printer, record);
    print(printer, wraps ? ")." : ".");
    print_field_name(printer, record->type, expr->field);
}

void print_bounds(struct printer *printer, const struct expr *expr) {
    for (uint32_t dimension = 0, next = 1; dimension < expr->subscript.count; dimension++) {
        print(printer, "[");
        if (expr->subscript.has_lower >> dimension & 1) {
            print_bare_expr(printer, expr_arg(expr, next++));
        }
        print(printer, expr->subscript.is_slice ? ":" : "");
        if (expr->subscript.has_upper >> dimension & 1) {
            print_bare_expr(printer, expr_arg(expr, next++));
        }
        print(printer, "]");
    }
}

static void print_subscripts(struct printer *printer, const struct expr *expr) {
    const struct expr *array = printer_without_implicit_casts(printer, expr_arg(expr, 0));
    bool wraps = array->kind != EXPR_FIELD && array->syntax != SYNTAX_SUBSCRIPT &&
                 (array->kind != EXPR_COLUMN || column_of(printer, array)->aggregate ||
                  column_of(printer, array)->window_call);
    print(printer, wraps ? "(" : "");
    print_expr(printer, array);
    print(printer, wraps ? ")" : "");
    if (expr->syntax == SYNTAX_SUBSCRIPT) {
        print(printer, "[");
        print_bare_expr(printer, expr_arg(expr, 1));
        print(printer, "]");
        return;
    }
    print_bounds(printer, expr);
}

/* --- CASE and subqueries --- */

/* With an `operand`, each condition compares it with the value that follows WHEN. */
static void print_case(struct printer *printer, const struct expr *expr,
                       const struct expr *operand) {
    print_line(printer, 0, "CASE");
    printer->indent += INDENT_ITEM;
    if (operand) {
        print(printer, " ");
        print_expr(printer, operand);
    }
    for (uint32_t i = 0; i + 1 < expr->args.count; i += 2) {
        const struct expr *condition = printer_without_implicit_casts(printer, expr_arg(expr, i));
        print_line(printer, 0, "WHEN ");
        print_bare_expr(printer, operand ? expr_arg(condition, 1) : condition);
        print(printer, " THEN ");
        print_expr(printer, expr_arg(expr, i + 1));
    }
    print_line(printer, 0, "ELSE ");
    print_expr(printer, list_last(expr->args));
    printer->indent -= INDENT_ITEM;
    print_line(printer, 0, "END");
}

static void print_let(struct printer *printer, const struct expr *let) {
    /* Folding constants may have taken the written shape away. */
    bool is_intact = expr_arg(let, 1)->kind == EXPR_CASE;
    if (is_intact && let->syntax == SYNTAX_SIMPLE_CASE) {
        print_case(printer, expr_arg(let, 1), expr_arg(let, 0));
        return;
    }
    printer->columns[let->column].value = expr_arg(let, 0);
    if (is_intact && let->syntax == SYNTAX_NULLIF) {
        print_enclosed(printer, "NULLIF(", expr_arg(expr_arg(let, 1), 0)->args, ")");
    } else {
        print_expr(printer, expr_arg(let, 1));
    }
}

/* What comes before the subquery of IN, ANY or ALL. */
static void print_subquery_test(struct printer *printer, const struct expr *expr) {
    const struct expr *test = printer_resolve(printer, expr_arg(expr, 0)), *first = test;
    const struct expr *operand = printer_resolve(printer, expr_arg(test, 0));
    if (test->kind == EXPR_CALL && operand->kind == EXPR_ROW && !whole_row_name(printer, operand)) {
        /* Alone, the row would be taken for a list of values to compare. */
        print_enclosed(printer, "ROW(", (struct expr_list){test->args.items, 1}, ")");
    } else if (test->kind == EXPR_CALL) {
        print_operand(printer, expr_arg(test, 0), test, false);
    } else {
        first = printer_resolve(printer, expr_arg(test, 0));
        print(printer, "(");
        print_sides(printer, test->args, 0);
        print(printer, ")");
    }
    const char *op = operator_spelling(printer, first);
    if (expr->subquery->kind == SUBQUERY_ANY && strcmp(op, "=") == 0) {
        print(printer, " IN ");
    } else {
        buffer_format(&printer->out, " %s %s ", op,
                      expr->subquery->kind == SUBQUERY_ANY ? "ANY" : "ALL");
    }
}

static void print_subquery(struct printer *printer, const struct expr *expr) {
    enum subquery_kind kind = expr->subquery->kind;
    bool is_test = kind != SUBQUERY_SCALAR && kind != SUBQUERY_ARRAY;
    print(printer, kind == SUBQUERY_ARRAY ? "ARRAY(" : "(");
    if (kind == SUBQUERY_EXISTS) {
        print(printer, "EXISTS ");
    } else if (is_test) {
        print_subquery_test(printer, expr);
    }
    print(printer, is_test ? "(" : "");
    print_query(printer, expr->subquery->query, (struct name_list){0}, false);
    print(printer, is_test ? "))" : ")");
}

static void print_node(struct printer *printer, const struct expr *expr) {
    switch (expr->kind) {
    case EXPR_CONST:
        print_constant(printer, expr, LABEL_IF_NEEDED);
        break;
    case EXPR_PARAM:
        print_parameter(printer, expr->parameter);
        break;
    case EXPR_COLUMN:
        print_column(printer, expr);
        break;
    case EXPR_CALL:
        print_call(printer, expr);
        break;
    case EXPR_LET:
        print_let(printer, expr);
        break;
    case EXPR_AND:
    case EXPR_OR:
        print_operation(printer, expr, "", expr->kind == EXPR_AND ? " AND " : " OR ", "");
        break;
    case EXPR_NOT:
        print_operation(printer, expr, "NOT ", "", "");
        break;
    case EXPR_TEST:
        print_test(printer, expr);
        break;
    case EXPR_DISTINCT:
        print_operation(printer, expr, "", " IS DISTINCT FROM ", "");
        break;
    case EXPR_ANY:
    case EXPR_ALL:
        print_quantified(printer, expr);
        break;
    case EXPR_ROW_COMPARE:
        print_row_comparison(printer, expr);
        break;
    case EXPR_CASE:
        print_case(printer, expr, NULL);
        break;
    case EXPR_COALESCE:
        print_coalesce(printer, expr);
        break;
    case EXPR_GREATEST:
    case EXPR_LEAST:
        print_enclosed(printer, expr->kind == EXPR_LEAST ? "LEAST(" : "GREATEST(", expr->args, ")");
        break;
    case EXPR_ARRAY:
        print_enclosed(printer, "ARRAY[", expr->args, "]");
        if (!expr->args.count) {
            print_label(printer, expr->type, expr->typmod);
        }
        break;
    case EXPR_ROW:
        print_row(printer, expr);
        break;
    case EXPR_FIELD:
        print_field(printer, expr);
        break;
    case EXPR_SUBSCRIPT:
        print_subscripts(printer, expr);
        break;
    case EXPR_SUBQUERY:
        print_subquery(printer, expr);
        break;
    default:
        err_raise_unsupported(printer->query, "printing an assignment to a part of a value");
    }
}

void print_expr(struct printer *printer, const struct expr *expr) {
    query_check_stack(printer->query);
    query_check_interrupt(printer->query);
    expr = printer_resolve(printer, expr);
    const char *row_name = whole_row_name(printer, expr);
    if (expr->spelling) {
        print(printer, expr->spelling);
    } else if (row_name) {
        print_identifier(printer, row_name);
        print(printer, ".*");
    } else if (is_cast(expr)) {
        print_cast(printer, expr);
    } else if (expr->syntax == SYNTAX_COLLATE) {
        print_operation(
            printer, expr, "", "",
            query_format(printer->query, " COLLATE %s",
                         deparse_collation(printer->query, expr->collation, printer->flags)));
    } else if (sql_json_is_form(expr)) {
        sql_json_print(printer, expr);
    } else if (expr->syntax == SYNTAX_SUBSCRIPT) {
        print_subscripts(printer, expr);
    } else if (operator_of(expr)) {
        print_operator(printer, expr, operator_spelling(printer, expr));
    } else {
        print_node(printer, expr);
    }
}

void print_bare_expr(struct printer *printer, const struct expr *expr) {
    print_expr(printer, printer_without_implicit_casts(printer, expr));
}
