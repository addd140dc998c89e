-- Snapshots as values
SELECT '10:20:'::pg_snapshot, '10:20:10,14,14,19'::pg_snapshot, '5:5:'::txid_snapshot, pg_snapshot_send('1:3:2');
SELECT '0:1:'::pg_snapshot;
SELECT '20:10:'::pg_snapshot;
SELECT '10:20:20'::pg_snapshot;
SELECT '10:20:15,14'::pg_snapshot;
SELECT '10:20'::pg_snapshot;
SELECT pg_snapshot_xmin(s), pg_snapshot_xmax(s), ARRAY(SELECT pg_snapshot_xip(s)),
       ARRAY(SELECT n FROM generate_series(8, 16) n WHERE pg_visible_in_snapshot(n::text::xid8, s))
FROM (SELECT '10:15:10,13'::pg_snapshot AS s) t;
SELECT txid_snapshot_xmin(s), txid_snapshot_xmax(s), txid_snapshot_xip(s), txid_visible_in_snapshot(11, s)
FROM (SELECT '10:15:13'::txid_snapshot AS s) t;

-- One's own transaction has not ended, and those before it have.
CREATE TABLE outbox AS SELECT pg_current_xact_id() AS writer, 'earlier' AS note;
BEGIN;
INSERT INTO outbox VALUES (pg_current_xact_id(), 'own');
SELECT note, pg_visible_in_snapshot(writer, pg_current_snapshot()), writer < pg_snapshot_xmax(pg_current_snapshot())
FROM outbox ORDER BY 1;
SELECT age(pg_current_xact_id()::xid) BETWEEN 0 AND 100 AS is_young, age('0'::xid);
COMMIT;

-- Whatever watches for wraparound finds no cause for alarm.
SELECT max(age(datfrozenxid)) < 1000000, max(mxid_age(datminmxid)) FROM pg_database;
SELECT age(relfrozenxid) < 1000000, mxid_age(relminmxid) FROM pg_class WHERE relname = 'outbox';
