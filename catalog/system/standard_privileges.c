/* standard_privileges.c: the views of information_schema about roles and what they were granted. */
#include "catalog/system/standard_view.h"

/* clang-format off */
#define PARTIES                                                                                    \
    NAME("grantor", "pg_get_userbyid(g.grantor)"),                                                 \
    NAME("grantee", "CASE WHEN g.grantee = 0 THEN 'PUBLIC' ELSE pg_get_userbyid(g.grantee) END")
/* An owner may always grant. */
#define PRIVILEGE(owner)                                                                           \
    TEXT("privilege_type", "g.privilege_type"),                                                    \
    FLAG("is_grantable",                                                                           \
         "g.is_grantable OR information_schema._pg_acts_as(g.grantee, " owner ")")
#define GRANTS(acl, kind, owner)                                                                   \
    "aclexplode(coalesce(" acl ", acldefault('" kind "', " owner "))) "
#define CONCERNS_ROLE "(" OWNS("g.grantor") "OR" OWNS("g.grantee") ")"
/* Two views that differ only in whether they show every grant to PUBLIC. */
#define WITH_AND_WITHOUT_PUBLIC(name, oid, role_name, role_oid, columns, from)                     \
    {name, oid, columns, from " AND (g.grantee = 0 OR " CONCERNS_ROLE ")"},                        \
    {role_name, role_oid, columns, from " AND " CONCERNS_ROLE}

static const struct view_column table_grants[] = {
    PARTIES, TABLE_NAME, PRIVILEGE("c.relowner"),
    FLAG("with_hierarchy", "g.privilege_type = 'SELECT'"), {0}};
static const struct view_column column_grants[] = {
    PARTIES, TABLE_NAME, NAME("column_name", "attname"), PRIVILEGE("c.relowner"), {0}};
static const struct view_column routine_grants[] = {
    PARTIES, ROUTINE_NAMES, PRIVILEGE("p.proowner"), {0}};
static const struct view_column type_grants[] = {
    PARTIES, QUALIFIED("udt", "n.nspname", "t.typname"), TEXT("privilege_type", "'TYPE USAGE'"),
    FLAG("is_grantable", "g.is_grantable OR information_schema._pg_acts_as(g.grantee, t.typowner)"),
    {0}};
static const struct view_column usage_grants[] = {
    PARTIES, QUALIFIED("object", "n.nspname", "o.name"), TEXT("object_type", "o.kind"),
    PRIVILEGE("o.owner"), {0}};
static const struct view_column memberships[] = {
    NAME("grantee", "pg_get_userbyid(m.member)"), NAME("role_name", "pg_get_userbyid(m.roleid)"),
    FLAG("is_grantable", "m.admin_option"), {0}};

const struct system_view standard_privilege_views[] = {
    {"enabled_roles", 13325, VIEW_COLUMNS(NAME("role_name", "rolname")),
     "pg_authid WHERE" OWNS("oid")},
    {"applicable_roles", 13236, memberships,
     "(SELECT member, roleid, admin_option FROM pg_auth_members UNION ALL "
     "SELECT datdba, 'pg_database_owner'::regrole::oid, false FROM pg_database "
     "WHERE datname = current_database()) m WHERE" OWNS("m.member")},
    {"administrable_role_authorizations", 13241, memberships,
     "pg_auth_members m WHERE m.admin_option AND" OWNS("m.member")},

    WITH_AND_WITHOUT_PUBLIC("table_privileges", 13416, "role_table_grants", 13421, table_grants,
        CLASS_IN_SCHEMA "CROSS JOIN " GRANTS("c.relacl", "r", "c.relowner") "g WHERE" TABLE_KINDS),
    WITH_AND_WITHOUT_PUBLIC("column_privileges", 13285, "role_column_grants", 13344, column_grants,
        COLUMN_OF_CLASS "CROSS JOIN LATERAL (SELECT * FROM " GRANTS("c.relacl", "r", "c.relowner")
        "UNION SELECT * FROM aclexplode(attacl)) g WHERE" TABLE_KINDS
        "AND g.privilege_type IN ('SELECT', 'INSERT', 'UPDATE', 'REFERENCES')"),
    WITH_AND_WITHOUT_PUBLIC("routine_privileges", 13353, "role_routine_grants", 13358,
        routine_grants,
        PROC_IN_SCHEMA "CROSS JOIN " GRANTS("p.proacl", "f", "p.proowner") "g WHERE true"),
    WITH_AND_WITHOUT_PUBLIC("udt_privileges", 13445, "role_udt_grants", 13450, type_grants,
        TYPE_IN_SCHEMA "CROSS JOIN " GRANTS("t.typacl", "T", "t.typowner")
        "g WHERE t.typtype = 'c'"),
    WITH_AND_WITHOUT_PUBLIC("usage_privileges", 13454, "role_usage_grants", 13459, usage_grants,
        "(SELECT typnamespace, typname, 'DOMAIN', typowner, "
        "coalesce(typacl, acldefault('T', typowner)) FROM pg_type WHERE typtype = 'd' UNION ALL "
        "SELECT relnamespace, relname, 'SEQUENCE', relowner, "
        "relacl FROM pg_class WHERE relkind = 'S' UNION ALL "
        "SELECT collnamespace, collname, 'COLLATION', collowner, "
        "ARRAY[makeaclitem(0, collowner, 'USAGE', false)] FROM pg_collation) "
        "o (schema, name, kind, owner, acl) JOIN pg_namespace n ON n.oid = o.schema "
        "CROSS JOIN aclexplode(o.acl) g WHERE g.privilege_type = 'USAGE'"),
    {0},
};
/* clang-format on */
