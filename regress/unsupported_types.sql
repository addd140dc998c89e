-- Loxo only: a type that PostgreSQL has and Loxo lacks is told from a mistake.
CREATE TABLE page (body xml);
SELECT NULL::pg_catalog.xml[];
SELECT NULL::xlm;
SELECT to_regtype('xml');
CREATE TYPE xml AS (x int, y int);
SELECT '(1,2)'::xml;
SELECT '{1:1}/3'::sparsevec;
