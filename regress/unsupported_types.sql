-- Loxo only: a type that PostgreSQL has and Loxo lacks is told from a mistake.
CREATE TABLE place (location point);
SELECT '<a/>'::xml, NULL::pg_catalog.int4multirange[];
SELECT NULL::pint;
SELECT to_regtype('point');
CREATE TYPE point AS (x int, y int);
SELECT '(1,2)'::point;
