-- Loxo only: COPY in the jsonl and toon formats, toon_agg, and the limit on nesting.
CREATE TABLE docs (id serial, doc jsonb);
COPY docs (doc) FROM STDIN (FORMAT jsonl);
{"b": "back\\slash\ttab \"quoted\"", "a": [1, 2]}

  "é"
\.
COPY docs (doc) TO STDOUT (FORMAT jsonl);
COPY docs TO STDOUT (FORMAT jsonl);
COPY (SELECT E'[1,\n2]'::json) TO STDOUT (FORMAT jsonl);
COPY docs (doc) FROM STDIN (FORMAT jsonl);
{}

{"a": tru}
\.
SELECT count(*) FROM docs;

CREATE TABLE people (id int NOT NULL, name varchar(5), tags text[], born date, extra json);
COPY people FROM STDIN (FORMAT jsonl);
{"name": "Ada", "id": 1, "tags": ["x", null], "born": "1815-12-10", "extra": {"k":  "v"}}
{"id": 2, "name": null}
\.
COPY people TO STDOUT (FORMAT jsonl);
COPY people FROM STDIN (FORMAT jsonl);
{"id": 3, "age": 1}
\.
COPY people FROM STDIN (FORMAT jsonl);
{"id": 3}
{"id": "three"}
\.
COPY people FROM STDIN (FORMAT jsonl);
{"id": 3}
{}
\.
COPY people FROM STDIN (FORMAT jsonl);
[3]
\.
COPY people TO STDOUT (FORMAT jsonl, HEADER);

COPY people (id, name, born) TO STDOUT (FORMAT toon);
COPY people TO STDOUT (FORMAT toon);
COPY (SELECT 1 WHERE false) TO STDOUT (FORMAT toon);
COPY (SELECT 1 AS a, 2 AS a) TO STDOUT (FORMAT toon);
COPY people FROM '/nowhere' (FORMAT toon);
SELECT toon_agg(s) FROM unnest(ARRAY['', 'a b', ' a', 'a,b', '05', '1e3', '-', '#', 'true', E'a\n', NULL]) s;
SELECT toon_agg(t) FROM (SELECT 1.50 AS "a b", 1e20::float8 AS big, 'NaN'::float8 AS nan) t;
SELECT toon_agg(id) IS NULL FROM people WHERE false;

SELECT length((repeat('[', 1000) || repeat(']', 1000))::jsonb::text);
SELECT (repeat('[', 1001) || repeat(']', 1001))::jsonb;
SELECT repeat('{"a":', 1000000)::json;
SELECT jsonb_build_array((repeat('[', 1000) || repeat(']', 1000))::jsonb);
