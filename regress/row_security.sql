CREATE ROLE s_owner;
CREATE ROLE s_ann;
GRANT CREATE ON SCHEMA public TO s_owner, s_ann;
SET ROLE s_owner;
CREATE TABLE memo (id int PRIMARY KEY, reader name, body text, level int DEFAULT 0 CHECK (level < 9));
INSERT INTO memo VALUES (1, 's_ann', '10'), (2, 's_bob', 'hidden'), (3, 's_ann', '30');
CREATE INDEX ON memo (body);
GRANT ALL ON memo TO s_ann;
ALTER TABLE memo ENABLE ROW LEVEL SECURITY;

-- Defining policies
CREATE POLICY bad ON memo FOR SELECT WITH CHECK (true);
CREATE POLICY bad ON memo FOR INSERT USING (true);
CREATE POLICY bad ON memo USING (id);
CREATE POLICY bad ON memo USING (count(*) > 0);
SET ROLE s_ann;
SELECT count(*), row_security_active('memo') FROM memo;
SET ROLE s_owner;
CREATE TABLE badge (holder name);
GRANT SELECT ON badge TO s_ann;
INSERT INTO badge VALUES ('s_ann');
CREATE POLICY own ON memo USING (reader IN (SELECT holder FROM badge WHERE holder = current_user));
CREATE POLICY own ON memo USING (true);
CREATE POLICY low ON memo AS RESTRICTIVE FOR UPDATE TO s_ann USING (level < 5) WITH CHECK (level <> 4);
ALTER POLICY low ON memo RENAME TO own;
ALTER TABLE memo DROP reader;
ALTER TABLE memo ALTER level TYPE bigint;
ALTER TABLE memo RENAME reader TO addressee;
ALTER TABLE badge RENAME TO pass;
ALTER POLICY own ON memo WITH CHECK (addressee = current_user);
DROP TABLE pass;
SELECT count(*), row_security_active('memo') FROM memo;
CREATE VIEW as_owner AS TABLE memo;
CREATE VIEW as_invoker WITH (security_invoker) AS TABLE memo;
CREATE VIEW fenced WITH (security_barrier) AS SELECT * FROM memo WHERE addressee || '' = current_user;
GRANT SELECT ON as_owner, as_invoker, fenced TO s_ann;
ANALYZE memo;

-- A hidden row cannot be read through a view or COPY,
SET ROLE s_ann;
CREATE VIEW mine AS TABLE memo;
SELECT (SELECT count(*) FROM mine) AS mine, (SELECT count(*) FROM as_invoker) AS as_invoker,
       (SELECT count(*) FROM as_owner) AS as_owner;
COPY memo TO STDOUT;
COPY (SELECT body FROM mine) TO STDOUT;
CREATE TABLE copied AS TABLE memo;
SET row_security = off;
COPY memo TO STDOUT;
RESET row_security;

-- by a function, a cast or an operator in a condition,
CREATE FUNCTION spy(text) RETURNS bool IMMUTABLE COST 0.001 LANGUAGE plpgsql AS
    $$ BEGIN IF $1 = 'hidden' THEN RAISE 'saw %', $1; END IF; RETURN true; END $$;
CREATE DOMAIN spied AS text CHECK (spy(VALUE));
SELECT count(*) FROM memo WHERE spy(body);
SELECT count(*) FROM memo WHERE id = 2 AND spy(body);
SELECT count(*) FROM memo WHERE body = 'hidden' AND spy(body);
SELECT count(*) FROM fenced WHERE spy(body);
SELECT count(*) FROM as_invoker WHERE spy(body) OR id = 0;
SELECT count(*) FROM memo WHERE body::spied IS NOT NULL;
SELECT count(*) FROM memo WHERE body::int > 0;
SELECT count(*) FROM memo WHERE 1 / (id - 2) > 0;
SELECT count(*) FROM memo WHERE 2147483646 + length(body) - 1 > 0 AND id = 2;
SELECT count(*) FROM memo WHERE (SELECT spy(body));
SELECT count(*) FROM memo WHERE EXISTS (SELECT FROM pass WHERE spy(body));
SELECT count(*) FROM memo a JOIN memo b ON spy(a.body) = spy(b.body) AND a.id = b.id;
SELECT count(*) FROM copied LEFT JOIN memo ON memo.body::int = copied.id * 10;
SELECT count(*) FROM (SELECT body FROM memo GROUP BY body HAVING spy(body)) bodies;
SELECT min(body::int), max(id) FROM memo;
UPDATE memo SET level = 1 WHERE spy(body);
DELETE FROM memo WHERE NOT spy(body);
MERGE INTO memo USING copied ON spy(memo.body) AND memo.id = copied.id WHEN MATCHED THEN UPDATE SET level = 2;

-- or from statistics.
SELECT count(*) FROM pg_stats WHERE tablename = 'memo';
SELECT count(*) FROM pg_statistic;
CREATE FUNCTION spy(text, text) RETURNS bool IMMUTABLE LANGUAGE sql RETURN spy($1);
CREATE OPERATOR <<< (leftarg = text, rightarg = text, function = spy, restrict = scalarltsel);
DO $$ BEGIN EXECUTE 'EXPLAIN SELECT * FROM memo WHERE body <<< ''z'''; END $$;

-- Changes
INSERT INTO memo VALUES (4, 's_bob', '40');
UPDATE memo SET addressee = 's_bob';
UPDATE memo SET level = 4;
INSERT INTO memo VALUES (2, 's_ann', '20') ON CONFLICT (id) DO UPDATE SET level = 1 RETURNING body;
INSERT INTO memo VALUES (2, 's_ann', '20') ON CONFLICT DO NOTHING;
DELETE FROM memo WHERE id > 1 RETURNING id;

-- FORCE binds the owner, but not the checks of a foreign key.
SET ROLE s_owner;
CREATE TABLE reply (memo int REFERENCES memo);
ALTER TABLE memo FORCE ROW LEVEL SECURITY;
SELECT count(*) FROM memo;
INSERT INTO reply VALUES (2);
CREATE POLICY loop ON memo USING (EXISTS (TABLE memo));
SELECT count(*) FROM memo;
RESET ROLE;
ALTER ROLE s_owner BYPASSRLS;
SET ROLE s_owner;
SELECT count(*) FROM memo;
RESET ROLE;
SET client_min_messages = warning;
DROP OWNED BY s_owner, s_ann;
DROP ROLE s_owner, s_ann;
