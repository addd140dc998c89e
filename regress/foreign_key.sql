-- Checks on both sides
CREATE TABLE author (id int PRIMARY KEY, name text);
CREATE TABLE book (id int PRIMARY KEY, author bigint REFERENCES author, title text);
INSERT INTO author VALUES (1, 'Ann'), (2, 'Bo');
INSERT INTO book VALUES (1, 1, 'a'), (2, 1, 'b'), (3, NULL, 'c');
INSERT INTO book VALUES (4, 3, 'd');
INSERT INTO book VALUES (4, 5000000000, 'd');
UPDATE book SET author = 3 WHERE id = 1;
DELETE FROM author WHERE id = 1;
UPDATE author SET id = 7 WHERE id = 1;
UPDATE author SET id = id, name = 'Anne' WHERE id = 1;
COPY book FROM stdin;
5	2	e
6	9	f
\.
-- The check waits for the end of the statement
WITH b AS (INSERT INTO book VALUES (7, 8, 'g')) INSERT INTO author VALUES (8, 'Cy');
WITH b AS (DELETE FROM book WHERE author = 8) DELETE FROM author WHERE id = 8;
SELECT * FROM book ORDER BY id;

-- NO ACTION lets another row take the key over, and RESTRICT does not
CREATE TABLE slot (n int PRIMARY KEY);
CREATE TABLE lax (n int REFERENCES slot);
CREATE TABLE firm (n int REFERENCES slot ON UPDATE RESTRICT);
INSERT INTO slot VALUES (2), (1);
INSERT INTO lax VALUES (2);
UPDATE slot SET n = n + 1;
INSERT INTO firm VALUES (2);
DELETE FROM slot WHERE n = 3;
INSERT INTO slot VALUES (1);
UPDATE slot SET n = n + 1;

-- Actions, over a key whose columns are in another order than its index's
CREATE TABLE shelf (room int, place text, PRIMARY KEY (place, room));
CREATE TABLE follows (room int, place varchar(5), FOREIGN KEY (room, place)
    REFERENCES shelf (room, place) ON UPDATE CASCADE ON DELETE CASCADE);
CREATE TABLE forgets (room int, place text, FOREIGN KEY (room, place)
    REFERENCES shelf (room, place) ON UPDATE SET NULL ON DELETE SET NULL (place));
CREATE TABLE resets (room int DEFAULT 0, place text DEFAULT 'floor', FOREIGN KEY (room, place)
    REFERENCES shelf (room, place) MATCH FULL ON UPDATE SET DEFAULT ON DELETE SET DEFAULT);
INSERT INTO shelf VALUES (0, 'floor'), (1, 'top'), (2, 'low');
INSERT INTO follows VALUES (1, 'top'), (2, 'low'), (9, NULL);
INSERT INTO forgets VALUES (1, 'top'), (2, 'low');
INSERT INTO resets VALUES (1, 'top'), (2, 'low'), (NULL, NULL);
INSERT INTO resets VALUES (1, NULL);
UPDATE shelf SET place = 'much too long' WHERE room = 1;
UPDATE shelf SET room = 5 WHERE room = 1;
DELETE FROM shelf WHERE room = 2;
DELETE FROM shelf WHERE room = 0;
SELECT * FROM follows ORDER BY 1;
SELECT * FROM forgets ORDER BY 1;
SELECT * FROM resets ORDER BY 1;

-- Types that differ are compared as the referenced column compares them
CREATE TABLE typed (n numeric UNIQUE, d date UNIQUE, c char(3) UNIQUE);
CREATE TABLE typed_use (n int REFERENCES typed (n), d timestamp REFERENCES typed (d),
    c text REFERENCES typed (c));
INSERT INTO typed VALUES (1.0, '2020-01-01', 'a');
INSERT INTO typed_use VALUES (1, '2020-01-01', 'a ');
INSERT INTO typed_use (d) VALUES ('2020-01-01 10:00');
UPDATE typed SET n = 1.00;
UPDATE typed SET n = 1.2;
UPDATE typed SET d = d + 1;
UPDATE typed SET c = 'b';

-- A long chain cascades without recursion
CREATE TABLE chain (id int PRIMARY KEY, previous int REFERENCES chain ON DELETE CASCADE);
CREATE INDEX ON chain (previous);
INSERT INTO chain SELECT n, nullif(n - 1, 0) FROM generate_series(5000, 1, -1) n;
ANALYZE chain;
DELETE FROM chain WHERE id = 3;
SELECT * FROM chain ORDER BY id;

-- Deferred keys follow savepoints
CREATE TABLE note (book int CONSTRAINT noted REFERENCES book DEFERRABLE INITIALLY DEFERRED);
INSERT INTO note VALUES (50);
BEGIN;
INSERT INTO note VALUES (50), (51), (52);
INSERT INTO book VALUES (50);
UPDATE note SET book = 1 WHERE book = 51;
DELETE FROM note WHERE book = 52;
SAVEPOINT s;
INSERT INTO note VALUES (53);
ROLLBACK TO s;
COMMIT;
BEGIN;
INSERT INTO note VALUES (54);
SAVEPOINT s;
INSERT INTO book VALUES (54);
SET CONSTRAINTS noted IMMEDIATE;
INSERT INTO note VALUES (55);
ROLLBACK TO s;
INSERT INTO note VALUES (56);
DELETE FROM note WHERE book = 56;
COMMIT;
BEGIN;
DELETE FROM book WHERE id = 50;
INSERT INTO book VALUES (50);
COMMIT;
BEGIN;
INSERT INTO note VALUES (1);
TRUNCATE note;
ROLLBACK;
BEGIN;
SET CONSTRAINTS book_author_fkey DEFERRED;
ROLLBACK;
SET CONSTRAINTS missing IMMEDIATE;
SELECT * FROM note ORDER BY 1;

-- More events than work_mem holds
SET work_mem = '64kB';
BEGIN;
INSERT INTO note SELECT n FROM generate_series(1000, 9000) n;
SAVEPOINT s;
INSERT INTO note SELECT n FROM generate_series(20000, 29000) n;
ROLLBACK TO s;
INSERT INTO book SELECT n FROM generate_series(1000, 8999) n;
SAVEPOINT t;
SET CONSTRAINTS ALL IMMEDIATE;
ROLLBACK TO t;
INSERT INTO book VALUES (9000);
COMMIT;
RESET work_mem;
SELECT count(*) FROM note;

-- Partitions on both sides
CREATE TABLE region (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE region_low PARTITION OF region FOR VALUES FROM (0) TO (10);
CREATE TABLE region_high PARTITION OF region FOR VALUES FROM (10) TO (20) PARTITION BY HASH (id);
CREATE TABLE region_h0 PARTITION OF region_high FOR VALUES WITH (MODULUS 2, REMAINDER 0);
CREATE TABLE region_h1 PARTITION OF region_high FOR VALUES WITH (MODULUS 2, REMAINDER 1);
CREATE TABLE shop (kind text, region smallint REFERENCES region ON UPDATE CASCADE ON DELETE CASCADE)
    PARTITION BY LIST (kind);
CREATE TABLE shop_a PARTITION OF shop FOR VALUES IN ('a');
CREATE TABLE shop_rest PARTITION OF shop DEFAULT;
INSERT INTO region VALUES (1), (2), (11);
INSERT INTO shop VALUES ('a', 1), ('b', 2), ('c', 11);
INSERT INTO shop VALUES ('a', 12);
INSERT INTO shop VALUES ('b', 30);
UPDATE region SET id = 15 WHERE id = 1;
DELETE FROM region_low;
UPDATE shop SET kind = 'a', region = 3 WHERE kind = 'c';
SELECT * FROM shop ORDER BY 1;

-- Turning them off
SET session_replication_role = replica;
INSERT INTO book VALUES (60, 60);
RESET session_replication_role;
ALTER TABLE book DISABLE TRIGGER ALL;
INSERT INTO book VALUES (61, 61);
ALTER TABLE book ENABLE TRIGGER ALL;
INSERT INTO book VALUES (62, 62);

-- They need no privilege on the other table, and see through row security
CREATE ROLE regress_clerk;
CREATE TABLE secret (id int PRIMARY KEY);
CREATE TABLE mention (id int REFERENCES secret ON DELETE CASCADE);
INSERT INTO secret VALUES (1), (2);
ALTER TABLE secret ENABLE ROW LEVEL SECURITY;
GRANT INSERT ON mention TO regress_clerk;
SET ROLE regress_clerk;
INSERT INTO mention VALUES (1);
INSERT INTO mention VALUES (3);
RESET ROLE;
ALTER TABLE secret DISABLE ROW LEVEL SECURITY;
ALTER TABLE mention ENABLE ROW LEVEL SECURITY;
GRANT DELETE ON secret TO regress_clerk;
SET ROLE regress_clerk;
DELETE FROM secret;
RESET ROLE;
SELECT count(*) FROM mention;
DROP TABLE mention, secret;
DROP ROLE regress_clerk;
