-- Loxo only: the formats of EXPLAIN, and running a statement that makes a table under it.
CREATE TABLE item AS SELECT n AS id, 'a<b' AS name FROM generate_series(1, 5) n;
\pset format unaligned
EXPLAIN (FORMAT yaml, COSTS off) SELECT id FROM item WHERE name <> '"&' ORDER BY id, name;
EXPLAIN (FORMAT xml, COSTS off) SELECT id FROM item WHERE name <> '"&' ORDER BY id, name;
EXPLAIN (FORMAT yaml) REFRESH MATERIALIZED VIEW none;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) CREATE TABLE copied (code) AS SELECT id FROM item WHERE id > 2;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) CREATE TABLE IF NOT EXISTS copied AS SELECT 1;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) CREATE MATERIALIZED VIEW kept AS SELECT id FROM item WHERE id = 1;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) SELECT id INTO chosen FROM item WHERE id = 2;
PREPARE above (int) AS SELECT id FROM item WHERE id > $1;
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) CREATE TABLE executed AS EXECUTE above (4);
EXPLAIN (ANALYZE, COSTS off, TIMING off, SUMMARY off) CREATE TABLE bare AS TABLE item WITH NO DATA;
SELECT ARRAY(SELECT code FROM copied), ARRAY(TABLE kept), ARRAY(TABLE chosen), ARRAY(TABLE executed), ARRAY(SELECT id FROM bare);
BEGIN READ ONLY;
EXPLAIN ANALYZE CREATE TABLE refused AS SELECT 1;
ROLLBACK;
