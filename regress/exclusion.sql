-- Deferrable unique constraints
CREATE TABLE seat (n int PRIMARY KEY DEFERRABLE, who text UNIQUE DEFERRABLE INITIALLY DEFERRED);
INSERT INTO seat VALUES (1, 'a'), (2, 'b'), (3, NULL), (4, NULL);
UPDATE seat SET n = n + 1;
UPDATE seat SET n = 2 WHERE n = 3;
BEGIN;
UPDATE seat SET who = 'b' WHERE n = 2;
SELECT n FROM seat WHERE who = 'b' ORDER BY n;
UPDATE seat SET who = 'a' WHERE n = 3;
COMMIT;
BEGIN;
SET CONSTRAINTS seat_pkey DEFERRED;
INSERT INTO seat VALUES (2, 'z');
SELECT who FROM seat WHERE n = 2 ORDER BY who;
COMMIT;
INSERT INTO seat VALUES (2, 'z') ON CONFLICT DO NOTHING;
SELECT * FROM seat ORDER BY n;

-- Equality
CREATE TABLE tag (name text, live bool, EXCLUDE USING hash (lower(name) WITH =) WHERE (live));
INSERT INTO tag VALUES ('a', true), ('A', false), (NULL, true), (NULL, true);
INSERT INTO tag VALUES ('A', true);
UPDATE tag SET live = true;

-- Overlap
CREATE TABLE booking (room int4range, during numrange,
    EXCLUDE USING gist (during WITH &&, room WITH =));
INSERT INTO booking VALUES ('[1,1]', '[1,2)'), ('[1,1]', '[2,3]'), ('[1,1]', '(3,4)'),
    ('[1,1]', '[10,)'), ('[1,1]', '(,0)'), ('[1,1]', 'empty'), ('[1,1]', 'empty'), ('[2,2]', '(,)'),
    ('[1,1]', NULL), (NULL, '[1,2)');
INSERT INTO booking VALUES ('[1,1]', '[3,3]');
INSERT INTO booking VALUES ('[1,1]', '[5,10]');
INSERT INTO booking VALUES ('[1,1]', '[-5,-4]');
INSERT INTO booking VALUES ('[1,1]', '[5,6]'), ('[1,1]', '[6,7]');
INSERT INTO booking VALUES ('[1,1]', '[0,1)'), ('[1,1]', '[0.5,0.6)'), ('[1,1]', '[4,10)')
    ON CONFLICT DO NOTHING RETURNING *;
UPDATE booking SET during = '[1,1.5)' WHERE during = '[1,2)' AND room = '[1,1]';
UPDATE booking SET during = '[1,2]' WHERE during = '[1,1.5)';
REINDEX TABLE booking;
INSERT INTO booking VALUES ('[2,2]', '[1,1]');

-- Against what a query finds
CREATE TABLE span (r int4range, EXCLUDE USING gist (r WITH &&));
INSERT INTO span SELECT int4range(n * 7919 % 2003, n * 7919 % 2003 + n % 13)
    FROM generate_series(1, 2000) n ON CONFLICT DO NOTHING;
SELECT count(*), sum(upper(r) - lower(r)) FROM span;
SELECT count(*) FROM span a, span b WHERE a.r && b.r AND a.r <> b.r;

-- Two ranges, and deferred
CREATE TABLE plot (x int4range, y int4range,
    EXCLUDE USING gist (x WITH &&, y WITH &&) DEFERRABLE INITIALLY DEFERRED);
INSERT INTO plot VALUES ('[0,9)', '[0,1)'), ('[3,4)', '[1,2)'), ('[5,6)', '[1,2)');
INSERT INTO plot VALUES ('[1,2)', '[0,5)');
BEGIN;
INSERT INTO plot VALUES ('[1,2)', '[0,5)');
DELETE FROM plot WHERE x = '[0,9)';
COMMIT;
SELECT * FROM plot ORDER BY x;
