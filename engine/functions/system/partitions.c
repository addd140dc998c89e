/* partitions.c: the functions that describe partitioned tables. */
#include "catalog/partition.h"
#include "commands/ddl/ddl.h"
#include "functions/system/definitions.h"

static union datum get_partition_key(struct call *call, const union datum *args) {
    const struct relation *table = definition_subject(call, args, OBJECT_RELATION);
    if (!table || table->kind != RELATION_PARTITIONED) {
        return call_null(call);
    }
    struct buffer out = buffer_in(call->query->arena);
    buffer_string(&out, table->strategy == PARTITION_HASH   ? "HASH ("
                        : table->strategy == PARTITION_LIST ? "LIST ("
                                                            : "RANGE (");
    list_each(key, table->partition_keys) {
        buffer_string(&out, key == table->partition_keys.items ? "" : ", ");
        definition_append_key(call->query, &out, table->object.oid, key, 0);
    }
    buffer_byte(&out, ')');
    return datum_buffer(&out);
}

/* --- The condition that a partition's rows meet, as a list of terms that must all hold --- */

struct bound_printer {
    struct query *query;
    const struct partition_set *set;
    struct name_list keys;
};

static const char *connect_terms(struct query *query, struct name_list terms, const char *word) {
    return terms.count > 1 ? query_format(query, "(%s)", ddl_join(query, terms, word))
           : terms.count   ? terms.items[0]
                           : NULL;
}

static void add_term(struct query *query, struct name_list *terms, const char *term) {
    if (term) {
        list_push(query->arena, terms, term);
    }
}

static const char *print_value(const struct bound_printer *printer, uint32_t key,
                               const struct partition_value *value) {
    struct query *query = printer->query;
    const struct relation *table = printer->set->table;
    struct expr *constant = expr_const(query, printer->set->types[key],
                                       partition_bound_value(printer->set, key, value));
    uint16_t column = table->partition_keys.items[key].column;
    constant->typmod = column ? table->columns.items[column - 1].typmod : TYPMOD_NONE;
    return deparse_expr(query, bind_new_statement(query), constant, 0);
}

/* varchar has no operators of its own. */
static const char *compared_key(const struct bound_printer *printer, uint32_t key) {
    return query_format(printer->query,
                        printer->set->types[key] == &type_varchar ? "(%s)::text" : "%s",
                        printer->keys.items[key]);
}

static const char *comparison(const struct bound_printer *printer, uint32_t key, const char *op,
                              const struct partition_value *value) {
    return query_format(printer->query, "(%s %s %s)", compared_key(printer, key), op,
                        print_value(printer, key, value));
}

static void add_null_tests(const struct bound_printer *printer, struct name_list *terms) {
    list_each(key, printer->keys) {
        add_term(printer->query, terms, query_format(printer->query, "(%s IS NOT NULL)", *key));
    }
}

static void add_list_terms(const struct bound_printer *printer, struct name_list *terms,
                           struct partition_value_list values) {
    struct query *query = printer->query;
    struct name_list listed = {0}, choices = {0};
    list_each(value, values) {
        if (value->kind == PARTITION_NULL) {
            add_term(query, &choices, query_format(query, "(%s IS NULL)", printer->keys.items[0]));
        } else {
            add_term(query, &listed, print_value(printer, 0, value));
        }
    }
    if (choices.count == 0) {
        add_null_tests(printer, terms);
    }
    if (listed.count) {
        add_term(query, &choices,
                 query_format(query, listed.count > 1 ? "(%s = ANY (ARRAY[%s]))" : "(%s = %s)",
                              compared_key(printer, 0), ddl_join(query, listed, ", ")));
    }
    add_term(query, terms, connect_terms(query, choices, " OR "));
}

/* That the keys from `first` on, compared as a row, are within one end of a range. */
static const char *range_end(const struct bound_printer *printer, struct partition_value_list end,
                             uint32_t first, bool is_lower) {
    struct name_list choices = {0};
    for (uint32_t key = first; key < end.count && end.items[key].kind == PARTITION_VALUE; key++) {
        struct name_list terms = {0};
        for (uint32_t earlier = first; earlier < key; earlier++) {
            add_term(printer->query, &terms,
                     comparison(printer, earlier, "=", &end.items[earlier]));
        }
        bool is_last = key + 1 == end.count;
        const char *op =
            is_lower ? (is_last || end.items[key + 1].kind == PARTITION_MINVALUE ? ">=" : ">")
                     : (!is_last && end.items[key + 1].kind == PARTITION_MAXVALUE ? "<=" : "<");
        add_term(printer->query, &terms, comparison(printer, key, op, &end.items[key]));
        add_term(printer->query, &choices, connect_terms(printer->query, terms, " AND "));
    }
    return connect_terms(printer->query, choices, " OR ");
}

static void add_range_terms(const struct bound_printer *printer, struct name_list *terms,
                            const struct partition_bound *bound) {
    const struct partition_value *from = bound->from.items, *to = bound->to.items;
    uint32_t key = 0;
    for (; key < bound->from.count && from[key].kind == PARTITION_VALUE &&
           to[key].kind == PARTITION_VALUE && slice_equal(from[key].packed, to[key].packed);
         key++) {
        add_term(printer->query, terms, comparison(printer, key, "=", &from[key]));
    }
    add_term(printer->query, terms, range_end(printer, bound->from, key, true));
    add_term(printer->query, terms, range_end(printer, bound->to, key, false));
}

static const char *default_term(const struct bound_printer *printer) {
    struct query *query = printer->query;
    struct name_list taken = {0}, ranges = {0};
    struct partition_value_list listed = {0};
    if (printer->set->partitions.count == 1) {
        return NULL;
    }
    list_each(sibling, printer->set->partitions) {
        struct name_list range = {0};
        add_range_terms(printer, &range, &(*sibling)->bound);
        add_term(query, &ranges, connect_terms(query, range, " AND "));
        list_each(value, (*sibling)->bound.values) {
            list_push(query->arena, &listed, *value);
        }
    }
    if (listed.count) {
        add_list_terms(printer, &taken, listed);
    } else {
        add_null_tests(printer, &taken);
        add_term(query, &taken, connect_terms(query, ranges, " OR "));
    }
    return query_format(query, "(NOT %s)", connect_terms(query, taken, " AND "));
}

static void add_partition_terms(struct query *query, struct name_list *terms,
                                const struct relation *partition) {
    query_check_stack(query);
    const struct relation *table = catalog_relation(query, partition->partition_of);
    if (!table) {
        return;
    }
    add_partition_terms(query, terms, table);
    const struct partition_bound *bound = &partition->bound;
    struct bound_printer printer = {query, partition_set_of(query, table)};
    list_each(key, table->partition_keys) {
        add_term(query, &printer.keys,
                 key->column ? definition_key(query, table->object.oid, key, 0).text
                             : definition_expression(query, table->object.oid, BIND_PARTITION_KEY,
                                                     key->sql, 0));
    }
    if (bound->is_default) {
        add_term(query, terms, default_term(&printer));
    } else if (table->strategy == PARTITION_HASH) {
        add_term(query, terms,
                 query_format(query, "satisfies_hash_partition('%u'::oid, %u, %u, %s)",
                              table->object.oid, bound->modulus, bound->remainder,
                              ddl_join(query, printer.keys, ", ")));
    } else if (table->strategy == PARTITION_LIST) {
        add_list_terms(&printer, terms, bound->values);
    } else {
        add_null_tests(&printer, terms);
        add_range_terms(&printer, terms, bound);
    }
}

static union datum get_partition_constraint(struct call *call, const union datum *args) {
    const struct relation *partition = definition_subject(call, args, OBJECT_RELATION);
    struct name_list terms = {0};
    if (partition && relation_is_table(partition)) {
        add_partition_terms(call->query, &terms, partition);
    }
    return call_result(call, system_text(connect_terms(call->query, terms, " AND ")));
}

/* --- Trees of partitions, of tables and of indexes alike --- */

static bool is_partitioned(const struct relation *relation) {
    return relation->kind == RELATION_PARTITIONED || relation->kind == RELATION_PARTITIONED_INDEX;
}

static const struct relation *tree_member(struct call *call, const union datum *args) {
    const struct relation *relation = definition_subject(call, args, OBJECT_RELATION);
    return relation && (relation->partition_of || is_partitioned(relation)) ? relation : NULL;
}

static void list_tree(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct relation_list level = {0};
    if (tree_member(call, args)) {
        list_push(query->arena, &level, tree_member(call, args));
    }
    for (int depth = 0; level.count; depth++) {
        struct relation_list next = {0};
        list_each(each, level) {
            const struct relation *member = *each;
            sink->emit(sink, (struct value[]){
                                 system_integer(member->object.oid),
                                 system_integer_if(member->partition_of, member->partition_of),
                                 system_integer(!is_partitioned(member)), system_integer(depth)});
            struct relation_list partitions = system_partitions(query, member->object.oid);
            list_each(partition, partitions) {
                list_push(query->arena, &next, *partition);
            }
        }
        level = next;
    }
}

static void list_ancestors(struct call *call, const union datum *args, struct row_sink *sink) {
    for (const struct relation *member = tree_member(call, args); member;
         member = catalog_relation(call->query, member->partition_of)) {
        sink->emit(sink, (struct value[]){system_integer(member->object.oid)});
    }
}

static union datum find_root(struct call *call, const union datum *args) {
    const struct relation *member = tree_member(call, args);
    while (member && member->partition_of) {
        member = catalog_relation(call->query, member->partition_of);
    }
    return member ? datum_i64(member->object.oid) : call_null(call);
}

FUNC_TABLE(system_partitions){
    {"pg_get_partkeydef(oid) text", get_partition_key, FUNC_STABLE},
    {"pg_get_partition_constraintdef(oid) text", get_partition_constraint, FUNC_STABLE},
    {"pg_partition_tree(rootrelid regclass) table(relid regclass, parentrelid regclass, isleaf bool, level int4)",
     .rows = list_tree, .flags = FUNC_STABLE},
    {"pg_partition_ancestors(partitionid regclass) table(relid regclass)", .rows = list_ancestors,
     .flags = FUNC_STABLE},
    {"pg_partition_root(regclass) regclass", find_root, FUNC_STABLE},
    {0},
};
