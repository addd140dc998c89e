/* constraints.c: what belongs to a table: pg_constraint, pg_trigger, pg_policy, pg_statistic_ext.
 */
#include "catalog/system/table.h"

/* --- pg_constraint --- */

static const struct type *column_type(struct query *query, uint32_t table, uint32_t number) {
    return type_find(query, catalog_relation(query, table)->columns.items[number - 1].type);
}

static struct value key_operators(struct query *query, const struct constraint *key) {
    struct u32_list operators = {0};
    list_each(number, key->referenced_columns) {
        list_push(query->arena, &operators,
                  system_operator_for("=", column_type(query, key->referenced_table, *number)));
    }
    return system_integers(query, &type_oid, operators);
}

static struct value exclusion_operators(struct query *query, const struct constraint *constraint) {
    struct u32_list operators = {0};
    for (uint32_t i = 0; i < constraint->exclusion_operators.count; i++) {
        uint32_t type = catalog_relation(query, constraint->index)->index.keys.items[i].type;
        list_push(
            query->arena, &operators,
            system_operator_for(constraint->exclusion_operators.items[i], type_find(query, type)));
    }
    return system_integers(query, &type_oid, operators);
}

/* A domain's check cannot be bound without knowing the domain. */
static const char *check_tree(struct query *query, const struct constraint *constraint,
                              const struct object *parent) {
    return constraint->check_sql && parent->kind == OBJECT_TYPE
               ? query_format(query, SYSTEM_DOMAIN_PREFIX "%u */ %s", parent->oid,
                              constraint->check_sql)
               : constraint->check_sql;
}

static bool stays_on_its_table(const struct constraint *constraint, const struct object *parent) {
    if (constraint->kind == CONSTRAINT_CHECK || constraint->kind == CONSTRAINT_TRIGGER) {
        return constraint->no_inherit || constraint->kind == CONSTRAINT_TRIGGER;
    }
    return !constraint->inherited_from &&
           (constraint->kind != CONSTRAINT_FOREIGN_KEY ||
            ((const struct relation *)parent)->kind != RELATION_PARTITIONED);
}

#define PG_CONSTRAINT(COLUMN)                                                                      \
    COLUMN(oid, oid, constraint->object.oid)                                                       \
    COLUMN(conname, name, constraint->object.name)                                                 \
    COLUMN(connamespace, oid, parent->parent)                                                      \
    COLUMN(contype, char, constraint->kind)                                                        \
    COLUMN(condeferrable, bool, constraint->deferrable)                                            \
    COLUMN(condeferred, bool, constraint->initially_deferred)                                      \
    COLUMN(convalidated, bool, constraint->validated)                                              \
    COLUMN(conrelid, oid, parent->kind == OBJECT_RELATION ? parent->oid : 0)                       \
    COLUMN(contypid, oid, parent->kind == OBJECT_TYPE ? parent->oid : 0)                           \
    COLUMN(conindid, oid, constraint->index)                                                       \
    COLUMN(conparentid, oid, constraint->check_sql ? 0 : constraint->inherited_from)               \
    COLUMN(confrelid, oid, constraint->referenced_table)                                           \
    COLUMN(confupdtype, char, is_foreign ? (char)constraint->on_update : ' ')                      \
    COLUMN(confdeltype, char, is_foreign ? (char)constraint->on_delete : ' ')                      \
    COLUMN(confmatchtype, char, !is_foreign ? ' ' : constraint->match_full ? 'f' : 's')            \
    COLUMN(conislocal, bool, !constraint->inherited_from)                                          \
    COLUMN(coninhcount, int4, constraint->inherited_from != 0)                                     \
    COLUMN(connoinherit, bool, stays_on_its_table(constraint, parent))                             \
    COLUMN(conkey, int2[], system_integers(query, &type_int2, constraint->columns))                \
    COLUMN(confkey, int2[], system_integers(query, &type_int2, constraint->referenced_columns))    \
    COLUMN(conpfeqop, oid[], key_operators(query, constraint))                                     \
    COLUMN(conppeqop, oid[], key_operators(query, constraint))                                     \
    COLUMN(conffeqop, oid[], key_operators(query, constraint))                                     \
    COLUMN(confdelsetcols, int2[],                                                                 \
           system_integers(query, &type_int2, constraint->on_delete_columns))                      \
    COLUMN(conexclop, oid[], exclusion_operators(query, constraint))                               \
    COLUMN(conbin, pg_node_tree, check_tree(query, constraint, parent))

static struct object_list find_constraints(struct call *call, const union datum *args) {
    enum { OID, TABLE, DOMAIN, REFERENCED };
    bool is_found_by_table =
        system_has_hint(call, OID) || (system_has_hint(call, TABLE) && args[TABLE].i64);
    if (!is_found_by_table && system_has_hint(call, DOMAIN) && args[DOMAIN].i64) {
        return catalog_children(call->query, OBJECT_CONSTRAINT, (uint32_t)args[DOMAIN].i64);
    }
    if (!is_found_by_table && system_has_hint(call, REFERENCED) && args[REFERENCED].i64) {
        struct constraint_list keys =
            catalog_referencing_keys(call->query, (uint32_t)args[REFERENCED].i64);
        return (struct object_list){(const struct object **)keys.items, keys.count};
    }
    return system_children(call, args, OBJECT_CONSTRAINT);
}

static void list_constraints(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct object_list constraints = find_constraints(call, args);
    list_each(object, constraints) {
        const struct constraint *constraint = (const struct constraint *)*object;
        const struct object *parent = catalog_get(query, constraint->object.parent);
        bool is_foreign = constraint->kind == CONSTRAINT_FOREIGN_KEY;
        SYSTEM_EMIT(sink, PG_CONSTRAINT);
    }
}

/* --- pg_trigger. Foreign keys are not triggers here, so none is internal. --- */

uint32_t system_trigger_function(struct query *query, const struct trigger *trigger) {
    list_each(dependency, trigger->object.dependencies) {
        const struct object *object = catalog_get(query, dependency->oid);
        if (object && object->kind == OBJECT_ROUTINE &&
            ((const struct routine *)object)->result == type_trigger.oid) {
            return object->oid;
        }
    }
    const char *dot = strrchr(trigger->function, '.');
    return system_function_named(dot ? dot + 1 : trigger->function);
}

static union datum trigger_arguments(struct query *query, const struct trigger *trigger) {
    struct buffer out = buffer_in(query->arena);
    list_each(argument, trigger->arguments) {
        buffer_append(&out, *argument, strlen(*argument) + 1);
    }
    return datum_buffer(&out);
}

#define PG_TRIGGER(COLUMN)                                                                         \
    COLUMN(oid, oid, trigger->object.oid)                                                          \
    COLUMN(tgrelid, oid, trigger->object.parent)                                                   \
    COLUMN(tgparentid, oid, trigger->inherited_from)                                               \
    COLUMN(tgname, name, trigger->object.name)                                                     \
    COLUMN(tgfoid, oid, system_trigger_function(query, trigger))                                   \
    COLUMN(tgtype, int2, trigger->flags)                                                           \
    COLUMN(tgenabled, char, trigger->enabled)                                                      \
    COLUMN(tgisinternal, bool, false)                                                              \
    COLUMN(tgconstrrelid, oid, constraint ? constraint->referenced_table : 0)                      \
    COLUMN(tgconstrindid, oid, 0)                                                                  \
    COLUMN(tgconstraint, oid, trigger->constraint)                                                 \
    COLUMN(tgdeferrable, bool, constraint && constraint->deferrable)                               \
    COLUMN(tginitdeferred, bool, constraint && constraint->initially_deferred)                     \
    COLUMN(tgnargs, int2, trigger->arguments.count)                                                \
    COLUMN(tgattr, int2vector, system_vector(query, &type_int2, trigger->columns))                 \
    COLUMN(tgargs, bytea, trigger_arguments(query, trigger))                                       \
    COLUMN(tgqual, pg_node_tree, trigger->when_sql)                                                \
    COLUMN(tgoldtable, name, trigger->old_table)                                                   \
    COLUMN(tgnewtable, name, trigger->new_table)

static void list_triggers(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct object_list triggers = system_children(call, args, OBJECT_TRIGGER);
    list_each(object, triggers) {
        const struct trigger *trigger = (const struct trigger *)*object;
        const struct constraint *constraint =
            (const struct constraint *)catalog_get(query, trigger->constraint);
        SYSTEM_EMIT(sink, PG_TRIGGER);
    }
}

/* --- pg_policy and pg_statistic_ext --- */

#define PG_POLICY(COLUMN)                                                                          \
    COLUMN(oid, oid, policy->object.oid)                                                           \
    COLUMN(polname, name, policy->object.name)                                                     \
    COLUMN(polrelid, oid, policy->object.parent)                                                   \
    COLUMN(polcmd, char, policy->command)                                                          \
    COLUMN(polpermissive, bool, !policy->restrictive)                                              \
    COLUMN(polroles, oid[], system_integers(call->query, &type_oid, policy->roles))                \
    COLUMN(polqual, pg_node_tree, policy->using_sql)                                               \
    COLUMN(polwithcheck, pg_node_tree, policy->check_sql)

static void list_policies(struct call *call, const union datum *args, struct row_sink *sink) {
    struct object_list policies = system_children(call, args, OBJECT_POLICY);
    list_each(object, policies) {
        const struct policy *policy = (const struct policy *)*object;
        SYSTEM_EMIT(sink, PG_POLICY);
    }
}

struct u32_list system_statistics_columns(struct query *query,
                                          const struct statistics_object *statistics) {
    struct u32_list columns = {0};
    uint32_t column_count = catalog_relation(query, statistics->table)->columns.count;
    for (uint32_t number = 1; number <= column_count; number++) {
        list_each(key, statistics->keys) {
            if (key->column == number) {
                list_push(query->arena, &columns, number);
            }
        }
    }
    return columns;
}

static struct value statistics_kinds(struct query *query, const char *letters) {
    struct u32_list kinds = {0};
    for (; letters && *letters; letters++) {
        list_push(query->arena, &kinds, (uint32_t)*letters);
    }
    return system_integers(query, &type_char, kinds);
}

#define PG_STATISTIC_EXT(COLUMN)                                                                   \
    COLUMN(oid, oid, statistics->object.oid)                                                       \
    COLUMN(stxrelid, oid, statistics->table)                                                       \
    COLUMN(stxname, name, statistics->object.name)                                                 \
    COLUMN(stxnamespace, oid, statistics->object.parent)                                           \
    COLUMN(stxowner, oid, statistics->object.owner)                                                \
    COLUMN(stxstattarget, int4, statistics->target)                                                \
    COLUMN(stxkeys, int2vector,                                                                    \
           system_vector(query, &type_int2, system_statistics_columns(query, statistics)))         \
    COLUMN(stxkind, char[], statistics_kinds(query, statistics->kinds))                            \
    COLUMN(stxexprs, pg_node_tree, system_key_expressions(query, statistics->keys))

static void list_statistics(struct call *call, const union datum *args, struct row_sink *sink) {
    struct query *query = call->query;
    struct object_list objects = system_objects(call, args, OBJECT_STATISTICS);
    list_each(object, objects) {
        const struct statistics_object *statistics = (const struct statistics_object *)*object;
        SYSTEM_EMIT(sink, PG_STATISTIC_EXT);
    }
}

FUNC_TABLE(system_constraints){
    SYSTEM_TABLE("pg_constraint(oid oid, conrelid oid, contypid oid, confrelid oid)",
                 OID_PG_CONSTRAINT, PG_CONSTRAINT, list_constraints),
    SYSTEM_TABLE("pg_trigger(oid oid, tgrelid oid)", OID_PG_TRIGGER, PG_TRIGGER, list_triggers),
    SYSTEM_TABLE("pg_policy(oid oid, polrelid oid)", OID_PG_POLICY, PG_POLICY, list_policies),
    SYSTEM_TABLE("pg_statistic_ext(oid oid)", OID_PG_STATISTIC_EXT, PG_STATISTIC_EXT,
                 list_statistics),
    {0},
};
