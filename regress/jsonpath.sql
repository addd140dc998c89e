-- jsonpath: its normal form, both modes, methods, and dates and times.
SELECT p::jsonpath FROM unnest(ARRAY[
    'lax $.a."b c"[*].*', 'STRICT $.**{1 to last}[0, 1 to last - 1]', '-1 + -$.a * (2 - $x)', '(1).abs()',
    '$ ? (@ like_regex "a" flag "qi" && !(@ starts with $p) || (@ > 1) is unknown)', '$.a /* c */ <> .5e1']) p;
SELECT '$.a +'::jsonpath;
SELECT '@'::jsonpath;
SELECT '$[1a]'::jsonpath;

CREATE TABLE d AS SELECT '{"a": [{"n": 1, "s": "Apple"}, {"n": -2.5, "s": "pear"}, {"n": "3"}, [{"n": 4}]], "z": null}'::jsonb AS j;
SELECT p, jsonb_path_query_array(j, p::jsonpath, '{"min": 0}', true), jsonb_path_exists(j, p::jsonpath, '{"min": 0}', true)
FROM d, unnest(ARRAY[
    '$.a.n', 'strict $.a.n', 'strict $.a[*].n', '$.a[last, 0 to 1].n', '$.z[0]', 'strict $.a[9]', 'strict $.**.n',
    '$.**{last}', '$.a ? (@.n > $min).s', '$.a ? ((@.n > 0) is unknown).n', '$.a ? (!exists (@.s)).n',
    '$.a.s ? (@ like_regex "^a" flag "i")', '$.a.s ? (@ starts with "pe")', '$.a[*].type()', '$.a.size()',
    '$.a.n.double().abs()', '$.a[1].n.floor()', '-$.a[0 to 1].n', '$.a[0].n / 3', '$.a[0].n / 0', '$.a.n + 1',
    '$.a[0].keyvalue().key', '$.z == null', '$.z != 1', '$.a.n == 1', 'strict $.a[0 to 2].n == 1']) p;
SELECT j @? '$.z', j @@ '$.a.n < 0', j @@ '$.a', jsonb_path_query_first(j, '$.a.s') FROM d;
SELECT jsonb_path_query(j, 'strict $.b') FROM d;
SELECT jsonb_path_query(j, '$.a.n.abs()') FROM d;
SELECT jsonb_path_query(j, '$v', silent => true) FROM d;
SELECT jsonb_path_match(j, '$.a') FROM d;

SET TimeZone = 'Asia/Tokyo';
SELECT jsonb_path_query(j, '$.datetime()'), jsonb_path_query(j, '$.datetime().type()')
FROM jsonb_array_elements('["2024-02-29", "10:00:00", "10:00:00+05:30", "2024-02-29 10:00:00", "2024-02-29T10:00:00-03"]') j;
SELECT jsonb_path_query('"29.02.2024 7:05"', '$.datetime("DD.MM.YYYY HH24:MI")');
SELECT jsonb_path_query('"29/02/2024"', '$.datetime("DD.MM.YYYY")');
SELECT jsonb_path_query('"2024-02-30"', '$.datetime()');
SELECT jsonb_path_match('"2024-02-29"', '$.datetime() == "2024-02-28 15:00:00+00".datetime()');
SELECT jsonb_path_match_tz('"2024-02-29"', '$.datetime() == "2024-02-28 15:00:00+00".datetime()'),
       jsonb_path_match('"2024-02-29"', '$.datetime() < "10:00:00".datetime()');
