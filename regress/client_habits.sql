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

-- Tools ask what an index can do.
CREATE INDEX ordered ON author (id DESC, name NULLS FIRST) INCLUDE (id);
CREATE INDEX hashed ON author USING hash (name);
SELECT property, pg_index_has_property('ordered', property) AS ordered, pg_index_has_property('hashed', property) AS hashed,
       ARRAY(SELECT pg_index_column_has_property('ordered', n, property) FROM generate_series(0, 4) n) AS columns,
       pg_index_column_has_property('hashed', 1, property) AS hashed_column,
       ARRAY(SELECT pg_indexam_has_property(oid, property) FROM pg_am ORDER BY amname) AS methods
FROM unnest('{ASC,desc,nulls_first,nulls_last,orderable,distance_orderable,returnable,search_array,search_nulls,
              clusterable,index_scan,bitmap_scan,backward_scan,can_order,can_unique,can_multi_col,can_exclude,
              can_include,nonsense}'::text[]) property;

-- A migration that renames a table and creates its successor goes on to use the generated names.
CREATE TABLE loan (id int PRIMARY KEY, author int REFERENCES author CHECK (author > 0));
ALTER TABLE loan RENAME TO old_loan;
CREATE TABLE loan (id int PRIMARY KEY, author int REFERENCES author CHECK (author > 0));
CREATE DOMAIN loan_author AS int CHECK (VALUE > 0);
CREATE SCHEMA elsewhere CREATE TABLE loan (author int CHECK (author > 0));
SELECT conrelid::regclass, conname FROM pg_constraint WHERE conname LIKE 'loan%' ORDER BY 2, conrelid;

-- A new enum label waits for its commit.
CREATE TYPE state AS ENUM ('new');
BEGIN;
ALTER TYPE state RENAME VALUE 'new' TO 'fresh';
ALTER TYPE state ADD VALUE 'done';
SELECT 'fresh'::state, enum_first(NULL::state);
SAVEPOINT added;
SELECT 'done'::state;
ROLLBACK TO added;
SELECT enum_range(NULL::state);
ROLLBACK TO added;
COMMIT;
SELECT 'done'::state, enum_range(NULL::state);

-- Plans are shared or made for each run, as asked.
PREPARE by_id (int) AS SELECT name FROM author WHERE id = $1;
SET plan_cache_mode = force_custom_plan;
EXECUTE by_id (1);
EXECUTE by_id (2);
SET plan_cache_mode = force_generic_plan;
EXECUTE by_id (1);
SELECT generic_plans, custom_plans FROM pg_prepared_statements;

-- Every name in quotes
SET quote_all_identifiers = on;
SELECT quote_ident('plain'), format('%I', 'plain'), 'author'::regclass, 'lower(text)'::regprocedure, pg_get_indexdef('ordered'::regclass);
SELECT string_agg(format_type(oid, NULL), ' ' ORDER BY oid) FROM pg_type WHERE oid IN (16, 18, 25, 114, 1009, 1042, 1082, 1083, 1186, 1560, 1700);
RESET quote_all_identifiers;
SELECT quote_ident('plain'), format('%I', 'plain');
