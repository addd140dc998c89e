-- Joins in views print as written, and keep their meaning when their tables change.
CREATE TABLE l (k int, a text, m int);
CREATE TABLE r (b text, k int, m numeric);
CREATE TABLE s (k int, c text);
INSERT INTO l VALUES (1, 'a1', 10), (2, 'a2', 20);
INSERT INTO r VALUES ('b2', 2, 20), ('b3', 3, 30);
INSERT INTO s VALUES (3, 'c3'), (4, 'c4');
CREATE VIEW v_alias AS SELECT * FROM (l JOIN r USING (k, m)) j;
CREATE VIEW v_columns AS SELECT j.p, j.q FROM (l JOIN s ON l.k < s.k) j(p, q, x, y);
CREATE VIEW v_full AS SELECT k, a, b FROM l FULL JOIN r USING (k);
CREATE VIEW v_full_alias AS SELECT j.k, count(*) FROM (l FULL JOIN s USING (k)) j GROUP BY j.k;
CREATE VIEW v_full_twice AS
    SELECT k, coalesce(l.k, r.k) AS inner_k FROM l FULL JOIN r USING (k) FULL JOIN s USING (k);
CREATE VIEW v_full_beside AS
    SELECT l.a, other.k FROM l FULL JOIN r USING (k), s other WHERE other.k = 4;
CREATE VIEW v_using_alias AS SELECT x.k FROM l JOIN r USING (k) AS x;
SELECT viewname, definition FROM pg_views WHERE schemaname = 'public' ORDER BY 1;
CREATE VIEW v_layers AS
    SELECT k, j.a FROM (l FULL JOIN r USING (k)) j FULL JOIN s USING (k) LEFT JOIN s s2 USING (k);
CREATE VIEW v_inner AS SELECT k FROM (l FULL JOIN r USING (k)) j JOIN s USING (k);
CREATE VIEW v_cast AS SELECT m FROM l LEFT JOIN r USING (m);
CREATE VIEW v_cast_alias AS SELECT j.m FROM (l LEFT JOIN r USING (m)) j;
CREATE VIEW v_whole AS SELECT j::text FROM s LEFT JOIN (s s2 JOIN s s3 USING (k, c)) j ON j.k > s.k;
CREATE VIEW v_locked AS SELECT j.a FROM (l JOIN r USING (k)) j FOR UPDATE;
SELECT 1 FROM v_locked;

ALTER TABLE r RENAME k TO renamed;
ALTER TABLE r ADD COLUMN k int, ADD COLUMN a int;
ALTER TABLE l ADD COLUMN c int;
SELECT viewname, definition FROM pg_views
WHERE viewname IN ('v_alias', 'v_full', 'v_full_alias', 'v_using_alias') ORDER BY 1;
ALTER TABLE l DROP COLUMN c;
SELECT * FROM v_alias;
SELECT * FROM v_columns ORDER BY 1, 2;
SELECT * FROM v_full ORDER BY 1;
SELECT * FROM v_full_alias ORDER BY 1;
SELECT * FROM v_full_twice ORDER BY 1;
SELECT * FROM v_layers ORDER BY 1;
SELECT * FROM v_inner;
SELECT m, pg_typeof(m) FROM v_cast JOIN v_cast_alias USING (m) ORDER BY 1;
SELECT * FROM v_whole ORDER BY 1;
SELECT * FROM v_locked;

-- Lists of aliases go by position.
CREATE TABLE wide (a int, b int, c int);
INSERT INTO wide VALUES (1, 2, 3);
CREATE FUNCTION all_wide() RETURNS SETOF wide LANGUAGE sql AS 'SELECT * FROM wide';
CREATE VIEW v_position AS SELECT w.y FROM wide w(x, y);
CREATE VIEW v_function AS SELECT f.c FROM all_wide() f;
CREATE VIEW v_ordinality AS
    SELECT f.ordinality, f.generate_series
    FROM ROWS FROM (all_wide(), generate_series(7, 8)) WITH ORDINALITY f;
ALTER TABLE wide ADD COLUMN d int DEFAULT 4;
SELECT * FROM v_position, v_function, v_ordinality;
ALTER TABLE wide DROP COLUMN a;
SELECT * FROM v_position, v_function, v_ordinality;
SELECT pg_get_viewdef('v_position');
CREATE TYPE pair AS (x int, y int);
CREATE FUNCTION no_pairs() RETURNS SETOF pair LANGUAGE sql AS 'SELECT NULL::pair';
CREATE VIEW v_pair AS SELECT p.n FROM no_pairs() WITH ORDINALITY p(x, y, n);
ALTER TYPE pair ADD ATTRIBUTE z int, DROP ATTRIBUTE x, ADD ATTRIBUTE w int;
SELECT * FROM v_pair;

-- Two outputs with one expression are two grouping keys.
CREATE VIEW v_twins AS SELECT k AS one, k AS two FROM s GROUP BY one, ROLLUP (two);
SELECT * FROM v_twins ORDER BY 1, 2;

CREATE VIEW v_syntax AS
    SELECT c IS NORMALIZED AS n, c IS NFD NORMALIZED AS d, NORMALIZE(c, NFKC) AS k,
           SUBSTRING(c SIMILAR 'c' ESCAPE '#') AS s
    FROM s, COLLATION FOR ('x'::text) f,
         ROWS FROM (json_to_record('{}') AS (u int), abs(1)) t(v, w);
SELECT pg_get_viewdef('v_syntax', true);
