/* table.c: a table as one query reads it. */
#include "plan/table.h"

#include "bind/bind.h"
#include "catalog/partition.h"
#include "types/collation.h"

enum { MIN_ROWS = 10, EMPTY_TABLE_ROWS = 1000 };

struct node *table_node(struct planner *planner, struct plan_scan scan) {
    struct node *node = node_new(planner, NODE_TABLE, NULL);
    node->table = ARENA_NEW(planner->arena, struct table, scan);
    column_set_add_list(planner->arena, &node->columns, scan.columns);
    column_set_add(planner->arena, &node->columns, scan.row_id);
    column_set_add(planner->arena, &node->columns, scan.table_oid);
    for (uint32_t i = 0; i < scan.columns.count; i++) {
        if (scan.columns.items[i]) {
            struct column_facts *facts = planner_facts(planner, scan.columns.items[i]);
            facts->table = node->table;
            facts->number = (uint16_t)(i + 1);
        }
    }
    return node;
}

static column_id rename_column(struct planner *planner, column_id column,
                               struct assignment_list *renaming) {
    column_id copy = planner_copy_column(planner, column);
    uint32_t uses = planner_facts(planner, column)->uses;
    planner_facts(planner, copy)->uses = uses;
    list_push(planner->arena, renaming, (struct assignment){column, planner_column(planner, copy)});
    return copy;
}

struct node *table_node_copy(struct planner *planner, const struct node *node,
                             const struct relation *relation, struct assignment_list *renaming) {
    const struct plan_scan *from = &node->table->scan;
    uint32_t count = relation->columns.count;
    struct plan_scan scan = {relation,
                             relation == from->table ? from->name : relation->object.name,
                             {arena_array(planner->arena, count, sizeof(column_id)), count, count}};
    for (uint32_t i = 0; i < from->columns.count; i++) {
        if (from->columns.items[i]) {
            uint16_t number = partition_map_column(from->table, (uint16_t)(i + 1), relation);
            scan.columns.items[number - 1] =
                rename_column(planner, from->columns.items[i], renaming);
        }
    }
    scan.row_id = rename_column(planner, from->row_id, renaming);
    scan.table_oid = rename_column(planner, from->table_oid, renaming);
    return table_node(planner, scan);
}

void table_share_origin(struct planner *planner, column_id column, column_id origin) {
    struct column_facts known = *planner_facts(planner, origin);
    struct column_facts *facts = planner_facts(planner, column);
    facts->table = known.table;
    facts->number = known.number;
}

static uint64_t count_rows(struct planner *planner, const struct relation *relation) {
    return tree_size(txn_store(planner->query->txn), relation->tree).entries;
}

double table_rows(struct planner *planner, struct table *table) {
    if (table->rows > 0) {
        return table->rows;
    }
    const struct relation *relation = table->scan.table;
    uint64_t rows = 0;
    if (table_is_partitioned(table)) {
        struct relation_list partitions = partition_tree(planner->query, relation);
        list_each(partition, partitions) {
            rows +=
                (*partition)->kind == RELATION_PARTITIONED ? 0 : count_rows(planner, *partition);
        }
    } else {
        rows = count_rows(planner, relation);
        list_push(planner->arena, &planner->planned->premises,
                  (struct plan_premise){relation->tree, rows});
    }
    return table->rows = rows ? (double)MAX(rows, MIN_ROWS) : EMPTY_TABLE_ROWS;
}

const struct column_stats *table_column_stats(struct planner *planner, struct table *table,
                                              uint16_t number) {
    const struct relation *relation = table->scan.table;
    if (relation->kind != RELATION_TABLE && relation->kind != RELATION_MATERIALIZED_VIEW) {
        return NULL;
    }
    if (!table->stats) {
        table->stats = stats_of(planner->query, relation);
        list_push(
            planner->arena, &planner->planned->premises,
            (struct plan_premise){relation->tree, count_rows(planner, relation), table->stats});
    }
    const struct table_stats *stats = table->stats;
    return number <= stats->column_count && stats->columns[number - 1].is_known
               ? &stats->columns[number - 1]
               : NULL;
}

/* --- Indexes --- */

static struct expr *stored_expression(struct planner *planner, const struct table *table,
                                      const char *sql, enum bind_place place) {
    const struct plan_scan *scan = &table->scan;
    struct bind_row row = {scan->table->object.name, scan->table, scan->columns};
    struct bind_scope scope = {planner->statement, place, &row, 1};
    /* The statement does not come to depend on an index's functions by considering the index. */
    uint32_t dependency_count = planner->statement->dependencies.count;
    bool was_slow = planner->calls_slow_function;
    struct expr *expr = fold(planner, bind_stored_expression(planner->query, &scope, sql));
    planner->statement->dependencies.count = dependency_count;
    planner->calls_slow_function = was_slow;
    return expr;
}

struct expr *table_key(struct planner *planner, const struct table *table,
                       const struct key_part *part) {
    if (part->column) {
        return planner_column(planner, table->scan.columns.items[part->column - 1]);
    }
    return inspect_strip(stored_expression(planner, table, part->sql, BIND_INDEX_KEY));
}

static bool is_deferrable(struct planner *planner, const struct index *index) {
    const struct object *object =
        index->constraint ? catalog_get(planner->query, index->constraint) : NULL;
    return object && ((const struct constraint *)object)->deferrable;
}

static void add_index(struct planner *planner, struct table *table,
                      const struct relation *relation) {
    const struct index *definition = &relation->index;
    struct table_index index = {relation, .is_btree = strcmp(definition->method, "btree") == 0,
                                .is_unique =
                                    definition->unique && !is_deferrable(planner, definition)};
    list_each(part, definition->keys) {
        list_push(planner->arena, &index.keys, table_key(planner, table, part));
    }
    if (definition->predicate_sql) {
        index.predicate =
            stored_expression(planner, table, definition->predicate_sql, BIND_INDEX_PREDICATE);
    }
    list_push(planner->arena, &table->indexes, index);
}

struct table_index_list table_indexes(struct planner *planner, struct table *table) {
    if (!table->has_listed_indexes) {
        table->has_listed_indexes = true;
        struct relation_list indexes = catalog_indexes(planner->query, table->scan.table);
        list_each(index, indexes) {
            if ((*index)->index.valid &&
                (table_is_partitioned(table) ||
                 tree_covers_snapshot(planner->query->txn, (*index)->tree))) {
                add_index(planner, table, *index);
            }
        }
    }
    return table->indexes;
}

static bool leads_index(struct planner *planner, struct table *table, uint16_t number,
                        bool as_unique_key) {
    struct table_index_list indexes = table_indexes(planner, table);
    list_each(index, indexes) {
        if (!index->predicate && index->relation->index.keys.items[0].column == number &&
            (!as_unique_key || (index->is_unique && index->keys.count == 1))) {
            return true;
        }
    }
    return false;
}

bool table_has_index_on(struct planner *planner, column_id column) {
    struct column_facts facts = *planner_facts(planner, column);
    return facts.table && leads_index(planner, facts.table, facts.number, false);
}

bool table_column_is_unique(struct planner *planner, struct table *table, uint16_t number) {
    return leads_index(planner, table, number, true);
}

static bool is_used(struct planner *planner, column_id column) {
    return column && planner_facts(planner, column)->uses != 0;
}

bool table_is_used(struct planner *planner, const struct node *node) {
    const struct plan_scan *scan = &node->table->scan;
    list_each(column, scan->columns) {
        if (is_used(planner, *column)) {
            return true;
        }
    }
    return is_used(planner, scan->row_id) || is_used(planner, scan->table_oid);
}

static bool is_equated(struct planner *planner, const struct node *node,
                       struct expr_list conditions, const struct expr *key, uint32_t collation) {
    list_each(condition, conditions) {
        struct restriction on;
        if (inspect_restriction(planner, *condition, node->columns, &on) && !on.is_any &&
            on.comparison == COMPARE_EQ && expr_equal(planner->query, on.subject, key) &&
            inspect_same_equality(planner, on.collation, collation)) {
            return true;
        }
    }
    return false;
}

bool table_matches_one_row(struct planner *planner, const struct node *node,
                           struct expr_list conditions) {
    struct table_index_list indexes = table_indexes(planner, node->table);
    list_each(index, indexes) {
        bool is_match = index->is_unique && !index->predicate;
        for (uint32_t i = 0; is_match && i < index->keys.count; i++) {
            is_match = is_equated(planner, node, conditions, index->keys.items[i],
                                  index->relation->index.keys.items[i].collation);
        }
        if (is_match) {
            return true;
        }
    }
    return false;
}

static bool index_holds(struct planner *planner, const struct table_index *index, uint16_t number) {
    const struct index *definition = &index->relation->index;
    for (uint32_t i = 0; i < definition->keys.count; i++) {
        const struct key_part *part = &definition->keys.items[i];
        if (part->column == number &&
            key_is_decodable(index->keys.items[i]->type,
                             collation_find(planner->query, part->collation))) {
            return true;
        }
    }
    return u32_list_contains(definition->included, number);
}

bool table_index_covers(struct planner *planner, const struct table *table,
                        const struct table_index *index) {
    struct u32_list columns = table->scan.columns;
    for (uint32_t i = 0; i < columns.count; i++) {
        if (is_used(planner, columns.items[i]) && !index_holds(planner, index, (uint16_t)(i + 1))) {
            return false;
        }
    }
    return !is_used(planner, table->scan.row_id);
}
