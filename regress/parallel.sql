-- Tables large enough for several threads give the same answers as for one.
CREATE TABLE facts AS
    SELECT i AS id, i % 7 AS small, i % 50021 AS large, (i % 1000) / 8.0 AS amount,
           CASE WHEN i % 11 > 0 THEN 'label ' || i % 313 END AS label
    FROM generate_series(1, 200000) i;
CREATE TABLE kinds AS SELECT i AS small, 'kind ' || i AS name FROM generate_series(0, 5) i;
ANALYZE facts, kinds;
SELECT count(*), count(label), sum(amount), min(label), max(id) FROM facts;
SELECT name, count(*), round(avg(amount), 4) FROM facts LEFT JOIN kinds USING (small) GROUP BY 1 ORDER BY 1;
SELECT small, count(DISTINCT label) FROM facts GROUP BY ROLLUP (small) ORDER BY 1;
SELECT id, label FROM facts WHERE small = 3 ORDER BY label DESC NULLS LAST, id LIMIT 3;
SELECT count(*), sum(a.id - b.id) FROM facts a JOIN facts b ON a.id = b.large AND a.label <> b.label;
SELECT name, (SELECT sum(id) FROM facts f WHERE f.small > k.small) FROM kinds k ORDER BY 1;
SELECT (array_agg(id))[199999:200000] FROM facts;
-- An error on any thread ends the statement.
SELECT sum(1 / (id - 40000)) FROM facts;
SELECT id FROM facts WHERE 1 / (id - 40000) = 7 ORDER BY id;
-- Groups, joins and sorts that outgrow their memory.
SET work_mem = '256kB';
SELECT count(*), sum(n * large), max(top) FROM (SELECT large, count(*) n, max(label) top FROM facts GROUP BY 1) g;
SELECT count(*), sum(a.id - b.id) FROM facts a JOIN facts b ON a.id = b.large AND a.label <> b.label;
SELECT count(*), count(a.id), count(b.id) FROM facts a FULL JOIN facts b ON a.id = b.large + 180000;
SELECT md5(string_agg(id::text, ',')) FROM (SELECT id FROM facts ORDER BY label, amount, id) s;
SELECT count(*) FROM (SELECT large, label FROM facts EXCEPT ALL SELECT id, label FROM facts) d;
-- Many groups are divided between the threads, in memory and beyond it.
CREATE VIEW groupings AS
SELECT (SELECT count(*) || ' ' || sum(n * large) || ' ' || md5(string_agg(top, '' ORDER BY large))
        FROM (SELECT large, count(*) n, max(label) top FROM facts GROUP BY 1) g) AS plain,
       (SELECT count(*) || ' ' || sum(total * id) || ' ' || sum(amount)
        FROM (SELECT id / 2 AS id, amount, sum(amount * 1e30) total FROM facts GROUP BY 1, 2) g) AS kept_keys,
       (SELECT count(*) || ' ' || sum(n * n) || ' ' || sum(level)
        FROM (SELECT count(*) n, GROUPING(small, large, id) AS level FROM facts
              GROUP BY GROUPING SETS ((large), (), (small), (id, small))) g) AS sets;
SELECT * FROM groupings \gx
RESET work_mem;
SELECT * FROM groupings \gx
SELECT k.small, g.* FROM kinds k,
    LATERAL (SELECT count(*) FROM (SELECT FROM facts GROUP BY id + k.small LIMIT 5000) few) g ORDER BY 1;
SELECT sum(n) FROM (SELECT 1 / (count(*) - 3) AS n FROM facts GROUP BY large) g;
BEGIN;
DECLARE paused CURSOR FOR SELECT count(*) FROM facts GROUP BY id;
FETCH 2 FROM paused;
SELECT count(DISTINCT id) FROM facts;
MOVE 199997 IN paused;
FETCH 2 FROM paused;
COMMIT;
-- DISTINCT on one argument is a grouping of its own.
SELECT count(DISTINCT label), max(DISTINCT label) FROM facts;
SELECT small, count(DISTINCT amount), sum(DISTINCT amount) FROM facts GROUP BY 1 HAVING small < 3 ORDER BY 1;
SELECT count(DISTINCT label), count(DISTINCT large), count(*) FROM facts;
SELECT count(DISTINCT large), sum(DISTINCT large) FROM facts WHERE id::text <> id::text;
-- A join passes its keys down through a grouping, or asks an index for single groups.
VACUUM facts;
CREATE VIEW above_average AS
SELECT (SELECT count(*) || ' ' || sum(id) FROM facts f
        WHERE id < 9000 AND amount > (SELECT avg(amount) FROM facts g WHERE g.large = f.large)) AS many,
       (SELECT sum(id) FROM facts f
        WHERE id < 30 AND 4 = (SELECT count(*) FROM facts g WHERE g.large = f.id * 2000 AND small > 0)) AS some,
       (SELECT sum(small) FROM kinds k
        WHERE 0 = (SELECT count(*) FROM facts g WHERE g.large = k.small - 3)) AS without_rows,
       (SELECT sum(n * small) FROM kinds
        JOIN (SELECT large, sum(id) n FROM facts GROUP BY 1 HAVING count(*) > 3) g ON large = small) AS joined,
       (SELECT sum(n) FROM kinds
        JOIN (SELECT large, count(*) n FROM facts GROUP BY ROLLUP (large)) g ON coalesce(large, 1) = small) AS sets;
CREATE INDEX ON facts (large);
SELECT * FROM above_average;
