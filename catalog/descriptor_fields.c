/* descriptor_fields.c: the tag of every stored field. Tags are never changed or reused. */
#include "catalog/descriptor.h"

/* Each table describes the struct that OWNER names. */
#define MEMBER(name) (((OWNER *)0)->name)
#define FORM_OF(value)                                                                             \
    _Generic((value), const char *: FIELD_STRING, struct slice: FIELD_SLICE, default: FIELD_INTEGER)
/* clang-format off */
#define FIELD(tag, name) \
    {tag, offsetof(OWNER, name), sizeof MEMBER(name), false, FORM_OF(MEMBER(name))}
#define LIST(tag, name) \
    {tag, offsetof(OWNER, name), sizeof *MEMBER(name).items, true, FORM_OF(*MEMBER(name).items)}
#define STRUCT(tag, name, type) \
    {tag, offsetof(OWNER, name), sizeof MEMBER(name), false, FIELD_STRUCT, type##_fields}
#define STRUCTS(tag, name, type) \
    {tag, offsetof(OWNER, name), sizeof *MEMBER(name).items, true, FIELD_STRUCT, type##_fields}

#define OWNER struct grant
static const struct descriptor_field grant_fields[] = {
    FIELD(1, grantee),
    FIELD(2, grantor),
    FIELD(3, privileges),
    FIELD(4, grantable),
    {0},
};
#undef OWNER

#define OWNER struct acl
static const struct descriptor_field acl_fields[] = {
    FIELD(1, is_set),
    STRUCTS(2, grants, grant),
    {0},
};
#undef OWNER

#define OWNER struct dependency
static const struct descriptor_field dependency_fields[] = {
    FIELD(1, oid),
    FIELD(2, column),
    FIELD(3, own_column),
    FIELD(4, kind),
    FIELD(5, of_default),
    {0},
};
#undef OWNER

#define OWNER struct object
static const struct descriptor_field object_fields[] = {
    FIELD(1, oid),
    FIELD(2, parent),
    FIELD(3, name),
    FIELD(4, owner),
    STRUCT(5, acl, acl),
    FIELD(6, comment),
    STRUCTS(7, dependencies, dependency),
    {0},
};
#undef OWNER

#define OWNER struct database
static const struct descriptor_field database_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, is_template),
    FIELD(3, allows_connections),
    FIELD(4, connection_limit),
    FIELD(5, collate),
    FIELD(6, ctype),
    FIELD(7, icu_locale),
    LIST(8, settings),
    {0},
};
#undef OWNER

#define OWNER struct membership
static const struct descriptor_field membership_fields[] = {
    FIELD(1, role),
    FIELD(2, grantor),
    FIELD(3, admin),
    {0},
};
#undef OWNER

#define OWNER struct role_setting
static const struct descriptor_field role_setting_fields[] = {
    FIELD(1, database),
    FIELD(2, assignment),
    {0},
};
#undef OWNER

#define OWNER struct role
static const struct descriptor_field role_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, superuser),
    FIELD(3, inherit),
    FIELD(4, create_role),
    FIELD(5, create_database),
    FIELD(6, can_login),
    FIELD(7, replication),
    FIELD(8, bypass_rls),
    FIELD(9, connection_limit),
    FIELD(10, verifier),
    FIELD(11, expires),
    FIELD(12, valid_until),
    STRUCTS(13, member_of, membership),
    STRUCTS(14, settings, role_setting),
    {0},
};
#undef OWNER

#define OWNER struct schema
static const struct descriptor_field schema_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, is_temporary),
    {0},
};
#undef OWNER

#define OWNER struct column
static const struct descriptor_field column_fields[] = {
    FIELD(1, name),
    FIELD(2, type),
    FIELD(3, typmod),
    FIELD(4, collation),
    FIELD(5, class),
    FIELD(6, dropped),
    FIELD(7, not_null),
    FIELD(8, default_sql),
    FIELD(9, default_oid),
    FIELD(10, generated),
    FIELD(11, identity),
    FIELD(12, identity_sequence),
    FIELD(13, missing),
    STRUCT(14, acl, acl),
    FIELD(15, comment),
    FIELD(16, has_statistics_target),
    FIELD(17, statistics_target),
    FIELD(18, storage),
    FIELD(19, compression),
    LIST(20, options),
    {0},
};
#undef OWNER

#define OWNER struct key_part
static const struct descriptor_field key_part_fields[] = {
    FIELD(1, column),
    FIELD(2, sql),
    FIELD(3, type),
    FIELD(4, collation),
    FIELD(5, operator_class),
    FIELD(6, descending),
    FIELD(7, nulls_first),
    {0},
};
#undef OWNER

#define OWNER struct index
static const struct descriptor_field index_fields[] = {
    FIELD(1, table),
    FIELD(2, method),
    STRUCTS(3, keys, key_part),
    LIST(4, included),
    FIELD(5, predicate_sql),
    FIELD(6, unique),
    FIELD(7, nulls_not_distinct),
    FIELD(8, primary),
    FIELD(9, valid),
    FIELD(10, constraint),
    FIELD(11, clustered),
    FIELD(12, is_replica_identity),
    {0},
};
#undef OWNER

#define OWNER struct sequence
static const struct descriptor_field sequence_fields[] = {
    FIELD(1, type),
    FIELD(2, start),
    FIELD(3, increment),
    FIELD(4, minimum),
    FIELD(5, maximum),
    FIELD(6, cache),
    FIELD(7, cycle),
    {0},
};
#undef OWNER

#define OWNER struct partition_value
static const struct descriptor_field partition_value_fields[] = {
    FIELD(1, kind),
    FIELD(2, packed),
    {0},
};
#undef OWNER

#define OWNER struct partition_bound
static const struct descriptor_field partition_bound_fields[] = {
    FIELD(1, is_default),
    STRUCTS(2, values, partition_value),
    STRUCTS(3, from, partition_value),
    STRUCTS(4, to, partition_value),
    FIELD(5, modulus),
    FIELD(6, remainder),
    {0},
};
#undef OWNER

#define OWNER struct relation
static const struct descriptor_field relation_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, kind),
    FIELD(3, persistence),
    STRUCTS(4, columns, column),
    FIELD(5, row_type),
    FIELD(6, of_type),
    LIST(7, options),
    FIELD(8, replica_identity),
    FIELD(9, tree),
    FIELD(10, large_tree),
    FIELD(11, query_sql),
    FIELD(12, check_option),
    FIELD(13, security_barrier),
    FIELD(14, security_invoker),
    FIELD(15, unpopulated),
    FIELD(16, strategy),
    STRUCTS(17, partition_keys, key_part),
    FIELD(18, partition_of),
    STRUCT(19, bound, partition_bound),
    FIELD(20, row_security),
    FIELD(21, force_row_security),
    STRUCT(22, index, index),
    STRUCT(23, sequence, sequence),
    FIELD(24, on_commit),
    FIELD(25, ignores_foreign_keys),
    {0},
};
#undef OWNER

#define OWNER struct constraint
static const struct descriptor_field constraint_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, kind),
    FIELD(3, deferrable),
    FIELD(4, initially_deferred),
    FIELD(5, validated),
    FIELD(6, no_inherit),
    FIELD(7, inherited_from),
    LIST(8, columns),
    FIELD(9, check_sql),
    FIELD(10, index),
    LIST(11, exclusion_operators),
    FIELD(12, referenced_table),
    LIST(13, referenced_columns),
    LIST(14, on_delete_columns),
    FIELD(15, on_update),
    FIELD(16, on_delete),
    FIELD(17, match_full),
    {0},
};
#undef OWNER

#define OWNER struct enum_label
static const struct descriptor_field enum_label_fields[] = {
    FIELD(1, name),
    FIELD(2, value),
    FIELD(3, oid),
    {0},
};
#undef OWNER

#define OWNER struct user_type
static const struct descriptor_field user_type_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, kind),
    FIELD(3, array),
    FIELD(4, element),
    FIELD(5, base_typmod),
    FIELD(6, collation),
    FIELD(7, relation),
    STRUCTS(8, labels, enum_label),
    FIELD(9, not_null),
    FIELD(10, default_sql),
    {0},
};
#undef OWNER

#define OWNER struct parameter
static const struct descriptor_field parameter_fields[] = {
    FIELD(1, name),
    FIELD(2, type),
    FIELD(3, mode),
    FIELD(4, default_sql),
    {0},
};
#undef OWNER

#define OWNER struct function_ref
static const struct descriptor_field function_ref_fields[] = {
    FIELD(1, oid),
    FIELD(2, name),
    LIST(3, arg_types),
    {0},
};
#undef OWNER

#define OWNER struct user_aggregate
static const struct descriptor_field user_aggregate_fields[] = {
    FIELD(1, state_type),
    STRUCT(2, transition, function_ref),
    STRUCT(3, final, function_ref),
    FIELD(4, initial),
    FIELD(5, final_extra),
    FIELD(6, ordered_set),
    FIELD(7, hypothetical),
    FIELD(8, direct_count),
    STRUCT(9, combine, function_ref),
    STRUCT(10, moving_transition, function_ref),
    STRUCT(11, moving_inverse, function_ref),
    STRUCT(12, moving_final, function_ref),
    FIELD(13, moving_state_type),
    FIELD(14, moving_initial),
    FIELD(15, moving_final_extra),
    FIELD(16, final_modify),
    FIELD(17, moving_final_modify),
    FIELD(18, state_space),
    FIELD(19, moving_state_space),
    {0},
};
#undef OWNER

#define OWNER struct user_operator
static const struct descriptor_field user_operator_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, left),
    FIELD(3, right),
    FIELD(4, result),
    STRUCT(5, function, function_ref),
    FIELD(6, commutator),
    FIELD(7, negator),
    FIELD(8, restrict_estimator),
    FIELD(9, join_estimator),
    FIELD(10, hashes),
    FIELD(11, merges),
    {0},
};
#undef OWNER

#define OWNER struct user_cast
static const struct descriptor_field user_cast_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, source),
    FIELD(3, target),
    FIELD(4, context),
    FIELD(5, method),
    STRUCT(6, function, function_ref),
    {0},
};
#undef OWNER

#define OWNER struct routine
static const struct descriptor_field routine_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, kind),
    STRUCTS(3, parameters, parameter),
    FIELD(4, result),
    FIELD(5, returns_set),
    FIELD(6, volatility),
    FIELD(7, strict),
    FIELD(8, security_definer),
    FIELD(9, leakproof),
    FIELD(10, language),
    FIELD(11, body),
    LIST(12, settings),
    FIELD(13, has_sql_body),
    
    STRUCT(15, aggregate, user_aggregate),
    FIELD(16, parallel),
    FIELD(17, cost),
    FIELD(18, rows),
    {0},
};
#undef OWNER

#define OWNER struct trigger
static const struct descriptor_field trigger_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, flags),
    FIELD(3, enabled),
    FIELD(4, function),
    LIST(5, arguments),
    LIST(6, columns),
    FIELD(7, when_sql),
    FIELD(8, old_table),
    FIELD(9, new_table),
    FIELD(10, constraint),
    FIELD(11, inherited_from),
    {0},
};
#undef OWNER

#define OWNER struct policy
static const struct descriptor_field policy_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, command),
    FIELD(3, restrictive),
    LIST(4, roles),
    FIELD(5, using_sql),
    FIELD(6, check_sql),
    {0},
};
#undef OWNER

#define OWNER struct user_collation
static const struct descriptor_field user_collation_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, locale),
    FIELD(3, is_icu),
    FIELD(4, nondeterministic),
    {0},
};
#undef OWNER

#define OWNER struct extension
static const struct descriptor_field extension_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, schema),
    FIELD(3, version),
    {0},
};
#undef OWNER

#define OWNER struct statistics_object
static const struct descriptor_field statistics_object_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, table),
    STRUCTS(3, keys, key_part),
    FIELD(4, kinds),
    FIELD(5, target),
    {0},
};
#undef OWNER

#define OWNER struct default_privileges
static const struct descriptor_field default_privileges_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, schema),
    {0},
};
#undef OWNER

#define OWNER struct setting_object
static const struct descriptor_field setting_object_fields[] = {
    STRUCT(1, object, object),
    FIELD(2, assignment),
    {0},
};
#undef OWNER

#define LAYOUT(type) {sizeof(struct type), type##_fields}
static const struct descriptor_layout layouts[] = {
    [OBJECT_DATABASE] = LAYOUT(database),
    [OBJECT_ROLE] = LAYOUT(role),
    [OBJECT_SCHEMA] = LAYOUT(schema),
    [OBJECT_RELATION] = LAYOUT(relation),
    [OBJECT_TYPE] = LAYOUT(user_type),
    [OBJECT_CONSTRAINT] = LAYOUT(constraint),
    [OBJECT_ROUTINE] = LAYOUT(routine),
    [OBJECT_TRIGGER] = LAYOUT(trigger),
    [OBJECT_POLICY] = LAYOUT(policy),
    [OBJECT_COLLATION] = LAYOUT(user_collation),
    [OBJECT_EXTENSION] = LAYOUT(extension),
    [OBJECT_OPERATOR] = LAYOUT(user_operator),
    [OBJECT_CAST] = LAYOUT(user_cast),
    [OBJECT_STATISTICS] = LAYOUT(statistics_object),
    [OBJECT_DEFAULT_PRIVILEGES] = LAYOUT(default_privileges),
    [OBJECT_LANGUAGE] = LAYOUT(setting_object),
    [OBJECT_TABLESPACE] = LAYOUT(setting_object),
    [OBJECT_SETTING] = LAYOUT(setting_object),
    [OBJECT_BUILTIN_GRANTS] = LAYOUT(setting_object),
};
/* clang-format on */

const struct descriptor_layout *descriptor_layout(uint64_t kind) {
    return kind < COUNT_OF(layouts) && layouts[kind].fields ? &layouts[kind] : NULL;
}
