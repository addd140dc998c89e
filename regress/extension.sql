-- An extension's members exist only once it has been created, and only in its schema.
SELECT 'a'::citext;
SELECT uuid_nil();
SELECT count(*) FROM pg_type WHERE typname = 'citext';
SELECT name, default_version, installed_version FROM pg_available_extensions
WHERE name IN ('citext', 'plpgsql', 'uuid-ossp', 'pgcrypto', 'btree_gist') ORDER BY name;
CREATE EXTENSION IF NOT EXISTS plpgsql WITH SCHEMA pg_catalog;
CREATE SCHEMA addons;
CREATE EXTENSION "uuid-ossp" SCHEMA addons;
CREATE EXTENSION "uuid-ossp";
SELECT uuid_nil();
SELECT addons.uuid_generate_v3(addons.uuid_ns_dns(), 'example.org'),
       addons.uuid_generate_v5(addons.uuid_ns_url(), 'example.org'),
       substr(addons.uuid_generate_v1()::text, 15, 1),
       addons.uuid_generate_v1mc() <> addons.uuid_generate_v1mc() AS differs;

-- What uses an extension follows it when it moves, and holds it back from being dropped.
CREATE TABLE ticket (id uuid DEFAULT addons.uuid_nil());
ALTER SCHEMA addons RENAME TO extras;
INSERT INTO ticket DEFAULT VALUES RETURNING id;
ALTER EXTENSION "uuid-ossp" SET SCHEMA public;
INSERT INTO ticket DEFAULT VALUES RETURNING id;
DROP SCHEMA extras;
DO $$ BEGIN DROP EXTENSION "uuid-ossp"; EXCEPTION WHEN dependent_objects_still_exist THEN RAISE NOTICE 'in use'; END $$;
DROP EXTENSION "uuid-ossp" CASCADE;
INSERT INTO ticket DEFAULT VALUES RETURNING id;

-- citext
CREATE EXTENSION citext;
SELECT typname, typnamespace::regnamespace, typtype, typcategory FROM pg_type
WHERE typname LIKE '%citext' ORDER BY 1;
DROP TYPE citext;
CREATE TABLE account (email citext PRIMARY KEY, tags citext[], CHECK (email <> 'ROOT'));
INSERT INTO account VALUES ('Ann@example.org', '{A,b}'), ('bob@example.org', '{}'), ('Émile', NULL);
INSERT INTO account VALUES ('ANN@example.org');
INSERT INTO account VALUES ('root');
SELECT email FROM account WHERE email = 'ann@EXAMPLE.org';
SELECT email FROM account WHERE email::text = 'ann@EXAMPLE.org';
SELECT email FROM account WHERE email IN ('émile', 'BOB@example.org') ORDER BY email;
SELECT email FROM account WHERE email LIKE 'ann%' AND email ~ 'EXAMPLE' AND 'a' = ANY (tags);
SELECT count(DISTINCT word), lower(max(word)) FROM unnest('{a,A,b,B,C}'::citext[]) word;
SELECT count(*) FROM account JOIN (VALUES ('BOB@EXAMPLE.ORG'::citext)) AS other (email) USING (email);
SELECT strpos('aBc'::citext, 'b'), replace('a.B.b'::citext, '.b', '-'), split_part('1x2X3'::citext, 'x', 3),
       translate('aAb'::citext, 'a', 'z'), regexp_replace('aA'::citext, 'a', '-', 'g'),
       regexp_match('xA'::citext, 'a'), regexp_match('xA'::citext, 'a', 'c'),
       regexp_split_to_array('1a2A3'::citext, 'a');
SELECT regexp_matches('aA'::citext, 'a', 'g');
CREATE VIEW ann AS SELECT email FROM account WHERE email = 'ANN@EXAMPLE.ORG';
CREATE SCHEMA addons;
ALTER EXTENSION citext SET SCHEMA addons;
SELECT email, pg_typeof(email) FROM ann;
DROP TABLE account CASCADE;
DROP EXTENSION citext;
SELECT count(*) FROM pg_type WHERE typname LIKE '%citext';

-- pgcrypto
CREATE EXTENSION pgcrypto;
SELECT digest('abc', 'md5'), digest('abc'::bytea, 'sha1');
SELECT hmac('message', 'key', 'sha256'), hmac('', '', 'md5');
SELECT digest('abc', 'nonesuch');
SELECT length(gen_random_bytes(20)), length(public.gen_random_uuid()::text);
SELECT gen_random_bytes(1025);
SELECT crypt('secret', '$2a$04$abcdefghijklmnopqrstuu'), crypt('secret', '$1$abcdefgh'), crypt('secret', 'ab');
SELECT scheme, length(hash), crypt('right', hash) = hash AS accepts, crypt('wrong', hash) = hash AS is_fooled
FROM (SELECT scheme, crypt('right', gen_salt(scheme)) AS hash
      FROM unnest('{bf,md5,des,xdes}'::text[]) scheme) hashes;
SELECT gen_salt('bf', 3);
SELECT gen_salt('nonesuch');
SELECT crypt('secret', '');

-- btree_gist
CREATE TABLE booking (room int, during int4range);
CREATE INDEX ON booking USING gist (room, during);
CREATE EXTENSION btree_gist;
CREATE INDEX ON booking USING gist (room, during);
