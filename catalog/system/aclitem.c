#include "catalog/system/aclitem.h"

#include "catalog/privilege.h"
#include "catalog/system/table.h"
#include "types/array.h"

enum { GRANTABLE_SHIFT = 16 };

/* By the privilege's bit. */
static const char letters[] = "arwdDxtXUCTcsA";

union datum aclitem_pack(struct query *query, struct grant grant) {
    uint32_t words[] = {grant.grantee, grant.grantor,
                        grant.privileges | grant.grantable << GRANTABLE_SHIFT};
    return datum_bytes(arena_slice(query->arena, slice_of(words, sizeof words)));
}

struct grant aclitem_unpack(union datum datum) {
    uint32_t words[3];
    memcpy(words, datum.bytes.data, sizeof words);
    return (struct grant){words[0], words[1], (uint16_t)words[2], words[2] >> GRANTABLE_SHIFT};
}

static union datum pack_grants(struct query *query, struct grant_list grants) {
    struct value *items = arena_array(query->arena, grants.count, sizeof *items);
    for (uint32_t i = 0; i < grants.count; i++) {
        items[i] = value_of(aclitem_pack(query, grants.items[i]));
    }
    return array_from_values(query, &type_aclitem, items, grants.count);
}

struct value system_object_acl(struct query *query, const struct object *object) {
    return system_acl(query, privilege_acl(query, object));
}

struct value system_acl(struct query *query, struct acl acl) {
    return acl.is_set ? value_of(pack_grants(query, acl.grants)) : VALUE_NULL;
}

/* --- The text form: grantee=privileges/grantor --- */

static bool is_plain(char c) { return ascii_is_alpha(c) || ascii_is_digit(c) || c == '_'; }

static const char *read_name(struct query *query, const char **at) {
    struct buffer name = buffer_in(query->arena);
    const char *c = *at + strspn(*at, " \t\n\r");
    for (bool is_quoted = false; *c && (is_quoted || *c == '"' || is_plain(*c) || *c & 0x80); c++) {
        if (*c != '"') {
            buffer_byte(&name, *c);
        } else if (is_quoted && c[1] == '"') {
            buffer_byte(&name, *c++);
        } else {
            is_quoted = !is_quoted;
        }
    }
    *at = c + strspn(c, " \t\n\r");
    return buffer_terminate(&name);
}

static uint32_t find_role(struct query *query, const char *name) {
    const struct object *role = catalog_find(query, OBJECT_ROLE, 0, name);
    if (!role) {
        err_raise(query, SQLSTATE_UNDEFINED_OBJECT, "role \"%s\" does not exist", name);
    }
    return role->oid;
}

static void read_privileges(struct query *query, const char **at, struct grant *grant) {
    for (uint32_t last = 0; ascii_is_alpha(**at) || **at == '*'; ++*at) {
        const char *letter = strchr(letters, **at);
        if (**at == '*') {
            grant->grantable |= last;
        } else if (letter) {
            grant->privileges |= last = 1u << (letter - letters);
        } else {
            err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
                      "invalid mode character: must be one of \"%s\"", letters);
        }
    }
}

static union datum aclitem_input(struct query *query, const struct type *type, struct slice text,
                                 int32_t typmod) {
    const char *at = arena_string(query->arena, text), *grantee = read_name(query, &at);
    if (*at != '=' && (strcmp(grantee, "group") == 0 || strcmp(grantee, "user") == 0)) {
        grantee = read_name(query, &at);
    }
    if (*at++ != '=') {
        err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION, "missing \"=\" sign");
    }
    struct grant grant = {.grantor = OID_BOOTSTRAP_ROLE};
    read_privileges(query, &at, &grant);
    grant.grantee = *grantee ? find_role(query, grantee) : OID_PUBLIC_ROLE;
    if (*at == '/') {
        at++;
        const char *grantor = read_name(query, &at);
        if (!*grantor) {
            err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
                      "a name must follow the \"/\" sign");
        }
        grant.grantor = find_role(query, grantor);
    } else {
        err_notice(query, (struct error){SQLSTATE_INVALID_GRANTOR, .severity = SEVERITY_WARNING},
                   "defaulting grantor to user ID %u", grant.grantor);
    }
    if (slice_trim(slice_of_string(at)).len) {
        err_raise(query, SQLSTATE_INVALID_TEXT_REPRESENTATION,
                  "extra garbage at the end of the ACL specification");
    }
    return aclitem_pack(query, grant);
}

static void append_role(struct query *query, struct buffer *out, uint32_t oid) {
    const struct role *role = catalog_role_by_oid(query, oid);
    if (!role) {
        buffer_int(out, oid);
        return;
    }
    const char *name = role->object.name, *c = name;
    while (is_plain(*c)) {
        c++;
    }
    const char *quote = *c ? "\"" : "";
    buffer_string(out, quote);
    for (c = name; *c; c++) {
        buffer_repeat(out, *c, *c == '"' ? 2 : 1);
    }
    buffer_string(out, quote);
}

static void aclitem_output(struct query *query, const struct type *type, union datum datum,
                           struct buffer *out) {
    struct grant grant = aclitem_unpack(datum);
    if (grant.grantee != OID_PUBLIC_ROLE) {
        append_role(query, out, grant.grantee);
    }
    buffer_byte(out, '=');
    for (int bit = 0; letters[bit]; bit++) {
        buffer_repeat(out, letters[bit], grant.privileges >> bit & 1);
        buffer_repeat(out, '*', grant.grantable >> bit & 1);
    }
    buffer_byte(out, '/');
    append_role(query, out, grant.grantor);
}

static void aclitem_key(struct query *query, const struct type *type,
                        const struct collation *collation, union datum datum, struct buffer *out) {
    buffer_slice(out, datum.bytes);
}

const struct type_methods aclitem_methods = {aclitem_input, aclitem_output, .key = aclitem_key};

/* --- Functions --- */

static union datum default_acl(struct call *call, const union datum *args) {
    struct query *query = call->query;
    uint32_t owner = (uint32_t)args[1].i64;
    struct relation like = {{.owner = owner}};
    struct grant only = {owner, owner, PRIVILEGE_USAGE};
    switch (args[0].i64) {
    case 'c':
        return pack_grants(query, (struct grant_list){0});
    case 's':
        like.kind = RELATION_SEQUENCE;
        /* fall through */
    case 'r':
        like.object.kind = OBJECT_RELATION;
        break;
    case 'd':
        like.object.kind = OBJECT_DATABASE;
        break;
    case 'f':
        like.object.kind = OBJECT_ROUTINE;
        break;
    case 'n':
        like.object.kind = OBJECT_SCHEMA;
        break;
    case 'l':
    case 'T':
        like.object.kind = OBJECT_TYPE;
        break;
    case 'p':
        like.object.kind = OBJECT_SETTING;
        break;
    case 'L':
        only.privileges = PRIVILEGE_SELECT | PRIVILEGE_UPDATE;
        break;
    case 't':
        only.privileges = PRIVILEGE_CREATE;
        break;
    case 'F':
    case 'S':
        break;
    default:
        err_raise(query, SQLSTATE_INTERNAL_ERROR, "unrecognized objtype abbreviation: %c",
                  ascii_is_alpha((char)args[0].i64) ? (char)args[0].i64 : '?');
    }
    return pack_grants(query, like.object.kind ? privilege_grants(query, &like.object)
                                               : (struct grant_list){&only, 1});
}

static struct grant_list unpack_grants(struct query *query, union datum datum) {
    struct array array = array_unpack(query, datum);
    struct grant_list grants = {0};
    for (uint32_t i = 0; i < array.count; i++) {
        if (array.elements[i].is_null) {
            err_raise(query, SQLSTATE_NULL_VALUE_NOT_ALLOWED,
                      "ACL arrays must not contain null values");
        }
        list_push(query->arena, &grants, aclitem_unpack(array.elements[i].datum));
    }
    return grants;
}

static void explode_acl(struct call *call, const union datum *args, struct row_sink *sink) {
    struct grant_list grants = unpack_grants(call->query, args[0]);
    list_each(grant, grants) {
        for (int bit = 0; letters[bit]; bit++) {
            if (grant->privileges >> bit & 1) {
                sink->emit(sink, (struct value[]){system_integer(grant->grantor),
                                                  system_integer(grant->grantee),
                                                  system_text(privilege_name(1u << bit)),
                                                  system_integer(grant->grantable >> bit & 1)});
            }
        }
    }
}

static union datum acl_contains(struct call *call, const union datum *args) {
    struct grant_list grants = unpack_grants(call->query, args[0]);
    struct grant wanted = aclitem_unpack(args[1]);
    list_each(grant, grants) {
        if (grant->grantee == wanted.grantee && grant->grantor == wanted.grantor &&
            !(wanted.privileges & ~grant->privileges) && !(wanted.grantable & ~grant->grantable)) {
            return datum_bool(true);
        }
    }
    return datum_bool(false);
}

static union datum make_aclitem(struct call *call, const union datum *args) {
    uint32_t privilege = privilege_named(args[2].bytes);
    if (!privilege) {
        err_raise(call->query, SQLSTATE_INVALID_PARAMETER_VALUE,
                  "unrecognized privilege type: \"%.*s\"", SLICE_ARG(args[2].bytes));
    }
    return aclitem_pack(call->query, (struct grant){(uint32_t)args[0].i64, (uint32_t)args[1].i64,
                                                    privilege, args[3].i64 ? privilege : 0});
}

FUNC_TABLE(aclitem){
    {"aclitemeq(aclitem, aclitem) bool", .op = "=", .comparison = COMPARE_EQ},
    {"aclcontains(aclitem[], aclitem) bool", acl_contains, .op = "@>"},
    {"acldefault(char, oid) aclitem[]", default_acl},
    {"makeaclitem(oid, oid, text, bool) aclitem", make_aclitem},
    {"aclexplode(acl aclitem[]) table(grantor oid, grantee oid, privilege_type text, is_grantable bool)",
     .rows = explode_acl, .flags = FUNC_STABLE},
    {0},
};
