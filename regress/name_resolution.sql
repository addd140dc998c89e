CREATE TABLE author (id int PRIMARY KEY, name text);
CREATE TABLE book (id int, author int, pages int);
INSERT INTO author VALUES (1, 'Ann'), (2, 'Bo');
INSERT INTO book VALUES (1, 1, 100), (3, 1, 300);

-- Columns and tables.
SELECT id FROM author, book;
SELECT nam FROM author;
SELECT author.id FROM author a;
SELECT book.id FROM author;
SELECT * FROM author, author;
SELECT * FROM author a(x, y, z);
SELECT public.author.name, tableoid::regclass FROM author ORDER BY 1;
SELECT *;

-- Joins.
SELECT * FROM author FULL JOIN book USING (id) ORDER BY id;
SELECT j.* FROM (author NATURAL JOIN book) j(key);
SELECT u.* FROM author JOIN book USING (id) AS u;
SELECT author.id FROM (author JOIN book USING (id)) j;
SELECT * FROM author JOIN book USING (name);
SELECT * FROM author a, book b JOIN book c ON a.id = c.id;

-- A whole row is NULL on the missing side of an outer join.
SELECT a, b, b IS NULL AS missing FROM author a LEFT JOIN book b USING (id) ORDER BY a.id;
SELECT s FROM author a LEFT JOIN (SELECT id, NULL::int AS nothing FROM book) s USING (id) ORDER BY a.id;

-- LATERAL and functions in FROM.
SELECT * FROM author a, (SELECT a.id) s;
SELECT * FROM author a RIGHT JOIN LATERAL (SELECT a.id) s ON true;
SELECT name, n FROM author, generate_series(1, id) n ORDER BY 1, 2;
SELECT * FROM unnest(ARRAY[1, 2], ARRAY['a']) WITH ORDINALITY;
SELECT * FROM ROWS FROM (generate_series(1, 2), length('abc')) t(a);
SELECT * FROM generate_series(1, generate_series(1, 2));
SELECT * FROM generate_series(1, 2) AS (a int);

-- Grouping.
SELECT a.name, count(b.id) FROM author a LEFT JOIN book b ON b.author = a.id GROUP BY a.id ORDER BY 2;
SELECT pages FROM book GROUP BY id;
SELECT (SELECT pages) FROM book GROUP BY id;
SELECT pages / 200 AS half, count(*) FROM book GROUP BY half ORDER BY 1;
SELECT CASE id WHEN 1 THEN 'one' END FROM book GROUP BY CASE id WHEN 1 THEN 'one' END ORDER BY 1;
SELECT author, id, grouping(author, id), sum(pages) FROM book GROUP BY ROLLUP (author, id) ORDER BY 3, 2;
SELECT (SELECT max(b.pages)) FROM book b;
SELECT sum(count(*)) FROM book;
SELECT 1 FROM book WHERE sum(pages) > 0;
SELECT count(*) FROM book GROUP BY 1;
SELECT id FROM book GROUP BY 2;
SELECT grouping(id) FROM book GROUP BY author;

-- Ordering, DISTINCT and LIMIT.
SELECT id AS pages FROM book ORDER BY pages USING >;
SELECT DISTINCT author FROM book ORDER BY id;
SELECT DISTINCT ON (author) id FROM book ORDER BY id;
SELECT id FROM book UNION SELECT 1 ORDER BY id + 1;
VALUES (1), (2) ORDER BY -column1;
SELECT id FROM book LIMIT id;

-- Windows and set-returning calls.
SELECT sum(pages) OVER (w RANGE 2 PRECEDING) FROM book WINDOW w AS (ORDER BY id) ORDER BY 1;
SELECT rank() OVER w FROM book;
SELECT rank() FROM book;
SELECT sum(id) OVER (ORDER BY name RANGE 1 PRECEDING) FROM author;
SELECT 1 FROM book WHERE rank() OVER () = 1;
SELECT CASE WHEN true THEN generate_series(1, 2) END;
SELECT count(*) FROM book FOR UPDATE;
SELECT * FROM book FOR UPDATE OF author;

-- WITH.
WITH RECURSIVE second AS (SELECT n + 1 AS n FROM first), first AS (SELECT 1 AS n) TABLE second;
WITH second AS (TABLE first), first AS (SELECT 1) TABLE second;
WITH RECURSIVE a AS (TABLE b), b AS (TABLE a) TABLE a;
WITH RECURSIVE r(n) AS (TABLE r UNION SELECT 1) TABLE r;
WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT 2 WHERE EXISTS (TABLE r)) TABLE r;
WITH RECURSIVE r(n) AS (SELECT 1 UNION SELECT n + 0.5 FROM r) TABLE r;
WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL SELECT (n + 1) % 2 FROM r)
    SEARCH BREADTH FIRST BY n SET level CYCLE n SET looped USING path
TABLE r;

-- A subquery that is written twice is one expression.
SELECT (SELECT name FROM author WHERE id = b.author), count(*) FROM book b
GROUP BY (SELECT name FROM author WHERE id = b.author);
SELECT DISTINCT (SELECT b.id) FROM book b ORDER BY (SELECT b.id);
SELECT DISTINCT (SELECT b.id) FROM book b ORDER BY (SELECT b.pages);

-- A view keeps SEARCH and CYCLE as they were written.
CREATE VIEW walk AS
WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL SELECT (n + 1) % 2 FROM r)
    SEARCH BREADTH FIRST BY n SET level CYCLE n SET looped TO 'y' DEFAULT 'n' USING path
SELECT n, level::text, looped, path::text FROM r;
TABLE walk;

-- A whole row is one value, in a view too.
CREATE VIEW known AS SELECT name FROM author a WHERE a IN (SELECT b FROM author b WHERE id = 1);
TABLE known;
