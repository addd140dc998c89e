/* lock.c: advisory locks, and who holds and waits for what. */
#include <stdlib.h>

#include "commands/client.h"
#include "types/array.h"

/* --- Advisory locks. A function's name says what it does: the kernels read it. --- */

static struct lock_tag advisory_tag(const struct call *call, const union datum *args) {
    uint32_t database = catalog_database(call->query->catalog);
    if (call->arg_count == 1) {
        return (struct lock_tag){LOCK_SPACE_ADVISORY, database, (uint64_t)args[0].i64};
    }
    return (struct lock_tag){LOCK_SPACE_ADVISORY_PAIR, database,
                             (uint64_t)args[0].i64 << 32 | (uint32_t)args[1].i64};
}

static enum lock_mode advisory_mode(const struct call *call) {
    return strstr(call->function->name, "_shared") ? LOCK_SHARE : LOCK_EXCLUSIVE;
}

static union datum advisory_lock(struct call *call, const union datum *args) {
    bool only_tries = call->result_type == &type_bool;
    enum status status =
        (strstr(call->function->name, "_xact_") ? lock_acquire : lock_acquire_session)(
            call->query->txn, advisory_tag(call, args), advisory_mode(call),
            only_tries ? LOCK_SKIP : LOCK_WAIT);
    if (status != STATUS_LOCKED) {
        query_check_status(call->query, status);
    }
    return datum_bool(only_tries && status == STATUS_OK);
}

static const char *const mode_names[] = {
    "AccessShareLock", "RowShareLock",          "RowExclusiveLock", "ShareUpdateExclusiveLock",
    "ShareLock",       "ShareRowExclusiveLock", "ExclusiveLock",    "AccessExclusiveLock"};

static union datum advisory_unlock(struct call *call, const union datum *args) {
    bool was_held =
        lock_release_session(call->query->txn, advisory_tag(call, args), advisory_mode(call));
    if (!was_held) {
        err_notice(call->query, (struct error){.severity = SEVERITY_WARNING},
                   "you don't own a lock of type %s", mode_names[advisory_mode(call)]);
    }
    return datum_bool(was_held);
}

static union datum advisory_unlock_all(struct call *call, const union datum *args) {
    lock_release_session_advisory(call->query->txn);
    return datum_i64(0);
}

/* --- Reports. Visitors must not raise, so they collect on the heap. --- */

static struct slice move_to_arena(struct query *query, struct buffer *collected) {
    arena_defer(query->arena, free, collected->data);
    if (collected->failed) {
        err_raise_out_of_memory(collected->len, 0);
    }
    return buffer_contents(collected);
}

static void collect_blocker(void *collected, int32_t id) {
    buffer_append(collected, &(struct value){datum_i64(id)}, sizeof(struct value));
}

static struct array find_blockers(struct query *query, int64_t id) {
    struct buffer collected = {0};
    lock_visit_blockers(txn_store(query->txn), (int32_t)id, collect_blocker, &collected);
    struct slice found = move_to_arena(query, &collected);
    return (struct array){.count = (uint32_t)(found.len / sizeof(struct value)),
                          .elements = (struct value *)collected.data};
}

static union datum blocking_ids(struct call *call, const union datum *args) {
    struct array blockers = find_blockers(call->query, args[0].i64);
    return array_from_values(call->query, &type_int4, blockers.elements, blockers.count);
}

static union datum is_blocked_by(struct call *call, const union datum *args) {
    struct array blockers = find_blockers(call->query, args[0].i64),
                 suspects = array_unpack(call->query, args[1]);
    for (uint32_t i = 0; i < blockers.count; i++) {
        for (uint32_t j = 0; j < suspects.count; j++) {
            if (!suspects.elements[j].is_null &&
                suspects.elements[j].datum.i64 == blockers.elements[i].datum.i64) {
                return datum_bool(true);
            }
        }
    }
    return datum_bool(false);
}

static void collect_lock(void *collected, const struct lock_report *report) {
    buffer_append(collected, report, sizeof *report);
}

static struct value number_if(bool present, uint64_t number) {
    return (struct value){datum_i64((int64_t)number), !present};
}

static void list_locks(struct call *call, const union datum *args, struct row_sink *sink) {
    static const char *const kinds[] = {[LOCK_SPACE_RELATION] = "relation",
                                        [LOCK_SPACE_OBJECT] = "object",
                                        [LOCK_SPACE_NAME] = "object",
                                        [LOCK_SPACE_ADVISORY] = "advisory",
                                        [LOCK_SPACE_ADVISORY_PAIR] = "advisory"};
    struct buffer collected = {0};
    lock_visit_all(txn_store(call->query->txn), collect_lock, &collected);
    size_t count = move_to_arena(call->query, &collected).len / sizeof(struct lock_report);
    for (size_t i = 0; i < count; i++) {
        const struct lock_report *lock = (const struct lock_report *)collected.data + i;
        struct lock_tag tag = lock->tag;
        bool is_relation = tag.space == LOCK_SPACE_RELATION;
        uint64_t key_count = tag.space == LOCK_SPACE_ADVISORY        ? 1
                             : tag.space == LOCK_SPACE_ADVISORY_PAIR ? 2
                                                                     : 0;
        sink->emit(sink, (struct value[]){
                             {datum_string(kinds[tag.space])},
                             number_if(true, tag.database),
                             number_if(is_relation, tag.id),
                             VALUE_NULL,
                             VALUE_NULL,
                             VALUE_NULL,
                             VALUE_NULL,
                             number_if(!is_relation, tag.id >> 32),
                             number_if(!is_relation, (uint32_t)tag.id),
                             number_if(!is_relation, key_count),
                             {datum_string(query_format(call->query, "%d/0", lock->owner_id))},
                             {datum_i64(lock->owner_id)},
                             {datum_string(mode_names[lock->mode])},
                             {datum_bool(lock->granted)},
                             {datum_bool(false)},
                             VALUE_NULL});
    }
}

/* clang-format off */
#define ADVISORY(name, result, kernel)                                                             \
    {name "(int8) " result, kernel, FUNC_VOLATILE},                                                \
    {name "(int4, int4) " result, kernel, FUNC_VOLATILE},                                          \
    {name "_shared(int8) " result, kernel, FUNC_VOLATILE},                                         \
    {name "_shared(int4, int4) " result, kernel, FUNC_VOLATILE}
/* clang-format on */

FUNC_TABLE(lock){
    ADVISORY("pg_advisory_lock", "void", advisory_lock),
    ADVISORY("pg_advisory_xact_lock", "void", advisory_lock),
    ADVISORY("pg_try_advisory_lock", "bool", advisory_lock),
    ADVISORY("pg_try_advisory_xact_lock", "bool", advisory_lock),
    ADVISORY("pg_advisory_unlock", "bool", advisory_unlock),
    {"pg_advisory_unlock_all() void", advisory_unlock_all, FUNC_VOLATILE},
    {"pg_blocking_pids(int4) int4[]", blocking_ids, FUNC_VOLATILE},
    {"pg_isolation_test_session_is_blocked(int4, int4[]) bool", is_blocked_by, FUNC_VOLATILE},
    {"pg_locks() table(locktype text, database oid, relation oid, page int4, tuple int2, "
     "virtualxid text, transactionid xid, classid oid, objid oid, objsubid int2, "
     "virtualtransaction text, pid int4, mode text, granted bool, fastpath bool, "
     "waitstart timestamptz)",
     .rows = list_locks, .flags = FUNC_RELATION | FUNC_VOLATILE, .oid = 12073},
    {0},
};
