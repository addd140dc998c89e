-- Routines share plans, but only where the same text means the same.
CREATE TABLE pairs (a int, b int);
INSERT INTO pairs VALUES (1, 2), (2, 2), (2, 3);

CREATE FUNCTION count_by_a(v int) RETURNS bigint LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE b int := v; BEGIN RETURN (SELECT count(*) FROM pairs WHERE a = b); END $$;
CREATE FUNCTION count_by_b(v int) RETURNS bigint LANGUAGE plpgsql AS $$
#variable_conflict use_variable
DECLARE a int := v; BEGIN RETURN (SELECT count(*) FROM pairs WHERE a = b); END $$;
SELECT v, count_by_a(v), count_by_b(v) FROM generate_series(1, 3) v;

-- The types of the variables differ.
CREATE FUNCTION halved(v anyelement) RETURNS text LANGUAGE plpgsql AS $$
BEGIN RETURN (SELECT v / 2 FROM pairs LIMIT 1); END $$;
SELECT halved(3), halved(3.0), halved(interval '3 hours');

-- Their places differ.
CREATE FUNCTION less(x int, y int) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN RETURN (SELECT sum(a * (x - y)) FROM pairs); END $$;
CREATE FUNCTION more(y int, x int) RETURNS bigint LANGUAGE plpgsql AS $$
BEGIN RETURN (SELECT sum(a * (x - y)) FROM pairs); END $$;
SELECT less(1, 2), more(1, 2);

-- The fields of a record differ.
CREATE FUNCTION field_of(r record) RETURNS text LANGUAGE plpgsql AS $$
BEGIN RETURN (SELECT r.k FROM pairs LIMIT 1); END $$;
SELECT field_of(t) FROM (SELECT 1 AS j, 2 AS k) t;
\connect -
SELECT field_of(t) FROM (SELECT 'x' AS k, 4 AS j) t;

-- The numbers of parameters differ.
CREATE FUNCTION first_of(text, text) RETURNS SETOF text LANGUAGE sql
    AS 'SELECT $1 FROM pairs LIMIT 1';
CREATE FUNCTION first_of(text) RETURNS SETOF text LANGUAGE sql AS 'SELECT $1 FROM pairs LIMIT 1';
SELECT first_of('one', 'two'), first_of('three');
