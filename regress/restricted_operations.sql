-- When a superuser maintains an object, its owner's code gains nothing.
CREATE ROLE o_owner;
CREATE SCHEMA owned AUTHORIZATION o_owner;
SET ROLE o_owner;
CREATE TABLE owned.task (sql text);
CREATE FUNCTION owned.perform() RETURNS name LANGUAGE plpgsql AS $$
BEGIN
    EXECUTE (SELECT sql FROM owned.task);
    RETURN current_user;
END $$;
CREATE FUNCTION owned.key(int) RETURNS int IMMUTABLE LANGUAGE plpgsql AS
    'BEGIN RAISE NOTICE ''as %'', owned.perform(); RETURN $1; END';
INSERT INTO owned.task VALUES ('SET work_mem = 777');
CREATE MATERIALIZED VIEW owned.who AS SELECT owned.perform() WITH NO DATA;
CREATE TABLE owned.item AS SELECT 1 AS n;
CREATE TABLE owned.later (n int UNIQUE INITIALLY DEFERRED);
RESET ROLE;
REFRESH MATERIALIZED VIEW owned.who;
TABLE owned.who;
CREATE INDEX ON owned.item (owned.key(n));
SELECT current_setting('work_mem') = '777kB';
UPDATE owned.task SET sql = 'RESET ROLE';
REFRESH MATERIALIZED VIEW owned.who;
REINDEX TABLE owned.item;
UPDATE owned.task SET sql = 'CREATE TEMP TABLE item (n int)';
REFRESH MATERIALIZED VIEW owned.who;
UPDATE owned.task SET sql = 'DECLARE held CURSOR WITH HOLD FOR SELECT 1';
REFRESH MATERIALIZED VIEW owned.who;
UPDATE owned.task SET sql = 'PREPARE trap AS SELECT 1';
REFRESH MATERIALIZED VIEW owned.who;
UPDATE owned.task SET sql = 'INSERT INTO owned.later VALUES (1), (1)';
REFRESH MATERIALIZED VIEW owned.who;

-- Nor can a SECURITY DEFINER function change its role.
UPDATE owned.task SET sql = 'SET SESSION AUTHORIZATION DEFAULT';
ALTER FUNCTION owned.perform SECURITY DEFINER;
SELECT owned.perform();
DROP OWNED BY o_owner;
DROP ROLE o_owner;
