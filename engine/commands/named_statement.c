/* named_statement.c: the statements that a connection keeps under a name, "" among them. They are
 * listed from client->statements, newest first, and indexed by a hash of the name. */
#include "base/hash.h"
#include "commands/prepared.h"

enum { MAX_NAMED_STATEMENTS = 10000, FIRST_BUCKET_COUNT = 8 };

struct name_index {
    struct statement **buckets;
    uint32_t bucket_count; /* a power of two */
    uint32_t count;        /* of those whose name is not "" */
};

static const struct client_module index_module = {sizeof(struct name_index)};

/* Where that statement is linked, or would be. */
static struct statement **link_to(const struct name_index *index, const char *name) {
    uint64_t hash = name[0] ? hash_bytes(slice_of_string(name)) : 0;
    struct statement **link = &index->buckets[hash & (index->bucket_count - 1)];
    while (*link && strcmp((*link)->name, name) != 0) {
        link = &(*link)->next_in_bucket;
    }
    return link;
}

static void add_to_index(struct name_index *index, struct statement *statement) {
    statement->next_in_bucket = NULL;
    *link_to(index, statement->name) = statement;
}

static void grow_index(struct client *client, struct name_index *index) {
    uint32_t count = MAX(2 * index->bucket_count, FIRST_BUCKET_COUNT);
    index->buckets = arena_array(client->arena, count, sizeof *index->buckets);
    index->bucket_count = count;
    for (struct statement *statement = client->statements; statement; statement = statement->next) {
        add_to_index(index, statement);
    }
}

void statement_save(struct query *query, struct statement *statement, const char *name,
                    bool from_sql) {
    struct client *client = query->client;
    struct name_index *index = client_state(query, &index_module);
    if (index->count >= index->bucket_count) {
        grow_index(client, index);
    }
    if (*link_to(index, name)) {
        statement_release(statement);
        err_raise(query, SQLSTATE_DUPLICATE_PREPARED_STATEMENT,
                  "prepared statement \"%s\" already exists", name);
    }
    if (name[0] && index->count == MAX_NAMED_STATEMENTS) {
        statement_release(statement);
        err_raise_with(query,
                       (struct error){SQLSTATE_PROGRAM_LIMIT_EXCEEDED,
                                      .hint = "DEALLOCATE those that are no longer needed."},
                       "a connection can have at most %d prepared statements",
                       MAX_NAMED_STATEMENTS);
    }
    statement->name = strlen(name) < sizeof statement->short_name
                          ? strcpy(statement->short_name, name)
                          : arena_strdup(statement->arena, name);
    statement->from_sql = from_sql;
    statement->keeps_shape = statement->compiled != NULL;
    statement->prepared_us = query->statement_start_us;
    statement->next = client->statements;
    if (statement->next) {
        statement->next->link_to_self = &statement->next;
    }
    statement->link_to_self = &client->statements;
    client->statements = statement;
    add_to_index(index, statement);
    index->count += name[0] != '\0';
}

struct statement *statement_find(struct query *query, const char *name, bool missing_ok) {
    struct statement *statement =
        query->client->statements ? *link_to(client_state(query, &index_module), name) : NULL;
    if (!statement && !missing_ok) {
        err_raise(query, SQLSTATE_INVALID_SQL_STATEMENT_NAME, "%s does not exist",
                  *name ? query_format(query, "prepared statement \"%s\"", name)
                        : "unnamed prepared statement");
    }
    return statement;
}

static void forget(struct query *query, struct statement *statement) {
    struct name_index *index = client_state(query, &index_module);
    *link_to(index, statement->name) = statement->next_in_bucket;
    index->count -= statement->name[0] != '\0';
    *statement->link_to_self = statement->next;
    if (statement->next) {
        statement->next->link_to_self = statement->link_to_self;
    }
    statement_release(statement);
}

void statement_forget(struct query *query, const char *name) {
    if (name) {
        struct statement *statement = statement_find(query, name, true);
        if (statement) {
            forget(query, statement);
        }
        return;
    }
    for (struct statement *statement = query->client->statements, *next; statement;
         statement = next) {
        next = statement->next;
        if (statement->name[0]) {
            forget(query, statement);
        }
    }
}
