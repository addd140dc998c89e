/* cte.c: WITH. Under RECURSIVE an entry is bound when it is first needed, so entries may come in
 * any order, and one that is needed while it is being bound is recursive. */
#include "bind/coerce.h"
#include "bind/select.h"

/* Sets the columns that references show, from those of a query. */
static void declare_columns(struct cte *cte, const struct bound_query *bound) {
    struct binder *binder = cte->owner->binder;
    struct name_list names = cte->bound->column_names;
    if (names.count > bound->outputs.count) {
        err_raise_at(binder->query, cte->ast->position, SQLSTATE_INVALID_COLUMN_REFERENCE,
                     "WITH query \"%s\" has %u columns available but %u columns specified",
                     cte->ast->name, bound->outputs.count, names.count);
    }
    cte->columns = (struct u32_list){0};
    for (uint32_t i = 0; i < bound->outputs.count; i++) {
        struct bound_column column = *binder_column(binder, bound->outputs.items[i]);
        column.name = i < names.count ? names.items[i] : column.name;
        binder_push(binder, &cte->columns,
                    bound_add_column(binder->query, binder->statement, column));
    }
}

void cte_begin_recursive_term(struct cte *cte, struct bound_query *first_term) {
    struct binder *binder = cte->owner->binder;
    declare_columns(cte, first_term);
    list_each(id, cte->columns) {
        struct bound_column *column = binder_column(binder, *id);
        /* Later rounds may give records of another shape. */
        column->type = type_is_unknown(column->type)
                           ? &type_text
                           : coerce_shared_shape(column->type, &type_record);
        column->collation = column->collation ? column->collation : column->type->collation;
    }
    cte_path_declare(cte);
    cte->state = CTE_IN_RECURSIVE_TERM;
}

static uint32_t first_term_position(const struct bound_query *bound, uint32_t index) {
    while (bound->left || bound->is_conversion) {
        bound = bound->left ? bound->left : bound->from.items[0]->query;
    }
    return binder_position(bound->kind == QUERY_VALUES ? bound->rows.items[0].items[index]
                                                       : bound->targets.items[index].expr);
}

static void check_recursive_column(struct cte *cte, uint32_t index) {
    struct binder *binder = cte->owner->binder;
    struct query *query = binder->query;
    const struct bound_query *bound = cte->bound->query;
    const struct bound_column *first = binder_column(binder, cte->columns.items[index]);
    const struct bound_column *overall = binder_column(binder, bound->outputs.items[index]);
    if (!type_same(first->type, overall->type) || first->typmod != overall->typmod) {
        BIND_ERROR(binder, first_term_position(bound, index),
                   (.sqlstate = SQLSTATE_DATATYPE_MISMATCH,
                    .hint = "Cast the output of the non-recursive term to the correct type."),
                   "recursive query \"%s\" column %u has type %s in non-recursive term but type %s "
                   "overall",
                   cte->ast->name, index + 1, type_format(query, first->type, first->typmod),
                   type_format(query, overall->type, overall->typmod));
    }
    if (first->collation != overall->collation) {
        BIND_ERROR(
            binder, first_term_position(bound, index),
            (.sqlstate = SQLSTATE_COLLATION_MISMATCH,
             .hint = "Use the COLLATE clause to set the collation of the non-recursive term."),
            "recursive query \"%s\" column %u has collation \"%s\" in non-recursive term but "
            "collation \"%s\" overall",
            cte->ast->name, index + 1, collate_name(query, first->collation),
            collate_name(query, overall->collation));
    }
}

static void finish_recursive(struct cte *cte) {
    const struct ast_select *ast = cte->ast->statement->select;
    const struct ast_expr *at = ast->order_by.count ? ast->order_by.items[0].expr
                                : ast->offset       ? ast->offset
                                                    : ast->limit;
    if (at) {
        err_raise_at(cte->owner->binder->query, ast_expr_start(at), SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "%s in a recursive query is not implemented",
                     ast->order_by.count ? "ORDER BY"
                     : ast->offset       ? "OFFSET"
                                         : "LIMIT");
    }
    for (uint32_t i = 0; i < cte->bound->query->outputs.count; i++) {
        check_recursive_column(cte, i);
    }
    cte->bound->is_recursive = true;
    cte_path_compute(cte);
}

static struct bound_query *bind_body(struct cte *cte) {
    struct query *query = cte->owner->binder->query;
    const struct ast_statement *statement = cte->ast->statement;
    if (statement->kind == AST_SELECT) {
        return select_bind(cte->body, statement->select, 0, cte->may_recurse ? cte : NULL);
    }
    if (statement->kind == AST_MERGE) {
        err_raise_at(query, cte->ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "MERGE not supported in WITH query");
    }
    if (cte->owner->depth > 1) {
        err_raise_at(query, cte->ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "WITH clause containing a data-modifying statement must be at the top level");
    }
    return change_bind(cte->body, statement);
}

static void bind_cte(struct cte *cte) {
    struct binder *binder = cte->owner->binder;
    const struct ast_cte *ast = cte->ast;
    cte->state = CTE_IN_BODY;
    cte->body = scope_new(binder, cte->owner);
    cte->bound->query = bind_body(cte);
    if (cte->self_reference) {
        finish_recursive(cte);
    } else if (ast->search || ast->cycle) {
        err_raise_at(binder->query, ast->position, SQLSTATE_SYNTAX_ERROR,
                     "WITH query is not recursive");
    } else {
        declare_columns(cte, cte->bound->query);
    }
    cte->state = CTE_BOUND;
    binder_push(binder, &cte->owner->bound->ctes, cte->bound);
}

static void declare_cte(struct scope *scope, const struct ast_cte *ast, bool may_recurse) {
    struct binder *binder = scope->binder;
    struct arena *arena = binder->query->arena;
    list_each(earlier, scope->ctes) {
        if (names_equal((*earlier)->ast->name, ast->name)) {
            err_raise_at(binder->query, ast->position, SQLSTATE_DUPLICATE_ALIAS,
                         "WITH query name \"%s\" specified more than once", ast->name);
        }
    }
    struct bound_cte *bound = ARENA_NEW(arena, struct bound_cte, arena_strdup(arena, ast->name),
                                        .materialize = ast->materialize);
    list_each(name, ast->columns) {
        list_push(arena, &bound->column_names, arena_strdup(arena, *name));
    }
    list_push(arena, &scope->ctes, ARENA_NEW(arena, struct cte, ast, bound, scope, may_recurse));
}

void cte_bind_with(struct scope *scope, const struct ast_with *with) {
    if (!with) {
        return;
    }
    list_each(ast, with->ctes) {
        query_check_interrupt(scope->binder->query);
        declare_cte(scope, *ast, with->is_recursive);
    }
    list_each(cte, scope->ctes) {
        if ((*cte)->state == CTE_UNBOUND) {
            bind_cte(*cte);
        }
    }
}

/* --- References --- */

static struct cte *find_cte(const struct scope *scope, const char *name) {
    for (; scope; scope = scope->parent) {
        list_each(cte, scope->ctes) {
            if (((*cte)->may_recurse || (*cte)->state == CTE_BOUND) &&
                names_equal((*cte)->ast->name, name)) {
                return *cte;
            }
        }
    }
    return NULL;
}

/* What is wrong with a reference from here to the CTE that is being bound, or NULL. */
static const char *recursion_fault(struct scope *scope, const struct cte *cte) {
    struct query *query = scope->binder->query;
    const char *barrier = NULL;
    for (; scope != cte->body->parent; scope = scope->parent) {
        barrier = barrier ? barrier : scope->recursion_barrier;
        if (scope->parent == cte->owner && scope != cte->body) {
            err_raise_at(query, cte->ast->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                         "mutual recursion between WITH items is not implemented");
        }
    }
    const struct ast_statement *statement = cte->ast->statement;
    if (statement->kind != AST_SELECT || statement->select->kind != AST_SELECT_UNION) {
        err_raise_at(query, cte->ast->position, SQLSTATE_INVALID_RECURSION,
                     statement->kind != AST_SELECT
                         ? "recursive query \"%s\" must not contain data-modifying statements"
                         : "recursive query \"%s\" does not have the form non-recursive-term UNION "
                           "[ALL] recursive-term",
                     cte->ast->name);
    }
    return cte->state == CTE_IN_BODY         ? "within a subquery"
           : barrier                         ? query_format(query, "within %s", barrier)
           : cte->state == CTE_IN_FIRST_TERM ? "within its non-recursive term"
           : cte->self_reference             ? "more than once"
                                             : NULL;
}

static void refer_to_self(struct scope *scope, struct cte *cte, struct bound_source *source,
                          uint32_t position) {
    const char *fault = recursion_fault(scope, cte);
    if (fault) {
        err_raise_at(scope->binder->query, position, SQLSTATE_INVALID_RECURSION,
                     "recursive reference to query \"%s\" must not appear %s", cte->ast->name,
                     fault);
    }
    source->is_self_reference = true;
    cte->self_reference = source;
}

struct scope_entry *cte_bind_reference(struct scope *scope, const struct ast_from *ast) {
    struct binder *binder = scope->binder;
    const struct ast_relation *name = ast->table.relation;
    struct cte *cte = find_cte(scope, name->name);
    if (!cte) {
        return NULL;
    }
    if (cte->state == CTE_UNBOUND) {
        bind_cte(cte);
    }
    struct bound_source *source = BINDER_NEW(binder, struct bound_source, .kind = SOURCE_CTE,
                                             .name = cte->bound->name, .cte = cte->bound);
    if (cte->state != CTE_BOUND) {
        refer_to_self(scope, cte, source, name->position);
    } else if (cte->bound->query->kind == QUERY_CHANGE && cte->columns.count == 0) {
        err_raise_at(binder->query, name->position, SQLSTATE_FEATURE_NOT_SUPPORTED,
                     "WITH query \"%s\" does not have a RETURNING clause", name->name);
    } else {
        cte->bound->reference_count++;
    }
    list_each(model, cte->columns) {
        binder_push(
            binder, &source->columns,
            bound_add_column(binder->query, binder->statement, *binder_column(binder, *model)));
    }
    struct scope_entry *entry = from_add_source(scope, source, ast->alias);
    for (uint32_t i = 0; source->is_self_reference && i < cte->generated_count; i++) {
        entry->columns.items[entry->columns.count - 1 - i].is_hidden = true;
    }
    return entry;
}
