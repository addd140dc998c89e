CREATE TABLE sale (id int, zone text, note text DEFAULT '-', twice int GENERATED ALWAYS AS (id * 2) STORED,
    PRIMARY KEY (id, zone)) PARTITION BY RANGE (id);
CREATE TABLE sale_low PARTITION OF sale FOR VALUES FROM (0) TO (10);
CREATE TABLE sale_high PARTITION OF sale FOR VALUES FROM (10) TO (20) PARTITION BY LIST (zone);
CREATE TABLE sale_n PARTITION OF sale_high FOR VALUES IN ('n');
-- This one has its columns in another order
CREATE TABLE sale_s (gone int, note text CHECK (note <> 'bad'), zone text NOT NULL, id int NOT NULL,
    twice int GENERATED ALWAYS AS (id * 2) STORED);
ALTER TABLE sale_s DROP gone;
ALTER TABLE sale_high ATTACH PARTITION sale_s FOR VALUES IN ('s');

-- Routing
INSERT INTO sale (id, zone) VALUES (11, 's'), (1, 'x'), (12, 'n'), (2, 's') RETURNING tableoid::regclass, *;
INSERT INTO sale VALUES (20, 'n');
INSERT INTO sale VALUES (13, 'w');
INSERT INTO sale VALUES (13, 's', 'bad');
INSERT INTO sale VALUES (11, 's');
INSERT INTO sale_high VALUES (3, 'n');
INSERT INTO sale_n VALUES (3, 'n');
INSERT INTO sale_s (id, zone) VALUES (13, 'n');
COPY sale (id, zone) FROM stdin;
3	a
14	s
\.

-- Rows move, with their large values
UPDATE sale SET note = (SELECT string_agg(md5(n::text), '') FROM generate_series(1, 500) n) WHERE id = 2;
UPDATE sale SET id = 15 WHERE id = 2 RETURNING tableoid::regclass, id, twice;
SELECT length(note), md5(note) FROM sale WHERE id = 15;
UPDATE sale SET id = id - 10, note = 'moved' WHERE id >= 14;
UPDATE sale SET id = 16 WHERE id = 1;
UPDATE sale_low SET id = 16 WHERE id = 4;
UPDATE sale_high SET id = 6 WHERE id = 12;
UPDATE sale SET id = 17, zone = 'n' FROM generate_series(1, 3) WHERE id = 3;
DELETE FROM sale WHERE id = 11 RETURNING tableoid::regclass, *;

-- ON CONFLICT and MERGE
INSERT INTO sale VALUES (18, 's', 'first'), (12, 'n', 'again') ON CONFLICT DO NOTHING;
INSERT INTO sale VALUES (18, 's', 'second') ON CONFLICT (id, zone)
    DO UPDATE SET note = sale.note || excluded.note RETURNING *;
INSERT INTO sale VALUES (18, 's') ON CONFLICT (id, zone) DO UPDATE SET zone = 'n';
MERGE INTO sale USING (VALUES (1), (4), (18), (19)) v (n) ON id = n
    WHEN MATCHED AND id = 1 THEN DELETE
    WHEN MATCHED THEN UPDATE SET id = (id + 10) % 20, note = 'merged'
    WHEN NOT MATCHED THEN INSERT VALUES (n, 'n');
SELECT tableoid::regclass, * FROM sale ORDER BY id FOR UPDATE;

-- A cached plan finds partitions that came later
PREPARE add (int) AS INSERT INTO sale VALUES ($1, 'p');
EXECUTE add (7);
EXECUTE add (25);
CREATE TABLE sale_rest PARTITION OF sale DEFAULT;
EXECUTE add (25);
ALTER TABLE sale_rest ADD CHECK (id < 30);
EXECUTE add (35);

-- WHERE CURRENT OF
BEGIN;
DECLARE walk CURSOR FOR SELECT id FROM sale ORDER BY id FOR UPDATE;
FETCH walk;
UPDATE sale SET note = 'x' WHERE CURRENT OF walk;
UPDATE sale SET note = note || 'y' WHERE CURRENT OF walk RETURNING *;
MOVE 3 IN walk;
DELETE FROM sale WHERE CURRENT OF walk RETURNING *;
DELETE FROM sale WHERE CURRENT OF walk;
MOVE ALL IN walk;
DELETE FROM sale WHERE CURRENT OF walk;
ROLLBACK;
CREATE TABLE plain (n int);
INSERT INTO plain VALUES (1), (2), (0);
BEGIN;
DECLARE back SCROLL CURSOR FOR SELECT * FROM plain;
FETCH ALL back;
MOVE BACKWARD 2 IN back;
UPDATE plain SET n = 10 / n WHERE CURRENT OF back RETURNING *;
DELETE FROM sale_low WHERE CURRENT OF back;
ROLLBACK;
DELETE FROM plain WHERE CURRENT OF nothing;
