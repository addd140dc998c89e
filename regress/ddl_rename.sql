-- Stored SQL follows whatever it names through renames and moves.
CREATE SCHEMA shop;
CREATE TYPE shop.mood AS ENUM ('sad', 'glad');
CREATE TYPE shop.place AS (city text, zip int);
CREATE SEQUENCE shop.numbers;
CREATE TABLE shop.person (
    id bigint DEFAULT nextval('shop.numbers'),
    name text CHECK (name <> ''),
    mood shop.mood DEFAULT 'glad',
    home shop.place,
    shout text GENERATED ALWAYS AS (upper(name)) STORED
);
CREATE UNIQUE INDEX by_name ON shop.person (lower(name)) WHERE mood = 'glad';
CREATE TABLE pet (id bigint, kind text);
CREATE VIEW owner AS
    SELECT id, name, kind, (home).city FROM shop.person JOIN pet USING (id) WHERE mood = 'glad';
CREATE VIEW owner_count AS SELECT count(*), max(name) FROM owner;
INSERT INTO shop.person (name, home) VALUES ('Ann', ('Oslo', 1));
INSERT INTO pet VALUES (1, 'cat'), (2, 'dog');

ALTER TABLE shop.person RENAME name TO called;
ALTER TABLE shop.person RENAME id TO number;
ALTER TABLE shop.person RENAME TO human;
ALTER TYPE shop.mood RENAME VALUE 'glad' TO 'happy';
ALTER TYPE shop.mood RENAME TO temper;
ALTER TYPE shop.place RENAME ATTRIBUTE city TO town;
ALTER SEQUENCE shop.numbers RENAME TO "Counter";
ALTER SEQUENCE shop."Counter" SET SCHEMA public;
ALTER SCHEMA shop RENAME TO store;
ALTER VIEW owner RENAME COLUMN name TO who;
ALTER TABLE pet ADD COLUMN called text;

INSERT INTO store.human (called) VALUES ('Bob') RETURNING *;
INSERT INTO store.human (called) VALUES ('BOB');
INSERT INTO store.human (called) VALUES ('');
SELECT * FROM owner ORDER BY id;
SELECT * FROM owner_count;

-- Nor does it depend on the settings of whoever uses it.
SET DateStyle = 'SQL, DMY';
SET IntervalStyle = sql_standard;
CREATE VIEW fixed AS SELECT date '01/02/2003' AS day, interval '-1 2:00' AS span, 'a\b' AS path;
SET DateStyle = 'ISO, MDY';
SET IntervalStyle = postgres;
SET search_path = store;
SELECT * FROM public.fixed;
RESET search_path;

-- Dependencies.
DROP SEQUENCE "Counter";
DROP SEQUENCE "Counter" CASCADE;
INSERT INTO store.human (called) VALUES ('Cy') RETURNING number;
ALTER TABLE pet ALTER kind TYPE varchar;
DROP TYPE store.temper;
DROP TYPE store._temper;
DROP TYPE store.human;
DROP VIEW pet;
DROP VIEW owner CASCADE;
DROP TYPE store.temper CASCADE;
SELECT * FROM store.human ORDER BY called;
DROP SCHEMA store;
DROP SCHEMA store CASCADE;
DROP TABLE IF EXISTS store.human, nothing;
