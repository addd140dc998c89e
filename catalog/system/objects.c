/* objects.c: the objects that are compiled in: the system's schemas, its predefined roles, and a
 * relation with a row type for each of func_relations. Every database shows the same ones. */
#include "catalog/descriptor.h"
#include "catalog/internal.h"

enum { OID_SCHEMA_PG_TOAST = 99, OID_FIRST_ROW_TYPE = 14000, OID_ROLE_MONITOR = 3373 };

static const struct {
    uint32_t oid;
    const char *name;
} predefined_roles[] = {
    {OID_ROLE_DATABASE_OWNER, "pg_database_owner"},
    {OID_ROLE_READ_ALL_DATA, "pg_read_all_data"},
    {OID_ROLE_WRITE_ALL_DATA, "pg_write_all_data"},
    {OID_ROLE_MONITOR, "pg_monitor"},
    {3374, "pg_read_all_settings"},
    {3375, "pg_read_all_stats"},
    {3377, "pg_stat_scan_tables"},
    {4569, "pg_read_server_files"},
    {4570, "pg_write_server_files"},
    {4571, "pg_execute_server_program"},
    {4200, "pg_signal_backend"},
    {4544, "pg_checkpoint"},
};

static struct object *add(struct query *query, struct object_map **map,
                          const struct object *object) {
    struct catalog_entry *entry = catalog_entry_create(DATABASE_SHARED);
    arena_defer(query->arena, catalog_entry_release, entry);
    entry->object = descriptor_decode(query, entry->arena, descriptor_encode(query->arena, object));
    entry->is_committed = true;
    if (!object_map_put(map, entry)) {
        err_raise_out_of_memory(sizeof *entry, 0);
    }
    return entry->object;
}

static void add_roles(struct query *query, struct object_map **map) {
    struct membership monitored[] = {
        {3374, OID_BOOTSTRAP_ROLE}, {3375, OID_BOOTSTRAP_ROLE}, {3377, OID_BOOTSTRAP_ROLE}};
    for (size_t i = 0; i < COUNT_OF(predefined_roles); i++) {
        struct role role = {
            {OBJECT_ROLE, predefined_roles[i].oid, .name = predefined_roles[i].name},
            .inherit = true,
            .connection_limit = -1};
        if (role.object.oid == OID_ROLE_MONITOR) {
            role.member_of = (struct membership_list){monitored, COUNT_OF(monitored)};
        }
        add(query, map, &role.object);
    }
}

static struct acl public_acl(struct query *query, uint32_t for_owner, uint32_t for_public) {
    struct acl acl = {.is_set = true};
    const uint32_t owner = OID_BOOTSTRAP_ROLE;
    list_push(query->arena, &acl.grants, (struct grant){owner, owner, for_owner});
    if (for_public) {
        list_push(query->arena, &acl.grants, (struct grant){OID_PUBLIC_ROLE, owner, for_public});
    }
    return acl;
}

static void add_schemas(struct query *query, struct object_map **map) {
    struct acl usable = public_acl(query, PRIVILEGE_USAGE | PRIVILEGE_CREATE, PRIVILEGE_USAGE);
    const struct schema schemas[] = {
        {{OBJECT_SCHEMA, OID_SCHEMA_PG_CATALOG, 0, "pg_catalog", OID_BOOTSTRAP_ROLE, usable,
          "system catalog schema"}},
        {{OBJECT_SCHEMA, OID_SCHEMA_PG_TOAST, 0, "pg_toast", OID_BOOTSTRAP_ROLE,
          .comment = "reserved schema for TOAST tables"}},
        {{OBJECT_SCHEMA, OID_SCHEMA_INFORMATION, 0, "information_schema", OID_BOOTSTRAP_ROLE,
          usable}},
    };
    for (size_t i = 0; i < COUNT_OF(schemas); i++) {
        add(query, map, &schemas[i].object);
    }
}

static void add_row_types(struct query *query, struct object_map **map,
                          const struct relation *relation) {
    const struct object *owner = &relation->object;
    struct user_type row = {
        {OBJECT_TYPE, relation->row_type, owner->parent, owner->name, owner->owner},
        .kind = TYPE_COMPOSITE,
        .array = relation->row_type + 1,
        .relation = owner->oid};
    struct user_type array = {{OBJECT_TYPE, row.array, owner->parent,
                               query_format(query, "_%s", owner->name), owner->owner},
                              .kind = TYPE_ARRAY,
                              .element = relation->row_type};
    add(query, map, &row.object);
    add(query, map, &array.object);
}

static void add_column(struct query *query, struct relation *relation, const char *name,
                       const struct type *type) {
    list_push(query->arena, &relation->columns,
              (struct column){name, type->oid, TYPMOD_NONE, type->collation ? OID_COLLATION_C : 0,
                              type->class});
}

static struct acl relation_acl(struct query *query, const char *name) {
    static const char *private_names[] = {
        "pg_authid",      "pg_shadow",       "pg_statistic",      "pg_statistic_ext_data",
        "pg_largeobject", "pg_user_mapping", "pg_hba_file_rules", "pg_file_settings"};
    bool is_private =
        name_list_contains((struct name_list){private_names, COUNT_OF(private_names)}, name);
    return public_acl(query, PRIVILEGE_EXECUTE - 1, is_private ? 0 : PRIVILEGE_SELECT);
}

static void add_relation(struct query *query, struct object_map **map,
                         const struct function *function, uint32_t row_type) {
    bool is_standard = function->schema && strcmp(function->schema, "information_schema") == 0;
    struct relation relation = {
        .object = {OBJECT_RELATION, function->oid,
                   is_standard ? OID_SCHEMA_INFORMATION : OID_SCHEMA_PG_CATALOG, function->name,
                   OID_BOOTSTRAP_ROLE, relation_acl(query, function->name)},
        .kind = function->def->view_sql ? RELATION_VIEW : RELATION_TABLE,
        .persistence = PERSISTENCE_PERMANENT,
        .row_type = row_type,
        .query_sql = function->def->view_sql,
    };
    list_each(field, function->result->fields) {
        add_column(query, &relation, field->name, field->type);
    }
    if (function->result_name) {
        add_column(query, &relation, function->result_name, function->result);
    }
    struct relation *added = (struct relation *)add(query, map, &relation.object);
    added->computed_by = relation.query_sql ? NULL : function;
    add_row_types(query, map, added);
}

void system_objects_add(struct query *query, struct object_map **map) {
    add_roles(query, map);
    add_schemas(query, map);
    struct function_list relations = func_relations();
    for (uint32_t i = 0; i < relations.count; i++) {
        add_relation(query, map, relations.items[i], OID_FIRST_ROW_TYPE + 2 * i);
    }
}
