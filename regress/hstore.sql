CREATE EXTENSION hstore;
SELECT text::hstore FROM unnest(ARRAY['', 'a=>1', ' bb => 2 , a=>1, a=>3,', 'n=>null, s=>"NULL", null=>x',
                                      '"a \"b\""=>"c\\d", ""=>""', 'é\ \=x=>=>y']) text;
SELECT hstore('a', 'b'), hstore('a', NULL), hstore(NULL, 'b'), hstore(ARRAY['a', '1', 'b', NULL]),
       ARRAY[['a', '1'], ['b', '2']]::hstore, hstore(ARRAY['a', 'b'], ARRAY['1', '2']),
       hstore(ARRAY['a'], NULL), hstore('{}'::text[], '{}'::text[]), hstore(ROW(1, true, NULL::int));
SELECT hstore(ARRAY['a']);
SELECT hstore(ARRAY[['a', 'b', 'c']]);
SELECT hstore(ARRAY[NULL, 'a']);
SELECT hstore(ARRAY['a'], ARRAY['1', '2']);

CREATE VIEW sample AS SELECT 'a=>1, bb=>2, c=>NULL'::hstore AS h;
SELECT h -> 'a', h -> 'x', h -> ARRAY['bb', NULL, 'x'], h ? 'c', defined(h, 'c'), exist(h, 'x'),
       h ?| ARRAY['x', 'a'], h ?& ARRAY['x', 'a'], h ?& '{}', h ?& ARRAY['a', NULL] FROM sample;
SELECT h @> 'a=>1', h @> 'c=>NULL', h @> 'a=>NULL', h @> '', h <@ 'a=>1', h = 'c=>NULL,bb=>2,a=>1',
       h <> '' FROM sample;
SELECT h || 'a=>9, d=>4', h - 'a'::text, h - ARRAY['a', NULL, 'c'], h - 'a=>1, bb=>3, c=>NULL'::hstore,
       slice(h, ARRAY['c', 'x', 'a', NULL]) FROM sample;
SELECT akeys(h), avals(h), %% h, %# h, %# ''::hstore, akeys('') FROM sample;
SELECT skeys(h), svals(h), (each(h)).* FROM sample;
SELECT h::json, h::jsonb, to_json(h), to_jsonb(sample), json_build_array(ARRAY[h]) FROM sample;

CREATE DOMAIN required AS int NOT NULL;
CREATE TYPE strict_row AS (a required, b int);
CREATE TABLE item (id int, price numeric(4, 1), tags hstore);
SELECT populate_record(NULL::item, 'id=>1, price=>2.55, other=>x'), (1, 2, 'a=>b')::item #= 'id=>NULL',
       hstore(NULL::item), populate_record(NULL::item, NULL);
SELECT populate_record(NULL::strict_row, 'b=>1');
SELECT populate_record(1, 'a=>1');

INSERT INTO item SELECT n, 0, hstore('k' || n % 500, (n % 7)::text) || 'all=>NULL' FROM generate_series(1, 3000) n;
CREATE INDEX ON item USING gin (tags);
CREATE INDEX ON item USING gist (tags);
CREATE INDEX ON item (tags);
SELECT indexdef FROM pg_indexes WHERE tablename = 'item' ORDER BY 1;
ANALYZE item;
SELECT count(*) FROM item WHERE tags @> 'k7=>0';
SELECT count(*) FROM item WHERE tags @> 'all=>NULL' AND tags ? 'k9';
SELECT count(*) FROM item WHERE tags ?| ARRAY['k1', 'k2'];
SELECT count(*) FROM item WHERE tags = 'k7=>0, all=>NULL';
SELECT count(DISTINCT tags) FROM item;
DROP EXTENSION hstore;
