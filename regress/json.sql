-- json and jsonb: forms, order, operators, changes, subscripts and conversions.
SELECT ' {"b": 1e2, "aa": -0.10, "a": [true, null], "b": "\u00e9\ud83d\ude00\/\n"} '::jsonb,
       ' {"b" : 1e2}'::json, '[12345678901234567890.5, -9223372036854775808, 1E-3, -0]'::jsonb;
SELECT '01'::jsonb;
SELECT '[1,]'::json;
SELECT '{"a": 1,}'::jsonb;
SELECT '"\u0000"'::jsonb;
SELECT '"\ud83d"'::jsonb;
SELECT '"\ud83d"'::json;
SELECT j FROM unnest(ARRAY['{"aa": 1}', '{"b": 1}', '{}', '[2]', '[1, 1]', '[[]]', '[null]', '[]', 'true', 'false',
                           '10', '9.5', '-1', '"b"', '"ab"', '""', 'null']::jsonb[]) j ORDER BY j;
SELECT count(DISTINCT j) FROM unnest(ARRAY['[1.0]', '[1]', '[1.00]', '["1"]']::jsonb[]) j;

-- Each width of offsets, and enough keys to be sorted and searched.
SELECT n, md5(j::text), j ->> 'k1', j -> ('k' || n), j ? 'k0', j::text::jsonb = j
FROM unnest(ARRAY[1, 20, 30, 5000, 20000]) n,
     LATERAL (SELECT jsonb_object_agg('k' || i, i * 3 ORDER BY md5(i::text)) j FROM generate_series(1, n) i) t;

CREATE TABLE t (j json, b jsonb);
INSERT INTO t SELECT s::json, s::jsonb
FROM unnest(ARRAY['{"a": [1, {"b": "x\"]"}], "c": null, "a b": { }}', ' [ 1 , "two" , [ ] ] ', '"s"', NULL]) s;
SELECT j -> 'a', j ->> 'c', j -> -1, j ->> 1, j #> '{a,1}', j #>> '{a,-1,b}', json_typeof(j), json_strip_nulls(j) FROM t;
SELECT b -> 'a', b ->> 'c', b -> -1, b ->> 1, b #> '{a,1}', b #>> '{a,-1,b}', jsonb_typeof(b), jsonb_strip_nulls(b) FROM t;
SELECT b @> '{"a": [{}]}', b @> '1.0', b <@ '[[], 1, "two", 3]', b ? 's', b ?| '{c,two}', b ?& '{a,c}' FROM t;
SELECT b || '{"c": 1}', b['a'][1]['b'], b[0], jsonb_pretty(b) FROM t;
SELECT b - 'a', b - '{c,two}'::text[], b #- '{2}', jsonb_set(b, '{9}', '0'), jsonb_set(b, '{9}', '0', false),
       jsonb_insert(b, '{0}', '0', true), jsonb_set_lax(b, '{1}', NULL, true, 'delete_key')
FROM t WHERE jsonb_typeof(b) <> 'string';
SELECT jsonb_set('[1]', '{a}', '0');
SELECT jsonb_insert('{"a": 1}', '{a}', '0');
SELECT * FROM json_each('{"b": [1, 2], "a": "x"}'), jsonb_array_elements_text('[null, "y"]') e ORDER BY 1, 3;
SELECT jsonb_array_length('{}');

UPDATE t SET b['p'][2]['q'] = '1', b['r'] = NULL WHERE b IS NULL OR jsonb_typeof(b) = 'object' RETURNING b;
UPDATE t SET b[4] = 'true' WHERE jsonb_typeof(b) = 'array' RETURNING b;
UPDATE t SET b['k'] = '1' WHERE jsonb_typeof(b) = 'string';
SELECT b[1:2] FROM t;
CREATE VIEW v AS SELECT b['a'][0] AS x, (b -> 'a')[1] AS y, b #> '{a}' AS z FROM t;
SELECT pg_get_viewdef('v');

CREATE TYPE inner_row AS (x int, y text[]);
CREATE TYPE outer_row AS (a numeric(4, 1), r inner_row, m int[], j json, d date);
SELECT to_json(r), to_jsonb(r), row_to_json(r, true)
FROM (SELECT 1.50 AS n, 'NaN'::float8 AS f, ARRAY[[1, NULL], [3, 4]] AS m, ROW(1, '{a}')::inner_row AS r,
             timestamp '2024-01-02 03:04:05' AS ts, '{"k" : 1}'::json AS j, 7::oid AS o) r;
SELECT json_build_object('a', 1, true, NULL), jsonb_build_array(1, 'x', ARRAY[1]), json_build_array(VARIADIC ARRAY[1, 2]),
       json_object('{a,1,b,NULL}'), jsonb_object('{a}', '{1}');
SELECT json_build_object('a');
SELECT jsonb_build_object(ARRAY[1], 1);
SELECT json_agg(r), jsonb_agg(i), json_object_agg(i, i), jsonb_object_agg(1, i) FROM (VALUES (1), (2)) r(i);
SELECT * FROM jsonb_populate_record(NULL::outer_row, '{"a": 1.25, "r": {"y": ["p"]}, "m": [[1], [2]], "j": "s", "d": "2024-01-02"}');
SELECT json_populate_recordset(ROW(5, '{z}')::inner_row, '[{"x": 1}, {"y": null}]');
SELECT * FROM json_to_record('{"a": 1, "b": [1, 2]}') AS r(a int, b text, c bool);
SELECT * FROM jsonb_to_recordset('[{"a": [1]}, {"a": "{2}"}]') AS r(a int[]);
SELECT * FROM json_populate_record(NULL::outer_row, '{"m": [[1], [2, 3]]}');
SELECT '2.5'::jsonb::int, '0.1'::jsonb::float4, '0.1'::jsonb::float8, '1.10'::jsonb::numeric, 'true'::jsonb::bool;
SELECT '"1"'::jsonb::int;

CREATE TYPE mood AS ENUM ('glad');
CREATE FUNCTION mood_json(mood) RETURNS json LANGUAGE sql AS $$ SELECT json_build_object('mood', $1::text) $$;
CREATE CAST (mood AS json) WITH FUNCTION mood_json(mood);
SELECT to_json('glad'::mood), to_jsonb(ARRAY['glad'::mood]), jsonb_build_array('glad'::mood);
