-- Enums, composite types, ranges and domains.
CREATE TYPE size AS ENUM ('small', 'large');
CREATE TABLE shirt (size size PRIMARY KEY);
INSERT INTO shirt VALUES ('large'), ('small');
ALTER TYPE size ADD VALUE 'medium' AFTER 'small';
ALTER TYPE size ADD VALUE 'tiny' BEFORE 'small';
ALTER TYPE size ADD VALUE IF NOT EXISTS 'tiny';
INSERT INTO shirt VALUES ('tiny'), ('medium');
SELECT * FROM shirt ORDER BY size;
CREATE TYPE shirt AS (a int);
CREATE TYPE _size AS ENUM ('taken from the array');
SELECT '{small}'::size[];

CREATE TYPE pair AS (a int, b text);
CREATE TABLE holder (p pair);
CREATE TABLE typed OF pair (a PRIMARY KEY);
INSERT INTO holder VALUES ((1, 'x'));
ALTER TYPE pair ADD ATTRIBUTE c date;
ALTER TYPE pair ADD ATTRIBUTE c date CASCADE, DROP ATTRIBUTE b CASCADE;
ALTER TYPE pair ALTER ATTRIBUTE a TYPE text CASCADE;
ALTER TYPE pair ADD ATTRIBUTE inside holder CASCADE;
SELECT * FROM holder;
SELECT * FROM typed;

CREATE TYPE span AS RANGE (subtype = float8);
SELECT '[1.5,2)'::span @> 1.7::float8;

CREATE DOMAIN positive AS int DEFAULT 1 CHECK (VALUE > 0);
CREATE DOMAIN digit AS positive NOT NULL CHECK (VALUE < 10);
SELECT 0::digit;
SELECT 10::digit;
SELECT NULL::digit;
SELECT '{1,-1}'::positive[];
CREATE TABLE score (d digit, p positive);
INSERT INTO score VALUES (DEFAULT, NULL), (7, 2) RETURNING *;
ALTER DOMAIN positive SET NOT NULL;
ALTER DOMAIN positive ADD CONSTRAINT low CHECK (VALUE < 5);
ALTER DOMAIN positive ADD CONSTRAINT low CHECK (VALUE < 5) NOT VALID;
INSERT INTO score VALUES (6, 1);
ALTER DOMAIN positive DROP CONSTRAINT low;
INSERT INTO score VALUES (6, 1);
DROP DOMAIN digit CASCADE;
SELECT * FROM score;

CREATE MATERIALIZED VIEW sizes AS SELECT count(*) FROM shirt WITH NO DATA;
SELECT * FROM sizes;
REFRESH MATERIALIZED VIEW sizes;
DELETE FROM shirt;
SELECT * FROM sizes;
REFRESH MATERIALIZED VIEW CONCURRENTLY sizes;
CREATE UNIQUE INDEX ON sizes (count);
REFRESH MATERIALIZED VIEW CONCURRENTLY sizes;
SELECT * FROM sizes;

-- One spot in an enum takes a long run of new labels, from either side.
CREATE TYPE crowded AS ENUM ('first', 'middle', 'last');
DO $$ BEGIN
    FOR i IN 1..200 LOOP
        EXECUTE format('ALTER TYPE crowded ADD VALUE %L BEFORE ''last''', i);
        EXECUTE format('ALTER TYPE crowded ADD VALUE %L AFTER ''first''', -i);
    END LOOP;
END $$;
SELECT (enum_range(NULL::crowded))[199:205], '199'::crowded < '200', '-200'::crowded < '-199';
PREPARE no_rows AS SELECT 1;
CREATE TABLE from_prepared AS EXECUTE no_rows WITH NO DATA;
