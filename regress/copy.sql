CREATE TABLE items (id int PRIMARY KEY, name text, price numeric(6, 2) DEFAULT 1.5 CHECK (price > 0));

-- Text format.
COPY items FROM stdin;
1	plain	2
2	tab\there\\ \x41\102\n	\N
3	\\N	3.456
\.
COPY items (name, id) FROM stdin (DELIMITER '|', NULL 'none', HEADER match);
name|id
a\|b|4
none|5
\.
COPY items TO stdout;
COPY items (name, id) TO stdout (DELIMITER '|', NULL 'none', HEADER);

-- The first bad line decides the error, and nothing is stored.
COPY items FROM stdin;
10	fine	1
11	free	0
twelve	bad	1
\.
COPY items FROM stdin;
10	fine	1
10	again	1
\.
COPY items FROM stdin;
10	short
\.
COPY items FROM stdin;
10	long	1	1
\.
COPY items FROM stdin;
10	\xff	1
\.
SELECT count(*) FROM items;

-- CSV.
CREATE TABLE notes (n serial, a text, b text);
COPY notes (a, b) FROM stdin (FORMAT csv, HEADER);
a,b
,""
"two
lines","say ""so"", twice"
half" quoted, "field,\.
\.
COPY notes (a, b) FROM stdin (FORMAT csv, FORCE_NOT_NULL (a), FORCE_NULL (b));
,""
\.
COPY notes (a, b) FROM stdin (FORMAT csv, QUOTE '''', ESCAPE '\') WHERE a <> 'skip';
skip,me
'it\'s','back\\slash'
\.
COPY notes TO stdout (FORMAT csv, HEADER);
COPY notes TO stdout (FORMAT csv, FORCE_QUOTE *, ESCAPE '\', NULL '-');
COPY (SELECT '\.') TO stdout CSV;
COPY (UPDATE items SET price = 9 WHERE id = 1 RETURNING id, price) TO stdout CSV HEADER;

-- Every format reads back what it wrote, across many batches and windows.
CREATE TABLE wide AS
SELECT i, repeat(E'é\t"\n\\,', i % 40) AS t, nullif(i % 7, 0) * 1.5 AS n, ARRAY[i, NULL] AS a
FROM generate_series(1, 5000) i UNION ALL SELECT 0, repeat(E'long\n', 200000), 0, '{}';
CREATE TABLE back (LIKE wide);
\copy wide TO 'wide.txt'
\copy wide TO 'wide.csv' CSV ENCODING 'LATIN1'
\copy wide TO 'wide.bin' BINARY
\copy back FROM 'wide.txt'
\copy back FROM 'wide.csv' CSV ENCODING 'LATIN1'
\copy back FROM 'wide.bin' BINARY
SELECT count(*) FROM back JOIN wide USING (i, t, a) WHERE back.n IS NOT DISTINCT FROM wide.n;
\copy back FROM 'wide.txt' BINARY
\copy back (i) FROM 'wide.bin' BINARY

-- FREEZE wants a table that is new in the transaction.
COPY notes (a) FROM '/dev/null' (FREEZE);
BEGIN;
TRUNCATE notes;
COPY notes (a) FROM stdin (FREEZE);
first
\.
COMMIT;
SELECT a FROM notes;

-- Refusals.
COPY items (id, id) TO stdout;
COPY items (missing) TO stdout;
COPY items TO stdout (FORMAT xml);
COPY items TO stdout (FORMAT binary, DELIMITER ',');
COPY items TO stdout (DELIMITER 'ab');
COPY items TO stdout (QUOTE '"');
COPY items TO stdout (FORMAT csv, FORCE_NULL (id));
COPY items (id) TO stdout (FORMAT csv, FORCE_QUOTE (name));
COPY items TO stdout (HEADER, HEADER);
COPY items TO 'relative.txt';
COPY (DELETE FROM items) TO stdout;
CREATE VIEW item_names AS SELECT name FROM items;
COPY item_names TO stdout;
