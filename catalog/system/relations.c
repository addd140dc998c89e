/* relations.c: pg_class, and the tables that say more about one kind of relation. */
#include "catalog/system/table.h"

/* --- pg_class --- */

static bool is_shared(const struct relation *relation) {
    static const uint32_t shared[] = {1213, 1214, 1260, 1261, 1262, 2396,
                                      2964, 3592, 6000, 6100, 6243};
    for (size_t i = 0; relation->computed_by && i < COUNT_OF(shared); i++) {
        if (relation->object.oid == shared[i]) {
            return true;
        }
    }
    return false;
}

static char kind_of(const struct relation *relation) {
    bool is_view = relation->computed_by && relation->object.oid >= OID_FIRST_SYSTEM_VIEW;
    return (char)(is_view ? RELATION_VIEW : relation->kind);
}

static bool is_heap(const struct relation *relation) {
    return kind_of(relation) == RELATION_TABLE || relation->kind == RELATION_MATERIALIZED_VIEW;
}

static uint32_t access_method(const struct relation *relation) {
    return relation_is_index(relation) ? system_index_method(relation->index.method)
           : is_heap(relation)         ? OID_METHOD_HEAP
                                       : 0;
}

static struct tree_size size_of(struct query *query, const struct relation *relation) {
    return relation->tree ? tree_size(txn_store(query->txn), relation->tree)
                          : (struct tree_size){0};
}

static int64_t page_count(struct query *query, const struct relation *relation) {
    struct tree_size size = size_of(query, relation);
    return size.entries ? (int64_t)MIN(size.bytes / SYSTEM_PAGE_BYTES, INT32_MAX) : 0;
}

/* -1 says that nothing is known: the table has never had a row. */
static double row_count(struct query *query, const struct relation *relation) {
    struct tree_size size = size_of(query, relation);
    if (relation->kind == RELATION_SEQUENCE) {
        return 1;
    }
    return size.entries || size.changes || relation_is_index(relation) ? (float)size.entries : -1;
}

static uint32_t count_constraints(struct query *query, const struct relation *relation,
                                  enum constraint_kind kind) {
    uint32_t count = 0;
    struct constraint_list constraints = catalog_constraints(query, relation->object.oid);
    list_each(constraint, constraints) {
        count += (*constraint)->kind == kind;
    }
    return count;
}

/* Clients look for foreign keys only where this is true, since PostgreSQL's are triggers. */
static bool has_triggers(struct query *query, const struct relation *relation) {
    uint32_t oid = relation->object.oid;
    if (!relation_is_table(relation) && relation->kind != RELATION_VIEW) {
        return false;
    }
    struct constraint_list constraints = catalog_constraints(query, oid);
    list_each(constraint, constraints) {
        if ((*constraint)->kind == CONSTRAINT_FOREIGN_KEY || (*constraint)->deferrable) {
            return true;
        }
    }
    return catalog_children(query, OBJECT_TRIGGER, oid).count ||
           catalog_referencing_keys(query, oid).count;
}

struct relation_list system_partitions(struct query *query, uint32_t oid) {
    struct relation_list partitions = {0};
    struct object_list dependents = catalog_dependents(query, oid);
    list_each(dependent, dependents) {
        const struct relation *relation = (const struct relation *)*dependent;
        if ((*dependent)->kind == OBJECT_RELATION && relation->partition_of == oid) {
            list_push(query->arena, &partitions, relation);
        }
    }
    return partitions;
}

static bool has_partitions(struct query *query, const struct relation *relation) {
    return (relation->kind == RELATION_PARTITIONED ||
            relation->kind == RELATION_PARTITIONED_INDEX) &&
           system_partitions(query, relation->object.oid).count;
}

static char replica_identity(const struct relation *relation) {
    bool has_rows = !relation->computed_by && (is_heap(relation) || relation_is_table(relation));
    return relation->replica_identity ? relation->replica_identity : has_rows ? 'd' : 'n';
}

#define PG_CLASS(COLUMN)                                                                           \
    COLUMN(oid, oid, relation->object.oid)                                                         \
    COLUMN(relname, name, relation->object.name)                                                   \
    COLUMN(relnamespace, oid, relation->object.parent)                                             \
    COLUMN(reltype, oid, relation->row_type)                                                       \
    COLUMN(reloftype, oid, relation->of_type)                                                      \
    COLUMN(relowner, oid, relation->object.owner)                                                  \
    COLUMN(relam, oid, access_method(relation))                                                    \
    COLUMN(relfilenode, oid, (uint32_t)relation->tree)                                             \
    COLUMN(reltablespace, oid, is_shared(relation) ? OID_TABLESPACE_GLOBAL : 0)                    \
    COLUMN(relpages, int4, page_count(query, relation))                                            \
    COLUMN(reltuples, float4, row_count(query, relation))                                          \
    COLUMN(relallvisible, int4, 0)                                                                 \
    COLUMN(reltoastrelid, oid, 0)                                                                  \
    COLUMN(relhasindex, bool,                                                                      \
           !relation_is_index(relation) && catalog_indexes(query, relation).count)                 \
    COLUMN(relisshared, bool, is_shared(relation))                                                 \
    COLUMN(relpersistence, char, relation->persistence)                                            \
    COLUMN(relkind, char, kind_of(relation))                                                       \
    COLUMN(relnatts, int2, relation->columns.count)                                                \
    COLUMN(relchecks, int2, count_constraints(query, relation, CONSTRAINT_CHECK))                  \
    COLUMN(relhasrules, bool, relation->query_sql != NULL)                                         \
    COLUMN(relhastriggers, bool, has_triggers(query, relation))                                    \
    COLUMN(relhassubclass, bool, has_partitions(query, relation))                                  \
    COLUMN(relrowsecurity, bool, relation->row_security)                                           \
    COLUMN(relforcerowsecurity, bool, relation->force_row_security)                                \
    COLUMN(relispopulated, bool, !relation->unpopulated)                                           \
    COLUMN(relreplident, char, replica_identity(relation))                                         \
    COLUMN(relispartition, bool, relation->partition_of != 0)                                      \
    COLUMN(relrewrite, oid, 0)                                                                     \
    COLUMN(relfrozenxid, xid, is_heap(relation) ? system_frozen_id(query) : 0)                     \
    COLUMN(relminmxid, xid, is_heap(relation))                                                     \
    COLUMN(relacl, aclitem[], system_object_acl(query, &relation->object))                         \
    COLUMN(reloptions, text[], system_texts(query, relation->options))                             \
    COLUMN(relpartbound, pg_node_tree, system_partition_bound(query, relation))

static struct relation_list relation_of_type(struct query *query, uint32_t oid) {
    struct relation_list found = {0};
    const struct object *type = catalog_get(query, oid);
    if (type && type->kind == OBJECT_TYPE && ((const struct user_type *)type)->relation) {
        list_push(query->arena, &found,
                  catalog_relation(query, ((const struct user_type *)type)->relation));
    }
    return found;
}

static void list_classes(struct call *call, const union datum *args, struct row_sink *sink) {
    enum { ROW_TYPE = 3 };
    struct query *query = call->query;
    struct relation_list relations = system_has_hint(call, ROW_TYPE) && args[ROW_TYPE].i64
                                         ? relation_of_type(query, (uint32_t)args[ROW_TYPE].i64)
                                         : system_relations(call, args);
    list_each(each, relations) {
        const struct relation *relation = *each;
        SYSTEM_EMIT(sink, PG_CLASS);
    }
}

/* --- pg_index and pg_partitioned_table --- */

enum key_property { KEY_COLUMN, KEY_COLLATION, KEY_CLASS, KEY_OPTIONS };

static struct u32_list key_properties(struct query *query, struct key_part_list keys,
                                      const char *method, enum key_property property) {
    struct u32_list values = {0};
    list_each(key, keys) {
        list_push(query->arena, &values,
                  property == KEY_COLUMN      ? key->column
                  : property == KEY_COLLATION ? key->collation
                  : property == KEY_CLASS     ? system_operator_class(query, method, key)
                                          : (uint32_t)(key->descending | key->nulls_first << 1));
    }
    return values;
}

static struct value index_vector(struct query *query, const struct index *index,
                                 const struct type *element, enum key_property property) {
    struct u32_list values = key_properties(query, index->keys, index->method, property);
    for (uint32_t i = 0; property == KEY_COLUMN && i < index->included.count; i++) {
        list_push(query->arena, &values, index->included.items[i]);
    }
    return system_vector(query, element, values);
}

#define PG_INDEX(COLUMN)                                                                           \
    COLUMN(indexrelid, oid, relation->object.oid)                                                  \
    COLUMN(indrelid, oid, index->table)                                                            \
    COLUMN(indnatts, int2, index->keys.count + index->included.count)                              \
    COLUMN(indnkeyatts, int2, index->keys.count)                                                   \
    COLUMN(indisunique, bool, index->unique)                                                       \
    COLUMN(indnullsnotdistinct, bool, index->nulls_not_distinct)                                   \
    COLUMN(indisprimary, bool, index->primary)                                                     \
    COLUMN(indisexclusion, bool, constraint && constraint->kind == CONSTRAINT_EXCLUDE)             \
    COLUMN(indimmediate, bool, !constraint || !constraint->deferrable)                             \
    COLUMN(indisclustered, bool, index->clustered)                                                 \
    COLUMN(indisvalid, bool, index->valid)                                                         \
    COLUMN(indcheckxmin, bool, false)                                                              \
    COLUMN(indisready, bool, true)                                                                 \
    COLUMN(indislive, bool, true)                                                                  \
    COLUMN(indisreplident, bool, index->is_replica_identity)                                       \
    COLUMN(indkey, int2vector, index_vector(query, index, &type_int2, KEY_COLUMN))                 \
    COLUMN(indcollation, oidvector, index_vector(query, index, &type_oid, KEY_COLLATION))          \
    COLUMN(indclass, oidvector, index_vector(query, index, &type_oid, KEY_CLASS))                  \
    COLUMN(indoption, int2vector, index_vector(query, index, &type_int2, KEY_OPTIONS))             \
    COLUMN(indexprs, pg_node_tree, system_key_expressions(query, index->keys))                     \
    COLUMN(indpred, pg_node_tree, index->predicate_sql)

static struct relation_list find_indexes(struct call *call, const union datum *args) {
    if (system_has_hint(call, 0) || !system_has_hint(call, 1)) {
        return system_relations(call, args);
    }
    const struct relation *table = catalog_relation(call->query, (uint32_t)args[1].i64);
    return table ? catalog_indexes(call->query, table) : (struct relation_list){0};
}

static void list_indexes(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct relation_list relations = find_indexes(call, args);
    list_each(each, relations) {
        const struct relation *relation = *each;
        const struct index *index = &relation->index;
        if (relation_is_index(relation)) {
            const struct constraint *constraint =
                (const struct constraint *)catalog_get(query, index->constraint);
            SYSTEM_EMIT(sink, PG_INDEX);
        }
    }
}

static struct value partition_vector(struct query *query, const struct relation *table,
                                     const struct type *element, enum key_property property) {
    const char *method = table->strategy == PARTITION_HASH ? "hash" : "btree";
    return system_vector(query, element,
                         key_properties(query, table->partition_keys, method, property));
}

static uint32_t default_partition(struct query *query, const struct relation *table) {
    struct relation_list partitions = catalog_partitions(query, table);
    return partitions.count && list_last(partitions)->bound.is_default
               ? list_last(partitions)->object.oid
               : 0;
}

#define PG_PARTITIONED_TABLE(COLUMN)                                                               \
    COLUMN(partrelid, oid, table->object.oid)                                                      \
    COLUMN(partstrat, char, table->strategy)                                                       \
    COLUMN(partnatts, int2, table->partition_keys.count)                                           \
    COLUMN(partdefid, oid, default_partition(query, table))                                        \
    COLUMN(partattrs, int2vector, partition_vector(query, table, &type_int2, KEY_COLUMN))          \
    COLUMN(partclass, oidvector, partition_vector(query, table, &type_oid, KEY_CLASS))             \
    COLUMN(partcollation, oidvector, partition_vector(query, table, &type_oid, KEY_COLLATION))     \
    COLUMN(partexprs, pg_node_tree, system_key_expressions(query, table->partition_keys))

static void list_partitioned(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct relation_list relations = system_relations(call, args);
    list_each(each, relations) {
        const struct relation *table = *each;
        if (table->kind == RELATION_PARTITIONED) {
            SYSTEM_EMIT(sink, PG_PARTITIONED_TABLE);
        }
    }
}

/* --- pg_inherits, pg_sequence and pg_rewrite --- */

#define PG_INHERITS(COLUMN)                                                                        \
    COLUMN(inhrelid, oid, (*partition)->object.oid)                                                \
    COLUMN(inhparent, oid, (*partition)->partition_of)                                             \
    COLUMN(inhseqno, int4, 1)                                                                      \
    COLUMN(inhdetachpending, bool, false)

static void list_inheritance(struct call *call, const union datum *args, struct row_sink *sink) {
    struct relation_list relations = !system_has_hint(call, 0) && system_has_hint(call, 1)
                                         ? system_partitions(call->query, (uint32_t)args[1].i64)
                                         : system_relations(call, args);
    list_each(partition, relations) {
        if ((*partition)->partition_of) {
            SYSTEM_EMIT(sink, PG_INHERITS);
        }
    }
}

#define PG_SEQUENCE(COLUMN)                                                                        \
    COLUMN(seqrelid, oid, (*relation)->object.oid)                                                 \
    COLUMN(seqtypid, oid, sequence->type)                                                          \
    COLUMN(seqstart, int8, sequence->start)                                                        \
    COLUMN(seqincrement, int8, sequence->increment)                                                \
    COLUMN(seqmax, int8, sequence->maximum)                                                        \
    COLUMN(seqmin, int8, sequence->minimum)                                                        \
    COLUMN(seqcache, int8, sequence->cache)                                                        \
    COLUMN(seqcycle, bool, sequence->cycle)

static void list_sequences(struct call *call, const union datum *args, struct row_sink *sink) {
    struct relation_list relations = system_relations(call, args);
    list_each(relation, relations) {
        const struct sequence *sequence = &(*relation)->sequence;
        if ((*relation)->kind == RELATION_SEQUENCE) {
            SYSTEM_EMIT(sink, PG_SEQUENCE);
        }
    }
}

/* The only rules are those that stand for views. Each has its view's OID. */
#define PG_REWRITE(COLUMN)                                                                         \
    COLUMN(oid, oid, (*view)->object.oid)                                                          \
    COLUMN(rulename, name, "_RETURN")                                                              \
    COLUMN(ev_class, oid, (*view)->object.oid)                                                     \
    COLUMN(ev_type, char, '1')                                                                     \
    COLUMN(ev_enabled, char, 'O')                                                                  \
    COLUMN(is_instead, bool, true)                                                                 \
    COLUMN(ev_qual, pg_node_tree, "<>")                                                            \
    COLUMN(ev_action, pg_node_tree, (*view)->query_sql)

static void list_rules(struct call *call, const union datum *args, struct row_sink *sink) {
    struct relation_list relations = system_relations(call, args);
    list_each(view, relations) {
        if ((*view)->query_sql) {
            SYSTEM_EMIT(sink, PG_REWRITE);
        }
    }
}

FUNC_TABLE(system_relations){
    SYSTEM_TABLE("pg_class(oid oid, relname name, relnamespace oid, reltype oid)", OID_PG_CLASS,
                 PG_CLASS, list_classes),
    SYSTEM_TABLE("pg_index(indexrelid oid, indrelid oid)", 2610, PG_INDEX, list_indexes),
    SYSTEM_TABLE("pg_partitioned_table(partrelid oid)", 3350, PG_PARTITIONED_TABLE,
                 list_partitioned),
    SYSTEM_TABLE("pg_inherits(inhrelid oid, inhparent oid)", 2611, PG_INHERITS, list_inheritance),
    SYSTEM_TABLE("pg_sequence(seqrelid oid)", 2224, PG_SEQUENCE, list_sequences),
    SYSTEM_TABLE("pg_rewrite(ev_class oid)", OID_PG_REWRITE, PG_REWRITE, list_rules),
    {0},
};
