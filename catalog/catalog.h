/* catalog.h: the schema objects of every database, as immutable versions in memory and as rows of
 * the root tree on disk. A connection looks through its view: the newest committed version that it
 * has picked up, plus its own transaction's changes.
 *   C1. Whatever a lookup returns stays valid until the transaction ends, or while a pin is held.
 *   C2. A commit publishes its version before it releases its locks. So whoever locks a relation
 *       and then refreshes sees a definition that nobody can change under them.
 *   C3. Two transactions cannot both create one name or change one object: the second waits.
 *   C4. Lookups never read the disk and take no contended lock.
 * Calls that take a query use query->catalog and query->txn, and allocate lists in query->arena. */
#pragma once

#include "catalog/func.h"
#include "catalog/object.h"

struct catalog;
struct catalog_view;

/* What a new store starts with, beside template1 and postgres. */
struct catalog_seed {
    const char *user, *verifier, *database;
};

/* Loads the catalog. If the store has none, creates it durably from `seed` and sets `*created`. */
enum status catalog_open(struct store *store, const struct catalog_seed *seed, bool *created,
                         struct catalog **catalog);
void catalog_close(struct catalog *catalog);

/* Until catalog_enter, a view shows only databases and roles. NULL if memory ran out. */
struct catalog_view *catalog_view_open(struct catalog *catalog);
void catalog_view_close(struct catalog_view *view);
void catalog_enter(struct catalog_view *view, uint32_t database);
uint32_t catalog_database(const struct catalog_view *view);
/* The role that "$user" stands for and whose privileges are checked. */
void catalog_set_role(struct catalog_view *view, uint32_t role);
uint32_t catalog_role(const struct catalog_view *view);

/* --- Versions --- */

/* Picks up what others have committed. One atomic load when there is nothing new. */
void catalog_refresh(struct query *query);
/* Views with equal generations bind every statement alike. Changes to other databases and to other
 * connections' temporary objects leave it as it is. */
uint64_t catalog_generation(const struct catalog_view *view);
/* Whether the view has uncommitted changes. */
bool catalog_has_changes(const struct catalog_view *view);
/* The commit that the view's definitions depend on (T1 in txn.h). */
uint64_t catalog_lsn(const struct catalog_view *view);

/* Keeps everything that the view shows now alive, for a cached plan. Any thread may unpin. */
struct catalog_pin *catalog_pin(struct catalog_view *view);
void catalog_unpin(struct catalog_pin *pin);

/* The session calls these beside their counterparts in txn.h. None raises. */
uint64_t catalog_mark(const struct catalog_view *view);
void catalog_rollback_to(struct catalog_view *view, uint64_t mark);
/* Commits the transaction by txn_commit and, if that succeeds, publishes its changes. */
enum status catalog_commit(struct catalog_view *view, struct txn *txn, bool synchronous,
                           uint64_t *lsn);
/* Returns once the commits that have been made so far have been published. */
void catalog_await_publication(struct catalog_view *view);
/* After a commit or a rollback: forgets unpublished changes, and ends C1. */
void catalog_end_transaction(struct catalog_view *view);

/* --- Lookups. Each returns NULL or an empty list if there is none. ---
 * All of them show the compiled-in schemas, relations, row types and roles too. */

const struct object *catalog_get(struct query *query, uint32_t oid);
/* An object of this database, without the transaction's changes since that catalog_mark. */
const struct object *catalog_get_at_mark(struct query *query, uint32_t oid, uint64_t mark);
const struct object *catalog_find(struct query *query, enum object_kind kind, uint32_t parent,
                                  const char *name);
/* All of that name: routines and operators are overloaded. With zero for the parent it finds the
 * constraints of every table and domain. */
struct object_list catalog_find_all(struct query *query, enum object_kind kind, uint32_t parent,
                                    const char *name);
/* By name. */
struct object_list catalog_children(struct query *query, enum object_kind kind, uint32_t parent);
/* These two by OID. */
struct object_list catalog_all(struct query *query, enum object_kind kind);
struct object_list catalog_dependents(struct query *query, uint32_t oid);

/* These check the kind, and know the system's relations and schemas too. */
const struct relation *catalog_relation(struct query *query, uint32_t oid);
const struct schema *catalog_schema(struct query *query, uint32_t oid);
const struct role *catalog_role_by_oid(struct query *query, uint32_t oid);
struct relation_list catalog_indexes(struct query *query, const struct relation *table);
/* Direct partitions, in the order of their bounds with the default one last. */
struct relation_list catalog_partitions(struct query *query, const struct relation *table);
/* These two are the hooks behind type_find and collation_find. */
const struct type *catalog_type(struct query *query, uint32_t oid);
const struct collation *catalog_collation(struct query *query, uint32_t oid);

/* A table's or a domain's, by name. */
LIST_TYPE(constraint_list, const struct constraint *);
struct constraint_list catalog_constraints(struct query *query, uint32_t parent);
/* The foreign keys whose referenced_table it is, with their copies on partitions. */
struct constraint_list catalog_referencing_keys(struct query *query, uint32_t table);
/* Whether the object is compiled in, and so cannot be changed. */
bool catalog_is_system(struct query *query, uint32_t oid);
/* Whether it is a temporary schema or lies within one. */
bool catalog_is_temporary(struct query *query, uint32_t oid);
/* What is stored for any one database, by OID. */
struct object_list catalog_database_contents(struct query *query, uint32_t database,
                                             bool with_temporary);

/* The number of the live column of that name, or zero. */
uint16_t relation_find_column(const struct relation *relation, const char *name);

/* --- Names, by search_path. `schema` is NULL for an unqualified name. --- */

/* The schemas searched, in order, with the implicit pg_temp and pg_catalog. */
struct u32_list catalog_search_path(struct query *query);
/* Only those that the setting names, as current_schemas(false) gives them. */
struct u32_list catalog_explicit_search_path(struct query *query);
/* Whether the setting names pg_temp before any schema that exists. */
bool catalog_creates_in_temporary(struct query *query);
/* The connection's, or NULL if it has none. With `create`, it is made on first use. */
const struct schema *catalog_temporary_schema(struct query *query, bool create);
/* Any kind of object that lives in a schema. NULL if it, or the schema, does not exist. */
const struct object *catalog_resolve(struct query *query, enum object_kind kind, const char *schema,
                                     const char *name);
/* Knows pg_temp. Raises 3F000 unless `missing_ok`, and 42501 without USAGE. */
const struct schema *catalog_resolve_schema(struct query *query, const char *name, bool missing_ok);
const struct relation *catalog_resolve_relation(struct query *query, const char *schema,
                                                const char *name);
/* Resolves, locks and refreshes until the name is stable (C2). */
const struct relation *catalog_lock_named_relation(struct query *query, const char *schema,
                                                   const char *name, enum lock_mode mode,
                                                   enum lock_wait wait);
/* Locks and refreshes. NULL if it has been dropped meanwhile. */
const struct relation *catalog_lock_relation(struct query *query, uint32_t oid,
                                             enum lock_mode mode);
const struct type *catalog_resolve_type(struct query *query, const char *schema, const char *name);
const struct collation *catalog_resolve_collation(struct query *query, const char *schema,
                                                  const char *name);

/* --- Changes --- */

uint32_t catalog_new_oid(struct query *query);
/* Waits for anyone else who is changing the object (C3), and returns a deep copy of its newest
 * version in query->arena. Raises if it has been dropped. */
struct object *catalog_edit(struct query *query, uint32_t oid);
/* Copies a new or changed object into the view, and writes its row. Raises 23505 if a concurrent
 * transaction took the name; the caller checks for names that were taken before. */
void catalog_put(struct query *query, const struct object *object);
void catalog_remove(struct query *query, uint32_t oid);
/* Waits for anyone who is changing the object or has come to depend on it, and refreshes. */
void catalog_lock_for_drop(struct query *query, const struct object *object);
/* Waits for anyone who is creating that name, and refreshes. catalog_put does so itself, but
 * overloaded names need it before their signatures are compared. */
void catalog_lock_name(struct query *query, enum object_kind kind, uint32_t parent,
                       const char *name);

/* For copying and dropping whole databases, which nobody else may be changing. No checks. */
void catalog_put_in(struct query *query, uint32_t database, const struct object *object);
void catalog_remove_from(struct query *query, uint32_t database, uint32_t oid);
/* A deep copy in query->arena. */
struct object *catalog_copy(struct query *query, const struct object *object);
