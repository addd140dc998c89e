-- The roles that schema.sql names. They belong to the whole server.
CREATE ROLE reader;
CREATE ROLE writer NOINHERIT CREATEDB CONNECTION LIMIT 5 VALID UNTIL '2099-01-01';
CREATE ROLE "Shop Keeper" LOGIN BYPASSRLS
    PASSWORD 'SCRAM-SHA-256$4096:c2FsdHNhbHRzYWx0c2FsdA==$AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=:AAECAwQFBgcICQoLDA0ODxAREhMUFRYXGBkaGxwdHh8=';
GRANT reader TO writer;
GRANT writer TO "Shop Keeper" WITH ADMIN OPTION;
ALTER ROLE writer SET work_mem = '8MB';
ALTER ROLE "Shop Keeper" SET search_path = shop, public;
COMMENT ON ROLE reader IS 'May only look';
