-- Object identifier types
CREATE SCHEMA hidden;
CREATE TABLE hidden."Odd" (id serial PRIMARY KEY, code varchar(5) CHECK (code IN ('a', 'b')), span interval day);
CREATE TABLE plain (id int GENERATED ALWAYS AS IDENTITY, odd int REFERENCES hidden."Odd", note text COLLATE "C");
CREATE FUNCTION twice(n int, by int = 2) RETURNS int LANGUAGE sql RETURN n * by;
SELECT 'hidden."Odd"'::regclass, 'PLAIN'::regclass, 'pg_class'::regclass::oid, 0::regclass, 99999999::regclass;
SELECT 'int4'::regtype, 'varchar(3)[]'::regtype, 'hidden."Odd"'::regtype, 'char'::regtype, '"char"'::regtype;
SELECT 'twice'::regproc, 'twice(int4, int)'::regprocedure, '-(none, int8)'::regoperator, '||/'::regoper;
SELECT 'hidden'::regnamespace, 'pg_monitor'::regrole, '"POSIX"'::regcollation;
SELECT to_regclass('nowhere.t'), to_regtype('nothing'), to_regproc('abs'), to_regprocedure('twice(text)'),
       to_regrole('nobody'), to_regnamespace('nowhere');
SELECT 'abs'::regproc;
SELECT 'twice(int'::regprocedure;
SELECT 'nothing'::regtype;
SELECT 'a.b'::regrole;
SELECT format_type(1042, NULL), format_type(1042, -1), format_type(1042, 7), format_type(1231, 327686),
       format_type(0, 0), format_type(99999999, 0);

-- Definitions
SELECT conname, pg_get_constraintdef(oid), pg_get_constraintdef(oid, true) FROM pg_constraint
WHERE conrelid IN ('plain'::regclass, 'hidden."Odd"'::regclass) ORDER BY 1;
CREATE INDEX mixed ON plain (lower(note) DESC, (id + 1), note COLLATE "POSIX") INCLUDE (odd) WHERE odd > 0;
SELECT pg_get_indexdef(indexrelid), pg_get_indexdef(indexrelid, 2, true), pg_get_indexdef(indexrelid, 4, false),
       pg_get_expr(indexprs, indrelid), indkey, indoption, indnatts, indnkeyatts
FROM pg_index WHERE indrelid = 'plain'::regclass;
SELECT pg_get_indexdef(0), pg_get_viewdef(0), pg_get_constraintdef(0), pg_get_functiondef(0), pg_get_triggerdef(0);
SELECT pg_get_expr('1', 0);
SELECT pg_get_serial_sequence('hidden."Odd"', 'id'), pg_get_serial_sequence('plain', 'id'),
       pg_get_serial_sequence('plain', 'odd');
CREATE VIEW calls AS SELECT id, twice(id) AS a, twice(by => 3, n => id) AS b FROM plain;
SELECT pg_get_viewdef('calls');
SELECT pg_relation_is_updatable('calls', false), pg_column_is_updatable('calls', 1::int2, false),
       pg_column_is_updatable('calls', 2::int2, false);
SELECT pg_table_is_visible('plain'::regclass), pg_table_is_visible('hidden."Odd"'::regclass), pg_table_is_visible(0),
       pg_function_is_visible('twice'::regproc), pg_type_is_visible(23);
SELECT pg_describe_object(classid, objid, objsubid), pg_describe_object(refclassid, refobjid, refobjsubid), min(deptype::text)
FROM pg_depend WHERE refobjid = 'hidden."Odd"'::regclass AND refobjsubid > 0 GROUP BY 1, 2 ORDER BY 1, 2;

-- Partitions
CREATE TABLE tree (a int, b text) PARTITION BY LIST (a);
CREATE TABLE branch PARTITION OF tree FOR VALUES IN (1, NULL) PARTITION BY RANGE (b);
CREATE TABLE leaf PARTITION OF branch FOR VALUES FROM ('a') TO (MAXVALUE);
SELECT *, pg_partition_root(relid), pg_get_partkeydef(relid), pg_get_partition_constraintdef(relid)
FROM pg_partition_tree('tree');
SELECT * FROM pg_partition_ancestors('leaf');
SELECT pg_partition_root('plain'), pg_total_relation_size('tree'), pg_relation_size(0);

-- What drivers and tools ask
SELECT (k).x, (k).n FROM (SELECT information_schema._pg_expandarray(indkey) AS k FROM pg_index
                          WHERE indexrelid = 'mixed'::regclass) keys;
SELECT attname, information_schema._pg_char_max_length(information_schema._pg_truetypid(a.*, t.*),
                                                       information_schema._pg_truetypmod(a.*, t.*))
FROM pg_attribute a JOIN pg_type t ON t.oid = atttypid WHERE attrelid = 'hidden."Odd"'::regclass ORDER BY attnum;
SELECT t.typname, p.proname, t.typname[0] FROM pg_type t JOIN pg_proc p ON p.oid = t.typreceive
WHERE t.typname IN ('int4', '_text', 'plain', 'daterange') ORDER BY 1;
WITH RECURSIVE parts (oid, depth) AS (
    SELECT 'hidden."Odd"[]'::regtype::oid, 0 UNION ALL
    SELECT unnest(coalesce((SELECT array_agg(atttypid) FROM pg_attribute WHERE attrelid = typrelid AND attnum > 0),
                           ARRAY[typelem])), depth + 1
    FROM parts JOIN pg_type USING (oid))
SELECT oid::regtype, depth FROM parts WHERE oid <> 0 ORDER BY 2, oid::regtype::text;
COMMENT ON TABLE hidden."Odd" IS 'A table';
COMMENT ON COLUMN hidden."Odd".code IS 'A column';
SELECT column_name, udt_name, interval_type, obj_description(name::regclass, 'pg_class'),
       col_description(name::regclass, ordinal_position)
FROM information_schema.columns, format('%I.%I', table_schema, table_name) name
WHERE table_schema = 'hidden' ORDER BY ordinal_position;
SELECT has_table_privilege(oid, 'SELECT'), has_any_column_privilege(current_user, 'plain', 'UPDATE'),
       tableoid::regclass, xmin IS NOT NULL AS has_xmin FROM pg_class WHERE relname ~ '^(plain)$';
SELECT relname FROM pg_class WHERE relname ~ '^(plain|tree)$' ORDER BY 1;
SELECT count(*) FROM pg_class WHERE oid = (SELECT NULL::oid);
SELECT id::regcollation, collname, pg_collation_is_visible(id)
FROM (VALUES (NULL::oid), (950), (1259), (99999999)) v (id) LEFT JOIN pg_collation c ON c.oid = id ORDER BY id;
SELECT * FROM pg_get_keywords() WHERE word IN ('abort', 'between', 'left', 'select');
SELECT * FROM pg_options_to_table('{a=b=c,d}');
SELECT pg_collation_for(note), pg_collation_for('x'::text), pg_collation_for('x') FROM (SELECT max(note) AS note FROM plain) p;
SELECT pg_is_in_recovery(), 'x'::information_schema.sql_identifier;

-- Privileges as values
SELECT acldefault('r', 3373), acldefault('f', 3373), '=r*w/pg_monitor'::aclitem, makeaclitem(3373, 3373, 'usage', true);
SELECT * FROM aclexplode('{pg_monitor=r*w/pg_monitor}');
SELECT 'pg_monitor=q/pg_monitor'::aclitem;
CREATE ROLE catalog_reader;
SET ROLE catalog_reader;
SELECT rolpassword FROM pg_roles WHERE rolname = current_user;
SELECT rolpassword FROM pg_authid;
SELECT passwd FROM pg_shadow;
SELECT count(*) FROM information_schema.tables WHERE table_name = 'plain';
RESET ROLE;
DROP ROLE catalog_reader;

-- What dumps, pools and drivers set
SELECT set_config('search_path', '', false);
SET check_function_bodies = false;
SET xmloption = content;
SET row_security = off;
SET synchronize_seqscans TO off;
SET intervalstyle = iso_8601;
SELECT 'public.plain'::regclass, interval '1 day 2 hours', count(*) FROM pg_namespace WHERE nspname = 'hidden';
SHOW BYTEA_OUTPUT;
SHOW standard_conforming_strings;
SHOW TRANSACTION ISOLATION LEVEL;
BEGIN;
DISCARD ALL;
ROLLBACK;
SELECT pg_advisory_lock(1);
DISCARD ALL;
SELECT 'public.plain'::regclass, interval '1 day', count(*) FROM pg_locks WHERE locktype = 'advisory';
