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
