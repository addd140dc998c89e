-- Joins of large tables that indexes give in order: duplicates on both sides, gaps, NULLs, two keys.
CREATE TABLE a (k int, j text, v int);
CREATE TABLE b (k int, j text, v int);
INSERT INTO a SELECT nullif(i / 3, 50), i % 2, i FROM generate_series(1, 15000) i WHERE i % 35 > 4;
INSERT INTO b SELECT nullif(i / 2 + 100, 150), i % 3, i FROM generate_series(1, 15000) i
    WHERE i % 22 > 3;
INSERT INTO b SELECT 777, '1', i FROM generate_series(1, 2500) i; -- longer than a batch
CREATE INDEX ON a (k, j, v);
CREATE INDEX ON b (k, j, v);
ANALYZE a, b;
SET enable_hashjoin = off;
SET enable_nestloop = off;
SET work_mem = '64kB';
CREATE FUNCTION merged(query text, OUT merges bool, OUT count bigint, OUT total bigint)
LANGUAGE plpgsql AS $$
DECLARE
    line text;
BEGIN
    query := format('SELECT count(*), sum(x::bigint) FROM (%s) q(x)', query);
    merges := false;
    FOR line IN EXECUTE 'EXPLAIN ' || query LOOP
        merges := merges OR line ~ 'Merge .*Join';
    END LOOP;
    EXECUTE query INTO count, total;
END $$;
SELECT * FROM merged('SELECT a.v * b.v FROM a JOIN b USING (k)');
SELECT * FROM merged('SELECT a.v * b.v FROM a JOIN b USING (k, j)');
SELECT * FROM merged('SELECT a.v * b.v FROM a JOIN b ON a.k = b.k AND a.v < b.v');
SELECT * FROM merged('SELECT b.v + coalesce(a.v, 7) FROM b LEFT JOIN a USING (k)');
SELECT * FROM merged('SELECT b.v + coalesce(a.v, 7) FROM b LEFT JOIN a ON a.k = b.k AND a.v < b.v');
SELECT * FROM merged('SELECT v FROM b WHERE EXISTS (SELECT FROM a WHERE b.k = a.k AND b.v < a.v)');
SELECT * FROM merged('SELECT v FROM b WHERE NOT EXISTS (SELECT FROM a WHERE b.k = a.k)');
