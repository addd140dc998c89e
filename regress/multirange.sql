-- Text forms are put in order and merged.
SELECT '{}'::int4multirange, ' { [5,7] , empty, (1,3), [3,4) } '::int4multirange, '{(,1),(1,)}'::nummultirange,
       '{[1,2],(2,3)}'::nummultirange, '{["2024-01-01 10:00",2024-01-02)}'::tsmultirange, '{"{[1,2)}","{}"}'::int8multirange[];
SELECT ''::int4multirange;
SELECT '{[1,2),}'::int4multirange;
SELECT '{,}'::int4multirange;
SELECT '{[1,2) [3,4)}'::int4multirange;
SELECT '{[1,2)'::int4multirange;
SELECT '{[1,2'::int4multirange;
SELECT '{} x'::int4multirange;
SELECT '{[2,1)}'::int4multirange;
SELECT multirange_send('{[1,2),[5,)}'::int4multirange);

-- Constructors
SELECT int4multirange(), int4multirange(int4range(4, 5), int4range(1, 2)), multirange(numrange(1, 2)),
       daterange('2024-01-01', '2024-01-05')::datemultirange, int4multirange(NULL::int4range),
       int4multirange(VARIADIC '{"[1,2)",empty}'::int4range[]);
SELECT int4multirange(int4range(1, 2), NULL);

-- Every operator, on every pair
CREATE TABLE sets (m nummultirange PRIMARY KEY);
INSERT INTO sets VALUES ('{}'), ('{(,)}'), ('{[1,2)}'), ('{[2,3]}'), ('{[1,2),(3,5]}'), ('{(,1),[2,2],(5,)}'), ('{[0,4),[4.5,9)}');
INSERT INTO sets VALUES ('{[1,1.5),[1.5,2)}');
SELECT m, lower(m), upper(m), isempty(m), lower_inc(m), upper_inc(m), lower_inf(m), upper_inf(m), range_merge(m),
       m @> 2.0 AS has_2, 3.0 <@ m AS has_3, ARRAY(SELECT unnest(m)) FROM sets ORDER BY m;
SELECT a.m, b.m, a.m + b.m, a.m * b.m, a.m - b.m,
       (a.m @> b.m, a.m <@ b.m, a.m && b.m, a.m -|- b.m, a.m << b.m, a.m >> b.m, a.m &< b.m, a.m &> b.m, a.m < b.m)
FROM sets a, sets b ORDER BY 1, 2;
SELECT m, r, (m @> r, m <@ r, m && r, m -|- r, m << r, m >> r, m &< r, m &> r),
       (r @> m, r <@ m, r && m, r -|- m, r << m, r >> m, r &< m, r &> m)
FROM sets, unnest('{empty,"[2,3]","(5,6)","[0,9)"}'::numrange[]) r ORDER BY 1, 2;
SELECT int4range(1, 9) @> '[2,3)', '{[1,9)}'::int4multirange @> '{[2,3)}';

-- Aggregates
SELECT range_agg(m), range_intersect_agg(m) FILTER (WHERE m @> 1.0), range_agg(m) FILTER (WHERE false) FROM sets;
SELECT n % 2, range_agg(int4range(n * 7919 % 5000, n * 7919 % 5000 + 2)) - '{[100,4000)}'
FROM generate_series(1, 5000) n GROUP BY 1 ORDER BY 1;
SELECT range_agg(int4range(2 * n, 2 * n + 1)) OVER (ORDER BY n ROWS 1 PRECEDING) FROM generate_series(1, 3) n;

-- Exclusion
CREATE TABLE shifts (hours int4multirange, EXCLUDE USING gist (hours WITH &&));
INSERT INTO shifts VALUES ('{[8,12),[14,18)}'), ('{[12,14)}');
INSERT INTO shifts VALUES ('{[6,7),[17,20)}');

-- A user's range brings its multirange.
CREATE TYPE wordrange AS RANGE (subtype = text, collation = "C");
CREATE TYPE span AS RANGE (subtype = float8);
CREATE TYPE gap AS RANGE (subtype = interval, multirange_type_name = gaps);
SELECT rngtypid::regtype, rngmultitypid::regtype, typtype, typarray::regtype, typreceive
FROM pg_range JOIN pg_type ON oid = rngmultitypid ORDER BY rngtypid::regtype::text;
SELECT '{["a)",c],[b,"d\"")}'::wordmultirange, wordmultirange(), span_multirange(span(1, 2), span(3, 4)),
       span(1, 2)::span_multirange, gaps(gap('1 day', '2 days')), pg_typeof(range_agg(span(1, 2)));
CREATE VIEW wrapped AS SELECT span(1, 2)::span_multirange AS a, span_multirange(span(1, 2), span(3, 4)) AS b, gaps() AS c;
SELECT * FROM wrapped;
SELECT pg_get_viewdef('wrapped');
DROP VIEW wrapped;
DROP TYPE gaps;
DROP TYPE gap;
SELECT to_regtype('gaps');

-- Polymorphism
CREATE FUNCTION first_of(m anymultirange) RETURNS anyrange LANGUAGE sql AS 'SELECT unnest(m) LIMIT 1';
CREATE FUNCTION with_value(m anycompatiblemultirange, v anycompatible) RETURNS bool LANGUAGE sql AS 'SELECT m @> v';
CREATE FUNCTION no_clue(anyelement) RETURNS anymultirange LANGUAGE sql AS 'SELECT NULL';
SELECT first_of('{[1,2),[4,5)}'::int4multirange), with_value('{[1,2)}'::nummultirange, 1);
SELECT first_of(int4range(1, 2));
