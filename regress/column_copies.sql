-- A scan of a column copy gives what a scan of the rows would, whatever has changed since.
CREATE TABLE readings AS
    SELECT i AS id, date '2020-01-01' + i / 100 AS day, (i % 2000 - 1000) / 100::numeric(3, 0) AS ragged,
           ((i % 1999 - 999) / 100.0)::numeric(8, 2) AS amount, (i % 5) * 0.5::float8 - 1 AS ratio, 7 AS fixed,
           CASE WHEN i % 13 > 0 THEN 'site ' || i % 40 END AS site, md5(i::text) AS token,
           CASE WHEN i % 3 = 0 THEN i::int8 * 3000000000 * (1 - i % 2 * 2) END AS wide, NULL::int AS nothing
    FROM generate_series(1, 100000) i;
CREATE TABLE chosen AS SELECT i * 997 AS id FROM generate_series(1, 50) i;
DELETE FROM readings WHERE id % 1000 = 1;
VACUUM ANALYZE readings, chosen;
CREATE VIEW answers AS
    SELECT 'all' AS test, count(*) AS n, md5(sum(ragged) || ' ' || sum(amount) || sum(ratio) || sum(fixed) || max(site) || min(token) || sum(wide) || count(nothing)) FROM readings
    UNION ALL SELECT 'days', count(*), min(id)::text FROM readings WHERE day >= '2021-01-01' AND '2021-02-01' > day
    UNION ALL SELECT 'finer scale', count(*), sum(amount)::text FROM readings WHERE amount > -1.005 AND amount <= 2.005
    UNION ALL SELECT 'coarser scale', count(*), sum(amount)::text FROM readings WHERE amount < -3 AND amount >= -4
    UNION ALL SELECT 'between values', count(*), '' FROM readings WHERE amount = 1.005
    UNION ALL SELECT 'dictionary', count(*), max(site) FROM readings WHERE site LIKE '%1_' OR site IS NULL
    UNION ALL SELECT 'not in', count(*), max(site) FROM readings WHERE site NOT IN ('site 1', 'site 2')
    UNION ALL SELECT 'plain', count(*), max(id)::text FROM readings WHERE token < '01' AND ratio < 0
    UNION ALL SELECT 'wide', count(*), max(wide)::text FROM readings WHERE wide <= 0
    UNION ALL SELECT 'nulls', count(*), '' FROM readings WHERE nothing < 5 OR fixed > 7
    UNION ALL SELECT 'join', count(*), sum(amount)::text FROM readings JOIN chosen USING (id);
SELECT * FROM answers ORDER BY test;
BEGIN;
UPDATE readings SET amount = 1.5, site = 'site 19', day = '2021-01-15' WHERE id % 997 = 0;
DELETE FROM readings WHERE id BETWEEN 36700 AND 36800;
INSERT INTO readings (id, day, amount, token) VALUES (997, '2021-01-02', -3.5, '0');
SELECT * FROM answers ORDER BY test;
ROLLBACK;
SELECT * FROM answers ORDER BY test;
ALTER TABLE readings ADD COLUMN added int DEFAULT 3;
UPDATE readings SET token = repeat(token, 1000), added = 4 WHERE id = 5;
SELECT sum(added), max(length(token)) FROM readings;
VACUUM readings;
SELECT sum(added), max(length(token)) FROM readings;
-- A top-N tells the scan what can still get in.
SELECT id, day FROM readings WHERE site LIKE '%7' ORDER BY day, id DESC LIMIT 3;
SELECT id, wide FROM readings ORDER BY wide DESC NULLS LAST LIMIT 2 OFFSET 100;
SELECT id, wide FROM readings ORDER BY wide DESC, id DESC LIMIT 2;
SELECT id, nothing FROM readings ORDER BY nothing, id DESC LIMIT 2;
-- Long values stay in their rows, and are fetched for the rows that pass the other conditions.
CREATE TABLE pages AS
    SELECT repeat(md5(i::text), 9) AS head, i AS id,
           CASE WHEN i % 50 > 0 THEN jsonb_build_object('n', i, 'body', repeat('x', 300)) END AS doc
    FROM generate_series(1, 51000) i;
VACUUM ANALYZE pages;
UPDATE pages SET head = 'new', doc = '{"n": -1}' WHERE id = 40001;
SELECT id, right(head, 4), doc->'n' FROM pages WHERE id BETWEEN 39999 AND 40002 ORDER BY id;
SELECT count(doc), sum((doc->'n')::int), min(left(head, 4)) FROM pages WHERE id % 7 = 1 AND head > 'f';
SELECT id FROM pages WHERE doc @> '{"n": 77}';
SELECT count(*), max(right(head, 4)) FROM pages JOIN chosen USING (id);
-- A join that spills still passes its keys down.
SET work_mem = '64kB';
SELECT count(*), sum(a.amount), max(b.token) FROM readings a JOIN readings b ON a.id = b.id * 3 WHERE b.ratio < 0;
RESET work_mem;
-- A group's keys come back whole, whether short, long, NULL or padded.
SELECT nothing, left(token, id % 10) AS part, site::char(9) AS padded, site || token AS long, wide, count(*)
FROM readings WHERE id BETWEEN 6 AND 15 GROUP BY 1, 2, 3, 4, 5 ORDER BY 2;
