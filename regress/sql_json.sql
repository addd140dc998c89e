-- Loxo only: the standard's JSON forms, which PostgreSQL has from release 16 or 17.
SELECT js, js IS JSON AS "any", js IS JSON SCALAR AS scalar, js IS JSON ARRAY AS "array",
       js IS NOT JSON OBJECT AS not_object, js IS JSON WITH UNIQUE KEYS AS "unique"
FROM (VALUES (NULL), (''), ('1'), (' [1] '), ('{"a": 1, "a": 2}'), ('[{"b": 1, "b": 1}]'), ('{a}')) t(js);
SELECT '{}'::jsonb IS JSON OBJECT, '\x5b5d'::bytea IS JSON ARRAY, '1'::json IS JSON ARRAY;
SELECT 1 IS JSON;

SELECT JSON('{"a" : 1}'), JSON('\x31'::bytea FORMAT JSON ENCODING UTF8), JSON_SCALAR(1.50), JSON_SCALAR('a"b'),
       JSON_SCALAR(NULL::int), JSON_SERIALIZE('[1,  2]'), JSON_SERIALIZE('[]'::jsonb RETURNING bytea);
SELECT JSON('{"a": 1, "a": 2}' WITH UNIQUE KEYS);
SELECT JSON(1);
SELECT JSON_SERIALIZE('1' RETURNING jsonb);

SELECT JSON_OBJECT(), JSON_OBJECT('a': 1, 'b' VALUE NULL, 3: '[1]' FORMAT JSON),
       JSON_OBJECT('b': NULL, 'a': 1 ABSENT ON NULL RETURNING jsonb), json_object('{a,1}'),
       pg_typeof(JSON_OBJECT('a': '1'::jsonb)), JSON_OBJECT('a': 1 RETURNING text);
SELECT JSON_OBJECT('a': 1, 'a': NULL ABSENT ON NULL WITH UNIQUE KEYS);
SELECT JSON_OBJECT(NULL: 1);
SELECT JSON_ARRAY(), JSON_ARRAY(1, NULL, 'x'), JSON_ARRAY(1, NULL NULL ON NULL RETURNING jsonb),
       JSON_ARRAY(SELECT nullif(i, 2) FROM generate_series(1, 3) i), JSON_ARRAY(JSON_ARRAY(1));
SELECT JSON_ARRAY(SELECT 1, 2);
SELECT JSON_ARRAYAGG(v ORDER BY k DESC), JSON_ARRAYAGG(v NULL ON NULL RETURNING jsonb) FILTER (WHERE k > 1),
       JSON_OBJECTAGG(k: v), JSON_OBJECTAGG(k VALUE v ABSENT ON NULL WITH UNIQUE RETURNING jsonb)
FROM (VALUES (1, 'a'), (2, NULL), (3, 'c')) t(k, v);
SELECT JSON_ARRAYAGG(i) OVER (ORDER BY i) FROM generate_series(1, 2) i;
SELECT JSON_OBJECTAGG(i / 2: i WITH UNIQUE) FROM generate_series(2, 3) i;

CREATE TABLE d (id int, js jsonb);
INSERT INTO d VALUES
    (1, '{"n": 1.5, "s": "x", "day": "2024-02-29", "a": [1, 2], "o": {"x": 1, "y": "b"}, "z": null}'),
    (2, '{"n": "many"}'), (3, NULL);
CREATE TYPE pair AS (x int, y text);
CREATE DOMAIN small AS numeric CHECK (VALUE < 1);
SELECT JSON_EXISTS(js, '$.a'), JSON_EXISTS(js, 'strict $.a' UNKNOWN ON ERROR),
       JSON_EXISTS(js, '$.a ? (@ > $min)' PASSING id AS min) FROM d;
SELECT JSON_VALUE(js, '$.s'), JSON_VALUE(js, '$.n' RETURNING numeric(5, 2) DEFAULT -1 ON ERROR) AS n,
       JSON_VALUE(js, '$.day' RETURNING date) + 1 AS next, JSON_VALUE(js, '$.a') AS a,
       JSON_VALUE(js, '$.z' DEFAULT 'none' ON EMPTY) AS z, JSON_VALUE(js, '$.n' RETURNING small) AS small,
       JSON_VALUE(js, '$.day.datetime() ? (@ > $d)' PASSING date '2024-01-01' AS d) AS later FROM d;
SELECT JSON_QUERY(js, '$.s'), JSON_QUERY(js, '$.s' RETURNING text OMIT QUOTES) AS bare,
       JSON_QUERY(js, '$.a[*]' EMPTY OBJECT ON EMPTY EMPTY ON ERROR) AS many,
       JSON_QUERY(js, '$.a[*]' WITH CONDITIONAL WRAPPER) AS wrapped, JSON_QUERY(js, '$.n' WITH WRAPPER) AS always,
       JSON_QUERY(js, '$.a' RETURNING int[]) AS ints, JSON_QUERY(js, '$.o' RETURNING pair) AS pair FROM d;
SELECT JSON_VALUE('{}', '$.a' ERROR ON EMPTY);
SELECT JSON_VALUE('[1]', '$' ERROR ON ERROR);
SELECT JSON_VALUE('"x"', '$' RETURNING int ERROR ON ERROR);
SELECT JSON_QUERY('[1, 2]', '$[*]' ERROR ON ERROR);
SELECT JSON_EXISTS('1', 'strict $.a' ERROR ON ERROR);
SELECT JSON_VALUE('1', '$' TRUE ON ERROR);
SELECT JSON_VALUE(js, '$' DEFAULT id ON ERROR) FROM d;
SELECT JSON_QUERY('1', '$' WITH WRAPPER OMIT QUOTES);
SELECT sql_json_query(NULL, 1);
SELECT JSON_VALUE(js, '$.s'), count(*) FROM d GROUP BY JSON_VALUE(js, '$.s') ORDER BY 1;
CREATE INDEX d_s ON d (JSON_VALUE(js, '$.s'));
SELECT indexdef FROM pg_indexes WHERE indexname = 'd_s';
SELECT id FROM d WHERE JSON_VALUE(js, '$.s') = 'x';
SELECT id FROM d WHERE JSON_VALUE(js, '$.n') = 'many';
CREATE INDEX ON d (JSON_VALUE(js, '$.day' RETURNING date));

CREATE TABLE orders (doc jsonb);
INSERT INTO orders VALUES ('[{"id": 7, "items": [{"sku": "a", "lots": [1, 2]}, {"sku": "b"}], "notes": ["rush"]},
                            {"id": "x", "gift": true}]'), (NULL);
CREATE VIEW lines AS SELECT t.* FROM orders, JSON_TABLE(doc, '$[*]' AS root PASSING 0 AS least COLUMNS (
    n FOR ORDINALITY, id int DEFAULT 0 ON ERROR, gift int EXISTS, notes jsonb,
    NESTED PATH '$.items[*]' COLUMNS (
        line FOR ORDINALITY, sku varchar(3),
        NESTED '$.lots[*] ? (@ > $least)' AS lots COLUMNS (lot int PATH '$')),
    NESTED '$.notes[*]' COLUMNS (note text FORMAT JSON PATH '$'))) t;
SELECT * FROM lines;
SELECT pg_get_viewdef('lines');
SELECT * FROM JSON_TABLE('[1]', 'strict $.a' COLUMNS (a int));
SELECT * FROM JSON_TABLE('[1]', 'strict $.a' COLUMNS (a int) ERROR ON ERROR);
SELECT * FROM JSON_TABLE('[1]', '$[*]' COLUMNS (a int ERROR ON EMPTY)) t(b);
SELECT * FROM JSON_TABLE('[1]', '$' COLUMNS (a int, NESTED '$' COLUMNS (a int)));
SELECT JSON_TABLE('[1]', '$' COLUMNS (a int));

CREATE VIEW forms AS SELECT js IS NOT JSON ARRAY WITH UNIQUE AS test, js['o']['x'],
    JSON(js::text WITH UNIQUE) IS NULL AS parsed, JSON_SCALAR(id), JSON_SERIALIZE(js -> 'a'),
    JSON_OBJECT('id': id, 'none': NULL ABSENT ON NULL WITH UNIQUE), JSON_ARRAY(id, NULL NULL ON NULL RETURNING text),
    JSON_ARRAY(SELECT id) AS queried, JSON_ARRAYAGG(id) OVER (), JSON_EXISTS(js, '$.a' TRUE ON ERROR),
    JSON_VALUE(js, '$.q' RETURNING char(2) DEFAULT 'e' ON EMPTY NULL ON ERROR),
    JSON_QUERY(js, '$.a[$i]' PASSING id AS i WITH WRAPPER) FROM d;
SELECT * FROM forms;
SELECT pg_get_viewdef('forms', true);

-- None of the words is reserved.
CREATE TABLE json_table (json_value int, nested int, path int, format int, error int);
SELECT json_value, nested, path, format, error FROM json_table;
