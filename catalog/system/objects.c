/* objects.c: the objects that are compiled in: the system's schemas, its predefined roles, and the
 * domains of information_schema, and a relation with a row type for each of func_relations and each
 * system view. Every database shows the same ones. */
#include "catalog/descriptor.h"
#include "catalog/internal.h"
#include "catalog/system/view.h"
#include "types/text.h"

enum {
    OID_SCHEMA_PG_TOAST = 99,
    OID_FIRST_DOMAIN = 13210,
    OID_FIRST_ROW_TYPE = 14000,
    OID_ROLE_MONITOR = 3373
};

static const struct {
    uint32_t oid;
    const char *name;
} predefined_roles[] = {
    {OID_ROLE_DATABASE_OWNER, "pg_database_owner"},
    {OID_ROLE_READ_ALL_DATA, "pg_read_all_data"},
    {OID_ROLE_WRITE_ALL_DATA, "pg_write_all_data"},
    {OID_ROLE_MONITOR, "pg_monitor"},
    {3374, "pg_read_all_settings"},
    {OID_ROLE_READ_ALL_STATS, "pg_read_all_stats"},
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
    struct membership monitored[] = {{3374, OID_BOOTSTRAP_ROLE},
                                     {OID_ROLE_READ_ALL_STATS, OID_BOOTSTRAP_ROLE},
                                     {3377, OID_BOOTSTRAP_ROLE}};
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

/* Its array type has the next OID. */
static void add_type(struct query *query, struct object_map **map, struct user_type type) {
    const struct object *element = &type.object;
    type.array = element->oid + 1;
    struct user_type array = {{OBJECT_TYPE, type.array, element->parent,
                               query_format(query, "_%s", element->name), element->owner},
                              .kind = TYPE_ARRAY,
                              .element = element->oid};
    add(query, map, &type.object);
    add(query, map, &array.object);
}

static const struct standard_domain {
    const char *name;
    const struct type *base;
    int32_t typmod;
} standard_domains[] = {
    {"cardinal_number", &type_int4, TYPMOD_NONE},
    {"character_data", &type_varchar, TYPMOD_NONE},
    {"sql_identifier", &type_name, TYPMOD_NONE},
    {"time_stamp", &type_timestamptz, 2},
    {"yes_or_no", &type_varchar, 3 + TEXT_TYPMOD_OFFSET},
};

static void add_domains(struct query *query, struct object_map **map) {
    for (uint32_t i = 0; i < COUNT_OF(standard_domains); i++) {
        const struct standard_domain *domain = &standard_domains[i];
        add_type(query, map,
                 (struct user_type){{OBJECT_TYPE, OID_FIRST_DOMAIN + 2 * i, OID_SCHEMA_INFORMATION,
                                     domain->name, OID_BOOTSTRAP_ROLE},
                                    TYPE_DOMAIN,
                                    .element = domain->base->oid,
                                    .base_typmod = domain->typmod,
                                    .collation = domain->base->collation ? OID_COLLATION_C : 0});
    }
}

/* --- Relations --- */

struct builder {
    struct query *query;
    struct object_map **map;
    uint32_t next_row_type;
};

static struct acl relation_acl(struct query *query, const char *name) {
    static const char *private_names[] = {
        "pg_authid",      "pg_shadow",       "pg_statistic",      "pg_statistic_ext_data",
        "pg_largeobject", "pg_user_mapping", "pg_hba_file_rules", "pg_file_settings"};
    bool is_private =
        name_list_contains((struct name_list){private_names, COUNT_OF(private_names)}, name);
    return public_acl(query, PRIVILEGE_EXECUTE - 1, is_private ? 0 : PRIVILEGE_SELECT);
}

static struct relation new_relation(struct builder *builder, uint32_t oid, uint32_t schema,
                                    const char *name, enum relation_kind kind) {
    builder->next_row_type += 2;
    return (struct relation){{OBJECT_RELATION, oid, schema, name, OID_BOOTSTRAP_ROLE,
                              relation_acl(builder->query, name)},
                             kind,
                             PERSISTENCE_PERMANENT,
                             .row_type = builder->next_row_type - 2};
}

static void add_column(struct query *query, struct relation *relation, const char *name,
                       const struct type *type) {
    list_push(query->arena, &relation->columns,
              (struct column){name, type->oid, TYPMOD_NONE, type->collation ? OID_COLLATION_C : 0,
                              type->class});
}

static struct relation *add_relation(struct builder *builder, const struct relation *relation) {
    const struct object *object = &relation->object;
    add_type(builder->query, builder->map,
             (struct user_type){
                 {OBJECT_TYPE, relation->row_type, object->parent, object->name, object->owner},
                 TYPE_COMPOSITE,
                 .relation = object->oid});
    return (struct relation *)add(builder->query, builder->map, object);
}

static void add_table(struct builder *builder, const struct function *function) {
    bool is_standard = strcmp(function->schema, "information_schema") == 0;
    struct relation table = new_relation(
        builder, function->oid, is_standard ? OID_SCHEMA_INFORMATION : OID_SCHEMA_PG_CATALOG,
        function->name, RELATION_TABLE);
    list_each(field, function->result->fields) {
        add_column(builder->query, &table, field->name, field->type);
    }
    add_relation(builder, &table)->computed_by = function;
}

/* Returns the type that the query gives the column: for a domain, its base type. */
static const struct type *add_view_column(struct query *query, struct relation *view,
                                          const struct view_column *column) {
    for (uint32_t i = 0; i < COUNT_OF(standard_domains); i++) {
        if (strcmp(standard_domains[i].name, column->type) == 0) {
            add_column(query, view, column->name, standard_domains[i].base);
            list_last(view->columns).type = OID_FIRST_DOMAIN + 2 * i;
            return standard_domains[i].base;
        }
    }
    size_t len = strcspn(column->type, "[");
    const struct type *type = type_builtin_named(slice_of(column->type, len));
    type = column->type[len] ? type->array : type;
    add_column(query, view, column->name, type);
    return type;
}

static void add_views(struct builder *builder, uint32_t schema, const struct system_view *views) {
    for (; views->name; views++) {
        struct relation view =
            new_relation(builder, views->oid, schema, views->name, RELATION_VIEW);
        struct buffer sql = buffer_in(builder->query->arena);
        for (const struct view_column *column = views->columns; column->name; column++) {
            const struct type *type = add_view_column(builder->query, &view, column);
            buffer_format(&sql, "%s (%s)::%s AS %s", sql.len ? "," : "SELECT",
                          column->sql ? column->sql : "NULL", type->sql_name, column->name);
        }
        buffer_format(&sql, " FROM %s", views->from);
        view.query_sql = buffer_terminate(&sql);
        add_relation(builder, &view);
    }
}

void system_objects_add(struct query *query, struct object_map **map) {
    add_roles(query, map);
    add_schemas(query, map);
    add_domains(query, map);
    struct builder builder = {query, map, OID_FIRST_ROW_TYPE};
    struct function_list tables = func_relations();
    list_each(table, tables) {
        add_table(&builder, *table);
    }
    add_views(&builder, OID_SCHEMA_PG_CATALOG, catalog_views);
    add_views(&builder, OID_SCHEMA_PG_CATALOG, monitoring_views);
    add_views(&builder, OID_SCHEMA_INFORMATION, standard_table_views);
    add_views(&builder, OID_SCHEMA_INFORMATION, standard_routine_views);
    add_views(&builder, OID_SCHEMA_INFORMATION, standard_privilege_views);
}
