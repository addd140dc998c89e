/* referential.c: which changes concern a foreign key, and what is done about them. The check of a
 * referencing row probes the referenced index itself. Finding the rows that refer to a key is left
 * to SQL, since their table may have any indexes or none. */
#include "exec/referential.h"

#include "bind/deparse.h"
#include "catalog/held_snapshot.h"
#include "catalog/partition.h"
#include "commands/ddl/ddl.h"
#include "commands/statement.h"
#include "exec/after_queue.h"
#include "exec/key_probe.h"
#include "sql/keywords.h"
#include "types/collation.h"

/* --- Noticing changes --- */

static void add_side(struct query *query, struct table_writer *writer, struct key_side_list *sides,
                     const struct constraint *key, const struct relation *named,
                     struct u32_list numbers) {
    struct key_side side = {key};
    list_each(number, numbers) {
        uint16_t own = partition_map_column(named, (uint16_t)*number, writer->table);
        writer->needed[own - 1] = true;
        list_push(writer->arena, &side.columns, own);
    }
    list_push(writer->arena, sides, side);
}

void referential_watch(struct query *query, struct key_watch *watch, struct table_writer *writer,
                       uint32_t operations) {
    const struct relation *table = writer->table;
    *watch = (struct key_watch){writer};
    if (table->ignores_foreign_keys) {
        return;
    }
    struct constraint_list own = catalog_constraints(query, table->object.oid);
    list_each(key, own) {
        if ((*key)->kind == CONSTRAINT_FOREIGN_KEY && operations != TRIGGER_DELETE) {
            add_side(query, writer, &watch->referencing, *key, table, (*key)->columns);
        }
    }
    for (; table && operations != TRIGGER_INSERT;
         table = catalog_relation(query, table->partition_of)) {
        struct constraint_list others = catalog_referencing_keys(query, table->object.oid);
        list_each(key, others) {
            if (!(*key)->inherited_from) {
                add_side(query, writer, &watch->referenced, *key, table,
                         (*key)->referenced_columns);
            }
        }
    }
}

static uint32_t count_nulls(const struct key_side *side, const struct table_row *of, uint32_t row) {
    uint32_t nulls = 0;
    list_each(number, side->columns) {
        nulls += of->vectors[*number - 1]->is_null[row];
    }
    return nulls;
}

static bool is_unchanged(const struct table_writer *writer, const struct key_side *side,
                         uint32_t row) {
    list_each(number, side->columns) {
        const struct vector *old = writer->old_row.vectors[*number - 1];
        if (!value_identical(old->class, vector_value(old, row),
                             vector_value(writer->new_row.vectors[*number - 1], row))) {
            return false;
        }
    }
    return true;
}

static void add_key(struct query *query, const struct table_writer *writer,
                    const struct key_side *side, const struct table_row *of, uint32_t row) {
    list_each(number, side->columns) {
        after_add_value(query, writer->effects, of->vectors[*number - 1], row);
    }
}

static void note_reference(struct query *query, const struct table_writer *writer,
                           const struct key_side *side, uint32_t operation, uint32_t row) {
    const struct constraint *key = side->key;
    uint32_t nulls = count_nulls(side, &writer->new_row, row);
    if ((key->match_full ? nulls == side->columns.count : nulls > 0) ||
        (operation == TRIGGER_UPDATE && is_unchanged(writer, side, row))) {
        return;
    }
    add_key(query, writer, side, &writer->new_row, row);
    after_add(query, writer->effects,
              (struct after_event){AFTER_KEY_CHECK, (uint16_t)operation, key->object.oid,
                                   writer->table->object.oid, key->deferrable ? key->object.oid : 0,
                                   .row_id = writer->row_ids[row]});
}

static enum key_action action_of(const struct constraint *key, uint32_t operation) {
    return operation == TRIGGER_DELETE ? key->on_delete : key->on_update;
}

static void note_removal(struct query *query, const struct table_writer *writer,
                         const struct key_side *side, uint32_t operation, uint32_t row) {
    const struct constraint *key = side->key;
    if (count_nulls(side, &writer->old_row, row) > 0 ||
        (operation == TRIGGER_UPDATE && is_unchanged(writer, side, row))) {
        return;
    }
    add_key(query, writer, side, &writer->old_row, row);
    if (operation == TRIGGER_UPDATE) {
        add_key(query, writer, side, &writer->new_row, row);
    }
    bool can_wait = key->deferrable && action_of(key, operation) == KEY_NO_ACTION;
    after_add(query, writer->effects,
              (struct after_event){AFTER_KEY_REMOVAL, (uint16_t)operation, key->object.oid,
                                   writer->table->object.oid, can_wait ? key->object.oid : 0});
}

void referential_note(struct query *query, const struct key_watch *watch, uint32_t operation,
                      uint32_t row) {
    if (query->settings->replica_role) {
        return;
    }
    for (uint32_t i = 0; operation != TRIGGER_INSERT && i < watch->referenced.count; i++) {
        note_removal(query, watch->writer, &watch->referenced.items[i], operation, row);
    }
    for (uint32_t i = 0; operation != TRIGGER_DELETE && i < watch->referencing.count; i++) {
        note_reference(query, watch->writer, &watch->referencing.items[i], operation, row);
    }
}

void referential_note_departure(struct query *query, const struct key_watch *watch,
                                const struct relation *root, uint32_t row) {
    const struct table_writer *writer = watch->writer;
    for (uint32_t i = 0; !query->settings->replica_role && i < watch->referenced.count; i++) {
        const struct key_side *side = &watch->referenced.items[i];
        uint32_t referenced = side->key->referenced_table;
        bool stays_within = partition_is_within(query, root, referenced);
        if (!stays_within && referenced != writer->table->object.oid) {
            const char *name = root->object.name;
            err_raise_with(
                query,
                (struct error){
                    SQLSTATE_FEATURE_NOT_SUPPORTED,
                    .detail = query_format(
                        query,
                        "A foreign key points to ancestor \"%s\" but not the root ancestor \"%s\".",
                        catalog_relation(query, referenced)->object.name, name),
                    .hint = query_format(
                        query, "Consider defining the foreign key on table \"%s\".", name)},
                "cannot move tuple across partitions when a non-root ancestor of the source "
                "partition is directly referenced in a foreign key");
        }
        note_removal(query, writer, side, stays_within ? TRIGGER_UPDATE : TRIGGER_DELETE, row);
    }
}

/* --- A key, ready for use --- */

enum key_statement {
    FIND_REFERENCED, /* where the two sides' types do not share their keys */
    FIND_REFERENCING,
    ACT_ON_DELETE,
    ACT_ON_UPDATE,
    KEY_STATEMENT_COUNT
};

struct foreign_key {
    const struct constraint *key;
    const struct relation *table, *referenced;
    struct arena *arena;
    struct type_list types, referenced_types;
    bool shares_keys;
    struct key_probe *probe;
    uint64_t locked_in_pass;
    struct statement *statements[KEY_STATEMENT_COUNT]; /* made when first needed */
};

static struct type_list column_types(struct query *query, const struct relation *table,
                                     struct u32_list numbers) {
    struct type_list types = {0};
    list_each(number, numbers) {
        list_push(query->arena, &types,
                  type_base(type_find(query, table->columns.items[*number - 1].type)));
    }
    return types;
}

/* Whether a value of one can be looked up, as it is, among values of the other. */
static bool share_keys(const struct type *a, const struct type *b) {
    return type_same(a, b) ||
           (a->kind == TYPE_BASE && b->kind == TYPE_BASE && a->category == b->category &&
            a->category != 'D' && a->methods->key == b->methods->key && b != &type_name);
}

static void *prepare_key(struct query *query, uint32_t oid) {
    const struct constraint *key = (const struct constraint *)catalog_get(query, oid);
    if (!key) {
        return NULL;
    }
    struct foreign_key *self = ARENA_NEW(
        query->arena, struct foreign_key, key, catalog_relation(query, key->object.parent),
        catalog_relation(query, key->referenced_table), query->arena, .shares_keys = true);
    self->types = column_types(query, self->table, key->columns);
    self->referenced_types = column_types(query, self->referenced, key->referenced_columns);
    for (uint32_t i = 0; i < key->columns.count; i++) {
        self->shares_keys &= share_keys(self->types.items[i], self->referenced_types.items[i]);
    }
    self->probe = key_probe_create(query, key);
    return self;
}

/* Locks the table on the far side of the event. NULL if the key has been dropped. */
static struct foreign_key *open_key(struct query *query, const struct firing *firing) {
    struct foreign_key *self = after_cached(query, firing->event.subject, prepare_key);
    bool is_check = firing->event.kind == AFTER_KEY_CHECK;
    if (!self || (is_check && self->locked_in_pass == firing->pass)) {
        return self;
    }
    bool only_reads = is_check || action_of(self->key, firing->event.operation) == KEY_NO_ACTION ||
                      action_of(self->key, firing->event.operation) == KEY_RESTRICT;
    catalog_lock_relation(query, (is_check ? self->referenced : self->table)->object.oid,
                          only_reads ? LOCK_ROW_SHARE : LOCK_ROW_EXCLUSIVE);
    self = after_cached(query, firing->event.subject, prepare_key);
    if (self && is_check) {
        self->locked_in_pass = firing->pass;
    }
    return self;
}

/* --- Its SQL. The old key is in the first parameters, and the new one in those after. --- */

static const struct column *column_at(const struct relation *table, struct u32_list numbers,
                                      uint32_t i) {
    return &table->columns.items[numbers.items[i] - 1];
}

static void append_assignments(struct query *query, const struct foreign_key *self,
                               uint32_t operation, struct buffer *sql) {
    const struct constraint *key = self->key;
    enum key_action action = action_of(key, operation);
    struct u32_list numbers = operation == TRIGGER_DELETE && key->on_delete_columns.count
                                  ? key->on_delete_columns
                                  : key->columns;
    for (uint32_t i = 0; i < numbers.count; i++) {
        if (u32_list_contains((struct u32_list){numbers.items, i}, numbers.items[i])) {
            continue;
        }
        buffer_format(sql, "%s%s = %s", i ? ", " : " SET ",
                      sql_quote_identifier(query->arena, column_at(self->table, numbers, i)->name),
                      action == KEY_CASCADE    ? query_format(query, "$%u", numbers.count + i + 1)
                      : action == KEY_SET_NULL ? "NULL"
                                               : "DEFAULT");
    }
}

/* Values are compared as the referenced column compares them. */
static void append_match(struct query *query, const struct foreign_key *self, uint32_t i,
                         bool of_referenced, struct buffer *sql) {
    const struct column *from = column_at(self->table, self->key->columns, i);
    const struct column *to = column_at(self->referenced, self->key->referenced_columns, i);
    const struct type *from_type = self->types.items[i], *to_type = self->referenced_types.items[i];
    const char *name = sql_quote_identifier(query->arena, (of_referenced ? to : from)->name);
    const char *parameter = query_format(query, "$%u", i + 1);
    /* Dates and timestamps compare with each other exactly, which a cast would not. */
    bool needs_cast =
        !share_keys(from_type, to_type) && (to_type->category != 'D' || from_type == &type_time);
    const struct collation *collation = collation_find(query, to->collation);
    const struct collation *own_collation = collation_find(query, from->collation);
    bool needs_collation = collation && ((collation->nondeterministic) ||
                                         (own_collation && own_collation->nondeterministic));
    buffer_format(sql, "%s%s OPERATOR(pg_catalog.=) %s%s%s%s%s", i ? " AND " : " WHERE ",
                  of_referenced ? name : parameter, of_referenced ? parameter : name,
                  needs_cast ? "::" : "",
                  needs_cast ? deparse_type(query, to_type, TYPMOD_NONE, DEPARSE_STORED) : "",
                  needs_collation ? " COLLATE " : "",
                  needs_collation ? deparse_collation(query, to->collation, DEPARSE_STORED) : "");
}

static struct statement *prepare_statement(struct query *query, const struct foreign_key *self,
                                           enum key_statement which) {
    bool of_referenced = which == FIND_REFERENCED;
    bool finds = of_referenced || which == FIND_REFERENCING;
    bool deletes = which == ACT_ON_DELETE && self->key->on_delete == KEY_CASCADE;
    struct buffer sql = buffer_in(query->arena);
    buffer_format(
        &sql, "%s %s",
        finds     ? "SELECT FROM"
        : deletes ? "DELETE FROM"
                  : "UPDATE",
        ddl_quoted_name(query, &(of_referenced ? self->referenced : self->table)->object));
    if (!finds && !deletes) {
        append_assignments(query, self, which == ACT_ON_DELETE ? TRIGGER_DELETE : TRIGGER_UPDATE,
                           &sql);
    }
    for (uint32_t i = 0; i < self->types.count; i++) {
        append_match(query, self, i, of_referenced, &sql);
    }
    buffer_string(&sql, finds ? " LIMIT 1 FOR KEY SHARE" : "");

    struct bind_options options = {.skip_privileges = true};
    struct type_list types = of_referenced ? self->types : self->referenced_types;
    for (uint32_t i = 0; i < types.count * (which == ACT_ON_UPDATE ? 2 : 1); i++) {
        list_push(self->arena, &options.parameters, types.items[i % types.count]);
    }
    struct statement *statement = statement_create(query, buffer_contents(&sql), &options);
    arena_defer(self->arena, statement_release, statement);
    return statement;
}

struct key_run {
    struct statement *statement;
    struct portal_options options;
    uint64_t row_count;
};

static void run_as_owner(struct query *query, void *context) {
    struct key_run *run = context;
    run->row_count = statement_run(query, run->statement, &run->options, NULL);
}

/* Returns how many rows it found or changed. */
static uint64_t run_statement(struct query *query, struct foreign_key *self,
                              enum key_statement which, const struct firing *firing) {
    if (!self->statements[which]) {
        self->statements[which] = prepare_statement(query, self, which);
    }
    struct key_run run = {self->statements[which], {.parameters = firing->values}};
    struct cascade cascade = {firing->queue};
    if (which != FIND_REFERENCED && query->client->mode.isolation != ISOLATION_READ_COMMITTED) {
        cascade.visible = snapshot_hold(query, query->arena, SNAPSHOT_STATEMENT);
        run.options.snapshot = snapshot_hold(query, query->arena, SNAPSHOT_LATEST); /* R2 */
    }
    run.options.cascade = which >= ACT_ON_DELETE ? &cascade : NULL;
    ddl_run_as(query, (which == FIND_REFERENCED ? self->referenced : self->table)->object.owner,
               run_as_owner, &run);
    return run.row_count;
}

/* --- Firing --- */

/* "(a, b)=(1, 2)", or NULL if the current role may not read those columns of `table`. */
static const char *describe_key(struct query *query, const struct relation *table,
                                struct u32_list numbers, const struct value *values) {
    struct buffer names = buffer_in(query->arena), texts = buffer_in(query->arena);
    for (uint32_t i = 0; i < numbers.count; i++) {
        const struct column *column = column_at(table, numbers, i);
        if (!writer_may_show(query, table, (uint16_t)numbers.items[i])) {
            return NULL;
        }
        buffer_format(&names, "%s%s", i ? ", " : "", column->name);
        buffer_format(&texts, "%s%s", i ? ", " : "",
                      type_to_string(query, type_find(query, column->type), values[i].datum));
    }
    return query_format(query, "(%s)=(%s)", buffer_terminate(&names), buffer_terminate(&texts));
}

static struct error violation(struct query *query, const struct foreign_key *self) {
    struct error error = writer_error(query, self->table, SQLSTATE_FOREIGN_KEY_VIOLATION);
    error.constraint = self->key->object.name;
    return error;
}

/* If the row has been deleted or given another key since, that change has had its own event. */
static bool still_refers(struct query *query, const struct foreign_key *self,
                         const struct firing *firing) {
    struct table_writer *writer = writer_create(query, query->arena, self->table, 1, NULL);
    memset(writer->needed, true, writer->layout.count);
    const struct snapshot *latest = snapshot_hold(query, query->arena, SNAPSHOT_LATEST);
    bool refers = writer_fetch(query, writer, 0, (struct row_place){firing->event.row_id, latest});
    for (uint32_t i = 0; refers && i < self->key->columns.count; i++) {
        const struct vector *now = writer->old_row.vectors[self->key->columns.items[i] - 1];
        refers = value_identical(now->class, vector_value(now, 0), firing->values[i]);
    }
    return refers;
}

void referential_fire_check(struct query *query, const struct firing *firing) {
    struct foreign_key *self = open_key(query, firing);
    if (!self) {
        return;
    }
    bool has_null = false;
    for (uint32_t i = 0; i < firing->event.value_count; i++) {
        has_null |= firing->values[i].is_null;
    }
    if (!has_null &&
        (self->shares_keys ? key_probe_lock(query, self->probe, firing->values, firing->pass)
                           : run_statement(query, self, FIND_REFERENCED, firing) > 0)) {
        return;
    }
    if (!still_refers(query, self, firing)) {
        return;
    }
    struct error error = violation(query, self);
    error.detail = "MATCH FULL does not allow mixing of null and nonnull key values.";
    if (!has_null) {
        const char *key = describe_key(query, self->table, self->key->columns, firing->values);
        error.detail = query_format(query, "Key%s%s is not present in table \"%s\".",
                                    key ? " " : "", key ? key : "", self->referenced->object.name);
    }
    err_raise_with(query, error,
                   "insert or update on table \"%s\" violates foreign key constraint \"%s\"",
                   error.table, error.constraint);
}

static _Noreturn void raise_still_referenced(struct query *query, const struct foreign_key *self,
                                             const struct firing *firing) {
    struct error error = violation(query, self);
    const char *key =
        describe_key(query, self->referenced, self->key->referenced_columns, firing->values);
    error.detail = query_format(query, "Key%s%s is still referenced from table \"%s\".",
                                key ? " " : "", key ? key : "", error.table);
    err_raise_with(
        query, error,
        "update or delete on table \"%s\" violates foreign key constraint \"%s\" on table \"%s\"",
        catalog_relation(query, firing->event.table)->object.name, error.constraint, error.table);
}

void referential_fire_removal(struct query *query, const struct firing *firing) {
    struct foreign_key *self = open_key(query, firing);
    if (!self) {
        return;
    }
    enum key_action action = action_of(self->key, firing->event.operation);
    if (action != KEY_NO_ACTION && action != KEY_RESTRICT) {
        run_statement(query, self,
                      firing->event.operation == TRIGGER_DELETE ? ACT_ON_DELETE : ACT_ON_UPDATE,
                      firing);
        /* A default that equals the old key changes no row, and so queues no check. */
        if (action != KEY_SET_DEFAULT) {
            return;
        }
    }
    bool is_replaced =
        action != KEY_RESTRICT && key_probe_lock(query, self->probe, firing->values, 0);
    if (!is_replaced && run_statement(query, self, FIND_REFERENCING, firing) > 0) {
        raise_still_referenced(query, self, firing);
    }
}
