/* deparse_query.c: prints queries. Every column is qualified, by a name that no enclosing query
 * uses, so the text keeps its meaning whatever columns its tables gain later. */
#include "bind/deparse_printer.h"
#include "bind/sql_json.h"
#include "catalog/catalog.h"
#include "types/utf8.h"

static const struct bound_column *bound_column(struct printer *printer, column_id id) {
    return &printer->statement->columns.items[id];
}

/* Starts a clause of the query whose SELECT is one level further out. */
static void print_clause(struct printer *printer, int offset, const char *keyword) {
    print_line(printer, offset - INDENT_QUERY, keyword);
}

static void print_names(struct printer *printer, struct name_list names) {
    list_each(name, names) {
        print(printer, name == names.items ? "(" : ", ");
        print_identifier(printer, *name);
    }
    print(printer, names.count ? ")" : "");
}

/* --- Naming sources and their columns --- */

static const char *numbered(struct printer *printer, const char *name, uint32_t number) {
    const char *suffix = query_format(printer->query, "_%u", number);
    struct slice stem = utf8_clip(slice_of_string(name), NAME_MAX_BYTES - strlen(suffix));
    return query_format(printer->query, "%.*s%s", SLICE_ARG(stem), suffix);
}

static bool is_source_name(struct printer *printer, const char *name) {
    list_each(named, printer->sources) {
        if (strcmp(named->name, name) == 0) {
            return true;
        }
    }
    return false;
}

static const struct relation *current_relation(struct printer *printer,
                                               const struct bound_source *source) {
    return source->relation ? catalog_relation(printer->query, source->relation->object.oid) : NULL;
}

/* The name that the source has without an alias, or NULL if it needs one. */
static const char *own_name(struct printer *printer, const struct bound_source *source) {
    const struct relation *relation = current_relation(printer, source);
    return relation ? relation->object.name : source->kind == SOURCE_CTE ? source->cte->name : NULL;
}

static void name_columns(struct printer *printer, const struct bound_source *source,
                         const char *qualifier) {
    const struct relation *relation = current_relation(printer, source);
    struct name_list taken = {0};
    struct u32_list columns = source->columns;
    columns.capacity = columns.count;
    if (source->ordinality && !u32_list_contains(columns, source->ordinality)) {
        list_push(printer->query->arena, &columns, source->ordinality);
    }
    for (uint32_t i = 0; i < columns.count; i++) {
        if (!columns.items[i]) {
            continue;
        }
        const char *wanted = relation && !source->has_column_aliases
                                 ? relation->columns.items[i].name
                                 : bound_column(printer, columns.items[i])->name;
        const char *name = wanted;
        for (uint32_t number = 1; name_list_contains(taken, name); number++) {
            name = numbered(printer, wanted, number);
        }
        list_push(printer->query->arena, &taken, name);
        printer->columns[columns.items[i]] = (struct printed_column){qualifier, name};
    }
    if (source->kind == SOURCE_TABLE) {
        printer->columns[source->table_oid] = (struct printed_column){qualifier, "tableoid"};
        printer->columns[source->row_id] = (struct printed_column){qualifier, "ctid"};
    }
}

static void name_source(struct printer *printer, const struct bound_source *source) {
    query_check_stack(printer->query);
    if (source->kind == SOURCE_JOIN) {
        name_source(printer, source->left);
        name_source(printer, source->right);
        return;
    }
    const char *wanted = source->has_alias ? NULL : own_name(printer, source);
    wanted = wanted ? wanted : source->name ? source->name : "unnamed_subquery";
    const char *name = wanted;
    for (uint32_t number = 1; is_source_name(printer, name); number++) {
        name = numbered(printer, wanted, number);
    }
    list_push(printer->query->arena, &printer->sources, (struct named_source){source, name});
    name_columns(printer, source, name);
}

static const char *source_name(struct printer *printer, const struct bound_source *source) {
    list_each(named, printer->sources) {
        if (named->source == source) {
            return named->name;
        }
    }
    return NULL;
}

static struct name_list column_names(struct printer *printer, const struct bound_source *source) {
    struct name_list names = {0};
    list_each(column, source->columns) {
        if (*column) {
            list_push(printer->query->arena, &names, printer->columns[*column].name);
        }
    }
    if (source->ordinality && !u32_list_contains(source->columns, source->ordinality)) {
        list_push(printer->query->arena, &names, printer->columns[source->ordinality].name);
    }
    return names;
}

/* --- FROM --- */

static bool needs_definitions(const struct bound_function *function) {
    const struct expr *expr = function->expr;
    const struct type *declared = expr->kind == EXPR_CALL ? expr->call.function->result : NULL;
    return declared && !declared->fields.count && expr->type->oid == type_record.oid &&
           function->spreads && !sql_json_is_table(expr);
}

static void print_definitions(struct printer *printer, const struct bound_function *function) {
    list_each(id, function->columns) {
        const struct bound_column *column = bound_column(printer, *id);
        print(printer, id == function->columns.items ? "(" : ", ");
        print_identifier(printer, printer->columns[*id].name);
        print(printer, " ");
        print_type(printer, column->type, column->typmod);
    }
    print(printer, ")");
}

static void print_function(struct printer *printer, const struct expr *expr) {
    bool is_call = expr->spelling || (expr->kind >= EXPR_COALESCE && expr->kind <= EXPR_LEAST) ||
                   (expr->kind == EXPR_CALL && expr->syntax == SYNTAX_PLAIN) ||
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
            print_definitions(printer, function);
        }
    }
    print(printer, is_single ? "" : ")");
    print(printer, source->ordinality ? " WITH ORDINALITY " : " ");
    print_identifier(printer, source_name(printer, source));
    if (is_single && needs_definitions(first)) {
        print_definitions(printer, first);
    } else {
        print_names(printer, column_names(printer, source));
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
    bool renames = source->has_column_aliases;
    for (uint32_t i = 0; !source->relation && i < source->columns.count; i++) {
        const char *name = printer->columns[source->columns.items[i]].name;
        if (source->kind == SOURCE_CTE) {
            renames |= strcmp(name, bound_column(printer, source->columns.items[i])->name) != 0;
        } else if (begins_with_values(source->query)) {
            renames |= strcmp(name, query_format(printer->query, "column%u", i + 1)) != 0;
        }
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
    const char *name = source_name(printer, source), *own = own_name(printer, source);
    struct name_list columns = column_names(printer, source);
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

static bool keeps_using(struct printer *printer, const struct bound_source *join);

/* How many of the columns that the source shows have that name, as it will be printed. */
static int count_named(struct printer *printer, const struct bound_source *source,
                       const char *name) {
    query_check_stack(printer->query);
    query_check_interrupt(printer->query);
    if (source->kind != SOURCE_JOIN) {
        const struct relation *relation = current_relation(printer, source);
        return relation && !source->has_column_aliases
                   ? relation_find_column(relation, name) != 0
                   : name_list_contains(column_names(printer, source), name);
    }
    int count =
        count_named(printer, source->left, name) + count_named(printer, source->right, name);
    return count - (count == 2 && name_list_contains(source->using_names, name) &&
                    (source->using_names.count == 1 || keeps_using(printer, source)));
}

/* After a rename the sides may no longer agree on a name. Then the condition is spelt out. */
static bool keeps_using(struct printer *printer, const struct bound_source *join) {
    list_each(name, join->using_names) {
        if (count_named(printer, join->left, *name) != 1 ||
            count_named(printer, join->right, *name) != 1) {
            return false;
        }
    }
    return join->using_names.count > 0;
}

static void print_source(struct printer *printer, const struct bound_source *source) {
    static const char *const joins[] = {" JOIN ", " LEFT JOIN ", " RIGHT JOIN ", " FULL JOIN "};
    query_check_stack(printer->query);
    if (source->kind != SOURCE_JOIN) {
        print_leaf(printer, source);
        return;
    }
    bool is_cross = source->join == JOIN_INNER && !source->condition;
    bool wraps_right = printer_is_pretty(printer) && source->right->kind == SOURCE_JOIN;
    print_unless_pretty(printer, "(");
    print_source(printer, source->left);
    print_clause(printer, INDENT_ITEM, is_cross ? " CROSS JOIN " : joins[source->join]);
    print(printer, wraps_right ? "(" : "");
    print_source(printer, source->right);
    print(printer, wraps_right ? ")" : "");
    if (keeps_using(printer, source)) {
        print(printer, " USING ");
        print_names(printer, source->using_names);
    } else if (source->condition) {
        print(printer, " ON ");
        print_unless_pretty(printer, "(");
        print_bare_expr(printer, source->condition);
        print_unless_pretty(printer, ")");
    } else if (!is_cross) {
        print(printer, " ON TRUE");
    }
    print_unless_pretty(printer, ")");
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
        print_key(printer, expr);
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
        const char *implied =
            expr->kind == EXPR_COLUMN ? printer->columns[expr->column].name : NULL;
        implied = implied || names_matter ? implied : "?column?";
        if (!implied || strcmp(implied, name) != 0) {
            print(printer, " AS ");
            print_identifier(printer, name);
        }
    }
}

static void print_grouping_keys(struct printer *printer, struct u32_list columns) {
    list_each(column, columns) {
        print(printer, column == columns.items ? "" : ", ");
        print_key(printer, bound_column_expr(printer->query, printer->statement, *column));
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
        print_grouping_keys(printer, bound->grouping_sets.items[0]);
        print(printer, ")");
        return;
    }
    if (bound->grouping_sets.count) {
        print_clause(printer, 1, " GROUP BY GROUPING SETS (");
        list_each(set, bound->grouping_sets) {
            print(printer, set == bound->grouping_sets.items ? "(" : ", (");
            print_grouping_keys(printer, *set);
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

static void print_condition(struct printer *printer, int offset, const char *keyword,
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
    list_each(source, bound->from) {
        if (source == bound->from.items) {
            print_clause(printer, 2, " FROM ");
        } else {
            print(printer, ",");
            print_clause(printer, INDENT_ITEM, "");
        }
        print_source(printer, *source);
    }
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
        const char *name = source_name(printer, lock->table);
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
    if (bound->kind == QUERY_CHANGE) {
        err_raise_unsupported(printer->query, "printing a statement that changes data");
    }
    const struct printer outer = *printer;
    printer->qualifies = true;
    list_each(source, bound->from) {
        name_source(printer, *source);
    }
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
    }
    print_tail(printer, bound);
    printer->indent = outer.indent;
    printer->qualifies = outer.qualifies;
    printer->sources.count = outer.sources.count;
}
