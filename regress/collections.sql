-- Loxo only: the functions of the schema doc.
SELECT doc.create('c');
SELECT doc.create('c');
SELECT doc.insert_many('c', '[
    {"_id": "1", "a": 1, "o": {"b": 2}}, {"_id": "2", "a": [1, 9], "o": [{"b": 2}, {"c": 3}]},
    {"_id": "3", "a": null, "o": [1]}, {"_id": "4", "o": 5}, {"_id": "5", "a": "x y", "o": []},
    {"_id": "6", "a": [[1], true], "o": {"b": [4, 5]}}]');
CREATE TABLE filters (filter jsonb);
INSERT INTO filters VALUES ('{"a": 1}'), ('{"a": [1]}'), ('{"a": null}'), ('{"a": {"$ne": null}}'),
    ('{"a": {"$gt": 2, "$lt": 5}}'), ('{"a": {"$elemMatch": {"$gt": 2, "$lt": 5}}}'),
    ('{"a": {"$gte": ""}}'), ('{"a": {"$gte": null}}'), ('{"a": {"$lt": null}}'), ('{"a": {"$gt": false}}'),
    ('{"o.b": null}'), ('{"o.b": {"$exists": false}}'), ('{"o.b.1": 5}'), ('{"o.0.b": 2}'),
    ('{"o": {"$elemMatch": {"b": null}}}'), ('{"a": {"$all": []}}'), ('{"a": {"$all": [null]}}'), ('{"o.b": []}'),
    ('{"a": {"$in": []}}'),
    ('{"a": {"$regex": "\\bY$", "$options": "i"}}'), ('{"a": {"$type": ["null", "bool"]}}'),
    ('{"_id": {"$in": ["1", 2]}}'), ('{"_id": {"$gt": "4"}}'), ('{"$or": [{"_id": "4"}, {"a": 9}]}');
CREATE VIEW found AS
SELECT filter, ARRAY(SELECT id FROM doc.find('c', filter) ORDER BY id) AS ids FROM filters;
CREATE TABLE unindexed AS TABLE found;
TABLE unindexed;
SELECT doc.create_index('c', '[{"a": 1}, {"o.b": 1}]'), doc.create_index('c', '{"$**": 1}');
SET enable_seqscan = off;
TABLE found EXCEPT TABLE unindexed;

-- Expansion
EXPLAIN (COSTS OFF) SELECT id FROM doc.find('c', '{"a": {"$gt": 1}}');
EXPLAIN (COSTS OFF) SELECT id FROM doc.find('c', '{"o.c": 3}');
PREPARE by_filter(text, jsonb) AS SELECT id FROM doc.find($1, $2);
EXPLAIN (COSTS OFF) EXECUTE by_filter('c', '{"_id": "2"}');
EXECUTE by_filter('c', '{"_id": "2"}');
EXECUTE by_filter('c', '{"a": "x y"}');
EXECUTE by_filter('c', NULL);
RESET enable_seqscan;
SELECT n, f.id FROM generate_series(4, 5) n LEFT JOIN doc.find('c', '{"a": "x y"}') f ON f.id = n::text;
SELECT doc.find('c', '{"_id": "4"}');
SELECT * FROM doc.find('c', '{"a": 1}', '{"sort": {"a": -1}, "projection": {"_id": 1}}') WITH ORDINALITY;
SELECT * FROM doc.find('c', options => '{"sort": {"_id": -1}, "skip": 1, "limit": 2, "projection": {"k": "$_id"}}');
CREATE VIEW ones AS SELECT id FROM doc.find('c', '{"a": 1}');
SELECT pg_get_viewdef('ones');

-- Pipelines
SELECT doc FROM doc.aggregate('c', '[{"$sort": {"_id": -1}}, {"$unwind": {"path": "$a", "includeArrayIndex": "i"}},
    {"$group": {"_id": null, "all": {"$push": "$a"}, "first": {"$first": "$_id"}, "last": {"$last": "$i"},
                "sum": {"$sum": "$a"}, "min": {"$min": "$a"}, "max": {"$max": "$a"}}}]');
SELECT doc FROM doc.aggregate('c', '[{"$match": {"a": 7}}, {"$count": "n"}]');
SELECT doc FROM doc.aggregate('c', '[{"$match": {"_id": "2"}},
    {"$lookup": {"from": "c", "localField": "a", "foreignField": "a", "as": "same"}}, {"$project": {"same._id": 1}}]');
-- A stage sees only what the stages before it let through, and each is computed once.
SELECT doc FROM doc.aggregate('c', '[{"$match": {"$nor": [{"a": {"$type": ["array", "string"]}}]}},
    {"$project": {"b": {"$add": ["$a", 1]}}}, {"$match": {"b": 2}}]');
SELECT count(*) FROM doc.aggregate('c', (
    SELECT jsonb_agg('{"$lookup": {"from": "c", "localField": "_id", "foreignField": "_id", "as": "x"}}'::jsonb)
    FROM generate_series(1, 60)));

-- What cannot be understood
SELECT doc.count('c', '{"a": {"$near": 1}}');
SELECT doc.count('c', '{"$where": "1"}');
SELECT doc.count('c', '{"a": {"$gt": 1, "b": 1}}');
SELECT doc.count('c', '{"a..b": 1}');
SELECT doc.count('c', '{"a": {"$gt": [1]}}');
SELECT doc.count('c', '[]');
SELECT doc.count('filters');
SELECT doc.count('missing');
SELECT doc.count('c', jsonb_build_object(repeat('a.', 100) || 'a', 1));
SELECT doc.count('c', (repeat('{"$and": [', 490) || '{"a": 1}' || repeat(']}', 490))::jsonb);
SELECT doc.find('c', '{}', '{"sort": {"a": 1, "b": 1}}');
SELECT doc.find('c', '{}', '{"limits": 1}');
SELECT doc.find('c', '{}', '{"projection": {"a": 1, "b": 0}}');
SELECT doc.aggregate('c', '[{"$facet": {}}]');
SELECT doc.aggregate('c', '[{"$group": {"_id": {"$year": 1}}}]');
SELECT doc.aggregate('c', '[{"$group": {"_id": 1, "n": {"$median": 1}}}]');
SELECT doc.insert('c', '{"_id": 1}');
SELECT doc.insert('c', '{"_id": "1"}');
SELECT doc.insert('c', NULL);
SELECT doc.delete('c', NULL);
SELECT doc.update('c', '{}', '{"a": 1}');
SELECT doc.update('c', '{}', '{"$set": {"_id": "9"}}');
SELECT doc.update('c', '{}', '{"$set": {"a.$": 1}}');
SELECT doc.update('c', '{}', '{"$set": {"a.b": 1}, "$unset": {"a": 1}}');
SELECT doc.update('c', '{"_id": "1"}', '{"$set": {"a.b": 1}}');
SELECT doc.update('c', '{"_id": "2"}', '{"$set": {"a.999999999": 1}}');
SELECT doc.update('c', '{"_id": "5"}', '{"$inc": {"a": 1}}');
SELECT doc.update('c', '{}', '{}', true, 1);

-- Unique indexes, upserts and versions
SELECT doc.create('u');
SELECT doc.create_index('u', '[{"org": 1}, {"mail": -1}]', '{"unique": true}');
SELECT count(*) FROM doc.insert_many('u', '[{"_id": "a", "org": 1, "mail": "m"}, {"org": 2, "mail": "m"}, {}, {}]');
SELECT doc.insert('u', '{"org": 1.0, "mail": "m"}');
SELECT doc.insert('u', '{"org": [1]}');
SELECT doc.create_index('c', '{"a": 1}', '{"ordered": true}');
SELECT doc.update('u', '{"_id": "a", "org": 5}', '{"$set": {"x": 1}}', upsert => true);
SELECT doc.update('u', '{"org": 3, "n": {"$gt": 1}}', '{"$setOnInsert": {"_id": "b"}, "$inc": {"n": 2}}', true)
FROM generate_series(1, 2);
UPDATE u SET doc = doc WHERE id = 'a';
SELECT doc.replace('u', 'c', '{"_id": "c"}'), doc.replace('u', 'c', '{"k": 1}', upsert => true);
SELECT * FROM u WHERE length(id) = 1 ORDER BY id;

SELECT doc.update('u', '{"_id": "b"}', '{"$push": {"new": {"$each": [1, 2, 2], "$slice": -2}}}');
SELECT doc.update('u', '{"_id": "b"}', '{"$addToSet": {"new": {"$each": [2, 3, 3]}}}');
SELECT doc.get('u/b/new');
SELECT doc FROM doc.aggregate('c', '[{"$sort": {"_id": 1}},
    {"$lookup": {"from": "u", "localField": "a", "foreignField": "org", "as": "u"}}, {"$project": {"n": {"$size": "$u"}}}]');

-- Paths
SELECT doc.set('u/x~1y/p/q', '1'), doc.set('u/c/k', NULL), doc.set('u/none/k', NULL);
SELECT doc.get('u', 'x/y'), doc.get('u/c'), doc.get('u/c/k') IS NULL, doc.get('u/none') IS NULL;
CREATE TABLE t (k date PRIMARY KEY, n numeric(3, 1), list int[]);
INSERT INTO t VALUES ('2024-01-02', 1, '{1,2}');
SELECT doc.set('t/2024-01-02/n', '2.26'), doc.set('t/2024-01-02/list/1', '7'), doc.set('t/2024-01-03/n', '1');
SELECT doc.get('t/2024-01-02');
SELECT doc.get('t/2024-01-02/nothing');
SELECT doc.get('filters/1');
SELECT doc.get('t');
SELECT doc.set('t/2024-01-02', '{}');
SELECT doc.set('u/c', '1');

-- Schemas
SELECT doc.create('v');
SELECT doc.set_schema('v', '{"requird": ["a"]}');
SELECT doc.set_schema('v', '{"$ref": "#/$defs/none"}');
SELECT doc.set_schema('v', '{"$ref": "#"}');
SELECT doc.insert('v', '{}');
SELECT doc.set_schema('v', '{"$defs": {"node": {"required": ["n"], "additionalProperties": false, "properties": {
    "n": {"type": "integer", "minimum": 0, "multipleOf": 2}, "s": {"pattern": "^a", "maxLength": 2},
    "e": {"oneOf": [{"enum": [1, 2]}, {"const": 2}]},
    "kids": {"uniqueItems": true, "items": {"$ref": "#/$defs/node"}}}}}, "$ref": "#/$defs/node"}');
SELECT doc.insert('v', '{"_id": "ok", "n": 2.0, "s": "aé", "e": 1, "kids": [{"n": 0}]}');
SELECT doc.insert('v', '{"n": 0, "kids": [{"n": 0}, {"kids": []}]}');
SELECT doc.insert('v', '{"n": 0, "kids": [{"n": 0}, {"n": 0}]}');
SELECT doc.insert('v', '{"n": 0, "a b": 1}');
SELECT doc.insert('v', '{"n": 0, "e": 2}');
SELECT doc.insert('v', '{"n": 0, "s": "abc"}');
SELECT doc.update('v', '{}', '{"$inc": {"n": 1}}');
SELECT doc.set('v/ok/kids/0/n', '-2');
SELECT doc.set_schema('v', '{"maxProperties": 1}');
SELECT doc.set_schema('v', NULL), doc.insert('v', '{"_id": "free"}');

-- References
SELECT doc.create('r'), doc.create('s');
SELECT doc.insert_many('r', '[{"_id": "a", "next": "b"}, {"_id": "b", "next": "a"}, {"_id": "k"}]');
SELECT doc.create_reference('r', 'next', 'r', 'cascade');
SELECT doc.create_reference('s', 'to.keep', 'r'), doc.create_reference('s', 'to.soft', 'r', 'set null');
SELECT doc.insert('s', '{"_id": "s", "to": {"keep": "k", "soft": "b"}}');
SELECT doc.insert('s', '{"to": {"keep": "none"}}');
SELECT doc.insert('s', '{"to": {"keep": ["k"]}}');
SELECT doc.set('s/s/to/keep', '"none"');
SELECT doc.delete('r', '{"_id": "k"}');
SELECT doc.delete('r', '{"_id": "a"}');
SELECT * FROM r, s;
SELECT count(*) FROM doc.insert_many('r', (
    SELECT jsonb_agg(jsonb_build_object('_id', n::text, 'next', ((n + 1) % 3000)::text)) FROM generate_series(0, 2999) n));
SELECT doc.delete('r', '{"_id": "0"}');
SELECT doc.count('r');
SELECT doc.drop('r');
SELECT doc.drop_reference('s', 'to.keep'), doc.drop_reference('s', 'to.soft'), doc.drop('r');
SELECT doc.drop_reference('s', 'to.keep');
TABLE s;

-- Privileges and row security are the caller's.
CREATE ROLE collection_reader;
SET ROLE collection_reader;
SELECT * FROM doc.find('c');
SELECT doc.get('c/1');
SELECT doc.create_index('c', '{"z": 1}');
RESET ROLE;
GRANT SELECT ON c TO collection_reader;
ALTER TABLE c ENABLE ROW LEVEL SECURITY;
CREATE POLICY only_one ON c USING (id = '1');
SET ROLE collection_reader;
SELECT id, doc.count('c') FROM doc.find('c', '{"a": 1}');
SELECT doc.delete('c', '{}');
SELECT * FROM doc.aggregate('c', '[{"$lookup": {"from": "u", "localField": "a", "foreignField": "_id", "as": "u"}}]');
RESET ROLE;
DROP OWNED BY collection_reader;
DROP ROLE collection_reader;
BEGIN READ ONLY;
SELECT doc.insert('c', '{}');
ROLLBACK;

-- The name doc is free for a user's schema.
SELECT count(*) FROM pg_namespace WHERE nspname = 'doc';
CREATE SCHEMA doc;
CREATE FUNCTION doc.get(int) RETURNS text LANGUAGE sql RETURN 'mine';
SELECT doc.create('doc."My Things"');
SELECT doc.get('1'), doc.count('doc."My Things"');
