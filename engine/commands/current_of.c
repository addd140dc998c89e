/* current_of.c: where a cursor stands in the tables that it reads, for WHERE CURRENT OF. A row
 * keeps its id when it is updated, so the id names its newest version too. */
#include "catalog/partition.h"
#include "commands/prepared.h"

static void follow(struct portal *portal, const struct bound_source *source) {
    list_push(portal->arena, &portal->followed, (struct followed_table){source});
}

/* The tables that it locks, or else its only one, looking into views and subqueries. */
void portal_follow_tables(struct query *query, struct portal *portal) {
    const struct bound_query *bound = portal->compiled->bound->query;
    while (bound->kind == QUERY_SELECT && !bound->is_grouped && !bound->is_distinct) {
        list_each(lock, bound->locks) {
            follow(portal, lock->table);
        }
        const struct bound_source *only =
            bound->locks.count == 0 && bound->from.count == 1 ? bound->from.items[0] : NULL;
        if (only && only->kind == SOURCE_TABLE && relation_is_table(only->relation)) {
            follow(portal, only);
        }
        if (!only || only->kind != SOURCE_QUERY) {
            return;
        }
        bound = only->query;
    }
}

void portal_create_following(struct query *query, struct portal *portal) {
    portal->execution = execution_create(query, portal->compiled->planned, false);
    list_each(table, portal->followed) {
        table->is_shown = execution_add_output(query, portal->execution, table->source->row_id);
        table->is_shown &= execution_add_output(query, portal->execution, table->source->table_oid);
    }
}

void portal_note_current(struct portal *portal, struct batch batch) {
    uint32_t row = batch.rows.rows[batch.rows.count - 1];
    struct vector *const *hidden = batch.columns + portal->shape.columns.count;
    list_each(table, portal->followed) {
        table->current =
            (struct row_address){(uint32_t)hidden[1]->i64[row],
                                 hidden[0]->is_null[row] ? 0 : (uint64_t)hidden[0]->i64[row]};
        hidden += 2;
    }
}

static _Noreturn void refuse(struct query *query, const char *cursor, const char *reason,
                             const struct relation *table) {
    err_raise(query, SQLSTATE_INVALID_CURSOR_STATE, "cursor \"%s\" %s%s", cursor, reason,
              table ? query_format(query, " table \"%s\"", table->object.name) : "");
}

static const struct followed_table *find_followed(struct query *query, const struct portal *portal,
                                                  const struct relation *table) {
    const char *name = portal->options.name;
    const struct followed_table *found = NULL;
    list_each(followed, portal->followed) {
        const struct relation *read = followed->source->relation;
        if (partition_is_within(query, read, table->object.oid) ||
            partition_is_within(query, table, read->object.oid)) {
            if (found) {
                refuse(query, name, "has multiple FOR UPDATE/SHARE references to", table);
            }
            found = followed;
        }
    }
    if (!found && portal->compiled->bound->query->locks.count > 0) {
        refuse(query, name, "does not have a FOR UPDATE/SHARE reference to", table);
    }
    if (!found || (portal->state != PORTAL_READY && !found->is_shown)) {
        refuse(query, name, "is not a simply updatable scan of", table);
    }
    return found;
}

struct row_address portal_current_row(struct query *query, const char *name,
                                      const struct relation *table) {
    const struct portal *portal = portal_find(query, name);
    if (!portal) {
        err_raise(query, SQLSTATE_INVALID_CURSOR_NAME, "cursor \"%s\" does not exist", name);
    }
    if (!portal->compiled || portal->compiled->changes_data) {
        refuse(query, name, "is not a SELECT query", NULL);
    }
    if (portal->clock == 0) {
        refuse(query, name, "is held from a previous transaction", NULL);
    }
    const struct followed_table *followed = find_followed(query, portal, table);
    if (portal->position == 0 || portal->is_past_end) {
        refuse(query, name, "is not positioned on a row", NULL);
    }
    return followed->current;
}
