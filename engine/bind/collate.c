/* collate.c: derives each expression's collation from those of its operands. An explicit collation
 * beats an implicit one, and any other beats the default. Two implicit ones conflict, which is an
 * error only where a collation is needed. */
#include "bind/coerce.h"
#include "types/collation.h"

const char *collate_name(struct query *query, uint32_t oid) {
    return !oid || oid == OID_COLLATION_DEFAULT ? "default" : collation_find(query, oid)->name;
}

static void combine_explicit(struct binder *binder, struct derived_collation *sum,
                             const struct expr *expr) {
    struct query *query = binder->query;
    if (sum->derivation == DERIVED_EXPLICITLY && sum->oid != expr->collation) {
        err_raise_at(query, expr->position, SQLSTATE_COLLATION_MISMATCH,
                     "collation mismatch between explicit collations \"%s\" and \"%s\"",
                     collate_name(query, sum->oid), collate_name(query, expr->collation));
    }
    *sum = (struct derived_collation){expr->collation, DERIVED_EXPLICITLY};
}

static void combine_implicit(struct derived_collation *sum, const struct expr *expr) {
    if (expr->derivation == DERIVED_IN_CONFLICT) {
        *sum = (struct derived_collation){.derivation = DERIVED_IN_CONFLICT};
    } else if (!expr->collation || expr->collation == sum->oid) {
        return;
    } else if (!sum->oid || sum->oid == OID_COLLATION_DEFAULT) {
        sum->oid = expr->collation;
    } else if (expr->collation != OID_COLLATION_DEFAULT) {
        *sum = (struct derived_collation){
            0, DERIVED_IN_CONFLICT, {sum->oid, expr->collation}, binder_position(expr)};
    }
}

struct derived_collation collate_combine(struct binder *binder, struct expr_list exprs) {
    struct derived_collation sum = {0};
    list_each(expr, exprs) {
        if ((*expr)->derivation == DERIVED_EXPLICITLY) {
            combine_explicit(binder, &sum, *expr);
        } else if (sum.derivation == DERIVED_IMPLICITLY) {
            combine_implicit(&sum, *expr);
        }
    }
    return sum;
}

static _Noreturn void raise_indeterminate(struct binder *binder, const char *use) {
    BIND_ERROR(binder, 0,
               (.sqlstate = SQLSTATE_INDETERMINATE_COLLATION,
                .hint = "Use the COLLATE clause to set the collation explicitly."),
               "could not determine which collation to use for %s", use);
}

/* What the function needs a collation for, or NULL. */
static const char *collation_use(struct query *query, const struct function *function) {
    const char *name = function->name, *op = function->def->op;
    if (names_equal(name, "lower") || names_equal(name, "upper") || names_equal(name, "initcap")) {
        return query_format(query, "%s() function", name);
    }
    if (op && op[0] == '!') {
        op++;
    }
    if (names_equal(op, "~~*")) {
        return "ILIKE";
    }
    if (names_equal(op, "~") || names_equal(op, "~*") || !strncmp(name, "regexp_", 7)) {
        return "regular expression";
    }
    bool compares =
        function->def->comparison || names_equal(name, "min") || names_equal(name, "max");
    return compares ? "string comparison" : NULL;
}

struct expr *collate_node_from(struct binder *binder, struct expr *expr, struct expr_list inputs) {
    struct derived_collation sum = collate_combine(binder, inputs);
    if (expr->kind == EXPR_CALL) {
        expr->call.collation = sum.oid;
        const char *use = sum.derivation == DERIVED_IN_CONFLICT && !expr->call.function->routine
                              ? collation_use(binder->query, expr->call.function)
                              : NULL;
        if (use) {
            raise_indeterminate(binder, use);
        }
    }
    uint32_t own = expr->type->collation;
    bool domain_decides = expr->kind == EXPR_DOMAIN && own != OID_COLLATION_DEFAULT;
    if (own && !domain_decides && (sum.oid || sum.derivation == DERIVED_IN_CONFLICT)) {
        expr->collation = sum.oid;
        expr->derivation = sum.derivation;
    }
    return expr;
}

struct expr *collate_node(struct binder *binder, struct expr *expr) {
    return collate_node_from(binder, expr, expr->args);
}

uint32_t collate_require(struct binder *binder, struct expr_list exprs) {
    struct query *query = binder->query;
    struct derived_collation sum = collate_combine(binder, exprs);
    if (sum.derivation != DERIVED_IN_CONFLICT) {
        return sum.oid;
    }
    query_check_stack(query);
    if (sum.rivals[0]) {
        BIND_ERROR(binder, sum.position,
                   (.sqlstate = SQLSTATE_COLLATION_MISMATCH,
                    .hint = "You can choose the collation by applying the COLLATE clause to one or "
                            "both expressions."),
                   "collation mismatch between implicit collations \"%s\" and \"%s\"",
                   collate_name(query, sum.rivals[0]), collate_name(query, sum.rivals[1]));
    }
    list_each(expr, exprs) {
        if ((*expr)->derivation == DERIVED_IN_CONFLICT) {
            collate_require(binder, (*expr)->args);
        }
    }
    raise_indeterminate(binder, "string comparison");
}

struct expr *collate_explicitly(struct binder *binder, struct expr *expr, uint32_t collation,
                                uint32_t position) {
    if (!expr->type->collation && !type_is_unknown(expr->type)) {
        err_raise_at(binder->query, position, SQLSTATE_DATATYPE_MISMATCH,
                     "collations are not supported by type %s", expr->type->sql_name);
    }
    struct expr *labelled = expr_unary(binder->query, EXPR_RELABEL, expr->type, expr);
    labelled->syntax = SYNTAX_COLLATE;
    labelled->typmod = expr->typmod;
    labelled->collation = collation;
    labelled->derivation = DERIVED_EXPLICITLY;
    labelled->position = position;
    return labelled;
}
