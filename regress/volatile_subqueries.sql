-- A volatile subquery that uses nothing around it runs once, wherever its result is used.
CREATE TABLE job (id int PRIMARY KEY, state text DEFAULT 'new');
INSERT INTO job SELECT generate_series(1, 5000);
ANALYZE job;
CREATE SEQUENCE runs;

CREATE FUNCTION reads_whole_table(statement text) RETURNS bool LANGUAGE plpgsql AS $$
DECLARE
    plan text;
BEGIN
    EXECUTE 'EXPLAIN (FORMAT json) ' || statement INTO plan;
    RETURN plan LIKE '%Seq Scan%';
END $$;
\set next 'SELECT id FROM job WHERE state = ''new'' ORDER BY id FOR UPDATE SKIP LOCKED'
\set claim_one 'UPDATE job SET state = ''taken'' WHERE id = (' :next ' LIMIT 1) RETURNING id'
\set claim_some 'DELETE FROM job WHERE id IN (' :next ' LIMIT 3)'
\set claim_array 'DELETE FROM job WHERE id = ANY (ARRAY(' :next ' LIMIT 3))'
SELECT reads_whole_table(:'claim_one'), reads_whole_table(:'claim_some'), reads_whole_table(:'claim_array');
:claim_one;
:claim_one;
:claim_some;
:claim_array;
SELECT * FROM job WHERE id < 11 ORDER BY id;

SELECT id FROM job WHERE id = (SELECT nextval('runs'));
SELECT a.id FROM job a JOIN job b USING (id) WHERE a.id = (SELECT nextval('runs'));
SELECT n, (SELECT n + (SELECT nextval('runs'))) FROM generate_series(1, 3) n;
WITH base AS MATERIALIZED (SELECT 10 AS n)
SELECT id FROM job WHERE id IN (SELECT n + nextval('runs') FROM base);
SELECT CASE WHEN id < 0 THEN (SELECT nextval('runs')) END FROM job WHERE id = 1;
SELECT n, (SELECT nextval('runs') + 0 * n) FROM generate_series(1, 2) n;

CREATE TABLE split (id int PRIMARY KEY) PARTITION BY RANGE (id);
CREATE TABLE low PARTITION OF split FOR VALUES FROM (0) TO (10);
CREATE TABLE high PARTITION OF split DEFAULT;
INSERT INTO split VALUES (1), (11), (12);
DELETE FROM split WHERE id = (SELECT id FROM split ORDER BY id LIMIT 1 FOR UPDATE) RETURNING id;
SELECT currval('runs');
