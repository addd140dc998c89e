-- Queries whose answers a careless rewrite would change.
CREATE TABLE a (id int PRIMARY KEY, x int, t text);
CREATE TABLE b (id int PRIMARY KEY, x int, y int);
CREATE TABLE nothing (x int);
INSERT INTO a VALUES (1, 1, 'one'), (2, 2, 'two'), (3, NULL, NULL), (4, 2, 'four'), (5, 0, 'zero');
INSERT INTO b VALUES (1, 1, 10), (2, 1, NULL), (3, NULL, 30), (4, 9, 40), (5, 2, 0);

-- Folding skips branches that cannot be reached, and outputs that nobody reads.
SELECT CASE WHEN false THEN 1 / 0 ELSE 1 END, coalesce(1, 1 / 0), false AND 1 / 0 = 1;
SELECT 1 FROM (SELECT 1 / 0) s;
SELECT EXISTS (SELECT 1 / 0 FROM a);
SELECT CASE WHEN x > 100 THEN 1 / 0 ELSE 0 END FROM a;
SELECT id FROM a WHERE 10 / x > 6 AND x <> 0 ORDER BY 1;

-- The outputs of a subquery become NULL on the missing side of an outer join.
SELECT a.id, s.* FROM a LEFT JOIN (SELECT id, 7 AS seven, coalesce(y, -1) AS y FROM b WHERE x = 1) s
    ON a.id = s.id ORDER BY 1;
SELECT a.id, s.v FROM a LEFT JOIN LATERAL (SELECT a.x AS v FROM b WHERE b.x = a.id) s ON true
    ORDER BY 1, 2;
SELECT a.id, s FROM a LEFT JOIN (SELECT x FROM b) s ON a.id = 3 AND s.x IS NULL ORDER BY 1;

-- Outer joins are reduced only by conditions that reject their NULLs.
SELECT a.id, b.id FROM a LEFT JOIN b ON a.x = b.x WHERE b.y > 0 ORDER BY 1, 2;
SELECT a.id, b.id FROM a LEFT JOIN b ON a.x = b.x WHERE b.y > 0 OR b.y IS NULL ORDER BY 1, 2;
SELECT a.id, b.id FROM a FULL JOIN b ON a.x = b.x WHERE b.id > 2 ORDER BY 1, 2;
SELECT a.id, b.id FROM a FULL JOIN b ON a.x = b.x AND a.id = 1 ORDER BY 1, 2;
SELECT a.id, b.id FROM a LEFT JOIN b ON false ORDER BY 1;
SELECT a.id FROM a LEFT JOIN b ON a.x = b.id ORDER BY 1;
SELECT a.id FROM a LEFT JOIN b ON a.x = b.x ORDER BY 1;

-- Subqueries as joins.
SELECT id FROM a WHERE x IN (SELECT x FROM b) ORDER BY 1;
SELECT id FROM a WHERE x NOT IN (SELECT x FROM b) ORDER BY 1;
SELECT id FROM a WHERE x NOT IN (SELECT x FROM nothing) ORDER BY 1;
SELECT id FROM a WHERE NOT EXISTS (SELECT FROM b WHERE b.x = a.x AND a.id < 4) ORDER BY 1;
SELECT id FROM a WHERE EXISTS (SELECT count(*) FROM b WHERE b.x = a.x) ORDER BY 1;
SELECT id FROM a WHERE (SELECT count(*) FROM b WHERE b.x = a.x) = 0 ORDER BY 1;
SELECT id, (SELECT coalesce(sum(y), -1) + count(y) FROM b WHERE b.x = a.x) FROM a ORDER BY 1;
SELECT id, (SELECT sum(100 / y) FROM b WHERE b.x = a.x) FROM a WHERE id = 1;

-- Conditions stop above whatever they would change.
SELECT * FROM (SELECT id FROM a ORDER BY id LIMIT 3) s WHERE id > 1 ORDER BY 1;
SELECT * FROM (SELECT id, count(*) OVER () FROM a) s WHERE id = 1;
SELECT * FROM (SELECT DISTINCT ON (x) x, id FROM a ORDER BY x, id) s WHERE id = 4;
SELECT x, count(*) FROM a GROUP BY ROLLUP (x) HAVING x IS NULL ORDER BY 2;
SELECT count(*) FROM a HAVING false;
SELECT * FROM (SELECT x FROM a UNION ALL SELECT y FROM b) s WHERE x >= 2 ORDER BY 1;

-- Volatile calls run once for each row, in the order of the result.
CREATE SEQUENCE counter;
SELECT n, n FROM (SELECT nextval('counter') AS n FROM a) s WHERE n % 2 = 1 ORDER BY 1;
WITH w AS (SELECT nextval('counter') AS n) SELECT id, n FROM a, w ORDER BY 1;
SELECT id, nextval('counter') FROM a ORDER BY x DESC, id LIMIT 2;
SELECT currval('counter');

-- Set-returning calls advance together, and nested ones in turn.
SELECT generate_series(1, generate_series(1, 3)), generate_series(10, 11);
SELECT id, generate_series(1, x) FROM a ORDER BY id DESC LIMIT 3;
SELECT generate_series(1, x) AS g, count(*) FROM a GROUP BY 1 ORDER BY 1;

-- Partitions that are ruled out, by constants and by the rows of a join.
CREATE TABLE ranged (k int, v text) PARTITION BY RANGE (k);
CREATE TABLE ranged_high (v text, k int);
ALTER TABLE ranged ATTACH PARTITION ranged_high FOR VALUES FROM (3) TO (5);
CREATE TABLE ranged_low PARTITION OF ranged FOR VALUES FROM (MINVALUE) TO (2);
CREATE TABLE ranged_rest PARTITION OF ranged DEFAULT;
INSERT INTO ranged SELECT nullif(g, 7), 'v' || g FROM generate_series(0, 7) g;
SELECT tableoid::regclass, * FROM ranged WHERE k BETWEEN 1 AND 3 ORDER BY k;
SELECT tableoid::regclass, * FROM ranged WHERE k IS NULL OR k IN (0, 4) ORDER BY k;
SELECT id, (SELECT v FROM ranged WHERE k = a.id) FROM a ORDER BY 1;
SELECT count(*) FROM ONLY ranged;
-- A grouping under a hash join is computed again when only its own filter uses the outer row.
SELECT g, (SELECT count(*) FROM (VALUES (3), (g), (9), (10)) v(x)
           JOIN (SELECT count(*) AS n FROM (VALUES (1), (1), (2), (2)) r(k) GROUP BY ROLLUP (k)) s ON n = x
           WHERE n = g)
FROM generate_series(1, 5) g;
SELECT g, 4 = ANY (SELECT count(*) FROM generate_series(1, 4) HAVING count(*) > g) FROM generate_series(3, 5) g;
