/* deparse_call.c: prints calls of functions, aggregates and window functions. */
#include "bind/deparse_printer.h"

static void print_arguments(struct printer *printer, const struct expr *call, uint32_t count) {
    const struct function *function = call->call.function;
    bool has_array =
        call->call.variadic_array ||
        (function->variadic && function->arg_types[function->arg_count - 1] != &type_any);
    const struct written_arguments *written = call->call.written;
    for (uint32_t i = 0; i < (written ? MIN(count, written->slots.count) : count); i++) {
        uint32_t slot = written ? written->slots.items[i] : i;
        print(printer, i ? ", " : "");
        print(printer, has_array && slot + 1 == call->args.count ? "VARIADIC " : "");
        if (written && i >= written->positional_count) {
            print_identifier(printer, function->arg_names[slot]);
            print(printer, " => ");
        }
        print_expr(printer, expr_arg(call, slot));
    }
}

/* In a pattern, a digit stands for that argument, and * and + for the first and second as bare
 * words. */
static const struct {
    const char *function;
    uint32_t arg_count;
    const char *pattern;
} special_calls[] = {
    {"extract", 2, "EXTRACT(* FROM 1)"},
    {"timezone", 2, "(1 AT TIME ZONE 0)"},
    {"overlaps", 4, "((0, 1) OVERLAPS (2, 3))"},
    {"pg_collation_for", 1, "COLLATION FOR (0)"},
    {"position", 2, "POSITION((1) IN (0))"},
    {"is_normalized", 1, "(0 IS NORMALIZED)"},
    {"is_normalized", 2, "(0 IS + NORMALIZED)"},
    {"normalize", 1, "NORMALIZE(0)"},
    {"normalize", 2, "NORMALIZE(0, +)"},
    {"substring", 2, "SUBSTRING(0 FROM 1)"},
    {"substring", 3, "SUBSTRING(0 FROM 1 FOR 2)"},
    {"overlay", 3, "OVERLAY(0 PLACING 1 FROM 2)"},
    {"overlay", 4, "OVERLAY(0 PLACING 1 FROM 2 FOR 3)"},
    {"btrim", 1, "TRIM(BOTH FROM 0)"},
    {"btrim", 2, "TRIM(BOTH 1 FROM 0)"},
    {"ltrim", 1, "TRIM(LEADING FROM 0)"},
    {"ltrim", 2, "TRIM(LEADING 1 FROM 0)"},
    {"rtrim", 1, "TRIM(TRAILING FROM 0)"},
    {"rtrim", 2, "TRIM(TRAILING 1 FROM 0)"},
};

static bool is_bare_word(const struct expr *expr) {
    bool is_word = expr->kind == EXPR_CONST && !expr->value.is_null && expr->value.datum.bytes.len;
    for (size_t i = 0; is_word && i < expr->value.datum.bytes.len; i++) {
        is_word = ascii_is_alpha(expr->value.datum.bytes.data[i]);
    }
    return is_word;
}

static const char *special_pattern(const struct expr *call) {
    uint32_t count = call->call.written ? call->call.written->slots.count : call->args.count;
    for (size_t i = 0; call->syntax == SYNTAX_SQL && i < COUNT_OF(special_calls); i++) {
        if (strcmp(special_calls[i].function, call->call.function->name) == 0 &&
            special_calls[i].arg_count == count) {
            const char *pattern = special_calls[i].pattern;
            if (strcmp(call->call.function->name, "substring") == 0 &&
                expr_arg(call, 1)->type == &type_text) {
                return call->args.count == 3 ? "SUBSTRING(0 SIMILAR 1 ESCAPE 2)" : NULL;
            }
            const char *word = strpbrk(pattern, "*+");
            return !word || is_bare_word(expr_arg(call, *word == '+')) ? pattern : NULL;
        }
    }
    return NULL;
}

bool printer_is_infix(const struct expr *call) {
    const char *pattern = special_pattern(call);
    return pattern && pattern[0] == '(';
}

void print_call(struct printer *printer, const struct expr *call) {
    const char *pattern = special_pattern(call);
    if (!pattern) {
        print_function_name(printer, call->call.function);
        print(printer, "(");
        print_arguments(printer, call, call->args.count);
        print(printer, ")");
        return;
    }
    bool is_infix = strncmp(pattern, "((", 2) != 0 && printer_is_infix(call);
    for (; *pattern; pattern++) {
        if (*pattern == '*' || *pattern == '+') {
            buffer_slice(&printer->out, expr_arg(call, *pattern == '+')->value.datum.bytes);
        } else if (!ascii_is_digit(*pattern)) {
            buffer_byte(&printer->out, *pattern);
        } else if (is_infix) {
            print_operand(printer, expr_arg(call, (uint32_t)(*pattern - '0')), call, false);
        } else {
            print_bare_expr(printer, expr_arg(call, (uint32_t)(*pattern - '0')));
        }
    }
}

void print_direction(struct printer *printer, const struct sort_key *key) {
    print(printer, key->descending ? " DESC" : "");
    if (key->nulls_first != key->descending) {
        print(printer, key->nulls_first ? " NULLS FIRST" : " NULLS LAST");
    }
}

static void print_order(struct printer *printer, const char *prefix, struct sort_key_list order) {
    list_each(key, order) {
        print(printer, key == order.items ? prefix : ", ");
        print_key(printer, key->expr);
        print_direction(printer, key);
    }
}

static void print_filter(struct printer *printer, const struct expr *filter) {
    if (filter) {
        print(printer, " FILTER (WHERE ");
        print_bare_expr(printer, filter);
        print(printer, ")");
    }
}

void print_aggregate(struct printer *printer, const struct bound_aggregate *aggregate) {
    const struct expr *call = aggregate->call;
    if (!call) {
        list_each(key, aggregate->grouping_keys) {
            print(printer, key == aggregate->grouping_keys.items ? "GROUPING(" : ", ");
            print_expr(printer, bound_column_expr(printer->query, printer->statement, *key));
        }
        print(printer, ")");
        return;
    }
    print_function_name(printer, call->call.function);
    print(printer, aggregate->distinct ? "(DISTINCT " : "(");
    if (call->call.function->ordered_set) {
        print_list(printer, call->args, 0, aggregate->direct_count);
        print_order(printer, ") WITHIN GROUP (ORDER BY ", aggregate->order);
    } else {
        print(printer, call->args.count ? "" : "*");
        print_arguments(printer, call, call->args.count);
        print_order(printer, " ORDER BY ", aggregate->order);
    }
    print(printer, ")");
    print_filter(printer, aggregate->filter);
}

static void print_frame_bound(struct printer *printer, const struct frame_bound *bound) {
    static const char *const words[] = {"UNBOUNDED PRECEDING", " PRECEDING", "CURRENT ROW",
                                        " FOLLOWING", "UNBOUNDED FOLLOWING"};
    if (bound->offset) {
        print_bare_expr(printer, bound->offset);
    }
    print(printer, words[bound->kind]);
}

void print_window_definition(struct printer *printer, const struct bound_window *window) {
    static const char *const modes[] = {"", "RANGE", "ROWS", "GROUPS"};
    static const char *const exclusions[] = {"", " EXCLUDE CURRENT ROW", " EXCLUDE GROUP",
                                             " EXCLUDE TIES"};
    print(printer, "(");
    list_each(key, window->partition) {
        print(printer, key == window->partition.items ? "PARTITION BY " : ", ");
        print_key(printer, *key);
    }
    print_order(printer, window->partition.count ? " ORDER BY " : "ORDER BY ", window->order);
    if (window->mode != AST_FRAME_DEFAULT) {
        buffer_format(&printer->out, "%s%s BETWEEN ",
                      window->partition.count || window->order.count ? " " : "",
                      modes[window->mode]);
        print_frame_bound(printer, &window->start);
        print(printer, " AND ");
        print_frame_bound(printer, &window->end);
        print(printer, exclusions[window->exclusion]);
    }
    print(printer, ")");
}

void print_window_call(struct printer *printer, const struct bound_window_call *window_call) {
    const struct expr *call = window_call->call;
    print_function_name(printer, call->call.function);
    print(printer, !call->args.count && call->call.function->def->aggregate ? "(*" : "(");
    print_arguments(printer, call, call->args.count);
    print(printer, ")");
    print_filter(printer, window_call->filter);
    print(printer, " OVER ");
    if (window_call->window->name) {
        print_identifier(printer, window_call->window->name);
    } else {
        print_window_definition(printer, window_call->window);
    }
}
