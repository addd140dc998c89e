-- Untyped literals take the type that their place asks for.
SELECT 1 + '2' AS sum, 'a' || 'b' AS joined, '1' = 1 AS equal, pg_typeof('x') AS untyped;
SELECT 1 + 'x';
SELECT '1' + '2';
SELECT - true;
SELECT length(1);
SELECT nowhere.length('x');

-- Preferred types and implicit casts choose among overloads.
SELECT pg_typeof(1::int2 + 1::int8), pg_typeof(1 + 1.5), pg_typeof(1::float4 + 1.5),
       pg_typeof(round(4)), pg_typeof(round(4, 1)), pg_typeof(abs('1'));
SELECT pg_typeof('a'::varchar || 'b'::char), pg_typeof(max('a'::varchar));

-- Common types.
SELECT pg_typeof(coalesce(1, 2.5)), pg_typeof(CASE WHEN true THEN 1::int2 ELSE 1::int8 END),
       pg_typeof(greatest('a', 'b')), pg_typeof(ARRAY[1, 2.5]), pg_typeof(nullif(1, 2.5));
SELECT coalesce(1, 'a'::text);
SELECT CASE WHEN 1 THEN 2 END;
SELECT 1 UNION SELECT 2.5 UNION SELECT '3' ORDER BY 1;
SELECT 1 UNION SELECT true;
SELECT DISTINCT 1 UNION ALL (SELECT 2.5 ORDER BY 1);
VALUES (1, 'a'), (2.5, NULL);
SELECT ARRAY[];
SELECT ARRAY[]::int[], ARRAY[['1', '2'], ['3', '4']]::int8[], '{1.26}'::numeric[]::numeric(3, 1)[];

-- Polymorphic functions.
SELECT array_append(ARRAY[1], 2.5), ARRAY[1] || 2, array_position(ARRAY['a', 'b'], 'b');
SELECT array_length('{1}', 1);
SELECT ARRAY[1] = ARRAY[1.0];

-- Named, default and variadic arguments, and casts written as calls.
SELECT make_interval(days => 2, years => 1), concat(1, 'a', NULL), concat(VARIADIC ARRAY[1, 2]);
SELECT make_interval(days => 2, 1);
SELECT make_interval(days => 2, days => 1);
SELECT concat(VARIADIC 1);
SELECT text(12), int4('12'), date('2020-01-02'), float8(1);

-- Modifiers truncate only in an explicit cast.
CREATE TABLE sized (short varchar(2), amount numeric(4, 1), label text);
SELECT 'abc'::varchar(2), 1.26::numeric(4, 1), 5::bit(4);
INSERT INTO sized VALUES ('abc');
INSERT INTO sized VALUES ('ab', 1.26, 12) RETURNING *;
INSERT INTO sized (amount) VALUES ('1'::text);
SELECT true::date;
SELECT 1::int4(2);
SELECT 1::nothing;

-- Rows.
SELECT (1, 2) < (1, 3), (1, NULL) = (2, 2), (1, 2) IN ((1, 2), (3, 4)), (1, 2) = (SELECT 1, 2),
       (1, NULL) IS DISTINCT FROM (1, NULL), (ROW(1, 'a'::text)).f2, ROW('a', 1, 2)::sized;
SELECT (1, 2) = (1, 2, 3);
SELECT ROW('a')::sized;

-- Collations.
SELECT 'a' COLLATE "C" < 'B' AS bytewise;
SELECT 'a' COLLATE "C" < 'B' COLLATE "POSIX";
SELECT 1 COLLATE "C";
CREATE TABLE collated (a text COLLATE "C", b text COLLATE "POSIX");
INSERT INTO collated VALUES ('x', 'y');
SELECT a || b AS fine FROM collated;
SELECT a < b FROM collated;
SELECT a || b FROM collated ORDER BY 1;

-- Parameters.
PREPARE inferred AS SELECT $1 + 1 AS number, $2 AS words, $3 = ANY ($4) AS found;
EXECUTE inferred(1, 'a', 'b', '{b}');
PREPARE gap AS SELECT $2::int;
SELECT $1;

-- Names of result columns.
SELECT 1::int8, 'a'::varchar, CASE WHEN true THEN 1 END, (SELECT 1 AS inner_name), EXISTS (SELECT),
       (ARRAY[1])[1], length('a')::text, coalesce(1), ROW(1);
