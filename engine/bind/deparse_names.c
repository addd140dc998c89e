/* deparse_names.c: chooses the names that a query's sources and their columns are printed with.
 * Columns may have been added, dropped or renamed since the query was bound, and still:
 *   N1. No source has the name of one in an enclosing query.
 *   N2. No two columns of a named source have the same name.
 *   N3. A name in USING belongs to just one column of each side, the one that it did before.
 * A source that cannot keep these with its columns' own names is given a list of aliases. */
#include "bind/deparse_printer.h"
#include "bind/written.h"
#include "catalog/catalog.h"
#include "types/utf8.h"

struct shown_column {
    const char *name;  /* NULL until chosen. USING chooses first. */
    const char *alias; /* as written, or NULL */
    const char *own;   /* what it is called without a list of aliases */
    bool is_new, is_gone;
    bool is_behind_alias;          /* of a join, so that it cannot be spelt out */
    column_id id;                  /* of a table's, a query's or a function's */
    const struct expr *value;      /* of a join's */
    struct shown_column *sides[2]; /* that a join's comes from: both if USING merges them */
};

struct naming {
    struct printer *printer;
    /* Names that USING has taken for the whole query, so that they need no qualifier. */
    struct name_list exclusive;
    bool merges_exclusively;
};

#define printer_push(printer, list, ...) list_push((printer)->query->arena, list, __VA_ARGS__)

static const char *numbered(struct printer *printer, const char *name, uint32_t number) {
    const char *suffix = query_format(printer->query, "_%u", number);
    struct slice stem = utf8_clip(slice_of_string(name), NAME_MAX_BYTES - strlen(suffix));
    return query_format(printer->query, "%.*s%s", SLICE_ARG(stem), suffix);
}

/* --- Sources --- */

static bool is_source_name(struct printer *printer, const char *name) {
    list_each(named, printer->sources) {
        if (named->name && strcmp(named->name, name) == 0) {
            return true;
        }
    }
    return false;
}

const char *printer_free_name(struct printer *printer, const char *wanted) {
    const char *name = wanted;
    for (uint32_t number = 1; is_source_name(printer, name); number++) {
        name = numbered(printer, wanted, number);
    }
    return name;
}

struct named_source printer_source(struct printer *printer, const struct bound_source *source) {
    list_each(named, printer->sources) {
        if (named->source == source) {
            return *named;
        }
    }
    return (struct named_source){0};
}

static const struct relation *current_relation(struct printer *printer,
                                               const struct bound_source *source) {
    return source->relation ? catalog_relation(printer->query, source->relation->object.oid) : NULL;
}

const char *printer_own_name(struct printer *printer, const struct bound_source *source) {
    const struct relation *relation = current_relation(printer, source);
    return relation ? relation->object.name : source->kind == SOURCE_CTE ? source->cte->name : NULL;
}

/* --- Listing the columns --- */

static struct shown_column *add_column(struct printer *printer, struct named_source *named,
                                       struct shown_column model) {
    struct shown_column *column = arena_copy(printer->query->arena, &model, sizeof model);
    printer_push(printer, &named->columns, column);
    return column;
}

static struct shown_column *add_bound_column(struct printer *printer, struct named_source *named,
                                             column_id id) {
    const char *name = printer->statement->columns.items[id].name;
    return add_column(
        printer, named,
        (struct shown_column){
            .alias = named->source->has_column_aliases ? name : NULL, .own = name, .id = id});
}

static void add_new_column(struct printer *printer, struct named_source *named, const char *name) {
    add_column(printer, named, (struct shown_column){.own = name, .is_new = true});
}

static void list_relation(struct printer *printer, struct named_source *named,
                          const struct relation *relation) {
    struct u32_list ids = named->source->columns;
    for (uint32_t i = 0; i < relation->columns.count; i++) {
        const struct column *current = &relation->columns.items[i];
        if (i < ids.count && ids.items[i]) {
            struct shown_column *column = add_bound_column(printer, named, ids.items[i]);
            column->own = current->name;
            column->is_gone = current->dropped;
        } else if (!current->dropped) {
            add_new_column(printer, named, current->name);
        }
    }
}

static void list_function(struct printer *printer, struct named_source *named,
                          const struct bound_function *function) {
    const struct type *bound = type_base(function->expr->type);
    struct type_field_list fields = {0};
    bool may_differ = function->spreads && bound->kind == TYPE_COMPOSITE;
    if (may_differ) {
        fields = type_find(printer->query, bound->oid)->fields;
    }
    uint32_t next = 0;
    for (uint32_t i = 0; i < function->columns.count; i++) {
        bool remains =
            next < fields.count && fields.items[next].number == bound->fields.items[i].number;
        add_bound_column(printer, named, function->columns.items[i])->is_gone =
            may_differ && !remains;
        next += remains;
    }
    for (; next < fields.count; next++) {
        add_new_column(printer, named, fields.items[next].name);
    }
}

/* Counting only those that the binder saw. */
static struct shown_column *bound_column_at(struct shown_column_list columns, uint32_t index) {
    struct shown_column **column = columns.items;
    while ((*column)->is_new || index-- > 0) {
        column++;
    }
    return *column;
}

static void list_join(struct printer *printer, struct named_source *named,
                      const struct shown_column_list sides[2]) {
    const struct written_join *join = written_join(named->source);
    for (uint32_t i = 0; i < join->source.using_names.count; i++) {
        add_column(
            printer, named,
            (struct shown_column){.sides = {bound_column_at(sides[0], join->merged[0].items[i]),
                                            bound_column_at(sides[1], join->merged[1].items[i])}});
    }
    for (int side = 0; side < 2; side++) {
        uint32_t index = 0;
        list_each(each, sides[side]) {
            struct shown_column *inner = *each;
            if (inner->is_new || !u32_list_contains(join->merged[side], index++)) {
                add_column(printer, named,
                           (struct shown_column){.is_new = inner->is_new,
                                                 .is_gone = inner->is_gone,
                                                 .sides = {inner}});
            }
        }
    }
    uint32_t index = 0;
    list_each(column, named->columns) {
        struct shown_column *const *from = (*column)->sides;
        (*column)->is_behind_alias =
            join->source.has_alias ||
            (from[1] ? join->source.join != JOIN_FULL &&
                           (from[0]->is_behind_alias || from[1]->is_behind_alias)
                     : from[0]->is_behind_alias);
        if (!(*column)->is_new) {
            (*column)->alias =
                join->source.has_column_aliases ? join->columns.items[index].name : NULL;
            (*column)->value = join->columns.items[index++].expr;
        }
    }
}

static struct shown_column_list add_source(struct naming *naming, const struct bound_source *source,
                                           bool is_hidden) {
    struct printer *printer = naming->printer;
    const struct relation *relation = current_relation(printer, source);
    struct named_source named = {source};
    query_check_stack(printer->query);
    query_check_interrupt(printer->query);
    if (source->kind == SOURCE_JOIN) {
        is_hidden |= source->has_alias;
        naming->merges_exclusively |= !is_hidden && source->join == JOIN_FULL &&
                                      source->using_names.count &&
                                      !(printer->flags & DEPARSE_STORED);
        struct shown_column_list sides[2];
        sides[0] = add_source(naming, source->left, is_hidden);
        sides[1] = add_source(naming, source->right, is_hidden);
        list_join(printer, &named, sides);
    } else if (relation) {
        list_relation(printer, &named, relation);
    } else if (source->kind == SOURCE_FUNCTIONS) {
        list_each(function, source->functions) {
            list_function(printer, &named, function);
        }
        if (source->ordinality) {
            add_bound_column(printer, &named, source->ordinality);
        }
    } else {
        list_each(id, source->columns) {
            add_bound_column(printer, &named, *id);
        }
    }
    if (source->kind != SOURCE_JOIN || source->has_alias) {
        const char *own = source->has_alias ? NULL : printer_own_name(printer, source);
        named.name = printer_free_name(printer, own            ? own
                                                : source->name ? source->name
                                                               : "unnamed_subquery");
    }
    printer_push(printer, &printer->sources, named);
    return named.columns;
}

/* --- Choosing their names --- */

static const char *choose_name(struct naming *naming, struct name_list *taken, const char *wanted) {
    const char *name = wanted;
    for (uint32_t number = 1;
         name_list_contains(*taken, name) || name_list_contains(naming->exclusive, name);
         number++) {
        query_check_interrupt(naming->printer->query);
        name = numbered(naming->printer, wanted, number);
    }
    printer_push(naming->printer, taken, name);
    return name;
}

/* Top-down, for N3. `reserved` has the names in the USING of the joins around it. */
static void name_merged_columns(struct naming *naming, const struct bound_source *source,
                                struct name_list reserved) {
    struct printer *printer = naming->printer;
    query_check_stack(printer->query);
    if (source->kind != SOURCE_JOIN) {
        return;
    }
    struct shown_column_list columns = printer_source(printer, source).columns;
    reserved.capacity = reserved.count = source->has_alias ? 0 : reserved.count;
    for (uint32_t i = 0; i < columns.count; i++) {
        struct shown_column *column = columns.items[i];
        const char *name = source->has_alias ? NULL : column->name;
        if (!name && column->sides[1]) {
            name = choose_name(naming, &reserved, source->using_names.items[i]);
            if (naming->merges_exclusively) {
                printer_push(printer, &naming->exclusive, name);
            }
        }
        for (int side = 0; side < 2 && column->sides[side]; side++) {
            column->sides[side]->name = name;
        }
    }
    name_merged_columns(naming, source->left, reserved);
    name_merged_columns(naming, source->right, reserved);
}

/* Bottom-up, for N2. A column that the query could have used has first pick. */
static void name_other_columns(struct naming *naming, const struct bound_source *source,
                               struct name_list reserved) {
    struct printer *printer = naming->printer;
    struct named_source named = printer_source(printer, source);
    query_check_stack(printer->query);
    reserved.capacity = reserved.count;
    if (source->kind == SOURCE_JOIN) {
        struct name_list inner = source->has_alias ? (struct name_list){0} : reserved;
        for (uint32_t i = 0; i < source->using_names.count; i++) {
            printer_push(printer, &inner, named.columns.items[i]->sides[0]->name);
        }
        name_other_columns(naming, source->left, inner);
        name_other_columns(naming, source->right, inner);
        list_each(each, named.columns) {
            struct shown_column *column = *each;
            column->own = column->sides[0]->name;
            bool keeps_own = !named.name || (!column->alias && column->sides[1] &&
                                             name_list_contains(naming->exclusive, column->own));
            column->name = !column->name && keeps_own ? column->own : column->name;
        }
    }
    for (int wants_new = 0; wants_new < 2; wants_new++) {
        list_each(each, named.columns) {
            struct shown_column *column = *each;
            if (!column->name && !column->is_gone && column->is_new == wants_new) {
                column->name =
                    choose_name(naming, &reserved, column->alias ? column->alias : column->own);
            }
        }
    }
}

void printer_name_sources(struct printer *printer, struct bound_source_list from) {
    struct naming naming = {printer};
    list_each(source, from) {
        add_source(&naming, *source, false);
    }
    list_each(source, from) {
        name_merged_columns(&naming, *source, (struct name_list){0});
    }
    list_each(source, from) {
        name_other_columns(&naming, *source, (struct name_list){0});
        printer_show_columns(printer, *source);
    }
}

struct name_list printer_column_names(struct printer *printer, const struct bound_source *source) {
    struct shown_column_list columns = printer_source(printer, source).columns;
    struct name_list names = {0};
    list_each(column, columns) {
        if (!(*column)->is_gone) {
            printer_push(printer, &names, (*column)->name);
        }
    }
    return names;
}

struct name_list printer_using_names(struct printer *printer, const struct bound_source *join) {
    struct shown_column_list columns = printer_source(printer, join).columns;
    struct name_list names = {0};
    for (uint32_t i = 0; i < join->using_names.count; i++) {
        printer_push(printer, &names, columns.items[i]->own);
    }
    return names;
}

bool printer_renames_columns(struct printer *printer, const struct bound_source *source) {
    struct shown_column_list columns = printer_source(printer, source).columns;
    list_each(column, columns) {
        if (!(*column)->is_gone && strcmp((*column)->name, (*column)->own) != 0) {
            return true;
        }
    }
    return false;
}

/* --- Referring to them --- */

static void show_merged(struct printer *printer, const struct expr *value, const char *qualifier,
                        const char *name) {
    if (value && value->kind == EXPR_COALESCE) {
        printer_push(printer, &printer->merged, (struct printed_column){qualifier, name, value});
    }
}

static void show_join_column(struct printer *printer, const char *qualifier,
                             const struct shown_column *column) {
    const struct expr *value = column->value;
    if (qualifier) {
        /* A cast that USING added is printed around the name, where it does nothing. */
        while (value->kind != EXPR_COLUMN && value->kind != EXPR_COALESCE) {
            value = value->args.items[0];
        }
        if (value->kind == EXPR_COLUMN) {
            printer->columns[value->column] = (struct printed_column){qualifier, column->name};
        }
        show_merged(printer, value, qualifier, column->name);
    } else if (column->sides[1]) {
        /* The name has passed from the sides' columns to this one. */
        for (int side = 0; side < 2; side++) {
            if (!column->sides[side]->is_behind_alias) {
                show_merged(printer, column->sides[side]->value, NULL, NULL);
            }
        }
        /* Stored SQL spells it out, as a bare name would not survive a new column. */
        bool is_bare = !(printer->flags & DEPARSE_STORED) && !printer->in_aliased_join;
        if (!column->is_behind_alias) {
            show_merged(printer, value, NULL, is_bare ? column->name : NULL);
        }
    }
}

void printer_show_columns(struct printer *printer, const struct bound_source *source) {
    struct named_source named = printer_source(printer, source);
    query_check_stack(printer->query);
    if (source->kind == SOURCE_JOIN) {
        printer_show_columns(printer, source->left);
        printer_show_columns(printer, source->right);
    } else if (source->kind == SOURCE_TABLE) {
        printer->columns[source->table_oid] = (struct printed_column){named.name, "tableoid"};
        printer->columns[source->row_id] = (struct printed_column){named.name, "ctid"};
    }
    list_each(each, named.columns) {
        const struct shown_column *column = *each;
        if (column->value) {
            show_join_column(printer, named.name, column);
        } else if (column->id) {
            printer->columns[column->id] = (struct printed_column){named.name, column->name};
        }
    }
}

static bool is_merge(struct printer *printer, const struct expr *expr, const struct expr *merge) {
    query_check_stack(printer->query);
    expr = printer_resolve(printer, expr);
    if (expr->kind != merge->kind || !type_same(expr->type, merge->type) ||
        expr->args.count != merge->args.count) {
        return false;
    }
    bool same = expr->kind == EXPR_COLUMN ? expr->column == merge->column
                : expr->kind == EXPR_CALL ? expr->call.function->oid == merge->call.function->oid
                                          : expr->syntax != SYNTAX_COLLATE;
    for (uint32_t i = 0; same && i < expr->args.count; i++) {
        same = is_merge(printer, expr->args.items[i], merge->args.items[i]);
    }
    return same;
}

const struct printed_column *printer_column(struct printer *printer, const struct expr *expr) {
    if (expr->kind == EXPR_COLUMN) {
        return &printer->columns[expr->column];
    }
    for (uint32_t i = printer->merged.count; expr->kind == EXPR_COALESCE && i-- > 0;) {
        const struct printed_column *merged = &printer->merged.items[i];
        if (is_merge(printer, expr, merged->value)) {
            return merged->name && (merged->qualifier || i >= printer->first_bare) ? merged : NULL;
        }
    }
    return NULL;
}
