/* deparse_query.c: prints queries. Every column is qualified, by a name that no enclosing query
 * uses, so the text keeps its meaning whatever columns its tables gain later. */
#include "bind/deparse_printer.h"
#include "bind/sql_json.h"
#include "bind/written.h"
#include "catalog/catalog.h"

static const struct bound_column *bound_column(struct printer *printer, column_id id) {
    return &printer->statement->columns.items[id];
}

void print_clause(struct printer *printer, int offset, const char *keyword) {
    print_line(printer, offset - INDENT_QUERY, keyword);
}

static void print_names(struct printer *printer, struct name_list names) {
    list_each(name, names) {
        print(printer, name == names.items ? "(" : ", ");
        print_identifier(printer, *name);
    }
    print(printer, names.count ? ")" : "");
}

/* --- FROM --- */

static bool needs_definitions(const struct bound_function *function) {
    const struct expr *expr = function->expr;
    const struct type *declared = expr->kind == EXPR_CALL ? expr->call.function->result : NULL;
    return declared && !declared->fields.count && expr->type->oid == type_record.oid &&
           function->spreads && !sql_json_is_table(expr);
}

/* Inside ROWS FROM they have their declared names, since a list of aliases follows. */
static void print_definitions(struct printer *printer, const struct bound_function *function,
                              bool is_declared) {
    list_each(id, function->columns) {
        const struct bound_column *column = bound_column(printer, *id);
        print(printer, id == function->columns.items ? "(" : ", ");
        print_identifier(printer,
                         is_declared
                             ? function->expr->type->fields.items[id - function->columns.items].name
                             : printer->columns[*id].name);
        print(printer, " ");
        print_type(printer, column->type, column->typmod);
    }
    print(printer, ")");
}

static void print_function(struct printer *printer, const struct expr *expr) {
    bool is_call =
        expr->spelling || (expr->kind >= EXPR_COALESCE && expr->kind <= EXPR_LEAST) ||
        (expr->kind == EXPR_CALL && expr->syntax == SYNTAX_PLAIN) ||
        (expr->kind == EXPR_CALL && expr->syntax == SYNTAX_SQL && !printer_is_infix(expr)) ||
        sql_json_is_form(expr);
    print(printer, is_call ? "" : "CAST(");
    print_expr(printer, expr);
    if (!is_call) {
        print(printer, " AS ");
        print_type(printer, expr->type, expr->typmod);
        print(printer, ")");
    }
}

/* Whether the functions are what UNNEST of several arrays stands for. */
static bool are_all_unnest(struct bound_function_list functions) {
    list_each(function, functions) {
        const struct expr *expr = function->expr;
        if (expr->kind != EXPR_CALL || expr->call.function->routine ||
            needs_definitions(function) || strcmp(expr->call.function->name, "unnest") != 0 ||
            expr->call.function->arg_types[0] != &type_anyarray) {
            return false;
        }
    }
    return functions.count > 1;
}

static void print_functions(struct printer *printer, const struct bound_source *source) {
    const struct bound_function *first = source->functions.items;
    bool is_single =
        source->functions.count == 1 && !(needs_definitions(first) && source->ordinality);
    bool is_unnest = are_all_unnest(source->functions);
    print(printer, is_single ? "" : is_unnest ? "UNNEST(" : "ROWS FROM(");
    list_each(function, source->functions) {
        print(printer, function == first ? "" : ", ");
        is_unnest ? print_expr(printer, function->expr->args.items[0])
                  : print_function(printer, function->expr);
        if (!is_single && needs_definitions(function)) {
            print(printer, " AS ");
            print_definitions(printer, function, true);
        }
    }
    print(printer, is_single ? "" : ")");
    print(printer, source->ordinality ? " WITH ORDINALITY " : " ");
    print_identifier(printer, printer_source(printer, source).name);
    if (is_single && needs_definitions(first)) {
        print_definitions(printer, first, false);
    } else {
        print_names(printer, printer_column_names(printer, source));
    }
}

static const struct bound_query *as_written(const struct bound_query *bound) {
    while (bound->is_conversion) {
        bound = bound->from.items[0]->query;
    }
    return bound;
}

static bool begins_with_values(const struct bound_query *bound) {
    for (bound = as_written(bound); bound->left;) {
        bound = as_written(bound->left);
    }
    return bound->kind == QUERY_VALUES;
}

static bool renames_columns(struct printer *printer, const struct bound_source *source) {
    if (source->relation || source->kind == SOURCE_CTE) {
        return printer_renames_columns(printer, source) ||
               (source->cte && source->has_column_aliases);
    }
    bool renames = source->has_column_aliases;
    for (uint32_t i = 0; i < source->columns.count && begins_with_values(source->query); i++) {
        const char *name = printer->columns[source->columns.items[i]].name;
        renames |= strcmp(name, query_format(printer->query, "column%u", i + 1)) != 0;
    }
    return renames;
}

static void print_sample(struct printer *printer, const struct bound_source *source) {
    print(printer, " TABLESAMPLE ");
    print(printer, source->sample_method);
    print(printer, " (");
    print_bare_expr(printer, source->sample_percent);
    if (source->sample_seed) {
        print(printer, ") REPEATABLE (");
        print_bare_expr(printer, source->sample_seed);
    }
    print(printer, ")");
}

static void print_leaf(struct printer *printer, const struct bound_source *source) {
    const char *name = printer_source(printer, source).name,
               *own = printer_own_name(printer, source);
    struct name_list columns = printer_column_names(printer, source);
    if (source->relation) {
        print(printer, source->only ? "ONLY " : "");
        print_object_name(printer, &source->relation->object);
    } else if (source->kind == SOURCE_CTE) {
        print_identifier(printer, own);
    } else if (source->kind == SOURCE_ROWS) {
        err_raise_unsupported(printer->query, "printing a reference to a transition table");
    } else {
        print(printer, source->is_lateral ? "LATERAL " : "");
        if (source->kind == SOURCE_FUNCTIONS) {
            print_functions(printer, source);
            return;
        }
        print(printer, "(");
        print_query(printer, source->query, columns, true);
        print(printer, ")");
    }
    bool renames = renames_columns(printer, source);
    if (renames || source->has_alias || !own || strcmp(name, own) != 0) {
        print(printer, " ");
        print_identifier(printer, name);
    }
    if (renames) {
        print_names(printer, columns);
    }
    if (source->sample_method) {
        print_sample(printer, source);
    }
}

static void print_source(struct printer *printer, const struct bound_source *source);

static void print_join(struct printer *printer, const struct bound_source *source) {
    static const char *const joins[] = {" JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN "};
    bool is_cross = source->join == JOIN_INNER && !source->condition;
    bool wraps_right = printer_is_pretty(printer) && source->right->kind == SOURCE_JOIN &&
                       !source->right->has_alias;
    print_source(printer, source->left);
    print_clause(printer, INDENT_ITEM, is_cross ? " CROSS JOIN " : joins[source->join]);
    print(printer, wraps_right ? "(" : "");
    print_source(printer, source->right);
    print(printer, wraps_right ? ")" : "");
    if (source->using_names.count) {
        print(printer, " USING ");
        print_names(printer, printer_using_names(printer, source));
        if (written_join(source)->using_alias) {
            print(printer, " AS ");
            print_identifier(printer,
                             printer_free_name(printer, written_join(source)->using_alias));
        }
    } else if (source->condition) {
        print(printer, " ON ");
        print_unless_pretty(printer, "(");
        print_bare_expr(printer, source->condition);
        print_unless_pretty(printer, ")");
    } else if (!is_cross) {
        print(printer, " ON TRUE");
    }
}

/* The alias hides the names inside the join from all but the join itself. */
static void print_aliased_join(struct printer *printer, const struct bound_source *source) {
    bool was_inside = printer->in_aliased_join;
    printer->in_aliased_join = true;
    printer_show_columns(printer, source->left);
    printer_show_columns(printer, source->right);
    print(printer, "(");
    print_join(printer, source);
    print(printer, ") ");
    print_identifier(printer, printer_source(printer, source).name);
    if (printer_renames_columns(printer, source)) {
        print_names(printer, printer_column_names(printer, source));
    }
    printer->in_aliased_join = was_inside;
    printer_show_columns(printer, source);
}

static void print_source(struct printer *printer, const struct bound_source *source) {
    query_check_stack(printer->query);
    if (source->kind != SOURCE_JOIN) {
        print_leaf(printer, source);
    } else if (source->has_alias) {
        print_aliased_join(printer, source);
    } else {
        print_unless_pretty(printer, "(");
        print_join(printer, source);
        print_unless_pretty(printer, ")");
    }
}

void print_from(struct printer *printer, const char *keyword, struct bound_source_list from) {
    list_each(source, from) {
        if (source == from.items) {
            print_clause(printer, 2, keyword);
        } else {
            print(printer, ",");
            print_clause(printer, INDENT_ITEM, "");
        }
        print_source(printer, *source);
    }
}

/* --- SELECT --- */

static const struct expr *target_of(const struct bound_query *bound, column_id column) {
    list_each(target, bound->targets) {
        if (target->column == column) {
            return target->expr;
        }
    }
    return NULL;
}

static void print_output_key(struct printer *printer, const struct bound_query *bound,
                             column_id column) {
    const struct expr *expr = target_of(bound, column);
    if (expr) {
        /* A bare name here would mean an output. */
        uint32_t first_bare = printer->first_bare;
        printer->first_bare = UINT32_MAX;
        print_key(printer, expr);
        printer->first_bare = first_bare;
        return;
    }
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        if (bound->outputs.items[i] == column) {
            buffer_int(&printer->out, i + 1);
            return;
        }
    }
}

static void print_targets(struct printer *printer, const struct bound_query *bound,
                          struct name_list names, bool names_matter) {
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        column_id column = bound->outputs.items[i];
        const struct expr *expr = printer_resolve(printer, target_of(bound, column));
        /* A set operation put it there, and will again. */
        while (expr->syntax == SYNTAX_IMPLICIT_CAST && expr->args.count && !expr->spelling) {
            expr = printer_resolve(printer, expr->args.items[0]);
        }
        print(printer, i ? ", " : " ");
        if (i) {
            print_clause(printer, INDENT_ITEM, "");
        }
        print_list_item(printer, expr);
        const char *name = i < names.count ? names.items[i] : bound_column(printer, column)->name;
        const struct printed_column *printed = printer_column(printer, expr);
        const char *implied = printed ? printed->name : NULL;
        implied = implied || names_matter ? implied : "?column?";
        if (!implied || strcmp(implied, name) != 0) {
            print(printer, " AS ");
            print_identifier(printer, name);
        }
    }
}

/* Two keys with one expression can be told apart only as outputs. Zero for any other key. */
static uint32_t twin_key_position(struct printer *printer, const struct bound_query *bound,
                                  column_id column) {
    bool has_twin = false;
    list_each(key, bound->group_keys) {
        has_twin |= key->column != column && expr_equal(printer->query, key->expr,
                                                        bound_column(printer, column)->definition);
    }
    for (uint32_t i = 0; has_twin && i < bound->outputs.count; i++) {
        const struct expr *output = bound->targets.items[i].expr;
        if (output->kind == EXPR_COLUMN && output->column == column) {
            return i + 1;
        }
    }
    return 0;
}

static void print_grouping_keys(struct printer *printer, const struct bound_query *bound,
                                struct u32_list columns) {
    list_each(column, columns) {
        uint32_t position = twin_key_position(printer, bound, *column);
        print(printer, column == columns.items ? "" : ", ");
        if (position) {
            buffer_int(&printer->out, position);
        } else {
            print_key(printer, bound_column_expr(printer->query, printer->statement, *column));
        }
    }
}

/* ROLLUP or CUBE if the sets are just what that makes of the first one's keys, or else NULL. */
static const char *grouping_shorthand(struct column_sets sets) {
    enum { CUBE_MAX_KEYS = 12 };
    struct u32_list keys = sets.items[0];
    bool is_rollup = keys.count && sets.count == keys.count + 1;
    bool is_cube = keys.count && keys.count <= CUBE_MAX_KEYS && sets.count == 1U << keys.count;
    bool seen[1 << CUBE_MAX_KEYS] = {false};
    for (uint32_t i = 0; i < sets.count && (is_rollup || is_cube); i++) {
        uint32_t mask = 0, found = 0;
        for (uint32_t k = 0; k < keys.count; k++) {
            bool has = u32_list_contains(sets.items[i], keys.items[k]);
            is_rollup &= has == (k + i < keys.count);
            mask |= is_cube && has ? 1U << k : 0;
            found += has;
        }
        is_rollup &= found == sets.items[i].count;
        is_cube &= found == sets.items[i].count && !seen[mask];
        seen[mask] = true;
    }
    return is_rollup ? " GROUP BY ROLLUP(" : is_cube ? " GROUP BY CUBE(" : NULL;
}

static void print_grouping(struct printer *printer, const struct bound_query *bound) {
    const char *shorthand =
        bound->grouping_sets.count ? grouping_shorthand(bound->grouping_sets) : NULL;
    if (shorthand) {
        print_clause(printer, 1, shorthand);
        print_grouping_keys(printer, bound, bound->grouping_sets.items[0]);
        print(printer, ")");
        return;
    }
    if (bound->grouping_sets.count) {
        print_clause(printer, 1, " GROUP BY GROUPING SETS (");
        list_each(set, bound->grouping_sets) {
            print(printer, set == bound->grouping_sets.items ? "(" : ", (");
            print_grouping_keys(printer, bound, *set);
            print(printer, ")");
        }
        print(printer, ")");
        return;
    }
    for (uint32_t i = 0; i < bound->written_key_count; i++) {
        if (i == 0) {
            print_clause(printer, 1, " GROUP BY ");
        }
        print(printer, i ? ", " : "");
        print_key(printer, bound->group_keys.items[i].expr);
    }
    if (bound->is_grouped && !bound->written_key_count && !bound->aggregates.count &&
        !bound->having) {
        print_clause(printer, 1, " GROUP BY ()");
    }
}

void print_condition(struct printer *printer, int offset, const char *keyword,
                     const struct expr *condition) {
    if (condition) {
        print_clause(printer, offset, keyword);
        print_bare_expr(printer, condition);
    }
}

static void print_windows(struct printer *printer, const struct bound_query *bound) {
    bool is_first = true;
    list_each(window, bound->windows) {
        if (!(*window)->name) {
            continue;
        }
        if (is_first) {
            print_clause(printer, 1, " WINDOW ");
        }
        print(printer, is_first ? "" : ", ");
        is_first = false;
        print_identifier(printer, (*window)->name);
        print(printer, " AS ");
        print_window_definition(printer, *window);
    }
}

static void print_select(struct printer *printer, const struct bound_query *bound,
                         struct name_list names, bool names_matter) {
    print(printer, bound->is_distinct ? " SELECT DISTINCT" : " SELECT");
    for (uint32_t i = 0; bound->has_distinct_on && i < bound->distinct_on.count; i++) {
        print(printer, i ? ", " : " ON (");
        print_output_key(printer, bound, bound->distinct_on.items[i]);
    }
    print(printer, bound->has_distinct_on ? ")" : "");
    print_targets(printer, bound, names, names_matter);
    print_from(printer, " FROM ", bound->from);
    print_condition(printer, 1, " WHERE ", bound->where);
    print_grouping(printer, bound);
    print_condition(printer, 0, " HAVING ", bound->having);
    print_windows(printer, bound);
}

static void print_values(struct printer *printer, const struct bound_query *bound) {
    list_each(row, bound->rows) {
        print(printer, row == bound->rows.items ? " VALUES (" : ", (");
        list_each(value, *row) {
            print(printer, value == row->items ? "" : ",");
            print_list_item(printer, *value);
        }
        print(printer, ")");
    }
}

/* --- Whole queries --- */

static bool has_own_clauses(const struct bound_query *bound) {
    return bound->ctes.count || bound->order.count || bound->limit || bound->offset ||
           bound->locks.count;
}

static void print_side(struct printer *printer, const struct bound_query *side, bool is_grouped,
                       struct name_list names, bool names_matter) {
    bool wraps = has_own_clauses(side);
    is_grouped = is_grouped && !wraps;
    print(printer, wraps || is_grouped ? "(" : "");
    if (is_grouped) {
        printer->indent += INDENT_QUERY;
        print_line(printer, 0, "");
    }
    print_query(printer, side, names, names_matter);
    if (is_grouped) {
        printer->indent -= INDENT_QUERY;
        print_line(printer, 0, ")");
    }
    print(printer, wraps ? ")" : "");
}

static void print_set_operation(struct printer *printer, const struct bound_query *bound,
                                struct name_list names, bool names_matter) {
    const struct bound_query *left = as_written(bound->left), *right = as_written(bound->right);
    const char *keyword = bound->kind == QUERY_UNION       ? "UNION"
                          : bound->kind == QUERY_INTERSECT ? "INTERSECT"
                                                           : "EXCEPT";
    keyword = query_format(printer->query, "%s %s", keyword, bound->all ? "ALL " : "");
    bool groups_left = left->left && (left->kind != bound->kind || left->all != bound->all);
    print_side(printer, left, groups_left, names, names_matter);
    if (groups_left && !has_own_clauses(left)) {
        print(printer, " ");
        print(printer, keyword);
    } else {
        print_line(printer, 0, keyword);
    }
    if (!right->left || has_own_clauses(right)) {
        print_line(printer, 0, "");
    }
    print_side(printer, right, right->left != NULL, names, false);
}

static struct bound_query written_term(const struct bound_cte *cte,
                                       const struct bound_query *term) {
    struct bound_query written = *term->from.items[0]->query;
    written.outputs.count = cte->path->own_count;
    return written;
}

static void print_path_columns(struct printer *printer, struct name_list names, column_id added) {
    list_each(name, names) {
        print(printer, name == names.items ? "" : ", ");
        print_identifier(printer, *name);
    }
    print(printer, " SET ");
    print_identifier(printer, bound_column(printer, added)->name);
}

static bool is_bool_constant(const struct expr *expr, bool value) {
    return expr->kind == EXPR_CONST && expr->type == &type_bool && !expr->value.is_null &&
           expr->value.datum.i64 == value;
}

/* The body of a CTE that has SEARCH or CYCLE, and those clauses. */
static void print_path_cte(struct printer *printer, const struct bound_cte *cte) {
    const struct bound_cte_path *path = cte->path;
    struct bound_query written = *cte->query;
    struct bound_query left = written_term(cte, written.left),
                       right = written_term(cte, written.right);
    written.left = &left;
    written.right = &right;
    written.outputs.count = path->own_count;
    print_query(printer, &written, (struct name_list){0}, true);
    print_line(printer, 0, ")");

    const column_id *added = written.outputs.items + path->own_count;
    if (path->search_columns.count) {
        print(printer,
              path->breadth_first ? " SEARCH BREADTH FIRST BY " : " SEARCH DEPTH FIRST BY ");
        print_path_columns(printer, path->search_columns, *added++);
    }
    if (path->cycle_columns.count) {
        print(printer, " CYCLE ");
        print_path_columns(printer, path->cycle_columns, *added++);
        if (!is_bool_constant(path->cycle_mark, true) ||
            !is_bool_constant(path->cycle_default, false)) {
            print(printer, " TO ");
            print_expr(printer, path->cycle_mark);
            print(printer, " DEFAULT ");
            print_expr(printer, path->cycle_default);
        }
        print(printer, " USING ");
        print_identifier(printer, bound_column(printer, *added)->name);
    }
}

static void print_with(struct printer *printer, struct bound_cte_list ctes) {
    bool is_recursive = false;
    list_each(cte, ctes) {
        is_recursive |= (*cte)->is_recursive;
    }
    printer->indent += INDENT_QUERY;
    list_each(each, ctes) {
        const struct bound_cte *cte = *each;
        print(printer, each != ctes.items ? ", " : is_recursive ? " WITH RECURSIVE " : " WITH ");
        print_identifier(printer, cte->name);
        bool renames = cte->is_recursive || begins_with_values(cte->query);
        for (uint32_t i = 0; i < cte->column_names.count; i++) {
            const char *output = bound_column(printer, cte->query->outputs.items[i])->name;
            renames |= strcmp(cte->column_names.items[i], output) != 0;
        }
        print_names(printer, renames ? cte->column_names : (struct name_list){0});
        print(printer, cte->materialize == AST_MATERIALIZE_ALWAYS  ? " AS MATERIALIZED ("
                       : cte->materialize == AST_MATERIALIZE_NEVER ? " AS NOT MATERIALIZED ("
                                                                   : " AS (");
        print_line(printer, 0, "");
        if (cte->path) {
            print_path_cte(printer, cte);
        } else {
            print_query(printer, cte->query, (struct name_list){0}, true);
            print_line(printer, 0, ")");
        }
    }
    printer->indent -= INDENT_QUERY;
    print_line(printer, 0, "");
}

static void print_tail(struct printer *printer, const struct bound_query *bound) {
    static const char *const strengths[] = {" FOR KEY SHARE", " FOR SHARE", " FOR NO KEY UPDATE",
                                            " FOR UPDATE"};
    static const char *const waits[] = {"", " NOWAIT", " SKIP LOCKED"};
    list_each(key, bound->order) {
        if (key == bound->order.items) {
            print_clause(printer, 1, " ORDER BY ");
        }
        print(printer, key == bound->order.items ? "" : ", ");
        print_output_key(printer, bound, key->expr->column);
        print_direction(printer, key);
    }
    print_condition(printer, 0, " OFFSET ", bound->offset);
    if (bound->with_ties) {
        print_condition(printer, 0, " FETCH FIRST (", bound->limit);
        print(printer, ") ROWS WITH TIES");
    } else if (bound->limit && bound->limit->kind == EXPR_CONST && bound->limit->value.is_null) {
        print_clause(printer, 0, " LIMIT ALL");
    } else {
        print_condition(printer, 0, " LIMIT ", bound->limit);
    }
    list_each(lock, bound->locks) {
        const char *name = printer_source(printer, lock->table).name;
        print_clause(printer, 0, strengths[lock->strength]);
        if (name) {
            print(printer, " OF ");
            print_identifier(printer, name);
        }
        print(printer, waits[lock->wait]);
    }
}

void print_query(struct printer *printer, const struct bound_query *bound, struct name_list names,
                 bool names_matter) {
    query_check_stack(printer->query);
    bound = as_written(bound);
    const struct printer outer = *printer;
    printer->qualifies = true;
    printer->first_bare = printer->merged.count;
    printer_name_sources(printer, bound->from);
    if (bound->ctes.count) {
        print_with(printer, bound->ctes);
    }
    if (bound->left) {
        print_set_operation(printer, bound, names, names_matter);
    }
    /* The clauses of a set operation line up with its keyword, or as near as the margin allows. */
    printer->indent += bound->left && printer->indent ? 0 : INDENT_QUERY;
    if (bound->kind == QUERY_SELECT) {
        print_select(printer, bound, names, names_matter);
    } else if (bound->kind == QUERY_VALUES) {
        print_values(printer, bound);
    } else if (bound->kind == QUERY_CHANGE) {
        print_change(printer, bound->change);
        if (bound->outputs.count) {
            print_clause(printer, 1, " RETURNING");
            print_targets(printer, bound, names, names_matter);
        }
    }
    print_tail(printer, bound);
    printer->indent = outer.indent;
    printer->qualifies = outer.qualifies;
    printer->sources.count = outer.sources.count;
    printer->merged.count = outer.merged.count;
    printer->first_bare = outer.first_bare;
}
