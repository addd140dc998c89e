/* parse_constraint.c: constraints, whether written on a column, a table or a domain. */
#include "sql/grammar.h"

enum {
    ATTRIBUTES_OF_DEFERRABILITY = ATTRIBUTE_DEFERRABLE | ATTRIBUTE_NOT_DEFERRABLE,
    ATTRIBUTES_OF_TIMING = ATTRIBUTE_DEFERRED | ATTRIBUTE_IMMEDIATE,
};

static const struct choice deferral_attributes[] = {
    {{KW_DEFERRABLE}, ATTRIBUTE_DEFERRABLE},
    {{KW_NOT, KW_DEFERRABLE}, ATTRIBUTE_NOT_DEFERRABLE},
    {{KW_INITIALLY, KW_DEFERRED}, ATTRIBUTE_DEFERRED},
    {{KW_INITIALLY, KW_IMMEDIATE}, ATTRIBUTE_IMMEDIATE},
};

static bool has_all(unsigned attributes, unsigned wanted) {
    return (attributes & wanted) == wanted;
}

static void apply_attributes(struct parser *p, struct ast_constraint *constraint,
                             unsigned attributes, uint32_t position) {
    if (has_all(attributes, ATTRIBUTE_NOT_DEFERRABLE | ATTRIBUTE_DEFERRED)) {
        parser_reject(p, position, "constraint declared INITIALLY DEFERRED must be DEFERRABLE");
    }
    constraint->deferrable = attributes & (ATTRIBUTE_DEFERRABLE | ATTRIBUTE_DEFERRED);
    constraint->initially_deferred = attributes & ATTRIBUTE_DEFERRED;
    constraint->not_valid = attributes & ATTRIBUTE_NOT_VALID;
    constraint->no_inherit = attributes & ATTRIBUTE_NO_INHERIT;
}

static unsigned take_attribute(struct parser *p) {
    return take(p, KW_NOT, KW_VALID)    ? ATTRIBUTE_NOT_VALID
           : take(p, KW_NO, KW_INHERIT) ? ATTRIBUTE_NO_INHERIT
                                        : (unsigned)take_choice(p, deferral_attributes, 0);
}

void take_constraint_attributes(struct parser *p, struct ast_constraint *constraint,
                                const char *what, unsigned allowed) {
    uint32_t start = here(p), position = start;
    unsigned attributes = 0;
    for (unsigned attribute; (attribute = take_attribute(p)); position = here(p)) {
        attributes |= attribute;
        apply_attributes(p, constraint, attributes, position);
        if (has_all(attributes, ATTRIBUTES_OF_DEFERRABILITY) ||
            has_all(attributes, ATTRIBUTES_OF_TIMING)) {
            parser_reject(p, position, "conflicting constraint properties");
        }
    }
    const char *refused = constraint->deferrable && !(allowed & ATTRIBUTE_DEFERRABLE) ? "DEFERRABLE"
                          : constraint->not_valid && !(allowed & ATTRIBUTE_NOT_VALID) ? "NOT VALID"
                          : constraint->no_inherit && !(allowed & ATTRIBUTE_NO_INHERIT)
                              ? "NO INHERIT"
                              : NULL;
    if (refused) {
        parser_refuse(p, start, "%s constraints cannot be marked %s", what, refused);
    }
}

/* ---- Parts that columns and tables share ---- */

bool take_nulls_not_distinct(struct parser *p) {
    return !take(p, KW_NULLS, KW_DISTINCT) && take(p, KW_NULLS, KW_NOT, KW_DISTINCT);
}

static void take_index_storage(struct parser *p, struct ast_constraint *constraint) {
    constraint->options = take_storage_options(p);
    if (take(p, KW_USING, KW_INDEX, KW_TABLESPACE)) {
        constraint->tablespace = parse_name(p);
    }
}

static enum ast_key_action parse_key_action(struct parser *p, struct name_list *columns) {
    static const struct choice actions[] = {
        {{KW_NO, KW_ACTION}, AST_KEY_NO_ACTION},
        {{KW_RESTRICT}, AST_KEY_RESTRICT},
        {{KW_CASCADE}, AST_KEY_CASCADE},
        {{KW_SET, KW_NULL}, AST_KEY_SET_NULL},
        {{KW_SET, KW_DEFAULT}, AST_KEY_SET_DEFAULT},
    };
    enum ast_key_action action = expect_choice(p, actions);
    if (action == AST_KEY_SET_NULL || action == AST_KEY_SET_DEFAULT) {
        *columns = take_column_list(p);
    }
    return action;
}

static bool take_on_update(struct parser *p, struct ast_constraint *constraint) {
    uint32_t position = here(p);
    if (!take(p, KW_ON, KW_UPDATE)) {
        return false;
    }
    struct name_list columns = {0};
    constraint->on_update = parse_key_action(p, &columns);
    if (columns.count) {
        parser_refuse(p, position, "a column list with %s is only supported for ON DELETE actions",
                      constraint->on_update == AST_KEY_SET_NULL ? "SET NULL" : "SET DEFAULT");
    }
    return true;
}

static void parse_references(struct parser *p, struct ast_constraint *constraint) {
    constraint->kind = AST_CONSTRAINT_FOREIGN_KEY;
    expect(p, KW_REFERENCES);
    constraint->references = parse_relation(p);
    constraint->referenced_columns = take_column_list(p);
    uint32_t position = here(p);
    if (take(p, KW_MATCH, KW_PARTIAL)) {
        parser_refuse(p, position, "MATCH PARTIAL not yet implemented");
    }
    constraint->match_full = !take(p, KW_MATCH, KW_SIMPLE) && take(p, KW_MATCH, KW_FULL);
    bool has_on_update = take_on_update(p, constraint);
    if (take(p, KW_ON, KW_DELETE)) {
        constraint->on_delete = parse_key_action(p, &constraint->on_delete_columns);
    }
    if (!has_on_update) {
        take_on_update(p, constraint);
    }
}

static struct ast_constraint *begin_constraint(struct parser *p) {
    struct ast_constraint *constraint = NEW(p, ast_constraint, .position = here(p));
    constraint->name = take(p, KW_CONSTRAINT) ? parse_name(p) : NULL;
    return constraint;
}

/* UNIQUE or PRIMARY KEY. */
static bool take_key_kind(struct parser *p, struct ast_constraint *constraint) {
    if (take(p, KW_UNIQUE)) {
        constraint->kind = AST_CONSTRAINT_UNIQUE;
        constraint->nulls_not_distinct = take_nulls_not_distinct(p);
        return true;
    }
    if (take(p, KW_PRIMARY)) {
        constraint->kind = AST_CONSTRAINT_PRIMARY_KEY;
        expect(p, KW_KEY);
        return true;
    }
    return false;
}

/* ---- On a table ---- */

static void take_index_parameters(struct parser *p, struct ast_constraint *constraint) {
    if (take(p, KW_INCLUDE)) {
        constraint->include = parse_column_list(p);
    }
    take_index_storage(p, constraint);
}

static struct ast_index_key parse_exclusion(struct parser *p) {
    struct ast_index_key key = parse_index_key(p);
    expect(p, KW_WITH);
    key.exclusion_operator = at(p, KW_OPERATOR) ? parse_operator(p) : parse_operator_name(p);
    return key;
}

static void parse_exclude(struct parser *p, struct ast_constraint *constraint) {
    constraint->kind = AST_CONSTRAINT_EXCLUDE;
    constraint->method = take(p, KW_USING) ? parse_name(p) : NULL;
    constraint->exclusions = parse_keys(p, parse_exclusion);
    take_index_parameters(p, constraint);
    constraint->expr = take(p, KW_WHERE) ? parse_expr_in_parentheses(p) : NULL;
}

bool at_table_constraint(struct parser *p) {
    return at_any(p, KW_CONSTRAINT, KW_CHECK, KW_UNIQUE, KW_PRIMARY, KW_FOREIGN) ||
           (at(p, KW_EXCLUDE) && (next_is_token(p, '(') || next_is(p, KW_USING)));
}

struct ast_constraint *parse_table_constraint(struct parser *p) {
    struct ast_constraint *constraint = begin_constraint(p);
    if (take(p, KW_CHECK)) {
        constraint->kind = AST_CONSTRAINT_CHECK;
        constraint->expr = parse_expr_in_parentheses(p);
        take_constraint_attributes(p, constraint, "CHECK",
                                   ATTRIBUTE_NOT_VALID | ATTRIBUTE_NO_INHERIT);
    } else if (take_key_kind(p, constraint)) {
        if (!constraint->nulls_not_distinct && take(p, KW_USING, KW_INDEX)) {
            constraint->existing_index = parse_name(p);
        } else {
            constraint->columns = parse_column_list(p);
            take_index_parameters(p, constraint);
        }
        const char *what = constraint->kind == AST_CONSTRAINT_UNIQUE ? "UNIQUE" : "PRIMARY KEY";
        take_constraint_attributes(p, constraint, what, ATTRIBUTE_DEFERRABLE);
    } else if (take(p, KW_EXCLUDE)) {
        parse_exclude(p, constraint);
        take_constraint_attributes(p, constraint, "EXCLUDE", ATTRIBUTE_DEFERRABLE);
    } else {
        expect(p, KW_FOREIGN, KW_KEY);
        constraint->columns = parse_column_list(p);
        parse_references(p, constraint);
        take_constraint_attributes(p, constraint, "FOREIGN KEY",
                                   ATTRIBUTE_DEFERRABLE | ATTRIBUTE_NOT_VALID);
    }
    return constraint;
}

/* ---- On a column ---- */

bool parse_generated_when(struct parser *p) {
    if (take(p, KW_ALWAYS)) {
        return true;
    }
    expect(p, KW_BY, KW_DEFAULT);
    return false;
}

void parse_identity(struct parser *p, struct ast_constraint *constraint) {
    constraint->kind = AST_CONSTRAINT_IDENTITY;
    expect(p, KW_IDENTITY);
    if (take_token(p, '(')) {
        constraint->options = parse_sequence_options(p);
        expect_token(p, ')');
    }
}

static void parse_generated(struct parser *p, struct ast_constraint *constraint) {
    uint32_t position = here(p);
    constraint->always = parse_generated_when(p);
    expect(p, KW_AS);
    if (!at_token(p, '(')) {
        parse_identity(p, constraint);
        return;
    }
    constraint->kind = AST_CONSTRAINT_GENERATED;
    constraint->expr = parse_expr_in_parentheses(p);
    expect(p, KW_STORED);
    if (!constraint->always) {
        parser_reject(p, position, "for a generated column, GENERATED ALWAYS must be specified");
    }
}

static struct ast_constraint *parse_column_constraint(struct parser *p) {
    struct ast_constraint *constraint = begin_constraint(p);
    if (take(p, KW_NULL)) {
        constraint->kind = AST_CONSTRAINT_NULL;
    } else if (take(p, KW_NOT)) {
        constraint->kind = AST_CONSTRAINT_NOT_NULL;
        expect(p, KW_NULL);
    } else if (take(p, KW_DEFAULT)) {
        constraint->kind = AST_CONSTRAINT_DEFAULT;
        constraint->expr = parse_restricted_expr(p);
    } else if (take(p, KW_CHECK)) {
        constraint->kind = AST_CONSTRAINT_CHECK;
        constraint->expr = parse_expr_in_parentheses(p);
        constraint->no_inherit = take(p, KW_NO, KW_INHERIT);
    } else if (take(p, KW_GENERATED)) {
        parse_generated(p, constraint);
    } else if (take_key_kind(p, constraint)) {
        take_index_storage(p, constraint);
    } else {
        parse_references(p, constraint);
    }
    return constraint;
}

/* Adds DEFERRABLE or one of its kin to the column's latest constraint, which has `earlier`. */
static void defer_column_constraint(struct parser *p, struct ast_column *column, unsigned earlier,
                                    unsigned attribute, uint32_t position) {
    struct ast_constraint *last = column->constraints.count ? list_last(column->constraints) : NULL;
    bool is_timing = attribute & ATTRIBUTES_OF_TIMING;
    if (!last || last->kind < AST_CONSTRAINT_PRIMARY_KEY) {
        parser_reject(p, position, "misplaced %s clause",
                      attribute == ATTRIBUTE_DEFERRABLE  ? "DEFERRABLE"
                      : attribute == ATTRIBUTE_DEFERRED  ? "INITIALLY DEFERRED"
                      : attribute == ATTRIBUTE_IMMEDIATE ? "INITIALLY IMMEDIATE"
                                                         : "NOT DEFERRABLE");
    }
    if (earlier & (is_timing ? ATTRIBUTES_OF_TIMING : ATTRIBUTES_OF_DEFERRABILITY)) {
        parser_reject(p, position, "multiple %s clauses not allowed",
                      is_timing ? "INITIALLY IMMEDIATE/DEFERRED" : "DEFERRABLE/NOT DEFERRABLE");
    }
    apply_attributes(p, last, earlier | attribute, position);
}

void take_column_constraints(struct parser *p, struct ast_column *column, bool is_domain) {
    for (unsigned attributes = 0;;) {
        uint32_t position = here(p);
        unsigned attribute = (unsigned)take_choice(p, deferral_attributes, 0);
        if (attribute && is_domain) {
            parser_refuse(p, 0, "specifying constraint deferrability not supported for domains");
        } else if (attribute) {
            defer_column_constraint(p, column, attributes, attribute, position);
            attributes |= attribute;
        } else if (at(p, KW_COLLATE)) {
            if (column->collation.count) {
                parser_reject(p, position, "multiple COLLATE clauses not allowed");
            }
            column->collation = take_collation(p);
        } else if (at_any(p, KW_CONSTRAINT, KW_NOT, KW_NULL, KW_UNIQUE, KW_PRIMARY, KW_CHECK,
                          KW_DEFAULT, KW_GENERATED, KW_REFERENCES)) {
            PUSH(p, &column->constraints, parse_column_constraint(p));
            attributes = 0;
        } else {
            return;
        }
    }
}
