-- What drivers, migration runners and database browsers rely on.
CREATE TABLE author (id int PRIMARY KEY, name varchar(20) CHECK (name <> '' AND id > 0));
CREATE TABLE book (author int REFERENCES author DEFERRABLE INITIALLY DEFERRED, pages int);

-- Drivers load the built-in ranges with the type list.
SELECT t.oid, typname, typcategory, typarray, rngsubtype, proname
FROM pg_range JOIN pg_type t ON t.oid = rngtypid JOIN pg_proc p ON p.oid = typreceive ORDER BY 1;

-- Migration tools match the text of checks.
ALTER TABLE book ADD CHECK (pages BETWEEN 1 AND 2000+1) NOT VALID;
SELECT pg_get_constraintdef(oid), pg_get_constraintdef(oid, true) FROM pg_constraint
WHERE contype = 'c' AND conrelid <> 0 ORDER BY conname;
SELECT column_name, udt_catalog, udt_schema, udt_name FROM information_schema.columns
WHERE table_name = 'author' ORDER BY 1;

-- Privileges are asked for with and without a role, by name and by OID.
CREATE ROLE habit_reader;
GRANT SELECT (name) ON author TO habit_reader;
GRANT SELECT ON book TO habit_reader;
SET ROLE habit_reader;
SELECT relname, has_table_privilege(relname, 'SELECT') AS by_name, has_table_privilege(oid, 'SELECT') AS by_oid,
       has_any_column_privilege(relname, 'SELECT') AS any_by_name, has_any_column_privilege(oid, 'SELECT') AS any_by_oid,
       has_any_column_privilege(oid, 'UPDATE') AS any_update
FROM pg_class WHERE relname IN ('author', 'book') ORDER BY 1;
RESET ROLE;
SELECT relname, has_table_privilege(rolname, relname, 'SELECT'), has_table_privilege(rolname, c.oid, 'SELECT'),
       has_table_privilege(r.oid, c.oid, 'SELECT'), has_any_column_privilege(rolname, relname, 'SELECT'),
       has_any_column_privilege(rolname, c.oid, 'SELECT'), has_any_column_privilege(r.oid, relname, 'UPDATE')
FROM pg_class c, pg_roles r WHERE relname IN ('author', 'book') AND rolname = 'habit_reader' ORDER BY 1;
DROP OWNED BY habit_reader;
DROP ROLE habit_reader;

-- Browsers look everywhere.
SELECT spcname FROM pg_tablespace WHERE oid = 1663;
SELECT count(*) FROM pg_conversion WHERE connamespace = 'public'::regnamespace;
SELECT count(*) FROM pg_trigger WHERE NOT tgisinternal;
CREATE VIEW names AS SELECT name FROM author;
SELECT rulename, ev_type FROM pg_rewrite WHERE ev_class = 'names'::regclass;
DROP VIEW names;
INSERT INTO author VALUES (1, 'Ada');
SELECT pg_relation_size('author') > 0 AS has_size;

-- Settings take any case, and both spellings of a truth value.
SET BYTEA_output = 'ESCAPE';
SELECT '\x41ff'::bytea;
RESET bytea_output;
SET Synchronize_Seqscans = false;
SHOW synchronize_seqscans;
SET synchronize_seqscans = 'TRUE';
SHOW SYNCHRONIZE_SEQSCANS;
SET standard_conforming_strings = on;
SHOW Standard_Conforming_Strings;
BEGIN;
SET TRANSACTION ISOLATION LEVEL REPEATABLE READ;
show transaction isolation level;
COMMIT;

-- A migration is undone whole, definitions and rows alike.
BEGIN;
CREATE TABLE shelf (id int);
INSERT INTO shelf VALUES (1);
ALTER TABLE author ADD born int DEFAULT 1815;
SAVEPOINT half;
DROP TABLE book;
TRUNCATE author;
CREATE TABLE late ();
ALTER TABLE shelf RENAME id TO code;
ROLLBACK TO half;
SELECT *, to_regclass('book') AS book, to_regclass('late') AS late FROM author, shelf;
DROP TABLE book;
TRUNCATE author;
ROLLBACK;
SELECT *, to_regclass('book') AS book, to_regclass('shelf') AS shelf FROM author;

-- A deferred key is checked at commit, or as soon as it is made immediate.
BEGIN;
INSERT INTO book VALUES (2, 10);
SELECT count(*) FROM book;
COMMIT;
BEGIN;
INSERT INTO book VALUES (2, 10);
SET CONSTRAINTS ALL IMMEDIATE;
ROLLBACK;

-- DISCARD ALL also drops temporary tables.
CREATE TEMP TABLE scratch ();
DISCARD ALL;
SELECT to_regclass('scratch');
