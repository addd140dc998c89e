-- A field of a jsonb column reads the same from a chunk of its own as from its document.
CREATE TABLE notes AS
    SELECT i AS id, CASE i % 101 WHEN 0 THEN NULL WHEN 1 THEN '7' WHEN 2 THEN '["first", {"kind": "inner"}]'
                    WHEN 3 THEN '{"kind": null, "place": [1], "0": "key"}'
                    ELSE jsonb_build_object('kind', 'kind ' || i % 7, 'price', i % 500 / 4.0, 'tags', jsonb_build_array(i % 3, 'x'),
                                            'place', jsonb_build_object('city', 'city ' || i % 11)) END AS doc
    FROM generate_series(1, 70000) i;
UPDATE notes SET doc = doc || jsonb_build_object('long', repeat('long', 5000)) WHERE id = 40000;
CREATE TABLE kinds AS SELECT 'kind ' || i AS kind, i * 30000 AS note FROM generate_series(0, 3) i;
VACUUM ANALYZE notes, kinds;
CREATE VIEW answers AS
    SELECT 'filter' AS test, count(*) AS n, sum(id)::text AS detail FROM notes WHERE doc->>'kind' = 'kind 3'
    UNION ALL SELECT 'absent', count(*), count(doc->'kind')::text FROM notes WHERE doc->>'kind' IS NULL
    UNION ALL SELECT 'cast', count(*), sum((doc->'price')::numeric)::text FROM notes WHERE (doc->>'price')::numeric > 100
    UNION ALL SELECT 'nested ' || coalesce(doc->'place'->>'city', '-'), count(DISTINCT doc['kind']), '' FROM notes WHERE id % 11 < 2 GROUP BY doc->'place'->>'city'
    UNION ALL SELECT 'paths', count(doc #> '{tags,0}'), max(doc #>> '{1,kind}') || count(doc #> '{0}') || ' ' || count(doc->'0') FROM notes
    UNION ALL SELECT 'element', count(*), max(doc->'tags'->>1) FROM notes WHERE doc->'tags'->0 = '2'
    UNION ALL SELECT 'with its document', count(*), max(doc::text) FROM notes WHERE doc->>'kind' LIKE '%6' AND id < 20
    UNION ALL SELECT 'join', count(*), max(doc->>'price') FROM notes JOIN kinds ON kind = doc->>'kind'
    UNION ALL SELECT 'outer join', count(*), string_agg(coalesce(doc->>'kind', '-'), ',' ORDER BY note) FROM kinds LEFT JOIN notes ON id = note
    UNION ALL SELECT 'subquery', count(*), '' FROM notes WHERE id < 500 AND (SELECT note FROM kinds WHERE kind = doc->>'kind') > 0;
SELECT * FROM answers ORDER BY test;
SELECT count(*) FROM answers a, answers b, answers c WHERE a = b AND b = c;
VACUUM notes;
SELECT * FROM answers ORDER BY test;
SELECT id, doc->>'price' FROM notes ORDER BY doc->>'price' DESC NULLS LAST, id LIMIT 3;
BEGIN;
UPDATE notes SET doc = doc || '{"kind": "kind 3", "price": 1000}' WHERE doc->>'kind' = 'kind 4' AND id % 100 = 0;
SELECT id, doc->>'price' FROM notes WHERE doc->>'kind' = 'kind 3' AND id BETWEEN 190 AND 200 ORDER BY id FOR UPDATE;
SELECT * FROM answers ORDER BY test;
ROLLBACK;
DROP VIEW answers;
ALTER TABLE notes DROP doc, ADD doc jsonb DEFAULT '{"kind": "new"}';
VACUUM notes;
SELECT doc->>'kind', count(*) FROM notes GROUP BY 1;
