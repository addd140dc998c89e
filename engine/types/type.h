/* type.h: what every type can do: text and binary forms, modifiers, and order.
 * Built-in types are static. Users' types belong to a catalog version, and two versions may hold
 * different structs for one type: compare OIDs, not addresses, unless one side is built in. */
#pragma once

#include "base/list.h"
#include "base/query.h"
#include "types/datum.h"

enum {
    TYPMOD_NONE = -1,
    OID_FIRST_USER = 16384,
    OID_FIRST_ASSIGNED = 16500, /* those between the two are for extensions' types */
    OID_COLLATION_DEFAULT = 100,
    OID_COLLATION_C = 950,
    NAME_MAX_BYTES = 63,
};

/* As pg_type.typtype, but for arrays, which PostgreSQL calls base types. */
enum type_kind {
    TYPE_BASE = 'b',
    TYPE_PSEUDO = 'p',
    TYPE_ARRAY = 'a',
    TYPE_COMPOSITE = 'c',
    TYPE_DOMAIN = 'd',
    TYPE_ENUM = 'e',
    TYPE_RANGE = 'r',
    TYPE_MULTIRANGE = 'm',
};

/* NULL stands for no collation, and orders by bytes as C and the default, C.UTF-8, do. */
struct collation {
    uint32_t oid;
    const char *name;
    const char *icu_locale; /* NULL to order by bytes */
    bool ascii_only;        /* C and POSIX: only ASCII letters have case */
    bool nondeterministic;  /* strings that differ in their bytes may be equal */
};

struct type_field {
    const char *name;
    const struct type *type;
    int32_t typmod;
    uint32_t collation;
    /* The column's attnum. Records name their fields by it, so they survive ALTER TABLE. */
    uint16_t number;
};
LIST_TYPE(type_field_list, struct type_field);

/* An enum's datum is its label's `value`: the order is the integers', and gaps leave room to add.
 */
struct enum_label {
    const char *name;
    int64_t value;
    uint32_t oid;
    bool is_uncommitted; /* then a rollback could leave it behind in an index */
};
LIST_TYPE(enum_label_list, struct enum_label);

struct type {
    uint32_t oid;
    const char *name;     /* pg_type.typname */
    const char *sql_name; /* as messages show it: "integer", "text[]" */
    enum type_kind kind;
    enum value_class class;
    const struct type_methods *methods; /* a domain has its base type's */
    char category;                      /* pg_type.typcategory */
    bool preferred;
    int16_t length;     /* pg_type.typlen, for clients; storage does not use it */
    uint32_t collation; /* zero unless collatable */

    const struct type *array; /* the type of arrays of this one, or NULL */
    /* Of an array; a range's subtype; a multirange's range; a domain's base type. */
    const struct type *element;
    const struct type *multirange; /* of a range, or NULL */
    int32_t base_typmod;           /* of a domain */
    /* A composite's live fields. The binder also makes copies of type_record that have fields,
     * for anonymous records whose shape it knows. */
    struct type_field_list fields;
    struct enum_label_list labels; /* in order */
};
LIST_TYPE(type_list, const struct type *);

/* Results go to query->arena. Methods never see NULL, and never a domain as `type`. */
struct type_methods {
    /* `text` is valid UTF-8. type_input applies the modifier afterwards, so most can ignore it. */
    union datum (*input)(struct query *, const struct type *, struct slice text, int32_t typmod);
    void (*output)(struct query *, const struct type *, union datum, struct buffer *out);
    /* PostgreSQL's binary form. `bytes` is the whole value and untrusted (22P03). */
    union datum (*receive)(struct query *, const struct type *, struct slice bytes);
    void (*send)(struct query *, const struct type *, union datum, struct buffer *out);

    /* Appends the value's key (see key.h), which defines order, equality and hashing alike.
     * NULL for a type with no equality. Stored in indexes: never change it. */
    void (*key)(struct query *, const struct type *, const struct collation *, union datum,
                struct buffer *out);
    /* Optional: a quicker way to the order that keys give. Ints and floats need none. */
    int (*compare)(struct query *, const struct type *, const struct collation *, union datum a,
                   union datum b);

    /* Optional, all three or none. Modifiers are encoded as PostgreSQL does: clients decode them.
     */
    int32_t (*typmod_input)(struct query *, const struct type *, const int32_t *values,
                            uint32_t count);
    /* The type's whole name with its modifier, such as "timestamp(3) with time zone". */
    void (*typmod_format)(const struct type *, int32_t typmod, struct buffer *out);
    union datum (*typmod_apply)(struct query *, const struct type *, union datum, int32_t typmod,
                                bool is_explicit);
};

#define TYPE(name, oid, array_oid, length, class, methods, ...)                                    \
    extern const struct type type_##name, type_##name##_array;                                     \
    extern const struct type_methods methods##_methods;
#define VECTOR(name, ...) extern const struct type type_##name, type_##name##_array;
#define RANGE(name, ...) extern const struct type type_##name, type_##name##_array;
#define MULTIRANGE(name, ...) extern const struct type type_##name, type_##name##_array;
#define PSEUDO(name, ...) extern const struct type type_##name;
#include "types/builtin.def"
extern const struct type_methods array_methods, zero_based_array_methods, range_methods,
    multirange_methods, enum_methods;

/* Every built-in type, arrays included. */
extern const struct type *const type_builtins[];
extern const size_t type_builtin_count;
/* NULL if there is none. */
const struct type *type_builtin_named(struct slice name);
/* Built in or the user's. NULL if there is none. */
const struct type *type_find(struct query *query, uint32_t oid);

/* The type under any domains. */
static inline const struct type *type_base(const struct type *type) {
    while (type->kind == TYPE_DOMAIN) {
        type = type->element;
    }
    return type;
}

static inline bool type_same(const struct type *a, const struct type *b) {
    return a->oid == b->oid;
}

/* What parts the type's values in the text of an array. */
static inline char type_delimiter(const struct type *type) {
    return type_base(type) == &type_box ? ';' : ',';
}

/* A composite type or `record`. */
static inline bool type_is_row(const struct type *type) {
    type = type_base(type);
    return type->kind == TYPE_COMPOSITE || type->oid == type_record.oid;
}

/* Whether values can be sorted, grouped and indexed, looking into arrays and composites. */
bool type_is_comparable(const struct type *type);

/* Both apply the modifier, and check the constraints of a domain wherever one occurs. */
union datum type_input(struct query *query, const struct type *type, struct slice text,
                       int32_t typmod);
union datum type_receive(struct query *query, const struct type *type, struct slice bytes,
                         int32_t typmod);
void type_output(struct query *query, const struct type *type, union datum datum,
                 struct buffer *out);
void type_send(struct query *query, const struct type *type, union datum datum, struct buffer *out);
/* The text form, terminated. */
const char *type_to_string(struct query *query, const struct type *type, union datum datum);
/* Rounds, pads or refuses. An array's modifier applies to its elements. */
union datum type_apply_typmod(struct query *query, const struct type *type, union datum datum,
                              int32_t typmod, bool is_explicit);
/* Raises unless the value meets the constraints of `type`, if that is a domain. */
void type_check_domain(struct query *query, const struct type *type, struct value value);
/* As format_type prints it, without a schema. */
const char *type_format(struct query *query, const struct type *type, int32_t typmod);

/* Negative, zero or positive. Raises 42883 for a type with no order. */
int type_compare(struct query *query, const struct type *type, const struct collation *collation,
                 union datum a, union datum b);

/* NaN equals itself and is greater than every other value. */
static inline int float_order(double a, double b) {
    return a < b ? -1 : a > b ? 1 : (a != a) - (b != b);
}

/* 22P02: invalid input syntax for type <sql_name>: "<text>". */
_Noreturn void type_raise_syntax(struct query *query, const struct type *type, struct slice text);
/* 22003: <sql_name> out of range. */
_Noreturn void type_raise_overflow(struct query *query, const struct type *type);

/* Takes the next `count` bytes of a binary form off `rest`, or raises 08P01. */
const char *type_receive_bytes(struct query *query, struct slice *rest, size_t count);
/* Raises 22P03 if anything is left. */
void type_receive_end(struct query *query, struct slice rest);
/* Both steps, for a form of fixed length. */
const char *type_receive_exactly(struct query *query, struct slice bytes, size_t count);
