CREATE ROLE g_owner;
CREATE ROLE g_ann;
CREATE ROLE g_bob;
CREATE ROLE g_cy;
GRANT CREATE ON SCHEMA public TO g_owner;
SET ROLE g_owner;
CREATE TABLE book (id serial PRIMARY KEY, title text, price int);
CREATE VIEW book_acl AS SELECT relacl FROM pg_class WHERE relname = 'book';
GRANT SELECT ON book_acl TO PUBLIC;

-- What can be granted on what
GRANT USAGE ON book TO g_ann;
GRANT EXECUTE ON book TO g_ann;
GRANT FLY ON book TO g_ann;
GRANT DELETE (id) ON book TO g_ann;
GRANT SELECT (nonesuch) ON book TO g_ann;
GRANT SELECT ON book_pkey TO g_ann;
GRANT SELECT ON SEQUENCE book TO g_ann;
GRANT SELECT, DELETE ON book_id_seq TO g_ann;
GRANT SELECT ON book TO PUBLIC WITH GRANT OPTION;
GRANT SELECT ON book TO g_ann GRANTED BY g_bob;

-- Chains of grant options
GRANT SELECT, UPDATE ON book TO g_ann WITH GRANT OPTION;
GRANT DELETE ON book TO g_ann;
SET ROLE g_cy;
GRANT SELECT ON book TO g_bob;
SET ROLE g_ann;
GRANT DELETE ON book TO g_bob;
GRANT SELECT, DELETE ON book TO g_bob WITH GRANT OPTION;
REVOKE DELETE ON book FROM g_bob;
SET ROLE g_bob;
GRANT ALL ON book TO g_cy;
GRANT SELECT ON book TO g_ann WITH GRANT OPTION;
TABLE book_acl;
SET ROLE g_owner;
REVOKE SELECT ON book FROM g_ann;
REVOKE GRANT OPTION FOR SELECT ON book FROM g_ann CASCADE;
TABLE book_acl;
SELECT has_table_privilege('g_ann', 'book', 'select'), has_table_privilege('g_cy', 'book', 'insert, select'),
       has_table_privilege('g_ann', 'book', 'update with grant option'), has_table_privilege(0, 'select');
SELECT has_table_privilege('book', 'usage');

-- Columns
GRANT SELECT (id), INSERT (title), UPDATE (price) ON book TO g_bob;
SET ROLE g_bob;
SELECT count(*), max(id) FROM book;
SELECT book FROM book;
SELECT id FROM book ORDER BY title;
UPDATE book SET price = 1 WHERE id = 1;
UPDATE book SET price = price + 1;
INSERT INTO book (title) VALUES ('needs the sequence');
COPY book (title) TO STDOUT;
SELECT has_column_privilege('book', 'id', 'select'), has_column_privilege('book', 2::int2, 'select'),
       has_column_privilege('book', 9::int2, 'select'), has_any_column_privilege('book', 'update');
SET ROLE g_owner;
REVOKE SELECT ON book FROM g_bob;
SELECT attname, attacl FROM pg_attribute WHERE attrelid = 'book'::regclass AND attnum > 0 ORDER BY attnum;

-- Every command on somebody else's object is refused.
CREATE TYPE mood AS ENUM ('calm');
CREATE TYPE pair AS (a int, b int);
CREATE DOMAIN positive AS int;
CREATE FUNCTION one() RETURNS int LANGUAGE sql RETURN 1;
CREATE FUNCTION nothing() RETURNS trigger LANGUAGE plpgsql AS 'BEGIN RETURN NULL; END';
CREATE TRIGGER idle AFTER INSERT ON book EXECUTE FUNCTION nothing();
CREATE MATERIALIZED VIEW prices AS SELECT price FROM book;
CREATE POLICY everything ON book USING (true);
CREATE TABLE shelf (n int) PARTITION BY LIST (n);
CREATE COLLATION plain FROM "C";
REVOKE ALL ON FUNCTION one FROM PUBLIC;
REVOKE ALL ON TYPE mood, pair FROM PUBLIC;
RESET ROLE;
CREATE SCHEMA private;
CREATE TABLE private.note (n int);
GRANT SELECT ON ALL TABLES IN SCHEMA private TO g_cy;
SET ROLE g_cy;
TABLE private.note;
CREATE TABLE mine (n int);
CREATE SCHEMA mine;
CREATE DATABASE mine;
CREATE EXTENSION citext;
CREATE FUNCTION two() RETURNS int LANGUAGE sql RETURN 2;
CREATE TYPE mine AS ENUM ();
CREATE SEQUENCE mine;
CREATE VIEW mine AS SELECT 1;
CREATE TEMP TABLE mine (m mood[]);
CREATE TEMP TABLE mine OF pair;
CREATE TEMP TABLE mine (LIKE book);
CREATE TYPE pg_temp.moods AS RANGE (subtype = mood);
CREATE INDEX ON book (price);
CREATE STATISTICS pg_temp.both_columns ON id, price FROM book;
CREATE TRIGGER spy AFTER INSERT ON book EXECUTE FUNCTION nothing();
CREATE POLICY mine ON book USING (true);
ALTER POLICY everything ON book USING (false);
DROP POLICY everything ON book;
DROP TRIGGER idle ON book;
ALTER TRIGGER idle ON book RENAME TO busy;
ALTER TABLE book DISABLE ROW LEVEL SECURITY;
ALTER TABLE book RENAME title TO name;
ALTER TABLE book OWNER TO g_cy;
ALTER INDEX book_pkey RENAME TO key;
ALTER SEQUENCE book_id_seq RESTART;
ALTER VIEW book_acl SET SCHEMA private;
ALTER TYPE mood ADD VALUE 'cross';
ALTER TYPE pair ADD ATTRIBUTE c int;
ALTER DOMAIN positive SET NOT NULL;
ALTER FUNCTION one SECURITY DEFINER;
ALTER COLLATION plain RENAME TO simple;
ALTER SCHEMA private RENAME TO open;
ALTER DATABASE template1 SET work_mem = '1MB';
COMMENT ON COLUMN book.id IS 'mine';
COMMENT ON CONSTRAINT book_pkey ON book IS 'mine';
COMMENT ON ROLE g_ann IS 'mine';
DROP TABLE book;
DROP INDEX book_pkey;
DROP FUNCTION one;
DROP TYPE mood;
DROP SCHEMA private;
DROP EXTENSION plpgsql;
TRUNCATE book;
REFRESH MATERIALIZED VIEW prices;
REINDEX TABLE book;
CLUSTER book USING book_pkey;
ANALYZE book;
EXPLAIN TABLE book;
SELECT one();
SELECT setval('book_id_seq', 5);
SELECT last_value FROM book_id_seq;
DO 'BEGIN LOCK book IN ACCESS SHARE MODE; END';
DELETE FROM pg_class;
CHECKPOINT;
REASSIGN OWNED BY g_owner TO g_cy;
ALTER DEFAULT PRIVILEGES FOR ROLE g_owner GRANT ALL ON TABLES TO g_cy;
RESET ROLE;
GRANT CREATE ON SCHEMA public TO g_cy;
SET ROLE g_cy;
CREATE TABLE loan (book int REFERENCES book);
CREATE TABLE shelf_1 PARTITION OF shelf FOR VALUES IN (1);
CREATE OR REPLACE VIEW book_acl AS SELECT NULL::aclitem[] AS relacl;
CREATE OR REPLACE FUNCTION one() RETURNS int LANGUAGE sql RETURN 2;
CREATE SEQUENCE mine OWNED BY book.id;
RESET ROLE;

-- Built-in objects
REVOKE EXECUTE ON FUNCTION md5(text) FROM PUBLIC;
REVOKE SELECT ON pg_proc FROM PUBLIC;
REVOKE USAGE ON LANGUAGE plpgsql FROM PUBLIC;
GRANT EXECUTE ON FUNCTION md5(text) TO g_ann;
SET ROLE g_cy;
SELECT md5('a');
SELECT count(*) FROM pg_proc;
DO 'BEGIN END';
SELECT has_function_privilege('g_ann', 'md5(text)', 'execute'), has_function_privilege('md5(text)', 'execute'),
       has_language_privilege('sql', 'usage'), has_schema_privilege('private', 'usage'),
       has_type_privilege('mood[]', 'usage'), has_database_privilege(current_database(), 'temp');
RESET ROLE;

-- Default privileges
ALTER DEFAULT PRIVILEGES GRANT SELECT ON TABLES TO g_bob;
ALTER DEFAULT PRIVILEGES IN SCHEMA private GRANT INSERT ON TABLES TO g_bob, g_ann;
ALTER DEFAULT PRIVILEGES IN SCHEMA private GRANT USAGE ON SEQUENCES TO g_ann;
ALTER DEFAULT PRIVILEGES REVOKE EXECUTE ON FUNCTIONS FROM PUBLIC;
CREATE TABLE private.log (id serial PRIMARY KEY);
CREATE VIEW latest AS TABLE private.log;
CREATE FUNCTION two() RETURNS int LANGUAGE sql RETURN 2;
SELECT relname, relacl FROM pg_class WHERE relname LIKE 'log%' OR relname = 'latest' ORDER BY 1;
SELECT proacl FROM pg_proc WHERE proname = 'two';
ALTER DEFAULT PRIVILEGES GRANT EXECUTE ON FUNCTIONS TO PUBLIC;
SELECT defaclnamespace::regnamespace, defaclobjtype, defaclacl FROM pg_default_acl ORDER BY 1, 2;

DROP OWNED BY g_owner, g_ann, g_bob, g_cy;
SELECT count(*) FROM pg_default_acl;
DROP ROLE g_owner, g_ann, g_bob, g_cy;
