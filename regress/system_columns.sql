-- What clients do with ctid and xmax. Their values differ from PostgreSQL's, so none is shown.
CREATE TABLE item (id int PRIMARY KEY, name text);
INSERT INTO item VALUES (1, 'a'), (2, 'b') RETURNING id, xmax = 0 AS inserted, pg_typeof(xmax);
INSERT INTO item VALUES (2, 'c'), (3, 'd'), (1, 'e')
    ON CONFLICT (id) DO UPDATE SET name = excluded.name
    RETURNING id, xmax = 0 AS inserted, item.xmax::text::bigint > 0 AS updated;
INSERT INTO item VALUES (3, 'f'), (4, 'g') ON CONFLICT DO NOTHING RETURNING id, xmax;
WITH changed AS (
    INSERT INTO item SELECT n, 'h' FROM generate_series(1, 3000) n
    ON CONFLICT (id) DO UPDATE SET name = 'i' WHERE item.id <> 2 RETURNING xmax)
SELECT count(*) FILTER (WHERE xmax = 0) AS inserted, count(*) FILTER (WHERE xmax <> 0) AS updated
FROM changed;
UPDATE item SET name = 'j' WHERE id = 1 RETURNING xmax;
DELETE FROM item WHERE id = 1 RETURNING xmax = pg_current_xact_id()::xid AS own;

-- A returned ctid finds its row.
INSERT INTO item VALUES (0, 'new') RETURNING ctid AS place \gset
SELECT * FROM item WHERE ctid = :'place';
UPDATE item SET name = 'changed' WHERE ctid = :'place' RETURNING ctid AS place \gset
SELECT * FROM item WHERE ctid = ANY (ARRAY[:'place', NULL, '(99999,1)', :'place']::tid[]);
INSERT INTO item VALUES (0) ON CONFLICT (id) DO UPDATE SET name = 'again' RETURNING ctid AS place \gset
SELECT * FROM item WHERE ctid = :'place' OR id = 2 ORDER BY id;
SELECT count(*) FROM item WHERE ctid = NULL OR ctid = '(0,0)' OR ctid = ANY (NULL::tid[]);

-- Deleting in batches, and deleting duplicates.
CREATE TABLE plain AS SELECT n % 100 AS n FROM generate_series(1, 5000) n;
DELETE FROM plain WHERE ctid IN (SELECT ctid FROM plain WHERE n = 7 LIMIT 10 FOR UPDATE SKIP LOCKED);
DELETE FROM plain WHERE ctid = ANY (ARRAY(SELECT ctid FROM plain WHERE n = 7 LIMIT 15));
SELECT count(*) FROM plain WHERE n = 7;
DELETE FROM plain WHERE ctid NOT IN (SELECT min(ctid) FROM plain GROUP BY n);
SELECT count(*), count(DISTINCT n) FROM plain;

CREATE TABLE split (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF split FOR VALUES FROM (0) TO (10);
CREATE TABLE high PARTITION OF split DEFAULT;
CREATE TABLE places (id int, part oid, place tid);
WITH added AS (INSERT INTO split VALUES (1), (11), (2), (3) RETURNING id, tableoid, ctid)
INSERT INTO places TABLE added;
WITH moved AS (UPDATE split SET id = 13 WHERE id = 3 RETURNING id, tableoid, ctid)
INSERT INTO places TABLE moved;
SELECT places.id, split.id FROM places JOIN split ON split.tableoid = part AND split.ctid = place
ORDER BY 1;

-- A table is found by its row type, as drivers do for composite values.
SELECT relname FROM pg_class WHERE reltype = 'item'::regtype;
SELECT count(*) FROM pg_class WHERE reltype = 'int4'::regtype;
SELECT relname FROM pg_class WHERE reltype = 0 AND relname = 'item_pkey';
