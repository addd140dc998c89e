/* transaction_id.c: the ids of transactions, their ages, and snapshots in terms of them. Most
 * functions come twice: for xid8, and under an older name for int8. */
#include "commands/statement.h"
#include "txn/id_snapshot.h"
#include "types/integer.h"
#include "types/xid_snapshot.h"

static union datum id_result(const struct call *call, uint64_t id) {
    return call->function->result == &type_xid8 ? datum_u64(id) : datum_i64((int64_t)id);
}

static union datum own_id(struct call *call, const union datum *args) {
    return id_result(call, txn_id(call->query->txn));
}

static union datum own_id_if_assigned(struct call *call, const union datum *args) {
    return txn_has_changes(call->query->txn) ? own_id(call, args) : call_null(call);
}

/* An xid is the low half of an id, and zero stands for none. */
static union datum age(struct call *call, const union datum *args) {
    return datum_i64(args[0].i64
                         ? (int32_t)(txn_latest_id(call->query->txn) - (uint64_t)args[0].i64)
                         : INT32_MAX);
}

/* Shared row locks need no ids of their own here, so the next one would always be the first. */
static union datum multixact_age(struct call *call, const union datum *args) {
    return datum_i64(args[0].i64 ? (int32_t)(1 - args[0].i64) : INT32_MAX);
}

/* --- Snapshots --- */

static union datum current_snapshot(struct call *call, const union datum *args) {
    struct query *query = call->query;
    const struct snapshot *snapshot = portal_current_snapshot(query);
    if (!snapshot) {
        err_raise_unsupported(query, "%s outside a query", call->function->name);
    }
    query_require_worker(query);
    struct buffer packed = buffer_in(query->arena);
    buffer_repeat(&packed, 0, XID_SNAPSHOT_LIST * sizeof(uint64_t));
    struct id_bounds bounds = txn_describe_snapshot(query->txn, snapshot, &packed);
    store_u64(packed.data, bounds.ended_below);
    store_u64(packed.data + sizeof(uint64_t), bounds.unseen_from);
    return datum_buffer(&packed);
}

static union datum snapshot_xmin(struct call *call, const union datum *args) {
    return id_result(call, xid_snapshot_id(args[0].bytes, XID_SNAPSHOT_XMIN));
}

static union datum snapshot_xmax(struct call *call, const union datum *args) {
    return id_result(call, xid_snapshot_id(args[0].bytes, XID_SNAPSHOT_XMAX));
}

static void snapshot_list(struct call *call, const union datum *args, struct row_sink *sink) {
    for (size_t at = XID_SNAPSHOT_LIST; at < xid_snapshot_length(args[0].bytes); at++) {
        sink->emit(sink, (struct value[]){{id_result(call, xid_snapshot_id(args[0].bytes, at))}});
    }
}

static union datum is_visible(struct call *call, const union datum *args) {
    struct slice packed = args[1].bytes;
    uint64_t id =
        call->function->arg_types[0] == &type_xid8 ? datum_to_u64(args[0]) : (uint64_t)args[0].i64;
    bool is_listed = false;
    for (size_t at = XID_SNAPSHOT_LIST; at < xid_snapshot_length(packed); at++) {
        is_listed |= xid_snapshot_id(packed, at) == id;
    }
    return datum_bool(id < xid_snapshot_id(packed, XID_SNAPSHOT_XMAX) && !is_listed);
}

FUNC_TABLE(transaction_id){
    {"pg_current_xact_id() xid8", own_id, FUNC_STABLE},
    {"txid_current() int8", own_id, FUNC_STABLE},
    {"pg_current_xact_id_if_assigned() xid8", own_id_if_assigned, FUNC_STABLE},
    {"txid_current_if_assigned() int8", own_id_if_assigned, FUNC_STABLE},
    {"age(xid) int4", age, FUNC_STABLE},
    {"mxid_age(xid) int4", multixact_age, FUNC_STABLE},
    {"pg_current_snapshot() pg_snapshot", current_snapshot, FUNC_STABLE},
    {"txid_current_snapshot() txid_snapshot", current_snapshot, FUNC_STABLE},
    {"pg_snapshot_xmin(pg_snapshot) xid8", snapshot_xmin},
    {"txid_snapshot_xmin(txid_snapshot) int8", snapshot_xmin},
    {"pg_snapshot_xmax(pg_snapshot) xid8", snapshot_xmax},
    {"txid_snapshot_xmax(txid_snapshot) int8", snapshot_xmax},
    {"pg_snapshot_xip(pg_snapshot) setof xid8", .rows = snapshot_list},
    {"txid_snapshot_xip(txid_snapshot) setof int8", .rows = snapshot_list},
    {"pg_visible_in_snapshot(xid8, pg_snapshot) bool", is_visible},
    {"txid_visible_in_snapshot(int8, txid_snapshot) bool", is_visible},
    {0},
};
